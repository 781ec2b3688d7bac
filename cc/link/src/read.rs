//! Reads an ELF object, ours or another compiler's.
//!
//! Every index, offset and alignment is checked here, so the linker can trust an [`Object`].

use object::read::elf::{FileHeader, Rela, SectionHeader, SectionTable, Sym, SymbolTable};
use object::{BigEndian, elf};

use crate::{
    Binding, Definition, Error, MAX_ALIGNMENT, MAX_SIZE, Object, Relocation, RelocationKind,
    Section, SectionId, SectionKind, Symbol, SymbolId, SymbolKind,
};

type Header = elf::FileHeader32<BigEndian>;

impl From<object::Error> for Error {
    fn from(error: object::Error) -> Self {
        damaged(error)
    }
}

fn damaged(cause: impl std::fmt::Display) -> Error {
    Error(format!("the file is truncated or damaged ({cause})"))
}

impl Object {
    /// Reads an ELF file.
    pub fn from_elf(bytes: &[u8]) -> Result<Self, Error> {
        let table = header(bytes)?.sections(BigEndian, bytes)?;
        let mut reader = Reader { bytes, table, object: Object::default(), ids: Vec::new() };
        reader.sections()?;
        reader.symbols()?;
        reader.relocations()?;
        crate::patches::join(&mut reader.object).map_err(damaged)?;
        Ok(reader.object)
    }
}

fn header(bytes: &[u8]) -> Result<&Header, Error> {
    const FOREIGN: &str = "it was compiled for another machine than 32-bit SPARC V8";
    match bytes {
        [] => return Err("the file is empty".into()),
        [0x7f, b'E', b'L', b'F', 2, ..] | [0x7f, b'E', b'L', b'F', _, 1, ..] => {
            return Err(FOREIGN.into());
        }
        [0x7f, b'E', b'L', b'F', _, _, version @ 2..=255, ..] => {
            return Err(Error(format!("ELF version {version} is newer than this linker")));
        }
        [0x7f, b'E', b'L', b'F', ..] => {}
        _ => return Err("it is neither an ELF object nor an archive".into()),
    }
    let header = Header::parse(bytes)?;
    if header.e_machine(BigEndian) != elf::EM_SPARC {
        return Err(FOREIGN.into());
    }
    if header.e_type(BigEndian) != elf::ET_REL {
        return Err("it is an executable or a shared library, not an object".into());
    }
    Ok(header)
}

struct Reader<'a> {
    bytes: &'a [u8],
    table: SectionTable<'a, Header>,
    object: Object,
    /// What each of the file's sections became, if it was kept.
    ids: Vec<Option<SectionId>>,
}

impl Reader<'_> {
    /// Copies the sections that the linker has a use for, and checks their sizes against the
    /// file's.
    fn sections(&mut self) -> Result<(), Error> {
        let mut total = 0;
        for header in self.table.iter() {
            let name = String::from_utf8_lossy(self.table.section_name(BigEndian, header)?);
            let Some(kind) = section_kind(header, &name)? else {
                self.ids.push(None);
                continue;
            };
            let mut section = Section::new(&name, kind);
            let is_thread_local = header.sh_flags(BigEndian) & elf::SHF_TLS == elf::SHF_TLS;
            if is_thread_local && !section.is_thread_local() {
                section
                    .name
                    .insert_str(0, if kind.is_zero_filled() { ".tbss." } else { ".tdata." });
            }
            section.alignment = alignment(header.sh_addralign(BigEndian))?;
            let data = header.data(BigEndian, self.bytes)?;
            total += data.len();
            if total > self.bytes.len() {
                return Err(damaged("its sections overlap"));
            }
            section.bytes = data.to_vec();
            section.zeros = if kind.is_zero_filled() { header.sh_size(BigEndian) } else { 0 };
            if section.zeros > MAX_SIZE {
                return Err(Error(format!(
                    "section `{name}` is larger than {} MiB",
                    MAX_SIZE >> 20
                )));
            }
            self.ids.push(Some(self.object.add_section(section)));
        }
        Ok(())
    }

    /// Keeps the file's numbering, null symbol included.
    fn symbols(&mut self) -> Result<(), Error> {
        let table = self.table.symbols(BigEndian, self.bytes, elf::SHT_SYMTAB)?;
        for (index, symbol) in table.enumerate() {
            let binding = match symbol.st_bind() {
                elf::STB_LOCAL => Binding::Local,
                elf::STB_WEAK => Binding::Weak,
                _ => Binding::Global,
            };
            let kind = match symbol.st_type() {
                elf::STT_FUNC => SymbolKind::Function,
                elf::STT_OBJECT | elf::STT_COMMON | elf::STT_TLS => SymbolKind::Data,
                elf::STT_SECTION => SymbolKind::Section,
                _ => SymbolKind::Unknown,
            };
            let is_named = !matches!(symbol.st_type(), elf::STT_FILE | elf::STT_SECTION);
            let name = if is_named { table.symbol_name(BigEndian, symbol)? } else { b"" };
            let name = String::from_utf8_lossy(name).into_owned();
            let definition = self.definition(&table, index, symbol)?;
            self.object.add_symbol(Symbol {
                name,
                binding,
                kind,
                definition,
                size: symbol.st_size(BigEndian),
            });
        }
        Ok(())
    }

    fn definition(
        &self,
        table: &SymbolTable<Header>,
        index: object::SymbolIndex,
        symbol: &elf::Sym32<BigEndian>,
    ) -> Result<Definition, Error> {
        let value = symbol.st_value(BigEndian);
        let Some(section) = table.symbol_section(BigEndian, symbol, index)? else {
            return Ok(match symbol.st_shndx(BigEndian) {
                elf::SHN_COMMON => Definition::Common(alignment(value)?),
                elf::SHN_UNDEF if index.0 != 0 => Definition::Undefined,
                _ => Definition::Absolute(value),
            });
        };
        let id = self.ids.get(section.0).ok_or_else(|| damaged("a symbol lies in no section"))?;
        Ok(id.map_or(Definition::Absolute(0), |id| Definition::At(id, value)))
    }

    /// Reads the relocations of those sections, and checks that each lies inside its section and
    /// names a symbol.
    fn relocations(&mut self) -> Result<(), Error> {
        for header in self.table.iter() {
            let Some((entries, _)) = header.rela(BigEndian, self.bytes)? else { continue };
            let target = self.ids.get(header.sh_info(BigEndian) as usize);
            let Some(id) = *target.ok_or_else(|| damaged("relocations belong to no section"))?
            else {
                continue;
            };
            let mut relocations = Vec::with_capacity(entries.len());
            for entry in entries.iter().filter(|it| it.r_type(BigEndian) != elf::R_SPARC_NONE) {
                let kind = relocation_kind(entry.r_type(BigEndian))?;
                let (offset, symbol) = (Rela::r_offset(entry, BigEndian), entry.r_sym(BigEndian));
                if symbol as usize >= self.object.symbols.len() {
                    return Err(damaged("a relocation names no symbol"));
                }
                if offset as usize + kind.size() > self.object[id].bytes.len() {
                    return Err(damaged("a relocation lies outside its section"));
                }
                let addend = Rela::r_addend(entry, BigEndian);
                relocations.push(Relocation { offset, kind, symbol: SymbolId(symbol), addend });
            }
            self.object[id].relocations = relocations;
        }
        Ok(())
    }
}

/// `None` for a section that is of no use in a static C program.
fn section_kind(
    header: &elf::SectionHeader32<BigEndian>,
    name: &str,
) -> Result<Option<SectionKind>, Error> {
    let has = |flag| header.sh_flags(BigEndian) & flag == flag;
    if has(elf::SHF_COMPRESSED) {
        return Err(Error(format!("section `{name}` is compressed; compile with `-gz=none`")));
    }
    if name.starts_with(".gnu.lto_") {
        return Err("it holds link-time optimization data; compile without `-flto`".into());
    }
    if name == crate::STACK_NOTE {
        return Ok(has(elf::SHF_EXECINSTR).then_some(SectionKind::Code));
    }
    if matches!(name, ".eh_frame" | ".comment" | ".llvm_addrsig") {
        return Ok(None);
    }
    Ok(match header.sh_type(BigEndian) {
        elf::SHT_NOBITS => Some(SectionKind::Zero),
        elf::SHT_INIT_ARRAY | elf::SHT_FINI_ARRAY | elf::SHT_PREINIT_ARRAY => {
            Some(SectionKind::Data)
        }
        elf::SHT_PROGBITS if !has(elf::SHF_ALLOC) => Some(SectionKind::Unloaded),
        elf::SHT_PROGBITS if has(elf::SHF_WRITE) => Some(SectionKind::Data),
        elf::SHT_PROGBITS if has(elf::SHF_EXECINSTR) => Some(SectionKind::Code),
        elf::SHT_PROGBITS => Some(SectionKind::ReadOnly),
        elf::SHT_REL => return Err(damaged("SPARC relocations must have addends")),
        _ => None,
    })
}

fn alignment(value: u32) -> Result<u32, Error> {
    let is_valid = value == 0 || (value.is_power_of_two() && value <= MAX_ALIGNMENT);
    if is_valid { Ok(value.max(1)) } else { Err(damaged(format_args!("an alignment is {value}"))) }
}

fn relocation_kind(number: elf::RelocationType) -> Result<RelocationKind, Error> {
    let number = if number == elf::R_SPARC_WPLT30 { elf::R_SPARC_WDISP30 } else { number };
    RelocationKind::from_elf(number).ok_or_else(|| {
        let remedy = "compile with `-m32 -mcpu=v8 -fno-pie`";
        Error(format!("relocation type {} is not supported; {remedy}", number.0))
    })
}
