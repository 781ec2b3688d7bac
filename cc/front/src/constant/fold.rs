//! Folds one operation whose operands are numbers.

use std::cmp::Ordering;

use super::Real;
use crate::tree::{Binary, ExprKind, Relation, Unary};
use crate::types::{Integer, Ty, Types};

/// The number that a node of type `ty` comes to, if it does.
pub(crate) fn fold(kind: &ExprKind, ty: Ty, types: &Types) -> Option<ExprKind> {
    use ExprKind::{Integer, Real};
    let whole = |value: i128| Some(Integer(types.bits_of(ty)?.wrap(value)));
    match kind {
        ExprKind::Convert(operand) => match (&operand.kind, types.precision(ty)) {
            (&Integer(value), None) => whole(value),
            (&Integer(value), Some(to)) => Some(Real(self::Real::from_integer(value, to))),
            (Real(value), None) => whole(value.to_integer(types.integer(ty)?)),
            (Real(value), Some(to)) => Some(Real(value.convert(to))),
            _ => None,
        },
        ExprKind::Unary(operator, operand) => match (operator, &operand.kind) {
            (Unary::Negate, Integer(value)) => whole(-value),
            (Unary::Complement, Integer(value)) => whole(!value),
            (Unary::Absolute, &Real(value)) if !value.is_negative() => Some(Real(value)),
            (Unary::Negate | Unary::Absolute, Real(value)) => Some(Real(value.negated())),
            (Unary::SquareRoot, Real(value)) => value.square_root().map(Real),
            (Unary::SignBit, Real(value)) => whole(value.is_negative().into()),
            _ => None,
        },
        ExprKind::Binary(operator, left, right) => match (&left.kind, &right.kind) {
            (&Integer(left), &Integer(right)) => {
                operator.apply(types.bits_of(ty)?, left, right).map(Integer)
            }
            (Real(left), &Real(right)) => left.apply(*operator, right).map(Real),
            _ => None,
        },
        ExprKind::Compare(relation, left, right) => match (&left.kind, &right.kind) {
            (Integer(left), Integer(right)) => whole(relation.holds(Some(left.cmp(right))).into()),
            (Real(left), &Real(right)) => whole(relation.holds(left.compare(right)).into()),
            _ => None,
        },
        ExprKind::Not(operand) => whole((operand.as_integer()? == 0).into()),
        ExprKind::Expect(operand, _) => whole(operand.as_integer()?),
        _ => None,
    }
}

impl Binary {
    fn apply(self, integer: Integer, left: i128, right: i128) -> Option<i128> {
        let count = || u32::try_from(right.min(64)).ok();
        Some(integer.wrap(match self {
            Binary::Add => left + right,
            Binary::Subtract => left - right,
            Binary::Multiply => left.wrapping_mul(right),
            Binary::Divide => left.checked_div(right)?,
            Binary::Remainder => left.checked_rem(right)?,
            Binary::And => left & right,
            Binary::Or => left | right,
            Binary::Xor => left ^ right,
            Binary::ShiftLeft => left << count()?,
            Binary::ShiftRight => left >> count()?,
        }))
    }
}

impl Relation {
    pub(super) fn holds(self, order: Option<Ordering>) -> bool {
        order.map_or(self == Relation::NotEqual, |order| match self {
            Relation::Equal => order.is_eq(),
            Relation::NotEqual => order.is_ne(),
            Relation::Less => order.is_lt(),
            Relation::LessEqual => order.is_le(),
            Relation::Greater => order.is_gt(),
            Relation::GreaterEqual => order.is_ge(),
        })
    }
}
