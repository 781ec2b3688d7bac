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

use std::ops::Range;
use std::sync::mpsc::TryRecvError;

use doc_sparc::{AnyInstruction, Instruction, Reg};
use rustc_hash::{FxHashMap, FxHashSet};

use crate::code::Code;
use crate::cpu::{Cpu, Fpu};
use crate::memory::Memory;
use compiler::{Compiled, Job};
use native::Native;
use region::Region;

/// Longer functions are treated as several.
const MOST_REGION_BYTES: u32 = 32 << 10;
/// The fixed cost of a translation, as a number of instructions to translate.
const OVERHEAD: usize = 20;
const MOST_IDLE_LOOKS: u32 = 6;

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
    /// Every address that has ever had a breakpoint. Translated code tests their marks, so that
    /// setting one again costs no new translation.
    guarded: FxHashSet<u32>,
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
    regions: usize,
    steps: usize,
    order: Option<Order>,
}

/// A region that is being translated.
#[derive(Clone, Copy)]
struct Order {
    region: u16,
    /// Whether it replaces the function's other regions.
    is_merge: bool,
}

impl Translator {
    pub(crate) fn new(policy: Translation, is_bare: bool, code: &Code) -> Translator {
        Translator {
            policy,
            is_bare,
            native: None,
            arrivals: vec![Arrival::Ordinary; code.text().words()],
            covered: vec![false; code.text().words()],
            guarded: FxHashSet::default(),
            functions: FxHashMap::default(),
            until_sample: policy.tuning().first_sample,
            translated_count: 0,
        }
    }

    /// Called after each interpreted instruction. Runs translated code if there is some for `pc`,
    /// until about the pause and never as far as the limit, and says whether it did.
    #[inline(always)]
    pub(crate) fn run(
        &mut self,
        cpu: &mut Cpu,
        memory: &mut Memory,
        code: &mut Code,
        ends: Ends,
    ) -> bool {
        let has_entry = self.native.as_ref().is_some_and(|it| it.has_entry(code.index(cpu.pc)));
        if has_entry {
            self.enter(cpu, memory, ends);
        }
        if cpu.pc != cpu.previous_pc.wrapping_add(4) {
            self.note_arrival(cpu, memory, code);
        }
        self.until_sample -= 1;
        if self.until_sample == 0 {
            self.sample(cpu.pc, memory, code);
        }
        has_entry
    }

    /// Called now and then, to take in new translations, and to merge the regions that often pass
    /// control to each other.
    pub(crate) fn maintain(&mut self, memory: &mut Memory, code: &mut Code) {
        while self.collect(false, code) {}
        let Some(native) = &self.native else { return };
        let allowance = self.policy.tuning().departures_per_step;
        let is_due = |start, function: &Function| {
            function.regions > 1
                && function.order.is_none()
                && native.departures(start) >= allowance * function.steps
        };
        let Some((&start, _)) = self.functions.iter().find(|&(&start, it)| is_due(start, it))
        else {
            return;
        };
        let addresses = self.function_at(start, code);
        let wanted = self.covered[code.text().indices(&addresses)].to_vec();
        let region = self.discover(addresses, &wanted, Arrival::Landing, memory, code);
        self.order(region, true, code);
    }

    /// Asks for an entry at `address`, to which the interpreter often comes by itself.
    pub(crate) fn want_entry(&mut self, address: u32, code: &Code) {
        self.mark(code.index(address), Arrival::Landing);
    }

    /// Must be called before a run with a breakpoint at `address`.
    pub(crate) fn guard(&mut self, address: u32, code: &Code) {
        // It may be the delay slot of a region's last step.
        let steps = [address, address.wrapping_sub(4)];
        if self.guarded.insert(address) {
            let holds = |it: &Function| steps.iter().any(|step| it.extent.contains(step));
            let stale = self.functions.iter().filter(|(_, function)| holds(function));
            for start in stale.map(|(&start, _)| start).collect::<Vec<_>>() {
                self.withdraw(start, code);
            }
        }
    }

    /// Starts afresh, because `code` has been laid out anew.
    pub(crate) fn lay_out(&mut self, code: &Code) {
        let old = std::mem::replace(self, Translator::new(self.policy, self.is_bare, code));
        (self.guarded, self.translated_count) = (old.guarded, old.translated_count);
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
            && cpu.fpu.control & Fpu::UNUSUAL_MODES == 0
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
        while self.collect(false, code) {}
        let area = code.text().area_of(pc);
        let Some(area) = area.filter(|_| self.policy != Translation::Never) else { return };
        let before = &self.arrivals[area.base..=code.index(pc)];
        let first = before.iter().rposition(|&arrival| arrival == Arrival::Called).unwrap_or(0);
        let start = pc - (pc - area.start - 4 * first as u32) % MOST_REGION_BYTES;
        let function = self.functions.entry(start).or_default();
        function.heat += tuning.sample_interval;
        if function.heat >= function.threshold && function.order.is_none() {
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
            self.order(region, false, code);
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

    fn order(&mut self, region: Region, is_merge: bool, code: &mut Code) {
        if region.entries().next().is_none() {
            return;
        }
        if self.native.as_ref().is_some_and(Native::is_full) {
            self.forget_all();
        }
        for target in region.departures() {
            let is_near = region.addresses.contains(&target);
            self.mark(
                code.index(target),
                if is_near { Arrival::Sibling } else { Arrival::Landing },
            );
        }
        let function = self.functions.entry(region.addresses.start).or_default();
        function.extent = region.addresses.start..region.addresses.end.max(function.extent.end);
        let native = self.native.get_or_insert_with(|| Native::new(code, self.is_bare));
        function.order =
            Some(Order { region: native.order(region, &self.guarded, code), is_merge });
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
        // A new breakpoint may have withdrawn the order.
        let order = self.functions.get(&start).and_then(|function| function.order);
        let Some(order) = order.filter(|order| order.region == tables.region) else { return };
        if order.is_merge {
            self.withdraw(start, code);
        }
        let function = self.functions.entry(start).or_default();
        function.extent = start..region.addresses.end.max(function.extent.end);
        function.regions += 1;
        function.steps += region.steps.len();
        (function.heat, function.idle_looks, function.order) = (0, 0, None);
        for &address in region.steps.keys() {
            self.covered[code.index(address)] = true;
            code.visits(&(address..address + 4)).fill(0);
        }
        self.native.iter_mut().for_each(|native| native.install(compiled));
    }

    /// Makes a function's regions unreachable.
    fn withdraw(&mut self, start: u32, code: &Code) {
        if let (Some(native), Some(function)) = (&mut self.native, self.functions.remove(&start)) {
            let indices = code.text().indices(&function.extent);
            self.covered[indices.clone()].fill(false);
            native.withdraw(indices);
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
