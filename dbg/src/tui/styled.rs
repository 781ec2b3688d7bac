//! A line of text in several styles, which can be cut and wrapped.

use std::ops::Range;

use ratatui::style::Style;
use ratatui::text::{Line, Span};
use unicode_width::UnicodeWidthStr;

use super::canvas::{TAB_WIDTH, wrap};

#[derive(Clone, Debug, Default, PartialEq)]
pub(crate) struct Styled {
    text: String,
    /// They cover the text, in order.
    runs: Vec<(Range<usize>, Style)>,
}

impl Styled {
    pub(crate) fn new(text: &str, style: Style) -> Styled {
        let mut styled = Styled::default();
        styled.push(text, style);
        styled
    }

    pub(crate) fn text(&self) -> &str {
        &self.text
    }

    /// Adds text, with spaces in place of its tabs.
    pub(crate) fn push(&mut self, text: &str, style: Style) {
        let start = self.text.len();
        for (index, piece) in text.split('\t').enumerate() {
            if index > 0 {
                self.text += &" ".repeat(TAB_WIDTH - self.text.width() % TAB_WIDTH);
            }
            self.text += piece;
        }
        match self.runs.last_mut() {
            _ if text.is_empty() => {}
            Some((bytes, last)) if *last == style => bytes.end = self.text.len(),
            _ => self.runs.push((start..self.text.len(), style)),
        }
    }

    /// Some bytes of the text, in their styles.
    pub(crate) fn slice(&self, bytes: Range<usize>) -> Line<'_> {
        let first = self.runs.partition_point(|(run, _)| run.end <= bytes.start);
        let runs = self.runs[first..].iter().take_while(|(run, _)| run.start < bytes.end);
        let spans = runs.map(|(run, style)| {
            Span::styled(&self.text[run.start.max(bytes.start)..run.end.min(bytes.end)], *style)
        });
        spans.collect()
    }

    /// The bytes from `start` on, in rows of at most `width` columns.
    pub(crate) fn rows(&self, mut start: usize, width: usize) -> Vec<Line<'_>> {
        let rows = wrap(&self.text[start..], width).into_iter().map(|row| {
            start += row.len();
            self.slice(start - row.len()..start)
        });
        rows.collect()
    }
}
