//! Instructions, and their 32-bit words.

use crate::{AluOp, Condition, FReg, FloatCondition, FloatMemoryOp, FloatOp, MemoryOp, Reg};

/// The second operand. An immediate has 13 signed bits.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub enum Operand {
    Reg(Reg),
    Immediate(i32),
}

/// Displacements count words from the instruction itself.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub enum Instruction {
    Call {
        displacement: i32,
    },
    Branch {
        condition: Condition,
        annul: bool,
        displacement: i32,
    },
    FloatBranch {
        condition: FloatCondition,
        annul: bool,
        displacement: i32,
    },
    /// `upper` is the 22 bits that go to the top of the register.
    Sethi {
        rd: Reg,
        upper: u32,
    },
    Unimp(u32),
    Alu {
        op: AluOp,
        rd: Reg,
        rs1: Reg,
        operand: Operand,
    },
    Jmpl {
        rd: Reg,
        rs1: Reg,
        operand: Operand,
    },
    Trap {
        condition: Condition,
        rs1: Reg,
        operand: Operand,
    },
    Flush {
        rs1: Reg,
        operand: Operand,
    },
    ReadY {
        rd: Reg,
    },
    WriteY {
        rs1: Reg,
        operand: Operand,
    },
    Stbar,
    Memory {
        op: MemoryOp,
        rd: Reg,
        rs1: Reg,
        operand: Operand,
    },
    FloatMemory {
        op: FloatMemoryOp,
        rd: FReg,
        rs1: Reg,
        operand: Operand,
    },
    Float {
        op: FloatOp,
        rd: FReg,
        rs1: FReg,
        rs2: FReg,
    },
}

const READ_STATE: u32 = 0x28;
const WRITE_STATE: u32 = 0x30;
const FLOAT: u32 = 0x34;
const FLOAT_COMPARE: u32 = 0x35;
const JMPL: u32 = 0x38;
const TRAP: u32 = 0x3a;
const FLUSH: u32 = 0x3b;

impl Instruction {
    pub const NOP: Instruction = Instruction::Sethi { rd: Reg::G0, upper: 0 };

    /// Fields are cut to their widths.
    pub fn encode(self) -> u32 {
        use Instruction::*;
        let short = |rd: u32, op2: u32, field: u32| rd << 25 | op2 << 22 | field & 0x3f_ffff;
        let branch = |condition: u32, annul: bool, op2, by: i32| {
            short(u32::from(annul) << 4 | condition, op2, by as u32)
        };
        match self {
            Call { displacement } => 1 << 30 | displacement as u32 & 0x3fff_ffff,
            Branch { condition, annul, displacement } => {
                branch(condition as u32, annul, 2, displacement)
            }
            FloatBranch { condition, annul, displacement } => {
                branch(condition as u32, annul, 6, displacement)
            }
            Sethi { rd, upper } => short(u32::from(rd.0 & 31), 4, upper),
            Unimp(field) => short(0, 0, field),
            Alu { op, rd, rs1, operand } => {
                format3(2, rd.0, op as u32, rs1.0, operand_bits(operand))
            }
            Jmpl { rd, rs1, operand } => format3(2, rd.0, JMPL, rs1.0, operand_bits(operand)),
            Trap { condition, rs1, operand } => {
                format3(2, condition as u8, TRAP, rs1.0, operand_bits(operand))
            }
            Flush { rs1, operand } => format3(2, 0, FLUSH, rs1.0, operand_bits(operand)),
            ReadY { rd } => format3(2, rd.0, READ_STATE, 0, 0),
            Stbar => format3(2, 0, READ_STATE, 15, 0),
            WriteY { rs1, operand } => format3(2, 0, WRITE_STATE, rs1.0, operand_bits(operand)),
            Memory { op, rd, rs1, operand } => {
                format3(3, rd.0, op as u32, rs1.0, operand_bits(operand))
            }
            FloatMemory { op, rd, rs1, operand } => {
                format3(3, rd.0, op as u32, rs1.0, operand_bits(operand))
            }
            Float { op, rd, rs1, rs2 } => {
                let op3 = if op.is_comparison() { FLOAT_COMPARE } else { FLOAT };
                format3(2, rd.0, op3, rs1.0, (op as u32) << 5 | u32::from(rs2.0 & 31))
            }
        }
    }

    /// `None` for a [`SystemInstruction`](crate::SystemInstruction), for a coprocessor, or no V8
    /// instruction at all.
    pub fn decode(word: u32) -> Option<Self> {
        use Instruction::*;
        let field = |lowest: u32, width: u32| word >> lowest & ((1 << width) - 1);
        let signed = |width: u32| (word << (32 - width)) as i32 >> (32 - width);
        let Fields { op, op3, rd, rs1, rs2, operand } = Fields::of(word);
        let (condition, annul, displacement) = (field(25, 4), field(29, 1) == 1, signed(22));
        Some(match (op, op3) {
            (0, op3) => match op3 >> 3 {
                0 => Unimp(field(0, 22)),
                2 => Branch { condition: Condition::from_code(condition)?, annul, displacement },
                4 => Sethi { rd, upper: field(0, 22) },
                6 => FloatBranch {
                    condition: FloatCondition::from_code(condition)?,
                    annul,
                    displacement,
                },
                _ => return None,
            },
            (1, _) => Call { displacement: signed(30) },
            (2, READ_STATE) if rs1 == Reg::G0 => ReadY { rd },
            (2, READ_STATE) if (rs1, rd) == (Reg::O7, Reg::G0) => Stbar,
            (2, WRITE_STATE) if rd == Reg::G0 => WriteY { rs1, operand },
            (2, op3 @ (FLOAT | FLOAT_COMPARE)) => {
                let op = FloatOp::from_code(field(5, 9))
                    .filter(|op| op.is_comparison() == (op3 == FLOAT_COMPARE))?;
                Float { op, rd: FReg(rd.0), rs1: FReg(rs1.0), rs2: FReg(rs2.0) }
            }
            (2, JMPL) => Jmpl { rd, rs1, operand },
            (2, TRAP) => Trap { condition: Condition::from_code(condition)?, rs1, operand },
            (2, FLUSH) => Flush { rs1, operand },
            (2, op3) => Alu { op: AluOp::from_code(op3)?, rd, rs1, operand },
            (_, op3 @ 0x20..) => {
                FloatMemory { op: FloatMemoryOp::from_code(op3)?, rd: FReg(rd.0), rs1, operand }
            }
            (_, op3) => Memory { op: MemoryOp::from_code(op3)?, rd, rs1, operand },
        })
    }

    /// Whether the next word is its delay slot.
    pub fn has_delay_slot(self) -> bool {
        matches!(
            self,
            Self::Call { .. } | Self::Branch { .. } | Self::FloatBranch { .. } | Self::Jmpl { .. }
        )
    }

    /// Whether it is `ret` or `retl`, or one that also skips the word after a call's delay slot.
    pub fn is_return(self) -> bool {
        matches!(
            self,
            Self::Jmpl { rd: Reg::G0, rs1: Reg::I7 | Reg::O7, operand: Operand::Immediate(8 | 12) }
        )
    }

    /// The integer registers that it reads, a bit for each.
    pub fn reads(self) -> u32 {
        use Instruction::*;
        let sources = |Reg(rs1), operand| match operand {
            Operand::Reg(Reg(rs2)) => 1 << rs1 | 1 << rs2,
            Operand::Immediate(_) => 1 << rs1,
        };
        match self {
            Memory { op, rd, rs1, operand } if op.is_store() || op == MemoryOp::Swap => {
                sources(rs1, operand) | data_registers(op, rd)
            }
            Alu { rs1, operand, .. }
            | Jmpl { rs1, operand, .. }
            | Trap { rs1, operand, .. }
            | Flush { rs1, operand }
            | WriteY { rs1, operand }
            | Memory { rs1, operand, .. }
            | FloatMemory { rs1, operand, .. } => sources(rs1, operand),
            _ => 0,
        }
    }

    /// The integer registers that it writes, a bit for each.
    pub fn writes(self) -> u32 {
        use Instruction::*;
        match self {
            Memory { op, rd, .. } if !op.is_store() => data_registers(op, rd),
            Sethi { rd, .. } | Alu { rd, .. } | Jmpl { rd, .. } | ReadY { rd } => 1 << rd.0,
            Call { .. } => 1 << Reg::O7.0,
            _ => 0,
        }
    }

    /// Where a call or a branch at `address` goes.
    pub fn target(self, address: u32) -> Option<u32> {
        match self {
            Self::Call { displacement }
            | Self::Branch { displacement, .. }
            | Self::FloatBranch { displacement, .. } => {
                Some(address.wrapping_add((displacement as u32) << 2))
            }
            _ => None,
        }
    }
}

fn data_registers(op: MemoryOp, Reg(first): Reg) -> u32 {
    if matches!(op, MemoryOp::Ldd | MemoryOp::Std) { 3 << first } else { 1 << first }
}

/// The fields of an instruction that has registers for operands.
pub(crate) struct Fields {
    pub op: u32,
    pub op3: u32,
    pub rd: Reg,
    pub rs1: Reg,
    pub rs2: Reg,
    pub operand: Operand,
}

impl Fields {
    pub(crate) fn of(word: u32) -> Fields {
        let [rd, rs1, rs2] = [25, 14, 0].map(|lowest| Reg((word >> lowest & 31) as u8));
        let immediate = Operand::Immediate((word << 19) as i32 >> 19);
        let operand = if word >> 13 & 1 == 1 { immediate } else { Operand::Reg(rs2) };
        Fields { op: word >> 30, op3: word >> 19 & 0x3f, rd, rs1, rs2, operand }
    }
}

/// The word of an instruction that has registers for operands. `low` is its last 14 bits.
pub(crate) fn format3(op: u32, rd: u8, op3: u32, rs1: u8, low: u32) -> u32 {
    op << 30 | u32::from(rd & 31) << 25 | op3 << 19 | u32::from(rs1 & 31) << 14 | low
}

pub(crate) fn operand_bits(operand: Operand) -> u32 {
    match operand {
        Operand::Reg(rs2) => u32::from(rs2.0 & 31),
        Operand::Immediate(number) => 1 << 13 | number as u32 & 0x1fff,
    }
}
