//! `doc-isolate`: finds by binary search the first transformation that makes a program go wrong,
//! after Whalley's vpoiso.
//!
//! The transformations of all files are numbered in the order of the command line. A trial
//! carries out the first so many, and a judge says whether the program is still right.

mod judge;
mod mix;
mod options;
mod process;
mod program;
mod report;

use std::ffi::OsString;
use std::io::Write;

use doc_pipeline::{InternalError, in_parallel};

use crate::{Failure, Reporter, output};
use judge::Judge;
use options::{Options, Request};
use program::Program;

/// Whether a program behaves as it should.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Verdict {
    /// It does.
    Right,
    /// It does not.
    Wrong,
}

/// Does what `doc-isolate ARGUMENTS` does. The finding goes to standard output; progress and
/// errors go to `messages`.
pub fn run(arguments: &[OsString], messages: &mut (dyn Write + Send)) -> Result<Verdict, Failure> {
    let shared = std::sync::Mutex::new(Messages(messages));
    // The search compiles, so it needs the compiler's stack.
    let mut results = in_parallel(&[()], |()| {
        let mut messages = shared.lock().expect("nothing else holds it");
        let reporter = &mut Reporter(messages.0);
        let finding = match Options::parse(arguments) {
            Ok(Request::Search(options)) => search(&options, reporter),
            Ok(Request::Print(text)) => Ok((Verdict::Right, text.to_owned())),
            Err(error) => Err(error),
        };
        finding.and_then(|(verdict, text)| output::print(text.as_bytes()).map(|()| verdict))
    });
    let Messages(messages) = shared.into_inner().unwrap_or_else(|poisoned| poisoned.into_inner());
    let (failure, message) = match results.remove(0) {
        Ok(Ok(verdict)) => return Ok(verdict),
        Ok(Err(error)) => (Failure::Input, format!("error: {error}")),
        Err(InternalError(cause)) => (Failure::Internal, format!("internal error: {cause}")),
    };
    Reporter(messages).write(&shown(&format!("doc-isolate: {message}")));
    Err(failure)
}

struct Messages<'a>(&'a mut (dyn Write + Send));

/// Lines that are safe for a terminal.
fn shown(text: &str) -> String {
    text.lines().map(|line| crate::reader::printable(line.as_bytes()) + "\n").collect()
}

/// Rules out faults at `-O0` and without any transformation, then bisects. Gives the verdict and
/// its report.
fn search(options: &Options, reporter: &mut Reporter) -> Result<(Verdict, String), String> {
    let program = Program::compile(&options.command)?;
    let mut judge = Judge::new(options, reporter)?;
    let reference = options
        .reference
        .as_deref()
        .map(|compiler| mix::reference_objects(compiler, &options.command));
    let reference = reference.transpose()?;
    if let Some(objects) = &reference
        && let Some(fault) = judge.trial("the reference compiler", objects.clone(), None)?
    {
        return Err(format!("the program is wrong even with the reference compiler: {fault}"));
    }
    if let Some(fault) = judge.trial("-O0", program.unoptimized.clone(), None)? {
        let text = match reference {
            Some(reference) => mix::search(&program, reference, fault, &mut judge)?,
            None => format!(
                "The program is wrong even at -O0: {fault}.\n`--reference COMPILER` finds the function.\n"
            ),
        };
        return Ok((Verdict::Wrong, shown(&text)));
    }

    let total = program.transformations();
    let mut trial = |count| {
        let limits = program.limits(count);
        let label = format!("{count} of {total} transformations");
        judge.trial(&label, program.objects(&limits)?, Some(&program.flags(&limits)))
    };
    let Some(fault) = trial(total)? else {
        return Ok((
            Verdict::Right,
            format!("The program is right with all {total} transformations.\n"),
        ));
    };
    let text = match trial(0)? {
        Some(fault) => format!(
            "The program is wrong before any optional transformation: {fault}.\n\
             It may read memory that it never set, or depend on `__OPTIMIZE__`.\n"
        ),
        None => {
            let (number, fault) = first_wrong(total, fault, trial)?;
            report::transformation(&program, number, &fault)?
        }
    };
    Ok((Verdict::Wrong, shown(&text)))
}

/// A count that is wrong while the one before it is right, and how it is wrong. Requires that 0
/// is right and that `wrong` has `fault`.
fn first_wrong(
    mut wrong: u64,
    mut fault: String,
    mut trial: impl FnMut(u64) -> Result<Option<String>, String>,
) -> Result<(u64, String), String> {
    let mut right = 0;
    while wrong - right > 1 {
        let middle = right.midpoint(wrong);
        match trial(middle)? {
            Some(found) => (wrong, fault) = (middle, found),
            None => right = middle,
        }
    }
    Ok((wrong, fault))
}
