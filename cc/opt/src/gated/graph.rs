//! Numbers every value of a function, with its φs read as γ, μ and η.

use cranelift_entity::SecondaryMap;
use doc_ir::{
    BinaryOp, Block, Comparison, Constant, Dominators, Function, Loops, Op, Terminator, Type,
    UnaryOp, Value,
};
use rustc_hash::FxHashMap;
use smallvec::SmallVec;

use super::control::{Choice, Control, Selection};
use super::term::{Level, Number, Term, Terms};

/// A function in thinned gated single-assignment form.
pub(crate) struct Graph<'a> {
    pub terms: Terms,
    pub(super) function: &'a Function,
    pub(super) loops: &'a Loops,
    pub(super) control: Control<'a>,
    pub(super) numbers: SecondaryMap<Value, Option<Number>>,
    /// The termination predicate of each loop that was asked for, by its header.
    pub(super) exits: FxHashMap<Block, Number>,
}

impl<'a> Graph<'a> {
    pub(crate) fn new(function: &'a Function, dominators: &Dominators, loops: &'a Loops) -> Self {
        let mut graph = Graph {
            terms: Terms::default(),
            function,
            loops,
            control: Control::new(function, dominators),
            numbers: SecondaryMap::new(),
            exits: FxHashMap::default(),
        };
        // Each loop is finished before what follows it, which may need its termination predicate.
        let mut order = dominators.order().to_vec();
        order.sort_by_cached_key(|&block| graph.nesting(block, dominators));
        for block in order {
            graph.number_phis(block, dominators);
            for &instruction in &function.block(block).instructions {
                graph.numbers[instruction] = graph.number_instruction(instruction, block);
            }
        }
        graph
    }

    /// What a value is, seen from `block`: there is an η for each loop that it has left.
    pub(crate) fn number(&mut self, value: Value, block: Block) -> Number {
        let number = self.numbers[value].unwrap_or_else(|| {
            let leaf = self.leaf(value);
            self.numbers[value] = Some(leaf);
            leaf
        });
        self.seen_from(number, block)
    }

    /// Whether a branch on `condition` goes to its first target, seen from `block`.
    pub(crate) fn truth(&mut self, condition: Value, block: Block) -> Number {
        let number = self.number(condition, block);
        self.terms.truth(number)
    }

    pub(super) fn level_of(&self, block: Block) -> Option<Level> {
        let index = self.loops.around(block).next()?;
        Some(Level {
            depth: self.loops.around(block).count(),
            header: self.loops.all[index].header,
        })
    }

    /// The ranks of the headers around a block, outermost first, and then its own.
    fn nesting(&self, block: Block, dominators: &Dominators) -> SmallVec<[u32; 4]> {
        let headers = self.loops.around(block).map(|index| self.loops.all[index].header);
        let blocks = std::iter::once(block).chain(headers);
        let mut ranks: SmallVec<_> = blocks.map(|block| dominators.rank(block)).collect();
        ranks.reverse();
        ranks
    }

    fn leaf(&mut self, value: Value) -> Number {
        let node = self.function.node(value);
        let (Op::Constant(constant), Some(ty)) = (&node.op, node.ty) else {
            return self.terms.intern(Term::Input(value), None);
        };
        let (base, offset) = match *constant {
            Constant::Bits(bits) if ty == Type::I32 => return self.terms.integer(bits as i32),
            Constant::Symbol(symbol, offset) => (Constant::Symbol(symbol, 0), offset),
            Constant::Slot(slot, offset) => (Constant::Slot(slot, 0), offset),
            other => (other, 0),
        };
        let base = self.terms.intern(Term::Constant(ty, base), None);
        self.terms.affine(offset, 1, base)
    }

    fn number_instruction(&mut self, value: Value, block: Block) -> Option<Number> {
        let node = self.function.node(value);
        let ty = node.ty?;
        if !node.op.is_pure() {
            return Some(self.terms.intern(Term::Input(value), self.level_of(block)));
        }
        let inputs: SmallVec<[Number; 3]> =
            node.args.iter().map(|&argument| self.number(argument, block)).collect();
        if node.op == Op::Select {
            let truth = self.terms.truth(inputs[0]);
            return Some(self.terms.gamma(truth, inputs[1], inputs[2], ty == Type::I32));
        }
        let from = self.function.node(node.args[0]).ty?;
        if (from, ty) == (Type::I32, Type::I32)
            && let Some(number) = self.arithmetic(&node.op, &inputs)
        {
            return Some(number);
        }
        Some(self.apply(&node.op, from, ty, &inputs))
    }

    fn arithmetic(&mut self, op: &Op, inputs: &[Number]) -> Option<Number> {
        let terms = &mut self.terms;
        Some(match (op, inputs) {
            (Op::Unary(UnaryOp::Neg), &[only]) => terms.affine(0, -1, only),
            (Op::Unary(UnaryOp::Not), &[only]) => terms.affine(-1, -1, only),
            (Op::Compare(comparison), &[left, right]) => terms.compare(*comparison, left, right),
            (Op::Binary(op, _), &[left, right]) => match (op, terms.as_integer(right)) {
                (BinaryOp::Add, _) => terms.add_multiple(left, 1, right),
                (BinaryOp::Sub, _) => terms.add_multiple(left, -1, right),
                (BinaryOp::Mul, _) => terms.multiply(left, right),
                (BinaryOp::Shl, Some(count)) => terms.affine(0, 1 << (count & 31), left),
                (_, right) => {
                    let bits = |integer: i32| u64::from(integer as u32);
                    let result =
                        op.apply(Type::I32, bits(terms.as_integer(left)?), bits(right?))?;
                    terms.integer(result as i32)
                }
            },
            _ => return None,
        })
    }

    /// An operation of which nothing is known but that equal inputs give equal results.
    fn apply(&mut self, op: &Op, from: Type, ty: Type, inputs: &[Number]) -> Number {
        let mut sorted = SmallVec::from_slice(inputs);
        match *op {
            Op::Binary(op, _) if op.is_commutative() && !ty.is_float() => sorted.sort_unstable(),
            Op::Compare(comparison) if comparison.negated(from) < comparison => {
                let opposite: Comparison = comparison.negated(from);
                let truth = self.apply(&Op::Compare(opposite), from, ty, inputs);
                return self.terms.not(truth);
            }
            _ => {}
        }
        self.terms.derive(Term::Apply(op.clone(), ty, sorted), inputs)
    }

    fn number_phis(&mut self, block: Block, dominators: &Dominators) {
        let data = self.function.block(block);
        let level = self.level_of(block);
        if let Some(level) = level.filter(|level| level.header == block) {
            for &phi in &data.phis {
                self.numbers[phi] = Some(self.mu(phi, level));
            }
            return;
        }
        let top = dominators.immediate(block).filter(|_| !data.phis.is_empty());
        let selection = top.and_then(|top| self.control.selection(top, block, &data.predecessors));
        for &phi in &data.phis {
            let node = self.function.node(phi);
            let gated = selection.as_ref().and_then(|selection| {
                let arrivals: SmallVec<[(Block, Number); 4]> = (data.predecessors.iter())
                    .zip(&node.args)
                    .map(|(&from, &argument)| (from, self.number(argument, block)))
                    .collect();
                self.gammas(selection, &arrivals, None, block, node.ty == Some(Type::I32))
            });
            self.numbers[phi] =
                Some(gated.unwrap_or_else(|| self.terms.intern(Term::Input(phi), level)));
        }
    }

    /// Builds the γ dag that chooses among `arrivals`, with its tests as they are seen from
    /// `block`. An edge that leads to no arrival gives `elsewhere`, which is ⊤ if it is `None`.
    pub(super) fn gammas(
        &mut self,
        selection: &Selection,
        arrivals: &[(Block, Number)],
        elsewhere: Option<Number>,
        block: Block,
        is_integer: bool,
    ) -> Option<Number> {
        let resolve = |choice, made: &[Number]| match choice {
            Choice::Arrival(from) => arrivals.iter().find(|(at, _)| *at == from).map(|it| it.1),
            Choice::Branch(index) => Some(made[index]),
        };
        let mut made = Vec::new();
        for (branch, choices) in &selection.branches {
            let behind = |target: Block| match choices.iter().find(|choice| choice.0 == target) {
                Some(&(_, choice)) => resolve(choice, &made),
                None => elsewhere,
            };
            let terminator = &self.function.block(*branch).terminator;
            let mut outcomes = terminator.targets().into_iter().filter_map(behind);
            let first = outcomes.next()?;
            // The thinning: a branch with one outcome other than ⊤ selects nothing.
            let number = match terminator {
                _ if outcomes.all(|other| other == first) => first,
                Terminator::Branch(condition, [yes, no]) => {
                    let truth = self.truth(*condition, block);
                    self.terms.gamma(truth, behind(*yes)?, behind(*no)?, is_integer)
                }
                Terminator::Switch { value, cases, default } => {
                    let tested = self.number(*value, block);
                    let default = behind(*default);
                    let cases: Vec<_> = (cases.iter())
                        .filter_map(|case| Some((case.low, case.high, behind(case.target)?)))
                        .collect();
                    let inputs: Vec<_> =
                        cases.iter().map(|case| case.2).chain(default).chain([tested]).collect();
                    self.terms.derive(Term::Cases(tested, cases, default), &inputs)
                }
                _ => return None,
            };
            made.push(number);
        }
        resolve(selection.root, &made)
    }
}
