//! Each harness on seeded changes to its samples: a short fuzzing run that is the same every time.

use std::cell::Cell;

use doc_harness::Harness;
use proptest::prelude::*;
use proptest::sample::Index;
use proptest::test_runner::{Config, RngSeed, TestRunner};

#[derive(Clone, Debug)]
enum Edit {
    Set(Index, u8),
    Flip(Index, u8),
    Delete(Index, usize),
    Copy { from: Index, length: usize, to: Index },
}

fn edit() -> impl Strategy<Value = Edit> {
    let index = any::<Index>;
    prop_oneof![
        (index(), any::<u8>()).prop_map(|(at, byte)| Edit::Set(at, byte)),
        (index(), 0..8u8).prop_map(|(at, bit)| Edit::Flip(at, bit)),
        (index(), 1..9usize).prop_map(|(at, length)| Edit::Delete(at, length)),
        (index(), 1..17usize, index()).prop_map(|(from, length, to)| Edit::Copy {
            from,
            length,
            to
        }),
    ]
}

fn apply(edit: Edit, bytes: &mut Vec<u8>) {
    let size = bytes.len();
    let span = |at: Index, length| at.index(size)..size.min(at.index(size) + length);
    match edit {
        Edit::Set(at, byte) => *at.get_mut(bytes) = byte,
        Edit::Flip(at, bit) => *at.get_mut(bytes) ^= 1 << bit,
        Edit::Delete(at, length) => drop(bytes.drain(span(at, length))),
        Edit::Copy { from, length, to } => {
            let copy = bytes[span(from, length)].to_vec();
            bytes.splice(span(to, 0), copy);
        }
    }
}

fn check(harness: Harness, cases: u32) {
    let samples = (harness.samples)();
    for sample in &samples {
        assert!((harness.check)(sample), "refused: {}", String::from_utf8_lossy(sample));
    }
    let config = Config {
        cases,
        rng_seed: RngSeed::Fixed(1988),
        failure_persistence: None,
        ..Config::default()
    };
    let inputs = (prop::sample::select(samples), prop::collection::vec(edit(), 1..4));
    let inputs = inputs.prop_map(|(mut bytes, edits)| {
        edits.into_iter().for_each(|edit| apply(edit, &mut bytes));
        bytes
    });
    let accepted = Cell::new(0);
    let outcome = TestRunner::new(config).run(&inputs, |input| {
        accepted.set(accepted.get() + u32::from((harness.check)(&input)));
        Ok(())
    });
    outcome.unwrap();
    assert!(accepted.get() > 0, "no changed input got past the first checks");
}

#[test]
fn preprocessor() {
    check(doc_harness::PREPROCESSOR, 500);
}

#[test]
fn front_end() {
    check(doc_harness::FRONT_END, 500);
}

#[test]
fn assembler() {
    check(doc_harness::ASSEMBLER, 500);
}

#[test]
fn assembler_macros() {
    check(doc_harness::ASSEMBLER_MACROS, 1000);
}

#[test]
fn linker_script() {
    check(doc_harness::LINKER_SCRIPT, 1000);
}

#[test]
fn ranges() {
    check(doc_harness::RANGES, 2000);
}

#[test]
fn macros() {
    check(doc_harness::MACROS, 500);
}

#[test]
fn source() {
    check(doc_harness::SOURCE, 1000);
}

#[test]
fn commands() {
    check(doc_harness::COMMANDS, 200);
}

#[test]
fn scripts() {
    check(doc_harness::SCRIPTS, 300);
}

#[test]
fn dap() {
    check(doc_harness::DAP, 500);
}

#[test]
fn remote() {
    check(doc_harness::REMOTE, 300);
}

#[test]
fn output() {
    check(doc_harness::OUTPUT, 2000);
}

#[test]
fn simulator() {
    check(doc_harness::SIMULATOR, 100);
}

#[test]
fn recording() {
    check(doc_harness::RECORDING, 2000);
}
