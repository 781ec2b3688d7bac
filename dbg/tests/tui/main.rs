//! Drives the full-screen front as a person does: by keys and mouse, reading the screen.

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
const SIZES: [(u16, u16); 2] = [(80, 24), (132, 43)];

fn open((columns, rows): (u16, u16)) -> Terminal {
    Terminal::open(columns, rows, |command| command)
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
        terminal.expect("F5 run  F6 next  F7 step  F8 finish  F9 break  Esc panes  ? help");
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
        assert_eq!(terminal.press(CTRL_D).finish(), Some(0));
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
        terminal.press("ascale + 40\r").expect("│ 1: scale + 40 = 42");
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
    terminal.expect("line …▼…line 11").expect("total …constant 0").expect("━register ");
    terminal.press(&pane(3)).press("llllllll").expect("line …▼…▽");
    terminal.press("+").expect("perimeter ×2");
    terminal.press("5").expect("11~int unused = scale * 7;").expect("▶").press("G").expect("↳");
    terminal.press("6").expect("%o1 00000002");
    terminal.click("#1 main").expect("20 ▷").expect("2 Variables  main");
    terminal.press("2jjw").expect("(doc) why factor").expect_no("error");
    terminal
        .press(":set history off\rtbreak 14\rc\r")
        .expect("shape is no longer in any register or memory");
}

#[test]
fn interrupts_a_busy_loop_and_breaks_into_it() {
    for size in SIZES {
        let mut terminal = open(size);
        terminal.press("run spin\r").expect("Ctrl-C interrupt").expect("The program is running.");
        terminal.press("print 6").expect("(doc) print 6").press(" * 7");
        terminal.press(CTRL_C).expect("Interrupted.").expect("Console] stopped");
        terminal.press("\r").expect("6 * 7 = 42");
        terminal.press(F5).expect("Console] running");
        terminal.click("24  ").expect("Breakpoint 1, main at shapes.c:24");
        terminal.press("bc").expect("Console  running");
        assert_eq!(terminal.press("q").expect("(doc) quit").press("\r").finish(), Some(0));
    }
}

#[test]
fn takes_the_programs_input() {
    let mut terminal = open((80, 24));
    terminal.press("run read\r").expect("the program waits for input").expect("input>");
    terminal.press("21\r").expect("│twice is 42");
    terminal.press(CTRL_C).expect("Interrupted.");
    terminal.press("continue\r").expect("the program waits for input");
    terminal.press(CTRL_D).expect("The program exited with code 3.");
    terminal.press("run\r").expect("── new run ──");
}

#[test]
fn follows_a_resize() {
    let mut terminal = stopped_at((80, 24), 14);
    terminal.expect("6 Regs  7 Stack");
    terminal.resize(140, 50).expect("│─ 7 Stack").expect("#1 main shapes.c:20").expect("●14 ▶");
    terminal.resize(20, 5).expect("The terminal must");
    terminal.resize(40, 12).expect("●14 ▶").expect("2 Variables");
    terminal.resize(80, 24).expect("6 Regs  7 Stack").expect("●14 ▶");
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
fn no_color_leaves_only_marks() {
    let is_coloured = |terminal: &Terminal| {
        let mut cells = (0..24)
            .flat_map(|row| (0..80).filter_map(move |column| terminal.screen().cell(row, column)));
        cells.any(|cell| {
            cell.fgcolor() != vt100::Color::Default || cell.bgcolor() != vt100::Color::Default
        })
    };
    assert!(is_coloured(&open((80, 24))));
    let mut terminal = Terminal::open(80, 24, |command| {
        command.env("NO_COLOR", "1").args(["-ex", "b 11", "-ex", "run"])
    });
    terminal.expect("●11~▶").expect("? help");
    assert!(!is_coloured(&terminal));
}

#[test]
fn a_signal_restores_the_terminal() {
    let mut terminal = open((80, 24));
    terminal.press("run spin\r").expect("Ctrl-C interrupt");
    assert!(terminal.screen().alternate_screen());
    assert_eq!(terminal.signal(Signal::SIGTERM).finish(), Some(143));
}

#[test]
fn the_screen_in_the_manual_is_current() {
    let page = include_str!("../../../docs/tui.md");
    let screen = page.split("```").nth(1).unwrap().strip_prefix("text\n").unwrap();
    let mut terminal = Terminal::open_on("../../../testprogs/programs/sort.c", 100, 30, |it| it);
    terminal.press("break 24\rrun\r").expect("●24 ▶");
    terminal.press("display a[j]\rcontinue\r");
    for row in screen.lines() {
        terminal.expect(row);
    }
}
