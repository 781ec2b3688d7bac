//! Times commands.

use std::process::{Command, Output, Stdio};
use std::time::Instant;

use nix::sys::resource::{UsageWho, getrusage};
use nix::sys::time::TimeValLike;

use crate::Result;

const REPEATS: usize = 5;

/// Times are in seconds.
pub struct Measured {
    pub elapsed: f64,
    /// In all threads and child processes.
    pub processor: f64,
    pub output: Output,
}

/// The least times of several runs, as whatever else the host does can only add to them.
pub fn best(command: &mut Command) -> Result<Measured> {
    let mut best = once(command)?;
    for _ in 1..REPEATS {
        let next = once(command)?;
        best.elapsed = best.elapsed.min(next.elapsed);
        best.processor = best.processor.min(next.processor);
    }
    Ok(best)
}

/// Fails if the command does.
pub fn once(command: &mut Command) -> Result<Measured> {
    let (start, before) = (Instant::now(), children_seconds()?);
    let output = command.stdin(Stdio::null()).output()?;
    if !output.status.success() {
        return Err(format!("{command:?}: {}", String::from_utf8_lossy(&output.stderr)).into());
    }
    let elapsed = start.elapsed().as_secs_f64();
    Ok(Measured { elapsed, processor: children_seconds()? - before, output })
}

fn children_seconds() -> Result<f64> {
    let usage = getrusage(UsageWho::RUSAGE_CHILDREN)?;
    Ok((usage.user_time() + usage.system_time()).num_microseconds() as f64 / 1e6)
}
