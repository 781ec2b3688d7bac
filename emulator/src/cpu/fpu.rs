//! The floating-point unit: its registers, its state register and its instructions.

use doc_sparc::{FReg, FloatOp};
use rustc_apfloat::ieee::{Double, Quad, Single};
use rustc_apfloat::{Float, FloatConvert, Round, Status, StatusAnd};

use super::ieee;
use crate::Cause;

// The fields of `%fsr`.
const ROUNDING: u32 = 3 << 30;
const TRAP_MASK_SHIFT: u32 = 23;
const TRAP_MASK: u32 = 31 << TRAP_MASK_SHIFT;
const CODES_SHIFT: u32 = 10;
const TRAP_TYPE_SHIFT: u32 = 14;
const TRAP_TYPE: u32 = 7 << TRAP_TYPE_SHIFT;
const CURRENT: u32 = 31;
const ACCRUED_SHIFT: u32 = 5;
const ACCRUED: u32 = 31 << ACCRUED_SHIFT;

/// The exceptions, in the order of their bits in a field.
const EXCEPTIONS: [Status; 5] =
    [Status::INEXACT, Status::DIV_BY_ZERO, Status::UNDERFLOW, Status::OVERFLOW, Status::INVALID_OP];

#[derive(Clone, Debug, Default)]
#[repr(C, align(8))]
pub(crate) struct Fpu {
    /// Each pair is laid out as a host `f64`; see [`Fpu::index`].
    pub registers: [u32; 32],
    /// 0 for equal, 1 for less, 2 for greater and 3 for unordered.
    pub codes: u32,
    /// The rounding direction, trap mask and accrued exceptions of `%fsr`. The field of current
    /// exceptions is set only by a trap: otherwise it would tie every operation to the slow path.
    pub control: u32,
    /// The exceptions for which an operation was last refused.
    refused: u32,
}

/// Why the unit traps, numbered as in `%fsr`.
#[derive(Clone, Copy)]
pub(crate) enum FloatTrap {
    Exception = 1,
    Unimplemented = 3,
    Sequence = 4,
}

impl Fpu {
    /// With none of these bits in `control`, the host's arithmetic is the same as SPARC's on
    /// ordinary numbers.
    pub(crate) const UNUSUAL_MODES: u32 = ROUNDING | TRAP_MASK | TRAP_TYPE | CURRENT;
    pub(crate) const ACCRUED_INEXACT: u32 = 1 << ACCRUED_SHIFT;

    /// Tells the handler of a trap its cause, until the next operation.
    pub(crate) fn note_trap(&mut self, why: FloatTrap) {
        let current = if matches!(why, FloatTrap::Exception) { self.refused } else { 0 };
        self.control &= !(TRAP_TYPE | CURRENT);
        self.control |= (why as u32) << TRAP_TYPE_SHIFT | current;
    }

    pub(crate) fn index(register: FReg) -> usize {
        usize::from(register.0 % 32) ^ usize::from(cfg!(target_endian = "little"))
    }

    pub(crate) fn get(&self, register: FReg) -> u32 {
        self.registers[Fpu::index(register)]
    }

    pub(crate) fn set(&mut self, register: FReg, bits: u32) {
        self.registers[Fpu::index(register)] = bits;
    }

    /// The value of `%fsr`.
    pub(crate) fn state(&self) -> u32 {
        self.control | self.codes << CODES_SHIFT
    }

    pub(crate) fn set_state(&mut self, state: u32) {
        self.control = state & (ROUNDING | TRAP_MASK | ACCRUED);
        self.codes = state >> CODES_SHIFT & 3;
    }

    /// The bits of `count` registers, of which the first is the most significant.
    #[inline]
    pub(crate) fn read(&self, first: FReg, count: u8) -> Result<u128, Cause> {
        Ok(group(first, count)?.fold(0, |bits, next| bits << 32 | u128::from(self.get(next))))
    }

    #[inline]
    pub(crate) fn write(&mut self, first: FReg, count: u8, bits: u128) -> Result<(), Cause> {
        for (word, register) in group(first, count)?.rev().enumerate() {
            self.set(register, (bits >> (32 * word)) as u32);
        }
        Ok(())
    }

    /// Executes a floating-point operation, on the host's unit where that gives the same result.
    pub(crate) fn operate(
        &mut self,
        op: FloatOp,
        rd: FReg,
        rs1: FReg,
        rs2: FReg,
    ) -> Result<(), Cause> {
        use FloatOp::*;
        self.control &= !(TRAP_TYPE | CURRENT);
        if let Some(result) = self.on_host(op, rs1, rs2) {
            return self.write(rd, 2, result.to_bits().into());
        }
        let sources = [rs1, rs2];
        match op {
            MovS => self.write(rd, 1, self.read(rs2, 1)?),
            NegS => self.write(rd, 1, self.read(rs2, 1)? ^ 1 << 31),
            AbsS => self.write(rd, 1, self.read(rs2, 1)? & !(1 << 31)),
            AddS | SubS | MulS | DivS | SqrtS => self.calculate::<Single>(op, rd, sources),
            AddD | SubD | MulD | DivD | SqrtD => self.calculate::<Double>(op, rd, sources),
            AddQ | SubQ | MulQ | DivQ | SqrtQ => self.calculate::<Quad>(op, rd, sources),
            CmpS | CmpES => self.compare::<Single>(sources, op == CmpES),
            CmpD | CmpED => self.compare::<Double>(sources, op == CmpED),
            CmpQ | CmpEQ => self.compare::<Quad>(sources, op == CmpEQ),
            SMulD => self.multiply_wide::<Single, Double>(rd, sources),
            DMulQ => self.multiply_wide::<Double, Quad>(rd, sources),
            IToS => self.convert_integer::<Single>(rd, rs2),
            IToD => self.convert_integer::<Double>(rd, rs2),
            IToQ => self.convert_integer::<Quad>(rd, rs2),
            SToI => self.truncate::<Single>(rd, rs2),
            DToI => self.truncate::<Double>(rd, rs2),
            QToI => self.truncate::<Quad>(rd, rs2),
            SToD => self.convert::<Single, Double>(rd, rs2),
            SToQ => self.convert::<Single, Quad>(rd, rs2),
            DToS => self.convert::<Double, Single>(rd, rs2),
            DToQ => self.convert::<Double, Quad>(rd, rs2),
            QToS => self.convert::<Quad, Single>(rd, rs2),
            QToD => self.convert::<Quad, Double>(rd, rs2),
        }
    }

    /// The result of a common operation on doubles, if it cannot raise a new exception.
    fn on_host(&self, op: FloatOp, rs1: FReg, rs2: FReg) -> Option<f64> {
        if self.control & (Fpu::UNUSUAL_MODES | Fpu::ACCRUED_INEXACT) != Fpu::ACCRUED_INEXACT {
            return None;
        }
        let double = |register| self.read(register, 2).ok().map(|bits| f64::from_bits(bits as u64));
        let result = match op {
            FloatOp::AddD => double(rs1)? + double(rs2)?,
            FloatOp::SubD => double(rs1)? - double(rs2)?,
            FloatOp::MulD => double(rs1)? * double(rs2)?,
            FloatOp::DivD => double(rs1)? / double(rs2)?,
            FloatOp::SqrtD => double(rs2)?.sqrt(),
            _ => return None,
        };
        (result.is_finite() && result.abs() > f64::MIN_POSITIVE).then_some(result)
    }

    fn calculate<F: Float>(&mut self, op: FloatOp, rd: FReg, from: [FReg; 2]) -> Result<(), Cause> {
        use FloatOp::*;
        let right: F = self.number(from[1])?;
        let left = if op.is_binary() { self.number(from[0])? } else { right };
        let result = ieee::calculate(left, right, self.rounding(), |round| match op {
            AddS | AddD | AddQ => left.add_r(right, round),
            SubS | SubD | SubQ => left.sub_r(right, round),
            MulS | MulD | MulQ => left.mul_r(right, round),
            DivS | DivD | DivQ => left.div_r(right, round),
            _ => ieee::square_root(right, round),
        });
        self.deliver(rd, result)
    }

    fn multiply_wide<F, Wide>(&mut self, rd: FReg, [left, right]: [FReg; 2]) -> Result<(), Cause>
    where
        F: FloatConvert<Wide>,
        Wide: Float,
    {
        let round = self.rounding();
        let left = ieee::convert::<F, Wide>(self.number(left)?, round);
        let right = ieee::convert::<F, Wide>(self.number(right)?, round);
        let multiply = |round| left.value.mul_r(right.value, round);
        let mut product = ieee::calculate(left.value, right.value, round, multiply);
        product.status |= left.status | right.status;
        self.deliver(rd, product)
    }

    fn compare<F: Float>(&mut self, sources: [FReg; 2], is_strict: bool) -> Result<(), Cause> {
        let (left, right): (F, F) = (self.number(sources[0])?, self.number(sources[1])?);
        let order = left.partial_cmp(&right);
        if left.is_signaling() || right.is_signaling() || is_strict && order.is_none() {
            self.raise(Status::INVALID_OP)?;
        }
        self.codes =
            order.map_or(3, |order| u32::from(order.is_lt()) + 2 * u32::from(order.is_gt()));
        Ok(())
    }

    fn convert<F: FloatConvert<To>, To: Float>(&mut self, rd: FReg, rs: FReg) -> Result<(), Cause> {
        self.deliver(rd, ieee::convert::<F, To>(self.number(rs)?, self.rounding()))
    }

    fn convert_integer<F: Float>(&mut self, rd: FReg, source: FReg) -> Result<(), Cause> {
        self.deliver(rd, F::from_i128_r((self.get(source) as i32).into(), self.rounding()))
    }

    fn truncate<F: Float>(&mut self, rd: FReg, source: FReg) -> Result<(), Cause> {
        let number: F = self.number(source)?;
        let StatusAnd { status, value } = number.to_i128_r(32, Round::TowardZero, &mut false);
        self.raise(status)?;
        self.set(rd, if number.is_nan() { i32::MAX as u32 } else { value as u32 });
        Ok(())
    }

    fn number<F: Float>(&self, register: FReg) -> Result<F, Cause> {
        self.read(register, (F::BITS / 32) as u8).map(F::from_bits)
    }

    fn deliver<F: Float>(&mut self, rd: FReg, result: StatusAnd<F>) -> Result<(), Cause> {
        // A misaligned destination must be found before any exception accrues.
        self.number::<F>(rd)?;
        self.raise(result.status)?;
        self.write(rd, (F::BITS / 32) as u8, result.value.to_bits())
    }

    fn raise(&mut self, status: Status) -> Result<(), Cause> {
        let raised = (0..5).filter(|&bit| status.contains(EXCEPTIONS[bit]));
        let field: u32 = raised.map(|bit| 1 << bit).sum();
        if self.control & field << TRAP_MASK_SHIFT != 0 {
            self.refused = field;
            return Err(Cause::FloatException);
        }
        self.control |= field << ACCRUED_SHIFT;
        Ok(())
    }

    fn rounding(&self) -> Round {
        use Round::*;
        [NearestTiesToEven, TowardZero, TowardPositive, TowardNegative][self.control as usize >> 30]
    }
}

/// Whether it takes or gives quadruple precision. An operation's code has the format of its operands
/// in its lowest two bits, and if the result's is another, that in the next two.
pub(super) fn is_quadruple(op: FloatOp) -> bool {
    const QUADRUPLE: u32 = 3;
    let code = op as u32;
    code & 3 == QUADRUPLE || code >= FloatOp::SMulD as u32 && code >> 2 & 3 == QUADRUPLE
}

#[inline]
fn group(first: FReg, count: u8) -> Result<impl DoubleEndedIterator<Item = FReg>, Cause> {
    match first.0 % count {
        0 => Ok((first.0..first.0 + count).map(FReg)),
        _ => Err(Cause::IllegalInstruction),
    }
}
