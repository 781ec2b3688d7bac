//! Draws the whole screen: titles, panes, the hints at its foot, and what lies over them.

use ratatui::Frame;
use ratatui::buffer::Buffer;
use ratatui::layout::{Position, Rect};
use ratatui::text::{Line, Span};

use super::app::{Activity, App, Overlay};
use super::canvas::Canvas;
use super::layout::{SMALLEST, Slot};
use super::panes::PaneId;
use super::{help, keys, palette};

pub fn draw(app: &mut App, frame: &mut Frame) {
    app.screen = frame.area();
    let (screen, buffer) = (app.screen, frame.buffer_mut());
    if screen.width < SMALLEST.0 || screen.height < SMALLEST.1 {
        app.slots.clear();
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
        _ => foot.put(0, 0, hints(app)),
    }
    if let Some(cursor) = foot.cursor.or(cursor) {
        frame.set_cursor_position(cursor);
    }
}

/// The pane whose name is at a column of a slot's title.
pub fn tab_at(slot: &Slot, column: u16) -> PaneId {
    let mut end = usize::from(slot.area.x) + 1;
    let found = slot.tabs.iter().find(|tab| {
        end += tab.label().len() + 2;
        usize::from(column) < end
    });
    *found.unwrap_or(&slot.pane)
}

/// Returns where the cursor goes.
fn draw_panes(app: &mut App, buffer: &mut Buffer) -> Option<Position> {
    app.slots =
        app.arrangement.slots(app.screen, app.panes.console.wanted_rows(app.screen.width.into()));
    if !app.slots.iter().any(|slot| slot.pane == app.focus) {
        // A long reply or a small screen has left it no room, but the keys still go there.
        let arrangement =
            super::layout::Arrangement { enlarged: Some(app.focus), ..app.arrangement };
        app.slots =
            arrangement.slots(app.screen, app.panes.console.wanted_rows(app.screen.width.into()));
    }
    let (source_cursor, mut cursor) = (app.panes.source.cursor(), None);
    for slot in &app.slots {
        let (pane, session) = (app.panes.get(slot.pane), &mut app.console.session);
        if app.stale.contains(&slot.pane) {
            app.stale.retain(|&stale| stale != slot.pane);
            pane.refresh(session, source_cursor);
        }
        let mut canvas = Canvas::new(buffer, slot.content(), slot.pane == app.focus);
        session.at_a_glance(|session| pane.draw(&mut canvas, session));
        cursor = cursor.or(canvas.cursor);
        let subject = if slot.pane == PaneId::Console {
            status(session, app.activity)
        } else {
            pane.subject(session)
        };
        draw_title(buffer, slot, &subject, slot.pane == app.focus);
        if [PaneId::Variables, PaneId::Ranges, PaneId::Breakpoints, PaneId::Stack]
            .contains(&slot.pane)
        {
            draw_count_beyond(buffer, slot.area, pane.scroll().rows_beyond());
        }
        if let Some(x) = slot.area.x.checked_sub(1) {
            (slot.area.top()..slot.area.bottom())
                .for_each(|y| buffer.set_string(x, y, "│", palette::FAINT));
        }
    }
    cursor
}

fn draw_title(buffer: &mut Buffer, slot: &Slot, subject: &str, is_focused: bool) {
    let tabs = slot.tabs.iter().map(|&tab| match tab == slot.pane {
        true if is_focused => Span::styled(format!("[{}]", tab.label()), palette::FOCUS.reversed()),
        true if slot.tabs.len() > 1 => Span::styled(format!("[{}]", tab.label()), palette::STRONG),
        true => Span::styled(format!(" {} ", tab.label()), palette::STRONG),
        false => Span::styled(format!(" {} ", tab.label()), palette::FAINT),
    });
    let mut spans: Vec<_> = tabs.collect();
    let used: usize = spans.iter().map(Span::width).sum();
    if !subject.is_empty()
        && (slot.tabs.len() == 1 || used + subject.len() + 2 <= slot.area.width.into())
    {
        spans.push(Span::raw(format!(" {subject} ")));
    }
    draw_rule(buffer, slot.area, spans, is_focused);
}

/// Says at the end of a title how many rows lie below the view.
fn draw_count_beyond(buffer: &mut Buffer, area: Rect, count: usize) {
    if count > 0 {
        let text = Span::styled(format!(" ↓{count}"), palette::FAINT);
        Canvas::new(buffer, area, false).put(
            usize::from(area.width).saturating_sub(text.width()),
            0,
            text,
        );
    }
}

/// A line across the top of an area, with a title in it.
fn draw_rule(buffer: &mut Buffer, area: Rect, title: Vec<Span>, is_focused: bool) {
    let (glyph, style) = if is_focused { ("━", palette::BLUE) } else { ("─", palette::FAINT) };
    let rule = Span::styled(glyph.repeat(area.width.into()), style);
    let spans = [Span::styled(glyph, style)].into_iter().chain(title).chain([rule]);
    Canvas::new(buffer, area, false).put(0, 0, Line::from_iter(spans));
}

fn status(session: &crate::Session, activity: Activity) -> String {
    let state = match (activity, session.time()) {
        (Activity::AwaitingInput, _) => "the program waits for input",
        _ if session.is_running() => "running",
        (_, None) => "not started",
        _ if !session.is_live() => "ended",
        (_, Some((now, recorded))) if now < *recorded.end() => "stopped, in the recorded past",
        _ => "stopped",
    };
    state.into()
}

/// As many hints as fit. The way out and the way to help always do.
fn hints(app: &App) -> Line<'static> {
    let escape = ("Esc", if app.focus == PaneId::Console { "panes" } else { "command" });
    let help = (if app.focus == PaneId::Output { "F1" } else { "?" }, "help");
    let (mut first, last): (Vec<_>, &[_]) = match (&app.overlay, app.activity) {
        (Some(Overlay::Help(_)), _) => (vec![("↑↓ PgUp PgDn", "scroll")], &[("Esc", "close")]),
        (Some(_), _) => (vec![("↑↓", "select"), ("Enter", "open")], &[("Esc", "close")]),
        (_, Activity::AwaitingInput) if app.focus == PaneId::Output => (
            vec![("Enter", "send"), ("Ctrl-D", "end the input"), ("Ctrl-C", "interrupt")],
            &[escape, help],
        ),
        _ if app.console.session.is_running() => {
            (vec![("Ctrl-C", "interrupt"), ("F9", "break")], &[escape, help])
        }
        _ => (keys::hints(app.focus, app.console.session.is_live()).collect(), &[escape, help]),
    };
    let width = |hints: &[(&str, &str)]| {
        hints.iter().map(|(key, word)| key.chars().count() + word.len() + 3).sum::<usize>()
    };
    while !first.is_empty() && width(&first) + width(last) > usize::from(app.screen.width) + 2 {
        first.pop();
    }
    let hints = first.iter().chain(last);
    hints
        .flat_map(|&(key, word)| [Span::styled(key, palette::KEY), Span::raw(format!(" {word}  "))])
        .collect()
}
