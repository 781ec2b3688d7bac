//! Source events: what the source program does, whatever the instructions do.
//!
//! Invariant: every value that an event names is *grounded* there. A pure value is grounded where
//! its arguments are, wherever its instruction is and whether or not it has one. Any other value is
//! grounded where its instruction, its φ or its [`EventKind::Read`] dominates.

use crate::{Piece, StatementId, Value, VariableId};

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Event {
    pub kind: EventKind,
    /// What is left of removed branches: the event happens only if this `I32` is not zero.
    pub guard: Option<Value>,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum EventKind {
    /// A statement begins.
    Stop(StatementId),
    /// A declaration is reached, so the variable has no value until it is assigned.
    Declare(VariableId),
    /// A piece of a variable that is no longer in memory gets a value.
    Assign(Piece, Value),
    /// The piece does not change, but what it holds is also this value, typically a φ.
    Holds(Piece, Value),
    /// This load has no instruction, and reads the source's view of memory here.
    Read(Value),
    /// This store, copy or zeroing has no instruction here. The machine's memory is behind the
    /// source's until a real store to the same address, or `Settled`.
    Write(Value),
    /// `Holds` for memory, given as a store that would change nothing in the source's view.
    MemoryHolds(Value),
    /// The machine's memory agrees with the source's in the bytes that this store writes.
    Settled(Value),
}

impl From<EventKind> for Event {
    fn from(kind: EventKind) -> Self {
        Event { kind, guard: None }
    }
}
