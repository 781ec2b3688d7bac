//! The checked program: what the checker makes and lowering reads.
//!
//! Every conversion is explicit, pointer arithmetic counts bytes, and `break`, `continue` and
//! `case` have become labels.

use std::collections::BTreeMap;

use cranelift_entity::{PrimaryMap, entity_impl};
use doc_cpp::Span;
use doc_ir::{Effects, Inlining};
use rustc_hash::FxHashSet;

use crate::constant::Real;
use crate::types::{Member, Qualifiers, Ty, Types};

#[derive(Clone, Copy, PartialEq, Eq, Hash)]
pub struct ObjectId(u32);
entity_impl!(ObjectId, "object");

#[derive(Clone, Copy, PartialEq, Eq, Hash)]
pub struct LabelId(u32);
entity_impl!(LabelId, "label");

#[derive(Clone, Copy, PartialEq, Eq, Hash)]
pub struct RegionId(u32);
entity_impl!(RegionId, "region");

/// Names a value that is computed once and used several times.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub struct SharedId(pub u32);

pub struct Program {
    pub types: Types,
    pub objects: PrimaryMap<ObjectId, Object>,
    pub labels: PrimaryMap<LabelId, Label>,
    pub regions: PrimaryMap<RegionId, Region>,
    /// Those of casts and of enumerators in use, which the debugger is to know.
    pub mentioned_types: FxHashSet<Ty>,
    /// The texts of file-scope `asm`.
    pub assembly: Vec<String>,
}

/// A variable, function or literal in memory. All declarations of one thing share it.
pub struct Object {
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
pub enum Storage {
    Automatic,
    /// Static, with no linkage.
    Private,
    Internal,
    External,
}

pub enum Definition {
    None,
    /// Zero, unless a later declaration has an initializer.
    Tentative,
    Data(Image),
    Function(Box<Function>),
    Alias(ObjectId),
}

/// What attributes and specifiers say about a declaration.
#[derive(Clone, Default)]
pub struct Attributes {
    pub aligned: Option<u32>,
    pub packed: bool,
    pub may_alias: bool,
    /// The size that `mode` asks for.
    pub mode: Option<u32>,
    pub inlining: Option<Inlining>,
    pub gnu_inline: bool,
    pub no_return: bool,
    pub returns_twice: bool,
    pub effects: Option<Effects>,
    pub format: Option<Format>,
    pub weak: bool,
    pub common: Option<bool>,
    pub used: bool,
    pub maybe_unused: bool,
    pub deprecated: bool,
    pub must_use: bool,
    pub register: bool,
    pub constructor: Option<u16>,
    pub destructor: Option<u16>,
    pub cleanup: Option<ObjectId>,
    pub section: Option<Box<str>>,
    pub alias: Option<Box<str>>,
    /// The name or register that `asm` gives it.
    pub assembly_name: Option<Box<str>>,
}

/// The attribute `format`. Arguments are counted from 0.
#[derive(Clone, Copy)]
pub struct Format {
    pub scans: bool,
    pub template: u16,
    pub first_value: u16,
}

/// The initial bytes of a static object.
#[derive(Default)]
pub struct Image {
    /// More than the type's size if a flexible array member is initialized.
    pub size: u32,
    /// The rest are zero.
    pub bytes: Vec<u8>,
    pub pointers: BTreeMap<u32, (Anchor, i32)>,
}

/// Something whose address the linker knows.
#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Anchor {
    Object(ObjectId),
    Label(LabelId),
}

pub struct Function {
    /// Each with the type in which it arrives, which is promoted in an old-style definition.
    pub parameters: Vec<(ObjectId, Ty)>,
    /// Sets the run-time lengths in the parameters' types.
    pub lengths: Vec<Expr>,
    pub body: Vec<Stmt>,
    /// The labels whose address is taken.
    pub computed_targets: Vec<LabelId>,
    pub end: Span,
}

pub struct Label {
    pub region: Option<RegionId>,
    /// Where it is defined, once it is.
    pub span: Option<Span>,
}

/// A stretch of a function that must be entered at its start, or left with care.
pub struct Region {
    pub parent: Option<RegionId>,
    pub span: Span,
    pub kind: RegionKind,
}

pub enum RegionKind {
    /// The scope of a name whose type has a run-time length.
    VariableType {
        frees_stack: bool,
    },
    /// The scope of a variable for which this call is made at the end.
    Cleanup(Expr),
    StatementExpression,
}

#[derive(Clone)]
pub enum Stmt {
    /// The debugger can stop here.
    Stop(Span),
    Evaluate(Expr),
    Declare(ObjectId, Option<Box<Initializer>>),
    /// Declares a variable-length array of this size.
    Allocate(ObjectId, Expr),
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

/// An expression with a stop of its own.
#[derive(Clone)]
pub struct Clause {
    pub stop: Span,
    pub expr: Expr,
}

#[derive(Clone)]
pub struct Loop {
    pub test: Option<Clause>,
    pub tests_first: bool,
    pub step: Option<Clause>,
    pub body: Vec<Stmt>,
    pub next: LabelId,
    pub exit: LabelId,
}

#[derive(Clone)]
pub struct Switch {
    pub value: Expr,
    /// From the lowest value of each case to its highest and its label.
    pub cases: BTreeMap<i128, (i128, LabelId)>,
    pub default: Option<LabelId>,
    pub body: Vec<Stmt>,
    pub exit: LabelId,
}

#[derive(Clone)]
pub struct Assembly {
    pub template: String,
    pub operands: Vec<(Constraint, Expr)>,
    pub clobbers: Vec<String>,
}

#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Constraint {
    Input,
    Immediate,
    Memory,
    Output { read: bool },
    SameAs(u8),
}

/// Zero, except for what the items say. Later items override earlier ones.
#[derive(Clone, Default)]
pub struct Initializer {
    pub values: Vec<Expr>,
    pub items: Vec<Item>,
}

#[derive(Clone, Copy)]
pub struct Item {
    pub bit_offset: u64,
    pub bit_width: Option<u8>,
    /// In bytes; for a bit-field, those of its declared type.
    pub size: u32,
    /// An index into the values, or `None` for zeros.
    pub value: Option<u32>,
}

#[derive(Clone)]
pub struct Expr {
    pub kind: ExprKind,
    pub ty: Ty,
    pub span: Span,
    pub depth: u32,
    pub has_effects: bool,
    pub parenthesized: bool,
}

#[derive(Clone)]
pub enum ExprKind {
    // Places.
    Object(ObjectId),
    Dereference(Box<Expr>),
    Member(Box<Expr>, Member),
    /// An array, and the offset of one of its elements in bytes.
    Element(Box<Expr>, Box<Expr>),
    /// Half of a complex place.
    PartPlace(Box<Expr>, Part),
    CompoundLiteral(ObjectId, Box<Initializer>),

    // Values.
    /// Within the range of its type, which may be a pointer.
    Integer(i128),
    Real(Real),
    Complex(Box<Expr>, Box<Expr>),
    Part(Box<Expr>, Part),
    Load(Box<Expr>),
    AddressOf(Box<Expr>),
    LabelAddress(LabelId),
    /// Between real and pointer types, or to `void`. Only 0 and 1 are converted to `_Bool`.
    Convert(Box<Expr>),
    Unary(Unary, Box<Expr>),
    Binary(Binary, Box<Expr>, Box<Expr>),
    Compare(Relation, Box<Expr>, Box<Expr>),
    /// The operands of these three, and the test of a conditional, are 0 or 1.
    Not(Box<Expr>),
    And(Box<Expr>, Box<Expr>),
    Or(Box<Expr>, Box<Expr>),
    Conditional(Box<Expr>, Box<Expr>, Box<Expr>),
    /// A value that is likely, or unlikely, to be other than zero.
    Expect(Box<Expr>, bool),
    Comma(Box<Expr>, Box<Expr>),
    Assign(Box<Expr>, Box<Expr>),
    /// Stores a value that is computed from what the place held.
    Update {
        place: Box<Expr>,
        old: SharedId,
        new: Box<Expr>,
        yields_old: bool,
    },
    /// Computes the first expression for use in the second.
    Share(SharedId, Box<Expr>, Box<Expr>),
    Shared(SharedId),
    Call(Box<Expr>, Vec<Expr>),
    Intrinsic(Intrinsic, Vec<Expr>),
    /// A statement expression and its value.
    Statements(Vec<Stmt>, Option<Box<Expr>>),
}

#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Part {
    Real,
    Imaginary,
}

#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Unary {
    Negate,
    Complement,
    /// The rest take floating-point values.
    Absolute,
    SignBit,
    SquareRoot,
}

#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Binary {
    Add,
    Subtract,
    Multiply,
    Divide,
    Remainder,
    And,
    Or,
    Xor,
    ShiftLeft,
    ShiftRight,
}

#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Relation {
    Equal,
    NotEqual,
    Less,
    LessEqual,
    Greater,
    GreaterEqual,
}

#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Intrinsic {
    VariadicArguments,
    Alloca,
    FrameAddress,
    ReturnAddress,
    Unreachable,
    Trap,
    /// `memcpy` of this many bytes.
    Copy(u32),
    /// `memset` of this many bytes to zero.
    Zero(u32),
    /// Whether the exact result for two integers misses the type; stores it if given a place.
    Overflows(Binary, Ty),
}

impl Expr {
    pub fn new(kind: ExprKind, ty: Ty, span: Span) -> Expr {
        use ExprKind::*;
        let mut has_effects = match &kind {
            Assign(..) | Update { .. } | Call(..) | Intrinsic(..) | Statements(..) => true,
            CompoundLiteral(_, initializer) => initializer.values.iter().any(|it| it.has_effects),
            Load(place) => place.ty.qualifiers.contains(Qualifiers::VOLATILE),
            _ => false,
        };
        let mut depth = 0;
        kind.for_each_operand(|operand| {
            depth = depth.max(operand.depth + 1);
            has_effects |= operand.has_effects;
        });
        Expr { kind, ty, span, depth, has_effects, parenthesized: false }
    }

    pub fn integer(value: i128, ty: Ty, span: Span) -> Expr {
        Expr::new(ExprKind::Integer(value), ty, span)
    }

    /// Evaluates `self` for its effects, then gives `value`.
    pub fn then(self, value: Expr) -> Expr {
        let (ty, span) = (value.ty, self.span.to(value.span));
        Expr::new(ExprKind::Comma(self.into(), value.into()), ty, span)
    }

    pub fn as_integer(&self) -> Option<i128> {
        if let ExprKind::Integer(value) = self.kind { Some(value) } else { None }
    }

    /// Whether it is an arithmetic constant.
    pub fn is_constant(&self) -> bool {
        match &self.kind {
            ExprKind::Complex(real, imaginary) => real.is_constant() && imaginary.is_constant(),
            kind => matches!(kind, ExprKind::Integer(_) | ExprKind::Real(_)),
        }
    }

    /// Whether it stands for memory. A member of a function's result does, but is no lvalue.
    pub fn is_place(&self) -> bool {
        use ExprKind::*;
        matches!(
            self.kind,
            Object(_)
                | Dereference(_)
                | Member(..)
                | Element(..)
                | PartPlace(..)
                | CompoundLiteral(..)
        )
    }

    /// The whole of which this is a member, element or part.
    pub fn whole(&self) -> &Expr {
        use ExprKind::*;
        let mut whole = self;
        while let Member(outer, _) | Element(outer, _) | PartPlace(outer, _) = &whole.kind {
            whole = outer;
        }
        whole
    }

    pub fn is_bit_field(&self) -> bool {
        matches!(&self.kind, ExprKind::Member(_, member) if member.bit_width.is_some())
    }

    /// The object whose address this is, be it converted.
    pub fn addressed_object(&self) -> Option<ObjectId> {
        match &self.kind {
            ExprKind::Convert(inner) => inner.addressed_object(),
            ExprKind::AddressOf(place) => {
                if let ExprKind::Object(id) = place.kind {
                    Some(id)
                } else {
                    None
                }
            }
            _ => None,
        }
    }
}

impl ExprKind {
    fn for_each_operand(&self, mut visit: impl FnMut(&Expr)) {
        use ExprKind::*;
        match self {
            Object(_) | Integer(_) | Real(_) | LabelAddress(_) | Shared(_) => {}
            Dereference(only)
            | Member(only, _)
            | PartPlace(only, _)
            | Part(only, _)
            | Load(only)
            | AddressOf(only)
            | Convert(only)
            | Unary(_, only)
            | Not(only)
            | Expect(only, _) => visit(only),
            Element(first, second)
            | Complex(first, second)
            | Binary(_, first, second)
            | Compare(_, first, second)
            | And(first, second)
            | Or(first, second)
            | Comma(first, second)
            | Assign(first, second)
            | Share(_, first, second)
            | Update { place: first, new: second, .. } => {
                visit(first);
                visit(second);
            }
            Conditional(test, yes, no) => [test, yes, no].into_iter().for_each(|it| visit(it)),
            Call(callee, arguments) => arguments.iter().chain([&**callee]).for_each(visit),
            Intrinsic(_, arguments) => arguments.iter().for_each(visit),
            CompoundLiteral(_, initializer) => initializer.values.iter().for_each(visit),
            Statements(_, value) => value.iter().for_each(|it| visit(it)),
        }
    }
}

impl Object {
    pub fn new(name: &str, span: Span, ty: Ty, storage: Storage) -> Object {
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

    pub fn align(&self, types: &Types) -> u32 {
        self.attributes.aligned.unwrap_or(1).max(types.align(self.ty))
    }

    /// Whether it is a function whose body, if it has one, is not its external definition.
    pub fn only_inlines(&self) -> bool {
        self.storage == Storage::External && self.is_inline && !self.is_exported
    }

    /// Whether it never changes.
    pub fn is_constant(&self, types: &Types) -> bool {
        let qualifiers = types.innermost(self.ty).qualifiers;
        self.is_string
            || (qualifiers.contains(Qualifiers::CONST)
                && !qualifiers.contains(Qualifiers::VOLATILE))
    }
}

impl Attributes {
    /// Adds what another declaration or list says.
    pub fn merge(&mut self, other: Attributes) {
        self.aligned = self.aligned.max(other.aligned);
        self.packed |= other.packed;
        self.may_alias |= other.may_alias;
        self.mode = other.mode.or(self.mode);
        self.inlining = other.inlining.or(self.inlining);
        self.gnu_inline |= other.gnu_inline;
        self.no_return |= other.no_return;
        self.returns_twice |= other.returns_twice;
        self.effects = other.effects.or(self.effects);
        self.format = other.format.or(self.format);
        self.weak |= other.weak;
        self.common = other.common.or(self.common);
        self.used |= other.used;
        self.maybe_unused |= other.maybe_unused;
        self.deprecated |= other.deprecated;
        self.must_use |= other.must_use;
        self.register |= other.register;
        self.constructor = other.constructor.or(self.constructor);
        self.destructor = other.destructor.or(self.destructor);
        self.cleanup = other.cleanup.or(self.cleanup);
        self.section = other.section.or(self.section.take());
        self.alias = other.alias.or(self.alias.take());
        self.assembly_name = other.assembly_name.or(self.assembly_name.take());
    }
}
