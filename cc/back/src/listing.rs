//! The finished code: every instruction at its offset, in runs that are entered only at the top.
//!
//! An annulled delay slot is a run of its own, since it lies on one path only.

use doc_rangefmt::Frame;
use smallvec::{SmallVec, smallvec};

use crate::frame::FrameLayout;
use crate::machine::*;

pub(crate) struct Listing {
    /// In the order of their offsets. A block of the code starts the run with its `starts` entry.
    pub runs: Vec<Run>,
    pub starts: Vec<usize>,
    pub size: u32,
    /// Each jump table, with the offsets that it holds.
    pub tables: Vec<(Label, Vec<u32>)>,
    /// The offsets of the function's labels, or nothing if no jump to them is left.
    pub labels: Vec<u32>,
}

#[derive(Default)]
pub(crate) struct Run {
    pub offset: u32,
    pub steps: Vec<Step>,
    pub ways: Vec<Way>,
    /// The registers that are live after the last step.
    pub live: u64,
}

pub(crate) struct Step {
    pub offset: u32,
    pub instruction: Instruction,
    /// Before it runs.
    pub frame: Frame,
    /// It is a call that has become a jump through `%g1`.
    pub loses_temporary: bool,
}

/// A way from the end of one run to the start of another.
pub(crate) struct Way {
    pub to: usize,
    pub marks: Vec<Mark>,
    /// The offsets at which the last instruction to run on the way can be.
    pub from: SmallVec<[u32; 2]>,
}

impl Listing {
    /// Leaves a hole where a jump ends its run. Its marks go onto the way to its target.
    pub(crate) fn drop_jump(&mut self, offset: u32) {
        let index = self.runs.partition_point(|run| run.offset <= offset) - 1;
        let Run { steps, ways, .. } = &mut self.runs[index];
        let marks = steps.pop().map(|jump| jump.instruction.marks).unwrap_or_default();
        let last = steps.iter().rfind(|step| !matches!(step.instruction.kind, Kind::AfterCall(_)));
        ways[0].marks.splice(0..0, marks);
        ways[0].from = last.iter().map(|step| step.offset).collect();
    }
}

/// Gives every instruction its offset, and turns exits and delay slots into instructions.
pub(crate) fn make(code: Code, frame: &FrameLayout) -> Listing {
    let mut starts = Vec::new();
    let mut count = 0;
    for block in &code.blocks {
        starts.push(count);
        count += 1 + usize::from(has_own_run(block));
    }
    let live = crate::dependence::live_registers(&code);
    let mut writer = Writer {
        runs: Vec::with_capacity(count),
        offset: 0,
        last: smallvec![doc_rangefmt::Stop::FROM_CALLER],
        starts,
        frame: if frame.has_window { Frame::Window } else { Frame::Flat { size: frame.size } },
        prologue: 4 * frame.prologue,
    };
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
        let leaving = block.edges.iter().fold(0, |mask, edge| mask | live[edge.to]);
        let returned =
            if block.edges.is_empty() { crate::dependence::live_at_exit(&block, &live) } else { 0 };
        writer.block(id, block, leaving | returned);
    }
    let Writer { runs, offset: size, starts, .. } = writer;
    let offsets =
        |targets: Vec<usize>| targets.into_iter().map(|run| runs[run].offset).collect::<Vec<_>>();
    let tables = tables.into_iter().map(|(table, targets)| (table, offsets(targets))).collect();
    Listing { labels: offsets(labels), runs, starts, size, tables }
}

fn has_own_run(block: &Block) -> bool {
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
    runs: Vec<Run>,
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
    fn block(&mut self, id: BlockId, block: Block, live: u64) {
        let Block { instructions, closing, exit, origin, slot, edges, .. } = block;
        let mut run = Run { offset: self.offset, live, ..Run::default() };
        let ends_in_call =
            matches!(instructions.last(), Some(Instruction { kind: Kind::AfterCall(_), .. }));
        instructions.into_iter().for_each(|instruction| self.step(&mut run, instruction));

        let mut edges = edges.into_iter();
        let first = edges.as_slice().first().map_or(0, |edge| edge.to);
        let annul = !matches!(slot, DelaySlot::Always(_));
        let is_empty = matches!(slot, DelaySlot::Empty);
        let kind = match exit {
            Exit::Unreachable if ends_in_call => return self.end(run),
            Exit::Unreachable => Kind::Trap,
            // Only the entry may take no space: the way into any other empty block would be lost.
            Exit::Jump if first == id + 1 && is_empty && (id == 0 || self.offset > run.offset) => {
                run.ways.extend(edges.map(|edge| self.way(edge)));
                run.ways[0].marks.splice(0..0, closing);
                return self.end(run);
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
        self.step(&mut run, Instruction { marks: closing, ..Instruction::new(kind, origin) });
        if is_conditional && annul {
            run.ways.extend(edges.next_back().map(|edge| self.way(edge)));
        }
        match slot {
            DelaySlot::Empty if has_slot => {
                self.step(&mut run, Instruction::new(Kind::Nop, origin))
            }
            DelaySlot::Empty => {}
            DelaySlot::Always(instruction) => self.step(&mut run, instruction),
            DelaySlot::Taken(instruction) => {
                run.ways.push(Way {
                    to: self.runs.len() + 1,
                    marks: Vec::new(),
                    from: self.last.clone(),
                });
                run.live |= instruction.kind.effects().reads;
                self.end(std::mem::replace(
                    &mut run,
                    Run { offset: self.offset, live, ..Run::default() },
                ));
                self.step(&mut run, instruction);
            }
        }
        run.ways.extend(edges.map(|edge| self.way(edge)));
        self.end(run);
    }

    /// Most runs are shorter than the room that a vector first makes, and a step is large.
    fn end(&mut self, mut run: Run) {
        run.steps.shrink_to_fit();
        run.ways.shrink_to_fit();
        self.runs.push(run);
    }

    fn way(&self, edge: Edge) -> Way {
        Way { to: self.starts[edge.to], marks: edge.marks, from: self.last.clone() }
    }

    fn step(&mut self, run: &mut Run, instruction: Instruction) {
        let (offset, length) = (self.offset, instruction.kind.length());
        self.offset += length;
        match instruction.kind {
            Kind::AfterCall(_) => {}
            Kind::MoveIf { .. } => self.last = smallvec![self.offset - 8, self.offset - 4],
            _ if length == 0 => {}
            _ => self.last = smallvec![self.offset - 4],
        }
        let frame = if offset < self.prologue { Frame::Flat { size: 0 } } else { self.frame };
        run.steps.push(Step { offset, instruction, frame, loses_temporary: false });
    }
}
