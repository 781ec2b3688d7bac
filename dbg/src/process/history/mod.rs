//! Recovers by replay what the machine no longer holds, or never computed.
//!
//! A second machine runs the recorded history again from the start of an activation, and halts
//! wherever that function has actions. They keep a [`Shadow`] of its source variables. Shadows are
//! kept, so a later question about the same activation replays only what has happened since.
//!
//! In `for (i = 0; i < n; i++) sum += a[i];` with `sum` dead, the loop has no load and no addition.
//! The compiler leaves these actions instead, and the replay carries them out in each round:
//!
//! ```text
//! before the loop   cell0 = 0                 the value that `sum` enters the loop with
//! in the loop       cell1 = read [%o0]        the removed load, at the address that %o0 holds then
//!                   sum = cell0 + cell1       recorded in the shadow
//! on the back edge  cell0 = cell0 + cell1
//! ```

mod mirror;
mod replay;
mod shadow;
mod slice;

use std::sync::Arc;

use doc_emulator::{Machine, SeekError, Stop as Halt};
use doc_rangefmt::{
    Effect, Failure, Frame, FunctionId, Piece, Position, Recipe, StatementId, Stop, VariableId,
};
use doc_sparc::Reg;
pub(super) use mirror::{Actions, Mirror, Needs};
use replay::Replay;
use shadow::Shadow;
use slice::Slice;

use super::{Activation, Phase, Process};
use crate::c::{Bytes, How};

const MOST_REPLAYS: usize = 128;
/// Over this many instructions it is cheap to carry out all of a function's actions. A function without
/// a register window has no recorded start, so up to this distance one replay follows all its calls.
const NEAR: u64 = 1 << 20;

/// How often the side machine may halt for values that are shown without being asked for by name.
const LISTING_BUDGET: u64 = 200_000;

#[derive(Default)]
pub(super) struct History {
    side: Option<Box<Process>>,
    /// The function, and the slice of it, at whose actions the side machine halts.
    armed: Option<(FunctionId, Option<VariableId>)>,
    /// The most recently used last.
    replays: Vec<Replay>,
    /// How many more times the side machine may halt, if that is limited.
    budget: Option<u64>,
    /// During a question: whether one of its replays has been interrupted.
    is_question_interrupted: Option<bool>,
}

/// Why a replay gives no value.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) enum NoReplay {
    /// History is off or not recorded, or the code has no actions since another compiler made it.
    NotTried,
    /// It ran out of its budget or was interrupted. The next one carries on from there.
    Unfinished,
    /// The recording does not reach back to the start of the activation.
    NotRecorded,
    /// The user called a function while the activation was the innermost.
    Changed,
    /// The replay did not see the activation begin, as on a damaged or switched stack.
    Unseen,
    /// An action's recipe has no value.
    Recipe(Failure),
}

type Replayed<T> = Result<T, NoReplay>;

/// A clock, and the first view at it whose actions have not been carried out.
type Progress = (u64, u32);

impl Process {
    /// With `is_brief`, replays give up after some tens of milliseconds in all. That is for values
    /// which are shown without being asked for by name.
    pub(crate) fn keep_replays_brief(&mut self, is_brief: bool) {
        self.history.budget = is_brief.then_some(LISTING_BUDGET);
    }

    /// Begins or ends one question of the user's. Ctrl-C ends all its replays, and not only one.
    pub(crate) fn set_question_open(&mut self, is_open: bool) {
        self.history.is_question_interrupted = is_open.then_some(false);
    }

    /// Lets replays halt only so many more times.
    pub(super) fn limit_replays(&mut self, halts: u64) {
        self.history.budget = Some(halts);
    }

    /// A recipe of the innermost activation that needs cells.
    pub(super) fn replayed_recipe(&mut self, recipe: Recipe) -> Replayed<u64> {
        let id = self.replay(0, None)?;
        let shadow = self.latest_shadow()?;
        let machine = self.target.recording().ok_or(NoReplay::NotTried)?;
        shadow.evaluate(&self.program, id, recipe, machine).map_err(NoReplay::Recipe)
    }

    /// Lends out the side process, with no breakpoint or watchpoint. `None` with history off.
    pub(super) fn with_side_process<T>(
        &mut self,
        work: impl FnOnce(&mut Process) -> Option<T>,
    ) -> Option<T> {
        let mut side = self.uses_history.then(|| self.take_side())??;
        self.history.armed = None;
        let machine = side.side_machine().ok()?;
        machine.clear_breakpoints();
        machine.clear_watchpoints();
        let result = work(&mut side);
        self.history.side = Some(side);
        result
    }

    /// The machine of a side process.
    pub(super) fn side_machine(&mut self) -> Replayed<&mut Machine> {
        self.target.recording_mut().ok_or(NoReplay::NotTried)
    }

    fn take_side(&mut self) -> Option<Box<Process>> {
        self.history.side.take().or_else(|| {
            let side = Process::new(Arc::clone(&self.program), self.fork_machine().ok()?);
            Some(Box::new(Process { uses_history: false, ..side }))
        })
    }

    /// A piece of a variable in an activation.
    pub(super) fn replayed_piece(&mut self, activation: usize, piece: Piece) -> Replayed<Bytes> {
        let id = self.replay(activation, Some(piece.variable))?;
        let name = &self.program.tables.function(id).variables[piece.variable].name;
        self.latest_shadow()?.piece(piece, name).map_err(NoReplay::Recipe)
    }

    /// The latest assignments to exactly this piece, the last first, each with its statement.
    pub(crate) fn replayed_assignments(
        &mut self,
        activation: usize,
        piece: Piece,
    ) -> Option<Vec<(Option<StatementId>, Bytes)>> {
        if let Some((source, index)) = self.at_crash(activation) {
            return source.replayed_assignments(index, piece);
        }
        let id = self.activation(activation)?.function?;
        let actions = &self.program.tables.function(id).actions;
        actions
            .iter()
            .find(|action| matches!(action.effect, Effect::Assign(own, ..) if own == piece))?;
        self.replay(activation, Some(piece.variable)).ok()?;
        Some(self.latest_shadow().ok()?.assignments(piece))
    }

    /// Memory as the source program of an activation sees it.
    pub(super) fn replayed_memory(
        &mut self,
        activation: usize,
        address: u32,
        size: u32,
    ) -> Replayed<Bytes> {
        self.replay(activation, None)?;
        let bytes = self.latest_shadow()?.memory(&self.program, &*self.target, address, size);
        let bytes = bytes.into_iter().collect::<Result<_, _>>().map_err(NoReplay::Recipe)?;
        Ok(Bytes::known(bytes, Some(How::History)))
    }

    /// The bytes of memory that an activation has written in the source and not in the machine.
    pub(super) fn replayed_stores(&mut self, activation: usize) -> Option<Vec<u32>> {
        self.replay(activation, None).ok()?;
        self.latest_shadow().ok()?.written_addresses()
    }

    /// Whether the guarded stop at which the process has been put happens.
    pub(super) fn replayed_guard(&mut self, stop: &Stop) -> Option<bool> {
        let replayed = self.replay(0, None);
        self.was_interrupted |=
            replayed == Err(NoReplay::Unfinished) && self.history.budget.is_none();
        replayed.ok()?;
        let (position, holds) = self.latest_shadow().ok()?.decision?;
        (position == stop.position).then_some(holds)
    }

    fn latest_shadow(&self) -> Replayed<&Shadow> {
        self.history.replays.last().and_then(|replay| replay.shadows.last()).ok_or(NoReplay::Unseen)
    }

    /// Makes the latest shadow that of an activation now, in all or at least as to one variable.
    /// Gives the activation's function.
    fn replay(&mut self, index: usize, variable: Option<VariableId>) -> Replayed<FunctionId> {
        if self.history.is_question_interrupted == Some(true) {
            return Err(NoReplay::Unfinished);
        }
        let outcome = self.try_replay(index, variable);
        if let Some(is_interrupted) = &mut self.history.is_question_interrupted {
            *is_interrupted = outcome == Err(NoReplay::Unfinished) && self.history.budget.is_none();
        }
        outcome
    }

    fn try_replay(&mut self, index: usize, variable: Option<VariableId>) -> Replayed<FunctionId> {
        let activation = self.activation(index).ok_or(NoReplay::Unseen)?;
        let has_actions = |id: &FunctionId| !self.program.names[id.unit].is_foreign;
        let id = activation.function.filter(|id| self.uses_history && has_actions(id));
        let id = id.ok_or(NoReplay::NotTried)?;
        let now = match self.phase {
            Phase::Arrived => (self.target.clock(), 0),
            Phase::At(view) => (self.target.clock(), view + 1),
            Phase::Running => (self.target.clock(), Position::RUNNING),
        };
        // A variable has not changed since its function began to wait for a call.
        let waits_since = activation
            .window
            .checked_sub(1)
            .and_then(|callee| self.target.window_opened_at(callee));
        let goal = waits_since.filter(|_| variable.is_some()).map_or(now, |clock| (clock, 0));
        let mut side = self.take_side().ok_or(NoReplay::NotRecorded)?;
        let replay = self.take_replay(&mut side, &activation, variable, now, goal);
        let replay = replay.and_then(|it| self.advance_replay(it, &mut side, goal));
        self.history.side = Some(side);
        self.history.replays.push(replay?);

        let shadow = self.latest_shadow()?;
        if self.was_amended_in(activation.base, shadow.began..now.0) {
            Err(NoReplay::Changed)
        } else if shadow.progress < goal && !shadow.is_final {
            Err(NoReplay::Unfinished)
        } else if shadow.base != Some(activation.base) {
            Err(NoReplay::Unseen)
        } else {
            Ok(id)
        }
    }

    /// The replay from which the goal is cheapest to reach. It has a shadow, and none past `now`.
    fn take_replay(
        &mut self,
        side: &mut Process,
        activation: &Activation,
        variable: Option<VariableId>,
        now: Progress,
        goal: Progress,
    ) -> Replayed<Replay> {
        let function = activation.function.ok_or(NoReplay::Unseen)?;
        let opened_at = if activation.has_window {
            Some(self.target.window_opened_at(activation.window).ok_or(NoReplay::Unseen)?)
        } else {
            None
        };
        let replays = &mut self.history.replays;
        replays.drain(..replays.len().saturating_sub(MOST_REPLAYS));
        let is_for = |replay: &Replay, variable| {
            (replay.function, replay.opened_at, replay.variable())
                == (function, opened_at, variable)
        };
        let is_far = |clock: u64| goal.0.saturating_sub(clock) > NEAR;
        let [is_whole_near, is_slice_near] = [None, variable].map(|variable| {
            let shadows =
                replays.iter().filter(|it| is_for(it, variable)).flat_map(|it| &it.shadows);
            shadows.map(|it| it.progress).any(|it| it <= now && !is_far(it.0))
        });
        // Without a window, finding the start takes a search, so a shadow that is near does instead.
        let start = match opened_at {
            Some(opened_at) => Some(self.start_before_save(function, opened_at)?),
            None if is_whole_near || is_slice_near => None,
            None => Some(self.start_without_window(side, activation)?),
        };
        // A slice pays only if the shadow of all variables is far behind the goal.
        let slice_for = variable.filter(|_| !is_whole_near && start.is_none_or(is_far));
        let mut replay = match self.history.replays.iter().position(|it| is_for(it, slice_for)) {
            Some(index) => self.history.replays.remove(index),
            None => Replay {
                function,
                opened_at,
                slice: slice_for.map(|it| self.slice(function, it)),
                shadows: Vec::new(),
            },
        };
        replay.shadows.retain(|shadow| shadow.progress <= now);
        let began = replay.shadows.last().map(|shadow| shadow.began);
        if opened_at.is_none() && start.is_some() && began != start {
            replay.shadows.clear();
        }
        if replay.shadows.is_empty() {
            replay.shadows.push(Shadow::new(start.ok_or(NoReplay::Unseen)?));
        }
        Ok(replay)
    }

    /// The actions of a function that one of its variables depends on.
    fn slice(&self, id: FunctionId, variable: VariableId) -> Slice {
        let (start, function) = (self.program.tables.address(id), self.program.tables.function(id));
        // In shared code, what can be reached is not known. Without code, a slice never ends early.
        if self.program.code.layout(id).is_some() {
            return Slice::new(function, variable, &[]);
        }
        let addresses = (start..start.saturating_add(function.size)).step_by(4);
        let code: Vec<_> = addresses.clone().map(|address| self.instruction(address)).collect();
        // A `longjmp` can come back to a call of `setjmp` from anywhere.
        let mut callees = addresses
            .zip(&code)
            .filter_map(|(address, it)| self.program.symbol_at((*it)?.target(address)?));
        let can_return_twice = callees.any(|symbol| symbol.name.contains("setjmp"));
        Slice::new(function, variable, if can_return_twice { &[] } else { &code })
    }

    /// Carries a replay's last shadow on towards `goal`.
    fn advance_replay(
        &mut self,
        mut replay: Replay,
        side: &mut Process,
        goal: Progress,
    ) -> Replayed<Replay> {
        if replay.shadows.last().is_some_and(|shadow| shadow.progress < goal && !shadow.is_final) {
            let wanted = Some((replay.function, replay.variable()));
            if self.history.armed != wanted {
                self.history.armed = wanted;
                side.arm(&replay)?;
            }
            (side.probing.policy, side.gauge) = (self.probing.policy, self.gauge.clone());
            let mut unlimited = u64::MAX;
            side.follow(&mut replay, goal, self.history.budget.as_mut().unwrap_or(&mut unlimited))?;
        }
        Ok(replay)
    }

    /// The clock at which a function's first instruction was about to run, given that of its `save`.
    fn start_before_save(&self, id: FunctionId, opened_at: u64) -> Replayed<u64> {
        let spans = &self.program.tables.function(id).code;
        let after_save =
            spans.iter().find(|it| it.frame == Frame::Window).ok_or(NoReplay::Unseen)?;
        let before_save = (after_save.offset / 4).saturating_sub(1);
        // A folded function begins with a jump to its body, which runs for the same offset.
        let jumps = self.program.code_of(id, 0..4).len().saturating_sub(1);
        opened_at.checked_sub(u64::from(before_save) + jumps as u64).ok_or(NoReplay::Unseen)
    }

    /// The same for an activation without a window, which only its call or its signal tells.
    fn start_without_window(
        &mut self,
        side: &mut Process,
        activation: &Activation,
    ) -> Replayed<u64> {
        let call = activation.call.ok_or(NoReplay::Unseen)?;
        if let Some(saved) = self.target.signal_frame(call.wrapping_add(8), activation.base) {
            let delivery = self.delivery(saved.pc, saved.registers[usize::from(Reg::SP.0)]);
            // Entering a handler takes one tick of the clock.
            return Ok(delivery.ok_or(NoReplay::Unseen)?.clock + 1);
        }
        self.history.armed = None;
        let machine = side.side_machine()?;
        machine.clear_breakpoints();
        machine.clear_watchpoints();
        machine.seek(self.target.clock())?;
        machine.add_breakpoint(call);
        match machine.run_back() {
            // The call and its delay slot.
            Halt::Breakpoint => Ok(machine.clock() + 2),
            Halt::Interrupted => Err(NoReplay::Unfinished),
            _ => Err(NoReplay::NotRecorded),
        }
    }
}

impl From<SeekError> for NoReplay {
    fn from(error: SeekError) -> Self {
        match error {
            SeekError::NotRecorded => NoReplay::NotRecorded,
            SeekError::Interrupted => NoReplay::Unfinished,
        }
    }
}
