//! The one way to change a function. It keeps events and recipes right, so that a pass cannot
//! forget them, and it numbers and logs each transformation.

mod clone;
mod control;
mod inline;
mod journal;
mod recompute;
mod ssa;

use std::ops::Deref;

use cranelift_entity::{EntitySet, SecondaryMap};
pub use journal::{Journal, Transformation};
pub use ssa::{SsaBuilder, SsaVariable};

use crate::*;

/// Reads as the function that it edits.
///
/// A replaced value lingers in the arguments of nodes until [`Editor::settle`], or until the node is
/// visited by [`Editor::edit_block`]. Blocks visited in reverse postorder thus see none, but in φs.
pub struct Editor<'a> {
    function: &'a mut Function,
    journal: &'a mut Journal,
    replacements: SecondaryMap<Value, Option<Value>>,
    has_replaced: bool,
    /// The copies that have been made of values since SSA form was last repaired.
    copies: Vec<clone::Copy>,
    /// The block whose instruction is being visited, unless that one is displaced. A new instruction
    /// anywhere else is not in the source's place.
    source_place: Option<Block>,
    /// The statement that new instructions work for.
    pub origin: Option<StatementId>,
}

/// What is to become of an instruction.
#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Fate {
    Keep,
    /// Its uses, those of events too, get this equal value.
    Replace(Value),
    /// No instruction needs it. It stays as a recipe; a load leaves a `Read` and a store a `Write`.
    Remove,
    /// It goes to the end of a block that dominates this one.
    Hoist(Block),
    /// The pass has put an event or other instructions in its place.
    Promoted,
}

impl Deref for Editor<'_> {
    type Target = Function;

    fn deref(&self) -> &Function {
        self.function
    }
}

impl<'a> Editor<'a> {
    pub fn new(function: &'a mut Function, journal: &'a mut Journal) -> Self {
        Editor {
            function,
            journal,
            replacements: SecondaryMap::new(),
            has_replaced: false,
            copies: Vec::new(),
            source_place: None,
            origin: None,
        }
    }

    /// Asks leave for an optional transformation of a statement. `what` is a clause about it.
    pub fn attempt(&mut self, statement: Option<StatementId>, what: &'static str) -> bool {
        self.attempt_assuming(statement, what, None)
    }

    /// The same for one that is right only if the program has no `undefined` behaviour of some kind.
    pub fn attempt_assuming(
        &mut self,
        statement: Option<StatementId>,
        what: &'static str,
        undefined: Option<&'static str>,
    ) -> bool {
        self.journal.record(self.function, statement, what, undefined)
    }

    /// Notes that the last transformation also touched this statement.
    pub fn remark(&mut self, statement: Option<StatementId>, what: &'static str) {
        self.journal.remark(self.function, statement, what);
    }

    /// Logs that the running pass takes something from a statement. [`Editor::edit_block`] does so
    /// itself for what it replaces or removes.
    pub fn log_removal(&mut self, statement: Option<StatementId>, removed: Removed) {
        if let Some(statement) = statement.filter(|_| self.journal.writes_remarks) {
            self.function.removals.log(statement, self.journal.pass, removed);
        }
    }

    /// Takes over the removals of a callee that has been inlined, whose statements now begin at
    /// number `first`.
    pub fn inherit_removals(&mut self, callee: &Function, first: usize) {
        self.function.removals.inherit(&callee.removals, first);
    }

    pub fn constant(&mut self, ty: Type, mut constant: Constant) -> Value {
        if let Constant::Bits(bits) = &mut constant
            && let Some(faulty) = &self.journal.planted_fault
            && options::is_same_pass(faulty, self.journal.pass)
        {
            *bits ^= 4;
        }
        self.function.constant(ty, constant)
    }

    pub fn integer(&mut self, ty: Type, number: i64) -> Value {
        self.constant(ty, Constant::Bits(ty.truncate(number as u64)))
    }

    /// A node that is in no block, for events and other recipes.
    pub fn recipe(&mut self, op: Op, args: &[Value], ty: Option<Type>) -> Value {
        self.function.nodes.push(Node { op, args: args.into(), ty, origin: self.origin })
    }

    /// Adds an instruction at the end of a block, or before the one that is being visited in it.
    pub fn append(&mut self, block: Block, op: Op, args: &[Value], ty: Option<Type>) -> Value {
        let value = self.recipe(op, args, ty);
        self.place_last(block, value);
        value
    }

    /// Makes a new recipe an instruction in the same place.
    pub fn place_last(&mut self, block: Block, value: Value) {
        self.function.append(block, value);
        if self.source_place != Some(block) {
            self.displace(value);
        }
    }

    /// Makes a new recipe an instruction that comes before all else in a block, events too.
    pub fn place_first(&mut self, block: Block, value: Value) {
        self.function.blocks[block].instructions.insert(0, value);
        self.function.places[value] = Some(block);
        self.displace(value);
    }

    /// Notes that an instruction is not where the source has it.
    fn displace(&mut self, instruction: Value) {
        if self.can_fault(instruction) {
            self.function.displaced.insert(instruction);
        }
    }

    /// Marks the place of a load or a division that leaves it, if the source could crash there.
    fn leave_sentinel(&mut self, block: Block, instruction: Value) {
        let node = self.node(instruction);
        if node.ty.is_some() && self.can_fault(instruction) && !self.is_displaced(instruction) {
            let sentinel = Node { ty: None, ..node.clone() };
            let sentinel = self.function.nodes.push(sentinel);
            self.append_event(block, EventKind::Read(sentinel));
        }
    }

    /// Adds an event at the end of a block, or before the instruction that is being visited.
    pub fn append_event(&mut self, block: Block, kind: EventKind) {
        self.function.blocks[block].closing_events.push(kind.into());
    }

    /// Adds an event before all else in a block.
    pub fn prepend_event(&mut self, block: Block, kind: EventKind) {
        self.function.opening_events(block).insert(0, kind.into());
    }

    /// A φ with one argument for each predecessor.
    pub fn add_phi(&mut self, block: Block, args: &[Value], ty: Type) -> Value {
        let phi = self.recipe(Op::Phi, args, Some(ty));
        self.function.blocks[block].phis.push(phi);
        self.function.places[phi] = Some(block);
        phi
    }

    pub fn add_slot(&mut self, slot: Slot) -> SlotId {
        self.function.slots.push(slot)
    }

    pub fn mark_promoted(&mut self, slot: SlotId) {
        self.function.slots[slot].promoted = true;
    }

    /// Gives a node another argument, with which its result and its effect are the same.
    pub fn set_argument(&mut self, user: Value, index: usize, argument: Value) {
        self.function.nodes[user].args[index] = argument;
    }

    /// Gives a node another operation, with which its result and its effect are the same.
    pub fn set_op(&mut self, value: Value, op: Op) {
        self.function.nodes[value].op = op;
    }

    /// Visits the instructions of a block in order. Events stay where they are.
    pub fn edit_block(&mut self, block: Block, mut visit: impl FnMut(&mut Self, Value) -> Fate) {
        self.edit_block_and_events(
            block,
            &mut (),
            |editor, _, value| visit(editor, value),
            |_, _, _| true,
        );
    }

    /// Also visits the events, each of which stays if `keep` says so.
    pub fn edit_block_and_events<Pass>(
        &mut self,
        block: Block,
        pass: &mut Pass,
        mut visit: impl FnMut(&mut Self, &mut Pass, Value) -> Fate,
        mut keep: impl FnMut(&mut Self, &mut Pass, Event) -> bool,
    ) {
        let instructions = std::mem::take(&mut self.function.blocks[block].instructions);
        let mut closing = std::mem::take(&mut self.function.blocks[block].closing_events);
        self.function.blocks[block].instructions.reserve(instructions.len());
        for value in instructions.into_iter().map(Some).chain([None]) {
            let mut events = std::mem::take(
                value.map_or(&mut closing, |value| &mut self.function.events[value]),
            );
            events.retain(|&event| keep(self, pass, event));
            self.function.leave_events(block, events);
            if let Some(value) = value {
                self.refresh(value);
                self.origin = self.node(value).origin;
                self.source_place = Some(block).filter(|_| !self.is_displaced(value));
                let fate = visit(self, pass, value);
                self.source_place = None;
                self.carry_out(block, value, fate);
            }
        }
        self.origin = self.block(block).origin;
        if let Some(argument) =
            self.block(block).terminator.argument().map(|argument| self.resolve(argument))
        {
            self.set_condition(block, argument);
        }
    }

    /// Gives an instruction its fate, and leaves the events that keep the source's view right.
    fn carry_out(&mut self, block: Block, value: Value, fate: Fate) {
        self.function.places[value] = None;
        let needs_sentinel = match (fate, &self.node(value).op) {
            (Fate::Keep | Fate::Promoted, _) => false,
            // While nothing is displaced, the source has already made the access that tells the value.
            (Fate::Replace(_), Op::Load(_)) => !self.function.displaced.is_empty(),
            _ => true,
        };
        if needs_sentinel {
            self.leave_sentinel(block, value);
        }
        if let Fate::Replace(_) | Fate::Remove = fate {
            self.log_removal(self.node(value).origin, Removed::Instruction);
        }
        match (fate, &self.node(value).op) {
            (Fate::Keep, _) => self.function.append(block, value),
            (Fate::Hoist(to), _) => self.place_last(to, value),
            (Fate::Replace(equal), _) => self.replace(value, equal),
            (Fate::Promoted, _) => {}
            (Fate::Remove, Op::Load(_)) => {
                self.append_event(block, EventKind::Read(value));
            }
            (Fate::Remove, Op::Store(_) | Op::CopyBytes(_) | Op::ZeroBytes(_)) => {
                self.append_event(block, EventKind::Write(value));
            }
            (Fate::Remove, op) => {
                assert!(op.is_pure(), "{op:?} cannot become a recipe")
            }
        }
    }

    /// Decides the fate of each φ of a block, ghosts too: `Keep`, `Replace`, or `Remove` to make it
    /// a ghost.
    pub fn edit_phis(&mut self, block: Block, mut visit: impl FnMut(&mut Self, Value) -> Fate) {
        let data = &mut self.function.blocks[block];
        for phi in [std::mem::take(&mut data.phis), std::mem::take(&mut data.ghost_phis)].concat() {
            self.refresh(phi);
            match (visit(self, phi), self.place(phi)) {
                (Fate::Replace(equal), _) => {
                    self.function.places[phi] = None;
                    self.replace(phi, equal);
                }
                (Fate::Keep, Some(_)) => self.function.blocks[block].phis.push(phi),
                _ => {
                    self.function.places[phi] = None;
                    self.function.blocks[block].ghost_phis.push(phi);
                }
            }
        }
    }

    /// Gives all uses of a value that is in no block to an equal one.
    pub fn replace(&mut self, value: Value, equal: Value) {
        let equal = self.resolve(equal);
        if equal != value {
            self.replacements[value] = Some(equal);
            self.has_replaced = true;
        }
    }

    /// What a value has been replaced by, or itself.
    pub fn resolve(&self, mut value: Value) -> Value {
        while let Some(next) = self.replacements[value] {
            value = next;
        }
        value
    }

    fn refresh(&mut self, value: Value) {
        for index in 0..self.node(value).args.len() {
            self.function.nodes[value].args[index] = self.resolve(self.node(value).args[index]);
        }
    }

    /// Carries out the replacements, and repairs SSA form if blocks were cloned. It takes linear
    /// time, and ends every pass.
    pub fn settle(&mut self) {
        self.apply_replacements();
        if !self.copies.is_empty() {
            self.remove_unreachable();
            self.repair();
        }
    }

    fn apply_replacements(&mut self) {
        if !std::mem::take(&mut self.has_replaced) {
            return;
        }
        for value in self.values() {
            self.replacements[value] = self.replacements[value].map(|next| self.resolve(next));
            self.refresh(value);
        }
        let replacements = &self.replacements;
        let mut update = |value: &mut Value| *value = replacements[*value].unwrap_or(*value);
        for block in self.function.blocks() {
            self.function.blocks[block].terminator.argument_mut().map(&mut update);
            self.function.edit_events(block, |events| {
                events.iter_mut().flat_map(Event::values_mut).for_each(&mut update)
            });
        }
    }

    /// Drops the ghost loads and φs that no event depends on, and the sentinels that cannot fault.
    pub fn drop_unnamed_ghosts(&mut self) {
        self.settle();
        let mut pending = Vec::new();
        for event in self.blocks().flat_map(|block| self.events_in(block)) {
            let is_idle = self.sentinel(event).is_some_and(|it| !self.can_fault(it));
            if self.ghost_load(event).is_some() {
                pending.extend(event.guard);
            } else if !is_idle {
                pending.extend(event.values());
            }
        }
        let mut named = EntitySet::with_capacity(self.values().len());
        while let Some(value) = pending.pop() {
            if self.place(value).is_none() && named.insert(value) {
                pending.extend(&self.node(value).args);
            }
        }
        for block in self.function.blocks() {
            self.function.blocks[block].ghost_phis.retain(|&phi| named.contains(phi));
            let is_needed = |event: &Event| !matches!(event.kind, EventKind::Read(load) if !named.contains(load));
            self.function.edit_events(block, |events| events.retain(is_needed));
        }
    }
}
