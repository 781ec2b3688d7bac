//! The commands that show source text and machine code.

use std::fmt::Write;
use std::ops::RangeInclusive;

use super::table::{Command, command};
use super::text::source_line;
use super::{Arguments, Console, Reply, shell, symbols};
use crate::error::fail;
use crate::{FileIndex, InstructionInfo, Result, Session, SourceLine};

/// The most bytes that one `disassemble` shows.
const MAX_CODE: u32 = 1 << 20;

#[rustfmt::skip]
pub(super) const COMMANDS: &[Command] = &[
    command("list", &["l"], "[LOCATION[, LAST]|-]", list,
        "Show source lines. `>` marks the current line, `*` a breakpoint and `~` an eliminated \
         line. Without an argument it goes on, and with `-` back."),
    command("search", &["forward-search", "fo"], "[REGEX]", |console, it| search(console, it, true),
        "Show the next line that matches, after the last that was listed. Without a pattern, search again."),
    command("reverse-search", &[], "[REGEX]", |console, it| search(console, it, false), "As `search`, towards the file's start."),
    command("directory", &["dir"], "FOLDER", directory, "Look for source files in a folder first."),
    command("disassemble", &["disas"], "[/FLAGS] [FUNCTION|ADDRESS[, END|+BYTES]]", disassemble,
        "Show instructions among the statements that begin at them. Delay slots are indented, and \
         a moved instruction names the line that it works for. `/r` adds the bytes; `/s` and `/m` \
         ask for the source, which is always there."),
];

/// What `search` remembers for the next `search`.
#[derive(Default)]
pub(super) struct Searching {
    pattern: Option<String>,
}

/// `list`: a range, the lines around a location, or the page after or before the last.
fn list(console: &mut Console, arguments: Arguments) -> Result<Reply> {
    let (session, page) = (&mut console.session, console.preferences.list_size.unwrap_or(u32::MAX));
    let before = |line: SourceLine, count: u32| SourceLine {
        line: line.line.saturating_sub(count).max(1),
        ..line
    };
    let halves = arguments.text.split_once(',').map(|(first, last)| (first.trim(), last.trim()));
    let (first, last) = match (halves, console.listing) {
        (Some(("", last)), _) => {
            let last = listed_line(session, last)?;
            (before(last, page - 1), Some(last.line))
        }
        (Some((first, last)), _) => {
            let first = listed_line(session, first)?;
            (first, last_line(session, first, last)?)
        }
        (None, Some((first, line))) if arguments.text.is_empty() => {
            (SourceLine { line, ..first }, None)
        }
        (None, Some((first, _))) if arguments.text == "-" => {
            (before(first, page), Some(first.line.saturating_sub(1)))
        }
        _ if matches!(arguments.text, "" | "-" | ".") => {
            (before(session.default_line()?, page / 2), None)
        }
        _ => (before(listed_line(session, arguments.text)?, page / 2), None),
    };
    let length = session.source(first.file)?.lines.len() as u32;
    if first.line > length {
        fail!("{} has only {length} lines", session.program().files[first.file].name);
    }
    let last = last.unwrap_or(first.line.saturating_add(page - 1)).min(length);
    (console.listing, console.lists_source) = (Some((first, last + 1)), true);
    Ok(Reply::Text(listing(session, first.file, first.line.max(1)..=last)))
}

/// The number of the line at which a listing from `first` is asked to end.
fn last_line(session: &mut Session, first: SourceLine, text: &str) -> Result<Option<u32>> {
    if text.is_empty() {
        return Ok(None);
    }
    if let Ok(number) = text.parse::<u32>() {
        let base = if text.starts_with('+') { first.line } else { 0 };
        return Ok(Some(base.saturating_add(number)));
    }
    match listed_line(session, text)? {
        last if last.file == first.file => Ok(Some(last.line)),
        _ => fail!("the first and the last line are in different files"),
    }
}

/// Lists the next or previous line that matches a pattern, counted from the last listing.
fn search(console: &mut Console, arguments: Arguments, is_forwards: bool) -> Result<Reply> {
    if !arguments.text.is_empty() {
        console.searching.pattern = Some(arguments.text.into());
    }
    let text =
        console.searching.pattern.as_deref().ok_or("there is no earlier pattern to search for")?;
    let (pattern, session) = (symbols::pattern(text)?, &mut console.session);
    let from = match console.listing {
        Some((first, next)) => SourceLine { line: next - 1, ..first },
        None => session.default_line()?,
    };
    let source = session.source(from.file)?;
    let numbered = source.lines.iter().zip(1..);
    let mut matching = numbered.filter(|(text, _)| pattern.is_match(text)).map(|(_, line)| line);
    let (found, side, other) = match is_forwards {
        true => (matching.find(|&line| line > from.line), "after", "reverse-search"),
        false => (matching.take_while(|&line| line < from.line).last(), "before", "search"),
    };
    let Some(line) = found else {
        fail!(
            "no line {side} {} matches; `{other}` goes the other way",
            session.program().show_line(from)
        )
    };
    (console.listing, console.lists_source) = (Some((SourceLine { line, ..from }, line + 1)), true);
    Ok(Reply::Text(listing(session, from.file, line..=line)))
}

fn directory(console: &mut Console, arguments: Arguments) -> Result<Reply> {
    console.require_host()?;
    console.session.add_source_folder(shell::path(arguments.text)).map(|()| Reply::Nothing)
}

fn disassemble(console: &mut Console, arguments: Arguments) -> Result<Reply> {
    if let Some(flag) = arguments.format.chars().find(|flag| !"smrb".contains(*flag)) {
        fail!("`/{flag}` is no flag of `disassemble`; they are /s, /m and /r");
    }
    let (session, shows_bytes) = (&mut console.session, arguments.format.contains(['r', 'b']));
    console.lists_source = true;
    let addresses = match arguments.text.split_once(',') {
        Some((start, end)) => {
            let start = code_address(session, start.trim())?;
            let base = if end.trim().starts_with('+') { start } else { 0 };
            start..base.saturating_add(session.address(end)?).min(start.saturating_add(MAX_CODE))
        }
        None if arguments.text.is_empty() => {
            let address = session.frame(session.selected_frame())?.address;
            session.function_extent(address)?
        }
        None => code_address(session, arguments.text).and_then(|it| session.function_extent(it))?,
    };
    let instructions = session.disassemble(addresses.clone());
    if instructions.is_empty() && !addresses.is_empty() {
        fail!("cannot read the memory at {:#x}", addresses.start);
    }
    Ok(Reply::Text(instructions.iter().map(|it| instruction(session, it, shows_bytes)).collect()))
}

pub(super) fn listed_line(session: &mut Session, location: &str) -> Result<SourceLine> {
    if let Some(line) = session.find_line(location)? {
        return Ok(line);
    }
    let sites = session.locate(location)?;
    if let Some(line) = current_line_at(session, sites.address) {
        return Ok(line);
    }
    let program = session.program();
    let site = sites.statements.first().copied().or_else(|| program.site_at(sites.address?));
    let (id, statement) = site.ok_or_else(|| format!("`{location}` has no debug information"))?;
    Ok(program.line_of(id, statement))
}

/// The selected frame's line, if that frame is at `address`. Several statements can begin at one
/// address, and `*$pc` means the one that the program is in.
pub(super) fn current_line_at(session: &mut Session, address: Option<u32>) -> Option<SourceLine> {
    session
        .frame(session.selected_frame())
        .ok()
        .filter(|frame| Some(frame.address) == address)?
        .line
}

fn listing(session: &mut Session, file: FileIndex, lines: RangeInclusive<u32>) -> String {
    let current = session.frame(session.selected_frame()).ok().and_then(|frame| frame.line);
    let program = session.program().clone();
    let eliminated: Vec<_> =
        program.statement_lines(file).filter(|it| it.1).map(|it| it.0).collect();
    let mut breakpoints: Vec<_> = session.breakpoints().filter_map(|it| it.line).collect();
    breakpoints.sort_unstable();
    let marked = lines.map(|line| {
        let place = SourceLine { file, line };
        let marks = [
            (breakpoints.binary_search(&place).is_ok(), '*'),
            (current == Some(place), '>'),
            (eliminated.binary_search(&line).is_ok(), '~'),
        ];
        let marks =
            String::from_iter(marks.map(|(applies, mark)| if applies { mark } else { ' ' }));
        format!("{marks} {}", source_line(session, place).unwrap_or_default())
    });
    marked.collect()
}

/// Functions without debug information have an address too.
fn code_address(session: &mut Session, text: &str) -> Result<u32> {
    let symbol = session.program().symbol_named(text).filter(|it| it.is_code).map(|it| it.address);
    symbol.map_or_else(|| session.address(text), Ok)
}

/// One line of a disassembly, below the source lines of the statements that begin at it.
fn instruction(session: &mut Session, info: &InstructionInfo, shows_bytes: bool) -> String {
    let mut text = String::new();
    let mut stops = info.stops.clone();
    stops.dedup();
    for (line, eliminated) in stops {
        let source =
            source_line(session, line).unwrap_or_else(|| session.program().show_line(line));
        _ = writeln!(
            text,
            "{}{}",
            source.trim_end(),
            if eliminated { "  (eliminated)" } else { "" }
        );
    }
    let marker = if session.program_counter() == Some(info.address) { "=>" } else { "" };
    let offset = session.function_extent(info.address).map_or(0, |it| info.address - it.start);
    let word = session.machine_word(info.address).filter(|_| shows_bytes);
    let bytes = word.map(|word| format!("{word:08x}  ")).unwrap_or_default();
    let indent = if info.is_delay_slot { " " } else { "" };
    _ = write!(
        text,
        "  {marker:2} {:#x} {:7} {bytes}{indent}{}",
        info.address,
        format!("<+{offset}>"),
        info.text
    );
    if let Some(line) = info.line.filter(|_| info.is_moved) {
        _ = write!(text, "  ! moved from line {}", line.line);
    }
    text + "\n"
}
