//! What the Source pane shows after a failed build: the file as it is on disk, with the compiler's
//! messages under their lines.
//!
//! The session still has the old program, whose lines are not these. So there are no breakpoints
//! and no values here.

use std::path::{Path, PathBuf};

use ratatui::text::{Line, Span};

use super::listing::{Entry, Listing, Note, byte_of_column};
use crate::tui::canvas::{Canvas, Scroll};
use crate::tui::keys::Action;
use crate::tui::palette;
use crate::tui::panes::{Pane, Request};
use crate::{Diagnostic, Session, printable};

pub(crate) struct BuildErrors {
    /// The warnings too. There is at least one.
    diagnostics: Vec<Diagnostic>,
    /// The index of the one that was last gone to.
    selected: usize,
    /// The file that is shown, and its lines or why it cannot be read.
    path: PathBuf,
    lines: Result<Vec<String>, String>,
    listing: Listing,
}

impl BuildErrors {
    /// Shows the first error, if there is one.
    pub(crate) fn new(diagnostics: &[Diagnostic]) -> Option<BuildErrors> {
        let first = diagnostics.iter().position(|it| it.is_error)?;
        let mut errors = BuildErrors {
            diagnostics: diagnostics.into(),
            selected: first,
            path: PathBuf::new(),
            lines: Ok(Vec::new()),
            listing: Listing::default(),
        };
        errors.go_to(first);
        Some(errors)
    }

    fn go_to(&mut self, index: usize) {
        let Diagnostic { path, line, .. } = &self.diagnostics[index];
        if *path != self.path {
            (self.path, self.lines) = (path.clone(), read_lines(path));
            self.listing.set_text(self.lines.as_deref().unwrap_or_default());
        }
        self.listing.scroll.select((*line as usize).saturating_sub(1));
        self.selected = index;
    }

    /// The file's path, from the working folder if it lies within that.
    fn name(&self) -> String {
        let folder = std::env::current_dir().unwrap_or_default();
        printable(&self.path.strip_prefix(folder).unwrap_or(&self.path).to_string_lossy())
    }
}

impl Pane for BuildErrors {
    /// Draws the file with each diagnostic below its line.
    fn draw(&mut self, canvas: &mut Canvas, _: &mut Session) {
        let lines = match &self.lines {
            Ok(lines) => lines,
            Err(why) => {
                let Diagnostic { line, message, .. } = &self.diagnostics[self.selected];
                return canvas
                    .explain(&format!("Line {line}: {message}. The file is not shown: {why}."));
            }
        };
        let is_focused = canvas.is_focused;
        self.listing.draw(canvas, |listing, index| {
            // An error at the end of the file may lie past its last line.
            let line_of = |it: &Diagnostic| (it.line as usize).clamp(1, lines.len());
            let here = self
                .diagnostics
                .iter()
                .filter(|it| it.path == self.path && line_of(it) == index + 1);
            let has_error = here.clone().any(|it| it.is_error);
            let notes = here.map(|it| Note {
                byte: Some(byte_of_column(&lines[index], it.column)),
                text: format!("{}: {}", if it.is_error { "error" } else { "warning" }, it.message),
                style: if it.is_error { palette::ERROR } else { palette::WARNING },
            });
            let mark = Span::styled(if has_error { "!" } else { " " }, palette::ERROR);
            Entry {
                gutter: Line::from(vec![mark, listing.number(index, palette::FAINT, is_focused)]),
                code: listing.code(index, |_, syntax| syntax),
                band: has_error.then_some(palette::FAULT_BAND),
                notes: notes.collect(),
            }
        });
    }

    fn subject(&self, _: &Session) -> String {
        let (number, count) = (self.selected + 1, self.diagnostics.len());
        format!("{}  the build failed: message {number} of {count}", self.name())
    }

    fn scroll(&mut self) -> &mut Scroll {
        &mut self.listing.scroll
    }

    fn act(&mut self, action: Action, _: &mut Session) -> Option<Request> {
        let count = self.diagnostics.len();
        match action {
            Action::Edit => {
                let line = self.listing.scroll.selected + 1;
                return Some(Request::Command(format!("edit {}:{line}", self.name())));
            }
            Action::NextMatch => self.go_to((self.selected + 1) % count),
            Action::PreviousMatch => self.go_to((self.selected + count - 1) % count),
            _ => self.listing.step_sideways(action),
        }
        None
    }

    fn click(&mut self, _: usize, row: usize, _: &mut Session) -> Option<Request> {
        self.listing.select_row(row);
        None
    }
}

/// At least one line, so that a message always has one to stand under.
fn read_lines(path: &Path) -> Result<Vec<String>, String> {
    // A path in `make`'s output can be anything, and reading a pipe or a terminal would block.
    if !path.is_file() {
        return Err("there is no such file".into());
    }
    let text = doc_cc::reader::read(path).map_err(|error| error.to_string())?;
    let lines = text.strip_suffix(b"\n").unwrap_or(&text).split(|&byte| byte == b'\n');
    Ok(lines.map(doc_cc::reader::printable).collect())
}
