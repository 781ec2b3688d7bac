//! Partial unrolling lets a short counted loop do two rounds for each test. If the number of rounds
//! is odd, one is done before the loop.
//!
//! It runs after strength reduction, so that the two steps of each address become one.

use doc_ir::{
    BinaryOp, Block, Comparison, Dominators, Editor, Level, Loops, Op, Overflow, Terminator, Type,
    Value,
};

use crate::facts::{Facts, Operand};
use crate::loops;
use crate::unit::Unit;

/// In a longer loop, counting and testing are too small a share to be worth the bytes.
const LARGEST_LOOP: usize = 14;
const WORD: Option<Type> = Some(Type::I32);

/// A loop that goes on until `first + rounds × step + offset` is `limit`.
struct Counted {
    index: usize,
    preheader: Block,
    /// The block with the test, and which of its targets stays in the loop.
    test: (Block, usize),
    first: Value,
    step: i32,
    offset: i32,
    limit: Value,
}

pub(crate) fn run(editor: &mut Editor, unit: &Unit) {
    if unit.options.level == Level::Size {
        return;
    }
    let (dominators, loops) = loops::with_preheaders(editor);
    let short: Vec<usize> =
        (0..loops.all.len()).filter(|&index| is_short(editor, &loops, index)).collect();
    if short.is_empty() {
        return;
    }
    let facts = Facts::of(editor, &dominators);
    let plans: Vec<Counted> = short
        .into_iter()
        .filter_map(|index| count(editor, &dominators, &facts, &loops, index))
        .collect();
    let plans: Vec<(Counted, Value)> = (plans.into_iter())
        .filter_map(|counted| {
            editor.origin = editor.block(counted.test.0).origin;
            let is_odd = editor
                .attempt(editor.origin, "the loop does two rounds for each test")
                .then(|| parity(editor, &counted))?;
            Some((counted, is_odd))
        })
        .collect();
    for (counted, is_odd) in plans {
        let nest = &loops.all[counted.index];
        match editor.bits_of(is_odd) {
            Some(0) => {}
            Some(_) => drop(editor.duplicate(counted.preheader, &nest.blocks)),
            None => {
                let [odd, _] = editor.fork(counted.preheader, is_odd);
                editor.duplicate(odd, &nest.blocks);
            }
        }
        editor.duplicate(nest.latches[0], &nest.blocks);
        let (bottom, stays) = counted.test;
        editor.set_terminator(
            bottom,
            Terminator::Jump(editor.block(bottom).terminator.targets()[stays]),
        );
    }
}

fn is_short(editor: &Editor, loops: &Loops, index: usize) -> bool {
    let nest = &loops.all[index];
    nest.is_innermost && loops::copy_cost(editor, nest).is_some_and(|cost| cost <= LARGEST_LOOP)
}

/// The counter, step and limit of a loop, if its last test compares a counter with an invariant.
fn count(
    editor: &Editor,
    dominators: &Dominators,
    facts: &Facts,
    loops: &Loops,
    index: usize,
) -> Option<Counted> {
    let nest = &loops.all[index];
    let (preheader, &[latch]) = (loops.preheader(editor, index)?, &nest.latches[..]) else {
        return None;
    };
    let bottom = loops::last_to_act(editor, latch);
    let Terminator::Branch(condition, targets) = editor.block(bottom).terminator else {
        return None;
    };
    let [stays, stays_otherwise] = targets.map(|target| loops.contains(index, target));
    let node = editor.node(condition);
    let (&Op::Compare(comparison), true) = (&node.op, stays != stays_otherwise) else {
        return None;
    };
    let comparison = if stays { comparison } else { comparison.negated(Type::I32) };
    let is_invariant =
        |value| editor.place(value).is_none_or(|block| !loops.contains(index, block));
    let (comparison, tested, limit) = match node.args[..] {
        [tested, limit] if is_invariant(limit) => (comparison, tested, limit),
        [limit, tested] if is_invariant(limit) => (comparison.swapped(), tested, limit),
        _ => return None,
    };
    let (phi, offset) = split_constant(editor, tested);
    let variable = Some(editor.node(phi)).filter(|node| {
        node.op == Op::Phi && node.ty == WORD && editor.place(phi) == Some(nest.header)
    })?;
    let [first, next] =
        [preheader, latch].map(|from| variable.args[editor.edge_index(from, nest.header)]);
    let (_, step) =
        Some(split_constant(editor, next)).filter(|&(base, step)| base == phi && step != 0)?;
    // An ordered test acts as `!=` if the variable starts on the right side and cannot skip the limit.
    let beyond = match (comparison, step) {
        (Comparison::Ne, _) => None,
        (Comparison::Lt | Comparison::LtU, 1) | (Comparison::Gt | Comparison::GtU, -1) => Some(0),
        (Comparison::Le | Comparison::LeU, 1) | (Comparison::Ge | Comparison::GeU, -1) => {
            Some(step)
        }
        _ => return None,
    };
    let entered = (comparison, first, Operand::of(editor, limit));
    if beyond.is_some()
        && (offset != step || facts.decide(editor, dominators, preheader, entered) != Some(true))
    {
        return None;
    }
    let offset = offset.wrapping_sub(step).wrapping_sub(beyond.unwrap_or(0));
    Some(Counted {
        index,
        preheader,
        test: (bottom, usize::from(!stays)),
        first,
        step,
        offset,
        limit,
    })
}

/// A value and the constant that is added to it.
fn split_constant(editor: &Editor, value: Value) -> (Value, i32) {
    let node = editor.node(value);
    match node.op {
        Op::Binary(BinaryOp::Add, _) if let Some(bits) = editor.bits_of(node.args[1]) => {
            (node.args[0], bits as i32)
        }
        _ => (value, 0),
    }
}

/// Whether the number of rounds is odd: the lowest bit of the step tells that of its multiples.
fn parity(editor: &mut Editor, counted: &Counted) -> Value {
    let bit = 1 << counted.step.trailing_zeros();
    let [from, to] = [counted.first, counted.limit].map(|end| doc_ir::Bytes::at(editor, end, 0));
    let numbers = editor.bits_of(counted.first).zip(editor.bits_of(counted.limit));
    let known = match numbers {
        Some((first, limit)) => Some((limit as i32).wrapping_sub(first as i32)),
        None => (from.base == to.base).then(|| to.offset.wrapping_sub(from.offset)),
    };
    if let Some(distance) = known {
        return editor.integer(Type::I32, (distance.wrapping_sub(counted.offset) & bit).into());
    }
    let [offset, bit] =
        [counted.offset, bit].map(|number| editor.integer(Type::I32, number.into()));
    let steps = [(BinaryOp::Sub, counted.first), (BinaryOp::Sub, offset), (BinaryOp::And, bit)];
    let apply = |value, (op, operand)| {
        editor.append(counted.preheader, Op::Binary(op, Overflow::Wraps), &[value, operand], WORD)
    };
    steps.into_iter().fold(counted.limit, apply)
}
