//! Takes the three runs from statement to statement, and compares them at each.

use doc_emulator::{Cause, Fault};
use rustc_hash::FxHashSet;

use super::compare::{Comparison, Reach, Watchable};
use super::findings::{Findings, Kind, Mismatch};
use super::objects::Side;
use super::run::{Keys, Role, Run, Step};
use super::{OPTIMIZED, REFERENCE, Setting, TWIN};
use crate::{Result, SourceLine, printable, printable_lines};

/// How many instructions one run is given to come to a crash that the other has come to.
const CRASH_DISTANCE: u64 = 50_000_000;
const TIMER_SIGNALS: [&str; 3] = ["SIGALRM", "SIGVTALRM", "SIGPROF"];

/// What the reference did, for the commands to be aimed at.
#[derive(Default)]
pub(super) struct Course {
    /// The lines at which a breakpoint would have stopped, in the order of their first such stop.
    pub visits: Vec<Visit>,
    /// The functions that ran, in the same order.
    pub functions: Vec<String>,
    /// Whether the optimized run could not make one of the source's stops.
    pub has_lost_stops: bool,
    pub signals: u64,
    /// Whether one of the signals came from an instruction, which the optimizer may have moved.
    pub has_crash: bool,
    /// The reference's clock from which on the runs are not known to be in step, if they part.
    pub horizon: Option<u64>,
}

pub(super) struct Visit {
    pub line: SourceLine,
    /// The variables that were first seen to have a value here.
    pub variables: Vec<Watchable>,
}

/// Runs the builds until they end or part. Returns the runs, which have been recorded that far.
pub(super) fn compare(setting: &Setting, findings: &mut Findings) -> Result<([Run; 3], Course)> {
    let (builds, options) = (setting.builds, &setting.plan.options);
    let mut keys = Keys::default();
    let runs = [
        Run::start(&builds.reference, options, Role::Reference, &mut keys)?,
        Run::start(&builds.twin, options, Role::Twin, &mut keys)?,
        Run::start(&builds.optimized, options, Role::Untouched, &mut keys)?,
    ];
    let mut lockstep = Lockstep {
        setting,
        findings,
        runs,
        executions: vec![0; keys.len()],
        keys,
        previous: None,
        agreed_until: 0,
        course: Course::default(),
        seen: FxHashSet::default(),
    };
    if let Err(Parted) = lockstep.run() {
        lockstep.course.horizon = Some(lockstep.agreed_until);
    }
    let Lockstep { runs, course, mut keys, .. } = lockstep;
    if findings.report.dependence.is_some() {
        // The fills may have changed the course, so the ends are those of runs without them.
        let mut reference = Run::start(&builds.reference, options, Role::Untouched, &mut keys)?;
        let mut optimized = Run::start(&builds.optimized, options, Role::Untouched, &mut keys)?;
        let fates = [reference.finish(), optimized.finish()];
        compare_endings(fates, [reference.output(), optimized.output()], findings);
    } else if findings.report.stops.all == 0 {
        findings.end_early("No statement of the program's own was reached.".into());
    }
    Ok((runs, course))
}

struct Lockstep<'a> {
    setting: &'a Setting<'a>,
    findings: &'a mut Findings,
    runs: [Run; 3],
    keys: Keys,
    /// By key: how often the statement has been reached.
    executions: Vec<u64>,
    /// The key of the reference's last stop.
    previous: Option<usize>,
    /// The reference's clock just after the last moment at which all three were in step.
    agreed_until: u64,
    course: Course,
    /// The functions, with no variable, and their variables that `course` has. Globals have no function.
    seen: FxHashSet<(String, String)>,
}

/// The runs can be kept in step no longer.
struct Parted;

impl Lockstep<'_> {
    /// Advances the reference and the optimized run in step, until they end or cannot be matched.
    fn run(&mut self) -> Result<(), Parted> {
        let mut expected = self.next_expected()?;
        let mut found = self.runs[OPTIMIZED].next();
        while !self.findings.is_final() {
            self.part_at_timer(&[(REFERENCE, &expected), (OPTIMIZED, &found)])?;
            let (moves_expected, moves_found) = match (&expected, &found) {
                (&Step::Stop(key), _) if self.runs[OPTIMIZED].has_lost(key) => {
                    self.pass(key);
                    self.lose_stop(
                        key,
                        "when optimized, the debugger cannot tell whether the program stops here",
                    );
                    (true, false)
                }
                (&Step::Stop(key), &Step::Stop(other)) if key == other => {
                    self.compare_stop(key);
                    (true, true)
                }
                (Step::End(expected), Step::End(found)) => {
                    self.compare_ends([expected.clone(), found.clone()]);
                    return Ok(());
                }
                (&Step::Signal(fault), _) if is_crash(fault) => {
                    self.await_optimized_crash(fault, found.clone())?;
                    (true, true)
                }
                (Step::Stop(_), &Step::Signal(fault)) if is_crash(fault) => {
                    self.await_source_crash(expected.clone(), fault)?;
                    (true, true)
                }
                (Step::Signal(_), _) if expected.is_like(&found) => {
                    self.course.signals += 1;
                    (true, true)
                }
                _ => self.drop_unpaired(&expected, &found)?,
            };
            if moves_expected {
                expected = self.next_expected()?;
            }
            if moves_found {
                found = self.runs[OPTIMIZED].next();
            }
        }
        Err(Parted)
    }

    /// The next step of the two unoptimized runs, if they agree on it.
    fn next_expected(&mut self) -> Result<Step, Parted> {
        let [expected, twin] = [REFERENCE, TWIN].map(|it| self.runs[it].next());
        self.part_at_timer(&[(REFERENCE, &expected), (TWIN, &twin)])?;
        if !expected.is_like(&twin) {
            self.findings.end_at_dependence(self.keys.name(self.previous));
            return Err(Parted);
        }
        Ok(expected)
    }

    /// A timer's signal finds each build at another statement, unless all are waiting for it.
    fn part_at_timer(&mut self, steps: &[(usize, &Step); 2]) -> Result<(), Parted> {
        let timer = |step: &Step| match step {
            Step::Signal(fault) => {
                Some(fault.signal.name()).filter(|it| TIMER_SIGNALS.contains(it))
            }
            _ => None,
        };
        let Some(signal) = steps.iter().find_map(|(_, step)| timer(step)) else { return Ok(()) };
        if steps
            .iter()
            .all(|&(it, step)| timer(step).is_some() && self.runs[it].is_after_system_call())
        {
            return Ok(());
        }
        self.findings.end_early(format!(
            "After {}, a timer's {signal} arrives, at another statement in each build.\n\
             From there on they take different paths, and nothing was compared.",
            self.keys.name(self.previous)
        ));
        Err(Parted)
    }

    fn compare_stop(&mut self, key: usize) {
        self.findings.report.stops.count(true);
        let is_first = self.executions[key] == 0;
        let programs = self.setting.builds.all();
        let mut runs = self.runs.iter_mut();
        let sides = programs.map(|program| {
            let run = runs.next().expect("there is a run for each build");
            Side::new(program, &mut run.process, &run.heap)
        });
        let mut comparison = Comparison::new(self.setting, sides, self.findings);
        comparison.watchable = is_first.then(Vec::new);
        comparison.stop();
        let Comparison { mismatches, watchable, .. } = comparison;
        if let Some(watchable) = watchable {
            self.note_visit(watchable);
        }
        self.agreed_until = self.runs[REFERENCE].process.target.clock() + 1;
        self.pass(key);
        mismatches.into_iter().for_each(|mismatch| self.add(key, mismatch));
    }

    /// Adds the statement at which the reference is for the first time to the course.
    fn note_visit(&mut self, mut variables: Vec<Watchable>) {
        let program = &self.setting.builds.reference;
        let Some(site) = self.runs[REFERENCE].process.frame(0).and_then(|it| it.site()) else {
            return;
        };
        let function = printable(&program.routine_of(site).1.name);
        if self.seen.insert((function.clone(), String::new())) {
            self.course.functions.push(function.clone());
        }
        let line = program.line_of(site.0, site.1);
        if program.sites_of_line(line).is_ok_and(|sites| sites.statements.contains(&site)) {
            variables.retain(|it| match it.reach {
                Reach::Local => self.seen.insert((function.clone(), it.expression.clone())),
                Reach::Global => self.seen.insert((String::new(), it.expression.clone())),
                Reach::Part | Reach::Through(_) => false,
            });
            self.course.visits.push(Visit { line, variables });
        }
    }

    fn lose_stop(&mut self, key: usize, what: &str) {
        self.findings.report.stops.count(false);
        self.course.has_lost_stops = true;
        let subject = self.keys.name(Some(key));
        self.add(key, Mismatch { kind: Kind::LostStop, subject, what: what.into() });
    }

    /// Reports two steps that differ. Without their statements the runs may be in step again, so
    /// those are retired. Returns which of the two are to move on.
    fn drop_unpaired(&mut self, expected: &Step, found: &Step) -> Result<(bool, bool), Parted> {
        self.report_steps(expected, found);
        let keys = [expected, found].map(|step| match step {
            Step::Stop(key) => Some(*key),
            _ => None,
        });
        keys.into_iter().flatten().for_each(|key| self.retire(key));
        match keys {
            [None, None] => Err(Parted),
            [expected, found] => Ok((expected.is_some(), found.is_some())),
        }
    }

    fn report_steps(&mut self, expected: &Step, found: &Step) {
        self.findings.report.stops.count(false);
        let [expected, found] = [expected, found].map(|step| self.keys.describe(step));
        let what = format!("at -O0 the program {expected}, but optimized it {found}");
        let place = format!("After {}", self.keys.name(self.previous));
        self.findings.add(
            Mismatch { kind: Kind::Stop, subject: what.clone(), what },
            &place,
            Vec::new(),
        );
    }

    /// The source program has crashed. The optimized one may make that access later, or never.
    fn await_optimized_crash(&mut self, fault: Fault, mut found: Step) -> Result<(), Parted> {
        let mut passed = 0;
        self.set_deadline(&[OPTIMIZED], CRASH_DISTANCE);
        while let Step::Stop(key) = found {
            passed += 1;
            self.count_execution(key);
            found = self.runs[OPTIMIZED].next();
        }
        self.set_deadline(&[OPTIMIZED], u64::MAX);
        self.agreed_until = self.runs[REFERENCE].process.target.clock();
        let (after, signal) = (self.keys.name(self.previous), fault.signal.name());
        let is_another =
            self.runs[OPTIMIZED].process.crash().is_some_and(|it| it.removed.is_some());
        if is_another || !found.is_like(&Step::Signal(fault)) {
            self.findings.notes.push(format!(
                "After {after}, the program gets {signal} at -O0, but optimized it {}.\n\
                 A crash that the optimizer removed need not happen, and what follows it was not compared.",
                self.keys.describe(&found)
            ));
            return Err(Parted);
        }
        if passed > 0 && !self.course.has_crash && fault.cause != Cause::StackOverflow {
            let stops = if passed == 1 { "1 stop".into() } else { format!("{passed} stops") };
            self.findings.notes.push(format!(
                "After {after}, the optimized program gets {signal} {stops} later than the source: the operation was put off."
            ));
        }
        self.crash_together(fault)
    }

    /// The optimized program has crashed. If the source does so later, the stops until then are lost.
    fn await_source_crash(&mut self, first: Step, fault: Fault) -> Result<(), Parted> {
        let (mut expected, mut passed) = (first.clone(), Vec::new());
        self.set_deadline(&[REFERENCE, TWIN], CRASH_DISTANCE);
        while let Step::Stop(key) = expected {
            passed.push(key);
            self.count_execution(key);
            expected = self.next_expected()?;
        }
        self.set_deadline(&[REFERENCE, TWIN], u64::MAX);
        match expected {
            Step::Signal(own) if own.signal == fault.signal && is_crash(own) => {
                self.crash_together(own)?;
                let what = "the optimized program has crashed before this stop";
                passed.into_iter().for_each(|key| self.lose_stop(key, what));
                Ok(())
            }
            _ => {
                self.report_steps(&first, &Step::Signal(fault));
                Err(Parted)
            }
        }
    }

    fn crash_together(&mut self, fault: Fault) -> Result<(), Parted> {
        if fault.cause == Cause::StackOverflow {
            let after = self.keys.name(self.previous);
            self.findings.end_early(format!(
                "After {after}, the stack overflows, at a depth that depends on the build."
            ));
            return Err(Parted);
        }
        self.course.signals += 1;
        self.course.has_crash = true;
        Ok(())
    }

    fn set_deadline(&mut self, runs: &[usize], instructions: u64) {
        for &index in runs {
            let run = &mut self.runs[index];
            run.deadline = run.process.target.clock().saturating_add(instructions);
        }
    }

    fn compare_ends(&mut self, fates: [String; 2]) {
        let [expected, twin, found] = self.runs.each_mut().map(Run::output);
        // Output that shows an address or an unset value is not the source program's.
        let expected = if expected == twin { expected } else { found };
        compare_endings(fates, [expected, found], self.findings);
    }

    fn add(&mut self, key: usize, mismatch: Mismatch) {
        let place = format!("At {}, execution {}", self.keys.name(Some(key)), self.executions[key]);
        self.findings.add(mismatch, &place, Vec::new());
    }

    /// The reference has made a stop.
    fn pass(&mut self, key: usize) {
        self.previous = Some(key);
        self.count_execution(key);
    }

    fn count_execution(&mut self, key: usize) {
        self.executions[key] += 1;
        if self.setting.plan.options.limit.is_some_and(|limit| self.executions[key] >= limit) {
            self.retire(key);
        }
    }

    fn retire(&mut self, key: usize) {
        self.runs.iter_mut().for_each(|run| run.retire(key));
    }
}

/// Whether an instruction brought the signal about by failing, rather than by asking for it.
fn is_crash(fault: Fault) -> bool {
    matches!(
        fault.cause,
        Cause::BadRead
            | Cause::BadWrite
            | Cause::BadJump
            | Cause::StackOverflow
            | Cause::Misaligned
            | Cause::DivisionByZero
    )
}

/// Compares how two runs end and what they wrote, those at `-O0` first.
fn compare_endings(fates: [String; 2], outputs: [&[u8]; 2], findings: &mut Findings) {
    let [expected, found] = fates;
    if expected != found {
        let message = format!("At -O0 the program {expected}, but optimized it {found}.");
        return findings.add_sentence(Kind::Ending, message);
    }
    let outputs = outputs.map(printable_lines);
    let [expected, found] =
        outputs.each_ref().map(|it| it.split_inclusive('\n').collect::<Vec<_>>());
    let differs = |&index: &usize| expected.get(index) != found.get(index);
    let Some(index) = (0..expected.len().max(found.len())).find(differs) else { return };
    let [expected, found] = [expected, found]
        .map(|it| it.get(index).map_or("missing".into(), |line| format!("{line:?}")));
    let line = index + 1;
    let message =
        format!("Line {line} of the output is {expected} at -O0, but {found} when optimized.");
    findings.add_sentence(Kind::Ending, message);
}
