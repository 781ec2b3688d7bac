//! The ELF objects, assembler and static linker of `doc-cc`.
//!
//! All three meet in [`Object`]. This crate knows nothing of C.
//!
//! ```
//! use doc_link::{Link, assemble};
//!
//! let object = assemble(b".global _start\n_start: mov 1, %g1; ta 0x10").unwrap();
//! let link = Link { objects: vec![("exit.s".into(), object)], ..Link::default() };
//! assert!(link.run().unwrap().starts_with(b"\x7fELF"));
//! ```

mod archive;
mod assembler;
mod errata;
mod linker;
mod model;
mod patches;
mod print;
mod read;
mod relocation;
mod script;
mod write;

pub use archive::{Archive, MakeMember};
pub use assembler::{Assembled, AssemblyError, AssemblyOptions, assemble, assemble_with};
pub use errata::{Errata, Hazard};
pub use linker::{DefinedName, Link, LinkOptions, Linked};
pub use model::{
    Binding, Definition, Object, Relocation, Section, SectionId, SectionKind, Symbol, SymbolId,
    SymbolKind,
};
pub use relocation::RelocationKind;
pub use script::{FindScript, Script};

/// The most bytes in a section, an object or a program.
pub const MAX_SIZE: u32 = 1 << 30;
/// The greatest alignment of a section.
pub const MAX_ALIGNMENT: u32 = 1 << 24;

/// The section of an executable that holds the values of variables that were left out. It has an
/// address in the kernel's space, and is never loaded.
pub const UNUSED_SECTION: &str = ".doc.unused";

/// An object that has this section as code needs an executable stack.
const STACK_NOTE: &str = ".note.GNU-stack";

/// Why a file could not be read, linked or written.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Error(String);

impl From<&str> for Error {
    fn from(message: &str) -> Self {
        Self(message.to_owned())
    }
}

impl std::fmt::Display for Error {
    fn fmt(&self, formatter: &mut std::fmt::Formatter) -> std::fmt::Result {
        formatter.write_str(&self.0)
    }
}

impl std::error::Error for Error {}
