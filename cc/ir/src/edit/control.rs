//! Changes to the control flow. They keep predecessors and φs, ghosts included, in step.

use cranelift_entity::EntitySet;

use super::{Editor, Fate};
use crate::*;

impl Editor<'_> {
    /// Gives a block's terminator an equal argument.
    pub fn set_condition(&mut self, block: Block, value: Value) {
        if let Some(argument) = self.function.blocks[block].terminator.argument_mut() {
            *argument = value;
        }
    }

    /// Replaces a terminator by one that leads to no new block.
    pub fn set_terminator(&mut self, block: Block, terminator: Terminator) {
        let kept = terminator.successors();
        let old = std::mem::replace(&mut self.function.blocks[block].terminator, terminator);
        for target in
            old.successors().into_iter().filter(|target| kept.binary_search(target).is_err())
        {
            self.forget_edge(block, target);
        }
    }

    /// The φs of a block, ghosts last.
    pub(super) fn all_phis(&self, block: Block) -> Vec<Value> {
        [&self.block(block).phis[..], &self.block(block).ghost_phis].concat()
    }

    /// Removes `from` from the predecessors of `to`, and gives what the φs took from it.
    pub(super) fn forget_edge(&mut self, from: Block, to: Block) -> Vec<Value> {
        let edge = self.edge_index(from, to);
        self.function.blocks[to].predecessors.swap_remove(edge);
        self.all_phis(to)
            .into_iter()
            .map(|phi| self.function.nodes[phi].args.swap_remove(edge))
            .collect()
    }

    pub(super) fn note_edge(&mut self, from: Block, to: Block, inputs: &[Value]) {
        self.function.blocks[to].predecessors.push(from);
        for (phi, &input) in self.all_phis(to).into_iter().zip(inputs) {
            self.function.nodes[phi].args.push(input);
        }
    }

    pub(super) fn inputs(&self, from: Block, to: Block) -> Vec<Value> {
        let edge = self.edge_index(from, to);
        self.all_phis(to).into_iter().map(|phi| self.resolve(self.node(phi).args[edge])).collect()
    }

    pub(super) fn retarget(&mut self, from: Block, old: Block, new: Block) {
        self.function.blocks[from]
            .terminator
            .targets_mut()
            .filter(|target| **target == old)
            .for_each(|target| *target = new);
    }

    /// Tells the successors of `new` that it has taken over the terminator of `old`.
    pub(super) fn rename_predecessor(&mut self, old: Block, new: Block) {
        for target in self.block(new).terminator.successors() {
            let edge = self.edge_index(old, target);
            self.function.blocks[target].predecessors[edge] = new;
        }
    }

    /// Leads the edges from `sources` to `to` through one new block.
    pub fn gather_edges(&mut self, sources: &[Block], to: Block) -> Block {
        let middle = self.function.new_block();
        let inputs: Vec<Vec<Value>> =
            sources.iter().map(|&from| self.forget_edge(from, to)).collect();
        sources.iter().for_each(|&from| self.retarget(from, to, middle));
        let (origin, cold) =
            (self.block(sources[0]).origin, sources.iter().all(|&from| self.block(from).cold));
        let terminator = Terminator::Jump(to);
        self.function.blocks[middle] = BlockData {
            predecessors: sources.to_vec(),
            terminator,
            origin,
            cold,
            ..BlockData::default()
        };
        let mut merged = Vec::new();
        for (index, phi) in self.all_phis(to).into_iter().enumerate() {
            let args: Arguments = inputs.iter().map(|inputs| inputs[index]).collect();
            if args.iter().all(|&input| input == args[0]) {
                merged.push(args[0]);
                continue;
            }
            let new = self.function.nodes.push(Node { args, ..self.node(phi).clone() });
            self.add_phi_like(middle, new, phi);
            merged.push(new);
        }
        self.note_edge(middle, to, &merged);
        middle
    }

    /// Turns the jump that ends `block` into a branch to two empty blocks that lead to its target.
    pub fn fork(&mut self, block: Block, condition: Value) -> [Block; 2] {
        let target = self.block(block).terminator.targets()[0];
        let first = self.gather_edges(&[block], target);
        let second = self.function.blocks.push(self.block(first).clone());
        self.note_edge(second, target, &self.inputs(first, target));
        self.function.blocks[block].terminator = Terminator::Branch(condition, [first, second]);
        [first, second]
    }

    /// Lists a φ as real or as a ghost, as `model` is.
    pub(super) fn add_phi_like(&mut self, block: Block, phi: Value, model: Value) {
        self.function.places[phi] = self.place(model).map(|_| block);
        let data = &mut self.function.blocks[block];
        if self.function.places[phi].is_some() {
            data.phis.push(phi)
        } else {
            data.ghost_phis.push(phi)
        }
    }

    /// Joins a block to its only predecessor, which must jump to it.
    pub fn merge_into_predecessor(&mut self, block: Block) {
        let before = self.block(block).predecessors[0];
        self.log_removal(self.block(before).origin, Removed::Jump);
        self.edit_phis(block, |editor, phi| Fate::Replace(editor.node(phi).args[0]));
        let data = std::mem::take(&mut self.function.blocks[block]);
        for value in data.instructions {
            let events = std::mem::take(&mut self.function.events[value]);
            self.function.leave_events(before, events);
            self.function.append(before, value);
        }
        self.function.leave_events(before, data.closing_events);
        let merged = &mut self.function.blocks[before];
        (merged.terminator, merged.origin) = (data.terminator, data.origin);
        merged.cold |= data.cold;
        self.rename_predecessor(block, before);
    }

    /// Empties the blocks that cannot be reached. Tells whether there were any.
    pub fn remove_unreachable(&mut self) -> bool {
        let mut reached = EntitySet::with_capacity(self.blocks().len());
        reached.extend(self.reverse_postorder());
        let is_left = |data: &BlockData| {
            !data.predecessors.is_empty()
                || data.terminator != Terminator::Unreachable
                || data.origin.is_some()
        };
        let lost: Vec<Block> = self
            .blocks()
            .filter(|&block| !reached.contains(block) && is_left(self.block(block)))
            .collect();
        for &block in &lost {
            let data = std::mem::take(&mut self.function.blocks[block]);
            data.phis
                .iter()
                .chain(&data.instructions)
                .for_each(|&value| self.function.places[value] = None);
            for target in
                data.terminator.successors().into_iter().filter(|&target| reached.contains(target))
            {
                self.forget_edge(block, target);
            }
        }
        !lost.is_empty()
    }

    /// Whether the block is nothing but a jump and events that could as well be on each edge into it.
    pub fn is_passage(&self, block: Block) -> bool {
        let data = self.block(block);
        let defines = || {
            data.closing_events.iter().any(|event| self.ghost_load(event).is_some())
                || !data.ghost_phis.is_empty()
        };
        matches!(data.terminator, Terminator::Jump(_))
            && data.instructions.is_empty()
            && data.phis.is_empty()
            && (data.predecessors.len() == 1 && data.ghost_phis.is_empty() || !defines())
    }

    /// Replaces the branch or switch that ends `block` by a jump to `join`.
    ///
    /// Each of `arms` lists the passages through which one successor leads there, and has a recipe
    /// for whether it is taken. Their events move into `block` under that guard. `chosen` gives the
    /// new input of each real φ of `join`; a ghost φ gets a γ.
    pub fn remove_branch(
        &mut self,
        block: Block,
        arms: &[(Value, Vec<Block>)],
        join: Block,
        chosen: &[Value],
    ) {
        let inputs: Vec<Vec<Value>> = arms
            .iter()
            .map(|(_, arm)| self.inputs(arm.last().copied().unwrap_or(block), join))
            .collect();
        let mut merged = chosen.to_vec();
        for (index, phi) in self.all_phis(join).into_iter().enumerate().skip(chosen.len()) {
            let mut value = inputs[0][index];
            for ((guard, _), inputs) in arms
                .iter()
                .zip(&inputs)
                .skip(1)
                .filter(|(_, other)| other[index] != inputs[0][index])
            {
                value = self.recipe(Op::Select, &[*guard, inputs[index], value], self.node(phi).ty);
            }
            merged.push(value);
        }
        for (guard, arm) in arms {
            let events: Vec<Event> = arm
                .iter()
                .flat_map(|&passage| self.block(passage).closing_events.clone())
                .collect();
            for event in events.into_iter().filter(|event| {
                !matches!(event.kind, EventKind::Holds(..) | EventKind::MemoryHolds(_))
            }) {
                let guard = Some(event.guard.map_or(*guard, |inner| self.both(*guard, inner)));
                self.function.blocks[block].closing_events.push(Event { guard, ..event });
            }
        }
        self.set_terminator(block, Terminator::Unreachable);
        for &passage in arms.iter().flat_map(|(_, arm)| arm) {
            if self.block(passage).predecessors.is_empty() {
                self.set_terminator(passage, Terminator::Unreachable);
                self.function.blocks[passage] = BlockData::default();
            }
        }
        self.function.blocks[block].terminator = Terminator::Jump(join);
        self.note_edge(block, join, &merged);
    }

    /// The second guard may have no value unless the first holds.
    fn both(&mut self, first: Value, second: Value) -> Value {
        let never = self.integer(Type::I32, 0);
        self.recipe(Op::Select, &[first, second, never], Some(Type::I32))
    }
}
