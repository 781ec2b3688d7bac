//! The commands for breakpoints.

use super::{Arguments, Console, Reply, first_word, number};
use crate::error::fail;
use crate::{Breakpoint, BreakpointKind, Result};

pub(super) fn set(console: &mut Console, arguments: Arguments) -> Result<Reply> {
    let (location, condition) = split_condition(arguments.text);
    Ok(Reply::Breakpoint(console.session.add_breakpoint(location, condition)?.clone()))
}

pub(super) fn set_temporary(console: &mut Console, arguments: Arguments) -> Result<Reply> {
    let (location, condition) = split_condition(arguments.text);
    let breakpoint = console.session.add_breakpoint(location, condition)?;
    breakpoint.temporary = true;
    Ok(Reply::Breakpoint(breakpoint.clone()))
}

pub(super) fn print_at(console: &mut Console, arguments: Arguments) -> Result<Reply> {
    let (location, format) =
        arguments.text.split_once(',').ok_or("expected a comma after the location")?;
    Ok(Reply::Breakpoint(console.session.add_print(location.trim(), format.trim())?.clone()))
}

pub(super) fn condition(console: &mut Console, arguments: Arguments) -> Result<Reply> {
    let (breakpoint, condition) = first_word(arguments.text);
    let breakpoint = breakpoint_number(console, breakpoint)?;
    console.session.set_condition(breakpoint, Some(condition).filter(|it| !it.is_empty()))?;
    Ok(Reply::Nothing)
}

pub(super) fn ignore(console: &mut Console, arguments: Arguments) -> Result<Reply> {
    let (breakpoint, count) = first_word(arguments.text);
    let breakpoint = breakpoint_number(console, breakpoint)?;
    console.session.breakpoint_mut(breakpoint)?.ignore = number(count)?;
    Ok(Reply::Nothing)
}

pub(super) fn commands(console: &mut Console, arguments: Arguments) -> Result<Reply> {
    let numbers =
        chosen(console, if arguments.text.is_empty() { "$bpnum" } else { arguments.text })?;
    console.recording = Some((numbers, Vec::new()));
    Ok(Reply::Nothing)
}

/// Takes one line after `commands`.
pub(super) fn record(console: &mut Console, line: &str) -> Result<Reply> {
    if let Some((numbers, commands)) = console.recording.take_if(|_| line == "end") {
        for number in numbers {
            console.session.breakpoint_mut(number)?.commands = commands.clone();
        }
    } else if let Some((_, commands)) = &mut console.recording
        && !line.is_empty()
        && !line.starts_with('#')
    {
        if line != "silent" && super::table::find(line)?.0.name == "commands" {
            fail!("`commands` cannot be nested");
        }
        commands.push(line.into());
    }
    Ok(Reply::Nothing)
}

pub(super) fn delete(console: &mut Console, arguments: Arguments) -> Result<Reply> {
    let numbers = chosen(console, arguments.text)?;
    numbers
        .into_iter()
        .try_for_each(|it| console.session.delete_breakpoint(it))
        .map(|()| Reply::Nothing)
}

pub(super) fn clear(console: &mut Console, arguments: Arguments) -> Result<Reply> {
    let session = &mut console.session;
    let sites = session.locate(arguments.text)?;
    let line =
        sites.reported.first().map(|&(id, statement)| session.program().line_of(id, statement));
    let is_there = |it: &&Breakpoint| {
        it.kind != BreakpointKind::Watch && (it.line, it.address) == (line, sites.address)
    };
    let numbers: Vec<_> = session.breakpoints().filter(is_there).map(|it| it.number).collect();
    if numbers.is_empty() {
        fail!("no breakpoint there");
    }
    numbers.iter().try_for_each(|&it| session.delete_breakpoint(it))?;
    Ok(Reply::Text(numbers.iter().map(|it| format!("Deleted breakpoint {it}\n")).collect()))
}

pub(super) fn enable(console: &mut Console, arguments: Arguments, enabled: bool) -> Result<Reply> {
    for number in chosen(console, arguments.text)? {
        console.session.breakpoint_mut(number)?.enabled = enabled;
    }
    Ok(Reply::Nothing)
}

pub(super) fn list(console: &mut Console, _: Arguments) -> Result<Reply> {
    Ok(Reply::Breakpoints(console.session.breakpoints().cloned().collect()))
}

/// The existing breakpoints that `text` names; all if it is empty.
fn chosen(console: &mut Console, text: &str) -> Result<Vec<u32>> {
    let mut numbers = Vec::new();
    for word in if text.is_empty() { "0-4294967295" } else { text }.split_whitespace() {
        if let Some((first, last)) = word.split_once('-') {
            let range = number(first)?..=number(last)?;
            numbers.extend(
                console.session.breakpoints().map(|it| it.number).filter(|it| range.contains(it)),
            );
        } else {
            let number = breakpoint_number(console, word)?;
            numbers.push(console.session.breakpoint_mut(number)?.number);
        }
    }
    numbers.sort_unstable();
    numbers.dedup();
    Ok(numbers)
}

fn breakpoint_number(console: &Console, word: &str) -> Result<u32> {
    match (word, console.session.last_breakpoint()) {
        ("$bpnum", 0) => fail!("no breakpoint has been set"),
        ("$bpnum", last) => Ok(last),
        _ => number(word),
    }
}

/// Splits `SUBJECT if CONDITION`.
pub(super) fn split_condition(text: &str) -> (&str, Option<&str>) {
    let is_keyword = |&(at, _): &(usize, &str)| {
        (at == 0 || text[..at].ends_with(' ')) && text[at + 2..].starts_with([' ', '('])
    };
    match text.match_indices("if").find(is_keyword) {
        Some((at, _)) => (text[..at].trim(), Some(text[at + 2..].trim())),
        None => (text, None),
    }
}
