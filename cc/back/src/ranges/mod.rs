//! Derives the range tables from the finished code.
//!
//! A forward dataflow over the listing finds the [`State`] at the start of each block. One more walk,
//! in the order of the addresses, then writes down what that state says at each position.
//!
//! The state keeps two things apart: which *value* of the IR each variable has, which only the marks
//! change, and which values each register holds, which only the instructions change. A range is what
//! follows from the two at a position.
//!
//! ```text
//! code                       x means   %o0 holds   so x is
//!   | assign x = v1          v1        v1          in %o0
//!   %o0 = add %o0, 1  ; v2   v1        v2          computed: %o0 - 1
//!   %o0 = load4 [%o1] ; v3   v1        v3          in no range; a replay has it
//!   | assign x = v3          v3        v3          in %o0
//! ```
//!
//! `transfer` is the step from one line to the next, `recipes` the search behind the last column, and
//! `observe` joins equal answers at neighbouring positions into one range.

mod faults;
mod history;
mod memory;
mod observe;
mod recipes;
mod source;
mod state;
mod tables;
mod transfer;
mod updates;

use std::collections::BTreeSet;

use cranelift_entity::EntitySet;
use doc_ir::{Function, SymbolId};
use rustc_hash::FxHashMap;

use crate::frame::FrameLayout;
use crate::listing::Listing;
use state::State;
use transfer::Transfer;

/// What the ranges of a function need to know of the rest of its unit.
pub(crate) struct UnitFacts<'a> {
    pub sizes: &'a FxHashMap<SymbolId, u32>,
    pub read_only: &'a EntitySet<SymbolId>,
}

/// Symbols and types in the result are still numbered as in the module.
pub(crate) fn derive(
    function: &Function,
    listing: &Listing,
    frame: &FrameLayout,
    unit: &UnitFacts,
) -> (doc_rangefmt::Function, doc_rangefmt::Faults) {
    let facts = source::SourceFacts::new(function);
    let memories = memory::Memories::new(function, unit.sizes);
    let mut transfer = Transfer::new(&facts, memories, listing.blocks.len());
    let order = reverse_postorder(listing);
    let states = solve(listing, &order, &mut transfer);
    let risks = faults::Risks::find(function, unit.read_only, listing, &order);
    let context = recipes::Context { facts: &facts, frame };
    let observed = observe::run(listing, &states, transfer, context, risks);
    tables::assemble(function, listing, frame, observed)
}

/// The states at the start and at the end of each block that can be reached.
struct States {
    entering: Vec<Option<State>>,
    leaving: Vec<Option<State>>,
}

/// Iterates the transfer function over the blocks in `order` until no state changes.
fn solve(listing: &Listing, order: &[usize], transfer: &mut Transfer) -> States {
    let count = listing.blocks.len();
    let mut edges_into = vec![0; count];
    listing.blocks.iter().flat_map(|block| &block.edges).for_each(|edge| edges_into[edge.to] += 1);
    let mut rank = vec![0; count];
    order.iter().enumerate().for_each(|(place, &block)| rank[block] = place);

    let mut states = States { entering: vec![None; count], leaving: vec![None; count] };
    states.entering[0] = Some(transfer.at_entry());
    let mut pending = BTreeSet::from([0]);
    let mut sweep = 0;
    // Whole sweeps, so that a loop with many edges back to its head is not restarted by each.
    while let Some(next) = pending.range(sweep..).next().or(pending.first()).copied() {
        pending.remove(&next);
        sweep = next + 1;
        let block = &listing.blocks[order[next]];
        let Some(mut state) = states.entering[order[next]].clone() else { continue };
        for step in &block.steps {
            step.instruction.marks().iter().for_each(|mark| transfer.mark(&mut state, mark));
            transfer.begin(&mut state, step);
            transfer.instruction(&mut state, &step.instruction);
        }
        for edge in &block.edges {
            let mut arriving = state.clone();
            edge.marks().iter().for_each(|mark| transfer.mark(&mut arriving, mark));
            let changed = match &mut states.entering[edge.to] {
                Some(known) if edges_into[edge.to] > 1 => known.meet(&arriving),
                known => {
                    let previous = known.replace(arriving.shrunk());
                    previous != *known
                }
            };
            if changed {
                pending.insert(rank[edge.to]);
            }
        }
        states.leaving[order[next]] = Some(state.shrunk());
    }
    states
}

fn reverse_postorder(listing: &Listing) -> Vec<usize> {
    let mut seen = vec![false; listing.blocks.len()];
    let mut order = Vec::new();
    let mut path = vec![(0, 0)];
    while let Some((block, next)) = path.pop() {
        let Some(edge) = listing.blocks[block].edges.get(next) else {
            order.push(block);
            continue;
        };
        path.push((block, next + 1));
        if !std::mem::replace(&mut seen[edge.to], true) {
            path.push((edge.to, 0));
        }
    }
    order.reverse();
    order
}
