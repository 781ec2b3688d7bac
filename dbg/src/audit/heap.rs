//! Follows the C library's allocator through a run, and knows the live blocks at any of its moments.

use std::collections::BTreeMap;
use std::sync::Arc;

use doc_sparc::Reg;

use crate::process::Process;

#[derive(Default)]
pub(super) struct Heap {
    functions: Vec<(u32, Allocator)>,
    pending: Option<Pending>,
    /// By address: the blocks that are live after the first `applied` changes.
    blocks: BTreeMap<u32, Block>,
    changes: Vec<Change>,
    applied: usize,
    /// By the number of the allocation.
    starts: Vec<u32>,
}

#[derive(Clone, Copy)]
pub(super) struct Block {
    pub start: u32,
    pub size: u32,
    /// How many allocations came before it.
    pub number: usize,
}

#[derive(Clone, Copy)]
struct Change {
    clock: u64,
    block: Block,
    is_allocation: bool,
}

#[derive(Clone, Copy, PartialEq, Eq)]
enum Allocator {
    Malloc,
    Calloc,
    Realloc,
    Free,
}

/// An allocation that has not returned.
struct Pending {
    back: u32,
    size: u32,
    /// How many bytes at the start will have a value.
    initialized: u32,
    /// The block that `realloc` replaces.
    old: Option<u32>,
}

impl Heap {
    pub(crate) fn watch(process: &mut Process) -> Heap {
        use Allocator::*;
        let program = Arc::clone(&process.program);
        let names = [("malloc", Malloc), ("calloc", Calloc), ("realloc", Realloc), ("free", Free)];
        let found = names
            .into_iter()
            .filter_map(|(name, it)| Some((program.symbol_named(name)?.address, it)));
        let is_library = |address| {
            program.sole_placement(address).is_some_and(|it| program.index(it.function).is_library)
        };
        let functions: Vec<_> = found.filter(|(address, _)| is_library(*address)).collect();
        functions.iter().for_each(|(address, _)| process.add_trap(*address));
        Heap { functions, ..Heap::default() }
    }

    /// To be called wherever the machine halts. Returns memory that has just been allocated and has
    /// no value.
    pub(crate) fn notice(&mut self, process: &mut Process) -> Option<(u32, u32)> {
        let (pc, clock) = (process.target.pc(), process.target.clock());
        let [first, second] = [0, 1].map(|index| process.target.register(Reg(Reg::O0.0 + index)));
        if let Some(Pending { back, size, initialized, old }) =
            self.pending.take_if(|it| it.back == pc)
        {
            process.remove_trap(back);
            if let Some(old) = old.filter(|_| first != 0 || size == 0) {
                self.free(clock, old);
            }
            if first != 0 {
                let block = Block { start: first, size, number: self.starts.len() };
                self.starts.push(first);
                self.record(Change { clock, block, is_allocation: true });
            }
            return (first != 0 && initialized < size)
                .then(|| (first + initialized, size - initialized));
        }
        let (_, allocator) =
            self.functions.iter().find(|it| it.0 == pc && self.pending.is_none())?;
        let (size, initialized, old) = match allocator {
            Allocator::Malloc => (first, 0, None),
            Allocator::Calloc => (first.saturating_mul(second), u32::MAX, None),
            Allocator::Realloc if first == 0 => (second, 0, None),
            Allocator::Realloc => {
                (second, self.blocks.get(&first).map_or(u32::MAX, |it| it.size), Some(first))
            }
            Allocator::Free => {
                self.free(clock, first);
                return None;
            }
        };
        let back = process.return_address(process.target.register(Reg::O7));
        process.add_trap(back);
        self.pending = Some(Pending { back, size, initialized, old });
        None
    }

    /// Makes the live blocks those of another moment of the run.
    pub(crate) fn seek(&mut self, clock: u64) {
        while let Some(&change) = self.changes.get(self.applied).filter(|it| it.clock <= clock) {
            self.set_live(change.block, change.is_allocation);
            self.applied += 1;
        }
        while let Some(&change) = self.changes[..self.applied].last().filter(|it| it.clock > clock)
        {
            self.set_live(change.block, !change.is_allocation);
            self.applied -= 1;
        }
    }

    /// The live blocks that start at or below an address, nearest first.
    pub(crate) fn blocks_below(&self, address: u32) -> impl Iterator<Item = Block> {
        self.blocks.range(..=address).rev().map(|(_, &block)| block)
    }

    /// The live blocks that start above an address, nearest first.
    pub(crate) fn blocks_above(&self, address: u32) -> impl Iterator<Item = Block> {
        self.blocks.range(address.saturating_add(1)..).map(|(_, &block)| block)
    }

    /// Where the allocation with this number was made.
    pub(crate) fn start_of(&self, number: usize) -> Option<u32> {
        self.starts.get(number).copied()
    }

    /// Whether as many blocks have been allocated and freed as in another run, so that a number
    /// stands for the same block in both.
    pub(crate) fn is_level_with(&self, other: &Heap) -> bool {
        self.applied == other.applied
    }

    fn free(&mut self, clock: u64, start: u32) {
        if let Some(&block) = self.blocks.get(&start) {
            self.record(Change { clock, block, is_allocation: false });
        }
    }

    fn record(&mut self, change: Change) {
        self.changes.push(change);
        self.seek(change.clock);
    }

    fn set_live(&mut self, block: Block, is_live: bool) {
        match is_live {
            true => self.blocks.insert(block.start, block),
            false => self.blocks.remove(&block.start),
        };
    }
}
