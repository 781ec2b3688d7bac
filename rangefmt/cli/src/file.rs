//! Gets the tables and the code out of an ELF file.
//!
//! In an object, addresses are offsets into their section, as `objdump` shows them.

use doc_rangefmt::{LaidOut, SECTION_NAME, Stretch};
use object::read::elf::{ElfFile32, ElfSection32};
use object::{Architecture, BigEndian, Object, ObjectKind, ObjectSection, ObjectSymbol};
use object::{RelocationTarget, SectionKind};

use crate::subject::Subject;

pub(crate) struct Input<'a> {
    elf: ElfFile32<'a, BigEndian>,
    pub units: Vec<LaidOut>,
    pub section: Vec<u8>,
    pub file_size: usize,
}

impl<'a> Input<'a> {
    pub(crate) fn parse(bytes: &'a [u8]) -> Result<Self, String> {
        if !bytes.starts_with(b"\x7fELF") {
            return Err("not an ELF object or executable".into());
        }
        let foreign = || "not a file for 32-bit SPARC V8".to_string();
        // The class and byte order: 32-bit and big-endian.
        if bytes.get(4..6).is_some_and(|kind| kind != [1, 2]) {
            return Err(foreign());
        }
        let elf = ElfFile32::parse(bytes).map_err(damaged)?;
        if elf.architecture() != Architecture::Sparc {
            return Err(foreign());
        }
        let Some(section) = elf.section_by_name(SECTION_NAME) else {
            return Err(format!("no {SECTION_NAME} section; compile with `doc-cc -g`"));
        };
        let mut section = relocated(&elf, &section)?;
        if let Some(patches) = elf.section_by_name(&doc_rangefmt::patches_of(SECTION_NAME)) {
            doc_rangefmt::apply_patches(&mut section, &relocated(&elf, &patches)?)
                .ok_or_else(|| format!("a patch lies outside {SECTION_NAME}"))?;
        }
        let units = LaidOut::decode(&section).map_err(|error| error.to_string())?;
        Ok(Input { elf, units, section, file_size: bytes.len() })
    }

    pub(crate) fn is_object(&self) -> bool {
        self.elf.kind() == ObjectKind::Relocatable
    }

    pub(crate) fn code(&self, subject: &Subject, stretch: &Stretch) -> Option<&'a [u8]> {
        let (address, size) = (u64::from(subject.address_of(stretch.at)), stretch.size.into());
        let read = |section: ElfSection32<'a, '_, _>| section.data_range(address, size).ok()?;
        if !self.is_object() {
            return self.elf.sections().filter(|it| it.kind() == SectionKind::Text).find_map(read);
        }
        let mut symbols = self.elf.symbols();
        let start =
            (Ok(subject.code_name(stretch.at)), address.wrapping_sub(stretch.at.offset.into()));
        let symbol = symbols.find(|it| (it.name(), it.address()) == start)?;
        read(self.elf.section_by_index(symbol.section_index()?).ok()?)
    }
}

fn relocated(
    elf: &ElfFile32<BigEndian>,
    section: &ElfSection32<BigEndian>,
) -> Result<Vec<u8>, String> {
    let mut bytes = section.data().map_err(damaged)?.to_vec();
    for (offset, relocation) in section.relocations() {
        let base = match relocation.target() {
            RelocationTarget::Symbol(index) => {
                elf.symbol_by_index(index).map_err(damaged)?.address()
            }
            _ => 0,
        };
        let field = bytes.get_mut(offset as usize..).and_then(<[u8]>::first_chunk_mut);
        let field = field.ok_or_else(|| format!("a relocation lies outside {SECTION_NAME}"))?;
        *field = (base.wrapping_add_signed(relocation.addend()) as u32).to_be_bytes();
    }
    Ok(bytes)
}

fn damaged(error: object::Error) -> String {
    format!("damaged or truncated ELF file: {error}")
}
