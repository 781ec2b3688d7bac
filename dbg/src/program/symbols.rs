//! What lies at an address: symbols, read-only sections, and variables that the linker left out.

use std::ops::Range;

use doc_rangefmt::Home;
use object::{Object, ObjectSection, ObjectSymbol, SectionKind, SymbolKind};

use super::{Entity, Program};
use crate::c::Type;
use crate::printable;

#[derive(Clone)]
pub(crate) struct Symbol {
    pub name: String,
    pub address: u32,
    pub size: u32,
    pub is_code: bool,
    pub is_global: bool,
}

/// A variable with static storage, at file scope or in a block.
pub(crate) struct StaticVariable<'a> {
    pub name: &'a str,
    /// That of a block's variable is its name, a dot and a number.
    pub(super) symbol: &'a str,
    pub ty: &'a Type,
    pub unit: usize,
    pub is_external: bool,
}

pub(super) const READ_ONLY_KINDS: [SectionKind; 3] =
    [SectionKind::Text, SectionKind::ReadOnlyData, SectionKind::ReadOnlyString];

/// Where the variables that are left out lie if the linker has left out none: above the stack.
const UNUSED_BASE: u32 = 0xf400_0000;

impl Program {
    /// A global symbol wins over those that are private to a file.
    pub(crate) fn symbol_named(&self, name: &str) -> Option<&Symbol> {
        self.symbols.iter().filter(|symbol| symbol.name == name).min_by_key(|it| !it.is_global)
    }

    /// The addresses of the functions whose names pass a test.
    pub(crate) fn functions_named(&self, is_wanted: fn(&str) -> bool) -> impl Iterator<Item = u32> {
        self.symbols.iter().filter(move |it| it.is_code && is_wanted(&it.name)).map(|it| it.address)
    }

    /// The variable that holds an address. This reads the tables of the whole program.
    pub(crate) fn static_variable_at(&self, address: u32) -> Option<StaticVariable<'_>> {
        let start = self.symbol_at(address).filter(|symbol| !symbol.is_code)?.address;
        self.static_variables().find(|&(address, _)| address == start).map(|(_, it)| it)
    }

    /// Each with its address. One in a function that was inlined comes up for each copy.
    pub(super) fn static_variables(&self) -> impl Iterator<Item = (u32, StaticVariable<'_>)> {
        self.names.iter().zip(self.tables.units()).enumerate().flat_map(
            |(unit, (names, tables))| {
                let globals =
                    names.entities.iter().filter_map(move |(name, entity)| match *entity {
                        Entity::Object { ref ty, address, is_external } if !ty.is_function() => {
                            Some((
                                address?,
                                StaticVariable { name, symbol: name, ty, unit, is_external },
                            ))
                        }
                        _ => None,
                    });
                let locals =
                    tables.functions.iter().flat_map(|function| function.variables.values());
                let locals = locals.filter_map(move |it| {
                    let Home::Static(symbol) = it.home else { return None };
                    let (name, ty) = (it.name.as_str(), names.types.get(&it.ty)?);
                    let symbol = &tables.symbols[symbol];
                    let variable =
                        StaticVariable { name, symbol: &symbol.name, ty, unit, is_external: false };
                    Some((symbol.address, variable))
                });
                globals.chain(locals)
            },
        )
    }

    /// Puts the variables of which DWARF gives only the value among those that were left out.
    pub(super) fn place_constants(&mut self) {
        let (base, values) = &mut self.unused;
        for unit in &mut self.names {
            for (name, bytes) in std::mem::take(&mut unit.constants) {
                if let Some(Entity::Object { address: address @ None, .. }) =
                    unit.entities.get_mut(&name)
                {
                    values.resize(values.len().next_multiple_of(8), 0);
                    *address = u32::try_from(values.len()).ok().and_then(|it| base.checked_add(it));
                    values.extend(bytes);
                }
            }
        }
    }

    /// The function or variable that holds an address.
    pub(crate) fn symbol_at(&self, address: u32) -> Option<&Symbol> {
        let symbol =
            self.symbols[..self.symbols.partition_point(|it| it.address <= address)].last()?;
        (address - symbol.address < symbol.size.max(1)).then_some(symbol)
    }

    /// An address as `main+12`.
    pub fn describe_address(&self, address: u32) -> Option<String> {
        self.symbol_at(address).map(|symbol| match address - symbol.address {
            0 => symbol.name.clone(),
            offset => format!("{}+{offset}", symbol.name),
        })
    }

    /// An address as `0x10074 <main+12>`.
    pub fn show_address(&self, address: u32) -> String {
        let name = self.describe_address(address).map(|name| format!(" <{name}>"));
        format!("{address:#x}{}", name.unwrap_or_default())
    }

    /// The address of every word of the code and the constants.
    pub(crate) fn read_only_words(&self) -> impl Iterator<Item = u32> {
        let sections = self.read_only.iter().map(|it| it.start.next_multiple_of(4)..it.end);
        sections.flat_map(|it| it.step_by(4)).map_while(|it| u32::try_from(it).ok())
    }

    pub(crate) fn read_only_sections(&self) -> &[Range<u64>] {
        &self.read_only
    }

    pub(crate) fn is_read_only(&self, address: u32, size: u32) -> bool {
        let (start, end) = (u64::from(address), u64::from(address) + u64::from(size));
        self.read_only.iter().any(|section| section.start <= start && end <= section.end)
    }

    /// What a variable that the linker left out holds, until a change loads it.
    pub(crate) fn unused_bytes(&self, address: u32, size: u32) -> Option<&[u8]> {
        let rest = self.unused.1.get(address.checked_sub(self.unused.0)? as usize..)?;
        rest.get(..size as usize).filter(|bytes| !bytes.is_empty())
    }

    /// The memory that holds those variables.
    pub(crate) fn unused_segment(&self) -> Option<super::Segment> {
        let (start, bytes) = &self.unused;
        let addresses = *start..start.checked_add(bytes.len() as u32).filter(|end| end > start)?;
        Some(super::Segment {
            addresses,
            bytes: bytes[..].into(),
            is_code: false,
            is_for_frames: false,
        })
    }

    /// Adds symbols for the variables that the linker left out, and sorts them all.
    pub(super) fn name_unused_variables(&mut self) {
        let sized =
            self.static_variables().filter_map(|(at, it)| Some((it.symbol, at, it.ty.size()?)));
        let unused = sized.filter(|it| self.unused_bytes(it.1, it.2).is_some());
        let symbol = |(name, address, size)| Symbol {
            name: printable(name),
            address,
            size,
            is_code: false,
            is_global: false,
        };
        let symbols: Vec<_> = unused.map(symbol).collect();
        self.symbols.extend(symbols);
        self.symbols.sort_by_key(|symbol| (symbol.address, symbol.size));
    }
}

pub(super) fn symbols(elf: &object::File) -> Vec<Symbol> {
    let defined = elf.symbols().filter(|symbol| symbol.section_index().is_some());
    let named = defined
        .filter(|it| matches!(it.kind(), SymbolKind::Text | SymbolKind::Data | SymbolKind::Tls));
    let thread_data = thread_data(elf);
    let origin = |kind| if kind == SymbolKind::Tls { thread_data } else { 0 };
    let mut symbols: Vec<_> = named
        .map(|symbol| Symbol {
            name: printable(symbol.name().unwrap_or_default()),
            address: (symbol.address() as u32).wrapping_add(origin(symbol.kind())),
            size: symbol.size() as u32,
            is_code: symbol.kind() == SymbolKind::Text,
            is_global: symbol.is_global(),
        })
        .filter(|symbol| !symbol.name.is_empty() && !symbol.name.starts_with('.'))
        .collect();
    symbols.extend(labels(elf, &symbols));
    symbols
}

/// The global labels of assembly that gives its routines no type. Each reaches to the next symbol.
fn labels(elf: &object::File, typed: &[Symbol]) -> Vec<Symbol> {
    let untyped = elf.symbols().filter(|it| it.kind() == SymbolKind::Unknown && it.is_global());
    let mut labels: Vec<_> = untyped
        .filter_map(|label| {
            let section = elf.section_by_index(label.section_index()?).ok()?;
            let end = section.address().checked_add(section.size())?;
            (section.kind() == SectionKind::Text).then_some(Symbol {
                name: printable(label.name().ok()?),
                address: label.address() as u32,
                size: end.checked_sub(label.address())? as u32,
                is_code: true,
                is_global: true,
            })
        })
        .collect();
    let mut extents: Vec<_> = typed.iter().map(|it| (it.address, it.size)).collect();
    extents.sort_unstable();
    labels.retain(|label| {
        let before = extents[..extents.partition_point(|it| it.0 <= label.address)].last();
        label.size > 0 && before.is_none_or(|&(start, size)| label.address - start >= size.max(1))
    });
    extents.extend(labels.iter().map(|it| (it.address, 0)));
    extents.sort_unstable();
    for label in &mut labels {
        if let Some(next) = extents.get(extents.partition_point(|it| it.0 <= label.address)) {
            label.size = label.size.min(next.0 - label.address);
        }
    }
    labels
}

/// The address from which the offsets of thread-local variables count. The one thread uses their
/// image in place. In an executable without such sections, an offset is the address itself.
pub(super) fn thread_data(elf: &object::File) -> u32 {
    let first = [".tdata", ".tbss"].into_iter().find_map(|name| elf.section_by_name(name));
    first.map_or(0, |section| section.address() as u32)
}

pub(super) fn unused(elf: &object::File) -> (u32, Vec<u8>) {
    let section = elf.section_by_name(doc_cc::UNUSED_SECTION);
    let found = section.and_then(|it| Some((it.address() as u32, it.data().ok()?.to_vec())));
    found.unwrap_or((UNUSED_BASE, Vec::new()))
}

pub(super) fn read_only(elf: &object::File) -> Vec<Range<u64>> {
    let sections = elf.sections().filter(|section| READ_ONLY_KINDS.contains(&section.kind()));
    sections.map(|section| section.address()..section.address() + section.size()).collect()
}

/// What the source calls a symbol. That of a static local has a dot and a number after the name.
pub(crate) fn source_name(symbol: &str) -> &str {
    symbol.split_once('.').map_or(symbol, |(name, _)| name)
}
