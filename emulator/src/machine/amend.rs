//! Changes that take many steps but count as one, and the means to move a program onto new code.

use std::ops::Range;

use super::Machine;
use super::travel::lock;
use crate::history::Meter;
use crate::linux::Reply;
use crate::memory::{EXECUTE, Hits, READ, WRITE};
use crate::platform::PlatformState;
use crate::{BadAddress, Signal};

/// What a machine keeps track of while it is being amended.
pub(super) struct Amendment {
    /// Takes back the system calls that have been made.
    pub calls: Reply,
    /// The set of pending signals that are not reported: those from before, and those that have been.
    pub known_signals: u64,
}

impl Machine {
    /// Does `change` as one tick of history, or if it fails, not at all.
    ///
    /// It may write, [`map`](Machine::map), [`redirect`](Machine::redirect), and run the program,
    /// whose system calls reach the host. It has breakpoints and watchpoints of its own, and sees no
    /// history. No timer fires, and no signal or interrupt is delivered. A fault is reported as
    /// [`Stop::Signal`](crate::Stop) each time; a signal that the program sends itself is reported
    /// once, and stays pending. A signal that had been reported before is dropped.
    ///
    /// The state before stays at its clock, or on a detour, which ends, at the clock where that
    /// began. The new state is one tick later, and the old future is discarded. A replay over that
    /// tick executes nothing, and hits no watchpoint. Windows opened meanwhile count as opened in it.
    ///
    /// After a failure only this remains of it: what was written to files and streams, and what was
    /// read from a pipe or a terminal.
    pub fn amend<T, E>(
        &mut self,
        change: impl FnOnce(&mut Machine) -> Result<T, E>,
    ) -> Result<T, E> {
        let start = self.recorded_part(self.cpu.clock);
        let history = self.history.take();
        let meter = history.as_deref().map_or_else(Meter::default, |it| lock(it).meter.clone());
        let state = (self.cpu.clone(), self.platform.clone(), self.memory.snapshot(&meter));
        let saved_host = self.host.as_ref().map(|host| host.save());
        self.host.iter_mut().for_each(|host| host.note_change());
        let standing = (self.detour.take(), self.reported_signal.take(), self.generation);
        let last_stop = (self.last_hits, self.board_stop);
        if let Some(history) = &history {
            self.take_back_future(&lock(history), start);
        }
        let was_frozen = self.platform.board().is_some_and(|board| board.is_frozen());
        let known_signals = self.hold_interruptions(standing.1);
        let outer = self.amendment.replace(Amendment { calls: Reply::EMPTY, known_signals });

        let result = self.unobstructed(change);

        let calls =
            std::mem::replace(&mut self.amendment, outer).map_or(Reply::EMPTY, |it| it.calls);
        self.history = history;
        if result.is_ok() {
            if let Some(board) = self.platform.board_mut().filter(|_| !was_frozen) {
                board.thaw(start + 1);
            }
            self.commit_amendment(start, calls);
            return result;
        }
        self.memory.restore(&state.2);
        (self.cpu, self.platform) = (state.0, state.1);
        (self.last_hits, self.board_stop) = last_stop;
        (self.detour, self.reported_signal, self.generation) = standing;
        if let Some((host, saved)) = self.host.as_mut().zip(saved_host) {
            host.restore(saved);
        }
        self.refresh_code();
        result
    }

    /// Drops the `reported` signal, or stops a board's time. Returns the set of pending signals.
    fn hold_interruptions(&mut self, reported: Option<Signal>) -> u64 {
        match &mut self.platform {
            PlatformState::Linux(process) => {
                reported.into_iter().for_each(|signal| process.signals.take(signal));
                process.signals.pending()
            }
            PlatformState::Leon3(board) => {
                board.freeze(self.cpu.clock);
                0
            }
        }
    }

    /// Makes the present state the one that follows the clock `start`.
    fn commit_amendment(&mut self, start: u64, calls: Reply) {
        self.cpu.collapse_time(start);
        (self.detour, self.reported_signal, self.last_hits) = (None, None, Hits::default());
        if let Some(outer) = &mut self.amendment {
            outer.calls.absorb(calls);
        } else if self.host.is_none() {
            self.leave_history();
        } else if let Some(mut history) = self.history.as_deref().map(lock) {
            history.amend(calls, &self.cpu, &self.platform, &mut self.memory);
            self.generation = history.generation;
        }
    }

    /// Adds zeroed memory that can be read and written, and with `is_code`, executed as fast as the
    /// program's own text. Other bytes of the same pages are kept. Going back takes it away again.
    /// It fails only where `ulimit -v` has cut the address space short.
    pub fn map(&mut self, addresses: Range<u32>, is_code: bool) -> Result<(), BadAddress> {
        self.memory.map_zeroes(&addresses, READ | WRITE | if is_code { EXECUTE } else { 0 })?;
        if is_code {
            self.memory.add_code(addresses);
            self.refresh_code();
        }
        self.branch();
        Ok(())
    }

    /// A large range that neither the program nor its platform uses, and that is the same for forks
    /// and scratch copies. It is smaller, or empty, if `ulimit -v` leaves no room.
    pub fn spare_addresses(&self) -> Range<u32> {
        self.memory.space().spare.clone()
    }

    /// Makes the instruction at `from` act as `ba,a to`, at any distance. Memory keeps its bytes,
    /// and going back undoes it.
    pub fn redirect(&mut self, from: u32, to: u32) {
        self.memory.redirect(from, to);
        self.branch();
    }

    /// Brings the decoded and the translated code into line with a memory that has been replaced.
    pub(super) fn refresh_code(&mut self) {
        self.cover(&self.memory.patches().code.clone());
        self.forget_stale_code();
    }

    /// Adds `ranges` to the text.
    pub(super) fn cover(&mut self, ranges: &[Range<u32>]) {
        if let Some(text) = self.code.text().with(ranges) {
            // Translated code points into the old tables, so it must go first.
            self.translator.forget_all();
            self.code.lay_out(text);
            self.translator.lay_out(&self.code);
        }
    }
}
