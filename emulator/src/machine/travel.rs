//! Moves the machine through its history.

use std::fmt;
use std::ops::RangeInclusive;
use std::sync::{Mutex, MutexGuard, PoisonError};

use super::{Machine, Stop, new_memory};
use crate::history::{Fill, History};
use crate::linux::{Arrival, Player};
use crate::{BadAddress, LoadError};

/// The least number of instructions between checkpoints.
const CHECKPOINT_INTERVAL: u64 = 1 << 20;
/// A checkpoint waits this many instructions for each page that it will copy, which holds the
/// cost of recording to a few percent.
const INSTRUCTIONS_PER_PAGE: u64 = 100_000;
const LONGEST_INTERVAL: u64 = 64 * CHECKPOINT_INTERVAL;
/// A long seek leaves a checkpoint this far before its goal, as the next is likely to be near.
const FOOTHOLD: u64 = CHECKPOINT_INTERVAL / 4;

/// Why a seek did not arrive.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum SeekError {
    /// The machine has not moved.
    NotRecorded,
    /// The machine is at some earlier moment than the one asked for.
    Interrupted,
}

/// What the history says of the next slice, and of the clocks that it must not run past.
pub(super) struct Horizon {
    pub end: u64,
    pub next_change: u64,
    pub next_amendment: u64,
    pub next_arrival: Option<u64>,
    /// What came just before the slice.
    pub arrival: Option<Arrival>,
    /// Whether the slice is new, and no replay.
    pub is_present: bool,
    /// The instructions before this clock have been executed before.
    pub recorded_until: u64,
}

impl Machine {
    /// The clocks that [`Machine::seek`] can reach. A start above 0 means that older history was
    /// dropped to stay within the budget. A detour has no end.
    pub fn history(&self) -> RangeInclusive<u64> {
        let now = self.cpu.clock..=self.cpu.clock;
        let (start, end) = self.recording().map_or(now, |history| history.span()).into_inner();
        start..=if self.detour.is_some() { u64::MAX } else { end }
    }

    /// The bytes that the history takes.
    pub fn history_size(&self) -> usize {
        self.recording().map_or(0, |history| history.size())
    }

    /// Has no effect on a machine that does not record.
    pub fn set_history_budget(&mut self, bytes: usize) {
        if let Some(mut history) = self.recording() {
            history.budget = bytes;
            history.fit_budget(self.recorded_part(self.cpu.clock));
        }
    }

    /// Goes to the moment after `clock` instructions, past any breakpoint or watchpoint. Costs a
    /// replay from the checkpoint before it, or from the present if that is nearer.
    pub fn seek(&mut self, clock: u64) -> Result<(), SeekError> {
        if !self.history().contains(&clock) {
            return Err(SeekError::NotRecorded);
        }
        self.approach(clock);
        (self.reported_signal, self.last_hits) = Default::default();
        self.unobstructed(|machine| {
            if clock - machine.cpu.clock > 2 * FOOTHOLD {
                machine.replay_to(clock - FOOTHOLD)?;
                machine.add_checkpoint();
            }
            machine.replay_to(clock)
        })
    }

    /// Goes back to the latest earlier moment at a breakpoint or before a watched write.
    pub fn run_back(&mut self) -> Stop {
        self.without_probes(|machine| machine.rewind(None))
    }

    /// Like [`Machine::run_back`], but no further than `clock`. Replays the stretches between
    /// checkpoints, latest first. If interrupted, it stays at a moment before the one it began at.
    pub fn run_back_until(&mut self, clock: u64) -> Stop {
        self.without_probes(|machine| machine.rewind(Some(clock)))
    }

    fn rewind(&mut self, clock: Option<u64>) -> Stop {
        let floor = clock.unwrap_or(0).max(*self.history().start());
        let mut ceiling = self.cpu.clock;
        while ceiling > floor {
            let start = self.checkpoint_clock(ceiling - 1).max(floor);
            match self.last_stop_within(start, ceiling) {
                Ok(None) => ceiling = start,
                Ok(Some((at, stop))) => return self.seek(at).map_or_else(Stop::from, |()| stop),
                Err(error) => return error.into(),
            }
        }
        match self.seek(ceiling) {
            Ok(()) if clock.is_some_and(|clock| ceiling <= clock) => Stop::Reached,
            Ok(()) => Stop::HistoryEdge,
            Err(error) => error.into(),
        }
    }

    /// A second machine at the same moment of the same history, with breakpoints and watchpoints
    /// of its own. It can only replay, and never disturbs this one. Making it copies the memory
    /// in use, so keep it and seek it. After this machine is changed, seek it before running it.
    pub fn fork(&self) -> Result<Machine, LoadError> {
        let history = self.history.clone().ok_or(LoadError("the run is not recorded".into()))?;
        let mut fork = self.sibling(new_memory(self.memory.space().clone())?);
        (fork.history, fork.interrupt) = (Some(history), Default::default());
        fork.detour = self.detour;
        fork.load_checkpoint(self.cpu.clock);
        fork.seek(self.cpu.clock).map_err(|error| LoadError(error.to_string()))?;
        fork.interrupt = self.interrupt.clone();
        Ok(fork)
    }

    /// Sets `size` bytes of mapped memory to `byte`. At the end of the history this takes no
    /// checkpoint, unlike [`Machine::write_memory`], so it can be done at every call.
    pub fn fill_memory(&mut self, address: u32, size: u32, byte: u8) -> Result<(), BadAddress> {
        let (clock, bytes) = (self.cpu.clock, vec![byte; size as usize]);
        if self.host.is_none() || clock < *self.history().end() {
            return self.write_memory(address, &bytes);
        }
        self.memory.write(address, &bytes, 0)?;
        self.memory.take_hits();
        self.forget_stale_code();
        if let Some(mut history) = self.recording() {
            history.add_fill(Fill { clock, address, size, byte });
        }
        Ok(())
    }

    /// How far the machine may run, and the next recorded change or signal that it must pause for.
    pub(super) fn horizon(&self) -> Horizon {
        let mut horizon = Horizon {
            end: u64::MAX,
            next_change: u64::MAX,
            next_amendment: u64::MAX,
            next_arrival: None,
            arrival: None,
            is_present: true,
            recorded_until: 0,
        };
        let player = self.host.as_ref().and_then(|host| host.player.as_ref());
        let played_until = player.filter(|_| !self.is_on_detour()).map_or(u64::MAX, Player::end);
        let Some(history) = self.recording() else {
            return Horizon { end: played_until, ..horizon };
        };
        let clock = self.recorded_part(self.cpu.clock);
        let is_current = history.generation == self.generation && history.span().contains(&clock);
        horizon.end = match self.host {
            Some(_) => played_until,
            None if !is_current => 0,
            None if self.is_on_detour() => u64::MAX,
            None => history.end,
        };
        if !self.is_on_detour() {
            horizon.next_change = history.next_change_after(clock).unwrap_or(u64::MAX);
            horizon.next_amendment = history.next_amendment(clock).unwrap_or(u64::MAX);
            horizon.next_arrival = history.next_arrival_after(clock);
            horizon.arrival = history.arrival_at(clock);
            horizon.is_present = clock >= history.end;
            horizon.recorded_until = history.end;
        }
        horizon
    }

    /// Called after each slice.
    pub(super) fn keep_history(&mut self, next_change: u64) {
        let clock = self.cpu.clock;
        if clock == next_change && self.recording().is_some_and(|it| it.is_change(clock)) {
            return self.load_checkpoint(clock);
        }
        let Some(mut history) = self.history.as_deref().map(lock) else { return };
        if clock == next_change {
            history.repeat_fills(clock, &mut self.memory);
        }
        if clock <= history.end || self.is_off_the_record() {
            return;
        }
        history.end = clock;
        let last = history.checkpoint_for(clock).map_or(0, |checkpoint| checkpoint.cpu.clock);
        let wait = INSTRUCTIONS_PER_PAGE * self.memory.dirty_page_count() as u64;
        let is_due = clock - last >= wait.clamp(CHECKPOINT_INTERVAL, LONGEST_INTERVAL);
        if is_due || history.is_outgrown() {
            history.add_checkpoint(&self.cpu, &self.platform, &mut self.memory);
        }
    }

    /// Called after a change from outside, which the old future does not follow from.
    pub(super) fn branch(&mut self) {
        self.reported_signal = None;
        self.memory.take_hits();
        self.forget_stale_code();
        if self.host.is_none() || self.is_off_the_record() {
            return self.leave_history();
        }
        self.host.iter_mut().for_each(|host| host.note_change());
        if let Some(history) = self.history.clone() {
            let mut history = lock(&history);
            self.detour = None;
            self.take_back_future(&history, self.cpu.clock);
            history.branch(&self.cpu, &self.platform, &mut self.memory);
            self.generation = history.generation;
        }
    }

    /// Notes that the state is none of the history's, as that of a changed fork is until it seeks.
    pub(super) fn leave_history(&mut self) {
        self.generation = u64::MAX;
    }

    /// Puts the host back as it was at `clock`.
    pub(super) fn take_back_future(&mut self, history: &History, clock: u64) {
        if let Some(host) = self.host.as_mut().filter(|_| clock < history.end) {
            let real_time = self.platform.process().map_or(0, |process| process.timers.real_time);
            host.stopwatch.rewind(real_time, clock);
            host.take_back(history.replies_from(clock));
        }
    }

    /// The last stop that a backward run would make from `end` to `start`, and its clock.
    fn last_stop_within(&mut self, start: u64, end: u64) -> Result<Option<(u64, Stop)>, SeekError> {
        self.seek(start)?;
        let mut last = None;
        while self.cpu.clock < end {
            if self.is_breakpoint(self.cpu.pc) {
                last = Some((self.cpu.clock, Stop::Breakpoint));
            }
            if let stop @ Stop::Watchpoint { .. } = self.replay_until_stop(end)? {
                last = Some((self.cpu.clock - 1, stop));
            }
        }
        Ok(last)
    }

    fn replay_to(&mut self, clock: u64) -> Result<(), SeekError> {
        while self.cpu.clock < clock {
            self.replay_until_stop(clock)?;
        }
        Ok(())
    }

    fn replay_until_stop(&mut self, limit: u64) -> Result<Stop, SeekError> {
        match self.run_until(limit) {
            Stop::Interrupted => Err(SeekError::Interrupted),
            Stop::HistoryEdge | Stop::Killed(_) => Err(SeekError::NotRecorded),
            stop => Ok(stop),
        }
    }

    /// Does `action` with the breakpoints, probes, watchpoints and caught traps lifted.
    pub(super) fn unobstructed<T>(&mut self, action: impl FnOnce(&mut Machine) -> T) -> T {
        let (breakpoints, watched) = (self.code.breakpoints(), self.memory.watched().clone());
        self.clear_breakpoints();
        self.clear_watchpoints();
        let caught = std::mem::take(&mut self.caught_traps);
        let result = self.without_probes(action);
        self.caught_traps = caught;
        self.clear_breakpoints();
        breakpoints.into_iter().for_each(|address| self.add_breakpoint(address));
        self.memory.set_watched(watched);
        result
    }

    /// Gets to the best state from which to replay to `clock`.
    fn approach(&mut self, clock: u64) {
        let is_current = self.recording().is_none_or(|it| it.generation == self.generation);
        if !is_current || !(self.checkpoint_clock(clock)..=clock).contains(&self.cpu.clock) {
            self.load_checkpoint(clock);
        }
    }

    fn checkpoint_clock(&self, clock: u64) -> u64 {
        let clock = self.recorded_part(clock);
        let found = self.recording().and_then(|it| Some(it.checkpoint_for(clock)?.cpu.clock));
        found.unwrap_or(clock)
    }

    pub(super) fn load_checkpoint(&mut self, clock: u64) {
        if let Some(history) = self.history.as_deref().map(lock)
            && let Some(checkpoint) = history.checkpoint_for(self.recorded_part(clock))
        {
            self.cpu.clone_from(&checkpoint.cpu);
            self.platform.clone_from(&checkpoint.platform);
            self.code.probes.passed_at = None;
            self.memory.restore(&checkpoint.memory);
            history.repeat_fills(self.cpu.clock, &mut self.memory);
            self.generation = history.generation;
        }
        self.refresh_code();
    }

    fn add_checkpoint(&mut self) {
        if !self.is_off_the_record()
            && let Some(mut history) = self.history.as_deref().map(lock)
        {
            history.add_spare_checkpoint(&self.cpu, &self.platform, &mut self.memory);
        }
    }

    pub(super) fn recording(&self) -> Option<MutexGuard<'_, History>> {
        self.history.as_deref().map(lock)
    }
}

pub(super) fn lock(history: &Mutex<History>) -> MutexGuard<'_, History> {
    history.lock().unwrap_or_else(PoisonError::into_inner)
}

impl From<SeekError> for Stop {
    fn from(error: SeekError) -> Stop {
        match error {
            SeekError::NotRecorded => Stop::HistoryEdge,
            SeekError::Interrupted => Stop::Interrupted,
        }
    }
}

impl fmt::Display for SeekError {
    fn fmt(&self, f: &mut fmt::Formatter) -> fmt::Result {
        f.write_str(match self {
            SeekError::NotRecorded => "that moment is not in the recorded history",
            SeekError::Interrupted => "the replay was interrupted",
        })
    }
}

impl std::error::Error for SeekError {}
