//! What a processor lacks, the library does: floating point with `-msoft-float`, and on SPARC V7
//! multiplication and division.
//!
//! Without the floating-point unit a `float` is held as an `I32` and a `double` as an `I64`. The IR
//! keeps its types, so the optimizer and the debugger's recipes are the same either way.

use doc_ir::{BinaryOp, Comparison, Function, Op, Type, UnaryOp, Value};

use super::Selector;
use super::wide::wide_conversion;
use crate::machine::*;
use crate::marks::Half;

/// A constant with more bits set than this is not multiplied with by shifts.
const MOST_SHIFTS: u32 = 4;

/// The type of the registers that hold a `ty` in this function.
pub(super) fn held_as(function: &Function, ty: Type) -> Type {
    match ty {
        Type::F32 if function.requests().processor.soft_float => Type::I32,
        Type::F64 if function.requests().processor.soft_float => Type::I64,
        _ => ty,
    }
}

/// Whether the processor has no instruction for an operation that SPARC V8 has one for.
pub(super) fn is_needed(function: &Function, value: Value) -> bool {
    use BinaryOp::*;
    let (node, processor) = (function.node(value), function.requests().processor);
    let is_float = |value| function.node(value).ty.is_some_and(Type::is_float);
    match node.op {
        Op::Unary(UnaryOp::Bitcast) => false,
        Op::Binary(Mul | MulHigh | MulHighUnsigned | Div | DivUnsigned | Rem | RemUnsigned, _)
            if node.ty == Some(Type::I32) =>
        {
            !processor.multiplies()
        }
        Op::Unary(_) | Op::Binary(..) | Op::Compare(_) => {
            processor.soft_float && (is_float(value) || is_float(node.args[0]))
        }
        _ => false,
    }
}

impl Selector<'_> {
    /// Selects an operation for which [`is_needed`] holds, other than a comparison.
    pub(super) fn select_software(&mut self, value: Value) {
        use BinaryOp::*;
        let (node, ty) = (self.function.node(value), self.source_type(value));
        let by_size = |single, double| if ty == Type::F32 { single } else { double };
        let name = match (&node.op, ty) {
            (&Op::Unary(op), _) => return self.unary_in_software(value, op, node.args[0]),
            (&Op::Binary(op @ (Mul | MulHigh | MulHighUnsigned), _), Type::I32) => {
                let is_swapped = self.function.bits_of(node.args[0]).is_some();
                let left = self.register(node.args[usize::from(is_swapped)]);
                let right = self.operand(node.args[usize::from(!is_swapped)]);
                let word = match op {
                    Mul => self.product(left, right),
                    _ => self.multiply_in_software(op == MulHigh, left, right)[1],
                };
                return self.take_half(value, Half::Low, word);
            }
            (Op::Binary(Div, _), Type::I32) => ".div",
            (Op::Binary(DivUnsigned, _), _) => ".udiv",
            (Op::Binary(Rem, _), _) => ".rem",
            (Op::Binary(RemUnsigned, _), _) => ".urem",
            (Op::Binary(Add, _), _) => by_size("__addsf3", "__adddf3"),
            (Op::Binary(Sub, _), _) => by_size("__subsf3", "__subdf3"),
            (Op::Binary(Mul, _), _) => by_size("__mulsf3", "__muldf3"),
            _ => by_size("__divsf3", "__divdf3"),
        };
        self.call_with(name, &node.args, value, self.type_of(value));
    }

    fn unary_in_software(&mut self, value: Value, op: UnaryOp, operand: Value) {
        use {Type::*, UnaryOp::*};
        let (from, to, is_signed) =
            (self.source_type(operand), self.source_type(value), op == Convert);
        let by_sign = |signed, unsigned| if is_signed { signed } else { unsigned };
        let name = match (op, from, to) {
            (Neg | Abs, ..) => return self.change_sign(value, op, operand),
            (Sqrt, F32, _) => "sqrtf",
            (Sqrt, ..) => "sqrt",
            _ if from == to => {
                let words = self.words_of(operand);
                return self.set_from_words(value, words);
            }
            (_, F32, F64) => "__extendsfdf2",
            (_, F64, F32) => "__truncdfsf2",
            (_, I32, F32) => by_sign("__floatsisf", "__floatunsisf"),
            (_, I32, _) => by_sign("__floatsidf", "__floatunsidf"),
            (_, F32, I32) => by_sign("__fixsfsi", "__fixunssfsi"),
            (_, _, I32) => by_sign("__fixdfsi", "__fixunsdfsi"),
            _ => wide_conversion(from, to, is_signed),
        };
        self.call_with(name, &[operand], value, self.type_of(value));
    }

    /// Flips or clears the highest bit.
    fn change_sign(&mut self, value: Value, op: UnaryOp, operand: Value) {
        let top = self.halves(value)[0];
        if top == Half::High {
            self.copy_half(value, Half::Low, operand, Half::Low);
        }
        let (word, sign) = (self.half_register(operand, top), self.immediate(i32::MIN));
        let op = if op == UnaryOp::Neg { AluOp::Xor } else { AluOp::AndN };
        self.compute_half(value, top, op, word, sign);
    }

    /// Sets the flags for a comparison of floating-point numbers, and gives the test that reads them.
    ///
    /// Each helper returns a number that compares with zero as its operands do, and for a NaN one
    /// that makes its own comparison fail. So "less or unordered" is the failure of `>=`.
    pub(super) fn compare_in_software(
        &mut self,
        comparison: Comparison,
        left: Value,
        right: Value,
    ) -> Test {
        use Comparison::*;
        let (single, double, test) = match comparison {
            Eq => ("__eqsf2", "__eqdf2", Eq),
            Ne => ("__nesf2", "__nedf2", Ne),
            Lt => ("__ltsf2", "__ltdf2", Lt),
            Le => ("__lesf2", "__ledf2", Le),
            Gt => ("__gtsf2", "__gtdf2", Gt),
            Ge => ("__gesf2", "__gedf2", Ge),
            LtU => ("__gesf2", "__gedf2", Lt),
            LeU => ("__gtsf2", "__gtdf2", Le),
            GtU => ("__lesf2", "__ledf2", Gt),
            GeU => ("__ltsf2", "__ltdf2", Ge),
        };
        let name = if self.source_type(left) == Type::F32 { single } else { double };
        let words = [self.words_of(left), self.words_of(right)].concat();
        self.call_library(name, words, Some(Type::I32), None);
        let order = self.temporary();
        self.out.push(Kind::Copy(vec![(order, CopySource::Register(Reg::O0))]));
        self.alu_into(Reg::ZERO, AluOp::SubCc, order, Operand::Immediate(0));
        Test::Integer(test)
    }

    /// The lower word of a product, on any processor.
    pub(super) fn product(&mut self, left: Reg, right: Operand) -> Reg {
        match right {
            _ if self.code.processor.multiplies() => self.alu(AluOp::SMul, left, right),
            Operand::Immediate(factor) if factor.count_ones() <= MOST_SHIFTS => {
                let mut sum = Reg::ZERO;
                for bit in (0..32).filter(|bit| factor >> bit & 1 == 1) {
                    let term = self.alu(AluOp::Sll, left, Operand::Immediate(bit));
                    sum = if sum == Reg::ZERO {
                        term
                    } else {
                        self.alu(AluOp::Add, sum, Operand::Reg(term))
                    };
                }
                sum
            }
            _ => self.multiply_in_software(false, left, right)[0],
        }
    }

    /// The lower and the upper word of a product.
    pub(super) fn multiply_in_software(
        &mut self,
        is_signed: bool,
        left: Reg,
        right: Operand,
    ) -> [Reg; 2] {
        let right = match right {
            Operand::Reg(register) => CopySource::Register(register),
            Operand::Immediate(number) => CopySource::Literal(Literal::Int(number)),
            Operand::Low(..) => unreachable!("only an address has a low part"),
        };
        let name = if is_signed { ".mul" } else { ".umul" };
        self.call_library(name, vec![CopySource::Register(left), right], Some(Type::I64), None);
        let words = [self.temporary(), self.temporary()];
        let results = [Reg::O0, Reg::O0.plus(1)].map(CopySource::Register);
        self.out.push(Kind::Copy(words.into_iter().zip(results).collect()));
        words
    }

    /// Makes a register's contents one half of a value, by an instruction that the debugger can
    /// know the value by.
    pub(super) fn take_half(&mut self, value: Value, half: Half, from: Reg) {
        self.compute_half(value, half, AluOp::Or, Reg::ZERO, Operand::Reg(from));
    }
}
