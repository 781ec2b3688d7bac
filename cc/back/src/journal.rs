//! Numbers the optional transformations of one function, so that the back end can stop after any
//! number of them, and logs which pass takes a statement's last instruction.

use cranelift_entity::{EntitySet, SecondaryMap};
use doc_ir::{Function, Removals, Removed, StatementId};

use crate::machine::{Code, DelaySlot, Exit};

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
    /// What the running pass has last done to each statement.
    done: SecondaryMap<StatementId, Option<&'static str>>,
    /// The statements that had code when the running pass began.
    with_code: EntitySet<StatementId>,
    /// The optimizer's, and then the back end's.
    pub removals: Removals,
}

impl Journal {
    pub(crate) fn new(function: &Function, limit: Option<u64>) -> Self {
        let mut with_code = EntitySet::new();
        for block in function.blocks().map(|block| function.block(block)) {
            with_code.extend(block.instructions.iter().filter_map(|&it| function.node(it).origin));
        }
        Journal { limit, with_code, removals: function.removals().clone(), ..Journal::default() }
    }

    /// Logs the statements that the running pass has left without code. Once the blocks are laid
    /// out, a jump to the next one is no code, and only jumps are removed.
    pub(crate) fn log_removals(&mut self, code: &Code, is_laid_out: bool) {
        let mut with_code = EntitySet::new();
        for (id, block) in code.blocks.iter().enumerate() {
            with_code.extend(block.instructions.iter().filter_map(|it| it.origin));
            if let DelaySlot::Always(slot) | DelaySlot::Taken(slot) = &block.slot {
                with_code.extend(slot.origin);
            }
            let falls_through =
                is_laid_out && block.exit == Exit::Jump && block.edges[0].to == id + 1;
            with_code.extend(block.origin.filter(|_| !falls_through));
        }
        for statement in self.with_code.iter().filter(|&it| !with_code.contains(it)) {
            let removed = match self.done[statement] {
                _ if is_laid_out => Removed::Jump,
                Some(what) => Removed::By(what),
                None => Removed::Instruction,
            };
            self.removals.log(statement, self.pass, removed);
        }
        self.with_code = with_code;
        self.done.clear();
    }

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
            if let Some(statement) = statement {
                self.done[statement] = Some(what);
            }
        }
        is_allowed
    }
}
