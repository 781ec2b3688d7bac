//! The breakpoints and watchpoints.

use ratatui::layout::Size;
use ratatui::text::{Line, Span};

use super::{Pane, Request, breakpoint_mark, size};
use crate::tui::canvas::{Canvas, Scroll};
use crate::tui::keys::Action;
use crate::tui::palette;
use crate::{Breakpoint, BreakpointKind, Session, printable};

#[derive(Default)]
pub(crate) struct Breakpoints {
    scroll: Scroll,
}

impl Pane for Breakpoints {
    fn needs(&self, session: &Session) -> Size {
        let widths = session.breakpoints().map(|it| row(session, it).width());
        size(widths.max().unwrap_or(0), session.breakpoints().count())
    }

    fn draw(&mut self, canvas: &mut Canvas, session: &mut Session) {
        let all: Vec<_> = session.breakpoints().collect();
        if all.is_empty() {
            canvas.explain("No breakpoints. F9 or a click on a line number sets one.");
        }
        canvas.list(&mut self.scroll, all.len(), |index| row(session, all[index]));
    }

    fn scroll(&mut self) -> &mut Scroll {
        &mut self.scroll
    }

    fn act(&mut self, action: Action, session: &mut Session) -> Option<Request> {
        let Breakpoint { number, enabled, condition, line, .. } =
            session.breakpoints().nth(self.scroll.selected)?;
        match action {
            Action::Activate => line.map(Request::Show),
            Action::Delete | Action::ToggleBreakpoint => {
                Some(Request::Command(format!("delete {number}")))
            }
            Action::ToggleEnabled if *enabled => {
                Some(Request::Command(format!("disable {number}")))
            }
            Action::ToggleEnabled => Some(Request::Command(format!("enable {number}"))),
            Action::Condition => Some(Request::Propose(format!(
                "condition {number} {}",
                condition.as_deref().unwrap_or("")
            ))),
            _ => None,
        }
    }
}

/// A breakpoint's mark, number, place and state.
fn row(session: &Session, breakpoint: &Breakpoint) -> Line<'static> {
    let program = session.program();
    let mut text = match (breakpoint.line, breakpoint.address) {
        (Some(line), _) => program.show_line(line),
        (None, Some(address)) => program.show_address(address),
        (None, None) => {
            format!("{} {}", session.breakpoint_command(breakpoint), breakpoint.subject)
        }
    };
    text.extend(breakpoint.condition.iter().map(|condition| format!(" if {condition}")));
    if let BreakpointKind::Print(arguments) = &breakpoint.kind {
        text += &format!(" prints {arguments}");
    }
    let notes = [
        (!breakpoint.enabled).then(|| "disabled".into()),
        breakpoint.temporary.then(|| "once".into()),
        breakpoint.eliminated.then(|| "eliminated".into()),
        (breakpoint.hits > 0).then(|| format!("hit {}×", breakpoint.hits)),
        (breakpoint.ignore > 0).then(|| format!("ignore {}", breakpoint.ignore)),
        (!breakpoint.commands.is_empty()).then(|| breakpoint.commands.join("; ")),
    ];
    let notes: Vec<String> = notes.into_iter().flatten().collect();
    Line::from(vec![
        breakpoint_mark([breakpoint].into_iter()),
        Span::raw(format!(" {} {}  ", breakpoint.number, printable(&text))),
        Span::styled(printable(&notes.join(", ")), palette::FAINT),
    ])
}
