//! The panes, and what they have in common.

mod breakpoints;
mod console;
mod disassembly;
mod kinds;
mod log;
mod output;
mod ranges;
mod registers;
mod source;
mod stack;
mod variables;

use ratatui::layout::Size;
use ratatui::text::Span;

use super::canvas::{Canvas, Scroll};
use super::keys::{Action, Move};
use super::palette;
use crate::{Breakpoint, BreakpointKind, FrameInfo, Program, Session, SourceLine};
pub(crate) use source::{BuildErrors, Fault};

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum PaneId {
    Source,
    Variables,
    Ranges,
    Breakpoints,
    Disassembly,
    Registers,
    Stack,
    Output,
    Console,
}

#[derive(Default)]
pub(crate) struct Panes {
    pub source: source::Source,
    /// After a failed build, these cover the source.
    pub build_errors: Option<BuildErrors>,
    pub variables: variables::Variables,
    ranges: ranges::Ranges,
    breakpoints: breakpoints::Breakpoints,
    disassembly: disassembly::Disassembly,
    pub registers: registers::Registers,
    stack: stack::Stack,
    pub output: output::Output,
    pub console: console::CommandLine,
    /// Those that have been refreshed since the last change. Hidden ones can wait.
    fresh: Vec<PaneId>,
}

pub(crate) trait Pane {
    /// Asks the session anew. While no frame is at hand, `cursor` says which code to show.
    fn refresh(&mut self, _session: &mut Session, _cursor: Option<SourceLine>) {}

    /// The columns and rows in which all of its contents would show.
    fn needs(&self, _session: &Session) -> Size {
        Size::ZERO
    }

    fn draw(&mut self, canvas: &mut Canvas, session: &mut Session);

    /// What follows the pane's name in its title.
    fn subject(&self, _session: &Session) -> String {
        String::new()
    }

    fn scroll(&mut self) -> &mut Scroll;

    /// How many rows that are worth a mention lie above the view, and how many below.
    fn rows_out_of_view(&mut self) -> (usize, usize) {
        self.scroll().rows_out_of_view()
    }

    fn move_selection(&mut self, movement: Move) {
        self.scroll().move_selection(movement);
    }

    fn act(&mut self, _action: Action, _session: &mut Session) -> Option<Request> {
        None
    }

    fn click(&mut self, _column: usize, row: usize, session: &mut Session) -> Option<Request> {
        self.scroll().select_visible(row).then(|| self.act(Action::Activate, session))?
    }
}

/// What a pane wants done beyond itself.
pub(crate) enum Request {
    Command(String),
    /// Starts a command for the user to finish.
    Propose(String),
    /// Lets the user edit the value of an expression in the selected row, starting from a text.
    NewValue(String, String),
    Show(SourceLine),
    ToggleBreakpointAt(SourceLine),
    ToggleBreakpointOn(u32),
}

impl PaneId {
    /// In the order of their numbers, and of Tab.
    pub(crate) const ALL: [PaneId; 9] = [
        PaneId::Source,
        PaneId::Variables,
        PaneId::Ranges,
        PaneId::Breakpoints,
        PaneId::Disassembly,
        PaneId::Registers,
        PaneId::Stack,
        PaneId::Output,
        PaneId::Console,
    ];

    /// The pane's number and name.
    pub(crate) fn label(self) -> &'static str {
        match self {
            PaneId::Source => "1 Source",
            PaneId::Variables => "2 Variables",
            PaneId::Ranges => "3 Ranges",
            PaneId::Breakpoints => "4 Breaks",
            PaneId::Disassembly => "5 Asm",
            PaneId::Registers => "6 Regs",
            PaneId::Stack => "7 Stack",
            PaneId::Output => "8 Output",
            PaneId::Console => "Console",
        }
    }

    /// Whether letters are text there, not keys.
    pub(crate) fn takes_text(self) -> bool {
        matches!(self, PaneId::Output | PaneId::Console)
    }
}

impl Panes {
    /// The line of the program that the source cursor is on.
    pub(crate) fn cursor(&self) -> Option<SourceLine> {
        self.source.cursor().filter(|_| self.build_errors.is_none())
    }

    /// The source pane, which no build errors cover any longer.
    pub(crate) fn uncovered_source(&mut self) -> &mut source::Source {
        if self.build_errors.take().is_some() {
            self.outdate(|pane| pane == PaneId::Source);
        }
        &mut self.source
    }

    /// Drops all that refers to a program which the session has replaced.
    pub(crate) fn forget_program(&mut self, old: &Program, session: &mut Session) {
        self.source.forget_program(old, session);
        (self.disassembly, self.registers) = Default::default();
        self.variables.forget_values();
        self.outdate(|_| true);
    }

    /// Notes that what some panes show may be out of date.
    pub(crate) fn outdate(&mut self, is_affected: impl Fn(PaneId) -> bool) {
        self.fresh.retain(|&pane| !is_affected(pane));
    }

    /// Brings a pane up to date, if it is not.
    pub(crate) fn refresh(&mut self, id: PaneId, session: &mut Session) {
        if self.fresh.contains(&id) {
            return;
        }
        if id == PaneId::Ranges {
            self.refresh(PaneId::Variables, session);
            self.ranges.origins = self.variables.origins();
        }
        self.fresh.push(id);
        let cursor = self.source.cursor();
        self.get(id).refresh(session, cursor);
    }

    pub(crate) fn get(&mut self, id: PaneId) -> &mut dyn Pane {
        match id {
            PaneId::Source => match &mut self.build_errors {
                Some(errors) => errors,
                None => &mut self.source,
            },
            PaneId::Variables => &mut self.variables,
            PaneId::Ranges => &mut self.ranges,
            PaneId::Breakpoints => &mut self.breakpoints,
            PaneId::Disassembly => &mut self.disassembly,
            PaneId::Registers => &mut self.registers,
            PaneId::Stack => &mut self.stack,
            PaneId::Output => &mut self.output,
            PaneId::Console => &mut self.console,
        }
    }
}

/// The level of the selected frame, unless the program runs or is not there. No pane shows a value
/// without one, since it would be out of date.
pub(crate) fn stopped_level(session: &Session) -> Option<usize> {
    (session.is_live() && !session.is_running()).then(|| session.selected_frame())
}

/// Whether a frame is in the user's own code, with debug information.
pub(crate) fn has_source(program: &Program, frame: &FrameInfo) -> bool {
    frame.line.is_some_and(|line| !program.files[line.file].is_library)
}

fn size(columns: usize, rows: usize) -> Size {
    let [columns, rows] = [columns, rows].map(|it| it.try_into().unwrap_or(u16::MAX));
    Size::new(columns, rows)
}

/// Why [`stopped_level`] gives nothing.
fn why_no_frame(session: &Session) -> &'static str {
    match session.time() {
        _ if session.is_running() => "The program is running.",
        _ if !session.has_started() => "The program has not started. F5 runs it.",
        None => "The program has ended.",
        Some(_) => "The program has ended. F5 runs it again, and Shift-F7 steps back into it.",
    }
}

/// The gutter's mark for the breakpoints at one place.
fn breakpoint_mark<'a>(here: impl Iterator<Item = &'a Breakpoint>) -> Span<'static> {
    let is_plain = |it: &Breakpoint| {
        it.condition.is_none() && it.ignore == 0 && it.kind == BreakpointKind::Stop
    };
    match here.map(|it| (it.enabled, it.enabled && is_plain(it))).max() {
        None => Span::raw(" "),
        Some((false, _)) => Span::styled("○", palette::FAINT),
        Some((true, false)) => Span::styled("◆", palette::BREAKPOINT),
        Some((true, true)) => Span::styled("●", palette::BREAKPOINT),
    }
}

/// The gutter's mark for where the frame at a level is.
fn position_mark(level: Option<usize>) -> Span<'static> {
    match level {
        None => Span::raw(" "),
        Some(0) => Span::styled("▶", palette::CURRENT),
        Some(_) => Span::styled("▷", palette::CURRENT),
    }
}
