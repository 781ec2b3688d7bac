//! Watchpoints. A watched page loses its fast path, so each access to it can be looked at.

use std::cell::{Cell, RefCell};
use std::ops::Range;

use super::{BadAddress, Memory, READ, WATCHED, overlap, pages_of};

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
        let old = std::mem::replace(&mut self.watch.watched, watched);
        for page in pages(&old) {
            self.set_flags(page, self.flags[page] & !WATCHED);
        }
        for page in pages(&self.watch.watched) {
            self.set_flags(page, self.flags[page] | WATCHED);
        }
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

pub(super) fn first_hit(watched: &[Range<u32>], accessed: &Range<u32>) -> Option<u32> {
    watched.iter().filter_map(|range| overlap(range, accessed)).map(|hit| hit.start).min()
}
