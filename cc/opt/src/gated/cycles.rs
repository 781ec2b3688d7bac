//! The part of the value graph that loops add: μ, η and induction variables.

use doc_ir::{BinaryOp, Block, Comparison, Op, Type, Value};
use smallvec::SmallVec;

use super::graph::Graph;
use super::term::{Level, Number, Sum, Term};

/// How many values are looked at to find the step of one induction variable.
const STEP_BUDGET: u32 = 16;

impl Graph<'_> {
    /// The number of a φ at a loop's header: `start + step × iteration` if it has that form.
    pub(super) fn mu(&mut self, phi: Value, level: Level) -> Number {
        self.induction(phi, level).unwrap_or_else(|| self.terms.intern(Term::Mu(phi), Some(level)))
    }

    /// Passes a value through the η of each loop with which it varies and that `block` is not in.
    pub(super) fn seen_from(&mut self, mut number: Number, block: Block) -> Number {
        while let Some(level) = self.terms.level(number)
            && !self.is_in_loop(block, level.header)
        {
            number = self.leave(number, level);
        }
        number
    }

    /// The γ dag that is true in the iteration in which a loop is left.
    pub(crate) fn termination(&mut self, header: Block) -> Number {
        if let Some(&known) = self.exits.get(&header) {
            return known;
        }
        let predecessors = self.function.block(header).predecessors.iter().copied();
        let latches: Vec<_> = predecessors.filter(|&from| self.is_in_loop(from, header)).collect();
        let (stays, leaves) = (self.terms.integer(0), self.terms.integer(1));
        let arrivals: Vec<_> = latches.iter().map(|&latch| (latch, stays)).collect();
        let selection = self.control.selection(header, header, &latches);
        let gated =
            selection.and_then(|it| self.gammas(&it, &arrivals, Some(leaves), header, true));
        // An unknown predicate needs a name that no other loop's has.
        let exits = gated.unwrap_or_else(|| self.terms.intern(Term::Exits(header), None));
        self.exits.insert(header, exits);
        exits
    }

    /// How often a loop's header runs each time that the loop is entered, if that is a constant.
    pub(crate) fn rounds(&mut self, header: Block) -> Option<u32> {
        let level = self.level_of(header)?;
        let iteration = self.terms.intern(Term::Iteration(header), Some(level));
        let last = self.leave(iteration, level);
        (self.terms.as_integer(last)? as u32).checked_add(1)
    }

    fn is_in_loop(&self, block: Block, header: Block) -> bool {
        self.loops.around(block).any(|index| self.loops.all[index].header == header)
    }

    fn induction(&mut self, phi: Value, level: Level) -> Option<Number> {
        let (node, header) = (self.function.node(phi), level.header);
        let (mut start, mut step) = (None, None);
        if node.ty != Some(Type::I32) {
            return None;
        }
        for (&from, &argument) in self.function.block(header).predecessors.iter().zip(&node.args) {
            let (agreed, number) = if self.is_in_loop(from, header) {
                (&mut step, self.step(argument, phi, header, &mut { STEP_BUDGET })?)
            } else {
                (&mut start, self.number(argument, header))
            };
            if *agreed.get_or_insert(number) != number {
                return None;
            }
        }
        let iteration = self.terms.intern(Term::Iteration(header), Some(level));
        let distance = self.terms.multiply(step?, iteration);
        Some(self.terms.add_multiple(start?, 1, distance))
    }

    /// `value - phi`, if that is the same in every iteration and on every path.
    fn step(
        &mut self,
        value: Value,
        phi: Value,
        header: Block,
        budget: &mut u32,
    ) -> Option<Number> {
        if value == phi {
            return Some(self.terms.integer(0));
        }
        *budget = budget.checked_sub(1)?;
        let node = self.function.node(value);
        match (&node.op, &node.args[..]) {
            (Op::Binary(op @ (BinaryOp::Add | BinaryOp::Sub), _), &[left, right]) => {
                let (chain, amount) = match self.invariant(right, header) {
                    Some(amount) => (left, amount),
                    None if *op == BinaryOp::Add => (right, self.invariant(left, header)?),
                    None => return None,
                };
                let earlier = self.step(chain, phi, header, budget)?;
                let sign = if *op == BinaryOp::Add { 1 } else { -1 };
                Some(self.terms.add_multiple(earlier, sign, amount))
            }
            (Op::Phi, arguments) if self.function.place(value) != Some(header) => {
                let steps = arguments.iter().map(|&it| self.step(it, phi, header, budget));
                let steps: SmallVec<[Number; 4]> = steps.collect::<Option<_>>()?;
                steps.iter().all(|&step| step == steps[0]).then_some(steps[0])
            }
            _ => None,
        }
    }

    /// The number of a value from before the loop whose φs are being numbered.
    fn invariant(&mut self, value: Value, header: Block) -> Option<Number> {
        let op = &self.function.node(value).op;
        let is_earlier = matches!(op, Op::Constant(_) | Op::Parameter(_))
            || self.numbers[value].is_some() && self.function.place(value) != Some(header);
        is_earlier.then(|| self.number(value, header))
    }

    /// The value that `number` has when its loop ends. The η goes into sums, so that arithmetic
    /// after the loop still compares with arithmetic in it.
    fn leave(&mut self, number: Number, level: Level) -> Number {
        let exits = self.termination(level.header);
        let (test, positive) = self.terms.polarity(exits);
        let outer = self.loops.around(level.header).nth(1);
        let outer = outer.and_then(|index| self.level_of(self.loops.all[index].header));
        let sum = self.terms.as_sum(number);
        let mut result = Sum { constant: sum.constant, parts: SmallVec::new() };
        for (part, factor) in sum.parts {
            if self.terms.level(part) != Some(level) {
                result.add_part(part, factor);
            } else if part == test {
                result.constant = result.constant.wrapping_add(factor * i32::from(positive));
            } else if let Some(total) = self.solve(exits, part, factor, level) {
                result.add_multiple(1, &total);
            } else {
                result.add_part(self.terms.intern(Term::Eta(exits, part), outer), factor);
            }
        }
        self.terms.sum(result)
    }

    /// `factor × part` when the loop ends, if its termination predicate tells.
    fn solve(&self, exits: Number, part: Number, factor: i32, level: Level) -> Option<Sum> {
        let (test, positive) = self.terms.polarity(exits);
        match *self.terms.term(test) {
            // The tested sum is zero, so a multiple of it can be taken away.
            Term::IsZero(tested) if positive => {
                let tested = self.terms.as_sum(tested);
                let own = tested.parts.iter().find(|(other, _)| *other == part)?.1;
                let mut rest = Sum::default();
                rest.add_part(part, factor);
                rest.add_multiple(factor.checked_div(own)?.wrapping_neg(), &tested);
                let varies = |(other, _): &(Number, i32)| self.terms.level(*other) == Some(level);
                (!rest.parts.iter().any(varies)).then_some(rest)
            }
            Term::Less(comparison, counter, bound) => {
                let Sum { constant: start, parts } = self.terms.as_sum(counter);
                let [(only, step)] = parts[..] else { return None };
                if only != part || !matches!(self.terms.term(part), Term::Iteration(_)) {
                    return None;
                }
                let bound = self.terms.as_integer(bound)?;
                let count = first_crossing(comparison, start, step, bound, positive)?;
                Some(Sum { constant: count.wrapping_mul(factor), parts: SmallVec::new() })
            }
            _ => None,
        }
    }
}

/// The first `n` for which `start + n × step < bound` is `wanted`, unless the sum wraps before.
fn first_crossing(how: Comparison, start: i32, step: i32, bound: i32, wanted: bool) -> Option<i32> {
    let widen = |it: i32| if how == Comparison::Lt { i64::from(it) } else { i64::from(it as u32) };
    let (start, step, bound) = (widen(start), i64::from(step), widen(bound));
    let count = match (wanted, step > 0) {
        _ if (start < bound) == wanted => 0,
        (false, true) => (bound - start + step - 1) / step,
        (true, false) => (start - bound) / -step + 1,
        _ => return None,
    };
    let last = start + count * step;
    (widen(last as i32) == last).then_some(count as i32)
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn counts_iterations_unless_the_counter_wraps() {
        assert_eq!(first_crossing(Comparison::Lt, 0, 3, 10, false), Some(4));
        assert_eq!(first_crossing(Comparison::Lt, 10, -1, 0, true), Some(11));
        assert_eq!(first_crossing(Comparison::Lt, 12, 1, 10, false), Some(0));
        assert_eq!(first_crossing(Comparison::LtU, 10, -4, 1, true), None);
        assert_eq!(first_crossing(Comparison::Lt, 0, 2, i32::MAX, false), None);
    }
}
