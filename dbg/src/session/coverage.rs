//! How often each line and each function has run.

use std::collections::BTreeMap;

use doc_rangefmt::{FunctionId, ScopeId, StatementKind};
use rustc_hash::FxHashMap;

use super::Session;
use crate::process::Counts;
use crate::program::{Program, Site, Sites};
use crate::{FileIndex, Result, SourceLine};

/// The counts of one source file.
#[derive(Default)]
pub(crate) struct FileCoverage {
    /// By the number of each line on which a statement starts. `None` if it cannot be told.
    pub lines: BTreeMap<u32, Option<u64>>,
    /// How often each function was called, by its line and name.
    pub functions: BTreeMap<(u32, String), Option<u64>>,
}

impl Session {
    /// Counts the statements that have run so far, which can take as long as the run did.
    pub(crate) fn count_statements(&mut self) -> Result<()> {
        if !self.has_started {
            self.require_live()?;
        }
        self.process.use_probes(self.probe_use);
        self.process.count_statements().map(drop)
    }

    /// The counts of a file, if [`Session::count_statements`] has been called at the present moment.
    pub(crate) fn coverage_of(&self, file: FileIndex) -> Option<FileCoverage> {
        let counts = self.process.present_counts().filter(|_| self.has_started)?;
        let program = &self.program;
        let mut coverage = FileCoverage::default();
        for (line, _) in program.statement_lines(file) {
            coverage.lines.insert(line, count_of_line(program, counts, SourceLine { file, line }));
        }
        let mut entries = BTreeMap::<_, Vec<Site>>::new();
        for (id, scope, routine) in program.routines() {
            let line = program.line(id, routine.location);
            if line.file == file {
                let sites = entries.entry((line.line, routine.name.clone())).or_default();
                sites.extend(entries_of(program, id, scope));
            }
        }
        for (function, sites) in entries {
            let calls = with_twins(program, counts, sites).map(|it| it.values().sum());
            coverage.functions.insert(function, calls);
        }
        Some(coverage)
    }
}

/// In each copy of a line, its count is that of the statement that ran most often.
fn count_of_line(program: &Program, counts: &Counts, line: SourceLine) -> Option<u64> {
    let mut copies = FxHashMap::<_, u64>::default();
    for (site, count) in with_twins(program, counts, program.statements_on(line).collect())? {
        let most = copies.entry((site.0, program.routine_of(site).0)).or_default();
        *most = count.max(*most);
    }
    Some(copies.values().sum())
}

/// The counts of these statements and of their twins. A call that was resumed in other code counts
/// with the function in which it began.
fn with_twins(
    program: &Program,
    counts: &Counts,
    statements: Vec<Site>,
) -> Option<FxHashMap<Site, u64>> {
    let (mut sites, mut totals) = (Sites { statements, ..Sites::default() }, FxHashMap::default());
    program.add_twins(&mut sites);
    for site in sites.statements {
        if counts.uncertain.contains(&site) {
            return None;
        }
        *totals.entry((program.root(site.0), site.1)).or_default() +=
            counts.by_site.get(&site).copied().unwrap_or(0);
    }
    Some(totals)
}

/// The statements by which one copy of a function is entered.
fn entries_of(program: &Program, id: FunctionId, scope: ScopeId) -> impl Iterator<Item = Site> {
    let statements = program.tables.function(id).statements.iter();
    let entries = statements.filter(|(_, it)| it.kind == StatementKind::Entry);
    entries.map(move |(it, _)| (id, it)).filter(move |&site| program.routine_of(site).0 == scope)
}
