//! Runs the side machine through an activation, and keeps its shadow in step.

use std::ops::Range;
use std::sync::Arc;

use doc_emulator::{Machine, Stop as Halt};
use doc_rangefmt::{Frame, FunctionId, Position, Stop, VariableId};
use doc_sparc::{Instruction, MemoryOp, Reg};
use rustc_hash::FxHashSet;
use smallvec::SmallVec;

use super::mirror::Mirror;
use super::shadow::Shadow;
use super::slice::Slice;
use super::{NoReplay, Progress, Replayed};
use crate::process::Process;
use crate::process::paths::edge_taken;
use crate::program::Placement;

/// A shadow is copied this often, in instructions, so that going backwards need not start it anew.
const COPY_INTERVAL: u64 = 1 << 20;
const MOST_COPIES: usize = 64;
/// The replay of a slice first checks whether it is over after this many instructions, and then
/// after twice as many each time.
const FIRST_CHECK: u64 = 1 << 12;
/// The side machine is looked at after so many instructions at the latest.
const STRETCH: u64 = 4 * COPY_INTERVAL;
/// After this many halts, the actions become probes.
const PATIENCE: usize = 500;
/// So many instructions with probes take about as long as one halt.
const INSTRUCTIONS_PER_HALT: u64 = 256;

/// Probes that carry out a replay's actions.
struct Shortcut {
    mirror: Mirror,
    /// The clock at which they were set, and how often the machine has halted since.
    since: u64,
    halts: u64,
}

/// The shadows of one activation, or of all those of a function without a window.
pub(crate) struct Replay {
    pub function: FunctionId,
    pub opened_at: Option<u64>,
    /// Without one, all actions are carried out.
    pub slice: Option<Slice>,
    /// In the order of their clocks. The last is the one that moves on.
    pub shadows: Vec<Shadow>,
}

impl Replay {
    pub(crate) fn variable(&self) -> Option<VariableId> {
        self.slice.as_ref().map(|slice| slice.variable)
    }

    fn includes(&self, action: usize) -> bool {
        self.slice.as_ref().is_none_or(|slice| slice.includes[action])
    }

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

impl Shortcut {
    /// Whether the machine halts so often that pushing and pulling cost more than the probes save.
    fn is_in_vain(&self, clock: u64) -> bool {
        const TRIAL_HALTS: u64 = 1000;
        self.halts > TRIAL_HALTS
            && (clock - self.since) / self.halts < 4 * self.mirror.size() as u64
    }
}

impl Process {
    /// Makes the side machine halt at a replay's actions, and nowhere else.
    pub(super) fn arm(&mut self, replay: &Replay) -> Replayed<()> {
        let (program, id) = (Arc::clone(&self.program), replay.function);
        let actions = program.tables.function(id).actions.iter().enumerate();
        let actions =
            actions.filter(|&(index, _)| replay.includes(index)).map(|(_, action)| action);
        let offsets = actions.clone().map(|action| action.position.offset);
        let edges = actions.filter_map(|action| action.from);
        let joins: FxHashSet<_> =
            offsets.clone().chain(edges).flat_map(|it| program.code.joins_around(id, it)).collect();
        let entries =
            joins.into_iter().flat_map(|join| program.code.entries(join).addresses.iter().copied());
        let machine = self.side_machine()?;
        machine.clear_breakpoints();
        machine.clear_probes();
        for address in offsets.chain([0]).filter_map(|it| program.address_of(id, it)).chain(entries)
        {
            machine.add_breakpoint(address);
        }
        Ok(())
    }

    /// Brings the replay's last shadow towards `goal`, using up `budget` by one for each halt.
    pub(super) fn follow(
        &mut self,
        replay: &mut Replay,
        goal: Progress,
        budget: &mut u64,
    ) -> Replayed<()> {
        let mut shortcut = None;
        let outcome = self.follow_with(replay, goal, budget, &mut shortcut);
        shortcut.map_or(Ok(()), |_| self.arm(replay)).and(outcome)
    }

    fn follow_with(
        &mut self,
        replay: &mut Replay,
        goal: Progress,
        budget: &mut u64,
        shortcut: &mut Option<Shortcut>,
    ) -> Replayed<()> {
        let mut shadow = replay.shadows.pop().ok_or(NoReplay::Unseen)?;
        let machine = self.side_machine()?;
        machine.clear_watchpoints();
        machine.seek(shadow.progress.0)?;
        shadow.watch(machine);
        let start = shadow.progress.0;
        let can_end = replay.slice.is_some() && replay.opened_at.is_some();
        let mut next_check = if can_end { start + FIRST_CHECK } else { u64::MAX };
        let mut halts = 0;
        loop {
            let clock = self.target.clock();
            let until = if clock == goal.0 { goal.1 } else { Position::RUNNING };
            let since = if clock == shadow.progress.0 { shadow.progress.1 } else { 0 };
            self.act(replay, &mut shadow, since..until);
            shadow.progress = (clock, until);
            if clock >= next_check {
                next_check = clock + (clock - start);
                shadow.is_final = self.is_over(replay, &shadow);
            }
            if clock == goal.0 || shadow.is_final || *budget == 0 {
                replay.shadows.push(shadow);
                return Ok(());
            }
            if clock - replay.shadows.last().map_or(shadow.began, |copy| copy.progress.0)
                >= COPY_INTERVAL
            {
                replay.keep_copy(&shadow);
            }
            if halts == self.patience(PATIENCE) {
                *shortcut = self.take_shortcut(replay);
            } else if shortcut.take_if(|it| it.is_in_vain(clock)).is_some() {
                self.arm(replay)?;
            }
            halts += 1;
            let limit = goal.0.min(next_check).min(clock + STRETCH);
            let halt = match shortcut {
                Some(shortcut) => {
                    self.run_mirrored(shortcut, replay.function, &mut shadow, limit)?
                }
                None => self.target.run_until(limit),
            };
            let probed = shortcut.as_ref().map_or(0, |_| self.target.clock() - clock);
            *budget = budget.saturating_sub(1 + probed / INSTRUCTIONS_PER_HALT);
            if halt == Halt::Reached {
                self.gauge.report("Replaying", self.target.clock() - start, goal.0 - start);
            }
            match halt {
                Halt::Watchpoint { address } => {
                    shadow.overwritten(address, self.size_of_last_write())
                }
                Halt::Breakpoint | Halt::Reached | Halt::Signal(_) => {}
                Halt::Interrupted => *budget = 0,
                _ if self.target.clock() == goal.0 => {}
                _ => return Err(NoReplay::NotRecorded),
            }
        }
    }

    /// Sets probes in place of the halts at a replay's actions, wherever they can stand in.
    fn take_shortcut(&mut self, replay: &Replay) -> Option<Shortcut> {
        let indices = 0..self.program.tables.function(replay.function).actions.len();
        let mirror = self.mirror(replay.function, indices.map(|it| replay.includes(it)).collect());
        let mut probes = self.probes_of(&mirror);
        // Without a window, each call begins another shadow.
        let entry =
            self.program.address_of(replay.function, 0).filter(|_| replay.opened_at.is_none());
        probes.retain(|(address, probe)| !probe.always_halts() && Some(*address) != entry);
        let machine = self.target.recording_mut().filter(|_| !self.probing.cells.have_run_out())?;
        for (address, probe) in probes {
            machine.remove_breakpoint(address);
            machine.set_probe(address, probe);
        }
        Some(Shortcut { mirror, since: machine.clock(), halts: 0 })
    }

    /// Runs the machine, and has its probes keep up the shadow.
    fn run_mirrored(
        &mut self,
        shortcut: &mut Shortcut,
        id: FunctionId,
        shadow: &mut Shadow,
        limit: u64,
    ) -> Replayed<Halt> {
        let actions = &self.program.tables.function(id).actions;
        let machine: &mut Machine = self.target.recording_mut().ok_or(NoReplay::NotTried)?;
        shortcut.mirror.push(shadow, machine, actions);
        let halt = machine.run_until(limit);
        shortcut.mirror.pull(shadow, machine, actions);
        shortcut.halts += 1;
        if machine.has_passed_probe() {
            shadow.progress = (machine.clock(), Position::RUNNING);
        }
        Ok(halt)
    }

    /// Whether the activation has passed the last place at which its slice could act.
    fn is_over(&mut self, replay: &Replay, shadow: &Shadow) -> bool {
        self.forget();
        let mut activations = (0..).map_while(|index| self.activation(index));
        let own = activations
            .find(|it| it.function == Some(replay.function) && Some(it.base) == shadow.base);
        own.zip(replay.slice.as_ref())
            .is_some_and(|(own, slice)| slice.is_over_at(own.position.offset))
    }

    /// Carries out the actions with these views at the present address, if it is the activation's.
    fn act(&mut self, replay: &Replay, shadow: &mut Shadow, views: Range<u32>) {
        if views.is_empty() || self.has_resumed() {
            return;
        }
        let program = Arc::clone(&self.program);
        let (pc, link) = (self.target.pc(), self.target.register(Reg::O7));
        let joins = program.code.joins_entered_at(pc).iter();
        let edges_taken =
            joins.filter_map(|&join| Some((join, edge_taken(&program, &*self.target, join)?)));
        let edges_taken: SmallVec<[_; 2]> = edges_taken
            .filter_map(|(join, (base, edge))| (Some(base) == shadow.base).then_some((join, edge)))
            .collect();
        let mut here = program.placements(pc, Some(link));
        here.retain(|it| it.function == replay.function);
        program.code.narrow(&mut here, |join| {
            edges_taken
                .iter()
                .find(|it| it.0 == join)
                .map(|it| it.1)
                .or_else(|| shadow.in_edges.get(&join).copied())
        });
        if let [Placement { offset, is_arrival: true, .. }] = here[..] {
            self.act_at(offset, replay, shadow, &views);
        }
        // The actions on an edge into this address need the earlier in-edge, so the new one is
        // noted only when all views here have been passed.
        if views.end == Position::RUNNING {
            shadow.in_edges.extend(edges_taken);
        }
    }

    /// Carries out the actions of one offset, if the activation that is there is the shadow's.
    fn act_at(&mut self, offset: u32, replay: &Replay, shadow: &mut Shadow, views: &Range<u32>) {
        let program = Arc::clone(&self.program);
        let function = program.tables.function(replay.function);
        let indices = function.action_indices(offset);
        let actions = &function.actions[indices.clone()];
        if actions.is_empty() && offset != 0 {
            return;
        }
        let base = match function.span_at(offset).map(|span| span.frame) {
            Some(Frame::Flat { size }) => self.target.register(Reg::SP).wrapping_add(size),
            _ => self.target.register(Reg::FP),
        };
        let has_edges = offset == 0 || actions.iter().any(|action| action.from.is_some());
        let edges = has_edges.then(|| self.edges_into(replay.function, offset)).flatten();
        let edge = edges.map(|mut edges| {
            program.code.narrow(&mut edges, |join| shadow.in_edges.get(&join).copied());
            edges[0].offset
        });
        let Ok(machine) = self.side_machine() else { return };
        let is_new = replay.opened_at.is_none() || machine.clock() == shadow.began;
        if is_new && views.start == 0 && offset == 0 && edge == Some(Stop::FROM_CALLER) {
            machine.clear_watchpoints();
            *shadow = Shadow::new(machine.clock());
            shadow.base = Some(base);
        }
        // Other activations of the function pass here too.
        if shadow.base != Some(base) {
            return;
        }
        for (action, index) in
            actions.iter().zip(indices).filter(|&(_, index)| replay.includes(index))
        {
            if views.contains(&action.position.view)
                && action.from.is_none_or(|from| Some(from) == edge)
            {
                shadow.carry_out(index, &program, replay.function, machine);
            }
        }
    }

    /// `None` for a system call, which can write any number of bytes.
    pub(in crate::process) fn size_of_last_write(&self) -> Option<u32> {
        use doc_sparc::FloatMemoryOp::Stdf;
        if self.has_entered_handler() {
            return Some(0);
        }
        match self.instruction(self.target.previous_pc()?)? {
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
