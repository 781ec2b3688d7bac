//! Makes near-repeats exact before register allocation, so that one procedure can serve them all.
//!
//! Baker's parameterized matching finds the sequences that differ only in their virtual registers,
//! or in one constant too. All get the same physical registers, with copies before and after that
//! allocation can often do without. This changes the functions' own code, so their ranges follow
//! as for any other.

mod convention;
mod sequence;

use super::Budget;
use super::repeats::{Anchor, Chooser, Repeat, Repeats, rank};
use crate::Generated;
use convention::Convention;
use sequence::{Constants, Sequence};

pub(crate) const NAME: &str = "parameterize";

/// The words to gain at least, since a delay slot or a spill may yet spoil some of the copies.
const MARGIN: usize = 8;

pub(crate) fn run(files: &mut [Generated], budget: &mut Budget) {
    let sequence = Sequence::new(files);
    let is_claimed = vec![false; sequence.items.len()];
    let mut matcher = Matcher { sequence: &sequence, is_claimed, plans: Vec::new(), budget };
    for constants in [Constants::Equal, Constants::Parameters] {
        let anchors = (0..sequence.items.len() as Anchor).collect();
        let repeats = Repeats::find(anchors, |start, index| {
            let is_free = !matcher.is_claimed.get(start as usize + index)?;
            sequence.symbol(start as usize, index, constants).filter(|_| is_free)
        });
        repeats.choose(&mut matcher);
    }
    let plans = matcher.plans.iter();
    let mut copies: Vec<_> =
        plans.flat_map(|plan| plan.starts.iter().map(|&start| (start, &plan.convention))).collect();
    // From the last, so that what is inserted leaves the earlier indices as they are.
    copies.sort_by_key(|&(start, _)| std::cmp::Reverse(start));
    for (start, convention) in copies {
        let place = sequence.items[start].place;
        let code = &mut files[place.file].functions[place.function].code;
        convention.impose(&sequence.items[start..], &mut code.blocks[place.block], place.index);
    }
}

struct Matcher<'a> {
    sequence: &'a Sequence,
    is_claimed: Vec<bool>,
    plans: Vec<Plan>,
    budget: &'a mut Budget,
}

struct Plan {
    starts: Vec<usize>,
    convention: Convention,
}

impl Matcher<'_> {
    /// The sequences whose constants are the first's, but for the one that lets the most match.
    fn with_one_constant(&self, starts: &[usize], length: usize) -> (Vec<usize>, Option<usize>) {
        let items = |start: usize| self.sequence.items[start..start + length].iter();
        let difference = |start: usize| {
            let pairs = items(starts[0]).zip(items(start)).map(|(a, b)| (a.constant, b.constant));
            let mut differing = pairs.enumerate().filter(|(_, (own, theirs))| own != theirs);
            match differing.next() {
                Some((index, first)) => {
                    differing.all(|(_, pair)| pair == first).then_some(Some(index))
                }
                None => Some(None),
            }
        };
        let near: Vec<_> = starts.iter().filter_map(|&it| Some((it, difference(it)?))).collect();
        let mut votes = vec![0; length];
        near.iter().filter_map(|it| it.1).for_each(|index| votes[index] += 1);
        let best = (0..length).filter(|&index| votes[index] > 0).max_by_key(|&index| votes[index]);
        (near.iter().filter(|it| it.1.is_none() || it.1 == best).map(|it| it.0).collect(), best)
    }
}

impl Chooser for Matcher<'_> {
    type Choice = Plan;

    /// Johnson and Mycroft's cost function, with one word for a call and one for the frame.
    fn weigh(&mut self, Repeat { length, anchors, .. }: Repeat) -> Option<(u64, Plan)> {
        let saving =
            |count: usize, copies| (count * (length - 1)).saturating_sub(length + 1 + copies);
        let mut starts: Vec<usize> = anchors.iter().map(|&start| start as usize).collect();
        starts.retain(|&start| !self.is_claimed[start..start + length].contains(&true));
        starts.sort_unstable();
        starts.dedup_by(|later, earlier| *later < *earlier + length);
        if saving(starts.len(), 0) <= MARGIN {
            return None;
        }
        let (starts, constant) = self.with_one_constant(&starts, length);
        let copies: Vec<_> =
            starts.iter().map(|&it| &self.sequence.items[it..it + length]).collect();
        let convention = Convention::choose(&copies, constant)?;
        let saved = saving(starts.len(), convention.copies);
        (saved > MARGIN).then(|| (rank(saved, starts.len()), Plan { starts, convention }))
    }

    fn take(&mut self, plan: Plan, _: &[usize]) -> bool {
        let place = self.sequence.items[plan.starts[0]].place;
        if self.budget.attempt(NAME, place.file, place.function) {
            let length = plan.convention.length;
            plan.starts.iter().for_each(|&start| self.is_claimed[start..][..length].fill(true));
            self.plans.push(plan);
        }
        false
    }
}
