//! The REPL on a terminal: its colours, its questions and Ctrl-C.

use vt100::Color;

use crate::terminal::Terminal;

#[test]
fn the_repl_has_colour_unless_that_is_turned_off() {
    for (no_colour, expected) in [("", [4, 2, 5, 1].map(Color::Idx)), ("1", [Color::Default; 4])] {
        let mut terminal = Terminal::open(80, 24, |it| it.arg("--repl").env("NO_COLOR", no_colour));
        terminal.press("break 20\r").expect("Breakpoint 1 at");
        terminal.press("list main\r").expect("int main");
        terminal.press("nothing\r").expect("error:");
        let colours =
            ["(doc)", "shapes.c:20", "int main", "error:"].map(|it| terminal.cell(it).fgcolor());
        assert_eq!(colours, expected);
    }
}

#[test]
fn the_repl_asks_when_told_to_and_drops_a_half_typed_block() {
    let mut terminal = Terminal::open(80, 24, |it| it.arg("--repl"));
    terminal.press("start\r").expect("Breakpoint 1, main");
    terminal.press("set confirm on\r").press("kill\r").expect("(y or n)");
    terminal.press("n\r").expect("error: not confirmed");
    terminal.press("while 1\r").press("echo typed").expect("> echo typed");
    // With the screen cleared, the prompt that follows Ctrl-C is the only one.
    terminal.press("\x0c").expect_no("(doc)").press("\x03").expect("(doc)");
    terminal.press("info threads\r").expect("Thread 1, main");
    terminal.press("quit 3\r").press("y\r");
    assert_eq!(terminal.finish(), Some(3));
}
