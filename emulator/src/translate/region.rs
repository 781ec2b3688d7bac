//! The flow graph of what is translated together: some or all of the instructions of one function.

use std::collections::BTreeMap;
use std::ops::Range;

use doc_sparc::{AluOp, AnyInstruction, Condition, FloatCondition, Instruction, Reg};

use super::emit::{can_translate, can_translate_system};
use crate::code::Code;
use crate::memory::Memory;

/// How many guest registers stay in host registers around a loop.
const MOST_CARRIED: usize = 6;

pub(crate) struct Region {
    pub addresses: Range<u32>,
    pub steps: BTreeMap<u32, Step>,
}

/// An instruction, together with its delay slot if it has one.
pub(crate) struct Step {
    /// `None` for what is left to the interpreter.
    pub instruction: Option<AnyInstruction>,
    pub slot: Option<Instruction>,
    /// Whether it can be entered from outside the region.
    pub is_entry: bool,
    predecessors: u32,
    /// The registers that may be read from here on before they are written, a bit for each.
    live: u32,
}

impl Region {
    /// The wanted instructions among `addresses` that have run, each with its successors.
    pub(crate) fn discover(
        addresses: Range<u32>,
        is_wanted: impl Fn(u32) -> bool,
        is_landing: impl Fn(u32) -> bool,
        code: &mut Code,
        memory: &mut Memory,
    ) -> Region {
        let is_slot = |at: u32| {
            code.reached(at.wrapping_sub(4))
                .and_then(AnyInstruction::user)
                .is_some_and(Instruction::has_delay_slot)
        };
        let mut waiting: Vec<u32> = addresses.clone().step_by(4).collect();
        waiting.retain(|&at| is_wanted(at) && (is_landing(at) || !is_slot(at)));
        let mut region = Region { addresses, steps: BTreeMap::new() };
        while let Some(address) = waiting.pop() {
            if region.addresses.contains(&address)
                && !region.steps.contains_key(&address)
                && is_wanted(address)
                && let Some(instruction) = code.reached(address)
            {
                let step = Step::new(address, instruction, is_landing(address), code, memory);
                waiting.extend(step.successors(address));
                region.steps.insert(address, step);
            }
        }
        region.find_entries();
        region
    }

    pub(crate) fn entries(&self) -> impl Iterator<Item = u32> {
        let is_useful = |step: &Step| step.is_entry && step.instruction.is_some();
        self.steps.iter().filter(move |(_, step)| is_useful(step)).map(|(&address, _)| address)
    }

    /// Where its edges lead to code that it does not hold.
    pub(crate) fn departures(&self) -> impl Iterator<Item = u32> {
        self.edges().map(|(_, to)| to).filter(|to| !self.steps.contains_key(to))
    }

    /// The steps that can be reached in several ways, each with the registers that are worth
    /// handing to it in host registers: those that its innermost loop uses most.
    pub(crate) fn joins(&mut self) -> Vec<(u32, Vec<Reg>)> {
        self.find_live_registers();
        // A loop reaches from its head to the last branch back there.
        let backward = self.edges().filter(|(from, to)| to <= from && self.steps.contains_key(to));
        let ends: BTreeMap<u32, u32> = backward.map(|(from, to)| (to, from)).collect();
        let mut loops: Vec<_> = ends.into_iter().map(|(first, last)| (last, first)).collect();
        loops.sort_by_key(|(last, first)| last - first);
        let mut favourites = BTreeMap::new();
        let joins = self.steps.iter().filter(|(_, step)| step.is_entry || step.predecessors > 1);
        joins
            .map(|(&address, step)| {
                let around = loops.iter().find(|&&(last, first)| (first..=last).contains(&address));
                let ranked: &[Reg] = around.map_or(&[], |&(last, first)| {
                    favourites.entry((first, last)).or_insert_with(|| self.rank(first, last))
                });
                let live =
                    ranked.iter().copied().filter(|&register| step.live & bit(register) != 0);
                (address, live.take(MOST_CARRIED).collect())
            })
            .collect()
    }

    fn edges(&self) -> impl Iterator<Item = (u32, u32)> {
        self.steps.iter().flat_map(|(&from, step)| step.successors(from).map(move |to| (from, to)))
    }

    /// Besides landings, these are where the interpreter should get back in soon: the heads of
    /// loops, the points that calls return to, and whatever nothing here leads to.
    fn find_entries(&mut self) {
        for (from, to) in self.edges().collect::<Vec<_>>() {
            let is_call = self.steps[&from].is_call();
            if let Some(step) = self.steps.get_mut(&to) {
                step.predecessors += 1;
                step.is_entry |= is_call || to <= from;
            }
        }
        self.steps.values_mut().for_each(|step| step.is_entry |= step.predecessors == 0);
    }

    /// This only guides a choice, so two passes are enough.
    fn find_live_registers(&mut self) {
        let addresses: Vec<u32> = self.steps.keys().rev().copied().collect();
        for &address in addresses.iter().chain(&addresses) {
            let step = &self.steps[&address];
            let successors = step.successors(address).filter_map(|to| self.steps.get(&to));
            let after = successors.fold(0, |live, step| live | step.live);
            let after = if step.is_call() { 0 } else { after };
            let live = step.instructions().rev().map(registers_of);
            let live = live.fold(after, |live, (read, written)| live & !written | read);
            self.steps.entry(address).and_modify(|step| step.live = live);
        }
    }

    /// The registers that a loop reads, best first. Those that it also writes come before the
    /// others, since a trip through memory would delay the next iteration.
    fn rank(&self, first: u32, last: u32) -> Vec<Reg> {
        let body = self.steps.range(first..=last).flat_map(|(_, step)| step.instructions());
        let (mut reads, mut written) = ([0; 32], 0);
        for (mut read, writes) in body.map(registers_of) {
            written |= writes;
            while read != 0 {
                reads[read.trailing_zeros() as usize] += 1;
                read &= read - 1;
            }
        }
        let reads = |Reg(number)| reads[usize::from(number)];
        let mut ranked: Vec<Reg> = (1..32).map(Reg).filter(|&it| reads(it) > 0).collect();
        ranked.sort_by_key(|&it| std::cmp::Reverse((written & bit(it) != 0, reads(it))));
        ranked
    }
}

impl Step {
    fn new(
        at: u32,
        instruction: AnyInstruction,
        is_entry: bool,
        code: &mut Code,
        memory: &mut Memory,
    ) -> Step {
        let mut slot = None;
        let mut is_fit = match instruction {
            AnyInstruction::User(instruction) => can_translate(instruction),
            AnyInstruction::System(instruction) => can_translate_system(instruction),
        };
        if instruction.user().is_some_and(|it| it.has_delay_slot() && !skips_slot(it)) {
            // Only within the text are changes to it noticed.
            slot = code
                .fetch(at + 4, memory)
                .ok()
                .and(code.reached(at + 4))
                .and_then(AnyInstruction::user);
            is_fit &= slot.is_some_and(|slot| can_translate(slot) && !slot.has_delay_slot());
        }
        let (instruction, slot) = if is_fit { (Some(instruction), slot) } else { (None, None) };
        Step { instruction, slot, is_entry, predecessors: 0, live: 0 }
    }

    /// Those of the user's set.
    pub(crate) fn instructions(&self) -> impl DoubleEndedIterator<Item = Instruction> {
        self.instruction.and_then(AnyInstruction::user).into_iter().chain(self.slot)
    }

    fn is_call(&self) -> bool {
        matches!(
            self.instruction.and_then(AnyInstruction::user),
            Some(Instruction::Call { .. } | Instruction::Jmpl { rd: Reg::O7, .. })
        )
    }

    fn successors(&self, address: u32) -> impl Iterator<Item = u32> + use<> {
        let after_slot = Some(address + 8);
        let successors = match self.instruction.and_then(AnyInstruction::user) {
            _ if self.is_call() => [after_slot, None],
            None if self.instruction.is_some() => [Some(address + 4), None],
            None | Some(Instruction::Jmpl { .. }) => [None, None],
            Some(instruction) if !instruction.has_delay_slot() => [Some(address + 4), None],
            Some(branch) => match fixed_outcome(branch) {
                Some(true) => [branch.target(address), None],
                Some(false) => [after_slot, None],
                None => [branch.target(address), after_slot],
            },
        };
        successors.into_iter().flatten()
    }
}

/// Whether a branch is taken, if that does not depend on the codes.
pub(crate) fn fixed_outcome(branch: Instruction) -> Option<bool> {
    match branch {
        Instruction::Branch { condition: Condition::Always, .. }
        | Instruction::FloatBranch { condition: FloatCondition::Always, .. } => Some(true),
        Instruction::Branch { condition: Condition::Never, .. }
        | Instruction::FloatBranch { condition: FloatCondition::Never, .. } => Some(false),
        _ => None,
    }
}

pub(crate) fn annuls(branch: Instruction) -> bool {
    use Instruction::{Branch, FloatBranch};
    matches!(branch, Branch { annul: true, .. } | FloatBranch { annul: true, .. })
}

fn skips_slot(branch: Instruction) -> bool {
    annuls(branch) && fixed_outcome(branch).is_some()
}

/// The registers that an instruction reads and those that it replaces, a bit for each.
fn registers_of(instruction: Instruction) -> (u32, u32) {
    (instruction.reads(), if moves_window(instruction) { !0xff } else { instruction.writes() })
}

pub(crate) fn moves_window(instruction: Instruction) -> bool {
    matches!(instruction, Instruction::Alu { op: AluOp::Save | AluOp::Restore, .. })
}

fn bit(register: Reg) -> u32 {
    1 << register.0
}
