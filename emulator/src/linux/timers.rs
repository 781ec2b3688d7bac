//! The three interval timers.
//!
//! The virtual and the profiling timer are deadlines on the instruction clock, so they need no
//! record. The real-time timer is a deadline on the host's stopwatch, whose readings are recorded.

use nix::errno::Errno;

use super::Call;
use super::abi::{read_words, write_words};
use super::signals::bit;
use crate::Signal;
use crate::memory::Memory;

/// It is prime, so that delays of 1, 2, 3... microseconds end at each instruction of a short loop.
pub(crate) const INSTRUCTIONS_PER_MICROSECOND: u64 = 101;
/// The timer that `alarm` sets.
pub(crate) const REAL: u32 = 0;
/// Deadlines after this reading of the stopwatch could overflow. Only a forged recording gets there.
pub(crate) const LATEST: u64 = 1 << 62;
const MICROSECONDS_PER_SECOND: u64 = 1_000_000;
/// As under a kernel that ticks each millisecond, a timer repeats no faster than this many
/// microseconds. Otherwise its handler could leave the program no time.
const SHORTEST_PERIOD: u64 = 1000;

#[derive(Clone)]
pub(crate) struct Timers {
    /// Real, virtual and profiling.
    timers: [Timer; 3],
    /// The latest reading of the stopwatch, in microseconds.
    pub real_time: u64,
}

#[derive(Clone, Copy)]
struct Timer {
    signal: Signal,
    /// How far its clock advances in a microsecond.
    rate: u64,
    deadline: Option<u64>,
    /// In microseconds; 0 if it does not repeat.
    period: u64,
}

impl Timers {
    /// When the real-time timer expires, on the stopwatch.
    pub(crate) fn real_deadline(&self) -> Option<u64> {
        self.timers[0].deadline
    }

    /// The clock at which the next of the other timers expires.
    pub(crate) fn clock_deadline(&self) -> Option<u64> {
        self.timers[1..].iter().filter_map(|timer| timer.deadline).min()
    }

    /// Restarts or stops the timers that are due, and returns the set of their signals.
    pub(crate) fn expire(&mut self, clock: u64) -> u64 {
        let mut signals = 0;
        for (timer, now) in self.timers.iter_mut().zip([self.real_time, clock, clock]) {
            let Some(lateness) = timer.deadline.and_then(|due| now.checked_sub(due)) else {
                continue;
            };
            let period = timer.period.max(SHORTEST_PERIOD) * timer.rate;
            timer.deadline = (timer.period != 0).then_some(now + period - lateness % period);
            signals |= bit(timer.signal);
        }
        signals
    }

    /// `alarm`. What was left is rounded to seconds, but never down to none.
    pub(crate) fn alarm(&mut self, seconds: u32) -> u32 {
        let timer = &mut self.timers[0];
        let left = timer.left(self.real_time);
        timer.start(self.real_time, u64::from(seconds) * MICROSECONDS_PER_SECOND, 0);
        let rounded = (left + MICROSECONDS_PER_SECOND / 2) / MICROSECONDS_PER_SECOND;
        rounded.max(left.min(1)) as u32
    }

    /// `setitimer`, by a call that ends at `clock`.
    pub(crate) fn set(&mut self, call: &Call, clock: u64, memory: &mut Memory) -> nix::Result<u32> {
        let [which, new, old, ..] = call.arguments;
        let words: [u32; 4] = if new == 0 { [0; 4] } else { read_words(memory, new)? };
        let (period, delay) =
            (microseconds(words[0], words[1])?, microseconds(words[2], words[3])?);
        let (timer, now) = self.choose(which, clock)?;
        let before = timer.describe(now);
        timer.start(now, delay, period);
        if old != 0 {
            write_words(memory, old, &before)?;
        }
        Ok(0)
    }

    /// `getitimer`, by a call that ends at `clock`.
    pub(crate) fn get(&mut self, call: &Call, clock: u64, memory: &mut Memory) -> nix::Result<u32> {
        let [which, address, ..] = call.arguments;
        let (timer, now) = self.choose(which, clock)?;
        write_words(memory, address, &timer.describe(now)).and(Ok(0))
    }

    /// A timer, and the time on its own clock.
    fn choose(&mut self, which: u32, clock: u64) -> nix::Result<(&mut Timer, u64)> {
        let timer = self.timers.get_mut(which as usize).ok_or(Errno::EINVAL)?;
        Ok((timer, if which == REAL { self.real_time } else { clock }))
    }
}

impl Default for Timers {
    fn default() -> Timers {
        let kinds = [
            (Signal::ALRM, 1),
            (Signal::VTALRM, INSTRUCTIONS_PER_MICROSECOND),
            (Signal::PROF, INSTRUCTIONS_PER_MICROSECOND),
        ];
        let timers = kinds.map(|(signal, rate)| Timer { signal, rate, deadline: None, period: 0 });
        Timers { timers, real_time: 0 }
    }
}

impl Timer {
    /// A delay of 0 stops it.
    fn start(&mut self, now: u64, delay: u64, period: u64) {
        self.deadline = (delay != 0).then_some(now + delay * self.rate);
        self.period = if delay == 0 { 0 } else { period };
    }

    /// In microseconds; 0 only if it is stopped.
    fn left(&self, now: u64) -> u64 {
        self.deadline.map_or(0, |due| due.saturating_sub(now).div_ceil(self.rate).max(1))
    }

    /// A `struct itimerval`.
    fn describe(&self, now: u64) -> [u32; 4] {
        let (period, left, second) = (self.period, self.left(now), MICROSECONDS_PER_SECOND);
        [period / second, period % second, left / second, left % second].map(|part| part as u32)
    }
}

/// The length of a `struct timeval`.
fn microseconds(seconds: u32, rest: u32) -> nix::Result<u64> {
    if seconds > i32::MAX as u32 || u64::from(rest) >= MICROSECONDS_PER_SECOND {
        return Err(Errno::EINVAL);
    }
    Ok(u64::from(seconds) * MICROSECONDS_PER_SECOND + u64::from(rest))
}
