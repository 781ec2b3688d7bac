//! A [`Shadow`] in the simulator's cells, which probes keep up as the actions would.
//!
//! A replay *pushes* its shadow into a mirror, lets the machine run, and *pulls* it back at the next
//! halt. A condition on a variable that no code computes has a *live* mirror instead, which follows the
//! program's own run and is never pulled.
//!
//! An action that a probe cannot carry out exactly has no value, so the machine halts there.

use std::collections::BTreeSet;

use doc_emulator::{Cell, Machine, Probe, Ring, Term};
use doc_rangefmt::{Action, Effect, FunctionId, Piece, Position, Recipe, Stop, VariableId};
use rustc_hash::FxHashMap;

use super::NoReplay;
use super::shadow::{LOG_LENGTH, Shadow};
use super::slice::needed_actions;
use crate::process::Process;
use crate::process::probes::{Cells, CodeTerms, End, MirrorPart, Part, Purpose, assemble, load};
use crate::terms::{Terms, any, overlaps};

/// What a cell holds for a word that is not known.
const UNKNOWN: u64 = u64::MAX;

/// What some probes of a function want that only its actions give.
#[derive(Default)]
pub(in crate::process) struct Needs {
    pub variables: BTreeSet<VariableId>,
    /// Whether guarded stops happen.
    pub decisions: bool,
}

pub(in crate::process) struct Mirror {
    id: FunctionId,
    cells: Cells,
    /// For each of the function's actions.
    includes: Vec<bool>,
    /// A live one has the variable whose replay can seed it, if one is enough.
    live: Option<Option<VariableId>>,
    words: Vec<(doc_rangefmt::Cell, Cell)>,
    /// In order.
    pieces: Vec<Piece>,
    /// The actions that store to memory, by their indices.
    stores: Vec<usize>,
    /// Whether any action can make the source's memory differ from the machine's.
    has_writes: bool,
    /// The clock from which a live one may be seeded again, and how long the wait after that is.
    next_seeding: (u64, u64),
}

/// The actions at one address, as they are lowered in order.
pub(in crate::process) struct Actions<'a> {
    mirror: &'a Mirror,
    code: CodeTerms,
    /// The indices of those that are left.
    remaining: std::ops::Range<usize>,
    /// Whether the activation here is the mirror's.
    is_own: Term,
    /// What the cells come to hold if it is.
    stores: Vec<(Cell, Term)>,
    ring_stores: Vec<(Ring, Term, Term)>,
    /// The same for the cells of recipes, without a value where they are not known.
    words: FxHashMap<doc_rangefmt::Cell, Term>,
    /// Whether one has been met that a probe cannot carry out.
    failure: Term,
}

impl Process {
    pub(super) fn mirror(&self, id: FunctionId, includes: Vec<bool>) -> Mirror {
        let actions = self.program.tables.function(id).actions.iter().enumerate();
        let (mut words, mut pieces, mut stores, mut has_writes) =
            (BTreeSet::new(), BTreeSet::new(), Vec::new(), false);
        for (index, action) in actions.filter(|&(index, _)| includes[index]) {
            match action.effect {
                Effect::Set(ref settings) => words.extend(settings.iter().map(|it| it.cell)),
                Effect::Read { cell, .. } => _ = words.insert(cell),
                Effect::Assign(piece, ..) => _ = pieces.insert(piece),
                Effect::Write { size: ..=8, .. } => stores.push(index),
                _ => {}
            }
            has_writes |= matches!(action.effect, Effect::Write { .. } | Effect::Copy { .. });
        }
        let cells = self.probing.cells.clone();
        let cell = |word| (word, cells.get(Purpose::Mirror(id, MirrorPart::Cell(word))));
        let (words, pieces) = (words.into_iter().map(cell).collect(), pieces.into_iter().collect());
        Mirror {
            id,
            cells,
            includes,
            live: None,
            words,
            pieces,
            stores,
            has_writes,
            next_seeding: (0, 1),
        }
    }

    /// The mirror that gives what is needed in the program's own run, if there can be one.
    pub(in crate::process) fn live_mirror(&self, id: FunctionId, needs: &Needs) -> Option<Mirror> {
        let is_possible = self.uses_history
            && self.program.code.layout(id).is_none()
            && !self.program.names[id.unit].is_foreign
            && self.next_change() == u64::MAX;
        if !is_possible || needs.variables.is_empty() && !needs.decisions {
            return None;
        }
        let includes = needed_actions(self.program.tables.function(id), |effect| match effect {
            Effect::Assign(Piece { variable, .. }, ..) | Effect::Declare(variable) => {
                needs.variables.contains(variable)
            }
            other => needs.decisions && matches!(other, Effect::Decide(_)),
        });
        let is_sole = needs.variables.len() == 1 && !needs.decisions;
        let variable = needs.variables.first().copied().filter(|_| is_sole);
        Some(Mirror { live: Some(variable), ..self.mirror(id, includes) })
    }

    /// The probes that carry out a mirror's actions, at the addresses that stand for one offset alone.
    pub(in crate::process) fn probes_of(&self, mirror: &Mirror) -> Vec<(u32, Probe)> {
        let actions = self.program.tables.function(mirror.id).actions.iter().zip(&mirror.includes);
        let included = actions.filter(|(_, included)| **included).map(|(it, _)| it.position.offset);
        let offsets: BTreeSet<u32> = included.chain([0]).collect();
        let addresses = offsets.into_iter().filter_map(|it| self.program.address_of(mirror.id, it));
        let codes = addresses.filter_map(|address| self.sole_code_terms(address));
        codes.map(|code| (code.address, mirror.actions(code).into_probe())).collect()
    }

    /// Makes a live mirror that of the innermost activation, unless it is.
    pub(in crate::process) fn seed(&mut self, mirror: &mut Mirror) {
        let (base, clock) = (self.activation(0).map(|it| u64::from(it.base)), self.target.clock());
        let held = self.target.recording().map(|machine| machine.cell(mirror.base()));
        let (due, wait) = mirror.next_seeding;
        if held == base || clock < due {
            return;
        }
        // One that keeps being lost is not worth seeding each time.
        let wait = if clock - due > 16 * wait { 1 } else { 2 * wait };
        mirror.next_seeding = (clock + wait, wait);
        match self.replay(0, mirror.live.flatten()) {
            Ok(_) => {}
            Err(NoReplay::Unfinished) => return self.was_interrupted = true,
            Err(_) => return,
        }
        let shadow = self.history.replays.last().and_then(|replay| replay.shadows.last());
        if let Some((shadow, machine)) = shadow.zip(self.target.recording_mut()) {
            mirror.push(shadow, machine, &self.program.tables.function(mirror.id).actions);
        }
    }
}

impl Mirror {
    pub(in crate::process) const NO_BASE: u64 = UNKNOWN;

    /// The cell with the frame base of the activation that it follows.
    pub(in crate::process) fn base(&self) -> Cell {
        self.cell(MirrorPart::Base)
    }

    /// About how many cells a push or a pull touches.
    pub(super) fn size(&self) -> usize {
        self.words.len() + 2 * self.pieces.len() + 2 * self.stores.len()
    }

    pub(in crate::process) fn actions(&self, code: CodeTerms) -> Actions<'_> {
        let mut actions = Actions {
            mirror: self,
            remaining: code.function().action_indices(code.offset),
            is_own: code.base().equals(self.base()),
            code,
            stores: Vec::new(),
            ring_stores: Vec::new(),
            words: FxHashMap::default(),
            failure: false.into(),
        };
        if self.live.is_some() && actions.code.offset == 0 {
            actions.begin_activation();
        }
        actions
    }

    pub(super) fn push(&self, shadow: &Shadow, machine: &mut Machine, actions: &[Action]) {
        for (word, cell) in &self.words {
            let known = shadow.cells.get(word).and_then(|it| it.ok());
            machine.set_cell(*cell, known.map_or(UNKNOWN, u64::from));
        }
        let mut set = |part, value| machine.set_cell(self.cell(part), value);
        set(MirrorPart::Base, shadow.base.map_or(Mirror::NO_BASE, u64::from));
        let decision = shadow.decision.filter(|_| self.live.is_some());
        set(
            MirrorPart::Decision,
            decision.map_or(UNKNOWN, |(at, holds)| decision_code(actions, at) | u64::from(holds)),
        );
        for &piece in &self.pieces {
            let latest = shadow.pieces.get(&piece).and_then(|log| log.front()?.1.ok());
            let latest = latest.filter(|_| self.live.is_some());
            set(MirrorPart::Value(piece), latest.unwrap_or(0));
            set(MirrorPart::Assignments(piece), latest.is_some().into());
            set(MirrorPart::IsDeclared(piece), 0);
        }
        for (side, range) in shadow.written_bounds().into_iter().enumerate() {
            set(MirrorPart::WrittenBound(side, End::Low), range.start);
            set(MirrorPart::WrittenBound(side, End::High), range.end);
        }
        set(MirrorPart::StoreCount, 0);
        for &index in &self.stores {
            let address = shadow.store_addresses.get(&index);
            set(MirrorPart::StoreAddress(index), address.map_or(UNKNOWN, |&it| it.into()));
            set(MirrorPart::StoreTurn(index), 0);
        }
    }

    /// Applies to a shadow what the probes have done since it was pushed.
    pub(super) fn pull(&self, shadow: &mut Shadow, machine: &Machine, actions: &[Action]) {
        for &(word, cell) in &self.words {
            shadow.cells.extend(u32::try_from(machine.cell(cell)).ok().map(|it| (word, Ok(it))));
        }
        let get = |part| machine.cell(self.cell(part));
        let code = get(MirrorPart::Decision);
        if code != UNKNOWN {
            shadow.decision = Some((actions[code as usize / 2].position, code % 2 == 1));
        }
        for &piece in &self.pieces {
            if get(MirrorPart::IsDeclared(piece)) != 0 {
                shadow.pieces.remove(&piece);
            }
            let (count, Some([values, sources])) =
                (get(MirrorPart::Assignments(piece)), self.log(piece))
            else {
                continue;
            };
            for turn in count.saturating_sub(LOG_LENGTH as u64)..count {
                let source = &actions[machine.ring_word(sources, turn) as usize];
                let Effect::Assign(_, _, statement) = source.effect else { continue };
                shadow.assign(piece, statement, Ok(machine.ring_word(values, turn)));
            }
        }
        let mut turns: Vec<_> =
            self.stores.iter().map(|&it| (get(MirrorPart::StoreTurn(it)), it)).collect();
        turns.sort_unstable();
        for (_, index) in turns.into_iter().filter(|&(turn, _)| turn > 0) {
            let Effect::Write { size, .. } = actions[index].effect else { continue };
            let bytes = get(MirrorPart::StoreValue(index)).to_be_bytes();
            let bytes = bytes[8 - size as usize..].iter().map(|&byte| Ok(byte));
            shadow.written.extend((shadow.store_addresses[&index]..u32::MAX).zip(bytes));
        }
    }

    fn cell(&self, part: MirrorPart) -> Cell {
        self.cells.get(Purpose::Mirror(self.id, part))
    }

    /// The rings of a piece's latest values, and of the actions that assigned them.
    fn log(&self, piece: Piece) -> Option<[Ring; 2]> {
        let ring = |part| self.cells.ring(Purpose::Mirror(self.id, part));
        Some([ring(MirrorPart::Value(piece))?, ring(MirrorPart::Assignments(piece))?])
    }
}

impl Actions<'_> {
    /// Lowers the actions up to those of a view.
    pub(in crate::process) fn carry_out_through(&mut self, view: u32) {
        let program = std::sync::Arc::clone(&self.code.program);
        let actions = &program.tables.function(self.mirror.id).actions;
        let is_due = |it: &Action| it.position.view <= view && it.position.view < Position::RUNNING;
        while let Some(index) = self.remaining.clone().next().filter(|&it| is_due(&actions[it])) {
            self.remaining.next();
            if self.mirror.includes[index] {
                self.carry_out(index, &actions[index]);
            }
        }
    }

    /// What a live mirror holds of a variable, after the actions so far.
    pub(in crate::process) fn piece(&self, wanted: Piece) -> Term {
        let mut pieces = self.mirror.pieces.clone();
        pieces.retain(|piece| piece.variable == wanted.variable);
        let value = assemble(wanted, &pieces, |part| match part {
            Part::Whole(index) => {
                let is_assigned = self.part(MirrorPart::Assignments(pieces[index]));
                self.part(MirrorPart::Value(pieces[index])).provided(is_assigned)
            }
            Part::Gap(_) => Term::undefined(),
        });
        self.if_mirrored(value)
    }

    /// Whether the guarded stop at a position happens.
    pub(in crate::process) fn decision(&self, position: Position) -> Term {
        let code = decision_code(&self.code.function().actions, position);
        let holds = self.part(MirrorPart::Decision).minus(code);
        self.if_mirrored(holds.clone().provided(holds.below(2u32)))
    }

    fn if_mirrored(&self, value: Term) -> Term {
        value.unless(self.failure.clone()).provided(self.is_own.clone())
    }

    fn into_probe(mut self) -> Probe {
        self.carry_out_through(Position::RUNNING);
        let mut probe = Probe::default();
        probe.halt_if(self.is_own.clone().and_then(self.failure));
        for (cell, value) in self.stores {
            probe.store(cell, self.is_own.clone().select(value, cell));
        }
        for (ring, index, value) in self.ring_stores {
            probe.store_in_ring(ring, index, self.is_own.clone().and_then(value));
        }
        probe
    }

    /// Each call takes a live mirror over, with nothing known.
    fn begin_activation(&mut self) {
        let (mirror, is_new) = (self.mirror, self.code.came_from(Some(Stop::FROM_CALLER)));
        self.is_own = is_new.clone().or_else(self.is_own.clone());
        self.set(mirror.base(), &is_new, self.code.base());
        self.set(mirror.cell(MirrorPart::Decision), &is_new, UNKNOWN.into());
        for &(word, cell) in &mirror.words {
            self.words.insert(word, self.word(word).unless(is_new.clone()));
            self.set(cell, &is_new, UNKNOWN.into());
        }
        for &piece in &mirror.pieces {
            self.set(mirror.cell(MirrorPart::Assignments(piece)), &is_new, 0u64.into());
        }
    }

    /// As [`Shadow::carry_out`].
    fn carry_out(&mut self, index: usize, action: &Action) {
        let mirror = self.mirror;
        let guard = action.guard.map_or(true.into(), |guard| self.recipe(guard));
        let applies = self.code.came_from(action.from).and_then(guard);
        let is_noted = |recipe| {
            self.code.program.sets_rounding && self.code.function().recipe_type(recipe).is_float()
        };
        match action.effect {
            Effect::Assign(_, value, _) | Effect::Write { value, .. } if is_noted(value) => {
                self.fail_if(applies)
            }
            Effect::Set(ref settings) => {
                let values: Vec<_> =
                    settings.iter().map(|it| (it.cell, self.recipe(it.value))).collect();
                values.into_iter().for_each(|(word, value)| self.set_word(word, &applies, value));
            }
            Effect::Read { cell, address, size } => {
                let (address, size) = (self.recipe(address), size.into());
                let value = load(&self.code.program, address.clone(), size);
                self.set_word(cell, &applies, value.unless(self.may_be_written(&address, size)));
            }
            Effect::Assign(piece, value, _) => {
                self.assign(index, piece, &applies, self.recipe(value))
            }
            Effect::Declare(variable) => {
                for &piece in mirror.pieces.iter().filter(|piece| piece.variable == variable) {
                    self.set(mirror.cell(MirrorPart::Assignments(piece)), &applies, 0u64.into());
                    self.set(mirror.cell(MirrorPart::IsDeclared(piece)), &applies, true.into());
                }
            }
            Effect::Decide(guard) => {
                let code = decision_code(&self.code.function().actions, action.position);
                let decision = self.recipe(guard).is_zero().is_zero().plus(code);
                self.set(mirror.cell(MirrorPart::Decision), &applies, decision);
            }
            // To a live mirror it is enough that the bounds stay too wide.
            Effect::Settle { .. } if mirror.live.is_some() || !mirror.has_writes => {}
            Effect::Settle { address, size } => {
                self.fail_if(applies.and_then(self.may_be_written(&self.recipe(address), size)));
            }
            Effect::Write { address, size: ..=8, value } => {
                self.write(index, &applies, self.recipe(address), self.recipe(value));
            }
            Effect::Write { .. } | Effect::Copy { .. } => self.fail_if(applies),
        }
    }

    fn assign(&mut self, index: usize, piece: Piece, applies: &Term, value: Term) {
        let (mirror, count) = (self.mirror, MirrorPart::Assignments(piece));
        if mirror.live.is_some() {
            self.set(mirror.cell(MirrorPart::Value(piece)), applies, value);
            return self.set(mirror.cell(count), applies, true.into());
        }
        let Some([values, sources]) = mirror.log(piece) else {
            return self.fail_if(applies.clone());
        };
        // Where the action does not apply, these go to words that are not counted.
        let turn = self.part(count);
        self.ring_stores.push((values, turn.clone(), applies.clone().and_then(value)));
        self.ring_stores.push((sources, turn.clone(), (index as u64).into()));
        self.set(mirror.cell(count), applies, turn.plus(1u32));
    }

    /// A probe can repeat an action's last store with another value: those bytes are watched already.
    fn write(&mut self, index: usize, applies: &Term, address: Term, value: Term) {
        let mirror = self.mirror;
        let is_repeated = address.equals(self.part(MirrorPart::StoreAddress(index)));
        self.fail_if(applies.clone().and_then(is_repeated.is_zero()));
        if mirror.live.is_none() {
            let turn = self.part(MirrorPart::StoreCount).plus(1u32);
            self.set(mirror.cell(MirrorPart::StoreValue(index)), applies, value);
            self.set(mirror.cell(MirrorPart::StoreTurn(index)), applies, turn.clone());
            self.set(mirror.cell(MirrorPart::StoreCount), applies, turn);
        }
    }

    /// Whether the source's view of some bytes may differ from the machine's.
    fn may_be_written(&self, address: &Term, size: u32) -> Term {
        let sides = (0..2).filter(|_| self.mirror.has_writes);
        any(sides.map(|side| {
            let [low, high] =
                [End::Low, End::High].map(|it| self.part(MirrorPart::WrittenBound(side, it)));
            overlaps(address, size, low, high)
        }))
    }

    fn recipe(&self, recipe: Recipe) -> Term {
        self.code.leaves(self.code.base(), &|word| self.word(word)).lower(recipe)
    }

    fn word(&self, word: doc_rangefmt::Cell) -> Term {
        self.words.get(&word).cloned().unwrap_or_else(|| {
            let is_mirrored = self.mirror.words.binary_search_by_key(&word, |it| it.0).is_ok();
            let cell = self.mirror.cell(MirrorPart::Cell(word));
            is_mirrored.then(|| cell.unless(cell.equals(UNKNOWN))).into()
        })
    }

    fn set_word(&mut self, word: doc_rangefmt::Cell, applies: &Term, value: Term) {
        let value = value.low_bits(32);
        self.words.insert(word, applies.clone().select(value.clone(), self.word(word)));
        self.set(self.mirror.cell(MirrorPart::Cell(word)), applies, value);
    }

    fn part(&self, part: MirrorPart) -> Term {
        self.value_of(self.mirror.cell(part))
    }

    fn value_of(&self, cell: Cell) -> Term {
        self.stores.iter().find(|it| it.0 == cell).map_or(cell.into(), |it| it.1.clone())
    }

    fn set(&mut self, cell: Cell, applies: &Term, value: Term) {
        let value = applies.clone().select(value, self.value_of(cell));
        self.stores.retain(|it| it.0 != cell);
        self.stores.push((cell, value));
    }

    fn fail_if(&mut self, condition: Term) {
        self.failure = self.failure.clone().or_else(condition);
    }
}

/// An even number that names a position with an action. A decision is that, plus 1 if the stop happens.
fn decision_code(actions: &[Action], position: Position) -> u64 {
    2 * actions.partition_point(|action| action.position < position) as u64
}
