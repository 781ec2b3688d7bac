//! The simulator as a target. It is its own recording.

use std::ops::Range;

use doc_emulator::{BadAddress, Machine, Signal, SignalFrame, SignalStep, Stop};
use doc_sparc::{FReg, Reg, StateRegister};

use super::Target;
use crate::Result;

impl Target for Machine {
    fn recording(&self) -> Option<&Machine> {
        Some(self)
    }

    fn recording_mut(&mut self) -> Option<&mut Machine> {
        Some(self)
    }

    fn clock(&self) -> u64 {
        Machine::clock(self)
    }

    fn pc(&self) -> u32 {
        Machine::pc(self)
    }

    fn next_pc(&self) -> u32 {
        Machine::next_pc(self)
    }

    fn previous_pc(&self) -> Option<u32> {
        Some(Machine::previous_pc(self))
    }

    fn register(&self, register: Reg) -> u32 {
        Machine::register(self, register)
    }

    fn window_register(&self, depth: usize, register: Reg) -> Option<u32> {
        Machine::window_register(self, depth, register)
    }

    fn float_register(&self, register: FReg) -> Option<u32> {
        Some(Machine::float_register(self, register))
    }

    fn float_state(&self) -> u32 {
        Machine::float_state(self)
    }

    fn state_register(&self, register: StateRegister) -> Option<u32> {
        Machine::state_register(self, register)
    }

    fn y(&self) -> u32 {
        Machine::y(self)
    }

    fn condition_codes(&self) -> u8 {
        Machine::condition_codes(self)
    }

    fn set_register(&mut self, register: Reg, value: u32) -> Result<()> {
        Machine::set_register(self, register, value);
        Ok(())
    }

    fn read_memory(&self, address: u32, buffer: &mut [u8]) -> Result<(), BadAddress> {
        Machine::read_memory(self, address, buffer)
    }

    fn write_memory(&mut self, address: u32, bytes: &[u8]) -> Result<(), BadAddress> {
        Machine::write_memory(self, address, bytes)
    }

    fn add_breakpoint(&mut self, address: u32) {
        Machine::add_breakpoint(self, address)
    }

    fn remove_breakpoint(&mut self, address: u32) {
        Machine::remove_breakpoint(self, address)
    }

    fn run_until(&mut self, clock: u64) -> Stop {
        Machine::run_until(self, clock)
    }

    fn reported_signal(&self) -> Option<Signal> {
        Machine::reported_signal(self)
    }

    fn send_signal(&mut self, signal: Signal) {
        Machine::send_signal(self, signal)
    }

    fn discard_signal(&mut self) {
        Machine::discard_signal(self)
    }

    fn signal_frame(&self, address: u32, stack_pointer: u32) -> Option<SignalFrame> {
        Machine::signal_frame(self, address, stack_pointer)
    }

    fn last_signal_step(&self) -> Option<SignalStep> {
        Machine::last_signal_step(self)
    }

    fn take_output_with_errors(&mut self) -> (Vec<u8>, Vec<Range<usize>>) {
        Machine::take_output_with_errors(self)
    }
}
