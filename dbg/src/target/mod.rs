//! What a program runs on: registers, memory, breakpoints and resuming.
//!
//! The simulator also *records* its run, which gives an exact clock, seeking, forks and copies.
//! Those are reached through [`Target::recording`]. Where that is `None`, or the previous
//! instruction is not known, the debugger says that it cannot tell. It never guesses.
//!
//! A [`Remote`] target, behind a gdb server, has none. This module knows nothing of C or of range
//! tables.

mod remote;
mod simulator;
#[cfg(test)]
mod tests;

use std::ops::Range;

use doc_emulator::{BadAddress, Machine, Signal, SignalFrame, SignalStep, Stop};
use doc_sparc::{FReg, Instruction, Reg, StateRegister};

use crate::Result;
pub(crate) use remote::{Connection, Remote};

/// A halted SPARC processor and its memory.
pub(crate) trait Target: Send {
    /// The simulator, if that is what this is.
    fn recording(&self) -> Option<&Machine> {
        None
    }

    fn recording_mut(&mut self) -> Option<&mut Machine> {
        None
    }

    /// The connection to a gdb server, if that is what this is.
    fn remote(&self) -> Option<&Remote> {
        None
    }

    fn remote_mut(&mut self) -> Option<&mut Remote> {
        None
    }

    fn into_remote(self: Box<Self>) -> Option<Remote> {
        None
    }

    /// Grows by one for a single step, and by more for a longer run. Only with a recording is it a
    /// count of instructions.
    fn clock(&self) -> u64;

    /// The address of the instruction that runs next.
    fn pc(&self) -> u32;

    /// The address of the one after it. In a delay slot, that is the branch's target.
    fn next_pc(&self) -> u32;

    /// The address of the instruction that ran last. Without a recording, it is known only after a
    /// single step.
    fn previous_pc(&self) -> Option<u32>;

    /// A register of the current window.
    fn register(&self, register: Reg) -> u32;

    /// A register of the window `depth` calls out from the current one, if it can be had.
    fn window_register(&self, depth: usize, register: Reg) -> Option<u32>;

    /// Whether the callers' windows cannot be had, although they exist.
    fn hides_callers(&self) -> bool {
        false
    }

    /// `None` if the processor has no floating-point unit, or does not show it.
    fn float_register(&self, register: FReg) -> Option<u32>;

    /// The value of `%fsr`.
    fn float_state(&self) -> u32;

    fn y(&self) -> u32;

    /// One of the supervisor's registers. Only a board shows them, and all show `%psr`.
    fn state_register(&self, _: StateRegister) -> Option<u32> {
        None
    }

    /// In the form that [`doc_sparc::Condition::holds`] takes.
    fn condition_codes(&self) -> u8;

    fn set_register(&mut self, register: Reg, value: u32) -> Result<()>;

    fn read_memory(&self, address: u32, buffer: &mut [u8]) -> Result<(), BadAddress>;

    fn write_memory(&mut self, address: u32, bytes: &[u8]) -> Result<(), BadAddress>;

    /// Breakpoints are a set: one removal undoes any number of additions.
    fn add_breakpoint(&mut self, address: u32);

    fn remove_breakpoint(&mut self, address: u32);

    /// Puts the breakpoints in place now, and not as the next run begins. It fails if the target has
    /// no room for one. A run then makes single steps.
    fn plant_breakpoints(&mut self) -> Result<()> {
        Ok(())
    }

    /// Runs until something stops the program, but no further than `clock`. A breakpoint on the
    /// first instruction does not stop it. One more than the present clock makes a single step.
    fn run_until(&mut self, clock: u64) -> Stop;

    /// Whether [`Target::run_until`] has returned while the program runs on by itself. Nothing else
    /// holds until a further call has seen it halt.
    fn is_running(&self) -> bool {
        false
    }

    /// The signal that stopped the program, if running on delivers it.
    fn reported_signal(&self) -> Option<Signal>;

    /// Has the next run deliver a signal.
    fn send_signal(&mut self, signal: Signal);

    /// Keeps the reported signal from the program.
    fn discard_signal(&mut self);

    /// What a handler interrupted, if `address` is in a stub by which handlers return, and
    /// `stack_pointer` is at a signal's frame.
    fn signal_frame(&self, address: u32, stack_pointer: u32) -> Option<SignalFrame>;

    /// Whether the last step entered a handler or returned from one.
    fn last_signal_step(&self) -> Option<SignalStep>;

    /// What the program has written since the last call, and the parts of it that are errors.
    fn take_output_with_errors(&mut self) -> (Vec<u8>, Vec<Range<usize>>);

    /// The clock just before the `save` that opened the window at `depth`. Only a recording knows.
    fn window_opened_at(&self, depth: usize) -> Option<u64> {
        self.recording()?.window_opened_at(depth)
    }

    fn word(&self, address: u32) -> Option<u32> {
        let mut bytes = [0; 4];
        self.read_memory(address, &mut bytes).ok().map(|()| u32::from_be_bytes(bytes))
    }

    fn instruction(&self, address: u32) -> Option<Instruction> {
        Instruction::decode(self.word(address).filter(|_| address.is_multiple_of(4))?)
    }
}
