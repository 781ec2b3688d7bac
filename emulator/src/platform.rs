//! What lies beneath the processor: Linux, or a LEON3 board.
//!
//! A platform lays out memory, gives a meaning to traps, and has state of its own, which goes into
//! every checkpoint. How each meets the host and the history is in `machine/linux` and
//! `machine/board`.

use std::fmt;
use std::str::FromStr;

use crate::code::Code;
use crate::cpu::{Cpu, Trap, TrapSet};
use crate::leon::Board;
use crate::linux::{self, Process};
use crate::memory::Memory;

/// What a program runs on.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum Platform {
    /// One process under Linux.
    Linux,
    /// A bare LEON3 with ROM, RAM, a UART, timers and an interrupt controller.
    Leon3,
}

/// What a machine is built of.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
#[non_exhaustive]
pub struct Hardware {
    /// Without one, it is [that of the program](crate::Program::platform).
    pub platform: Option<Platform>,
    /// On a board, each timer first expires this many cycles late, modulo its period.
    pub timer_seed: u32,
}

#[derive(Clone)]
pub(crate) enum PlatformState {
    Linux(Box<Process>),
    Leon3(Box<Board>),
}

/// How to go on after the platform has dealt with a trap.
#[derive(Clone, Copy, PartialEq)]
pub(crate) enum Sequel {
    GoOn,
    /// An interrupt may have become due, or be due sooner.
    Reconsider,
    /// A trap has returned. An interrupt may be due, and the next instruction must be interpreted,
    /// since it may be a `save` whose opening time only the interpreter knows.
    Resume,
}

impl PlatformState {
    pub(crate) fn process(&self) -> Option<&Process> {
        if let PlatformState::Linux(process) = self { Some(process) } else { None }
    }

    pub(crate) fn process_mut(&mut self) -> Option<&mut Process> {
        if let PlatformState::Linux(process) = self { Some(process) } else { None }
    }

    pub(crate) fn board(&self) -> Option<&Board> {
        if let PlatformState::Leon3(board) = self { Some(board) } else { None }
    }

    pub(crate) fn board_mut(&mut self) -> Option<&mut Board> {
        if let PlatformState::Leon3(board) = self { Some(board) } else { None }
    }

    pub(crate) fn exit_code(&self) -> Option<u8> {
        match self {
            PlatformState::Linux(process) => process.exit_code,
            PlatformState::Leon3(board) => board.has_halted.then_some(0),
        }
    }

    /// The bytes that a copy takes.
    pub(crate) fn size(&self) -> usize {
        self.board().map_or(size_of::<Process>(), Board::size)
    }

    /// Keeps every timer from firing, for good.
    pub(crate) fn stop_timers(&mut self, clock: u64) {
        match self {
            PlatformState::Linux(process) => process.timers = Default::default(),
            PlatformState::Leon3(board) => board.freeze(clock),
        }
    }

    /// Deals with a trap of the instruction at `pc`, if that needs neither the host nor the user.
    /// Otherwise it returns `None`, and may have replaced `trap` with what that has led to.
    #[inline(never)]
    pub(crate) fn absorb(
        &mut self,
        trap: &mut Trap,
        caught: &TrapSet,
        code: &mut Code,
        cpu: &mut Cpu,
        memory: &mut Memory,
    ) -> Option<Sequel> {
        match self {
            PlatformState::Linux(_) => {
                let outcome = linux::absorb(*trap, code, cpu, memory);
                outcome.map(|()| Sequel::GoOn).map_err(|left| *trap = left).ok()
            }
            PlatformState::Leon3(board) => board.absorb(trap, caught, code, cpu, memory),
        }
    }

    /// Whether a stretch of execution that was to end at the clock `limit` must end now.
    #[inline]
    pub(crate) fn cuts_short(&self, sequel: Sequel, cpu: &Cpu, limit: u64) -> bool {
        self.board().is_some_and(|board| {
            sequel != Sequel::GoOn && board.accepted_request(cpu).is_some()
                || sequel == Sequel::Reconsider && board.next_event(cpu.clock) < limit
        })
    }
}

impl Platform {
    /// Whether a device answers at `address`, so that a read may have a side effect.
    pub fn has_device_at(self, address: u32) -> bool {
        self == Platform::Leon3 && crate::leon::is_device(address)
    }
}

/// `linux` or `leon3`.
impl FromStr for Platform {
    type Err = String;

    fn from_str(name: &str) -> Result<Platform, String> {
        let all = [Platform::Linux, Platform::Leon3];
        let found = all.into_iter().find(|platform| platform.to_string() == name);
        found.ok_or_else(|| "the machines are `linux` and `leon3`".into())
    }
}

impl fmt::Display for Platform {
    fn fmt(&self, f: &mut fmt::Formatter) -> fmt::Result {
        f.write_str(match self {
            Platform::Linux => "linux",
            Platform::Leon3 => "leon3",
        })
    }
}
