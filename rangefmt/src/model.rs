//! What the section says, as plain data.
//!
//! Code addresses are offsets from the start of their function, so only [`Symbol::address`] and
//! [`Unit::debug_info`] need relocating.

use cranelift_entity::{PrimaryMap, entity_impl};

use crate::{Action, Recipe, RecipeNode};

#[derive(Clone, Copy, PartialEq, Eq, Hash, PartialOrd, Ord)]
pub struct FileId(u32);
entity_impl!(FileId, "file");

#[derive(Clone, Copy, PartialEq, Eq, Hash, PartialOrd, Ord)]
pub struct SymbolId(u32);
entity_impl!(SymbolId, "symbol");

/// Scope 0 is the function itself.
#[derive(Clone, Copy, PartialEq, Eq, Hash, PartialOrd, Ord)]
pub struct ScopeId(u32);
entity_impl!(ScopeId, "scope");

impl ScopeId {
    pub const OUTERMOST: ScopeId = ScopeId(0);
}

/// The statements of one function body, inlined or not, are numbered in source order.
#[derive(Clone, Copy, PartialEq, Eq, Hash, PartialOrd, Ord)]
pub struct StatementId(u32);
entity_impl!(StatementId, "s");

#[derive(Clone, Copy, PartialEq, Eq, Hash, PartialOrd, Ord)]
pub struct VariableId(u32);
entity_impl!(VariableId, "var");

/// The tables of one translation unit.
#[derive(Clone, Debug, Default, PartialEq)]
pub struct Unit {
    /// Where the unit's DWARF compilation unit starts in `.debug_info`.
    pub debug_info: u32,
    /// The folder in which the compiler ran; relative paths start there.
    pub directory: String,
    pub files: PrimaryMap<FileId, File>,
    pub symbols: PrimaryMap<SymbolId, Symbol>,
    pub functions: Vec<Function>,
}

#[derive(Clone, Debug, PartialEq)]
pub struct File {
    pub path: String,
    /// 64-bit FNV-1a of the bytes that were compiled, or 0 if they are unknown.
    pub checksum: u64,
}

#[derive(Clone, Debug, PartialEq)]
pub struct Symbol {
    pub name: String,
    /// Filled in by the linker.
    pub address: u32,
}

/// One piece of machine code, with all that was inlined into it.
#[derive(Clone, Debug, PartialEq)]
pub struct Function {
    pub symbol: SymbolId,
    /// In bytes.
    pub size: u32,
    pub scopes: PrimaryMap<ScopeId, Scope>,
    pub statements: PrimaryMap<StatementId, Statement>,
    pub variables: PrimaryMap<VariableId, Variable>,
    pub recipes: PrimaryMap<Recipe, RecipeNode>,
    /// Sorted by position, one stop at each.
    pub stops: Vec<Stop>,
    /// Sorted. The first starts at offset 0, and each lasts until the next.
    pub code: Vec<CodeSpan>,
    /// Sorted by variable, piece and position. Ranges of one piece are disjoint, and two pieces of
    /// a variable never overlap.
    pub ranges: Vec<Range>,
    /// Sorted by `low`. They may overlap; where two give a value for one byte, they agree.
    pub memory: Vec<MemoryRange>,
    /// Sorted by statement, then in the order in which they happened.
    pub remarks: Vec<Remark>,
    /// Sorted by position, then in the order in which they are carried out.
    pub actions: Vec<Action>,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash, PartialOrd, Ord)]
pub struct Location {
    pub file: FileId,
    pub line: u32,
    pub column: u32,
}

#[derive(Clone, Debug, PartialEq)]
pub struct Scope {
    /// Comes before this scope in the table. Only scope 0 has none.
    pub parent: Option<ScopeId>,
    /// Present for the outermost scope of a function, inlined or not: name lookup ends there.
    pub routine: Option<Routine>,
}

#[derive(Clone, Debug, PartialEq)]
pub struct Routine {
    pub name: String,
    pub location: Location,
    /// The function's C type, in the form of [`Variable::ty`].
    pub ty: u32,
    /// For an inlined function, the statement that calls it.
    pub call: Option<StatementId>,
}

#[derive(Clone, Debug, PartialEq)]
pub struct Statement {
    pub location: Location,
    pub scope: ScopeId,
    pub kind: StatementKind,
    /// No instruction is left of it. Its [`Remark`]s say why.
    pub eliminated: bool,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum StatementKind {
    /// A place where `step` and line breakpoints stop.
    Ordinary,
    /// A call has begun and its parameters are set. Passed once in each call.
    Entry,
    /// An inlined call has ended; `finish` stops here. Location and scope are those of the calling
    /// statement, and `result` holds what was returned.
    Returned { callee: ScopeId, result: Option<VariableId> },
}

#[derive(Clone, Debug, PartialEq)]
pub struct Variable {
    pub name: String,
    pub kind: VariableKind,
    pub location: Location,
    pub scope: ScopeId,
    /// Statements with a lower number come before the declaration and do not see it.
    pub visible_from: StatementId,
    /// The offset of its C type's entry within the DWARF compilation unit. Inside the compiler it
    /// is an index into the table of types.
    pub ty: u32,
    /// In bytes.
    pub size: u32,
    pub home: Home,
    /// What is stored is the variable's address, as for a variable-length array.
    pub indirect: bool,
    /// The variables that hold the run-time array lengths in its type, outermost first.
    pub lengths: Vec<VariableId>,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum VariableKind {
    Parameter,
    Local,
    /// Made by the compiler, and not listed.
    Artificial,
}

/// Where the bytes of a variable are that no [`Range`] speaks of.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Home {
    /// Nowhere: they are unavailable.
    Nowhere,
    /// At this offset from the frame base, once the function's `Entry` has been passed.
    Frame(i32),
    /// Nowhere, but pointers to the variable hold this offset from the frame base. What is read
    /// through them must come from the variable's ranges.
    Reserved(i32),
    Static(SymbolId),
}

/// A moment in a function: several statements can begin at one address.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash, PartialOrd, Ord)]
pub struct Position {
    pub offset: u32,
    /// The stops and [sentinels](crate::Sentinel) at an address have the views 0, 1, 2... and are
    /// passed in that order.
    pub view: u32,
}

impl Position {
    /// The view after all stops, in which the instruction runs: for signals and `stepi`.
    pub const RUNNING: u32 = u32::MAX - 1;
    /// The view of a frame that waits for a call to return. Its offset is the call's delay slot.
    pub const CALLING: u32 = u32::MAX;
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Stop {
    pub position: Position,
    pub statement: StatementId,
    /// The stop lies on one edge into its address: it happens only if the last instruction that
    /// ran in this frame is at this offset. After a call, that is the call's delay slot.
    pub from: Option<u32>,
    pub guard: Guard,
}

impl Stop {
    /// The `from` of the edge by which the function is entered.
    pub const FROM_CALLER: u32 = u32::MAX;
}

/// What is left of a branch that was removed from around a stop.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Guard {
    Always,
    /// The stop happens if this gives a value other than zero.
    When(Recipe),
    /// The machine's state does not tell whether the stop happens.
    Unknown,
}

/// A run of instructions with the same place in the source and the same frame layout.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct CodeSpan {
    pub offset: u32,
    /// The statement that the instructions work for, wherever they were moved.
    pub owner: Option<StatementId>,
    /// The statement that the source program is in, whose state the ranges describe in the
    /// `RUNNING` view. `None` before the function's `Entry`. A call always runs in its owner.
    pub current: Option<StatementId>,
    pub frame: Frame,
}

/// How to find the frame base and the caller, before an instruction runs.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Frame {
    /// In a register window of its own: the base is `%fp`, and the call is at `%i7`.
    Window,
    /// In its caller's window: the base is `%sp` plus `size`, and the call is at `%o7`.
    Flat { size: u32 },
}

/// A variable, or some of its bytes. It holds the last `size` bytes of a big-endian value.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash, PartialOrd, Ord)]
pub struct Piece {
    pub variable: VariableId,
    pub offset: u32,
    pub size: u32,
}

/// The source program's value of a piece, from `low` up to but not including `high`.
///
/// Ranges hold only where the variable is in scope; elsewhere they may say anything. A piece with
/// no range at a position is [`Missing::Overwritten`], or at its [`Home`].
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Range {
    pub piece: Piece,
    pub low: Position,
    pub high: Position,
    pub value: Source,
    pub update: Option<Update>,
}

/// Where a value comes from.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Source {
    Known(How, Recipe),
    Missing(Missing),
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub enum How {
    Register,
    Memory,
    Constant,
    /// Recreated from the temporary that replaced a loop variable.
    Induction,
    Computed,
    /// Chosen by the condition of a branch that has been passed or removed.
    Gated,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Missing {
    /// Nothing has been assigned yet.
    Unset,
    /// No register or memory holds it any longer.
    Overwritten,
    /// The optimized code never computes it, and its inputs are gone.
    NeverComputed,
    /// It depends on the path taken to here, which the machine's state does not tell.
    PathDependent,
}

/// The machine's copy is ahead of or behind the source.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Update {
    pub timing: Timing,
    /// The statement whose assignment was moved.
    pub statement: StatementId,
    /// For an early update, the value that is already there.
    pub ahead: Option<Recipe>,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Timing {
    Early,
    /// The assignment is yet to be carried out, or never will be because nothing reads it.
    Late,
}

/// Memory in which the machine may not hold what the source program does.
///
/// The ranges of every frame on the stack apply at once. A range without a value wins over one
/// with a value.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct MemoryRange {
    pub low: Position,
    pub high: Position,
    /// Where the bytes start. If that is lost, all writable memory is in doubt.
    pub address: Option<Recipe>,
    pub size: u32,
    pub value: Source,
    pub update: Update,
    pub target: Target,
}

/// How the source names the memory of a [`MemoryRange`].
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Target {
    /// A global or static variable, or an element or member of it.
    Global(SymbolId),
    /// A local variable, or an element or member of it.
    Local(VariableId),
    /// A dereference that uses this pointer variable.
    Through(VariableId),
    Unnamed,
}

/// Something that the optimizer did to a statement.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Remark {
    pub statement: StatementId,
    /// Its stable name. [`standard_pass_name`](crate::standard_pass_name) gives the one to show.
    pub pass: String,
    /// A clause about the statement, such as "its result is never used".
    pub what: String,
}
