//! The commands about macros, the value history and the user's own variables.

use super::table::{Command, command};
use super::{Arguments, Console, Reply, data, number};
use crate::c::{self, Expression};
use crate::error::fail;
use crate::{Result, printable};

/// How many values `show values` lists.
const LISTED_VALUES: usize = 10;

#[rustfmt::skip]
pub(super) const COMMANDS: &[Command] = &[
    command("info macro", &[], "NAME", macro_definition,
        "Show how and where a macro is defined, as the selected frame's line sees it."),
    command("info macros", &[], "", macro_definitions,
        "Show the program's own macros that the selected frame's line sees."),
    command("macro expand", &[], "TEXT", expand,
        "Expand the macros in a text, without evaluating it."),
    command("show values", &[], "[NUMBER]", values,
        "List the last ten printed values with their numbers, or the ten around a number."),
    command("show convenience", &[], "", convenience, "List the `$` variables that are set."),
    command("init-if-undefined", &[], "$NAME = EXPRESSION", initialize,
        "Set a `$` variable unless it has a value."),
];

fn macro_definition(console: &mut Console, arguments: Arguments) -> Result<Reply> {
    let view = console.session.view(console.session.selected_frame());
    view.describe_macro(arguments.text).map(Reply::Text)
}

fn macro_definitions(console: &mut Console, _: Arguments) -> Result<Reply> {
    let text = console.session.view(console.session.selected_frame()).describe_macros()?;
    Ok(Reply::Text(if text.is_empty() { "None.\n".into() } else { text }))
}

fn expand(console: &mut Console, arguments: Arguments) -> Result<Reply> {
    let view = console.session.view(console.session.selected_frame());
    let expanded = view.expansion(arguments.text)?;
    let text = printable(expanded.as_deref().unwrap_or(arguments.text));
    Ok(Reply::Text(format!("expands to: {text}\n")))
}

fn values(console: &mut Console, arguments: Arguments) -> Result<Reply> {
    let last = match arguments.text {
        "" => usize::MAX,
        middle => number::<usize>(middle)?.saturating_add(LISTED_VALUES / 2 - 1).max(LISTED_VALUES),
    };
    Ok(Reply::Variables(console.session.value_history(last, LISTED_VALUES)))
}

fn convenience(console: &mut Console, _: Arguments) -> Result<Reply> {
    Ok(Reply::Variables(console.session.convenience_variables()))
}

fn initialize(console: &mut Console, arguments: Arguments) -> Result<Reply> {
    let mut view = console.session.view(console.session.selected_frame());
    let is_unset = match c::parse(arguments.text, &view)? {
        Expression::Assign(None, parts) if matches!(&parts[0], Expression::Name(name) if name.starts_with('$')) => {
            view.evaluator().evaluate(&parts[0])?.ty.is_void()
        }
        _ => fail!("expected an assignment to a `$` variable, such as `$count = 0`"),
    };
    if is_unset { data::assign(console, arguments) } else { Ok(Reply::Nothing) }
}
