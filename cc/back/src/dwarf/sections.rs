//! Ties the debug information to the object: its symbols, its code, and the new sections.

use doc_link::{
    Binding, Definition, Object, Relocation, RelocationKind, Section, SectionId, SectionKind,
};
use doc_rangefmt::{
    Function, Home, LaidOut, Layout, RecipeNode, SymbolId, Target, Unit, WholeUnit,
};
use doc_sparc::{Instruction, Reg};
use gimli::BigEndian;
use gimli::write::{self, Address, EndianVec, RelocationTarget};
use rustc_hash::FxHashMap;

/// The object's symbols and sections, as DWARF addresses refer to them.
///
/// The `symbol` of an [`Address`] is an index into the object's symbols.
pub(super) struct Symbols {
    /// By the index of a symbol in the range tables.
    linked: Vec<Option<(doc_link::SymbolId, Binding)>>,
    /// For each section with code, its own symbol and what each `call` in it calls, by offset.
    code_sections: FxHashMap<SectionId, (doc_link::SymbolId, FxHashMap<u32, doc_link::SymbolId>)>,
}

/// The machine code of one function.
pub(super) struct Code<'a> {
    object: &'a Object,
    section: doc_link::SymbolId,
    start: u32,
    bytes: &'a [u8],
    callees: &'a FxHashMap<u32, doc_link::SymbolId>,
}

impl Symbols {
    pub(crate) fn new(object: &mut Object, unit: &Unit) -> Self {
        let by_name = object.symbols.iter().zip(0..);
        let by_name: FxHashMap<_, _> = by_name
            .map(|(it, index)| (it.name.as_str(), (doc_link::SymbolId(index), it.binding)))
            .collect();
        let linked =
            unit.symbols.values().map(|it| by_name.get(it.name.as_str()).copied()).collect();
        let mut symbols = Symbols { linked, code_sections: FxHashMap::default() };
        for function in &unit.functions {
            let (section, _) = symbols.definition(object, function.symbol);
            symbols.code_sections.entry(section).or_insert_with(|| {
                let calls = object[section]
                    .relocations
                    .iter()
                    .filter(|it| it.kind == RelocationKind::Call30);
                let callees = calls.map(|it| (it.offset, it.symbol)).collect();
                (object.add_section_symbol(section), callees)
            });
        }
        symbols
    }

    pub(crate) fn address(&self, symbol: SymbolId, offset: i32) -> Option<Address> {
        let (symbol, _) = self.linked(symbol)?;
        Some(Address::Symbol { symbol: symbol.0 as usize, addend: offset.into() })
    }

    pub(crate) fn is_external(&self, symbol: SymbolId) -> bool {
        self.linked(symbol).is_some_and(|(_, binding)| binding != Binding::Local)
    }

    pub(crate) fn code<'a>(&'a self, object: &'a Object, function: &Function) -> Code<'a> {
        let (section, start) = self.definition(object, function.symbol);
        let bytes = &object[section].bytes[start as usize..][..function.size as usize];
        let (section, callees) = &self.code_sections[&section];
        Code { object, section: *section, start, bytes, callees }
    }

    fn linked(&self, symbol: SymbolId) -> Option<(doc_link::SymbolId, Binding)> {
        self.linked[symbol.as_u32() as usize]
    }

    fn definition(&self, object: &Object, function: SymbolId) -> (SectionId, u32) {
        match self.linked(function).map(|(symbol, _)| object[symbol].definition) {
            Some(Definition::At(section, offset)) => (section, offset),
            _ => panic!("the object does not define the function {function}"),
        }
    }
}

impl Code<'_> {
    /// Code is addressed through its section: a weak function's name may end up meaning another.
    pub(crate) fn address(&self, offset: u32) -> Address {
        Address::Symbol { symbol: self.section.0 as usize, addend: (self.start + offset).into() }
    }

    pub(crate) fn is_call(&self, offset: u32) -> bool {
        matches!(
            self.instruction(offset),
            Some(Instruction::Call { .. } | Instruction::Jmpl { rd: Reg::O7, .. })
        )
    }

    /// Where a call returns to: past its delay slot, and past the `unimp` that follows the call of
    /// a function that returns a structure.
    pub(crate) fn return_offset(&self, call: u32) -> u32 {
        let is_unimp = matches!(self.instruction(call + 8), Some(Instruction::Unimp(_)));
        call + if is_unimp { 12 } else { 8 }
    }

    /// The name of the function that a `call` calls.
    pub(crate) fn callee(&self, offset: u32) -> Option<&str> {
        let name = &self.object[*self.callees.get(&(self.start + offset))?].name;
        (!name.is_empty()).then_some(name)
    }

    pub(crate) fn instruction(&self, offset: u32) -> Option<Instruction> {
        Instruction::decode(u32::from_be_bytes(*self.bytes.get(offset as usize..)?.first_chunk()?))
    }
}

/// The DWARF sections before they join the object.
pub(super) struct Output(pub write::Sections<Relocated>);

#[derive(Clone)]
pub(super) struct Relocated {
    bytes: EndianVec<BigEndian>,
    relocations: Vec<write::Relocation>,
}

impl write::RelocateWriter for Relocated {
    type Writer = EndianVec<BigEndian>;

    fn writer(&self) -> &Self::Writer {
        &self.bytes
    }

    fn writer_mut(&mut self) -> &mut Self::Writer {
        &mut self.bytes
    }

    fn relocate(&mut self, relocation: write::Relocation) {
        self.relocations.push(relocation);
    }
}

impl Default for Output {
    fn default() -> Self {
        Output(write::Sections::new(Relocated {
            bytes: EndianVec::new(BigEndian),
            relocations: Vec::new(),
        }))
    }
}

impl Output {
    /// Where the first children of the unit's root are. gimli tells this only to a reader.
    pub(crate) fn top_level_offsets(&self, count: usize) -> Vec<u32> {
        let read = || -> gimli::Result<_> {
            let info = gimli::DebugInfo::new(self.0.debug_info.bytes.slice(), BigEndian);
            let abbreviations =
                gimli::DebugAbbrev::new(self.0.debug_abbrev.bytes.slice(), BigEndian);
            let header = info.header_from_offset(gimli::DebugInfoOffset(0))?;
            let abbreviations = header.abbreviations(&abbreviations)?;
            let mut entries = header.entries_raw(&abbreviations, None)?;
            let mut offsets = Vec::new();
            while offsets.len() < count {
                let (depth, offset) = (entries.next_depth(), entries.next_offset());
                if let Some(abbreviation) = entries.read_abbreviation()? {
                    entries.skip_attributes(abbreviation.attributes())?;
                    offsets.extend((depth == 1).then_some(offset.0 as u32));
                }
            }
            Ok(offsets)
        };
        read().expect("gimli reads what it wrote")
    }

    /// Adds the DWARF sections and the range section to the object.
    pub(crate) fn attach(self, object: &mut Object, symbols: &Symbols, unit: WholeUnit) {
        let mut written = Vec::new();
        let Ok(()) = self.0.for_each(|id, contents| {
            written.extend((!contents.bytes.slice().is_empty()).then_some((id, contents)));
            Ok::<_, std::convert::Infallible>(())
        });
        let mut added = FxHashMap::default();
        for (id, contents) in &written {
            let alignment = if *id == gimli::SectionId::DebugFrame { 4 } else { 1 };
            let section = add_section(object, id.name(), alignment, contents.bytes.slice().into());
            added.insert(*id, (section, object.add_section_symbol(section)));
        }
        let line_table = added.get(&gimli::SectionId::DebugLine).map(|&(_, symbol)| symbol);
        let macros = add_empty_macro_list(object, line_table);
        added.insert(gimli::SectionId::DebugMacro, (macros, object.add_section_symbol(macros)));
        for (id, contents) in written {
            let relocations = contents.relocations.iter().map(|relocation| {
                let symbol = match relocation.target {
                    RelocationTarget::Symbol(index) => doc_link::SymbolId(index as u32),
                    RelocationTarget::Section(id) => added[&id].1,
                };
                word(relocation.offset as u32, symbol, relocation.addend as i32)
            });
            object[added[&id].0].relocations = relocations.collect();
        }
        attach_ranges(object, symbols, unit, added[&gimli::SectionId::DebugInfo].1);
    }
}

/// The list that the unit's `DW_AT_macros` points to. The back end never sees a macro, so with `-g3`
/// the entries are put in afterwards, before the closing zero.
fn add_empty_macro_list(object: &mut Object, line_table: Option<doc_link::SymbolId>) -> SectionId {
    const HAS_LINE_TABLE_OFFSET: u8 = 2;
    let mut bytes = super::ENCODING.version.to_be_bytes().to_vec();
    bytes.push(if line_table.is_some() { HAS_LINE_TABLE_OFFSET } else { 0 });
    let offset_field = line_table.map(|symbol| word(bytes.len() as u32, symbol, 0));
    bytes.extend(offset_field.iter().flat_map(|_| [0; 4]));
    bytes.push(0);
    let section = add_section(object, gimli::SectionId::DebugMacro.name(), 1, bytes);
    object[section].relocations = offset_field.into_iter().collect();
    section
}

fn attach_ranges(
    object: &mut Object,
    symbols: &Symbols,
    mut unit: WholeUnit,
    debug_info: doc_link::SymbolId,
) {
    let targets = keep_used_symbols(object, symbols, &mut unit.laid_out);
    let encoded = unit.encode();
    let addresses = encoded.addresses.iter().zip(targets);
    let addresses = addresses
        .filter_map(|(&(field, _), it)| it.map(|(symbol, addend)| word(field, symbol, addend)));
    let relocations =
        [word(encoded.debug_info, debug_info, 0)].into_iter().chain(addresses).collect();
    let section = add_section(object, doc_rangefmt::SECTION_NAME, 4, encoded.bytes);
    object[section].relocations = relocations;
}

/// Renumbers the unit's symbols, and gives the symbol and addend that each is relocated with.
fn keep_used_symbols(
    object: &Object,
    symbols: &Symbols,
    LaidOut { unit, layouts }: &mut LaidOut,
) -> Vec<Option<(doc_link::SymbolId, i32)>> {
    let all = std::mem::take(&mut unit.symbols);
    let mut numbers = FxHashMap::default();
    let mut targets = Vec::new();
    for (function, layout) in unit.functions.iter_mut().zip(layouts) {
        let (section, start) = symbols.definition(object, function.symbol);
        targets.push(Some((symbols.code_sections[&section].0, start as i32)));
        function.symbol = unit.symbols.push(all[function.symbol].clone());
        for symbol in data_symbols(function).chain(layout.iter_mut().flat_map(Layout::symbols_mut))
        {
            *symbol = *numbers.entry(*symbol).or_insert_with(|| {
                targets.push(symbols.linked(*symbol).map(|(linked, _)| (linked, 0)));
                unit.symbols.push(all[*symbol].clone())
            });
        }
    }
    targets
}

fn data_symbols(function: &mut Function) -> impl Iterator<Item = &mut SymbolId> {
    let homes = function.variables.values_mut().filter_map(|variable| match &mut variable.home {
        Home::Static(symbol) => Some(symbol),
        _ => None,
    });
    let addresses = function.recipes.values_mut().filter_map(|node| match node {
        RecipeNode::Address(symbol, _) => Some(symbol),
        _ => None,
    });
    let targets = function.memory.iter_mut().filter_map(|range| match &mut range.target {
        Target::Global(symbol) => Some(symbol),
        _ => None,
    });
    homes.chain(addresses).chain(targets)
}

fn add_section(object: &mut Object, name: &str, alignment: u32, bytes: Vec<u8>) -> SectionId {
    object.add_section(Section { alignment, bytes, ..Section::new(name, SectionKind::Unloaded) })
}

fn word(offset: u32, symbol: doc_link::SymbolId, addend: i32) -> Relocation {
    Relocation { offset, kind: RelocationKind::UnalignedWord, symbol, addend }
}
