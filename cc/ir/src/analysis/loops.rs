//! Natural loops. A cycle that can be entered at two blocks is not among them.
//!
//! The optimizer relies on each header dominating its loop. The back end has its own finder,
//! `flow.rs`, because it must also see the loops that lack such a header.

use cranelift_entity::SecondaryMap;

use crate::{Block, Dominators, Function};

pub struct Loops {
    /// Inner loops come before the loops around them.
    pub all: Vec<Loop>,
    innermost: SecondaryMap<Block, Option<usize>>,
}

pub struct Loop {
    pub header: Block,
    /// In reverse postorder, those of inner loops included.
    pub blocks: Vec<Block>,
    /// The blocks that jump back to the header.
    pub latches: Vec<Block>,
    pub parent: Option<usize>,
    pub is_innermost: bool,
}

impl Loops {
    pub fn new(function: &Function, dominators: &Dominators) -> Self {
        let mut loops = Loops { all: Vec::new(), innermost: SecondaryMap::new() };
        for &header in dominators.order().iter().rev() {
            let predecessors = function.block(header).predecessors.iter().copied();
            let latches: Vec<Block> =
                predecessors.filter(|&before| dominators.dominates(header, before)).collect();
            if !latches.is_empty() {
                loops.add(function, dominators, header, latches);
            }
        }
        for &block in dominators.order() {
            let mut nest = loops.innermost[block];
            while let Some(index) = nest {
                loops.all[index].blocks.push(block);
                nest = loops.all[index].parent;
            }
        }
        loops
    }

    /// Adds a loop by walking back from its latches. Loops that are already known and met on the
    /// way become its children.
    fn add(
        &mut self,
        function: &Function,
        dominators: &Dominators,
        header: Block,
        latches: Vec<Block>,
    ) {
        let index = self.all.len();
        let mut pending = latches.clone();
        self.all.push(Loop {
            header,
            blocks: Vec::new(),
            latches,
            parent: None,
            is_innermost: true,
        });
        self.innermost[header] = Some(index);
        while let Some(block) = pending.pop() {
            let entered = match self.around(block).last() {
                Some(outermost) if outermost == index => continue,
                Some(outermost) => {
                    (self.all[outermost].parent, self.all[index].is_innermost) =
                        (Some(index), false);
                    self.all[outermost].header
                }
                None => {
                    self.innermost[block] = Some(index);
                    block
                }
            };
            pending.extend(
                function
                    .block(entered)
                    .predecessors
                    .iter()
                    .filter(|&&before| dominators.rank(before) > 0),
            );
        }
    }

    /// The loops that a block is in, from the inside out.
    pub fn around(&self, block: Block) -> impl Iterator<Item = usize> {
        std::iter::successors(self.innermost[block], |&index| self.all[index].parent)
    }

    pub fn contains(&self, index: usize, block: Block) -> bool {
        self.around(block).any(|nest| nest == index)
    }

    /// The one block outside a loop that leads to it, if that leads nowhere else.
    pub fn preheader(&self, function: &Function, index: usize) -> Option<Block> {
        let nest = &self.all[index];
        let mut outside = function
            .block(nest.header)
            .predecessors
            .iter()
            .filter(|before| !nest.latches.contains(before));
        let only = *outside.next().filter(|_| outside.next().is_none())?;
        matches!(function.block(only).terminator, crate::Terminator::Jump(_)).then_some(only)
    }

    /// The edges that leave a loop, each once.
    pub fn exits(&self, function: &Function, index: usize) -> Vec<(Block, Block)> {
        let edges = self.all[index].blocks.iter().flat_map(|&from| {
            function.block(from).terminator.successors().into_iter().map(move |to| (from, to))
        });
        edges.filter(|&(_, to)| !self.contains(index, to)).collect()
    }
}
