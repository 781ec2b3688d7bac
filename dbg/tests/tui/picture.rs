//! The screens in the README and the manual, taken from the real debugger.
//!
//! `UPDATE_EXPECTED=1 cargo test --test tui picture` makes them anew.

use std::fmt::Write;

use vt100::{Cell, Color, Screen};

use crate::DARK;
use crate::terminal::Terminal;

/// In pixels.
const CELL_WIDTH: u16 = 9;
const CELL_HEIGHT: u16 = 18;
const MARGIN: u16 = 12;
const BACKGROUND: &str = "#1c1c1c";
const FOREGROUND: &str = "#dadada";

#[test]
fn the_picture_in_the_readme_is_current() {
    let mut terminal = in_the_inner_loop(120, 34);
    terminal.press("print k\r").expect("k = 15  [constant]");
    keep_current("screen.svg", |_| svg(terminal.settle().screen()));
}

#[test]
fn the_screen_in_the_manual_is_current() {
    let rows = in_the_inner_loop(80, 24).settle().rows();
    let screen: String = rows.iter().map(|row| format!("{}\n", row.trim_end())).collect();
    keep_current("tui.md", |page| {
        let (before, rest) = page.split_once("```text\n").unwrap();
        format!("{before}```text\n{screen}```{}", rest.split_once("```").unwrap().1)
    });
}

fn in_the_inner_loop(columns: u16, rows: u16) -> Terminal {
    let mut terminal =
        Terminal::open_on("../../../testprogs/programs/sort.c", columns, rows, |it| it);
    terminal.press(DARK).press("break 24\rrun\r").expect("●24 ▶");
    terminal.press("continue\r").expect("j → 7");
    terminal
}

/// Checks that a file in `docs` is what `renew` makes of it.
fn keep_current(name: &str, renew: impl FnOnce(&str) -> String) {
    let path = format!("{}/../docs/{name}", env!("CARGO_MANIFEST_DIR"));
    let old = std::fs::read_to_string(&path).unwrap();
    let new = renew(&old);
    if std::env::var_os("UPDATE_EXPECTED").is_some() {
        return std::fs::write(path, new).unwrap();
    }
    let difference = old.lines().zip(new.lines()).find(|(old, new)| old != new);
    assert!(old == new, "docs/{name} is stale, and UPDATE_EXPECTED=1 renews it: {difference:#?}");
}

fn svg(screen: &Screen) -> String {
    let (rows, columns) = screen.size();
    let (width, height) = (columns * CELL_WIDTH + 2 * MARGIN, rows * CELL_HEIGHT + 2 * MARGIN);
    let mut svg = format!(
        "<svg xmlns='http://www.w3.org/2000/svg' viewBox='0 0 {width} {height}' font-size='15' \
         font-family='DejaVu Sans Mono, Menlo, Consolas, monospace' xml:space='preserve'>\n\
         <rect width='{width}' height='{height}' rx='8' fill='{BACKGROUND}'/>\n"
    );
    for row in 0..rows {
        let cells: Vec<_> = (0..columns).filter_map(|column| screen.cell(row, column)).collect();
        let mut corner = (MARGIN, MARGIN + row * CELL_HEIGHT);
        for run in cells.chunk_by(|one, next| can_share_an_element(one, next)) {
            svg += &elements(run, corner);
            corner.0 += run.len() as u16 * CELL_WIDTH;
        }
        svg.push('\n');
    }
    svg + "</svg>\n"
}

/// A glyph beyond ASCII may come from a font of another width, so it joins only its like.
fn can_share_an_element(one: &Cell, next: &Cell) -> bool {
    let look = |it: &Cell| (colours(it), it.bold(), it.italic(), it.underline());
    let (one_text, next_text) = (one.contents(), next.contents());
    look(one) == look(next)
        && (one_text == next_text || one_text.is_ascii() && next_text.is_ascii())
}

/// The background and the text of cells that look alike.
fn elements(run: &[&Cell], (x, y): (u16, u16)) -> String {
    let ((colour, background), width) = (colours(run[0]), run.len() as u16 * CELL_WIDTH);
    let mut svg = String::new();
    if background != BACKGROUND {
        _ = write!(
            svg,
            "<rect x='{x}' y='{y}' width='{width}' height='{CELL_HEIGHT}' fill='{background}' \
             shape-rendering='crispEdges'/>"
        );
    }
    if let Some(path) = line_drawing(run[0].contents(), (x, y), width) {
        return svg + &format!("<path {path} stroke='{colour}'/>");
    }
    let text: String =
        run.iter().map(|it| if it.has_contents() { it.contents() } else { " " }).collect();
    let (indent, text) = (text.len() - text.trim_start().len(), text.trim());
    if text.is_empty() {
        return svg;
    }
    let (x, baseline) = (x + indent as u16 * CELL_WIDTH, y + 14);
    let length = text.chars().count() as u16 * CELL_WIDTH;
    _ = write!(svg, "<text x='{x}' y='{baseline}' textLength='{length}' fill='{colour}'");
    svg.extend(run[0].bold().then_some(" font-weight='bold'"));
    svg.extend(run[0].italic().then_some(" font-style='italic'"));
    svg.extend(run[0].underline().then_some(" text-decoration='underline'"));
    svg + &format!(">{}</text>", text.replace('&', "&amp;").replace('<', "&lt;"))
}

/// The attributes of a path for a run of one box-drawing glyph. In most fonts, those leave gaps.
fn line_drawing(glyph: &str, (x, y): (u16, u16), width: u16) -> Option<String> {
    let (centre, middle) = (x + CELL_WIDTH / 2, y + CELL_HEIGHT / 2);
    let level = |from: u16, to: u16, y: u16| format!("M{from} {y}H{to}");
    let upright = |from: u16| format!("M{centre} {from}V{}", y + CELL_HEIGHT);
    let across = level(x, x + width, middle);
    let path = match glyph {
        "─" | "━" => across,
        "═" => level(x, x + width, middle - 2) + &level(x, x + width, middle + 2),
        "│" => upright(y),
        "╷" => upright(middle),
        "┬" => across + &upright(middle),
        "┼" => across + &upright(y),
        "├" => level(centre, x + width, middle) + &upright(y),
        "┤" => level(x, centre, middle) + &upright(y),
        _ => return None,
    };
    Some(format!("d='{path}' stroke-width='{}'", if glyph == "━" { 3 } else { 1 }))
}

/// Those of the text and of its background.
fn colours(cell: &Cell) -> (String, String) {
    let (text, back) = (colour(cell.fgcolor(), FOREGROUND), colour(cell.bgcolor(), BACKGROUND));
    if cell.inverse() { (back, text) } else { (text, back) }
}

/// The debugger draws only with the cube and the greys of the 256 colours.
fn colour(colour: Color, default: &str) -> String {
    let level = |step: u8| if step == 0 { 0 } else { 55 + 40 * step };
    let [red, green, blue] = match colour {
        Color::Default => return default.into(),
        Color::Idx(index @ 232..) => [8 + 10 * (index - 232); 3],
        Color::Idx(index @ 16..) => [36, 6, 1].map(|weight| level((index - 16) / weight % 6)),
        other => panic!("{other:?} is not in the palette"),
    };
    format!("#{red:02x}{green:02x}{blue:02x}")
}
