//! Numbers the edges into each block, so that a join with thousands of them is never searched.

use rustc_hash::FxHashMap;

use crate::{Block, Function};

/// Up to this many predecessors, searching is quicker than hashing.
const FEW: usize = 16;

pub struct Edges<'a> {
    function: &'a Function,
    into_wide_joins: FxHashMap<(Block, Block), usize>,
}

impl<'a> Edges<'a> {
    pub fn new(function: &'a Function) -> Self {
        let mut into_wide_joins = FxHashMap::default();
        for to in function.blocks().filter(|&to| function.block(to).predecessors.len() > FEW) {
            let predecessors = function.block(to).predecessors.iter().enumerate();
            into_wide_joins.extend(predecessors.map(|(index, &from)| ((from, to), index)));
        }
        Edges { function, into_wide_joins }
    }

    /// As [`Function::edge_index`], in constant time.
    pub fn index(&self, from: Block, to: Block) -> usize {
        let wide = self.into_wide_joins.get(&(from, to)).copied();
        wide.unwrap_or_else(|| self.function.edge_index(from, to))
    }
}
