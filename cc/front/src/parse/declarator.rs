//! Declarators, parameter lists and type names.

use doc_cpp::Punctuator::*;
use doc_cpp::{Span, Symbol};

use super::specifiers::Specifiers;
use super::{Keyword, Parser};
use crate::Result;
use crate::check::{Declaration, Derivation, Parameters, StorageClass};
use crate::tree::{Attributes, ObjectId};
use crate::types::{Qualifiers, Ty};

#[derive(Clone, Copy, PartialEq, Eq)]
pub(crate) enum Naming {
    Named,
    Abstract,
    Either,
}

#[derive(Default)]
pub(crate) struct Declarator {
    pub name: Option<Symbol>,
    pub span: Span,
    /// From the name outwards, so the last applies to the specifiers' type.
    pub derivations: Vec<Derivation>,
    attributes: Attributes,
}

impl Parser<'_> {
    /// type-name: specifiers abstract-declarator
    pub(super) fn type_name(&mut self) -> Result<Ty> {
        if !self.begins_type(self.peek()) {
            return self.expected("a type");
        }
        let specifiers = self.nested(Self::specifiers)?;
        if specifiers.class.is_some() || specifiers.is_inferred {
            return self.check.fail(
                specifiers.span,
                "a type name needs a type, and cannot have a storage class",
            );
        }
        let (base, declarator) = (self.base_type(&specifiers), self.declarator(Naming::Abstract)?);
        let Declaration { ty, attributes, .. } =
            self.declaration_of(&specifiers, base, &declarator)?;
        Ok(self.check.types_mut().variant(ty, attributes.aligned, attributes.may_alias))
    }

    /// Joins specifiers and one declarator into a declaration with its full type.
    pub(super) fn declaration_of(
        &mut self,
        specifiers: &Specifiers,
        base: Ty,
        declarator: &Declarator,
    ) -> Result<Declaration> {
        let (mut attributes, span) = (specifiers.attributes.clone(), declarator.span);
        attributes.merge(declarator.attributes.clone());
        let mut ty = base;
        if attributes.may_alias && !declarator.derivations.is_empty() {
            ty = self.check.types_mut().variant(ty, None, true);
        }
        for derivation in declarator.derivations.iter().rev() {
            ty = self.check.derive(ty, derivation, span)?;
        }
        let ty = self.check.with_mode(ty, &attributes, span)?;
        Ok(Declaration {
            name: declarator.name,
            span,
            ty,
            class: specifiers.class,
            is_inline: specifiers.is_inline,
            attributes,
        })
    }

    /// declarator: pointer* (name | `(` declarator `)`)? (array | parameters)* label? attributes
    pub(super) fn declarator(&mut self, naming: Naming) -> Result<Declarator> {
        let mut declarator = Declarator { span: self.span(), ..Declarator::default() };
        self.derivations(naming, &mut declarator)?;
        if naming == Naming::Named && self.eat_keyword(Keyword::Asm) {
            declarator.attributes.assembly_name =
                Some(self.parenthesized(Self::string_text)?.into());
        }
        self.attributes(&mut declarator.attributes)?;
        Ok(declarator)
    }

    /// Reads a declarator, and lists its derivations from the name outwards.
    fn derivations(&mut self, naming: Naming, declarator: &mut Declarator) -> Result<()> {
        self.attributes(&mut declarator.attributes)?;
        let mut pointers = Vec::new();
        while self.eat(Star) {
            pointers.push(Derivation::Pointer(self.qualifiers(&mut declarator.attributes)?));
        }
        if self.at(LeftParen) && self.opens_declarator(naming)? {
            self.parenthesized(|this| this.nested(|this| this.derivations(naming, declarator)))?;
        } else if naming == Naming::Named
            || (naming == Naming::Either && self.peek_name().is_some())
        {
            let (name, span) = self.name()?;
            (declarator.name, declarator.span) = (Some(name), span);
        }
        loop {
            if self.at(LeftBracket) && self.at_attribute() {
                self.attributes(&mut declarator.attributes)?;
            } else if self.at(LeftBracket) {
                declarator.derivations.push(self.array()?);
            } else if self.at(LeftParen) {
                declarator.derivations.push(Derivation::Function(self.parameters()?));
            } else {
                declarator.derivations.extend(pointers.into_iter().rev());
                return Ok(());
            }
        }
    }

    /// Whether the parenthesis holds a declarator, and not parameters.
    fn opens_declarator(&mut self, naming: Naming) -> Result<bool> {
        if naming == Naming::Named {
            return Ok(true);
        }
        let start = self.position;
        self.advance();
        while self.eat_keyword(Keyword::Attribute) {
            self.skip_arguments()?;
        }
        let holds_parameters = self.at(RightParen) || self.at(Ellipsis) || self.at_declaration();
        self.position = start;
        Ok(!holds_parameters)
    }

    fn qualifiers(&mut self, attributes: &mut Attributes) -> Result<Qualifiers> {
        let mut qualifiers = Qualifiers::NONE;
        loop {
            self.attributes(attributes)?;
            let Some(Keyword::Qualifier(qualifier)) = self.keyword() else { return Ok(qualifiers) };
            qualifiers = qualifiers.with(qualifier);
            self.advance();
        }
    }

    /// array: `[` (`static` | qualifier)* (assignment | `*`)? `]`
    fn array(&mut self) -> Result<Derivation> {
        let opening = self.advance();
        self.eat_keyword(Keyword::Class(StorageClass::Static));
        let qualifiers = self.qualifiers(&mut Attributes::default())?;
        self.eat_keyword(Keyword::Class(StorageClass::Static));
        let length = if self.at(Star) && self.ahead(1).is(RightBracket) {
            let span = self.advance();
            Some(self.check.unspecified_length(span)?)
        } else if self.at(RightBracket) {
            None
        } else {
            Some(self.assignment()?)
        };
        self.close(RightBracket, opening)?;
        Ok(Derivation::Array(length, qualifiers))
    }

    /// parameters: `(` (`void` | name (`,` name)* | parameter (`,` parameter)* (`,` `...`)?)? `)`
    fn parameters(&mut self) -> Result<Parameters> {
        let lengths = self.check.pending_lengths.len();
        let list = |this: &mut Self| this.scoped(|this| this.nested(Self::parameter_list));
        let parameters = self.parenthesized(list)?;
        Ok(Parameters { lengths: self.check.pending_lengths.split_off(lengths), ..parameters })
    }

    fn parameter_list(&mut self) -> Result<Parameters> {
        let mut parameters = Parameters { prototyped: true, ..Parameters::default() };
        if self.at(RightParen) {
            parameters.prototyped = self.check.options.year >= 2023;
        } else if self.peek_name().is_some() && !self.at_declaration() {
            parameters.prototyped = false;
            while parameters.identifiers.is_empty() || self.eat(Comma) {
                parameters.identifiers.push(self.name()?);
            }
        } else {
            loop {
                parameters.variadic = self.eat(Ellipsis);
                if !parameters.variadic {
                    parameters.declared.extend(self.parameter(parameters.declared.is_empty())?);
                }
                if parameters.variadic || !self.eat(Comma) {
                    break;
                }
            }
        }
        Ok(parameters)
    }

    /// parameter: specifiers declarator. A lone `void` declares none.
    fn parameter(&mut self, is_first: bool) -> Result<Option<(Option<Symbol>, ObjectId)>> {
        if !self.at_declaration() {
            return self.expected("the type of a parameter");
        }
        let specifiers = self.specifiers()?;
        let base = self.base_type(&specifiers);
        if is_first && self.at(RightParen) && self.check.types().is_void(base) {
            return Ok(None);
        }
        self.parameter_declarator(&specifiers, base, Naming::Either).map(Some)
    }

    pub(super) fn parameter_declarator(
        &mut self,
        specifiers: &Specifiers,
        base: Ty,
        naming: Naming,
    ) -> Result<(Option<Symbol>, ObjectId)> {
        let declarator = self.declarator(naming)?;
        let declaration = self.declaration_of(specifiers, base, &declarator)?;
        let qualifiers = match declarator.derivations.first() {
            Some(&Derivation::Array(_, qualifiers)) => qualifiers,
            _ => Qualifiers::NONE,
        };
        Ok((declarator.name, self.check.declare_parameter(declaration, qualifiers)?))
    }
}
