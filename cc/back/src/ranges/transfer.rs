//! What each mark and each instruction does to the [`State`].

use std::rc::Rc;

use doc_ir::{Constant, Event, EventKind, ScopeId, StatementId, StatementKind, Value};
use rustc_hash::FxHashMap;
use smallvec::SmallVec;

use super::memory::Memories;
use super::source::SourceFacts;
use super::state::{Current, Meaning, Name, PieceId, State};
use crate::convention;
use crate::listing::Step;
use crate::machine::{Callee, Instruction, Kind, Label, Reg};
use crate::marks::{Half, Holder, Mark, Memory, Merge, Word};

/// The value of a piece after an assignment whose branch was removed.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub(crate) struct GuardedValue {
    pub guard: Value,
    pub assigned: Value,
    pub otherwise: Meaning,
}

pub(crate) struct Transfer<'a> {
    pub facts: &'a SourceFacts<'a>,
    pub memories: Memories<'a>,
    pub guarded_values: Vec<GuardedValue>,
    guarded_numbers: FxHashMap<GuardedValue, u32>,
    pieces_by_scope: FxHashMap<ScopeId, Rc<[PieceId]>>,
    /// Each block keeps two states, so with very many blocks each must be smaller.
    most_held: usize,
}

impl<'a> Transfer<'a> {
    pub(crate) fn new(facts: &'a SourceFacts<'a>, memories: Memories<'a>, blocks: usize) -> Self {
        let most_held = (4_000_000 / blocks.max(1)).clamp(32, 1024);
        let (guarded_numbers, pieces_by_scope) = Default::default();
        Transfer {
            facts,
            memories,
            guarded_values: Vec::new(),
            guarded_numbers,
            pieces_by_scope,
            most_held,
        }
    }

    /// The state at the first instruction, before any `save`.
    pub(crate) fn at_entry(&self) -> State {
        let mut state = State::default();
        for (index, word) in self.facts.parameter_words().into_iter().enumerate() {
            let holder = match convention::outgoing_register(index) {
                Some(register) => Holder::Register(register),
                None => Holder::Stack(convention::incoming_word(index)),
            };
            state.add(Name::Word(word), holder);
        }
        state
    }

    /// The pieces that are followed during a statement.
    pub(crate) fn pieces_at(&mut self, statement: StatementId) -> Rc<[PieceId]> {
        if self.facts.is_crowded {
            return self.facts.pieces_near(statement).into();
        }
        let scope = self.facts.function.statements[statement].scope;
        self.pieces_by_scope
            .entry(scope)
            .or_insert_with(|| self.facts.pieces_in(scope).into())
            .clone()
    }

    pub(crate) fn mark(&mut self, state: &mut State, mark: &Mark) {
        match mark {
            Mark::Source(event) => self.event(state, event),
            Mark::Merge(merge) => self.merge(state, merge),
            Mark::Deferred(deferred) => self.memories.defer(state, &deferred.span, deferred.origin),
            Mark::CaughtUp(span) => self.memories.catch_up(state, span),
            Mark::Risk(_) => {}
        }
    }

    /// Applies a source event. A guarded assignment gives its piece a value that depends on the
    /// guard.
    fn event(&mut self, state: &mut State, event: &Event) {
        let facts = self.facts;
        match (event.kind, event.guard) {
            (EventKind::Stop(statement), guard) => self.enter(state, statement, guard.is_some()),
            (EventKind::Declare(variable), None) => {
                facts.pieces_of(variable).for_each(|piece| state.assign(piece, Meaning::Unset));
            }
            (EventKind::Assign(piece, value), None) => {
                state.assign(facts.piece_id(piece), self.meaning_of(value));
            }
            (EventKind::Assign(piece, assigned), Some(guard)) => {
                let piece = facts.piece_id(piece);
                let guarded = GuardedValue { guard, assigned, otherwise: state.meaning(piece) };
                let number = *self.guarded_numbers.entry(guarded).or_insert_with(|| {
                    self.guarded_values.push(guarded);
                    self.guarded_values.len() as u32 - 1
                });
                state.assign(piece, Meaning::Guarded(number));
            }
            (EventKind::Holds(piece, value), None) => {
                self.holds(state, facts.piece_id(piece), value)
            }
            (EventKind::Read(load), _) => self.memories.read(state, load),
            (EventKind::Write(store), guard) => self.memories.write(state, store, guard.is_some()),
            (EventKind::MemoryHolds(store), None) => self.memories.write(state, store, false),
            (EventKind::Declare(_) | EventKind::Holds(..) | EventKind::MemoryHolds(_), Some(_)) => {
            }
        }
    }

    fn meaning_of(&self, value: Value) -> Meaning {
        match self.facts.function.constant_of(value) {
            Some(Constant::Undefined) => Meaning::Unset,
            _ => Meaning::Value(value),
        }
    }

    /// Variables end with their scope, which keeps the state small.
    ///
    /// A guarded statement becomes the current one too. If more of it follows without a guard, then
    /// a copy of it began on every path; otherwise the next statement begins at once.
    fn enter(&mut self, state: &mut State, statement: StatementId, is_guarded: bool) {
        let scope_of = |statement| self.facts.function.statements[statement].scope;
        let scope = scope_of(statement);
        let stays = matches!(state.current, Current::In(before) if scope_of(before) == scope);
        if !is_guarded && (!stays || self.facts.is_crowded) {
            let alive = self.pieces_at(statement);
            state.keep_pieces(|piece| alive.binary_search(&piece).is_ok());
        }
        let function = self.facts.function;
        state.current = Current::In(match function.statements[statement].kind {
            StatementKind::Returned { callee, .. } => function.scopes[callee]
                .routine
                .as_ref()
                .and_then(|routine| routine.call)
                .unwrap_or(statement),
            _ => statement,
        });
    }

    fn holds(&self, state: &mut State, piece: PieceId, value: Value) {
        if let Meaning::Value(known) = state.meaning(piece) {
            self.pin(state, piece, known);
        }
        let size = self.facts.pieces[piece as usize].size;
        // The register of a narrow piece may differ from this value in its upper bits.
        if size >= 4 {
            for &half in Half::all(size) {
                let word = Name::Word(Word::of(self.facts.function, value, half));
                copy_holders(state, Name::Piece(piece, half), word);
            }
        }
        state.describe(piece, self.meaning_of(value));
    }

    /// Notes that whatever holds the piece's value holds the piece.
    fn pin(&self, state: &mut State, piece: PieceId, value: Value) {
        for &half in Half::all(self.facts.pieces[piece as usize].size) {
            let word = Name::Word(Word::of(self.facts.function, value, half));
            copy_holders(state, word, Name::Piece(piece, half));
        }
    }

    fn merge(&self, state: &mut State, merge: &Merge) {
        let mut arriving: Vec<(Word, Holder)> = merge.holders.clone();
        for (phi, input) in merge.inputs(self.facts.function) {
            arriving.extend(state.holders(Name::Word(input)).map(|holder| (phi, holder)));
        }

        let outlives = |value| self.facts.outlives_entry(value, merge.to);
        for index in 0..state.meanings().len() {
            let (piece, meaning) = state.meanings()[index];
            if let Meaning::Value(value) = meaning {
                self.pin(state, piece, value);
            }
            if !self.all_values(meaning, &outlives) {
                state.describe(piece, Meaning::Mixed);
            }
        }
        state.keep_held(|name, _| !matches!(name, Name::Word(word) if !outlives(word.value)));
        self.memories.forget(state, &outlives);
        merge.holders.iter().for_each(|&(_, holder)| state.forget_excess_in(holder));
        arriving.into_iter().for_each(|(word, holder)| state.add(Name::Word(word), holder));
    }

    fn all_values(&self, mut meaning: Meaning, test: &impl Fn(Value) -> bool) -> bool {
        while let Meaning::Guarded(number) = meaning {
            let guarded = self.guarded_values[number as usize];
            if !test(guarded.guard) || !test(guarded.assigned) {
                return false;
            }
            meaning = guarded.otherwise;
        }
        !matches!(meaning, Meaning::Value(value) if !test(value))
    }

    /// What happens between a step's marks and its instruction.
    pub(crate) fn begin(&self, state: &mut State, step: &Step) {
        // The glue before a step that compaction has moved.
        if step.loses_temporary {
            state.keep_held(|_, holder| holder != Holder::Register(Reg::TEMPORARY));
        }
        // In `({ a; b; }) + f()`, the outer statement goes on without a stop. The source's calls
        // never move, so each shows which statement is running.
        if let (Kind::Call(call), Some(origin)) = (&step.instruction.kind, step.instruction.origin)
            && !matches!(call.callee, Callee::Direct(Label::Library(_)))
            && matches!(state.current, Current::In(inner) if inner > origin)
        {
            state.current = Current::In(origin);
        }
    }

    /// What a call does before it returns.
    pub(crate) fn call(&self, state: &mut State, instruction: &Instruction) {
        state.keep_held(
            |_, holder| !matches!(holder, Holder::Register(register) if !register.survives_calls()),
        );
        self.memories.call(state, instruction);
    }

    /// Forgets what an instruction overwrites, and notes what it copies or computes.
    pub(crate) fn instruction(&self, state: &mut State, instruction: &Instruction) {
        match instruction.kind {
            Kind::Save { .. } => return shift_window(state, Reg::O0, Reg::I0),
            Kind::Restore { .. } => return shift_window(state, Reg::I0, Reg::O0),
            Kind::AfterCall(_) | Kind::Assembly(_) => self.call(state, instruction),
            _ => {}
        }
        let (destination, words) =
            instruction.destination().unwrap_or((Holder::Register(Reg::ZERO), 0));
        let source = instruction.copied_from();
        let mut arriving: SmallVec<[(Name, Holder); 4]> = SmallVec::new();
        for (source, word) in
            source.into_iter().flat_map(|source| (0..words).map(move |word| (source, word)))
        {
            arriving.extend(
                state.names_in(source.plus(word)).map(|name| (name, destination.plus(word))),
            );
        }
        arriving.extend(
            instruction
                .defines
                .iter()
                .map(|&(name, word)| (Name::Word(name), destination.plus(word))),
        );

        state.forget_excess(self.most_held);
        let written = instruction.kind.effects().writes;
        state.keep_held(|_, holder| match holder {
            Holder::Register(register) => written & register.bit() == 0,
            Holder::Stack(_) => (0..words).all(|word| holder != destination.plus(word)),
        });
        if destination != Holder::Register(Reg::ZERO) {
            arriving.into_iter().for_each(|(name, holder)| state.add(name, holder));
        }
        if let Some(Memory::Source(span)) = &instruction.memory {
            self.memories.access(state, instruction, span);
        }
    }
}

fn copy_holders(state: &mut State, from: Name, to: Name) {
    let holders: SmallVec<[Holder; 4]> = state.holders(from).collect();
    holders.into_iter().for_each(|holder| state.add(to, holder));
}

/// The eight registers at `from` reappear at `to`, and the rest of the window is lost.
fn shift_window(state: &mut State, from: Reg, to: Reg) {
    state.rename_holders(|holder| match holder {
        Holder::Register(register) if (Reg::O0..Reg::F0).contains(&register) => {
            let number = register.index().checked_sub(from.index()).filter(|&number| number < 6)?;
            Some(Holder::Register(to.plus(number as u8)))
        }
        other => Some(other),
    });
}
