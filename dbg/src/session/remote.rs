//! Debugs a program behind a gdb server, in place of one in the simulator.
//!
//! The breakpoints belong to the session. They outlast every connection, however that ends.

use std::sync::Arc;
use std::time::Duration;

use doc_emulator::Platform;
use doc_sparc::Reg;

use super::{Session, StopReport};
use crate::error::fail;
use crate::process::{Phase, Process};
use crate::target::{Connection, Remote, Target};
use crate::{Result, printable_lines};

pub(super) const USUAL_TIMEOUT: Duration = Duration::from_secs(5);

/// What becomes of a remote program when the debugger lets go of it.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(crate) enum Parting {
    Kill,
    /// It runs on.
    Detach,
    /// It stays as it is, and the connection ends even if it is extended.
    Disconnect,
}

/// A halted program's state, and how far the stops at its address have been passed.
pub(super) struct Standing {
    /// The integer registers, and `pc`.
    registers: [u32; 33],
    phase: Phase,
}

impl Standing {
    fn of(process: &Process) -> Standing {
        let register = |number| match number {
            0..32 => process.target.register(Reg(number as u8)),
            _ => process.target.pc(),
        };
        Standing { registers: std::array::from_fn(register), phase: process.moment().phase }
    }
}

impl Session {
    /// Abandons the run, and takes up the program of the server at `HOST:PORT` or a Unix socket.
    pub(crate) fn connect(&mut self, address: &str, is_extended: bool) -> Result<()> {
        // A server takes one client at a time, and it may be the same one.
        if self.remote().is_some() {
            self.kill();
        }
        let remote = Remote::connect(Connection {
            address,
            is_extended,
            timeout: self.remote_timeout,
            sections: Arc::clone(&self.program.sections),
            is_firmware: self.platform() != Platform::Linux,
            interrupt: Arc::clone(&self.interrupt),
        })?;
        self.kill();
        self.adopt(remote);
        // A program that has not moved since it was left does not make its stop again.
        let now = Standing::of(&self.process);
        if let Some(before) = self.left_at.take().filter(|it| it.registers == now.registers) {
            self.process.set_phase(before.phase);
        }
        Ok(())
    }

    /// The server that the session is connected to.
    pub(crate) fn remote(&self) -> Option<&Remote> {
        self.process.target.remote().filter(|it| it.is_connected())
    }

    /// How long a server may take to connect, and to answer each request.
    pub(crate) fn remote_timeout(&self) -> Duration {
        self.remote_timeout
    }

    pub(crate) fn set_remote_timeout(&mut self, timeout: Duration) {
        self.remote_timeout = timeout;
        self.process.target.remote_mut().into_iter().for_each(|it| it.set_timeout(timeout));
    }

    /// Ends a connection that has failed, and gives the reason.
    pub(crate) fn check_connection(&mut self) -> Result<()> {
        let Some(failure) = self.remote().and_then(Remote::failure) else { return Ok(()) };
        self.kill();
        fail!("{failure}; the breakpoints are kept")
    }

    /// A sentence on where the target's code differs from the executable's, if it does.
    pub(crate) fn code_difference(&mut self) -> Result<Option<String>> {
        let remote = self.process.target.remote_mut().filter(|it| it.has_program());
        let address = remote.map(Remote::first_difference).transpose()?.flatten();
        Ok(address.map(|address| {
            format!(
                "The target's code differs from the executable's at {}, so stops and values may be \
                 wrong. `load` writes the executable to the target, and `file` names another.",
                self.program.show_address(address)
            )
        }))
    }

    /// Has the server carry out a command of its own, and gives what that writes.
    pub(crate) fn monitor(&mut self, command: &str) -> Result<String> {
        let remote = self.connected()?;
        let (clock, output) = (remote.clock(), remote.monitor(command)?);
        if remote.clock() == clock {
            self.process.note_change();
        } else if let Some(moved) = self.take_remote() {
            self.adopt(moved);
        }
        Ok(printable_lines(&output.into_iter().filter(|&it| it != b'\r').collect::<Vec<_>>()))
    }

    /// Writes the executable to the target, and leaves it at the entry point.
    pub(crate) fn load(&mut self) -> Result<()> {
        self.begin_afresh(Remote::load)
    }

    /// Has an extended server start its program afresh, with the session's arguments.
    pub(crate) fn restart_remote(&mut self) -> Result<()> {
        let arguments = self.launch.arguments.clone();
        self.begin_afresh(|remote| remote.restart(&arguments))
    }

    /// Lets go of the remote program. An extended server stays, unless it is disconnected from.
    pub(crate) fn part(&mut self, parting: Parting) -> Result<()> {
        let remote = self.connected()?;
        match parting {
            Parting::Kill => remote.kill()?,
            Parting::Detach | Parting::Disconnect => remote.leave(parting == Parting::Detach)?,
        }
        let remote = self.take_remote();
        if let Some(kept) = remote.filter(|it| it.is_extended() && parting != Parting::Disconnect) {
            self.adopt(kept);
        }
        Ok(())
    }

    /// Takes the connection out of the session, which is then as if the program had not started.
    pub(super) fn take_remote(&mut self) -> Option<Remote> {
        self.process.target.remote()?;
        self.left_at = Some(Standing::of(&self.process));
        let idle = Session::idle_process(Arc::clone(&self.program)).ok()?;
        self.abandon_run();
        std::mem::replace(&mut self.process, idle).target.into_remote()
    }

    /// Makes a connection's program the session's, wherever it stands.
    pub(super) fn adopt(&mut self, mut remote: Remote) {
        remote.clear_breakpoints();
        self.has_started = remote.has_program();
        self.process = Process::new(Arc::clone(&self.program), remote);
        self.breakpoints.start_afresh(&mut self.process);
    }

    /// Warns at each stop for as long as the target's code is not the executable's.
    pub(super) fn note_other_code(&mut self, report: &mut StopReport) {
        report.notes.extend(self.code_difference().ok().flatten());
    }

    /// Before a run: plants the breakpoints that are enabled, so that one too many is an error.
    pub(super) fn plant_breakpoints(&mut self) -> Result<()> {
        if self.process.is_recorded() {
            return Ok(());
        }
        self.breakpoints.trap_only_enabled(&mut self.process);

        self.process.plant_traps()
    }

    /// Does what puts the remote program somewhere else, and forgets all about the run before.
    fn begin_afresh(&mut self, action: impl FnOnce(&mut Remote) -> Result<()>) -> Result<()> {
        let outcome = action(self.connected()?);
        self.take_remote().into_iter().for_each(|it| self.adopt(it));
        outcome
    }

    fn connected(&mut self) -> Result<&mut Remote> {
        let remote = self.process.target.remote_mut().filter(|it| it.is_connected());
        remote
            .ok_or_else(|| "there is no remote target; connect to one with `target remote`".into())
    }
}
