//! Evaluates expressions by C's rules.
//!
//! Only the bytes that a result depends on are read, so `s.x` has a value even if `s.y` has none.

mod assign;
mod call;
mod extensions;

use super::arithmetic::{self, common_type, promoted};
use super::builtins::Builtin;
use super::{
    Bytes, Expression, Kind, Member, Namespace, Number, Operator, Origin, Original, Place,
    PrintOptions, Syntax, Type, TypeName, Value,
};
use crate::Result;
use crate::error::{fail, suggestion};

/// The most bytes that are read as one value.
const MAX_VALUE_SIZE: u32 = 16 << 20;

/// How deep anonymous structs and unions are searched for a member.
pub(crate) const MAX_ANONYMOUS_DEPTH: u32 = 16;

/// The program as one frame sees it.
pub(crate) trait Context {
    /// A variable, function or enumeration constant, or a name that starts with `$`.
    fn lookup(&mut self, name: &str) -> Result<Value>;
    fn type_named(&self, namespace: Namespace, name: &str) -> Option<Type>;
    /// The source program's bytes at a place that is not a temporary.
    fn read(&mut self, place: &Place, size: u32) -> Bytes;
    fn address_of(&mut self, place: &Place) -> Result<u32>;
    /// The function or static variable at an address, as in `table+8`.
    fn symbol_at(&self, address: u32) -> Option<String>;
    fn write(&mut self, place: &Place, bytes: &[u8]) -> Result<()>;
    /// Says that what is evaluated next is for an assignment to the program, or for a call of
    /// `callee`, if that is a name.
    fn begin_change(&mut self, callee: Option<&str>) -> Result<()>;
    /// Sets a `$name` of the user's.
    fn define(&mut self, name: &str, value: Value) -> Result<()>;
    /// Calls a function of the program. An argument of array type is a string literal.
    fn call(&mut self, address: u32, arguments: &[Value], result: &Type) -> Result<Value>;
    /// `text` with its macros expanded, or `None` if it names none.
    fn expand_macros(&self, text: &str) -> Result<Option<String>>;
    /// Whether a call of this function of the C library or the compiler is for the debugger to
    /// compute: the program has no such function, or cannot be run here.
    fn is_builtin(&self, name: &str) -> bool;
    /// The type of a variable or function that is not in the executable.
    fn unlinked_type(&self, name: &str) -> Option<Type>;
    /// The address of a name that has no debug information.
    fn untyped_symbol(&self, name: &str) -> Option<u32>;
    /// The functions of this frame and its callers, at most `count`.
    fn function_names(&mut self, count: usize) -> Result<Vec<String>>;
    fn print_options(&self) -> PrintOptions;
}

pub(crate) struct Evaluator<'a> {
    pub context: &'a mut dyn Context,
    /// Only types matter, as under `sizeof`: nothing is read, written or called.
    unevaluated: bool,
    /// The names that enclosing `({ ... })` have declared, innermost last.
    declared: Vec<(String, Value)>,
}

/// A scalar that has been read.
pub(crate) struct Scalar {
    pub ty: Type,
    pub number: Number,
    pub origin: Origin,
}

impl Scalar {
    fn new(ty: Type, number: Number, origin: Origin) -> Scalar {
        Scalar { number: number.converted(&ty), ty, origin }
    }
}

impl From<Scalar> for Value {
    fn from(Scalar { ty, number, origin }: Scalar) -> Value {
        Value::scalar(ty, number, origin)
    }
}

impl<'a> Evaluator<'a> {
    pub(crate) fn new(context: &'a mut dyn Context) -> Self {
        Evaluator { context, unevaluated: false, declared: Vec::new() }
    }

    /// The value of an expression. An object stays a place, and is read only when it is needed.
    pub(crate) fn evaluate(&mut self, expression: &Expression) -> Result<Value> {
        match expression {
            Expression::String(text) => Ok(Value::string(text)),
            Expression::Name(name) => self.name(name),
            Expression::Unary(b'&', operand) if let Some(address) = self.untyped(operand) => {
                Ok(Value::integer(Type::void().pointer(), address.into()))
            }
            Expression::Unary(symbol, operand) => {
                self.evaluate(operand).and_then(|operand| self.unary(*symbol, operand))
            }
            Expression::Binary(Operator::Comma, operands) => {
                self.evaluate(&operands[0]).and_then(|_| self.evaluate(&operands[1]))
            }
            Expression::Binary(Operator::Index, operands) => {
                self.evaluate(&operands[0]).and_then(|base| self.index(&base, &operands[1]))
            }
            Expression::Binary(Operator::Repeat, operands) => {
                self.evaluate(&operands[0]).and_then(|first| self.repeat(&first, &operands[1]))
            }
            Expression::Number(..) | Expression::Binary(..) => {
                self.evaluate_scalar(expression).map(Value::from)
            }
            Expression::Assign(operator, operands) => self.assignment(*operator, operands),
            Expression::Postfix(operator, operand) => self.postfix(*operator, operand),
            Expression::Conditional(parts) => self.conditional(parts),
            Expression::Cast(ty, operand) => self.written_cast(ty, operand),
            Expression::Array(elements) => self.array(elements),
            Expression::Generic(controlling, choices) => {
                self.choose(controlling, choices).and_then(|chosen| self.evaluate(chosen))
            }
            Expression::Block(items) => self.block(items),
            Expression::Member(record, name) => {
                self.evaluate(record).and_then(|record| self.member(record, name))
            }
            Expression::Call(callee, arguments) => self.call(callee, arguments),
            Expression::SizeOf(operand) => {
                let size = Value::new(self.type_of(operand)?, Place::Memory(0)).size()?;
                let size = Number::Integer(size.into());
                Ok(Value::scalar(Type::integer(4, false), size, Origin::default()))
            }
        }
    }

    pub(crate) fn is_true(&mut self, expression: &Expression) -> Result<bool> {
        Ok(self.condition(expression)?.number.is_true())
    }

    pub(crate) fn type_of(&mut self, syntax: &Syntax) -> Result<Type> {
        match syntax {
            Syntax::Type(name) => self.resolve(name),
            Syntax::Expression(expression) => self.type_of_expression(expression),
        }
    }

    /// The bytes of a value. Those of a bit-field come with its neighbours' bits.
    pub(crate) fn bytes(&mut self, value: &Value) -> Result<Bytes> {
        let size = value.size()?;
        if size > MAX_VALUE_SIZE {
            fail!("the value is larger than {} MiB", MAX_VALUE_SIZE >> 20);
        }
        let mut bytes = match &value.place {
            _ if self.unevaluated => Bytes::from_bits(1, size, None),
            Place::Temporary(bytes) => bytes.clone(),
            place => self.context.read(place, size),
        };
        bytes.origin.add_moved(&value.moved);
        Ok(bytes)
    }

    /// A copy of a value that no longer depends on the program's state.
    pub(crate) fn snapshot(&mut self, value: &Value) -> Result<Value> {
        Ok(Value { place: Place::Temporary(self.bytes(value)?), original: None, ..value.clone() })
    }

    /// Reads a scalar. Arrays and functions decay to pointers.
    pub(crate) fn scalar(&mut self, value: &Value) -> Result<Scalar> {
        let value = match value.ty.kind() {
            _ if let Some(element) = value.ty.element() => {
                &self.address_of(&value.part(0, element))?
            }
            Kind::Function(_) => &self.address_of(value)?,
            _ if value.ty.is_scalar() => value,
            // It may be set by the time that a condition is tested.
            _ if self.unevaluated && unset_name(value).is_some() => &Value::integer(Type::int(), 1),
            _ if let Some(name) = unset_name(value) => fail!("`{name}` has not been set"),
            _ => fail!("`{}` is not a number or a pointer", value.ty),
        };
        let bytes = self.bytes(value)?;
        let total = bytes.data.len() as u32 * 8;
        let (skipped, width) = value.field.unwrap_or((0, total));
        let number = Number::decode(bytes.bits()? >> (total - skipped - width), width, &value.ty);
        let fits_int = value.field.is_some() && width < 32;
        let ty = if fits_int { Type::int() } else { value.ty.clone() };
        Ok(Scalar { ty, number, origin: bytes.origin })
    }

    /// Numbers are not turned into bytes on the way, which keeps conditions cheap.
    pub(crate) fn evaluate_scalar(&mut self, expression: &Expression) -> Result<Scalar> {
        use Operator::*;
        match expression {
            Expression::Number(ty, number) => {
                Ok(Scalar::new(ty.clone(), *number, Origin::default()))
            }
            Expression::Binary(operator @ (And | Or), operands) => {
                self.logical(*operator, operands)
            }
            Expression::Binary(operator, operands)
                if !matches!(operator, Comma | Index | Repeat) =>
            {
                let left = self.evaluate_scalar(&operands[0])?;
                let right = self.evaluate_scalar(&operands[1])?;
                self.arithmetic(*operator, left, right)
            }
            _ => self.evaluate(expression).and_then(|value| self.scalar(&value)),
        }
    }

    pub(crate) fn dereference(&mut self, pointer: &Value) -> Result<Value> {
        if let Some(element) = pointer.ty.element() {
            return Ok(pointer.part(0, element));
        }
        let pointer = self.scalar(pointer)?;
        let target = match pointer.ty.pointee() {
            Some(target) if target.is_void() => fail!("cannot dereference `{}`", pointer.ty),
            Some(target) => target.clone(),
            None if pointer.ty.is_integer() => Type::int(),
            None => fail!("`{}` is not a pointer", pointer.ty),
        };
        let place = Place::Memory(pointer.number.integer() as u32);
        Ok(Value { moved: pointer.origin.moved, ..Value::new(target, place) })
    }

    pub(super) fn is_unevaluated(&self) -> bool {
        self.unevaluated
    }

    /// Runs `work` with only types mattering, or with values again.
    pub(super) fn in_mode<T>(&mut self, unevaluated: bool, work: impl FnOnce(&mut Self) -> T) -> T {
        let before = std::mem::replace(&mut self.unevaluated, unevaluated);
        let result = work(self);
        self.unevaluated = before;
        result
    }

    fn type_of_expression(&mut self, expression: &Expression) -> Result<Type> {
        Ok(self.in_mode(true, |it| it.evaluate(expression))?.ty)
    }

    fn name(&mut self, name: &str) -> Result<Value> {
        if let Some((_, value)) = self.declared.iter().rfind(|(own, _)| own == name) {
            return Ok(value.clone());
        }
        if name.starts_with("$_") && Builtin::named(name).is_some() {
            fail!("`{name}` is a function, and needs its arguments");
        }
        if self.unevaluated
            && let Some(ty) = self.context.unlinked_type(name)
        {
            return Ok(Value::new(ty, Place::Memory(0)));
        }
        self.context.lookup(name)
    }

    /// A scalar whose truth is wanted. As in gdb, a `$name` that has not been set is false.
    fn condition(&mut self, expression: &Expression) -> Result<Scalar> {
        let Expression::Name(name) = expression else { return self.evaluate_scalar(expression) };
        let value = self.name(name)?;
        if unset_name(&value).is_some() {
            return Ok(truth(false, Origin::default()));
        }
        self.scalar(&value)
    }

    fn untyped(&self, expression: &Expression) -> Option<u32> {
        let Expression::Name(name) = expression else { return None };
        self.context.untyped_symbol(name)
    }

    /// As in gdb, a cast gives a type to a variable that has no debug information.
    fn written_cast(&mut self, ty: &TypeName, operand: &Expression) -> Result<Value> {
        let ty = self.resolve(ty)?;
        if let Expression::Array(elements) = operand {
            return self.compound_literal(&ty, elements);
        }
        match self.untyped(operand) {
            Some(address) => Ok(Value::new(ty, Place::Memory(address))),
            None => self.evaluate(operand).and_then(|it| self.cast(&ty, it)),
        }
    }

    fn address_of(&mut self, value: &Value) -> Result<Value> {
        let address = match &value.place {
            _ if value.field.is_some() => fail!("a bit-field has no address"),
            _ if self.unevaluated => 0,
            _ if let Some(Original::Memory(address)) = value.original => address,
            Place::Temporary(_) if matches!(value.ty.kind(), Kind::Array(..)) => {
                fail!("the value is not in the program's memory; `strdup(...)` puts a string there")
            }
            Place::Temporary(_) => fail!("the value is not in the program's memory"),
            Place::Memory(address) => *address,
            place => self.context.address_of(place)?,
        };
        let origin = Origin { how: None, moved: value.moved.clone() };
        Ok(Value::scalar(value.ty.pointer(), Number::Integer(address.into()), origin))
    }

    fn unary(&mut self, symbol: u8, operand: Value) -> Result<Value> {
        let Scalar { ty, number, origin } = match symbol {
            b'*' => return self.dereference(&operand),
            b'&' => return self.address_of(&operand),
            b'!' if unset_name(&operand).is_some() => truth(false, Origin::default()),
            _ => self.scalar(&operand)?,
        };
        let number = match (symbol, number) {
            (b'!', _) => return Ok(truth(!number.is_true(), origin).into()),
            (b'+', _) => number,
            (b'-', Number::Float(float)) => Number::Float(-float),
            (b'-', Number::Integer(integer)) if ty.is_integer() => Number::Integer(-integer),
            (b'~', Number::Integer(integer)) if ty.is_integer() => Number::Integer(!integer),
            _ => fail!("`{}` does not apply to `{ty}`", char::from(symbol)),
        };
        Ok(Value::scalar(promoted(&ty), number, origin))
    }

    fn repeat(&mut self, first: &Value, count: &Expression) -> Result<Value> {
        let count = self.evaluate_scalar(count)?.number.integer();
        let Ok(count @ 1..) = u32::try_from(count) else { fail!("`@` needs a count above 0") };
        if first.field.is_some() {
            fail!("`@` does not apply to a bit-field");
        }
        Ok(first.part(0, first.ty.array(Some(count))))
    }

    fn logical(&mut self, operator: Operator, [left, right]: &[Expression; 2]) -> Result<Scalar> {
        let mut decisive = self.condition(left)?;
        if decisive.number.is_true() == (operator == Operator::And) {
            let right = self.condition(right)?;
            decisive.origin.merge(&right.origin);
            decisive.number = right.number;
        }
        Ok(truth(decisive.number.is_true(), decisive.origin))
    }

    fn index(&mut self, base: &Value, index: &Expression) -> Result<Value> {
        let index = self.evaluate_scalar(index)?;
        // An array may have no address, so an element within its bounds is reached without one.
        if let Kind::Array(_, Some(length)) = base.ty.kind()
            && let Some(element) = base.ty.element()
            && let (Some(size), Number::Integer(at)) = (element.size(), index.number)
            && (0..i128::from(*length)).contains(&at)
        {
            let mut element = base.part((at as u32).wrapping_mul(size), element);
            element.moved.extend(index.origin.moved);
            return Ok(element);
        }
        let base = self.scalar(base)?;
        if base.ty.pointee().is_none() && index.ty.pointee().is_none() {
            fail!("`{}` is not an array or a pointer", base.ty);
        }
        let address = self.arithmetic(Operator::Add, base, index)?.into();
        self.dereference(&address)
    }

    fn arithmetic(&self, operator: Operator, left: Scalar, right: Scalar) -> Result<Scalar> {
        let mut origin = left.origin.clone();
        origin.merge(&right.origin);
        let common = common_type(&left.ty, &right.ty);
        let (first, second) = (left.number.converted(&common), right.number.converted(&common));
        if let Some(holds) = arithmetic::compare(operator, first.compare(second)) {
            return Ok(truth(holds, origin));
        }
        if left.ty.pointee().is_some() || right.ty.pointee().is_some() {
            let (ty, number) = pointer_arithmetic(operator, &left, &right)?;
            return Ok(Scalar::new(ty, Number::Integer(number), origin));
        }
        let (ty, first, second) = match operator {
            Operator::ShiftLeft | Operator::ShiftRight => {
                (promoted(&left.ty), left.number, right.number)
            }
            _ => (common, first, second),
        };
        let second = if self.unevaluated { Number::Integer(1) } else { second };
        let result = arithmetic::apply(operator, first, second, ty.size().unwrap_or(4) * 8)?;
        Ok(Scalar::new(ty, result, origin))
    }

    fn conditional(&mut self, [condition, then, otherwise]: &[Expression; 3]) -> Result<Value> {
        let condition = self.condition(condition)?;
        let (chosen, other) =
            if condition.number.is_true() { (then, otherwise) } else { (otherwise, then) };
        let (mut chosen, other) = (self.evaluate(chosen)?, self.type_of_expression(other)?);
        chosen.moved.extend(condition.origin.moved);
        let is_arithmetic = |ty: &Type| ty.is_integer() || ty.is_float();
        match (is_arithmetic(&chosen.ty), is_arithmetic(&other)) {
            (true, true) => self.cast(&common_type(&chosen.ty, &other), chosen),
            (true, false) if other.is_scalar() => self.cast(&other, chosen),
            _ => Ok(chosen),
        }
    }

    pub(crate) fn cast(&mut self, ty: &Type, operand: Value) -> Result<Value> {
        if ty.is_scalar() {
            let Scalar { number, origin, .. } = self.scalar(&operand)?;
            Ok(Value::scalar(ty.clone(), number, origin))
        } else if ty.is_void() {
            Ok(Value::void())
        } else if ty.size().is_some() && ty.size() == operand.ty.size() && operand.field.is_none() {
            Ok(operand.part(0, ty.clone()))
        } else {
            fail!("cannot convert `{}` to `{ty}`", operand.ty)
        }
    }

    /// As in gdb, `.` and `->` both take a record or a pointer to one.
    fn member(&mut self, mut record: Value, name: &str) -> Result<Value> {
        if matches!(record.ty.kind(), Kind::Pointer(_) | Kind::Array(..)) {
            record = self.dereference(&record)?;
        }
        if let Some(name) = unset_name(&record) {
            fail!("`{name}` has not been set");
        }
        if !matches!(record.ty.kind(), Kind::Record(_)) {
            fail!("`{}` is not a struct or union, so it has no member `{name}`", record.ty);
        }
        if record.ty.size().is_none() {
            fail!("`{}` is incomplete", record.ty);
        }
        find_member(&record, name, MAX_ANONYMOUS_DEPTH).ok_or_else(|| {
            let names = record.ty.members().iter().filter_map(|member| member.name.as_deref());
            format!("`{}` has no member `{name}`{}", record.ty, suggestion(name, names)).into()
        })
    }
}

/// The `$name` that a value was read from, if that has not been set.
fn unset_name(value: &Value) -> Option<&str> {
    match &value.original {
        Some(Original::Convenience(name, _)) if value.ty.is_void() => Some(name),
        _ => None,
    }
}

fn truth(holds: bool, origin: Origin) -> Scalar {
    Scalar { ty: Type::int(), number: Number::Integer(holds.into()), origin }
}

fn pointer_arithmetic(operator: Operator, left: &Scalar, right: &Scalar) -> Result<(Type, i128)> {
    let stride = |target: &Type| match target.size() {
        Some(size @ 1..) => Ok(i128::from(size)),
        _ if target.is_void() || target.is_function() => Ok(1),
        _ => Err(format!("`{target}` has no size")),
    };
    let (first, second) = (left.number.integer(), right.number.integer());
    let has_offset = left.ty.is_integer() || right.ty.is_integer();
    Ok(match (operator, left.ty.pointee(), right.ty.pointee()) {
        (Operator::Add, Some(target), None) if has_offset => {
            (left.ty.clone(), first + second * stride(target)?)
        }
        (Operator::Add, None, Some(target)) if has_offset => {
            (right.ty.clone(), second + first * stride(target)?)
        }
        (Operator::Subtract, Some(target), None) if has_offset => {
            (left.ty.clone(), first - second * stride(target)?)
        }
        (Operator::Subtract, Some(target), Some(other)) if target.size() == other.size() => {
            (Type::int(), (first - second) / stride(target)?)
        }
        _ => fail!("`{}` does not apply to `{}` and `{}`", operator.symbol(), left.ty, right.ty),
    })
}

pub(super) fn find_member(record: &Value, name: &str, depth: u32) -> Option<Value> {
    let search = |member: &Member| match &member.name {
        Some(own) => (own == name).then(|| record.member(member)),
        None => find_member(&record.member(member), name, depth.checked_sub(1)?),
    };
    record.ty.members().iter().find_map(search)
}
