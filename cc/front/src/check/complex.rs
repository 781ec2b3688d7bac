//! Spells out complex arithmetic as operations on the two parts.

use doc_cpp::Span;

use super::Checker;
use crate::Result;
use crate::tree::{Binary, Expr, ExprKind, Part, Relation, Unary};
use crate::types::{Kind, Precision, Ty};

impl Checker<'_> {
    /// The usual arithmetic conversions.
    pub(super) fn common_arithmetic(&mut self, left: Ty, right: Ty) -> Ty {
        let types = self.types_mut();
        match (types.complex_part(left), types.complex_part(right)) {
            (None, None) => types.common_real(left, right),
            (first, second) if first == second => left.unqualified(),
            (first, second) => {
                let part = types.common_real(first.unwrap_or(left), second.unwrap_or(right));
                types.complex_of(part)
            }
        }
    }

    /// `__real__` or `__imag__`
    pub(crate) fn part(&mut self, operand: Expr, part: Part, span: Span) -> Result<Expr> {
        let Kind::Complex(ty) = self.types().kind(operand.ty) else {
            if !self.types().is_real(operand.ty) {
                return self.fail_type(
                    span,
                    "a value of type {} has no real or imaginary part",
                    operand.ty,
                );
            }
            let zero = self.number(0, operand.ty.unqualified(), span);
            return Ok(match part {
                Part::Real => operand,
                Part::Imaginary if operand.has_effects => self.rvalue(operand)?.then(zero),
                Part::Imaginary => zero,
            });
        };
        if operand.is_place() {
            let ty = self.types_mut().qualified(ty, operand.ty.qualifiers);
            return Ok(Expr::new(ExprKind::PartPlace(operand.into(), part), ty, span));
        }
        Ok(match operand.kind {
            ExprKind::Complex(real, imaginary) if !operand.has_effects => {
                *if part == Part::Real { real } else { imaginary }
            }
            _ => Expr::new(ExprKind::Part(operand.into(), part), ty, span),
        })
    }

    /// The parts of a shared value.
    fn parts(&mut self, value: Expr) -> Result<(Expr, Expr)> {
        let span = value.span;
        Ok((self.part(value.clone(), Part::Real, span)?, self.part(value, Part::Imaginary, span)?))
    }

    /// The complex number with these parts, which are converted to `part`.
    pub(crate) fn make_complex(&mut self, real: Expr, imaginary: Expr, part: Ty) -> Result<Expr> {
        let (ty, span) = (self.types_mut().complex_of(part), real.span);
        let (real, imaginary) = (self.convert(real, part)?, self.convert(imaginary, part)?);
        Ok(Expr::new(ExprKind::Complex(real.into(), imaginary.into()), ty, span))
    }

    pub(super) fn convert_to_complex(&mut self, value: Expr, part: Ty) -> Result<Expr> {
        self.share(value, |this, value| {
            let (real, imaginary) = this.parts(value)?;
            this.make_complex(real, imaginary, part)
        })
    }

    /// Negation, or with `~` the conjugate.
    pub(super) fn complex_unary(&mut self, operator: Unary, value: Expr) -> Result<Expr> {
        self.share(value, |this, value| {
            let (real, imaginary) = this.parts(value)?;
            let part = real.ty;
            let real = if operator == Unary::Negate { this.unary(operator, real) } else { real };
            this.make_complex(real, this.unary(Unary::Negate, imaginary), part)
        })
    }

    pub(super) fn complex_compare(
        &mut self,
        relation: Relation,
        left: Expr,
        right: Expr,
        span: Span,
    ) -> Result<Expr> {
        self.share_both(left, right, |this, left, right| {
            let ((a, b), (c, d)) = (this.parts(left)?, this.parts(right)?);
            let (real, imaginary) =
                (this.compare(relation, a, c, span)?, this.compare(relation, b, d, span)?);
            this.logical(relation == Relation::Equal, real, imaginary)
        })
    }

    /// A real operand stays real, which keeps infinities and the signs of zeros.
    pub(super) fn complex_binary(
        &mut self,
        operator: Binary,
        left: Expr,
        right: Expr,
        span: Span,
    ) -> Result<Expr> {
        use Binary::*;
        let ty = self.common_arithmetic(left.ty, right.ty);
        let part = self.types().complex_part(ty).unwrap_or(ty);
        let are_real = (self.types().is_real(left.ty), self.types().is_real(right.ty));
        let (left, right) = (self.convert(left, ty)?, self.convert(right, ty)?);
        let are_constant = left.is_constant() && right.is_constant();
        self.share_both(left, right, |this, left, right| {
            let ((a, b), (c, d)) = (this.parts(left)?, this.parts(right)?);
            let mut apply = |operator, left: &Expr, right: &Expr| {
                this.binary(operator, left.clone(), right.clone(), span)
            };
            let (real, imaginary) = match (operator, are_real) {
                (Add | Subtract, (_, true)) => (apply(operator, &a, &c)?, b),
                (Add, (true, _)) => (apply(Add, &a, &c)?, d),
                (Subtract, (true, _)) => (apply(Subtract, &a, &c)?, this.unary(Unary::Negate, d)),
                (Add | Subtract, _) => (apply(operator, &a, &c)?, apply(operator, &b, &d)?),
                (_, (_, true)) => (apply(operator, &a, &c)?, apply(operator, &b, &c)?),
                (Multiply, (true, _)) => (apply(Multiply, &a, &c)?, apply(Multiply, &a, &d)?),
                _ => match this.types().precision(part) {
                    Some(precision) if !are_constant => {
                        return this.complex_helper(
                            operator,
                            precision,
                            vec![a, b, c, d],
                            ty,
                            span,
                        );
                    }
                    _ => this.product_or_quotient(operator, [a, b, c, d], span)?,
                },
            };
            Ok(Expr { span, ..this.make_complex(real, imaginary, part)? })
        })
    }

    /// The textbook formulas for `(a + bi)` and `(c + di)`. Constants are widened first, so that
    /// the products neither overflow nor round early.
    fn product_or_quotient(
        &mut self,
        operator: Binary,
        parts: [Expr; 4],
        span: Span,
    ) -> Result<(Expr, Expr)> {
        let wide = if self.types().is_integer(parts[0].ty) { parts[0].ty } else { Ty::LONG_DOUBLE };
        let [a, b, c, d] = parts.map(|part| self.convert(part, wide));
        let (a, b, c, d) = (&a?, &b?, &c?, &d?);
        let mut products = |sign, [p, q, r, s]: [&Expr; 4]| {
            let first = self.binary(Binary::Multiply, p.clone(), q.clone(), span)?;
            let second = self.binary(Binary::Multiply, r.clone(), s.clone(), span)?;
            self.binary(sign, first, second, span)
        };
        if operator == Binary::Multiply {
            return Ok((
                products(Binary::Subtract, [a, c, b, d])?,
                products(Binary::Add, [a, d, b, c])?,
            ));
        }
        let (real, imaginary) =
            (products(Binary::Add, [a, c, b, d])?, products(Binary::Subtract, [b, c, a, d])?);
        let norm = products(Binary::Add, [c, c, d, d])?;
        Ok((
            self.binary(operator, real, norm.clone(), span)?,
            self.binary(operator, imaginary, norm, span)?,
        ))
    }

    fn complex_helper(
        &mut self,
        operator: Binary,
        precision: Precision,
        parts: Vec<Expr>,
        ty: Ty,
        span: Span,
    ) -> Result<Expr> {
        let operation = if operator == Binary::Multiply { "mul" } else { "div" };
        let mode = ["sc", "dc", "tc"][precision as usize];
        Ok(self.call_helper(&format!("__{operation}{mode}3"), parts, ty, span))
    }
}
