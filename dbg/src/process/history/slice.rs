//! The few actions that one variable depends on, which make a long replay cheap.

use doc_rangefmt::{Cell, Effect, Function, Piece, RecipeNode, VariableId};
use doc_sparc::{Condition, Instruction};
use rustc_hash::{FxHashMap, FxHashSet};

pub(crate) struct Slice {
    pub variable: VariableId,
    /// For each of the function's actions.
    pub includes: Vec<bool>,
    /// For each instruction: some path leads from it to an action of the slice.
    leads_to_action: Vec<bool>,
}

impl Slice {
    /// `code` has the function's instructions.
    pub(crate) fn new(
        function: &Function,
        variable: VariableId,
        code: &[Option<Instruction>],
    ) -> Self {
        let includes = needed_actions(function, |effect| match effect {
            Effect::Assign(Piece { variable: own, .. }, ..) | Effect::Declare(own) => {
                *own == variable
            }
            _ => false,
        });
        let included = function.actions.iter().zip(&includes).filter(|(_, included)| **included);
        let leads_to_action = reaching(
            code,
            included.map(|(action, _)| action.position.offset as usize / 4).collect(),
        );
        Slice { variable, includes, leads_to_action }
    }

    /// Whether an activation that is at this offset can never assign the variable again.
    pub(crate) fn is_over_at(&self, offset: u32) -> bool {
        // Whether the instruction is a delay slot, its address does not tell.
        let index = offset as usize / 4;
        self.leads_to_action
            .get(index.saturating_sub(1)..=index)
            .is_some_and(|both| !both.contains(&true))
    }
}

/// For each action, whether it is wanted, or a wanted one depends on it. A read of memory depends on
/// every store.
pub(super) fn needed_actions(
    function: &Function,
    is_wanted: impl Fn(&Effect) -> bool,
) -> Vec<bool> {
    let mut setters: FxHashMap<Cell, Vec<usize>> = FxHashMap::default();
    let (mut pending, mut stores) = (Vec::new(), Vec::new());
    for (index, action) in function.actions.iter().enumerate() {
        match &action.effect {
            Effect::Set(settings) => {
                settings.iter().for_each(|it| setters.entry(it.cell).or_default().push(index))
            }
            Effect::Read { cell, .. } => setters.entry(*cell).or_default().push(index),
            effect if is_wanted(effect) => pending.push(index),
            Effect::Write { .. } | Effect::Copy { .. } | Effect::Settle { .. } => {
                stores.push(index)
            }
            _ => {}
        }
    }
    let (mut includes, mut seen) = (vec![false; function.actions.len()], FxHashSet::default());
    while let Some(index) = pending.pop() {
        if std::mem::replace(&mut includes[index], true) {
            continue;
        }
        let mut action = function.actions[index].clone();
        if let Effect::Read { .. } = action.effect {
            pending.append(&mut stores);
        }
        let mut recipes: Vec<_> = action.recipes_mut().into_iter().map(|recipe| *recipe).collect();
        while let Some(recipe) = recipes.pop() {
            match function.recipes[recipe] {
                _ if !seen.insert(recipe) => {}
                RecipeNode::Cell(cell) => pending.extend(setters.remove(&cell).unwrap_or_default()),
                node => recipes.extend(node.operands()),
            }
        }
    }
    includes
}

/// The instructions from which one of `goals` may be reached. It errs towards too many: a branch
/// counts as leading to its slot and its target, and an indirect jump as leading everywhere.
fn reaching(code: &[Option<Instruction>], mut goals: Vec<usize>) -> Vec<bool> {
    let mut branches: FxHashMap<usize, Vec<usize>> = FxHashMap::default();
    for (index, instruction) in code.iter().enumerate() {
        match instruction {
            Some(
                Instruction::Branch { displacement, .. }
                | Instruction::FloatBranch { displacement, .. },
            ) => {
                branches
                    .entry(index.wrapping_add_signed(*displacement as isize))
                    .or_default()
                    .push(index);
            }
            Some(jump @ Instruction::Jmpl { rd: doc_sparc::Reg::G0, .. }) if !jump.is_return() => {
                goals.push(index)
            }
            _ => {}
        }
    }
    let leaves = |index: usize| match code.get(index).copied().flatten() {
        Some(Instruction::Branch { condition: Condition::Always, annul, .. }) => !annul,
        other => other.is_some_and(Instruction::is_return),
    };
    let mut reaches = vec![false; code.len()];
    while let Some(index) = goals.pop() {
        if reaches.get_mut(index).is_some_and(|reached| !std::mem::replace(reached, true)) {
            goals.extend(branches.remove(&index).unwrap_or_default());
            goals.extend(index.checked_sub(1).filter(|_| !leaves(index.wrapping_sub(2))));
        }
    }
    reaches
}
