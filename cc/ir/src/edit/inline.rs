//! Replaces a call by a copy of the callee, which stays a frame of its own for the debugger.

use cranelift_entity::{EntityRef, SecondaryMap};

use super::Editor;
use crate::*;

/// Where the callee's tables start in the caller's.
#[derive(Clone, Copy)]
struct Shift {
    scopes: usize,
    statements: usize,
    variables: usize,
    slots: usize,
    blocks: usize,
}

/// How an inlined call hands over its result.
#[derive(Clone, Copy)]
enum Outcome {
    /// As in a register: a narrower C type is in its last bytes.
    Value(Value, Type),
    /// In the memory at this address.
    Memory(Value),
}

fn shifted<K: EntityRef>(key: K, by: usize) -> K {
    K::new(key.index() + by)
}

impl Editor<'_> {
    /// The call must match the callee's signature, and work for a statement. `result_type` is the
    /// callee's C result type.
    pub fn inline(&mut self, call: Value, callee: &Function, result_type: u32) {
        self.refresh(call);
        let node = self.node(call).clone();
        let (Some(block), Some(statement)) = (self.place(call), node.origin) else { return };
        let rest = self.split_after(block, call);
        let shift = self.copy_tables(callee, statement);

        let mut values: SecondaryMap<Value, Option<Value>> = SecondaryMap::new();
        let has_address = matches!(callee.signature.returns, Returns::Memory { .. });
        values[callee.result_address()] = has_address.then(|| node.args[1]);
        for (index, &argument) in node.args[1 + usize::from(has_address)..].iter().enumerate() {
            values[callee.parameter(index)] = Some(argument);
        }
        let mut copier = Copier { callee, shift, values, unfinished: Vec::new() };
        let mut results = Vec::new();
        for old in callee.blocks() {
            let new = copier.block(self.function, old);
            if let Terminator::Return(result) = self.block(new).terminator {
                self.function.blocks[new].terminator = Terminator::Jump(rest);
                self.function.blocks[rest].predecessors.push(new);
                results.push(result);
            }
        }
        copier.finish(self.function);
        let entry = shifted(callee.entry(), shift.blocks);
        (self.function.blocks[block].terminator, self.function.blocks[block].origin) =
            (Terminator::Jump(entry), node.origin);
        self.function.blocks[entry].predecessors.push(block);

        self.origin = node.origin;
        let result = node.ty.map(|ty| {
            let undefined = self.constant(ty, Constant::Undefined);
            let inputs: Vec<Value> =
                results.iter().map(|result| result.unwrap_or(undefined)).collect();
            let result =
                if inputs.is_empty() { undefined } else { self.add_phi(rest, &inputs, ty) };
            self.replace(call, result);
            Outcome::Value(result, ty)
        });
        let result = result.or_else(|| has_address.then(|| Outcome::Memory(node.args[1])));
        self.mark_return(rest, statement, ScopeId::new(shift.scopes), result, result_type);
    }

    /// Takes the call out, and moves what follows it to a new block.
    fn split_after(&mut self, block: Block, call: Value) -> Block {
        let data = &mut self.function.blocks[block];
        let index = data
            .instructions
            .iter()
            .rposition(|&value| value == call)
            .expect("a call is in its block");
        let instructions = data.instructions.split_off(index + 1);
        data.instructions.pop();
        let closing_events = std::mem::replace(
            &mut data.closing_events,
            std::mem::take(&mut self.function.events[call]),
        );
        let terminator = std::mem::replace(&mut data.terminator, Terminator::Unreachable);
        let moved = BlockData {
            instructions,
            closing_events,
            terminator,
            origin: data.origin,
            cold: data.cold,
            ..BlockData::default()
        };
        let rest = self.function.blocks.push(moved);
        self.function.blocks[rest]
            .instructions
            .iter()
            .for_each(|&value| self.function.places[value] = Some(rest));
        self.function.places[call] = None;
        self.rename_predecessor(block, rest);
        rest
    }

    /// Appends the callee's scopes, statements, variables and slots to the caller's, and gives the
    /// offsets of their new numbers.
    fn copy_tables(&mut self, callee: &Function, call: StatementId) -> Shift {
        let function = &mut *self.function;
        let shift = Shift {
            scopes: function.scopes.len(),
            statements: function.statements.len(),
            variables: function.variables.len(),
            slots: function.slots.len(),
            blocks: function.blocks.len(),
        };
        for mut scope in callee.scopes.values().cloned() {
            scope.parent =
                Some(scope.parent.map_or(function.statements[call].scope, |parent| {
                    shifted(parent, shift.scopes)
                }));
            if let Some(routine) = &mut scope.routine {
                routine.call =
                    Some(routine.call.map_or(call, |inner| shifted(inner, shift.statements)));
            }
            function.scopes.push(scope);
        }
        for mut statement in callee.statements.values().cloned() {
            statement.scope = shifted(statement.scope, shift.scopes);
            if let StatementKind::Returned { callee, result } = &mut statement.kind {
                (*callee, *result) = (
                    shifted(*callee, shift.scopes),
                    result.map(|result| shifted(result, shift.variables)),
                );
            }
            function.statements.push(statement);
        }
        for mut variable in callee.variables.values().cloned() {
            variable.scope = shifted(variable.scope, shift.scopes);
            variable.visible_from = shifted(variable.visible_from, shift.statements);
            variable
                .lengths
                .iter_mut()
                .for_each(|length| *length = shifted(*length, shift.variables));
            function.variables.push(variable);
        }
        for slot in callee.slots.values() {
            function.slots.push(Slot {
                variable: slot.variable.map(|variable| shifted(variable, shift.variables)),
                ..*slot
            });
        }
        let remarks = callee.remarks.iter().cloned();
        function.remarks.extend(remarks.map(|remark| Remark {
            statement: shifted(remark.statement, shift.statements),
            ..remark
        }));
        shift
    }

    /// Gives `finish` a place to stop, and the result to show there.
    fn mark_return(
        &mut self,
        block: Block,
        call: StatementId,
        callee: ScopeId,
        outcome: Option<Outcome>,
        ty: u32,
    ) {
        let model = self.statements[call].clone();
        let room = match outcome {
            Some(Outcome::Memory(address)) => self.temporary_at(address),
            _ => None,
        };
        let marked = room.and_then(|slot| self.slots[slot].variable);
        let returned = self.statements.next_key();
        let variable = marked.unwrap_or(self.variables.next_key());
        let kind = StatementKind::Returned { callee, result: outcome.map(|_| variable) };
        self.function.statements.push(Statement { kind, ..model });
        self.prepend_event(block, EventKind::Stop(returned));
        let (size, indirect, assigned) = match outcome {
            None => return,
            Some(Outcome::Value(value, machine_type)) => (machine_type.size(), false, Some(value)),
            // As a variable's, the slot's bytes are followed when it is taken out of memory.
            Some(_) if marked.is_some() => return self.function.variables[variable].ty = ty,
            Some(_) if let Some(slot) = room => {
                self.function.slots[slot].variable = Some(variable);
                (self.slots[slot].size, false, None)
            }
            Some(Outcome::Memory(address)) => (Type::I32.size(), true, Some(address)),
        };
        self.function.variables.push(Variable {
            name: "result".into(),
            kind: VariableKind::Artificial,
            location: model.location,
            scope: callee,
            visible_from: returned,
            ty,
            size,
            home: Home::Nowhere,
            indirect,
            lengths: Vec::new(),
        });
        if let Some(value) = assigned {
            self.prepend_event(
                block,
                EventKind::Assign(Piece { variable, offset: 0, size }, value),
            );
        }
    }

    /// The slot that starts at an address, unless it is that of a variable with a name.
    fn temporary_at(&self, address: Value) -> Option<SlotId> {
        let is_unnamed = |variable: VariableId| self.variables[variable].name.is_empty();
        match self.constant_of(address)? {
            Constant::Slot(slot, 0) if self.slots[slot].variable.is_none_or(is_unnamed) => {
                Some(slot)
            }
            _ => None,
        }
    }
}

struct Copier<'a> {
    callee: &'a Function,
    shift: Shift,
    values: SecondaryMap<Value, Option<Value>>,
    /// The copies whose arguments are still the callee's.
    unfinished: Vec<Value>,
}

impl Copier<'_> {
    /// Copies one block of the callee, with its events, into the caller.
    fn block(&mut self, caller: &mut Function, old: Block) -> Block {
        let (mut data, shift) = (self.callee.block(old).clone(), self.shift);
        let new = caller.blocks.next_key();
        for value in &mut data.instructions {
            let events = self.events(caller, self.callee.events_before(*value));
            *value = self.value(caller, *value);
            caller.events[*value] = events;
        }
        data.phis
            .iter_mut()
            .chain(&mut data.ghost_phis)
            .chain(data.terminator.argument_mut())
            .for_each(|value| *value = self.value(caller, *value));
        data.phis
            .iter()
            .chain(&data.instructions)
            .for_each(|&value| caller.places[value] = Some(new));
        data.closing_events = self.events(caller, &data.closing_events);
        data.predecessors
            .iter_mut()
            .chain(data.terminator.targets_mut())
            .for_each(|block| *block = shifted(*block, shift.blocks));
        data.origin = data.origin.map(|origin| shifted(origin, shift.statements));
        caller.blocks.push(data)
    }

    fn events(&mut self, caller: &mut Function, events: &[Event]) -> Vec<Event> {
        let mut events = events.to_vec();
        for event in &mut events {
            event.values_mut().for_each(|value| *value = self.value(caller, *value));
            match &mut event.kind {
                EventKind::Stop(statement) => {
                    *statement = shifted(*statement, self.shift.statements)
                }
                EventKind::Declare(variable)
                | EventKind::Assign(Piece { variable, .. }, _)
                | EventKind::Holds(Piece { variable, .. }, _) => {
                    *variable = shifted(*variable, self.shift.variables);
                }
                _ => {}
            }
        }
        events
    }

    fn value(&mut self, caller: &mut Function, old: Value) -> Value {
        if let Some(known) = self.values[old] {
            return known;
        }
        let node = self.callee.node(old);
        let new = match (&node.op, node.ty) {
            (&Op::Constant(Constant::Slot(slot, offset)), Some(ty)) => {
                caller.constant(ty, Constant::Slot(shifted(slot, self.shift.slots), offset))
            }
            (&Op::Constant(constant), Some(ty)) => caller.constant(ty, constant),
            _ => {
                let origin = node.origin.map(|origin| shifted(origin, self.shift.statements));
                self.unfinished.push(caller.nodes.next_key());
                caller.nodes.push(Node { origin, ..node.clone() })
            }
        };
        self.values[old] = Some(new);
        new
    }

    fn finish(&mut self, caller: &mut Function) {
        while let Some(copy) = self.unfinished.pop() {
            let old = std::mem::take(&mut caller.nodes[copy].args);
            caller.nodes[copy].args =
                old.into_iter().map(|argument| self.value(caller, argument)).collect();
        }
    }
}
