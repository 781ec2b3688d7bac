//! A preprocessed translation unit: what the parser reads.

use std::path::PathBuf;

use crate::history::Step;
use crate::macros::Macros;
use crate::{Names, SourceMap, Span, Symbol, Token};

/// The result of preprocessing one file.
#[derive(Default)]
pub struct Unit {
    /// The tokens, the last of which is `End`. Pragmas are not among them.
    pub tokens: Vec<Token>,
    /// Their spellings.
    pub names: Names,
    /// Their places.
    pub sources: SourceMap,
    /// Each `#pragma weak NAME` or `#pragma weak NAME = TARGET`.
    pub weak_pragmas: Vec<(Symbol, Option<Symbol>)>,
    /// The words of each `#pragma GCC optimize` that hold for the whole file.
    pub optimize_pragmas: Vec<String>,
    /// The files on disk that were read, the main file first.
    pub dependencies: Vec<Dependency>,
    /// From which token on each `#pragma pack` setting holds.
    pub(crate) packings: Vec<(usize, Option<u32>)>,
    /// From which token on `#pragma GCC optimize` allows optimization, or forbids it.
    pub(crate) optimizations: Vec<(usize, bool)>,
    pub(crate) float_pragmas: Vec<(usize, bool)>,
    pub(crate) pragmas: Vec<Pragma>,
    /// The macros that were defined at the end.
    pub(crate) macro_definitions: Macros,
    pub(crate) history: Vec<Step>,
}

/// A file that a unit was made from.
#[derive(Clone, Debug)]
pub struct Dependency {
    /// Its path, as it was opened.
    pub path: PathBuf,
    /// Whether it was found in a system folder.
    pub is_system: bool,
}

/// A pragma that `-E` must pass on.
pub(crate) struct Pragma {
    pub before_token: usize,
    pub span: Span,
    pub text: Vec<u8>,
}

impl Unit {
    /// Whether `#pragma GCC optimize` lets a function at `tokens[index]` be optimized.
    pub fn optimizes_at(&self, index: usize) -> bool {
        let count = self.optimizations.partition_point(|&(first, _)| first <= index);
        self.optimizations[..count].last().is_none_or(|&(_, is_on)| is_on)
    }

    /// For each `#pragma STDC FENV_ACCESS`, the index of the next token and whether it says `ON`.
    pub fn float_pragmas(&self) -> &[(usize, bool)] {
        &self.float_pragmas
    }

    /// The greatest alignment that `#pragma pack` allows members at `tokens[index]`.
    pub fn packing_at(&self, index: usize) -> Option<u32> {
        let count = self.packings.partition_point(|&(first, _)| first <= index);
        self.packings[..count].last()?.1
    }
}
