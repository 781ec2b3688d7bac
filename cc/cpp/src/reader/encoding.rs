//! Tells UTF-16 and UTF-32 from other text, and turns them into UTF-8.

use std::io;

#[derive(Clone, Copy)]
pub(crate) enum Encoding {
    Bytes,
    Utf16(fn([u8; 2]) -> u16),
    Utf32(fn([u8; 4]) -> u32),
}

impl Encoding {
    /// That of the text with these first bytes, and the length of its byte-order mark.
    pub(crate) fn of(start: &[u8]) -> (Encoding, usize) {
        match start {
            [0xef, 0xbb, 0xbf, ..] => (Encoding::Bytes, 3),
            [0xff, 0xfe, 0, 0, ..] => (Encoding::Utf32(u32::from_le_bytes), 4),
            [0, 0, 0xfe, 0xff, ..] => (Encoding::Utf32(u32::from_be_bytes), 4),
            [0xff, 0xfe, ..] => (Encoding::Utf16(u16::from_le_bytes), 2),
            [0xfe, 0xff, ..] => (Encoding::Utf16(u16::from_be_bytes), 2),
            // Without a mark, UTF-16 shows by the zero halves of its first two ASCII characters.
            [1..=127, 0, 1..=127, 0, ..] => (Encoding::Utf16(u16::from_le_bytes), 0),
            [0, 1..=127, 0, 1..=127, ..] => (Encoding::Utf16(u16::from_be_bytes), 0),
            _ => (Encoding::Bytes, 0),
        }
    }

    /// How many of the bytes lie up to the last line end that begins at `from` or later.
    pub(crate) fn whole_lines(self, bytes: &[u8], from: usize) -> Option<usize> {
        let width = match self {
            Encoding::Bytes => 1,
            Encoding::Utf16(_) => 2,
            Encoding::Utf32(_) => 4,
        };
        let first = from / width;
        let last = bytes[first * width..].chunks_exact(width).rposition(|unit| {
            let unit = match (self, unit) {
                (Encoding::Utf16(read), &[a, b]) => read([a, b]).into(),
                (Encoding::Utf32(read), &[a, b, c, d]) => read([a, b, c, d]),
                _ => unit[0].into(),
            };
            matches!(char::from_u32(unit), Some('\n' | '\r'))
        })?;
        Some((first + last + 1) * width)
    }

    pub(crate) fn convert(self, bytes: Vec<u8>) -> io::Result<Vec<u8>> {
        match self {
            Encoding::Bytes => Ok(bytes),
            Encoding::Utf16(unit) => {
                let (units, rest) = bytes.as_chunks();
                let text = char::decode_utf16(units.iter().copied().map(unit)).map(Result::ok);
                whole_text(text.collect(), rest, "UTF-16")
            }
            Encoding::Utf32(unit) => {
                let (units, rest) = bytes.as_chunks();
                let text = units.iter().copied().map(unit).map(char::from_u32);
                whole_text(text.collect(), rest, "UTF-32")
            }
        }
    }
}

fn whole_text(text: Option<String>, rest: &[u8], encoding: &str) -> io::Result<Vec<u8>> {
    text.filter(|_| rest.is_empty()).map(String::into_bytes).ok_or_else(|| {
        let message = format!("the file starts as {encoding} but is not valid {encoding}");
        io::Error::new(io::ErrorKind::InvalidData, message)
    })
}
