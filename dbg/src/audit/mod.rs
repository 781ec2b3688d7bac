//! Runs an optimized program in step with its `-O0` build, and compares what a debugger shows.
//!
//! Some of what the `-O0` run holds is not the source program's: unset variables, padding, freed
//! memory and addresses. So it is run twice, at other addresses and with fresh memory filled
//! differently, and only what both runs agree on is expected of the optimized one.

mod compare;
mod objects;
mod report;
mod run;

use std::ffi::OsString;
use std::sync::Arc;

use crate::error::fail;
use crate::front::Inputs;
use crate::{Program, Result};
pub use report::{Report, Share};
use run::{Fill, Keys, Run, Step};

/// Linked first, it moves all code and data to addresses that differ in each of their low bytes.
const PADDING: &str = "\
const char __audit_constants[0x11128] = {1};
char __audit_data[0x1230] = {1};
int __audit_padding(int);
int __audit_padding(int at) { return __audit_constants[at] + __audit_data[at]; }
";

/// The builds of one program.
pub struct Builds {
    optimized: Arc<Program>,
    reference: Arc<Program>,
    /// The reference again, if possible at other addresses.
    twin: Arc<Program>,
}

/// How an audit is run.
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

impl Builds {
    /// Builds C files, or reads two executables: the `-O0` one, then the optimized one.
    pub fn of(inputs: &Inputs, messages: &mut dyn std::io::Write) -> Result<Builds> {
        let executables: Option<Vec<_>> =
            inputs.0.iter().map(|it| Inputs::as_executable(it)).collect();
        let builds = match executables.as_deref() {
            Some([reference, optimized]) => {
                let reference = Arc::new(Program::load(reference)?);
                Builds {
                    optimized: Program::load(optimized)?.into(),
                    twin: Arc::clone(&reference),
                    reference,
                }
            }
            Some(_) => fail!("name C files, or two executables: the -O0 one and the optimized one"),
            None => Builds::compile(inputs, messages)?,
        };
        for program in [&builds.reference, &builds.optimized] {
            if !program.has_debug_information() {
                fail!("{} has no debug information; compile it with -g", program.path.display());
            }
        }
        Ok(builds)
    }

    fn compile(inputs: &Inputs, messages: &mut dyn std::io::Write) -> Result<Builds> {
        let mut build = |inputs: &Inputs, flags: &[&str]| {
            let flags: Vec<_> = flags.iter().map(OsString::from).collect();
            Program::load(&inputs.build(&flags, messages)?.path).map(Arc::new)
        };
        let folder = tempfile::tempdir().map_err(|error| error.to_string())?;
        let padding = folder.path().join("padding.c");
        std::fs::write(&padding, PADDING).map_err(|error| error.to_string())?;
        let padded = Inputs([padding.into()].into_iter().chain(inputs.0.iter().cloned()).collect());
        Ok(Builds {
            optimized: build(inputs, &["-g"])?,
            reference: build(inputs, &["-g", "-O0", "-w"])?,
            twin: build(&padded, &["-g", "-O0", "-w", "-u", "__audit_padding"])?,
        })
    }
}

/// Compares the builds until the program ends or they differ.
pub fn audit(builds: &Builds, options: &Options) -> Result<Report> {
    let mut keys = Keys::default();
    let mut audit = Audit {
        reference: Run::start(&builds.reference, options, Fill::Reference, &mut keys)?,
        optimized: Run::start(&builds.optimized, options, Fill::None, &mut keys)?,
        twin: Run::start(&builds.twin, options, Fill::Twin, &mut keys)?,
        executions: vec![0; keys.len()],
        limit: options.limit.unwrap_or(u64::MAX),
        keys,
        report: Report::default(),
    };
    while audit.step() {}
    if audit.report.dependence.is_some() {
        let mut ending = |build| {
            Run::start(build, options, Fill::None, &mut audit.keys).map(|mut it| it.finish())
        };
        audit.report.difference =
            report::compare_endings(&ending(&builds.reference)?, &ending(&builds.optimized)?);
    }
    Ok(audit.report)
}

struct Audit {
    reference: Run,
    optimized: Run,
    twin: Run,
    keys: Keys,
    /// By key: how often the statement has been reached.
    executions: Vec<u64>,
    limit: u64,
    report: Report,
}

impl Audit {
    /// Takes all three to their next stop and compares them there. Returns whether to go on.
    ///
    /// The optimized program runs between the other two, so that a clock cannot tick between them
    /// and it without ticking between the two.
    fn step(&mut self) -> bool {
        let mut expected = self.reference.next();
        let found = self.optimized.next();
        loop {
            let twin = self.twin.next();
            if !expected.is_like(&twin) {
                self.report.dependence = Some(self.keys.name(self.reference.previous));
                return false;
            }
            let Step::Stop(key) = expected else { break };
            if !self.optimized.has_lost(key) {
                break;
            }
            self.report.stops.count(false);
            self.count_execution(key);
            expected = self.reference.next();
        }
        match (&expected, &found) {
            (Step::Stop(key), Step::Stop(other)) if key == other => {
                self.report.stops.count(true);
                let outcome = compare::stop(
                    [&mut self.reference, &mut self.twin, &mut self.optimized],
                    &mut self.report,
                );
                let (place, execution) = (self.keys.name(Some(*key)), self.count_execution(*key));
                self.report.difference =
                    outcome.err().map(|what| format!("At {place}, execution {execution}: {what}."));
            }
            (Step::End(expected), Step::End(found)) => {
                let is_determinate = self.twin.output() == expected.output;
                let expected = run::Ending {
                    output: if is_determinate {
                        expected.output.clone()
                    } else {
                        found.output.clone()
                    },
                    ..expected.clone()
                };
                self.report.difference = report::compare_endings(&expected, found);
                return false;
            }
            _ => {
                let [after, expected, found] = [
                    self.keys.name(self.reference.previous),
                    self.keys.describe(&expected),
                    self.keys.describe(&found),
                ];
                self.report.difference = Some(format!(
                    "After {after}: at -O0 the program {expected}, but optimized it {found}."
                ));
            }
        }
        self.report.difference.is_none()
    }

    fn count_execution(&mut self, key: usize) -> u64 {
        self.executions[key] += 1;
        if self.executions[key] >= self.limit {
            for run in [&mut self.reference, &mut self.twin, &mut self.optimized] {
                run.retire(key);
            }
        }
        self.executions[key]
    }
}
