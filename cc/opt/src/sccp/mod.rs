//! Finds the constants and the known bits of values, optimistically: an edge counts only once a
//! branch can take it. Masks and extensions that change nothing go, and signed operations on values
//! that are never negative become the cheaper unsigned ones.

mod known;
mod solve;

use doc_ir::{BinaryOp, Constant, Editor, Fate, Op, Overflow, Type, UnaryOp, Value};
use known::{Known, low_bits};
use smallvec::SmallVec;
use solve::Solution;

use crate::unit::Unit;

enum Simpler {
    Constant(Type, u64),
    Same(Value),
    Op(Op),
}

pub(crate) fn run(editor: &mut Editor, _: &Unit) {
    let solution = Solution::new(editor);
    let mut findings = rustc_hash::FxHashMap::default();
    let mut blocks = Vec::new();
    for block in editor.blocks().filter(|&block| solution.reached.contains(block)) {
        let (data, before) = (editor.block(block), findings.len());
        let values = data.phis.iter().chain(&data.instructions);
        findings
            .extend(values.filter_map(|&value| Some((value, simplify(editor, &solution, value)?))));
        blocks.extend((findings.len() > before).then_some(block));
    }
    let mut apply = |editor: &mut Editor, value: Value| {
        let Some((simpler, assumes)) = findings.remove(&value) else { return Fate::Keep };
        let what = match simpler {
            Simpler::Constant(..) => "its result is always the same",
            Simpler::Same(_) => "it would not change its operand",
            Simpler::Op(_) => "its operands are never negative",
        };
        if !editor.attempt_assuming(
            editor.node(value).origin,
            what,
            assumes.then_some(crate::NO_OVERFLOW),
        ) {
            return Fate::Keep;
        }
        match simpler {
            Simpler::Constant(ty, bits) => Fate::Replace(editor.constant(ty, Constant::Bits(bits))),
            Simpler::Same(operand) => Fate::Replace(operand),
            Simpler::Op(op) => {
                editor.set_op(value, op);
                Fate::Keep
            }
        }
    };
    for block in blocks {
        editor.edit_phis(block, &mut apply);
        editor.edit_block(block, &mut apply);
    }
}

/// Also tells whether it takes the absence of signed overflow.
fn simplify(editor: &Editor, solution: &Solution, value: Value) -> Option<(Simpler, bool)> {
    use BinaryOp::*;
    let node = editor.node(value);
    if !(node.op.is_pure() || node.op == Op::Phi) {
        return None;
    }
    let result = solution.known(editor, value)?;
    if let Some(bits) = result.constant() {
        return Some((Simpler::Constant(result.ty, bits), result.assumes));
    }
    let args: SmallVec<[Known; 3]> = node
        .args
        .iter()
        .take(3)
        .map(|&argument| solution.known(editor, argument))
        .collect::<Option<_>>()?;
    let never_negative = args.iter().all(|known| !known.ty.is_float() && known.is_never_negative());
    let simpler = match (&node.op, &args[..]) {
        (Op::Binary(And, _), [left, right]) if left.possible & !right.ones == 0 => {
            Simpler::Same(node.args[0])
        }
        (Op::Binary(Or, _), [left, right]) if right.possible & !left.ones == 0 => {
            Simpler::Same(node.args[0])
        }
        (Op::Unary(UnaryOp::Extend8), [operand]) if operand.sign_bits > 24 => {
            Simpler::Same(node.args[0])
        }
        (Op::Unary(UnaryOp::Extend16), [operand]) if operand.sign_bits > 16 => {
            Simpler::Same(node.args[0])
        }
        (Op::Binary(op @ (Shr | ShrUnsigned), _), [_, count]) => {
            let inner = editor.node(node.args[0]);
            if !matches!(inner.op, Op::Binary(Shl, _)) || inner.args[1] != node.args[1] {
                return None;
            }
            let operand = solution.known(editor, inner.args[0])?;
            let count = count.constant()? as u32 % operand.width();
            let survives = if *op == Shr {
                operand.sign_bits > count
            } else {
                operand.possible <= low_bits(operand.width() - count)
            };
            return survives.then_some((Simpler::Same(inner.args[0]), operand.assumes));
        }
        (Op::Binary(Div, _), _) if never_negative => {
            Simpler::Op(Op::Binary(DivUnsigned, Overflow::Wraps))
        }
        (Op::Binary(Rem, _), _) if never_negative => {
            Simpler::Op(Op::Binary(RemUnsigned, Overflow::Wraps))
        }
        (Op::Unary(UnaryOp::Convert), [operand])
            if never_negative && (operand.ty, result.ty) == (Type::I32, Type::I64) =>
        {
            Simpler::Op(Op::Unary(UnaryOp::ConvertUnsigned))
        }
        (Op::Unary(UnaryOp::ConvertUnsigned), _) if never_negative && result.ty.is_float() => {
            Simpler::Op(Op::Unary(UnaryOp::Convert))
        }
        _ => return None,
    };
    Some((simpler, args.iter().any(|known| known.assumes)))
}
