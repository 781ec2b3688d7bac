//! `save` and `restore` on a hosted processor, and the routines that spill and fill a window.
//!
//! The routines do what those of regions do. Where a window needs the interpreter they do nothing.

use std::mem::offset_of;

use doc_sparc::Reg;

use super::block::{BlockBuilder, CPU, FUEL, GLOBALS, MEMORY, WINDOW};
use super::x86::Arithmetic::{Add, Compare, Subtract};
use super::x86::Width::{Byte, Wide, Word};
use super::x86::{Assembler, Condition, Place, RAX, RCX, RDX, RSI, Shift, Source, at};
use crate::cpu::Cpu;
use crate::cpu::windows::{
    LAST, LOWEST_OLDEST, MOST_RESIDENT_CALLERS, SAVE_AREA_SIZE, STACK_ALIGNMENT, STEP,
};
use crate::memory::{CONTENTS, PAGE_SIZE, READ_TABLE, WRITE_TABLE};

const WINDOW_INDEX: usize = offset_of!(Cpu, window);
const OLDEST: usize = offset_of!(Cpu, oldest_window);

impl BlockBuilder<'_> {
    /// Keeps `eax`.
    pub(super) fn move_window(&mut self, is_save: bool) {
        let (reach, words, routine) = match is_save {
            true => (MOST_RESIDENT_CALLERS * STEP, -(STEP as i32), self.routines.spill),
            false => (0, STEP as i32, self.routines.fill),
        };
        self.compare_with_oldest(reach);
        let has_room = self.host.jump_if(Condition::ZERO.opposite());
        let call = self.host.call();
        self.host.aim(call, routine);
        self.compare_with_oldest(reach);
        self.leave_if(Condition::ZERO);
        self.host.land(has_room);

        self.host.apply(Add, Word, RCX, Source::Constant(words));
        self.host.store(Word, at(CPU, WINDOW_INDEX), RCX);
        self.host.apply(Add, Wide, WINDOW, Source::Constant(4 * words));
        if is_save {
            // While a block runs, the clock holds the deadline.
            self.host.load(Wide, RDX, at(CPU, offset_of!(Cpu, clock)));
            self.host.apply(Subtract, Wide, RDX, FUEL);
            self.host.apply(Subtract, Wide, RDX, Source::Constant(self.before.unexecuted as i32));
            self.host.shift(Shift::Right, Word, RCX, Some(STEP.ilog2() as u8));
            let opened_at = Place::Memory(CPU, Some((RCX, 3)), offset_of!(Cpu, opened_at) as i32);
            self.host.store(Wide, opened_at, RDX);
        }
    }

    /// Loads the window's index into `ecx`, and compares the oldest with one `reach` words above it.
    fn compare_with_oldest(&mut self, reach: u32) {
        self.host.load(Word, RCX, at(CPU, WINDOW_INDEX));
        self.host.load_address(Word, RDX, at(RCX, reach as usize));
        self.host.apply(Compare, Word, RDX, at(CPU, OLDEST));
    }
}

/// Emits the routine that spills the oldest window or fills its caller's, and returns its offset. It
/// changes only `rcx` and `rdx`.
pub(super) fn emit_routine(host: &mut Assembler, is_spill: bool) -> usize {
    let (start, mut refusals) = (host.here(), Vec::new());
    let (end_of_row, table, words) = if is_spill {
        (LOWEST_OLDEST, WRITE_TABLE, -(STEP as i32))
    } else {
        (LAST, READ_TABLE, STEP as i32)
    };
    // `rcx` is the oldest window, `rsi` its slot in the tables, and `rdx` the save area.
    let of_oldest =
        |Reg(number)| Place::Memory(GLOBALS, Some((RCX, 2)), 4 * (i32::from(number) - 8));
    let save_area = |above: usize| {
        Place::Memory(CPU, Some((RSI, 2)), (offset_of!(Cpu, save_areas) + 4 * above) as i32)
    };
    [RAX, RSI].into_iter().for_each(|register| host.push(register));
    host.load(Word, RCX, at(CPU, OLDEST));
    host.apply(Compare, Word, RCX, Source::Constant(end_of_row as i32));
    refusals.push(host.jump_if(Condition::ZERO));
    host.load(Word, RSI, RCX);
    host.shift(Shift::Right, Word, RSI, Some(STEP.ilog2() as u8));
    host.load(Word, RDX, of_oldest(Reg::FP));
    host.apply(Compare, Word, RDX, save_area(1));
    refusals.push(host.jump_if(Condition::ZERO.opposite()));
    if is_spill {
        host.load(Word, RDX, of_oldest(Reg::SP));
    }
    host.test_bits(RDX, STACK_ALIGNMENT as u8 - 1);
    refusals.push(host.jump_if(Condition::ZERO.opposite()));
    for offset in [0, SAVE_AREA_SIZE - 1] {
        host.load_address(Word, RAX, at(RDX, offset));
        host.shift(Shift::Right, Word, RAX, Some(PAGE_SIZE.ilog2() as u8));
        host.apply_constant(Compare, Byte, Place::Memory(MEMORY, Some((RAX, 0)), table as i32), 0);
        refusals.push(host.jump_if(Condition::ZERO));
    }

    if is_spill {
        host.store(Word, save_area(0), RDX);
    }
    for index in 0..16 {
        let in_memory =
            Place::Memory(MEMORY, Some((RDX, 0)), CONTENTS as i32 + 4 * i32::from(index));
        let (from, to) = match is_spill {
            true => (of_oldest(Reg(16 + index)), in_memory),
            false => (in_memory, of_oldest(Reg(16 + STEP as u8 + index))),
        };
        host.load(Word, RAX, from);
        host.swap_bytes(Word, RAX);
        host.store(Word, to, RAX);
    }
    host.apply_constant(Add, Word, at(CPU, OLDEST), words);
    refusals.into_iter().for_each(|jump| host.land(jump));
    [RSI, RAX].into_iter().for_each(|register| host.pop(register));
    host.ret();
    start
}
