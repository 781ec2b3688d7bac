//! Computes values again in a later block, which is how an instruction moves down: the original
//! stays behind as a recipe for the events that come before the copy.

use rustc_hash::FxHashMap;

use super::Editor;
use crate::*;

impl Editor<'_> {
    /// Puts copies of instructions of a block's only predecessor before all else in it, and ties
    /// the variables that hold the originals to the copies. Gives the copies in the same order.
    pub fn recompute_in(&mut self, block: Block, originals: &[Value]) -> Vec<Value> {
        let mut copy_of: FxHashMap<Value, Value> = FxHashMap::default();
        for &original in originals {
            let mut node = self.node(original).clone();
            node.args
                .iter_mut()
                .for_each(|argument| *argument = *copy_of.get(argument).unwrap_or(argument));
            let copy = self.function.nodes.push(node);
            self.function.places[copy] = Some(block);
            self.displace(copy);
            copy_of.insert(original, copy);
        }
        let held = self.last_assignments(self.block(block).predecessors[0]).into_iter();
        let ties = held.filter_map(|(piece, value)| {
            Some(EventKind::Holds(piece, *copy_of.get(&value)?).into())
        });
        self.function.opening_events(block).splice(0..0, ties);
        let copies: Vec<Value> = originals.iter().map(|original| copy_of[original]).collect();
        self.function.blocks[block].instructions.splice(0..0, copies.iter().copied());
        copies
    }

    /// Lets each event name the last of a value's `copies` that has been made on the way to it.
    pub fn name_copies(
        &mut self,
        dominators: &Dominators,
        copies: &FxHashMap<Value, (Value, Block)>,
    ) {
        for &block in dominators.order() {
            let latest = |value: &mut Value| {
                while let Some(&(copy, own)) = copies.get(value)
                    && dominators.dominates(own, block)
                {
                    *value = copy;
                }
            };
            self.function.edit_events(block, |events| {
                let uses =
                    events.iter_mut().filter(|event| !matches!(event.kind, EventKind::Read(_)));
                uses.flat_map(Event::values_mut).for_each(latest);
            });
        }
    }
}
