//! A picture of a function: for each variable, a bar of where it lives.
//!
//! ```text
//! line  ╷16   ╷18   ▼21   ╷24    line 21 +64
//! i     ··≈≈≈≈≈≈≈≈━━━━%l0━━×××   register %l0
//! k     ····─15───────────────   constant 15
//! ```
//!
//! The words on the right hold at the probe, which starts at the program's own position. There they
//! are those of the Variables pane, which knows more than the tables: what a replay has recovered.

use std::collections::BTreeSet;
use std::sync::Arc;

use doc_chart::{Axis, Chart, Kind, Whereabouts};
use doc_rangefmt::{FunctionId, Position, ScopeId, StatementId, VariableId, VariableKind};
use ratatui::layout::Size;
use ratatui::text::{Line, Span};
use unicode_width::UnicodeWidthStr;

use super::{Pane, Request, kinds, size, stopped_level};
use crate::tui::canvas::{Canvas, Scroll, fit};
use crate::tui::keys::Action;
use crate::tui::palette;
use crate::{Program, Session, SourceLine, printable};

/// The columns that the pane asks for.
const WIDTH: usize = 50;

#[derive(Default)]
pub(crate) struct Ranges {
    /// The kinds that the Variables pane gives the frame's variables, by name and in its order.
    pub origins: Vec<(String, Option<Kind>)>,
    axis: Axis,
    subject: Option<Subject>,
    /// Those in scope at the probe come first: a long function has more than the pane has rows.
    variables: Vec<VariableId>,
    now: Option<Now>,
    /// The index of the point that is being looked at.
    probe: usize,
    /// The picture shows the axis divided by two to this power.
    zoom: u32,
    /// As last drawn: where the bars start, and the index of the point in each of their columns.
    bars_start: usize,
    columns: Vec<usize>,
    scroll: Scroll,
}

/// The source function that is drawn.
#[derive(Clone)]
struct Subject {
    program: Arc<Program>,
    id: FunctionId,
    routine: ScopeId,
}

/// Where the selected frame is.
struct Now {
    /// A frame that waits for a call is at a view of its own, for which the chart has no point.
    position: Position,
    statement: Option<StatementId>,
    /// The index of the point that stands for it.
    index: usize,
    kinds: Vec<(VariableId, Kind)>,
}

impl Pane for Ranges {
    /// Follows the selected frame or the cursor, and lists first the variables that exist there.
    fn refresh(&mut self, session: &mut Session, cursor: Option<SourceLine>) {
        let program = session.program().clone();
        let frame = stopped_level(session).and_then(|level| session.frame_at(level).ok());
        let site =
            cursor.and_then(|line| program.sites_of_line(line).ok()?.statements.first().copied());
        let function = match frame {
            Some(frame) => frame.function.map(|id| (id, frame.routine)),
            None => site.map(|site| (site.0, program.routine_of(site).0)),
        };
        if function != self.subject.as_ref().map(|it| (it.id, it.routine)) {
            (self.zoom, self.scroll) = (0, Scroll::default());
        }
        self.subject = function.map(|(id, routine)| Subject { program, id, routine });
        let Some(subject) = self.subject.clone() else { return };
        let chart = subject.chart(self.axis);
        self.now = frame.and_then(|frame| {
            let position = session.position_of(frame)?;
            let kinds = subject.variables_with(&self.origins, frame.statement);
            let index = index_of(&chart, position, frame.statement)?;
            Some(Now { position, statement: frame.statement, index, kinds })
        });
        let statement = site.map(|site| site.1);
        let at_cursor = || chart.points().iter().position(|it| it.statement == statement);
        self.probe = self.now.as_ref().map(|now| now.index).or_else(at_cursor).unwrap_or(0);
        let mut variables = if chart.points().is_empty() { Vec::new() } else { chart.variables() };
        variables.sort_by_cached_key(|&it| self.in_tables(&chart, it, self.probe).is_none());
        self.variables = variables;
    }

    fn needs(&self, _: &Session) -> Size {
        let ruler_and_legend = if self.variables.is_empty() { 0 } else { 2 };
        size(WIDTH, self.variables.len() + ruler_and_legend)
    }

    /// Draws the ruler, a bar and its words for each variable, and the legend if there is room.
    fn draw(&mut self, canvas: &mut Canvas, _: &mut Session) {
        let Some(subject) = self.subject.clone() else {
            return canvas.explain("There are no range tables for this code.");
        };
        let chart = subject.chart(self.axis);
        let Some(longest) = self.variables.iter().map(|&it| chart.name(it).width()).max() else {
            return canvas.explain("This function has no variables.");
        };
        let name_width = longest.min(canvas.width() / 6).max(chart.axis_name().len());
        let words_width = if canvas.width() < 60 { 11 } else { (canvas.width() / 4).min(36) };
        self.bars_start = name_width + 2;
        let bars_width = canvas.width().saturating_sub(self.bars_start + words_width).max(1);
        self.columns = self.sample(&chart, bars_width);
        let probe_column = self.column_of(self.probe);
        // A legend is worth a row only if the bars still have some.
        let has_legend = canvas.height() > 4 || canvas.height() > self.variables.len() + 1;
        let height = canvas.height() - 1 - usize::from(has_legend);
        let mut kinds = BTreeSet::new();
        for (row, index) in (1..).zip(self.scroll.view(self.variables.len(), height)) {
            let variable = self.variables[index];
            let cells: Vec<_> =
                self.columns.iter().map(|&it| self.in_bar(&chart, variable, it)).collect();
            kinds.extend(cells.iter().flatten().map(|cell| cell.kind));
            let is_selected = canvas.is_focused && index == self.scroll.selected;
            let style = if is_selected { palette::SELECTED } else { palette::PLAIN };
            canvas.put(1, row, Span::styled(fit(&chart.name(variable), name_width), style));
            canvas.put(self.bars_start, row, styled(doc_chart::bar(&cells, probe_column)));
            let words = self.words(&chart, variable, words_width - 2);
            canvas.put(self.bars_start + bars_width + 2, row, words);
            if let Some(column) = probe_column.map(|it| self.bars_start + it) {
                canvas.restyle(column..column + 1, row, palette::CURRENT_BAND);
            }
        }
        self.draw_ruler(canvas, &chart);
        if has_legend {
            let legend = doc_chart::legend(&kinds, canvas.width() - 1);
            canvas.put(1, canvas.height() - 1, styled(legend));
        }
    }

    fn subject(&self, _: &Session) -> String {
        let Some(Subject { program, id, routine }) = &self.subject else { return String::new() };
        let name = printable(&program.tables.function(*id).routine_of(*routine).1.name);
        if self.zoom == 0 { name } else { format!("{name} ×{}", 1 << self.zoom) }
    }

    fn scroll(&mut self) -> &mut Scroll {
        &mut self.scroll
    }

    /// Moves the probe, zooms or switches the axis. The source then shows the probe's line.
    fn act(&mut self, action: Action, _: &mut Session) -> Option<Request> {
        let subject = self.subject.clone()?;
        let chart = subject.chart(self.axis);
        let (last, probe) = (chart.points().len().checked_sub(1)?, self.probe);
        let mut columns = self.columns.iter().copied();
        match action {
            Action::Left => {
                self.probe = columns.rfind(|&it| it < probe).unwrap_or(probe.max(1) - 1)
            }
            Action::Right => {
                self.probe = columns.find(|&it| it > probe).unwrap_or(last.min(probe + 1))
            }
            Action::ZoomIn if (last >> self.zoom) * 4 > self.columns.len().max(4) => self.zoom += 1,
            Action::ZoomOut => self.zoom = self.zoom.saturating_sub(1),
            Action::SwitchAxis => {
                self.switch_axis(&subject);
                return None;
            }
            Action::Activate if self.now.is_some() => {
                let name = chart.name(*self.variables.get(self.scroll.selected)?);
                return Some(Request::Command(format!("info ranges {name}")));
            }
            _ => return None,
        }
        Some(Request::Show(subject.program.line(subject.id, chart.location(self.probe)?)))
    }

    fn click(&mut self, column: usize, row: usize, _: &mut Session) -> Option<Request> {
        if let Some(row) = row.checked_sub(1) {
            self.scroll.select_visible(row);
        }
        let subject = self.subject.as_ref().filter(|_| !self.variables.is_empty())?;
        self.probe = *self.columns.get(column.checked_sub(self.bars_start)?)?;
        let location = subject.chart(self.axis).location(self.probe)?;
        Some(Request::Show(subject.program.line(subject.id, location)))
    }
}

impl Ranges {
    /// Goes between lines and addresses. The probe and the present stay at their places in the code.
    fn switch_axis(&mut self, subject: &Subject) {
        let probe = subject.chart(self.axis).points()[self.probe];
        self.axis = if self.axis == Axis::Lines { Axis::Addresses } else { Axis::Lines };
        let chart = subject.chart(self.axis);
        self.probe = index_of(&chart, probe.position, probe.statement).unwrap_or(0);
        self.now = self.now.take().and_then(|now| {
            Some(Now { index: index_of(&chart, now.position, now.statement)?, ..now })
        });
        if chart.points().is_empty() {
            self.variables.clear();
        }
    }

    /// Picks a point for each column. Where several share one, the probe and the present win.
    fn sample(&self, chart: &Chart, width: usize) -> Vec<usize> {
        let length = 0.5_f64.powi(self.zoom as i32);
        let start = (chart.points()[self.probe].start - length / 2.0).clamp(0.0, 1.0 - length);
        let mut columns = chart.columns(start..start + length, width);
        for index in self.now.iter().map(|now| now.index).chain([self.probe]) {
            let fraction = (chart.points()[index].start - start) / length;
            if !columns.contains(&index) && (0.0..1.0).contains(&fraction) {
                columns[((fraction * width as f64) as usize).min(width - 1)] = index;
            }
        }
        columns
    }

    fn column_of(&self, index: usize) -> Option<usize> {
        self.columns.iter().position(|&it| it == index)
    }

    fn in_tables(&self, chart: &Chart, variable: VariableId, index: usize) -> Option<Whereabouts> {
        let point = chart.points()[index];
        match self.now.as_ref().filter(|now| now.index == index) {
            Some(now) => chart.whereabouts(variable, now.position, now.statement),
            None => chart.whereabouts(variable, point.position, point.statement),
        }
    }

    /// The kind that the Variables pane shows, if the point at `index` is the present.
    fn shown_kind(&self, variable: VariableId, index: usize) -> Option<Kind> {
        let now = self.now.as_ref().filter(|now| now.index == index)?;
        now.kinds.iter().find(|it| it.0 == variable).map(|it| it.1)
    }

    fn in_bar(&self, chart: &Chart, variable: VariableId, index: usize) -> Option<Whereabouts> {
        let mut cell = self.in_tables(chart, variable, index)?;
        cell.kind = self.shown_kind(variable, index).unwrap_or(cell.kind);
        Some(cell)
    }

    /// Where a variable is at the probe.
    fn words(&self, chart: &Chart, variable: VariableId, width: usize) -> Line<'static> {
        let Some(cell) = self.in_tables(chart, variable, self.probe) else {
            return Line::styled(fit("not in scope", width), palette::FAINT);
        };
        let kind = self.shown_kind(variable, self.probe).unwrap_or(cell.kind);
        let detail = match kind {
            _ if kind == cell.kind => [cell.recipe, cell.note].join(" "),
            Kind::History => "by replay".into(),
            // As for a string, whose pointer is in a register.
            _ if !cell.recipe.is_empty() => format!("through {}", cell.recipe),
            _ => String::new(),
        };
        let room = if width > 12 { width - kind.name().len() } else { 0 };
        let detail = Span::raw(fit(&format!(" {}", detail.trim()), room));
        Line::from(vec![Span::styled(kind.name(), kinds::style(kind)), detail])
    }

    /// The axis, with `▼` at the present and `▽` at the probe, and then where the probe is.
    fn draw_ruler(&self, canvas: &mut Canvas, chart: &Chart) {
        let marks = self.now.iter().map(|now| (now.index, '▼')).chain([(self.probe, '▽')]);
        let mut marks: Vec<_> =
            marks.filter_map(|(index, glyph)| Some((self.column_of(index)?, glyph))).collect();
        marks.dedup_by_key(|mark| mark.0);
        canvas.put(1, 0, Span::styled(chart.axis_name(), palette::FAINT));
        let ruler = styled(chart.ruler(&self.columns, &marks));
        canvas.put(self.bars_start, 0, ruler.style(palette::CURRENT));
        let start = self.bars_start + self.columns.len() + 2;
        let line = chart.location(self.probe).map(|it| format!("line {} ", it.line));
        let (line, offset) = (line.unwrap_or_default(), chart.points()[self.probe].position.offset);
        let place =
            Some(format!("{line}+{offset}")).filter(|it| start + it.len() <= canvas.width());
        canvas.put(start, 0, Span::styled(place.unwrap_or(line), palette::STRONG));
    }
}

impl Subject {
    fn chart(&self, axis: Axis) -> Chart<'_> {
        let tables = &self.program.tables;
        Chart::new(tables.unit(self.id), tables.function(self.id), self.routine, axis)
    }

    /// Pairs the variables that a statement sees with the rows of the Variables pane, which lists
    /// the parameters first.
    fn variables_with(
        &self,
        origins: &[(String, Option<Kind>)],
        statement: Option<StatementId>,
    ) -> Vec<(VariableId, Kind)> {
        let mut visible: Vec<_> = self.program.visible_variables(self.id, statement).collect();
        visible.sort_by_key(|(_, it)| it.kind != VariableKind::Parameter);
        let pairs = visible.into_iter().zip(origins).filter(|((_, it), row)| it.name == row.0);
        pairs.filter_map(|((variable, _), (_, kind))| Some((variable, (*kind)?))).collect()
    }
}

/// The index of the last point that is not after `position`, in `statement` if that has one.
fn index_of(chart: &Chart, position: Position, statement: Option<StatementId>) -> Option<usize> {
    let passed = chart.points().iter().enumerate().filter(|(_, it)| it.position <= position);
    passed.max_by_key(|(_, it)| (it.statement == statement, it.position)).map(|(index, _)| index)
}

fn styled(row: doc_chart::Row) -> Line<'static> {
    let style = |colour: Option<u8>| {
        colour.map_or(palette::PLAIN, |index| palette::of_mid_tone(index).not_bold())
    };
    row.into_iter().map(|piece| Span::styled(piece.text, style(piece.colour))).collect()
}
