//! The machine's memory, which may be any part of the 4 GiB.
//!
//! It is one host mapping, behind two tables with a byte for each page of all 4 GiB. A 1 there
//! means that a read, or a write, needs no further care. Everything else that can be true of a
//! page (unmapped, watched, holding decoded code, unchanged since the last snapshot) is a 0, so
//! the fast path makes one test for all of them.

mod patches;
mod snapshot;
mod space;
mod watch;

use std::fmt;
use std::ops::Range;
use std::sync::Arc;

use memmap2::{MmapMut, MmapOptions};
use rustc_hash::FxHashMap;

use crate::{Cause, Fault};
use patches::Patches;
pub(crate) use snapshot::Snapshot;
pub(crate) use space::{AddressSpace, affordable_size};
pub(crate) use watch::{Hits, Watched, byte_right};
use watch::{Watch, first_hit};

pub(crate) const PAGE_SIZE: u32 = 4096;
const PAGES: usize = (space::FULL_SIZE / PAGE_SIZE as u64) as usize;

// Where the parts of the host mapping start.
pub(crate) const READ_TABLE: usize = 0;
pub(crate) const WRITE_TABLE: usize = 1 << 20;
/// For each page, in 16 bits, how many bytes at its end can be stored to without care although
/// the page holds decoded code. Firmware often has its data straight after its text.
pub(crate) const DATA_TABLE: usize = 2 << 20;
pub(crate) const CONTENTS: usize = 4 << 20;

// A page's flags. The rights have the values of `mmap`.
pub(crate) const READ: u8 = 1;
pub(crate) const WRITE: u8 = 2;
pub(crate) const EXECUTE: u8 = 4;
const MAPPED: u8 = 8;
const ACCESS: u8 = READ | WRITE | EXECUTE | MAPPED;
/// It differs from the last snapshot.
const DIRTY: u8 = 16;
/// It may hold something other than zeroes.
const USED: u8 = 32;
const WATCHED: u8 = 64;
const DECODED: u8 = 128;
/// A store to a page with these flags changes none of them.
const PLAIN: u8 = WRITE | DIRTY | USED;

pub(crate) struct Memory {
    space: AddressSpace,
    host: MmapMut,
    flags: Vec<u8>,
    /// No page from this one on has ever had any flags.
    flagged_pages: usize,
    dirty_pages: Vec<usize>,
    /// What the pages that are not dirty hold.
    base: Snapshot,
    /// For each page with decoded code, the offset of the end of that.
    code_ends: FxHashMap<usize, u32>,
    watch: Watch,
    patches: Arc<Patches>,
    /// Changed bytes on pages whose instructions were decoded.
    pub stale_code: Vec<Range<u32>>,
}

/// The first address of an access at which the program has no memory.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct BadAddress(pub u32);

/// What the processor's loads and stores reach.
pub(crate) trait Bus {
    fn load<const SIZE: usize>(&mut self, address: u32) -> Result<[u8; SIZE], Fault>;
    fn store<const SIZE: usize>(&mut self, address: u32, bytes: [u8; SIZE]) -> Result<(), Fault>;
}

impl Memory {
    pub(crate) fn new(space: AddressSpace) -> std::io::Result<Memory> {
        Ok(Memory {
            host: MmapOptions::new()
                .len(CONTENTS + space.size as usize)
                .no_reserve_swap()
                .map_anon()?,
            space,
            flags: vec![0; PAGES],
            flagged_pages: 0,
            dirty_pages: Vec::new(),
            base: Snapshot::default(),
            code_ends: FxHashMap::default(),
            watch: Watch::default(),
            patches: Arc::default(),
            stale_code: Vec::new(),
        })
    }

    pub(crate) fn space(&self) -> &AddressSpace {
        &self.space
    }

    /// Gives an empty memory the same contents, rights and patches.
    pub(crate) fn copy_to(&self, copy: &mut Memory) {
        copy.patches = self.patches.clone();
        let pages = self.flags[..self.flagged_pages].iter().enumerate();
        for (page, &flags) in pages.filter(|(_, flags)| **flags != 0) {
            copy.change_page(page, flags & (ACCESS | USED), &addresses_of(page));
            if flags & USED != 0 {
                let start = CONTENTS + addresses_of(page).start as usize;
                copy.page_mut(page).copy_from_slice(&self.host[start..][..PAGE_SIZE as usize]);
            }
        }
    }

    #[cold]
    fn check_load(&self, address: u32, size: usize) -> Result<(), Fault> {
        self.read(address, size, READ).map_err(|_| self.refusal(Cause::BadRead, address))?;
        self.note_read(&(address..address.saturating_add(size as u32)));
        self.note_slow_access(address);
        Ok(())
    }

    /// Words that the program could read. No watchpoint notices this.
    pub(crate) fn peek<const COUNT: usize>(&self, address: u32) -> Option<[u32; COUNT]> {
        let (words, _) = self.read(address, 4 * COUNT, READ).ok()?.as_chunks();
        Some(std::array::from_fn(|index| u32::from_be_bytes(words[index])))
    }

    pub(crate) fn peek_word(&self, address: u32) -> Option<u32> {
        self.peek(address).map(|[word]| word)
    }

    /// Bytes from pages that have all the rights in `needed`.
    pub(crate) fn read(&self, address: u32, size: usize, needed: u8) -> Result<&[u8], BadAddress> {
        if size == 0 {
            return Ok(&[]);
        }
        let end = u64::from(address).saturating_add(size as u64);
        for page in page_of(address)..end.div_ceil(PAGE_SIZE.into()) as usize {
            if self.flags.get(page).is_none_or(|flags| !flags & (needed | MAPPED) != 0) {
                return Err(BadAddress(address.max(addresses_of(page).start)));
            }
        }
        Ok(&self.host[CONTENTS + address as usize..][..size])
    }

    /// Writes all of `bytes`, or none if a page lacks the rights in `needed`.
    pub(crate) fn write(
        &mut self,
        address: u32,
        bytes: &[u8],
        needed: u8,
    ) -> Result<(), BadAddress> {
        if self.read(address, bytes.len(), needed)?.is_empty() {
            return Ok(());
        }
        let last = address + (bytes.len() - 1) as u32;
        let written = address..last.saturating_add(1);
        for page in page_of(address)..=page_of(last) {
            self.change_page(page, self.flags[page] | USED, &written);
        }
        self.note_write(&written);
        self.host[CONTENTS + address as usize..][..bytes.len()].copy_from_slice(bytes);
        Ok(())
    }

    /// Gives these rights to the pages that `addresses` touches. New pages hold zeroes.
    pub(crate) fn map(&mut self, addresses: &Range<u32>, rights: u8) {
        // SPARC has no pages that can be used but not read.
        let access = MAPPED | if rights == 0 { 0 } else { rights | READ };
        for page in pages_of(addresses) {
            self.change_page(page, self.flags[page] & !ACCESS | access, &addresses_of(page));
        }
    }

    pub(crate) fn unmap(&mut self, addresses: &Range<u32>) {
        for page in pages_of(addresses) {
            if self.flags[page] & MAPPED != 0 {
                self.note_write(&addresses_of(page));
                self.clear_page(page);
                self.change_page(page, self.flags[page] & !(ACCESS | USED), &addresses_of(page));
            }
        }
    }

    /// The rights of the page at `address`, if it is mapped.
    pub(crate) fn rights(&self, address: u32) -> Option<u8> {
        let flags = self.flags.get(page_of(address))?;
        (flags & MAPPED != 0).then_some(flags & (READ | WRITE | EXECUTE))
    }

    /// The fault for an access that was refused.
    #[cold]
    pub(crate) fn refusal(&self, cause: Cause, address: u32) -> Fault {
        let is_overflow = self.space.stack_guard.contains(&address);
        Fault::at(if is_overflow { Cause::StackOverflow } else { cause }, address)
    }

    /// From now on, changes to the instruction at `address` are listed in `stale_code`.
    pub(crate) fn note_decoded(&mut self, address: u32) {
        let end = self.code_ends.entry(page_of(address)).or_default();
        *end = (address % PAGE_SIZE + 4).max(*end);
        self.set_flags(page_of(address), self.flags[page_of(address)] | DECODED);
        if self.flags[page_of(address)] & WATCHED != 0 {
            self.refresh_byte_rights(page_of(address));
        }
    }

    /// Where the tables and the contents are, for translated code.
    pub(crate) fn host_address(&mut self) -> *mut u8 {
        self.host.as_mut_ptr()
    }

    /// Whether an access has come near a watchpoint, or a write has hit decoded code.
    #[inline]
    pub(crate) fn needs_attention(&self) -> bool {
        self.watch.is_page_touched.get() || self.has_hit() || !self.stale_code.is_empty()
    }

    fn change_page(&mut self, page: usize, flags: u8, changed: &Range<u32>) {
        if self.flags[page] & DIRTY == 0 {
            self.dirty_pages.push(page);
        }
        if flags & DECODED != 0 {
            let start = addresses_of(page).start;
            self.stale_code
                .extend(overlap(changed, &(start..start.saturating_add(self.code_ends[&page]))));
        }
        self.set_flags(page, flags | DIRTY);
    }

    fn set_flags(&mut self, page: usize, flags: u8) {
        let old = std::mem::replace(&mut self.flags[page], flags);
        if (old | flags) & WATCHED != 0 && old != flags {
            self.refresh_byte_rights(page);
        }
        self.flagged_pages = self.flagged_pages.max(page + 1);
        let watches_reads =
            flags & WATCHED != 0 && first_hit(&self.watched().reads, &addresses_of(page)).is_some();
        self.host[READ_TABLE + page] = u8::from(flags & READ != 0 && !watches_reads);
        self.host[WRITE_TABLE + page] = u8::from(flags & (PLAIN | WATCHED | DECODED) == PLAIN);
        if flags & DECODED != 0 {
            let is_plain = flags & (PLAIN | WATCHED) == PLAIN;
            let data = if is_plain { PAGE_SIZE - self.code_ends[&page] } else { 0 };
            self.host[DATA_TABLE + 2 * page..][..2].copy_from_slice(&(data as u16).to_ne_bytes());
        }
    }

    fn clear_page(&mut self, page: usize) {
        if self.flags[page] & USED != 0 {
            self.page_mut(page).fill(0);
        }
    }

    fn page_mut(&mut self, page: usize) -> &mut [u8] {
        &mut self.host[CONTENTS + page * PAGE_SIZE as usize..][..PAGE_SIZE as usize]
    }
}

impl Bus for Memory {
    #[inline(always)]
    fn load<const SIZE: usize>(&mut self, address: u32) -> Result<[u8; SIZE], Fault> {
        check_alignment(address, SIZE)?;
        if self.host[READ_TABLE + page_of(address)] == 0 {
            self.check_load(address, SIZE)?;
        }
        let mut bytes = [0; SIZE];
        bytes.copy_from_slice(&self.host[CONTENTS + address as usize..][..SIZE]);
        Ok(bytes)
    }

    #[inline(always)]
    fn store<const SIZE: usize>(&mut self, at: u32, bytes: [u8; SIZE]) -> Result<(), Fault> {
        check_alignment(at, SIZE)?;
        if self.host[WRITE_TABLE + page_of(at)] == 0 {
            self.note_slow_access(at);
            return self.write(at, &bytes, WRITE).map_err(|_| self.refusal(Cause::BadWrite, at));
        }
        self.host[CONTENTS + at as usize..][..SIZE].copy_from_slice(&bytes);
        Ok(())
    }
}

#[inline]
pub(crate) fn check_alignment(address: u32, size: usize) -> Result<(), Fault> {
    match address as usize % size {
        0 => Ok(()),
        _ => Err(Fault::at(Cause::Misaligned, address)),
    }
}

fn page_of(address: u32) -> usize {
    (address / PAGE_SIZE) as usize
}

fn pages_of(addresses: &Range<u32>) -> Range<usize> {
    if addresses.is_empty() {
        return 0..0;
    }
    page_of(addresses.start)..page_of(addresses.end - 1) + 1
}

fn addresses_of(page: usize) -> Range<u32> {
    let start = page as u32 * PAGE_SIZE;
    start..start.saturating_add(PAGE_SIZE)
}

fn overlap(one: &Range<u32>, other: &Range<u32>) -> Option<Range<u32>> {
    Some(one.start.max(other.start)..one.end.min(other.end)).filter(|both| !both.is_empty())
}

impl fmt::Display for BadAddress {
    fn fmt(&self, f: &mut fmt::Formatter) -> fmt::Result {
        write!(f, "cannot access memory at address {:#x}", self.0)
    }
}

impl std::error::Error for BadAddress {}
