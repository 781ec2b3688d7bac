//! Turns recipes into DWARF expressions.
//!
//! An `I32` is computed in DWARF's generic type, the others in base types. A recipe is left out if
//! DWARF has no exact equivalent for it. Of the typed operations only `DW_OP_convert` and
//! `DW_OP_regval_type` are used: LLVM's tools take the others for damage.

use doc_rangefmt::{BinaryOp, Comparison, Function, Home, Recipe, RecipeNode, Type, UnaryOp};
use gimli::write::{Expression, UnitEntryId};
use gimli::{DwOp, Register};

use super::{Builder, types};

/// An expression repeats the nodes that a recipe shares, so their number is bounded.
const MAX_NODES: u32 = 48;

/// What some bytes of a variable are.
#[derive(Clone, Copy, PartialEq)]
pub(super) enum Content {
    Value(Recipe),
    AtHome,
    Unset,
    Lost,
}

impl Content {
    /// What is true of both. Any value is true of a variable that has none.
    pub(crate) fn meet(self, other: Content) -> Content {
        match (self, other) {
            (Content::Unset, one) | (one, Content::Unset) => one,
            _ if self == other => self,
            _ => Content::Lost,
        }
    }
}

pub(super) struct Part {
    pub offset: u32,
    pub size: u32,
    pub content: Content,
}

/// A base type on the expression stack, and whether it is unsigned.
#[derive(Clone, Copy, PartialEq, Eq, Hash)]
pub(super) struct StackType(Type, bool);

const WORD: StackType = StackType(Type::I32, true);
const DOUBLEWORD: StackType = StackType(Type::I64, true);

/// The location of a variable that consists of `parts`, or `None` if none of them has one. The
/// only part of an `indirect` variable is its address.
pub(super) fn location(
    builder: &mut Builder,
    function: &Function,
    home: Home,
    parts: &[Part],
    indirect: bool,
) -> Option<Expression> {
    let mut emitter = Emitter { builder, function, out: Expression::new(), budget: MAX_NODES };
    match parts {
        [part] if indirect => emitter.pointer(home, part)?,
        [part] if !emitter.is_split(part) => emitter.part(home, part)?,
        _ => parts.iter().map(|part| emitter.pieces(home, part)).reduce(Option::or)??,
    }
    Some(emitter.out)
}

struct Emitter<'a, 'b> {
    builder: &'a mut Builder<'b>,
    function: &'a Function,
    out: Expression,
    budget: u32,
}

/// Location descriptions.
impl Emitter<'_, '_> {
    fn pointer(&mut self, home: Home, part: &Part) -> Option<()> {
        match part.content {
            Content::Value(recipe) => self.value(recipe),
            _ => self.part(home, part).map(|()| self.out.op_deref()),
        }
    }

    /// Whether the two words of the part are in different places.
    fn is_split(&self, part: &Part) -> bool {
        let Content::Value(recipe) = part.content else { return false };
        let node = self.function.recipes[self.bits_of(recipe)];
        part.size == 8
            && matches!(node, RecipeNode::Register(..) | RecipeNode::Binary(_, BinaryOp::Pair, ..))
    }

    /// Adds the pieces of a part, and says whether any has a location.
    fn pieces(&mut self, home: Home, part: &Part) -> Option<()> {
        let node = match part.content {
            Content::Value(recipe) if self.is_split(part) => {
                self.function.recipes[self.bits_of(recipe)]
            }
            _ => return self.piece(part.size, |emitter| emitter.part(home, part)),
        };
        let halves = [0, 1].map(|half| {
            self.piece(4, |emitter| match node {
                RecipeNode::Register(_, first) => emitter.register(first + half),
                _ => emitter.place(node.operands().nth(half.into())?, 4),
            })
        });
        halves[0].or(halves[1])
    }

    /// Adds a piece, which is empty if `describe` fails.
    fn piece(&mut self, size: u32, describe: impl FnOnce(&mut Self) -> Option<()>) -> Option<()> {
        let before = self.out.clone();
        self.budget = MAX_NODES;
        let described = describe(self);
        if described.is_none() {
            self.out = before;
        }
        self.out.op_piece(size.into());
        described
    }

    fn part(&mut self, home: Home, part: &Part) -> Option<()> {
        match (part.content, home) {
            (Content::Value(recipe), _) => self.place(recipe, part.size)?,
            (Content::AtHome, Home::Frame(start)) => {
                self.out.op_fbreg(i64::from(start) + i64::from(part.offset))
            }
            (Content::AtHome, Home::Static(symbol)) => {
                self.out.op_addr(self.builder.symbols.address(symbol, part.offset as i32)?);
            }
            _ => return None,
        }
        Some(())
    }

    /// Where the last `size` bytes of a recipe's value are.
    fn place(&mut self, recipe: Recipe, size: u32) -> Option<()> {
        let recipe = self.bits_of(recipe);
        match self.function.recipes[recipe] {
            RecipeNode::Register(ty, number)
                if size == 4 && ty.size() == 4 || ty == Type::I32 && number < 32 =>
            {
                self.register(number)?;
            }
            RecipeNode::Load { size: loaded, address, .. } if size <= loaded.into() => {
                self.value(address)?;
                if size < loaded.into() {
                    self.out.op_plus_uconst((u32::from(loaded) - size).into());
                }
            }
            RecipeNode::Constant(ty, bits) if ty != Type::I32 => {
                self.out.op_implicit_value(bits.to_be_bytes()[8 - size as usize..].into());
            }
            _ => {
                self.value(recipe)?;
                self.out.op(gimli::DW_OP_stack_value);
            }
        }
        Some(())
    }

    fn register(&mut self, number: u8) -> Option<()> {
        self.out.op_reg(Register(number.into()));
        Some(())
    }

    fn bits_of(&self, mut recipe: Recipe) -> Recipe {
        while let RecipeNode::Unary(_, UnaryOp::Bitcast, operand) = self.function.recipes[recipe] {
            recipe = operand;
        }
        recipe
    }
}

/// Values. Each of these leaves one on the stack.
impl Emitter<'_, '_> {
    /// Emits what leaves a recipe's value on the stack. `None` if DWARF cannot express it within
    /// the budget.
    fn value(&mut self, recipe: Recipe) -> Option<()> {
        self.budget = self.budget.checked_sub(1)?;
        match self.function.recipes[recipe] {
            RecipeNode::Constant(ty, bits) => self.constant(ty, bits)?,
            RecipeNode::Address(symbol, offset) => {
                self.out.op_addr(self.builder.symbols.address(symbol, offset)?)
            }
            RecipeNode::Frame(offset) => self.out.op_fbreg(offset.into()),
            RecipeNode::Register(ty, number) => self.register_value(ty, number)?,
            RecipeNode::Load { ty, size, address } => self.load(ty, size, address)?,
            RecipeNode::Unary(ty, op, operand) => self.unary(ty, op, operand)?,
            RecipeNode::Binary(ty, op, left, right) => self.binary(ty, op, left, right)?,
            RecipeNode::Compare(comparison, left, right) => {
                self.compare(comparison, left, right)?
            }
            RecipeNode::Select(condition, then, otherwise) => {
                self.value(condition)?;
                let branch = self.out.op_bra();
                self.value(otherwise)?;
                let skip = self.out.op_skip();
                self.out.set_target(branch, self.out.next_index());
                self.value(then)?;
                self.out.set_target(skip, self.out.next_index());
            }
            RecipeNode::Lost(_) | RecipeNode::Cell(_) => return None,
        }
        Some(())
    }

    fn constant(&mut self, ty: Type, bits: u64) -> Option<()> {
        match ty {
            Type::I32 => self.word(bits as i32),
            Type::I64 => self.integer(bits as i64),
            Type::F32 => self.real(ty, f32::from_bits(bits as u32).into())?,
            Type::F64 => self.real(ty, f64::from_bits(bits))?,
        }
        Some(())
    }

    fn word(&mut self, value: i32) {
        match u64::try_from(value) {
            Ok(value) => self.out.op_constu(value),
            Err(_) => self.out.op_consts(value.into()),
        }
    }

    fn integer(&mut self, value: i64) {
        if let Ok(small) = i32::try_from(value) {
            self.word(small);
            self.convert(StackType(Type::I32, false));
            return self.settle(Type::I64);
        }
        self.pair(|emitter, half| {
            emitter.word((value >> (32 - 32 * half)) as i32);
            Some(())
        });
    }

    /// An integer divided by a power of two, which is exact.
    fn real(&mut self, ty: Type, value: f64) -> Option<()> {
        let is_exact = |&scale: &i64| {
            let scaled = value * scale as f64;
            scaled.abs() < 2f64.powi(63) && (scaled as i64 as f64).to_bits() == scaled.to_bits()
        };
        let scale = (0..63).map(|shift| 1 << shift).find(is_exact)?;
        self.integer((value * scale as f64) as i64);
        self.settle(ty);
        if scale > 1 {
            self.integer(scale);
            self.settle(ty);
            self.out.op(gimli::DW_OP_div);
        }
        Some(())
    }

    /// The `I64` whose upper word is half 0.
    fn pair(&mut self, half: impl Fn(&mut Self, u8) -> Option<()>) -> Option<()> {
        for index in 0..2 {
            half(self, index)?;
            self.convert(WORD);
            self.convert(DOUBLEWORD);
            if index == 0 {
                self.shift_doubleword(gimli::DW_OP_shl);
            }
        }
        self.out.op(gimli::DW_OP_or);
        self.settle(Type::I64);
        Some(())
    }

    fn register_value(&mut self, ty: Type, number: u8) -> Option<()> {
        let register = Register(number.into());
        match ty {
            Type::I32 if number < 32 => self.out.op_breg(register, 0),
            Type::I64 => {
                self.pair(|emitter, half| emitter.register_value(Type::I32, number + half))?
            }
            _ => {
                let base = self.base(StackType(ty, false));
                self.out.op_regval_type(register, base);
                if ty == Type::I32 {
                    self.settle(ty);
                }
            }
        }
        Some(())
    }

    fn load(&mut self, ty: Type, size: u8, address: Recipe) -> Option<()> {
        match (ty, size) {
            (Type::I32, 4) => self.value(address).map(|()| self.out.op_deref()),
            (Type::I32, _) => self.value(address).map(|()| self.out.op_deref_size(size)),
            (Type::I64, 8) => self.pair(|emitter, half| {
                emitter.value(address)?;
                emitter.out.op_plus_uconst(4 * u64::from(half));
                emitter.out.op_deref();
                Some(())
            }),
            _ => None,
        }
    }

    /// Emits an operation with one operand. `None` if DWARF has no exact counterpart.
    fn unary(&mut self, ty: Type, op: UnaryOp, operand: Recipe) -> Option<()> {
        match op {
            UnaryOp::Convert | UnaryOp::ConvertUnsigned => {
                let unsigned = op == UnaryOp::ConvertUnsigned;
                self.value_as(operand, StackType(self.function.recipe_type(operand), unsigned))?;
                self.convert(StackType(ty, unsigned));
                self.settle(ty);
            }
            UnaryOp::High => {
                self.value_as(operand, DOUBLEWORD)?;
                self.shift_doubleword(gimli::DW_OP_shr);
                self.settle(ty);
            }
            UnaryOp::Bitcast => match self.function.recipes[operand] {
                RecipeNode::Register(_, number) => self.register_value(ty, number)?,
                _ => return None,
            },
            UnaryOp::Extend8 | UnaryOp::Extend16 => {
                self.value(operand)?;
                for shift in [gimli::DW_OP_shl, gimli::DW_OP_shra] {
                    self.out.op_constu(if op == UnaryOp::Extend8 { 24 } else { 16 });
                    self.out.op(shift);
                }
            }
            UnaryOp::Neg if !ty.is_float() => {
                self.value(operand).map(|()| self.out.op(gimli::DW_OP_neg))?
            }
            UnaryOp::Not => self.value(operand).map(|()| self.out.op(gimli::DW_OP_not))?,
            // gdb's own negation loses the sign of zero.
            UnaryOp::Neg => {
                self.value(operand)?;
                self.real(ty, -1.0)?;
                self.out.op(gimli::DW_OP_mul);
            }
            UnaryOp::Abs | UnaryOp::Sqrt => return None,
        }
        Some(())
    }

    /// Emits an operation with two operands, on typed values where DWARF's generic ones would
    /// differ.
    fn binary(&mut self, ty: Type, op: BinaryOp, left: Recipe, right: Recipe) -> Option<()> {
        let plain = match op {
            BinaryOp::Add => gimli::DW_OP_plus,
            BinaryOp::Sub => gimli::DW_OP_minus,
            BinaryOp::Mul => gimli::DW_OP_mul,
            BinaryOp::Div => gimli::DW_OP_div,
            BinaryOp::And => gimli::DW_OP_and,
            BinaryOp::Or => gimli::DW_OP_or,
            BinaryOp::Xor => gimli::DW_OP_xor,
            BinaryOp::Shl => return self.shift(ty, gimli::DW_OP_shl, left, right),
            BinaryOp::Shr => return self.shift(ty, gimli::DW_OP_shra, left, right),
            BinaryOp::ShrUnsigned => return self.shift(ty, gimli::DW_OP_shr, left, right),
            BinaryOp::DivUnsigned => {
                return self.typed(StackType(ty, true), gimli::DW_OP_div, left, right);
            }
            BinaryOp::Rem => return self.remainder(left, right),
            BinaryOp::RemUnsigned => {
                return self.typed(StackType(ty, true), gimli::DW_OP_mod, left, right);
            }
            BinaryOp::MulHigh | BinaryOp::MulHighUnsigned | BinaryOp::Carry => {
                return self.upper_word(op, left, right);
            }
            BinaryOp::Pair => {
                return self.pair(|emitter, half| emitter.value([left, right][usize::from(half)]));
            }
        };
        self.value(left)?;
        self.value(right)?;
        self.out.op(plain);
        Some(())
    }

    /// `a - a / b * b`: gdb's signed `DW_OP_mod` has the sign of the divisor.
    fn remainder(&mut self, left: Recipe, right: Recipe) -> Option<()> {
        use gimli::{DW_OP_div, DW_OP_minus, DW_OP_mul, DW_OP_over};
        self.value(left)?;
        self.value(right)?;
        [DW_OP_over, DW_OP_over, DW_OP_div, DW_OP_mul, DW_OP_minus]
            .into_iter()
            .for_each(|op| self.out.op(op));
        Some(())
    }

    fn typed(&mut self, ty: StackType, op: DwOp, left: Recipe, right: Recipe) -> Option<()> {
        self.value_as(left, ty)?;
        self.value_as(right, ty)?;
        self.out.op(op);
        self.settle(ty.0);
        Some(())
    }

    fn shift(&mut self, ty: Type, op: DwOp, value: Recipe, count: Recipe) -> Option<()> {
        let mask = u64::from(ty.size() * 8 - 1);
        self.value(value)?;
        if let RecipeNode::Constant(_, count) = self.function.recipes[count] {
            self.out.op_constu(count & mask);
        } else {
            self.value(count)?;
            self.out.op_constu(mask);
            self.out.op(gimli::DW_OP_and);
        }
        if ty != Type::I32 {
            self.settle(ty);
        }
        self.out.op(op);
        Some(())
    }

    /// The upper word of the sum or the product of two words.
    fn upper_word(&mut self, op: BinaryOp, left: Recipe, right: Recipe) -> Option<()> {
        for operand in [left, right] {
            self.value_as(operand, StackType(Type::I32, op != BinaryOp::MulHigh))?;
            self.convert(DOUBLEWORD);
        }
        self.out.op(if op == BinaryOp::Carry { gimli::DW_OP_plus } else { gimli::DW_OP_mul });
        self.shift_doubleword(gimli::DW_OP_shr);
        self.settle(Type::I32);
        Some(())
    }

    fn compare(&mut self, comparison: Comparison, left: Recipe, right: Recipe) -> Option<()> {
        use Comparison::*;
        let ty = self.function.recipe_type(left);
        let is_u = matches!(comparison, LtU | LeU | GtU | GeU);
        // gdb takes `a <= b` as `!(b < a)`, which holds for a NaN.
        if ty.is_float() && matches!(comparison, Le | Ge | LtU | GtU) {
            return None;
        }
        for operand in [left, right] {
            self.value(operand)?;
            if is_u && !ty.is_float() {
                self.convert(StackType(ty, true));
            }
        }
        self.out.op(match comparison {
            Eq => gimli::DW_OP_eq,
            Ne => gimli::DW_OP_ne,
            Lt | LtU => gimli::DW_OP_lt,
            Le | LeU => gimli::DW_OP_le,
            Gt | GtU => gimli::DW_OP_gt,
            Ge | GeU => gimli::DW_OP_ge,
        });
        Some(())
    }

    fn value_as(&mut self, recipe: Recipe, ty: StackType) -> Option<()> {
        self.value(recipe).map(|()| self.convert(ty))
    }

    /// Shifts a [`DOUBLEWORD`] by a word.
    fn shift_doubleword(&mut self, op: DwOp) {
        self.out.op_constu(32);
        self.convert(DOUBLEWORD);
        self.out.op(op);
    }

    fn convert(&mut self, ty: StackType) {
        let base = self.base(ty);
        self.out.op_convert(Some(base));
    }

    /// Converts to the type in which values of `ty` are kept.
    fn settle(&mut self, ty: Type) {
        let base = (ty != Type::I32).then(|| self.base(StackType(ty, false)));
        self.out.op_convert(base);
    }

    fn base(&mut self, StackType(ty, unsigned): StackType) -> UnitEntryId {
        let key = StackType(ty, unsigned && !ty.is_float());
        self.builder.stack_types.get(&key).copied().unwrap_or_else(|| {
            let (name, encoding) = match key {
                StackType(Type::I32, false) => ("int", gimli::DW_ATE_signed),
                StackType(Type::I32, true) => ("unsigned int", gimli::DW_ATE_unsigned),
                StackType(Type::I64, false) => ("long long", gimli::DW_ATE_signed),
                StackType(Type::I64, true) => ("unsigned long long", gimli::DW_ATE_unsigned),
                StackType(Type::F32, _) => ("float", gimli::DW_ATE_float),
                StackType(Type::F64, _) => ("double", gimli::DW_ATE_float),
            };
            let entry = self.builder.add(self.builder.root(), gimli::DW_TAG_base_type);
            types::fill_base(self.builder, entry, name, encoding, ty.size());
            self.builder.stack_types.insert(key, entry);
            entry
        })
    }
}
