//! The privileged instructions, and those that LEON adds.

use doc_sparc::{MemoryOp, Reg, StateRegister, SystemInstruction};

use super::instruction::{Field, memory_op, with_source};
use super::operand::Argument::{self, FloatQueue, Memory, Plain, State};
use super::operand::Source::Register;
use super::operand::address;

/// `None` if this is none of them.
pub(super) fn instruction(
    mnemonic: &str,
    arguments: &[Argument],
) -> Option<(SystemInstruction, Field)> {
    use SystemInstruction::*;
    Some(match (mnemonic, arguments) {
        ("rd" | "mov", &[State(register), Plain(None, Register(rd))]) => {
            (Read { register, rd }, None)
        }
        ("wr" | "mov", &[Plain(None, source), State(register)]) => {
            with_source(source, |operand| Write { register, rs1: Reg::G0, operand })
        }
        ("wr", &[Plain(None, Register(rs1)), Plain(None, source), State(register)]) => {
            with_source(source, |operand| Write { register, rs1, operand })
        }
        ("pwr", &[Plain(None, source), State(StateRegister::Psr)]) => {
            with_source(source, |operand| PartialWrite { rs1: Reg::G0, operand })
        }
        ("pwr", &[Plain(None, Register(rs1)), Plain(None, source), State(StateRegister::Psr)]) => {
            with_source(source, |operand| PartialWrite { rs1, operand })
        }
        ("rett", &[Plain(base, source)]) => {
            let (rs1, source) = address(base, source);
            with_source(source, |operand| Rett { rs1, operand })
        }
        (
            "casa",
            &[
                Argument::Alternate(rs1, Reg::G0, asi),
                Plain(None, Register(rs2)),
                Plain(None, Register(rd)),
            ],
        ) => (CompareAndSwap { rd, rs1, rs2, asi }, None),
        ("std", &[FloatQueue, Memory(rs1, source)]) => {
            with_source(source, |operand| StoreFloatQueue { rs1, operand })
        }
        (
            "umac" | "smac",
            &[Plain(None, Register(rs1)), Plain(None, source), Plain(None, Register(rd))],
        ) => {
            let is_signed = mnemonic == "smac";
            with_source(source, |operand| MultiplyAccumulate { is_signed, rd, rs1, operand })
        }
        (_, &[Argument::Alternate(rs1, rs2, asi), Plain(None, Register(rd))]) => {
            (Alternate { op: alternate_op(mnemonic, false, rd)?, rd, rs1, rs2, asi }, None)
        }
        (_, &[Plain(None, Register(rd)), Argument::Alternate(rs1, rs2, asi)]) => {
            (Alternate { op: alternate_op(mnemonic, true, rd)?, rd, rs1, rs2, asi }, None)
        }
        _ => return None,
    })
}

fn alternate_op(mnemonic: &str, is_store: bool, data: Reg) -> Option<MemoryOp> {
    let op = memory_op(mnemonic.strip_suffix('a')?, is_store)?;
    let is_odd_pair = matches!(op, MemoryOp::Ldd | MemoryOp::Std) && data.0 % 2 == 1;
    (!is_odd_pair).then_some(op)
}
