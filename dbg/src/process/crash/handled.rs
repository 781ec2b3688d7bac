//! Keeps to the source's course around a moved crash whose handler has run.
//!
//! The recorded run enters the handler from the machine's fault, and the source from its own crash:
//!
//! ```text
//! moved down:  .. source's crash .. (never in the source) .. fault | handler
//! moved up:    .. fault | handler .. returns to the fault .. (echo) ..
//!                    `.. (detour) .. source's crash
//! ```
//!
//! So going backwards crosses a *seam* at the handler's start. And a handler that returns to an
//! instruction that was moved up is followed by an *echo* of stops that the detour has already made.

use doc_emulator::Fault;

use super::{Crash, Located, Verdict};
use crate::Result;
use crate::process::{Moment, Phase, Process};
use crate::program::Site;

/// A moment, with all that it takes to come back to it.
#[derive(Clone, Copy)]
pub(crate) struct Bookmark {
    pub moment: Moment,
    pending: Option<u64>,
    is_reported: bool,
    reported_signal: Option<Moment>,
}

impl Bookmark {
    /// The latest recorded moment on the way to it.
    pub(crate) fn recorded_clock(&self) -> u64 {
        self.moment.clock.min(self.pending.unwrap_or(u64::MAX))
    }
}

impl Process {
    pub(crate) fn bookmark(&self) -> Bookmark {
        Bookmark {
            moment: self.moment(),
            pending: self.crashes.pending,
            is_reported: self.crashes.is_reported,
            reported_signal: self.reported_signal,
        }
    }

    pub(crate) fn return_to(&mut self, bookmark: Bookmark) -> Result<()> {
        // A change by the user may have prevented that crash.
        self.head_for(bookmark.pending.filter(|&clock| self.crashes.at(clock).is_some()));
        self.reported_signal = bookmark.reported_signal;
        self.seek(bookmark.moment)?;
        self.crashes.is_reported = bookmark.is_reported;
        Ok(())
    }

    /// Goes to the moment of a signal as if it had just been reported, so that running on delivers it.
    pub(crate) fn seek_signal(&mut self, moment: Moment) -> Result<()> {
        let located = self.crashes.pending().and_then(Crash::located);
        self.reported_signal = located.is_none_or(|it| it.moment != moment).then_some(moment);
        self.seek(moment)
    }

    /// The latest seam that is not after a moment.
    pub(crate) fn seam_before(&self, moment: Moment) -> Option<Moment> {
        let end = moment.clock.min(self.crashes.pending.unwrap_or(u64::MAX));
        let known = &self.crashes.known;
        let past = &known[..known.partition_point(|it| it.clock < end)];
        let crash = past.iter().rfind(|it| it.located().is_some())?;
        Some(Moment { clock: crash.clock + 1, phase: Phase::Arrived })
    }

    /// Takes up the course that ends at the source's crash before a seam, if history reaches it.
    pub(crate) fn cross_seam(&mut self, seam: Moment) -> Option<(Moment, Fault)> {
        let crash = self.crashes.at(seam.clock - 1)?;
        let (clock, &Located { moment, fault, .. }) = (crash.clock, crash.located()?);
        if clock.min(moment.clock) < *self.history().start() {
            return None;
        }
        self.head_for(Some(clock));
        self.crashes.is_reported = true;
        Some((moment, fault))
    }

    /// Makes the machine's fault at this clock the next crash, or with `None`, takes up the recorded run.
    pub(super) fn head_for(&mut self, pending: Option<u64>) {
        if std::mem::replace(&mut self.crashes.pending, pending) != pending {
            self.set_detour(self.crashes.pending().and_then(Crash::detour));
        }
    }

    /// The crash to whose instruction a handler has just returned.
    pub(super) fn resumed_crash(&self) -> Option<&Crash> {
        self.crashes.at(self.resumed_delivery()?.clock)
    }

    /// The verdict on a second fault of that instruction, if its sentinel does not come again.
    pub(super) fn judge_retry(&mut self) -> Option<Verdict> {
        let (first, clock) = (self.resumed_crash()?.clone(), self.target.clock());
        match first.verdict {
            Verdict::Located(located) if located.moment.clock == first.clock => {
                let moment = Moment { clock, ..located.moment };
                Some(Verdict::Located(Located { moment, ..located }))
            }
            Verdict::Located(located) if located.moment.clock < first.clock => {
                let why = "its handler has returned to an instruction that comes later";
                Some(Verdict::InDoubt(super::Doubt { base: self.suspect()?.0.base, why }))
            }
            Verdict::InDoubt(_) => Some(first.verdict),
            _ => None,
        }
    }

    /// To be called as a crash's signal is delivered.
    pub(super) fn await_resumption(&mut self, crash: &Crash) {
        let has_moved = crash.located().is_some_and(|it| it.moment.clock != crash.clock);
        if has_moved && self.crashes.resumptions.insert(crash.pc) {
            self.add_trap(crash.pc);
        }
    }

    /// To be called wherever the machine halts.
    pub(in crate::process) fn note_resumption(&mut self) {
        if self.crashes.resumptions.is_empty() || !self.has_resumed() {
            return;
        }
        let Some(crash) = self.resumed_crash() else { return };
        let Some(&Located { moment, site, .. }) = crash.located() else { return };
        let (start, fault_clock) = (self.target.clock(), crash.clock);
        if moment.clock > fault_clock {
            let end = Moment { clock: start + (moment.clock - fault_clock), ..moment };
            self.crashes.echoes.insert(start, end);
        } else if moment.clock < fault_clock && self.crashes.are_located {
            self.crashes.overrun = Some(site);
        }
    }

    /// A crash whose handler has returned, since the last call, to an instruction that was moved down.
    pub(crate) fn take_overrun(&mut self) -> Option<Site> {
        self.crashes.overrun.take()
    }

    pub(in crate::process) fn is_in_echo(&self) -> bool {
        let now = self.moment();
        let latest = self.crashes.echoes.range(..=now.clock).next_back();
        latest.is_some_and(|(&start, &end)| {
            // A second fault ends it, except on that fault's own detour.
            let has_faulted = start < now.clock && self.crashes.at(start).is_some();
            now <= end && (self.is_on_detour() || !has_faulted)
        })
    }
}
