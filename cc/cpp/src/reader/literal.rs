//! Decodes the spelling of C's numbers, character constants and string literals.
//!
//! The compiler, `#if` and the debugger's expressions all use this, so a literal means the same to
//! each. They differ only in the types that they make of it, and in how they complain.

/// An integer constant, with the first type of C's list that holds it.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub struct Integer {
    /// It has no sign: `-1` is an operator and a constant.
    pub value: u64,
    /// Of its type, in bytes: 4 or 8.
    pub size: u32,
    /// Whether its type is signed.
    pub is_signed: bool,
    /// Whether its type is `long`, which has the size of an `int`.
    pub is_long: bool,
    /// Whether it is written with `u`.
    pub has_unsigned_suffix: bool,
}

/// A floating constant that is yet to be rounded.
#[derive(Clone, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub struct Floating {
    /// With an exponent and without a suffix, as `1.5e0` or `0x1p-3`.
    pub number: String,
    /// Of its type, in bytes: 4, 8 or 16.
    pub size: u32,
}

/// An escape sequence that a compiler warns of.
#[derive(Clone, Copy, Debug)]
#[non_exhaustive]
pub struct Flaw<'a> {
    /// What follows the backslash.
    pub escape: &'a [u8],
    /// Its value is too large for a code unit, and is cut. Otherwise it is unknown, and stands for
    /// its letter.
    pub is_out_of_range: bool,
}

/// Whether a lowercase number is written as a floating constant.
pub fn is_floating(text: &str) -> bool {
    text.contains(['.', if text.starts_with("0x") { 'p' } else { 'e' }])
}

/// Decodes a lowercase integer constant. The error is a clause about it.
pub fn integer(text: &str) -> Result<Integer, &'static str> {
    let (radix, text) = match text.as_bytes() {
        [b'0', b'x', ..] => (16, &text[2..]),
        [b'0', b'b', ..] => (2, &text[2..]),
        [b'0', ..] => (8, text),
        _ => (10, text),
    };
    let (digits, suffix) =
        text.split_at(text.find(|it: char| !it.is_digit(radix.max(10))).unwrap_or(text.len()));
    let longs = suffix.strip_prefix('u').or(suffix.strip_suffix('u')).unwrap_or(suffix);
    if !matches!(longs, "" | "l" | "ll") {
        return Err("has an invalid suffix");
    }
    let value = u64::from_str_radix(digits, radix).map_err(|error| match error.kind() {
        std::num::IntErrorKind::PosOverflow => "is too large for any integer type",
        std::num::IntErrorKind::Empty => "has no digits",
        _ => "has a digit that its base does not",
    })?;
    let has_unsigned_suffix = suffix.contains('u');
    let suits = |&(size, is_signed): &(u32, bool)| {
        let holds = value >> (8 * size - u32::from(is_signed)) == 0;
        let sign_suits =
            if is_signed { !has_unsigned_suffix } else { has_unsigned_suffix || radix != 10 };
        holds && sign_suits && (size == 8 || longs != "ll")
    };
    let (size, is_signed) =
        [(4, true), (4, false), (8, true)].into_iter().find(suits).unwrap_or((8, false));
    Ok(Integer { value, size, is_signed, is_long: size == 4 && longs == "l", has_unsigned_suffix })
}

/// Decodes a lowercase floating constant. The error is a clause about it.
pub fn floating(text: &str) -> Result<Floating, &'static str> {
    const SUFFIXES: [(&str, u32); 6] =
        [("f32", 4), ("f64", 8), ("f128", 16), ("f", 4), ("l", 16), ("d", 8)];
    /// More than the largest exponent of a `long double`, in either base.
    const OUT_OF_RANGE: usize = 20_000;

    let is_hexadecimal = text.starts_with("0x");
    let (mark, radix, prefix) = if is_hexadecimal { ('p', 16, "0x") } else { ('e', 10, "") };
    let unprefixed = &text[prefix.len()..];
    let stripped =
        SUFFIXES.iter().find_map(|&(suffix, size)| Some((unprefixed.strip_suffix(suffix)?, size)));
    let (number, size) = stripped.unwrap_or((unprefixed, 8));
    let (digits, exponent) = match number.split_once(mark) {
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
    // Each digit makes up for at most 4 of the exponent, so all beyond this mean 0 or infinity.
    let farthest = OUT_OF_RANGE + 4 * digits.len();
    let magnitude = magnitude.parse().map_or(farthest, |magnitude: usize| magnitude.min(farthest));
    let sign = if exponent.starts_with('-') { "-" } else { "" };
    Ok(Floating { number: format!("{prefix}{digits}{mark}{sign}{magnitude}"), size })
}

/// The prefix of a character constant or a string, and what lies between its quotes.
pub fn split_quoted(spelling: &[u8]) -> (&[u8], &[u8]) {
    let quote = spelling.iter().position(|byte| matches!(byte, b'"' | b'\'')).unwrap_or(0);
    (&spelling[..quote], spelling.get(quote + 1..spelling.len().saturating_sub(1)).unwrap_or(&[]))
}

/// Decodes the text between quotes into units of `size` bytes: as it is for 1, as UTF-16 for 2, and
/// as UTF-32 for 4.
pub fn code_units<'a>(
    mut rest: &'a [u8],
    size: u32,
    mut report: impl FnMut(Flaw<'a>),
) -> Result<Vec<u32>, &'static str> {
    let largest = match size {
        1 => u8::MAX.into(),
        2 => u16::MAX.into(),
        _ => u32::MAX,
    };
    let mut units = Vec::with_capacity(rest.len());
    loop {
        let (plain, escaped) =
            rest.split_at(rest.iter().position(|&byte| byte == b'\\').unwrap_or(rest.len()));
        match size {
            1 => units.extend(plain.iter().map(|&byte| u32::from(byte))),
            _ => super::characters(plain).for_each(|it| encode(it, size, &mut units)),
        }
        let Some(escaped) = escaped.get(1..).filter(|it| !it.is_empty()) else {
            return Ok(units);
        };
        let (meaning, length) = escape(escaped)?;
        match meaning {
            Escape::Unit(value) => {
                if value > largest.into() {
                    report(Flaw { escape: &escaped[..length], is_out_of_range: true });
                }
                units.push(value as u32 & largest);
            }
            Escape::Character(character) => encode(character, size, &mut units),
            Escape::Unknown => report(Flaw { escape: &escaped[..1], is_out_of_range: false }),
        }
        rest = &escaped[length..];
    }
}

enum Escape {
    Unit(u64),
    /// It may take several units.
    Character(char),
    /// Only the backslash is dropped.
    Unknown,
}

/// Decodes what follows a backslash, and gives the number of bytes that this takes.
fn escape(text: &[u8]) -> Result<(Escape, usize), &'static str> {
    let digits = |skip: usize, radix: u32, most: usize| {
        let digits =
            text[skip..].iter().take(most).map_while(|&byte| char::from(byte).to_digit(radix));
        digits.fold((0u64, skip), |(value, end), digit| {
            (value.saturating_mul(radix.into()) | u64::from(digit), end + 1)
        })
    };
    let (value, length) = match text[0] {
        b'0'..=b'7' => digits(0, 8, 3),
        b'x' if text.get(1).is_some_and(u8::is_ascii_hexdigit) => digits(1, 16, usize::MAX),
        b'x' => return Err("'\\x' has no hexadecimal digits"),
        letter @ (b'u' | b'U') => {
            let count = if letter == b'u' { 4 } else { 8 };
            let (value, length) = digits(1, 16, count);
            let character = char::from_u32(value as u32).filter(|_| length == count + 1);
            let character = character.ok_or("invalid universal character name")?;
            return Ok((Escape::Character(character), length));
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
        _ => return Ok((Escape::Unknown, 0)),
    };
    Ok((Escape::Unit(value), length))
}

fn encode(character: char, size: u32, units: &mut Vec<u32>) {
    match size {
        1 => units.extend(character.encode_utf8(&mut [0; 4]).bytes().map(u32::from)),
        2 => units.extend(character.encode_utf16(&mut [0; 2]).iter().map(|&unit| u32::from(unit))),
        _ => units.push(character.into()),
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn an_integer_gets_the_first_type_that_holds_it() {
        for (text, size, is_signed, is_long) in [
            ("2147483647", 4, true, false),
            ("2147483648", 8, true, false),
            ("0x80000000", 4, false, false),
            ("0x80000000l", 4, false, true),
            ("1llu", 8, false, false),
            ("18446744073709551615", 8, false, false),
        ] {
            let it = integer(text).unwrap();
            assert_eq!((it.size, it.is_signed, it.is_long), (size, is_signed, is_long), "{text}");
        }
    }

    #[test]
    fn escapes_are_cut_to_a_unit_and_flaws_are_reported() {
        let mut flaws = Vec::new();
        let units = code_units(br"\x141\q\u00e9\E", 1, |it| flaws.push(it.escape));
        assert_eq!(units.unwrap(), [0x41, b'q'.into(), 0xc3, 0xa9, 27]);
        assert_eq!(flaws, [&b"x141"[..], b"q"]);
    }

    #[test]
    fn no_short_text_makes_a_decoder_panic() {
        let pieces = ["", "0", "9", "x", "e", "p", "f", "u", "l", ".", "-", "\\", "'", "é"];
        for number in 0..pieces.len().pow(4) {
            let piece = |place| pieces[number / pieces.len().pow(place) % pieces.len()];
            let text: String = (0..4).map(piece).collect();
            _ = (integer(&text), floating(&text), split_quoted(text.as_bytes()));
            for size in [1, 2, 4] {
                let units = code_units(text.as_bytes(), size, drop).unwrap_or_default();
                assert!(units.iter().all(|&unit| u64::from(unit) >> (8 * size) == 0), "{text}");
            }
        }
    }
}
