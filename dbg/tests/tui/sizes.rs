//! Panes get the room that they need, or that the user gives them.

use crate::terminal::Terminal;
use crate::{open_ledger, pane, stopped_at};

const F2: &str = "\x1bOQ";
const F3: &str = "\x1bOR";
const ALT_UP: &str = "\x1b[1;3A";

#[test]
fn follows_a_resize() {
    let mut terminal = stopped_at((80, 24), 14);
    terminal.expect("6 Regs [7 Stack]");
    terminal.resize(140, 50).expect("├─ 7 Stack").expect("#1 main shapes.c:20").expect("●14 ▶");
    terminal.resize(80, 50).expect("┬─ 7 Stack").expect("[3 Ranges]").expect("●14 ▶");
    terminal.resize(20, 5).expect("The terminal must");
    terminal.resize(40, 12).expect("●14 ▶").expect("2 Variables");
    terminal.resize(80, 24).expect("6 Regs [7 Stack]").expect("●14 ▶");
}

#[test]
fn keys_move_a_panes_borders_and_put_them_back() {
    let mut terminal = stopped_at((80, 24), 14);
    let ((row, _), (_, column)) = (terminal.find("2 Variables"), terminal.find("┬"));
    terminal.press(&pane(1)).press("KK").expect_at("┬", (row - 2, column));
    terminal.press("J").expect_at("┬", (row - 1, column));
    terminal.press("2L").expect_at("┬", (row - 1, column + 4));
    terminal.press("n").expect("15 ▶").expect_at("┬", (row - 1, column + 4));
    let (console, _) = terminal.press(":").find("[Console]");
    terminal.press(ALT_UP).expect_at("[Console]", (console - 1, 1));
    terminal.press("\x1b0").expect_at("┬", (row, column)).expect_at("[Console]", (console, 1));
    terminal.press(&ALT_UP.repeat(40)).expect_at("[Console]", (6, 1)).expect("15 ▶");
}

#[test]
fn the_mouse_drags_borders() {
    let mut terminal = stopped_at((132, 43), 14);
    let (row, column) = terminal.find("├─ 7 Stack");
    terminal.drag((2, column), (2, column - 20)).expect_at("├─ 7 Stack", (row, column - 20));
    terminal.drag((row, column), (row + 9, column)).expect_at("[7 Stack]", (row + 9, column - 18));
}

#[test]
fn a_pane_can_be_enlarged_or_have_the_full_screen() {
    let mut terminal = stopped_at((132, 43), 14);
    terminal
        .press(&pane(5))
        .press(F2)
        .expect_no("1 Source")
        .expect("2 Variables")
        .expect("Console");
    terminal.press(F2).expect("1 Source");
    terminal.press("1").press(F3).expect_no("2 Variables").expect_no("Console").expect("●14 ▶");
    terminal.press("d").expect_at("error: this is the innermost frame", (42, 0));
    terminal.press(":print total\r").expect("total = 120").expect("●14 ▶").expect_no("2 Variables");
    terminal.press(&pane(7)).expect("#1 main").expect_no("1 Source").expect_no("Console");
    terminal.press("Z").expect("1 Source").expect("2 Variables");
}

#[test]
fn gdbs_layout_commands_choose_panes() {
    let mut terminal = stopped_at((80, 24), 14);
    terminal.press("layout asm\r").expect_at("5 Asm", (0, 2)).expect_no("1 Source");
    terminal.press("layout regs\r").expect("[6 Regs]").expect("1 Source");
    terminal.press("layout tiles\r").expect("error: the screen has no `layout tiles`");
    terminal.press("tui disable\r").expect_at("[Console]", (0, 1));
    terminal.press("tui enable\rfocus src\r").expect("[1 Source]");
}

#[test]
fn the_stack_gets_the_rows_that_the_variables_do_not_need() {
    let mut terminal = Terminal::open_on("ledger.c", 160, 50, |it| it.args(["--", "deep", "!"]));
    terminal.press("break 16\rrun\r").expect("▶#0 settle").expect("#23 main").expect("limit = 100");
}

#[test]
fn the_current_line_can_be_read_to_its_end() {
    let mut terminal = open_ledger();
    terminal.expect("the oldest entry").expect_no("next->amount);");
    terminal.press("break 25\rrun crash\r").expect("●25 ▶").expect("↪…next->amount);");
}
