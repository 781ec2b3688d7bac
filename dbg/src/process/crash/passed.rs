//! Keeps a run from stopping in a state that the source program never reaches, because it has
//! crashed at an operation whose instruction is still to come.

use std::sync::Arc;

use doc_emulator::{Fault, Stop as Halt};
use doc_rangefmt::Operation;

use super::search::{LOOK_AHEAD, LOOK_BACK, have_one_cause};
use crate::process::code_points::CodePoint;
use crate::process::{Event, Phase, Process};

impl Process {
    /// Tries the sentinels at an instruction of a function that is being stepped through. Only those that
    /// need no replay are worth it, as they seldom fail.
    pub(in crate::process) fn pass_sentinels(&mut self, point: &CodePoint, first_view: u32) {
        let (program, at, phase) = (Arc::clone(&self.program), point.at, self.phase);
        let faults =
            program.faults(at.function).filter(|_| at.is_arrival && self.crashes.are_located);
        let uses_history = std::mem::take(&mut self.uses_history);
        let sentinels = faults.map(|it| it.sentinels_at(at.offset)).unwrap_or_default();
        for sentinel in sentinels.iter().filter(|it| it.position.view >= first_view) {
            self.set_phase(Phase::At(sentinel.position.view));
            if let Ok(Some(fault)) = self.outcome(at.function, sentinel) {
                let moment = self.moment();
                self.crashes.failed_sentinel.get_or_insert((moment, fault));
                break;
            }
        }
        self.uses_history = uses_history;
        self.set_phase(phase);
    }

    /// At a stop that is about to be reported: if the source has already crashed and the machine is
    /// going to, goes to that crash instead.
    pub(crate) fn go_to_passed_crash(&mut self) -> Option<Fault> {
        let now = self.moment();
        let is_open = self.crashes.are_located && self.crashes.pending.is_none();
        if !is_open || !self.uses_history {
            return None;
        }
        let is_retry = self.resumed_crash().is_some_and(|it| it.located().is_some());
        let clock = match now.phase {
            _ if is_retry => self.next_fault(1)?.0,
            Phase::Running => return None,
            _ => self.overdue_fault()?,
        };
        loop {
            self.pass_stops();
            match self.run(clock + 1) {
                Event::Fault(fault) => return Some(fault),
                _ if self.target.clock() > clock => return None,
                _ => {}
            }
        }
    }

    /// The clock at which the machine will fault for an operation that has failed in the source.
    fn overdue_fault(&mut self) -> Option<u64> {
        let now = self.moment();
        let sentinel = self.crashes.failed_sentinel.take_if(|it| it.0 < now);
        let store = self.failing_late_store().filter(|&fault| self.has_failed_already(fault));
        let (expected, reach) = match (store, sentinel) {
            (Some(fault), _) => (fault, LOOK_AHEAD),
            (None, Some((_, fault))) => (fault, LOOK_BACK),
            (None, None) => return None,
        };
        Some(self.next_fault(reach).filter(|it| have_one_cause(it.1, expected))?.0)
    }

    /// The fault of a store that the innermost activation owes on some of the paths to here.
    fn failing_late_store(&mut self) -> Option<Fault> {
        let (program, activation) = (Arc::clone(&self.program), self.activation(0)?);
        let sentinels = &program.faults(activation.function?)?.sentinels;
        let ranges = program.tables.function(activation.function?).memory_at(activation.position);
        ranges.filter(|range| range.update.timing == doc_rangefmt::Timing::Late).find_map(|range| {
            let mut own = sentinels.iter().filter(|it| it.statement == range.update.statement);
            let store = own.find(
                |it| matches!(it.operation, Operation::Write { size, .. } if size == range.size),
            )?;
            let address = self.evaluate(0, range.address?).ok()?;
            self.fault_of(store.operation, address).ok()?
        })
    }

    /// The clock and cause of the machine's next fault, if no system call comes before it.
    fn next_fault(&mut self, reach: u64) -> Option<(u64, Fault)> {
        let now = self.moment();
        let mut side = self.fork_machine_at(now.clock, Some(now.clock))?;
        match side.run_until(now.clock + reach) {
            Halt::Signal(fault) => Some((side.clock(), fault)),
            _ => None,
        }
    }
}
