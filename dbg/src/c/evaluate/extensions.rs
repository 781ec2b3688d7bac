//! The forms that macros and gdb's scripts add to plain expressions: `{1, 2}`, `_Generic` and
//! `({ ... })`.

use super::{Evaluator, MAX_VALUE_SIZE};
use crate::Result;
use crate::c::parse::BlockItem;
use crate::c::{Bytes, Expression, Place, Type, TypeName, Value, common_type};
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
