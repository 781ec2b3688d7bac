//! The requests about values. A reference names something that unfolds, until the next stop.

use doc_rangefmt::How::{Memory, Register};
use serde_json::{Value, json};

use super::request::Arguments;
use crate::error::fail;
use crate::{How, Result, Session, Shown};

/// The most elements that a client gets in one answer.
const MAX_PARTS: usize = 10_000;

#[derive(Default)]
pub(crate) struct Variables {
    /// Whether a value's text ends in its origin. Editors show the other fields only on hover.
    pub shows_origins: bool,
    /// Reference 1 is the first. Each has the level of its frame.
    references: Vec<(usize, Container)>,
    /// What the call that was just finished returned.
    returned: Option<Shown>,
}

#[derive(Clone, PartialEq)]
enum Container {
    Locals,
    Registers,
    Value(String),
}

impl Variables {
    pub(crate) fn note_stop(&mut self, returned: Option<Shown>) {
        (self.references, self.returned) = (Vec::new(), returned);
    }

    pub(crate) fn scopes(&mut self, session: &mut Session, arguments: Arguments) -> Result<Value> {
        let level = arguments.level(session)?;
        let scopes = [("Locals", Container::Locals), ("Registers", Container::Registers)].map(|(name, container)| {
            let reference = self.refer(level, container);
            json!({"name": name, "presentationHint": name.to_lowercase(), "variablesReference": reference, "expensive": false})
        });
        Ok(json!({"scopes": scopes}))
    }

    /// The `variables` request: one page of what a reference unfolds to.
    pub(crate) fn list(&mut self, session: &mut Session, arguments: Arguments) -> Result<Value> {
        let (level, container) = self.container(arguments)?;
        let (wanted, format) = (arguments.page("start", "count")?, arguments.format());
        let entries = match &container {
            Container::Registers => return registers(session, level),
            Container::Locals => self.locals(session, level),
            Container::Value(whole)
                if arguments.0["filter"] == "named"
                    && element_count(session, level, whole).is_some() =>
            {
                Vec::new()
            }
            Container::Value(whole) => {
                let wanted = wanted.start..wanted.end.min(wanted.start.saturating_add(MAX_PARTS));
                session
                    .parts(level, whole, wanted)?
                    .into_iter()
                    .map(|(expression, shown)| (Some(expression), shown))
                    .collect()
            }
        };
        let variables = entries.into_iter().map(|(expression, mut shown)| {
            if let Some(expression) = expression.as_ref().filter(|_| !format.is_empty()) {
                shown.value =
                    session.evaluate(level, expression, format).map_or(shown.value, |it| it.value);
            }
            let mut variable =
                self.describe(session, level, expression.as_deref(), &shown, "value");
            (variable["name"], variable["evaluateName"]) = (shown.name.into(), expression.into());
            variable
        });
        Ok(json!({"variables": Vec::from_iter(variables)}))
    }

    /// Only what is typed in the debug console may assign or call.
    pub(crate) fn evaluate(
        &mut self,
        session: &mut Session,
        arguments: Arguments,
    ) -> Result<Value> {
        let expression = arguments.text("expression")?;
        let level = level_for(session, arguments, expression)?;
        let shown = match arguments.0["context"] == "repl" {
            true => session.execute(level, expression, arguments.format())?,
            false => session.evaluate(level, expression, arguments.format())?,
        };
        let can_unfold = shown.has_parts && session.evaluate(level, expression, "").is_ok();
        Ok(self.describe(
            session,
            level,
            Some(expression),
            &Shown { has_parts: can_unfold, ..shown },
            "result",
        ))
    }

    /// `setVariable` names a member of a container, and `setExpression` an expression in a frame.
    pub(crate) fn set(&mut self, session: &mut Session, arguments: Arguments) -> Result<Value> {
        let (level, expression) = match arguments.optional_text("expression")? {
            Some(expression) => (level_for(session, arguments, expression)?, expression.into()),
            None => self.member(session, arguments)?,
        };
        let assignment = format!("({expression}) = ({})", arguments.text("value")?);
        let shown = session.execute(level, &assignment, arguments.format())?;
        match shown {
            Shown { value: None, why: Some(why), .. } => Err(why),
            _ => Ok(json!({"value": shown.text()})),
        }
    }

    pub(crate) fn data_breakpoint_info(
        &mut self,
        session: &mut Session,
        arguments: Arguments,
    ) -> Result<Value> {
        let subject = match arguments.number_or("variablesReference", 0usize)? {
            0 => Ok((arguments.level(session)?, arguments.text("name")?.to_owned())),
            _ => self.member(session, arguments),
        };
        Ok(
            match subject.and_then(|(level, it)| session.type_name(level, &it).map(|_| (level, it)))
            {
                Ok((level, it)) => {
                    json!({"dataId": format!("{level}:{it}"), "description": it, "accessTypes": ["write"]})
                }
                Err(error) => json!({"dataId": null, "description": error.to_string()}),
            },
        )
    }

    /// The frame's variables, each with its name as an expression unless an inner one hides it.
    fn locals(&self, session: &mut Session, level: usize) -> Vec<(Option<String>, Shown)> {
        let returned = self.returned.iter().filter(|_| level == 0);
        let mut entries: Vec<_> =
            returned.map(|it| (None, Shown { name: "(returned)".into(), ..it.clone() })).collect();
        entries.extend(session.frame_variables(level).into_iter().map(|(shown, is_hidden)| {
            match is_hidden {
                true => (None, Shown { name: format!("{} (hidden)", shown.name), ..shown }),
                false => (Some(shown.name.clone()), shown),
            }
        }));
        entries
    }

    /// What variables and results have in common. The value's text goes in the field `text_field`.
    fn describe(
        &mut self,
        session: &mut Session,
        level: usize,
        expression: Option<&str>,
        shown: &Shown,
        text_field: &str,
    ) -> Value {
        let Shown { origin, why, value, .. } = shown;
        let how = origin.how.filter(|_| value.is_some());
        let mut attributes = Vec::from_iter(how.map(|how| how.to_string()));
        attributes.extend(origin.moved.iter().map(|moved| moved.timing.to_string()));
        let mut notes = Vec::from_iter(how.map(|how| how.to_string()));
        notes.extend(origin.moved.iter().map(|moved| moved.message.clone()));
        let ty = expression.and_then(|it| session.type_name(level, it).ok()).unwrap_or_default();
        let is_stored = matches!(how, Some(How::Tables(Register | Memory)));
        let mut text = shown.text().to_owned();
        if let Some(why) = why {
            text += &format!(" ({why})");
        } else if self.shows_origins && how.is_some() && !(is_stored && origin.moved.is_empty()) {
            text += &format!("  [{}]", attributes.join(", "));
        }
        let can_change =
            is_stored || expression.is_some() && how.is_some() && session.program().has_sources();
        attributes.extend((!can_change).then(|| "readOnly".into()));
        let whole = expression.filter(|_| shown.has_parts);
        json!({
            text_field: text,
            "type": if notes.is_empty() { ty } else { format!("{ty} [{}]", notes.join("; ")).trim().into() },
            "presentationHint": {"kind": if is_stored { "data" } else { "virtual" }, "attributes": attributes},
            "variablesReference": whole.map_or(0, |it| self.refer(level, Container::Value(it.into()))),
            "indexedVariables": whole.and_then(|it| element_count(session, level, it)),
        })
    }

    fn refer(&mut self, level: usize, container: Container) -> usize {
        self.references.push((level, container));
        self.references.len()
    }

    fn container(&self, arguments: Arguments) -> Result<(usize, Container)> {
        let index = arguments.number::<usize>("variablesReference")?.wrapping_sub(1);
        self.references
            .get(index)
            .cloned()
            .ok_or_else(|| "that reference is not one of this stop".into())
    }

    /// The frame and expression of what `name` means in a container.
    fn member(&self, session: &mut Session, arguments: Arguments) -> Result<(usize, String)> {
        let ((level, container), name) = (self.container(arguments)?, arguments.text("name")?);
        let expression = match container {
            Container::Registers => fail!("registers cannot be changed or watched"),
            Container::Locals => self
                .locals(session, level)
                .into_iter()
                .find(|it| it.1.name == name)
                .and_then(|it| it.0),
            Container::Value(whole) => {
                let index = name.trim_matches(['[', ']']).parse::<usize>();
                let parts = session.parts(
                    level,
                    &whole,
                    index.map_or(0..MAX_PARTS, |it| it..it.saturating_add(1)),
                )?;
                parts.into_iter().find(|it| it.1.name == name).map(|it| it.0)
            }
        };
        Ok((level, expression.ok_or_else(|| format!("no expression names `{name}` here"))?))
    }
}

/// Without a frame, the innermost is used only if the global scope does not do.
fn level_for(session: &mut Session, arguments: Arguments, expression: &str) -> Result<usize> {
    let is_global = arguments.0["frameId"].is_null()
        && session.type_name(Session::GLOBAL_SCOPE, expression).is_ok();
    if is_global { Ok(Session::GLOBAL_SCOPE) } else { arguments.level(session) }
}

/// The length of an array.
fn element_count(session: &mut Session, level: usize, expression: &str) -> Option<usize> {
    let is_array =
        matches!(session.type_of(level, expression).ok()?.0.kind(), crate::c::Kind::Array(..));
    session.part_count(level, expression).ok().filter(|_| is_array)
}

fn registers(session: &mut Session, level: usize) -> Result<Value> {
    let registers = session.registers(level, true)?.into_iter().map(|(name, bits)| {
        let value = bits.map_or("<not kept>".into(), |bits| format!("{bits:#010x}"));
        json!({"name": name, "value": value, "variablesReference": 0, "presentationHint": {"attributes": ["readOnly"]}})
    });
    Ok(json!({"variables": Vec::from_iter(registers)}))
}
