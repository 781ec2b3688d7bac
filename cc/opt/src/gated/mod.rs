//! Value numbering on thinned gated single-assignment form (Havlak, 1993).
//!
//! The form is a graph beside the function, whose φs stay as they are. It finds what hashing
//! instructions cannot: merges under the same condition, sums in another order, counters that run
//! in step, what a counter is after its loop, and tests that an earlier branch has decided.

mod control;
mod cycles;
mod graph;
mod term;
#[cfg(test)]
mod tests;
mod truth;

use doc_ir::{Block, Dominators, Editor, Fate, Function, Loops, Op, Terminator, Type, Value};
pub(crate) use graph::Graph;
use rustc_hash::{FxHashMap, FxHashSet};
use smallvec::SmallVec;
use term::Number;

use crate::unit::Unit;

/// How many of the latest places that have a number are tried for one that dominates.
const MOST_CANDIDATES: usize = 8;

#[derive(Clone, Copy)]
enum Equal {
    Integer(i32),
    Value(Value),
}

pub(crate) fn run(editor: &mut Editor, _: &Unit) {
    let dominators = Dominators::new(editor);
    let findings = find_equal_values(editor, &dominators);
    let changed: FxHashSet<Block> =
        findings.keys().filter_map(|&value| editor.place(value)).collect();
    let mut decide = |editor: &mut Editor, value: Value| {
        let origin = editor.node(value).origin;
        match findings.get(&value) {
            Some(&Equal::Integer(number))
                if editor.attempt(origin, "its result is always the same") =>
            {
                Fate::Replace(editor.integer(Type::I32, number.into()))
            }
            Some(&Equal::Value(earlier))
                if editor.attempt(origin, "its result is already known") =>
            {
                Fate::Replace(earlier)
            }
            _ => Fate::Keep,
        }
    };
    for &block in dominators.order().iter().filter(|block| changed.contains(block)) {
        editor.edit_phis(block, &mut decide);
        editor.edit_block(block, &mut decide);
    }
}

fn find_equal_values(function: &Function, dominators: &Dominators) -> FxHashMap<Value, Equal> {
    let loops = Loops::new(function, dominators);
    let mut search = Search {
        graph: Graph::new(function, dominators, &loops),
        leaders: Scoped::new(dominators),
        outcomes: Scoped::new(dominators),
    };
    for index in 0..function.signature.parameters.len() {
        let parameter = function.parameter(index);
        let number = search.graph.number(parameter, function.entry());
        search.leaders.insert(number, function.entry(), parameter);
    }
    let mut findings = FxHashMap::default();
    for &block in dominators.order() {
        search.note_outcome(block);
        let data = function.block(block);
        for &value in data.phis.iter().chain(&data.instructions) {
            findings.extend(search.equal(value, block).map(|equal| (value, equal)));
        }
    }
    findings
}

struct Search<'a> {
    graph: Graph<'a>,
    /// The first value that has each number.
    leaders: Scoped<'a, Value>,
    /// How the tests have turned out that were passed on the way here.
    outcomes: Scoped<'a, bool>,
}

impl Search<'_> {
    fn note_outcome(&mut self, block: Block) {
        let function = self.graph.function;
        if let [before] = function.block(block).predecessors[..]
            && let Terminator::Branch(condition, [yes, no]) = function.block(before).terminator
            && yes != no
        {
            let truth = self.graph.truth(condition, block);
            let (test, positive) = self.graph.terms.polarity(truth);
            if self.graph.terms.as_integer(test).is_none() {
                self.outcomes.insert(test, block, positive == (block == yes));
            }
        }
    }

    fn equal(&mut self, value: Value, block: Block) -> Option<Equal> {
        let node = self.graph.function.node(value);
        node.ty?;
        let number = self.graph.number(value, block);
        if let Op::Compare(comparison) = node.op {
            let mut truth = number;
            if self.graph.function.node(node.args[0]).ty == Some(Type::I32) {
                let [left, right] = [0, 1].map(|side| {
                    let operand = self.graph.number(node.args[side], block);
                    self.simplify(operand, block)
                });
                truth = self.graph.terms.compare(comparison, left, right);
            }
            // Testing again is cheaper than keeping an outcome in a register.
            let decided = [truth, number].map(|truth| self.simplify(truth, block));
            return decided
                .iter()
                .find_map(|&it| self.graph.terms.as_integer(it))
                .map(Equal::Integer);
        }
        let simplest = self.simplify(number, block);
        if let Some(integer) = self.graph.terms.as_integer(simplest) {
            return Some(Equal::Integer(integer));
        }
        let leader = self.leaders.get(number, block).or_else(|| self.leaders.get(simplest, block));
        if leader.is_none() {
            self.leaders.insert(number, block, value);
        }
        leader.map(Equal::Value)
    }

    fn simplify(&mut self, number: Number, block: Block) -> Number {
        self.graph.terms.assuming(number, |test| self.outcomes.get(test, block))
    }
}

/// A table whose entries hold in the blocks that their own block dominates.
struct Scoped<'a, T> {
    dominators: &'a Dominators,
    entries: FxHashMap<Number, SmallVec<[(Block, T); 1]>>,
}

impl<'a, T: Copy> Scoped<'a, T> {
    fn new(dominators: &'a Dominators) -> Self {
        Scoped { dominators, entries: FxHashMap::default() }
    }

    fn insert(&mut self, number: Number, block: Block, entry: T) {
        self.entries.entry(number).or_default().push((block, entry));
    }

    fn get(&self, number: Number, block: Block) -> Option<T> {
        let mut latest = self.entries.get(&number)?.iter().rev().take(MOST_CANDIDATES);
        latest.find(|(own, _)| self.dominators.dominates(*own, block)).map(|&(_, entry)| entry)
    }
}
