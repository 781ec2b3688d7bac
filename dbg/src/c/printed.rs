//! A value that has been read for printing, and its two renderings: text, and structure for JSON.

use serde_json::{Map, Value as Json};

use super::PrintOptions;

#[derive(PartialEq)]
pub(crate) enum Printed {
    /// A scalar, a string, or what stands in for a part: as text and as data.
    Leaf(String, Json),
    /// An anonymous struct or union has no name.
    Record(Vec<(Option<String>, Printed)>),
    Array {
        /// Equal elements in a row, with their number.
        runs: Vec<(Printed, usize)>,
        /// Whether more elements follow.
        is_cut: bool,
    },
}

/// Marks what a limit has left out.
const ELLIPSIS: &str = "...";

impl Printed {
    pub(super) fn left_out(text: &str) -> Printed {
        Printed::Leaf(text.into(), ELLIPSIS.into())
    }

    pub(crate) fn text(&self, options: &PrintOptions) -> String {
        self.text_at(0, options)
    }

    /// Objects, arrays, numbers and strings, as `docs/expressions.md` describes them.
    pub(crate) fn structure(&self) -> Json {
        match self {
            Printed::Leaf(_, data) => data.clone(),
            Printed::Record(members) => {
                let mut object = Map::new();
                for (name, member) in members {
                    match (name, member.structure()) {
                        (Some(name), data) => _ = object.insert(name.clone(), data),
                        (None, Json::Object(inner)) => object.extend(inner),
                        (None, _) => {}
                    }
                }
                object.into()
            }
            Printed::Array { runs, is_cut } => {
                let elements = runs.iter().flat_map(|(it, count)| vec![it.structure(); *count]);
                elements.chain(is_cut.then(|| ELLIPSIS.into())).collect()
            }
        }
    }

    /// The text of a value that is nested `depth` deep, which matters for indentation.
    fn text_at(&self, depth: usize, options: &PrintOptions) -> String {
        match self {
            Printed::Leaf(text, _) => text.clone(),
            Printed::Record(members) => {
                let parts = members.iter().map(|(name, member)| {
                    let text = member.text_at(depth + 1, options);
                    name.as_ref().map(|name| format!("{name} = {text}")).unwrap_or(text)
                });
                braced(parts.collect(), "", options.pretty.then_some(depth))
            }
            Printed::Array { runs, is_cut } => {
                let label = |index: usize| match options.array_indexes {
                    true => format!("[{index}] = "),
                    false => String::new(),
                };
                let (mut parts, mut first) = (Vec::new(), 0);
                for (element, count) in runs {
                    let text = element.text_at(depth + 1, options);
                    if options.repeats.is_some_and(|most| *count > most as usize) {
                        parts.push(format!("{}{text} <repeats {count} times>", label(first)));
                    } else {
                        parts.extend((first..first + count).map(|index| label(index) + &text));
                    }
                    first += count;
                }
                braced(parts, if *is_cut { ELLIPSIS } else { "" }, options.array.then_some(depth))
            }
        }
    }
}

/// The parts between braces: on one line, or each on its own if there is a `depth` to indent by.
fn braced(parts: Vec<String>, end: &str, depth: Option<usize>) -> String {
    let Some(depth) = depth.filter(|_| !parts.is_empty()) else {
        return format!("{{{}{end}}}", parts.join(", "));
    };
    let margin = "  ".repeat(depth);
    format!("{{\n{margin}  {}{end}\n{margin}}}", parts.join(&format!(",\n{margin}  ")))
}
