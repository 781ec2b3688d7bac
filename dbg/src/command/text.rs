//! Renders replies for people. The text holds no control character but line ends.

use std::fmt::Write;

use super::Reply;
use super::reply::FrameReply;
use crate::{
    Breakpoint, BreakpointKind, Change, FrameInfo, How, Program, Reason, Session, Shown,
    SourceLine, StopReport,
};

/// The width of the line number before a line of source.
const NUMBER_WIDTH: usize = 6;
const TAB_WIDTH: usize = 8;
/// How much of an argument's value a frame's heading shows.
const MAX_ARGUMENT: usize = 40;

impl Reply {
    /// Whole lines, unless a script has left its last one open. Warnings about source files that were read for it come first.
    pub fn text(&self, session: &mut Session) -> String {
        let text = self.body(session);
        let warnings = session.take_warnings().into_iter();
        warnings
            .map(|warning| format!("warning: {}\n", crate::printable(&warning)))
            .collect::<String>()
            + &text
    }

    /// The text without warnings.
    pub(super) fn body(&self, session: &mut Session) -> String {
        match self {
            Reply::Nothing | Reply::Stop { is_silent: true, .. } => String::new(),
            Reply::Text(text) => text.clone(),
            Reply::Breakpoint(breakpoint) => new_breakpoint(session, breakpoint),
            Reply::Breakpoints(all) => breakpoint_table(session, all),
            Reply::Stop { report, .. } => stop(session, report),
            Reply::Value { shown, notes }
                if shown.value.as_deref() == Some("void") && !shown.name.starts_with('$') =>
            {
                lines(notes)
            }
            Reply::Value { shown, notes } => lines(notes) + &value(shown, ""),
            Reply::Variables(all) if all.is_empty() => "None.\n".into(),
            Reply::Variables(all) => all.iter().map(|it| value(it, "")).collect(),
            Reply::Displays(all) => displays(all),
            Reply::Frame(reply) => {
                frame(session.program(), reply) + &statement(session, &reply.info)
            }
            Reply::Frames { frames, omitted, damage } => {
                let mut text: String =
                    frames.iter().map(|it| frame(session.program(), it)).collect();
                text.extend((*omitted > 0).then(|| format!("({omitted} more)\n")));
                text.extend(
                    damage
                        .iter()
                        .map(|why| format!("The stack cannot be followed further: {why}.\n")),
                );
                text
            }
            Reply::Registers(all) => registers(all),
        }
    }
}

impl FrameInfo {
    /// Whether this is the frame that stands for a signal, between its handler and what it interrupted.
    pub(crate) fn is_signal(&self) -> bool {
        self.function == "<signal handler called>"
    }
}

/// A line of source after its number; `None` if its file cannot be read.
pub(super) fn source_line(session: &mut Session, line: SourceLine) -> Option<String> {
    let source = session.source(line.file).ok()?;
    let text = expand_tabs(source.lines.get((line.line as usize).checked_sub(1)?)?.chars());
    Some(format!("{:<NUMBER_WIDTH$}{text}", line.line).trim_end().to_owned() + "\n")
}

/// Rows of cells, aligned.
pub(super) fn columns(rows: &[Vec<String>]) -> String {
    let width =
        |column: usize| rows.iter().filter_map(|row| Some(row.get(column)?.chars().count())).max();
    let widths: Vec<_> = (0..).map_while(width).collect();
    let lines = rows.iter().map(|row| {
        let cells = row.iter().zip(&widths).map(|(cell, width)| format!("{cell:width$}  "));
        cells.collect::<String>().trim_end().to_owned() + "\n"
    });
    lines.collect()
}

fn expand_tabs(characters: impl Iterator<Item = char>) -> String {
    let mut expanded = Vec::new();
    for character in characters {
        match character {
            '\t' => expanded.resize((expanded.len() + 1).next_multiple_of(TAB_WIDTH), ' '),
            _ => expanded.push(character),
        }
    }
    String::from_iter(expanded)
}

fn lines(sentences: &[String]) -> String {
    sentences.iter().map(|sentence| format!("{sentence}\n")).collect()
}

/// `name = value`, with the origin unless the value is simply where the program keeps it.
fn value(shown: &Shown, indent: &str) -> String {
    let mut text = format!("{indent}{} = {}", shown.name, shown.text());
    if let Some(how) = shown
        .origin
        .how
        .filter(|it| ![How::REGISTER, How::MEMORY].contains(it) && shown.value.is_some())
    {
        _ = write!(text, "  [{how}]");
    }
    if let Some(why) = &shown.why {
        _ = write!(text, "  ({why})");
    }
    text.push('\n');
    text.extend(shown.origin.moved.iter().map(|moved| format!("{indent}  {}\n", moved.message)));
    text
}

fn displays(all: &[(u32, Shown)]) -> String {
    all.iter().map(|(number, shown)| format!("{number}: {}", value(shown, ""))).collect()
}

fn kind_name(session: &Session, breakpoint: &Breakpoint) -> &'static str {
    match session.breakpoint_command(breakpoint) {
        "tbreak" => "Temporary breakpoint",
        "watch" => "Watchpoint",
        "rwatch" => "Read watchpoint",
        "awatch" => "Access watchpoint",
        "catch" => "Catchpoint",
        "tcatch" => "Temporary catchpoint",
        "dprintf" => "Dprintf",
        _ => "Breakpoint",
    }
}

fn place(program: &Program, breakpoint: &Breakpoint) -> String {
    match (breakpoint.line, breakpoint.address) {
        (Some(line), _) => format!("at {}", program.show_line(line)),
        (None, Some(address)) => format!("at {}", program.show_address(address)),
        (None, None) => format!("on {}", crate::printable(&breakpoint.subject)),
    }
}

fn new_breakpoint(session: &Session, breakpoint: &Breakpoint) -> String {
    format!(
        "{} {} {}\n{}",
        kind_name(session, breakpoint),
        breakpoint.number,
        place(session.program(), breakpoint),
        lines(&breakpoint.notes)
    )
}

fn breakpoint_table(session: &Session, all: &[Breakpoint]) -> String {
    let entries = all.iter().map(|it| {
        let mut text =
            format!("{} {} {}", kind_name(session, it), it.number, place(session.program(), it));
        text.extend(it.eliminated.then_some(", eliminated"));
        text.extend((!it.enabled).then_some(", disabled"));
        text.extend(
            (it.hits > 0)
                .then(|| format!(", hit {} time{}", it.hits, if it.hits == 1 { "" } else { "s" })),
        );
        let mut details: Vec<_> =
            it.condition.iter().map(|condition| format!("only if {condition}")).collect();
        details.extend((it.ignore > 0).then(|| format!("ignore the next {}", it.ignore)));
        if let BreakpointKind::Print(arguments) = &it.kind {
            details.push(format!("printf {arguments}"));
        }
        text.extend(
            details.iter().chain(&it.commands).map(|it| format!("\n  {}", crate::printable(it))),
        );
        text + "\n"
    });
    if all.is_empty() { "No breakpoints.\n".into() } else { entries.collect() }
}

/// A stop: changed values, the reason, the statement, notes, a result and the displays, in that
/// order.
fn stop(session: &mut Session, report: &StopReport) -> String {
    let program = session.program().clone();
    let here = report.frame.as_ref().and_then(|frame| frame.line);
    let mut text: String = report.changes.iter().map(|it| change(&program, it, here)).collect();
    let heading = match &report.reason {
        Reason::Exit { signal: Some(signal), .. } => {
            format!("The program was killed by {signal}.\n")
        }
        Reason::Exit { code, .. } => format!("The program exited with code {code}.\n"),
        Reason::Breakpoint => {
            let numbers: Vec<_> = report.breakpoints.iter().map(u32::to_string).collect();
            let is_catch = |it: &Breakpoint| {
                report.breakpoints == [it.number] && session.breakpoint_command(it) == "catch"
            };
            let kind =
                if session.breakpoints().any(is_catch) { "Catchpoint" } else { "Breakpoint" };
            format!("{kind} {}, ", numbers.join(", "))
        }
        Reason::Signal { name, cause } => format!("The program received {name}: {cause}.\n"),
        Reason::Interrupt => "Interrupted.\n".into(),
        Reason::Start => "This is the start of the recorded history.\n".into(),
        Reason::Step | Reason::Watchpoint => String::new(),
    };
    text += &heading;
    if let Some(frame) = &report.frame {
        let source = statement(session, frame);
        if !(report.is_same_frame && matches!(report.reason, Reason::Step | Reason::Watchpoint))
            || source.is_empty()
        {
            _ = writeln!(text, "{}{}", frame.function, location(&program, frame));
        }
        text += &source;
        let instruction = session.disassemble(frame.address..frame.address.saturating_add(1)).pop();
        if let Some(instruction) =
            instruction.filter(|_| frame.is_mid_statement && !frame.is_signal())
        {
            _ = writeln!(text, "=> {}:  {}", program.show_address(frame.address), instruction.text);
        }
    }
    text += &lines(&report.notes);
    text.extend(
        report
            .returned
            .iter()
            .map(|it| value(&Shown { name: "returned".into(), ..it.clone() }, "")),
    );
    text + &displays(&report.displays)
}

fn change(program: &Program, change: &Change, here: Option<SourceLine>) -> String {
    let Change { number, expression, old, new, .. } = change;
    let expression = crate::printable(expression);
    let finder = if *number == crate::session::LAST {
        "Last change".into()
    } else {
        format!("Watchpoint {number}")
    };
    match (change.by.map(|line| program.show_line(line)), change.is_undone) {
        (Some(line), true) if change.by != here => format!(
            "{finder}: {line} changes {expression} from {new} to {old}, after this call returns\n"
        ),
        (Some(_), true) => {
            format!("{finder}: this statement changes {expression} from {new} to {old}\n")
        }
        (Some(line), false) => {
            format!("{finder}: {line} changed {expression} from {old} to {new}\n")
        }
        (None, _) => format!(
            "{finder}: {expression} changed from {old} to {new}, and it is not known where\n"
        ),
    }
}

pub(super) fn location(program: &Program, frame: &FrameInfo) -> String {
    if frame.is_signal() {
        return String::new();
    }
    if !frame.candidates.is_empty() {
        let lines: Vec<_> = frame.candidates.iter().map(|it| program.show_line(it.1)).collect();
        return format!(" at {}, which share this code", crate::enumerate(&lines, "or"));
    }
    let place =
        frame.line.map_or_else(|| format!("{:#x}", frame.address), |line| program.show_line(line));
    format!(" at {place}")
}

/// The frame's source line, and a caret under its statement if the line has others.
fn statement(session: &mut Session, frame: &FrameInfo) -> String {
    let Some((line, mut text)) =
        frame.line.and_then(|line| Some((line, source_line(session, line)?)))
    else {
        return String::new();
    };
    if frame.shares_line
        && let Ok(source) = session.source(line.file)
    {
        let before = source.lines[line.line as usize - 1]
            .chars()
            .take(frame.column.saturating_sub(1) as usize);
        _ = writeln!(text, "{}^", " ".repeat(NUMBER_WIDTH + expand_tabs(before).chars().count()));
    }
    text
}

fn frame(program: &Program, FrameReply { info, arguments, locals }: &FrameReply) -> String {
    if info.is_signal() {
        return format!("#{:<2} {}\n", info.level, info.function);
    }
    let arguments = arguments.iter().map(|argument| match argument.text() {
        text if text.len() > MAX_ARGUMENT => {
            format!("{}={}...", argument.name, &text[..text.floor_char_boundary(MAX_ARGUMENT)])
        }
        text => format!("{}={text}", argument.name),
    });
    let (arguments, inlined) =
        (arguments.collect::<Vec<_>>().join(", "), if info.inlined { ", inlined" } else { "" });
    let mut text = format!(
        "#{:<2} {} ({arguments}){}{inlined}\n",
        info.level,
        info.function,
        location(program, info)
    );
    text.extend(locals.iter().map(|local| value(local, "      ")));
    text
}

fn registers(all: &[(String, Option<u32>)]) -> String {
    let rows = all.iter().map(|(name, bits)| match *bits {
        Some(bits)
            if name[2..].starts_with(|it: char| it.is_ascii_digit()) && name.starts_with("%f") =>
        {
            vec![name.clone(), format!("{bits:#x}"), format!("{:?}", f32::from_bits(bits))]
        }
        Some(bits)
            if ["%sp", "%fp", "%o7", "%i7", "%pc", "%npc", "%wim", "%tbr", "%asr17"]
                .contains(&name.as_str()) =>
        {
            vec![name.clone(), format!("{bits:#x}")]
        }
        Some(bits) if name == "%psr" => {
            vec![name.clone(), format!("{bits:#x}"), super::firmware::describe_status(bits)]
        }
        Some(bits) => vec![name.clone(), format!("{bits:#x}"), (bits as i32).to_string()],
        None => vec![name.clone(), "<not kept>".into()],
    });
    columns(&rows.collect::<Vec<_>>())
}
