//! A translation unit: its symbols, functions and data.

use cranelift_entity::PrimaryMap;

use crate::source::Source;
use crate::{Function, SymbolId};

#[derive(Clone, Debug, Default)]
pub struct Module {
    /// A symbol that nothing refers to or defines does not reach the object file.
    pub symbols: PrimaryMap<SymbolId, Symbol>,
    pub functions: Vec<Function>,
    pub data: Vec<Data>,
    /// `(alias, target)`: a second name for something that this unit defines.
    pub aliases: Vec<(SymbolId, SymbolId)>,
    /// The texts of file-scope `asm`.
    pub assembly: Vec<String>,
    pub source: Source,
}

impl Module {
    /// The symbol of a library function that the compiler itself calls. Takes linear time.
    pub fn library_function(&mut self, name: &str) -> SymbolId {
        let known = self.symbols.iter().find(|(_, symbol)| symbol.name == name).map(|(id, _)| id);
        known.unwrap_or_else(|| self.symbols.push(Symbol::new(name, Linkage::External)))
    }
}

#[derive(Clone, Debug)]
pub struct Symbol {
    /// Unique in the module. Names that start with `.L` stay out of the symbol table.
    pub name: String,
    pub linkage: Linkage,
    /// Kept although nothing refers to it.
    pub used: bool,
    /// The section that an attribute asks for.
    pub section: Option<String>,
    /// The alignment that is certain, also for a symbol defined elsewhere.
    pub align: u32,
}

impl Symbol {
    pub fn new(name: impl Into<String>, linkage: Linkage) -> Self {
        Symbol { name: name.into(), linkage, used: false, section: None, align: 1 }
    }
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Linkage {
    Internal,
    External,
    /// May be replaced by another definition, or be null if there is none.
    Weak,
    /// A tentative definition that the linker merges with others.
    Common,
}

/// An object with static storage. A constructor is a pointer in the section `.init_array`.
#[derive(Clone, Debug)]
pub struct Data {
    pub symbol: SymbolId,
    pub size: u32,
    pub read_only: bool,
    /// The first bytes; the rest are zero.
    pub bytes: Vec<u8>,
    /// Sorted by offset. The bytes under them are zero.
    pub pointers: Vec<Pointer>,
}

/// Four bytes of [`Data`] that hold `symbol + addend`.
#[derive(Clone, Copy, Debug)]
pub struct Pointer {
    pub offset: u32,
    pub symbol: SymbolId,
    pub addend: i32,
}
