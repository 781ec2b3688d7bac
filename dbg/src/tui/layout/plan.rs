//! Where the panes go on a screen of any size. Each gets the room that it asks for, within bounds
//! that leave the source most of the screen, unless the user has moved a border.
//!
//! ```text
//! wide                         narrow
//! Source | Variables           Source
//!        | Stack               tools
//! tools  | Output              Variables | Stack
//! Console                      Console   | Output
//! ```
//!
//! The tools are Ranges, Breaks, Asm and Regs. On a short screen they share the place of the stack.

use ratatui::layout::{Rect, Size};

use super::{Arrangement, Border, Divider, Layout, Needs, Slot, TOOLS, Zoom, split_rows};
use crate::tui::panes::PaneId;

/// From this width, 80 columns of source fit beside the other panes.
const WIDE: u16 = 120;
/// From these heights, the tools have a place of their own on a wide and on a narrow screen.
const TALL_IF_WIDE: u16 = 30;
const TALL_IF_NARROW: u16 = 36;
/// Below this width, no two panes stand side by side.
const TWO_PANES: u16 = 60;
/// No pane is smaller than this, its title included.
const LEAST: Size = Size::new(12, 2);
/// The columns that the source keeps on a wide screen, however long the values beside it are.
const SOURCE_WIDTH: u16 = 84;
/// A pane that stands beside another gets at least these columns, if the screen has them.
const SIDE_WIDTH: u16 = 34;
/// Where rows are to spare, a pane gets this many to grow into without moving a border.
const SLACK: u16 = 3;
/// The title that names the tools and the stack is this wide.
const TABS_WIDTH: u16 = 45;

/// Lays out one screen.
struct Planner<'a> {
    arrangement: &'a Arrangement,
    needs: &'a Needs,
    focus: PaneId,
    layout: Layout,
}

impl Arrangement {
    /// Places the panes above the last row of a screen. That with the focus is always among them.
    pub(crate) fn lay_out(&self, screen: Rect, needs: &Needs, focus: PaneId) -> Layout {
        let body = Rect { height: screen.height - 1, ..screen };
        let plan = |zoom| {
            let mut planner =
                Planner { arrangement: self, needs, focus, layout: Layout::default() };
            match zoom {
                Some((pane, zoom)) => planner.zoomed(body, pane, zoom),
                None if body.width >= WIDE => planner.wide(body),
                None => planner.narrow(body),
            }
            planner.layout
        };
        let layout = plan(self.zoom);
        let zoom = self.zoom.map_or(Zoom::Enlarged, |(_, zoom)| zoom);
        if layout.slot_of(focus).is_some() { layout } else { plan(Some((focus, zoom))) }
    }
}

impl Planner<'_> {
    /// The variables, the stack and the output share a column beside the source.
    fn wide(&mut self, body: Rect) {
        let is_tall = body.height + 1 >= TALL_IF_WIDE;
        let (upper, console) = self.split_off_console(body, usual_console_rows(body));
        let stack = if is_tall { PaneId::Stack } else { self.stack_or_tool() };
        let column = [PaneId::Variables, stack, PaneId::Output];
        let least = if is_tall { SIDE_WIDTH } else { TABS_WIDTH };
        let most = (body.width - SOURCE_WIDTH - 1).min(body.width / 2).max(least);
        let needed = column.map(|pane| self.columns(pane)).into_iter().max().unwrap_or(0);
        let (mut left, right) = self.split(Divider::BesideSource, upper, needed.clamp(least, most));
        if is_tall {
            left = self.split_off_tools(left);
        }
        self.place(PaneId::Source, left);
        let shares = share(right.height, column.map(|pane| self.rows(pane)));
        let slack = ((right.height - shares.iter().sum::<u16>()) / 3).min(SLACK);
        let [variables_rows, stack_rows, _] = shares.map(|rows| rows + slack);
        let (variables, rest) =
            self.split(Divider::AboveStack, right, right.height - variables_rows);
        let output_rows = rest.height.saturating_sub(stack_rows);
        let (stack_area, output) = self.split(Divider::AboveOutput, rest, output_rows);
        self.place(PaneId::Variables, variables);
        self.place_stack(stack_area, is_tall);
        self.place(PaneId::Output, output);
        self.place(PaneId::Console, console);
    }

    /// The source has the whole width, and the other panes share what is left under it.
    fn narrow(&mut self, body: Rect) {
        let is_tall = body.height + 1 >= TALL_IF_NARROW;
        let stack = if is_tall { PaneId::Stack } else { self.stack_or_tool() };
        let needed = self.rows(PaneId::Variables).max(self.rows(stack));
        let over_half_the_screen = body.height.div_ceil(2) + 1;
        let spare = body.height - over_half_the_screen;
        let usual = usual_console_rows(body);
        let console_rows = spare.saturating_sub(needed).clamp(usual - 1, usual);
        let console_rows = match self.focus {
            PaneId::Output => {
                console_rows.max((self.rows(PaneId::Output) + 1).min(body.height / 3))
            }
            _ => console_rows,
        };
        let (upper, console) = self.split_off_console(body, console_rows);
        let most = match self.focus {
            pane if pane == PaneId::Variables || pane == stack => upper.height * 3 / 5,
            _ if is_tall => upper.height / 4,
            _ => spare.saturating_sub(console_rows).min(upper.height / 3),
        };
        let (mut source, strip) = self.split(Divider::AboveVariables, upper, needed.min(most));
        if is_tall {
            source = self.split_off_tools(source);
        }
        self.place(PaneId::Source, source);
        self.place_strip(strip, stack, is_tall);
        // Beside the output, a wide reply would take up to twice the rows.
        let reply = self.needs.0[PaneId::Console as usize];
        let is_cramped = reply.width > body.width / 2 && reply.height > (console_rows - 2) / 2;
        self.place_console_and_output(console, is_cramped || self.has_long_reply(console_rows));
    }

    /// The variables, with the stack or a tool on their right.
    fn place_strip(&mut self, area: Rect, neighbour: PaneId, is_tall: bool) {
        // Its bars need the whole width to be read, and its words repeat those of the variables.
        if neighbour == PaneId::Ranges && self.focus == PaneId::Ranges {
            let tabs =
                [PaneId::Variables].into_iter().chain(TOOLS).chain([PaneId::Stack]).collect();
            return self.layout.slots.push(Slot { pane: neighbour, area, tabs });
        }
        if area.width < TWO_PANES {
            return self.place(PaneId::Variables, area);
        }
        let needed = [PaneId::Variables, neighbour].map(|pane| self.columns(pane).max(SIDE_WIDTH));
        let [left, right] = share(area.width - 1, needed);
        let spare = area.width - 1 - left - right;
        let right = (right + spare / 2).max(TABS_WIDTH.min(right + spare));
        let (variables, stack) = self.split(Divider::BesideVariables, area, right);
        self.place(PaneId::Variables, variables);
        self.place_stack(stack, is_tall);
    }

    /// The output stands beside the console if there is any, and no long reply needs the room.
    fn place_console_and_output(&mut self, area: Rect, has_long_reply: bool) {
        let has_output = self.needs.0[PaneId::Output as usize].height > 0;
        let is_shown = self.focus == PaneId::Output || has_output && !has_long_reply;
        if !is_shown || area.width < TWO_PANES {
            let tabs =
                [PaneId::Console].into_iter().chain(has_output.then_some(PaneId::Output)).collect();
            return self.layout.slots.push(Slot { pane: PaneId::Console, area, tabs });
        }
        let width = match self.focus {
            PaneId::Output => area.width / 2,
            _ => self.columns(PaneId::Output).clamp(LEAST.width + 4, area.width * 2 / 5),
        };
        let (console, output) = self.split(Divider::BesideConsole, area, width);
        self.place(PaneId::Console, console);
        self.place(PaneId::Output, output);
    }

    /// One pane has the room of all but those that its zoom keeps.
    fn zoomed(&mut self, body: Rect, pane: PaneId, zoom: Zoom) {
        if zoom == Zoom::Full && (pane == PaneId::Console || self.focus != PaneId::Console) {
            return self.place(pane, body);
        }
        let (mut upper, console) = match pane {
            PaneId::Console => split_rows(body, body.height - 4),
            _ => self.split_off_console(body, usual_console_rows(body)),
        };
        let main = if pane == PaneId::Console { PaneId::Source } else { pane };
        if zoom == Zoom::Enlarged && main != PaneId::Variables && body.width >= WIDE {
            let width = self.columns(PaneId::Variables).clamp(body.width / 5, body.width / 3);
            let (left, right) = self.split(Divider::BesideSource, upper, width);
            self.place(PaneId::Variables, right);
            upper = left;
        }
        self.place(main, upper);
        self.place(PaneId::Console, console);
    }

    /// The console grows to show a long reply, within reason.
    fn split_off_console(&mut self, body: Rect, usual: u16) -> (Rect, Rect) {
        let chosen = self.arrangement.sizes[Divider::AboveConsole as usize].unwrap_or(usual);
        let grown = match self.has_long_reply(chosen) {
            true => (self.rows(PaneId::Console) + 1).min(body.height * 3 / 5),
            false => 0,
        };
        // Three panes can lie above it, one over the other.
        let rows = chosen.max(grown).min(body.height - 3 * LEAST.height);
        self.divide(Divider::AboveConsole, body, rows)
    }

    /// Whether the last reply would not fit between the title and the prompt of a console.
    fn has_long_reply(&self, console_rows: u16) -> bool {
        let rows = self.needs.0[PaneId::Console as usize].height;
        rows > 0 && rows.saturating_add(2) > console_rows
    }

    /// Places the tools at the foot of an area, and returns the rest.
    fn split_off_tools(&mut self, area: Rect) -> Rect {
        let pane = self.arrangement.tool;
        let most = if self.focus == pane { area.height / 2 } else { area.height / 3 };
        let (rest, area) = self.split(Divider::AboveTools, area, self.rows(pane).min(most));
        self.layout.slots.push(Slot { pane, area, tabs: TOOLS.into() });
        rest
    }

    fn place_stack(&mut self, area: Rect, is_alone: bool) {
        if is_alone {
            return self.place(PaneId::Stack, area);
        }
        let tabs = TOOLS.into_iter().chain([PaneId::Stack]).collect();
        self.layout.slots.push(Slot { pane: self.stack_or_tool(), area, tabs });
    }

    fn stack_or_tool(&self) -> PaneId {
        let is_stack = self.arrangement.is_stack_on_top && !TOOLS.contains(&self.focus);
        if is_stack || self.focus == PaneId::Stack { PaneId::Stack } else { self.arrangement.tool }
    }

    /// The rows that a pane asks for, its title included.
    fn rows(&self, pane: PaneId) -> u16 {
        self.needs.0[pane as usize].height.clamp(LEAST.height, u16::MAX - 2) + 1
    }

    fn columns(&self, pane: PaneId) -> u16 {
        self.needs.0[pane as usize].width
    }

    fn place(&mut self, pane: PaneId, area: Rect) {
        self.layout.slots.push(Slot { pane, area, tabs: vec![pane] });
    }

    /// Divides an area so that its second part has the size that the user chose, or else `size`.
    fn split(&mut self, divider: Divider, whole: Rect, size: u16) -> (Rect, Rect) {
        self.divide(divider, whole, self.arrangement.sizes[divider as usize].unwrap_or(size))
    }

    /// Divides an area so that its second part has `size`, as far as the first leaves room.
    fn divide(&mut self, divider: Divider, whole: Rect, size: u16) -> (Rect, Rect) {
        let (first, second) = if divider.is_upright() {
            let width = size.clamp(LEAST.width, whole.width - LEAST.width - 1);
            let first = Rect { width: whole.width - width - 1, ..whole };
            (first, Rect { x: first.right() + 1, width, ..whole })
        } else {
            let (above, below) = divider.least_rows();
            split_rows(whole, size.min(whole.height.saturating_sub(above)).max(below))
        };
        self.layout.borders.push(Border { divider, whole, second });
        (first, second)
    }
}

impl Divider {
    /// The rows that must stay above and below it, for all panes that can lie there.
    fn least_rows(self) -> (u16, u16) {
        match self {
            Divider::AboveVariables => (2 * LEAST.height, LEAST.height),
            Divider::AboveStack => (LEAST.height, 2 * LEAST.height),
            _ => (LEAST.height, LEAST.height),
        }
    }
}

fn usual_console_rows(body: Rect) -> u16 {
    (body.height / 7 + 2).clamp(4, 10)
}

/// Shares `total` out: each gets what it needs, and those that need most get equal parts of the rest.
fn share<const N: usize>(mut total: u16, needs: [u16; N]) -> [u16; N] {
    let mut order: [usize; N] = std::array::from_fn(|index| index);
    order.sort_by_key(|&index| needs[index]);
    let mut shares = [0; N];
    for (served, index) in order.into_iter().enumerate() {
        shares[index] = needs[index].min(total / (N - served) as u16);
        total -= shares[index];
    }
    shares
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::tui::layout::SMALLEST;

    fn needing(size: u16) -> Needs {
        Needs([Size::new(size, size); PaneId::ALL.len()])
    }

    #[test]
    fn panes_fill_the_screen_without_overlap_and_the_focus_is_among_them() {
        let sizes = [SMALLEST, (60, 13), (80, 24), (119, 36), (120, 12), (120, 30), (300, 100)];
        let zooms = PaneId::ALL.map(|pane| [Zoom::Enlarged, Zoom::Full].map(|it| Some((pane, it))));
        for screen in sizes.map(|(width, height)| Rect::new(0, 0, width, height)) {
            for zoom in zooms.into_iter().flatten().chain([None]) {
                for chosen in [None, Some(0), Some(u16::MAX)] {
                    let sizes = [chosen; Divider::COUNT];
                    let arrangement = Arrangement { zoom, sizes, ..Arrangement::default() };
                    for (focus, need) in
                        PaneId::ALL.into_iter().flat_map(|it| [(it, 0), (it, u16::MAX)])
                    {
                        check(&arrangement.lay_out(screen, &needing(need), focus), screen, focus);
                    }
                }
            }
        }
    }

    fn check(layout: &Layout, screen: Rect, focus: PaneId) {
        assert!(layout.slot_of(focus).is_some(), "{focus:?} on {screen}");
        let mut covered = 0;
        for (index, Slot { pane, area, .. }) in layout.slots.iter().enumerate() {
            assert!(area.height >= 2 && screen.union(*area) == screen, "{pane:?} on {screen}");
            assert!(layout.slots[..index].iter().all(|other| !other.area.intersects(*area)));
            covered += area.area() + if area.x > 0 { area.height.into() } else { 0 };
        }
        assert_eq!(covered + u32::from(screen.width), screen.area());
    }

    #[test]
    fn the_source_has_most_of_a_small_screen_whatever_the_others_need() {
        let mut needs = needing(1000);
        needs.0[PaneId::Console as usize] = Size::ZERO;
        for height in 20..TALL_IF_NARROW {
            let screen = Rect::new(0, 0, 80, height);
            let layout = Arrangement::default().lay_out(screen, &needs, PaneId::Console);
            assert!(layout.slot_of(PaneId::Source).unwrap().area.area() * 2 > screen.area());
            assert!(layout.slot_of(PaneId::Stack).is_some());
        }
    }

    #[test]
    fn a_pane_gets_the_rows_that_its_neighbours_do_not_need() {
        assert_eq!(share(30, [4, 100, 3]), [4, 23, 3]);
        assert_eq!(share(30, [40, 100, 2]), [14, 14, 2]);
        assert_eq!(share(30, [4, 5, 3]), [4, 5, 3]);
    }
}
