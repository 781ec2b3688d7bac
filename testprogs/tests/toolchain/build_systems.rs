//! Four build systems build `probes/project` with no option beyond the compiler's name and target.
//! Each is left to its default, a shared library.

use std::path::Path;
use std::process::Command;

use doc_testprogs::{folder, run, run_merged, tool};

/// Runs the shell's commands in a copy of the project, then the program, and gives their log.
fn build(commands: &str, program: &str) -> String {
    let scratch = tempfile::tempdir().unwrap();
    for file in std::fs::read_dir(folder("probes/project")).unwrap().map(Result::unwrap) {
        std::fs::copy(file.path(), scratch.path().join(file.file_name())).unwrap();
    }
    let compiler = tool("doc-cc");
    let mut path = Path::new(compiler.get_program()).parent().unwrap().as_os_str().to_owned();
    path.extend([":".into(), std::env::var_os("PATH").unwrap()]);
    let mut shell = Command::new("sh");
    shell.args(["-ec", commands]).env("PATH", path).current_dir(&scratch);
    let log = run_merged(&mut shell, "").unwrap().succeeded().unwrap().output;
    let finished = run(tool("doc-run").arg(program).current_dir(&scratch), "").unwrap();
    assert_eq!(finished.succeeded().unwrap().output, "5, with pointers of 4 bytes\n");
    log
}

#[test]
#[ignore = "needs make"]
fn plain_make() {
    build("make -f plain.mk CC=doc-cc", "distance");
}

#[test]
#[ignore = "needs cmake and make"]
fn cmake() {
    let log = build("CC=doc-cc cmake -B build; cmake --build build", "build/distance");
    assert!(log.contains("The C compiler identification is GNU"), "{log}");
}

#[test]
#[ignore = "needs meson and ninja"]
fn meson() {
    let log = build("meson setup --cross-file cross.ini build; ninja -C build", "build/distance");
    assert!(log.contains("C compiler for the host machine: doc-cc (gcc"), "{log}");
}

#[test]
#[ignore = "needs autoconf, automake, libtool and make"]
fn autoconf_with_libtool() {
    let log = build("autoreconf -i; ./configure --host=sparc-linux CC=doc-cc; make", "distance");
    assert!(log.contains("whether to build shared libraries... no"), "{log}");
    assert!(!log.contains("doc-cc: error"), "{log}");
}
