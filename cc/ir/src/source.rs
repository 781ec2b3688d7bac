//! The C types and file-scope names of a translation unit, as the debugger is to see them.
//!
//! Only the writer of debug information reads these tables.

use cranelift_entity::{PrimaryMap, entity_impl};

use crate::{File, FileId, Location, SymbolId};

#[derive(Clone, Copy, PartialEq, Eq, Hash, PartialOrd, Ord)]
pub struct CTypeId(u32);
entity_impl!(CTypeId, "type");

#[derive(Clone, Debug, Default)]
pub struct Source {
    /// The folder in which the compiler ran.
    pub directory: String,
    /// File 0 is the one that was compiled.
    pub files: PrimaryMap<FileId, File>,
    /// All of these are written out, so the table leaves out what the unit does not use.
    pub types: PrimaryMap<CTypeId, CType>,
    /// The file-scope variables that the unit defines.
    pub globals: Vec<Global>,
}

impl Source {
    /// A type without its typedef names and qualifiers.
    pub fn underlying(&self, mut ty: CTypeId) -> CTypeId {
        while let Some(&(CType::Typedef { target, .. } | CType::Qualified(_, target))) =
            self.types.get(ty)
        {
            ty = target;
        }
        ty
    }
}

#[derive(Clone, Debug)]
pub struct Global {
    pub name: String,
    pub location: Location,
    pub ty: CTypeId,
    pub symbol: SymbolId,
}

#[derive(Clone, Debug, PartialEq, Eq, Hash)]
pub enum CType {
    Void,
    Base {
        name: &'static str,
        encoding: Encoding,
        size: u32,
    },
    Pointer(CTypeId),
    /// Without a length it is incomplete, or the variable's `lengths` give it.
    Array {
        element: CTypeId,
        length: Option<u32>,
    },
    /// Without a size it is incomplete.
    Record {
        name: Option<String>,
        is_union: bool,
        size: Option<u32>,
        members: Vec<Member>,
    },
    Enum {
        name: Option<String>,
        underlying: CTypeId,
        constants: Vec<(String, i64)>,
    },
    Function {
        result: CTypeId,
        parameters: Vec<CTypeId>,
        variadic: bool,
        prototyped: bool,
    },
    Typedef {
        name: String,
        target: CTypeId,
    },
    Qualified(Qualifier, CTypeId),
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub enum Encoding {
    Bool,
    Signed,
    Unsigned,
    SignedChar,
    UnsignedChar,
    Float,
    Complex,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub enum Qualifier {
    Const,
    Volatile,
    Restrict,
    Atomic,
}

#[derive(Clone, Debug, PartialEq, Eq, Hash)]
pub struct Member {
    pub name: Option<String>,
    pub ty: CTypeId,
    /// From the most significant bit of the record's first byte.
    pub bit_offset: u64,
    /// For a bit-field.
    pub bit_width: Option<u32>,
}
