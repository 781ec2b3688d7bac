//! What SPARC adds to IEEE 754 arithmetic in software: its choice of NaNs, and square roots.

use rustc_apfloat::{Float, FloatConvert, Round, Status, StatusAnd};

/// The result of `operation`, which takes `left` and `right`, with SPARC's NaNs.
pub(crate) fn calculate<F: Float>(
    left: F,
    right: F,
    round: Round,
    operation: impl Fn(Round) -> StatusAnd<F>,
) -> StatusAnd<F> {
    if let Some(signaling) = [right, left].into_iter().find(|operand| operand.is_signaling()) {
        return Status::INVALID_OP.and(F::from_bits(signaling.to_bits() | 1 << (F::PRECISION - 2)));
    }
    if let Some(quiet) = [right, left].into_iter().find(|operand| operand.is_nan()) {
        return Status::OK.and(quiet);
    }
    let result = rounded(round, operation);
    if result.value.is_nan() {
        return Status::INVALID_OP.and(F::from_bits(u128::MAX >> (129 - F::BITS)));
    }
    result
}

pub(crate) fn convert<F: FloatConvert<To>, To: Float>(number: F, round: Round) -> StatusAnd<To> {
    rounded(round, |round| number.convert_r(round, &mut false))
}

/// `rustc_apfloat` reports no overflow when rounding turns it into the largest finite number.
fn rounded<F: Float>(round: Round, operation: impl Fn(Round) -> StatusAnd<F>) -> StatusAnd<F> {
    let mut result = operation(round);
    if result.value.is_largest() {
        result.status |= operation(Round::NearestTiesToEven).status & Status::OVERFLOW;
    }
    result
}

/// The correctly rounded root, by long division.
pub(crate) fn square_root<F: Float>(number: F, round: Round) -> StatusAnd<F> {
    if number.is_negative() && !number.is_zero() {
        return Status::INVALID_OP.and(F::NAN);
    }
    if !number.is_finite_non_zero() {
        return Status::OK.and(number);
    }
    // Scale by an even power of two to an integer of `2 * pairs` bits, or one fewer.
    let pairs = F::PRECISION as i32 / 2 + 1;
    let half_exponent = number.ilogb().div_euclid(2);
    let radicand = number.scalbn(2 * (pairs - 1 - half_exponent)).to_u128(128).value;
    // Long division, two bits of the radicand at a time, to two more digits than the format has.
    let digits = F::PRECISION as i32 + 2;
    let (mut root, mut remainder) = (0u128, 0u128);
    for pair in (pairs - digits..pairs).rev() {
        remainder = remainder << 2 | if pair >= 0 { radicand >> (2 * pair) & 3 } else { 0 };
        let trial = root << 2 | 1;
        root <<= 1;
        if remainder >= trial {
            (root, remainder) = (root | 1, remainder - trial);
        }
    }
    let sticky = u128::from(remainder != 0);
    F::from_u128_r(root | sticky, round).map(|root| root.scalbn(half_exponent + 1 - digits))
}
