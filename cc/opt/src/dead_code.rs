//! Removes the instructions that no effect depends on. They stay as recipes.

use cranelift_entity::EntitySet;
use doc_ir::{Editor, Fate, Op, Value};

use crate::unit::{self, Unit};

pub(crate) fn run(editor: &mut Editor, _: &Unit) {
    let is_removable = |op: &Op| op.is_pure() || matches!(op, Op::Load(access) if !access.volatile);
    let mut live = EntitySet::with_capacity(editor.values().len());
    let mut pending: Vec<Value> =
        unit::instructions(editor).filter(|&value| !is_removable(&editor.node(value).op)).collect();
    pending.extend(editor.blocks().filter_map(|block| editor.block(block).terminator.argument()));
    while let Some(value) = pending.pop() {
        if live.insert(value) {
            pending.extend(&editor.node(value).args);
        }
    }

    // Dead code can use itself, so it goes all at once or not at all.
    let phis = editor.blocks().flat_map(|block| editor.block(block).phis.iter().copied());
    let Some(first) = unit::instructions(editor).chain(phis).find(|&value| !live.contains(value))
    else {
        return;
    };
    const UNUSED: &str = "its result is never used";
    if !editor.attempt(editor.node(first).origin, UNUSED) {
        return;
    }
    for block in editor.blocks() {
        let fate = |editor: &mut Editor, value| {
            if live.contains(value) {
                return Fate::Keep;
            }
            editor.remark(editor.node(value).origin, UNUSED);
            Fate::Remove
        };
        let data = editor.block(block);
        if data.phis.iter().chain(&data.instructions).any(|&value| !live.contains(value)) {
            editor.edit_phis(block, fate);
            editor.edit_block(block, fate);
        }
    }
    editor.drop_unnamed_ghosts();
}
