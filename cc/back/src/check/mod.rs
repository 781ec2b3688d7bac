//! What `-fverify` checks of machine code. No checker shares an analysis with the pass it checks.
//!
//! | checker | holds that |
//! |---|---|
//! | [`form`] | the code has the shape that the next pass requires |
//! | [`allocation`] | each operand has the value of the virtual register that it was |
//! | [`reordering`] | scheduling and delay slots leave each operand its definitions |
//! | [`ranges`] | each register or slot that a range names has the variable's value |

mod allocation;
mod form;
mod ranges;
mod reordering;

pub(crate) use allocation::allocation;
pub(crate) use form::{Form, form};
pub(crate) use ranges::ranges;
pub(crate) use reordering::reordering;

use crate::machine::{Block, BlockId, Code, DelaySlot};

/// What is wrong, if anything.
pub(crate) type Checked = Result<(), String>;

/// Numbers the instructions and exits from 1, and gives a copy to compare a pass's result with.
pub(crate) fn numbered_copy(code: &mut Code) -> Code {
    let mut numbers = 1..;
    for Block { instructions, slot, number, .. } in &mut code.blocks {
        let slot =
            if let DelaySlot::Always(it) | DelaySlot::Taken(it) = slot { Some(it) } else { None };
        let own = instructions.iter_mut().chain(slot).map(|it| &mut it.number).chain([number]);
        own.zip(&mut numbers).for_each(|(own, next)| *own = next);
    }
    code.clone()
}

/// Solves a forward dataflow problem, and gives the state on entry to each block that is reached.
///
/// `transfer` gives a block's state on each of its edges. `meet` tells whether it changed anything.
fn solve<State: Clone>(
    code: &Code,
    entry: State,
    mut transfer: impl FnMut(BlockId, State) -> Vec<State>,
    meet: impl Fn(&mut State, &State) -> bool,
) -> Vec<Option<State>> {
    let mut states = vec![None; code.blocks.len()];
    states[0] = Some(entry);
    let (mut pending, mut next) = (std::collections::BTreeSet::from([0]), 0);
    // Whole sweeps, so that a loop is not restarted by each of its back edges.
    while let Some(&id) = pending.range(next..).next().or(pending.first()) {
        pending.remove(&id);
        next = id + 1;
        let Some(state) = states[id].clone() else { continue };
        for (edge, leaving) in code.blocks[id].edges.iter().zip(transfer(id, state)) {
            let has_changed = match &mut states[edge.to] {
                Some(known) => meet(known, &leaving),
                unknown => unknown.replace(leaving).is_none(),
            };
            pending.extend(has_changed.then_some(edge.to));
        }
    }
    states
}

fn ensure(holds: bool, otherwise: impl FnOnce() -> String) -> Checked {
    if holds { Ok(()) } else { Err(otherwise()) }
}
