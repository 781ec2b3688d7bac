//! Signals, as seen and sent from outside the program.

use std::sync::Arc;
use std::sync::atomic::AtomicBool;

use super::Machine;
use super::travel::{Horizon, lock};
use crate::linux::{Layout, read_signal_frame};
use crate::{Signal, SignalFrame, SignalStep};

impl Machine {
    /// What a handler interrupted. `None` unless `address` is in a stub by which handlers return,
    /// and `stack_pointer`, the `%sp` that the stub has or will have, is at a frame.
    pub fn signal_frame(&self, address: u32, stack_pointer: u32) -> Option<SignalFrame> {
        read_signal_frame(Layout::of_stub(address, &self.memory)?, stack_pointer, &self.memory)
    }

    /// Whether the last step entered a handler or returned from one. Needs no replay.
    pub fn last_signal_step(&self) -> Option<SignalStep> {
        self.process.signals.step_at(self.cpu.clock)
    }

    /// The signal that was reported by [`Stop::Signal`](crate::Stop), if running on delivers it.
    pub fn reported_signal(&self) -> Option<Signal> {
        self.reported_signal
    }

    /// Whether `signal`, if it came now, would enter a handler.
    pub fn would_catch(&self, signal: Signal) -> bool {
        self.process.signals.would_catch(signal)
    }

    /// Sends `signal`, and discards the recorded future. Unless the program blocks or ignores it,
    /// the next run delivers it without reporting it first.
    pub fn send_signal(&mut self, signal: Signal) {
        self.process.signals.send(signal);
        self.branch();
        self.reported_signal = self.process.signals.next().filter(|&next| next == signal);
    }

    /// Keeps the reported signal from the program, and discards the recorded future. An
    /// instruction that faulted is tried again.
    pub fn discard_signal(&mut self) {
        if let Some(signal) = self.reported_signal {
            self.process.signals.take(signal);
            self.branch();
        }
    }

    /// A flag that another thread, or a handler of the host, sets to send `signal`. It arrives
    /// within milliseconds, and is recorded. Nothing reaches a fork.
    pub fn signal_flag(&mut self, signal: Signal) -> Arc<AtomicBool> {
        self.host.as_mut().map(|host| host.signal_flag(signal)).unwrap_or_default()
    }

    /// Lets in the signals that come before the next instruction, from the record or else from
    /// the host. Returns the clock at which to look again, if that is known.
    pub(super) fn receive_signals(&mut self, horizon: &Horizon) -> u64 {
        if self.is_on_detour() || self.amendment.is_some() {
            return u64::MAX;
        }
        let Machine { process, history, .. } = self;
        let clock = self.cpu.clock;
        let mut host = self.host.as_mut().filter(|_| horizon.is_present);
        let mut arrival = horizon.arrival;
        // A signal that has been reported must be the next to be delivered.
        if self.reported_signal.is_none()
            && let Some(new) = host.as_mut().and_then(|host| host.take_arrival(process, clock))
        {
            let history = history.as_deref().map(lock);
            arrival = Some(history.map_or(new, |mut history| history.add_arrival(clock, new)));
        }
        process.receive(arrival.unwrap_or_default(), clock);
        let alarm = host.zip(process.timers.real_deadline());
        let staged = alarm.and_then(|(host, deadline)| host.stopwatch.clock_at(deadline));
        let deadlines = [staged, process.timers.clock_deadline(), horizon.next_arrival];
        deadlines.into_iter().flatten().min().map_or(u64::MAX, |next| next.max(clock + 1))
    }
}
