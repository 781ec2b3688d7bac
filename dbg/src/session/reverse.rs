//! Runs the program backwards, at source level.
//!
//! The machine only runs forwards. So a window of history that ends at the present is replayed,
//! and the moments at which the command could stop are noted as [`Mark`]s. These are then read
//! from last to first. If none will do, the next window ends where this one began, and is wider.

use doc_emulator::Fault;
use doc_rangefmt::StatementKind;

use super::breakpoints::Hits;
use super::filter::Aim;
use super::lineage::{FrameKey, Lineage, frame_key};
use super::report::{Change, Reason};
use super::run::{Activity, Progress, SLICE_EVENTS, SLICE_INSTRUCTIONS, StopCause};
use super::watch::WatchNotice;
use super::{Motion, Session};
use crate::Result;
use crate::error::fail;
use crate::process::{Event, Moment, Phase, Process};
use crate::program::Site;

/// The widths of the first window and the widest, in instructions.
const FIRST_WIDTH: u64 = 1 << 10;
const MAX_WIDTH: u64 = 1 << 26;
/// A window that has taken this many events is given up for narrower ones, since a stop near its end
/// would make most of the work vain. One of the second width is always finished.
const MOST_EVENTS: usize = 50_000;
const DENSE_WIDTH: u64 = 1 << 22;

pub(super) struct Search {
    motion: Motion,
    repeats: u64,
    origin: Moment,
    pub origin_frame: Option<FrameKey>,
    lineage: Lineage,
    /// The window is `start..end`.
    start: Moment,
    end: Moment,
    width: u64,
    widest: u64,
    /// How many events the window has taken.
    events: usize,
    marks: Vec<(Moment, Mark)>,
    /// The function breakpoints whose `Entry` has been passed.
    entered: Vec<u32>,
    /// The last statement that began in the window.
    last_statement: Option<Moment>,
    /// Whether the statements of all functions are seen.
    sees_all: bool,
    /// Whether a change that is seen next could have been made within the window.
    is_watching: bool,
}

enum Mark {
    /// A statement begins, in the lineage's frame at this level if in any.
    Statement {
        level: Option<usize>,
        is_skipped: bool,
    },
    /// A catchpoint stops at this signal.
    Signal(Reason, Hits),
    /// A call begins in the place of the lineage's frame at this level.
    Entry(usize),
    Breakpoints(Hits),
    /// This change is made before another statement begins.
    WatchNotice(WatchNotice),
    /// A watched value has changed before here, and not all statements were seen.
    Suspicion,
    /// The variables of this watchpoint do not exist here or before.
    Unborn(u32),
}

impl Session {
    /// Begins to make a motion backwards `count` times. This also works from the program's end.
    pub fn resume_backwards(&mut self, motion: Motion, count: u64) -> Result<()> {
        use Motion::*;
        if !matches!(motion, Continue | Step | Next | Finish | StepInstruction) {
            fail!("this motion cannot be made backwards");
        }
        if !self.has_started {
            self.require_live()?;
        }
        self.process.recording("going backwards")?;
        self.take_interrupt();
        self.arm_trap_catchpoints()?;
        self.process.allow_history(self.settings.history);
        self.begin_probing();
        self.activity =
            Some(Activity::Backward(self.plan_search(motion, count.saturating_sub(1))?));
        Ok(())
    }

    /// Sets the traps that a backward motion needs, and goes to the start of its first window.
    fn plan_search(&mut self, mut motion: Motion, repeats: u64) -> Result<Search> {
        let level = self.selected + usize::from(motion == Motion::Finish);
        if motion == Motion::Next && self.process.has_ended() {
            motion = Motion::Step;
        }
        let is_in_frame = matches!(motion, Motion::Next | Motion::Finish);
        if is_in_frame && self.process.frame(level).is_none() {
            fail!("the outermost frame has no caller to go back to");
        }
        let level = if is_in_frame { level } else { 0 };
        let has_lineage = is_in_frame || motion == Motion::Step && self.steps_need_lineage();
        self.selected = 0;
        for watch in &mut self.breakpoints.watches {
            (watch.has_ended, watch.is_in_replay) = (false, true);
            watch.forget();
        }
        let sees_all = self.observe(motion == Motion::Step, has_lineage);
        let origin = self.process.moment();
        let mut search = Search {
            repeats,
            origin,
            origin_frame: frame_key(&mut self.process, 0),
            lineage: if has_lineage {
                Lineage::from_level(&mut self.process, level)
            } else {
                Lineage::default()
            },
            start: origin,
            end: origin,
            width: if motion == Motion::StepInstruction { 1 } else { FIRST_WIDTH },
            widest: MAX_WIDTH,
            events: 0,
            motion,
            marks: Vec::new(),
            entered: Vec::new(),
            last_statement: None,
            sees_all,
            is_watching: false,
        };
        self.open_window(&mut search)?;
        Ok(search)
    }

    /// Goes to the start of the window that ends where the last one began.
    fn open_window(&mut self, search: &mut Search) -> Result<()> {
        let seam = |process: &Process, search: &Search| {
            process.seam_before(search.start).filter(|_| search.motion != Motion::StepInstruction)
        };
        if seam(&self.process, search) == Some(search.start)
            && let Some((crash, fault)) = self.process.cross_seam(search.start)
        {
            self.process.seek(crash)?;
            self.mark_signal(search, fault);
            (search.start, search.origin, search.width) = (crash, crash, FIRST_WIDTH);
        }
        let floor =
            seam(&self.process, search).unwrap_or(Moment { clock: 0, phase: Phase::Arrived });
        let clock =
            search.start.clock.saturating_sub(search.width).max(*self.process.history().start());
        let start = Moment { clock, phase: Phase::Arrived }.max(floor).min(search.start);
        search.end = std::mem::replace(&mut search.start, start);
        (search.width, search.events) = ((search.width * 4).min(search.widest), 0);
        (search.last_statement, search.entered, search.is_watching) = (None, Vec::new(), false);
        self.process.seek(start)?;
        self.breakpoints.watches.iter_mut().for_each(super::watch::Watch::forget);
        Ok(())
    }

    /// Replays a slice. At a window's end, goes to the stop that it holds or opens the window
    /// before it.
    pub(super) fn search_slice(&mut self, search: &mut Search) -> Result<Progress<StopCause>> {
        if self.take_interrupt() {
            self.drop_probes();
            self.process.seek(search.end)?;
            self.process.pass_stops();
            return Ok(Progress::Done(Reason::Interrupt.into()));
        }
        let (origin, start) = (search.origin.clock, *self.process.history().start());
        self.gauge.report(
            "Searching the history",
            origin.saturating_sub(search.end.clock),
            origin.saturating_sub(start),
        );
        if !self.replay(search)? {
            let left = search.end.clock.saturating_sub(self.process.target.clock());
            if search.events > MOST_EVENTS && left > DENSE_WIDTH {
                self.drop_probes();
                search.widest = DENSE_WIDTH.max(left / 2);
                (search.start, search.width, search.marks) =
                    (search.end, search.widest, Vec::new());
                self.open_window(search)?;
            }
            return Ok(Progress::Running);
        }
        self.drop_probes();
        let is_empty = search.start == search.end;
        let Some((moment, cause)) = self.choose(search) else {
            if !is_empty {
                return self.open_window(search).map(|()| Progress::Running);
            }
            self.go_to_first_statement(search)?;
            return Ok(Progress::Done(Reason::Start.into()));
        };
        match cause.reason {
            Reason::Signal { .. } => self.process.seek_signal(moment)?,
            _ if search.motion == Motion::StepInstruction => {
                self.process.seek_before_traps(moment)?
            }
            _ => self.process.seek(moment)?,
        }
        if cause.reason == Reason::Step
            && search.repeats > 0
            && let Ok(next) = self.plan_search(search.motion.clone(), search.repeats - 1)
        {
            *search = Search { origin_frame: search.origin_frame, ..next };
            return Ok(Progress::Running);
        }
        Ok(Progress::Done(cause))
    }

    /// Replays a slice of the window. Returns whether all of it has been seen.
    ///
    /// The replay goes on past the window's end while something within it is undecided: where a
    /// function breakpoint stops, or whether the last statement changes a watched value.
    fn replay(&mut self, search: &mut Search) -> Result<bool> {
        let limit = self.process.target.clock() + SLICE_INSTRUCTIONS;
        for _ in 0..SLICE_EVENTS {
            let is_watching = search.is_watching && !self.breakpoints.watches.is_empty();
            let end =
                if is_watching || !search.entered.is_empty() { search.origin } else { search.end };
            let now = self.process.moment();
            if now >= end {
                // A crash lies between the stops of its address, so the replay passes it.
                if is_watching
                    && now >= search.origin
                    && (now == search.origin || self.process.seek(search.origin).is_ok())
                {
                    self.mark_changes(search);
                }
                return Ok(true);
            }
            match self.next_replayed_event(search, limit.min(end.clock))? {
                Event::Arrived => {
                    self.look_at_accesses();
                    if self.look_after_call() {
                        search.note_look(self.process.moment());
                    }
                }
                Event::Stop(site) if self.process.moment() < search.origin => {
                    self.mark_stop(search, site)
                }
                Event::Instruction if self.process.moment() < search.end => {
                    self.mark_instruction(search)
                }
                Event::Fault(fault) if self.process.moment() < search.end => {
                    self.mark_signal(search, fault)
                }
                Event::Paused | Event::NeedsInput => return Ok(false),
                Event::Exited(_) | Event::Killed(_) => return Ok(true),
                _ => {}
            }
        }
        Ok(false)
    }

    /// Advances the process, past the halts within the window at which there would be nothing to mark.
    fn next_replayed_event(&mut self, search: &mut Search, limit: u64) -> Result<Event> {
        let end = search.end.clock;
        let limit = if self.process.target.clock() < end { limit.min(end) } else { limit };
        let lineage = &search.lineage;
        let aim = Aim {
            lineage,
            beyond: None,
            sites: None,
            return_to: None,
            traps: &[],
            is_backward: true,
            end,
        };
        let aim =
            Some(&aim).filter(|_| !matches!(search.motion, Motion::Step | Motion::StepInstruction));
        let event = self.advance(limit, aim, &mut search.entered);
        search.events += 1;
        if let Some(rousing) = self.process.take_rousing()
            && let Some(statement) = self.catch_up(&rousing)?
        {
            (search.last_statement, search.is_watching) = (Some(statement), true);
        }
        Ok(event)
    }

    /// Notes what a stop in the replay could mean to the motion, the breakpoints and the
    /// watchpoints.
    fn mark_stop(&mut self, search: &mut Search, site: Site) {
        let now = self.process.moment();
        let level = search.lineage.level(&mut self.process);
        match self.program.kind_of(site) {
            StatementKind::Entry if now < search.end => {
                if !self.breakpoints.at_site(site).is_empty() {
                    search.entered.extend(self.breakpoints.at_site(site));
                    self.process.observe_too(site.0);
                }
                search.marks.extend(level.map(|level| (now, Mark::Entry(level))));
                let watches = self.breakpoints.watches.iter();
                let unborn = watches.filter(|watch| watch.is_reentered(&mut self.process, site));
                search.marks.extend(unborn.map(|watch| (now, Mark::Unborn(watch.number))));
            }
            StatementKind::Returned { .. } => {
                self.look_after_inlined_call(site);
                search.note_look(now);
            }
            StatementKind::Ordinary => {
                let mut reached = std::mem::take(&mut search.entered);
                if self.is_steppable(site) {
                    self.mark_changes(search);
                    search.last_statement = Some(now).filter(|now| *now < search.end);
                    search.is_watching = now < search.end;
                    let is_skipped = search.motion == Motion::Step
                        && (self.is_in_skipped_call(&search.lineage)
                            || self.is_in_other_context(&search.lineage));
                    let mark = Mark::Statement { level, is_skipped };
                    search.marks.extend(search.last_statement.map(|now| (now, mark)));
                }
                if now < search.end {
                    reached.extend(self.breakpoints.at_site(site));
                    let watches = self.breakpoints.watches.iter();
                    let unborn = watches.filter(|watch| watch.is_outside_block(&mut self.process));
                    search.marks.extend(unborn.map(|watch| (now, Mark::Unborn(watch.number))));
                }
                self.mark_breakpoints(search, &reached);
            }
            _ => {}
        }
    }

    fn mark_instruction(&mut self, search: &mut Search) {
        let now = self.process.moment();
        if search.motion == Motion::StepInstruction && now.clock < search.origin.clock {
            search.marks.push((now, Mark::Statement { level: None, is_skipped: false }));
        }
        let reached = self.instruction_breakpoints();
        self.mark_breakpoints(search, &reached);
    }

    fn mark_signal(&mut self, search: &mut Search, fault: Fault) {
        let hits = self.would_hit(&self.catchpoints_at(fault));
        if !hits.numbers.is_empty() {
            search
                .marks
                .push((self.process.moment(), Mark::Signal(self.signal_reason(fault), hits)));
        }
    }

    fn mark_breakpoints(&mut self, search: &mut Search, reached: &[u32]) {
        let hits = self.would_hit(reached);
        if !hits.numbers.is_empty() {
            search.marks.push((self.process.moment(), Mark::Breakpoints(hits)));
        }
    }

    fn mark_changes(&mut self, search: &mut Search) {
        for notice in self.take_watch_notices() {
            if self.would_hit(&[notice.number]).numbers.is_empty() {
                continue;
            }
            if !search.sees_all {
                search.marks.push((self.process.moment(), Mark::Suspicion));
            } else if let Some(statement) = search.last_statement {
                search.marks.push((statement, Mark::WatchNotice(notice)));
            }
        }
    }

    /// The last moment of the window at which the motion stops, with all that is marked there.
    fn choose(&mut self, search: &mut Search) -> Option<(Moment, StopCause)> {
        let mut marks = std::mem::take(&mut search.marks);
        marks.sort_by_key(|&(moment, _)| moment);
        let any_statement = matches!(search.motion, Motion::Step | Motion::StepInstruction);
        while let Some(&(moment, _)) = marks.last() {
            let mut cause = StopCause::from(Reason::Step);
            let (mut is_goal, mut is_suspect, mut unborn) = (false, false, Vec::new());
            while let Some((_, mark)) = marks.pop_if(|it| it.0 == moment) {
                match mark {
                    Mark::Entry(level) => search.lineage.end(level),
                    Mark::Signal(reason, hits) => {
                        cause.reason = reason;
                        cause.hits.numbers.extend(hits.numbers);
                        cause.hits.notes.extend(hits.notes);
                    }
                    Mark::Statement { level, is_skipped } => {
                        is_goal |= any_statement && !is_skipped
                            || level.is_some_and(|it| !search.lineage.has_ended(it));
                    }
                    Mark::Breakpoints(hits) => {
                        cause.reason = Reason::Breakpoint;
                        cause.hits.numbers.extend(hits.numbers);
                        cause.hits.notes.extend(hits.notes);
                    }
                    Mark::WatchNotice(notice) => {
                        cause.hits.numbers.push(notice.number);
                        cause.add(WatchNotice { change: notice.change.map(undone), ..notice });
                    }
                    Mark::Suspicion => is_suspect = true,
                    Mark::Unborn(number) => unborn.push(number),
                }
            }
            self.end_watches(&unborn, &mut cause.hits);
            cause.hits.numbers.sort_unstable();
            cause.hits.numbers.dedup();
            cause.changes.sort_by_key(|change| change.number);
            if !cause.hits.numbers.is_empty() && cause.reason == Reason::Step {
                cause.reason = Reason::Watchpoint;
            }
            if is_goal || cause.reason != Reason::Step {
                return Some((moment, cause));
            }
            if is_suspect {
                // For `x = f()`, the statement before the change is in a function that was not seen.
                search.sees_all = self.observe(true, true);
                (search.start, search.width) = (moment, FIRST_WIDTH);
                return None;
            }
        }
        None
    }

    /// Goes to the first statement of the recorded history, or stays if none came before the origin.
    fn go_to_first_statement(&mut self, search: &Search) -> Result<()> {
        self.process.seek(search.start)?;
        self.observe(true, false);
        while self.process.moment() < search.origin {
            match self.process.advance(search.origin.clock) {
                Event::Stop(site) if self.program.is_own_statement(site) => break,
                Event::Exited(_) | Event::Killed(_) | Event::Paused | Event::NeedsInput => break,
                _ => {}
            }
        }
        Ok(())
    }
}

impl Search {
    /// The watched values were looked at within a statement.
    fn note_look(&mut self, now: Moment) {
        self.is_watching |= !self.sees_all && now < self.end;
    }
}

/// A change as it is met going backwards.
fn undone(change: Change) -> Change {
    Change { old: change.new, new: change.old, is_undone: true, ..change }
}
