//! Reads the words, strings and punctuation of assembly text, skipping blanks and comments.

use std::rc::Rc;

use super::Parsed;

/// A line of a source file.
#[derive(Clone, Debug, Default, PartialEq, Eq)]
pub(super) struct Location {
    /// `None` for the text that was given, unless a line marker names it.
    pub file: Option<Rc<str>>,
    pub line: u32,
}

#[derive(Clone)]
pub(super) struct Cursor {
    text: Rc<[u8]>,
    pub position: usize,
    /// The location of the byte at `counted`.
    location: Location,
    counted: usize,
}

impl Cursor {
    /// `start` is the location of the first byte.
    pub(crate) fn new(text: Rc<[u8]>, start: Location) -> Self {
        Self { text, position: 0, location: start, counted: 0 }
    }

    /// Moves to the start of a statement, and says whether there is one.
    pub(crate) fn next_statement(&mut self) -> bool {
        loop {
            match self.peek() {
                Some(b'\n' | b';') => self.position += 1,
                Some(b'#') => self.line_marker(),
                next => return next.is_some(),
            }
        }
    }

    /// Skips a line that starts with `#`. The preprocessor's `# 12 "file"` names the next line.
    fn line_marker(&mut self) {
        let start = self.position;
        self.position += 1;
        let number = self.word().and_then(|word| word.parse::<u32>().ok());
        let marker = number.and_then(|number| Some((number, self.string().ok()?)));
        self.position = start;
        self.skip_line();
        if let Some((number, name)) = marker {
            let file = (!name.is_empty()).then(|| String::from_utf8_lossy(&name).into());
            self.counted = (self.position + 1).min(self.text.len());
            self.location = Location { file, line: number };
        }
    }

    pub(crate) fn is_at_statement_end(&mut self) -> bool {
        matches!(self.peek(), None | Some(b'\n' | b';'))
    }

    /// Skips the rest of a statement, which need not be well formed.
    pub(crate) fn skip_statement(&mut self) {
        while !self.is_at_statement_end() {
            self.piece();
        }
    }

    /// The rest of a statement as text, in which a space stands for each run of blanks and comments.
    pub(crate) fn rest_of_statement(&mut self) -> Vec<u8> {
        let (mut text, mut end) = (Vec::new(), self.position);
        while !self.is_at_statement_end() {
            if self.position > end && !text.is_empty() {
                text.push(b' ');
            }
            text.extend(self.piece());
            end = self.position;
        }
        text
    }

    /// Takes a string, a character constant, or else one byte. None of them goes past the line.
    fn piece(&mut self) -> &[u8] {
        let start = self.position;
        match self.rest().first() {
            Some(b'"') => drop(self.string()),
            Some(b'\'') => {
                self.position += 1;
                self.character();
                self.position += usize::from(self.rest().starts_with(b"'"));
            }
            _ => self.position += 1,
        }
        &self.text[start..self.position]
    }

    /// Skips statements up to one that starts with a directive, and gives its name in lower case
    /// and its position. Labels may hold a macro's parameters, as in `\name\()_end:`.
    pub(crate) fn next_directive(&mut self) -> Option<(String, usize)> {
        while self.next_statement() {
            let start = self.position;
            let word = self.run(|byte| is_name_byte(byte) || b"\\()@".contains(&byte));
            match word {
                Some(_) if self.take(":") => {}
                Some(word) if word.starts_with('.') => {
                    let name = word.split(['\\', '(']).next().unwrap_or_default();
                    self.position = start + name.len();
                    return Some((name.to_ascii_lowercase(), start));
                }
                _ => self.skip_statement(),
            }
        }
        None
    }

    pub(crate) fn slice(&self, range: std::ops::Range<usize>) -> &[u8] {
        &self.text[range]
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
    pub(crate) fn word(&mut self) -> Option<String> {
        self.run(is_name_byte)
    }

    /// The bytes from here on that pass a test, if there are any.
    pub(crate) fn run(&mut self, belongs: impl Fn(u8) -> bool) -> Option<String> {
        self.peek();
        let length = self.rest().iter().take_while(|&&byte| belongs(byte)).count();
        let word =
            std::str::from_utf8(&self.rest()[..length]).ok().filter(|_| length > 0)?.to_owned();
        self.position += length;
        Some(word)
    }

    pub(crate) fn name(&mut self) -> Parsed<String> {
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

    /// Where the position is. Takes time linear in the text read since the last call.
    pub(crate) fn location(&mut self) -> Location {
        let passed = self.text.get(self.counted..self.position).unwrap_or_default();
        let lines = passed.iter().filter(|&&byte| byte == b'\n').count();
        self.location.line = self.location.line.saturating_add(lines as u32);
        self.counted += passed.len();
        self.location.clone()
    }

    fn numeric_escape(&self, start: usize, radix: u32, most: usize) -> (u8, usize) {
        let digits =
            self.rest()[start..].iter().take(most).map_while(|&it| char::from(it).to_digit(radix));
        (digits.clone().fold(0, |code, digit| code * radix + digit) as u8, start + digits.count())
    }

    fn rest(&self) -> &[u8] {
        &self.text[self.position..]
    }

    fn skip_line(&mut self) {
        self.position += self.rest().iter().take_while(|&&byte| byte != b'\n').count();
    }
}

pub(super) fn is_name_byte(byte: u8) -> bool {
    byte.is_ascii_alphanumeric() || b"_.$".contains(&byte) || byte >= 0x80
}
