//! Tests the section through its public interface: round trips, damage, lookup and recipes.

mod faults;
mod layout;
mod random;
mod recipes;
mod rounding;

use doc_rangefmt::*;
use proptest::collection::vec;
use proptest::prelude::*;
use proptest::sample::Index;
use proptest::test_runner::RngSeed;

/// Recomputes the length and checksum, so that the reader gets past them.
fn reseal(bytes: &mut [u8], symbols: usize) {
    let words = [bytes.len() as u32, checksum(&bytes[24 + 4 * symbols..]) as u32];
    bytes[8..16].copy_from_slice(words.map(u32::to_be_bytes).as_flattened());
}

/// A unit with a chunk of the given tag before its others.
fn with_chunk(tag: u8) -> Vec<u8> {
    let mut bytes = encode(&Unit::default()).bytes;
    bytes.splice(24..24, [tag, 2, 0xaa, 0xbb]);
    reseal(&mut bytes, 0);
    bytes
}

fn check_error(section: &[u8], message: &str) {
    assert_eq!(decode(section).unwrap_err().to_string(), format!(".doc.ranges is {message}"));
}

/// Does all that a debugger might, none of which may panic or hang.
fn use_everything(unit: &Unit) {
    for function in &unit.functions {
        for recipe in function.recipes.keys() {
            let _ = function.evaluate(unit, recipe, &recipes::Fixed);
            function.show_recipe(unit, recipe);
            function.recipe_type(recipe);
        }
        for stop in &function.stops {
            assert!(function.stops_at(stop.position.offset).contains(stop));
            assert!(function.span_at(stop.position.offset).is_some());
            function.routine_of(function.statements[stop.statement].scope);
        }
        for range in &function.ranges {
            assert!(
                function.ranges_at(range.piece.variable, range.low).any(|found| found == range)
            );
        }
    }
}

#[test]
fn skips_only_chunks_that_are_optional() {
    assert_eq!(decode(&with_chunk(40)), Ok(vec![Unit::default()]));
    check_error(
        &with_chunk(41),
        "written by a newer compiler: the unit at offset 0x0 needs chunk 41",
    );
}

#[test]
fn errors_name_their_cause() {
    let good = encode(&Unit::default()).bytes;
    let changed = |index: usize, byte: u8| {
        let mut section = good.repeat(2);
        section[good.len() + index] = byte;
        section
    };
    check_error(&changed(0, b'X'), "damaged: the unit at offset 0x24 does not start with \"DOCR\"");
    check_error(
        &changed(7, 2),
        "written by a newer compiler: the unit at offset 0x24 has version 2, and this tool reads \
         version 1",
    );
    check_error(&changed(8, 1), "truncated: the unit at offset 0x24 runs past its end");
    check_error(&changed(26, 9), "damaged: the unit at offset 0x24 does not match its checksum");
    let mut unit = recipes::unit_with(&[RecipeNode::Frame(0)]);
    unit.functions[0].code.clear();
    check_error(
        &encode(&unit).bytes,
        "damaged: the unit at offset 0x0 is invalid: in `f`, no span starts the code",
    );
}

#[test]
fn finds_functions_by_address() {
    let at = |address| {
        let mut unit = recipes::unit_with(&[]);
        unit.symbols.values_mut().for_each(|symbol| symbol.address = address);
        unit
    };
    let tables = Tables::new(vec![at(0x200), at(0), at(0x100)]);
    let found = [4, 0xfc, 0x100, 0x104, 0x108, 0x204]
        .map(|address| tables.function_at(address).map(|(id, offset)| (id.unit, offset)));
    assert_eq!(found, [None, None, Some((2, 0)), Some((2, 4)), None, Some((0, 4))]);
}

proptest! {
    #![proptest_config(ProptestConfig { rng_seed: RngSeed::Fixed(1), cases: 1000, ..Default::default() })]

    #[test]
    fn survives_concatenation(parts in vec((random::units(), 0..9usize), 0..3)) {
        let pad = |(unit, padding): &(Unit, usize)| [encode(unit).bytes, vec![0; *padding]].concat();
        let section: Vec<_> = parts.iter().flat_map(pad).collect();
        prop_assert_eq!(decode(&section), Ok(parts.into_iter().map(|(unit, _)| unit).collect()));
    }

    #[test]
    fn survives_relocation(mut unit in random::units(), base in 0..u32::MAX / 2) {
        let Encoded { mut bytes, debug_info, addresses } = encode(&unit);
        let mut patch = |field: u32, value: u32| {
            bytes[field as usize..][..4].copy_from_slice(&value.to_be_bytes());
            value
        };
        unit.debug_info = patch(debug_info, base);
        for (field, symbol) in addresses {
            unit.symbols[symbol].address = patch(field, base + field);
        }
        prop_assert_eq!(decode(&bytes), Ok(vec![unit]));
    }

    #[test]
    fn truncation_is_an_error(unit in random::units(), cut: Index) {
        let bytes = encode(&unit).bytes;
        let kept = &bytes[..1 + cut.index(bytes.len() - 1)];
        prop_assert_eq!(decode(kept), Err(Error::Truncated { unit: 0 }));
    }

    #[test]
    fn a_changed_byte_is_an_error(unit in random::units(), place: Index, change in 1..=255u8) {
        let Encoded { mut bytes, debug_info, addresses } = encode(&unit);
        let place = place.index(bytes.len());
        let mut relocated = addresses.iter().map(|(field, _)| *field).chain([debug_info]);
        bytes[place] ^= change;
        prop_assert_eq!(decode(&bytes).is_ok(), relocated.any(|field| field == place as u32 & !3));
    }

    #[test]
    fn what_is_accepted_can_be_used(unit in random::units(), changes in vec(any::<(Index, u8)>(), 1..20)) {
        let original = encode(&unit).bytes;
        let start = 24 + 4 * unit.symbols.len();
        for (place, byte) in changes {
            let mut bytes = original.clone();
            bytes[start + place.index(original.len() - start)] = byte;
            reseal(&mut bytes, unit.symbols.len());
            decode(&bytes).iter().flatten().for_each(use_everything);
        }
    }

    #[test]
    fn lookup_agrees_with_a_scan(unit in random::units(), offset in 0..random::CODE_SIZE / 4, view in 0..6u32) {
        let position = Position { offset: offset * 4, view };
        for function in &unit.functions {
            for variable in function.variables.keys() {
                let ranges = function.ranges.iter().filter(|range| range.piece.variable == variable);
                let holding = ranges.filter(|range| (range.low..range.high).contains(&position));
                prop_assert!(function.ranges_at(variable, position).eq(holding));
            }
            let memory = function.memory.iter().filter(|it| (it.low..it.high).contains(&position));
            prop_assert!(function.memory_at(position).eq(memory));
            let span = function.code.iter().rfind(|span| span.offset <= position.offset);
            prop_assert_eq!(function.span_at(position.offset), span);
        }
    }
}
