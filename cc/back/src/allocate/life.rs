//! Where each register is live, as intervals over the numbered instructions.
//!
//! Instruction `i` reads at point `2i` and writes at `2i + 1`. A block's exit counts as one.

use std::ops::Range;

use smallvec::SmallVec;

use crate::flow::Flow;
use crate::machine::{BlockId, Code, CopySource, Kind, Literal, Reg, Role};

pub(crate) type Point = u32;

/// Sorted, disjoint, half-open intervals.
#[derive(Clone, Debug, Default, PartialEq)]
pub(crate) struct Intervals(pub SmallVec<[(Point, Point); 2]>);

impl Intervals {
    pub(crate) fn single(range: Range<Point>) -> Self {
        Intervals([(range.start, range.end)].into_iter().collect())
    }

    /// Adds an interval that starts no earlier than the last one.
    pub(crate) fn append(&mut self, start: Point, end: Point) {
        match self.0.last_mut() {
            Some(last) if start <= last.1 => last.1 = last.1.max(end),
            _ => self.0.push((start, end)),
        }
    }

    pub(crate) fn extent(&self) -> Range<Point> {
        self.0[0].0..self.0[self.0.len() - 1].1
    }

    pub(crate) fn length(&self) -> u32 {
        self.0.iter().map(|(start, end)| end - start).sum()
    }

    fn reaching(&self, range: Range<Point>) -> impl Iterator<Item = (Point, Point)> {
        let first = self.0.partition_point(|&(_, end)| end <= range.start);
        self.0[first..].iter().copied().take_while(move |&(start, _)| start < range.end)
    }

    pub(crate) fn contains(&self, point: Point) -> bool {
        self.reaching(point..point + 1).next().is_some()
    }

    pub(crate) fn overlaps(&self, other: &Self) -> bool {
        let (few, many) = if self.0.len() < other.0.len() { (self, other) } else { (other, self) };
        few.0.iter().any(|&(start, end)| many.reaching(start..end).next().is_some())
    }

    pub(crate) fn within(&self, range: Range<Point>) -> Self {
        let clip = |(start, end): (Point, Point)| (start.max(range.start), end.min(range.end));
        Intervals(self.reaching(range.clone()).map(clip).collect())
    }

    /// `holes` are sorted and disjoint.
    pub(crate) fn without(&self, holes: impl IntoIterator<Item = Range<Point>>) -> Self {
        let mut rest = Intervals::default();
        let mut from = 0;
        for hole in holes.into_iter().chain(std::iter::once(Point::MAX..Point::MAX)) {
            if from < hole.start {
                rest.0.extend(self.within(from..hole.start).0);
            }
            from = hole.end;
        }
        rest
    }

    /// As [`Intervals::union`], for intervals that do not overlap these. A long life that gains a
    /// short one is not copied.
    pub(crate) fn absorb(&mut self, mut other: Self) {
        if other.0.len() > self.0.len() {
            std::mem::swap(self, &mut other);
        }
        if other.0.len() > 8 {
            *self = self.union(&other);
            return;
        }
        for (mut start, mut end) in other.0 {
            let first = self.0.partition_point(|own| own.1 < start);
            let touching = self.0[first..].iter().take_while(|own| own.0 <= end).count();
            for own in self.0.drain(first..first + touching) {
                (start, end) = (start.min(own.0), end.max(own.1));
            }
            self.0.insert(first, (start, end));
        }
    }

    pub(crate) fn union(&self, other: &Self) -> Self {
        let mut all: Vec<_> = self.0.iter().chain(&other.0).copied().collect();
        all.sort();
        let mut union = Intervals::default();
        all.into_iter().for_each(|(start, end)| union.append(start, end));
        union
    }
}

/// One reading or writing of a register.
#[derive(Clone, Copy, Debug)]
pub(crate) struct Use {
    pub point: Point,
    pub frequency: f32,
    /// A copy can work on a stack slot directly.
    pub needs_register: bool,
    /// The other end of a copy.
    pub partner: Option<Reg>,
}

impl Use {
    pub(crate) fn writes(&self) -> bool {
        self.point % 2 == 1
    }
}

pub(crate) struct Lives {
    /// The first point of each block, and then the end of the last.
    pub block_starts: Vec<Point>,
    /// By register number, physical ones included.
    pub intervals: Vec<Intervals>,
    pub uses: Vec<Vec<Use>>,
    /// The constant that a register holds all its life.
    pub literals: Vec<Option<Literal>>,
    /// The points at which calls read their arguments.
    pub calls: Vec<Point>,
}

impl Lives {
    /// Numbers the instructions, two points to each, and finds every register's uses and intervals.
    pub(crate) fn compute(code: &mut Code, flow: &Flow) -> Self {
        let count = code.register_count();
        let mut lives = Lives {
            block_starts: vec![0],
            intervals: vec![Intervals::default(); count],
            uses: vec![Vec::new(); count],
            literals: vec![None; count],
            calls: Vec::new(),
        };
        let mut point = 0;
        for block in &code.blocks {
            for instruction in &block.instructions {
                match instruction.kind {
                    Kind::Set { to, literal } if to.is_virtual() => {
                        lives.literals[to.index()] = Some(literal);
                    }
                    Kind::Call(_) => lives.calls.push(point),
                    _ => {}
                }
                point += 2;
            }
            point += 2;
            lives.block_starts.push(point);
        }
        lives.collect_uses(code);
        let mut walk = Walk::new(code.blocks.len());
        for register in 0..count {
            lives.intervals[register] = walk.intervals(&lives, flow, register);
        }
        lives
    }

    /// Lists anew where each register is read or written, in the order of the points.
    pub(crate) fn collect_uses(&mut self, code: &mut Code) {
        self.uses.iter_mut().for_each(Vec::clear);
        for (block, &start) in code.blocks.iter_mut().zip(&self.block_starts) {
            let frequency = block.frequency;
            let mut note = |register: Reg, point, needs_register, partner| {
                if register.is_allocated() && !register.is_odd_float() {
                    let uses = &mut self.uses[register.index()];
                    let place = uses.iter().rposition(|other| other.point <= point);
                    let new = Use { point, frequency, needs_register, partner };
                    uses.insert(place.map_or(0, |place| place + 1), new);
                }
            };
            let mut point = start;
            for instruction in &mut block.instructions {
                if let Kind::Copy(moves) = &instruction.kind {
                    for &(to, source) in moves {
                        let from = source.register();
                        note(to, point + 1, false, from);
                        if let CopySource::Register(from) = source {
                            note(from, point, false, Some(to));
                        }
                    }
                } else {
                    let needs_register = !matches!(instruction.kind, Kind::Set { .. });
                    instruction.kind.visit(&mut |register, role| {
                        note(
                            *register,
                            point + u32::from(role == Role::Write),
                            needs_register,
                            None,
                        )
                    });
                }
                point += 2;
            }
            block.exit.visit(&mut |register, _| note(*register, point, true, None));
        }
    }

    pub(crate) fn block_at(&self, point: Point) -> BlockId {
        self.block_starts.partition_point(|&start| start <= point) - 1
    }

    pub(crate) fn points_of(&self, blocks: Range<BlockId>) -> Range<Point> {
        self.block_starts[blocks.start]..self.block_starts[blocks.end]
    }

    /// The calls during which `intervals` must keep a value.
    pub(crate) fn calls_within<'a>(
        &'a self,
        intervals: &'a Intervals,
    ) -> impl Iterator<Item = Point> + 'a {
        intervals.0.iter().flat_map(|&(start, end)| {
            let first = self.calls.partition_point(|&call| call < start);
            self.calls[first..].iter().copied().take_while(move |&call| call + 1 < end)
        })
    }
}

/// Follows one register at a time backwards from its uses. The tables hold the number of the
/// register that last marked each block, so they never need clearing.
struct Walk {
    live_in: Vec<usize>,
    live_out: Vec<usize>,
    last_write: Vec<(usize, Point)>,
}

impl Walk {
    fn new(blocks: usize) -> Self {
        let unmarked = vec![usize::MAX; blocks];
        let last_write = vec![(usize::MAX, 0); blocks];
        Walk { live_in: unmarked.clone(), live_out: unmarked, last_write }
    }

    fn intervals(&mut self, lives: &Lives, flow: &Flow, register: usize) -> Intervals {
        let mut pieces: SmallVec<[(Point, Point); 8]> = SmallVec::new();
        let mut entered: SmallVec<[BlockId; 8]> = SmallVec::new();
        for event in &lives.uses[register] {
            let block = lives.block_at(event.point);
            if event.writes() {
                self.last_write[block] = (register, event.point);
            }
            pieces.push((self.live_since(lives, register, block, &mut entered), event.point + 1));
        }
        while let Some(block) = entered.pop() {
            for &before in &flow.predecessors[block] {
                if std::mem::replace(&mut self.live_out[before], register) != register {
                    let start = self.live_since(lives, register, before, &mut entered);
                    pieces.push((start, lives.block_starts[before + 1]));
                }
            }
        }
        pieces.sort_unstable();
        let mut intervals = Intervals::default();
        pieces.into_iter().for_each(|(start, end)| intervals.append(start, end));
        intervals
    }

    /// The last write seen in the block, or else its start, in which case it joins `entered`.
    fn live_since(
        &mut self,
        lives: &Lives,
        register: usize,
        block: BlockId,
        entered: &mut SmallVec<[BlockId; 8]>,
    ) -> Point {
        if self.last_write[block].0 == register {
            return self.last_write[block].1;
        }
        if std::mem::replace(&mut self.live_in[block], register) != register {
            entered.push(block);
        }
        lives.block_starts[block]
    }
}
