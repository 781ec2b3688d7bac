//! The uses that instructions make of values. Those of events and recipes never count.

use cranelift_entity::SecondaryMap;
use doc_ir::{Function, Value};

/// Each value as often as it is used.
pub(crate) fn all(function: &Function) -> impl Iterator<Item = Value> {
    function.blocks().map(|block| function.block(block)).flat_map(|block| {
        let users = block.phis.iter().chain(&block.instructions);
        users
            .flat_map(|&user| function.node(user).args.iter().copied())
            .chain(block.terminator.argument())
    })
}

pub(crate) fn count(function: &Function) -> SecondaryMap<Value, u32> {
    let mut counts = SecondaryMap::with_capacity(function.values().len());
    all(function).for_each(|value| counts[value] += 1);
    counts
}
