//! Evaluates expressions by C's rules.
//!
//! Only the bytes that a result depends on are read, so `s.x` has a value even if `s.y` has none.

use super::arithmetic::{self, common_type, promoted};
use super::{
    Bytes, Expression, Kind, Member, Namespace, Number, Operator, Origin, Place, Syntax, Type,
    Value,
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
    /// Sets a `$name` of the user's.
    fn define(&mut self, name: &str, value: Value) -> Result<()>;
    /// Calls a function of the program. An argument of array type is a string literal.
    fn call(&mut self, address: u32, arguments: &[Value], result: &Type) -> Result<Value>;
}

pub(crate) struct Evaluator<'a> {
    pub context: &'a mut dyn Context,
    /// Only types matter, as under `sizeof`: nothing is read, written or called.
    unevaluated: bool,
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
    pub fn new(context: &'a mut dyn Context) -> Self {
        Evaluator { context, unevaluated: false }
    }

    pub fn evaluate(&mut self, expression: &Expression) -> Result<Value> {
        match expression {
            Expression::String(text) => {
                let ty = Type::integer(1, true).array(Some(text.len() as u32 + 1));
                Ok(Value::new(ty, Place::Temporary(Bytes::known([text, &[0][..]].concat(), None))))
            }
            Expression::Name(name) => self.context.lookup(name),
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
            Expression::Cast(ty, operand) => {
                self.evaluate(operand).and_then(|it| self.cast(ty, it))
            }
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

    pub fn is_true(&mut self, expression: &Expression) -> Result<bool> {
        Ok(self.evaluate_scalar(expression)?.number.is_true())
    }

    pub fn type_of(&mut self, syntax: &Syntax) -> Result<Type> {
        match syntax {
            Syntax::Type(ty) => Ok(ty.clone()),
            Syntax::Expression(expression) => self.type_of_expression(expression),
        }
    }

    /// The bytes of a value. Those of a bit-field come with its neighbours' bits.
    pub fn bytes(&mut self, value: &Value) -> Result<Bytes> {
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
    pub fn snapshot(&mut self, value: &Value) -> Result<Value> {
        Ok(Value { place: Place::Temporary(self.bytes(value)?), ..value.clone() })
    }

    /// Reads a scalar. Arrays and functions decay to pointers.
    pub fn scalar(&mut self, value: &Value) -> Result<Scalar> {
        let value = match value.ty.kind() {
            _ if let Some(element) = value.ty.element() => {
                &self.address_of(&value.part(0, element))?
            }
            Kind::Function(_) => &self.address_of(value)?,
            _ if value.ty.is_scalar() => value,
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
    pub fn evaluate_scalar(&mut self, expression: &Expression) -> Result<Scalar> {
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

    pub fn dereference(&mut self, pointer: &Value) -> Result<Value> {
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

    fn type_of_expression(&mut self, expression: &Expression) -> Result<Type> {
        Ok(Evaluator { context: self.context, unevaluated: true }.evaluate(expression)?.ty)
    }

    fn address_of(&mut self, value: &Value) -> Result<Value> {
        let address = match &value.place {
            _ if value.field.is_some() => fail!("a bit-field has no address"),
            _ if self.unevaluated => 0,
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
        let mut decisive = self.evaluate_scalar(left)?;
        if decisive.number.is_true() == (operator == Operator::And) {
            let right = self.evaluate_scalar(right)?;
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
        let condition = self.evaluate_scalar(condition)?;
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

    fn cast(&mut self, ty: &Type, operand: Value) -> Result<Value> {
        if ty.is_scalar() {
            let Scalar { number, origin, .. } = self.scalar(&operand)?;
            Ok(Value::scalar(ty.clone(), number, origin))
        } else if ty.is_void() {
            Ok(Value::new(ty.clone(), Place::Temporary(Bytes::default())))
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

    fn assignment(&mut self, operator: Option<Operator>, parts: &[Expression; 2]) -> Result<Value> {
        let mut value = self.evaluate(&parts[1])?;
        if let Some(operator) = operator {
            let (old, right) = (self.evaluate_scalar(&parts[0])?, self.scalar(&value)?);
            value = self.arithmetic(operator, old, right)?.into();
        }
        self.store(&parts[0], value)
    }

    fn postfix(&mut self, operator: Operator, target: &Expression) -> Result<Value> {
        let old = self.evaluate(target).and_then(|old| self.snapshot(&old))?;
        let one = Scalar { ty: Type::int(), number: Number::Integer(1), origin: Origin::default() };
        let left = self.scalar(&old)?;
        self.store(target, self.arithmetic(operator, left, one)?.into())?;
        Ok(old)
    }

    fn store(&mut self, target: &Expression, value: Value) -> Result<Value> {
        if let Expression::Name(name) = target
            && name.starts_with('$')
        {
            let value = self.snapshot(&value)?;
            if !self.unevaluated {
                self.context.define(name, value.clone())?;
            }
            return Ok(value);
        }
        let target = self.evaluate(target)?;
        if matches!(target.place, Place::Temporary(_)) {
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
        if !self.unevaluated {
            self.context.write(&target.place, bytes.whole()?)?;
        }
        Ok(target)
    }

    fn call(&mut self, callee: &Expression, arguments: &[Expression]) -> Result<Value> {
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

fn find_member(record: &Value, name: &str, depth: u32) -> Option<Value> {
    let search = |member: &Member| match &member.name {
        Some(own) => (own == name).then(|| record.member(member)),
        None => find_member(&record.member(member), name, depth.checked_sub(1)?),
    };
    record.ty.members().iter().find_map(search)
}
