//! Numbers the optional transformations of one function, so that the back end can stop after any
//! number of them.

use doc_ir::StatementId;

#[derive(Debug, Default)]
pub(crate) struct Journal {
    /// The pass that is running.
    pub pass: &'static str,
    /// Whether that pass may make optional transformations.
    pub is_enabled: bool,
    pub count: u64,
    /// No more than this many are made.
    pub limit: Option<u64>,
    /// The pass of the latest, the statement that it concerned, and what it did.
    pub last: Option<(&'static str, Option<StatementId>, &'static str)>,
}

impl Journal {
    /// Whether another transformation would be allowed, so that looking for one is worth while.
    pub(crate) fn has_room(&self) -> bool {
        self.is_enabled && self.limit.is_none_or(|limit| self.count < limit)
    }

    /// Asks leave for a transformation of a statement's code. `what` is a clause about it.
    pub(crate) fn attempt(&mut self, statement: Option<StatementId>, what: &'static str) -> bool {
        let is_allowed = self.has_room();
        if is_allowed {
            self.count += 1;
            self.last = Some((self.pass, statement, what));
        }
        is_allowed
    }
}
