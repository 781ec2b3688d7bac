//! The commands for breakpoints.

use rustc_hash::{FxHashMap, FxHashSet};

use super::{Arguments, Console, Reply, first_word, memory};
use crate::error::fail;
use crate::{Breakpoint, BreakpointKind, Result, StopReport};

/// What `enable` and `disable` remember besides a breakpoint's own flag.
#[derive(Default)]
pub(super) struct Switches {
    /// By breakpoint: after how many more stops it is disabled.
    stops_left: FxHashMap<u32, u64>,
    pub hidden_displays: FxHashSet<u32>,
}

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
    console.session.breakpoint_mut(breakpoint)?.ignore = console.number(count)?;
    Ok(Reply::Nothing)
}

/// The breakpoints that a `commands` block is for.
pub(super) fn commanded(console: &mut Console, numbers: &str) -> Result<Vec<u32>> {
    chosen(console, if numbers.is_empty() { "$bpnum" } else { numbers })
}

pub(super) fn delete(console: &mut Console, arguments: Arguments) -> Result<Reply> {
    if let Some(text) = after_word(arguments.text, "display") {
        return memory::undisplay(console, Arguments { text, ..arguments });
    }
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

pub(super) fn enable(console: &mut Console, arguments: Arguments) -> Result<Reply> {
    if let Some(numbers) = after_word(arguments.text, "display") {
        for number in memory::chosen_displays(console, numbers)? {
            console.switches.hidden_displays.remove(&number);
        }
        return Ok(Reply::Nothing);
    }
    let text = after_word(arguments.text, "breakpoints").unwrap_or(arguments.text);
    let (word, rest) = first_word(text);
    let (stops, numbers) = match word {
        "once" => (Some(1), rest),
        "count" => (Some(console.number(first_word(rest).0)?), first_word(rest).1),
        "delete" => (None, rest),
        _ => (None, text),
    };
    for number in chosen(console, numbers)? {
        let breakpoint = console.session.breakpoint_mut(number)?;
        breakpoint.enabled = stops != Some(0);
        breakpoint.temporary |= word == "delete";
        console.switches.stops_left.remove(&number);
        console.switches.stops_left.extend(stops.map(|stops| (number, stops)));
    }
    Ok(Reply::Nothing)
}

pub(super) fn disable(console: &mut Console, arguments: Arguments) -> Result<Reply> {
    if let Some(numbers) = after_word(arguments.text, "display") {
        let numbers = memory::chosen_displays(console, numbers)?;
        console.switches.hidden_displays.extend(numbers);
        return Ok(Reply::Nothing);
    }
    for number in chosen(console, arguments.text)? {
        console.session.breakpoint_mut(number)?.enabled = false;
    }
    Ok(Reply::Nothing)
}

pub(super) fn list(console: &mut Console, arguments: Arguments) -> Result<Reply> {
    let numbers = chosen(console, arguments.text)?;
    let listed =
        console.session.breakpoints().filter(|it| numbers.binary_search(&it.number).is_ok());
    Ok(Reply::Breakpoints(listed.cloned().collect()))
}

/// Disables the breakpoints whose count has run out, and takes disabled displays out of a report.
pub(super) fn note_stop(console: &mut Console, report: &mut StopReport) {
    report.displays.retain(|(number, _)| !console.switches.hidden_displays.contains(number));
    for number in &report.breakpoints {
        if let Some(left) = console.switches.stops_left.get_mut(number)
            && let Ok(breakpoint) = console.session.breakpoint_mut(*number)
        {
            *left = left.saturating_sub(1);
            breakpoint.enabled = *left > 0;
        }
    }
}

/// What follows the first word, if that is `word` or a start of it.
fn after_word<'a>(text: &'a str, word: &str) -> Option<&'a str> {
    let (typed, rest) = first_word(text);
    (!typed.is_empty() && word.starts_with(typed)).then_some(rest)
}

/// The existing breakpoints that `text` names; all if it is empty.
fn chosen(console: &mut Console, text: &str) -> Result<Vec<u32>> {
    let (mut numbers, text) = (Vec::new(), after_word(text, "breakpoints").unwrap_or(text));
    for word in if text.is_empty() { "0-4294967295" } else { text }.split_whitespace() {
        if let Some((first, last)) = word.split_once('-') {
            let range = breakpoint_number(console, first)?..=breakpoint_number(console, last)?;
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

fn breakpoint_number(console: &mut Console, word: &str) -> Result<u32> {
    match (word, console.session.last_breakpoint()) {
        ("$bpnum", 0) => fail!("no breakpoint has been set"),
        ("$bpnum", last) => Ok(last),
        _ => console.number(word),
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
