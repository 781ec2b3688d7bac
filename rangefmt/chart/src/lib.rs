//! A picture of one source function: for each variable, a bar of where it lives.
//!
//! ```text
//! line  ╷16    ╷18    ╷21    ╷24
//! i     ··≈≈≈≈≈≈≈≈━%l0━━━━━━━━×××
//! k     ·······─15───────────────
//! ```
//!
//! [`Chart::picture`] draws all of it. The debugger, which adds a probe and zooms, puts it together
//! from the same parts. This crate knows nothing of terminals or of a running program.

mod draw;
mod kind;
mod whereabouts;

use doc_rangefmt::{
    Function, Location, Position, ScopeId, StatementId, Unit, VariableId, VariableKind,
};

pub use draw::{Row, Text, bar, legend};
pub use kind::Kind;
pub use whereabouts::Whereabouts;

/// The colour of what matters least.
const GREY: u8 = 244;

/// The range tables of one source function, point by point.
pub struct Chart<'a> {
    unit: &'a Unit,
    function: &'a Function,
    routine: ScopeId,
    axis: Axis,
    points: Vec<Point>,
}

/// What orders a chart from left to right.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
#[non_exhaustive]
pub enum Axis {
    /// The lines of the source, each as wide as any other.
    #[default]
    Lines,
    /// The addresses of the code.
    Addresses,
}

/// A stop or an instruction.
#[derive(Clone, Copy, Debug, PartialEq)]
#[non_exhaustive]
pub struct Point {
    /// Where it is in the code.
    pub position: Position,
    /// The statement of the source function that is under way there.
    pub statement: Option<StatementId>,
    /// Where it begins on the axis, from 0 up to 1.
    pub start: f64,
    /// Whether it is the first of its line, or of its address.
    is_first: bool,
}

impl<'a> Chart<'a> {
    /// The chart of the source function whose outermost scope is `routine`. It may be inlined.
    pub fn new(unit: &'a Unit, function: &'a Function, routine: ScopeId, axis: Axis) -> Self {
        let mut points = points_of(function, routine);
        if routine != ScopeId::OUTERMOST || axis == Axis::Lines {
            points.retain(|point| point.statement.is_some());
        }
        let location = |point: &Point| point.statement.map(|it| function.statements[it].location);
        let line = |point: &Point| location(point).map(|it| (it.file, it.line));
        if axis == Axis::Lines {
            points.sort_by_key(location);
        }
        let share_a_tick = |one: &Point, next: &Point| match axis {
            Axis::Lines => line(one) == line(next),
            Axis::Addresses => one.position.offset == next.position.offset,
        };
        let ticks = points.chunk_by(share_a_tick).count() as f64;
        for (tick, group) in points.chunk_by_mut(share_a_tick).enumerate() {
            let count = group.len() as f64;
            for (index, point) in group.iter_mut().enumerate() {
                point.start = (tick as f64 + index as f64 / count) / ticks;
                point.is_first = index == 0;
            }
        }
        Chart { unit, function, routine, axis, points }
    }

    /// From left to right.
    pub fn points(&self) -> &[Point] {
        &self.points
    }

    /// The source function's parameters and locals.
    pub fn variables(&self) -> Vec<VariableId> {
        let own = self.function.variables.iter().filter(|(_, variable)| {
            variable.kind != VariableKind::Artificial
                && self.function.routine_of(variable.scope).0 == self.routine
        });
        own.map(|(variable, _)| variable).collect()
    }

    /// A variable's name, safe to send to a terminal.
    pub fn name(&self, variable: VariableId) -> String {
        self.function.variables[variable].name.escape_debug().to_string()
    }

    /// The source location of the point at an index.
    pub fn location(&self, index: usize) -> Option<Location> {
        Some(self.function.statements[self.points.get(index)?.statement?].location)
    }

    /// Picks the index of a point for each of `width` columns that show a part of the axis. Of
    /// several in one column, that which begins a line wins.
    pub fn columns(&self, part: std::ops::Range<f64>, width: usize) -> Vec<usize> {
        if self.points.is_empty() {
            return Vec::new();
        }
        let first_in = |column: usize| {
            let edge = part.start + (part.end - part.start) * column as f64 / width as f64;
            self.points.partition_point(|point| point.start < edge)
        };
        let columns = (0..width).map(|column| {
            let (first, end) = (first_in(column), first_in(column + 1));
            let beginning = (first..end).find(|&index| self.points[index].is_first);
            beginning.unwrap_or(if first < end { first } else { first.saturating_sub(1) })
        });
        columns.collect()
    }
}

/// Each stop and each instruction, in the order of their addresses.
fn points_of(function: &Function, routine: ScopeId) -> Vec<Point> {
    let mut points = Vec::new();
    let mut add = |position, statement| {
        let statement = statement_in(function, routine, statement);
        points.push(Point { position, statement, start: 0.0, is_first: false });
    };
    for offset in (0..function.size).step_by(4) {
        for stop in function.stops_at(offset) {
            add(stop.position, Some(stop.statement));
        }
        let current = function.span_at(offset).and_then(|span| span.current);
        add(Position { offset, view: Position::RUNNING }, current);
    }
    points
}

/// The statement of `routine` that a statement is, or was inlined into.
fn statement_in(
    function: &Function,
    routine: ScopeId,
    statement: Option<StatementId>,
) -> Option<StatementId> {
    let routine_of =
        |statement: StatementId| function.routine_of(function.statements[statement].scope);
    let callers = std::iter::successors(statement, |&it| routine_of(it).1.call);
    callers.take(function.scopes.len()).find(|&it| routine_of(it).0 == routine)
}
