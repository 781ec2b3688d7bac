//! Adds the debug information to a finished object: DWARF 5, and `.doc.ranges`.
//!
//! The DWARF is a projection of the range tables. It has no views, so at each address it says only
//! what holds at every statement for which gdb stops there; [`stops`] decides which those are.
//!
//! Nothing here changes a loaded byte, or refers to a symbol that the object would otherwise lack.

mod expression;
mod frames;
mod lines;
mod locations;
mod points;
mod scopes;
mod sections;
mod stops;
mod types;

use doc_ir::Level;
use doc_ir::source::{CTypeId, Global, Source};
use doc_link::Object;
use doc_rangefmt::{Layout, Location, SymbolId, Unit, WholeUnit};
use gimli::write::{self, Address, AttributeValue, Expression, UnitEntryId};
use gimli::{DebugMacroOffset, DwAt, DwTag};
use rustc_hash::FxHashMap;

use crate::compact::Shared;
use points::Points;
use sections::{Code, Symbols};

const ENCODING: gimli::Encoding =
    gimli::Encoding { format: gimli::Format::Dwarf32, version: 5, address_size: 4 };

/// Describes the code and data that `object` already holds.
///
/// The symbols of `unit` are found in `object` by name; one that is not there has no address. The
/// types in `unit` are indices into the module's table of types.
pub(crate) fn describe(
    object: &mut Object,
    module: &doc_ir::Module,
    mut whole: WholeUnit,
    shared: &[Shared],
    level: Level,
) {
    let tables = &mut whole.laid_out;
    let symbols = Symbols::new(object, &tables.unit);
    let has_layouts = tables.layouts.iter().any(Option::is_some);
    let placed = has_layouts.then(|| tables.clone().into_placed());
    let unit = placed.as_ref().unwrap_or(&tables.unit);
    let mut builder = Builder::new(&module.source, unit, &symbols, &producer(module, level));
    let exports = stops::Exports::new(&module.source, unit);
    let mut frames = frames::Frames::new();
    let mut extents = Vec::new();
    for (function, layout) in unit.functions.iter().zip(&tables.layouts) {
        let code = symbols.code(object, function);
        let points = Points::new(&exports.chooser(function), &code);
        let hosted = layout.as_ref().map(Layout::hosted).unwrap_or_default();
        lines::add(&mut builder, function, &code, &points, &hosted);
        scopes::add(&mut builder, function, &code, &points);
        let spans = function.code.iter().map(|span| (span.offset, span.frame));
        frames.add(code.address(0), function.size, spans);
        extents.push(write::Range::StartLength {
            begin: code.address(0),
            length: function.size.into(),
        });
    }
    let by_name: FxHashMap<_, _> =
        object.symbols.iter().map(|it| it.name.as_str()).zip(0..).collect();
    for code in shared {
        let start =
            Address::Symbol { symbol: by_name[Shared::name(code.number).as_str()], addend: 0 };
        frames.add(start, 4 * code.words.len() as u32, code.frames.iter().copied());
    }
    builder.cover(extents);
    let mut output = sections::Output::default();
    frames.write(&mut output);
    let offsets = builder.finish(&mut output);
    for function in &mut tables.unit.functions {
        let routines = function.scopes.values_mut().filter_map(|scope| scope.routine.as_mut());
        let variables = function.variables.values_mut().map(|variable| &mut variable.ty);
        for ty in routines.map(|routine| &mut routine.ty).chain(variables) {
            *ty = offsets[*ty as usize];
        }
    }
    output.attach(object, &symbols, whole);
}

/// The DWARF compilation unit, while it grows.
struct Builder<'a> {
    dwarf: write::DwarfUnit,
    source: &'a Source,
    symbols: &'a Symbols,
    /// By the index of a file in the range tables.
    files: Vec<write::FileId>,
    /// By the index of a C type. `void` has no entry.
    types: Vec<Option<UnitEntryId>>,
    /// The base types that expressions compute in.
    stack_types: FxHashMap<expression::StackType, UnitEntryId>,
    /// The entries that calls and inlined calls refer to, by name and by whether they are inlined.
    origins: FxHashMap<(String, bool), UnitEntryId>,
    globals: FxHashMap<SymbolId, &'a Global>,
}

impl<'a> Builder<'a> {
    /// Starts a unit that has the types and the globals.
    fn new(source: &'a Source, unit: &Unit, symbols: &'a Symbols, producer: &str) -> Self {
        let mut dwarf = write::DwarfUnit::new(ENCODING);
        let files;
        (dwarf.unit.line_program, files) = lines::program(unit);
        let mut builder = Builder {
            dwarf,
            source,
            symbols,
            files,
            types: Vec::new(),
            stack_types: FxHashMap::default(),
            origins: FxHashMap::default(),
            globals: source.globals.iter().map(|global| (global.symbol, global)).collect(),
        };
        let root = builder.root();

        builder.set(root, gimli::DW_AT_producer, AttributeValue::String(text(producer)));
        builder.set(root, gimli::DW_AT_language, AttributeValue::Language(gimli::DW_LANG_C11));
        builder.set_name(root, lines::main_path(unit));
        builder.set(root, gimli::DW_AT_comp_dir, AttributeValue::String(text(&unit.directory)));
        builder.set(root, gimli::DW_AT_macros, AttributeValue::DebugMacroRef(DebugMacroOffset(0)));
        types::add_all(&mut builder);
        source.globals.iter().for_each(|global| builder.add_global(global));
        builder
    }

    fn add_global(&mut self, global: &Global) {
        let entry =
            self.add_declared(self.root(), gimli::DW_TAG_variable, &global.name, global.location);
        self.set_type(entry, global.ty);
        self.set_flag(entry, gimli::DW_AT_external, self.symbols.is_external(global.symbol));
        if let Some(address) = self.symbols.address(global.symbol, 0) {
            let mut location = Expression::new();
            location.op_addr(address);
            self.set(entry, gimli::DW_AT_location, AttributeValue::Exprloc(location));
        }
    }

    /// Says which code belongs to the unit.
    fn cover(&mut self, extents: Vec<write::Range>) {
        if !extents.is_empty() {
            let list = self.dwarf.unit.ranges.add(write::RangeList(extents));
            self.set(self.root(), gimli::DW_AT_ranges, AttributeValue::RangeListRef(list));
            self.set(
                self.root(),
                gimli::DW_AT_low_pc,
                AttributeValue::Address(Address::Constant(0)),
            );
        }
    }

    /// Writes the unit, and gives the offset of each C type's entry, or 0 for `void`.
    fn finish(mut self, output: &mut sections::Output) -> Vec<u32> {
        self.dwarf.write(&mut output.0).expect("the entries are well formed");
        let children = self.dwarf.unit.get(self.root()).children().copied();
        let last_type = self.types.iter().flatten().count() + self.stack_types.len();
        let offsets: FxHashMap<_, _> = children.zip(output.top_level_offsets(last_type)).collect();
        self.types.iter().map(|entry| entry.map_or(0, |entry| offsets[&entry])).collect()
    }

    fn root(&self) -> UnitEntryId {
        self.dwarf.unit.root()
    }

    fn add(&mut self, parent: UnitEntryId, tag: DwTag) -> UnitEntryId {
        self.dwarf.unit.add(parent, tag)
    }

    fn add_declared(
        &mut self,
        parent: UnitEntryId,
        tag: DwTag,
        name: &str,
        at: Location,
    ) -> UnitEntryId {
        let entry = self.add(parent, tag);
        self.set_name(entry, name);
        self.set_place(entry, [gimli::DW_AT_decl_file, gimli::DW_AT_decl_line], at);
        entry
    }

    fn set(&mut self, entry: UnitEntryId, attribute: DwAt, value: AttributeValue) {
        self.dwarf.unit.get_mut(entry).set(attribute, value);
    }

    fn set_number(&mut self, entry: UnitEntryId, attribute: DwAt, number: impl Into<u64>) {
        self.set(entry, attribute, AttributeValue::Udata(number.into()));
    }

    fn set_flag(&mut self, entry: UnitEntryId, attribute: DwAt, holds: bool) {
        if holds {
            self.set(entry, attribute, AttributeValue::FlagPresent);
        }
    }

    /// Names are stored in place: most are shorter than a relocation.
    fn set_name(&mut self, entry: UnitEntryId, name: &str) {
        if !name.is_empty() {
            self.set(entry, gimli::DW_AT_name, AttributeValue::String(text(name)));
        }
    }

    fn set_place(&mut self, entry: UnitEntryId, [file, line]: [DwAt; 2], at: Location) {
        self.set(entry, file, AttributeValue::FileIndex(Some(self.file(at))));
        self.set_number(entry, line, at.line);
    }

    fn set_type(&mut self, entry: UnitEntryId, ty: CTypeId) {
        if let Some(target) = self.types[ty.as_u32() as usize] {
            self.set(entry, gimli::DW_AT_type, AttributeValue::UnitRef(target));
        }
    }

    /// Gives an entry its code: sorted, disjoint extents within one function.
    fn set_extents(&mut self, entry: UnitEntryId, code: &Code, extents: &[std::ops::Range<u32>]) {
        if let [only] = extents {
            self.set(entry, gimli::DW_AT_low_pc, AttributeValue::Address(code.address(only.start)));
            // An address and not a length, so that code which the linker leaves out becomes empty.
            let end = AttributeValue::Address(code.address(only.end));
            return self.set(entry, gimli::DW_AT_high_pc, end);
        }
        let base = write::Range::BaseAddress { address: code.address(0) };
        let pairs = extents
            .iter()
            .map(|it| write::Range::OffsetPair { begin: it.start.into(), end: it.end.into() });
        let list =
            self.dwarf.unit.ranges.add(write::RangeList([base].into_iter().chain(pairs).collect()));
        self.set(entry, gimli::DW_AT_ranges, AttributeValue::RangeListRef(list));
    }

    fn file(&self, location: Location) -> write::FileId {
        self.files[location.file.as_u32() as usize]
    }
}

/// It ends in the level, as gcc's does: the debugger may change variables freely only at `-O0`.
/// Without the floating-point unit results lie in other registers, so it says that too.
fn producer(module: &doc_ir::Module, level: Level) -> String {
    let flag = match level {
        Level::None => "-O0",
        Level::Speed => "-O2",
        Level::Size => "-Os",
    };
    let is_soft = module.functions.iter().any(|it| it.requests().processor.soft_float);
    let convention = if is_soft { " -msoft-float" } else { "" };
    format!("doc-cc {}{convention} {flag}", env!("CARGO_PKG_VERSION"))
}

/// A string that DWARF can hold. `#line` can name a file with anything, or nothing.
fn text(string: &str) -> Vec<u8> {
    if string.is_empty() { b".".into() } else { string.replace('\0', "?").into() }
}
