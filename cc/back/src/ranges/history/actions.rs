//! Turns drafts into actions, and gives a cell to each word that one of them needs.

use cranelift_entity::EntitySet;
use doc_ir::{BinaryOp, Op, Type, UnaryOp, Value};
use doc_rangefmt::{Action, Cell, Effect, Guard, Position, Recipe, RecipeNode, Sentinel, Setting};
use rustc_hash::{FxHashMap, FxHashSet};

use super::{Captured, Content, Draft, Drafts, Extent, Found, Spot};
use crate::marks::{Half, Word};
use crate::ranges::observe::Observed;
use crate::ranges::recipes::Search;

impl Drafts {
    /// The actions, without the settings of cells that nothing reads, and the sentinels.
    /// `search` only serves to make recipes.
    pub(crate) fn finish(
        self,
        undecided: &FxHashSet<Position>,
        search: Search,
    ) -> (Vec<Action>, Vec<Sentinel>) {
        let mut maker = Maker {
            search,
            recipes: FxHashMap::default(),
            cells: FxHashMap::default(),
            wanted: Vec::new(),
        };
        let mut effects: Vec<Vec<Effect>> = Vec::new();
        let mut setters: FxHashMap<Word, Vec<usize>> = FxHashMap::default();
        for (index, (spot, _, draft)) in self.0.iter().enumerate() {
            let words: Vec<Word> = match draft {
                Draft::Capture(words) => words.iter().map(|&(word, _)| word).collect(),
                Draft::Read { load, .. } => maker.words(*load).collect(),
                _ => Vec::new(),
            };
            words.into_iter().for_each(|word| setters.entry(word).or_default().push(index));
            effects.push(maker.effect(*spot, draft, undecided).into_iter().collect());
        }
        let sentinels = self.0.iter().filter_map(|draft| maker.sentinel(draft)).collect();
        let mut guards = vec![None; self.0.len()];
        let mut touched: Vec<usize> =
            (0..self.0.len()).filter(|&index| !effects[index].is_empty()).collect();
        while !touched.is_empty() || !maker.wanted.is_empty() {
            for index in std::mem::take(&mut touched) {
                guards[index] = self.0[index].1.map(|guard| maker.found(guard));
            }
            while let Some(word) = maker.wanted.pop() {
                for &index in setters.get(&word).into_iter().flatten() {
                    maker.set(word, &self.0[index].2, &mut effects[index]);
                    touched.push(index);
                }
            }
        }
        let drafts = self.0.iter().zip(guards).zip(effects);
        let actions = drafts.flat_map(|((&(Spot { position, from }, ..), guard), effects)| {
            effects.into_iter().map(move |effect| Action { position, from, guard, effect })
        });
        (actions.collect(), sentinels)
    }
}

/// The positions of the stops whose guard may have no value.
pub(crate) fn undecided_stops(observed: &Observed) -> FxHashSet<Position> {
    let mut partial = EntitySet::new();
    for (recipe, node) in &observed.recipes.nodes {
        if matches!(node, RecipeNode::Lost(_))
            || node.operands().any(|operand| partial.contains(operand))
        {
            partial.insert(recipe);
        }
    }
    let undecided = observed.stops.iter().filter(|stop| match stop.guard {
        Guard::When(recipe) => partial.contains(recipe),
        guard => guard == Guard::Unknown,
    });
    undecided.map(|stop| stop.position).collect()
}

/// What a cell is for.
#[derive(Clone, Copy, PartialEq, Eq, Hash)]
enum Kept {
    Word(Word),
    /// The word under an early store, by its offset.
    Preserved(u32),
}

struct Maker<'a> {
    search: Search<'a>,
    /// Each value in terms of cells.
    recipes: FxHashMap<Value, Recipe>,
    cells: FxHashMap<Kept, Cell>,
    /// The words that have a cell which nothing sets yet.
    wanted: Vec<Word>,
}

impl Maker<'_> {
    fn add(&mut self, node: RecipeNode) -> Recipe {
        self.search.table.add(node)
    }

    fn words(&self, value: Value) -> impl Iterator<Item = Word> + use<> {
        let size = self.search.function().node(value).ty.map_or(4, Type::size);
        Half::all(size).iter().map(move |&half| Word { value, half })
    }

    fn cell(&mut self, kept: Kept) -> Cell {
        let next = Cell::from_u32(self.cells.len() as u32);
        *self.cells.entry(kept).or_insert_with(|| {
            if let Kept::Word(word) = kept {
                self.wanted.push(word);
            }
            next
        })
    }

    /// The effect of a draft that is needed in any case. Captures and reads get theirs only once
    /// their cell is wanted.
    fn effect(
        &mut self,
        spot: Spot,
        draft: &Draft,
        undecided: &FxHashSet<Position>,
    ) -> Option<Effect> {
        Some(match *draft {
            Draft::Assign(piece, value, statement) => {
                Effect::Assign(piece, self.found(value), statement)
            }
            Draft::Declare(variable) => Effect::Declare(variable),
            Draft::Decide(guard) if undecided.contains(&spot.position) => {
                Effect::Decide(self.found(guard))
            }
            Draft::Settle(bytes) => Effect::Settle {
                address: self.address(bytes.address, bytes.offset),
                size: bytes.size,
            },
            Draft::Preserve(bytes) => Effect::Read {
                cell: self.cell(Kept::Preserved(bytes.offset)),
                address: self.address(bytes.address, bytes.offset),
                size: bytes.size as u8,
            },
            Draft::Write { bytes: Extent { address, offset, size }, ref content } => {
                let address = self.address(address, offset);
                let value = match *content {
                    Content::CopyOf(from) => {
                        return Some(Effect::Copy { address, size, from: self.found(from) });
                    }
                    Content::Value(value) => self.found(value),
                    Content::Zeros => self.add(RecipeNode::Constant(Type::I32, 0)),
                    Content::Preserved => {
                        let cell = self.cell(Kept::Preserved(offset));
                        self.add(RecipeNode::Cell(cell))
                    }
                };
                Effect::Write { address, size, value }
            }
            _ => return None,
        })
    }

    fn sentinel(
        &mut self,
        (spot, guard, draft): &(Spot, Option<Found>, Draft),
    ) -> Option<Sentinel> {
        let &Draft::Sentinel(statement, operation, operand) = draft else { return None };
        let mut sentinel = Sentinel::new(spot.position, statement, operation, self.found(operand));
        (sentinel.from, sentinel.guard) = (spot.from, guard.map(|guard| self.found(guard)));
        Some(sentinel)
    }

    /// Adds to the effects of a draft what sets the cell of `word`.
    fn set(&mut self, word: Word, draft: &Draft, effects: &mut Vec<Effect>) {
        let cell = self.cell(Kept::Word(word));
        match draft {
            Draft::Capture(words) => {
                let value = match words
                    .iter()
                    .find(|&&(other, _)| other == word)
                    .map(|&(_, source)| source)
                {
                    Some(Captured::Held(holder)) => self.search.read(Type::I32, holder),
                    Some(Captured::SameAs(input)) => self.word(input),
                    None => return,
                };
                match effects.last_mut() {
                    Some(Effect::Set(settings)) => settings.push(Setting { cell, value }),
                    _ => effects.push(Effect::Set(vec![Setting { cell, value }])),
                }
            }
            &Draft::Read { load, address } => {
                let Op::Load(access) = self.search.function().node(load).op else { return };
                let address = self.address(
                    address,
                    if access.size == 8 && word.half == Half::Low { 4 } else { 0 },
                );
                effects.push(Effect::Read { cell, address, size: access.size.min(4) });
                let read = self.add(RecipeNode::Cell(cell));
                let value = self.search.extend(read, access.size.into(), access.signed);
                effects.extend((value != read).then(|| Effect::Set(vec![Setting { cell, value }])));
            }
            _ => {}
        }
    }

    fn address(&mut self, base: Found, offset: u32) -> Recipe {
        let base = self.found(base);
        self.search.table.offset(base, offset as i32)
    }

    fn found(&mut self, found: Found) -> Recipe {
        match found {
            Found::Held(recipe) => recipe,
            Found::FromLeaves(value) => self.value(value),
        }
    }

    fn word(&mut self, word: Word) -> Recipe {
        let node = self.search.function().node(word.value);
        if let Some(address) = self.search.frame_address(word.value) {
            return address;
        }
        if !node.op.is_pure() {
            let cell = self.cell(Kept::Word(word));
            return self.add(RecipeNode::Cell(cell));
        }
        let whole = self.value(word.value);
        if node.ty.is_some_and(|ty| ty.size() == 8) {
            self.search.table.half(whole, word.half)
        } else {
            whole
        }
    }

    /// Chains of recipes can be as long as the function, so this does not recurse.
    fn value(&mut self, wanted: Value) -> Recipe {
        let mut pending = vec![wanted];
        while let Some(&value) = pending.last() {
            let node = self.search.function().node(value);
            let arguments = if node.op.is_pure() { &node.args[..] } else { &[] };
            match arguments.iter().find(|argument| !self.recipes.contains_key(argument)) {
                Some(&open) => pending.push(open),
                None => {
                    let recipe = self.step(value);
                    self.recipes.insert(value, recipe);
                    pending.pop();
                }
            }
        }
        self.recipes[&wanted]
    }

    /// The recipe for a value whose operands have theirs. A value that is not pure comes from its
    /// cells.
    fn step(&mut self, value: Value) -> Recipe {
        let node = self.search.function().node(value);
        let ty = node.ty.unwrap_or(Type::I32);
        let argument = |index: usize| self.recipes[&node.args[index]];
        let step = match node.op {
            Op::Constant(constant) => {
                return self
                    .search
                    .constant(ty, constant)
                    .unwrap_or_else(|| self.add(RecipeNode::Lost(ty)));
            }
            Op::Materialize => return argument(0),
            Op::Unary(op) => RecipeNode::Unary(ty, op, argument(0)),
            Op::Binary(op, _) => RecipeNode::Binary(ty, op, argument(0), argument(1)),
            Op::Compare(op) => RecipeNode::Compare(op, argument(0), argument(1)),
            Op::Select => RecipeNode::Select(argument(0), argument(1), argument(2)),
            _ => {
                let bits = match self.words(value).map(|word| self.word(word)).collect::<Vec<_>>()[..]
                {
                    [high, low] => {
                        self.add(RecipeNode::Binary(Type::I64, BinaryOp::Pair, high, low))
                    }
                    ref words => words[0],
                };
                if !ty.is_float() {
                    return bits;
                }
                RecipeNode::Unary(ty, UnaryOp::Bitcast, bits)
            }
        };
        self.add(step)
    }
}
