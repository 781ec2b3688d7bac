//! The source text, with breakpoints, the current line, eliminated lines and values.

mod errors;
mod listing;
mod values;

use std::ops::Range;
use std::sync::Arc;

use ratatui::text::{Line, Span};
use rustc_hash::FxHashMap;
use unicode_width::UnicodeWidthStr;

use super::{Pane, Request, breakpoint_mark, position_mark, stopped_level};
use crate::session::FileCoverage;
use crate::tui::canvas::{Canvas, Scroll};
use crate::tui::keys::Action;
use crate::tui::palette;
use crate::tui::syntax::Tokenized;
use crate::{FileIndex, FrameInfo, Program, Session, SourceLine, SourceText};
pub(crate) use errors::BuildErrors;
use listing::{End, Entry, Listing, Note, byte_of_column, indentation, matches};

/// What the title takes besides the subject.
const TITLE_WIDTH: usize = 13;
/// The columns of a line's count, with the space after it.
const COUNT_WIDTH: usize = 6;

#[derive(Default)]
pub(crate) struct Source {
    /// What is searched for.
    pub query: String,
    pub fault: Option<Fault>,
    file: Option<FileIndex>,
    /// What `listing` and `fates` were made from.
    text: Option<Arc<SourceText>>,
    listing: Listing,
    /// Whether the file on disk is no longer that text.
    is_edited: bool,
    /// By the number of a line with a statement.
    fates: FxHashMap<u32, Fate>,
    /// The counts of a file at this stop, once they have been asked for.
    coverage: Option<(FileIndex, Option<FileCoverage>)>,
    /// The selected frame.
    current: Option<FrameInfo>,
    /// By line number: the values to show at its end.
    values: FxHashMap<u32, String>,
    /// Those of the current line, for the title, if they did not fit at its end.
    crowded_out: String,
}

/// The signal at which the program stands.
pub(crate) struct Fault {
    /// The user's line that is to blame.
    pub line: SourceLine,
    pub words: String,
    /// What must be known to read the stop rightly. A small console has no room for it.
    pub notes: Vec<String>,
}

/// What the optimizer left of a line's statements.
#[derive(Clone, Copy, PartialEq, Eq)]
enum Fate {
    Instructions,
    /// The program passes the line and stops there, but no instruction is left of it.
    Eliminated,
    Unreachable,
}

/// What is marked in the text of the file that is shown.
struct Marks<'a> {
    session: &'a Session,
    file: FileIndex,
    text: &'a SourceText,
    fates: &'a FxHashMap<u32, Fate>,
    coverage: Option<&'a FileCoverage>,
    current: Option<&'a FrameInfo>,
    fault: Option<&'a Fault>,
    query: &'a str,
    is_focused: bool,
}

impl Source {
    pub(crate) fn cursor(&self) -> Option<SourceLine> {
        Some(SourceLine { file: self.file?, line: self.listing.scroll.selected as u32 + 1 })
    }

    pub(crate) fn show(&mut self, line: SourceLine) {
        if self.file.replace(line.file) != Some(line.file) {
            (self.text, self.is_edited) = (None, false);
            self.listing.set_text(&[]);
            self.values.clear();
        }
        self.listing.scroll.select((line.line as usize).saturating_sub(1));
    }

    /// Goes to the selected frame's line, or to `main` if the program has not started.
    pub(crate) fn show_current(&mut self, session: &mut Session) {
        if let Ok(line) = session.default_line() {
            self.show(line);
        }
    }

    /// Starts afresh in a new program, at the same line of the same file if it has that.
    pub(crate) fn forget_program(&mut self, old: &Program, session: &mut Session) {
        let files = &session.program().files;
        let cursor = self.cursor().and_then(|SourceLine { file, line }| {
            let file = files.iter().position(|new| new.path == old.files[file].path)?;
            Some(SourceLine { file, line })
        });
        (self.file, self.fault, self.current) = (None, None, None);
        match cursor {
            Some(cursor) => self.show(cursor),
            None => self.show_current(session),
        }
    }

    /// Goes to the next match of the query that lies at least `skip` lines from the cursor.
    /// Returns whether there is one.
    pub(crate) fn find(&mut self, skip: usize, is_forwards: bool) -> bool {
        self.listing.find(&self.query, skip, is_forwards)
    }

    fn load(&mut self, session: &mut Session) -> crate::Result<(FileIndex, Arc<SourceText>)> {
        let file = self.file.ok_or("the program has no debug information; compile it with -g")?;
        let text = session.source(file)?;
        if self.text.replace(text.clone()).is_none_or(|old| !Arc::ptr_eq(&old, &text)) {
            self.listing.set_text(&text.lines);
            self.fates = fates(session.program(), file);
            self.look_for_edits(session);
        }
        Ok((file, text))
    }

    fn look_for_edits(&mut self, session: &Session) {
        let (Some(file), Some(text)) = (self.file, &self.text) else { return };
        let compiled = session.program().files[file].checksum;
        let on_disk = std::fs::read(&text.path).map(|bytes| doc_rangefmt::checksum(&bytes));
        self.is_edited = compiled != 0 && on_disk.is_ok_and(|it| it != compiled);
    }

    /// Writes values at the ends of the lines that have been drawn.
    fn draw_values(&mut self, canvas: &mut Canvas, session: &mut Session, ends: &[End]) {
        let (Some(frame), Some(file)) = (&self.current, self.file) else { return };
        for &End { index, row, column } in ends {
            let line = SourceLine { file, line: index as u32 + 1 };
            let values = self.values.entry(line.line).or_insert_with(|| {
                values::at_end_of(session, frame, line, &self.listing.lines[index])
            });
            let fitting = whole_values(values, canvas.width().saturating_sub(column));
            canvas.put(column, row, Span::styled(fitting, palette::INLINE_VALUE));
            if frame.line == Some(line) {
                let taken = heading(session.program(), file, Some(frame)).width() + TITLE_WIDTH;
                let room = canvas.width().saturating_sub(taken);
                self.crowded_out = whole_values(&values[fitting.len()..], room).into();
            }
        }
    }
}

impl Pane for Source {
    fn refresh(&mut self, session: &mut Session, _: Option<SourceLine>) {
        self.current = stopped_level(session).and_then(|level| session.frame(level).ok());
        self.values.clear();
        self.coverage = None;
        if !session.is_running() {
            self.look_for_edits(session);
        }
    }

    fn draw(&mut self, canvas: &mut Canvas, session: &mut Session) {
        self.crowded_out.clear();
        let (file, text) = match self.load(session) {
            Ok(loaded) => loaded,
            Err(error) => return canvas.explain(&crate::printable(&error.to_string())),
        };
        if self.coverage.as_ref().is_none_or(|(counted, _)| *counted != file) {
            let is_wanted = session.shows_coverage && !text.differs;
            self.coverage = Some((file, is_wanted.then(|| session.coverage_of(file)).flatten()));
        }
        self.listing.count_width = if session.shows_coverage { COUNT_WIDTH } else { 0 };
        let marks = Marks {
            session,
            coverage: self.coverage.as_ref().and_then(|(_, it)| it.as_ref()),
            file,
            text: &text,
            fates: &self.fates,
            current: self.current.as_ref(),
            fault: self.fault.as_ref().filter(|_| self.current.is_some()),
            query: &self.query,
            is_focused: canvas.is_focused,
        };
        let ends = self.listing.draw(canvas, |listing, index| marks.entry(listing, index));
        if !text.differs {
            self.draw_values(canvas, session, &ends);
        }
    }

    fn subject(&self, session: &Session) -> String {
        let Some(file) = self.file else { return String::new() };
        let differs = self.text.as_ref().is_some_and(|text| text.differs);
        let rest = match (differs, self.is_edited) {
            (true, _) => " (changed since it was compiled)",
            (_, true) => " (as it was compiled; edited since)",
            _ => &self.crowded_out,
        };
        heading(session.program(), file, self.current.as_ref()) + rest
    }

    fn scroll(&mut self) -> &mut Scroll {
        &mut self.listing.scroll
    }

    fn act(&mut self, action: Action, session: &mut Session) -> Option<Request> {
        let place = session.program().show_line(self.cursor()?);
        match action {
            Action::Explain => return Some(Request::Command(format!("info line {place}"))),
            Action::Edit => return Some(Request::Command(format!("edit {place}"))),
            Action::Coverage => {
                let switch = if session.shows_coverage { "off" } else { "on" };
                return Some(Request::Command(format!("set coverage {switch}")));
            }
            Action::NextMatch => _ = self.find(1, true),
            Action::PreviousMatch => _ = self.find(1, false),
            _ => self.listing.step_sideways(action),
        }
        None
    }

    fn click(&mut self, column: usize, row: usize, _: &mut Session) -> Option<Request> {
        let is_in_gutter = self.listing.select_row(row) && column < self.listing.gutter_width();
        self.cursor().filter(|_| is_in_gutter).map(Request::ToggleBreakpointAt)
    }
}

impl Marks<'_> {
    /// One line's gutter, coloured text, band and notes.
    fn entry(&self, listing: &Listing, index: usize) -> Entry {
        let line = SourceLine { file: self.file, line: index as u32 + 1 };
        let (tokenized, fate) = (&listing.lines[index], self.fates.get(&line.line).copied());
        let current = self.current.filter(|frame| frame.line == Some(line));
        let statement = current.filter(|frame| frame.shares_line).map(|frame| {
            statement_bytes(tokenized, byte_of_column(&self.text.lines[index], frame.column))
        });
        let found = matches(&tokenized.text, self.query);
        let code = listing.code(index, |byte, syntax| {
            let style = match fate {
                _ if found.iter().any(|it| it.contains(&byte)) => palette::MATCH,
                Some(Fate::Unreachable) => palette::UNREACHABLE,
                _ => syntax,
            };
            let is_in_statement = statement.as_ref().is_some_and(|it| it.contains(&byte));
            if is_in_statement { style.underlined() } else { style }
        });
        let fault = self.fault.filter(|fault| fault.line == line);
        let byte = statement.map_or(indentation(&tokenized.text), |bytes| bytes.start);
        let notes = fault.into_iter().flat_map(|fault| {
            let signal =
                Note { byte: Some(byte), text: fault.words.clone(), style: palette::ERROR };
            let note =
                |text: &String| Note { byte: None, text: text.clone(), style: palette::WARNING };
            [signal].into_iter().chain(fault.notes.iter().map(note))
        });
        let band = if fault.is_some() {
            Some(palette::FAULT_BAND)
        } else {
            current.map(|_| palette::CURRENT_BAND)
        };
        let (number_style, mark) = match fate {
            Some(Fate::Instructions) => (palette::PLAIN, Span::raw(" ")),
            Some(Fate::Eliminated) => (palette::PLAIN, Span::styled("~", palette::ELIMINATED)),
            Some(Fate::Unreachable) => (palette::FAINT, Span::styled("×", palette::FAINT)),
            None => (palette::FAINT, Span::raw(" ")),
        };
        let (count, count_style) = match self.coverage.and_then(|it| it.lines.get(&line.line)) {
            None => (String::new(), palette::PLAIN),
            Some(None) => ("?".into(), palette::WARNING),
            Some(Some(0)) => ("0".into(), palette::WARNING),
            Some(Some(count)) => (abbreviated(*count), palette::FAINT),
        };
        let count = listing.count_width.checked_sub(1).map(|width| format!("{count:>width$} "));
        let gutter = Line::from(vec![
            Span::styled(count.unwrap_or_default(), count_style),
            breakpoint_mark(self.session.breakpoints().filter(|it| it.line == Some(line))),
            listing.number(index, number_style, self.is_focused),
            mark,
            position_mark(current.map(|frame| frame.level)),
        ]);
        Entry { gutter, code, band, notes: notes.collect() }
    }
}

/// The file's name, and the level of the selected frame unless that is the innermost.
fn heading(program: &Program, file: FileIndex, frame: Option<&FrameInfo>) -> String {
    let name = &program.files[file].name;
    let outer = frame.filter(|frame| frame.level > 0);
    outer.map_or(name.clone(), |frame| format!("{name}, frame #{}", frame.level))
}

/// A count in at most five columns, rounded down.
fn abbreviated(count: u64) -> String {
    let mut scaled = ["k", "M", "G", "T", "P", "E"]
        .into_iter()
        .zip(1..)
        .map(|(prefix, power)| (count / 1000u64.pow(power), prefix));
    match scaled.find(|&(number, _)| number < 10_000) {
        Some((number, prefix)) if count >= 100_000 => format!("{number}{prefix}"),
        _ => count.to_string(),
    }
}

fn fates(program: &Program, file: FileIndex) -> FxHashMap<u32, Fate> {
    let fates = program.statement_lines(file).map(|(line, is_eliminated)| {
        let mut sites = program.statements_on(SourceLine { file, line });
        match sites.any(|site| program.is_reachable(site)) {
            true if is_eliminated => (line, Fate::Eliminated),
            true => (line, Fate::Instructions),
            false => (line, Fate::Unreachable),
        }
    });
    fates.collect()
}

/// As many of the values as fit in `room`. One that was cut short would read as another number.
fn whole_values(values: &str, room: usize) -> &str {
    let ends =
        values.match_indices(values::SEPARATOR).map(|(index, _)| index).chain([values.len()]);
    &values[..ends.take_while(|&end| values[..end].width() <= room).last().unwrap_or(0)]
}

/// The bytes of a line from a statement's start to its semicolon or closing parenthesis.
fn statement_bytes(Tokenized { text, tokens }: &Tokenized, start: usize) -> Range<usize> {
    let mut depth = 0;
    let end = tokens.iter().filter(|(_, bytes)| bytes.start >= start).find(|(_, bytes)| {
        let token = &text[bytes.clone()];
        depth += i32::from(token == "(") - i32::from(token == ")");
        depth < 0 || depth == 0 && [";", "{"].contains(&token)
    });
    start..end.map_or(text.len(), |(_, bytes)| bytes.start)
}
