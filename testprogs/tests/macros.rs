//! The macros that `-g` stores: what they survive, what removes them, and what reads them.

mod workbench;

use std::fs;
use std::process::Command;

use doc_testprogs::run;
use object::{Object, ObjectSection};
use workbench::Workbench;

const FILES: &[(&str, &str)] = &[
    ("sizing.h", "#define SIZE 4\nstatic inline int size(void) {\n    return SIZE;\n}\n"),
    (
        "main.c",
        "#include \"sizing.h\"\n#define AREA(n) ((n) * SIZE)\nint other(void);\nint main(void) {\n    \
         int area = AREA(other());\n#undef SIZE\n#define SIZE 9\n    return area + size();\n}\n",
    ),
    ("other.c", "#define SIZE 100\nint other(void) {\n    return SIZE;\n}\n"),
    ("empty.c", "#define NOTHING\n"),
];

/// What `SIZE` is in `main.c`, in `other.c`, and in `main.c` once it has changed.
fn sizes(bench: &Workbench, program: &str) -> Vec<String> {
    let stops = "-ex break~main.c:5 -ex break~other -ex break~main.c:8 -ex run";
    let prints = "-ex print~SIZE -ex continue -ex print~SIZE -ex continue -ex print~SIZE";
    let output = bench.output(&format!("doc-dbg --batch {stops} {prints} {program}"));
    output.lines().filter_map(|line| line.strip_prefix("SIZE = ")).map(String::from).collect()
}

/// Where a section is in a file.
fn extent(bytes: &[u8], name: &str) -> Option<std::ops::Range<usize>> {
    let (start, size) = object::File::parse(bytes).unwrap().section_by_name(name)?.file_range()?;
    Some(start as usize..(start + size) as usize)
}

#[test]
fn each_file_keeps_its_own_however_it_is_built() {
    let bench = Workbench::new(FILES);
    for flags in ["-O0 -g", "-O2 -g3", "-Os -g"] {
        bench.output(&format!("doc-cc {flags} empty.c main.c other.c -o direct"));
        assert_eq!(sizes(&bench, "direct"), ["4", "100", "9"], "{flags}");
    }
    bench.output("doc-cc -O2 -g -S main.c");
    bench.output("doc-cc -O2 -g -c other.c");
    bench.output("doc-cc other.o main.s -o staged");
    assert_eq!(sizes(&bench, "staged"), ["4", "100", "9"]);
}

#[test]
fn they_change_no_loaded_byte_and_stripping_removes_them() {
    let bench = Workbench::new(FILES);
    let built = |flags: &str| {
        bench.output(&format!("doc-cc -O2 {flags} main.c other.c"));
        fs::read(bench.path("a.out")).unwrap()
    };
    assert!(extent(&built("-g"), ".doc.macros").is_some());
    assert!(extent(&built("-g0"), ".doc.macros").is_none());
    assert!(built("-g3 -s") == built("-s"));
}

#[test]
fn damage_is_named_and_all_else_works() {
    let bench = Workbench::new(FILES);
    bench.output("doc-cc -g main.c other.c");
    let mut bytes = fs::read(bench.path("a.out")).unwrap();
    let section = extent(&bytes, ".doc.macros").unwrap();
    bytes[section.start + 30] ^= 0xff;
    fs::write(bench.path("a.out"), bytes).unwrap();
    let finished =
        bench.run("doc-dbg --batch -ex break~8 -ex run -ex print~area -ex print~SIZE a.out");
    assert!(finished.output.ends_with("area = 400\n"), "{}", finished.output);
    let why = ".doc.macros is damaged: a record cannot be decompressed";
    assert_eq!(finished.errors, format!("error: no variable `SIZE` here; {why}\n"));
}

#[test]
fn an_object_of_the_first_release_says_why_it_has_none() {
    let bench = Workbench::new(&[]);
    fs::write(bench.path("old.o"), include_bytes!("../released/sort-ranges-1.o")).unwrap();
    bench.output("doc-cc old.o");
    let finished = bench.run("doc-dbg --batch -ex start -ex info~macro~EOF a.out");
    assert_eq!(
        finished.errors,
        "error: an earlier doc-cc stored no macros for sort.c; compile it again\n"
    );
}

fn outside(bench: &Workbench, tool: &str, arguments: &[&str]) -> String {
    let finished = run(Command::new(tool).args(arguments).current_dir(bench.path("")), "");
    let finished = finished.unwrap().succeeded().unwrap();
    assert_eq!(finished.errors, "");
    finished.output
}

#[test]
#[ignore = "needs sparc64-linux-gnu-ld"]
fn gnu_ld_keeps_them() {
    let bench = Workbench::new(FILES);
    bench.output("doc-cc -O2 -g -c empty.c other.c main.c");
    let arguments = "-m elf32_sparc -e main -o linked empty.o other.o main.o";
    outside(&bench, "sparc64-linux-gnu-ld", &arguments.split(' ').collect::<Vec<_>>());
    assert_eq!(sizes(&bench, "linked"), ["4", "100", "9"]);
}

#[test]
#[ignore = "needs gdb-multiarch and readelf"]
fn gdb_reads_those_of_g3() {
    let bench = Workbench::new(FILES);
    fs::write(bench.path("first.h"), "#define FIRST 6\n").unwrap();
    bench.output("doc-cc -g3 -DFLAG=7 -include first.h empty.c other.c main.c");
    outside(&bench, "readelf", &["--debug-dump=macro", "a.out"]);
    let gdb = |location: &str, command: &str| {
        let list = format!("list {location}");
        let arguments = ["-nx", "-batch", "-ex", &list, "-ex", command, "a.out"];
        outside(&bench, "gdb-multiarch", &arguments)
    };
    let sum = gdb("other.c:3,3", "print SIZE + FLAG + FIRST + __SIZEOF_INT__");
    assert!(sum.ends_with("$1 = 117\n"), "{sum}");
    for (location, size) in [("main.c:5", 4), ("main.c:8", 9), ("sizing.h:3", 4)] {
        let all = gdb("main", &format!("info macros {location}"));
        let sizes: Vec<_> = all.lines().filter(|it| it.starts_with("#define SIZE ")).collect();
        assert_eq!(sizes, [format!("#define SIZE {size}")], "at {location}");
    }
}
