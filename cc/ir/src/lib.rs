//! The SSA form of doc-cc, in which the source program rides along with the code.
//!
//! A [`Function`] is blocks of instructions. Beside them lie [`Event`]s, which say what the source
//! program does: a statement begins, a variable or some memory gets a value. Events keep their
//! order and their control conditions while instructions move past them or vanish.
//!
//! The front end makes functions with a [`Builder`]. Every later change goes through an [`Editor`].

mod analysis;
mod blame;
mod builder;
mod edit;
mod event;
mod function;
mod module;
mod node;
mod options;
mod parse;
mod requests;
mod sentinel;
pub mod source;
mod text;
mod times;
mod verify;

pub use analysis::*;
pub use blame::*;
pub use builder::*;
pub use doc_rangefmt::{
    BinaryOp, Comparison, File, FileId, Home, Location, Piece, Remark, Routine, Scope, ScopeId,
    Statement, StatementId, StatementKind, SymbolId, Type, UnaryOp, Variable, VariableId,
    VariableKind,
};
pub use edit::*;
pub use event::*;
pub use function::*;
pub use module::*;
pub use node::*;
pub use options::*;
pub use parse::parse;
pub use requests::*;
pub use text::Text;
pub use times::PassTimes;
pub use verify::verify;
