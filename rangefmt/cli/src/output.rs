//! Writes aligned tables or lines of JSON. No control character from the file reaches a terminal.

use std::io::{self, Write};

use serde_json::Value;

/// A longer cell sticks out instead of widening its whole column.
const MAX_COLUMN_WIDTH: usize = 48;

pub struct Output<'a> {
    stream: &'a mut dyn Write,
    pub json: bool,
    has_table: bool,
}

impl<'a> Output<'a> {
    pub fn new(stream: &'a mut dyn Write, json: bool) -> Self {
        Output { stream, json, has_table: false }
    }

    pub fn record(&mut self, record: &Value) -> io::Result<()> {
        writeln!(self.stream, "{record}")
    }

    /// Writes the rows under a title and any headings, or nothing if there are no rows.
    pub fn table<const N: usize>(
        &mut self,
        title: &str,
        headings: Option<[&str; N]>,
        rows: Vec<[String; N]>,
    ) -> io::Result<()> {
        if rows.is_empty() {
            return Ok(());
        }
        let separator = if std::mem::replace(&mut self.has_table, true) { "\n" } else { "" };
        writeln!(self.stream, "{separator}{}", printable(title))?;
        let rows = headings.map(|row| row.map(String::from)).into_iter().chain(rows);
        let rows: Vec<_> = rows.map(|row| row.map(|cell| printable(&cell))).collect();
        let widths: [usize; N] = std::array::from_fn(|column| {
            let widths = rows.iter().map(|row| row[column].chars().count());
            widths.filter(|&width| width <= MAX_COLUMN_WIDTH).max().unwrap_or(0)
        });
        rows.iter().try_for_each(|row| {
            let cells = row.iter().zip(widths).map(|(cell, width)| format!("  {cell:width$}"));
            writeln!(self.stream, "{}", cells.collect::<String>().trim_end())
        })
    }
}

pub fn printable(text: &str) -> String {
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
