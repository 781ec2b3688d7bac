//! Recovers by replay what the machine no longer holds, or never computed.
//!
//! A second machine runs the recorded history again from the start of an activation, and halts
//! wherever that function has actions. They keep a [`Shadow`] of its source variables. Shadows are
//! kept, so a later question about the same activation replays only what has happened since.

mod shadow;

use std::sync::Arc;

use doc_emulator::Stop as Halt;
use doc_rangefmt::{Action, Effect, Frame, FunctionId, Piece, Position, StatementId, Stop};
use doc_sparc::{Instruction, MemoryOp};
use shadow::Shadow;

use super::{Activation, Phase, Process};
use crate::c::Bytes;

const MOST_SHADOWS: usize = 64;
/// A shadow is copied this often, in instructions, so that going backwards need not start it anew.
const COPY_INTERVAL: u64 = 1 << 20;
const MOST_COPIES: usize = 64;
/// The shadow of a function without a window follows it from call to call over this many
/// instructions, which is cheaper than looking for the latest call.
const NEAR: u64 = 1 << 21;

#[derive(Default)]
pub(super) struct History {
    side: Option<Box<Process>>,
    /// The function at whose actions the side machine halts.
    armed: Option<FunctionId>,
    /// The most recently used last.
    trails: Vec<Trail>,
}

/// The shadows of one activation, or of all those of a function without a window.
struct Trail {
    function: FunctionId,
    opened_at: Option<u64>,
    /// In the order of their clocks. The last is the one that moves on.
    shadows: Vec<Shadow>,
}

/// A clock, and the first view at it whose actions have not been carried out.
type Progress = (u64, u32);

impl Process {
    /// A piece of a variable, or `None` if history cannot tell.
    pub(super) fn replayed_piece(&mut self, activation: usize, piece: Piece) -> Option<Bytes> {
        let program = Arc::clone(&self.program);
        let function = program.tables.function(self.activation(activation)?.function?);
        self.shadow(activation)?.0.piece(piece, &function.variables[piece.variable].name)
    }

    /// The latest assignments to exactly this piece, the last first, each with its statement.
    pub fn replayed_assignments(
        &mut self,
        activation: usize,
        piece: Piece,
    ) -> Option<Vec<(Option<StatementId>, Bytes)>> {
        let program = Arc::clone(&self.program);
        let function = program.tables.function(self.activation(activation)?.function?);
        function
            .actions
            .iter()
            .any(|action| matches!(action.effect, Effect::Assign(own, ..) if own == piece))
            .then_some(())?;
        Some(self.shadow(activation)?.0.assignments(piece))
    }

    /// Memory as the source program of an activation sees it.
    pub(super) fn replayed_memory(
        &mut self,
        activation: usize,
        address: u32,
        size: u32,
    ) -> Option<Bytes> {
        let (shadow, process) = self.shadow(activation)?;
        let data =
            shadow.memory(&process.machine, address, size).into_iter().collect::<Option<_>>()?;
        Some(Bytes::known(data, Some(crate::c::How::History)))
    }

    /// Whether the guarded stop at which the process has been put happens.
    pub(super) fn replayed_guard(&mut self, stop: &Stop) -> Option<bool> {
        self.shadow(0)?
            .0
            .decision
            .filter(|&(position, _)| position == stop.position)
            .map(|(_, holds)| holds)
    }

    /// The shadow of an activation at the present moment.
    fn shadow(&mut self, activation: usize) -> Option<(&Shadow, &Process)> {
        let activation = self.activation(activation).filter(|_| self.uses_history)?;
        let goal = match self.phase {
            Phase::Arrived => (self.machine.clock(), 0),
            Phase::At(view) => (self.machine.clock(), view + 1),
            Phase::Running => (self.machine.clock(), Position::RUNNING),
        };
        let mut side = match self.history.side.take() {
            Some(side) => side,
            None => Box::new(Process::new(Arc::clone(&self.program), self.machine.fork().ok()?)),
        };
        let trail = self.trail(&mut side, &activation, goal);
        self.history.side = Some(side);
        self.history.trails.push(trail?);
        let shadow = self.history.trails.last()?.shadows.last()?;
        // The actions know nothing of a change from outside, so no replay may cross one.
        let is_unchanged =
            !self.changes.iter().any(|change| (shadow.began..=goal.0).contains(change));
        (is_unchanged && shadow.base == Some(activation.base)).then_some((shadow, self))
    }

    /// Takes the activation's trail out of the history, and brings it to `goal`.
    fn trail(
        &mut self,
        side: &mut Process,
        activation: &Activation,
        goal: Progress,
    ) -> Option<Trail> {
        let function = activation.function?;
        let opened_at = if activation.has_window {
            Some(self.machine.window_opened_at(activation.window)?)
        } else {
            None
        };
        let trails = &mut self.history.trails;
        let known = trails
            .iter()
            .position(|trail| (trail.function, trail.opened_at) == (function, opened_at));
        let mut trail = known.map_or(Trail { function, opened_at, shadows: Vec::new() }, |index| {
            trails.remove(index)
        });
        trails.drain(..trails.len().saturating_sub(MOST_SHADOWS));

        trail.shadows.retain(|shadow| shadow.progress <= goal);
        if opened_at.is_none()
            && trail.shadows.last().is_some_and(|shadow| goal.0 - shadow.progress.0 > NEAR)
        {
            trail.shadows.clear();
        }
        if trail.shadows.is_empty() {
            let began = self.start_of(side, activation, opened_at)?;
            trail.shadows.push(Shadow::new(began));
        }
        if trail.shadows.last()?.progress < goal {
            self.arm(side, function);
            side.follow(&mut trail, goal)?;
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
            return opened_at.checked_sub(u64::from(after_save / 4).checked_sub(1)?);
        }
        self.history.armed = None;
        side.machine.clear_breakpoints();
        side.machine.clear_watchpoints();
        side.machine.seek(self.machine.clock()).ok()?;
        side.machine.add_breakpoint(activation.call?);
        // The call and its delay slot.
        (side.machine.run_back() == Halt::Breakpoint).then(|| side.machine.clock() + 2)
    }

    fn arm(&mut self, side: &mut Process, id: FunctionId) {
        if self.history.armed.replace(id) != Some(id) {
            let (start, function) =
                (self.program.tables.address(id), self.program.tables.function(id));
            side.machine.clear_breakpoints();
            let offsets = function.actions.iter().map(|action| action.position.offset).chain([0]);
            offsets.for_each(|offset| side.machine.add_breakpoint(start.wrapping_add(offset)));
        }
    }

    /// Runs the side machine, with the trail's last shadow beside it.
    fn follow(&mut self, trail: &mut Trail, goal: Progress) -> Option<()> {
        let mut shadow = trail.shadows.pop()?;
        self.machine.clear_watchpoints();
        self.machine.seek(shadow.progress.0).ok()?;
        shadow.watch(&mut self.machine);
        loop {
            let clock = self.machine.clock();
            let until = if clock == goal.0 { goal.1 } else { Position::RUNNING };
            let since = if clock == shadow.progress.0 { shadow.progress.1 } else { 0 };
            self.act(trail, &mut shadow, since..until);
            shadow.progress = (clock, until);
            if clock == goal.0 {
                trail.shadows.push(shadow);
                return Some(());
            }
            if clock - trail.shadows.last().map_or(shadow.began, |copy| copy.progress.0)
                >= COPY_INTERVAL
            {
                trail.keep_copy(&shadow);
            }
            match self.machine.run_until(goal.0) {
                Halt::Watchpoint { address } => {
                    shadow.overwritten(address, self.size_of_last_write())
                }
                Halt::Breakpoint | Halt::Reached | Halt::Signal(_) => {}
                _ if self.machine.clock() == goal.0 => {}
                _ => return None,
            }
        }
    }

    /// Carries out the actions with these views at the present address, if it is the activation's.
    fn act(&mut self, trail: &Trail, shadow: &mut Shadow, views: std::ops::Range<u32>) {
        let program = Arc::clone(&self.program);
        let function = program.tables.function(trail.function);
        let offset = self.machine.pc().wrapping_sub(program.tables.address(trail.function));
        let actions = function.actions_at(offset);
        if views.is_empty() || actions.is_empty() && offset != 0 {
            return;
        }
        let base = match function.span_at(offset).map(|span| span.frame) {
            Some(Frame::Flat { size }) => {
                self.machine.register(doc_sparc::Reg::SP).wrapping_add(size)
            }
            _ => self.machine.register(doc_sparc::Reg::FP),
        };
        let has_edges = offset == 0 || actions.iter().any(|action| action.from.is_some());
        let edge = has_edges.then(|| self.edge_into(trail.function, offset));
        let is_new = trail.opened_at.is_none() || self.machine.clock() == shadow.began;
        if is_new && views.start == 0 && offset == 0 && edge == Some(Stop::FROM_CALLER) {
            self.machine.clear_watchpoints();
            *shadow = Shadow::new(self.machine.clock());
            shadow.base = Some(base);
        }
        // Other activations of the function pass here too.
        if shadow.base == Some(base) {
            let is_due = |action: &&Action| {
                views.contains(&action.position.view)
                    && action.from.is_none_or(|from| Some(from) == edge)
            };
            for action in actions.iter().filter(is_due) {
                shadow.carry_out(
                    action,
                    (program.tables.unit(trail.function), function),
                    &mut self.machine,
                );
            }
        }
    }

    /// `None` for a system call, which can write any number of bytes.
    fn size_of_last_write(&self) -> Option<u32> {
        use doc_sparc::FloatMemoryOp::Stdf;
        match self.instruction(self.machine.previous_pc())? {
            Instruction::Memory { op: MemoryOp::Stb | MemoryOp::Ldstub, .. } => Some(1),
            Instruction::Memory { op: MemoryOp::Sth, .. } => Some(2),
            Instruction::Memory { op: MemoryOp::Std, .. }
            | Instruction::FloatMemory { op: Stdf, .. } => Some(8),
            Instruction::Memory { .. } | Instruction::FloatMemory { .. } => Some(4),
            Instruction::Trap { .. } => None,
            // A window was spilled, to where no variable lies.
            _ => Some(0),
        }
    }
}

impl Trail {
    fn keep_copy(&mut self, shadow: &Shadow) {
        if self.shadows.len() == MOST_COPIES {
            // The older half is thinned, so that recent moments stay cheap.
            let mut index = 0;
            self.shadows.retain(|_| {
                index += 1;
                index > MOST_COPIES / 2 || index % 2 == 1
            });
        }
        self.shadows.push(shadow.clone());
    }
}
