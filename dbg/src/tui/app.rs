//! The state of the whole screen, and how keys, clicks and the program's progress change it.

use std::collections::VecDeque;
use std::sync::atomic::Ordering;
use std::time::{Duration, Instant};

use ratatui::crossterm::event::{
    Event, KeyCode, KeyEvent, KeyModifiers, MouseButton, MouseEvent, MouseEventKind,
};
use ratatui::layout::{Position, Rect};

use super::canvas::Scroll;
use super::editor::Editor;
use super::keys::{self, Action, Move};
use super::layout::{Arrangement, Slot};
use super::panes::{PaneId, Panes, Request, stopped_level};
use super::picker::Picker;
use super::{palette, screen};
use crate::{Console, Poll, Reason, Reply, SourceLine};

/// How long the program runs between two drawings. A shorter step never shows as running.
const SLICE: Duration = Duration::from_millis(50);
const WHEEL_ROWS: isize = 3;

pub struct App<'a> {
    pub console: &'a mut Console,
    pub panes: Panes,
    pub focus: PaneId,
    pub arrangement: Arrangement,
    pub overlay: Option<Overlay>,
    pub activity: Activity,
    /// As last drawn.
    pub screen: Rect,
    pub slots: Vec<Slot>,
    /// The pane that Esc goes to from the command line.
    last_pane: PaneId,
    /// Where the focus was when the program asked for input and took it.
    focus_before_input: Option<PaneId>,
    /// Commands that wait for the program to stop.
    queue: VecDeque<String>,
    /// The panes that have not been refreshed since the last change. Hidden ones can wait.
    pub stale: Vec<PaneId>,
}

/// What takes all keys for a while.
pub enum Overlay {
    Help(Scroll),
    Picker(Picker),
    /// With the line at which the search began, and whether the query is found.
    Search(Editor, SourceLine, bool),
}

#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Activity {
    Idle,
    Busy,
    AwaitingInput,
}

impl<'a> App<'a> {
    pub fn new(console: &'a mut Console, first: &[String]) -> App<'a> {
        let mut panes = Panes::default();
        panes.console.load_history();
        panes.console.print(
            "Type `start`, or `break LINE` and `run`. `help` lists the commands.",
            palette::FAINT,
        );
        panes.source.show_current(&mut console.session);
        App {
            console,
            panes,
            focus: PaneId::Console,
            arrangement: Arrangement { tab: PaneId::Ranges, enlarged: None },
            overlay: None,
            activity: Activity::Idle,
            screen: Rect::default(),
            slots: Vec::new(),
            last_pane: PaneId::Source,
            focus_before_input: None,
            queue: first.iter().cloned().collect(),
            stale: PaneId::ALL.into(),
        }
    }

    /// Whether [`App::work`] would get further without the user.
    pub fn has_work(&self) -> bool {
        self.activity == Activity::Busy || self.activity == Activity::Idle && !self.queue.is_empty()
    }

    /// Carries out commands, and runs the program, for one slice of time.
    pub fn work(&mut self) {
        let deadline = Instant::now() + SLICE;
        while self.has_work() && self.console.exit_code().is_none() && Instant::now() < deadline {
            if self.activity == Activity::Idle
                && let Some(line) = self.queue.pop_front()
            {
                self.panes.console.echo(&line);
                self.console.submit_typed(&line);
                self.activity = Activity::Busy;
            }
            self.poll();
        }
    }

    fn poll(&mut self) {
        let session = &self.console.session;
        let (was_running, level, had_started) =
            (session.is_running(), session.selected_frame(), session.time().is_some());
        let poll = self.console.poll();
        let session = &mut self.console.session;
        self.panes.output.append(&session.take_output());
        self.stale = PaneId::ALL.into();
        match poll {
            Poll::Idle => self.activity = Activity::Idle,
            Poll::Running
                if !was_running
                    && had_started
                    && session.time().is_some_and(|it| *it.1.end() == 0) =>
            {
                self.panes.output.begin_run();
            }
            Poll::Running => {}
            Poll::NeedsInput => {
                self.activity = Activity::AwaitingInput;
                if self.focus != PaneId::Output {
                    self.focus_before_input = Some(self.focus);
                    self.focus_on(PaneId::Output);
                }
            }
            Poll::Reply(Ok(reply)) => self.show_reply(&reply, level),
            Poll::Reply(Err(error)) => self.panes.console.print_error(&error),
        }
        self.panes.console.is_recording = self.console.is_recording();
    }

    fn show_reply(&mut self, reply: &Reply, level_before: usize) {
        let session = &mut self.console.session;
        self.panes.console.print(&reply.text(session), palette::PLAIN);
        let has_moved = matches!(reply, Reply::Stop { .. } | Reply::Frame(_))
            || session.selected_frame() != level_before;
        if has_moved && session.is_live() {
            self.panes.source.show_current(session);
        }
        if let Reply::Stop { report, .. } = reply {
            if report.reason == Reason::Interrupt {
                self.queue.clear();
            }
            // Stepping must not make the panes jump.
            self.panes.console.shrink();
            self.panes.variables.note_stop();
            self.panes.registers.note_stop();
            if let Some(pane) =
                self.focus_before_input.take().filter(|_| self.focus == PaneId::Output)
            {
                self.focus_on(pane);
            }
        }
    }

    pub fn handle(&mut self, event: Event) {
        let cursor = self.panes.source.cursor();
        match event {
            Event::Key(key) if key.is_press() => self.press(key),
            Event::Mouse(mouse) => self.use_mouse(mouse),
            _ => {}
        }
        // Without a frame, these panes show the code at the cursor.
        if cursor != self.panes.source.cursor() && stopped_level(&self.console.session).is_none() {
            self.stale.extend(
                [PaneId::Ranges, PaneId::Disassembly].into_iter().filter(|&it| it != self.focus),
            );
        }
    }

    fn press(&mut self, mut key: KeyEvent) {
        // A line feed, as in pasted text, arrives as Ctrl-J.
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

    fn interrupt(&mut self) {
        self.queue.clear();
        let is_idle = self.activity == Activity::Idle;
        // The thread that reads the keys has set the flag, and the program may have heeded it.
        let was_unheeded = self.console.session.interrupt_flag().swap(!is_idle, Ordering::Relaxed);
        if !is_idle {
            self.activity = Activity::Busy;
        } else if was_unheeded {
            self.panes.console.editor.replace("");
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
                let command = if console.is_recording { "end" } else { "quit" };
                self.submit(command.into());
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
            (Overlay::Help(scroll), _, Some(Action::Move(movement))) => scroll.move_view(movement),
            (Overlay::Help(_), ..) | (Overlay::Picker(_), KeyCode::Esc, _) => return None,
            (Overlay::Picker(picker), KeyCode::Enter, _) => {
                source.show(picker.choice()?);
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

    fn act(&mut self, action: Action) {
        let (session, cursor) = (&mut self.console.session, self.panes.source.cursor());
        let neighbour = |step| PaneId::ALL[(self.focus as usize + step) % PaneId::ALL.len()];
        match action {
            Action::Abandon(command) if session.is_live() => {
                self.fulfil(Some(Request::Propose(command.into())));
            }
            Action::Command("next" | "step") if session.time().is_none() => self.command("start"),
            Action::Command(command) | Action::Abandon(command) => self.command(command),
            Action::Go if session.is_running() => {}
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
                self.stale = PaneId::ALL.into();
            }
            Action::Open => self.overlay = Some(Overlay::Picker(Picker::new(session.program()))),
            Action::Help => self.overlay = Some(Overlay::Help(Scroll::default())),
            Action::LeaveCommandLine if self.focus == PaneId::Console => {
                self.focus_on(self.last_pane)
            }
            Action::LeaveCommandLine | Action::FocusCommandLine => self.focus_on(PaneId::Console),
            Action::NextPane => self.focus_on(neighbour(1)),
            Action::PreviousPane => self.focus_on(neighbour(PaneId::ALL.len() - 1)),
            Action::Enlarge => {
                self.arrangement.enlarged = self.arrangement.enlarged.xor(Some(self.focus))
            }
            _ => {
                let at_cursor = cursor
                    .filter(|_| action == Action::ToggleBreakpoint)
                    .map(Request::ToggleBreakpointAt);
                let request = self.panes.get(self.focus).act(action, session).or(at_cursor);
                self.fulfil(request);
            }
        }
    }

    fn use_mouse(&mut self, mouse: MouseEvent) {
        let rows = match mouse.kind {
            MouseEventKind::ScrollUp => -WHEEL_ROWS,
            MouseEventKind::ScrollDown => WHEEL_ROWS,
            MouseEventKind::Down(MouseButton::Left) => 0,
            _ => return,
        };
        let at = Position::new(mouse.column, mouse.row);
        let slot = self.slots.iter().find(|slot| slot.area.contains(at));
        match (&mut self.overlay, slot) {
            (Some(_), _) if rows == 0 => self.overlay = None,
            (Some(Overlay::Help(scroll)), _) => scroll.move_view(Move::By(rows)),
            (Some(Overlay::Picker(picker)), _) => picker.move_selection(Move::By(rows)),
            (_, None) => {}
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

    fn fulfil(&mut self, request: Option<Request>) {
        match request {
            None => {}
            Some(Request::Command(command)) => self.command(&command),
            Some(Request::Propose(text)) => {
                self.panes.console.editor.replace(&text);
                self.focus_on(PaneId::Console);
            }
            Some(Request::Show(line)) => self.panes.source.show(line),
            Some(Request::ToggleBreakpointAt(line)) => {
                let program = self.console.session.program().clone();
                // On a line without a statement, it is the breakpoint of the next line with one.
                let next =
                    program.statement_lines(line.file).map(|it| it.0).find(|&it| it >= line.line);
                let line = SourceLine { line: next.unwrap_or(line.line), ..line };
                self.toggle_breakpoint(&program.show_line(line), |it| it.line == Some(line));
            }
            Some(Request::ToggleBreakpointOn(address)) => {
                self.toggle_breakpoint(&format!("*{address:#x}"), |it| it.address == Some(address));
            }
        }
    }

    /// This does not wait its turn, so that it can stop a program that is running.
    fn toggle_breakpoint(&mut self, location: &str, is_there: impl Fn(&crate::Breakpoint) -> bool) {
        let (session, log) = (&mut self.console.session, &mut self.panes.console);
        let numbers: Vec<_> =
            session.breakpoints().filter(|it| is_there(it)).map(|it| it.number).collect();
        for &number in &numbers {
            log.echo(&format!("delete {number}"));
            session.delete_breakpoint(number).unwrap_or_else(|error| log.print_error(&error));
        }
        if numbers.is_empty() {
            log.echo(&format!("break {location}"));
            match session.add_breakpoint(location, None).map(|it| Reply::Breakpoint(it.clone())) {
                Ok(reply) => log.print(&reply.text(session), palette::PLAIN),
                Err(error) => log.print_error(&error),
            }
        }
    }

    fn run_to_cursor(&mut self) {
        let (session, Some(line)) = (&self.console.session, self.panes.source.cursor()) else {
            return;
        };
        let motion = if session.is_live() { "continue" } else { "run" };
        let can_stop_there = session.program().sites_of_line(line).is_ok();
        self.command(&format!("tbreak {}", session.program().show_line(line)));
        if can_stop_there {
            self.command(motion);
        }
    }

    /// Queues the command of a key. One that is held down does not run ahead of the screen.
    fn command(&mut self, command: &str) {
        if self.console.is_recording() {
            self.panes.console.print_error(&"finish the breakpoint's commands with `end` first");
        } else if self.queue.back().is_none_or(|last| last != command) {
            self.submit(command.into());
        }
    }

    /// Queues a command. Only `quit` does not wait for the program to stop.
    fn submit(&mut self, line: String) {
        let is_quit = matches!(line.split_whitespace().next(), Some("quit" | "q" | "exit"));
        if is_quit && self.console.session.is_running() {
            self.console.session.kill();
            self.queue.clear();
            self.activity = Activity::Busy;
        }
        self.queue.push_back(line);
    }

    fn focus_on(&mut self, pane: PaneId) {
        if pane != PaneId::Console {
            self.last_pane = pane;
            self.panes.console.shrink();
        }
        self.focus = pane;
        self.arrangement.reveal(pane, self.screen);
    }
}
