//! The sizes past which the preprocessor refuses its input.

/// Bytes in one source file.
pub const FILE_BYTES: usize = 128 << 20;
/// Bytes of all files read for one translation unit, counting each inclusion.
pub const UNIT_BYTES: usize = 512 << 20;
/// Files open at once through `#include`.
pub const INCLUDE_DEPTH: usize = 200;
/// Inclusions in one translation unit.
pub const INCLUSIONS: usize = 200_000;
/// Tokens in a translation unit, and separately those that directives and macros handle.
pub const TOKENS: usize = 16_000_000;
/// Macro calls within arguments of macro calls, and parentheses in `#if`.
pub const NESTING: usize = 1_000;
/// Errors reported for one translation unit.
pub const ERRORS: usize = 20;
/// Warnings reported for one translation unit.
pub const WARNINGS: usize = 1_000;
/// Parameters of one macro.
pub const MACRO_PARAMETERS: usize = 4_096;
/// Bytes of one unit's table of macros for the debugger, once it is decompressed.
pub const MACRO_TABLE_BYTES: usize = 64 << 20;
/// Tokens that macros handle when a debugger expands one text.
pub const EXPANSION_TOKENS: usize = 200_000;
/// Bytes that such a text expands to.
pub const EXPANSION_BYTES: usize = 1 << 20;
