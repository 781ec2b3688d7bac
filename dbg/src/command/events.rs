//! The commands that stop the program at something other than a location.

use super::breaking::split_condition;
use super::table::{Command, command};
use super::{Arguments, Console, Reply, first_word};
use crate::Result;

#[rustfmt::skip]
pub(super) const COMMANDS: &[Command] = &[
    command("watch", &["wa"], "[-location] EXPRESSION [if CONDITION]", watch,
        "Stop after a statement that changes a value. A variable is followed through registers, \
         memory and recipes. With `-location`, watch the memory that the expression names now."),
];

fn watch(console: &mut Console, arguments: Arguments) -> Result<Reply> {
    let session = &mut console.session;
    let ((expression, condition), level) =
        (split_condition(arguments.text), session.selected_frame());
    let expression = match first_word(expression) {
        ("-l" | "-location", expression) => {
            let pointer = format!("&({expression})");
            format!("*({}) {:#x}", session.type_name(level, &pointer)?, session.address(&pointer)?)
        }
        _ => expression.into(),
    };
    let number = session.add_watch(level, &expression)?.number;
    session
        .set_condition(number, condition)
        .inspect_err(|_| _ = session.delete_breakpoint(number))?;
    Ok(Reply::Breakpoint(session.breakpoint_mut(number)?.clone()))
}
