//! Files as people save them, full disks, interruptions and very large programs.

mod workbench;

use std::fs;
use std::process::Command;

use doc_testprogs::{Finished, run, tool};
use workbench::Workbench;

const ZERO: (&str, &str) = ("zero.c", "int main(void) { return 0; }");

/// Runs a tool in a shell, where `"$0"` names it.
fn shell(bench: &Workbench, name: &str, script: &str) -> Finished {
    let mut shell = Command::new("sh");
    shell.args(["-c", script]).arg(tool(name).get_program()).current_dir(bench.path(""));
    run(&mut shell, "").unwrap()
}

#[test]
fn sources_and_scripts_mean_the_same_however_they_are_saved() {
    let files = [
        ("two.h", "/* é */\n#define TWO \\\n 2\n"),
        (
            "main.c",
            "#include \"two.h\"\nint main(void) {\n\tint n = TWO; // é\n\x0c\treturn n;\n}\n",
        ),
        ("script", "break 4\nrun\nprint n\nlist 3, 4\necho é\n"),
    ];
    let savers: [fn(&str) -> Vec<u8>; 7] = [
        |text| format!("\u{feff}{text}").into(),
        |text| format!("\u{feff}{text}").encode_utf16().flat_map(u16::to_le_bytes).collect(),
        |text| text.encode_utf16().flat_map(u16::to_be_bytes).collect(),
        |text| text.chars().map(|latin| latin as u8).collect(),
        |text| text.replace('\n', "\r\n").into(),
        |text| text.replace('\n', "\r").into(),
        |text| text.trim_end().into(),
    ];
    let bench = Workbench::new(&files);
    let sessions = || {
        ["--batch -x script", "--repl <script", "--json <script", "--repl"].map(|front| {
            let command = format!("cat script | \"$0\" main.c {front}");
            shell(&bench, "doc-dbg", &command).succeeded().unwrap().output
        })
    };
    let plain = sessions();
    assert!(plain[0].contains("n = 2") && plain[0].contains("// é"), "{}", plain[0]);
    for save in savers {
        files.iter().for_each(|(name, text)| fs::write(bench.path(name), save(text)).unwrap());
        assert_eq!(sessions(), plain);
    }
}

#[test]
fn a_full_disk_is_an_error_on_either_stream() {
    let bench = Workbench::new(&[ZERO]);
    bench.output("doc-cc -g zero.c -o zero");
    for (name, arguments) in [
        ("doc-cc", "-E zero.c"),
        ("doc-dbg", "--batch -ex help zero"),
        ("doc-ranges", "zero"),
        ("doc-audit", "zero.c"),
        ("doc-isolate", "zero.c"),
    ] {
        let errors = shell(&bench, name, &format!("\"$0\" {arguments} >/dev/full")).errors;
        assert!(errors.contains("No space left on device"), "{name}: {errors}");
        let status = shell(&bench, name, "\"$0\" missing.c 2>/dev/full").status;
        assert!(matches!(status.code(), Some(1 | 2)), "{name}: {status}");
    }
    shell(&bench, "doc-cc", "\"$0\" -O2 -fdump-ir=all zero.c 2>/dev/full").succeeded().unwrap();
}

#[test]
fn a_signal_while_writing_leaves_no_file() {
    let bench = Workbench::new(&[ZERO]);
    let status = shell(&bench, "doc-cc", "ulimit -c 0; ulimit -f 1; exec \"$0\" zero.c").status;
    assert_eq!(status.code(), None);
    assert_eq!(fs::read_dir(bench.path("")).unwrap().count(), 1);
}

#[test]
fn a_backtrace_has_a_hundred_thousand_frames() {
    let source = "volatile int g;
        __attribute__((noinline)) void down(int n) { if (n) down(n - 1); else __builtin_trap(); g = n; }
        int main(void) { down(100000); }";
    let bench = Workbench::new(&[("deep.c", source)]);
    let script = "ulimit -Ss 16384; \"$0\" --batch -ex run -ex backtrace deep.c";
    let output = shell(&bench, "doc-dbg", script).succeeded().unwrap().output;
    let last: Vec<_> = output.lines().rev().take(2).collect();
    assert_eq!(last, ["#100001 main () at deep.c:3", "#100000 down (n=100000) at deep.c:2"]);
}
