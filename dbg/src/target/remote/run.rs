//! Resumes the target, and tells what its next halt means.
//!
//! A step can run into a trap: a system call, a window overflow, an interrupt. Its handler is then
//! passed over at full speed, so that the step ends after the instruction, as it would without one.

use std::sync::atomic::Ordering;
use std::time::{Duration, Instant};

use doc_emulator::{Signal, SignalStep, Stop};
use doc_sparc::{Condition, FloatCondition, Instruction, Reg};

use super::packet::{from_hex, number};
use super::registers::{NPC, PC, Registers};
use super::signals::{from_protocol, to_protocol};
use super::{Remote, State};
use crate::Result;
use crate::target::Target;

/// How long one call waits for a running target, so that the fronts stay responsive.
const POLL: Duration = Duration::from_millis(10);
/// The protocol's numbers for "no signal", for Ctrl-C, and for a breakpoint or a step.
const NO_SIGNAL: u8 = 0;
const SIGINT: u8 = 2;
const SIGTRAP: u8 = 5;
/// How many interrupted instructions are remembered. A handler need not return.
const MOST_INTERRUPTED: usize = 16;

/// A run that has been asked for and has not ended.
pub(super) struct Resumption {
    /// The registers that it began with.
    origin: Registers,
    motion: Motion,
    interrupt: Option<Interrupt>,
}

#[derive(Clone, Copy, PartialEq, Eq)]
enum Motion {
    Continue,
    Step,
    /// A step into the handler of a signal.
    Deliver,
    /// A step whose trap is being handled.
    PassTrap,
}

/// A request to halt, which the server has yet to heed.
struct Interrupt {
    sent: Instant,
    /// Otherwise it is only to plant a breakpoint that was set while the program ran.
    is_users: bool,
    is_overdue: bool,
}

/// An instruction before which a handler began to run.
pub(super) struct Interrupted {
    registers: Registers,
    /// Whether the debugger has had its chance to stop at it.
    was_seen: bool,
}

/// A stop reply.
#[derive(Clone, Copy)]
pub(super) enum Status {
    /// With the protocol's number for a signal.
    Halted(u8),
    Exited(u8),
    Killed(u8),
}

impl Status {
    pub(super) fn parse(reply: &[u8]) -> Option<Status> {
        let (&letter, rest) = reply.split_first()?;
        let digits = rest.iter().take(2).take_while(|it| it.is_ascii_hexdigit()).count();
        let code = number(&rest[..digits])? as u8;
        match letter {
            b'S' | b'T' => Some(Status::Halted(code)),
            b'W' => Some(Status::Exited(code)),
            b'X' => Some(Status::Killed(code)),
            _ => None,
        }
    }
}

impl Remote {
    /// Resumes the target unless it runs already, and waits a moment for it to halt.
    pub(super) fn run(&mut self, is_step: bool) -> Result<Option<Stop>> {
        match self.state {
            State::Ended(stop) => return Ok(Some(stop)),
            State::Halted if self.interrupt.swap(false, Ordering::Relaxed) => {
                return Ok(Some(Stop::Interrupted));
            }
            State::Halted => self.resume(is_step)?,
            State::Running(_) => self.heed_interrupt()?,
        }
        let Some(status) = self.wait_for_status(POLL)? else { return Ok(None) };
        let State::Running(resumption) = self.take_status(status)? else { return Ok(None) };
        match (status, &self.state) {
            (Status::Halted(signal), _) => self.on_halt(resumption, signal),
            (_, &State::Ended(stop)) => Ok(Some(stop)),
            _ => Ok(None),
        }
    }

    /// Adopts the state that a stop reply tells of, and gives the one before.
    pub(super) fn take_status(&mut self, status: Status) -> Result<State> {
        let new = match status {
            Status::Halted(_) => State::Halted,
            Status::Exited(code) => State::Ended(Stop::Exited(code)),
            Status::Killed(signal) => State::Ended(Stop::Killed(from_protocol(signal))),
        };
        let old = std::mem::replace(&mut self.state, new);
        match status {
            Status::Halted(_) => self.refresh()?,
            _ => self.breakpoints = Default::default(),
        }
        Ok(old)
    }

    /// The next stop reply, if one comes within a time. Output that comes before it is kept.
    pub(super) fn wait_for_status(&mut self, time: Duration) -> Result<Option<Status>> {
        let (link, deadline) = (self.link.get_mut(), Instant::now() + time);
        while let Some(reply) = link.wait(deadline.saturating_duration_since(Instant::now()))? {
            match reply.split_first() {
                _ if let Some(status) = Status::parse(&reply) => return Ok(Some(status)),
                Some((b'O', text)) if let Some(text) = from_hex(text) => self.output.extend(text),
                // The program asks us for a system call, and gets the protocol's "unknown error".
                Some((b'F', _)) => link.send("F-1,270f")?,
                _ => return Err(link.garbled(&reply)),
            }
        }
        Ok(None)
    }

    /// Sends the step or the continuation that gets the program on its way.
    fn resume(&mut self, is_step: bool) -> Result<()> {
        let (origin, signal) = (self.registers.clone(), self.signal.take());
        let leaves_breakpoint = signal.is_none() && self.breakpoints.is_wanted(self.pc());
        // `qemu-sparc` would step over a system call and the instruction after it at once.
        let is_system_call = !self.is_bare_metal
            && matches!(self.instruction(self.pc()), Some(Instruction::Trap { .. }));
        // Stepping finds the breakpoints that there is no room for.
        let motion = match is_step || leaves_breakpoint || self.update_breakpoints().is_err() {
            false => Motion::Continue,
            true if signal.is_some() => Motion::Deliver,
            true if is_system_call && self.plant_after_system_call() => Motion::PassTrap,
            true => Motion::Step,
        };
        if signal.is_some() && !self.interrupted.iter().any(|it| it.registers == origin) {
            self.note_interrupted(origin.clone(), true);
        }
        self.send_motion(Resumption { origin, motion, interrupt: None }, signal)
    }

    /// Plants breakpoints wherever the system call at `pc` can go on, and tells whether it could.
    fn plant_after_system_call(&mut self) -> bool {
        // `sigreturn` goes back to what a signal has interrupted.
        let resumed = self.interrupted.iter().map(|it| it.registers.get(PC));
        self.breakpoints.set_temporary(resumed.chain([self.next_pc()]).collect());
        self.update_breakpoints().is_ok() && self.lift(self.pc()).is_ok()
    }

    fn send_motion(&mut self, resumption: Resumption, signal: Option<Signal>) -> Result<()> {
        let is_step = matches!(resumption.motion, Motion::Step | Motion::Deliver);
        if is_step {
            self.lift(self.pc())?;
        }
        let prefix = if self.has_vcont { "vCont;" } else { "" };
        let packet = match (signal.map(to_protocol), is_step) {
            (Some(number), true) => format!("{prefix}S{number:02x}"),
            (Some(number), false) => format!("{prefix}C{number:02x}"),
            (None, true) => "s".into(),
            (None, false) => "c".into(),
        };
        self.link.get_mut().send(packet)?;
        self.state = State::Running(resumption);
        Ok(())
    }

    /// Asks a running target to halt, if the user wants that or has set a breakpoint meanwhile.
    fn heed_interrupt(&mut self) -> Result<()> {
        let State::Running(Resumption { interrupt, motion, .. }) = &mut self.state else {
            return Ok(());
        };
        let (link, is_users) = (self.link.get_mut(), self.interrupt.swap(false, Ordering::Relaxed));
        match interrupt {
            None if is_users
                || *motion == Motion::Continue && self.breakpoints.is_any_missing() =>
            {
                *interrupt = Some(Interrupt { sent: Instant::now(), is_users, is_overdue: false });
                link.interrupt()?;
            }
            Some(Interrupt { is_overdue: true, .. }) if is_users => {
                return Err(link.fail("is given up: the target does not halt"));
            }
            Some(pending) => {
                pending.is_users |= is_users;
                if !pending.is_overdue && pending.sent.elapsed() > link.timeout {
                    pending.is_overdue = true;
                    let seconds = link.timeout.as_secs();
                    self.output.extend(format!(
                        "The target has not halted within {seconds} s. qemu-sparc does so only for a \
                         SIGINT sent to its process. Interrupt again to give up the connection.\n"
                    ).bytes());
                }
            }
            None => {}
        }
        Ok(())
    }

    /// What a halt means to the debugger. `None` if the step that was asked for goes on.
    fn on_halt(&mut self, mut resumption: Resumption, signal: u8) -> Result<Option<Stop>> {
        let is_trap = matches!(signal, SIGTRAP | NO_SIGNAL);
        let origin = &resumption.origin;
        let is_in_frame = self.register(Reg::SP) == origin.integer(Reg::SP);
        let is_at_origin = self.pc() == origin.get(PC) && is_in_frame;
        let has_stepped = match resumption.motion {
            Motion::Step => is_trap && self.follows(origin),
            Motion::PassTrap => is_in_frame && self.pc() == origin.get(NPC),
            Motion::Continue | Motion::Deliver => false,
        };
        let was_planted = self.breakpoints.is_planted(self.pc());
        self.breakpoints.set_temporary(Vec::new());
        if is_trap && !has_stepped && resumption.interrupt.is_none() && self.is_bare_metal {
            let next = match resumption.motion {
                Motion::PassTrap if is_at_origin => Some(Motion::Step),
                Motion::Step if !is_at_origin && self.plant_after_trap(origin) => {
                    Some(Motion::PassTrap)
                }
                _ => None,
            };
            if let Some(motion) = next {
                resumption.motion = motion;
                return self.send_motion(resumption, None).map(|()| None);
            }
        }

        self.clock += if has_stepped || resumption.motion == Motion::Deliver { 1 } else { 2 };
        self.previous_pc = has_stepped.then(|| origin.get(PC));
        let is_unfinished_step =
            !has_stepped && matches!(resumption.motion, Motion::Step | Motion::PassTrap);
        let has_stayed = !has_stepped && self.registers.is_same_state(origin);
        let was_here = self.take_resumed() || has_stayed;
        self.signal_step = match resumption.motion {
            _ if was_here => Some(SignalStep::Returned),
            Motion::Deliver => Some(SignalStep::Entered),
            _ => None,
        };
        if is_unfinished_step && !has_stayed && self.is_bare_metal {
            self.note_interrupted(origin.clone(), true);
        }
        let is_expected = was_planted || resumption.motion != Motion::Continue;
        Ok(Some(match resumption.interrupt {
            _ if !is_trap && signal != SIGINT => {
                self.report_signal(signal, was_here || !was_planted)
            }
            Some(Interrupt { is_users: true, .. }) => Stop::Interrupted,
            Some(_) => Stop::Breakpoint,
            None if signal == SIGINT => Stop::Interrupted,
            None if is_expected => Stop::Breakpoint,
            // The server has halted the program for a reason of its own.
            None => Stop::Signal(self.fault(Signal::TRAP)),
        }))
    }

    /// Whether `pc` is where the one instruction of `origin` can have led.
    fn follows(&self, origin: &Registers) -> bool {
        let (address, next) = (origin.get(PC), origin.get(NPC));
        let instruction = self.instruction(address);
        let past_annulled_slot = match instruction {
            Some(
                Instruction::Branch { condition: Condition::Always, annul: true, .. }
                | Instruction::FloatBranch { condition: FloatCondition::Always, annul: true, .. },
            ) => instruction.and_then(|it| it.target(address)),
            Some(
                Instruction::Branch { annul: true, .. }
                | Instruction::FloatBranch { annul: true, .. },
            ) => Some(next.wrapping_add(4)),
            _ => None,
        };
        self.pc() == next || Some(self.pc()) == past_annulled_slot
    }

    /// Plants breakpoints where the handler that has just been entered can return to. Tells whether
    /// it could, and the handler's start is no breakpoint itself.
    fn plant_after_trap(&mut self, origin: &Registers) -> bool {
        if self.breakpoints.is_wanted(self.pc()) {
            return false;
        }
        self.breakpoints.set_temporary(vec![origin.get(PC), origin.get(NPC)]);
        let is_planted = self.update_breakpoints().is_ok();
        if !is_planted {
            self.breakpoints.set_temporary(Vec::new());
        }
        is_planted
    }

    fn report_signal(&mut self, number: u8, was_seen: bool) -> Stop {
        let signal = from_protocol(number);
        self.signal = Some(signal);
        self.note_interrupted(self.registers.clone(), was_seen);
        Stop::Signal(self.fault(signal))
    }

    fn note_interrupted(&mut self, registers: Registers, was_seen: bool) {
        if self.interrupted.len() == MOST_INTERRUPTED {
            self.interrupted.remove(0);
        }
        self.interrupted.push(Interrupted { registers, was_seen });
    }

    /// Whether a handler has just returned to an instruction at which the debugger has already been.
    fn take_resumed(&mut self) -> bool {
        let index =
            self.interrupted.iter().rposition(|it| it.registers.is_same_state(&self.registers));
        index.is_some_and(|it| self.interrupted.remove(it).was_seen)
    }
}
