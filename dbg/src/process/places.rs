//! What the tables say about an instruction, remembered for those that a loop keeps coming to.

use std::cell::Cell;

use doc_rangefmt::{CodeSpan, FunctionId, Stop, Tables};

const REMEMBERED: usize = 32;

/// An instruction of a function that has tables.
#[derive(Clone, Copy)]
pub(super) struct Place {
    pub function: FunctionId,
    pub offset: u32,
    pub span: Option<CodeSpan>,
    /// The first of the function's stops that is here, and how many are.
    stops: (usize, usize),
}

#[derive(Default)]
pub(super) struct Places([Cell<Option<(u32, Place)>>; REMEMBERED]);

impl Places {
    pub fn find(&self, tables: &Tables, address: u32) -> Option<Place> {
        let slot = &self.0[address as usize / 4 % REMEMBERED];
        if let Some((_, place)) = slot.get().filter(|&(known, _)| known == address) {
            return Some(place);
        }
        let (id, offset) = tables.function_at(address)?;
        let function = tables.function(id);
        let first = function.stops.partition_point(|stop| stop.position.offset < offset);
        let stops = (first, function.stops_at(offset).len());
        let place = Place { function: id, offset, span: function.span_at(offset).copied(), stops };
        slot.set(Some((address, place)));
        Some(place)
    }
}

impl Place {
    pub fn stops<'a>(&self, tables: &'a Tables) -> &'a [Stop] {
        &tables.function(self.function).stops[self.stops.0..][..self.stops.1]
    }
}
