//! Shows a crash where the source program has it, although the faulting instruction may have moved.
//!
//! When the machine faults, [`search`] finds the moment at which the source does. The process goes
//! back to an earlier one. It runs on to a later one by a *detour*, on which faulting instructions do
//! nothing and nothing is recorded, so the stops on the way are made. Resuming from there delivers
//! the machine's own signal, at the machine's own fault: the program behaves as it does undebugged.

mod handled;
mod passed;
mod search;

use std::collections::BTreeMap;

use doc_emulator::{Fault, Stop as Halt};
use doc_rangefmt::{Effect, Home, VariableId};
use rustc_hash::FxHashSet;

use super::{Activation, Event, Moment, Phase, Process};
use crate::error::fail;
use crate::program::Site;
use crate::{Error, Result};
pub(crate) use handled::Bookmark;
pub(crate) use search::have_one_cause;

#[derive(Default)]
pub(super) struct Crashes {
    /// Whether crashes are reported as the source's. A replay for another purpose passes them by.
    pub are_located: bool,
    /// In the order of their clocks.
    known: Vec<Crash>,
    /// The machine's clock at the located crash whose signal has not been delivered.
    pending: Option<u64>,
    is_reported: bool,
    /// A sentinel that has failed at this moment, while the program was being stepped.
    failed_sentinel: Option<(Moment, Fault)>,
    /// A process that stands at the source's crash, for a handler's callers, and the fault's clock.
    at_source: Option<(u64, Box<Process>)>,
    /// The instructions that have a trap because a handler may return to them.
    resumptions: FxHashSet<u32>,
    /// The last moment of each echo, by the clock at which it begins.
    echoes: BTreeMap<u64, Moment>,
    /// A crash after which the machine made stops, and to which its handler has now returned.
    overrun: Option<Site>,
}

/// A fault of the machine.
#[derive(Clone)]
pub(crate) struct Crash {
    pub clock: u64,
    pub pc: u32,
    pub fault: Fault,
    /// The statement that the instruction works for.
    pub owner: Option<Site>,
    pub verdict: Verdict,
    /// An earlier crash with another cause, which the optimizer removed.
    pub removed: Option<(Site, Fault)>,
}

#[derive(Clone)]
pub(crate) enum Verdict {
    /// The source crashes at the same instruction.
    InPlace,
    /// The same, unless it has crashed before at an operation that was removed. History is off.
    Unsearched,
    Located(Located),
    InDoubt(Doubt),
}

/// Where the source crashes.
#[derive(Clone)]
pub(crate) struct Located {
    pub moment: Moment,
    pub site: Site,
    pub fault: Fault,
    /// The addresses of the accesses that the detour skips.
    skipped: Vec<u32>,
}

/// The source crashes somewhere else in the activation with this frame base.
#[derive(Clone, Copy)]
pub(crate) struct Doubt {
    base: u32,
    /// Why it is not known where.
    pub why: &'static str,
}

impl Crash {
    fn located(&self) -> Option<&Located> {
        if let Verdict::Located(located) = &self.verdict { Some(located) } else { None }
    }

    /// The moment that has the state of a handler's callers, if the signal's frame does not. At a
    /// stack overflow, their register windows have nowhere to be saved.
    fn source(&self) -> Option<Moment> {
        let is_overflow = self.fault.cause == doc_emulator::Cause::StackOverflow;
        let own = Moment { clock: self.clock, phase: Phase::Running };
        match &self.verdict {
            Verdict::Located(located) => Some(located.moment),
            Verdict::InPlace => is_overflow.then_some(own),
            Verdict::Unsearched | Verdict::InDoubt(_) => None,
        }
    }

    /// The clock from which the way to the source's crash is a detour.
    fn detour(&self) -> Option<u64> {
        self.located().filter(|it| it.moment.clock > self.clock).map(|_| self.clock)
    }
}

impl Crashes {
    /// For a second process on the same history.
    pub(crate) fn copy(&self) -> Crashes {
        Crashes { known: self.known.clone(), ..Crashes::default() }
    }

    /// The user has changed the program at this clock, and the old future is gone.
    pub(crate) fn forget_from(&mut self, clock: u64) {
        self.known.retain(|crash| crash.clock < clock);
        self.echoes.retain(|&start, _| start <= clock);
        (self.pending, self.at_source) = (None, None);
    }

    /// After a jump to another moment.
    pub(crate) fn forget_failures(&mut self) {
        self.failed_sentinel = None;
    }

    fn at(&self, clock: u64) -> Option<&Crash> {
        self.known.get(self.known.binary_search_by_key(&clock, |it| it.clock).ok()?)
    }

    fn pending(&self) -> Option<&Crash> {
        self.at(self.pending?)
    }

    /// The source's crash that a run must stop at.
    fn ahead(&self) -> Option<&Located> {
        self.pending().filter(|_| self.are_located)?.located()
    }

    /// Whether the source's state at any of them is not the one that its handler finds.
    pub(crate) fn any_apart(&self) -> bool {
        self.first_apart().is_some()
    }

    /// The earliest clock that such a crash has, in the machine or in the source.
    pub(crate) fn first_apart(&self) -> Option<u64> {
        let is_apart =
            |it: &&Crash| it.source().is_some() || matches!(it.verdict, Verdict::InDoubt(_));
        let apart = self.known.iter().find(is_apart)?;
        Some(apart.source().map_or(apart.clock, |it| it.clock.min(apart.clock)))
    }
}

impl Process {
    /// The crash at which the process stands.
    pub(crate) fn crash(&self) -> Option<&Crash> {
        let now = self.moment();
        match self.crashes.pending() {
            Some(crash) => Some(crash).filter(|it| it.located().is_some_and(|it| it.moment == now)),
            None => self.crashes.at(now.clock).filter(|it| it.located().is_none()),
        }
        .filter(|crash| crash.located().is_some() || now.phase == Phase::Running)
    }

    /// Refuses a change by the user on a detour, which is no part of the recorded run.
    pub(crate) fn check_changeable(&mut self) -> Result<()> {
        match self.crashes.pending().and_then(Crash::detour) {
            Some(_) if self.is_on_detour() => {
                fail!(
                    "nothing can be changed here: the machine has already faulted, at an instruction that was moved up"
                )
            }
            Some(_) => self.head_for(None),
            None => {}
        }
        Ok(())
    }

    /// Reports the source's crash if it comes before the phase `next` of the present instruction.
    pub(super) fn meet_crash(&mut self, next: Phase) -> Option<Event> {
        let Located { moment, fault, .. } = *self.crashes.ahead()?;
        self.crashes.is_reported = self.target.clock() == moment.clock && moment.phase < next;
        self.crashes.is_reported.then(|| {
            self.set_phase(moment.phase);
            Event::Fault(fault)
        })
    }

    /// The clock after one more instruction. At a moved crash, that is the start of its handler.
    pub(crate) fn next_clock(&self) -> u64 {
        let is_leaving = self.crashes.is_reported && self.crash().is_some();
        self.crashes.pending.filter(|_| is_leaving).unwrap_or(self.target.clock()) + 1
    }

    /// The clock that a run must not pass, as the source crashes there.
    pub(super) fn crash_limit(&self) -> u64 {
        let clock = self.crashes.ahead().map(|it| it.moment.clock);
        clock.filter(|&clock| clock > self.target.clock()).unwrap_or(u64::MAX)
    }

    /// What a signal of the machine comes to. `None` if its instruction is skipped, on a detour.
    pub(super) fn on_signal(&mut self, fault: Fault) -> Option<Event> {
        let clock = self.target.clock();
        if let Some(start) = self.crashes.pending().and_then(Crash::detour)
            && clock >= start
        {
            self.crashes.ahead().filter(|it| it.moment == self.moment())?;
            self.crashes.is_reported = true;
            return Some(Event::Fault(fault));
        }
        self.note_signal();
        if !self.crashes.are_located || fault.cause == doc_emulator::Cause::Sent {
            return Some(Event::Fault(fault));
        }
        let crash = self.examine(fault);
        let Some(located) = crash.located() else { return Some(Event::Fault(fault)) };
        let is_retry = self.resumed_crash().is_some();
        self.crashes.failed_sentinel = None;
        self.head_for(Some(clock));
        if crash.detour().is_some() && !is_retry {
            return None;
        }
        self.go_to_crash(located.moment);
        Some(Event::Fault(located.fault))
    }

    /// Judges the fault at which the machine stands, unless that has been done.
    fn examine(&mut self, fault: Fault) -> Crash {
        let (clock, pc) = (self.target.clock(), self.target.pc());
        let is_settled = |it: &&Crash| {
            self.uses_history && matches!(it.verdict, Verdict::InPlace | Verdict::Located(_))
        };
        if let Some(known) = self.crashes.at(clock).filter(is_settled) {
            return known.clone();
        }
        let owner = self.suspect().and_then(|(activation, _)| {
            let function = self.program.tables.function(activation.function?);
            activation.function.zip(function.span_at(activation.position.offset)?.owner)
        });
        let (verdict, removed) =
            self.judge_retry().map_or_else(|| self.judge(fault), |verdict| (verdict, None));
        let crash = Crash { clock, pc, fault, owner, verdict, removed };
        let known = &mut self.crashes.known;
        known.retain(|it| it.clock != clock);
        known.insert(known.partition_point(|it| it.clock < clock), crash.clone());
        crash
    }

    fn go_to_crash(&mut self, moment: Moment) {
        // An interrupted seek has only come part of the way.
        while let Some(machine) = self.target.recording_mut()
            && machine.seek(moment.clock) == Err(doc_emulator::SeekError::Interrupted)
        {}
        self.paths.forget_notes();
        self.set_phase(moment.phase);
        self.crashes.is_reported = true;
    }

    /// At a crash that has been reported, lets the machine have its signal. If that is fatal, the
    /// process stays at the source's crash.
    pub(super) fn leave_crash(&mut self) -> Option<Event> {
        let source = self.crashes.ahead()?.moment;
        let crash = self.crashes.pending().filter(|_| self.crashes.is_reported);
        let crash = crash.filter(|_| source == self.moment())?.clone();
        self.set_detour(None);
        self.go_to_crash(Moment { clock: crash.clock, phase: Phase::Running });
        self.crashes.pending = None;
        self.await_resumption(&crash);
        // The machine announces the signal again before it delivers it.
        while self.target.run_until(self.target.clock() + 1) == Halt::Interrupted {}
        let event = self.run(crash.clock + 1);
        if matches!(event, Event::Killed(_)) {
            self.head_for(Some(crash.clock));
            self.go_to_crash(source);
        }
        Some(event)
    }

    /// Begins or ends a detour. What was replayed beyond its start belongs to the other course.
    fn set_detour(&mut self, start: Option<u64>) {
        if let Some(machine) = self.target.recording_mut() {
            machine.set_detour(start);
        }
        self.forget_replays();
    }

    /// The clock from which the machine's run is a detour, if there is one.
    pub(super) fn present_detour(&self) -> Option<u64> {
        self.crashes.pending().and_then(Crash::detour)
    }

    /// Whether the machine has run past a fault that the source has yet to reach.
    pub(crate) fn is_on_detour(&self) -> bool {
        self.crashes.pending.is_some_and(|clock| self.target.clock() > clock)
    }

    /// Whether the detour has skipped a load from this address, so that no register has its value.
    pub(super) fn is_skipped_address(&self, address: u32) -> bool {
        let located = self.crashes.pending().and_then(Crash::located);
        self.is_on_detour() && located.is_some_and(|it| it.skipped.contains(&address))
    }

    /// A process at the source's crash, if the machine's fault at this clock was shown elsewhere.
    pub(super) fn source_of_crash(&mut self, clock: u64) -> Option<&mut Process> {
        if self.crashes.at_source.as_ref().is_none_or(|it| it.0 != clock) {
            let crash = self.crashes.at(clock)?;
            let mut process = self.fork_at(crash.source()?, crash.detour())?;
            process.crashes.pending = Some(clock);
            self.crashes.at_source = Some((clock, Box::new(process)));
        }
        let process = &mut self.crashes.at_source.as_mut()?.1;
        process.uses_history = self.uses_history;
        Some(process)
    }

    /// The doubt about the crash at which the process stands, or whose handler runs.
    fn doubt(&mut self) -> Option<Doubt> {
        if !self.crashes.any_apart() {
            return None;
        }
        let handled: Vec<u64> = self.handled_signals().iter().map(|it| it.clock).collect();
        let crashes =
            self.crash().into_iter().chain(handled.iter().filter_map(|&it| self.crashes.at(it)));
        crashes.into_iter().find_map(|it| {
            if let Verdict::InDoubt(doubt) = it.verdict { Some(doubt) } else { None }
        })
    }

    /// Why a variable may have another value at the source's crash than it has here.
    pub(super) fn doubt_variable(
        &mut self,
        activation: &Activation,
        variable: VariableId,
    ) -> Option<Error> {
        let doubt = self.doubt().filter(|it| it.base == activation.base)?;
        let function = self.program.tables.function(activation.function?);
        let is_assigned = function.actions.iter().any(|action| {
            matches!(action.effect, Effect::Assign(piece, _, Some(_)) if piece.variable == variable)
        });
        let is_in_memory =
            matches!(function.variables[variable].home, Home::Frame(_) | Home::Static(_));
        (is_assigned && !is_in_memory).then(|| doubt.error())
    }

    /// The same for memory. That of a handler's own frames is not in doubt.
    pub(super) fn doubt_memory(&mut self, address: u32) -> Option<Error> {
        let doubt = self.doubt()?;
        let below = self.target.register(doc_sparc::Reg::SP);
        let is_handlers =
            self.handled_signals().iter().any(|it| (below..it.stack_pointer).contains(&address));
        (!is_handlers).then(|| doubt.error())
    }
}

impl Doubt {
    fn error(self) -> Error {
        Error::Unavailable(format!(
            "the source crashes at another point than the machine: {}",
            self.why
        ))
    }
}
