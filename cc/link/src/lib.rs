//! The ELF objects, assembler and static linker of `doc-cc`.

mod model;
mod relocation;

pub use model::{
    Binding, Definition, Object, Relocation, Section, SectionId, SectionKind, Symbol, SymbolId,
    SymbolKind,
};
pub use relocation::RelocationKind;
