//! Proves that every tree of the input language can be covered.
//!
//! The grammar of the sorts is run against the automaton. That gives the states in which the
//! trees of each sort end, and for each a smallest tree.

use std::collections::BTreeMap;

use crate::Error;
use crate::automaton::Automaton;
use crate::description::{Description, Pattern, Tree};

/// A smallest tree for each state, or for each row or column.
type Examples = BTreeMap<usize, Tree>;

pub(crate) fn check(description: &Description, automaton: &Automaton) -> Result<(), Error> {
    let sorts = examples_by_sort(description, automaton);
    if let Some((sort, _)) = description.sorts.iter().zip(&sorts).find(|(_, it)| it.is_empty()) {
        return Err(Error::new(sort.line, format!("sort `{}` has no finite tree", sort.text)));
    }
    for goal in &description.goals {
        let blocks = |state: usize| automaton.steps[state][goal.nonterminal].is_none();
        let blocked = sorts[goal.sort].iter().filter(|(state, _)| blocks(**state));
        if let Some(tree) = blocked.map(|(_, tree)| tree).min_by_key(|tree| tree.size()) {
            let message = format!(
                "the description can block: {} is of sort `{}` but does not rewrite to `{}`",
                description.show(tree),
                description.sorts[goal.sort].text,
                description.nonterminals[goal.nonterminal].text,
            );
            return Err(Error::new(goal.line, message));
        }
    }
    Ok(())
}

fn examples_by_sort(description: &Description, automaton: &Automaton) -> Vec<Examples> {
    let mut sorts = vec![Examples::new(); description.sorts.len()];
    let mut changed = true;
    while std::mem::take(&mut changed) {
        for (sort, pattern) in &description.alternatives {
            for (state, tree) in examples(automaton, &sorts, pattern) {
                changed |= keep_smaller(&mut sorts[*sort], state, tree);
            }
        }
    }
    sorts
}

/// The smallest tree of a pattern for each state that the automaton can give it.
fn examples(automaton: &Automaton, sorts: &[Examples], pattern: &Pattern) -> Examples {
    let (operator, operands) = match pattern {
        Pattern::Variable(sort) => return sorts[*sort].clone(),
        Pattern::Node(operator, operands) => (*operator, operands),
    };
    let table = &automaton.tables[operator];
    let mut partial = vec![([0, 0], Tree { operator, operands: Vec::new() })];
    for (side, operand) in operands.iter().enumerate() {
        let mut folded = Examples::new();
        for (state, tree) in examples(automaton, sorts, operand) {
            keep_smaller(&mut folded, table.maps[side][state], tree);
        }
        for start in std::mem::take(&mut partial) {
            for (&index, child) in &folded {
                let (mut indices, mut tree) = start.clone();
                indices[side] = index;
                tree.operands.push(child.clone());
                partial.push((indices, tree));
            }
        }
    }
    let mut found = Examples::new();
    for ([row, column], tree) in partial {
        keep_smaller(&mut found, table.states[row][column], tree);
    }
    found
}

fn keep_smaller(examples: &mut Examples, key: usize, tree: Tree) -> bool {
    let is_smaller = examples.get(&key).is_none_or(|known| tree.size() < known.size());
    if is_smaller {
        examples.insert(key, tree);
    }
    is_smaller
}
