//! The four kinds of breakpoint request. Each replaces a whole set of breakpoints.

use std::collections::BTreeMap;

use rustc_hash::FxHashMap;
use serde_json::{Value, json};

use super::request::{Arguments, Numbering, source};
use crate::error::fail;
use crate::{Result, Session, SourceLine};

#[derive(Default)]
pub(crate) struct Breakpoints {
    /// By request and source path: each breakpoint as the client described it, with its number.
    sets: FxHashMap<(String, String), Vec<(Value, u32)>>,
    /// What the client was last told of each breakpoint that it knows, by number.
    told: BTreeMap<u32, Value>,
}

impl Breakpoints {
    /// Breakpoints that are asked for again keep their numbers, counts and watched frames.
    pub(crate) fn set(
        &mut self,
        session: &mut Session,
        command: &str,
        arguments: Arguments,
        numbering: Numbering,
        is_enabled: bool,
    ) -> Result<Value> {
        let key = (
            command.to_owned(),
            arguments.0["source"]["path"].as_str().unwrap_or_default().to_owned(),
        );
        let (mut old, mut new) = (self.sets.remove(&key).unwrap_or_default(), Vec::new());
        old.retain(|(_, number)| session.breakpoint_mut(*number).is_ok());
        let mut answers = Vec::new();
        for wanted in arguments.0["breakpoints"].as_array().into_iter().flatten() {
            let number = match old.iter().position(|(described, _)| described == wanted) {
                Some(index) => Ok(old.swap_remove(index).1),
                None => add(session, command, arguments, Arguments(wanted), numbering),
            };
            answers.push(match number {
                Ok(number) => {
                    new.push((wanted.clone(), number));
                    session.breakpoint_mut(number)?.enabled = is_enabled;
                    let described = describe(session, number, numbering)?;
                    self.told.insert(number, described.clone());
                    described
                }
                Err(error) => {
                    json!({"verified": false, "reason": "failed", "message": error.to_string()})
                }
            });
        }
        self.sets.insert(key, new);
        for (_, number) in old {
            self.told.remove(&number);
            session.delete_breakpoint(number)?;
        }
        Ok(json!({"breakpoints": answers}))
    }

    /// The bodies of the events that tell what commands and rebuilds have done to the breakpoints.
    /// One that a command has set on a line becomes one of the client's own.
    pub(crate) fn changes(&mut self, session: &mut Session, numbering: Numbering) -> Vec<Value> {
        let mut events = Vec::new();
        let mut note = |reason: &str, breakpoint: &Value| {
            events.push(json!({"reason": reason, "breakpoint": breakpoint}));
        };
        self.told.retain(|&number, told| {
            let now = describe(session, number, numbering).ok();
            match &now {
                Some(now) if now != told => note("changed", now),
                Some(_) => {}
                None => note("removed", told),
            }
            now.map(|now| *told = now).is_some()
        });
        let is_new = |it: &&crate::Breakpoint| !it.temporary && !self.told.contains_key(&it.number);
        let new: Vec<_> = session.breakpoints().filter(is_new).map(|it| it.number).collect();
        for number in new {
            let Ok(described) = describe(session, number, numbering) else { continue };
            let Some(path) = described["source"]["path"].as_str() else { continue };
            let set = self.sets.entry(("setBreakpoints".into(), path.into())).or_default();
            set.push((json!({"line": described["line"]}), number));
            note("new", &described);
            self.told.insert(number, described);
        }
        events
    }

    /// The protocol's word for a stop at these breakpoints.
    pub(crate) fn reason(&self, numbers: &[u32]) -> &'static str {
        let set = self
            .sets
            .iter()
            .find(|(_, set)| set.iter().any(|(_, number)| numbers.first() == Some(number)));
        match set.map(|((command, _), _)| command.as_str()) {
            Some("setFunctionBreakpoints") => "function breakpoint",
            Some("setInstructionBreakpoints") => "instruction breakpoint",
            _ => "breakpoint",
        }
    }
}

/// Sets the breakpoint `wanted`, one of those in a `request`, and gives its number.
fn add(
    session: &mut Session,
    command: &str,
    request: Arguments,
    wanted: Arguments,
    numbering: Numbering,
) -> Result<u32> {
    let ignore = wanted.optional_text("hitCondition")?.map_or(Ok(0), passes_to_ignore)?;
    let condition = wanted.optional_text("condition")?;
    let breakpoint = match command {
        "setFunctionBreakpoints" => session.add_breakpoint(wanted.text("name")?, None),
        "setInstructionBreakpoints" => session
            .add_breakpoint(&format!("*{:#x}", wanted.address("instructionReference")?), None),
        "setDataBreakpoints" => {
            let parts = wanted
                .text("dataId")?
                .split_once(':')
                .and_then(|(level, rest)| Some((level.parse().ok()?, rest)));
            let (level, expression) =
                parts.ok_or("`dataId` must come from `dataBreakpointInfo`")?;
            if wanted.optional_text("accessType")?.is_some_and(|it| it != "write") {
                fail!("only changes of a value can be watched");
            }
            session.add_watch(level, expression)
        }
        _ => {
            let line = SourceLine {
                file: request.file(session)?,
                line: numbering.read_line(wanted, "line")?,
            };
            let location = session.program().show_line(line);
            match wanted.optional_text("logMessage")? {
                Some(message) => session.add_print(&location, &printf_arguments(message)?),
                None => session.add_breakpoint(&location, None),
            }
        }
    }?;
    breakpoint.ignore = ignore;
    let number = breakpoint.number;
    session
        .set_condition(number, condition)
        .inspect_err(|_| _ = session.delete_breakpoint(number))
        .map(|()| number)
}

fn describe(session: &mut Session, number: u32, numbering: Numbering) -> Result<Value> {
    let breakpoint = session.breakpoint_mut(number)?.clone();
    Ok(json!({
        "id": number,
        "verified": breakpoint.enabled,
        "message": Some(breakpoint.notes.join(" ")).filter(|it| !it.is_empty()),
        "source": breakpoint.line.map(|line| source(session, line.file)),
        "line": breakpoint.line.map(|it| numbering.line(it.line)),
        "instructionReference": breakpoint.address.map(|it| format!("{it:#x}")),
    }))
}

/// `5` and `>= 5` stop from the fifth hit on, and `> 5` from the sixth.
fn passes_to_ignore(text: &str) -> Result<u64> {
    let (count, first) = match text.trim().strip_prefix('>') {
        Some(rest) => rest.strip_prefix('=').map_or((rest, 0), |rest| (rest, 1)),
        None => (text, 1),
    };
    let count: u64 = count
        .trim()
        .parse()
        .map_err(|_| format!("a hit count is `N`, `>= N` or `> N`, not `{text}`"))?;
    Ok(count.saturating_sub(first))
}

/// A log message such as `i is {i}`, as the arguments of `printf`.
fn printf_arguments(mut message: &str) -> Result<String> {
    let quote = |text: &str| {
        text.replace('\\', "\\\\").replace('"', "\\\"").replace('%', "%%").replace('\n', "\\n")
    };
    let (mut format, mut values) = (String::new(), String::new());
    while let Some((text, rest)) = message.split_once('{') {
        let (expression, rest) = rest.split_once('}').ok_or("a `{` in the message has no `}`")?;
        format += &(quote(text) + "%V");
        values += &format!(", ({expression})");
        message = rest;
    }
    Ok(format!("\"{format}{}\\n\"{values}", quote(message)))
}
