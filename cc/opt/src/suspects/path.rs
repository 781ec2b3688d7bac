//! What is known along one path through a function, so that impossible paths can be told.
//!
//! Equal expressions are one *term*. That includes loads and calls, as if memory never changed:
//! this rules out some possible paths, which costs a warning and never makes a false one.

use doc_ir::{BinaryOp, Comparison, Constant, Op, SlotId, Type, UnaryOp, Value};
use rustc_hash::FxHashMap;
use smallvec::SmallVec;

use super::Scalars;

#[derive(Clone, Copy, PartialEq, Eq, Hash, PartialOrd, Ord)]
pub(super) struct Term(usize);

#[derive(Clone, PartialEq, Eq, Hash)]
enum Shape {
    Number(i64),
    Operation(Op, SmallVec<[Term; 3]>),
    /// -1, 0 or 1, as the first is less than, equal to or greater than the second.
    Order(Term, Term),
    Unknown(usize),
}

/// That a term compares with a number in this way, or does not.
#[derive(Clone, Copy)]
pub(super) struct Fact {
    term: Term,
    comparison: Comparison,
    number: i64,
    holds: bool,
}

/// A state to which the path can be cut back.
#[derive(Clone, Copy)]
pub(super) struct Checkpoint {
    facts: usize,
    stores: usize,
}

#[derive(Default)]
pub(super) struct Path {
    shapes: Vec<Shape>,
    terms: FxHashMap<Shape, Term>,
    values: FxHashMap<Value, Term>,
    slots: FxHashMap<SlotId, Term>,
    /// Each store: its slot, what that held before, and whether the source gave a constant.
    stores: Vec<(SlotId, Option<Term>, bool)>,
    facts: Vec<Fact>,
}

impl Path {
    pub(crate) fn checkpoint(&self) -> Checkpoint {
        Checkpoint { facts: self.facts.len(), stores: self.stores.len() }
    }

    pub(crate) fn cut_back(&mut self, checkpoint: Checkpoint) {
        self.facts.truncate(checkpoint.facts);
        for (slot, before, _) in self.stores.drain(checkpoint.stores..).rev() {
            match before {
                Some(term) => self.slots.insert(slot, term),
                None => self.slots.remove(&slot),
            };
        }
    }

    /// Stands for any number of further rounds of a loop: what was computed in it becomes unknown.
    pub(crate) fn widen_since(&mut self, checkpoint: Checkpoint) {
        for index in checkpoint.stores..self.stores.len() {
            if let (slot, _, false) = self.stores[index] {
                let unknown = self.unknown();
                self.store(slot, unknown, false);
            }
        }
    }

    pub(crate) fn execute(&mut self, scalars: &Scalars, instruction: Value) {
        let node = scalars.function.node(instruction);
        if let Some(slot) = scalars.stored_by(instruction) {
            let stored = self.term_of(scalars, node.args[1]);
            return self.store(slot, stored, scalars.function.constant_of(node.args[1]).is_some());
        }
        if node.ty.is_none() {
            return;
        }
        let held = scalars.loaded_by(instruction).and_then(|slot| self.slots.get(&slot).copied());
        let term = held.unwrap_or_else(|| {
            let operands = node.args.iter().map(|&it| self.term_of(scalars, it)).collect();
            self.operation(&node.op, operands, node.ty)
        });
        self.values.insert(instruction, term);
    }

    pub(crate) fn term_of(&mut self, scalars: &Scalars, value: Value) -> Term {
        let node = scalars.function.node(value);
        match (self.values.get(&value), &node.op) {
            (Some(&term), _) => term,
            (None, &Op::Constant(Constant::Bits(bits))) => self.number(bits, node.ty),
            (None, op) => self.intern(Shape::Operation(op.clone(), SmallVec::new())),
        }
    }

    /// What follows from a condition's being true or false.
    pub(crate) fn outcome(&mut self, condition: Term, holds: bool) -> Fact {
        let Shape::Operation(Op::Compare(comparison), operands) = &self.shapes[condition.0] else {
            return Fact::new(condition, Comparison::Ne, 0, holds);
        };
        let (mut comparison, mut left, mut right) = (*comparison, operands[0], operands[1]);
        if self.as_number(right).is_none() && (self.as_number(left).is_some() || left > right) {
            (comparison, left, right) = (comparison.swapped(), right, left);
        }
        match (self.as_number(right), comparison) {
            (Some(0), Comparison::Ne) => self.outcome(left, holds),
            (Some(0), Comparison::Eq) => self.outcome(left, !holds),
            (Some(number), _) => Fact::new(left, comparison, number, holds),
            (None, _) => {
                Fact::new(self.intern(Shape::Order(left, right)), signed(comparison), 0, holds)
            }
        }
    }

    /// Adds facts about one term, and tells whether some value of it agrees with all so far.
    pub(crate) fn assume(&mut self, facts: &[Fact]) -> bool {
        let Some(&Fact { term, .. }) = facts.first() else { return true };
        self.facts.extend(facts);
        let known = self.facts.iter().filter(|fact| fact.term == term).copied();
        let known: Vec<Fact> = known.chain(self.inherent_facts(term)).collect();
        // If any value agrees, then so does one at or next to a bound.
        let bounds = known.iter().map(|fact| fact.number).chain([0]);
        let mut candidates = bounds.flat_map(|it| [it, it.wrapping_sub(1), it.wrapping_add(1)]);
        candidates.any(|value| known.iter().all(|fact| fact.allows(value)))
    }

    /// What the form of a term says about its value.
    fn inherent_facts(&self, term: Term) -> Option<Fact> {
        use Comparison::{Eq, LeU, LtU, Ne};
        let fact = |comparison, number| Some(Fact::new(term, comparison, number, true));
        match &self.shapes[term.0] {
            &Shape::Number(number) => fact(Eq, number),
            Shape::Order(left, right) if left == right => fact(Eq, 0),
            Shape::Operation(op, operands) => {
                let last = || self.as_number(*operands.last()?);
                match op {
                    Op::Constant(Constant::Slot(..) | Constant::Symbol(..)) => fact(Ne, 0),
                    Op::Compare(_) => fact(LeU, 1),
                    Op::Binary(BinaryOp::And, _) => fact(LeU, last()?),
                    Op::Binary(BinaryOp::RemUnsigned, _) => fact(LtU, last()?),
                    _ => None,
                }
            }
            _ => None,
        }
    }

    fn operation(&mut self, op: &Op, operands: SmallVec<[Term; 3]>, ty: Option<Type>) -> Term {
        let numbers: Option<SmallVec<[i64; 3]>> =
            operands.iter().map(|&it| self.as_number(it)).collect();
        let integer = ty.filter(|ty| !ty.is_float());
        let folded = match (op, numbers.as_deref(), integer) {
            (Op::Binary(op, _), Some(&[left, right]), Some(ty)) => {
                op.apply(ty, ty.truncate(left as u64), ty.truncate(right as u64))
            }
            (Op::Compare(comparison), Some(&[left, right]), _) => {
                Some(compare(*comparison, left, right).into())
            }
            // Widening keeps a small value, and the bounds in conditions are mostly small.
            (Op::Unary(UnaryOp::Convert | UnaryOp::ConvertUnsigned), ..)
            | (Op::Unary(UnaryOp::Extend8 | UnaryOp::Extend16), ..) => return operands[0],
            _ => None,
        };
        match folded {
            Some(bits) => self.number(bits, ty),
            None => self.intern(Shape::Operation(op.clone(), operands)),
        }
    }

    fn store(&mut self, slot: SlotId, term: Term, is_constant: bool) {
        self.stores.push((slot, self.slots.insert(slot, term), is_constant));
    }

    fn number(&mut self, bits: u64, ty: Option<Type>) -> Term {
        let is_word = ty.is_some_and(|ty| ty.size() == 4);
        self.intern(Shape::Number(if is_word { i64::from(bits as i32) } else { bits as i64 }))
    }

    fn as_number(&self, term: Term) -> Option<i64> {
        if let Shape::Number(number) = self.shapes[term.0] { Some(number) } else { None }
    }

    fn unknown(&mut self) -> Term {
        self.intern(Shape::Unknown(self.shapes.len()))
    }

    fn intern(&mut self, shape: Shape) -> Term {
        *self.terms.entry(shape).or_insert_with_key(|shape| {
            self.shapes.push(shape.clone());
            Term(self.shapes.len() - 1)
        })
    }
}

impl Fact {
    pub(crate) fn new(term: Term, comparison: Comparison, number: i64, holds: bool) -> Self {
        Self { term, comparison, number, holds }
    }

    fn allows(&self, value: i64) -> bool {
        compare(self.comparison, value, self.number) == self.holds
    }
}

/// Words are extended with their signs, which keeps their unsigned order too.
fn compare(comparison: Comparison, left: i64, right: i64) -> bool {
    let is_signed = signed(comparison) == comparison;
    let order = if is_signed { left.cmp(&right) } else { (left as u64).cmp(&(right as u64)) };
    match signed(comparison) {
        Comparison::Eq => order.is_eq(),
        Comparison::Lt => order.is_lt(),
        Comparison::Le => order.is_le(),
        Comparison::Gt => order.is_gt(),
        Comparison::Ge => order.is_ge(),
        _ => order.is_ne(),
    }
}

fn signed(comparison: Comparison) -> Comparison {
    match comparison {
        Comparison::LtU => Comparison::Lt,
        Comparison::LeU => Comparison::Le,
        Comparison::GtU => Comparison::Gt,
        Comparison::GeU => Comparison::Ge,
        other => other,
    }
}
