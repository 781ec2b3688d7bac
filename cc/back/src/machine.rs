//! Machine code as blocks of instructions, first with virtual registers and then with real ones.

use doc_ir::StatementId;

pub(crate) use crate::instruction::{
    AluOp, Assembly, AssemblyOperand, Call, Callee, Effects, FloatOp, Instruction, Kind,
};
pub(crate) use crate::marks::Mark;
use crate::marks::Word;
pub(crate) use crate::operand::{
    Address, CALL_CLOBBERED, Class, CopySource, FLOAT_FLAGS, INTEGER_FLAGS, Label, Literal,
    Operand, Reg, Role, Test, Y, fits_immediate,
};

pub(crate) type BlockId = usize;

/// One function. Block 0 is its entry.
#[derive(Clone, Debug, Default)]
pub(crate) struct Code {
    pub blocks: Vec<Block>,
    /// The class of each virtual register.
    classes: Vec<Class>,
    pub calls_setjmp: bool,
    /// Fewer instructions matter more than fewer cycles, and like code should come out alike.
    pub for_size: bool,
}

#[derive(Clone, Debug, Default)]
pub(crate) struct Block {
    /// The virtual registers of the IR block's φs. That of a `double` is listed by its upper half.
    pub phis: Vec<(Word, Reg)>,
    pub instructions: Vec<Instruction>,
    /// The marks between the last instruction and the exit.
    pub closing: Vec<Mark>,
    pub exit: Exit,
    /// The statement that the exit works for.
    pub origin: Option<StatementId>,
    /// As [`Instruction::number`], for the exit.
    pub number: u32,
    pub slot: DelaySlot,
    pub edges: Vec<Edge>,
    /// How often it runs in one call, by estimate.
    pub frequency: f32,
}

#[derive(Clone, Debug)]
pub(crate) struct Edge {
    pub to: BlockId,
    /// Those of the empty blocks that the edge used to pass through.
    pub marks: Vec<Mark>,
    pub chance: f32,
}

impl Edge {
    pub(crate) fn new(to: BlockId, chance: f32) -> Self {
        Edge { to, marks: Vec::new(), chance }
    }
}

#[derive(Clone, Debug, Default, PartialEq)]
pub(crate) enum Exit {
    Jump,
    /// Takes the first edge if the test holds, otherwise the second.
    Branch(Test),
    /// Jumps to an address from the table, whose entries are indices of edges.
    Table {
        address: Reg,
        table: Label,
        entries: Vec<usize>,
    },
    /// Jumps to an address, that of the function's label with the same index as the edge.
    Dispatch(Reg),
    /// `skip` passes over the word that follows a call for a result in memory.
    Return {
        results: Vec<Reg>,
        skip: bool,
    },
    #[default]
    Unreachable,
}

/// What follows the instruction that leaves a block.
#[derive(Clone, Debug, Default)]
pub(crate) enum DelaySlot {
    #[default]
    Empty,
    /// Runs whichever way the exit goes.
    Always(Instruction),
    /// A copy of what came next on the first edge, marks and all. It is annulled on the other.
    Taken(Instruction),
}

impl Exit {
    pub(crate) fn visit(&mut self, visitor: &mut impl FnMut(&mut Reg, Role)) {
        match self {
            Exit::Table { address, .. } | Exit::Dispatch(address) => visitor(address, Role::Read),
            Exit::Return { results, .. } => {
                results.iter_mut().for_each(|result| visitor(result, Role::Read))
            }
            Exit::Jump | Exit::Branch(_) | Exit::Unreachable => {}
        }
    }

    /// What the jump itself reads, as a mask of [`Reg::bit`].
    pub(crate) fn reads(&self) -> u64 {
        match self {
            Exit::Table { address, .. } | Exit::Dispatch(address) => address.bit(),
            Exit::Branch(test) => test.flags(),
            Exit::Return { .. } | Exit::Jump | Exit::Unreachable => 0,
        }
    }
}

impl Code {
    pub(crate) fn new_register(&mut self, class: Class) -> Reg {
        self.classes.push(class);
        Reg::numbered(self.register_count() - 1)
    }

    /// Physical and virtual together.
    pub(crate) fn register_count(&self) -> usize {
        Reg::PHYSICAL + self.classes.len()
    }

    pub(crate) fn class_of(&self, register: Reg) -> Class {
        match register.index().checked_sub(Reg::PHYSICAL) {
            Some(index) => self.classes[index],
            None if register >= Reg::F0 => Class::Single,
            None => Class::Int,
        }
    }

    pub(crate) fn add_block(&mut self, block: Block) -> BlockId {
        self.blocks.push(block);
        self.blocks.len() - 1
    }

    /// One entry for each edge.
    pub(crate) fn predecessors(&self) -> Vec<Vec<BlockId>> {
        let mut predecessors = vec![Vec::new(); self.blocks.len()];
        for (id, block) in self.blocks.iter().enumerate() {
            block.edges.iter().for_each(|edge| predecessors[edge.to].push(id));
        }
        predecessors
    }

    /// Keeps just the blocks in `order`, in that order.
    pub(crate) fn reorder(&mut self, order: &[BlockId]) {
        let mut renumbered = vec![BlockId::MAX; self.blocks.len()];
        for (new, &old) in order.iter().enumerate() {
            renumbered[old] = new;
        }
        self.blocks = order.iter().map(|&old| std::mem::take(&mut self.blocks[old])).collect();
        for edge in self.blocks.iter_mut().flat_map(|block| &mut block.edges) {
            edge.to = renumbered[edge.to];
        }
    }

    /// Drops the blocks that cannot be reached.
    pub(crate) fn prune(&mut self) {
        let mut reached = vec![false; self.blocks.len()];
        let mut pending = vec![0];
        while let Some(id) = pending.pop() {
            if !std::mem::replace(&mut reached[id], true) {
                pending.extend(self.blocks[id].edges.iter().map(|edge| edge.to));
            }
        }
        self.reorder(&(0..reached.len()).filter(|&id| reached[id]).collect::<Vec<_>>());
    }

    /// Gives each edge from a fork to a join a block of its own, where moves can go.
    pub(crate) fn split_critical_edges(&mut self) {
        let predecessors = self.predecessors();
        for id in 0..self.blocks.len() {
            for index in 0..self.blocks[id].edges.len() {
                let block = &self.blocks[id];
                if block.exit != Exit::Jump && predecessors[block.edges[index].to].len() > 1 {
                    self.split_edge(id, index);
                }
            }
        }
    }

    /// Puts a new, empty block on an edge.
    pub(crate) fn split_edge(&mut self, from: BlockId, index: usize) -> BlockId {
        let middle = self.blocks.len();
        let block = &mut self.blocks[from];
        let edge = &mut block.edges[index];
        let edges = vec![Edge::new(std::mem::replace(&mut edge.to, middle), 1.0)];
        let (closing, frequency) = (std::mem::take(&mut edge.marks), block.frequency * edge.chance);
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

    pub(crate) fn instructions(&mut self) -> impl Iterator<Item = &mut Instruction> {
        self.blocks.iter_mut().flat_map(|block| &mut block.instructions)
    }
}

impl Block {
    /// Takes an instruction out. Its marks stay where they were.
    pub(crate) fn take(&mut self, index: usize) -> Instruction {
        let mut instruction = self.instructions.remove(index);
        let marks = std::mem::take(&mut instruction.marks);
        self.put_marks_before(index, marks);
        instruction
    }

    /// Puts marks before those of the instruction with this index, or of the exit.
    pub(crate) fn put_marks_before(&mut self, index: usize, marks: impl IntoIterator<Item = Mark>) {
        self.insert_marks(index, 0, marks);
    }

    /// The same, but after the first `skipped` of those.
    pub(crate) fn insert_marks(
        &mut self,
        index: usize,
        skipped: usize,
        marks: impl IntoIterator<Item = Mark>,
    ) {
        let own = self.instructions.get_mut(index).map_or(&mut self.closing, |it| &mut it.marks);
        own.splice(skipped..skipped, marks);
    }

    /// Runs the instruction that the first edge led to in an annulled delay slot, after the edge's
    /// marks. The edge then leads `onward`, with the marks that lie on the way there.
    pub(crate) fn take_into_slot(
        &mut self,
        mut copy: Instruction,
        onward: BlockId,
        marks: Vec<Mark>,
    ) {
        copy.marks.splice(0..0, std::mem::replace(&mut self.edges[0].marks, marks));
        (self.slot, self.edges[0].to) = (DelaySlot::Taken(copy), onward);
    }

    /// The marks from just before the instruction with this index up to the exit.
    pub(crate) fn marks_from(&mut self, index: usize) -> impl Iterator<Item = &mut Mark> {
        let body = self.instructions[index..].iter_mut().flat_map(|it| &mut it.marks);
        body.chain(&mut self.closing)
    }

    /// Takes all the instructions out, to be written to a stream. Give it to [`Block::refill`].
    pub(crate) fn drain(&mut self) -> Vec<Instruction> {
        std::mem::take(&mut self.instructions)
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
            out.marks.append(&mut instruction.marks);
            out.origin = instruction.origin;
            rewrite(instruction, &mut out);
        }
        self.refill(out);
    }
}

/// A block's instructions while they are being written.
#[derive(Default)]
pub(crate) struct Stream {
    pub instructions: Vec<Instruction>,
    /// They go before the next instruction.
    pub marks: Vec<Mark>,
    pub origin: Option<StatementId>,
}

impl Stream {
    pub(crate) fn push(&mut self, kind: Kind) -> &mut Instruction {
        self.push_instruction(Instruction::new(kind, self.origin));
        let last = self.instructions.len() - 1;
        &mut self.instructions[last]
    }

    pub(crate) fn push_instruction(&mut self, mut instruction: Instruction) {
        self.marks.append(&mut instruction.marks);
        instruction.marks = std::mem::take(&mut self.marks);
        self.instructions.push(instruction);
    }
}
