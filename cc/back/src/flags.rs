//! Removes comparisons whose answer the condition codes can have for free.

use doc_ir::Comparison;

use crate::journal::Journal;
use crate::machine::{AluOp, Block, Code, Exit, INTEGER_FLAGS, Kind, Operand, Reg, Test};

/// Requires physical registers.
pub(crate) fn run(code: &mut Code, journal: &mut Journal) {
    let predecessors = code.predecessors();
    let comparisons: Vec<_> = code.blocks.iter().map(final_comparison).collect();
    let mut inherits = vec![false; code.blocks.len()];
    for (id, block) in code.blocks.iter_mut().enumerate() {
        if let ([before], Some(own), 1) =
            (&predecessors[id][..], comparisons[id], block.instructions.len())
            && comparisons[*before] == Some(own)
            && journal.attempt(block.origin, "its comparison has just been made")
        {
            block.take(0);
            inherits[id] = true;
        }
    }
    for block in &mut code.blocks {
        if block.edges.iter().all(|edge| !inherits[edge.to]) {
            merge_with_arithmetic(block, journal);
        }
    }
}

fn final_comparison(block: &Block) -> Option<(Reg, Operand)> {
    match (&block.instructions.last()?.kind, &block.exit) {
        (
            &Kind::Alu { op: AluOp::SubCc, to: Reg::ZERO, left, right },
            Exit::Branch(Test::Integer(_)),
        ) => Some((left, right)),
        _ => None,
    }
}

/// Makes the instruction that computes the compared value set the codes itself.
fn merge_with_arithmetic(block: &mut Block, journal: &mut Journal) {
    let (Some((left, right)), Exit::Branch(Test::Integer(comparison))) =
        (final_comparison(block), &block.exit)
    else {
        return;
    };
    let (comparison, last) = (*comparison, block.instructions.len() - 1);
    let compared = block.instructions[last].kind.effects().reads;
    for earlier in block.instructions[..last].iter_mut().rev() {
        let effects = earlier.kind.effects();
        if let Some((kind, test)) = setting_flags(&earlier.kind, (left, right), comparison)
            && journal.attempt(block.origin, "its comparison became part of an earlier instruction")
        {
            (earlier.kind, block.exit) = (kind, Exit::Branch(test));
            block.take(last);
            return;
        }
        if earlier.kind.is_barrier()
            || effects.writes & compared != 0
            || (effects.reads | effects.writes) & INTEGER_FLAGS != 0
        {
            return;
        }
    }
}

/// The form of an instruction that also sets the condition codes for a later comparison, and the
/// test that then gives that comparison's answer.
fn setting_flags(
    kind: &Kind,
    compared: (Reg, Operand),
    comparison: Comparison,
) -> Option<(Kind, Test)> {
    use Comparison::*;
    let (op, to, left, right) = match *kind {
        Kind::Alu { op, to, left, right } if to != Reg::SP && left != Reg::FP => {
            (op, to, left, right)
        }
        Kind::Move { to, from } if to < Reg::F0 => (AluOp::Or, to, Reg::ZERO, Operand::Reg(from)),
        _ => return None,
    };
    let with = |op, test| Some((Kind::Alu { op, to, left, right }, test));
    let same = Test::Integer(comparison);
    if op == AluOp::Sub && (left, right) == compared && to != left && Operand::Reg(to) != right {
        return with(AluOp::SubCc, same);
    }
    let is_copied = matches!(*kind, Kind::Move { from, .. } if from == compared.0);
    if compared.1 != Operand::Immediate(0) || to != compared.0 && !is_copied {
        return None;
    }
    // Logic clears overflow and carry, as a comparison with zero does. Sums may set them.
    let of_sum = match comparison {
        Eq | Ne => Some(same),
        Lt | Ge => Some(Test::Negative(comparison == Lt)),
        _ => None,
    };
    match op {
        AluOp::And => with(AluOp::AndCc, same),
        AluOp::Or => with(AluOp::OrCc, same),
        AluOp::Xor => with(AluOp::XorCc, same),
        AluOp::Add => with(AluOp::AddCc, of_sum?),
        AluOp::Sub => with(AluOp::SubCc, of_sum?),
        _ => None,
    }
}
