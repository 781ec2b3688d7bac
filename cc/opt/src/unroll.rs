//! Unrolls a short loop with a constant number of rounds.
//!
//! Every round is peeled off, tests and all. Simplification then decides the tests, and what is left
//! of the loop can no longer be reached.

use doc_ir::{Editor, Level, Loop};

use crate::gated::Graph;
use crate::loops;
use crate::unit::Unit;

const MOST_ROUNDS: usize = 8;
/// The most instructions that all rounds together may have, not counting those that count and test.
const LARGEST_RESULT: usize = 48;
const COUNTING: usize = 4;

pub(crate) fn run(editor: &mut Editor, unit: &Unit) {
    let (dominators, loops) = loops::with_preheaders(editor);
    let largest = if unit.options.level == Level::Size { COUNTING } else { LARGEST_RESULT };
    let sized = loops
        .all
        .iter()
        .enumerate()
        .filter_map(|(index, nest)| Some((index, nest, size(editor, nest)?)));
    let candidates: Vec<_> = sized.filter(|&(.., size)| size <= largest).collect();
    if candidates.is_empty() {
        return;
    }
    let mut graph = Graph::new(editor, &dominators, &loops);
    let plan = |(index, nest, size): (usize, &'_ Loop, usize)| {
        let rounds = graph.rounds(nest.header)? as usize;
        (rounds <= MOST_ROUNDS && rounds * size <= largest).then_some((
            index,
            loops.preheader(editor, index)?,
            rounds,
        ))
    };
    for (index, mut before, rounds) in candidates.into_iter().filter_map(plan).collect::<Vec<_>>() {
        let nest = &loops.all[index];
        let latch =
            nest.blocks.iter().position(|&block| block == nest.latches[0]).unwrap_or_default();
        if editor.attempt(editor.block(nest.header).origin, "the loop was unrolled") {
            for _ in 0..rounds {
                before = editor.duplicate(before, &nest.blocks)[latch];
            }
        }
    }
}

/// What one round would cost, for a loop that counts from a constant and may be copied.
fn size(editor: &Editor, nest: &Loop) -> Option<usize> {
    let has_constant = |&phi: &doc_ir::Value| {
        editor.node(phi).args.iter().any(|&input| editor.constant_of(input).is_some())
    };
    if !nest.is_innermost
        || nest.latches.len() != 1
        || !editor.block(nest.header).phis.iter().any(has_constant)
    {
        return None;
    }
    Some(loops::copy_cost(editor, nest)?.saturating_sub(COUNTING).max(1))
}
