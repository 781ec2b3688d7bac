//! Reads and changes registers and memory from outside.
//!
//! Reading never perturbs the machine. Every change discards the recorded future.

use doc_sparc::{FReg, Reg};

use super::Machine;
use crate::cpu::{Codes, Home};
use crate::leon::{is_device, is_served};
use crate::memory::{READ, WRITE};
use crate::{BadAddress, Cause, Fault};

impl Machine {
    /// How many instructions have been executed. An annulled one does not count; entering a
    /// signal's handler counts as one.
    pub fn clock(&self) -> u64 {
        self.cpu.clock
    }

    /// How many instructions this machine has executed as translated code, replays included.
    pub fn translated_count(&self) -> u64 {
        self.translator.translated_count
    }

    /// The address of the instruction that is executed next.
    pub fn pc(&self) -> u32 {
        self.cpu.pc
    }

    /// The address of the one after it. In a delay slot, that is the branch's target.
    pub fn next_pc(&self) -> u32 {
        self.cpu.next_pc
    }

    /// The address of the last instruction really executed; 0 at the start.
    pub fn previous_pc(&self) -> u32 {
        self.cpu.previous_pc
    }

    /// A register of the current window.
    pub fn register(&self, register: Reg) -> u32 {
        self.cpu.get(register)
    }

    /// A register of the window `depth` calls out from the current one, spilled or not. `None` if
    /// there is no such window, or its place on the stack cannot be read.
    pub fn window_register(&self, depth: usize, register: Reg) -> Option<u32> {
        match self.home(depth, register)? {
            Home::File(index) => Some(self.cpu.file[index]),
            Home::Stack(address) => self.memory.peek_word(address),
        }
    }

    /// How many callers have their windows still in registers, and not on the stack.
    pub fn unspilled_callers(&self) -> usize {
        self.cpu.resident_callers()
    }

    /// The clock just before the `save` that opened the window at `depth`. Needs no replay. On a
    /// board, traps that the `save` had to wait for come after it, and a trap's own window is opened
    /// as its handler begins.
    pub fn window_opened_at(&self, depth: usize) -> Option<u64> {
        if self.is_board() {
            return self.cpu.frame_opened_at(self.window_register(depth, Reg::FP)?);
        }
        self.cpu.window_opened_at(depth, &self.memory)
    }

    /// The register's bits. A double has its upper half in the even register.
    pub fn float_register(&self, register: FReg) -> u32 {
        self.cpu.fpu.get(register)
    }

    /// The upper half of a product or a dividend.
    pub fn y(&self) -> u32 {
        self.cpu.y
    }

    /// In the form that [`doc_sparc::Condition::holds`] takes.
    pub fn condition_codes(&self) -> u8 {
        self.cpu.codes.bits()
    }

    /// In the form that [`doc_sparc::FloatCondition::holds`] takes.
    #[deprecated = "they are bits 10 and 11 of `float_state`"]
    pub fn float_condition_codes(&self) -> u8 {
        self.cpu.fpu.codes as u8
    }

    /// The value of `%fsr`.
    pub fn float_state(&self) -> u32 {
        self.cpu.fpu.state()
    }

    /// Fills `buffer` from mapped memory, whatever the program's own rights to it. A device's
    /// register is read without its side effect.
    pub fn read_memory(&self, address: u32, buffer: &mut [u8]) -> Result<(), BadAddress> {
        match self.platform.board().filter(|_| is_in_device(address, buffer.len())) {
            Some(board) => board.peek(address, buffer, self.cpu.clock),
            None => buffer.copy_from_slice(self.memory.read(address, buffer.len(), 0)?),
        }
        Ok(())
    }

    /// The fault that the program would get for lack of rights to these bytes, aligned or not.
    pub fn would_fault(&self, address: u32, size: u32, is_write: bool) -> Option<Fault> {
        let (right, cause) =
            if is_write { (WRITE, Cause::BadWrite) } else { (READ, Cause::BadRead) };
        let bad = self.memory.read(address, size as usize, right).err()?;
        Some(self.memory.refusal(cause, bad.0))
            .filter(|&fault| !(self.is_board() && is_served(fault)))
    }

    /// Writes to mapped memory, code and ROM included, or to whole registers of a device.
    pub fn write_memory(&mut self, address: u32, bytes: &[u8]) -> Result<(), BadAddress> {
        let is_whole = address.is_multiple_of(4) && bytes.len().is_multiple_of(4);
        match self.platform.board_mut().filter(|_| is_whole && is_in_device(address, bytes.len())) {
            Some(board) => {
                for (index, &word) in (0..).zip(bytes.as_chunks().0) {
                    board.poke(address + 4 * index, u32::from_be_bytes(word), self.cpu.clock);
                }
            }
            None => self.memory.write(address, bytes, 0)?,
        }
        self.branch();
        Ok(())
    }

    /// A write to `%g0` is ignored.
    pub fn set_register(&mut self, register: Reg, value: u32) {
        self.cpu.set(register, value);
        self.branch();
    }

    /// Fails where [`Machine::window_register`] does.
    pub fn set_window_register(&mut self, depth: usize, register: Reg, value: u32) -> Option<()> {
        match self.home(depth, register)? {
            Home::File(0) => {}
            Home::File(index) => self.cpu.file[index] = value,
            Home::Stack(address) => self.memory.write(address, &value.to_be_bytes(), 0).ok()?,
        }
        self.branch();
        Some(())
    }

    /// The counterpart of [`Machine::float_register`].
    pub fn set_float_register(&mut self, register: FReg, bits: u32) {
        self.cpu.fpu.set(register, bits);
        self.branch();
    }

    /// Goes on in sequence from `pc`, forgetting any delayed branch.
    pub fn set_pc(&mut self, pc: u32) {
        self.cpu.pc = pc;
        self.set_next_pc(pc.wrapping_add(4));
    }

    /// The counterpart of [`Machine::next_pc`].
    pub fn set_next_pc(&mut self, next_pc: u32) {
        self.cpu.next_pc = next_pc;
        self.branch();
    }

    /// The counterpart of [`Machine::previous_pc`].
    pub fn set_previous_pc(&mut self, previous_pc: u32) {
        self.cpu.previous_pc = previous_pc;
        self.branch();
    }

    /// The counterpart of [`Machine::y`].
    pub fn set_y(&mut self, value: u32) {
        self.cpu.y = value;
        self.branch();
    }

    /// The counterpart of [`Machine::condition_codes`].
    pub fn set_condition_codes(&mut self, codes: u8) {
        self.cpu.codes = Codes::from_bits(codes);
        self.branch();
    }

    /// Has the effect of loading `%fsr`.
    pub fn set_float_state(&mut self, state: u32) {
        self.cpu.fpu.set_state(state);
        self.branch();
    }

    fn home(&self, depth: usize, register: Reg) -> Option<Home> {
        self.cpu.home(depth, register, |beyond| match self.is_board() {
            true => self.chained_save_area(beyond),
            false => self.cpu.save_area(beyond, &self.memory),
        })
    }
}

/// Whether `size` bytes from `address` on all belong to a board's devices.
fn is_in_device(address: u32, size: usize) -> bool {
    let last = u32::try_from(size.saturating_sub(1)).ok().and_then(|it| address.checked_add(it));
    is_device(address) && last.is_some_and(|last| is_device(last) && last >> 28 == address >> 28)
}
