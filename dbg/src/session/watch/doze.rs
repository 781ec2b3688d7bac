//! Stops looking at watched values while nothing can change them, and catches up when something could.
//!
//! To catch up, the last moments of the doze are replayed with every statement looked at. No value has
//! changed in them, but the watchpoints learn which statement is running, and so report the change
//! exactly as if they had never dozed.

use doc_rangefmt::StatementKind;

use super::{Trigger, Watch};
use crate::Result;
use crate::process::{Event, Footprint, Moment, Phase, Process, Rousing};
use crate::session::Session;
use crate::session::filter::Aim;
use crate::session::view::UserValues;

/// Catching up costs about as much as this many halts, so a doze is not tried before them.
const PATIENCE: usize = 2_000;
const MOST_DOUBLINGS: u32 = 9;
/// A doze of fewer instructions has not paid, and the next is put off twice as long.
const SHORT_DOZE: u64 = 200_000;
/// How many instructions are replayed at first. Each further try goes back eight times as far.
const FIRST_LOOK_BACK: u64 = 2_000;

/// How ready the watchpoints of a run are to doze.
#[derive(Default)]
pub(in crate::session) struct Drowsiness {
    /// Since they last tried, or woke.
    halts: usize,
    doublings: u32,
    woke_at: Option<u64>,
}

impl Session {
    /// Whether no statement could mean anything to a watchpoint for now.
    pub(in crate::session) fn watches_are_idle(&self) -> bool {
        // Even a disabled one notes that its variables have ended.
        self.breakpoints.watches.iter().all(|watch| {
            match self.breakpoints.is_enabled(watch.number) {
                true => self.process.is_dozing(),
                false => watch.anchor.is_none(),
            }
        })
    }

    /// Counts a halt, and lets the watchpoints doze if it is time and they can. Tells whether they do.
    pub(in crate::session) fn try_to_doze(&mut self, aim: &Aim) -> bool {
        let Drowsiness { halts, doublings, woke_at } = &mut self.drowsiness;
        *halts += 1;
        let has_just_woken = *woke_at == Some(self.process.target.clock());
        if *halts <= self.process.patience(PATIENCE << *doublings) || has_just_woken {
            return false;
        }
        *halts = 0;
        let (mut footprints, mut minds_accesses) = (Vec::new(), false);
        for watch in &self.breakpoints.watches {
            match self.breakpoints.is_enabled(watch.number) {
                true if let Some(it) = watch.footprint(&mut self.process, &mut self.values) => {
                    footprints.push(it);
                    minds_accesses |= watch.trigger != Trigger::Change;
                }
                false if watch.anchor.is_none() => {}
                _ => return false,
            }
        }
        let dozes =
            self.process.doze(&footprints, minds_accesses, aim.lineage.functions(), aim.end);
        *doublings = MOST_DOUBLINGS.min(*doublings + u32::from(!dozes));
        dozes
    }

    /// Looks at the last statements of a doze, and comes back to where it ended. Returns the
    /// last that began, unless that was before the doze.
    pub(in crate::session) fn catch_up(&mut self, rousing: &Rousing) -> Result<Option<Moment>> {
        let phase =
            if rousing.is_for_signal { Phase::Running } else { self.process.moment().phase };
        let end = Moment { clock: self.process.target.clock(), phase };
        let Drowsiness { doublings, woke_at, .. } = &mut self.drowsiness;
        let is_short = end.clock - rousing.began.clock < SHORT_DOZE;
        *doublings = if is_short { MOST_DOUBLINGS.min(*doublings + 1) } else { 0 };
        *woke_at = Some(end.clock);
        let recorded = Moment { clock: *self.process.history().start(), phase: Phase::Arrived };
        let (floor, mut distance) = (rousing.began.max(recorded), FIRST_LOOK_BACK);
        loop {
            let start = Moment { clock: end.clock.saturating_sub(distance), phase: Phase::Running };
            let start = start.max(floor);
            self.process.go_back_within_run(start)?;
            let statement = self.look_until(end);
            if statement.is_some() || start == floor {
                return Ok(statement);
            }
            distance = distance.saturating_mul(8);
        }
    }

    /// Replays up to `end` for the watchpoints alone. Returns the last statement that they saw begin.
    fn look_until(&mut self, end: Moment) -> Option<Moment> {
        let mut statement = None;
        while self.process.moment() < end {
            match self.process.advance(end.clock) {
                // The caller goes on from this arrival.
                Event::Arrived if self.process.moment() == end => {}
                Event::Arrived => {
                    self.look_at_accesses();
                    self.look_after_call();
                }
                Event::Stop(site) => match self.program.kind_of(site) {
                    StatementKind::Ordinary if self.is_steppable(site) => {
                        self.look_at_watches();
                        statement = Some(self.process.moment());
                    }
                    StatementKind::Returned { .. } => self.look_after_inlined_call(site),
                    _ => {}
                },
                Event::Exited(_) | Event::Killed(_) | Event::NeedsInput => break,
                Event::Instruction | Event::Paused | Event::Fault(_) => {}
            }
        }
        statement
    }
}

impl Watch {
    /// What the value rests on, if it is the one that was last seen and there is nothing to report.
    fn footprint(&self, process: &mut Process, values: &mut UserValues) -> Option<Footprint> {
        let is_settled = self.unreported.is_empty() && self.reader.or(self.writer).is_none();
        if !self.is_plain
            || !is_settled
            || self.has_ended
            || self.was_hidden
            || self.last_look.is_none()
        {
            return None;
        }
        let mut view = self.view(process, values)?;
        let anchor = view.activation.zip(self.anchor.map(|anchor| anchor.scope));
        (view.process.reads, view.process.piece_reads) = (Some(Vec::new()), Some(Vec::new()));
        let (bytes, is_hidden) = self.sample(&mut view);
        let (memory, pieces) = (view.process.reads.take(), view.process.piece_reads.take());
        let (old, _) = self.last.as_ref()?;
        let is_same = bytes
            .iter()
            .enumerate()
            .all(|(index, new)| new.is_none() || old.get(index) == Some(new));
        (is_same && !is_hidden).then_some(Footprint { memory: memory?, pieces: pieces?, anchor })
    }
}
