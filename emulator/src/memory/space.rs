//! Which part of the 4 GiB a machine can map, and what its platform says of the gaps in it.

use std::ops::Range;

use nix::sys::resource::{Resource, getrlimit};

use super::PAGE_SIZE;

pub(super) const FULL_SIZE: u64 = 1 << 32;

#[derive(Clone)]
pub(crate) struct AddressSpace {
    /// Pages can be mapped below this address, which is all of them unless the host has a limit.
    pub size: u64,
    /// An access that is refused here is a stack overflow.
    pub stack_guard: Range<u32>,
    /// Addresses that neither the program nor its platform ever uses.
    pub spare: Range<u32>,
}

impl AddressSpace {
    /// A space that reaches to `needed` at least, and further if the host allows.
    pub(crate) fn new(needed: u32, stack_guard: Range<u32>, spare: Range<u32>) -> AddressSpace {
        let size = affordable_size().max(needed.into()).next_multiple_of(PAGE_SIZE.into());
        let spare_end = size.clamp(spare.start.into(), spare.end.into()) as u32;
        AddressSpace { size, stack_guard, spare: spare.start..spare_end }
    }
}

/// How much of the host's address space one machine may take. Under `ulimit -v` that is an eighth
/// of the limit, since a debugger has several machines.
pub(crate) fn affordable_size() -> u64 {
    let limit = getrlimit(Resource::RLIMIT_AS).map_or(u64::MAX, |(soft, _)| soft);
    (limit / 8).min(FULL_SIZE)
}
