//! Evaluates the user's expressions: once, part by part, or at every stop.

use std::ops::Range;

use super::{Session, Shown};
use crate::c::{self, Expression, Format, Kind, PrintOptions, Syntax, Type};
use crate::{Error, Result};

/// An expression that is shown at every stop.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Display {
    /// From 1.
    pub number: u32,
    /// A format letter, or nothing.
    pub format: String,
    /// As it was typed.
    pub expression: String,
}

/// What an expression is evaluated for.
#[derive(Clone, Copy, PartialEq)]
enum Purpose {
    /// It may not assign or call, and its value takes one line.
    Look,
    /// It may do both, and may begin with options.
    Output,
    /// As `Output`, and its value joins the history.
    Print,
}

impl Session {
    /// Evaluates an expression in a frame, with a format letter of `print` or none.
    ///
    /// A value that cannot be told is no error: the result says why. The expression may not assign
    /// or call, so a front can evaluate it as often as it likes.
    pub fn evaluate(&mut self, level: usize, expression: &str, format: &str) -> Result<Shown> {
        self.evaluate_as(level, expression, format, Purpose::Look)
    }

    /// As [`Session::evaluate`], but assignments and calls are carried out, and the result becomes `$`.
    pub fn execute(&mut self, level: usize, expression: &str, format: &str) -> Result<Shown> {
        self.evaluate_as(level, expression, format, Purpose::Print)
    }

    /// As [`Session::execute`], but the result stays out of the value history.
    pub(crate) fn output(&mut self, level: usize, expression: &str, format: &str) -> Result<Shown> {
        self.evaluate_as(level, expression, format, Purpose::Output)
    }

    pub(crate) fn print_options(&mut self) -> &mut PrintOptions {
        &mut self.values.print
    }

    /// Begins or ends the keeping of what [`Session::take_structures`] gives.
    pub(crate) fn record_structures(&mut self, is_on: bool) {
        self.values.structures = is_on.then(Vec::new);
    }

    /// Each struct, union and array that has been shown since the last call, with its structure.
    pub(crate) fn take_structures(&mut self) -> Vec<(Shown, serde_json::Value)> {
        self.values.structures.as_mut().map(std::mem::take).unwrap_or_default()
    }

    /// At most `count` values of the history, up to the one whose number is `last`.
    pub(crate) fn value_history(&mut self, last: usize, count: usize) -> Vec<Shown> {
        let latest = self.values.history().rev().skip_while(|(number, _)| *number > last);
        let latest: Vec<_> = latest.take(count).collect();
        let mut view = self.view(0);
        let shown = |(number, value)| view.show(&format!("${number}"), value, Format::default());
        latest.into_iter().rev().map(shown).collect()
    }

    /// The `$` variables that are set, by name.
    pub(crate) fn convenience_variables(&mut self) -> Vec<Shown> {
        let (all, mut view) = (self.values.named.clone(), self.view(0));
        all.into_iter().map(|(name, it)| view.show(&name, Ok(it), Format::default())).collect()
    }

    /// Runs `look` with replays cut short, for values that the user did not ask for by name.
    pub(crate) fn with_brief_replays<T>(&mut self, look: impl FnOnce(&mut Session) -> T) -> T {
        self.process.keep_replays_brief(true);
        let seen = look(self);
        self.process.keep_replays_brief(false);
        seen
    }

    /// Sentences about the calls and changes since this was last called.
    pub fn take_notes(&mut self) -> Vec<String> {
        std::mem::take(&mut self.process.notes)
    }

    /// The type of an expression, as C spells it.
    pub fn type_name(&mut self, level: usize, expression: &str) -> Result<String> {
        self.type_of(level, expression).map(|(ty, _)| ty.to_string())
    }

    /// How many parts [`Session::parts`] has for an expression.
    pub fn part_count(&mut self, level: usize, expression: &str) -> Result<usize> {
        self.type_of(level, expression).map(|(ty, _)| part_names(&ty, "", 0..0).0)
    }

    /// Some of the members or elements of an expression's value, or what it points to. Each comes
    /// with the expression that names it, and has the last part of that as its own name.
    pub fn parts(
        &mut self,
        level: usize,
        expression: &str,
        wanted: Range<usize>,
    ) -> Result<Vec<(String, Shown)>> {
        let (ty, _) = self.type_of(level, expression)?;
        let is_postfix = expression
            .replace("->", ".")
            .chars()
            .all(|it| it.is_alphanumeric() || "_.[]$".contains(it));
        let whole = if is_postfix { expression.to_owned() } else { format!("({expression})") };
        let parts = part_names(&ty, &whole, wanted).1.into_iter().map(|(name, expression)| {
            // A member may have the name of a macro that was defined after its struct.
            let is_macro = self.view(level).describe_macro(&name).is_ok();
            let expression = match expression.strip_suffix(&name).filter(|_| is_macro) {
                Some(record) => format!("{record}'{name}'"),
                None => expression,
            };
            let shown = self.evaluate(level, &expression, "");
            let shown = shown.unwrap_or_else(|why| Shown { why: Some(why), ..Shown::default() });
            (expression, Shown { name, ..shown })
        });
        Ok(parts.collect())
    }

    /// The expressions that are shown at every stop.
    pub fn displays(&self) -> &[Display] {
        &self.displays
    }

    /// Shows an expression at every stop at which its names are seen, and now.
    pub fn add_display(&mut self, expression: &str, format: &str) -> Result<(u32, Shown)> {
        let shown = self.show_display(expression, format)?;
        let number = self.displays.last().map_or(1, |last| last.number + 1);
        self.displays.push(Display {
            number,
            format: format.into(),
            expression: expression.into(),
        });
        Ok((number, shown))
    }

    /// Stops showing an expression.
    pub fn remove_display(&mut self, number: u32) -> Result<()> {
        let index = self.displays.iter().position(|display| display.number == number);
        self.displays.remove(index.ok_or_else(|| format!("no display {number}"))?);
        Ok(())
    }

    /// The displays whose names the selected frame sees.
    pub fn show_displays(&mut self) -> Vec<(u32, Shown)> {
        let shown = self.displays.clone().into_iter().filter_map(
            |Display { number, format, expression }| {
                self.type_of(self.selected, &expression).ok()?;
                let shown = self.show_display(&expression, &format);
                let failed =
                    |why| Shown { name: expression.clone(), why: Some(why), ..Shown::default() };
                Some((number, shown.unwrap_or_else(failed)))
            },
        );
        shown.collect()
    }

    fn show_display(&mut self, expression: &str, format: &str) -> Result<Shown> {
        match format.strip_suffix('i') {
            Some(count) => self.show_instructions(expression, count),
            None => self.evaluate(self.selected, expression, format),
        }
    }

    /// The type of an expression or a type name, and whether it was the latter.
    pub(crate) fn type_of(&mut self, level: usize, text: &str) -> Result<(Type, bool)> {
        let mut view = self.view(level);
        let syntax = c::parse_type_or_expression(text, &view)?;
        Ok((view.evaluator().type_of(&syntax)?, matches!(syntax, Syntax::Type(_))))
    }

    /// The value of an expression in the selected frame, as an address.
    pub(crate) fn address(&mut self, expression: &str) -> Result<u32> {
        let mut view = self.view(self.selected);
        let expression = c::parse(expression, &view)?;
        Ok(view.evaluator().evaluate_scalar(&expression)?.number.integer() as u32)
    }

    /// Evaluates and shows an expression. `purpose` decides whether it may change the program and
    /// enters the value history.
    fn evaluate_as(
        &mut self,
        level: usize,
        text: &str,
        format: &str,
        purpose: Purpose,
    ) -> Result<Shown> {
        let mut options = self.values.print;
        let (text, format) = match purpose {
            Purpose::Look => {
                options = options.on_one_line();
                (text, format)
            }
            _ => printed_text(options.take_from(text)?, format),
        };
        let format = Format::parse(format)?;
        let show = |view: &mut super::View| {
            let (expression, value) = match c::parse(text, view) {
                Ok(expression) => {
                    let value = view.evaluator().evaluate(&expression);
                    (Some(expression), value)
                }
                Err(why) => (None, Err(why)),
            };
            let name = match &expression {
                Some(Expression::Assign(..)) => text
                    .split('=')
                    .next()
                    .unwrap_or(text)
                    .trim_end_matches(|it| "+-*/%&|^<> ".contains(it)),
                _ => text,
            };
            let shown = view.show_with(&crate::printable(name), value.clone(), format, options);
            if let Shown { value: None, why: Some(error @ Error::Failed(_)), .. } = shown {
                return Err(error);
            }
            if purpose == Purpose::Print && !value.as_ref().is_ok_and(|it| it.ty.is_void()) {
                view.remember(&value);
            }
            Ok(shown)
        };
        self.process.set_question_open(true);
        let shown = match purpose {
            Purpose::Look => show(&mut self.view(level)),
            _ => self.changing(level, show),
        };
        self.process.set_question_open(false);
        shown
    }
}

/// The expression and the format of a `print`. After options, the format comes within the text.
/// No expression means the last value.
fn printed_text<'a>(text: &'a str, format: &'a str) -> (&'a str, &'a str) {
    let (format, text) = match text.strip_prefix('/') {
        Some(rest) => rest.split_once(' ').unwrap_or((rest, "")),
        None => (format, text),
    };
    (if text.trim().is_empty() { "$" } else { text.trim_start() }, format)
}

/// How many parts a value of type `ty` has, and the names and expressions of the `wanted` ones.
fn part_names(ty: &Type, whole: &str, wanted: Range<usize>) -> (usize, Vec<(String, String)>) {
    let all = match ty.kind() {
        Kind::Array(_, Some(length)) => {
            let indices = wanted.start..wanted.end.min(*length as usize);
            return (
                *length as usize,
                indices.map(|it| (format!("[{it}]"), format!("{whole}[{it}]"))).collect(),
            );
        }
        Kind::Pointer(target) if target.members().is_empty() => {
            target.size().map(|_| ("*".into(), format!("*{whole}"))).into_iter().collect()
        }
        Kind::Pointer(target) => member_names(target, &format!("{whole}->"), 0),
        _ => member_names(ty, &format!("{whole}."), 0),
    };
    (all.len(), all.into_iter().take(wanted.end).skip(wanted.start).collect())
}

/// The members of an anonymous struct or union count as those of the record around it.
fn member_names(record: &Type, prefix: &str, depth: u32) -> Vec<(String, String)> {
    let names = record.members().iter().flat_map(|member| match &member.name {
        Some(name) => vec![(name.clone(), format!("{prefix}{name}"))],
        None if depth < c::MAX_ANONYMOUS_DEPTH => member_names(&member.ty, prefix, depth + 1),
        None => Vec::new(),
    });
    names.collect()
}
