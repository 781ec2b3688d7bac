//! What becomes of a signal: whether it stops the program, is announced, and reaches the program.

use doc_emulator::{BoardStop, Cause, Fault, Signal};
use rustc_hash::FxHashMap;

use super::report::Reason;
use super::run::StopCause;
use super::{Motion, Session};
use crate::Result;
use crate::error::{fail, suggestion};
use crate::process::Verdict;

/// They are part of a program's normal work, so as in gdb they pass unannounced.
const ROUTINE: [&str; 7] =
    ["SIGALRM", "SIGVTALRM", "SIGPROF", "SIGWINCH", "SIGCHLD", "SIGURG", "SIGIO"];
/// The real-time signals come from here on, and have no names of their own.
const FIRST_REAL_TIME: u8 = 32;
const MOVED_CRASH: &str =
    "the optimizer moved the operation that crashes, so the program can go on only with its signal";

#[derive(Clone, Copy)]
pub(crate) struct Handling {
    pub stops: bool,
    pub prints: bool,
    pub passes: bool,
}

#[derive(Default)]
pub(super) struct Handlings {
    /// By the signal's number.
    chosen: FxHashMap<u8, Handling>,
    /// The signal that came last.
    latest: Option<Signal>,
}

impl Session {
    pub(crate) fn handling(&self, signal: Signal) -> Handling {
        let is_notable = !ROUTINE.contains(&signal.name());
        let usual = Handling { stops: is_notable, prints: is_notable, passes: true };
        let chosen = self.handlings.chosen.get(&signal.number()).copied().unwrap_or(usual);
        // On a board a signal stands for a trap, which cannot be withheld.
        Handling { passes: chosen.passes || self.process.is_firmware(), ..chosen }
    }

    pub(crate) fn set_handling(&mut self, signal: Signal, handling: Handling) {
        self.handlings.chosen.insert(signal.number(), handling);
    }

    /// Begins to run on with this signal, or with none, in place of the one that stopped the program.
    pub(crate) fn resume_with_signal(&mut self, signal: Option<Signal>) -> Result<()> {
        self.require_live()?;
        if self.process.is_firmware() {
            fail!(
                "firmware has no signals; a write to the interrupt controller can force an interrupt"
            );
        }
        if self.is_at_moved_crash() && signal != self.handlings.latest {
            fail!("{MOVED_CRASH}");
        }
        if self.process.target.reported_signal() != signal && !self.is_at_moved_crash() {
            self.process.check_changeable()?;
            self.process.target.discard_signal();
            match signal {
                Some(signal) => self.process.send_signal(signal),
                None => self.process.note_change(),
            }
        }
        self.begin(Motion::Continue, 1)
    }

    /// Refuses to run on if that would deliver a signal which the user wants withheld.
    pub(super) fn check_withholding(&self) -> Result<()> {
        match self.handlings.latest.filter(|&it| !self.handling(it).passes) {
            Some(signal) if self.is_at_moved_crash() => {
                fail!("{MOVED_CRASH}; `handle {signal} pass` allows that")
            }
            _ => Ok(()),
        }
    }

    /// Whether the source program crashes here, and the machine somewhere else.
    fn is_at_moved_crash(&self) -> bool {
        self.process.crash().is_some_and(|crash| matches!(crash.verdict, Verdict::Located(_)))
    }

    /// Keeps the signal that has been reported from the program, if the user has asked for that.
    pub(super) fn withhold_signal(&mut self) {
        if self.process.target.reported_signal().is_none_or(|it| self.handling(it).passes) {
            return;
        }
        let had_future = self.process.target.clock() < *self.process.history().end();
        self.process.target.discard_signal();
        if had_future {
            self.process.note_change();
        }
    }

    /// Stops at a signal, or else lets it go its way.
    pub(super) fn on_signal(&mut self, fault: Fault) -> Option<StopCause> {
        self.handlings.latest = Some(fault.signal);
        if let Some(stop) = self.process.board_stop() {
            return self.on_trap(fault, stop);
        }
        let caught = self.catchpoints_at(fault);
        let (hits, handling) = (self.hit(&caught), self.handling(fault.signal));
        // Without its signal, an instruction that faults would be tried for ever.
        let is_stuck = !handling.passes && fault.cause != Cause::Sent;
        if handling.stops || is_stuck || !hits.numbers.is_empty() {
            return Some(StopCause { hits, ..self.signal_reason(fault).into() });
        }
        if handling.prints {
            self.collect_output();
            self.output
                .extend(format!("The program received {}: {fault}.\n", fault.signal).bytes());
        }
        self.withhold_signal();
        None
    }

    /// The catchpoints on a signal that has been reported, or on the trap that it stands for.
    pub(super) fn catchpoints_at(&self, fault: Fault) -> Vec<u32> {
        self.breakpoints
            .catching(fault.signal, self.process.board_stop().and_then(BoardStop::trap_type))
    }

    /// A board's trap is named too, unless the source crashes for another cause than the machine.
    pub(super) fn signal_reason(&self, fault: Fault) -> Reason {
        let cause = match self.process.board_stop() {
            Some(BoardStop::Trap(_, Some(own)) | BoardStop::ErrorMode(_, Some(own)))
                if own != fault =>
            {
                fault.to_string()
            }
            Some(stop) => stop.to_string(),
            None => fault.to_string(),
        };
        Reason::Signal { name: fault.signal.name(), cause }
    }

    /// How many signal handlers are running.
    pub(super) fn handler_depth(&mut self) -> usize {
        (0..).map_while(|index| self.process.activation(index)).filter(|it| it.is_signal()).count()
    }
}

/// All signals, by number.
pub(crate) fn all_signals() -> impl Iterator<Item = Signal> {
    (1..).map_while(Signal::from_number)
}

/// Such as `SIGSEGV` or `SIG34`.
pub(crate) fn signal_name(signal: Signal) -> String {
    match signal.number() {
        number @ FIRST_REAL_TIME.. => format!("SIG{number}"),
        _ => signal.name().into(),
    }
}

/// The signal with this number or name, in which case and `SIG` do not matter.
pub(crate) fn signal_named(word: &str) -> Result<Signal> {
    let upper = word.to_ascii_uppercase();
    let name = format!("SIG{}", upper.strip_prefix("SIG").unwrap_or(&upper));
    let is_it = |it: &Signal| signal_name(*it) == name || word.parse() == Ok(it.number());
    let Some(signal) = all_signals().find(is_it) else {
        fail!("no signal `{word}`{}", suggestion(&name, all_signals().map(Signal::name)))
    };
    Ok(signal)
}
