//! Function definitions, with a prototype or in the old style.

use doc_cpp::Punctuator::*;
use doc_cpp::{Span, Symbol};

use super::Parser;
use super::declarator::Naming;
use crate::check::{Binding, Declaration, Flow, Parameters, StorageClass};
use crate::tree::{Attributes, Definition, Function, ObjectId};
use crate::types::{Qualifiers, Ty};
use crate::{Failed, Result, warnings};

impl Parser<'_> {
    /// function-definition: specifiers declarator declaration* block
    pub(super) fn function_definition(
        &mut self,
        name: Symbol,
        declaration: Declaration,
        parameters: Parameters,
    ) -> Result<()> {
        let Declaration { span, ty, .. } = declaration;
        if self.check.scopes.depth() > 0 {
            self.check.scopes.ordinary.insert(name, Binding::Poisoned, span);
            self.check
                .diagnostics
                .error(span, "nested functions are not supported")
                .help("is a '}' missing above?");
            return Err(Failed);
        }
        if declaration.class == Some(StorageClass::Typedef) {
            return self.check.fail(span, "a typedef cannot have a body");
        }
        let result = self.check.types().signature(ty).ok_or(Failed)?.result;
        if !self.check.types().is_complete(result) && !self.check.types().is_void(result) {
            return self.check.fail_type(
                span,
                "the function returns the incomplete type {}",
                result,
            );
        }
        let id = self.check.declare_function_definition(
            name,
            declaration,
            !parameters.identifiers.is_empty(),
        )?;
        self.check.flow = Some(Flow::new(id, result, parameters.variadic));
        self.function_start = Some(self.position);
        let read = self.scoped(|this| this.function_body(id, parameters));
        self.earlier_code += self.function_start.take().map_or(0, |start| self.position - start);
        let computed_targets = if read.is_ok() { self.check.finish_flow() } else { Vec::new() };
        self.check.flow = None;
        self.check.program.objects[id].definition =
            Definition::Function(Function { computed_targets, ..read? }.into());
        Ok(())
    }

    /// Reads a body in the scope of its parameters, after their declarations if they are old-style.
    fn function_body(&mut self, function: ObjectId, parameters: Parameters) -> Result<Function> {
        let start = self.position;
        let Parameters { declared, identifiers, mut lengths, prototyped, .. } = parameters;
        let mut parameters = Vec::new();
        for (name, id) in declared {
            let object = &self.check.program.objects[id];
            parameters.push((id, object.ty));
            name.inspect(|&name| {
                self.check.scopes.ordinary.insert(name, Binding::Object(id), object.span)
            });
        }
        if !prototyped {
            parameters = self.old_style_parameters(function, &identifiers)?;
            lengths.append(&mut self.check.pending_lengths);
        }
        let ids: Vec<_> = parameters.iter().map(|&(id, _)| id).collect();
        ids.iter().try_for_each(|&id| self.check.require_complete(id))?;
        let mut body = Vec::new();
        self.block_items(&mut body)?;
        self.check.report_unused(&ids);
        Ok(Function {
            parameters,
            lengths,
            body,
            computed_targets: Vec::new(),
            requests: self.requests_of(function, start),
            end: self.previous(),
        })
    }

    /// (specifiers declarator (`,` declarator)* `;`)*
    fn old_style_parameters(
        &mut self,
        function: ObjectId,
        names: &[(Symbol, Span)],
    ) -> Result<Vec<(ObjectId, Ty)>> {
        while !self.at(LeftBrace) {
            let specifiers = self.specifiers()?;
            let base = self.base_type(&specifiers);
            loop {
                let (name, id) = self.parameter_declarator(&specifiers, base, Naming::Named)?;
                if names.iter().all(|&(listed, _)| Some(listed) != name) {
                    return self.check.fail(
                        self.check.program.objects[id].span,
                        "this name is not among the parameters",
                    );
                }
                if !self.eat(Comma) {
                    break;
                }
            }
            self.semicolon("a declaration")?;
        }
        let object = &self.check.program.objects[function];
        let (span, prototype) = (
            object.span,
            self.check
                .types()
                .signature(object.ty)
                .filter(|it| it.prototyped && !object.is_implicit)
                .cloned(),
        );
        if prototype.as_ref().is_some_and(|prototype| prototype.parameters.len() != names.len()) {
            return self.check.fail(span, "the number of parameters differs from the prototype's");
        }
        let mut parameters = Vec::new();
        for (index, &(name, span)) in names.iter().enumerate() {
            let id = self.old_style_parameter(name, span)?;
            let (ty, types) = (self.check.program.objects[id].ty, &mut self.check.program.types);
            let promoted = types.promoted_argument(ty);
            let arrives =
                prototype.as_ref().map_or(promoted, |prototype| prototype.parameters[index]);
            if !types.compatible_unqualified(arrives, promoted)
                && !types.compatible_unqualified(arrives, ty)
            {
                return self.check.fail_type(
                    span,
                    "the prototype gives this parameter the type {}",
                    arrives,
                );
            }
            if parameters.iter().any(|&(earlier, _)| earlier == id) {
                return self.check.fail(span, "this parameter is named twice");
            }
            parameters.push((id, arrives));
        }
        Ok(parameters)
    }

    fn old_style_parameter(&mut self, name: Symbol, span: Span) -> Result<ObjectId> {
        if let Some((Binding::Object(id), _)) = self.check.scopes.ordinary.get_here(name) {
            return Ok(id);
        }
        if self.check.options.year >= 1999 {
            self.check.warn(
                warnings::IMPLICIT_INT,
                span,
                format!("no type is given for '{}', so it is 'int'", self.text(name)),
            );
        }
        let attributes = Attributes::default();
        let declaration = Declaration {
            name: Some(name),
            span,
            ty: Ty::INT,
            class: None,
            is_inline: false,
            attributes,
        };
        self.check.declare_parameter(declaration, Qualifiers::NONE)
    }
}
