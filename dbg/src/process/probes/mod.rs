//! Lets the simulator pass by itself the halts at which the debugger would have nothing to do.
//!
//! Once a function has halted often, its traps give way to *filters*: probes that halt only where a
//! stop could matter, and count what must be counted. A filter never decides that the program stops.
//! Wherever it halts, or cannot tell, the process goes through the stops as it does without probes.
//!
//! The probe at an address is made of up to three parts:
//!
//! ```text
//! filter   stands in for the traps there, and is the caller's to build
//! upkeep   keeps the cells true that filters read, and so is run even where the machine halts
//! alarm    ends a doze
//! ```

mod callers;
mod cells;
mod code;
mod doze;
mod point;
mod recipes;

use doc_emulator::{Cell, Probe, Stop as Halt};
use doc_rangefmt::FunctionId;
use rustc_hash::{FxHashMap, FxHashSet};

use super::Process;
use super::history::Mirror;
pub(crate) use cells::Purpose;
pub(super) use cells::{Cells, End, MirrorPart};
pub(super) use code::CodeTerms;
pub(crate) use doze::{Footprint, Rousing};
use point::Demands;
pub(crate) use point::Point;
pub(super) use point::{Part, assemble};
pub(super) use recipes::load;

/// A function is filtered after this many halts, and one more for every few stops that it has.
const PATIENCE: usize = 64;
const STOPS_PER_HALT: usize = 2;

/// When probes are used. The stops and values are the same in every case.
#[derive(Clone, Copy, Default, PartialEq, Eq)]
pub(crate) enum ProbeUse {
    /// Once halting has cost about as much as lowering them does.
    #[default]
    WhenHot,
    Never,
    /// At once, which is slower, but tests them.
    Eager,
}

#[derive(Default)]
pub(super) struct Probing {
    pub policy: ProbeUse,
    pub cells: Cells,
    /// The machine has no breakpoint at these addresses, although they have traps.
    filters: FxHashMap<u32, Probe>,
    upkeep: FxHashMap<u32, Probe>,
    doze: Option<doze::Doze>,
    rousing: Option<Rousing>,
    /// How often each function has halted since the filters were last dropped.
    halt_counts: FxHashMap<FunctionId, usize>,
    filtered: FxHashSet<FunctionId>,
    /// Each with the addresses at which it is read.
    mirrors: FxHashMap<FunctionId, (Mirror, FxHashSet<u32>)>,
    /// If callers are followed: after how many more runs their ranges are made exact again.
    until_measuring: Option<usize>,
    /// Where the machine last ended a run, and where the upkeep was last done.
    ended_at: Option<u64>,
    kept_up_at: Option<u64>,
}

impl Process {
    pub(crate) fn use_probes(&mut self, policy: ProbeUse) {
        self.probing.policy = policy;
    }

    /// `usual`, or what the policy makes of it: how long to wait before probes are used.
    pub(crate) fn patience(&self, usual: usize) -> usize {
        match self.probing.policy {
            _ if self.target.recording().is_none() => usize::MAX,
            ProbeUse::WhenHot => usual,
            ProbeUse::Never => usize::MAX,
            ProbeUse::Eager => 0,
        }
    }

    /// Counts a halt that has come to nothing, and names its function if that is now to be filtered.
    pub(crate) fn note_vain_halt(&mut self) -> Option<FunctionId> {
        let pc = self.target.pc();
        let id = self.program.sole_placement(pc).filter(|_| self.halts.contains_key(&pc))?.function;
        let patience =
            self.patience(PATIENCE + self.program.tables.function(id).stops.len() / STOPS_PER_HALT);
        let count = self.probing.halt_counts.entry(id).or_default();
        *count += 1;
        (*count > patience && self.may_filter(id)).then_some(id)
    }

    pub(super) fn may_filter(&self, id: FunctionId) -> bool {
        !self.probing.filtered.contains(&id) && self.target.clock() < self.regular_until()
    }

    /// Replaces the traps of a function with the probes that `lower` builds. It knows of the traps that
    /// observe the function and of the `own` ones, by their counts. An address with any other is left.
    pub(crate) fn filter(
        &mut self,
        id: FunctionId,
        own: &FxHashMap<u32, u32>,
        mut lower: impl FnMut(&mut Process, &mut Point),
    ) {
        self.probing.filtered.insert(id);
        let (cells, codes) = (self.probing.cells.clone(), self.filterable(id, own));
        let has_sentinels = self.observed.contains(&id) && self.crashes.are_located;
        let mut lower_all = |process: &mut Process, mirror: Option<&Mirror>| {
            let (mut demands, mut probes) = (Demands::default(), Vec::new());
            for code in &codes {
                let mut point = Point::new(code.clone(), &cells, &mut demands);
                point.actions = mirror.map(|mirror| mirror.actions(code.clone()));
                if has_sentinels {
                    point.halt_at_failing_sentinels();
                }
                lower(process, &mut point);
                probes.push((code.address, point.probe));
            }
            (demands, probes)
        };
        let (mut demands, mut probes) = lower_all(self, None);
        let mirror = self.live_mirror(id, &demands.needs);
        if let Some(mirror) = &mirror {
            (demands, probes) = lower_all(self, Some(mirror));
        }
        let upkeep = mirror.as_ref().map(|mirror| self.probes_of(mirror)).unwrap_or_default();
        if demands.reads_memory && self.probing.until_measuring.is_none() {
            self.follow_callers();
            (self.probing.until_measuring, self.probing.ended_at) = (Some(0), None);
        }
        if cells.have_run_out() {
            self.probing.policy = ProbeUse::Never;
            return self.drop_filters();
        }
        for (purpose, value) in demands.parameters {
            self.set_cell(cells.get(purpose), value);
        }
        if let Some(mirror) = mirror {
            self.set_cell(mirror.base(), Mirror::NO_BASE);
            self.probing
                .mirrors
                .insert(id, (mirror, demands.needy_addresses.into_iter().collect()));
        }
        for (address, probe) in upkeep {
            self.probing.upkeep.entry(address).or_default().append(&probe);
            self.plant(address);
        }
        for (address, probe) in probes.into_iter().filter(|(_, probe)| !probe.always_halts()) {
            self.target.remove_breakpoint(address);
            self.probing.filters.insert(address, probe);
            self.plant(address);
        }
    }

    fn filterable(&self, id: FunctionId, own: &FxHashMap<u32, u32>) -> Vec<CodeTerms> {
        let mut known = own.clone();
        if self.observed.contains(&id) {
            self.observation_points(id)
                .into_iter()
                .for_each(|it| *known.entry(it).or_default() += 1);
        }
        known.retain(|it, count| {
            self.traps.get(it) == Some(count) && self.halts.get(it) == Some(&1)
        });
        let codes = known.into_keys().filter_map(|address| self.sole_code_terms(address));
        // Once a function has given way to its twin, its first instruction has no stops.
        let may_retire =
            self.program.is_replaced(id.unit) && !self.program.added_segments().is_empty();
        codes.filter(|code| code.id == id && !(may_retire && code.offset == 0)).collect()
    }

    pub(crate) fn is_observed(&self, id: FunctionId) -> bool {
        self.observed.contains(&id)
    }

    /// Makes the machine halt at every trap again. The cells keep their values.
    pub(crate) fn drop_filters(&mut self) {
        let probing = &mut self.probing;
        probing.halt_counts.clear();
        if std::mem::take(&mut probing.filtered).is_empty() {
            return;
        }
        (probing.mirrors, probing.until_measuring, probing.kept_up_at) = Default::default();
        let (filters, upkeep) =
            (std::mem::take(&mut probing.filters), std::mem::take(&mut probing.upkeep));
        filters.keys().for_each(|&address| self.target.add_breakpoint(address));
        filters.into_keys().chain(upkeep.into_keys()).for_each(|address| self.plant(address));
    }

    pub(crate) fn cell(&self, purpose: Purpose) -> u64 {
        self.target.recording().map_or(0, |machine| machine.cell(self.probing.cells.get(purpose)))
    }

    /// Gives a cell its value for the next run.
    pub(crate) fn preset(&mut self, purpose: Purpose, value: u64) {
        self.set_cell(self.probing.cells.get(purpose), value);
    }

    pub(super) fn set_cell(&mut self, cell: Cell, value: u64) {
        self.target.recording_mut().into_iter().for_each(|machine| machine.set_cell(cell, value));
    }

    /// Gives the machine the probe that the parts at an address make up.
    fn plant(&mut self, address: u32) {
        let Probing { filters, upkeep, doze, .. } = &self.probing;
        let alarm = doze.as_ref().and_then(|doze| doze.alarms.get(&address));
        let mut probe = Probe::default();
        [alarm, filters.get(&address), upkeep.get(&address)]
            .into_iter()
            .flatten()
            .for_each(|it| probe.append(it));
        self.target.recording_mut().into_iter().for_each(|it| it.set_probe(address, probe.clone()));
    }

    /// The clock before which the source program's state follows from the tables alone. From a crash
    /// that is shown elsewhere or a signal of the user's on, it takes more.
    fn regular_until(&self) -> u64 {
        let signalled = self.signalled_stops.iter().map(|it| it.clock);
        signalled
            .chain(self.crashes.first_apart())
            .min()
            .map_or(u64::MAX, |it| it.saturating_sub(1))
    }

    /// The first clock, from the present on, around which the user has changed the program.
    pub(super) fn next_change(&self) -> u64 {
        let later = self.changes.iter().filter(|&&clock| clock >= self.target.clock());
        later.min().map_or(u64::MAX, |clock| clock.saturating_sub(2))
    }

    /// Runs the machine with its probes, to `limit` at most.
    pub(super) fn run_probed(&mut self, limit: u64) -> Halt {
        if self.probing.filtered.is_empty() && self.probing.doze.is_none() {
            return self.run_noting(limit);
        }
        let (start, regular_until) = (self.target.clock(), self.regular_until());
        let mut limit = limit.min(self.doze_limit());
        if start < regular_until {
            limit = limit.min(regular_until);
            self.keep_up();
        } else {
            self.drop_filters();
        }
        let halt = self.run_noting(limit);
        self.probing.ended_at = Some(self.target.clock());
        self.check_doze(halt);
        // To go through the stops here, the process would need the replay that a mirror saves.
        let is_cut_short = halt == Halt::Reached && limit > start + 1 && limit < regular_until;
        if is_cut_short && !self.probing.mirrors.is_empty() && self.probing.rousing.is_none() {
            self.target.recording_mut().into_iter().for_each(|machine| _ = machine.pass_probe());
        }
        halt
    }

    /// Whether the machine's last run has dealt with the stops at the present address.
    pub(super) fn has_passed_stops(&self) -> bool {
        self.probing.filters.contains_key(&self.target.pc())
            && self.target.recording().is_some_and(|machine| machine.has_passed_probe())
    }

    /// Brings the cells up to the moment at which the present instruction runs.
    fn keep_up(&mut self) {
        let (clock, pc) = (self.target.clock(), self.target.pc());
        let has_jumped = self.probing.ended_at != Some(clock);
        if has_jumped {
            self.invalidate_cells();
        }
        let is_repeated = self.probing.kept_up_at.replace(clock) == Some(clock) && !has_jumped;
        if is_repeated
            || self.has_resumed()
            || self.target.recording().is_none_or(|it| it.has_passed_probe())
        {
            return;
        }
        if let Some(wait) = self.probing.until_measuring {
            let is_due = has_jumped || wait == 0 && self.probing.filters.contains_key(&pc);
            let wait = if is_due { self.measure_callers() } else { wait.saturating_sub(1) };
            self.probing.until_measuring = Some(wait);
        }
        if let Some((probe, machine)) =
            self.probing.upkeep.get(&pc).zip(self.target.recording_mut())
            && !machine.run_probe(probe)
        {
            self.invalidate_cells();
        }
        self.seed_mirror();
    }

    /// Makes every filter halt that relies on a mirror, or on where callers have moved stores.
    fn invalidate_cells(&mut self) {
        self.set_cell(Cell::HANDLER_ENTERED, 1);
        let bases: Vec<_> =
            self.probing.mirrors.values().map(|(mirror, _)| mirror.base()).collect();
        bases.into_iter().for_each(|base| self.set_cell(base, Mirror::NO_BASE));
    }

    /// Where a mirror is read and holds no shadow of this activation, gives it the one that the
    /// process has just replayed in its place.
    fn seed_mirror(&mut self) {
        let pc = self.target.pc();
        let mut mirrors = std::mem::take(&mut self.probing.mirrors);
        if let Some((mirror, _)) = mirrors.values_mut().find(|(_, readers)| readers.contains(&pc)) {
            self.seed(mirror);
        }
        self.probing.mirrors = mirrors;
    }
}
