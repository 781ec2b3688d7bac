//! Faults, breakpoints, windows and loading, in the interpreter and in translated code.

use std::sync::atomic::Ordering;

use doc_emulator::{Cause, Fault, Machine, Program, Signal, Stop, Translation};
use doc_sparc::{
    AluOp, Condition, FReg, FloatMemoryOp, FloatOp, Instruction, MemoryOp, Operand, Reg,
};

use crate::assembler::*;
use crate::{POLICIES, load, options, word_at};

fn machines(program: &Assembler) -> [Machine; 2] {
    POLICIES.map(|policy| load(&program.link(), options(policy)))
}

/// Runs `instruction` with `good` in `%o0` until it is hot, and then with `bad`.
fn check_fault(instruction: Instruction, good: u32, bad: u32, fault: Fault) {
    let mut program = Assembler::default();
    program.set(O0, good);
    let (top, mut place) = (program.here(), 0);
    program.repeat(L0, 50, |body| {
        body.alu(AluOp::Add, L1, number(1), L1);
        place = body.emit(instruction);
    });
    program.set(O0, bad);
    program.branch(Condition::Always, true, top);
    for mut machine in machines(&program) {
        assert_eq!(machine.run(), Stop::Signal(fault));
        assert_eq!((machine.previous_pc(), machine.pc()), (place - 4, place));
        assert_eq!((machine.register(L1), machine.clock()), (51, 260));
        assert_eq!([machine.run(), machine.run()], [Stop::Killed(fault.signal); 2]);
    }
}

#[test]
fn a_fault_names_its_address_and_has_no_effect() {
    let access = |op| Instruction::Memory { op, rd: Reg(18), rs1: O0, operand: number(0) };
    for (op, address, signal, cause) in [
        (MemoryOp::Ld, 0, Signal::SEGV, Cause::BadRead),
        (MemoryOp::Ldub, u32::MAX, Signal::SEGV, Cause::BadRead),
        (MemoryOp::Ldd, 0x4000_0000, Signal::SEGV, Cause::BadRead),
        (MemoryOp::St, CODE, Signal::SEGV, Cause::BadWrite),
        (MemoryOp::Lduh, DATA + 1, Signal::BUS, Cause::Misaligned),
        (MemoryOp::Std, DATA + 4, Signal::BUS, Cause::Misaligned),
    ] {
        check_fault(access(op), DATA, address, Fault { signal, cause, address: Some(address) });
    }
    let divide = Instruction::Alu { op: AluOp::SDiv, rd: O1, rs1: L0, operand: Operand::Reg(O0) };
    check_fault(
        divide,
        3,
        0,
        Fault { signal: Signal::FPE, cause: Cause::DivisionByZero, address: None },
    );
}

#[test]
fn endless_recursion_is_a_stack_overflow_with_every_frame_readable() {
    let mut program = Assembler::default();
    program.save();
    program.alu(AluOp::Add, Reg::I0, number(1), O0);
    program.call(CODE);
    program.nop();
    for mut machine in machines(&program) {
        let Stop::Signal(fault) = machine.run() else { panic!("no signal") };
        assert!(fault.to_string().starts_with("stack overflow at address 0x3"), "{fault}");
        let deepest = machine.register(O0) as usize;
        assert!(deepest > 80_000);
        for depth in 0..=deepest {
            assert_eq!(machine.window_register(depth, O0), Some((deepest - depth) as u32));
        }
        assert_eq!(machine.window_register(deepest + 1, L0), None);
        assert_eq!(machine.window_opened_at(deepest - 11), Some(40));
    }
}

#[test]
fn a_long_jump_takes_over_the_window_that_it_returns_to() {
    let mut program = Assembler::default();
    program.nop();
    program.save();
    program.set(L0, 77);
    program.save();
    program.alu(AluOp::Or, Reg::FP, number(0), Reg(2));
    (0..3).for_each(|_| _ = program.save());
    program.trap(3);
    program.alu(AluOp::Or, Reg(2), number(0), Reg::FP);
    program.alu(AluOp::Restore, G0, number(0), G0);
    let mut machine = load(&program.link(), options(Translation::Never));
    machine.run_until(11);
    assert_eq!([0, 1].map(|depth| machine.window_opened_at(depth)), [Some(4), Some(1)]);
    assert_eq!(machine.window_register(1, L0), Some(77));
    machine.step();
    assert_eq!((machine.register(L0), machine.window_opened_at(0)), (77, Some(1)));
}

#[test]
fn a_breakpoint_in_an_annulled_slot_hits_only_when_the_slot_runs() {
    let mut program = Assembler::default();
    let mut branch = 0;
    program.repeat(L0, 4000, |body| {
        body.alu(AluOp::AndCc, L0, number(0x3ff), G0);
        branch = body.branch(Condition::Equal, true, body.here() + 8);
        body.nop();
    });
    program.system_call(EXIT, &[0]);
    for mut machine in machines(&program) {
        machine.run_until(3000);
        machine.add_breakpoint(branch + 4);
        for count in [3072, 2048, 1024] {
            assert_eq!(machine.run(), Stop::Breakpoint);
            assert_eq!((machine.register(L0), machine.previous_pc()), (count, branch));
        }
        assert_eq!(machine.run(), Stop::Exited(0));
    }
}

#[test]
fn code_that_is_written_to_is_translated_again() {
    let add =
        |amount| Instruction::Alu { op: AluOp::Add, rd: O0, rs1: O0, operand: number(amount) };
    let mut program = Assembler::default();
    program.repeat(L1, 2, |outer| {
        let mut place = 0;
        outer.repeat(L0, 50, |inner| place = inner.emit(add(1)));
        outer.set(O1, place);
        outer.set(Reg(10), add(3).encode());
        outer.memory(MemoryOp::St, Reg(10), O1, 0);
    });
    program.system_call(EXIT, &[]);
    let program = Program::from_code(CODE, &program.words);
    let mut machine = Machine::new(&program, options(Translation::Eager)).unwrap();
    assert_eq!(machine.run(), Stop::Exited(200));
    machine.seek(0).unwrap();
    assert_eq!(machine.run(), Stop::Exited(200));
    assert!(machine.translated_count() > 400);
}

#[test]
fn an_endless_loop_gets_translated_and_can_be_interrupted() {
    let mut program = Assembler::default();
    program.branch(Condition::Always, true, CODE);
    let options = options(Translation::WhenHot);
    let interrupt = options.interrupt.clone();
    let mut machine = load(&program.link(), options);
    while machine.translated_count() == 0 {
        assert_eq!(machine.run_until(machine.clock() + 100_000), Stop::Reached);
    }
    std::thread::spawn(move || interrupt.store(true, Ordering::Relaxed));
    assert_eq!(machine.run(), Stop::Interrupted);
    assert_eq!(machine.step(), Stop::Reached);
}

#[test]
fn of_two_nans_the_signaling_one_wins_and_then_the_second() {
    let (quiet, other_quiet, signaling) = (0x7fc0_0009_u32, 0x7fc0_0001, 0x7f80_0002);
    for (left, right, expected) in
        [(quiet, other_quiet, other_quiet), (signaling, quiet, 0x7fc0_0002)]
    {
        let mut program = Assembler {
            data: [left, right].map(u32::to_be_bytes).concat(),
            ..Assembler::default()
        };
        let float_access =
            |op| Instruction::FloatMemory { op, rd: FReg(0), rs1: O0, operand: number(0) };
        program.set(O0, DATA);
        program.emit(float_access(FloatMemoryOp::Lddf));
        program.emit(Instruction::Float {
            op: FloatOp::AddS,
            rd: FReg(0),
            rs1: FReg(0),
            rs2: FReg(1),
        });
        program.emit(float_access(FloatMemoryOp::Stf));
        let mut machine = load(&program.link(), options(Translation::Never));
        machine.run_until(5);
        assert_eq!(word_at(&machine, DATA), expected);
    }
}

#[test]
fn an_unusable_executable_is_refused_with_the_reason() {
    let mut program = Assembler::default();
    program.nop();
    let refusal = |file: &[u8]| {
        let machine =
            Program::parse(file).and_then(|it| Machine::new(&it, options(Translation::Never)));
        machine.err().map(|error| error.to_string())
    };
    for (offset, byte, reason) in [
        (0, 0, "not an ELF executable"),
        (17, 1, "an object file; link it"),
        (17, 3, "a position-independent executable, but"),
        (19, 18, "a SPARC V8+ executable, but"),
        (19, 43, "a 64-bit SPARC V9 executable, but"),
        (19, 62, "a file for another processor, but"),
        (25, 9, "damaged executable: no instruction at the entry point 0x91000"),
        (87, 3, "a dynamically linked executable, but"),
        (92, 0x70, "the segment 0x70040000..0x70040400 lies outside"),
    ] {
        let mut file = program.link();
        file[offset] = byte;
        assert!(refusal(&file).is_some_and(|it| it.starts_with(reason)), "{:?}", refusal(&file));
    }
    let file = program.link();
    assert!((0..file.len()).step_by(7).all(|length| refusal(&file[..length]).is_some()));
}
