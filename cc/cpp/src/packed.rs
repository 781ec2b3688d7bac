//! Packs a unit's tokens and their places into few bytes, so that it can be compiled again later.
//!
//! `docs/source-format.md` specifies the two parts: a text with one token on each line, and numbers
//! that give the places and the pragmas. Unpacking checks both, so damage is an error, never a panic.

use crate::lexer::scan;
use crate::limits::TOKENS;
use crate::{FileId, Location, SourceMap, Span, Token, TokenKind, Unit};

/// How a token's place is given, after that of the token before it.
const SAME_PLACE: u32 = 0;
const OTHER_FILE: u32 = 1;
const OTHER_LINE: u32 = 2;
/// This and greater numbers count the bytes between two tokens of one line.
const SAME_LINE: u32 = 3;

impl Unit {
    /// The text and the numbers from which [`Unit::unpack`] makes a unit that compiles to the same.
    /// `rename` gives the path that each file is to have there.
    pub fn pack(&self, rename: impl Fn(&str) -> String) -> [Vec<u8>; 2] {
        let (mut text, mut numbers) = (Vec::new(), Numbers::default());
        numbers
            .put_list(self.sources.file_names(), |numbers, name| numbers.put_text(&rename(name)));
        numbers.put_list(&self.optimize_pragmas, |numbers, words| numbers.put_text(words));
        numbers.put_list(&self.weak_pragmas, |numbers, &(name, target)| {
            numbers.put_text(self.names.text(name));
            numbers.put_text(target.map_or("", |target| self.names.text(target)));
        });
        numbers.put_list(&self.packings, |numbers, &(token, alignment)| {
            numbers.put_all([token as u32, alignment.unwrap_or(0)])
        });
        for switches in [&self.optimizations, &self.float_pragmas] {
            numbers.put_list(switches, |numbers, &(token, is_on)| {
                numbers.put_all([token as u32, is_on.into()])
            });
        }
        let (mut previous, mut end) = (Location::default(), 0);
        for token in self.tokens.iter().filter(|token| token.kind != TokenKind::End) {
            let (spelling, at) =
                (self.names.spelling(token.kind), self.sources.location(token.span));
            text.extend_from_slice(spelling);
            text.push(b'\n');
            if at == previous {
                numbers.put(SAME_PLACE);
            } else if at.file != previous.file {
                numbers.put_all([OTHER_FILE, at.file.0, at.line, at.column]);
            } else if at.line != previous.line || at.column < end {
                numbers.put_all([OTHER_LINE, at.line.wrapping_sub(previous.line), at.column]);
            } else {
                numbers.put(SAME_LINE + at.column - end);
            }
            (previous, end) = (at, at.column.saturating_add(spelling.len() as u32));
        }
        [text, numbers.0]
    }

    /// The unit that [`Unit::pack`] gave these parts for, without its macros. An error says what is
    /// wrong with them.
    pub fn unpack(mut text: &[u8], numbers: &[u8]) -> Result<Unit, &'static str> {
        let (mut unit, mut reader) = (Unit::default(), Reader(numbers));
        unit.sources = SourceMap::of_files(reader.list(Reader::text)?);
        unit.optimize_pragmas = reader.list(Reader::text)?;
        for (name, target) in reader.list(|reader| Ok((reader.text()?, reader.text()?)))? {
            let target = (!target.is_empty()).then(|| unit.names.intern(target));
            unit.weak_pragmas.push((unit.names.intern(name), target));
        }
        unit.packings = reader.list(|reader| match (reader.number()?, reader.number()?) {
            (token, 0) => Ok((token as usize, None)),
            (token, alignment @ (1 | 2 | 4 | 8 | 16)) => Ok((token as usize, Some(alignment))),
            _ => Err("a `#pragma pack` has no valid alignment"),
        })?;
        let switch = |reader: &mut Reader| Ok((reader.number()? as usize, reader.number()? != 0));
        unit.optimizations = reader.list(switch)?;
        unit.float_pragmas = reader.list(switch)?;

        let (mut at, mut end) = (Location::default(), 0);
        while !text.is_empty() {
            let (kind, length) = scan(text, false, &mut unit.names);
            if matches!(kind, TokenKind::End | TokenKind::Stray(_))
                || text.get(length) != Some(&b'\n')
            {
                return Err("a line of its text is not one token");
            }
            at = reader.place(at, end)?;
            if at.file.0 as usize >= unit.sources.file_names().len() {
                return Err("a token lies in no file");
            } else if unit.tokens.len() == TOKENS {
                return Err("it has too many tokens");
            }
            unit.tokens.push(Token::new(kind, unit.sources.span_at(at)));
            (text, end) = (&text[length + 1..], at.column.saturating_add(length as u32));
        }
        unit.tokens.push(Token::new(TokenKind::End, Span::default()));
        if reader.0.is_empty() { Ok(unit) } else { Err("it has more places than tokens") }
    }
}

/// Unsigned LEB128 numbers.
#[derive(Default)]
struct Numbers(Vec<u8>);

impl Numbers {
    fn put(&mut self, mut number: u32) {
        while number >= 0x80 {
            self.0.push(number as u8 | 0x80);
            number >>= 7;
        }
        self.0.push(number as u8);
    }

    fn put_all<const COUNT: usize>(&mut self, numbers: [u32; COUNT]) {
        numbers.into_iter().for_each(|number| self.put(number));
    }

    fn put_text(&mut self, text: &str) {
        self.put(text.len() as u32);
        self.0.extend_from_slice(text.as_bytes());
    }

    fn put_list<Item>(&mut self, items: &[Item], mut put: impl FnMut(&mut Self, &Item)) {
        self.put(items.len() as u32);
        items.iter().for_each(|item| put(self, item));
    }
}

struct Reader<'a>(&'a [u8]);

const CUT_SHORT: &str = "its numbers are cut short";

impl Reader<'_> {
    fn number(&mut self) -> Result<u32, &'static str> {
        let mut number = 0;
        for shift in (0..32).step_by(7) {
            let byte = *self.0.split_off_first().ok_or(CUT_SHORT)?;
            number |= u32::from(byte & 0x7f) << shift;
            if byte < 0x80 {
                return Ok(number);
            }
        }
        Err("a number is too large")
    }

    fn text(&mut self) -> Result<String, &'static str> {
        let length = self.number()? as usize;
        let bytes = self.0.split_off(..length).ok_or(CUT_SHORT)?;
        String::from_utf8(bytes.into()).or(Err("a name is not UTF-8"))
    }

    fn list<Item>(
        &mut self,
        mut read: impl FnMut(&mut Self) -> Result<Item, &'static str>,
    ) -> Result<Vec<Item>, &'static str> {
        (0..self.number()?).map(|_| read(self)).collect()
    }

    /// The place of a token. The one before it is at `previous`, and ends at the column `end`.
    fn place(&mut self, previous: Location, end: u32) -> Result<Location, &'static str> {
        Ok(match self.number()? {
            SAME_PLACE => previous,
            OTHER_FILE => Location {
                file: FileId(self.number()?),
                line: self.number()?,
                column: self.number()?,
            },
            OTHER_LINE => {
                let line = previous.line.wrapping_add(self.number()?);
                Location { line, column: self.number()?, ..previous }
            }
            gap => Location { column: end.saturating_add(gap - SAME_LINE), ..previous },
        })
    }
}
