//! Edits a program's source between two runs, and checks where its breakpoints are then.

use std::fs;
use std::path::PathBuf;

use doc_dbg::front::{Inputs, json};
use doc_dbg::{Console, Launch};
use serde_json::{Value, json};
use tempfile::TempDir;

const BEFORE: &str = "\
int total;
static int square(int x) {
    static int calls;
    calls++;
    return x * x;
}
static int spare(void) { return 1; }
int main(void) {
    for (int i = 0; i < 3; i++) {
        int next = square(i) + spare();
        total -= next;
        total = total / 1;
    }
    return total;
}
";

const AFTER: &str = "\
/* Sums squares. */
int padding[9] = {1};
int total;
static int square(int x) {
    static int calls;
    calls++;
    return x * x;
}
int main(void) {
    for (int i = 0; i < 3; i++) {
        int next = square(i) + 1;
        total += next;
    }
    return total;
}
";

/// A console on `sum.c`, which can be edited.
struct Project {
    source: PathBuf,
    console: Console,
    _folder: TempDir,
}

impl Project {
    fn with(commands: &[&str]) -> Project {
        let folder = TempDir::new().unwrap();
        let source = folder.path().join("sum.c");
        fs::write(&source, BEFORE).unwrap();
        let inputs = Inputs(vec![source.clone().into()]);
        let console = Console::open(&inputs, Launch::default(), &mut std::io::stderr()).unwrap();
        let mut project = Project { source, console, _folder: folder };
        for command in commands {
            assert_eq!(project.ask(command).get("error"), None, "{command}");
        }
        project
    }

    fn ask(&mut self, command: &str) -> Value {
        json::answer(&mut self.console, command)
    }

    /// Builds a new text, and gives what the session says about its breakpoints.
    fn edit(&mut self, text: &str) -> Vec<String> {
        fs::write(&self.source, text).unwrap();
        let program = Inputs(vec![self.source.clone().into()]).load(&mut std::io::stderr());
        self.console.session.replace_program(program.unwrap()).unwrap()
    }
}

#[test]
fn a_breakpoint_follows_its_edited_statement_with_its_condition_and_commands() {
    let commands =
        ["break 11 if i == 2", "commands", "set $seen = next", "end", "run", "display total"];
    let mut project = Project::with(&commands);
    fs::write(&project.source, AFTER).unwrap();
    let reply = project.ask("run").to_string();
    assert!(reply.contains("Breakpoint 1 has moved from sum.c:11 to sum.c:12."), "{reply}");
    assert_eq!(project.ask("frame")["line"], 12);
    assert_eq!(project.ask("print $seen")["value"], "5");
    assert_eq!(project.ask("next")["displays"][0]["value"], "8");
}

#[test]
fn what_has_no_place_is_disabled_until_the_edit_is_undone() {
    let mut project =
        Project::with(&["break 12", "break spare", "break *main", "break 6", "disable 4"]);
    assert_eq!(
        project.edit(AFTER),
        [
            "Breakpoint 1 on sum.c:12 is disabled: its statement is gone.",
            "Breakpoint 2 on spare is disabled: no function `spare`; did you mean `square`?",
            "Breakpoint 3 is disabled: its address may mean something else in the new program.",
            "Breakpoint 4 has moved from sum.c:6 to sum.c:8.",
        ]
    );
    assert_eq!(project.ask("run")["code"], 8);
    assert_eq!(
        project.edit(BEFORE),
        [
            "Breakpoint 1 is in force again, at sum.c:12.",
            "Breakpoint 2 is in force again, at spare.",
            "Breakpoint 4 has moved from sum.c:8 to sum.c:6.",
        ]
    );
    assert_eq!(project.ask("run")["breakpoints"], json!([2]));
    assert_eq!(project.ask("continue")["breakpoints"], json!([1]));
}

#[test]
fn a_condition_or_a_dprintf_that_lost_its_variable_is_reported() {
    let mut project = Project::with(&[
        "break 11 if next > 1",
        r#"dprintf 11, "%d\n", next"#,
        r#"dprintf 11, "%d;", i"#,
    ]);
    assert_eq!(
        project.edit(&BEFORE.replace("next", "following")),
        [
            "Breakpoint 1 on sum.c:11 is disabled: its condition no longer works: no variable `next` here.",
            "Breakpoint 2 on sum.c:11 is disabled: no variable `next` here.",
        ]
    );
    assert_eq!(project.ask("run")["output"], "0;1;2;");
}

#[test]
fn watchpoints_on_statics_are_read_anew() {
    let commands = [
        "tbreak square",
        "run",
        "watch calls",
        "watch x",
        "watch total if total > 2",
        "watch -l total",
    ];
    let mut project = Project::with(&commands);
    let news = project.edit(AFTER);
    assert_eq!(
        news,
        ["Watchpoint 5 is disabled: its address may mean something else in the new program."]
    );
    let change = |number, old, new, line| json!([{"breakpoint": number, "old": old, "new": new, "file": "sum.c", "line": line}]);
    assert_eq!(project.ask("run")["changes"], change(2, "0", "1", 6));
    assert_eq!(project.ask("continue")["changes"], change(2, "1", "2", 6));
    assert_eq!(project.ask("continue")["changes"], change(4, "1", "3", 12));
}

#[test]
fn random_locations_and_patterns_get_an_answer_and_survive_an_edit() {
    const COMMANDS: [&str; 6] =
        ["break", "rbreak", "skip", "handle", "catch syscall", "catch signal"];
    const PIECES: [&str; 24] = [
        "sum.c",
        "main",
        "square",
        "11",
        "6",
        "0",
        "4294967295",
        ":",
        ":",
        " ",
        " ",
        "-",
        "*",
        "[",
        "]",
        "é",
        "-function ",
        "-line ",
        "-label ",
        "-gfile ",
        " thread 1",
        "write",
        "SIGHUP",
        "nostop",
    ];
    let (mut project, mut state, mut accepted) = (Project::with(&[]), 1u64, 0);
    let mut below = |bound: usize| {
        state = state.wrapping_mul(6364136223846793005).wrapping_add(1442695040888963407);
        (state >> 33) as usize % bound
    };
    for _ in 0..2_000 {
        let argument: String = (0..=below(4)).map(|_| PIECES[below(PIECES.len())]).collect();
        let reply = project.ask(&format!("{} {argument}", COMMANDS[below(COMMANDS.len())]));
        accepted += usize::from(reply.get("error").is_none());
    }
    assert!((100..1_900).contains(&accepted), "{accepted} were accepted");
    let numbers = |project: &Project| {
        project.console.session.breakpoints().map(|it| it.number).collect::<Vec<_>>()
    };
    let before = numbers(&project);
    project.edit(AFTER);
    assert_eq!(numbers(&project), before);
}
