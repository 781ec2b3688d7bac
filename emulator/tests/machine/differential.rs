//! The interpreter against translated code, and against QEMU. `DOC_SEEDS` sets how many programs.

use doc_emulator::{Machine, Options, Program, Stop, Translation};

use crate::assembler::{CODE, DATA};
use crate::{POLICIES, Random, generator, load, options, run_in_qemu, state};

fn seeds(usual: u64) -> std::ops::Range<u64> {
    0..std::env::var("DOC_SEEDS").map_or(usual, |count| count.parse().unwrap())
}

#[test]
fn translated_code_stops_where_the_interpreter_does_in_the_same_state() {
    let (mut executed, mut translated) = (0, 0);
    for seed in seeds(60) {
        let program = generator::program(seed, false);
        let mut machines = POLICIES.map(|policy| load(&program.link(), options(policy)));
        let mut random = Random::new(seed);
        loop {
            let limit = machines[0].clock() + random.pick(&[1, 1500, 2000, 3000]);
            let (breakpoint, watched) =
                (random.code_address(program.words.len()), DATA + random.below(512));
            let choice = random.below(4);
            let [expected, actual] = machines.each_mut().map(|machine| {
                machine.clear_breakpoints();
                machine.clear_watchpoints();
                match choice {
                    0 => machine.add_breakpoint(breakpoint),
                    1 if seed % 4 == 0 => machine.add_watchpoint(watched..watched + 2),
                    _ => {}
                }
                (machine.run_until(limit), state(machine))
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
        assert_eq!(output.len(), expected.len());
        for (index, (ours, theirs)) in output.chunks(4).zip(expected.chunks(4)).enumerate() {
            assert_eq!(ours, theirs, "seed {seed}, offset {}", 4 * index);
        }
    }
}
