//! What the screen does when the program stops.
//!
//! A signal often arrives inside the C library, where there is nothing to see. The innermost frame
//! with source is then selected, but only when the user's turn comes: scripts and a breakpoint's
//! commands find frame 0 selected, as they do in every front.

use super::App;
use crate::tui::layout::Needs;
use crate::tui::palette;
use crate::tui::panes::{Fault, PaneId, has_source};
use crate::{FrameInfo, Reason, Reply, Session, StopReport};

impl App<'_> {
    pub(super) fn note_stop(&mut self, report: &StopReport) {
        if report.reason == Reason::Interrupt {
            self.drop_waiting_commands();
        }
        let is_signal = matches!(report.reason, Reason::Signal { .. });
        if is_signal || report.reason != Reason::Step && !report.is_same_frame {
            self.needs = Needs::default();
        }
        // Stepping must not make the panes jump. Only the console tells what a watchpoint saw.
        if report.changes.is_empty() {
            self.panes.console.shrink();
        }
        self.panes.variables.note_stop();
        self.panes.registers.note_stop();
        if let Some(pane) = self.focus_before_input.take().filter(|_| self.focus == PaneId::Output)
        {
            self.focus_on(pane);
        }
        (self.reason, self.panes.source.fault) = (Some(report.reason.clone()), None);
        if is_signal_or_interrupt(report) {
            self.note_signal(report);
        }
    }

    /// Selects the frame that the last stop has left to be selected, and says so.
    pub(super) fn select_own_frame(&mut self) {
        let (session, Some(level)) = (&mut self.console.session, self.frame_to_select.take())
        else {
            return;
        };
        let Ok(frame) = session.select_frame(level) else { return };
        let text = format!("Selected your innermost frame: #{level} {}", frame.function);
        self.panes.console.print(&text, palette::STRONG);
        self.panes.console.shrink();
        self.panes.source.show_current(session);
    }

    /// Finds the line to blame for a signal or an interrupt.
    fn note_signal(&mut self, report: &StopReport) {
        let session = &mut self.console.session;
        let own = innermost_with_source(session);
        let callee = own.as_ref().and_then(|it| session.frame(it.level.checked_sub(1)?).ok());
        self.frame_to_select = callee.as_ref().map(|callee| callee.level + 1);
        let Reason::Signal { name, cause } = &report.reason else { return };
        self.arrangement.raise(PaneId::Stack);
        let (blamed, words) = match callee {
            Some(callee) => (own.as_ref(), format!("{name} inside {}: {cause}", callee.function)),
            None => (report.frame.as_ref(), format!("{name}: {cause}")),
        };
        let line = blamed.and_then(|frame| frame.line);
        self.panes.source.fault =
            line.map(|line| Fault { line, words, notes: report.notes.clone() });
    }
}

/// A reply's text. At a signal it lacks what would push the signal out of a small console: the
/// faulting line, which the source pane shows, or the place inside the C library.
pub(super) fn brief_text(reply: &Reply, session: &mut Session) -> String {
    let text = reply.text(session);
    let Reply::Stop { report, .. } = reply else { return text };
    let (Some(frame), true) = (&report.frame, is_signal_or_interrupt(report)) else { return text };
    let mut starts = Vec::from_iter(frame.line.map(|line| format!("{} ", line.line)));
    if innermost_with_source(session).is_some_and(|own| own.level > 0) {
        starts.extend([format!("{} at ", frame.function), "=> ".into()]);
    }
    let is_left_out =
        |line: &str| line.trim() == "^" || starts.iter().any(|it| line.starts_with(it));
    text.split_inclusive('\n').filter(|line| !is_left_out(line)).collect()
}

fn is_signal_or_interrupt(report: &StopReport) -> bool {
    matches!(report.reason, Reason::Signal { .. } | Reason::Interrupt)
}

fn innermost_with_source(session: &mut Session) -> Option<FrameInfo> {
    let program = session.program().clone();
    (0..).map_while(|level| session.frame(level).ok()).find(|frame| has_source(&program, frame))
}
