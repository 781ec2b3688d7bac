//! Linux on 32-bit SPARC, as far as one process can tell.
//!
//! Calls that concern only the [`Process`] are deterministic, and a replay makes them again. All
//! others go to the [`Host`], which cannot change the machine: it returns a [`Reply`], and that is
//! what the history keeps.

mod abi;
mod descriptors;
mod files;
mod host;
mod mappings;
mod paths;
mod signals;
mod start;

use doc_sparc::Reg;
use nix::errno::Errno;

use crate::Signal;
use crate::cpu::Cpu;
use crate::memory::{Memory, WRITE};
use abi::number;
pub use descriptors::Stream;
pub use host::{Host, Reply};
use mappings::Mappings;
use signals::Signals;
pub use start::start;

/// Fixed, so that runs are alike. The program can name no other process.
const PROCESS_ID: u32 = 1000;

/// What the kernel knows of the process, apart from its files.
#[derive(Clone)]
pub struct Process {
    pub exit_code: Option<u8>,
    pub signals: Signals,
    mappings: Mappings,
}

pub struct Call {
    number: u32,
    arguments: [u32; 6],
}

impl Call {
    pub fn read(cpu: &Cpu) -> Call {
        let arguments = std::array::from_fn(|index| cpu.get(Reg(Reg::O0.0 + index as u8)));
        Call { number: cpu.get(Reg::G1), arguments }
    }
}

impl Process {
    /// Completes `call` and returns true, unless it needs the host.
    pub fn carry_out(&mut self, call: &Call, cpu: &mut Cpu, memory: &mut Memory) -> bool {
        let [first, second, third, fourth, ..] = call.arguments;
        let result = match call.number {
            number::EXIT | number::EXIT_GROUP => {
                self.exit_code = Some(first as u8);
                cpu.retire();
                return true;
            }
            number::SIGRETURN | number::RT_SIGRETURN => {
                self.signals.resume(cpu, memory);
                return true;
            }
            number::GETPID | number::GETTID => Ok(PROCESS_ID),
            number::KILL if first == PROCESS_ID || first == 0 => self.signals.kill(second),
            number::KILL => Err(Errno::EPERM),
            number::RT_SIGACTION => self.signals.set_action(first, second, third, fourth, memory),
            number::RT_SIGPROCMASK => self.signals.set_mask(first, second, third, memory),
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
    pub fn finish(&mut self, call: &Call, reply: &Reply, cpu: &mut Cpu, memory: &mut Memory) {
        let result = reply.result.and_then(|value| {
            if call.number == number::MMAP2 {
                let address = self.mappings.map(call, memory)?;
                memory.write(address, &reply.bytes, 0).map_err(|_| Errno::EFAULT)?;
                return Ok(address);
            }
            memory.write(reply.address, &reply.bytes, WRITE).map_err(|_| Errno::EFAULT)?;
            Ok(value)
        });
        if result == Err(Errno::EPIPE) {
            self.signals.send(Signal::PIPE);
        }
        return_from_call(result, cpu);
    }
}

fn return_from_call(result: nix::Result<u32>, cpu: &mut Cpu) {
    cpu.set(Reg::O0, result.unwrap_or_else(abi::error_number));
    cpu.codes = cpu.codes.with_carry(result.is_err());
    cpu.retire();
}
