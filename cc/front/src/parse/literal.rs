//! Reads numbers, character constants and string literals.

use doc_cpp::{Span, Symbol, TokenKind};

use super::Parser;
use crate::constant::Real;
use crate::tree::{Expr, ExprKind};
use crate::types::{Integer, Kind, Precision, Rank, Ty};
use crate::{Result, limits, warnings};

impl Parser<'_> {
    /// An integer, floating or imaginary constant.
    pub(super) fn number(&mut self, spelling: Symbol, span: Span) -> Result<Expr> {
        let written = self.text(spelling);
        if written.len() > limits::NUMBER_LENGTH {
            return self.check.fail(
                span,
                format!("this number is longer than {} characters", limits::NUMBER_LENGTH),
            );
        }
        let mut text = written.to_ascii_lowercase();
        text.retain(|character| character != '\'');
        let imaginary_mark = text.rfind(['i', 'j']).map(|at| text.remove(at));
        let is_hexadecimal = text.starts_with("0x");
        let value = match text.contains(['.', if is_hexadecimal { 'p' } else { 'e' }]) {
            true => floating(&text, is_hexadecimal).map(|real| {
                Expr::new(
                    ExprKind::Real(real),
                    self.check.types_mut().intern(Kind::Float(real.precision)),
                    span,
                )
            }),
            false => integer(&text).map(|(value, integer)| {
                Expr::integer(value, self.check.types_mut().intern(Kind::Integer(integer)), span)
            }),
        };
        match value {
            Ok(value) if imaginary_mark.is_some() => {
                let part = value.ty;
                self.check.make_complex(Expr::integer(0, Ty::INT, span), value, part)
            }
            Ok(value) => Ok(value),
            Err(problem) => self.check.fail(span, format!("the number '{written}' {problem}")),
        }
    }

    /// A character constant, of the type that its prefix gives.
    pub(super) fn character(&mut self, spelling: Symbol, span: Span) -> Result<Expr> {
        let (prefix, body) = split_literal(self.unit.names.bytes(spelling));
        let element = match prefix {
            b"u8" => self.check.types_mut().integer_of(Rank::Char, false),
            _ => self.element_type(prefix),
        };
        let integer = self.check.types().integer(element).unwrap_or(Integer::INT);
        let (value, ty) = match &self.code_units(body, integer.size(), span)?[..] {
            [] => return self.check.fail(span, "the character constant is empty"),
            [.., last] if !prefix.is_empty() => (integer.wrap((*last).into()), element),
            [only] => (integer.wrap((*only).into()), Ty::INT),
            several => {
                self.check
                    .diagnostics
                    .warning(
                        warnings::MULTICHAR,
                        span,
                        "the character constant has more than one byte",
                    )
                    .help("a string is written in double quotes");
                (several.iter().fold(0i32, |all, &byte| all << 8 | byte as i32).into(), Ty::INT)
            }
        };
        Ok(Expr::integer(value, ty, span))
    }

    /// string-literal+
    pub(super) fn string(&mut self) -> Result<Expr> {
        let start = self.span();
        let (element, mut bytes) = self.string_bytes()?;
        bytes.resize(bytes.len() + self.check.types().size(element).unwrap_or(1) as usize, 0);
        Ok(self.check.string(element, bytes, start.to(self.previous())))
    }

    /// A string that is meant for the compiler.
    pub(super) fn string_text(&mut self) -> Result<String> {
        Ok(String::from_utf8_lossy(&self.string_bytes()?.1).into_owned())
    }

    fn string_bytes(&mut self) -> Result<(Ty, Vec<u8>)> {
        let (mut pieces, mut prefix) = (Vec::new(), &b""[..]);
        while let TokenKind::String(spelling) = self.peek().kind {
            let ((own, body), span) =
                (split_literal(self.unit.names.bytes(spelling)), self.advance());
            if !own.is_empty() && !prefix.is_empty() && own != prefix {
                return self.check.fail(span, "strings with different prefixes cannot be joined");
            }
            prefix = prefix.max(own);
            pieces.push((body, span));
        }
        if pieces.is_empty() {
            return self.expected("a string");
        }
        let element = self.element_type(prefix);
        let (size, mut bytes) = (self.check.types().size(element).unwrap_or(1), Vec::new());
        for (body, span) in pieces {
            for unit in self.code_units(body, size, span)? {
                bytes.extend_from_slice(&unit.to_be_bytes()[4 - size as usize..]);
            }
        }
        Ok((element, bytes))
    }

    fn element_type(&mut self, prefix: &[u8]) -> Ty {
        match prefix {
            b"L" => Ty::INT,
            b"U" => Ty::UNSIGNED,
            b"u" => self.check.types_mut().integer_of(Rank::Short, false),
            _ => Ty::CHAR,
        }
    }

    /// The text between the quotes, in units of `size` bytes: as it is, as UTF-16 or as UTF-32.
    fn code_units(&mut self, mut rest: &[u8], size: u32, span: Span) -> Result<Vec<u32>> {
        let mut units = Vec::with_capacity(rest.len());
        loop {
            let (plain, escaped) =
                rest.split_at(rest.iter().position(|&byte| byte == b'\\').unwrap_or(rest.len()));
            match size {
                1 => units.extend(plain.iter().map(|&byte| u32::from(byte))),
                _ => doc_cpp::reader::characters(plain).for_each(|it| encode(it, size, &mut units)),
            }
            let Some(escaped) = escaped.get(1..).filter(|it| !it.is_empty()) else {
                return Ok(units);
            };
            rest = &escaped[self.escape(escaped, size, &mut units, span)?..];
        }
    }

    /// Decodes what follows a backslash, and gives its length.
    fn escape(
        &mut self,
        text: &[u8],
        size: u32,
        units: &mut Vec<u32>,
        span: Span,
    ) -> Result<usize> {
        let digits = |skip: usize, radix: u32, most: usize| {
            let digits =
                text[skip..].iter().take(most).map_while(|&byte| char::from(byte).to_digit(radix));
            digits.fold((0u64, skip), |(value, end), digit| {
                (value.saturating_mul(radix.into()) | u64::from(digit), end + 1)
            })
        };
        let (value, length) = match text[0] {
            b'0'..=b'7' => digits(0, 8, 3),
            b'x' if digits(1, 16, 1).1 == 1 => {
                return self.check.fail(span, "'\\x' has no hexadecimal digits");
            }
            b'x' => digits(1, 16, usize::MAX),
            letter @ (b'u' | b'U') => {
                let count = if letter == b'u' { 4 } else { 8 };
                let (value, length) = digits(1, 16, count);
                let Some(character) = char::from_u32(value as u32).filter(|_| length == count + 1)
                else {
                    return self.check.fail(span, "invalid universal character name");
                };
                encode(character, size, units);
                return Ok(length);
            }
            b'a' => (7, 1),
            b'b' => (8, 1),
            b't' => (9, 1),
            b'n' => (10, 1),
            b'v' => (11, 1),
            b'f' => (12, 1),
            b'r' => (13, 1),
            b'e' | b'E' => (27, 1),
            byte @ (b'\\' | b'\'' | b'"' | b'?') => (byte.into(), 1),
            byte => {
                self.check.warn(
                    warnings::UNKNOWN_ESCAPE,
                    span,
                    format!("unknown escape sequence '\\{}'", byte.escape_ascii()),
                );
                return Ok(0);
            }
        };
        let mask = u32::MAX >> (32 - 8 * size);
        if value > mask.into() {
            self.check.warn(warnings::OVERFLOW, span, "the escape sequence is out of range");
        }
        units.push(value as u32 & mask);
        Ok(length)
    }
}

fn encode(character: char, size: u32, units: &mut Vec<u32>) {
    match size {
        1 => units.extend(character.encode_utf8(&mut [0; 4]).bytes().map(u32::from)),
        2 => units.extend(character.encode_utf16(&mut [0; 2]).iter().map(|&unit| u32::from(unit))),
        _ => units.push(character.into()),
    }
}

/// The prefix, and what lies between the quotes.
fn split_literal(spelling: &[u8]) -> (&[u8], &[u8]) {
    let quote = spelling.iter().position(|byte| matches!(byte, b'"' | b'\'')).unwrap_or(0);
    (&spelling[..quote], spelling.get(quote + 1..spelling.len().saturating_sub(1)).unwrap_or(&[]))
}

/// The value of a lowercase integer constant and the first type that holds it, or what is wrong
/// with it.
fn integer(text: &str) -> std::result::Result<(i128, Integer), &'static str> {
    let (radix, text) = match text.as_bytes() {
        [b'0', b'x', ..] => (16, &text[2..]),
        [b'0', b'b', ..] => (2, &text[2..]),
        [b'0', ..] => (8, text),
        _ => (10, text),
    };
    let (digits, suffix) =
        text.split_at(text.find(|it: char| !it.is_digit(radix.max(10))).unwrap_or(text.len()));
    let least = match suffix.strip_prefix('u').or(suffix.strip_suffix('u')).unwrap_or(suffix) {
        "" => Rank::Int,
        "l" => Rank::Long,
        "ll" => Rank::LongLong,
        _ => return Err("has an invalid suffix"),
    };
    let value = u64::from_str_radix(digits, radix).map_err(|error| match error.kind() {
        std::num::IntErrorKind::PosOverflow => "is too large for any integer type",
        std::num::IntErrorKind::Empty => "has no digits",
        _ => "has a digit that its base does not",
    })?;
    let is_unsigned = suffix.contains('u');
    let fitting = [least, Rank::LongLong]
        .into_iter()
        .flat_map(|rank| [Integer::new(rank, true), Integer::new(rank, false)])
        .filter(|it| if it.signed { !is_unsigned } else { is_unsigned || radix != 10 })
        .find(|it| it.holds(value.into()));
    Ok((value.into(), fitting.unwrap_or(Integer::new(Rank::LongLong, false))))
}

/// The value of a lowercase floating constant, or what is wrong with it.
fn floating(text: &str, is_hexadecimal: bool) -> std::result::Result<Real, &'static str> {
    const SUFFIXES: [(&str, Precision); 7] = [
        ("f32", Precision::Single),
        ("f64", Precision::Double),
        ("f128", Precision::Quad),
        ("f", Precision::Single),
        ("l", Precision::Quad),
        ("d", Precision::Double),
        ("", Precision::Double),
    ];
    let (mark, radix, prefix) = if is_hexadecimal { ('p', 16, "0x") } else { ('e', 10, "") };
    let stripped = SUFFIXES
        .iter()
        .find_map(|&(suffix, precision)| Some((text.strip_suffix(suffix)?, precision)));
    let (number, precision) = stripped.unwrap_or((text, Precision::Double));
    let (digits, exponent) = match number[prefix.len().min(number.len())..].split_once(mark) {
        Some(parts) => parts,
        None if is_hexadecimal => return Err("needs an exponent, as it is hexadecimal"),
        None => (number, "0"),
    };
    let is_digits =
        |text: &str, radix| !text.is_empty() && text.chars().all(|it| it.is_digit(radix));
    let magnitude = exponent.strip_prefix(['+', '-']).unwrap_or(exponent);
    if !is_digits(&digits.replacen('.', "", 1), radix) || !is_digits(magnitude, 10) {
        return Err("is not a valid floating-point constant");
    }
    // No number is long enough to bring an exponent beyond this back into range.
    let farthest = 5 * limits::NUMBER_LENGTH;
    let magnitude = magnitude.parse().map_or(farthest, |magnitude: usize| magnitude.min(farthest));
    let sign = if exponent.starts_with('-') { "-" } else { "" };
    Real::parse(&format!("{prefix}{digits}{mark}{sign}{magnitude}"), precision)
        .ok_or("is not a valid floating-point constant")
}
