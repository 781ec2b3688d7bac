//! Finds repeated sequences with a suffix tree, and picks the best of them greedily.
//!
//! The tree is built from the root down, by sorting the occurrences of each node by their next
//! symbol. A symbol may depend on where its sequence begins, which is what Baker's parameterized
//! matching needs. No sequence is longer than [`LONGEST`], so time is in step with the input.
//!
//! In `xyxyz`, with a sequence starting at each of 0 to 4:
//!
//! ```text
//! root {0 1 2 3 4} -x-> {0 2} -y-> {0 2}   go on with x and z: the repeat `xy`
//!                  -y-> {1 3}              go on with x and z: the repeat `y`
//!                  -z-> {4}                occurs once
//! ```
//!
//! `x` is no repeat of its own, since `y` always follows it. Taking one repeat uses up code that others
//! counted on, so each is weighed again when it comes to the front of the queue.

use std::collections::BinaryHeap;
use std::ops::Range;

pub(crate) const LONGEST: usize = 96;

/// A place from which sequences are read.
pub(crate) type Anchor = u32;

pub(crate) struct Repeats {
    /// The occurrences of each node lie side by side.
    anchors: Vec<Anchor>,
    /// Parents come first.
    nodes: Vec<Node>,
}

struct Node {
    length: usize,
    occurrences: Range<usize>,
    parent: Option<usize>,
}

/// A sequence that occurs at least twice, and that not all its occurrences continue alike.
#[derive(Clone, Copy)]
pub(crate) struct Repeat<'a> {
    pub id: usize,
    pub length: usize,
    pub anchors: &'a [Anchor],
}

/// One way to make use of repeats.
pub(crate) trait Chooser {
    type Choice;

    /// What could be done with a repeat now, and its rank. That may only fall as others are taken.
    fn weigh(&mut self, repeat: Repeat) -> Option<(u64, Self::Choice)>;

    /// Tells whether the repeats that this one continues are worth weighing again.
    fn take(&mut self, choice: Self::Choice, shorter: &[usize]) -> bool;
}

/// Repeats are ranked by the words saved for each copy. Long ones thus go first, and shorter ones
/// can still enter their code further on.
pub(crate) fn rank(saved: usize, copies: usize) -> u64 {
    (1000 * saved / copies) as u64
}

impl Repeats {
    /// `symbol(anchor, index)` is the symbol with that index in the sequence from `anchor`.
    pub(crate) fn find<Symbol: Ord + Copy>(
        anchors: Vec<Anchor>,
        symbol: impl Fn(Anchor, usize) -> Option<Symbol>,
    ) -> Self {
        let mut pending = vec![Node { length: 0, occurrences: 0..anchors.len(), parent: None }];
        let mut repeats = Repeats { anchors, nodes: Vec::new() };
        let mut keyed = Vec::new();
        while let Some(node) = pending.pop() {
            let anchors = &mut repeats.anchors[node.occurrences.clone()];
            let next =
                |anchor| if node.length < LONGEST { symbol(anchor, node.length) } else { None };
            keyed.clear();
            keyed.extend(anchors.iter().map(|&anchor| (next(anchor), anchor)));
            keyed.sort_unstable();
            anchors.iter_mut().zip(&keyed).for_each(|(anchor, keyed)| *anchor = keyed.1);
            let (first, last) =
                (keyed.first().and_then(|it| it.0), keyed.last().and_then(|it| it.0));
            // The occurrences part here, or all end. The symbols are sorted, so two tell which.
            let is_fork = node.length > 0 && (first.is_none() || first != last);
            let parent = if is_fork { Some(repeats.nodes.len()) } else { node.parent };
            let mut start = node.occurrences.start;
            for alike in keyed.chunk_by(|one, other| one.0 == other.0) {
                let occurrences = start..start + alike.len();
                start = occurrences.end;
                if alike.len() > 1 && alike[0].0.is_some() {
                    pending.push(Node { length: node.length + 1, occurrences, parent });
                }
            }
            repeats.nodes.extend(is_fork.then_some(node));
        }
        repeats
    }

    /// Takes the best repeat, until none is worth taking.
    pub(crate) fn choose(&self, chooser: &mut impl Chooser) {
        let ranked = |chooser: &mut _, id| Some((Chooser::weigh(chooser, self.repeat(id))?.0, id));
        let mut queue: BinaryHeap<_> =
            (0..self.nodes.len()).filter_map(|id| ranked(chooser, id)).collect();
        let mut is_reopened = vec![false; self.nodes.len()];
        while let Some((_, id)) = queue.pop() {
            let Some((rank, choice)) = chooser.weigh(self.repeat(id)) else { continue };
            if queue.peek().is_some_and(|&(next, _)| next > rank) {
                queue.push((rank, id));
                continue;
            }
            let shorter: Vec<_> =
                std::iter::successors(self.nodes[id].parent, |&it| self.nodes[it].parent).collect();
            if chooser.take(choice, &shorter) {
                for id in shorter {
                    if !std::mem::replace(&mut is_reopened[id], true) {
                        queue.extend(ranked(chooser, id));
                    }
                }
            }
        }
    }

    fn repeat(&self, id: usize) -> Repeat<'_> {
        let node = &self.nodes[id];
        Repeat { id, length: node.length, anchors: &self.anchors[node.occurrences.clone()] }
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    fn found(repeats: &Repeats) -> Vec<(usize, Vec<Anchor>)> {
        let all = (0..repeats.nodes.len()).map(|id| repeats.repeat(id));
        let mut all: Vec<_> = all.map(|it| (it.length, it.anchors.to_vec())).collect();
        all.iter_mut().for_each(|(_, anchors)| anchors.sort_unstable());
        all.sort();
        all
    }

    #[test]
    fn finds_the_inner_nodes_of_the_papers_suffix_tree() {
        let text = b"xyxyz";
        let repeats = Repeats::find((0..5).collect(), |at, index| text.get(at as usize + index));
        assert_eq!(found(&repeats), [(1, vec![1, 3]), (2, vec![0, 2])]);
    }

    #[test]
    fn matches_parameters_by_the_distance_to_their_last_use() {
        let text = b"axbxcx.aybycy,axbycx";
        let symbol = |at: Anchor, index: usize| {
            let (start, letter) = (at as usize, *text.get(at as usize + index)?);
            let last_use = text[start..start + index].iter().rposition(|&it| it == letter);
            Some(if letter < b'x' { Ok(letter) } else { Err(last_use.map(|it| index - it)) })
        };
        let repeats = Repeats::find(vec![0, 7, 14], symbol);
        assert_eq!(found(&repeats), [(3, vec![0, 7, 14]), (6, vec![0, 7])]);
    }
}
