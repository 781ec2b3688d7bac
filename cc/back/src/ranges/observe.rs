//! Walks the listing in the order of its addresses and writes down what holds at each position.

use doc_ir::{BinaryOp, EventKind, Op, StatementId, StatementKind, Value};
use doc_rangefmt::{
    Action, CodeSpan, Faults, Guard, How, MemoryRange, Missing, Position, Range, Source, Stop,
    Target, Timing, Update,
};

use super::States;
use super::faults::Risks;
use super::history::{self, Drafts, Spot};
use super::recipes::{Context, RecipeTable, Search, SearchBudget};
use super::state::{Current, Meaning, PieceId, Stale, State};
use super::transfer::Transfer;
use super::updates::Updates;
use crate::dependence::live_before;
use crate::listing::{BasicBlock, Edge, Listing, Step};
use crate::machine::Kind;
use crate::marks::{Mark, Risk, Word};
use doc_ir::{Base, Bytes};

#[derive(Default)]
pub(crate) struct Observed {
    pub recipes: RecipeTable,
    pub stops: Vec<Stop>,
    pub code: Vec<CodeSpan>,
    pub ranges: Vec<Range>,
    pub memory: Vec<MemoryRange>,
    pub actions: Vec<Action>,
    pub faults: Faults,
}

/// Writes down the stops, ranges and actions of a function, given the solved state of each block.
pub(crate) fn run<'a>(
    listing: &Listing,
    states: &States,
    transfer: Transfer<'a>,
    context: Context<'a>,
    risks: Risks<'a>,
) -> Observed {
    let mut edges_into: Vec<Vec<(usize, &Edge)>> = vec![Vec::new(); listing.blocks.len()];
    for (from, block) in listing.blocks.iter().enumerate() {
        block.edges.iter().for_each(|edge| edges_into[edge.to].push((from, edge)));
    }
    let mut observer = Observer {
        transfer,
        context,
        risks,
        observed: Observed::default(),
        open: Vec::new(),
        open_memory: Vec::new(),
        next: Position { offset: 0, view: 0 },
        progress: Progress::default(),
        drafts: Drafts::default(),
        budget: SearchBudget::default(),
    };
    let (entry, spot) = (
        observer.transfer.at_entry(),
        Spot { position: observer.next, from: Some(Stop::FROM_CALLER) },
    );
    let (drafts, search) = observer.drafting(&entry);
    drafts.capture(spot, &context.facts.parameter_words(), &search);
    for (id, block) in listing.blocks.iter().enumerate() {
        let Some(state) = &states.entering[id] else { continue };
        let live = live_before_steps(block);
        for &(from, edge) in &edges_into[id] {
            let Some(state) = &states.leaving[from] else { continue };
            let before = &listing.blocks[from];
            let marks = before.steps.iter().map(|step| step.instruction.marks().len()).sum();
            let updates = if before.edges.len() == 1 {
                Updates::find(context.facts, before)
            } else {
                Updates::default()
            };
            let steps = before.steps.len();
            observer.progress = Progress { block: None, updates, marks, steps, live: live[0] };
            observer.edge(block.offset, before, edge, state, edges_into[id].len() > 1);
        }
        observer.block(id, block, state.clone(), &live);
    }
    observer.note(Position { offset: listing.size, view: 0 }, Vec::new(), Vec::new());
    let Observer { mut observed, drafts, mut budget, risks, .. } = observer;
    let (undecided, nowhere) = (history::undecided_stops(&observed), State::default());
    let search = Search::new(context, &[], &nowhere, 0, &mut observed.recipes, &mut budget);
    (observed.actions, observed.faults.sentinels) = drafts.finish(&undecided, search);
    observed.faults.suspects = risks.suspects;
    observed
}

/// For each step of the block, and for its end.
fn live_before_steps(block: &BasicBlock) -> Vec<u64> {
    let mut live = vec![block.live; block.steps.len() + 1];
    for (index, step) in block.steps.iter().enumerate().rev() {
        live[index] = live_before(&step.instruction.kind, live[index + 1]);
    }
    live
}

/// How far a block has come.
#[derive(Default)]
struct Progress {
    /// `None` on an edge.
    block: Option<usize>,
    updates: Updates,
    marks: usize,
    steps: usize,
    live: u64,
}

struct Observer<'a> {
    transfer: Transfer<'a>,
    context: Context<'a>,
    risks: Risks<'a>,
    observed: Observed,
    /// The ranges that have not ended yet. Those of variables are sorted by piece.
    open: Vec<Range>,
    open_memory: Vec<MemoryRange>,
    /// The position of the next stop, if it is at the same address as the last.
    next: Position,
    progress: Progress,
    drafts: Drafts,
    budget: SearchBudget,
}

impl Observer<'_> {
    /// Observes the marks on an edge. At a merge, they are tied to each instruction that can have run
    /// last on it. Elsewhere the address alone tells the edge, and they are observed once.
    fn edge(
        &mut self,
        offset: u32,
        before: &BasicBlock,
        edge: &Edge,
        state: &State,
        is_merge: bool,
    ) {
        let passed = self.progress.marks;
        for &from in edge.from.iter().take(if is_merge { edge.from.len() } else { 1 }) {
            let from = is_merge.then_some(from);
            self.progress.marks = passed;
            self.after(&before.steps, self.spot(offset, from), state);
            if !edge.marks().is_empty() {
                self.marks(offset, edge.marks(), &mut state.clone(), from);
            }
        }
    }

    fn spot(&self, offset: u32, from: Option<u32>) -> Spot {
        Spot {
            position: if self.next.offset == offset {
                self.next
            } else {
                Position { offset, view: 0 }
            },
            from,
        }
    }

    /// Drafts what a replay does once the last of these steps has run.
    fn after(&mut self, steps: &[Step], spot: Spot, state: &State) {
        let Some(instruction) = steps.last().map(|step| &step.instruction) else { return };
        let words: Vec<Word> = instruction.defines.iter().map(|&(word, _)| word).collect();
        let unseen = self.transfer.memories.unseen_store(state, instruction);
        let (drafts, mut search) = self.drafting(state);
        drafts.capture(spot, &words, &search);
        if let Some(span) = unseen {
            drafts.restore(spot, span, &mut search);
        }
    }

    /// Observes each instruction of a block, and the marks before it. `live` are the live registers
    /// before each.
    fn block(&mut self, id: usize, block: &BasicBlock, mut state: State, live: &[u64]) {
        let updates = Updates::find(self.context.facts, block);
        self.progress = Progress { block: Some(id), updates, ..Progress::default() };
        for (index, step) in block.steps.iter().enumerate() {
            let instruction = &step.instruction;
            (self.progress.steps, self.progress.live) = (index, live[index]);
            if !matches!(instruction.kind, Kind::AfterCall(_)) {
                self.after(&block.steps[..index], self.spot(step.offset, None), &state);
            }
            self.marks(step.offset, instruction.marks(), &mut state, None);
            if let Some(span) = self.transfer.memories.unseen_store(&state, instruction) {
                let spot = self.spot(step.offset, None);
                let (drafts, mut search) = self.drafting(&state);
                drafts.preserve(spot, span, &mut search);
            }
            self.transfer.begin(&mut state, step);
            let before = self.observed.code.last().and_then(|span| span.current);
            let statement = current_statement(&state, instruction.origin.or(before));
            if let Kind::AfterCall(_) = instruction.kind {
                self.transfer.call(&mut state, instruction);
                self.observe(
                    Position { offset: step.offset - 4, view: Position::CALLING },
                    &state,
                    statement,
                );
            } else if instruction.kind.length() > 0 {
                self.span(step, statement);
                self.observe(
                    Position { offset: step.offset, view: Position::RUNNING },
                    &state,
                    statement,
                );
            }
            self.transfer.instruction(&mut state, instruction);
        }
    }

    fn span(&mut self, step: &Step, current: Option<StatementId>) {
        let (offset, owner, frame) = (step.offset, step.instruction.origin, step.frame);
        let span = CodeSpan { offset, owner, current, frame };
        if self
            .observed
            .code
            .last()
            .is_none_or(|last| CodeSpan { offset: span.offset, ..*last } != span)
        {
            self.observed.code.push(span);
        }
    }

    fn marks(&mut self, offset: u32, marks: &[Mark], state: &mut State, from: Option<u32>) {
        for mark in marks {
            let spot = self.spot(offset, from);
            let (drafts, mut search) = self.drafting(state);
            drafts.mark(spot, mark, current_statement(state, None), &mut search);
            if let Mark::Source(event) = mark
                && let EventKind::Stop(statement) = event.kind
            {
                let position = spot.position;
                self.next = Position { offset, view: position.view + 1 };
                let guard = event.guard.map_or(Guard::Always, |guard| {
                    self.search(state).recipe(guard).map_or(Guard::Unknown, Guard::When)
                });
                self.observed.stops.push(Stop { position, statement, from, guard });
                self.observe(position, state, Some(statement));
            }
            if let Mark::Risk(risk) = mark {
                self.sentinels(offset, *risk, state, from);
            }
            self.transfer.mark(state, mark);
            self.progress.marks += 1;
        }
    }

    /// Gives an operation that is not in place its sentinels, each with a view of the state.
    fn sentinels(&mut self, offset: u32, risk: Risk, state: &State, from: Option<u32>) {
        let origin = self.context.facts.function.node(risk.operation).origin;
        let Some(statement) = origin.or(current_statement(state, None)) else { return };
        for check in self.risks.sentinels(self.progress.block, risk.operation) {
            let spot = self.spot(offset, from);
            self.next = Position { offset, view: spot.position.view + 1 };
            let (drafts, mut search) = self.drafting(state);
            drafts.sentinel(spot, statement, risk.guard, check, &mut search);
            self.observe(spot.position, state, Some(statement));
        }
    }

    fn search<'s>(&'s mut self, state: &'s State) -> Search<'s> {
        self.drafting(state).1
    }

    fn drafting<'s>(&'s mut self, state: &'s State) -> (&'s mut Drafts, Search<'s>) {
        let search = Search::new(
            self.context,
            &self.transfer.guarded_values,
            state,
            self.progress.live,
            &mut self.observed.recipes,
            &mut self.budget,
        );
        (&mut self.drafts, search)
    }

    fn observe(&mut self, position: Position, state: &State, statement: Option<StatementId>) {
        self.budget.earn();
        let facts = self.context.facts;
        let mut pieces = Vec::new();
        if let Some(statement) = statement {
            pieces.extend_from_slice(&self.transfer.pieces_at(statement));
            let kind = facts.function.statements[statement].kind;
            if let StatementKind::Returned { result: Some(result), .. } = kind {
                pieces.extend(facts.pieces_of(result));
                pieces.sort_unstable();
                pieces.dedup();
            }
        }
        let ranges =
            pieces.iter().filter_map(|&piece| self.range(position, state, piece)).collect();
        let memory = state
            .stale
            .iter()
            .map(|stale| self.memory_range(position, state, stale, &pieces))
            .collect();
        self.note(position, ranges, memory);
    }

    fn range(&mut self, position: Position, state: &State, piece: PieceId) -> Option<Range> {
        // A crowded function also drops pieces that do have a value.
        if self.context.facts.is_crowded && state.meaning(piece) == Meaning::Unset {
            return None;
        }
        let Progress { updates, marks, steps, .. } = &self.progress;
        let moved = updates.of(piece, state.meaning(piece), *marks, *steps);
        let mut search = self.search(state);
        let value = search.piece(piece);
        let update = moved.and_then(|(timing, statement, value)| {
            match (timing, search.without_computing(value)) {
                (Timing::Early, Some((_, ahead))) => {
                    Some(Update { timing, statement, ahead: Some(ahead) })
                }
                (Timing::Late, None) => Some(Update { timing, statement, ahead: None }),
                _ => None,
            }
        });
        let piece = self.context.facts.pieces[piece as usize];
        let is_implied = value == Source::Missing(Missing::Overwritten) && update.is_none();
        (!is_implied).then_some(Range { piece, low: position, high: position, value, update })
    }

    /// Describes stale memory at a position. If its address is lost, the whole object that it lies
    /// in stands in.
    fn memory_range(
        &mut self,
        position: Position,
        state: &State,
        stale: &Stale,
        pieces: &[PieceId],
    ) -> MemoryRange {
        let target =
            stale.bytes.map_or(Target::Unnamed, |bytes| self.target(state, &bytes, pieces));
        let whole = stale.bytes.and_then(|bytes| self.transfer.memories.whole_object(&bytes));
        let mut search = self.search(state);
        let missing = if stale.timing == Timing::Early {
            Missing::Overwritten
        } else {
            Missing::PathDependent
        };
        let mut value = Source::Missing(missing);
        let mut place = stale.bytes.and_then(|bytes| Some((search.address(&bytes)?, bytes.size)));
        match (place, stale.content) {
            (Some(_), Some((content, half))) => {
                value = match (search.source(content), half) {
                    (Source::Known(_, whole), Some(half)) => {
                        Source::Known(How::Computed, search.table.half(whole, half))
                    }
                    (source, _) => source,
                }
            }
            (Some(_), None) => {}
            (None, _) => {
                place = whole.and_then(|bytes| Some((search.address(&bytes)?, bytes.size)))
            }
        }
        let update = Update { timing: stale.timing, statement: stale.statement, ahead: None };
        let (address, size) =
            (place.map(|(address, _)| address), place.map_or(0, |(_, size)| size));
        MemoryRange { low: position, high: position, address, size, value, update, target }
    }

    /// The variable that the bytes belong to, or the pointer through which they are reached.
    fn target(&self, state: &State, bytes: &Bytes, pieces: &[PieceId]) -> Target {
        let facts = self.context.facts;
        let pointer = match bytes.root {
            Base::Symbol(symbol) => {
                return Target::Global(symbol);
            }
            Base::Slot(slot) => {
                return facts.function.slots[slot].variable.map_or(Target::Unnamed, Target::Local);
            }
            Base::Value(pointer) => pointer,
        };
        // In `p[i]` the pointer is one of the terms.
        let node = facts.function.node(pointer);
        let terms: &[Value] =
            if matches!(node.op, Op::Binary(BinaryOp::Add, _)) { &node.args } else { &[] };
        let holds = |value: &Value| {
            pieces.iter().rev().find(|&&piece| state.meaning(piece) == Meaning::Value(*value))
        };
        let piece = [pointer].iter().chain(terms).find_map(holds);
        piece.map_or(Target::Unnamed, |&piece| {
            Target::Through(facts.pieces[piece as usize].variable)
        })
    }

    /// Ends the open ranges that do not hold at `position`, and opens those that are new.
    fn note(&mut self, position: Position, mut ranges: Vec<Range>, mut memory: Vec<MemoryRange>) {
        for old in std::mem::take(&mut self.open) {
            let new = ranges
                .binary_search_by_key(&old.piece, |range| range.piece)
                .ok()
                .map(|index| &mut ranges[index]);
            match new.filter(|new| (new.value, new.update) == (old.value, old.update)) {
                Some(new) => new.low = old.low,
                None => self.observed.ranges.push(Range { high: position, ..old }),
            }
        }
        for old in std::mem::take(&mut self.open_memory) {
            match memory
                .iter_mut()
                .find(|new| MemoryRange { low: position, high: position, ..old } == **new)
            {
                Some(new) => new.low = old.low,
                None => self.observed.memory.push(MemoryRange { high: position, ..old }),
            }
        }
        (self.open, self.open_memory) = (ranges, memory);
    }
}

fn current_statement(state: &State, owner: Option<StatementId>) -> Option<StatementId> {
    match state.current {
        Current::Prologue => None,
        Current::In(statement) => Some(statement),
        Current::Several => owner,
    }
}
