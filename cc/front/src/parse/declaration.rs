//! Declarations, at file scope and in blocks.

use doc_cpp::Punctuator::*;
use doc_cpp::Symbol;

use super::declarator::Naming;
use super::specifiers::Specifiers;
use super::{Keyword, Parser};
use crate::check::{Binding, Declaration, Derivation, StorageClass};
use crate::tree::{Initializer, ObjectId, RegionKind, Stmt, Storage};
use crate::types::Ty;
use crate::{Failed, Result};

impl Parser<'_> {
    /// external-declaration: declaration | function-definition | `asm` `(` string `)` `;` | `;`
    pub(super) fn external_declaration(&mut self) -> Result<()> {
        while self.eat_keyword(Keyword::Extension) {}
        if self.eat(Semicolon) {
            return Ok(());
        }
        if self.eat_keyword(Keyword::Asm) {
            let text = self.parenthesized(Self::string_text)?;
            self.check.program.assembly.push(text);
            return self.semicolon("'asm'");
        }
        if !self.at_declaration()
            && self.peek_name().is_none()
            && !self.at(Star)
            && !self.at(LeftParen)
        {
            return self.expected("a declaration");
        }
        self.declaration(&mut Vec::new())
    }

    /// declaration: specifiers (init-declarator (`,` init-declarator)*)? `;` | static-assertion
    ///
    /// Its first initializer has a stop at the declaration's start, and so has each on a later line.
    pub(super) fn declaration(&mut self, out: &mut Vec<Stmt>) -> Result<()> {
        while self.eat_keyword(Keyword::Extension) {}
        if self.keyword() == Some(Keyword::StaticAssert) {
            return self.static_assertion();
        }
        let specifiers = self.specifiers()?;
        out.extend(self.check.take_block_names());
        if self.at(Semicolon) || self.lacks_semicolon() {
            return self.semicolon("the definition of a type");
        }
        let (base, mut last_stop) = (self.base_type(&specifiers), None);
        for index in 0.. {
            let mut declarator = self.declarator(Naming::Named)?;
            let name = declarator.name.ok_or(Failed)?;
            let declaration =
                self.declaration_of(&specifiers, base, &declarator).inspect_err(|_| {
                    self.check.scopes.ordinary.insert(name, Binding::Poisoned, declarator.span);
                })?;
            if let Some(Derivation::Function(parameters)) = declarator.derivations.first_mut()
                && index == 0
                && (self.at(LeftBrace)
                    || (!parameters.identifiers.is_empty() && self.at_declaration()))
            {
                let parameters = std::mem::take(parameters);
                return self
                    .function_definition(name, declaration, parameters)
                    .inspect_err(|_| self.skip_parameter_declarations());
            }
            let is_automatic = matches!(
                specifiers.class,
                None | Some(StorageClass::Auto | StorageClass::Register)
            );
            let runs = (self.at(Assign) && is_automatic) || !self.check.pending_lengths.is_empty();
            if runs && last_stop.is_none_or(|last| !self.on_one_line(last, declaration.span)) {
                let stop = if last_stop.is_none() { specifiers.span } else { declaration.span };
                out.push(Stmt::Stop(stop));
                last_stop = Some(stop);
            }
            out.extend(self.check.pending_lengths.drain(..).map(Stmt::Evaluate));
            self.init_declarator(name, declaration, &specifiers, out)?;
            out.extend(self.check.take_block_names());
            last_stop.inspect(|&stop| self.end_statement(stop, self.span()));
            if !self.eat(Comma) {
                break;
            }
        }
        self.semicolon("a declaration")
    }

    /// What follows the declarator.
    fn init_declarator(
        &mut self,
        name: Symbol,
        mut declaration: Declaration,
        specifiers: &Specifiers,
        out: &mut Vec<Stmt>,
    ) -> Result<()> {
        let span = declaration.span;
        if declaration.class == Some(StorageClass::Typedef) {
            if !self.check.types().variable_lengths(declaration.ty).is_empty() {
                out.push(
                    self.check
                        .enter_region(RegionKind::VariableType { frees_stack: false }, span)?,
                );
            }
            return self.check.declare_typedef(name, &declaration);
        }
        if specifiers.is_constexpr && self.check.scopes.depth() == 0 {
            declaration.class = Some(StorageClass::Static);
        }
        let (id, initializer) = if specifiers.is_inferred {
            self.inferred_variable(name, declaration, specifiers)?
        } else {
            let id = self.check.declare(name, declaration)?;
            (id, if self.eat(Assign) { Some(self.variable_initializer(id)?) } else { None })
        };
        let object = &mut self.check.program.objects[id];
        if let Some(Initializer { values, .. }) =
            initializer.as_ref().filter(|_| specifiers.is_constexpr)
        {
            object.value = values
                .first()
                .filter(|it| it.is_constant() && it.ty == object.ty.unqualified())
                .cloned()
                .map(Box::new);
        }
        let storage = object.storage;
        if let Some(initializer) = initializer.as_ref().filter(|_| storage != Storage::Automatic) {
            self.check.begin_definition(id, span)?;
            self.check.define_data(id, initializer)?;
        }
        match storage {
            Storage::Automatic => self.check.begin_variable(id, initializer, out),
            Storage::Private => self.check.begin_variable(id, None, out),
            Storage::Internal | Storage::External => Ok(()),
        }
    }

    fn variable_initializer(&mut self, id: ObjectId) -> Result<Initializer> {
        let object = &self.check.program.objects[id];
        let (ty, storage) = (object.ty, object.storage);
        if matches!(storage, Storage::External | Storage::Internal) && self.check.scopes.depth() > 0
        {
            return self.check.fail(
                self.previous(),
                "an 'extern' declaration in a block cannot have an initializer",
            );
        }
        if !self.check.types().is_unsized_array(ty) {
            self.check.require_complete(id)?;
        }
        let (initializer, ty) = self.initializer(ty, storage != Storage::Automatic)?;
        self.check.program.objects[id].ty = ty;
        Ok(initializer)
    }

    /// `=` assignment, for a variable that is not in scope before its end.
    fn inferred_variable(
        &mut self,
        name: Symbol,
        declaration: Declaration,
        specifiers: &Specifiers,
    ) -> Result<(ObjectId, Option<Initializer>)> {
        if declaration.ty.unqualified() != Ty::INT || !self.eat(Assign) {
            return self.check.fail(
                declaration.span,
                "to have its type inferred, a variable needs a plain name and an initializer",
            );
        }
        let value = self.assignment()?;
        let value = self.check.rvalue(value)?;
        let ty = self.check.types_mut().qualified(value.ty, specifiers.qualifiers);
        let class = declaration.class.filter(|&class| class != StorageClass::Auto);
        let id = self.check.declare(name, Declaration { ty, class, ..declaration })?;
        self.check.require_complete(id)?;
        Ok((id, Some(self.check.single_value(value))))
    }

    /// static-assertion: `_Static_assert` `(` constant (`,` string)? `)` `;`
    pub(super) fn static_assertion(&mut self) -> Result<()> {
        let start = self.advance();
        let (value, text) = self.parenthesized(|this| {
            let value = this.constant("the assertion")?;
            Ok((
                value,
                if this.eat(Comma) { format!(": {}", this.string_text()?) } else { String::new() },
            ))
        })?;
        if value == 0 {
            self.check.error(start.to(self.previous()), format!("static assertion failed{text}"));
        }
        self.semicolon("the assertion")
    }
}
