//! Values and the operations that make them.
//!
//! Every instruction is a [`Node`], named by a [`Value`] even if it has no result. A value's
//! meaning never changes. A node outlives its instruction: once it is in no block it is a *recipe*,
//! which costs no code and which events and other recipes may still name.

use cranelift_entity::entity_impl;
use smallvec::SmallVec;

use crate::{BinaryOp, Comparison, SlotId, StatementId, SymbolId, Type, UnaryOp};

#[derive(Clone, Copy, PartialEq, Eq, Hash, PartialOrd, Ord)]
pub struct Value(u32);
entity_impl!(Value, "v");

pub type Arguments = SmallVec<[Value; 3]>;

#[derive(Clone, Debug, PartialEq)]
pub struct Node {
    pub op: Op,
    pub args: Arguments,
    /// The type of the result, if there is one.
    pub ty: Option<Type>,
    /// The statement that it works for.
    pub origin: Option<StatementId>,
}

#[derive(Clone, Debug, PartialEq, Eq, Hash)]
pub enum Op {
    /// Constants are in no block, and equal constants are one value.
    Constant(Constant),
    /// The parameter with this index. Parameters are in no block.
    Parameter(u32),
    /// Where a function that returns [`Returns::Memory`] puts its result. It is in no block.
    ResultAddress,
    /// One argument for each of the block's predecessors, in their order.
    Phi,
    Unary(UnaryOp),
    Binary(BinaryOp, Overflow),
    Compare(Comparison),
    /// `condition, if_not_zero, if_zero`
    Select,
    /// Its argument, as an instruction of its own: a constant that is kept in a register.
    Materialize,
    /// `address`
    Load(Access),
    /// `address, value`
    Store(Access),
    /// `destination, source`, which are the same or do not overlap.
    CopyBytes(Extent),
    /// `destination`
    ZeroBytes(Extent),
    /// `callee, arguments...`, with the address for the result before the arguments if the result
    /// is not a value. A struct, union, complex or `long double` argument is the address of a copy.
    Call(Call),
    /// The address of the first variadic argument. They lie side by side, aligned to 4 bytes.
    VariadicArguments,
    /// `size`: takes that many bytes from the stack, aligned to 8.
    Allocate,
    StackPointer,
    /// `pointer`: frees what was allocated since that `StackPointer`.
    RestoreStack,
    /// `__builtin_frame_address(0)`
    FrameAddress,
    /// `__builtin_return_address(0)`
    ReturnAddress,
    /// Inline assembly, with one argument for each of its operands that takes one. An `I32` result
    /// is one more operand, after the others.
    Assembly(Box<Assembly>),
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub enum Constant {
    /// An integer or the bits of a floating-point number. A 32-bit one has zeros above it.
    Bits(u64),
    /// The value of what was never assigned.
    Undefined,
    Symbol(SymbolId, i32),
    Slot(SlotId, i32),
}

/// What happens when a signed result does not fit.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub enum Overflow {
    Wraps,
    /// The optimizer may assume that it does not happen. The instruction still wraps.
    Undefined,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub struct Access {
    /// 1, 2, 4 or 8 bytes. The first two go with `I32`.
    pub size: u8,
    /// A narrow load extends the sign.
    pub signed: bool,
    /// The alignment that is certain. It may be less than the size.
    pub align: u8,
    pub volatile: bool,
    pub class: AliasClass,
}

impl Access {
    /// An aligned access that may touch an object of any type.
    pub fn plain(size: u8) -> Self {
        Access { size, signed: false, align: size, volatile: false, class: AliasClass::default() }
    }
}

/// What C's rules on types say about an access. The default may touch anything.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Hash)]
pub struct AliasClass {
    /// Numbers the scalar type, ignoring signedness, with all pointers as one. It is 0 for
    /// characters and for accesses through a union.
    pub scalar: u16,
    /// Numbers the struct member that is the scalar, or the array that holds it, or is 0.
    pub member: u32,
}

impl AliasClass {
    pub fn may_alias(self, other: Self) -> bool {
        let agree = |a: u32, b: u32| a == 0 || b == 0 || a == b;
        agree(self.scalar.into(), other.scalar.into()) && agree(self.member, other.member)
    }
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub struct Extent {
    pub size: u32,
    pub align: u8,
    pub volatile: bool,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub struct Call {
    pub returns: Returns,
    pub effects: Effects,
}

/// What a call may do to memory that the caller can see.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash, PartialOrd, Ord)]
pub enum Effects {
    None,
    Reads,
    Writes,
}

/// How a result travels. Whoever makes a narrow argument or result extends it to `I32`.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub enum Returns {
    Nothing,
    Value(Type),
    /// A struct, union or `long double`, which the callee writes to [`Op::ResultAddress`].
    Memory {
        size: u32,
    },
    /// A complex number in `%f0` and up. The callee returns the address of its bytes.
    FloatRegisters {
        size: u32,
    },
}

/// Inline assembly. It is never moved or removed, and may read and write any memory.
#[derive(Clone, Debug, PartialEq, Eq, Hash)]
pub struct Assembly {
    /// gcc's template, with `%0` for the first operand and `%%` for a percent sign.
    pub template: String,
    pub operands: Vec<AssemblyOperand>,
    /// Register names, without the percent sign.
    pub clobbers: Vec<String>,
}

/// Each operand takes one argument of the node.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub enum AssemblyOperand {
    /// The argument is put in a register of its type.
    Input,
    /// The argument is a constant.
    Immediate,
    /// The argument is an address.
    Memory,
    /// The argument is the address of a temporary of this type. A register is stored there
    /// afterwards, and loaded from there beforehand if `read`.
    Output { ty: Type, read: bool },
    /// Another name for the output with this index. The argument is ignored.
    SameAs(u8),
}

impl Op {
    /// The result depends on the arguments alone, so a recipe can compute it anywhere. A division
    /// is pure although its instruction may trap.
    pub fn is_pure(&self) -> bool {
        matches!(
            self,
            Op::Constant(_)
                | Op::Unary(_)
                | Op::Binary(..)
                | Op::Compare(_)
                | Op::Select
                | Op::Materialize
        )
    }
}
