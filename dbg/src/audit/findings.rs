//! All that an audit found, as text and as JSON.

use std::collections::BTreeMap;
use std::fmt;

use rustc_hash::FxHashMap;
use serde_json::{Value, json};

use super::Plan;
use super::report::{Report, Share, describe_dependence};

/// An audit that goes on after differences ends at this many.
const MOST_DIFFERENCES: usize = 50;

/// All that an audit found.
#[derive(Debug, Default)]
pub struct Findings {
    /// Its `difference` is not kept up.
    pub(super) report: Report,
    pub(super) counts: Counts,
    /// Sentences about what could not be compared.
    pub(super) notes: Vec<String>,
    differences: Vec<Difference>,
    /// By kind and subject, each of which is reported once: the index of the difference.
    reported: FxHashMap<(Kind, String), usize>,
    is_strict: bool,
    keeps_going: bool,
}

/// How much was compared under commands.
#[derive(Debug, Default)]
pub(super) struct Counts {
    pub commands: u64,
    pub results: u64,
    pub watchpoint_hits: u64,
    pub signals: u64,
    pub walks: u64,
    /// The commands that were given up: they ran too long, or hung on what the source leaves open.
    pub abandoned: u64,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub(super) enum Kind {
    Stop,
    Backtrace,
    Scope,
    Value,
    Result,
    Watchpoint,
    History,
    Ending,
    LostStop,
    MissingFrame,
    Unavailable,
    EarlyEnd,
}

/// Something that differs at one stop.
#[derive(Clone, Debug)]
pub(super) struct Mismatch {
    pub kind: Kind,
    /// What it is about, such as a function and its variable. It tells one fault from another.
    pub subject: String,
    /// A clause, as in `x is 1 at -O0, but 2 when optimized`.
    pub what: String,
}

#[derive(Debug)]
struct Difference {
    kind: Kind,
    message: String,
    /// What to type in `doc-dbg` to see it; nothing if it was found without commands.
    commands: Vec<String>,
}

impl Findings {
    pub(super) fn new(plan: &Plan) -> Findings {
        Findings { is_strict: plan.strict, keeps_going: plan.keep_going, ..Findings::default() }
    }

    /// Whether the builds differ.
    pub fn has_difference(&self) -> bool {
        !self.differences.is_empty()
    }

    /// How often a value was not shown, by line and reason.
    pub fn unavailable(&self) -> &BTreeMap<String, u64> {
        &self.report.unavailable
    }

    /// One object, with the fields that `docs/audit.md` lists.
    pub fn json(&self) -> Value {
        let share = |it: Share| json!({ "good": it.good, "all": it.all });
        let differences = self.differences.iter().map(
            |it| json!({ "kind": it.kind.name(), "message": it.message, "commands": it.commands }),
        );
        json!({
            "passed": !self.has_difference(),
            "stops": share(self.report.stops),
            "backtraces": share(self.report.backtraces),
            "values": share(self.report.values),
            "commands": self.counts.commands,
            "results": self.counts.results,
            "watchpoint_hits": self.counts.watchpoint_hits,
            "signals": self.counts.signals,
            "walks": self.counts.walks,
            "abandoned": self.counts.abandoned,
            "unavailable": self.report.unavailable,
            "notes": self.notes,
            "differences": differences.collect::<Vec<_>>(),
        })
    }

    /// Whether the audit should look no further.
    pub(super) fn is_final(&self) -> bool {
        self.differences.len() >= if self.keeps_going { MOST_DIFFERENCES } else { 1 }
    }

    /// Whether a mismatch counts in this audit, and none like it has been added.
    pub(super) fn wants(&self, mismatch: &Mismatch) -> bool {
        !self.is_final()
            && (self.is_strict || !mismatch.kind.is_strict())
            && !self.reported.contains_key(&(mismatch.kind, mismatch.subject.clone()))
    }

    /// Adds a mismatch if it is wanted. `place` begins the sentence, as in `At test.c:3:5 in main`.
    pub(super) fn add(&mut self, mismatch: Mismatch, place: &str, commands: Vec<String>) {
        if self.wants(&mismatch) {
            self.differences.push(Difference::new(&mismatch, place, commands));
            self.reported.insert((mismatch.kind, mismatch.subject), self.differences.len() - 1);
        }
    }

    /// Puts a mismatch in the place of the one like it that has been added.
    pub(super) fn replace(&mut self, mismatch: &Mismatch, place: &str, commands: Vec<String>) {
        if let Some(&index) = self.reported.get(&(mismatch.kind, mismatch.subject.clone())) {
            self.differences[index] = Difference::new(mismatch, place, commands);
        }
    }

    /// Adds a difference that concerns the run as a whole.
    pub(super) fn add_sentence(&mut self, kind: Kind, message: String) {
        if !self.is_final() {
            self.differences.push(Difference { kind, message, commands: Vec::new() });
        }
    }

    /// Notes why the rest of the run is not compared.
    pub(super) fn end_early(&mut self, note: String) {
        self.notes.push(note);
        if self.is_strict {
            self.add_sentence(Kind::EarlyEnd, "The audit ended early.".into());
        }
    }

    /// Notes that the two unoptimized runs went different ways after `place`.
    pub(super) fn end_at_dependence(&mut self, place: String) {
        self.end_early(describe_dependence(&place));
        self.report.dependence = Some(place);
    }

    /// Counts a value that the source program has, and that the debugger does not show at `place`.
    pub(super) fn count_unavailable(&mut self, place: &str, why: &str) {
        self.report.values.count(false);
        *self.report.unavailable.entry(format!("{place}: {why}")).or_default() += 1;
    }
}

impl Difference {
    fn new(mismatch: &Mismatch, place: &str, commands: Vec<String>) -> Difference {
        Difference {
            kind: mismatch.kind,
            message: format!("{place}: {}.", mismatch.what),
            commands,
        }
    }
}

impl Mismatch {
    /// That `what` is one thing at `-O0` and another when optimized. `what` ends in its verb.
    pub(crate) fn between(
        kind: Kind,
        subject: String,
        what: &str,
        [expected, found]: [impl fmt::Display; 2],
    ) -> Mismatch {
        Mismatch {
            kind,
            subject,
            what: format!("{what} {expected} at -O0, but {found} when optimized"),
        }
    }
}

impl Kind {
    /// Whether the debugger only knows less here, so that it is a difference in a strict audit alone.
    fn is_strict(self) -> bool {
        matches!(self, Kind::LostStop | Kind::MissingFrame | Kind::Unavailable | Kind::EarlyEnd)
    }

    fn name(self) -> &'static str {
        match self {
            Kind::Stop => "stop",
            Kind::Backtrace => "backtrace",
            Kind::Scope => "scope",
            Kind::Value => "value",
            Kind::Result => "result",
            Kind::Watchpoint => "watchpoint",
            Kind::History => "history",
            Kind::Ending => "ending",
            Kind::LostStop => "lost-stop",
            Kind::MissingFrame => "missing-frame",
            Kind::Unavailable => "unavailable",
            Kind::EarlyEnd => "early-end",
        }
    }
}

impl From<Findings> for Report {
    fn from(findings: Findings) -> Report {
        let difference = findings.differences.into_iter().next().map(|it| it.message);
        Report { difference, ..findings.report }
    }
}

impl fmt::Display for Findings {
    fn fmt(&self, f: &mut fmt::Formatter) -> fmt::Result {
        self.report.write_shares(f)?;
        let Counts { commands, results, watchpoint_hits, signals, .. } = self.counts;
        writeln!(
            f,
            "commands         {commands} (results {results}, watchpoint hits {watchpoint_hits}, signals {signals})"
        )?;
        self.notes.iter().try_for_each(|note| writeln!(f, "{note}"))?;
        for Difference { message, commands, .. } in &self.differences {
            writeln!(f, "{message}")?;
            if !commands.is_empty() {
                writeln!(f, "    commands: {}", commands.join("; "))?;
            }
        }
        if self.has_difference() { Ok(()) } else { writeln!(f, "No difference.") }
    }
}
