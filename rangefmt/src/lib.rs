//! The `.doc.ranges` section, which says where each variable's value is.
//!
//! The compiler fills in a [`Unit`] and [`encode`]s it. The debugger reads the linked section into
//! [`Tables`], finds a [`Function`] by address, looks up its [`Range`]s and evaluates their
//! recipes against a [`Machine`]. `docs/range-format.md` specifies the bytes.
//!
//! ```
//! use doc_rangefmt::{Symbol, Tables, Unit, encode};
//!
//! let mut unit = Unit::default();
//! let total = unit.symbols.push(Symbol { name: "total".into(), address: 0 });
//! let mut section = encode(&unit);
//!
//! // What a linker does:
//! let (field, _) = section.addresses[0];
//! section.bytes[field as usize..][..4].copy_from_slice(&0x20000u32.to_be_bytes());
//!
//! let tables = Tables::decode(&section.bytes)?;
//! assert_eq!(tables.units()[0].symbols[total].address, 0x20000);
//! # Ok::<(), doc_rangefmt::Error>(())
//! ```
//!
//! This crate knows nothing of the compiler's IR or the simulator.

mod codec;
mod display;
mod evaluate;
mod faults;
mod history;
mod landmark;
mod layout;
mod lookup;
mod model;
mod op;
mod pass_names;
mod patches;
mod placed;
mod recipe;
mod rounding;
mod validate;

pub use codec::sizes::{TableSize, table_sizes};
pub use codec::{Encoded, Error, SECTION_NAME, VERSION, checksum, decode, encode};
pub use display::register_name;
pub use evaluate::{Failure, Machine};
pub use faults::{Faults, Operation, Sentinel, Suspicion, WholeUnit};
pub use history::{Action, Cell, Effect, Setting};
pub use landmark::Landmark;
pub use layout::{Join, LaidOut, Layout, Spot, Stretch};
pub use lookup::{FunctionId, Tables};
pub use model::{
    CodeSpan, File, FileId, Frame, Function, Guard, Home, How, Location, MemoryRange, Missing,
    Piece, Position, Range, Remark, Routine, Scope, ScopeId, Source, Statement, StatementId,
    StatementKind, Stop, Symbol, SymbolId, Target, Timing, Unit, Update, Variable, VariableId,
    VariableKind,
};
pub use op::{BinaryOp, Comparison, Type, UnaryOp};
pub use pass_names::{stable_pass_name, standard_pass_name};
pub use patches::{apply_patches, patches_of};
pub use recipe::{Recipe, RecipeNode};
pub use rounding::Rounding;
pub use validate::Invalid;
