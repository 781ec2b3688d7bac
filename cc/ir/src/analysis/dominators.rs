//! The dominator tree, by the iteration of Cooper, Harvey and Kennedy.

use cranelift_entity::{EntitySet, SecondaryMap, SparseSet};

use crate::{Block, Function};

pub struct Dominators {
    order: Vec<Block>,
    /// The place in `order`, counted from 1. It is 0 for a block that cannot be reached.
    rank: SecondaryMap<Block, u32>,
    parent: SecondaryMap<Block, Option<Block>>,
    /// The numbers that a preorder walk of the tree gives to a block and all below it.
    span: SecondaryMap<Block, (u32, u32)>,
}

impl Function {
    /// The blocks that can be reached, each before its successors except along back edges.
    pub fn reverse_postorder(&self) -> Vec<Block> {
        let mut seen = EntitySet::with_capacity(self.blocks().len());
        let mut order = Vec::new();
        let mut path = vec![(self.entry(), self.block(self.entry()).terminator.targets())];
        while let Some((block, targets)) = path.last_mut() {
            match targets.pop() {
                Some(next) if seen.insert(next) => {
                    path.push((next, self.block(next).terminator.targets()))
                }
                Some(_) => {}
                None => {
                    order.push(*block);
                    path.pop();
                }
            }
        }
        order.reverse();
        order
    }
}

impl Dominators {
    /// Finds each block's immediate dominator, and numbers the tree so that dominance is one
    /// comparison.
    pub fn new(function: &Function) -> Self {
        let order = function.reverse_postorder();
        let mut tree = Dominators {
            order,
            rank: SecondaryMap::new(),
            parent: SecondaryMap::new(),
            span: SecondaryMap::new(),
        };
        for (&block, rank) in tree.order.iter().zip(1..) {
            tree.rank[block] = rank;
        }
        let (mut changed, mut passed) = (true, SparseSet::new());
        while std::mem::take(&mut changed) {
            for index in 1..tree.order.len() {
                let block = tree.order[index];
                let is_known =
                    |&before: &Block| before == function.entry() || tree.parent[before].is_some();
                let known = function.block(block).predecessors.iter().copied().filter(is_known);
                let parent = tree.common_to_all(known, &mut passed);
                changed |= std::mem::replace(&mut tree.parent[block], parent) != parent;
            }
        }
        tree.number();
        tree
    }

    /// As [`Self::common`], but climbs from no block twice. Otherwise the join of a long `&&` chain,
    /// which every link leads to, takes quadratic time.
    fn common_to_all(
        &self,
        mut blocks: impl Iterator<Item = Block>,
        passed: &mut SparseSet<Block>,
    ) -> Option<Block> {
        passed.clear();
        let mut top = blocks.next()?;
        for mut block in blocks {
            while block != top && !passed.contains_key(block) {
                let later = if self.rank[top] > self.rank[block] { &mut top } else { &mut block };
                passed.insert(*later);
                *later = self.parent[*later].expect("only the entry has no dominator");
            }
        }
        Some(top)
    }

    fn number(&mut self) {
        let mut sizes: SecondaryMap<Block, u32> = SecondaryMap::with_default(1);
        for &block in self.order.iter().rev() {
            if let Some(parent) = self.parent[block] {
                sizes[parent] += sizes[block];
            }
        }
        let mut next: SecondaryMap<Block, u32> = SecondaryMap::new();
        for &block in &self.order {
            let first = self.parent[block].map_or(1, |parent| next[parent]);
            if let Some(parent) = self.parent[block] {
                next[parent] += sizes[block];
            }
            (self.span[block], next[block]) = ((first, first + sizes[block]), first + 1);
        }
    }

    /// The function's reverse postorder.
    pub fn order(&self) -> &[Block] {
        &self.order
    }

    /// The place in [`Self::order`], counted from 1, or 0 for a block that cannot be reached.
    pub fn rank(&self, block: Block) -> u32 {
        self.rank[block]
    }

    pub fn immediate(&self, block: Block) -> Option<Block> {
        self.parent[block]
    }

    /// A block dominates itself.
    pub fn dominates(&self, upper: Block, lower: Block) -> bool {
        (self.span[upper].0..self.span[upper].1).contains(&self.span[lower].0)
    }

    /// The lowest block that dominates both.
    pub fn common(&self, mut a: Block, mut b: Block) -> Block {
        while a != b {
            let later = if self.rank[a] > self.rank[b] { &mut a } else { &mut b };
            *later = self.parent[*later].expect("only the entry has no dominator");
        }
        a
    }

    /// For each block, the joins at which its dominance ends.
    pub fn frontiers(&self, function: &Function) -> SecondaryMap<Block, Vec<Block>> {
        let mut frontiers: SecondaryMap<Block, Vec<Block>> = SecondaryMap::new();
        for &join in &self.order {
            for &before in
                function.block(join).predecessors.iter().filter(|&&before| self.rank[before] > 0)
            {
                let mut runner = Some(before);
                while let Some(block) = runner.filter(|&block| {
                    runner != self.parent[join] && frontiers[block].last() != Some(&join)
                }) {
                    frontiers[block].push(join);
                    runner = self.parent[block];
                }
            }
        }
        frontiers
    }
}
