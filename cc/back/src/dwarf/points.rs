//! Decides what each address stands for in gdb, which knows one state and one scope per address.
//!
//! A stop is exported only if gdb can make it truthfully: it happens every time that its address
//! is reached, and its names mean the same in the scope that the address is given.

use std::ops::Range;

use doc_rangefmt::{
    Function, Guard, Position, ScopeId, StatementId, StatementKind, Stop, VariableId,
};
use rustc_hash::{FxHashMap, FxHashSet};
use smallvec::SmallVec;

use super::sections::Code;

/// Bounds the work for each variable where a long run of statements has no code.
const MAX_STOPS_PER_ADDRESS: usize = 64;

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
    pub fn new(function: &Function, code: &Code, globals: &FxHashSet<&str>) -> Self {
        let names = Names::new(function, globals);
        let mut points = Points { points: Vec::new(), views: Vec::new(), size: function.size };
        let mut offset = 0;
        while offset < function.size {
            points.add_instruction(&names, offset);
            if code.is_call(offset) && offset + 4 < function.size {
                points.add_call(&names, offset);
                offset = code.return_offset(offset);
            } else {
                offset += 4;
            }
        }
        points
    }

    pub fn views(&self, point: &Point) -> &[View] {
        &self.views[point.views.clone()]
    }

    /// The index of the first point with a view at or after `position`.
    pub fn first_reaching(&self, position: Position) -> usize {
        self.points.partition_point(|point| self.views[point.views.end - 1].position < position)
    }

    /// The offset of a point, or the end of the code if there are not that many.
    pub fn offset(&self, index: usize) -> u32 {
        self.points.get(index).map_or(self.size, |point| point.offset)
    }

    fn add_instruction(&mut self, names: &Names, offset: u32) {
        let function = names.function;
        let is_certain = |stop: &&Stop| {
            let kind = function.statements[stop.statement].kind;
            kind == StatementKind::Ordinary && stop.from.is_none() && stop.guard == Guard::Always
        };
        let scope = |stop: &Stop| function.statements[stop.statement].scope;
        let stops = function.stops_at(offset).iter().filter(is_certain);
        let stops: SmallVec<[_; 4]> = stops.rev().take(MAX_STOPS_PER_ADDRESS).collect();
        // The deepest scope sees the most, and gdb can go up from it to the frames of the others.
        let Some(shown) =
            stops.iter().rev().max_by_key(|stop| ancestors(function, scope(stop)).count())
        else {
            let current = function.span_at(offset).and_then(|span| span.current);
            let view =
                View { position: Position { offset, view: Position::RUNNING }, statement: current };
            return self.push(function, offset, [view], false, current);
        };
        let exported = stops.iter().rev().filter(|stop| names.agree(scope(stop), scope(shown)));
        let views =
            exported.map(|stop| View { position: stop.position, statement: Some(stop.statement) });
        self.push(function, offset, views, true, Some(shown.statement));
    }

    fn add_call(&mut self, names: &Names, call: u32) {
        self.add_instruction(names, call + 4);
        let statement = names.function.span_at(call).and_then(|span| span.owner.or(span.current));
        let view =
            View { position: Position { offset: call + 4, view: Position::CALLING }, statement };
        self.push(names.function, call + 5, [view], false, statement);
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

/// A scope and all around it, through inlined calls.
pub(super) fn ancestors(function: &Function, scope: ScopeId) -> impl Iterator<Item = ScopeId> {
    std::iter::successors(Some(scope), |&scope| function.scopes[scope].parent)
}

/// What names mean in the scopes of a function.
struct Names<'a> {
    function: &'a Function,
    globals: &'a FxHashSet<&'a str>,
    declared: Vec<FxHashMap<&'a str, VariableId>>,
}

impl<'a> Names<'a> {
    fn new(function: &'a Function, globals: &'a FxHashSet<&str>) -> Self {
        let mut declared = vec![FxHashMap::default(); function.scopes.len()];
        for (id, variable) in &function.variables {
            declared[variable.scope.as_u32() as usize].insert(variable.name.as_str(), id);
        }
        Names { function, globals, declared }
    }

    /// Whether gdb, in `shown`, has a frame for the function of `actual`, in which no name of
    /// `actual` means something else.
    fn agree(&self, actual: ScopeId, shown: ScopeId) -> bool {
        if actual == shown {
            return true;
        }
        let function = self.function;
        let routine = function.routine_of(actual).0;
        let Some(shown) =
            ancestors(function, shown).find(|&it| function.routine_of(it).0 == routine)
        else {
            return false;
        };
        let only_in = |one, other| {
            function
                .enclosing(one)
                .take_while(move |&it| function.enclosing(other).all(|shared| shared != it))
        };
        let differing = only_in(actual, shown).chain(only_in(shown, actual));
        differing.flat_map(|scope| self.declared[scope.as_u32() as usize].keys()).all(
            |name| match (self.resolve(name, actual), self.resolve(name, shown)) {
                (Some(meant), Some(found)) => meant == found,
                _ => !self.globals.contains(name),
            },
        )
    }

    fn resolve(&self, name: &str, scope: ScopeId) -> Option<VariableId> {
        let mut scopes = self.function.enclosing(scope);
        scopes.find_map(|scope| self.declared[scope.as_u32() as usize].get(name).copied())
    }
}
