//! Tells how control came to the present address: by a call, by a return, or along which edge.
//!
//! All of it follows from the instruction that ran last. A target without a recording knows that
//! only after a step. But it is stepped from every halt, so after a longer run the last instruction
//! was none that has a halt. If that rules out all but a call or a return, it was one of those.

use doc_rangefmt::{FunctionId, Position, Stop};
use doc_sparc::{Instruction, Reg};

use super::Process;
use super::paths::ActivationRef;
use crate::program::{Placement, Placements};

impl Process {
    /// Whether the last instruction was the delay slot of a return, if that can be told.
    pub(crate) fn has_returned(&self) -> Option<bool> {
        let Some(previous) = self.target.previous_pc() else {
            return (self.program.is_return_address(self.target.pc()) && self.came_by_no_branch())
                .then_some(true);
        };
        let jump = self.instruction(previous.wrapping_sub(4));
        Some(jump.is_some_and(Instruction::is_return))
    }

    /// The call that has just returned, if that is known to be how control came to this address.
    pub(crate) fn returned_call(&self) -> Option<u32> {
        if !self.has_returned()? || self.has_entered_handler() {
            return None;
        }
        let pc = self.target.pc();
        let call = pc.wrapping_sub(if self.is_unimp(pc.wrapping_sub(4)) { 12 } else { 8 });
        let has_jumped = self.target.previous_pc() != Some(pc.wrapping_sub(4));
        (has_jumped && self.is_call(call)).then_some(call)
    }

    /// The call that has just been made, if that is known to be how control came to this address.
    pub(crate) fn entered_call(&self) -> Option<u32> {
        let (link, code) = (self.target.register(Reg::O7), &self.program.code);
        if self.has_entered_handler() {
            return None;
        }
        let Some(previous) = self.target.previous_pc() else {
            return (self.has_entered_function() && self.is_call(link)).then_some(link);
        };
        if code.is_onward_slot(previous) {
            return Some(link);
        }
        Some(previous.wrapping_sub(4))
            .filter(|&it| self.is_call(it) && code.procedure_call(it).is_none())
    }

    /// Whether control came to a position by the edge that a stop there is on, if that can be told.
    pub(super) fn came_from(
        &mut self,
        id: FunctionId,
        position: Position,
        from: Option<u32>,
    ) -> Option<bool> {
        let Some(from) = from else { return Some(true) };
        if self.has_resumed() {
            return None;
        }
        let subject = ActivationRef { is_arriving: false, ..self.arriving() };
        let Some(mut edges) = self.edges_into(id, position.offset) else {
            let sources = self.program.code_of(id, from..from.saturating_add(4));
            let is_ruled_out =
                !sources.is_empty() && sources.iter().all(|&it| self.was_not_previous(it));
            return is_ruled_out.then_some(false);
        };
        self.narrow(&mut edges, subject);
        let is_possible = edges.iter().any(|it| it.offset == from);
        (!is_possible || edges.len() == 1).then_some(is_possible)
    }

    /// What the last instruction that ran in this frame can be, with offsets as in [`Stop::from`].
    /// `None` if it could be any.
    pub(super) fn edges_into(&self, id: FunctionId, offset: u32) -> Option<Placements> {
        let link = self.target.register(Reg::O7);
        let mut edges = match self.returned_call() {
            _ if offset == 0 && self.entered_call().is_some() => Placements::new(),
            _ if self.has_entered_handler() || self.has_entered_function() => Placements::new(),
            Some(call) => {
                let slots = self.program.placements(call.wrapping_add(4), None);
                slots.into_iter().map(|slot| self.program.waiting(slot)).collect()
            }
            None => self.program.placements(self.target.previous_pc()?, Some(link)),
        };
        edges.retain(|it| it.function == id);
        if edges.is_empty() {
            edges.push(Placement { function: id, offset: Stop::FROM_CALLER, is_arrival: true });
        }
        Some(edges)
    }

    /// Whether an instruction cannot have been the last of a run, as the target halts there.
    pub(super) fn was_not_previous(&self, address: u32) -> bool {
        self.is_halt(address) && !self.frontiers.new_halts.contains(&address)
    }

    /// Whether a run has ended at a function's first instruction, and came there from outside.
    fn has_entered_function(&self) -> bool {
        self.target.previous_pc().is_none()
            && self.program.is_function_start(self.target.pc())
            && self.came_by_no_branch()
    }

    fn came_by_no_branch(&self) -> bool {
        self.rival_sources(self.target.pc()).into_iter().all(|it| self.was_not_previous(it))
    }
}
