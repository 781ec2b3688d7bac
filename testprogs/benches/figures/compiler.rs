//! The speed and size of the code, and the time to compile it.

use std::path::Path;
use std::process::Command;

use doc_testprogs::tool;

use crate::{
    GCC, PROGRAMS, Result, build, gcc, is_installed, measure, print_heading, size_of_sections,
    source,
};

/// Counting cycles is slow, so the runs are this many times shorter.
const SHORTENING: u32 = 20;

const COLUMNS: [&str; 5] = ["program", "instructions", "cycles", "code bytes", "compile ms"];

pub(crate) fn report(scratch: &Path) -> Result<()> {
    let has_gcc = is_installed(GCC);
    print_heading(&COLUMNS);
    for (program, work) in PROGRAMS {
        let (output, ours) = figures(tool("doc-cc"), program, work, scratch)?;
        let mut cells = ours.map(|figure| format!("{figure:.0}"));
        if has_gcc {
            let (expected, theirs) = figures(gcc(), program, work, scratch)?;
            if output != expected {
                return Err(format!("{program} prints something else when gcc builds it").into());
            }
            for (index, cell) in cells.iter_mut().enumerate() {
                *cell += &format!(" ({:.2})", ours[index] / theirs[index]);
            }
        }
        println!("| {program} | {} |", cells.join(" | "));
    }
    println!();
    Ok(())
}

/// What the program prints, and a figure for each column. Both compilers' objects are linked with
/// the same C library.
fn figures(
    mut compiler: Command,
    program: &str,
    work: u32,
    scratch: &Path,
) -> Result<(Vec<u8>, [f64; 4])> {
    let path = scratch.join(program).with_extension("o");
    compiler.args(["-O2", "-g", "-c"]).arg(source(program)).arg("-o").arg(&path);
    let compiling = measure::best(&mut compiler)?.processor;

    let mut run = tool("doc-run");
    run.arg("--stats").arg(build(&path, scratch)?).arg((work / SHORTENING).to_string());
    let output = measure::once(&mut run)?.output;
    let statistics = String::from_utf8(output.stderr)?;
    let count = |name: &str| -> Result<f64> {
        let found = statistics.lines().find_map(|line| line.strip_suffix(name));
        Ok(found.ok_or(format!("doc-run --stats shows no {name}"))?.trim().parse()?)
    };
    let (instructions, cycles) = (count("instructions")?, count("cycles (estimated)")?);
    Ok((output.stdout, [instructions, cycles, size_of_sections(&path, ".text")?, compiling * 1e3]))
}
