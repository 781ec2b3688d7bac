//! The parts of the picture, as rows of coloured text.

use std::collections::BTreeSet;

use doc_rangefmt::VariableId;
use unicode_width::UnicodeWidthStr;

use crate::{Axis, Chart, GREY, Kind, Whereabouts};

/// Stands in the column that the number after it belongs to.
const TICK: char = '╷';
/// The blank columns between two numbers of the ruler, at least.
const GAP: usize = 2;
/// A picture's bars have this many columns even if that makes it wider than was asked for.
const MIN_BAR: usize = 16;

/// One line of the picture.
pub type Row = Vec<Text>;

/// Text in one colour.
#[derive(Clone, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub struct Text {
    /// It holds no control characters.
    pub text: String,
    /// An index into the terminal's 256 colours; `None` for its usual one.
    pub colour: Option<u8>,
}

impl Chart<'_> {
    /// The ruler, a bar for each of `variables`, and the legend. Nothing if there are none.
    pub fn picture(&self, variables: &[VariableId], width: usize) -> Vec<Row> {
        let longest = variables.iter().map(|&it| self.name(it).width()).max();
        let Some(longest) = longest.filter(|_| !self.points.is_empty()) else { return Vec::new() };
        let margin = longest.max(self.axis_name().len()) + 1;
        let columns = self.columns(0.0..1.0, width.saturating_sub(margin).max(MIN_BAR));
        let labelled = |label: &str, colour, row: Row| -> Row {
            let text = label.to_owned() + &" ".repeat(margin - label.width());
            [Text { text, colour }].into_iter().chain(row).collect()
        };
        let mut rows = vec![labelled(self.axis_name(), Some(GREY), self.ruler(&columns, &[]))];
        let mut kinds = BTreeSet::new();
        for &variable in variables {
            let cells = self.cells(variable, &columns);
            kinds.extend(cells.iter().flatten().map(|cell| cell.kind));
            rows.push(labelled(&self.name(variable), None, bar(&cells, None)));
        }
        rows.push(legend(&kinds, width));
        rows
    }

    /// What the ruler's numbers are.
    pub fn axis_name(&self) -> &'static str {
        if self.axis == Axis::Lines { "line" } else { "offset" }
    }

    /// Ascending numbers, each after a tick in the first column that it holds for. Each of `marks`
    /// is a column and a glyph that stands there in place of a tick; the first has priority.
    pub fn ruler(&self, columns: &[usize], marks: &[(usize, char)]) -> Row {
        let mut cells = vec![(' ', Some(GREY)); columns.len()];
        let is_free = |cells: &[(char, _)], part: std::ops::Range<usize>, gap: usize| {
            let around = part.start.saturating_sub(gap)..cells.len().min(part.end + gap);
            part.end <= cells.len() && cells[around].iter().all(|cell| cell.0 == ' ')
        };
        let write = |cells: &mut [(char, _)], start: usize, text: &str, colour| {
            cells[start..].iter_mut().zip(text.chars()).for_each(|(cell, it)| *cell = (it, colour));
        };
        let numbers: Vec<_> = columns.iter().map(|&index| self.number(index)).collect();
        for &(column, glyph) in marks.iter().rev() {
            cells[column] = (glyph, None);
        }
        for &(column, _) in marks {
            let length = numbers[column].len();
            let mut starts = [Some(column + 1), column.checked_sub(length)].into_iter().flatten();
            if let Some(start) = starts.find(|&it| is_free(&cells, it..it + length, 0)) {
                write(&mut cells, start, &numbers[column], None);
            }
        }
        for (column, number) in numbers.iter().enumerate() {
            let is_new = column == 0 || numbers[column - 1] != *number;
            let is_marked = marks.iter().any(|mark| numbers[mark.0] == *number);
            if is_new && !is_marked && is_free(&cells, column..column + 1 + number.len(), GAP) {
                write(&mut cells, column, &format!("{TICK}{number}"), Some(GREY));
            }
        }
        let runs = cells.chunk_by(|one, next| one.1 == next.1);
        runs.map(|run| Text { text: run.iter().map(|it| it.0).collect(), colour: run[0].1 })
            .collect()
    }

    fn number(&self, index: usize) -> String {
        match self.axis {
            Axis::Lines => self.location(index).map(|it| it.line.to_string()).unwrap_or_default(),
            Axis::Addresses => format!("+{}", self.points[index].position.offset),
        }
    }
}

/// Each stretch in its kind's glyph, with its recipe written into it where there is room. No
/// recipe covers the column `probe`.
pub fn bar(cells: &[Option<Whereabouts>], probe: Option<usize>) -> Row {
    let mut start = 0;
    let stretches = cells.chunk_by(|one, next| one == next).map(|stretch| {
        let probe = probe.and_then(|it| it.checked_sub(start));
        start += stretch.len();
        let Some(Whereabouts { kind, recipe, .. }) = &stretch[0] else {
            return Text { text: " ".repeat(stretch.len()), colour: None };
        };
        let length = recipe.chars().count();
        let at = probe.filter(|&it| (1..=length).contains(&it)).map_or(1, |probe| probe + 1);
        let mut text = vec![kind.glyph(); stretch.len()];
        if at + length < text.len() {
            text.splice(at..at + length, recipe.chars());
        }
        Text { text: String::from_iter(text), colour: Some(kind.colour()) }
    });
    stretches.collect()
}

/// What the glyphs of some kinds mean, with shorter names if the whole ones do not fit.
pub fn legend(kinds: &BTreeSet<Kind>, width: usize) -> Row {
    let entries = |name: fn(Kind) -> &'static str, space: &str| -> Row {
        let entry = |&kind: &Kind| Text {
            text: format!("{}{space}{} {space}", kind.glyph(), name(kind)),
            colour: Some(kind.colour()),
        };
        kinds.iter().map(entry).collect()
    };
    let fits = |row: &Row| row.iter().map(|it| it.text.width()).sum::<usize>() <= width;
    let roomy = [entries(Kind::name, " "), entries(Kind::name, "")].into_iter().find(fits);
    roomy.unwrap_or_else(|| entries(Kind::short_name, ""))
}
