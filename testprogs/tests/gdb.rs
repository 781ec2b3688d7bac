//! Checks our DWARF with the tools that read it: gdb on QEMU, llvm-dwarfdump, readelf and GNU ld.

use std::fs;
use std::path::{Path, PathBuf};
use std::process::{Command, Stdio};
use std::time::Duration;

use doc_testprogs::{compare_texts, files_below, folder, run, tool};
use object::{Object, ObjectSymbol};
use tempfile::{TempDir, tempdir};

const LEVELS: [&str; 2] = ["-O0", "-O2"];

const SETTINGS: &str = "\
set confirm off
set debuginfod enabled off
set print address off
set suppress-cli-notifications on
target remote gdb.socket
echo --- session\\n
";

#[test]
#[ignore = "needs gdb-multiarch and qemu-sparc"]
fn gdb_sees_frames_types_and_values() {
    let read = |name| fs::read_to_string(probe(name)).unwrap();
    for level in LEVELS {
        let output = debug("session.c", level, &read("session.gdb"));
        let compared = compare_texts(&read("session.out"), &output);
        compared.unwrap_or_else(|difference| panic!("at {level}, {difference}\n{output}"));
    }
}

#[test]
#[ignore = "needs gdb-multiarch and qemu-sparc"]
fn gdb_computes_removed_variables() {
    let source = fs::read_to_string(probe("operators.c")).unwrap();
    let stops = source.lines().zip(1..).filter(|(text, _)| text.ends_with("/* stop */"));
    let breakpoints: String =
        stops.map(|(_, line)| format!("break operators.c:{line}\n")).collect();
    let script = breakpoints + &"continue\ninfo locals\n".repeat(5);
    let [plain, optimized] = LEVELS.map(|level| debug("operators.c", level, &script));
    assert!(plain.contains("unsigned_real = 4293967293\n"), "{plain}");
    compare_texts(&plain, &optimized)
        .unwrap_or_else(|difference| panic!("{difference}\n{optimized}"));
}

#[test]
#[ignore = "needs llvm-dwarfdump and readelf"]
fn verifiers_have_no_complaint() {
    let scratch = tempdir().unwrap();
    let sources = ["probes/gdb", "programs/benchmarks", "programs/debugging"]
        .map(|name| files_below(&folder(name), "c").unwrap());
    for source in sources.concat() {
        for level in LEVELS.into_iter().chain(["-Os"]) {
            // Functions that are left out overlap at address 0, as they do after GNU ld.
            let executable = compile(&scratch, &source, &[level, "-Wl,--no-gc-sections"]);
            succeed(Command::new("llvm-dwarfdump").arg("--verify").arg(&executable));
            let dumped = run(Command::new("readelf").arg("-w").arg(&executable), "");
            assert_eq!(dumped.unwrap().succeeded().unwrap().errors, "", "{source:?} at {level}");
        }
    }
}

#[test]
#[ignore = "needs sparc64-linux-gnu-ld"]
fn gnu_ld_keeps_the_ranges() {
    let scratch = tempdir().unwrap();
    let linked = scratch.path().join("linked");
    let objects = [
        compile(&scratch, &probe("session.c"), &["-O2", "-c"]),
        compile(&scratch, &probe("operators.c"), &["-O2", "-c", "-Dmain=other_main"]),
    ];
    let mut linker = Command::new("sparc64-linux-gnu-ld");
    succeed(linker.args(["-m", "elf32_sparc", "-e", "main", "-o"]).arg(&linked).args(&objects));

    let rows = |file: &PathBuf| succeed(tool("doc-ranges").arg("--json").arg(file)).lines().count();
    assert_eq!(rows(&linked), objects.iter().map(rows).sum());
    let bytes = fs::read(&linked).unwrap();
    let file = object::File::parse(&*bytes).unwrap();
    for name in ["make", "floating"] {
        let symbol = file.symbol_by_name(name).unwrap();
        let extent = format!("{:#x}..{:#x}", symbol.address(), symbol.address() + symbol.size());
        let table = succeed(tool("doc-ranges").args(["-f", name]).arg(&linked));
        assert_eq!(table.lines().next().unwrap().split("  ").last(), Some(extent.as_str()));
    }
}

fn probe(name: &str) -> PathBuf {
    folder("probes/gdb").join(name)
}

fn succeed(command: &mut Command) -> String {
    run(command, "")
        .and_then(|finished| finished.succeeded())
        .unwrap_or_else(|error| panic!("{error}"))
        .output
}

/// Compiles in the source's folder, so that gdb shows its bare name.
fn compile(scratch: &TempDir, source: &Path, flags: &[&str]) -> PathBuf {
    let output = scratch.path().join(source.file_stem().unwrap());
    let mut compiler = tool("doc-cc");
    compiler.current_dir(source.parent().unwrap()).arg(source.file_name().unwrap());
    succeed(compiler.args(["-g", "-w"]).args(flags).arg("-o").arg(&output));
    output
}

/// What gdb answers to a script, without the lines that confirm breakpoints.
fn debug(source: &str, level: &str, script: &str) -> String {
    let scratch = tempdir().unwrap();
    let executable = compile(&scratch, &probe(source), &[level]);
    fs::write(
        scratch.path().join("script"),
        format!("{SETTINGS}{script}echo --- session\\n\nkill\n"),
    )
    .unwrap();
    let mut qemu = Command::new("qemu-sparc");
    qemu.current_dir(&scratch).args(["-g", "gdb.socket"]).arg(&executable).stdin(Stdio::null());
    let mut qemu = qemu.spawn().expect("qemu-sparc");
    while !scratch.path().join("gdb.socket").exists() {
        assert!(qemu.try_wait().unwrap().is_none(), "qemu-sparc ended before it listened");
        std::thread::sleep(Duration::from_millis(20));
    }
    let mut gdb = Command::new("gdb-multiarch");
    let finished =
        run(gdb.current_dir(&scratch).args(["-nx", "-batch", "-x", "script"]).arg(&executable), "");
    qemu.kill().and_then(|()| qemu.wait()).unwrap();
    let output = finished
        .and_then(|finished| finished.succeeded())
        .unwrap_or_else(|error| panic!("{error}"))
        .output;
    let session = output.split("--- session\n").nth(1).unwrap_or_default();
    session.split_inclusive('\n').filter(|line| !line.starts_with("Breakpoint")).collect()
}
