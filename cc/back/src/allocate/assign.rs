//! Chooses a register for each fragment: long ones first, and dense ones may evict sparse ones.

use std::collections::{BTreeMap, BinaryHeap};

use smallvec::SmallVec;

use super::life::{Intervals, Lives, Point};
use super::split::{Fragment, Splitter, Stage};
use crate::flow::Flow;
use crate::machine::{Class, Code, Kind, Reg};

/// Marks the time during which a physical register is used as such.
const FIXED: usize = usize::MAX;

const GLOBALS: [Reg; 3] = Reg::all([2, 3, 4]);
const OUTS: [Reg; 7] = Reg::all([15, 13, 12, 11, 10, 9, 8]);
const LOCALS: [Reg; 8] = Reg::all([16, 17, 18, 19, 20, 21, 22, 23]);
const INS: [Reg; 6] = Reg::all([29, 28, 27, 26, 25, 24]);
/// A `float` takes a pair as a `double` does.
const FLOATS: [Reg; 16] =
    Reg::all([40, 42, 44, 46, 48, 50, 52, 54, 56, 58, 60, 62, 38, 36, 34, 32]);

/// The fragments that got a register.
pub(crate) fn run(code: &Code, flow: &Flow, lives: &Lives) -> Vec<Fragment> {
    let mut assigner = Assigner {
        code,
        lives,
        splitter: Splitter { code, flow, lives },
        fragments: Vec::new(),
        queue: BinaryHeap::new(),
        occupied: vec![BTreeMap::new(); Reg::PHYSICAL],
        latest: vec![None; code.register_count()],
    };
    assigner.reserve_fixed();
    for register in (Reg::PHYSICAL..code.register_count()).map(Reg::numbered) {
        if !lives.uses[register.index()].is_empty() {
            assigner.enqueue(assigner.splitter.whole(register));
        }
    }
    while let Some((.., id)) = assigner.queue.pop() {
        assigner.place(id);
    }
    assigner.fragments.retain(|fragment| fragment.assigned.is_some());
    assigner.fragments
}

struct Assigner<'a> {
    code: &'a Code,
    lives: &'a Lives,
    splitter: Splitter<'a>,
    fragments: Vec<Fragment>,
    queue: BinaryHeap<(u8, u32, usize)>,
    /// For each physical register, from the start of an interval to its end and its fragment.
    occupied: Vec<BTreeMap<Point, (Point, usize)>>,
    /// The register most recently given to a fragment of each virtual one.
    latest: Vec<Option<Reg>>,
}

impl Assigner<'_> {
    fn reserve_fixed(&mut self) {
        let mut fixed: Vec<Intervals> = self.lives.intervals[..Reg::PHYSICAL].to_vec();
        for (block, &start) in self.code.blocks.iter().zip(&self.lives.block_starts) {
            for (instruction, point) in block.instructions.iter().zip((start..).step_by(2)) {
                if let Kind::Assembly(assembly) = &instruction.kind {
                    for clobbered in &assembly.clobbers {
                        let intervals = &mut fixed[clobbered.index()];
                        *intervals = intervals.union(&Intervals::single(point..point + 2));
                    }
                }
            }
        }
        if self.code.for_size {
            // Calls of abstracted procedures need it.
            fixed[Reg::O7.index()] = Intervals::single(0..Point::MAX);
        }
        for (number, intervals) in fixed.iter_mut().enumerate() {
            if self.code.processor.fixed_registers >> number & 1 == 1 {
                *intervals = Intervals::single(0..Point::MAX);
            }
        }
        for pair in FLOATS.map(Reg::index) {
            fixed[pair] = fixed[pair].union(&fixed[pair + 1]);
        }
        for (occupied, intervals) in self.occupied.iter_mut().zip(fixed) {
            occupied.extend(intervals.0.into_iter().map(|(start, end)| (start, (end, FIXED))));
        }
    }

    fn enqueue(&mut self, fragment: Fragment) {
        self.fragments.push(fragment);
        self.requeue(self.fragments.len() - 1);
    }

    fn requeue(&mut self, id: usize) {
        let fragment = &self.fragments[id];
        let uses = fragment.uses(self.lives);
        let wishes = uses.iter().filter_map(|event| event.partner).any(|partner| {
            !partner.is_virtual() && (partner.survives_calls() || !fragment.crosses_call)
        });
        // Those with the fewest good choices choose first.
        let urgency = 2 * u8::from(fragment.crosses_call) + u8::from(wishes);
        self.queue.push((urgency, fragment.intervals.length(), id));
    }

    fn place(&mut self, id: usize) {
        let fragment = &self.fragments[id];
        let tiers = self.tiers(fragment);
        if let Some(register) = self.free_register(fragment, &tiers) {
            return self.occupy(id, register);
        }
        if let Some(rest) = self.splitter.around_rare_calls(fragment) {
            return self.enqueue(rest);
        }
        if let Some((register, victims)) = self.cheapest_eviction(fragment, &tiers) {
            victims.into_iter().for_each(|victim| self.evict(victim));
            return self.occupy(id, register);
        }
        assert!(fragment.stage != Stage::Instruction, "an instruction needs too many registers");
        for part in self.splitter.split(fragment) {
            self.enqueue(part);
        }
    }

    /// The registers that a fragment may take, in groups of falling preference.
    fn tiers(&self, fragment: &Fragment) -> SmallVec<[&'static [Reg]; 4]> {
        let is_int = self.code.class_of(fragment.register) == Class::Int;
        let extent = fragment.intervals.extent();
        let tiers: &[&'static [Reg]] = if fragment.crosses_call {
            if is_int && !self.code.calls_setjmp { &[&LOCALS, &INS] } else { &[] }
        } else if !is_int {
            &[&FLOATS]
        } else if self.lives.calls.is_empty() {
            // With the first two alone, the function needs no window.
            &[&GLOBALS, &INS, &OUTS, &LOCALS]
        } else if self.lives.block_at(extent.start) == self.lives.block_at(extent.end - 1) {
            &[&GLOBALS, &OUTS, &LOCALS, &INS]
        } else {
            &[&OUTS, &GLOBALS, &LOCALS, &INS]
        };
        tiers.into()
    }

    /// A register of `tiers` that is free for the whole fragment, at best one that saves a copy.
    fn free_register(&self, fragment: &Fragment, tiers: &[&[Reg]]) -> Option<Reg> {
        let is_free = |&register: &Reg| self.conflicts(fragment, register).next().is_none();
        let mut wishes: SmallVec<[(f32, Reg); 4]> = SmallVec::new();
        for event in fragment.uses(self.lives) {
            let Some(partner) = event.partner else { continue };
            let wish =
                if partner.is_virtual() { self.latest[partner.index()] } else { Some(partner) };
            match wishes.iter_mut().find(|(_, known)| Some(*known) == wish) {
                Some((frequency, _)) => *frequency += event.frequency,
                None => wishes.extend(wish.map(|wish| (event.frequency, wish))),
            }
        }
        wishes.sort_by(|a, b| b.0.total_cmp(&a.0));
        let mut wished = (wishes.iter().map(|&(_, wish)| wish))
            .chain(self.latest[fragment.register.index()])
            .filter(|wish| tiers.iter().any(|tier| tier.contains(wish)));
        // The register that has been idle longest leaves the scheduler the most freedom.
        let start = fragment.intervals.extent().start;
        let idle_since = |register: &Reg| {
            self.occupied[register.index()].range(..start).next_back().map(|(_, &(end, _))| end)
        };
        wished.find(is_free).or_else(|| {
            tiers.iter().find_map(|tier| {
                let mut free = tier.iter().copied().filter(is_free);
                // Always taking the first makes like code come out alike.
                if self.code.for_size { free.next() } else { free.min_by_key(idle_since) }
            })
        })
    }

    fn cheapest_eviction(
        &self,
        fragment: &Fragment,
        tiers: &[&[Reg]],
    ) -> Option<(Reg, Vec<usize>)> {
        let mut best = None;
        let mut limit = fragment.weight;
        'registers: for &register in tiers.iter().copied().flatten() {
            let mut victims = Vec::new();
            let mut heaviest = 0.0f32;
            for victim in self.conflicts(fragment, register) {
                if victim == FIXED || self.fragments[victim].weight >= limit {
                    continue 'registers;
                }
                heaviest = heaviest.max(self.fragments[victim].weight);
                victims.push(victim);
            }
            victims.sort_unstable();
            victims.dedup();
            limit = heaviest;
            best = Some((register, victims));
        }
        best
    }

    fn conflicts<'a>(
        &'a self,
        fragment: &'a Fragment,
        register: Reg,
    ) -> impl Iterator<Item = usize> + 'a {
        fragment.intervals.0.iter().flat_map(move |&(start, end)| {
            let before_end = self.occupied[register.index()].range(..end).rev();
            before_end.take_while(move |(_, (until, _))| *until > start).map(|(_, &(_, id))| id)
        })
    }

    fn occupy(&mut self, id: usize, register: Reg) {
        let fragment = &mut self.fragments[id];
        fragment.assigned = Some(register);
        self.latest[fragment.register.index()] = Some(register);
        for &(start, end) in &fragment.intervals.0 {
            self.occupied[register.index()].insert(start, (end, id));
        }
    }

    fn evict(&mut self, id: usize) {
        let fragment = &mut self.fragments[id];
        if let Some(register) = fragment.assigned.take() {
            for (start, _) in &fragment.intervals.0 {
                self.occupied[register.index()].remove(start);
            }
        }
        self.requeue(id);
    }
}
