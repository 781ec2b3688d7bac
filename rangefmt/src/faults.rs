//! Where the source program would crash, for the instructions that no longer tell.
//!
//! An access or a division whose instruction was moved or removed leaves a [`Sentinel`] in its
//! place. The sentinel has a view of its own, so the ranges give the source's state there.

use crate::{Function, LaidOut, Position, Recipe, StatementId};

/// A unit with all that the section says about it.
#[derive(Clone, Debug, Default, PartialEq)]
#[non_exhaustive]
pub struct WholeUnit {
    pub laid_out: LaidOut,
    /// One for each function, or none at all if the compiler did not record them.
    pub faults: Vec<Faults>,
}

/// What is needed to show a crash of one function where the source has it.
#[derive(Clone, Debug, Default, PartialEq, Eq)]
#[non_exhaustive]
pub struct Faults {
    /// Sorted by position. No stop has the position of one.
    pub sentinels: Vec<Sentinel>,
    /// The instructions whose fault may not be the source's first, sorted by offset. For a division
    /// or a copy that the library does, the offset is that of the call.
    pub suspects: Vec<(u32, Suspicion)>,
}

/// An operation of the source that can fault, and has no instruction in its place.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub struct Sentinel {
    pub position: Position,
    pub statement: StatementId,
    /// As [`Stop::from`](crate::Stop::from).
    pub from: Option<u32>,
    /// The source gets here only if this gives a value other than zero.
    pub guard: Option<Recipe>,
    pub operation: Operation,
    /// The address or the divisor. Like the guard, it may need the cells of a replay.
    pub operand: Recipe,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum Operation {
    /// The address must be a multiple of `align`.
    Read {
        size: u32,
        align: u8,
    },
    Write {
        size: u32,
        align: u8,
    },
    Divide,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum Suspicion {
    /// It runs before or after the place at which the source makes its access.
    Displaced,
    /// It is in its place, but a sentinel for the same pointer or divisor may come first.
    Preceded,
}

impl WholeUnit {
    pub fn new(laid_out: LaidOut, faults: Vec<Faults>) -> Self {
        WholeUnit { laid_out, faults }
    }
}

impl Sentinel {
    /// One that is on no edge and has no guard.
    pub fn new(
        position: Position,
        statement: StatementId,
        operation: Operation,
        operand: Recipe,
    ) -> Self {
        Sentinel { position, statement, from: None, guard: None, operation, operand }
    }
}

impl Faults {
    /// The sentinels before an instruction, in the order in which they are passed.
    pub fn sentinels_at(&self, offset: u32) -> &[Sentinel] {
        crate::lookup::equal_run(&self.sentinels, |it| it.position.offset.cmp(&offset))
    }

    /// Why a fault of the instruction at an offset may not be the source's first.
    pub fn suspicion(&self, offset: u32) -> Option<Suspicion> {
        let index = self.suspects.binary_search_by_key(&offset, |it| it.0).ok()?;
        Some(self.suspects[index].1)
    }

    /// As [`Function::drop_unused_recipes`], for a function to which these belong.
    pub fn drop_unused_recipes(&mut self, function: &mut Function) {
        let sentinels = self.sentinels.iter_mut();
        let own = sentinels.flat_map(|it| it.guard.iter_mut().chain([&mut it.operand]));
        function.keep_recipes(own.collect());
    }
}
