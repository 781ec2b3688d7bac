//! Finds the branches that decide by which edge a block is reached.
//!
//! This works on the forward graph, in which an edge that goes back leads to the end instead. It
//! describes the last time round each loop, and that is what decides a merge.

use cranelift_entity::SecondaryMap;
use doc_ir::{Block, Dominators, Function};
use smallvec::SmallVec;

/// Keeps the work for one merge constant. Beyond it, the merge's φs stay as they are.
const MOST_BRANCHES: usize = 24;
const END: u32 = u32::MAX;

/// The forward control dependences of a function.
pub(crate) struct Control<'a> {
    function: &'a Function,
    /// Each block's place in reverse postorder.
    rank: SecondaryMap<Block, u32>,
    /// The edges `(branch, target)` after which a block must run, although it need not before.
    dependences: SecondaryMap<Block, SmallVec<[(Block, Block); 1]>>,
    /// The sorted ranks of the blocks at which an irreducible loop is entered again.
    tangles: Vec<u32>,
}

/// What lies behind one edge of a branch.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Choice {
    /// The merge, reached from this predecessor.
    Arrival(Block),
    /// The branch at this index of [`Selection::branches`].
    Branch(usize),
}

/// The shape that the γ dags of all φs at one merge share.
pub(crate) struct Selection {
    /// Each branch comes after those that it chooses between. An edge that is not listed cannot
    /// reach the merge: its choice is ⊤.
    pub branches: Vec<(Block, Choices)>,
    pub root: Choice,
}

/// The target of each edge, and what lies behind it.
pub(crate) type Choices = SmallVec<[(Block, Choice); 2]>;

impl<'a> Control<'a> {
    pub(crate) fn new(function: &'a Function, dominators: &Dominators) -> Self {
        let order = dominators.order();
        let mut rank = SecondaryMap::with_default(END);
        for (&block, index) in order.iter().zip(0..) {
            rank[block] = index;
        }
        let mut control =
            Control { function, rank, dependences: SecondaryMap::new(), tangles: Vec::new() };
        let postdominators = control.postdominators(order);
        for &block in order {
            for target in function.block(block).terminator.successors() {
                let mut next = control.forward(block, target);
                if next == END && !dominators.dominates(target, block) {
                    control.tangles.push(control.rank[target]);
                }
                while next != postdominators[control.rank[block] as usize] {
                    control.dependences[order[next as usize]].push((block, target));
                    next = postdominators[next as usize];
                }
            }
        }
        control.tangles.sort_unstable();
        control
    }

    /// How the branches from `top` on choose among the `arrivals` at `merge`.
    ///
    /// `top` is the immediate dominator of a merge, or the header of a loop whose latches are the
    /// arrivals. There is no answer if an irreducible loop or too many branches lie between.
    pub(crate) fn selection(
        &self,
        top: Block,
        merge: Block,
        arrivals: &[Block],
    ) -> Option<Selection> {
        let last = arrivals.iter().chain([&merge]).map(|&block| self.rank[block]).max()?;
        let first_tangle = self.tangles.partition_point(|&rank| rank <= self.rank[top]);
        if arrivals.len() > MOST_BRANCHES
            || self.tangles.get(first_tangle).is_some_and(|&rank| rank <= last)
        {
            return None;
        }
        // Taking the latest block first means that all its choices are in before it is passed on.
        let mut pending: Vec<(Block, Choices)> = Vec::new();
        for &arrival in arrivals {
            record(&mut pending, (arrival, merge), Choice::Arrival(arrival));
        }
        let mut branches = Vec::new();
        loop {
            let latest = (0..pending.len()).max_by_key(|&index| self.rank[pending[index].0])?;
            let (block, choices) = pending.swap_remove(latest);
            let choice = if self.function.block(block).terminator.argument().is_some() {
                branches.push((block, choices));
                Choice::Branch(branches.len() - 1)
            } else {
                choices[0].1
            };
            let edges = self.dependences[block].iter();
            for &edge in edges.filter(|edge| self.rank[edge.0] >= self.rank[top]) {
                record(&mut pending, edge, choice);
                if branches.len() + pending.len() > MOST_BRANCHES {
                    return None;
                }
            }
            if pending.is_empty() {
                return Some(Selection { branches, root: choice });
            }
        }
    }

    /// The rank of the block that an edge leads to in the forward graph.
    fn forward(&self, from: Block, to: Block) -> u32 {
        if self.rank[to] > self.rank[from] { self.rank[to] } else { END }
    }

    /// The rank of each block's immediate postdominator, by rank. Without cycles, one sweep does.
    fn postdominators(&self, order: &[Block]) -> Vec<u32> {
        let mut immediate = vec![END; order.len()];
        for (index, &block) in order.iter().enumerate().rev() {
            let targets = self.function.block(block).terminator.targets();
            let ranks = targets.iter().map(|&target| self.forward(block, target));
            let common = ranks.reduce(|mut left, mut right| {
                while left != right && left.max(right) != END {
                    let earlier = if left < right { &mut left } else { &mut right };
                    *earlier = immediate[*earlier as usize];
                }
                left.max(right)
            });
            immediate[index] = common.unwrap_or(END);
        }
        immediate
    }
}

fn record(pending: &mut Vec<(Block, Choices)>, (from, to): (Block, Block), choice: Choice) {
    match pending.iter_mut().find(|(block, _)| *block == from) {
        Some((_, choices)) => choices.push((to, choice)),
        None => pending.push((from, Choices::from_slice(&[(to, choice)]))),
    }
}
