//! Rounds a recipe's floating-point arithmetic in the direction that the program has chosen.
//!
//! The result to nearest is computed first. The sign of its error, which is exact, then tells
//! whether the direction takes the neighbour instead.

use std::cmp::Ordering;

use crate::{BinaryOp, Type, UnaryOp};

/// A rounding direction of IEEE 754.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum Rounding {
    Nearest,
    TowardZero,
    Upward,
    Downward,
}

/// An operation whose result may have been rounded, with the types and bits of its operands.
#[derive(Clone, Copy)]
pub(crate) enum Rounded {
    Unary(UnaryOp, Type, u64),
    Binary(BinaryOp, u64, u64),
}

/// Below this, the error of a product or a quotient of doubles may itself be rounded.
const SMALLEST_SAFE: f64 = 1e-280;

/// Turns a result of type `ty` from nearest to another direction. If the direction is not known,
/// only an exact result is given.
pub(crate) fn redirect(
    operation: Rounded,
    ty: Type,
    nearest: u64,
    direction: Option<Rounding>,
) -> Option<u64> {
    if direction == Some(Rounding::Nearest) {
        return Some(nearest);
    }
    let result = real(ty, nearest);
    let exact_is = match operation {
        Rounded::Unary(UnaryOp::Neg | UnaryOp::Abs | UnaryOp::Bitcast, ..) => return Some(nearest),
        _ if !result.is_finite() || result != 0.0 && result.abs() < SMALLEST_SAFE => return None,
        Rounded::Unary(op, from, bits) => compare_unary(op, from, bits, result)?,
        Rounded::Binary(op, left, right) => {
            let (left, right) = (real(ty, left), real(ty, right));
            let is_sum = matches!(op, BinaryOp::Add | BinaryOp::Sub);
            // Downwards, terms that cancel give a negative zero. A tiny product may be no zero at all.
            match (result == 0.0, is_sum) {
                (true, true) if direction.is_none_or(|it| it == Rounding::Downward) => return None,
                (true, false) if left != 0.0 && right != 0.0 => return None,
                _ => {}
            }
            compare_binary(op, left, right, result)?
        }
    };
    let goes_on = match direction {
        _ if exact_is.is_eq() => false,
        Some(Rounding::Upward) => exact_is.is_gt(),
        Some(Rounding::Downward) => exact_is.is_lt(),
        Some(_) => exact_is.is_gt() == (result < 0.0),
        None => return None,
    };
    Some(match (goes_on, ty, exact_is.is_gt()) {
        (false, ..) => nearest,
        (_, Type::F32, true) => (result as f32).next_up().to_bits().into(),
        (_, Type::F32, false) => (result as f32).next_down().to_bits().into(),
        (_, _, true) => result.next_up().to_bits(),
        (_, _, false) => result.next_down().to_bits(),
    })
}

fn real(ty: Type, bits: u64) -> f64 {
    if ty == Type::F32 { f32::from_bits(bits as u32).into() } else { f64::from_bits(bits) }
}

/// How the exact result compares with the rounded one.
fn compare_unary(op: UnaryOp, from: Type, bits: u64, result: f64) -> Option<Ordering> {
    let integer = match (op, from) {
        (UnaryOp::Sqrt, _) => return (-result).mul_add(result, real(from, bits)).partial_cmp(&0.0),
        (_, Type::F32 | Type::F64) => return real(from, bits).partial_cmp(&result),
        (UnaryOp::ConvertUnsigned, _) => i128::from(bits),
        (_, Type::I32) => i128::from(bits as i32),
        (_, Type::I64) => i128::from(bits as i64),
    };
    Some(integer.cmp(&(result as i128)))
}

/// The same for an operation on two numbers.
fn compare_binary(op: BinaryOp, left: f64, right: f64, result: f64) -> Option<Ordering> {
    let error = match op {
        BinaryOp::Add | BinaryOp::Sub => {
            let right = if op == BinaryOp::Sub { -right } else { right };
            let (large, small) =
                if left.abs() < right.abs() { (right, left) } else { (left, right) };
            small - (result - large)
        }
        BinaryOp::Mul => left.mul_add(right, -result),
        BinaryOp::Div if left == 0.0 || left.abs() >= SMALLEST_SAFE => {
            (-result).mul_add(right, left) * right.signum()
        }
        _ => return None,
    };
    error.partial_cmp(&0.0)
}
