//! The text of a file, coloured, scrolled and searched, with room for notes under its lines.

use std::ops::Range;

use ratatui::style::Style;
use ratatui::text::{Line, Span};
use unicode_width::UnicodeWidthStr;

use crate::tui::canvas::{Canvas, Scroll, expand_tabs, wrap};
use crate::tui::keys::Action;
use crate::tui::palette;
use crate::tui::styled::Styled;
use crate::tui::syntax::{Tokenized, tokenize};

/// How many columns Left and Right scroll by.
const SIDESTEP: usize = 8;
/// The columns that the gutter has besides the line number: one before it and two after.
const MARKS: usize = 3;
/// Where a note starts that points at nothing, or takes several rows.
const NOTE_INDENT: usize = 2;

#[derive(Default)]
pub(crate) struct Listing {
    pub lines: Vec<Tokenized>,
    pub scroll: Scroll,
    /// The columns at the start of the gutter that counts take.
    pub count_width: usize,
    /// How many columns Left and Right have moved the text by.
    shift: usize,
    /// As last drawn: the index of the line that each row belongs to.
    rows: Vec<usize>,
}

/// How one line is to be shown.
#[derive(Default)]
pub(crate) struct Entry {
    pub gutter: Line<'static>,
    pub code: Styled,
    /// A line with a band is wrapped, so that it can be read to its end. Others are cut off.
    pub band: Option<Style>,
    pub notes: Vec<Note>,
}

/// A sentence under a line.
pub(crate) struct Note {
    /// The byte of the line that it points at, if any.
    pub byte: Option<usize>,
    pub text: String,
    pub style: Style,
}

/// Where the text of a line ends on the canvas.
pub(crate) struct End {
    pub index: usize,
    pub row: usize,
    pub column: usize,
}

/// The rows of one line.
struct Block<'a> {
    index: usize,
    entry: &'a Entry,
    code: Vec<Line<'a>>,
    notes: Vec<Line<'a>>,
}

impl Listing {
    pub(crate) fn set_text(&mut self, lines: &[String]) {
        self.lines = tokenize(lines.iter().map(|line| expand_tabs(line)));
        self.shift = 0;
    }

    pub(crate) fn number_width(&self) -> usize {
        self.lines.len().to_string().len()
    }

    pub(crate) fn gutter_width(&self) -> usize {
        self.count_width + self.number_width() + MARKS
    }

    /// The number of a line, in `style` unless the cursor is there.
    pub(crate) fn number(&self, index: usize, style: Style, is_focused: bool) -> Span<'static> {
        let style = match index == self.scroll.selected {
            true if is_focused => palette::SELECTED.bold(),
            true => palette::STRONG,
            false => style,
        };
        Span::styled(format!("{:>1$}", index + 1, self.number_width()), style)
    }

    /// A line in the colours of its syntax, which `restyle` may change for each byte.
    pub(crate) fn code(&self, index: usize, restyle: impl Fn(usize, Style) -> Style) -> Styled {
        let (Tokenized { text, tokens }, mut code) = (&self.lines[index], Styled::default());
        for (kind, bytes) in tokens {
            for (offset, character) in text[bytes.clone()].char_indices() {
                let style = restyle(bytes.start + offset, kind.style());
                code.push(character.encode_utf8(&mut [0; 4]), style);
            }
        }
        code
    }

    /// Handles Left and Right.
    pub(crate) fn step_sideways(&mut self, action: Action) {
        match action {
            Action::Left => self.shift = self.shift.saturating_sub(SIDESTEP),
            Action::Right => self.shift += SIDESTEP,
            _ => {}
        }
    }

    /// Puts the cursor on the line in a row. Returns whether there is one.
    pub(crate) fn select_row(&mut self, row: usize) -> bool {
        self.rows.get(row).inspect(|&&index| self.scroll.selected = index).is_some()
    }

    /// Goes to the first match that lies at least `skip` lines from the cursor, round the end of
    /// the file if need be. Returns whether there is one.
    pub(crate) fn find(&mut self, query: &str, skip: usize, is_forwards: bool) -> bool {
        let (start, count) = (self.scroll.selected, self.lines.len());
        let mut indices = (skip..count + skip)
            .map(|it| (start + if is_forwards { it } else { count - it }) % count);
        let found = indices.find(|&index| !matches(&self.lines[index].text, query).is_empty());
        found.inspect(|&index| self.scroll.select(index)).is_some()
    }

    /// Draws the lines that are in view, as `entry` describes them.
    pub(crate) fn draw(
        &mut self,
        canvas: &mut Canvas,
        entry: impl Fn(&Self, usize) -> Entry,
    ) -> Vec<End> {
        let view = self.scroll.view(self.lines.len(), canvas.height());
        let (margin, width) = (self.gutter_width(), canvas.width());
        let room = width.saturating_sub(margin);
        let hidden = spare_indentation(&self.lines[view.clone()], room) + self.shift;
        let entries: Vec<_> = view.clone().map(|index| entry(self, index)).collect();
        let blocks = view.zip(&entries).map(|(index, it)| Block::new(index, it, hidden, room));
        let blocks: Vec<_> = blocks.collect();
        let first = self.first_block(&blocks, canvas.height());
        let mut ends = Vec::new();
        self.rows.clear();
        for Block { index, entry, code, notes } in blocks.into_iter().skip(first) {
            canvas.put(0, self.rows.len(), entry.gutter.clone());
            let mut column = margin;
            for (part, line) in code.into_iter().enumerate() {
                let row = self.rows.len();
                column = margin + line.width();
                canvas.put(margin, row, line);
                if part > 0 {
                    canvas.put(margin - 1, row, Span::styled("↪", palette::FAINT));
                }
                if column > width {
                    canvas.put(width - 1, row, Span::styled("…", palette::FAINT));
                }
                if let Some(band) = entry.band {
                    let is_cursor = canvas.is_focused && index == self.scroll.selected && part == 0;
                    let start = if is_cursor { margin - MARKS + 1 } else { 0 };
                    canvas.restyle(start..width, row, band);
                }
                self.rows.push(index);
            }
            ends.push(End { index, row: self.rows.len() - 1, column });
            for note in notes {
                canvas.put(margin, self.rows.len(), note);
                self.rows.push(index);
            }
        }
        ends
    }

    /// How many blocks must go at the top, for wrapped lines and notes to leave the cursor's line
    /// in view with one more, and the file's last line once the view has got there.
    fn first_block(&self, blocks: &[Block], height: usize) -> usize {
        let cursor = blocks.iter().position(|block| block.index == self.scroll.selected);
        let is_at_end = blocks.last().is_some_and(|block| block.index + 1 == self.lines.len());
        let end =
            if is_at_end { blocks.len() } else { cursor.map_or(0, |it| blocks.len().min(it + 2)) };
        let rows = |first: usize| -> usize {
            blocks[first..end].iter().map(|block| block.code.len() + block.notes.len()).sum()
        };
        let latest = cursor.unwrap_or(end.saturating_sub(1));
        (0..latest).find(|&first| rows(first) <= height).unwrap_or(latest)
    }
}

impl<'a> Block<'a> {
    /// Lays a line out in `room` columns, without its first `hidden` characters.
    fn new(index: usize, entry: &'a Entry, hidden: usize, room: usize) -> Block<'a> {
        let text = entry.code.text();
        let start = text.char_indices().nth(hidden).map_or(text.len(), |(byte, _)| byte);
        let code = match entry.band {
            Some(_) => wrapped(&entry.code, start, room),
            None => vec![entry.code.slice(start..text.len())],
        };
        let notes = entry.notes.iter().flat_map(|note| {
            // A caret under a wrapped line would point into its last row.
            let column =
                note.byte.and_then(|byte| text.get(start..byte)).map_or(NOTE_INDENT, str::width);
            note.rows(column, note.byte.is_some() && code.len() == 1 && column < room, room)
        });
        Block { index, entry, notes: notes.collect(), code }
    }
}

impl Note {
    /// The note from `column` on, or up to it, or else in rows of its own under its caret.
    fn rows(&self, column: usize, has_caret: bool, room: usize) -> Vec<Line<'_>> {
        let indented =
            |column: usize, text: &str| Line::styled(" ".repeat(column) + text, self.style);
        let caret = if has_caret { "^ " } else { "" };
        if column + caret.len() + self.text.width() <= room {
            return vec![indented(column, &format!("{caret}{}", self.text))];
        }
        if has_caret && let Some(start) = column.checked_sub(self.text.width() + 1) {
            return vec![indented(start, &format!("{} ^", self.text))];
        }
        let text = wrap(&self.text, room.saturating_sub(NOTE_INDENT))
            .into_iter()
            .map(|it| indented(NOTE_INDENT, it));
        has_caret.then(|| indented(column, caret)).into_iter().chain(text).collect()
    }
}

/// A line's text from the byte `start` on. The rows after its first are indented a little more.
fn wrapped(code: &Styled, start: usize, room: usize) -> Vec<Line<'_>> {
    let text = code.text()[start..].trim_end();
    let end_of_first = start + wrap(text, room)[0].len();
    let mut rows = vec![code.slice(start..end_of_first)];
    if end_of_first < start + text.len() {
        let indent = (indentation(text) + 4).min(room / 4);
        for mut row in code.rows(end_of_first, room - indent) {
            row.spans.insert(0, Span::raw(" ".repeat(indent)));
            rows.push(row);
        }
    }
    rows
}

/// The bytes of a text that match a query. Without a capital in that, case is ignored.
pub(crate) fn matches(text: &str, query: &str) -> Vec<Range<usize>> {
    if query.is_empty() {
        return Vec::new();
    }
    let is_exact = query.contains(char::is_uppercase);
    let text = if is_exact { text.to_owned() } else { text.to_ascii_lowercase() };
    text.match_indices(query).map(|(start, found)| start..start + found.len()).collect()
}

pub(crate) fn indentation(text: &str) -> usize {
    text.len() - text.trim_start_matches(' ').len()
}

/// The byte of a line, with its tabs expanded, that is in the compiler's `column` of the original.
pub(crate) fn byte_of_column(original: &str, column: u32) -> usize {
    let before = &original[..original.floor_char_boundary(column.saturating_sub(1) as usize)];
    expand_tabs(before).len()
}

/// How much of the indentation that all `lines` share is left out, so that they fit in `room`.
fn spare_indentation(lines: &[Tokenized], room: usize) -> usize {
    let code = lines.iter().map(|line| &line.text).filter(|text| !text.trim().is_empty());
    let is_cramped = code.clone().any(|text| text.width() > room);
    let shared = code.map(|text| indentation(text)).min().filter(|_| is_cramped).unwrap_or(0);
    // One space sets the text off from the gutter.
    shared.saturating_sub(1)
}
