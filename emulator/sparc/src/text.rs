//! Assembly text in GNU syntax, with the usual synthetic instructions.

use std::fmt;

use crate::{AluOp, AnyInstruction, FloatMemoryOp, Instruction, Operand, Reg};

const NOTHING: Operand = Operand::Reg(Reg::G0);

impl fmt::Display for Operand {
    fn fmt(&self, f: &mut fmt::Formatter) -> fmt::Result {
        match self {
            Operand::Reg(register) => register.fmt(f),
            Operand::Immediate(number) => number.fmt(f),
        }
    }
}

/// The text of any word at `address`, or `None` if it is no instruction.
pub fn disassemble(word: u32, address: u32) -> Option<String> {
    AnyInstruction::decode(word).map(|instruction| instruction.text(address))
}

impl Instruction {
    /// Its text when it lies at `address`. The target of a call or branch comes last, in hex.
    pub fn text(self, address: u32) -> String {
        use Instruction::*;
        let target = self.target(address).unwrap_or(0);
        let annulled = |annul| if annul { ",a" } else { "" };
        match self {
            Call { .. } => format!("call {target:#x}"),
            Branch { condition, annul, .. } => {
                format!("b{}{} {target:#x}", condition.mnemonic(), annulled(annul))
            }
            FloatBranch { condition, annul, .. } => {
                format!("fb{}{} {target:#x}", condition.mnemonic(), annulled(annul))
            }
            Self::NOP => "nop".into(),
            Sethi { rd, upper } => format!("sethi %hi({:#x}), {rd}", upper << 10),
            Unimp(field) => format!("unimp {field:#x}"),
            Alu { op, rd, rs1, operand } => match (op, rd, rs1, operand) {
                (AluOp::Restore, Reg::G0, Reg::G0, NOTHING) => "restore".into(),
                (AluOp::Or, _, Reg::G0, _) => format!("mov {operand}, {rd}"),
                (AluOp::SubCc, Reg::G0, ..) => format!("cmp {rs1}, {operand}"),
                _ => format!("{} {rs1}, {operand}, {rd}", op.mnemonic()),
            },
            Jmpl { rd, rs1, operand } => match (rd, rs1, operand) {
                (Reg::G0, Reg::I7, Operand::Immediate(8)) => "ret".into(),
                (Reg::G0, Reg::O7, Operand::Immediate(8)) => "retl".into(),
                (Reg::G0, ..) => format!("jmp {}", sum(rs1, operand)),
                (Reg::O7, ..) => format!("call {}", sum(rs1, operand)),
                _ => format!("jmpl {}, {rd}", sum(rs1, operand)),
            },
            Trap { condition, rs1: Reg::G0, operand } => {
                format!("t{} {operand}", condition.mnemonic())
            }
            Trap { condition, rs1, operand } => {
                format!("t{} {}", condition.mnemonic(), sum(rs1, operand))
            }
            Flush { rs1, operand } => format!("flush {}", sum(rs1, operand)),
            ReadY { rd } => format!("rd %y, {rd}"),
            WriteY { rs1, operand } => format!("wr {rs1}, {operand}, %y"),
            Stbar => "stbar".into(),
            Memory { op, rd, rs1, operand } => {
                access(op.mnemonic(), op.is_store(), &rd, sum(rs1, operand))
            }
            FloatMemory { op, rd, rs1, operand } => {
                let is_state = matches!(op, FloatMemoryOp::Ldfsr | FloatMemoryOp::Stfsr);
                let mnemonic = op.mnemonic().trim_end_matches("sr").trim_end_matches('f');
                access(
                    mnemonic,
                    mnemonic.starts_with('s'),
                    if is_state { &"%fsr" } else { &rd },
                    sum(rs1, operand),
                )
            }
            Float { op, rs1, rs2, .. } if op.is_comparison() => {
                format!("{} {rs1}, {rs2}", op.mnemonic())
            }
            Float { op, rd, rs1, rs2 } if op.is_binary() => {
                format!("{} {rs1}, {rs2}, {rd}", op.mnemonic())
            }
            Float { op, rd, rs2, .. } => format!("{} {rs2}, {rd}", op.mnemonic()),
        }
    }
}

pub(crate) fn access(
    mnemonic: &str,
    is_store: bool,
    register: &dyn fmt::Display,
    address: String,
) -> String {
    if is_store {
        format!("{mnemonic} {register}, [{address}]")
    } else {
        format!("{mnemonic} [{address}], {register}")
    }
}

pub(crate) fn sum(base: Reg, operand: Operand) -> String {
    match operand {
        NOTHING => base.to_string(),
        Operand::Reg(index) => format!("{base}+{index}"),
        Operand::Immediate(number) => format!("{base}{number:+}"),
    }
}
