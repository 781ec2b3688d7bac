//! Counts how often each statement has run, by a replay with a counting probe at every stop.
//!
//! The counts are those of the source program, so an eliminated or inlined statement has one like
//! any other. They are kept, and a later question replays only the stretch between the two moments.

use std::sync::Arc;

use doc_emulator::Term;
use doc_rangefmt::StatementKind;
use rustc_hash::{FxHashMap, FxHashSet};

use super::{Event, Moment, Phase, Point, Process, Purpose};
use crate::Result;
use crate::error::fail;
use crate::program::Site;
use crate::terms::Terms;

const START: Moment = Moment { clock: 0, phase: Phase::Arrived };
/// The replay tells how far it has come after so many instructions.
const STRETCH: u64 = 1 << 24;

/// How often the statements of the program's own functions began, up to some moment.
#[derive(Default)]
pub(crate) struct Counts {
    pub by_site: FxHashMap<Site, u64>,
    /// The statements that may have run more often, since a branch around them left no trace.
    pub uncertain: FxHashSet<Site>,
}

pub(super) struct Coverage {
    counts: Counts,
    /// It stands at the moment up to which they go.
    side: Process,
    counters: Counters,
}

/// For each counting cell, the statements that it counts, and whether they surely happen.
type Counters = FxHashMap<Purpose, Vec<(Site, bool)>>;

impl Process {
    /// The counts up to the present moment, with the stop that the process is at. This can take as
    /// long as the run did, and be interrupted.
    pub(crate) fn count_statements(&mut self) -> Result<&Counts> {
        self.recording("counting statements")?;
        let goal = self.moment();
        // Counting afresh is quicker than taking back most of a run.
        let is_near = |it: &Coverage| it.side.moment().clock / 2 <= goal.clock;
        let mut coverage = match self.coverage.take().filter(|it| is_near(it)) {
            Some(coverage) => coverage,
            None => Box::new(self.begin_coverage()?),
        };
        let counted = coverage.side.moment();
        if goal < counted {
            coverage.side.seek(goal)?;
            let surplus = coverage.count_until(counted)?;
            coverage.side.seek(goal)?;
            for (site, count) in surplus {
                coverage.counts.by_site.entry(site).and_modify(|it| *it = it.saturating_sub(count));
            }
        } else {
            for (site, count) in coverage.count_until(goal)? {
                *coverage.counts.by_site.entry(site).or_default() += count;
            }
        }
        Ok(&self.coverage.insert(coverage).counts)
    }

    /// The counts, if they have been brought up to the present moment.
    pub(crate) fn present_counts(&self) -> Option<&Counts> {
        self.coverage.as_ref().filter(|it| it.side.moment() == self.moment()).map(|it| &it.counts)
    }

    fn begin_coverage(&mut self) -> Result<Coverage> {
        if *self.history().start() > 0 {
            fail!(
                "the start of the run is no longer recorded; raise `set history-budget` and `run` again"
            );
        }
        let Some(mut side) = self.fork_at(START, self.present_detour()) else {
            fail!("the counting was interrupted");
        };
        let functions = self.program.tables.functions();
        let own = functions.filter(|&id| !self.program.index(id).is_library).collect();
        side.observe(own);
        side.allow_history(true);
        Ok(Coverage { counts: Counts::default(), side, counters: Counters::default() })
    }
}

impl Coverage {
    /// Takes the side process on to `end`, and returns the counts of that stretch.
    fn count_until(&mut self, end: Moment) -> Result<FxHashMap<Site, u64>> {
        let (side, mut counts) = (&mut self.side, FxHashMap::<Site, u64>::default());
        let (start, mut limit) = (side.target.clock(), 0);
        while side.moment() < end {
            let clock = side.target.clock();
            if clock >= limit {
                limit = end.clock.min(clock + STRETCH);
                side.gauge.report("Counting statements", clock - start, end.clock - start);
            }
            // Its last step is a single one, so that no probe counts the stops at the end.
            let limit = if clock + 1 < end.clock { limit.min(end.clock - 1) } else { end.clock };
            match side.advance(limit) {
                _ if side.was_interrupted => fail!("the counting was interrupted"),
                Event::Stop(site) if side.moment() <= end => *counts.entry(site).or_default() += 1,
                Event::Instruction => filter_present_function(side, &mut self.counters),
                Event::Exited(_) | Event::Killed(_) => break,
                Event::Paused | Event::NeedsInput if side.target.clock() == clock => {
                    fail!("the recording does not reach the present moment")
                }
                _ => {}
            }
        }
        side.set_phase(end.phase);
        self.counts.uncertain.extend(side.undecided.drain());
        for (&purpose, sites) in &self.counters {
            let count = side.cell(purpose);
            side.preset(purpose, 0);
            for &(site, is_sure) in sites.iter().filter(|_| count > 0) {
                match is_sure {
                    true => *counts.entry(site).or_default() += count,
                    false => _ = self.counts.uncertain.insert(site),
                }
            }
        }
        Ok(counts)
    }
}

fn filter_present_function(side: &mut Process, counters: &mut Counters) {
    let at = side.program.sole_placement(side.target.pc()).filter(|_| side.patience(0) == 0);
    if let Some(id) = at.map(|it| it.function).filter(|&id| side.may_filter(id)) {
        side.filter(id, &FxHashMap::default(), |side, point| count_stops(side, point, counters));
    }
}

/// Makes a probe count its stops. Those that happen together share a cell.
fn count_stops(side: &Process, point: &mut Point, counters: &mut Counters) {
    let (program, mut conditions) = (Arc::clone(&side.program), Vec::<Term>::new());
    let mut groups = Vec::<Vec<_>>::new();
    for stop in point.stops() {
        let site = (point.function(), stop.statement);
        if matches!(program.kind_of(site), StatementKind::Returned { .. }) {
            continue;
        }
        point.go_to(&stop);
        let (condition, is_sure) = match point.undecidable(&stop) {
            Some(is_on_edge) => (is_on_edge, false),
            None => (point.happens(&stop), true),
        };
        let group = conditions.iter().position(|other| *other == condition);
        let group = group.unwrap_or_else(|| {
            conditions.push(condition);
            groups.push(Vec::new());
            groups.len() - 1
        });
        groups[group].push((site, is_sure));
    }
    for (condition, group) in conditions.into_iter().zip(groups) {
        // A function may be lowered again with other groups, whose cells must be others.
        let purposes = (0..).map(|number| Purpose::Count(point.address(), number));
        let mut free = purposes.filter(|it| counters.get(it).is_none_or(|sites| *sites == group));
        let Some(purpose) = free.next() else { continue };
        let cell = point.cell(purpose);
        let old = point.probe.value_of(cell);
        point.probe.store(cell, old.plus(condition.is_zero().is_zero()));
        counters.insert(purpose, group);
    }
}
