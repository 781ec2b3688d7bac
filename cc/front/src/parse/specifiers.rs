//! Declaration specifiers: storage classes, qualifiers, and the words that name a type.

use doc_cpp::Punctuator::*;
use doc_cpp::{Span, Token};

use super::{Keyword, Parser};
use crate::check::{Binding, StorageClass};
use crate::tree::Attributes;
use crate::types::{Qualifiers, Rank, Ty};
use crate::{Failed, Result, warnings};

#[derive(Default)]
pub(crate) struct Specifiers {
    pub span: Span,
    /// `None` if no word names a type.
    pub ty: Option<Ty>,
    pub qualifiers: Qualifiers,
    pub class: Option<StorageClass>,
    /// The type is that of the initializer.
    pub is_inferred: bool,
    pub is_constexpr: bool,
    pub is_inline: bool,
    /// A struct or union without a tag is defined here.
    pub is_anonymous_record: bool,
    pub attributes: Attributes,
}

/// The words that together name a type.
#[derive(Default)]
struct Words {
    base: Option<Ty>,
    shorts: u32,
    longs: u32,
    signed: Option<bool>,
    is_complex: bool,
    conflicts: bool,
}

impl Words {
    fn is_empty(&self) -> bool {
        self.base.is_none()
            && self.signed.is_none()
            && self.shorts + self.longs == 0
            && !self.is_complex
    }

    fn set_base(&mut self, ty: Ty) {
        self.conflicts |= self.base.replace(ty).is_some();
    }
}

impl Parser<'_> {
    fn typedef_of(&self, token: &Token) -> Option<Ty> {
        if let Binding::Typedef(ty) = self.check.scopes.ordinary.get(token.identifier()?)? {
            Some(ty)
        } else {
            None
        }
    }

    pub(super) fn begins_type(&self, token: &Token) -> bool {
        self.keyword_of(token)
            .map_or_else(|| self.typedef_of(token).is_some(), Keyword::begins_type)
    }

    pub(super) fn at_declaration(&self) -> bool {
        let extensions = (0..)
            .take_while(|&count| self.keyword_of(self.ahead(count)) == Some(Keyword::Extension));
        let token = self.ahead(extensions.count());
        match self.keyword_of(token) {
            Some(keyword) => keyword.begins_declaration(),
            None => {
                self.typedef_of(token).is_some() || self.at_unknown_type() || self.at_attribute()
            }
        }
    }

    /// Whether an undeclared name comes next that can only be meant as a type.
    pub(super) fn at_unknown_type(&self) -> bool {
        let is_unknown =
            |name| matches!(self.check.scopes.ordinary.get(name), None | Some(Binding::Poisoned));
        let next = self.ahead(1);
        let is_declarator = next.is(Star)
            || (next.identifier().is_some()
                && self.keyword_of(next).is_none_or(|it| matches!(it, Keyword::Qualifier(_))));
        is_declarator && self.peek_name().is_some_and(is_unknown)
    }

    /// specifiers: (storage-class | type-specifier | qualifier | function-specifier | attributes)*
    pub(super) fn specifiers(&mut self) -> Result<Specifiers> {
        let (mut specifiers, mut words) =
            (Specifiers { span: self.span(), ..Specifiers::default() }, Words::default());
        while self.specifier(&mut specifiers, &mut words)? {}
        if !words.is_empty() {
            let Some(ty) = self.combine(&words) else {
                return self.check.fail(
                    specifiers.span.to(self.previous()),
                    "these words do not name a type together",
                );
            };
            specifiers.ty = Some(ty);
        }
        let is_auto = specifiers.class == Some(StorageClass::Auto) || specifiers.is_constexpr;
        specifiers.is_inferred |=
            is_auto && specifiers.ty.is_none() && self.check.options.year >= 2023;
        Ok(specifiers)
    }

    /// Reads one specifier, and tells whether more may follow.
    fn specifier(&mut self, specifiers: &mut Specifiers, words: &mut Words) -> Result<bool> {
        if self.at_attribute() {
            return self.attributes(&mut specifiers.attributes).map(|()| true);
        }
        let Some(keyword) = self.keyword() else { return self.typedef_name(words) };
        if !(keyword.begins_declaration() || keyword == Keyword::Extension)
            || keyword == Keyword::StaticAssert
        {
            return Ok(false);
        }
        let span = self.advance();
        match keyword {
            Keyword::Base(ty) => words.set_base(ty),
            Keyword::Short => words.shorts += 1,
            Keyword::Long => words.longs += 1,
            Keyword::Signed | Keyword::Unsigned => {
                words.conflicts |= words.signed.replace(keyword == Keyword::Signed).is_some()
            }
            Keyword::Complex => words.is_complex = true,
            Keyword::Struct | Keyword::Union | Keyword::Enum => {
                let ty = self.nested(|this| this.tagged_type(keyword, span))?;
                let is_defined_here =
                    self.check.types().record(ty).is_some_and(|record| record.tag.is_none());
                specifiers.is_anonymous_record = is_defined_here;
                words.set_base(ty);
                return Ok(!self.lacks_semicolon());
            }
            Keyword::Typeof => {
                words.set_base(self.nested(|this| this.parenthesized(Self::type_of))?)
            }
            Keyword::TypeofUnqualified => {
                words.set_base(self.nested(|this| this.parenthesized(Self::type_of))?.unqualified())
            }
            Keyword::AutoType => specifiers.is_inferred = true,
            Keyword::Qualifier(Qualifiers::ATOMIC) if self.at(LeftParen) => {
                words.set_base(self.parenthesized(Self::type_name)?);
                specifiers.qualifiers = specifiers.qualifiers.with(Qualifiers::ATOMIC);
            }
            Keyword::Qualifier(qualifier) => {
                specifiers.qualifiers = specifiers.qualifiers.with(qualifier)
            }
            Keyword::Alignas => {
                specifiers.attributes.aligned =
                    specifiers.attributes.aligned.max(self.parenthesized(Self::alignas)?)
            }
            Keyword::UnsupportedType => {
                let name =
                    self.token(self.position - 1).identifier().map_or("", |name| self.text(name));
                return self.check.fail(span, format!("the type '{name}' is not supported"));
            }
            Keyword::Class(class) if specifiers.class.replace(class).is_some() => {
                return self.check.fail(span, "the declaration has a second storage class");
            }
            Keyword::Constexpr => {
                specifiers.is_constexpr = true;
                specifiers.qualifiers = specifiers.qualifiers.with(Qualifiers::CONST);
            }
            Keyword::Inline => specifiers.is_inline = true,
            Keyword::Noreturn => specifiers.attributes.no_return = true,
            Keyword::ThreadLocal => specifiers.attributes.thread_local = true,
            _ => {}
        }
        Ok(true)
    }

    /// Whether a definition in braces has just ended, and another declaration begins.
    pub(super) fn lacks_semicolon(&self) -> bool {
        let is_typedef_use = self.typedef_of(self.peek()).is_some()
            && self.ahead(1).identifier().is_some()
            && self.keyword_of(self.ahead(1)).is_none();
        self.token(self.position.saturating_sub(1)).is(RightBrace)
            && (is_typedef_use || self.keyword().is_some_and(Keyword::is_type_specifier))
    }

    fn typedef_name(&mut self, words: &mut Words) -> Result<bool> {
        let Some(name) = self.peek_name().filter(|_| words.is_empty()) else { return Ok(false) };
        if let Some(ty) = self.typedef_of(self.peek()) {
            words.set_base(ty);
            self.advance();
            return Ok(true);
        }
        if !self.at_unknown_type() {
            return Ok(false);
        }
        let span = self.advance();
        if self.check.scopes.ordinary.get(name).is_none() {
            let _: Result<()> = self.check.undeclared(name, span, "unknown type name", true);
        }
        while self.eat(Star) {}
        if let Some(declared) = self.peek_name() {
            self.check.scopes.ordinary.insert(declared, Binding::Poisoned, span);
        }
        Err(Failed)
    }

    fn combine(&mut self, words: &Words) -> Option<Ty> {
        let types = self.check.types_mut();
        let signed = words.signed.unwrap_or(true);
        let real = match (words.base, words.shorts, words.longs, words.signed) {
            _ if words.conflicts => return None,
            (Some(base), 0, 0, None) => base,
            (None, 0, 0, None) => Ty::DOUBLE,
            (Some(Ty::DOUBLE), 0, 1, None) => Ty::LONG_DOUBLE,
            (Some(Ty::CHAR), 0, 0, _) => types.integer_of(Rank::Char, signed),
            (None | Some(Ty::INT), 1, 0, _) => types.integer_of(Rank::Short, signed),
            (None | Some(Ty::INT), 0, longs, _) => types
                .integer_of(*[Rank::Int, Rank::Long, Rank::LongLong].get(longs as usize)?, signed),
            _ => return None,
        };
        if words.is_complex {
            (types.is_real(real) && !types.is_bool(real)).then(|| types.complex_of(real))
        } else {
            Some(real)
        }
    }

    /// The qualified type from which the declarators derive theirs.
    pub(super) fn base_type(&mut self, specifiers: &Specifiers) -> Ty {
        if specifiers.ty.is_none() && !specifiers.is_inferred && self.check.options.year >= 1999 {
            self.check.warn(
                warnings::IMPLICIT_INT,
                specifiers.span,
                "no type is given, so it is 'int'",
            );
        }
        self.check.types_mut().qualified(specifiers.ty.unwrap_or(Ty::INT), specifiers.qualifiers)
    }

    /// type-name | expression
    fn type_of(&mut self) -> Result<Ty> {
        if self.begins_type(self.peek()) {
            return self.type_name();
        }
        let operand = self.expression()?;
        let ty = operand.ty;
        if operand.is_bit_field() {
            return self.check.fail(operand.span, "cannot take the type of a bit-field");
        }
        if !self.check.types().variable_lengths(ty).is_empty() {
            let evaluated = self.check.rvalue(operand)?;
            self.check.pending_lengths.push(evaluated);
        }
        Ok(ty)
    }

    /// type-name | constant
    fn alignas(&mut self) -> Result<Option<u32>> {
        if !self.begins_type(self.peek()) {
            return self.alignment();
        }
        let ty = self.type_name()?;
        Ok(Some(self.check.types().align(ty)))
    }
}
