//! The commands that take memory as plain bytes: `find` and `dump`.
//!
//! Both read the source program's view of it, and neither passes over a byte that cannot be told.

use std::fmt::Write as _;
use std::io::Write as _;

use super::{Arguments, Console, Reply, first_word, number, running, shell};
use crate::c::{self, Expression, Kind};
use crate::error::fail;
use crate::session::View;
use crate::{Error, Result};

/// The most bytes that one command reads.
const MAX_BYTES: u32 = 256 << 20;
/// The most matches that `find` lists unless it is given a number.
const MAX_MATCHES: usize = 10_000;
/// Memory is mapped in whole pages.
const PAGE: u32 = 4096;

/// `find`: searches the source's memory for a sequence of values.
pub(super) fn find(console: &mut Console, arguments: Arguments) -> Result<Reply> {
    let (mut format, mut text) = (arguments.format.to_owned(), arguments.text);
    while let Some(rest) = text.strip_prefix('/') {
        format += first_word(rest).0;
        text = first_word(rest).1;
    }
    let (size, limit) = size_and_limit(&format)?;
    let is_length = text.split_once(',').is_some_and(|(_, end)| end.trim_start().starts_with('+'));
    let mut view = console.session.view(console.session.selected_frame());
    let expressions = c::parse_list(text, &view)?;
    let [start, end, values @ ..] = &expressions[..] else {
        fail!("usage: find START, END|+BYTES, VALUE...")
    };
    let mut address =
        |it| Ok::<_, Error>(view.evaluator().evaluate_scalar(it)?.number.integer() as u32);
    let (start, end) = (address(start)?, address(end)?);
    // As in gdb, the end itself is searched too.
    let length = if is_length { end } else { distance(start, end)?.saturating_add(1) };
    let wanted =
        values.iter().map(|it| encode(&mut view, it, size)).collect::<Result<Vec<_>>>()?.concat();
    if wanted.is_empty() {
        fail!("expected a value to search for");
    }

    let (memory, gap) = read(console, start, length)?;
    let windows = memory.windows(wanted.len()).zip(start..=u32::MAX);
    let matches = windows.filter(|(bytes, _)| *bytes == wanted).map(|(_, address)| address);
    let matches: Vec<_> = matches.take(limit).collect();
    console.session.set_convenience("$numfound", matches.len() as i64);
    if let Some(&last) = matches.last() {
        console.session.note_address(last, None);
    }
    let mut text: String =
        matches.iter().map(|&it| console.session.program().show_address(it) + "\n").collect();
    text += &match matches.len() {
        0 => "No match.\n".into(),
        1 => "1 match.\n".into(),
        MAX_MATCHES if limit == MAX_MATCHES => format!("These are the first {limit} matches.\n"),
        count => format!("{count} matches.\n"),
    };
    if let Some(why) = gap.filter(|_| matches.len() < limit) {
        let end = start.wrapping_add(memory.len() as u32);
        _ = writeln!(text, "The search ended at {end:#x}: {why}.");
    }
    Ok(Reply::Text(text))
}

/// `dump` and `append`: write memory or a value to a file.
pub(super) fn dump(console: &mut Console, arguments: Arguments, appends: bool) -> Result<Reply> {
    let (kind, rest) = match first_word(arguments.text) {
        ("binary", rest) => first_word(rest),
        ("ihex" | "srec" | "tekhex" | "verilog", _) => {
            fail!("only binary files are written; `objcopy -I binary` converts them")
        }
        words => words,
    };
    let (name, subject) = running::shell_word(rest)?;
    let subject = subject.trim_start();
    let bytes = match first_word(subject) {
        (start, end) if "memory".starts_with(kind) && !end.is_empty() => {
            let (start, end) = (console.session.address(start)?, console.session.address(end)?);
            match read(console, start, distance(start, end)?)? {
                (_, Some(why)) => return Err(why),
                (bytes, None) => bytes,
            }
        }
        _ if "value".starts_with(kind) && !subject.is_empty() => {
            let mut view = console.session.view(console.session.selected_frame());
            let expression = c::parse(subject, &view)?;
            encode(&mut view, &expression, None)?
        }
        _ => fail!("expected `memory FILE START END` or `value FILE EXPRESSION`"),
    };
    let written = shell::create(console, &name, appends)?.write_all(&bytes);
    written.map(|()| Reply::Nothing).map_err(|error| format!("{name}: {error}").into())
}

/// The size of each value, if one is given, and the most matches to list.
fn size_and_limit(format: &str) -> Result<(Option<usize>, usize)> {
    let (digits, letters): (String, String) = format.chars().partition(char::is_ascii_digit);
    let size = match letters.as_str() {
        "" => None,
        "b" => Some(1),
        "h" => Some(2),
        "w" => Some(4),
        "g" => Some(8),
        _ => fail!("`/{letters}` is not a size; the sizes are b h w g"),
    };
    Ok((size, if digits.is_empty() { MAX_MATCHES } else { number(&digits)? }))
}

fn distance(start: u32, end: u32) -> Result<u32> {
    end.checked_sub(start).ok_or_else(|| format!("{end:#x} is before {start:#x}").into())
}

/// The bytes of an expression's value as memory would hold it, as an integer of `size` if given.
fn encode(view: &mut View, expression: &Expression, size: Option<usize>) -> Result<Vec<u8>> {
    let mut evaluator = view.evaluator();
    let value = evaluator.evaluate(expression)?;
    // A bit-field's own bytes hold its neighbours too.
    let field_size = value.field.and(value.ty.size()).map(|it| it as usize);
    match size.or(field_size).filter(|_| !matches!(value.ty.kind(), Kind::Array(..))) {
        Some(size) => {
            let bytes = evaluator.scalar(&value)?.number.integer().to_be_bytes();
            Ok(bytes[bytes.len().saturating_sub(size)..].to_vec())
        }
        None => Ok(evaluator.bytes(&value)?.whole()?.to_vec()),
    }
}

/// The bytes from `start` on, up to the first that cannot be told, and then the reason for that.
fn read(console: &mut Console, start: u32, length: u32) -> Result<(Vec<u8>, Option<Error>)> {
    if length > MAX_BYTES {
        fail!("at most {} MiB are read at once", MAX_BYTES >> 20);
    }
    let mut bytes = Vec::new();
    while bytes.len() < length as usize {
        let address = start.wrapping_add(bytes.len() as u32);
        let size = (PAGE - address % PAGE).min(length - bytes.len() as u32);
        let page = console.session.read_memory(address, size);
        if let Some((gap, why)) = page.gaps.iter().min_by_key(|(gap, _)| gap.start) {
            bytes.extend(&page.data[..gap.start]);
            return Ok((bytes, Some(why.clone())));
        }
        bytes.extend(page.data);
    }
    Ok((bytes, None))
}
