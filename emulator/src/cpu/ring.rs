//! The eight register windows of a bare processor, whose firmware spills and fills them itself.
//!
//! They lie at the start of the file, each [`STEP`] words above its callee's. The ins of the last
//! window are the outs of the first. So that every window is contiguous, those eight registers move
//! to the end of the ring while the last window is the current one:
//!
//! ```text
//! index   0        8       16        24      ...  120     128       136
//!         globals  outs 0  locals 0  outs 1  ...  outs 7  locals 7  ins 7, if that is current
//! ```

use doc_sparc::Reg;

use super::windows::{STEP, slot};
use super::{Cpu, Trap, TrapType};

pub(crate) const WINDOWS: u32 = 8;
/// The index in the file of window 0.
pub(crate) const FIRST: u32 = 8;
pub(crate) const RING_SIZE: u32 = WINDOWS * STEP;
pub(crate) const LAST: u32 = FIRST + RING_SIZE - STEP;

impl Cpu {
    /// The number of the current window.
    pub(crate) fn window_pointer(&self) -> u32 {
        slot(self.window) as u32
    }

    /// What `save` does to the windows. `destination` tells a function's frame, which is given a
    /// stack pointer, from a mere turn of the ring.
    pub(super) fn save_in_ring(&mut self, destination: Reg) -> Result<(), Trap> {
        self.turn_to(self.valid_window(WINDOWS - 1, TrapType::WINDOW_OVERFLOW)?);
        if destination == Reg::SP {
            self.note_opening();
        }
        Ok(())
    }

    pub(super) fn restore_in_ring(&mut self) -> Result<(), Trap> {
        self.turn_to(self.valid_window(1, TrapType::WINDOW_UNDERFLOW)?);
        Ok(())
    }

    /// The window that is `turns` above the current one, or the trap if `%wim` marks it.
    pub(super) fn valid_window(&self, turns: u32, trap: TrapType) -> Result<u32, Trap> {
        let number = (self.window_pointer() + turns) % WINDOWS;
        if self.control.wim >> number & 1 == 0 { Ok(number) } else { Err(Trap::Hardware(trap)) }
    }

    /// Makes the window with this number the current one.
    pub(super) fn turn_to(&mut self, number: u32) {
        let (home, away) = (FIRST as usize, (FIRST + RING_SIZE) as usize);
        if self.window == LAST {
            (0..8).for_each(|index| self.file[home + index] = self.file[away + index]);
        }
        self.window = FIRST + number * STEP;
        if self.window == LAST {
            (0..8).for_each(|index| self.file[away + index] = self.file[home + index]);
        }
    }

    /// How many windows lie between the current one and the one that `%wim` marks.
    pub(super) fn callers_in_ring(&self) -> usize {
        let is_valid = |&turns: &u32| self.valid_window(turns, TrapType::WINDOW_UNDERFLOW).is_ok();
        (1..WINDOWS).take_while(is_valid).count()
    }

    /// The index in the file of a windowed register, `depth` calls out.
    pub(super) fn index_in_ring(&self, depth: usize, Reg(number): Reg) -> usize {
        let offset = self.window - FIRST + depth as u32 * STEP + u32::from(number - 8);
        let place = offset % RING_SIZE;
        let has_moved = self.window == LAST && place < 8;
        (FIRST + place + if has_moved { RING_SIZE } else { 0 }) as usize
    }
}
