//! From the offsets in a function's tables to the addresses at which its instructions lie.

use doc_rangefmt::{Function, Layout, Position, Spot, Stretch};

use crate::subject::Subject;

/// Positions that lie side by side in memory.
#[derive(Clone, Copy)]
pub(crate) struct Extent {
    /// The bounds with addresses in place of offsets.
    pub low: Position,
    pub high: Position,
    /// The same bounds as the tables have them.
    pub in_tables: [Position; 2],
}

/// The layout of a function that shares no code.
pub(crate) fn plain_layout(function: &Function) -> Layout {
    let (size, at) = (function.size, Spot { code: None, offset: 0 });
    let whole = Stretch {
        offset: 0,
        size,
        at,
        call: None,
        is_glue: false,
        is_shared: false,
        ends_in_call: false,
    };
    Layout { size, stretches: vec![whole], joins: Vec::new() }
}

impl Subject<'_> {
    pub(crate) fn address_of(&self, spot: Spot) -> u32 {
        spot.code.map_or(self.address, |it| self.unit.symbols[it].address).wrapping_add(spot.offset)
    }

    /// Whether one of the function's instructions, shared or not, is at an address.
    pub(crate) fn holds(&self, address: u32) -> bool {
        let mut stretches = self.layout.stretches.iter();
        stretches.any(|stretch| address.wrapping_sub(self.address_of(stretch.at)) < stretch.size)
    }

    /// The symbol of the code that holds a spot.
    pub(crate) fn code_name(&self, spot: Spot) -> &str {
        spot.code.map_or(self.name, |it| &self.unit.symbols[it].name)
    }

    /// The start of the innermost joined code around an offset.
    pub(crate) fn top_of(&self, offset: u32) -> Option<Spot> {
        self.layout.joins.iter().rfind(|it| (it.low..it.high).contains(&offset)).map(|it| it.top)
    }

    /// Where the stops of an offset are passed.
    pub(crate) fn at(&self, offset: u32) -> u32 {
        self.address_of(self.layout.arrival(offset).unwrap_or(Spot { code: None, offset }))
    }

    /// Where the instruction of an offset is.
    pub(crate) fn instruction_at(&self, offset: u32) -> u32 {
        let last = self.layout.stretches_of(offset).last();
        last.map_or_else(|| self.at(offset), |it| self.address_of(it.spot_of(offset)))
    }

    /// The parts of the positions from `low` up to `high` that each lie side by side in memory.
    pub(crate) fn extents(&self, low: Position, high: Position) -> Vec<Extent> {
        let mut extents: Vec<Extent> = Vec::new();
        let end = high.offset.saturating_add((high.view > 0).into());
        for stretch in self.layout.stretches_in(low.offset..end) {
            let moved = |it: Position| Position {
                offset: self.address_of(stretch.spot_of(it.offset)),
                ..it
            };
            let bounds = [stretch.offset, stretch.end()].map(|offset| Position { offset, view: 0 });
            let follows_glue = self.layout.stretches_of(stretch.offset).first() != Some(stretch);
            // After glue, the stops have been passed.
            let passed = Position { view: Position::RUNNING, ..bounds[0] };
            if follows_glue && high <= passed {
                continue;
            }
            let low = if follows_glue && low <= passed { bounds[0] } else { low.max(bounds[0]) };
            let in_tables = [low, high.min(bounds[1])];
            let [low, high] = in_tables.map(moved);
            match extents.last_mut() {
                Some(last) if last.high == low => {
                    (last.high, last.in_tables[1]) = (high, in_tables[1])
                }
                _ => extents.push(Extent { low, high, in_tables }),
            }
        }
        extents
    }
}
