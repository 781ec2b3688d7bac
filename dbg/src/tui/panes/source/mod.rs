//! The source text, with breakpoints, the current line, eliminated lines and values.

mod values;

use std::sync::Arc;

use ratatui::style::Style;
use ratatui::text::{Line, Span};
use rustc_hash::FxHashMap;
use unicode_width::UnicodeWidthStr;

use super::{Pane, Request, breakpoint_mark, position_mark, stopped_level};
use crate::tui::canvas::{Canvas, Scroll, expand_tabs};
use crate::tui::keys::Action;
use crate::tui::palette;
use crate::tui::syntax::{Kind, Tokenized, tokenize};
use crate::{FileIndex, FrameInfo, Session, SourceLine, SourceText};

/// How many columns Left and Right scroll by.
const SIDESTEP: usize = 8;
/// What the title takes besides the subject.
const TITLE_WIDTH: usize = 13;

#[derive(Default)]
pub struct Source {
    /// What is searched for. Without a capital in it, case is ignored.
    pub query: String,
    file: Option<FileIndex>,
    listing: Option<Listing>,
    /// The selected frame.
    current: Option<FrameInfo>,
    /// By line number: the values to show at its end.
    values: FxHashMap<u32, String>,
    /// Those of the current line, for the title, if they did not fit at its end.
    crowded_out: String,
    /// How many columns Left and Right have moved the text by.
    shift: isize,
    scroll: Scroll,
}

struct Listing {
    text: Arc<SourceText>,
    lines: Vec<Tokenized>,
    /// By the number of a line with a statement: whether it was eliminated.
    statements: FxHashMap<u32, bool>,
}

impl Source {
    pub fn cursor(&self) -> Option<SourceLine> {
        Some(SourceLine { file: self.file?, line: self.scroll.selected as u32 + 1 })
    }

    pub fn show(&mut self, line: SourceLine) {
        if self.file.replace(line.file) != Some(line.file) {
            (self.listing, self.shift) = (None, 0);
            self.values.clear();
        }
        self.scroll.select((line.line as usize).saturating_sub(1));
    }

    /// Goes to the selected frame's line, or to `main` if the program has not started.
    pub fn show_current(&mut self, session: &mut Session) {
        if let Ok(line) = session.default_line() {
            self.show(line);
        }
    }

    /// Goes to the first match that lies at least `skip` lines from the cursor, round the end of
    /// the file if need be. Returns whether there is one.
    pub fn find(&mut self, skip: usize, is_forwards: bool) -> bool {
        let lines = self.listing.as_ref().map_or(&[][..], |listing| &listing.lines);
        let (start, count) = (self.scroll.selected, lines.len());
        let mut indices = (skip..count + skip)
            .map(|it| (start + if is_forwards { it } else { count - it }) % count);
        let found = indices.find(|&index| !matches(&lines[index].text, &self.query).is_empty());
        found.inspect(|&index| self.scroll.select(index)).is_some()
    }

    fn load(&mut self, session: &mut Session) -> crate::Result<()> {
        let file = self.file.ok_or("the program has no debug information; compile it with -g")?;
        let text = session.source(file)?;
        if self.listing.as_ref().is_none_or(|listing| !Arc::ptr_eq(&listing.text, &text)) {
            let lines = tokenize(text.lines.iter().map(|line| expand_tabs(line)));
            self.listing = Some(Listing {
                text,
                lines,
                statements: session.program().statement_lines(file).collect(),
            });
        }
        Ok(())
    }

    fn number_width(&self) -> usize {
        self.listing.as_ref().map_or(0, |listing| listing.lines.len().to_string().len())
    }

    fn gutter(
        &self,
        session: &Session,
        listing: &Listing,
        line: SourceLine,
        is_focused: bool,
    ) -> Line<'static> {
        let statement = listing.statements.get(&line.line);
        let number_style = match statement {
            _ if Some(line) == self.cursor() && is_focused => palette::SELECTED,
            _ if Some(line) == self.cursor() => palette::STRONG.underlined(),
            Some(false) => palette::PLAIN,
            _ => palette::FAINT,
        };
        Line::from(vec![
            breakpoint_mark(session.breakpoints().filter(|it| it.line == Some(line))),
            Span::styled(format!("{:>1$}", line.line, self.number_width()), number_style),
            Span::styled(if statement == Some(&true) { "~" } else { " " }, palette::ELIMINATED),
            position_mark(
                self.current.as_ref().filter(|it| it.line == Some(line)).map(|it| it.level),
            ),
        ])
    }

    /// The text of a line without its first `hidden` columns.
    fn code<'a>(&self, listing: &'a Listing, line: SourceLine, hidden: usize) -> Line<'a> {
        let Tokenized { text, tokens } = &listing.lines[line.line as usize - 1];
        let current = self.current.as_ref().filter(|it| it.line == Some(line));
        let statement =
            current.filter(|it| it.shares_line).map(|it| statement_bytes(listing, line, it.column));
        let (found, is_eliminated) =
            (matches(text, &self.query), listing.statements.get(&line.line) == Some(&true));
        let style = |kind: Kind, byte: usize| -> Style {
            let style = match () {
                _ if found.iter().any(|it| it.contains(&byte)) => palette::MATCH,
                _ if is_eliminated => palette::ELIMINATED,
                _ => kind.style(),
            };
            let style = if current.is_some() { style.bold() } else { style };
            if statement.as_ref().is_some_and(|it| it.contains(&byte)) {
                style.underlined()
            } else {
                style
            }
        };
        let characters = tokens.iter().flat_map(|(kind, bytes)| {
            text[bytes.clone()]
                .char_indices()
                .map(|(offset, it)| (*kind, bytes.start + offset, it.len_utf8()))
        });
        characters
            .skip(hidden)
            .map(|(kind, byte, length)| Span::styled(&text[byte..byte + length], style(kind, byte)))
            .collect()
    }
}

impl Pane for Source {
    fn refresh(&mut self, session: &mut Session, _: Option<SourceLine>) {
        self.current = stopped_level(session).and_then(|level| session.frame(level).ok());
        self.values.clear();
    }

    fn draw(&mut self, canvas: &mut Canvas, session: &mut Session) {
        self.crowded_out.clear();
        if let Err(error) = self.load(session) {
            return canvas.explain(&crate::printable(&error.to_string()));
        }
        let (Some(file), Some(listing)) = (self.file, &self.listing) else { return };
        let rows = self.scroll.view(listing.lines.len(), canvas.height());
        let gutter_width = self.number_width() + 3;
        let room = canvas.width().saturating_sub(gutter_width);
        let hidden =
            spare_indentation(&listing.lines[rows.clone()], room).saturating_add_signed(self.shift);
        for (row, index) in rows.enumerate() {
            let line = SourceLine { file, line: index as u32 + 1 };
            canvas.put(0, row, self.gutter(session, listing, line, canvas.is_focused));
            let code = self.code(listing, line, hidden);
            let end = gutter_width + code.width();
            canvas.put(gutter_width, row, code);
            if end > canvas.width() {
                canvas.put(canvas.width() - 1, row, Span::styled("…", palette::FAINT));
            }
            let Some(frame) = self.current.as_ref().filter(|_| !listing.text.differs) else {
                continue;
            };
            let values = self.values.entry(line.line);
            let values = values
                .or_insert_with(|| values::at_end_of(session, frame, line, &listing.lines[index]));
            let fitting = whole_values(values, canvas.width().saturating_sub(end));
            canvas.put(end, row, Span::styled(fitting, palette::INLINE_VALUE));
            if frame.line == Some(line) {
                let taken = session.program().files[file].name.width() + TITLE_WIDTH;
                self.crowded_out =
                    whole_values(&values[fitting.len()..], canvas.width().saturating_sub(taken))
                        .into();
            }
        }
    }

    fn subject(&self, session: &Session) -> String {
        let name = self.file.map_or("", |file| &session.program().files[file].name);
        let differs = self.listing.as_ref().is_some_and(|listing| listing.text.differs);
        format!(
            "{name}{}",
            if differs { " (changed since it was compiled)" } else { &self.crowded_out }
        )
    }

    fn scroll(&mut self) -> &mut Scroll {
        &mut self.scroll
    }

    fn act(&mut self, action: Action, session: &mut Session) -> Option<Request> {
        match action {
            Action::Explain => {
                return Some(Request::Command(format!(
                    "info line {}",
                    session.program().show_line(self.cursor()?)
                )));
            }
            Action::NextMatch => _ = self.find(1, true),
            Action::PreviousMatch => _ = self.find(1, false),
            Action::Left => self.shift = (self.shift - SIDESTEP as isize).max(0),
            Action::Right => self.shift += SIDESTEP as isize,
            _ => {}
        }
        None
    }

    fn click(&mut self, column: usize, row: usize, _: &mut Session) -> Option<Request> {
        let is_in_gutter = self.scroll.select_visible(row) && column < self.number_width() + 3;
        self.cursor().filter(|_| is_in_gutter).map(Request::ToggleBreakpointAt)
    }
}

/// How much of the indentation that all `lines` share is left out, so that they fit in `room`.
fn spare_indentation(lines: &[Tokenized], room: usize) -> usize {
    let code = lines.iter().filter(|it| !it.text.trim().is_empty() && !it.text.starts_with('#'));
    let shared = code
        .clone()
        .map(|it| it.text.len() - it.text.trim_start_matches(' ').len())
        .min()
        .unwrap_or(0);
    let has_directive = lines.iter().any(|it| it.text.starts_with('#'));
    let is_cramped = room < 80 || code.clone().any(|it| it.text.width() > room);
    if is_cramped && !has_directive { shared } else { 0 }
}

/// As many of the values as fit in `room`. One that was cut short would read as another number.
fn whole_values(values: &str, room: usize) -> &str {
    let ends =
        values.match_indices(values::SEPARATOR).map(|(index, _)| index).chain([values.len()]);
    &values[..ends.take_while(|&end| values[..end].width() <= room).last().unwrap_or(0)]
}

/// The bytes of a line from a statement's column to its semicolon or closing parenthesis.
fn statement_bytes(listing: &Listing, line: SourceLine, column: u32) -> std::ops::Range<usize> {
    let index = line.line as usize - 1;
    let before: String =
        listing.text.lines[index].chars().take(column.saturating_sub(1) as usize).collect();
    let (start, Tokenized { text, tokens }) = (expand_tabs(&before).len(), &listing.lines[index]);
    let mut depth = 0;
    let end = tokens.iter().filter(|(_, bytes)| bytes.start >= start).find(|(_, bytes)| {
        let token = &text[bytes.clone()];
        depth += i32::from(token == "(") - i32::from(token == ")");
        depth < 0 || depth == 0 && [";", "{"].contains(&token)
    });
    start..end.map_or(text.len(), |(_, bytes)| bytes.start)
}

fn matches(text: &str, query: &str) -> Vec<std::ops::Range<usize>> {
    if query.is_empty() {
        return Vec::new();
    }
    let text = if query.contains(char::is_uppercase) {
        text.to_owned()
    } else {
        text.to_ascii_lowercase()
    };
    text.match_indices(query).map(|(start, found)| start..start + found.len()).collect()
}
