//! Folds functions with identical code into one body.
//!
//! Each keeps a jump to that body. So its address stays its own, and a call tells which is meant.

use rustc_hash::FxHashMap;

use super::Budget;
use super::program::{Kind, Link, Program, Routine, WordId};

pub(crate) const NAME: &str = "fold";

/// Gives each group of identical functions one body, if that saves more than their jumps cost.
pub(crate) fn run(program: &mut Program, budget: &mut Budget) {
    let mut numbers = FxHashMap::default();
    let mut groups: Vec<Vec<usize>> = Vec::new();
    for (id, routine) in program.routines.iter().enumerate() {
        if let Some(shape) = shape(program, routine) {
            let number = *numbers.entry(shape).or_insert(groups.len());
            groups.resize(groups.len().max(number + 1), Vec::new());
            groups[number].push(id);
        }
    }
    for twins in groups {
        let words = |program: &Program, twin: usize| -> Vec<WordId> {
            program.routines[twin].words.clone().collect()
        };
        let model = words(program, twins[0]);
        let (saved, jumps) = ((twins.len() - 1) * model.len(), twins.len());
        if saved <= jumps || !budget.attempt_at(NAME, program, model[0]) {
            continue;
        }
        let body: Vec<_> = program.add_routine(Kind::Body, twins[0], &model).collect();
        for twin in twins {
            program.join(&words(program, twin), &body);
        }
    }
}

/// The tokens, and where each branch leads. `None` if anything leads into the function but a call.
fn shape(program: &Program, routine: &Routine) -> Option<Vec<(u32, usize)>> {
    let first = routine.words.start;
    let shape = routine.words.clone().map(|id| match &program.words[id] {
        word if !routine.can_join || word.is_entry && id != first => None,
        word => match word.link {
            Link::Word(target) => (target != first).then_some((word.token, target - first)),
            _ => Some((word.token, 0)),
        },
    });
    shape.collect()
}
