//! Moves an instruction past a branch, into the one successor behind which it is needed.
//!
//! It runs after everything that hoists or merges instructions, which would undo it.

use cranelift_entity::SecondaryMap;
use doc_ir::{Block, Dominators, Editor, Fate, Loops, Op, Value};
use rustc_hash::FxHashMap;

use crate::memory::{self, Aliases, Writes};
use crate::unit::Unit;
use crate::users::{Use, Users};

/// An instruction with more uses stays, and so does one that has passed this many branches. Both
/// keep the pass linear.
const MOST_USES: usize = 32;
const MOST_MOVES: u8 = 6;

struct Sinking<'a> {
    dominators: Dominators,
    loops: Loops,
    uses: Users,
    aliases: Aliases<'a>,
    /// Where each instruction that has been moved went.
    copies: FxHashMap<Value, (Value, Block)>,
    moves_made: SecondaryMap<Value, u8>,
}

pub(crate) fn run(editor: &mut Editor, unit: &Unit) {
    let dominators = Dominators::new(editor);
    let (loops, uses, aliases) =
        (Loops::new(editor, &dominators), Users::new(editor), Aliases::new(editor, unit));
    let mut sinking = Sinking {
        dominators,
        loops,
        uses,
        aliases,
        copies: FxHashMap::default(),
        moves_made: SecondaryMap::new(),
    };
    for block in sinking.dominators.order().to_vec() {
        if editor.block(block).terminator.successors().len() > 1 {
            sinking.block(editor, block);
        }
    }
    if !sinking.copies.is_empty() {
        editor.name_copies(&sinking.dominators, &sinking.copies);
        editor.drop_unnamed_ghosts();
    }
}

impl Sinking<'_> {
    /// Sinks what it can out of one block, last instruction first, so that operands can follow
    /// their users.
    fn block(&mut self, editor: &mut Editor, block: Block) {
        let mut destinations: FxHashMap<Value, Block> = FxHashMap::default();
        let mut moves: Vec<(Block, Value)> = Vec::new();
        let mut later_writes = Writes::default();
        for value in editor.block(block).instructions.clone().into_iter().rev() {
            if self.moves_made[value] < MOST_MOVES
                && self.is_movable(editor, value, &later_writes)
                && let Some(target) = self.destination(editor, block, value, &destinations)
                && editor.attempt(
                    editor.node(value).origin,
                    "it was moved to where its result is needed",
                )
            {
                destinations.insert(value, target);
                moves.push((target, value));
            }
            self.aliases.add_write(editor, value, &mut later_writes);
        }
        if moves.is_empty() {
            return;
        }
        moves.reverse();
        moves.sort_by_key(|&(target, _)| target);
        for group in moves.chunk_by(|a, b| a.0 == b.0) {
            let originals: Vec<Value> = group.iter().map(|&(_, value)| value).collect();
            let copies = editor.recompute_in(group[0].0, &originals);
            for (&original, &copy) in originals.iter().zip(&copies) {
                self.copies.insert(original, (copy, group[0].0));
                self.moves_made[copy] = self.moves_made[original] + 1;
                self.hand_over(editor, original, copy, block);
            }
        }
        editor.edit_block(block, |_, value| {
            if destinations.contains_key(&value) { Fate::Remove } else { Fate::Keep }
        });
    }

    fn is_movable(&self, editor: &Editor, value: Value, later_writes: &Writes) -> bool {
        match (&editor.node(value).op, memory::read_by(editor, value)) {
            (Op::Load(access), Some(place)) => {
                !access.volatile && !self.aliases.is_changed_by(&place, later_writes)
            }
            (op, _) => op.is_pure(),
        }
    }

    /// The successor that dominates all uses, if it has no other way in and is in no other loop.
    fn destination(
        &self,
        editor: &Editor,
        block: Block,
        value: Value,
        moved: &FxHashMap<Value, Block>,
    ) -> Option<Block> {
        let mut lowest = None;
        for (count, user) in self.uses.of(value).enumerate() {
            let needed = match user {
                Use::Argument(user, _) if moved.contains_key(&user) => Some(moved[&user]),
                _ => user.block(editor),
            };
            if needed == Some(block) || count >= MOST_USES {
                return None;
            }
            lowest = needed.into_iter().chain(lowest).reduce(|a, b| self.dominators.common(a, b));
        }
        let lowest = lowest?;
        let mut targets = editor.block(block).terminator.targets().into_iter();
        let target = targets.find(|&target| {
            editor.block(target).predecessors.len() == 1
                && self.dominators.dominates(target, lowest)
        })?;
        // Passing a loop's exit saves next to nothing, and would put code on its back edge.
        let stays_in_loop = self.loops.around(target).next() == self.loops.around(block).next();
        let is_back_edge =
            self.loops.around(target).any(|index| self.loops.all[index].latches.contains(&target));
        (!(stays_in_loop && is_back_edge && editor.block(target).instructions.is_empty()))
            .then_some(target)
    }

    /// Gives the uses that lie outside `block` to the copy.
    fn hand_over(&mut self, editor: &mut Editor, original: Value, copy: Value, block: Block) {
        let users: Vec<Use> = self.uses.of(original).collect();
        for user in users {
            match user {
                Use::Argument(own, _) if editor.place(own).is_none() => continue,
                Use::Argument(..) if user.block(editor) == Some(block) => continue,
                Use::Argument(own, index) => editor.set_argument(own, index, copy),
                Use::Terminator(own) => editor.set_condition(own, copy),
            }
            self.uses.add(copy, user);
        }
        for (index, &argument) in editor.node(copy).args.iter().enumerate() {
            self.uses.add(argument, Use::Argument(copy, index));
        }
    }
}
