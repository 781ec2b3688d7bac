//! Finds the records in a section, and decodes one.

use std::ops::{Range, RangeInclusive};

use miniz_oxide::inflate::{TINFLStatus, decompress_to_vec_zlib_with_limit};
use rustc_hash::FxHashMap;

use super::{Error, HEADER_SIZE, MAGIC, SECTION_NAME, Scope, VERSION, is_name_byte};
use crate::limits::MACRO_TABLE_BYTES;

/// The macros of one translation unit, from its first line to its last.
#[derive(Default)]
pub struct MacroTable {
    pub(super) text: Vec<u8>,
    /// By name, in the order in which they were made.
    pub(super) changes: FxHashMap<Box<[u8]>, Vec<Change>>,
    runs: Vec<LineRun>,
    /// The indices of the runs of those functions whose lines are not theirs alone.
    bodies: FxHashMap<Box<[u8]>, Vec<Range<usize>>>,
}

/// A `#define` or an `#undef`.
pub(super) struct Change {
    /// How many runs come before it.
    pub runs_before: usize,
    pub file: u32,
    pub line: u32,
    /// Where the definition is in the table's text.
    pub definition: Option<Range<usize>>,
}

/// Lines that all see the same macros.
struct LineRun {
    file: u32,
    lines: RangeInclusive<u32>,
}

/// The records of a section, each with the offset of its unit in `.debug_info`.
pub fn records(mut section: &[u8]) -> Result<Vec<(u32, &[u8])>, Error> {
    let mut records = Vec::new();
    while !section.is_empty() {
        let ([_, debug_info], packed) = split(section)?;
        let (record, rest) = section.split_at(HEADER_SIZE + packed.len());
        records.push((debug_info, record));
        section = rest;
    }
    Ok(records)
}

/// Of the first record: its version, its offset in `.debug_info`, and its compressed text.
fn split(bytes: &[u8]) -> Result<([u32; 2], &[u8]), Error> {
    let cut_short = || Error::damaged("a record is cut short");
    let (header, rest) = bytes.split_at_checked(HEADER_SIZE).ok_or_else(cut_short)?;
    let &[MAGIC, version, debug_info, length] = header.as_chunks().0 else {
        return Err(Error::damaged("a record does not start with `DOCM`"));
    };
    let packed = rest.get(..u32::from_be_bytes(length) as usize).ok_or_else(cut_short)?;
    Ok(([version, debug_info].map(u32::from_be_bytes), packed))
}

impl MacroTable {
    /// Reads one of the [`records`].
    pub fn decode(record: &[u8]) -> Result<MacroTable, Error> {
        let ([version, _], packed) = split(record)?;
        if version != VERSION {
            let known = format!("this release reads version {VERSION}");
            return Err(Error(format!("{SECTION_NAME} has version {version}, and {known}")));
        }
        let text = decompress_to_vec_zlib_with_limit(packed, MACRO_TABLE_BYTES);
        let text = text.map_err(|error| match error.status {
            TINFLStatus::HasMoreOutput => {
                Error(format!("the macros take more than {} MiB", MACRO_TABLE_BYTES >> 20))
            }
            _ => Error::damaged("a record cannot be decompressed"),
        })?;
        let mut reader = Reader::default();
        let mut end = 0;
        for (entry, number) in text.split_inclusive(|&byte| byte == b'\n').zip(1u32..) {
            end += entry.len();
            let read = entry.strip_suffix(b"\n").and_then(|entry| reader.entry(entry, end - 1));
            read.ok_or_else(|| Error::damaged(format_args!("entry {number} is malformed")))?;
        }
        Ok(MacroTable { text, ..reader.table })
    }

    /// The macros that a line of `function` sees. A file is given by its index in the unit.
    ///
    /// There are several answers if one function holds the line twice, because it includes a file
    /// twice. There is none if no code is at or after the line.
    pub fn scopes(&self, file: u32, line: u32, function: &str) -> Vec<Scope<'_>> {
        let all = self.runs.iter().enumerate();
        let bodies = self.bodies.get(function.as_bytes());
        let is_own = |index| bodies.is_none_or(|it| it.iter().any(|body| body.contains(&index)));
        let own: Vec<_> = all.filter(|&(index, run)| run.file == file && is_own(index)).collect();
        // A function's heading can lie before the run of its first brace.
        let later = own.iter().filter(|(_, run)| *run.lines.end() >= line);
        let Some(nearest) = later.map(|(_, run)| line.max(*run.lines.start())).min() else {
            return Vec::new();
        };
        let holding = own.into_iter().filter(|(_, run)| run.lines.contains(&nearest));
        holding.map(|(run, _)| Scope { table: self, run, line }).collect()
    }

    /// Whether a macro of this name is defined anywhere in the unit.
    pub fn has_macro(&self, name: &str) -> bool {
        self.changes.contains_key(name.as_bytes())
    }
}

#[derive(Default)]
struct Reader {
    table: MacroTable,
    /// Where the last directive is.
    file: u32,
    line: u32,
}

impl Reader {
    /// Reads the entry that ends at offset `end` of the text. `None` if it is malformed.
    fn entry(&mut self, entry: &[u8], end: usize) -> Option<()> {
        let [kind, b' ', rest @ ..] = entry else { return None };
        let (mut rest, table) = (rest, &mut self.table);
        let first = take_number(&mut rest)?;
        match kind {
            b'F' if rest.is_empty() => (self.file, self.line) = (first, 0),
            b'D' | b'U' => {
                self.line = self.line.checked_add(first)?;
                let length = rest.iter().take_while(|&&byte| is_name_byte(byte)).count();
                let name = rest.get(..length).filter(|name| !name.is_empty())?;
                table.changes.entry(name.into()).or_default().push(Change {
                    runs_before: table.runs.len(),
                    file: self.file,
                    line: self.line,
                    definition: (*kind == b'D').then(|| end - rest.len()..end),
                });
            }
            b'R' => {
                let lines = take_number(&mut rest)?..=take_number(&mut rest)?;
                if !rest.is_empty() || lines.is_empty() {
                    return None;
                }
                table.runs.push(LineRun { file: first, lines });
            }
            b'B' => {
                let runs = first as usize..first.checked_add(take_number(&mut rest)?)? as usize;
                table.runs.get(runs.clone())?;
                table.bodies.entry(rest.into()).or_default().push(runs);
            }
            _ => return None,
        }
        Some(())
    }
}

/// Takes a decimal number, and the space after it, from the start of `text`.
fn take_number(text: &mut &[u8]) -> Option<u32> {
    let mut parts = text.splitn(2, |&byte| byte == b' ');
    let number = std::str::from_utf8(parts.next()?).ok()?.parse().ok()?;
    *text = parts.next().unwrap_or_default();
    Some(number)
}
