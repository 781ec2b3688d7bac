//! Turns the DWARF 4 or 5 of other compilers into range tables, so that one engine serves both.
//!
//! Such tables are only as true as that compiler made them. They have no views and no actions, and
//! a statement is a line.

mod arrays;
mod function;
mod location;

use doc_rangefmt::{File, FileId, Location, Symbol, Unit};
use gimli::constants::*;
use gimli::{AttributeValue, DwAt, UnitOffset};
use object::{Object, ObjectSection, SectionKind};
use rustc_hash::FxHashMap;

use super::dwarf::{self, Reader, UnitNames};
use crate::Result;

/// How many entries may stand for one another before the one that has an attribute.
const LONGEST_ORIGIN_CHAIN: usize = 8;

type Entry<'a> = gimli::DebuggingInformationEntry<Reader<'a>>;

/// The tables and names of each compilation unit that is not among `own`.
pub(super) fn units(elf: &object::File, own: &[Unit]) -> Result<Vec<(Unit, UnitNames)>> {
    let damaged = |error: &dyn std::fmt::Display| {
        crate::Error::from(format!(".debug_info is damaged: {error}"))
    };
    let dwarf = dwarf::sections(elf).map_err(|error| damaged(&error))?;
    let code: Vec<_> =
        elf.sections().filter(|section| section.kind() == SectionKind::Text).collect();
    let word = |address: u32| {
        let bytes =
            code.iter().find_map(|section| section.data_range(address.into(), 4).ok()?)?;
        Some(u32::from_be_bytes(*bytes.first_chunk()?))
    };
    let thread_data = super::symbols::thread_data(elf);
    let (mut headers, mut units) = (dwarf.units(), Vec::new());
    while let Some(header) = headers.next().map_err(|error| damaged(&error))? {
        let offset = header.debug_info_offset().map_or(0, |offset| offset.0 as u32);
        if own.iter().all(|unit| unit.debug_info != offset) {
            let source = dwarf.unit(header).map_err(|error| damaged(&error))?;
            let names = UnitNames {
                is_foreign: true,
                is_assembly: is_assembly(&source),
                ..dwarf::read(elf, offset, &Default::default())?
            };
            let size_of = |ty| names.types.get(&ty)?.size();
            let unit =
                Converter::convert(source.unit_ref(&dwarf), offset, &word, &size_of, thread_data);
            let unit = unit.map_err(|error| damaged(&error))?;
            unit.validate().map_err(|error| damaged(&error))?;
            units.push((unit, names));
        }
    }
    Ok(units)
}

/// Assemblers for every processor give the language that was meant for that of MIPS.
fn is_assembly(unit: &gimli::Unit<Reader>) -> bool {
    let root = unit.entry(unit.header.root_offset()).ok();
    let language = root.and_then(|root| root.attr_value(DW_AT_language));
    matches!(language, Some(AttributeValue::Language(it)) if it == DW_LANG_Mips_Assembler)
}

/// A row of the line table.
#[derive(Clone, Copy)]
struct Row {
    address: u32,
    location: Location,
    is_statement: bool,
}

struct Converter<'a> {
    source: gimli::UnitRef<'a, Reader<'a>>,
    /// Reads the program's code.
    word: &'a dyn Fn(u32) -> Option<u32>,
    /// Of the C type whose entry has this offset.
    size_of: &'a dyn Fn(u32) -> Option<u32>,
    /// Where the thread-local variables start.
    thread_data: u32,
    unit: Unit,
    /// By DWARF's number for the file.
    files: FxHashMap<u64, FileId>,
    /// Sorted by address.
    rows: Vec<Row>,
}

impl<'a> Converter<'a> {
    /// Converts a unit. A function in several pieces of code becomes one function for each.
    fn convert(
        source: gimli::UnitRef<'a, Reader<'a>>,
        debug_info: u32,
        word: &'a dyn Fn(u32) -> Option<u32>,
        size_of: &'a dyn Fn(u32) -> Option<u32>,
        thread_data: u32,
    ) -> gimli::Result<Unit> {
        let text = |text: Option<Reader>| {
            text.map_or(String::new(), |text| text.to_string_lossy().into_owned())
        };
        let mut unit = Unit { debug_info, directory: text(source.comp_dir), ..Unit::default() };
        unit.files.push(File { path: text(source.name), checksum: 0 });
        let mut converter = Converter {
            source,
            word,
            size_of,
            thread_data,
            unit,
            files: FxHashMap::default(),
            rows: Vec::new(),
        };
        converter.read_lines()?;
        let mut cursor = source.entries();
        while let Some(entry) = cursor.next_dfs()? {
            if entry.tag() == DW_TAG_subprogram {
                for (index, extent) in converter.extents(entry)?.into_iter().enumerate() {
                    let function = function::convert(&mut converter, entry, extent, index == 0)?;
                    converter.unit.functions.push(function);
                }
            }
        }
        Ok(converter.unit)
    }

    fn read_lines(&mut self) -> gimli::Result<()> {
        let Some(program) = self.source.line_program.clone() else { return Ok(()) };
        let mut rows = program.rows();
        while let Some((_, row)) = rows.next_row()? {
            if let Some(line) = row.line().filter(|_| !row.end_sequence()) {
                let location = Location {
                    file: self.file(row.file_index())?,
                    line: line.get() as u32,
                    column: 0,
                };
                self.rows.push(Row {
                    address: row.address() as u32,
                    location,
                    is_statement: row.is_stmt(),
                });
            }
        }
        self.rows.sort_by_key(|row| row.address);
        Ok(())
    }

    fn file(&mut self, number: u64) -> gimli::Result<FileId> {
        let header = self.source.line_program.as_ref().map(|program| program.header());
        let Some((header, file)) = header.and_then(|header| Some((header, header.file(number)?)))
        else {
            return Ok(FileId::from_u32(0));
        };
        if let Some(&known) = self.files.get(&number) {
            return Ok(known);
        }
        let mut path = std::path::PathBuf::new();
        for part in file.directory(header).into_iter().chain([file.path_name()]) {
            path.push(&*self.source.attr_string(part)?.to_string_lossy());
        }
        let id =
            self.unit.files.push(File { path: path.to_string_lossy().into_owned(), checksum: 0 });
        self.files.insert(number, id);
        Ok(id)
    }

    /// The code of an entry, where it is mapped. The linker leaves what it discards at address 0.
    fn extents(&self, entry: &Entry<'a>) -> gimli::Result<Vec<std::ops::Range<u32>>> {
        let (mut ranges, mut extents) = (self.source.die_ranges(entry)?, Vec::new());
        while let Some(range) = ranges.next()? {
            let extent = range.begin as u32..range.end as u32;
            let is_mapped = !extent.is_empty()
                && (self.word)(extent.start)
                    .and((self.word)(extent.end.saturating_sub(4)))
                    .is_some();
            extents.extend(is_mapped.then_some(extent));
        }
        Ok(extents)
    }

    /// An attribute of an entry, or of the one that it is an instance of.
    fn attribute(&self, entry: &Entry<'a>, name: DwAt) -> Option<AttributeValue<Reader<'a>>> {
        let origin = |entry: &Entry<'a>| match entry
            .attr_value(DW_AT_abstract_origin)
            .or(entry.attr_value(DW_AT_specification))?
        {
            AttributeValue::UnitRef(offset) => self.source.entry(offset).ok(),
            _ => None,
        };
        std::iter::successors(Some(entry.clone()), origin)
            .take(LONGEST_ORIGIN_CHAIN)
            .find_map(|entry| entry.attr_value(name))
    }

    fn name(&self, entry: &Entry<'a>) -> Option<String> {
        let name = self.source.attr_string(self.attribute(entry, DW_AT_name)?).ok()?;
        Some(name.to_string_lossy().into_owned())
    }

    fn reference(&self, entry: &Entry<'a>, name: DwAt) -> Option<UnitOffset> {
        if let AttributeValue::UnitRef(offset) = self.attribute(entry, name)? {
            Some(offset)
        } else {
            None
        }
    }

    fn location(&mut self, entry: &Entry<'a>, [file, line]: [DwAt; 2]) -> gimli::Result<Location> {
        let number = |name| match self.attribute(entry, name)? {
            AttributeValue::FileIndex(index) => Some(index),
            other => other.udata_value(),
        };
        let (file, line) = (number(file).unwrap_or(u64::MAX), number(line).unwrap_or(0) as u32);
        Ok(Location { file: self.file(file)?, line, column: 0 })
    }

    fn symbol(&mut self, name: String, address: u32) -> doc_rangefmt::SymbolId {
        self.unit.symbols.push(Symbol { name, address })
    }
}
