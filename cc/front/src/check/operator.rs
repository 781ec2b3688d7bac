//! The arithmetic, relational, logical and conditional operators.

use doc_cpp::Span;

use super::Checker;
use crate::tree::{Binary, Expr, ExprKind, Relation, Unary};
use crate::types::{Kind, Ty};
use crate::{Result, warnings};

/// An operator that stands between two operands and does not assign.
#[derive(Clone, Copy)]
pub(crate) enum Operator {
    Arithmetic(Binary),
    Relation(Relation),
    And,
    Or,
}

impl Checker<'_> {
    pub(crate) fn infix(&mut self, operator: Operator, left: Expr, right: Expr) -> Result<Expr> {
        let span = left.span.to(right.span);
        match operator {
            Operator::Arithmetic(operator) => self.binary(operator, left, right, span),
            Operator::Relation(relation) => self.compare(relation, left, right, span),
            Operator::And => self.logical(true, left, right),
            Operator::Or => self.logical(false, left, right),
        }
    }

    /// An arithmetic, bitwise or shift operator, on numbers or on pointers.
    pub(crate) fn binary(
        &mut self,
        operator: Binary,
        left: Expr,
        right: Expr,
        span: Span,
    ) -> Result<Expr> {
        use Binary::*;
        let (left, right) = (self.rvalue(left)?, self.rvalue(right)?);
        let (types, first, second) = (self.types(), left.ty, right.ty);
        let integers = types.is_integer(first) && types.is_integer(second);
        let takes_any_number = matches!(operator, Add | Subtract | Multiply | Divide);
        match operator {
            ShiftLeft | ShiftRight if integers => self.shift(operator, left, right, span),
            _ if integers
                || (takes_any_number && types.is_real(first) && types.is_real(second)) =>
            {
                if matches!(operator, Divide | Remainder)
                    && integers
                    && right.as_integer() == Some(0)
                {
                    self.warn(warnings::DIVISION_BY_ZERO, span, "division by zero");
                }
                let ty = self.types_mut().common_real(first, second);
                let (left, right) = (self.convert(left, ty)?, self.convert(right, ty)?);
                Ok(self.node(ExprKind::Binary(operator, left.into(), right.into()), ty, span))
            }
            _ if takes_any_number && types.is_arithmetic(first) && types.is_arithmetic(second) => {
                self.complex_binary(operator, left, right, span)
            }
            Add | Subtract if types.is_pointer(first) && types.is_integer(second) => {
                self.advance(operator, left, right, span)
            }
            Add if types.is_integer(first) && types.is_pointer(second) => {
                self.advance(Add, right, left, span)
            }
            Subtract if types.is_pointer(first) && types.is_pointer(second) => {
                self.distance(left, right, span)
            }
            _ => self.invalid_operands(first, second, span),
        }
    }

    fn invalid_operands(&mut self, left: Ty, right: Ty, span: Span) -> Result<Expr> {
        let (left, right) = (self.describe(left), self.describe(right));
        self.fail(span, format!("invalid operands to a binary operator: {left} and {right}"))
    }

    fn shift(&mut self, operator: Binary, left: Expr, count: Expr, span: Span) -> Result<Expr> {
        let left = self.promote(left)?;
        let ty = left.ty;
        if let (Some(count), Some(integer)) = (count.as_integer(), self.types().integer(ty))
            && !(0..integer.bits.into()).contains(&count)
            && !span.is_from_macro()
        {
            let message = format!("a shift by {count} is undefined for {}", self.describe(ty));
            self.warn(warnings::SHIFT_COUNT, span, message);
        }
        let count = self.convert(count, Ty::INT)?;
        Ok(self.node(ExprKind::Binary(operator, left.into(), count.into()), ty, span))
    }

    fn advance(
        &mut self,
        operator: Binary,
        pointer: Expr,
        count: Expr,
        span: Span,
    ) -> Result<Expr> {
        let ty = pointer.ty;
        let offset = self.scale(count, self.types().pointee(ty).unwrap_or(ty), span)?;
        Ok(self.node(ExprKind::Binary(operator, pointer.into(), offset.into()), ty, span))
    }

    /// The bytes in `count` elements.
    pub(super) fn scale(&mut self, count: Expr, element: Ty, span: Span) -> Result<Expr> {
        let stride = self.stride(element, span)?;
        let count = self.promote(count)?;
        let is_small_and_signed =
            self.types().integer(count.ty).is_some_and(|it| it.signed && it.bits == 32);
        let ty = if is_small_and_signed { Ty::INT } else { Ty::UNSIGNED };
        let (count, stride) = (self.convert(count, ty)?, self.convert(stride, ty)?);
        if stride.as_integer() == Some(1) {
            return Ok(count);
        }
        Ok(self.node(ExprKind::Binary(Binary::Multiply, count.into(), stride.into()), ty, span))
    }

    fn stride(&mut self, element: Ty, span: Span) -> Result<Expr> {
        match self.size_of(element, span) {
            Some(size) => Ok(size),
            None => {
                self.fail_type(span, "arithmetic on a pointer to the incomplete type {}", element)
            }
        }
    }

    /// The difference of two pointers, in elements.
    fn distance(&mut self, left: Expr, right: Expr, span: Span) -> Result<Expr> {
        let types = self.types();
        let pointees = types.pointee(left.ty).zip(types.pointee(right.ty));
        let Some((element, _)) = pointees.filter(|&(a, b)| types.compatible_unqualified(a, b))
        else {
            return self.invalid_operands(left.ty, right.ty, span);
        };
        let stride = self.stride(element, span)?;
        let bytes = self.node(
            ExprKind::Binary(Binary::Subtract, left.into(), right.into()),
            Ty::UNSIGNED,
            span,
        );
        let (bytes, stride) = (self.convert(bytes, Ty::INT)?, self.convert(stride, Ty::INT)?);
        match stride.as_integer() {
            Some(0) => {
                self.fail_type(span, "subtraction of pointers to {}, whose size is 0", element)
            }
            Some(1) => Ok(bytes),
            // The division is exact, so a shift does it whatever the sign.
            Some(size) if size.count_ones() == 1 => self.shift(
                Binary::ShiftRight,
                bytes,
                Expr::integer(size.ilog2().into(), Ty::INT, span),
                span,
            ),
            _ => self.binary(Binary::Divide, bytes, stride, span),
        }
    }

    pub(crate) fn compare(
        &mut self,
        relation: Relation,
        left: Expr,
        right: Expr,
        span: Span,
    ) -> Result<Expr> {
        let (left, right) = (self.rvalue(left)?, self.rvalue(right)?);
        let (types, first, second) = (self.types(), left.ty, right.ty);
        let is_equality = matches!(relation, Relation::Equal | Relation::NotEqual);
        let ty = if (types.is_real(first) && types.is_real(second))
            || (is_equality && types.is_arithmetic(first) && types.is_arithmetic(second))
        {
            self.common_arithmetic(first, second)
        } else if types.bits_of(first).is_some() && types.bits_of(second).is_some() {
            self.check_pointer_comparison(&left, &right, span);
            Ty::VOID_POINTER
        } else {
            return self.invalid_operands(first, second, span);
        };
        let (left, right) = (self.convert(left, ty)?, self.convert(right, ty)?);
        self.compare_alike(relation, left, right, span)
    }

    /// Warns about comparing unrelated pointers, a pointer with an integer, or the address of a
    /// string.
    fn check_pointer_comparison(&mut self, left: &Expr, right: &Expr, span: Span) {
        if self.is_null(left) || self.is_null(right) {
            return;
        }
        let is_string = |value: &Expr| self.string_behind(value).is_some();
        let (warning, problem) =
            match (self.types().pointee(left.ty), self.types().pointee(right.ty)) {
                (Some(first), Some(second)) if !self.pointees_agree(first, second) => {
                    (warnings::INCOMPATIBLE_POINTERS, "comparison of distinct pointer types")
                }
                (None, _) | (_, None) => {
                    (warnings::INT_CONVERSION, "comparison of a pointer with an integer")
                }
                _ if is_string(left) || is_string(right) => {
                    self.diagnostics
                        .warning(
                            warnings::STRING_COMPARISON,
                            span,
                            "this compares addresses, not the text of the string",
                        )
                        .help("use strcmp");
                    return;
                }
                _ => return,
            };
        let message =
            format!("{problem}: {} and {}", self.describe(left.ty), self.describe(right.ty));
        self.warn(warning, span, message);
    }

    /// Compares two values of one type.
    pub(super) fn compare_alike(
        &mut self,
        relation: Relation,
        left: Expr,
        right: Expr,
        span: Span,
    ) -> Result<Expr> {
        if self.types().complex_part(left.ty).is_some() {
            return self.complex_compare(relation, left, right, span);
        }
        Ok(self.node(ExprKind::Compare(relation, left.into(), right.into()), Ty::INT, span))
    }

    pub(super) fn logical(&mut self, is_and: bool, left: Expr, right: Expr) -> Result<Expr> {
        let span = left.span.to(right.span);
        let (left, right) = (self.truth(left)?, self.truth(right)?);
        let kind = match left.as_integer() {
            Some(value) => {
                return Ok(Expr { span, ..if (value != 0) == is_and { right } else { left } });
            }
            None if is_and => ExprKind::And(left.into(), right.into()),
            None => ExprKind::Or(left.into(), right.into()),
        };
        Ok(Expr::new(kind, Ty::INT, span))
    }

    pub(crate) fn not(&mut self, operand: Expr, span: Span) -> Result<Expr> {
        let truth = self.truth(operand)?;
        let kind = match truth.kind {
            ExprKind::Compare(Relation::NotEqual, left, right) => {
                ExprKind::Compare(Relation::Equal, left, right)
            }
            ExprKind::Compare(Relation::Equal, left, right) => {
                ExprKind::Compare(Relation::NotEqual, left, right)
            }
            _ => ExprKind::Not(truth.into()),
        };
        Ok(self.node(kind, Ty::INT, span))
    }

    /// `-` or `~`, or `+` without an operator.
    pub(crate) fn prefix(
        &mut self,
        operator: Option<Unary>,
        operand: Expr,
        span: Span,
    ) -> Result<Expr> {
        let value = Expr { span, ..self.rvalue(operand)? };
        let (types, ty) = (self.types(), value.ty);
        if !types.is_arithmetic(ty)
            || (operator == Some(Unary::Complement) && types.precision(ty).is_some())
        {
            return self.fail_type(span, "invalid operand to a unary operator: {}", ty);
        }
        let value = self.promote(value)?;
        match operator {
            None => Ok(value),
            Some(operator) if self.types().complex_part(ty).is_some() => {
                self.complex_unary(operator, value)
            }
            Some(operator) => Ok(self.unary(operator, value)),
        }
    }

    pub(super) fn unary(&self, operator: Unary, value: Expr) -> Expr {
        let (ty, span) = (if operator == Unary::SignBit { Ty::INT } else { value.ty }, value.span);
        self.node(ExprKind::Unary(operator, value.into()), ty, span)
    }

    pub(crate) fn comma(&mut self, left: Expr, right: Expr) -> Result<Expr> {
        Ok(self.rvalue(left)?.then(self.rvalue(right)?))
    }

    pub(crate) fn conditional(&mut self, test: Expr, yes: Expr, no: Expr) -> Result<Expr> {
        let span = test.span.to(no.span);
        let (test, yes, no) = (self.truth(test)?, self.rvalue(yes)?, self.rvalue(no)?);
        let ty = self.conditional_type(&yes, &no, span)?;
        let (yes, no) = match self.types().is_void(ty) {
            true => (self.discard(yes), self.discard(no)),
            false => (self.convert(yes, ty)?, self.convert(no, ty)?),
        };
        Ok(match test.as_integer() {
            Some(value) => Expr { span, parenthesized: true, ..if value != 0 { yes } else { no } },
            None => Expr::new(ExprKind::Conditional(test.into(), yes.into(), no.into()), ty, span),
        })
    }

    /// The type of `?:` with these two results, by C's rules and gcc's leniency.
    fn conditional_type(&mut self, yes: &Expr, no: &Expr, span: Span) -> Result<Ty> {
        let types = self.types();
        let mismatch = |this: &Self| {
            format!(
                "the results of '?:' have the types {} and {}",
                this.describe(yes.ty),
                this.describe(no.ty)
            )
        };
        Ok(match (types.kind(yes.ty), types.kind(no.ty)) {
            _ if types.is_arithmetic(yes.ty) && types.is_arithmetic(no.ty) => {
                self.common_arithmetic(yes.ty, no.ty)
            }
            (Kind::Void, _) | (_, Kind::Void) => Ty::VOID,
            (Kind::Record(first), Kind::Record(second)) if first == second => yes.ty,
            (Kind::Pointer(_), _) if self.is_null(no) => yes.ty,
            (_, Kind::Pointer(_)) if self.is_null(yes) => no.ty,
            (Kind::Pointer(first), Kind::Pointer(second)) => {
                let qualifiers =
                    types.innermost(first).qualifiers.with(types.innermost(second).qualifiers);
                let pointee = if types.compatible_unqualified(first, second) {
                    self.types_mut().composite(first, second)
                } else {
                    if !types.is_void(first) && !types.is_void(second) {
                        self.warn(warnings::INCOMPATIBLE_POINTERS, span, mismatch(self));
                    }
                    Ty::VOID
                };
                let pointee = self.types_mut().qualified(pointee, qualifiers);
                self.types_mut().pointer_to(pointee)
            }
            _ if types.bits_of(yes.ty).is_some() && types.bits_of(no.ty).is_some() => {
                let ty = if types.is_pointer(yes.ty) { yes.ty } else { no.ty };
                self.warn(warnings::INT_CONVERSION, span, mismatch(self));
                ty
            }
            _ => return self.fail(span, mismatch(self)),
        })
    }
}
