//! Eight register windows: what is on the stack when, and whose window is whose.

use doc_emulator::{Cause, Machine, Stop, Translation};
use doc_sparc::{AluOp, Condition, MemoryOp, Operand, Reg};

use crate::assembler::*;
use crate::{POLICIES, Random, load, options, run_in_qemu, state, word_at};

/// Makes the numbers that fill the windows.
const SERIAL: Reg = Reg(2);
const CHECKSUM: Reg = Reg(3);
const STACK_TOP: u32 = DATA + 0x8000;
const DEEPEST: u32 = 90;

fn restore(program: &mut Assembler) {
    program.alu(AluOp::Restore, G0, number(0), G0);
}

/// Gives new values to the locals and ins, but for `%fp`.
fn fill_window(program: &mut Assembler) {
    for register in (16..32).map(Reg).filter(|&register| register != Reg::FP) {
        program.alu(AluOp::Add, SERIAL, number(register.0.into()), register);
    }
    program.alu(AluOp::Add, SERIAL, number(16), SERIAL);
}

fn mix(program: &mut Assembler, register: Reg) {
    program.alu(AluOp::SMul, CHECKSUM, number(31), CHECKSUM);
    program.alu(AluOp::Add, CHECKSUM, Operand::Reg(register), CHECKSUM);
}

/// Goes up and down a stack of its own, reading and overwriting callers' save areas. It prints a
/// checksum of all that it has seen there and in its registers, and then the stack.
fn wanderer(seed: u64) -> Vec<u8> {
    let (mut program, mut random) = (Assembler::default(), Random::new(seed));
    program.system_call(BRK, &[STACK_TOP + 0x1000]);
    // QEMU never writes the window that a program starts in, so that one is left alone.
    program.save();
    program.set(Reg::SP, STACK_TOP);
    program.repeat(Reg(4), 6, |program| {
        let (mut depth, mut goal) = (0, 0);
        for step in 0.. {
            while depth == goal && step < 300 {
                let near = (depth + random.below(19)).saturating_sub(9).min(DEEPEST);
                goal = if random.below(12) == 0 { random.below(DEEPEST) } else { near };
            }
            if step >= 300 && depth == 0 {
                break;
            } else if step < 300 && depth < goal {
                program.save();
                fill_window(program);
                depth += 1;
            } else {
                mix(program, Reg(16 + random.below(14) as u8));
                restore(program);
                depth -= 1;
            }
            let Some(caller) = depth.checked_sub(1 + random.below(9)).filter(|&it| it > 0) else {
                continue;
            };
            program.set(Reg::G1, STACK_TOP - 96 * caller + 4 * random.below(14));
            if random.below(2) == 0 {
                program.memory(MemoryOp::St, SERIAL, Reg::G1, 0);
            } else {
                program.memory(MemoryOp::Ld, Reg::G1, Reg::G1, 0);
                mix(program, Reg::G1);
            }
            if random.below(40) == 0 {
                // Linux also writes the current window, and QEMU does not. Here both have.
                program.trap(3);
                (0..16).for_each(|it| {
                    _ = program.memory(MemoryOp::St, Reg(16 + it as u8), Reg::SP, 4 * it)
                });
            }
        }
    });
    program.memory(MemoryOp::St, CHECKSUM, Reg::SP, -4);
    program.system_call(WRITE, &[1, STACK_TOP - 96 * DEEPEST, 96 * DEEPEST]);
    program.system_call(EXIT, &[0]);
    program.link()
}

fn output(machine: &mut Machine) -> Vec<u8> {
    assert_eq!(machine.run(), Stop::Exited(0));
    machine.take_output()
}

#[test]
#[ignore = "needs qemu-sparc"]
fn windows_reach_the_stack_and_come_back_as_under_qemu() {
    for seed in 0..40 {
        let executable = wanderer(seed);
        let ours = output(&mut load(&executable, options(Translation::Never)));
        assert!(ours == run_in_qemu(&executable), "seed {seed}");
    }
}

#[test]
fn translated_code_spills_and_fills_as_the_interpreter_does() {
    for seed in 0..4 {
        let mut machines = POLICIES.map(|policy| load(&wanderer(seed), options(policy)));
        for clock in (0..20_000).step_by(3001) {
            let [expected, actual] = machines.each_mut().map(|it| (it.run_until(clock), state(it)));
            assert_eq!(actual, expected, "seed {seed}");
        }
        let [expected, actual] = machines.each_mut().map(output);
        assert!(actual == expected, "seed {seed}");
        assert!(machines[1].translated_count() > 4000, "{}", machines[1].translated_count());
    }
}

#[test]
fn the_seventh_save_spills_and_a_smashed_frame_faults_on_its_return() {
    let mut program = Assembler::default();
    program.set(L0, 77);
    (0..7).for_each(|_| _ = program.save());
    (0..7).for_each(|_| restore(&mut program));
    program.alu(AluOp::Or, L0, number(0), O0);
    restore(&mut program);
    let mut machine = load(&program.link(), options(Translation::Never));
    let area = machine.register(Reg::SP);
    machine.add_watchpoint(area..area + 4);
    assert_eq!((machine.run(), machine.clock()), (Stop::Watchpoint { address: area }, 9));
    assert_eq!((word_at(&machine, area), machine.unspilled_callers()), (77, 6));

    machine.write_memory(area, &[0x44; 64]).unwrap();
    assert_eq!(machine.window_register(7, L0), Some(0x4444_4444));
    let Stop::Signal(fault) = machine.run() else { panic!("no signal") };
    assert_eq!((fault.cause, fault.address), (Cause::BadRead, Some(0x4444_4444)));
    assert_eq!(machine.register(O0), 0x4444_4444);
    assert_eq!([0, 1].map(|depth| machine.window_opened_at(depth)), [Some(0), None]);
}

#[test]
fn a_window_cannot_be_flushed_to_a_misaligned_stack() {
    let mut program = Assembler::default();
    program.alu(AluOp::Save, Reg::SP, number(-100), Reg::SP);
    program.trap(3);
    let stop = load(&program.link(), options(Translation::Never)).run();
    assert!(matches!(stop, Stop::Signal(fault) if fault.cause == Cause::Misaligned), "{stop:?}");
}

#[test]
fn windows_keep_their_opening_times_across_switches_of_stack() {
    const DEPTH: usize = 40;
    let swap = |program: &mut Assembler| {
        program.trap(3);
        for (register, other) in [(Reg::FP, Reg(2)), (Reg::SP, Reg(3))] {
            program.alu(AluOp::Or, register, number(0), Reg::G1);
            program.alu(AluOp::Or, other, number(0), register);
            program.alu(AluOp::Or, Reg::G1, number(0), other);
        }
        program.nop()
    };
    let mut program = Assembler::default();
    program.system_call(BRK, &[STACK_TOP + 0x1000]);
    program.set(Reg(3), STACK_TOP);
    let mut descents = Vec::new();
    for _ in 0..2 {
        (0..DEPTH).for_each(|_| _ = program.save());
        descents.push((program.words.len() as u64 - 1, swap(&mut program)));
    }
    (0..DEPTH - 1).for_each(|_| restore(&mut program));
    swap(&mut program);
    (0..DEPTH - 1).for_each(|_| restore(&mut program));
    program.branch(Condition::Always, true, program.here());

    let mut machine = load(&program.link(), options(Translation::Never));
    machine.add_breakpoint(descents[1].1 + 4);
    machine.run();
    for (last_save, _) in descents {
        for returned in 0..DEPTH {
            for depth in 0..DEPTH - returned {
                let expected = last_save - (returned + depth) as u64;
                assert_eq!(machine.window_opened_at(depth), Some(expected), "{returned} {depth}");
            }
            machine.step();
        }
        machine.run_until(machine.clock() + 7);
    }
}
