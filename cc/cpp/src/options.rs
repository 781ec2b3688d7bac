//! What the caller tells the preprocessor.

use std::path::{Path, PathBuf};

/// The folder in which the built-in headers appear to lie.
pub const BUILTIN_FOLDER: &str = "<libc>/include";

/// The main file of a translation unit.
#[derive(Clone, Copy, Debug)]
pub enum Input<'a> {
    /// A file on disk.
    File(&'a Path),
    /// Text in memory.
    Text {
        /// The name that messages give it.
        name: &'a str,
        /// Its bytes, as a file would hold them.
        text: &'a [u8],
    },
}

/// One `-D` or `-U`.
#[derive(Clone, Debug)]
pub enum MacroFlag {
    /// `NAME`, `NAME=BODY` or `NAME(PARAMETERS)=BODY`.
    Define(String),
    /// `NAME`.
    Undefine(String),
}

/// A version of C.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Standard {
    /// 1989, 1994, 1999, 2011, 2017 or 2023.
    pub year: u16,
    /// Whether it is `gnu17` rather than `c17`.
    pub gnu: bool,
}

impl Default for Standard {
    fn default() -> Self {
        Self { year: 2017, gnu: true }
    }
}

/// The preprocessor's flags.
#[derive(Clone, Debug)]
pub struct Options {
    /// `-std`.
    pub standard: Standard,
    /// Whether the text is assembly, in which much that C forbids is passed through.
    pub assembly: bool,
    /// Whether text that is no C token is passed on, as for `-E`, rather than reported.
    pub keep_strays: bool,
    /// Whether `??=` and its kin are replaced.
    pub trigraphs: bool,
    /// `-D` and `-U`, in order.
    pub macros: Vec<MacroFlag>,
    /// `-include`.
    pub forced_includes: Vec<PathBuf>,
    /// `-iquote`.
    pub quote_folders: Vec<PathBuf>,
    /// `-I`.
    pub include_folders: Vec<PathBuf>,
    /// `-isystem`.
    pub system_folders: Vec<PathBuf>,
    /// The system's headers by name, searched after `system_folders`.
    pub builtin_headers: &'static [(&'static str, &'static [u8])],
    /// `-idirafter`.
    pub last_folders: Vec<PathBuf>,
    /// `-MG`: a header that is not found is a dependency, not an error.
    pub allow_missing_headers: bool,
    /// Seconds since 1970 for `__DATE__` and `__TIME__`.
    pub time: u64,
    /// Answers `__has_attribute`.
    pub has_attribute: fn(&str) -> bool,
    /// Answers `__has_builtin`.
    pub has_builtin: fn(&str) -> bool,
}

impl Default for Options {
    fn default() -> Self {
        Self {
            standard: Standard::default(),
            assembly: false,
            keep_strays: false,
            trigraphs: false,
            macros: Vec::new(),
            forced_includes: Vec::new(),
            quote_folders: Vec::new(),
            include_folders: Vec::new(),
            system_folders: Vec::new(),
            builtin_headers: &[],
            last_folders: Vec::new(),
            allow_missing_headers: false,
            time: 0,
            has_attribute: |_| false,
            has_builtin: |_| false,
        }
    }
}
