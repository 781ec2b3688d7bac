//! Which instructions must keep their order, and which registers are live. For physical registers.

use doc_ir::Function;

use crate::machine::{Block, Code, DelaySlot, Effects, Exit, Instruction, Kind, Reg};
use crate::marks::Memory;

/// Whether exchanging the two could change what either reads or leaves behind.
pub(crate) fn in_registers(first: Effects, second: Effects) -> bool {
    first.writes & (second.reads | second.writes) != 0 || first.reads & second.writes != 0
}

/// The same for memory.
pub(crate) fn in_memory(function: &Function, first: &Instruction, second: &Instruction) -> bool {
    let access = |instruction: &Instruction| match instruction.kind {
        Kind::Load { size, .. } => Some((false, i32::from(size))),
        Kind::Store { size, .. } => Some((true, i32::from(size))),
        _ => None,
    };
    let (Some((first_stores, first_size)), Some((second_stores, second_size))) =
        (access(first), access(second))
    else {
        return false;
    };
    match (first.memory, second.memory) {
        (Some(Memory::Source(a)), Some(Memory::Source(b))) if a.volatile || b.volatile => true,
        _ if !first_stores && !second_stores => false,
        (Some(Memory::Source(a)), Some(Memory::Source(b))) => {
            a.bytes(function).may_alias(a.class, &b.bytes(function), b.class)
        }
        (Some(Memory::Stack(a)), Some(Memory::Stack(b))) => {
            a.base == b.base
                && a.offset < b.offset + second_size
                && b.offset < a.offset + first_size
        }
        (None, _) | (_, None) | (Some(Memory::Scratch), Some(Memory::Scratch)) => true,
        _ => false,
    }
}

/// The registers that are live before an instruction, given those that are live after it.
pub(crate) fn live_before(kind: &Kind, after: u64) -> u64 {
    let effects = kind.effects();
    after & !effects.writes | effects.reads
}

/// The registers that are live as each block begins.
pub(crate) fn live_registers(code: &Code) -> Vec<u64> {
    let summary = |block: &Block| {
        let kinds = block.instructions.iter().rev().map(|instruction| &instruction.kind);
        kinds.fold(Effects::default(), |later, kind| Effects {
            reads: live_before(kind, later.reads),
            writes: later.writes | kind.effects().writes,
        })
    };
    let summaries: Vec<Effects> = code.blocks.iter().map(summary).collect();
    let mut live = vec![0; code.blocks.len()];
    let mut changed = true;
    while std::mem::take(&mut changed) {
        for (id, block) in code.blocks.iter().enumerate().rev() {
            let entering = live_at_exit(block, &live) & !summaries[id].writes | summaries[id].reads;
            changed |= std::mem::replace(&mut live[id], entering) != entering;
        }
    }
    live
}

/// The registers that are live after a block's last instruction, before its exit.
pub(crate) fn live_at_exit(block: &Block, entering: &[u64]) -> u64 {
    let mut live = Reg::SP.bit() | Reg::FP.bit();
    for (index, edge) in block.edges.iter().enumerate() {
        live |= match &block.slot {
            DelaySlot::Taken(slot) if index == 0 => live_before(&slot.kind, entering[edge.to]),
            _ => entering[edge.to],
        };
    }
    if let Exit::Return { results, .. } = &block.exit {
        live = results.iter().fold(live | Reg::O7.bit(), |live, result| live | result.bit());
    }
    if let DelaySlot::Always(slot) = &block.slot {
        live = live_before(&slot.kind, live);
    }
    live | block.exit.reads()
}
