//! The commands that show frames, source text and machine code.

use std::fmt::Write;
use std::ops::RangeInclusive;

use super::reply::FrameReply;
use super::text::source_line;
use super::{Arguments, Console, Reply, first_word, number};
use crate::error::fail;
use crate::{FileIndex, InstructionInfo, Result, Session, SourceLine};

/// How many lines `list` shows.
const PAGE: u32 = 10;
/// The most bytes that one `disassemble` shows.
const MAX_CODE: u32 = 1 << 20;

pub(super) fn backtrace(console: &mut Console, arguments: Arguments) -> Result<Reply> {
    let session = &mut console.session;
    session.require_live()?;
    let (is_full, limit) = match first_word(arguments.text) {
        ("full", limit) => (true, limit),
        _ => (false, arguments.text),
    };
    let count = session.frame_count();
    let levels = match limit.strip_prefix('-') {
        Some(outermost) => count.saturating_sub(number(outermost)?)..count,
        None if limit.is_empty() => 0..count,
        None => 0..count.min(number(limit)?),
    };
    let omitted = count - levels.end;
    let frames = levels.map(|level| frame_reply(session, level, is_full)).collect::<Result<_>>()?;
    Ok(Reply::Frames { frames, omitted, damage: session.stack_damage().filter(|_| omitted == 0) })
}

pub(super) fn frame(console: &mut Console, arguments: Arguments) -> Result<Reply> {
    select(console, arguments.number_or(console.session.selected_frame())?)
}

pub(super) fn up(console: &mut Console, arguments: Arguments) -> Result<Reply> {
    console.session.require_live()?;
    let (level, outermost) = (console.session.selected_frame(), console.session.frame_count() - 1);
    if level == outermost {
        fail!("this is the outermost frame");
    }
    select(console, level.saturating_add(arguments.number_or(1)?).min(outermost))
}

pub(super) fn down(console: &mut Console, arguments: Arguments) -> Result<Reply> {
    console.session.require_live()?;
    match console.session.selected_frame() {
        0 => fail!("this is the innermost frame"),
        level => select(console, level.saturating_sub(arguments.number_or(1)?)),
    }
}

pub(super) fn describe_frame(console: &mut Console, _: Arguments) -> Result<Reply> {
    let session = &mut console.session;
    let level = session.selected_frame();
    let (info, frame, program) =
        (session.frame(level)?, session.frame_at(level)?, session.program().clone());
    let activation = session.process().activation(frame.activation).ok_or("the frame has ended")?;
    let place =
        info.line.map(|line| format!(" at {}", program.show_line(line))).unwrap_or_default();
    let mut text = format!("Frame {level}: {}{place}\n", info.function);
    if info.inlined {
        _ = writeln!(text, "  inlined into {}", session.frame(level + 1)?.function);
    }
    let window = if activation.has_window {
        "a register window of its own"
    } else {
        "its caller's register window"
    };
    _ = writeln!(text, "  at {}, in {window}", program.show_address(activation.pc));
    _ = writeln!(
        text,
        "  frame base {:#x}, {} bytes",
        activation.base,
        activation.base.saturating_sub(activation.stack_pointer)
    );
    text.extend(
        activation.call.map(|call| format!("  called from {}\n", program.show_address(call))),
    );
    Ok(Reply::Text(text))
}

pub(super) fn list(console: &mut Console, arguments: Arguments) -> Result<Reply> {
    let session = &mut console.session;
    let around =
        |line: SourceLine| SourceLine { line: line.line.saturating_sub(PAGE / 2).max(1), ..line };
    let (first, last) = match (arguments.text.split_once(','), console.listing) {
        (Some((first, last)), _) => {
            let last = Some(last.trim()).filter(|it| !it.is_empty()).map(number).transpose()?;
            (listed_line(session, first.trim())?, last)
        }
        (None, Some((first, line))) if arguments.text.is_empty() => {
            (SourceLine { line, ..first }, None)
        }
        (None, Some((first, _))) if arguments.text == "-" => (
            SourceLine { line: first.line.saturating_sub(PAGE).max(1), ..first },
            Some(first.line.saturating_sub(1)),
        ),
        (None, None) if matches!(arguments.text, "" | "-") => {
            (around(session.default_line()?), None)
        }
        _ => (around(listed_line(session, arguments.text)?), None),
    };
    let length = session.source(first.file)?.lines.len() as u32;
    if first.line > length {
        fail!("{} has only {length} lines", session.program().files[first.file].name);
    }
    let last = last.unwrap_or(first.line + PAGE - 1).min(length);
    console.listing = Some((first, last + 1));
    Ok(Reply::Text(listing(session, first.file, first.line.max(1)..=last)))
}

pub(super) fn directory(console: &mut Console, arguments: Arguments) -> Result<Reply> {
    console.session.add_source_folder(arguments.text.into()).map(|()| Reply::Nothing)
}

pub(super) fn disassemble(console: &mut Console, arguments: Arguments) -> Result<Reply> {
    let session = &mut console.session;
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
    Ok(Reply::Text(instructions.iter().map(|it| instruction(session, it)).collect()))
}

pub(super) fn registers(console: &mut Console, arguments: Arguments) -> Result<Reply> {
    let session = &mut console.session;
    let mut registers = session.registers(session.selected_frame(), !arguments.text.is_empty())?;
    if !matches!(arguments.text, "" | "float") {
        let named = arguments.text.split_whitespace().map(|name| {
            let found =
                registers.iter().find(|(it, _)| it[1..] == *name.trim_start_matches(['%', '$']));
            found.cloned().ok_or_else(|| format!("no register `{name}`").into())
        });
        registers = named.collect::<Result<_>>()?;
    }
    Ok(Reply::Registers(registers))
}

fn select(console: &mut Console, level: usize) -> Result<Reply> {
    console.session.select_frame(level)?;
    console.listing = None;
    frame_reply(&mut console.session, level, false).map(Reply::Frame)
}

fn frame_reply(session: &mut Session, level: usize, with_locals: bool) -> Result<FrameReply> {
    Ok(FrameReply {
        info: session.frame(level)?,
        arguments: session.arguments(level).unwrap_or_default(),
        locals: if with_locals { session.locals(level).unwrap_or_default() } else { Vec::new() },
    })
}

fn listed_line(session: &mut Session, location: &str) -> Result<SourceLine> {
    if let Some(line) = session.find_line(location)? {
        return Ok(line);
    }
    let (sites, program) = (session.locate(location)?, session.program());
    let site = sites.statements.first().copied().or_else(|| program.site_at(sites.address?));
    let (id, statement) = site.ok_or_else(|| format!("`{location}` has no debug information"))?;
    Ok(program.line_of(id, statement))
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

fn instruction(session: &mut Session, info: &InstructionInfo) -> String {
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
    let indent = if info.is_delay_slot { " " } else { "" };
    _ = write!(
        text,
        "  {marker:2} {:#x} {:7} {indent}{}",
        info.address,
        format!("<+{offset}>"),
        info.text
    );
    if let Some(line) = info.line.filter(|_| info.is_moved) {
        _ = write!(text, "  ! moved from line {}", line.line);
    }
    text + "\n"
}
