//! Signal actions and masks, and the way into and out of a handler.
//!
//! Signals come only from the program's own instructions and calls, so they are deterministic.

use doc_sparc::{FReg, Reg};
use nix::errno::Errno;

use super::PROCESS_ID;
use super::abi::{read_words, write_words};
use crate::cpu::{Codes, Cpu};
use crate::memory::{Memory, WRITE};
use crate::{Cause, Fault, Signal};

const DEFAULT: u32 = 0;
const IGNORE: u32 = 1;
const SA_RESETHAND: u32 = 0x4;
const SA_NODEFER: u32 = 0x20;

const STOP: Signal = Signal(17);
const UNCATCHABLE: u64 = bit(Signal::KILL) | bit(STOP);
/// Those whose default is to do nothing, or to stop a process that nobody could continue:
/// `SIGURG` to `SIGTTOU`, and `SIGWINCH`.
const HARMLESS: u64 = 0x7f << 15 | bit(Signal(28));

// A handler's frame: a minimal stack frame, a `siginfo_t`, and then the interrupted state.
const INFORMATION: u32 = 96;
const CONTEXT: u32 = INFORMATION + 128;
const CONTEXT_WORDS: usize = 56;
const FRAME_SIZE: u32 = CONTEXT + 4 * CONTEXT_WORDS as u32;

#[derive(Clone)]
pub struct Signals {
    actions: [Action; 64],
    blocked: u64,
    pending: u64,
}

#[derive(Clone, Copy, Default)]
struct Action {
    handler: u32,
    flags: u32,
    /// The handler returns eight bytes past this.
    restorer: u32,
    mask: u64,
}

impl Signals {
    /// The signal that must be delivered before the next instruction.
    pub fn next(&self) -> Option<Signal> {
        let ready = self.pending & !self.blocked;
        (ready != 0).then(|| Signal(ready.trailing_zeros() as u8 + 1))
    }

    pub fn send(&mut self, signal: Signal) {
        if !self.ignores(signal) {
            self.pending |= bit(signal);
        }
    }

    pub fn kill(&mut self, number: u32) -> nix::Result<u32> {
        if number != 0 {
            self.send(numbered(number)?);
        }
        Ok(0)
    }

    /// `rt_sigaction`.
    pub fn set_action(
        &mut self,
        number: u32,
        new: u32,
        old: u32,
        restorer: u32,
        memory: &mut Memory,
    ) -> nix::Result<u32> {
        let signal = numbered(number)?;
        let before = self.actions[index(signal)];
        if new != 0 {
            if bit(signal) & UNCATCHABLE != 0 {
                return Err(Errno::EINVAL);
            }
            let [handler, flags, _, low, high] = read_words(memory, new)?;
            self.actions[index(signal)] =
                Action { handler, flags, restorer, mask: join(low, high) };
            if self.ignores(signal) {
                self.pending &= !bit(signal);
            }
        }
        if old != 0 {
            let [low, high] = split(before.mask);
            write_words(memory, old, &[before.handler, before.flags, 0, low, high])?;
        }
        Ok(0)
    }

    /// `rt_sigprocmask`.
    pub fn set_mask(
        &mut self,
        how: u32,
        new: u32,
        old: u32,
        memory: &mut Memory,
    ) -> nix::Result<u32> {
        let before = self.blocked;
        if new != 0 {
            let [low, high] = read_words(memory, new)?;
            let set = join(low, high) & !UNCATCHABLE;
            self.blocked = match how {
                1 => before | set,
                2 => before & !set,
                4 => set,
                _ => return Err(Errno::EINVAL),
            };
        }
        if old != 0 {
            write_words(memory, old, &split(before))?;
        }
        Ok(0)
    }

    /// Enters the signal's handler. Returns false, and changes nothing, if the signal is fatal.
    pub fn deliver(&mut self, fault: Fault, cpu: &mut Cpu, memory: &mut Memory) -> bool {
        let signal = fault.signal;
        let action = self.actions[index(signal)];
        let frame = cpu.get(Reg::SP).wrapping_sub(FRAME_SIZE) & !7;
        if matches!(action.handler, DEFAULT | IGNORE)
            || self.blocked & bit(signal) != 0
            || memory.read(frame, FRAME_SIZE as usize, WRITE).is_err()
            || cpu.flush_windows(memory).is_err()
            || self.write_frame(frame, fault, cpu, memory).is_err()
        {
            return false;
        }
        self.pending &= !bit(signal);
        self.blocked |= action.mask & !UNCATCHABLE;
        if action.flags & SA_NODEFER == 0 {
            self.blocked |= bit(signal);
        }
        if action.flags & SA_RESETHAND != 0 {
            self.actions[index(signal)].handler = DEFAULT;
        }
        let arguments = [signal.0.into(), frame + INFORMATION, frame + CONTEXT];
        (Reg::O0.0..).zip(arguments).for_each(|(number, value)| cpu.set(Reg(number), value));
        cpu.set(Reg::SP, frame);
        cpu.set(Reg::O7, action.restorer);
        cpu.retire_to(action.handler, action.handler.wrapping_add(4));
        true
    }

    /// `sigreturn`.
    pub fn resume(&mut self, cpu: &mut Cpu, memory: &Memory) {
        let context = read_words::<CONTEXT_WORDS>(memory, cpu.get(Reg::SP).wrapping_add(CONTEXT));
        let Ok([codes, pc, next_pc, y, float_state, low, high, _, registers @ ..]) = context else {
            self.pending |= bit(Signal::SEGV);
            return cpu.retire();
        };
        self.blocked = join(low, high) & !UNCATCHABLE;
        (cpu.codes, cpu.y) = (Codes::from_bits(codes as u8), y);
        cpu.fpu.set_state(float_state);
        (0..16).zip(registers).for_each(|(number, value)| cpu.set(Reg(number), value));
        (0..32).zip(&registers[16..]).for_each(|(number, &bits)| cpu.fpu.set(FReg(number), bits));
        cpu.retire_to(pc, next_pc);
    }

    fn write_frame(
        &self,
        at: u32,
        fault: Fault,
        cpu: &Cpu,
        memory: &mut Memory,
    ) -> nix::Result<()> {
        let (code, detail) = match fault.cause {
            Cause::Sent => (0, PROCESS_ID),
            _ => (1, fault.address.unwrap_or(cpu.pc)),
        };
        write_words(memory, at + INFORMATION, &[fault.signal.0.into(), 0, code, detail])?;
        let [low, high] = split(self.blocked);
        let codes = cpu.codes.bits().into();
        let mut context = vec![codes, cpu.pc, cpu.next_pc, cpu.y, cpu.fpu.state(), low, high, 0];
        context.extend((0..16).map(|number| cpu.get(Reg(number))));
        context.extend((0..32).map(|number| cpu.fpu.get(FReg(number))));
        write_words(memory, at + CONTEXT, &context)
    }

    fn ignores(&self, signal: Signal) -> bool {
        let handler = self.actions[index(signal)].handler;
        handler == IGNORE || handler == DEFAULT && bit(signal) & HARMLESS != 0
    }
}

impl Default for Signals {
    fn default() -> Signals {
        Signals { actions: [Action::default(); 64], blocked: 0, pending: 0 }
    }
}

fn numbered(number: u32) -> nix::Result<Signal> {
    if (1..=64).contains(&number) { Ok(Signal(number as u8)) } else { Err(Errno::EINVAL) }
}

const fn index(signal: Signal) -> usize {
    signal.0 as usize - 1
}

const fn bit(signal: Signal) -> u64 {
    1 << index(signal)
}

fn join(low: u32, high: u32) -> u64 {
    u64::from(high) << 32 | u64::from(low)
}

fn split(set: u64) -> [u32; 2] {
    [set as u32, (set >> 32) as u32]
}
