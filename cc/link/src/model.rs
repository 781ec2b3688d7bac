//! A relocatable object in memory: what the back end and the assembler make, and the linker takes.

use crate::RelocationKind;

/// A relocatable SPARC object.
#[derive(Clone, Debug, Default, PartialEq, Eq)]
pub struct Object {
    /// Indexed by [`SectionId`].
    pub sections: Vec<Section>,
    /// Indexed by [`SymbolId`], in any order.
    pub symbols: Vec<Symbol>,
}

/// An index into [`Object::sections`].
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash, PartialOrd, Ord)]
pub struct SectionId(pub u32);

/// An index into [`Object::symbols`].
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash, PartialOrd, Ord)]
pub struct SymbolId(pub u32);

/// A named run of bytes that the linker places as a whole.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Section {
    /// Such as `.text`, `.init_array` or `.debug_info`.
    pub name: String,
    /// How it is loaded.
    pub kind: SectionKind,
    /// A power of two.
    pub alignment: u32,
    /// The contents. Empty for the zero-filled kind.
    pub bytes: Vec<u8>,
    /// The size of a zero-filled section. 0 for the other kinds.
    pub zeros: u32,
    /// The places in `bytes` that the linker fills in.
    pub relocations: Vec<Relocation>,
}

/// How a section is loaded.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash, PartialOrd, Ord)]
pub enum SectionKind {
    /// Instructions.
    Code,
    /// Constants.
    ReadOnly,
    /// Initialized variables, and the `.init_array` family.
    Data,
    /// Zero-filled variables.
    Zero,
    /// Not loaded, such as debug information. Symbols in it stand for offsets.
    Unloaded,
}

/// A name for an address.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Symbol {
    /// Empty for a section's own symbol. Local names that start with `.L` stay out of executables.
    pub name: String,
    /// Who can see it.
    pub binding: Binding,
    /// What it names.
    pub kind: SymbolKind,
    /// Where it is.
    pub definition: Definition,
    /// The size in bytes of what it names.
    pub size: u32,
}

/// Who can see a symbol.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Binding {
    /// This object only.
    Local,
    /// All objects.
    Global,
    /// All objects; it gives way to a global definition, and is 0 if nothing defines it.
    Weak,
}

/// What a symbol names.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum SymbolKind {
    /// A label, or something defined elsewhere.
    Unknown,
    /// A function.
    Function,
    /// A variable or constant.
    Data,
    /// The start of a section.
    Section,
}

/// Where a symbol is.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Definition {
    /// In another object.
    Undefined,
    /// At an offset in a section.
    At(SectionId, u32),
    /// At a fixed value.
    Absolute(u32),
    /// In zero-filled memory with this alignment, shared with all common symbols of its name.
    Common(u32),
}

/// A field that the linker sets from `symbol + addend`.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Relocation {
    /// Where the instruction or datum starts in its section.
    pub offset: u32,
    /// Which bits are set, and how.
    pub kind: RelocationKind,
    /// Whose address is used.
    pub symbol: SymbolId,
    /// What is added to the address.
    pub addend: i32,
}

impl Object {
    /// The section with this name, added empty if there is none. Takes time linear in their number.
    pub fn section_named(&mut self, name: &str, kind: SectionKind) -> SectionId {
        match self.sections.iter().position(|section| section.name == name) {
            Some(index) => SectionId(index as u32),
            None => self.add_section(Section::new(name, kind)),
        }
    }

    /// Adds a section.
    pub fn add_section(&mut self, section: Section) -> SectionId {
        self.sections.push(section);
        SectionId(self.sections.len() as u32 - 1)
    }

    /// Adds a symbol. The caller keeps names unique.
    pub fn add_symbol(&mut self, symbol: Symbol) -> SymbolId {
        self.symbols.push(symbol);
        SymbolId(self.symbols.len() as u32 - 1)
    }

    /// Adds a symbol for the start of a section, against which offsets in it can be relocated.
    pub fn add_section_symbol(&mut self, section: SectionId) -> SymbolId {
        self.add_symbol(Symbol {
            name: String::new(),
            binding: Binding::Local,
            kind: SymbolKind::Section,
            definition: Definition::At(section, 0),
            size: 0,
        })
    }
}

macro_rules! index_by {
    ($id:ty, $field:ident, $item:ty) => {
        impl std::ops::Index<$id> for Object {
            type Output = $item;
            fn index(&self, id: $id) -> &$item {
                &self.$field[id.0 as usize]
            }
        }

        impl std::ops::IndexMut<$id> for Object {
            fn index_mut(&mut self, id: $id) -> &mut $item {
                &mut self.$field[id.0 as usize]
            }
        }
    };
}

index_by!(SectionId, sections, Section);
index_by!(SymbolId, symbols, Symbol);

impl Section {
    /// An empty section.
    pub fn new(name: &str, kind: SectionKind) -> Self {
        let name = name.to_owned();
        Self { name, kind, alignment: 1, bytes: Vec::new(), zeros: 0, relocations: Vec::new() }
    }

    /// Its size in memory.
    pub fn size(&self) -> u32 {
        self.bytes.len() as u32 + self.zeros
    }

    /// Appends zeros, whether or not the section stores its bytes.
    pub fn append_zeros(&mut self, count: u32) {
        if self.kind.is_zero_filled() {
            self.zeros += count;
        } else {
            self.bytes.resize(self.bytes.len() + count as usize, 0);
        }
    }

    /// Appends the contents of another section, without its relocations, and returns their offset.
    pub(crate) fn append(&mut self, part: &Section) -> u32 {
        let start = self.align(part.alignment);
        self.bytes.extend_from_slice(&part.bytes);
        self.append_zeros(part.zeros);
        start
    }

    /// Whether each thread has its own copy. The name tells, as it does to the assembler.
    pub(crate) fn is_thread_local(&self) -> bool {
        let family = self.name.strip_prefix('.').and_then(|name| name.split('.').next());
        matches!(family, Some("tdata" | "tbss"))
    }

    /// Pads with zeros to a multiple of `alignment`, and returns the size then.
    pub fn align(&mut self, alignment: u32) -> u32 {
        self.alignment = self.alignment.max(alignment);
        self.append_zeros(self.size().next_multiple_of(alignment) - self.size());
        self.size()
    }
}

impl SectionKind {
    /// Whether sections of this kind have a size but no bytes.
    pub fn is_zero_filled(self) -> bool {
        self == Self::Zero
    }
}

impl Symbol {
    /// A global symbol that another object defines.
    pub fn undefined(name: &str) -> Self {
        Self {
            name: name.to_owned(),
            binding: Binding::Global,
            kind: SymbolKind::Unknown,
            definition: Definition::Undefined,
            size: 0,
        }
    }
}
