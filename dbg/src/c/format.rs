//! Values as text, in gdb's style.
//!
//! The text is bounded whatever the value, and holds no control character. Pointers are followed
//! only to strings.

use std::fmt::Write;

use rustc_apfloat::Float;

use super::{Bytes, Evaluator, How, Kind, Number, Origin, Place, Type, Value};
use crate::error::fail;
use crate::{Error, Result};

/// How many elements of one array or string are shown.
const MAX_ELEMENTS: usize = 200;
/// How many parts of one value are read.
const MAX_PARTS: usize = 20_000;
const MAX_DEPTH: usize = 20;
/// More equal elements than this in a row are shown once.
const MAX_REPEATS: usize = 9;

/// One of gdb's format letters, or none for the type's natural form.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub(crate) struct Format(pub Option<char>);

impl Format {
    pub fn parse(letters: &str) -> Result<Format> {
        match letters.as_bytes() {
            [] => Ok(Format(None)),
            [letter] if b"xzotducafs".contains(letter) => Ok(Format(Some(char::from(*letter)))),
            _ => fail!("`/{letters}` is not a format; the formats are x z o t d u c a f s"),
        }
    }
}

/// Prints one value, and collects where its parts came from.
pub(crate) struct Printer<'a, 'b> {
    evaluator: &'a mut Evaluator<'b>,
    format: Format,
    parts_left: usize,
    pub origin: Origin,
    /// Why the first part that has no value has none.
    pub missing: Option<Error>,
    /// Whether any part has a value.
    pub has_value: bool,
}

impl<'a, 'b> Printer<'a, 'b> {
    pub fn new(evaluator: &'a mut Evaluator<'b>, format: Format) -> Self {
        let origin = Origin::default();
        Printer {
            evaluator,
            format,
            parts_left: MAX_PARTS,
            origin,
            missing: None,
            has_value: false,
        }
    }

    pub fn print(&mut self, value: &Value) -> String {
        self.value(value, 0)
    }

    fn value(&mut self, value: &Value, depth: usize) -> String {
        if self.parts_left == 0 || depth > MAX_DEPTH {
            return "...".into();
        }
        self.parts_left -= 1;
        match value.ty.kind() {
            Kind::Void => "void".into(),
            Kind::Record(_) if value.ty.size().is_none() => "<incomplete type>".into(),
            Kind::Record(_) => self.record(value, depth),
            Kind::Array(element, Some(length)) if element.size().is_some_and(|size| size > 0) => {
                self.array(value, element, *length, depth)
            }
            Kind::Complex { size, .. } => {
                let half = |offset| value.part(offset, Type::float(size / 2));
                format!("{} + {}i", self.scalar(&half(0)), self.scalar(&half(size / 2)))
            }
            _ => self.scalar(value),
        }
    }

    fn record(&mut self, value: &Value, depth: usize) -> String {
        let members = value.ty.members().iter();
        let shown = members.filter(|member| member.name.is_some() || member.bit_width.is_none());
        let parts = shown.map(|member| {
            let text = self.value(&value.member(member), depth + 1);
            member.name.as_ref().map(|name| format!("{name} = {text}")).unwrap_or(text)
        });
        format!("{{{}}}", parts.collect::<Vec<_>>().join(", "))
    }

    fn array(&mut self, value: &Value, element: &Type, length: u32, depth: usize) -> String {
        if element.is_character()
            && matches!(self.format.0, None | Some('s'))
            && let Some(text) = self.character_array(value)
        {
            return text;
        }
        let stride = element.size().unwrap_or(0);
        let mut runs: Vec<(String, usize)> = Vec::new();
        let (mut shown, mut index) = (0, 0);
        while index < length && self.parts_left > 0 {
            let part = value.part(index.wrapping_mul(stride), element.clone());
            let text = self.value(&part, depth + 1);
            match runs.last_mut() {
                Some((last, count)) if *last == text => {
                    *count += 1;
                    shown += usize::from(*count <= MAX_REPEATS);
                }
                _ if shown >= MAX_ELEMENTS => break,
                _ => {
                    runs.push((text, 1));
                    shown += 1;
                }
            }
            index += 1;
        }
        let parts = runs.into_iter().flat_map(|(text, count)| match count > MAX_REPEATS {
            true => vec![format!("{text} <repeats {count} times>")],
            false => vec![text; count],
        });
        let more = if index < length { "..." } else { "" };
        format!("{{{}{more}}}", parts.collect::<Vec<_>>().join(", "))
    }

    /// The array as a string without the zeros at its end, if all of it is known.
    fn character_array(&mut self, value: &Value) -> Option<String> {
        let bytes = self.evaluator.bytes(value).ok()?;
        let text = bytes.whole().ok()?;
        let length = text.iter().rposition(|&byte| byte != 0).map_or(0, |last| last + 1);
        self.has_value = true;
        self.origin.merge(&bytes.origin);
        Some(quote(&text[..length]))
    }

    fn scalar(&mut self, value: &Value) -> String {
        let scalar = match self.evaluator.scalar(value) {
            Ok(scalar) => scalar,
            Err(error) => {
                if let Ok(bytes) = self.evaluator.bytes(value) {
                    self.origin.add_moved(&bytes.origin.moved);
                }
                let placeholder = error.placeholder();
                self.missing.get_or_insert(error);
                return placeholder.into();
            }
        };
        self.has_value = true;
        self.origin.merge(&scalar.origin);
        let ty = if value.field.is_some() { &value.ty } else { &scalar.ty };
        match self.format.0 {
            None | Some('s') => self.natural(ty, scalar.number),
            Some('f') if ty.is_float() => self.natural(ty, scalar.number),
            Some(letter) => self.formatted(letter, ty, scalar.number.integer()),
        }
    }

    fn natural(&mut self, ty: &Type, number: Number) -> String {
        let integer = number.integer();
        match ty.kind() {
            Kind::Bool if integer <= 1 => (integer == 1).to_string(),
            Kind::Enum(enumeration) => {
                let mut constants = enumeration.constants.iter();
                let name = constants.find(|(_, value)| *value == integer as i64);
                name.map_or_else(|| integer.to_string(), |(name, _)| name.clone())
            }
            Kind::Pointer(target) if target.is_character() && integer != 0 => {
                format!("{integer:#x} {}", self.string_at(integer as u32).0)
            }
            Kind::Pointer(_) => self.address(integer as u32),
            _ if ty.is_character() => character(integer),
            _ => number.text(ty),
        }
    }

    fn formatted(&self, letter: char, ty: &Type, integer: i128) -> String {
        let size = if ty.is_float() { 8 } else { ty.size().unwrap_or(4) };
        let as_type =
            |size, signed| Number::Integer(integer).converted(&Type::integer(size, signed));
        let unsigned = as_type(size, false).integer();
        match letter {
            'x' => format!("{unsigned:#x}"),
            'z' => format!("0x{unsigned:0digits$x}", digits = size as usize * 2),
            'o' if unsigned == 0 => "0".into(),
            'o' => format!("0{unsigned:o}"),
            't' => format!("{unsigned:b}"),
            'u' => unsigned.to_string(),
            'd' => as_type(size, true).integer().to_string(),
            'c' => character(as_type(1, ty.is_signed()).integer()),
            'a' => self.address(integer as u32),
            _ => integer.to_string(),
        }
    }

    pub fn address(&self, address: u32) -> String {
        match self.evaluator.context.symbol_at(address) {
            Some(symbol) => format!("{address:#x} <{symbol}>"),
            None => format!("{address:#x}"),
        }
    }

    /// The string at an address, quoted, and how many bytes of it were used.
    pub fn string_at(&mut self, address: u32) -> (String, u32) {
        let (text, end) = read_string(self.evaluator, address, MAX_ELEMENTS + 1);
        let end = match end {
            Err(error) => error.placeholder(),
            Ok(bytes) => {
                let how = bytes.origin.how.filter(|how| *how != How::MEMORY);
                self.origin.merge(&Origin { how, ..bytes.origin });
                ""
            }
        };
        let quoted = if text.is_empty() && !end.is_empty() { String::new() } else { quote(&text) };
        (quoted + end, (text.len() + 1).min(MAX_ELEMENTS) as u32)
    }
}

/// The bytes before the first zero, at most `limit`; then all that was read, or what cut it short.
pub(super) fn read_string(
    evaluator: &mut Evaluator,
    address: u32,
    limit: usize,
) -> (Vec<u8>, Result<Bytes>) {
    let mut all = Bytes::default();
    while all.data.len() < limit {
        let place = Place::Memory(address.wrapping_add(all.data.len() as u32));
        let next = evaluator.context.read(&place, 1);
        all.origin.merge(&next.origin);
        match next.bits() {
            Ok(0) => break,
            Ok(byte) => all.data.push(byte as u8),
            Err(error) => return (all.data, Err(error)),
        }
    }
    (all.data.clone(), Ok(all))
}

impl Number {
    /// In decimal, as a number of type `ty`.
    pub fn text(self, ty: &Type) -> String {
        match ty.kind() {
            Kind::Float { size, .. } => float(self, *size),
            _ => self.integer().to_string(),
        }
    }
}

/// With the fewest digits that read back exactly.
fn float(number: Number, size: u32) -> String {
    let (exact, double) = (number.float(), number.to_f64());
    let is_plain = double == 0.0 || (1e-5..1e17).contains(&double.abs());
    match size {
        _ if exact.is_nan() => "nan".into(),
        4 if is_plain => (double as f32).to_string(),
        4 => format!("{:e}", double as f32),
        16 if Number::decode(double.to_bits().into(), 64, &Type::float(8)) != number
            || double.fract() != 0.0 =>
        {
            exact.to_string().to_lowercase()
        }
        _ if is_plain => double.to_string(),
        _ => format!("{double:e}"),
    }
}

fn character(integer: i128) -> String {
    let mut text = format!("{integer} '");
    escape(&mut text, integer as u8, b'\'');
    text + "'"
}

fn quote(bytes: &[u8]) -> String {
    let mut text = String::from('"');
    for chunk in bytes[..bytes.len().min(MAX_ELEMENTS)].utf8_chunks() {
        for character in chunk.valid().chars() {
            if character.is_alphanumeric() {
                text.push(character);
            } else {
                character
                    .encode_utf8(&mut [0; 4])
                    .bytes()
                    .for_each(|it| escape(&mut text, it, b'"'));
            }
        }
        chunk.invalid().iter().for_each(|&byte| escape(&mut text, byte, b'"'));
    }
    text + if bytes.len() > MAX_ELEMENTS { "\"..." } else { "\"" }
}

fn escape(text: &mut String, byte: u8, quote: u8) {
    match byte {
        7..=13 => text.extend(['\\', char::from(b"abtnvfr"[usize::from(byte - 7)])]),
        _ if byte == quote || byte == b'\\' => text.extend(['\\', char::from(byte)]),
        b' '..=b'~' => text.push(char::from(byte)),
        _ => _ = write!(text, "\\{byte:03o}"),
    }
}
