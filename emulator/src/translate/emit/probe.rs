//! Probes, compiled in place.
//!
//! A probe that halts, or meets anything unusual, retreats, and the interpreter runs it again. So
//! its stores wait for the next commit, as the results of instructions do, and happen only once.

use std::mem::offset_of;

use cranelift_codegen::ir::condcodes::{FloatCC, IntCC};
use cranelift_codegen::ir::types::{F32, F64, I8, I16, I32, I64};
use cranelift_codegen::ir::{Block, InstBuilder, Type, Value};
use rustc_hash::FxHashMap;

use super::float::single_offset;
use super::integer::Word;
use super::{Emitter, TRUSTED, arguments, block_with};
use crate::cpu::Cpu;
use crate::memory::WRITE_TABLE;
use crate::probe::{Binary, Cell, Node, Ring, Term, Unary};

/// The stores of probes that have not been made yet.
#[derive(Clone, Default)]
pub(super) struct PendingStores {
    cells: Vec<(Cell, Pending)>,
    /// Each with its index and its value.
    rings: Vec<(Ring, Number, Number)>,
}

#[derive(Clone, Copy)]
enum Pending {
    Set(Number),
    /// A counter takes no host register while it waits.
    Increase(u64),
}

/// A word. A value that is narrower than 64 bits stands for its extension with zeros.
#[derive(Clone, Copy)]
enum Number {
    Constant(u64),
    Value(Value),
}

/// The terms whose values have been computed on every path to the present point.
type Known = FxHashMap<Term, Number>;

impl PendingStores {
    /// How many host registers they hold.
    pub(super) fn register_count(&self) -> u32 {
        let cells = self.cells.iter().filter(|it| matches!(it.1, Pending::Set(Number::Value(_))));
        (cells.count() + self.rings.len()) as u32
    }

    fn get(&self, cell: Cell) -> Option<Pending> {
        self.cells.iter().find(|it| it.0 == cell).map(|it| it.1)
    }
}

impl Emitter<'_> {
    /// Emits the probe at `address`, if there is one.
    pub(super) fn probe(&mut self, address: u32) {
        let Some(probe) = self.tables.instruments.probes.get(&address) else { return };
        // It must be loaded on all paths, and not in one arm of a choice.
        self.window();
        let known = &mut Known::default();
        if probe.halt.as_constant() != Some(0) {
            let (retreat, next) = (self.retreat_block(), self.builder.create_block());
            self.branch_on(&probe.halt, [retreat, next], known);
            self.builder.switch_to_block(next);
        }
        let cells: Vec<_> = probe
            .stores
            .iter()
            .map(|(cell, value)| (*cell, self.pend(*cell, value, known)))
            .collect();
        for (ring, index, value) in &probe.ring_stores {
            let store = (*ring, self.term(index, known), self.term(value, known));
            self.path.stores.rings.push(store);
        }
        self.path.stores.cells.retain(|(old, _)| cells.iter().all(|(new, _)| new != old));
        self.path.stores.cells.extend(cells);
    }

    /// Makes the stores that are waiting.
    pub(super) fn commit_probes(&mut self) {
        let PendingStores { cells, rings } = std::mem::take(&mut self.path.stores);
        if cells.is_empty() && rings.is_empty() {
            return;
        }
        let words = self.words();
        for (cell, pending) in cells {
            let value = self.resolve(words, cell, Some(pending));
            let value = self.wide(value);
            self.ins().store(TRUSTED, value, words, byte_offset(cell.place()));
        }
        for (ring, index, value) in rings {
            let [index, value] = [index, value].map(|number| self.wide(number));
            let index = self.ins().band_imm_u(index, Ring::LENGTH as i64 - 1);
            let offset = self.ins().ishl_imm_u(index, i64::from(size_of::<u64>().ilog2()));
            let place = self.ins().iadd(words, offset);
            self.ins().store(TRUSTED, value, place, byte_offset(ring.place(0)));
        }
    }

    /// What will be waiting for a cell once `value` has been stored to it.
    fn pend(&mut self, cell: Cell, value: &Term, known: &mut Known) -> Pending {
        match (value.increment_of(cell), self.path.stores.get(cell).unwrap_or(Pending::Increase(0)))
        {
            (Some(step), Pending::Increase(earlier)) => {
                Pending::Increase(earlier.wrapping_add(step))
            }
            _ => Pending::Set(self.term(value, known)),
        }
    }

    /// The value of a cell, given what is waiting for it.
    fn resolve(&mut self, words: Value, cell: Cell, pending: Option<Pending>) -> Number {
        if let Some(Pending::Set(number)) = pending {
            return number;
        }
        let stored = self.ins().load(I64, TRUSTED, words, byte_offset(cell.place()));
        Number::Value(match pending {
            Some(Pending::Increase(step)) => self.ins().iadd_imm_s(stored, step as i64),
            _ => stored,
        })
    }

    fn words(&mut self) -> Value {
        self.builder.ins().iconst(I64, self.tables.words as i64)
    }

    /// Ends the block with a jump to the first target if `term` is not zero, or else to the second.
    fn branch_on(&mut self, term: &Term, targets: [Block; 2], known: &mut Known) {
        match term.node() {
            Node::Binary(Binary::Equal, operand, zero) if zero.as_constant() == Some(0) => {
                self.branch_on(operand, [targets[1], targets[0]], known);
            }
            Node::Select(condition, then, otherwise) if !known.contains_key(term) => {
                let arms = [then, otherwise].map(|arm| match arm.as_constant() {
                    Some(constant) => (targets[usize::from(constant == 0)], None),
                    None => (self.builder.create_block(), Some(arm)),
                });
                self.branch_on(condition, arms.map(|(block, _)| block), known);
                for (block, arm) in arms {
                    if let Some(arm) = arm {
                        self.builder.switch_to_block(block);
                        self.branch_on(arm, targets, &mut known.clone());
                    }
                }
            }
            _ => {
                match self.term(term, known) {
                    Number::Constant(it) => self.ins().jump(targets[usize::from(it == 0)], &[]),
                    Number::Value(value) => {
                        self.ins().brif(value, targets[0], &[], targets[1], &[])
                    }
                };
            }
        }
    }

    /// Emits a term, and a retreat for where it has no value.
    fn term(&mut self, term: &Term, known: &mut Known) -> Number {
        if let Some(&number) = known.get(term) {
            return number;
        }
        let number = match term.node() {
            Node::Constant(constant) => Number::Constant(*constant),
            Node::Undefined => self.fold(None),
            Node::Register(register) => match self.peek(*register) {
                Word::Constant(constant) => Number::Constant(constant.into()),
                Word::Value(value) => Number::Value(value),
            },
            Node::FloatRegister(it) => Number::Value(self.load_field(I32, single_offset(*it))),
            Node::PreviousPc => match self.path.previous_pc {
                Some(address) => Number::Constant(address.into()),
                None => Number::Value(self.load_field(I32, offset_of!(Cpu, previous_pc))),
            },
            Node::Cell(cell) => {
                let words = self.words();
                self.resolve(words, *cell, self.path.stores.get(*cell))
            }
            Node::Load(size, address) => {
                let address = self.address(address, known);
                let kind = [I8, I16, I32][size.ilog2() as usize];
                Number::Value(self.load(kind, address))
            }
            Node::Writable(address) => {
                let address = self.address(address, known);
                self.locate(WRITE_TABLE, I8, address);
                Number::Constant(1)
            }
            Node::Unary(op, operand) => match self.term(operand, known) {
                Number::Constant(operand) => self.fold(op.apply(operand)),
                operand => Number::Value(self.unary_term(*op, operand)),
            },
            Node::Binary(op, left, right) => match [left, right].map(|it| self.term(it, known)) {
                [Number::Constant(left), Number::Constant(right)] => {
                    self.fold(op.apply(left, right))
                }
                operands if op.is_float() => Number::Value(self.float_term(*op, operands)),
                operands => Number::Value(self.integer_term(*op, operands)),
            },
            Node::Select(condition, then, otherwise) => {
                self.choose(condition, [then, otherwise], known)
            }
        };
        known.insert(term.clone(), number);
        number
    }

    fn address(&mut self, term: &Term, known: &mut Known) -> Word {
        match self.term(term, known) {
            Number::Constant(address) => Word::Constant(address as u32),
            address => Word::Value(self.resize(address, I32)),
        }
    }

    /// A constant. For none, the code after the retreat is never reached.
    fn fold(&mut self, constant: Option<u64>) -> Number {
        if constant.is_none() {
            self.retreat_now();
            let unreachable = self.builder.create_block();
            self.builder.switch_to_block(unreachable);
        }
        Number::Constant(constant.unwrap_or(0))
    }

    /// The value of the first arm if `condition` is not zero, and otherwise that of the second.
    fn choose(&mut self, condition: &Term, arms: [&Term; 2], known: &mut Known) -> Number {
        if let Some(failing) = arms.iter().position(|arm| arm.is_undefined()) {
            let next = self.builder.create_block();
            let mut targets = [next; 2];
            targets[failing] = self.retreat_block();
            self.branch_on(condition, targets, known);
            self.builder.switch_to_block(next);
            return self.term(arms[1 - failing], known);
        }
        if !matches!(condition.node(), Node::Select(..))
            && let Number::Constant(constant) = self.term(condition, known)
        {
            return self.term(arms[usize::from(constant == 0)], known);
        }
        let blocks = [(); 2].map(|()| self.builder.create_block());
        let join = block_with(&mut self.builder, [I64]);
        self.branch_on(condition, blocks, known);
        for (block, arm) in blocks.into_iter().zip(arms) {
            self.builder.switch_to_block(block);
            let number = self.term(arm, &mut known.clone());
            let value = self.wide(number);
            self.ins().jump(join, &arguments([value]));
        }
        self.builder.switch_to_block(join);
        Number::Value(self.builder.block_params(join)[0])
    }

    fn unary_term(&mut self, op: Unary, operand: Number) -> Value {
        let mut extend = |kind| {
            let part = self.resize(operand, kind);
            self.ins().sextend(I64, part)
        };
        let result = match op {
            Unary::SignExtend8 => return extend(I8),
            Unary::SignExtend16 => return extend(I16),
            Unary::SignExtend32 => return extend(I32),
            Unary::ZeroExtend32 => return self.resize(operand, I32),
            Unary::SingleToDouble => {
                let single = self.as_float(operand, F32);
                self.ins().fpromote(F64, single)
            }
            Unary::DoubleToSingle => {
                let double = self.as_float(operand, F64);
                self.ins().fdemote(F32, double)
            }
            Unary::SignedToDouble => {
                let integer = self.wide(operand);
                self.ins().fcvt_from_sint(F64, integer)
            }
            Unary::DoubleToSigned => {
                let double = self.as_float(operand, F64);
                let limit = self.ins().f64const(-(i64::MIN as f64));
                let magnitude = self.ins().fabs(double);
                let fits = self.ins().fcmp(FloatCC::LessThan, magnitude, limit);
                self.retreat_unless(fits);
                return self.ins().fcvt_to_sint_sat(I64, double);
            }
            Unary::SquareRoot => {
                let double = self.as_float(operand, F64);
                self.ins().sqrt(double)
            }
        };
        self.bits_of_number(result)
    }

    fn integer_term(&mut self, op: Binary, operands: [Number; 2]) -> Value {
        use Binary::*;
        let is_word = |number: &Number| match *number {
            Number::Constant(constant) => constant <= u32::MAX.into(),
            Number::Value(value) => self.type_of(value) != I64,
        };
        // These give the same for extended operands as for the words themselves.
        let is_narrow = matches!(op, And | Or | Xor | Equal | LessUnsigned)
            || matches!(op, DivideUnsigned | RemainderUnsigned);
        let kind = if is_narrow && operands.iter().all(is_word) { I32 } else { I64 };
        let [left, right] = operands.map(|number| self.resize(number, kind));
        if op.is_division() {
            self.retreat_unless(right);
        }
        if matches!(op, DivideSigned | RemainderSigned) {
            let is_least = self.ins().icmp_imm_s(IntCC::Equal, left, i64::MIN);
            self.retreat_if(is_least);
        }
        match op {
            Add => self.ins().iadd(left, right),
            Subtract => self.ins().isub(left, right),
            Multiply => self.ins().imul(left, right),
            DivideSigned => self.ins().sdiv(left, right),
            DivideUnsigned => self.ins().udiv(left, right),
            RemainderSigned => self.ins().srem(left, right),
            RemainderUnsigned => self.ins().urem(left, right),
            And => self.ins().band(left, right),
            Or => self.ins().bor(left, right),
            Xor => self.ins().bxor(left, right),
            ShiftLeft => self.ins().ishl(left, right),
            ShiftRightSigned => self.ins().sshr(left, right),
            ShiftRightUnsigned => self.ins().ushr(left, right),
            LessSigned => self.ins().icmp(IntCC::SignedLessThan, left, right),
            LessUnsigned => self.ins().icmp(IntCC::UnsignedLessThan, left, right),
            _ => self.ins().icmp(IntCC::Equal, left, right),
        }
    }

    fn float_term(&mut self, op: Binary, operands: [Number; 2]) -> Value {
        let [left, right] = operands.map(|number| self.as_float(number, F64));
        let result = match op {
            Binary::AddDoubles => self.ins().fadd(left, right),
            Binary::SubtractDoubles => self.ins().fsub(left, right),
            Binary::MultiplyDoubles => self.ins().fmul(left, right),
            Binary::DivideDoubles => self.ins().fdiv(left, right),
            _ => {
                let is_ordered = self.ins().fcmp(FloatCC::Ordered, left, right);
                self.retreat_unless(is_ordered);
                let is_less = op == Binary::LessDoubles;
                let relation = if is_less { FloatCC::LessThan } else { FloatCC::Equal };
                return self.ins().fcmp(relation, left, right);
            }
        };
        self.bits_of_number(result)
    }

    /// The bits of a floating-point result. A NaN retreats.
    fn bits_of_number(&mut self, result: Value) -> Value {
        let is_number = self.ins().fcmp(FloatCC::Ordered, result, result);
        self.retreat_unless(is_number);
        self.reinterpret(result, self.type_of(result).as_int())
    }

    fn as_float(&mut self, number: Number, kind: Type) -> Value {
        let bits = self.resize(number, kind.as_int());
        self.reinterpret(bits, kind)
    }

    fn wide(&mut self, number: Number) -> Value {
        self.resize(number, I64)
    }

    /// The lower bits of a word, as an integer of type `kind`.
    fn resize(&mut self, number: Number, kind: Type) -> Value {
        match number {
            Number::Constant(constant) => {
                self.ins().iconst(kind, (constant & u64::MAX >> (64 - kind.bits())) as i64)
            }
            Number::Value(value) if self.type_of(value) == kind => value,
            Number::Value(value) if self.type_of(value).bits() < kind.bits() => {
                self.ins().uextend(kind, value)
            }
            Number::Value(value) => self.ins().ireduce(kind, value),
        }
    }
}

fn byte_offset(place: usize) -> i32 {
    (place * size_of::<u64>()) as i32
}
