//! The warnings of the front end, under gcc's names.

use doc_cpp::Warning;
use doc_cpp::WarningGroup::{All, Default, Extra};

pub(crate) const ARRAY_BOUNDS: Warning = Warning::new("array-bounds", All);
pub(crate) const ATTRIBUTES: Warning = Warning::new("attributes", Default);
pub(crate) const DEPRECATED: Warning = Warning::new("deprecated-declarations", Default);
pub(crate) const DISCARDED_QUALIFIERS: Warning = Warning::new("discarded-qualifiers", Default);
pub(crate) const DIVISION_BY_ZERO: Warning = Warning::new("div-by-zero", Default);
pub(crate) const EMPTY_BODY: Warning = Warning::new("empty-body", Extra);
pub(crate) const EXCESS_INITIALIZERS: Warning = Warning::new("excess-initializers", Default);
pub(crate) const FORMAT: Warning = Warning::new("format", All);
pub(crate) const IMPLICIT_FUNCTION: Warning =
    Warning::new("implicit-function-declaration", Default);
pub(crate) const IMPLICIT_INT: Warning = Warning::new("implicit-int", Default);
pub(crate) const INCOMPATIBLE_POINTERS: Warning =
    Warning::new("incompatible-pointer-types", Default);
pub(crate) const INT_CONVERSION: Warning = Warning::new("int-conversion", Default);
pub(crate) const MULTICHAR: Warning = Warning::new("multichar", Default);
pub(crate) const OVERFLOW: Warning = Warning::new("overflow", Default);
pub(crate) const PARENTHESES: Warning = Warning::new("parentheses", All);
pub(crate) const RETURN_LOCAL_ADDRESS: Warning = Warning::new("return-local-addr", Default);
pub(crate) const RETURN_MISMATCH: Warning = Warning::new("return-mismatch", Default);
pub(crate) const RETURN_TYPE: Warning = Warning::new("return-type", All);
pub(crate) const SHIFT_COUNT: Warning = Warning::new("shift-count-overflow", Default);
pub(crate) const SIZEOF_ARRAY_ARGUMENT: Warning = Warning::new("sizeof-array-argument", Default);
pub(crate) const STRING_COMPARISON: Warning = Warning::new("address", All);
pub(crate) const UNKNOWN_ESCAPE: Warning = Warning::new("unknown-escape-sequence", Default);
pub(crate) const UNUSED_FUNCTION: Warning = Warning::new("unused-function", All);
pub(crate) const UNUSED_LABEL: Warning = Warning::new("unused-label", All);
pub(crate) const UNUSED_PARAMETER: Warning = Warning::new("unused-parameter", Extra);
pub(crate) const UNUSED_RESULT: Warning = Warning::new("unused-result", Default);
pub(crate) const UNUSED_VALUE: Warning = Warning::new("unused-value", All);
pub(crate) const UNUSED_VARIABLE: Warning = Warning::new("unused-variable", All);
