//! Cross-jumping: paths that end alike, and go on at the same place, share their last instructions.
//!
//! Within a function one path keeps its code as the *host*, and the others jump into it. A tail
//! that several functions share belongs to none, and gets a symbol of its own.
//!
//! ```text
//! host:   ld  [%o0], %o1          host:   ld  [%o0], %o1
//!         add %o1, 1, %o1         tail:   add %o1, 1, %o1
//!         st  %o1, [%o2]                  st  %o1, [%o2]
//! next:   ...                =>   next:   ...
//! guest:  mov 7, %o1              guest:  mov 7, %o1
//!         add %o1, 1, %o1                 ba,a tail
//!         st  %o1, [%o2]
//!         ba,a next
//! ```
//!
//! The guest saves its two words and its jump, and pays for a new jump. A path that falls into `next`
//! can only be the host.

use rustc_hash::FxHashMap;

use super::Budget;
use super::program::{Fate, JUMP, Kind, Link, Member, Program, WordId};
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
    for index in 0..text.words.len() {
        let routine = &program.routines[text.entries[index].routine];
        let is_joined = routine.kind == Kind::Tail || text.word(program, index).host.is_some();
        text.entries[index].is_free &= routine.can_join && !is_joined;
    }
    let continuations: Vec<_> =
        (0..text.words.len()).map(|end| continuation(program, &text, end)).collect();
    let ends = (0..text.words.len()).filter(|&end| match continuations[end] {
        Some(continuation) => reach == Reach::OneFunction || continuation == Continuation::None,
        None => false,
    });
    let repeats = Repeats::find(ends.map(|end| end as Anchor).collect(), |end, back| {
        let end = end as usize;
        let index = text.before(end, back)?;
        let (token, target) = text.symbol(program, end, index);
        let routine = (reach == Reach::OneFunction).then_some(text.entries[end].routine);
        // The prologue stays, so that an activation has one frame base all through a tail.
        let frame = match text.word(program, index).frame {
            own if own != text.word(program, end).frame => return None,
            doc_rangefmt::Frame::Window => None,
            doc_rangefmt::Frame::Flat { size } => Some(size),
        };
        let stays_in_reach = routine.is_some() || !matches!(target, Target::Outside(_));
        stays_in_reach.then_some((
            routine,
            continuations[end].map(Continuation::index),
            frame,
            token,
            target,
        ))
    });
    repeats.choose(&mut Tails {
        program,
        text,
        continuations,
        reach,
        budget,
        taken: Default::default(),
    });
}

/// Where control goes after a tail.
#[derive(Clone, Copy, PartialEq)]
enum Continuation {
    /// The tail ends in a return, a jump or a call that never returns.
    None,
    /// It falls into the code at this index, so it can only be a host.
    Falls(usize),
    /// A jump to this index follows.
    Jumps(usize),
}

impl Continuation {
    fn index(self) -> Option<usize> {
        match self {
            Continuation::None => None,
            Continuation::Falls(index) | Continuation::Jumps(index) => Some(index),
        }
    }
}

/// Where control goes after the word at `end`, or `None` if no tail can end there.
fn continuation(program: &Program, text: &Text, end: usize) -> Option<Continuation> {
    let word = text.word(program, end);
    let is_lone_jump =
        word.instruction == JUMP && (!word.is_droppable || text.entries[end].sources.is_some());
    if word.ends_flow {
        return (word.instruction != JUMP || is_lone_jump).then_some(Continuation::None);
    }
    let (next, entry) = (text.word(program, end + 1), text.entries[end + 1]);
    match entry.target {
        _ if next.is_attached => None,
        Some(target) if next.is_droppable && entry.is_free && entry.sources.is_none() => {
            Some(Continuation::Jumps(target))
        }
        _ => entry.sources.map(|_| Continuation::Falls(end + 1)),
    }
}

struct Tails<'a> {
    program: &'a mut Program,
    text: Text,
    continuations: Vec<Option<Continuation>>,
    reach: Reach,
    budget: &'a mut Budget,
    /// By repeat: shared code that ends in it.
    taken: FxHashMap<usize, Shared>,
}

#[derive(Clone)]
struct Shared {
    words: Vec<WordId>,
    /// The jump that follows, if the host does not fall into its target.
    jump: Option<WordId>,
}

/// The first and the last index of a tail.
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
        if matches!(self.continuations[end], Some(Continuation::Jumps(_)))
            && !self.text.entries[end + 1].is_free
        {
            return None;
        }
        let start = self.text.longest(self.program, end, length, |_, it| !it.from_inside)?;
        Some((start, end))
    }

    /// The words that a guest saves. It needs a jump, unless only branches lead to it.
    fn saving(&self, (start, end): Tail) -> usize {
        let has_jump = matches!(self.continuations[end], Some(Continuation::Jumps(_)));
        let is_fallen_into = self.text.word(self.program, start).is_entry
            || !self.text.word(self.program, start - 1).ends_flow;
        let removed = end + 1 - start + usize::from(has_jump);
        removed - usize::from(is_fallen_into)
    }

    fn falls(&self, &(_, end): &Tail) -> bool {
        matches!(self.continuations[end], Some(Continuation::Falls(_)))
    }

    fn jump_after(&self, end: usize) -> Option<usize> {
        matches!(self.continuations[end], Some(Continuation::Jumps(_))).then_some(end + 1)
    }

    fn share(&mut self, (start, end): Tail) -> Shared {
        let last = self.jump_after(end).unwrap_or(end);
        let mut words = self.text.words[start..=last].to_vec();
        if self.reach == Reach::AllFunctions {
            let source = self.text.entries[start].routine;
            words = self.program.add_routine(Kind::Tail, source, &words).collect();
        } else {
            self.text.claim(start..=last);
            let member = self.program.members.len();
            words.iter().for_each(|&word| self.program.words[word].host = Some(member));
            self.program.words[words[0]].is_entry = true;
            self.program.members.push(Member {
                start: words[0],
                entry: words[0],
                from: Vec::new(),
            });
        }
        let jump = if last > end { words.pop() } else { None };
        Shared { words, jump }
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
        // Of two tails that overlap, the earlier stays.
        guests.dedup_by(|&mut (later_start, _), &mut (_, earlier_end)| {
            later_start <= self.jump_after(earlier_end).unwrap_or(earlier_end)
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
            Host::Existing(shared) => shared.words.len(),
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
        if !self.budget.attempt_at(NAME, self.program, self.text.words[guests[0].0]) {
            return false;
        }
        let shared = match shared {
            Host::Existing(shared) => shared,
            Host::New(model) => self.share(model),
        };
        for (start, end) in guests {
            let (mut path, mut words) =
                (self.text.words[start..=end].to_vec(), shared.words.clone());
            let jump = self.jump_after(end);
            match (jump.map(|index| self.text.words[index]), shared.jump) {
                (Some(own), Some(theirs)) => {
                    path.push(own);
                    words.push(theirs);
                }
                (Some(own), None) => self.program.words[own].fate = Fate::Dropped,
                (None, _) => {}
            }
            self.program.join(&path, &words);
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
    for (index, entry) in text.entries.iter().enumerate() {
        entry.target.into_iter().for_each(|to| branches.entry(to).or_default().push(index));
    }
    let indices: FxHashMap<WordId, usize> = text.words.iter().copied().zip(0..).collect();
    for id in 0..program.words.len() {
        let word = &program.words[id];
        let (Some(jump), Fate::Joined { member, .. }, false) =
            (word.glue, word.fate, word.is_entry)
        else {
            continue;
        };
        let index = indices[&jump];
        let (Some(branches), Link::Word(entry)) = (branches.get(&index), program.words[jump].link)
        else {
            continue;
        };
        let last = |&branch: &usize| branch + usize::from(text.word(program, branch).has_slot());
        let falls_in = |branch: &usize| {
            !text.word(program, last(branch)).ends_flow
                && text.words[last(branch) + 1] == program.arrival(entry)
        };
        if text.word(program, index - 1).ends_flow && !branches.iter().any(falls_in) {
            program.members[member].from = branches.iter().map(|it| text.words[last(it)]).collect();
            program.words[id].glue = None;
        }
    }
}
