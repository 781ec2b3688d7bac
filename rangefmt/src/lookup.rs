//! Finds things in valid tables, by binary search.
//!
//! A variable's piece owns a sorted list of disjoint, half-open ranges:
//!
//! ```text
//! total   0x1040.0 .. 0x1058.0   %l2
//!         0x1060.1 .. 0x1084.0   [frame-12]
//! ```

use std::cmp::Ordering;

use crate::*;

/// All units of a program, with its functions sorted by address.
#[derive(Clone, Debug, Default)]
pub struct Tables {
    units: Vec<Unit>,
    by_address: Vec<(u32, FunctionId)>,
}

/// Indices into [`Tables::units`] and [`Unit::functions`].
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash, PartialOrd, Ord)]
pub struct FunctionId {
    pub unit: usize,
    pub index: usize,
}

impl Tables {
    /// Reads the section of a linked program.
    pub fn decode(section: &[u8]) -> Result<Self, Error> {
        decode(section).map(Tables::new)
    }

    /// Indexes valid units. A function at address 0 is one that the linker discarded.
    pub fn new(units: Vec<Unit>) -> Self {
        let mut by_address = Vec::new();
        for (unit, tables) in units.iter().enumerate() {
            for (index, function) in tables.functions.iter().enumerate() {
                by_address
                    .push((tables.symbols[function.symbol].address, FunctionId { unit, index }));
            }
        }
        by_address.retain(|&(address, _)| address != 0);
        by_address.sort_unstable();
        Tables { units, by_address }
    }

    pub fn units(&self) -> &[Unit] {
        &self.units
    }

    /// The program's functions, in the order of their addresses.
    pub fn functions(&self) -> impl Iterator<Item = FunctionId> {
        self.by_address.iter().map(|&(_, id)| id)
    }

    pub fn unit(&self, id: FunctionId) -> &Unit {
        &self.units[id.unit]
    }

    pub fn function(&self, id: FunctionId) -> &Function {
        &self.units[id.unit].functions[id.index]
    }

    /// Where a function's code starts.
    pub fn address(&self, id: FunctionId) -> u32 {
        self.unit(id).symbols[self.function(id).symbol].address
    }

    /// The function whose code holds `address`, and the offset in it.
    pub fn function_at(&self, address: u32) -> Option<(FunctionId, u32)> {
        let &(start, id) = last_where(&self.by_address, |&(start, _)| start <= address)?;
        (address - start < self.function(id).size).then_some((id, address - start))
    }
}

impl Function {
    /// The stops at an address, in the order in which they are passed.
    pub fn stops_at(&self, offset: u32) -> &[Stop] {
        &self.stops[self.stop_indices(offset)]
    }

    /// Where in the table those are.
    pub fn stop_indices(&self, offset: u32) -> std::ops::Range<usize> {
        equal_indices(&self.stops, |stop| stop.position.offset.cmp(&offset))
    }

    /// The actions before an instruction, in the order in which they are carried out.
    #[deprecated(note = "index `actions` with `action_indices`")]
    pub fn actions_at(&self, offset: u32) -> &[crate::Action] {
        &self.actions[self.action_indices(offset)]
    }

    /// Where in the table those are.
    pub fn action_indices(&self, offset: u32) -> std::ops::Range<usize> {
        equal_indices(&self.actions, |action| action.position.offset.cmp(&offset))
    }

    /// The span that holds an instruction.
    pub fn span_at(&self, offset: u32) -> Option<&CodeSpan> {
        last_where(&self.code, |span| span.offset <= offset).filter(|_| offset < self.size)
    }

    /// All ranges of a variable, by piece and position.
    pub fn ranges_of(&self, variable: VariableId) -> &[Range] {
        equal_run(&self.ranges, |range| range.piece.variable.cmp(&variable))
    }

    /// The ranges of a variable that hold at a position: at most one for each piece.
    pub fn ranges_at(
        &self,
        variable: VariableId,
        position: Position,
    ) -> impl Iterator<Item = &Range> {
        self.pieces_of(variable).filter_map(move |ranges| {
            last_where(ranges, |range| range.low <= position).filter(|range| position < range.high)
        })
    }

    /// The ranges of a variable, piece by piece. No slice is empty.
    pub fn pieces_of(&self, variable: VariableId) -> impl Iterator<Item = &[Range]> {
        let mut rest = self.ranges_of(variable);
        std::iter::from_fn(move || {
            let piece = rest.first()?.piece;
            rest.split_off(..rest.partition_point(|range| range.piece == piece))
        })
    }

    /// The memory ranges that hold at a position. They overlap, so all that start earlier are read.
    pub fn memory_at(&self, position: Position) -> impl Iterator<Item = &MemoryRange> {
        let started = &self.memory[..self.memory.partition_point(|range| range.low <= position)];
        started.iter().filter(move |range| position < range.high)
    }

    /// What the optimizer did to a statement, in order.
    pub fn remarks_of(&self, statement: StatementId) -> &[Remark] {
        equal_run(&self.remarks, |remark| remark.statement.cmp(&statement))
    }

    /// A scope and those around it, up to the outermost one of its function, inlined or not.
    pub fn enclosing(&self, scope: ScopeId) -> impl Iterator<Item = ScopeId> {
        std::iter::successors(Some(scope), |&scope| {
            let scope = &self.scopes[scope];
            scope.parent.filter(|_| scope.routine.is_none())
        })
    }

    /// The source function that a scope lies in, and that function's outermost scope.
    pub fn routine_of(&self, scope: ScopeId) -> (ScopeId, &Routine) {
        let outermost = self.enclosing(scope).last().unwrap_or(scope);
        (outermost, self.scopes[outermost].routine.as_ref().expect("scope 0 has a routine"))
    }
}

/// The last of the rows at the start of a table for which `holds` is true.
fn last_where<T>(rows: &[T], holds: impl Fn(&T) -> bool) -> Option<&T> {
    rows[..rows.partition_point(holds)].last()
}

pub(crate) fn equal_run<T>(rows: &[T], compare: impl Fn(&T) -> Ordering) -> &[T] {
    &rows[equal_indices(rows, compare)]
}

fn equal_indices<T>(rows: &[T], compare: impl Fn(&T) -> Ordering) -> std::ops::Range<usize> {
    let start = rows.partition_point(|row| compare(row).is_lt());
    start..start + rows[start..].partition_point(|row| compare(row).is_eq())
}
