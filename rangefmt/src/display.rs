//! Recipes and the names of things as text.
//!
//! A recipe reads like C: `(%l0 - &table) / 4`. `[address]` is a load, with `:size` unless it
//! fills its type. A `u` after an operator makes it unsigned, or for floating point unordered.

use std::fmt::{self, Display, Formatter};

use crate::*;

/// Shared nodes can make the text of a recipe exponentially long, so it ends after this many.
const MAX_NODES_SHOWN: usize = 60;

impl Function {
    /// A recipe as text. `unit` is the one that holds this function.
    pub fn show_recipe(&self, unit: &Unit, recipe: Recipe) -> String {
        Printer { unit, function: self, budget: MAX_NODES_SHOWN }.expression(recipe)
    }
}

/// The assembler's name of a register numbered as in [`RecipeNode::Register`].
pub fn register_name(number: u8) -> String {
    match number {
        14 => "%sp".into(),
        30 => "%fp".into(),
        0..32 => format!("%{}{}", ['g', 'o', 'l', 'i'][usize::from(number / 8)], number % 8),
        _ => format!("%f{}", number - 32),
    }
}

struct Printer<'a> {
    unit: &'a Unit,
    function: &'a Function,
    budget: usize,
}

impl Printer<'_> {
    /// A recipe in C-like notation. What exceeds the budget reads `...`.
    fn expression(&mut self, recipe: Recipe) -> String {
        let Some(budget) = self.budget.checked_sub(1) else { return "...".into() };
        self.budget = budget;
        match self.function.recipes[recipe] {
            RecipeNode::Constant(Type::F32, bits) => format!("{:?}f", f32::from_bits(bits as u32)),
            RecipeNode::Constant(Type::F64, bits) => format!("{:?}", f64::from_bits(bits)),
            RecipeNode::Constant(ty, bits) => ty.signed(bits).to_string(),
            RecipeNode::Address(symbol, offset) => {
                displaced(format!("&{}", self.unit.symbols[symbol].name.escape_debug()), offset)
            }
            RecipeNode::Frame(offset) => displaced("frame".into(), offset),
            RecipeNode::Register(ty, number) if ty.size() == 4 => register_name(number),
            RecipeNode::Register(_, it) => {
                format!("{}:{}", register_name(it), register_name(it + 1))
            }
            RecipeNode::Load { ty, size, address } if u32::from(size) == ty.size() => {
                format!("[{}]", self.expression(address))
            }
            RecipeNode::Load { size, address, .. } => {
                format!("[{}]:{size}", self.expression(address))
            }
            RecipeNode::Unary(ty, op, operand) => self.unary(ty, op, operand),
            RecipeNode::Binary(_, op, left, right) => self.infix(left, binary_symbol(op), right),
            RecipeNode::Compare(op, left, right) => self.infix(left, comparison_symbol(op), right),
            RecipeNode::Select(condition, then, otherwise) => {
                format!("{} : {}", self.infix(condition, "?", then), self.operand(otherwise))
            }
            RecipeNode::Lost(_) => "lost".into(),
            RecipeNode::Cell(cell) => cell.to_string(),
        }
    }

    fn unary(&mut self, ty: Type, op: UnaryOp, operand: Recipe) -> String {
        let to = format!("{ty:?}").to_lowercase();
        let name = match op {
            UnaryOp::Neg => return format!("-{}", self.operand(operand)),
            UnaryOp::Not => return format!("~{}", self.operand(operand)),
            UnaryOp::Convert => to,
            UnaryOp::ConvertUnsigned => format!("unsigned_{to}"),
            UnaryOp::Bitcast => format!("bits_as_{to}"),
            _ => format!("{op:?}").to_lowercase(),
        };
        format!("{name}({})", self.expression(operand))
    }

    fn infix(&mut self, left: Recipe, symbol: &str, right: Recipe) -> String {
        format!("{} {symbol} {}", self.operand(left), self.operand(right))
    }

    fn operand(&mut self, recipe: Recipe) -> String {
        let is_infix = self.function.recipes[recipe].operands().count() > 1;
        let text = self.expression(recipe);
        if is_infix { format!("({text})") } else { text }
    }
}

fn displaced(base: String, offset: i32) -> String {
    if offset == 0 { base } else { format!("{base}{offset:+}") }
}

fn binary_symbol(op: BinaryOp) -> &'static str {
    match op {
        BinaryOp::Add => "+",
        BinaryOp::Sub => "-",
        BinaryOp::Mul => "*",
        BinaryOp::Div => "/",
        BinaryOp::DivUnsigned => "/u",
        BinaryOp::Rem => "%",
        BinaryOp::RemUnsigned => "%u",
        BinaryOp::And => "&",
        BinaryOp::Or => "|",
        BinaryOp::Xor => "^",
        BinaryOp::Shl => "<<",
        BinaryOp::Shr => ">>",
        BinaryOp::ShrUnsigned => ">>u",
        BinaryOp::MulHigh => "*high",
        BinaryOp::MulHighUnsigned => "*highu",
        BinaryOp::Carry => "+carry",
        BinaryOp::Pair => "::",
    }
}

fn comparison_symbol(comparison: Comparison) -> &'static str {
    match comparison {
        Comparison::Eq => "==",
        Comparison::Ne => "!=",
        Comparison::Lt => "<",
        Comparison::Le => "<=",
        Comparison::Gt => ">",
        Comparison::Ge => ">=",
        Comparison::LtU => "<u",
        Comparison::LeU => "<=u",
        Comparison::GtU => ">u",
        Comparison::GeU => ">=u",
    }
}

/// The word that the tools' JSON uses.
impl Display for How {
    fn fmt(&self, f: &mut Formatter) -> fmt::Result {
        f.pad(match self {
            How::Register => "register",
            How::Memory => "memory",
            How::Constant => "constant",
            How::Induction => "induction",
            How::Computed => "computed",
            How::Gated => "gated",
        })
    }
}

/// The word that the tools' JSON uses.
impl Display for Timing {
    fn fmt(&self, f: &mut Formatter) -> fmt::Result {
        f.pad(if *self == Timing::Early { "early" } else { "late" })
    }
}

impl Display for Missing {
    fn fmt(&self, f: &mut Formatter) -> fmt::Result {
        f.pad(match self {
            Missing::Unset => "unset",
            Missing::Overwritten => "overwritten",
            Missing::NeverComputed => "never computed",
            Missing::PathDependent => "path dependent",
        })
    }
}
