//! Runs the side machine through an activation, and keeps its shadow in step.

use std::ops::Range;
use std::sync::Arc;

use doc_emulator::Stop as Halt;
use doc_rangefmt::{Frame, FunctionId, Position, Stop, VariableId};
use doc_sparc::{Instruction, MemoryOp, Reg};
use rustc_hash::FxHashSet;
use smallvec::SmallVec;

use super::shadow::Shadow;
use super::slice::Slice;
use super::{NoReplay, Progress, Replayed};
use crate::process::Process;
use crate::process::paths::passage;
use crate::program::Placement;

/// A shadow is copied this often, in instructions, so that going backwards need not start it anew.
const COPY_INTERVAL: u64 = 1 << 20;
const MOST_COPIES: usize = 64;
/// The replay of a slice first looks whether it is over after this many instructions, and then
/// after twice as many each time.
const FIRST_LOOK: u64 = 1 << 12;

/// The shadows of one activation, or of all those of a function without a window.
pub(crate) struct Trail {
    pub function: FunctionId,
    pub opened_at: Option<u64>,
    /// Without one, all actions are carried out.
    pub slice: Option<Slice>,
    /// In the order of their clocks. The last is the one that moves on.
    pub shadows: Vec<Shadow>,
}

impl Trail {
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

impl Process {
    /// Makes the side machine halt at a trail's actions, and nowhere else.
    pub(super) fn arm(&mut self, trail: &Trail) {
        let (program, id) = (&self.program, trail.function);
        let actions = program.tables.function(id).actions.iter().enumerate();
        let actions = actions.filter(|&(index, _)| trail.includes(index)).map(|(_, action)| action);
        let offsets = actions.clone().map(|action| action.position.offset);
        let edges = actions.filter_map(|action| action.from);
        let tops: FxHashSet<_> =
            offsets.clone().chain(edges).flat_map(|it| program.code.tops_around(id, it)).collect();
        let entries =
            tops.into_iter().flat_map(|top| program.code.gate(top).entries.iter().copied());
        self.machine.clear_breakpoints();
        for address in offsets.chain([0]).filter_map(|it| program.address_of(id, it)).chain(entries)
        {
            self.machine.add_breakpoint(address);
        }
    }

    /// Brings the trail's last shadow towards `goal`, using up `budget` by one for each halt.
    pub(super) fn follow(
        &mut self,
        trail: &mut Trail,
        goal: Progress,
        budget: &mut u64,
    ) -> Replayed<()> {
        let mut shadow = trail.shadows.pop().ok_or(NoReplay::Unseen)?;
        self.machine.clear_watchpoints();
        self.machine.seek(shadow.progress.0)?;
        shadow.watch(&mut self.machine);
        let start = shadow.progress.0;
        let mut next_look = if trail.slice.is_some() { start + FIRST_LOOK } else { u64::MAX };
        loop {
            let clock = self.machine.clock();
            let until = if clock == goal.0 { goal.1 } else { Position::RUNNING };
            let since = if clock == shadow.progress.0 { shadow.progress.1 } else { 0 };
            self.act(trail, &mut shadow, since..until);
            shadow.progress = (clock, until);
            if clock >= next_look {
                next_look = clock + (clock - start);
                shadow.is_final = self.is_over(trail, &shadow);
            }
            if clock == goal.0 || shadow.is_final || *budget == 0 {
                trail.shadows.push(shadow);
                return Ok(());
            }
            if clock - trail.shadows.last().map_or(shadow.began, |copy| copy.progress.0)
                >= COPY_INTERVAL
            {
                trail.keep_copy(&shadow);
            }
            *budget -= 1;
            match self.machine.run_until(goal.0.min(next_look)) {
                Halt::Watchpoint { address } => {
                    shadow.overwritten(address, self.size_of_last_write())
                }
                Halt::Breakpoint | Halt::Reached | Halt::Signal(_) => {}
                Halt::Interrupted => *budget = 0,
                _ if self.machine.clock() == goal.0 => {}
                _ => return Err(NoReplay::NotRecorded),
            }
        }
    }

    /// Whether the activation has passed the last place at which its slice could act.
    fn is_over(&mut self, trail: &Trail, shadow: &Shadow) -> bool {
        self.forget();
        let mut activations = (0..).map_while(|index| self.activation(index));
        let own = activations
            .find(|it| it.function == Some(trail.function) && Some(it.base) == shadow.base);
        own.zip(trail.slice.as_ref())
            .is_some_and(|(own, slice)| slice.is_over_at(own.position.offset))
    }

    /// Carries out the actions with these views at the present address, if it is the activation's.
    fn act(&mut self, trail: &Trail, shadow: &mut Shadow, views: Range<u32>) {
        if views.is_empty() || self.has_resumed() {
            return;
        }
        let program = Arc::clone(&self.program);
        let (pc, link) = (self.machine.pc(), self.machine.register(Reg::O7));
        let tops = program.code.tops_entered_at(pc).iter();
        let passages = tops.filter_map(|&top| Some((top, passage(&program, &self.machine, top)?)));
        let passages: SmallVec<[_; 2]> = passages
            .filter_map(|(top, (base, way))| (Some(base) == shadow.base).then_some((top, way)))
            .collect();
        let mut here = program.placements(pc, Some(link));
        here.retain(|it| it.function == trail.function);
        program.code.narrow(&mut here, |top| {
            passages
                .iter()
                .find(|it| it.0 == top)
                .map(|it| it.1)
                .or_else(|| shadow.ways.get(&top).copied())
        });
        if let [Placement { offset, is_arrival: true, .. }] = here[..] {
            self.act_at(offset, trail, shadow, &views);
        }
        // Until the instruction runs, an edge may still ask for the way before this one.
        if views.end == Position::RUNNING {
            shadow.ways.extend(passages);
        }
    }

    /// Carries out the actions of one offset, if the activation that is there is the shadow's.
    fn act_at(&mut self, offset: u32, trail: &Trail, shadow: &mut Shadow, views: &Range<u32>) {
        let program = Arc::clone(&self.program);
        let function = program.tables.function(trail.function);
        let indices = function.action_indices(offset);
        let actions = &function.actions[indices.clone()];
        if actions.is_empty() && offset != 0 {
            return;
        }
        let base = match function.span_at(offset).map(|span| span.frame) {
            Some(Frame::Flat { size }) => self.machine.register(Reg::SP).wrapping_add(size),
            _ => self.machine.register(Reg::FP),
        };
        let has_edges = offset == 0 || actions.iter().any(|action| action.from.is_some());
        let edge = has_edges.then(|| {
            let mut edges = self.edges_into(trail.function, offset);
            program.code.narrow(&mut edges, |top| shadow.ways.get(&top).copied());
            edges[0].offset
        });
        let is_new = trail.opened_at.is_none() || self.machine.clock() == shadow.began;
        if is_new && views.start == 0 && offset == 0 && edge == Some(Stop::FROM_CALLER) {
            self.machine.clear_watchpoints();
            *shadow = Shadow::new(self.machine.clock());
            shadow.base = Some(base);
        }
        // Other activations of the function pass here too.
        if shadow.base != Some(base) {
            return;
        }
        for (action, _) in actions.iter().zip(indices).filter(|&(_, index)| trail.includes(index)) {
            if views.contains(&action.position.view)
                && action.from.is_none_or(|from| Some(from) == edge)
            {
                shadow.carry_out(action, &program, trail.function, &mut self.machine);
            }
        }
    }

    /// `None` for a system call, which can write any number of bytes.
    pub(in crate::process) fn size_of_last_write(&self) -> Option<u32> {
        use doc_sparc::FloatMemoryOp::Stdf;
        if self.has_entered_handler() {
            return Some(0);
        }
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
