//! The finished code: every instruction at its offset, in basic blocks.
//!
//! An annulled delay slot is a basic block of its own, since it lies on one path only.

use doc_ir::Removals;
use doc_rangefmt::Frame;
use smallvec::{SmallVec, smallvec};

use crate::frame::FrameLayout;
use crate::machine::{self, *};

pub(crate) struct Listing {
    /// In the order of their offsets.
    pub blocks: Vec<BasicBlock>,
    /// For each block of the machine code, the index of the basic block that it starts with.
    pub starts: Vec<usize>,
    pub size: u32,
    /// What its start must be a multiple of.
    pub alignment: u32,
    /// Each jump table, with the offsets that it holds.
    pub tables: Vec<(Label, Vec<u32>)>,
    /// The offsets of the function's labels, or nothing if no jump to them is left.
    pub labels: Vec<u32>,
    /// Which pass last took code from each statement.
    pub removals: Removals,
}

/// Instructions that are entered only at the first and left only after the last.
#[derive(Default)]
pub(crate) struct BasicBlock {
    pub offset: u32,
    pub steps: Vec<Step>,
    pub edges: Vec<Edge>,
    /// The registers that are live after the last step.
    pub live: u64,
}

pub(crate) struct Step {
    pub offset: u32,
    pub instruction: Instruction,
    /// Before it blocks.
    pub frame: Frame,
    /// It is a call that has become a jump through `%g1`.
    pub loses_temporary: bool,
}

/// An edge from the end of one basic block to the start of another.
pub(crate) struct Edge {
    pub to: usize,
    /// The edge of the machine code that it stands for, which has the marks.
    original: machine::Edge,
    /// The offsets at which the last instruction to run before the edge can be.
    pub from: SmallVec<[u32; 2]>,
}

impl Edge {
    /// The marks that control passes when it takes this edge.
    pub(crate) fn marks(&self) -> &[Mark] {
        self.original.marks()
    }
}

impl Listing {
    /// Leaves a hole where a jump ends its block. Its marks go onto the edge to its target.
    pub(crate) fn drop_jump(&mut self, offset: u32) {
        let index = self.blocks.partition_point(|block| block.offset <= offset) - 1;
        let BasicBlock { steps, edges, .. } = &mut self.blocks[index];
        if let Some(jump) = steps.pop() {
            edges[0].original.absorb(jump.instruction);
        }
        let last = steps.iter().rfind(|step| !matches!(step.instruction.kind, Kind::AfterCall(_)));
        edges[0].from = last.iter().map(|step| step.offset).collect();
    }
}

/// Gives every instruction its offset, and turns exits and delay slots into instructions.
pub(crate) fn make(code: Code, frame: &FrameLayout, removals: Removals) -> Listing {
    let mut starts = Vec::new();
    let mut count = 0;
    for block in &code.blocks {
        starts.push(count);
        count += 1 + usize::from(has_annulled_slot(block));
    }
    let live = crate::dependence::live_registers(&code);
    let mut writer = Writer {
        blocks: Vec::with_capacity(count),
        offset: 0,
        last: smallvec![doc_rangefmt::Stop::FROM_CALLER],
        starts,
        frame: if frame.has_window { Frame::Window } else { Frame::Flat { size: frame.size } },
        prologue: 4 * frame.prologue,
    };
    let mut padder = crate::padding::Padder::new(&code);
    let (mut tables, mut labels) = (Vec::new(), Vec::new());
    for (id, mut block) in code.blocks.into_iter().enumerate() {
        let target = |index: usize| writer.starts[block.edges[index].to];
        match &block.exit {
            Exit::Table { table, entries, .. } => {
                tables.push((*table, entries.iter().map(|&edge| target(edge)).collect::<Vec<_>>()))
            }
            Exit::Dispatch(_) if labels.is_empty() => {
                labels = (0..block.edges.len()).map(target).collect()
            }
            _ => {}
        }
        keep_distances(&mut block);
        padder.pad(id, &mut block, writer.offset);
        let leaving = block.edges.iter().fold(0, |mask, edge| mask | live[edge.to]);
        let returned =
            if block.edges.is_empty() { crate::dependence::live_at_exit(&block, &live) } else { 0 };
        writer.block(id, block, leaving | returned);
    }
    let Writer { blocks, offset: size, starts, .. } = writer;
    let offsets = |targets: Vec<usize>| {
        targets.into_iter().map(|index| blocks[index].offset).collect::<Vec<_>>()
    };
    let tables = tables.into_iter().map(|(table, targets)| (table, offsets(targets))).collect();
    Listing {
        labels: offsets(labels),
        alignment: padder.alignment,
        blocks,
        starts,
        size,
        tables,
        removals,
    }
}

fn has_annulled_slot(block: &Block) -> bool {
    matches!(block.slot, DelaySlot::Taken(_))
}

/// V8 needs three instructions between a write of `%y` and its use, and one between a
/// floating-point comparison and its branch.
fn keep_distances(block: &mut Block) {
    let (mut y_wait, mut flags_wait) = (0u32, 0u32);
    block.rewrite(|instruction, out| {
        let effects = instruction.kind.effects();
        let touched = if let Kind::WriteY { .. } = instruction.kind {
            0
        } else {
            effects.reads | effects.writes
        };
        let wait = |mask, wait| if touched & mask != 0 { wait } else { 0 };
        let idle = wait(Y, y_wait).max(wait(FLOAT_FLAGS, flags_wait));
        for _ in 0..idle {
            out.push(Kind::Nop);
        }
        y_wait = if let Kind::WriteY { .. } = instruction.kind {
            3
        } else {
            y_wait.saturating_sub(idle + 1)
        };
        flags_wait = u32::from(matches!(instruction.kind, Kind::FloatCompare { .. }));
        out.push_instruction(instruction);
    });
    if flags_wait > 0 {
        block.instructions.push(Instruction::new(Kind::Nop, block.origin));
    }
}

struct Writer {
    blocks: Vec<BasicBlock>,
    offset: u32,
    /// Where the instruction can be that ran last before `offset`.
    last: SmallVec<[u32; 2]>,
    starts: Vec<usize>,
    frame: Frame,
    /// The offset from which the frame is made.
    prologue: u32,
}

impl Writer {
    /// Appends a block with its jump and its delay slot. `live` are the registers that its
    /// successors read.
    fn block(&mut self, id: BlockId, mut block: Block, live: u64) {
        let (instructions, slot, origin) =
            (block.drain(), std::mem::take(&mut block.slot), block.origin);
        let mut listed = BasicBlock { offset: self.offset, live, ..BasicBlock::default() };
        let ends_in_call =
            matches!(instructions.last(), Some(Instruction { kind: Kind::AfterCall(_), .. }));
        instructions.into_iter().for_each(|instruction| self.step(&mut listed, instruction));

        let first = block.edges.first().map_or(0, |edge| edge.to);
        let annul = !matches!(slot, DelaySlot::Always(_));
        let is_empty = matches!(slot, DelaySlot::Empty);
        let kind = match block.exit {
            Exit::Unreachable if ends_in_call => return self.end(listed),
            Exit::Unreachable => Kind::Trap,
            // Only the entry may take no space: the edge into any other empty block would be lost.
            Exit::Jump
                if first == id + 1 && is_empty && (id == 0 || self.offset > listed.offset) =>
            {
                block.fall_through();
                listed.edges.extend(block.edges.into_iter().map(|edge| self.edge(edge)));
                return self.end(listed);
            }
            Exit::Jump => Kind::Branch { test: None, annul: is_empty, target: first },
            Exit::Branch(test) => Kind::Branch { test: Some(test), annul, target: first },
            Exit::Table { address, .. } | Exit::Dispatch(address) => {
                Kind::JumpTo { address: Address::at(address, 0) }
            }
            Exit::Return { skip, .. } => {
                let link = if self.frame == Frame::Window { Reg::I7 } else { Reg::O7 };
                Kind::JumpTo { address: Address::at(link, if skip { 12 } else { 8 }) }
            }
        };
        let is_conditional = matches!(kind, Kind::Branch { test: Some(_), .. });
        let has_slot = !matches!(kind, Kind::Trap | Kind::Branch { test: None, annul: true, .. });
        self.step(&mut listed, block.exit_instruction(kind));
        let mut edges = block.edges.into_iter();
        if is_conditional && annul {
            listed.edges.extend(edges.next_back().map(|edge| self.edge(edge)));
        }
        match slot {
            DelaySlot::Empty if has_slot => {
                self.step(&mut listed, Instruction::new(Kind::Nop, origin))
            }
            DelaySlot::Empty => {}
            DelaySlot::Always(instruction) => self.step(&mut listed, instruction),
            DelaySlot::Taken(instruction) => {
                listed.edges.push(Edge {
                    to: self.blocks.len() + 1,
                    original: machine::Edge::new(first, 1.0),
                    from: self.last.clone(),
                });
                listed.live |= instruction.kind.effects().reads;
                self.end(std::mem::replace(
                    &mut listed,
                    BasicBlock { offset: self.offset, live, ..BasicBlock::default() },
                ));
                self.step(&mut listed, instruction);
            }
        }
        listed.edges.extend(edges.map(|edge| self.edge(edge)));
        self.end(listed);
    }

    /// Most blocks are shorter than the room that a vector first makes, and a step is large.
    fn end(&mut self, mut listed: BasicBlock) {
        listed.steps.shrink_to_fit();
        listed.edges.shrink_to_fit();
        self.blocks.push(listed);
    }

    fn edge(&self, edge: machine::Edge) -> Edge {
        Edge { to: self.starts[edge.to], original: edge, from: self.last.clone() }
    }

    fn step(&mut self, listed: &mut BasicBlock, instruction: Instruction) {
        let (offset, length) = (self.offset, instruction.kind.length());
        self.offset += length;
        match instruction.kind {
            Kind::AfterCall(_) => {}
            Kind::MoveIf { .. } => self.last = smallvec![self.offset - 8, self.offset - 4],
            _ if length == 0 => {}
            _ => self.last = smallvec![self.offset - 4],
        }
        let frame = if offset < self.prologue { Frame::Flat { size: 0 } } else { self.frame };
        listed.steps.push(Step { offset, instruction, frame, loses_temporary: false });
    }
}
