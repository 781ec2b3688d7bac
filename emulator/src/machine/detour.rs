//! Running on past a fault, off the record, to see what the program would have done next.

use super::Machine;

impl Machine {
    /// Makes the run after clock `from` a detour, or with `None`, the recorded run again.
    ///
    /// On a detour a fault is still reported, but running on skips the instruction. No signal is
    /// delivered, and a system call stops the machine at a [`HistoryEdge`](crate::Stop). The
    /// history is not changed, and seeks go along the detour. A machine that is past the point at
    /// which its old and new runs part goes back there. Forks inherit the detour.
    pub fn set_detour(&mut self, from: Option<u64>) {
        let old = std::mem::replace(&mut self.detour, from);
        let parting = old.into_iter().chain(from).min().filter(|_| old != from);
        if let Some(parting) = parting.filter(|&parting| self.cpu.clock > parting) {
            self.load_checkpoint(parting);
            // An interrupted seek stays on the part that both runs share.
            _ = self.seek(parting);
        }
    }

    /// Whether the next instruction is part of a detour.
    pub(super) fn is_on_detour(&self) -> bool {
        self.detour.is_some_and(|from| self.cpu.clock >= from)
    }

    /// Whether the present state is not in the history.
    pub(super) fn is_off_the_record(&self) -> bool {
        self.recorded_part(self.cpu.clock) < self.cpu.clock
    }

    /// The latest recorded moment on the way to `clock`.
    pub(super) fn recorded_part(&self, clock: u64) -> u64 {
        self.detour.map_or(clock, |from| clock.min(from))
    }
}
