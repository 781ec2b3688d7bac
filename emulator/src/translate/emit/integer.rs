//! Integer registers, arithmetic and condition codes.

use std::mem::offset_of;

use cranelift_codegen::ir::condcodes::{CondCode, IntCC};
use cranelift_codegen::ir::types::{I32, I64};
use cranelift_codegen::ir::{InstBuilder, Value};
use doc_sparc::{AluOp, Condition, Operand, Reg};

use super::{Emitter, TRUSTED, UNSTORED_FLAGS, UNSTORED_Y};
use crate::cpu::{Codes, Cpu};

/// A constant is made anew at each use, so that it occupies no host register.
#[derive(Clone, Copy)]
pub(crate) enum Word {
    Constant(u32),
    Value(Value),
}

/// What set the condition codes.
#[derive(Clone, Copy)]
pub(crate) enum Flags {
    Difference(Word, Word),
    Sum(Word, Word),
    Bits(Value),
}

const ZERO: Word = Word::Constant(0);

impl Emitter<'_> {
    /// Emits an integer operation. The condition codes are kept as its operands, until something
    /// reads them.
    pub(super) fn compute(&mut self, op: AluOp, rd: Reg, rs1: Reg, operand: Operand) {
        use AluOp::*;
        let (left, right) = (self.get(rs1), self.operand(operand));
        let mut flags = None;
        let result = match op {
            Add | AddCc | Save | Restore => {
                flags = Some(Flags::Sum(left, right));
                self.add(left, right)
            }
            Sub | SubCc => {
                flags = Some(Flags::Difference(left, right));
                Word::Value(self.binary(Sub, left, right))
            }
            Or | OrCc => match (left, right) {
                (Word::Constant(left), Word::Constant(right)) => Word::Constant(left | right),
                (Word::Constant(0), other) | (other, Word::Constant(0)) => other,
                _ => Word::Value(self.binary(op, left, right)),
            },
            AddX | AddXCc | SubX | SubXCc => {
                let (result, bits) = self.add_with_carry(matches!(op, SubX | SubXCc), left, right);
                flags = Some(Flags::Bits(bits));
                Word::Value(result)
            }
            _ => Word::Value(self.binary(op, left, right)),
        };
        match op {
            Save if self.tables.is_bare => self.save_in_ring(rd),
            Restore if self.tables.is_bare => self.restore_in_ring(),
            Save => self.open_window(),
            Restore => self.close_window(),
            _ if op.sets_codes() => {
                self.set_flags(flags.unwrap_or(Flags::Difference(result, ZERO)))
            }
            _ => {}
        }
        self.set(rd, result);
    }

    /// A value that is not zero when `condition` holds.
    pub(super) fn test(&mut self, condition: Condition) -> Value {
        // The conditions from 8 on are the opposites of the first eight.
        let is_opposite = condition as u8 >= 8;
        let basic = Condition::from_code(condition as u32 % 8).unwrap_or(Condition::Never);
        let (relation, left, right) = match self.flags() {
            Flags::Difference(left, right) => self.compare_difference(basic, left, right),
            Flags::Sum(left, right) => self.compare_sum(basic, left, right),
            Flags::Bits(bits) => return self.look_up(bits, 16, |bits| condition.holds(bits)),
        };
        self.ins().icmp(if is_opposite { relation.complement() } else { relation }, left, right)
    }

    /// Whether `holds` is true of `code`, which is below `count`.
    pub(super) fn look_up(&mut self, code: Value, count: u8, holds: impl Fn(u8) -> bool) -> Value {
        let table =
            self.constant((0..count).filter(|&code| holds(code)).map(|code| 1 << code).sum());
        let shifted = self.ins().ushr(table, code);
        let bit = self.ins().band_imm_u(shifted, 1);
        self.ins().icmp_imm_u(IntCC::NotEqual, bit, 0)
    }

    pub(super) fn read_y(&mut self, rd: Reg) {
        let y = self.y();
        self.set(rd, Word::Value(y));
    }

    pub(super) fn write_y(&mut self, rs1: Reg, operand: Operand) {
        let (left, right) = (self.get(rs1), self.operand(operand));
        let y = self.binary(AluOp::Xor, left, right);
        self.set_y(y);
    }

    pub(super) fn sum(&mut self, base: Reg, operand: Operand) -> Word {
        let (left, right) = (self.get(base), self.operand(operand));
        self.add(left, right)
    }

    pub(super) fn register(&mut self, register: Reg) -> Value {
        let word = self.get(register);
        self.value(word)
    }

    pub(super) fn value(&mut self, word: Word) -> Value {
        match word {
            Word::Constant(constant) => self.constant(constant),
            Word::Value(value) => value,
        }
    }

    pub(super) fn set(&mut self, register: Reg, word: Word) {
        if register != Reg::G0 {
            self.path.registers[usize::from(register.0)] = Some(word);
            self.path.unstored |= 1 << register.0;
        }
    }

    /// Stores what is waiting, so that the processor's state is that of the present point.
    pub(super) fn commit(&mut self) {
        let unstored = std::mem::take(&mut self.path.unstored);
        for register in (1..32).filter(|number| unstored & 1 << number != 0).map(Reg) {
            let (value, (base, offset)) = (self.register(register), self.place(register));
            self.ins().store(TRUSTED, value, base, offset);
        }
        if let Some(y) = self.path.y.filter(|_| unstored & UNSTORED_Y != 0) {
            self.store_field(offset_of!(Cpu, y), y);
        }
        if let Some(flags) = self.path.flags.filter(|_| unstored & UNSTORED_FLAGS != 0) {
            self.store_flags(flags);
        }
        self.commit_probes();
        self.forbid_retreat();
    }

    /// The host address of the window, less the offset of the file in the processor.
    pub(super) fn window(&mut self) -> Value {
        let window = self.path.window.unwrap_or_else(|| {
            let index = self.load_field(I32, offset_of!(Cpu, window));
            let index = self.ins().uextend(I64, index);
            let offset = self.ins().ishl_imm_u(index, 2);
            self.builder.ins().iadd(self.cpu, offset)
        });
        *self.path.window.insert(window)
    }

    pub(super) fn get(&mut self, register: Reg) -> Word {
        let word = self.peek(register);
        *self.path.registers[usize::from(register.0)].insert(word)
    }

    /// The same, without keeping what has to be loaded.
    pub(super) fn peek(&mut self, register: Reg) -> Word {
        let known = self.path.registers[usize::from(register.0)];
        known.or((register == Reg::G0).then_some(ZERO)).unwrap_or_else(|| {
            let (base, offset) = self.place(register);
            Word::Value(self.ins().load(I32, TRUSTED, base, offset))
        })
    }

    fn place(&mut self, Reg(number): Reg) -> (Value, i32) {
        let (base, index) =
            if number < 8 { (self.cpu, number) } else { (self.window(), number - 8) };
        (base, offset_of!(Cpu, file) as i32 + 4 * i32::from(index))
    }

    pub(super) fn operand(&mut self, operand: Operand) -> Word {
        match operand {
            Operand::Reg(register) => self.get(register),
            Operand::Immediate(number) => Word::Constant(number as u32),
        }
    }

    fn add(&mut self, left: Word, right: Word) -> Word {
        match (left, right) {
            (Word::Constant(left), Word::Constant(right)) => {
                Word::Constant(left.wrapping_add(right))
            }
            (Word::Constant(0), other) | (other, Word::Constant(0)) => other,
            _ => Word::Value(self.binary(AluOp::Add, left, right)),
        }
    }

    pub(super) fn binary(&mut self, op: AluOp, left: Word, right: Word) -> Value {
        use AluOp::*;
        let (left, mut right) = (self.value(left), self.value(right));
        if matches!(op, AndN | AndNCc | OrN | OrNCc | XNor | XNorCc) {
            right = self.ins().bnot(right);
        }
        match op {
            Sub => self.ins().isub(left, right),
            And | AndCc | AndN | AndNCc => self.ins().band(left, right),
            Or | OrCc | OrN | OrNCc => self.ins().bor(left, right),
            Xor | XorCc | XNor | XNorCc => self.ins().bxor(left, right),
            Sll => self.ins().ishl(left, right),
            Srl => self.ins().ushr(left, right),
            Sra => self.ins().sshr(left, right),
            UMul | UMulCc | SMul | SMulCc => {
                self.multiply(matches!(op, SMul | SMulCc), left, right)
            }
            UDiv | UDivCc | SDiv | SDivCc => self.divide(matches!(op, SDiv | SDivCc), left, right),
            _ => self.ins().iadd(left, right),
        }
    }

    fn multiply(&mut self, is_signed: bool, left: Value, right: Value) -> Value {
        let [left, right] = [left, right].map(|factor| self.widen(is_signed, factor));
        let product = self.ins().imul(left, right);
        let (high, low) = self.halves(product);
        self.set_y(high);
        low
    }

    fn divide(&mut self, is_signed: bool, low: Value, divisor: Value) -> Value {
        self.retreat_unless(divisor);
        let high = self.y();
        let (dividend, divisor) = (self.pair(high, low), self.widen(is_signed, divisor));
        let exact = if is_signed {
            // The host would trap on the one quotient that does not fit in 64 bits.
            let is_least = self.ins().icmp_imm_s(IntCC::Equal, dividend, i64::MIN);
            self.retreat_if(is_least);
            self.ins().sdiv(dividend, divisor)
        } else {
            self.ins().udiv(dividend, divisor)
        };
        let quotient = self.ins().ireduce(I32, exact);
        let widened = self.widen(is_signed, quotient);
        let fits = self.ins().icmp(IntCC::Equal, exact, widened);
        self.retreat_unless(fits);
        quotient
    }

    /// The result, and the bits of its condition codes. Cranelift drops those if they go unused.
    fn add_with_carry(&mut self, subtracts: bool, left: Word, right: Word) -> (Value, Value) {
        let carry = self.test(Condition::CarrySet);
        let terms = [self.value(left), self.value(right), carry];
        let [unsigned, signed] = [false, true].map(|is_signed| {
            let [left, right, carry] = terms.map(|term| self.widen(is_signed, term));
            let right = self.ins().iadd(right, carry);
            if subtracts { self.ins().isub(left, right) } else { self.ins().iadd(left, right) }
        });
        let result = self.ins().ireduce(I32, unsigned);
        let [as_unsigned, as_signed] = [false, true].map(|is_signed| self.widen(is_signed, result));
        let flags = [
            self.ins().icmp_imm_s(IntCC::SignedLessThan, result, 0),
            self.ins().icmp_imm_s(IntCC::Equal, result, 0),
            self.ins().icmp(IntCC::NotEqual, signed, as_signed),
            self.ins().icmp(IntCC::NotEqual, unsigned, as_unsigned),
        ];
        let bits = flags[1..].iter().fold(flags[0], |bits, &flag| {
            let shifted = self.ins().iadd(bits, bits);
            self.ins().bor(shifted, flag)
        });
        (result, self.ins().uextend(I32, bits))
    }

    fn widen(&mut self, is_signed: bool, value: Value) -> Value {
        if is_signed { self.ins().sextend(I64, value) } else { self.ins().uextend(I64, value) }
    }

    pub(super) fn pair(&mut self, high: Value, low: Value) -> Value {
        let [high, low] = [high, low].map(|half| self.widen(false, half));
        let high = self.ins().ishl_imm_u(high, 32);
        self.ins().bor(high, low)
    }

    pub(super) fn halves(&mut self, pair: Value) -> (Value, Value) {
        let high = self.ins().ushr_imm_u(pair, 32);
        (self.ins().ireduce(I32, high), self.ins().ireduce(I32, pair))
    }

    fn y(&mut self) -> Value {
        self.path.y.unwrap_or_else(|| self.load_field(I32, offset_of!(Cpu, y)))
    }

    fn set_y(&mut self, value: Value) {
        self.path.unstored |= UNSTORED_Y;
        self.path.y = Some(value);
    }

    /// Codes that were set before paths joined are nearly always those of a comparison.
    fn flags(&mut self) -> Flags {
        let flags = self.path.flags.unwrap_or_else(|| {
            let kind_and_right = self.load_field(I64, offset_of!(Cpu, codes.kind_and_right));
            let (kind, right) = self.halves(kind_and_right);
            self.retreat_if(kind);
            let left = self.load_field(I32, offset_of!(Cpu, codes.left));
            Flags::Difference(Word::Value(left), Word::Value(right))
        });
        *self.path.flags.insert(flags)
    }

    fn set_flags(&mut self, flags: Flags) {
        self.path.flags = Some(flags);
        self.path.unstored |= UNSTORED_FLAGS;
    }

    fn store_flags(&mut self, flags: Flags) {
        let (kind, left, right) = match flags {
            Flags::Difference(left, right) => (Codes::DIFFERENCE, left, right),
            Flags::Sum(left, right) => (Codes::SUM, left, right),
            Flags::Bits(bits) => (Codes::BITS, ZERO, Word::Value(bits)),
        };
        let kind_and_right = match right {
            Word::Constant(right) => self.ins().iconst(I64, (kind | u64::from(right)) as i64),
            Word::Value(right) if kind == Codes::DIFFERENCE => self.widen(false, right),
            Word::Value(right) => {
                let right = self.widen(false, right);
                self.ins().bor_imm_u(right, kind as i64)
            }
        };
        let left = self.value(left);
        self.store_field(offset_of!(Cpu, codes.left), left);
        self.store_field(offset_of!(Cpu, codes.kind_and_right), kind_and_right);
    }

    fn compare_difference(
        &mut self,
        basic: Condition,
        left: Word,
        right: Word,
    ) -> (IntCC, Value, Value) {
        let relation = match basic {
            Condition::Equal => IntCC::Equal,
            Condition::LessOrEqual => IntCC::SignedLessThanOrEqual,
            Condition::Less => IntCC::SignedLessThan,
            Condition::LessOrEqualUnsigned => IntCC::UnsignedLessThanOrEqual,
            Condition::CarrySet => IntCC::UnsignedLessThan,
            _ => return self.compare_result(basic, AluOp::Sub, left, right),
        };
        (relation, self.value(left), self.value(right))
    }

    fn compare_sum(&mut self, basic: Condition, left: Word, right: Word) -> (IntCC, Value, Value) {
        match basic {
            Condition::CarrySet => {
                (IntCC::UnsignedLessThan, self.binary(AluOp::Add, left, right), self.value(left))
            }
            Condition::LessOrEqualUnsigned => {
                // Take one away, and a sum of zero wraps round to join those that carried.
                let sum = self.exactly(AluOp::Add, false, left, right);
                let less_one = self.ins().iadd_imm_s(sum, -1);
                (IntCC::UnsignedGreaterThanOrEqual, less_one, self.ins().iconst(I64, 0xffff_ffff))
            }
            _ => self.compare_result(basic, AluOp::Add, left, right),
        }
    }

    /// The conditions that mean the same after an addition and a subtraction.
    fn compare_result(
        &mut self,
        basic: Condition,
        op: AluOp,
        left: Word,
        right: Word,
    ) -> (IntCC, Value, Value) {
        let (result, exact) = (self.binary(op, left, right), self.exactly(op, true, left, right));
        match basic {
            Condition::Equal => (IntCC::Equal, result, self.constant(0)),
            Condition::Negative => (IntCC::SignedLessThan, result, self.constant(0)),
            Condition::Less => (IntCC::SignedLessThan, exact, self.ins().iconst(I64, 0)),
            Condition::LessOrEqual => {
                (IntCC::SignedLessThanOrEqual, exact, self.ins().iconst(I64, 0))
            }
            _ => (IntCC::NotEqual, exact, self.widen(true, result)),
        }
    }

    /// A sum or difference in 64 bits, where it cannot overflow.
    fn exactly(&mut self, op: AluOp, is_signed: bool, left: Word, right: Word) -> Value {
        let [left, right] = [left, right].map(|word| {
            let value = self.value(word);
            self.widen(is_signed, value)
        });
        if op == AluOp::Sub { self.ins().isub(left, right) } else { self.ins().iadd(left, right) }
    }
}
