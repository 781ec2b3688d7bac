//! Typed arithmetic on bit patterns.
//!
//! The compiler folds constants and the debugger evaluates recipes with these same functions, so
//! the two cannot disagree. A value is a `u64`; a 32-bit one has zeros in the upper half.

/// The type of a value. Pointers and narrow integers are `I32`.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash, PartialOrd, Ord)]
pub enum Type {
    I32,
    I64,
    F32,
    F64,
}

impl Type {
    /// The size in bytes.
    pub fn size(self) -> u32 {
        match self {
            Type::I32 | Type::F32 => 4,
            Type::I64 | Type::F64 => 8,
        }
    }

    pub fn is_float(self) -> bool {
        matches!(self, Type::F32 | Type::F64)
    }

    /// Drops the bits that this type does not have.
    pub fn truncate(self, bits: u64) -> u64 {
        if self.size() == 4 { u64::from(bits as u32) } else { bits }
    }

    /// Reads `bits` as a signed integer of this width.
    pub fn signed(self, bits: u64) -> i64 {
        if self.size() == 4 { i64::from(bits as i32) } else { bits as i64 }
    }

    fn real(self, bits: u64) -> f64 {
        if self == Type::F32 { f32::from_bits(bits as u32).into() } else { f64::from_bits(bits) }
    }

    /// Rounding twice is harmless for one operation on floats: a double has over twice the digits.
    fn round(self, real: f64) -> u64 {
        if self == Type::F32 { (real as f32).to_bits().into() } else { real.to_bits() }
    }
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash, PartialOrd, Ord)]
pub enum UnaryOp {
    Neg,
    /// Bitwise complement.
    Not,
    /// Of a floating-point value.
    Abs,
    /// Of a floating-point value.
    Sqrt,
    /// Sign-extends the low byte of an `I32`.
    Extend8,
    /// Sign-extends the low half of an `I32`.
    Extend16,
    /// C's conversion between any two types, with integers taken as signed.
    Convert,
    /// The same, with integers taken as unsigned.
    ConvertUnsigned,
    /// The same bits as another type of the same size.
    Bitcast,
    /// The upper half of an `I64`.
    High,
}

impl UnaryOp {
    /// The index of each is its code in `.doc.ranges`, so a new one goes last.
    pub const ALL: [Self; 10] = {
        use UnaryOp::*;
        [Neg, Not, Abs, Sqrt, Extend8, Extend16, Convert, ConvertUnsigned, Bitcast, High]
    };

    /// The result, or `None` where there is no defined one.
    pub fn apply(self, from: Type, to: Type, bits: u64) -> Option<u64> {
        let sign = 1 << (from.size() * 8 - 1);
        Some(to.truncate(match self {
            UnaryOp::Neg if from.is_float() => bits ^ sign,
            UnaryOp::Neg => bits.wrapping_neg(),
            UnaryOp::Not => !bits,
            UnaryOp::Abs => bits & !sign,
            UnaryOp::Sqrt => number(to, from.real(bits).sqrt())?,
            UnaryOp::Extend8 => bits as i8 as u64,
            UnaryOp::Extend16 => bits as i16 as u64,
            UnaryOp::Convert => convert(from, to, bits, true)?,
            UnaryOp::ConvertUnsigned => convert(from, to, bits, false)?,
            UnaryOp::Bitcast => bits,
            UnaryOp::High => bits >> 32,
        }))
    }
}

/// Which NaN an operation gives differs from machine to machine.
fn number(ty: Type, real: f64) -> Option<u64> {
    (!real.is_nan()).then(|| ty.round(real))
}

fn convert(from: Type, to: Type, bits: u64, signed: bool) -> Option<u64> {
    if !from.is_float() {
        let integer = if signed { i128::from(from.signed(bits)) } else { i128::from(bits) };
        return Some(match to {
            Type::F32 => (integer as f32).to_bits().into(),
            Type::F64 => (integer as f64).to_bits(),
            Type::I32 | Type::I64 => integer as u64,
        });
    }
    let real = from.real(bits);
    if to.is_float() {
        return number(to, real);
    }
    let count = 1i128 << (to.size() * 8);
    let fitting = if signed { -count / 2..count / 2 } else { 0..count };
    (!real.is_nan() && fitting.contains(&(real as i128))).then_some(real as i128 as u64)
}

/// Operands and result have one type, except where a variant says otherwise.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash, PartialOrd, Ord)]
pub enum BinaryOp {
    Add,
    Sub,
    Mul,
    /// Signed or floating-point division.
    Div,
    DivUnsigned,
    Rem,
    RemUnsigned,
    And,
    Or,
    Xor,
    /// The count of a shift is an `I32`, taken modulo the width.
    Shl,
    /// Shifts the sign in.
    Shr,
    ShrUnsigned,
    /// The upper half of the product of two `I32`.
    MulHigh,
    MulHighUnsigned,
    /// The carry out of the sum of two `I32`.
    Carry,
    /// The `I64` made of two `I32`, upper half first.
    Pair,
}

impl BinaryOp {
    /// The index of each is its code in `.doc.ranges`, so a new one goes last.
    #[rustfmt::skip]
    pub const ALL: [Self; 17] = {
        use BinaryOp::*;
        [
            Add, Sub, Mul, Div, DivUnsigned, Rem, RemUnsigned, And, Or, Xor, Shl, Shr, ShrUnsigned,
            MulHigh, MulHighUnsigned, Carry, Pair,
        ]
    };

    pub fn is_commutative(self) -> bool {
        use BinaryOp::*;
        matches!(self, Add | Mul | And | Or | Xor | MulHigh | MulHighUnsigned | Carry)
    }

    /// The result, of type `ty`, or `None` where there is no defined one.
    pub fn apply(self, ty: Type, left: u64, right: u64) -> Option<u64> {
        use BinaryOp::*;
        if ty.is_float() {
            let (left, right) = (ty.real(left), ty.real(right));
            return match self {
                Add => number(ty, left + right),
                Sub => number(ty, left - right),
                Mul => number(ty, left * right),
                Div => number(ty, left / right),
                _ => None,
            };
        }
        let (signed_left, signed_right) = (ty.signed(left), ty.signed(right));
        let count = right as u32 % (ty.size() * 8);
        let fitting = |result: i64| (ty.signed(result as u64) == result).then_some(result as u64);
        Some(ty.truncate(match self {
            Add => left.wrapping_add(right),
            Sub => left.wrapping_sub(right),
            Mul => left.wrapping_mul(right),
            Div => fitting(signed_left.checked_div(signed_right)?)?,
            DivUnsigned => left.checked_div(right)?,
            Rem => {
                fitting(signed_left.checked_div(signed_right)?)?;
                (signed_left % signed_right) as u64
            }
            RemUnsigned => left.checked_rem(right)?,
            And => left & right,
            Or => left | right,
            Xor => left ^ right,
            Shl => left << count,
            Shr => (signed_left >> count) as u64,
            ShrUnsigned => left >> count,
            MulHigh => (signed_left.wrapping_mul(signed_right) >> 32) as u64,
            MulHighUnsigned => left.wrapping_mul(right) >> 32,
            Carry => left.wrapping_add(right) >> 32,
            Pair => left << 32 | right,
        }))
    }
}

/// A comparison, whose result is an `I32` that is 0 or 1.
///
/// On integers the `U` forms are unsigned. On floating-point values they also hold when the
/// operands are unordered, as `Ne` does, so that every comparison has an exact negation.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash, PartialOrd, Ord)]
pub enum Comparison {
    Eq,
    Ne,
    Lt,
    Le,
    Gt,
    Ge,
    LtU,
    LeU,
    GtU,
    GeU,
}

impl Comparison {
    /// The index of each is its code in `.doc.ranges`, so a new one goes last.
    pub const ALL: [Self; 10] = {
        use Comparison::*;
        [Eq, Ne, Lt, Le, Gt, Ge, LtU, LeU, GtU, GeU]
    };

    /// Compares two values of type `ty`.
    pub fn holds(self, ty: Type, left: u64, right: u64) -> bool {
        use Comparison::*;
        let is_u = matches!(self, LtU | LeU | GtU | GeU);
        let order = if ty.is_float() {
            ty.real(left).partial_cmp(&ty.real(right))
        } else if is_u {
            Some(left.cmp(&right))
        } else {
            Some(ty.signed(left).cmp(&ty.signed(right)))
        };
        order.map_or(is_u || self == Ne, |order| match self {
            Eq => order.is_eq(),
            Ne => order.is_ne(),
            Lt | LtU => order.is_lt(),
            Le | LeU => order.is_le(),
            Gt | GtU => order.is_gt(),
            Ge | GeU => order.is_ge(),
        })
    }

    /// The comparison that gives the same answer for exchanged operands.
    pub fn swapped(self) -> Self {
        use Comparison::*;
        match self {
            Eq | Ne => self,
            Lt => Gt,
            Le => Ge,
            Gt => Lt,
            Ge => Le,
            LtU => GtU,
            LeU => GeU,
            GtU => LtU,
            GeU => LeU,
        }
    }

    /// The comparison that gives the opposite answer for operands of type `ty`.
    pub fn negated(self, ty: Type) -> Self {
        use Comparison::*;
        let (integer, float) = match self {
            Eq => (Ne, Ne),
            Ne => (Eq, Eq),
            Lt => (Ge, GeU),
            Le => (Gt, GtU),
            Gt => (Le, LeU),
            Ge => (Lt, LtU),
            LtU => (GeU, Ge),
            LeU => (GtU, Gt),
            GtU => (LeU, Le),
            GeU => (LtU, Lt),
        };
        if ty.is_float() { float } else { integer }
    }
}
