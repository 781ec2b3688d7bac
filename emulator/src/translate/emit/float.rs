//! Floating-point operations on the host's unit.
//!
//! With rounding to nearest, the host and SPARC agree wherever a result is an ordinary number.
//! Any other result may raise an exception or be a NaN of the wrong kind, and retreats.

use std::mem::offset_of;

use cranelift_codegen::ir::condcodes::{FloatCC, IntCC};
use cranelift_codegen::ir::types::{F32, F64, I32, I64};
use cranelift_codegen::ir::{InstBuilder, MemFlagsData, Type, Value};
use doc_sparc::{FReg, FloatCondition, FloatOp};

use super::Emitter;
use crate::cpu::{Cpu, Fpu};

/// The floating-point state that is in host registers. Values may have integer types.
#[derive(Clone, Default)]
pub(crate) struct Floats {
    singles: [Option<Value>; 32],
    doubles: [Option<Value>; 16],
    /// What was last compared. Neither is a NaN.
    compared: Option<(Value, Value)>,
    /// Whether `%fsr` has been seen to allow the host's arithmetic.
    is_usual: bool,
}

pub(crate) fn can_translate(op: FloatOp, rd: FReg, rs1: FReg, rs2: FReg) -> bool {
    let fits = |kind: Type, register: FReg| kind != F64 || register.0.is_multiple_of(2);
    types(op).is_some_and(|(from, to)| {
        fits(from, rs2) && (fits(from, rs1) || !op.is_binary()) && fits(to, rd)
    })
}

/// The types of the operands and of the result. `None` for quadruple precision.
fn types(op: FloatOp) -> Option<(Type, Type)> {
    use FloatOp::*;
    Some(match op {
        MovS | NegS | AbsS => (I32, I32),
        SqrtS | AddS | SubS | MulS | DivS => (F32, F32),
        SqrtD | AddD | SubD | MulD | DivD => (F64, F64),
        SMulD | SToD => (F32, F64),
        DToS => (F64, F32),
        IToS => (I32, F32),
        IToD => (I32, F64),
        SToI | CmpS | CmpES => (F32, I32),
        DToI | CmpD | CmpED => (F64, I32),
        _ => return None,
    })
}

impl Emitter<'_> {
    /// Emits an operation, and a retreat to the interpreter where the host's result or flags could
    /// differ.
    pub(super) fn operate(&mut self, op: FloatOp, rd: FReg, rs1: FReg, rs2: FReg) {
        use FloatOp::*;
        let Some((from, to)) = types(op) else { return };
        self.require_host_arithmetic();
        let right = self.float(rs2, from);
        let left = if op.is_binary() { self.float(rs1, from) } else { right };
        let result = match op {
            MovS => right,
            NegS => self.ins().bxor_imm_u(right, 1 << 31),
            AbsS => self.ins().band_imm_u(right, i64::from(i32::MAX)),
            IToS | IToD => self.ins().fcvt_from_sint(to, right),
            SToI | DToI => self.truncate(from, right),
            SqrtS | SqrtD => self.ins().sqrt(right),
            AddS | AddD => self.ins().fadd(left, right),
            SubS | SubD => self.ins().fsub(left, right),
            MulS | MulD => self.ins().fmul(left, right),
            DivS | DivD => self.ins().fdiv(left, right),
            SToD => self.ins().fpromote(F64, right),
            DToS => self.ins().fdemote(F32, right),
            SMulD => {
                let [left, right] = [left, right].map(|factor| self.ins().fpromote(F64, factor));
                self.ins().fmul(left, right)
            }
            _ => return self.compare(left, right),
        };
        match op {
            MulS | MulD | DivS | DivD | DToS => self.require_no_underflow(result, [left, right]),
            // The others are exact whenever they are tiny.
            _ if from.is_float() && to.is_float() => {
                let is_finite = self.has_exponent_from(0, result);
                self.retreat_unless(is_finite);
            }
            _ => {}
        }
        self.set_float(rd, result);
    }

    /// Retreats unless `%fsr` lets the host's unit stand in. No translated instruction changes that.
    fn require_host_arithmetic(&mut self) {
        // Under Linux, no code is entered in an unusual mode. Firmware keeps one for whole tasks.
        let modes = if self.tables.is_bare { Fpu::UNUSUAL_MODES } else { 0 };
        // Beside probes that round, only the interpreter can tell when the program first does.
        let rounded = if self.tables.has_rounding_probes { Fpu::ACCRUED_INEXACT } else { 0 };
        if modes | rounded != 0 && !std::mem::replace(&mut self.path.floats.is_usual, true) {
            let control = self.load_field(I32, offset_of!(Cpu, fpu.control));
            let bits = self.ins().band_imm_u(control, i64::from(modes | rounded));
            let is_usual = self.ins().icmp_imm_u(IntCC::Equal, bits, i64::from(rounded));
            self.retreat_unless(is_usual);
        }
    }

    /// A value that is not zero when `condition` holds.
    pub(super) fn test_floats(&mut self, condition: FloatCondition) -> Value {
        let Some((left, right)) = self.path.floats.compared else {
            let codes = self.load_field(I32, offset_of!(Cpu, fpu.codes));
            return self.look_up(codes, 4, |codes| condition.holds(codes));
        };
        // Whether it holds for equal, for less and for greater.
        let relation = match [0, 1, 2].map(|codes| condition.holds(codes)) {
            [false, false, false] => FloatCC::Unordered,
            [false, false, true] => FloatCC::GreaterThan,
            [false, true, false] => FloatCC::LessThan,
            [false, true, true] => FloatCC::NotEqual,
            [true, false, false] => FloatCC::Equal,
            [true, false, true] => FloatCC::GreaterThanOrEqual,
            [true, true, false] => FloatCC::LessThanOrEqual,
            [true, true, true] => FloatCC::Ordered,
        };
        self.ins().fcmp(relation, left, right)
    }

    /// The register, or the pair that starts with it, as a value of type `kind`.
    pub(super) fn float(&mut self, register: FReg, kind: Type) -> Value {
        let number = usize::from(register.0);
        let value = if kind.bytes() == 4 {
            let known = self.path.floats.singles[number];
            let value = known.unwrap_or_else(|| self.load_field(kind, single_offset(register)));
            *self.path.floats.singles[number].insert(value)
        } else {
            let known = self.path.floats.doubles[number / 2];
            let value = known.unwrap_or_else(|| self.load_double(register, kind));
            *self.path.floats.doubles[number / 2].insert(value)
        };
        self.reinterpret(value, kind)
    }

    pub(super) fn set_float(&mut self, register: FReg, value: Value) {
        self.forbid_retreat();
        let number = usize::from(register.0);
        if self.type_of(value).bytes() == 4 {
            self.store_field(single_offset(register), value);
            self.path.floats.singles[number] = Some(value);
            self.path.floats.doubles[number / 2] = None;
        } else {
            self.store_field(double_offset(register), value);
            self.path.floats.singles[number..number + 2].fill(None);
            self.path.floats.doubles[number / 2] = Some(value);
        }
    }

    /// A host stalls on a load that spans two recent stores, so halves are joined in registers.
    fn load_double(&mut self, register: FReg, kind: Type) -> Value {
        if self.path.floats.singles[usize::from(register.0)..][..2] == [None, None] {
            return self.load_field(kind, double_offset(register));
        }
        let [high, low] = [register, FReg(register.0 + 1)].map(|half| self.float(half, I32));
        self.pair(high, low)
    }

    fn compare(&mut self, left: Value, right: Value) {
        let is_ordered = self.ins().fcmp(FloatCC::Ordered, left, right);
        self.retreat_unless(is_ordered);
        let is_less = self.ins().fcmp(FloatCC::LessThan, left, right);
        let is_greater = self.ins().fcmp(FloatCC::GreaterThan, left, right);
        let twice = self.ins().iadd(is_greater, is_greater);
        let codes = self.ins().iadd(is_less, twice);
        let codes = self.ins().uextend(I32, codes);
        self.store_field(offset_of!(Cpu, fpu.codes), codes);
        self.path.floats.compared = Some((left, right));
        self.forbid_retreat();
    }

    fn truncate(&mut self, kind: Type, number: Value) -> Value {
        let limit = match kind {
            F32 => self.ins().f32const(2_147_483_648.0),
            _ => self.ins().f64const(2_147_483_648.0),
        };
        let size = self.ins().fabs(number);
        let fits = self.ins().fcmp(FloatCC::LessThan, size, limit);
        self.retreat_unless(fits);
        self.ins().fcvt_to_sint_sat(I32, number)
    }

    /// Lets through a finite result that is well above the subnormal numbers, or that is small
    /// because an operand is zero.
    fn require_no_underflow(&mut self, result: Value, operands: [Value; 2]) {
        let is_ordinary = self.has_exponent_from(2, result);
        let [unusual, done] = [(); 2].map(|()| self.builder.create_block());
        self.ins().brif(is_ordinary, done, &[], unusual, &[]);
        self.builder.switch_to_block(unusual);
        self.builder.set_cold_block(unusual);
        let [left, right, result] = [operands[0], operands[1], result].map(|number| {
            let bits = self.reinterpret(number, self.type_of(number).as_int());
            let magnitude = self.ins().iadd(bits, bits);
            self.ins().icmp_imm_u(IntCC::Equal, magnitude, 0)
        });
        let has_zero_operand = self.ins().bor(left, right);
        let is_exact = self.ins().band(has_zero_operand, result);
        let retreat = self.retreat_block();
        self.ins().brif(is_exact, done, &[], retreat, &[]);
        self.builder.switch_to_block(done);
    }

    /// Whether `number` is finite, with an exponent field of at least `least`.
    fn has_exponent_from(&mut self, least: i64, number: Value) -> Value {
        let (kind, shift, infinite) =
            if self.type_of(number) == F32 { (I32, 23, 0xff) } else { (I64, 52, 0x7ff) };
        let bits = self.reinterpret(number, kind);
        let shifted = self.ins().ushr_imm_u(bits, shift);
        let mut exponent = self.ins().band_imm_u(shifted, infinite);
        if least > 0 {
            exponent = self.ins().iadd_imm_s(exponent, -least);
        }
        self.ins().icmp_imm_u(IntCC::UnsignedLessThan, exponent, infinite - least)
    }

    pub(super) fn reinterpret(&mut self, value: Value, kind: Type) -> Value {
        if self.type_of(value) == kind {
            return value;
        }
        self.ins().bitcast(kind, MemFlagsData::new(), value)
    }

    pub(super) fn type_of(&self, value: Value) -> Type {
        self.builder.func.dfg.value_type(value)
    }
}

pub(super) fn single_offset(register: FReg) -> usize {
    offset_of!(Cpu, fpu.registers) + 4 * Fpu::index(register)
}

fn double_offset(register: FReg) -> usize {
    offset_of!(Cpu, fpu.registers) + 4 * usize::from(register.0)
}
