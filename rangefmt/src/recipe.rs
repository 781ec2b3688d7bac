//! Recipes: typed computations that give a value from the machine's state.
//!
//! A function keeps all its recipes in one table, in which equal parts are shared.
//! Invariant: a node refers only to nodes before it.

use cranelift_entity::{EntityRef, EntitySet, entity_impl};

use crate::{BinaryOp, Cell, Comparison, Function, Guard, Source, SymbolId, Type, UnaryOp};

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
    /// An `I32` that a replay has put aside. Only actions use it.
    Cell(Cell),
}

impl RecipeNode {
    /// The nodes that this one refers to.
    pub fn operands(&self) -> impl Iterator<Item = Recipe> + use<> {
        { *self }.operands_mut().map(|operand| operand.copied()).into_iter().flatten()
    }

    fn operands_mut(&mut self) -> [Option<&mut Recipe>; 3] {
        use RecipeNode::*;
        match self {
            Constant(..) | Address(..) | Frame(_) | Register(..) | Lost(_) | Cell(_) => {
                [None, None, None]
            }
            Load { address: only, .. } | Unary(_, _, only) => [Some(only), None, None],
            Binary(_, _, left, right) | Compare(_, left, right) => [Some(left), Some(right), None],
            Select(condition, then, otherwise) => [condition, then, otherwise].map(Some),
        }
    }
}

impl Function {
    /// Removes the recipes that no table names, and renumbers the rest.
    pub fn drop_unused_recipes(&mut self) {
        self.keep_recipes(Vec::new());
    }

    /// Keeps the recipes that its tables name and these `others`, and renumbers them all.
    pub(crate) fn keep_recipes(&mut self, others: Vec<&mut Recipe>) {
        let mut nodes = std::mem::take(&mut self.recipes);
        let mut used = EntitySet::new();
        used.extend(self.named_recipes().iter().chain(&others).map(|recipe| **recipe));
        for (recipe, node) in nodes.iter().rev() {
            if used.contains(recipe) {
                used.extend(node.operands());
            }
        }
        let mut renumbered: Vec<Recipe> = nodes.keys().collect();
        for (recipe, node) in nodes.iter_mut().filter(|(recipe, _)| used.contains(*recipe)) {
            node.operands_mut().into_iter().flatten().for_each(|it| *it = renumbered[it.index()]);
            renumbered[recipe.index()] = self.recipes.push(*node);
        }
        self.named_recipes().into_iter().chain(others).for_each(|it| *it = renumbered[it.index()]);
    }

    fn named_recipes(&mut self) -> Vec<&mut Recipe> {
        fn of_source(source: &mut Source) -> Option<&mut Recipe> {
            if let Source::Known(_, recipe) = source { Some(recipe) } else { None }
        }
        let mut all = Vec::new();
        for stop in &mut self.stops {
            if let Guard::When(recipe) = &mut stop.guard {
                all.push(recipe);
            }
        }
        for range in &mut self.ranges {
            all.extend(of_source(&mut range.value));
            all.extend(range.update.as_mut().and_then(|update| update.ahead.as_mut()));
        }
        for range in &mut self.memory {
            all.extend(of_source(&mut range.value));
            all.extend(range.address.iter_mut().chain(&mut range.update.ahead));
        }
        all.extend(self.actions.iter_mut().flat_map(|action| action.recipes_mut()));
        all
    }

    /// The type of a recipe's result.
    pub fn recipe_type(&self, mut recipe: Recipe) -> Type {
        use RecipeNode::*;
        loop {
            match self.recipes[recipe] {
                Select(_, then, _) => recipe = then,
                Address(..) | Frame(_) | Compare(..) | Cell(_) => return Type::I32,
                Constant(ty, _) | Register(ty, _) | Load { ty, .. } | Lost(ty) => return ty,
                Unary(ty, ..) | Binary(ty, ..) => return ty,
            }
        }
    }
}
