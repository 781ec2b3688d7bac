//! How long `doc-run` takes.

use std::path::Path;
use std::process::Command;

use doc_testprogs::tool;

use crate::{PROGRAMS, Result, build, is_installed, measure, print_heading, source};

const QEMU: &str = "qemu-sparc";

pub(crate) fn report(scratch: &Path) -> Result<()> {
    let has_qemu = is_installed(QEMU);
    print_heading(&["program", "elapsed ms", "processor ms"]);
    for (program, work) in PROGRAMS {
        compare(program, &build(&source(program), scratch)?, work, has_qemu)?;
    }
    let hello = scratch.join("hello.c");
    std::fs::write(&hello, "#include <stdio.h>\nint main(void) { puts(\"hello, world\"); }\n")?;
    compare("hello world", &build(&hello, scratch)?, 1, has_qemu)?;
    println!();
    Ok(())
}

fn compare(name: &str, executable: &Path, work: u32, has_qemu: bool) -> Result<()> {
    let time = |mut runner: Command| measure::best(runner.arg(executable).arg(work.to_string()));
    let ours = time(tool("doc-run"))?;
    let theirs = has_qemu.then(|| time(Command::new(QEMU))).transpose()?;
    if theirs.as_ref().is_some_and(|theirs| theirs.output.stdout != ours.output.stdout) {
        return Err(format!("{name} prints something else under QEMU").into());
    }
    let cell = |seconds: fn(&measure::Measured) -> f64| {
        let ratio = theirs.as_ref().map(|it| format!(" ({:.2})", seconds(&ours) / seconds(it)));
        format!("{:.0}{}", seconds(&ours) * 1e3, ratio.unwrap_or_default())
    };
    println!("| {name} | {} | {} |", cell(|it| it.elapsed), cell(|it| it.processor));
    Ok(())
}
