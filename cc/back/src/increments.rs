//! Lets a loop variable and its next value share a register.
//!
//! In `*p++ = c` the increment comes before the last use of the old `p`, so the two would need two
//! registers and a copy. The increment is moved below that use, or the use is made to take the new
//! value with a smaller offset.

use rustc_hash::FxHashSet;

use crate::journal::Journal;
use crate::machine::{AluOp, Block, Code, Kind, Operand, Reg, fits_immediate};

/// How many instructions to look through for uses of the old value.
const REACH: usize = 48;

pub(crate) fn run(code: &mut Code, journal: &mut Journal) {
    let mut copies = FxHashSet::default();
    for instruction in code.instructions() {
        if let Kind::Copy(moves) = &instruction.kind {
            copies.extend(moves.iter().filter_map(|(_, from)| from.register()));
        }
    }
    for block in &mut code.blocks {
        for index in (0..block.instructions.len()).rev() {
            if let Kind::Alu { op: AluOp::Add, to, left, right: Operand::Immediate(step) } =
                block.instructions[index].kind
                && left.is_virtual()
                && copies.contains(&to)
                && journal.attempt(
                    block.instructions[index].origin,
                    "its sum takes the register of the old value",
                )
            {
                retire(block, index, left, to, step);
            }
        }
    }
}

/// Tries to make the instruction at `index`, `new = old + step`, the last use of `old`.
fn retire(block: &mut Block, index: usize, old: Reg, new: Reg, step: i32) {
    let end = block.instructions.len().min(index + REACH);
    let is_limit = |kind: &mut Kind| {
        kind.reads(new) || matches!(kind, Kind::Call(_) | Kind::Assembly(_)) || kind.writes(old)
    };
    let limit = (index + 1..end)
        .find(|&later| is_limit(&mut block.instructions[later].kind))
        .unwrap_or(end);
    let last_use =
        (index + 1..limit).rev().find(|&later| block.instructions[later].kind.reads(old));

    for later in &mut block.instructions[limit..end] {
        if let Kind::Load { address, .. } | Kind::Store { address, .. } = &mut later.kind
            && let (true, Operand::Immediate(offset)) = (address.base == old, address.offset)
            && fits_immediate(offset - step)
        {
            (address.base, address.offset) = (new, Operand::Immediate(offset - step));
        }
        if later.kind.writes(old) || later.kind.writes(new) {
            break;
        }
    }
    if let Some(last_use) = last_use {
        let increment = block.take(index);
        block.instructions.insert(last_use, increment);
    }
}
