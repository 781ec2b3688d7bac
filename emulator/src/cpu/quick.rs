//! The commonest instructions, decoded further so that one dispatch reaches their code.
//!
//! This adds no meaning of its own: each case is the interpreter's, specialized by the compiler.

use doc_sparc::{AluOp, Condition, Instruction, MemoryOp, Operand, Reg};

use super::Cpu;
use crate::memory::Memory;

/// The second operand is `rs2 + immediate`, of which one is zero.
#[derive(Clone, Copy)]
pub(crate) struct Quick {
    form: Form,
    rd: Reg,
    rs1: Reg,
    rs2: Reg,
    immediate: u32,
}

macro_rules! forms {
    (alu: $($alu:ident)*; memory: $($memory:ident)*;) => {
        #[derive(Clone, Copy)]
        enum Form {
            Other,
            /// `rs1` and `rs2` hold a bit for each value of the codes, which says if it is taken.
            Branch,
            AnnullingBranch,
            $($alu,)*
            $($memory,)*
        }

        impl Form {
            fn of(instruction: Instruction) -> Form {
                match instruction {
                    $(Instruction::Alu { op: AluOp::$alu, .. } => Form::$alu,)*
                    $(Instruction::Memory { op: MemoryOp::$memory, .. } => Form::$memory,)*
                    _ => Form::Other,
                }
            }
        }

        impl Cpu {
            /// Returns false, having done nothing, if the instruction needs [`Cpu::execute`].
            #[inline(always)]
            pub(crate) fn execute_quickly(&mut self, quick: Quick, memory: &mut Memory) -> bool {
                let Quick { form, rd, rs1, rs2, immediate } = quick;
                let (left, right) = (self.get(rs1), self.get(rs2).wrapping_add(immediate));
                let address = left.wrapping_add(right);
                let is_done = match form {
                    $(Form::$alu => {
                        self.compute(AluOp::$alu, left, right).map(|it| self.set(rd, it)).is_ok()
                    })*
                    $(Form::$memory => self.access(MemoryOp::$memory, rd, address, memory).is_ok(),)*
                    Form::Branch | Form::AnnullingBranch => {
                        let is_taken = u16::from_le_bytes([rs1.0, rs2.0]) >> self.codes.bits() & 1;
                        let annul = matches!(form, Form::AnnullingBranch);
                        self.branch(is_taken == 1, false, annul, immediate as i32);
                        return true;
                    }
                    Form::Other => false,
                };
                if is_done {
                    self.retire();
                }
                is_done
            }
        }
    };
}

forms! {
    alu: Add Sub And Or Xor Sll Srl Sra SMul AddCc SubCc AndCc OrCc;
    memory: Ld Ldub Ldsb Lduh Ldsh St Stb Sth;
}

impl Quick {
    pub(crate) const OTHER: Quick =
        Quick { form: Form::Other, rd: Reg::G0, rs1: Reg::G0, rs2: Reg::G0, immediate: 0 };

    pub(crate) fn new(instruction: Instruction) -> Quick {
        match instruction {
            Instruction::Alu { rd, rs1, operand, .. }
            | Instruction::Memory { rd, rs1, operand, .. } => {
                let quick = Quick { form: Form::of(instruction), rd, rs1, ..Quick::OTHER };
                match operand {
                    Operand::Reg(rs2) => Quick { rs2, ..quick },
                    Operand::Immediate(number) => Quick { immediate: number as u32, ..quick },
                }
            }
            Instruction::Sethi { rd, upper } => {
                Quick { form: Form::Or, rd, immediate: upper << 10, ..Quick::OTHER }
            }
            Instruction::Branch { condition: Condition::Always, annul: true, .. } => Quick::OTHER,
            Instruction::Branch { condition, annul, displacement } => {
                let taken = (0..16).filter(|&codes| condition.holds(codes)).map(|codes| 1 << codes);
                let [rs1, rs2] = taken.sum::<u16>().to_le_bytes().map(Reg);
                let form = if annul { Form::AnnullingBranch } else { Form::Branch };
                Quick { form, rd: Reg::G0, rs1, rs2, immediate: displacement as u32 }
            }
            _ => Quick::OTHER,
        }
    }
}
