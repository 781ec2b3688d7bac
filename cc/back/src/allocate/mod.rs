//! Register allocation.
//!
//! Virtual registers that copies connect are coalesced where their lives do not overlap. Each is
//! then given one register for its whole life if possible. Otherwise it lives in a stack slot, or
//! is recomputed if it is a constant, and competes again with *fragments* of its life: all but the
//! calls, a loop, a block, and at last a single instruction.
//!
//! Requires blocks in the order of [`crate::flow`], and that no edge leads from a block with
//! several successors to one with several predecessors.

mod assign;
mod coalesce;
mod life;
mod moves;
mod rewrite;
mod split;

pub(crate) use moves::set;

use crate::flow::Flow;
use crate::frame::FrameLayout;
use crate::machine::Code;

/// Replaces every virtual register, and every copy by plain moves.
pub(crate) fn run(code: &mut Code, flow: &Flow, frame: &mut FrameLayout) {
    let mut lives = life::Lives::compute(code, flow);
    coalesce::run(code, &mut lives);
    lives.collect_uses(code);
    let fragments = assign::run(code, flow, &lives);
    rewrite::run(code, &lives, &fragments, frame);
}
