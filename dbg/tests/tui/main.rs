//! Drives the full-screen front as a person does: by keys and mouse, reading the screen.

mod editing;
mod looks;
mod picture;
mod repl;
mod sizes;
mod terminal;

use nix::sys::signal::Signal;
use terminal::Terminal;

const F5: &str = "\x1b[15~";
const F6: &str = "\x1b[17~";
const F7: &str = "\x1b[18~";
const F8: &str = "\x1b[19~";
const F9: &str = "\x1b[20~";
const SHIFT_F6: &str = "\x1b[17;2~";
const UP: &str = "\x1b[A";
const CTRL_C: &str = "\x03";
const CTRL_D: &str = "\x04";
const CTRL_O: &str = "\x0f";
/// A terminal's answer that its background is dark.
const DARK: &str = "\x1b]11;rgb:1c1c/1c1c/1c1c\x1b\\";
const SIZES: [(u16, u16); 2] = [(80, 24), (132, 43)];

fn open((columns, rows): (u16, u16)) -> Terminal {
    Terminal::open(columns, rows, |command| command)
}

fn open_ledger() -> Terminal {
    Terminal::open_on("ledger.c", 80, 24, |command| command)
}

/// Focuses a pane from anywhere.
fn pane(number: u8) -> String {
    format!("\x1b{number}")
}

fn stopped_at(size: (u16, u16), line: u32) -> Terminal {
    let mut terminal = open(size);
    terminal.press(&format!("break {line}\rrun\r")).expect(&format!("●{line}…▶"));
    terminal
}

#[test]
fn breaks_by_command_then_runs_steps_and_quits() {
    for size in SIZES {
        let mut terminal = open(size);
        terminal
            .expect("F5 run  F6 next  F7 step  F8 finish  F9 break  F3 full  Esc panes  ? help");
        terminal
            .press("break 20\r")
            .expect("●20      int length")
            .expect("Breakpoint 1 at shapes.c:20");
        terminal.press(F5).expect("●20 ▶").expect("factor = 2 …constant");
        terminal.press(F7).expect("2 Variables  perimeter").expect("scale = 2 ");
        terminal.press(F8).expect("returned = 120");
        terminal.press(F6).expect("21 ▶").expect("  length=120");
        terminal.press("\r").expect("22 ▶").expect("│length 120");
        terminal.press(SHIFT_F6).expect("21 ▶").expect("in the recorded past");
        terminal.press(F5).expect("The program exited with code 3.").expect_no("▶");
        assert_eq!(terminal.press("quit 7\r").finish(), Some(7));
    }
}

#[test]
fn breaks_by_key_and_by_mouse() {
    for size in SIZES {
        let mut terminal = open(size);
        terminal.press(&pane(1)).expect("c run  n next  s step  f finish  b break");
        terminal.press("/box.corner\r").press("b").expect("●14");
        terminal.press(F9).expect_no("●14").expect("(doc) delete 1");
        terminal.click("15  ").expect("●15");
        terminal.press("c").expect("●15 ▶").expect("total = 120");
        terminal.click("4 Breaks").expect("● 2 shapes.c:15…hit 1×");
        terminal.press(" ").expect("○15 ▶");
        terminal.press("etotal > 1\r").expect("2 shapes.c:15 if total > 1  disabled");
        terminal.press("catch signal\r").expect("● 3 catch signal");
        assert_eq!(terminal.press(CTRL_D).press("y").finish(), Some(0));
    }
}

#[test]
fn unfolds_a_pointer_a_struct_and_an_array() {
    for size in SIZES {
        let mut terminal = stopped_at(size, 14);
        terminal.press(&pane(2)).expect("struct shape *");
        terminal.press("\r").expect("▾shape = ").expect("▸corner = {x = 3");
        terminal.press("jl").expect("  x = 3 …memory").expect("  y = 4 ");
        terminal.press("n").expect("  x → 120 ").expect("  y = 4 ");
        terminal.press("jx").expect("  x → 0x78 ");
        terminal.press("hh").expect_no("  y = 4 ");
        terminal.click("▸sides").expect("[2] = 30 ");
        terminal.press("ascale + 40\r").expect(" 1: scale + 40 = 42");
    }
}

#[test]
fn shows_what_the_optimizer_did() {
    let mut terminal = open((132, 43));
    terminal
        .expect("11~     int unused = scale * 7;")
        .expect("[3 Ranges]…main")
        .expect("factor …─2─");
    terminal.press("break 11\rrun\r").expect("●11~▶…scale=2").expect("Line 11 was eliminated");
    terminal.expect("line …▼…line 11").expect("total …constant 0").expect("━ register ");
    terminal.press(&pane(3)).press("llllllll").expect("line …▼…▽");
    terminal.press("+").expect("perimeter ×2");
    terminal.press("5").expect("11~int unused = scale * 7;").expect("▶").press("G").expect("↳");
    terminal.press("6").expect("%o1 00000002");
    terminal.click("#1 main").expect("20 ▷").expect("2 Variables  main");
    terminal.press("2jjw").expect("(doc) why factor").expect_no("error");
    terminal.press(":set history off\rtbreak 14\rc\r").expect("shape = 0x");

    let mut terminal = Terminal::open_on("detours.c", 132, 43, |command| command);
    terminal.press("set history off\rbreak 15\rrun\r").expect("n is no longer in any…lost");
}

#[test]
fn interrupts_a_busy_loop_and_breaks_into_it() {
    for size in SIZES {
        let mut terminal = open(size);
        terminal.press("run spin\r").expect("Ctrl-C interrupt").expect("The program is running.");
        terminal.press("print 6").expect("(doc) print 6").press(" * 7");
        terminal.press(CTRL_C).expect("Console] stopped by Ctrl-C");
        terminal.press("\r").expect("6 * 7 = 42");
        terminal.press(F5).expect("Console] running");
        terminal.click("24  ").expect("Breakpoint 1, main at shapes.c:24");
        terminal.press("bc").expect("Console  running");
        assert_eq!(
            terminal.press("q").expect("End the run and quit?").press("\r").finish(),
            Some(0)
        );
    }
}

#[test]
fn takes_the_programs_input() {
    let mut terminal = open((80, 24));
    terminal.press("run read\r").expect("the program waits for input").expect("input>");
    terminal.press("21\r").expect("│twice is 42");
    terminal.press(CTRL_C).expect("stopped by Ctrl-C").expect("27 ▷");
    terminal.press("continue\r").expect("the program waits for input");
    terminal.press(CTRL_D).expect("The program exited with code 3.");
    terminal.press("run\r").expect("── new run ──");
}

#[test]
fn ctrl_d_asks_before_it_ends_a_run() {
    assert_eq!(open((80, 24)).press(CTRL_D).finish(), Some(0));
    let mut terminal = stopped_at((80, 24), 14);
    for refusal in ["n", CTRL_D] {
        terminal.press(CTRL_D).expect("End the run and quit?");
        terminal.press(refusal).expect_no("End the run and quit?");
    }
    terminal.press("print total\r").expect("total = 120");
    assert_eq!(terminal.press(CTRL_D).press("y").finish(), Some(0));
}

#[test]
fn blocks_can_be_typed_dropped_and_interrupted() {
    let mut terminal = stopped_at((80, 24), 14);
    terminal.press("define sides\rset $i = 0\rwhile $i < $arg0\rif $i > 0\r").expect("    > ");
    terminal.press("printf \"%d,\", shape->sides[$i]\rend\rset $i = $i + 1\rend\r");
    terminal.expect("(doc) define sides").press("end\rsides 3\r").expect("20,30,");
    terminal.press("if 1\r").expect("end close the block").press(CTRL_C).expect("F5 cont");
    terminal
        .press("while 1\rend\r")
        .expect("Console] busy")
        .press(CTRL_C)
        .expect("Console] stopped");
    terminal.press("while 1\rend\r").expect("Console] busy");
    assert_eq!(terminal.press(CTRL_D).press("y").finish(), Some(0));
}

#[test]
fn set_confirm_decides_what_is_asked() {
    let mut terminal = stopped_at((80, 24), 14);
    terminal
        .press("set confirm on\rkill\r")
        .expect("(y or n)")
        .press("n\r")
        .expect("not confirmed");
    assert_eq!(terminal.expect("●14 ▶").press(CTRL_D).press("y").finish(), Some(0));
    let mut terminal = stopped_at((80, 24), 14);
    terminal.press("set confirm off\r").expect("(doc) set confirm off").settle();
    assert_eq!(terminal.press(CTRL_D).finish(), Some(0));
}

#[test]
fn pasted_text_is_never_taken_for_keys() {
    let mut terminal = stopped_at((132, 43), 14);
    terminal.press(&pane(1)).press("\x1b[200~print\ttotal + 1\nprint sca\x1b[201~");
    terminal.expect("total + 1 = 121").press("le\r").expect("(doc) print scale").expect("●14 ▶");
}

#[test]
fn commands_are_recalled_after_the_debugger_was_killed() {
    let state = tempfile::tempdir().unwrap();
    let open = || Terminal::open(80, 24, |it| it.env("XDG_STATE_HOME", state.path()));
    open().press("print 6 * 7\r").expect("= 42");
    open().press(UP).expect("(doc) print 6 * 7");
}

#[test]
fn the_command_line_completes_recalls_and_survives_errors() {
    let mut terminal = open((80, 24));
    terminal.press("brek 3\r").expect("error: no command `brek`; did you mean `break`?");
    terminal.press("tbre\tperi\t\r").expect("Temporary breakpoint 1 at shapes.c:10");
    terminal.press(&format!("{UP}\x17main\r")).expect("Temporary breakpoint 2 at shapes.c:19");
    terminal
        .press("?")
        .expect("Going backwards")
        .press("G")
        .expect("delay slot")
        .press("x")
        .expect("1 Source");
    terminal.press(CTRL_O).press("prmt").expect("perimeter …shapes.c:9").expect_no("main");
    terminal.press("\r").expect("[1 Source]").expect(" 9  __attribute__");
    terminal.wheel_down(" 9  __attribute__").expect("15      return total;");
    terminal.press("/nowhere").expect("not found> nowhere");
}

#[test]
fn a_signal_restores_the_terminal() {
    let mut terminal = open((80, 24));
    terminal.press("run spin\r").expect("Ctrl-C interrupt");
    assert!(terminal.screen().alternate_screen());
    assert_eq!(terminal.signal(Signal::SIGTERM).finish(), Some(143));
}
