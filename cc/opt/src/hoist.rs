//! Moves what a loop does not change to before the loop, inner loops first.

use cranelift_entity::SecondaryMap;
use doc_ir::{BinaryOp, Block, Editor, Fate, Loops, Op, Overflow, Type, Value};

use crate::memory::{self, Aliases, Writes};
use crate::unit::Unit;
use crate::{loops, uses};

/// In a larger loop, what is only sometimes computed is not worth a register.
const LARGEST_SMALL_LOOP: usize = 250;

pub(crate) fn run(editor: &mut Editor, unit: &Unit) {
    let (dominators, loops) = loops::with_preheaders(editor);
    if loops.all.is_empty() {
        return;
    }
    let (aliases, uses) = (Aliases::new(editor, unit), uses::count(editor));
    for (index, nest) in loops.all.iter().enumerate() {
        let Some(preheader) = loops.preheader(editor, index) else { continue };
        let writes = aliases.writes_in(editor, &nest.blocks);
        let hoister =
            Hoister { loops: &loops, index, preheader, aliases: &aliases, writes, uses: &uses };
        let exits = loops.exits(editor, index);
        let size: usize =
            nest.blocks.iter().map(|&block| editor.block(block).instructions.len()).sum();
        // A call may never return, so what follows one is not certain to run.
        let mut has_called = false;
        for &block in &nest.blocks {
            let is_regular = nest.latches.iter().all(|&latch| dominators.dominates(block, latch));
            let is_certain =
                is_regular && exits.iter().all(|&(from, _)| dominators.dominates(block, from));
            let is_worthwhile =
                is_regular || size <= LARGEST_SMALL_LOOP && !editor.block(block).cold;
            editor.edit_block(block, |editor, value| {
                has_called |= matches!(editor.node(value).op, Op::Call(_) | Op::Assembly(_));
                if is_worthwhile {
                    hoister.visit(editor, block, value, is_certain && !has_called)
                } else {
                    Fate::Keep
                }
            });
        }
    }
}

struct Hoister<'a> {
    loops: &'a Loops,
    index: usize,
    preheader: Block,
    aliases: &'a Aliases<'a>,
    writes: Writes,
    uses: &'a SecondaryMap<Value, u32>,
}

impl Hoister<'_> {
    /// Decides whether one instruction leaves the loop. One that can fault does so only if it
    /// `is_certain` to run.
    fn visit(&self, editor: &mut Editor, block: Block, value: Value, is_certain: bool) -> Fate {
        let node = editor.node(value);
        if !node.args.iter().all(|&argument| self.is_invariant(editor, argument)) {
            return self.regroup(editor, block, value).map_or(Fate::Keep, Fate::Replace);
        }
        let can_move = match node.op {
            Op::Load(access) if !access.volatile => {
                memory::read_by(editor, value).is_some_and(|place| {
                    let is_safe = is_certain || self.aliases.unit.is_mapped(editor, &place.bytes);
                    is_safe && !self.aliases.is_changed_by(&place, &self.writes)
                })
            }
            Op::Binary(
                BinaryOp::Div | BinaryOp::DivUnsigned | BinaryOp::Rem | BinaryOp::RemUnsigned,
                _,
            ) => {
                is_certain
                    || node.ty.is_some_and(Type::is_float)
                    || editor.bits_of(node.args[1]).is_some_and(|bits| bits != 0)
            }
            ref op => op.is_pure(),
        };
        let moves = can_move && editor.attempt(node.origin, "part of it was moved out of the loop");
        if moves { Fate::Hoist(self.preheader) } else { Fate::Keep }
    }

    fn is_invariant(&self, editor: &Editor, value: Value) -> bool {
        editor.place(value).is_none_or(|block| !self.loops.contains(self.index, block))
    }

    /// The varying and the invariant operand of a sum.
    fn split_sum(&self, editor: &Editor, value: Value) -> Option<(Value, Value)> {
        let node = editor.node(value);
        let (Op::Binary(BinaryOp::Add, _), Some(Type::I32), &[a, b]) =
            (&node.op, node.ty, &node.args[..])
        else {
            return None;
        };
        [(a, b), (b, a)].into_iter().find(|&(varying, fixed)| {
            !self.is_invariant(editor, varying) && self.is_invariant(editor, fixed)
        })
    }

    /// Turns `(x + a) * k + b` into `x * k + (a * k + b)`, whose second term is invariant.
    fn regroup(&self, editor: &mut Editor, block: Block, value: Value) -> Option<Value> {
        let (term, outer) = self.split_sum(editor, value)?;
        let node = editor.node(term).clone();
        let is_scaled = matches!(node.op, Op::Binary(BinaryOp::Shl | BinaryOp::Mul, _))
            && self.is_invariant(editor, node.args[1]);
        let sum = if is_scaled { node.args[0] } else { term };
        let (varying, inner) =
            self.split_sum(editor, sum).filter(|_| self.uses[term] <= 1 && self.uses[sum] <= 1)?;
        let what = "the terms that the loop does not change are added before it";
        if !editor.attempt(editor.origin, what) {
            return None;
        }
        let (word, add) = (Some(Type::I32), Op::Binary(BinaryOp::Add, Overflow::Wraps));
        let mut scale = |block, operand| match node.op {
            Op::Binary(op, _) if is_scaled => editor.append(
                block,
                Op::Binary(op, Overflow::Wraps),
                &[operand, node.args[1]],
                word,
            ),
            _ => operand,
        };
        let (varying, inner) = (scale(block, varying), scale(self.preheader, inner));
        let fixed = editor.append(self.preheader, add.clone(), &[inner, outer], word);
        Some(editor.append(block, add, &[varying, fixed], word))
    }
}
