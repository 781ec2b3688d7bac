//! What panes draw with: rows of styled text in a rectangle, and a list that scrolls.

use ratatui::buffer::Buffer;
use ratatui::layout::{Position, Rect};
use ratatui::style::Style;
use ratatui::text::{Line, Span};
use unicode_width::{UnicodeWidthChar, UnicodeWidthStr};

use super::keys::Move;
use super::palette;

pub(crate) const TAB_WIDTH: usize = 8;

/// A rectangle of the screen. What falls outside it is cut off.
pub(crate) struct Canvas<'a> {
    pub buffer: &'a mut Buffer,
    pub area: Rect,
    pub is_focused: bool,
    /// Where the terminal's cursor goes, if text is being typed here.
    pub cursor: Option<Position>,
}

/// The selected row of a list, and which rows are in view.
#[derive(Default)]
pub(crate) struct Scroll {
    /// Rows count from the end, and none is selected: `top` is 0 while the newest are in view.
    is_from_end: bool,
    pub selected: usize,
    pub top: usize,
    length: usize,
    height: usize,
    /// Whether the next drawing brings the selected row into view, with rows around it.
    must_reveal: bool,
}

impl<'a> Canvas<'a> {
    pub(crate) fn new(buffer: &'a mut Buffer, area: Rect, is_focused: bool) -> Self {
        Canvas { area: area.intersection(buffer.area), buffer, is_focused, cursor: None }
    }

    pub(crate) fn width(&self) -> usize {
        self.area.width.into()
    }

    pub(crate) fn height(&self) -> usize {
        self.area.height.into()
    }

    pub(crate) fn put<'b>(&mut self, column: usize, row: usize, line: impl Into<Line<'b>>) {
        if column < self.width() && row < self.height() {
            let (x, y) = (self.area.x + column as u16, self.area.y + row as u16);
            self.buffer.set_line(x, y, &line.into(), self.area.width - column as u16);
        }
    }

    pub(crate) fn clear(&mut self, row: usize) {
        self.put(0, row, Span::styled(" ".repeat(self.width()), Style::reset()));
    }

    /// Adds a style to some columns of a row.
    pub(crate) fn restyle(&mut self, columns: std::ops::Range<usize>, row: usize, style: Style) {
        let (x, y) =
            (self.area.x + columns.start.min(self.width()) as u16, self.area.y + row as u16);
        let cells = Rect::new(x, y, columns.len().min(self.width()) as u16, 1);
        self.buffer.set_style(cells.intersection(self.area), style);
    }

    /// Says why there is nothing to show.
    pub(crate) fn explain(&mut self, text: &str) {
        for (row, line) in wrap(text, self.width().saturating_sub(1)).into_iter().enumerate() {
            self.put(1, row, Span::styled(line, palette::FAINT));
        }
    }

    /// Fills the canvas with the rows of a list that are in view.
    pub(crate) fn list<'b>(
        &mut self,
        scroll: &mut Scroll,
        length: usize,
        mut line: impl FnMut(usize) -> Line<'b>,
    ) {
        for (row, index) in scroll.view(length, self.height()).enumerate() {
            let line = line(index);
            let is_cut_off = line.width() > self.width();
            self.put(0, row, line);
            if is_cut_off {
                self.put(self.width() - 1, row, Span::styled("…", palette::FAINT));
            }
            if self.is_focused && index == scroll.selected {
                self.restyle(0..self.width(), row, palette::SELECTED);
            }
        }
    }

    /// Takes rows off the bottom for `lines`.
    pub(crate) fn footer(&mut self, lines: Vec<Line>) {
        let first = self.height().saturating_sub(lines.len());
        lines.into_iter().enumerate().for_each(|(row, line)| self.put(0, first + row, line));
        self.area.height = first as u16;
    }
}

impl Scroll {
    pub(crate) fn from_end() -> Scroll {
        Scroll { is_from_end: true, ..Scroll::default() }
    }

    /// The rows to draw, of a list with `length` of them.
    pub(crate) fn view(&mut self, length: usize, height: usize) -> std::ops::Range<usize> {
        let is_reshaped = height != self.height && self.is_in_view();
        (self.length, self.height) = (length, height);
        self.selected = self.selected.min(length.saturating_sub(1));
        if std::mem::take(&mut self.must_reveal) || is_reshaped {
            let margin = (height / 4).min(5);
            self.top = match self.selected + height < self.top + margin
                || self.selected > self.top + height + margin
            {
                true => self.selected.saturating_sub(height / 2),
                false => self.top.min(self.selected.saturating_sub(margin)),
            };
            self.top = self.top.max((self.selected + margin + 1).saturating_sub(height));
        }
        self.top = self.top.min(length.saturating_sub(height));
        self.top..length.min(self.top + height)
    }

    pub(crate) fn select(&mut self, index: usize) {
        (self.selected, self.must_reveal) = (index, true);
    }

    /// Selects a row without moving the view, as a click does. Returns whether there is one.
    pub(crate) fn select_visible(&mut self, row: usize) -> bool {
        let exists = row < self.height && self.top + row < self.length;
        if exists {
            self.selected = self.top + row;
        }
        exists
    }

    pub(crate) fn move_selection(&mut self, movement: Move) {
        if self.is_from_end {
            return self.move_view(movement);
        }
        self.select(movement.apply(self.selected, self.height).min(self.length.saturating_sub(1)));
    }

    pub(crate) fn move_view(&mut self, movement: Move) {
        let movement = if self.is_from_end { movement.reversed() } else { movement };
        self.top = movement.apply(self.top, self.height).min(self.length);
    }

    /// How many rows were left out before those that were last drawn, and how many after.
    pub(crate) fn rows_out_of_view(&self) -> (usize, usize) {
        (self.top, self.length.saturating_sub(self.top + self.height))
    }

    fn is_in_view(&self) -> bool {
        (self.top..self.top + self.height).contains(&self.selected)
    }
}

impl Move {
    fn reversed(self) -> Move {
        match self {
            Move::By(rows) => Move::By(-rows),
            Move::Pages(pages) => Move::Pages(-pages),
            Move::First => Move::Last,
            Move::Last => Move::First,
        }
    }

    /// Where this leads from a row, in a list that has no end.
    pub(crate) fn apply(self, row: usize, page: usize) -> usize {
        match self {
            Move::By(rows) => row.saturating_add_signed(rows),
            Move::Pages(pages) => {
                row.saturating_add_signed(pages * page.saturating_sub(1).max(1) as isize)
            }
            Move::First => 0,
            Move::Last => usize::MAX,
        }
    }
}

/// Text in exactly `width` columns: padded, or cut off with an ellipsis.
pub(crate) fn fit(text: &str, width: usize) -> String {
    let cut = match text.width() > width && width > 0 {
        true => format!("{}…", prefix(text, width - 1)),
        false => prefix(text, width).to_owned(),
    };
    let padding = " ".repeat(width.saturating_sub(cut.width()));
    cut + &padding
}

/// Breaks a line into rows of at most `width` columns, at spaces where that wastes little.
pub(crate) fn wrap(mut text: &str, width: usize) -> Vec<&str> {
    let mut rows = Vec::new();
    loop {
        let row = prefix(text, width.max(2));
        if row.len() == text.len() {
            rows.push(row);
            return rows;
        }
        let space = row.rfind(' ').filter(|&space| space > row.len() / 2);
        let (row, rest) = text.split_at(space.map_or(row.len(), |space| space + 1));
        rows.push(row);
        text = rest;
    }
}

pub(crate) fn expand_tabs(text: &str) -> String {
    let mut pieces = text.split('\t');
    let mut expanded = pieces.next().unwrap_or_default().to_owned();
    for piece in pieces {
        expanded += &" ".repeat(TAB_WIDTH - expanded.width() % TAB_WIDTH);
        expanded += piece;
    }
    expanded
}

/// The longest start of `text` that takes at most `width` columns.
fn prefix(text: &str, width: usize) -> &str {
    let mut used = 0;
    let end = text.find(|character: char| {
        used += character.width().unwrap_or(0).min(2);
        used > width
    });
    &text[..end.unwrap_or(text.len())]
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn text_is_measured_in_columns() {
        assert_eq!(
            [fit("total", 3), fit("n", 3), fit("日本語", 4), fit("n", 0)],
            ["to…", "n  ", "日… ", ""]
        );
        assert_eq!(wrap("was set early by line 12", 15), ["was set early ", "by line 12"]);
        assert_eq!(wrap("日本語", 0), ["日", "本", "語"]);
        assert_eq!(expand_tabs("日\tx\t"), "日      x       ");
    }
}
