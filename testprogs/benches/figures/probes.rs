//! What it costs to ask something of a long run, as a multiple of the same run with nothing set.

use std::path::Path;

use crate::debugger::batch;
use crate::{Result, build, print_heading};

const SOURCE: &str = include_str!("probed.c");
/// Each makes more than 10⁹ instructions.
const LOOP: &[&str] = &["100000000"];
const RECURSION: &[&str] = &["0", "39"];

/// What is asked, the program's arguments, and the commands. `@` begins the comment of a line.
const ROWS: [(&str, &[&str], &[&str]); 11] = [
    ("a false condition on a local", LOOP, &["break @in the loop@ if state == 0", "run"]),
    ("on a global", LOOP, &["break @in the loop@ if mode == 0", "run"]),
    ("on `p->x`", LOOP, &["break @in the loop@ if p->x == 1", "run"]),
    ("on a dead variable", LOOP, &["break @in the loop@ if dead == 1 && round == 0", "run"]),
    ("an ignore count", LOOP, &["break @in the loop@", "ignore 1 1000000000", "run"]),
    ("`watch` beside busy neighbours", LOOP, &["watch counts.seldom", "run", "continue"]),
    (
        "`run`, and the first `print` of a dead accumulator",
        LOOP,
        &["break @after the loop@", "run", "print dead"],
    ),
    ("`next` over a recursive call", RECURSION, &["tbreak @recursion@", "run", "next", "continue"]),
    ("`finish` from one", RECURSION, &["tbreak @recursion@", "run", "finish", "continue"]),
    (
        "`run`, and `reverse-continue` past a false condition",
        LOOP,
        &["run", "break @in the loop@ if state == 0", "reverse-continue"],
    ),
    ("`run`, and `last` back to its start", LOOP, &["run", "last counts.seldom"]),
];

pub(crate) fn report(scratch: &Path) -> Result<()> {
    let source = scratch.join("probed.c");
    std::fs::write(&source, SOURCE)?;
    let executable = build(&source, scratch)?;
    print_heading(&["asked", "processor time"]);
    for (name, arguments, commands) in ROWS {
        let commands = commands.iter().map(|it| with_line(it)).collect::<Result<Vec<_>>>()?;
        let commands: Vec<_> = commands.iter().map(String::as_str).collect();
        let plain = batch(&executable, arguments, &["run"])?;
        println!("| {name} | {:.2} |", batch(&executable, arguments, &commands)? / plain);
    }
    println!();
    Ok(())
}

/// A command, with the number of a line in place of its comment.
fn with_line(command: &str) -> Result<String> {
    let [before, comment, after] = command.split('@').collect::<Vec<_>>()[..] else {
        return Ok(command.into());
    };
    let index = SOURCE.lines().position(|line| line.contains(comment)).ok_or("no such line")?;
    Ok(format!("{before}{}{after}", index + 1))
}
