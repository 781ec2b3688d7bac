//! A type as an expression writes it. It is worked out when the expression is evaluated, because
//! `typeof` and the length of an array hold expressions.

use super::{Evaluator, Expression, Kind, Signature, Syntax, Type};
use crate::Result;
use crate::error::fail;

#[derive(Clone)]
pub(crate) struct TypeName {
    pub(super) base: Base,
    /// From the base outwards.
    pub(super) derivations: Vec<Derivation>,
}

#[derive(Clone)]
pub(super) enum Base {
    Known(Type),
    /// `typeof`.
    Of(Box<Syntax>),
}

/// One step from a type to a type built on it.
#[derive(Clone)]
pub(super) enum Derivation {
    Pointer,
    Qualifier(&'static str),
    Array(Option<Expression>),
    Function { parameters: Vec<TypeName>, variadic: bool },
}

impl TypeName {
    pub(super) fn pointer(mut self) -> TypeName {
        self.derivations.push(Derivation::Pointer);
        self
    }
}

impl From<Type> for TypeName {
    fn from(ty: Type) -> TypeName {
        TypeName { base: Base::Known(ty), derivations: Vec::new() }
    }
}

impl Evaluator<'_> {
    pub(super) fn resolve(&mut self, name: &TypeName) -> Result<Type> {
        let base = match &name.base {
            Base::Known(ty) => ty.clone(),
            Base::Of(syntax) => self.type_of(syntax)?,
        };
        name.derivations.iter().try_fold(base, |ty, derivation| self.derive(ty, derivation))
    }

    /// Applies one `*`, qualifier, `[]` or `()` to a type.
    fn derive(&mut self, ty: Type, derivation: &Derivation) -> Result<Type> {
        Ok(match derivation {
            Derivation::Pointer => ty.pointer(),
            Derivation::Qualifier(qualifier) => ty.qualified(qualifier),
            Derivation::Array(None) => ty.array(None),
            Derivation::Array(Some(length)) => {
                let length = self.in_mode(false, |it| it.evaluate_scalar(length))?.number.integer();
                let Ok(length) = u32::try_from(length) else {
                    fail!("an array cannot have {length} elements")
                };
                ty.array(Some(length))
            }
            Derivation::Function { parameters, variadic } => {
                let prototyped = !parameters.is_empty();
                let parameters = parameters.iter().map(|it| self.resolve(it));
                let mut parameters = parameters.collect::<Result<Vec<_>>>()?;
                parameters.retain(|parameter| !parameter.is_void());
                let variadic = *variadic;
                Type::new(Kind::Function(Signature {
                    result: ty,
                    parameters,
                    variadic,
                    prototyped,
                }))
            }
        })
    }
}
