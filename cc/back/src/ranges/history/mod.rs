//! Makes the actions by which a replay recovers what the ranges cannot give.
//!
//! An event takes its value from a register if one holds it. Otherwise it is computed from *leaves*:
//! the parameters, φs, loads and results of calls that it depends on. Each word of a leaf that is
//! ever needed gets a cell, which is set wherever the leaf is computed.
//!
//! ```text
//! code                              action
//!   %o0 = load4 [%o1] ; v1          cell 0 = %o0
//!   %o0 = call f
//!   | assign x = {mul v1, 3}        x = cell 0 * 3
//! ```
//!
//! Here `v1` is gone by the time of the assignment, so no range has `x`. Which leaves are needed is known
//! only at the end, so the walk makes [`Drafts`], and `actions` keeps those that count.

mod actions;

use doc_ir::{Constant, Event, EventKind, Op, StatementId, Type, Value};
use doc_rangefmt::{Operation, Position, Recipe, RecipeNode};

use super::recipes::Search;
use super::state::Name;
use crate::marks::{Holder, Mark, Merge, Span, Word};
pub(crate) use actions::undecided_stops;

/// Where in the code something happens.
#[derive(Clone, Copy)]
pub(crate) struct Spot {
    pub position: Position,
    pub from: Option<u32>,
}

/// A value as it was found at a spot.
#[derive(Clone, Copy)]
enum Found {
    Held(Recipe),
    FromLeaves(Value),
}

/// An action in the making: it is not known yet whether anything needs it.
enum Draft {
    /// Words of leaves, each held somewhere or equal to another word.
    Capture(Vec<(Word, Captured)>),
    Read {
        load: Value,
        address: Found,
    },
    Assign(doc_ir::Piece, Found, Option<StatementId>),
    Declare(doc_ir::VariableId),
    Decide(Found),
    Write {
        bytes: Extent,
        content: Content,
    },
    /// Puts aside the bytes that an unseen store is about to change.
    Preserve(Extent),
    Settle(Extent),
    /// No action, but its operand may need cells.
    Sentinel(StatementId, Operation, Found),
}

/// Where a cell gets its word from.
#[derive(Clone, Copy)]
enum Captured {
    Held(Holder),
    /// The input of a φ that nothing holds.
    SameAs(Word),
}

#[derive(Clone, Copy)]
struct Extent {
    address: Found,
    offset: u32,
    size: u32,
}

enum Content {
    Value(Found),
    Zeros,
    CopyOf(Found),
    Preserved,
}

/// The drafts of one function, in the order of their positions.
#[derive(Default)]
pub(crate) struct Drafts(Vec<(Spot, Option<Found>, Draft)>);

/// Where a ghost load reads. Promotion leaves no address to one that may read a promoted slot.
fn find_address(search: &mut Search, address: Value) -> Found {
    match search.function().constant_of(address) {
        Some(Constant::Undefined) => Found::Held(search.table.add(RecipeNode::Lost(Type::I32))),
        _ => find(search, address),
    }
}

fn find(search: &mut Search, value: Value) -> Found {
    search
        .without_computing(value)
        .map_or(Found::FromLeaves(value), |(_, recipe)| Found::Held(recipe))
}

fn extent(search: &mut Search, span: &Span) -> Extent {
    Extent { address: find(search, span.address), offset: span.offset, size: span.size }
}

/// The bytes of one store, in parts that fit a cell.
fn words(bytes: Extent) -> impl Iterator<Item = Extent> {
    let part =
        move |start| Extent { offset: bytes.offset + start, size: bytes.size.min(4), ..bytes };
    (0..bytes.size).step_by(4).map(part)
}

impl Drafts {
    /// The words are those that the last instruction computed, or the parameters.
    pub(crate) fn capture(&mut self, spot: Spot, words: &[Word], search: &Search) {
        let is_leaf = |word: &&Word| !search.function().node(word.value).op.is_pure();
        let held = words
            .iter()
            .filter(is_leaf)
            .filter_map(|&word| Some((word, Captured::Held(search.holder(Name::Word(word))?))));
        let held: Vec<_> = held.collect();
        if !held.is_empty() {
            self.0.push((spot, None, Draft::Capture(held)));
        }
    }

    /// Before a store that the source does not see: notes what the bytes hold.
    pub(crate) fn preserve(&mut self, spot: Spot, span: &Span, search: &mut Search) {
        self.0
            .extend(words(extent(search, span)).map(|bytes| (spot, None, Draft::Preserve(bytes))));
    }

    /// After it: the source program still sees that.
    pub(crate) fn restore(&mut self, spot: Spot, span: &Span, search: &mut Search) {
        let draft = |bytes| (spot, None, Draft::Write { bytes, content: Content::Preserved });
        self.0.extend(words(extent(search, span)).map(draft));
    }

    /// A sentinel. Most are tried without a replay, so any whole recipe is better than cells.
    pub(crate) fn sentinel(
        &mut self,
        spot: Spot,
        statement: StatementId,
        guard: Option<Value>,
        (operation, operand): (Operation, Value),
        search: &mut Search,
    ) {
        let mut find =
            |value| search.whole_recipe(value).map_or(Found::FromLeaves(value), Found::Held);
        self.0.push((
            spot,
            guard.map(&mut find),
            Draft::Sentinel(statement, operation, find(operand)),
        ));
    }

    /// `search` is in the state before the mark, and the source program is in `statement`.
    pub(crate) fn mark(
        &mut self,
        spot: Spot,
        mark: &Mark,
        statement: Option<StatementId>,
        search: &mut Search,
    ) {
        let draft = match mark {
            Mark::Source(event) => return self.event(spot, event, statement, search),
            Mark::Risk(_) => return,
            Mark::Merge(merge) => Draft::Capture(phis(merge, search)),
            Mark::CaughtUp(span) => Draft::Settle(extent(search, span)),
            Mark::Deferred(deferred) => {
                let ty = if deferred.span.size == 8 { Type::I64 } else { Type::I32 };
                let stored = Found::Held(search.read(ty, Holder::Register(deferred.from)));
                Draft::Write {
                    bytes: extent(search, &deferred.span),
                    content: Content::Value(stored),
                }
            }
        };
        self.0.push((spot, None, draft));
    }

    /// Drafts the action for a source event, under the event's guard.
    fn event(
        &mut self,
        spot: Spot,
        event: &Event,
        statement: Option<StatementId>,
        search: &mut Search,
    ) {
        let function = search.function();
        let guard = event.guard.map(|guard| find(search, guard));
        let draft = match (event.kind, guard) {
            (EventKind::Stop(_), Some(guard)) => {
                return self.0.push((spot, None, Draft::Decide(guard)));
            }
            (EventKind::Stop(_) | EventKind::Holds(..) | EventKind::MemoryHolds(_), _) => return,
            (EventKind::Declare(variable), _) => Draft::Declare(variable),
            (EventKind::Assign(piece, value), _) => {
                Draft::Assign(piece, find(search, value), statement)
            }
            (EventKind::Read(load), _) => {
                Draft::Read { load, address: find_address(search, function.node(load).args[0]) }
            }
            (EventKind::Write(store), _) => {
                let Some(span) = Span::of(function, store) else { return };
                let (node, bytes) = (function.node(store), extent(search, &span));
                let content = match node.op {
                    Op::Store(_) => Content::Value(find(search, node.args[1])),
                    Op::CopyBytes(_) => Content::CopyOf(find(search, node.args[1])),
                    _ => Content::Zeros,
                };
                Draft::Write { bytes, content }
            }
        };
        self.0.push((spot, guard, draft));
    }
}

/// How each word of each φ gets its value on the merge's edge.
fn phis(merge: &Merge, search: &Search) -> Vec<(Word, Captured)> {
    let function = search.function();
    let words = merge.inputs(function).map(|(phi, input)| {
        let home = merge.holders.iter().find(|&&(word, _)| word == phi).map(|&(_, holder)| holder);
        let holder = home.or_else(|| search.holder(Name::Word(input)));
        (phi, holder.map_or(Captured::SameAs(input), Captured::Held))
    });
    words.collect()
}
