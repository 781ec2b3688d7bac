//! Gives loops the shape that the other passes expect: a preheader, and the test at the bottom.

use doc_ir::{Block, Dominators, Editor, Level, Loops, Op, Terminator};

use crate::unit::Unit;

/// The most instructions of a loop's test that are copied before it.
const LARGEST_TEST: usize = 20;

/// Gives each loop a preheader.
pub(crate) fn with_preheaders(editor: &mut Editor) -> (Dominators, Loops) {
    let dominators = Dominators::new(editor);
    let loops = Loops::new(editor, &dominators);
    let mut changed = false;
    for (index, nest) in loops.all.iter().enumerate() {
        let entries = editor.block(nest.header).predecessors.iter().copied();
        let entries: Vec<Block> = entries.filter(|before| !nest.latches.contains(before)).collect();
        if loops.preheader(editor, index).is_none() {
            editor.gather_edges(&entries, nest.header);
            changed = true;
        }
    }
    if !changed {
        return (dominators, loops);
    }
    let dominators = Dominators::new(editor);
    let loops = Loops::new(editor, &dominators);
    (dominators, loops)
}

/// Copies the test at the top of a loop to before it, so that the original ends the loop instead.
pub(crate) fn rotate(editor: &mut Editor, unit: &Unit) {
    let (_, loops) = with_preheaders(editor);
    let mut rotations = Vec::new();
    for (index, nest) in loops.all.iter().enumerate() {
        let leaves = |block: Block| {
            editor.block(block).terminator.targets().iter().any(|&to| !loops.contains(index, to))
        };
        let header = editor.block(nest.header);
        let Terminator::Branch(_, targets) = header.terminator else { continue };
        let is_tested_last =
            matches!(nest.latches[..], [latch] if leaves(last_to_act(editor, latch)));
        let is_plain = |&value: &doc_ir::Value| {
            !matches!(editor.node(value).op, Op::Assembly(_) | Op::Allocate)
        };
        if leaves(nest.header)
            && !is_tested_last
            && header.instructions.len() <= LARGEST_TEST
            && (unit.options.level != Level::Size || copy_vanishes(editor, nest))
            && header.instructions.iter().all(is_plain)
        {
            let body = targets.into_iter().find(|&to| loops.contains(index, to));
            rotations.extend(
                loops
                    .preheader(editor, index)
                    .zip(body)
                    .map(|(preheader, body)| (preheader, nest.header, body)),
            );
        }
    }
    for (preheader, header, body) in rotations {
        if editor
            .attempt(editor.block(header).origin, "the loop's test was copied to before the loop")
        {
            if editor.block(body).predecessors.len() > 1 {
                editor.gather_edges(&[header], body);
            }
            editor.duplicate(preheader, &[header]);
        }
    }
}

/// Whether the header only compares constants when the loop is entered.
fn copy_vanishes(editor: &Editor, nest: &doc_ir::Loop) -> bool {
    let header = editor.block(nest.header);
    let entry = header.predecessors.iter().position(|before| !nest.latches.contains(before));
    let is_constant = |&value: &doc_ir::Value| {
        let first = entry
            .filter(|_| header.phis.contains(&value))
            .map_or(value, |edge| editor.node(value).args[edge]);
        editor.constant_of(first).is_some()
    };
    matches!(header.instructions[..], [test] if editor.node(test).args.iter().all(is_constant))
}

/// The block before any empty ones that lead straight to `block`.
pub(crate) fn last_to_act(editor: &Editor, mut block: Block) -> Block {
    while let data = editor.block(block)
        && let ([before], [], Terminator::Jump(_)) =
            (&data.predecessors[..], &data.instructions[..], &data.terminator)
    {
        block = *before;
    }
    block
}

/// Roughly the machine instructions of a loop, unless it calls or cannot be copied.
pub(crate) fn copy_cost(editor: &Editor, nest: &doc_ir::Loop) -> Option<usize> {
    let of_block = |&block: &Block| {
        let data = editor.block(block);
        let of_instruction = |&value| match editor.node(value).op {
            Op::Call(_) | Op::Assembly(_) | Op::Allocate => None,
            _ => Some(1),
        };
        let branches = match data.terminator {
            Terminator::Dispatch(..) => return None,
            ref other => 2 * other.targets().len().saturating_sub(1),
        };
        Some(branches + data.instructions.iter().map(of_instruction).sum::<Option<usize>>()?)
    };
    nest.blocks.iter().map(of_block).sum()
}
