//! Jump threading: an edge on which a small block's branch is decided gets its own copy of the block.

use cranelift_entity::EntitySet;
use doc_ir::{Block, Constant, Dominators, Editor, Level, Op, Terminator, Value};

use crate::cleanup::target_for;
use crate::facts::{self, Facts, Operand};
use crate::unit::Unit;

/// The most instructions that are copied for one edge, beside the comparison.
const LARGEST_BLOCK: usize = 6;
/// The most edges into one block that are looked at.
const MOST_EDGES: usize = 40;

pub(crate) fn run(editor: &mut Editor, unit: &Unit) {
    let dominators = Dominators::new(editor);
    let facts = Facts::of(editor, &dominators);
    let largest = if unit.options.level == Level::Size { 1 } else { LARGEST_BLOCK + 1 };
    // A copy of a loop's header would make a second way into the loop.
    let is_fit = |editor: &Editor, block: Block| {
        let data = editor.block(block);
        let is_plain = |&value: &Value| {
            !matches!(editor.node(value).op, Op::Call(_) | Op::Assembly(_) | Op::Allocate)
        };
        let is_ahead = |&before: &Block| dominators.rank(before) < dominators.rank(block);
        data.instructions.len() <= largest
            && data.instructions.iter().all(is_plain)
            && data.predecessors.len() <= MOST_EDGES
            && data.predecessors.iter().all(is_ahead)
    };
    let mut threads = Vec::new();
    // Each thread is planned on the unchanged function, so no two may share a block in turn.
    let mut busy = EntitySet::new();
    for &block in dominators.order() {
        let data = editor.block(block);
        if !matches!(data.terminator, Terminator::Branch(..) | Terminator::Switch { .. })
            || !is_fit(editor, block)
        {
            continue;
        }
        let planned = threads.len();
        for &before in data
            .predecessors
            .iter()
            .filter(|&&before| !busy.contains(before) && data.predecessors.len() > 1)
        {
            let mut paths = vec![vec![before, block]];
            let passed = editor.block(before);
            if passed.terminator == Terminator::Jump(block)
                && passed.instructions.is_empty()
                && is_fit(editor, before)
            {
                paths.extend(
                    passed
                        .predecessors
                        .iter()
                        .filter(|&&first| !busy.contains(first))
                        .map(|&first| vec![first, before, block]),
                );
            }
            let can_leave = |path: &Vec<Block>| {
                !matches!(editor.block(path[0]).terminator, Terminator::Dispatch(..))
            };
            for path in paths.into_iter().filter(can_leave) {
                let Some(target) = outcome(editor, &dominators, &facts, &path) else { continue };
                let is_direct = path.len() == 2;
                threads.push((path, target));
                if is_direct {
                    break;
                }
            }
        }
        if threads.len() > planned {
            busy.insert(block);
        }
    }
    for (path, target) in threads {
        if editor.attempt(
            editor.block(path[path.len() - 1]).origin,
            "its condition is known on some of the ways to it",
        ) {
            let copies = editor.duplicate(path[0], &path[1..]);
            editor.set_terminator(copies[copies.len() - 1], Terminator::Jump(target));
        }
    }
    editor.remove_unreachable();
}

/// Where the last block of the path goes when it is reached along it.
fn outcome(
    editor: &Editor,
    dominators: &Dominators,
    facts: &Facts,
    path: &[Block],
) -> Option<Block> {
    let on_path = |value: Value| {
        path.windows(2).rev().try_fold(value, |value, edge| match editor.node(value) {
            _ if editor.place(value) != Some(edge[1]) => Some(value),
            node if node.op == Op::Phi => Some(node.args[editor.edge_index(edge[0], edge[1])]),
            _ => None,
        })
    };
    let terminator = &editor.block(path[path.len() - 1]).terminator;
    let argument = terminator.argument()?;
    if let Terminator::Switch { .. } = terminator {
        return target_for(terminator, editor.bits_of(on_path(argument)?)?);
    }
    let (comparison, left, right) = facts::as_comparison(editor, argument);
    let right = if let Operand::Value(right) = right {
        Operand::of(editor, on_path(right)?)
    } else {
        right
    };
    let left = on_path(left)?;
    let on_edge = facts::on_edge(editor, path[0], path[1]).filter(|&(_, known, _)| known == left);
    let is_slot = matches!(editor.constant_of(left), Some(Constant::Slot(..)));
    let on_edge = on_edge
        .map(|(known, _, bound)| (known, bound))
        .or(is_slot.then_some((doc_ir::Comparison::Ne, Operand::Bits(0))));
    let holds = (on_edge
        .and_then(|known| facts::implied(editor.node(left).ty?, known, (comparison, right))))
    .or_else(|| facts.decide(editor, dominators, path[0], (comparison, left, right)))?;
    target_for(terminator, holds.into())
}
