//! The source events of a function, as actions to carry out beside a replay of one activation.
//!
//! They give the values that the machine no longer holds, or never computed. Their recipes read the
//! replayed machine, and *cells*: words that earlier actions have put aside.

use cranelift_entity::entity_impl;

use crate::{Piece, Position, Recipe, StatementId, VariableId};

#[derive(Clone, Copy, PartialEq, Eq, Hash, PartialOrd, Ord)]
pub struct Cell(u32);
entity_impl!(Cell, "cell");

/// It is carried out when its position is reached, before the stop there.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Action {
    pub position: Position,
    /// As [`Stop::from`](crate::Stop::from).
    pub from: Option<u32>,
    /// It is carried out only if this gives a value other than zero.
    pub guard: Option<Recipe>,
    pub effect: Effect,
}

/// Whatever would get a value from a recipe that fails is unknown from then on.
#[derive(Clone, Debug, PartialEq, Eq)]
pub enum Effect {
    /// All the recipes are evaluated before any cell changes.
    Set(Vec<Setting>),
    /// Reads at most four bytes of the source's view of memory, and extends them with zeros.
    Read { cell: Cell, address: Recipe, size: u8 },
    /// Without a statement, it is the passing of an argument.
    Assign(Piece, Recipe, Option<StatementId>),
    /// The variable has no value.
    Declare(VariableId),
    /// The source's view of these bytes differs from the machine's, until the machine writes them.
    /// They hold the last bytes of the value, with zeros before them.
    Write { address: Recipe, size: u32, value: Recipe },
    /// The same, with bytes from the source's view at `from`.
    Copy { address: Recipe, size: u32, from: Recipe },
    /// The two views of these bytes agree.
    Settle { address: Recipe, size: u32 },
    /// The guarded stop at this position happens if this gives a value other than zero.
    Decide(Recipe),
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Setting {
    pub cell: Cell,
    pub value: Recipe,
}

impl Action {
    /// Every recipe that it names.
    pub fn recipes_mut(&mut self) -> Vec<&mut Recipe> {
        let mut recipes = match &mut self.effect {
            Effect::Set(settings) => {
                settings.iter_mut().map(|setting| &mut setting.value).collect()
            }
            Effect::Read { address, .. } | Effect::Settle { address, .. } => vec![address],
            Effect::Assign(_, value, _) | Effect::Decide(value) => vec![value],
            Effect::Write { address, value: other, .. }
            | Effect::Copy { address, from: other, .. } => {
                vec![address, other]
            }
            Effect::Declare(_) => Vec::new(),
        };
        recipes.extend(&mut self.guard);
        recipes
    }
}
