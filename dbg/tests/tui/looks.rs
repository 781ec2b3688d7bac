//! Crashes, bands and colours.

use vt100::Color;

use crate::terminal::Terminal;
use crate::{DARK, open, open_ledger, stopped_at};

#[test]
fn an_abort_on_a_small_screen_shows_the_users_line_frame_and_stack() {
    let mut terminal = open_ledger();
    terminal.press("run\r").expect("15 ▷…abort();").expect("^ SIGABRT inside abort: aborted");
    terminal.expect("1 Source  ledger.c, frame #").expect("stopped by SIGABRT");
    terminal
        .expect("The program received SIGABRT: aborted.")
        .expect("Selected your innermost frame: #…settle");
    terminal.expect("abort in the C library").expect("▷#…settle ledger.c:15");
    terminal.expect("2 Variables  settle").expect("balance = 5 ").expect("│booked 5");
    let (source_rows, _) = terminal.find("2 Variables");
    assert!(source_rows > 12, "the source has only {source_rows} rows");
    terminal.press("print entry->amount\r").expect("entry->amount = 900");
    terminal.press("reverse-finish\r").expect_no("SIGABRT inside");
}

#[test]
fn a_script_finds_frame_0_selected_after_a_signal() {
    let mut terminal = Terminal::open_on("ledger.c", 132, 60, |it| {
        it.args(["-ex", "run", "-ex", "print balance"])
    });
    terminal.expect("error: no variable `balance`").expect("15 ▷").expect("balance = 5 ");
    let mut terminal =
        Terminal::open_on("ledger.c", 132, 60, |it| it.args(["-ex", "run", "-ex", "up"]));
    terminal.expect("▷#1 ").settle().expect_no("Selected your");
}

#[test]
fn a_crash_uncovers_the_stack_and_is_named_under_its_line() {
    let mut terminal = open_ledger();
    terminal.press("\x1b4:").expect("[4 Breaks]").press("run crash\r").expect("[7 Stack]");
    terminal.expect("▶#0 main ledger.c:25").expect("    SIGSEGV: cannot read address 0x4");
}

#[test]
fn the_band_of_the_current_line_suits_the_background() {
    let mut terminal = stopped_at((80, 24), 14);
    let (row, _) = terminal.find("●14 ▶");
    // The question that the answers below belong to.
    terminal.expect_bytes(b"\x1b]11;?\x1b\\");
    let light = "\x1b]11;rgb:ff/fe/f0\x07";
    for (answer, text, band) in
        [("", Color::Idx(255), 238), (light, Color::Default, 254), (DARK, Color::Default, 238)]
    {
        let screen = terminal.press(answer).settle().screen();
        let band_at = |row, column| screen.cell(row, column).unwrap().bgcolor();
        assert!((0..80).all(|column| band_at(row, column) == Color::Idx(band)));
        assert_eq!([band_at(row - 1, 40), band_at(row + 1, 40)], [Color::Default; 2]);
        assert_eq!(terminal.cell("box.corner.x = total").fgcolor(), text);
    }
    terminal.expect_no("rgb");
}

#[test]
fn an_eliminated_line_looks_like_code_unless_it_never_runs() {
    let mut terminal = open((132, 43));
    let keyword = terminal.expect("11~ ").cell("int perimeter");
    assert_eq!(terminal.cell("int unused"), keyword);
    let mut terminal = open_ledger();
    assert!(terminal.expect("27× ").cell("puts(\"never\")").italic());
}

#[test]
fn the_output_has_the_programs_colours_and_no_other_control() {
    let mut terminal = open_ledger();
    terminal.press("run\r").expect("booked 5^[[2J").expect("1 Source");
    let (coloured, plain) = (terminal.cell("booked 5"), terminal.cell("5^["));
    assert_eq!((coloured.fgcolor(), coloured.bold()), (Color::Idx(2), true));
    assert_eq!((plain.fgcolor(), plain.bold()), (Color::Default, false));
}

#[test]
fn ranges_has_an_ascending_ruler_and_the_words_of_variables() {
    let mut terminal = Terminal::open_on("../../../testprogs/programs/sort.c", 160, 50, |it| it);
    terminal.press("break 24\rrun\rcontinue\r").expect("j → 7").expect("▼24").settle();
    let rows = terminal.rows();
    let ruler = rows.iter().find(|row| row.contains("▼24")).unwrap();
    let numbers = ruler.split(['╷', '▼']).skip(1).map(|it| it[..2].parse::<u32>().unwrap());
    let numbers: Vec<_> = numbers.collect();
    assert!(numbers.len() > 5 && numbers.is_sorted_by(|one, next| one < next), "{ruler}");
    for (name, word) in [("tmp", "history"), ("j", "induction"), ("k", "constant")] {
        terminal.expect(&format!("│…{name} …{word}"));
        assert!(rows.iter().any(|it| it.starts_with(&format!(" {name} ")) && it.contains(word)));
    }
    terminal.press("\x1b3a").expect("offset…╷+0…▼+");
}

#[test]
fn no_color_leaves_only_marks() {
    let is_coloured = |terminal: &Terminal| {
        let mut cells = (0..24)
            .flat_map(|row| (0..80).filter_map(move |column| terminal.screen().cell(row, column)));
        cells.any(|cell| cell.fgcolor() != Color::Default || cell.bgcolor() != Color::Default)
    };
    assert!(is_coloured(&open((80, 24))));
    let mut terminal = Terminal::open_on("ledger.c", 80, 24, |command| {
        command.env("NO_COLOR", "1").args(["-ex", "run"])
    });
    terminal.expect("15 ▷").expect("booked 5").expect("? help");
    assert!(!is_coloured(&terminal));
    assert!(terminal.cell("abort();").inverse());
}
