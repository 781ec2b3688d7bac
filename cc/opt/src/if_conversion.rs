//! If-conversion removes the branches whose arms do nothing, or only choose between 0 and 1.
//!
//! The arms' events stay, under a guard.

use doc_ir::{BinaryOp, Block, Comparison, Editor, Op, Overflow, Terminator, Type, Value};

use crate::unit::Unit;
use crate::{cleanup, dead_code};

/// Each round removes one level of nested branches.
const ROUNDS: usize = 4;
const LONGEST_ARM: usize = 32;
const MOST_CASES: usize = 64;

pub(crate) fn run(editor: &mut Editor, unit: &Unit) {
    for _ in 0..ROUNDS {
        let order = editor.reverse_postorder();
        if order.into_iter().rev().filter(|&block| remove(editor, block).is_some()).count() == 0 {
            return;
        }
        cleanup::run(editor, unit);
        editor.settle();
        dead_code::run(editor, unit);
    }
}

/// The passages from `first` on, and the block that they lead to.
fn follow(editor: &Editor, first: Block) -> (Vec<Block>, Block) {
    let (mut arm, mut next) = (Vec::new(), first);
    while let (true, Terminator::Jump(target)) =
        (editor.is_passage(next) && arm.len() < LONGEST_ARM, &editor.block(next).terminator)
    {
        arm.push(next);
        next = *target;
    }
    (arm, next)
}

/// Replaces the branch that ends `block` by a jump, if all its arms meet again without doing
/// anything. `None` if it stays.
fn remove(editor: &mut Editor, block: Block) -> Option<()> {
    let terminator = &editor.block(block).terminator;
    let targets = match terminator {
        Terminator::Branch(_, targets) if targets[0] != targets[1] => targets.to_vec(),
        Terminator::Switch { cases, .. } if cases.len() <= MOST_CASES => {
            terminator.successors().to_vec()
        }
        _ => return None,
    };
    let (mut arms, joins): (Vec<_>, Vec<_>) =
        targets.iter().map(|&target| follow(editor, target)).unzip();
    let mut join =
        Some(joins[0]).filter(|join| joins.iter().all(|other| other == join) && *join != block)?;
    // The arms may meet before the end of the passages.
    while let Some(&shared) =
        arms[0].last().filter(|&last| arms.iter().all(|arm| arm.last() == Some(last)))
    {
        arms.iter_mut().for_each(|arm| arm.truncate(arm.len() - 1));
        join = shared;
    }
    if arms.iter().flatten().any(|&passage| passage == join) {
        return None;
    }

    let edges: Vec<usize> = arms
        .iter()
        .map(|arm| editor.edge_index(arm.last().copied().unwrap_or(block), join))
        .collect();
    let inputs =
        |phi: Value| edges.iter().map(|&edge| editor.node(phi).args[edge]).collect::<Vec<_>>();
    let inputs: Vec<Vec<Value>> = editor.block(join).phis.iter().map(|&phi| inputs(phi)).collect();
    let mut differing =
        inputs.iter().filter(|inputs| inputs.iter().any(|&input| input != inputs[0]));
    let is_truth = |inputs: &[Value]| {
        let is_word = editor.node(inputs[0]).ty == Some(Type::I32)
            && matches!(terminator, Terminator::Branch(..));
        is_word
            && matches!(
                [editor.bits_of(inputs[0]), editor.bits_of(inputs[1])],
                [Some(0), Some(1)] | [Some(1), Some(0)]
            )
    };
    let what = match (differing.next(), differing.next()) {
        (None, _) => "its branches do nothing that is needed",
        (Some(only), None) if is_truth(only) => "its branch became arithmetic",
        _ => return None,
    };
    editor.origin = editor.block(block).origin;
    if !editor.attempt(editor.origin, what) {
        return None;
    }

    let guards = guards(editor, block, &targets);
    let choose = |inputs: &Vec<Value>| match inputs[..] {
        [then, otherwise] if then != otherwise => {
            let (condition, zero) = (guards[0], editor.integer(Type::I32, 0));
            let comparison = if then == zero { Comparison::Eq } else { Comparison::Ne };
            match editor.node(condition).clone() {
                doc_ir::Node { op: Op::Compare(_), .. } if comparison == Comparison::Ne => {
                    condition
                }
                doc_ir::Node { op: Op::Compare(own), args, .. } => {
                    let negated = own.negated(editor.node(args[0]).ty.unwrap_or(Type::I32));
                    editor.append(block, Op::Compare(negated), &args, Some(Type::I32))
                }
                _ => editor.append(
                    block,
                    Op::Compare(comparison),
                    &[condition, zero],
                    Some(Type::I32),
                ),
            }
        }
        _ => inputs[0],
    };
    let chosen: Vec<Value> = inputs.iter().map(choose).collect();
    editor.remove_branch(block, &guards.into_iter().zip(arms).collect::<Vec<_>>(), join, &chosen);
    Some(())
}

/// For each target, a recipe for whether control goes there.
fn guards(editor: &mut Editor, block: Block, targets: &[Block]) -> Vec<Value> {
    let word = Some(Type::I32);
    let zero = editor.integer(Type::I32, 0);
    match editor.block(block).terminator.clone() {
        Terminator::Switch { value, cases, default } => {
            let mut guard = |target: Block| {
                // The default is what no other case takes.
                let is_default = target == default;
                let any = cases.iter().filter(|case| (case.target == target) != is_default).fold(
                    zero,
                    |any, case| {
                        let [low, span] = [case.low, case.high.wrapping_sub(case.low)]
                            .map(|bound| editor.integer(Type::I32, bound.into()));
                        let index = editor.recipe(
                            Op::Binary(BinaryOp::Sub, Overflow::Wraps),
                            &[value, low],
                            word,
                        );
                        let within =
                            editor.recipe(Op::Compare(Comparison::LeU), &[index, span], word);
                        editor.recipe(
                            Op::Binary(BinaryOp::Or, Overflow::Wraps),
                            &[any, within],
                            word,
                        )
                    },
                );
                if is_default {
                    editor.recipe(Op::Compare(Comparison::Eq), &[any, zero], word)
                } else {
                    any
                }
            };
            targets.iter().map(|&target| guard(target)).collect()
        }
        branch => {
            let condition = branch.argument().unwrap_or(zero);
            vec![condition, editor.recipe(Op::Compare(Comparison::Eq), &[condition, zero], word)]
        }
    }
}
