//! Turns what keys and panes ask for into commands, and gdb's commands for its screen into keys.

use std::sync::atomic::Ordering;

use super::{Activity, App, Overlay};
use crate::tui::editor::Editor;
use crate::tui::keys::Action;
use crate::tui::layout::Zoom;
use crate::tui::palette;
use crate::tui::panes::{PaneId, Request};
use crate::{Reply, SourceLine};

impl App<'_> {
    pub(super) fn fulfil(&mut self, request: Option<Request>) {
        match request {
            None => {}
            Some(Request::Command(command)) => self.command(&command),
            Some(Request::Propose(text)) => {
                self.panes.console.editor.replace(&text);
                self.focus_on(PaneId::Console);
            }
            Some(Request::NewValue(expression, text)) => {
                let mut editor = Editor::default();
                editor.insert(&text);
                self.overlay = Some(Overlay::NewValue(editor, expression));
            }
            Some(Request::Show(line)) => self.panes.uncovered_source().show(line),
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

    pub(super) fn run_to_cursor(&mut self) {
        let (session, Some(line)) = (&self.console.session, self.panes.cursor()) else {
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
    pub(super) fn command(&mut self, command: &str) {
        if self.console.is_recording() {
            self.panes.console.print_error(&"finish the block with `end` first");
        } else if self.queue.back().is_none_or(|last| last != command) {
            self.submit(command.into());
        }
    }

    /// Queues a command. Only `quit` does not wait for the program to stop.
    pub(super) fn submit(&mut self, line: String) {
        if matches!(line.split_whitespace().next(), Some("quit" | "q" | "exit")) {
            self.abandon_work();
        }
        self.queue.push_back(line);
    }

    /// Quits without a further question.
    pub(super) fn quit(&mut self) {
        self.abandon_work();
        self.console.cancel_block();
        self.script.push_front("quit".into());
    }

    /// Ends the running program, script or shell command, if there is one.
    fn abandon_work(&mut self) {
        if self.console.is_busy() {
            self.console.session.kill();
            self.console.session.interrupt_flag().store(true, Ordering::Relaxed);
            self.drop_waiting_commands();
            self.activity = Activity::Busy;
        }
    }

    /// Carries out `layout`, `focus`, `tui` or `refresh`.
    pub(super) fn heed(&mut self, request: &str) {
        let mut show = |pane, zoom: Option<Zoom>| {
            self.arrangement.raise(pane);
            self.arrangement.zoom = zoom.map(|zoom| (pane, zoom));
        };
        match request.split_whitespace().collect::<Vec<_>>()[..] {
            ["layout", "src"] | ["tui", "enable"] => show(PaneId::Source, None),
            ["layout", "asm"] => show(PaneId::Disassembly, Some(Zoom::Enlarged)),
            ["layout", "split"] => show(PaneId::Disassembly, None),
            ["layout", "regs" | "reg"] | ["tui", "reg", ..] => show(PaneId::Registers, None),
            ["tui", "disable"] => show(PaneId::Console, Some(Zoom::Full)),
            ["focus", "src"] => self.focus_on(PaneId::Source),
            ["focus", "asm"] => self.focus_on(PaneId::Disassembly),
            ["focus", "regs"] => self.focus_on(PaneId::Registers),
            ["focus", "cmd"] => self.focus_on(PaneId::Console),
            ["focus", "next"] => self.act(Action::NextPane),
            ["focus", "prev"] => self.act(Action::PreviousPane),
            ["refresh"] => self.must_redraw = true,
            _ => self.panes.console.print_error(&format!(
                "the screen has no `{request}`; it has `layout src|asm|split|regs`, \
                 `focus src|asm|regs|cmd|next|prev` and `tui enable|disable`"
            )),
        }
    }
}
