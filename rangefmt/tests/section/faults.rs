//! The table of sentinels and suspects.

use doc_rangefmt::*;

use crate::recipes::unit_with;

fn sample() -> WholeUnit {
    let unit = unit_with(&[RecipeNode::Frame(0), RecipeNode::Frame(8), RecipeNode::Frame(16)]);
    let mut unit = WholeUnit::new(unit.into(), vec![Faults::default()]);
    let function = &mut unit.laid_out.unit.functions[0];
    let location = function.routine_of(ScopeId::OUTERMOST).1.location;
    let (scope, kind) = (ScopeId::OUTERMOST, StatementKind::Ordinary);
    let statement = function.statements.push(Statement { location, scope, kind, eliminated: true });
    let at = |offset, view, operation, recipe| {
        Sentinel::new(Position { offset, view }, statement, operation, Recipe::from_u32(recipe))
    };
    let mut guarded = at(4, 9, Operation::Divide, 2);
    (guarded.from, guarded.guard) = (Some(0), Some(Recipe::from_u32(1)));
    unit.faults[0].sentinels = vec![at(0, 1, Operation::Write { size: 300, align: 2 }, 1), guarded];
    unit.faults[0].suspects = vec![(0, Suspicion::Preceded), (4, Suspicion::Displaced)];
    unit
}

#[test]
fn faults_come_back_as_they_were_written() {
    let (unit, bytes) = (sample(), sample().encode().bytes);
    assert_eq!(LaidOut::decode(&bytes), Ok(vec![unit.laid_out.clone()]));
    assert_eq!(unit.faults[0].sentinels_at(4), &unit.faults[0].sentinels[1..]);
    assert_eq!(unit.faults[0].suspicion(4), Some(Suspicion::Displaced));
    assert_eq!(WholeUnit::decode(&bytes), Ok(vec![unit]));
}

#[test]
fn a_sentinel_keeps_its_recipes() {
    let WholeUnit { mut laid_out, mut faults, .. } = sample();
    let function = &mut laid_out.unit.functions[0];
    faults[0].drop_unused_recipes(function);
    assert_eq!(function.recipes.len(), 2);
    assert_eq!(function.recipes[faults[0].sentinels[1].operand], RecipeNode::Frame(16));
}

#[test]
fn a_sentinel_that_names_nothing_is_an_error() {
    let mut unit = sample();
    unit.faults[0].sentinels[1].guard = Some(Recipe::from_u32(3));
    let error = WholeUnit::decode(&unit.encode().bytes).unwrap_err().to_string();
    assert!(error.ends_with("in `f`, sentinel 1: there is no recipe3"), "{error}");
}
