//! Calls: of the program's functions, and of those that the debugger computes itself.

use super::Evaluator;
use crate::Result;
use crate::c::builtins::Builtin;
use crate::c::{Expression, Kind, Place, Type, Value};
use crate::error::fail;

impl Evaluator<'_> {
    pub(super) fn call(&mut self, callee: &Expression, arguments: &[Expression]) -> Result<Value> {
        match callee {
            Expression::Generic(controlling, choices) => {
                let chosen = self.choose(controlling, choices)?;
                self.call(chosen, arguments)
            }
            // `errno` expands to this call, which conditions and watchpoints could not make.
            Expression::Name(name) if name == "__errno_location" => {
                self.context.lookup("::__errno").and_then(|errno| self.address_of(&errno))
            }
            Expression::Name(name)
                if let Some(builtin) = Builtin::named(name)
                    && (name.starts_with('$') || self.context.is_builtin(name)) =>
            {
                let values = arguments.iter().map(|argument| self.evaluate(argument));
                let values = values.collect::<Result<Vec<_>>>()?;
                self.apply(name, builtin, &values)
            }
            Expression::Name(name) if name.starts_with("__builtin_") => {
                fail!("the debugger cannot compute `{name}`")
            }
            _ => self.call_in_program(callee, arguments),
        }
    }

    fn call_in_program(&mut self, callee: &Expression, arguments: &[Expression]) -> Result<Value> {
        if !self.unevaluated {
            let name = if let Expression::Name(name) = callee { Some(name.as_str()) } else { None };
            self.context.begin_change(name)?;
        }
        let callee = self.evaluate_scalar(callee)?;
        let Some(Kind::Function(signature)) = callee.ty.pointee().map(Type::kind) else {
            fail!("`{}` is not a function", callee.ty)
        };
        let (wanted, given) = (signature.parameters.len(), arguments.len());
        if given < wanted || given > wanted && signature.prototyped && !signature.variadic {
            fail!("the function takes {wanted} argument{}", if wanted == 1 { "" } else { "s" });
        }
        if self.unevaluated {
            return Ok(Value::new(signature.result.clone(), Place::Memory(0)));
        }
        let mut values = Vec::new();
        for (index, argument) in arguments.iter().enumerate() {
            let declared = signature.parameters.get(index).filter(|_| signature.prototyped);
            let value = self.evaluate(argument)?;
            values.push(self.argument(value, declared)?);
        }
        self.context.call(callee.number.integer() as u32, &values, &signature.result)
    }

    fn argument(&mut self, value: Value, declared: Option<&Type>) -> Result<Value> {
        let value = match (value.ty.kind(), declared) {
            (Kind::Array(..), _) if matches!(value.place, Place::Temporary(_)) => value,
            (_, Some(ty)) => self.cast(ty, value)?,
            (Kind::Float { size: 4, .. }, None) => self.cast(&Type::float(8), value)?,
            (Kind::Record(_), None) => value,
            _ => self.scalar(&value).map(Value::from)?,
        };
        let value = if value.ty.is_integer() { self.unary(b'+', value)? } else { value };
        self.snapshot(&value)
    }
}
