//! The source reader, diagnostics and C preprocessor of `doc-cc`.

mod diagnostics;
pub mod limits;
pub mod reader;
mod render;
mod source_map;
mod token;
mod unit;

pub use diagnostics::{
    Diagnostic, Diagnostics, Reported, Severity, Warning, WarningGroup, WarningOptions,
};
pub use source_map::{Expansion, FileId, Location, SourceMap, Span};
pub use token::{Names, Punctuator, Symbol, Token, TokenKind};
pub use unit::{Dependency, Unit};
