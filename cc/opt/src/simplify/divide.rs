//! Division by a constant as multiplication by its scaled inverse, after Granlund and Montgomery.

use doc_ir::BinaryOp::{self, *};
use doc_ir::{Type, UnaryOp, Value};

use super::{Folder, Rewrite};

impl Folder<'_, '_, '_> {
    /// A quotient or remainder by a constant, computed without a division.
    pub(super) fn divide(
        &mut self,
        op: BinaryOp,
        dividend: Value,
        divisor: i64,
    ) -> Option<Rewrite> {
        let quotient = match op {
            _ if divisor == 0 => return None,
            Div | Rem => {
                let magnitude = self.signed_quotient(dividend, divisor.unsigned_abs())?;
                if divisor < 0 {
                    self.unary(UnaryOp::Neg, magnitude, self.type_of(dividend))
                } else {
                    magnitude
                }
            }
            _ if self.type_of(dividend) == Type::I32 => {
                self.unsigned_quotient(dividend, u64::from(divisor as u32))?
            }
            _ => return None,
        };
        let is_by_shifts = matches!(op, Div | Rem) && divisor.unsigned_abs().is_power_of_two();
        let what = match (op, is_by_shifts) {
            (Div, true) if divisor == -1 => "a division by -1 became a negation",
            (Div, true) => "a signed division by a power of two became shifts",
            (Rem, true) => "a signed remainder by a power of two became shifts",
            (Div | DivUnsigned, _) => "a division by a constant became a multiplication",
            _ => "a remainder by a constant became a multiplication and a subtraction",
        };
        if matches!(op, Div | DivUnsigned) {
            return Some((quotient, what));
        }
        let product = self.binary_with(Mul, quotient, divisor);
        Some((self.binary(Sub, dividend, product), what))
    }

    fn unsigned_quotient(&mut self, dividend: Value, divisor: u64) -> Option<Value> {
        // Where the factor needs 33 bits, the correction takes as long as the division.
        let (factor, shift) = inverse(divisor, self.width(dividend).unsigned.into())?;
        let high = self.binary_with(MulHighUnsigned, dividend, factor as i64);
        Some(self.binary_with(ShrUnsigned, high, shift.into()))
    }

    fn signed_quotient(&mut self, dividend: Value, divisor: u64) -> Option<Value> {
        let bits = i64::from(self.type_of(dividend).size()) * 8;
        if divisor == 1 {
            return Some(dividend);
        }
        if divisor.is_power_of_two() {
            // A negative dividend is raised by one less than the divisor, to round towards zero.
            let power = i64::from(divisor.ilog2());
            let signs =
                if power == 1 { dividend } else { self.binary_with(Shr, dividend, bits - 1) };
            let bias = self.binary_with(ShrUnsigned, signs, bits - power);
            let raised = self.binary(Add, dividend, bias);
            return Some(self.binary_with(Shr, raised, power));
        }
        let (factor, shift) = inverse(divisor, 31).filter(|_| bits == 32)?;
        let mut high = self.binary_with(MulHigh, dividend, factor as i64);
        if factor >= 1 << 31 {
            high = self.binary(Add, high, dividend);
        }
        let (floor, sign) =
            (self.binary_with(Shr, high, shift.into()), self.binary_with(Shr, dividend, 31));
        Some(self.binary(Sub, floor, sign))
    }
}

/// A 32-bit factor and a shift with which `n * factor >> 32 + shift` is `n / divisor` for every `n`
/// of so many `bits`.
fn inverse(divisor: u64, bits: u32) -> Option<(u64, u32)> {
    (0..32).find_map(|shift| {
        let scale = 1u128 << (32 + shift);
        let factor = scale / u128::from(divisor) + 1;
        let error = factor * u128::from(divisor) - scale;
        (factor < 1 << 32 && error << bits <= scale).then_some((factor as u64, shift))
    })
}
