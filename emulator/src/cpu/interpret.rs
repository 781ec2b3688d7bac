//! Executes one decoded instruction. An instruction that traps has changed nothing.

use doc_sparc::{
    AluOp, Condition, FReg, FloatCondition, FloatMemoryOp, Instruction, MemoryOp, Operand, Reg,
};

use super::fpu::is_quadruple;
use super::supervisor::FPU_ENABLED;
use super::{Cpu, FloatTrap, TrapType};
use crate::memory::{Bus, Memory, check_alignment};
use crate::{Cause, Fault};

/// Why an instruction was not completed, and is left to the platform.
#[derive(Clone, Copy)]
pub(crate) enum Trap {
    /// A trap instruction with this number.
    Software(u8),
    Fault(Fault),
    /// It is no instruction of the user's set.
    System,
    /// Only a bare processor has these two.
    Hardware(TrapType),
    Float(FloatTrap),
}

impl Cpu {
    /// Executes `instruction`, which lies at `pc`.
    #[inline(never)]
    pub(crate) fn execute(
        &mut self,
        instruction: &Instruction,
        memory: &mut Memory,
    ) -> Result<(), Trap> {
        match *instruction {
            Instruction::Alu { op, rd, rs1, operand } => {
                let result = self.compute(op, self.get(rs1), self.operand(operand))?;
                match op {
                    AluOp::Save if self.is_bare => self.save_in_ring(rd)?,
                    AluOp::Restore if self.is_bare => self.restore_in_ring()?,
                    AluOp::Save => self.open_window(memory)?,
                    AluOp::Restore => self.close_window(memory)?,
                    _ => {}
                }
                self.set(rd, result);
            }
            Instruction::Memory { op, rd, rs1, operand } => {
                self.access(op, rd, self.sum(rs1, operand), memory)?;
            }
            Instruction::Sethi { rd, upper } => self.set(rd, upper << 10),
            Instruction::Branch { condition, annul, displacement } => {
                let is_taken = self.codes.satisfy(condition);
                self.branch(is_taken, condition == Condition::Always, annul, displacement);
                return Ok(());
            }
            Instruction::FloatBranch { .. }
            | Instruction::FloatMemory { .. }
            | Instruction::Float { .. }
                if !self.has(FPU_ENABLED) =>
            {
                return Err(Trap::Hardware(TrapType::FP_DISABLED));
            }
            Instruction::Float { op, .. } if self.is_bare && is_quadruple(op) => {
                return Err(Trap::Float(FloatTrap::Unimplemented));
            }
            Instruction::FloatBranch { condition, annul, displacement } => {
                let is_taken = condition.holds(self.fpu.codes as u8);
                self.branch(is_taken, condition == FloatCondition::Always, annul, displacement);
                return Ok(());
            }
            Instruction::Call { displacement } => {
                return self.jump_and_link(self.displaced(displacement), Reg::O7);
            }
            Instruction::Jmpl { rd, rs1, operand } => {
                return self.jump_and_link(self.sum(rs1, operand), rd);
            }
            Instruction::FloatMemory { op, rd, rs1, operand } => {
                self.access_float(op, rd, self.sum(rs1, operand), memory)?;
            }
            Instruction::Float { op, rd, rs1, rs2 } => self.fpu.operate(op, rd, rs1, rs2)?,
            Instruction::ReadY { rd } => self.set(rd, self.y),
            Instruction::WriteY { rs1, operand } => self.y = self.get(rs1) ^ self.operand(operand),
            Instruction::Trap { condition, rs1, operand } if self.codes.satisfy(condition) => {
                return Err(Trap::Software(self.sum(rs1, operand) as u8 & 0x7f));
            }
            // Stores to code take effect at once, so `flush` has nothing left to do.
            Instruction::Trap { .. } | Instruction::Flush { .. } | Instruction::Stbar => {}
            Instruction::Unimp(_) => return Err(Cause::IllegalInstruction.into()),
        }
        self.retire();
        Ok(())
    }

    #[inline]
    pub(crate) fn operand(&self, operand: Operand) -> u32 {
        match operand {
            Operand::Reg(register) => self.get(register),
            Operand::Immediate(number) => number as u32,
        }
    }

    #[inline]
    pub(crate) fn sum(&self, base: Reg, operand: Operand) -> u32 {
        self.get(base).wrapping_add(self.operand(operand))
    }

    fn displaced(&self, words: i32) -> u32 {
        self.pc.wrapping_add((words as u32) << 2)
    }

    #[inline]
    pub(super) fn branch(
        &mut self,
        is_taken: bool,
        is_always: bool,
        annul: bool,
        displacement: i32,
    ) {
        let after_slot =
            if is_taken { self.displaced(displacement) } else { self.next_pc.wrapping_add(4) };
        if annul && (is_always || !is_taken) {
            self.retire_to(after_slot, after_slot.wrapping_add(4));
        } else {
            self.retire_to(self.next_pc, after_slot);
        }
    }

    fn jump_and_link(&mut self, target: u32, link: Reg) -> Result<(), Trap> {
        check_alignment(target, 4)?;
        self.set(link, self.pc);
        self.retire_to(self.next_pc, target);
        Ok(())
    }

    /// Executes an integer load, store or exchange at the address `at`.
    #[inline(always)]
    pub(crate) fn access(
        &mut self,
        op: MemoryOp,
        rd: Reg,
        at: u32,
        bus: &mut impl Bus,
    ) -> Result<(), Fault> {
        let value = self.get(rd);
        let loaded = match op {
            MemoryOp::Ld => u32::from_be_bytes(bus.load(at)?),
            MemoryOp::Ldub => u8::from_be_bytes(bus.load(at)?).into(),
            MemoryOp::Lduh => u16::from_be_bytes(bus.load(at)?).into(),
            MemoryOp::Ldsb => i8::from_be_bytes(bus.load(at)?) as u32,
            MemoryOp::Ldsh => i16::from_be_bytes(bus.load(at)?) as u32,
            MemoryOp::St => return bus.store(at, value.to_be_bytes()),
            MemoryOp::Stb => return bus.store(at, [value as u8]),
            MemoryOp::Sth => return bus.store(at, (value as u16).to_be_bytes()),
            MemoryOp::Ldd | MemoryOp::Std if rd.0 % 2 == 1 => {
                return Err(Cause::IllegalInstruction.into());
            }
            MemoryOp::Ldd => {
                let pair = u64::from_be_bytes(bus.load(at)?);
                self.set(Reg(rd.0 + 1), pair as u32);
                (pair >> 32) as u32
            }
            MemoryOp::Std => {
                let pair = u64::from(value) << 32 | u64::from(self.get(Reg(rd.0 + 1)));
                return bus.store(at, pair.to_be_bytes());
            }
            MemoryOp::Ldstub => u8::from_be_bytes(exchange(bus, at, [0xff])?).into(),
            MemoryOp::Swap => u32::from_be_bytes(exchange(bus, at, value.to_be_bytes())?),
        };
        self.set(rd, loaded);
        Ok(())
    }

    pub(crate) fn access_float(
        &mut self,
        op: FloatMemoryOp,
        rd: FReg,
        at: u32,
        bus: &mut impl Bus,
    ) -> Result<(), Fault> {
        let fpu = &mut self.fpu;
        match op {
            FloatMemoryOp::Ldf => fpu.set(rd, u32::from_be_bytes(bus.load(at)?)),
            FloatMemoryOp::Stf => bus.store(at, fpu.get(rd).to_be_bytes())?,
            FloatMemoryOp::Lddf => fpu.write(rd, 2, u64::from_be_bytes(bus.load(at)?).into())?,
            FloatMemoryOp::Stdf => bus.store(at, (fpu.read(rd, 2)? as u64).to_be_bytes())?,
            FloatMemoryOp::Ldfsr => fpu.set_state(u32::from_be_bytes(bus.load(at)?)),
            FloatMemoryOp::Stfsr => bus.store(at, fpu.state().to_be_bytes())?,
        }
        Ok(())
    }

    /// Executes `casa`, but for moving on.
    pub(crate) fn compare_and_swap(
        &mut self,
        [rd, rs1, rs2]: [Reg; 3],
        bus: &mut impl Bus,
    ) -> Result<(), Fault> {
        let at = self.get(rs1);
        let old = u32::from_be_bytes(bus.load(at)?);
        if old == self.get(rs2) {
            bus.store(at, self.get(rd).to_be_bytes())?;
        }
        self.set(rd, old);
        Ok(())
    }
}

fn exchange<const N: usize>(bus: &mut impl Bus, at: u32, new: [u8; N]) -> Result<[u8; N], Fault> {
    let old = bus.load(at)?;
    bus.store(at, new)?;
    Ok(old)
}

impl<T: Into<Fault>> From<T> for Trap {
    fn from(fault: T) -> Trap {
        Trap::Fault(fault.into())
    }
}
