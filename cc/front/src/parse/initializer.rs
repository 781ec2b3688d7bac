//! The grammar of initializers.

use doc_cpp::Punctuator::*;

use super::Parser;
use crate::Result;
use crate::check::{Cursor, InitializerBuilder, Subobject};
use crate::tree::Initializer;
use crate::types::Ty;

impl Parser<'_> {
    /// initializer: assignment | braces. It also gives the type, with an array's length filled in.
    pub(super) fn initializer(&mut self, ty: Ty, is_static: bool) -> Result<(Initializer, Ty)> {
        let (span, types) = (self.span(), self.check.types());
        if types
            .size(types.element(ty).filter(|_| types.is_unsized_array(ty)).unwrap_or(ty))
            .is_none()
        {
            return self.check.fail_type(
                span,
                "cannot initialize {}, whose size is not a constant",
                ty,
            );
        }
        let mut builder = InitializerBuilder::default();
        let was_static = self.set_static(is_static);
        let (start, paused) = (self.position, self.function_start.take_if(|_| is_static));
        let read = self.part(&mut builder, Subobject::whole(ty));
        self.function_start =
            paused.map(|paused| paused + (self.position - start)).or(self.function_start);
        self.set_static(was_static);
        read?;
        self.check.finish_initializer(builder, ty, is_static, span)
    }

    fn set_static(&mut self, is_static: bool) -> bool {
        self.check
            .flow
            .as_mut()
            .is_some_and(|flow| std::mem::replace(&mut flow.in_static_initializer, is_static))
    }

    fn part(&mut self, builder: &mut InitializerBuilder, part: Subobject) -> Result<()> {
        if self.at(LeftBrace) {
            return self.nested(|this| this.braces(builder, part));
        }
        let value = self.assignment()?;
        self.check.initialize(builder, part, value)
    }

    /// braces: `{` (element (`,` element)* `,`?)? `}`
    fn braces(&mut self, builder: &mut InitializerBuilder, part: Subobject) -> Result<()> {
        let (opening, mut cursor) = (self.advance(), Cursor::new(part));
        let (mut is_first, mut is_full) = (true, false);
        while (is_first || self.eat(Comma)) && !self.at(RightBrace) {
            if is_full {
                self.check.excess_initializer(part.ty, self.span());
                self.skip_initializer()?;
            } else if self.check.types().is_aggregate(part.ty) {
                is_full = self.element(builder, &mut cursor, is_first.then_some(part))?;
            } else {
                self.part(builder, part)?;
                is_full = true;
            }
            is_first = false;
        }
        self.close(RightBrace, opening).map(drop)
    }

    /// element: designation? initializer. Says whether it was a string for the `whole` array.
    fn element(
        &mut self,
        builder: &mut InitializerBuilder,
        cursor: &mut Cursor,
        whole: Option<Subobject>,
    ) -> Result<bool> {
        let is_designated = self.designation(builder, cursor)?;
        let (span, first_item) = (self.span(), builder.item_count());
        if self.at(LeftBrace) {
            let Some(part) = self.check.next_subobject(builder, cursor, span)? else {
                return self.skip_initializer().map(|()| false);
            };
            self.check.open_braces(builder, part, cursor);
            self.part(builder, part)?;
        } else {
            let value = self.assignment()?;
            let array = whole
                .filter(|whole| !is_designated && self.check.types().element(whole.ty).is_some());
            if let Some(array) =
                array.filter(|array| self.check.initializes_whole(array.ty, &value))
            {
                return self.check.initialize(builder, array, value).map(|()| true);
            }
            self.check.place_value(builder, cursor, value)?;
        }
        self.check.finish_part(builder, cursor, first_item, span).map(|()| false)
    }

    /// designation: (`.` name | `[` constant (`...` constant)? `]`)+ `=`? | name `:`
    fn designation(
        &mut self,
        builder: &mut InitializerBuilder,
        cursor: &mut Cursor,
    ) -> Result<bool> {
        let is_old_style = self.peek_name().is_some() && self.ahead(1).is(Colon);
        if !is_old_style && !self.at(Dot) && !self.at(LeftBracket) {
            return Ok(false);
        }
        cursor.rewind();
        loop {
            if self.at(LeftBracket) {
                let (opening, first) = (self.advance(), self.constant("the index")?);
                let last = if self.eat(Ellipsis) { self.constant("the index")? } else { first };
                let span = opening.to(self.close(RightBracket, opening)?);
                self.check.designate_elements(cursor, first, last, span)?;
            } else {
                self.eat(Dot);
                let (name, span) = self.name()?;
                self.check.designate_member(builder, cursor, name, span)?;
            }
            if !self.at(Dot) && !self.at(LeftBracket) {
                self.eat(if is_old_style { Colon } else { Assign });
                return Ok(true);
            }
            self.check.descend(builder, cursor, self.span())?;
        }
    }

    /// Reads an initializer for which no part is left.
    fn skip_initializer(&mut self) -> Result<()> {
        if !self.at(LeftBrace) {
            return self.assignment().map(drop);
        }
        let opening = self.advance();
        while !self.at(RightBrace) {
            self.nested(Self::skip_initializer)?;
            if !self.eat(Comma) {
                break;
            }
        }
        self.close(RightBrace, opening).map(drop)
    }
}
