//! Lines that grow at the end, wrapped to the pane, and seen from the end unless scrolled back.

use std::collections::VecDeque;

use ratatui::style::Style;
use ratatui::text::Span;

use crate::tui::canvas::{Canvas, Scroll, expand_tabs, wrap};

const MAX_LINES: usize = 10_000;

pub struct Log {
    lines: VecDeque<(String, Style)>,
    pub scroll: Scroll,
}

impl Default for Log {
    fn default() -> Log {
        Log { lines: VecDeque::new(), scroll: Scroll::from_end() }
    }
}

impl Log {
    pub fn is_empty(&self) -> bool {
        self.lines.is_empty()
    }

    pub fn push(&mut self, line: &str, style: Style) {
        if self.lines.len() == MAX_LINES {
            self.lines.pop_front();
        }
        self.lines.push_back((expand_tabs(line), style));
    }

    /// How many rows the last `count` lines take.
    pub fn rows_of_last(&self, count: usize, width: usize) -> usize {
        self.lines.iter().rev().take(count).map(|(line, _)| wrap(line, width).len()).sum()
    }

    /// Draws the lines and then `unfinished` in the first `height` rows. Returns how many it used.
    pub fn draw(&mut self, canvas: &mut Canvas, height: usize, unfinished: Option<&str>) -> usize {
        let lines = self.lines.iter().map(|(line, style)| (line.as_str(), *style));
        let lines = lines.chain(unfinished.map(|line| (line, Style::new())));
        let width = canvas.width();
        let rows = lines.rev().flat_map(|(line, style)| {
            wrap(line, width).into_iter().rev().map(move |it| Span::styled(it, style))
        });
        // Some pages beyond the view are enough for the next scrolling keys to move into.
        let rows: Vec<_> = rows.take(self.scroll.top + 20 * height).collect();
        let shown = &rows[self.scroll.view(rows.len(), height)];
        shown.iter().rev().enumerate().for_each(|(row, span)| canvas.put(0, row, span.clone()));
        shown.len()
    }
}
