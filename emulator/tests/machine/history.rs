//! Recording, replay and forks.

use std::collections::BTreeMap;

use doc_emulator::{Machine, Options, SeekError, Stop, Translation};
use doc_sparc::{AluOp, MemoryOp, Operand, Reg};

use crate::assembler::*;
use crate::{POLICIES, Random, generator, load, options, state, word_at};

/// Adds its counter, from `rounds` down, to each of 16 pages in turn. Returns the store's address.
pub(crate) fn scribbler(rounds: u32) -> (Assembler, u32) {
    let mut program = Assembler::default();
    program.system_call(BRK, &[DATA + 0x1_0000]);
    program.set(L1, DATA);
    let mut store = 0;
    program.repeat(L0, rounds, |body| {
        body.alu(AluOp::And, L0, number(15), O0);
        body.alu(AluOp::Sll, O0, number(12), O0);
        body.alu(AluOp::Add, O0, Operand::Reg(L1), O0);
        body.memory(MemoryOp::Ld, O1, O0, 0);
        body.alu(AluOp::Add, O1, Operand::Reg(L0), O1);
        store = body.memory(MemoryOp::St, O1, O0, 0);
    });
    program.system_call(EXIT, &[0]);
    (program, store)
}

#[test]
fn a_moment_is_the_same_however_it_is_reached() {
    for seed in 0..10 {
        let generate = if seed < 6 { generator::program } else { generator::firmware };
        let program = generate(seed, false);
        let mut random = Random::new(seed);
        let mut reference = load(&program.link(), options(Translation::Never));
        let mut machine = load(&program.link(), options(Translation::Eager));
        while machine.run() != Stop::Exited(0) {}
        let mut fork = machine.fork().unwrap();
        let mut seen = BTreeMap::new();
        for _ in 0..40 {
            let traveller = if random.below(2) == 0 { &mut machine } else { &mut fork };
            let end = *traveller.history().end();
            match random.below(5) {
                0 => traveller.seek(u64::from(random.word()) % end).unwrap(),
                1 => traveller.add_breakpoint(random.code_address(program.words.len())),
                2 => _ = traveller.run_back(),
                3 => _ = traveller.run(),
                _ => _ = traveller.step(),
            }
            let now = state(traveller);
            assert_eq!(*seen.entry(now.clock).or_insert(now.clone()), now);
        }
        for (clock, expected) in seen {
            while matches!(reference.run_until(clock), Stop::Signal(_)) {}
            assert_eq!(state(&reference), expected, "seed {seed}");
        }
    }
}

#[test]
fn running_back_finds_the_latest_breakpoint_and_watched_write() {
    let (program, store) = scribbler(500_000);
    let mut machine = load(&program.link(), options(Translation::Eager));
    assert_eq!(machine.run(), Stop::Exited(0));
    machine.add_watchpoint(DATA + 2..DATA + 8);
    for counter in [16, 32] {
        assert_eq!(machine.run_back(), Stop::Watchpoint { address: DATA + 2 });
        assert_eq!((machine.pc(), machine.register(L0)), (store, counter));
    }
    machine.clear_watchpoints();
    machine.add_breakpoint(CODE + 4);
    assert_eq!(machine.run_back_until(2_000_000), Stop::Reached);
    assert_eq!((machine.run_back(), machine.clock()), (Stop::Breakpoint, 1));
    assert_eq!((machine.run_back(), machine.clock()), (Stop::HistoryEdge, 0));
}

#[test]
fn a_small_budget_first_thins_the_history_and_then_shortens_it() {
    let (program, _) = scribbler(4_000_000);
    let budget = 900_000;
    let options = Options { history_budget: Some(budget), ..options(Translation::Eager) };
    let mut machine = load(&program.link(), options);
    machine.run_until(20_000_000);
    let middle = state(&machine);
    machine.run();
    assert!(machine.history_size() <= budget);
    assert_eq!(*machine.history().start(), 0);
    machine.seek(20_000_000).unwrap();
    assert_eq!(state(&machine), middle);

    machine.run();
    machine.set_history_budget(200_000);
    assert!(machine.history_size() <= 200_000);
    let start = *machine.history().start();
    assert_eq!(machine.seek(start - 1), Err(SeekError::NotRecorded));
    assert_eq!((machine.run_back(), machine.clock()), (Stop::HistoryEdge, start));
    assert_eq!(machine.run(), Stop::Exited(0));
}

/// Copies a byte from input to output three times, and returns the address of the write.
pub(crate) fn echo() -> (Assembler, u32) {
    let (mut program, mut write) = (Assembler::default(), 0);
    program.repeat(L0, 3, |body| {
        body.system_call(READ, &[0, DATA, 1]);
        write = body.system_call(WRITE, &[1, DATA, 1]);
    });
    program.system_call(EXIT, &[0]);
    (program, write)
}

pub(crate) fn finish(machine: &mut Machine) -> String {
    machine.clear_breakpoints();
    assert_eq!(machine.run(), Stop::Exited(0));
    String::from_utf8(machine.take_output()).unwrap()
}

#[test]
fn a_replay_reads_what_was_read_and_writes_nothing() {
    let mut machine = load(&echo().0.link(), options(Translation::Never));
    assert_eq!(machine.run(), Stop::NeedsInput);
    machine.feed_input(b"abcdef");
    assert_eq!(finish(&mut machine), "abc");
    machine.seek(0).unwrap();
    assert_eq!(finish(&mut machine), "");
    assert_eq!(word_at(&machine, DATA) >> 24, u32::from(b'c'));
}

#[test]
fn a_change_discards_the_future_and_becomes_part_of_the_past() {
    let input = tempfile::NamedTempFile::new().unwrap();
    std::fs::write(&input, "abcdef").unwrap();
    for is_from_file in [false, true] {
        let (program, write) = echo();
        let mut options = options(Translation::Never);
        if is_from_file {
            options.streams[0] = doc_emulator::Stream::File(input.reopen().unwrap());
        }
        let mut machine = load(&program.link(), options);
        machine.feed_input(b"abcdef");
        finish(&mut machine);
        let mut fork = machine.fork().unwrap();
        machine.add_breakpoint(write);
        (0..3).for_each(|_| assert_eq!(machine.run_back(), Stop::Breakpoint));
        let changed = machine.clock();
        machine.write_memory(DATA, b"X").unwrap();
        assert_eq!(machine.history(), 0..=changed);
        assert_eq!(finish(&mut machine), "Xbc");

        for (clock, expected) in [(changed - 1, b'a'), (changed + 1, b'X')] {
            fork.seek(0).unwrap();
            fork.run_until(clock);
            assert_eq!(word_at(&fork, DATA) >> 24, u32::from(expected));
        }
    }
}

#[test]
fn a_fork_neither_disturbs_its_original_nor_runs_past_it() {
    for policy in POLICIES {
        let (program, store) = scribbler(1000);
        let mut machine = load(&program.link(), options(policy));
        machine.run_until(5000);
        let before = state(&machine);
        let mut fork = machine.fork().unwrap();
        assert_eq!(state(&fork), before);
        fork.seek(0).unwrap();
        fork.add_breakpoint(store);
        assert_eq!((fork.run(), fork.register(L0)), (Stop::Breakpoint, 1000));
        fork.set_register(Reg(2), 5);
        fork.clear_breakpoints();
        fork.seek(100).unwrap();
        assert_eq!((fork.run(), state(&fork)), (Stop::HistoryEdge, before.clone()));
        assert_eq!(state(&machine), before);
        assert_eq!(machine.run(), Stop::Exited(0));
    }
}

#[test]
fn reads_are_watched_in_instructions_and_in_system_calls_and_their_replays() {
    for policy in POLICIES {
        let (program, store) = scribbler(1000);
        let mut machine = load(&program.link(), options(policy));
        machine.run_until(3000);
        machine.add_read_watchpoint(DATA + 2..DATA + 8);
        assert_eq!(machine.run(), Stop::Watchpoint { address: DATA + 2 });
        assert_eq!((machine.previous_pc(), machine.register(L0) % 16), (store - 8, 0));
        assert_eq!((machine.watched_read(), machine.watched_write()), (Some(DATA + 2), None));
        machine.remove_read_watchpoint(DATA + 2..DATA + 8);
        assert_eq!((machine.run(), machine.watched_read()), (Stop::Exited(0), None));
    }
    let (program, write) = echo();
    let mut machine = load(&program.link(), options(Translation::Never));
    machine.feed_input(b"abc");
    machine.add_read_watchpoint(DATA..DATA + 1);
    assert_eq!((machine.run(), machine.previous_pc()), (Stop::Watchpoint { address: DATA }, write));
    assert_eq!((machine.run_back(), machine.pc()), (Stop::Watchpoint { address: DATA }, write));
}

#[test]
fn a_detour_skips_faults_and_leaves_the_history_alone() {
    let mut program = Assembler::default();
    program.set(L1, DATA);
    program.memory(MemoryOp::Ld, O1, G0, 0);
    program.repeat(L0, 400_000, |body| _ = body.memory(MemoryOp::St, L0, L1, 0));
    let exit = program.system_call(EXIT, &[0]);
    let mut machine = load(&program.link(), options(Translation::Eager));
    let Stop::Signal(fault) = machine.run() else { panic!("no signal") };
    assert_eq!(machine.would_fault(0, 4, false), Some(fault));
    assert_eq!(machine.would_fault(DATA, 4, true), None);
    let at_fault = state(&machine);
    machine.set_detour(Some(at_fault.clock));
    assert_eq!((machine.run(), machine.pc()), (Stop::HistoryEdge, exit));
    let mut fork = machine.fork().unwrap();
    assert_eq!(state(&fork), state(&machine));
    for traveller in [&mut machine, &mut fork] {
        traveller.add_watchpoint(DATA..DATA + 4);
        assert_eq!(traveller.run_back(), Stop::Watchpoint { address: DATA });
        assert_eq!(word_at(traveller, DATA), 2);
        traveller.set_detour(None);
        assert_eq!((state(traveller), traveller.history()), (at_fault.clone(), 0..=at_fault.clock));
    }
    assert_eq!([machine.run(), machine.run()], [Stop::Signal(fault), Stop::Killed(fault.signal)]);
}
