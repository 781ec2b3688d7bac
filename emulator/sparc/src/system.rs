//! The instructions that an operating system or firmware needs beyond the user's set.

use std::fmt;

use crate::instruction::{Fields, format3, operand_bits};
use crate::text::{access, sum};
use crate::{Instruction, MemoryOp, Operand, Reg};

/// A register that `rd` and `wr` name, other than `%y`.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
#[non_exhaustive]
pub enum StateRegister {
    Psr,
    Wim,
    Tbr,
    /// From 1 to 31.
    Asr(u8),
}

/// An instruction that [`Instruction`] does not have: a privileged one, or one that LEON adds.
///
/// ```
/// use doc_sparc::SystemInstruction;
///
/// let instruction = SystemInstruction::decode(0xa148_0000).unwrap();
/// assert_eq!(instruction.to_string(), "rd %psr, %l0");
/// ```
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
#[non_exhaustive]
pub enum SystemInstruction {
    Read {
        register: StateRegister,
        rd: Reg,
    },
    /// Writes the exclusive or of its operands.
    Write {
        register: StateRegister,
        rs1: Reg,
        operand: Operand,
    },
    /// `pwr`, which writes only the bit of `%psr` that enables traps.
    PartialWrite {
        rs1: Reg,
        operand: Operand,
    },
    Rett {
        rs1: Reg,
        operand: Operand,
    },
    /// An access in the address space `asi`, such as `lda`.
    Alternate {
        op: MemoryOp,
        rd: Reg,
        rs1: Reg,
        rs2: Reg,
        asi: u8,
    },
    /// `casa`. If the word at `rs1` equals `rs2`, it becomes `rd`. Either way `rd` gets the old word.
    CompareAndSwap {
        rd: Reg,
        rs1: Reg,
        rs2: Reg,
        asi: u8,
    },
    /// `std %fq`.
    StoreFloatQueue {
        rs1: Reg,
        operand: Operand,
    },
    /// `umac` or `smac`.
    MultiplyAccumulate {
        is_signed: bool,
        rd: Reg,
        rs1: Reg,
        operand: Operand,
    },
}

/// An instruction of either set.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub enum AnyInstruction {
    User(Instruction),
    System(SystemInstruction),
}

/// The `op3` of reading `%y` or an `%asr`. Those of `%psr`, `%wim` and `%tbr` follow.
const READ: u32 = 0x28;
/// The same for writing.
const WRITE: u32 = 0x30;
const WRITE_PSR: u32 = WRITE + 1;
const RETT: u32 = 0x39;
const UMAC: u32 = 0x3e;
const SMAC: u32 = 0x3f;
/// Added to the `op3` of an access.
const ALTERNATE: u32 = 0x10;
const STORE_QUEUE: u32 = 0x26;
const CASA: u32 = 0x3c;

impl SystemInstruction {
    /// Fields are cut to their widths.
    pub fn encode(self) -> u32 {
        use SystemInstruction::*;
        let space = |asi: u8, rs2| u32::from(asi) << 5 | operand_bits(Operand::Reg(rs2));
        match self {
            Read { register, rd } => {
                let (offset, number) = register.encode();
                format3(2, rd.0, READ + offset, number, 0)
            }
            Write { register, rs1, operand } => {
                let (offset, number) = register.encode();
                format3(2, number, WRITE + offset, rs1.0, operand_bits(operand))
            }
            PartialWrite { rs1, operand } => format3(2, 1, WRITE_PSR, rs1.0, operand_bits(operand)),
            Rett { rs1, operand } => format3(2, 0, RETT, rs1.0, operand_bits(operand)),
            Alternate { op, rd, rs1, rs2, asi } => {
                format3(3, rd.0, ALTERNATE + op as u32, rs1.0, space(asi, rs2))
            }
            CompareAndSwap { rd, rs1, rs2, asi } => format3(3, rd.0, CASA, rs1.0, space(asi, rs2)),
            StoreFloatQueue { rs1, operand } => {
                format3(3, 0, STORE_QUEUE, rs1.0, operand_bits(operand))
            }
            MultiplyAccumulate { is_signed, rd, rs1, operand } => {
                format3(2, rd.0, if is_signed { SMAC } else { UMAC }, rs1.0, operand_bits(operand))
            }
        }
    }

    /// `None` for what [`Instruction::decode`] knows, for a coprocessor, or no instruction at all.
    pub fn decode(word: u32) -> Option<Self> {
        use SystemInstruction::*;
        if Instruction::decode(word).is_some() {
            return None;
        }
        let Fields { op, op3, rd, rs1, rs2, operand } = Fields::of(word);
        // An address space is named only where there is no immediate.
        let asi = matches!(operand, Operand::Reg(_)).then_some((word >> 5) as u8);
        Some(match (op, op3) {
            (2, READ..=0x2b) => Read { register: StateRegister::decode(op3 - READ, rs1), rd },
            (2, WRITE_PSR) if rd != Reg::G0 => PartialWrite { rs1, operand },
            (2, WRITE..=0x33) => {
                Write { register: StateRegister::decode(op3 - WRITE, rd), rs1, operand }
            }
            (2, RETT) => Rett { rs1, operand },
            (2, UMAC | SMAC) => MultiplyAccumulate { is_signed: op3 == SMAC, rd, rs1, operand },
            (3, ALTERNATE..=0x1f) => {
                Alternate { op: MemoryOp::from_code(op3 - ALTERNATE)?, rd, rs1, rs2, asi: asi? }
            }
            (3, CASA) => CompareAndSwap { rd, rs1, rs2, asi: asi? },
            (3, STORE_QUEUE) => StoreFloatQueue { rs1, operand },
            _ => return None,
        })
    }
}

impl AnyInstruction {
    /// `None` for a coprocessor's instruction, or none at all.
    pub fn decode(word: u32) -> Option<Self> {
        let user = Instruction::decode(word).map(Self::User);
        user.or_else(|| SystemInstruction::decode(word).map(Self::System))
    }

    /// Its text when it lies at `address`.
    pub fn text(self, address: u32) -> String {
        match self {
            Self::User(instruction) => instruction.text(address),
            Self::System(instruction) => instruction.to_string(),
        }
    }

    /// The instruction, if it is one of the user's set.
    #[inline]
    pub fn user(self) -> Option<Instruction> {
        if let Self::User(instruction) = self { Some(instruction) } else { None }
    }
}

impl StateRegister {
    /// The register with a name such as `psr` or `asr17`.
    pub fn named(name: &str) -> Option<StateRegister> {
        match name {
            "psr" => Some(Self::Psr),
            "wim" => Some(Self::Wim),
            "tbr" => Some(Self::Tbr),
            _ => {
                let number = crate::register::numbered(name.strip_prefix("asr")?, 32);
                number.filter(|&number| number > 0).map(Self::Asr)
            }
        }
    }

    /// What it adds to `op3`, and its number.
    fn encode(self) -> (u32, u8) {
        match self {
            Self::Asr(number) => (0, number),
            Self::Psr => (1, 0),
            Self::Wim => (2, 0),
            Self::Tbr => (3, 0),
        }
    }

    fn decode(offset: u32, Reg(number): Reg) -> StateRegister {
        [Self::Asr(number), Self::Psr, Self::Wim, Self::Tbr][offset as usize]
    }
}

impl fmt::Display for StateRegister {
    fn fmt(&self, f: &mut fmt::Formatter) -> fmt::Result {
        match self {
            Self::Psr => f.write_str("%psr"),
            Self::Wim => f.write_str("%wim"),
            Self::Tbr => f.write_str("%tbr"),
            Self::Asr(number) => write!(f, "%asr{number}"),
        }
    }
}

/// Assembly text in GNU syntax.
impl fmt::Display for SystemInstruction {
    fn fmt(&self, f: &mut fmt::Formatter) -> fmt::Result {
        use SystemInstruction::*;
        match *self {
            Read { register, rd } => write!(f, "rd {register}, {rd}"),
            Write { register, rs1, operand } => write!(f, "wr {rs1}, {operand}, {register}"),
            PartialWrite { rs1, operand } => write!(f, "pwr {rs1}, {operand}, %psr"),
            Rett { rs1, operand } => write!(f, "rett {}", sum(rs1, operand)),
            Alternate { op, rd, rs1, rs2, asi } => {
                let (mnemonic, address) = (op.mnemonic(), sum(rs1, Operand::Reg(rs2)));
                if op.is_store() {
                    write!(f, "{mnemonic}a {rd}, [{address}] {asi:#x}")
                } else {
                    write!(f, "{mnemonic}a [{address}] {asi:#x}, {rd}")
                }
            }
            CompareAndSwap { rd, rs1, rs2, asi } => write!(f, "casa [{rs1}] {asi:#x}, {rs2}, {rd}"),
            StoreFloatQueue { rs1, operand } => {
                f.write_str(&access("std", true, &"%fq", sum(rs1, operand)))
            }
            MultiplyAccumulate { is_signed, rd, rs1, operand } => {
                write!(f, "{}mac {rs1}, {operand}, {rd}", if is_signed { 's' } else { 'u' })
            }
        }
    }
}
