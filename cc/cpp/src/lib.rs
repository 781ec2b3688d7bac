//! The source reader, diagnostics and C preprocessor of `doc-cc`.
//!
//! [`preprocess`] turns a file into a [`Unit`]: tokens, their spellings and their places. This
//! crate knows nothing of C's grammar or types.
//!
//! ```
//! use doc_cpp::{Diagnostics, Input, Options, preprocess};
//!
//! let text = b"#define TWICE(x) (2 * x)\nint n = TWICE(21);\n";
//! let mut diagnostics = Diagnostics::default();
//! let unit = preprocess(Input::Text { name: "n.c", text }, &Options::default(), &mut diagnostics);
//! assert_eq!(unit.to_text(false), b"int n = (2 * 21);\n");
//! assert_eq!(unit.sources.location(unit.tokens[4].span).line, 2);
//! ```

mod builtin;
mod condition;
mod diagnostics;
mod directive;
mod expand;
mod history;
mod include;
mod lexer;
pub mod limits;
pub mod macro_table;
mod macros;
mod optimize_flag;
mod options;
mod packed;
mod pragma;
mod predefined;
mod preprocessor;
mod print;
pub mod reader;
mod render;
mod source_map;
mod token;
mod unit;

pub use diagnostics::{
    Diagnostic, Diagnostics, Reported, Severity, Warning, WarningGroup, WarningOptions,
};
pub use optimize_flag::{IGNORED_REQUEST, OptimizeFlag};
pub use options::{BUILTIN_FOLDER, Input, MacroFlag, Options, Standard};
pub use preprocessor::preprocess;
pub use source_map::{Expansion, FileId, Location, SourceMap, Span};
pub use token::{Names, Punctuator, Symbol, Token, TokenKind};
pub use unit::{Dependency, Unit};
