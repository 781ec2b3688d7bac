//! The values that stand at the end of source lines.
//!
//! They are always those of the present. The current line gets all that it names; a line above it
//! gets its locals, if they are the very variables that those names mean in the frame.

use crate::tui::syntax::Tokenized;
use crate::{FrameInfo, Session, SourceLine};

/// Comes before each value, and in none.
pub(crate) const SEPARATOR: &str = "  ";
/// Longer values are left to the Variables pane.
const MAX_VALUE: usize = 24;

pub(crate) fn at_end_of(
    session: &mut Session,
    frame: &FrameInfo,
    line: SourceLine,
    code: &Tokenized,
) -> String {
    let mut accesses = match frame.line {
        Some(current) if current.file == line.file && line.line <= current.line => code.accesses(),
        _ => return String::new(),
    };
    accesses.retain(|access| !["NULL", "true", "false"].contains(&access.as_str()));
    if frame.line != Some(line) {
        let names = names_shared_with(session, frame.level, line).unwrap_or_default();
        accesses.retain(|access| names.contains(access));
    }
    let values = accesses.iter().filter_map(|access| {
        let value =
            session.evaluate(frame.level, access, "").ok().filter(|it| it.why.is_none())?.value?;
        let is_brief = value.len() <= MAX_VALUE && !value.contains(SEPARATOR) && value != *access;
        is_brief.then(|| format!("{SEPARATOR}{access}={value}"))
    });
    values.collect()
}

/// The names of the frame's variables that mean the same on another line.
fn names_shared_with(session: &mut Session, level: usize, line: SourceLine) -> Option<Vec<String>> {
    let frame = session.frame_at(level).ok()?;
    let (program, id) = (session.program(), frame.function?);
    let meaning = |statement, name: &str| {
        program.visible_variables(id, statement).find(|it| it.1.name == name).map(|it| it.0)
    };
    let statements = program
        .statements_on(line)
        .filter(|&site| site.0 == id && program.routine_of(site).0 == frame.routine);
    let statements: Vec<_> = statements.map(|(_, statement)| statement).collect();
    let shared = program.visible_variables(id, frame.statement).filter(|&(variable, details)| {
        let is_meant = |statement| meaning(statement, &details.name) == Some(variable);
        let is_used = !statements.is_empty() && statements.iter().all(|&it| is_meant(Some(it)));
        is_meant(frame.statement) && (is_used || program.line(id, details.location) == line)
    });
    Some(shared.map(|(_, details)| details.name.clone()).collect())
}
