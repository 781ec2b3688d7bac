//! One of an audit's runs: goes from stop to stop, and is recorded for the commands to replay.

use std::ffi::OsString;
use std::path::PathBuf;
use std::sync::Arc;

use doc_emulator::{Fault, Machine, Stream};
use doc_rangefmt::FunctionId;
use doc_sparc::{Instruction, Reg};
use rustc_hash::{FxHashMap, FxHashSet};

use super::Options;
use super::fill::Filler;
use super::heap::Heap;
use crate::process::{Event, Process};
use crate::program::Site;
use crate::{Launch, Program, Result};

/// How much lower the twin's stack starts. Each of the low bytes of an address changes by it.
pub(super) const STACK_SHIFT: u32 = 0x3_1238;
/// What the reference's fresh memory is filled with. The twin's has the other bits set.
pub(super) const REFERENCE_PATTERN: u8 = 0xa5;
/// More than the kernel puts at the first `%sp`, besides a word for each argument and variable.
const START_WORDS: usize = 128;
const HISTORY_BUDGET: usize = 1 << 30;
/// Every run sees the same clock, or what depends on it would differ by chance.
const START_TIME: std::time::Duration = std::time::Duration::from_secs(1_000_000_000);

/// What is done to a run so that its accidents show.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(super) enum Role {
    Untouched,
    Reference,
    /// Its fresh memory differs from the reference's in every bit, and its stack is lower.
    Twin,
}

/// Numbers statements by their place in the source, which all builds share.
#[derive(Default)]
pub(super) struct Keys {
    /// The first path seen for each name and checksum, so that builds may come from two folders.
    paths: FxHashMap<(Option<OsString>, u64), PathBuf>,
    numbers: FxHashMap<(PathBuf, u32, u32), usize>,
    names: Vec<String>,
}

/// What a run comes to next.
#[derive(Clone)]
pub(super) enum Step {
    /// The statement with this key.
    Stop(usize),
    Signal(Fault),
    /// As in `exits with code 0`.
    End(String),
    /// The deadline that it was given.
    Unfinished,
}

pub(super) struct Run {
    pub process: Process,
    pub heap: Heap,
    /// The clock at which [`Run::next`] gives up.
    pub deadline: u64,
    keys: FxHashMap<Site, usize>,
    /// By key: the statements that are still stopped at.
    sites: FxHashMap<usize, Vec<Site>>,
    /// The keys of which a stop may have been passed unseen.
    lost: FxHashSet<usize>,
    filler: Option<Filler>,
    output: Vec<u8>,
}

impl Run {
    /// Launches the program in a role, with a trap at each stop of its own code.
    pub(crate) fn start(
        program: &Arc<Program>,
        options: &Options,
        role: Role,
        keys: &mut Keys,
    ) -> Result<Run> {
        let mut process = Process::new(Arc::clone(program), launch(program, options, role)?);
        match role {
            // As the user's runs do, it shows a crash where the source has it.
            Role::Untouched => process.begin_run(options.history),
            Role::Reference | Role::Twin => process.allow_history(false),
        }
        let mut run = Run {
            heap: Heap::watch(&mut process),
            process,
            deadline: u64::MAX,
            keys: FxHashMap::default(),
            sites: FxHashMap::default(),
            lost: FxHashSet::default(),
            filler: match role {
                Role::Untouched => None,
                Role::Reference => Some(Filler::new(REFERENCE_PATTERN)),
                Role::Twin => Some(Filler::new(!REFERENCE_PATTERN)),
            },
            output: Vec::new(),
        };
        for id in program.tables.functions().filter(|&id| !program.index(id).is_library) {
            run.arm(id, keys);
        }
        Ok(run)
    }

    /// Runs to the next signal, or the next stop of a statement that has not been retired.
    pub(crate) fn next(&mut self) -> Step {
        loop {
            let event = self.process.advance(self.deadline);
            self.retire_undecided();
            match event {
                Event::Stop(site) => {
                    if let Some(filler) = &self.filler {
                        filler.fill_variables(&mut self.process, site);
                    }
                    if let Some(&key) = self.keys.get(&site)
                        && self.sites.contains_key(&key)
                    {
                        return Step::Stop(key);
                    }
                }
                Event::Arrived => self.notice_fresh_memory(),
                Event::Fault(fault) => return Step::Signal(fault),
                Event::Exited(code) => return Step::End(format!("exits with code {code}")),
                Event::Killed(signal) => {
                    return Step::End(format!("is killed by {}", signal.name()));
                }
                Event::Paused if self.process.target.clock() >= self.deadline => {
                    return Step::Unfinished;
                }
                _ => {}
            }
        }
    }

    /// Runs to the end without stopping, and tells how the program ends.
    pub(crate) fn finish(&mut self) -> String {
        self.sites.keys().copied().collect::<Vec<_>>().into_iter().for_each(|key| self.retire(key));
        loop {
            if let Step::End(fate) = self.next() {
                return fate;
            }
        }
    }

    pub(crate) fn output(&mut self) -> &[u8] {
        self.output.extend(self.process.target.take_output_with_errors().0);
        &self.output
    }

    /// Stops no more at a statement.
    pub(crate) fn retire(&mut self, key: usize) {
        let program = Arc::clone(&self.process.program);
        let sites = self.sites.remove(&key).into_iter().flatten();
        sites
            .flat_map(|site| program.addresses_of(site))
            .for_each(|it| self.process.remove_trap(it));
    }

    pub(crate) fn has_lost(&self, key: usize) -> bool {
        self.lost.contains(&key)
    }

    /// Whether the last instruction was a system call, as when the program raises or awaits a signal.
    pub(crate) fn is_after_system_call(&self) -> bool {
        let last = self.process.target.previous_pc().and_then(|it| self.process.instruction(it));
        matches!(last, Some(Instruction::Trap { .. }))
    }

    fn notice_fresh_memory(&mut self) {
        let block = self.heap.notice(&mut self.process);
        let Some(filler) = &mut self.filler else { return };
        filler.fill_stack(&mut self.process);
        if let Some((address, size)) = block {
            filler.fill(&mut self.process, address, size);
        }
    }

    /// After a stop in doubt, the executions of its statement can no longer be paired.
    fn retire_undecided(&mut self) {
        if self.process.undecided.is_empty() {
            return;
        }
        for site in std::mem::take(&mut self.process.undecided) {
            if let Some(&key) = self.keys.get(&site) {
                self.lost.insert(key);
                self.retire(key);
            }
        }
    }

    fn arm(&mut self, id: FunctionId, keys: &mut Keys) {
        let program = Arc::clone(&self.process.program);
        let sites = program.tables.function(id).statements.keys().map(|it| (id, it));
        for site in sites.filter(|&it| program.is_own_statement(it)) {
            let key = keys.of(&program, site);
            self.keys.insert(site, key);
            self.sites.entry(key).or_default().push(site);
            program.addresses_of(site).for_each(|it| self.process.add_trap(it));
        }
        if let Some(filler) = &mut self.filler {
            filler.arm(&mut self.process, id);
        }
    }
}

/// A recording machine, before the program's first instruction and with all its input waiting.
fn launch(program: &Program, options: &Options, role: Role) -> Result<Machine> {
    let arguments = ["program".into()].into_iter().chain(options.arguments.iter().cloned());
    let launch = doc_emulator::Options {
        arguments: arguments.collect(),
        environment: Launch::inheriting_environment().environment,
        streams: [Stream::Captured, Stream::Captured, Stream::Captured],
        staged_time: Some(START_TIME),
        history_budget: Some(HISTORY_BUDGET),
        ..Default::default()
    };
    let start_words = START_WORDS + launch.arguments.len() + launch.environment.len();
    let mut machine = Machine::new(&program.image, launch).map_err(|error| error.to_string())?;
    if role == Role::Twin {
        lower_stack(&mut machine, start_words);
    }
    machine.feed_input(&options.input);
    machine.close_input();
    Ok(machine)
}

/// Moves `%sp` down, and with it the words there: `argc` and the pointers to the arguments.
fn lower_stack(machine: &mut Machine, words: usize) {
    let top = machine.register(Reg::SP);
    let mut table = Vec::new();
    let mut word = [0; 4];
    while table.len() < 4 * words
        && machine.read_memory(top + table.len() as u32, &mut word).is_ok()
    {
        table.extend(word);
    }
    if machine.write_memory(top - STACK_SHIFT, &table).is_ok() {
        machine.set_register(Reg::SP, top - STACK_SHIFT);
    }
}

impl Step {
    /// Whether both are the same stop, the same signal, or the same way to end.
    pub(crate) fn is_like(&self, other: &Step) -> bool {
        match (self, other) {
            (Step::Stop(one), Step::Stop(other)) => one == other,
            (Step::Signal(one), Step::Signal(other)) => one.signal == other.signal,
            (Step::End(one), Step::End(other)) => one == other,
            (Step::Unfinished, Step::Unfinished) => true,
            _ => false,
        }
    }
}

impl Keys {
    pub(crate) fn len(&self) -> usize {
        self.names.len()
    }

    /// A statement as `sort.c:12:5 in main`.
    pub(crate) fn name(&self, key: Option<usize>) -> String {
        key.map_or("the start".into(), |key| self.names[key].clone())
    }

    /// What a program does, as in `stops at ...`.
    pub(crate) fn describe(&self, step: &Step) -> String {
        match step {
            Step::Stop(key) => format!("stops at {}", self.names[*key]),
            Step::Signal(fault) => format!("gets {}", fault.signal.name()),
            Step::End(fate) => fate.clone(),
            Step::Unfinished => "runs on".into(),
        }
    }

    fn of(&mut self, program: &Program, site: Site) -> usize {
        let column = program.tables.function(site.0).statements[site.1].location.column;
        let line = program.line_of(site.0, site.1);
        let file = &program.files[line.file];
        let path = match (file.path.file_name().map(OsString::from), file.checksum) {
            (_, 0) => &file.path,
            known => self.paths.entry(known).or_insert_with(|| file.path.clone()),
        };
        *self.numbers.entry((path.clone(), line.line, column)).or_insert_with(|| {
            let function = crate::printable(&program.routine_of(site).1.name);
            self.names.push(format!("{}:{column} in {function}", program.show_line(line)));
            self.names.len() - 1
        })
    }
}
