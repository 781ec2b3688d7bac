//! Splits an expression into tokens.

use doc_cc::reader::literal;
use rustc_apfloat::Float;
use rustc_apfloat::ieee::{Double, Quad, Single};

use super::{Number, Type};
use crate::Result;
use crate::error::fail;

#[derive(Clone)]
pub(super) enum Token<'a> {
    /// An identifier or keyword, or a name that starts with `$`.
    Name(&'a str),
    /// A name in single quotes, as in `'list.c'::count`. It is never a keyword, a type or a macro.
    Quoted(&'a str),
    Number(Type, Number),
    String(Vec<u8>),
    Punctuator(&'a str),
}

/// Longest first.
const PUNCTUATORS: [&str; 23] = [
    "...", "<<=", ">>=", "::", "->", "++", "--", "<<", ">>", "<=", ">=", "==", "!=", "&&", "||",
    "+=", "-=", "*=", "/=", "%=", "&=", "|=", "^=",
];

/// The tokens of `text`, each with its spelling.
pub(super) fn tokens(text: &str) -> Result<Vec<(Token<'_>, &str)>> {
    let mut tokens = Vec::new();
    let mut rest = text.trim_start();
    while !rest.is_empty() {
        let (token, length) = token(rest)?;
        tokens.push((token, &rest[..length]));
        rest = rest[length..].trim_start();
    }
    Ok(tokens)
}

/// The token at the start of `text`, and its length.
fn token(text: &str) -> Result<(Token<'_>, usize)> {
    let is_name = |it: char| it.is_alphanumeric() || it == '_' || it == '$';
    match text.as_bytes() {
        [b'0'..=b'9', ..] | [b'.', b'0'..=b'9', ..] => {
            let spelling = &text[..number_length(text.as_bytes())];
            let number = number(&spelling.to_ascii_lowercase());
            Ok((number.ok_or_else(|| format!("`{spelling}` is not a number"))?, spelling.len()))
        }
        [b'"', ..] => quoted(text.as_bytes()).map(|(bytes, length)| (Token::String(bytes), length)),
        [b'\'', ..] => {
            let (bytes, length) = quoted(text.as_bytes())?;
            let is_scope = text[length..].trim_start().starts_with("::");
            let token = match bytes[..] {
                [] => fail!("'' is not one character"),
                [byte] if !is_scope => {
                    Token::Number(Type::integer(1, true), Number::Integer(byte.into()))
                }
                _ => Token::Quoted(&text[1..length - 1]),
            };
            Ok((token, length))
        }
        [prefix @ (b'L' | b'u' | b'U'), b'\'', ..] => wide_character(*prefix, text),
        _ if text.starts_with(is_name) => {
            let length = text.find(|it| !is_name(it)).unwrap_or(text.len());
            Ok((Token::Name(&text[..length]), length))
        }
        [first, ..] if b"()[]{}.+-*/%&|^~!<>=?:;,@".contains(first) => {
            let length =
                PUNCTUATORS.iter().find(|it| text.starts_with(**it)).map_or(1, |it| it.len());
            Ok((Token::Punctuator(&text[..length]), length))
        }
        _ => fail!("unexpected character {:?}", text.chars().next().unwrap_or_default()),
    }
}

/// `L'x'`, `u'x'` or `U'x'`.
fn wide_character(prefix: u8, text: &str) -> Result<(Token<'_>, usize)> {
    let size = if prefix == b'u' { 2 } else { 4 };
    let (units, length) = code_units(&text.as_bytes()[1..], size)?;
    let spelling = &text[..length + 1];
    let [code] = units[..] else { fail!("{spelling} is not one character") };
    let ty = Type::integer(size, prefix == b'L');
    Ok((Token::Number(ty.clone(), Number::decode(code.into(), size * 8, &ty)), spelling.len()))
}

fn number_length(text: &[u8]) -> usize {
    let exponent = if text.get(1).is_some_and(|it| b"xX".contains(it)) { b"pP" } else { b"eE" };
    let continues = |index: usize| match text[index] {
        b'+' | b'-' => exponent.contains(&text[index - 1]),
        byte => byte.is_ascii_alphanumeric() || byte == b'.',
    };
    (1..text.len()).find(|&index| !continues(index)).unwrap_or(text.len())
}

/// A lowercase numeric constant, with the type that C gives it.
fn number(text: &str) -> Option<Token<'static>> {
    if literal::is_floating(text) {
        let literal::Floating { number, size, .. } = literal::floating(text).ok()?;
        let bits = match size {
            4 => number.parse::<Single>().ok()?.to_bits(),
            8 => number.parse::<Double>().ok()?.to_bits(),
            _ => number.parse::<Quad>().ok()?.to_bits(),
        };
        let ty = Type::float(size);
        return Some(Token::Number(ty.clone(), Number::decode(bits, size * 8, &ty)));
    }
    let literal::Integer { value, size, is_signed, is_long, .. } = literal::integer(text).ok()?;
    let ty = if is_long { Type::long(is_signed) } else { Type::integer(size, is_signed) };
    Some(Token::Number(ty, Number::Integer(value.into())))
}

/// The bytes of the literal at the start of `text`, and the length of its spelling.
fn quoted(text: &[u8]) -> Result<(Vec<u8>, usize)> {
    let (units, length) = code_units(text, 1)?;
    Ok((units.into_iter().map(|unit| unit as u8).collect(), length))
}

/// The same in units of `size` bytes. What the compiler only warns of is an error here.
fn code_units(text: &[u8], size: u32) -> Result<(Vec<u32>, usize)> {
    let mut end = 1;
    while text.get(end) != Some(&text[0]) {
        match text.get(end) {
            Some(b'\\') => end += 2,
            Some(_) => end += 1,
            None => fail!("the closing {} is missing", char::from(text[0])),
        }
    }
    let mut flaws = Vec::new();
    let units = literal::code_units(&text[1..end], size, |flaw| flaws.push(flaw));
    match (flaws.first(), units) {
        (Some(flaw), _) if flaw.is_out_of_range => {
            let largest = u32::MAX >> (32 - 8 * size);
            fail!("the escape `\\{}` is above {largest}", flaw.escape.escape_ascii())
        }
        (Some(flaw), _) => fail!("unknown escape `\\{}`", flaw.escape.escape_ascii()),
        (None, Err(problem)) => fail!("{problem}"),
        (None, Ok(units)) => Ok((units, end + 1)),
    }
}
