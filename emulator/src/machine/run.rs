//! Runs the program forwards.
//!
//! A run is cut into slices. Between them the machine looks for interrupts and signals and takes
//! checkpoints, so that the loop over instructions need not.

use std::sync::atomic::Ordering;

use doc_sparc::Instruction;

use super::travel::lock;
use super::{Machine, Stop};
use crate::Fault;
use crate::cpu::Trap;
use crate::linux::{Call, Caller};
use crate::memory::Hits;
use crate::translate::{Ends, Translation};

const SLICE: u64 = 1 << 20;

/// Is told the address of each instruction that has been executed, and the instruction.
pub type Observer<'a> = &'a mut dyn FnMut(u32, Instruction);

impl Machine {
    /// Runs until something stops the program. A breakpoint on the first instruction does not.
    pub fn run(&mut self) -> Stop {
        self.run_until(u64::MAX)
    }

    /// Executes one instruction, or enters a signal's handler.
    pub fn step(&mut self) -> Stop {
        self.run_until(self.cpu.clock + 1)
    }

    /// Like [`Machine::run`], but no further than `clock`. A breakpoint there is still reported.
    pub fn run_until(&mut self, clock: u64) -> Stop {
        self.advance(clock, None)
    }

    /// Like [`Machine::run`], at the interpreter's speed.
    pub fn run_observed(&mut self, observer: Observer) -> Stop {
        self.advance(u64::MAX, Some(observer))
    }

    fn advance(&mut self, limit: u64, observer: Option<Observer>) -> Stop {
        self.last_hits = Hits::default();
        let stop = self.run_slices(limit, observer);
        if let Some(host) = &mut self.host {
            host.stopwatch.pause();
        }
        stop
    }

    /// Runs to a stop or the clock `limit`. Signals, interrupts, history and translation are seen
    /// to between slices.
    fn run_slices(&mut self, limit: u64, mut observer: Option<Observer>) -> Stop {
        loop {
            let (start, horizon) = (self.cpu.clock, self.horizon());
            let is_amended = horizon.next_amendment == start;
            if let Some(code) = self.process.exit_code.filter(|_| !is_amended) {
                return Stop::Exited(code);
            } else if self.cpu.clock >= limit {
                return Stop::Reached;
            } else if self.cpu.clock >= horizon.end {
                return Stop::HistoryEdge;
            } else if self.interrupt.load(Ordering::Relaxed) {
                self.interrupt.store(false, Ordering::Relaxed);
                return Stop::Interrupted;
            } else if is_amended {
                self.reported_signal = None;
                self.load_checkpoint(start + 1);
                if self.process.exit_code.is_none() && self.code.is_breakpoint(self.cpu.pc) {
                    return Stop::Breakpoint;
                }
                continue;
            }
            let next_signal = self.receive_signals(&horizon);
            let turn = self.detour.filter(|&from| from > start).unwrap_or(u64::MAX);
            let recorded = horizon.end.min(horizon.next_change).min(horizon.next_amendment);
            let limit = limit.min(recorded).min(next_signal).min(turn);
            let ends = Ends { pause: limit.min(self.cpu.clock + SLICE), limit };
            let outcome = self.run_slice(ends, &mut observer);
            let hits = self.memory.take_hits();
            self.keep_history(horizon.next_change);
            self.forget_stale_code();
            if self.cpu.clock / SLICE != start / SLICE
                || self.translator.policy == Translation::Eager
            {
                self.translator.maintain(&mut self.memory, &mut self.code);
            }
            match (outcome, hits.first()) {
                (Err(Stop::Interrupted), _) => {}
                (Err(stop), _) => return stop,
                (_, Some(address)) => {
                    self.last_hits = hits;
                    return Stop::Watchpoint { address };
                }
                _ if self.process.exit_code.is_some() => {}
                _ if self.code.is_breakpoint(self.cpu.pc) => return Stop::Breakpoint,
                _ => {}
            }
        }
    }

    /// Advances the clock, to its limit at most, unless the result is a stop.
    fn run_slice(&mut self, ends: Ends, observer: &mut Option<Observer>) -> Result<(), Stop> {
        let reported = self.reported_signal.take();
        let start = self.cpu.clock;
        let due = match &mut self.amendment {
            Some(amendment) => self.process.signals.next_unknown(&mut amendment.known_signals),
            None => self.process.signals.next().filter(|_| !self.is_on_detour()),
        };
        let outcome = match due {
            Some(signal) => Err(Trap::Fault(Fault::sent(signal))),
            None if let Some(observer) = observer => self.execute_observed(ends, observer),
            None => self.execute(ends),
        };
        match outcome {
            Ok(()) => Ok(()),
            Err(Trap::Fault(fault)) => {
                self.signal(fault, reported == Some(fault.signal) && self.cpu.clock == start)
            }
            Err(Trap::SystemCall) if self.is_on_detour() => Err(Stop::HistoryEdge),
            Err(Trap::SystemCall) => {
                let pc = self.cpu.pc;
                let instruction = self.code.fetch(pc, &mut self.memory);
                self.system_call()?;
                self.memory.take_call_reads().iter().for_each(|it| self.memory.note_read(it));
                if let (Some(observer), Ok(instruction)) = (observer, instruction) {
                    observer(pc, instruction);
                }
                Ok(())
            }
        }
    }

    /// Executes at least one instruction, and goes on until something needs attention.
    fn execute(&mut self, ends: Ends) -> Result<(), Trap> {
        let Machine { cpu, memory, code, translator, .. } = self;
        loop {
            code.execute(cpu, memory)?;
            if memory.needs_attention() || cpu.clock >= ends.pause || code.is_breakpoint(cpu.pc) {
                return Ok(());
            }
            if translator.run(cpu, memory, code, ends) && code.is_breakpoint(cpu.pc) {
                return Ok(());
            }
        }
    }

    /// The same without translated code, telling `observer` of each instruction.
    fn execute_observed(&mut self, ends: Ends, observer: Observer) -> Result<(), Trap> {
        let Machine { cpu, memory, code, .. } = self;
        loop {
            let instruction = code.fetch(cpu.pc, memory)?;
            code.execute(cpu, memory)?;
            observer(cpu.previous_pc, instruction);
            if memory.needs_attention() || cpu.clock >= ends.pause || code.is_breakpoint(cpu.pc) {
                return Ok(());
            }
        }
    }

    pub(super) fn forget_stale_code(&mut self) {
        if self.code.forget_stale(&mut self.memory) {
            self.translator.forget_all();
        }
    }

    fn signal(&mut self, fault: Fault, is_reported: bool) -> Result<(), Stop> {
        if self.amendment.is_some() {
            return Err(Stop::Signal(fault));
        }
        if is_reported && self.is_on_detour() {
            self.cpu.retire();
            return Ok(());
        }
        if is_reported && self.process.signals.deliver(fault, &mut self.cpu, &mut self.memory) {
            return Ok(());
        }
        self.reported_signal = Some(fault.signal);
        Err(if is_reported { Stop::Killed(fault.signal) } else { Stop::Signal(fault) })
    }

    /// What concerns only the process is carried out again in a replay. The host is asked once.
    fn system_call(&mut self) -> Result<(), Stop> {
        let Machine { cpu, memory, process, host, history, amendment, .. } = self;
        let (call, clock) = (Call::read(cpu), cpu.clock);
        if process.carry_out(&call, cpu, memory) {
            return Ok(());
        }
        let mut history = history.as_deref().map(lock);
        if let Some(reply) = history.as_ref().and_then(|history| history.reply_at(clock)) {
            process.finish(&call, reply, cpu, memory);
            return Ok(());
        }
        let caller = Caller { process, memory, clock, holds_signals: amendment.is_some() };
        let reply = host.as_mut().ok_or(Stop::HistoryEdge)?.answer(&call, caller)?;
        process.finish(&call, &reply, cpu, memory);
        if let Some(history) = &mut history {
            history.add_reply(clock, reply);
        } else if let Some(amendment) = amendment {
            amendment.calls.absorb(reply);
        }
        Ok(())
    }
}
