//! DWARF for assembly: a table of lines, and a unit that names the functions.
//!
//! A compiler's output brings its own unit, and gives its lines by `.file` and `.loc`. That unit
//! refers to files by their numbers, so the table is written here with those numbers kept.

use std::collections::BTreeMap;

use rustc_hash::FxHashMap;

use super::expression::Value;
use super::{Assembler, Parsed};
use crate::{
    Binding, Definition, Object, Relocation, RelocationKind, SectionId, SectionKind, SymbolKind,
};

const VERSION: u16 = 4;
const MAX_FILES: u32 = 100_000;

// The opcodes of a line program.
const COPY: u8 = 1;
const ADVANCE_PC: u8 = 2;
const ADVANCE_LINE: u8 = 3;
const SET_FILE: u8 = 4;
const SET_ADDRESS: [u8; 3] = [0, 5, 2];
const END_SEQUENCE: [u8; 3] = [0, 1, 1];
/// The header's fields from the length of an instruction up to the operand counts of the opcodes.
const LINE_PARAMETERS: [u8; 18] = [1, 1, 1, 0xfb, 14, 13, 0, 1, 1, 1, 1, 0, 0, 0, 1, 0, 0, 1];

const UNIT: u8 = 1;
const FUNCTION: u8 = 2;
const LANGUAGE_ASSEMBLY: u16 = 0x8001;
#[rustfmt::skip]
const ABBREVIATIONS: &[u8] = &[
    // A unit with children: stmt_list, low_pc, ranges, name, comp_dir, producer, language.
    UNIT, 0x11, 1, 0x10, 0x17, 0x11, 0x01, 0x55, 0x17, 0x03, 0x08, 0x1b, 0x08, 0x25, 0x08, 0x13, 0x05, 0, 0,
    // A subprogram: name, external, low_pc, high_pc.
    FUNCTION, 0x2e, 0, 0x03, 0x08, 0x3f, 0x0c, 0x11, 0x01, 0x12, 0x01, 0, 0,
    0,
];

#[derive(Default)]
pub(super) struct Lines {
    /// The path of each file, by its number.
    files: BTreeMap<u32, String>,
    numbers: FxHashMap<String, u32>,
    rows: Vec<Row>,
    /// Whether the text gives its lines by `.loc`.
    are_given: bool,
}

struct Row {
    section: SectionId,
    offset: u32,
    file: u32,
    line: u32,
}

/// Appends to a section of debug information.
pub(super) struct Writer<'a> {
    object: &'a mut Object,
    section: SectionId,
}

impl<'a> Writer<'a> {
    pub(crate) fn new(object: &'a mut Object, name: &str) -> Self {
        let section = object.section_named(name, SectionKind::Unloaded);
        let existing = &mut object[section];
        existing.kind = SectionKind::Unloaded;
        let zeros = std::mem::take(&mut existing.zeros);
        existing.append_zeros(zeros);
        Self { object, section }
    }

    pub(crate) fn here(&self) -> (SectionId, u32) {
        (self.section, self.object[self.section].size())
    }

    pub(crate) fn bytes(&mut self, bytes: &[u8]) {
        self.object[self.section].bytes.extend(bytes);
    }

    fn string(&mut self, text: &str) {
        let text = if text.is_empty() { "." } else { text };
        self.bytes(text.replace('\0', "?").as_bytes());
        self.bytes(&[0]);
    }

    /// A word that the linker sets to the address of a place.
    pub(crate) fn address(&mut self, (section, offset): (SectionId, u32)) {
        let symbol = self.object.add_section_symbol(section);
        let (kind, addend) = (RelocationKind::UnalignedWord, offset as i32);
        let relocation = Relocation { offset: self.here().1, kind, symbol, addend };
        self.object[self.section].relocations.push(relocation);
        self.bytes(&[0; 4]);
    }

    /// Writes a word that counts the bytes which `contents` writes after it.
    pub(crate) fn counted(&mut self, contents: impl FnOnce(&mut Self)) {
        let start = self.here().1 as usize;
        self.bytes(&[0; 4]);
        contents(self);
        let bytes = &mut self.object[self.section].bytes[start..];
        let length = bytes.len() as u32 - 4;
        bytes[..4].copy_from_slice(&length.to_be_bytes());
    }
}

impl Assembler<'_> {
    /// `.file NUMBER "FOLDER" "NAME"`, where the folder may be left out. Without a number it names
    /// the object's source, which nothing needs.
    pub(super) fn file_directive(&mut self) -> Parsed<()> {
        if self.cursor.peek().is_some_and(|byte| byte.is_ascii_digit()) {
            let number = self.file_number()?;
            let mut path = std::path::PathBuf::new();
            while self.cursor.peek() == Some(b'"') {
                path.push(&*String::from_utf8_lossy(&self.cursor.string()?));
            }
            if !self.lines.are_given {
                self.lines = Lines { are_given: true, ..Lines::default() };
            }
            self.lines.files.insert(number, path.to_string_lossy().into());
        }
        self.cursor.skip_statement();
        Ok(())
    }

    fn file_number(&mut self) -> Parsed<u32> {
        let number = Some(self.size()?).filter(|&number| number <= MAX_FILES);
        number.ok_or_else(|| format!("a file's number must be at most {MAX_FILES}"))
    }

    /// `.loc FILE LINE ...`. Views are not kept, so the symbol after `view` is 0.
    pub(super) fn line_directive(&mut self) -> Parsed<()> {
        let (file, line) = (self.file_number()?, self.size()?);
        if self.lines.files.contains_key(&file) && self.lines.are_given {
            self.add_row(file, line);
        }
        while let Some(word) = self.cursor.word() {
            if word == "view" && self.cursor.peek() == Some(b'.') {
                let name = self.cursor.name()?;
                let view = self.symbol(&name);
                self.give_value(view, Value::number(0));
            }
        }
        self.cursor.skip_statement();
        Ok(())
    }

    /// With `-g`, notes that the next instruction comes from the current line.
    pub(super) fn note_line(&mut self) {
        if !self.options.debug || self.lines.are_given {
            return;
        }
        let location = self.source_location();
        let line = location.line;
        let path = self.debug_path(location.file.as_deref().unwrap_or(&self.options.name));
        let next = self.lines.files.len() as u32 + 1;
        let file = *self.lines.numbers.entry(path.clone()).or_insert(next);
        self.lines.files.entry(file).or_insert(path);
        let last = self.lines.rows.last().map(|row| (row.section, row.file, row.line));
        if last != Some((self.section, file, line)) {
            self.add_row(file, line);
        }
    }

    fn add_row(&mut self, file: u32, line: u32) {
        let (section, offset) = (self.section, self.object[self.section].size());
        self.lines.rows.push(Row { section, offset, file, line });
    }

    fn debug_path(&self, path: &str) -> String {
        let mut prefixes = self.options.debug_prefixes.iter().rev();
        let mapped =
            prefixes.find_map(|(old, new)| Some(format!("{new}{}", path.strip_prefix(old)?)));
        mapped.unwrap_or_else(|| path.to_owned())
    }

    /// Adds the table of lines, and a unit unless the text has its own. `moved` says where a place
    /// has gone.
    pub(super) fn write_lines(&mut self, moved: impl Fn(SectionId, u32) -> (SectionId, u32)) {
        let has = |name| self.object.sections.iter().any(|it| it.name == name && it.size() > 0);
        let (has_unit, has_table) = (has(".debug_info"), has(".debug_line"));
        let Lines { files, mut rows, are_given, .. } = std::mem::take(&mut self.lines);
        let is_wanted = if has_unit { are_given } else { self.options.debug && !rows.is_empty() };
        if has_table || !is_wanted {
            return;
        }
        for row in &mut rows {
            (row.section, row.offset) = moved(row.section, row.offset);
        }
        rows.sort_by_key(|row| (row.section, row.offset));
        let sequences: Vec<&[Row]> = rows.chunk_by(|a, b| a.section == b.section).collect();
        let mut writer = Writer::new(&mut self.object, ".debug_line");
        let table = writer.here();
        writer.counted(|writer| {
            writer.bytes(&VERSION.to_be_bytes());
            writer.counted(|writer| write_header(writer, &files));
            sequences.iter().for_each(|rows| write_sequence(writer, rows));
        });
        if !has_unit {
            let code: Vec<_> = sequences.iter().map(|rows| rows[0].section).collect();
            self.write_unit(table, &code);
        }
    }

    /// Describes the sections with `code`, and the functions in them that have a size.
    fn write_unit(&mut self, table: (SectionId, u32), code: &[SectionId]) {
        let functions =
            self.object.symbols.iter().filter(|it| it.kind == SymbolKind::Function && it.size > 0);
        let functions: Vec<_> = functions.cloned().collect();
        let texts = [
            self.debug_path(&self.options.name),
            self.debug_path(&self.options.directory),
            format!("doc-cc's assembler {}", env!("CARGO_PKG_VERSION")),
        ];
        let mut writer = Writer::new(&mut self.object, ".debug_ranges");
        let ranges = writer.here();
        for &section in code {
            writer.address((section, 0));
            writer.address((section, writer.object[section].size()));
        }
        writer.bytes(&[0; 8]);
        let mut writer = Writer::new(&mut self.object, ".debug_abbrev");
        let abbreviations = writer.here();
        writer.bytes(ABBREVIATIONS);
        Writer::new(&mut self.object, ".debug_info").counted(|writer| {
            writer.bytes(&VERSION.to_be_bytes());
            writer.address(abbreviations);
            writer.bytes(&[size_of::<u32>() as u8, UNIT]);
            writer.address(table);
            writer.bytes(&[0; 4]);
            writer.address(ranges);
            texts.iter().for_each(|text| writer.string(text));
            writer.bytes(&LANGUAGE_ASSEMBLY.to_be_bytes());
            for function in &functions {
                let Definition::At(section, start) = function.definition else { continue };
                writer.bytes(&[FUNCTION]);
                writer.string(&function.name);
                writer.bytes(&[u8::from(function.binding != Binding::Local)]);
                writer.address((section, start));
                writer.address((section, start.wrapping_add(function.size)));
            }
            writer.bytes(&[0]);
        });
    }
}

fn write_header(writer: &mut Writer, files: &BTreeMap<u32, String>) {
    writer.bytes(&LINE_PARAMETERS);
    // There are no folders: each file has its whole path, and no time or size.
    writer.bytes(&[0]);
    for number in 1..=files.last_key_value().map_or(0, |(&last, _)| last) {
        writer.string(files.get(&number).map_or("", String::as_str));
        writer.bytes(&[0; 3]);
    }
    writer.bytes(&[0]);
}

/// Writes the rows of one section.
fn write_sequence(writer: &mut Writer, rows: &[Row]) {
    let section = rows[0].section;
    let (mut offset, mut file, mut line) = (rows[0].offset, 1, 1);
    writer.bytes(&SET_ADDRESS);
    writer.address((section, offset));
    for row in rows {
        if row.file != file {
            writer.bytes(&[&[SET_FILE], &unsigned(row.file.into())[..]].concat());
        }
        let (bytes, lines) = (row.offset - offset, i64::from(row.line) - i64::from(line));
        writer.bytes(
            &[&[ADVANCE_PC], &unsigned(bytes.into())[..], &[ADVANCE_LINE], &signed(lines), &[COPY]]
                .concat(),
        );
        (offset, file, line) = (row.offset, row.file, row.line);
    }
    let rest = writer.object[section].size().saturating_sub(offset);
    writer.bytes(&[&[ADVANCE_PC], &unsigned(rest.into())[..], &END_SEQUENCE].concat());
}

/// A number in LEB128.
pub(super) fn unsigned(mut number: u64) -> Vec<u8> {
    let mut bytes = Vec::new();
    while number >= 0x80 {
        bytes.push(number as u8 | 0x80);
        number >>= 7;
    }
    bytes.push(number as u8);
    bytes
}

/// A number in signed LEB128.
pub(super) fn signed(mut number: i64) -> Vec<u8> {
    let mut bytes = Vec::new();
    while !(-0x40..0x40).contains(&number) {
        bytes.push(number as u8 | 0x80);
        number >>= 7;
    }
    bytes.push(number as u8 & 0x7f);
    bytes
}
