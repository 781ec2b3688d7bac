//! Turns recipes into DWARF expressions.
//!
//! An `I32` is computed in DWARF's generic type, the others in base types. A recipe is left out if
//! DWARF has no exact equivalent for it.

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
    pub fn meet(self, other: Content) -> Content {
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
    fn value(&mut self, recipe: Recipe) -> Option<()> {
        self.budget = self.budget.checked_sub(1)?;
        match self.function.recipes[recipe] {
            RecipeNode::Constant(ty, bits) => self.constant(ty, bits),
            RecipeNode::Address(symbol, offset) => {
                self.out.op_addr(self.builder.symbols.address(symbol, offset)?)
            }
            RecipeNode::Frame(offset) => self.out.op_fbreg(offset.into()),
            RecipeNode::Register(ty, number) => self.register_value(ty, number),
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

    fn constant(&mut self, ty: Type, bits: u64) {
        match (ty, bits as i32) {
            (Type::I32, small @ 0..) => self.out.op_constu(small as u64),
            (Type::I32, negative) => self.out.op_consts(negative.into()),
            _ => {
                let base = self.base(StackType(ty, false));
                self.out.op_const_type(base, bits.to_be_bytes()[8 - ty.size() as usize..].into());
            }
        }
    }

    fn register_value(&mut self, ty: Type, number: u8) {
        if ty == Type::I32 && number < 32 {
            return self.out.op_breg(Register(number.into()), 0);
        }
        let word = self.base(WORD);
        self.out.op_regval_type(Register(number.into()), word);
        if ty.size() == 8 {
            self.convert(DOUBLEWORD);
            self.shift_doubleword(gimli::DW_OP_shl);
            self.out.op_regval_type(Register(u16::from(number) + 1), word);
            self.convert(DOUBLEWORD);
            self.out.op(gimli::DW_OP_or);
        }
        self.reinterpret(ty);
    }

    fn load(&mut self, ty: Type, size: u8, address: Recipe) -> Option<()> {
        self.value(address)?;
        match (ty, size) {
            (Type::I32, 4) => self.out.op_deref(),
            (Type::I32, _) => self.out.op_deref_size(size),
            _ if ty.size() == size.into() => {
                let base = self.base(StackType(ty, false));
                self.out.op_deref_type(size, base);
            }
            _ => return None,
        }
        Some(())
    }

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
            UnaryOp::Bitcast => self.value(operand).map(|()| self.reinterpret(ty))?,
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
            UnaryOp::Neg | UnaryOp::Abs => self.change_sign(ty, op, operand)?,
            UnaryOp::Sqrt => return None,
        }
        Some(())
    }

    fn change_sign(&mut self, ty: Type, op: UnaryOp, operand: Recipe) -> Option<()> {
        let integer = if ty == Type::F32 { Type::I32 } else { Type::I64 };
        let sign = 1 << (ty.size() * 8 - 1);
        let (mask, op) = if op == UnaryOp::Neg {
            (sign, gimli::DW_OP_xor)
        } else {
            (sign - 1, gimli::DW_OP_and)
        };
        self.value(operand)?;
        self.reinterpret(integer);
        self.constant(integer, mask);
        self.out.op(op);
        self.reinterpret(ty);
        Some(())
    }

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
            BinaryOp::Rem => {
                return self.typed(StackType(ty, false), gimli::DW_OP_mod, left, right);
            }
            BinaryOp::RemUnsigned => {
                return self.typed(StackType(ty, true), gimli::DW_OP_mod, left, right);
            }
            BinaryOp::MulHigh | BinaryOp::MulHighUnsigned | BinaryOp::Carry | BinaryOp::Pair => {
                return self.widened(ty, op, left, right);
            }
        };
        self.value(left)?;
        self.value(right)?;
        self.out.op(plain);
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

    /// An operation on two words that is carried out in 64 bits.
    fn widened(&mut self, ty: Type, op: BinaryOp, left: Recipe, right: Recipe) -> Option<()> {
        let word = StackType(Type::I32, op != BinaryOp::MulHigh);
        self.value_as(left, word)?;
        self.convert(DOUBLEWORD);
        if op == BinaryOp::Pair {
            self.shift_doubleword(gimli::DW_OP_shl);
        }
        self.value_as(right, word)?;
        self.convert(DOUBLEWORD);
        let adds = matches!(op, BinaryOp::Pair | BinaryOp::Carry);
        self.out.op(if adds { gimli::DW_OP_plus } else { gimli::DW_OP_mul });
        if op != BinaryOp::Pair {
            self.shift_doubleword(gimli::DW_OP_shr);
        }
        self.settle(ty);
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
        let base = self.usual_base(ty);
        self.out.op_convert(base);
    }

    fn reinterpret(&mut self, ty: Type) {
        let base = self.usual_base(ty);
        self.out.op_reinterpret(base);
    }

    fn usual_base(&mut self, ty: Type) -> Option<UnitEntryId> {
        (ty != Type::I32).then(|| self.base(StackType(ty, false)))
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
