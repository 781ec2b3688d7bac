//! The program as one string of cells, as it stands when a technique begins.
//!
//! Sequences are read backwards from their end, since all that share one may enter it at different
//! places but leave it together.

use super::cells::{Cell, CellId, Link, Program, RoutineId};

/// A branch back over at most this many instructions is matched as a loop within the sequence.
const LONGEST_LOOP: usize = 32;

pub(crate) struct Text {
    pub cells: Vec<CellId>,
    pub entries: Vec<Entry>,
}

#[derive(Clone, Copy)]
pub(crate) struct Entry {
    pub routine: RoutineId,
    /// Whether no technique has a claim on it yet.
    pub is_free: bool,
    /// Where its branch leads.
    pub target: Option<usize>,
    /// The first and the last of the branches that lead to it.
    pub sources: Option<(usize, usize)>,
}

/// A token, and where the instruction branches to.
pub(crate) type Symbol = (u32, Target);

#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
pub(crate) enum Target {
    None,
    /// At this distance, within the sequence.
    Inside(isize),
    Outside(usize),
}

impl Text {
    /// Lists the cells that are still in place, routine by routine, and resolves their branches to
    /// indices.
    pub(crate) fn new(program: &Program) -> Self {
        let mut text = Text { cells: Vec::new(), entries: Vec::new() };
        let mut places = vec![usize::MAX; program.cells.len()];
        for routine in 0..program.routines.len() {
            let mut follows_glue = false;
            for (id, is_glue) in program.placed(routine) {
                let cell = &program.cells[id];
                places[id] = text.cells.len();
                text.cells.push(id);
                // Glue and the instruction in its delay slot stay as they are.
                let is_free = !is_glue && !follows_glue;
                text.entries.push(Entry { routine, is_free, target: None, sources: None });
                follows_glue = is_glue && cell.has_slot();
            }
        }
        for (place, &id) in text.cells.iter().enumerate() {
            if program.cells[id].is_entry {
                text.entries[place].sources = Some((0, usize::MAX));
            }
            if let Link::Cell(target) = program.cells[id].link {
                let target = places[program.arrival(target)];
                text.entries[place].target = Some(target);
                let (first, last) = text.entries[target].sources.unwrap_or((place, place));
                text.entries[target].sources = Some((first.min(place), last.max(place)));
            }
        }
        text
    }

    pub(crate) fn cell<'a>(&self, program: &'a Program, place: usize) -> &'a Cell {
        &program.cells[self.cells[place]]
    }

    /// The place that lies `back` before `end`, if a sequence can reach it.
    pub(crate) fn before(&self, end: usize, back: usize) -> Option<usize> {
        let place = end.checked_sub(back)?;
        let entry = &self.entries[place];
        (entry.is_free && entry.routine == self.entries[end].routine).then_some(place)
    }

    pub(crate) fn symbol(&self, program: &Program, end: usize, place: usize) -> Symbol {
        let target = match self.entries[place].target {
            None => Target::None,
            Some(target) if self.is_inside(program, end, place, target) => {
                Target::Inside(target as isize - place as isize)
            }
            Some(target) => Target::Outside(target),
        };
        (self.cell(program, place).token, target)
    }

    fn is_inside(&self, program: &Program, end: usize, place: usize, target: usize) -> bool {
        let is_loop = place.wrapping_sub(target) <= LONGEST_LOOP
            && self.entries[place].routine == self.entries[target].routine
            && !(place + 1 >= end && self.cell(program, end).ends_flow);
        is_loop || (place..=end).contains(&target)
    }

    /// The longest sequence up to `end`, of at most `length` free cells, that is entered only at
    /// its start and that `accepts`. That gets the start, and whether the sequence branches to it
    /// and whether anything else does.
    pub(crate) fn longest(
        &self,
        program: &Program,
        end: usize,
        length: usize,
        accepts: impl Fn(usize, Entered) -> bool,
    ) -> Option<usize> {
        let (mut best, mut earliest_source, mut earliest_target) = (None, end, end + 1);
        let mut latest_exit = None;
        for start in (0..length).map_while(|back| self.before(end, back)) {
            let entry = &self.entries[start];
            match entry.target {
                Some(target) if self.is_inside(program, end, start, target) => {
                    earliest_target = earliest_target.min(target)
                }
                // Its branch was matched as leaving the sequence, and must not come to lie in it.
                Some(target) if target <= start => latest_exit = latest_exit.max(Some(target)),
                _ => {}
            }
            if latest_exit == Some(start) {
                break;
            }
            let (first, last) = entry.sources.unwrap_or((start, start));
            let entered = Entered {
                from_inside: earliest_target == start,
                from_outside: first < start || last > end,
            };
            let is_closed = earliest_source >= start && earliest_target >= start;
            if is_closed && !self.cell(program, start).is_attached && accepts(start, entered) {
                best = Some(start);
            }
            if last > end {
                break;
            }
            earliest_source = earliest_source.min(first);
        }
        best
    }

    pub(crate) fn claim(&mut self, places: std::ops::RangeInclusive<usize>) {
        self.entries[places].iter_mut().for_each(|entry| entry.is_free = false);
    }
}

/// Which branches lead to the start of a sequence.
#[derive(Clone, Copy)]
pub(crate) struct Entered {
    pub from_inside: bool,
    pub from_outside: bool,
}
