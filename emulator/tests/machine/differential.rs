//! The interpreter against translated code, and against QEMU. `DOC_SEEDS` sets how many programs.

use doc_emulator::{Machine, Options, Program, Stop, Translation};

use crate::assembler::{Assembler, CODE};
use crate::{POLICIES, Random, generator, load, options, run_in_qemu, run_on_qemu_board, state};

pub(crate) fn seeds(usual: u64) -> std::ops::Range<u64> {
    0..std::env::var("DOC_SEEDS").map_or(usual, |count| count.parse().unwrap())
}

#[test]
fn translated_code_stops_where_the_interpreter_does_in_the_same_state() {
    compare_with_translated(generator::program, Translation::Eager, 60);
}

/// These programs are too short for anything more than baseline code.
#[test]
#[cfg(target_arch = "x86_64")]
fn baseline_code_stops_where_the_interpreter_does_in_the_same_state() {
    compare_with_translated(generator::program, Translation::WhenHot, 200);
    compare_with_translated(generator::firmware, Translation::WhenHot, 30);
}

#[test]
fn translated_firmware_takes_the_same_traps_and_interrupts() {
    compare_with_translated(generator::firmware, Translation::Eager, 30);
}

fn compare_with_translated(generate: fn(u64, bool) -> Assembler, policy: Translation, count: u64) {
    let (mut executed, mut translated) = (0, 0);
    for seed in seeds(count) {
        let program = generate(seed, false);
        let mut machines =
            [Translation::Never, policy].map(|policy| load(&program.link(), options(policy)));
        let mut random = Random::new(seed);
        loop {
            let limit = machines[0].clock() + random.pick(&[1, 1500, 2000, 3000]);
            let (breakpoint, watched) = (
                random.code_address(program.words.len()),
                program.data_address() + random.below(512),
            );
            let choice = random.below(4);
            let [expected, actual] = machines.each_mut().map(|machine| {
                machine.clear_breakpoints();
                machine.clear_watchpoints();
                match choice {
                    0 => machine.add_breakpoint(breakpoint),
                    1 if seed % 4 == 0 => machine.add_watchpoint(watched..watched + 2),
                    _ => {}
                }
                let stop = if program.is_firmware {
                    run_through_traps(machine, limit)
                } else {
                    machine.run_until(limit)
                };
                (stop, state(machine))
            });
            assert_eq!(actual, expected, "seed {seed}");
            assert!(!matches!(expected.0, Stop::Signal(_)), "seed {seed}: {expected:?}");
            if expected.0 == Stop::Exited(0) {
                break;
            }
        }
        executed += machines[1].clock();
        translated += machines[1].translated_count();
    }
    assert!(translated > executed / 4, "only {translated} of {executed} were translated");
}

#[test]
fn arbitrary_words_fault_alike_and_harm_nothing() {
    let sandbox = tempfile::tempdir().unwrap();
    for seed in seeds(40) {
        let mut random = Random::new(seed);
        let mut words = generator::program(seed, false).words;
        let mut executable = generator::program(seed, false);
        for _ in 0..3 {
            let place = random.below(words.len() as u32) as usize;
            words[place] ^= if seed % 2 == 0 { 1 << random.below(32) } else { random.word() };
        }
        executable.words = words;
        let noise: Vec<u32> = (0..64).map(|_| random.word()).collect();
        for program in
            [Program::parse(&executable.link()).unwrap(), Program::from_code(CODE, &noise)]
        {
            let [expected, actual] = POLICIES.map(|policy| {
                let options = Options { sandbox: Some(sandbox.path().into()), ..options(policy) };
                run_past_faults(Machine::new(&program, options).unwrap())
            });
            assert_eq!(actual, expected, "seed {seed}");
        }
    }
}

pub(crate) fn run_through_traps(machine: &mut Machine, limit: u64) -> Stop {
    let mut stops = std::iter::repeat_with(|| machine.run_until(limit));
    let stop = stops.find(|stop| !matches!(stop, Stop::Signal(_))).unwrap();
    assert!(!matches!(stop, Stop::Killed(_)), "{:?}", machine.board_stop());
    stop
}

#[test]
fn damaged_firmware_fails_alike_and_harms_nothing() {
    for seed in seeds(30) {
        let (mut firmware, mut random) = (generator::firmware(seed, false), Random::new(seed));
        for _ in 0..8 {
            let from_end = 1 + random.below(400) as usize;
            *firmware.words.iter_mut().nth_back(from_end).unwrap() ^= 1 << random.below(32);
        }
        let [expected, actual] = POLICIES.map(|policy| {
            let mut machine = load(&firmware.link(), options(policy));
            [(); 50].map(|()| (machine.run_until(30_000), state(&machine)))
        });
        assert_eq!(actual, expected, "seed {seed}");
    }
}

/// Each stop, with its clock and address.
fn run_past_faults(mut machine: Machine) -> Vec<(Stop, u64, u32)> {
    let stop = |_| {
        let stop = machine.run_until(20_000);
        let place = (stop, machine.clock(), machine.pc());
        machine.set_pc(machine.pc().wrapping_add(4));
        place
    };
    (0..50).map(stop).collect()
}

#[test]
#[ignore = "needs qemu-sparc"]
fn the_interpreter_agrees_with_qemu() {
    for seed in seeds(300) {
        let executable = generator::program(seed, true).link();
        let expected = run_in_qemu(&executable);
        let mut machine = load(&executable, options(Translation::Never));
        assert_eq!(machine.run(), Stop::Exited(0), "seed {seed}");
        let output = machine.take_output();
        assert_same_words(&output, &expected, seed);
    }
}

#[test]
#[ignore = "needs qemu-system-sparc"]
fn the_board_agrees_with_qemu() {
    for seed in seeds(100) {
        let executable = generator::firmware(seed, true).link();
        let expected = run_on_qemu_board(&executable);
        let mut machine = load(&executable, options(Translation::Never));
        assert_eq!(run_through_traps(&mut machine, u64::MAX), Stop::Exited(0), "seed {seed}");
        assert_same_words(&machine.take_output(), &expected, seed);
    }
}

fn assert_same_words(ours: &[u8], theirs: &[u8], seed: u64) {
    assert_eq!(ours.len(), theirs.len(), "seed {seed}");
    for (index, (ours, theirs)) in ours.chunks(4).zip(theirs.chunks(4)).enumerate() {
        assert_eq!(ours, theirs, "seed {seed}, offset {}", 4 * index);
    }
}
