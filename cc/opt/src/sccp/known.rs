//! What is known of the bits of a value, and how operations pass that on.

use doc_ir::{BinaryOp, Comparison, Op, Overflow, Type, UnaryOp};

/// Facts about a value of one type. The bits that the type does not have count as zeros.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) struct Known {
    pub ty: Type,
    /// The bits that may be one.
    pub possible: u64,
    /// The bits that are one.
    pub ones: u64,
    /// How many of the top bits are certainly all the same.
    pub sign_bits: u32,
    /// The facts may rest on the absence of signed overflow.
    pub assumes: bool,
}

impl Known {
    pub(crate) fn nothing(ty: Type) -> Self {
        Known::new(ty, u64::MAX, 0)
    }

    pub(crate) fn exactly(ty: Type, bits: u64) -> Self {
        Known::new(ty, bits, bits)
    }

    fn new(ty: Type, possible: u64, ones: u64) -> Self {
        let (possible, ones) = (ty.truncate(possible), ty.truncate(ones));
        let unused = 64 - ty.size() * 8;
        let sign_bits = (possible.leading_zeros() - unused).max((ones << unused).leading_ones());
        Known { ty, possible, ones, sign_bits: sign_bits.max(1), assumes: false }
    }

    fn with_sign_bits(self, count: u32) -> Self {
        Known { sign_bits: self.sign_bits.max(count.min(self.width())), ..self }
    }

    pub(crate) fn constant(self) -> Option<u64> {
        (self.possible == self.ones).then_some(self.ones)
    }

    pub(crate) fn width(self) -> u32 {
        self.ty.size() * 8
    }

    pub(crate) fn is_never_negative(self) -> bool {
        self.possible >> (self.width() - 1) == 0
    }

    /// What holds for both.
    pub(crate) fn meet(self, other: Self) -> Self {
        let both = Known::new(self.ty, self.possible | other.possible, self.ones & other.ones);
        let both = both.with_sign_bits(self.sign_bits.min(other.sign_bits));
        Known { assumes: self.assumes || other.assumes, ..both }
    }

    /// Forgets enough that a counter settles in a few rounds, and not in one for each bit.
    pub(crate) fn widen(self) -> Self {
        let round =
            |bits: u32| [1, 8, 16, 31, 32, 63].into_iter().find(|&to| to >= bits).unwrap_or(64);
        let unknown = self.possible ^ self.ones;
        if unknown == 0 {
            return self;
        }
        let lost =
            low_bits(round(64 - unknown.leading_zeros())) & !low_bits(unknown.trailing_zeros());
        let significant = round(self.width() + 1 - self.sign_bits);
        let widened = Known::new(self.ty, self.possible | lost, self.ones & !lost);
        Known {
            assumes: self.assumes,
            ..widened.with_sign_bits((self.width() + 1).saturating_sub(significant))
        }
    }

    /// The result of an operation on arguments of which this much is known.
    pub(crate) fn of(op: &Op, ty: Type, args: &[Known]) -> Self {
        let known = match (op, args) {
            (Op::Load(access), _) if access.size < 4 => {
                Known::nothing(ty).extend(u32::from(access.size) * 8, access.signed)
            }
            (Op::Unary(op), &[operand]) => operand.unary(*op, ty),
            (Op::Binary(op, overflow), &[left, right]) => left.binary(*op, *overflow, right, ty),
            (Op::Compare(comparison), &[left, right]) => match left.compare(*comparison, right) {
                Some(outcome) => Known::exactly(ty, outcome.into()),
                None => Known::new(ty, 1, 0),
            },
            (Op::Select, &[condition, yes, _]) if condition.ones != 0 => yes,
            (Op::Select, &[condition, _, no]) if condition.possible == 0 => no,
            (Op::Select, &[_, yes, no]) => yes.meet(no),
            _ => return Known::nothing(ty),
        };
        let assumes = known.assumes || args.iter().any(|argument| argument.assumes);
        Known { assumes: assumes && known != Known::nothing(ty), ..known }
    }

    /// Extends the low `bits` bits.
    fn extend(self, bits: u32, signed: bool) -> Self {
        if !signed {
            return Known::new(self.ty, self.possible & low_bits(bits), self.ones & low_bits(bits));
        }
        let spread = |mask: u64| ((mask << (64 - bits)) as i64 >> (64 - bits)) as u64;
        Known::new(self.ty, spread(self.possible), spread(self.ones))
            .with_sign_bits(self.width() + 1 - bits)
    }

    fn unary(self, op: UnaryOp, ty: Type) -> Self {
        if let Some(result) = self.constant().and_then(|bits| op.apply(self.ty, ty, bits)) {
            return Known::exactly(ty, result);
        }
        let retyped = Known::new(ty, self.possible, self.ones);
        match op {
            _ if ty.is_float() || self.ty.is_float() => Known::nothing(ty),
            UnaryOp::Not => {
                Known::new(ty, !self.ones, !self.possible).with_sign_bits(self.sign_bits)
            }
            UnaryOp::Neg => Known::exactly(ty, 0).binary(BinaryOp::Sub, Overflow::Wraps, self, ty),
            UnaryOp::Extend8 => self.extend(8, true),
            UnaryOp::Extend16 => self.extend(16, true),
            UnaryOp::Convert if ty.size() > self.ty.size() => {
                retyped.extend(32, true).with_sign_bits(self.sign_bits + 32)
            }
            UnaryOp::Convert | UnaryOp::ConvertUnsigned => retyped,
            UnaryOp::High => Known::new(ty, self.possible >> 32, self.ones >> 32),
            _ => Known::nothing(ty),
        }
    }

    /// What is known of the result of a binary operation.
    fn binary(self, op: BinaryOp, overflow: Overflow, other: Self, ty: Type) -> Self {
        use BinaryOp::*;
        let constants = self.constant().zip(other.constant());
        if let Some(result) = constants.and_then(|(left, right)| op.apply(ty, left, right)) {
            return Known::exactly(ty, result);
        }
        let signs = self.sign_bits.min(other.sign_bits);
        let count = other.constant().map(|count| count as u32 % self.width());
        let never_negative = self.is_never_negative() && other.is_never_negative();
        let at_most = |limit: u64| Known::new(ty, low_bits(64 - limit.leading_zeros()), 0);
        let known = match (op, count) {
            _ if ty.is_float() => return Known::nothing(ty),
            (And, _) => Known::new(ty, self.possible & other.possible, self.ones & other.ones)
                .with_sign_bits(signs),
            (Or, _) => Known::new(ty, self.possible | other.possible, self.ones | other.ones)
                .with_sign_bits(signs),
            (Xor, _) => {
                let ones = self.ones & !other.possible | other.ones & !self.possible;
                Known::new(ty, (self.possible | other.possible) & !(self.ones & other.ones), ones)
                    .with_sign_bits(signs)
            }
            (Add, _) => self.add(other, 0).with_sign_bits(signs - 1),
            (Sub, _) => {
                self.add(Known::new(ty, !other.ones, !other.possible), 1).with_sign_bits(signs - 1)
            }
            (Mul, _) => {
                let zeros = self.possible.trailing_zeros() + other.possible.trailing_zeros();
                Known::new(
                    ty,
                    at_most(self.possible.saturating_mul(other.possible)).possible
                        & !low_bits(zeros),
                    0,
                )
            }
            (Shl, Some(count)) => Known::new(ty, self.possible << count, self.ones << count)
                .with_sign_bits(self.sign_bits.saturating_sub(count)),
            (ShrUnsigned, Some(count)) => {
                Known::new(ty, self.possible >> count, self.ones >> count)
            }
            (Shr, Some(count)) => {
                let shift = |mask| (ty.signed(mask) >> count) as u64;
                Known::new(ty, shift(self.possible), shift(self.ones))
                    .with_sign_bits(self.sign_bits + count)
            }
            (Shl, None) => Known::new(ty, !low_bits(self.possible.trailing_zeros()), 0),
            (Shr | ShrUnsigned, None) if op == ShrUnsigned || self.is_never_negative() => {
                at_most(self.possible)
            }
            (Div | DivUnsigned, _) if op == DivUnsigned || never_negative => {
                at_most(self.possible / other.ones.max(1))
            }
            (Rem | RemUnsigned, _) if op == RemUnsigned || never_negative => {
                at_most(self.possible.min(other.possible.saturating_sub(1)))
            }
            (Pair, _) => {
                Known::new(ty, self.possible << 32 | other.possible, self.ones << 32 | other.ones)
            }
            _ => Known::nothing(ty),
        };
        let cannot_wrap =
            matches!(op, Add | Mul) && overflow == Overflow::Undefined && never_negative;
        if cannot_wrap && !known.is_never_negative() {
            let positive = low_bits(self.width() - 1);
            return Known {
                assumes: true,
                ..Known::new(ty, known.possible & positive, known.ones & positive)
            };
        }
        known
    }

    /// A bit of a sum is known where both operands' are, and the least and greatest sums carry alike.
    fn add(self, other: Self, carry: u64) -> Self {
        let least = self.ones.wrapping_add(other.ones).wrapping_add(carry);
        let greatest = self.possible.wrapping_add(other.possible).wrapping_add(carry);
        let unknown =
            (self.possible ^ self.ones) | (other.possible ^ other.ones) | (least ^ greatest);
        Known::new(self.ty, least | unknown, least & !unknown)
    }

    /// The least and the greatest that it can be.
    fn bounds(self, signed: bool) -> (i128, i128) {
        if !signed {
            return (self.ones.into(), self.possible.into());
        }
        let (sign, reach) = (1 << (self.width() - 1), 1i128 << (self.width() - self.sign_bits));
        let least = self.ty.signed(self.ones | self.possible & sign);
        let greatest = self.ty.signed(self.possible & !sign | self.ones & sign);
        (i128::from(least).max(-reach), i128::from(greatest).min(reach - 1))
    }

    fn compare(self, comparison: Comparison, other: Self) -> Option<bool> {
        use Comparison::*;
        if let Some((left, right)) = self.constant().zip(other.constant()) {
            return Some(comparison.holds(self.ty, left, right));
        }
        match comparison {
            _ if self.ty.is_float() => None,
            Eq => (self.ones & !other.possible | other.ones & !self.possible != 0).then_some(false),
            Lt | LtU => {
                let (left, right) = (self.bounds(comparison == Lt), other.bounds(comparison == Lt));
                (left.1 < right.0 || left.0 >= right.1).then_some(left.1 < right.0)
            }
            Gt | GtU => other.compare(comparison.swapped(), self),
            _ => self.compare(comparison.negated(self.ty), other).map(|opposite| !opposite),
        }
    }
}

pub(crate) fn low_bits(count: u32) -> u64 {
    u64::MAX.checked_shl(count).map_or(u64::MAX, |high| !high)
}

#[cfg(test)]
mod tests {
    use proptest::prelude::*;
    use proptest::sample::select;

    use super::*;

    fn admits(known: Known, bits: u64) -> bool {
        let exact = Known::exactly(known.ty, bits);
        bits & !known.possible == 0 && known.ones & !bits == 0 && exact.sign_bits >= known.sign_bits
    }

    /// A number, and what it has in common with a second one.
    fn operand(ty: Type, (first, second, shifts): (i64, i64, [u32; 2])) -> (u64, Known) {
        let bits = ty.truncate((first >> shifts[0]) as u64);
        (
            bits,
            Known::exactly(ty, bits).meet(Known::exactly(ty, bits ^ (second >> shifts[1]) as u64)),
        )
    }

    fn seed() -> impl Strategy<Value = (i64, i64, [u32; 2])> {
        (any::<i64>(), any::<i64>(), [0..64u32, 0..64u32])
    }

    proptest! {
        #![proptest_config(ProptestConfig {
            rng_seed: proptest::test_runner::RngSeed::Fixed(1),
            ..ProptestConfig::with_cases(4000)
        })]

        #[test]
        fn facts_hold_for_every_result(ty in select(&[Type::I32, Type::I64][..]), left in seed(), right in seed()) {
            use {BinaryOp::*, Comparison::*, UnaryOp::*};
            let ((a, left), (b, right)) = (operand(ty, left), operand(ty, right));
            prop_assert!(admits(left.widen(), a));
            for op in [Add, Sub, Mul, Div, DivUnsigned, Rem, RemUnsigned, And, Or, Xor, Shl, Shr, ShrUnsigned] {
                let known = Known::of(&Op::Binary(op, Overflow::Wraps), ty, &[left, right]);
                prop_assert!(op.apply(ty, a, b).is_none_or(|result| admits(known, result)), "{op:?}");
            }
            for comparison in [Eq, Ne, Lt, Le, Gt, Ge, LtU, LeU, GtU, GeU] {
                let known = Known::of(&Op::Compare(comparison), Type::I32, &[left, right]);
                prop_assert!(admits(known, comparison.holds(ty, a, b).into()), "{comparison:?}");
            }
            let other = if ty == Type::I32 { Type::I64 } else { Type::I32 };
            for (op, to) in [(Neg, ty), (Not, ty), (Extend8, ty), (Extend16, ty), (Convert, other), (ConvertUnsigned, other)] {
                let known = Known::of(&Op::Unary(op), to, &[left]);
                prop_assert!(op.apply(ty, to, a).is_some_and(|result| admits(known, result)), "{op:?}");
            }
        }
    }
}
