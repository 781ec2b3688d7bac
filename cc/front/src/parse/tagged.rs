//! Struct, union and enum specifiers.

use doc_cpp::Punctuator::*;
use doc_cpp::{Span, Symbol};
use rustc_hash::FxHashMap;

use super::declarator::Naming;
use super::specifiers::Specifiers;
use super::{Keyword, Parser};
use crate::check::Binding;
use crate::tree::{Attributes, BlockName};
use crate::types::{Enum, EnumId, Field, Integer, Kind, Packing, Rank, RecordId, Ty};
use crate::{Failed, Result};

impl Parser<'_> {
    /// tagged-type: (`struct` | `union` | `enum`) attributes name? (`:` type)? body?
    pub(super) fn tagged_type(&mut self, keyword: Keyword, start: Span) -> Result<Ty> {
        let mut attributes = Attributes::default();
        self.attributes(&mut attributes)?;
        let tag = self.peek_name();
        let span = if tag.is_some() { self.advance() } else { start };
        let fixed = if keyword == Keyword::Enum { self.underlying_type()? } else { None };
        if tag.is_none() && !self.at(LeftBrace) {
            return self.expected("a name or '{'");
        }
        let ty = self.tag(keyword, tag, span)?;
        if self.at(LeftBrace) && (tag.is_some() || keyword == Keyword::Enum) {
            self.check.note_block_name(BlockName::Type(ty), span);
        }
        match self.check.types().kind(ty) {
            Kind::Record(id) if self.at(LeftBrace) => self.record_body(id, attributes, span)?,
            Kind::Enum(id) => {
                let underlying = &mut self.check.types_mut().enums[id].underlying;
                *underlying = fixed.or(*underlying);
                if self.at(LeftBrace) {
                    self.enum_body(id, fixed, attributes, span)?;
                }
            }
            _ => {}
        }
        Ok(ty)
    }

    fn underlying_type(&mut self) -> Result<Option<Integer>> {
        if !self.at(Colon) || !self.begins_type(self.ahead(1)) {
            return Ok(None);
        }
        self.advance();
        let specifiers = self.specifiers()?;
        let ty = self.base_type(&specifiers);
        match self.check.types().integer(ty) {
            None => {
                self.check.fail_type(specifiers.span, "an enumeration cannot be based on {}", ty)
            }
            integer => Ok(integer),
        }
    }

    /// The type that a tag names, which is made if the tag is new.
    fn tag(&mut self, keyword: Keyword, tag: Option<Symbol>, span: Span) -> Result<Ty> {
        let (tags, is_definition) = (&self.check.scopes.tags, self.at(LeftBrace));
        let here = tag.and_then(|tag| tags.get_here(tag));
        let known = if is_definition || self.at(Semicolon) {
            here.map(|it| it.0)
        } else {
            tag.and_then(|tag| tags.get(tag))
        };
        let types = self.check.types_mut();
        let Some(ty) = known else {
            let ty = match keyword {
                Keyword::Enum => {
                    let id =
                        types.enums.push(Enum { tag, underlying: None, constants: Vec::new() });
                    types.intern(Kind::Enum(id))
                }
                _ => types.new_record(tag, keyword == Keyword::Union, span),
            };
            tag.inspect(|&tag| self.check.scopes.tags.insert(tag, ty, span));
            return Ok(ty);
        };
        let (declared_with, is_defined) = match types.kind(ty) {
            Kind::Enum(id) => (Keyword::Enum, !types.enums[id].constants.is_empty()),
            _ if types.record(ty).is_some_and(|record| record.is_union) => {
                (Keyword::Union, types.is_complete(ty))
            }
            _ => (Keyword::Struct, types.is_complete(ty)),
        };
        if declared_with != keyword {
            return self.check.fail_type(span, "this tag already names {}", ty);
        }
        match here {
            Some((_, earlier)) if is_defined && is_definition => self.check.conflict(
                span,
                format!("redefinition of {}", self.check.describe(ty)),
                earlier,
            ),
            _ => Ok(ty),
        }
    }

    /// record-body: `{` member-declaration* `}` attributes
    fn record_body(&mut self, id: RecordId, mut attributes: Attributes, span: Span) -> Result<()> {
        let (opening, mut fields) = (self.advance(), Vec::new());
        while !self.at(RightBrace) && !self.is_finished() {
            self.recovering(|this| this.member_declaration(&mut fields));
        }
        let cap = self.unit.packing_at(self.position);
        self.close_block(opening)?;
        self.attributes(&mut attributes)?;
        self.check_fields(&fields);
        if self.check.types().records[id].size.is_some() {
            return self.check.fail(span, "this type is defined again inside its own definition");
        }
        let types = self.check.types_mut();
        types.lay_out(id, &fields, packing(&attributes), cap);
        let record = &mut types.records[id];
        (record.span, record.may_alias) = (span, attributes.may_alias);
        if record.size.is_none() { self.check.too_large(span) } else { Ok(()) }
    }

    fn check_fields(&mut self, fields: &[Field]) {
        let mut seen = FxHashMap::default();
        for (index, field) in fields.iter().enumerate() {
            if self.check.types().is_unsized_array(field.ty) && index + 1 < fields.len() {
                self.check.error(field.span, "a flexible array member must come last");
            }
            for name in self.check.types().names_in(field.name, field.ty) {
                if let Some(earlier) = seen.insert(name, field.span) {
                    let _: Result<()> = self.check.conflict(
                        field.span,
                        format!("duplicate member '{}'", self.text(name)),
                        earlier,
                    );
                }
            }
        }
    }

    /// member-declaration: specifiers (member (`,` member)*)? `;` | static-assertion | `;`
    fn member_declaration(&mut self, fields: &mut Vec<Field>) -> Result<()> {
        if self.eat(Semicolon) {
            return Ok(());
        }
        if self.keyword() == Some(Keyword::StaticAssert) {
            return self.static_assertion();
        }
        if !self.at_declaration() {
            return self.expected("a member");
        }
        let specifiers = self.specifiers()?;
        let base = self.base_type(&specifiers);
        if specifiers.class.is_some() || specifiers.is_inferred {
            return self
                .check
                .fail(specifiers.span, "a member needs a type, and cannot have a storage class");
        }
        if !self.at(Semicolon) && !self.lacks_semicolon() {
            fields.push(self.member(&specifiers, base)?);
            while self.eat(Comma) {
                fields.push(self.member(&specifiers, base)?);
            }
        } else if specifiers.is_anonymous_record {
            let packing = packing(&specifiers.attributes);
            fields.push(Field {
                name: None,
                span: specifiers.span,
                ty: base,
                bit_width: None,
                packing,
            });
        }
        // gcc lets the last semicolon be left out.
        if self.at(RightBrace) { Ok(()) } else { self.semicolon("a member") }
    }

    /// member: declarator | declarator? `:` constant attributes
    fn member(&mut self, specifiers: &Specifiers, base: Ty) -> Result<Field> {
        let declarator =
            self.declarator(if self.at(Colon) { Naming::Abstract } else { Naming::Named })?;
        let mut declaration = self.declaration_of(specifiers, base, &declarator)?;
        let (name, span, ty) = (declaration.name, declaration.span, declaration.ty);
        let width =
            if self.eat(Colon) { Some(self.constant("the width of a bit-field")?) } else { None };
        self.attributes(&mut declaration.attributes)?;
        let types = self.check.types();
        if !types.variable_lengths(ty).is_empty() {
            return self.check.fail(span, "a member with a run-time length is not supported");
        }
        if !types.is_complete(ty) && !types.is_unsized_array(ty) {
            return self.check.fail_type(span, "a member cannot have the incomplete type {}", ty);
        }
        let bit_width = match (width, types.integer(ty)) {
            (None, _) => None,
            (Some(_), None) => {
                return self.check.fail_type(span, "a bit-field cannot have type {}", ty);
            }
            (Some(width), Some(integer))
                if (name.is_some().into()..=integer.bits.into()).contains(&width) =>
            {
                Some(width as u8)
            }
            (Some(width), _) => {
                return self.check.fail_type(
                    span,
                    &format!("{width} is not a valid width for this bit-field of type {{}}"),
                    ty,
                );
            }
        };
        Ok(Field { name, span, ty, bit_width, packing: packing(&declaration.attributes) })
    }

    /// enum-body: `{` enumerator (`,` enumerator)* `,`? `}` attributes
    fn enum_body(
        &mut self,
        id: EnumId,
        fixed: Option<Integer>,
        mut attributes: Attributes,
        span: Span,
    ) -> Result<()> {
        let (opening, ty) = (self.advance(), self.check.types_mut().intern(Kind::Enum(id)));
        let mut constants: Vec<(Symbol, i128)> = Vec::new();
        while constants.is_empty() || (self.eat(Comma) && !self.at(RightBrace)) {
            let next = constants.last().map_or(0, |&(_, previous)| previous + 1);
            constants.push(self.enumerator(next, ty, fixed)?);
        }
        self.close(RightBrace, opening)?;
        self.attributes(&mut attributes)?;
        let is_short = attributes.packed || self.check.options.short_enums;
        let least = attributes.mode.unwrap_or(if is_short { 1 } else { 4 });
        let Some(underlying) = fixed.or(holding(constants.iter().map(|it| it.1), least)) else {
            return self.check.fail(span, "no integer type holds all values of this enumeration");
        };
        for &(name, value) in constants.iter().filter(|it| !Integer::INT.holds(it.1)) {
            self.check.scopes.ordinary.insert(
                name,
                Binding::Enumerator { value, ty, enumeration: ty },
                span,
            );
        }
        let enumeration = &mut self.check.types_mut().enums[id];
        (enumeration.underlying, enumeration.constants) = (Some(underlying), constants);
        Ok(())
    }

    /// enumerator: name attributes (`=` constant)?
    fn enumerator(
        &mut self,
        next: i128,
        enumeration: Ty,
        fixed: Option<Integer>,
    ) -> Result<(Symbol, i128)> {
        let (name, span) = self.name()?;
        self.attributes(&mut Attributes::default())?;
        let value =
            if self.eat(Assign) { self.constant("the value of an enumerator")? } else { next };
        let ty = match fixed {
            Some(integer) => integer.holds(value).then_some(enumeration),
            None if Integer::INT.holds(value) => Some(Ty::INT),
            None => holding([value].into_iter(), 4)
                .map(|it| self.check.types_mut().intern(Kind::Integer(it))),
        };
        let Some(ty) = ty else {
            self.check
                .error(span, format!("the value {value} does not fit the enumeration's type"));
            return Err(Failed);
        };
        self.check.bind(name, Binding::Enumerator { value, ty, enumeration }, span)?;
        Ok((name, value))
    }
}

/// The narrowest type of at least `least` bytes that holds the values; unsigned if it can be.
fn holding(values: impl Iterator<Item = i128> + Clone, least: u32) -> Option<Integer> {
    let signed = values.clone().any(|value| value < 0);
    let candidates =
        [Rank::Char, Rank::Short, Rank::Int, Rank::LongLong].map(|rank| Integer::new(rank, signed));
    candidates
        .into_iter()
        .find(|it| it.size() >= least && values.clone().all(|value| it.holds(value)))
}

fn packing(attributes: &Attributes) -> Packing {
    Packing { packed: attributes.packed, aligned: attributes.aligned }
}
