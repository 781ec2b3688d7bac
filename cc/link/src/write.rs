//! Writes objects and executables as ELF.

use object::write::elf::{
    FileHeader, ProgramHeader, Rel, SectionHeader, SectionIndex, Sym, Writer,
};
use object::{Endianness, elf};
use rustc_hash::FxHashSet;

use crate::{
    Binding, Definition, Error, Object, Section, SectionKind, Symbol, SymbolId, SymbolKind,
};

/// The largest page size of any SPARC system. Segments are aligned to it.
pub(crate) const PAGE: u32 = 0x2000;

/// What an executable has beyond an object.
#[derive(Default)]
pub(crate) struct Placement {
    pub entry: u32,
    /// The address of each section.
    pub addresses: Vec<u32>,
    pub segments: Vec<Segment>,
    /// The thread-local variables, which lie within a segment.
    pub thread_data: Option<ThreadData>,
    /// What the program asks of its stack, if anything.
    pub executable_stack: Option<bool>,
}

pub(crate) struct ThreadData {
    pub extent: Segment,
    pub alignment: u32,
}

/// A run of sections that is mapped as one.
#[derive(Default)]
pub(crate) struct Segment {
    pub address: u32,
    /// Where a loader puts its bytes, from where the program may copy them to `address`.
    pub load_address: u32,
    pub file_size: u32,
    pub memory_size: u32,
    pub is_writable: bool,
    pub is_executable: bool,
}

impl Object {
    /// The object as an ELF file.
    pub fn to_elf(&self) -> Result<Vec<u8>, Error> {
        to_elf(&crate::patches::split(self), None)
    }
}

pub(crate) fn to_elf(object: &Object, placement: Option<&Placement>) -> Result<Vec<u8>, Error> {
    let section_names = object.sections.iter().map(|section| &section.name);
    let mut names = section_names.chain(object.symbols.iter().map(|symbol| &symbol.name));
    if let Some(name) = names.find(|name| name.contains('\0')) {
        return Err(Error(format!("the name {name:?} holds a null character, which ELF forbids")));
    }
    let relocation_names: Vec<_> =
        object.sections.iter().map(|it| format!(".rela{}", it.name)).collect();
    let mut bytes = Vec::new();
    let writer = Writer::new(Endianness::Big, false, &mut bytes);
    let mut symbol_order: Vec<usize> = (0..object.symbols.len()).collect();
    symbol_order.sort_by_key(|&index| object.symbols[index].binding != Binding::Local);
    let relocations = object.sections.iter().flat_map(|section| &section.relocations);
    let thread_targets =
        relocations.filter(|it| it.kind.is_thread_relative()).map(|it| it.symbol).collect();
    let file = File {
        thread_targets,
        object,
        placement,
        writer,
        symbol_order,
        sections: Vec::new(),
        symbol_names: Vec::new(),
        segment_offsets: Vec::new(),
    };
    file.write(&relocation_names).map_err(|error| Error(format!("cannot write ELF: {error}")))?;
    Ok(bytes)
}

struct File<'a> {
    object: &'a Object,
    placement: Option<&'a Placement>,
    writer: Writer<'a>,
    /// The symbols that code reaches from the thread pointer.
    thread_targets: FxHashSet<SymbolId>,
    /// ELF wants the local symbols first.
    symbol_order: Vec<usize>,
    sections: Vec<Reserved>,
    symbol_names: Vec<Option<object::write::StringId>>,
    segment_offsets: Vec<u64>,
}

/// Where a section and its relocations go in the file.
struct Reserved {
    index: SectionIndex,
    name: object::write::StringId,
    offset: u64,
    relocation_name: Option<object::write::StringId>,
    relocation_offset: u64,
}

impl<'a> File<'a> {
    fn write(mut self, relocation_names: &'a [String]) -> object::write::Result<()> {
        self.reserve_sections(relocation_names);
        let end_of_sections = self.writer.reserved_len();
        self.reserve_tables()?;
        self.write_headers()?;
        let mut in_order: Vec<_> = self.object.sections.iter().zip(&self.sections).collect();
        in_order.sort_by_key(|(_, reserved)| reserved.offset);
        for (section, reserved) in in_order {
            if !section.bytes.is_empty() {
                self.writer.pad_until(reserved.offset);
                self.writer.write(&section.bytes);
            }
        }
        self.writer.pad_until(end_of_sections);
        self.write_tables();
        self.write_section_headers();
        Ok(())
    }

    fn address(&self, section: usize) -> u32 {
        self.placement.map_or(0, |placement| placement.addresses[section])
    }

    fn segments(&self) -> &'a [Segment] {
        self.placement.map_or(&[], |placement| &placement.segments)
    }

    /// Lays out the file's headers, segments and sections, before anything is written.
    fn reserve_sections(&mut self, relocation_names: &'a [String]) {
        let segments = self.segments();
        self.writer.reserve_file_header();
        self.writer.reserve_program_headers((segments.len() + self.other_headers().len()) as u32);
        // The headers differ with `-g`, so they stay outside the segments.
        for segment in segments {
            let in_page = u64::from(segment.address % PAGE);
            let page = self.writer.reserve(in_page + u64::from(segment.file_size), PAGE.into());
            self.segment_offsets.push(page + in_page);
        }
        // The rest of a segment's last page is mapped too.
        self.writer.reserve(0, if segments.is_empty() { 1 } else { PAGE.into() });
        for (number, section) in self.object.sections.iter().enumerate() {
            let address = self.address(number);
            let segment = segments.partition_point(|it| it.address <= address).checked_sub(1);
            let segment = segment.filter(|&index| {
                let end = u64::from(address - segments[index].address) + section.bytes.len() as u64;
                end <= segments[index].memory_size.into()
            });
            let offset = match segment.filter(|_| section.kind != SectionKind::Unloaded) {
                Some(index) => {
                    self.segment_offsets[index] + u64::from(address - segments[index].address)
                }
                None => self
                    .writer
                    .reserve(section.bytes.len() as u64, section.alignment.min(16).into()),
            };
            let index = self.writer.reserve_section_index();
            let name = self.writer.add_section_name(section.name.as_bytes());
            let relocation_name = (!section.relocations.is_empty()).then(|| {
                self.writer.reserve_section_index();
                self.writer.add_section_name(relocation_names[number].as_bytes())
            });
            self.sections.push(Reserved {
                index,
                name,
                offset,
                relocation_name,
                relocation_offset: 0,
            });
        }
    }

    /// Lays out the symbol, string and relocation tables and the section headers.
    fn reserve_tables(&mut self) -> object::write::Result<()> {
        self.writer.reserve_null_symbol_index();
        for &index in &self.symbol_order {
            let symbol = &self.object.symbols[index];
            self.writer.reserve_symbol_index(self.section_of(symbol));
            let name =
                (!symbol.name.is_empty()).then(|| self.writer.add_string(symbol.name.as_bytes()));
            self.symbol_names.push(name);
        }
        self.writer.reserve_symtab_section_index();
        self.writer.reserve_symtab();
        if self.writer.symtab_shndx_needed() {
            self.writer.reserve_symtab_shndx_section_index();
        }
        self.writer.reserve_symtab_shndx();
        self.writer.reserve_strtab_section_index();
        self.writer.reserve_strtab()?;
        for (section, reserved) in self.object.sections.iter().zip(&mut self.sections) {
            if !section.relocations.is_empty() {
                reserved.relocation_offset =
                    self.writer.reserve_relocations(section.relocations.len(), true);
            }
        }
        self.writer.reserve_shstrtab_section_index();
        self.writer.reserve_shstrtab()?;
        self.writer.reserve_section_headers();
        Ok(())
    }

    fn section_of(&self, symbol: &Symbol) -> Option<SectionIndex> {
        match symbol.definition {
            Definition::At(section, _) => Some(self.sections[section.0 as usize].index),
            _ => None,
        }
    }

    fn write_headers(&mut self) -> object::write::Result<()> {
        self.writer.write_file_header(&FileHeader {
            os_abi: elf::ELFOSABI_NONE,
            abi_version: 0,
            e_type: if self.placement.is_some() { elf::ET_EXEC } else { elf::ET_REL },
            e_machine: elf::EM_SPARC,
            e_entry: self.placement.map_or(0, |placement| placement.entry.into()),
            e_flags: elf::FileFlags(0),
        })?;
        let allowed = |is_allowed, flag| if is_allowed { elf::PF_R | flag } else { elf::PF_R };
        for (segment, &p_offset) in self.segments().iter().zip(&self.segment_offsets) {
            self.writer.write_program_header(&ProgramHeader {
                p_type: elf::PT_LOAD,
                p_flags: allowed(segment.is_writable, elf::PF_W)
                    | allowed(segment.is_executable, elf::PF_X),
                p_offset,
                p_vaddr: segment.address.into(),
                p_paddr: segment.load_address.into(),
                p_filesz: segment.file_size.into(),
                p_memsz: segment.memory_size.into(),
                p_align: PAGE.into(),
            });
        }
        for mut header in self.other_headers() {
            let mut placed = self.segments().iter().zip(&self.segment_offsets);
            if let Some((segment, offset)) =
                placed.rfind(|(segment, _)| u64::from(segment.address) <= header.p_vaddr)
            {
                let within = header.p_vaddr - u64::from(segment.address);
                header.p_offset = offset + within;
                header.p_paddr = (segment.load_address.wrapping_add(within as u32)).into();
            }
            self.writer.write_program_header(&header);
        }
        Ok(())
    }

    /// The program headers that load nothing, without their offsets in the file.
    fn other_headers(&self) -> Vec<ProgramHeader> {
        let Some(placement) = self.placement else { return Vec::new() };
        let header = |p_type, p_flags, extent: &Segment, alignment: u32| ProgramHeader {
            p_type,
            p_flags,
            p_offset: 0,
            p_vaddr: extent.address.into(),
            p_paddr: extent.address.into(),
            p_filesz: extent.file_size.into(),
            p_memsz: extent.memory_size.into(),
            p_align: alignment.into(),
        };
        let thread_data = placement.thread_data.as_ref();
        let threads =
            thread_data.map(|it| header(elf::PT_TLS, elf::PF_R, &it.extent, it.alignment));
        let stack = placement.executable_stack.map(|is_executable| {
            let usual = elf::PF_R | elf::PF_W;
            let flags = if is_executable { usual | elf::PF_X } else { usual };
            header(elf::PT_GNU_STACK, flags, &Segment::default(), 8)
        });
        threads.into_iter().chain(stack).collect()
    }

    fn write_tables(&mut self) {
        self.writer.write_null_symbol();
        let mut numbers = vec![0; self.symbol_order.len()];
        for (place, &index) in self.symbol_order.iter().enumerate() {
            numbers[index] = place as u32 + 1;
            let name = self.writer.string_offset(self.symbol_names[place]);
            self.writer.write_symbol(&self.symbol(SymbolId(index as u32), name));
        }
        self.writer.write_symtab_shndx();
        self.writer.write_strtab();
        for relocation in self.object.sections.iter().flat_map(|section| &section.relocations) {
            self.writer.write_align_relocation();
            let entry = Rel {
                r_offset: relocation.offset.into(),
                r_sym: numbers[relocation.symbol.0 as usize],
                r_type: relocation.kind.to_elf(),
                r_addend: relocation.addend.into(),
            };
            self.writer.write_relocation(true, &entry);
        }
        self.writer.write_shstrtab();
    }

    /// A symbol's entry in the ELF table.
    fn symbol(&self, id: SymbolId, st_name: u32) -> Sym {
        let symbol = &self.object[id];
        let is_thread_local = match symbol.definition {
            _ if symbol.kind == SymbolKind::Section => false,
            Definition::At(section, _) => self.object[section].is_thread_local(),
            Definition::Undefined => self.thread_targets.contains(&id),
            Definition::Absolute(_) | Definition::Common(_) => false,
        };
        // The value of a thread-local symbol counts from the first such variable.
        let thread_data = self.placement.and_then(|placement| placement.thread_data.as_ref());
        let origin = thread_data.filter(|_| is_thread_local).map_or(0, |it| it.extent.address);
        let binding = match symbol.binding {
            Binding::Local => elf::STB_LOCAL,
            Binding::Global => elf::STB_GLOBAL,
            Binding::Weak => elf::STB_WEAK,
        };
        let kind = match symbol.kind {
            _ if is_thread_local => elf::STT_TLS,
            SymbolKind::Unknown => elf::STT_NOTYPE,
            SymbolKind::Function => elf::STT_FUNC,
            SymbolKind::Data => elf::STT_OBJECT,
            SymbolKind::Section => elf::STT_SECTION,
        };
        let (st_shndx, value) = match symbol.definition {
            Definition::Undefined => (elf::SHN_UNDEF, 0),
            Definition::At(section, offset) => {
                (elf::SHN_UNDEF, self.address(section.0 as usize).wrapping_add(offset))
            }
            Definition::Absolute(value) => (elf::SHN_ABS, value),
            Definition::Common(alignment) => (elf::SHN_COMMON, alignment),
        };
        Sym {
            section: self.section_of(symbol).map(|index| index.0),
            st_name,
            st_info: elf::SymbolInfo::new(binding, kind),
            st_other: elf::SymbolOther(0),
            st_shndx,
            st_value: value.wrapping_sub(origin).into(),
            st_size: symbol.size.into(),
        }
    }

    /// Writes the headers in the order in which their indices were reserved.
    fn write_section_headers(&mut self) {
        self.writer.write_null_section_header();
        let symbols = self.writer.symtab_index();
        for (number, (section, reserved)) in
            self.object.sections.iter().zip(&self.sections).enumerate()
        {
            let (sh_type, sh_flags) = type_and_flags(section);
            self.writer.write_section_header(&SectionHeader {
                sh_name: self.writer.section_name_offset(Some(reserved.name)),
                sh_type,
                sh_flags,
                sh_addr: self.address(number).into(),
                sh_offset: reserved.offset,
                sh_size: section.size().into(),
                sh_link: 0,
                sh_info: 0,
                sh_addralign: section.alignment.into(),
                sh_entsize: 0,
            });
            if let Some(name) = reserved.relocation_name {
                let (offset, count) = (reserved.relocation_offset, section.relocations.len());
                self.writer.write_relocation_section_header(
                    name,
                    reserved.index,
                    symbols,
                    offset,
                    count,
                    true,
                );
            }
        }
        let locals = self.object.symbols.iter().filter(|it| it.binding == Binding::Local).count();
        self.writer.write_symtab_section_header(locals as u32 + 1);
        self.writer.write_symtab_shndx_section_header();
        self.writer.write_strtab_section_header();
        self.writer.write_shstrtab_section_header();
    }
}

fn type_and_flags(section: &Section) -> (elf::SectionType, elf::SectionFlags) {
    let section_type = match section.kind {
        SectionKind::Zero => elf::SHT_NOBITS,
        _ if section.name.starts_with(".init_array") => elf::SHT_INIT_ARRAY,
        _ if section.name.starts_with(".fini_array") => elf::SHT_FINI_ARRAY,
        _ if section.name.starts_with(".preinit_array") => elf::SHT_PREINIT_ARRAY,
        _ => elf::SHT_PROGBITS,
    };
    let flags = match section.kind {
        SectionKind::Code => elf::SHF_ALLOC | elf::SHF_EXECINSTR,
        SectionKind::ReadOnly => elf::SHF_ALLOC,
        SectionKind::Data | SectionKind::Zero => elf::SHF_ALLOC | elf::SHF_WRITE,
        SectionKind::Unloaded => elf::SectionFlags(0),
    };
    match section.name.as_str() {
        crate::STACK_NOTE => (section_type, flags & elf::SHF_EXECINSTR),
        _ if section.is_thread_local() => (section_type, flags | elf::SHF_TLS),
        _ => (section_type, flags),
    }
}
