//! One run of a program, seen as the source program: its stops, frames, variables and memory.
//!
//! The machine halts at an address. The stops at that address are then passed one by one, in the
//! order of their views, without running anything:
//!
//! ```text
//! Arrived -> At(0) -> At(1) -> Running -> (the instruction runs) -> Arrived
//! ```
//!
//! This module knows nothing of breakpoints, commands or expressions.

mod amendments;
mod arrival;
mod code_points;
mod convert;
mod coverage;
mod crash;
mod entry_values;
mod firmware;
mod frontier;
mod history;
mod lost_stores;
mod patches;
mod paths;

mod probes;
mod read;
mod registers;
mod signals;
mod stack;
mod trap_code;
mod traps;
mod unavailable;

use std::sync::Arc;

use doc_emulator::{Fault, Machine, Signal};
use doc_rangefmt::{FunctionId, Guard, Stop};
use doc_sparc::Instruction;
use rustc_hash::{FxHashMap, FxHashSet};

use crate::Result;
use crate::c::Bytes;
use crate::gauge::Gauge;
use crate::program::{Placement, Program, Site};
use crate::target::Target;
pub(crate) use amendments::install;
pub(crate) use convert::{Goal, Returned};
pub(crate) use coverage::Counts;
pub(crate) use crash::{Bookmark, Crash, Verdict, have_one_cause};
pub(crate) use frontier::Reach;
pub(crate) use probes::{Footprint, Point, ProbeUse, Purpose, Rousing};
pub(crate) use stack::{Activation, Frame};

const NO_RECORDING: &str = "this target has no recording";

pub(crate) struct Process {
    pub program: Arc<Program>,
    pub target: Box<dyn Target>,
    /// Whether a value that the machine does not hold may be recovered by replay.
    uses_history: bool,
    /// The statements with a stop that was passed without knowing whether it happened.
    pub undecided: FxHashSet<Site>,
    /// Whether the machine has taken an interrupt that nobody has acted on.
    pub was_interrupted: bool,
    /// The clocks at which the user changed the program's state.
    pub changes: Vec<u64>,
    /// Those of the changes that took a tick of their own.
    pub amendments: Vec<amendments::Amendment>,
    /// What calls in expressions have written, and what the user should know about them.
    pub call_output: Vec<u8>,
    pub notes: Vec<String>,
    /// While set, gets the address and the result of each read of memory.
    pub reads: Option<Vec<(u32, Bytes)>>,
    /// Whether the last run could not go on, because the recording that is replayed does not.
    pub has_met_end_of_recording: bool,
    /// The same for variables, each with its activation.
    pub piece_reads: Option<Vec<(usize, doc_rangefmt::Piece, Bytes)>>,
    pub gauge: Gauge,
    probing: probes::Probing,
    coverage: Option<Box<coverage::Coverage>>,
    crashes: crash::Crashes,
    firmware: firmware::Firmware,
    /// Every signal so far, in order.
    deliveries: Vec<signals::Delivery>,
    handler_exits: signals::HandlerExits,
    /// The stops at which the user has sent a signal. Those after it wait until its handler returns.
    signalled_stops: Vec<Moment>,
    lost_stores: Vec<lost_stores::LostStore>,
    /// Set by each read of memory in which a store was lost.
    pub has_read_lost_store: bool,
    history: history::History,
    patches: patches::Patches,
    paths: paths::Paths,
    code_points: code_points::CodePoints,
    phase: Phase,
    /// The signal that the user was last told of, until the run goes on from it.
    reported_signal: Option<Moment>,
    has_ended: bool,
    /// It has ended by itself, outside any handler. Interrupted activations still tell its memory.
    has_exited: bool,
    /// The addresses at which the caller wants the machine to halt, with how often it has asked.
    traps: FxHashMap<u32, u32>,
    /// The same for those at which it does halt: the traps, and the entries of joins that they need.
    halts: FxHashMap<u32, u32>,
    /// The functions that have a trap at each stop and sentinel and after each call.
    observed: FxHashSet<FunctionId>,
    /// Without a recording, those of their traps that are planted.
    frontiers: frontier::Frontiers,
    /// What has been worked out about the present moment.
    stack: stack::Stack,
}

/// How far the stops at the current address have been passed.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub(crate) enum Phase {
    /// None has. After a return, the source program is still in the calling statement.
    Arrived,
    /// The source program is at the stop with this view.
    At(u32),
    /// All have, and the instruction is about to run.
    Running,
}

/// A point in the run. Later ones compare greater.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub(crate) struct Moment {
    pub clock: u64,
    pub phase: Phase,
}

/// What [`Process::advance`] came to.
pub(crate) enum Event {
    /// The phase is now `Arrived`.
    Arrived,
    /// The phase is now `At` a stop of this statement.
    Stop(Site),
    /// The phase is now `Running`.
    Instruction,
    /// No instruction ran: the limit is reached, or the user interrupts.
    Paused,
    NeedsInput,
    Fault(Fault),
    Exited(u8),
    Killed(Signal),
}

impl Process {
    /// A process that stands wherever `target` does, before the stops there.
    pub(crate) fn new(program: Arc<Program>, target: impl Target + 'static) -> Process {
        Process {
            program,
            uses_history: target.recording().is_some(),
            target: Box::new(target),
            undecided: FxHashSet::default(),
            was_interrupted: false,
            changes: Vec::new(),
            amendments: Vec::new(),
            has_met_end_of_recording: false,
            crashes: crash::Crashes::default(),
            firmware: firmware::Firmware::default(),
            deliveries: Vec::new(),
            handler_exits: signals::HandlerExits::default(),
            signalled_stops: Vec::new(),
            lost_stores: Vec::new(),
            has_read_lost_store: false,
            history: history::History::default(),
            paths: paths::Paths::default(),
            code_points: code_points::CodePoints::default(),
            call_output: Vec::new(),
            notes: Vec::new(),
            reads: None,
            piece_reads: None,
            gauge: Gauge::default(),
            probing: probes::Probing::default(),
            coverage: None,
            phase: Phase::Arrived,
            reported_signal: None,
            has_ended: false,
            has_exited: false,
            traps: FxHashMap::default(),
            halts: FxHashMap::default(),
            observed: FxHashSet::default(),
            frontiers: frontier::Frontiers::default(),
            stack: stack::Stack::default(),
            patches: patches::Patches::default(),
        }
    }

    /// Whether the target is the simulator.
    pub(crate) fn is_recorded(&self) -> bool {
        self.target.recording().is_some()
    }

    /// The simulator, for a `task` that only it can do, such as "going backwards".
    pub(crate) fn recording(&mut self, task: &str) -> Result<&mut Machine> {
        let refusal = || format!("{task} needs the simulator: {NO_RECORDING}").into();
        self.target.recording_mut().ok_or_else(refusal)
    }

    /// A second machine at the present moment of the recording.
    pub(crate) fn fork_machine(&self) -> Result<Machine> {
        let machine = self.target.recording().ok_or(NO_RECORDING)?;
        machine.fork().map_err(|error| error.to_string().into())
    }

    /// Whether values may be recovered by replay.
    pub(crate) fn uses_history(&self) -> bool {
        self.uses_history
    }

    /// Allows or forbids that. Without a recording it stays forbidden.
    pub(crate) fn allow_history(&mut self, is_allowed: bool) {
        self.uses_history = is_allowed && self.is_recorded();
    }

    /// A clause on why [`Process::uses_history`] is false.
    pub(crate) fn why_no_history(&self) -> &'static str {
        if self.is_recorded() { "history is off" } else { NO_RECORDING }
    }

    /// A second machine at a clock of the same history, or of the detour that begins at another.
    fn fork_machine_at(&self, clock: u64, detour: Option<u64>) -> Option<Machine> {
        let mut machine = self.fork_machine().ok()?;
        machine.set_detour(detour);
        machine.seek(clock).ok().map(|()| machine)
    }

    /// The same as a process.
    fn fork_at(&self, moment: Moment, detour: Option<u64>) -> Option<Process> {
        let machine = self.fork_machine_at(moment.clock, detour)?;
        let mut fork = Process {
            uses_history: self.uses_history,
            changes: self.changes.clone(),
            amendments: self.amendments.clone(),
            crashes: self.crashes.copy(),
            deliveries: self.deliveries.clone(),
            signalled_stops: self.signalled_stops.clone(),
            gauge: self.gauge.clone(),
            ..Process::new(Arc::clone(&self.program), machine)
        };
        fork.use_probes(self.probing.policy);
        fork.seek(moment).ok().map(|()| fork)
    }

    /// Passes the next stop at this address, or else runs to the next trap or the clock `limit`.
    pub(crate) fn advance(&mut self, limit: u64) -> Event {
        if let Some(event) = self.leave_crash() {
            return event;
        }
        let first_view = match self.phase {
            Phase::Arrived if self.has_resumed() => match self.resumed_stop() {
                Some(view) => view + 1,
                None => return self.end_stops(),
            },
            Phase::Arrived => 0,
            Phase::At(_) if self.signalled_stops.contains(&self.moment()) => {
                return self.end_stops();
            }
            Phase::At(view) => view + 1,
            Phase::Running => return self.run(limit),
        };
        match self.code_point(self.target.pc(), self.arriving()) {
            Ok(point) => {
                if self.observed.contains(&point.at.function) && self.is_recorded() {
                    self.pass_sentinels(&point, first_view);
                }
                let mut view = first_view;
                while let Some(&stop) = point.first_stop_from(&self.program.tables, view) {
                    view = stop.position.view + 1;
                    if let Some(crash) = self.meet_crash(Phase::At(stop.position.view)) {
                        return crash;
                    }
                    self.set_phase(Phase::At(stop.position.view));
                    let is_over = self.is_in_echo()
                        || self.is_superseded(point.at.function, stop.position.view);
                    if !is_over && self.happens(point.at.function, &stop) {
                        let site = (point.at.function, stop.statement);
                        self.note_stop(site);
                        return Event::Stop(site);
                    }
                }
            }
            Err(candidates) => {
                for Placement { function, offset, .. } in
                    candidates.into_iter().filter(|it| it.is_arrival)
                {
                    let stops = self.program.tables.function(function).stops_at(offset);
                    self.undecided.extend(stops.iter().map(|stop| (function, stop.statement)));
                }
            }
        }
        self.end_stops()
    }

    fn end_stops(&mut self) -> Event {
        self.meet_crash(Phase::Running).unwrap_or_else(|| {
            self.set_phase(Phase::Running);
            Event::Instruction
        })
    }

    pub(crate) fn moment(&self) -> Moment {
        Moment { clock: self.target.clock(), phase: self.phase }
    }

    /// Goes to a moment in the recorded history. This replays from the checkpoint before it.
    pub(crate) fn seek(&mut self, moment: Moment) -> Result<()> {
        let result = self.recording("going to another moment")?.seek(moment.clock);
        (self.has_ended, self.has_exited, self.crashes.are_located) = (false, false, false);
        if result.is_ok() && self.reported_signal == Some(moment) {
            // The machine announces it again, so that running on delivers it.
            self.target.run_until(moment.clock + 1);
            // It does not for a board's trap that is no longer caught.
            if self.target.clock() != moment.clock {
                self.reported_signal = None;
                return self.seek(moment);
            }
        }
        self.crashes.forget_failures();
        self.paths.forget_notes();
        self.set_phase(if result.is_ok() { moment.phase } else { Phase::Running });
        result.map_err(|error| error.to_string().into())
    }

    /// To be called as a run begins that the user has asked for.
    pub(crate) fn begin_run(&mut self, uses_history: bool) {
        self.allow_history(uses_history);
        self.paths.has_travelled = false;
        (self.crashes.are_located, self.reported_signal) = (true, None);
    }

    /// Passes the remaining stops at this address.
    pub(crate) fn pass_stops(&mut self) {
        self.set_phase(Phase::Running);
    }

    /// The clocks that can be gone to. Without a recording, that is the present alone.
    pub(crate) fn history(&self) -> std::ops::RangeInclusive<u64> {
        let now = self.target.clock();
        self.target.recording().map_or(now..=now, Machine::history)
    }

    pub(crate) fn has_ended(&self) -> bool {
        self.has_ended
    }

    /// The machine's word at an address, whatever the source program has there. Added code has its
    /// words even at moments when the machine lacks it.
    pub(crate) fn word(&self, address: u32) -> Option<u32> {
        self.target.word(address).or_else(|| {
            let segment = self.program.added_segment(address).filter(|it| it.is_code)?;
            let rest = segment.bytes.get((address - segment.addresses.start) as usize..)?;
            Some(u32::from_be_bytes(*rest.first_chunk()?))
        })
    }

    pub(crate) fn instruction(&self, address: u32) -> Option<Instruction> {
        Instruction::decode(self.word(address).filter(|_| address.is_multiple_of(4))?)
    }

    /// Where the call at `call` returns to. A call that returns a struct skips an `unimp` word.
    pub(crate) fn return_address(&self, call: u32) -> u32 {
        let next = call.wrapping_add(8);
        next.wrapping_add(if self.is_unimp(next) { 4 } else { 0 })
    }

    /// Whether this instruction begins a source-level call. A call into code that `-Os` has shared
    /// does not, unless that code ends by calling a function.
    pub(crate) fn is_call(&self, address: u32) -> bool {
        use doc_sparc::Reg;
        let instruction = self.instruction(address);
        matches!(
            instruction,
            Some(Instruction::Call { .. } | Instruction::Jmpl { rd: Reg::O7, .. })
        ) && self.program.code.procedure_call(address) != Some(false)
    }

    /// To be called after the user has changed the machine's state.
    pub(crate) fn note_change(&mut self) {
        let now = self.target.clock();
        self.forget_future(now);
        self.changes.push(now);
    }

    /// Drops all that is known of the run from a clock on.
    fn forget_future(&mut self, now: u64) {
        self.changes.retain(|&clock| clock <= now);
        self.forget_amendments_from(now);
        self.deliveries.retain(|it| it.clock < now);
        self.signalled_stops.retain(|it| it.clock < now);
        self.lost_stores.retain(|it| it.clock < now);
        self.reported_signal = None;
        self.crashes.forget_from(now);
        self.forget_replays();
    }

    /// Drops all that was worked out from a course of the run that no longer holds.
    fn forget_replays(&mut self) {
        (self.history, self.coverage) = Default::default();
        self.patches = patches::Patches::default();
        self.paths.forget_history();
        self.forget();
    }

    /// Drops all that was worked out from the machine's state.
    fn forget(&mut self) {
        self.stack.clear();
        self.patches.forget_moment();
        // What the callers had does not carry over to another task's.
        if self.is_firmware() {
            self.patches = patches::Patches::default();
        }
    }

    /// Runs the machine to its next halt or the clock `limit`, and tells what came of it.
    fn run(&mut self, limit: u64) -> Event {
        use doc_emulator::Stop;
        let before = (self.target.clock(), self.target.pc());
        if before.0 >= limit {
            return Event::Paused;
        }
        let stop = loop {
            let stop = self.run_probed(limit.min(self.crash_limit()));
            self.forget();
            if self.is_roused_by_signal() {
                return Event::Paused;
            }
            self.note_resumption();
            self.note_jump();
            let Stop::Signal(fault) = stop else { break stop };
            if let Some(event) = self.on_signal(fault) {
                if self.crashes.are_located
                    && self.target.reported_signal().is_some()
                    && !self.is_on_detour()
                {
                    self.reported_signal = Some(self.moment());
                }
                return event;
            }
        };
        if matches!(stop, Stop::Exited(_)) {
            self.has_exited = self.handled_signals().is_empty();
            self.forget();
        }
        self.has_ended = matches!(stop, Stop::Exited(_) | Stop::Killed(_));
        self.was_interrupted |= stop == Stop::Interrupted;
        match stop {
            Stop::Exited(code) => Event::Exited(code),
            Stop::Killed(signal) => Event::Killed(signal),
            _ if before != (self.target.clock(), self.target.pc()) && !self.has_passed_stops() => {
                self.phase = Phase::Arrived;
                Event::Arrived
            }
            Stop::NeedsInput => Event::NeedsInput,
            Stop::HistoryEdge => {
                self.has_met_end_of_recording = self.program.recording.is_some();
                Event::Paused
            }
            _ => Event::Paused,
        }
    }

    pub(crate) fn set_phase(&mut self, phase: Phase) {
        self.phase = phase;
        self.forget();
    }

    /// Whether the source program passes `stop`, at which the process has been put.
    fn happens(&mut self, id: FunctionId, stop: &Stop) -> bool {
        let is_on_edge = self.came_from(id, stop.position, stop.from);
        if is_on_edge != Some(true) {
            self.undecided.extend(is_on_edge.is_none().then_some((id, stop.statement)));
            return false;
        }
        let holds = match stop.guard {
            Guard::Always => return true,
            Guard::When(recipe) => self.evaluate(0, recipe).ok(),
            Guard::Unknown => None,
        };
        holds.map_or_else(|| self.undecided_stop(id, stop), |bits| bits != 0)
    }

    fn is_unimp(&self, address: u32) -> bool {
        matches!(self.instruction(address), Some(Instruction::Unimp(_)))
    }
}
