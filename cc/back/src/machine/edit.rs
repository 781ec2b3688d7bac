//! The one way to move instructions past marks, and marks from block to block.
//!
//! The marks tell what the source program does, so every path must meet the same marks in the same
//! order after a pass as before it. An instruction stores the marks that come just before it, but
//! they are not its own: when it moves or goes, they stay.
//!
//! ```text
//!   | stop s1                          | stop s1
//!   %o1 = add %o0, 1     take(0)       | assign x = v2
//!   | assign x = v2      ------>       | stop s2
//!   | stop s2                          %o2 = load4 [%o0]
//!   %o2 = load4 [%o0]
//! ```
//!
//! A load or a store of the program's memory that passes marks also leaves a new one at its place in
//! the source. [`Block::postpone`] and [`Stream::push_reordered`] see to that.

use std::collections::VecDeque;
use std::mem::{replace, take};

use doc_ir::StatementId;
use doc_rangefmt::Timing;

use super::{Block, BlockId, Code, DelaySlot, Edge, Exit, Instruction, Kind, Mark, Reg};
use crate::marks::{Deferred, Memory, Merge, Span};

/// An edge is led past at most this many empty blocks. More are cheaper to keep than to copy.
const MOST_BYPASSED: usize = 256;

impl Code {
    /// Puts a new, empty block on an edge.
    pub(crate) fn split_edge(&mut self, from: BlockId, index: usize) -> BlockId {
        let middle = self.blocks.len();
        let block = &mut self.blocks[from];
        let edge = &mut block.edges[index];
        let edges = vec![Edge::new(replace(&mut edge.to, middle), 1.0)];
        let (closing, frequency) = (take(&mut edge.marks), block.frequency * edge.chance);
        let origin = block.origin;
        self.add_block(Block {
            closing,
            exit: Exit::Jump,
            origin,
            edges,
            frequency,
            ..Block::default()
        })
    }

    /// The edge that leads to the first instruction after `edge`, past any empty blocks and with
    /// their marks. `None` if those blocks must stay, as an empty loop does.
    pub(crate) fn past_empty_blocks(&self, edge: &Edge) -> Option<Edge> {
        let mut edge = edge.clone();
        let mut passed = Vec::new();
        while let Block { exit: Exit::Jump, instructions, closing, edges, .. } =
            &self.blocks[edge.to]
            && instructions.is_empty()
        {
            if passed.contains(&edge.to) || passed.len() > MOST_BYPASSED {
                return None;
            }
            passed.push(edge.to);
            edge.marks.extend(closing.iter().chain(&edges[0].marks).cloned());
            edge.to = edges[0].to;
        }
        Some(edge)
    }

    /// Leaves a block only its first instruction, and a jump to a new block with the rest.
    pub(crate) fn split_after_first(&mut self, id: BlockId) -> BlockId {
        let mut rest = take(&mut self.blocks[id]);
        self.blocks[id] = Block {
            instructions: vec![rest.instructions.remove(0)],
            exit: Exit::Jump,
            edges: vec![Edge::new(self.blocks.len(), 1.0)],
            frequency: rest.frequency,
            ..Block::default()
        };
        self.add_block(rest)
    }

    /// Copies the target of a block's first edge, which is one instruction and a jump, into the
    /// block's annulled delay slot, marks and all. The edge then leads where that jump does.
    pub(crate) fn copy_target_into_slot(&mut self, id: BlockId) {
        let target = &self.blocks[self.blocks[id].edges[0].to];
        let mut copy = target.instructions[0].clone();
        let onward = target.edges[0].to;
        let later_marks = target.closing.iter().chain(&target.edges[0].marks).cloned().collect();
        let block = &mut self.blocks[id];
        copy.marks.splice(0..0, replace(&mut block.edges[0].marks, later_marks));
        (block.slot, block.edges[0].to) = (DelaySlot::Taken(copy), onward);
    }
}

impl Block {
    /// Takes an instruction out, for good or to run earlier. Its marks stay where they were.
    pub(crate) fn take(&mut self, index: usize) -> Instruction {
        let mut instruction = self.instructions.remove(index);
        self.marks_before(index).splice(0..0, take(&mut instruction.marks));
        instruction
    }

    /// As [`Block::take`], for a drained block whose last instructions wait in `rest`.
    pub(crate) fn take_waiting(
        &mut self,
        rest: &mut VecDeque<Instruction>,
        index: usize,
    ) -> Option<Instruction> {
        let mut instruction = rest.remove(index)?;
        let next = rest.get_mut(index).map_or(&mut self.closing, |next| &mut next.marks);
        next.splice(0..0, take(&mut instruction.marks));
        Some(instruction)
    }

    /// Takes an instruction out to run after the rest of the block, and leaves marks in its place
    /// for what the source does there.
    pub(crate) fn postpone(&mut self, index: usize) -> Instruction {
        let earlier_marks = self.instructions[index].marks.len();
        let mut instruction = self.take(index);
        let passes_marks = self.marks_from(index).nth(earlier_marks).is_some();
        let mut left_behind = instruction.as_read();
        if passes_marks && let Some((from, span)) = instruction.source_store() {
            let origin = instruction.origin;
            left_behind = Some(Mark::Deferred(Box::new(Deferred { span, from, origin })));
            instruction.moved = Some(Timing::Late);
        }
        for mark in self.marks_from(index).skip(earlier_marks) {
            if let Mark::Merge(merge) = mark {
                instruction.move_past(merge);
            }
        }
        self.marks_before(index).splice(earlier_marks..earlier_marks, left_behind);
        instruction
    }

    /// Puts a new instruction between the one with this index and the marks before that.
    pub(crate) fn insert_after_marks(&mut self, index: usize, mut instruction: Instruction) {
        instruction.marks.splice(0..0, take(self.marks_before(index)));
        self.instructions.insert(index, instruction);
    }

    /// Adds an instruction at the end, after the closing marks.
    pub(crate) fn push(&mut self, instruction: Instruction) {
        self.insert_after_marks(self.instructions.len(), instruction);
    }

    /// Ends the block, for now, with the marks before an instruction that is yet to be pushed.
    pub(crate) fn pass_marks(&mut self, next: &mut Instruction) {
        self.closing.append(&mut next.marks);
    }

    /// Continues a block that ends in a jump with the block that the jump leads to.
    pub(crate) fn append(&mut self, mut next: Block) {
        let between = self.closing.drain(..).chain(self.edges[0].marks.drain(..));
        next.marks_before(0).splice(0..0, between);
        next.instructions.splice(0..0, self.instructions.drain(..));
        *self = Block { frequency: self.frequency, ..next };
    }

    /// For a jump that needs no instruction: moves the closing marks onto its edge.
    pub(crate) fn fall_through(&mut self) {
        self.edges[0].marks.splice(0..0, take(&mut self.closing));
    }

    /// Makes the instruction for the exit. The closing marks come before it.
    pub(crate) fn exit_instruction(&mut self, kind: Kind) -> Instruction {
        Instruction { marks: take(&mut self.closing), ..Instruction::new(kind, self.origin) }
    }

    /// The marks from just before the instruction with this index up to the exit, to be amended in
    /// place.
    pub(crate) fn marks_from(&mut self, index: usize) -> impl Iterator<Item = &mut Mark> {
        let body = self.instructions[index..].iter_mut().flat_map(|it| &mut it.marks);
        body.chain(&mut self.closing)
    }

    /// Takes all the instructions out, to be written to a stream. Give that to [`Block::refill`].
    pub(crate) fn drain(&mut self) -> Vec<Instruction> {
        take(&mut self.instructions)
    }

    /// Gives a drained block the instructions of a stream, and the marks after the last of them.
    pub(crate) fn refill(&mut self, mut out: Stream) {
        out.marks.append(&mut self.closing);
        (self.instructions, self.closing) = (out.instructions, out.marks);
    }

    /// Replaces each instruction by what `rewrite` pushes in its place. Marks stay where they were.
    pub(crate) fn rewrite(&mut self, mut rewrite: impl FnMut(Instruction, &mut Stream)) {
        let mut out = Stream::default();
        for mut instruction in self.drain() {
            out.pass_marks(&mut instruction);
            out.origin = instruction.origin;
            rewrite(instruction, &mut out);
        }
        self.refill(out);
    }

    /// The marks before the instruction with this index, or before the exit.
    fn marks_before(&mut self, index: usize) -> &mut Vec<Mark> {
        self.instructions.get_mut(index).map_or(&mut self.closing, |it| &mut it.marks)
    }
}

impl Edge {
    /// Takes on the marks of a jump that is dropped from just before the edge.
    pub(crate) fn absorb(&mut self, jump: Instruction) {
        self.marks.splice(0..0, jump.marks);
    }
}

impl Instruction {
    /// The register and the bytes, if it stores to the program's memory.
    fn source_store(&self) -> Option<(Reg, Span)> {
        match (&self.kind, self.memory) {
            (&Kind::Store { from, .. }, Some(Memory::Source(span))) => Some((from, span)),
            _ => None,
        }
    }

    /// The φs that an instruction feeds are not in their place until it has run. So once it comes
    /// after the merge, it defines them itself.
    fn move_past(&mut self, merge: &mut Merge) {
        let Some((first, words)) = self.destination() else { return };
        self.defines.clear();
        for word in 0..words {
            let fed = merge.holders.extract_if(.., |(_, holder)| *holder == first.plus(word));
            self.defines.extend(fed.map(|(phi, _)| (phi, word)));
        }
    }
}

/// A block's instructions while they are being written.
#[derive(Default)]
pub(crate) struct Stream {
    pub instructions: Vec<Instruction>,
    /// They go before the next instruction.
    marks: Vec<Mark>,
    /// The statement that new instructions work for.
    pub origin: Option<StatementId>,
}

impl Stream {
    pub(crate) fn new(origin: Option<StatementId>) -> Self {
        Stream { origin, ..Stream::default() }
    }

    /// Writes a new instruction.
    pub(crate) fn push(&mut self, kind: Kind) -> &mut Instruction {
        self.push_instruction(Instruction::new(kind, self.origin));
        let last = self.instructions.len() - 1;
        &mut self.instructions[last]
    }

    /// Writes the marks before an instruction, and then the instruction.
    pub(crate) fn push_instruction(&mut self, mut instruction: Instruction) {
        self.pass_marks(&mut instruction);
        instruction.marks = take(&mut self.marks);
        self.instructions.push(instruction);
    }

    /// Writes a new mark.
    pub(crate) fn mark(&mut self, mark: Mark) {
        self.marks.push(mark);
    }

    /// Writes the marks before an instruction now, so that other code can come between them and it.
    pub(crate) fn pass_marks(&mut self, next: &mut Instruction) {
        self.marks.append(&mut next.marks);
    }

    /// The same for the closing marks of a drained block. A merge at their end stays: the moves for
    /// its φs belong before it.
    pub(crate) fn pass_closing_marks(&mut self, block: &mut Block) {
        let merge = block.closing.pop_if(|mark| matches!(mark, Mark::Merge(_)));
        self.marks.append(&mut block.closing);
        block.closing.extend(merge);
    }

    /// Writes instructions in the `order` of their indices, and their marks in the old order. A mark
    /// waits for all the instructions that came before it, so an instruction is never late.
    pub(crate) fn push_reordered(&mut self, mut window: Vec<Instruction>, order: &[usize]) {
        let mut marks: Vec<_> = window.iter_mut().map(|it| take(&mut it.marks)).collect();
        let mut waiting: Vec<Option<Instruction>> = window.into_iter().map(Some).collect();
        // The marks before this instruction are out, and so are all the instructions before it.
        let mut reached = 0;
        for &index in order {
            while waiting[reached].is_none() {
                self.marks.append(&mut marks[reached]);
                reached += 1;
            }
            self.marks.append(&mut marks[reached]);
            let Some(mut instruction) = waiting[index].take() else { continue };
            let risk = instruction.risk;
            let is_own = |mark: &Mark| matches!(mark, Mark::Risk(it) if Some(it.operation) == risk);
            if let Some((_, span)) = instruction.source_store()
                && !marks[reached..=index].iter().flatten().all(is_own)
            {
                instruction.moved = Some(Timing::Early);
                marks[index].push(Mark::CaughtUp(span));
            }
            self.push_instruction(instruction);
        }
        self.marks.extend(marks.into_iter().flatten());
    }
}
