//! The state of the whole screen, and how commands and the program's progress change it.

mod builds;
mod input;
mod requests;
mod stops;

use std::collections::VecDeque;
use std::io;
use std::sync::Arc;
use std::time::{Duration, Instant};

use ratatui::layout::{Rect, Size};
use ratatui::style::Style;

use super::canvas::Scroll;
use super::editor::Editor;
use super::layout::{Arrangement, Border, Layout, Needs};
use super::palette;
use super::panes::{PaneId, Panes};
use super::picker::Picker;
use super::terminal::Terminal;
use crate::{Console, Diagnostic, Poll, Program, Reason, Reply, SourceLine};

/// How long the program runs between two drawings. A shorter step never shows as running.
const SLICE: Duration = Duration::from_millis(50);
/// The rows that the Variables pane gets for the details of its selected row.
const DETAILS_ROWS: u16 = 3;

pub(crate) struct App<'a> {
    pub console: &'a mut Console,
    pub panes: Panes,
    pub focus: PaneId,
    pub overlay: Option<Overlay>,
    pub activity: Activity,
    /// Why the program last stopped.
    pub reason: Option<Reason>,
    /// What the user must learn even if the console is hidden. The next key clears it.
    pub notice: Option<(String, Style)>,
    /// As last drawn.
    pub screen: Rect,
    pub layout: Layout,
    /// Whether the next drawing must start from an empty screen.
    pub must_redraw: bool,
    arrangement: Arrangement,
    /// The most that each pane has needed lately, so that stepping does not make borders twitch.
    needs: Needs,
    /// The border on which the mouse button went down.
    dragged: Option<Border>,
    /// The pane that Esc goes to from the command line.
    last_pane: PaneId,
    /// Where the focus was when the program asked for input and took it.
    focus_before_input: Option<PaneId>,
    /// Commands that ask no questions and go first: what is left of `-x` and `-ex`, or a `quit`.
    script: VecDeque<String>,
    /// The user's commands that wait for the program to stop.
    queue: VecDeque<String>,
    /// The frame to select once no script is under way; see [`stops`].
    frame_to_select: Option<usize>,
    /// The program and the compiler's messages that the panes know of.
    program: Arc<Program>,
    diagnostics: Vec<Diagnostic>,
    /// Whether a build has failed since the user's last turn.
    has_build_failed: bool,
}

/// What takes all keys for a while.
pub(crate) enum Overlay {
    Help(Scroll),
    Picker(Picker),
    /// Whether to quit although the program has not ended.
    QuitQuestion,
    /// A value that is being typed over the selected variable's, and that variable as an expression.
    NewValue(Editor, String),
    /// With the line at which the search began, and whether the query is found.
    Search(Editor, SourceLine, bool),
}

#[derive(Clone, Copy, PartialEq, Eq)]
pub(crate) enum Activity {
    Idle,
    Busy,
    AwaitingInput,
}

impl<'a> App<'a> {
    pub(crate) fn new(console: &'a mut Console, first: &[String]) -> App<'a> {
        console.share_terminal();
        console.share_screen();
        console.ask_questions();
        let mut panes = Panes::default();
        panes.console.prompt = console.prompt();
        panes.console.load_history();
        if !console.is_quiet() {
            let greeting = "Type `start`, or `break LINE` and `run`. `help` lists the commands.";
            panes.console.print(greeting, palette::FAINT);
        }
        panes.source.show_current(&mut console.session);
        App {
            program: console.session.program().clone(),
            diagnostics: Vec::new(),
            has_build_failed: false,
            must_redraw: false,
            console,
            panes,
            focus: PaneId::Console,
            overlay: None,
            activity: Activity::Idle,
            reason: None,
            notice: None,
            screen: Rect::default(),
            layout: Layout::default(),
            arrangement: Arrangement::default(),
            needs: Needs::default(),
            dragged: None,
            last_pane: PaneId::Source,
            focus_before_input: None,
            script: first.iter().cloned().collect(),
            queue: VecDeque::new(),
            frame_to_select: None,
        }
    }

    /// Whether [`App::work`] would get further without the user.
    pub(crate) fn has_work(&self) -> bool {
        let has_commands = !self.script.is_empty() || !self.queue.is_empty();
        self.activity == Activity::Busy || self.activity == Activity::Idle && has_commands
    }

    /// Carries out commands, and runs the program, for one slice of time, or for as long as an
    /// editor or a shell has the terminal.
    pub(crate) fn work(&mut self, terminal: &mut Terminal) -> io::Result<()> {
        let deadline = Instant::now() + SLICE;
        while self.has_work() && self.console.exit_code().is_none() && Instant::now() < deadline {
            // A build can take seconds, in which the screen should show what is waited for.
            if self.activity == Activity::Idle
                && self.begin_command().is_some_and(|it| may_build(&it))
            {
                break;
            }
            self.poll();
            if let Some(job) = self.console.take_terminal_job() {
                self.console.finish_terminal_job(terminal.lend(|| job.run())?);
            }
        }
        Ok(())
    }

    /// Hands the next waiting command to the console, and returns it.
    fn begin_command(&mut self) -> Option<String> {
        let scripted = self.script.pop_front().inspect(|line| self.console.submit(line));
        let typed = || self.queue.pop_front().inspect(|line| self.console.submit_typed(line));
        let line = scripted.or_else(typed)?;
        self.panes.console.echo(&line);
        self.activity = Activity::Busy;
        Some(line)
    }

    /// Brings the visible panes up to date, and gives each the room that it then needs.
    pub(crate) fn lay_out(&mut self) {
        let session = &mut self.console.session;
        // Which panes are visible hardly depends on their sizes.
        let visible = self.arrangement.lay_out(self.screen, &self.needs, self.focus).slots;
        for pane in visible.into_iter().map(|slot| slot.pane).chain([PaneId::Output]) {
            self.panes.refresh(pane, session);
            let (new, old) =
                (self.panes.get(pane).needs(session), &mut self.needs.0[pane as usize]);
            *old = Size::new(old.width.max(new.width), old.height.max(new.height));
        }
        let mut needs = self.needs;
        needs.0[PaneId::Console as usize] = self.panes.console.reply_size(self.screen.width.into());
        if self.focus == PaneId::Variables {
            let rows = &mut needs.0[PaneId::Variables as usize].height;
            *rows = rows.saturating_add(DETAILS_ROWS);
        }
        self.layout = self.arrangement.lay_out(self.screen, &needs, self.focus);
    }

    /// Lets the console work for a moment, and shows what came of it.
    fn poll(&mut self) {
        let session = &self.console.session;
        let (was_running, level, had_started) =
            (session.is_running(), session.selected_frame(), session.has_started());
        let poll = self.console.poll();
        self.follow_builds(&poll);
        let session = &mut self.console.session;
        self.panes.output.append(&session.take_output());
        self.panes.outdate(|_| true);
        match poll {
            Poll::Idle => {
                self.activity = Activity::Idle;
                if self.script.is_empty() {
                    self.select_own_frame();
                }
            }
            Poll::Running
                if !was_running
                    && had_started
                    && session.is_running()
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
            Poll::Reply(Err(error)) => {
                self.panes.console.print_error(&error);
                self.notice = Some((crate::printable(&format!("error: {error}")), palette::ERROR));
            }
        }
        while let Some(request) = self.console.take_screen_request() {
            self.heed(&request);
        }
        self.update_prompt();
    }

    fn update_prompt(&mut self) {
        self.panes.console.is_recording = self.console.is_recording();
        self.panes.console.prompt = crate::printable(&self.console.prompt());
    }

    fn show_reply(&mut self, reply: &Reply, level_before: usize) {
        let session = &mut self.console.session;
        let text = stops::brief_text(reply, session);
        self.panes.console.write(&text, palette::PLAIN);
        let has_moved = matches!(reply, Reply::Stop { .. } | Reply::Frame(_))
            || session.selected_frame() != level_before;
        if has_moved {
            self.frame_to_select = None;
        }
        if has_moved && session.is_live() {
            self.panes.uncovered_source().show_current(session);
        }
        if has_moved && !session.is_live() {
            self.notice = text.lines().next().map(|line| (line.into(), palette::STRONG));
        }
        if let Reply::Stop { report, .. } = reply {
            self.note_stop(report);
        }
    }

    fn drop_waiting_commands(&mut self) {
        self.script.clear();
        self.queue.clear();
    }

    fn focus_on(&mut self, pane: PaneId) {
        if pane != PaneId::Console {
            self.last_pane = pane;
            self.panes.console.shrink();
        }
        self.focus = pane;
        self.arrangement.raise(pane);
        // Commands can be typed under a zoomed pane, and variables read beside an enlarged one.
        if let Some((zoomed, _)) = &mut self.arrangement.zoom {
            let is_visible = pane == PaneId::Console || self.layout.slot_of(pane).is_some();
            if !is_visible || *zoomed == PaneId::Console {
                *zoomed = pane;
            }
        }
    }
}

fn may_build(command: &str) -> bool {
    matches!(command.split_whitespace().next(), Some("run" | "r" | "start" | "starti" | "file"))
}
