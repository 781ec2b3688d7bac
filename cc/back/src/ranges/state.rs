//! What is known at one position: which value each variable has, which words each register and
//! slot holds, and where memory differs from the source's view of it.
//!
//! The first two hold on every path to the position. The third holds on some path.
//!
//! ```text
//! one path          x means v1, v1 in %o0, x in %o0, y means v5, v5 in %l0
//! another           x means v2, v2 in %o0, x in %o0, y means v5, v5 in %l1
//! where they meet   x is mixed,            x in %o0, y means v5
//! ```
//!
//! So `x` can still be read after the merge, though no φ names its value, and `y` needs a recipe.

use doc_ir::{AliasClass, StatementId, Value};
use doc_rangefmt::Timing;

use crate::marks::{Half, Holder, Word};
use doc_ir::Bytes;

const MOST_WORDS_IN_ONE: usize = 64;

/// An index into the function's list of pieces.
pub(crate) type PieceId = u32;

#[derive(Clone, Debug, Default, PartialEq)]
pub(crate) struct State {
    /// Sorted. A piece that is not here has not been assigned.
    meanings: Vec<(PieceId, Meaning)>,
    /// Sorted.
    held: Vec<(Name, Holder)>,
    /// Values that can be read again from the program's own memory, the oldest first.
    pub readable: Vec<Readable>,
    pub stale: Vec<Stale>,
    /// The statement that the source program is in.
    pub current: Current,
}

#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub(crate) enum Current {
    #[default]
    Prologue,
    In(StatementId),
    Several,
}

/// The source program's value of a piece.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub(crate) enum Meaning {
    Unset,
    Value(Value),
    /// An index into the function's list of guarded values.
    Guarded(u32),
    /// Paths with different values have met.
    Mixed,
}

/// What a holder can be known to hold. A piece is named itself so that it can be followed through a
/// merge that has no φ for it.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub(crate) enum Name {
    Word(Word),
    Piece(PieceId, Half),
}

#[derive(Clone, Copy, Debug, PartialEq)]
pub(crate) struct Readable {
    pub value: Value,
    pub bytes: Bytes,
    pub signed: bool,
}

/// Memory that may be ahead of or behind the source.
#[derive(Clone, Copy, Debug, PartialEq)]
pub(crate) struct Stale {
    /// `None` if it may be anywhere.
    pub bytes: Option<Bytes>,
    pub class: AliasClass,
    /// What the source program has there, if that is the same on every path.
    pub content: Option<(Value, Option<Half>)>,
    pub timing: Timing,
    pub statement: StatementId,
}

impl State {
    pub(crate) fn meaning(&self, piece: PieceId) -> Meaning {
        let found = self.meanings.binary_search_by_key(&piece, |&(id, _)| id);
        found.map_or(Meaning::Unset, |index| self.meanings[index].1)
    }

    pub(crate) fn meanings(&self) -> &[(PieceId, Meaning)] {
        &self.meanings
    }

    /// Gives a piece another description of the value that it already has.
    pub(crate) fn describe(&mut self, piece: PieceId, meaning: Meaning) {
        match self.meanings.binary_search_by_key(&piece, |&(id, _)| id) {
            Ok(index) if meaning == Meaning::Unset => drop(self.meanings.remove(index)),
            Ok(index) => self.meanings[index].1 = meaning,
            Err(_) if meaning == Meaning::Unset => {}
            Err(index) => self.meanings.insert(index, (piece, meaning)),
        }
    }

    pub(crate) fn assign(&mut self, piece: PieceId, meaning: Meaning) {
        self.describe(piece, meaning);
        self.held.retain(|(name, _)| !matches!(name, Name::Piece(id, _) if *id == piece));
    }

    pub(crate) fn keep_pieces(&mut self, keep: impl Fn(PieceId) -> bool) {
        self.meanings.retain(|&(piece, _)| keep(piece));
        self.held.retain(|&(name, _)| !matches!(name, Name::Piece(piece, _) if !keep(piece)));
    }

    pub(crate) fn holders(&self, name: Name) -> impl Iterator<Item = Holder> {
        let first = self.held.partition_point(|&(other, _)| other < name);
        self.held[first..]
            .iter()
            .take_while(move |(other, _)| *other == name)
            .map(|&(_, holder)| holder)
    }

    pub(crate) fn names_in(&self, holder: Holder) -> impl Iterator<Item = Name> {
        self.held.iter().filter(move |(_, other)| *other == holder).map(|&(name, _)| name)
    }

    pub(crate) fn add(&mut self, name: Name, holder: Holder) {
        if let Err(index) = self.held.binary_search(&(name, holder)) {
            self.held.insert(index, (name, holder));
        }
    }

    pub(crate) fn keep_held(&mut self, mut keep: impl FnMut(Name, Holder) -> bool) {
        self.held.retain(|&(name, holder)| keep(name, holder));
    }

    /// Nothing overwrites a spill slot, so in a long function the oldest values must be let go.
    pub(crate) fn forget_excess(&mut self, most: usize) {
        if self.held.len() > most {
            self.forget_first(most / 4, |holder| matches!(holder, Holder::Stack(_)));
        }
    }

    /// Bounds the words in one holder. Until the dataflow has seen a loop's body, the loop's φ equals
    /// its first value. So after a thousand loops that add to `sum`, one register seems to hold a
    /// thousand φs.
    pub(crate) fn forget_excess_in(&mut self, crowded: Holder) {
        if self.held.len() > MOST_WORDS_IN_ONE {
            let words = self.names_in(crowded).filter(|name| matches!(name, Name::Word(_))).count();
            self.forget_first(words.saturating_sub(MOST_WORDS_IN_ONE), |holder| holder == crowded);
        }
    }

    /// Words come before pieces, and older values before newer ones.
    fn forget_first(&mut self, mut count: usize, among: impl Fn(Holder) -> bool) {
        self.keep_held(|_, holder| {
            let is_kept = count == 0 || !among(holder);
            count -= usize::from(!is_kept);
            is_kept
        });
    }

    /// Moves everything to the holder that `rename` gives, or forgets it.
    pub(crate) fn rename_holders(&mut self, rename: impl Fn(Holder) -> Option<Holder>) {
        self.held =
            self.held.iter().filter_map(|&(name, holder)| Some((name, rename(holder)?))).collect();
        self.held.sort_unstable();
    }

    /// Records stale memory in place of what was known of the same bytes.
    pub(crate) fn add_stale(&mut self, new: Stale) {
        self.stale.retain(|old| (old.bytes, old.timing) != (new.bytes, new.timing));
        self.stale.push(new);
    }

    /// Keeps what is also true of `other`, and tells whether anything changed.
    pub(crate) fn meet(&mut self, other: &State) -> bool {
        let mut met = State {
            meanings: Vec::with_capacity(self.meanings.len()),
            held: self.held.clone(),
            readable: self.readable.clone(),
            stale: self.stale.clone(),
            current: if self.current == other.current { self.current } else { Current::Several },
        };
        met.held.retain(|fact| other.held.binary_search(fact).is_ok());
        met.readable.retain(|fact| other.readable.contains(fact));

        let agreed = |&(piece, meaning): &(PieceId, Meaning)| {
            (piece, if other.meaning(piece) == meaning { meaning } else { Meaning::Mixed })
        };
        met.meanings.extend(self.meanings.iter().map(agreed));
        for &(piece, _) in
            other.meanings.iter().filter(|(id, _)| self.meaning(*id) == Meaning::Unset)
        {
            met.describe(piece, Meaning::Mixed);
        }

        let same_place = |a: &Stale, b: &Stale| (a.bytes, a.timing) == (b.bytes, b.timing);
        for stale in &mut met.stale {
            let twin = other.stale.iter().find(|twin| same_place(stale, twin));
            if twin.is_none_or(|twin| twin.content != stale.content) {
                stale.content = None;
            }
            if twin.is_some_and(|twin| twin.class != stale.class) {
                stale.class = AliasClass::default();
            }
        }
        for stale in
            other.stale.iter().filter(|new| !self.stale.iter().any(|old| same_place(old, new)))
        {
            met.stale.push(Stale { content: None, ..*stale });
        }
        std::mem::replace(self, met.shrunk()) != *self
    }

    /// Without room to grow, for keeping.
    pub(crate) fn shrunk(mut self) -> State {
        self.meanings.shrink_to_fit();
        self.held.shrink_to_fit();
        self.readable.shrink_to_fit();
        self
    }
}
