//! The translations of one function for different breakpoints and probes.
//!
//! Probes are compiled in, and so are the tests for breakpoints. A debugger goes back and forth
//! between a few such settings: a seek lifts them all, and puts them back. So a translation that no
//! longer fits is *parked* rather than thrown away, and is taken up again when it does.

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
    /// Those of its steps, and of the ones that have been ordered.
    pub instruments: Instruments,
    /// By their places in the text.
    pub entries: Vec<(usize, Entry)>,
    /// The addresses of the steps of all its regions.
    pub steps: Vec<u32>,
    pub regions: usize,
    pub order: Option<Order>,
}

/// A region that is being translated.
pub(super) struct Order {
    pub region: u16,
    pub steps: Vec<u32>,
    /// Whether it replaces the version's other regions.
    pub is_merge: bool,
}

impl Instruments {
    /// Those that some steps, with their delay slots, need now.
    pub(super) fn needed(steps: impl IntoIterator<Item = u32>, code: &Code) -> Instruments {
        let mut needed = Instruments::default();
        for address in with_slots(steps) {
            let marks = code.marks(address);
            needed.guarded.extend((marks & BREAKPOINT != 0).then_some(address));
            needed.near_watch.extend((marks & NEAR_WATCH != 0).then_some(address));
            if marks & PROBE != 0 {
                needed.probes.insert(address, code.probes.by_address[&address].clone());
            }
        }
        needed
    }

    pub(super) fn extend(&mut self, other: &Instruments) {
        self.guarded.extend(&other.guarded);
        self.probes.extend(other.probes.clone());
        self.near_watch.extend(&other.near_watch);
    }
}

impl Version {
    pub(super) fn is_empty(&self) -> bool {
        self.regions == 0 && self.order.is_none()
    }

    /// For how many breakpoints it tests in vain, if it does all that is needed now.
    pub(super) fn idle_guards(&self, code: &Code) -> Option<usize> {
        let ordered = self.order.iter().flat_map(|order| &order.steps);
        let needed = Instruments::needed(self.steps.iter().chain(ordered).copied(), code);
        let Instruments { guarded, probes, near_watch } = &self.instruments;
        let fits = !self.is_empty()
            && *probes == needed.probes
            && *near_watch == needed.near_watch
            && guarded.is_superset(&needed.guarded);
        fits.then(|| guarded.len() - needed.guarded.len())
    }
}

/// The addresses of some steps, and those of their delay slots if they have any.
pub(super) fn with_slots(steps: impl IntoIterator<Item = u32>) -> impl Iterator<Item = u32> {
    steps.into_iter().flat_map(|step| [step, step + 4])
}
