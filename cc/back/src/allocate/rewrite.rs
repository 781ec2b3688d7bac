//! Writes the chosen registers into the code, with the moves, loads and stores between fragments.

use doc_ir::StatementId;
use rustc_hash::{FxHashMap, FxHashSet};

use super::life::{Lives, Point};
use super::moves::{self, Move, Storage};
use super::split::Fragment;
use crate::frame::FrameLayout;
use crate::machine::{BlockId, Class, Code, CopySource, Instruction, Kind, Mark, Reg, Stream};
use crate::marks::{Half, Holder, Word};

pub(crate) fn run(code: &mut Code, lives: &Lives, fragments: &[Fragment], frame: &mut FrameLayout) {
    let mut plan = Plan::new(code, lives, fragments);
    for register in (Reg::PHYSICAL..code.register_count()).map(Reg::numbered) {
        plan.connect(code, register, frame);
    }
    let homes: Vec<_> = (0..code.blocks.len()).map(|id| plan.homes(code, id)).collect();
    for id in 0..code.blocks.len() {
        plan.rewrite_block(code, id);
        let block = &mut code.blocks[id];
        let Some(next) = block.edges.first().map(|edge| edge.to) else { continue };
        if let Some(Mark::Merge(merge)) = block.marks_from(block.instructions.len()).last() {
            merge.holders = homes[next].clone();
        }
    }
}

/// The moves that come before one instruction, in the order in which they are made.
#[derive(Default)]
struct Gap {
    /// Of what the previous instruction wrote, or what the edge into the block brings.
    arriving: Vec<Move>,
    between: Vec<Move>,
    /// Stores of values whose fragment ends as this instruction reads them.
    parting: Vec<Move>,
    /// On the edge out of the block.
    leaving: Vec<Move>,
}

/// A change of place: from one fragment to another, or from or to the slot.
struct Transition {
    gap: Point,
    phase: fn(&mut Gap) -> &mut Vec<Move>,
    from: Option<usize>,
    to: Option<usize>,
    frequency: f32,
}

struct Plan<'a> {
    lives: &'a Lives,
    fragments: &'a [Fragment],
    /// For each virtual register, the sorted intervals that fragments cover.
    covered: Vec<Vec<(Point, Point, usize)>>,
    /// Where it is at other times.
    slots: Vec<Storage>,
    gaps: FxHashMap<Point, Gap>,
    predecessors: Vec<Vec<BlockId>>,
}

impl<'a> Plan<'a> {
    fn new(code: &Code, lives: &'a Lives, fragments: &'a [Fragment]) -> Self {
        let mut covered = vec![Vec::new(); code.register_count()];
        for (id, fragment) in fragments.iter().enumerate() {
            let intervals = fragment.intervals.0.iter().map(|&(start, end)| (start, end, id));
            covered[fragment.register.index()].extend(intervals);
        }
        covered.iter_mut().for_each(|intervals| intervals.sort_unstable());
        let slots = vec![Storage::Nowhere; code.register_count()];
        let (gaps, predecessors) = (FxHashMap::default(), code.predecessors());
        Plan { lives, fragments, covered, slots, gaps, predecessors }
    }

    fn fragment_at(&self, register: Reg, point: Point) -> Option<usize> {
        let covered = &self.covered[register.index()];
        let &(start, _, id) = covered.get(covered.partition_point(|&(_, end, _)| end <= point))?;
        (start <= point).then_some(id)
    }

    fn place_of(&self, register: Reg, fragment: Option<usize>) -> Storage {
        let assigned = fragment.and_then(|id| self.fragments[id].assigned);
        assigned.map_or(self.slots[register.index()], Storage::Register)
    }

    fn place(&self, register: Reg, point: Point) -> Storage {
        if register.is_virtual() {
            self.place_of(register, self.fragment_at(register, point))
        } else {
            Storage::Register(register)
        }
    }

    /// Where the φs of a block are as it is entered.
    fn homes(&self, code: &Code, id: BlockId) -> Vec<(Word, Holder)> {
        let start = self.lives.block_starts[id];
        let mut homes = Vec::new();
        for &(word, phi) in &code.blocks[id].phis {
            let is_live = self.lives.intervals[phi.index()].contains(start);
            if let Some(holder) = self.place(phi, start).holder().filter(|_| is_live) {
                homes.push((word, holder));
                if code.class_of(phi) == Class::Double {
                    homes.push((Word { half: Half::Low, ..word }, holder.plus(1)));
                }
            }
        }
        homes
    }

    /// Plans the moves that carry one virtual register from fragment to fragment.
    fn connect(&mut self, code: &Code, register: Reg, frame: &mut FrameLayout) {
        let life = &self.lives.intervals[register.index()];
        let first = self.covered[register.index()].first();
        let uses = &self.lives.uses[register.index()];
        if uses.is_empty() || first.is_some_and(|&(.., id)| self.fragments[id].intervals == *life) {
            return;
        }
        let class = code.class_of(register);
        let literal = self.lives.literals[register.index()];
        let slot =
            literal.map_or_else(|| Storage::Slot(frame.spill_slot(class.size())), Storage::Literal);
        self.slots[register.index()] = slot;

        let mut transitions = self.transitions(code, register);
        let writes: Vec<_> = (uses.iter().filter(|event| event.writes() && literal.is_none()))
            .filter_map(|event| Some((event, self.fragment_at(register, event.point)?)))
            .collect();
        let newer = ahead_of_slot(writes.iter().map(|&(_, id)| id).collect(), &transitions);
        let needs_store = |from: Option<usize>| from.is_some_and(|id| newer.contains(&id));
        transitions.retain(|change| change.to.is_some() || needs_store(change.from));

        // The slot is filled either whenever the value leaves its register or whenever it changes.
        let stores = transitions.iter().filter(|change| change.to.is_none());
        let on_leaving: f32 = stores.map(|change| change.frequency).sum();
        if writes.iter().map(|(event, _)| event.frequency).sum::<f32>() < on_leaving * 1.01 {
            transitions.retain(|change| change.to.is_some());
            transitions.extend(writes.iter().map(|&(event, id)| Transition {
                gap: event.point + 1,
                phase: |gap| &mut gap.arriving,
                from: Some(id),
                to: None,
                frequency: event.frequency,
            }));
        }
        for change in transitions {
            let (to, from) =
                (self.place_of(register, change.to), self.place_of(register, change.from));
            (change.phase)(self.gaps.entry(change.gap).or_default()).push(Move { to, from, class });
        }
    }

    /// Every point at which a virtual register changes its place: within a block where a fragment
    /// ends, and on the edges whose two ends differ.
    fn transitions(&self, code: &Code, register: Reg) -> Vec<Transition> {
        let lives = self.lives;
        let life = &lives.intervals[register.index()];
        let mut all = Vec::new();
        let mut note = |before: Point, after: Point, gap: Point, phase| {
            let (from, to) =
                (self.fragment_at(register, before), self.fragment_at(register, after));
            if from != to {
                let frequency = code.blocks[lives.block_at(gap)].frequency;
                all.push(Transition { gap, phase, from, to, frequency });
            }
        };

        let mut borders: Vec<Point> = self.covered[register.index()]
            .iter()
            .flat_map(|&(start, end, _)| [start, end])
            .collect();
        borders.dedup();
        let uses = &lives.uses[register.index()];
        for point in borders {
            let inside_block = lives.block_starts.binary_search(&point).is_err();
            if !(inside_block && life.contains(point) && life.contains(point - 1)) {
                continue;
            }
            if point % 2 == 0 {
                note(point - 1, point, point, |gap| &mut gap.between);
            } else if uses.binary_search_by_key(&point, |event| event.point).is_err() {
                note(point - 1, point, point - 1, |gap| &mut gap.parting);
            }
        }

        for &(start, end) in &life.0 {
            let first = lives.block_starts.partition_point(|&point| point < start);
            for block in (first..).take_while(|&block| lives.block_starts[block] < end) {
                let entry = lives.block_starts[block];
                for &before in &self.predecessors[block] {
                    let last = lives.block_starts[before + 1] - 1;
                    if self.predecessors[block].len() == 1 {
                        note(last, entry, entry, |gap| &mut gap.arriving);
                    } else {
                        note(last, entry, last - 1, |gap| &mut gap.leaving);
                    }
                }
            }
        }
        all
    }

    fn rewrite_block(&mut self, code: &mut Code, id: BlockId) {
        let mut out = Stream::default();
        let mut point = self.lives.block_starts[id];
        for mut instruction in code.blocks[id].drain() {
            self.fill_gap(point, instruction.origin, &mut out, |out| {
                out.pass_marks(&mut instruction)
            });
            self.rewrite(code, instruction, point, &mut out);
            point += 2;
        }
        let block = &mut code.blocks[id];
        self.fill_gap(point, block.origin, &mut out, |out| out.pass_closing_marks(block));
        block.exit.visit(&mut |register, _| *register = self.place(*register, point).register());
        block.refill(out);
    }

    /// Writes the moves before a point. `pass_marks` writes the marks that lie among them.
    fn fill_gap(
        &mut self,
        point: Point,
        origin: Option<StatementId>,
        out: &mut Stream,
        pass_marks: impl FnOnce(&mut Stream),
    ) {
        let Some(gap) = self.gaps.remove(&point) else {
            pass_marks(out);
            out.origin = origin;
            return;
        };
        moves::parallel(gap.arriving, out);
        pass_marks(out);
        out.origin = origin;
        for moves in [gap.between, gap.parting, gap.leaving] {
            moves::parallel(moves, out);
        }
    }

    fn rewrite(&self, code: &Code, mut instruction: Instruction, point: Point, out: &mut Stream) {
        let moves = match &instruction.kind {
            Kind::Copy(moves) => moves.clone(),
            &Kind::Set { to, literal } => vec![(to, CopySource::Literal(literal))],
            _ => {
                instruction.kind.visit(&mut |register, role| {
                    *register = self.place(*register, point + role as u32).register();
                });
                return out.push_instruction(instruction);
            }
        };
        let placed = |(to, from): (Reg, CopySource)| Move {
            class: code.class_of(if to.is_virtual() { to } else { from.register().unwrap_or(to) }),
            to: self.place(to, point + 1),
            from: match from {
                CopySource::Register(from) => self.place(from, point),
                CopySource::Literal(literal) => Storage::Literal(literal),
                CopySource::Undefined => Storage::Nowhere,
            },
        };
        moves::parallel(moves.into_iter().map(placed).collect(), out);
    }
}

/// The fragments whose register may hold a newer value than the slot: those that write, and those
/// to which they hand their value on.
fn ahead_of_slot(mut pending: Vec<usize>, transitions: &[Transition]) -> FxHashSet<usize> {
    let mut handed_on: Vec<_> =
        transitions.iter().filter_map(|change| Some((change.from?, change.to?))).collect();
    handed_on.sort_unstable();
    let mut ahead = FxHashSet::default();
    while let Some(id) = pending.pop() {
        if ahead.insert(id) {
            let first = handed_on.partition_point(|&(from, _)| from < id);
            let heirs = handed_on[first..].iter().take_while(|&&(from, _)| from == id);
            pending.extend(heirs.map(|&(_, to)| to));
        }
    }
    ahead
}
