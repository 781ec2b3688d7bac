//! Real time, signals from outside, and the waits that those cut short.
//!
//! A wait only notices that a signal is due. The signal itself comes as an [`Arrival`] before the
//! next instruction, as it does to a program that is not waiting.

use std::sync::Arc;
use std::sync::atomic::{AtomicBool, Ordering};
use std::time::{Duration, Instant};

use nix::errno::Errno;

use super::abi::{self, read_words};
use super::host::{Answer, Caller, Failure};
use super::signals::{self, bit};
use super::timers::INSTRUCTIONS_PER_MICROSECOND;
use super::{Host, Process};
use crate::recording::Event;
use crate::{Signal, Stop};

/// How often a call that waits looks for an interrupt or a signal from outside.
pub(super) const POLL_INTERVAL: Duration = Duration::from_millis(20);

/// What reaches a process between two instructions. Receiving it twice changes nothing.
#[derive(Clone, Copy, Default)]
pub(crate) struct Arrival {
    /// A set of signals from outside.
    pub signals: u64,
    /// A reading of the stopwatch by which the real-time timer has expired, or 0.
    pub real_time: u64,
}

/// The time that the real-time timer counts. It stands still while the machine is stopped or
/// replays, so that a timeout does not expire while somebody looks at the program.
#[derive(Clone)]
pub(crate) struct Stopwatch {
    elapsed: Duration,
    running_since: Option<Instant>,
    /// Made-up time: instructions take their nominal time, and `elapsed` counts only the waits.
    is_staged: bool,
}

/// How a wait ended.
pub(crate) enum Waited {
    Ready,
    TimedOut,
    Signalled { signal: Signal, after: Duration },
}

impl Arrival {
    /// What two arrivals at one clock come to.
    pub(crate) fn and(self, other: Arrival) -> Arrival {
        Arrival {
            signals: self.signals | other.signals,
            real_time: self.real_time.max(other.real_time),
        }
    }
}

impl Stopwatch {
    pub(crate) fn new(is_staged: bool) -> Stopwatch {
        Stopwatch { elapsed: Duration::ZERO, running_since: None, is_staged }
    }

    /// In microseconds. It runs from this reading on.
    pub(crate) fn read(&mut self, clock: u64) -> u64 {
        if self.is_staged {
            return self.elapsed.as_micros() as u64 + clock / INSTRUCTIONS_PER_MICROSECOND;
        }
        let now = Instant::now();
        self.elapsed += now - self.running_since.replace(now).unwrap_or(now);
        self.elapsed.as_micros() as u64
    }

    pub(crate) fn pause(&mut self) {
        if let Some(since) = self.running_since.take() {
            self.elapsed += since.elapsed();
        }
    }

    /// Goes back to an earlier reading, because the run since then has been discarded.
    pub(crate) fn rewind(&mut self, reading: u64, clock: u64) {
        let executing = if self.is_staged { clock / INSTRUCTIONS_PER_MICROSECOND } else { 0 };
        self.elapsed = Duration::from_micros(reading.saturating_sub(executing));
    }

    /// The clock at which made-up time reaches `reading`. Real time has no such clock.
    pub(crate) fn clock_at(&self, reading: u64) -> Option<u64> {
        let executing = reading.saturating_sub(self.elapsed.as_micros() as u64);
        self.is_staged.then_some(executing * INSTRUCTIONS_PER_MICROSECOND)
    }
}

impl Host {
    /// A flag that sends `signal` when it is set.
    pub(crate) fn signal_flag(&mut self, signal: Signal) -> Arc<AtomicBool> {
        let flag = Arc::<AtomicBool>::default();
        self.signal_flags.push((signal, flag.clone()));
        flag
    }

    /// What has come for the process since this was last asked.
    pub(crate) fn take_arrival(&mut self, process: &Process, clock: u64) -> Option<Arrival> {
        if let Some(player) = &self.player {
            return player.next_arrival(clock).filter(|next| next.0 == clock).map(|next| next.1);
        }
        let mut arrival = Arrival::default();
        for (signal, flag) in &self.signal_flags {
            if flag.load(Ordering::Relaxed) {
                flag.store(false, Ordering::Relaxed);
                arrival.signals |= bit(*signal);
            }
        }
        if let Some(deadline) = process.timers.real_deadline() {
            let now = self.stopwatch.read(clock);
            arrival.real_time = if now >= deadline { now } else { 0 };
        }
        if arrival.signals == 0 && arrival.real_time == 0 {
            return None;
        }
        self.journal.iter().for_each(|journal| journal.add(clock, Event::Signals(arrival)));
        Some(arrival)
    }

    /// `nanosleep`.
    pub(super) fn sleep(&mut self, request: u32, remainder: u32, caller: Caller) -> Answer {
        let [seconds, nanoseconds] = read_words(caller.memory, request)?;
        if seconds > i32::MAX as u32 || nanoseconds >= 1_000_000_000 {
            return Err(Errno::EINVAL.into());
        }
        let length = Duration::new(seconds.into(), nanoseconds);
        let Waited::Signalled { after, .. } = self.wait(Some(length), None, caller, idle)? else {
            return Ok(0);
        };
        if remainder != 0 {
            let left = length.saturating_sub(after);
            self.give(remainder, abi::bytes_of(&[left.as_secs() as u32, left.subsec_nanos()]), 0)?;
        }
        Err(Errno::EINTR.into())
    }

    /// `pause`, or with a mask, `rt_sigsuspend`.
    pub(super) fn await_signal(&mut self, mask: Option<u64>, caller: Caller) -> Answer {
        self.wait(None, mask, caller, idle)?;
        Err(Errno::EINTR.into())
    }

    /// Waits for a file, and says whether it was ready in time. After a signal, the call fails or
    /// is made again, as the signal's action says.
    pub(super) fn await_file(
        &mut self,
        timeout: Option<Duration>,
        caller: Caller,
        is_ready: impl FnMut(Duration) -> bool,
    ) -> Result<bool, Failure> {
        match self.wait(timeout, None, caller, is_ready)? {
            Waited::Signalled { signal, .. } if caller.process.signals.restarts(signal) => {
                Err(Failure::Postponed(Stop::Interrupted))
            }
            Waited::Signalled { .. } => Err(Errno::EINTR.into()),
            Waited::Ready => Ok(true),
            Waited::TimedOut => Ok(false),
        }
    }

    /// Asks `is_ready`, which may take as long as it is told, until it says yes, the time is up,
    /// or a signal comes that `mask` lets through. No mask means the process's own.
    pub(super) fn wait(
        &mut self,
        timeout: Option<Duration>,
        mask: Option<u64>,
        Caller { process, clock, holds_signals, .. }: Caller,
        mut is_ready: impl FnMut(Duration) -> bool,
    ) -> Result<Waited, Failure> {
        if is_ready(Duration::ZERO) {
            return Ok(Waited::Ready);
        }
        let deliverable = if holds_signals { 0 } else { process.signals.deliverable(mask) };
        let alarm = process.timers.real_deadline().filter(|_| deliverable & bit(Signal::ALRM) != 0);
        let until_alarm = alarm.map_or(Duration::MAX, |deadline| {
            Duration::from_micros(deadline.saturating_sub(self.stopwatch.read(clock)))
        });
        let length = until_alarm.min(timeout.unwrap_or(Duration::MAX));
        let start = Instant::now();
        loop {
            let due = (self.flagged_signals() | process.signals.pending()) & deliverable;
            if let Some(signal) = signals::first(due) {
                return Ok(Waited::Signalled { signal, after: start.elapsed() });
            }
            let Some(left) = length.checked_sub(start.elapsed()) else { break };
            if self.interrupt.load(Ordering::Relaxed) {
                return Err(Failure::Postponed(Stop::Interrupted));
            }
            if is_ready(left.min(POLL_INTERVAL)) {
                return Ok(Waited::Ready);
            }
        }
        if self.stopwatch.is_staged {
            self.stopwatch.elapsed += length;
        }
        let rang = Waited::Signalled { signal: Signal::ALRM, after: length };
        Ok(if length == until_alarm { rang } else { Waited::TimedOut })
    }

    fn flagged_signals(&self) -> u64 {
        let flagged = self.signal_flags.iter().filter(|(_, flag)| flag.load(Ordering::Relaxed));
        flagged.fold(0, |set, &(signal, _)| set | bit(signal))
    }
}

/// Waits for something that is never ready.
fn idle(length: Duration) -> bool {
    std::thread::sleep(length);
    false
}
