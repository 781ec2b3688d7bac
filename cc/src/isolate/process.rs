//! Runs a command within bounds of time and output.

use std::io::{self, Read, Seek};
use std::os::unix::process::CommandExt;
use std::process::{Command, ExitStatus, Stdio};
use std::time::{Duration, Instant};

use nix::sys::signal::{Signal, killpg};
use nix::unistd::Pid;

/// A program that prints more than this is taken to be stuck in a loop.
const MAX_OUTPUT: u64 = 256 << 20;

pub(super) struct Finished {
    /// `None` if it had to be stopped.
    pub status: Option<ExitStatus>,
    pub output: Vec<u8>,
    pub time: Duration,
}

/// A shell needs `has_children`, so that what it started is stopped with it.
pub(super) fn run(
    mut command: Command,
    has_children: bool,
    timeout: Option<Duration>,
) -> io::Result<Finished> {
    let mut file = tempfile::tempfile()?;
    if has_children {
        command.process_group(0);
    }
    let start = Instant::now();
    let mut child = command.stdout(file.try_clone()?).stderr(Stdio::null()).spawn()?;
    let status = loop {
        if let Some(status) = child.try_wait()? {
            break Some(status);
        }
        if timeout.is_some_and(|it| start.elapsed() > it) || file.metadata()?.len() > MAX_OUTPUT {
            if has_children {
                killpg(Pid::from_raw(child.id() as i32), Signal::SIGKILL)?;
            }
            child.kill().and_then(|()| child.wait())?;
            break None;
        }
        std::thread::sleep(
            (start.elapsed() / 8).clamp(Duration::from_millis(1), Duration::from_millis(50)),
        );
    };
    let mut output = Vec::new();
    file.rewind()?;
    file.take(MAX_OUTPUT).read_to_end(&mut output)?;
    Ok(Finished { status, output, time: start.elapsed() })
}
