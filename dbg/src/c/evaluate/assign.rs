//! Assignments, to the program's objects and to the user's `$name`s.

use super::{Evaluator, Scalar};
use crate::Result;
use crate::c::{Bytes, Expression, Number, Operator, Origin, Original, Place, Type, Value};
use crate::error::fail;

impl Evaluator<'_> {
    pub(super) fn assignment(
        &mut self,
        operator: Option<Operator>,
        parts: &[Expression; 2],
    ) -> Result<Value> {
        if !self.unevaluated
            && !matches!(&parts[0], Expression::Name(name) if name.starts_with('$'))
        {
            self.context.begin_change(None)?;
        }
        let mut value = self.evaluate(&parts[1])?;
        if let Some(operator) = operator {
            let (old, right) = (self.evaluate_scalar(&parts[0])?, self.scalar(&value)?);
            value = self.arithmetic(operator, old, right)?.into();
        }
        self.store(&parts[0], value)
    }

    pub(super) fn postfix(&mut self, operator: Operator, target: &Expression) -> Result<Value> {
        let current = self.evaluate(target)?;
        let left = self.scalar(&current)?;
        let old = match current.ty.is_scalar() {
            true => self.snapshot(&current)?,
            false => Value::scalar(left.ty.clone(), left.number, Origin::default()),
        };
        let one = Scalar { ty: Type::int(), number: Number::Integer(1), origin: Origin::default() };
        self.store(target, self.arithmetic(operator, left, one)?.into())?;
        Ok(old)
    }

    /// Assigns a value, converted to the target's type. A bit-field keeps the bits around it.
    fn store(&mut self, target: &Expression, value: Value) -> Result<Value> {
        if let Expression::Name(name) = target
            && name.starts_with('$')
        {
            let value = match value.ty.size() {
                None if value.ty.is_void() => Value::void(),
                None => self.scalar(&value)?.into(),
                Some(_) => self.snapshot(&value)?,
            };
            if !self.unevaluated {
                self.context.define(name, value.clone())?;
            }
            return Ok(value);
        }
        let target = self.evaluate(target)?;
        let is_convenience = matches!(target.original, Some(Original::Convenience(..)));
        if matches!(target.place, Place::Temporary(_)) && !is_convenience {
            fail!("the left side of the assignment is not a variable or memory");
        }
        let value = self.cast(&target.ty, value)?;
        let mut bytes = self.bytes(&value)?;
        if let Some((skipped, width)) = target.field {
            let size = target.size()?;
            let shift = size * 8 - skipped - width;
            let mask = ((1 << width) - 1) << shift;
            let bits = self.bytes(&target)?.bits()? & !mask | bytes.bits()? << shift & mask;
            bytes = Bytes::from_bits(bits, size, None);
        }
        if self.unevaluated {
            return Ok(target);
        }
        let Some(Original::Convenience(name, offset)) = &target.original else {
            self.context.write(&target.place, bytes.whole()?)?;
            return Ok(target);
        };
        let whole = self.context.lookup(name)?;
        let mut all = self.bytes(&whole)?;
        all.overlay((*offset).into(), &bytes);
        self.context.define(name, Value::new(whole.ty, Place::Temporary(all)))?;
        Ok(Value { place: Place::Temporary(bytes), ..target })
    }
}
