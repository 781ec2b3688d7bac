//! What the Ranges pane draws: the range tables of one source function, position by position.

use std::sync::Arc;

use doc_rangefmt::{
    Function, FunctionId, Home, Missing, Position, ScopeId, Source, StatementId, VariableId,
    VariableKind,
};

use crate::tui::panes::kinds::Kind;
use crate::{How, Program, SourceLine};

pub struct Chart {
    program: Arc<Program>,
    pub id: FunctionId,
    /// The outermost scope of the source function, which may have been inlined.
    pub routine: ScopeId,
    /// Each stop and each instruction in the order of their addresses, with the statement of the
    /// source function that is under way there.
    pub positions: Vec<(Position, Option<StatementId>)>,
    pub variables: Vec<VariableId>,
}

/// Where a variable is at one position.
#[derive(Clone, PartialEq)]
pub struct Whereabouts {
    pub kind: Kind,
    /// The register, constant or recipe.
    pub recipe: String,
    /// Why there is none, or whose assignment was moved.
    pub note: String,
}

impl Chart {
    pub fn new(program: Arc<Program>, id: FunctionId, routine: ScopeId) -> Chart {
        let function = program.tables.function(id);
        let mut positions = Vec::new();
        for offset in (0..function.size).step_by(4) {
            let stops =
                function.stops_at(offset).iter().map(|stop| (stop.position, Some(stop.statement)));
            let running = (
                Position { offset, view: Position::RUNNING },
                function.span_at(offset).and_then(|it| it.current),
            );
            positions.extend(
                stops
                    .chain([running])
                    .map(|(position, it)| (position, statement_in(function, routine, it))),
            );
        }
        if routine != ScopeId::OUTERMOST {
            positions.retain(|(_, statement)| statement.is_some());
        }
        let own = function.variables.iter().filter(|(_, variable)| {
            variable.kind != VariableKind::Artificial
                && function.routine_of(variable.scope).0 == routine
        });
        let variables = own.map(|(variable, _)| variable).collect();
        Chart { program, id, routine, positions, variables }
    }

    pub fn function(&self) -> &Function {
        self.program.tables.function(self.id)
    }

    /// A long function has more variables than the pane has rows.
    pub fn list_visible_first(&mut self, index: usize) {
        let Some(&position) = self.positions.get(index) else { return };
        let mut variables = std::mem::take(&mut self.variables);
        variables.sort_by_cached_key(|&it| (self.whereabouts(it, position).is_none(), it));
        self.variables = variables;
    }

    /// The index of the last position that is not after `position`.
    pub fn index_of(&self, position: Position) -> usize {
        self.positions.partition_point(|it| it.0 <= position).saturating_sub(1)
    }

    pub fn line_at(&self, index: usize) -> Option<SourceLine> {
        Some(self.program.line_of(self.id, self.positions.get(index)?.1?))
    }

    /// `None` where the variable is not in scope. Of a variable in pieces, the least direct counts.
    pub fn whereabouts(
        &self,
        variable: VariableId,
        (position, statement): (Position, Option<StatementId>),
    ) -> Option<Whereabouts> {
        let (function, statement) = (self.function(), statement?);
        let details = &function.variables[variable];
        let is_declared =
            details.kind == VariableKind::Parameter || details.visible_from <= statement;
        if !is_declared
            || !function
                .enclosing(function.statements[statement].scope)
                .any(|it| it == details.scope)
        {
            return None;
        }
        let ranges: Vec<_> = function.ranges_at(variable, position).collect();
        let mut pieces: Vec<_> = ranges.iter().map(|range| self.of_range(range)).collect();
        let is_at_home = matches!(details.home, Home::Frame(_) | Home::Static(_));
        let covered: u64 = ranges.iter().map(|range| u64::from(range.piece.size)).sum();
        let named: u64 =
            function.pieces_of(variable).map(|ranges| u64::from(ranges[0].piece.size)).sum();
        if pieces.is_empty() || covered < if is_at_home { details.size.into() } else { named } {
            pieces.push(self.of_home(details.home));
        }
        let recipes: Vec<_> =
            pieces.iter().map(|it| if it.recipe.is_empty() { "?" } else { &it.recipe }).collect();
        let has_recipe = pieces.iter().any(|it| !it.recipe.is_empty());
        let recipe = if has_recipe { recipes.join(", ") } else { String::new() };
        pieces.into_iter().max_by_key(|it| it.kind).map(|worst| Whereabouts { recipe, ..worst })
    }

    fn of_range(&self, range: &doc_rangefmt::Range) -> Whereabouts {
        let (kind, recipe) = match range.value {
            Source::Known(how, recipe) => (
                Kind::Known(How::Tables(how)),
                self.function().show_recipe(self.program.tables.unit(self.id), recipe),
            ),
            Source::Missing(missing) => return Whereabouts::missing(missing),
        };
        let note = range
            .update
            .map(|it| format!("by line {}", self.program.line_of(self.id, it.statement).line));
        Whereabouts {
            kind: range.update.map_or(kind, |it| it.timing.into()),
            recipe,
            note: note.unwrap_or_default(),
        }
    }

    fn of_home(&self, home: Home) -> Whereabouts {
        let recipe = match home {
            Home::Frame(offset) => format!("[frame{offset:+}]"),
            Home::Static(_) => "static".into(),
            Home::Nowhere | Home::Reserved(_) => return Whereabouts::missing(Missing::Overwritten),
        };
        Whereabouts { kind: Kind::Known(How::MEMORY), recipe, note: String::new() }
    }
}

impl Whereabouts {
    fn missing(missing: Missing) -> Whereabouts {
        match missing {
            Missing::Unset => {
                Whereabouts { kind: Kind::Unset, recipe: String::new(), note: String::new() }
            }
            _ => Whereabouts { kind: Kind::Lost, recipe: String::new(), note: missing.to_string() },
        }
    }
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
