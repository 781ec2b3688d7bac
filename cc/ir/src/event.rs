//! Source events: what the source program does, whatever the instructions do.
//!
//! Invariant: every value that an event names is *grounded* there. An instruction, a φ or the load
//! of a [`EventKind::Read`] is grounded where it dominates, and a recipe where its operands are.

use crate::{Piece, StatementId, Value, VariableId};

#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub struct Event {
    pub kind: EventKind,
    /// What is left of removed branches: the event happens only if this `I32` is not zero.
    pub guard: Option<Value>,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub enum EventKind {
    /// A statement begins.
    Stop(StatementId),
    /// A declaration is reached, so the variable has no value until it is assigned.
    Declare(VariableId),
    /// A piece of a variable that is no longer in memory gets a value.
    Assign(Piece, Value),
    /// The piece does not change, but what it holds is also this value, typically a φ.
    Holds(Piece, Value),
    /// This load has no instruction, and reads the source's view of memory here. A load or a
    /// division without a result is a [sentinel](crate::Function::sentinel).
    Read(Value),
    /// This store, copy or zeroing has no instruction here. The machine's memory is behind the
    /// source's until a real store to the same address.
    Write(Value),
    /// `Holds` for memory, given as a store that would change nothing in the source's view.
    MemoryHolds(Value),
}

impl From<EventKind> for Event {
    fn from(kind: EventKind) -> Self {
        Event { kind, guard: None }
    }
}

impl Event {
    /// The values that it names, its guard among them.
    pub fn values(&self) -> impl Iterator<Item = Value> + use<> {
        let mut copy = *self;
        let mut values = copy.values_mut().map(|value| *value);
        [values.next(), values.next()].into_iter().flatten()
    }

    pub(crate) fn values_mut(&mut self) -> impl Iterator<Item = &mut Value> {
        use EventKind::*;
        let named = match &mut self.kind {
            Stop(_) | Declare(_) => None,
            Assign(_, value)
            | Holds(_, value)
            | Read(value)
            | Write(value)
            | MemoryHolds(value) => Some(value),
        };
        named.into_iter().chain(&mut self.guard)
    }
}
