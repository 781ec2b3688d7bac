//! What lies at an address: symbols, read-only sections, and variables that the linker left out.

use std::ops::Range;

use doc_rangefmt::Home;
use object::{Object, ObjectSection, ObjectSymbol, SectionKind, SymbolKind};

use super::{Entity, Program};
use crate::printable;

pub(crate) struct Symbol {
    pub name: String,
    pub address: u32,
    pub size: u32,
    pub is_code: bool,
}

impl Program {
    pub(crate) fn symbol_named(&self, name: &str) -> Option<&Symbol> {
        self.symbols.iter().find(|symbol| symbol.name == name)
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

    pub(crate) fn is_read_only(&self, address: u32, size: u32) -> bool {
        let (start, end) = (u64::from(address), u64::from(address) + u64::from(size));
        self.read_only.iter().any(|section| section.start <= start && end <= section.end)
    }

    /// What a variable that the linker left out would hold, had it been kept. No code can change it.
    pub(crate) fn unused_bytes(&self, address: u32, size: u32) -> Option<&[u8]> {
        let rest = self.unused.1.get(address.checked_sub(self.unused.0)? as usize..)?;
        rest.get(..size as usize).filter(|bytes| !bytes.is_empty())
    }

    /// Adds symbols for the variables that the linker left out, and sorts them all.
    pub(super) fn name_unused_variables(&mut self) {
        let globals =
            self.names.iter().flat_map(|unit| &unit.entities).filter_map(|(name, it)| match it {
                Entity::Object { ty, address, .. } => Some((name, (*address)?, ty.size()?)),
                Entity::Constant(..) => None,
            });
        let statics = self.tables.units().iter().flat_map(|unit| {
            let variables = unit.functions.iter().flat_map(|function| function.variables.values());
            variables.filter_map(|it| match it.home {
                Home::Static(symbol) => {
                    Some((&unit.symbols[symbol].name, unit.symbols[symbol].address, it.size))
                }
                _ => None,
            })
        });
        let unused = globals.chain(statics).filter(|it| self.unused_bytes(it.1, it.2).is_some());
        let symbol = |(name, address, size): (&String, _, _)| Symbol {
            name: printable(name),
            address,
            size,
            is_code: false,
        };
        let symbols: Vec<_> = unused.map(symbol).collect();
        self.symbols.extend(symbols);
        self.symbols.sort_by_key(|symbol| (symbol.address, symbol.size));
    }
}

pub(super) fn symbols(elf: &object::File) -> Vec<Symbol> {
    let defined = elf.symbols().filter(|symbol| symbol.section_index().is_some());
    let named = defined.filter(|it| matches!(it.kind(), SymbolKind::Text | SymbolKind::Data));
    named
        .map(|symbol| Symbol {
            name: printable(symbol.name().unwrap_or_default()),
            address: symbol.address() as u32,
            size: symbol.size() as u32,
            is_code: symbol.kind() == SymbolKind::Text,
        })
        .filter(|symbol| !symbol.name.is_empty() && !symbol.name.starts_with('.'))
        .collect()
}

pub(super) fn unused(elf: &object::File) -> Option<(u32, Vec<u8>)> {
    let section = elf.section_by_name(doc_cc::UNUSED_SECTION)?;
    Some((section.address() as u32, section.data().ok()?.to_vec()))
}

pub(super) fn read_only(elf: &object::File) -> Vec<Range<u64>> {
    let kinds = [SectionKind::Text, SectionKind::ReadOnlyData, SectionKind::ReadOnlyString];
    let sections = elf.sections().filter(|section| kinds.contains(&section.kind()));
    sections.map(|section| section.address()..section.address() + section.size()).collect()
}
