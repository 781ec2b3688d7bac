//! Assignment, compound assignment, and `++` and `--`.

use doc_cpp::Span;

use super::Checker;
use super::convert::Purpose;
use crate::tree::{Binary, Expr, ExprKind};
use crate::types::{Qualifiers, Ty};
use crate::{Failed, Result};

impl Checker<'_> {
    pub(crate) fn assign(&mut self, place: Expr, value: Expr) -> Result<Expr> {
        self.check_modifiable(&place)?;
        let (ty, span) = (place.ty.unqualified(), place.span.to(value.span));
        let value = self.convert_for(Purpose::Assignment, value, ty)?;
        let assign = |place: Expr, value: Expr| {
            Expr::new(ExprKind::Assign(place.into(), value.into()), ty, span)
        };
        if self.could_be_torn(&place) {
            return self
                .share(value, |this, value| this.indivisibly(place, span, |it| assign(it, value)));
        }
        Ok(assign(place, value))
    }

    pub(crate) fn compound_assign(
        &mut self,
        operator: Binary,
        place: Expr,
        operand: Expr,
    ) -> Result<Expr> {
        let (span, operand) = (place.span.to(operand.span), self.rvalue(operand)?);
        let has_effects = operand.has_effects && !self.types().is_void(operand.ty);
        let update = |this: &mut Self, operand| {
            this.update(place, false, span, |this, old| this.binary(operator, old, operand, span))
        };
        // A call in the operand may change the place, and must not come between its load and store.
        if has_effects { self.share(operand, update) } else { update(self, operand) }
    }

    pub(crate) fn increment(
        &mut self,
        operator: Binary,
        place: Expr,
        is_postfix: bool,
        span: Span,
    ) -> Result<Expr> {
        if !self.types().is_scalar(place.ty) {
            return self.fail_type(
                span,
                "cannot increment or decrement a value of type {}",
                place.ty,
            );
        }
        let one = Expr::integer(1, Ty::INT, span);
        self.update(place, is_postfix, span, |this, old| this.binary(operator, old, one, span))
    }

    /// Replaces the value of a place with one that `compute` makes from it.
    pub(super) fn update(
        &mut self,
        place: Expr,
        yields_old: bool,
        span: Span,
        compute: impl FnOnce(&mut Self, Expr) -> Result<Expr>,
    ) -> Result<Expr> {
        self.check_modifiable(&place)?;
        let (old, ty) = (self.new_shared(), place.ty.unqualified());
        let new = compute(self, Expr::new(ExprKind::Shared(old), ty, place.span))?;
        let new = self.convert_for(Purpose::Assignment, new, ty)?.into();
        let update = |place: Expr| {
            Expr::new(ExprKind::Update { place: place.into(), old, new, yields_old }, ty, span)
        };
        if place.ty.qualifiers.contains(Qualifiers::ATOMIC)
            && !self.program.updates_by_casa(place.ty)
        {
            return self.indivisibly(place, span, update);
        }
        Ok(update(place))
    }

    pub(crate) fn check_modifiable(&mut self, place: &Expr) -> Result<()> {
        let (types, ty, span) = (self.types(), place.ty, place.span);
        if !place.whole().is_place() {
            return self.fail(span, "this expression cannot be assigned to: it is not an lvalue");
        }
        if types.element(ty).is_some() {
            return self.fail_type(span, "cannot assign to an array, here of type {}", ty);
        }
        if !types.is_complete(ty) {
            return self.fail_type(span, "cannot assign to something of type {}", ty);
        }
        if !types.is_read_only(ty) {
            return Ok(());
        }
        let ExprKind::Object(id) = place.kind else {
            return self.fail_type(span, "cannot assign to a read-only location of type {}", ty);
        };
        let object = &self.program.objects[id];
        let message = format!("cannot assign to the read-only variable '{}'", object.name);
        self.diagnostics.error(span, message).note(object.span, "declared here");
        Err(Failed)
    }
}
