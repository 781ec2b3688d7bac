//! The functions that the debugger computes itself: gdb's `$_streq` and its kin, the compiler's
//! built-ins that macros expand to, and some pure functions of the C library.
//!
//! They run no code, so they also work in conditions, watchpoints and displays.

use std::cmp::Ordering;

use rustc_apfloat::Float;
use rustc_apfloat::ieee::Quad;

use super::{
    Bytes, Evaluator, Format, Kind, Number, Operator, Origin, Place, Printer, Type, Value, compare,
};
use crate::error::fail;
use crate::{Error, Result};

/// The most bytes that one of these functions reads through one argument.
const MAX_LENGTH: u32 = 1 << 20;

#[derive(Clone, Copy)]
pub(super) enum Builtin {
    IsVoid,
    AsString,
    /// With whether it is the imaginary part.
    ComplexPart(bool),
    /// With whether the result is signed, as gdb's is.
    Length(bool),
    /// Of two strings, or with a count of that many bytes.
    Compare {
        has_count: bool,
        ends_at_zero: bool,
        tells_equality: bool,
    },
    Matches,
    Caller {
        is_any: bool,
        is_pattern: bool,
    },
    /// With the size of the result.
    Infinity(u32),
    NotANumber(u32),
    IsNan,
    IsInfinite,
    IsFinite,
    SignBit,
    QuietComparison(Operator),
    Expect,
    /// `isdigit` and its kin.
    IsInClass(fn(&u8) -> bool),
    /// `tolower` and `toupper`.
    ChangeCase(fn(&u8) -> u8),
    /// `Absolute` and those below have the size of their operand.
    Absolute(u32),
    CountOnes(u32),
    SwapBytes(u32),
}

impl Builtin {
    /// The builtin of this name. The library's names are among them, so conditions need no call.
    pub(crate) fn named(name: &str) -> Option<Builtin> {
        use Builtin::*;
        let comparison = |has_count, ends_at_zero| Compare {
            has_count,
            ends_at_zero,
            tells_equality: name.starts_with('$'),
        };
        Some(match name {
            "$_isvoid" => IsVoid,
            "$_as_string" => AsString,
            "$_creal" | "$_cimag" => ComplexPart(name == "$_cimag"),
            "$_strlen" | "strlen" | "__builtin_strlen" => Length(name == "$_strlen"),
            "$_streq" | "strcmp" | "__builtin_strcmp" => comparison(false, true),
            "strncmp" | "__builtin_strncmp" => comparison(true, true),
            "$_memeq" | "memcmp" | "__builtin_memcmp" => comparison(true, false),
            "$_regex" => Matches,
            "$_caller_is" | "$_caller_matches" | "$_any_caller_is" | "$_any_caller_matches" => {
                Caller { is_any: name.contains("any"), is_pattern: name.ends_with("matches") }
            }
            "__builtin_inff" | "__builtin_huge_valf" => Infinity(4),
            "__builtin_inf" | "__builtin_huge_val" => Infinity(8),
            "__builtin_infl" | "__builtin_huge_vall" => Infinity(16),
            "__builtin_nanf" => NotANumber(4),
            "__builtin_nan" => NotANumber(8),
            "__builtin_nanl" => NotANumber(16),
            "__isnan" | "__isnanf" | "__isnanl" | "__builtin_isnan" => IsNan,
            "__isinf" | "__isinff" | "__isinfl" | "__builtin_isinf_sign" => IsInfinite,
            "__finite" | "__finitef" | "__finitel" | "__builtin_isfinite" => IsFinite,
            "__signbit" | "__signbitf" | "__signbitl" => SignBit,
            "__builtin_isgreater" => QuietComparison(Operator::Greater),
            "__builtin_isgreaterequal" => QuietComparison(Operator::GreaterEqual),
            "__builtin_isless" => QuietComparison(Operator::Less),
            "__builtin_islessequal" => QuietComparison(Operator::LessEqual),
            "__builtin_expect" => Expect,
            "isalnum" => IsInClass(u8::is_ascii_alphanumeric),
            "isalpha" => IsInClass(u8::is_ascii_alphabetic),
            "isdigit" => IsInClass(u8::is_ascii_digit),
            "islower" => IsInClass(u8::is_ascii_lowercase),
            "isprint" => IsInClass(|byte| (b' '..=b'~').contains(byte)),
            "ispunct" => IsInClass(u8::is_ascii_punctuation),
            "isspace" => IsInClass(|byte| b" \t\n\x0b\x0c\r".contains(byte)),
            "isupper" => IsInClass(u8::is_ascii_uppercase),
            "isxdigit" => IsInClass(u8::is_ascii_hexdigit),
            "tolower" => ChangeCase(u8::to_ascii_lowercase),
            "toupper" => ChangeCase(u8::to_ascii_uppercase),
            "abs" | "labs" => Absolute(4),
            "llabs" => Absolute(8),
            "__builtin_popcount" | "__builtin_popcountl" => CountOnes(4),
            "__builtin_popcountll" => CountOnes(8),
            "__builtin_bswap16" => SwapBytes(2),
            "__builtin_bswap32" => SwapBytes(4),
            "__builtin_bswap64" => SwapBytes(8),
            _ => return None,
        })
    }

    fn takes(self, count: usize) -> bool {
        use Builtin::*;
        match self {
            Infinity(_) => count == 0,
            Caller { .. } => count == 1 || count == 2,
            Compare { has_count, .. } => count == 2 + usize::from(has_count),
            Matches | QuietComparison(_) | Expect => count == 2,
            _ => count == 1,
        }
    }
}

/// One use of a built-in function.
struct Application<'a, 'b> {
    evaluator: &'a mut Evaluator<'b>,
    /// Where all that it has read came from.
    origin: Origin,
}

impl Evaluator<'_> {
    pub(super) fn apply(&mut self, name: &str, it: Builtin, arguments: &[Value]) -> Result<Value> {
        if !it.takes(arguments.len()) {
            let plural = if arguments.len() == 1 { "" } else { "s" };
            fail!("`{name}` does not take {} argument{plural}", arguments.len());
        }
        match (it, arguments) {
            (Builtin::AsString, [value]) => {
                let mut printer = Printer::new(self, Format::default());
                let text = printer.print(value);
                printer.missing.map_or_else(|| Ok(Value::string(text.as_bytes())), Err)
            }
            (Builtin::ComplexPart(is_imaginary), [value]) => match value.ty.kind() {
                Kind::Complex { size, .. } => {
                    Ok(value.part(if is_imaginary { size / 2 } else { 0 }, Type::float(size / 2)))
                }
                _ => fail!("`{}` is not a complex number", value.ty),
            },
            _ => {
                let mut application = Application { evaluator: self, origin: Origin::default() };
                let (ty, number) = application.result(it, arguments)?;
                Ok(Value::scalar(ty, number, application.origin))
            }
        }
    }
}

impl Application<'_, '_> {
    /// The result of a function that gives a number. The count of the arguments is right.
    fn result(&mut self, builtin: Builtin, arguments: &[Value]) -> Result<(Type, Number)> {
        use Builtin::*;
        let int = |value: i128| (Type::int(), Number::Integer(value));
        Ok(match builtin {
            IsVoid => int(arguments[0].ty.is_void().into()),
            Length(is_signed) => {
                let length = self.string(&arguments[0])?.len();
                (Type::integer(4, is_signed), Number::Integer(length as i128))
            }
            Compare { ends_at_zero, tells_equality, .. } => {
                let difference = self.difference(arguments, ends_at_zero)?;
                int(if tells_equality { (difference == 0).into() } else { difference })
            }
            Matches => {
                let text = self.string(&arguments[0])?;
                let pattern = pattern(&self.string(&arguments[1])?)?;
                int(matches_at_start(&pattern, &String::from_utf8_lossy(&text)).into())
            }
            Caller { is_any, is_pattern } => {
                int(self.has_caller(arguments, is_any, is_pattern)?.into())
            }
            Infinity(size) => (Type::float(size), Number::Float(Quad::INFINITY)),
            NotANumber(size) => (Type::float(size), Number::Float(Quad::NAN)),
            QuietComparison(operator) => {
                let order = self.number(&arguments[0])?.compare(self.number(&arguments[1])?);
                int((compare(operator, order) == Some(true)).into())
            }
            _ => of_number(builtin, self.number(&arguments[0])?),
        })
    }

    fn number(&mut self, value: &Value) -> Result<Number> {
        let scalar = self.evaluator.scalar(value)?;
        self.origin.merge(&scalar.origin);
        Ok(scalar.number)
    }

    /// As `strcmp`, `strncmp` and `memcmp` give it. Nothing after the first difference is read.
    fn difference(&mut self, arguments: &[Value], ends_at_zero: bool) -> Result<i128> {
        let (left, right) = (self.pointed_to(&arguments[0])?, self.pointed_to(&arguments[1])?);
        let count = arguments.get(2).map(|count| self.number(count)).transpose()?;
        for index in 0..count.map_or(u32::MAX, |count| count.integer() as u32) {
            let (first, second) = (self.byte(&left, index)?, self.byte(&right, index)?);
            if first != second || first == 0 && ends_at_zero {
                return Ok(i128::from(first) - i128::from(second));
            }
        }
        Ok(0)
    }

    fn has_caller(&mut self, arguments: &[Value], is_any: bool, is_pattern: bool) -> Result<bool> {
        let wanted = self.string(&arguments[0])?;
        let level = arguments.get(1).map(|level| self.number(level)).transpose()?;
        let Ok(level) = usize::try_from(level.map_or(1, Number::integer)) else {
            fail!("the number of frames cannot be negative")
        };
        let pattern = is_pattern.then(|| pattern(&wanted)).transpose()?;
        if self.evaluator.is_unevaluated() {
            return Ok(false);
        }
        let names = self.evaluator.context.function_names(level.saturating_add(1))?;
        Ok(names.iter().skip(if is_any { 0 } else { level }).any(|name| match &pattern {
            Some(pattern) => matches_at_start(pattern, name),
            None => name.as_bytes() == wanted,
        }))
    }

    fn string(&mut self, value: &Value) -> Result<Vec<u8>> {
        let (start, mut text) = (self.pointed_to(value)?, Vec::new());
        while let byte @ 1.. = self.byte(&start, text.len() as u32)? {
            text.push(byte);
        }
        Ok(text)
    }

    /// An array itself, which may have no address, or else what a pointer points to.
    fn pointed_to(&mut self, value: &Value) -> Result<Value> {
        match value.ty.kind() {
            Kind::Array(..) => Ok(value.clone()),
            Kind::Pointer(_) | Kind::Integer { .. } => {
                let address = self.number(value)?.integer() as u32;
                Ok(Value::new(Type::void(), Place::Memory(address)))
            }
            _ => fail!("`{}` is not a string or a pointer", value.ty),
        }
    }

    fn byte(&mut self, start: &Value, index: u32) -> Result<u8> {
        if index > MAX_LENGTH {
            return Err(Error::Failed(format!("it would read more than {MAX_LENGTH} bytes")));
        }
        let bytes = match self.evaluator.is_unevaluated() {
            true => Bytes::from_bits(0, 1, None),
            false => self.evaluator.bytes(&start.part(index, Type::integer(1, false)))?,
        };
        self.origin.merge(&bytes.origin);
        Ok(bytes.bits()? as u8)
    }
}

/// The result of a function of one number.
fn of_number(builtin: Builtin, operand: Number) -> (Type, Number) {
    let unsigned = |size| operand.converted(&Type::integer(size, false)).integer() as u64;
    let (float, byte) = (operand.float(), u8::try_from(operand.integer()).ok());
    let (ty, result) = match builtin {
        Builtin::IsNan => (Type::int(), float.is_nan().into()),
        Builtin::IsFinite => (Type::int(), float.is_finite().into()),
        Builtin::SignBit => (Type::int(), float.is_negative().into()),
        Builtin::IsInfinite if float.is_infinite() => {
            (Type::int(), float.partial_cmp(&Quad::ZERO).unwrap_or(Ordering::Equal) as i128)
        }
        Builtin::IsInfinite => (Type::int(), 0),
        Builtin::IsInClass(test) => (Type::int(), byte.as_ref().is_some_and(test).into()),
        Builtin::ChangeCase(change) => {
            (Type::int(), byte.map_or(operand.integer(), |byte| change(&byte).into()))
        }
        Builtin::Absolute(size) => {
            let ty = Type::integer(size, true);
            let magnitude = operand.converted(&ty).integer().abs();
            (ty, magnitude)
        }
        Builtin::CountOnes(size) => (Type::int(), unsigned(size).count_ones().into()),
        Builtin::SwapBytes(size) => {
            (Type::integer(size, false), (unsigned(size).swap_bytes() >> (64 - 8 * size)).into())
        }
        _ => (Type::long(true), operand.integer()),
    };
    (ty, Number::Integer(result))
}

fn pattern(text: &[u8]) -> Result<regex_lite::Regex> {
    let pattern = regex_lite::Regex::new(&String::from_utf8_lossy(text));
    pattern.map_err(|error| format!("the regular expression is wrong: {error}").into())
}

/// gdb's functions match at the start of the text, and need not reach its end.
fn matches_at_start(pattern: &regex_lite::Regex, text: &str) -> bool {
    pattern.find(text).is_some_and(|found| found.start() == 0)
}
