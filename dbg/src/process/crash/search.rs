//! Finds where the source program crashes, given a fault of the machine.
//!
//! A second machine tries the sentinels, first of the recent past and then of what would follow if
//! the faulting instruction did nothing. The first that fails is the source's crash.
//!
//! ```text
//! moved down or removed:   sentinel fails ... instruction faults
//! moved up:                                   instruction faults, is skipped ... sentinel fails
//! ```
//!
//! Skipping is sound because the source cannot use a result before it has made the access.

use std::sync::Arc;

use doc_emulator::{Cause, Fault};
use doc_rangefmt::{Failure, FunctionId, Operation, Position, Recipe, Sentinel, Suspicion};

use super::{Doubt, Located, Verdict};
use crate::process::{Activation, Event, Moment, Phase, Process};
use crate::program::Site;

/// How many instructions back an access that was removed is looked for, and how many ahead one that
/// was moved up.
pub(super) const LOOK_BACK: u64 = 1 << 20;
pub(super) const LOOK_AHEAD: u64 = 1 << 28;
/// How often one scan may halt at sentinels, and how often its replays may at actions.
const MOST_HALTS: u64 = 4_000_000;
/// A store that is at most this many instructions late has not been put off across a loop.
const SHORT_DELAY: u64 = 64;
/// How many frames of the library can lie between an operation's call and its fault.
const HELPER_DEPTH: usize = 4;
/// How many faults are passed over in looking for one that was put off.
const MOST_SKIPPED: usize = 64;
const PAGE: u32 = 4096;

/// What one scan saw.
#[derive(Default)]
struct Findings {
    crash: Option<Located>,
    /// The first sentinel that failed for another cause than the machine's.
    other: Option<Located>,
    /// A sentinel of the faulting activation could not be tried, or the scan was cut short.
    is_incomplete: bool,
}

impl Process {
    /// The activation whose instruction has just faulted, or else the one for whose division or copy
    /// the library has, and why its state may not be that of the source's crash.
    pub(super) fn suspect(&mut self) -> Option<(Activation, Option<Suspicion>)> {
        let mut found = None;
        for index in 0..HELPER_DEPTH {
            let Some(activation) = self.activation(index).filter(|it| !it.is_signal()) else {
                break;
            };
            let Some(id) = activation.function else { continue };
            let Position { offset, view } = activation.position;
            let offset = if view == Position::CALLING { offset.wrapping_sub(4) } else { offset };
            let suspicion = self.program.faults(id).and_then(|it| it.suspicion(offset));
            if found.is_none() || suspicion.is_some() {
                found = Some((activation, suspicion));
            }
            if !self.program.index(id).is_library {
                break;
            }
        }
        found
    }

    /// Judges the fault at which the machine stands. Also gives an unrelated crash that was removed.
    pub(super) fn judge(&mut self, fault: Fault) -> (Verdict, Option<(Site, Fault)>) {
        let Some((activation, suspicion)) = self.suspect() else { return (Verdict::InPlace, None) };
        let in_doubt = |why| Verdict::InDoubt(Doubt { base: activation.base, why });
        let is_optimized = |id: FunctionId| self.program.names[id.unit].is_optimized;
        match fault.cause {
            Cause::FloatException if activation.function.is_some_and(is_optimized) => {
                return (in_doubt("floating-point operations are moved without a trace"), None);
            }
            Cause::BadRead | Cause::BadWrite | Cause::Misaligned | Cause::DivisionByZero => {}
            Cause::StackOverflow if suspicion.is_some() => {}
            _ => return (Verdict::InPlace, None),
        }
        let settle = |why| if suspicion.is_some() { in_doubt(why) } else { Verdict::InPlace };
        if !self.uses_history {
            let is_unsearched = suspicion.is_none() && !self.with_sentinels(&activation).is_empty();
            let why = match self.target.recording() {
                Some(_) => "finding it takes a replay, and history is off",
                None => "finding it takes a replay, and this target has no recording",
            };
            return (if is_unsearched { Verdict::Unsearched } else { settle(why) }, None);
        }
        let is_displaced = suspicion == Some(Suspicion::Displaced);
        let past = self.look_back(fault, &activation, is_displaced);
        if let Some(other) = past.other.as_ref().filter(|it| self.faults_later(it.fault)) {
            return (Verdict::Located(other.clone()), None);
        }
        let verdict = match past.crash {
            Some(located) => Verdict::Located(located),
            None if past.is_incomplete => settle("a replay could not find it"),
            None if is_displaced => match self.look_ahead(fault, &activation) {
                Findings { crash: Some(located), is_incomplete: false, .. } => {
                    Verdict::Located(located)
                }
                _ => in_doubt("a replay could not find it"),
            },
            None => Verdict::InPlace,
        };
        (verdict, past.other.map(|it| (it.site, it.fault)))
    }

    /// Whether the machine would soon get such a fault, if those before it did nothing.
    fn faults_later(&self, expected: Fault) -> bool {
        let now = self.moment();
        let Some(mut machine) = self.fork_machine_at(now.clock, Some(now.clock)) else {
            return false;
        };
        let faults = std::iter::from_fn(|| match machine.run_until(now.clock + LOOK_BACK) {
            doc_emulator::Stop::Signal(fault) => Some(fault),
            _ => None,
        });
        faults.take(MOST_SKIPPED).any(|fault| have_one_cause(fault, expected))
    }

    /// Whether a sentinel has failed like this shortly before the present moment.
    pub(super) fn has_failed_already(&mut self, fault: Fault) -> bool {
        let Some(activation) = self.activation(0) else { return false };
        self.look_back(fault, &activation, false).crash.is_some_and(|it| it.moment < self.moment())
    }

    /// The functions in which the source may have crashed before: the program's own, and the faulting one.
    fn with_sentinels(&self, faulting: &Activation) -> Vec<FunctionId> {
        let is_wanted = |&id: &FunctionId| {
            let has_sentinels = self.program.faults(id).is_some_and(|it| !it.sentinels.is_empty());
            has_sentinels
                && !self.is_retired(id)
                && (!self.program.index(id).is_library || Some(id) == faulting.function)
        };
        self.program.tables.functions().filter(is_wanted).collect()
    }

    /// Looks for a sentinel that has failed before the machine did.
    fn look_back(&mut self, fault: Fault, activation: &Activation, is_displaced: bool) -> Findings {
        let now = self.target.clock();
        // What failed before a handled crash or a change by the user is another matter.
        let handled = self.crashes.known.iter().map(|it| it.clock + 1);
        let breaks = handled.chain(self.changes.iter().copied()).filter(|&clock| clock <= now);
        let floor = breaks.fold(*self.history().start(), u64::max);
        let functions = self.with_sentinels(activation);
        let start = floor.max(now.saturating_sub(LOOK_BACK));
        let recent = self.scan_past(&functions, start, fault, activation);

        // A store that was kept out of a loop has failed since the loop's first round.
        let is_put_off = |it: &Located| {
            is_displaced && fault.cause == Cause::BadWrite && now - it.moment.clock > SHORT_DELAY
        };
        let began = self.target.window_opened_at(activation.window).unwrap_or(0).max(floor);
        match activation.function {
            Some(id) if began < start && recent.crash.as_ref().is_some_and(is_put_off) => {
                self.scan_past(&[id], began, fault, activation)
            }
            _ => recent,
        }
    }

    /// Tries the sentinels of some functions from the clock `start` up to the machine's fault.
    fn scan_past(
        &mut self,
        functions: &[FunctionId],
        start: u64,
        fault: Fault,
        faulting: &Activation,
    ) -> Findings {
        let (mut findings, end) = (Findings::default(), self.target.clock());
        if functions.is_empty() {
            return findings;
        }
        let start = Moment { clock: start, phase: Phase::Arrived };
        let Some(mut side) = self.side_for_sentinels(None, start, functions) else {
            return Findings { is_incomplete: true, ..findings };
        };
        for _ in 0..MOST_HALTS {
            for located in side.try_sentinels(&mut findings, fault, faulting) {
                if have_one_cause(located.fault, fault) {
                    return Findings { crash: Some(located), ..findings };
                }
                findings.other.get_or_insert(located);
            }
            if side.target.clock() == end {
                return findings;
            }
            if !matches!(side.run_on(end), Event::Arrived | Event::Fault(_)) {
                break;
            }
        }
        Findings { is_incomplete: true, ..findings }
    }

    /// Runs on past a displaced instruction's fault, until the source crashes too.
    fn look_ahead(&mut self, fault: Fault, faulting: &Activation) -> Findings {
        let (mut findings, now) = (Findings::default(), self.moment());
        let functions = Vec::from_iter(faulting.function);
        let Some(mut side) = self.side_for_sentinels(Some(now.clock), now, &functions) else {
            return findings;
        };
        let exit = faulting.call.map(|call| self.return_address(call));
        exit.iter().for_each(|&address| side.add_trap(address));
        let mut skipped = Vec::new();
        for _ in 0..MOST_HALTS {
            let crash = match side.run_on(now.clock + LOOK_AHEAD) {
                Event::Arrived if Some(side.target.pc()) != exit => {
                    let failed = side.try_sentinels(&mut findings, fault, faulting);
                    failed.into_iter().next()
                }
                Event::Fault(fault) => match side.suspect() {
                    Some((_, Some(Suspicion::Displaced))) => {
                        skipped.extend(fault.address);
                        None
                    }
                    _ => {
                        let Some(site) = side.frame(0).and_then(|it| it.site()) else { break };
                        Some(Located { moment: side.moment(), site, fault, skipped: Vec::new() })
                    }
                },
                _ => break,
            };
            if let Some(crash) = crash {
                return Findings { crash: Some(Located { skipped, ..crash }), ..findings };
            }
        }
        findings
    }

    /// A second process at a moment, which halts at the sentinels of some functions.
    fn side_for_sentinels(
        &self,
        detour: Option<u64>,
        at: Moment,
        functions: &[FunctionId],
    ) -> Option<Process> {
        let mut side = self.fork_at(at, detour)?;
        side.limit_replays(MOST_HALTS);
        for &id in functions {
            let sentinels = self.program.faults(id).into_iter().flat_map(|it| &it.sentinels);
            let addresses =
                sentinels.filter_map(|it| self.program.address_of(id, it.position.offset));
            addresses.for_each(|address| side.add_trap(address));
        }
        Some(side)
    }

    fn run_on(&mut self, limit: u64) -> Event {
        self.pass_stops();
        self.advance(limit)
    }

    /// The sentinels at the present address that fail. One that cannot be tried is noted, if it
    /// could be the cause of the machine's `fault`.
    fn try_sentinels(
        &mut self,
        findings: &mut Findings,
        fault: Fault,
        faulting: &Activation,
    ) -> Vec<Located> {
        let (program, mut failed) = (Arc::clone(&self.program), Vec::new());
        let point = self.code_point(self.target.pc(), self.arriving()).ok().map(|point| point.at);
        let Some(at) = point.filter(|at| at.is_arrival && !self.has_resumed()) else {
            return failed;
        };
        let sentinels = program.faults(at.function).map(|it| it.sentinels_at(at.offset));
        for sentinel in sentinels.unwrap_or_default() {
            self.set_phase(Phase::At(sentinel.position.view));
            match self.outcome(at.function, sentinel) {
                Ok(None) => {}
                Ok(Some(fault)) => {
                    let (moment, site) = (self.moment(), (at.function, sentinel.statement));
                    failed.push(Located { moment, site, fault, skipped: Vec::new() });
                }
                Err(_) => {
                    let is_division = sentinel.operation == Operation::Divide;
                    findings.is_incomplete |= is_division == (fault.cause == Cause::DivisionByZero)
                        && self.activation(0).is_some_and(|it| it.base == faulting.base);
                }
            }
        }
        failed
    }

    /// The fault that the source program gets at the sentinel at which the process has been put.
    pub(super) fn outcome(
        &mut self,
        id: FunctionId,
        sentinel: &Sentinel,
    ) -> Result<Option<Fault>, Failure> {
        let is_reached =
            self.came_from(id, sentinel.position, sentinel.from).ok_or(Failure::Lost)?;
        if !is_reached || sentinel.guard.map(|it| self.recover(it)).transpose()? == Some(0) {
            return Ok(None);
        }
        let operand = self.recover(sentinel.operand)?;
        self.fault_of(sentinel.operation, operand)
    }

    /// The fault that an operation gets with this address or divisor.
    pub(super) fn fault_of(
        &self,
        operation: Operation,
        operand: u64,
    ) -> Result<Option<Fault>, Failure> {
        let (size, align, is_write) = match operation {
            Operation::Divide => return Ok((operand == 0).then(|| Cause::DivisionByZero.into())),
            Operation::Read { size, align } => (size, align, false),
            Operation::Write { size, align } => (size, align, true),
            _ => return Err(Failure::Undefined),
        };
        let address = operand as u32;
        if !address.is_multiple_of(align.max(1).into()) {
            return Ok(Some(Fault { address: Some(address), ..Cause::Misaligned.into() }));
        }
        let is_left_out = self.program.unused_bytes(address, size).is_some();
        let machine = self.target.recording().ok_or(Failure::Lost)?;
        Ok(machine.would_fault(address, size, is_write).filter(|_| !is_left_out))
    }

    /// A recipe of the innermost activation, by replay if it needs cells.
    fn recover(&mut self, recipe: Recipe) -> Result<u64, Failure> {
        self.evaluate(0, recipe).or_else(|failure| self.replayed_recipe(recipe).or(Err(failure)))
    }
}

/// Whether two faults are likely to come from one bad pointer or divisor.
pub(crate) fn have_one_cause(one: Fault, other: Fault) -> bool {
    let distance = one.address.zip(other.address).map_or(0, |(a, b)| a.abs_diff(b));
    one.signal == other.signal && distance < PAGE
}
