//! What Linux leaves on the stack while a signal's handler runs.
//!
//! ```text
//! plain  real-time
//!     0          0  the interrupted window's locals and ins, in a minimal stack frame
//!                96  siginfo_t
//!    96        224  %psr, pc, next pc, %y, %g0 to %o7
//!   176        304  the signal mask; a plain frame has its second word at 192
//!   180        312  the address of the floating-point state
//!   184        316  two instructions that return from the handler
//!              324  the alternate stack
//!   200        340  the address of the windows that could not be flushed, or 0
//!   208        344  the floating-point state, and then those windows
//! ```
//!
//! A handler is entered in the interrupted window, with `%sp` at the frame.

use std::ops::Range;

use doc_sparc::{FReg, Reg};

use super::abi::write_words;
use super::signals::{join, split};
use crate::cpu::{Codes, Cpu, SavedWindow};
use crate::memory::{Memory, WRITE};

/// Where `siginfo_t` is in a real-time frame, and the registers in a plain one.
const AFTER_STACK_FRAME: u32 = 96;
const ALTERNATE_STACK: u32 = 324;
const FRAME_ALIGNMENT: u32 = 16;
/// The registers, `%fsr`, and an empty queue of sixteen instructions.
const FLOAT_STATE_SIZE: u32 = 264;
/// Unflushed windows are kept as a count, eight windows, and eight stack pointers.
const MOST_UNFLUSHED: u32 = 8;
const UNFLUSHED_STACK_POINTERS: u32 = 4 + 64 * MOST_UNFLUSHED;
const UNFLUSHED_SIZE: u32 = UNFLUSHED_STACK_POINTERS + 4 * MOST_UNFLUSHED;
const PSR_CODES_SHIFT: u32 = 20;
const PSR_FPU_ENABLED: u32 = 1 << 12;
/// `ta 0x10`.
const SYSTEM_CALL: u32 = 0x91d0_2010;

/// The state of the code that a signal interrupted, as its handler would now return to it.
///
/// That code's locals and ins are those of the window in which the handler was entered.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub struct SignalFrame {
    /// The instruction that had not been executed yet.
    pub pc: u32,
    /// The one after it. In a delay slot, that is the branch's target.
    pub next_pc: u32,
    /// `%g0` to `%o7`, by their numbers.
    pub registers: [u32; 16],
    /// The bits of `%f0` to `%f31`.
    pub float_registers: [u32; 32],
    /// The value of `%y`.
    pub y: u32,
    /// In the form that [`doc_sparc::Condition::holds`] takes.
    pub condition_codes: u8,
    /// The value of `%fsr`.
    pub float_state: u32,
    /// Where the frame keeps `%o7`, in which a leaf function has its return address.
    pub link_address: u32,
}

/// A step of the machine that is no ordinary instruction.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum SignalStep {
    /// It entered a handler. The previous pc is the interrupted instruction, which has not run.
    Entered,
    /// It went back from a handler to the interrupted instruction.
    Returned,
}

#[derive(Clone, Copy)]
pub(crate) enum Layout {
    Plain,
    /// For a handler that takes a `siginfo_t`.
    RealTime,
}

/// What it takes to enter a handler.
pub(crate) struct Handler {
    pub address: u32,
    /// It returns eight bytes past this; with 0, to the instructions in its frame.
    pub restorer: u32,
    pub layout: Layout,
    /// The frame goes at the end of these addresses.
    pub room: Range<u32>,
    /// The first words of its `siginfo_t`.
    pub information: [u32; 4],
    /// The mask to go back to afterwards.
    pub mask: u64,
    pub alternate_stack: [u32; 3],
}

/// Where the parts of a frame are.
struct Offsets {
    registers: u32,
    mask: [u32; 2],
    float_pointer: u32,
    stub: u32,
    unflushed_pointer: u32,
    end: u32,
}

impl Layout {
    fn offsets(self) -> Offsets {
        match self {
            Layout::Plain => Offsets {
                registers: AFTER_STACK_FRAME,
                mask: [176, 192],
                float_pointer: 180,
                stub: 184,
                unflushed_pointer: 200,
                end: 208,
            },
            Layout::RealTime => Offsets {
                registers: 224,
                mask: [304, 308],
                float_pointer: 312,
                stub: 316,
                unflushed_pointer: 340,
                end: 344,
            },
        }
    }

    /// The instructions that call `sigreturn` or `rt_sigreturn`.
    fn stub(self) -> [u32; 2] {
        match self {
            Layout::Plain => [0x8210_20d8, SYSTEM_CALL],
            Layout::RealTime => [0x8210_2065, SYSTEM_CALL],
        }
    }

    /// The kind of frame that the code at `address` returns from, if that is part of a stub.
    fn of_stub(address: u32, word: &impl Fn(u32) -> Option<u32>) -> Option<Layout> {
        let starts = [address, address.wrapping_sub(4)];
        let is_here = |stub| starts.iter().any(|&start| words(start, word) == Some(stub));
        [Layout::Plain, Layout::RealTime].into_iter().find(|layout| is_here(layout.stub()))
    }
}

impl SignalFrame {
    /// Like [`Machine::signal_frame`](crate::Machine::signal_frame), in any memory whose words
    /// `word` reads.
    pub fn read(
        address: u32,
        stack_pointer: u32,
        word: impl Fn(u32) -> Option<u32>,
    ) -> Option<SignalFrame> {
        read(Layout::of_stub(address, &word)?, stack_pointer, &word)
    }
}

/// Builds a frame and enters the handler. Changes nothing if there is no room for the frame.
pub(crate) fn push(handler: &Handler, cpu: &mut Cpu, memory: &mut Memory) -> Option<()> {
    let offsets = handler.layout.offsets();
    let unflushed = cpu.unflushable_windows(memory);
    let unflushed_offset = offsets.end + FLOAT_STATE_SIZE;
    let size = unflushed_offset + if unflushed.is_empty() { 0 } else { UNFLUSHED_SIZE };
    let frame = handler.room.end.checked_sub(size)? & !(FRAME_ALIGNMENT - 1);
    if frame < handler.room.start || memory.read(frame, size as usize, WRITE).is_err() {
        return None;
    }

    let mut words = vec![0; size as usize / 4];
    let mut put = |offset: u32, part: &[u32]| {
        words[offset as usize / 4..][..part.len()].copy_from_slice(part);
    };
    let registers: [u32; 32] = std::array::from_fn(|number| cpu.get(Reg(number as u8)));
    let psr = u32::from(cpu.codes.bits()) << PSR_CODES_SHIFT | PSR_FPU_ENABLED;
    put(0, &registers[16..]);
    put(offsets.registers, &[psr, cpu.pc, cpu.next_pc, cpu.y]);
    put(offsets.registers + 16, &registers[..16]);
    for (offset, word) in offsets.mask.into_iter().zip(split(handler.mask)) {
        put(offset, &[word]);
    }
    put(offsets.stub, &handler.layout.stub());
    put(offsets.float_pointer, &[frame + offsets.end]);
    let floats = (0..32).map(|number| cpu.fpu.get(FReg(number)));
    put(offsets.end, &floats.chain([cpu.fpu.state()]).collect::<Vec<_>>());
    if let Layout::RealTime = handler.layout {
        put(AFTER_STACK_FRAME, &handler.information);
        put(ALTERNATE_STACK, &handler.alternate_stack);
    }
    if !unflushed.is_empty() {
        put(offsets.unflushed_pointer, &[frame + unflushed_offset]);
        put(unflushed_offset, &[unflushed.len() as u32]);
    }
    for (index, window) in (0..MOST_UNFLUSHED).zip(&unflushed) {
        put(unflushed_offset + 4 + 64 * index, &window.registers);
        put(unflushed_offset + UNFLUSHED_STACK_POINTERS + 4 * index, &[window.stack_pointer]);
    }
    cpu.flush_writable_windows(memory);
    write_words(memory, frame, &words).ok()?;

    let arguments = [handler.information[0], frame + AFTER_STACK_FRAME, frame + offsets.registers];
    (Reg::O0.0..).zip(arguments).for_each(|(number, value)| cpu.set(Reg(number), value));
    cpu.set(Reg::SP, frame);
    let own_stub = frame + offsets.stub - 8;
    cpu.set(Reg::O7, if handler.restorer == 0 { own_stub } else { handler.restorer });
    cpu.retire_to(handler.address, handler.address.wrapping_add(4));
    Some(())
}

/// Goes back to the state in the frame at `%sp`, and returns its mask. `None` if it is damaged.
pub(crate) fn pop(layout: Layout, cpu: &mut Cpu, memory: &mut Memory) -> Option<u64> {
    let (frame, offsets) = (cpu.get(Reg::SP), layout.offsets());
    let state = read(layout, frame, &|address| memory.peek_word(address))?;
    if !(state.pc | state.next_pc).is_multiple_of(4) {
        return None;
    }
    let word = |offset| memory.peek_word(frame + offset);
    let mask = join([word(offsets.mask[0])?, word(offsets.mask[1])?]);
    for window in read_unflushed(word(offsets.unflushed_pointer)?, memory)? {
        write_words(memory, window.stack_pointer, &window.registers).ok()?;
    }
    (cpu.codes, cpu.y) = (Codes::from_bits(state.condition_codes), state.y);
    cpu.fpu.set_state(state.float_state);
    (0..).zip(state.registers).for_each(|(number, value)| cpu.set(Reg(number), value));
    (0..).zip(state.float_registers).for_each(|(number, bits)| cpu.fpu.set(FReg(number), bits));
    cpu.retire_to(state.pc, state.next_pc);
    Some(mask)
}

/// The interrupted state in the frame at `frame`.
fn read(layout: Layout, frame: u32, word: &impl Fn(u32) -> Option<u32>) -> Option<SignalFrame> {
    let offsets = layout.offsets();
    if !frame.is_multiple_of(FRAME_ALIGNMENT) || frame.checked_add(offsets.end).is_none() {
        return None;
    }
    let [psr, pc, next_pc, y, registers @ ..] = words::<20>(frame + offsets.registers, word)?;
    let floats = word(frame + offsets.float_pointer)?;
    let [float_registers @ .., float_state] = words::<33>(floats, word)?;
    let condition_codes = (psr >> PSR_CODES_SHIFT) as u8 & 0xf;
    let link_address = frame + offsets.registers + 16 + 4 * u32::from(Reg::O7.0);
    Some(SignalFrame {
        pc,
        next_pc,
        registers,
        float_registers,
        y,
        condition_codes,
        float_state,
        link_address,
    })
}

fn words<const COUNT: usize>(
    start: u32,
    word: &impl Fn(u32) -> Option<u32>,
) -> Option<[u32; COUNT]> {
    let mut words = [0; COUNT];
    for (index, place) in (0..).zip(&mut words) {
        *place = word(start.checked_add(4 * index)?)?;
    }
    Some(words)
}

fn read_unflushed(address: u32, memory: &Memory) -> Option<Vec<SavedWindow>> {
    if address == 0 {
        return Some(Vec::new());
    }
    // The count has been read, so the address is far from wrapping round.
    let count = memory.peek_word(address).filter(|&count| count <= MOST_UNFLUSHED)?;
    let window = |index| {
        Some(SavedWindow {
            stack_pointer: memory.peek_word(address + UNFLUSHED_STACK_POINTERS + 4 * index)?,
            registers: memory.peek(address + 4 + 64 * index)?,
        })
    };
    (0..count).map(window).collect()
}
