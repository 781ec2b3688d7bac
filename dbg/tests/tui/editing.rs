//! Edit values and source, and run again, without leaving the screen.

use std::fs;

use tempfile::TempDir;

use crate::terminal::Terminal;
use crate::{F5, pane};

const PROGRAM: &str = "\
#include <stdio.h>
int main(void) {
    int total = 0;
    for (int i = 0; i < 3; i++)
        total += i;
    printf(\"total %d\\n\", total);
    return 0;
}
";

/// An editor for which each line typed is a `sed` script. An empty one ends it.
const EDITOR: &str = r#"echo "editing $1 $(basename "$2")"
while read -r script && [ -n "$script" ]; do sed -i "$script" "$2"; done
"#;

/// Stopped at the `printf` of [`PROGRAM`], in a folder of its own.
fn open() -> (Terminal, TempDir) {
    let folder = tempfile::tempdir().unwrap();
    fs::write(folder.path().join("sum.c"), PROGRAM).unwrap();
    fs::write(folder.path().join("editor"), EDITOR).unwrap();
    let mut terminal = Terminal::open_on("sum.c", 80, 24, |command| {
        command.current_dir(folder.path()).env("EDITOR", "sh editor").env("SHELL", "/bin/sh")
    });
    terminal.press("break 6\rrun\r").expect("●6 ▶").expect("total = 3 ");
    (terminal, folder)
}

#[test]
fn edits_and_runs_again() {
    let (mut terminal, _folder) = open();
    terminal.press(&pane(1)).press("kke").expect("editing +4 sum.c");
    assert!(!terminal.screen().alternate_screen());
    terminal.press("s/< 3/<= 4/\r1a /* Sums. */\r\r");
    terminal.expect("sum.c (as it was compiled; edited since)").expect("i < 3").expect("●6 ▶");
    terminal.press("r\r").expect("●7 ▶…printf").expect("total = 10 ");
    terminal.expect(" 2  /* Sums. */").expect("i <= 4").expect_no("edited since");
    terminal.press("\x1b5").expect("7 printf(").press(F5).expect("total 10");
    assert_eq!(terminal.press("q").finish(), Some(0));
}

#[test]
fn a_value_is_edited_in_place() {
    let (mut terminal, _folder) = open();
    terminal.press(&pane(2)).press("=").expect("leave as it is").press("9").expect("total = 39");
    terminal.press("\x1b").expect_no("leave as it is").expect("total = 3 ");
    terminal.press("=\x156 * 7\r").expect("stopped, unoptimized").expect("total…42");
    terminal.press("c").expect("total 42");
}

#[test]
fn keys_show_counts_and_go_back_to_a_change() {
    let (mut terminal, _folder) = open();
    terminal.press(&pane(1)).press("#").expect("3  5~…total += i;").expect("0  7 …return 0;");
    terminal.press(&pane(2)).press("<").expect("changes total from 1 to 3").expect("3  5…▶");
    terminal.press(":last\r").expect("changes total from 0 to 1").expect("2  5…▶");
    terminal.press(&pane(1)).press("#").expect_no("0  7 ");
}

#[test]
fn a_failed_build_shows_its_errors_and_loses_nothing() {
    let (mut terminal, folder) = open();
    let broken = PROGRAM.replace("+= i", "+= j").replace("return 0", "return zero");
    fs::write(folder.path().join("sum.c"), format!("\n{broken}")).unwrap();
    terminal.press("run\r").expect("sum.c  the build failed: message 1 of 2");
    terminal.expect("!6 …total += j;").expect("^ error: …'j'").expect("^ error: …'zero'");
    terminal.expect("error: the program does not build").expect("Console] stopped").settle();
    let ((row, column), caret) = (terminal.find("j;"), terminal.find("^ error"));
    assert_eq!(caret, (row + 1, column));
    terminal.press(&pane(1)).press(".").expect("●6 ▶").expect("total += i;").expect("total = 3 ");
    terminal.press("r\r").expect("message 1 of 2");
    terminal.press(&pane(1)).press("]").expect("message 2 of 2").press("e");
    terminal.expect("editing +8 sum.c").press("s/zero/0/\rs/+= j/+= 2/\r\r").expect("[1 Source]");
    terminal.press("c").expect("●7 ▶").expect("total = 6 ").expect_no("the build failed");
}

#[test]
fn a_shell_gets_the_terminal_and_a_shell_command_the_console() {
    let (mut terminal, _folder) = open();
    terminal.press("!echo $((6 * 7))nd\r").expect("42nd").expect("●6 ▶");
    terminal.press("shell\r").expect_no("1 Source");
    terminal.press("echo $((7 * 8))th\r").expect("56th").press("exit\r").expect("●6 ▶");
    terminal.press("print total + 1\r").expect("total + 1 = 4");
}
