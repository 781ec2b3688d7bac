//! The C library of `doc-cc`, compiled by `doc-cc` when this crate is built.
//!
//! That build is for SPARC V8 Linux. The sources are here too, and for any other processor a link
//! compiles the members that it needs.
//!
//! ```
//! assert!(doc_libc::HEADERS.iter().any(|(name, _)| *name == "stdio.h"));
//! assert!(doc_libc::ARCHIVE.starts_with(b"!<arch>"));
//! ```

mod compile;

use doc_ir::Processor;
use doc_link::{Archive, Object};
use doc_pipeline::{InternalError, in_parallel};

pub use compile::macro_flags;
use compile::{BOARD_FOLDER, FOLDER};

include!(concat!(env!("OUT_DIR"), "/tables.rs"));

/// Each header's name, such as `sys/stat.h`, and its text.
pub static HEADERS: &[(&str, &[u8])] = ALL_HEADERS.split_at(PUBLIC_HEADERS).0;

/// The library as a static archive, with debug information whose paths start with `<libc>`.
pub static ARCHIVE: &[u8] = include_bytes!(concat!(env!("OUT_DIR"), "/libc.a"));

/// The linker script of the LEON3 board.
pub static BOARD_SCRIPT: &[u8] = include_bytes!("../leon3.ld");

/// The sources with `_start`, by the starts of their paths.
const START_UP: &[&str] = &["start/start.S", "board/reset."];
/// The same for what compiled code may call although its source does not.
const RUNTIME: &[&str] = &[
    "runtime/",
    "wide/",
    "string/mem",
    "complex/float_arithmetic.",
    "complex/double_arithmetic.",
    "complex/long_double_arithmetic.",
    "math/hardware.",
    "math/sqrt.",
    "system/errno.",
    "board/interrupts_off.",
];

struct Source {
    path: &'static str,
    text: &'static [u8],
    /// Its name in an archive.
    member: &'static str,
    /// What it defines.
    names: &'static [&'static str],
    /// Its index in [`ARCHIVE`].
    prebuilt: Option<usize>,
}

impl Source {
    fn is_among(&self, starts: &[&str]) -> bool {
        starts.iter().any(|start| self.path[FOLDER.len()..].starts_with(start))
    }
}

/// The library for one processor, or a part of it.
pub struct Library {
    processor: Processor,
    /// Where two define a name, the first counts.
    sources: Vec<&'static Source>,
}

impl Library {
    /// The whole library. On bare metal, the board's sources stand in for those that need Linux.
    pub fn new(processor: Processor) -> Self {
        let (board, others): (Vec<_>, Vec<_>) =
            SOURCES.iter().partition(|it| it.path.starts_with(BOARD_FOLDER));
        let mut sources = if processor.is_bare_metal { board } else { Vec::new() };
        let is_replaced = |other: &&Source| {
            sources.iter().any(|it| it.names.iter().any(|name| other.names.contains(name)))
        };
        let others: Vec<_> = others.into_iter().filter(|other| !is_replaced(other)).collect();
        sources.extend(others);
        Self { processor, sources }
    }

    /// `-nostartfiles`: leaves out the entry point.
    pub fn without_start_up(mut self) -> Self {
        self.sources.retain(|source| !source.is_among(START_UP));
        self
    }

    /// Keeps only what the compiler itself may call, such as `memcpy` and `__adddf3`.
    pub fn only_runtime(mut self) -> Self {
        self.sources.retain(|source| source.is_among(RUNTIME));
        self
    }

    /// Lends it to `work` as an archive, whose members are compiled when they are asked for.
    pub fn with_archive<Done>(
        &self,
        work: impl FnOnce(Archive) -> Done,
    ) -> Result<Done, doc_link::Error> {
        let prebuilt = Archive::parse(ARCHIVE)?;
        let make = |index: usize| match self.sources[index] {
            &Source { prebuilt: Some(member), .. } if self.can_use_prebuilt() => {
                prebuilt.member(member).map(|(_, object)| object).map_err(|error| error.to_string())
            }
            source => self.compile(source),
        };
        Ok(work(Archive::on_demand(self.sources.iter().map(|it| (it.member, it.names)), &make)))
    }

    /// Whether the code for the default processor keeps this one's rules too.
    fn can_use_prebuilt(&self) -> bool {
        let Self { processor, .. } = self;
        processor.multiplies()
            && processor.has_fsmuld()
            && !(processor.soft_float || processor.has_errata() || processor.is_bare_metal)
            && !processor.fixes_usual_registers()
    }

    fn compile(&self, source: &Source) -> Result<Object, String> {
        // The compiler needs the large stack of those threads.
        let compile =
            |it: &&Source| compile::compile(it.path, it.text, ALL_HEADERS, self.processor);
        let result = in_parallel(&[source], compile).remove(0);
        result.unwrap_or_else(|InternalError(cause)| Err(format!("internal error: {cause}")))
    }
}
