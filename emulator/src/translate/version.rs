//! The translations of one function for different breakpoints and probes.
//!
//! Probes are compiled in, and so are the tests for breakpoints. A debugger goes back and forth
//! between a few such settings: a seek lifts them all, and puts them back. So a translation that no
//! longer fits is *parked* rather than thrown away, and is taken up again when it does.

use std::ops::Range;
use std::sync::Arc;

use rustc_hash::{FxHashMap, FxHashSet};

use super::native::Entry;
use crate::code::{BREAKPOINT, Code, NEAR_WATCH, PROBE};
use crate::probe::Probe;

/// What a translation does for a debugger, by the addresses of the instructions.
#[derive(Clone, Default)]
pub(crate) struct Instruments {
    /// Here it tests for a breakpoint, so one can come and go at no cost.
    pub guarded: FxHashSet<u32>,
    pub probes: FxHashMap<u32, Arc<Probe>>,
    /// These accesses go on if they miss the watched bytes of a watched page.
    pub near_watch: FxHashSet<u32>,
}

/// The regions of a function that were translated with the same instruments.
#[derive(Default)]
pub(super) struct Version {
    pub instruments: Arc<Instruments>,
    /// By their places in the text.
    pub entries: Vec<(usize, Entry)>,
    /// The places of the steps of all its regions.
    pub steps: Vec<usize>,
    pub regions: usize,
    pub order: Option<Order>,
}

/// A region that is being translated.
#[derive(Clone, Copy)]
pub(super) struct Order {
    pub region: u16,
    /// Whether it replaces the version's other regions.
    pub is_merge: bool,
}

impl Instruments {
    /// Those that the steps at `addresses` need now.
    pub(super) fn needed(addresses: &Range<u32>, code: &Code) -> Instruments {
        let mut needed = Instruments::default();
        // The last step may have a delay slot.
        for address in (addresses.start..=addresses.end).step_by(4) {
            let marks = code.marks(address);
            needed.guarded.extend((marks & BREAKPOINT != 0).then_some(address));
            needed.near_watch.extend((marks & NEAR_WATCH != 0).then_some(address));
            if marks & PROBE != 0 {
                needed.probes.insert(address, code.probes.by_address[&address].clone());
            }
        }
        needed
    }

    /// Whether they do all that is `needed`, and test in vain at no more than `slack` addresses.
    pub(super) fn fit(&self, needed: &Instruments, slack: usize) -> bool {
        self.probes == needed.probes
            && self.near_watch == needed.near_watch
            && self.guarded.is_superset(&needed.guarded)
            && self.guarded.len() - needed.guarded.len() <= slack
    }
}

impl Version {
    pub(super) fn is_empty(&self) -> bool {
        self.regions == 0 && self.order.is_none()
    }
}
