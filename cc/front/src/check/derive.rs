//! Builds types from declarators and attributes.

use doc_cpp::{Span, Symbol};

use super::Checker;
use crate::tree::{Attributes, Expr, ObjectId, Storage};
use crate::types::{Kind, Length, Qualifiers, Rank, Signature, Ty};
use crate::{Result, limits};

/// One step from a type to a pointer to it, an array of it, or a function that returns it.
pub(crate) enum Derivation {
    Pointer(Qualifiers),
    /// The qualifiers are those of the pointer that a parameter becomes.
    Array(Option<Expr>, Qualifiers),
    Function(Parameters),
}

#[derive(Clone, Default)]
pub(crate) struct Parameters {
    pub declared: Vec<(Option<Symbol>, ObjectId)>,
    /// The names in an old-style list.
    pub identifiers: Vec<(Symbol, Span)>,
    /// Sets the run-time lengths in the types.
    pub lengths: Vec<Expr>,
    pub variadic: bool,
    pub prototyped: bool,
}

impl Checker<'_> {
    /// Applies one `*`, `[]` or `()` of a declarator to a type.
    pub(crate) fn derive(&mut self, base: Ty, derivation: &Derivation, span: Span) -> Result<Ty> {
        self.check_type_depth(base, span)?;
        match derivation {
            &Derivation::Pointer(qualifiers) => {
                Ok(self.types_mut().pointer_to(base).with(qualifiers))
            }
            Derivation::Array(length, _) => {
                if !self.types().is_complete(base) {
                    return self.fail_type(
                        span,
                        "an array cannot have elements of the incomplete type {}",
                        base,
                    );
                }
                let length = match length {
                    Some(length) => self.array_length(length.clone())?,
                    None => Length::Unknown,
                };
                self.array_of(base, length, span)
            }
            Derivation::Function(Parameters { declared, variadic, prototyped, .. }) => {
                if matches!(self.types().kind(base), Kind::Array(..) | Kind::Function(_)) {
                    return self.fail_type(span, "a function cannot return {}", base);
                }
                let parameters = declared
                    .iter()
                    .map(|&(_, id)| self.program.objects[id].ty.unqualified())
                    .collect();
                let signature = Signature {
                    result: base,
                    parameters,
                    variadic: *variadic,
                    prototyped: *prototyped,
                };
                Ok(self.types_mut().function(signature))
            }
        }
    }

    pub(super) fn check_type_depth(&mut self, ty: Ty, span: Span) -> Result<()> {
        if self.types().depth(ty) >= limits::TYPE_DEPTH {
            return self.fail(
                span,
                format!("this type is derived in more than {} steps", limits::TYPE_DEPTH),
            );
        }
        Ok(())
    }

    pub(super) fn array_of(&mut self, element: Ty, length: Length, span: Span) -> Result<Ty> {
        if let (Length::Fixed(length), Some(size)) = (length, self.types().size(element))
            && u64::from(length) * u64::from(size) > limits::OBJECT_BYTES
        {
            return self.too_large(span);
        }
        Ok(self.types_mut().array_of(element, length))
    }

    pub(crate) fn too_large<T>(&mut self, span: Span) -> Result<T> {
        self.fail(span, format!("this is larger than the limit of {} bytes", limits::OBJECT_BYTES))
    }

    /// The length in `[]`. One that is not constant gets a hidden variable, which is assigned where
    /// the declaration runs.
    fn array_length(&mut self, length: Expr) -> Result<Length> {
        let length = self.rvalue(length)?;
        let span = length.span;
        if !self.types().is_integer(length.ty) {
            return self.fail_type(
                span,
                "the length of an array has type {}, not an integer type",
                length.ty,
            );
        }
        match self.try_integer(&length) {
            Some(..0) => self.fail(span, "the length of an array is negative"),
            Some(count) if count > limits::OBJECT_BYTES.into() => self.too_large(span),
            Some(count) => Ok(Length::Fixed(count as u32)),
            None if self.scopes.depth() == 0 => {
                self.fail(span, "the length of an array at file scope must be a constant")
            }
            None => {
                let variable = self.unnamed_object(Ty::SIZE, Storage::Automatic, span);
                let assignment = self.assign(self.object(variable, span), length)?;
                self.pending_lengths.push(assignment);
                Ok(Length::Variable(variable))
            }
        }
    }

    /// The length `*`, which is a variable one that a prototype need not give.
    pub(crate) fn unspecified_length(&mut self, span: Span) -> Result<Expr> {
        let variable = self.unnamed_object(Ty::SIZE, Storage::Automatic, span);
        self.rvalue(self.object(variable, span))
    }

    /// Applies the attribute `mode`.
    pub(crate) fn with_mode(&mut self, ty: Ty, attributes: &Attributes, span: Span) -> Result<Ty> {
        let Some(size) = attributes.mode else { return Ok(ty) };
        let ranks = [Rank::Char, Rank::Short, Rank::Int, Rank::LongLong];
        match self.types().integer(ty) {
            Some(integer) => Ok(self
                .types_mut()
                .integer_of(ranks[size.ilog2() as usize], integer.signed)
                .with(ty.qualifiers)),
            None if self.types().size(ty) == Some(size) => Ok(ty),
            None => self.fail_type(span, "the attribute 'mode' is not supported for {}", ty),
        }
    }

    /// The type that a parameter has when it is declared as `ty`.
    pub(super) fn parameter_type(&mut self, ty: Ty, qualifiers: Qualifiers) -> Ty {
        match self.types().kind(ty) {
            Kind::Array(element, _) => self.types_mut().pointer_to(element).with(qualifiers),
            Kind::Function(_) => self.types_mut().pointer_to(ty),
            _ => ty,
        }
    }
}
