//! Finds out that the two unoptimized runs agree on a scalar only by chance, although it depends on
//! an address. This is asked only of a scalar that differs in the optimized run.

use super::{Comparison, Parts};
use crate::audit::path::Row;
use crate::audit::run::REFERENCE_PATTERN;
use crate::audit::{OPTIMIZED, REFERENCE, TWIN};
use crate::c::{Place, Type, Value};

/// How many elements of a table are searched for one that the two runs disagree on.
const MAX_SEARCHED: u32 = 4096;

impl Comparison<'_> {
    /// Whether a scalar overlaps a word that holds an address, as in a union or a recycled block.
    /// The two unoptimized runs can agree on some bytes or bits of one by chance.
    pub(super) fn is_part_of_address(&mut self, parts: &Parts) -> bool {
        let scalar = &parts.0[REFERENCE];
        let position = position(scalar);
        (-3..scalar.size().unwrap_or(0) as i32).any(|start| {
            let Parts([first, second], optimized) =
                parts.map(|value| value.part(start as u32, Type::integer(4, false)));
            let mut word = |side, value| Some(self.read(side, value).ok()?.integer() as u32);
            let (Some(expected), Some(twin)) = (word(REFERENCE, &first), word(TWIN, &second))
            else {
                return false;
            };
            let is_aligned = position.wrapping_add_signed(start).is_multiple_of(4);
            let found = optimized.as_ref().ok().and_then(|value| word(OPTIMIZED, value));
            self.setting.displacements.is_address(expected, twin)
                || is_aligned
                    && found.is_some_and(|found| self.are_unmoved_addresses(expected, found))
        })
    }

    /// Whether two words are the addresses of one object, if the twin is the reference's executable
    /// and so cannot tell.
    fn are_unmoved_addresses(&mut self, expected: u32, found: u32) -> bool {
        if self.setting.builds.has_moved_twin() {
            return false;
        }
        let [reference, _, optimized] = &mut self.sides;
        let targets = optimized.pointees(found);
        reference.program.is_read_only(expected, 1) && optimized.program.is_read_only(found, 1)
            || reference.pointees(expected).iter().any(|it| targets.contains(it))
    }

    /// Whether a scalar is in a table whose slots are chosen by addresses, as a hash table's can be.
    /// The two runs have then filled other slots, and agree on those that neither has touched.
    pub(super) fn is_indexed_by_address(&mut self, parts: &Parts, row: Row) -> bool {
        let misalignment = position(&parts.0[REFERENCE]) % 4;
        (0..row.length.min(MAX_SEARCHED)).any(|index| {
            let distance = index.wrapping_sub(row.index).wrapping_mul(row.stride);
            let [expected, twin] = [REFERENCE, TWIN].map(|side| {
                let word = parts.0[side]
                    .part(distance.wrapping_sub(misalignment), Type::integer(4, false));
                self.read(side, &word).map_or(0, |number| number.integer() as u32)
            });
            let pattern = u32::from_be_bytes([REFERENCE_PATTERN; 4]);
            let differs_where_set = (expected ^ twin) & (expected ^ pattern) != 0;
            differs_where_set && !self.setting.displacements.is_address(expected, twin)
        })
    }
}

/// A value's address, or its offset in its variable.
fn position(value: &Value) -> u32 {
    match value.place {
        Place::Memory(position) | Place::Variable(_, position) => position,
        _ => 0,
    }
}
