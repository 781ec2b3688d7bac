//! What the tests of the assembler and the linker share.

use proptest::test_runner::{Config, RngSeed};

pub(crate) const SAMPLE: &[u8] = include_bytes!("../instructions.s");

/// The same cases on every run.
pub(crate) fn seeded(cases: u32) -> Config {
    Config { rng_seed: RngSeed::Fixed(1), failure_persistence: None, ..Config::with_cases(cases) }
}
