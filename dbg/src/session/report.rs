//! Describes a stop.

use doc_rangefmt::StatementKind;

use super::run::StopCause;
use super::{FrameInfo, Session, Shown};
use crate::process::{Crash, Frame, Phase, Verdict};
use crate::program::{Site, SourceLine};

/// Why and where the program stopped.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct StopReport {
    /// Why.
    pub reason: Reason,
    /// The breakpoints and watchpoints that stopped it.
    pub breakpoints: Vec<u32>,
    /// What the watchpoints saw.
    pub changes: Vec<Change>,
    /// Where; `None` if it has ended. At a crash, this is the statement at which the source
    /// crashes. If that cannot be found, it is the one that owns the faulting instruction, and
    /// `notes` tell if frame 0 is at another.
    pub frame: Option<FrameInfo>,
    /// Whether the run began in the same frame.
    pub is_same_frame: bool,
    /// Sentences that the user should read.
    pub notes: Vec<String>,
    /// What the frame that was finished returned.
    pub returned: Option<Shown>,
    /// The expressions of `display` that can be evaluated here, with their numbers.
    pub displays: Vec<(u32, Shown)>,
    /// The commands of the breakpoints.
    pub commands: Vec<String>,
}

/// Why the program stopped.
#[derive(Clone, Debug, PartialEq, Eq)]
pub enum Reason {
    /// It reached a breakpoint.
    Breakpoint,
    /// A stepping command has done its work.
    Step,
    /// A watched value changed, or ceased to exist.
    Watchpoint,
    /// It will get a signal if it is resumed.
    Signal {
        /// Such as `SIGSEGV`.
        name: &'static str,
        /// Such as `cannot read 0x0`.
        cause: String,
    },
    /// The user interrupted it.
    Interrupt,
    /// Going backwards, it reached the start of the recorded history.
    Start,
    /// It ended.
    Exit {
        /// 128 plus the signal's number if it was killed.
        code: u32,
        /// The signal that killed it.
        signal: Option<&'static str>,
    },
}

/// A change in a watched value.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Change {
    /// The watchpoint, or 0 for a change that `last` has found.
    pub number: u32,
    /// What it watches.
    pub expression: String,
    /// The value before the run.
    pub old: String,
    /// The value now.
    pub new: String,
    /// The line that assigns it; `None` if the value was unavailable while that ran.
    pub by: Option<SourceLine>,
    /// Whether the run went backwards, so that the assignment is yet to be made.
    pub is_undone: bool,
}

impl Session {
    /// Puts the cause of a stop into words. If the source has already crashed, that crash is
    /// reported in its place.
    pub(super) fn report(&mut self, cause: StopCause, is_same_frame: bool) -> StopReport {
        self.selected = 0;
        let mut report = StopReport {
            breakpoints: cause.hits.numbers,
            changes: cause.changes,
            frame: self.frame(0).ok(),
            is_same_frame,
            notes: cause.hits.notes,
            returned: cause.returned.and_then(|frame| self.returned_value(frame)),
            displays: if self.is_live() { self.show_displays() } else { Vec::new() },
            commands: Vec::new(),
            reason: cause.reason,
        };
        for &number in &report.breakpoints {
            let Some(breakpoint) = self.breakpoints.get(number) else { continue };
            report.commands.extend(breakpoint.commands.iter().cloned());
            if breakpoint.temporary {
                self.breakpoints.remove(number, &mut self.process);
            }
        }
        report.notes.splice(0..0, self.take_notes());
        self.note_undecided(&mut report);
        report.notes.extend(self.process.take_overrun().map(|(id, statement)| {
            let line = self.program.show_line(self.program.line_of(id, statement));
            format!(
                "The handler of the crash at {line} returned to an instruction that was moved down. Any stops between the two were passed before it ran."
            )
        }));
        if !self.note_crash(&mut report) {
            self.note_statement(&mut report);
        }
        self.note_put_off_stores(&mut report);
        self.note_foreign_code(&mut report);
        self.note_other_code(&mut report);
        report
    }

    /// Says once that some code is not covered by our promise.
    fn note_foreign_code(&mut self, report: &mut StopReport) {
        let units = self.program.tables.units().iter().zip(&self.program.names);
        let mut foreign = units
            .filter(|(_, names)| names.is_foreign && !names.is_assembly)
            .filter_map(|(unit, _)| unit.files.values().next());
        if std::mem::replace(&mut self.has_stopped, true) {
            return;
        }
        let Some(first) = foreign.next() else { return };
        let others = if foreign.next().is_some() { " and other files" } else { "" };
        report.notes.push(format!(
            "Another compiler built {}{others}. Stops and values there are only as reliable as its debug information.",
            crate::printable(&first.path)
        ));
    }

    /// Tells of stops that were passed without knowing whether they happened.
    fn note_undecided(&mut self, report: &mut StopReport) {
        let mut undecided: Vec<_> = self.process.undecided.drain().collect();
        undecided.sort_unstable();
        let mut subjects = Vec::new();
        for site in undecided {
            let why = match self.program.is_uncertain(site) || !self.program.is_joined(site) {
                true => "the branch around it was removed and left no trace",
                false => "its code is shared, and the path into it left no trace",
            };
            let numbers = self.breakpoints.at_site(site).iter();
            subjects.extend(numbers.map(|number| (format!("Breakpoint {number}"), why)));
            if report.reason == Reason::Step && report.is_same_frame && self.is_in_frame(site) {
                subjects.push((format!("Line {}", self.program.line_of(site.0, site.1).line), why));
            }
        }
        subjects.dedup();
        report.notes.extend(
            subjects
                .into_iter()
                .map(|(subject, why)| format!("{subject} may have been passed: {why}.")),
        );
    }

    /// Whether a statement is one of the innermost frame's function.
    fn is_in_frame(&mut self, site: Site) -> bool {
        let place = (Some(site.0), self.program.routine_of(site).0);
        self.process.frame(0).is_some_and(|frame| (frame.function, frame.routine) == place)
    }

    fn note_statement(&mut self, report: &mut StopReport) {
        let Ok(frame) = self.frame_at(0) else { return };
        let Some(site) = frame.site() else { return };
        match self.process.moment().phase {
            Phase::At(_)
                if self.program.is_eliminated(site)
                    && self.program.kind_of(site) == StatementKind::Ordinary =>
            {
                report.notes.push(self.program.elimination(site));
            }
            Phase::Running => self.note_owner(report, frame, site),
            _ => {}
        }
    }

    /// Says so if the instruction works for another statement than the one whose state is shown.
    fn note_owner(&mut self, report: &mut StopReport, frame: Frame, current: Site) {
        let offset = self.process.activation(0).map(|it| it.position.offset);
        let span = offset.and_then(|it| self.program.tables.function(current.0).span_at(it));
        let owner = span.and_then(|span| Some((current.0, span.owner?)));
        let is_other =
            |&it: &Site| it != current && self.program.kind_of(it) == StatementKind::Ordinary;
        let Some(owner) = owner.filter(is_other) else { return };
        let [owned, reached] = [owner, current].map(|(id, it)| self.program.line_of(id, it));
        let [owned_name, reached_name] =
            [owned, reached].map(|it| self.program.show_line_from(it, owned.file));
        let other = if owned == reached { "another statement of " } else { "" };
        report.notes.push(format!(
            "This instruction of {owned_name} was moved. The variables and the backtrace are those of {other}{reached_name}, which the source program has reached."
        ));
        if self.process.crash().is_some() {
            let routine = self.program.routine_of(owner).0;
            report.frame =
                self.describe(0, Frame { statement: Some(owner.1), routine, ..frame }).ok();
        }
    }

    /// At a crash, says how the machine's differs from the source's. Tells whether that is all there
    /// is to say about the statement.
    fn note_crash(&mut self, report: &mut StopReport) -> bool {
        let is_signal = matches!(report.reason, Reason::Signal { .. });
        let Some(crash) = self.process.crash().filter(|_| is_signal).cloned() else { return false };
        let here = report.frame.as_ref().and_then(|frame| frame.line);
        let program = std::sync::Arc::clone(&self.program);
        let name = |(id, statement): Site| {
            let line = program.line_of(id, statement);
            program.show_line_from(line, here.unwrap_or(line).file)
        };
        report.notes.extend(crash.removed.map(|(site, fault)| {
            format!(
                "As written, the program crashes earlier, at {} ({fault}), but the optimizer removed that operation or put it off.",
                name(site)
            )
        }));
        let id = self.process.activation(0).and_then(|it| it.function);
        let lacks_sentinels = id.is_some_and(|id| {
            let names = &program.names[id.unit];
            names.is_optimized && !names.is_foreign && program.faults(id).is_none()
        });
        let lack =
            if self.process.is_recorded() { "History is off" } else { "There is no recording" };
        match &crash.verdict {
            Verdict::Located(located) => {
                report.notes.extend(self.describe_machine_fault(&crash, (located.site, located.fault), name));
                return true;
            }
            Verdict::InDoubt(doubt) => report.notes.push(format!(
                "The optimizer moved or merged this operation, so the source may crash at another point: {}. Values that could differ there are unavailable.",
                doubt.why
            )),
            Verdict::InPlace if lacks_sentinels => report.notes.push(
                "An earlier release compiled this code. The values are those at the faulting instruction, which may have moved to another statement or round; rebuild to see the source's crash.".into(),
            ),
            Verdict::Unsearched => report.notes.push(
                format!("{lack}, so an earlier crash of the source at an operation that the optimizer removed is not looked for."),
            ),
            Verdict::InPlace => {}
        }
        false
    }

    /// What the machine did instead of crashing at the statement `site`, unless it is about to.
    fn describe_machine_fault(
        &self,
        crash: &Crash,
        (site, fault): (Site, doc_emulator::Fault),
        name: impl Fn(Site) -> String,
    ) -> Option<String> {
        let now = self.process.target.clock();
        let count = now.abs_diff(crash.clock);
        let instructions = format!("{count} instruction{}", if count == 1 { "" } else { "s" });
        let when = if crash.clock < now { "earlier" } else { "later" };
        let symbol = self.program.describe_address(crash.pc).map(|it| format!(" <{it}>"));
        let place = format!("{:#x}{}", crash.pc, symbol.unwrap_or_default());
        let is_other = !crate::process::have_one_cause(fault, crash.fault);
        let cause = match crash.owner {
            Some(owner) if owner != site && crash.clock < now && is_other => format!(
                "The optimizer moved an operation of {} before this one, and the machine faults for that",
                name(owner)
            ),
            Some(owner) if owner != site && crash.clock >= now => {
                format!(
                    "The optimizer removed or put off this operation, and the machine faults for {}",
                    name(owner)
                )
            }
            _ if count == 0 => return None,
            _ => "The optimizer moved this operation, and the machine faults".into(),
        };
        let distance = if count == 0 { String::new() } else { format!(", {instructions} {when}") };
        let handled = match is_other {
            true => format!(" Running on delivers the machine's: {}.", crash.fault),
            false => String::new(),
        };
        Some(format!("{cause} at {place}{distance}. What is shown is the source's crash.{handled}"))
    }

    /// On coming to a handler, names the variables in which its code does not find the source's values.
    fn note_put_off_stores(&mut self, report: &mut StopReport) {
        if self.is_live() && (report.reason == Reason::Breakpoint || !report.is_same_frame) {
            let names = self.process.stale_in_handler();
            report.notes.extend((!names.is_empty()).then(|| format!(
                "The interrupted code has moved its stores to {}, so this handler's code does not read the source's values there. What a handler shares must be volatile.",
                crate::enumerate(&names, "and")
            )));
        }
    }
}
