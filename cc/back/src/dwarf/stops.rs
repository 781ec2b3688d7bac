//! Chooses the stops that gdb is told of.
//!
//! gdb can make a stop truthfully only if it happens every time that its address is reached, and
//! its names mean the same in the scope that the address is given. If one stop of a statement
//! fails this, none is exported: a breakpoint that misses some executions would mislead.

use doc_ir::source::Source;
use doc_rangefmt::{
    Function, Guard, Landmark, Location, ScopeId, StatementId, StatementKind, Stop, Unit,
    VariableId,
};
use rustc_hash::{FxHashMap, FxHashSet};
use smallvec::SmallVec;

/// Bounds the work for each variable where a long run of statements has no code.
const MAX_STOPS_PER_ADDRESS: usize = 64;

/// What the choice depends on beyond one function.
pub(super) struct Exports<'a> {
    globals: FxHashSet<&'a str>,
    /// The statements of which some stop, in some inlined copy, cannot be exported.
    withheld: FxHashSet<Location>,
}

/// The choice for one function.
pub(super) struct Chooser<'a> {
    pub function: &'a Function,
    names: Names<'a>,
    withheld: &'a FxHashSet<Location>,
}

impl<'a> Exports<'a> {
    pub(crate) fn new(source: &'a Source, unit: &Unit) -> Self {
        let globals = source.globals.iter().map(|global| global.name.as_str()).collect();
        let mut exports = Exports { globals, withheld: FxHashSet::default() };
        let mut withheld = FxHashSet::default();
        for function in &unit.functions {
            let chooser = exports.chooser(function);
            for stops in function.stops.chunk_by(|a, b| a.position.offset == b.position.offset) {
                let (_, exported) = chooser.choose(stops).unzip();
                let exported = exported.unwrap_or_default();
                let lost = stops.iter().filter(|stop| !exported.contains(stop));
                let lost = lost.filter(|stop| starts_line(function, stop.statement));
                withheld.extend(lost.map(|stop| function.statements[stop.statement].location));
            }
        }
        exports.withheld = withheld;
        exports
    }

    pub(crate) fn chooser(&'a self, function: &'a Function) -> Chooser<'a> {
        Chooser { function, names: Names::new(function, &self.globals), withheld: &self.withheld }
    }
}

impl Chooser<'_> {
    /// Of the stops at one address: the statement that gdb is to show, and all that are exported.
    pub(crate) fn choose<'s>(
        &self,
        stops: &'s [Stop],
    ) -> Option<(StatementId, SmallVec<[&'s Stop; 4]>)> {
        let function = self.function;
        let is_certain = |stop: &&Stop| {
            let statement = &function.statements[stop.statement];
            statement.kind == StatementKind::Ordinary
                && (stop.from, stop.guard) == (None, Guard::Always)
                && !self.withheld.contains(&statement.location)
        };
        let scope = |stop: &Stop| function.statements[stop.statement].scope;
        let stops =
            stops[stops.len().saturating_sub(MAX_STOPS_PER_ADDRESS)..].iter().filter(is_certain);
        // The deepest scope sees the most, and gdb can go up from it to the frames of the others.
        let shown = stops.clone().max_by_key(|stop| ancestors(function, scope(stop)).count())?;
        // Any other would cost values, and gdb would neither show it nor need it for a breakpoint.
        let wanted = stops.filter(|&stop| stop == shown || starts_line(function, stop.statement));
        let exported = wanted.filter(|stop| self.names.agree(scope(stop), scope(shown)));
        Some((shown.statement, exported.collect()))
    }
}

/// Whether a breakpoint on its line means this statement.
pub(super) fn starts_line(function: &Function, id: StatementId) -> bool {
    let statements = &function.statements;
    let line = |id: StatementId| (statements[id].location.file, statements[id].location.line);
    let is_ordinary = |id: StatementId| statements[id].kind == StatementKind::Ordinary;
    let before = id.as_u32().checked_sub(1).map(StatementId::from_u32);
    is_ordinary(id) && before.is_none_or(|it| !is_ordinary(it) || line(it) != line(id))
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
            let name = match variable.landmark() {
                Some(Landmark::Extern(name)) => name,
                _ => &variable.name,
            };
            declared[variable.scope.as_u32() as usize].insert(name, id);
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
