//! Tries every example in the README and `docs/`. [`PAGES`] says how, and a fenced block that it
//! does not account for is a failure.
//!
//! `UPDATE_EXPECTED=1 cargo test --test manual` rewrites the sessions; review the diff.

mod cargo;
mod example;
mod reader;

use std::fs;
use std::path::{Path, PathBuf};
use std::process::ExitCode;

use doc_testprogs::{compare_texts, files_below, folder};
use libtest_mimic::{Arguments, Failed, Trial};

use example::Example::{self, *};
use reader::Reader;

const SORT: &str = "cp testprogs/programs/sort.c . && doc-cc -w -O2 -g sort.c -o sort";

/// Each page that has examples, the commands that make the files it speaks of, and its examples.
const PAGES: &[(&str, &str, &[Example])] = &[
    ("README.md", "", &[Script(""), Debugger("-w testprogs/programs/sort.c"), Script("")]),
    (
        "docs/audit.md",
        "",
        &[
            Worded("doc-audit -w --strict --walks 3 testprogs/programs/sort.c"),
            Quoted("testprogs/tests/audit/falsified.rs"),
            Quoted("testprogs/tests/audit/falsified.rs"),
        ],
    ),
    (
        "docs/back-end.md",
        "",
        &[Quoted("cc/back/src/tests.rs"), Quoted("cc/back/src/select/sparc.burs")],
    ),
    ("docs/benchmarks.md", "", &[Quoted("testprogs/referee/run")]),
    ("docs/changes.md", "", &[Debugger("-w testprogs/programs/sort.c")]),
    (
        "docs/compaction.md",
        "",
        &[
            Worded("doc-cc -Os -fsize-report -c testprogs/programs/debugging/shared_code.c"),
            Quoted("testprogs/transcripts/shared/checks.txt"),
        ],
    ),
    (
        "docs/compiler.md",
        "echo 'int f(void); int main(void) { return f(); }' >main.c
        echo 'int f(void) { return 0; }' >util.c
        echo 'main: util.o' >Makefile
        echo 'project(p C)\nadd_executable(p main.c util.c)' >CMakeLists.txt",
        &[Script(""), Outside("Build files have been written")],
    ),
    ("docs/crashes.md", "", &[Saved("total.c"), Debugger("total.c"), Debugger("total.c")]),
    (
        "docs/debugger.md",
        "doc-cc -w -O2 -g testprogs/programs/sort.c -o program",
        &[Debugger("testprogs/programs/debugging/stock.c"), Outside("Overall coverage rate")],
    ),
    (
        "docs/editors.md",
        "mkdir -p dbg/vscode dbg/tests/dap/node
        cd \"$REPOSITORY/dbg/tests/dap/node\" && cp *.json *.ts \"$OLDPWD/dbg/tests/dap/node\"",
        &[Script(""), LaunchFile, Adapter, Adapter, Outside("")],
    ),
    ("docs/expressions.md", "", &[Saved("queue.c"), Debugger("queue.c")]),
    ("docs/firmware-toolchain.md", "", &[Saved("tick.c"), Shell, Script(""), Shell]),
    ("docs/firmware.md", "", &[Saved("uptime.c"), Shell, Debugger("uptime")]),
    ("docs/fuzzing.md", "", &[Script(""), Script("")]),
    ("docs/gdb.md", SORT, &[Outside("in _start ()")]),
    (
        "docs/history.md",
        "sed -n '/^--- dead.c/,/^--- transcript/{/^---/!p}' testprogs/transcripts/optimized/history.txt >dead.c",
        &[Debugger("dead.c")],
    ),
    (
        "docs/isolate.md",
        "echo 'int main(void) { return 0; }' >program.c",
        &[Saved("guard.c"), Printed("doc-isolate guard.c"), Outside("")],
    ),
    ("docs/limits.md", "", &[Saved("deep.c"), Shell]),
    ("docs/optimizer.md", "", &[Ir]),
    ("docs/ranges.md", "cp testprogs/programs/sort.c .", &[Shell, Shell, Shell, Shell]),
    ("docs/remote.md", SORT, &[Outside("Breakpoint 1, ")]),
    (
        "docs/recordings.md",
        "mkdir tests && doc-cc -w testprogs/programs/sort.c -o tests/sort",
        &[Saved("divide.c"), Shell, Debugger("--replay run.rec"), Script("")],
    ),
    (
        "docs/scripts.md",
        "cp testprogs/programs/debugging/stock.c \"$REPOSITORY/dbg/python/client.py\" .",
        &[
            Saved("items.gdb"),
            Shell,
            Quoted("dbg/python/client.py"),
            Outside("nuts: 3\nbolts: 40\n"),
        ],
    ),
    (
        "docs/simulator.md",
        SORT,
        &[Script("after 5 swaps"), Shell, Outside("in _start ()"), Script("")],
    ),
    ("docs/test-programs.md", "", &[Script(""), TestProgram, Script(""), Script(" instructions")]),
    ("docs/tui.md", "", &[Screen]),
    (
        "docs/tutorial.md",
        "",
        &[
            Shell,
            Debugger("sort"),
            Debugger("sort"),
            Debugger("sort"),
            Debugger("sort"),
            Shell,
            Debugger("testprogs/programs/greet.c"),
            Shell,
        ],
    ),
];

fn main() -> ExitCode {
    let mut paths = files_below(&repository().join("docs"), "md").expect("docs/ can be listed");
    paths.push(repository().join("README.md"));
    let mut trials = Vec::new();
    for path in paths {
        let name =
            path.strip_prefix(repository()).expect("it was found there").display().to_string();
        let page = PAGES.iter().find(|page| page.0 == name);
        let (setup, examples) = page.map_or(("", &[][..]), |page| (page.1, page.2));
        let trial = |name, with_outside_tools| {
            let path = path.clone();
            Trial::test(name, move || check(&path, setup, examples, with_outside_tools))
                .with_ignored_flag(with_outside_tools)
        };
        if examples.iter().any(|example| matches!(example, Outside(_))) {
            trials.push(trial(format!("{name} with outside tools"), true));
        }
        trials.push(trial(name, false));
    }
    libtest_mimic::run(&Arguments::from_args(), trials).exit_code()
}

fn check(
    path: &Path,
    setup: &str,
    examples: &[Example],
    with_outside_tools: bool,
) -> Result<(), Failed> {
    let page = fs::read_to_string(path)?;
    let mut parts: Vec<String> = page.split("\n```").map(String::from).collect();
    if parts.len() / 2 != examples.len() {
        return Err(
            format!("it has {} examples, and PAGES {}", parts.len() / 2, examples.len()).into()
        );
    }
    let is_updating = std::env::var_os("UPDATE_EXPECTED").is_some() && !with_outside_tools;
    let mut reader = Reader::new(setup)?;
    for (block, example) in parts.iter_mut().skip(1).step_by(2).zip(examples) {
        if matches!(example, Outside(_)) != with_outside_tools {
            continue;
        }
        let (language, text) = block.split_once('\n').ok_or("an example is empty")?;
        let text = format!("{text}\n");
        let blame = |error| format!("in the example\n{text}\n{error}");
        match example.try_out(&text, &mut reader).map_err(|error| blame(error.to_string()))? {
            Some(actual) if is_updating => *block = format!("{language}\n{}", actual.trim_end()),
            Some(actual) => compare_texts(&text, &actual).map_err(blame)?,
            None => {}
        }
    }
    if is_updating {
        fs::write(path, parts.join("\n```"))?;
    }
    Ok(())
}

fn repository() -> PathBuf {
    folder("").parent().expect("the crate lies in the workspace").to_owned()
}

type Outcome<T> = Result<T, Box<dyn std::error::Error>>;
