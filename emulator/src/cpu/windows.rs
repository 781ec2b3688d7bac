//! Register windows, with the spilling and filling that Linux does behind a program's back.
//!
//! The windows lie in a row rather than a ring: `save` moves down by [`STEP`] words, so that the
//! old outs are the new ins. At the bottom, the older half goes to the stack and the rest slides
//! to the top. A `restore` from the oldest window reads its caller's from the stack.

use doc_sparc::Reg;

use super::{Cpu, file_index};
use crate::memory::{Memory, WRITE, check_alignment, refusal};
use crate::{Cause, Fault};

pub const STEP: u32 = 16;
pub const FIRST: u32 = 8;
const MIDDLE: u32 = FIRST + 30 * STEP;
pub const LAST: u32 = FIRST + 61 * STEP;

#[derive(Clone, Copy, Debug)]
pub struct Spilled {
    stack_pointer: u32,
    opened_at: u64,
}

/// Where a register of some window is now.
pub enum Home {
    File(usize),
    Stack(u32),
}

impl Cpu {
    pub(super) fn open_window(&mut self, memory: &mut Memory) -> Result<(), Fault> {
        if self.window == FIRST {
            self.spill_down_to(MIDDLE, memory)?;
            self.slide_to(LAST);
        }
        self.window -= STEP;
        self.opened_at[(self.window / STEP) as usize] = self.clock;
        Ok(())
    }

    pub(super) fn close_window(&mut self, memory: &Memory) -> Result<(), Fault> {
        if self.window == self.oldest_window {
            self.fill(memory)?;
        }
        self.window += STEP;
        Ok(())
    }

    /// Writes every window to the stack, as `ta 3` does.
    pub fn flush_windows(&mut self, memory: &mut Memory) -> Result<(), Fault> {
        self.check_save_area(self.window, memory)?;
        self.spill_down_to(self.window, memory)?;
        self.write_save_area(self.window, memory)
    }

    /// Where `register` is in the window `depth` calls out from the current one.
    pub fn home(&self, depth: usize, register: Reg, memory: &Memory) -> Option<Home> {
        let resident = self.resident_callers();
        if depth <= resident || register.0 < 8 {
            let window = self.window + STEP * depth.min(resident) as u32;
            return Some(Home::File(file_index(window, register)));
        }
        if register.0 < 16 {
            return self.home(depth - 1, Reg(register.0 + 16), memory);
        }
        let area = self.save_area(depth - resident, memory)?;
        area.checked_add(4 * u32::from(register.0 - 16)).map(Home::Stack)
    }

    /// The clock before the `save` that opened the window at `depth`.
    pub fn window_opened_at(&self, depth: usize) -> Option<u64> {
        let (callers, oldest_opened_at) = self.ancestry();
        match depth.checked_sub(self.resident_callers()) {
            None => Some(self.opened_at[(self.window / STEP) as usize + depth]),
            Some(0) => Some(oldest_opened_at),
            Some(beyond) => Some(self.spilled[callers.checked_sub(beyond)?].opened_at),
        }
    }

    /// The bytes that a copy of the processor's state takes.
    pub fn size(&self) -> usize {
        size_of::<Cpu>() + size_of_val(&self.spilled[..])
    }

    pub fn resident_callers(&self) -> usize {
        ((self.oldest_window - self.window) / STEP) as usize
    }

    /// The stack pointer of the window that is `beyond` calls out from the oldest in the file.
    fn save_area(&self, beyond: usize, memory: &Memory) -> Option<u32> {
        let first = self.file[file_index(self.oldest_window, Reg::FP)];
        let callers = &self.spilled[..self.ancestry().0];
        if callers.last().is_some_and(|caller| caller.stack_pointer == first) {
            return Some(callers[callers.len().checked_sub(beyond)?].stack_pointer);
        }
        // The program has switched stacks, so only the chain of frame pointers can tell.
        (1..beyond).try_fold(first, |area, _| memory.load_word(area.checked_add(56)?).ok())
    }

    /// How many of the spilled windows are callers of the oldest in the file, and when that one
    /// was opened. After a `longjmp` it has taken the place of one of them.
    fn ancestry(&self) -> (usize, u64) {
        let frame_pointer = self.file[file_index(self.oldest_window, Reg::FP)];
        let callers = self.spilled.partition_point(|window| window.stack_pointer >= frame_pointer);
        let own = self.opened_at[(self.oldest_window / STEP) as usize];
        (callers, self.spilled.get(callers).map_or(own, |replaced| replaced.opened_at))
    }

    /// Spills the windows older than `kept`: all of them, or none if one cannot be written.
    fn spill_down_to(&mut self, kept: u32, memory: &mut Memory) -> Result<(), Fault> {
        for window in (kept + STEP..=self.oldest_window).step_by(STEP as usize) {
            self.check_save_area(window, memory)?;
        }
        while self.oldest_window > kept {
            self.write_save_area(self.oldest_window, memory)?;
            let stack_pointer = self.file[file_index(self.oldest_window, Reg::SP)];
            let (callers, opened_at) = self.ancestry();
            self.spilled.truncate(callers);
            // Without this, a loop of `save` that leaves `%sp` alone would grow the list for ever.
            self.spilled.pop_if(|caller| caller.stack_pointer <= stack_pointer);
            self.spilled.push(Spilled { stack_pointer, opened_at });
            self.oldest_window -= STEP;
        }
        Ok(())
    }

    fn check_save_area(&self, window: u32, memory: &Memory) -> Result<(), Fault> {
        let area = self.file[file_index(window, Reg::SP)];
        check_alignment(area, 4)?;
        memory.read(area, 64, WRITE).map(drop).map_err(|bad| refusal(Cause::BadWrite, bad.0))
    }

    fn write_save_area(&self, window: u32, memory: &mut Memory) -> Result<(), Fault> {
        let area = self.file[file_index(window, Reg::SP)];
        let registers = (area..).step_by(4).zip(&self.file[window as usize + 8..][..16]);
        registers.into_iter().try_for_each(|(at, value)| memory.store(at, value.to_be_bytes()))
    }

    fn fill(&mut self, memory: &Memory) -> Result<(), Fault> {
        let area = self.get(Reg::FP);
        let mut registers = [0; 16];
        for (offset, register) in (0..).step_by(4).zip(&mut registers) {
            *register = memory.load_word(area.wrapping_add(offset))?;
        }
        self.spilled.truncate(self.ancestry().0);
        if self.window == LAST {
            self.slide_to(MIDDLE);
        }
        self.oldest_window += STEP;
        self.file[self.oldest_window as usize + 8..][..16].copy_from_slice(&registers);
        self.opened_at[(self.oldest_window / STEP) as usize] =
            self.spilled.pop().map_or(0, |window| window.opened_at);
        Ok(())
    }

    /// Moves the windows within the file, so that the oldest is at `oldest`.
    fn slide_to(&mut self, oldest: u32) {
        let window = oldest - (self.oldest_window - self.window);
        let [from, last, to] = [self.window, self.oldest_window, window].map(|at| at as usize);
        let step = STEP as usize;
        self.file.copy_within(from..last + 24, to);
        self.opened_at.copy_within(from / step..=last / step, to / step);
        (self.window, self.oldest_window) = (window, oldest);
    }
}
