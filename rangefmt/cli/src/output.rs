//! Writes aligned tables or lines of JSON. No control character from the file reaches a terminal.

use std::io::{self, Write};

use serde_json::Value;

/// A longer cell sticks out instead of widening its whole column.
const MAX_COLUMN_WIDTH: usize = 48;

/// The heading of a column of line numbers, which a table has only if lines are wanted.
pub(crate) const LINE: &str = "line";

pub(crate) struct Output<'a> {
    stream: &'a mut dyn Write,
    pub json: bool,
    /// Whether source lines are given beside addresses.
    pub has_lines: bool,
    has_title: bool,
}

pub(crate) enum Row<const N: usize> {
    Cells([String; N]),
    /// Runs across the columns, from the left margin.
    Text(String),
}

impl<const N: usize> From<[String; N]> for Row<N> {
    fn from(cells: [String; N]) -> Self {
        Row::Cells(cells)
    }
}

impl<'a> Output<'a> {
    pub(crate) fn new(stream: &'a mut dyn Write, json: bool, has_lines: bool) -> Self {
        Output { stream, json, has_lines, has_title: false }
    }

    pub(crate) fn record(&mut self, record: &Value) -> io::Result<()> {
        writeln!(self.stream, "{record}")
    }

    pub(crate) fn title(&mut self, title: &str) -> io::Result<()> {
        let separator = if std::mem::replace(&mut self.has_title, true) { "\n" } else { "" };
        writeln!(self.stream, "{separator}{}", printable(title))
    }

    /// Writes text whose parts from the file the caller has made [`printable`].
    pub(crate) fn raw_line(&mut self, text: &str) -> io::Result<()> {
        writeln!(self.stream, "{}", text.trim_end())
    }

    /// Writes the rows under a title and their headings, or nothing if there are no rows.
    pub(crate) fn table<const N: usize>(
        &mut self,
        title: &str,
        headings: [&str; N],
        mut rows: Vec<[String; N]>,
    ) -> io::Result<()> {
        if !rows.is_empty() {
            rows.insert(0, headings.map(String::from));
        }
        self.table_without_headings(title, headings, rows.into_iter().map(Row::from).collect())
    }

    /// As [`Output::table`], but the headings only say which columns are lines.
    pub(crate) fn table_without_headings<const N: usize>(
        &mut self,
        title: &str,
        headings: [&str; N],
        mut rows: Vec<Row<N>>,
    ) -> io::Result<()> {
        if rows.is_empty() {
            return Ok(());
        }
        self.title(title)?;
        let mut widths = [0; N];
        for row in &mut rows {
            let Row::Cells(cells) = row else { continue };
            for (cell, width) in cells.iter_mut().zip(&mut widths) {
                *cell = printable(cell);
                let length = cell.chars().count();
                if length <= MAX_COLUMN_WIDTH {
                    *width = length.max(*width);
                }
            }
        }
        let columns: Vec<_> = (0..N).filter(|&it| self.has_lines || headings[it] != LINE).collect();
        rows.iter().try_for_each(|row| match row {
            Row::Cells(cells) => {
                let padded = columns.iter().map(|&it| format!("  {:1$}", cells[it], widths[it]));
                self.raw_line(&padded.collect::<String>())
            }
            Row::Text(text) => self.raw_line(&printable(text)),
        })
    }
}

pub(crate) fn warn(message: &str) {
    // If standard error is closed or full, the exit code must do.
    _ = writeln!(io::stderr(), "doc-ranges: {}", printable(message));
}

pub(crate) fn printable(text: &str) -> String {
    let mut shown = String::new();
    for character in text.chars() {
        if character.is_control() {
            shown.extend(character.escape_default())
        } else {
            shown.push(character)
        }
    }
    shown
}
