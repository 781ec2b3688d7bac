//! The System V calling convention: where arguments lie, and what a frame must leave room for.

use crate::machine::Reg;
use crate::marks::StackWord;

/// The words of the arguments that travel in registers.
pub(crate) const REGISTER_WORDS: usize = 6;
/// From the caller's `%sp`: the address for a result in memory. The window is saved below it.
pub(crate) const RESULT_ADDRESS: i32 = 64;
/// From `%sp`: eight aligned bytes among those kept for a callee's register arguments, free
/// between calls. Values pass through them from one register file to the other.
pub(crate) const SCRATCH: i32 = 72;
/// Two more words of the same kind, for the moves of register allocation.
pub(crate) const MOVE_SCRATCH: i32 = 80;
/// And one, to free a second register for an address.
pub(crate) const BORROWED_REGISTER: i32 = 88;

/// From the caller's `%sp`: the word of the arguments with this index.
pub(crate) fn argument_offset(index: usize) -> i32 {
    68 + 4 * index as i32
}

pub(crate) fn outgoing_register(index: usize) -> Option<Reg> {
    (index < REGISTER_WORDS).then(|| Reg::O0.plus(index as u8))
}

pub(crate) fn incoming_register(index: usize) -> Option<Reg> {
    (index < REGISTER_WORDS).then(|| Reg::I0.plus(index as u8))
}

pub(crate) fn incoming_word(index: usize) -> StackWord {
    StackWord { base: Reg::FP, offset: argument_offset(index) }
}
