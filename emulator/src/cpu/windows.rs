//! A hosted processor's eight windows, with the spilling and filling that Linux does behind a program's back.
//!
//! One of the eight is kept free for traps. So a `save` with seven in use first writes the oldest
//! to the stack, and a `restore` from the oldest first reads its caller's from there.
//!
//! The windows lie in a row rather than a ring: `save` moves down by [`STEP`] words, so that the
//! old outs are the new ins. At either end of the row they slide back to its middle.

use doc_sparc::Reg;

use super::{Cpu, file_index};
use crate::memory::{Bus, Memory, READ, WRITE, check_alignment};
use crate::{Cause, Fault};

pub(crate) const STEP: u32 = 16;
/// How many callers' windows fit in the processor beside the current one.
pub(crate) const MOST_RESIDENT_CALLERS: u32 = 6;
const FIRST: u32 = 8;
/// When the oldest window is here, the row has room for just the windows that fit beside it.
pub(crate) const LOWEST_OLDEST: u32 = FIRST + MOST_RESIDENT_CALLERS * STEP;
pub(crate) const LAST: u32 = FIRST + 61 * STEP;
pub(crate) const SAVE_AREA_SIZE: usize = 64;
pub(crate) const STACK_ALIGNMENT: usize = 8;

/// Where a register of some window is now.
pub(crate) enum Home {
    File(usize),
    Stack(u32),
}

/// A window's locals and ins, and where they belong on the stack.
pub(crate) struct SavedWindow {
    pub stack_pointer: u32,
    pub registers: [u32; 16],
}

impl Cpu {
    pub(super) fn open_window(&mut self, memory: &mut Memory) -> Result<(), Fault> {
        if self.resident_callers() == MOST_RESIDENT_CALLERS as usize {
            self.write_save_area(self.oldest_window, memory)?;
            self.release_oldest();
        }
        self.window -= STEP;
        self.opened_at[slot(self.window)] = self.clock;
        Ok(())
    }

    pub(super) fn close_window(&mut self, memory: &Memory) -> Result<(), Fault> {
        if self.window == self.oldest_window {
            self.fill(memory)?;
        }
        self.window += STEP;
        Ok(())
    }

    /// Writes every window to the stack, as `ta 3` does, or none if one cannot be written.
    pub(crate) fn flush_windows(&mut self, memory: &mut Memory) -> Result<(), Fault> {
        for window in self.resident_windows() {
            check_save_area(self.stack_pointer(window), WRITE, memory)?;
        }
        self.flush_writable_windows(memory);
        Ok(())
    }

    /// Like `ta 3`, but gives up the windows that [`Cpu::unflushable_windows`] lists.
    pub(crate) fn flush_writable_windows(&mut self, memory: &mut Memory) {
        while self.oldest_window > self.window {
            _ = self.write_save_area(self.oldest_window, memory);
            self.release_oldest();
        }
        _ = self.write_save_area(self.window, memory);
    }

    /// The windows whose place on the stack cannot be written, as after a stack overflow.
    pub(crate) fn unflushable_windows(&self, memory: &Memory) -> Vec<SavedWindow> {
        let saved = self.resident_windows().map(|window| SavedWindow {
            stack_pointer: self.stack_pointer(window),
            registers: std::array::from_fn(|index| self.file[window as usize + 8 + index]),
        });
        saved.filter(|it| check_save_area(it.stack_pointer, WRITE, memory).is_err()).collect()
    }

    /// Where `register` is in the window `depth` calls out from the current one. `save_area` finds
    /// the stack pointer of a window that is some calls out from the oldest resident one.
    pub(crate) fn home(
        &self,
        depth: usize,
        register: Reg,
        save_area: impl Fn(usize) -> Option<u32>,
    ) -> Option<Home> {
        let resident = self.resident_callers();
        if self.is_bare && depth <= resident && register.0 >= 8 {
            return Some(Home::File(self.index_in_ring(depth, register)));
        }
        if depth <= resident || register.0 < 8 {
            let window = self.window + STEP * depth.min(resident) as u32;
            return Some(Home::File(file_index(window, register)));
        }
        if register.0 < 16 {
            return self.home(depth - 1, Reg(register.0 + 16), save_area);
        }
        let area = save_area(depth - resident)?;
        area.checked_add(4 * u32::from(register.0 - 16)).map(Home::Stack)
    }

    pub(crate) fn resident_callers(&self) -> usize {
        if self.is_bare {
            return self.callers_in_ring();
        }
        ((self.oldest_window - self.window) / STEP) as usize
    }

    fn resident_windows(&self) -> impl Iterator<Item = u32> + use<> {
        (self.window..=self.oldest_window).step_by(STEP as usize)
    }

    fn stack_pointer(&self, window: u32) -> u32 {
        self.file[file_index(window, Reg::SP)]
    }

    fn write_save_area(&self, window: u32, memory: &mut Memory) -> Result<(), Fault> {
        let area = self.stack_pointer(window);
        check_save_area(area, WRITE, memory)?;
        let (pairs, _) = self.file[window as usize + 8..][..16].as_chunks();
        for (address, &[high, low]) in (area..).step_by(8).zip(pairs) {
            memory.store(address, (u64::from(high) << 32 | u64::from(low)).to_be_bytes())?;
        }
        Ok(())
    }

    /// Makes the oldest window a spilled one.
    fn release_oldest(&mut self) {
        if self.oldest_window == LOWEST_OLDEST || self.has_switched_stacks() {
            self.recentre();
        }
        self.save_areas[slot(self.oldest_window)] = self.stack_pointer(self.oldest_window);
        self.oldest_window -= STEP;
    }

    fn fill(&mut self, memory: &Memory) -> Result<(), Fault> {
        let area = self.get(Reg::FP);
        let (words, _) = check_save_area(area, READ, memory)?.as_chunks();
        let registers: [u32; 16] = std::array::from_fn(|index| u32::from_be_bytes(words[index]));
        if self.oldest_window == LAST || self.has_switched_stacks() {
            self.recentre();
        }
        if self.oldest_window == LAST {
            self.adopt_caller(registers[usize::from(Reg::FP.0) - 16]);
        }
        self.oldest_window += STEP;
        self.file[self.oldest_window as usize + 8..][..16].copy_from_slice(&registers);
        Ok(())
    }

    /// Moves the windows within the file, so that the oldest is at `oldest`.
    pub(super) fn slide_to(&mut self, oldest: u32) {
        let window = oldest - (self.oldest_window - self.window);
        let registers = self.window as usize..self.oldest_window as usize + 24;
        self.file.copy_within(registers, window as usize);
        self.opened_at.copy_within(slot(self.window)..=slot(self.oldest_window), slot(window));
        (self.window, self.oldest_window) = (window, oldest);
    }
}

/// A window's index in the tables that have an entry for each place in the row.
pub(crate) fn slot(window: u32) -> usize {
    (window / STEP) as usize
}

/// The bytes of a save area. A wild address is a bad access, whether or not it is aligned.
fn check_save_area(area: u32, right: u8, memory: &Memory) -> Result<&[u8], Fault> {
    let cause = if right == WRITE { Cause::BadWrite } else { Cause::BadRead };
    let bytes =
        memory.read(area, SAVE_AREA_SIZE, right).map_err(|bad| memory.refusal(cause, bad.0))?;
    check_alignment(area, STACK_ALIGNMENT)?;
    Ok(bytes)
}
