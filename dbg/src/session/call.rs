//! Calls a function of the program from an expression.
//!
//! The call first runs on a copy of the machine. If it changes nothing outside its own frames, that
//! is all. Otherwise it is run again on the program itself, which is first converted if optimized code
//! may have relied on what it changes. If it cannot be, the result stands and the changes are discarded.

use doc_emulator::{Machine, Stop};
use doc_sparc::{FReg, Reg};

use super::View;
use super::change::{Code, caching_function, is_unloaded, on_detour, unforeseen_pointer, words};
use super::returned::result_in_registers;
use crate::c::{Bytes, How, Kind, Place, Type, Value};
use crate::error::fail;
use crate::process::{Process, install};
use crate::target::Target;
use crate::{Error, Result};

const TASK: &str = "calling a function";
/// How many instructions a call may take.
const MAX_INSTRUCTIONS: u64 = 500_000_000;
/// How much of the stack below the call's arguments counts as its own.
const OWN_STACK: u32 = 8 << 20;
/// In a frame of the System V ABI: where a struct is to be returned, and the first argument word.
const RESULT_SLOT: u32 = 64;
const FIRST_ARGUMENT: u32 = 68;
const ARGUMENT_REGISTERS: usize = 6;

/// Makes a call on a copy of the program first. If it changes something, it is made again in the
/// program itself.
pub(super) fn call(
    view: &mut View,
    address: u32,
    arguments: &[Value],
    result: &Type,
) -> Result<Value> {
    let process = &mut *view.process;
    let back = return_address(process)?;
    let bytes = arguments.iter().filter_map(|it| {
        if let Place::Temporary(bytes) = &it.place { Some(&*bytes.data) } else { None }
    });
    let pointers: Vec<u8> = bytes
        .chain([&address.to_be_bytes()[..]])
        .filter(|it| it.len() % 4 == 0)
        .flatten()
        .copied()
        .collect();
    let call =
        Call { address, back, arguments, result, has_soft_float: process.program.has_soft_float };
    let mut copy = copy_of_source_state(process, &pointers)?;
    flush_output(process, &mut copy, back)?;
    copy.take_output();
    let (value, has_effects) = call.run(&mut copy)?;
    let prepared = if has_effects { prepare_for_effects(view, &pointers) } else { Ok(()) };
    let process = &mut *view.process;
    if has_effects && prepared.is_ok() {
        return call_in_place(process, &call);
    }
    flush_output(process, &mut copy, back)?;
    process.call_output.extend(copy.take_output());
    if let Err(why) = prepared {
        process.notes.push(format!(
            "The call ran on a copy of the program, and its changes are discarded: {why}."
        ));
    }
    Ok(value)
}

/// An address that the program never comes to by itself. A board's `_start` may be its trap table.
fn return_address(process: &mut Process) -> Result<u32> {
    if process.is_firmware() {
        return Ok(process.recording(TASK)?.spare_addresses().start);
    }
    let start = process.program.symbol_named("_start");
    Ok(start.ok_or("the program has no `_start` for a call to return to")?.address)
}

/// Converts the program, if optimized code may rely on what a call with these `pointers` changes.
fn prepare_for_effects(view: &mut View, pointers: &[u8]) -> Result<()> {
    let mut obstacle = |code| {
        let process = &mut *view.process;
        on_detour(process, code)
            .or_else(|| caching_function(process, usize::MAX, code))
            .or_else(|| unforeseen_pointer(process, pointers, code))
    };
    let Some(why) = obstacle(Code::Present) else { return Ok(()) };
    if let Some(why) = obstacle(Code::AsWritten) {
        return Err(why.into());
    }
    view.convert(0).map(drop).map_err(|cause| format!("{why}, and {cause}").into())
}

struct Call<'a> {
    address: u32,
    /// Where it returns to: code that never runs again.
    back: u32,
    arguments: &'a [Value],
    result: &'a Type,
    has_soft_float: bool,
}

impl Call<'_> {
    /// The result, and whether anything outside the call's own frames was written.
    fn run(&self, machine: &mut Machine) -> Result<(Value, bool)> {
        let registers = Registers::of(machine);
        let outcome = self.enter(machine).and_then(|top| run_to_return(machine, self.back, top));
        let result = outcome.and_then(|has_effects| Ok((self.result_of(machine)?, has_effects)));
        registers.restore(machine);
        result
    }

    /// Sets up a frame and the arguments. Returns the top of the stack that is the call's own.
    fn enter(&self, machine: &mut Machine) -> Result<u32> {
        let top = machine.register(Reg::SP);
        let mut stack = top;
        let mut push = |machine: &mut Machine, bytes: &[u8]| {
            stack = stack.wrapping_sub(bytes.len() as u32) & !7;
            machine
                .write_memory(stack, bytes)
                .map(|()| stack)
                .map_err(|_| Error::from("the stack is full"))
        };
        let mut words = Vec::new();
        for argument in self.arguments {
            let Place::Temporary(bytes) = &argument.place else {
                fail!("an argument has not been read")
            };
            match bytes.whole()? {
                bytes if is_in_memory(&argument.ty) || bytes.len() > 8 => {
                    words.extend(push(machine, bytes)?.to_be_bytes())
                }
                bytes => words.extend(bytes),
            }
        }
        let result =
            push(machine, &vec![0; self.result.size().unwrap_or(0).min(OWN_STACK) as usize])?;
        let mut frame = vec![0; RESULT_SLOT as usize];
        frame.extend(result.to_be_bytes());
        frame.extend(&words);
        frame.resize(frame.len().max(FIRST_ARGUMENT as usize + 4 * ARGUMENT_REGISTERS), 0);
        let stack_pointer = push(machine, &frame)?;
        for (index, word) in words.as_chunks().0.iter().take(ARGUMENT_REGISTERS).enumerate() {
            machine.set_register(Reg(Reg::O0.0 + index as u8), u32::from_be_bytes(*word));
        }
        machine.set_register(Reg::SP, stack_pointer);
        machine.set_register(
            Reg::O7,
            self.back.wrapping_sub(if is_in_memory(self.result) { 12 } else { 8 }),
        );
        machine.set_pc(self.address);
        Ok(top)
    }

    fn result_of(&self, machine: &Machine) -> Result<Value> {
        let mut value = result_in_registers(machine, self.result, self.has_soft_float)?;
        if let Place::Memory(address) = value.place {
            let mut data = vec![0; value.size()?.min(OWN_STACK) as usize];
            machine
                .read_memory(address, &mut data)
                .map_err(|_| "the call's result cannot be read")?;
            value.place = Place::Temporary(Bytes::known(data, Some(How::MEMORY)));
        }
        Ok(value)
    }
}

/// Whether a value is passed and returned by its address.
pub(super) fn is_in_memory(ty: &Type) -> bool {
    matches!(ty.kind(), Kind::Record(_) | Kind::Array(..) | Kind::Float { size: 16, .. })
}

/// Runs until the callee comes `back`, and tells whether it wrote memory outside its own stack,
/// below `top`.
fn run_to_return(machine: &mut Machine, back: u32, top: u32) -> Result<bool> {
    machine.add_breakpoint(back);
    let mut bottom = own_stack_bottom(machine, top);
    machine.add_watchpoint(0..bottom);
    machine.add_watchpoint(top..u32::MAX);
    let (limit, mut has_effects) = (machine.clock() + MAX_INSTRUCTIONS, false);
    let outcome = loop {
        match machine.run_until(limit) {
            Stop::Watchpoint { .. } if has_spilled(machine) => continue,
            Stop::Watchpoint { address }
                if (own_stack_bottom(machine, top)..top).contains(&address) =>
            {
                machine.remove_watchpoint(0..bottom);
                bottom = own_stack_bottom(machine, top);
                machine.add_watchpoint(0..bottom);
                continue;
            }
            Stop::Breakpoint | Stop::Watchpoint { .. } if machine.pc() != back => {}
            stop @ (Stop::Breakpoint | Stop::Watchpoint { .. }) => {
                break Ok(has_effects || stop != Stop::Breakpoint);
            }
            Stop::Signal(fault) => {
                break Err(format!(
                    "the call was abandoned: it received {}: {fault}",
                    fault.signal.name()
                ));
            }
            Stop::Exited(_) | Stop::Killed(_) => {
                break Err("the call was abandoned: it would end the program".into());
            }
            Stop::Reached => {
                break Err(format!("the call was abandoned after {MAX_INSTRUCTIONS} instructions"));
            }
            Stop::HistoryEdge => {
                break Err(
                    "the call was abandoned: the recording cannot answer its system call".into()
                );
            }
            _ => break Err("the call was interrupted".into()),
        }
        has_effects = true;
        machine.clear_watchpoints();
    };
    machine.clear_watchpoints();
    machine.remove_breakpoint(back);
    Ok(outcome?)
}

/// The lowest address of a call's own stack. On a board, variables may lie straight below it.
fn own_stack_bottom(machine: &Machine, top: u32) -> u32 {
    match machine.is_board() {
        true => machine.register(Reg::SP).min(top),
        false => top.saturating_sub(OWN_STACK),
    }
}

/// Whether the last write only put a caller's window on the stack: it was a `save`'s, or on a board
/// that of a window trap's handler.
fn has_spilled(machine: &Machine) -> bool {
    use doc_sparc::{AluOp, Instruction};
    if machine.is_board() {
        return machine.open_traps().last().is_some_and(|trap| trap.kind.is_window_trap());
    }
    let instruction = machine.instruction(machine.previous_pc());
    matches!(instruction, Some(Instruction::Alu { op: AluOp::Save, .. }))
}

/// A copy of the machine whose memory is the source program's, with all that `pointers` point to.
fn copy_of_source_state(process: &mut Process, pointers: &[u8]) -> Result<Machine> {
    let mut copy = process.recording(TASK)?.scratch().map_err(|error| error.to_string())?;
    if words(pointers).any(|address| is_unloaded(process, address)) {
        install(&process.program, &mut copy, true)?;
    }
    for patch in process.doubtful_memory() {
        let refuse = |why: &dyn std::fmt::Display| format!("cannot call a function here: {why}");
        let (address, size) =
            patch.ok_or_else(|| refuse(&"a store was moved, and its address is not known"))?;
        let bytes = process.read_memory(address, size);
        if let Some((_, why @ Error::Unavailable(_))) =
            bytes.gaps.iter().find(|(_, it)| matches!(it, Error::Unavailable(_)))
        {
            return Err(refuse(why).into());
        }
        // A store that the source program never makes may have any address.
        _ = copy.write_memory(address, &bytes.data);
    }
    Ok(copy)
}

fn flush_output(process: &Process, copy: &mut Machine, back: u32) -> Result<()> {
    let Some(symbol) = process.program.symbol_named("fflush") else { return Ok(()) };
    let all_streams = Value::new(Type::int(), Place::Temporary(Bytes::known(vec![0; 4], None)));
    Call {
        address: symbol.address,
        back,
        arguments: &[all_streams],
        result: &Type::int(),
        has_soft_float: false,
    }
    .run(copy)
    .map(|_| ())
}

/// The whole call takes one tick of history, so going back passes over it.
fn call_in_place(process: &mut Process, call: &Call) -> Result<Value> {
    let (phase, signal) = (process.moment().phase, process.sent_signal());
    process.amend(false, |machine| {
        let (value, _) = call.run(machine)?;
        signal.into_iter().for_each(|signal| machine.send_signal(signal));
        Ok((value, phase))
    })
}

/// What a call may overwrite.
struct Registers {
    integers: [u32; 16],
    floats: [u32; 32],
    /// The addresses of the last instruction and of the next two.
    counters: [u32; 3],
    y: u32,
    condition_codes: u8,
    float_state: u32,
}

impl Registers {
    fn of(machine: &Machine) -> Registers {
        Registers {
            integers: std::array::from_fn(|it| machine.register(Reg(it as u8))),
            floats: std::array::from_fn(|it| machine.float_register(FReg(it as u8))),
            counters: [machine.previous_pc(), machine.pc(), machine.next_pc()],
            y: machine.y(),
            condition_codes: machine.condition_codes(),
            float_state: machine.float_state(),
        }
    }

    fn restore(self, machine: &mut Machine) {
        (0..)
            .zip(self.integers)
            .skip(1)
            .for_each(|(it, value)| machine.set_register(Reg(it), value));
        (0..).zip(self.floats).for_each(|(it, bits)| machine.set_float_register(FReg(it), bits));
        machine.set_previous_pc(self.counters[0]);
        machine.set_pc(self.counters[1]);
        machine.set_next_pc(self.counters[2]);
        machine.set_y(self.y);
        machine.set_condition_codes(self.condition_codes);
        machine.set_float_state(self.float_state);
    }
}
