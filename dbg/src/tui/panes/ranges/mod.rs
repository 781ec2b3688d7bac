//! A picture of a function: for each variable, a bar of where it lives across the addresses.
//!
//! ```text
//! line  16  18   21 ▼ 22  24
//! i     ··≈≈≈≈≈≈≈≈━%l0━━━━━━×××  register %l0
//! k     ····─15────────────────  constant 15
//! ```
//!
//! The words on the right hold at the probe, which starts at the program's own position.

mod chart;

use std::collections::BTreeSet;

use doc_rangefmt::{Position, StatementId, VariableId};
use ratatui::text::{Line, Span};

use super::kinds::Kind;
use super::{Pane, Request, stopped_level};
use crate::tui::canvas::{Canvas, Scroll, fit};
use crate::tui::keys::Action;
use crate::tui::palette;
use crate::{Session, SourceLine, printable};
use chart::{Chart, Whereabouts};

#[derive(Default)]
pub struct Ranges {
    chart: Option<Chart>,
    /// Where the selected frame is, and that position's index in the chart.
    now: Option<(Position, usize)>,
    /// The index of the position that is being looked at.
    probe: usize,
    /// The picture shows the function's positions divided by two to this power.
    zoom: u32,
    /// As last drawn: where the bars start, and the index of the position in each of their columns.
    bars_start: usize,
    columns: Vec<usize>,
    scroll: Scroll,
}

impl Pane for Ranges {
    fn refresh(&mut self, session: &mut Session, cursor: Option<SourceLine>) {
        let program = session.program().clone();
        let frame = stopped_level(session).and_then(|level| session.frame_at(level).ok());
        let now = frame
            .and_then(|frame| session.process().activation(frame.activation))
            .map(|it| it.position);
        let site =
            cursor.and_then(|line| program.sites_of_line(line).ok()?.statements.first().copied());
        let subject = match frame {
            Some(frame) => frame.function.map(|id| (id, frame.routine)),
            None => site.map(|site| (site.0, program.routine_of(site).0)),
        };
        if subject != self.chart.as_ref().map(|chart| (chart.id, chart.routine)) {
            *self = Ranges {
                chart: subject.map(|(id, routine)| Chart::new(program, id, routine)),
                ..Ranges::default()
            };
        }
        let Some(chart) = &mut self.chart else { return };
        self.now = now.map(|now| (now, chart.index_of(now)));
        let at_cursor = || chart.positions.iter().position(|it| it.1 == site.map(|site| site.1));
        self.probe = self.now.map(|(_, index)| index).or_else(at_cursor).unwrap_or(0);
        chart.list_visible_first(self.probe);
    }

    fn draw(&mut self, canvas: &mut Canvas, _: &mut Session) {
        let Some(chart) = self.chart.as_ref().filter(|it| !it.positions.is_empty()) else {
            return canvas.explain("There are no range tables for this code.");
        };
        if chart.variables.is_empty() {
            return canvas.explain("This function has no variables.");
        }
        let name = |variable: VariableId| printable(&chart.function().variables[variable].name);
        let longest = chart.variables.iter().map(|&it| name(it).len()).max().unwrap_or(0);
        let name_width = longest.clamp(4, (canvas.width() / 6).max(4));
        let words_width = if canvas.width() < 60 { 10 } else { (canvas.width() / 4).min(36) };
        self.bars_start = name_width + 1;
        self.columns =
            self.sample(chart, canvas.width().saturating_sub(self.bars_start + words_width).max(1));
        let probe_column = self.column_of(self.probe);
        // A legend is worth a row only if the bars still have some.
        let has_legend = canvas.height() > 3;
        let rows =
            self.scroll.view(chart.variables.len(), canvas.height() - 1 - usize::from(has_legend));
        let mut kinds = BTreeSet::new();
        for (row, index) in (1..).zip(rows) {
            let variable = chart.variables[index];
            let cells: Vec<_> = self
                .columns
                .iter()
                .map(|&it| chart.whereabouts(variable, self.position(chart, it)))
                .collect();
            kinds.extend(cells.iter().flatten().map(|cell| cell.kind));
            let style = if canvas.is_focused && index == self.scroll.selected {
                palette::SELECTED
            } else {
                palette::PLAIN
            };
            canvas.put(0, row, Span::styled(fit(&name(variable), name_width), style));
            canvas.put(self.bars_start, row, bar(&cells, probe_column));
            let words = words(
                chart.whereabouts(variable, self.position(chart, self.probe)),
                words_width - 1,
            );
            canvas.put(self.bars_start + self.columns.len() + 1, row, words);
            if let Some(column) = probe_column.map(|it| self.bars_start + it) {
                canvas.restyle(column..column + 1, row, palette::PLAIN.reversed());
            }
        }
        self.draw_ruler(canvas, chart);
        if has_legend {
            canvas.footer(vec![legend(&kinds, canvas.width())]);
        }
    }

    fn subject(&self, _: &Session) -> String {
        let Some(chart) = &self.chart else { return String::new() };
        let name = printable(&chart.function().routine_of(chart.routine).1.name);
        if self.zoom == 0 { name } else { format!("{name} ×{}", 1 << self.zoom) }
    }

    fn scroll(&mut self) -> &mut Scroll {
        &mut self.scroll
    }

    fn act(&mut self, action: Action, _: &mut Session) -> Option<Request> {
        let chart = self.chart.as_ref()?;
        let (last, stride) = (
            chart.positions.len().checked_sub(1)?,
            self.visible(chart).len() / self.columns.len().max(1),
        );
        match action {
            Action::Left => self.probe = self.probe.saturating_sub(stride.max(1)),
            Action::Right => self.probe = last.min(self.probe + stride.max(1)),
            Action::ZoomIn if self.visible(chart).len() * 4 > self.columns.len().max(4) => {
                self.zoom += 1
            }
            Action::ZoomOut => self.zoom = self.zoom.saturating_sub(1),
            Action::Activate if self.now.is_some() => {
                let variable =
                    &chart.function().variables[*chart.variables.get(self.scroll.selected)?];
                return Some(Request::Command(format!("info ranges {}", variable.name)));
            }
            _ => return None,
        }
        chart.line_at(self.probe).map(Request::Show)
    }

    fn click(&mut self, column: usize, row: usize, _: &mut Session) -> Option<Request> {
        if let Some(row) = row.checked_sub(1) {
            self.scroll.select_visible(row);
        }
        self.probe = *self.columns.get(column.checked_sub(self.bars_start)?)?;
        self.chart.as_ref()?.line_at(self.probe).map(Request::Show)
    }
}

impl Ranges {
    /// The indices of the positions in the picture.
    fn visible(&self, chart: &Chart) -> std::ops::Range<usize> {
        let count = (chart.positions.len() >> self.zoom).max(1);
        let start = self.probe.saturating_sub(count / 2).min(chart.positions.len() - count);
        start..start + count
    }

    /// Picks a position for each column. Where several share one, the probe and the present win.
    fn sample(&self, chart: &Chart, width: usize) -> Vec<usize> {
        let visible = self.visible(chart);
        let mut columns: Vec<_> =
            (0..width).map(|column| visible.start + column * visible.len() / width).collect();
        for index in self
            .now
            .map(|now| now.1)
            .into_iter()
            .chain([self.probe])
            .filter(|it| visible.contains(it))
        {
            let column = columns.partition_point(|&it| it <= index).saturating_sub(1);
            columns[column] = index;
        }
        columns
    }

    fn column_of(&self, index: usize) -> Option<usize> {
        self.columns.iter().position(|&it| it == index)
    }

    /// A frame that waits for a call is at a view of its own, which the chart does not list.
    fn position(&self, chart: &Chart, index: usize) -> (Position, Option<StatementId>) {
        let (position, statement) = chart.positions[index];
        (self.now.filter(|now| now.1 == index).map_or(position, |now| now.0), statement)
    }

    /// Line numbers where they fit, `▼` at the present and `▽` at the probe.
    fn draw_ruler(&self, canvas: &mut Canvas, chart: &Chart) {
        canvas.put(0, 0, Span::styled("line", palette::FAINT));
        let marks = [
            (self.column_of(self.probe), "▽"),
            (self.now.and_then(|now| self.column_of(now.1)), "▼"),
        ];
        let (mut free, mut last) = (0, None);
        for (column, line) in self.columns.iter().map(|&index| chart.line_at(index)).enumerate() {
            let Some(number) =
                line.filter(|_| line != last && column >= free).map(|it| it.line.to_string())
            else {
                continue;
            };
            let end = column + number.len();
            if end <= self.columns.len()
                && marks.iter().all(|(mark, _)| mark.is_none_or(|it| !(column..end).contains(&it)))
            {
                canvas.put(self.bars_start + column, 0, Span::styled(number, palette::FAINT));
                (free, last) = (end + 1, line);
            }
        }
        for (column, mark) in marks.into_iter().filter_map(|(column, mark)| Some((column?, mark))) {
            canvas.put(self.bars_start + column, 0, Span::styled(mark, palette::CURRENT));
        }
        let (start, offset) =
            (self.bars_start + self.columns.len() + 1, chart.positions[self.probe].0.offset);
        let line =
            chart.line_at(self.probe).map(|it| format!("line {} ", it.line)).unwrap_or_default();
        let place =
            Some(format!("{line}+{offset}")).filter(|it| start + it.len() <= canvas.width());
        canvas.put(start, 0, Span::styled(place.unwrap_or(line), palette::STRONG));
    }
}

/// Each stretch in its kind's glyph, with its recipe written into it where there is room.
fn bar(cells: &[Option<Whereabouts>], probe: Option<usize>) -> Line<'static> {
    let mut start = 0;
    let stretches = cells.chunk_by(|one, next| one == next).map(|stretch| {
        let probe = probe.and_then(|it| it.checked_sub(start));
        start += stretch.len();
        let Some(Whereabouts { kind, recipe, .. }) = &stretch[0] else {
            return Span::raw(" ".repeat(stretch.len()));
        };
        let ((glyph, style), length) = (kind.look(), recipe.chars().count());
        let at = probe.filter(|&it| (1..=length).contains(&it)).map_or(1, |probe| probe + 1);
        let mut text = vec![glyph; stretch.len()];
        if at + length < text.len() {
            text.splice(at..at + length, recipe.chars());
        }
        Span::styled(String::from_iter(text), style)
    });
    stretches.collect()
}

fn words(whereabouts: Option<Whereabouts>, width: usize) -> Line<'static> {
    let Some(Whereabouts { kind, recipe, note }) = whereabouts else { return Line::default() };
    let (name, rest) = (kind.name(), format!(" {}", [recipe, note].join(" ").trim()));
    let rest =
        Some(width.saturating_sub(name.len())).filter(|_| width > 12).map(|room| fit(&rest, room));
    Line::from(vec![Span::styled(name, kind.look().1), Span::raw(rest.unwrap_or_default())])
}

/// The kinds in view, with shorter names if the whole ones do not fit.
fn legend(kinds: &BTreeSet<Kind>, width: usize) -> Line<'static> {
    let entries = |name: fn(Kind) -> String| -> Line {
        let entry =
            |&kind: &Kind| Span::styled(format!("{}{} ", kind.look().0, name(kind)), kind.look().1);
        kinds.iter().map(entry).collect()
    };
    Some(entries(Kind::name))
        .filter(|line| line.width() <= width + 1)
        .unwrap_or_else(|| entries(Kind::short_name))
}
