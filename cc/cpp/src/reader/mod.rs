//! The one reader of source text, shared by the compiler and the debugger.
//!
//! [`read`] and [`decode`] undo the ways in which editors save a file: byte-order marks, UTF-16,
//! UTF-32, CRLF and CR. Other bytes are kept, so a Latin-1 string literal means what it means to
//! gcc. [`Stream`] does the same line by line. [`printable`] turns those bytes into text that is
//! safe to send to a terminal. [`literal`] decodes C's constants and strings.

mod encoding;
pub mod literal;
mod stream;

use std::fs::File;
use std::io::{self, Read};
use std::path::Path;

use crate::limits::FILE_BYTES;
use encoding::Encoding;
pub use stream::Stream;

/// Reads a file as [`decode`] describes.
pub fn read(path: &Path) -> io::Result<Vec<u8>> {
    read_from(File::open(path)?)
}

/// Reads a stream to its end as [`decode`] describes.
pub fn read_from(stream: impl Read) -> io::Result<Vec<u8>> {
    let mut bytes = Vec::new();
    stream.take(FILE_BYTES as u64 + 1).read_to_end(&mut bytes)?;
    if bytes.len() > FILE_BYTES {
        let message = format!("the file is larger than the limit of {} MiB", FILE_BYTES >> 20);
        return Err(io::Error::new(io::ErrorKind::FileTooLarge, message));
    }
    decode(bytes)
}

/// Reads a file as lines of [`printable`] text, numbered as the compiler numbers them.
pub fn read_lines(path: &Path) -> io::Result<Vec<String>> {
    let text = read(path)?;
    let lines = text.split_inclusive(|&byte| byte == b'\n');
    Ok(lines.map(|line| printable(&line[..line.len() - 1])).collect())
}

/// Turns a file's bytes into text without a byte-order mark whose every line ends in `\n`.
pub fn decode(mut bytes: Vec<u8>) -> io::Result<Vec<u8>> {
    let (encoding, mark) = Encoding::of(&bytes);
    bytes.drain(..mark);
    encoding.convert(bytes).map(finish_lines)
}

fn finish_lines(mut text: Vec<u8>) -> Vec<u8> {
    if text.contains(&b'\r') {
        text = with_unix_line_ends(&text);
    }
    // DOS editors end a file with Ctrl-Z.
    text.pop_if(|byte| *byte == 0x1a);
    if text.last().is_some_and(|&byte| byte != b'\n') {
        text.push(b'\n');
    }
    text
}

/// Text for a terminal: UTF-8 stays, other bytes are read as Windows-1252, and control
/// characters other than tab are shown as `^[` or `<U+202E>`.
pub fn printable(bytes: &[u8]) -> String {
    let mut shown = String::with_capacity(bytes.len());
    for character in characters(bytes) {
        match character {
            '\t' => shown.push('\t'),
            '\0'..='\x1f' | '\x7f' => shown.extend(['^', char::from(character as u8 ^ 0x40)]),
            '\u{80}'..='\u{9f}' | '\u{202a}'..='\u{202e}' | '\u{2066}'..='\u{2069}' => {
                shown += &format!("<U+{:04X}>", u32::from(character));
            }
            _ => shown.push(character),
        }
    }
    shown
}

/// The characters of UTF-8 text in which any other byte is Windows-1252.
pub fn characters(bytes: &[u8]) -> impl Iterator<Item = char> {
    bytes.utf8_chunks().flat_map(|chunk| {
        chunk.valid().chars().chain(chunk.invalid().iter().map(|&byte| from_windows_1252(byte)))
    })
}

fn from_windows_1252(byte: u8) -> char {
    const FROM_0X80: &str = "€\u{81}‚ƒ„…†‡ˆ‰Š‹Œ\u{8d}Ž\u{8f}\u{90}‘’“”•–—˜™š›œ\u{9d}žŸ";
    FROM_0X80.chars().nth(usize::from(byte.wrapping_sub(0x80))).unwrap_or(char::from(byte))
}

fn with_unix_line_ends(text: &[u8]) -> Vec<u8> {
    let mut result = Vec::with_capacity(text.len());
    for (index, &byte) in text.iter().enumerate() {
        match (byte, text.get(index + 1)) {
            (b'\r', Some(b'\n')) => {}
            (b'\r', _) => result.push(b'\n'),
            _ => result.push(byte),
        }
    }
    result
}
