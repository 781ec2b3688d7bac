//! Where a function's instructions lie once `-Os` has shared some of them with other code.
//!
//! The function's tables keep the offsets that it had before. So each statement still has its own
//! stops and ranges, and only the way from an address to an offset depends on the path.

use std::ops::Range;

use crate::{SymbolId, Unit};

/// A unit, and the layout of each of its functions that shares code.
#[derive(Clone, Debug, Default, PartialEq)]
pub struct LaidOut {
    pub unit: Unit,
    /// As many as the unit has functions.
    pub layouts: Vec<Option<Layout>>,
}

#[derive(Clone, Debug, Default, PartialEq)]
pub struct Layout {
    /// The bytes of code that are left at the function's symbol.
    pub size: u32,
    /// Sorted by offset, and then in the order in which they run.
    pub stretches: Vec<Stretch>,
    /// Sorted by `low`. That of a folded function lies around the others.
    pub joins: Vec<Join>,
}

/// The address of an instruction.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash, PartialOrd, Ord)]
pub struct Spot {
    /// The symbol of shared code, or `None` for the function's own.
    pub code: Option<SymbolId>,
    pub offset: u32,
}

/// Instructions that lie side by side both in the tables and in memory.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Stretch {
    pub offset: u32,
    pub size: u32,
    pub at: Spot,
    /// It lies in an abstracted procedure, and runs for this function while `%o7` holds this.
    pub call: Option<Spot>,
    /// It is one added instruction that runs before the one at `offset`. The stops of an offset are
    /// passed at the first instruction that runs for it.
    pub is_glue: bool,
    /// It also runs for other offsets or functions.
    pub is_shared: bool,
    /// It ends a procedure with a jump to a callee, which returns to the procedure's `call`.
    pub ends_in_call: bool,
}

/// One of several paths that jump into the same code: a common tail, or a folded function's body.
///
/// An activation is on the path by whose `entry` it last came in.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Join {
    /// The offsets of the path.
    pub low: u32,
    pub high: u32,
    /// The start of the code, which is the same for all its paths.
    pub top: Spot,
    pub entry: Spot,
    /// The instructions that can run last before `entry`. A path without any is the *host*: it has
    /// the code in its own place, and is taken if no other is.
    pub from: Vec<Spot>,
}

impl From<Unit> for LaidOut {
    fn from(unit: Unit) -> Self {
        LaidOut { layouts: vec![None; unit.functions.len()], unit }
    }
}

impl Stretch {
    /// The offset after the last that it runs for.
    pub fn end(&self) -> u32 {
        self.offset + self.size
    }

    /// Where the instruction for one of its offsets is.
    pub fn spot_of(&self, offset: u32) -> Spot {
        Spot { offset: self.at.offset.wrapping_add(offset - self.offset), ..self.at }
    }
}

impl Layout {
    /// The stretches that run for some of these offsets.
    pub fn stretches_in(&self, offsets: Range<u32>) -> &[Stretch] {
        let rest =
            &self.stretches[self.stretches.partition_point(|it| it.end() <= offsets.start)..];
        &rest[..rest.partition_point(|it| it.offset < offsets.end)]
    }

    /// The stretches that run for an offset, in that order. None does for a jump that was dropped.
    pub fn stretches_of(&self, offset: u32) -> &[Stretch] {
        self.stretches_in(offset..offset.saturating_add(1))
    }

    /// Where the stops of an offset are passed.
    pub fn arrival(&self, offset: u32) -> Option<Spot> {
        Some(self.stretches_of(offset).first()?.spot_of(offset))
    }

    /// The stretches of the procedure whose call has the instruction at `offset` in its delay slot.
    pub fn procedure_after(&self, offset: u32) -> &[Stretch] {
        let Some(slot) = self.stretches_of(offset).last().map(|it| it.spot_of(offset)) else {
            return &[];
        };
        let call = Some(Spot { offset: slot.offset.wrapping_sub(4), ..slot });
        let rest = self.stretches_in(offset + 4..u32::MAX);
        &rest[..rest.iter().take_while(|it| it.call == call).count()]
    }

    /// If that procedure ends in a call, the offset of that call's delay slot.
    pub fn onward_slot(&self, offset: u32) -> Option<u32> {
        let own = self.procedure_after(offset).last().filter(|it| it.ends_in_call);
        let end = own.or_else(|| {
            // A path can jump into another's call of a procedure whose code comes after their join.
            let slot = self.stretches_of(offset).last()?.spot_of(offset);
            let call = Some(Spot { offset: slot.offset.wrapping_sub(4), ..slot });
            let mut ends = self.stretches.iter().filter(|it| it.ends_in_call && it.call == call);
            ends.next().filter(|_| ends.next().is_none())
        });
        end.map(|it| it.end() - 4)
    }

    /// The parts of the function's own code into which other paths jump.
    pub fn hosted(&self) -> Vec<Range<u32>> {
        let hosted = self.stretches.iter().filter(|it| it.is_shared && it.at.code.is_none());
        let mut hosted: Vec<_> = hosted.map(|it| it.at.offset..it.at.offset + it.size).collect();
        hosted.sort_by_key(|it| it.start);
        hosted
    }

    /// Every symbol that it names.
    pub fn symbols_mut(&mut self) -> impl Iterator<Item = &mut SymbolId> {
        let stretches =
            self.stretches.iter_mut().flat_map(|it| it.call.iter_mut().chain([&mut it.at]));
        let joins = self
            .joins
            .iter_mut()
            .flat_map(|it| it.from.iter_mut().chain([&mut it.top, &mut it.entry]));
        stretches.chain(joins).filter_map(|spot| spot.code.as_mut())
    }
}
