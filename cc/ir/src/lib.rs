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
mod processor;
mod removals;
mod requests;
pub mod resume;
mod sentinel;
pub mod source;
mod text;
mod times;
mod verify;

pub use analysis::{Base, Bytes, Dominators, Edges, Loop, Loops, exposed_objects, private_slots};
pub use blame::{blame, panic_text};
pub use builder::Builder;
pub use doc_rangefmt::{
    BinaryOp, Comparison, File, FileId, Home, Location, Piece, Remark, Routine, Scope, ScopeId,
    Statement, StatementId, StatementKind, SymbolId, Type, UnaryOp, Variable, VariableId,
    VariableKind, stable_pass_name, standard_pass_name,
};
pub use edit::{Editor, Fate, Journal, SsaBuilder, SsaVariable, Transformation};
pub use event::{Event, EventKind};
pub use function::{
    Attributes, Block, BlockData, Case, Function, Inlining, Signature, Slot, SlotId, Terminator,
};
pub use module::{Data, Linkage, Module, Pointer, Symbol};
pub use node::{
    Access, AliasClass, Arguments, Assembly, AssemblyOperand, Call, Constant, Effects, Extent,
    Node, Op, Overflow, Returns, Value,
};
pub use options::{Level, Options};
pub use parse::parse;
pub use processor::{Cpu, Processor};
pub use removals::{Removals, Removed};
pub use requests::{Requests, STACK_USAGE_SECTION, StackProtector};
pub use text::Text;
pub use times::PassTimes;
pub use verify::verify;
