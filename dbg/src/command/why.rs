//! The commands that explain a value: who assigned it, and how the debugger came by it.

use std::fmt::Write;

use doc_rangefmt::How as Table;

use super::ranges::{self, describe_line};
use super::text::columns;
use super::{Arguments, Console, Reply};
use crate::Result;
use crate::c::How;
use crate::session::Shown;

/// How many assignments `history` lists.
const LISTED: usize = 10;

pub(super) fn why(console: &mut Console, arguments: Arguments) -> Result<Reply> {
    let name = arguments.text;
    if name.rsplit(':').next().is_some_and(|line| line.parse::<u32>().is_ok()) {
        return ranges::line(console, arguments);
    }
    let (session, mut text) = (&mut console.session, String::new());
    let level = session.selected_frame();
    let shown = session.evaluate(level, name, "")?;
    _ = writeln!(text, "{name} = {}\n{}", shown.text(), provenance(&shown));
    text.extend(shown.origin.moved.iter().map(|moved| format!("{}\n", moved.message)));
    match session.assignments(level, name, 1) {
        Ok(found) => {
            let verb = if found.is_complete { "assigned" } else { "changed" };
            match found.latest.first() {
                Some((Some(line), _)) => {
                    let program = session.program();
                    _ = write!(
                        text,
                        "It was last {verb} at {}.\n{}",
                        program.show_line(*line),
                        describe_line(program, *line)
                    );
                }
                Some((None, _)) if found.is_complete => {
                    text += "It still has the value that the caller passed.\n"
                }
                Some((None, _)) => text += "It is not known which statement last changed it.\n",
                None => _ = writeln!(text, "No statement has {verb} it since it began to exist."),
            }
        }
        Err(error) => _ = writeln!(text, "Its last assignment is not known: {error}."),
    }
    Ok(Reply::Text(text))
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

pub(super) fn history(console: &mut Console, arguments: Arguments) -> Result<Reply> {
    let (session, name) = (&mut console.session, arguments.text);
    let found = session.assignments(session.selected_frame(), name, LISTED)?;
    let (kind, no_line) = if found.is_complete {
        ("assignments to", "on entry")
    } else {
        ("changes of", "unknown line")
    };
    if found.latest.is_empty() {
        return Ok(Reply::Text(format!("There have been no {kind} {name}.\n")));
    }
    let row = |(line, value): (Option<_>, String)| {
        vec![
            line.map_or(no_line.into(), |line| session.program().show_line(line)),
            format!("{name} = {value}"),
        ]
    };
    let rows: Vec<_> = found.latest.into_iter().rev().map(row).collect();
    Ok(Reply::Text(format!("The latest {kind} {name}, oldest first:\n{}", columns(&rows))))
}
