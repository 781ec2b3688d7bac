//! What a probe can know of the instruction that it is on: the frame base, the edge that led there,
//! and the values of recipes.

use std::sync::Arc;

use doc_emulator::{Binary, Term};
use doc_rangefmt::{Frame, Function, FunctionId, Position, Recipe, Stop};
use doc_sparc::{AluOp, Instruction, Operand, Reg};

use super::recipes::Leaves;
use crate::process::Process;
use crate::program::Program;
use crate::terms::{Terms, any};

/// A call keeps only `%g0`, `%sp`, and the locals and ins.
const LOST_IN_CALL: u32 = 0xbffe;

/// An instruction of a function that has tables, before it runs.
#[derive(Clone)]
pub(in crate::process) struct CodeTerms {
    pub program: Arc<Program>,
    pub id: FunctionId,
    pub offset: u32,
    pub address: u32,
    instruction: Option<Instruction>,
    /// The call that returns here.
    returning_call: Option<u32>,
}

impl Process {
    pub(in crate::process) fn code_terms(
        &self,
        id: FunctionId,
        offset: u32,
        address: u32,
    ) -> CodeTerms {
        let call =
            address.wrapping_sub(if self.is_unimp(address.wrapping_sub(4)) { 12 } else { 8 });
        CodeTerms {
            program: Arc::clone(&self.program),
            id,
            offset,
            address,
            instruction: self.instruction(address),
            returning_call: self.is_call(call).then_some(call),
        }
    }

    /// The same, unless what the address stands for depends on the path, or must be noted.
    pub(in crate::process) fn sole_code_terms(&self, address: u32) -> Option<CodeTerms> {
        let at = self.program.sole_placement(address).filter(|it| it.is_arrival)?;
        let is_join_entry = !self.program.code.joins_entered_at(address).is_empty();
        (!is_join_entry).then(|| self.code_terms(at.function, at.offset, address))
    }
}

impl CodeTerms {
    pub(in crate::process) fn function(&self) -> &Function {
        self.program.tables.function(self.id)
    }

    pub(in crate::process) fn position(&self, view: u32) -> Position {
        Position { offset: self.offset, view }
    }

    pub(in crate::process) fn has_window(&self) -> bool {
        self.function().span_at(self.offset).is_some_and(|span| span.frame == Frame::Window)
    }

    pub(in crate::process) fn base(&self) -> Term {
        match self.function().span_at(self.offset).map(|span| span.frame) {
            Some(Frame::Window) => Reg::FP.into(),
            Some(Frame::Flat { size }) => Reg::SP.offset_by(size as i32),
            None => Term::undefined(),
        }
    }

    /// As [`Activation::sound_base`](crate::process::Activation::sound_base).
    pub(in crate::process) fn sound_base(&self) -> Term {
        match self.has_window() {
            true => self.base().provided(Reg::SP.below(Reg::FP)),
            false => self.base(),
        }
    }

    /// A recipe of the tables in a view. In that of a call, this instruction is its delay slot and
    /// has not run yet, so what it changes cannot be read.
    pub(in crate::process) fn recipe(&self, recipe: Recipe, view: u32) -> Term {
        let mut leaves = self.leaves(self.sound_base(), &|_| Term::undefined());
        if view == Position::CALLING {
            let (written, stores) = match self.instruction {
                Some(Instruction::Alu { op: AluOp::Save | AluOp::Restore, .. }) | None => {
                    return Term::undefined();
                }
                Some(slot @ Instruction::Memory { op, .. }) => (slot.writes(), op.is_store()),
                Some(slot) => (slot.writes(), matches!(slot, Instruction::FloatMemory { .. })),
            };
            leaves.lost_registers = LOST_IN_CALL | written & !1;
            (leaves.has_floats, leaves.has_memory) = (false, !stores);
        }
        leaves.lower(recipe)
    }

    pub(in crate::process) fn leaves<'a>(
        &'a self,
        base: Term,
        cell: &'a dyn Fn(doc_rangefmt::Cell) -> Term,
    ) -> Leaves<'a> {
        let (program, id) = (&*self.program, self.id);
        Leaves { program, id, base, lost_registers: 0, has_floats: true, has_memory: true, cell }
    }

    /// Whether control has come by the edge that [`Stop::from`] names, as `Process::edges_into` tells.
    pub(in crate::process) fn came_from(&self, from: Option<u32>) -> Term {
        let Some(from) = from else { return true.into() };
        if self.program.code.layout(self.id).is_some() {
            return self.came_from_in_shared_code(from);
        }
        let (start, previous) = (self.program.tables.address(self.id), Term::previous_pc());
        let by_jump = match from {
            Stop::FROM_CALLER => previous.among(start, self.function().size).is_zero(),
            _ => previous.equals(start.wrapping_add(from)),
        };
        match self.returning_call {
            Some(call) => self
                .has_returned()
                .select(call.wrapping_add(4).wrapping_sub(start) == from, by_jump),
            None if self.offset == 0 && from == Stop::FROM_CALLER => by_jump.or_else(has_called()),
            None if self.offset == 0 => by_jump.and_then(has_called().is_zero()),
            None => by_jump,
        }
    }

    /// There an edge is known only if the previous instruction is one that no path shares.
    fn came_from_in_shared_code(&self, from: u32) -> Term {
        if self.offset == 0 || self.returning_call.is_some() {
            return Term::undefined();
        }
        let function = self.function();
        let actions =
            function.actions[function.action_indices(self.offset)].iter().map(|it| it.from);
        let stops = function.stops_at(self.offset).iter().map(|it| it.from);
        let mut sources: Vec<u32> =
            stops.chain(actions).flatten().chain([self.offset - 4]).collect();
        sources.retain(|&source| source != Stop::FROM_CALLER);
        sources.sort_unstable();
        sources.dedup();
        let addresses = sources
            .into_iter()
            .flat_map(|it| self.program.code_of(self.id, it..it.saturating_add(4)));
        addresses.fold(Term::undefined(), |otherwise, address| {
            match self.program.sole_placement(address).filter(|it| it.function == self.id) {
                Some(it) => {
                    Term::previous_pc().equals(address).select(it.offset == from, otherwise)
                }
                None => otherwise,
            }
        })
    }

    /// Whether the previous instruction was the delay slot of a return from elsewhere.
    fn has_returned(&self) -> Term {
        let returns =
            [(Reg::I7, 8), (Reg::O7, 8), (Reg::I7, 12), (Reg::O7, 12)].map(|(rs1, skip)| {
                let jump =
                    Instruction::Jmpl { rd: Reg::G0, rs1, operand: Operand::Immediate(skip) };
                previous_jump().equals(jump.encode())
            });
        Term::previous_pc().equals(self.address.wrapping_sub(4)).is_zero().and_then(any(returns))
    }
}

/// The word before the previous instruction.
fn previous_jump() -> Term {
    Term::previous_pc().offset_by(-4).load(4)
}

/// Whether the previous instruction was the delay slot of a call.
fn has_called() -> Term {
    /// The bits of a word that hold the kind of an instruction and its destination.
    const KIND_SHIFT: u32 = 19;
    let indirect = Instruction::Jmpl { rd: Reg::O7, rs1: Reg::G0, operand: Operand::Immediate(0) };
    let field = |shift: u32| previous_jump().binary(Binary::ShiftRightUnsigned, shift);
    let direct = Instruction::Call { displacement: 0 };
    let is_direct = field(30).equals(direct.encode() >> 30);
    is_direct.or_else(field(KIND_SHIFT).equals(indirect.encode() >> KIND_SHIFT))
}
