//! Wegman and Zadeck's sparse conditional propagation, over known bits.

use cranelift_entity::{EntitySet, SecondaryMap};
use doc_ir::{Block, Constant, Edges, Function, Op, Value};
use rustc_hash::FxHashSet;
use smallvec::SmallVec;

use super::known::Known;
use crate::cleanup;
use crate::users::{Use, Users};

/// A φ that has changed this often is widened.
const PATIENCE: u8 = 2;

pub(crate) struct Solution {
    /// `None` for an instruction that never runs.
    facts: SecondaryMap<Value, Option<Known>>,
    pub reached: EntitySet<Block>,
}

impl Solution {
    pub(crate) fn new(function: &Function) -> Self {
        let mut solver = Solver {
            function,
            solution: Solution { facts: SecondaryMap::new(), reached: EntitySet::new() },
            edges: Edges::new(function),
            taken: FxHashSet::default(),
            changes: SecondaryMap::new(),
            entered: Vec::new(),
            changed: Vec::new(),
        };
        let uses = Users::new(function);
        solver.reach(function.entry());
        loop {
            if let Some(value) = solver.changed.pop() {
                uses.of(value).for_each(|user| solver.revisit(user));
            } else if let Some((from, to)) = solver.entered.pop() {
                solver.enter(from, to);
            } else {
                return solver.solution;
            }
        }
    }

    pub(crate) fn known(&self, function: &Function, value: Value) -> Option<Known> {
        self.facts[value].or_else(|| match function.node(value) {
            node @ doc_ir::Node { op: Op::Constant(Constant::Bits(bits)), .. } => {
                Some(Known::exactly(node.ty?, *bits))
            }
            node => node.ty.filter(|_| function.place(value).is_none()).map(Known::nothing),
        })
    }
}

struct Solver<'a> {
    function: &'a Function,
    solution: Solution,
    edges: Edges<'a>,
    taken: FxHashSet<(Block, Block)>,
    changes: SecondaryMap<Value, u8>,
    /// The edges that were found to be taken, and are yet to be followed.
    entered: Vec<(Block, Block)>,
    changed: Vec<Value>,
}

impl Solver<'_> {
    fn enter(&mut self, from: Block, to: Block) {
        let edge = self.edges.index(from, to);
        self.function.block(to).phis.iter().for_each(|&phi| self.merge(phi, edge));
        self.reach(to);
    }

    fn reach(&mut self, block: Block) {
        if self.solution.reached.insert(block) {
            self.function.block(block).instructions.iter().for_each(|&value| self.evaluate(value));
            self.leave(block);
        }
    }

    fn revisit(&mut self, user: Use) {
        let function = self.function;
        let Some(block) = user.block(function).filter(|&it| self.solution.reached.contains(it))
        else {
            return;
        };
        match user {
            Use::Argument(phi, edge) if function.node(phi).op == Op::Phi => {
                if function.place(phi).is_some_and(|join| self.taken.contains(&(block, join))) {
                    self.merge(phi, edge);
                }
            }
            Use::Argument(user, _) => self.evaluate(user),
            Use::Terminator(_) => self.leave(block),
        }
    }

    /// Takes in one input of a φ, so that a wide one costs no more for each change.
    fn merge(&mut self, phi: Value, edge: usize) {
        let inputs = &self.function.node(phi).args;
        let input = self.solution.known(self.function, inputs[edge]);
        let Some(new) = input.and_then(|input| self.lowered(phi, input)) else { return };
        let is_restless = self.changes[phi] >= PATIENCE + inputs.len().min(16) as u8;
        self.changes[phi] = self.changes[phi].saturating_add(1);
        self.change(phi, if is_restless { new.widen() } else { new });
    }

    fn evaluate(&mut self, value: Value) {
        let (node, old) = (self.function.node(value), self.solution.facts[value]);
        let Some(ty) = node.ty.filter(|&ty| old != Some(Known::nothing(ty))) else { return };
        let arguments = if node.op.is_pure() { &node.args[..] } else { &[] };
        let known: Option<SmallVec<[_; 3]>> =
            arguments.iter().map(|&it| self.solution.known(self.function, it)).collect();
        if let Some(new) = known.and_then(|it| self.lowered(value, Known::of(&node.op, ty, &it))) {
            self.change(value, new);
        }
    }

    /// What is known of a value that may also be `other`, if that is less than before.
    fn lowered(&self, value: Value, other: Known) -> Option<Known> {
        let old = self.solution.facts[value];
        Some(old.map_or(other, |old| old.meet(other))).filter(|&new| Some(new) != old)
    }

    fn change(&mut self, value: Value, new: Known) {
        self.solution.facts[value] = Some(new);
        self.changed.push(value);
    }

    fn leave(&mut self, block: Block) {
        let terminator = &self.function.block(block).terminator;
        let known =
            terminator.argument().and_then(|argument| self.solution.known(self.function, argument));
        let only =
            known.and_then(Known::constant).and_then(|bits| cleanup::target_for(terminator, bits));
        let targets =
            only.map_or_else(|| terminator.targets(), |only| SmallVec::from_slice(&[only]));
        let edges = targets.into_iter().map(|target| (block, target));
        self.entered.extend(edges.filter(|&edge| self.taken.insert(edge)));
    }
}
