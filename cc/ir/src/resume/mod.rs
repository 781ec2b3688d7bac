//! Lets a call that is under way in optimized code go on in unoptimized code.
//!
//! A function can be resumed where a statement begins and where a call returns. Its named variables
//! are not all of its state there: in `a * 3 + f(x)`, the product waits for `f`. So every function is
//! [marked](mark) before it is optimized. What waits becomes a variable without a name, for just as
//! long, and the debugger recovers it like any other:
//!
//! ```text
//! v1 = mul v0, 3
//!   | assign <pending> = v1
//! v2 = call f, v5
//!   | declare <pending>
//! v3 = add v1, v2
//! ```
//!
//! To resume it, the debugger has the function lowered and marked again, and given a new
//! [entry](enter_at) that takes those values from their variables.

mod entry;
mod marks;

use crate::{Function, Op, StatementId, Value};
pub use entry::{Entry, KeptFrame, Point, enter_at, take_labels_from};
pub use marks::mark;

/// The name of the variable that tells which of a statement's several calls is under way. It counts
/// as [`calls_of`] does.
pub const CALL_NUMBER: &str = "<call>";
/// The name of each variable that holds a value while it waits.
const PENDING: &str = "<pending>";

/// The calls that a statement of an unoptimized function makes.
pub fn calls_of(function: &Function, statement: StatementId) -> Vec<Value> {
    calls(function).filter(|&call| function.node(call).origin == Some(statement)).collect()
}

fn calls(function: &Function) -> impl Iterator<Item = Value> {
    let instructions = function.blocks().flat_map(|block| &function.block(block).instructions);
    instructions.copied().filter(|&value| matches!(function.node(value).op, Op::Call(_)))
}
