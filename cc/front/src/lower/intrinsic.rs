//! The builtins that C cannot express, and inline assembly.

use doc_ir::{AssemblyOperand, BinaryOp, Comparison, Constant, Op, Terminator, Type, Value};

use super::expression::Operand;
use super::function::Emitter;
use super::place::Place;
use crate::constant::{Address, Evaluator};
use crate::tree::{Assembly, Binary, Constraint, Expr, ExprKind, Intrinsic};
use crate::types::{Integer, Ty};

/// An integer of any type, as its low 64 bits and an `I32` that is 1 if it is negative.
#[derive(Clone, Copy)]
struct Exact {
    low: Value,
    is_negative: Value,
}

impl<'a> Emitter<'_, 'a> {
    /// Emits a builtin that has an IR operation of its own.
    pub(crate) fn intrinsic(&mut self, intrinsic: Intrinsic, arguments: &'a [Expr]) -> Operand {
        Operand::Scalar(match intrinsic {
            Intrinsic::VariadicArguments => self.instruction(Op::VariadicArguments, &[], Type::I32),
            Intrinsic::FrameAddress => self.instruction(Op::FrameAddress, &[], Type::I32),
            Intrinsic::ReturnAddress => self.instruction(Op::ReturnAddress, &[], Type::I32),
            Intrinsic::Alloca => {
                let size = self.scalar(&arguments[0]);
                self.instruction(Op::Allocate, &[size], Type::I32)
            }
            Intrinsic::Unreachable | Intrinsic::Trap => {
                if intrinsic == Intrinsic::Trap {
                    let trap = doc_ir::Assembly {
                        template: "ta 5".to_owned(),
                        operands: Vec::new(),
                        clobbers: Vec::new(),
                    };
                    self.effect(Op::Assembly(trap.into()), &[]);
                }
                self.terminate(Terminator::Unreachable);
                return Operand::Nothing;
            }
            Intrinsic::CompareAndSwap => {
                self.compare_and_swap(&arguments[0], &arguments[1], &arguments[2])
            }
            Intrinsic::Swap => self.swap(&arguments[0], &arguments[1]),
            Intrinsic::TestAndSet => {
                let address = self.scalar(&arguments[0]);
                self.test_and_set(address)
            }
            Intrinsic::Fence { is_between_processors } => {
                self.fence(is_between_processors);
                return Operand::Nothing;
            }
            Intrinsic::Copy(size) => {
                let (to, from) = (self.bytes_at(&arguments[0]), self.bytes_at(&arguments[1]));
                self.copy(to, from, size);
                self.address(to)
            }
            Intrinsic::Zero(size) => {
                let place = self.bytes_at(&arguments[0]);
                self.zero(place, size);
                self.address(place)
            }
            Intrinsic::Overflows(operator, ty) => self.overflows(operator, ty, arguments),
        })
    }

    /// A pointer's type promises no alignment to `memcpy`, but the address of a variable does.
    fn bytes_at(&mut self, pointer: &'a Expr) -> Place {
        match &pointer.kind {
            ExprKind::AddressOf(place) if matches!(place.whole().kind, ExprKind::Object(_)) => {
                self.place(place)
            }
            _ => Place::at(self.scalar(pointer), 1),
        }
    }

    fn overflows(&mut self, operator: Binary, ty: Ty, arguments: &'a [Expr]) -> Value {
        let [left, right] = [&arguments[0], &arguments[1]].map(|argument| {
            let value = self.scalar(argument);
            self.exact(value, argument.ty)
        });
        let (exact, is_beyond) = match operator {
            Binary::Multiply => {
                let are_small = arguments[..2].iter().all(|argument| self.size(argument.ty) <= 4);
                self.exact_product(left, right, are_small)
            }
            _ => self.exact_sum(operator, left, right),
        };
        let result = self.resize(exact.low, self.types.register_type(ty), false);
        let result = self.wrap(result, self.types.integer(ty).unwrap_or(Integer::INT));
        if let Some(target) = arguments.get(2) {
            let place = self.place(target);
            self.store_scalar(place, ty, result);
        }
        let kept = self.exact(result, ty);
        let loses_bits = self.compare(Comparison::Ne, kept.low, exact.low);
        let loses_sign = self.binary(BinaryOp::Xor, kept.is_negative, exact.is_negative);
        let differs = self.binary(BinaryOp::Or, loses_bits, loses_sign);
        self.binary(BinaryOp::Or, differs, is_beyond)
    }

    fn exact(&mut self, value: Value, ty: Ty) -> Exact {
        let signed = self.types.integer(ty).is_some_and(|integer| integer.signed);
        let zero = self.bits(self.type_of(value), 0);
        let is_negative =
            if signed { self.compare(Comparison::Lt, value, zero) } else { self.word(0) };
        Exact { low: self.resize(value, Type::I64, signed), is_negative }
    }

    /// The sum or difference, and whether it is beyond what an [`Exact`] holds.
    fn exact_sum(&mut self, operator: Binary, left: Exact, right: Exact) -> (Exact, Value) {
        let op = if operator == Binary::Add { BinaryOp::Add } else { BinaryOp::Sub };
        let low = self.binary(op, left.low, right.low);
        let carry = match operator {
            Binary::Add => self.compare(Comparison::LtU, low, left.low),
            _ => self.compare(Comparison::LtU, left.low, right.low),
        };
        // The bits above the low 64, negated.
        let borrowed = self.binary(BinaryOp::Sub, right.is_negative, carry);
        let (is_negative, one) = (self.binary(op, left.is_negative, borrowed), self.word(1));
        let is_beyond = self.compare(Comparison::GtU, is_negative, one);
        (Exact { low, is_negative: self.binary(BinaryOp::And, is_negative, one) }, is_beyond)
    }

    fn exact_product(&mut self, left: Exact, right: Exact, are_small: bool) -> (Exact, Value) {
        let (low, zero) =
            (self.binary(BinaryOp::Mul, left.low, right.low), self.bits(Type::I64, 0));
        let signs_differ = self.binary(BinaryOp::Xor, left.is_negative, right.is_negative);
        let is_not_zero = self.compare(Comparison::Ne, low, zero);
        let product =
            Exact { low, is_negative: self.binary(BinaryOp::And, signs_differ, is_not_zero) };
        if are_small {
            return (product, self.word(0));
        }
        let [first, second] = [left, right].map(|factor| {
            let ones = self.resize(factor.is_negative, Type::I64, false);
            let ones = self.binary(BinaryOp::Sub, zero, ones);
            let flipped = self.binary(BinaryOp::Xor, factor.low, ones);
            self.binary(BinaryOp::Sub, flipped, ones)
        });
        // A first factor of 0 is divided by as 1, which no second factor exceeds the quotient of.
        let is_zero = self.compare(Comparison::Eq, first, zero);
        let is_zero = self.resize(is_zero, Type::I64, false);
        let (divisor, all) =
            (self.binary(BinaryOp::Or, first, is_zero), self.bits(Type::I64, u64::MAX));
        let largest = self.binary(BinaryOp::DivUnsigned, all, divisor);
        (product, self.compare(Comparison::GtU, second, largest))
    }

    /// Emits inline assembly. Each register output goes through a temporary, from which it is
    /// assigned.
    pub(crate) fn assembly(&mut self, assembly: &'a Assembly) {
        let (mut operands, mut arguments, mut outputs) = (Vec::new(), Vec::new(), Vec::new());
        for (index, (constraint, expr)) in assembly.operands.iter().enumerate() {
            let (operand, argument) = match *constraint {
                Constraint::Input => (AssemblyOperand::Input, self.scalar(expr)),
                Constraint::Memory => (AssemblyOperand::Memory, self.scalar(expr)),
                Constraint::Immediate => (AssemblyOperand::Immediate, self.immediate(expr)),
                Constraint::SameAs(output) => (AssemblyOperand::SameAs(output), self.word(0)),
                Constraint::Output { read } => {
                    let tied =
                        assembly.operands.iter().find(|it| it.0 == Constraint::SameAs(index as u8));
                    let held = if self.size(expr.ty) < 4 { Ty::INT } else { expr.ty };
                    let (place, register) = (self.place(expr), self.temporary(held));
                    let first = match tied {
                        Some((_, input)) => Some(self.scalar(input)),
                        None => read.then(|| self.load_scalar(place, expr.ty)),
                    };
                    first.inspect(|&value| self.store_scalar(register, held, value));
                    outputs.push((place, expr.ty, register, held));
                    let ty = self.types.register_type(held);
                    (AssemblyOperand::Output { ty, read: first.is_some() }, register.base)
                }
            };
            operands.push(operand);
            arguments.push(argument);
        }
        let (template, clobbers) = (assembly.template.clone(), assembly.clobbers.clone());
        self.effect(
            Op::Assembly(doc_ir::Assembly { template, operands, clobbers }.into()),
            &arguments,
        );
        for (place, ty, mut register, held) in outputs {
            // The load stays here, so that the debugger never looks in the temporary before it is set.
            register.volatile = true;
            let value = self.load_scalar(register, held);
            self.store_scalar(place, ty, value);
        }
    }

    fn immediate(&mut self, expr: &'a Expr) -> Value {
        match (Evaluator { program: self.unit.program, reads_objects: false }).address(expr) {
            Some(Address { anchor: Some(anchor), offset }) => {
                let symbol = self.unit.anchor(anchor);
                self.builder.constant(Type::I32, Constant::Symbol(symbol, offset as i32))
            }
            Some(Address { offset, .. }) => {
                self.bits(self.types.register_type(expr.ty), offset as u64)
            }
            // It may still become a constant once its function is inlined.
            None => self.scalar(expr),
        }
    }
}
