//! Code that a debugger has added to the program, and the jumps that lead into it.

use std::ops::Range;
use std::sync::Arc;

use rustc_hash::FxHashMap;

use super::{BadAddress, DECODED, Memory, USED, addresses_of, overlap, page_of, pages_of};

/// Part of every snapshot, so going back undoes it.
#[derive(Clone, Default)]
pub(crate) struct Patches {
    /// The added code, in the order of its addition.
    pub code: Vec<Range<u32>>,
    /// Executing the first address jumps to the second.
    pub redirects: FxHashMap<u32, u32>,
}

impl Memory {
    pub(crate) fn patches(&self) -> &Patches {
        &self.patches
    }

    /// Zeroes `addresses`, and adds `rights` to their pages. The rest of those pages is kept.
    pub(crate) fn map_zeroes(
        &mut self,
        addresses: &Range<u32>,
        rights: u8,
    ) -> Result<(), BadAddress> {
        if u64::from(addresses.end) > self.space.size {
            return Err(BadAddress(addresses.start.max(self.space.size as u32)));
        }
        for page in pages_of(addresses) {
            let whole = addresses_of(page);
            self.map(&whole, self.rights(whole.start).unwrap_or(0) | rights);
            if let Some(part) = overlap(addresses, &whole).filter(|_| self.flags[page] & USED != 0)
            {
                self.page_mut(page)[(part.start - whole.start) as usize..][..part.len()].fill(0);
            }
        }
        Ok(())
    }

    pub(crate) fn add_code(&mut self, addresses: Range<u32>) {
        Arc::make_mut(&mut self.patches).code.push(addresses);
    }

    pub(crate) fn redirect(&mut self, from: u32, to: u32) {
        Arc::make_mut(&mut self.patches).redirects.insert(from, to);
        self.note_redirect_changed(from);
    }

    /// Takes on the patches of another moment.
    pub(super) fn restore_patches(&mut self, new: &Arc<Patches>) {
        let old = std::mem::replace(&mut self.patches, new.clone());
        if Arc::ptr_eq(&old, new) {
            return;
        }
        for from in old.redirects.keys().chain(new.redirects.keys()) {
            if old.redirects.get(from) != new.redirects.get(from) {
                self.note_redirect_changed(*from);
            }
        }
    }

    fn note_redirect_changed(&mut self, from: u32) {
        if self.flags[page_of(from)] & DECODED != 0 {
            self.stale_code.push(from..from.saturating_add(4));
        }
    }
}
