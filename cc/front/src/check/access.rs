//! Places and their sizes: `*`, `&`, `[]`, members, literals in memory, and `sizeof`.

use doc_cpp::{Span, Symbol};

use super::Checker;
use super::scope::did_you_mean;
use crate::constant::{Address, Evaluator};
use crate::tree::{Anchor, Binary, Definition, Expr, ExprKind, Image, Initializer, Storage};
use crate::types::{Kind, Length, Member, Qualifiers, Ty};
use crate::{Failed, Result, warnings};

impl Checker<'_> {
    pub(crate) fn dereference(&mut self, operand: Expr, span: Span) -> Result<Expr> {
        let pointer = self.rvalue(operand)?;
        match self.types().pointee(pointer.ty) {
            Some(ty) => Ok(Expr::new(ExprKind::Dereference(pointer.into()), ty, span)),
            None => {
                self.fail_type(span, "cannot dereference {}, which is not a pointer", pointer.ty)
            }
        }
    }

    pub(crate) fn address_of(&mut self, place: Expr, span: Span) -> Result<Expr> {
        if !place.whole().is_place() && !matches!(place.kind, ExprKind::Element(..)) {
            return self.fail_type(
                span,
                "cannot take the address of an rvalue of type {}",
                place.ty,
            );
        }
        if place.is_bit_field() {
            return self.fail(span, "cannot take the address of a bit-field");
        }
        if let ExprKind::Object(id) = place.kind
            && let object = &self.program.objects[id]
            && object.attributes.register
        {
            return self.fail(
                span,
                format!("cannot take the address of the register variable '{}'", object.name),
            );
        }
        let ty = self.types_mut().pointer_to(place.ty);
        Ok(Expr { span, ..self.address(place, ty) })
    }

    /// `base[index]`, with the operands in either order. An array stays an array, so its element is
    /// known to lie within it.
    pub(crate) fn subscript(&mut self, base: Expr, index: Expr, span: Span) -> Result<Expr> {
        let is_sequence = |ty| self.types().pointee(ty).or(self.types().element(ty)).is_some();
        let (base, index) = match (is_sequence(base.ty), is_sequence(index.ty)) {
            (true, _) => (base, index),
            (false, true) => (index, base),
            _ => {
                return self.fail_type(
                    base.span,
                    "cannot subscript {}, which is not an array or pointer",
                    base.ty,
                );
            }
        };
        let index = self.rvalue(index)?;
        if !self.types().is_integer(index.ty) {
            return self.fail_type(
                index.span,
                "the subscript has type {}, not an integer type",
                index.ty,
            );
        }
        let Kind::Array(element, length) = self.types().kind(base.ty) else {
            let pointer = self.binary(Binary::Add, base, index, span)?;
            return self.dereference(pointer, span);
        };
        // One past the end may be an address, and a member may be the head of a longer array.
        if let (ExprKind::Object(_), Length::Fixed(length), Some(at)) =
            (&base.kind, length, index.as_integer())
            && !(0..=length.into()).contains(&at)
            && !span.is_from_macro()
        {
            let message = format!("index {at} is outside an array of {length} elements");
            self.warn(warnings::ARRAY_BOUNDS, index.span, message);
        }
        let offset = self.scale(index, element, span)?;
        Ok(Expr::new(ExprKind::Element(base.into(), offset.into()), element, span))
    }

    /// `base->name`
    pub(crate) fn arrow(&mut self, base: Expr, name: Symbol, name_span: Span) -> Result<Expr> {
        let pointer = self.rvalue(base)?;
        let (ty, span) = (pointer.ty, pointer.span);
        match self.types().kind(ty) {
            Kind::Pointer(target) if self.types().record(target).is_some() => {
                let record = self.dereference(pointer, span)?;
                self.member(record, name, name_span)
            }
            Kind::Record(_) => {
                self.fail_type(name_span, "{} is not a pointer; did you mean '.'?", ty)
            }
            _ => self.fail_type(span, "'->' needs a pointer to a struct or union, not {}", ty),
        }
    }

    /// `base.name`
    pub(crate) fn member(&mut self, mut base: Expr, name: Symbol, name_span: Span) -> Result<Expr> {
        let (types, span) = (self.types(), base.span.to(name_span));
        if types.pointee(base.ty).is_some_and(|target| types.record(target).is_some()) {
            return self.fail_type(name_span, "{} is a pointer; did you mean '->'?", base.ty);
        }
        loop {
            let (_, member) = self.find_member(base.ty, name, name_span)?;
            let ty = self.types_mut().member_type(&member);
            let ty = self.types_mut().qualified(ty, base.ty.qualifiers);
            base = Expr::new(ExprKind::Member(base.into(), member), ty, span);
            if member.name.is_some() {
                return Ok(base);
            }
        }
    }

    /// The member that has the name, or the anonymous one that contains it, and its index.
    pub(super) fn find_member(
        &mut self,
        ty: Ty,
        name: Symbol,
        span: Span,
    ) -> Result<(usize, Member)> {
        let (text, described) =
            (self.names.text(name), |this: &Self| this.describe(ty.unqualified()));
        let Some(record) = self.program.types.record(ty) else {
            return self.fail(
                span,
                format!(
                    "request for member '{text}' in {}, which is not a struct or union",
                    described(self)
                ),
            );
        };
        if let Some(&index) = record.by_name.get(&name) {
            return Ok((index, record.members[index]));
        }
        if record.size.is_none() {
            let message =
                format!("request for member '{text}' in the incomplete type {}", described(self));
            self.diagnostics
                .error(span, message)
                .note(record.span, "declared here, but not defined");
            return Err(Failed);
        }
        let mut known: Vec<_> = record.by_name.keys().map(|&it| self.names.text(it)).collect();
        known.sort_unstable();
        let message = format!("no member named '{text}' in {}", described(self));
        let reported = self.diagnostics.error(span, message);
        if let Some(advice) = did_you_mean(text, known.into_iter()) {
            reported.help(advice);
        }
        Err(Failed)
    }

    /// A string literal, from its bytes with those of the terminator.
    pub(crate) fn string(&mut self, element: Ty, bytes: Vec<u8>, span: Span) -> Expr {
        let length = bytes.len() as u32 / self.types().size(element).unwrap_or(1);
        let key = (self.types_mut().array_of(element, Length::Fixed(length)), bytes);
        let id = self.strings.get(&key).copied().unwrap_or_else(|| {
            let id = self.unnamed_object(key.0, Storage::Private, span);
            let object = &mut self.program.objects[id];
            (object.definition, object.is_string) =
                (Definition::Data(Image::of_bytes(key.1.clone())), true);
            self.strings.insert(key, id);
            id
        });
        self.object(id, span)
    }

    /// `__func__`
    pub(crate) fn function_name(&mut self, span: Span) -> Expr {
        let name = self.flow.as_ref().map_or("", |flow| &self.program.objects[flow.function].name);
        self.string(Ty::CHAR.with(Qualifiers::CONST), format!("{name}\0").into_bytes(), span)
    }

    /// The text up to the terminator, if a pointer points into a string literal.
    pub(super) fn string_behind(&self, pointer: &Expr) -> Option<&[u8]> {
        let address =
            Evaluator { program: &self.program, reads_objects: false }.address(pointer)?;
        let Address { anchor: Some(Anchor::Object(id)), offset } = address else { return None };
        let object = &self.program.objects[id];
        let Definition::Data(image) = &object.definition else { return None };
        let rest = image.bytes.get(usize::try_from(offset).ok()?..).filter(|_| object.is_string)?;
        Some(&rest[..rest.iter().position(|&byte| byte == 0)?])
    }

    pub(crate) fn compound_literal(
        &mut self,
        ty: Ty,
        initializer: Initializer,
        span: Span,
    ) -> Result<Expr> {
        if self.flow.as_ref().is_some_and(|flow| !flow.in_static_initializer) {
            let id = self.unnamed_object(ty, Storage::Automatic, span);
            return Ok(Expr::new(ExprKind::CompoundLiteral(id, initializer.into()), ty, span));
        }
        let id = self.unnamed_object(ty, Storage::Private, span);
        self.define_data(id, &initializer)?;
        Ok(self.object(id, span))
    }

    /// The size of a type, which is 1 for `void` and functions as in gcc.
    pub(crate) fn size_of(&mut self, ty: Ty, span: Span) -> Option<Expr> {
        if let Some(size) = self.types().size(ty) {
            return Some(Expr::integer(size.into(), Ty::SIZE, span));
        }
        let (element, count) = match self.types().kind(ty) {
            Kind::Void | Kind::Function(_) => return Some(Expr::integer(1, Ty::SIZE, span)),
            Kind::Array(element, Length::Fixed(count)) => {
                (element, Expr::integer(count.into(), Ty::SIZE, span))
            }
            Kind::Array(element, Length::Variable(count)) => (
                element,
                Expr::new(ExprKind::Load(self.object(count, span).into()), Ty::SIZE, span),
            ),
            _ => return None,
        };
        let size = self.size_of(element, span)?;
        Some(Expr::new(
            ExprKind::Binary(Binary::Multiply, count.into(), size.into()),
            Ty::SIZE,
            span,
        ))
    }

    pub(crate) fn size_of_type(&mut self, ty: Ty, span: Span) -> Result<Expr> {
        match self.size_of(ty, span) {
            Some(size) => Ok(size),
            None => self.fail_type(span, "cannot take the size of the incomplete type {}", ty),
        }
    }

    pub(crate) fn size_of_expression(&mut self, operand: Expr, span: Span) -> Result<Expr> {
        if operand.is_bit_field() {
            return self.fail(span, "cannot take the size of a bit-field");
        }
        if let ExprKind::Object(id) = operand.kind
            && let Some(&array) = self.array_parameters.get(&id)
        {
            let (name, array) = (&self.program.objects[id].name, self.describe(array));
            let message = format!(
                "this is the size of a pointer: '{name}' is a parameter, although declared as {array}"
            );
            self.warn(warnings::SIZEOF_ARRAY_ARGUMENT, span, message);
        }
        let size = self.size_of_type(operand.ty, span)?;
        Ok(if size.is_constant() { size } else { self.rvalue(operand)?.then(size) })
    }

    pub(crate) fn align_of_expression(&self, operand: &Expr) -> u32 {
        match &operand.kind {
            &ExprKind::Object(id) => self.program.objects[id].align(self.types()),
            ExprKind::Member(_, member) => member.align,
            _ => self.types().align(operand.ty),
        }
    }

    /// `offsetof`, given the member of a record at address 0.
    pub(crate) fn offset_of(&mut self, member: Expr, span: Span) -> Result<Expr> {
        let address = self.address_of(member, span)?;
        let offset = self.convert(address, Ty::SIZE)?;
        Ok(self.try_integer(&offset).map_or(offset, |value| Expr::integer(value, Ty::SIZE, span)))
    }
}
