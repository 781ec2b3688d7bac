//! Integer arithmetic and its condition codes.

use doc_sparc::{AluOp, Condition};

use super::Cpu;
use crate::{Cause, Fault};

/// The integer condition codes, kept as the operation that set them until they are needed.
#[derive(Clone, Copy, Debug)]
#[repr(C)]
pub(crate) struct Codes {
    /// The right operand, with one of the kinds below in the upper half.
    pub kind_and_right: u64,
    pub left: u32,
}

const OVERFLOW: u8 = 2;
const CARRY: u8 = 1;

impl Codes {
    /// Also serves for logical operations, whose codes are those of `result - 0`.
    pub(crate) const DIFFERENCE: u64 = 0;
    pub(crate) const SUM: u64 = 1 << 32;
    /// The right operand is the four bits themselves.
    pub(crate) const BITS: u64 = 2 << 32;

    fn new(kind: u64, left: u32, right: u32) -> Codes {
        Codes { kind_and_right: kind | u64::from(right), left }
    }

    pub(crate) fn from_bits(bits: u8) -> Codes {
        Codes::new(Codes::BITS, 0, u32::from(bits & 15))
    }

    /// Negative, zero, overflow and carry, in bits 3 to 0.
    #[inline]
    pub(crate) fn bits(self) -> u8 {
        let right = self.kind_and_right as u32;
        match self.kind_and_right & !u64::from(u32::MAX) {
            Codes::DIFFERENCE => subtract(self.left, right, false).1,
            Codes::SUM => add(self.left, right, false).1,
            _ => right as u8,
        }
    }

    pub(crate) fn with_carry(self, carry: bool) -> Codes {
        Codes::from_bits(self.bits() & !CARRY | u8::from(carry))
    }

    #[inline]
    pub(crate) fn satisfy(self, condition: Condition) -> bool {
        condition.holds(self.bits())
    }
}

impl Cpu {
    /// The result of `op`, with its effects on the codes and `%y`. A fault has no effect.
    #[inline(always)]
    pub(super) fn compute(&mut self, op: AluOp, left: u32, right: u32) -> Result<u32, Fault> {
        use AluOp::*;
        let logical = |result| (result, Codes::new(Codes::DIFFERENCE, result, 0));
        let explicit = |(result, bits)| (result, Codes::from_bits(bits));
        let (result, codes) = match op {
            Add | AddCc | Save | Restore => {
                (left.wrapping_add(right), Codes::new(Codes::SUM, left, right))
            }
            Sub | SubCc => (left.wrapping_sub(right), Codes::new(Codes::DIFFERENCE, left, right)),
            And | AndCc => logical(left & right),
            Or | OrCc => logical(left | right),
            Xor | XorCc => logical(left ^ right),
            AndN | AndNCc => logical(left & !right),
            OrN | OrNCc => logical(left | !right),
            XNor | XNorCc => logical(left ^ !right),
            Sll => logical(left.wrapping_shl(right)),
            Srl => logical(left.wrapping_shr(right)),
            Sra => logical((left as i32).wrapping_shr(right) as u32),
            AddX | AddXCc => explicit(add(left, right, self.codes.bits() & CARRY != 0)),
            SubX | SubXCc => explicit(subtract(left, right, self.codes.bits() & CARRY != 0)),
            UMul | UMulCc => logical(self.split(u64::from(left) * u64::from(right))),
            SMul | SMulCc => logical(self.split((signed(left) * signed(right)) as u64)),
            UDiv | UDivCc => explicit(self.divide_unsigned(left, right)?),
            SDiv | SDivCc => explicit(self.divide_signed(left, right)?),
            TAddCc | TAddCcTv => explicit(tagged(op, add(left, right, false), left | right)?),
            TSubCc | TSubCcTv => explicit(tagged(op, subtract(left, right, false), left | right)?),
            MulSCc => explicit(self.multiply_step(left, right)),
        };
        if op.sets_codes() {
            self.codes = codes;
        }
        Ok(result)
    }

    fn split(&mut self, product: u64) -> u32 {
        self.y = (product >> 32) as u32;
        product as u32
    }

    fn dividend(&self, low: u32) -> u64 {
        u64::from(self.y) << 32 | u64::from(low)
    }

    fn divide_unsigned(&self, left: u32, right: u32) -> Result<(u32, u8), Cause> {
        let exact = self.dividend(left).checked_div(right.into()).ok_or(Cause::DivisionByZero)?;
        let result = u32::try_from(exact).unwrap_or(u32::MAX);
        Ok(with_bits(result, exact != result.into(), false))
    }

    fn divide_signed(&self, left: u32, right: u32) -> Result<(u32, u8), Cause> {
        if right == 0 {
            return Err(Cause::DivisionByZero);
        }
        let exact = (self.dividend(left) as i64).saturating_div(signed(right));
        let result = exact.clamp(i32::MIN.into(), i32::MAX.into());
        Ok(with_bits(result as u32, exact != result, false))
    }

    fn multiply_step(&mut self, partial: u32, multiplicand: u32) -> (u32, u8) {
        let shifted = u32::from(self.codes.satisfy(Condition::Less)) << 31 | partial >> 1;
        let addend = if self.y & 1 == 1 { multiplicand } else { 0 };
        self.y = partial << 31 | self.y >> 1;
        add(shifted, addend, false)
    }
}

#[inline]
fn add(left: u32, right: u32, carry: bool) -> (u32, u8) {
    let (result, carry) = left.carrying_add(right, carry);
    with_bits(result, ((left ^ result) & (right ^ result)) >> 31 == 1, carry)
}

#[inline]
fn subtract(left: u32, right: u32, borrow: bool) -> (u32, u8) {
    let (result, borrow) = left.borrowing_sub(right, borrow);
    with_bits(result, ((left ^ right) & (left ^ result)) >> 31 == 1, borrow)
}

#[inline]
fn with_bits(result: u32, overflow: bool, carry: bool) -> (u32, u8) {
    let flags = [result >> 31 == 1, result == 0, overflow, carry];
    (result, flags.into_iter().fold(0, |bits, flag| bits << 1 | u8::from(flag)))
}

/// Tagged arithmetic also overflows when an operand's two low bits are not clear.
fn tagged(op: AluOp, (result, bits): (u32, u8), tags: u32) -> Result<(u32, u8), Cause> {
    let bits = if tags & 3 == 0 { bits } else { bits | OVERFLOW };
    let traps = matches!(op, AluOp::TAddCcTv | AluOp::TSubCcTv) && bits & OVERFLOW != 0;
    if traps { Err(Cause::TagOverflow) } else { Ok((result, bits)) }
}

fn signed(word: u32) -> i64 {
    (word as i32).into()
}
