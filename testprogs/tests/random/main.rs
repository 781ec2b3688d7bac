//! Random programs, audited strictly and walked by `doc-audit` at `-O2` and `-Os`, and then changed.
//!
//! They have more live values than registers, and dead ones of every kind, so this checks register
//! allocation, the ranges and replay together. `SEEDS=100..300` tries other programs.

mod changes;
mod generate;

use std::fs;
use std::path::{Path, PathBuf};
use std::process::ExitCode;

use doc_testprogs::{run, tool};
use libtest_mimic::{Arguments, Failed, Trial};
use serde_json::Value;

const DEFAULT_SEEDS: &str = "0..12";
/// Always tried, as each once showed a fault. In 90, two paths share the call of a procedure at `-Os`.
const KEPT_SEEDS: [u64; 1] = [90];
const AUDIT: &str = "--strict --limit 4 --walks 2 --length 60 -w -fverify";

fn main() -> ExitCode {
    let seeds = std::env::var("SEEDS").unwrap_or(DEFAULT_SEEDS.into());
    let bounds =
        seeds.split_once("..").and_then(|(first, end)| first.parse().ok().zip(end.parse().ok()));
    let Some((first, end)): Option<(u64, u64)> = bounds else {
        eprintln!("SEEDS is `{seeds}`, and must be FIRST..END, such as {DEFAULT_SEEDS}");
        return ExitCode::FAILURE;
    };
    let mut trials = Vec::new();
    let kept = KEPT_SEEDS.into_iter().filter(|seed| !(first..end).contains(seed));
    for seed in (first..end).chain(kept) {
        for level in ["-O2", "-Os"] {
            trials.push(Trial::test(format!("seed {seed} {level}"), move || check(seed, level)));
            let name = format!("changes in seed {seed} {level}");
            trials.push(Trial::test(name, move || check_changes(seed, level)));
        }
    }
    libtest_mimic::run(&Arguments::from_args(), trials).exit_code()
}

/// Writes a seed's program into the target folder, where it stays if its test fails.
fn write_program(seed: u64, name: &str) -> Result<PathBuf, Failed> {
    let folder = Path::new(env!("CARGO_TARGET_TMPDIR")).join("random");
    fs::create_dir_all(&folder)?;
    let source = folder.join(name);
    fs::write(&source, generate::program(seed))?;
    Ok(source)
}

fn check_changes(seed: u64, level: &str) -> Result<(), Failed> {
    let source = write_program(seed, &format!("changed{seed}{level}.c"))?;
    match changes::walk(&source, level, seed) {
        Ok(0) => Err("no change was made".into()),
        Ok(_) => Ok(fs::remove_file(source)?),
        Err(problem) => Err(format!("{problem}\nin doc-dbg {level} {}", source.display()).into()),
    }
}

fn check(seed: u64, level: &str) -> Result<(), Failed> {
    let source = write_program(seed, &format!("seed{seed}{level}.c"))?;
    let flags = format!("{AUDIT} --seed {seed} {level}");
    let finished = run(tool("doc-audit").args(flags.split(' ')).arg("--json").arg(&source), "")?;
    let findings: Value = serde_json::from_str(&finished.output).unwrap_or_default();
    let problem = if !finished.status.success() {
        format!("{:#}\n{}", findings["differences"], finished.errors)
    } else if generate::crashes(seed) && findings["signals"] == 0 {
        format!("its crash was not compared: {:#}\n", findings["notes"])
    } else {
        return Ok(fs::remove_file(source)?);
    };
    Err(format!("{problem}To see it again: doc-audit {flags} {}", source.display()).into())
}
