//! One of an audit's runs: goes from stop to stop, and fills fresh memory with a pattern.

use std::ffi::OsString;
use std::path::PathBuf;
use std::sync::Arc;

use doc_emulator::{Machine, Stream};
use doc_rangefmt::{Function, FunctionId, Home, ScopeId, StatementId, StatementKind, VariableKind};
use rustc_hash::{FxHashMap, FxHashSet};

use super::Options;
use super::objects::Heap;
use crate::process::{Event, Process};
use crate::program::Site;
use crate::{Launch, Program, Result};

/// More than the room that a process has for its environment, so that its stack starts lower.
const STACK_SHIFT: usize = 0x3_1230;
const HISTORY_BUDGET: usize = 1 << 30;
/// Every run sees the same clock, or what depends on it would differ by chance.
const START_TIME: std::time::Duration = std::time::Duration::from_secs(1_000_000_000);

#[derive(Clone, Copy, PartialEq, Eq)]
pub(super) enum Fill {
    None,
    Reference,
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

pub(super) enum Step {
    Stop(usize),
    End(Ending),
}

#[derive(Clone)]
pub(super) struct Ending {
    /// As in `exits with code 0`.
    pub fate: String,
    pub output: Vec<u8>,
}

pub(super) struct Run {
    pub process: Process,
    pub heap: Heap,
    /// The key of the stop before the present one.
    pub previous: Option<usize>,
    present: Option<usize>,
    keys: FxHashMap<Site, usize>,
    /// By key: the statements that are still stopped at.
    sites: FxHashMap<usize, Vec<Site>>,
    /// The keys of which a stop may have been passed unseen.
    lost: FxHashSet<usize>,
    pattern: Option<u8>,
    /// The frame offsets and sizes of the variables that are indeterminate at a statement.
    fills: FxHashMap<Site, Vec<(i32, u32)>>,
    output: Vec<u8>,
}

impl Run {
    pub fn start(
        program: &Arc<Program>,
        options: &Options,
        fill: Fill,
        keys: &mut Keys,
    ) -> Result<Run> {
        let mut environment = Launch::inheriting_environment().environment;
        environment
            .extend((fill == Fill::Twin).then(|| format!("_={}", " ".repeat(STACK_SHIFT)).into()));
        let machine = Machine::new(
            &program.image,
            doc_emulator::Options {
                arguments: ["program".into()]
                    .into_iter()
                    .chain(options.arguments.iter().cloned())
                    .collect(),
                environment,
                streams: [Stream::Captured, Stream::Captured, Stream::Captured],
                staged_time: Some(START_TIME),
                history_budget: (options.history && fill == Fill::None).then_some(HISTORY_BUDGET),
                ..Default::default()
            },
        );
        let mut process =
            Process::new(Arc::clone(program), machine.map_err(|error| error.to_string())?);
        process.uses_history = options.history && fill == Fill::None;
        process.machine.feed_input(&options.input);
        process.machine.close_input();
        let mut run = Run {
            heap: Heap::watch(&mut process),
            process,
            previous: None,
            present: None,
            keys: FxHashMap::default(),
            sites: FxHashMap::default(),
            lost: FxHashSet::default(),
            pattern: [(Fill::Reference, 0xa5), (Fill::Twin, 0x5a)]
                .into_iter()
                .find(|it| it.0 == fill)
                .map(|it| it.1),
            fills: FxHashMap::default(),
            output: Vec::new(),
        };
        program
            .tables
            .functions()
            .filter(|&id| !program.index(id).is_library)
            .for_each(|id| run.arm(id, keys));
        Ok(run)
    }

    /// Runs to the next stop of a statement that has not been retired.
    pub fn next(&mut self) -> Step {
        self.previous = self.present;
        loop {
            let event = self.process.advance(u64::MAX);
            self.retire_undecided();
            let fate = match event {
                Event::Stop(site) => {
                    self.fill_variables(site);
                    self.present =
                        self.keys.get(&site).copied().filter(|key| self.sites.contains_key(key));
                    let Some(key) = self.present else { continue };
                    return Step::Stop(key);
                }
                Event::Arrived => {
                    let fresh = self.heap.notice(&mut self.process);
                    fresh.into_iter().for_each(|(address, size)| self.fill(address, size));
                    continue;
                }
                Event::Exited(code) => format!("exits with code {code}"),
                Event::Killed(signal) => format!("is killed by {}", signal.name()),
                _ => continue,
            };
            return Step::End(Ending { fate, output: self.output().to_vec() });
        }
    }

    /// Runs to the end without stopping.
    pub fn finish(&mut self) -> Ending {
        self.sites.keys().copied().collect::<Vec<_>>().into_iter().for_each(|key| self.retire(key));
        loop {
            if let Step::End(ending) = self.next() {
                return ending;
            }
        }
    }

    pub fn output(&mut self) -> &[u8] {
        self.output.extend(self.process.machine.take_output());
        &self.output
    }

    /// Stops no more at a statement.
    pub fn retire(&mut self, key: usize) {
        let program = Arc::clone(&self.process.program);
        let sites = self.sites.remove(&key).into_iter().flatten();
        sites
            .flat_map(|site| program.addresses_of(site))
            .for_each(|it| self.process.remove_trap(it));
    }

    pub fn has_lost(&self, key: usize) -> bool {
        self.lost.contains(&key)
    }

    /// After a stop in doubt, the executions of its statement can no longer be paired.
    fn retire_undecided(&mut self) {
        for site in std::mem::take(&mut self.process.undecided) {
            if let Some(&key) = self.keys.get(&site) {
                self.lost.insert(key);
                self.retire(key);
            }
        }
    }

    fn arm(&mut self, id: FunctionId, keys: &mut Keys) {
        let program = Arc::clone(&self.process.program);
        let function = program.tables.function(id);
        let mut trapped = Vec::new();
        for site in
            function.statements.keys().map(|it| (id, it)).filter(|&it| program.is_own_statement(it))
        {
            let key = keys.of(&program, site);
            self.keys.insert(site, key);
            self.sites.entry(key).or_default().push(site);
            trapped.push(site);
        }
        if self.pattern.is_some() {
            for (statement, slot) in indeterminate_variables(function) {
                self.fills.entry((id, statement)).or_default().push(slot);
                trapped.push((id, statement));
            }
        }
        trapped
            .into_iter()
            .flat_map(|it| program.addresses_of(it))
            .for_each(|it| self.process.add_trap(it));
    }

    fn fill_variables(&mut self, site: Site) {
        let Some(slots) = self.fills.get(&site).cloned() else { return };
        let Some(activation) = self.process.activation(0) else { return };
        slots.into_iter().for_each(|(offset, size)| {
            self.fill(activation.base.wrapping_add_signed(offset), size)
        });
    }

    fn fill(&mut self, address: u32, size: u32) {
        // A frame beyond the stack's end cannot be filled; the program is about to fault on it.
        self.pattern.iter().for_each(|&byte| {
            _ = self.process.machine.write_memory(address, &vec![byte; size as usize])
        });
    }
}

/// Where each local variable of an unoptimized function has no value: at the function's entry, and
/// at the statements just before and after its block. A loop passes one of these between two
/// executions of the block.
fn indeterminate_variables(function: &Function) -> Vec<(StatementId, (i32, u32))> {
    let mut extents = FxHashMap::<ScopeId, (u32, u32)>::default();
    for (id, statement) in &function.statements {
        for scope in function.enclosing(statement.scope) {
            extents.entry(scope).or_insert((id.as_u32(), 0)).1 = id.as_u32();
        }
    }
    let slots = function.variables.values().filter_map(|variable| match variable.home {
        Home::Frame(offset) => {
            Some((variable, i64::from(offset)..i64::from(offset) + i64::from(variable.size)))
        }
        _ => None,
    });
    let slots: Vec<_> = slots.collect();
    let entry = function
        .statements
        .iter()
        .find(|(_, it)| it.kind == StatementKind::Entry)
        .map(|(id, _)| id);
    let mut fills = Vec::new();
    for (variable, slot) in slots.iter().filter(|(it, _)| it.kind == VariableKind::Local) {
        let extent = extents.get(&variable.scope).filter(|_| variable.scope != ScopeId::OUTERMOST);
        let neighbours = extent
            .into_iter()
            .flat_map(|&(first, last)| [first.checked_sub(1), Some(last + 1)])
            .flatten();
        let neighbours = neighbours
            .filter(|&it| (it as usize) < function.statements.len())
            .map(StatementId::from_u32);
        // Blocks may share a slot.
        let is_free = |statement: &StatementId| {
            let mut sharers =
                slots.iter().filter(|(_, other)| other.start < slot.end && slot.start < other.end);
            sharers.all(|(other, _)| {
                !function
                    .enclosing(function.statements[*statement].scope)
                    .any(|it| it == other.scope)
            })
        };
        let statements = neighbours.filter(is_free).chain(entry);
        fills.extend(statements.map(|statement| (statement, (slot.start as i32, variable.size))));
    }
    fills
}

impl Step {
    /// Whether both are the same stop, or the same way to end.
    pub fn is_like(&self, other: &Step) -> bool {
        match (self, other) {
            (Step::Stop(one), Step::Stop(other)) => one == other,
            (Step::End(one), Step::End(other)) => one.fate == other.fate,
            _ => false,
        }
    }
}

impl Keys {
    pub fn len(&self) -> usize {
        self.names.len()
    }

    /// A statement as `sort.c:12:5 in main`.
    pub fn name(&self, key: Option<usize>) -> String {
        key.map_or("the start".into(), |key| self.names[key].clone())
    }

    /// What a program does, as in `stops at ...`.
    pub fn describe(&self, step: &Step) -> String {
        match step {
            Step::Stop(key) => format!("stops at {}", self.names[*key]),
            Step::End(ending) => ending.fate.clone(),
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
