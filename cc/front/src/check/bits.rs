//! The builtins that count and swap bits, and those that check for overflow.

use doc_cpp::Span;

use super::Checker;
use super::convert::Purpose;
use crate::Result;
use crate::tree::{Binary, Expr, ExprKind, Intrinsic};
use crate::types::{Rank, Ty};

impl Checker<'_> {
    /// `clz`, `popcount`, `bswap` and their kin: folded for a constant, and otherwise mostly a call
    /// of libgcc's helper.
    pub(super) fn bit_operation(
        &mut self,
        operation: &str,
        bits: u32,
        value: Expr,
        span: Span,
    ) -> Result<Expr> {
        let rank = match bits {
            16 => Rank::Short,
            32 => Rank::Int,
            _ => Rank::LongLong,
        };
        let ty = self.types_mut().integer_of(rank, false);
        let value = self.convert_for(Purpose::Argument(0), value, ty)?;
        let result = if operation == "bswap" { ty } else { Ty::INT };
        if let Some(number) = value.as_integer() {
            return Ok(Expr::integer(
                fold_bits(operation, bits, number as u64).into(),
                result,
                span,
            ));
        }
        if bits == 16 {
            return self.share(value, |this, value| {
                let eight = Expr::integer(8, Ty::INT, span);
                let high = this.binary(Binary::ShiftLeft, value.clone(), eight.clone(), span)?;
                let low = this.binary(Binary::ShiftRight, value, eight, span)?;
                let both = this.binary(Binary::Or, high, low, span)?;
                this.convert(both, ty)
            });
        }
        let mode = if bits == 32 { "si" } else { "di" };
        Ok(self.call_helper(&format!("__{operation}{mode}2"), vec![value], result, span))
    }

    /// `operands` are two values, and maybe the place for the result.
    pub(super) fn overflows(
        &mut self,
        operator: Binary,
        ty: Ty,
        operands: Vec<Expr>,
        span: Span,
    ) -> Result<Expr> {
        let types = operands.iter().map(|operand| operand.ty).chain([ty]);
        if let Some(ty) = { types }.find(|&ty| !self.types().is_integer(ty)) {
            return self.fail_type(span, "checked arithmetic needs integers, not {}", ty);
        }
        if let ([left, right], Some(integer)) = (&operands[..], self.types().integer(ty))
            && let (Some(left), Some(right)) = (left.as_integer(), right.as_integer())
        {
            let exact = match operator {
                Binary::Add => Some(left + right),
                Binary::Subtract => Some(left - right),
                _ => left.checked_mul(right),
            };
            return Ok(Expr::integer(
                (!exact.is_some_and(|it| integer.holds(it))).into(),
                Ty::BOOL,
                span,
            ));
        }
        let intrinsic = Intrinsic::Overflows(operator, ty);
        Ok(Expr::new(ExprKind::Intrinsic(intrinsic, operands), Ty::BOOL, span))
    }
}

fn fold_bits(operation: &str, bits: u32, value: u64) -> u64 {
    let top = value << (64 - bits);
    let count = match operation {
        "bswap" => return top.swap_bytes(),
        "clz" => top.leading_zeros().min(bits),
        "ctz" => value.trailing_zeros().min(bits),
        "clrsb" => top.leading_zeros().max(top.leading_ones()).min(bits) - 1,
        "ffs" if value == 0 => 0,
        "ffs" => value.trailing_zeros() + 1,
        "parity" => value.count_ones() % 2,
        _ => value.count_ones(),
    };
    count.into()
}
