//! Runs the program forwards until a breakpoint or the goal of a stepping command.
//!
//! Stepping is by statement, and a [`Lineage`] decides which frames' statements count.

mod changes;
mod plan;

use doc_rangefmt::{StatementId, StatementKind};
use doc_sparc::Reg;

use super::Session;
use super::breakpoints::Hits;
use super::filter::{Aim, Return};
use super::lineage::{FrameKey, Lineage, frame_key};
use super::report::{Change, Reason, StopReport};
use super::reverse::Search;
use super::watch::WatchNotice;
use crate::Result;
use crate::process::{Bookmark, Event, Frame, Phase, Reach};
use crate::program::{Site, Sites};

/// How much is done in one [`Session::poll`]: instructions, and events that are looked at.
pub(super) const SLICE_INSTRUCTIONS: u64 = 2_000_000;
pub(super) const SLICE_EVENTS: usize = 5_000;
/// No call takes more instructions to reach its callee, even through code that `-Os` has shared.
const LONGEST_CALL: u32 = 1 << 11;
/// After this many statements in a skipped call, it pays to stop halting at each of them.
const SKIPPED_ONE_BY_ONE: u32 = 1_000;

/// Where a trap leaves the address of the instruction that it has interrupted: `%l1`.
const TRAPPED_PC: Reg = Reg(17);

/// How far to run.
#[derive(Clone, Debug, PartialEq, Eq)]
pub enum Motion {
    /// To a breakpoint or the end.
    Continue,
    /// To the next statement, in whichever function.
    Step,
    /// To the next statement of the selected frame or of a caller.
    Next,
    /// As `Next`, but not back to an earlier statement: out of a loop.
    Until,
    /// Until the selected frame returns; backwards, to the statement that called it.
    Finish,
    /// To a location in the selected frame, or until that returns.
    UntilLocation(String),
    /// To a location in any frame, or until the selected one returns.
    Advance(String),
    /// One machine instruction.
    StepInstruction,
    /// One machine instruction, or a whole call.
    NextInstruction,
}

/// What one slice of a run came to.
#[derive(Debug)]
pub enum Progress<T> {
    /// Poll again.
    Running,
    /// The program waits for [`Session::feed_input`]. Poll again after that, or after an interrupt.
    NeedsInput,
    /// The run is over.
    Done(T),
}

pub(super) enum Activity {
    Forward(Run),
    Backward(Search),
    /// Straight to a recorded moment.
    Seek(Bookmark),
}

/// What one run leaves for the next to know.
#[derive(Default)]
pub(super) struct Carryover {
    /// The function breakpoints whose `Entry` has been passed, and that stop at the next statement.
    entered: Vec<u32>,
    /// The frame of the last step, and the statement that it began in.
    stepped_from: Option<(FrameKey, StatementId)>,
}

pub(super) struct Run {
    motion: Motion,
    /// How many more times the motion is made after this one.
    repeats: u64,
    goal: Goal,
    lineage: Lineage,
    /// The frame that the motion began in.
    origin: Option<FrameKey>,
    /// Whether that frame is in its prologue, so that the next `Entry` in its place is its own.
    awaits_entry: bool,
    /// The traps that were set for this motion alone.
    traps: Vec<u32>,
    /// Whether the statements of all functions are seen.
    sees_all: bool,
    /// While a call is followed into its callee: how many more instructions that may take.
    entering: u32,
    /// How many statements in a row `step` has passed in a skipped call.
    skipped: u32,
    /// Set once a signal has gone by without a stop: how many handlers were running before it.
    /// `step` does not stop in any more.
    handlers: Option<usize>,
    change: Option<changes::ChangeAhead>,
}

#[derive(Default)]
struct Goal {
    /// Stop at a statement in any frame, not only in the lineage.
    any_statement: bool,
    /// Pass the statements up to this one in the lineage's first frame.
    beyond: Option<StatementId>,
    sites: Sites,
    /// `sites` count only in the frame that the motion began in.
    sites_in_origin: bool,
    /// Stop when this frame has returned.
    returning: Option<Returning>,
    /// Stop before the instruction at this clock.
    clock: Option<u64>,
}

#[derive(Clone, Copy)]
struct Returning {
    frame: Frame,
    base: u32,
    /// `None` for an inlined function.
    address: Option<u32>,
    from: ReturnFrom,
}

/// For all but a call, the address that is returned to is the instruction that was interrupted.
#[derive(Clone, Copy, PartialEq)]
enum ReturnFrom {
    Call,
    Signal,
    /// Its handler may do that instruction's work, and return to the next.
    Trap {
        next_pc: Option<u32>,
    },
    /// A trap that came in place of the instruction which is being stepped.
    HiddenTrap,
}

impl Returning {
    fn addresses(&self) -> impl Iterator<Item = u32> + use<> {
        let next_pc = if let ReturnFrom::Trap { next_pc } = self.from { next_pc } else { None };
        self.address.into_iter().chain(next_pc)
    }
}

/// Why a run stops, before that is put into words.
pub(super) struct StopCause {
    pub reason: Reason,
    pub hits: Hits,
    pub changes: Vec<Change>,
    /// The frame that `finish` saw return.
    pub returned: Option<Frame>,
}

impl StopCause {
    /// Adds what a watchpoint has seen.
    pub(crate) fn add(&mut self, notice: WatchNotice) {
        self.changes.extend(notice.change);
        self.hits.notes.extend(notice.note);
    }
}

impl From<Reason> for StopCause {
    fn from(reason: Reason) -> StopCause {
        StopCause { reason, hits: Hits::default(), changes: Vec::new(), returned: None }
    }
}

impl Session {
    /// Begins to make a motion `count` times. A breakpoint on the way ends the whole run.
    pub fn resume(&mut self, motion: Motion, count: u64) -> Result<()> {
        self.require_live()?;
        self.check_withholding()?;
        self.begin(motion, count)?;
        self.withhold_signal();
        Ok(())
    }

    /// As [`Session::resume`], whatever `handle` says about the signal that stopped the program.
    pub(super) fn begin(&mut self, motion: Motion, count: u64) -> Result<()> {
        self.plant_breakpoints()?;
        self.take_interrupt();
        self.arm_trap_catchpoints()?;
        self.process.begin_run(self.settings.history);
        self.begin_probing();
        self.begin_watches();
        let run =
            self.plan(motion, count.saturating_sub(1)).inspect_err(|_| self.disarm_watches())?;
        self.activity = Some(Activity::Forward(run));
        Ok(())
    }

    /// Whether a run has begun and [`Session::poll`] has not yet seen it stop.
    pub fn is_running(&self) -> bool {
        self.activity.is_some()
    }

    /// Runs for a few milliseconds at most.
    pub fn poll(&mut self) -> Result<Progress<StopReport>> {
        let progress = self.poll_activity();
        if self.activity.is_none() {
            self.drop_probes();
            self.breakpoints.heed_all();
        }
        if !matches!(self.activity, Some(Activity::Backward(_))) {
            self.gauge.finish();
        }
        progress
    }

    fn poll_activity(&mut self) -> Result<Progress<StopReport>> {
        self.check_connection()?;
        let (progress, activity) = match self.activity.take().ok_or("the program is not running")? {
            Activity::Forward(mut run) => {
                let progress = self.run_slice(&mut run);
                (progress?.map(|cause| self.end_run(&mut run, cause)), Activity::Forward(run))
            }
            Activity::Backward(mut search) => {
                let progress = self.search_slice(&mut search)?;
                (progress.map(|cause| self.end_search(&search, cause)), Activity::Backward(search))
            }
            Activity::Seek(goal) => (Progress::Done(self.seek(goal)), Activity::Seek(goal)),
        };
        self.activity = Some(activity).filter(|_| !matches!(progress, Progress::Done(_)));
        Ok(progress)
    }

    /// Handles the process's events until one ends the motion or the slice is used up.
    fn run_slice(&mut self, run: &mut Run) -> Result<Progress<StopCause>> {
        let (limit, printed) =
            (self.process.target.clock() + SLICE_INSTRUCTIONS, self.output.len());
        for _ in 0..SLICE_EVENTS {
            let limit = if run.entering > 0 { self.process.target.clock() + 1 } else { limit };
            let limit = run.change.map_or(limit, |it| limit.min(it.moment.clock));
            let cause = match self.next_event(run, run.goal.clock.unwrap_or(limit))? {
                Event::Arrived => self.on_arrival(run),
                Event::Stop(site) => self.on_stop(run, site),
                Event::Instruction => self.on_instruction(run),
                Event::Paused | Event::NeedsInput if self.take_interrupt() => {
                    Some(Reason::Interrupt.into())
                }
                Event::Paused if let Some(cause) = self.end_of_recording() => Some(cause),
                Event::Paused => break,
                Event::NeedsInput => return Ok(Progress::NeedsInput),
                Event::Fault(fault) => {
                    if run.goal.any_statement && run.handlers.is_none() {
                        run.handlers = Some(self.handler_depth());
                    }
                    self.on_signal(fault)
                }
                Event::Exited(code) => {
                    Some(Reason::Exit { code: code.into(), signal: None }.into())
                }
                Event::Killed(signal) => Some(
                    Reason::Exit { code: signal.exit_code().into(), signal: Some(signal.name()) }
                        .into(),
                ),
            };
            if cause.is_some() {
                self.drop_probes();
            }
            match cause {
                Some(cause) if cause.reason == Reason::Step && run.repeats > 0 => {
                    self.remove_traps(run);
                    match self.plan(run.motion.clone(), run.repeats - 1) {
                        Ok(next) => *run = Run { origin: run.origin, ..next },
                        Err(_) => return Ok(Progress::Done(cause)),
                    }
                }
                Some(cause) => {
                    if let Some(cause) = self.unless_crashed(cause) {
                        return Ok(Progress::Done(cause));
                    }
                }
                // What `dprintf` wrote is handed over at once, to keep its place among the output.
                None if self.output.len() > printed => break,
                None => {}
            }
        }
        Ok(Progress::Running)
    }

    /// Advances the process, past the halts that the run would have nothing to do at.
    fn next_event(&mut self, run: &mut Run, limit: u64) -> Result<Event> {
        let mut entered = std::mem::take(&mut self.carryover.entered);
        let event = self.advance(limit, run.aim().as_ref(), &mut entered);
        self.carryover.entered = entered;
        if let Some(rousing) = self.process.take_rousing() {
            self.catch_up(&rousing)?;
            if !run.sees_all && self.process.is_call(self.process.target.pc().wrapping_sub(4)) {
                run.entering = LONGEST_CALL;
            }
        }
        Ok(event)
    }

    /// If the source has crashed before a stop, that crash takes its place, and may not stop the run.
    fn unless_crashed(&mut self, cause: StopCause) -> Option<StopCause> {
        let is_stop =
            matches!(cause.reason, Reason::Breakpoint | Reason::Step | Reason::Watchpoint);
        match is_stop.then(|| self.process.go_to_passed_crash()).flatten() {
            Some(fault) => self.on_signal(fault),
            None => Some(cause),
        }
    }

    /// At an address, before its stops: looks at the watchpoints, and ends a motion that waits for
    /// this return.
    fn on_arrival(&mut self, run: &mut Run) -> Option<StopCause> {
        if let Some(cause) = self.follow_change(run) {
            return Some(cause);
        }
        self.look_at_accesses();
        self.look_after_call();
        if run.skipped > SKIPPED_ONE_BY_ONE && !self.is_in_skipped_call(&run.lineage) {
            run.skipped = 0;
            self.observe(true, true);
        }
        run.entering = run.entering.saturating_sub(1);
        if run.entering > 0 && self.process.entered_call().is_some() {
            run.entering = 0;
            self.look_at_watches();
        }
        self.widen_for_watches(run);
        let (pc, stack_pointer) = (self.process.target.pc(), self.process.target.register(Reg::SP));
        if run.motion == Motion::NextInstruction {
            self.pass_call(run);
        }
        self.pass_hidden_trap(run);
        // On a board, another task's stack may lie above.
        let is_firmware = self.process.is_firmware();
        let is_in_caller = |base| stack_pointer == base || stack_pointer > base && !is_firmware;
        let is_here =
            |it: &Returning| it.addresses().any(|address| address == pc) && is_in_caller(it.base);
        let returning = run.goal.returning.filter(is_here)?;
        let has_returned = match returning.from {
            // After a `longjmp`, the caller can come to that address by a branch.
            ReturnFrom::Call => {
                self.process.has_returned().map(|it| it && !self.process.has_resumed())
            }
            ReturnFrom::Signal => Some(self.process.has_resumed()),
            ReturnFrom::Trap { .. } | ReturnFrom::HiddenTrap => Some(true),
        };
        if has_returned == Some(false) {
            return None;
        }
        if returning.from == ReturnFrom::HiddenTrap {
            run.goal = Goal { clock: Some(self.process.target.clock() + 1), ..Goal::default() };
            return None;
        }
        if run.motion == Motion::NextInstruction {
            run.goal = Goal { clock: Some(self.process.target.clock()), ..Goal::default() };
            return None;
        }
        let returned = returning.frame.function.and(has_returned).map(|_| returning.frame);
        Some(StopCause { returned, ..Reason::Step.into() })
    }

    /// Sees all statements from here on if a watchpoint has something to report at the next.
    fn widen_for_watches(&mut self, run: &mut Run) {
        if !run.sees_all && self.enabled_watches().any(|watch| watch.needs_every_statement()) {
            run.sees_all = self.observe(true, true);
        }
    }

    /// If a step by one instruction has entered an interrupt or a window trap instead, runs on until
    /// that returns.
    fn pass_hidden_trap(&mut self, run: &mut Run) {
        if run.goal.clock.is_some() && self.hidden_trap().is_some() {
            let target = &self.process.target;
            let (base, pc) = (target.register(Reg::FP), target.register(TRAPPED_PC));
            let (address, from) = (Some(pc), ReturnFrom::HiddenTrap);
            let returning =
                self.process.frame(0).map(|frame| Returning { frame, base, address, from });
            run.goal = Goal { returning, ..Goal::default() };
            run.traps.push(pc);
            self.process.add_trap(pc);
        }
    }

    /// If the instruction that `nexti` ran has entered a function, runs on until that returns.
    fn pass_call(&mut self, run: &mut Run) {
        let target = &self.process.target;
        if run.goal.clock.is_some()
            && let Some(call) =
                self.process.entered_call().filter(|&it| it == target.register(Reg::O7))
        {
            let (base, address) = (target.register(Reg::SP), self.process.return_address(call));
            let returning = self.process.frame(0).map(|frame| Returning {
                frame,
                base,
                address: Some(address),
                from: ReturnFrom::Call,
            });
            run.goal = Goal { returning, ..Goal::default() };
            run.traps.push(address);
            self.process.add_trap(address);
        }
    }

    /// At a stop: a function's entry, the return of an inlined one, or a statement at which the
    /// motion may end.
    fn on_stop(&mut self, run: &mut Run, site: Site) -> Option<StopCause> {
        match self.program.kind_of(site) {
            StatementKind::Entry => {
                self.on_entry(run, site);
                None
            }
            StatementKind::Returned { callee, .. } => {
                self.look_after_inlined_call(site);
                self.widen_for_watches(run);
                let base = self.process.activation(0)?.base;
                let is_it = |it: &Returning| {
                    (it.base, it.frame.function, it.frame.routine) == (base, Some(site.0), callee)
                };
                let returned = Some(run.goal.returning.filter(is_it)?.frame);
                Some(StopCause { returned, ..Reason::Step.into() })
            }
            StatementKind::Ordinary => {
                let mut cause = self.breakpoints_at_statement(site);
                if cause.is_none() && self.meets_goal(run, site) {
                    cause = Some(Reason::Step.into());
                }
                cause
            }
        }
    }

    fn on_entry(&mut self, run: &mut Run, site: Site) {
        if let Some(level) = run.lineage.level(&mut self.process)
            && !std::mem::take(&mut run.awaits_entry)
        {
            run.lineage.end(level);
        }
        for watch in &mut self.breakpoints.watches {
            watch.has_ended |= watch.is_reentered(&mut self.process, site);
        }
        if !self.breakpoints.at_site(site).is_empty() {
            self.carryover.entered.extend(self.breakpoints.at_site(site));
            self.process.observe_too(site.0);
        }
    }

    fn breakpoints_at_statement(&mut self, site: Site) -> Option<StopCause> {
        let mut reached = std::mem::take(&mut self.carryover.entered);
        reached.extend(self.breakpoints.at_site(site));
        let (mut notices, mut ended) = (Vec::new(), Vec::new());
        if !self.breakpoints.watches.is_empty() && self.is_steppable(site) {
            notices = self.take_watch_notices();
            ended.extend(self.enabled_watches().filter(|it| it.has_ended).map(|it| it.number));
        }
        reached.extend(notices.iter().map(|notice| notice.number));
        reached.sort_unstable();
        reached.dedup();
        let mut cause = StopCause { hits: self.hit(&reached), ..Reason::Watchpoint.into() };
        notices.retain(|notice| cause.hits.numbers.contains(&notice.number));
        if cause.hits.numbers.iter().any(|&number| notices.iter().all(|it| it.number != number)) {
            cause.reason = Reason::Breakpoint;
        }
        notices.into_iter().for_each(|notice| cause.add(notice));
        self.end_watches(&ended, &mut cause.hits);
        (!cause.hits.numbers.is_empty()).then_some(cause)
    }

    fn meets_goal(&mut self, run: &mut Run, site: Site) -> bool {
        let goal = &run.goal;
        if goal.sites.statements.contains(&site) {
            let is_in_origin =
                run.origin.is_none() || frame_key(&mut self.process, 0) == run.origin;
            if is_in_origin || !goal.sites_in_origin {
                return true;
            }
        }
        let is_in_reach = match run.lineage.level(&mut self.process) {
            Some(0) => Some(site.1) > goal.beyond,
            Some(_) => true,
            None => goal.any_statement && !self.is_stepped_over(run),
        };
        is_in_reach && self.is_steppable(site)
    }

    /// Whether `step` passes over the statement that begins: in a skipped call, or in the handler of
    /// a signal that did not stop the program.
    fn is_stepped_over(&mut self, run: &mut Run) -> bool {
        if !self.is_in_skipped_call(&run.lineage) {
            return self.is_in_other_context(&run.lineage)
                || run.handlers.is_some_and(|before| self.handler_depth() > before);
        }
        run.skipped = run.skipped.saturating_add(1);
        if run.skipped == SKIPPED_ONE_BY_ONE + 1 && self.enabled_watches().next().is_none() {
            self.process.observe_within(run.lineage.functions(), Reach::Stack);
        }
        true
    }

    pub(super) fn is_steppable(&self, site: Site) -> bool {
        self.settings.step_into_library || self.program.is_own_statement(site)
    }

    fn on_instruction(&mut self, run: &mut Run) -> Option<StopCause> {
        let (pc, clock) = (self.process.target.pc(), self.process.target.clock());
        if !run.sees_all && self.enabled_watches().next().is_some() && self.process.is_call(pc) {
            run.entering = LONGEST_CALL;
        }
        let reached = self.instruction_breakpoints();
        let hits = self.hit(&reached);
        if !hits.numbers.is_empty() {
            Some(StopCause { hits, ..Reason::Breakpoint.into() })
        } else if run.goal.clock.is_some_and(|goal| clock >= goal)
            || run.goal.sites.address == Some(pc)
        {
            Some(Reason::Step.into())
        } else {
            self.take_interrupt().then(|| Reason::Interrupt.into())
        }
    }

    fn remove_traps(&mut self, run: &mut Run) {
        run.traps.drain(..).for_each(|address| self.process.remove_trap(address));
    }

    fn end_run(&mut self, run: &mut Run, mut cause: StopCause) -> StopReport {
        self.remove_traps(run);
        // What has changed since the last statement began is reported at the next.
        if self.is_live() && !matches!(cause.reason, Reason::Signal { .. }) {
            self.look_at_watches();
        }
        if matches!(cause.reason, Reason::Exit { .. }) {
            self.last_watch_notices().into_iter().for_each(|notice| cause.add(notice));
        }
        self.disarm_watches();
        self.note_unfinished_trap(&mut cause);
        let is_same_frame = frame_key(&mut self.process, 0) == run.origin;
        let report = self.report(cause, is_same_frame);
        if self.process.moment().phase == Phase::Running {
            self.carryover.stepped_from = None;
        }
        report
    }

    fn seek(&mut self, bookmark: Bookmark) -> StopReport {
        let reason =
            if self.process.return_to(bookmark).is_ok() { Reason::Step } else { Reason::Interrupt };
        self.forget_run();
        self.report(reason.into(), false)
    }

    /// Drops what was noted on the way to a moment that has been left.
    fn forget_run(&mut self) {
        self.carryover = Carryover::default();
        self.disarm_watches();
        for watch in &mut self.breakpoints.watches {
            watch.has_ended = false;
            watch.forget();
        }
    }

    fn end_search(&mut self, search: &Search, cause: StopCause) -> StopReport {
        let was_for_last = self.breakpoints.heed_all();
        self.forget_run();
        let is_same_frame = frame_key(&mut self.process, 0) == search.origin_frame;
        let mut report = self.report(cause, is_same_frame);
        if was_for_last {
            self.end_trail(&mut report);
        }
        report
    }
}

impl Run {
    /// `None` if it could end at any halt.
    fn aim(&self) -> Option<Aim<'_>> {
        let Goal { any_statement, beyond, ref sites, sites_in_origin, returning, clock } =
            self.goal;
        // No probe runs where the handler of a signal or a trap returns to.
        let awaits_handler = returning.is_some_and(|it| it.from != ReturnFrom::Call);
        (!any_statement && clock.is_none() && !awaits_handler).then(|| Aim {
            lineage: &self.lineage,
            beyond,
            sites: Some((sites, self.origin.filter(|_| sites_in_origin).map(|(base, ..)| base))),
            return_to: returning.map(|Returning { frame, base, address, .. }| match address {
                Some(address) => Return::ToAddress { address, base },
                None => Return::FromInlined { scope: frame.routine, base },
            }),
            traps: &self.traps,
            is_backward: false,
            end: u64::MAX,
        })
    }
}

impl<T> Progress<T> {
    /// Converts the result of a run that is over.
    pub fn map<U>(self, convert: impl FnOnce(T) -> U) -> Progress<U> {
        match self {
            Progress::Running => Progress::Running,
            Progress::NeedsInput => Progress::NeedsInput,
            Progress::Done(result) => Progress::Done(convert(result)),
        }
    }
}
