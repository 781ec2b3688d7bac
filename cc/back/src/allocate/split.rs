//! Cuts a fragment that found no register into the smaller ones that are worth having.
//!
//! Wherever no fragment covers a live value, it is in its stack slot.

use std::ops::Range;

use super::life::{Intervals, Lives, Point, Use};
use crate::flow::Flow;
use crate::machine::{Code, Reg};

/// Keeps the weight of very short fragments from outgrowing all others.
const LENGTH_BIAS: f32 = 60.0;

/// A part of a virtual register's life that is to be spent in one physical register.
///
/// Invariant: it covers all the uses between its first and last point, unless it is `Outside`.
#[derive(Clone, Debug)]
pub(crate) struct Fragment {
    pub register: Reg,
    pub intervals: Intervals,
    pub stage: Stage,
    /// What it saves per point of its length.
    pub weight: f32,
    pub crosses_call: bool,
    pub assigned: Option<Reg>,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Stage {
    /// All of the life within this loop.
    Loop(usize),
    /// The part of a loop that is outside its inner loops.
    Outside,
    Block,
    Instruction,
}

impl Fragment {
    pub(crate) fn uses(&self, lives: &Lives) -> Vec<Use> {
        let (all, extent) = (&lives.uses[self.register.index()], self.intervals.extent());
        let first = all.partition_point(|event| event.point < extent.start);
        let near = all[first..].iter().take_while(|event| event.point < extent.end);
        near.filter(|event| self.intervals.contains(event.point)).copied().collect()
    }
}

pub(crate) struct Splitter<'a> {
    pub code: &'a Code,
    pub flow: &'a Flow,
    pub lives: &'a Lives,
}

impl Splitter<'_> {
    pub(crate) fn whole(&self, register: Reg) -> Fragment {
        self.fragment(register, self.lives.intervals[register.index()].clone(), Stage::Loop(0))
    }

    fn fragment(&self, register: Reg, intervals: Intervals, stage: Stage) -> Fragment {
        let crosses_call = self.lives.calls_within(&intervals).next().is_some();
        let mut fragment =
            Fragment { register, intervals, stage, weight: 0.0, crosses_call, assigned: None };
        fragment.weight = match stage {
            Stage::Instruction => f32::INFINITY,
            _ => self.saving(&fragment) / (fragment.intervals.length() as f32 + LENGTH_BIAS),
        };
        fragment
    }

    /// How many loads and stores a register saves over the stack slot.
    fn saving(&self, fragment: &Fragment) -> f32 {
        let literal = self.lives.literals[fragment.register.index()];
        let uses = fragment.uses(self.lives).into_iter();
        let counted = uses.filter(|event| literal.is_none() || !event.writes());
        let each = literal.map_or(1.0, |literal| literal.length() as f32 * 0.9);
        counted.map(|event| event.frequency * each).sum()
    }

    /// The fragment without its calls, if saving and reloading around them costs less than it saves.
    pub(crate) fn around_rare_calls(&self, fragment: &Fragment) -> Option<Fragment> {
        if !fragment.crosses_call {
            return None;
        }
        let calls: Vec<Point> = self.lives.calls_within(&fragment.intervals).collect();
        let frequency = |&call: &Point| self.code.blocks[self.lives.block_at(call)].frequency;
        let cost = 2.0 * calls.iter().map(frequency).sum::<f32>();
        let saving = self.saving(fragment);
        // The callee's address is the one use that a call has itself.
        let uses = fragment.uses(self.lives);
        let is_callee = uses.iter().any(|event| calls.binary_search(&event.point).is_ok());
        if cost * 4.0 > saving || is_callee {
            return None;
        }
        let rest = fragment.intervals.without(calls.into_iter().map(|call| call..call + 2));
        Some(self.fragment(fragment.register, rest, fragment.stage))
    }

    pub(crate) fn split(&self, fragment: &Fragment) -> Vec<Fragment> {
        match fragment.stage {
            Stage::Loop(nest) => self.by_loops(fragment, nest),
            Stage::Outside => self.by_blocks(fragment),
            Stage::Block | Stage::Instruction => {
                self.by_instructions(fragment.register, &fragment.uses(self.lives))
            }
        }
    }

    /// Splits a fragment at the borders of the loops directly inside `nest`. A part that would not
    /// repay its reloads is split further, by blocks.
    fn by_loops(&self, fragment: &Fragment, nest: usize) -> Vec<Fragment> {
        let points = |inner: usize| self.lives.points_of(self.flow.loops[inner].blocks.clone());
        let (children, extent) = (&self.flow.loops[nest].children, fragment.intervals.extent());
        let first = children.partition_point(|&inner| points(inner).end <= extent.start);
        let mut parts = Vec::new();
        let mut holes: Vec<Range<Point>> = Vec::new();
        let mut reloads = 0.0;
        for &inner in
            children[first..].iter().take_while(|&&inner| points(inner).start < extent.end)
        {
            let inside = fragment.intervals.within(points(inner));
            if inside.0.is_empty() {
                continue;
            }
            holes.push(points(inner));
            let entries = self.flow.loops[inner].entries;
            reloads += entries;
            let part = self.fragment(fragment.register, inside, Stage::Loop(inner));
            if self.saving(&part) > entries {
                parts.push(part);
            } else {
                parts.extend(self.by_blocks(&part));
            }
        }
        let outside = fragment.intervals.without(holes.iter().cloned());
        if !outside.0.is_empty() {
            let part = self.fragment(fragment.register, outside, Stage::Outside);
            if !holes.is_empty() && self.saving(&part) > 2.0 * reloads {
                parts.push(part);
            } else {
                parts.extend(self.by_blocks(&part));
            }
        }
        parts
    }

    fn by_blocks(&self, fragment: &Fragment) -> Vec<Fragment> {
        let stretch = |event: &Use| {
            let calls_before = self.lives.calls.partition_point(|&call| call < event.point);
            (self.lives.block_at(event.point), calls_before)
        };
        let uses = fragment.uses(self.lives);
        let mut parts = Vec::new();
        for group in uses.chunk_by(|a, b| stretch(a) == stretch(b)) {
            let (first, last) = (group[0].point, group[group.len() - 1].point);
            if first / 2 == last / 2 {
                parts.extend(self.by_instructions(fragment.register, group));
            } else {
                let intervals = fragment.intervals.within(first..last + 1);
                parts.push(self.fragment(fragment.register, intervals, Stage::Block));
            }
        }
        parts
    }

    fn by_instructions(&self, register: Reg, uses: &[Use]) -> Vec<Fragment> {
        uses.chunk_by(|a, b| a.point / 2 == b.point / 2)
            .filter(|group| group.iter().any(|event| event.needs_register))
            .map(|group| Intervals::single(group[0].point..group[group.len() - 1].point + 1))
            .map(|intervals| self.fragment(register, intervals, Stage::Instruction))
            .collect()
    }
}
