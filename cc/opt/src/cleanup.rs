//! Tidies the control flow: decided branches, unreachable blocks, needless φs and jumps.

use doc_ir::{Block, Constant, Editor, Fate, Terminator, Value};

use crate::unit::Unit;

pub(crate) fn run(editor: &mut Editor, _: &Unit) {
    editor.blocks().for_each(|block| decide(editor, block));
    editor.remove_unreachable();
    let order = editor.reverse_postorder();
    // One φ's going can make an earlier one needless; what two rounds leave waits for the next time.
    for _ in 0..2 {
        order.iter().for_each(|&block| {
            editor.edit_phis(block, |editor, phi| {
                sole_input(editor, phi).map_or(Fate::Keep, Fate::Replace)
            })
        });
    }
    for block in order {
        if let [before] = editor.block(block).predecessors[..]
            && editor.block(before).terminator == Terminator::Jump(block)
        {
            editor.merge_into_predecessor(block);
        }
    }
}

/// The one value, besides itself, that a φ can take.
pub(crate) fn sole_input(editor: &Editor, phi: Value) -> Option<Value> {
    let mut inputs = editor
        .node(phi)
        .args
        .iter()
        .map(|&input| editor.resolve(input))
        .filter(|&input| input != phi);
    let first = inputs.next()?;
    inputs.all(|input| input == first).then_some(first)
}

/// Where a branch or switch goes for a value of its argument.
pub(crate) fn target_for(terminator: &Terminator, bits: u64) -> Option<Block> {
    match terminator {
        Terminator::Branch(_, targets) => Some(targets[usize::from(bits == 0)]),
        Terminator::Switch { cases, default, .. } => {
            let case = cases.get(cases.partition_point(|case| case.high < bits as i32));
            Some(case.filter(|case| case.low <= bits as i32).map_or(*default, |case| case.target))
        }
        _ => None,
    }
}

fn decide(editor: &mut Editor, block: Block) {
    let data = editor.block(block);
    let (Terminator::Branch(argument, _) | Terminator::Switch { value: argument, .. }) =
        data.terminator
    else {
        return;
    };
    let target = match (editor.constant_of(argument), &data.terminator.successors()[..]) {
        (_, &[only]) => Some(only),
        (Some(Constant::Bits(bits)), _) => target_for(&data.terminator, bits),
        _ => None,
    };
    if let Some(target) = target
        && editor.attempt(data.origin, "its condition is known when compiling")
    {
        editor.set_terminator(block, Terminator::Jump(target));
    }
}
