//! Where the panes go on a screen of any size.
//!
//! ```text
//! Source                      | Variables
//! Ranges, Breaks, Asm or Regs | Stack (on a short screen it joins those on the left)
//!                             | Output
//! Console
//! ```

use ratatui::layout::Rect;

use super::panes::PaneId;

pub const SMALLEST: (u16, u16) = (40, 12);
/// From this height, the stack has a place of its own.
const TALL: u16 = 30;
const TABS: [PaneId; 5] =
    [PaneId::Ranges, PaneId::Breakpoints, PaneId::Disassembly, PaneId::Registers, PaneId::Stack];

/// What the user has asked of the layout.
pub struct Arrangement {
    /// Which of the panes that share a place is shown.
    pub tab: PaneId,
    pub enlarged: Option<PaneId>,
}

/// A pane's place. Its first row is the title.
pub struct Slot {
    pub pane: PaneId,
    pub area: Rect,
    /// The panes that are named in the title, this one included.
    pub tabs: Vec<PaneId>,
}

impl Arrangement {
    /// Makes a pane visible.
    pub fn reveal(&mut self, pane: PaneId, screen: Rect) {
        if tabs(screen).contains(&pane) {
            self.tab = pane;
        }
        // Commands can be typed, and variables read, beside an enlarged pane.
        let is_beside = [PaneId::Console, PaneId::Variables].contains(&pane)
            && self.enlarged != Some(PaneId::Console);
        if self.enlarged.is_some() && !is_beside {
            self.enlarged = Some(pane);
        }
    }

    /// The visible panes. The console grows to show `console_rows`, within reason.
    pub fn slots(&self, screen: Rect, console_rows: usize) -> Vec<Slot> {
        let alone = |pane, area| Slot { pane, area, tabs: vec![pane] };
        let body = Rect { height: screen.height - 1, ..screen };
        let usual = (body.height / 5 + 2).min(12);
        let console_height = match self.enlarged {
            Some(PaneId::Console) => body.height - 4,
            _ => (console_rows.min(body.height.into()) as u16 + 2)
                .min(body.height * 3 / 5)
                .max(usual),
        };
        let (upper, console) = split_rows(body, body.height - console_height);
        let right_width = match self.enlarged {
            Some(PaneId::Variables) => upper.width * 2 / 3,
            _ => (upper.width * 3 / 8).min(64),
        };
        let left = Rect { width: upper.width - right_width - 1, ..upper };
        let right = Rect { x: left.right() + 1, width: right_width, ..upper };
        let mut slots = Vec::new();
        if self.enlarged.is_some() || upper.height < 11 {
            let pane =
                self.enlarged.filter(|it| ![PaneId::Console, PaneId::Variables].contains(it));
            slots.extend([
                alone(pane.unwrap_or(PaneId::Source), left),
                alone(PaneId::Variables, right),
            ]);
        } else {
            let tabs = tabs(screen).to_vec();
            let (source, lower) =
                split_rows(left, upper.height - (upper.height * 2 / 5 + 1).min(16));
            let (right, output) = split_rows(right, upper.height - (upper.height / 5).max(4));
            let stack_height = if tabs.contains(&PaneId::Stack) { 0 } else { upper.height / 5 + 1 };
            let (variables, stack) = split_rows(right, right.height - stack_height);
            let pane = if tabs.contains(&self.tab) { self.tab } else { PaneId::Ranges };
            slots.extend([alone(PaneId::Source, source), alone(PaneId::Variables, variables)]);
            slots.push(Slot { pane, area: lower, tabs });
            slots.extend((stack_height > 0).then(|| alone(PaneId::Stack, stack)));
            slots.push(alone(PaneId::Output, output));
        }
        slots.push(alone(PaneId::Console, console));
        slots
    }
}

impl Slot {
    /// The area under the title.
    pub fn content(&self) -> Rect {
        split_rows(self.area, 1).1
    }
}

fn tabs(screen: Rect) -> &'static [PaneId] {
    if screen.height < TALL { &TABS } else { &TABS[..TABS.len() - 1] }
}

fn split_rows(area: Rect, first: u16) -> (Rect, Rect) {
    let first = first.min(area.height);
    (
        Rect { height: first, ..area },
        Rect { y: area.y + first, height: area.height - first, ..area },
    )
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn panes_never_overlap_and_variables_are_always_visible() {
        let sizes = [SMALLEST, (80, 17), (80, 24), (100, 30), (300, 100)];
        for screen in sizes.map(|(width, height)| Rect::new(0, 0, width, height)) {
            for enlarged in PaneId::ALL.map(Some).into_iter().chain([None]) {
                for console_rows in [0, 100_000] {
                    let slots =
                        Arrangement { tab: PaneId::Stack, enlarged }.slots(screen, console_rows);
                    assert!(slots.iter().any(|slot| slot.pane == PaneId::Variables));
                    for (index, slot) in slots.iter().enumerate() {
                        assert!(!slot.content().is_empty() && screen.union(slot.area) == screen);
                        assert!(
                            slots[..index].iter().all(|other| !other.area.intersects(slot.area))
                        );
                    }
                }
            }
        }
    }
}
