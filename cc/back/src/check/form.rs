//! Checks the shape of machine code: its edges, the kinds of its instructions, and their operands.

use super::{Checked, ensure};
use crate::machine::*;

/// How far the code has come. Each form has the rules of the physical ones before it.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub(crate) enum Form {
    /// It has virtual registers, parallel copies and whole constants.
    Virtual,
    /// It has none of these, and each instruction can be encoded.
    Physical,
    /// The second edge of each branch leads to the next block.
    LaidOut,
    /// Each call is followed by its delay slot and its `AfterCall`.
    Slotted,
}

/// The first rule of a form that the code breaks.
pub(crate) fn form(code: &Code, form: Form) -> Checked {
    let mut blocks = code.blocks.iter().enumerate();
    blocks.try_for_each(|(id, it)| {
        block(code, id, it, form).map_err(|why| format!("in b{id}: {why}"))
    })
}

/// Checks a block's edges, its delay slot and each of its instructions.
fn block(code: &Code, id: BlockId, block: &Block, form: Form) -> Checked {
    let count = block.edges.len();
    let has_its_edges = match &block.exit {
        Exit::Jump => count == 1,
        Exit::Branch(_) => count == 2,
        Exit::Table { entries, .. } => entries.iter().all(|&edge| edge < count),
        Exit::Dispatch(_) => true,
        Exit::Return { .. } | Exit::Unreachable => count == 0,
    };
    ensure(has_its_edges, || format!("its exit does not fit {count} edges"))?;
    ensure(block.edges.iter().all(|it| it.to < code.blocks.len()), || {
        "an edge leads nowhere".into()
    })?;
    if form >= Form::LaidOut && matches!(block.exit, Exit::Branch(_)) {
        ensure(block.edges[1].to == id + 1, || {
            "its branch does not fall into the next block".into()
        })?;
    }
    let slot = if let DelaySlot::Always(it) | DelaySlot::Taken(it) = &block.slot {
        Some(it)
    } else {
        None
    };
    ensure(slot.is_none_or(fits_slot), || "its delay slot holds more than one plain word".into())?;
    for (index, Instruction { kind, .. }) in block.instructions.iter().chain(slot).enumerate() {
        instruction(code, kind, form).map_err(|why| format!("instruction {index} {why}"))?;
        if form == Form::Slotted && matches!(kind, Kind::Call(_)) {
            let is_complete = matches!(
                block.instructions.get(index + 1..index + 3),
                Some([slot, Instruction { kind: Kind::AfterCall(_), .. }]) if fits_slot(slot)
            );
            ensure(is_complete, || format!("the call at {index} lacks its delay slot"))?;
        }
    }
    Ok(())
}

fn fits_slot(instruction: &Instruction) -> bool {
    instruction.kind.length() == 4
        && !matches!(instruction.kind, Kind::Call(_) | Kind::AfterCall(_) | Kind::Assembly(_))
}

/// Checks that an instruction may occur in a form, and that it can have its operands.
fn instruction(code: &Code, kind: &Kind, form: Form) -> Checked {
    let may_occur = match kind {
        Kind::Copy(_) | Kind::Set { .. } => form == Form::Virtual,
        Kind::Move { .. } | Kind::Upper { .. } | Kind::Save { .. } | Kind::Restore { .. } => {
            form != Form::Virtual
        }
        Kind::AfterCall(_) | Kind::Nop => form == Form::Slotted,
        Kind::Branch { .. } | Kind::JumpTo { .. } | Kind::Trap => false,
        _ => true,
    };
    ensure(may_occur, || "is of a kind that cannot occur here".into())?;
    let mut registers = Vec::new();
    kind.clone().visit_sized(&mut |register, _, size| registers.push((*register, size)));
    for &(register, size) in &registers {
        let exists = register.index() < code.register_count();
        ensure(exists && (form == Form::Virtual || !register.is_virtual()), || {
            format!("has {register}")
        })?;
        let is_pair = code.class_of(register) != Class::Int && !register.is_odd_float();
        ensure(size != 8 || is_pair, || format!("takes eight bytes in {register}"))?;
    }
    let is_integer = |&(register, _): &(Reg, u8)| code.class_of(register) == Class::Int;
    let (has_its_classes, immediate) = match kind {
        Kind::Alu { right, .. } => (registers.iter().all(is_integer), Some(*right)),
        Kind::Float { .. } | Kind::FloatCompare { .. } => (!registers.iter().any(is_integer), None),
        Kind::Move { .. } => (is_integer(&registers[0]) == is_integer(&registers[1]), None),
        Kind::Load { address, .. } | Kind::Store { address, .. } => {
            (is_integer(&registers[0]), Some(address.offset))
        }
        _ => (true, None),
    };
    ensure(has_its_classes, || "has a register of the wrong class".into())?;
    let is_too_large =
        matches!(immediate, Some(Operand::Immediate(number)) if !fits_immediate(number));
    ensure(!is_too_large, || "has an immediate that does not fit".into())
}
