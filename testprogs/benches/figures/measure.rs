//! Measures the time and the memory that commands take.

use std::process::{Command, Output, Stdio};
use std::time::Instant;

use nix::sys::resource::{UsageWho, getrusage};
use nix::sys::time::TimeValLike;

use crate::Result;

const REPEATS: usize = 5;
/// A command that takes this long is run once.
const LONG_SECONDS: f64 = 1.0;
/// Makes the benchmark run [`print_peak`].
pub(crate) const PEAK_FLAG: &str = "--peak-of";

/// Times are in seconds.
pub(crate) struct Measured {
    pub elapsed: f64,
    /// In all threads and child processes.
    pub processor: f64,
    pub output: Output,
}

/// The least times of several runs, as whatever else the host does can only add to them.
pub(crate) fn best(command: &mut Command) -> Result<Measured> {
    let mut best = once(command)?;
    let repeats = if best.processor < LONG_SECONDS { REPEATS } else { 1 };
    for _ in 1..repeats {
        let next = once(command)?;
        best.elapsed = best.elapsed.min(next.elapsed);
        best.processor = best.processor.min(next.processor);
    }
    Ok(best)
}

/// Fails if the command does.
pub(crate) fn once(command: &mut Command) -> Result<Measured> {
    let (start, before) = (Instant::now(), children_seconds()?);
    let output = command.stdin(Stdio::null()).output()?;
    if !output.status.success() {
        return Err(format!("{command:?}: {}", String::from_utf8_lossy(&output.stderr)).into());
    }
    let elapsed = start.elapsed().as_secs_f64();
    Ok(Measured { elapsed, processor: children_seconds()? - before, output })
}

/// The most memory that a command holds, in MiB. A process knows only the greatest peak of all
/// its children, so a fresh copy of this one starts the command.
pub(crate) fn peak(command: &Command) -> Result<f64> {
    let mut parent = Command::new(std::env::current_exe()?);
    parent.arg(PEAK_FLAG).arg(command.get_program()).args(command.get_args());
    Ok(String::from_utf8(once(&mut parent)?.output.stdout)?.parse::<f64>()? / 1024.0)
}

/// Runs the command that follows [`PEAK_FLAG`], and prints its peak in KiB.
pub(crate) fn print_peak() -> Result<()> {
    let mut words = std::env::args_os().skip(2);
    let mut command = Command::new(words.next().ok_or("there is no command to measure")?);
    once(command.args(words).stdout(Stdio::null()))?;
    print!("{}", getrusage(UsageWho::RUSAGE_CHILDREN)?.max_rss());
    Ok(())
}

fn children_seconds() -> Result<f64> {
    let usage = getrusage(UsageWho::RUSAGE_CHILDREN)?;
    Ok((usage.user_time() + usage.system_time()).num_microseconds() as f64 / 1e6)
}
