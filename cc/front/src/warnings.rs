//! The warnings of the front end, under gcc's names.

use doc_cpp::Warning;
use doc_cpp::WarningGroup::{All, Default, Extra};

pub const ARRAY_BOUNDS: Warning = Warning::new("array-bounds", All);
pub const ATTRIBUTES: Warning = Warning::new("attributes", Default);
pub const DEPRECATED: Warning = Warning::new("deprecated-declarations", Default);
pub const DISCARDED_QUALIFIERS: Warning = Warning::new("discarded-qualifiers", Default);
pub const DIVISION_BY_ZERO: Warning = Warning::new("div-by-zero", Default);
pub const EMPTY_BODY: Warning = Warning::new("empty-body", Extra);
pub const EXCESS_INITIALIZERS: Warning = Warning::new("excess-initializers", Default);
pub const FORMAT: Warning = Warning::new("format", All);
pub const IMPLICIT_FUNCTION: Warning = Warning::new("implicit-function-declaration", Default);
pub const IMPLICIT_INT: Warning = Warning::new("implicit-int", Default);
pub const INCOMPATIBLE_POINTERS: Warning = Warning::new("incompatible-pointer-types", Default);
pub const INT_CONVERSION: Warning = Warning::new("int-conversion", Default);
pub const MULTICHAR: Warning = Warning::new("multichar", Default);
pub const OVERFLOW: Warning = Warning::new("overflow", Default);
pub const PARENTHESES: Warning = Warning::new("parentheses", All);
pub const RETURN_LOCAL_ADDRESS: Warning = Warning::new("return-local-addr", Default);
pub const RETURN_MISMATCH: Warning = Warning::new("return-mismatch", Default);
pub const RETURN_TYPE: Warning = Warning::new("return-type", All);
pub const SHIFT_COUNT: Warning = Warning::new("shift-count-overflow", Default);
pub const SIZEOF_ARRAY_ARGUMENT: Warning = Warning::new("sizeof-array-argument", Default);
pub const STRING_COMPARISON: Warning = Warning::new("address", All);
pub const UNKNOWN_ESCAPE: Warning = Warning::new("unknown-escape-sequence", Default);
pub const UNUSED_FUNCTION: Warning = Warning::new("unused-function", All);
pub const UNUSED_LABEL: Warning = Warning::new("unused-label", All);
pub const UNUSED_PARAMETER: Warning = Warning::new("unused-parameter", Extra);
pub const UNUSED_RESULT: Warning = Warning::new("unused-result", Default);
pub const UNUSED_VALUE: Warning = Warning::new("unused-value", All);
pub const UNUSED_VARIABLE: Warning = Warning::new("unused-variable", All);
