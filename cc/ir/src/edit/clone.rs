//! Copies blocks, with their events.
//!
//! A copy at first uses the same values as its original. Each value and its copies are then treated
//! as one variable, and [`Editor::settle`] gives every use the definition that reaches it.

use cranelift_entity::SecondaryMap;
use rustc_hash::FxHashMap;

use super::{Editor, SsaBuilder, SsaVariable};
use crate::*;

pub(crate) struct Copy {
    original: (Value, Block),
    copy: (Value, Block),
}

impl Editor<'_> {
    /// Copies blocks, with the edges among them and out of them, for the edge from `from` to the
    /// first of them. Gives the copies in the same order.
    ///
    /// An edge back to the first block leads to the original, so copying a loop peels it. Until the
    /// editor is settled, the pass may only change the control flow further.
    pub fn duplicate(&mut self, from: Block, blocks: &[Block]) -> Vec<Block> {
        self.apply_replacements();
        blocks.iter().for_each(|&block| self.carry_variables_out_of(block));
        let copies: Vec<Block> = blocks.iter().map(|&block| self.copy_block(block)).collect();
        let copy_of: FxHashMap<Block, Block> =
            blocks.iter().copied().zip(copies.iter().copied()).skip(1).collect();
        for (&block, &copy) in blocks.iter().zip(&copies) {
            for target in self.block(block).terminator.successors() {
                let (inputs, new) =
                    (self.inputs(block, target), copy_of.get(&target).copied().unwrap_or(target));
                self.retarget(copy, target, new);
                self.note_edge(copy, new, &inputs);
            }
        }
        let inputs = self.forget_edge(from, blocks[0]);
        self.retarget(from, blocks[0], copies[0]);
        self.note_edge(from, copies[0], &inputs);
        copies
    }

    /// A successor that is about to become a join is told again what `block` assigned, so that its
    /// variables are tied to the φs that the repair makes.
    fn carry_variables_out_of(&mut self, block: Block) {
        let known = self.last_assignments(block);
        for target in self.block(block).terminator.successors() {
            if self.block(target).predecessors.len() > 1 {
                continue;
            }
            for &(piece, value) in &known {
                let holds = EventKind::Holds(piece, value);
                if !self.function.opening_events(target).contains(&holds.into()) {
                    self.prepend_event(target, holds);
                }
            }
        }
    }

    /// What the events of a block leave in the variables that they speak of.
    pub(super) fn last_assignments(&self, block: Block) -> Vec<(Piece, Value)> {
        let mut known: Vec<(Piece, Value)> = Vec::new();
        for event in self.events_in(block) {
            match event.kind {
                EventKind::Assign(piece, value) | EventKind::Holds(piece, value) => {
                    known.retain(|&(other, _)| other != piece);
                    known.extend(event.guard.is_none().then_some((piece, value)));
                }
                EventKind::Declare(variable) => {
                    known.retain(|(piece, _)| piece.variable != variable)
                }
                _ => {}
            }
        }
        known
    }

    /// Copies a block with its φs, instructions and events, but without its edges.
    fn copy_block(&mut self, block: Block) -> Block {
        let BlockData {
            phis,
            ghost_phis,
            instructions,
            closing_events,
            terminator,
            origin,
            cold,
            ..
        } = self.block(block).clone();
        let copy = self.function.blocks.push(BlockData {
            terminator,
            origin,
            cold,
            ..BlockData::default()
        });
        for phi in phis.into_iter().chain(ghost_phis) {
            let new = self.copy_value(phi, block, copy);
            self.function.nodes[new].args.clear();
            self.add_phi_like(copy, new, phi);
        }
        for value in instructions {
            self.copy_events(self.events_before(value).to_vec(), block, copy);
            let new = self.copy_value(value, block, copy);
            self.function.append(copy, new);
        }
        self.copy_events(closing_events, block, copy);
        copy
    }

    fn copy_events(&mut self, mut events: Vec<Event>, block: Block, copy: Block) {
        for event in &mut events {
            if let Some(load) = self.ghost_load(event) {
                event.kind = EventKind::Read(self.copy_value(load, block, copy));
            }
        }
        self.function.leave_events(copy, events);
    }

    fn copy_value(&mut self, value: Value, block: Block, copy: Block) -> Value {
        let new = self.function.nodes.push(self.node(value).clone());
        if self.is_displaced(value) {
            self.function.displaced.insert(new);
        }
        if self.node(value).ty.is_some() {
            self.copies.push(Copy { original: (value, block), copy: (new, copy) });
        }
        new
    }

    pub(super) fn repair(&mut self) {
        let mut repair = Repair {
            ssa: SsaBuilder::new(self),
            families: SecondaryMap::new(),
            depends: SecondaryMap::new(),
            rewritten: FxHashMap::default(),
        };
        for Copy { original, copy } in std::mem::take(&mut self.copies) {
            let family = repair.families[original.0].unwrap_or_else(|| {
                let family = repair.ssa.variable(self.node(original.0).ty.unwrap_or(Type::I32));
                repair.ssa.define(family, original.1, original.0);
                family
            });
            (repair.families[original.0], repair.families[copy.0]) = (Some(family), Some(family));
            repair.ssa.define(family, copy.1, copy.0);
        }
        for block in repair.ssa.dominators.order().to_vec() {
            repair.block(self, block);
        }
        repair.ssa.finish(self);
    }
}

struct Repair {
    ssa: SsaBuilder,
    families: SecondaryMap<Value, Option<SsaVariable>>,
    /// Whether a recipe depends on a copied value.
    depends: SecondaryMap<Value, Option<bool>>,
    /// What such a recipe has become in a block.
    rewritten: FxHashMap<(Value, Block), Value>,
}

impl Repair {
    fn block(&mut self, editor: &mut Editor, block: Block) {
        for phi in editor.all_phis(block) {
            for edge in 0..editor.node(phi).args.len() {
                self.argument(editor, phi, edge, editor.block(block).predecessors[edge]);
            }
        }
        for value in editor.block(block).instructions.clone() {
            (0..editor.node(value).args.len())
                .for_each(|index| self.argument(editor, value, index, block));
            let mut events = std::mem::take(&mut editor.function.events[value]);
            self.events(editor, &mut events, block);
            editor.function.events[value] = events;
        }
        let mut events = std::mem::take(&mut editor.function.blocks[block].closing_events);
        self.events(editor, &mut events, block);
        editor.function.blocks[block].closing_events = events;
        if let Some(argument) = editor.block(block).terminator.argument() {
            let argument = self.value(editor, argument, block, true);
            editor.set_condition(block, argument);
        }
    }

    fn argument(&mut self, editor: &mut Editor, user: Value, index: usize, block: Block) {
        let argument =
            self.value(editor, editor.node(user).args[index], block, editor.place(user).is_some());
        editor.set_argument(user, index, argument);
    }

    fn events(&mut self, editor: &mut Editor, events: &mut [Event], block: Block) {
        for event in events {
            if let Some(load) = editor.ghost_load(event) {
                self.argument(editor, load, 0, block);
                event.guard = event.guard.map(|guard| self.value(editor, guard, block, false));
            } else {
                event
                    .values_mut()
                    .for_each(|value| *value = self.value(editor, *value, block, false));
            }
        }
    }

    /// What stands for `value` after the definitions in `block`.
    fn value(&mut self, editor: &mut Editor, value: Value, block: Block, is_real: bool) -> Value {
        if let Some(family) = self.families[value] {
            return self
                .ssa
                .defined_in(family, block)
                .unwrap_or_else(|| self.ssa.at_start(editor, family, block, is_real));
        }
        if is_real || !self.is_affected(editor, value) {
            return value;
        }
        let mut pending = vec![value];
        while let Some(&recipe) = pending.last() {
            let mut node = editor.node(recipe).clone();
            let is_open = |&argument: &Value| {
                self.families[argument].is_none()
                    && self.depends[argument] == Some(true)
                    && !self.rewritten.contains_key(&(argument, block))
            };
            if let Some(open) = node.args.iter().copied().find(is_open) {
                pending.push(open);
                continue;
            }
            for argument in &mut node.args {
                *argument = self
                    .rewritten
                    .get(&(*argument, block))
                    .copied()
                    .unwrap_or_else(|| self.value(editor, *argument, block, false));
            }
            let new = if node == *editor.node(recipe) {
                recipe
            } else {
                editor.function.nodes.push(node)
            };
            self.rewritten.insert((recipe, block), new);
            pending.pop();
        }
        self.rewritten[&(value, block)]
    }

    /// Chains of recipes can be as long as the function, so this does not recurse.
    fn is_affected(&mut self, function: &Function, value: Value) -> bool {
        let mut pending: smallvec::SmallVec<[Value; 8]> = smallvec::smallvec![value];
        while let Some(&recipe) = pending.last().filter(|_| self.depends[value].is_none()) {
            let operands = function.recipe_operands(recipe);
            if self.families[recipe].is_some() {
                self.depends[recipe] = Some(true);
            } else if let Some(&open) =
                operands.iter().find(|&&operand| self.depends[operand].is_none())
            {
                pending.push(open);
                continue;
            } else {
                self.depends[recipe] =
                    Some(operands.iter().any(|&operand| self.depends[operand] == Some(true)));
            }
            pending.pop();
        }
        self.depends[value] == Some(true)
    }
}
