//! What the program writes, and the line of input that is being typed for it.

use super::Pane;
use super::log::Log;
use crate::tui::canvas::{Canvas, Scroll, expand_tabs};
use crate::tui::editor::Editor;
use crate::tui::keys::Move;
use crate::tui::palette;
use crate::{Session, printable_lines};

/// A line that grows beyond this many bytes is broken, so that drawing stays quick.
const MAX_LINE: usize = 4096;

#[derive(Default)]
pub struct Output {
    pub editor: Editor,
    log: Log,
    /// The bytes after the last line end.
    unfinished: Vec<u8>,
}

impl Output {
    pub fn append(&mut self, bytes: &[u8]) {
        for &byte in bytes {
            if byte != b'\n' {
                self.unfinished.push(byte);
            }
            if byte == b'\n' || self.unfinished.len() == MAX_LINE {
                let line = self.unfinished.strip_suffix(b"\r").unwrap_or(&self.unfinished);
                self.log.push(&printable_lines(line), palette::PLAIN);
                self.unfinished.clear();
            }
        }
    }

    /// Sets the output of a new run apart from that of the last.
    pub fn begin_run(&mut self) {
        if !self.unfinished.is_empty() {
            self.append(b"\n");
        }
        if !self.log.is_empty() {
            self.log.push("── new run ──", palette::FAINT);
        }
    }

    /// Gives the typed text to the program, as a terminal does for Enter, or else for Ctrl-D.
    pub fn send(&mut self, session: &mut Session, ends_line: bool) {
        let text = self.editor.replace("") + if ends_line { "\n" } else { "" };
        session.feed_input(Some(text.as_bytes()).filter(|bytes| !bytes.is_empty()));
        self.append(text.as_bytes());
        self.log.scroll.move_view(Move::Last);
    }
}

impl Pane for Output {
    fn draw(&mut self, canvas: &mut Canvas, _: &mut Session) {
        let unfinished = expand_tabs(&printable_lines(&self.unfinished));
        let height = canvas.height() - usize::from(canvas.is_focused);
        let used =
            self.log.draw(canvas, height, Some(unfinished.as_str()).filter(|it| !it.is_empty()));
        if canvas.is_focused {
            self.editor.draw(canvas, used, "input> ");
        }
    }

    fn scroll(&mut self) -> &mut Scroll {
        &mut self.log.scroll
    }
}
