//! Lowers recipes to terms. A term has the recipe's bits or no value, as in [`doc_rangefmt::Type`].

use doc_emulator::{Binary, Term, Unary};
use doc_rangefmt::{BinaryOp, Cell, Comparison, FunctionId, Recipe, RecipeNode, Type, UnaryOp};
use doc_sparc::{FReg, Reg};
use rustc_hash::FxHashMap;

use crate::program::Program;
use crate::terms::Terms;

/// A recipe that is nested deeper has no term, which bounds the recursion.
const MOST_DEPTH: u32 = 100;

/// What the leaves of a function's recipes stand for at one place.
pub(in crate::process) struct Leaves<'a> {
    pub program: &'a Program,
    pub id: FunctionId,
    pub base: Term,
    /// The integer registers that cannot be read, a bit for each, and whether the others can.
    pub lost_registers: u32,
    pub has_floats: bool,
    pub has_memory: bool,
    pub cell: &'a dyn Fn(Cell) -> Term,
}

impl Leaves<'_> {
    pub(in crate::process) fn lower(&self, recipe: Recipe) -> Term {
        self.node(recipe, MOST_DEPTH, &mut FxHashMap::default())
    }

    fn node(&self, recipe: Recipe, depth: u32, known: &mut FxHashMap<Recipe, Term>) -> Term {
        if let Some(term) = known.get(&recipe) {
            return term.clone();
        }
        let Some(depth) = depth.checked_sub(1) else { return Term::undefined() };
        let function = self.program.tables.function(self.id);
        let mut operand = |recipe| self.node(recipe, depth, known);
        let term = match function.recipes[recipe] {
            RecipeNode::Constant(_, bits) => bits.into(),
            RecipeNode::Address(symbol, offset) => {
                let address = self.program.tables.unit(self.id).symbols[symbol].address;
                (address != 0).then(|| address.wrapping_add_signed(offset)).into()
            }
            RecipeNode::Frame(offset) => self.base.clone().offset_by(offset),
            RecipeNode::Register(ty, number) if ty.size() == 4 => self.register(number),
            RecipeNode::Register(_, number) => {
                pair(self.register(number), self.register(number + 1))
            }
            RecipeNode::Load { size, address, .. } => {
                self.has_memory.then(|| load(self.program, operand(address), size.into())).into()
            }
            // The direction of rounding is not known to a probe.
            RecipeNode::Unary(ty, ..) | RecipeNode::Binary(ty, ..)
                if ty.is_float() && self.program.sets_rounding =>
            {
                Term::undefined()
            }
            RecipeNode::Unary(ty, op, only) => {
                unary(op, function.recipe_type(only), ty, operand(only))
            }
            RecipeNode::Binary(ty, op, left, right) => {
                binary(op, ty, operand(left), operand(right))
            }
            RecipeNode::Compare(comparison, left, right) => {
                compare(comparison, function.recipe_type(left), operand(left), operand(right))
            }
            RecipeNode::Select(condition, then, otherwise) => {
                operand(condition).select(operand(then), operand(otherwise))
            }
            RecipeNode::Cell(cell) => (self.cell)(cell),
            RecipeNode::Lost(_) => Term::undefined(),
        };
        known.insert(recipe, term.clone());
        term
    }

    fn register(&self, number: u8) -> Term {
        match number.checked_sub(32) {
            Some(float) => self.has_floats.then_some(FReg(float)).into(),
            None => (self.lost_registers >> number & 1 == 0).then_some(Reg(number)).into(),
        }
    }
}

/// The machine's bytes, or those of a variable that the linker left out and no change has loaded.
pub(in crate::process) fn load(program: &Program, address: Term, size: u32) -> Term {
    let constant = address.as_constant().map(|address| address as u32);
    let unused = constant.and_then(|address| program.unused_bytes(address, size));
    match unused.filter(|bytes| bytes.len() <= 8 && program.added_segments().is_empty()) {
        Some(bytes) => bytes.iter().fold(0, |bits, &byte| bits << 8 | u64::from(byte)).into(),
        None => address.load(size),
    }
}

fn pair(high: Term, low: Term) -> Term {
    high.binary(Binary::ShiftLeft, 32u32).binary(Binary::Or, low)
}

fn to_double(ty: Type, bits: Term) -> Term {
    if ty == Type::F32 { bits.unary(Unary::SingleToDouble) } else { bits }
}

fn from_double(ty: Type, double: Term) -> Term {
    if ty == Type::F32 { double.unary(Unary::DoubleToSingle) } else { double }
}

/// As [`UnaryOp::apply`].
fn unary(op: UnaryOp, from: Type, to: Type, bits: Term) -> Term {
    let sign = 1u64 << (from.size() * 8 - 1);
    let result = match op {
        UnaryOp::Neg if from.is_float() => bits.binary(Binary::Xor, sign),
        UnaryOp::Neg => 0u64.minus(bits),
        UnaryOp::Not => bits.binary(Binary::Xor, u64::MAX),
        UnaryOp::Abs => bits.binary(Binary::And, !sign),
        UnaryOp::Sqrt => from_double(to, to_double(from, bits).unary(Unary::SquareRoot)),
        UnaryOp::Extend8 => bits.signed_bits(8),
        UnaryOp::Extend16 => bits.signed_bits(16),
        UnaryOp::Convert | UnaryOp::ConvertUnsigned => {
            convert(from, to, bits, op == UnaryOp::Convert)
        }
        UnaryOp::Bitcast => bits,
        UnaryOp::High => bits.binary(Binary::ShiftRightUnsigned, 32u32),
    };
    result.low_bits(to.size() * 8)
}

fn convert(from: Type, to: Type, bits: Term, is_signed: bool) -> Term {
    if from.is_float() && to.is_float() {
        // Adding the negative zero changes no number, and refuses a NaN.
        let double = to_double(from, bits).binary(Binary::AddDoubles, (-0f64).to_bits());
        return from_double(to, double);
    } else if from.is_float() {
        let integer = to_double(from, bits).unary(Unary::DoubleToSigned);
        let fitting = match is_signed {
            true => integer.clone().signed_bits(to.size() * 8),
            false => integer.clone().low_bits((to.size() * 8).min(63)),
        };
        return integer.clone().provided(integer.equals(fitting));
    }
    let integer = if is_signed { bits.signed_bits(from.size() * 8) } else { bits };
    match to {
        Type::I32 | Type::I64 => integer,
        // Otherwise it would be rounded twice, or be taken for a negative one.
        _ if from == Type::I32 || is_signed && to == Type::F64 => {
            from_double(to, integer.unary(Unary::SignedToDouble))
        }
        _ => Term::undefined(),
    }
}

/// As [`BinaryOp::apply`].
fn binary(op: BinaryOp, ty: Type, left: Term, right: Term) -> Term {
    use BinaryOp::*;
    if ty.is_float() {
        let op = match op {
            Add => Binary::AddDoubles,
            Sub => Binary::SubtractDoubles,
            Mul => Binary::MultiplyDoubles,
            Div => Binary::DivideDoubles,
            _ => return Term::undefined(),
        };
        return from_double(ty, to_double(ty, left).binary(op, to_double(ty, right)));
    }
    let width = ty.size() * 8;
    let signed = |term: &Term| term.clone().signed_bits(width);
    let count = || right.clone().low_bits(width.ilog2());
    // Only a division by -1 can overflow.
    let divisor = || signed(&right).unless(signed(&right).equals(u64::MAX));
    let high = |wide: Term| wide.binary(Binary::ShiftRightUnsigned, 32u32);
    let result = match op {
        Add => left.plus(right),
        Sub => left.minus(right),
        Mul => left.binary(Binary::Multiply, right),
        Div => signed(&left).binary(Binary::DivideSigned, divisor()),
        Rem => signed(&left).binary(Binary::RemainderSigned, divisor()),
        DivUnsigned => left.binary(Binary::DivideUnsigned, right),
        RemUnsigned => left.binary(Binary::RemainderUnsigned, right),
        And => left.binary(Binary::And, right),
        Or => left.binary(Binary::Or, right),
        Xor => left.binary(Binary::Xor, right),
        Shl => left.binary(Binary::ShiftLeft, count()),
        Shr => signed(&left).binary(Binary::ShiftRightSigned, count()),
        ShrUnsigned => left.binary(Binary::ShiftRightUnsigned, count()),
        MulHigh => {
            let product = signed(&left).binary(Binary::Multiply, signed(&right));
            product.binary(Binary::ShiftRightSigned, 32u32)
        }
        MulHighUnsigned => high(left.binary(Binary::Multiply, right)),
        Carry => high(left.plus(right)),
        Pair => pair(left, right),
    };
    result.low_bits(width)
}

/// As [`Comparison::holds`], except that a NaN gives no value.
fn compare(comparison: Comparison, ty: Type, left: Term, right: Term) -> Term {
    use Comparison::*;
    let is_signed = matches!(comparison, Lt | Le | Gt | Ge);
    let ([left, right], equal, less) = match [left, right] {
        both if ty.is_float() => {
            (both.map(|it| to_double(ty, it)), Binary::EqualDoubles, Binary::LessDoubles)
        }
        both if is_signed => {
            (both.map(|it| it.signed_bits(ty.size() * 8)), Binary::Equal, Binary::LessSigned)
        }
        both => (both, Binary::Equal, Binary::LessUnsigned),
    };
    match comparison {
        Eq => left.binary(equal, right),
        Ne => left.binary(equal, right).is_zero(),
        Lt | LtU => left.binary(less, right),
        Gt | GtU => right.binary(less, left),
        Le | LeU => right.binary(less, left).is_zero(),
        Ge | GeU => left.binary(less, right).is_zero(),
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    const TYPES: [Type; 4] = [Type::I32, Type::I64, Type::F32, Type::F64];

    /// Terms of constants are folded with the simulator's own arithmetic.
    fn samples(ty: Type) -> Vec<u64> {
        let reals =
            [0.0, -0.0, 0.5, -1.5, 3.0, 2.5e9, -2.5e9, 1e19, 1e-40, f64::INFINITY, f64::NAN];
        let integers = [0, 1, 7, 33, -1, -9, i32::MIN.into(), 1 << 40 | 5, i64::MIN, i64::MAX];
        match ty {
            Type::F32 => reals.map(|it| u64::from((it as f32).to_bits())).into(),
            Type::F64 => reals.map(f64::to_bits).into(),
            _ => integers.map(|it| ty.truncate(it as u64)).into(),
        }
    }

    #[test]
    fn a_term_has_the_value_of_its_operation_or_none() {
        let (mut defined, mut lowered) = (0, 0);
        let mut check = |term: Term, expected: Option<u64>, case: &dyn std::fmt::Debug| {
            assert!(term.is_undefined() || term.as_constant() == expected, "{case:x?}: {term:x?}");
            defined += u32::from(expected.is_some());
            lowered += u32::from(!term.is_undefined());
        };
        for (ty, left) in
            TYPES.into_iter().flat_map(|ty| samples(ty).into_iter().map(move |it| (ty, it)))
        {
            for (op, to) in UnaryOp::ALL.into_iter().flat_map(|op| TYPES.map(|to| (op, to))) {
                let is_conversion = matches!(op, UnaryOp::Convert | UnaryOp::ConvertUnsigned);
                if is_conversion || to == ty && (op != UnaryOp::Sqrt || ty.is_float()) {
                    check(
                        unary(op, ty, to, left.into()),
                        op.apply(ty, to, left),
                        &(op, ty, to, left),
                    );
                }
            }
            for right in samples(ty) {
                for op in BinaryOp::ALL {
                    let term = binary(op, ty, left.into(), right.into());
                    check(term, op.apply(ty, left, right), &(op, ty, left, right));
                }
                for comparison in Comparison::ALL {
                    let holds = comparison.holds(ty, left, right);
                    let term = compare(comparison, ty, left.into(), right.into());
                    check(term, Some(holds.into()), &(comparison, ty, left, right));
                }
            }
        }
        assert!(lowered * 10 > defined * 9, "only {lowered} of {defined} have a term");
    }
}
