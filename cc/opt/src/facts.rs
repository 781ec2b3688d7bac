//! What the branches that lead to a block say about integers there.

use doc_ir::{Block, Comparison, Dominators, Function, Op, Terminator, Type, Value};
use rustc_hash::FxHashMap;

/// Only so many of the latest facts about a value are looked at.
const MOST_FACTS: usize = 24;

#[derive(Default)]
pub(crate) struct Facts {
    /// By the left operand: a comparison that holds from a block on.
    about: FxHashMap<Value, Vec<(Comparison, Operand, Block)>>,
}

#[derive(Clone, Copy, PartialEq)]
pub(crate) enum Operand {
    Value(Value),
    Bits(u64),
}

impl Operand {
    pub(crate) fn of(function: &Function, value: Value) -> Self {
        function.bits_of(value).map_or(Operand::Value(value), Operand::Bits)
    }
}

/// A condition as a comparison of integers.
pub(crate) fn as_comparison(function: &Function, condition: Value) -> (Comparison, Value, Operand) {
    let node = function.node(condition);
    match node.op {
        Op::Compare(comparison)
            if function.node(node.args[0]).ty.is_some_and(|ty| !ty.is_float()) =>
        {
            (comparison, node.args[0], Operand::of(function, node.args[1]))
        }
        _ => (Comparison::Ne, condition, Operand::Bits(0)),
    }
}

/// What holds on the edge from a branch.
pub(crate) fn on_edge(
    function: &Function,
    from: Block,
    to: Block,
) -> Option<(Comparison, Value, Operand)> {
    let Terminator::Branch(condition, [then, otherwise]) = function.block(from).terminator else {
        return None;
    };
    let (comparison, left, right) = as_comparison(function, condition);
    (then != otherwise)
        .then(|| (if to == then { comparison } else { comparison.negated(Type::I32) }, left, right))
}

impl Facts {
    pub(crate) fn of(function: &Function, dominators: &Dominators) -> Self {
        let mut facts = Facts::default();
        dominators.order().iter().for_each(|&block| facts.enter(function, block));
        facts
    }

    /// Notes what the edge into a block says, if there is just one.
    pub(crate) fn enter(&mut self, function: &Function, block: Block) {
        if let [before] = function.block(block).predecessors[..]
            && let Some((comparison, left, right)) = on_edge(function, before, block)
        {
            self.about.entry(left).or_default().push((comparison, right, block));
            if let Operand::Value(right) = right {
                self.about.entry(right).or_default().push((
                    comparison.swapped(),
                    Operand::Value(left),
                    block,
                ));
            }
        }
    }

    /// Whether `left comparison right` is known to hold, or not to, in a block.
    pub(crate) fn decide(
        &self,
        function: &Function,
        dominators: &Dominators,
        block: Block,
        (comparison, left, right): (Comparison, Value, Operand),
    ) -> Option<bool> {
        let ty = function.node(left).ty?;
        match (function.bits_of(left), right) {
            (Some(left), Operand::Bits(right)) => return Some(comparison.holds(ty, left, right)),
            (Some(bits), Operand::Value(right)) => {
                return self.decide(
                    function,
                    dominators,
                    block,
                    (comparison.swapped(), right, Operand::Bits(bits)),
                );
            }
            _ => {}
        }
        let facts = self.about.get(&left)?.iter().rev().take(MOST_FACTS);
        let mut holding = facts.filter(|&&(.., from)| dominators.dominates(from, block));
        holding.find_map(|&(known, bound, _)| implied(ty, (known, bound), (comparison, right)))
    }
}

/// What one comparison of a value says about another of the same value.
pub(crate) fn implied(
    ty: Type,
    known: (Comparison, Operand),
    asked: (Comparison, Operand),
) -> Option<bool> {
    let (first, second) = match (known.1, asked.1) {
        (Operand::Bits(first), Operand::Bits(second)) => (first, second),
        // Within one order, any number with neighbours on both sides stands for an unknown one.
        (first, second) if first == second => (1, 1),
        _ => return None,
    };
    // Between these points neither comparison changes its answer.
    let sign = 1 << (ty.size() * 8 - 1);
    let points = [first, second, 0, sign]
        .into_iter()
        .flat_map(|point: u64| [point.wrapping_sub(1), point, point.wrapping_add(1)]);
    let is_signed = |comparison| {
        matches!(comparison, Comparison::Lt | Comparison::Le | Comparison::Gt | Comparison::Ge)
    };
    let is_order = |comparison| !matches!(comparison, Comparison::Eq | Comparison::Ne);
    let is_mixed =
        is_order(known.0) && is_order(asked.0) && is_signed(known.0) != is_signed(asked.0);
    if is_mixed && matches!(known.1, Operand::Value(_)) {
        return None;
    }
    let possible =
        points.map(|point| ty.truncate(point)).filter(|&point| known.0.holds(ty, point, first));
    let mut answers = possible.map(|point| asked.0.holds(ty, point, second));
    let answer = answers.next()?;
    answers.all(|other| other == answer).then_some(answer)
}
