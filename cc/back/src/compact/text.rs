//! The program as one string of words, as it stands when a technique begins.
//!
//! Sequences are read backwards from their end, since all that share one may enter it at different
//! places but leave it together.

use super::program::{CodeWord, Link, Program, RoutineId, WordId};

/// A branch back over at most this many instructions is matched as a loop within the sequence.
const LONGEST_LOOP: usize = 32;

pub(crate) struct Text {
    pub words: Vec<WordId>,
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
    /// Lists the words that are still in place, routine by routine, and resolves their branches to
    /// indices.
    pub(crate) fn new(program: &Program) -> Self {
        let mut text = Text { words: Vec::new(), entries: Vec::new() };
        let mut indices = vec![usize::MAX; program.words.len()];
        for routine in 0..program.routines.len() {
            let mut follows_glue = false;
            for (id, is_glue) in program.placed(routine) {
                let word = &program.words[id];
                indices[id] = text.words.len();
                text.words.push(id);
                // Glue and the instruction in its delay slot stay as they are.
                let is_free = !is_glue && !follows_glue;
                text.entries.push(Entry { routine, is_free, target: None, sources: None });
                follows_glue = is_glue && word.has_slot();
            }
        }
        for (index, &id) in text.words.iter().enumerate() {
            if program.words[id].is_entry {
                text.entries[index].sources = Some((0, usize::MAX));
            }
            if let Link::Word(target) = program.words[id].link {
                let target = indices[program.arrival(target)];
                text.entries[index].target = Some(target);
                let (first, last) = text.entries[target].sources.unwrap_or((index, index));
                text.entries[target].sources = Some((first.min(index), last.max(index)));
            }
        }
        text
    }

    pub(crate) fn word<'a>(&self, program: &'a Program, index: usize) -> &'a CodeWord {
        &program.words[self.words[index]]
    }

    /// The index that lies `back` before `end`, if a sequence can reach it.
    pub(crate) fn before(&self, end: usize, back: usize) -> Option<usize> {
        let index = end.checked_sub(back)?;
        let entry = &self.entries[index];
        (entry.is_free && entry.routine == self.entries[end].routine).then_some(index)
    }

    pub(crate) fn symbol(&self, program: &Program, end: usize, index: usize) -> Symbol {
        let target = match self.entries[index].target {
            None => Target::None,
            Some(target) if self.is_inside(program, end, index, target) => {
                Target::Inside(target as isize - index as isize)
            }
            Some(target) => Target::Outside(target),
        };
        (self.word(program, index).token, target)
    }

    fn is_inside(&self, program: &Program, end: usize, index: usize, target: usize) -> bool {
        let is_loop = index.wrapping_sub(target) <= LONGEST_LOOP
            && self.entries[index].routine == self.entries[target].routine
            && !(index + 1 >= end && self.word(program, end).ends_flow);
        is_loop || (index..=end).contains(&target)
    }

    /// The longest sequence up to `end`, of at most `length` free words, that is entered only at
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
            if is_closed && !self.word(program, start).is_attached && accepts(start, entered) {
                best = Some(start);
            }
            if last > end {
                break;
            }
            earliest_source = earliest_source.min(first);
        }
        best
    }

    pub(crate) fn claim(&mut self, indices: std::ops::RangeInclusive<usize>) {
        self.entries[indices].iter_mut().for_each(|entry| entry.is_free = false);
    }
}

/// Which branches lead to the start of a sequence.
#[derive(Clone, Copy)]
pub(crate) struct Entered {
    pub from_inside: bool,
    pub from_outside: bool,
}
