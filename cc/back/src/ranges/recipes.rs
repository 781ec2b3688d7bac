//! Finds a way to get a value from what the machine holds at one position.
//!
//! The search is depth first. A value that is neither a constant nor held is tried in four ways, each of
//! which may search for other values:
//!
//! | step | finds `v` if | as |
//! |---|---|---|
//! | `reread` | `v = load p`, and nothing has overwritten that memory | `*p` |
//! | `compute` | `v = add a, b` | `a + b` |
//! | `choose` | `v = phi a, b`, after a branch on `c` | `c ? a : b` |
//! | `undo` | `w = add v, 1`, and `w` is held | `w - 1` |
//!
//! Say `v2 = mul v1, 4` was deleted, `v3 = add v1, 1` is in `%o0`, and `v1` is gone. `compute` asks for
//! `v1`, `undo` finds that through `v3`, and the recipe for `v2` is `(%o0 - 1) * 4`.

use cranelift_entity::PrimaryMap;
use doc_ir::{BinaryOp, Constant, Op, Type, UnaryOp, Value};
use doc_rangefmt::{How, Missing, Recipe, RecipeNode, Source};
use rustc_hash::FxHashMap;
use smallvec::SmallVec;

use super::source::SourceFacts;
use super::state::{Meaning, Name, PieceId, Readable, State};
use super::transfer::GuardedValue;
use crate::convention;
use crate::frame::FrameLayout;
use crate::machine::Reg;
use crate::marks::{Half, Holder, Word};
use doc_ir::{Base, Bytes};

/// How many values one search may look at, which bounds its time and the recipe's size.
const FUEL: u32 = 48;
/// The same once the function's [`SearchBudget`] is used up.
const LOW_FUEL: u32 = 2;

/// How many more values the searches in a function may look at. Searches that keep failing would
/// otherwise take many times as long as compiling it. A replay gives what they then miss.
pub(crate) struct SearchBudget(u64);

impl Default for SearchBudget {
    fn default() -> Self {
        SearchBudget(4_000_000)
    }
}

impl SearchBudget {
    /// Called for each position, so that no function runs out by its length alone.
    pub(crate) fn earn(&mut self) {
        self.0 += 100;
    }
}

/// A function's recipes, with equal nodes shared.
#[derive(Default)]
pub(crate) struct RecipeTable {
    pub nodes: PrimaryMap<Recipe, RecipeNode>,
    numbers: FxHashMap<RecipeNode, Recipe>,
}

impl RecipeTable {
    pub(crate) fn add(&mut self, node: RecipeNode) -> Recipe {
        *self.numbers.entry(node).or_insert_with(|| self.nodes.push(node))
    }

    pub(crate) fn offset(&mut self, address: Recipe, offset: i32) -> Recipe {
        if offset == 0 {
            return address;
        }
        let offset = self.add(RecipeNode::Constant(Type::I32, u64::from(offset as u32)));
        self.add(RecipeNode::Binary(Type::I32, BinaryOp::Add, address, offset))
    }

    /// One word of an 8-byte value.
    pub(crate) fn half(&mut self, whole: Recipe, half: Half) -> Recipe {
        let bits = self.add(RecipeNode::Unary(Type::I64, UnaryOp::Bitcast, whole));
        let op = if half == Half::High { UnaryOp::High } else { UnaryOp::ConvertUnsigned };
        self.add(RecipeNode::Unary(Type::I32, op, bits))
    }
}

/// What stays the same throughout a function.
#[derive(Clone, Copy)]
pub(crate) struct Context<'a> {
    pub facts: &'a SourceFacts<'a>,
    pub frame: &'a FrameLayout,
}

pub(crate) struct Search<'a> {
    context: Context<'a>,
    guarded_values: &'a [GuardedValue],
    state: &'a State,
    /// The registers that the program will still read.
    live: u64,
    pub table: &'a mut RecipeTable,
    budget: &'a mut SearchBudget,
    /// How many more values the present search may look at.
    fuel: u32,
    /// The values being searched for, so that no search goes in a circle.
    open: SmallVec<[Value; 8]>,
    /// Whether a choice has been made of which one arm has no value.
    has_lost_arm: bool,
}

impl<'a> Search<'a> {
    pub(crate) fn new(
        context: Context<'a>,
        guarded_values: &'a [GuardedValue],
        state: &'a State,
        live: u64,
        table: &'a mut RecipeTable,
        budget: &'a mut SearchBudget,
    ) -> Self {
        let (fuel, open, has_lost_arm) = (0, SmallVec::new(), false);
        Search { context, guarded_values, state, live, table, budget, fuel, open, has_lost_arm }
    }

    fn begin(&mut self) {
        self.fuel = if self.budget.0 > 0 { FUEL } else { LOW_FUEL };
    }

    pub(crate) fn function(&self) -> &'a doc_ir::Function {
        self.context.facts.function
    }

    /// Where a piece of a variable can be had: as its value, from a location that is known to hold
    /// the piece itself, or by a recipe.
    pub(crate) fn piece(&mut self, piece: PieceId) -> Source {
        let facts = self.context.facts;
        let meaning = self.state.meaning(piece);
        if meaning == Meaning::Unset {
            return Source::Missing(Missing::Unset);
        }
        if let Meaning::Value(value) = meaning
            && let Some((how, recipe)) = self.without_computing(value)
        {
            return Source::Known(how, recipe);
        }
        let ty = if facts.pieces[piece as usize].size == 8 { Type::I64 } else { Type::I32 };
        if let Some((how, recipe)) = self.held(ty, |half| Name::Piece(piece, half)) {
            return Source::Known(how, recipe);
        }
        match meaning {
            Meaning::Value(value) => match self.source(value) {
                Source::Known(How::Computed, recipe) if facts.is_induction[piece as usize] => {
                    Source::Known(How::Induction, recipe)
                }
                other => other,
            },
            _ => {
                self.begin();
                let recipe = self.meaning(meaning);
                recipe.map_or(Source::Missing(Missing::PathDependent), |recipe| {
                    Source::Known(How::Gated, recipe)
                })
            }
        }
    }

    /// Where a value can be had, or else why it cannot.
    pub(crate) fn source(&mut self, value: Value) -> Source {
        let facts = self.context.facts;
        if facts.function.constant_of(value) == Some(Constant::Undefined) {
            return Source::Missing(Missing::Unset);
        }
        if let Some((how, recipe)) = self.without_computing(value) {
            return Source::Known(how, recipe);
        }
        self.begin();
        let op = &facts.function.node(value).op;
        match self.value(value) {
            Some(recipe) => {
                let how = match self.table.nodes[recipe] {
                    RecipeNode::Load { .. } => How::Memory,
                    RecipeNode::Select(..) => How::Gated,
                    _ => How::Computed,
                };
                Source::Known(how, recipe)
            }
            None if facts.computed.contains(value) || matches!(op, Op::Parameter(_)) => {
                Source::Missing(Missing::Overwritten)
            }
            None if *op == Op::Phi => Source::Missing(Missing::PathDependent),
            None => Source::Missing(Missing::NeverComputed),
        }
    }

    pub(crate) fn recipe(&mut self, value: Value) -> Option<Recipe> {
        self.begin();
        self.value(value)
    }

    /// As [`Search::recipe`], but only one that has a value on every path.
    pub(crate) fn whole_recipe(&mut self, value: Value) -> Option<Recipe> {
        self.has_lost_arm = false;
        self.recipe(value).filter(|_| !self.has_lost_arm)
    }

    pub(crate) fn address(&mut self, bytes: &Bytes) -> Option<Recipe> {
        self.begin();
        self.address_of(bytes)
    }

    /// The value as a constant, or where it is held.
    pub(crate) fn without_computing(&mut self, value: Value) -> Option<(How, Recipe)> {
        self.budget.0 = self.budget.0.saturating_sub(1);
        let function = self.context.facts.function;
        let ty = function.node(value).ty?;
        match function.constant_of(value) {
            Some(constant) => Some((How::Constant, self.constant(ty, constant)?)),
            None if let Some(recipe) = self.frame_address(value) => Some((How::Computed, recipe)),
            None => self.held(ty, |half| Name::Word(Word::of(function, value, half))),
        }
    }

    /// A value that lies at a fixed distance from the frame base, whether or not it has an instruction.
    pub(crate) fn frame_address(&mut self, value: Value) -> Option<Recipe> {
        let offset = match self.function().node(value).op {
            Op::FrameAddress => 0,
            Op::VariadicArguments => {
                convention::argument_offset(self.context.facts.parameter_words().len())
            }
            _ => return None,
        };
        Some(self.table.add(RecipeNode::Frame(offset)))
    }

    pub(crate) fn constant(&mut self, ty: Type, constant: Constant) -> Option<Recipe> {
        let node = match constant {
            Constant::Bits(bits) => RecipeNode::Constant(ty, bits),
            // If the code does not need the symbol, the object lacks it, and its address is left 0.
            Constant::Symbol(symbol, offset) => RecipeNode::Address(symbol, offset),
            Constant::Slot(slot, offset) => {
                RecipeNode::Frame(self.context.frame.slot_offset(slot)?.wrapping_add(offset))
            }
            // Any bits will do. A bit-field is set by computing with the unset ones around it.
            Constant::Undefined => RecipeNode::Constant(ty, 0),
        };
        Some(self.table.add(node))
    }

    /// The best register or slot that holds a word. A live register comes first: the program will
    /// read that copy, so if it is corrupted, the user should see it.
    pub(crate) fn holder(&self, name: Name) -> Option<Holder> {
        self.state.holders(name).filter(|holder| !holder.is_scratch()).min_by_key(|holder| {
            match holder {
                Holder::Register(register) if self.live & register.bit() != 0 => 0,
                Holder::Stack(_) => 1,
                Holder::Register(_) => 2,
            }
        })
    }

    fn held(&mut self, ty: Type, name: impl Fn(Half) -> Name) -> Option<(How, Recipe)> {
        let low = self.holder(name(Half::Low))?;
        let how = if matches!(low, Holder::Register(_)) { How::Register } else { How::Memory };
        if ty.size() == 4 {
            return Some((how, self.read(ty, low)));
        }
        let high = self.holder(name(Half::High))?;
        Some((how, self.read_pair(ty, high, low)))
    }

    fn read_pair(&mut self, ty: Type, high: Holder, low: Holder) -> Recipe {
        let is_float = |holder| matches!(holder, Holder::Register(register) if register >= Reg::F0);
        if high.plus(1) == low && is_float(high) == is_float(low) {
            return self.read(ty, high);
        }
        let (high, low) = (self.read(Type::I32, high), self.read(Type::I32, low));
        let pair = self.table.add(RecipeNode::Binary(Type::I64, BinaryOp::Pair, high, low));
        if ty == Type::I64 {
            pair
        } else {
            self.table.add(RecipeNode::Unary(ty, UnaryOp::Bitcast, pair))
        }
    }

    pub(crate) fn read(&mut self, ty: Type, holder: Holder) -> Recipe {
        let node = match holder {
            Holder::Register(register) => RecipeNode::Register(ty, register.index() as u8),
            Holder::Stack(word) => {
                let address =
                    self.table.add(RecipeNode::Frame(self.context.frame.offset_from_base(word)));
                RecipeNode::Load { ty, size: ty.size() as u8, address }
            }
        };
        self.table.add(node)
    }

    fn meaning(&mut self, meaning: Meaning) -> Option<Recipe> {
        match meaning {
            Meaning::Value(value) => self.value(value),
            Meaning::Guarded(number) => {
                let guarded = self.guarded_values[number as usize];
                self.fuel = self.fuel.checked_sub(1)?;
                let guard = self.value(guarded.guard)?;
                let arms = (self.value(guarded.assigned), self.meaning(guarded.otherwise));
                self.select(guard, arms, self.context.facts.function.node(guarded.assigned).ty?)
            }
            Meaning::Unset | Meaning::Mixed => None,
        }
    }

    /// `condition ? arms.0 : arms.1`. One arm may be missing: the other still serves when it is chosen.
    fn select(
        &mut self,
        condition: Recipe,
        arms: (Option<Recipe>, Option<Recipe>),
        ty: Type,
    ) -> Option<Recipe> {
        if arms == (None, None) {
            return None;
        }
        self.has_lost_arm |= arms.0.is_none() || arms.1.is_none();
        let [then, otherwise] =
            [arms.0, arms.1].map(|arm| arm.unwrap_or_else(|| self.table.add(RecipeNode::Lost(ty))));
        Some(self.table.add(RecipeNode::Select(condition, then, otherwise)))
    }

    fn value(&mut self, value: Value) -> Option<Recipe> {
        if let Some((_, recipe)) = self.without_computing(value) {
            return Some(recipe);
        }
        if self.open.contains(&value) {
            return None;
        }
        self.fuel = self.fuel.checked_sub(1)?;
        self.open.push(value);
        let recipe = (self.reread(value))
            .or_else(|| self.compute(value))
            .or_else(|| self.choose(value))
            .or_else(|| self.undo(value));
        self.open.pop();
        recipe
    }

    fn reread(&mut self, value: Value) -> Option<Recipe> {
        let ty = self.context.facts.function.node(value).ty?;
        let state = self.state;
        state.readable.iter().filter(|readable| readable.value == value).find_map(|readable| {
            let Readable { bytes, signed, .. } = *readable;
            let address = self.address_of(&bytes)?;
            let loaded = self.table.add(RecipeNode::Load { ty, size: bytes.size as u8, address });
            Some(self.extend(loaded, bytes.size, signed))
        })
    }

    /// Gives a narrow load its sign.
    pub(crate) fn extend(&mut self, loaded: Recipe, size: u32, signed: bool) -> Recipe {
        match (signed, size) {
            (true, 1) => self.table.add(RecipeNode::Unary(Type::I32, UnaryOp::Extend8, loaded)),
            (true, 2) => self.table.add(RecipeNode::Unary(Type::I32, UnaryOp::Extend16, loaded)),
            _ => loaded,
        }
    }

    fn address_of(&mut self, bytes: &Bytes) -> Option<Recipe> {
        match bytes.base {
            Base::Symbol(symbol) => {
                self.constant(Type::I32, Constant::Symbol(symbol, bytes.offset))
            }
            Base::Slot(slot) => self.constant(Type::I32, Constant::Slot(slot, bytes.offset)),
            Base::Value(base) => self.value(base).map(|base| self.table.offset(base, bytes.offset)),
        }
    }

    fn compute(&mut self, value: Value) -> Option<Recipe> {
        let node = self.context.facts.function.node(value);
        let ty = node.ty?;
        let step = match node.op {
            Op::Materialize => return self.value(node.args[0]),
            Op::Unary(op) => RecipeNode::Unary(ty, op, self.value(node.args[0])?),
            Op::Binary(op, _) => {
                RecipeNode::Binary(ty, op, self.value(node.args[0])?, self.value(node.args[1])?)
            }
            Op::Compare(op) => {
                RecipeNode::Compare(op, self.value(node.args[0])?, self.value(node.args[1])?)
            }
            Op::Select => {
                let condition = self.value(node.args[0])?;
                let arms = (self.value(node.args[1]), self.value(node.args[2]));
                return self.select(condition, arms, ty);
            }
            _ => return None,
        };
        Some(self.table.add(step))
    }

    /// A φ whose branch can be decided again.
    fn choose(&mut self, phi: Value) -> Option<Recipe> {
        let facts = self.context.facts;
        let &(condition, then, otherwise) = facts.choices.get(&phi)?;
        let condition = self.value(condition)?;
        let [then, otherwise] = [then, otherwise].map(|arm| arm.and_then(|arm| self.value(arm)));
        self.select(condition, (then, otherwise), facts.function.node(phi).ty?)
    }

    /// Works a value out from the result of an instruction that used it, as `i` from `i + 1`.
    fn undo(&mut self, value: Value) -> Option<Recipe> {
        let facts = self.context.facts;
        facts.inverses.get(&value)?.iter().take(FUEL as usize).find_map(|&user| {
            let (_, result) = self.without_computing(user)?;
            let node = facts.function.node(user);
            let ty = node.ty?;
            let step = match node.op {
                Op::Unary(op) => RecipeNode::Unary(ty, op, result),
                Op::Binary(op, _) => {
                    let is_left = node.args[0] == value;
                    let other = self.value(if is_left { node.args[1] } else { node.args[0] })?;
                    match (op, is_left) {
                        (BinaryOp::Add, _) => RecipeNode::Binary(ty, BinaryOp::Sub, result, other),
                        (BinaryOp::Sub, true) => {
                            RecipeNode::Binary(ty, BinaryOp::Add, result, other)
                        }
                        _ => RecipeNode::Binary(ty, op, other, result),
                    }
                }
                _ => return None,
            };
            Some(self.table.add(step))
        })
    }
}
