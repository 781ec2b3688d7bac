//! The commands for scripts and settings.

use super::text::columns;
use super::{Arguments, Console, Line, Reply, number};
use crate::error::fail;
use crate::{Result, c};

/// How many scripts may source one another.
const MAX_DEPTH: usize = 32;

pub(super) fn source(console: &mut Console, arguments: Arguments) -> Result<Reply> {
    let (path, depth) = (arguments.text, console.current.depth + 1);
    if depth > MAX_DEPTH {
        fail!("scripts source one another more than {MAX_DEPTH} deep");
    }
    let script = doc_cc::reader::read(path.as_ref()).map_err(|error| format!("{path}: {error}"))?;
    let script: String = doc_cc::reader::characters(&script).collect();
    let lines: Vec<_> = script.lines().zip(1..).collect();
    for (text, number) in lines.into_iter().rev() {
        console.queue.push_front(Line {
            text: text.into(),
            place: Some(format!("{path}:{number}")),
            depth,
        });
    }
    Ok(Reply::Nothing)
}

pub(super) fn assert(console: &mut Console, arguments: Arguments) -> Result<Reply> {
    let (text, level) = (arguments.text, console.session.selected_frame());
    let mut view = console.session.view(level);
    let expression = c::parse(text, &view)?;
    match view.evaluator().is_true(&expression) {
        Ok(true) => Ok(Reply::Nothing),
        Err(why) => fail!("cannot tell whether `{text}` holds: {why}"),
        Ok(false) => fail!("`{text}` is false{}", operand_values(&mut view, &expression)),
    }
}

pub(super) fn echo(_: &mut Console, arguments: Arguments) -> Result<Reply> {
    let text = arguments.text.strip_suffix("\\n").unwrap_or(arguments.text).replace("\\n", "\n");
    Ok(Reply::Text(crate::printable_lines(text.as_bytes()) + "\n"))
}

pub(super) fn set_history(console: &mut Console, arguments: Arguments) -> Result<Reply> {
    console.session.settings.history = switch(arguments.text)?;
    Ok(Reply::Nothing)
}

pub(super) fn set_history_budget(console: &mut Console, arguments: Arguments) -> Result<Reply> {
    let bytes = number::<usize>(arguments.text)?.saturating_mul(1 << 20);
    console.session.settings.history_budget = bytes;
    console.session.process().machine.set_history_budget(bytes);
    Ok(Reply::Nothing)
}

pub(super) fn set_step_into_library(console: &mut Console, arguments: Arguments) -> Result<Reply> {
    console.session.settings.step_into_library = switch(arguments.text)?;
    Ok(Reply::Nothing)
}

pub(super) fn show(console: &mut Console, _: Arguments) -> Result<Reply> {
    let (settings, word) =
        (&console.session.settings, |is_on| if is_on { "on" } else { "off" }.to_owned());
    let arguments: Vec<_> =
        console.session.launch.arguments.iter().map(|it| format!("{it:?}")).collect();
    let rows = [
        ("args", arguments.join(" ")),
        ("history", word(settings.history)),
        ("history-budget", format!("{} MiB", settings.history_budget >> 20)),
        ("step-into-library", word(settings.step_into_library)),
    ];
    Ok(Reply::Text(columns(&rows.map(|(name, value)| vec![name.to_owned(), value]))))
}

pub(super) fn quit(console: &mut Console, arguments: Arguments) -> Result<Reply> {
    console.exit_code = Some(arguments.number_or(0)?);
    console.queue.clear();
    Ok(Reply::Nothing)
}

fn switch(word: &str) -> Result<bool> {
    match word {
        "on" => Ok(true),
        "off" => Ok(false),
        _ => fail!("expected `on` or `off`, not `{word}`"),
    }
}

/// For a comparison, the values that were compared.
fn operand_values(view: &mut crate::session::View, expression: &c::Expression) -> String {
    use c::Operator::*;
    let c::Expression::Binary(
        Equal | NotEqual | Less | LessEqual | Greater | GreaterEqual,
        operands,
    ) = expression
    else {
        return String::new();
    };
    let [left, right] = operands.each_ref().map(|operand| {
        let value = view.evaluator().evaluate(operand);
        view.show("", value, c::Format::default()).value.unwrap_or_default()
    });
    format!(": it compares {left} with {right}")
}
