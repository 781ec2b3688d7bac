//! Drives the debugger on a target that has no recording.

use std::ops::Range;
use std::sync::Arc;

use doc_emulator::{BadAddress, Machine, Options, Signal, SignalFrame, SignalStep, Stop};
use doc_sparc::{FReg, Reg};
use serde_json::{Value, json};

use super::Target;
use crate::front::{Inputs, json::answer};
use crate::process::Process;
use crate::{Console, Result, Session};

const SOURCE: &str = "\
int table[4] = {3, 5, 7, 11};
__attribute__((noinline)) int sum(int n) {
    int total = 0, unused = 0;
    for (int i = 0; i < n; i++) {
        total += table[i];
        unused ^= total;
    }
    return total;
}
int main(int argc, char **argv) {
    int result = sum(argc + 4);
    return result + 1;
}
";

#[test]
fn stops_and_values_need_no_recording() {
    let console = &mut open();
    answer(console, "break sum.c:8");
    assert_eq!(answer(console, "continue")["line"], 8);
    assert_eq!(answer(console, "print total")["value"], "26");
    assert_eq!(answer(console, "frame 1")["function"], "main");
    answer(console, "frame 0");
    assert_eq!(answer(console, "next")["line"], 12);
    assert_eq!(answer(console, "print result")["value"], "26");
    assert_eq!(answer(console, "continue"), json!({"stop": "exit", "code": 27, "output": ""}));
}

#[test]
fn what_needs_a_recording_says_so() {
    let console = &mut open();
    answer(console, "break sum.c:8");
    answer(console, "continue");
    assert_eq!(answer(console, "print unused")["value"], Value::Null);
    for command in
        ["reverse-step", "checkpoint", "history total", "print sum(1)", "rwatch table[0]"]
    {
        let reply = answer(console, command).to_string();
        assert!(reply.contains("this target has no recording"), "{command}: {reply}");
    }
}

fn open() -> Console {
    let folder = tempfile::TempDir::new().unwrap();
    let source = folder.path().join("sum.c");
    std::fs::write(&source, SOURCE).unwrap();
    let program = Inputs(vec![source.into()]).load(&mut std::io::stderr()).unwrap();
    let machine = Machine::new(&program.image, Options::default()).unwrap();
    let target = Unrecorded { machine, has_stepped: false };
    Console::new(Session::attach(Process::new(Arc::new(program), target)))
}

/// The simulator, showing no more of itself than a board would.
struct Unrecorded {
    machine: Machine,
    has_stepped: bool,
}

impl Target for Unrecorded {
    fn clock(&self) -> u64 {
        self.machine.clock()
    }

    fn pc(&self) -> u32 {
        self.machine.pc()
    }

    fn next_pc(&self) -> u32 {
        self.machine.next_pc()
    }

    fn previous_pc(&self) -> Option<u32> {
        self.has_stepped.then(|| self.machine.previous_pc())
    }

    fn register(&self, register: Reg) -> u32 {
        self.machine.register(register)
    }

    fn window_register(&self, depth: usize, register: Reg) -> Option<u32> {
        self.machine.window_register(depth, register)
    }

    fn float_register(&self, register: FReg) -> Option<u32> {
        Some(self.machine.float_register(register))
    }

    fn float_state(&self) -> u32 {
        self.machine.float_state()
    }

    fn y(&self) -> u32 {
        self.machine.y()
    }

    fn condition_codes(&self) -> u8 {
        self.machine.condition_codes()
    }

    fn set_register(&mut self, register: Reg, value: u32) -> Result<()> {
        self.machine.set_register(register, value);
        Ok(())
    }

    fn read_memory(&self, address: u32, buffer: &mut [u8]) -> Result<(), BadAddress> {
        self.machine.read_memory(address, buffer)
    }

    fn write_memory(&mut self, address: u32, bytes: &[u8]) -> Result<(), BadAddress> {
        self.machine.write_memory(address, bytes)
    }

    fn add_breakpoint(&mut self, address: u32) {
        self.machine.add_breakpoint(address)
    }

    fn remove_breakpoint(&mut self, address: u32) {
        self.machine.remove_breakpoint(address)
    }

    fn run_until(&mut self, clock: u64) -> Stop {
        self.has_stepped = clock == self.machine.clock() + 1;
        self.machine.run_until(clock)
    }

    fn reported_signal(&self) -> Option<Signal> {
        self.machine.reported_signal()
    }

    fn send_signal(&mut self, signal: Signal) {
        self.machine.send_signal(signal)
    }

    fn discard_signal(&mut self) {
        self.machine.discard_signal()
    }

    fn signal_frame(&self, address: u32, stack_pointer: u32) -> Option<SignalFrame> {
        self.machine.signal_frame(address, stack_pointer)
    }

    fn last_signal_step(&self) -> Option<SignalStep> {
        self.machine.last_signal_step()
    }

    fn take_output_with_errors(&mut self) -> (Vec<u8>, Vec<Range<usize>>) {
        self.machine.take_output_with_errors()
    }
}
