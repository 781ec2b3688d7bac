//! Measures the toolchain, beside gcc and QEMU where they are installed, and prints the tables of
//! `docs/benchmarks.md`. An argument such as `simulation` selects the parts that contain it.

mod compiler;
mod debugger;
mod measure;
mod probes;
mod ranges;
mod scaling;
mod simulator;

use std::path::{Path, PathBuf};
use std::process::Command;

use doc_testprogs::{folder, tool};
use object::{Object, ObjectSection};

type Result<T> = std::result::Result<T, Box<dyn std::error::Error>>;
/// Takes a folder for its files.
type Part = fn(&Path) -> Result<()>;

const PARTS: [(&str, Part); 8] = [
    ("compiler", compiler::report),
    ("ranges", ranges::report),
    ("scaling", scaling::report),
    ("simulation", simulator::report),
    ("firmware", simulator::report_firmware),
    ("recording", simulator::report_recording),
    ("debugger", debugger::report),
    ("probes", probes::report),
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
    if std::env::args().nth(1).as_deref() == Some(measure::PEAK_FLAG) {
        return measure::print_peak();
    }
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

const GCC: &str = "sparc64-linux-gnu-gcc";

fn gcc() -> Command {
    let mut gcc = Command::new(GCC);
    gcc.args(["-m32", "-mcpu=v8", "-fno-pie"]);
    gcc
}

/// The bytes in an object's sections whose names start so.
fn size_of_sections(path: &Path, prefix: &str) -> Result<f64> {
    let bytes = std::fs::read(path)?;
    let object = object::File::parse(&*bytes)?;
    let sections =
        object.sections().filter(|it| it.name().is_ok_and(|name| name.starts_with(prefix)));
    Ok(sections.map(|section| section.size() as f64).sum())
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
