//! Gives each purpose a cell of the simulator, and the same one every time, so that a probe that is
//! lowered again needs no new translation.

use std::sync::{Arc, Mutex, MutexGuard, PoisonError};

use doc_emulator::{Cell, Ring};
use doc_rangefmt::{FunctionId, Piece, ScopeId};
use rustc_hash::FxHashMap;

/// What a cell holds.
#[derive(Clone, Copy, PartialEq, Eq, Hash)]
pub(crate) enum Purpose {
    /// How many more times a breakpoint is ignored.
    Ignore(u32),
    /// Whether a function's breakpoint waits for that function's first statement.
    Entered(u32),
    /// A frame base that a motion looks for in this code. The number tells several apart.
    Goal(FunctionId, ScopeId, u8),
    /// How often some of the stops at an address were made. The number tells those groups apart.
    Count(u32, usize),
    /// An end of one of the two ranges in which callers may have moved stores.
    CallersBound(usize, End),
    Mirror(FunctionId, MirrorPart),
}

/// A part of a shadow. See [`Mirror`](crate::process::history::Mirror).
#[derive(Clone, Copy, PartialEq, Eq, Hash)]
pub(crate) enum MirrorPart {
    Base,
    Decision,
    Cell(doc_rangefmt::Cell),
    Value(Piece),
    /// The number of assignments, and whether a declaration came before them.
    Assignments(Piece),
    IsDeclared(Piece),
    WrittenBound(usize, End),
    /// By the index of an action.
    StoreAddress(usize),
    StoreValue(usize),
    StoreTurn(usize),
    StoreCount,
}

#[derive(Clone, Copy, PartialEq, Eq, Hash)]
pub(crate) enum End {
    Low,
    High,
}

#[derive(Clone, Default)]
pub(crate) struct Cells(Arc<Mutex<Assigned>>);

#[derive(Default)]
struct Assigned {
    cells: FxHashMap<Purpose, Cell>,
    rings: FxHashMap<Purpose, Ring>,
    has_run_out: bool,
}

impl Cells {
    /// Once they have run out, it gives one that must not be used.
    pub(crate) fn get(&self, purpose: Purpose) -> Cell {
        let mut assigned = self.lock();
        let cell = assigned.cells.get(&purpose).copied().or(Cell::new(assigned.cells.len()));
        assigned.cells.extend(cell.map(|cell| (purpose, cell)));
        assigned.has_run_out |= cell.is_none();
        cell.unwrap_or(Cell::HANDLER_ENTERED)
    }

    pub(in crate::process) fn ring(&self, purpose: Purpose) -> Option<Ring> {
        let rings = &mut self.lock().rings;
        let ring = rings.get(&purpose).copied().or(Ring::new(rings.len()))?;
        Some(*rings.entry(purpose).or_insert(ring))
    }

    /// If so, no further probe may be set.
    pub(in crate::process) fn have_run_out(&self) -> bool {
        self.lock().has_run_out
    }

    fn lock(&self) -> MutexGuard<'_, Assigned> {
        self.0.lock().unwrap_or_else(PoisonError::into_inner)
    }
}
