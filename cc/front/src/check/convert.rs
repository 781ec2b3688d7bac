//! Conversions: of places to values, by casts, as if by assignment, and to truth values.

use doc_cpp::Span;

use super::Checker;
use crate::constant::Real;
use crate::tree::{Expr, ExprKind, Part, Relation, Storage};
use crate::types::{Kind, Qualifiers, Ty};
use crate::{Result, warnings};

/// Why a value is converted as if by assignment.
#[derive(Clone, Copy)]
pub(crate) enum Purpose {
    Assignment,
    Initialization,
    /// With its index.
    Argument(usize),
    Return,
}

impl Checker<'_> {
    /// Reads a place, or takes the address of an array or function.
    pub(crate) fn rvalue(&mut self, expr: Expr) -> Result<Expr> {
        let span = expr.span;
        let pointee = match self.types().kind(expr.ty) {
            Kind::Array(element, _) => element,
            Kind::Function(_) => expr.ty,
            _ if !expr.is_place() => return Ok(expr),
            _ if let ExprKind::Object(id) = expr.kind
                && let Some(value) = &self.program.objects[id].value =>
            {
                return Ok(Expr { span, ..(**value).clone() });
            }
            Kind::Void => return Ok(self.discard(self.address(expr, Ty::VOID_POINTER))),
            _ if !self.types().is_complete(expr.ty) => {
                return self.fail_type(
                    span,
                    "cannot use a value of the incomplete type {}",
                    expr.ty,
                );
            }
            _ if self.could_be_torn(&expr) => {
                let ty = expr.ty.unqualified();
                return self
                    .indivisibly(expr, span, |it| Expr::new(ExprKind::Load(it.into()), ty, span));
            }
            _ => {
                let (ty, parenthesized) = (expr.ty.unqualified(), expr.parenthesized);
                return Ok(Expr {
                    parenthesized,
                    ..Expr::new(ExprKind::Load(expr.into()), ty, span)
                });
            }
        };
        let ty = self.types_mut().pointer_to(pointee);
        Ok(self.address(expr, ty))
    }

    /// The address of a place, as a pointer of the given type.
    pub(super) fn address(&self, place: Expr, ty: Ty) -> Expr {
        let span = place.span;
        match place.kind {
            ExprKind::Dereference(pointer) => Expr { ty, span, ..*pointer },
            _ => Expr::new(ExprKind::AddressOf(place.into()), ty, span),
        }
    }

    pub(super) fn discard(&self, value: Expr) -> Expr {
        let span = value.span;
        Expr::new(ExprKind::Convert(value.into()), Ty::VOID, span)
    }

    pub(crate) fn promote(&mut self, value: Expr) -> Result<Expr> {
        let ty = self.types_mut().promoted(value.ty);
        self.convert(value, ty)
    }

    /// Converts a value between scalar types for which a cast is allowed.
    pub(crate) fn convert(&mut self, value: Expr, ty: Ty) -> Result<Expr> {
        let (ty, span, types) = (ty.unqualified(), value.span, self.types());
        let (from, to) = (types.kind(value.ty), types.kind(ty));
        match (from, to) {
            (Kind::Pointer(_), Kind::Pointer(_)) => Ok(Expr { ty, ..value }),
            _ if from == to => Ok(Expr { ty, ..value }),
            _ if types.is_bool(ty) => {
                let truth = self.truth(value)?;
                Ok(self.node(ExprKind::Convert(truth.into()), ty, span))
            }
            (_, Kind::Complex(part)) => self.convert_to_complex(value, part),
            (Kind::Complex(_), _) => {
                let real = self.part(value, Part::Real, span)?;
                self.convert(real, ty)
            }
            _ => Ok(self.node(ExprKind::Convert(value.into()), ty, span)),
        }
    }

    /// An explicit cast, including gcc's cast to a union.
    pub(crate) fn cast(&mut self, operand: Expr, ty: Ty, span: Span) -> Result<Expr> {
        let value = Expr { span, ..self.rvalue(operand)? };
        let (types, from) = (self.types(), value.ty);
        if types.is_void(ty) {
            return Ok(self.discard(value));
        }
        if let Some(record) = types.record(ty) {
            if types.compatible_unqualified(from, ty) {
                return Ok(value);
            }
            let fits = record.members.iter().any(|it| types.compatible_unqualified(it.ty, from));
            if record.is_union && fits {
                return self.cast_to_union(value, ty);
            }
        }
        let mixes = |pointer, other| types.is_pointer(pointer) && types.bits_of(other).is_none();
        if !types.is_scalar(ty) || !types.is_scalar(from) || mixes(ty, from) || mixes(from, ty) {
            return self.fail(
                span,
                format!("cannot cast {} to {}", self.describe(from), self.describe(ty)),
            );
        }
        if !types.is_complete(ty) {
            return self.fail_type(span, "cannot cast to the incomplete type {}", ty);
        }
        self.convert(value, ty)
    }

    fn cast_to_union(&mut self, value: Expr, ty: Ty) -> Result<Expr> {
        let span = value.span;
        let literal = self.compound_literal(ty, self.single_value(value), span)?;
        self.rvalue(literal)
    }

    /// Converts as an assignment does. `purpose` words the complaint if the types do not fit.
    pub(crate) fn convert_for(&mut self, purpose: Purpose, operand: Expr, ty: Ty) -> Result<Expr> {
        let value = self.rvalue(operand)?;
        let (types, from, span) = (self.types(), value.ty, value.span);
        let complaint = match (types.kind(from), types.kind(ty)) {
            _ if !types.is_complete(ty) => {
                return self.fail_type(span, "cannot make a value of the incomplete type {}", ty);
            }
            _ if types.is_arithmetic(from) && types.is_arithmetic(ty) => {
                self.check_overflow(&value, ty);
                None
            }
            (Kind::Record(first), Kind::Record(second)) if first == second => return Ok(value),
            (Kind::Pointer(from), Kind::Pointer(to)) => {
                let qualifiers = |ty| types.innermost(ty).qualifiers.without(Qualifiers::ATOMIC);
                if !self.pointees_agree(from, to) {
                    Some((warnings::INCOMPATIBLE_POINTERS, "incompatible pointer types"))
                } else if !qualifiers(to).contains(qualifiers(from)) && !types.is_function(to) {
                    Some((warnings::DISCARDED_QUALIFIERS, "qualifiers are discarded"))
                } else {
                    None
                }
            }
            (Kind::Pointer(_), _) if types.is_bool(ty) => None,
            (Kind::Pointer(_), _) if types.is_integer(ty) => {
                Some((warnings::INT_CONVERSION, "a pointer becomes an integer without a cast"))
            }
            (_, Kind::Pointer(_)) if self.is_null(&value) => None,
            (_, Kind::Pointer(_)) if types.is_integer(from) => {
                Some((warnings::INT_CONVERSION, "an integer becomes a pointer without a cast"))
            }
            _ => {
                let message =
                    format!("incompatible types {}", self.circumstance(purpose, from, ty));
                let advice = self.indirection_advice(from, ty);
                let reported = self.diagnostics.error(span, message);
                if let Some(advice) = advice {
                    reported.help(advice);
                }
                return Err(crate::Failed);
            }
        };
        if let Some((warning, problem)) = complaint {
            let message = format!("{problem} {}", self.circumstance(purpose, from, ty));
            let advice = self.indirection_advice(from, ty);
            let reported = self.diagnostics.warning(warning, span, message);
            if let Some(advice) = advice {
                reported.help(advice);
            }
        }
        self.convert(value, ty)
    }

    fn circumstance(&self, purpose: Purpose, from: Ty, to: Ty) -> String {
        let (from, to) = (self.describe(from), self.describe(to));
        match purpose {
            Purpose::Assignment => format!("when assigning {from} to {to}"),
            Purpose::Initialization => format!("when initializing {to} with {from}"),
            Purpose::Argument(index) => {
                format!("when passing {from} as argument {}, which is {to}", index + 1)
            }
            Purpose::Return => format!("when returning {from} from a function that returns {to}"),
        }
    }

    fn indirection_advice(&self, from: Ty, to: Ty) -> Option<&'static str> {
        let types = self.types();
        let points_to = |pointer, ty| {
            types.pointee(pointer).is_some_and(|it| types.compatible_unqualified(it, ty))
        };
        if points_to(to, from) {
            Some("take the address with '&'")
        } else {
            points_to(from, to).then_some("dereference it with '*'")
        }
    }

    /// Whether pointers to the two types mix without a cast. Signedness is let pass.
    pub(super) fn pointees_agree(&self, left: Ty, right: Ty) -> bool {
        let types = self.types();
        let width = |ty| types.integer(ty).map(|it| it.rank.max(crate::types::Rank::Char));
        types.is_void(left)
            || types.is_void(right)
            || types.compatible_unqualified(left, right)
            || (width(left).is_some() && width(left) == width(right))
    }

    fn check_overflow(&mut self, value: &Expr, ty: Ty) {
        let (Some(number), Some(integer)) = (value.as_integer(), self.types().integer(ty)) else {
            return;
        };
        if integer.bits > 1 && !(-1 << integer.bits..1 << integer.bits).contains(&number) {
            let (ty, changed) = (self.describe(ty), integer.wrap(number));
            let message =
                format!("conversion to {ty} changes the value from {number} to {changed}");
            self.warn(warnings::OVERFLOW, value.span, message);
        }
    }

    pub(super) fn is_null(&self, value: &Expr) -> bool {
        let types = self.types();
        let is_plain_void = |ty: Ty| types.is_void(ty) && ty.qualifiers == Qualifiers::NONE;
        value.as_integer() == Some(0) && types.pointee(value.ty).is_none_or(is_plain_void)
    }

    /// A small number of a real or pointer type.
    pub(super) fn number(&self, value: i128, ty: Ty, span: Span) -> Expr {
        match self.types().precision(ty) {
            Some(precision) => {
                Expr::new(ExprKind::Real(Real::from_integer(value, precision)), ty, span)
            }
            None => Expr::integer(value, ty, span),
        }
    }

    /// The controlling expression of a statement, as 0 or 1.
    pub(crate) fn condition(&mut self, expr: Expr) -> Result<Expr> {
        if matches!(expr.kind, ExprKind::Assign(..)) && !expr.parenthesized {
            self.diagnostics
                .warning(warnings::PARENTHESES, expr.span, "an assignment is used as a condition")
                .help("write '==' to compare, or put the assignment in parentheses");
        }
        self.truth(expr)
    }

    /// An `int` that is 1 if the operand is not zero, and else 0.
    pub(crate) fn truth(&mut self, operand: Expr) -> Result<Expr> {
        let value = self.rvalue(operand)?;
        let (ty, span) = (value.ty, value.span);
        if !self.types().is_scalar(ty) {
            return self.fail_type(
                span,
                "a value of type {} is used where a scalar is required",
                ty,
            );
        }
        match value.kind {
            _ if is_truth(&value) && self.types().size(ty) == Some(4) => {
                Ok(Expr { ty: Ty::INT, ..value })
            }
            ExprKind::Convert(inner) if is_truth(&inner) => self.truth(*inner),
            ExprKind::Comma(first, second) => Ok(first.then(self.truth(*second)?)),
            ExprKind::Conditional(test, yes, no) => {
                let (yes, no) = (self.truth(*yes)?.into(), self.truth(*no)?.into());
                Ok(Expr::new(ExprKind::Conditional(test, yes, no), Ty::INT, span))
            }
            ExprKind::Share(id, shared, body) => {
                Ok(Expr::new(ExprKind::Share(id, shared, self.truth(*body)?.into()), Ty::INT, span))
            }
            ExprKind::Expect(inner, likely) => {
                let inner = self.truth(*inner)?;
                Ok(self.node(ExprKind::Expect(inner.into(), likely), Ty::INT, span))
            }
            _ => {
                let value = self.promote(value)?;
                let zero = self.convert(Expr::integer(0, Ty::INT, span), value.ty)?;
                self.compare_alike(Relation::NotEqual, value, zero, span)
            }
        }
    }

    /// Warns if what is evaluated only for its effects has none, or a result that matters.
    pub(crate) fn for_effect(&mut self, expr: Expr) -> Result<Expr> {
        let value = self.rvalue(expr)?;
        if let ExprKind::Call(callee, _) = &value.kind
            && let Some(function) = callee.addressed_object().map(|id| &self.program.objects[id])
            && function.attributes.must_use
        {
            let message = format!("the result of '{}' is ignored", function.name);
            self.warn(warnings::UNUSED_RESULT, value.span, message);
        } else if !value.has_effects
            && !self.types().is_void(value.ty)
            && !value.span.is_from_macro()
        {
            let is_equality = matches!(value.kind, ExprKind::Compare(Relation::Equal, ..));
            let reported = self.diagnostics.warning(
                warnings::UNUSED_VALUE,
                value.span,
                "this expression has no effect",
            );
            if is_equality {
                reported.help("write '=' to assign");
            }
        }
        Ok(value)
    }

    /// The local variable into which a pointer certainly points.
    pub(super) fn local_behind(&self, pointer: &Expr) -> Option<&str> {
        let ExprKind::AddressOf(place) = &pointer.kind else { return None };
        let ExprKind::Object(id) = place.whole().kind else { return None };
        let object = &self.program.objects[id];
        (object.storage == Storage::Automatic).then_some(&object.name)
    }
}

fn is_truth(value: &Expr) -> bool {
    matches!(
        value.kind,
        ExprKind::Compare(..) | ExprKind::Not(_) | ExprKind::And(..) | ExprKind::Or(..)
    )
}
