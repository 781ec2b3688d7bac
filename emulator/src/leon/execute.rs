//! Completes the instructions that the processor leaves to its board, or takes their traps.

use doc_sparc::{AnyInstruction, Instruction, Operand, StateRegister, SystemInstruction};

use super::bus::{SUPERVISOR_DATA, Space, USER_DATA};
use super::{Board, ROM, is_device};
use crate::code::Code;
use crate::cpu::supervisor::{FPU_ENABLED, TRAPS_ENABLED};
use crate::cpu::{Cpu, FloatTrap, Trap, TrapSet, TrapType};
use crate::memory::Memory;
use crate::platform::Sequel;
use crate::{Cause, Fault};

/// Writing to this `%asr` powers the processor down.
const POWER_DOWN: StateRegister = StateRegister::Asr(19);

impl Board {
    /// Deals with what the instruction at `pc` has raised. With `None`, `trap` is what the machine
    /// must see to: a fault, a trap that is `caught` or comes with traps off, or a power-down.
    #[inline]
    pub(crate) fn absorb(
        &mut self,
        trap: &mut Trap,
        caught: &TrapSet,
        code: &mut Code,
        cpu: &mut Cpu,
        memory: &mut Memory,
    ) -> Option<Sequel> {
        let needs_board = match trap {
            Trap::Fault(fault) => is_served(*fault),
            _ => matches!(trap, Trap::System),
        };
        if needs_board {
            let outcome =
                code.with_instruction(cpu.pc, memory, |instruction, memory| match instruction {
                    AnyInstruction::System(instruction) => self.execute(instruction, cpu, memory),
                    AnyInstruction::User(access) => self.access(access, cpu, memory),
                });
            match outcome {
                Ok(sequel) => return Some(sequel),
                Err(raised) => *trap = raised,
            }
        }
        match trap {
            Trap::Fault(Fault { cause: Cause::BadWrite, .. }) if cpu.ignores_write_errors() => {
                cpu.retire()
            }
            Trap::Fault(Fault { cause: Cause::IllegalInstruction, .. })
                if memory.peek_word(cpu.pc).is_some_and(is_for_coprocessor) =>
            {
                *trap = Trap::Hardware(TrapType::CP_DISABLED);
                return None;
            }
            Trap::Fault(_) | Trap::System => return None,
            _ if !cpu.has(TRAPS_ENABLED) || caught.contains(type_of(trap)) => return None,
            _ => self.take(trap, cpu),
        }
        Some(Sequel::GoOn)
    }

    /// Enters the handler of a trap or an interrupt. Traps must be on.
    pub(crate) fn take(&mut self, trap: &Trap, cpu: &mut Cpu) {
        let kind = type_of(trap);
        match trap {
            Trap::Float(why) => cpu.fpu.note_trap(*why),
            _ if kind == TrapType::FP_EXCEPTION => cpu.fpu.note_trap(FloatTrap::Exception),
            _ if let Some(level) = kind.interrupt_level() => {
                self.devices_at(cpu.clock).irqmp.acknowledge(level);
            }
            _ => {}
        }
        cpu.enter_trap(kind);
    }

    /// Executes a load or a store of the user's set that plain memory has refused.
    fn access(
        &mut self,
        access: &Instruction,
        cpu: &mut Cpu,
        memory: &mut Memory,
    ) -> Result<Sequel, Trap> {
        let mut space = Space { board: self, memory, asi: SUPERVISOR_DATA, clock: cpu.clock };
        match *access {
            Instruction::Memory { op, rd, rs1, operand } => {
                cpu.access(op, rd, cpu.sum(rs1, operand), &mut space)?;
            }
            Instruction::FloatMemory { op, rd, rs1, operand } => {
                cpu.access_float(op, rd, cpu.sum(rs1, operand), &mut space)?;
            }
            _ => return Err(Cause::IllegalInstruction.into()),
        }
        cpu.retire();
        Ok(Sequel::Reconsider)
    }

    /// Executes a privileged instruction, or one of LEON's own.
    #[inline]
    fn execute(
        &mut self,
        instruction: &SystemInstruction,
        cpu: &mut Cpu,
        memory: &mut Memory,
    ) -> Result<Sequel, Trap> {
        use SystemInstruction::*;
        match instruction {
            MultiplyAccumulate { .. } => return Err(Cause::IllegalInstruction.into()),
            Read { register: StateRegister::Asr(_), .. }
            | CompareAndSwap { asi: USER_DATA, .. } => {}
            _ => cpu.require_supervisor()?,
        }
        let clock = cpu.clock;
        match *instruction {
            Read { register, rd } => {
                cpu.set(rd, cpu.state_register(register));
                cpu.retire();
                return Ok(Sequel::GoOn);
            }
            Write { register: POWER_DOWN, .. } => return Err(Trap::System),
            Write { register, rs1, operand } => {
                cpu.set_state_register(register, cpu.get(rs1) ^ cpu.operand(operand))?;
            }
            PartialWrite { rs1, operand } => {
                let enabled = (cpu.get(rs1) ^ cpu.operand(operand)) & TRAPS_ENABLED;
                let others = cpu.state_register(StateRegister::Psr) & !TRAPS_ENABLED;
                cpu.set_state_register(StateRegister::Psr, others | enabled)?;
            }
            Rett { rs1, operand } => {
                cpu.return_from_trap(cpu.sum(rs1, operand))?;
                return Ok(Sequel::Resume);
            }
            Alternate { op, rd, rs1, rs2, asi } => {
                let address = cpu.sum(rs1, Operand::Reg(rs2));
                cpu.access(op, rd, address, &mut Space { board: self, memory, asi, clock })?;
            }
            CompareAndSwap { rd, rs1, rs2, asi } => {
                cpu.compare_and_swap(
                    [rd, rs1, rs2],
                    &mut Space { board: self, memory, asi, clock },
                )?;
            }
            // Traps are precise here, so the queue is always empty.
            StoreFloatQueue { .. } if cpu.has(FPU_ENABLED) => {
                return Err(Trap::Float(FloatTrap::Sequence));
            }
            StoreFloatQueue { .. } => return Err(Trap::Hardware(TrapType::FP_DISABLED)),
            _ => return Err(Cause::IllegalInstruction.into()),
        }
        cpu.retire();
        Ok(Sequel::Reconsider)
    }
}

/// The entry of the trap table that a trap goes to.
#[inline]
pub(crate) fn type_of(trap: &Trap) -> TrapType {
    match *trap {
        Trap::Software(number) => TrapType::software(number),
        Trap::Hardware(kind) => kind,
        Trap::Float(_) => TrapType::FP_EXCEPTION,
        Trap::System => TrapType::ILLEGAL_INSTRUCTION,
        Trap::Fault(fault) => match fault.cause {
            Cause::BadRead | Cause::StackOverflow => TrapType::DATA_ACCESS,
            Cause::BadWrite => TrapType::DATA_STORE,
            Cause::BadJump => TrapType::INSTRUCTION_ACCESS,
            Cause::Misaligned => TrapType::MISALIGNED,
            Cause::DivisionByZero => TrapType::DIVISION_BY_ZERO,
            Cause::FloatException => TrapType::FP_EXCEPTION,
            Cause::TagOverflow => TrapType::TAG_OVERFLOW,
            Cause::IllegalInstruction | Cause::BreakpointTrap | Cause::Sent => {
                TrapType::ILLEGAL_INSTRUCTION
            }
        },
    }
}

/// Whether the board has something at the address that memory refused.
pub(crate) fn is_served(fault: Fault) -> bool {
    let is_access = matches!(fault.cause, Cause::BadRead | Cause::BadWrite);
    is_access && fault.address.is_some_and(|address| is_device(address) || ROM.contains(&address))
}

/// Whether it is a branch, an operation, a load or a store of a coprocessor.
fn is_for_coprocessor(word: u32) -> bool {
    matches!(
        (word >> 30, word >> 19 & 0x3f),
        (0, 0x38..) | (2, 0x36 | 0x37) | (3, 0x30 | 0x31 | 0x33..=0x37)
    )
}
