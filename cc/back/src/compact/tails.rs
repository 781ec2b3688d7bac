//! Cross-jumping: paths that end alike, and go on at the same place, share their last instructions.
//!
//! Within a function one path keeps its code as the *host*, and the others jump into it. A tail
//! that several functions share belongs to none, and gets a symbol of its own.

use rustc_hash::FxHashMap;

use super::Budget;
use super::cells::{CellId, Fate, JUMP, Kind, Link, Member, Program};
use super::repeats::{Anchor, Chooser, Repeat, Repeats, rank};
use super::text::{Target, Text};

pub(crate) const NAME: &str = "cross-jump";

#[derive(Clone, Copy, PartialEq)]
pub(crate) enum Reach {
    OneFunction,
    AllFunctions,
}

/// Finds the repeats that end where control goes on alike, and shares the best of them first.
pub(crate) fn run(program: &mut Program, reach: Reach, budget: &mut Budget) {
    let mut text = Text::new(program);
    for place in 0..text.cells.len() {
        let routine = &program.routines[text.entries[place].routine];
        let is_joined = routine.kind == Kind::Tail || text.cell(program, place).host.is_some();
        text.entries[place].is_free &= routine.can_join && !is_joined;
    }
    let sequels: Vec<_> = (0..text.cells.len()).map(|end| sequel(program, &text, end)).collect();
    let ends = (0..text.cells.len()).filter(|&end| match sequels[end] {
        Some(sequel) => reach == Reach::OneFunction || sequel == Sequel::None,
        None => false,
    });
    let repeats = Repeats::find(ends.map(|end| end as Anchor).collect(), |end, back| {
        let end = end as usize;
        let place = text.before(end, back)?;
        let (token, target) = text.symbol(program, end, place);
        let routine = (reach == Reach::OneFunction).then_some(text.entries[end].routine);
        // The prologue stays, so that an activation has one frame base all through a tail.
        let frame = match text.cell(program, place).frame {
            own if own != text.cell(program, end).frame => return None,
            doc_rangefmt::Frame::Window => None,
            doc_rangefmt::Frame::Flat { size } => Some(size),
        };
        let stays_in_reach = routine.is_some() || !matches!(target, Target::Outside(_));
        stays_in_reach.then_some((routine, sequels[end].map(Sequel::place), frame, token, target))
    });
    repeats.choose(&mut Tails { program, text, sequels, reach, budget, taken: Default::default() });
}

/// Where control goes after a tail.
#[derive(Clone, Copy, PartialEq)]
enum Sequel {
    /// The tail ends in a return, a jump or a call that never returns.
    None,
    /// It falls into the code at this place, so it can only be a host.
    Falls(usize),
    /// A jump to this place follows.
    Jumps(usize),
}

impl Sequel {
    fn place(self) -> Option<usize> {
        match self {
            Sequel::None => None,
            Sequel::Falls(place) | Sequel::Jumps(place) => Some(place),
        }
    }
}

/// Where control goes after the cell at `end`, or `None` if no tail can end there.
fn sequel(program: &Program, text: &Text, end: usize) -> Option<Sequel> {
    let cell = text.cell(program, end);
    let is_lone_jump =
        cell.instruction == JUMP && (!cell.is_droppable || text.entries[end].sources.is_some());
    if cell.ends_flow {
        return (cell.instruction != JUMP || is_lone_jump).then_some(Sequel::None);
    }
    let (next, entry) = (text.cell(program, end + 1), text.entries[end + 1]);
    match entry.target {
        _ if next.is_attached => None,
        Some(target) if next.is_droppable && entry.is_free && entry.sources.is_none() => {
            Some(Sequel::Jumps(target))
        }
        _ => entry.sources.map(|_| Sequel::Falls(end + 1)),
    }
}

struct Tails<'a> {
    program: &'a mut Program,
    text: Text,
    sequels: Vec<Option<Sequel>>,
    reach: Reach,
    budget: &'a mut Budget,
    /// By repeat: shared code that ends in it.
    taken: FxHashMap<usize, Shared>,
}

#[derive(Clone)]
struct Shared {
    cells: Vec<CellId>,
    /// The jump that follows, if the host does not fall into its target.
    jump: Option<CellId>,
}

/// The first and the last place of a tail.
type Tail = (usize, usize);

/// The code that the guests of a plan jump into.
enum Host {
    Existing(Shared),
    /// This tail is to become shared.
    New(Tail),
}

struct Plan {
    shared: Host,
    guests: Vec<Tail>,
}

impl Tails<'_> {
    fn tail(&self, end: usize, length: usize) -> Option<Tail> {
        if matches!(self.sequels[end], Some(Sequel::Jumps(_)))
            && !self.text.entries[end + 1].is_free
        {
            return None;
        }
        let start = self.text.longest(self.program, end, length, |_, it| !it.from_inside)?;
        Some((start, end))
    }

    /// The words that a guest saves. It needs a jump, unless only branches lead to it.
    fn saving(&self, (start, end): Tail) -> usize {
        let has_jump = matches!(self.sequels[end], Some(Sequel::Jumps(_)));
        let is_fallen_into = self.text.cell(self.program, start).is_entry
            || !self.text.cell(self.program, start - 1).ends_flow;
        end + 1 - start + usize::from(has_jump) - usize::from(is_fallen_into)
    }

    fn falls(&self, &(_, end): &Tail) -> bool {
        matches!(self.sequels[end], Some(Sequel::Falls(_)))
    }

    fn jump_after(&self, end: usize) -> Option<usize> {
        matches!(self.sequels[end], Some(Sequel::Jumps(_))).then_some(end + 1)
    }

    fn share(&mut self, (start, end): Tail) -> Shared {
        let last = self.jump_after(end).unwrap_or(end);
        let mut cells = self.text.cells[start..=last].to_vec();
        if self.reach == Reach::AllFunctions {
            let source = self.text.entries[start].routine;
            cells = self.program.add_routine(Kind::Tail, source, &cells).collect();
        } else {
            self.text.claim(start..=last);
            let member = self.program.members.len();
            cells.iter().for_each(|&cell| self.program.cells[cell].host = Some(member));
            self.program.cells[cells[0]].is_entry = true;
            self.program.members.push(Member { top: cells[0], entry: cells[0], from: Vec::new() });
        }
        let jump = if last > end { cells.pop() } else { None };
        Shared { cells, jump }
    }
}

impl Chooser for Tails<'_> {
    type Choice = Plan;

    /// Chooses the tail that keeps its code and those that jump into it, and ranks the words that
    /// this saves.
    fn weigh(&mut self, repeat: Repeat) -> Option<(u64, Plan)> {
        let tails = repeat.anchors.iter().filter_map(|&end| self.tail(end as usize, repeat.length));
        let mut guests: Vec<Tail> = tails.collect();
        guests.sort_unstable_by_key(|&(_, end)| end);
        guests.dedup_by(|later, earlier| {
            later.0 <= earlier.1 + usize::from(self.jump_after(earlier.1).is_some())
        });
        let length = |&(start, end): &Tail| end + 1 - start;
        let mut cost = 0;
        let shared = match self.taken.get(&repeat.id) {
            Some(shared) => Host::Existing(shared.clone()),
            None => {
                let merit = |tail: &Tail| {
                    (length(tail), self.falls(tail), std::cmp::Reverse(self.saving(*tail)))
                };
                let model = (0..guests.len()).max_by_key(|&index| merit(&guests[index]))?;
                Host::New(match self.reach {
                    Reach::OneFunction => guests.remove(model),
                    Reach::AllFunctions => {
                        cost = length(&guests[model]);
                        guests[model]
                    }
                })
            }
        };
        let longest = match &shared {
            Host::Existing(shared) => shared.cells.len(),
            Host::New(tail) => length(tail),
        };
        guests
            .retain(|tail| !self.falls(tail) && length(tail) <= longest && self.saving(*tail) > 0);
        let saved =
            guests.iter().map(|&tail| self.saving(tail)).sum::<usize>().checked_sub(cost)?;
        (saved > 0).then(|| (rank(saved, guests.len()), Plan { shared, guests }))
    }

    /// Makes each guest jump into the shared tail. The `shorter` repeats that end alike can join it
    /// later.
    fn take(&mut self, Plan { shared, guests }: Plan, shorter: &[usize]) -> bool {
        if !self.budget.attempt_at(NAME, self.program, self.text.cells[guests[0].0]) {
            return false;
        }
        let shared = match shared {
            Host::Existing(shared) => shared,
            Host::New(model) => self.share(model),
        };
        for (start, end) in guests {
            let (mut path, mut cells) =
                (self.text.cells[start..=end].to_vec(), shared.cells.clone());
            let jump = self.jump_after(end);
            match (jump.map(|place| self.text.cells[place]), shared.jump) {
                (Some(own), Some(theirs)) => {
                    path.push(own);
                    cells.push(theirs);
                }
                (Some(own), None) => self.program.cells[own].fate = Fate::Dropped,
                (None, _) => {}
            }
            self.program.join(&path, &cells);
            self.text.claim(start..=jump.unwrap_or(end));
        }
        for &id in shorter {
            self.taken.entry(id).or_insert_with(|| shared.clone());
        }
        true
    }
}

/// Removes the jumps to shared tails that only branches lead to, which then go there directly.
///
/// The debugger tells the paths apart by the instruction that ran last, so none of those branches
/// may have another way to the tail.
pub(crate) fn shorten_jumps(program: &mut Program) {
    let text = Text::new(program);
    let mut branches: FxHashMap<usize, Vec<usize>> = FxHashMap::default();
    for (place, entry) in text.entries.iter().enumerate() {
        entry.target.into_iter().for_each(|to| branches.entry(to).or_default().push(place));
    }
    let places: FxHashMap<CellId, usize> = text.cells.iter().copied().zip(0..).collect();
    for id in 0..program.cells.len() {
        let cell = &program.cells[id];
        let (Some(jump), Fate::Joined { member, .. }, false) =
            (cell.glue, cell.fate, cell.is_entry)
        else {
            continue;
        };
        let place = places[&jump];
        let (Some(branches), Link::Cell(entry)) = (branches.get(&place), program.cells[jump].link)
        else {
            continue;
        };
        let last = |&branch: &usize| branch + usize::from(text.cell(program, branch).has_slot());
        let falls_in = |branch: &usize| {
            !text.cell(program, last(branch)).ends_flow
                && text.cells[last(branch) + 1] == program.arrival(entry)
        };
        if text.cell(program, place - 1).ends_flow && !branches.iter().any(falls_in) {
            program.members[member].from = branches.iter().map(|it| text.cells[last(it)]).collect();
            program.cells[id].glue = None;
        }
    }
}
