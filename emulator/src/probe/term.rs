//! The expressions of probes: trees over 64-bit words, which are simplified as they are built.

use std::hash::{BuildHasher, Hash, Hasher};
use std::sync::Arc;

use doc_sparc::{FReg, Reg};
use rustc_hash::FxBuildHasher;

use super::Cell;

/// A tree with more nodes has no value. That bounds the time and the stack that a term takes.
const MOST_NODES: u32 = 1 << 10;

/// A computation of a 64-bit word from the machine's state. It may have no value.
///
/// A register or a load is extended with zeros, and an address is the lower half of its word.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Term(Arc<Tree>);

#[derive(Debug, PartialEq, Eq)]
struct Tree {
    hash: u64,
    size: u32,
    can_fail: bool,
    can_round: bool,
    node: Node,
}

#[derive(Debug, PartialEq, Eq, Hash)]
pub(crate) enum Node {
    Constant(u64),
    Undefined,
    Register(Reg),
    FloatRegister(FReg),
    PreviousPc,
    Cell(Cell),
    /// Of 1, 2 or 4 bytes.
    Load(u8, Term),
    Writable(Term),
    Unary(Unary, Term),
    Binary(Binary, Term, Term),
    Select(Term, Term, Term),
}

/// An operation on one word. A floating-point operand or result that is a NaN gives no value.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
#[non_exhaustive]
pub enum Unary {
    ZeroExtend32,
    SignExtend8,
    SignExtend16,
    SignExtend32,
    SingleToDouble,
    DoubleToSingle,
    SignedToDouble,
    /// Rounds towards zero, and has no value if the magnitude is 2⁶³ or more.
    DoubleToSigned,
    SquareRoot,
}

/// An operation on two words. Integers wrap, doubles round to nearest, and a comparison gives 0 or 1.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
#[non_exhaustive]
pub enum Binary {
    Add,
    Subtract,
    Multiply,
    /// Like the next three, it has no value where the quotient has none in 64 bits.
    DivideSigned,
    DivideUnsigned,
    RemainderSigned,
    RemainderUnsigned,
    And,
    Or,
    Xor,
    /// The count of each shift is taken modulo 64.
    ShiftLeft,
    ShiftRightSigned,
    ShiftRightUnsigned,
    Equal,
    LessSigned,
    LessUnsigned,
    /// Like the rest, it has no value if an operand or the result is a NaN.
    AddDoubles,
    SubtractDoubles,
    MultiplyDoubles,
    DivideDoubles,
    EqualDoubles,
    LessDoubles,
}

impl Term {
    /// One that never has a value.
    pub fn undefined() -> Term {
        Term::new(Node::Undefined)
    }

    /// The address of the instruction that was executed last.
    pub fn previous_pc() -> Term {
        Term::new(Node::PreviousPc)
    }

    /// The big-endian number in `size` bytes at this address, of any alignment. It has no value
    /// where the program could not read them as memory, or if they are more than eight.
    pub fn load(self, size: u32) -> Term {
        match size {
            1 | 2 | 4 => Term::new(Node::Load(size as u8, self)),
            3 | 5..=8 => {
                let first = if size == 3 { 2 } else { 4 };
                let rest = self.clone().binary(Binary::Add, first).load(size - first);
                let shifted = self.load(first).binary(Binary::ShiftLeft, 8 * (size - first));
                shifted.binary(Binary::Or, rest)
            }
            _ => Term::undefined(),
        }
    }

    /// 1 if the program could write to the memory at this address, and otherwise no value.
    pub fn writable(self) -> Term {
        Term::new(Node::Writable(self))
    }

    /// `op` applied to it.
    pub fn unary(self, op: Unary) -> Term {
        match (op, self.node()) {
            (_, &Node::Constant(operand)) => op.apply(operand).into(),
            (Unary::ZeroExtend32, _) if self.is_word() => self,
            (
                Unary::ZeroExtend32 | Unary::SignExtend32,
                Node::Unary(Unary::ZeroExtend32 | Unary::SignExtend32, operand),
            ) => operand.clone().unary(op),
            _ => Term::new(Node::Unary(op, self)),
        }
    }

    /// `op` applied to it and `right`.
    pub fn binary(self, op: Binary, right: impl Into<Term>) -> Term {
        use Binary::*;
        let right = right.into();
        match (self.as_constant(), op, right.as_constant()) {
            (Some(left), _, Some(right)) => op.apply(left, right).into(),
            (_, Add | Subtract | Or | Xor | ShiftLeft | ShiftRightUnsigned, Some(0))
            | (_, Multiply, Some(1)) => self,
            (Some(0), Add | Or | Xor, _) => right,
            _ => Term::new(Node::Binary(op, self, right)),
        }
    }

    /// `then` if this is not zero, and `otherwise` if it is. Only the chosen one needs a value.
    pub fn select(self, then: impl Into<Term>, otherwise: impl Into<Term>) -> Term {
        let (then, otherwise) = (then.into(), otherwise.into());
        match self.node() {
            Node::Constant(0) => otherwise,
            Node::Constant(_) => then,
            Node::Undefined => self,
            _ if (then.as_constant(), otherwise.as_constant()) == (Some(1), Some(0))
                && self.is_truth() =>
            {
                self
            }
            _ if then == otherwise && (!self.0.can_fail || then.is_undefined()) => then,
            _ => Term::new(Node::Select(self, then, otherwise)),
        }
    }

    /// `next` if this is not zero, and otherwise 0.
    pub fn and_then(self, next: impl Into<Term>) -> Term {
        self.select(next, false)
    }

    /// 1 if this is not zero, and otherwise `next`.
    pub fn or_else(self, next: impl Into<Term>) -> Term {
        self.select(true, next)
    }

    /// 1 if this is zero, and otherwise 0.
    pub fn is_zero(self) -> Term {
        match self.node() {
            Node::Binary(Binary::Equal, inner, zero)
                if zero.as_constant() == Some(0) && inner.is_truth() =>
            {
                inner.clone()
            }
            _ => self.binary(Binary::Equal, 0u32),
        }
    }

    /// Its value, if that is plainly always the same.
    pub fn as_constant(&self) -> Option<u64> {
        if let Node::Constant(constant) = self.node() { Some(*constant) } else { None }
    }

    /// Whether it plainly never has a value.
    pub fn is_undefined(&self) -> bool {
        *self.node() == Node::Undefined
    }

    pub(crate) fn node(&self) -> &Node {
        &self.0.node
    }

    /// The constant that it adds to a cell, if it is such a sum.
    pub(crate) fn increment_of(&self, cell: Cell) -> Option<u64> {
        let Node::Binary(Binary::Add, left, right) = self.node() else { return None };
        right.as_constant().filter(|_| *left.node() == Node::Cell(cell))
    }

    /// Whether the host may have to round a floating-point result for it.
    pub(crate) fn can_round(&self) -> bool {
        self.0.can_round
    }

    /// Whether its upper half is plainly zero.
    fn is_word(&self) -> bool {
        match self.node() {
            Node::Register(_) | Node::FloatRegister(_) | Node::PreviousPc | Node::Load(..) => true,
            Node::Unary(op, _) => *op == Unary::ZeroExtend32,
            _ => self.is_truth(),
        }
    }

    /// Whether it is plainly 0 or 1.
    fn is_truth(&self) -> bool {
        matches!(self.node(), Node::Binary(op, ..) if op.is_comparison())
    }

    fn new(node: Node) -> Term {
        let (operands, can_fail, can_round) = match &node {
            Node::Undefined => (&[][..], true, false),
            Node::Load(_, address) | Node::Writable(address) => (&[address][..], true, false),
            Node::Unary(op, operand) => (&[operand][..], op.is_float(), op.can_round()),
            Node::Binary(op, left, right) => (
                &[left, right][..],
                op.is_float() || op.is_division(),
                op.is_float() && !op.is_comparison(),
            ),
            Node::Select(condition, then, otherwise) => {
                (&[condition, then, otherwise][..], false, false)
            }
            _ => (&[][..], false, false),
        };
        let size = 1 + operands.iter().map(|operand| operand.0.size).sum::<u32>();
        let needs_all = !matches!(node, Node::Select(..));
        if size > MOST_NODES || needs_all && operands.iter().any(|it| it.is_undefined()) {
            return Term::undefined();
        }
        Term(Arc::new(Tree {
            hash: FxBuildHasher.hash_one(&node),
            size,
            can_fail: can_fail || operands.iter().any(|operand| operand.0.can_fail),
            can_round: can_round || operands.iter().any(|operand| operand.0.can_round),
            node,
        }))
    }
}

impl Unary {
    pub(crate) fn apply(self, word: u64) -> Option<u64> {
        Some(match self {
            Unary::ZeroExtend32 => u64::from(word as u32),
            Unary::SignExtend8 => word as i8 as u64,
            Unary::SignExtend16 => word as i16 as u64,
            Unary::SignExtend32 => word as i32 as u64,
            Unary::SingleToDouble => bits_of(f32::from_bits(word as u32).into())?,
            Unary::DoubleToSingle => (double(word)? as f32).to_bits().into(),
            Unary::SignedToDouble => (word as i64 as f64).to_bits(),
            Unary::DoubleToSigned => {
                double(word).filter(|number| number.abs() < -(i64::MIN as f64))? as i64 as u64
            }
            Unary::SquareRoot => bits_of(double(word)?.sqrt())?,
        })
    }

    fn is_float(self) -> bool {
        self == Unary::SingleToDouble || self.can_round()
    }

    fn can_round(self) -> bool {
        use Unary::*;
        matches!(self, DoubleToSingle | SignedToDouble | DoubleToSigned | SquareRoot)
    }
}

impl Binary {
    pub(crate) fn apply(self, left: u64, right: u64) -> Option<u64> {
        use Binary::*;
        let (signed_left, signed_right) = (left as i64, right as i64);
        Some(match self {
            Add => left.wrapping_add(right),
            Subtract => left.wrapping_sub(right),
            Multiply => left.wrapping_mul(right),
            DivideSigned => signed_left.checked_div(signed_right)? as u64,
            DivideUnsigned => left.checked_div(right)?,
            RemainderSigned => signed_left.checked_rem(signed_right)? as u64,
            RemainderUnsigned => left.checked_rem(right)?,
            And => left & right,
            Or => left | right,
            Xor => left ^ right,
            ShiftLeft => left.wrapping_shl(right as u32),
            ShiftRightSigned => signed_left.wrapping_shr(right as u32) as u64,
            ShiftRightUnsigned => left.wrapping_shr(right as u32),
            Equal => (left == right).into(),
            LessSigned => (signed_left < signed_right).into(),
            LessUnsigned => (left < right).into(),
            AddDoubles => bits_of(double(left)? + double(right)?)?,
            SubtractDoubles => bits_of(double(left)? - double(right)?)?,
            MultiplyDoubles => bits_of(double(left)? * double(right)?)?,
            DivideDoubles => bits_of(double(left)? / double(right)?)?,
            EqualDoubles => (double(left)? == double(right)?).into(),
            LessDoubles => (double(left)? < double(right)?).into(),
        })
    }

    pub(crate) fn is_comparison(self) -> bool {
        use Binary::*;
        matches!(self, Equal | LessSigned | LessUnsigned | EqualDoubles | LessDoubles)
    }

    pub(crate) fn is_division(self) -> bool {
        use Binary::*;
        matches!(self, DivideSigned | DivideUnsigned | RemainderSigned | RemainderUnsigned)
    }

    pub(crate) fn is_float(self) -> bool {
        use Binary::*;
        let is_arithmetic =
            matches!(self, AddDoubles | SubtractDoubles | MultiplyDoubles | DivideDoubles);
        is_arithmetic || matches!(self, EqualDoubles | LessDoubles)
    }
}

fn double(bits: u64) -> Option<f64> {
    Some(f64::from_bits(bits)).filter(|number| !number.is_nan())
}

fn bits_of(number: f64) -> Option<u64> {
    (!number.is_nan()).then(|| number.to_bits())
}

impl Hash for Term {
    fn hash<H: Hasher>(&self, state: &mut H) {
        state.write_u64(self.0.hash);
    }
}

impl From<u64> for Term {
    fn from(constant: u64) -> Term {
        Term::new(Node::Constant(constant))
    }
}

impl From<u32> for Term {
    fn from(constant: u32) -> Term {
        u64::from(constant).into()
    }
}

impl From<bool> for Term {
    fn from(constant: bool) -> Term {
        u64::from(constant).into()
    }
}

/// `None` has no value.
impl<T: Into<Term>> From<Option<T>> for Term {
    fn from(term: Option<T>) -> Term {
        term.map_or_else(Term::undefined, T::into)
    }
}

/// A register of the current window.
impl From<Reg> for Term {
    fn from(Reg(number): Reg) -> Term {
        (number < 32).then(|| Term::new(Node::Register(Reg(number)))).into()
    }
}

impl From<FReg> for Term {
    fn from(FReg(number): FReg) -> Term {
        (number < 32).then(|| Term::new(Node::FloatRegister(FReg(number)))).into()
    }
}

impl From<Cell> for Term {
    fn from(cell: Cell) -> Term {
        Term::new(Node::Cell(cell))
    }
}
