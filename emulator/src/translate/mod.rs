//! Translation of hot code to host code.
//!
//! Translated code handles only what goes well. Before an instruction that might fault, hit a
//! breakpoint or need any other care, it leaves with an exact state, and the interpreter takes
//! over. So there is one definition of every unusual case.
//!
//! The interpreter samples where it spends its time. Once that comes near what translating would
//! cost, the part of the function that it has been running becomes a *region*. Parts that get hot
//! later become further regions, and these are merged if control often passes between them.

mod compiler;
mod emit;
mod native;
mod region;
mod version;

use std::ops::Range;
use std::sync::Arc;
use std::sync::mpsc::TryRecvError;

use doc_sparc::{AnyInstruction, Instruction, Reg};
use rustc_hash::FxHashMap;

use crate::code::Code;
use crate::cpu::{Cpu, Fpu};
use crate::memory::Memory;
use crate::probe::Term;
use compiler::{Compiled, Job};
use native::Native;
use region::Region;
use version::{Instruments, Order, Version};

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
    /// A program that runs fewer instructions does not pay for starting Cranelift.
    first_sample: usize,
    /// It is prime, so as not to fall in step with a loop.
    sample_interval: usize,
    /// How many instructions to interpret for each that would be translated.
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
    /// Made at the first translation.
    native: Option<Native>,
    /// For each instruction, how the program has been seen to get there.
    arrivals: Vec<Arrival>,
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
    /// Instructions interpreted since the last translation.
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
            native: None,
            arrivals: vec![Arrival::Ordinary; code.text().words()],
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
        if self.native.as_ref().is_some_and(|it| it.has_entry(code.index(cpu.pc))) {
            self.enter(cpu, memory, ends);
        }
        if cpu.pc != cpu.previous_pc.wrapping_add(4) {
            self.note_arrival(cpu, memory, code);
        }
        self.until_sample -= 1;
        if self.until_sample == 0 {
            self.sample(cpu.pc, memory, code);
        }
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
            if function.version.is_empty() && function.parked.is_empty() {
                continue;
            }
            let needed = Instruments::needed(&function.extent, code);
            let versions = function.parked.iter().chain([&function.version]).enumerate();
            let fitting =
                versions.filter(|(_, it)| !it.is_empty() && it.instruments.fit(&needed, slack));
            let best = fitting.min_by_key(|(_, it)| it.instruments.guarded.len()).map(|it| it.0);
            if best == Some(function.parked.len()) {
                continue;
            }
            let new = best.map(|index| function.parked.remove(index)).unwrap_or_default();
            let old = std::mem::replace(&mut function.version, new);
            native.withdraw(&old.entries);
            old.steps.iter().for_each(|&index| self.covered[index] = false);
            native.install(&function.version.entries);
            function.version.steps.iter().for_each(|&index| self.covered[index] = true);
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
        if self.native.take().is_some() {
            self.functions.clear();
            self.covered.fill(false);
        }
    }

    #[inline(never)]
    fn enter(&mut self, cpu: &mut Cpu, memory: &mut Memory, ends: Ends) {
        if let Some(native) = &mut self.native
            && cpu.next_pc == cpu.pc.wrapping_add(4)
            && (self.is_bare || cpu.fpu.control & Fpu::UNUSUAL_MODES == 0)
        {
            let start = cpu.clock;
            native.run(
                cpu,
                memory,
                ends.pause.min(ends.limit.saturating_sub(emit::overrun(self.is_bare))),
            );
            self.translated_count += cpu.clock - start;
        }
    }

    #[inline]
    fn note_arrival(&mut self, cpu: &Cpu, memory: &Memory, code: &Code) {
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
        let before = &self.arrivals[area.base..=code.index(pc)];
        let first = before.iter().rposition(|&arrival| arrival == Arrival::Called).unwrap_or(0);
        let start = pc - (pc - area.start - 4 * first as u32) % MOST_REGION_BYTES;
        let function = self.functions.entry(start).or_default();
        function.heat += tuning.sample_interval;
        if function.heat >= function.threshold && function.version.order.is_none() {
            self.consider(self.function_at(start, code), memory, code);
        }
    }

    fn consider(&mut self, addresses: Range<u32>, memory: &mut Memory, code: &mut Code) {
        let Tuning { fewest_visits, runs_per_step, .. } = *self.policy.tuning();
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
            let lacks_entry = !self.native.as_ref().is_some_and(|native| native.has_entry(index));
            !self.covered[index] || self.arrivals[index] != Arrival::Ordinary && lacks_entry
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
        let probes = region.steps.keys().flat_map(|&step| [step, step + 4]);
        let probes = probes.filter_map(|address| code.probes.by_address.get(&address));
        let rounds = probes.flat_map(|probe| probe.terms()).any(Term::can_round);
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
        // A function can only come to seem shorter, so this is settled by its first region.
        function.extent = region.addresses.start..region.addresses.end.max(function.extent.end);
        if function.version.is_empty() {
            let mut instruments = Instruments::needed(&function.extent, code);
            // Breakpoints that have just gone are likely to come back.
            let former = function.parked.last().map(|version| &version.instruments.guarded);
            instruments.guarded.extend(former.filter(|it| it.len() <= slack).into_iter().flatten());
            function.version.instruments = Arc::new(instruments);
        }
        let native = self.native.get_or_insert_with(|| Native::new(code, self.is_bare, rounds));
        let region = native.order(region, function.version.instruments.clone(), code, memory);
        function.version.order = Some(Order { region, is_merge });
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
        let has_ordered = |it: &Version| it.order.is_some_and(|it| it.region == tables.region);
        let is_current = has_ordered(&function.version);
        let mut versions = function.parked.iter_mut().chain([&mut function.version]);
        let Some(version) = versions.find(|version| has_ordered(version)) else { return };
        if version.order.take().is_some_and(|order| order.is_merge) {
            if is_current {
                native.withdraw(&version.entries);
                native.clear_departures(start);
                version.steps.iter().for_each(|&index| self.covered[index] = false);
            }
            (version.entries, version.steps, version.regions) = Default::default();
        }
        let entries = native.entries_of(compiled);
        version.entries.extend(&entries);
        version.steps.extend(region.steps.keys().map(|&address| code.index(address)));
        version.regions += 1;
        if is_current {
            (function.heat, function.idle_looks) = (0, 0);
            for &address in region.steps.keys() {
                self.covered[code.index(address)] = true;
                code.visits(&(address..address + 4)).fill(0);
            }
            native.install(&entries);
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

impl Translation {
    fn tuning(self) -> &'static Tuning {
        const USUAL: Tuning = Tuning {
            first_sample: 200_000,
            sample_interval: 509,
            runs_per_step: 150,
            departures_per_step: 1500,
            fewest_visits: 8,
        };
        match self {
            Translation::WhenHot => &USUAL,
            Translation::Never => {
                &Tuning { first_sample: usize::MAX, sample_interval: usize::MAX, ..USUAL }
            }
            Translation::Eager => &Tuning {
                first_sample: 1,
                sample_interval: 13,
                runs_per_step: 2,
                departures_per_step: 1,
                fewest_visits: 1,
            },
        }
    }
}
