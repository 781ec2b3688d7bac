//! Three debuggers that replay the three recorded runs, and are given the same commands.

use std::sync::Arc;

use doc_emulator::Machine;

use super::compare::{Comparison, Parts, Watchable};
use super::findings::{Findings, Kind, Mismatch};
use super::heap::Heap;
use super::lockstep::Course;
use super::objects::{Side, is_own};
use super::replies::{self, LIBRARY, gist};
use super::run::Run;
use super::{OPTIMIZED, REFERENCE, Setting, TWIN};
use crate::c::Context;
use crate::process::Process;
use crate::{BreakpointKind, Console, Error, Poll, Reason, Reply, Result, Session, StopReport};

/// How many times the reference's budget the other two get for a command, before they count as hung.
const BUDGET_FACTOR: u64 = 100;
/// How many frames of a backtrace are also compared as the user is shown them.
const SHOWN_FRAMES: usize = 64;

pub(super) struct Debuggers<'a> {
    pub setting: &'a Setting<'a>,
    pub course: &'a Course,
    pub findings: Findings,
    /// How many slices the reference may run for one command. See [`Session::poll`].
    pub budget: u64,
    /// How many slices it has run in all.
    pub spent: u64,
    /// The differences that commands have shown, for their commands to be cut down.
    pub sightings: Vec<Reproducer>,
    all: [Debugger; 3],
    /// The commands since the last restart, and how they are typed for the optimized build.
    script: Vec<(Command, String)>,
    has_run: bool,
}

struct Debugger {
    console: Console,
    heap: Heap,
}

#[derive(Clone)]
pub(super) enum Command {
    Typed(String),
    /// Selects this one of the program's own frames. Its level may depend on the build.
    Frame(usize),
}

/// A mismatch, and how to get to it.
pub(super) struct Reproducer {
    pub mismatch: Mismatch,
    /// The start of a sentence, as in "After `finish`, at test.c:3:5 in main".
    pub place: String,
    pub script: Vec<(Command, String)>,
}

/// What all three debuggers made of a command.
pub(super) enum Answer {
    Refused,
    Done,
    /// They set the breakpoint or watchpoint with this number.
    Set(u32),
    Stopped(Stopped),
    /// They are no longer in step, and must be restarted.
    Parted,
}

pub(super) struct Stopped {
    pub has_ended: bool,
    pub breakpoints: Vec<u32>,
    /// How many frames of its own the program has.
    pub depth: usize,
    pub watchable: Vec<Watchable>,
}

impl<'a> Debuggers<'a> {
    pub(crate) fn new(
        setting: &'a Setting,
        runs: [Run; 3],
        course: &'a Course,
        findings: Findings,
    ) -> Self {
        let all = runs.map(|Run { process, heap, .. }| Debugger {
            console: Console::new(Session::attach(process)),
            heap,
        });
        let (sightings, script) = Default::default();
        Debuggers {
            setting,
            course,
            findings,
            budget: 0,
            spent: 0,
            sightings,
            all,
            script,
            has_run: false,
        }
    }

    /// Begins new sessions, at the start of the recordings.
    pub(crate) fn restart(&mut self) -> Result<()> {
        (self.script, self.has_run) = (Vec::new(), false);
        for (index, debugger) in self.all.iter_mut().enumerate() {
            debugger.restart()?;
            debugger.console.session.settings.history =
                index != OPTIMIZED || self.setting.plan.options.history;
        }
        Ok(())
    }

    /// The session on the `-O0` build.
    pub(crate) fn reference(&mut self) -> &mut Session {
        &mut self.all[REFERENCE].console.session
    }

    /// Gives a command as the user would type it, but with `continue` for `run`.
    pub(crate) fn type_in(&mut self, command: impl Into<String>) -> Answer {
        self.give(Command::Typed(command.into()))
    }

    /// Gives a command, compares all that it leads to, and reports what differs.
    pub(crate) fn give(&mut self, command: Command) -> Answer {
        let (answer, sightings) = self.exchange(command, true);
        self.findings.counts.commands += 1;
        self.findings.counts.abandoned +=
            u64::from(matches!(answer, Answer::Parted) && sightings.is_empty());
        for sighting in sightings {
            if self.findings.wants(&sighting.mismatch) {
                self.findings.add(sighting.mismatch.clone(), &sighting.place, sighting.commands());
                self.sightings.push(sighting);
            }
        }
        if self.findings.is_final() { Answer::Parted } else { answer }
    }

    /// Gives a command and compares the replies; if it `inspects`, also the state at a stop.
    pub(crate) fn exchange(
        &mut self,
        command: Command,
        inspects: bool,
    ) -> (Answer, Vec<Reproducer>) {
        let lines = self.all.each_mut().map(|debugger| debugger.spell(&command));
        let verb = lines[REFERENCE].split(' ').next().unwrap_or_default();
        let starts = !self.has_run && verb == "continue";
        if !(self.has_run || starts || verb.ends_with("break")) {
            return (Answer::Refused, Vec::new());
        }
        self.has_run |= starts;
        let typed = if starts { "run".into() } else { lines[OPTIMIZED].clone() };
        let mut place = format!("After `{typed}`");
        self.script.push((command, typed));

        let Some([expected, twin]) = self.ask_unoptimized(&lines) else {
            return (Answer::Parted, Vec::new());
        };
        let found =
            self.all[OPTIMIZED].ask(&lines[OPTIMIZED], self.budget.saturating_mul(BUDGET_FACTOR)).0;
        let is_defined = match (&expected, &twin) {
            (Ok(Reply::Stop { report, .. }), Ok(Reply::Stop { report: twin, .. })) => {
                replies::are_changes_defined(report, twin)
            }
            _ => true,
        };
        let builds = self.setting.builds;
        let mut mismatches = Vec::new();
        let answer = match found {
            Some(found)
                if gist(&builds.reference, &expected) == gist(&builds.optimized, &found) =>
            {
                if let Some(frame) = stop_of(&expected).and_then(|report| report.frame.as_ref()) {
                    place += &format!(", at {}", replies::place(&builds.reference, frame));
                }
                let replies = [expected, twin, found];
                self.compare_alike(&lines[REFERENCE], replies, inspects, &mut mismatches)
            }
            found => {
                mismatches
                    .extend(is_defined.then(|| self.explain(verb, &expected, found)).flatten());
                Answer::Parted
            }
        };
        let sighting =
            |mismatch| Reproducer { mismatch, place: place.clone(), script: self.script.clone() };
        let sightings = mismatches.into_iter().map(sighting).collect();
        match answer {
            Answer::Refused => _ = self.script.pop(),
            Answer::Stopped(_) => {
                if !is_defined {
                    self.delete_watchpoints();
                }
                // Where only one build crashed in a helper of the library, motions start from its caller.
                if self.all[REFERENCE].is_in_library() != self.all[OPTIMIZED].is_in_library() {
                    self.exchange(Command::Frame(0), false);
                }
            }
            _ => {}
        }
        (answer, sightings)
    }

    /// The replies of the reference and the twin, if they come in time and agree.
    fn ask_unoptimized(&mut self, lines: &[String; 3]) -> Option<[Result<Reply>; 2]> {
        let (expected, slices) = self.all[REFERENCE].ask(&lines[REFERENCE], self.budget);
        self.spent += slices;
        let clock = self.reference().process().target.clock();
        let expected =
            expected.filter(|_| self.course.horizon.is_none_or(|horizon| clock < horizon))?;
        let twin = self.all[TWIN].ask(&lines[TWIN], self.budget.saturating_mul(BUDGET_FACTOR)).0?;
        let builds = self.setting.builds;
        (gist(&builds.reference, &expected) == gist(&builds.twin, &twin))
            .then_some([expected, twin])
    }

    /// Once a watched value is unset or an address, a change of it need not be one in every build.
    fn delete_watchpoints(&mut self) {
        let watches = self.reference().breakpoints().filter(|it| it.kind == BreakpointKind::Watch);
        for number in watches.map(|it| it.number).collect::<Vec<_>>() {
            self.exchange(Command::Typed(format!("delete {number}")), false);
        }
    }

    /// What is wrong if the optimized build answers otherwise, or not at all. `None` if nothing is.
    fn explain(
        &mut self,
        verb: &str,
        expected: &Result<Reply>,
        found: Option<Result<Reply>>,
    ) -> Option<Mismatch> {
        let stops = [Some(expected), found.as_ref()].map(|reply| reply.and_then(stop_of));
        let is_signal = |stop: Option<&StopReport>| {
            stop.is_some_and(|it| matches!(it.reason, Reason::Signal { .. }))
        };
        if self.course.has_crash && is_signal(stops[0]) != is_signal(stops[1]) {
            // A run at full speed cannot know of a crash before the instruction that was put off
            // faults. Without history, nothing is known of the source's crash at all.
            let has_run_past = stops[1].is_some_and(|it| {
                !it.breakpoints.is_empty() || ["advance", "until"].contains(&verb)
            });
            if has_run_past && is_signal(stops[0]) || !self.setting.plan.options.history {
                return None;
            }
        }
        let kind = match stops.iter().flatten().any(|it| it.reason == Reason::Watchpoint) {
            _ if self.may_have_lost_stop(stops[1]) => Kind::LostStop,
            true => Kind::Watchpoint,
            false => Kind::Stop,
        };
        self.findings.report.stops.count(false);
        let builds = self.setting.builds;
        let describe = |program, reply: &Result<Reply>| match reply {
            Err(error) => format!("the error \"{error}\""),
            Ok(_) => gist(program, reply),
        };
        let found = found.map_or("no end".into(), |reply| describe(&builds.optimized, &reply));
        let expected = describe(&builds.reference, expected);
        let subject = format!("{verb} {}", expected.split(" for ").next().unwrap_or_default());
        Some(Mismatch::between(kind, subject, "it comes to", [expected, found]))
    }

    /// Whether the debugger has admitted to not knowing something that decides where it stops.
    fn may_have_lost_stop(&mut self, found: Option<&StopReport>) -> bool {
        let mut notes = found.into_iter().flat_map(|report| &report.notes);
        let needs_values = self
            .reference()
            .breakpoints()
            .any(|it| it.kind == BreakpointKind::Watch || it.condition.is_some());
        let report = &self.findings.report;
        let lacks_values = !self.setting.plan.options.history || !report.unavailable.is_empty();
        notes.any(|it| it.contains("may have been passed") || it.contains("cannot be evaluated"))
            || self.course.has_lost_stops
            || report.backtraces.good < report.backtraces.all
            || needs_values && lacks_values
    }

    /// Compares the details of replies that have the same gist.
    fn compare_alike(
        &mut self,
        line: &str,
        replies: [Result<Reply>; 3],
        inspects: bool,
        mismatches: &mut Vec<Mismatch>,
    ) -> Answer {
        match replies.each_ref().map(stop_of) {
            [Some(expected), Some(twin), Some(found)] => {
                return Answer::Stopped(self.compare_stop(
                    [expected, twin, found],
                    inspects,
                    mismatches,
                ));
            }
            _ => match &replies {
                [Err(_), ..] => return Answer::Refused,
                [Ok(Reply::Breakpoint(it)), ..] => return Answer::Set(it.number),
                [Ok(Reply::Text(expected)), Ok(Reply::Text(twin)), Ok(Reply::Text(found))] => {
                    let name = line.strip_prefix("history ");
                    mismatches.extend(
                        name.and_then(|it| replies::compare_history(it, [expected, twin, found])),
                    );
                }
                _ => {}
            },
        }
        Answer::Done
    }

    /// Compares what the three debuggers reported at a stop and, if it `inspects`, all that they
    /// show there.
    fn compare_stop(
        &mut self,
        reports: [&StopReport; 3],
        inspects: bool,
        mismatches: &mut Vec<Mismatch>,
    ) -> Stopped {
        let [expected, twin, found] = reports;
        let mut stopped = Stopped {
            has_ended: matches!(expected.reason, Reason::Exit { .. }),
            breakpoints: expected.breakpoints.clone(),
            depth: 0,
            watchable: Vec::new(),
        };
        if stopped.has_ended || !inspects {
            return stopped;
        }
        self.findings.report.stops.count(true);
        self.findings.counts.signals += u64::from(matches!(expected.reason, Reason::Signal { .. }));
        if replies::are_changes_defined(expected, twin) {
            let programs = [&*self.setting.builds.reference, &self.setting.builds.optimized];
            for (expected, found) in expected.changes.iter().zip(&found.changes) {
                mismatches.extend(replies::compare_change(
                    programs,
                    [expected, found],
                    &mut self.findings,
                ));
            }
        }
        let result = self.result(found);
        let mut debuggers = self.all.iter_mut();
        let sides = self.setting.builds.all().map(|program| {
            let Debugger { console, heap } = debuggers.next().expect("there is one for each build");
            let process = console.session.process();
            heap.seek(process.target.clock());
            Side::new(program, process, heap)
        });
        stopped.depth = sides[REFERENCE].frames.len();
        let mut comparison = Comparison::new(self.setting, sides, &mut self.findings);
        comparison.watchable = Some(Vec::new());
        comparison.stop();
        result.iter().for_each(|parts| comparison.result(parts));
        stopped.watchable = comparison.watchable.unwrap_or_default();
        let is_backtrace = |it: &Mismatch| matches!(it.kind, Kind::Backtrace | Kind::MissingFrame);
        let has_same_frames = !comparison.mismatches.iter().any(is_backtrace);
        mismatches.splice(0..0, comparison.mismatches);
        mismatches.extend(has_same_frames.then(|| self.compare_shown_frames()).flatten());
        stopped
    }

    /// What `finish` saw returned, which it has left in `$`.
    fn result(&mut self, report: &StopReport) -> Option<Parts> {
        let found = report.returned.as_ref()?;
        self.findings.counts.results += 1;
        let [first, second, optimized] =
            self.all.each_mut().map(|it| it.console.session.view(0).lookup("$"));
        let optimized = match (&found.value, &found.why) {
            (None, Some(why)) => Err(Error::clone(why)),
            _ => optimized,
        };
        Some(Parts([first.ok()?, second.ok()?], optimized))
    }

    /// Compares the backtraces as `backtrace` lists them, with the frames of signals.
    fn compare_shown_frames(&mut self) -> Option<Mismatch> {
        let [expected, found] = [REFERENCE, OPTIMIZED].map(|it| self.all[it].shown_frames());
        let index =
            (0..expected.len().max(found.len())).find(|&it| expected.get(it) != found.get(it))?;
        let shown = [expected, found].map(|it| it.get(index).cloned().unwrap_or("missing".into()));
        Some(Mismatch::between(
            Kind::Backtrace,
            shown[0].clone(),
            &format!("frame {index} is"),
            shown,
        ))
    }
}

impl Debugger {
    fn restart(&mut self) -> Result<()> {
        let old = self.console.session.process();
        let program = Arc::clone(&old.program);
        let blank = doc_emulator::Options { history_budget: None, ..Default::default() };
        let blank = Machine::new(&program.image, blank).map_err(|error| error.to_string())?;
        let mut machine = std::mem::replace(old.recording("an audit")?, blank);
        machine.clear_breakpoints();
        machine.clear_watchpoints();
        machine.set_detour(None);
        machine.seek(0).map_err(|error| format!("the run cannot be replayed: {error}"))?;
        self.console = Console::new(Session::attach(Process::new(program, machine)));
        Ok(())
    }

    fn spell(&mut self, command: &Command) -> String {
        match *command {
            Command::Typed(ref line) => line.clone(),
            Command::Frame(index) => {
                let process = self.console.session.process();
                let (program, frames) = (Arc::clone(&process.program), process.frames());
                let mut own = (0..frames.len()).filter(|&level| is_own(&program, &frames[level]));
                format!("frame {}", own.nth(index).unwrap_or(frames.len()))
            }
        }
    }

    /// The reply to a line, unless it takes more than `budget` slices, and how many it took.
    fn ask(&mut self, line: &str, budget: u64) -> (Option<Result<Reply>>, u64) {
        self.console.submit(line);
        let (mut answer, mut slices) = (Ok(Reply::Nothing), 1);
        while slices <= budget {
            match self.console.poll() {
                Poll::Idle => return (Some(answer), slices),
                Poll::Running | Poll::NeedsInput => slices += 1,
                // Remarks may come before and after a stop.
                Poll::Reply(Ok(Reply::Nothing)) => {}
                Poll::Reply(_) if stop_of(&answer).is_some() => {}
                Poll::Reply(reply) => answer = reply.map(|it| self.place_signal_in_own_code(it)),
            }
        }
        (None, slices)
    }

    /// Moves a signal in the library to the statement that waits for it. An operation such as a
    /// 64-bit division may be a call in one build, and be shown without it in another.
    fn place_signal_in_own_code(&mut self, mut reply: Reply) -> Reply {
        if let Reply::Stop { report, .. } = &mut reply
            && matches!(report.reason, Reason::Signal { .. })
            && self.is_in_library()
        {
            let session = &mut self.console.session;
            let program = Arc::clone(session.program());
            let mut frames = (0..).map_while(|level| session.frame(level).ok());
            let own = frames.find(|frame| replies::place(&program, frame) != LIBRARY);
            report.frame = own.or(report.frame.take());
        }
        reply
    }

    fn is_in_library(&mut self) -> bool {
        let session = &mut self.console.session;
        session.frame(0).is_ok_and(|frame| replies::place(session.program(), &frame) == LIBRARY)
    }

    /// The places of the first frames outside the library.
    fn shown_frames(&mut self) -> Vec<String> {
        let session = &mut self.console.session;
        let program = Arc::clone(session.program());
        let frames = (0..).map_while(|level| session.frame(level).ok());
        let places = frames.map(|frame| replies::place(&program, &frame));
        places.filter(|place| place != LIBRARY).take(SHOWN_FRAMES).collect()
    }
}

impl Reproducer {
    pub(crate) fn commands(&self) -> Vec<String> {
        self.script.iter().map(|(_, typed)| typed.clone()).collect()
    }
}

fn stop_of(reply: &Result<Reply>) -> Option<&StopReport> {
    match reply {
        Ok(Reply::Stop { report, .. }) => Some(report),
        _ => None,
    }
}
