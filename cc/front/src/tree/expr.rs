//! Typed expressions.

use doc_cpp::Span;

use super::{Initializer, LabelId, ObjectId, SharedId, Stmt};
use crate::constant::Real;
use crate::types::{Member, Qualifiers, Ty};

#[derive(Clone)]
pub(crate) struct Expr {
    pub kind: ExprKind,
    pub ty: Ty,
    pub span: Span,
    pub depth: u32,
    pub has_effects: bool,
    pub parenthesized: bool,
}

#[derive(Clone)]
pub(crate) enum ExprKind {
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
pub(crate) enum Part {
    Real,
    Imaginary,
}

#[derive(Clone, Copy, PartialEq, Eq)]
pub(crate) enum Unary {
    Negate,
    Complement,
    /// The rest take floating-point values.
    Absolute,
    SignBit,
    SquareRoot,
}

#[derive(Clone, Copy, PartialEq, Eq)]
pub(crate) enum Binary {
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
pub(crate) enum Relation {
    Equal,
    NotEqual,
    Less,
    LessEqual,
    Greater,
    GreaterEqual,
}

#[derive(Clone, Copy, PartialEq, Eq)]
pub(crate) enum Intrinsic {
    VariadicArguments,
    Alloca,
    FrameAddress,
    ReturnAddress,
    Unreachable,
    Trap,
    /// Of a place, what it must hold, and what it then gets. It gives what the place held.
    CompareAndSwap,
    /// Of a place that is a word, and its new value.
    Swap,
    /// Of the address of a byte.
    TestAndSet,
    /// No access moves past it. One between processors also waits for stores to be seen.
    Fence {
        is_between_processors: bool,
    },
    /// `memcpy` of this many bytes.
    Copy(u32),
    /// `memset` of this many bytes to zero.
    Zero(u32),
    /// Whether the exact result for two integers misses the type; stores it if given a place.
    Overflows(Binary, Ty),
}

impl Expr {
    pub(crate) fn new(kind: ExprKind, ty: Ty, span: Span) -> Expr {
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

    pub(crate) fn integer(value: i128, ty: Ty, span: Span) -> Expr {
        Expr::new(ExprKind::Integer(value), ty, span)
    }

    /// Evaluates `self` for its effects, then gives `value`.
    pub(crate) fn then(self, value: Expr) -> Expr {
        let (ty, span) = (value.ty, self.span.to(value.span));
        Expr::new(ExprKind::Comma(self.into(), value.into()), ty, span)
    }

    pub(crate) fn as_integer(&self) -> Option<i128> {
        if let ExprKind::Integer(value) = self.kind { Some(value) } else { None }
    }

    /// Whether it is an arithmetic constant.
    pub(crate) fn is_constant(&self) -> bool {
        match &self.kind {
            ExprKind::Complex(real, imaginary) => real.is_constant() && imaginary.is_constant(),
            kind => matches!(kind, ExprKind::Integer(_) | ExprKind::Real(_)),
        }
    }

    /// Whether it stands for memory. A member of a function's result does, but is no lvalue.
    pub(crate) fn is_place(&self) -> bool {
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
    pub(crate) fn whole(&self) -> &Expr {
        use ExprKind::*;
        let mut whole = self;
        while let Member(outer, _) | Element(outer, _) | PartPlace(outer, _) = &whole.kind {
            whole = outer;
        }
        whole
    }

    pub(crate) fn is_bit_field(&self) -> bool {
        matches!(&self.kind, ExprKind::Member(_, member) if member.bit_width.is_some())
    }

    /// The object whose address this is, be it converted.
    pub(crate) fn addressed_object(&self) -> Option<ObjectId> {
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
    /// Visits the direct operands. The statements of a statement expression are not among them.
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
