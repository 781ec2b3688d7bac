//! Where each spilled window is on the stack, and when it was opened. Only debuggers need this.
//!
//! The innermost spilled windows keep their places in the row, so that a spill or a fill only
//! moves `oldest_window`. The others are in a list, which is touched when the row slides.
//!
//! A window is known by its `%fp`, which is its caller's save area. If the oldest resident window
//! has another `%fp` than expected, then `longjmp` or `swapcontext` has made it into another
//! window, or a smashed frame has cut it off from its callers. The windows that it leaves behind
//! are remembered, because a coroutine's will be resumed.

use doc_sparc::Reg;
use rustc_hash::FxHashMap;

use super::windows::{LAST, SAVE_AREA_SIZE, STEP, slot};
use super::{Cpu, file_index};
use crate::memory::Memory;

/// How many spilled windows are in the row after it has slid, which leaves as much room below.
const KEPT_IN_ROW: usize = 27;
/// Stands for the opening time of a window that was never seen to be opened.
pub(super) const UNKNOWN: u64 = u64::MAX;
/// The place of `%fp` in a save area.
pub(crate) const SAVED_FRAME_POINTER: u32 = 56;

/// The spilled windows that are not in the row.
#[derive(Clone, Debug)]
pub(crate) struct OuterWindows {
    /// Outermost first. Of the first, which is always there, only the save area is known.
    callers: Vec<Spilled>,
    /// The opening times of the windows that were left behind, by their `%fp`.
    abandoned: FxHashMap<u32, u64>,
    /// How many windows the stack has room for.
    capacity: usize,
}

#[derive(Clone, Copy, Debug)]
struct Spilled {
    save_area: u32,
    opened_at: u64,
}

/// How the oldest resident window stands to the spilled ones.
struct Ancestry {
    /// How many of them, from the outermost, are its callers.
    callers: usize,
    opened_at: u64,
}

impl Cpu {
    /// The clock before the `save` that opened the window at `depth`.
    pub(crate) fn window_opened_at(&self, depth: usize, memory: &Memory) -> Option<u64> {
        let Some(beyond) = depth.checked_sub(self.resident_callers()) else {
            return Some(self.opened_at[slot(self.window) + depth]);
        };
        let ancestry = self.ancestry();
        let opened_at = if beyond == 0 {
            ancestry.opened_at
        } else if beyond < ancestry.callers {
            self.spilled(ancestry.callers - beyond).opened_at
        } else {
            *self.outer.abandoned.get(&self.save_area(beyond + 1, memory)?)?
        };
        (opened_at != UNKNOWN).then_some(opened_at)
    }

    /// Sets the clock to the tick after `start`, as if all that happened since took one tick.
    pub(crate) fn collapse_time(&mut self, start: u64) {
        let OuterWindows { callers, abandoned, .. } = &mut self.outer;
        let spilled = callers.iter_mut().map(|window| &mut window.opened_at);
        let all = self.opened_at.iter_mut().chain(spilled).chain(abandoned.values_mut());
        all.filter(|clock| **clock != UNKNOWN).for_each(|clock| *clock = start.min(*clock));
        self.activations.clamp_times(start);
        self.clock = start + 1;
    }

    /// The bytes that a copy of the processor's state takes.
    pub(crate) fn size(&self) -> usize {
        let abandoned = self.outer.abandoned.capacity() * size_of::<(u32, u64)>();
        size_of::<Cpu>()
            + size_of_val(&self.outer.callers[..])
            + abandoned
            + self.activations.size()
    }

    /// The stack pointer of the window that is `beyond` calls out from the oldest resident one.
    pub(crate) fn save_area(&self, beyond: usize, memory: &Memory) -> Option<u32> {
        let callers = self.ancestry().callers;
        if let Some(index) = callers.checked_sub(beyond) {
            return Some(self.spilled(index).save_area);
        }
        // Past the known windows, only the chain of frame pointers can tell.
        let outermost =
            if callers == 0 { self.oldest_frame_pointer() } else { self.spilled(0).save_area };
        let next = |area: u32, _| memory.peek_word(area.checked_add(SAVED_FRAME_POINTER)?);
        (callers.max(1)..beyond).try_fold(outermost, next)
    }

    /// Whether the oldest resident window would not return to the one that was spilled last.
    pub(super) fn has_switched_stacks(&self) -> bool {
        self.oldest_frame_pointer() != self.save_areas[slot(self.oldest_window) + 1]
    }

    /// Slides the row so that the oldest resident window has room below it and its true callers
    /// above it. It ends up at the top only if none of them is known.
    pub(super) fn recentre(&mut self) {
        let ancestry = self.ancestry();
        let (oldest, frame_pointer) = (slot(self.oldest_window), self.oldest_frame_pointer());
        for slot in (oldest + 1..=slot(LAST)).rev() {
            let (save_area, opened_at) = (self.save_areas[slot], self.opened_at[slot]);
            self.outer.callers.push(Spilled { save_area, opened_at });
        }
        if ancestry.callers < self.outer.callers.len() {
            self.outer.abandon(ancestry.callers, self.opened_at[oldest]);
            self.opened_at[oldest] = ancestry.opened_at;
        }
        if ancestry.callers == 0 {
            self.outer.callers.push(Spilled { save_area: frame_pointer, opened_at: UNKNOWN });
        }
        self.outer.bound();
        self.refill_row();
    }

    /// Gives the outermost known window a caller, whose `%fp` has been read from the stack.
    pub(super) fn adopt_caller(&mut self, frame_pointer: u32) {
        let OuterWindows { callers, abandoned, .. } = &mut self.outer;
        callers[0].opened_at = abandoned.get(&frame_pointer).copied().unwrap_or(UNKNOWN);
        callers.insert(0, Spilled { save_area: frame_pointer, opened_at: UNKNOWN });
        self.refill_row();
    }

    /// Moves the innermost windows of the list to the top of the row, which must have none.
    fn refill_row(&mut self) {
        let kept = KEPT_IN_ROW.min(self.outer.callers.len() - 1);
        self.slide_to(LAST - kept as u32 * STEP);
        let staying = self.outer.callers.len() - kept;
        self.save_areas[slot(LAST) + 1] = self.outer.callers[staying - 1].save_area;
        for (slot, window) in (0..=slot(LAST)).rev().zip(self.outer.callers.drain(staying..)) {
            (self.save_areas[slot], self.opened_at[slot]) = (window.save_area, window.opened_at);
        }
    }

    fn ancestry(&self) -> Ancestry {
        let frame_pointer = self.oldest_frame_pointer();
        let own = self.opened_at[slot(self.oldest_window)];
        let count = self.outer.callers.len() + slot(LAST) - slot(self.oldest_window);
        let caller = (0..count).rfind(|&index| self.spilled(index).save_area == frame_pointer);
        let callers = caller.map_or(0, |index| index + 1);
        let opened_at = match callers {
            0 => self.outer.abandoned.get(&frame_pointer).copied().unwrap_or(own),
            _ if callers == count => own,
            _ => self.spilled(callers).opened_at,
        };
        Ancestry { callers, opened_at }
    }

    /// A spilled window, counted from the outermost, whether in the list or in the row.
    fn spilled(&self, index: usize) -> Spilled {
        self.outer.callers.get(index).copied().unwrap_or_else(|| {
            let slot = slot(LAST) - (index - self.outer.callers.len());
            Spilled { save_area: self.save_areas[slot], opened_at: self.opened_at[slot] }
        })
    }

    fn oldest_frame_pointer(&self) -> u32 {
        self.file[file_index(self.oldest_window, Reg::FP)]
    }
}

impl OuterWindows {
    /// A program starts with 0 in `%fp`.
    pub(super) fn new(stack_size: usize) -> OuterWindows {
        let callers = vec![Spilled { save_area: 0, opened_at: UNKNOWN }];
        let capacity = stack_size / SAVE_AREA_SIZE;
        OuterWindows { callers, abandoned: FxHashMap::default(), capacity }
    }

    /// Leaves behind all but `kept` callers, and the innermost one's callee.
    fn abandon(&mut self, kept: usize, callee_opened_at: u64) {
        let left = &self.callers[kept.saturating_sub(1)..];
        let callees = left[1..].iter().map(|window| window.opened_at).chain([callee_opened_at]);
        self.abandoned.extend(left.iter().map(|caller| caller.save_area).zip(callees));
        self.callers.truncate(kept);
    }

    /// Forgets old windows once there are more than any stack holds, as a loop of `save` that
    /// leaves `%sp` alone makes.
    fn bound(&mut self) {
        let most = self.capacity;
        if self.callers.len() > 2 * most {
            self.callers.drain(..most);
        }
        if self.abandoned.len() > 2 * most {
            self.abandoned.clear();
        }
    }
}
