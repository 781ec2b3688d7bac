//! Fills the fresh memory of an unoptimized run with a pattern, so that what the program has not
//! set differs between the two such runs.
//!
//! Whole frames are filled, not only their variables: temporaries and `alloca`ed blocks can be
//! copied anywhere, with whatever the stack held before.

use std::sync::Arc;

use doc_rangefmt::{Function, FunctionId, Home, ScopeId, StatementId, VariableKind};
use doc_sparc::{AluOp, Instruction, Reg};
use rustc_hash::FxHashMap;

use crate::process::Process;
use crate::program::Site;

/// The bytes at `%sp` that a register window is saved in.
const SAVE_AREA: u32 = 64;
/// Those, and the words that every frame with a window keeps for the arguments of its calls.
const SMALLEST_FRAME: u32 = 92;

pub(super) struct Filler {
    pattern: u8,
    /// The frame offsets and sizes of the variables that are indeterminate at a statement.
    slots: FxHashMap<Site, Vec<(i32, u32)>>,
    /// By address: the instructions that may lower `%sp`.
    growths: FxHashMap<u32, Growth>,
    /// `%sp` when the last of those was reached.
    old_stack_pointer: u32,
}

#[derive(Clone, Copy)]
enum Growth {
    Save,
    /// The frame of a function that has no window.
    FlatFrame,
    /// For `alloca` or a variable-length array.
    Block,
}

impl Filler {
    pub(crate) fn new(pattern: u8) -> Filler {
        let (slots, growths) = Default::default();
        Filler { pattern, slots, growths, old_stack_pointer: 0 }
    }

    /// Sets traps wherever a function gets fresh memory on the stack.
    pub(crate) fn arm(&mut self, process: &mut Process, id: FunctionId) {
        let program = Arc::clone(&process.program);
        let function = program.tables.function(id);
        for (statement, slot) in indeterminate_variables(function) {
            self.slots.entry((id, statement)).or_default().push(slot);
            program.addresses_of((id, statement)).for_each(|it| process.add_trap(it));
        }
        let start = program.tables.address(id);
        let mut has_window = false;
        for address in (start..start.saturating_add(function.size)).step_by(4) {
            let growth = match process.instruction(address) {
                None if process.word(address).is_none() => break,
                Some(Instruction::Alu { op: AluOp::Save, .. }) => Growth::Save,
                Some(Instruction::Alu { rd: Reg::SP, .. }) if has_window => Growth::Block,
                Some(Instruction::Alu { rd: Reg::SP, .. }) => Growth::FlatFrame,
                _ => continue,
            };
            match growth {
                Growth::Save => has_window = true,
                _ => process.add_trap(address),
            }
            process.add_trap(address.wrapping_add(4));
            self.growths.insert(address, growth);
        }
    }

    /// To be called wherever the machine halts. Fills what the last instruction added to the stack.
    pub(crate) fn fill_stack(&mut self, process: &mut Process) {
        let target = &process.target;
        let stack_pointer = target.register(Reg::SP);
        let before = std::mem::replace(&mut self.old_stack_pointer, stack_pointer);
        let end = match target.previous_pc().and_then(|it| self.growths.get(&it)) {
            Some(Growth::Save) => target.register(Reg::FP),
            Some(Growth::FlatFrame) => before,
            Some(Growth::Block) if stack_pointer < before => before.saturating_add(SMALLEST_FRAME),
            _ => return,
        };
        let start = stack_pointer.saturating_add(SAVE_AREA);
        self.fill(process, start, end.saturating_sub(start));
    }

    /// To be called at every stop. Fills the variables of the blocks that begin or end there.
    pub(crate) fn fill_variables(&self, process: &mut Process, site: Site) {
        let Some(slots) = self.slots.get(&site) else { return };
        let Some(activation) = process.activation(0) else { return };
        for &(offset, size) in slots {
            self.fill(process, activation.base.wrapping_add_signed(offset), size);
        }
    }

    pub(crate) fn fill(&self, process: &mut Process, address: u32, size: u32) {
        // A frame beyond the stack's end cannot be filled; the program is about to fault on it.
        if size > 0
            && process.word(address).is_some()
            && let Some(machine) = process.target.recording_mut()
        {
            _ = machine.fill_memory(address, size, self.pattern);
        }
    }
}

/// Where each local variable of an unoptimized function loses its value: at the statements just
/// before and after its block. A loop passes one of these between two executions of the block.
fn indeterminate_variables(function: &Function) -> Vec<(StatementId, (i32, u32))> {
    let mut extents = FxHashMap::<ScopeId, (u32, u32)>::default();
    for (id, statement) in &function.statements {
        for scope in function.enclosing(statement.scope) {
            extents.entry(scope).or_insert((id.as_u32(), 0)).1 = id.as_u32();
        }
    }
    let slots = function.variables.values().filter_map(|variable| match variable.home {
        Home::Frame(offset) => {
            Some((variable, i64::from(offset)..i64::from(offset) + i64::from(variable.size)))
        }
        _ => None,
    });
    let slots: Vec<_> = slots.collect();
    let mut fills = Vec::new();
    for (variable, slot) in slots.iter().filter(|(it, _)| it.kind == VariableKind::Local) {
        let extent = extents.get(&variable.scope).filter(|_| variable.scope != ScopeId::OUTERMOST);
        let neighbours = extent
            .into_iter()
            .flat_map(|&(first, last)| [first.checked_sub(1), Some(last + 1)])
            .flatten();
        let neighbours = neighbours
            .filter(|&it| (it as usize) < function.statements.len())
            .map(StatementId::from_u32);
        // Blocks may share a slot.
        let is_free = |statement: &StatementId| {
            let mut sharers =
                slots.iter().filter(|(_, other)| other.start < slot.end && slot.start < other.end);
            sharers.all(|(other, _)| {
                !function
                    .enclosing(function.statements[*statement].scope)
                    .any(|it| it == other.scope)
            })
        };
        let statements = neighbours.filter(is_free);
        fills.extend(statements.map(|statement| (statement, (slot.start as i32, variable.size))));
    }
    fills
}
