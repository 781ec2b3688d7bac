//! Turns a motion into the goal of a run, and arranges for the machine to halt on the way to it.

use doc_rangefmt::{FunctionId, StatementId};
use rustc_hash::FxHashSet;

use super::{Goal, Motion, ReturnFrom, Returning, Run};
use crate::Result;
use crate::process::Reach;
use crate::session::Session;
use crate::session::lineage::{Lineage, frame_key};
use crate::session::watch::Watch;

impl Session {
    /// Works out a motion's goal, and sets the traps that it needs.
    pub(super) fn plan(&mut self, motion: Motion, repeats: u64) -> Result<Run> {
        let level = if motion == Motion::Continue { 0 } else { std::mem::take(&mut self.selected) };
        let planned = self.goal(&motion, level).inspect_err(|_| self.selected = level);
        let (goal, first) = planned?;
        let lineage =
            first.map(|it| Lineage::from_level(&mut self.process, it)).unwrap_or_default();
        let mut traps = self.process.traps_of(&goal.sites);
        traps.extend(goal.returning.iter().flat_map(Returning::addresses));
        let sees_all = self.observe(goal.any_statement, first.is_some());
        if !sees_all {
            traps.extend(self.watched_calls());
        }
        let has_only_goal = !sees_all
            && self.enabled_watches().next().is_none()
            && self.carryover.entered.is_empty();
        if let Some(first) = first.filter(|_| has_only_goal) {
            self.process.pass_frames_below(first);
        }
        traps.iter().for_each(|&address| self.process.add_trap(address));
        let origin = frame_key(&mut self.process, level);
        let statement = self.statement_at(level);
        self.carryover.stepped_from =
            origin.zip(statement).filter(|_| first == Some(level) && motion != Motion::Step);
        let awaits_entry = first == Some(0) && origin.is_some() && statement.is_none();
        let change = goal.returning.and_then(|_| self.change_ahead(level));
        Ok(Run {
            motion,
            repeats,
            goal,
            lineage,
            origin,
            awaits_entry,
            traps,
            sees_all,
            entering: 0,
            skipped: 0,
            handlers: None,
            change,
        })
    }

    /// The statement that the source program is in, in the frame at a level.
    fn statement_at(&mut self, level: usize) -> Option<StatementId> {
        Some(self.program.source_statement(self.process.frame(level)?.site()?))
    }

    /// The calls that the functions of watched variables make. In `f(x++)`, the change is reported
    /// at the first statement of `f`, so it must be seen before that.
    fn watched_calls(&self) -> Vec<u32> {
        let mut functions = self.enabled_watches().filter_map(|watch| watch.function()).collect();
        self.program.add_kin(&mut functions);
        let code = functions
            .into_iter()
            .flat_map(|id| self.program.code_of(id, 0..self.program.tables.function(id).size));
        code.filter(|&address| self.process.is_call(address)).collect()
    }

    /// The goal, and the level from which frames make up the lineage.
    fn goal(&mut self, motion: &Motion, level: usize) -> Result<(Goal, Option<usize>)> {
        let none = Goal::default();
        Ok(match motion {
            Motion::Continue => (none, None),
            Motion::Step => {
                (Goal { any_statement: true, ..none }, self.steps_need_lineage().then_some(0))
            }
            Motion::Next => (none, Some(level)),
            Motion::Until => {
                let here = frame_key(&mut self.process, level);
                let before = self.carryover.stepped_from.filter(|(frame, _)| Some(*frame) == here);
                let beyond = self.statement_at(level).max(before.map(|(_, it)| it));
                (Goal { beyond, ..none }, Some(level))
            }
            Motion::Finish => {
                let returning = self
                    .returning(level)
                    .ok_or("the outermost frame has no caller to return to")?;
                (Goal { returning: Some(returning), ..none }, Some(level + 1))
            }
            Motion::UntilLocation(location) | Motion::Advance(location) => {
                let sites_in_origin = matches!(motion, Motion::UntilLocation(_));
                let mut sites = self.locate(location)?;
                sites.statements = sites.reported.clone();
                self.program.add_twins(&mut sites);
                (
                    Goal { sites, sites_in_origin, returning: self.returning(level), ..none },
                    Some(level + 1),
                )
            }
            Motion::StepInstruction | Motion::NextInstruction => {
                (Goal { clock: Some(self.process.next_clock()), ..none }, None)
            }
        })
    }

    pub(super) fn returning(&mut self, level: usize) -> Option<Returning> {
        self.process.frame(level + 1)?;
        let frame = self.process.frame(level)?;
        let activation = self.process.activation(frame.activation)?;
        if activation.is_signal() || activation.is_trap_code {
            let index = frame.activation + usize::from(activation.is_trap_code);
            let (signal, interrupted) =
                (self.process.activation(index)?, self.process.activation(index + 1)?);
            let from = match self.process.trap_of(&signal) {
                Some(trap) => ReturnFrom::Trap { next_pc: trap.next_pc },
                None => ReturnFrom::Signal,
            };
            let (base, address) = (interrupted.stack_pointer, Some(interrupted.pc));
            return Some(Returning { frame, base, address, from });
        }
        let call = activation.call.filter(|_| !frame.is_inlined());
        Some(Returning {
            frame,
            base: activation.base,
            address: call.map(|it| self.process.return_address(it)),
            from: ReturnFrom::Call,
        })
    }

    /// Arranges to see the statements of all functions, or of those on the stack, and those that
    /// watchpoints need. Tells whether that comes to all.
    pub(in crate::session) fn observe(&mut self, all: bool, on_stack: bool) -> bool {
        let all = all || self.enabled_watches().any(|watch| watch.needs_every_statement());
        let mut functions: FxHashSet<_> =
            self.enabled_watches().filter_map(Watch::function).collect();
        if all {
            let is_wanted = |id: &FunctionId| {
                self.settings.step_into_library || !self.program.index(*id).is_library
            };
            functions.extend(self.program.tables.functions().filter(is_wanted));
        } else if on_stack || !functions.is_empty() || !self.carryover.entered.is_empty() {
            functions.extend(self.process.frames().iter().filter_map(|frame| frame.function));
        }
        self.process.observe_within(functions, if all { Reach::Everywhere } else { Reach::Stack });
        all
    }
}
