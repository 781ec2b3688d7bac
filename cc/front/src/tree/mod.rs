//! The checked program: what the checker makes and lowering reads.
//!
//! Every conversion is explicit, pointer arithmetic counts bytes, and `break`, `continue` and
//! `case` have become labels.

mod attributes;
mod expr;

use std::collections::BTreeMap;

use cranelift_entity::{PrimaryMap, entity_impl};
use doc_cpp::{Span, Symbol};
use rustc_hash::{FxHashMap, FxHashSet};

pub(crate) use attributes::{Attributes, Format};
pub(crate) use expr::{Binary, Expr, ExprKind, Intrinsic, Part, Relation, Unary};

use crate::types::{Qualifiers, Ty, Types};

#[derive(Clone, Copy, PartialEq, Eq, Hash)]
pub(crate) struct ObjectId(u32);
entity_impl!(ObjectId, "object");

#[derive(Clone, Copy, PartialEq, Eq, Hash)]
pub(crate) struct LabelId(u32);
entity_impl!(LabelId, "label");

#[derive(Clone, Copy, PartialEq, Eq, Hash)]
pub(crate) struct RegionId(u32);
entity_impl!(RegionId, "region");

/// Names a value that is computed once and used several times.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub(crate) struct SharedId(pub u32);

pub(crate) struct Program {
    pub types: Types,
    pub objects: PrimaryMap<ObjectId, Object>,
    pub labels: PrimaryMap<LabelId, Label>,
    pub regions: PrimaryMap<RegionId, Region>,
    /// Those of casts and of enumerators in use, which the debugger is to know.
    pub mentioned_types: FxHashSet<Ty>,
    /// From the stop of each statement that takes several lines to its last token.
    pub statement_ends: FxHashMap<Span, Span>,
    /// The texts of file-scope `asm`.
    pub assembly: Vec<String>,
    /// The strings of each `optimize` attribute.
    pub optimize_attributes: Vec<String>,
    /// That of the command line, with the registers of global register variables fixed.
    pub processor: doc_ir::Processor,
}

/// A variable, function or literal in memory. All declarations of one thing share it.
pub(crate) struct Object {
    /// Empty for a literal or a variable that the compiler made.
    pub name: String,
    pub span: Span,
    pub ty: Ty,
    pub storage: Storage,
    pub attributes: Attributes,
    pub definition: Definition,
    pub is_referenced: bool,
    pub is_string: bool,
    /// The number that a `constexpr` variable is.
    pub value: Option<Box<Expr>>,
    /// Only a call has declared it so far.
    pub is_implicit: bool,
    /// Some declaration says `inline`.
    pub is_inline: bool,
    /// Some declaration asks for an external definition of the function.
    pub is_exported: bool,
}

#[derive(Clone, Copy, PartialEq, Eq)]
pub(crate) enum Storage {
    Automatic,
    /// Static, with no linkage.
    Private,
    Internal,
    External,
}

pub(crate) enum Definition {
    None,
    /// Zero, unless a later declaration has an initializer.
    Tentative,
    Data(Image),
    Function(Box<Function>),
    Alias(ObjectId),
}

/// The initial bytes of a static object.
#[derive(Default)]
pub(crate) struct Image {
    /// More than the type's size if a flexible array member is initialized.
    pub size: u32,
    /// The rest are zero.
    pub bytes: Vec<u8>,
    pub pointers: BTreeMap<u32, (Anchor, i32)>,
}

/// Something whose address the linker knows.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(crate) enum Anchor {
    Object(ObjectId),
    Label(LabelId),
}

pub(crate) struct Function {
    pub requests: doc_ir::Requests,
    /// Each with the type in which it arrives, which is promoted in an old-style definition.
    pub parameters: Vec<(ObjectId, Ty)>,
    /// Sets the run-time lengths in the parameters' types.
    pub lengths: Vec<Expr>,
    pub body: Vec<Stmt>,
    /// The labels whose address is taken.
    pub computed_targets: Vec<LabelId>,
    pub end: Span,
}

pub(crate) struct Label {
    /// Only a label that is written as a name has one.
    pub name: Option<Symbol>,
    pub region: Option<RegionId>,
    /// Where it is defined, once it is.
    pub span: Option<Span>,
}

/// A stretch of a function that must be entered at its start, or left with care.
pub(crate) struct Region {
    pub parent: Option<RegionId>,
    pub span: Span,
    pub kind: RegionKind,
}

pub(crate) enum RegionKind {
    /// The scope of a name whose type has a run-time length.
    VariableType {
        frees_stack: bool,
    },
    /// The scope of a variable for which this call is made at the end.
    Cleanup(Expr),
    StatementExpression,
}

#[derive(Clone)]
pub(crate) enum Stmt {
    /// The debugger can stop here.
    Stop(Span),
    Evaluate(Expr),
    Declare(ObjectId, Option<Box<Initializer>>),
    /// Declares a variable-length array of this size.
    Allocate(ObjectId, Expr),
    /// Tells the debugger what a name means in the rest of the block.
    Name(BlockName, Span),
    /// The region lasts to the end of the block.
    Enter(RegionId),
    Block(Vec<Stmt>),
    /// A chain of `if` and `else if`, and the last `else`.
    If(Vec<(Clause, Vec<Stmt>)>, Vec<Stmt>),
    Loop(Box<Loop>),
    Switch(Box<Switch>),
    Label(LabelId),
    Goto(LabelId),
    ComputedGoto(Expr),
    Return(Option<Expr>),
    Assembly(Box<Assembly>),
}

/// What a block can declare besides its own variables.
#[derive(Clone, Copy)]
pub(crate) enum BlockName {
    /// A variable or function with linkage, which hides something of an outer block.
    Extern(ObjectId),
    /// A typedef, or a struct, union or enumeration with its body.
    Type(Ty),
}

/// An expression with a stop of its own.
#[derive(Clone)]
pub(crate) struct Clause {
    pub stop: Span,
    pub expr: Expr,
}

#[derive(Clone)]
pub(crate) struct Loop {
    pub test: Option<Clause>,
    pub tests_first: bool,
    pub step: Option<Clause>,
    pub body: Vec<Stmt>,
    pub next: LabelId,
    pub exit: LabelId,
}

#[derive(Clone)]
pub(crate) struct Switch {
    pub value: Expr,
    /// From the lowest value of each case to its highest and its label.
    pub cases: BTreeMap<i128, (i128, LabelId)>,
    pub default: Option<LabelId>,
    pub body: Vec<Stmt>,
    pub exit: LabelId,
}

#[derive(Clone)]
pub(crate) struct Assembly {
    pub template: String,
    pub operands: Vec<(Constraint, Expr)>,
    pub clobbers: Vec<String>,
}

#[derive(Clone, Copy, PartialEq, Eq)]
pub(crate) enum Constraint {
    Input,
    Immediate,
    Memory,
    Output { read: bool },
    SameAs(u8),
}

/// Zero, except for what the items say. Later items override earlier ones.
#[derive(Clone, Default)]
pub(crate) struct Initializer {
    pub values: Vec<Expr>,
    pub items: Vec<Item>,
}

#[derive(Clone, Copy)]
pub(crate) struct Item {
    pub bit_offset: u64,
    pub bit_width: Option<u8>,
    /// In bytes; for a bit-field, those of its declared type.
    pub size: u32,
    /// An index into the values, or `None` for zeros.
    pub value: Option<u32>,
}

impl Object {
    pub(crate) fn new(name: &str, span: Span, ty: Ty, storage: Storage) -> Object {
        Object {
            name: name.to_owned(),
            span,
            ty,
            storage,
            attributes: Attributes::default(),
            definition: Definition::None,
            is_referenced: false,
            is_string: false,
            value: None,
            is_implicit: false,
            is_inline: false,
            is_exported: false,
        }
    }

    pub(crate) fn align(&self, types: &Types) -> u32 {
        self.attributes.aligned.unwrap_or(1).max(types.align(self.ty))
    }

    /// Whether it is a function whose body, if it has one, is not its external definition.
    pub(crate) fn only_inlines(&self) -> bool {
        self.storage == Storage::External && self.is_inline && !self.is_exported
    }

    /// Whether it never changes.
    pub(crate) fn is_constant(&self, types: &Types) -> bool {
        let qualifiers = types.innermost(self.ty).qualifiers;
        self.is_string
            || (qualifiers.contains(Qualifiers::CONST)
                && !qualifiers.contains(Qualifiers::VOLATILE))
    }
}
