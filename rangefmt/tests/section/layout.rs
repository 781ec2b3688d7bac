//! Layouts: their round trip, what a reader without them is told, and damage.

use doc_rangefmt::*;
use proptest::prelude::*;
use proptest::sample::Index;
use proptest::test_runner::RngSeed;

fn at(offset: u32, view: u32) -> Position {
    Position { offset, view }
}

/// Five instructions with a statement each, of which the third and fourth lie in a procedure.
fn with_procedure() -> LaidOut {
    let mut unit = crate::recipes::unit_with(&[RecipeNode::Register(Type::I32, 24)]);
    let shared = unit.symbols.push(Symbol { name: "shared".into(), address: 0x2000 });
    let function = &mut unit.functions[0];
    let (scope, location) =
        (ScopeId::OUTERMOST, function.routine_of(ScopeId::OUTERMOST).1.location);
    function.size = 20;
    for offset in (0..20).step_by(4) {
        let kind = StatementKind::Ordinary;
        let statement =
            function.statements.push(Statement { location, scope, kind, eliminated: false });
        function.stops.push(Stop {
            position: at(offset, 0),
            statement,
            from: None,
            guard: Guard::Always,
        });
    }
    let variable = function.variables.push(Variable {
        name: "x".into(),
        kind: VariableKind::Local,
        location,
        scope,
        visible_from: StatementId::from_u32(0),
        ty: 0,
        size: 4,
        home: Home::Nowhere,
        indirect: false,
        lengths: Vec::new(),
    });
    let (piece, value) =
        (Piece { variable, offset: 0, size: 4 }, Source::Known(How::Register, Recipe::from_u32(0)));
    function.ranges.push(Range { piece, low: at(0, 0), high: at(20, 0), value, update: None });

    let stretch = |offset, code: Option<SymbolId>, start, is_glue| Stretch {
        offset,
        size: 4,
        at: Spot { code, offset: start },
        call: code.map(|_| Spot { code: None, offset: 4 }),
        is_glue,
        is_shared: code.is_some(),
        ends_in_call: false,
    };
    let stretches = vec![
        stretch(0, None, 0, false),
        stretch(4, None, 4, true),
        stretch(4, None, 8, false),
        stretch(8, Some(shared), 0, false),
        stretch(12, Some(shared), 4, true),
        stretch(12, Some(shared), 8, false),
        stretch(16, None, 12, false),
    ];
    let entry = Spot { code: None, offset: 12 };
    let joins = vec![Join {
        low: 16,
        high: 20,
        top: entry,
        entry,
        from: vec![Spot { code: None, offset: 0 }],
    }];
    LaidOut { unit, layouts: vec![Some(Layout { size: 16, stretches, joins })] }
}

#[test]
fn a_layout_is_read_back_and_leads_to_the_first_instruction_that_runs() {
    let unit = with_procedure();
    assert_eq!(LaidOut::decode(&unit.encode().bytes), Ok(vec![unit.clone()]));
    let layout = unit.layouts[0].as_ref().unwrap();
    let arrivals =
        [4, 8, 12, 16].map(|it| layout.arrival(it).map(|it| (it.code.is_some(), it.offset)));
    assert_eq!(arrivals, [(false, 4), (true, 0), (true, 4), (false, 12)].map(Some));
}

#[test]
fn a_reader_without_layouts_is_told_nothing_of_shared_code() {
    let unit = decode(&with_procedure().encode().bytes).unwrap().remove(0);
    unit.validate().unwrap();
    let function = &unit.functions[0];
    let stops = function.stops.iter().map(|it| (it.position, it.guard == Guard::Always));
    let certain = [
        (at(0, 0), true),
        (at(4, 0), true),
        (at(4, 1), false),
        (at(4, 2), false),
        (at(12, 0), true),
    ];
    assert_eq!(stops.collect::<Vec<_>>(), certain);
    let ranges: Vec<_> = function.ranges.iter().map(|it| (it.low, it.high)).collect();
    assert_eq!(ranges, [(at(0, 0), at(8, Position::CALLING)), (at(12, 0), at(16, 0))]);
}

#[test]
fn a_layout_that_leads_outside_the_code_is_refused() {
    let mut unit = with_procedure();
    unit.layouts[0].as_mut().unwrap().size = 12;
    let message = decode(&unit.encode().bytes).unwrap_err().to_string();
    assert!(
        message.ends_with("in the layout of `f`, stretch 6: it leads outside the code"),
        "{message}"
    );
}

proptest! {
    #![proptest_config(ProptestConfig { rng_seed: RngSeed::Fixed(9), cases: 4000, ..ProptestConfig::default() })]

    #[test]
    fn a_damaged_layout_is_refused_or_usable(changes in proptest::collection::vec((any::<Index>(), 0u8..24), 1..4)) {
        let mut bytes = with_procedure().encode().bytes;
        let start = encode(&with_procedure().unit).bytes.len() - 3;
        for (index, byte) in changes {
            *index.get_mut(&mut bytes[start..]) = byte;
        }
        crate::reseal(&mut bytes, 2);
        decode(&bytes).iter().flatten().for_each(crate::use_everything);
    }
}
