//! The protocol's numbers for signals, and the cause of a fault, which it does not tell.

use doc_emulator::{Cause, Fault, Signal};
use doc_sparc::{AluOp, FloatMemoryOp, Instruction, Operand, Reg};

use super::Remote;
use crate::target::Target;

/// The protocol numbers signals as SPARC Linux does, but for `SIGPWR` and the real-time ones.
pub(super) fn to_protocol(signal: Signal) -> u8 {
    match signal.number() {
        29 => 32,
        32 => 77,
        number @ 33..=63 => number + 12,
        64 => 78,
        number => number,
    }
}

/// One that Linux does not have counts as `SIGTRAP`.
pub(super) fn from_protocol(number: u8) -> Signal {
    let mut all = (1..).map_while(Signal::from_number);
    all.find(|&it| to_protocol(it) == number).unwrap_or(Signal::TRAP)
}

impl Remote {
    /// Why a signal has come, as far as the instruction at `pc` shows. Otherwise it was sent.
    pub(super) fn fault(&self, signal: Signal) -> Fault {
        let instruction = self.instruction(self.pc());
        let access = instruction.and_then(|it| self.access_of(it));
        let is_unreadable = |address| self.read_memory(address, &mut [0]).is_err();
        let (cause, address) = match (signal, instruction, access) {
            (Signal::SEGV, None, _) if is_unreadable(self.pc()) => {
                (Cause::BadJump, Some(self.pc()))
            }
            (Signal::SEGV, _, Some((address, true))) => (Cause::BadWrite, Some(address)),
            (Signal::SEGV, _, Some((address, false))) if is_unreadable(address) => {
                (Cause::BadRead, Some(address))
            }
            (Signal::SEGV, Some(Instruction::Alu { op: AluOp::Save, .. }), _) => {
                (Cause::StackOverflow, Some(self.register(Reg::SP)))
            }
            (Signal::BUS, _, Some((address, _))) if !address.is_multiple_of(8) => {
                (Cause::Misaligned, Some(address))
            }
            (Signal::FPE, Some(Instruction::Float { .. }), _) => (Cause::FloatException, None),
            (Signal::FPE, Some(Instruction::Alu { op, .. }), _)
                if op.mnemonic().contains("div") =>
            {
                (Cause::DivisionByZero, None)
            }
            (Signal::FPE, Some(Instruction::Trap { .. }), _) => (Cause::DivisionByZero, None),
            (Signal::ILL, None | Some(Instruction::Unimp(_) | Instruction::Trap { .. }), _) => {
                (Cause::IllegalInstruction, None)
            }
            (Signal::TRAP, ..) => (Cause::BreakpointTrap, None),
            _ => (Cause::Sent, None),
        };
        Fault { signal, cause, address }
    }

    /// The address that a load or a store is about to use, and whether it is a store.
    fn access_of(&self, instruction: Instruction) -> Option<(u32, bool)> {
        use FloatMemoryOp::{Stdf, Stf, Stfsr};
        let (base, operand, is_store) = match instruction {
            Instruction::Memory { op, rs1, operand, .. } => (rs1, operand, op.is_store()),
            Instruction::FloatMemory { op, rs1, operand, .. } => {
                (rs1, operand, matches!(op, Stf | Stdf | Stfsr))
            }
            _ => return None,
        };
        let offset = match operand {
            Operand::Reg(register) => self.register(register),
            Operand::Immediate(number) => number as u32,
        };
        Some((self.register(base).wrapping_add(offset), is_store))
    }
}
