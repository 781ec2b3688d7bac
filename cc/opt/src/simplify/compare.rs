//! The rules for comparisons.

use doc_ir::BinaryOp::{Add, Sub, Xor};
use doc_ir::Comparison::{self, *};
use doc_ir::{Constant, Linkage, Op, Overflow, Type, UnaryOp, Value};

use super::{Folder, KNOWN, Rewrite, SWAPPED};
use crate::NO_OVERFLOW;
use crate::facts::Operand;

const MOVED: &str = "a constant term was moved to the other side of a comparison";

impl Folder<'_, '_, '_> {
    /// Decides a comparison from constants and known facts, or brings it to its canonical form.
    pub(super) fn rewrite_comparison(
        &mut self,
        comparison: Comparison,
        left: Value,
        right: Value,
    ) -> Option<Rewrite> {
        let ty = self.type_of(left);
        let (first, second) = (self.editor.constant_of(left), self.editor.constant_of(right));
        let answer = match (first, second) {
            (Some(Constant::Bits(left)), Some(Constant::Bits(right))) => {
                Some(comparison.holds(ty, left, right))
            }
            (Some(Constant::Bits(_)), _) | (Some(_), None) => {
                return Some((self.compare(comparison.swapped(), right, left), SWAPPED));
            }
            (_, Some(Constant::Bits(0)))
                if comparison == Lt && self.operand(left, UnaryOp::Abs).is_some() =>
            {
                Some(false)
            }
            _ if ty.is_float() => return None,
            _ if left == right => Some(comparison.holds(ty, 0, 0)),
            (Some(first), Some(second)) => self.compare_addresses(comparison, first, second),
            _ => self
                .decide((comparison, left, Operand::of(self.editor, right)))
                .or_else(|| self.by_overflow(comparison, left, right)),
        };
        if let Some(holds) = answer {
            return Some((self.number(Type::I32, holds.into()), KNOWN));
        }
        if ty == Type::I64 {
            let narrowed = self.narrow(comparison, left, right)?;
            return Some((narrowed, "a 64-bit comparison became a 32-bit one"));
        }
        // The carry gives the outcome of an unsigned comparison without a branch.
        if second.is_none()
            && [left, right].iter().all(|&operand| self.width(operand).unsigned <= 16)
            && unsigned(comparison) != comparison
        {
            let what = "a comparison of values that are never negative became unsigned";
            return Some((self.compare(unsigned(comparison), left, right), what));
        }
        self.rewrite_with_number(comparison, left, self.as_number(right)?)
    }

    fn compare_addresses(
        &self,
        comparison: Comparison,
        left: Constant,
        right: Constant,
    ) -> Option<bool> {
        let (first, second) = match (left, right) {
            (Constant::Symbol(a, first), Constant::Symbol(b, second)) if a == b => (first, second),
            (Constant::Slot(a, first), Constant::Slot(b, second)) if a == b => (first, second),
            (Constant::Symbol(symbol, _), _)
                if self.known.unit.module.symbols[symbol].linkage == Linkage::Weak
                    || self.editor.requests().uses_address_zero =>
            {
                return None;
            }
            (Constant::Symbol(_, 0..) | Constant::Slot(_, 0..), Constant::Bits(0))
                if matches!(comparison, Eq | Ne) =>
            {
                (1, 0)
            }
            _ => return None,
        };
        (first >= 0 && second >= 0)
            .then(|| comparison.holds(Type::I32, first as u64, second as u64))
    }

    /// A value and the constant that is added to it without overflow.
    fn exact_sum(&self, value: Value) -> Option<(Value, i64)> {
        self.with_constant(value, Add)
            .filter(|_| self.editor.node(value).op == Op::Binary(Add, Overflow::Undefined))
    }

    /// `n + 1 > n`
    fn by_overflow(&mut self, comparison: Comparison, left: Value, right: Value) -> Option<bool> {
        let ((first, added), (second, also_added)) = (
            self.exact_sum(left).unwrap_or((left, 0)),
            self.exact_sum(right).unwrap_or((right, 0)),
        );
        (first == second && !matches!(comparison, LtU | LeU | GtU | GeU)).then(|| {
            self.undefined = Some(NO_OVERFLOW).filter(|_| !matches!(comparison, Eq | Ne));
            comparison.holds(Type::I64, added as u64, also_added as u64)
        })
    }

    /// Two 64-bit values that are extended in the same way compare as their lower halves do.
    fn narrow(&mut self, comparison: Comparison, left: Value, right: Value) -> Option<Value> {
        [UnaryOp::Convert, UnaryOp::ConvertUnsigned].into_iter().find_map(|extension| {
            let mut lower = |value| match self.editor.bits_of(value) {
                Some(bits) => (extension.apply(Type::I32, Type::I64, Type::I32.truncate(bits))
                    == Some(bits))
                .then(|| self.number(Type::I32, bits as i64)),
                None => self
                    .operand(value, extension)
                    .filter(|&operand| self.type_of(operand) == Type::I32),
            };
            let (left, right) = (lower(left)?, lower(right)?);
            let comparison =
                if extension == UnaryOp::Convert { comparison } else { unsigned(comparison) };
            Some(self.compare(comparison, left, right))
        })
    }

    /// The rules for a comparison of an `I32` with a number.
    fn rewrite_with_number(
        &mut self,
        comparison: Comparison,
        left: Value,
        number: i64,
    ) -> Option<Rewrite> {
        let (bits, width) = (Type::I32.truncate(number as u64), self.width(left).unsigned);
        let greatest = Operand::Bits((1 << width) - 1);
        if let Some(holds) =
            crate::facts::implied(Type::I32, (LeU, greatest), (comparison, Operand::Bits(bits)))
        {
            return Some((self.number(Type::I32, holds.into()), KNOWN));
        }
        if let Op::Compare(inner) = self.editor.node(left).op {
            let args = self.editor.node(left).args.clone();
            let negated = inner.negated(self.type_of(args[0]));
            return Some(if comparison.holds(Type::I32, 1, bits) {
                (left, "a comparison's result is used without testing it again")
            } else {
                (
                    self.compare(negated, args[0], args[1]),
                    "a negated comparison became its opposite",
                )
            });
        }
        if let (LtU | GeU, -1) = (comparison, number) {
            let equality = self.compare_with(if comparison == LtU { Ne } else { Eq }, left, -1);
            return Some((equality, "a comparison with the greatest value became a test for it"));
        }
        let against_zero = match (comparison, number) {
            (LeU, 0) | (LtU, 1) => Some(Eq),
            (GtU, 0) | (GeU, 1) => Some(Ne),
            (Le, 0) if width < 32 => Some(Eq),
            (Gt, 0) if width < 32 => Some(Ne),
            (Lt, 1) => Some(Le),
            (Ge, 1) => Some(Gt),
            (Le, -1) => Some(Lt),
            (Gt, -1) => Some(Ge),
            _ => None,
        };
        if let Some(comparison) = against_zero {
            let what = "a comparison became an equivalent one with zero";
            return Some((self.compare_with(comparison, left, 0), what));
        }
        if !self.is_sole_use(left) {
            return None;
        }
        match comparison {
            Eq | Ne
                if number == 0
                    && self.operands(left, Sub).or(self.operands(left, Xor)).is_some() =>
            {
                let (a, b) = self.operands(left, Sub).or(self.operands(left, Xor))?;
                let what = "a test of a difference became a comparison of its operands";
                Some((self.compare(comparison, a, b), what))
            }
            Eq | Ne => self
                .with_constant(left, Add)
                .map(|(term, added)| (self.compare_with(comparison, term, number - added), MOVED)),
            Lt | Le | Gt | Ge => {
                let (term, added) = self
                    .exact_sum(left)
                    .filter(|(_, added)| i32::try_from(number - added).is_ok())?;
                self.undefined = Some(NO_OVERFLOW);
                Some((self.compare_with(comparison, term, number - added), MOVED))
            }
            _ => None,
        }
    }
}

fn unsigned(comparison: Comparison) -> Comparison {
    match comparison {
        Lt => LtU,
        Le => LeU,
        Gt => GtU,
        Ge => GeU,
        other => other,
    }
}
