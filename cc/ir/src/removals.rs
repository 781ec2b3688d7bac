//! Which pass last took code from each statement.
//!
//! Most statements lose some code, such as the loads of their variables, and that is not worth a
//! [`Remark`]. But a statement that ends up with no code must have one. So each pass logs here what
//! it takes as it acts, and the last entry becomes the remark if no transformation has left another.

use cranelift_entity::SecondaryMap;

use crate::{Remark, StatementId, stable_pass_name};

/// For each statement of a function, the latest removal of its code.
#[derive(Clone, Debug, Default)]
pub struct Removals(SecondaryMap<StatementId, Option<(&'static str, Removed)>>);

/// What a pass took from a statement.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum Removed {
    /// The store of a constant to a variable.
    StoreOfConstant,
    /// The store of any other value to a variable.
    Store,
    /// An instruction whose result is unused, or to be had without it.
    Instruction,
    /// The jump to what comes next.
    Jump,
    /// Whatever the transformation with this description took.
    By(&'static str),
}

impl Removals {
    /// Logs that a pass has taken something from a statement.
    pub fn log(&mut self, statement: StatementId, pass: &'static str, removed: Removed) {
        // An assignment has a jump only because it happens to end a block, so that explains nothing.
        let is_assignment =
            matches!(self.0[statement], Some((_, Removed::Store | Removed::StoreOfConstant)));
        if !(is_assignment && removed == Removed::Jump) {
            self.0[statement] = Some((pass, removed));
        }
    }

    /// The latest removal from a statement, as the reason why it has no code.
    pub fn remark(&self, statement: StatementId) -> Option<Remark> {
        let (pass, removed) = self.0[statement]?;
        let what = match removed {
            Removed::StoreOfConstant => "the constant that it assigns is used directly",
            Removed::Store => "the value that it assigns is used directly",
            Removed::Instruction => "its result needs no instruction of its own",
            Removed::Jump => "control gets there without an instruction",
            Removed::By(what) => what,
        };
        Some(Remark { statement, pass: stable_pass_name(pass).into(), what: what.into() })
    }

    /// Copies the log of a function whose statements now begin at number `first`.
    pub(crate) fn inherit(&mut self, callee: &Removals, first: usize) {
        for (statement, &removal) in callee.0.iter() {
            self.0[StatementId::from_u32(first as u32 + statement.as_u32())] = removal;
        }
    }
}
