//! Passes the signals that reach `doc-run`, such as Ctrl-C's, on to the program.

use std::io;
use std::sync::Arc;
use std::sync::atomic::{AtomicBool, Ordering};

use doc_emulator::{Machine, Signal};
use nix::sys::signal::{SigHandler, Signal as HostSignal, signal};

use crate::End;

/// Those that a user or a terminal sends. The ones that stop a job still stop `doc-run` itself.
const NAMES: [&str; 9] = [
    "SIGHUP", "SIGINT", "SIGQUIT", "SIGALRM", "SIGTERM", "SIGCONT", "SIGWINCH", "SIGUSR1",
    "SIGUSR2",
];

/// Each signal that is passed on, and whether it has ever come.
pub(crate) struct Forwarded(Vec<(Signal, HostSignal, Arc<AtomicBool>)>);

impl Forwarded {
    /// A signal that `doc-run` was started to ignore, as by `nohup`, stays ignored. A board or a replay
    /// takes no signals, so they act on `doc-run` itself.
    pub(crate) fn start(machine: &mut Machine) -> io::Result<Forwarded> {
        let mut forwarded = Vec::new();
        let takes_signals = !machine.is_board() && machine.has_left_recording().is_none();
        let all = (1..32).filter_map(Signal::from_number).filter(|_| takes_signals);
        for guest in all.filter(|guest| NAMES.contains(&guest.name())) {
            let host: HostSignal = guest.name().parse()?;
            // SAFETY: this installs no function, and no handler has been installed before.
            let old = unsafe { signal(host, SigHandler::SigDfl) }?;
            if matches!(old, SigHandler::SigIgn) {
                // SAFETY: as above.
                unsafe { signal(host, SigHandler::SigIgn) }?;
                continue;
            }
            let has_come = Arc::<AtomicBool>::default();
            signal_hook::flag::register(host as i32, has_come.clone())?;
            signal_hook::flag::register(host as i32, machine.signal_flag(guest))?;
            forwarded.push((guest, host, has_come));
        }
        Ok(Forwarded(forwarded))
    }

    /// Returns the exit code. If a signal from outside killed the program, it kills `doc-run` too,
    /// because only that makes a shell end the loop or the script that Ctrl-C was meant for.
    pub(crate) fn end_like(&self, end: End, machine: &Machine) -> u8 {
        for (guest, host, has_come) in &self.0 {
            if matches!(end, End::Killed(killer, _) if killer == *guest)
                && has_come.load(Ordering::Relaxed)
            {
                _ = signal_hook::low_level::emulate_default_handler(*host as i32);
            }
        }
        end.announce(machine)
    }
}
