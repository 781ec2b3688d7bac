//! Runs `doc-ranges` on C files and on what the compiler makes of them.

use std::fs::{self, File};
use std::io::Read;
use std::process::{Command, Stdio};

use nix::pty::{Winsize, openpty};
use serde_json::Value;
use tempfile::TempDir;

const MAIN: &str = "\
#include <stdio.h>
#include \"twice.h\"
int scale(int);
int main(int argc, char **argv) {
    int first = twice(argc);
    printf(\"%d\\n\", first);
    int second = scale(LIMIT);
    return second;
}
";
const TWICE: &str = "static inline int twice(int n) {\n    return n * 2;\n}\n";
const SCALE: &str =
    "int scale(int by) {\n\tint scaled = by * 8; /* \x1b[2J */\n    return scaled;\n}\n";
const PROGRAM: &str = "-DLIMIT=7 main.c scale.c";

struct Folder(TempDir);

impl Folder {
    /// Holds the sources, and `built`, which is made of them with `-O2 -g`.
    fn new() -> Folder {
        let folder = Folder(tempfile::tempdir().unwrap());
        for (name, text) in [("main.c", MAIN), ("twice.h", TWICE), ("scale.c", SCALE)] {
            folder.write(name, text);
        }
        folder.build("-g");
        folder
    }

    fn write(&self, name: &str, text: &str) {
        fs::write(self.0.path().join(name), text).unwrap();
    }

    fn build(&self, flag: &str) {
        let mut arguments = ["-O2", flag, "-DLIMIT=7", "-o"].map(Into::into).to_vec();
        arguments.extend(["built", "main.c", "scale.c"].map(|it| self.0.path().join(it).into()));
        doc_cc::run(&arguments, &mut std::io::stderr()).unwrap();
    }

    fn command(&self, arguments: &str) -> Command {
        let mut command = Command::new(env!("CARGO_BIN_EXE_doc-ranges"));
        command.current_dir(&self.0).args(arguments.split(' '));
        command
    }

    /// The exit code, standard output and standard error.
    fn run(&self, arguments: &str) -> (Option<i32>, String, String) {
        let output = self.command(arguments).output().unwrap();
        let text = |bytes| String::from_utf8(bytes).unwrap();
        (output.status.code(), text(output.stdout), text(output.stderr))
    }

    #[track_caller]
    fn output(&self, arguments: &str) -> String {
        let (code, output, errors) = self.run(arguments);
        assert_eq!((code, errors.as_str()), (Some(0), ""), "doc-ranges {arguments}");
        output
    }

    /// What a terminal of 60 columns receives.
    fn on_terminal(&self, arguments: &str, no_color: &str) -> String {
        let size = Winsize { ws_row: 24, ws_col: 60, ws_xpixel: 0, ws_ypixel: 0 };
        let terminal = openpty(&size, None).unwrap();
        let mut command = self.command(arguments);
        command.env("TERM", "xterm").env("NO_COLOR", no_color).stdout(Stdio::from(terminal.slave));
        let mut child = command.spawn().unwrap();
        drop(command);
        let mut received = Vec::new();
        // Linux reports an error once nothing has the terminal open.
        _ = File::from(terminal.master).read_to_end(&mut received);
        assert!(child.wait().unwrap().success());
        String::from_utf8(received).unwrap().replace('\r', "")
    }

    /// The distinct values of a field of the JSON output, sorted.
    fn field(&self, name: &str, arguments: &str) -> Vec<String> {
        let output = self.output(&format!("--json {arguments}"));
        let records = output.lines().map(|line| serde_json::from_str::<Value>(line).unwrap());
        let mut values: Vec<_> =
            records.map(|it| it[name].to_string().trim_matches('"').to_owned()).collect();
        values.sort();
        values.dedup();
        values
    }
}

/// The first word of each table's title.
fn titles(output: &str) -> Vec<&str> {
    output.split("\n\n").filter_map(|table| table.split(' ').next()).collect()
}

#[test]
fn builds_c_files_with_the_compilers_flags() {
    let folder = Folder::new();
    assert_eq!(titles(&folder.output(PROGRAM)), ["main", "scale"]);
    assert_eq!(
        folder.field("location", &format!("-fwrapv -v by --at scale.c:2 {PROGRAM}")),
        ["%o0"]
    );
    assert_eq!(folder.field("kind", &format!("-O0 -v scaled {PROGRAM}")), ["memory"]);
    assert_eq!(titles(&folder.output(&format!("-std=c99 -sf scale {PROGRAM}"))), ["scale"]);
    // Without a C file, every flag is ours.
    assert_eq!(titles(&folder.output("-fscale built")), ["scale"]);
}

#[test]
fn shows_the_object_of_a_file_that_does_not_link() {
    let folder = Folder::new();
    let (code, output, errors) = folder.run("scale.c");
    assert_eq!((code, output), (Some(0), folder.output("-c scale.c")));
    assert_eq!(errors, "doc-ranges: the file does not link alone, so its object is shown\n");
}

#[test]
fn a_failed_build_gives_the_compilers_errors() {
    let folder = Folder::new();
    let (code, output, errors) = folder.run("main.c scale.c");
    assert_eq!((code, output.as_str()), (Some(1), ""));
    assert!(
        errors.contains("LIMIT") && errors.ends_with("doc-ranges: main.c: it does not build\n")
    );
    let refusal = "doc-ranges: scale.c: `-o` does not apply: it is built only to be shown\n";
    assert_eq!(folder.run("scale.c -o main.c").2, refusal);
}

#[test]
fn only_scripts_get_the_library_unasked() {
    let folder = Folder::new();
    let whole = folder.output("built");
    assert!(titles(&whole).contains(&"printf"));
    assert_eq!(titles(&folder.output("--no-library built")), ["main", "scale"]);
    assert_eq!(titles(&folder.output(&format!("--library {PROGRAM}"))), titles(&whole));
    assert_eq!(folder.on_terminal("built", ""), folder.output("--no-library --source built"));
    assert_eq!(folder.on_terminal("--library --no-source built", ""), whole);
    assert_eq!(titles(&folder.output(&format!("-f printf {PROGRAM}"))), ["printf"]);

    folder.build("-g0");
    let advice = "doc-ranges: built: only the C library has ranges; compile with `doc-cc -g`\n";
    assert_eq!(folder.run("--no-library built").2, advice);
}

#[test]
fn filters_by_file_and_line() {
    let folder = Folder::new();
    assert_eq!(folder.field("variable", "--file ./scale.c built"), ["by", "scaled"]);
    assert_eq!(folder.field("inlined", "--file twice.h built"), ["twice"]);
    assert_eq!(folder.field("line", "-s --at main.c:6 built"), ["6"]);
    assert_eq!(folder.field("function", "-s --at 2 built"), ["main", "scale"]);
    assert_eq!(folder.field("variable", "--at twice.h:2 built"), ["n"]);
    let seen_at = |line| folder.field("variable", &format!("-O0 --at main.c:{line} {PROGRAM}"));
    assert_eq!(seen_at(6), ["argc", "argv", "first"]);
    assert_eq!(seen_at(8), ["argc", "argv", "first", "second"]);
}

#[test]
fn interleaves_the_source_that_was_compiled() {
    let folder = Folder::new();
    let text_of = |listing: &str| -> Vec<String> {
        listing.lines().skip(1).filter(|it| !it.starts_with(' ')).map(String::from).collect()
    };
    assert_eq!(
        text_of(&folder.output("-df scale --source built")),
        ["1  int scale(int by) {", "2  int scaled = by * 8; /* ^[[2J */", "3  return scaled;"]
    );
    let inlined = folder.output("-d --at twice.h:2 --source built");
    assert_eq!(text_of(&inlined), ["twice.h:2  return n * 2;"]);
    assert_eq!(text_of(&folder.output("-df scale built")), [""; 0]);

    folder.write("scale.c", &format!("\n{SCALE}"));
    let (code, listing, warning) = folder.run("-df scale --source built");
    assert_eq!((code, text_of(&listing)), (Some(0), Vec::new()));
    let cause = "scale.c has changed since it was compiled, so its text is not shown\n";
    assert!(warning.ends_with(cause) && warning.lines().count() == 1, "{warning}");
}

#[test]
fn draws_each_source_function_to_fit() {
    let folder = Folder::new();
    assert_eq!(titles(&folder.output(&format!("-p {PROGRAM}"))), ["main", "twice", "scale"]);
    let picture = folder.output("-p -v by --width 60 built");
    let rows: Vec<_> = picture.lines().skip(1).collect();
    assert!(
        rows.len() == 3 && rows[1].starts_with("  by ") && rows[1].contains("━%o0━"),
        "{picture}"
    );
    assert_eq!(rows[1].chars().count(), 60);
    assert_eq!(folder.on_terminal("-p -v by built", "1"), picture);
    assert!(folder.on_terminal("-p -v by built", "").contains("\x1b[38;5;"));
    assert_ne!(folder.output("-p -v by --width 60 --axis addresses built"), picture);
}

#[test]
fn remarks_name_the_rewrite() {
    let folder = Folder::new();
    for (expression, remark) in [
        ("8 * u", "a multiplication by a power of two became a shift"),
        ("u % 16", "a remainder by a power of two became a mask"),
        ("u / 10", "a division by a constant became a multiplication"),
        ("s / 4", "a signed division by a power of two became shifts"),
        ("s + u - u", "operations that cancel each other were dropped"),
        ("(long long)s < 5", "a 64-bit comparison became a 32-bit one"),
        ("(u << 2) ^ u * 4 + s", "its value had been computed already"),
    ] {
        folder.write("one.c", &format!("int f(unsigned u, int s) {{\n return {expression};\n}}"));
        let remarks = folder.field("remarks", "-s --at 2 -c one.c").concat();
        assert_eq!(remarks.matches(remark).count(), 1, "{expression}: {remarks}");
    }
}

#[test]
fn an_eliminated_statement_names_the_pass_that_took_its_code() {
    let folder = Folder::new();
    let source = "char f(char *p) {\n char *copy = p;\n (void)0;\n return *copy;\n}";
    folder.write("one.c", source);
    for (line, reason) in [(2, "used directly (promote)"), (3, "needs no instruction (lower)")] {
        let table = folder.output(&format!("-s --at {line} -c one.c"));
        assert!(table.contains(reason), "{table}");
    }
}

#[test]
fn a_pass_is_shown_by_its_standard_name_and_stored_by_its_stable_one() {
    let folder = Folder::new();
    folder.write(
        "one.c",
        "int f(int n) {\n int unused = 0;\n if (n > 3)\n unused = 1;\n return n;\n}",
    );
    assert!(folder.output("-s -c one.c").contains("nothing that is needed (if-conversion)"));
    assert!(folder.field("remarks", "-s -c one.c").concat().contains(r#""pass":"branches""#));
}
