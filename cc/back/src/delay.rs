//! Fills delay slots.
//!
//! A slot takes, in order of preference: an earlier instruction, whose update is then *late*; a
//! copy of the first instruction at the target, annulled on the other path; or a harmless
//! instruction from further on, whose update is then *early*.
//!
//! The copy from the target is the case of DOC's Figure 8. The copy takes the marks before the
//! instruction with it, so a statement that began there now begins in both places and every stop
//! still comes before its statement's first effect.

use std::collections::VecDeque;

use doc_ir::Function;

use crate::dependence;
use crate::journal::Journal;
use crate::machine::*;
use crate::marks::Memory;

/// How many instructions to look through for one that can move.
const REACH: usize = 10;

/// Follows each call by a slot and an `AfterCall`. As far as the journal allows, fills all slots.
pub(crate) fn run(function: &Function, code: &mut Code, journal: &mut Journal) {
    for block in &mut code.blocks {
        add_call_slots(function, block, journal);
    }
    if !journal.has_room() {
        return;
    }
    if code.for_size {
        let predecessors = code.predecessors();
        let lone: Vec<_> =
            (0..code.blocks.len()).map(|id| is_lone_arm(code, &predecessors, id)).collect();
        fill_from_targets(code, journal, |block, _| {
            matches!(block.exit, Exit::Branch(_)) && lone[block.edges[0].to]
        });
    }
    for block in &mut code.blocks {
        let is_decisive = !matches!(&block.edges[..], [then, otherwise] if then.to == otherwise.to);
        if !matches!(block.exit, Exit::Jump | Exit::Unreachable) && is_decisive {
            fill_from_before(function, block, journal);
        }
    }
    fill_from_targets(code, journal, |block, _| matches!(block.exit, Exit::Branch(_)));
    // An annulled jump has no slot: filling one saves no space, and makes equal tails differ.
    if code.for_size {
        return fill_from_next(function, code, journal);
    }
    for (id, block) in code.blocks.iter_mut().enumerate() {
        if needs_jump(block, id) {
            fill_from_before(function, block, journal);
        }
    }
    fill_from_next(function, code, journal);
    fill_from_targets(code, journal, needs_jump);
}

/// Whether a block would vanish, jump and all, into the annulled slot of the branch to it.
pub(crate) fn is_lone_arm(code: &Code, predecessors: &[Vec<BlockId>], id: BlockId) -> bool {
    let block = &code.blocks[id];
    let is_branch = |before: BlockId| matches!(code.blocks[before].exit, Exit::Branch(_));
    block.exit == Exit::Jump
        && matches!(&block.instructions[..], [only] if fits_slot(&only.kind, &code.processor))
        && matches!(predecessors[id][..], [before] if is_branch(before))
}

fn needs_jump(block: &Block, id: BlockId) -> bool {
    block.exit == Exit::Jump && block.edges[0].to != id + 1
}

/// One word, with no rule about the instructions around it.
fn fits_slot(kind: &Kind, processor: &doc_ir::Processor) -> bool {
    match kind {
        // Errata concern these, and no `nop` can follow an instruction in a slot.
        Kind::Load { .. } | Kind::Store { .. } | Kind::Float { .. } if processor.has_errata() => {
            false
        }
        Kind::Move { to, .. } if processor.has_errata() => *to < Reg::F0,
        Kind::Alu { op, .. } => !matches!(op, AluOp::SDiv | AluOp::UDiv) && !kind.is_barrier(),
        Kind::Load { .. } | Kind::Store { .. } | Kind::Float { .. } | Kind::ReadY { .. } => true,
        Kind::Move { .. } | Kind::Upper { .. } => true,
        _ => false,
    }
}

/// A result that is neither pure nor loaded by this one instruction belongs to its moment.
fn can_move(function: &Function, instruction: &Instruction) -> bool {
    let is_pure =
        instruction.defines.iter().all(|(word, _)| function.node(word.value).op.is_pure());
    fits_slot(&instruction.kind, &function.requests().processor)
        && (is_pure || instruction.as_read().is_some())
}

/// Follows each call of a block by its slot and its `AfterCall`.
fn add_call_slots(function: &Function, block: &mut Block, journal: &mut Journal) {
    let mut rest = VecDeque::from(block.drain());
    // What has been passed, with the marks before the next instruction as its closing ones.
    let mut done = Block::default();
    while let Some(mut instruction) = rest.pop_front() {
        let Kind::Call(call) = &instruction.kind else {
            done.instructions.push(instruction);
            continue;
        };
        let jump = instruction.kind.effects();
        let mut after = Instruction::new(Kind::AfterCall(call.clone()), instruction.origin);
        after.defines = std::mem::take(&mut instruction.defines);
        (after.memory, after.number) = (instruction.memory.take(), instruction.number);
        done.pass_marks(&mut instruction);
        let mut slot = postpone(function, &mut done, jump, journal);
        let later = Effects { reads: CALL_CLOBBERED | jump.reads, writes: CALL_CLOBBERED };
        if slot.is_none()
            && let Some(index) = advance(function, rest.iter(), later, journal)
        {
            slot = block.take_waiting(&mut rest, index);
        }
        let slot = slot.unwrap_or(Instruction::new(Kind::Nop, instruction.origin));
        done.push(instruction);
        done.instructions.extend([slot, after]);
    }
    block.instructions = done.instructions;
}

fn fill_from_before(function: &Function, block: &mut Block, journal: &mut Journal) {
    match block.slot {
        DelaySlot::Empty => {
            let jump = Effects { reads: block.exit.reads(), writes: 0 };
            let slot = postpone(function, block, jump, journal);
            block.slot = slot.map_or(DelaySlot::Empty, DelaySlot::Always);
        }
        DelaySlot::Always(Instruction { kind: Kind::Restore { .. }, .. }) => {
            add_while_restoring(function, block, journal)
        }
        _ => {}
    }
}

/// `restore` adds, and its result lands in the caller's window.
fn add_while_restoring(function: &Function, block: &mut Block, journal: &mut Journal) {
    let last = block.instructions.last().filter(|last| can_move(function, last));
    let (left, right) = match last.map(|last| &last.kind) {
        Some(&Kind::Alu { op: AluOp::Add, to: Reg::I0, left, right }) => (left, right),
        Some(&Kind::Alu { op: AluOp::Or, to: Reg::I0, left: Reg::ZERO, right }) => {
            (Reg::ZERO, right)
        }
        Some(&Kind::Move { to: Reg::I0, from }) => (Reg::ZERO, Operand::Reg(from)),
        _ => return,
    };
    if let Some(sum) = postpone(function, block, Effects::default(), journal) {
        let mut restore = Instruction::new(Kind::Restore { to: Reg::O0, left, right }, sum.origin);
        restore.number = sum.number;
        block.slot = DelaySlot::Always(restore);
    }
}

/// The index of the nearest instruction that can run after the rest of its block and the `jump`.
fn find_postponable(function: &Function, block: &Block, jump: Effects) -> Option<usize> {
    let body = &block.instructions;
    let is_join = |mark: &Mark| matches!(mark, Mark::Merge(_));
    let mut later = jump;
    let mut crosses_join = block.closing_marks().iter().any(is_join);
    for (index, candidate) in body.iter().enumerate().rev().take(REACH) {
        if candidate.kind.is_barrier() {
            break;
        }
        let effects = candidate.kind.effects();
        // What is known of the program's memory is in terms of values that a merge may end.
        let is_tied = candidate.moved.is_some()
            || crosses_join && matches!(candidate.memory, Some(Memory::Source(_)));
        let is_needed = || {
            body[index + 1..].iter().any(|other| dependence::in_memory(function, candidate, other))
        };
        if can_move(function, candidate)
            && !is_tied
            && !dependence::in_registers(effects, later)
            && !is_needed()
        {
            return Some(index);
        }
        later =
            Effects { reads: later.reads | effects.reads, writes: later.writes | effects.writes };
        crosses_join |= candidate.marks().iter().any(is_join);
    }
    None
}

/// Takes out the nearest instruction that can run in the delay slot of the `jump`.
fn postpone(
    function: &Function,
    block: &mut Block,
    jump: Effects,
    journal: &mut Journal,
) -> Option<Instruction> {
    if !journal.has_room() {
        return None;
    }
    let index = find_postponable(function, block, jump)?;
    journal.attempt(
        block.instructions[index].origin,
        "an instruction of it runs late, in a delay slot",
    );
    Some(block.postpone(index))
}

/// Finds an instruction that cannot trap and can run before those ahead of it and before `passed`.
fn advance<'a>(
    function: &Function,
    body: impl Iterator<Item = &'a Instruction>,
    mut passed: Effects,
    journal: &mut Journal,
) -> Option<usize> {
    for (index, candidate) in body.enumerate().take(REACH) {
        if candidate.kind.is_barrier()
            || candidate.marks().iter().any(|mark| matches!(mark, Mark::Merge(_)))
        {
            return None;
        }
        let effects = candidate.kind.effects();
        let is_harmless =
            matches!(candidate.kind, Kind::Alu { .. } | Kind::Move { .. } | Kind::Upper { .. });
        if is_harmless
            && can_move(function, candidate)
            && !dependence::in_registers(passed, effects)
        {
            let what = "an instruction of it runs early, in a delay slot";
            return journal.attempt(candidate.origin, what).then_some(index);
        }
        passed =
            Effects { reads: passed.reads | effects.reads, writes: passed.writes | effects.writes };
    }
    None
}

/// Fills the slots of branches with a harmless instruction from the block that they fall into.
fn fill_from_next(function: &Function, code: &mut Code, journal: &mut Journal) {
    let (live, predecessors) = (dependence::live_registers(code), code.predecessors());
    for id in 0..code.blocks.len() {
        let block = &code.blocks[id];
        let (Exit::Branch(_), DelaySlot::Empty, [taken, next]) =
            (&block.exit, &block.slot, &block.edges[..])
        else {
            continue;
        };
        if predecessors[next.to].len() > 1
            || next.marks().iter().any(|mark| matches!(mark, Mark::Merge(_)))
        {
            continue;
        }
        let next = next.to;
        let passed = Effects { reads: live[taken.to] | INTEGER_FLAGS, writes: 0 };
        let body = &code.blocks[next].instructions;
        if body.len() > 1
            && let Some(index) = advance(function, body.iter(), passed, journal)
        {
            code.blocks[id].slot = DelaySlot::Always(code.blocks[next].take(index));
        }
    }
}

/// Gives each block that `jumps` a copy of its target's first instruction, and jumps past that.
fn fill_from_targets(
    code: &mut Code,
    journal: &mut Journal,
    jumps: impl Fn(&Block, BlockId) -> bool,
) {
    let count = code.blocks.len();
    let wants = |(id, block): &(BlockId, &Block)| {
        jumps(block, *id) && matches!(block.slot, DelaySlot::Empty)
    };
    let wanting: Vec<BlockId> =
        code.blocks.iter().enumerate().filter(wants).map(|(id, _)| id).collect();
    // A target is split after its first instruction, and its exit goes with the rest.
    let mut rest_of: Vec<Option<BlockId>> = vec![None; count];
    for id in wanting {
        let target = code.blocks[rest_of[id].unwrap_or(id)].edges[0].to;
        let head = &code.blocks[target];
        let Some(first) =
            head.instructions.first().filter(|first| fits_slot(&first.kind, &code.processor))
        else {
            continue;
        };
        if !journal.attempt(first.origin, "an instruction of it is copied to a delay slot") {
            continue;
        }
        let is_alone = head.instructions.len() == 1
            && head.exit == Exit::Jump
            && matches!(head.slot, DelaySlot::Empty);
        if !is_alone {
            rest_of[target] = Some(code.split_after_first(target));
        }
        code.copy_target_into_slot(rest_of[id].unwrap_or(id));
    }
    let order: Vec<BlockId> = (0..count).flat_map(|id| [Some(id), rest_of[id]]).flatten().collect();
    code.reorder(&order);
    code.prune();
}
