//! Decodes text whose writer may wait for an answer to each line.

use std::collections::VecDeque;
use std::io::{self, BufRead, Read};

use super::{Encoding, finish_lines};
use crate::limits::FILE_BYTES;

/// Gives what [`decode`](super::decode) would, and never waits for more than the end of a line.
pub struct Stream<R> {
    input: R,
    encoding: Option<Encoding>,
    /// The start of the next line, as it came.
    unfinished: Vec<u8>,
    ready: VecDeque<u8>,
    follows_carriage_return: bool,
    has_ended: bool,
}

impl<R: BufRead> Stream<R> {
    pub fn new(input: R) -> Self {
        let (encoding, unfinished, ready, follows_carriage_return, has_ended) = Default::default();
        Stream { input, encoding, unfinished, ready, follows_carriage_return, has_ended }
    }

    /// Reads what has arrived, and decodes the lines that are now complete.
    fn advance(&mut self) -> io::Result<()> {
        let searched = self.encoding.map_or(0, |_| self.unfinished.len());
        let arrived = self.input.fill_buf()?;
        let count = arrived.len();
        self.unfinished.extend(arrived);
        self.input.consume(count);
        self.has_ended = count == 0;
        if self.unfinished.len() > FILE_BYTES {
            let message = format!("a line is longer than the limit of {} MiB", FILE_BYTES >> 20);
            return Err(io::Error::new(io::ErrorKind::FileTooLarge, message));
        }
        let Some(encoding) = self.encoding.or_else(|| self.detect()) else { return Ok(()) };
        let end = encoding.whole_lines(&self.unfinished, searched);
        let Some(end) = end.or(self.has_ended.then_some(self.unfinished.len())) else {
            return Ok(());
        };
        let mut text = encoding.convert(self.unfinished.drain(..end).collect())?;
        let ends_in_carriage_return = text.ends_with(b"\r");
        if self.follows_carriage_return && text.starts_with(b"\n") {
            text.remove(0);
        }
        self.follows_carriage_return = ends_in_carriage_return;
        self.ready.extend(finish_lines(text));
        Ok(())
    }

    /// Four bytes tell the encoding, but a shorter line of ASCII must not wait for them.
    fn detect(&mut self) -> Option<Encoding> {
        let start = &self.unfinished;
        let is_plain_line = start.iter().all(|byte| (1..=127).contains(byte))
            && start.iter().any(|byte| b"\r\n".contains(byte));
        if start.len() >= 4 || is_plain_line || self.has_ended {
            let (encoding, mark) = Encoding::of(start);
            self.unfinished.drain(..mark);
            self.encoding = Some(encoding);
        }
        self.encoding
    }
}

impl<R: BufRead> Read for Stream<R> {
    fn read(&mut self, buffer: &mut [u8]) -> io::Result<usize> {
        while self.ready.is_empty() && !self.has_ended {
            self.advance()?;
        }
        self.ready.read(buffer)
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    fn through_buffer(capacity: usize, bytes: &[u8]) -> io::Result<String> {
        io::read_to_string(Stream::new(io::BufReader::with_capacity(capacity, bytes)))
    }

    #[test]
    fn the_text_is_the_same_in_whatever_parts_it_comes() {
        let text = "\u{feff}p é\r\n\r\n😀 \u{a0d}\rlast\x1a";
        let saved: [Vec<u8>; 4] = [
            text.into(),
            text.encode_utf16().flat_map(u16::to_le_bytes).collect(),
            text.encode_utf16().skip(1).flat_map(u16::to_be_bytes).collect(),
            text.chars().flat_map(|it| u32::from(it).to_le_bytes()).collect(),
        ];
        for (bytes, capacity) in saved.iter().flat_map(|it| (1..20).map(move |size| (it, size))) {
            assert_eq!(through_buffer(capacity, bytes).unwrap(), "p é\n\n😀 \u{a0d}\nlast\n");
        }
        let error = through_buffer(8, b"\xff\xfea\0\n\0b").unwrap_err();
        assert_eq!(error.to_string(), "the file starts as UTF-16 but is not valid UTF-16");
    }

    #[test]
    fn a_line_does_not_wait_for_the_next() {
        struct Silent;
        impl Read for Silent {
            fn read(&mut self, _: &mut [u8]) -> io::Result<usize> {
                Err(io::ErrorKind::WouldBlock.into())
            }
        }
        for bytes in [&b"c\n"[..], b"c\r", b"c\r\n", b"c\0\n\0", b"\xef\xbb\xbfc\n"] {
            let mut line = [0; 8];
            let count = Stream::new(io::BufReader::new(bytes.chain(Silent))).read(&mut line);
            assert_eq!(&line[..count.unwrap()], b"c\n");
        }
    }
}
