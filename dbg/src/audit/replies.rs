//! Compares what three debuggers answered to one command.

use super::findings::{Findings, Kind, Mismatch};
use crate::{Change, FrameInfo, Program, Reason, Reply, Result, StopReport};

/// What a reply comes to, in words that do not depend on the build.
pub(super) fn gist(program: &Program, reply: &Result<Reply>) -> String {
    match reply {
        Err(_) => "an error".into(),
        Ok(Reply::Breakpoint(it)) => {
            let line = it.line.map(|line| format!(" at {}", program.show_line(line)));
            format!("breakpoint {}{}", it.number, line.unwrap_or_default())
        }
        Ok(Reply::Stop { report, .. }) => stop_gist(program, report),
        Ok(Reply::Frame(frame)) => format!("the frame at {}", place(program, &frame.info)),
        Ok(_) => "no error".into(),
    }
}

/// What must be the same in both builds' reports of a stop, in words.
fn stop_gist(program: &Program, report: &StopReport) -> String {
    let mut text = match &report.reason {
        Reason::Exit { signal: Some(signal), .. } => return format!("the end by {signal}"),
        Reason::Exit { code, .. } => return format!("the exit with code {code}"),
        Reason::Signal { name, .. } => (*name).to_owned(),
        Reason::Start => "the start of history".into(),
        Reason::Interrupt => "an interrupt".into(),
        Reason::Breakpoint | Reason::Step | Reason::Watchpoint => "a stop".into(),
    };
    if let Some(frame) = &report.frame {
        text += &format!(" at {}", place(program, frame));
    }
    for number in &report.breakpoints {
        let changes = report.changes.iter().filter(|change| change.number == *number).count();
        text += &match (changes, &report.reason) {
            (0, Reason::Watchpoint) => format!(" for the end of watchpoint {number}"),
            (0, _) => format!(" for breakpoint {number}"),
            (1, _) => format!(" for watchpoint {number}"),
            _ => format!(" for {changes} changes of watchpoint {number}"),
        };
    }
    if report.returned.is_some() {
        text += " with a result";
    }
    text
}

/// A frame as `sort.c:12:5 in main`. The builds' libraries need not be laid out alike.
pub(super) fn place(program: &Program, frame: &FrameInfo) -> String {
    match frame.line.filter(|line| !program.files[line.file].is_library) {
        Some(line) => format!("{}:{} in {}", program.show_line(line), frame.column, frame.function),
        None if is_signal_frame(frame) => frame.function.clone(),
        None => LIBRARY.into(),
    }
}

/// What [`place`] says of a frame that is not the program's own.
pub(super) const LIBRARY: &str = "library code";

fn is_signal_frame(frame: &FrameInfo) -> bool {
    frame.function == "<signal handler called>"
}

/// Whether the source program defines all that the watchpoints saw in the two unoptimized runs.
pub(super) fn are_changes_defined(expected: &StopReport, twin: &StopReport) -> bool {
    let is_defined = |one: &String, other: &String| one == other && !one.contains("0x");
    let mut pairs = expected.changes.iter().zip(&twin.changes);
    pairs.all(|(one, other)| is_defined(&one.old, &other.old) && is_defined(&one.new, &other.new))
}

/// Compares one watchpoint's hit at `-O0` with the optimized one.
pub(super) fn compare_change(
    programs: [&Program; 2],
    changes: [&Change; 2],
    findings: &mut Findings,
) -> Option<Mismatch> {
    let [expected, found] = changes;
    let lines = [0, 1].map(|it| changes[it].by.map(|line| programs[it].show_line(line)));
    let is_hidden = is_partial(&found.old) || is_partial(&found.new);
    let is_unplaced = lines[0].is_some() && lines[1].is_none();
    let is_right = (&expected.old, &expected.new, &lines[0]) == (&found.old, &found.new, &lines[1]);
    findings.counts.watchpoint_hits += 1;
    let kind = if is_hidden || is_unplaced {
        let place = lines[0].as_deref().unwrap_or_default();
        findings.count_unavailable(
            place,
            &format!("a change of {} is not known in full", found.expression),
        );
        Kind::Unavailable
    } else {
        findings.report.values.count(is_right);
        Kind::Watchpoint
    };
    let shown = [0, 1].map(|it| {
        let Change { old, new, .. } = changes[it];
        format!("from {old} to {new} by {}", lines[it].as_deref().unwrap_or("an unknown line"))
    });
    let (subject, what) =
        (format!("watch {}", found.expression), format!("{} changes", found.expression));
    (!is_right).then(|| Mismatch::between(kind, subject, &what, shown))
}

/// Compares the texts of `history`, from the reference, the twin and the optimized build.
///
/// A build lists either assignments or changes, and so reaches further back or less far. Only the
/// latest changes that both list are compared.
pub(super) fn compare_history(name: &str, texts: [&str; 3]) -> Option<Mismatch> {
    let [expected, twin, found] = texts.map(history_rows);
    let agreed =
        expected.iter().rev().zip(twin.iter().rev()).take_while(|(one, other)| one == other);
    let expected = changes_among(&expected[expected.len() - agreed.count()..]);
    let found = changes_among(&found);
    let pairs = expected.iter().rev().zip(found.iter().rev());
    let mut known = pairs.take_while(|(_, (line, value))| line.contains(':') && !is_partial(value));
    let (expected, found) = known.find(|(one, other)| one != other && !one.1.contains("0x"))?;
    let shown = [expected, found].map(|(line, value)| format!("{value} by {line}"));
    Some(Mismatch::between(Kind::History, name.into(), &format!("{name} was once set to"), shown))
}

/// The line and the value of each row, oldest first.
fn history_rows(text: &str) -> Vec<(&str, &str)> {
    let rows = text.lines().filter_map(|row| row.split_once(" = "));
    rows.map(|(start, value)| (start.split("  ").next().unwrap_or(start), value)).collect()
}

/// The rows whose value is not that of the row before. The first is left out, as it may not be.
fn changes_among<'a>(rows: &[(&'a str, &'a str)]) -> Vec<(&'a str, &'a str)> {
    rows.array_windows().filter(|[before, row]| before.1 != row.1).map(|[_, row]| *row).collect()
}

fn is_partial(value: &str) -> bool {
    value.contains("<unset>") || value.contains("<unavailable>")
}
