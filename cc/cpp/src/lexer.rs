//! Cuts text into preprocessing tokens, one line at a time.
//!
//! Invariant: the text ends in a newline, so no scan within a line runs off its end.

use std::rc::Rc;

use crate::source_map::Text;
use crate::{Names, Punctuator, Span, Token, TokenKind};

/// A position in one text.
pub(crate) struct Lexer {
    text: Rc<Text>,
    offset: usize,
    /// The position of the text's first byte.
    base: u32,
    /// In assembly a lone quote is ordinary text, and numbers have no digit separators.
    assembly: bool,
    /// Where a comment that never ends begins.
    pub open_comment: Option<Span>,
}

impl Text {
    /// Joins the lines that end in a backslash, and notes where each physical line starts.
    pub(crate) fn splice(source: &[u8], trigraphs: bool) -> Self {
        let mut bytes = Vec::with_capacity(source.len() + 1);
        let mut line_starts = Vec::new();
        for line in source.split_inclusive(|&byte| byte == b'\n') {
            let start = bytes.len();
            line_starts.push(start as u32);
            if trigraphs {
                replace_trigraphs(line, &mut bytes);
            } else {
                bytes.extend_from_slice(line);
            }
            // As in gcc, blanks behind the backslash do not prevent the splice.
            if let [kept @ .., b'\\'] = bytes[start..].trim_ascii_end() {
                bytes.truncate(start + kept.len());
            }
        }
        if bytes.last() != Some(&b'\n') {
            bytes.push(b'\n');
        }
        if line_starts.is_empty() {
            line_starts.push(0);
        }
        Self { bytes, line_starts }
    }
}

fn replace_trigraphs(mut line: &[u8], output: &mut Vec<u8>) {
    while let [first, rest @ ..] = line {
        let trigraph = match line {
            [b'?', b'?', third, ..] => b"=(/)'<!>-".iter().position(|byte| byte == third),
            _ => None,
        };
        output.push(trigraph.map_or(*first, |index| b"#[\\]^{|}~"[index]));
        line = if trigraph.is_some() { &rest[2..] } else { rest };
    }
}

impl Lexer {
    pub(crate) fn new(text: Rc<Text>, base: u32, assembly: bool) -> Self {
        Self { text, offset: 0, base, assembly, open_comment: None }
    }

    /// The next token of this line; `End` at its end, which stays unread.
    pub(crate) fn token(&mut self, names: &mut Names) -> Token {
        let after_space = self.skip_blanks();
        let start = self.offset;
        let (kind, length) = scan(&self.text.bytes[start..], self.assembly, names);
        self.offset += length;
        Token { after_space, ..Token::new(kind, self.span(start, length)) }
    }

    /// Moves from the end of a line to the start of the next.
    pub(crate) fn next_line(&mut self) {
        self.offset = (self.offset + 1).min(self.text.bytes.len());
    }

    pub(crate) fn is_at_end(&self) -> bool {
        self.offset == self.text.bytes.len()
    }

    pub(crate) fn position(&self) -> u32 {
        self.base + self.offset as u32
    }

    /// Whether the next token of this line starts with one of `prefixes`.
    pub(crate) fn is_at(&mut self, prefixes: &[&[u8]]) -> bool {
        self.skip_blanks();
        prefixes.iter().any(|prefix| self.text.bytes[self.offset..].starts_with(prefix))
    }

    /// Whether the next token, on any line, is `(`. Reads nothing.
    pub(crate) fn is_before_parenthesis(&mut self) -> bool {
        let start = self.offset;
        while self.is_at(&[b"\n"]) {
            self.next_line();
        }
        let found = self.is_at(&[b"("]);
        self.offset = start;
        found
    }

    /// Reads `<name>` as one string token, if this line continues so.
    pub(crate) fn header_name(&mut self, names: &mut Names) -> Option<Token> {
        self.skip_blanks();
        let rest = &self.text.bytes[self.offset..];
        let inside = rest.strip_prefix(b"<")?;
        let close = inside.iter().position(|byte| b">\n".contains(byte))?;
        if inside[close] != b'>' {
            return None;
        }
        let kind = TokenKind::String(names.intern(&rest[..close + 2]));
        let token = Token::new(kind, self.span(self.offset, close + 2));
        self.offset += close + 2;
        Some(token)
    }

    /// Moves to the end of this line without making tokens.
    pub(crate) fn skip_line(&mut self) {
        loop {
            let rest = &self.text.bytes[self.offset..];
            let is_special = |byte: &u8| matches!(byte, b'\n' | b'/' | b'"' | b'\'');
            let Some(plain) = rest.iter().position(is_special) else { return };
            self.offset += plain;
            match rest[plain] {
                b'\n' => return,
                b'/' => self.offset += usize::from(!self.skip_blanks()),
                _ => self.offset += quoted(&rest[plain..]).length,
            }
        }
    }

    /// Skips blanks and comments, and says whether there were any.
    fn skip_blanks(&mut self) -> bool {
        let start = self.offset;
        loop {
            self.offset += match &self.text.bytes[self.offset..] {
                [b' ' | b'\t' | 0x0b | 0x0c, ..] => 1,
                rest @ [b'/', b'/', ..] => rest.iter().take_while(|&&byte| byte != b'\n').count(),
                [b'/', b'*', body @ ..] => match body.windows(2).position(|pair| pair == b"*/") {
                    Some(length) => length + 4,
                    None => {
                        self.open_comment = Some(self.span(self.offset, 2));
                        body.len() + 1
                    }
                },
                _ => return self.offset != start,
            };
        }
    }

    fn span(&self, offset: usize, length: usize) -> Span {
        let length = u16::try_from(length).unwrap_or(u16::MAX);
        Span { start: self.base + offset as u32, length, ..Span::default() }
    }
}

/// The token at the start of `text`, and its length.
pub(crate) fn scan(text: &[u8], assembly: bool, names: &mut Names) -> (TokenKind, usize) {
    let prefix = match text {
        [] | [b'\n', ..] => return (TokenKind::End, 0),
        [b'0'..=b'9', ..] | [b'.', b'0'..=b'9', ..] => {
            let length = number_length(text, assembly);
            return (TokenKind::Number(names.intern(&text[..length])), length);
        }
        [b'"' | b'\'', ..] => 0,
        [b'L' | b'u' | b'U', b'"' | b'\'', ..] => 1,
        [b'u', b'8', b'"' | b'\'', ..] => 2,
        _ => {
            let word = identifier(text, names);
            return word.or_else(|| punctuator(text)).unwrap_or_else(|| stray(text, names));
        }
    };
    let (kind, length): (fn(_) -> _, _) = match quoted(&text[prefix..]) {
        Quoted { is_closed: false, .. } if assembly => (TokenKind::Stray, 1),
        Quoted { is_closed: false, length } => (TokenKind::Stray, length),
        Quoted { length, .. } if text[prefix] == b'"' => (TokenKind::String, length),
        Quoted { length, .. } => (TokenKind::Character, length),
    };
    (kind(names.intern(&text[..prefix + length])), prefix + length)
}

struct Quoted {
    /// With the quotes, or else up to the end of the line.
    length: usize,
    is_closed: bool,
}

/// Measures the literal whose opening quote begins `text`.
fn quoted(text: &[u8]) -> Quoted {
    let mut length = 1;
    loop {
        match text[length..] {
            [] | [b'\n', ..] => return Quoted { length, is_closed: false },
            [b'\\', escaped, ..] if escaped != b'\n' => length += 2,
            [byte, ..] if byte == text[0] => return Quoted { length: length + 1, is_closed: true },
            _ => length += 1,
        }
    }
}

fn is_word_byte(byte: u8) -> bool {
    byte.is_ascii_alphanumeric() || byte == b'_' || byte == b'$'
}

fn number_length(text: &[u8], assembly: bool) -> usize {
    let mut length = 1;
    loop {
        length += match text[length..] {
            [b'e' | b'E' | b'p' | b'P', b'+' | b'-', ..] => 2,
            [b'\'', digit, ..] if !assembly && digit.is_ascii_hexdigit() => 1,
            [byte, ..] if is_word_byte(byte) || byte == b'.' => 1,
            _ => return length,
        };
    }
}

fn identifier(text: &[u8], names: &mut Names) -> Option<(TokenKind, usize)> {
    let mut length = text.iter().take_while(|&&byte| is_word_byte(byte)).count();
    if !matches!(text.get(length), Some(b'\\' | 0x80..)) {
        return (length > 0)
            .then(|| (TokenKind::Identifier(names.intern(&text[..length])), length));
    }
    let mut name = String::new();
    length = 0;
    while let Some((character, size)) = identifier_character(&text[length..]) {
        name.push(character);
        length += size;
    }
    (length > 0).then(|| (TokenKind::Identifier(names.intern(name)), length))
}

/// A character of a name, written directly or as `\u00e9`, and its length.
fn identifier_character(text: &[u8]) -> Option<(char, usize)> {
    let universal = |length| {
        let digits = std::str::from_utf8(text.get(2..length)?).ok()?;
        let character = char::from_u32(u32::from_str_radix(digits, 16).ok()?)?;
        (!character.is_ascii()).then_some((character, length))
    };
    let (character, length) = match *text {
        [byte, ..] if is_word_byte(byte) => return Some((char::from(byte), 1)),
        [b'\\', b'u', ..] => universal(6)?,
        [b'\\', b'U', ..] => universal(10)?,
        _ => first_character(text).map(|character| (character, character.len_utf8()))?,
    };
    let is_combining_accent = ('\u{300}'..='\u{36f}').contains(&character);
    (character.is_alphanumeric() || is_combining_accent).then_some((character, length))
}

fn first_character(text: &[u8]) -> Option<char> {
    text[..text.len().min(4)].utf8_chunks().next()?.valid().chars().next()
}

fn stray(text: &[u8], names: &mut Names) -> (TokenKind, usize) {
    let length = first_character(text).map_or(1, char::len_utf8);
    (TokenKind::Stray(names.intern(&text[..length])), length)
}

/// The longest punctuator at the start of `text`, digraphs included, and its length.
fn punctuator(text: &[u8]) -> Option<(TokenKind, usize)> {
    use Punctuator::*;
    let (punctuator, length) = match text {
        [b'%', b':', b'%', b':', ..] => (HashHash, 4),
        [b'.', b'.', b'.', ..] => (Ellipsis, 3),
        [b'<', b'<', b'=', ..] => (ShiftLeftAssign, 3),
        [b'>', b'>', b'=', ..] => (ShiftRightAssign, 3),
        [b'<', b':', ..] => (LeftBracket, 2),
        [b':', b'>', ..] => (RightBracket, 2),
        [b'<', b'%', ..] => (LeftBrace, 2),
        [b'%', b'>', ..] => (RightBrace, 2),
        [b'%', b':', ..] => (Hash, 2),
        [b'#', b'#', ..] => (HashHash, 2),
        [b'-', b'>', ..] => (Arrow, 2),
        [b'+', b'+', ..] => (PlusPlus, 2),
        [b'-', b'-', ..] => (MinusMinus, 2),
        [b'<', b'<', ..] => (ShiftLeft, 2),
        [b'>', b'>', ..] => (ShiftRight, 2),
        [b'&', b'&', ..] => (AndAnd, 2),
        [b'|', b'|', ..] => (OrOr, 2),
        [b'<', b'=', ..] => (LessEqual, 2),
        [b'>', b'=', ..] => (GreaterEqual, 2),
        [b'=', b'=', ..] => (EqualEqual, 2),
        [b'!', b'=', ..] => (BangEqual, 2),
        [b'+', b'=', ..] => (PlusAssign, 2),
        [b'-', b'=', ..] => (MinusAssign, 2),
        [b'*', b'=', ..] => (StarAssign, 2),
        [b'/', b'=', ..] => (SlashAssign, 2),
        [b'%', b'=', ..] => (PercentAssign, 2),
        [b'&', b'=', ..] => (AmpersandAssign, 2),
        [b'|', b'=', ..] => (PipeAssign, 2),
        [b'^', b'=', ..] => (CaretAssign, 2),
        _ => (single_punctuator(*text.first()?)?, 1),
    };
    Some((TokenKind::Punctuator(punctuator), length))
}

fn single_punctuator(byte: u8) -> Option<Punctuator> {
    use Punctuator::*;
    Some(match byte {
        b'(' => LeftParen,
        b')' => RightParen,
        b'[' => LeftBracket,
        b']' => RightBracket,
        b'{' => LeftBrace,
        b'}' => RightBrace,
        b'.' => Dot,
        b',' => Comma,
        b';' => Semicolon,
        b':' => Colon,
        b'?' => Question,
        b'+' => Plus,
        b'-' => Minus,
        b'*' => Star,
        b'/' => Slash,
        b'%' => Percent,
        b'&' => Ampersand,
        b'|' => Pipe,
        b'^' => Caret,
        b'~' => Tilde,
        b'!' => Bang,
        b'<' => Less,
        b'>' => Greater,
        b'=' => Assign,
        b'#' => Hash,
        _ => return None,
    })
}

/// Says what is wrong with a stray token, naming the characters that word processors put in.
pub(crate) fn describe_stray(spelling: &[u8]) -> String {
    if let Some(&quote) = spelling.iter().find(|byte| b"\"'".contains(byte)) {
        return format!("missing terminating {} character", char::from(quote));
    }
    let character = crate::reader::characters(spelling).next().unwrap_or_default();
    let code = u32::from(character);
    let (name, remedy) = match character {
        '“' | '”' | '„' => ("curly quote", "write `\"`"),
        '‘' | '’' | '‚' => ("curly quote", "write `'`"),
        '\u{a0}' | '\u{202f}' => ("no-break space", "write an ordinary space"),
        '\u{200b}'..='\u{200d}' | '\u{2060}' => ("zero-width character", "delete it"),
        '\u{feff}' => ("byte-order mark", "delete it"),
        '\u{2010}'..='\u{2015}' | '\u{2212}' => ("typographic dash", "write `-`"),
        '…' => ("ellipsis character", "write `...`"),
        '\u{37e}' | '\u{ff1b}' => ("look-alike of a semicolon", "write `;`"),
        '\0' => ("null character", "is this a text file?"),
        _ if character.is_whitespace() => ("Unicode space", "write an ordinary space"),
        _ if character.is_alphabetic() => ("letter", "save the file as UTF-8 to use it in a name"),
        _ => return format!("stray `{character}` in program"),
    };
    format!("stray {name} (U+{code:04X}) in program; {remedy}")
}
