//! Changes the range tables in an executable, so that they lie.

use std::fs;
use std::path::Path;

use doc_rangefmt::{
    Function, How, Position, Range, Recipe, RecipeNode, SECTION_NAME, Source, StatementId, Symbol,
    SymbolId, Type, Unit, VariableId,
};
use object::{Object, ObjectSection, ObjectSymbol, SymbolKind};

/// Rewrites the executable after `falsify` has changed the tables of `test.c`. They are given a
/// symbol for every global variable, so that a lie can be about any.
pub(crate) fn falsify_unit(path: &Path, falsify: impl FnOnce(&mut Unit)) {
    let bytes = fs::read(path).unwrap();
    let elf = object::File::parse(&*bytes).unwrap();
    let section = elf.section_by_name(SECTION_NAME).unwrap();
    let mut units = doc_rangefmt::decode(section.data().unwrap()).unwrap();
    let is_own = |unit: &&mut Unit| unit.files.values().any(|file| file.path == "test.c");
    let unit = units.iter_mut().find(is_own).unwrap();
    for global in elf.symbols().filter(|it| it.is_global() && it.kind() == SymbolKind::Data) {
        let (name, address) = (global.name().unwrap().to_owned(), global.address() as u32);
        if unit.symbols.values().all(|it| it.name != name) {
            unit.symbols.push(Symbol { name, address });
        }
    }
    falsify(unit);
    let contents: Vec<u8> = units.iter().flat_map(linked).collect();
    fs::write(path, with_section(&bytes, section.index().0, &contents)).unwrap();
}

pub(crate) fn function<'a>(unit: &'a mut Unit, name: &str) -> &'a mut Function {
    unit.functions.iter_mut().find(|it| unit.symbols[it.symbol].name == name).unwrap()
}

pub(crate) fn symbol(unit: &Unit, name: &str) -> SymbolId {
    unit.symbols.iter().find(|(_, it)| it.name == name).unwrap().0
}

pub(crate) fn variable(function: &Function, name: &str) -> VariableId {
    function.variables.iter().find(|(_, it)| it.name == name).unwrap().0
}

/// The first statement on a line.
pub(crate) fn statement(function: &Function, line: u32) -> StatementId {
    function.statements.iter().find(|(_, it)| it.location.line == line).unwrap().0
}

pub(crate) fn constant(function: &mut Function, value: u64) -> Recipe {
    function.recipes.push(RecipeNode::Constant(Type::I32, value))
}

/// Makes a variable have one value wherever it has a range.
pub(crate) fn fix(function: &mut Function, variable: VariableId, node: RecipeNode) {
    let recipe = function.recipes.push(node);
    let mut count = 0;
    for range in function.ranges.iter_mut().filter(|it| it.piece.variable == variable) {
        (range.value, range.update) = (Source::Known(How::Constant, recipe), None);
        count += 1;
    }
    assert_ne!(count, 0, "the variable has no range to falsify");
}

/// Gives a variable another value in one view of every instruction, and nowhere else.
pub(crate) fn fix_in_view(function: &mut Function, variable: VariableId, view: u32, value: u64) {
    let value = Source::Known(How::Constant, constant(function, value));
    for range in std::mem::take(&mut function.ranges) {
        let mut rest = range;
        let positions = (0..function.size).step_by(4).map(|offset| Position { offset, view });
        let is_covered = |it: &Position| {
            range.piece.variable == variable && (range.low..range.high).contains(it)
        };
        for low in positions.filter(is_covered) {
            let high = match view.checked_add(1) {
                Some(view) => Position { view, ..low },
                None => Position { offset: low.offset + 4, view: 0 },
            };
            function.ranges.extend([
                Range { high: low, ..rest },
                Range { low, high, value, update: None, ..range },
            ]);
            rest.low = high;
        }
        function.ranges.push(rest);
    }
    function.ranges.retain(|range| range.low < range.high);
}

/// A unit's section, as the linker leaves it.
fn linked(unit: &Unit) -> Vec<u8> {
    let mut encoded = doc_rangefmt::encode(unit);
    let addresses =
        encoded.addresses.iter().map(|&(at, symbol)| (at, unit.symbols[symbol].address));
    for (at, value) in addresses.chain([(encoded.debug_info, unit.debug_info)]) {
        encoded.bytes[at as usize..][..4].copy_from_slice(&value.to_be_bytes());
    }
    encoded.bytes
}

/// Appends new contents for a section to a 32-bit ELF file, and points the section's header at them.
fn with_section(elf: &[u8], index: usize, contents: &[u8]) -> Vec<u8> {
    let headers = u32::from_be_bytes(elf[32..36].try_into().unwrap()) as usize;
    let mut changed = [elf, contents].concat();
    let extent = [elf.len(), contents.len()].map(|it| (it as u32).to_be_bytes()).concat();
    changed[headers + index * 40 + 16..][..8].copy_from_slice(&extent);
    changed
}
