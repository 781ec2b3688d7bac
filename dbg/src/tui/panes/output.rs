//! What the program writes, and the line of input that is being typed for it.

use ratatui::layout::Size;
use ratatui::style::Style;
use unicode_width::UnicodeWidthStr;

use super::log::Log;
use super::{Pane, size};
use crate::Session;
use crate::tui::canvas::{Canvas, Scroll};
use crate::tui::editor::Editor;
use crate::tui::escapes::read_line;
use crate::tui::keys::Move;
use crate::tui::palette;
use crate::tui::styled::Styled;

/// A line that grows beyond this many bytes is broken, so that drawing stays quick.
const MAX_LINE: usize = 4096;
/// The pane asks for room for this many of the last lines.
const LINES_OF_INTEREST: usize = 50;

#[derive(Default)]
pub(crate) struct Output {
    pub editor: Editor,
    log: Log,
    /// The bytes after the last line end, and the style that the program had set before them.
    unfinished: Vec<u8>,
    pen: Style,
}

impl Output {
    pub(crate) fn append(&mut self, bytes: &[u8]) {
        for &byte in bytes {
            if byte != b'\n' {
                self.unfinished.push(byte);
            }
            if byte == b'\n' || self.unfinished.len() == MAX_LINE {
                let line = self.unfinished.strip_suffix(b"\r").unwrap_or(&self.unfinished);
                self.log.push(read_line(line, &mut self.pen));
                self.unfinished.clear();
            }
        }
    }

    /// Sets the output of a new run apart from that of the last.
    pub(crate) fn begin_run(&mut self) {
        if !self.unfinished.is_empty() {
            self.append(b"\n");
        }
        if !self.log.is_empty() {
            self.log.push(Styled::new("── new run ──", palette::FAINT));
        }
        self.pen = Style::new();
    }

    /// Gives the typed text to the program, as a terminal does for Enter, or else for Ctrl-D.
    pub(crate) fn send(&mut self, session: &mut Session, ends_line: bool) {
        let text = self.editor.replace("") + if ends_line { "\n" } else { "" };
        session.feed_input(Some(text.as_bytes()).filter(|bytes| !bytes.is_empty()));
        self.append(text.as_bytes());
        self.log.scroll.move_view(Move::Last);
    }

    fn unfinished_line(&self) -> Option<Styled> {
        let mut pen = self.pen;
        Some(read_line(&self.unfinished, &mut pen)).filter(|line| !line.text().is_empty())
    }
}

impl Pane for Output {
    fn needs(&self, _: &Session) -> Size {
        let unfinished = self.unfinished_line();
        let lines = self.log.last(LINES_OF_INTEREST).chain(&unfinished);
        size(lines.clone().map(|line| line.text().width()).max().unwrap_or(0), lines.count())
    }

    fn draw(&mut self, canvas: &mut Canvas, _: &mut Session) {
        let height = canvas.height() - usize::from(canvas.is_focused);
        let unfinished = self.unfinished_line();
        let used = self.log.draw(canvas, height, unfinished.as_ref());
        if canvas.is_focused {
            self.editor.draw(canvas, used, "input> ");
        }
    }

    fn rows_out_of_view(&mut self) -> (usize, usize) {
        (0, self.log.scroll.top)
    }

    fn scroll(&mut self) -> &mut Scroll {
        &mut self.log.scroll
    }
}
