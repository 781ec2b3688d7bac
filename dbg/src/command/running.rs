//! The commands that run the program, forwards and backwards.

use std::ffi::OsString;

use super::{Arguments, Console, Reply, data, rebuild, remote, shell, stack};
use crate::error::fail;
use crate::session::Parting;
use crate::{Motion, Reason, Redirection, Result, StopReport};

pub(super) fn run(console: &mut Console, arguments: Arguments) -> Result<Reply> {
    restart(console, arguments)?;
    console.session.resume(Motion::Continue, 1).map(|()| Reply::Nothing)
}

pub(super) fn start(console: &mut Console, arguments: Arguments) -> Result<Reply> {
    restart(console, arguments)?;
    console.session.add_breakpoint("main", None)?.temporary = true;
    console.session.resume(Motion::Continue, 1).map(|()| Reply::Nothing)
}

pub(super) fn start_at_entry(console: &mut Console, arguments: Arguments) -> Result<Reply> {
    restart(console, arguments)?;
    let report = StopReport {
        reason: Reason::Step,
        breakpoints: Vec::new(),
        changes: Vec::new(),
        frame: console.session.frame(0).ok(),
        is_same_frame: false,
        notes: Vec::new(),
        returned: None,
        displays: console.session.show_displays(),
        commands: Vec::new(),
    };
    Ok(console.stopped(report))
}

/// Brings the program up to date, and leaves it before its first instruction.
fn restart(console: &mut Console, arguments: Arguments) -> Result<()> {
    if !arguments.text.is_empty() {
        set_arguments(console, arguments)?;
    }
    if console.session.remote().is_some() {
        return remote::restart(console);
    }
    rebuild::refresh(console)?;
    console.session.start()
}

pub(super) fn resume(console: &mut Console, arguments: Arguments) -> Result<Reply> {
    if let count @ 2.. = console.number_or(arguments.text, 1u64)? {
        if console.preferences.is_reversed {
            fail!("going backwards, breakpoints are not ignored, so `continue` takes no count");
        }
        for number in console.stopped_by.clone() {
            console.session.breakpoint_mut(number).into_iter().for_each(|it| it.ignore = count - 1);
        }
    }
    forwards(console, Motion::Continue, Arguments { text: "", ..arguments })
}

/// Makes a motion in the direction that `set exec-direction` has chosen.
pub(super) fn forwards(
    console: &mut Console,
    motion: Motion,
    arguments: Arguments,
) -> Result<Reply> {
    if console.preferences.is_reversed {
        if let Motion::Until
        | Motion::UntilLocation(_)
        | Motion::Advance(_)
        | Motion::NextInstruction = motion
        {
            fail!("this command cannot go backwards; `set exec-direction forward` first");
        }
        return backwards(console, motion, arguments);
    }
    let count = console.number_or(arguments.text, 1)?;
    console.session.resume(motion, count).map(|()| Reply::Nothing)
}

pub(super) fn backwards(
    console: &mut Console,
    motion: Motion,
    arguments: Arguments,
) -> Result<Reply> {
    let count = console.number_or(arguments.text, 1)?;
    console.session.resume_backwards(motion, count).map(|()| Reply::Nothing)
}

pub(super) fn last(console: &mut Console, arguments: Arguments) -> Result<Reply> {
    console.session.resume_to_last_change(arguments.text).map(|()| Reply::Nothing)
}

pub(super) fn until(console: &mut Console, arguments: Arguments) -> Result<Reply> {
    let motion = match arguments.text {
        "" => Motion::Until,
        location => Motion::UntilLocation(location.into()),
    };
    forwards(console, motion, Arguments { text: "", ..arguments })
}

pub(super) fn advance(console: &mut Console, arguments: Arguments) -> Result<Reply> {
    forwards(console, Motion::Advance(arguments.text.into()), Arguments { text: "", ..arguments })
}

pub(super) fn jump(console: &mut Console, arguments: Arguments) -> Result<Reply> {
    console.session.jump(arguments.text).map(|()| Reply::Nothing)
}

pub(super) fn return_now(console: &mut Console, arguments: Arguments) -> Result<Reply> {
    let value = Some(arguments.text).filter(|text| !text.is_empty());
    let returned = console.session.return_from(console.session.selected_frame(), value);
    let notes = data::take_notes(console);
    returned?;
    console.say(Reply::Text(notes));
    stack::select(console, 0)
}

pub(super) fn deoptimize(console: &mut Console, _: Arguments) -> Result<Reply> {
    console.session.deoptimize()?;
    Ok(Reply::Text(data::take_notes(console)))
}

pub(super) fn kill(console: &mut Console, _: Arguments) -> Result<Reply> {
    console.session.require_live()?;
    match console.session.remote() {
        Some(_) => console.session.part(Parting::Kill)?,
        None => console.session.kill(),
    }
    Ok(Reply::Nothing)
}

/// Splits the program's arguments as a shell does, and takes out the redirections.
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
                console.require_host()?;
                if stream != 0 {
                    shell::protect(console, &word)?;
                }
                redirections[stream] = Some(Redirection {
                    path: shell::path(&word),
                    append: operator.ends_with(">>"),
                });
            }
            None => words.push(word.into()),
        }
        rest = after.trim_start();
    }
    (console.session.launch.arguments, console.session.launch.redirections) = (words, redirections);
    Ok(Reply::Nothing)
}

/// The words of a line, without their quotes and backslashes.
pub(super) fn shell_words(mut text: &str) -> Result<Vec<String>> {
    let mut words = Vec::new();
    while !text.is_empty() {
        let (word, after) = shell_word(text)?;
        if after.len() == text.len() {
            fail!("only `run` takes redirections");
        }
        words.push(word);
        text = after.trim_start();
    }
    Ok(words)
}

/// The first word without its quotes and backslashes, and the text after it.
pub(super) fn shell_word(text: &str) -> Result<(String, &str)> {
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
