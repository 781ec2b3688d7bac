//! Draws the whole screen: titles, panes, the hints at its foot, and what lies over them.

use ratatui::Frame;
use ratatui::buffer::Buffer;
use ratatui::layout::{Position, Rect};
use ratatui::text::{Line, Span};
use unicode_width::UnicodeWidthStr;

use super::app::{Activity, App, Overlay};
use super::canvas::{Canvas, fit};
use super::layout::{Layout, SMALLEST, Slot};
use super::panes::PaneId;
use super::{help, keys, palette};
use crate::Reason;

/// A subject that would be cut down to fewer columns is left out of its title.
const LEAST_SUBJECT: usize = 12;

/// Draws the panes or the overlay that covers them, and the foot.
pub(crate) fn draw(app: &mut App, frame: &mut Frame) {
    app.screen = frame.area();
    let (screen, buffer) = (app.screen, frame.buffer_mut());
    if screen.width < SMALLEST.0 || screen.height < SMALLEST.1 {
        app.layout = Layout::default();
        let text = format!(
            "The terminal must have at least {} columns and {} rows.",
            SMALLEST.0, SMALLEST.1
        );
        return Canvas::new(buffer, screen, false).explain(&text);
    }
    let body = Rect { y: 1, height: screen.height - 2, ..screen };
    let cursor = match &mut app.overlay {
        Some(Overlay::Help(scroll)) => {
            draw_rule(buffer, screen, vec![Span::styled(" Keys ", palette::FOCUS)], true);
            help::draw(&mut Canvas::new(buffer, body, true), scroll);
            None
        }
        Some(Overlay::Picker(picker)) => {
            draw_rule(
                buffer,
                screen,
                vec![Span::styled(" Files and functions ", palette::FOCUS)],
                true,
            );
            let mut canvas = Canvas::new(buffer, body, true);
            picker.draw(&mut canvas);
            canvas.cursor
        }
        _ => draw_panes(app, buffer),
    };
    let mut foot = Canvas::new(buffer, Rect { y: screen.height - 1, height: 1, ..screen }, true);
    match &app.overlay {
        Some(Overlay::Search(editor, _, true)) => editor.draw(&mut foot, 0, "search, or :LINE> "),
        Some(Overlay::Search(editor, _, false)) => editor.draw(&mut foot, 0, "       not found> "),
        Some(Overlay::QuitQuestion) => {
            let question = Span::styled(" End the run and quit?  ", palette::STRONG);
            let answers = hint_spans(&[("y", "quit"), ("n", "stay")]);
            foot.put(0, 0, Line::from_iter([question].into_iter().chain(answers)));
            foot.restyle(0..foot.width(), 0, palette::FAULT_BAND);
        }
        _ => match &app.notice {
            Some((text, style)) if app.layout.slot_of(PaneId::Console).is_none() => {
                foot.put(0, 0, Span::styled(fit(text, foot.width()), *style));
            }
            _ => foot.put(0, 0, hints(app)),
        },
    }
    if let Some(cursor) = foot.cursor.or(cursor) {
        frame.set_cursor_position(cursor);
    }
}

/// The pane whose name is at a column of a slot's title.
pub(crate) fn tab_at(slot: &Slot, column: u16) -> PaneId {
    let mut end = usize::from(slot.area.x) + 1;
    let found = tab_labels(slot).into_iter().find(|(_, label)| {
        end += label.len() + 2;
        usize::from(column) < end
    });
    found.map_or(slot.pane, |(tab, _)| tab)
}

/// The names in a title. Those of hidden panes that do not fit are cut down to their numbers.
fn tab_labels(slot: &Slot) -> Vec<(PaneId, &'static str)> {
    let mut labels: Vec<_> = slot.tabs.iter().map(|&tab| (tab, tab.label())).collect();
    for index in (0..labels.len()).rev().filter(|&index| slot.tabs[index] != slot.pane) {
        let width: usize = labels.iter().map(|(_, label)| label.len() + 2).sum();
        if width >= slot.area.width.into() {
            labels[index].1 = &labels[index].1[..1];
        }
    }
    labels
}

/// Returns where the cursor goes.
fn draw_panes(app: &mut App, buffer: &mut Buffer) -> Option<Position> {
    app.lay_out();
    let mut cursor = None;
    for slot in &app.layout.slots {
        let is_focused = slot.pane == app.focus;
        let status = (slot.pane == PaneId::Console).then(|| status(app));
        let (pane, session) = (app.panes.get(slot.pane), &mut app.console.session);
        let mut canvas = Canvas::new(buffer, slot.content(), is_focused);
        session.with_brief_replays(|session| pane.draw(&mut canvas, session));
        if let (Some(Overlay::NewValue(editor, expression)), true) = (&app.overlay, is_focused) {
            let row = pane.scroll().selected.saturating_sub(pane.scroll().top);
            let name = fit(expression, expression.width().min(canvas.width() / 2));
            canvas.clear(row);
            editor.draw(&mut canvas, row, &format!(" {name} = "));
        }
        cursor = cursor.or(canvas.cursor);
        // A file's lines are numbered, and need no count.
        let is_counted = ![PaneId::Source, PaneId::Disassembly].contains(&slot.pane);
        let out_of_view = if is_counted { pane.rows_out_of_view() } else { (0, 0) };
        let subject = status.unwrap_or_else(|| pane.subject(session));
        draw_title(buffer, slot, &subject, out_of_view, is_focused);
    }
    for slot in app.layout.slots.iter().filter(|slot| slot.area.x > 0) {
        draw_left_border(buffer, slot, &app.layout);
    }
    cursor
}

/// The names of a slot's panes, the subject, and how many rows lie above and below the view.
fn draw_title(
    buffer: &mut Buffer,
    slot: &Slot,
    subject: &str,
    (above, below): (usize, usize),
    is_focused: bool,
) {
    let mut spans = Vec::new();
    for (tab, label) in tab_labels(slot) {
        spans.push(match tab == slot.pane {
            true if is_focused => Span::styled(format!("[{label}]"), palette::FOCUS.reversed()),
            true if slot.tabs.len() > 1 => Span::styled(format!("[{label}]"), palette::STRONG),
            true => Span::styled(format!(" {label} "), palette::STRONG),
            false => Span::styled(format!(" {label} "), palette::FAINT),
        });
    }
    let counts = [('↑', above), ('↓', below)].into_iter().filter(|(_, count)| *count > 0);
    let counts: String = counts.map(|(arrow, count)| format!(" {arrow}{count}")).collect();
    let (width, used) =
        (usize::from(slot.area.width), spans.iter().map(Span::width).sum::<usize>());
    let room = width.saturating_sub(1 + used + counts.width());
    if !subject.is_empty() && room > subject.width().min(LEAST_SUBJECT) + 1 {
        let subject = Span::raw(format!(" {} ", fit(subject, room - 2).trim_end()));
        spans.push(subject);
    }
    draw_rule(buffer, slot.area, spans, is_focused);
    if used + counts.width() < width {
        let column = width - counts.width();
        Canvas::new(buffer, slot.area, false).put(column, 0, Span::styled(counts, palette::FAINT));
    }
}

/// The column on the left of a slot, joined to the titles that meet it.
fn draw_left_border(buffer: &mut Buffer, slot: &Slot, layout: &Layout) {
    let x = slot.area.x - 1;
    let areas = || layout.slots.iter().map(|slot| slot.area);
    for y in slot.area.top()..slot.area.bottom() {
        let has_left = areas().any(|it| it.right() == x && it.y == y);
        let has_above = areas().any(|it| it.x == slot.area.x && it.y < y && y <= it.bottom());
        let glyph = match (has_left, y == slot.area.y, has_above) {
            (true, true, false) => "┬",
            (true, true, true) => "┼",
            (true, false, _) => "┤",
            (false, true, _) => "├",
            (false, false, _) => "│",
        };
        buffer.set_string(x, y, glyph, palette::RULE);
    }
}

/// A line across the top of an area, with a title in it.
fn draw_rule(buffer: &mut Buffer, area: Rect, title: Vec<Span>, is_focused: bool) {
    let (glyph, style) =
        if is_focused { ("━", palette::FOCUSED_RULE) } else { ("─", palette::RULE) };
    let rule = Span::styled(glyph.repeat(area.width.into()), style);
    let spans = [Span::styled(glyph, style)].into_iter().chain(title).chain([rule]);
    Canvas::new(buffer, area, false).put(0, 0, Line::from_iter(spans));
}

fn status(app: &App) -> String {
    let session = &app.console.session;
    let state = match (app.activity, session.time()) {
        (Activity::AwaitingInput, _) => "the program waits for input",
        _ if session.is_running() => "running",
        (Activity::Busy, _) => "busy",
        _ if !session.has_started() => "not started",
        _ if !session.is_live() => "ended",
        _ if let Some(Reason::Signal { name, .. }) = app.reason => &format!("stopped by {name}"),
        _ if app.reason == Some(Reason::Interrupt) => "stopped by Ctrl-C",
        (_, Some((now, recorded))) if now < *recorded.end() => "stopped, in the recorded past",
        _ => "stopped",
    };
    if session.runs_unoptimized() { format!("{state}, unoptimized") } else { state.into() }
}

/// As many hints as fit. The way out and the way to help always do.
fn hints(app: &App) -> Line<'static> {
    let escape = ("Esc", if app.focus == PaneId::Console { "panes" } else { "command" });
    let help = (if app.focus == PaneId::Output { "F1" } else { "?" }, "help");
    let (mut first, last): (Vec<_>, &[_]) = match (&app.overlay, app.activity) {
        (Some(Overlay::Help(_)), _) => (vec![("↑↓ PgUp PgDn", "scroll")], &[("Esc", "close")]),
        (Some(Overlay::NewValue(..)), _) => {
            (vec![("Enter", "set"), ("Ctrl-U", "clear")], &[("Esc", "leave as it is")])
        }
        (Some(_), _) => (vec![("↑↓", "select"), ("Enter", "open")], &[("Esc", "close")]),
        (_, Activity::AwaitingInput) if app.focus == PaneId::Output => (
            vec![("Enter", "send"), ("Ctrl-D", "end the input"), ("Ctrl-C", "interrupt")],
            &[escape, help],
        ),
        _ if app.console.is_busy() => {
            (vec![("Ctrl-C", "interrupt"), ("F9", "break")], &[escape, help])
        }
        _ if app.console.is_recording() => {
            (vec![("end", "close the block"), ("Ctrl-C", "drop it")], &[escape, help])
        }
        _ if app.panes.build_errors.is_some() && app.focus == PaneId::Source => (
            vec![("e", "edit"), ("c", "build and run"), ("]", "next message"), (".", "close")],
            &[escape, help],
        ),
        _ if app.panes.build_errors.is_some() && app.focus == PaneId::Console => {
            (vec![("edit", "open the first error"), ("F5", "build and run")], &[escape, help])
        }
        _ => (keys::hints(app.focus, app.console.session.is_live()).collect(), &[escape, help]),
    };
    let width = |hints: &[(&str, &str)]| {
        hints.iter().map(|(key, word)| key.chars().count() + word.len() + 3).sum::<usize>()
    };
    while !first.is_empty() && width(&first) + width(last) > usize::from(app.screen.width) + 2 {
        first.pop();
    }
    first.extend(last);
    hint_spans(&first).collect()
}

fn hint_spans(hints: &[(&'static str, &str)]) -> impl Iterator<Item = Span<'static>> {
    hints
        .iter()
        .flat_map(|&(key, word)| [Span::styled(key, palette::KEY), Span::raw(format!(" {word}  "))])
}
