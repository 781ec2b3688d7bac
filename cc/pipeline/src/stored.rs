//! The `.doc.source` section: all that it takes to compile a file again, and the addresses that the
//! linker gave to its functions and variables.
//!
//! `docs/source-format.md` specifies it. Each object has one record, and the linker joins them end to
//! end. Reading checks all that its users rely on, so a damaged record is an error, never a panic.

use doc_cpp::Unit;
use doc_link::{
    Object, Relocation, RelocationKind, Section, SectionId, SectionKind, Symbol, SymbolId,
    SymbolKind,
};
use miniz_oxide::deflate::compress_to_vec_zlib;
use miniz_oxide::inflate::decompress_to_vec_zlib_with_limit;

use crate::{Language, Translation};

/// The name of the section.
pub const SECTION_NAME: &str = ".doc.source";
/// The most bytes in one part of a record, once it is decompressed.
pub const PART_BYTES: usize = 256 << 20;

const MAGIC: [u8; 4] = *b"DOCS";
const VERSION: u32 = 1;
const DEBUG_INFO_FIELD: u32 = 8;
/// The magic number, the version, the offset in `.debug_info`, the number of addresses, and the
/// lengths of the parts.
const HEADER_WORDS: usize = 8;
/// Higher levels take twice the time to save a tenth.
const COMPRESSION_LEVEL: u8 = 2;

/// A file's source, ready to join the object that is made of it.
pub struct StoredSource {
    /// The flags, the text and the numbers, compressed.
    parts: [Vec<u8>; 3],
}

impl Translation<'_> {
    /// `None` without debug information. `flags` are those that decide what the tokens mean.
    pub fn stored_source(&self, flags: &[String]) -> Option<StoredSource> {
        let is_wanted = self.settings.code.debug && self.language == Language::C;
        (is_wanted && !self.diagnostics.has_errors()).then(|| {
            let [text, numbers] = self.unit.pack(|path| self.settings.debug_path(path));
            let parts = [terminated(flags.iter().map(String::as_str)), text, numbers];
            StoredSource { parts: parts.map(|part| compress_to_vec_zlib(&part, COMPRESSION_LEVEL)) }
        })
    }
}

impl StoredSource {
    /// Adds it to the file's object. Nothing that is loaded changes.
    pub fn attach(self, object: &mut Object) {
        let debug_info = object.sections.iter().position(|section| section.name == ".debug_info");
        let Some(debug_info) = debug_info else { return };
        let listed: Vec<_> = listed_symbols(object).collect();
        let names = terminated(listed.iter().map(|&symbol| object[symbol].name.as_str()));
        let [flags, text, numbers] = self.parts;
        let parts = [flags, text, numbers, compress_to_vec_zlib(&names, COMPRESSION_LEVEL)];

        let mut bytes = MAGIC.to_vec();
        let lengths = parts.iter().map(|part| part.len() as u32);
        let fields = [VERSION, 0, listed.len() as u32].into_iter().chain(lengths);
        bytes.extend(fields.chain(listed.iter().map(|_| 0)).flat_map(u32::to_be_bytes));
        bytes.extend(parts.concat());
        let unit = (DEBUG_INFO_FIELD, object.add_section_symbol(SectionId(debug_info as u32)));
        let words = (4 * HEADER_WORDS as u32..).step_by(4).zip(listed).chain([unit]);
        let kind = RelocationKind::UnalignedWord;
        let relocations =
            words.map(|(offset, symbol)| Relocation { offset, kind, symbol, addend: 0 });
        object.add_section(Section {
            bytes,
            relocations: relocations.collect(),
            ..Section::new(SECTION_NAME, SectionKind::Unloaded)
        });
    }
}

/// The symbols that stand for something of the source. What a name means is the linker's choice,
/// so those that the file only refers to are among them.
pub fn listed_symbols(object: &Object) -> impl Iterator<Item = SymbolId> {
    let is_listed = |Symbol { name, kind, .. }: &Symbol| {
        let is_back_ends = name.starts_with(".Lb");
        *kind != SymbolKind::Section && !name.is_empty() && !is_back_ends
    };
    (0..).zip(&object.symbols).filter(move |(_, it)| is_listed(it)).map(|(id, _)| SymbolId(id))
}

fn terminated<'a>(texts: impl Iterator<Item = &'a str>) -> Vec<u8> {
    texts.flat_map(|text| text.bytes().chain([0])).collect()
}

/// One file's record in a linked program.
#[derive(Clone, Copy)]
pub struct Record<'a> {
    /// The offset of its unit in `.debug_info`.
    pub debug_info: u32,
    version: u32,
    addresses: &'a [[u8; 4]],
    parts: [&'a [u8]; 4],
}

/// The records of a section. An error says what is wrong with it.
pub fn records(mut section: &[u8]) -> Result<Vec<Record<'_>>, String> {
    let mut records = Vec::new();
    while !section.is_empty() {
        let mut take =
            |size: usize| section.split_off(..size).ok_or(damaged("a record is cut short"));
        let &[MAGIC, version, debug_info, count, flags, text, numbers, names] =
            take(4 * HEADER_WORDS)?.as_chunks().0
        else {
            return Err(damaged("a record does not start with `DOCS`"));
        };
        let size = |word| u32::from_be_bytes(word) as usize;
        records.push(Record {
            debug_info: u32::from_be_bytes(debug_info),
            version: u32::from_be_bytes(version),
            addresses: take(4 * size(count))?.as_chunks().0,
            parts: [
                take(size(flags))?,
                take(size(text))?,
                take(size(numbers))?,
                take(size(names))?,
            ],
        });
    }
    Ok(records)
}

impl Record<'_> {
    /// The flags that it was compiled with.
    pub fn flags(&self) -> Result<Vec<String>, String> {
        self.texts(0)
    }

    /// Its tokens.
    pub fn unit(&self) -> Result<Unit, String> {
        Unit::unpack(&self.part(1)?, &self.part(2)?).map_err(damaged)
    }

    /// The symbols that have an address in the program.
    pub fn addresses(&self) -> Result<impl Iterator<Item = (String, u32)>, String> {
        let names = self.texts(3)?;
        if names.len() != self.addresses.len() {
            return Err(damaged("a record has not one name for each address"));
        }
        let addresses = self.addresses.iter().map(|&word| u32::from_be_bytes(word));
        Ok(names.into_iter().zip(addresses).filter(|&(_, address)| address != 0))
    }

    fn texts(&self, index: usize) -> Result<Vec<String>, String> {
        let part =
            String::from_utf8(self.part(index)?).map_err(|_| damaged("a name is not UTF-8"))?;
        Ok(part.split_terminator('\0').map(str::to_owned).collect())
    }

    fn part(&self, index: usize) -> Result<Vec<u8>, String> {
        if self.version != VERSION {
            let known = format!("this release reads version {VERSION}");
            return Err(format!("{SECTION_NAME} has version {}, and {known}", self.version));
        }
        decompress_to_vec_zlib_with_limit(self.parts[index], PART_BYTES).map_err(|_| {
            damaged(&format!("a part is no compressed text of at most {} MiB", PART_BYTES >> 20))
        })
    }
}

fn damaged(why: &str) -> String {
    format!("{SECTION_NAME} is damaged: {why}")
}
