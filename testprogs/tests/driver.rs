//! The command line of `doc-cc`.

mod workbench;

use std::fs;

use workbench::Workbench;

const FILES: &[(&str, &str)] = &[
    (
        "main.c",
        "#include <stdio.h>\n#include \"a b.h\"\nint main(void) {\n printf(\"%d\\n\", f(N));\n}\n",
    ),
    ("a b.h", "int f(int);\n#ifndef N\n#define N 20\n#endif\n"),
    (
        "f.c",
        "static const char *s = \"ab\"; static int z[9];\nint f(int n) { return n * 2 + z[n % 9] + s[1] - 96; }\n",
    ),
    ("g.S", "#define RESULT %o0\n.global f ! don't\nf: retl\n inc RESULT\n"),
    ("bad.c", "int f(void) { return x; }\n"),
];

#[track_caller]
fn check_refusal(bench: &Workbench, line: &str, message: &str) {
    let finished = bench.run(line);
    assert_eq!(
        (finished.status.code(), finished.errors),
        (Some(1), format!("doc-cc: error: {message}\n"))
    );
}

#[test]
fn every_stage_feeds_the_next() {
    let bench = Workbench::new(FILES);
    for flags in ["-O0", "-O2 -g"] {
        bench.output(&format!("doc-cc {flags} -E main.c -o main.i"));
        bench.output(&format!("doc-cc {flags} -S main.i f.c"));
        bench.output("doc-cc -c main.s f.s");
        bench.output("doc-cc main.o f.o -lm -o staged");
        assert_eq!(bench.output("doc-run staged"), "42\n");
    }
}

#[test]
fn response_files_macros_and_assembly() {
    let bench = Workbench::new(FILES);
    fs::write(bench.path("flags"), "-D 'N=3 + 4'\r\n\"g.S\" -pipe -fPIC -Wl,-z,now").unwrap();
    bench.output("doc-cc main.c @flags");
    assert_eq!(bench.output("doc-run a.out"), "8\n");
}

#[test]
#[ignore = "needs ar"]
fn archives_with_and_without_an_index() {
    let bench = Workbench::new(FILES);
    bench.output("doc-cc -c f.c");
    for (mode, name) in [("rcs", "indexed"), ("rcS", "plain")] {
        let mut ar = std::process::Command::new("ar");
        ar.arg(mode).arg(bench.path(&format!("lib{name}.a"))).arg(bench.path("f.o"));
        assert!(ar.status().unwrap().success());
        bench.output(&format!("doc-cc -L. -l{name} main.c"));
        assert_eq!(bench.output("doc-run a.out"), "42\n");
    }
}

#[test]
fn rules_for_make() {
    let bench = Workbench::new(FILES);
    assert_eq!(bench.output("doc-cc -MM -MP main.c"), "main.o: main.c \\\n  a\\ b.h\na\\ b.h:\n");
    bench.output("doc-cc -MMD -c f.c -o other.o");
    assert_eq!(fs::read_to_string(bench.path("other.d")).unwrap(), "other.o: f.c\n");
}

#[test]
fn the_same_input_gives_the_same_bytes() {
    let bench = Workbench::new(FILES);
    bench.output("doc-cc -O2 -g main.c f.c -o first");
    bench.output("doc-cc -O2 -g main.c f.c -o second");
    assert!(fs::read(bench.path("first")).unwrap() == fs::read(bench.path("second")).unwrap());
}

#[test]
fn a_failure_leaves_no_output_and_no_source_is_overwritten() {
    let bench = Workbench::new(FILES);
    assert_eq!(bench.run("doc-cc -MD main.c bad.c").status.code(), Some(1));
    check_refusal(
        &bench,
        "doc-cc -E main.c -o ./a~b.h",
        "the output would overwrite the source `./a b.h`",
    );
    check_refusal(
        &bench,
        "doc-cc main.c f.c -o bad.c",
        "the output would overwrite the source `bad.c`",
    );
    check_refusal(
        &bench,
        "doc-cc -c f.c -o /dev/full",
        "cannot write `/dev/full`: no storage space",
    );
    assert_eq!(fs::read_dir(bench.path("")).unwrap().count(), FILES.len());
    for (name, text) in FILES {
        assert_eq!(fs::read_to_string(bench.path(name)).unwrap(), *text);
    }
}

#[test]
fn refusals_name_their_cause() {
    let bench = Workbench::new(FILES);
    fs::write(bench.path("cut.o"), "\x7fELF\x01\x02\x01").unwrap();
    for (arguments, message) in [
        ("main.c", "`f` is undefined; `main` in main.c needs it"),
        ("main.c f.c g.S", "`f` is defined twice, in f.c and in g.S"),
        ("f.c -lz", "cannot find `libz.a` for `-lz` in any `-L` folder"),
        ("f.c -ftrapv", "`-ftrapv` is not supported; `--help` lists the flags"),
        ("f.c -m64", "`-m64` is not supported: the target is 32-bit SPARC V8"),
        ("f.c -o", "`-o` needs a value"),
        ("cut.o", "cut.o: the file is truncated or damaged (Invalid ELF header size or alignment)"),
        ("\x1b.o", "cannot read `^[.o`: No such file or directory (os error 2)"),
    ] {
        check_refusal(&bench, &format!("doc-cc {arguments}"), message);
    }
}

#[test]
fn an_unset_variable_is_a_warning_that_flags_control() {
    let bench = Workbench::new(&[("u.c", "int f(void) {\n  int n;\n  return 1 + n;\n}\n")]);
    let first_line = |flags: &str| {
        let finished = bench.run(&format!("doc-cc -c u.c {flags}"));
        (finished.status.success(), finished.errors.lines().next().unwrap_or_default().to_owned())
    };
    let message = "`n` is used before it is given a value";
    assert_eq!(
        first_line("-O0"),
        (true, format!("u.c:3:14: warning: {message} [-Wuninitialized]"))
    );
    assert_eq!(
        first_line("-Werror"),
        (false, format!("u.c:3:14: error: {message} [-Werror=uninitialized]"))
    );
    assert_eq!(first_line("-Werror -Wno-uninitialized"), (true, String::new()));
}

#[test]
fn each_pass_can_be_dumped_and_timed() {
    let bench = Workbench::new(FILES);
    let dump = bench.run("doc-cc -O2 -c -fdump-ir=allocate f.c").errors;
    assert!(dump.starts_with("; after allocate\nfunction f {\n") && dump.contains("%i0"), "{dump}");
    let report = bench.run("doc-cc -O2 -g -c -ftime-report -fno-schedule f.c").errors;
    let names: Vec<_> = report.lines().filter_map(|line| line.split_whitespace().next()).collect();
    let is_timed = |name| names.contains(&name);
    assert!(["optimizer", "promote", "allocate", "delay", "ranges"].into_iter().all(is_timed));
    assert!(!is_timed("schedule"), "{report}");
}
