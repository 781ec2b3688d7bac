//! The help page: the key map, and what the marks on the screen mean.

use ratatui::text::{Line, Span};

use super::canvas::{Canvas, Scroll};
use super::{keys, palette};

const COLUMN_WIDTH: usize = 56;

const NOTES: &[(&str, &[(&str, &str)])] = &[
    (
        "Command line",
        &[
            ("help", "list the commands"),
            ("Enter", "on an empty line, repeat the step"),
            ("Tab", "complete"),
            ("Up Down Ctrl-R", "earlier commands"),
            ("Ctrl-C", "interrupt; drop a half-typed block"),
            ("Ctrl-Z", "suspend the debugger"),
        ],
    ),
    (
        "Output",
        &[("Enter", "send the typed line to the program"), ("Ctrl-D", "end the program's input")],
    ),
    (
        "Marks",
        &[
            ("▶ ▷", "current line; that of an outer frame"),
            ("● ◆ ○", "breakpoint; conditional; disabled"),
            ("~", "the line runs, without instructions"),
            ("×", "the line is never reached"),
            ("!", "the build failed here"),
            ("↪", "the line goes on"),
            ("→", "changed since the last stop"),
            ("↳", "delay slot"),
        ],
    ),
];

pub(crate) fn draw(canvas: &mut Canvas, scroll: &mut Scroll) {
    let lines = lines();
    let height = lines.len().div_ceil((canvas.width() / COLUMN_WIDTH).max(1));
    let rows = scroll.view(height, canvas.height());
    for (column, lines) in lines.chunks(height).enumerate() {
        for (row, line) in lines.iter().take(rows.end).skip(rows.start).enumerate() {
            canvas.put(1 + column * COLUMN_WIDTH, row, line.clone());
        }
    }
}

fn lines() -> Vec<Line<'static>> {
    let entry = |keys: &str, help| {
        Line::from(vec![Span::styled(format!("  {keys:16}"), palette::KEY), Span::raw(help)])
    };
    let mut lines = vec![Line::raw("Letters work in the panes, the other keys everywhere.")];
    for group in keys::GROUPS {
        lines.push(Line::styled(group.title, palette::STRONG));
        lines.extend(
            group.bindings.iter().map(|binding| entry(&binding.keys.join(" "), binding.help)),
        );
    }
    for (title, entries) in NOTES {
        lines.push(Line::styled(*title, palette::STRONG));
        lines.extend(entries.iter().map(|(keys, help)| entry(keys, help)));
    }
    lines
}
