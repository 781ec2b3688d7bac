//! Recovers by replay what the machine no longer holds, or never computed.
//!
//! A second machine runs the recorded history again from the start of an activation, and halts
//! wherever that function has actions. They keep a [`Shadow`] of its source variables. Shadows are
//! kept, so a later question about the same activation replays only what has happened since.

mod replay;
mod shadow;
mod slice;

use std::sync::Arc;

use doc_emulator::Stop as Halt;
use doc_rangefmt::{
    Effect, Frame, FunctionId, Piece, Position, Recipe, StatementId, Stop, VariableId,
};
use replay::Trail;
use shadow::Shadow;
use slice::Slice;

use super::{Activation, Phase, Process};
use crate::c::{Bytes, How};

const MOST_TRAILS: usize = 128;
/// Over this many instructions it is cheap to carry out all of a function's actions, and to follow
/// one without a window from call to call.
const NEAR: u64 = 1 << 20;

/// The halts of the side machine that a glance may take.
const GLANCE: u64 = 200_000;

#[derive(Default)]
pub(super) struct History {
    side: Option<Box<Process>>,
    /// The function, and the slice of it, at whose actions the side machine halts.
    armed: Option<(FunctionId, Option<VariableId>)>,
    /// The most recently used last.
    trails: Vec<Trail>,
    /// How many more times the side machine may halt, if that is limited.
    patience: Option<u64>,
    /// The last replay stopped short of its goal. The next one carries on from there.
    pub is_unfinished: bool,
}

/// A clock, and the first view at it whose actions have not been carried out.
type Progress = (u64, u32);

impl Process {
    /// With `is_glance`, replays give up after some tens of milliseconds in all. That is for values
    /// which are shown without being asked for by name.
    pub fn set_glance(&mut self, is_glance: bool) {
        self.history.patience = is_glance.then_some(GLANCE);
    }

    /// Lets replays halt only so many more times.
    pub(super) fn limit_replays(&mut self, halts: u64) {
        self.history.patience = Some(halts);
    }

    /// A recipe of the innermost activation that needs cells.
    pub(super) fn replayed_recipe(&mut self, recipe: Recipe) -> Option<u64> {
        self.replay(0, None)?;
        let id = self.activation(0)?.function?;
        self.latest_shadow()?.evaluate(&self.program, id, recipe, &self.machine)
    }

    /// Lends out the side process, with no breakpoint or watchpoint. `None` with history off.
    pub(super) fn with_side_process<T>(
        &mut self,
        work: impl FnOnce(&mut Process) -> Option<T>,
    ) -> Option<T> {
        let mut side = self.uses_history.then(|| self.take_side())??;
        self.history.armed = None;
        side.machine.clear_breakpoints();
        side.machine.clear_watchpoints();
        let result = work(&mut side);
        self.history.side = Some(side);
        result
    }

    fn take_side(&mut self) -> Option<Box<Process>> {
        self.history.side.take().or_else(|| {
            let side = Process::new(Arc::clone(&self.program), self.machine.fork().ok()?);
            Some(Box::new(Process { uses_history: false, ..side }))
        })
    }

    /// A piece of a variable, or `None` if history cannot tell.
    pub(super) fn replayed_piece(&mut self, activation: usize, piece: Piece) -> Option<Bytes> {
        let program = Arc::clone(&self.program);
        let function = program.tables.function(self.activation(activation)?.function?);
        self.replay(activation, Some(piece.variable))?;
        self.latest_shadow()?.piece(piece, &function.variables[piece.variable].name)
    }

    /// The latest assignments to exactly this piece, the last first, each with its statement.
    pub fn replayed_assignments(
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
        self.replay(activation, Some(piece.variable))?;
        Some(self.latest_shadow()?.assignments(piece))
    }

    /// Memory as the source program of an activation sees it.
    pub(super) fn replayed_memory(
        &mut self,
        activation: usize,
        address: u32,
        size: u32,
    ) -> Option<Bytes> {
        self.replay(activation, None)?;
        let bytes = self.latest_shadow()?.memory(&self.program, &self.machine, address, size);
        Some(Bytes::known(bytes.into_iter().collect::<Option<_>>()?, Some(How::History)))
    }

    /// Whether the guarded stop at which the process has been put happens.
    pub(super) fn replayed_guard(&mut self, stop: &Stop) -> Option<bool> {
        self.replay(0, None)?;
        let (position, holds) = self.latest_shadow()?.decision?;
        (position == stop.position).then_some(holds)
    }

    fn latest_shadow(&self) -> Option<&Shadow> {
        self.history.trails.last()?.shadows.last()
    }

    /// Makes the latest shadow that of an activation now, in all or at least as to one variable.
    fn replay(&mut self, index: usize, variable: Option<VariableId>) -> Option<()> {
        self.history.is_unfinished = false;
        let activation = self.activation(index).filter(|_| self.uses_history)?;
        (!self.program.names[activation.function?.unit].is_foreign).then_some(())?;
        let now = match self.phase {
            Phase::Arrived => (self.machine.clock(), 0),
            Phase::At(view) => (self.machine.clock(), view + 1),
            Phase::Running => (self.machine.clock(), Position::RUNNING),
        };
        // A variable has not changed since its function began to wait for a call.
        let waits_since = activation
            .window
            .checked_sub(1)
            .and_then(|callee| self.machine.window_opened_at(callee));
        let goal = waits_since.filter(|_| variable.is_some()).map_or(now, |clock| (clock, 0));
        let mut side = self.take_side()?;
        let trail = self.take_trail(&activation, variable, now, goal);
        let trail = trail.and_then(|trail| self.advance_trail(trail, &mut side, &activation, goal));
        self.history.side = Some(side);
        self.history.trails.push(trail?);

        let shadow = self.latest_shadow()?;
        if shadow.progress < goal && !shadow.is_final {
            self.history.is_unfinished = true;
            return None;
        }
        // The actions know nothing of a change from outside, so no replay may cross one.
        let is_unchanged =
            !self.changes.iter().any(|change| (shadow.began..=now.0).contains(change));
        (is_unchanged && shadow.base == Some(activation.base)).then_some(())
    }

    /// The trail from which the goal is cheapest to reach, with no shadow that is past `now`.
    fn take_trail(
        &mut self,
        activation: &Activation,
        variable: Option<VariableId>,
        now: Progress,
        goal: Progress,
    ) -> Option<Trail> {
        let function = activation.function?;
        let opened_at = if activation.has_window {
            Some(self.machine.window_opened_at(activation.window)?)
        } else {
            None
        };
        let trails = &mut self.history.trails;
        trails.drain(..trails.len().saturating_sub(MOST_TRAILS));
        let find = |variable| {
            trails.iter().position(|it| {
                (it.function, it.opened_at, it.variable()) == (function, opened_at, variable)
            })
        };
        let whole = find(None)
            .and_then(|index| trails[index].shadows.iter().rfind(|shadow| shadow.progress <= now));
        let is_far = |clock: u64| goal.0.saturating_sub(clock) > NEAR;
        let variable = variable.filter(|_| {
            opened_at.is_some_and(|opened_at| is_far(whole.map_or(opened_at, |it| it.progress.0)))
        });
        let mut trail = match find(variable) {
            Some(index) => trails.remove(index),
            None => Trail {
                function,
                opened_at,
                slice: variable.map(|it| self.slice(function, it)),
                shadows: Vec::new(),
            },
        };
        trail.shadows.retain(|shadow| shadow.progress <= now);
        if opened_at.is_none()
            && trail.shadows.last().is_some_and(|shadow| is_far(shadow.progress.0))
        {
            trail.shadows.clear();
        }
        Some(trail)
    }

    fn slice(&self, id: FunctionId, variable: VariableId) -> Slice {
        let (start, function) = (self.program.tables.address(id), self.program.tables.function(id));
        // Its branches lead to addresses that can stand for several offsets.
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

    fn advance_trail(
        &mut self,
        mut trail: Trail,
        side: &mut Process,
        activation: &Activation,
        goal: Progress,
    ) -> Option<Trail> {
        if trail.shadows.is_empty() {
            trail.shadows.push(Shadow::new(self.start_of(side, activation, trail.opened_at)?));
        }
        if trail.shadows.last().is_some_and(|shadow| shadow.progress < goal && !shadow.is_final) {
            let wanted = Some((trail.function, trail.variable()));
            if std::mem::replace(&mut self.history.armed, wanted) != wanted {
                side.arm(&trail);
            }
            let mut unlimited = u64::MAX;
            side.follow(
                &mut trail,
                goal,
                self.history.patience.as_mut().unwrap_or(&mut unlimited),
            )?;
        }
        Some(trail)
    }

    /// The clock at which the activation's first instruction was about to run.
    fn start_of(
        &mut self,
        side: &mut Process,
        activation: &Activation,
        opened_at: Option<u64>,
    ) -> Option<u64> {
        let function = self.program.tables.function(activation.function?);
        if let Some(opened_at) = opened_at {
            let after_save = function.code.iter().find(|span| span.frame == Frame::Window)?.offset;
            // A folded function begins with a jump to its body.
            let first = self.program.code_of(activation.function?, 0..4).len() as u64;
            return opened_at.checked_sub((u64::from(after_save / 4) + first).checked_sub(2)?);
        }
        let stub = activation.call?.wrapping_add(8);
        if let Some(saved) = self.machine.signal_frame(stub, activation.base) {
            let stack_pointer = saved.registers[usize::from(doc_sparc::Reg::SP.0)];
            return Some(self.delivery(saved.pc, stack_pointer)?.clock + 1);
        }
        self.history.armed = None;
        side.machine.clear_breakpoints();
        side.machine.clear_watchpoints();
        side.machine.seek(self.machine.clock()).ok()?;
        side.machine.add_breakpoint(activation.call?);
        // The call and its delay slot.
        (side.machine.run_back() == Halt::Breakpoint).then(|| side.machine.clock() + 2)
    }
}
