//! Carries out a planned conversion in the machine, as one tick of its history.

use std::ops::Range;
use std::sync::Arc;

use doc_cc::as_written::Point;
use doc_emulator::{Machine, Stop};
use doc_rangefmt::StatementId;
use doc_sparc::{FReg, Reg};

use super::Goal;
use super::plan::{Converted, Plan};
use super::state::Write;
use crate::Result;
use crate::error::fail;
use crate::process::amendments::load;
use crate::process::stack::Kind;
use crate::process::{Activation, Phase, Process};
use crate::program::{Program, Segment};
use crate::target::Target;

/// The room at the start of the spare addresses for the code that is written here.
pub(super) const GLUE_BYTES: u32 = 128 << 10;
/// The first instructions there, which the machine is made to run. The jump targets' code follows.
const GLUE: [u32; 4] = [RESTORE, SAVE, RETL, NOP];
const RESTORE: u32 = 0x81e8_0000;
const SAVE: u32 = 0x9de3_bfa0;
const RETL: u32 = 0x81c3_e008;
const NOP: u32 = 0x0100_0000;
/// The save area of a window, and the words that a callee may use above it.
const SMALLEST_FRAME: u32 = 96;
/// Where a caller leaves the address for a result that is returned in memory, from `%sp`.
const RESULT_ADDRESS: u32 = 64;
/// An entry copies the values that wait, and no function has this many.
const LONGEST_ENTRY: usize = 1 << 20;

/// A function's result, as the ABI has it travel.
#[derive(Clone)]
pub(crate) enum Returned {
    Integers(Vec<u32>),
    Floats(Vec<u32>),
    InMemory(Vec<u8>),
}

impl Returned {
    /// `bytes` are whole words.
    pub(crate) fn in_registers(bytes: &[u8], is_float: bool) -> Returned {
        let words = bytes.as_chunks().0.iter().map(|&word| u32::from_be_bytes(word)).collect();
        if is_float { Returned::Floats(words) } else { Returned::Integers(words) }
    }
}

/// Where a callee keeps the address of the call that it returns from.
enum Link {
    Window(usize),
    Register,
    /// In a signal's frame.
    Memory(u32),
}

impl Process {
    /// The segments of the program from `first_segment` on are the new code of the plan's activations.
    pub(super) fn switch(
        &mut self,
        plan: &Plan,
        goal: &Goal,
        writes: &[Write],
        first_segment: usize,
        spare: Range<u32>,
    ) -> Result<()> {
        let (program, glue, phase) =
            (Arc::clone(&self.program), spare.start - GLUE_BYTES, self.phase);
        let first = self.activation(plan.first).ok_or("the frame has ended")?;
        let left_call = plan.first.checked_sub(1).and_then(|it| self.activation(it)?.call);
        let waiting = plan.activations.iter().filter(|it| it.index > plan.first);
        let links =
            waiting.map(|it| Ok((self.link(it.index - 1)?, it))).collect::<Result<Vec<_>>>()?;
        let own = plan.activations.first().filter(|it| it.index == plan.first);
        let (returned, signal) = match goal {
            Goal::Caller(_, returned) => (Some(returned), None),
            Goal::Statement(..) => (None, None),
            Goal::Here => (plan.returned.as_ref(), self.sent_signal()),
        };
        let caller = plan.activations.iter().find(|it| plan.first == 0 && it.index == 1);
        let calls = caller.and_then(|it| Some([self.activation(1)?.pc, it.call()]));
        let returns = calls.map(|calls| calls.map(|it| self.return_address(it)));
        let call =
            own.map(Converted::call).or(left_call).map(|call| (call, self.return_address(call)));

        self.amend(plan.is_conversion, |machine| {
            install_glue(machine, glue, plan)?;
            program.added_segments()[first_segment..]
                .iter()
                .try_for_each(|it| load(machine, it))?;
            let mut resumed = plan.activations.iter().flat_map(|it| &it.resumed);
            resumed.try_for_each(|it| machine.map(it.variables.clone(), false)).map_err(text)?;
            writes
                .iter()
                .try_for_each(|(address, bytes)| machine.write_memory(*address, bytes))
                .map_err(text)?;
            links.iter().try_for_each(|(link, caller)| link.set(machine, caller.call()))?;
            // In the delay slot of a return, the old address has already been read.
            if let Some([_, new]) = returns.filter(|[old, _]| *old == machine.next_pc()) {
                machine.set_next_pc(new);
            }
            let mut phase = phase;
            if let Some((call, address)) = call {
                enter_window(machine, glue, &first, own)?;
                returned.iter().try_for_each(|it| it.deliver(machine, own))?;
                machine.set_register(Reg::O7, address.wrapping_sub(8));
                run_glue(machine, glue, RETL)?;
                machine.set_register(Reg::O7, call);
                phase = match own.map(|it| &it.point) {
                    Some(&Point::Before(statement)) => run_to_stop(&program, machine, statement)?,
                    _ => Phase::Arrived,
                };
            }
            signal.into_iter().for_each(|signal| machine.send_signal(signal));
            Ok(((), phase))
        })?;
        if !matches!(goal, Goal::Here) {
            self.note_change_of_flow();
        }
        if let Goal::Statement(..) = goal {
            // The stop is still to be made, as a breakpoint there expects.
            self.set_phase(Phase::Arrived);
        }
        Ok(())
    }

    fn link(&mut self, index: usize) -> Result<Link> {
        let callee = self.activation(index).ok_or("the frame has ended")?;
        let return_address = callee.call.map(|call| self.return_address(call));
        Ok(match callee.kind {
            Kind::Interrupted(it) if Some(self.stack.saved[it].next_pc) == return_address => {
                fail!(
                    "a signal has interrupted a function as it returned; `finish` its handler first"
                )
            }
            Kind::Ordinary | Kind::Interrupted(_) if callee.has_window => {
                Link::Window(callee.window)
            }
            Kind::Ordinary if index == 0 => Link::Register,
            Kind::Interrupted(it) => Link::Memory(self.stack.saved[it].link_address),
            _ => fail!("a return address cannot be found"),
        })
    }
}

impl Converted {
    /// The call instruction that stands for its point.
    fn call(&self) -> u32 {
        self.resumed.as_ref().map_or(0, |it| it.calls[0])
    }
}

impl Link {
    fn set(&self, machine: &mut Machine, call: u32) -> Result<()> {
        match *self {
            Link::Window(depth) => {
                machine.set_window_register(depth, Reg::I7, call).ok_or("a window is lost")?
            }
            Link::Register => machine.set_register(Reg::O7, call),
            Link::Memory(address) => {
                machine.write_memory(address, &call.to_be_bytes()).map_err(text)?
            }
        }
        Ok(())
    }
}

impl Returned {
    /// Puts it where the current window's activation expects it.
    fn deliver(&self, machine: &mut Machine, caller: Option<&Converted>) -> Result<()> {
        match self {
            Returned::Integers(words) => {
                (Reg::O0.0..).zip(words).for_each(|(it, &word)| machine.set_register(Reg(it), word))
            }
            Returned::Floats(words) => {
                (0..).zip(words).for_each(|(it, &word)| machine.set_float_register(FReg(it), word))
            }
            Returned::InMemory(bytes) => {
                let room = match caller.and_then(|it| it.resumed.as_ref()) {
                    Some(resumed) => resumed.result,
                    None => machine.word(machine.register(Reg::SP).wrapping_add(RESULT_ADDRESS)),
                };
                let room = room.ok_or("the caller expects no struct")?;
                machine.write_memory(room, bytes).map_err(text)?;
                machine.set_register(Reg::O0, room);
            }
        }
        Ok(())
    }
}

/// Makes an activation the innermost. One that is converted gets a window if it has none.
fn enter_window(
    machine: &mut Machine,
    glue: u32,
    activation: &Activation,
    converted: Option<&Converted>,
) -> Result<()> {
    (0..activation.window).try_for_each(|_| run_glue(machine, glue, RESTORE))?;
    let mut stack_pointer = activation.stack_pointer;
    if let Some(converted) = converted.filter(|_| !activation.has_window) {
        machine.set_register(Reg::SP, activation.base);
        run_glue(machine, glue, SAVE)?;
        stack_pointer = converted.extent.start.wrapping_sub(SMALLEST_FRAME);
    }
    machine.set_register(Reg::SP, stack_pointer);
    Ok(())
}

/// Runs one instruction of the glue, with its delay slot if it has one.
fn run_glue(machine: &mut Machine, glue: u32, instruction: u32) -> Result<()> {
    let index = GLUE.iter().position(|&it| it == instruction).unwrap_or(0);
    machine.set_pc(glue + 4 * index as u32);
    (0..if instruction == RETL { 2 } else { 1 }).try_for_each(|_| step(machine))
}

fn step(machine: &mut Machine) -> Result<()> {
    match machine.step() {
        Stop::Reached => Ok(()),
        Stop::Signal(fault) => fail!("{fault}"),
        _ => fail!("the change was interrupted"),
    }
}

/// Runs the few instructions from a resumed function's entry to the stop that it leads to.
fn run_to_stop(program: &Program, machine: &mut Machine, statement: StatementId) -> Result<Phase> {
    for _ in 0..LONGEST_ENTRY {
        let Some((id, offset)) = program.tables.function_at(machine.pc()) else { break };
        let previous = machine.previous_pc().wrapping_sub(program.tables.address(id));
        let mut stops = program.tables.function(id).stops_at(offset).iter();
        if let Some(stop) =
            stops.find(|it| it.statement == statement && it.from.is_none_or(|it| it == previous))
        {
            return Ok(Phase::At(stop.position.view));
        }
        step(machine)?;
    }
    fail!("the compiler failed: the new code does not come to its statement")
}

/// Maps the glue, and leads each `longjmp` to a converted activation into its new code.
///
/// A `jmp_buf` holds an address in the old code, which several activations may share. So that address
/// is redirected to a search by `%fp`.
fn install_glue(machine: &mut Machine, glue: u32, plan: &Plan) -> Result<()> {
    let mut targets: Vec<(u32, u32, u32)> = Vec::new();
    for converted in &plan.activations {
        let calls = converted.resumed.iter().flat_map(|it| &it.calls[1..]);
        let own = converted.jump_targets.iter().zip(calls);
        targets.extend(own.map(|(&(old, ..), call)| (old, converted.extent.end, call + 8)));
    }
    targets.sort_unstable();
    let mut words = GLUE.to_vec();
    for alike in targets.chunk_by(|one, next| one.0 == next.0) {
        machine.redirect(alike[0].0, glue + 4 * words.len() as u32);
        words.extend(alike.iter().flat_map(|&(_, base, target)| jump_if_frame_is(base, target)));
        // `unimp`: the activation that called `setjmp` has ended.
        words.push(0);
    }
    if words.len() > GLUE_BYTES as usize / 4 {
        fail!("too many frames have called setjmp");
    }
    let addresses = glue..glue + GLUE_BYTES;
    load(machine, &Segment { addresses, bytes: Arc::new([]), is_code: true, is_for_frames: true })?;
    let bytes: Vec<u8> = words.into_iter().flat_map(u32::to_be_bytes).collect();
    machine.write_memory(glue, &bytes).map_err(text)
}

fn jump_if_frame_is(base: u32, target: u32) -> [u32; 7] {
    [
        0x0300_0000 | base >> 10,     // sethi %hi(base), %g1
        0x8210_6000 | base & 0x3ff,   // or %g1, %lo(base), %g1
        0x80a7_8001,                  // cmp %fp, %g1
        0x1280_0004,                  // bne past the end
        0x0300_0000 | target >> 10,   //  sethi %hi(target), %g1
        0x81c0_6000 | target & 0x3ff, // jmp %g1 + %lo(target)
        NOP,
    ]
}

fn text(error: doc_emulator::BadAddress) -> crate::Error {
    error.to_string().into()
}
