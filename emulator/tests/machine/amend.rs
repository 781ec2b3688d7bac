//! Amendments, added memory and redirected code.

use doc_emulator::{BadAddress, Cause, Machine, Stop, Stream, Translation};
use doc_sparc::{AluOp, MemoryOp, Reg};

use crate::assembler::*;
use crate::history::{echo, finish, scribbler};
use crate::{POLICIES, load, options, state, word_at};

/// Maps `code` at `address`.
fn add_code(machine: &mut Machine, address: u32, code: &Assembler) -> Result<(), BadAddress> {
    let bytes: Vec<u8> = code.words.iter().flat_map(|word| word.to_be_bytes()).collect();
    machine.map(address..address + bytes.len() as u32, true)?;
    machine.write_memory(address, &bytes)
}

/// A function that adds `amount` to `%o0`, one at a time.
fn adder(amount: u32) -> Assembler {
    let mut function = Assembler::default();
    function.repeat(O1, amount, |body| _ = body.alu(AluOp::Add, O0, number(1), O0));
    function.jump(Reg::O7, 8, G0);
    function.nop();
    function
}

#[test]
fn an_amendment_is_one_tick_for_the_machine_and_its_forks() {
    for policy in POLICIES {
        let (program, store) = scribbler(5000);
        let mut machine = load(&program.link(), options(policy));
        machine.run();
        machine.seek(20_000).unwrap();
        let before = state(&machine);
        machine.add_breakpoint(store);
        let spare = machine.spare_addresses().start;
        let mut opener = Assembler::default();
        opener.save();
        opener.nop();
        let amended = machine.amend(|machine| {
            assert_eq!(machine.run_until(25_000), Stop::Reached);
            add_code(machine, spare, &opener)?;
            machine.set_pc(spare);
            machine.add_breakpoint(spare + 4);
            assert_eq!(machine.run(), Stop::Breakpoint);
            machine.set_pc(store);
            machine.set_previous_pc(0x1234);
            machine.set_register(O0, DATA);
            machine.set_register(L0, 1);
            machine.write_memory(DATA, b"new!")
        });
        assert_eq!((amended, machine.history()), (Ok(()), 0..=20_001));
        assert_eq!((machine.previous_pc(), machine.window_opened_at(0)), (0x1234, Some(20_000)));
        assert!(machine.is_breakpoint(store) && !machine.is_breakpoint(spare + 4));
        let after = state(&machine);
        assert_eq!(machine.run(), Stop::Exited(0));

        let mut fork = machine.fork().unwrap();
        for traveller in [&mut machine, &mut fork] {
            traveller.clear_breakpoints();
            traveller.seek(100).unwrap();
            assert_eq!(traveller.read_memory(spare, &mut [0]), Err(BadAddress(spare)));
            assert_eq!(
                (traveller.run_until(20_000), state(traveller)),
                (Stop::Reached, before.clone())
            );
            traveller.add_breakpoint(store);
            traveller.add_watchpoint(DATA..DATA + 4);
            assert_eq!((traveller.run(), state(traveller)), (Stop::Breakpoint, after.clone()));
        }
    }
}

#[test]
fn calls_in_an_amendment_see_the_files_as_they_were_and_a_failure_keeps_the_future() {
    let input = tempfile::NamedTempFile::new().unwrap();
    std::fs::write(&input, "abcdef").unwrap();
    for is_from_file in [false, true] {
        let (program, write) = echo();
        let mut options = options(Translation::Never);
        if is_from_file {
            options.streams[0] = Stream::File(input.reopen().unwrap());
        }
        let mut machine = load(&program.link(), options);
        machine.feed_input(b"abcdef");
        machine.add_breakpoint(write);
        (0..2).for_each(|_| assert_eq!(machine.run(), Stop::Breakpoint));
        let history = machine.history();
        machine.seek(1).unwrap();
        let before = state(&machine);
        let read_first_byte = |machine: &mut Machine| {
            machine.add_breakpoint(write);
            assert_eq!((machine.run(), word_at(machine, DATA) >> 24), (Stop::Breakpoint, 0x61));
            machine.pc()
        };

        let failure = machine.amend(|machine| Err::<(), _>(read_first_byte(machine)));
        assert_eq!((failure, state(&machine), machine.history()), (Err(write), before, history));
        assert_eq!(finish(&mut machine), "abc");

        machine.seek(1).unwrap();
        machine.amend(|machine| Ok::<_, ()>(read_first_byte(machine))).unwrap();
        assert_eq!((machine.clock(), finish(&mut machine).as_str()), (2, "abc"));
        machine.seek(0).unwrap();
        machine.set_register(L1, 1);
        assert_eq!(finish(&mut machine), "abc");
    }
}

#[test]
fn an_amendment_only_reports_faults_and_ends_a_detour() {
    let mut program = Assembler::default();
    let load_null = program.memory(MemoryOp::Ld, O1, G0, 0);
    program.repeat(L0, 10, |body| _ = body.nop());
    program.system_call(EXIT, &[7]);
    let mut machine = load(&program.link(), options(Translation::Never));
    assert!(matches!(machine.run(), Stop::Signal(_)));
    machine.set_detour(Some(0));
    assert_eq!(machine.run_until(9), Stop::Reached);
    let amended = machine.amend(|machine| {
        machine.set_pc(load_null);
        for _ in 0..3 {
            assert!(matches!(machine.run(), Stop::Signal(fault) if fault.cause == Cause::BadRead));
        }
        machine.set_pc(load_null + 4);
        Ok::<_, ()>(())
    });
    assert_eq!((amended, machine.history()), (Ok(()), 0..=1));
    machine.seek(0).unwrap();
    assert_eq!(machine.run(), Stop::Exited(7));
}

#[test]
fn redirected_calls_run_added_code_translated_until_that_is_undone() {
    let mut program = Assembler::default();
    let mut call = 0;
    program.repeat(L0, 2000, |body| {
        call = body.call(CODE);
        body.nop();
    });
    program.alu(AluOp::Or, O0, number(0), L1);
    program.system_call(EXIT, &[0]);
    let function = program.here();
    program.land(call);
    program.words.extend(adder(1).words);
    for policy in POLICIES {
        let mut machine = load(&program.link(), options(policy));
        // Each round takes 13 instructions, and 2 come before the first.
        machine.run_until(2 + 1000 * 13);
        assert_eq!((machine.pc(), machine.register(O0)), (call, 1000));
        let (mut scratch, mut fork) = (machine.scratch().unwrap(), machine.fork().unwrap());
        let (near, far) = (machine.spare_addresses().start, 0xf400_0000);
        let patch = |machine: &mut Machine| {
            add_code(machine, near, &adder(2))?;
            add_code(machine, near + 64, &adder(3))?;
            add_code(machine, far, &adder(50))?;
            assert_eq!(word_at(machine, near), adder(2).words[0]);
            machine.redirect(function, near + 64);
            machine.redirect(near + 64, far);
            Ok::<_, BadAddress>(())
        };
        machine.amend(patch).unwrap();
        scratch.amend(patch).unwrap();
        assert_eq!(word_at(&machine, function), adder(1).words[0]);
        let mut copy = machine.scratch().unwrap();
        let check = |runner: &mut Machine| {
            assert_eq!((runner.run(), runner.register(L1)), (Stop::Exited(0), 51_000));
            assert_eq!(runner.translated_count() > 100_000, policy == Translation::Eager);
        };
        [&mut machine, &mut scratch, &mut copy].into_iter().for_each(check);
        fork.seek(0).unwrap();
        check(&mut fork);

        machine.seek(2).unwrap();
        machine.set_register(O0, 5);
        assert_eq!((machine.run(), machine.register(L1)), (Stop::Exited(0), 2005));
    }
}

#[test]
fn memory_can_be_mapped_up_to_the_last_byte() {
    let mut machine = load(&echo().0.link(), options(Translation::Never));
    machine.step();
    machine.map(0xffff_f000..u32::MAX, false).unwrap();
    machine.step();
    machine.write_memory(u32::MAX, &[7]).unwrap();
    assert_eq!(word_at(&machine, 0xffff_fffc), 7);
    machine.seek(1).unwrap();
    assert_eq!(word_at(&machine, 0xffff_fffc), 0);
}
