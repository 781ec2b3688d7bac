//! Describes a file's macros in its object, for debuggers.

use doc_cpp::macro_table::{DEBUG_INFO_FIELD, SECTION_NAME};
use doc_link::{Object, Relocation, RelocationKind, Section, SectionId, SectionKind};
use rustc_hash::FxHashMap;

use crate::{Language, Translation};

/// A file's macros, ready to join the object that is made of it.
pub struct MacroSections {
    record: Vec<u8>,
    dwarf_entries: Vec<u8>,
}

impl Translation<'_> {
    /// `None` without debug information. `is_complete` is `-g3`: it adds DWARF's list of macros,
    /// and the predefined macros that the file does not use.
    pub fn macro_sections(&self, is_complete: bool) -> Option<MacroSections> {
        if !self.settings.code.debug
            || self.language != Language::C
            || self.diagnostics.has_errors()
        {
            return None;
        }
        let dwarf_entries = if is_complete { self.dwarf_macro_entries() } else { Vec::new() };
        Some(MacroSections { record: self.unit.macro_record(is_complete), dwarf_entries })
    }

    fn dwarf_macro_entries(&self) -> Vec<u8> {
        // The line table numbers the files in their order, and has each path once.
        let mut by_path = FxHashMap::default();
        let numbers = self.unit.sources.file_names().iter().map(|name| {
            let next = by_path.len() as u32;
            *by_path.entry(self.settings.debug_path(name)).or_insert(next)
        });
        let numbers: Vec<_> = numbers.collect();
        self.unit.dwarf_macro_entries(|file| numbers[file.0 as usize])
    }
}

impl MacroSections {
    /// Adds them to the file's object. Nothing that is loaded changes.
    pub fn attach(self, object: &mut Object) {
        let [debug_info, debug_line, debug_macro] = [".debug_info", ".debug_line", ".debug_macro"]
            .map(|name| {
                let index = object.sections.iter().position(|section| section.name == name);
                index.map(|index| SectionId(index as u32))
            });
        let Some(debug_info) = debug_info else { return };
        // The entries name files through the line table, which a file that defines nothing lacks.
        if let Some(debug_macro) = debug_line.and(debug_macro) {
            // The back end leaves an empty list: a header, and the zero that closes it.
            let list = &mut object[debug_macro].bytes;
            list.splice(list.len() - 1..list.len() - 1, self.dwarf_entries);
        }
        let unit = Relocation {
            offset: DEBUG_INFO_FIELD,
            kind: RelocationKind::UnalignedWord,
            symbol: object.add_section_symbol(debug_info),
            addend: 0,
        };
        object.add_section(Section {
            alignment: 1,
            bytes: self.record,
            relocations: vec![unit],
            ..Section::new(SECTION_NAME, SectionKind::Unloaded)
        });
    }
}
