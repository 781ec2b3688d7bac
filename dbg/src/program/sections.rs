//! The bytes that an executable puts in memory, for a target that we do not load ourselves.

use object::elf::{PT_LOAD, SHF_ALLOC};
use object::read::elf::ProgramHeader;
use object::{Object, ObjectSection, SectionFlags, SectionKind};

use crate::printable;

#[derive(Default)]
pub(crate) struct Sections {
    pub entry: u32,
    /// Those that have contents in the file.
    pub all: Vec<Section>,
}

pub(crate) struct Section {
    pub name: String,
    /// Where the program uses it.
    pub address: u32,
    /// Where a loader puts it. Firmware copies its initial data from there.
    pub load_address: u32,
    pub bytes: Vec<u8>,
    pub is_code: bool,
    pub is_read_only: bool,
}

impl Sections {
    pub(super) fn read(file: &object::File) -> Sections {
        let object::File::Elf32(elf) = file else { return Sections::default() };
        let endian = elf.endian();
        let load_address = |address: u32| {
            let mut loaded =
                elf.elf_program_headers().iter().filter(|it| it.p_type(endian) == PT_LOAD);
            let within =
                |it: &&object::elf::ProgramHeader32<_>| address.wrapping_sub(it.p_vaddr(endian));
            let segment = loaded.find(|it| within(it) < it.p_filesz(endian))?;
            Some(segment.p_paddr(endian).wrapping_add(within(&segment)))
        };
        let all = file.sections().filter_map(|section| {
            let SectionFlags::Elf { sh_flags, .. } = section.flags() else { return None };
            let bytes = section
                .data()
                .ok()
                .filter(|it| !it.is_empty() && sh_flags & SHF_ALLOC == SHF_ALLOC)?;
            let address = section.address() as u32;
            Some(Section {
                name: printable(section.name().unwrap_or_default()),
                address,
                load_address: load_address(address)?,
                bytes: bytes.to_vec(),
                is_code: section.kind() == SectionKind::Text,
                is_read_only: super::symbols::READ_ONLY_KINDS.contains(&section.kind()),
            })
        });
        Sections { entry: file.entry() as u32, all: all.collect() }
    }

    /// Code or constants.
    pub(crate) fn read_only_bytes(&self, address: u32, size: usize) -> Option<&[u8]> {
        self.all.iter().filter(|it| it.is_read_only).find_map(|section| {
            section.bytes.get(address.checked_sub(section.address)? as usize..)?.get(..size)
        })
    }
}

impl Section {
    /// Each aligned word, after its address.
    pub(super) fn words(&self) -> impl Iterator<Item = (u32, u32)> {
        let skipped = self.address.wrapping_neg() % 4;
        let words = self.bytes.get(skipped as usize..).unwrap_or_default().as_chunks().0;
        let addresses = (0..).map(move |index| self.address.wrapping_add(skipped + 4 * index));
        addresses.zip(words.iter().map(|&it| u32::from_be_bytes(it)))
    }
}
