//! Where a process's memory goes. With the usual limits:
//!
//! ```text
//! 0x0001_0000  executable, then the heap, growing up
//!              mappings, growing down
//! 0x3e80_0000  a gap, in which any access is a stack overflow
//! 0x3f80_0000  stack
//! 0x4000_0000  spare, for a debugger
//! 0x8000_0000  huge mappings for which there is no room below
//! 0xf000_0000  nothing from here on
//! ```

use std::ops::Range;

use nix::sys::resource::{RLIM_INFINITY, Resource, getrlimit};

use crate::memory::{AddressSpace, PAGE_SIZE, affordable_size};

const SMALLEST_STACK: u32 = 8 << 20;
const GAP_SIZE: u32 = 16 << 20;
const LOWEST_STACK_END: u32 = 64 << 20;
const SPARE_AREA: Range<u32> = 0x4000_0000..0x8000_0000;
const HIGH_AREA: Range<u32> = 0x8000_0000..0xf000_0000;

/// The parts of the map that depend on the host's limits.
#[derive(Clone)]
pub(crate) struct MemoryMap {
    pub stack: Range<u32>,
    pub has_high_area: bool,
}

impl MemoryMap {
    /// The map that fits the host's `ulimit -v`. As under QEMU, `ulimit -s` can make the stack
    /// larger but not smaller, and `unlimited` is ignored.
    pub(crate) fn for_host() -> MemoryMap {
        let affordable = affordable_size();
        let end = affordable.clamp(LOWEST_STACK_END.into(), SPARE_AREA.start.into()) as u32;
        let end = end - end % GAP_SIZE;
        let limit = getrlimit(Resource::RLIMIT_STACK).map_or(0, |(soft, _)| soft);
        let limit = if limit == RLIM_INFINITY { 0 } else { limit };
        let size = limit.clamp(SMALLEST_STACK.into(), (end / 4).into()) as u32;
        MemoryMap {
            stack: end - size.next_multiple_of(PAGE_SIZE)..end,
            has_high_area: affordable >= HIGH_AREA.end.into(),
        }
    }

    /// Whether some host's limits could lead to it.
    pub(crate) fn is_possible(&self) -> bool {
        let Range { start, end } = self.stack;
        (LOWEST_STACK_END..=SPARE_AREA.start).contains(&end)
            && (SMALLEST_STACK..=end / 4).contains(&end.wrapping_sub(start))
            && (start | end).is_multiple_of(PAGE_SIZE)
    }

    /// Where the heap and the ordinary mappings must end.
    pub(crate) fn heap_limit(&self) -> u32 {
        self.stack.start - GAP_SIZE
    }

    /// The room for huge mappings, which may be empty.
    pub(crate) fn high_area(&self) -> Range<u32> {
        if self.has_high_area { HIGH_AREA } else { 0..0 }
    }

    pub(crate) fn address_space(&self) -> AddressSpace {
        let needed = self.stack.end.max(self.high_area().end);
        AddressSpace::new(needed, self.heap_limit()..self.stack.start, SPARE_AREA)
    }
}
