//! Reads a value for printing, and spells its scalars and strings in gdb's style.
//!
//! The text is bounded whatever the value, and holds no control character but the line
//! ends that the options ask for. Pointers are followed
//! only to strings.

use std::fmt::Write;

use rustc_apfloat::Float;
use serde_json::{Value as Json, json};

use super::printed::Printed;
use super::{Bytes, Evaluator, How, Kind, Number, Origin, Place, PrintOptions, Type, Value};
use crate::error::fail;
use crate::{Error, Result};

/// How many parts of one value are read, and how many if more elements than usual are asked for.
const USUAL_PARTS: usize = 20_000;
const MAX_PARTS: usize = 1 << 20;
const MAX_DEPTH: usize = 20;

/// One of gdb's format letters, or none for the type's natural form.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub(crate) struct Format(pub Option<char>);

impl Format {
    pub(crate) fn parse(letters: &str) -> Result<Format> {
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
    options: PrintOptions,
    parts_left: usize,
    pub origin: Origin,
    /// Why the first part that has no value has none.
    pub missing: Option<Error>,
    /// Whether any part has a value.
    pub has_value: bool,
}

impl<'a, 'b> Printer<'a, 'b> {
    /// A printer that keeps a value on one line.
    pub(crate) fn new(evaluator: &'a mut Evaluator<'b>, format: Format) -> Self {
        let options = evaluator.context.print_options().on_one_line();
        Printer::with_options(evaluator, format, options)
    }

    pub(crate) fn with_options(
        evaluator: &'a mut Evaluator<'b>,
        format: Format,
        options: PrintOptions,
    ) -> Self {
        let is_usual =
            options.elements.is_some() && options.elements <= PrintOptions::default().elements;
        Printer {
            evaluator,
            format,
            options,
            parts_left: if is_usual { USUAL_PARTS } else { MAX_PARTS },
            origin: Origin::default(),
            missing: None,
            has_value: false,
        }
    }

    pub(crate) fn print(&mut self, value: &Value) -> String {
        self.read(value).text(&self.options)
    }

    pub(crate) fn read(&mut self, value: &Value) -> Printed {
        self.value(value, 0)
    }

    /// Reads a value and its parts, within the limits on depth and on the number of parts.
    fn value(&mut self, value: &Value, depth: usize) -> Printed {
        if self.parts_left == 0 || depth > MAX_DEPTH {
            return Printed::left_out("...");
        }
        self.parts_left -= 1;
        let is_too_deep = self.options.max_depth.is_some_and(|most| depth >= most as usize);
        match value.ty.kind() {
            Kind::Void => Printed::Leaf("void".into(), Json::Null),
            Kind::Record(_) if value.ty.size().is_none() => {
                Printed::Leaf("<incomplete type>".into(), Json::Null)
            }
            Kind::Record(_) if is_too_deep => Printed::left_out("{...}"),
            Kind::Record(_) => self.record(value, depth),
            Kind::Array(element, Some(length)) if element.size().is_some_and(|size| size > 0) => {
                let is_text = element.is_character() && matches!(self.format.0, None | Some('s'));
                match is_text.then(|| self.character_array(value)).flatten() {
                    Some(string) => string,
                    None if is_too_deep => Printed::left_out("{...}"),
                    None => self.array(value, element, *length, depth),
                }
            }
            Kind::Complex { size, .. } => {
                let half = |offset| value.part(offset, Type::float(size / 2));
                let (real, imaginary) = (self.scalar(&half(0)), self.scalar(&half(size / 2)));
                Printed::Leaf(
                    format!("{} + {}i", real.0, imaginary.0),
                    json!([real.1, imaginary.1]),
                )
            }
            _ => {
                let (text, data) = self.scalar(value);
                Printed::Leaf(text, data)
            }
        }
    }

    fn record(&mut self, value: &Value, depth: usize) -> Printed {
        let members = value.ty.members().iter();
        let shown = members.filter(|member| member.name.is_some() || member.bit_width.is_none());
        let parts = shown.map(|it| (it.name.clone(), self.value(&value.member(it), depth + 1)));
        Printed::Record(parts.collect())
    }

    /// Reads an array's elements up to the limit, and joins equal neighbours into runs.
    fn array(&mut self, value: &Value, element: &Type, length: u32, depth: usize) -> Printed {
        let stride = element.size().unwrap_or(0);
        let most_repeats = self.options.repeats.map_or(usize::MAX, |most| most as usize);
        let mut runs: Vec<(Printed, usize)> = Vec::new();
        let (mut shown, mut index) = (0, 0);
        while index < length && self.parts_left > 0 {
            let part = value.part(index.wrapping_mul(stride), element.clone());
            let printed = self.value(&part, depth + 1);
            let is_full = shown >= self.most_elements();
            match runs.last_mut() {
                // A run may go past the limit on elements, in the hope of being shown once.
                Some((last, count))
                    if *last == printed && !(is_full && self.options.repeats.is_none()) =>
                {
                    *count += 1;
                    shown += usize::from(*count <= most_repeats);
                }
                _ if is_full => break,
                _ => {
                    runs.push((printed, 1));
                    shown += 1;
                }
            }
            index += 1;
        }
        if let Some((_, count)) = runs.last_mut().filter(|(_, count)| *count <= most_repeats) {
            let excess = shown.saturating_sub(self.most_elements());
            *count -= excess;
            index -= excess as u32;
        }
        Printed::Array { runs, is_cut: index < length }
    }

    fn most_elements(&self) -> usize {
        self.options.elements.map_or(MAX_PARTS, |most| MAX_PARTS.min(most as usize))
    }

    /// The array as a string without the zeros at its end, if all of it is known.
    fn character_array(&mut self, value: &Value) -> Option<Printed> {
        let bytes = self.evaluator.bytes(value).ok()?;
        let all = bytes.whole().ok()?;
        let length = match self.options.null_stop {
            true => all.iter().take_while(|&&byte| byte != 0).count(),
            false => all.iter().rposition(|&byte| byte != 0).map_or(0, |last| last + 1),
        };
        self.has_value = true;
        self.origin.merge(&bytes.origin);
        let (text, most) = (&all[..length], self.most_elements());
        Some(Printed::Leaf(quote(text, most), string_data(text, length <= most, most)))
    }

    /// A scalar as text and as data.
    fn scalar(&mut self, value: &Value) -> (String, Json) {
        let scalar = match self.evaluator.scalar(value) {
            Ok(scalar) => scalar,
            Err(error) => {
                if let Ok(bytes) = self.evaluator.bytes(value) {
                    self.origin.add_moved(&bytes.origin.moved);
                }
                let placeholder = error.placeholder();
                self.missing.get_or_insert(error);
                return (placeholder.into(), Json::Null);
            }
        };
        self.has_value = true;
        self.origin.merge(&scalar.origin);
        let ty = if value.field.is_some() { &value.ty } else { &scalar.ty };
        let (number, integer) = (scalar.number, scalar.number.integer());
        let text = match self.format.0 {
            None | Some('s') if ty.pointee().is_some_and(Type::is_character) => {
                return self.string_pointer(integer as u32);
            }
            None | Some('s') => self.natural(ty, number),
            Some('f') if ty.is_float() => self.natural(ty, number),
            Some(letter) => self.formatted(letter, ty, integer),
        };
        (text, number.data(ty))
    }

    fn string_pointer(&mut self, address: u32) -> (String, Json) {
        if address == 0 {
            return (self.address(0), json!({ "address": 0, "string": null }));
        }
        let (string, data, _) = self.string(address);
        let text = if self.options.address { format!("{address:#x} {string}") } else { string };
        (text, json!({ "address": address, "string": data }))
    }

    fn natural(&self, ty: &Type, number: Number) -> String {
        let integer = number.integer();
        match ty.kind() {
            Kind::Bool if integer <= 1 => (integer == 1).to_string(),
            Kind::Enum(enumeration) => {
                let mut constants = enumeration.constants.iter();
                let name = constants.find(|(_, value)| *value == integer as i64);
                name.map_or_else(|| integer.to_string(), |(name, _)| name.clone())
            }
            Kind::Pointer(_) => self.address(integer as u32),
            Kind::Integer { .. } if self.options.radix == 16 => self.formatted('x', ty, integer),
            Kind::Integer { .. } if self.options.radix == 8 => self.formatted('o', ty, integer),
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

    pub(crate) fn address(&self, address: u32) -> String {
        match self.evaluator.context.symbol_at(address).filter(|_| self.options.symbol) {
            Some(symbol) if self.options.address => format!("{address:#x} <{symbol}>"),
            Some(symbol) => format!("<{symbol}>"),
            None => format!("{address:#x}"),
        }
    }

    /// The string at an address, quoted, and how many bytes of it were used.
    pub(crate) fn string_at(&mut self, address: u32) -> (String, u32) {
        let (text, _, size) = self.string(address);
        (text, size)
    }

    /// The string at an address as text and as data, and how many bytes of it were used.
    fn string(&mut self, address: u32) -> (String, Json, u32) {
        let usual = PrintOptions::default().elements.unwrap_or(0) as usize;
        let most = self.most_elements().min(self.parts_left.max(usual));
        let (text, end) = read_string(self.evaluator, address, most + 1);
        // Long strings count as parts, or an array of them would have no bound.
        self.parts_left = self.parts_left.saturating_sub(text.len().saturating_sub(usual + 1));
        let end = match end {
            Err(error) => error.placeholder(),
            Ok(bytes) => {
                let how = bytes.origin.how.filter(|how| *how != How::MEMORY);
                self.origin.merge(&Origin { how, ..bytes.origin });
                ""
            }
        };
        if text.is_empty() && !end.is_empty() {
            return (end.into(), Json::Null, 1);
        }
        let data = string_data(&text, end.is_empty() && text.len() <= most, most);
        (quote(&text, most) + end, data, (text.len() + 1).min(most) as u32)
    }
}

/// A string for JSON. One that is not whole, or not UTF-8, is an array of its first `most` bytes.
fn string_data(bytes: &[u8], is_whole: bool, most: usize) -> Json {
    match std::str::from_utf8(bytes) {
        Ok(text) if is_whole => text.into(),
        _ => {
            let numbers = bytes.iter().take(most).map(|&byte| Json::from(byte));
            numbers.chain((!is_whole).then(|| "...".into())).collect()
        }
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
    pub(crate) fn text(self, ty: &Type) -> String {
        match ty.kind() {
            Kind::Float { size, .. } => float(self, *size),
            _ => self.integer().to_string(),
        }
    }

    /// For JSON, which has no number for a NaN or an infinity: those are strings.
    fn data(self, ty: &Type) -> Json {
        match self {
            Number::Integer(integer @ ..0) => (integer as i64).into(),
            Number::Integer(integer) => (integer as u64).into(),
            Number::Float(_) if self.to_f64().is_finite() => self.to_f64().into(),
            Number::Float(_) => self.text(ty).into(),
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

fn quote(bytes: &[u8], most: usize) -> String {
    let mut text = String::from('"');
    for chunk in bytes[..bytes.len().min(most)].utf8_chunks() {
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
    text + if bytes.len() > most { "\"..." } else { "\"" }
}

fn escape(text: &mut String, byte: u8, quote: u8) {
    match byte {
        7..=13 => text.extend(['\\', char::from(b"abtnvfr"[usize::from(byte - 7)])]),
        _ if byte == quote || byte == b'\\' => text.extend(['\\', char::from(byte)]),
        b' '..=b'~' => text.push(char::from(byte)),
        _ => _ = write!(text, "\\{byte:03o}"),
    }
}
