//! Tests of the simulator through its public interface, on programs assembled here.

mod amend;
mod assembler;
mod board;
mod command;
mod differential;
mod execution;
mod firmware;
mod generator;
mod history;
mod probes;
mod recording;
mod signals;
mod system;
mod windows;

use std::os::unix::fs::PermissionsExt;
use std::process::Command;

use doc_emulator::{Device, Machine, Options, Program, Stream, Translation};
use doc_sparc::{FReg, Reg, StateRegister};

use assembler::{CODE, DATA, DATA_SIZE, RAM};

const POLICIES: [Translation; 2] = [Translation::Never, Translation::Eager];

/// For a recorded run with captured streams.
fn options(translation: Translation) -> Options {
    Options {
        streams: [Stream::Captured, Stream::Captured, Stream::Captured],
        history_budget: Some(1 << 30),
        translation,
        ..Options::default()
    }
}

fn load(executable: &[u8], options: Options) -> Machine {
    Machine::new(&Program::parse(executable).unwrap(), options).unwrap()
}

/// The standard output of an executable, which must succeed.
fn run_in_qemu(executable: &[u8]) -> Vec<u8> {
    let folder = tempfile::tempdir().unwrap();
    let path = folder.path().join("program");
    std::fs::write(&path, executable).unwrap();
    std::fs::set_permissions(&path, PermissionsExt::from_mode(0o755)).unwrap();
    // QEMU 7.2 loses some carries when it translates several instructions together.
    let singly = [("QEMU_SINGLESTEP", "1"), ("QEMU_ONE_INSN_PER_TB", "1")];
    let qemu = Command::new("qemu-sparc").envs(singly).arg(&path).output();
    let qemu = qemu.expect("qemu-sparc is installed");
    assert!(qemu.status.success(), "{qemu:?}");
    qemu.stdout
}

/// What firmware sends on the UART, before it halts.
fn run_on_qemu_board(executable: &[u8]) -> Vec<u8> {
    let folder = tempfile::tempdir().unwrap();
    std::fs::write(folder.path().join("firmware"), executable).unwrap();
    let arguments = "20 qemu-system-sparc -M leon3_generic -display none -nic none -no-reboot -singlestep -serial file:sent -kernel firmware";
    let qemu =
        Command::new("timeout").args(arguments.split(' ')).current_dir(&folder).output().unwrap();
    assert!(qemu.status.success(), "{qemu:?}");
    std::fs::read(folder.path().join("sent")).unwrap()
}

/// All that can be seen of a machine.
#[derive(Clone, Debug, PartialEq)]
struct State {
    clock: u64,
    addresses: [u32; 3],
    registers: [u32; 32],
    floats: [u32; 32],
    others: [u32; 3],
    /// The return address and opening time of some callers' windows.
    callers: [(Option<u32>, Option<u64>); 4],
    data: Vec<u8>,
    supervisor: [Option<u32>; 3],
    devices: Vec<Device>,
}

fn state(machine: &Machine) -> State {
    let mut data = vec![0; DATA_SIZE as usize];
    machine.read_memory(if machine.is_board() { RAM } else { DATA }, &mut data).unwrap();
    let caller = |depth| (machine.window_register(depth, Reg::I7), machine.window_opened_at(depth));
    State {
        clock: machine.clock(),
        addresses: [machine.previous_pc(), machine.pc(), machine.next_pc()],
        registers: std::array::from_fn(|number| machine.register(Reg(number as u8))),
        floats: std::array::from_fn(|number| machine.float_register(FReg(number as u8))),
        others: [machine.y(), machine.condition_codes().into(), machine.float_state()],
        callers: [0, 1, 2, 70].map(caller),
        data,
        supervisor: [StateRegister::Psr, StateRegister::Wim, StateRegister::Tbr]
            .map(|it| machine.state_register(it)),
        devices: machine.devices(),
    }
}

fn word_at(machine: &Machine, address: u32) -> u32 {
    let mut bytes = [0; 4];
    machine.read_memory(address, &mut bytes).unwrap();
    u32::from_be_bytes(bytes)
}

/// A seeded source of numbers (xorshift).
struct Random(u64);

impl Random {
    fn new(seed: u64) -> Random {
        Random((seed + 1).wrapping_mul(0x9e37_79b9_7f4a_7c15))
    }

    fn word(&mut self) -> u32 {
        self.0 ^= self.0 << 13;
        self.0 ^= self.0 >> 7;
        self.0 ^= self.0 << 17;
        (self.0 >> 32) as u32
    }

    fn below(&mut self, limit: u32) -> u32 {
        self.word() % limit
    }

    fn pick<T: Copy>(&mut self, choices: &[T]) -> T {
        choices[self.below(choices.len() as u32) as usize]
    }

    /// An address among the first `words` of the code.
    fn code_address(&mut self, words: usize) -> u32 {
        CODE + 4 * self.below(words as u32)
    }
}
