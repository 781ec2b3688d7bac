//! Arithmetic and conversions on real types. `long double` goes through the ABI's `_Q_` functions.

use doc_ir::{BinaryOp, Comparison, Op, Overflow, Type, UnaryOp, Value};

use super::function::Emitter;
use super::place::Place;
use crate::tree::{Binary, Relation, Unary};
use crate::types::{Integer, Precision, Ty};

const SIGN_BIT: u64 = 1 << 31;

impl Emitter<'_, '_> {
    fn is_quad(&self, ty: Ty) -> bool {
        self.types.precision(ty) == Some(Precision::Quad)
    }

    /// Emits arithmetic in a C type, wrapped to that type's width.
    pub(crate) fn binary_operation(
        &mut self,
        operator: Binary,
        left: Value,
        right: Value,
        ty: Ty,
    ) -> Value {
        if self.is_quad(ty) {
            let name = match operator {
                Binary::Add => "_Q_add",
                Binary::Subtract => "_Q_sub",
                Binary::Multiply => "_Q_mul",
                _ => "_Q_div",
            };
            return self.call_helper(name, &[left, right], ty);
        }
        if let (Binary::Add, true, Some(bytes)) =
            (operator, self.types.is_pointer(ty), self.builder.function.bits_of(right))
        {
            return self.offset(left, bytes as u32);
        }
        let integer = self.types.bits_of(ty);
        let is_unsigned = integer.is_some_and(|integer| !integer.signed);
        let op = match operator {
            Binary::Add => BinaryOp::Add,
            Binary::Subtract => BinaryOp::Sub,
            Binary::Multiply => BinaryOp::Mul,
            Binary::Divide if is_unsigned => BinaryOp::DivUnsigned,
            Binary::Divide => BinaryOp::Div,
            Binary::Remainder if is_unsigned => BinaryOp::RemUnsigned,
            Binary::Remainder => BinaryOp::Rem,
            Binary::And => BinaryOp::And,
            Binary::Or => BinaryOp::Or,
            Binary::Xor => BinaryOp::Xor,
            Binary::ShiftLeft => BinaryOp::Shl,
            Binary::ShiftRight if is_unsigned => BinaryOp::ShrUnsigned,
            Binary::ShiftRight => BinaryOp::Shr,
        };
        let must_fit = matches!(op, BinaryOp::Add | BinaryOp::Sub | BinaryOp::Mul)
            && integer.is_some_and(|integer| integer.signed && integer.bits % 32 == 0)
            && !self.unit.options.wrapv;
        let overflow = if must_fit { Overflow::Undefined } else { Overflow::Wraps };
        let operands =
            [left, right].map(|it| if integer.is_none() { self.pin(it, ty) } else { it });
        let result =
            self.instruction(Op::Binary(op, overflow), &operands, self.types.register_type(ty));
        match integer {
            Some(integer) => self.wrap(result, integer),
            None => self.pin(result, ty),
        }
    }

    pub(crate) fn unary_operation(&mut self, operator: Unary, value: Value, ty: Ty) -> Value {
        let op = match operator {
            Unary::SignBit => {
                let word = self.first_word(value, ty);
                return self.shift(BinaryOp::ShrUnsigned, word, 31);
            }
            Unary::Negate if self.is_quad(ty) => {
                return self.change_quad_sign(value, BinaryOp::Xor, SIGN_BIT);
            }
            Unary::Absolute if self.is_quad(ty) => {
                return self.change_quad_sign(value, BinaryOp::And, !SIGN_BIT);
            }
            Unary::Negate => UnaryOp::Neg,
            Unary::Complement => UnaryOp::Not,
            Unary::Absolute => UnaryOp::Abs,
            Unary::SquareRoot => {
                let value = self.pin(value, ty);
                let root = self.unary(UnaryOp::Sqrt, value, self.type_of(value));
                return self.pin(root, ty);
            }
        };
        let result = self.unary(op, value, self.type_of(value));
        self.types.integer(ty).map_or(result, |integer| self.wrap(result, integer))
    }

    /// The word of a floating-point value that has its sign.
    fn first_word(&mut self, value: Value, ty: Ty) -> Value {
        match self.types.precision(ty) {
            Some(Precision::Single) => self.unary(UnaryOp::Bitcast, value, Type::I32),
            Some(Precision::Double) => {
                let bits = self.unary(UnaryOp::Bitcast, value, Type::I64);
                self.unary(UnaryOp::High, bits, Type::I32)
            }
            _ => self.load_scalar(Place::at(value, 8), Ty::UNSIGNED),
        }
    }

    fn change_quad_sign(&mut self, value: Value, op: BinaryOp, mask: u64) -> Value {
        let (result, word) =
            (self.temporary(Ty::LONG_DOUBLE), self.first_word(value, Ty::LONG_DOUBLE));
        let word = self.with_constant(op, word, mask);
        self.store_scalar(result, Ty::LONG_DOUBLE, value);
        self.store_scalar(result, Ty::UNSIGNED, word);
        result.base
    }

    pub(crate) fn relation(
        &mut self,
        relation: Relation,
        left: Value,
        right: Value,
        ty: Ty,
    ) -> Value {
        let (signed, unsigned, helper) = match relation {
            Relation::Equal => (Comparison::Eq, Comparison::Eq, "_Q_feq"),
            Relation::NotEqual => (Comparison::Ne, Comparison::Ne, "_Q_fne"),
            Relation::Less => (Comparison::Lt, Comparison::LtU, "_Q_flt"),
            Relation::LessEqual => (Comparison::Le, Comparison::LeU, "_Q_fle"),
            Relation::Greater => (Comparison::Gt, Comparison::GtU, "_Q_fgt"),
            Relation::GreaterEqual => (Comparison::Ge, Comparison::GeU, "_Q_fge"),
        };
        if self.is_quad(ty) {
            let (holds, zero) = (self.call_helper(helper, &[left, right], Ty::INT), self.word(0));
            return self.compare(Comparison::Ne, holds, zero);
        }
        let is_equality = matches!(relation, Relation::Equal | Relation::NotEqual);
        if self.is_float_strict() && self.type_of(left).is_float() && !is_equality {
            self.signal_if_unordered(left, right);
        }
        let is_unsigned = self.types.bits_of(ty).is_some_and(|integer| !integer.signed);
        self.compare(if is_unsigned { unsigned } else { signed }, left, right)
    }

    /// Emits a conversion between two scalar types other than complex ones.
    pub(crate) fn convert(&mut self, value: Value, from: Ty, to: Ty) -> Value {
        let (source, target) = (self.types.bits_of(from), self.types.bits_of(to));
        let ty = self.types.register_type(to);
        // A narrow unsigned value is also a signed one, which is cheaper to convert.
        let is_signed =
            source.or(target).is_none_or(|integer| integer.signed || integer.bits % 32 != 0);
        let op = if is_signed { UnaryOp::Convert } else { UnaryOp::ConvertUnsigned };
        let letters = |ty| match (ty, is_signed) {
            (Type::F32, _) => "s",
            (Type::F64, _) => "d",
            (Type::I32, true) => "i",
            (Type::I32, false) => "u",
            (Type::I64, true) => "ll",
            (Type::I64, false) => "ull",
        };
        let converted = match (source, target) {
            (Some(source), Some(target))
                if target.includes(source) || target.bits == 1 && self.types.is_bool(to) =>
            {
                return self.resize(value, ty, source.signed);
            }
            (Some(source), Some(_)) => self.resize(value, ty, source.signed),
            _ if self.types.kind(from) == self.types.kind(to) => value,
            _ if self.is_quad(from) => {
                self.call_helper(&format!("_Q_qto{}", letters(ty)), &[value], to)
            }
            _ if self.is_quad(to) => {
                self.call_helper(&format!("_Q_{}toq", letters(self.type_of(value))), &[value], to)
            }
            _ => {
                let value = self.pin(value, from);
                let converted = self.unary(op, value, ty);
                self.pin(converted, to)
            }
        };
        target.map_or(converted, |integer| self.wrap(converted, integer))
    }

    /// Extends an integer from the bits that its type has.
    pub(crate) fn wrap(&mut self, value: Value, integer: Integer) -> Value {
        self.extract(value, 0, integer.bits.into(), integer.signed)
    }

    /// The `width` bits above the lowest `below`, extended.
    pub(crate) fn extract(&mut self, value: Value, below: u32, width: u32, signed: bool) -> Value {
        let ty = self.type_of(value);
        let above = ty.size() * 8 - below - width;
        match (signed, below, width, ty) {
            (true, 0, 8, Type::I32) => self.unary(UnaryOp::Extend8, value, ty),
            (true, 0, 16, Type::I32) => self.unary(UnaryOp::Extend16, value, ty),
            (true, ..) => {
                let top = self.shift(BinaryOp::Shl, value, above);
                self.shift(BinaryOp::Shr, top, above + below)
            }
            (false, ..) => {
                let low = self.shift(BinaryOp::ShrUnsigned, value, below);
                if above == 0 {
                    low
                } else {
                    self.with_constant(BinaryOp::And, low, (1 << width) - 1)
                }
            }
        }
    }

    /// Between `I32` and `I64`.
    pub(crate) fn resize(&mut self, value: Value, ty: Type, signed: bool) -> Value {
        if self.type_of(value) == ty {
            return value;
        }
        self.unary(
            if signed || ty == Type::I32 { UnaryOp::Convert } else { UnaryOp::ConvertUnsigned },
            value,
            ty,
        )
    }

    pub(crate) fn shift(&mut self, op: BinaryOp, value: Value, count: u32) -> Value {
        if count == 0 {
            return value;
        }
        let count = self.word(count);
        self.binary(op, value, count)
    }

    pub(crate) fn with_constant(&mut self, op: BinaryOp, left: Value, right: u64) -> Value {
        let right = self.bits(self.type_of(left), right);
        self.binary(op, left, right)
    }

    /// An operation that wraps.
    pub(crate) fn binary(&mut self, op: BinaryOp, left: Value, right: Value) -> Value {
        let (ty, function) = (self.type_of(left), &self.builder.function);
        match function
            .bits_of(left)
            .zip(function.bits_of(right))
            .and_then(|(left, right)| op.apply(ty, left, right))
        {
            Some(bits) => self.bits(ty, bits),
            None => self.instruction(Op::Binary(op, Overflow::Wraps), &[left, right], ty),
        }
    }

    fn unary(&mut self, op: UnaryOp, value: Value, ty: Type) -> Value {
        self.instruction(Op::Unary(op), &[value], ty)
    }

    pub(crate) fn compare(&mut self, comparison: Comparison, left: Value, right: Value) -> Value {
        self.instruction(Op::Compare(comparison), &[left, right], Type::I32)
    }
}
