//! How long `doc-run` takes.

use std::ffi::OsStr;
use std::fs;
use std::path::{Path, PathBuf};
use std::process::Command;

use doc_testprogs::{folder, tool};

use crate::{PROGRAMS, Result, build, is_installed, measure, print_heading, source};

const QEMU: &str = "qemu-sparc";
const BOARD_QEMU: &str = "qemu-system-sparc";

/// Counts the lines of the file that it is given, reading `BLOCK` bytes at a time.
const READER: &str = "
#include <fcntl.h>
#include <unistd.h>
int main(int count, char **arguments) {
    static char block[BLOCK];
    int file = open(arguments[1], O_RDONLY), lines = 0;
    for (int length; (length = read(file, block, BLOCK)) > 0;)
        for (int i = 0; i < length; i++)
            lines += block[i] == '\\n';
    return !lines;
}
";

pub(crate) fn report(scratch: &Path) -> Result<()> {
    let has_qemu = is_installed(QEMU);
    print_heading(&["program", "elapsed ms", "processor ms"]);
    for (program, work) in PROGRAMS {
        compare(program, &build(&source(program), scratch)?, work, has_qemu)?;
    }
    let hello = scratch.join("hello.c");
    fs::write(&hello, "#include <stdio.h>\nint main(void) { puts(\"hello, world\"); }\n")?;
    compare("hello world", &build(&hello, scratch)?, 1, has_qemu)?;
    println!();
    Ok(())
}

/// The board's self-test, which is mostly traps, as it is and with ten times its rounds.
pub(crate) fn report_firmware(scratch: &Path) -> Result<()> {
    let has_qemu = is_installed(BOARD_QEMU);
    print_heading(&["firmware", "elapsed ms", "processor ms"]);
    for rounds in [40, 400] {
        let image = build_self_test(rounds, scratch)?;
        let mut qemu = Command::new(BOARD_QEMU);
        qemu.args(["-M", "leon3_generic", "-nographic", "-nic", "none", "-no-reboot", "-kernel"]);
        let theirs = has_qemu.then_some(qemu.arg(&image));
        print_row(&format!("self-test, {rounds} rounds"), tool("doc-run").arg(&image), theirs)?;
    }
    println!();
    Ok(())
}

fn build_self_test(rounds: u32, scratch: &Path) -> Result<PathBuf> {
    let place = scratch.join(format!("self-test-{rounds}"));
    fs::create_dir_all(&place)?;
    for entry in fs::read_dir(folder("firmware/self-test"))? {
        let entry = entry?;
        if entry.file_type()?.is_file() {
            let text = fs::read_to_string(entry.path())?;
            let text = text.replace("ROUNDS      40", &format!("ROUNDS {rounds}"));
            fs::write(place.join(entry.file_name()), text)?;
        }
    }
    let compiler = format!("CC={}", tool("doc-cc").get_program().to_string_lossy());
    measure::once(Command::new("make").arg(compiler).current_dir(&place))?;
    Ok(place.join("build/firmware.elf"))
}

/// `doc-run --record`, beside the same run without it.
pub(crate) fn report_recording(scratch: &Path) -> Result<()> {
    let compare = |name: &str, executable: &Path, argument: Option<&OsStr>| {
        let mut recorded = tool("doc-run");
        recorded.arg("--record").arg(scratch.join("run.rec")).arg(executable).args(argument);
        print_row(name, &mut recorded, Some(tool("doc-run").arg(executable).args(argument)))
    };
    print_heading(&["recorded", "elapsed ms", "processor ms"]);
    for (program, work) in PROGRAMS {
        compare(program, &build(&source(program), scratch)?, Some(work.to_string().as_ref()))?;
    }
    compare("self-test, 40 rounds", &build_self_test(40, scratch)?, None)?;
    let (reader, lines) = (scratch.join("reader.c"), scratch.join("lines"));
    for (block, mebibytes) in [(4096, 32), (16, 4)] {
        fs::write(&reader, READER.replace("BLOCK", &block.to_string()))?;
        fs::write(&lines, "a line of text.\n".repeat(mebibytes << 16))?;
        let name = format!("reading {mebibytes} MiB, {block} bytes at a time");
        compare(&name, &build(&reader, scratch)?, Some(lines.as_ref()))?;
    }
    println!();
    Ok(())
}

fn compare(name: &str, executable: &Path, work: u32, has_qemu: bool) -> Result<()> {
    let [mut ours, mut theirs] = [tool("doc-run"), Command::new(QEMU)];
    for runner in [&mut ours, &mut theirs] {
        runner.arg(executable).arg(work.to_string());
    }
    print_row(name, &mut ours, has_qemu.then_some(&mut theirs))
}

/// The times of `ours`, with their ratios to those of `theirs`.
fn print_row(name: &str, ours: &mut Command, theirs: Option<&mut Command>) -> Result<()> {
    let ours = measure::best(ours)?;
    let theirs = theirs.map(measure::best).transpose()?;
    if theirs.as_ref().is_some_and(|theirs| theirs.output.stdout != ours.output.stdout) {
        return Err(format!("{name} does not print the same in both runs").into());
    }
    let cell = |seconds: fn(&measure::Measured) -> f64| {
        let ratio = theirs.as_ref().map(|it| format!(" ({:.2})", seconds(&ours) / seconds(it)));
        format!("{:.0}{}", seconds(&ours) * 1e3, ratio.unwrap_or_default())
    };
    println!("| {name} | {} | {} |", cell(|it| it.elapsed), cell(|it| it.processor));
    Ok(())
}
