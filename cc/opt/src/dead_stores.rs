//! Removes the stores that nothing reads before they are overwritten or their slot ends.
//!
//! No store is dead across a call, so a callee's view of memory is never behind its caller's.

use cranelift_entity::{EntitySet, SecondaryMap};
use doc_ir::{Base, Block, Bytes, Editor, Fate, Op, Terminator};

use crate::memory::{self, Aliases, MemoryLocation};
use crate::unit::{self, Unit};

/// How many places to remember as overwritten.
const MOST_PLACES: usize = 32;

pub(crate) fn run(editor: &mut Editor, unit: &Unit) {
    let aliases = Aliases::new(editor, unit);
    let mut unread = aliases.private.clone();
    for place in
        unit::instructions(editor).filter_map(|instruction| memory::read_by(editor, instruction))
    {
        if let Base::Slot(slot) = place.bytes.root {
            unread.remove(slot);
        }
    }
    // A back edge finds nothing here, so an address never stands for that of another round.
    let mut overwritten: SecondaryMap<Block, Vec<MemoryLocation>> = SecondaryMap::new();
    for block in editor.reverse_postorder().into_iter().rev() {
        let mut later = at_end(editor, block, &overwritten);
        let mut dead = EntitySet::new();
        for &value in editor.block(block).instructions.iter().rev() {
            let op = &editor.node(value).op;
            if let Some(place) =
                memory::written_by(editor, value).filter(|_| !memory::is_volatile(op))
            {
                if place.bytes.is_in(&unread)
                    || later.iter().any(|later| later.bytes.covers(&place.bytes))
                {
                    dead.insert(value);
                } else if later.len() < MOST_PLACES {
                    later.push(place);
                }
            }
            if let Some(read) = memory::read_by(editor, value) {
                // What the bytes are read as later says nothing of what an earlier store wrote.
                later.retain(|later| {
                    !aliases
                        .may_alias(&MemoryLocation { class: Default::default(), ..*later }, &read)
                });
            }
            if matches!(op, Op::Call(_) | Op::Assembly(_)) {
                later.clear();
            }
        }
        if !dead.is_empty() {
            editor.edit_block(block, |editor, value| {
                let goes = dead.contains(value)
                    && editor.attempt(editor.origin, "nothing reads what it stores");
                if goes { Fate::Remove } else { Fate::Keep }
            });
        }
        overwritten[block] = later;
    }
}

fn at_end(
    editor: &Editor,
    block: Block,
    overwritten: &SecondaryMap<Block, Vec<MemoryLocation>>,
) -> Vec<MemoryLocation> {
    let terminator = &editor.block(block).terminator;
    if let Terminator::Return(_) = terminator {
        // A complex result is read from its slot on the way out.
        let ends = !matches!(editor.signature.returns, doc_ir::Returns::FloatRegisters { .. });
        let slots =
            editor.slots.iter().filter(|(_, slot)| ends && !slot.promoted).take(MOST_PLACES / 2);
        let whole = |base, size| MemoryLocation {
            bytes: Bytes { base, offset: 0, size, root: base },
            class: Default::default(),
        };
        return slots.map(|(id, slot)| whole(Base::Slot(id), slot.size)).collect();
    }
    let successors = terminator.successors();
    let Some((&first, others)) = successors.split_first() else { return Vec::new() };
    let is_everywhere =
        |place: &&MemoryLocation| others.iter().all(|&other| overwritten[other].contains(place));
    overwritten[first].iter().filter(is_everywhere).copied().collect()
}
