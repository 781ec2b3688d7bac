//! Runs an optimized program in step with its `-O0` build, and compares what a debugger shows.
//!
//! Some of what the `-O0` run holds is not the source program's: unset variables, padding, freed
//! memory and addresses. So it is run twice, at other addresses and with fresh memory filled
//! differently, and only what both runs agree on is expected of the optimized one.
//!
//! The three runs first go from statement to statement in `lockstep`, which records them. Three
//! `debuggers` then replay the recordings under the same commands: fixed `tours`, and random
//! `walk`s. At every stop of either kind, `compare` looks at the frames and values.

mod addresses;
mod builds;
mod compare;
mod debuggers;
mod fill;
mod findings;
mod heap;
mod lockstep;
mod objects;
mod path;
mod replies;
mod report;
mod run;
mod shrink;
mod tours;
mod walk;

use std::ffi::OsString;
use std::ops::Range;

use crate::Result;
use addresses::Displacements;
pub use builds::Builds;
use debuggers::Debuggers;
pub use findings::Findings;
pub use report::{Report, Share};

/// Indices into everything that comes in threes.
const REFERENCE: usize = 0;
const TWIN: usize = 1;
const OPTIMIZED: usize = 2;

/// How the program is run and looked at.
#[derive(Clone, Debug, Default)]
pub struct Options {
    /// The program's arguments, without its name.
    pub arguments: Vec<OsString>,
    /// Its standard input.
    pub input: Vec<u8>,
    /// How many executions of each statement are compared; `None` for all.
    pub limit: Option<u64>,
    /// Whether values may be recovered by replay.
    pub history: bool,
}

/// All that an audit is asked to do.
#[derive(Clone, Debug, Default)]
#[non_exhaustive]
pub struct Plan {
    /// How the program is run and looked at.
    pub options: Options,
    /// Whether a lost stop, a missing frame, an unavailable value or an early end is a difference.
    pub strict: bool,
    /// Whether to go on after a difference.
    pub keep_going: bool,
    /// The seeds of the random walks.
    pub walks: Range<u64>,
    /// How many actions a walk has.
    pub walk_length: u64,
}

/// What every part of one audit knows.
struct Setting<'a> {
    builds: &'a Builds,
    plan: &'a Plan,
    displacements: Displacements,
}

/// Compares the builds at their statements, and then under the debugger's commands.
pub fn examine(builds: &Builds, plan: &Plan) -> Result<Findings> {
    let setting = Setting { builds, plan, displacements: Displacements::of(builds) };
    let mut findings = Findings::new(plan);
    let (runs, course) = lockstep::compare(&setting, &mut findings)?;
    if findings.is_final() {
        return Ok(findings);
    }
    if runs.iter().any(|run| *run.process.history().start() > 0) {
        findings
            .end_early("The run is too long to be recorded, so no command was compared.".into());
        return Ok(findings);
    }
    let mut debuggers = Debuggers::new(&setting, runs, &course, findings);
    tours::make_all(&mut debuggers)?;
    for seed in plan.walks.clone() {
        if debuggers.findings.is_final() {
            break;
        }
        walk::make(&mut debuggers, seed)?;
    }
    shrink::shorten_all(&mut debuggers)?;
    Ok(debuggers.findings)
}

/// Compares the builds until the program ends or they differ.
#[deprecated(note = "`examine` can also walk, be strict and go on after a difference")]
pub fn audit(builds: &Builds, options: &Options) -> Result<Report> {
    examine(builds, &Plan { options: options.clone(), ..Plan::default() }).map(Report::from)
}
