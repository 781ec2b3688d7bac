//! The source program's state at one address, as terms, from which a filter is built.
//!
//! Each term mirrors what `Process` would work out at a halt there, and has no value where that
//! would take more than the machine's present state.

use doc_emulator::{Binary, Probe, Term};
use doc_rangefmt::{
    Effect, FunctionId, Guard, Home, How, Missing, Operation, Piece, Position, Range, Sentinel,
    Source, StatementId, Stop, VariableId,
};
use doc_sparc::Reg;

use super::callers;
use super::cells::{Cells, Purpose};
use super::code::CodeTerms;
use super::recipes::load;
use crate::c::SymbolicState;
use crate::process::history::{Actions, Needs};
use crate::terms::{Terms, any, overlaps};

/// An address whose stops are gone through in order, as [`Process::advance`](crate::process::Process) does.
pub(crate) struct Point<'a> {
    /// It must halt wherever the debugger would have anything to do here.
    pub probe: Probe,
    pub(super) code: CodeTerms,
    pub(super) cells: &'a Cells,
    /// The actions here, if the function has a mirror.
    pub(super) actions: Option<Actions<'a>>,
    pub(super) demands: &'a mut Demands,
    view: u32,
    statement: Option<StatementId>,
}

/// What the probes of a function rely on.
#[derive(Default)]
pub(super) struct Demands {
    /// What only a replay can give, and the addresses at which it is wanted.
    pub needs: Needs,
    pub needy_addresses: Vec<u32>,
    pub reads_memory: bool,
    /// The cells that must be set before they run.
    pub parameters: Vec<(Purpose, u64)>,
}

impl<'a> Point<'a> {
    pub(super) fn new(code: CodeTerms, cells: &'a Cells, demands: &'a mut Demands) -> Point<'a> {
        let probe = Probe::default();
        Point { probe, code, cells, actions: None, demands, view: 0, statement: None }
    }

    pub(crate) fn function(&self) -> FunctionId {
        self.code.id
    }

    pub(crate) fn address(&self) -> u32 {
        self.code.address
    }

    pub(crate) fn stops(&self) -> Vec<Stop> {
        self.code.function().stops_at(self.code.offset).to_vec()
    }

    /// The frame base.
    pub(crate) fn base(&self) -> Term {
        self.code.base()
    }

    pub(crate) fn cell(&self, purpose: Purpose) -> doc_emulator::Cell {
        self.cells.get(purpose)
    }

    /// A value that differs from one run to the next. In a cell, it leaves the probe the same.
    pub(crate) fn parameter(&mut self, purpose: Purpose, value: u32) -> Term {
        self.demands.parameters.push((purpose, value.into()));
        self.cell(purpose).into()
    }

    /// Makes the terms that follow those of a stop. Stops must be gone to in order.
    pub(crate) fn go_to(&mut self, stop: &Stop) {
        self.go_to_view(stop.position.view, Some(stop.statement));
    }

    /// The same for the instruction, which comes after all stops. Returns the statement that it is in.
    pub(crate) fn go_to_instruction(&mut self) -> Option<StatementId> {
        let current = self.code.function().span_at(self.code.offset).and_then(|it| it.current);
        self.go_to_view(Position::RUNNING, current);
        current
    }

    pub(super) fn go_to_view(&mut self, view: u32, statement: Option<StatementId>) {
        (self.view, self.statement) = (view, statement);
        self.actions.iter_mut().for_each(|actions| actions.carry_out_through(view));
    }

    /// Whether the stop that has been gone to happens.
    pub(crate) fn happens(&mut self, stop: &Stop) -> Term {
        let mut holds = self.guard(stop);
        if holds.is_undefined() && self.is_decided_by_action(stop) {
            self.demands.needs.decisions = true;
            self.demands.needy_addresses.push(self.code.address);
            holds = self.actions.as_ref().map(|it| it.decision(stop.position)).into();
        }
        self.code.came_from(stop.from).and_then(holds)
    }

    /// If nothing can ever tell whether a stop happens: whether control is on its edge.
    pub(crate) fn undecidable(&self, stop: &Stop) -> Option<Term> {
        let is_undecidable = stop.guard == Guard::Unknown && !self.is_decided_by_action(stop);
        is_undecidable.then(|| self.code.came_from(stop.from))
    }

    /// A stop's guard, as far as the machine's state tells.
    pub(super) fn guard(&self, stop: &Stop) -> Term {
        match stop.guard {
            Guard::Always => true.into(),
            Guard::When(recipe) => self.code.recipe(recipe, stop.position.view),
            Guard::Unknown => Term::undefined(),
        }
    }

    fn is_decided_by_action(&self, stop: &Stop) -> bool {
        let function = self.code.function();
        let mut here = function.actions[function.action_indices(self.code.offset)].iter();
        here.any(|it| it.position == stop.position && matches!(it.effect, Effect::Decide(_)))
    }

    /// Makes the probe halt where a sentinel here fails, as `Process::pass_sentinels` would find.
    pub(super) fn halt_at_failing_sentinels(&mut self) {
        let program = std::sync::Arc::clone(&self.code.program);
        let faults = program.faults(self.code.id);
        for sentinel in faults.map(|it| it.sentinels_at(self.code.offset)).unwrap_or_default() {
            // One that needs a replay is not tried.
            let function = self.code.function();
            let mut recipes = sentinel.guard.into_iter().chain([sentinel.operand]);
            if !recipes.any(|recipe| always_needs_replay(function, recipe)) {
                self.probe.halt_if(self.fails(sentinel));
            }
        }
    }

    fn fails(&self, sentinel: &Sentinel) -> Term {
        let recipe = |recipe| self.code.recipe(recipe, sentinel.position.view);
        let operand = recipe(sentinel.operand);
        let (size, align, is_write) = match sentinel.operation {
            Operation::Read { size, align } => (size, align, false),
            Operation::Write { size, align } => (size, align, true),
            Operation::Divide => (0, 1, false),
            _ => return Term::undefined(),
        };
        let is_left_out = |it| self.code.program.unused_bytes(it as u32, size).is_some();
        // An access that would be refused has no value, and so halts.
        let access = |offset: u32| match operand.clone().offset_by(offset as i32) {
            address if is_write => address.writable().is_zero(),
            address => address.load(1).equals(u64::MAX),
        };
        let fails = match size {
            0 => operand.clone().is_zero(),
            _ if operand.as_constant().is_some_and(is_left_out) => false.into(),
            1..=4096 => any([
                operand.clone().binary(Binary::RemainderUnsigned, u32::from(align.max(1))),
                access(0),
                access(size - 1),
            ]),
            _ => Term::undefined(),
        };
        let is_reached = self.code.came_from(sentinel.from);
        is_reached.and_then(sentinel.guard.map_or(true.into(), recipe)).and_then(fails)
    }

    /// The bytes of a piece that ranges speak of, and for the others what `elsewhere` gives.
    pub(super) fn ranged_piece(
        &mut self,
        wanted: Piece,
        elsewhere: impl Fn(&mut Self, Piece) -> Term,
    ) -> Term {
        let ranges = self.code.function().ranges_at(wanted.variable, self.code.position(self.view));
        let ranges: Vec<Range> = ranges.copied().collect();
        let pieces: Vec<Piece> = ranges.iter().map(|range| range.piece).collect();
        assemble(wanted, &pieces, |part| match part {
            Part::Whole(index) => self.range(&ranges[index]),
            Part::Gap(piece) => elsewhere(self, piece),
        })
    }

    fn range(&mut self, range: &Range) -> Term {
        match range.value {
            Source::Known(How::Constant, recipe) => self.code.recipe(recipe, self.view),
            Source::Known(_, recipe) if self.code.has_window() => {
                self.code.recipe(recipe, self.view).provided(self.has_return_address())
            }
            Source::Known(_, recipe) => self.code.recipe(recipe, self.view),
            Source::Missing(Missing::Unset) => Term::undefined(),
            Source::Missing(_) => self.replayed(range.piece),
        }
    }

    /// The opposite of `Process::is_smashed`.
    fn has_return_address(&self) -> Term {
        let sections = self.code.program.read_only_sections().iter();
        any(sections
            .map(|it| Reg::I7.plus(8u32).among(it.start, (it.end - it.start).saturating_sub(3))))
    }

    fn replayed(&mut self, piece: Piece) -> Term {
        self.demands.needs.variables.insert(piece.variable);
        self.demands.needy_addresses.push(self.code.address);
        self.actions.as_ref().map(|actions| actions.piece(piece)).into()
    }

    fn at_home(&mut self, piece: Piece) -> Term {
        match self.code.function().variables[piece.variable].home {
            _ if self.statement.is_none() => Term::undefined(),
            Home::Frame(offset) => {
                let address =
                    self.code.sound_base().offset_by(offset.wrapping_add_unsigned(piece.offset));
                self.memory(address, piece.size)
            }
            Home::Static(_) => Term::undefined(),
            Home::Nowhere | Home::Reserved(_) => self.replayed(piece),
        }
    }
}

impl SymbolicState for Point<'_> {
    /// As `Process::patched_memory`.
    fn memory(&mut self, address: Term, size: u32) -> Term {
        let (program, position) = (&self.code.program, self.code.position(self.view));
        let mut value = load(program, address.clone(), size);
        if address.as_constant().is_some_and(|it| program.is_read_only(it as u32, size)) {
            return value;
        }
        self.demands.reads_memory = true;
        let mut doubts = vec![callers::may_have_moved(self.cells, &address, size)];
        for patch in callers::patches_at(&self.code, position) {
            let end = patch.address.clone().plus(patch.size);
            let touches = overlaps(&address, size, patch.address.clone(), end);
            let Some(recipe) = patch.value.filter(|_| patch.size == size) else {
                doubts.push(touches);
                continue;
            };
            // Where two patches give a value for the same bytes, they agree.
            let is_exact = address.clone().equals(patch.address);
            let moved = self.code.recipe(recipe, self.view).low_bits(8 * size);
            let is_readable = load(program, address.clone(), 1).below(u64::MAX);
            value = is_exact.clone().select(moved.provided(is_readable), value);
            doubts.push(is_exact.select(false, touches));
        }
        value.unless(any(doubts))
    }

    /// As `Process::read_variable`.
    fn variable(&mut self, wanted: Piece) -> Term {
        let size = self.code.function().variables[wanted.variable].size;
        match wanted.offset.checked_add(wanted.size) {
            Some(end) if end <= size => self.ranged_piece(wanted, Self::at_home),
            _ => Term::undefined(),
        }
    }

    fn address_of(&mut self, variable: VariableId) -> Term {
        let function = self.code.function();
        let has_ranges =
            function.ranges_at(variable, self.code.position(self.view)).next().is_some();
        match function.variables[variable].home {
            Home::Frame(offset) if !has_ranges && self.statement.is_some() => {
                self.code.sound_base().offset_by(offset)
            }
            _ => Term::undefined(),
        }
    }
}

/// A part of the bytes that [`assemble`] puts together.
pub(in crate::process) enum Part {
    /// All of the piece with this index, even if only some of it is wanted.
    Whole(usize),
    Gap(Piece),
}

/// The big-endian number in at most eight bytes of a variable, from the values of its `pieces`, which
/// are in order, and those of the gaps between them.
pub(in crate::process) fn assemble(
    wanted: Piece,
    pieces: &[Piece],
    mut value_of: impl FnMut(Part) -> Term,
) -> Term {
    let end_of = |piece: &Piece| piece.offset.saturating_add(piece.size);
    let (mut start, mut number) = (wanted.offset, Term::from(0u64));
    while start < end_of(&wanted) {
        let next = pieces.iter().position(|piece| end_of(piece) > start);
        let (bits, end) = match next.map(|index| (index, pieces[index])) {
            Some((_, piece)) if piece.offset <= start && piece.size > 8 => {
                return Term::undefined();
            }
            Some((index, piece)) if piece.offset <= start => {
                let end = end_of(&piece).min(end_of(&wanted));
                let unwanted = 8 * (end_of(&piece) - end);
                (value_of(Part::Whole(index)).binary(Binary::ShiftRightUnsigned, unwanted), end)
            }
            later => {
                let end = later.map_or(u32::MAX, |(_, piece)| piece.offset).min(end_of(&wanted));
                (value_of(Part::Gap(Piece { offset: start, size: end - start, ..wanted })), end)
            }
        };
        let width = 8 * (end - start);
        number = number.binary(Binary::ShiftLeft, width).binary(Binary::Or, bits.low_bits(width));
        start = end;
    }
    number
}

/// Whether a recipe comes to a cell whichever way its choices go.
fn always_needs_replay(function: &doc_rangefmt::Function, recipe: doc_rangefmt::Recipe) -> bool {
    use doc_rangefmt::RecipeNode;
    let (mut pending, mut seen) = (vec![recipe], rustc_hash::FxHashSet::default());
    while let Some(recipe) = pending.pop() {
        match function.recipes[recipe] {
            _ if !seen.insert(recipe) => {}
            RecipeNode::Cell(_) | RecipeNode::Lost(_) => return true,
            RecipeNode::Select(condition, ..) => pending.push(condition),
            node => pending.extend(node.operands()),
        }
    }
    false
}
