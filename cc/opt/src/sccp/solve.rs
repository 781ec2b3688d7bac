//! Wegman and Zadeck's sparse conditional propagation, over known bits.

use cranelift_entity::{EntitySet, SecondaryMap};
use doc_ir::{Block, Constant, Function, Op, Value};
use rustc_hash::FxHashSet;
use smallvec::SmallVec;

use super::known::Known;
use crate::cleanup;
use crate::users::{Use, Users};

/// A φ that has changed this often is widened.
const PATIENCE: u8 = 2;

pub struct Solution {
    /// `None` for an instruction that never runs.
    facts: SecondaryMap<Value, Option<Known>>,
    pub reached: EntitySet<Block>,
}

impl Solution {
    pub fn new(function: &Function) -> Self {
        let mut solver = Solver {
            function,
            solution: Solution { facts: SecondaryMap::new(), reached: EntitySet::new() },
            edges: FxHashSet::default(),
            changes: SecondaryMap::new(),
            entered: vec![function.entry()],
            changed: Vec::new(),
        };
        let uses = Users::new(function);
        loop {
            if let Some(value) = solver.changed.pop() {
                uses.of(value).for_each(|user| solver.revisit(user));
            } else if let Some(block) = solver.entered.pop() {
                solver.enter(block);
            } else {
                return solver.solution;
            }
        }
    }

    pub fn known(&self, function: &Function, value: Value) -> Option<Known> {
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
    edges: FxHashSet<(Block, Block)>,
    changes: SecondaryMap<Value, u8>,
    /// The targets of the edges that were found to be taken.
    entered: Vec<Block>,
    changed: Vec<Value>,
}

impl Solver<'_> {
    fn enter(&mut self, block: Block) {
        let data = self.function.block(block);
        let is_new = self.solution.reached.insert(block);
        data.phis.iter().for_each(|&phi| self.evaluate(phi, block));
        if is_new {
            data.instructions.iter().for_each(|&value| self.evaluate(value, block));
            self.leave(block);
        }
    }

    fn revisit(&mut self, user: Use) {
        match user {
            Use::Argument(user, _) => {
                if let Some(block) =
                    self.function.place(user).filter(|&block| self.solution.reached.contains(block))
                {
                    self.evaluate(user, block);
                }
            }
            Use::Terminator(block) if self.solution.reached.contains(block) => self.leave(block),
            Use::Terminator(_) => {}
        }
    }

    fn evaluate(&mut self, value: Value, block: Block) {
        let old = self.solution.facts[value];
        let Some(ty) = self.function.node(value).ty.filter(|&ty| old != Some(Known::nothing(ty)))
        else {
            return;
        };
        let node = self.function.node(value);
        let known = |&argument: &Value| self.solution.known(self.function, argument);
        let new = if node.op == Op::Phi {
            let inputs = self.function.block(block).predecessors.iter().zip(&node.args);
            let taken = inputs.filter(|&(&from, _)| self.edges.contains(&(from, block)));
            taken.filter_map(|(_, input)| known(input)).reduce(Known::meet)
        } else if node.op.is_pure() {
            node.args
                .iter()
                .map(known)
                .collect::<Option<SmallVec<[_; 3]>>>()
                .map(|args| Known::of(&node.op, ty, &args))
        } else {
            Some(Known::of(&node.op, ty, &[]))
        };
        let Some(mut new) =
            new.map(|new| old.map_or(new, |old| old.meet(new))).filter(|&new| Some(new) != old)
        else {
            return;
        };
        if node.op == Op::Phi {
            if self.changes[value] >= PATIENCE.saturating_add(node.args.len().min(16) as u8) {
                new = new.widen();
            }
            self.changes[value] = self.changes[value].saturating_add(1);
        }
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
        self.entered
            .extend(targets.into_iter().filter(|&target| self.edges.insert((block, target))));
    }
}
