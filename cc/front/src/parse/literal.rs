//! Makes expressions of numbers, character constants and string literals.

use doc_cpp::reader::literal;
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
        let value = match literal::is_floating(&text) {
            true => floating(&text).map(|real| {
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
        let (prefix, body) = literal::split_quoted(self.unit.names.bytes(spelling));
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
                (literal::split_quoted(self.unit.names.bytes(spelling)), self.advance());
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

    /// The text between the quotes, in units of `size` bytes. Reports what is wrong with it.
    fn code_units(&mut self, body: &[u8], size: u32, span: Span) -> Result<Vec<u32>> {
        let decoded = literal::code_units(body, size, |flaw| {
            if flaw.is_out_of_range {
                self.check.warn(warnings::OVERFLOW, span, "the escape sequence is out of range");
            } else {
                let message = format!("unknown escape sequence '\\{}'", flaw.escape.escape_ascii());
                self.check.warn(warnings::UNKNOWN_ESCAPE, span, message);
            }
        });
        decoded.or_else(|problem| self.check.fail(span, problem))
    }
}

/// The value and the type of a lowercase integer constant, or what is wrong with it.
fn integer(text: &str) -> std::result::Result<(i128, Integer), &'static str> {
    let constant = literal::integer(text)?;
    let rank = match (constant.size, constant.is_long) {
        (8, _) => Rank::LongLong,
        (_, true) => Rank::Long,
        (_, false) => Rank::Int,
    };
    Ok((constant.value.into(), Integer::new(rank, constant.is_signed)))
}

/// The value of a lowercase floating constant, or what is wrong with it.
fn floating(text: &str) -> std::result::Result<Real, &'static str> {
    let constant = literal::floating(text)?;
    let precision = match constant.size {
        4 => Precision::Single,
        8 => Precision::Double,
        _ => Precision::Quad,
    };
    Real::parse(&constant.number, precision).ok_or("is not a valid floating-point constant")
}
