//! Orders the blocks so that the fewest jumps are run.
//!
//! A block without instructions takes no space: its marks move onto the edges that led to it.

use doc_ir::{Event, Function};
use rustc_hash::{FxHashMap, FxHashSet};

use crate::delay;
use crate::journal::Journal;
use crate::machine::{BlockId, Code, Edge, Exit, Kind, Mark};

/// A block that runs this seldom goes to the end.
const COLD: f32 = 0.02;
/// A jump that runs this often is worth a copy of its target.
const HOT: f32 = 0.3;

/// Afterwards the second edge of each branch leads to the next block.
pub(crate) fn run(function: &Function, code: &mut Code, journal: &mut Journal) {
    bypass_empty_blocks(function, code);
    join_straight_lines(code);
    if journal.attempt(None, "the blocks are ordered for the fewest jumps") {
        let order = chained(code);
        copy_jump_targets(code, &order, journal);
        join_straight_lines(code);
        code.reorder(&chained(code));
    }
    add_missing_jumps(code);
}

fn bypass_empty_blocks(function: &Function, code: &mut Code) {
    for id in (0..code.blocks.len()).rev() {
        if matches!(code.blocks[id].exit, Exit::Table { .. }) {
            merge_equal_cases(function, code, id);
        }
        let is_indirect = matches!(code.blocks[id].exit, Exit::Table { .. } | Exit::Dispatch(_));
        let mut targets: FxHashSet<_> = code.blocks[id].edges.iter().map(|edge| edge.to).collect();
        for index in 0..code.blocks[id].edges.len() {
            let Some(edge) = code.past_empty_blocks(&code.blocks[id].edges[index]) else {
                continue;
            };
            // Two edges from one indirect jump to one address could not be told apart.
            if !is_indirect || targets.insert(edge.to) {
                code.blocks[id].edges[index] = edge;
            }
        }
    }
    code.prune();
}

/// Gives one edge of a jump table to the cases on whose way the same happens, as in `case 1: case 2:`.
fn merge_equal_cases(function: &Function, code: &mut Code, id: BlockId) {
    let key = |edge: &Edge| {
        let edge = code.past_empty_blocks(edge)?;
        let happenings = edge.marks().iter().filter_map(|mark| match mark {
            Mark::Merge(merge) => {
                merge.inputs(function).next().map(|_| Some(Happening::Merge(merge.edge, merge.to)))
            }
            Mark::Source(event) => Some(Some(Happening::Event(*event))),
            Mark::Risk(risk) => Some(Some(Happening::Risk(*risk))),
            Mark::Deferred(_) | Mark::CaughtUp(_) => Some(None),
        });
        Some((edge.to, happenings.collect::<Option<Vec<_>>>()?))
    };
    let (mut edges, mut numbers) = (Vec::<Edge>::new(), Vec::new());
    let mut known = FxHashMap::default();
    for edge in &code.blocks[id].edges {
        let number = key(edge).map_or(edges.len(), |key| *known.entry(key).or_insert(edges.len()));
        match edges.get_mut(number) {
            Some(earlier) => earlier.chance += edge.chance,
            None => edges.push(edge.clone()),
        }
        numbers.push(number);
    }
    let block = &mut code.blocks[id];
    if let Exit::Table { entries, .. } = &mut block.exit {
        entries.iter_mut().for_each(|entry| *entry = numbers[*entry]);
        block.edges = edges;
    }
}

#[derive(PartialEq, Eq, Hash)]
enum Happening {
    Event(Event),
    Risk(crate::marks::Risk),
    /// One that has φs.
    Merge(usize, doc_ir::Block),
}

fn join_straight_lines(code: &mut Code) {
    code.prune();
    let predecessors = code.predecessors();
    for id in (0..code.blocks.len()).rev() {
        if code.blocks[id].exit == Exit::Jump
            && let next = code.blocks[id].edges[0].to
            && next != id
            && predecessors[next].len() == 1
        {
            let next = std::mem::take(&mut code.blocks[next]);
            code.blocks[id].append(next);
        }
    }
    code.prune();
}

/// Pettis and Hansen's method: link blocks into chains, along the edges that save the most.
fn chained(code: &Code) -> Vec<BlockId> {
    let predecessors = code.predecessors();
    let mut links = Vec::new();
    for (id, block) in code.blocks.iter().enumerate() {
        if matches!(block.exit, Exit::Jump | Exit::Branch(_)) {
            // If neither target of a branch follows it, only the rarer edge needs a jump.
            let rarest = block.edges.iter().map(|edge| edge.chance).fold(1.0, f32::min);
            for edge in &block.edges {
                let is_rare = edge.chance < COLD;
                let has_no_rival = predecessors[edge.to].len() == 1 && !is_rare;
                let tie_break = (edge.to > id, has_no_rival, edge.chance.to_bits());
                // For size, each branch needs a block to follow it, but not one that fits its slot.
                let is_lone = |block| delay::is_lone_arm(code, &predecessors, block);
                let class = match block.exit {
                    _ if !code.for_size || is_lone(id) || is_lone(edge.to) => 0,
                    Exit::Jump => 1,
                    _ => 2,
                };
                links.push((class, block.frequency * rarest, tie_break, id, edge.to));
            }
        }
    }
    links.sort_by(|a, b| b.0.cmp(&a.0).then(b.1.total_cmp(&a.1)).then(b.2.cmp(&a.2)));

    let count = code.blocks.len();
    let (mut next, mut is_head) = (vec![None; count], vec![true; count]);
    let mut other_end: Vec<BlockId> = (0..count).collect();
    for (.., from, to) in links {
        if next[from].is_none() && is_head[to] && other_end[from] != to {
            (next[from], is_head[to]) = (Some(to), false);
            let (head, tail) = (other_end[from], other_end[to]);
            (other_end[head], other_end[tail]) = (tail, head);
        }
    }
    let mut heads: Vec<BlockId> = (0..count).filter(|&id| is_head[id]).collect();
    heads.sort_by_key(|&id| code.blocks[id].frequency < COLD);
    heads.into_iter().flat_map(|head| std::iter::successors(Some(head), |&id| next[id])).collect()
}

/// Replaces a jump by a copy of its target, if that is short and ends in a jump of its own.
fn copy_jump_targets(code: &mut Code, order: &[BlockId], journal: &mut Journal) {
    for (place, &id) in order.iter().enumerate() {
        let block = &code.blocks[id];
        let Some(to) = block.edges.first().map(|edge| edge.to).filter(|_| block.exit == Exit::Jump)
        else {
            continue;
        };
        let target = &code.blocks[to];
        let is_hot = !code.for_size && block.frequency >= HOT;
        let longest = match target.exit {
            _ if order.get(place + 1) == Some(&to) || to == id => continue,
            Exit::Return { .. } if is_hot => 4,
            Exit::Return { .. } => usize::from(!code.for_size),
            Exit::Dispatch(_) if !code.for_size => 6,
            Exit::Branch(_) if is_hot && block.frequency >= 1.0 => 4,
            _ => continue,
        };
        let is_plain = |kind: &Kind| !matches!(kind, Kind::Call(_) | Kind::Assembly(_));
        if target.instructions.len() <= longest
            && target.instructions.iter().all(|step| is_plain(&step.kind))
            && journal.attempt(block.origin, "its jump became a copy of the target")
        {
            let (copy, frequency) = (target.clone(), block.frequency);
            code.blocks[to].frequency = (copy.frequency - frequency).max(copy.frequency / 16.0);
            code.blocks[id].append(copy);
        }
    }
}

fn add_missing_jumps(code: &mut Code) {
    let mut order = Vec::new();
    for id in 0..code.blocks.len() {
        order.push(id);
        let block = &mut code.blocks[id];
        let Exit::Branch(test) = block.exit else { continue };
        let rank = |index: usize| (block.edges[index].to == id + 1, -block.edges[index].chance);
        if rank(0) > rank(1) {
            block.edges.swap(0, 1);
            block.exit = Exit::Branch(test.negated());
        }
        if block.edges[1].to != id + 1 {
            order.push(code.split_edge(id, 1));
        }
    }
    code.reorder(&order);
}
