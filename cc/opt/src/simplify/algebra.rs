//! The rules for arithmetic. Each gives a value that is simpler or more canonical: constants go to
//! the right and outwards, and subtracting one is adding its negation.

use doc_ir::BinaryOp::*;
use doc_ir::{BinaryOp, Constant, Op, Overflow, Type, UnaryOp, Value};

use super::{Folder, KNOWN, Rewrite, SWAPPED};

const NO_EFFECT: &str = "an operation that changes nothing was dropped";
const CANCELLED: &str = "operations that cancel each other were dropped";
const COMBINED: &str = "two operations with constants were combined into one";
const REGROUPED: &str = "a sum was regrouped to bring its constants together";
const UNUSED_BITS: &str = "a mask or an extension of bits that are not used was dropped";
const MASKED: &str = "two opposite shifts became a mask";

impl Folder<'_, '_, '_> {
    pub(super) fn rewrite(&mut self, op: &Op, args: &[Value], ty: Type) -> Option<Rewrite> {
        match *op {
            Op::Unary(op) => self.rewrite_unary(op, args[0], ty),
            Op::Binary(op, overflow) => self.rewrite_binary(op, overflow, args[0], args[1], ty),
            Op::Compare(comparison) => self.rewrite_comparison(comparison, args[0], args[1]),
            Op::Select if args[1] == args[2] => {
                Some((args[1], "a choice between equal values was dropped"))
            }
            Op::Select => {
                let chosen = if self.editor.bits_of(args[0])? != 0 { args[1] } else { args[2] };
                Some((chosen, "a choice was made when compiling"))
            }
            _ => None,
        }
    }

    /// Folds a unary operation, or cancels it against the one that made its operand.
    fn rewrite_unary(&mut self, op: UnaryOp, operand: Value, ty: Type) -> Option<Rewrite> {
        use UnaryOp::*;
        let from = self.type_of(operand);
        if let Some(bits) = self.editor.bits_of(operand) {
            let folded = Constant::Bits(op.apply(from, ty, bits)?);
            return Some((self.editor.constant(ty, folded), KNOWN));
        }
        let is_truncation =
            matches!(op, Convert | ConvertUnsigned) && (from, ty) == (Type::I64, Type::I32);
        match op {
            Convert | ConvertUnsigned | Bitcast if from == ty => Some((operand, NO_EFFECT)),
            Neg if !ty.is_float()
                && self.is_sole_use(operand)
                && self.operands(operand, Sub).is_some() =>
            {
                let (left, right) = self.operands(operand, Sub)?;
                Some((
                    self.binary(Sub, right, left),
                    "a negated difference became the opposite one",
                ))
            }
            Neg | Not | Bitcast => {
                let inner = self.operand(operand, op).filter(|&inner| self.type_of(inner) == ty)?;
                Some((inner, CANCELLED))
            }
            Extend8 | Extend16 => {
                let bits = if op == Extend8 { 8 } else { 16 };
                let needed = self.low_bits(operand, bits);
                if self.width(operand).signed <= bits {
                    Some((operand, "a value that already fits is not sign-extended"))
                } else {
                    (needed != operand).then(|| (self.unary(op, needed, ty), UNUSED_BITS))
                }
            }
            _ if is_truncation => self.truncate(operand),
            // A value without a sign converts faster as a signed one, but extends faster as unsigned.
            ConvertUnsigned
                if ty.is_float() && from == Type::I32 && self.width(operand).unsigned < 32 =>
            {
                let what = "a value that is never negative is converted as a signed one";
                Some((self.unary(Convert, operand, ty), what))
            }
            Convert
                if (from, ty) == (Type::I32, Type::I64) && self.width(operand).unsigned < 32 =>
            {
                let what = "a value that is never negative is extended with zeros";
                Some((self.unary(ConvertUnsigned, operand, ty), what))
            }
            _ => None,
        }
    }

    /// The lower half of an `I64`, without its upper half.
    fn truncate(&mut self, wide: Value) -> Option<Rewrite> {
        let node = self.editor.node(wide).clone();
        // This keeps the rules from recursing down a long sum.
        let is_shallow = node
            .args
            .iter()
            .all(|&operand| !matches!(self.editor.node(operand).op, Op::Binary(..)));
        let low =
            |folder: &mut Self, operand| folder.unary(UnaryOp::ConvertUnsigned, operand, Type::I32);
        match node.op {
            Op::Unary(UnaryOp::Convert | UnaryOp::ConvertUnsigned)
                if self.type_of(node.args[0]) == Type::I32 =>
            {
                Some((node.args[0], CANCELLED))
            }
            Op::Binary(Shr | ShrUnsigned, _) if self.editor.bits_of(node.args[1]) == Some(32) => {
                let what = "a 64-bit shift by 32 became a use of the upper word";
                Some((self.unary(UnaryOp::High, node.args[0], Type::I32), what))
            }
            Op::Binary(op @ (Add | Sub | Mul | And | Or | Xor), _)
                if self.is_sole_use(wide) && is_shallow =>
            {
                let (left, right) = (low(self, node.args[0]), low(self, node.args[1]));
                Some((self.binary(op, left, right), "a 64-bit operation became a 32-bit one"))
            }
            _ => None,
        }
    }

    /// Folds a binary operation, moves a constant to the right, or hands over to the rules of its
    /// kind.
    fn rewrite_binary(
        &mut self,
        op: BinaryOp,
        overflow: Overflow,
        left: Value,
        right: Value,
        ty: Type,
    ) -> Option<Rewrite> {
        match (self.editor.constant_of(left), self.editor.constant_of(right)) {
            (Some(Constant::Bits(left)), Some(Constant::Bits(right))) => {
                let folded = Constant::Bits(op.apply(ty, left, right)?);
                return Some((self.editor.constant(ty, folded), KNOWN));
            }
            (Some(Constant::Bits(_)), _) | (Some(_), None) if op.is_commutative() => {
                return Some((self.make(Op::Binary(op, overflow), &[right, left], ty), SWAPPED));
            }
            _ => {}
        }
        if ty.is_float() {
            return self.rewrite_float(op, left, right, ty);
        }
        if let Some(number) = self.as_number(right).filter(|_| op != Pair) {
            return self.rewrite_with_constant(op, overflow, left, number, ty);
        }
        match op {
            Sub | Xor if left == right => Some((self.number(ty, 0), KNOWN)),
            And | Or if left == right => Some((left, NO_EFFECT)),
            Add => self.rewrite_sum(left, right),
            Sub => self.rewrite_difference(left, right, ty),
            Shl | Shr | ShrUnsigned if self.as_number(left) == Some(0) => Some((left, KNOWN)),
            Shr if self.as_number(left) == Some(-1) => Some((left, KNOWN)),
            Shl | Shr | ShrUnsigned => {
                let (count, mask) = self.with_constant(right, And)?;
                let what = "the mask of a shift count was dropped, since the shift applies it";
                (mask & 31 == 31 && ty == Type::I32).then(|| (self.binary(op, left, count), what))
            }
            _ => None,
        }
    }

    /// Dividing by a power of two is multiplying by its inverse, exactly.
    fn rewrite_float(
        &mut self,
        op: BinaryOp,
        left: Value,
        right: Value,
        ty: Type,
    ) -> Option<Rewrite> {
        let bits = self.editor.bits_of(right).filter(|_| op == Div)?;
        let (fraction, one) =
            if ty == Type::F32 { (23, 1f32.to_bits().into()) } else { (52, 1f64.to_bits()) };
        let is_moderate =
            bits.trailing_zeros() >= fraction && (bits >> fraction).abs_diff(one >> fraction) < 100;
        let inverse = self
            .editor
            .constant(ty, Constant::Bits(Div.apply(ty, one, bits).filter(|_| is_moderate)?));
        Some((
            self.binary(Mul, left, inverse),
            "a division by a power of two became a multiplication",
        ))
    }

    /// The rules for a sum of two values that are not numbers.
    fn rewrite_sum(&mut self, left: Value, right: Value) -> Option<Rewrite> {
        for (one, other) in [(left, right), (right, left)] {
            if let Some(negated) = self.operand(one, UnaryOp::Neg) {
                let what = "the addition of a negation became a subtraction";
                return Some((self.binary(Sub, other, negated), what));
            }
            if let Some((minuend, _)) =
                self.operands(one, Sub).filter(|&(_, subtrahend)| subtrahend == other)
            {
                return Some((minuend, CANCELLED));
            }
            let is_address = matches!(
                self.editor.constant_of(other),
                Some(Constant::Symbol(..) | Constant::Slot(..))
            );
            if let Some((term, number)) =
                self.with_constant(one, Add).filter(|_| self.is_sole_use(one))
            {
                // An address takes the constant in for nothing.
                let sum = if is_address {
                    self.binary_with(Add, other, number)
                } else {
                    self.binary(Add, term, other)
                };
                return Some(if is_address {
                    (self.binary(Add, term, sum), REGROUPED)
                } else {
                    (self.binary_with(Add, sum, number), REGROUPED)
                });
            }
        }
        None
    }

    /// The rules for a difference whose right side is not a number.
    fn rewrite_difference(&mut self, left: Value, right: Value, ty: Type) -> Option<Rewrite> {
        match (self.editor.constant_of(left), self.editor.constant_of(right)) {
            (Some(Constant::Bits(0)), _) => {
                return Some((
                    self.unary(UnaryOp::Neg, right, ty),
                    "a subtraction from zero became a negation",
                ));
            }
            (Some(Constant::Symbol(a, first)), Some(Constant::Symbol(b, second))) if a == b => {
                return Some((self.number(ty, i64::from(first) - i64::from(second)), KNOWN));
            }
            _ => {}
        }
        if let Some(negated) = self.operand(right, UnaryOp::Neg) {
            let what = "the subtraction of a negation became an addition";
            return Some((self.binary(Add, left, negated), what));
        }
        if let Some((a, b)) = self.operands(left, Add).filter(|&(a, b)| a == right || b == right) {
            return Some((if a == right { b } else { a }, CANCELLED));
        }
        if let Some((_, subtrahend)) =
            self.operands(right, Sub).filter(|&(minuend, _)| minuend == left)
        {
            return Some((subtrahend, CANCELLED));
        }
        let peel = |folder: &Self, value| {
            folder
                .with_constant(value, Add)
                .filter(|_| folder.is_sole_use(value))
                .unwrap_or((value, 0))
        };
        let ((minuend, added), (subtrahend, taken)) = (peel(self, left), peel(self, right));
        if let Some(number) = self.as_number(left) {
            let number = self.number(ty, number.wrapping_sub(taken));
            return (taken != 0).then(|| (self.binary(Sub, number, subtrahend), REGROUPED));
        }
        let difference =
            (added != 0 || taken != 0).then(|| self.binary(Sub, minuend, subtrahend))?;
        Some((self.binary_with(Add, difference, added.wrapping_sub(taken)), REGROUPED))
    }

    /// The rules for an integer operation whose right side is a number.
    fn rewrite_with_constant(
        &mut self,
        op: BinaryOp,
        overflow: Overflow,
        left: Value,
        number: i64,
        ty: Type,
    ) -> Option<Rewrite> {
        let power = Some(ty.truncate(number as u64))
            .filter(|bits| bits.is_power_of_two())
            .map(|bits| i64::from(bits.ilog2()));
        match (op, number) {
            (Add | Sub | Or | Xor | Shl | Shr | ShrUnsigned, 0)
            | (Mul | Div | DivUnsigned, 1)
            | (And, -1) => return Some((left, NO_EFFECT)),
            (Mul | And, 0) | (Rem | RemUnsigned, 1) => return Some((self.number(ty, 0), KNOWN)),
            (Or, -1) => return Some((self.number(ty, -1), KNOWN)),
            (Xor, -1) => {
                let what = "an exclusive or with all ones became a complement";
                return Some((self.unary(UnaryOp::Not, left, ty), what));
            }
            (Mul, -1) => {
                let what = "a multiplication by -1 became a negation";
                return Some((self.unary(UnaryOp::Neg, left, ty), what));
            }
            _ => {}
        }
        if let (Add | Mul | And | Or | Xor, Some((inner, first))) =
            (op, self.with_constant(left, op))
        {
            let combined = op.apply(ty, ty.truncate(first as u64), ty.truncate(number as u64))?;
            let stays_exact = op == Add
                && self.editor.node(left).op == Op::Binary(Add, overflow)
                && first.checked_add(number) == Some(ty.signed(combined));
            let combined = self.editor.constant(ty, Constant::Bits(combined));
            let op = Op::Binary(op, if stays_exact { overflow } else { Overflow::Wraps });
            return Some((self.make(op, &[inner, combined], ty), COMBINED));
        }
        match op {
            Sub => {
                let negated = self.number(ty, number.wrapping_neg());
                let is_exact = self.as_number(negated) != Some(number);
                let op = Op::Binary(Add, if is_exact { overflow } else { Overflow::Wraps });
                let what = "the subtraction of a constant became an addition";
                Some((self.make(op, &[left, negated], ty), what))
            }
            Add => self.add_constant(left, number),
            Mul if let Some(power) = power => {
                let what = "a multiplication by a power of two became a shift";
                Some((self.binary_with(Shl, left, power), what))
            }
            Mul => self.distribute(Mul, left, number, number),
            DivUnsigned if let Some(power) = power => {
                let what = "a division by a power of two became a shift";
                Some((self.binary_with(ShrUnsigned, left, power), what))
            }
            RemUnsigned if power.is_some() => {
                let what = "a remainder by a power of two became a mask";
                Some((self.binary_with(And, left, number.wrapping_sub(1)), what))
            }
            Div | Rem if number > 0 && ty == Type::I32 && self.width(left).unsigned < 32 => {
                let unsigned = if op == Div { DivUnsigned } else { RemUnsigned };
                let what = "a division of a value that is never negative became unsigned";
                Some((self.binary_with(unsigned, left, number), what))
            }
            Div | DivUnsigned | Rem | RemUnsigned
                if self.known.is_last && self.known.unit.options.level == doc_ir::Level::Speed =>
            {
                self.divide(op, left, number)
            }
            Shl | Shr | ShrUnsigned if (0..i64::from(ty.size()) * 8).contains(&number) => {
                self.rewrite_shift(op, left, number, ty)
            }
            And if ty == Type::I32 => self.rewrite_mask(left, number),
            _ => None,
        }
    }

    /// Folds an added number into an address or another constant within `left`.
    fn add_constant(&mut self, left: Value, number: i64) -> Option<Rewrite> {
        let moved = match self.editor.constant_of(left) {
            Some(Constant::Symbol(symbol, offset)) => {
                Constant::Symbol(symbol, offset.wrapping_add(number as i32))
            }
            Some(Constant::Slot(slot, offset)) => {
                Constant::Slot(slot, offset.wrapping_add(number as i32))
            }
            _ if !self.is_sole_use(left) => return None,
            _ => {
                if let Some((minuend, subtrahend)) = self
                    .operands(left, Sub)
                    .filter(|&(minuend, _)| self.as_number(minuend).is_some())
                {
                    let minuend = self.binary_with(Add, minuend, number);
                    return Some((self.binary(Sub, minuend, subtrahend), REGROUPED));
                }
                let (index, address) = self.operands(left, Add)?;
                let (Constant::Symbol(..) | Constant::Slot(..)) =
                    self.editor.constant_of(address)?
                else {
                    return None;
                };
                let address = self.binary_with(Add, address, number);
                return Some((self.binary(Add, index, address), REGROUPED));
            }
        };
        Some((self.editor.constant(Type::I32, moved), KNOWN))
    }

    /// `(x + c) * k` as `x * k + c * k`, whose constant can join others.
    fn distribute(
        &mut self,
        op: BinaryOp,
        sum: Value,
        number: i64,
        factor: i64,
    ) -> Option<Rewrite> {
        let (term, added) = self.with_constant(sum, Add).filter(|&(_, added)| {
            self.is_sole_use(sum) && added.saturating_mul(factor).unsigned_abs() < 4096
        })?;
        let scaled = self.binary_with(op, term, number);
        Some((
            self.binary_with(Add, scaled, added * factor),
            "a sum with a constant was multiplied out",
        ))
    }

    /// The rules for a shift by a constant that is within the type's width.
    fn rewrite_shift(
        &mut self,
        op: BinaryOp,
        left: Value,
        count: i64,
        ty: Type,
    ) -> Option<Rewrite> {
        let bits = i64::from(ty.size()) * 8;
        if let Some((inner, first)) =
            self.with_constant(left, op).filter(|(_, first)| (0..bits).contains(first))
        {
            let is_gone = first + count >= bits && op != Shr;
            return Some(if is_gone {
                (self.number(ty, 0), KNOWN)
            } else {
                (self.binary_with(op, inner, (first + count).min(bits - 1)), COMBINED)
            });
        }
        if ty != Type::I32 {
            return None;
        }
        let undone = self
            .with_constant(left, if op == Shl { ShrUnsigned } else { Shl })
            .filter(|&(_, first)| first == count);
        match (op, undone) {
            (Shl, Some((inner, _))) if count <= 12 => {
                Some((self.binary_with(And, inner, -1 << count), MASKED))
            }
            (ShrUnsigned, Some((inner, _))) if count >= 16 => {
                Some((self.binary_with(And, inner, (1 << (32 - count)) - 1), MASKED))
            }
            (Shr, Some((inner, _))) if count == 24 || count == 16 => {
                let extension = if count == 24 { UnaryOp::Extend8 } else { UnaryOp::Extend16 };
                Some((
                    self.unary(extension, inner, ty),
                    "two opposite shifts became a sign extension",
                ))
            }
            (Shl, _) => {
                let needed = self.low_bits(left, 32 - count as u8);
                if let Some((inner, factor)) = self.with_constant(left, Mul) {
                    return Some((self.binary_with(Mul, inner, factor << count), COMBINED));
                }
                if needed != left {
                    Some((self.binary_with(Shl, needed, count), UNUSED_BITS))
                } else {
                    self.scale_field(left, count)
                        .or_else(|| self.distribute(Shl, left, count, 1 << count))
                }
            }
            _ if i64::from(self.width(left).unsigned) <= count => Some((self.number(ty, 0), KNOWN)),
            (Shr, _) if self.width(left).unsigned < 32 => {
                let what = "a shift of a value that is never negative became unsigned";
                Some((self.binary_with(ShrUnsigned, left, count), what))
            }
            _ => None,
        }
    }

    /// `(x >> a & mask) << b` as `x >> a - b & mask << b`, if that mask fits in an instruction.
    fn scale_field(&mut self, field: Value, count: i64) -> Option<Rewrite> {
        let (shifted, mask) = self.with_constant(field, And)?;
        let (word, distance) =
            self.with_constant(shifted, ShrUnsigned).or(self.with_constant(shifted, Shr))?;
        let fits = (0..4096).contains(&(mask << count))
            && (count..32).contains(&distance)
            && mask >> (32 - distance) == 0;
        let shifted = (fits && self.is_sole_use(field))
            .then(|| self.binary_with(ShrUnsigned, word, distance - count))?;
        Some((self.binary_with(And, shifted, mask << count), "the shifts around a mask became one"))
    }

    fn rewrite_mask(&mut self, left: Value, mask: i64) -> Option<Rewrite> {
        let mask = mask as u32;
        if u32::from(self.width(left).unsigned) <= mask.trailing_ones() {
            return Some((left, "a mask that clears no bit was dropped"));
        }
        let needed = self.low_bits(left, 32 - mask.leading_zeros() as u8);
        (needed != left).then(|| (self.binary_with(And, needed, mask.into()), UNUSED_BITS))
    }
}
