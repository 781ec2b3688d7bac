//! The commands that run the program, forwards and backwards.

use std::ffi::OsString;

use super::{Arguments, Console, Reply};
use crate::error::fail;
use crate::{Motion, Redirection, Result};

pub(super) fn run(console: &mut Console, arguments: Arguments) -> Result<Reply> {
    if !arguments.text.is_empty() {
        set_arguments(console, arguments)?;
    }
    console.session.start()?;
    console.session.resume(Motion::Continue, 1).map(|()| Reply::Nothing)
}

pub(super) fn start(console: &mut Console, arguments: Arguments) -> Result<Reply> {
    let breakpoint = console.session.add_breakpoint("main", None)?;
    breakpoint.temporary = true;
    let number = breakpoint.number;
    run(console, arguments).inspect_err(|_| _ = console.session.delete_breakpoint(number))
}

pub(super) fn resume(console: &mut Console, arguments: Arguments) -> Result<Reply> {
    if let count @ 2.. = arguments.number_or(1u64)? {
        for number in console.stopped_by.clone() {
            console.session.breakpoint_mut(number).into_iter().for_each(|it| it.ignore = count - 1);
        }
    }
    console.session.resume(Motion::Continue, 1).map(|()| Reply::Nothing)
}

pub(super) fn forwards(
    console: &mut Console,
    motion: Motion,
    arguments: Arguments,
) -> Result<Reply> {
    console.session.resume(motion, arguments.number_or(1)?).map(|()| Reply::Nothing)
}

pub(super) fn backwards(
    console: &mut Console,
    motion: Motion,
    arguments: Arguments,
) -> Result<Reply> {
    console.session.resume_backwards(motion, arguments.number_or(1)?).map(|()| Reply::Nothing)
}

pub(super) fn until(console: &mut Console, arguments: Arguments) -> Result<Reply> {
    let motion = match arguments.text {
        "" => Motion::Until,
        location => Motion::UntilLocation(location.into()),
    };
    console.session.resume(motion, 1).map(|()| Reply::Nothing)
}

pub(super) fn advance(console: &mut Console, arguments: Arguments) -> Result<Reply> {
    console.session.resume(Motion::Advance(arguments.text.into()), 1).map(|()| Reply::Nothing)
}

pub(super) fn kill(console: &mut Console, _: Arguments) -> Result<Reply> {
    console.session.require_live()?;
    console.session.kill();
    Ok(Reply::Nothing)
}

pub(super) fn set_arguments(console: &mut Console, arguments: Arguments) -> Result<Reply> {
    let (mut words, mut redirections) = (Vec::<OsString>::new(), [None, None, None]);
    let mut rest = arguments.text;
    while !rest.is_empty() {
        let operators = [("2>>", 2), ("2>", 2), (">>", 1), (">", 1), ("<", 0)];
        let operator = operators.into_iter().find(|(it, _)| rest.starts_with(it));
        let (word, after) =
            shell_word(rest[operator.map_or(0, |(it, _)| it.len())..].trim_start())?;
        match operator {
            Some((operator, _)) if word.is_empty() || word.starts_with('&') => {
                fail!("`{operator}` needs a file")
            }
            Some((operator, stream)) => {
                redirections[stream] =
                    Some(Redirection { path: word.into(), append: operator.ends_with(">>") });
            }
            None => words.push(word.into()),
        }
        rest = after.trim_start();
    }
    (console.session.launch.arguments, console.session.launch.redirections) = (words, redirections);
    Ok(Reply::Nothing)
}

/// The first word without its quotes and backslashes, and the text after it.
fn shell_word(text: &str) -> Result<(String, &str)> {
    let (mut word, mut quote, mut characters) = (String::new(), None, text.char_indices());
    while let Some((index, character)) = characters.next() {
        match (quote, character) {
            (None, ' ' | '\t' | '<' | '>') => return Ok((word, &text[index..])),
            (None, '"' | '\'') => quote = Some(character),
            (Some(open), _) if open == character => quote = None,
            (None | Some('"'), '\\') => word.extend(characters.next().map(|(_, it)| it)),
            _ => word.push(character),
        }
    }
    quote.map_or(Ok((word, "")), |quote| fail!("the closing {quote} is missing"))
}
