//! The normal forms of tests and of the γs that they control.

use doc_ir::{Comparison, Op, Type};

use super::term::{Number, Sum, Term, Terms};

impl Terms {
    /// The truth value of a comparison of two `I32`.
    pub(crate) fn compare(
        &mut self,
        comparison: Comparison,
        left: Number,
        right: Number,
    ) -> Number {
        if let Some(truth) = self.compare_by_cases(comparison, left, right) {
            return truth;
        }
        match comparison {
            Comparison::Eq => {
                let difference = self.add_multiple(left, -1, right);
                self.is_zero(difference)
            }
            Comparison::Lt | Comparison::LtU => self.less(comparison, left, right),
            Comparison::Gt | Comparison::GtU => self.less(comparison.swapped(), right, left),
            _ => {
                let opposite = self.compare(comparison.negated(Type::I32), left, right);
                self.not(opposite)
            }
        }
    }

    /// Whether an `I32` is not zero, as a branch takes it.
    pub(crate) fn truth(&mut self, number: Number) -> Number {
        let zero = self.integer(0);
        self.compare(Comparison::Ne, number, zero)
    }

    pub(crate) fn not(&mut self, truth: Number) -> Number {
        self.affine(1, -1, truth)
    }

    /// A truth value without its negation, and whether it had none.
    pub(crate) fn polarity(&self, truth: Number) -> (Number, bool) {
        match self.term(truth) {
            Term::Sum(Sum { constant: 1, parts }) if parts.len() == 1 => (parts[0].0, false),
            _ => (truth, true),
        }
    }

    /// Chooses between two values. Only `I32` take part in sums, hence `is_integer`.
    pub(crate) fn gamma(
        &mut self,
        truth: Number,
        yes: Number,
        no: Number,
        is_integer: bool,
    ) -> Number {
        if let Some(decided) = self.as_integer(truth) {
            return if decided != 0 { yes } else { no };
        }
        let (test, positive) = self.polarity(truth);
        let (yes, no) = if positive { (yes, no) } else { (no, yes) };
        let yes = self.assuming(yes, |other| (other == test).then_some(true));
        let no = self.assuming(no, |other| (other == test).then_some(false));
        if yes == no {
            return yes;
        }
        if is_integer {
            let difference = self.add_multiple(yes, -1, no);
            if let Some(difference) = self.as_integer(difference) {
                return self.add_multiple(no, difference, test);
            }
        }
        self.derive(Term::Gamma(test, yes, no), &[test, yes, no])
    }

    /// Simplifies the top of a term, given the outcome of some tests.
    pub(crate) fn assuming(
        &mut self,
        number: Number,
        known: impl Fn(Number) -> Option<bool>,
    ) -> Number {
        let reduce = |terms: &mut Self, mut part: Number| {
            while let Term::Gamma(test, yes, no) = *terms.term(part)
                && let Some(outcome) = known(test)
            {
                part = if outcome { yes } else { no };
            }
            known(part).map_or(part, |outcome| terms.integer(outcome.into()))
        };
        let Term::Sum(sum) = self.term(number) else { return reduce(self, number) };
        let mut result = sum.clone();
        let mut changed = false;
        for (part, factor) in sum.parts.clone() {
            let reduced = reduce(self, part);
            if reduced != part {
                result.add_part(part, factor.wrapping_neg());
                result.add_multiple(factor, &self.as_sum(reduced));
                changed = true;
            }
        }
        if changed { self.sum(result) } else { number }
    }

    /// Compares a constant with a value that takes one of two known values.
    fn compare_by_cases(&mut self, how: Comparison, left: Number, right: Number) -> Option<Number> {
        let right = self.as_integer(right)?;
        let holds = |left: i32| {
            i32::from(how.holds(Type::I32, (left as u32).into(), (right as u32).into()))
        };
        let sum = self.as_sum(left);
        let no = holds(sum.constant);
        match sum.parts[..] {
            [] => Some(self.integer(no)),
            [(test, factor)] if self.is_test(test) => {
                let yes = holds(sum.constant.wrapping_add(factor));
                Some(self.affine(no, yes - no, test))
            }
            _ => None,
        }
    }

    fn is_test(&self, number: Number) -> bool {
        match self.term(number) {
            Term::IsZero(_) | Term::Less(..) | Term::Apply(Op::Compare(_), ..) => true,
            Term::Eta(_, inner) => self.is_test(*inner),
            _ => false,
        }
    }

    fn is_zero(&mut self, number: Number) -> Number {
        let tested = match self.as_sum(number) {
            Sum { constant, parts } if parts.is_empty() => {
                return self.integer((constant == 0).into());
            }
            Sum { parts, .. } if parts[0].1 < 0 => self.affine(0, -1, number),
            _ => number,
        };
        self.derive(Term::IsZero(tested), &[tested])
    }

    fn less(&mut self, comparison: Comparison, left: Number, right: Number) -> Number {
        let greatest = if comparison == Comparison::Lt { i32::MAX } else { -1 };
        match self.as_integer(left) {
            _ if left == right => self.integer(0),
            Some(constant) if constant == greatest => self.integer(0),
            // With the constant always on the right, `5 < x` and `x >= 6` are one test.
            Some(constant) => {
                let next = self.integer(constant.wrapping_add(1));
                let opposite = self.compare(comparison, right, next);
                self.not(opposite)
            }
            None => self.derive(Term::Less(comparison, left, right), &[left, right]),
        }
    }
}
