//! Finds the function and the source line of an address, from the symbols and `.debug_line`.

use std::collections::BTreeMap;
use std::rc::Rc;

use gimli::{BigEndian, Dwarf, EndianSlice};
use object::{Object, ObjectSection, ObjectSymbol, SymbolKind};

use crate::printable;

type Executable<'a> = object::read::elf::ElfFile32<'a, object::BigEndian>;

#[derive(Default)]
pub(crate) struct Names {
    /// By first address: the name, and the size, which is 0 if unknown.
    functions: BTreeMap<u32, (String, u32)>,
    /// Each row holds until the next. `None` ends a sequence.
    lines: BTreeMap<u32, Option<(Rc<str>, u64)>>,
}

impl Names {
    pub(crate) fn read(file: &[u8]) -> Result<Names, Box<dyn std::error::Error>> {
        let executable = Executable::parse(file)?;
        let mut names = Names::default();
        for symbol in executable.symbols().filter(|symbol| symbol.kind() == SymbolKind::Text) {
            let name = printable(&String::from_utf8_lossy(symbol.name_bytes()?));
            names.functions.insert(symbol.address() as u32, (name, symbol.size() as u32));
        }
        names.read_lines(&executable).map_err(|error| format!("damaged line table: {error}"))?;
        Ok(names)
    }

    /// The function's name, and the offset of `address` in it.
    pub(crate) fn function(&self, address: u32) -> Option<(&str, u32)> {
        let (start, (name, size)) = self.functions.range(..=address).next_back()?;
        (*size == 0 || address - start < *size).then_some((name, address - start))
    }

    /// Such as `sort.c:12`.
    pub(crate) fn line(&self, address: u32) -> Option<String> {
        let (file, line) = self.lines.range(..=address).next_back()?.1.as_ref()?;
        Some(format!("{file}:{line}"))
    }

    /// Maps each row's address to its file and line, and the end of each sequence to nothing.
    fn read_lines(&mut self, executable: &Executable) -> gimli::Result<()> {
        let dwarf = Dwarf::load(|id| -> gimli::Result<_> {
            let section = executable.section_by_name(id.name());
            Ok(EndianSlice::new(section.and_then(|it| it.data().ok()).unwrap_or(&[]), BigEndian))
        })?;
        let mut headers = dwarf.units();
        while let Some(header) = headers.next()? {
            let unit = dwarf.unit(header)?;
            let Some(program) = unit.line_program.clone() else { continue };
            let mut rows = program.rows();
            // A sequence at 0 describes code that the linker left out.
            let mut is_linked = None;
            while let Some((header, row)) = rows.next_row()? {
                let address = row.address() as u32;
                let is_wanted = *is_linked.get_or_insert(address != 0);
                if row.end_sequence() {
                    self.lines.entry(address).or_default();
                    is_linked = None;
                } else if let (true, Some(file), Some(line)) =
                    (is_wanted, row.file(header), row.line())
                {
                    let path = dwarf.attr_string(&unit, file.path_name())?.to_string_lossy();
                    self.lines.insert(address, Some((printable(&path).into(), line.get())));
                }
            }
        }
        Ok(())
    }
}
