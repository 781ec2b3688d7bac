//! Assignments by the user.
//!
//! One is carried out only if the program will go on as if the source had made it. Optimized code
//! may already have used the old value, or have copied it to a register, so that holds only for:
//!
//! - a variable of an unoptimized function;
//! - a parameter in its register, before its function has done anything;
//! - a volatile variable;
//! - other memory, while no optimized function on the stack has done anything.

use doc_rangefmt::{
    FunctionId, Home, How, Piece, RecipeNode, Source, Timing, Variable, VariableId, VariableKind,
};
use doc_sparc::{AluOp, Instruction, Reg};

use crate::c::Place;
use crate::error::fail;
use crate::process::{Activation, Phase, Process};
use crate::{Result, printable};

/// Writes the bytes of a place, which is in `activation` if it is a variable.
pub(super) fn write(
    process: &mut Process,
    activation: usize,
    place: &Place,
    bytes: &[u8],
) -> Result<()> {
    process.check_changeable()?;
    if let Some(why) = unforeseen_pointer(process, bytes) {
        fail!("cannot store that value: {why}");
    }
    match *place {
        Place::Memory(address) => {
            check_memory(process, address, bytes.len() as u32)?;
            write_memory(process, address, bytes)
        }
        Place::Variable(variable, offset) => write_variable(
            process,
            activation,
            Piece { variable, offset, size: bytes.len() as u32 },
            bytes,
        ),
        _ => fail!("the value is not in the program"),
    }
}

/// The innermost function on the stack that may hold values from memory in its registers.
pub(super) fn caching_function(process: &mut Process) -> Option<String> {
    let activations: Vec<_> = (0..).map_while(|index| process.activation(index)).collect();
    let is_optimized =
        |it: &&Activation| it.function.is_none_or(|id| process.program.names[id.unit].is_optimized);
    let found =
        activations.iter().filter(is_optimized).find(|it| !has_done_nothing(process, it))?;
    Some(process.name_of(found).unwrap_or("??").into())
}

/// Why the program must not be given these bytes, if a word of them points to a variable that
/// optimized code takes to be out of any pointer's reach.
pub(super) fn unforeseen_pointer(process: &mut Process, bytes: &[u8]) -> Option<String> {
    let program = process.program.clone();
    bytes.as_chunks().0.iter().map(|&word| u32::from_be_bytes(word)).find_map(|address| {
        if let Some(local) = optimized_local_at(process, address) {
            return Some(format!("optimized code may not expect a pointer to {local}"));
        }
        let variable = program.static_variable_at(address).filter(|it| {
            let is_private = !it.is_external && !program.is_library_unit(it.unit);
            let is_fixed = it.ty.is_qualified("const") || it.ty.is_qualified("volatile");
            is_private && !is_fixed && program.names[it.unit].is_optimized
        })?;
        Some(format!(
            "{} is static, so optimized code may not expect a pointer to it",
            variable.name
        ))
    })
}

/// The variable in the frame of an optimized function that has this address.
fn optimized_local_at(process: &mut Process, address: u32) -> Option<String> {
    let mut activations = (0..).map_while(|index| process.activation(index));
    let activation =
        activations.find(|it| address < it.base).filter(|it| address >= it.stack_pointer)?;
    let id = activation.function.filter(|id| process.program.names[id.unit].is_optimized)?;
    let holds_it = |variable: &&Variable| match variable.home {
        Home::Frame(offset) | Home::Reserved(offset) => {
            address.wrapping_sub(activation.base.wrapping_add_signed(offset)) < variable.size
        }
        _ => false,
    };
    process
        .program
        .tables
        .function(id)
        .variables
        .values()
        .find(holds_it)
        .map(|it| printable(&it.name))
}

/// Changes a variable if its code is sure to read the new value, and otherwise says what prevents
/// that.
fn write_variable(process: &mut Process, index: usize, piece: Piece, bytes: &[u8]) -> Result<()> {
    let program = process.program.clone();
    let activation = process.activation(index).ok_or("the variable's frame has ended")?;
    let id = activation.function.ok_or("the variable's frame has ended")?;
    let (function, is_optimized) =
        (program.tables.function(id), program.names[id.unit].is_optimized);
    let variable = &function.variables[piece.variable];
    if matches!(variable.home, Home::Frame(_) | Home::Static(_)) {
        let address = process.address_of(index, piece.variable)?.wrapping_add(piece.offset);
        let is_volatile = program.type_at(id.unit, variable.ty)?.is_qualified("volatile");
        if is_optimized && !is_volatile {
            fail!(
                "cannot change {}: load elimination may have kept its old value in a register; compile this file with -O0 to change it",
                variable.name
            );
        }
        if !is_volatile && (index > 0 || matches!(variable.home, Home::Static(_))) {
            check_callees(process, index, &variable.name)?;
        }
        return write_memory(process, address, bytes);
    }
    let Some(register) = fresh_parameter(process, &activation, id, piece.variable)
        .filter(|_| piece.size == variable.size)
    else {
        let why = reliance(process, &activation, id, piece.variable);
        fail!("cannot change {}: {why}; compile this file with -O0 to change it", variable.name)
    };
    let is_negative = program.type_at(id.unit, variable.ty)?.is_signed() && bytes[0] >= 0x80;
    let word = bytes
        .iter()
        .fold(if is_negative { !0 } else { 0 }, |word: u32, &byte| word << 8 | u32::from(byte));
    process.target.set_register(register, word)?;
    process.note_change();
    Ok(())
}

/// Refuses if an optimized function that the frame has called may have read the variable.
fn check_callees(process: &mut Process, index: usize, name: &str) -> Result<()> {
    for callee in (0..index).map_while(|index| process.activation(index)).collect::<Vec<_>>() {
        let is_optimized =
            callee.function.is_none_or(|id| process.program.names[id.unit].is_optimized);
        if is_optimized && !has_done_nothing(process, &callee) {
            fail!(
                "cannot change {name} until the optimized functions that its frame has called return"
            );
        }
    }
    Ok(())
}

/// The register of a parameter that nothing has used yet.
fn fresh_parameter(
    process: &Process,
    activation: &Activation,
    id: FunctionId,
    variable: VariableId,
) -> Option<Reg> {
    let function = process.program.tables.function(id);
    let details = &function.variables[variable];
    let is_own = details.scope == doc_rangefmt::ScopeId::OUTERMOST
        && details.kind == VariableKind::Parameter;
    let range = function
        .ranges_at(variable, activation.position)
        .find(|it| it.piece.size == details.size)?;
    let Source::Known(How::Register, recipe) = range.value else { return None };
    let RecipeNode::Register(ty, number @ 0..32) = function.recipes[recipe] else { return None };
    let is_fresh =
        is_own && ty.size() == 4 && range.update.is_none() && has_done_nothing(process, activation);
    is_fresh.then_some(Reg(number))
}

/// Whether an activation is at its first statement, and has run no instruction but its `save`.
fn has_done_nothing(process: &Process, activation: &Activation) -> bool {
    let (Some(id), Phase::At(_)) = (activation.function, process.moment().phase) else {
        return false;
    };
    let (program, position) = (&process.program, activation.position);
    // A folded function starts with a jump to its body.
    let Some(&start) = program.code_of(id, 0..4).last() else { return false };
    let has_saved =
        matches!(process.instruction(start), Some(Instruction::Alu { op: AluOp::Save, .. }));
    let is_first_pass = match position.offset {
        0 => process.entered_call().is_some(),
        4 => has_saved && process.target.previous_pc() == Some(start),
        _ => false,
    };
    let mut passed =
        program.tables.function(id).stops.iter().take_while(|stop| stop.position < position);
    is_first_pass
        && activation.pc == process.target.pc()
        && passed
            .all(|stop| program.kind_of((id, stop.statement)) == doc_rangefmt::StatementKind::Entry)
}

/// Names the optimization that may have relied on a variable's value.
fn reliance(
    process: &Process,
    activation: &Activation,
    id: FunctionId,
    variable: VariableId,
) -> &'static str {
    let range = process.program.tables.function(id).ranges_at(variable, activation.position).next();
    match range.map(|range| (range.value, range.update.map(|update| update.timing))) {
        Some((_, Some(Timing::Early))) => {
            "instruction scheduling has already carried out its next assignment"
        }
        Some((Source::Known(How::Constant, _), _)) => {
            "constant propagation built its value into the code"
        }
        Some((Source::Known(How::Induction, _), _)) => {
            "strength reduction replaced it by a temporary"
        }
        Some((Source::Known(How::Register | How::Memory, _), _)) => {
            "after register promotion, copies of it and values computed from it may be in other registers"
        }
        _ => "dead code elimination left it no place in the machine here",
    }
}

fn check_memory(process: &mut Process, address: u32, size: u32) -> Result<()> {
    let program = process.program.clone();
    let variable = program.static_variable_at(address);
    let name = variable.as_ref().map(|it| printable(it.name));
    let name = name.or_else(|| Some(program.symbol_at(address)?.name.clone()));
    let name = name.unwrap_or_else(|| format!("the memory at {address:#x}"));
    if program.is_read_only(address, size) {
        fail!("cannot change {name}: it is read-only");
    }
    let global = variable.map(|it| {
        (it.ty.is_qualified("volatile"), program.names[it.unit].is_optimized && !it.is_external)
    });
    match global {
        Some((true, _)) => Ok(()),
        Some((_, true)) => fail!("cannot change {name}: it is static, so constant propagation may have built its value into the code"),
        _ => caching_function(process).map_or(Ok(()), |function| {
            fail!("cannot change {name}: load elimination in {function} may have kept its old value in a register")
        }),
    }
}

fn write_memory(process: &mut Process, address: u32, bytes: &[u8]) -> Result<()> {
    let written = process.target.write_memory(address, bytes);
    written.map_err(|_| format!("cannot write the memory at {address:#x}"))?;
    process.note_change();
    Ok(())
}
