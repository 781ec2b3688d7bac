//! Checks that `doc-audit` reports what is a difference, and nothing else.

mod falsified;
mod tables;
mod verdicts;

use std::fs;

use doc_testprogs::{Finished, run, tool};
use serde_json::Value;
use tempfile::TempDir;

/// A folder that holds `test.c`.
struct Subject(TempDir);

impl Subject {
    fn new(source: &str) -> Subject {
        let folder = TempDir::new().unwrap();
        fs::write(folder.path().join("test.c"), source).unwrap();
        Subject(folder)
    }

    /// The same, with the executables `O0` and `O2`.
    fn built(source: &str) -> Subject {
        let subject = Subject::new(source);
        for level in ["O0", "O2"] {
            subject
                .run("doc-cc", &format!("-g -w -{level} test.c -o {level}"))
                .succeeded()
                .unwrap();
        }
        subject
    }

    /// `arguments` are split at spaces.
    fn run(&self, name: &str, arguments: &str) -> Finished {
        run(tool(name).args(arguments.split_whitespace()).current_dir(&self.0), "").unwrap()
    }

    /// The exit code, and the report without its four lines of figures.
    fn audit(&self, arguments: &str) -> (Option<i32>, String) {
        let finished = self.run("doc-audit", arguments);
        let verdict: String = finished.output.split_inclusive('\n').skip(4).collect();
        (finished.status.code(), verdict + &finished.errors)
    }

    fn json(&self, arguments: &str) -> Value {
        let finished = self.run("doc-audit", &format!("--json {arguments}"));
        serde_json::from_str(&finished.output).unwrap_or_else(|_| panic!("{}", finished.describe()))
    }
}

fn passed() -> (Option<i32>, String) {
    (Some(0), "No difference.\n".into())
}

fn failed(lines: &[&str]) -> (Option<i32>, String) {
    (Some(1), lines.iter().map(|line| format!("{line}\n")).collect())
}
