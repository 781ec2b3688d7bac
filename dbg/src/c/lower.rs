//! Lowers a condition to a term that the simulator can test by itself.
//!
//! The term has the evaluator's result or none at all, so each rule here mirrors one of
//! [`Evaluator`]. Whatever calls, assigns, or names a `$` variable has no value.
//!
//! An integer is held in 64 bits, extended as its type demands. A `float` is held as a `double`.

use doc_emulator::{Binary, Term, Unary};
use doc_rangefmt::{Piece, VariableId};

use super::arithmetic::{common_type, compare, promoted};
use super::evaluate::{MAX_ANONYMOUS_DEPTH, Scalar, find_member};
use super::{Evaluator, Expression, Kind, Number, Operator, Place, Type, Value};
use crate::terms::Terms;

/// The source program's state at one place in the code, as terms.
pub(crate) trait SymbolicState {
    /// The big-endian number in at most eight bytes.
    fn memory(&mut self, address: Term, size: u32) -> Term;

    /// The same for bytes of a variable.
    fn variable(&mut self, piece: Piece) -> Term;

    /// The address of a variable all of which is in memory.
    fn address_of(&mut self, variable: VariableId) -> Term;
}

struct Lowering<'a, 'b> {
    /// It only looks up names and types.
    evaluator: &'a mut Evaluator<'b>,
    state: &'a mut dyn SymbolicState,
}

struct Operand {
    ty: Type,
    home: Home,
    /// As [`Value::field`].
    field: Option<(u32, u32)>,
}

enum Home {
    Memory(Term),
    /// With an offset.
    Variable(VariableId, u32),
    Number(Term),
}

/// A scalar's value and type.
type Typed = (Term, Type);

impl Evaluator<'_> {
    /// A term that is 1 where [`Evaluator::is_true`] would give true, 0 where it would give false, and
    /// may have no value anywhere.
    pub(crate) fn lower(&mut self, condition: &Expression, state: &mut dyn SymbolicState) -> Term {
        Lowering { evaluator: self, state }.truth(condition)
    }
}

impl Lowering<'_, '_> {
    fn truth(&mut self, expression: &Expression) -> Term {
        self.scalar(expression).map(|it| is_false(it).is_zero()).into()
    }

    fn scalar(&mut self, expression: &Expression) -> Option<Typed> {
        let operand = self.operand(expression)?;
        self.read(operand)
    }

    fn operand(&mut self, expression: &Expression) -> Option<Operand> {
        let (term, ty) = match expression {
            Expression::Name(name) if name.contains(['$', '@']) => return None,
            Expression::Name(_) | Expression::Number(..) => return self.leaf(expression),
            Expression::SizeOf(_) if !has_effect_or_history(expression) => {
                return self.leaf(expression);
            }
            Expression::Member(record, name) => return self.member(record, name),
            Expression::Binary(Operator::Index, operands) => return self.index(operands),
            Expression::Unary(b'*', pointer) => {
                let pointer = self.operand(pointer)?;
                return self.dereference(pointer);
            }
            Expression::Unary(b'&', object) => {
                let object = self.operand(object)?;
                (self.address(&object)?, object.ty.pointer())
            }
            Expression::Unary(symbol, operand) => unary(*symbol, self.scalar(operand)?)?,
            Expression::Binary(Operator::And, operands) => {
                (self.truth(&operands[0]).and_then(self.truth(&operands[1])), Type::int())
            }
            Expression::Binary(Operator::Or, operands) => {
                (self.truth(&operands[0]).or_else(self.truth(&operands[1])), Type::int())
            }
            Expression::Binary(operator, operands) => {
                arithmetic(*operator, self.scalar(&operands[0])?, self.scalar(&operands[1])?)?
            }
            Expression::Cast(name, operand) => {
                let ty = self.evaluator.resolve(name).ok().filter(Type::is_scalar)?;
                (convert(self.scalar(operand)?, &ty)?, ty)
            }
            Expression::Conditional(parts) => {
                let (then, otherwise) = (self.scalar(&parts[1])?, self.scalar(&parts[2])?);
                if then.1.pointee().or(otherwise.1.pointee()).is_some() {
                    return None;
                }
                let ty = common_type(&then.1, &otherwise.1);
                (self.truth(&parts[0]).select(convert(then, &ty), convert(otherwise, &ty)), ty)
            }
            _ => return None,
        };
        Some(Operand { ty, home: Home::Number(term), field: None })
    }

    /// A name or a constant.
    fn leaf(&mut self, expression: &Expression) -> Option<Operand> {
        let value = self.evaluator.evaluate(expression).ok()?;
        let home = match value.place {
            Place::Memory(address) => Home::Memory(address.into()),
            Place::Variable(variable, offset) => Home::Variable(variable, offset),
            Place::OtherFrame(..) => return None,
            Place::Temporary(_) => {
                let Scalar { number, .. } = self.evaluator.scalar(&value).ok()?;
                Home::Number(match number {
                    _ if value.ty.size()? > 8 => return None,
                    Number::Integer(integer) => (integer as u64).into(),
                    Number::Float(_) => number.to_f64().to_bits().into(),
                })
            }
        };
        Some(Operand { ty: value.ty, home, field: value.field })
    }

    /// As [`Evaluator::scalar`].
    fn read(&mut self, operand: Operand) -> Option<Typed> {
        if let Some(element) = operand.ty.element() {
            return Some((self.address(&operand)?, element.pointer()));
        } else if operand.ty.is_function() {
            return Some((self.address(&operand)?, operand.ty.pointer()));
        }
        let Operand { ty, home, field } = operand;
        let size = field.map(|(skipped, width)| (skipped + width).div_ceil(8)).or(ty.size());
        let size = size.filter(|size| ty.is_scalar() && (1..=8).contains(size))?;
        let bits = match home {
            Home::Number(number) => return Some((number, ty)),
            Home::Memory(address) => self.state.memory(address, size),
            Home::Variable(variable, offset) => {
                self.state.variable(Piece { variable, offset, size })
            }
        };
        let (skipped, width) = field.unwrap_or((0, 8 * size));
        let bits = bits.binary(Binary::ShiftRightUnsigned, 8 * size - skipped - width);
        let number = match size {
            4 if ty.is_float() => bits.unary(Unary::SingleToDouble),
            _ if ty.is_float() => bits,
            _ => wrap(bits, width.max(1), &ty),
        };
        Some((number, if field.is_some() && width < 32 { Type::int() } else { ty }))
    }

    fn address(&mut self, object: &Operand) -> Option<Term> {
        match &object.home {
            _ if object.field.is_some() => None,
            Home::Memory(address) => Some(address.clone()),
            Home::Variable(id, offset) => {
                Some(self.state.address_of(*id).offset_by(*offset as i32))
            }
            Home::Number(_) => None,
        }
    }

    fn dereference(&mut self, pointer: Operand) -> Option<Operand> {
        if let Some(element) = pointer.ty.element() {
            return pointer.part(0, element);
        }
        let (address, ty) = self.read(pointer)?;
        let ty = ty.pointee().filter(|target| !target.is_void())?.clone();
        Some(Operand { ty, home: Home::Memory(address), field: None })
    }

    fn member(&mut self, record: &Expression, name: &str) -> Option<Operand> {
        let mut record = self.operand(record)?;
        if matches!(record.ty.kind(), Kind::Pointer(_) | Kind::Array(..)) {
            record = self.dereference(record)?;
        }
        let at_zero = Value::new(record.ty.clone(), Place::Memory(0));
        let member = find_member(&at_zero, name, MAX_ANONYMOUS_DEPTH)?;
        let Place::Memory(offset) = member.place else { return None };
        Some(Operand { field: member.field, ..record.part(offset, member.ty)? })
    }

    fn index(&mut self, [base, index]: &[Expression; 2]) -> Option<Operand> {
        let (base, index) = (self.operand(base)?, self.scalar(index)?);
        if let (Kind::Array(_, Some(length)), Some(element)) = (base.ty.kind(), base.ty.element())
            && let Some(at) = index.0.as_constant().filter(|_| index.1.is_integer())
            && at < (*length).into()
        {
            return base.part((at as u32).wrapping_mul(element.size()?), element);
        }
        let (address, ty) = arithmetic(Operator::Add, self.read(base)?, index)?;
        self.dereference(Operand { ty, home: Home::Number(address), field: None })
    }
}

impl Operand {
    fn part(self, offset: u32, ty: Type) -> Option<Operand> {
        let home = match self.home {
            Home::Memory(address) => Home::Memory(address.offset_by(offset as i32)),
            Home::Variable(id, start) => Home::Variable(id, start.checked_add(offset)?),
            Home::Number(_) => return None,
        };
        Some(Operand { ty, home, field: None })
    }
}

/// Whether the type of an operand of `sizeof` could depend on when it is asked for.
fn has_effect_or_history(expression: &Expression) -> bool {
    let mut has_either = false;
    expression.walk(&mut |part| {
        has_either |= matches!(part, Expression::Name(name) if name.contains(['$', '@']));
    });
    has_either
}

fn is_false((number, ty): Typed) -> Term {
    if ty.is_float() { number.binary(Binary::EqualDoubles, 0u64) } else { number.is_zero() }
}

/// The integer that the lowest `width` bits stand for in `ty`.
fn wrap(bits: Term, width: u32, ty: &Type) -> Term {
    if ty.is_signed() { bits.signed_bits(width) } else { bits.low_bits(width) }
}

/// A result that was computed in 64 bits, as a value of `ty`.
fn narrow(number: Term, ty: &Type) -> Option<Term> {
    match (ty.size()?, ty.is_float()) {
        (4, true) => Some(number.unary(Unary::DoubleToSingle).unary(Unary::SingleToDouble)),
        (8, true) => Some(number),
        (size @ 1..=8, false) => Some(wrap(number, 8 * size, ty)),
        _ => None,
    }
}

fn convert((number, from): Typed, to: &Type) -> Option<Term> {
    let number = match (from.is_float(), to.is_float()) {
        _ if matches!(to.kind(), Kind::Bool) => return Some(is_false((number, from)).is_zero()),
        (true, true) if from.size() <= to.size() && to.size()? <= 8 => return Some(number),
        (true, false) => number.unary(Unary::DoubleToSigned),
        // Otherwise it would be rounded twice, or be taken for a negative one.
        (false, true) if from.size()? <= 4 || from.is_signed() && to.size()? == 8 => {
            number.unary(Unary::SignedToDouble)
        }
        (false, true) => return None,
        _ => number,
    };
    narrow(number, to)
}

fn unary(symbol: u8, (number, ty): Typed) -> Option<Typed> {
    let number = match symbol {
        b'!' => return Some((is_false((number, ty)), Type::int())),
        b'+' => number,
        b'-' if ty.is_float() => number.binary(Binary::Xor, 1u64 << 63),
        b'-' if ty.is_integer() => 0u64.minus(number),
        b'~' if ty.is_integer() => number.binary(Binary::Xor, u64::MAX),
        _ => return None,
    };
    let ty = promoted(&ty);
    Some((narrow(number, &ty)?, ty))
}

fn arithmetic(operator: Operator, left: Typed, right: Typed) -> Option<Typed> {
    let common = common_type(&left.1, &right.1);
    let is_comparison = compare(operator, None).is_some();
    if !is_comparison && left.1.pointee().or(right.1.pointee()).is_some() {
        return pointer_arithmetic(operator, left, right);
    } else if matches!(operator, Operator::ShiftLeft | Operator::ShiftRight) {
        return shift(operator, left, right);
    }
    let (left, right) = (convert(left, &common)?, convert(right, &common)?);
    if is_comparison {
        return Some((comparison(operator, left, right, &common), Type::int()));
    }
    let op = match (operator, common.is_float(), common.is_signed()) {
        (Operator::Add, true, _) => Binary::AddDoubles,
        (Operator::Subtract, true, _) => Binary::SubtractDoubles,
        (Operator::Multiply, true, _) => Binary::MultiplyDoubles,
        (Operator::Divide, true, _) => Binary::DivideDoubles,
        (_, true, _) => return None,
        (Operator::Add, ..) => Binary::Add,
        (Operator::Subtract, ..) => Binary::Subtract,
        (Operator::Multiply, ..) => Binary::Multiply,
        (Operator::Divide, _, true) => Binary::DivideSigned,
        (Operator::Divide, _, false) => Binary::DivideUnsigned,
        (Operator::Remainder, _, true) => Binary::RemainderSigned,
        (Operator::Remainder, _, false) => Binary::RemainderUnsigned,
        (Operator::BitAnd, ..) => Binary::And,
        (Operator::BitOr, ..) => Binary::Or,
        (Operator::BitXor, ..) => Binary::Xor,
        _ => return None,
    };
    Some((narrow(left.binary(op, right), &common)?, common))
}

fn comparison(operator: Operator, left: Term, right: Term, common: &Type) -> Term {
    let (equal, less) = match common.is_signed() {
        _ if common.is_float() => (Binary::EqualDoubles, Binary::LessDoubles),
        true => (Binary::Equal, Binary::LessSigned),
        false => (Binary::Equal, Binary::LessUnsigned),
    };
    // A NaN gives no value, so each of these is the opposite of another.
    match operator {
        Operator::Equal => left.binary(equal, right),
        Operator::NotEqual => left.binary(equal, right).is_zero(),
        Operator::Less => left.binary(less, right),
        Operator::Greater => right.binary(less, left),
        Operator::LessEqual => right.binary(less, left).is_zero(),
        _ => left.binary(less, right).is_zero(),
    }
}

fn shift(operator: Operator, (number, ty): Typed, (count, count_type): Typed) -> Option<Typed> {
    let ty = Some(promoted(&ty)).filter(|ty| ty.is_integer() && count_type.is_integer())?;
    let op = match operator {
        Operator::ShiftLeft => Binary::ShiftLeft,
        _ if ty.is_signed() => Binary::ShiftRightSigned,
        _ => Binary::ShiftRightUnsigned,
    };
    let shifted = number.binary(op, count.clone()).provided(count.below(8 * ty.size()?));
    Some((narrow(shifted, &ty)?, ty))
}

fn pointer_arithmetic(operator: Operator, left: Typed, right: Typed) -> Option<Typed> {
    let ((pointer, ty), (other, other_type)) = match left.1.pointee() {
        None if operator == Operator::Add => (right, left),
        _ => (left, right),
    };
    let stride = ty.pointee()?.size().filter(|&size| size > 0)?;
    let op = match operator {
        Operator::Add => Binary::Add,
        Operator::Subtract => Binary::Subtract,
        _ => return None,
    };
    if other_type.is_integer() {
        return Some((pointer.binary(op, other.binary(Binary::Multiply, stride)).low_bits(32), ty));
    }
    let is_difference = op == Binary::Subtract && other_type.pointee()?.size() == Some(stride);
    let elements = pointer.minus(other).binary(Binary::DivideSigned, stride);
    is_difference.then(|| (elements.signed_bits(32), Type::int()))
}
