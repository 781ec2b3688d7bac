//! Lines that grow at the end, wrapped to the pane, and seen from the end unless scrolled back.

use std::collections::VecDeque;

use crate::tui::canvas::{Canvas, Scroll};
use crate::tui::styled::Styled;

const MAX_LINES: usize = 10_000;

pub(crate) struct Log {
    lines: VecDeque<Styled>,
    pub scroll: Scroll,
}

impl Default for Log {
    fn default() -> Log {
        Log { lines: VecDeque::new(), scroll: Scroll::from_end() }
    }
}

impl Log {
    pub(crate) fn is_empty(&self) -> bool {
        self.lines.is_empty()
    }

    pub(crate) fn push(&mut self, line: Styled) {
        if self.lines.len() == MAX_LINES {
            self.lines.pop_front();
        }
        self.lines.push_back(line);
    }

    /// Takes the last line out, to go on with it.
    pub(crate) fn pop(&mut self) -> Option<Styled> {
        self.lines.pop_back()
    }

    /// The last `count` lines, the newest first.
    pub(crate) fn last(&self, count: usize) -> impl Iterator<Item = &Styled> + Clone {
        self.lines.iter().rev().take(count)
    }

    /// Draws the lines and then `unfinished` in the first `height` rows. Returns how many it used.
    pub(crate) fn draw(
        &mut self,
        canvas: &mut Canvas,
        height: usize,
        unfinished: Option<&Styled>,
    ) -> usize {
        let (lines, width) = (self.lines.iter().chain(unfinished), canvas.width());
        let rows = lines.rev().flat_map(|line| line.rows(0, width).into_iter().rev());
        // Some pages beyond the view are enough for the next scrolling keys to move into.
        let rows: Vec<_> = rows.take(self.scroll.top + 20 * height).collect();
        let shown = &rows[self.scroll.view(rows.len(), height)];
        shown.iter().rev().enumerate().for_each(|(row, line)| canvas.put(0, row, line.clone()));
        shown.len()
    }
}
