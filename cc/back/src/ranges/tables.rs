//! Completes what was observed with the function's source tables, in the form that is written out.

use cranelift_entity::{EntitySet, PrimaryMap};
use doc_ir::{EventKind, Function, Home, Remark, StatementKind, Variable, VariableId};

use super::observe::Observed;
use crate::frame::FrameLayout;
use crate::listing::Listing;
use crate::machine::Kind;

/// Puts a function's tables together, sorted and without unused recipes.
pub(crate) fn assemble(
    function: &Function,
    listing: &Listing,
    frame: &FrameLayout,
    observed: Observed,
) -> (doc_rangefmt::Function, doc_rangefmt::Faults) {
    let Observed { recipes, stops, code, mut ranges, mut memory, actions, mut faults } = observed;
    ranges.sort_unstable_by_key(|range| (range.piece, range.low));
    memory.sort_by_key(|range| range.low);
    let mut tables = doc_rangefmt::Function {
        symbol: function.symbol,
        size: listing.size,
        scopes: function.scopes.clone(),
        statements: function.statements.clone(),
        variables: variables(function, frame),
        recipes: recipes.nodes,
        stops,
        code,
        ranges,
        memory,
        remarks: function.remarks.clone(),
        actions,
    };
    mark_eliminated(function, listing, &mut tables);
    faults.drop_unused_recipes(&mut tables);
    (tables, faults)
}

fn variables(function: &Function, frame: &FrameLayout) -> PrimaryMap<VariableId, Variable> {
    let mut variables = function.variables.clone();
    for (id, slot) in &function.slots {
        if let (Some(variable), Some(offset)) = (slot.variable, frame.slot_offset(id)) {
            variables[variable].home =
                if slot.promoted { Home::Reserved(offset) } else { Home::Frame(offset) };
        }
    }
    variables
}

/// Flags the statements of which no instruction is left, and makes sure that each has a remark that
/// says why.
fn mark_eliminated(function: &Function, listing: &Listing, tables: &mut doc_rangefmt::Function) {
    let mut has_code = EntitySet::new();
    let instructions =
        listing.blocks.iter().flat_map(|block| &block.steps).map(|step| &step.instruction);
    has_code.extend(
        instructions.filter(|step| !matches!(step.kind, Kind::Nop)).filter_map(|step| step.origin),
    );
    // A statement lives on in the function that was inlined into it.
    for statement in function.statements.keys().rev() {
        let scopes = std::iter::successors(Some(function.statements[statement].scope), |&scope| {
            function.scopes[scope].parent
        });
        let call = scopes
            .filter_map(|scope| function.scopes[scope].routine.as_ref())
            .next()
            .and_then(|routine| routine.call);
        has_code.extend(call.filter(|_| has_code.contains(statement)));
    }
    let mut explained = EntitySet::new();
    explained.extend(tables.remarks.iter().map(|remark| remark.statement));
    let mut is_reached = EntitySet::new();
    for event in function.blocks().flat_map(|block| function.events_in(block)) {
        if let EventKind::Stop(statement) = event.kind {
            is_reached.insert(statement);
        }
    }
    for (id, statement) in &mut tables.statements {
        statement.eliminated = statement.kind == StatementKind::Ordinary && !has_code.contains(id);
        if statement.eliminated && !explained.contains(id) {
            let remark = |pass: &str, what: &str| Remark {
                statement: id,
                pass: pass.into(),
                what: what.into(),
            };
            tables.remarks.push(match listing.removals.remark(id) {
                // A stop goes only with a block that cannot be reached.
                _ if !is_reached.contains(id) => remark("unreachable", "no path leads to it"),
                Some(logged) => logged,
                None => remark("lower", "it needs no instruction"),
            });
        }
    }
    tables.remarks.sort_by_key(|remark| remark.statement);
}
