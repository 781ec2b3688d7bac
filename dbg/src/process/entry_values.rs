//! Recovers a parameter that its function no longer holds, from the caller that passed it.
//!
//! A call keeps the caller's locals and ins. So if an argument was made from those and from constants,
//! the instructions before the call tell what it was:
//!
//! ```text
//! add %i0, 756, %o1      the second argument was the caller's %i0, as that is now, plus 756
//! call build
//! mov 19, %o2            the third was 19
//! ```
//!
//! The callee's actions tell that the parameter is assigned only once, and how it follows from the
//! arguments. Nothing here needs a recording, or tables of call sites.

use doc_rangefmt::{
    Action, Cell, Effect, Function, FunctionId, Piece, Position, RecipeNode, Source, Stop,
    VariableKind,
};
use doc_sparc::{AluOp, Instruction, MemoryOp, Operand, Reg};

use super::stack::Kind;
use super::{Activation, Process};
use crate::c::{Bytes, How};
use crate::program::Transfer;

/// How many instructions before a call are looked at.
const LONGEST_SETUP: usize = 24;
const ARGUMENT_REGISTERS: std::ops::Range<u8> = Reg::O0.0..Reg::O0.0 + 6;
/// `%l0` to `%i7`.
const KEPT_REGISTERS: std::ops::Range<u8> = 16..32;
/// How far a `save` moves the outs.
const WINDOW_SHIFT: u8 = Reg::I0.0 - Reg::O0.0;

impl Process {
    /// A parameter of an activation of the function `id`, if it still has the value that it was passed.
    pub(super) fn entry_value(
        &mut self,
        index: usize,
        id: FunctionId,
        piece: Piece,
    ) -> Option<Bytes> {
        let program = std::sync::Arc::clone(&self.program);
        let function = program.tables.function(id);
        let is_parameter = function.variables[piece.variable].kind == VariableKind::Parameter;
        let assigns = |it: &&Action| matches!(it.effect, Effect::Assign(own, ..) if own.variable == piece.variable);
        let assignments: Vec<_> = function.actions.iter().filter(assigns).collect();
        let [action @ &Action { effect: Effect::Assign(assigned, recipe, _), guard: None, .. }] =
            assignments[..]
        else {
            return None;
        };
        // The actions know nothing of a change by the user.
        if !is_parameter || assigned != piece || !self.changes.is_empty() {
            return None;
        }
        let start = program.tables.address(id);
        let first = program.instruction_at(start);
        let shift = match action.position.offset {
            0 => Some(0),
            4 if matches!(first, Some(Instruction::Alu { op: AluOp::Save, .. })) => {
                Some(WINDOW_SHIFT)
            }
            _ => None,
        };
        let entry = Entry { function, setup: &self.setup_of(index, id)?, shift };
        let bits = function.evaluate(program.tables.unit(id), recipe, &entry).ok()?;
        Some(Bytes::from_bits(
            bits.into(),
            piece.size,
            Some(How::Tables(doc_rangefmt::How::Computed)),
        ))
    }

    /// The instructions that made the call of an activation, if it is certain that they did.
    fn setup_of(&mut self, index: usize, id: FunctionId) -> Option<Setup<'_>> {
        let caller = self.activation(index + 1)?;
        let (program, start) = (&self.program, self.program.tables.address(id));
        let has_called = matches!(caller.kind, Kind::Ordinary)
            && caller.position.view == Position::CALLING
            && program.instruction_at(caller.pc)?.target(caller.pc) == Some(start);
        let is_plain = |id: FunctionId| {
            program.code.layout(id).is_none() && !program.names[id.unit].is_foreign
        };
        // After a tail call, the same call could have led here with other arguments.
        if !has_called
            || !is_plain(id)
            || !is_plain(caller.function?)
            || self.makes_tail_calls(id)
            || self.is_smashed(&caller)
        {
            return None;
        }
        let mut first = caller.pc;
        while (caller.pc - first) / 4 < LONGEST_SETUP as u32
            && !self.is_landing(first, caller.function?)
        {
            first -= 4;
        }
        let code =
            (first..=caller.pc.checked_add(4)?).step_by(4).map(|it| program.instruction_at(it));
        let mut code: Vec<_> = code.collect::<Option<_>>()?;
        let changes_much = |it: &Instruction| {
            matches!(
                it,
                Instruction::Alu { op: AluOp::Save | AluOp::Restore, .. }
                    | Instruction::Trap { .. }
            )
        };
        code.drain(..code.iter().rposition(changes_much).map_or(0, |it| it + 1));
        Some(Setup { process: self, caller, code })
    }

    /// Whether control can come to an address of a function other than from the instruction before.
    fn is_landing(&self, address: u32, id: FunctionId) -> bool {
        let (program, start) = (&self.program, self.program.tables.address(id));
        // A computed `goto` can lead to any statement, by an address that appears nowhere.
        let may_be_label = || {
            !program.tables.function(id).stops_at(address - start).is_empty()
                && program.has_jump_within(address)
        };
        address <= start
            || program.is_return_address(address)
            || !program.branch_sources(address).is_empty()
            || may_be_label()
    }

    fn makes_tail_calls(&self, id: FunctionId) -> bool {
        let start = self.program.tables.address(id);
        let code = start..start.saturating_add(self.program.tables.function(id).size);
        code.clone().step_by(4).any(|address| {
            match Transfer::of(self.program.instruction_at(address), address) {
                Transfer::Call(_) => self.leaves_frame(address.wrapping_add(4)),
                // Without a window, a jump through a register cannot be told from a `switch`.
                Transfer::Jump => {
                    self.leaves_frame(address.wrapping_add(4))
                        || self.is_flat_at(id, address - start)
                }
                Transfer::Branch { target: Some(target), .. } | Transfer::Skip(target) => {
                    !code.contains(&target)
                }
                _ => false,
            }
        })
    }

    fn is_flat_at(&self, id: FunctionId, offset: u32) -> bool {
        self.program
            .tables
            .function(id)
            .span_at(offset)
            .is_none_or(|it| it.frame != doc_rangefmt::Frame::Window)
    }
}

/// The instructions that have run in a row, up to the delay slot of a call that is still waited for.
struct Setup<'a> {
    process: &'a Process,
    caller: Activation,
    code: Vec<Instruction>,
}

impl Setup<'_> {
    /// What a register held once `count` of the instructions had run.
    fn value(&self, register: Reg, count: usize) -> Option<u32> {
        if register == Reg::G0 {
            return Some(0);
        }
        if let Some(kept) = self.kept(register, count) {
            return Some(kept);
        }
        let index = self.code[..count].iter().rposition(|&it| writes(it, register))?;
        self.result(index).or_else(|| self.kept_copy(register, index + 1))
    }

    /// The same, if neither the later instructions nor the callee have changed it.
    fn kept(&self, register: Reg, count: usize) -> Option<u32> {
        let is_kept = KEPT_REGISTERS.contains(&register.0)
            && !self.code[count..].iter().any(|&it| writes(it, register));
        is_kept.then(|| self.process.target.window_register(self.caller.window, register))?
    }

    /// The same, if a later instruction has copied it to a register that is kept.
    fn kept_copy(&self, register: Reg, count: usize) -> Option<u32> {
        let unchanged = (count..self.code.len()).take_while(|&it| !writes(self.code[it], register));
        unchanged.into_iter().find_map(|index| match self.code[index] {
            Instruction::Alu { op: AluOp::Or, rd, rs1: Reg::G0, operand }
                if operand == Operand::Reg(register) =>
            {
                self.kept(rd, index + 1)
            }
            _ => None,
        })
    }

    /// What the instruction with this index has computed.
    fn result(&self, index: usize) -> Option<u32> {
        match self.code[index] {
            Instruction::Sethi { upper, .. } => Some(upper << 10),
            Instruction::Alu { op, rs1, operand, .. } => {
                let apply: fn(u32, u32) -> u32 = match op {
                    AluOp::Add => u32::wrapping_add,
                    AluOp::Sub => u32::wrapping_sub,
                    AluOp::Or => |left, right| left | right,
                    AluOp::And => |left, right| left & right,
                    AluOp::Sll => u32::wrapping_shl,
                    AluOp::Srl => u32::wrapping_shr,
                    _ => return None,
                };
                let left = self.value(rs1, index)?;
                Some(apply(
                    left,
                    match operand {
                        Operand::Reg(rs2) if rs2 == rs1 => left,
                        Operand::Reg(rs2) => self.value(rs2, index)?,
                        Operand::Immediate(number) => number as u32,
                    },
                ))
            }
            Instruction::Memory {
                op: MemoryOp::Ld,
                rs1: Reg::FP,
                operand: Operand::Immediate(offset),
                ..
            } => {
                let is_store = |it: &Instruction| match it {
                    Instruction::Memory { op, .. } => *op != MemoryOp::Ld,
                    other => matches!(other, Instruction::FloatMemory { .. }),
                };
                let is_unchanged =
                    !self.code[index..].iter().any(is_store) && self.is_kept_slot(offset);
                is_unchanged
                    .then(|| self.process.word(self.caller.base.wrapping_add_signed(offset)))?
            }
            _ => None,
        }
    }

    /// Whether the caller's tables count on a word of its frame during the call, which therefore
    /// cannot change it.
    fn is_kept_slot(&self, offset: i32) -> bool {
        let Some(id) = self.caller.function.filter(|_| self.caller.has_window) else {
            return false;
        };
        let function = self.process.program.tables.function(id);
        let mut ranges =
            function.ranges.iter().filter(|it| (it.low..it.high).contains(&self.caller.position));
        ranges.any(|range| {
            matches!(range.value, Source::Known(_, recipe)
                if matches!(function.recipes[recipe], RecipeNode::Load { size: 4, address, .. }
                    if function.recipes[address] == RecipeNode::Frame(offset)))
        })
    }
}

fn writes(instruction: Instruction, register: Reg) -> bool {
    instruction.writes() >> register.0 & 1 == 1
}

/// The machine as a function found it, as far as its arguments go.
struct Entry<'a> {
    function: &'a Function,
    setup: &'a Setup<'a>,
    /// How far the arguments' registers have moved by the time of the action. `None` if other
    /// instructions have run, so that only the cells tell of the arguments.
    shift: Option<u8>,
}

impl Entry<'_> {
    fn argument(&self, number: u8) -> Option<u32> {
        ARGUMENT_REGISTERS
            .contains(&number)
            .then(|| self.setup.value(Reg(number), self.setup.code.len()))?
    }
}

impl doc_rangefmt::Machine for Entry<'_> {
    fn register(&self, number: u8) -> Option<u32> {
        self.argument(number.checked_sub(self.shift?)?)
    }

    fn frame_base(&self) -> Option<u32> {
        None
    }

    fn load(&self, _: u32, _: u8) -> Option<u64> {
        None
    }

    fn rounding(&self) -> Option<doc_rangefmt::Rounding> {
        None
    }

    /// A cell that is set only on the way in holds an argument for good.
    fn cell(&self, cell: Cell) -> Option<u32> {
        let setters = self.function.actions.iter().filter_map(|action| match &action.effect {
            Effect::Set(settings) => {
                Some((action.from, settings.iter().find(|it| it.cell == cell)?.value))
            }
            _ => None,
        });
        let [(Some(Stop::FROM_CALLER), value)] = setters.collect::<Vec<_>>()[..] else {
            return None;
        };
        match self.function.recipes[value] {
            RecipeNode::Register(_, number) => self.argument(number),
            _ => None,
        }
    }
}
