//! Machine code as blocks of instructions, first with virtual registers and then with real ones.
//!
//! The marks between the instructions are private to this module. Anyone may read them, and only
//! [`edit`] moves them.

mod edit;

use doc_ir::StatementId;
use doc_rangefmt::Timing;
use smallvec::SmallVec;

pub(crate) use crate::instruction::{
    AluOp, Assembly, AssemblyOperand, Call, Callee, Effects, FloatOp, Kind,
};
pub(crate) use crate::marks::Mark;
use crate::marks::{Memory, Word};
pub(crate) use crate::operand::{
    Address, CALL_CLOBBERED, Class, CopySource, FLOAT_FLAGS, INTEGER_FLAGS, Label, Literal,
    Operand, Reg, Role, Test, Y, fits_immediate,
};

pub(crate) use edit::Stream;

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
    pub processor: doc_ir::Processor,
}

#[derive(Clone, Debug, Default)]
pub(crate) struct Block {
    /// The virtual registers of the IR block's φs. That of a `double` is listed by its upper half.
    pub phis: Vec<(Word, Reg)>,
    pub instructions: Vec<Instruction>,
    /// The marks between the last instruction and the exit.
    closing: Vec<Mark>,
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

impl Block {
    /// The marks between the last instruction and the exit.
    pub(crate) fn closing_marks(&self) -> &[Mark] {
        &self.closing
    }
}

#[derive(Clone, Debug)]
pub(crate) struct Instruction {
    pub kind: Kind,
    /// The statement that it works for.
    pub origin: Option<StatementId>,
    /// The marks that come just before it.
    marks: Vec<Mark>,
    /// What it computes, and which word of its destination that is.
    pub defines: SmallVec<[(Word, u8); 2]>,
    pub memory: Option<Memory>,
    /// For a store that was moved past marks: on which side of its place in the source it runs.
    pub moved: Option<Timing>,
    /// The access or division of the IR in which it can fault.
    pub risk: Option<doc_ir::Value>,
    /// Tells a checker which instruction it was before a pass. 0 for one that the pass added.
    pub number: u32,
}

impl Instruction {
    pub(crate) fn new(kind: Kind, origin: Option<StatementId>) -> Self {
        Instruction {
            kind,
            origin,
            marks: Vec::new(),
            defines: SmallVec::new(),
            memory: None,
            moved: None,
            risk: None,
            number: 0,
        }
    }

    /// The marks that come just before it.
    pub(crate) fn marks(&self) -> &[Mark] {
        &self.marks
    }
}

#[derive(Clone, Debug)]
pub(crate) struct Edge {
    pub to: BlockId,
    /// Those of the empty blocks that the edge used to pass through.
    marks: Vec<Mark>,
    pub chance: f32,
}

impl Edge {
    pub(crate) fn new(to: BlockId, chance: f32) -> Self {
        Edge { to, marks: Vec::new(), chance }
    }

    /// The marks that control passes when it takes this edge.
    pub(crate) fn marks(&self) -> &[Mark] {
        &self.marks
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

    /// Gives each edge from a fork to a merge a block of its own, where moves can go.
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

    pub(crate) fn instructions(&mut self) -> impl Iterator<Item = &mut Instruction> {
        self.blocks.iter_mut().flat_map(|block| &mut block.instructions)
    }
}
