//! The builtins that classify and compare floating-point values.

use doc_cpp::Span;

use super::Checker;
use crate::Result;
use crate::constant::Real;
use crate::tree::{Expr, ExprKind, Relation, Unary};
use crate::types::{Precision, Ty};

impl Checker<'_> {
    pub(super) fn floating(&mut self, value: &Expr) -> Result<()> {
        match self.types().precision(value.ty) {
            Some(_) => Ok(()),
            None => {
                self.fail_type(value.span, "expected a floating-point argument, not {}", value.ty)
            }
        }
    }

    pub(super) fn real_constant(
        &self,
        ty: Ty,
        make: impl FnOnce(Precision) -> Real,
        span: Span,
    ) -> Expr {
        Expr::new(
            ExprKind::Real(make(self.types().precision(ty).unwrap_or(Precision::Double))),
            ty,
            span,
        )
    }

    /// Tests a shared value. No test raises an exception for a quiet NaN.
    pub(super) fn classify(&mut self, test: &str, value: Expr, span: Span) -> Result<Expr> {
        let int = |value| Expr::integer(value, Ty::INT, span);
        let magnitude = self.unary(Unary::Absolute, value.clone());
        match test {
            "signbit" => Ok(self.unary(Unary::SignBit, value)),
            "isnan" => self.compare(Relation::NotEqual, value.clone(), value, span),
            "isinf" => self.compare(
                Relation::Equal,
                magnitude,
                self.real_constant(value.ty, Real::infinity, span),
                span,
            ),
            "isinf_sign" => {
                let sign =
                    self.conditional(self.unary(Unary::SignBit, value.clone()), int(-1), int(1))?;
                let is_infinite = self.classify("isinf", value, span)?;
                self.conditional(is_infinite, sign, int(0))
            }
            "isnormal" => {
                let least = self.real_constant(value.ty, Real::smallest_normal, span);
                let is_large = self.compare(Relation::GreaterEqual, magnitude, least, span)?;
                let is_finite = self.classify("isfinite", value, span)?;
                self.logical(true, is_finite, is_large)
            }
            _ => {
                let (is_nan, is_infinite) = (
                    self.classify("isnan", value.clone(), span)?,
                    self.classify("isinf", value, span)?,
                );
                let is_special = self.logical(false, is_nan, is_infinite)?;
                self.not(is_special, span)
            }
        }
    }

    pub(super) fn fpclassify(&mut self, arguments: Vec<Expr>, span: Span) -> Result<Expr> {
        let [nan, infinite, normal, subnormal, zero, value] = self.exactly(arguments, span)?;
        self.floating(&value)?;
        self.share(value, |this, value| {
            let mut class = this.conditional(value.clone(), subnormal, zero)?;
            for (test, answer) in [("isnormal", normal), ("isinf", infinite), ("isnan", nan)] {
                let holds = this.classify(test, value.clone(), span)?;
                class = this.conditional(holds, answer, class)?;
            }
            Ok(class)
        })
    }

    pub(super) fn unordered(&mut self, left: Expr, right: Expr, span: Span) -> Result<Expr> {
        let [left, right] =
            [left, right].map(|it| self.compare(Relation::NotEqual, it.clone(), it, span));
        self.logical(false, left?, right?)
    }

    pub(super) fn quiet_compare(
        &mut self,
        relation: Option<Relation>,
        left: Expr,
        right: Expr,
        span: Span,
    ) -> Result<Expr> {
        let unordered = self.unordered(left.clone(), right.clone(), span)?;
        let ordered = self.not(unordered, span)?;
        let holds = self.compare(relation.unwrap_or(Relation::NotEqual), left, right, span)?;
        self.logical(true, ordered, holds)
    }
}
