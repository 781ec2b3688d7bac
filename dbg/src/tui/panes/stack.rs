//! The call stack, innermost first. Only the frames in view are described.

use ratatui::text::{Line, Span};

use super::{Pane, Request, position_mark, stopped_level, why_no_frame};
use crate::tui::canvas::{Canvas, Scroll};
use crate::tui::keys::Action;
use crate::tui::palette;
use crate::{Session, SourceLine};

#[derive(Default)]
pub struct Stack {
    depth: usize,
    scroll: Scroll,
}

impl Pane for Stack {
    fn refresh(&mut self, session: &mut Session, _: Option<SourceLine>) {
        self.depth = stopped_level(session).map_or(0, |_| session.frame_count());
        self.scroll.select(session.selected_frame());
    }

    fn draw(&mut self, canvas: &mut Canvas, session: &mut Session) {
        if self.depth == 0 {
            return canvas.explain(why_no_frame(session));
        }
        if let Some(damage) = session.stack_damage() {
            canvas.footer(vec![Line::styled(format!(" {damage}"), palette::ERROR)]);
        }
        canvas.list(&mut self.scroll, self.depth, |level| {
            let Ok(frame) = session.frame(level) else { return Line::default() };
            let place = frame
                .line
                .map_or(format!("{:#x}", frame.address), |it| session.program().show_line(it));
            Line::from(vec![
                position_mark(Some(level).filter(|&it| it == session.selected_frame())),
                Span::styled(format!("#{level} "), palette::FAINT),
                Span::raw(frame.function),
                Span::styled(
                    format!(" {place}{}", if frame.inlined { " inlined" } else { "" }),
                    palette::FAINT,
                ),
            ])
        });
    }

    fn scroll(&mut self) -> &mut Scroll {
        &mut self.scroll
    }

    fn act(&mut self, action: Action, _: &mut Session) -> Option<Request> {
        let is_choice = action == Action::Activate && self.depth > 0;
        is_choice.then(|| Request::Command(format!("frame {}", self.scroll.selected)))
    }
}
