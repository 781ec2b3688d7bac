//! Running under Linux: system calls, and signals as they are delivered, seen and sent.

use std::sync::Arc;
use std::sync::atomic::AtomicBool;

use super::travel::{Horizon, lock};
use super::{Machine, Stop};
use crate::linux::{Call, Caller};
use crate::{Fault, Signal, SignalFrame, SignalStep};

impl Machine {
    /// What a handler interrupted. `None` unless `address` is in a stub by which handlers return,
    /// and `stack_pointer`, the `%sp` that the stub has or will have, is at a frame.
    pub fn signal_frame(&self, address: u32, stack_pointer: u32) -> Option<SignalFrame> {
        self.platform.process()?;
        SignalFrame::read(address, stack_pointer, |address| self.memory.peek_word(address))
    }

    /// Whether the last step entered the handler of a signal or a trap, or went back from one to the
    /// instruction that it had interrupted. Needs no replay.
    pub fn last_signal_step(&self) -> Option<SignalStep> {
        match self.platform.process() {
            Some(process) => process.signals.step_at(self.cpu.clock),
            None => self.cpu.trap_step(),
        }
    }

    /// The signal that was reported by [`Stop::Signal`](crate::Stop), if running on delivers it.
    pub fn reported_signal(&self) -> Option<Signal> {
        self.reported_signal
    }

    /// Whether `signal`, if it came now, would enter a handler.
    pub fn would_catch(&self, signal: Signal) -> bool {
        self.platform.process().is_some_and(|process| process.signals.would_catch(signal))
    }

    /// Sends `signal`, and discards the recorded future. Unless the program blocks or ignores it,
    /// the next run delivers it without reporting it first. A board has no signals.
    pub fn send_signal(&mut self, signal: Signal) {
        let Some(process) = self.platform.process_mut() else { return };
        process.signals.send(signal);
        let is_next = process.signals.next() == Some(signal);
        self.branch();
        self.reported_signal = is_next.then_some(signal);
    }

    /// Keeps the reported signal from the program, and discards the recorded future. An
    /// instruction that faulted is tried again. A board's trap cannot be withheld.
    pub fn discard_signal(&mut self) {
        if let Some((process, signal)) = self.platform.process_mut().zip(self.reported_signal) {
            process.signals.take(signal);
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
        let Machine { platform, history, .. } = self;
        let Some(process) = platform.process_mut() else { return u64::MAX };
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
        let played = self.host.as_ref().and_then(|it| it.player.as_ref()?.next_arrival(clock + 1));
        let host = self.host.as_ref().filter(|_| horizon.is_present);
        let alarm = host.zip(process.timers.real_deadline());
        let staged = alarm.and_then(|(host, deadline)| host.stopwatch.clock_at(deadline));
        let deadlines =
            [staged, process.timers.clock_deadline(), horizon.next_arrival, played.map(|it| it.0)];
        deadlines.into_iter().flatten().min().map_or(u64::MAX, |next| next.max(clock + 1))
    }

    /// The signal that comes instead of the next instruction.
    pub(super) fn due_signal(&mut self) -> Option<Fault> {
        let signals = &self.platform.process()?.signals;
        let due = match &mut self.amendment {
            Some(amendment) => signals.next_unknown(&mut amendment.known_signals),
            None => signals.next(),
        };
        due.map(Fault::sent)
    }

    /// Enters the handler of a signal that has been reported, and says whether there is one.
    pub(super) fn deliver_signal(&mut self, fault: Fault) -> bool {
        let process = self.platform.process_mut();
        process.is_some_and(|it| it.signals.deliver(fault, &mut self.cpu, &mut self.memory))
    }

    /// What concerns only the process is carried out again in a replay. The host is asked once.
    pub(super) fn system_call(&mut self) -> Result<(), Stop> {
        let is_on_detour = self.is_on_detour();
        let Machine { cpu, memory, platform, host, history, amendment, .. } = self;
        let process = platform.process_mut().filter(|_| !is_on_detour).ok_or(Stop::HistoryEdge)?;
        let (call, clock) = (Call::read(cpu), cpu.clock);
        let mut history = history.as_deref().map(lock);
        if process.carry_out(&call, cpu, memory) {
            // There is nothing to record.
        } else if let Some(reply) = history.as_ref().and_then(|history| history.reply_at(clock)) {
            process.finish(&call, reply, cpu, memory);
        } else {
            let caller = Caller { process, memory, clock, holds_signals: amendment.is_some() };
            let reply = host.as_mut().ok_or(Stop::HistoryEdge)?.answer(&call, caller)?;
            process.finish(&call, &reply, cpu, memory);
            if let Some(history) = &mut history {
                history.add_reply(clock, reply);
            } else if let Some(amendment) = amendment {
                amendment.calls.absorb(reply);
            }
        }
        memory.take_call_reads().iter().for_each(|addresses| memory.note_read(addresses));
        Ok(())
    }
}
