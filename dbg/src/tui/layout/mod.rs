//! The places of the panes, the borders between them, and what the user has asked of both.

mod plan;

use ratatui::layout::{Position, Rect, Size};

use super::panes::PaneId;

pub(crate) const SMALLEST: (u16, u16) = (40, 12);
const TOOLS: [PaneId; 4] =
    [PaneId::Ranges, PaneId::Breakpoints, PaneId::Disassembly, PaneId::Registers];

/// What the user has asked of the layout.
pub(crate) struct Arrangement {
    pub zoom: Option<(PaneId, Zoom)>,
    /// Which of the tools is shown.
    tool: PaneId,
    /// Whether the stack covers the tools, where they share a place.
    is_stack_on_top: bool,
    /// By divider: the size that the user gave to what lies below it or on its right.
    sizes: [Option<u16>; Divider::COUNT],
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Zoom {
    /// With the console, and on a wide screen the variables.
    Enlarged,
    /// Alone, but for the console while a command is typed.
    Full,
}

/// By pane: the room that its contents need. That of the console is for its last reply.
#[derive(Clone, Copy, Default)]
pub(crate) struct Needs(pub [Size; PaneId::ALL.len()]);

/// The panes' places, and the borders between them.
#[derive(Default)]
pub(crate) struct Layout {
    pub slots: Vec<Slot>,
    /// One comes before those that divide its parts.
    borders: Vec<Border>,
}

/// A pane's place. Its first row is the title.
pub(crate) struct Slot {
    pub pane: PaneId,
    pub area: Rect,
    /// The panes that are named in the title, this one included.
    pub tabs: Vec<PaneId>,
}

/// A line that divides an area in two: a title, or a column of its own.
#[derive(Clone, Copy)]
pub(crate) struct Border {
    divider: Divider,
    whole: Rect,
    /// The part below it, or on its right.
    second: Rect,
}

/// Names a border, whatever the size of the screen.
#[derive(Clone, Copy)]
enum Divider {
    AboveConsole,
    AboveTools,
    AboveVariables,
    AboveStack,
    AboveOutput,
    BesideSource,
    BesideVariables,
    BesideConsole,
}

impl Default for Arrangement {
    fn default() -> Self {
        let sizes = [None; Divider::COUNT];
        Arrangement { zoom: None, tool: PaneId::Ranges, is_stack_on_top: true, sizes }
    }
}

impl Arrangement {
    /// Puts a pane on top of those that share its place.
    pub(crate) fn raise(&mut self, pane: PaneId) {
        if TOOLS.contains(&pane) {
            (self.tool, self.is_stack_on_top) = (pane, false);
        }
        self.is_stack_on_top |= pane == PaneId::Stack;
    }

    /// Zooms a pane, or ends that zoom.
    pub(crate) fn toggle_zoom(&mut self, pane: PaneId, zoom: Zoom) {
        let is_end = self.zoom.is_some_and(|(_, old)| old == zoom);
        self.zoom = (!is_end).then_some((pane, zoom));
    }

    /// Moves a border of a layout so that it passes through a position.
    pub(crate) fn move_border(&mut self, layout: &Layout, border: Border, to: Position) {
        let is_upright = border.divider.is_upright();
        // Its place is measured from the borders around it, so those must stop moving too.
        for outer in layout.borders_around(border.second.as_position(), is_upright) {
            let size = if is_upright { outer.second.width } else { outer.second.height };
            if outer.whole.area() > border.whole.area() {
                self.sizes[outer.divider as usize].get_or_insert(size);
            }
        }
        self.sizes[border.divider as usize] = Some(match is_upright {
            true => border.whole.right().saturating_sub(to.x + 1),
            false => border.whole.bottom().saturating_sub(to.y),
        });
    }

    /// Lets the contents decide all sizes again.
    pub(crate) fn reset_sizes(&mut self) {
        (self.zoom, self.sizes) = (None, [None; Divider::COUNT]);
    }
}

impl Layout {
    pub(crate) fn slot_of(&self, pane: PaneId) -> Option<&Slot> {
        self.slots.iter().find(|slot| slot.pane == pane)
    }

    /// The border that passes through a position.
    pub(crate) fn border_at(&self, at: Position) -> Option<Border> {
        let is_on = |border: &&Border| match border.divider.is_upright() {
            true => at.x == border.position().x,
            false => at.y == border.position().y,
        };
        self.borders.iter().filter(|border| border.whole.contains(at)).find(is_on).copied()
    }

    /// The upright or level border that a pane is resized by: the innermost around it.
    pub(crate) fn border_of(&self, pane: PaneId, is_upright: bool) -> Option<Border> {
        self.borders_around(self.slot_of(pane)?.area.as_position(), is_upright).last().copied()
    }

    /// The upright or level borders that divide an area around a position, the outermost first.
    fn borders_around(&self, at: Position, is_upright: bool) -> impl Iterator<Item = &Border> {
        let around = self.borders.iter().filter(move |border| border.whole.contains(at));
        around.filter(move |border| border.divider.is_upright() == is_upright)
    }
}

impl Border {
    /// Where it starts.
    pub(crate) fn position(&self) -> Position {
        Position::new(self.second.x - u16::from(self.divider.is_upright()), self.second.y)
    }
}

impl Divider {
    const COUNT: usize = Divider::BesideConsole as usize + 1;

    fn is_upright(self) -> bool {
        matches!(self, Divider::BesideSource | Divider::BesideVariables | Divider::BesideConsole)
    }
}

impl Slot {
    /// The area under the title.
    pub(crate) fn content(&self) -> Rect {
        split_rows(self.area, self.area.height.saturating_sub(1)).1
    }
}

/// An area without its last `second` rows, and those rows.
fn split_rows(area: Rect, second: u16) -> (Rect, Rect) {
    let first = area.height.saturating_sub(second);
    (
        Rect { height: first, ..area },
        Rect { y: area.y + first, height: area.height - first, ..area },
    )
}
