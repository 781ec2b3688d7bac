//! The selected frame's registers, in as many columns as fit.

use ratatui::layout::Size;
use ratatui::text::Span;

use super::{Pane, size, stopped_level, why_no_frame};
use crate::tui::canvas::{Canvas, Scroll};
use crate::tui::keys::Move;
use crate::tui::palette;
use crate::{Session, SourceLine};

const CELL_WIDTH: usize = 15;
/// The pane asks for room for this many registers in a row.
const USUAL_COLUMNS: usize = 3;

type Values = Vec<(String, Option<u32>)>;

#[derive(Default)]
pub(crate) struct Registers {
    values: Values,
    /// Those of the innermost frame, at this stop and the one before.
    latest: Values,
    previous: Values,
    scroll: Scroll,
}

impl Registers {
    pub(crate) fn note_stop(&mut self) {
        self.previous = std::mem::take(&mut self.latest);
    }
}

impl Pane for Registers {
    fn refresh(&mut self, session: &mut Session, _: Option<SourceLine>) {
        let level = stopped_level(session);
        self.values =
            level.and_then(|level| session.registers(level, true).ok()).unwrap_or_default();
        // Those that optimized code uses most come first.
        self.values.sort_by_key(|(name, _)| match name.as_bytes()[1..] {
            [b'o', ..] | [b's', b'p'] => 0,
            [b'l', ..] => 1,
            [b'i', ..] | [b'f', b'p'] => 2,
            [b'g', ..] => 3,
            [b'f', ..] => 5,
            _ => 4,
        });
        if level == Some(0) {
            self.latest = self.values.clone();
        }
    }

    fn needs(&self, _: &Session) -> Size {
        size(USUAL_COLUMNS * CELL_WIDTH, self.values.len().div_ceil(USUAL_COLUMNS))
    }

    fn draw(&mut self, canvas: &mut Canvas, session: &mut Session) {
        if self.values.is_empty() {
            return canvas.explain(why_no_frame(session));
        }
        let columns = (canvas.width() / CELL_WIDTH).clamp(1, 8);
        let rows = self.scroll.view(self.values.len().div_ceil(columns), canvas.height());
        for (cell, (index, (name, bits))) in
            self.values.iter().enumerate().skip(rows.start * columns).enumerate()
        {
            let has_changed = session.selected_frame() == 0
                && self.previous.get(index).is_some_and(|old| old.1 != *bits);
            let value = match bits {
                Some(bits) if has_changed => Span::styled(format!("→{bits:08x}"), palette::CHANGED),
                Some(bits) => Span::raw(format!(" {bits:08x}")),
                None => Span::styled(" not kept", palette::FAINT),
            };
            canvas.put(
                cell % columns * CELL_WIDTH,
                cell / columns,
                vec![Span::styled(format!("{name:>5}"), palette::FAINT), value],
            );
        }
    }

    fn scroll(&mut self) -> &mut Scroll {
        &mut self.scroll
    }

    fn move_selection(&mut self, movement: Move) {
        self.scroll.move_view(movement);
    }
}
