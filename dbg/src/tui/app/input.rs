//! What keys, pasted text and the mouse do.

use std::sync::atomic::Ordering;

use ratatui::crossterm::event::{
    Event, KeyCode, KeyEvent, KeyModifiers, MouseButton, MouseEvent, MouseEventKind,
};
use ratatui::layout::{Offset, Position};

use super::{Activity, App, Overlay};
use crate::SourceLine;
use crate::tui::canvas::Scroll;
use crate::tui::editor::Editor;
use crate::tui::keys::{self, Action, Move};
use crate::tui::layout::Slot;
use crate::tui::panes::{PaneId, Panes, Request, stopped_level};
use crate::tui::picker::Picker;
use crate::tui::screen;

const WHEEL_ROWS: isize = 3;

impl App<'_> {
    pub(crate) fn handle(&mut self, event: Event) {
        let cursor = self.panes.source.cursor();
        match event {
            Event::Key(key) if key.is_press() => self.press(key),
            Event::Paste(text) => self.paste(&text),
            Event::Mouse(mouse) => self.use_mouse(mouse),
            _ => {}
        }
        // Without a frame, these panes show the code at the cursor.
        if cursor != self.panes.source.cursor() && stopped_level(&self.console.session).is_none() {
            let (focus, followers) = (self.focus, [PaneId::Ranges, PaneId::Disassembly]);
            self.panes.outdate(|pane| pane != focus && followers.contains(&pane));
        }
    }

    fn press(&mut self, mut key: KeyEvent) {
        self.notice = None;
        // A line feed arrives as Ctrl-J.
        if keys::name(key) == "Ctrl-J" {
            key = KeyCode::Enter.into();
        }
        if keys::name(key) == "Ctrl-C" {
            return self.interrupt();
        }
        if let Some(overlay) = self.overlay.take() {
            self.overlay = self.press_in(overlay, key);
        } else if let Some(pane) = self.numbered_pane(key) {
            self.focus_on(pane);
        } else if !self.type_text(key)
            && let Some(action) = keys::action(key, self.focus)
        {
            self.act(action);
        }
    }

    /// Pasted text is typed where text goes, and never taken for keys: a tab in it completes nothing.
    fn paste(&mut self, text: &str) {
        if let Some(Overlay::Picker(_) | Overlay::Search(..) | Overlay::NewValue(..)) = self.overlay
        {
            let line = text.chars().take_while(|it| !it.is_control());
            return line.for_each(|it| self.press(KeyCode::Char(it).into()));
        }
        self.overlay = None;
        if !self.focus.takes_text() {
            self.focus_on(PaneId::Console);
        }
        for (index, line) in text.replace("\r\n", "\n").split(['\r', '\n']).enumerate() {
            if index > 0 {
                self.type_text(KeyCode::Enter.into());
            }
            match self.focus {
                PaneId::Output => self.panes.output.editor.insert(line),
                _ => self.panes.console.editor.insert(line),
            }
        }
    }

    fn interrupt(&mut self) {
        self.drop_waiting_commands();
        let is_idle = self.activity == Activity::Idle;
        // The thread that reads the keys has set the flag, and the program may have heeded it.
        let was_unheeded = self.console.session.interrupt_flag().swap(!is_idle, Ordering::Relaxed);
        if !is_idle {
            self.activity = Activity::Busy;
        } else if was_unheeded {
            self.panes.console.editor.replace("");
            self.console.cancel_block();
            self.update_prompt();
            self.overlay = None;
        }
    }

    fn numbered_pane(&self, key: KeyEvent) -> Option<PaneId> {
        let number = key.code.as_char()?.to_digit(10)? as usize;
        let is_key = key.modifiers == KeyModifiers::ALT || !self.focus.takes_text();
        PaneId::ALL.get(number.checked_sub(1)?).copied().filter(|_| is_key)
    }

    /// Returns whether the key was text for the focused pane.
    fn type_text(&mut self, key: KeyEvent) -> bool {
        let Panes { console, output, .. } = &mut self.panes;
        match (self.focus, keys::name(key).as_str()) {
            (PaneId::Console, "Enter") => {
                let line = console.accept();
                self.submit(line);
            }
            (PaneId::Console, "Ctrl-D") if console.editor.text().is_empty() => {
                match console.is_recording {
                    true => self.submit("end".into()),
                    false => self.act(Action::Quit),
                }
            }
            (PaneId::Console, _) => return console.edit(key, self.console),
            (PaneId::Output, "Enter" | "Ctrl-D") if !self.console.session.is_live() => {
                console.print_error(&"the program is not running, so it takes no input");
            }
            (PaneId::Output, name @ ("Enter" | "Ctrl-D")) => {
                output.send(&mut self.console.session, name == "Enter");
                self.activity = Activity::Busy;
            }
            (PaneId::Output, _) => return output.editor.edit(key),
            _ => return false,
        }
        true
    }

    /// Returns the overlay unless the key closes it.
    fn press_in(&mut self, mut overlay: Overlay, key: KeyEvent) -> Option<Overlay> {
        let (source, action) = (&mut self.panes.source, keys::action(key, PaneId::Console));
        match (&mut overlay, key.code, action) {
            (Overlay::QuitQuestion, answer, _) => {
                if matches!(answer, KeyCode::Char('y' | 'Y') | KeyCode::Enter) {
                    self.quit();
                }
                return None;
            }
            (Overlay::Help(scroll), _, Some(Action::Move(movement))) => scroll.move_view(movement),
            (Overlay::Help(_), ..) | (Overlay::Picker(_), KeyCode::Esc, _) => return None,
            (Overlay::Picker(picker), KeyCode::Enter, _) => {
                self.panes.uncovered_source().show(picker.choice()?);
                self.focus_on(PaneId::Source);
                return None;
            }
            (Overlay::Picker(picker), _, action) => {
                if !picker.edit(key)
                    && let Some(Action::Move(movement)) = action
                {
                    picker.move_selection(movement);
                }
            }
            (Overlay::NewValue(editor, expression), KeyCode::Enter, _) => {
                if !editor.text().trim().is_empty() {
                    self.command(&format!("set variable {expression} = {}", editor.text()));
                }
                return None;
            }
            (Overlay::NewValue(..), KeyCode::Esc, _) => return None,
            (Overlay::NewValue(editor, _), ..) => _ = editor.edit(key),
            (Overlay::Search(..), KeyCode::Enter, _) => return None,
            (Overlay::Search(_, start, _), KeyCode::Esc, _) => {
                source.query.clear();
                source.show(*start);
                return None;
            }
            (Overlay::Search(..), KeyCode::Up | KeyCode::Down, _) => {
                _ = source.find(1, key.code == KeyCode::Down)
            }
            (Overlay::Search(editor, start, is_found), ..) => {
                editor.edit(key);
                let number = editor.text().strip_prefix(':').and_then(|number| number.parse().ok());
                source.query = if number.is_some() { String::new() } else { editor.text().into() };
                source.show(SourceLine { line: number.unwrap_or(start.line), ..*start });
                *is_found = source.query.is_empty() || source.find(0, true);
            }
        }
        Some(overlay)
    }

    /// Carries out a key's action, or hands it to the pane in focus.
    pub(super) fn act(&mut self, action: Action) {
        if matches!(action, Action::Search | Action::GoToCurrent) {
            self.panes.uncovered_source();
        }
        let must_ask = self.console.session.is_live() && self.console.confirms();
        let (session, cursor) = (&mut self.console.session, self.panes.cursor());
        let neighbour = |step| PaneId::ALL[(self.focus as usize + step) % PaneId::ALL.len()];
        match action {
            Action::Restart if session.is_live() => {
                self.fulfil(Some(Request::Propose("run".into())))
            }
            Action::Restart => self.command("run"),
            Action::Quit if must_ask => self.overlay = Some(Overlay::QuitQuestion),
            Action::Quit => self.quit(),
            Action::Command("next" | "step") if !session.has_started() => self.command("start"),
            Action::Command(command) => self.command(command),
            Action::Go if session.is_running() => {}
            Action::Go if self.panes.build_errors.is_some() => self.command("run"),
            Action::Go => {
                self.command(if self.console.session.is_live() { "continue" } else { "run" })
            }
            Action::RunToCursor => self.run_to_cursor(),
            Action::Move(movement) => self.panes.get(self.focus).move_selection(movement),
            Action::Search => {
                self.overlay = cursor.map(|start| Overlay::Search(Editor::default(), start, true));
                self.focus_on(PaneId::Source);
            }
            Action::GoToCurrent => {
                self.panes.source.show_current(session);
                self.panes.outdate(|_| true);
            }
            Action::Open => self.overlay = Some(Overlay::Picker(Picker::new(session.program()))),
            Action::Help => self.overlay = Some(Overlay::Help(Scroll::default())),
            Action::LeaveCommandLine if self.focus == PaneId::Console => {
                self.focus_on(self.last_pane)
            }
            Action::LeaveCommandLine | Action::FocusCommandLine => self.focus_on(PaneId::Console),
            Action::NextPane => self.focus_on(neighbour(1)),
            Action::PreviousPane => self.focus_on(neighbour(PaneId::ALL.len() - 1)),
            Action::Zoom(zoom) => self.arrangement.toggle_zoom(self.focus, zoom),
            Action::MoveBorder(columns, rows) => {
                if let Some(border) = self.layout.border_of(self.focus, columns != 0) {
                    let to = border.position() + Offset::new(columns.into(), rows.into());
                    self.arrangement.move_border(&self.layout, border, to);
                    self.panes.console.shrink();
                }
            }
            Action::ResetSizes => self.arrangement.reset_sizes(),
            _ => {
                let at_cursor = cursor
                    .filter(|_| action == Action::ToggleBreakpoint)
                    .map(Request::ToggleBreakpointAt);
                let request = self.panes.get(self.focus).act(action, session).or(at_cursor);
                self.fulfil(request);
            }
        }
    }

    /// Scrolls, drags a border, or passes a click to the pane under it.
    fn use_mouse(&mut self, mouse: MouseEvent) {
        let at = Position::new(mouse.column, mouse.row);
        let rows = match (mouse.kind, self.dragged) {
            (MouseEventKind::ScrollUp, _) => -WHEEL_ROWS,
            (MouseEventKind::ScrollDown, _) => WHEEL_ROWS,
            (MouseEventKind::Down(MouseButton::Left), _) => {
                self.dragged = self.layout.border_at(at).filter(|_| self.overlay.is_none());
                0
            }
            (MouseEventKind::Drag(MouseButton::Left), Some(border)) => {
                self.panes.console.shrink();
                return self.arrangement.move_border(&self.layout, border, at);
            }
            _ => return,
        };
        let slot = self.layout.slots.iter().find(|slot| slot.area.contains(at));
        match (&mut self.overlay, slot) {
            (Some(_), _) if rows == 0 => self.overlay = None,
            (Some(Overlay::Help(scroll)), _) => scroll.move_view(Move::By(rows)),
            (Some(Overlay::Picker(picker)), _) => picker.move_selection(Move::By(rows)),
            (Some(Overlay::NewValue(..)), _) | (_, None) => {}
            (_, Some(slot)) if rows != 0 => {
                self.panes.get(slot.pane).scroll().move_view(Move::By(rows))
            }
            (_, Some(slot)) if at.y == slot.area.y => self.focus_on(screen::tab_at(slot, at.x)),
            (_, Some(&Slot { pane, area, .. })) => {
                let (column, row) = (usize::from(at.x - area.x), usize::from(at.y - area.y - 1));
                let request = self.panes.get(pane).click(column, row, &mut self.console.session);
                self.focus_on(pane);
                self.fulfil(request);
            }
        }
    }
}
