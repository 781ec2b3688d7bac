//! The `printf` command: C's conversions, applied to the values of expressions.

use super::format::read_string;
use super::{Evaluator, Expression, Format, Kind, Number, Printer, Type, Value};
use crate::error::fail;
use crate::{Error, Result};

/// The most that a width, a precision or a string may be.
const MAX_FIELD: usize = 10_000;

/// The text of a format string and its arguments. A value that is unavailable shows as such.
pub(crate) fn printf(evaluator: &mut Evaluator, arguments: &[Expression]) -> Result<Vec<u8>> {
    let [Expression::String(format), arguments @ ..] = arguments else {
        fail!("expected a format in double quotes")
    };
    let (mut text, mut rest, mut arguments) = (Vec::new(), &format[..], arguments.iter());
    while let Some(&byte) = rest.split_off_first() {
        if byte != b'%' || eat(&mut rest, b"%") {
            text.push(byte);
            continue;
        }
        let conversion = Conversion::parse(&mut rest)?;
        let argument = arguments.next().ok_or("the format needs more arguments")?;
        match evaluator.evaluate(argument).and_then(|value| conversion.apply(evaluator, &value)) {
            Err(error @ (Error::Unavailable(_) | Error::Unset(_))) => {
                text.extend(error.placeholder().bytes());
            }
            field => text.extend(field?),
        }
    }
    if arguments.next().is_some() {
        fail!("the format needs fewer arguments");
    }
    Ok(text)
}

struct Conversion<'a> {
    flags: &'a [u8],
    width: usize,
    precision: Option<usize>,
    /// Of an integer argument.
    size: u32,
    letter: u8,
}

impl<'a> Conversion<'a> {
    fn parse(rest: &mut &'a [u8]) -> Result<Self> {
        let flags = take(rest, b"-+ #0");
        let width = count(rest)?;
        let precision = eat(rest, b".").then(|| count(rest)).transpose()?;
        let size = match take(rest, b"hlLjzt") {
            b"hh" => 1,
            b"h" => 2,
            b"ll" | b"j" => 8,
            _ => 4,
        };
        match rest.split_off_first() {
            Some(&letter) if b"diuoxXcspeEfFgGV".contains(&letter) => {
                Ok(Conversion { flags, width, precision, size, letter })
            }
            Some(letter) => fail!("`%{}` is not a conversion", letter.escape_ascii()),
            None => fail!("the format ends within a conversion"),
        }
    }

    fn apply(&self, evaluator: &mut Evaluator, value: &Value) -> Result<Vec<u8>> {
        if self.letter == b'V' {
            let text = Printer::new(evaluator, Format::default()).print(value);
            return Ok(self.pad("", text.as_bytes(), false));
        }
        if self.letter == b's' {
            return Ok(self.pad("", &self.string(evaluator, value)?, false));
        }
        let number = evaluator.scalar(value)?.number;
        Ok(match self.letter {
            b'c' => self.pad("", &[number.integer() as u8], false),
            b'p' => self.pad("0x", format!("{:x}", number.integer() as u32).as_bytes(), false),
            b'd' | b'i' | b'u' | b'o' | b'x' | b'X' => self.integer(number),
            _ => self.float(number.to_f64()),
        })
    }

    fn string(&self, evaluator: &mut Evaluator, value: &Value) -> Result<Vec<u8>> {
        let limit = self.precision.unwrap_or(MAX_FIELD);
        if let Kind::Array(_, Some(_)) = value.ty.kind() {
            let bytes = evaluator.bytes(value)?;
            let length = bytes.data.iter().take(limit).take_while(|&&byte| byte != 0).count();
            bytes.slice(0, (length + 1).min(limit).min(bytes.data.len()) as u32).whole()?;
            return Ok(bytes.data[..length].to_vec());
        }
        let address = evaluator.scalar(value)?.number.integer() as u32;
        let (text, end) = read_string(evaluator, address, limit);
        end.map(|_| text)
    }

    fn integer(&self, number: Number) -> Vec<u8> {
        let signed = b"di".contains(&self.letter);
        let integer = number.converted(&Type::integer(self.size, signed)).integer();
        let (magnitude, least) = (integer.unsigned_abs(), self.precision.unwrap_or(1));
        let (prefix, digits) = match self.letter {
            _ if magnitude == 0 && least == 0 => ("", String::new()),
            b'o' => ("0", format!("{magnitude:0least$o}")),
            b'x' => ("0x", format!("{magnitude:0least$x}")),
            b'X' => ("0X", format!("{magnitude:0least$X}")),
            _ => ("", format!("{magnitude:0least$}")),
        };
        let prefix = match signed {
            true => self.sign(integer < 0),
            false if self.flags.contains(&b'#') && magnitude != 0 => prefix,
            false => "",
        };
        self.pad(prefix, digits.as_bytes(), self.precision.is_none())
    }

    fn float(&self, value: f64) -> Vec<u8> {
        let (magnitude, precision) = (value.abs(), self.precision.unwrap_or(6));
        let mut digits = match self.letter.to_ascii_lowercase() {
            _ if !value.is_finite() => magnitude.to_string().to_lowercase(),
            b'f' => format!("{magnitude:.precision$}"),
            b'e' => {
                let (digits, exponent) = scientific(magnitude, precision);
                format!("{digits}e{exponent:+03}")
            }
            _ => general(magnitude, precision.max(1), self.flags.contains(&b'#')),
        };
        if self.letter.is_ascii_uppercase() {
            digits.make_ascii_uppercase();
        }
        self.pad(self.sign(value.is_sign_negative()), digits.as_bytes(), value.is_finite())
    }

    fn sign(&self, is_negative: bool) -> &'static str {
        let asked = ["+", " "].into_iter().find(|sign| self.flags.contains(&sign.as_bytes()[0]));
        if is_negative { "-" } else { asked.unwrap_or("") }
    }

    fn pad(&self, prefix: &str, body: &[u8], takes_zeros: bool) -> Vec<u8> {
        let (prefix, room) =
            (prefix.as_bytes(), self.width.saturating_sub(prefix.len() + body.len()));
        if self.flags.contains(&b'-') {
            [prefix, body, &vec![b' '; room]].concat()
        } else if takes_zeros && self.flags.contains(&b'0') {
            [prefix, &vec![b'0'; room], body].concat()
        } else {
            [&vec![b' '; room], prefix, body].concat()
        }
    }
}

fn scientific(magnitude: f64, precision: usize) -> (String, i32) {
    let text = format!("{magnitude:.precision$e}");
    let (digits, exponent) = text.split_once('e').unwrap_or((&text, "0"));
    (digits.into(), exponent.parse().unwrap_or(0))
}

/// `%g`
fn general(magnitude: f64, significant: usize, keep_zeros: bool) -> String {
    let (digits, exponent) = scientific(magnitude, significant - 1);
    let (digits, suffix) = match (-4..significant as i32).contains(&exponent) {
        true => {
            (format!("{magnitude:.0$}", (significant as i32 - 1 - exponent) as usize), "".into())
        }
        false => (digits, format!("e{exponent:+03}")),
    };
    match digits.contains('.') && !keep_zeros {
        true => digits.trim_end_matches('0').trim_end_matches('.').to_owned() + &suffix,
        false => digits + &suffix,
    }
}

fn eat(rest: &mut &[u8], prefix: &[u8]) -> bool {
    rest.strip_prefix(prefix).map(|after| *rest = after).is_some()
}

fn take<'a>(rest: &mut &'a [u8], allowed: &[u8]) -> &'a [u8] {
    let length = rest.iter().take_while(|byte| allowed.contains(byte)).count();
    rest.split_off(..length).unwrap_or_default()
}

fn count(rest: &mut &[u8]) -> Result<usize> {
    let append = |count: usize, digit: &u8| {
        Some(count * 10 + usize::from(digit - b'0')).filter(|count| *count <= MAX_FIELD)
    };
    let count = take(rest, b"0123456789").iter().try_fold(0, append);
    count.ok_or_else(|| format!("a width or precision is above {MAX_FIELD}").into())
}
