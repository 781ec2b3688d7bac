//! The forms that macros and gdb's scripts add to plain expressions: `{1, 2}`, compound literals,
//! `_Generic` and `({ ... })`.

use super::{Evaluator, MAX_VALUE_SIZE};
use crate::Result;
use crate::c::parse::BlockItem;
use crate::c::{Bytes, Expression, Kind, Number, Place, Type, TypeName, Value, common_type};
use crate::error::fail;

impl Evaluator<'_> {
    /// Numbers are converted to the type that arithmetic on all of them would have.
    pub(super) fn array(&mut self, elements: &[Expression]) -> Result<Value> {
        let values = elements.iter().map(|it| self.evaluate(it)).collect::<Result<Vec<_>>>()?;
        let is_number = |ty: &Type| ty.is_integer() || ty.is_float();
        let wider = |ty: Type, next: Type| match is_number(&ty) && !ty.is_compatible(&next) {
            true => common_type(&ty, &next),
            false => ty,
        };
        let element = values.iter().map(|it| it.ty.clone()).reduce(wider).unwrap_or_else(Type::int);
        let ty = element.array(Some(values.len() as u32));
        let Some(size) = ty.size().filter(|&size| size <= MAX_VALUE_SIZE) else {
            fail!("cannot make a value of type `{ty}`")
        };
        let mut all = Bytes::known(vec![0; size as usize], None);
        let stride = i64::from(element.size().unwrap_or(0));
        for (index, value) in (0..).zip(values) {
            let value = self.cast(&element, value)?;
            all.overlay(index * stride, &self.bytes(&value)?);
        }
        Ok(Value::new(ty, Place::Temporary(all)))
    }

    /// `(TYPE){ ... }`, whose initializers come in order and with all their braces.
    pub(super) fn compound_literal(&mut self, ty: &Type, elements: &[Expression]) -> Result<Value> {
        let count = elements.len();
        let ty = match ty.kind() {
            Kind::Array(element, None) => element.array(Some(count as u32)),
            _ => ty.clone(),
        };
        let Some(size) = ty.size().filter(|&size| size <= MAX_VALUE_SIZE) else {
            fail!("cannot make a value of type `{ty}`")
        };
        let mut all = Bytes::known(vec![0; size as usize], None);
        if matches!(elements, [Expression::Number(_, Number::Integer(0))]) {
            return Ok(Value::new(ty, Place::Temporary(all)));
        }
        // The offset and type of each part that gets an initializer.
        let parts: Vec<(u64, Type)> = match ty.kind() {
            Kind::Array(element, Some(length)) => {
                let stride = u64::from(element.size().unwrap_or(0));
                (0..u64::from(*length))
                    .take(count)
                    .map(|it| (it * stride, element.clone()))
                    .collect()
            }
            Kind::Record(record) => {
                let members = ty.members().iter().take(if record.is_union { 1 } else { count });
                if members.clone().any(|member| member.bit_width.is_some()) {
                    fail!("the debugger cannot initialize a bit-field of `{ty}`");
                }
                members.map(|member| (member.bit_offset / 8, member.ty.clone())).collect()
            }
            _ => vec![(0, ty.clone())],
        };
        if parts.len() < count {
            fail!("`{ty}` does not take {count} initializers");
        }
        for ((offset, part), element) in parts.into_iter().zip(elements) {
            let value = self.initializer(&part, element)?;
            all.overlay(offset as i64, &self.bytes(&value)?);
        }
        Ok(Value::new(ty, Place::Temporary(all)))
    }

    fn initializer(&mut self, ty: &Type, element: &Expression) -> Result<Value> {
        match (element, ty.element().zip(ty.size())) {
            (Expression::Array(inner), _) => self.compound_literal(ty, inner),
            (Expression::String(text), Some((element, size)))
                if element.is_character() && text.len() <= size as usize =>
            {
                let mut data = text.clone();
                data.resize(size as usize, 0);
                Ok(Value::new(ty.clone(), Place::Temporary(Bytes::known(data, None))))
            }
            _ => match self.evaluate(element)? {
                value if ty.is_scalar() || value.ty.is_compatible(ty) => self.cast(ty, value),
                value => fail!("`{}` cannot initialize `{ty}`; add its braces", value.ty),
            },
        }
    }

    /// The expression that `_Generic` selects.
    pub(super) fn choose<'e>(
        &mut self,
        controlling: &Expression,
        choices: &'e [(Option<TypeName>, Expression)],
    ) -> Result<&'e Expression> {
        let ty = decayed(self.type_of_expression(controlling)?);
        for (name, choice) in choices {
            if let Some(name) = name
                && self.resolve(name)?.is_compatible(&ty)
            {
                return Ok(choice);
            }
        }
        let default = choices.iter().find(|(name, _)| name.is_none()).map(|(_, choice)| choice);
        default.ok_or_else(|| format!("`_Generic` has no choice for `{ty}`").into())
    }

    pub(super) fn block(&mut self, items: &[BlockItem]) -> Result<Value> {
        let outer = self.declared.len();
        let last = items.iter().try_fold(Value::void(), |_, item| self.block_item(item));
        self.declared.truncate(outer);
        last
    }

    fn block_item(&mut self, item: &BlockItem) -> Result<Value> {
        let value = self.evaluate(&item.value)?;
        let Some(name) = &item.name else { return Ok(value) };
        let ty = match &item.ty {
            Some(ty) => self.resolve(ty)?,
            None => decayed(value.ty.clone()),
        };
        let value = self.cast(&ty, value).and_then(|it| self.snapshot(&it))?;
        self.declared.push((name.clone(), value));
        Ok(Value::void())
    }
}

/// The type of a value once an array or a function has become a pointer.
fn decayed(ty: Type) -> Type {
    match ty.element() {
        Some(element) => element.pointer(),
        None if ty.is_function() => ty.pointer(),
        None => ty,
    }
}
