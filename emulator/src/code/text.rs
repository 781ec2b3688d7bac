//! The ranges of addresses whose instructions have a place in the tables of decoded code.
//!
//! Every table that has an entry for each instruction lays the ranges end to end:
//!
//! ```text
//! range                     indices
//! 0x0001_0000..0x0001_0400  0..256
//! 0x4000_0000..0x4000_0100  256..320
//! ```

use std::ops::Range;

/// Bounds the tables.
const MOST_WORDS: usize = 16 << 20;
const MOST_AREA_BYTES: u32 = 32 << 20;
/// Bounds the search for an address, which translated code makes in line.
const MOST_AREAS: usize = 8;
/// Ranges with no more bytes than this between them become one.
const MERGED_GAP: u32 = 256 << 10;
/// The index of an address that has no place. It is past the end of every table.
const NOWHERE: usize = usize::MAX;

#[derive(Clone, Default)]
pub(crate) struct Text {
    /// A copy of the first area, which usually holds all code, for a quick test.
    first: Area,
    areas: Vec<Area>,
}

/// One range of code.
#[derive(Clone, Copy, Default, PartialEq)]
pub(crate) struct Area {
    pub start: u32,
    pub words: u32,
    /// The index of its first instruction.
    pub base: usize,
}

impl Text {
    /// Holds `ranges` as well, as far as the limits allow. `None` if that adds nothing.
    pub(crate) fn with(&self, ranges: &[Range<u32>]) -> Option<Text> {
        let mut merged: Vec<Range<u32>> = self.areas.iter().map(Area::addresses).collect();
        for range in ranges.iter().filter(|range| !range.is_empty()) {
            let mut whole = range.start & !3..range.end.saturating_add(3) & !3;
            let (near, mut others): (Vec<_>, Vec<_>) =
                merged.iter().cloned().partition(|other| are_near(other, &whole));
            let place = merged.iter().position(|other| near.contains(other));
            for other in near {
                whole = whole.start.min(other.start)..whole.end.max(other.end);
            }
            whole.end = whole.end.min(whole.start.saturating_add(MOST_AREA_BYTES));
            others.insert(place.unwrap_or(others.len()), whole);
            let words: usize = others.iter().map(|range| range.len() / 4).sum();
            if others.len() <= MOST_AREAS && words <= MOST_WORDS {
                merged = others;
            }
        }
        let mut text = Text::default();
        for range in merged {
            let words = range.len() as u32 / 4;
            text.areas.push(Area { start: range.start, words, base: text.words() });
        }
        text.first = text.areas.first().copied().unwrap_or_default();
        (text.areas != self.areas).then_some(text)
    }

    /// How many entries a table has.
    pub(crate) fn words(&self) -> usize {
        self.areas.last().map_or(0, |last| last.base + last.words as usize)
    }

    pub(crate) fn areas(&self) -> &[Area] {
        &self.areas
    }

    pub(crate) fn area_of(&self, address: u32) -> Option<Area> {
        self.areas.iter().copied().find(|area| area.index(address).is_some())
    }

    /// The place of `address` in the tables; past their end if it has none.
    #[inline(always)]
    pub(crate) fn index(&self, address: u32) -> usize {
        let offset = address.wrapping_sub(self.first.start).rotate_right(2);
        if offset < self.first.words { offset as usize } else { self.search(address) }
    }

    /// The places of `addresses`, which must lie within one area.
    pub(crate) fn indices(&self, addresses: &Range<u32>) -> Range<usize> {
        if addresses.is_empty() {
            return 0..0;
        }
        let first = self.index(addresses.start);
        first..first + addresses.len() / 4
    }

    #[inline(never)]
    fn search(&self, address: u32) -> usize {
        self.areas.iter().find_map(|area| area.index(address)).unwrap_or(NOWHERE)
    }
}

impl Area {
    pub(crate) fn addresses(&self) -> Range<u32> {
        self.start..self.start + 4 * self.words
    }

    /// The rotation takes a misaligned address out of range.
    fn index(&self, address: u32) -> Option<usize> {
        let offset = address.wrapping_sub(self.start).rotate_right(2);
        (offset < self.words).then(|| self.base + offset as usize)
    }
}

fn are_near(one: &Range<u32>, other: &Range<u32>) -> bool {
    one.start <= other.end.saturating_add(MERGED_GAP)
        && other.start <= one.end.saturating_add(MERGED_GAP)
}
