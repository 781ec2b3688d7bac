//! C's conversions and arithmetic on scalars.
//!
//! Floating-point operations are done in binary128 and then rounded to their type. With more than
//! twice the precision of a `double`, that equals rounding once.

use std::cmp::Ordering;

use rustc_apfloat::ieee::{Double, Quad, Single};
use rustc_apfloat::{Float, FloatConvert};

use super::{Kind, Operator, Type};
use crate::Result;
use crate::error::fail;

/// The value of an integer, a pointer or a floating-point number of any size.
#[derive(Clone, Copy, Debug, PartialEq)]
pub(crate) enum Number {
    Integer(i128),
    Float(Quad),
}

impl Number {
    /// The number that the lowest `width` bits stand for in the scalar type `ty`.
    pub(crate) fn decode(bits: u128, width: u32, ty: &Type) -> Number {
        let unused = 128 - width.clamp(1, 128);
        match ty.kind() {
            Kind::Float { size: 4, .. } => Number::Float(convert(Single::from_bits(bits))),
            Kind::Float { size: 8, .. } => Number::Float(convert(Double::from_bits(bits))),
            Kind::Float { .. } => Number::Float(Quad::from_bits(bits)),
            _ if ty.is_signed() => Number::Integer((bits << unused) as i128 >> unused),
            _ => Number::Integer((bits << unused >> unused) as i128),
        }
    }

    /// Converts to the scalar type `ty`. Bits beyond the size of `ty` mean nothing.
    pub(crate) fn encode(self, ty: &Type) -> u128 {
        match ty.kind() {
            Kind::Bool => self.is_true().into(),
            Kind::Float { size: 4, .. } => convert::<_, Single>(self.float()).to_bits(),
            Kind::Float { size: 8, .. } => convert::<_, Double>(self.float()).to_bits(),
            Kind::Float { .. } => self.float().to_bits(),
            _ => self.integer() as u128,
        }
    }

    pub(crate) fn converted(self, ty: &Type) -> Number {
        Number::decode(self.encode(ty), ty.size().unwrap_or(0) * 8, ty)
    }

    pub(crate) fn is_true(self) -> bool {
        match self {
            Number::Integer(integer) => integer != 0,
            Number::Float(float) => !float.is_zero(),
        }
    }

    /// Rounded towards zero.
    pub(crate) fn integer(self) -> i128 {
        match self {
            Number::Integer(integer) => integer,
            Number::Float(float) => float.to_i128(128).value,
        }
    }

    pub(crate) fn float(self) -> Quad {
        match self {
            Number::Integer(integer) => Quad::from_i128(integer).value,
            Number::Float(float) => float,
        }
    }

    pub(crate) fn to_f64(self) -> f64 {
        f64::from_bits(convert::<_, Double>(self.float()).to_bits() as u64)
    }

    pub(crate) fn compare(self, other: Number) -> Option<Ordering> {
        match (self, other) {
            (Number::Integer(left), Number::Integer(right)) => Some(left.cmp(&right)),
            _ => self.float().partial_cmp(&other.float()),
        }
    }
}

fn convert<From: FloatConvert<To>, To: Float>(float: From) -> To {
    float.convert(&mut false).value
}

/// The integer promotions.
pub(crate) fn promoted(ty: &Type) -> Type {
    match ty.size() {
        _ if ty.is_long() => Type::long(ty.is_signed()),
        Some(size @ 4..) if ty.is_integer() => Type::integer(size, ty.is_signed()),
        _ if ty.is_integer() => Type::int(),
        _ => ty.clone(),
    }
}

/// The usual arithmetic conversions. A pointer counts as an unsigned integer.
pub(crate) fn common_type(left: &Type, right: &Type) -> Type {
    let rank = |ty: &Type| {
        let ty = promoted(ty);
        (ty.is_float(), ty.size().unwrap_or(4), !ty.is_signed())
    };
    match rank(left).max(rank(right)) {
        (true, size, _) => Type::float(size),
        (false, 4, unsigned) if left.is_long() || right.is_long() => Type::long(!unsigned),
        (false, size, unsigned) => Type::integer(size, !unsigned),
    }
}

/// Whether a comparison holds; `None` if `operator` is none.
pub(crate) fn compare(operator: Operator, order: Option<Ordering>) -> Option<bool> {
    Some(match operator {
        Operator::Equal => order.is_some_and(Ordering::is_eq),
        Operator::NotEqual => !order.is_some_and(Ordering::is_eq),
        Operator::Less => order.is_some_and(Ordering::is_lt),
        Operator::LessEqual => order.is_some_and(Ordering::is_le),
        Operator::Greater => order.is_some_and(Ordering::is_gt),
        Operator::GreaterEqual => order.is_some_and(Ordering::is_ge),
        _ => return None,
    })
}

/// Applies an arithmetic or bitwise operator to operands of the result's type, `width` bits wide.
pub(crate) fn apply(operator: Operator, left: Number, right: Number, width: u32) -> Result<Number> {
    let (Number::Integer(left), Number::Integer(right)) = (left, right) else {
        let (left, right) = (left.float(), right.float());
        return Ok(Number::Float(match operator {
            Operator::Add => (left + right).value,
            Operator::Subtract => (left - right).value,
            Operator::Multiply => (left * right).value,
            Operator::Divide => (left / right).value,
            _ => fail!("`{}` needs integers", operator.symbol()),
        }));
    };
    Ok(Number::Integer(match operator {
        Operator::Add => left.wrapping_add(right),
        Operator::Subtract => left.wrapping_sub(right),
        Operator::Multiply => left.wrapping_mul(right),
        Operator::Divide | Operator::Remainder if right == 0 => fail!("division by zero"),
        Operator::Divide => left.wrapping_div(right),
        Operator::Remainder => left.wrapping_rem(right),
        Operator::ShiftLeft | Operator::ShiftRight if !(0..width.into()).contains(&right) => {
            fail!("cannot shift a value of {width} bits by {right}")
        }
        Operator::ShiftLeft => left << right,
        Operator::ShiftRight => left >> right,
        Operator::BitAnd => left & right,
        Operator::BitOr => left | right,
        Operator::BitXor => left ^ right,
        _ => fail!("`{}` does not apply to numbers", operator.symbol()),
    }))
}
