//! The C language as the user types and reads it: types, expressions and printed values.
//!
//! This module knows nothing of ranges or the simulator. A [`Context`] supplies names and bytes.

mod arithmetic;
mod builtins;
mod declare;
mod evaluate;
mod format;
mod lex;
mod lower;
mod offsets;
mod options;
mod parse;
mod printed;
mod printf;
mod type_name;
mod types;
mod value;

pub(crate) use arithmetic::{Number, common_type, compare};
pub(crate) use evaluate::{Context, Evaluator, MAX_ANONYMOUS_DEPTH};
pub(crate) use format::{Format, Printer};
pub(crate) use lower::SymbolicState;
pub(crate) use options::PrintOptions;
pub(crate) use parse::{Expression, Operator, Syntax, parse, parse_list, parse_type_or_expression};
pub(crate) use printf::printf;
use type_name::TypeName;
pub(crate) use types::{Enumeration, Kind, Layout, Member, Namespace, Record, Signature, Type};
pub(crate) use value::{Bytes, Original, Place, Value};
pub use value::{How, Moved, Origin};
