//! Measures the toolchain, beside gcc and QEMU where they are installed, and prints the tables of
//! `docs/benchmarks.md`. An argument such as `simulation` selects the parts that contain it.

mod compiler;
mod debugger;
mod measure;
mod simulator;

use std::path::{Path, PathBuf};
use std::process::Command;

use doc_testprogs::{folder, tool};

type Result<T> = std::result::Result<T, Box<dyn std::error::Error>>;
/// Takes a folder for its files.
type Part = fn(&Path) -> Result<()>;

const PARTS: [(&str, Part); 3] = [
    ("compiler", compiler::report),
    ("simulation", simulator::report),
    ("debugger", debugger::report),
];

/// The programs, each with the argument that makes it run some hundred million instructions.
const PROGRAMS: [(&str, u32); 5] = [
    ("hash_table", 5_000),
    ("interpreter", 2_000),
    ("matrix", 15_000),
    ("parser", 20_000),
    ("sorting", 5_000),
];

fn main() -> Result<()> {
    let filter = std::env::args().skip(1).find(|argument| !argument.starts_with('-'));
    let scratch = tempfile::tempdir()?;
    for (name, report) in PARTS {
        if filter.as_ref().is_none_or(|filter| name.contains(filter)) {
            report(scratch.path())?;
        }
    }
    Ok(())
}

fn source(program: &str) -> PathBuf {
    folder("programs").join("benchmarks").join(program).with_extension("c")
}

/// Builds a source file or an object with `-O2 -g`.
fn build(input: &Path, scratch: &Path) -> Result<PathBuf> {
    let executable = scratch.join(input.file_stem().ok_or("the file has no name")?);
    measure::once(tool("doc-cc").args(["-O2", "-g"]).arg(input).arg("-o").arg(&executable))?;
    Ok(executable)
}

fn is_installed(program: &str) -> bool {
    let is_found = Command::new(program).arg("--version").output().is_ok();
    if !is_found {
        println!("({program} is not installed, so there is no comparison with it.)\n");
    }
    is_found
}

fn print_heading(columns: &[&str]) {
    println!("| {} |\n|{}", columns.join(" | "), "---|".repeat(columns.len()));
}
