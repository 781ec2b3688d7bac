//! Ordinary gdb scripts give the same values here, at `-O2`, as in gdb on gcc's `-O0`.
//!
//! Each `probes/scripts/NAME.gdb` prints its values on lines that start with `|`, and `NAME.out`
//! holds those lines. gdb is held to the same files, so the two debuggers agree.

use std::fs;
use std::path::{Path, PathBuf};
use std::process::Command;

use doc_testprogs::{compare_texts, files_below, folder, run, tool};

#[test]
fn scripts_give_their_values_on_optimized_code() {
    check(tool("doc-cc").arg("-O2"), || tool("doc-dbg"));
}

#[test]
#[ignore = "needs gcc and gdb"]
fn scripts_give_the_same_values_in_gdb() {
    check(Command::new("gcc").arg("-O0"), || Command::new("gdb"));
}

/// Both toolchains get the same command lines.
fn check(compiler: &mut Command, debugger: impl Fn() -> Command) {
    let (scratch, probes) = (tempfile::tempdir().unwrap(), folder("probes/scripts"));
    let output_of = |command: &mut Command| {
        let finished = run(command.current_dir(&scratch), "").and_then(|it| it.succeeded());
        finished.unwrap_or_else(|error| panic!("{error}")).output
    };
    output_of(compiler.arg("-g").arg(probes.join("words.c")).args(["-o", "words"]));
    let scripts: Vec<PathBuf> = files_below(&probes, "gdb").unwrap();
    assert_eq!(scripts.len(), 10);
    for script in scripts {
        let flags = ["-q", "-nx", "-batch", "-x"];
        let output = output_of(debugger().args(flags).arg(&script).args(["--args", "words", "-x"]));
        compare(&script, &output);
    }
}

fn compare(script: &Path, output: &str) {
    let values: String = output.split_inclusive('\n').filter(|it| it.starts_with('|')).collect();
    let expected = fs::read_to_string(script.with_extension("out")).unwrap();
    assert!(!expected.is_empty());
    compare_texts(&expected, &values)
        .unwrap_or_else(|difference| panic!("{}: {difference}\n{output}", script.display()));
}
