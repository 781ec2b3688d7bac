//! Numbers the optional transformations, so that the compiler can stop after any number of them.

use rustc_hash::FxHashMap;
use smallvec::SmallVec;

use crate::{Function, Location, Remark, StatementId, SymbolId, stable_pass_name};

#[derive(Debug, Default)]
pub struct Journal {
    /// The pass that is running.
    pub pass: &'static str,
    /// How many transformations have been made.
    pub count: u64,
    /// No more than this many are made.
    pub limit: Option<u64>,
    pub last: Option<Transformation>,
    /// Whether functions get a remark for each.
    pub writes_remarks: bool,
    /// See [`Options::planted_fault`](crate::Options::planted_fault).
    pub planted_fault: Option<String>,
    remarked: FxHashMap<SymbolId, RemarkIndex>,
}

/// Finds a function's remarks by statement, so that none is stored twice.
#[derive(Debug, Default)]
struct RemarkIndex {
    /// How many of the remarks are indexed. Inlining appends the callee's behind the journal's back.
    count: usize,
    by_statement: FxHashMap<StatementId, SmallVec<[usize; 2]>>,
}

impl RemarkIndex {
    fn has(&mut self, remarks: &[Remark], statement: StatementId, what: &str) -> bool {
        for (index, remark) in remarks.iter().enumerate().skip(self.count) {
            self.by_statement.entry(remark.statement).or_default().push(index);
        }
        self.count = remarks.len();
        let own = self.by_statement.get(&statement).into_iter().flatten();
        own.filter_map(|&index| remarks.get(index)).any(|remark| remark.what == what)
    }
}

#[derive(Clone, Debug)]
pub struct Transformation {
    /// Its stable name.
    pub pass: &'static str,
    pub function: SymbolId,
    pub location: Option<Location>,
    pub what: &'static str,
    /// The undefined behaviour that it assumed not to happen.
    pub undefined: Option<&'static str>,
}

impl Journal {
    pub fn is_full(&self) -> bool {
        self.limit.is_some_and(|limit| self.count >= limit)
    }

    pub(super) fn record(
        &mut self,
        function: &mut Function,
        statement: Option<StatementId>,
        what: &'static str,
        undefined: Option<&'static str>,
    ) -> bool {
        if self.is_full() {
            return false;
        }
        self.count += 1;
        let location = statement.map(|statement| function.statements[statement].location);
        self.last = Some(Transformation {
            pass: stable_pass_name(self.pass),
            function: function.symbol,
            location,
            what,
            undefined,
        });
        self.remark(function, statement, what);
        true
    }

    pub(super) fn remark(
        &mut self,
        function: &mut Function,
        statement: Option<StatementId>,
        what: &'static str,
    ) {
        if let Some(statement) = statement.filter(|_| self.writes_remarks)
            && !self.remarked.entry(function.symbol).or_default().has(
                &function.remarks,
                statement,
                what,
            )
        {
            function.remarks.push(Remark {
                statement,
                pass: stable_pass_name(self.pass).into(),
                what: what.into(),
            });
        }
    }
}
