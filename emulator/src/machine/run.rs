//! Runs the program forwards.
//!
//! A run is cut into slices. Between them the machine looks for interrupts and signals and takes
//! checkpoints, so that the loop over instructions need not.

use std::sync::atomic::Ordering;

use doc_sparc::{AnyInstruction, Instruction};

use super::travel::Horizon;
use super::{Machine, Stop};
use crate::code::{BREAKPOINT, Code, PROBE};
use crate::cpu::supervisor::TRAPS_ENABLED;
use crate::cpu::{Cpu, Trap, TrapType};
use crate::memory::{Hits, Memory};
use crate::platform::Sequel;
use crate::translate::{Ends, Translation};
use crate::{Fault, Signal, SignalStep};

const SLICE: u64 = 1 << 20;

/// Is told the address of each instruction that has been executed, and the instruction.
pub type Observer<'a> = &'a mut dyn FnMut(u32, Instruction);
type Tracer<'a> = &'a mut dyn FnMut(u32, AnyInstruction);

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

    /// Like [`Machine::run`], at the interpreter's speed. It tells only of the user's instruction set.
    pub fn run_observed(&mut self, observer: Observer) -> Stop {
        self.run_traced(&mut |address, instruction| {
            instruction.user().into_iter().for_each(|it| observer(address, it));
        })
    }

    /// Like [`Machine::run_observed`], but it tells of privileged instructions too.
    pub fn run_traced(&mut self, observer: &mut dyn FnMut(u32, AnyInstruction)) -> Stop {
        self.advance(u64::MAX, Some(observer))
    }

    fn advance(&mut self, limit: u64, observer: Option<Tracer>) -> Stop {
        self.last_hits = Hits::default();
        let stop = self.run_slices(limit, observer);
        if let Some(host) = &mut self.host {
            host.stopwatch.pause();
        }
        stop
    }

    /// Runs to a stop or the clock `limit`. Signals, interrupts, history and translation are seen
    /// to between slices.
    fn run_slices(&mut self, limit: u64, mut observer: Option<Tracer>) -> Stop {
        loop {
            let (start, horizon) = (self.cpu.clock, self.horizon());
            let is_amended = horizon.next_amendment == start;
            if let Some(code) = self.platform.exit_code().filter(|_| !is_amended) {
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
                if self.platform.exit_code().is_none() && self.is_marked() {
                    return Stop::Breakpoint;
                }
                continue;
            }
            let next_event = self.prepare_slice(&horizon);
            let turn = self.detour.filter(|&from| from > start).unwrap_or(u64::MAX);
            let recorded = horizon.end.min(horizon.next_change).min(horizon.next_amendment);
            let end = limit.min(recorded).min(next_event).min(turn);
            let ends = Ends { pause: end.min(self.cpu.clock + SLICE), limit: end };
            self.translator.follow_marks(&mut self.code);
            let outcome = self.run_slice(ends, &horizon, &mut observer);
            if self.last_signal_step() == Some(SignalStep::Entered) {
                self.code.probes.note_handler_entered();
            }
            self.receive_input(start, &horizon);
            let outcome = self.send_output(&horizon).and(outcome);
            let hits = self.memory.take_hits();
            self.keep_history(horizon.next_change);
            self.host.iter().for_each(|host| host.note_progress(self.cpu.clock));
            self.forget_stale_code();
            if self.cpu.clock / SLICE != start / SLICE
                || self.translator.policy == Translation::Eager
            {
                self.cover_running_code();
                self.translator.maintain(&mut self.memory, &mut self.code);
            }
            match (outcome, hits.first()) {
                (Err(Stop::Interrupted), _) => {}
                (Err(stop), _) => return stop,
                (_, Some(address)) => {
                    self.last_hits = hits;
                    return Stop::Watchpoint { address };
                }
                _ if self.platform.exit_code().is_some() => {}
                _ if self.code.is_breakpoint(self.cpu.pc) => return Stop::Breakpoint,
                _ if self.cpu.clock >= limit || !self.code.has_probe(self.cpu.pc) => {}
                _ if self.cpu.clock == horizon.next_amendment
                    || self.cpu.clock == horizon.next_change
                    || !self.pass_probe() =>
                {
                    return Stop::Breakpoint;
                }
                _ => {}
            }
        }
    }

    /// Whether the next instruction has a breakpoint or a probe.
    fn is_marked(&self) -> bool {
        self.code.marks(self.cpu.pc) & (BREAKPOINT | PROBE) != 0
    }

    /// Lets in what comes before the next instruction. Returns the clock at which to look again.
    fn prepare_slice(&mut self, horizon: &Horizon) -> u64 {
        if self.is_board() { self.next_board_event(horizon) } else { self.receive_signals(horizon) }
    }

    /// Advances the clock, to its limit at most, unless the result is a stop.
    fn run_slice(
        &mut self,
        ends: Ends,
        horizon: &Horizon,
        observer: &mut Option<Tracer>,
    ) -> Result<(), Stop> {
        let (start, reported) = (self.cpu.clock, self.reported_signal.take());
        let outcome = match self.due_interruption() {
            Some(trap) => Err(trap),
            None if let Some(observer) = observer => self.execute_observed(ends, observer),
            None => self.execute(ends),
        };
        let Err(trap) = outcome else { return Ok(()) };
        let reported = reported.filter(|_| self.cpu.clock == start);
        let pc = self.cpu.pc;
        let instruction = self.code.fetch(pc, &mut self.memory).ok();
        match trap {
            Trap::Software(_) if !self.is_board() => self.system_call()?,
            Trap::Software(0) if !self.cpu.has(TRAPS_ENABLED) => self.halt_board()?,
            Trap::System => self.power_down(reported, horizon)?,
            Trap::Fault(fault) if !self.is_board() => {
                return self.report(fault, reported, |machine| machine.deliver_signal(fault));
            }
            _ => return self.report_trap(trap, reported),
        }
        if let Some((observer, instruction)) = observer.as_mut().zip(instruction) {
            observer(pc, instruction);
        }
        Ok(())
    }

    /// The signal or the interrupt that comes instead of the next instruction.
    fn due_interruption(&mut self) -> Option<Trap> {
        if self.is_on_detour() {
            return None;
        }
        match self.platform.board_mut() {
            Some(board) => board.due_interrupt(&self.cpu).map(Trap::Hardware),
            None => self.due_signal().map(Trap::Fault),
        }
    }

    /// Executes at least one instruction, and goes on until something needs attention.
    fn execute(&mut self, ends: Ends) -> Result<(), Trap> {
        let Machine { cpu, memory, code, translator, platform, caught_traps, .. } = self;
        loop {
            if let Err(trap) = &mut code.execute(cpu, memory) {
                if matches!(trap, Trap::Hardware(TrapType::WINDOW_OVERFLOW)) {
                    translator.want_entry(cpu.next_pc, code);
                }
                let Some(sequel) = platform.absorb(trap, caught_traps, code, cpu, memory) else {
                    return Err(*trap);
                };
                let is_window_trap = matches!(trap, Trap::Hardware(kind) if kind.is_window_trap());
                if !is_window_trap && cpu.trap_step() == Some(SignalStep::Entered) {
                    code.probes.note_handler_entered();
                }
                if platform.cuts_short(sequel, cpu, ends.limit) {
                    return Ok(());
                } else if sequel == Sequel::Resume && !needs_attention(cpu, memory, code, ends) {
                    let is_back = cpu.trap_step() == Some(SignalStep::Returned);
                    if !is_back && halts(cpu, memory, code) {
                        return Ok(());
                    }
                    continue;
                }
            }
            if needs_attention(cpu, memory, code, ends) {
                return Ok(());
            }
            translator.run(cpu, memory, code, ends);
            if halts(cpu, memory, code) {
                return Ok(());
            }
        }
    }

    /// The same without translated code, telling `observer` of each instruction, even one
    /// that a board's trap takes the place of.
    fn execute_observed(&mut self, ends: Ends, observer: Tracer) -> Result<(), Trap> {
        let Machine { cpu, memory, code, platform, caught_traps, .. } = self;
        loop {
            let (pc, instruction) = (cpu.pc, code.fetch(cpu.pc, memory));
            let sequel = match code.execute(cpu, memory) {
                Ok(()) => Sequel::GoOn,
                Err(mut trap) => {
                    platform.absorb(&mut trap, caught_traps, code, cpu, memory).ok_or(trap)?
                }
            };
            if let Ok(instruction) = instruction {
                observer(pc, instruction);
            }
            if platform.cuts_short(sequel, cpu, ends.limit)
                || needs_attention(cpu, memory, code, ends)
                || code.has_probe(cpu.pc)
            {
                return Ok(());
            }
        }
    }

    pub(super) fn forget_stale_code(&mut self) {
        self.save_areas.get_mut().clear();
        if self.code.forget_stale(&mut self.memory) {
            self.translator.forget_all();
        }
    }

    /// Stops for a fault the first time that it is met. If it is the `reported` one, it is passed to
    /// `deliver`, and kills the program unless that returns true.
    pub(super) fn report(
        &mut self,
        fault: Fault,
        reported: Option<Signal>,
        deliver: impl FnOnce(&mut Machine) -> bool,
    ) -> Result<(), Stop> {
        let is_reported = reported == Some(fault.signal) && self.amendment.is_none();
        if is_reported && self.is_on_detour() {
            self.cpu.retire();
            return Ok(());
        }
        if is_reported && deliver(self) {
            return Ok(());
        }
        self.reported_signal = Some(fault.signal);
        if let Some(mut history) = self.recording().filter(|_| !self.is_off_the_record()) {
            history.signalled_at = history.signalled_at.max(Some(self.cpu.clock));
        }
        Err(if is_reported { Stop::Killed(fault.signal) } else { Stop::Signal(fault) })
    }
}

/// Whether the loop over instructions must end before the next one.
#[inline(always)]
fn needs_attention(cpu: &Cpu, memory: &mut Memory, code: &mut Code, ends: Ends) -> bool {
    if memory.needs_attention() {
        if memory.take_near_miss() {
            code.note_near_miss(cpu.previous_pc);
        }
        if memory.needs_attention() {
            return true;
        }
    }
    cpu.clock >= ends.pause || code.is_breakpoint(cpu.pc)
}

/// Whether the next instruction has a breakpoint, or a probe that halts. Any other probe is passed.
#[inline(always)]
fn halts(cpu: &Cpu, memory: &Memory, code: &mut Code) -> bool {
    let marks = code.marks(cpu.pc);
    marks & (BREAKPOINT | PROBE) != 0 && (marks & BREAKPOINT != 0 || !code.probes.pass(cpu, memory))
}
