//! Copy-on-write images of memory.
//!
//! A snapshot is a two-level tree that shares with its predecessor every page, and every group of
//! pages, that has not changed. Taking or restoring one costs only the pages that differ.

use std::sync::Arc;

use super::{ACCESS, DECODED, DIRTY, Memory, PAGE_SIZE, Patches, USED, WATCHED, addresses_of};
use crate::history::{Charge, Meter};

const GROUP_SIZE: usize = 512;

#[derive(Clone, Default)]
pub(crate) struct Snapshot {
    /// As far as the last that has been used.
    groups: Vec<Option<Arc<Group>>>,
    patches: Arc<Patches>,
}

#[derive(Clone)]
struct Group {
    access: [u8; GROUP_SIZE],
    /// `None` stands for zeroes.
    pages: [Option<Arc<Page>>; GROUP_SIZE],
    _charge: Charge,
}

struct Page {
    bytes: Box<[u8]>,
    _charge: Charge,
}

impl Memory {
    /// The new pages count against `meter` for as long as any snapshot holds them.
    pub(crate) fn snapshot(&mut self, meter: &Meter) -> Snapshot {
        for page in std::mem::take(&mut self.dirty_pages) {
            let flags = self.flags[page];
            let copy = (flags & USED != 0).then(|| {
                let bytes = Box::from(&*self.page_mut(page));
                Arc::new(Page { bytes, _charge: meter.charge(PAGE_SIZE as usize) })
            });
            let count = self.base.groups.len().max(page / GROUP_SIZE + 1);
            self.base.groups.resize(count, None);
            let group =
                self.base.groups[page / GROUP_SIZE].get_or_insert_with(|| Group::new(meter));
            let group = Arc::make_mut(group);
            group.access[page % GROUP_SIZE] = flags & ACCESS;
            group.pages[page % GROUP_SIZE] = copy;
            self.set_flags(page, flags & !DIRTY);
        }
        self.base.patches = self.patches.clone();
        self.base.clone()
    }

    pub(crate) fn restore(&mut self, snapshot: &Snapshot) {
        let mut pages = std::mem::take(&mut self.dirty_pages);
        pages.extend(self.base.differences(snapshot).filter(|&page| self.flags[page] & DIRTY == 0));
        for page in pages {
            let (access, contents) = snapshot.page(page);
            match contents {
                Some(contents) => self.page_mut(page).copy_from_slice(&contents.bytes),
                None => self.clear_page(page),
            }
            let kept = self.flags[page] & (WATCHED | DECODED);
            if kept & DECODED != 0 {
                self.stale_code.push(addresses_of(page));
            }
            self.set_flags(page, kept | access | if contents.is_some() { USED } else { 0 });
        }
        self.restore_patches(&snapshot.patches);
        self.base = snapshot.clone();
    }

    /// How many pages the next snapshot will copy, at most.
    pub(crate) fn dirty_page_count(&self) -> usize {
        self.dirty_pages.len()
    }
}

impl Snapshot {
    /// The bytes that a snapshot shares with no other.
    pub(crate) fn own_size(&self) -> usize {
        size_of_val(&self.groups[..])
    }

    fn group(&self, index: usize) -> Option<&Arc<Group>> {
        self.groups.get(index)?.as_ref()
    }

    fn page(&self, page: usize) -> (u8, Option<&Arc<Page>>) {
        let (group, index) = (self.group(page / GROUP_SIZE), page % GROUP_SIZE);
        group.map_or((0, None), |group| (group.access[index], group.pages[index].as_ref()))
    }

    fn differences(&self, other: &Snapshot) -> impl Iterator<Item = usize> {
        let group = |of: &Snapshot, group: usize| of.group(group).map(Arc::as_ptr);
        let page = |of: &Snapshot, page| (of.page(page).0, of.page(page).1.map(Arc::as_ptr));
        (0..self.groups.len().max(other.groups.len()))
            .filter(move |&index| group(self, index) != group(other, index))
            .flat_map(|index| index * GROUP_SIZE..(index + 1) * GROUP_SIZE)
            .filter(move |&index| page(self, index) != page(other, index))
    }
}

impl Group {
    fn new(meter: &Meter) -> Arc<Group> {
        Arc::new(Group {
            access: [0; GROUP_SIZE],
            pages: [const { None }; GROUP_SIZE],
            _charge: meter.charge(size_of::<Group>()),
        })
    }
}
