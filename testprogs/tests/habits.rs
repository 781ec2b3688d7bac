//! Types the forms that gdb's users have in their fingers, each in a fresh session, and holds each
//! reply. A form works, fails as it does in gdb, or is listed in `docs/from-gdb.md`.
//!
//! A line of `probes/habits/forms.txt` has the kind, the form and a part of the reply, between tabs.
//! A `;;` in the form starts another line, for a block or to show the form's effect.

mod workbench;

use std::fs;
use std::os::unix::fs::PermissionsExt;

use doc_testprogs::{folder, run_merged, tool};
use workbench::Workbench;

const PRELUDE: &str = "break 46\nrun\nprint 6\nprint 7\nprint 8\necho ----\n";
const MOST_LISTED: usize = 15;

#[test]
fn each_habit_works_or_is_listed() {
    let read = |name: &str| fs::read_to_string(folder("probes/habits").join(name)).unwrap();
    let bench = Workbench::new(&[("h.c", &read("h.c")), ("u.c", &read("u.c"))]);
    bench.output("doc-cc -w -O2 -g h.c u.c -o h");
    // The tests need no build tool, so a script stands in for it.
    fs::write(bench.path("make"), "#!/bin/sh\necho up to date\n").unwrap();
    fs::set_permissions(bench.path("make"), fs::Permissions::from_mode(0o755)).unwrap();
    let page = fs::read_to_string(folder("../docs/from-gdb.md")).unwrap();
    let (forms, mut listed, mut failures) = (read("forms.txt"), 0, Vec::new());
    for line in forms.lines() {
        let [kind, form, expected] = line.split('\t').collect::<Vec<_>>()[..] else {
            panic!("`{line}` has not three fields")
        };
        let reply = reply_to(&bench, form);
        let is_as_said = match kind {
            "works" => !reply.contains("error:"),
            // gdb refuses it too, here.
            "fails" => reply.contains("error:"),
            "listed" => reply.contains("error:") && page.contains(&format!("`{form}`")),
            _ => panic!("`{kind}` is no kind of form"),
        };
        listed += usize::from(kind == "listed");
        if !is_as_said || expected.is_empty() || !reply.contains(expected) {
            failures.push(format!("{line}\n{reply}"));
        }
    }
    assert!(failures.is_empty(), "{}", failures.join("\n"));
    assert_eq!(forms.lines().count(), 185);
    assert!(listed <= MOST_LISTED, "{listed} forms are listed");
}

/// What is printed for a form, without the lines that echo it.
fn reply_to(bench: &Workbench, form: &str) -> String {
    let mut debugger = tool("doc-dbg");
    debugger.args(["--repl", "h"]).current_dir(bench.path("")).env("SHELL", "/bin/sh");
    debugger.env("PATH", format!("{}:/usr/bin:/bin", bench.path("").display()));
    let typed = format!("{PRELUDE}{}\n", form.replace(";;", "\n"));
    let output = run_merged(&mut debugger, &typed).unwrap().succeeded().unwrap().output;
    let (_, reply) = output.split_once("\n----\n").unwrap();
    let is_echo = |line: &&str| line.starts_with("(doc)") || line.starts_with('>');
    reply.split_inclusive('\n').filter(|line| !is_echo(line)).collect()
}
