//! Where the bytes of a section go.

use super::tables::read_rows;
use super::wire::{Damage, Reader, Wire};
use super::{HEADER_SIZE, read_unit, tag};
use crate::*;

/// The bytes that one table takes.
#[derive(Clone, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub struct TableSize {
    /// The index of its unit in the section.
    pub unit: usize,
    /// The index of its function in the unit, or `None` if it serves the whole unit.
    pub function: Option<usize>,
    /// As in `docs/range-format.md`, or `chunk N` for a chunk that this crate does not know.
    pub name: String,
    /// Tags, lengths and padding are counted apart, as `headers`.
    pub bytes: usize,
}

/// Accounts for every byte of a section's units, which is all but the zeros between them.
pub fn table_sizes(section: &[u8]) -> Result<Vec<TableSize>, Error> {
    let (mut tally, mut start) = (Tally::default(), 0);
    while let Some(padding) = section[start..].iter().position(|&byte| byte != 0) {
        start += padding;
        let (tables, length) = read_unit(&section[start..], start)?;
        let symbols = tables.laid_out.unit.symbols.len();
        let unmeasured = Error::Malformed { unit: start, cause: "its tables cannot be measured" };
        tally.add_unit(&section[start..][..length], symbols).map_err(|_| unmeasured)?;
        start += length;
    }
    Ok(tally.sizes)
}

#[derive(Default)]
struct Tally {
    sizes: Vec<TableSize>,
    unit: usize,
    /// The one whose chunk came last.
    function: Option<usize>,
}

/// Reads one of a function's lists, to get past it.
type Skip = fn(&mut Reader) -> Result<(), Damage>;

const FUNCTION_LISTS: [(&str, Skip); 11] = [
    ("headers", |input| SymbolId::read(input).and_then(|_| u32::read(input)).map(drop)),
    ("scopes", |input| Vec::<Scope>::read(input).map(drop)),
    ("statements", |input| read_rows::<Statement>(input).map(drop)),
    ("variables", |input| Vec::<Variable>::read(input).map(drop)),
    ("recipe nodes", |input| Vec::<RecipeNode>::read(input).map(drop)),
    ("stops", |input| read_rows::<Stop>(input).map(drop)),
    ("code spans", |input| read_rows::<CodeSpan>(input).map(drop)),
    ("ranges", |input| read_rows::<Range>(input).map(drop)),
    ("memory ranges", |input| read_rows::<MemoryRange>(input).map(drop)),
    ("remarks", |input| Vec::<Remark>::read(input).map(drop)),
    ("actions", |input| read_rows::<Action>(input).map(drop)),
];

impl Tally {
    fn add_unit(&mut self, bytes: &[u8], symbols: usize) -> Result<(), Damage> {
        let first = self.sizes.len();
        let addresses = 4 * symbols;
        self.add(None, "symbols", addresses);
        let mut input = Reader::new(&bytes[HEADER_SIZE + addresses..]);
        while let Some(tag) = input.next_tag()? {
            input.chunk(|input| self.add_chunk(tag, input))?;
        }
        let counted: usize = self.sizes[first..].iter().map(|it| it.bytes).sum();
        self.add(None, "headers", bytes.len() - counted);
        (self.unit, self.function) = (self.unit + 1, None);
        Ok(())
    }

    fn add_chunk(&mut self, tag: u32, input: &mut Reader) -> Result<(), Damage> {
        let bytes = input.remaining();
        match tag {
            tag::FUNCTION => return self.add_function(input),
            tag::STRINGS => {
                self.add(None, "strings", bytes);
                return input.string_table();
            }
            tag::SOURCES => self.add(None, "files", bytes),
            tag::SYMBOLS => self.add(None, "symbols", bytes),
            tag::LAYOUT => self.add(self.function, "layouts", bytes),
            tag::FAULTS => self.add(None, "faults", bytes),
            _ => self.add(None, &format!("chunk {tag}"), bytes),
        }
        input.skip_rest()
    }

    fn add_function(&mut self, input: &mut Reader) -> Result<(), Damage> {
        self.function = Some(self.function.map_or(0, |last| last + 1));
        for (name, skip) in FUNCTION_LISTS {
            let before = input.remaining();
            skip(input)?;
            self.add(self.function, name, before - input.remaining());
        }
        Ok(())
    }

    fn add(&mut self, function: Option<usize>, name: &str, bytes: usize) {
        self.sizes.push(TableSize { unit: self.unit, function, name: name.into(), bytes });
    }
}
