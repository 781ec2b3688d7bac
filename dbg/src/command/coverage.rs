//! `save coverage`, which writes lcov's tracefile format, and the counts in the source pane.

use std::fmt::Write as _;
use std::io::Write as _;

use super::settings::switch;
use super::{Arguments, Console, Reply, shell};
use crate::session::FileCoverage;
use crate::{Result, SourceLine, enumerate, printable};

pub(super) fn save(console: &mut Console, arguments: Arguments) -> Result<Reply> {
    console.require_host()?;
    shell::protect(console, arguments.text)?;
    console.session.count_statements()?;
    let program = console.session.program().clone();
    let (mut tracefile, mut counts, mut uncertain) = (String::new(), Vec::new(), Vec::new());
    for (file, source) in program.files.iter().enumerate().filter(|(_, it)| !it.is_library) {
        let coverage = console.session.coverage_of(file).filter(|it| !it.lines.is_empty());
        let Some(coverage) = coverage else { continue };
        tracefile += &record(&printable(&source.path.to_string_lossy()), &coverage);
        for (&line, &count) in &coverage.lines {
            counts.extend(count);
            uncertain.extend(count.is_none().then(|| program.show_line(SourceLine { file, line })));
        }
    }
    let written = shell::create(console, arguments.text, false)?.write_all(tracefile.as_bytes());
    written.map_err(|error| format!("{}: {error}", arguments.text))?;
    let ran = counts.iter().filter(|&&count| count > 0).count();
    let mut text = format!("{ran} of {} lines have run.\n", counts.len());
    if !uncertain.is_empty() {
        let lines = enumerate(&uncertain, "and");
        _ = writeln!(text, "Left out, since the branch around each left no trace: {lines}.");
    }
    Ok(Reply::Text(text))
}

/// One source file's part of a tracefile. As with gcov, a function's own line counts its calls.
fn record(path: &str, FileCoverage { lines, functions }: &FileCoverage) -> String {
    let mut record = format!("TN:\nSF:{path}\n");
    let mut lines = lines.clone();
    let mut names = rustc_hash::FxHashSet::default();
    let functions =
        functions.iter().filter_map(|((line, name), calls)| Some((*line, name, (*calls)?)));
    let functions: Vec<_> = functions.filter(|(_, name, _)| names.insert(*name)).collect();
    for &(line, name, calls) in &functions {
        lines.entry(line).or_insert(Some(calls));
        _ = writeln!(record, "FN:{line},{}", printable(name));
    }
    for (_, name, calls) in &functions {
        _ = writeln!(record, "FNDA:{calls},{}", printable(name));
    }
    let called = functions.iter().filter(|(.., calls)| *calls > 0).count();
    _ = writeln!(record, "FNF:{}\nFNH:{called}", functions.len());
    let lines: Vec<_> =
        lines.into_iter().filter_map(|(line, count)| Some((line, count?))).collect();
    for (line, count) in &lines {
        _ = writeln!(record, "DA:{line},{count}");
    }
    let ran = lines.iter().filter(|(_, count)| *count > 0).count();
    record + &format!("LF:{}\nLH:{ran}\nend_of_record\n", lines.len())
}

pub(super) fn set(console: &mut Console, arguments: Arguments) -> Result<Reply> {
    console.session.shows_coverage = switch(arguments.text)?;
    keep_up(console);
    Ok(Reply::Nothing)
}

/// Counts up to the present moment if the counts are on the screen. A failure turns them off.
pub(super) fn keep_up(console: &mut Console) {
    let session = &mut console.session;
    if session.shows_coverage
        && console.front.has_panes
        && session.has_started()
        && let Err(why) = session.count_statements()
    {
        session.shows_coverage = false;
        console.remark(&format!("warning: coverage is now off: {why}"));
    }
}
