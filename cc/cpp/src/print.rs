//! Writes a unit back as text, for `-E` and for the assembler.

use crate::builtin::quoted;
use crate::{FileId, Location, Names, Token, TokenKind, Unit, lexer, limits};

/// The most blank lines that are written instead of a line marker.
const BLANK_LINES: u32 = 8;

impl Unit {
    /// The preprocessed text. Line markers (`# 12 "file.c"`) let it be compiled with its places.
    pub fn to_text(&self, line_markers: bool) -> Vec<u8> {
        let at = Location { file: FileId(0), line: 1, column: 1 };
        let mut printer = Printer { unit: self, line_markers, text: Vec::new(), at };
        printer.jump_to(at);
        let mut pragmas = self.pragmas.iter().peekable();
        let mut scratch = Names::default();
        let mut previous: &[u8] = b"";
        for (index, token) in self.tokens.iter().enumerate() {
            while let Some(pragma) = pragmas.next_if(|pragma| pragma.before_token <= index) {
                printer.end_line();
                printer.move_to(self.sources.location(pragma.span));
                printer.text.extend([b"#pragma ", &pragma.text[..]].concat());
                printer.end_line();
            }
            if token.kind == TokenKind::End {
                break;
            }
            let (location, spelling) =
                (self.sources.location(token.span), self.names.spelling(token.kind));
            if token.starts_line || printer.is_at_line_start() {
                printer.move_to(location);
            }
            if printer.is_at_line_start() {
                printer
                    .text
                    .resize(printer.text.len() + location.column.clamp(1, 80) as usize - 1, b' ');
            } else if token.after_space || would_join(previous, spelling, &mut scratch) {
                printer.text.push(b' ');
            }
            printer.text.extend_from_slice(spelling);
            previous = spelling;
        }
        printer.end_line();
        printer.text
    }

    /// A `#define` for each macro that was defined at the end, for `-dM`.
    pub fn macro_definitions(&self) -> Vec<u8> {
        let mut text = Vec::new();
        for (name, definition) in self.macro_definitions.written() {
            text.extend([b"#define ", &definition.spelling(name, &self.names)[..], b"\n"].concat());
        }
        text
    }

    /// Tokens on one line, spaced so that they read back the same. `None` if that is too long.
    pub(crate) fn spell_apart(&self, tokens: &[Token]) -> Option<String> {
        let (mut text, mut scratch) = (Vec::new(), Names::default());
        let mut previous: &[u8] = b"";
        for token in tokens.iter().filter(|token| token.kind != TokenKind::End) {
            let spelling = self.names.spelling(token.kind);
            if !text.is_empty()
                && (token.after_space || would_join(previous, spelling, &mut scratch))
            {
                text.push(b' ');
            }
            text.extend_from_slice(spelling);
            previous = spelling;
            if text.len() > limits::EXPANSION_BYTES {
                return None;
            }
        }
        // Only a literal can hold bytes that are not UTF-8, and there an escape means the same.
        let chunks = text.utf8_chunks().map(|chunk| {
            let escapes = chunk.invalid().iter().map(|byte| format!("\\{byte:03o}"));
            chunk.valid().to_owned() + &escapes.collect::<String>()
        });
        Some(chunks.collect())
    }
}

/// Whether two tokens written side by side would be read as something else.
fn would_join(left: &[u8], right: &[u8], scratch: &mut Names) -> bool {
    match (left, right) {
        (_, [b'(' | b')' | b',' | b';', ..]) | (b"(" | b")" | b"," | b";", _) => false,
        (b"/", [b'/' | b'*', ..]) | (b".", [b'.', ..]) => true,
        _ => lexer::scan(&[left, right].concat(), true, scratch).1 > left.len(),
    }
}

struct Printer<'a> {
    unit: &'a Unit,
    line_markers: bool,
    text: Vec<u8>,
    /// The source line that the line being written stands for.
    at: Location,
}

impl Printer<'_> {
    fn is_at_line_start(&self) -> bool {
        self.text.last().is_none_or(|&byte| byte == b'\n')
    }

    fn end_line(&mut self) {
        if !self.is_at_line_start() {
            self.text.push(b'\n');
            self.at.line = self.at.line.saturating_add(1);
        }
    }

    fn move_to(&mut self, target: Location) {
        self.end_line();
        match target.line.checked_sub(self.at.line) {
            Some(gap @ 0..=BLANK_LINES) if self.line_markers && target.file == self.at.file => {
                self.text.resize(self.text.len() + gap as usize, b'\n');
                self.at = target;
            }
            _ => self.jump_to(target),
        }
    }

    fn jump_to(&mut self, target: Location) {
        if self.line_markers {
            let name = self.unit.sources.file_name(target.file);
            let system_flag = if name.starts_with(crate::BUILTIN_FOLDER) { " 3" } else { "" };
            self.text.extend(format!("# {} {}{system_flag}\n", target.line, quoted(name)).bytes());
        }
        self.at = target;
    }
}
