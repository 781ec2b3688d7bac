//! Decides what each address stands for in gdb, which knows one state and one scope per address.

use std::ops::Range;

use doc_rangefmt::{Function, Position, ScopeId, StatementId, Stop};

use super::sections::Code;
use super::stops::Chooser;

/// The addresses from `offset` up to the next point.
pub(super) struct Point {
    /// That of an instruction, or one more than that of a call's delay slot: gdb looks up a frame
    /// that waits in a call one byte before its return address.
    pub offset: u32,
    /// The indices of the views that the point stands for. There is at least one.
    views: Range<usize>,
    /// Whether they are stops.
    pub is_stop: bool,
    /// The statement whose scope and line gdb shows.
    pub shown: Option<StatementId>,
    pub scope: ScopeId,
}

#[derive(Clone, Copy)]
pub(super) struct View {
    pub position: Position,
    /// The statement that the source program is in.
    pub statement: Option<StatementId>,
}

/// Both lists are sorted.
pub(super) struct Points {
    pub points: Vec<Point>,
    views: Vec<View>,
    size: u32,
}

impl Points {
    pub(crate) fn new(chooser: &Chooser, code: &Code) -> Self {
        let function = chooser.function;
        let mut points = Points { points: Vec::new(), views: Vec::new(), size: function.size };
        let mut offset = 0;
        while offset < function.size {
            points.add_instruction(chooser, offset);
            if code.is_call(offset) && offset + 4 < function.size {
                points.add_call(chooser, offset);
                offset = code.return_offset(offset);
            } else {
                offset += 4;
            }
        }
        points
    }

    pub(crate) fn views(&self, point: &Point) -> &[View] {
        &self.views[point.views.clone()]
    }

    /// The index of the first point with a view at or after `position`.
    pub(crate) fn first_reaching(&self, position: Position) -> usize {
        self.points.partition_point(|point| self.views[point.views.end - 1].position < position)
    }

    /// The offset of a point, or the end of the code if there are not that many.
    pub(crate) fn offset(&self, index: usize) -> u32 {
        self.points.get(index).map_or(self.size, |point| point.offset)
    }

    fn add_instruction(&mut self, chooser: &Chooser, offset: u32) {
        let function = chooser.function;
        let view = |stop: &Stop| View { position: stop.position, statement: Some(stop.statement) };
        if let Some((shown, exported)) = chooser.choose(function.stops_at(offset)) {
            return self.push(function, offset, exported.into_iter().map(view), true, Some(shown));
        }
        let statement = function.span_at(offset).and_then(|span| span.current);
        let view = View { position: Position { offset, view: Position::RUNNING }, statement };
        self.push(function, offset, [view], false, statement);
    }

    fn add_call(&mut self, chooser: &Chooser, call: u32) {
        self.add_instruction(chooser, call + 4);
        let statement = chooser.function.span_at(call).and_then(|span| span.owner.or(span.current));
        let view =
            View { position: Position { offset: call + 4, view: Position::CALLING }, statement };
        self.push(chooser.function, call + 5, [view], false, statement);
    }

    fn push(
        &mut self,
        function: &Function,
        offset: u32,
        views: impl IntoIterator<Item = View>,
        is_stop: bool,
        shown: Option<StatementId>,
    ) {
        let start = self.views.len();
        self.views.extend(views);
        let scope = shown.map_or(ScopeId::OUTERMOST, |shown| function.statements[shown].scope);
        self.points.push(Point { offset, views: start..self.views.len(), is_stop, shown, scope });
    }
}
