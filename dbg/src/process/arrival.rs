//! Tells how control came to the present address: by a call, by a return, or along which edge.
//!
//! All of it follows from the instruction that ran last. Where that is not known, neither is this.

use doc_rangefmt::{FunctionId, Position, Stop};
use doc_sparc::{Instruction, Reg};

use super::Process;
use super::paths::ActivationRef;
use crate::program::{Placement, Placements};

impl Process {
    /// Whether the last instruction was the delay slot of a return, if that can be told.
    pub(crate) fn has_returned(&self) -> Option<bool> {
        let jump = self.instruction(self.target.previous_pc()?.wrapping_sub(4));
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
        let (previous, code) = (self.target.previous_pc()?, &self.program.code);
        if self.has_entered_handler() {
            return None;
        }
        if code.is_onward_slot(previous) {
            return Some(self.target.register(Reg::O7));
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
        let mut edges = self.edges_into(id, position.offset)?;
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
            _ if self.has_entered_handler() => Placements::new(),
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
}
