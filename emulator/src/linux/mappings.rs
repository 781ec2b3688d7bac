//! The system calls that shape the address space.

use std::ops::Range;

use nix::errno::Errno;

use super::abi::{MAP_FIXED, MAP_PRIVATE, MAP_SHARED};
use super::{Call, MemoryMap};
use crate::memory::{EXECUTE, Memory, PAGE_SIZE, READ, WRITE};

const MREMAP_MAYMOVE: u32 = 1;
/// A smaller mapping never goes to the high area, so a leak does not take that too from the host.
const HUGE: u32 = 256 << 20;

#[derive(Clone)]
pub(crate) struct Mappings {
    pub map: MemoryMap,
    /// Its end is the program break.
    heap: Range<u32>,
    /// Where the search for room goes on from, so that many mappings do not take quadratic time.
    latest: u32,
}

impl Mappings {
    pub(crate) fn new(map: MemoryMap, image_end: u32) -> Mappings {
        let start = image_end.next_multiple_of(PAGE_SIZE);
        Mappings { heap: start..start, latest: map.heap_limit(), map }
    }

    /// `brk`, which fails by returning the old break.
    pub(crate) fn set_break(&mut self, wanted: u32, memory: &mut Memory) -> u32 {
        if (self.heap.start..=self.map.heap_limit()).contains(&wanted) {
            let [old, new] = [self.heap.end, wanted].map(|end| end.next_multiple_of(PAGE_SIZE));
            if is_free(old..new, memory) {
                memory.map(&(old..new), READ | WRITE);
                memory.unmap(&(new..old));
                self.heap.end = wanted;
            }
        }
        self.heap.end
    }

    /// `mmap2`, leaving the pages zeroed.
    pub(crate) fn map(&mut self, call: &Call, memory: &mut Memory) -> nix::Result<u32> {
        let [address, size, rights, flags, ..] = call.arguments;
        if flags & (MAP_SHARED | MAP_PRIVATE) == 0 {
            return Err(Errno::EINVAL);
        }
        let addresses =
            if flags & MAP_FIXED != 0 { pages(address, size)? } else { self.find(size, memory)? };
        if !self.is_usable(&addresses) {
            return Err(Errno::ENOMEM);
        }
        memory.unmap(&addresses);
        memory.map(&addresses, known_rights(rights));
        Ok(addresses.start)
    }

    pub(crate) fn remap(&mut self, call: &Call, memory: &mut Memory) -> nix::Result<u32> {
        let [address, old_size, size, flags, ..] = call.arguments;
        if flags & !MREMAP_MAYMOVE != 0 {
            return Err(Errno::EINVAL);
        }
        let (old, new) = (pages(address, old_size)?, pages(address, size)?);
        memory.read(address, old.len(), 0).map_err(|_| Errno::EFAULT)?;
        let rights = memory.rights(address).ok_or(Errno::EFAULT)?;
        if new.end <= old.end || self.is_usable(&new) && is_free(old.end..new.end, memory) {
            memory.map(&(old.end..new.end), rights);
            memory.unmap(&(new.end..old.end));
            return Ok(address);
        }
        if flags & MREMAP_MAYMOVE == 0 {
            return Err(Errno::ENOMEM);
        }
        let moved = self.find(size, memory)?;
        memory.map(&moved, rights);
        let contents = memory.read(address, old.len(), 0).map_err(|_| Errno::EFAULT)?.to_vec();
        memory.write(moved.start, &contents, 0).map_err(|_| Errno::EFAULT)?;
        memory.unmap(&old);
        Ok(moved.start)
    }

    /// Whether a mapping may lie at `addresses`.
    fn is_usable(&self, addresses: &Range<u32>) -> bool {
        let areas = [PAGE_SIZE..self.map.heap_limit(), self.map.high_area()];
        areas.iter().any(|area| area.start <= addresses.start && addresses.end <= area.end)
    }

    fn find(&mut self, size: u32, memory: &Memory) -> nix::Result<Range<u32>> {
        let size = pages(0, size)?.end;
        let highest_within = |Range { start: floor, mut end }: Range<u32>| loop {
            let start = end.checked_sub(size).filter(|&start| start >= floor)?;
            match first_mapped(start..end, memory) {
                Some(taken) => end = taken,
                None => return Some(start..end),
            }
        };
        let low = [self.latest, self.map.heap_limit()]
            .into_iter()
            .find_map(|end| highest_within(self.heap.end..end));
        let Some(found) = low else {
            return highest_within(self.map.high_area())
                .filter(|_| size >= HUGE)
                .ok_or(Errno::ENOMEM);
        };
        self.latest = found.end;
        Ok(found)
    }
}

pub(crate) fn unmap(address: u32, size: u32, memory: &mut Memory) -> nix::Result<u32> {
    memory.unmap(&pages(address, size).or(Err(Errno::EINVAL))?);
    Ok(0)
}

pub(crate) fn protect(
    address: u32,
    size: u32,
    rights: u32,
    memory: &mut Memory,
) -> nix::Result<u32> {
    if size == 0 && address.is_multiple_of(PAGE_SIZE) {
        return Ok(0);
    } else if rights != known_rights(rights).into() {
        return Err(Errno::EINVAL);
    }
    let addresses = pages(address, size)?;
    memory.read(address, addresses.len(), 0).map_err(|_| Errno::ENOMEM)?;
    memory.map(&addresses, known_rights(rights));
    Ok(0)
}

fn known_rights(rights: u32) -> u8 {
    rights as u8 & (READ | WRITE | EXECUTE)
}

fn pages(address: u32, size: u32) -> nix::Result<Range<u32>> {
    if !address.is_multiple_of(PAGE_SIZE) || size == 0 {
        return Err(Errno::EINVAL);
    }
    let end = size.checked_next_multiple_of(PAGE_SIZE).and_then(|size| address.checked_add(size));
    Ok(address..end.ok_or(Errno::ENOMEM)?)
}

fn first_mapped(addresses: Range<u32>, memory: &Memory) -> Option<u32> {
    addresses.step_by(PAGE_SIZE as usize).find(|&page| memory.rights(page).is_some())
}

fn is_free(addresses: Range<u32>, memory: &Memory) -> bool {
    first_mapped(addresses, memory).is_none()
}
