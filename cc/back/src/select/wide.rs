//! 64-bit integers as pairs of registers, and the conversions that no instruction makes.

use doc_ir::{BinaryOp, Comparison, Constant, Op, Type, UnaryOp, Value};

use super::Selector;
use crate::machine::*;
use crate::marks::Half::{self, High, Low};

impl Selector<'_> {
    pub(super) fn select_wide(&mut self, value: Value) {
        let node = self.function.node(value);
        match node.op {
            Op::Unary(op) => self.wide_unary(value, op, node.args[0]),
            Op::Binary(op, _) => self.wide_binary(value, op, node.args[0], node.args[1]),
            ref other => unreachable!("{other:?} is in the machine description"),
        }
    }

    /// Selects a unary operation from or to 64 bits. Conversions to and from floats call the
    /// library.
    fn wide_unary(&mut self, value: Value, op: UnaryOp, operand: Value) {
        use {Type::*, UnaryOp::*};
        let (from, to) = (self.type_of(operand), self.type_of(value));
        let is_signed = op == Convert;
        match (op, from, to) {
            (Neg, ..) => {
                let [high, low] = [Half::High, Low].map(|half| self.half_operand(operand, half));
                self.compute_half(value, Low, AluOp::SubCc, Reg::ZERO, low);
                self.compute_half(value, Half::High, AluOp::SubX, Reg::ZERO, high);
            }
            (Not, ..) => {
                for half in [Half::High, Low] {
                    let word = self.half_operand(operand, half);
                    self.compute_half(value, half, AluOp::XNor, Reg::ZERO, word);
                }
            }
            (UnaryOp::High, ..) => self.copy_half(value, Low, operand, Half::High),
            (Convert | ConvertUnsigned, I64, I32) | (ConvertUnsigned, I32, I64) => {
                self.copy_half(value, Low, operand, Low)
            }
            (Convert, I32, I64) => {
                self.copy_half(value, Low, operand, Low);
                let low = self.register(operand);
                self.compute_half(value, Half::High, AluOp::Sra, low, Operand::Immediate(31));
            }
            _ if op == Bitcast || from == to => {
                let words = self.words_of(operand);
                self.set_from_words(value, words);
            }
            _ => {
                let name = wide_conversion(from, to, is_signed);
                self.call_with(name, &[operand], value, if to.is_float() { to } else { I64 });
            }
        }
    }

    /// Selects a 64-bit operation by halves. Divisions and shifts by a variable call the library.
    fn wide_binary(&mut self, value: Value, op: BinaryOp, left: Value, right: Value) {
        use BinaryOp::*;
        let (low_op, high_op) = match (op, self.function.constant_of(right)) {
            (Add, _) => (AluOp::AddCc, AluOp::AddX),
            (Sub, _) => (AluOp::SubCc, AluOp::SubX),
            (And, _) => (AluOp::And, AluOp::And),
            (Or, _) => (AluOp::Or, AluOp::Or),
            (Xor, _) => (AluOp::Xor, AluOp::Xor),
            (Mul, _) => return self.wide_multiply(value, left, right),
            (Pair, _) => {
                self.copy_half(value, High, left, Low);
                return self.copy_half(value, Low, right, Low);
            }
            (Shl | Shr | ShrUnsigned, Some(Constant::Bits(count))) => {
                return self.wide_shift(value, op, left, count as i32 & 63);
            }
            _ => {
                let name = match op {
                    Div => "__divdi3",
                    DivUnsigned => "__udivdi3",
                    Rem => "__moddi3",
                    RemUnsigned => "__umoddi3",
                    Shl => "__ashldi3",
                    Shr => "__ashrdi3",
                    _ => "__lshrdi3",
                };
                return self.call_with(name, &[left, right], value, Type::I64);
            }
        };
        let [high, low] = [High, Low]
            .map(|half| (self.half_register(left, half), self.half_operand(right, half)));
        self.compute_half(value, Low, low_op, low.0, low.1);
        self.compute_half(value, High, high_op, high.0, high.1);
    }

    /// Multiplies the lower halves to 64 bits, and adds the cross products that can be non-zero.
    fn wide_multiply(&mut self, value: Value, left: Value, right: Value) {
        let is_extended = |value| match self.function.node(value).op {
            Op::Unary(UnaryOp::Convert) => {
                self.source_type(self.function.node(value).args[0]) == Type::I32
            }
            Op::Constant(Constant::Bits(bits)) => i32::try_from(bits as i64).is_ok(),
            _ => false,
        };
        let is_signed = is_extended(left) && is_extended(right);
        let factors = (self.register(left), self.operand(right));
        let mut crossed = Vec::new();
        for (upper, lower) in [(left, right), (right, left)] {
            if !is_signed && self.source(upper, High) != CopySource::Literal(Literal::Int(0)) {
                let factors = (self.half_register(upper, High), self.operand(lower));
                crossed.push(self.product(factors.0, factors.1));
            }
        }
        let mut high = if self.code.processor.multiplies() {
            let op = if is_signed { AluOp::SMul } else { AluOp::UMul };
            self.compute_half(value, Low, op, factors.0, factors.1);
            let high = self.temporary();
            self.out.push(Kind::ReadY { to: high });
            high
        } else {
            let [low, high] = self.multiply_in_software(is_signed, factors.0, factors.1);
            self.take_half(value, Low, low);
            self.alu(AluOp::Or, Reg::ZERO, Operand::Reg(high))
        };
        for product in crossed {
            high = self.alu(AluOp::Add, high, Operand::Reg(product));
        }
        self.name_words(value, &[High]);
        let to = self.home(value, High);
        self.out.push(Kind::Copy(vec![(to, CopySource::Register(high))]));
    }

    fn wide_shift(&mut self, value: Value, op: BinaryOp, operand: Value, count: i32) {
        // Bits go from the giving half into the taking one.
        let (giver, taker, forth, back) = match op {
            BinaryOp::Shl => (Low, High, AluOp::Sll, AluOp::Srl),
            _ => (High, Low, AluOp::Srl, AluOp::Sll),
        };
        let giver_op = if op == BinaryOp::Shr { AluOp::Sra } else { forth };
        let giving = self.half_register(operand, giver);
        if count >= 32 {
            self.compute_half(value, taker, giver_op, giving, Operand::Immediate(count - 32));
            let rest = if op == BinaryOp::Shr { giving } else { Reg::ZERO };
            return self.compute_half(value, giver, AluOp::Sra, rest, Operand::Immediate(31));
        }
        let taking = self.half_register(operand, taker);
        let kept = self.alu(forth, taking, Operand::Immediate(count));
        let given = if count == 0 {
            Reg::ZERO
        } else {
            self.alu(back, giving, Operand::Immediate(32 - count))
        };
        self.compute_half(value, taker, AluOp::Or, kept, Operand::Reg(given));
        self.compute_half(value, giver, giver_op, giving, Operand::Immediate(count));
    }

    /// Sets the flags for a 64-bit comparison, and gives the test that reads them.
    pub(super) fn compare_wide(&mut self, value: Value) -> Test {
        use Comparison::*;
        let node = self.function.node(value);
        let Op::Compare(mut comparison) = node.op else {
            unreachable!("{node:?} is no comparison")
        };
        let (mut left, mut right) = (node.args[0], node.args[1]);
        if self.source_type(left).is_float() {
            return self.compare_in_software(comparison, left, right);
        }
        // After a subtraction with borrow, the zero flag speaks of the upper half alone.
        if matches!(comparison, Gt | Le | GtU | LeU) {
            (comparison, left, right) = (comparison.swapped(), right, left);
        }
        let [high, low] = [High, Low]
            .map(|half| (self.half_register(left, half), self.half_operand(right, half)));
        if matches!(comparison, Eq | Ne) {
            let [high, low] = [high, low].map(|(left, right)| match right {
                Operand::Immediate(0) => left,
                _ => self.alu(AluOp::Xor, left, right),
            });
            self.alu_into(Reg::ZERO, AluOp::OrCc, high, Operand::Reg(low));
        } else {
            self.alu_into(Reg::ZERO, AluOp::SubCc, low.0, low.1);
            self.alu_into(Reg::ZERO, AluOp::SubXCc, high.0, high.1);
        }
        Test::Integer(comparison)
    }

    pub(super) fn compute_half(
        &mut self,
        value: Value,
        half: Half,
        op: AluOp,
        left: Reg,
        right: Operand,
    ) {
        let to = self.home(value, half);
        self.alu_into(to, op, left, right);
        self.name_words(value, &[half]);
    }

    pub(super) fn copy_half(&mut self, value: Value, half: Half, from: Value, from_half: Half) {
        let step = (self.home(value, half), self.source(from, from_half));
        self.out.push(Kind::Copy(vec![step]));
    }
}

/// The library's conversion between a floating-point number and a 64-bit integer.
pub(super) fn wide_conversion(from: Type, to: Type, is_signed: bool) -> &'static str {
    use Type::*;
    match (from, to, is_signed) {
        (I64, F32, true) => "__floatdisf",
        (I64, F32, false) => "__floatundisf",
        (I64, _, true) => "__floatdidf",
        (I64, _, false) => "__floatundidf",
        (F32, _, true) => "__fixsfdi",
        (F32, _, false) => "__fixunssfdi",
        (_, _, true) => "__fixdfdi",
        (_, _, false) => "__fixunsdfdi",
    }
}
