//! Watchpoints. A watched page loses its fast path, so each access to it can be looked at.
//!
//! An instruction that keeps going to other bytes of such a page is translated with a second test,
//! in a table that has the rights of each single byte.

use std::cell::{Cell, RefCell};
use std::collections::BTreeSet;
use std::ops::Range;

use memmap2::{MmapMut, MmapOptions};

use super::space::FULL_SIZE;
use super::{
    BadAddress, DECODED, Memory, PAGE_SIZE, PLAIN, READ, WATCHED, WRITE, WRITE_TABLE, addresses_of,
    overlap, page_of, pages_of,
};

/// The watched addresses.
#[derive(Clone, Default)]
pub(crate) struct Watched {
    pub writes: Vec<Range<u32>>,
    pub reads: Vec<Range<u32>>,
}

/// The first watched byte that was written, and the first that was read.
#[derive(Clone, Copy, Default)]
pub(crate) struct Hits {
    pub write: Option<u32>,
    pub read: Option<u32>,
}

#[derive(Default)]
pub(crate) struct Watch {
    pub(super) watched: Watched,
    /// Since they were last taken.
    pub(super) hits: Cell<Hits>,
    /// Whether the program has accessed a watched page since this was last taken.
    pub(super) is_page_touched: Cell<bool>,
    /// For each byte of a watched page, the rights with which it can be accessed without care, and
    /// 0 for all others. It is made at the first watchpoint, if the host has the room, and never moves.
    byte_rights: Option<MmapMut>,
    /// The pages that have rights in that table. One that is watched throughout needs none, so a
    /// watchpoint on all of memory does not fill it.
    partly_watched: BTreeSet<usize>,
    /// What the present system call has read. A replay must be told, as it skips the call.
    call_reads: RefCell<Vec<Range<u32>>>,
}

impl Hits {
    #[inline]
    pub(crate) fn first(self) -> Option<u32> {
        self.write.or(self.read)
    }
}

impl Memory {
    pub(crate) fn watched(&self) -> &Watched {
        &self.watch.watched
    }

    pub(crate) fn set_watched(&mut self, watched: Watched) {
        let pages = |it: &Watched| -> Vec<usize> {
            it.writes.iter().chain(&it.reads).flat_map(pages_of).collect()
        };
        let is_needed = !watched.writes.is_empty() || !watched.reads.is_empty();
        if is_needed && self.watch.byte_rights.is_none() && self.space.size == FULL_SIZE {
            let size = FULL_SIZE as usize;
            self.watch.byte_rights = MmapOptions::new().len(size).no_reserve_swap().map_anon().ok();
        }
        let old = std::mem::replace(&mut self.watch.watched, watched);
        for page in pages(&old) {
            self.set_flags(page, self.flags[page] & !WATCHED);
        }
        for page in pages(&self.watch.watched) {
            self.set_flags(page, self.flags[page] | WATCHED);
        }
    }

    /// The host address of the table of each byte's rights, for translated code.
    pub(crate) fn byte_rights_address(&self) -> Option<usize> {
        self.watch.byte_rights.as_ref().map(|table| table.as_ptr() as usize)
    }

    /// Brings that table into line with the flags, the code and the watchpoints of a page.
    pub(super) fn refresh_byte_rights(&mut self, page: usize) {
        let Some(table) = &mut self.watch.byte_rights else { return };
        let (flags, addresses) = (self.flags[page], addresses_of(page));
        let rights = &mut table[addresses.start as usize..][..PAGE_SIZE as usize];
        let Watched { writes, reads } = &self.watch.watched;
        let covers = |range: &Range<u32>| overlap(range, &addresses).as_ref() == Some(&addresses);
        if flags & WATCHED == 0 || writes.iter().chain(reads).any(covers) {
            if self.watch.partly_watched.remove(&page) {
                rights.fill(0);
            }
            return;
        }
        self.watch.partly_watched.insert(page);
        let write = if flags & PLAIN == PLAIN { WRITE } else { 0 };
        rights.fill(flags & READ | write);

        let code_size = if flags & DECODED == 0 { 0 } else { self.code_ends[&page] };
        let code = addresses.start..addresses.start.saturating_add(code_size);
        let unwritable = writes.iter().chain([&code]).map(|range| (range, WRITE));
        for (range, right) in unwritable.chain(reads.iter().map(|range| (range, READ))) {
            for address in overlap(range, &addresses).unwrap_or_default() {
                rights[(address % PAGE_SIZE) as usize] &= !right;
            }
        }
    }

    /// The program accesses `address`, and its page has no fast path for that.
    pub(super) fn note_slow_access(&self, address: u32) {
        if self.flags[page_of(address)] & WATCHED != 0 {
            self.watch.is_page_touched.set(true);
        }
    }

    /// Whether the program has accessed a watched page, and no watched byte, since the last call.
    pub(crate) fn take_near_miss(&mut self) -> bool {
        self.watch.is_page_touched.take() && !self.has_hit()
    }

    #[inline]
    pub(super) fn has_hit(&self) -> bool {
        self.watch.hits.get().first().is_some()
    }

    pub(crate) fn take_hits(&mut self) -> Hits {
        self.watch.hits.take()
    }

    /// Bytes that the program hands to a system call.
    pub(crate) fn read_for_call(&self, address: u32, size: u32) -> Result<&[u8], BadAddress> {
        let bytes = self.read(address, size as usize, READ)?;
        self.watch.call_reads.borrow_mut().push(address..address.saturating_add(size));
        Ok(bytes)
    }

    pub(crate) fn take_call_reads(&self) -> Vec<Range<u32>> {
        self.watch.call_reads.borrow_mut().drain(..).collect()
    }

    pub(crate) fn note_read(&self, addresses: &Range<u32>) {
        let hits = self.watch.hits.get();
        let read = hits.read.or(first_hit(&self.watch.watched.reads, addresses));
        self.watch.hits.set(Hits { read, ..hits });
    }

    pub(crate) fn note_write(&mut self, addresses: &Range<u32>) {
        let hits = self.watch.hits.get_mut();
        hits.write = hits.write.or(first_hit(&self.watch.watched.writes, addresses));
    }
}

/// The right that a byte needs for an access whose page is looked up in `table`.
pub(crate) fn byte_right(table: usize) -> u8 {
    if table == WRITE_TABLE { WRITE } else { READ }
}

pub(super) fn first_hit(watched: &[Range<u32>], accessed: &Range<u32>) -> Option<u32> {
    watched.iter().filter_map(|range| overlap(range, accessed)).map(|hit| hit.start).min()
}
