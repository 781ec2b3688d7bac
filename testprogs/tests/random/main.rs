//! Random programs, optimized and then checked against `-O0` at every stop by `doc-audit`.
//!
//! They have more live values than registers, and dead ones of every kind, so this checks register
//! allocation, the ranges and replay together. `SEEDS=100..900` tries other programs.

mod generate;

use std::fs;
use std::process::ExitCode;

use doc_testprogs::{run, tool};
use libtest_mimic::{Arguments, Failed, Trial};

fn main() -> ExitCode {
    let seeds = std::env::var("SEEDS").unwrap_or("0..32".into());
    let bounds =
        seeds.split_once("..").and_then(|(first, end)| first.parse().ok().zip(end.parse().ok()));
    let (first, end): (u64, u64) = bounds.expect("SEEDS is FIRST..END");
    let trials = (first..end).map(|seed| Trial::test(format!("seed {seed}"), move || check(seed)));
    libtest_mimic::run(&Arguments::from_args(), trials.collect()).exit_code()
}

fn check(seed: u64) -> Result<(), Failed> {
    let scratch = tempfile::tempdir()?;
    fs::write(scratch.path().join("random.c"), generate::program(seed))?;
    let level = if seed % 4 == 3 { "-Os" } else { "-O2" };
    let mut audit = tool("doc-audit");
    audit
        .args(["--limit", "6", "--unavailable", level, "-w", "-fverify", "random.c"])
        .current_dir(&scratch);
    let finished = run(&mut audit, "")?;
    let is_whole = |line: &&str| line.ends_with("(100.00%)");
    if finished.status.success() && finished.output.lines().filter(is_whole).count() == 3 {
        return Ok(());
    }
    Err(format!("{}\nthe program is kept in {}", finished.describe(), scratch.keep().display())
        .into())
}
