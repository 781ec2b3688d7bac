//! The commands that explain a value: who assigned it, and how the debugger came by it.

use std::fmt::Write;

use doc_rangefmt::How as Table;

use super::ranges::{self, describe_line};
use super::text::columns;
use super::{Arguments, Console, Reply};
use crate::c::How;
use crate::session::{Horizon, Shown};
use crate::{Error, Result};

/// How many assignments `history` lists.
const LISTED: usize = 10;
const PERHAPS_INDETERMINATE: &str = "Its value is indeterminate, unless an assignment was not seen or left its bytes as they were.\n";

/// `why`: where a value came from and which statement gave it, or what became of a line.
pub(super) fn why(console: &mut Console, arguments: Arguments) -> Result<Reply> {
    let name = arguments.text;
    if name.rsplit(':').next().is_some_and(|line| line.parse::<u32>().is_ok()) {
        return ranges::line(console, arguments);
    }
    let (session, mut text) = (&mut console.session, String::new());
    let level = session.selected_frame();
    let shown = session.evaluate(level, name, "")?;
    let found = session.assignments(level, name, 1);
    let is_indeterminate = found.as_ref().is_ok_and(|it| it.is_indeterminate)
        || shown.value.is_none() && matches!(shown.why, Some(Error::Unset(_)));
    let source = match (is_indeterminate, &shown.value) {
        (true, Some(_)) => {
            "The value is indeterminate: it is whatever its memory happens to hold.".into()
        }
        (true, None) => "The value is indeterminate.".into(),
        (false, _) => provenance(&shown),
    };
    _ = writeln!(text, "{name} = {}\n{source}", shown.text());
    text.extend(shown.origin.moved.iter().map(|moved| format!("{}\n", moved.message)));
    let found = match found {
        Ok(found) => found,
        Err(error) => {
            return Ok(Reply::Text(
                text + &format!("Its last assignment is not known: {error}.\n"),
            ));
        }
    };
    let (program, verb) =
        (session.program(), if found.is_complete { "assigned" } else { "changed" });
    text += &match found.latest.first() {
        Some(&(Some(line), _)) => {
            format!(
                "It was last {verb} at {}.\n{}",
                program.show_line(line),
                describe_line(program, line)
            )
        }
        Some((None, _)) if found.is_complete => {
            "It still has the value that the caller passed.\n".into()
        }
        Some((None, _)) => "It is not known which statement last changed it.\n".into(),
        None => format!("No statement has {verb} it {}.\n", period(&found.horizon)),
    };
    text.extend(found.may_be_indeterminate.then_some(PERHAPS_INDETERMINATE));
    Ok(Reply::Text(text))
}

/// The time that a search has covered, to end a sentence with.
fn period(horizon: &Horizon) -> String {
    match horizon {
        Horizon::ProgramStart => "since the program began".into(),
        Horizon::Declaration => "since its declaration".into(),
        Horizon::Block => "since the block of its variables was entered".into(),
        Horizon::Call(function) => format!("since {function} was called"),
        Horizon::Recording | Horizon::Unreached => {
            "in the recorded history, which does not reach back to the program's start".into()
        }
    }
}

fn provenance(shown: &Shown) -> String {
    let how = match (&shown.why, shown.origin.how) {
        (Some(why), _) => return format!("It cannot be shown: {why}."),
        (_, Some(How::Tables(Table::Register))) => "is in a register",
        (_, Some(How::Tables(Table::Memory))) => "is in memory",
        (_, Some(How::Tables(Table::Constant)) | None) => {
            "is a constant here, which the compiler knew"
        }
        (_, Some(How::Tables(Table::Induction))) => {
            "is worked out from the temporary that replaced the loop's variable"
        }
        (_, Some(How::Tables(Table::Computed))) => {
            "is computed from other values that the machine holds"
        }
        (_, Some(How::Tables(Table::Gated))) => {
            "is found by deciding again the branch that chose it"
        }
        (_, Some(How::History)) => {
            "is not in the machine now, and was recovered by replaying this call"
        }
    };
    format!("The value {how}.")
}

/// `history`: the latest assignments or changes, and how far back they were looked for.
pub(super) fn history(console: &mut Console, arguments: Arguments) -> Result<Reply> {
    let (session, name) = (&mut console.session, arguments.text);
    let found = session.assignments(session.selected_frame(), name, LISTED)?;
    let (kind, no_line) = if found.is_complete {
        ("assignments to", "on entry")
    } else {
        ("changes of", "unknown line")
    };
    let mut ending = String::new();
    if found.latest.is_empty() {
        _ = writeln!(ending, "There have been no {kind} {name} {}.", period(&found.horizon));
    } else if found.horizon == Horizon::Recording {
        ending += "The recorded history does not reach further back.\n";
    }
    ending.extend(found.may_be_indeterminate.then_some(PERHAPS_INDETERMINATE));
    ending.extend(found.is_indeterminate.then_some("Its value is indeterminate.\n"));
    if found.latest.is_empty() {
        return Ok(Reply::Text(ending));
    }
    let row = |(line, value): (Option<_>, String)| {
        vec![
            line.map_or(no_line.into(), |line| session.program().show_line(line)),
            format!("{name} = {value}"),
        ]
    };
    let rows: Vec<_> = found.latest.into_iter().rev().map(row).collect();
    Ok(Reply::Text(format!("The latest {kind} {name}, oldest first:\n{}{ending}", columns(&rows))))
}
