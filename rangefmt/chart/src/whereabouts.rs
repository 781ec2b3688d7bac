//! Where the tables say that a variable is, at one position.

use doc_rangefmt::{
    Home, How, Missing, Position, Range, Source, StatementId, VariableId, VariableKind,
};

use crate::{Chart, Kind};

/// Where a variable is at one position.
#[derive(Clone, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub struct Whereabouts {
    /// Of a variable in pieces, the least direct.
    pub kind: Kind,
    /// The register, constant or recipe.
    pub recipe: String,
    /// Why there is none, or whose assignment was moved.
    pub note: String,
}

impl Chart<'_> {
    /// `None` where the variable is not in scope.
    pub fn whereabouts(
        &self,
        variable: VariableId,
        position: Position,
        statement: Option<StatementId>,
    ) -> Option<Whereabouts> {
        let (function, statement) = (self.function, statement?);
        let details = &function.variables[variable];
        let is_declared =
            details.kind == VariableKind::Parameter || details.visible_from <= statement;
        let mut scopes = function.enclosing(function.statements[statement].scope);
        if !is_declared || !scopes.any(|it| it == details.scope) {
            return None;
        }
        let ranges: Vec<_> = function.ranges_at(variable, position).collect();
        let mut pieces: Vec<_> = ranges.iter().map(|range| self.of_range(range)).collect();
        let is_at_home = matches!(details.home, Home::Frame(_) | Home::Static(_));
        let covered: u64 = ranges.iter().map(|range| u64::from(range.piece.size)).sum();
        let named: u64 =
            function.pieces_of(variable).map(|ranges| u64::from(ranges[0].piece.size)).sum();
        if pieces.is_empty() || covered < if is_at_home { details.size.into() } else { named } {
            pieces.push(Whereabouts::at_home(details.home));
        }
        let recipes: Vec<_> =
            pieces.iter().map(|it| if it.recipe.is_empty() { "?" } else { &it.recipe }).collect();
        let has_recipe = pieces.iter().any(|it| !it.recipe.is_empty());
        let recipe = if has_recipe { recipes.join(", ") } else { String::new() };
        pieces.into_iter().max_by_key(|it| it.kind).map(|worst| Whereabouts { recipe, ..worst })
    }

    /// A variable's whereabouts at the points with these indices.
    pub fn cells(&self, variable: VariableId, columns: &[usize]) -> Vec<Option<Whereabouts>> {
        let points = columns.iter().map(|&index| self.points[index]);
        points.map(|point| self.whereabouts(variable, point.position, point.statement)).collect()
    }

    fn of_range(&self, range: &Range) -> Whereabouts {
        let (kind, recipe) = match range.value {
            Source::Known(how, it) => (Kind::Known(how), self.function.show_recipe(self.unit, it)),
            Source::Missing(missing) => return Whereabouts::missing(missing),
        };
        let Some(update) = range.update else {
            return Whereabouts { kind, recipe, note: String::new() };
        };
        let line = self.function.statements[update.statement].location.line;
        Whereabouts { kind: update.timing.into(), recipe, note: format!("by line {line}") }
    }
}

impl Whereabouts {
    fn at_home(home: Home) -> Whereabouts {
        let recipe = match home {
            Home::Frame(offset) => format!("[frame{offset:+}]"),
            Home::Static(_) => "static".into(),
            Home::Nowhere | Home::Reserved(_) => return Whereabouts::missing(Missing::Overwritten),
        };
        Whereabouts { kind: Kind::Known(How::Memory), recipe, note: String::new() }
    }

    fn missing(missing: Missing) -> Whereabouts {
        let (kind, note) = match missing {
            Missing::Unset => (Kind::Unset, String::new()),
            _ => (Kind::Lost, missing.to_string()),
        };
        Whereabouts { kind, recipe: String::new(), note }
    }
}
