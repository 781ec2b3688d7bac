//! Linux on 32-bit SPARC, as far as one process can tell.
//!
//! Calls that concern only the [`Process`] are deterministic, and a replay makes them again. All
//! others go to the [`Host`], which cannot change the machine: it returns a [`Reply`], and that is
//! what the history keeps.

mod abi;
mod console;
mod control;
mod descriptors;
mod files;
mod folders;
mod host;
mod mappings;
mod memory_map;
mod number;
mod paths;
mod player;
mod poll;
mod resolve;
mod signal_frame;
mod signals;
mod start;
mod terminal;
mod timers;
mod undo;
mod waiting;

use doc_sparc::SystemInstruction::CompareAndSwap;
use doc_sparc::{AnyInstruction, Reg};
use nix::errno::Errno;

use crate::code::Code;
use crate::cpu::{Cpu, Trap};
use crate::memory::{Memory, WRITE};
use crate::{Cause, Signal};
pub(crate) use abi::{error_number, error_with_number};
pub(crate) use console::Input;
pub use descriptors::Stream;
pub(crate) use host::{Caller, Host, Reply};
use mappings::Mappings;
pub(crate) use memory_map::MemoryMap;
pub use number::system_calls;
pub(crate) use player::Player;
use signal_frame::Layout;
pub use signal_frame::{SignalFrame, SignalStep};
use signals::Signals;
pub(crate) use start::start;
use timers::Timers;
pub(crate) use waiting::Arrival;

/// Fixed, so that runs are alike. The program can name no other process.
const PROCESS_ID: u32 = 1000;

/// What the kernel knows of the process, apart from its files.
#[derive(Clone)]
pub(crate) struct Process {
    pub exit_code: Option<u8>,
    pub signals: Signals,
    pub timers: Timers,
    mappings: Mappings,
}

#[derive(Clone, Copy, PartialEq)]
pub(crate) struct Call {
    pub number: u32,
    pub arguments: [u32; 6],
}

impl Call {
    pub(crate) fn read(cpu: &Cpu) -> Call {
        let arguments = std::array::from_fn(|index| cpu.get(Reg(Reg::O0.0 + index as u8)));
        Call { number: cpu.get(Reg::G1), arguments }
    }
}

impl Process {
    /// Completes `call` and returns true, unless it needs the host.
    pub(crate) fn carry_out(&mut self, call: &Call, cpu: &mut Cpu, memory: &mut Memory) -> bool {
        let [first, second, third, fourth, ..] = call.arguments;
        let result = match call.number {
            number::EXIT | number::EXIT_GROUP => {
                self.exit_code = Some(first as u8);
                cpu.retire();
                return true;
            }
            number::SIGRETURN | number::RT_SIGRETURN => {
                let is_plain = call.number == number::SIGRETURN;
                let layout = if is_plain { Layout::Plain } else { Layout::RealTime };
                self.signals.resume(layout, cpu, memory);
                return true;
            }
            number::GETPID | number::GETTID | number::GETPGRP => Ok(PROCESS_ID),
            number::GETPPID => Ok(1),
            // The kernel gives the usual priority as 20.
            number::GETPRIORITY => Ok(20),
            number::UNAME => describe_system(first, memory),
            number::GETRLIMIT => describe_limit(first, second, &self.mappings.map, memory),
            // The process is alone in its group.
            number::KILL if [PROCESS_ID, 0].contains(&(first as i32).unsigned_abs()) => {
                self.signals.kill(second)
            }
            number::KILL => Err(Errno::EPERM),
            number::RT_SIGACTION => self.signals.set_action(call, memory),
            number::RT_SIGPROCMASK => self.signals.set_mask(call, memory),
            number::RT_SIGPENDING => self.signals.get_pending(call, memory),
            number::SIGALTSTACK => self.signals.set_alternate_stack(call, cpu.get(Reg::SP), memory),
            number::SETITIMER | number::GETITIMER if first != timers::REAL => {
                self.use_timer(call, cpu.clock, memory)
            }
            number::BRK => Ok(self.mappings.set_break(first, memory)),
            number::MMAP2 if fourth & abi::MAP_ANONYMOUS != 0 => self.mappings.map(call, memory),
            number::MUNMAP => mappings::unmap(first, second, memory),
            number::MPROTECT => mappings::protect(first, second, third, memory),
            number::MREMAP => self.mappings.remap(call, memory),
            _ => return false,
        };
        return_from_call(result, cpu);
        true
    }

    /// Completes `call` with what the host replied.
    pub(crate) fn finish(
        &mut self,
        call: &Call,
        reply: &Reply,
        cpu: &mut Cpu,
        memory: &mut Memory,
    ) {
        reply.reads.iter().for_each(|addresses| memory.note_read(addresses));
        let result = match (call.number, reply.result) {
            (number::MMAP2, Ok(_)) => self.mappings.map(call, memory).and_then(|address| {
                memory.write(address, &reply.bytes, 0).or(Err(Errno::EFAULT)).and(Ok(address))
            }),
            (number::ALARM | number::SETITIMER | number::GETITIMER, Ok(_)) => {
                let real_time = reply.bytes.first_chunk().copied().map_or(0, u64::from_be_bytes);
                self.receive(
                    Arrival { signals: 0, real_time: real_time.min(timers::LATEST) },
                    cpu.clock,
                );
                self.use_timer(call, cpu.clock, memory)
            }
            (number::RT_SIGSUSPEND, Err(Errno::EINTR)) => {
                let mask = signals::read_set(memory, call.arguments[0], call.arguments[1]);
                mask.map(|mask| self.signals.suspend(mask)).and(reply.result)
            }
            (_, result) => {
                memory.write(reply.address, &reply.bytes, WRITE).or(Err(Errno::EFAULT)).and(result)
            }
        };
        if result == Err(Errno::EPIPE) {
            self.signals.send(Signal::PIPE);
        }
        return_from_call(result, cpu);
    }

    /// Takes in what has arrived at `clock`, and the signals of the timers that are due then.
    pub(crate) fn receive(&mut self, arrival: Arrival, clock: u64) {
        self.timers.real_time = self.timers.real_time.max(arrival.real_time);
        self.signals.send_from_kernel(arrival.signals | self.timers.expire(clock));
        self.signals.end_idle_suspension();
    }

    /// `alarm`, `setitimer` or `getitimer`, called at `clock`.
    fn use_timer(&mut self, call: &Call, clock: u64, memory: &mut Memory) -> nix::Result<u32> {
        match call.number {
            number::ALARM => Ok(self.timers.alarm(call.arguments[0])),
            number::SETITIMER => self.timers.set(call, clock + 1, memory),
            _ => self.timers.get(call, clock + 1, memory),
        }
    }
}

/// Deals with all traps but system calls and faults, or turns them into faults.
pub(crate) fn absorb(
    trap: Trap,
    code: &mut Code,
    cpu: &mut Cpu,
    memory: &mut Memory,
) -> Result<(), Trap> {
    const USER_DATA: u8 = 0x0a;
    match trap {
        Trap::Software(0x01) => return Err(Cause::BreakpointTrap.into()),
        Trap::Software(0x02) => return Err(Cause::DivisionByZero.into()),
        Trap::Software(0x03) => cpu.flush_windows(memory)?,
        Trap::Software(0x10) | Trap::Fault(_) => return Err(trap),
        Trap::System
            if let Ok(AnyInstruction::System(CompareAndSwap { rd, rs1, rs2, asi: USER_DATA })) =
                code.fetch(cpu.pc, memory) =>
        {
            cpu.compare_and_swap([rd, rs1, rs2], memory)?;
        }
        _ => return Err(Cause::IllegalInstruction.into()),
    }
    cpu.retire();
    Ok(())
}

/// `uname`. It tells nothing of the host.
fn describe_system(address: u32, memory: &mut Memory) -> nix::Result<u32> {
    const FIELD_SIZE: usize = 65;
    let fields = ["Linux", "localhost", "6.1.0", "doc-run", "sparc", "(none)"];
    let text = fields.map(|field| format!("{field:\0<FIELD_SIZE$}")).concat();
    memory.write(address, text.as_bytes(), WRITE).or(Err(Errno::EFAULT)).and(Ok(0))
}

/// `getrlimit`.
fn describe_limit(
    resource: u32,
    address: u32,
    map: &MemoryMap,
    memory: &mut Memory,
) -> nix::Result<u32> {
    const RLIMIT_STACK: u32 = 3;
    const RLIMIT_NOFILE: u32 = 6;
    const RLIM_NLIMITS: u32 = 16;
    const RLIM_INFINITY: u32 = i32::MAX as u32;
    let limit = match resource {
        RLIMIT_STACK => map.stack.len() as u32,
        RLIMIT_NOFILE => descriptors::MOST_DESCRIPTORS,
        RLIM_NLIMITS.. => return Err(Errno::EINVAL),
        _ => RLIM_INFINITY,
    };
    abi::write_words(memory, address, &[limit; 2]).and(Ok(0))
}

fn return_from_call(result: nix::Result<u32>, cpu: &mut Cpu) {
    cpu.set(Reg::O0, result.unwrap_or_else(abi::error_number));
    cpu.codes = cpu.codes.with_carry(result.is_err());
    cpu.retire();
}
