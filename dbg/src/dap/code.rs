//! The requests about places in the code: frames, instructions and where breakpoints can go.

use serde_json::{Value, json};

use super::request::{Arguments, Numbering, source};
use crate::error::fail;
use crate::{Result, Session, SourceLine};

const MAX_INSTRUCTIONS: u32 = 100_000;

pub(crate) fn stack_trace(
    session: &mut Session,
    arguments: Arguments,
    numbering: Numbering,
) -> Result<Value> {
    let (wanted, depth) = (arguments.page("startFrame", "levels")?, session.frame_count());
    let frames = (wanted.start..wanted.end.min(depth)).map(|level| {
        let frame = session.frame(level)?;
        let source = frame.line.map(|line| source(session, line.file)).filter(|it| !it.is_null());
        let column = frame.line.map_or(0, |line| utf16_column(session, line, frame.column));
        let notes = [(frame.inlined, " [inlined]"), (frame.eliminated, " [eliminated statement]")];
        let notes: String =
            notes.into_iter().filter_map(|(applies, note)| applies.then_some(note)).collect();
        let hint = match source {
            Some(_) => "normal",
            None if frame.is_signal() => "label",
            None => "subtle",
        };
        Ok(json!({
            "id": level + 1,
            "name": frame.function + &notes,
            "line": frame.line.filter(|_| source.is_some()).map_or(0, |it| numbering.line(it.line)),
            "column": source.as_ref().map_or(0, |_| numbering.column(column)),
            "presentationHint": hint,
            "source": source,
            "instructionPointerReference": format!("{:#x}", frame.address),
        }))
    });
    Ok(json!({"stackFrames": frames.collect::<Result<Vec<_>>>()?, "totalFrames": depth}))
}

/// The compiler counts columns in bytes, and the protocol in UTF-16 units.
fn utf16_column(session: &mut Session, line: SourceLine, column: u32) -> u32 {
    let source = session.source(line.file).ok();
    let text = source.as_ref().and_then(|it| it.lines.get((line.line as usize).checked_sub(1)?));
    let before = text.and_then(|text| text.get(..(column as usize).checked_sub(1)?));
    before.map_or(column, |before| before.encode_utf16().count() as u32 + 1)
}

pub(crate) fn breakpoint_locations(
    session: &mut Session,
    arguments: Arguments,
    numbering: Numbering,
) -> Result<Value> {
    let first = numbering.read_line(arguments, "line")?;
    let wanted = first..=numbering.read_line(arguments, "endLine").unwrap_or(first);
    let file = arguments.file(session).ok();
    let lines = file
        .into_iter()
        .flat_map(|file| session.program().statement_lines(file))
        .filter(|it| wanted.contains(&it.0));
    Ok(
        json!({"breakpoints": Vec::from_iter(lines.map(|(line, _)| json!({"line": numbering.line(line)})))}),
    )
}

/// A line with a statement is a target. Its number stands for the file and the line.
pub(crate) fn goto_targets(
    session: &mut Session,
    arguments: Arguments,
    numbering: Numbering,
) -> Result<Value> {
    let (file, wanted) = (arguments.file(session)?, numbering.read_line(arguments, "line")?);
    let program = session.program();
    let line = program.statement_lines(file).map(|it| it.0).find(|&it| it >= wanted);
    let target = line.map(|line| {
        let id = u64::from(line) * program.files.len() as u64 + file as u64;
        let label = program.show_line(SourceLine { file, line });
        json!({"id": id, "label": label, "line": numbering.line(line)})
    });
    Ok(json!({"targets": Vec::from_iter(target)}))
}

/// Puts the innermost frame just before a target of [`goto_targets`].
pub(crate) fn go_to_target(session: &mut Session, arguments: Arguments) -> Result<()> {
    let (id, program) = (arguments.number::<usize>("targetId")?, session.program());
    let files = program.files.len();
    let Some(line) = id.checked_div(files).and_then(|it| it.try_into().ok()) else {
        fail!("there is no target {id}");
    };
    let location = program.show_line(SourceLine { file: id % files, line });
    session.select_frame(0)?;
    session.go_to_location(&location)
}

/// The client gets as many instructions as it asks for, even where there is no memory.
pub(crate) fn disassemble(
    session: &mut Session,
    arguments: Arguments,
    numbering: Numbering,
) -> Result<Value> {
    let skipped = arguments.number_or("instructionOffset", 0i32)?.wrapping_mul(4);
    let start = arguments.address("memoryReference")?.wrapping_add_signed(skipped) & !3;
    let count = arguments.number::<u32>("instructionCount")?;
    if count > MAX_INSTRUCTIONS {
        fail!("at most {MAX_INSTRUCTIONS} instructions can be asked for at once");
    }
    let instructions =
        (0..count).map(|index| instruction(session, start.wrapping_add(4 * index), numbering));
    Ok(json!({"instructions": Vec::from_iter(instructions)}))
}

fn instruction(session: &mut Session, address: u32, numbering: Numbering) -> Value {
    let Some(info) = session.disassemble(address..address + 1).pop() else {
        return json!({"address": format!("{address:#x}"), "instruction": "??", "presentationHint": "invalid"});
    };
    let notes = [(info.is_delay_slot, "delay slot"), (info.is_moved, "moved")];
    let notes: Vec<_> =
        notes.into_iter().filter_map(|(applies, note)| applies.then_some(note)).collect();
    let comment =
        if notes.is_empty() { String::new() } else { format!("  ! {}", notes.join(", ")) };
    let source = info.line.map(|line| source(session, line.file)).filter(|it| !it.is_null());
    json!({
        "address": format!("{address:#x}"),
        "instruction": info.text + &comment,
        "symbol": session.program().describe_address(address).filter(|name| !name.contains('+')),
        "line": info.line.filter(|_| source.is_some()).map(|it| numbering.line(it.line)),
        "location": source,
    })
}
