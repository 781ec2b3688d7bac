//! What the ranges cost in an object's size, and in the compiler's time and memory.

use std::path::{Path, PathBuf};
use std::process::Command;

use doc_testprogs::tool;

use crate::{
    GCC, PROGRAMS, Result, gcc, is_installed, measure, print_heading, size_of_sections, source,
};

/// Lists more programs, as `PATH` does folders. Each is a file of flags and `.c` files, one a line.
const MORE_PROGRAMS: &str = "DOC_PROGRAMS";

const COLUMNS: [&str; 6] = [
    "program",
    "compiler",
    "location bytes",
    "share of the objects",
    "time for `-g`",
    "memory for `-g`",
];

type Compiler = fn() -> Command;

#[derive(Default)]
struct Cost {
    seconds: f64,
    peak: f64,
    object_bytes: f64,
    location_bytes: f64,
}

/// Prints the table, with gcc's location lists beside our ranges if gcc is installed.
pub(crate) fn report(scratch: &Path) -> Result<()> {
    let mut compilers: Vec<(_, Compiler, _)> =
        vec![("doc-cc", || tool("doc-cc"), doc_rangefmt::SECTION_NAME)];
    if is_installed(GCC) {
        compilers.push(("gcc", gcc, ".debug_loclists"));
    }
    let mut programs =
        vec![("the five".to_owned(), PROGRAMS.map(|(name, _)| source(name)).to_vec())];
    for list in std::env::var_os(MORE_PROGRAMS).iter().flat_map(std::env::split_paths) {
        let name = list.file_stem().ok_or("the file has no name")?.display().to_string();
        programs.push((name, std::fs::read_to_string(list)?.lines().map(PathBuf::from).collect()));
    }
    print_heading(&COLUMNS);
    for (program, arguments) in programs {
        for &(name, compiler, section) in &compilers {
            let [without, with] = cost(compiler, &arguments, section, scratch)?;
            println!(
                "| {program} | {name} | {} | {:.0}% | {:+.0}% | {:+.0}% |",
                with.location_bytes,
                100.0 * with.location_bytes / with.object_bytes,
                100.0 * (with.seconds / without.seconds - 1.0),
                100.0 * (with.peak / without.peak - 1.0),
            );
        }
    }
    println!();
    Ok(())
}

/// Of compiling each file by itself, without and with `-g`.
fn cost(
    compiler: Compiler,
    arguments: &[PathBuf],
    section: &str,
    scratch: &Path,
) -> Result<[Cost; 2]> {
    let (files, flags): (Vec<_>, Vec<_>) =
        arguments.iter().partition(|it| it.extension().is_some_and(|it| it == "c"));
    let (mut costs, object) = (<[Cost; 2]>::default(), scratch.join("measured.o"));
    for file in files {
        for (cost, level) in costs.iter_mut().zip(["-g0", "-g"]) {
            let mut command = compiler();
            command.args(["-O2", level, "-c"]).args(&flags).arg(file).arg("-o").arg(&object);
            cost.seconds += measure::best(&mut command)?.processor;
            cost.peak = cost.peak.max(measure::peak(&command)?);
            cost.object_bytes += object.metadata()?.len() as f64;
            cost.location_bytes += size_of_sections(&object, section)?;
        }
    }
    Ok(costs)
}
