//! Remembers the stores that never happen, because a handler has jumped out of the code that had
//! put them off. The program goes on with the machine's value, and so that is shown, with a warning.

use doc_rangefmt::Timing;

use super::Process;
use crate::c::{Bytes, Moved};

const WARNING: &str = "The optimizer had put off a store to this memory, and it was lost when a signal's handler jumped out. What must survive that has to be volatile.";

pub(super) struct LostStore {
    /// When the handler called `longjmp`.
    pub clock: u64,
    address: u32,
    /// What the machine was left with.
    bytes: Vec<u8>,
}

impl Process {
    /// To be called wherever the machine halts.
    pub(super) fn note_jump(&mut self) {
        let clock = self.target.clock();
        let is_new = self.lost_stores.last().is_none_or(|last| last.clock < clock);
        if is_new && self.handler_exits.jump == Some(self.target.pc()) {
            let lost = self.stale_memory().into_iter();
            self.lost_stores.extend(lost.map(|(address, bytes)| LostStore {
                clock,
                address,
                bytes,
            }));
        }
    }

    /// Adds the warning to bytes of the machine that still are what a lost store left.
    pub(super) fn warn_of_lost_store(&mut self, address: u32, bytes: &mut Bytes) {
        let (now, end) = (self.target.clock(), address.saturating_add(bytes.data.len() as u32));
        let is_affected = |lost: &LostStore| {
            let mut present = vec![0; lost.bytes.len()];
            lost.clock < now
                && lost.address < end
                && address < lost.address.saturating_add(lost.bytes.len() as u32)
                && self.target.read_memory(lost.address, &mut present).is_ok()
                && present == lost.bytes
        };
        if bytes.origin.moved.is_empty() && self.lost_stores.iter().any(is_affected) {
            bytes.origin.add_moved(&[Moved { timing: Timing::Late, message: WARNING.into() }]);
            self.has_read_lost_store = true;
        }
    }
}
