//! The patterns for the instructions that transfer no control.

use std::mem::offset_of;

use doc_sparc::{AluOp, Instruction, MemoryOp, Operand, Reg};

use super::block::{
    BlockBuilder, CODES_KIND, CODES_LEFT, CODES_RIGHT, CPU, GLOBALS, MEMORY, WINDOW,
};
use super::x86::Width::{Byte, Half, Wide, Word};
use super::x86::{
    Arithmetic, Condition, Place, RAX, RCX, RDX, Register, Shift, Single, Source, at,
};

use crate::cpu::{Codes, Cpu};
use crate::memory::{CONTENTS, PAGE_SIZE, READ_TABLE, WRITE_TABLE};
use crate::translate::emit::can_translate;
use crate::translate::region::moves_window;

const Y: usize = offset_of!(Cpu, y);

/// What is known of the condition codes, which the processor always has.
#[derive(Clone, Copy)]
pub(super) enum Flags {
    Unknown,
    /// This operation on their two words sets the host's flags to them.
    Stored(Arithmetic),
    /// The host's flags have them too.
    InHost(Option<Arithmetic>),
}

impl Flags {
    /// Notes that the host's flags have changed.
    pub(super) fn clobber(&mut self) {
        if let Flags::InHost(op) = *self {
            *self = op.map_or(Flags::Unknown, Flags::Stored);
        }
    }
}

/// Whether the first of some instructions sets codes that another replaces before the block can leave,
/// and that none reads but the second, which finds them in the host's flags.
pub(super) fn are_codes_unseen(instructions: impl Iterator<Item = Instruction>) -> bool {
    use AluOp::*;
    for (distance, instruction) in instructions.enumerate() {
        match instruction {
            Instruction::Alu { op, .. } if distance == 0 && op.sets_codes() => {}
            _ if distance == 0 => return false,
            Instruction::Alu { op: AddX | AddXCc | SubX | SubXCc, .. } if distance > 1 => {
                return false;
            }
            Instruction::Alu { op: UDiv | UDivCc | SDiv | SDivCc | Save | Restore, .. } => {
                return false;
            }
            Instruction::Alu { op, .. } if op.sets_codes() => return true,
            Instruction::Alu { .. } | Instruction::Sethi { .. } | Instruction::ReadY { .. } => {}
            _ => return false,
        }
    }
    false
}

/// Floating point, and the windows of a bare processor, are left to the interpreter and to regions.
pub(super) fn has_pattern(instruction: Instruction, is_bare: bool) -> bool {
    use Instruction::{Float, FloatBranch, FloatMemory};
    let is_float = matches!(instruction, Float { .. } | FloatBranch { .. } | FloatMemory { .. });
    can_translate(instruction) && !is_float && !(is_bare && moves_window(instruction))
}

impl BlockBuilder<'_> {
    /// Emits an instruction. It may use `rax`, `rcx` and `rdx`, and must leave before it has any effect.
    pub(super) fn operate(&mut self, instruction: Instruction) {
        match instruction {
            Instruction::Sethi { rd, upper } => self.set_constant(rd, upper << 10),
            Instruction::Alu { op: AluOp::Or, rd, rs1: Reg::G0, operand } => {
                self.take(operand);
                self.set(rd);
            }
            Instruction::Alu { op, rd, rs1, operand } => {
                self.compute(op, rs1, operand);
                self.set(rd);
            }
            Instruction::Memory { op, rd, rs1, operand } => {
                self.sum(rs1, operand);
                self.access(op, rd);
                self.flags.clobber();
            }
            Instruction::ReadY { rd } => {
                self.host.load(Word, RAX, at(CPU, Y));
                self.set(rd);
            }
            Instruction::WriteY { rs1, operand } => {
                self.compute(AluOp::Xor, rs1, operand);
                self.host.store(Word, at(CPU, Y), RAX);
            }
            _ => {}
        }
    }

    /// Leaves it in `eax`.
    pub(super) fn sum(&mut self, base: Reg, operand: Operand) {
        self.take(Operand::Reg(base));
        if !matches!(operand, Operand::Immediate(0) | Operand::Reg(Reg::G0)) {
            self.host.apply(Arithmetic::Add, Word, RAX, source(operand));
        }
    }

    pub(super) fn set_constant(&mut self, register: Reg, constant: u32) {
        self.held.take_if(|held| *held == register);
        if register != Reg::G0 {
            self.host.store_constant(Word, place(register), constant as i32);
        }
    }

    /// Sets the host's flags to the condition codes.
    pub(super) fn load_flags(&mut self) {
        self.flags = match self.flags {
            Flags::InHost(_) => return,
            Flags::Stored(op) => {
                self.host.load(Word, RAX, at(CPU, CODES_LEFT));
                self.host.apply(op, Word, RAX, at(CPU, CODES_RIGHT));
                Flags::InHost(Some(op))
            }
            Flags::Unknown => {
                let call = self.host.call();
                self.host.aim(call, self.routines.load_flags);
                Flags::InHost(None)
            }
        };
        self.held = None;
    }

    /// Loads `eax`, to be changed.
    fn take(&mut self, operand: Operand) {
        if self.held.take().map(Operand::Reg) != Some(operand) {
            self.host.load(Word, RAX, source(operand));
        }
    }

    /// Stores `eax`.
    fn set(&mut self, register: Reg) {
        self.held = Some(register).filter(|&register| register != Reg::G0);
        if register != Reg::G0 {
            self.host.store(Word, place(register), RAX);
        }
    }

    /// Leaves the result in `eax`.
    fn compute(&mut self, op: AluOp, rs1: Reg, operand: Operand) {
        use AluOp::*;
        if matches!(op, AddX | AddXCc | SubX | SubXCc) {
            self.load_flags();
        }
        self.flags.clobber();
        let commutes = matches!(op, Add | AddCc | AddX | And | Or | Xor | UMul | SMul);
        let (left, right) = match Operand::Reg(rs1) {
            first if commutes && self.held.map(Operand::Reg) == Some(operand) => {
                (operand, source(first))
            }
            first => (first, source(operand)),
        };
        self.take(left);
        match op {
            Add => self.host.apply(Arithmetic::Add, Word, RAX, right),
            Sub => self.host.apply(Arithmetic::Subtract, Word, RAX, right),
            AddCc => return self.add_with_codes(Arithmetic::Add, Codes::SUM, right),
            SubCc => return self.add_with_codes(Arithmetic::Subtract, Codes::DIFFERENCE, right),
            AddX | AddXCc => self.host.apply(Arithmetic::AddWithCarry, Word, RAX, right),
            SubX | SubXCc => self.host.apply(Arithmetic::SubtractWithBorrow, Word, RAX, right),
            And | AndCc => self.host.apply(Arithmetic::And, Word, RAX, right),
            Or | OrCc => self.host.apply(Arithmetic::Or, Word, RAX, right),
            Xor | XorCc => self.host.apply(Arithmetic::Xor, Word, RAX, right),
            AndN | AndNCc => self.apply_to_complement(Arithmetic::And, right),
            OrN | OrNCc => self.apply_to_complement(Arithmetic::Or, right),
            XNor | XNorCc => self.apply_to_complement(Arithmetic::Xor, right),
            Sll => self.shift(Shift::Left, right),
            Srl => self.shift(Shift::Right, right),
            Sra => self.shift(Shift::RightSigned, right),
            UMul | UMulCc => self.multiply(Single::Multiply, right),
            SMul | SMulCc => self.multiply(Single::MultiplySigned, right),
            UDiv | UDivCc => self.divide(right),
            SDiv | SDivCc => self.divide_signed(right),
            _ => {
                self.host.apply(Arithmetic::Add, Word, RAX, right);
                self.move_window(op == Save);
            }
        }
        if matches!(op, AddXCc | SubXCc) && self.drops_codes {
            self.flags = Flags::InHost(None);
        } else if matches!(op, AddXCc | SubXCc) {
            self.store_flag_bits();
        } else if op.sets_codes() {
            self.add_with_codes(Arithmetic::Subtract, Codes::DIFFERENCE, Source::Constant(0));
        }
    }

    /// Adds to `eax` or subtracts from it, and keeps the operands as the condition codes.
    fn add_with_codes(&mut self, op: Arithmetic, kind: u64, right: Source) {
        if self.drops_codes {
            self.host.apply(op, Word, RAX, right);
            return self.flags = Flags::InHost(None);
        }
        self.host.load(Word, RCX, right);
        self.host.store(Word, at(CPU, CODES_LEFT), RAX);
        match (self.flags, op) {
            // The kind is there already.
            (Flags::Stored(Arithmetic::Add), Arithmetic::Add) => {
                self.host.store(Word, at(CPU, CODES_RIGHT), RCX)
            }
            _ => self.store_kind_and_right(kind),
        }
        self.host.apply(op, Word, RAX, RCX);
        self.flags = Flags::InHost(Some(op));
    }

    /// Keeps the host's flags as the four bits of the condition codes.
    fn store_flag_bits(&mut self) {
        self.host.set_if(Condition::SIGN, RCX);
        for flag in [Condition::ZERO, Condition::OVERFLOW, Condition::CARRY] {
            self.host.set_if(flag, RDX);
            self.host.load_address(Word, RCX, Place::Memory(RDX, Some((RCX, 1)), 0));
        }
        self.host.extend(Byte, false, RCX, RCX.into());
        self.store_kind_and_right(Codes::BITS);
        self.flags = Flags::InHost(None);
    }

    fn store_kind_and_right(&mut self, kind: u64) {
        self.host.store(Wide, at(CPU, CODES_RIGHT), RCX);
        if kind != 0 {
            self.host.store_constant(Word, at(CPU, CODES_KIND), (kind >> 32) as i32);
        }
    }

    fn apply_to_complement(&mut self, op: Arithmetic, right: Source) {
        self.host.load(Word, RCX, right);
        self.host.single(Single::Not, Word, RCX);
        self.host.apply(op, Word, RAX, RCX);
    }

    fn shift(&mut self, op: Shift, count: Source) {
        if let Source::Constant(count) = count {
            return self.host.shift(op, Word, RAX, Some(count as u8 % 32));
        }
        self.host.load(Word, RCX, count);
        self.host.shift(op, Word, RAX, None);
    }

    fn multiply(&mut self, op: Single, right: Source) {
        self.host.load(Word, RCX, right);
        self.host.single(op, Word, RCX);
        self.host.store(Word, at(CPU, Y), RDX);
    }

    fn divide(&mut self, divisor: Source) {
        self.host.load(Word, RCX, divisor);
        self.host.load(Word, RDX, at(CPU, Y));
        // Otherwise the divisor is zero, or the quotient does not fit.
        self.host.apply(Arithmetic::Compare, Word, RDX, RCX);
        self.leave_if(Condition::CARRY.opposite());
        self.host.single(Single::Divide, Word, RCX);
    }

    fn divide_signed(&mut self, divisor: Source) {
        self.host.load(Word, RCX, divisor);
        self.host.extend(Word, true, RCX, RCX.into());
        // The host would trap on a divisor of 0, and could on one of -1.
        self.host.load_address(Word, RDX, at(RCX, 1));
        self.host.apply(Arithmetic::Compare, Word, RDX, Source::Constant(1));
        self.leave_if(Condition::CARRY_OR_ZERO);
        self.join_halves(at(CPU, Y), RAX);
        self.host.load(Wide, RAX, RDX);
        self.host.spread_sign();
        self.host.single(Single::DivideSigned, Wide, RCX);
        self.host.extend(Word, true, RDX, RAX.into());
        self.host.apply(Arithmetic::Compare, Wide, RDX, RAX);
        self.leave_if(Condition::ZERO.opposite());
    }

    /// Sets `rdx` to a word followed by the one in `low`.
    fn join_halves(&mut self, high: Place, low: Register) {
        self.host.load(Word, RDX, high);
        self.host.shift(Shift::Left, Wide, RDX, Some(32));
        self.host.apply(Arithmetic::Or, Wide, RDX, low);
    }

    /// A load or a store at the address in `eax`.
    fn access(&mut self, op: MemoryOp, rd: Reg) {
        use MemoryOp::*;
        let (width, size) = match op {
            Ldub | Ldsb | Stb => (Byte, 1),
            Lduh | Ldsh | Sth => (Half, 2),
            Ldd | Std => (Wide, 8),
            _ => (Word, 4),
        };
        if size > 1 {
            self.host.test_bits(RAX, size - 1);
            self.leave_if(Condition::ZERO.opposite());
        }
        let table = if op.is_store() { WRITE_TABLE } else { READ_TABLE };
        self.host.load(Word, RCX, RAX);
        self.host.shift(Shift::Right, Word, RCX, Some(PAGE_SIZE.ilog2() as u8));
        let right = Place::Memory(MEMORY, Some((RCX, 0)), table as i32);
        self.host.apply_constant(Arithmetic::Compare, Byte, right, 0);
        self.leave_if(Condition::ZERO);

        let contents = Place::Memory(MEMORY, Some((RAX, 0)), CONTENTS as i32);
        if op.is_store() {
            if width == Wide {
                self.host.load(Word, RCX, place(Reg(rd.0 + 1)));
                self.join_halves(place(rd), RCX);
            } else {
                self.host.load(Word, RDX, place(rd));
            }
            self.host.swap_bytes(width, RDX);
            return self.host.store(width, contents, RDX);
        }
        match width {
            Byte | Half => self.host.extend(width, op == Ldsb, RAX, contents),
            Word | Wide => self.host.load(width, RAX, contents),
        }
        self.host.swap_bytes(width, RAX);
        if op == Ldsh {
            self.host.extend(Half, true, RAX, RAX.into());
        } else if op == Ldd {
            self.set(Reg(rd.0 + 1));
            self.host.shift(Shift::Right, Wide, RAX, Some(32));
        }
        self.set(rd);
    }
}

fn place(Reg(number): Reg) -> Place {
    let (base, index) = if number < 8 { (GLOBALS, number) } else { (WINDOW, number - 8) };
    at(base, 4 * usize::from(index))
}

fn source(operand: Operand) -> Source {
    match operand {
        Operand::Reg(register) => place(register).into(),
        Operand::Immediate(number) => Source::Constant(number),
    }
}
