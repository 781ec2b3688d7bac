//! Writes and reads the section.
//!
//! A section is any number of units, with zeros between them if a linker pads:
//!
//! ```text
//! "DOCR"  version  length  checksum  debug_info  count  address...   big-endian words
//! tag  length  payload ...                                          chunks
//! ```
//!
//! A linker changes only `debug_info` and the addresses; the checksum covers the chunks.

mod layout;
mod records;
pub(crate) mod sizes;
mod tables;
mod wire;

use std::fmt;

use crate::{Faults, Invalid, LaidOut, Layout, Symbol, SymbolId, Unit, WholeUnit};
use wire::{Damage, Reader, Wire, Writer};

pub const SECTION_NAME: &str = ".doc.ranges";

/// The only version that this crate writes and reads.
pub const VERSION: u32 = 1;

const MAGIC: &[u8] = b"DOCR";
const HEADER_SIZE: usize = 24;
const DEBUG_INFO_FIELD: u32 = 16;

/// A reader may skip a chunk that it does not know only if the tag is even.
mod tag {
    pub(crate) const STRINGS: u32 = 1;
    pub(crate) const SOURCES: u32 = 3;
    pub(crate) const SYMBOLS: u32 = 5;
    pub(crate) const FUNCTION: u32 = 7;
    /// Follows its function.
    pub(crate) const LAYOUT: u32 = 9;
    /// Follows all functions. It is odd because its sentinels take views from among the stops'.
    pub(crate) const FAULTS: u32 = 11;
}

/// One unit's share of the section. Its length is a multiple of 4.
#[derive(Clone, Debug)]
pub struct Encoded {
    pub bytes: Vec<u8>,
    /// The offset of the word that holds [`Unit::debug_info`].
    pub debug_info: u32,
    /// The offset of the word that holds each [`Symbol::address`].
    pub addresses: Vec<(u32, SymbolId)>,
}

/// Why a section cannot be read. `unit` is the offset in the section at which the unit starts.
#[derive(Clone, Debug, PartialEq, Eq)]
pub enum Error {
    NotRanges {
        unit: usize,
    },
    Truncated {
        unit: usize,
    },
    Version {
        unit: usize,
        found: u32,
    },
    /// A newer compiler wrote a chunk without which the others would mislead.
    UnknownChunk {
        unit: usize,
        tag: u32,
    },
    Checksum {
        unit: usize,
    },
    Malformed {
        unit: usize,
        cause: &'static str,
    },
    Invalid {
        unit: usize,
        cause: Invalid,
    },
}

/// Writes any unit faithfully; [`decode`] accepts only one that passes [`Unit::validate`].
pub fn encode(unit: &Unit) -> Encoded {
    encode_with(unit, &[], &[])
}

fn encode_with(unit: &Unit, layouts: &[Option<Layout>], faults: &[Faults]) -> Encoded {
    let chunks = write_chunks(unit, layouts, faults);
    let count = unit.symbols.len();
    let length = HEADER_SIZE + 4 * count + chunks.len();
    let header = [VERSION, length as u32, checksum(&chunks) as u32, unit.debug_info, count as u32];
    let words = header.into_iter().chain(unit.symbols.values().map(|symbol| symbol.address));
    let bytes = MAGIC.iter().copied().chain(words.flat_map(u32::to_be_bytes)).chain(chunks);
    Encoded {
        bytes: bytes.collect(),
        debug_info: DEBUG_INFO_FIELD,
        addresses: (HEADER_SIZE as u32..).step_by(4).zip(unit.symbols.keys()).collect(),
    }
}

/// Reads and validates all units of a section, as [`LaidOut::into_placed`] gives them.
pub fn decode(section: &[u8]) -> Result<Vec<Unit>, Error> {
    Ok(LaidOut::decode(section)?.into_iter().map(LaidOut::into_placed).collect())
}

impl LaidOut {
    /// As [`encode`].
    pub fn encode(&self) -> Encoded {
        encode_with(&self.unit, &self.layouts, &[])
    }

    /// Reads and validates all units of a section.
    pub fn decode(section: &[u8]) -> Result<Vec<Self>, Error> {
        Ok(WholeUnit::decode(section)?.into_iter().map(|unit| unit.laid_out).collect())
    }
}

impl WholeUnit {
    /// As [`encode`].
    pub fn encode(&self) -> Encoded {
        encode_with(&self.laid_out.unit, &self.laid_out.layouts, &self.faults)
    }

    /// Reads and validates all units of a section.
    pub fn decode(section: &[u8]) -> Result<Vec<Self>, Error> {
        let mut units = Vec::new();
        let mut start = 0;
        while let Some(padding) = section[start..].iter().position(|&byte| byte != 0) {
            start += padding;
            let (unit, length) = read_unit(&section[start..], start)?;
            unit.validate().map_err(|cause| Error::Invalid { unit: start, cause })?;
            units.push(unit);
            start += length;
        }
        Ok(units)
    }
}

/// 64-bit FNV-1a, as used for [`File::checksum`](crate::File::checksum).
pub fn checksum(bytes: &[u8]) -> u64 {
    let mix = |hash: u64, &byte: &u8| (hash ^ u64::from(byte)).wrapping_mul(0x100_0000_01b3);
    bytes.iter().fold(0xcbf2_9ce4_8422_2325, mix)
}

fn write_chunks(unit: &Unit, layouts: &[Option<Layout>], faults: &[Faults]) -> Vec<u8> {
    let mut body = Writer::default();
    body.chunk(tag::SOURCES, |out| {
        unit.directory.write(out);
        unit.files.write(out);
    });
    body.chunk(tag::SYMBOLS, |out| unit.symbols.values().for_each(|it| it.name.write(out)));
    for (index, function) in unit.functions.iter().enumerate() {
        body.chunk(tag::FUNCTION, |out| function.write(out));
        if let Some(Some(layout)) = layouts.get(index) {
            body.chunk(tag::LAYOUT, |out| layout.write(out));
        }
    }
    if !faults.is_empty() {
        body.chunk(tag::FAULTS, |out| faults.iter().for_each(|it| it.write(out)));
    }
    let mut all = Writer::default();
    all.chunk(tag::STRINGS, |out| out.string_table(&body));
    all.bytes.append(&mut body.bytes);
    all.bytes.resize(all.bytes.len().next_multiple_of(4), 0);
    all.bytes
}

/// Reads the unit at the start of `bytes`, and gives its length too.
fn read_unit(bytes: &[u8], unit: usize) -> Result<(WholeUnit, usize), Error> {
    if !bytes.starts_with(&MAGIC[..bytes.len().min(MAGIC.len())]) {
        return Err(Error::NotRanges { unit });
    }
    let words = bytes.as_chunks().0;
    let word = |index: usize| match words.get(index) {
        Some(word) => Ok(u32::from_be_bytes(*word)),
        None => Err(Error::Truncated { unit }),
    };
    if word(1)? != VERSION {
        return Err(Error::Version { unit, found: word(1)? });
    }
    let (length, count) = (word(2)? as usize, word(5)? as usize);
    let whole = bytes.get(..length).ok_or(Error::Truncated { unit })?;
    let Some(chunks) = whole.get(count.saturating_mul(4).saturating_add(HEADER_SIZE)..) else {
        return Err(Error::Malformed { unit, cause: "its header is longer than the unit" });
    };
    if checksum(chunks) as u32 != word(3)? {
        return Err(Error::Checksum { unit });
    }
    let addresses = words[HEADER_SIZE / 4..][..count].iter().map(|word| u32::from_be_bytes(*word));
    let symbols = addresses.map(|address| Symbol { name: String::new(), address }).collect();
    let laid_out = LaidOut::from(Unit { debug_info: word(4)?, symbols, ..Unit::default() });
    let mut tables = WholeUnit::new(laid_out, Vec::new());
    match read_chunks(Reader::new(chunks), &mut tables) {
        Ok(()) => Ok((tables, length)),
        Err(Damage::Malformed(cause)) => Err(Error::Malformed { unit, cause }),
        Err(Damage::UnknownChunk(tag)) => Err(Error::UnknownChunk { unit, tag }),
    }
}

/// Fills in a unit from its chunks, and skips those that are unknown and optional.
fn read_chunks(mut input: Reader, tables: &mut WholeUnit) -> Result<(), Damage> {
    let WholeUnit { laid_out: LaidOut { unit, layouts }, faults } = tables;
    let mut required = [tag::STRINGS, tag::SOURCES, tag::SYMBOLS].into_iter();
    while let Some(tag) = input.next_tag()? {
        input.chunk(|input| match tag {
            tag::STRINGS | tag::SOURCES | tag::SYMBOLS if required.next() != Some(tag) => {
                Err(Damage::Malformed("its chunks are out of order"))
            }
            tag::STRINGS => input.string_table(),
            tag::SOURCES => {
                (unit.directory, unit.files) = (Wire::read(input)?, Wire::read(input)?);
                Ok(())
            }
            tag::SYMBOLS => unit
                .symbols
                .values_mut()
                .try_for_each(|symbol| Wire::read(input).map(|name| symbol.name = name)),
            tag::FUNCTION => {
                layouts.push(None);
                Wire::read(input).map(|function| unit.functions.push(function))
            }
            tag::LAYOUT => match layouts.last_mut() {
                Some(layout @ None) => Wire::read(input).map(|read| *layout = Some(read)),
                _ => Err(Damage::Malformed("a layout follows no function")),
            },
            tag::FAULTS => {
                unit.functions.iter().try_for_each(|_| Wire::read(input).map(|it| faults.push(it)))
            }
            _ if tag % 2 == 1 => Err(Damage::UnknownChunk(tag)),
            _ => input.skip_rest(),
        })?;
    }
    required.next().map_or(Ok(()), |_| Err(Damage::Malformed("a required chunk is missing")))
}

impl fmt::Display for Error {
    fn fmt(&self, f: &mut fmt::Formatter) -> fmt::Result {
        let newer = "written by a newer compiler";
        let (state, unit, cause) = match self {
            Error::NotRanges { unit } => ("damaged", unit, "does not start with \"DOCR\"".into()),
            Error::Truncated { unit } => ("truncated", unit, "runs past its end".into()),
            Error::Version { unit, found } => {
                let state = if *found > VERSION { newer } else { "damaged" };
                (state, unit, format!("has version {found}, and this tool reads version {VERSION}"))
            }
            Error::UnknownChunk { unit, tag } => (newer, unit, format!("needs chunk {tag}")),
            Error::Checksum { unit } => ("damaged", unit, "does not match its checksum".into()),
            Error::Malformed { unit, cause } => ("damaged", unit, format!("is malformed: {cause}")),
            Error::Invalid { unit, cause } => ("damaged", unit, format!("is invalid: {cause}")),
        };
        write!(f, "{SECTION_NAME} is {state}: the unit at offset {unit:#x} {cause}")
    }
}

impl std::error::Error for Error {}
