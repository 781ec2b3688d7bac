//! Runs one of the host's programs for a command, in slices, so that the front stays in control.
//!
//! What a job writes goes to a temporary file, and from there into replies. Unlike a pipe, that
//! never blocks the job, and a child that it leaves in the background does not block us.

use std::fs::File;
use std::io::{self, Seek, Write};
use std::os::unix::fs::FileExt;
use std::os::unix::process::{CommandExt, ExitStatusExt};
use std::process::{Child, Command, ExitStatus, Stdio};
use std::time::{Duration, Instant};

use nix::sys::signal::{Signal, killpg};
use nix::unistd::Pid;

use super::{Console, Reply};
use crate::error::fail;
use crate::{Result, Streams, printable_lines};

/// The most that a job may write into replies.
const MAX_OUTPUT: u64 = 16 << 20;
/// How long one poll waits for a job.
const PAUSE: Duration = Duration::from_millis(2);
/// How long an interrupted job may take to clean up, as `make` does, before it is killed.
const GRACE: Duration = Duration::from_secs(1);

/// What a job is for, which decides where its streams go and what its failure means.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(super) enum Purpose {
    /// Its exit code is for the script to look at.
    Shell,
    /// A shell in which the user types.
    Subshell,
    Editor,
    /// Its messages are read for diagnostics.
    Make,
}

pub(super) struct Job {
    purpose: Purpose,
    state: State,
}

enum State {
    /// It needs the terminal, and the front has yet to take it.
    Offered(Box<Command>),
    /// The front runs it.
    Taken,
    Ended(io::Result<ExitStatus>),
    /// It writes to the debugger's own output.
    Sharing(Child),
    Captured(Capture),
}

/// A job in a process group of its own, and what it has written.
struct Capture {
    child: Child,
    file: File,
    written: Vec<u8>,
    /// How much of `written` has gone into replies.
    said: usize,
}

/// A program that needs the whole terminal, which the front must give up while it runs.
pub(crate) struct TerminalJob(Box<Command>);

impl TerminalJob {
    pub(crate) fn run(mut self) -> io::Result<ExitStatus> {
        self.0.status()
    }
}

impl Console {
    /// Says that the front holds the terminal, and will heed [`Console::take_terminal_job`].
    pub(crate) fn share_terminal(&mut self) {
        self.front.shares_terminal = true;
    }

    /// An editor or a shell that waits for the terminal. Polling gets no further until
    /// [`Console::finish_terminal_job`].
    pub(crate) fn take_terminal_job(&mut self) -> Option<TerminalJob> {
        let job = self.job.as_mut().filter(|job| matches!(job.state, State::Offered(_)))?;
        match std::mem::replace(&mut job.state, State::Taken) {
            State::Offered(command) => Some(TerminalJob(command)),
            _ => None,
        }
    }

    pub(crate) fn finish_terminal_job(&mut self, status: io::Result<ExitStatus>) {
        if let Some(job) = &mut self.job {
            job.state = State::Ended(status);
        }
    }
}

/// Starts a job, with `input` as its standard input.
pub(super) fn start(
    console: &mut Console,
    mut command: Command,
    purpose: Purpose,
    input: Option<&str>,
) -> Result<Reply> {
    console.require_host()?;
    let streams = console.session.launch.streams;
    let is_interactive = matches!(purpose, Purpose::Editor | Purpose::Subshell);
    if is_interactive && console.front.shares_terminal {
        console.job = Some(Job { purpose, state: State::Offered(Box::new(command)) });
        return Ok(Reply::Nothing);
    }
    if purpose == Purpose::Subshell && streams != Streams::Shared {
        fail!("there is no terminal for a shell; give `shell` a command");
    }
    let is_diverted = console.diverts_replies();
    let shares_output = matches!(streams, Streams::Shared | Streams::SharedOutput)
        && (is_interactive || purpose == Purpose::Shell && !is_diverted);
    let name = command.get_program().display().to_string();
    let mut spawn = || -> io::Result<State> {
        command.stdin(match input {
            Some(text) => file_of(text)?.into(),
            None if shares_output && streams == Streams::Shared => Stdio::inherit(),
            None => Stdio::null(),
        });
        if shares_output {
            return command.spawn().map(State::Sharing);
        }
        let file = tempfile::tempfile()?;
        command.stdout(file.try_clone()?).stderr(file.try_clone()?).process_group(0);
        Ok(State::Captured(Capture { child: command.spawn()?, file, written: Vec::new(), said: 0 }))
    };
    let state = spawn().map_err(|error| format!("cannot run {name}: {error}"))?;
    console.job = Some(Job { purpose, state });
    Ok(Reply::Nothing)
}

/// Waits a moment for the job, and passes on what it has written. The job is gone once it has ended.
pub(super) fn poll(console: &mut Console) -> Result<Reply> {
    let Some(Job { purpose, mut state }) = console.job.take() else { return Ok(Reply::Nothing) };
    let status = match &mut state {
        State::Offered(_) | State::Taken => Ok(None),
        State::Ended(status) => status.as_ref().map(|it| Some(*it)).map_err(|it| it.kind().into()),
        // A terminal's Ctrl-C reaches this child by itself, and an editor or pager may outlive it.
        State::Sharing(child) => child.try_wait(),
        State::Captured(_) if console.take_interrupt() => fail!("interrupted"),
        State::Captured(capture) => capture.poll(console),
    };
    let Some(status) = status.map_err(|error| format!("the command was given up: {error}"))? else {
        std::thread::sleep(PAUSE);
        console.job = Some(Job { purpose, state });
        return Ok(Reply::Nothing);
    };
    if purpose != Purpose::Shell {
        console.take_interrupt();
    }
    let code = status.code().or(status.signal().map(|signal| 128 + signal)).unwrap_or(1);
    console.session.set_convenience("$_shell_exitcode", code.into());
    if let (Purpose::Make, State::Captured(capture)) = (purpose, &state) {
        let messages = if code == 0 { &[][..] } else { &capture.written };
        console.build.note_messages(messages);
    }
    match purpose {
        Purpose::Make if code != 0 => fail!("`make` failed with code {code}"),
        Purpose::Editor if code != 0 => {
            fail!("the editor failed with code {code}; $EDITOR names it")
        }
        _ => Ok(Reply::Nothing),
    }
}

fn file_of(text: &str) -> io::Result<File> {
    let mut file = tempfile::tempfile()?;
    file.write_all(text.as_bytes())?;
    file.rewind()?;
    Ok(file)
}

impl Capture {
    /// Says the lines that are new, and gives the job's status if it has ended.
    fn poll(&mut self, console: &mut Console) -> io::Result<Option<ExitStatus>> {
        let status = self.child.try_wait()?;
        let (known, length) = (self.written.len(), self.file.metadata()?.len());
        if length > MAX_OUTPUT {
            return Err(io::Error::other(format!("it wrote more than {} MiB", MAX_OUTPUT >> 20)));
        }
        self.written.resize(known.max(length as usize), 0);
        self.file.read_exact_at(&mut self.written[known..], known as u64)?;
        let unsaid = &self.written[self.said..];
        let complete = match status {
            Some(_) => unsaid.len(),
            // A program that reads replies wants one for the whole command.
            None if console.session.launch.streams == Streams::Captured => 0,
            None => unsaid.iter().rposition(|&byte| byte == b'\n').map_or(0, |end| end + 1),
        };
        console.say(Reply::Text(printable_lines(&unsaid[..complete])));
        self.said += complete;
        Ok(status)
    }

    fn is_running(&mut self) -> bool {
        matches!(self.child.try_wait(), Ok(None))
    }
}

/// Ends a job that is given up, with all that it has started.
impl Drop for Capture {
    fn drop(&mut self) {
        if !self.is_running() {
            return;
        }
        // The child leads its group. A signal fails only if the group has ended meanwhile.
        let (group, deadline) = (Pid::from_raw(self.child.id() as i32), Instant::now() + GRACE);
        _ = killpg(group, Signal::SIGINT);
        while self.is_running() && Instant::now() < deadline {
            std::thread::sleep(PAUSE);
        }
        if self.is_running() {
            _ = killpg(group, Signal::SIGKILL);
            _ = self.child.wait();
        }
    }
}
