//! Compiles the source that an executable holds again, unoptimized, for a program that is running.
//!
//! This is the debugger's one way into the compiler. The new code uses every variable and function of
//! the program at the address that it has, so all pointers stay valid. `docs/as-written.md` has the
//! whole design.

mod files;
mod link;
mod placement;
mod resume;

use std::fmt;
use std::ops::Range;

pub use doc_ir::resume::CALL_NUMBER;
pub use doc_pipeline::stored::SECTION_NAME;
use doc_pipeline::{in_parallel, stored};
use rustc_hash::FxHashMap;

use files::File;
use link::Names;
pub use resume::{Frame, Point, Resumed};

/// The part of the spare addresses that is for code. The rest is for the variables of frames.
const CODE_SHARE: u32 = 8;

/// What is known of one program, and of all that has been compiled for it so far.
pub struct Recompiler {
    section: Vec<u8>,
    files: Vec<File>,
    /// The index of each file, by the offset of its unit in `.debug_info`.
    by_unit: FxHashMap<u32, usize>,
    names: Names,
    /// The addresses that are still free.
    code_room: Range<u32>,
    frame_room: Range<u32>,
}

/// New code, linked at addresses of its own.
#[non_exhaustive]
pub struct Image {
    /// An ELF executable, with debug information.
    pub executable: Vec<u8>,
    /// For its first units, the offset in the program's `.debug_info` of the unit that each is made
    /// from. Any further units are the C library's.
    pub origins: Vec<u32>,
    /// What it refers to and nothing defines. Using one crashes.
    pub missing: Vec<String>,
}

/// Why there is no new code.
#[derive(Clone, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum Refusal {
    /// A frame waits for a call that the source does not make, such as one that divides.
    NotASourceCall,
    /// Any other cause, as a clause.
    Other(String),
}

/// The offsets in `.debug_info` of the units whose source a section holds.
pub fn stored_units(section: &[u8]) -> Result<Vec<u32>, Refusal> {
    Ok(stored::records(section)?.iter().map(|record| record.debug_info).collect())
}

impl Recompiler {
    /// `library_variables` are the C library's static variables in the executable, each with the
    /// path of its file, its symbol and its address. `spare` are addresses that the program never uses.
    pub fn new(
        executable: &[u8],
        library_variables: &[(&str, &str, u32)],
        spare: Range<u32>,
    ) -> Result<Self, Refusal> {
        let elf = object::File::parse(executable).map_err(|error| error.to_string())?;
        let section = crate::own_section(&elf, SECTION_NAME)?;
        let files =
            stored::records(&section)?.iter().map(File::read).collect::<Result<Vec<_>, _>>()?;
        let code_end = spare.start + spare.len() as u32 / CODE_SHARE;
        Ok(Recompiler {
            section,
            by_unit: files.iter().zip(0..).map(|(file, index)| (file.unit, index)).collect(),
            files,
            names: Names::new(&elf, library_variables),
            code_room: spare.start..code_end,
            frame_room: code_end..spare.end,
        })
    }

    /// Every function that is optimized in the program, and every function and variable that is not
    /// in it at all.
    pub fn whole_program(&mut self) -> Result<Image, Refusal> {
        self.lower((0..self.files.len()).collect())?;
        // The largest first, so that no core is left with one at the end.
        let mut order: Vec<_> = (0..self.files.len()).collect();
        order.sort_by_key(|&index| std::cmp::Reverse(self.files[index].size()));
        let objects =
            flatten(in_parallel(&order, |&index| self.files[index].compile(&self.names)))?;
        Ok(self.link(order.into_iter().zip(objects).collect(), None)?.0)
    }

    /// A function of the C library that the program lacks, if there is one of this name.
    pub fn library_function(&mut self, name: &str) -> Result<Option<Image>, Refusal> {
        let is_in_library = self.library().with_archive(|it| it.definer(name).is_some());
        let is_wanted = self.names.global(name).is_none()
            && is_in_library.map_err(|error| error.to_string())?;
        is_wanted.then(|| Ok(self.link(Vec::new(), Some(name))?.0)).transpose()
    }

    /// The address that a pointer to a symbol of a unit holds, in the program or in an image.
    pub fn address(&self, unit: u32, symbol: &str) -> Option<u32> {
        let own =
            self.by_unit.get(&unit).and_then(|&index| self.files[index].addresses.get(symbol));
        own.copied().or_else(|| self.names.global(symbol))
    }

    /// Takes these files through the front end, unless that has been done.
    fn lower(&mut self, mut indices: Vec<usize>) -> Result<(), Refusal> {
        indices.retain(|&index| !self.files[index].is_lowered());
        let records = stored::records(&self.section)?;
        let lowered =
            flatten(in_parallel(&indices, |&index| self.files[index].lower(&records[index])))?;
        for (index, lowered) in indices.into_iter().zip(lowered) {
            self.files[index].lowered = Some(lowered);
        }
        Ok(())
    }
}

/// The results of work done in parallel, or its first failure.
fn flatten<Done>(
    results: Vec<Result<Result<Done, Refusal>, doc_pipeline::InternalError>>,
) -> Result<Vec<Done>, Refusal> {
    let internal = |doc_pipeline::InternalError(cause)| format!("the compiler failed: {cause}");
    results.into_iter().map(|result| result.map_err(internal)?).collect()
}

impl From<String> for Refusal {
    fn from(cause: String) -> Self {
        Refusal::Other(cause)
    }
}

impl fmt::Display for Refusal {
    fn fmt(&self, f: &mut fmt::Formatter) -> fmt::Result {
        f.write_str(match self {
            Refusal::NotASourceCall => "a function waits for a call that its source does not make",
            Refusal::Other(cause) => cause,
        })
    }
}

impl std::error::Error for Refusal {}
