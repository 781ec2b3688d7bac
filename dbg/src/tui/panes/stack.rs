//! The call stack, innermost first. Only the frames in view are described.

use ratatui::layout::Size;
use ratatui::text::{Line, Span};

use super::{Pane, Request, has_source, position_mark, size, stopped_level};
use crate::tui::canvas::{Canvas, Scroll, wrap};
use crate::tui::keys::Action;
use crate::tui::palette;
use crate::{Session, SourceLine};

/// The pane asks for the width of this many frames, from the selected one outwards.
const FRAMES_MEASURED: usize = 16;
/// The rows that it asks for to say why the frames end early.
const DAMAGE_ROWS: usize = 3;

#[derive(Default)]
pub(crate) struct Stack {
    depth: usize,
    needs: Size,
    /// Whether the selected frame has called code without source, until that has been drawn.
    is_callee_foreign: bool,
    scroll: Scroll,
}

impl Pane for Stack {
    fn refresh(&mut self, session: &mut Session, _: Option<SourceLine>) {
        self.depth = stopped_level(session).map_or(0, |_| session.frame_count());
        let selected = session.selected_frame();
        self.scroll.select(selected);
        let callee = selected.checked_sub(1).and_then(|level| session.frame(level).ok());
        self.is_callee_foreign = callee.is_some_and(|it| !has_source(session.program(), &it));
        let measured = (selected..self.depth).take(FRAMES_MEASURED);
        let width = measured.map(|level| row(session, level).width()).max().unwrap_or(0);
        let has_damage = self.depth > 0 && session.stack_damage().is_some();
        self.needs = size(width, self.depth + if has_damage { DAMAGE_ROWS } else { 0 });
    }

    fn needs(&self, _: &Session) -> Size {
        self.needs
    }

    fn draw(&mut self, canvas: &mut Canvas, session: &mut Session) {
        if self.depth == 0 {
            return canvas.explain(if session.is_running() { "" } else { "No frames." });
        }
        if let Some(damage) = session.stack_damage() {
            let rows = wrap(&damage, canvas.width() - 1).into_iter().take(canvas.height() - 1);
            canvas.footer(rows.map(|it| Line::styled(format!(" {it}"), palette::ERROR)).collect());
        }
        // Where rows are scarce, the user's callers matter more than the insides of the library.
        let selected = session.selected_frame();
        if std::mem::take(&mut self.is_callee_foreign) && selected > canvas.height() / 2 {
            self.scroll.top = selected - 1;
        }
        canvas.list(&mut self.scroll, self.depth, |level| row(session, level));
    }

    fn scroll(&mut self) -> &mut Scroll {
        &mut self.scroll
    }

    fn act(&mut self, action: Action, _: &mut Session) -> Option<Request> {
        let is_choice = action == Action::Activate && self.depth > 0;
        is_choice.then(|| Request::Command(format!("frame {}", self.scroll.selected)))
    }
}

/// The frames of the C library, and others without source, are faint.
fn row(session: &mut Session, level: usize) -> Line<'static> {
    let Ok(frame) = session.frame(level) else { return Line::default() };
    let (program, is_selected) = (session.program(), level == session.selected_frame());
    let place = match frame.line {
        Some(line) if program.files[line.file].is_library => "in the C library".into(),
        Some(line) if frame.inlined => program.show_line(line) + " inlined",
        Some(line) => program.show_line(line),
        None => format!("{:#x}", frame.address),
    };
    let style = match has_source(program, &frame) {
        _ if is_selected => palette::STRONG,
        true => palette::PLAIN,
        false => palette::FAINT,
    };
    Line::from(vec![
        position_mark(is_selected.then_some(level)),
        Span::styled(format!("#{level} "), palette::FAINT),
        Span::styled(frame.function, style),
        Span::styled(format!(" {place}"), palette::FAINT),
    ])
}
