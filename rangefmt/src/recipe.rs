//! Recipes: typed computations that give a value from the machine's state.
//!
//! A function keeps all its recipes in one table, in which equal parts are shared.
//! Invariant: a node refers only to nodes before it.

use cranelift_entity::entity_impl;

use crate::{BinaryOp, Comparison, Function, SymbolId, Type, UnaryOp};

/// A node of a function's recipe table, and the computation that ends in it.
#[derive(Clone, Copy, PartialEq, Eq, Hash, PartialOrd, Ord)]
pub struct Recipe(u32);
entity_impl!(Recipe, "recipe");

/// One step of a recipe. The `Type` is that of its result.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub enum RecipeNode {
    Constant(Type, u64),
    /// A symbol's address plus an offset.
    Address(SymbolId, i32),
    /// The frame base plus an offset. The frame base is the caller's `%sp`.
    Frame(i32),
    /// Numbered as in DWARF: 0 to 31 are `%g0` to `%i7` in the window that the frame's code is
    /// using, 32 to 63 are `%f0` to `%f31`. An 8-byte type takes this register and the next.
    Register(Type, u8),
    /// Reads `size` bytes of the machine's memory, as it is, and extends them with zeros.
    Load {
        ty: Type,
        size: u8,
        address: Recipe,
    },
    Unary(Type, UnaryOp, Recipe),
    Binary(Type, BinaryOp, Recipe, Recipe),
    Compare(Comparison, Recipe, Recipe),
    /// γ: the second operand if the first is not zero, otherwise the third. Only the chosen one is
    /// evaluated.
    Select(Recipe, Recipe, Recipe),
    /// Has no value. It stands in an arm of a `Select` whose other arm can still be evaluated.
    Lost(Type),
}

impl RecipeNode {
    /// The nodes that this one refers to.
    pub fn operands(&self) -> impl Iterator<Item = Recipe> + use<> {
        use RecipeNode::*;
        let operands = match *self {
            Constant(..) | Address(..) | Frame(_) | Register(..) | Lost(_) => [None; 3],
            Load { address: only, .. } | Unary(_, _, only) => [Some(only), None, None],
            Binary(_, _, left, right) | Compare(_, left, right) => [Some(left), Some(right), None],
            Select(condition, then, otherwise) => [condition, then, otherwise].map(Some),
        };
        operands.into_iter().flatten()
    }
}

impl Function {
    /// The type of a recipe's result.
    pub fn recipe_type(&self, mut recipe: Recipe) -> Type {
        use RecipeNode::*;
        loop {
            match self.recipes[recipe] {
                Select(_, then, _) => recipe = then,
                Address(..) | Frame(_) | Compare(..) => return Type::I32,
                Constant(ty, _) | Register(ty, _) | Load { ty, .. } | Lost(ty) => return ty,
                Unary(ty, ..) | Binary(ty, ..) => return ty,
            }
        }
    }
}
