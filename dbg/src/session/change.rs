//! Assignments by the user.
//!
//! Optimized code may already have used the old value, or have copied it to a register. So an
//! assignment is made in place only for:
//!
//! - a variable of an unoptimized function;
//! - a parameter in its register, before its function has done anything;
//! - a volatile variable;
//! - other memory, while no optimized function on the stack has done anything.
//!
//! For any other, the program is first [converted](Process::convert) to unoptimized code.

use doc_rangefmt::{
    FunctionId, Home, How, Piece, RecipeNode, Source, Timing, Variable, VariableId, VariableKind,
};
use doc_sparc::{AluOp, Instruction, Reg};

use super::View;
use crate::c::Place;
use crate::error::fail;
use crate::process::{Activation, Phase, Process};
use crate::{Result, printable};

/// The code that a change is judged for.
#[derive(Clone, Copy, PartialEq)]
pub(super) enum Code {
    Present,
    /// What the program would run after a conversion.
    AsWritten,
}

/// Where an assignment goes.
enum Destination {
    Memory(u32),
    /// With whether the value is signed.
    Register(Reg, bool),
    /// It cannot be made in this code. The clause says why.
    Obstructed(String),
}

/// Writes the bytes of a place, which is in `activation` if it is a variable.
pub(super) fn write(
    view: &mut View,
    mut activation: usize,
    place: &Place,
    bytes: &[u8],
) -> Result<()> {
    let name = name_of(view.process, activation, place)?;
    let judge = |process: &mut Process, activation, code| {
        destination(process, activation, place, bytes, code)
    };
    let mut destination = judge(view.process, activation, Code::Present)?;
    if let Destination::Obstructed(why) = &destination {
        if let Destination::Obstructed(why) = judge(view.process, activation, Code::AsWritten)? {
            fail!("cannot change {name}: {why}");
        }
        let converted = view.convert(activation);
        activation =
            converted.map_err(|cause| format!("cannot change {name}: {why}, and {cause}"))?;
        destination = judge(view.process, activation, Code::Present)?;
    }
    let process = &mut *view.process;
    if !matches!(destination, Destination::Obstructed(_)) {
        process.restart_crashed_statement()?;
    }
    process.write_in_place(|target| match destination {
        Destination::Memory(address) => {
            let written = target.write_memory(address, bytes);
            written.map_err(|_| format!("cannot write the memory at {address:#x}").into())
        }
        Destination::Register(register, is_signed) => {
            let sign = if is_signed && bytes[0] >= 0x80 { !0 } else { 0 };
            let word = bytes.iter().fold(sign, |word: u32, &byte| word << 8 | u32::from(byte));
            target.set_register(register, word)
        }
        Destination::Obstructed(why) => fail!("cannot change {name}: {why}"),
    })
}

fn name_of(process: &mut Process, activation: usize, place: &Place) -> Result<String> {
    let program = process.program.clone();
    Ok(match *place {
        Place::Memory(address) => {
            let name = program.static_variable_at(address).map(|it| printable(it.name));
            let name = name.or_else(|| Some(program.symbol_at(address)?.name.clone()));
            name.unwrap_or_else(|| format!("the memory at {address:#x}"))
        }
        Place::Variable(variable, _) => {
            let id = process.activation(activation).and_then(|it| it.function);
            printable(
                &program.tables.function(id.ok_or("the variable's frame has ended")?).variables
                    [variable]
                    .name,
            )
        }
        _ => fail!("the value is not in the program"),
    })
}

/// Where an assignment goes in some code. For that after a conversion, only an obstacle is of interest.
fn destination(
    process: &mut Process,
    activation: usize,
    place: &Place,
    bytes: &[u8],
    code: Code,
) -> Result<Destination> {
    let size = bytes.len() as u32;
    let destination = match *place {
        Place::Memory(address) => memory_destination(process, address, size, code)?,
        Place::Variable(variable, offset) => {
            variable_destination(process, activation, Piece { variable, offset, size }, code)?
        }
        _ => fail!("the value is not in the program"),
    };
    let obstacle = match destination {
        Destination::Obstructed(_) => None,
        _ => on_detour(process, code).or_else(|| unforeseen_pointer(process, bytes, code)),
    };
    Ok(obstacle.map_or(destination, Destination::Obstructed))
}

/// The obstacle that it is to stand beyond the end of the recorded run.
pub(super) fn on_detour(process: &Process, code: Code) -> Option<String> {
    (code == Code::Present && process.is_on_detour())
        .then(|| "the machine has already faulted, at an instruction that was moved up".into())
}

/// Why a unit's code is optimized, as a clause to add to an obstacle. `None` if it is not.
fn optimized(process: &Process, unit: usize, code: Code) -> Option<String> {
    let program = &process.program;
    match program.has_source(unit) {
        _ if !program.names[unit].is_optimized => None,
        true if code == Code::AsWritten || process.is_as_written() => None,
        true => Some(String::new()),
        false => Some(format!(", and {}", program.why_no_source(unit))),
    }
}

/// Why a function on the stack may hold values from memory in its registers, if one of the `count`
/// innermost activations may.
pub(super) fn caching_function(process: &mut Process, count: usize, code: Code) -> Option<String> {
    let activations: Vec<_> = (0..count).map_while(|index| process.activation(index)).collect();
    let program = &process.program;
    activations.iter().filter(|it| !it.is_signal() && !has_done_nothing(process, it)).find_map(
        |activation| {
            let unit = activation.function.map(|id| id.unit);
            // Other code knows nothing of the functions that it calls. The C library's is the same at -O0.
            let is_waiting = activation.position.view == doc_rangefmt::Position::CALLING;
            let is_at_rest = is_waiting || is_at_start_or_system_call(process, activation.pc);
            let cause = match unit {
                Some(unit) if program.is_library_unit(unit) => None,
                Some(unit) if is_waiting && program.names[unit].is_foreign => None,
                Some(unit) => optimized(process, unit, code),
                None if is_at_rest && program.all_placements(activation.pc).is_empty() => None,
                None => Some(", which has no debug information".into()),
            };
            let name = process.name_of(activation).unwrap_or("??");
            cause.map(|cause| format!("old values may be kept in the registers of {name}{cause}"))
        },
    )
}

/// No code keeps memory in registers at such a place.
fn is_at_start_or_system_call(process: &Process, pc: u32) -> bool {
    let is_trap = |address| matches!(process.instruction(address), Some(Instruction::Trap { .. }));
    process.target.clock() == 0 || is_trap(pc) || is_trap(pc.wrapping_sub(4))
}

/// Why the program must not be given these bytes, if a word of them points to something that is not
/// loaded, or to a variable that optimized code takes to be out of any pointer's reach.
pub(super) fn unforeseen_pointer(
    process: &mut Process,
    bytes: &[u8],
    code: Code,
) -> Option<String> {
    let program = process.program.clone();
    words(bytes).find_map(|address| {
        if is_unloaded(process, address) {
            return unloaded(process, address, code);
        } else if let Some((local, unit)) = local_at(process, address) {
            return Some(format!(
                "optimized code may not expect a pointer to {local}{}",
                optimized(process, unit, code)?
            ));
        }
        let variable = program.static_variable_at(address).filter(|it| {
            let is_private = !it.is_external && !program.is_library_unit(it.unit);
            is_private && !it.ty.is_qualified("const") && !it.ty.is_qualified("volatile")
        })?;
        let cause = optimized(process, variable.unit, code)?;
        Some(format!(
            "{} is static, so optimized code may not expect a pointer to it{cause}",
            variable.name
        ))
    })
}

/// Converts the program if it cannot be given these bytes otherwise.
pub(super) fn load_targets(view: &mut View, bytes: &[u8]) -> Result<()> {
    let Some(why) = unforeseen_pointer(view.process, bytes, Code::Present) else { return Ok(()) };
    view.convert(0).map(drop).map_err(|cause| format!("{why}, and {cause}").into())
}

pub(super) fn words(bytes: &[u8]) -> impl Iterator<Item = u32> {
    bytes.as_chunks().0.iter().map(|&word| u32::from_be_bytes(word))
}

/// Whether an address is that of a function or variable which the executable lacks, and which the
/// machine has not been given since.
pub(super) fn is_unloaded(process: &Process, address: u32) -> bool {
    let program = &process.program;
    let is_added =
        program.unused_bytes(address, 1).is_some() || program.added_segment(address).is_some();
    is_added && process.target.read_memory(address, &mut [0]).is_err()
}

/// The obstacle that such an address is.
fn unloaded(process: &Process, address: u32, code: Code) -> Option<String> {
    let name = process.program.describe_address(address).unwrap_or_else(|| "it".into());
    (code == Code::Present || !process.program.has_sources())
        .then(|| format!("no code needs {name}, so it is not in the executable"))
}

/// The variable in a frame that has this address, and the unit of its function.
fn local_at(process: &mut Process, address: u32) -> Option<(String, usize)> {
    let mut activations = (0..).map_while(|index| process.activation(index));
    let activation =
        activations.find(|it| address < it.base).filter(|it| address >= it.stack_pointer)?;
    let id = activation.function?;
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
        .map(|it| (printable(&it.name), id.unit))
}

fn variable_destination(
    process: &mut Process,
    index: usize,
    piece: Piece,
    code: Code,
) -> Result<Destination> {
    let program = process.program.clone();
    let activation = process.activation(index).ok_or("the variable's frame has ended")?;
    let id = activation.function.ok_or("the variable's frame has ended")?;
    let variable = &program.tables.function(id).variables[piece.variable];
    let (ty, optimized) =
        (program.type_at(id.unit, variable.ty)?, optimized(process, id.unit, code));
    if u64::from(piece.offset) + u64::from(piece.size) > variable.size.into()
        && variable.home == Home::Nowhere
    {
        fail!("that is outside {}", printable(&variable.name));
    }
    let is_in_memory = matches!(variable.home, Home::Frame(_) | Home::Static(_));
    let address = process.address_of(index, piece.variable).map(|it| it.wrapping_add(piece.offset));
    let callees = if matches!(variable.home, Home::Static(_)) { usize::MAX } else { index };
    let obstacle = match optimized {
        _ if is_in_memory && ty.is_qualified("volatile") => None,
        Some(cause) if is_in_memory => {
            Some(format!("optimized code may keep its old value in a register{cause}"))
        }
        Some(cause) => match fresh_parameter(process, &activation, id, piece.variable) {
            Some(register) if piece.size == variable.size => {
                return Ok(Destination::Register(register, ty.is_signed()));
            }
            _ => Some(format!("{}{cause}", reliance(process, &activation, id, piece.variable))),
        },
        None => caching_function(process, callees, code),
    };
    Ok(match obstacle {
        Some(why) => Destination::Obstructed(why),
        // It has no address until then.
        None if code == Code::AsWritten => Destination::Memory(0),
        None => Destination::Memory(address?),
    })
}

fn memory_destination(
    process: &mut Process,
    address: u32,
    size: u32,
    code: Code,
) -> Result<Destination> {
    let program = process.program.clone();
    let variable = program.static_variable_at(address);
    let is_constant = variable.as_ref().is_some_and(|it| it.ty.is_qualified("const"));
    if program.is_read_only(address, size)
        || is_constant && program.unused_bytes(address, size).is_some()
    {
        return Ok(Destination::Obstructed("it is read-only".into()));
    }
    let obstacle = match variable {
        _ if is_unloaded(process, address) => unloaded(process, address, code),
        _ if process.target.read_memory(address, &mut vec![0; size as usize]).is_err() => {
            fail!("cannot write the memory at {address:#x}")
        }
        Some(variable) if variable.ty.is_qualified("volatile") => None,
        Some(variable)
            if !variable.is_external
                && let Some(cause) = optimized(process, variable.unit, code) =>
        {
            Some(format!(
                "it is static, so constant propagation may have built its value into the code{cause}"
            ))
        }
        _ => caching_function(process, usize::MAX, code),
    };
    Ok(obstacle.map_or(Destination::Memory(address), Destination::Obstructed))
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
            "optimized code may keep copies of it, and values computed from it, in other registers"
        }
        _ => "dead code elimination left it no place in the machine here",
    }
}
