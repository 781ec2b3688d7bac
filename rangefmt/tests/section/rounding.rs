//! Directed rounding in recipes, against a software implementation of IEEE 754.

use doc_rangefmt::*;
use proptest::prelude::*;
use proptest::test_runner::RngSeed;
use rustc_apfloat::ieee::{Double, Single};
use rustc_apfloat::{Float, Round};

use crate::recipes::unit_with;

const DIRECTIONS: [(Rounding, Round); 3] = [
    (Rounding::TowardZero, Round::TowardZero),
    (Rounding::Upward, Round::TowardPositive),
    (Rounding::Downward, Round::TowardNegative),
];
const OPERATORS: [BinaryOp; 4] = [BinaryOp::Add, BinaryOp::Sub, BinaryOp::Mul, BinaryOp::Div];

struct Directed(Option<Rounding>);

impl Machine for Directed {
    fn register(&self, _: u8) -> Option<u32> {
        None
    }

    fn frame_base(&self) -> Option<u32> {
        None
    }

    fn load(&self, _: u32, _: u8) -> Option<u64> {
        None
    }

    fn rounding(&self) -> Option<Rounding> {
        self.0
    }
}

fn evaluate(
    ty: Type,
    op: BinaryOp,
    operands: [u64; 2],
    direction: Option<Rounding>,
) -> Option<u64> {
    let [left, right] = operands.map(|bits| RecipeNode::Constant(ty, bits));
    let [first, second, result] = [0, 1, 2].map(Recipe::from_u32);
    let unit = unit_with(&[left, right, RecipeNode::Binary(ty, op, first, second)]);
    unit.functions[0].evaluate(&unit, result, &Directed(direction)).ok()
}

fn expected<F: Float>(op: BinaryOp, operands: [u64; 2], round: Round) -> u64 {
    let [left, right] = operands.map(|bits| F::from_bits(bits.into()));
    let result = match op {
        BinaryOp::Add => left.add_r(right, round),
        BinaryOp::Sub => left.sub_r(right, round),
        BinaryOp::Mul => left.mul_r(right, round),
        _ => left.div_r(right, round),
    };
    result.value.to_bits() as u64
}

#[test]
fn without_a_direction_only_exact_results_are_given() {
    let quotient = |by: f64| evaluate(Type::F64, BinaryOp::Div, [1f64, by].map(f64::to_bits), None);
    assert_eq!([quotient(4.0), quotient(3.0)], [Some(0.25f64.to_bits()), None]);
}

proptest! {
    #![proptest_config(ProptestConfig { rng_seed: RngSeed::Fixed(1), cases: 2000, ..Default::default() })]

    #[test]
    fn ordinary_numbers_are_rounded_as_directed(left in -1e9..1e9, right in -1e3..1e3) {
        let operands = [left, right].map(f64::to_bits);
        for (op, (direction, round)) in OPERATORS.into_iter().flat_map(|op| DIRECTIONS.map(|it| (op, it))) {
            let found = evaluate(Type::F64, op, operands, Some(direction));
            prop_assert_eq!(found, Some(expected::<Double>(op, operands, round)));
        }
    }

    #[test]
    fn no_result_is_wrong(doubles: [f64; 2], singles: [f32; 2]) {
        let (doubles, singles) = (doubles.map(f64::to_bits), singles.map(|it| it.to_bits().into()));
        for (op, (direction, round)) in OPERATORS.into_iter().flat_map(|op| DIRECTIONS.map(|it| (op, it))) {
            let double = evaluate(Type::F64, op, doubles, Some(direction));
            prop_assert!(double.is_none_or(|it| it == expected::<Double>(op, doubles, round)));
            let single = evaluate(Type::F32, op, singles, Some(direction));
            prop_assert!(single.is_none_or(|it| it == expected::<Single>(op, singles, round)));
        }
    }
}
