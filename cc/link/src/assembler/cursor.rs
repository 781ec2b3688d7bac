//! Reads the words, strings and punctuation of assembly text, skipping blanks and comments.

use super::Parsed;

pub(super) struct Cursor<'a> {
    text: &'a [u8],
    pub position: usize,
}

impl<'a> Cursor<'a> {
    pub(crate) fn new(text: &'a [u8]) -> Self {
        Self { text, position: 0 }
    }

    /// Moves to the start of a statement, and says whether there is one.
    pub(crate) fn next_statement(&mut self) -> bool {
        loop {
            match self.peek() {
                Some(b'\n' | b';') => self.position += 1,
                Some(b'#') => self.skip_line(),
                next => return next.is_some(),
            }
        }
    }

    pub(crate) fn is_at_statement_end(&mut self) -> bool {
        matches!(self.peek(), None | Some(b'\n' | b';'))
    }

    /// Skips the operands of a statement that has no effect.
    pub(crate) fn skip_statement(&mut self) -> Parsed<()> {
        while !self.is_at_statement_end() {
            if self.peek() == Some(b'"') {
                self.string()?;
            } else {
                self.position += 1;
            }
        }
        Ok(())
    }

    /// The next byte that is not blank or in a comment.
    pub(crate) fn peek(&mut self) -> Option<u8> {
        loop {
            match self.rest() {
                [b' ' | b'\t' | b'\r' | 0x0c, ..] => self.position += 1,
                [b'!', ..] | [b'/', b'/', ..] => self.skip_line(),
                [b'/', b'*', body @ ..] => match body.windows(2).position(|pair| pair == b"*/") {
                    Some(length) => self.position += length + 4,
                    None => return Some(b'/'),
                },
                rest => return rest.first().copied(),
            }
        }
    }

    pub(crate) fn take(&mut self, text: &str) -> bool {
        self.peek();
        let found = self.rest().starts_with(text.as_bytes());
        self.position += if found { text.len() } else { 0 };
        found
    }

    pub(crate) fn expect(&mut self, text: &str) -> Parsed<()> {
        if self.take(text) { Ok(()) } else { Err(self.expected(&format!("`{text}`"))) }
    }

    pub(crate) fn expected(&mut self, what: &str) -> String {
        if self.is_at_statement_end() {
            return format!("expected {what} before the end of the line");
        }
        let found: Vec<u8> =
            self.rest().iter().copied().take_while(|&it| it != b'\n').take(20).collect();
        format!("expected {what} at `{}`", String::from_utf8_lossy(&found))
    }

    /// A name or a number.
    pub(crate) fn word(&mut self) -> Option<&'a str> {
        self.run(|byte| byte.is_ascii_alphanumeric() || b"_.$".contains(&byte) || byte >= 0x80)
    }

    /// The bytes from here on that pass a test, if there are any.
    pub(crate) fn run(&mut self, belongs: impl Fn(u8) -> bool) -> Option<&'a str> {
        self.peek();
        let length = self.rest().iter().take_while(|&&byte| belongs(byte)).count();
        let word = std::str::from_utf8(&self.rest()[..length]).ok().filter(|_| length > 0)?;
        self.position += length;
        Some(word)
    }

    pub(crate) fn name(&mut self) -> Parsed<&'a str> {
        self.word().ok_or_else(|| self.expected("a name"))
    }

    pub(crate) fn string(&mut self) -> Parsed<Vec<u8>> {
        self.expect("\"")?;
        let mut bytes = Vec::new();
        while !self.rest().starts_with(b"\"") {
            bytes.push(self.character().ok_or("the string lacks its closing quote")?);
        }
        self.position += 1;
        Ok(bytes)
    }

    /// One byte of a string or character constant, with its escape undone.
    pub(crate) fn character(&mut self) -> Option<u8> {
        let (byte, length) = match *self.rest() {
            [] | [b'\n', ..] => return None,
            [b'\\', b'0'..=b'7', ..] => self.numeric_escape(1, 8, 3),
            [b'\\', b'x', ..] => self.numeric_escape(2, 16, 2),
            [b'\\', letter, ..] => {
                let control = b"abtnvfr".iter().position(|&it| it == letter);
                (control.map_or(letter, |index| 7 + index as u8), 2)
            }
            [byte, ..] => (byte, 1),
        };
        self.position += length;
        Some(byte)
    }

    /// The file and line of the position, as the preprocessor's line markers give them.
    pub(crate) fn location(&self) -> (Option<String>, u32) {
        let (mut file, mut line) = (None, 0u32);
        for text in self.text[..self.position].split(|&byte| byte == b'\n') {
            let mut marker = Cursor::new(text);
            let number = marker.take("#").then(|| marker.word()?.parse::<u32>().ok()).flatten();
            match (number, marker.string()) {
                (Some(number), Ok(name)) => {
                    (file, line) =
                        (Some(String::from_utf8_lossy(&name).into()), number.saturating_sub(1));
                }
                _ => line = line.saturating_add(1),
            }
        }
        (file, line)
    }

    fn numeric_escape(&self, start: usize, radix: u32, most: usize) -> (u8, usize) {
        let digits =
            self.rest()[start..].iter().take(most).map_while(|&it| char::from(it).to_digit(radix));
        (digits.clone().fold(0, |code, digit| code * radix + digit) as u8, start + digits.count())
    }

    fn rest(&self) -> &'a [u8] {
        &self.text[self.position..]
    }

    fn skip_line(&mut self) {
        self.position += self.rest().iter().take_while(|&&byte| byte != b'\n').count();
    }
}
