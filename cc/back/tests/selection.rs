//! The tables made from the SPARC description choose covers of the least cost.

use std::sync::LazyLock;

use doc_burs::Machine;
use proptest::collection::vec;
use proptest::prelude::*;

static SPARC: LazyLock<Machine> =
    LazyLock::new(|| Machine::new(include_str!("../src/select/sparc.burs")).unwrap());

proptest! {
    #![proptest_config(ProptestConfig {
        rng_seed: proptest::test_runner::RngSeed::Fixed(1),
        ..ProptestConfig::with_cases(5000)
    })]

    #[test]
    fn covers_cost_what_dynamic_programming_finds(choices in vec(0..10_000usize, 0..40)) {
        for &goal in SPARC.goals() {
            let tree = SPARC.sample(goal, &choices);
            let cost = SPARC.cover(&tree, goal).expect("no tree of a sort blocks").cost;
            prop_assert_eq!(Some(cost), SPARC.least_cost(&tree, goal), "{}", SPARC.show(&tree));
        }
    }
}
