//! Splits an expression into tokens.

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
    let (bytes, length) = quoted(&text.as_bytes()[1..])?;
    let spelling = &text[..length + 1];
    let characters: Vec<_> = spelling[2..length].chars().collect();
    let code = match (&characters[..], &bytes[..]) {
        (&[character], _) => u32::from(character),
        (_, &[escaped]) => escaped.into(),
        _ => fail!("{spelling} is not one character"),
    };
    let ty = Type::integer(if prefix == b'u' { 2 } else { 4 }, prefix == b'L');
    Ok((Token::Number(ty, Number::Integer(code.into())), spelling.len()))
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
    let is_hexadecimal = text.starts_with("0x");
    if text.contains(['.', if is_hexadecimal { 'p' } else { 'e' }]) {
        let (size, bits) = match text.split_at(text.len() - 1) {
            (digits, "f") => (4, digits.parse::<Single>().ok()?.to_bits()),
            (digits, "l") => (16, digits.parse::<Quad>().ok()?.to_bits()),
            _ => (8, text.parse::<Double>().ok()?.to_bits()),
        };
        let ty = Type::float(size);
        return Some(Token::Number(ty.clone(), Number::decode(bits, size * 8, &ty)));
    }
    let (digits, suffix) = text.split_at(text.trim_end_matches(['u', 'l']).len());
    let (digits, radix) = match digits.as_bytes() {
        [b'0', b'x', ..] => (&digits[2..], 16),
        [b'0', b'b', ..] => (&digits[2..], 2),
        [b'0', ..] => (digits, 8),
        _ => (digits, 10),
    };
    let value = u64::from_str_radix(digits, radix).ok()?;
    let allowed = |&(size, signed): &(u32, bool)| {
        let fits = u128::from(value) >> (size * 8 - u32::from(signed)) == 0;
        let sign_suits = if signed {
            !suffix.contains('u')
        } else {
            suffix.contains('u') || radix != 10 || size == 8
        };
        fits && sign_suits && (size == 8 || !suffix.contains("ll"))
    };
    let (size, signed) =
        [(4, true), (4, false), (8, true), (8, false)].into_iter().find(allowed)?;
    let is_suffix = ["", "u", "l", "ll", "ul", "lu", "ull", "llu"].contains(&suffix);
    let is_long = size == 4 && suffix.contains('l');
    let ty = if is_long { Type::long(signed) } else { Type::integer(size, signed) };
    is_suffix.then(|| Token::Number(ty, Number::Integer(value.into())))
}

/// The bytes of the literal at the start of `text`, and the length of its spelling.
fn quoted(text: &[u8]) -> Result<(Vec<u8>, usize)> {
    let mut bytes = Vec::new();
    let mut rest = &text[1..];
    loop {
        let (byte, length) = match rest {
            [] | [b'\\'] => fail!("the closing {} is missing", char::from(text[0])),
            [quote, ..] if *quote == text[0] => return Ok((bytes, text.len() - rest.len() + 1)),
            [b'\\', escaped @ ..] => escape(escaped).map(|(byte, length)| (byte, length + 1))?,
            [byte, ..] => (*byte, 1),
        };
        bytes.push(byte);
        rest = &rest[length..];
    }
}

fn escape(text: &[u8]) -> Result<(u8, usize)> {
    let digits = |text: &[u8], radix: u32, limit: usize| {
        let digits = text.iter().take(limit).map_while(|&it| char::from(it).to_digit(radix));
        digits.fold((0, 0), |(value, count), digit| (value * radix + digit, count + 1))
    };
    let (value, length) = match text {
        [b'0'..=b'7', ..] => digits(text, 8, 3),
        [b'x', next, ..] if next.is_ascii_hexdigit() => {
            let (value, count) = digits(&text[1..], 16, 2);
            (value, count + 1)
        }
        _ => match b"abtnvfre\\'\"?".iter().position(|letter| *letter == text[0]) {
            Some(index) => (b"\x07\x08\t\n\x0b\x0c\r\x1b\\'\"?"[index].into(), 1),
            None => fail!("unknown escape `\\{}`", text[0].escape_ascii()),
        },
    };
    let Ok(byte) = u8::try_from(value) else { fail!("the escape `\\{value:o}` is above 255") };
    Ok((byte, length))
}
