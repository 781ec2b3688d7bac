//! The `.doc.macros` section, from which a debugger expands macros as they are defined at a line.
//!
//! `docs/macro-format.md` specifies it. [`Unit::macro_record`](crate::Unit::macro_record) writes
//! one unit's record, and the linker joins the records end to end.
//!
//! ```
//! use doc_cpp::macro_table::{MacroTable, records};
//! use doc_cpp::{Diagnostics, Input, Options, preprocess};
//!
//! let text = b"#define TWICE(x) (2 * x)\nint f(void) { return 0; }\n";
//! let input = Input::Text { name: "f.c", text };
//! let unit = preprocess(input, &Options::default(), &mut Diagnostics::default());
//! let section = unit.macro_record(false);
//! let table = MacroTable::decode(records(&section)?[0].1)?;
//! let scope = table.scopes(0, 2, "f")[0];
//! assert_eq!(scope.expand("TWICE(n)", "f.c", &|_| true)?.as_deref(), Some("(2 * n)"));
//! # Ok::<(), doc_cpp::macro_table::Error>(())
//! ```
//!
//! Decoding checks all that lookups rely on, so a damaged record is an error, never a panic.

mod read;
mod scope;
mod write;

use std::fmt;

pub use read::{MacroTable, records};
pub use scope::{MacroDefinition, Scope};

/// The name of the section.
pub const SECTION_NAME: &str = ".doc.macros";
/// Where a record holds the offset of its unit in `.debug_info`, which the linker fills in.
pub const DEBUG_INFO_FIELD: u32 = 8;

const MAGIC: [u8; 4] = *b"DOCM";
const VERSION: u32 = 1;
/// The magic number, the version, the offset in `.debug_info`, and the length of what follows.
const HEADER_SIZE: usize = 16;

/// Why a table cannot be read, or a text not expanded.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Error(String);

impl Error {
    fn damaged(why: impl fmt::Display) -> Error {
        Error(format!("{SECTION_NAME} is damaged: {why}"))
    }
}

impl fmt::Display for Error {
    fn fmt(&self, f: &mut fmt::Formatter) -> fmt::Result {
        f.write_str(&self.0)
    }
}

impl std::error::Error for Error {}

/// Whether a byte can be part of a macro's name.
fn is_name_byte(byte: u8) -> bool {
    byte.is_ascii_alphanumeric() || byte == b'_' || byte == b'$' || !byte.is_ascii()
}
