//! Translation of hot code to host code.
//!
//! Translated code handles only what goes well. Before an instruction that might fault, hit a
//! breakpoint or need any other care, it leaves with an exact state, and the interpreter takes
//! over. So there is one definition of every unusual case.
//!
//! There are two tiers. A basic block that has run a few times becomes [`baseline`] code at once.
//! The time that is spent there and in the interpreter is sampled. Once that comes near what Cranelift
//! would take, the part of the function that has been running becomes a *region*. Parts that get hot
//! later become further regions, and these are merged if control often passes between them.

mod baseline;
mod compiler;
mod emit;
mod native;
mod region;
mod version;

use std::cmp::Reverse;
use std::collections::BTreeSet;
use std::ops::Range;

use std::sync::mpsc::TryRecvError;

use doc_sparc::{AnyInstruction, Instruction, Reg};
use rustc_hash::FxHashMap;

use crate::code::Code;
use crate::cpu::{Cpu, Fpu};
use crate::memory::Memory;
use crate::probe::Term;
use baseline::Baseline;
use compiler::{Compiled, Job};
use native::{Entry, Native};
use region::Region;
use version::{Instruments, Order, Version, with_slots};

/// Longer functions are treated as several.
const MOST_REGION_BYTES: u32 = 32 << 10;
/// The fixed cost of a translation, as a number of instructions to translate.
const OVERHEAD: usize = 20;
const MOST_IDLE_LOOKS: u32 = 6;
const MOST_PARKED_VERSIONS: usize = 4;
/// Once the breakpoints have stayed the same for this many slices of a run, code that tests for
/// more than [`MOST_IDLE_GUARDS`] former ones is replaced.
const SETTLED_SLICES: u32 = 16;
const MOST_IDLE_GUARDS: usize = 4;
/// Time is counted in interpreted instructions. So many run as baseline code in that of one.
const BASELINE_SPEED: usize = 8;
/// The time that it takes to enter baseline code and leave it again.
const BASELINE_OVERHEAD: usize = 8;
/// Baseline code returns after this many instructions, to be sampled.
const BASELINE_FUEL: u64 = 4000;
/// No region is ordered while so many wait. The hottest function is then the likeliest to be next.
const MOST_BACKLOG: usize = 2;

/// When code is translated. The program's behaviour is the same in every case.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub enum Translation {
    /// Once it has run for long enough to repay the cost.
    #[default]
    WhenHot,
    /// The interpreter runs everything.
    Never,
    /// Almost as soon as it has run, which is slow, but tests the translator.
    Eager,
}

/// What a [`Translation`] means in numbers.
struct Tuning {
    /// An instruction that has run this often begins a baseline block.
    baseline_visits: Option<u8>,
    /// A program that runs fewer instructions does not pay for starting Cranelift.
    first_sample: usize,
    /// It is prime, so as not to fall in step with a loop.
    sample_interval: usize,
    /// How much time to spend elsewhere for each instruction that a region would have.
    runs_per_step: usize,
    /// How many departures to allow for each instruction that a merge would translate.
    departures_per_step: usize,
    /// An instruction that has run less often is left out.
    fewest_visits: u8,
}

pub(crate) struct Translator {
    pub policy: Translation,
    /// Whether the processor is a bare one.
    is_bare: bool,
    /// As in its [`Tuning`], but `None` also if the host cannot run baseline code.
    baseline_visits: Option<u8>,
    /// Each is made at its first translation.
    baseline: Option<Baseline>,
    native: Option<Native>,
    /// For each instruction, how the program has been seen to get there.
    arrivals: Vec<Arrival>,
    /// The places of those that have been called.
    called: BTreeSet<usize>,
    /// For each instruction, whether some region holds it.
    covered: Vec<bool>,
    /// For how many slices no mark of an instruction has changed.
    quiet_slices: u32,
    /// By their first address.
    functions: FxHashMap<u32, Function>,
    until_sample: usize,
    /// How many instructions have run in translated code.
    pub translated_count: u64,
}

/// The clocks at which a stretch of execution ends.
#[derive(Clone, Copy)]
pub(crate) struct Ends {
    /// May be passed by a little.
    pub pause: u64,
    /// Must be met exactly.
    pub limit: u64,
}

#[derive(Clone, Copy, PartialEq, PartialOrd)]
enum Arrival {
    Ordinary,
    /// From another region of the same function.
    Sibling,
    /// By a computed jump, or from another function.
    Landing,
    Called,
}

#[derive(Default)]
struct Function {
    /// The time that has been spent outside its regions since the last was ordered.
    heat: usize,
    /// The heat at which to look again.
    threshold: usize,
    /// How many looks in a row have found nothing new. Each doubles the wait for the next.
    idle_looks: u32,
    /// What its regions lie within. It may have seemed longer then than it does now.
    extent: Range<u32>,
    /// The one whose regions can be entered.
    version: Version,
    /// The most recently used last.
    parked: Vec<Version>,
}

impl Translator {
    pub(crate) fn new(policy: Translation, is_bare: bool, code: &Code) -> Translator {
        Translator {
            policy,
            is_bare,
            baseline_visits: policy.tuning().baseline_visits,
            baseline: None,
            native: None,
            arrivals: vec![Arrival::Ordinary; code.text().words()],
            called: BTreeSet::new(),
            covered: vec![false; code.text().words()],
            quiet_slices: 0,
            functions: FxHashMap::default(),
            until_sample: policy.tuning().first_sample,
            translated_count: 0,
        }
    }

    /// Called after each interpreted instruction. Runs translated code if there is some for `pc`,
    /// until about the pause and never as far as the limit.
    #[inline(always)]
    pub(crate) fn run(&mut self, cpu: &mut Cpu, memory: &mut Memory, code: &mut Code, ends: Ends) {
        let index = code.index(cpu.pc);
        if self.has_entry(index) || self.has_block(index) || self.is_due_for_block(index, code) {
            self.run_translated(cpu, memory, code, ends);
        } else {
            self.note_arrival(cpu, memory, code);
        }
        self.spend(1, cpu.pc, memory, code);
    }

    /// Called now and then, to take in new translations, and to merge the regions that often pass
    /// control to each other.
    pub(crate) fn maintain(&mut self, memory: &mut Memory, code: &mut Code) {
        while self.collect(false, code) {}
        self.quiet_slices = self.quiet_slices.saturating_add(1);
        if self.quiet_slices == SETTLED_SLICES {
            self.refit(|_| true, code);
        }
        let Some(native) = &self.native else { return };
        let allowance = self.policy.tuning().departures_per_step;
        let is_due = |start, Function { version, .. }: &Function| {
            version.regions > 1
                && version.order.is_none()
                && native.departures(start) >= allowance * version.steps.len()
        };
        let Some((&start, _)) = self.functions.iter().find(|&(&start, it)| is_due(start, it))
        else {
            return;
        };
        let addresses = self.function_at(start, code);
        let wanted = self.covered[code.text().indices(&addresses)].to_vec();
        let region = self.discover(addresses, &wanted, Arrival::Landing, memory, code);
        self.order(region, true, memory, code);
    }

    /// Asks for an entry at `address`, to which the interpreter often comes by itself.
    pub(crate) fn want_entry(&mut self, address: u32, code: &Code) {
        self.mark(code.index(address), Arrival::Landing);
    }

    /// Must be called between a change of breakpoints or probes and the next run.
    #[inline]
    pub(crate) fn follow_marks(&mut self, code: &mut Code) {
        if code.changed.is_empty() {
            return;
        }
        let mut changed = std::mem::take(&mut code.changed);
        changed.sort_unstable();
        if let Some(baseline) = &mut self.baseline {
            for index in changed.iter().map(|&address| code.index(address)) {
                baseline.withdraw(index.saturating_sub(baseline::MOST_LENGTH)..index + 1);
            }
        }
        let holds_change = |extent: &Range<u32>| {
            let first = changed.get(changed.partition_point(|&address| address < extent.start));
            // It may be the delay slot of the last step.
            first.is_some_and(|&address| address <= extent.end)
        };
        self.quiet_slices = 0;
        self.refit(holds_change, code);
    }

    /// Gives each function whose extent is chosen the leanest version that fits, or an empty one.
    fn refit(&mut self, is_chosen: impl Fn(&Range<u32>) -> bool, code: &Code) {
        let slack = self.slack();
        let Some(native) = &mut self.native else { return };
        for function in self.functions.values_mut().filter(|it| is_chosen(&it.extent)) {
            let versions = function.parked.iter().chain([&function.version]).enumerate();
            let fitting = versions.filter_map(|(index, it)| {
                let idle_guards = it.idle_guards(code).filter(|&count| count <= slack)?;
                Some((idle_guards > MOST_IDLE_GUARDS, Reverse(it.steps.len()), idle_guards, index))
            });
            let best = fitting.min().map(|(.., index)| index);
            if best == Some(function.parked.len()) {
                continue;
            }
            let new = best.map(|index| function.parked.remove(index)).unwrap_or_default();
            let old = std::mem::replace(&mut function.version, new);
            native.withdraw(&old.entries);
            old.steps.iter().for_each(|&step| self.covered[code.index(step)] = false);
            install_entries(&function.version.entries, native, &mut self.baseline);
            function.version.steps.iter().for_each(|&step| self.covered[code.index(step)] = true);
            if !old.is_empty() {
                (function.heat, function.threshold, function.idle_looks) = (0, 0, 0);
                function.parked.push(old);
                function.parked.drain(..function.parked.len().saturating_sub(MOST_PARKED_VERSIONS));
            }
        }
    }

    /// For how many former breakpoints a function's code may test.
    fn slack(&self) -> usize {
        if self.quiet_slices < SETTLED_SLICES { usize::MAX } else { MOST_IDLE_GUARDS }
    }

    /// Starts afresh, because `code` has been laid out anew.
    pub(crate) fn lay_out(&mut self, code: &Code) {
        let old = std::mem::replace(self, Translator::new(self.policy, self.is_bare, code));
        self.translated_count = old.translated_count;
    }

    pub(crate) fn forget_all(&mut self) {
        self.baseline = None;
        if self.native.take().is_some() {
            self.functions.clear();
            self.covered.fill(false);
        }
    }

    #[inline]
    fn has_entry(&self, index: usize) -> bool {
        self.native.as_ref().is_some_and(|native| native.has_entry(index))
    }

    #[inline]
    fn has_block(&self, index: usize) -> bool {
        self.baseline.as_ref().is_some_and(|baseline| baseline.has_block(index))
    }

    #[inline]
    fn is_due_for_block(&self, index: usize, code: &Code) -> bool {
        self.baseline_visits.is_some_and(|least| code.visits_at(index) >= least)
            && self.baseline.as_ref().is_none_or(|baseline| baseline.is_untried(index))
    }

    /// Goes from one piece of translated code to the next, for as long as they get anywhere.
    #[inline(never)]
    fn run_translated(&mut self, cpu: &mut Cpu, memory: &mut Memory, code: &mut Code, ends: Ends) {
        let mut goes_on = true;
        self.note_arrival(cpu, memory, code);
        while goes_on && cpu.next_pc == cpu.pc.wrapping_add(4) && cpu.clock < ends.pause {
            let (index, start) = (code.index(cpu.pc), cpu.clock);
            if self.has_entry(index) {
                self.enter(cpu, memory, ends);
            } else {
                goes_on = self.run_baseline(index, cpu, memory, code, ends);
            }
            goes_on &= cpu.clock > start;
            self.translated_count += cpu.clock - start;
            self.note_arrival(cpu, memory, code);
        }
    }

    /// Tells whether it has ended at the start of a block.
    fn run_baseline(
        &mut self,
        index: usize,
        cpu: &mut Cpu,
        memory: &mut Memory,
        code: &mut Code,
        ends: Ends,
    ) -> bool {
        if self.is_due_for_block(index, code) {
            self.baseline = self.baseline.take().or_else(|| Baseline::new(code));
            self.baseline_visits.take_if(|_| self.baseline.is_none());
            self.baseline.take_if(|baseline| !baseline.translate(cpu, memory, code));
        }
        let Some(baseline) = self.baseline.as_mut().filter(|it| it.has_block(index)) else {
            return false;
        };
        let (pc, start) = (cpu.pc, cpu.clock);
        let is_at_block =
            baseline.run(index, cpu, memory, BASELINE_FUEL.min(ends.limit - start - 1));
        self.spend(
            BASELINE_OVERHEAD + (cpu.clock - start) as usize / BASELINE_SPEED,
            pc,
            memory,
            code,
        );
        is_at_block
    }

    /// Notes that some time has been spent at `pc`, outside any region.
    #[inline(always)]
    fn spend(&mut self, time: usize, pc: u32, memory: &mut Memory, code: &mut Code) {
        match self.until_sample.checked_sub(time) {
            Some(left @ 1..) => self.until_sample = left,
            _ => {
                let surplus = time - self.until_sample;
                self.sample(pc, memory, code);
                self.until_sample = self.until_sample.saturating_sub(surplus).max(1);
            }
        }
    }

    fn enter(&mut self, cpu: &mut Cpu, memory: &mut Memory, ends: Ends) {
        if let Some(native) = &mut self.native
            && (self.is_bare || cpu.fpu.control & Fpu::UNUSUAL_MODES == 0)
        {
            native.run(
                cpu,
                memory,
                ends.pause.min(ends.limit.saturating_sub(emit::overrun(self.is_bare))),
            );
        }
    }

    #[inline]
    fn note_arrival(&mut self, cpu: &Cpu, memory: &Memory, code: &Code) {
        if cpu.pc == cpu.previous_pc.wrapping_add(4) {
            return;
        }
        let arrival =
            match code.reached(cpu.previous_pc.wrapping_sub(4)).and_then(AnyInstruction::user) {
                Some(Instruction::Call { .. } | Instruction::Jmpl { rd: Reg::O7, .. }) => {
                    Arrival::Called
                }
                Some(Instruction::Jmpl { .. }) => Arrival::Landing,
                _ => Arrival::Ordinary,
            };
        let redirects = &memory.patches().redirects;
        let is_redirected = !redirects.is_empty() && redirects.contains_key(&cpu.previous_pc);
        let arrival = if is_redirected { Arrival::Called } else { arrival };
        self.mark(code.index(cpu.pc), arrival);
    }

    fn mark(&mut self, index: usize, arrival: Arrival) {
        if let Some(known) = self.arrivals.get_mut(index).filter(|known| **known < arrival) {
            *known = arrival;
            self.called.extend((arrival == Arrival::Called).then_some(index));
        }
    }

    #[cold]
    fn sample(&mut self, pc: u32, memory: &mut Memory, code: &mut Code) {
        let tuning = self.policy.tuning();
        self.until_sample = tuning.sample_interval;
        self.follow_marks(code);
        while self.collect(false, code) {}
        let area = code.text().area_of(pc);
        let Some(area) = area.filter(|_| self.policy != Translation::Never) else { return };
        let first = self
            .called
            .range(area.base..=code.index(pc))
            .next_back()
            .map_or(0, |it| it - area.base);
        let start = pc - (pc - area.start - 4 * first as u32) % MOST_REGION_BYTES;
        let function = self.functions.entry(start).or_default();
        function.heat += tuning.sample_interval;
        let is_busy = self.native.as_ref().is_some_and(|native| native.backlog >= MOST_BACKLOG);
        if function.heat >= function.threshold && function.version.order.is_none() && !is_busy {
            self.consider(self.function_at(start, code), memory, code);
        }
    }

    fn consider(&mut self, addresses: Range<u32>, memory: &mut Memory, code: &mut Code) {
        let Tuning { fewest_visits, runs_per_step, .. } = *self.policy.tuning();
        self.baseline.iter_mut().for_each(|baseline| baseline.hand_over_runs(&addresses, code));
        let visits = code.visits(&addresses);
        let wanted: Vec<bool> = visits.iter().map(|&count| count >= fewest_visits).collect();
        let function = self.functions.entry(addresses.start).or_default();
        function.threshold = runs_per_step * (wanted.iter().filter(|&&it| it).count() + OVERHEAD);
        if function.heat < function.threshold {
            return;
        }
        (function.heat, function.threshold) = (0, runs_per_step * OVERHEAD);
        visits.iter_mut().filter(|count| **count >= fewest_visits).for_each(|count| *count = 0);
        let region = self.discover(addresses, &wanted, Arrival::Sibling, memory, code);
        // Otherwise the interpreter was only finishing what translated code had retreated from.
        let is_news = |index: usize| {
            !self.covered[index]
                || self.arrivals[index] != Arrival::Ordinary && !self.has_entry(index)
        };
        let mut steps = region.steps.iter().filter(|(_, step)| step.instruction.is_some());
        if steps.any(|(&address, _)| is_news(code.index(address))) {
            self.order(region, false, memory, code);
        } else if let Some(function) = self.functions.get_mut(&region.addresses.start) {
            function.idle_looks = MOST_IDLE_LOOKS.min(function.idle_looks + 1);
            function.threshold <<= function.idle_looks;
        }
    }

    /// `wanted` has a flag for each instruction. Arrivals from `least` up get entries.
    fn discover(
        &self,
        addresses: Range<u32>,
        wanted: &[bool],
        least: Arrival,
        memory: &mut Memory,
        code: &mut Code,
    ) -> Region {
        let arrivals = &self.arrivals[code.index(addresses.start)..];
        let index = |address: u32| (address - addresses.start) as usize / 4;
        let is_landing = |address| arrivals[index(address)] >= least;
        Region::discover(addresses.clone(), |at| wanted[index(at)], is_landing, code, memory)
    }

    fn order(&mut self, region: Region, is_merge: bool, memory: &Memory, code: &mut Code) {
        if region.entries().next().is_none() {
            return;
        }
        let steps: Vec<u32> = region.steps.keys().copied().collect();
        let mut instruments = Instruments::needed(steps.iter().copied(), code);
        let rounds =
            instruments.probes.values().flat_map(|probe| probe.terms()).any(Term::can_round);
        if self.native.as_ref().is_some_and(|it| it.is_full() || rounds && !it.has_rounding_probes)
        {
            self.forget_all();
        }
        for target in region.departures() {
            let is_near = region.addresses.contains(&target);
            self.mark(
                code.index(target),
                if is_near { Arrival::Sibling } else { Arrival::Landing },
            );
        }
        let slack = self.slack();
        let function = self.functions.entry(region.addresses.start).or_default();

        function.extent = region.addresses.start..region.addresses.end.max(function.extent.end);
        // Breakpoints that have just gone are likely to come back.
        let former =
            function.parked.last().filter(|_| function.version.is_empty() && slack == usize::MAX);
        let guarded = &former.unwrap_or(&function.version).instruments.guarded;
        instruments
            .guarded
            .extend(with_slots(steps.iter().copied()).filter(|it| guarded.contains(it)));
        function.version.instruments.extend(&instruments);
        let native = self.native.get_or_insert_with(|| Native::new(code, self.is_bare, rounds));
        let region = native.order(region, instruments, code, memory);
        function.version.order = Some(Order { region, steps, is_merge });
        if self.policy == Translation::Eager {
            self.collect(true, code);
        }
    }

    /// Takes in one translation, and says whether there was one.
    fn collect(&mut self, waits: bool, code: &mut Code) -> bool {
        match self.native.as_mut().map(|native| native.collect(waits)) {
            Some(Ok(compiled)) => {
                self.install(&compiled, code);
                return true;
            }
            Some(Err(TryRecvError::Disconnected)) => {
                self.policy = Translation::Never;
                self.forget_all();
            }
            None | Some(Err(TryRecvError::Empty)) => {}
        }
        false
    }

    fn install(&mut self, compiled: &Compiled, code: &mut Code) {
        let Job { region, tables } = &compiled.job;
        let start = region.addresses.start;
        let (Some(native), Some(function)) = (&mut self.native, self.functions.get_mut(&start))
        else {
            return;
        };
        let has_ordered =
            |it: &Version| it.order.as_ref().is_some_and(|it| it.region == tables.region);
        let is_current = has_ordered(&function.version);
        let mut versions = function.parked.iter_mut().chain([&mut function.version]);
        let Some(version) = versions.find(|version| has_ordered(version)) else { return };
        if version.order.take().is_some_and(|order| order.is_merge) {
            if is_current {
                native.withdraw(&version.entries);
                native.clear_departures(start);
                version.steps.iter().for_each(|&step| self.covered[code.index(step)] = false);
            }
            *version = Version { instruments: tables.instruments.clone(), ..Version::default() };
        }
        let entries = native.entries_of(compiled);
        version.entries.extend(&entries);
        version.steps.extend(region.steps.keys());
        version.regions += 1;
        if is_current {
            (function.heat, function.idle_looks) = (0, 0);
            self.baseline.iter_mut().for_each(|it| it.hand_over_runs(&region.addresses, code));
            for &address in region.steps.keys() {
                self.covered[code.index(address)] = true;
                code.visits(&(address..address + 4)).fill(0);
            }
            install_entries(&entries, native, &mut self.baseline);
        }
    }

    /// From `start` to the next address that has been called.
    fn function_at(&self, start: u32, code: &Code) -> Range<u32> {
        let end = code.text().area_of(start).map_or(start, |area| area.addresses().end);
        let after = self.arrivals[code.text().indices(&(start + 4..end))].iter();
        let own = after.take_while(|&&arrival| arrival != Arrival::Called);
        start..start + 4 + 4 * own.take(MOST_REGION_BYTES as usize / 4 - 1).count() as u32
    }
}

/// Baseline code leaves when it comes to one of them, since there is no block there any more.
fn install_entries(
    entries: &[(usize, Entry)],
    native: &mut Native,
    baseline: &mut Option<Baseline>,
) {
    native.install(entries);
    if let Some(baseline) = baseline {
        entries.iter().for_each(|&(index, _)| baseline.withdraw(index..index + 1));
    }
}

impl Translation {
    fn tuning(self) -> &'static Tuning {
        const USUAL: Tuning = Tuning {
            baseline_visits: Some(4),
            first_sample: 200_000,
            sample_interval: 509,
            runs_per_step: 400,
            departures_per_step: 1500,
            fewest_visits: 8,
        };
        match self {
            Translation::WhenHot => &USUAL,
            Translation::Never => &Tuning {
                baseline_visits: None,
                first_sample: usize::MAX,
                sample_interval: usize::MAX,
                ..USUAL
            },
            Translation::Eager => &Tuning {
                baseline_visits: Some(2),
                first_sample: 1,
                sample_interval: 13,
                runs_per_step: 2,
                departures_per_step: 1,
                fewest_visits: 1,
            },
        }
    }
}
