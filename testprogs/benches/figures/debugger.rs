//! How fast the debugger runs a program, and how soon it answers.

use std::io::{BufRead, BufReader, Lines, Write};
use std::path::Path;
use std::process::{Child, ChildStdout, Stdio};
use std::time::Instant;

use doc_testprogs::tool;

use crate::{PROGRAMS, Result, build, measure, print_heading, source};

const LONG_RUN: &str = include_str!("long_run.c");
/// More than 10⁹ instructions.
const MANY_ROUNDS: u32 = 100_000_000;

const STOPS: usize = 300;

pub(crate) fn report(scratch: &Path) -> Result<()> {
    let long_run = scratch.join("long_run.c");
    std::fs::write(&long_run, LONG_RUN)?;
    let long_run = build(&long_run, scratch)?;
    print_heading(&["measure", "figure"]);
    println!("| `run` while recording, as a multiple of `doc-run` | {:.2} |", recording(scratch)?);
    println!("| `info locals`, 99th percentile, ms | {:.1} |", locals(scratch)? * 1e3);

    let mut session = Session::start(&long_run, MANY_ROUNDS)?;
    session.time(&format!("break {}", line_of("after the loop")?))?;
    session.time("run")?;
    for command in ["print seed", "reverse-step"] {
        println!(
            "| `{command}` after 10⁹ instructions, ms | {:.1} |",
            session.time(command)? * 1e3
        );
    }
    println!();
    Ok(())
}

/// The ratio of processor times, over all the programs.
fn recording(scratch: &Path) -> Result<f64> {
    let (mut debugged, mut plain) = (0.0, 0.0);
    for (program, work) in PROGRAMS {
        let (executable, work) = (build(&source(program), scratch)?, work.to_string());
        plain += measure::best(tool("doc-run").arg(&executable).arg(&work))?.processor;
        debugged += batch(&executable, &[&work], &["run"])?;
    }
    Ok(debugged / plain)
}

/// Steps through each program, and asks at every stop.
fn locals(scratch: &Path) -> Result<f64> {
    let mut times = Vec::new();
    for (program, _) in PROGRAMS {
        let mut session = Session::start(&build(&source(program), scratch)?, 10)?;
        session.time("break main")?;
        session.time("run")?;
        for _ in 0..STOPS {
            session.time("step")?;
            times.push(session.time("info locals")?);
        }
    }
    times.sort_by(f64::total_cmp);
    Ok(times[times.len() * 99 / 100])
}

/// The processor time of a whole session.
pub(crate) fn batch(executable: &Path, arguments: &[&str], commands: &[&str]) -> Result<f64> {
    let mut debugger = tool("doc-dbg");
    debugger.arg("--batch").args(commands.iter().flat_map(|command| ["-ex", command]));
    Ok(measure::best(debugger.arg(executable).arg("--").args(arguments))?.processor)
}

fn line_of(comment: &str) -> Result<String> {
    let index = LONG_RUN.lines().position(|line| line.contains(comment)).ok_or("no such line")?;
    Ok(format!("long_run.c:{}", index + 1))
}

struct Session {
    debugger: Child,
    replies: Lines<BufReader<ChildStdout>>,
}

impl Session {
    fn start(executable: &Path, argument: u32) -> Result<Session> {
        let mut command = tool("doc-dbg");
        command.arg("--json").arg(executable).arg("--").arg(argument.to_string());
        let mut debugger = command.stdin(Stdio::piped()).stdout(Stdio::piped()).spawn()?;
        let replies = BufReader::new(debugger.stdout.take().ok_or("no output")?).lines();
        Ok(Session { debugger, replies })
    }

    /// The seconds until the reply, which must be neither an error nor a missing value.
    fn time(&mut self, command: &str) -> Result<f64> {
        let start = Instant::now();
        writeln!(self.debugger.stdin.as_ref().ok_or("no input")?, "{command}")?;
        let reply = self.replies.next().ok_or("the debugger has ended")??;
        let compact = reply.replace(' ', "");
        if compact.starts_with("{\"error\"") || compact.starts_with("{\"value\":null") {
            return Err(format!("`{command}` gave {reply}").into());
        }
        Ok(start.elapsed().as_secs_f64())
    }
}

impl Drop for Session {
    fn drop(&mut self) {
        // Waiting closes its input, which ends it.
        _ = self.debugger.wait();
    }
}
