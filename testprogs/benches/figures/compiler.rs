//! The speed and size of the code, the time to compile it, and the size of its ranges.

use std::path::Path;
use std::process::Command;

use doc_testprogs::tool;
use object::{Object, ObjectSection};

use crate::{PROGRAMS, Result, build, is_installed, measure, print_heading, source};

const GCC: &str = "sparc64-linux-gnu-gcc";
/// Counting cycles is slow, so the runs are this many times shorter.
const SHORTENING: u32 = 20;

const COLUMNS: [&str; 6] =
    ["program", "instructions", "cycles", "code bytes", "compile ms", "location bytes"];

pub fn report(scratch: &Path) -> Result<()> {
    let has_gcc = is_installed(GCC);
    print_heading(&COLUMNS);
    for (program, work) in PROGRAMS {
        let (output, ours) = figures(tool("doc-cc"), program, work, scratch)?;
        let mut cells = ours.map(|figure| format!("{figure:.0}"));
        if has_gcc {
            let mut gcc = Command::new(GCC);
            gcc.args(["-m32", "-mcpu=v8", "-fno-pie"]);
            let (expected, theirs) = figures(gcc, program, work, scratch)?;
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
) -> Result<(Vec<u8>, [f64; 5])> {
    let path = scratch.join(program).with_extension("o");
    compiler.args(["-O2", "-g", "-c"]).arg(source(program)).arg("-o").arg(&path);
    let compiling = measure::best(&mut compiler)?.processor;

    let bytes = std::fs::read(&path)?;
    let object = object::File::parse(&*bytes)?;
    let size_of = |prefix: &str| -> u64 {
        let sections =
            object.sections().filter(|it| it.name().is_ok_and(|name| name.starts_with(prefix)));
        sections.map(|section| section.size()).sum()
    };
    let ranges = size_of(doc_rangefmt::SECTION_NAME);
    let locations = if ranges > 0 { ranges } else { size_of(".debug_loclists") };

    let mut run = tool("doc-run");
    run.arg("--stats").arg(build(&path, scratch)?).arg((work / SHORTENING).to_string());
    let output = measure::once(&mut run)?.output;
    let statistics = String::from_utf8(output.stderr)?;
    let count = |name: &str| -> Result<f64> {
        let found = statistics.lines().find_map(|line| line.strip_suffix(name));
        Ok(found.ok_or(format!("doc-run --stats shows no {name}"))?.trim().parse()?)
    };
    let (instructions, cycles) = (count("instructions")?, count("cycles (estimated)")?);
    Ok((
        output.stdout,
        [instructions, cycles, size_of(".text") as f64, compiling * 1e3, locations as f64],
    ))
}
