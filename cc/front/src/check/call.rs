//! Calls, and the functions that are declared by being called.

use doc_cpp::{Span, Symbol};
use doc_ir::Effects;

use super::convert::Purpose;
use super::{Binding, Checker};
use crate::tree::{Expr, ExprKind, Object, ObjectId, Storage};
use crate::types::{Signature, Ty};
use crate::{Failed, Result, warnings};

impl Checker<'_> {
    /// Checks a call and converts its arguments. Some library functions become inline code.
    pub(crate) fn call(&mut self, callee: Expr, arguments: Vec<Expr>, span: Span) -> Result<Expr> {
        let callee = self.rvalue(callee)?;
        let types = self.types();
        let Some(signature) = types.pointee(callee.ty).and_then(|ty| types.signature(ty)).cloned()
        else {
            return self.fail_type(
                callee.span,
                "cannot call {}, which is not a function",
                callee.ty,
            );
        };
        let function = callee.addressed_object();
        self.check_argument_count(&signature, function, &arguments, span)?;
        let result = signature.result.unqualified();
        if !self.types().is_complete(result) && !self.types().is_void(result) {
            return self.fail_type(span, "the function returns the incomplete type {}", result);
        }
        let arguments = arguments.into_iter().enumerate().map(|(index, argument)| match signature
            .parameters
            .get(index)
        {
            Some(&ty) => self.convert_for(Purpose::Argument(index), argument, ty),
            None => self.extra_argument(argument),
        });
        let arguments = arguments.collect::<Result<Vec<_>>>()?;
        if let Some(function) = function {
            self.check_format(function, &arguments, span);
            if let Some(inline) = self.expand_library_call(function, &callee, &arguments, span)? {
                return Ok(inline);
            }
        }
        Ok(Expr::new(ExprKind::Call(callee.into(), arguments), result, span))
    }

    fn check_argument_count(
        &mut self,
        signature: &Signature,
        function: Option<ObjectId>,
        arguments: &[Expr],
        span: Span,
    ) -> Result<()> {
        let (expected, given) = (signature.parameters.len(), arguments.len());
        if !signature.prototyped || given == expected || (given > expected && signature.variadic) {
            return Ok(());
        }
        let (amount, span) =
            arguments.get(expected).map_or(("few", span), |excess| ("many", excess.span));
        let least = if signature.variadic { "at least " } else { "" };
        let message =
            format!("too {amount} arguments in the call: expected {least}{expected}, have {given}");
        let reported = self.diagnostics.error(span, message);
        if let Some(function) = function.map(|id| &self.program.objects[id]) {
            reported.note(function.span, format!("'{}' is declared here", function.name));
        }
        Err(Failed)
    }

    fn extra_argument(&mut self, argument: Expr) -> Result<Expr> {
        let value = self.rvalue(argument)?;
        if self.types().is_void(value.ty) {
            return self.fail(value.span, "an argument cannot have type 'void'");
        }
        let ty = self.types_mut().promoted_argument(value.ty);
        self.convert(value, ty)
    }

    /// Declares a function because an unknown name is called.
    pub(crate) fn declare_implicitly(&mut self, name: Symbol, span: Span) {
        let text = self.names.text(name);
        let (message, advice) =
            (format!("implicit declaration of function '{text}'"), self.advice_on(text, false));
        let reported = match self.options.year {
            ..1999 => None,
            2023.. if !self.options.gnu => Some(self.diagnostics.error(span, message)),
            _ => Some(self.diagnostics.warning(warnings::IMPLICIT_FUNCTION, span, message)),
        };
        if let (Some(reported), Some(advice)) = (reported, advice) {
            reported.help(advice);
        }
        let known = self.options.builtin.then(|| self.library_type(text)).flatten();
        let signature = Signature {
            result: Ty::INT,
            parameters: Vec::new(),
            variadic: false,
            prototyped: false,
        };
        let ty = known.unwrap_or_else(|| self.types_mut().function(signature));
        let id = self.external_function(text, ty, span);
        self.scopes.ordinary.insert(name, Binding::Object(id), span);
    }

    /// The function of this name, which gets the type if it is new.
    pub(super) fn external_function(&mut self, name: &str, ty: Ty, span: Span) -> ObjectId {
        let id = self.linked.get(name).copied().unwrap_or_else(|| {
            let object =
                Object { is_implicit: true, ..Object::new(name, span, ty, Storage::External) };
            let id = self.program.objects.push(object);
            self.linked.insert(name.to_owned(), id);
            self.add_library_attributes(id);
            id
        });
        self.program.objects[id].is_referenced = true;
        id
    }

    /// The address of a library function, with the type that the compiler knows it to have.
    pub(super) fn library_callee(&mut self, name: &str, ty: Ty, span: Span) -> Expr {
        let (id, pointer) =
            (self.external_function(name, ty, span), self.types_mut().pointer_to(ty));
        self.address(self.object(id, span), pointer)
    }

    /// Calls a function of the run-time library that has no effects.
    pub(super) fn call_helper(
        &mut self,
        name: &str,
        arguments: Vec<Expr>,
        result: Ty,
        span: Span,
    ) -> Expr {
        self.call_library(name, arguments, result, Some(Effects::None), span)
    }

    /// Calls a function of the library, whose parameters have the types of the arguments.
    pub(super) fn call_library(
        &mut self,
        name: &str,
        arguments: Vec<Expr>,
        result: Ty,
        effects: Option<Effects>,
        span: Span,
    ) -> Expr {
        let parameters = arguments.iter().map(|argument| argument.ty).collect();
        let ty = self.types_mut().function(Signature {
            result,
            parameters,
            variadic: false,
            prototyped: true,
        });
        let id = self.external_function(name, ty, span);
        self.program.objects[id].attributes.effects = effects;
        Expr::new(
            ExprKind::Call(self.library_callee(name, ty, span).into(), arguments),
            result,
            span,
        )
    }
}
