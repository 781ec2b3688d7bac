//! Puts the blocks in an order in which every loop is contiguous, and guesses how often each runs.
//!
//! A loop here is any strongly connected part of the graph, so a `switch` or `goto` into its middle
//! does not hide it. That is why [`doc_ir::Loops`] cannot serve: it has only natural loops, and knows
//! nothing of the blocks that selection adds.

use std::ops::Range;

use crate::machine::{BlockId, Code};

/// A loop is assumed to run at most this many times per entry.
const MOST_ROUNDS: f32 = 12.0;
/// The chance of an edge that leaves a loop, beside one that stays.
const EXIT_CHANCE: f32 = 0.1;
/// Deeper nests are treated as straight code, which bounds the time taken and the frequencies.
const DEEPEST: usize = 16;

#[derive(Default)]
pub(crate) struct Flow {
    /// Outer loops come before the loops in them. The first is the whole function.
    pub loops: Vec<Loop>,
    /// For each block, the innermost loop around it.
    pub loop_of: Vec<usize>,
    pub predecessors: Vec<Vec<BlockId>>,
}

pub(crate) struct Loop {
    /// The first is the header.
    pub blocks: Range<BlockId>,
    pub parent: Option<usize>,
    pub children: Vec<usize>,
    /// How often it is entered.
    pub entries: f32,
}

/// Splits critical edges, renumbers the blocks, drops those that cannot be reached, and sets the
/// frequencies.
pub(crate) fn analyze(code: &mut Code) -> Flow {
    code.split_critical_edges();
    let mut sorter = Sorter::new(code);
    sorter.loops.push(Loop { blocks: 0..0, parent: None, children: Vec::new(), entries: 1.0 });
    sorter.sort(code, 0, 0, 0);
    let Sorter { order, mut loops, .. } = sorter;
    loops[0].blocks.end = order.len();
    code.reorder(&order);
    let mut loop_of = vec![0; order.len()];
    for (index, nest) in loops.iter().enumerate() {
        loop_of[nest.blocks.clone()].fill(index);
    }
    let mut flow = Flow { loops, loop_of, predecessors: code.predecessors() };
    flow.set_chances(code);
    flow.set_frequencies(code);
    flow
}

/// Tarjan's algorithm, applied again to each component without the edges into its header.
struct Sorter {
    order: Vec<BlockId>,
    loops: Vec<Loop>,
    /// The loop whose inside is being searched; other blocks are ignored.
    region: Vec<usize>,
    number: Vec<usize>,
    lowest: Vec<usize>,
}

const UNSEEN: usize = 0;
const FINISHED: usize = usize::MAX;

impl Sorter {
    fn new(code: &Code) -> Self {
        let zeros = vec![0; code.blocks.len()];
        let (order, loops) = (Vec::new(), Vec::new());
        Sorter { order, loops, region: zeros.clone(), number: zeros.clone(), lowest: zeros }
    }

    fn sort(&mut self, code: &Code, region: usize, header: BlockId, depth: usize) {
        for component in self.components(code, region, header).into_iter().rev() {
            let first = component[0];
            let cycles = component.len() > 1
                || first != header && code.blocks[first].edges.iter().any(|edge| edge.to == first);
            if !cycles || depth == DEEPEST {
                self.order.extend(component);
                continue;
            }
            let nest = self.loops.len();
            let blocks = self.order.len()..self.order.len() + component.len();
            let parent = Some(region);
            self.loops.push(Loop { blocks, parent, children: Vec::new(), entries: 0.0 });
            self.loops[region].children.push(nest);
            for &block in &component {
                self.region[block] = nest;
                self.number[block] = UNSEEN;
            }
            self.sort(code, nest, first, depth + 1);
        }
    }

    /// In reverse topological order, each starting with the block by which it was entered.
    fn components(&mut self, code: &Code, region: usize, header: BlockId) -> Vec<Vec<BlockId>> {
        let mut components = Vec::new();
        let mut open = vec![header];
        let mut path = vec![(header, code.blocks[header].edges.len(), 0)];
        let mut count = 1;
        (self.number[header], self.lowest[header]) = (count, count);
        while let Some((block, remaining, height)) = path.pop() {
            if remaining == 0 {
                if let Some(&(parent, ..)) = path.last() {
                    self.lowest[parent] = self.lowest[parent].min(self.lowest[block]);
                }
                if self.lowest[block] == self.number[block] {
                    let component = open.split_off(height);
                    component.iter().for_each(|&member| self.number[member] = FINISHED);
                    components.push(component);
                }
                continue;
            }
            path.push((block, remaining - 1, height));
            let next = code.blocks[block].edges[remaining - 1].to;
            if self.region[next] != region || next == header {
                continue;
            }
            if self.number[next] == UNSEEN {
                count += 1;
                (self.number[next], self.lowest[next]) = (count, count);
                path.push((next, code.blocks[next].edges.len(), open.len()));
                open.push(next);
            } else {
                self.lowest[block] = self.lowest[block].min(self.number[next]);
            }
        }
        components
    }
}

impl Flow {
    /// The outermost loop around `block` that lies strictly inside `region`.
    pub(crate) fn outermost_within(&self, region: usize, block: BlockId) -> Option<usize> {
        let mut nest = self.loop_of[block];
        while self.loops[nest].parent? != region {
            nest = self.loops[nest].parent?;
        }
        Some(nest)
    }

    /// Scales the guesses of selection by what the loops say, so that they add up to one.
    fn set_chances(&self, code: &mut Code) {
        for (id, block) in code.blocks.iter_mut().enumerate() {
            let nest = &self.loops[self.loop_of[id]].blocks;
            for edge in block.edges.iter_mut().filter(|edge| !nest.contains(&edge.to)) {
                edge.chance = edge.chance.min(0.5) * EXIT_CHANCE * 2.0;
            }
            let total: f32 = block.edges.iter().map(|edge| edge.chance).sum();
            block.edges.iter_mut().for_each(|edge| edge.chance /= total);
        }
    }

    /// Wu and Larus's method: from the inside out, find how many rounds each loop makes.
    fn set_frequencies(&mut self, code: &mut Code) {
        let mut rounds = vec![1.0; self.loops.len()];
        for region in (0..self.loops.len()).rev() {
            let blocks = self.loops[region].blocks.clone();
            code.blocks[blocks.clone()].iter_mut().for_each(|block| block.frequency = 0.0);
            code.blocks[blocks.start].frequency = 1.0;
            let mut returning = 0.0;
            for id in blocks.clone() {
                let nest = self.loop_of[id];
                if nest != region && self.loops[nest].blocks.start == id {
                    self.loops[nest].entries = code.blocks[id].frequency;
                    code.blocks[id].frequency *= rounds[nest];
                }
                for index in 0..code.blocks[id].edges.len() {
                    let to = code.blocks[id].edges[index].to;
                    let flow = code.blocks[id].frequency * code.blocks[id].edges[index].chance;
                    if to == blocks.start {
                        returning += flow;
                    } else if to > id && to < blocks.end {
                        code.blocks[self.entered_at(id, to)].frequency += flow;
                    }
                }
            }
            rounds[region] = 1.0 / f32::max(1.0 - returning, 1.0 / MOST_ROUNDS);
        }
        code.blocks.iter_mut().for_each(|block| block.frequency = block.frequency.max(1e-6));
    }

    /// An edge into the middle of a loop counts as one to its header.
    fn entered_at(&self, from: BlockId, to: BlockId) -> BlockId {
        std::iter::successors(Some(self.loop_of[to]), |&nest| self.loops[nest].parent)
            .map(|nest| self.loops[nest].blocks.start)
            .take_while(|&header| header > from)
            .last()
            .unwrap_or(to)
    }
}
