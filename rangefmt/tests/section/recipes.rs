//! The values and the text of recipes.

use doc_rangefmt::RecipeNode::*;
use doc_rangefmt::Type::*;
use doc_rangefmt::{
    BinaryOp, CodeSpan, Comparison, Failure, File, Function, Location, Machine, Recipe, RecipeNode,
    Routine, Scope, Symbol, SymbolId, UnaryOp, Unit,
};

/// Register `n` holds `0x1000 + n`, but `%g1` is unknown. A byte of the stack holds its address.
pub(crate) struct Fixed;

impl Machine for Fixed {
    fn register(&self, number: u8) -> Option<u32> {
        (number != 1).then_some(0x1000 + u32::from(number))
    }

    fn frame_base(&self) -> Option<u32> {
        Some(0x100)
    }

    fn load(&self, address: u32, size: u8) -> Option<u64> {
        let bytes = (0..size).map(|index| u64::from(address) + u64::from(index));
        (address < 0xf8).then(|| bytes.fold(0, |bits, byte| bits << 8 | byte))
    }
}

/// A unit with one function `f`, of 8 bytes at 0x1000.
pub(crate) fn unit_with(nodes: &[RecipeNode]) -> Unit {
    let mut unit = Unit::default();
    let file = unit.files.push(File { path: "f.c".into(), checksum: 0 });
    let location = Location { file, line: 1, column: 1 };
    let routine = Some(Routine { name: "f".into(), location, ty: 0, call: None });
    let frame = doc_rangefmt::Frame::Window;
    unit.functions.push(Function {
        symbol: unit.symbols.push(Symbol { name: "f".into(), address: 0x1000 }),
        size: 8,
        scopes: vec![Scope { parent: None, routine }].into(),
        statements: Default::default(),
        variables: Default::default(),
        recipes: nodes.iter().copied().collect(),
        stops: Vec::new(),
        code: vec![CodeSpan { offset: 0, owner: None, current: None, frame }],
        ranges: Vec::new(),
        memory: Vec::new(),
        remarks: Vec::new(),
        actions: Vec::new(),
    });
    unit
}

fn node(index: u32) -> Recipe {
    Recipe::from_u32(index)
}

/// The text and the value of the last node.
fn run(nodes: &[RecipeNode]) -> (String, Result<u64, Failure>) {
    let unit = unit_with(nodes);
    unit.validate().unwrap();
    let (function, last) = (&unit.functions[0], node(nodes.len() as u32 - 1));
    (function.show_recipe(&unit, last), function.evaluate(&unit, last, &Fixed))
}

fn check(nodes: &[RecipeNode], text: &str, value: Result<u64, Failure>) {
    assert_eq!(run(nodes), (text.into(), value));
}

#[test]
fn recreates_a_loop_variable() {
    let nodes = [
        Register(I32, 16),
        Address(SymbolId::from_u32(0), 4),
        Binary(I32, BinaryOp::Sub, node(0), node(1)),
        Constant(I32, 4),
        Binary(I32, BinaryOp::Div, node(2), node(3)),
    ];
    check(&nodes, "(%l0 - &f+4) / 4", Ok(3));
}

#[test]
fn reads_pairs_and_narrow_memory() {
    check(&[Register(F64, 34)], "%f2:%f3", Ok(0x1022_0000_1023));
    let load = Load { ty: I32, size: 2, address: node(0) };
    check(&[Frame(-16), load], "[frame-16]:2", Ok(0xf0f1));
    let widen = [Unary(I32, UnaryOp::Extend16, node(1)), Unary(I64, UnaryOp::Convert, node(2))];
    check(&[[Frame(-16), load], widen].concat(), "i64(extend16([frame-16]:2))", Ok(!0x0f0e));
}

#[test]
fn evaluates_only_the_chosen_arm() {
    let gate = |comparison| {
        let condition = Compare(comparison, node(0), node(1));
        [
            Register(I32, 8),
            Constant(I32, 0xffff_ffff),
            condition,
            Lost(I32),
            Select(node(2), node(0), node(3)),
        ]
    };
    check(&gate(Comparison::LtU), "(%o0 <u -1) ? %o0 : lost", Ok(0x1008));
    check(&gate(Comparison::Lt), "(%o0 < -1) ? %o0 : lost", Err(Failure::Lost));
}

#[test]
fn says_why_there_is_no_value() {
    check(&[Register(I32, 1)], "%g1", Err(Failure::Register(1)));
    let load = Load { ty: I32, size: 4, address: node(0) };
    check(&[Frame(0), load], "[frame]", Err(Failure::Memory(0x100)));
    let divide = Binary(I32, BinaryOp::Div, node(0), node(0));
    check(&[Constant(I32, 0), divide], "0 / 0", Err(Failure::Undefined));
}

#[test]
fn a_deep_and_shared_recipe_is_bounded() {
    let double = |index| Binary(I32, BinaryOp::Or, node(index), node(index));
    let nodes: Vec<_> = [Constant(I32, 7)].into_iter().chain((0..100_000).map(double)).collect();
    let (text, value) = run(&nodes);
    assert_eq!(value, Ok(7));
    assert!(text.len() < 1000, "{text}");
}
