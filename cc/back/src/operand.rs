//! Registers, constants and addresses, as machine instructions take them.

use doc_ir::{Comparison, SymbolId, Type};

/// Physical registers have DWARF's numbers, and virtual ones follow.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash, PartialOrd, Ord)]
pub(crate) struct Reg(u32);

impl Reg {
    pub(crate) const ZERO: Reg = Reg(0);
    /// `%g1` is never allocated, so that any instruction can be expanded with its help.
    pub(crate) const TEMPORARY: Reg = Reg(1);
    pub(crate) const O0: Reg = Reg(8);
    pub(crate) const SP: Reg = Reg(14);
    pub(crate) const O7: Reg = Reg(15);
    pub(crate) const L0: Reg = Reg(16);
    pub(crate) const I0: Reg = Reg(24);
    pub(crate) const FP: Reg = Reg(30);
    pub(crate) const I7: Reg = Reg(31);
    pub(crate) const F0: Reg = Reg(32);
    pub(crate) const PHYSICAL: usize = 64;

    pub(crate) const fn numbered(number: usize) -> Reg {
        Reg(number as u32)
    }

    pub(crate) const fn all<const N: usize>(numbers: [usize; N]) -> [Reg; N] {
        let mut all = [Reg::ZERO; N];
        let mut index = 0;
        while index < N {
            all[index] = Reg::numbered(numbers[index]);
            index += 1;
        }
        all
    }

    pub(crate) fn index(self) -> usize {
        self.0 as usize
    }

    pub(crate) fn plus(self, count: u8) -> Reg {
        Reg(self.0 + u32::from(count))
    }

    pub(crate) fn is_virtual(self) -> bool {
        self.index() >= Reg::PHYSICAL
    }

    /// Whether it is virtual, or one that a virtual register can become.
    pub(crate) fn is_allocated(self) -> bool {
        !matches!(self, Reg::ZERO | Reg::TEMPORARY | Reg::SP | Reg::FP | Reg::I7)
    }

    /// Floating-point registers are allocated in pairs, under the even number.
    pub(crate) fn is_odd_float(self) -> bool {
        self >= Reg::F0 && !self.is_virtual() && self.0 % 2 == 1
    }

    pub(crate) fn survives_calls(self) -> bool {
        (Reg::L0..Reg::F0).contains(&self)
    }

    /// A physical register in a mask. Nothing depends on `%g0`, so it has no bit.
    pub(crate) fn bit(self) -> u64 {
        (1 << self.0) & !1
    }
}

// The other state that instructions read and write takes the bits of the reserved `%g5` to `%g7`.
pub(crate) const INTEGER_FLAGS: u64 = 1 << 5;
pub(crate) const FLOAT_FLAGS: u64 = 1 << 6;
pub(crate) const Y: u64 = 1 << 7;
/// All that a call may change.
pub(crate) const CALL_CLOBBERED: u64 = 0xffff_ffff_0000_bffe;

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Class {
    Int,
    Single,
    Double,
}

impl Class {
    /// That of a value, or of each half of an `I64`.
    pub(crate) fn of(ty: Type) -> Class {
        match ty {
            Type::I32 | Type::I64 => Class::Int,
            Type::F32 => Class::Single,
            Type::F64 => Class::Double,
        }
    }

    pub(crate) fn size(self) -> u8 {
        if self == Class::Double { 8 } else { 4 }
    }
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Role {
    Read = 0,
    Write = 1,
}

/// Something whose address the linker fills in.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub(crate) enum Label {
    Symbol(SymbolId),
    /// A helper in the C library.
    Library(&'static str),
    /// A floating-point literal.
    Pool {
        bits: u64,
        size: u8,
    },
    /// The function's jump table with this number.
    Table(u32),
    /// The code of the file's function with this index, whatever becomes of its name.
    Code(u32),
    /// The shared code with this number.
    Shared(u32),
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Operand {
    Reg(Reg),
    Immediate(i32),
    /// The low ten bits of an address.
    Low(Label, i32),
}

pub(crate) fn fits_immediate(number: i32) -> bool {
    (-4096..4096).contains(&number)
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) struct Address {
    pub base: Reg,
    pub offset: Operand,
}

impl Address {
    pub(crate) fn at(base: Reg, offset: i32) -> Self {
        Address { base, offset: Operand::Immediate(offset) }
    }
}

/// A constant that can be put in a register again instead of being spilled.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub(crate) enum Literal {
    Int(i32),
    Address(Label, i32),
    /// An address without its low ten bits.
    High(Label, i32),
    /// An offset from `%fp`.
    Frame(i32),
    Float {
        bits: u64,
        size: u8,
    },
}

impl Literal {
    /// How many instructions it takes.
    pub(crate) fn length(self) -> u32 {
        match self {
            Literal::Int(number) if fits_immediate(number) || number & 0x3ff == 0 => 1,
            Literal::Frame(offset) if fits_immediate(offset) => 1,
            Literal::Frame(_) => 3,
            Literal::High(..) => 1,
            Literal::Int(_) | Literal::Address(..) | Literal::Float { .. } => 2,
        }
    }
}

#[derive(Clone, Copy, Debug, PartialEq)]
pub(crate) enum CopySource {
    Register(Reg),
    Literal(Literal),
    Undefined,
}

impl CopySource {
    pub(crate) fn register(self) -> Option<Reg> {
        if let CopySource::Register(register) = self { Some(register) } else { None }
    }
}

/// A question to the condition codes.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Test {
    Integer(Comparison),
    Float(Comparison),
    /// The sign of a result, whether or not it overflowed.
    Negative(bool),
}

impl Test {
    pub(crate) fn negated(self) -> Test {
        match self {
            Test::Integer(comparison) => Test::Integer(comparison.negated(Type::I32)),
            Test::Float(comparison) => Test::Float(comparison.negated(Type::F64)),
            Test::Negative(negative) => Test::Negative(!negative),
        }
    }

    pub(crate) fn flags(self) -> u64 {
        if matches!(self, Test::Float(_)) { FLOAT_FLAGS } else { INTEGER_FLAGS }
    }
}
