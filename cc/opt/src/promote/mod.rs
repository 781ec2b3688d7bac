//! Register promotion: takes the slots whose address goes nowhere out of memory.
//!
//! A slot is cut into *pieces* at the borders of its accesses, so structs and small arrays are
//! promoted too. Each store to a variable becomes an `Assign` event.

mod ghosts;
pub(crate) mod pieces;
mod rewrite;
mod unset;

use doc_ir::Editor;
pub use unset::UnsetUse;
pub(crate) use unset::is_record;
pub(crate) use unset::unset_uses;

use crate::unit::Unit;

pub(crate) fn run(editor: &mut Editor, _: &Unit) {
    if editor.slots.values().all(|slot| slot.promoted) {
        return;
    }
    pieces::expand_copies(editor);
    let mut layouts = pieces::find(editor);
    for slot in editor.slots.keys() {
        if layouts[slot].is_some() && !editor.attempt(None, "a variable was taken out of memory") {
            layouts[slot] = None;
        }
    }
    if layouts.values().any(Option::is_some) {
        rewrite::run(editor, &layouts);
    }
}
