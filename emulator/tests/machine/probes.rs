//! Probes: when they run, and that translated code and the interpreter agree on them.

use doc_emulator::{Binary, Cell, Machine, Probe, Ring, Stop, Term, Translation, Unary};
use doc_sparc::{FReg, MemoryOp, Reg};

use crate::assembler::{Assembler, DATA, EXIT, L0, L1};
use crate::differential::{run_through_traps, seeds};
use crate::{Random, generator, load, options, state};

const CELLS: usize = 8;
const ROUNDS: u32 = 20_000;

fn cell(number: usize) -> Cell {
    Cell::new(number).unwrap()
}

fn counter(number: usize) -> Probe {
    let mut probe = Probe::default();
    probe.store(cell(number), Term::from(cell(number)).binary(Binary::Add, 1u32));
    probe
}

/// A loop that stores its counter `%l0` to the second word of the data, and that store's address.
fn storing_loop() -> (Vec<u8>, u32) {
    let (mut program, mut store) = (Assembler::default(), 0);
    program.set(L1, DATA);
    program.repeat(L0, ROUNDS, |body| store = body.memory(MemoryOp::St, L0, L1, 4));
    program.system_call(EXIT, &[0]);
    (program.link(), store)
}

#[test]
fn a_probe_has_no_effect_where_it_halts_or_the_machine_seeks() {
    let (executable, store) = storing_loop();
    for policy in [Translation::Never, Translation::WhenHot, Translation::Eager] {
        let mut machine = load(&executable, options(policy));
        let mut probe = counter(0);
        probe.halt_if(Term::from(L0).binary(Binary::Equal, 10u32));
        machine.set_probe(store, probe);
        assert_eq!((machine.run(), machine.pc()), (Stop::Breakpoint, store));
        assert_eq!((machine.register(L0), machine.has_passed_probe()), (10, false));
        assert_eq!(machine.cell(cell(0)), u64::from(ROUNDS) - 10);

        let halt = machine.clock();
        machine.seek(0).unwrap();
        machine.seek(halt).unwrap();
        assert!(!machine.pass_probe());
        assert!(machine.run_probe(&counter(0)));
        assert_eq!(machine.run(), Stop::Exited(0));
        assert_eq!(machine.run_back(), Stop::HistoryEdge);
        assert_eq!(machine.cell(cell(0)), ROUNDS.into());
    }
}

#[test]
fn the_neighbours_of_watched_bytes_are_written_by_translated_code() {
    let (executable, _) = storing_loop();
    let mut machine = load(&executable, options(Translation::Eager));
    machine.add_watchpoint(DATA + 3..DATA + 4);
    machine.add_watchpoint(DATA + 8..DATA + 9);
    assert_eq!(machine.run_until(60_000), Stop::Reached);
    assert!(machine.translated_count() > 50_000, "{}", machine.translated_count());
    machine.add_watchpoint(DATA + 7..DATA + 8);
    assert_eq!(machine.run(), Stop::Watchpoint { address: DATA + 7 });
    assert!(machine.clock() < 60_010);
}

#[test]
fn a_counter_sees_each_instruction_once_whatever_traps_come() {
    for (seed, policy) in seeds(6)
        .zip([Translation::Never, Translation::WhenHot, Translation::Eager].into_iter().cycle())
    {
        let firmware = generator::firmware(seed, false);
        let [mut probed, mut stepped] = [(); 2].map(|()| load(&firmware.link(), options(policy)));
        let (mut addresses, mut arrivals) = (std::collections::BTreeSet::new(), 0);
        while run_through_traps(&mut stepped, arrivals + 1) == Stop::Reached && arrivals < 20_000 {
            arrivals += 1;
            addresses.insert(stepped.pc());
        }
        addresses.iter().for_each(|&address| probed.set_probe(address, counter(0)));
        run_through_traps(&mut probed, arrivals + 1);

        stepped.seek(0).unwrap();
        let fresh = (1..=arrivals).filter(|&clock| {
            run_through_traps(&mut stepped, clock);
            stepped.last_signal_step() != Some(doc_emulator::SignalStep::Returned)
        });
        assert_eq!(probed.cell(cell(0)), fresh.count() as u64, "seed {seed}");
    }
}

#[test]
fn translated_probes_halt_where_interpreted_ones_do_with_the_same_cells() {
    compare_probes(generator::program, Translation::Eager, 20);
}

#[test]
fn so_do_those_in_firmware() {
    compare_probes(generator::firmware, Translation::Eager, 6);
}

#[test]
#[cfg(target_arch = "x86_64")]
fn so_do_those_among_baseline_code() {
    compare_probes(generator::program, Translation::WhenHot, 20);
}

fn compare_probes(generate: fn(u64, bool) -> Assembler, policy: Translation, count: u64) {
    let (mut executed, mut translated, mut halts) = (0, 0, 0);
    for seed in seeds(count) {
        let program = generate(seed, false);
        let mut machines =
            [Translation::Never, policy].map(|policy| load(&program.link(), options(policy)));
        let mut random = Random::new(seed);
        for round in 0.. {
            let limit = machines[0].clock() + random.pick(&[1, 2000, 3000, 5000]);
            // A place that the program has come to is likely to be come to again.
            let near = machines[0].pc() + 4 * random.below(12);
            let probe = (round < 40).then(|| random_probe(&mut random, program.data_address()));
            let [expected, actual] = machines.each_mut().map(|machine| {
                probe.iter().for_each(|probe| machine.set_probe(near, probe.clone()));
                let stop = run_through_traps(machine, limit);
                let outcome = (stop, machine.has_passed_probe(), words(machine), state(machine));
                if stop == Stop::Breakpoint && round % 2 == 0 {
                    machine.set_probe(machine.pc(), counter(round % CELLS));
                }
                outcome
            });
            assert_eq!(actual, expected, "seed {seed}, round {round}");
            halts += u32::from(expected.0 == Stop::Breakpoint);
            if expected.0 == Stop::Exited(0) {
                break;
            }
        }
        executed += machines[1].clock();
        translated += machines[1].translated_count();
    }
    assert!(translated > executed / 8, "only {translated} of {executed} were translated");
    assert!(halts > 10, "only {halts} probes have halted");
}

fn words(machine: &Machine) -> Vec<u64> {
    let ring = (0..Ring::LENGTH as u64).map(|it| machine.ring_word(Ring::new(0).unwrap(), it));
    let cells = (0..CELLS).map(cell).chain([Cell::HANDLER_ENTERED]);
    cells.map(|cell| machine.cell(cell)).chain(ring).collect()
}

/// Its cells take in their old values, so that no difference is lost.
fn random_probe(random: &mut Random, data: u32) -> Probe {
    let mut probe = counter(random.below(CELLS as u32) as usize);
    for _ in 0..random.below(3) {
        let target = cell(random.below(CELLS as u32) as usize);
        let old = Term::from(target).binary(Binary::Multiply, 3u32);
        probe.store(target, old.binary(Binary::Add, random_term(random, data, 3)));
    }
    if random.below(3) == 0 {
        let [index, value] = [(); 2].map(|()| random_term(random, data, 1));
        probe.store_in_ring(Ring::new(0).unwrap(), index, value);
    }
    if random.below(3) == 0 {
        let seldom = Term::from(cell(0)).binary(Binary::And, 7u32).is_zero();
        probe.halt_if(random_term(random, data, 2).and_then(seldom));
    }
    probe
}

fn random_term(random: &mut Random, data: u32, depth: u32) -> Term {
    use Binary::*;
    use Unary::*;
    let operand = |random: &mut Random| random_term(random, data, depth - 1);
    match random.below(if depth == 0 { 6 } else { 16 }) {
        0 => random.pick(&[0, 1, 7, 63, u32::MAX.into(), 1 << 63, u64::MAX]).into(),
        1 | 2 => Reg(random.below(32) as u8).into(),
        3 => FReg(random.below(32) as u8).into(),
        4 => Term::previous_pc(),
        5 => cell(random.below(CELLS as u32) as usize).into(),
        6 => {
            let offset = operand(random).binary(And, random.pick(&[0xf8u32, 0xf8, 0xff]));
            offset.binary(Add, data).load(1 + random.below(8))
        }
        7 => {
            let failing = [Term::undefined(), operand(random).load(4), operand(random).writable()];
            let arm = failing[random.below(3) as usize].clone();
            operand(random).select(operand(random), arm)
        }
        8 => operand(random).select(operand(random), operand(random)),
        9 | 10 => operand(random).unary(random.pick(&[
            ZeroExtend32,
            SignExtend8,
            SignExtend16,
            SignExtend32,
            SingleToDouble,
            DoubleToSingle,
            SignedToDouble,
            DoubleToSigned,
            SquareRoot,
        ])),
        11 => {
            let [left, right] = [(); 2].map(|()| operand(random).unary(SignedToDouble));
            let ops = [AddDoubles, SubtractDoubles, MultiplyDoubles, DivideDoubles];
            left.binary(random.pick(&[&ops[..], &[EqualDoubles, LessDoubles]].concat()), right)
        }
        _ => operand(random).binary(
            random.pick(&[
                Add,
                Subtract,
                Multiply,
                DivideSigned,
                DivideUnsigned,
                RemainderSigned,
                RemainderUnsigned,
                And,
                Or,
                Xor,
                ShiftLeft,
                ShiftRightSigned,
                ShiftRightUnsigned,
                Equal,
                LessSigned,
                LessUnsigned,
            ]),
            operand(random),
        ),
    }
}
