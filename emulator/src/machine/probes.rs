//! Sets probes, and reads and writes their cells.

use std::sync::Arc;

use super::Machine;
use crate::SignalStep;
use crate::probe::{Cell, Probe, Ring};

impl Machine {
    /// Attaches a probe to the instruction at `address`, in place of any other. Where it halts, a
    /// run ends with [`Stop::Breakpoint`](crate::Stop).
    ///
    /// It does not run where a run begins, where one ends at its limit, a breakpoint or a
    /// watchpoint, or where a handler returns to the instruction that was interrupted. At the start
    /// of a signal's handler and around a change from outside, it halts. Seeks, backward runs and
    /// amendments ignore it.
    pub fn set_probe(&mut self, address: u32, probe: Probe) {
        self.code.set_probe(address, (!probe.is_empty()).then(|| Arc::new(probe)));
    }

    /// Does nothing if there is none.
    pub fn remove_probe(&mut self, address: u32) {
        self.code.set_probe(address, None);
    }

    /// Removes them all. The cells keep their values.
    pub fn clear_probes(&mut self) {
        self.take_probes();
    }

    /// Whether a probe has had its effect at the present moment, so that the run did not end for it.
    pub fn has_passed_probe(&self) -> bool {
        self.code.probes.passed_at == Some(self.cpu.clock)
    }

    /// Runs the probe at `pc` unless it has been passed. Tells whether a run would go on here, which
    /// it would not at a breakpoint.
    pub fn pass_probe(&mut self) -> bool {
        match self.last_signal_step() {
            _ if self.is_breakpoint(self.cpu.pc) => false,
            _ if !self.code.has_probe(self.cpu.pc) => true,
            Some(SignalStep::Returned) => true,
            Some(SignalStep::Entered) if !self.is_board() => false,
            _ => self.code.probes.pass(&self.cpu, &self.memory),
        }
    }

    /// Runs a probe that need not be attached anywhere. Tells whether it has not halted.
    pub fn run_probe(&mut self, probe: &Probe) -> bool {
        self.code.probes.run(probe, &self.cpu, &self.memory)
    }

    /// What a cell holds.
    pub fn cell(&self, cell: Cell) -> u64 {
        self.code.probes.word(cell.place())
    }

    /// This is no change to the program, so the recorded future stays.
    pub fn set_cell(&mut self, cell: Cell, value: u64) {
        self.code.probes.words_mut()[cell.place()] = value;
    }

    /// What a ring holds at an index.
    pub fn ring_word(&self, ring: Ring, index: u64) -> u64 {
        self.code.probes.word(ring.place(index))
    }

    /// Does `action` with the probes lifted.
    pub(super) fn without_probes<T>(&mut self, action: impl FnOnce(&mut Machine) -> T) -> T {
        let probes = self.take_probes();
        let result = action(self);
        self.clear_probes();
        probes.into_iter().for_each(|(address, probe)| self.code.set_probe(address, Some(probe)));
        result
    }

    fn take_probes(&mut self) -> Vec<(u32, Arc<Probe>)> {
        let probes: Vec<_> = self.code.probes.by_address.clone().into_iter().collect();
        probes.iter().for_each(|&(address, _)| self.remove_probe(address));
        probes
    }
}
