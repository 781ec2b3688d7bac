//! The commands that show and select frames.

use std::fmt::Write;
use std::ops::Range;

use super::reply::FrameReply;
use super::script::Role;
use super::table::{Command, command};
use super::{Arguments, Console, Reply, first_word};
use crate::error::fail;
use crate::{Result, Session};

#[rustfmt::skip]
pub(super) const COMMANDS: &[Command] = &[
    command("backtrace", &["bt", "where", "info stack", "info s"], "[full] [N|-N]", backtrace,
        "List the frames, innermost first. N takes the innermost and -N the outermost N, and `full` \
         adds the locals. Inlined calls are frames."),
    command("frame", &["f"], "[LEVEL|function NAME]", frame, "Select a frame, or show the selected one."),
    command("up", &[], "[N]", up, "Select the caller's frame."),
    command("down", &[], "[N]", down, "Select the callee's frame."),
    command("select-frame", &[], "[LEVEL|function NAME]", |console, it| frame(console, it).map(|_| Reply::Nothing),
        "As `frame`, without showing it."),
    command("up-silently", &[], "[N]", |console, it| up(console, it).map(|_| Reply::Nothing), "As `up`, without showing the frame."),
    command("down-silently", &[], "[N]", |console, it| down(console, it).map(|_| Reply::Nothing), "As `down`, without showing the frame."),
    command("frame apply", &[], "all|N|-N|level FIRST[-LAST] [-q] [-c|-s] COMMAND", apply,
        "Run a command in each of some frames. `-q` leaves out their headings, `-c` goes on after \
         an error, and `-s` passes in silence over frames where it fails or says nothing."),
    command("faas", &["tfaas"], "COMMAND", apply_silently, "Short for `frame apply all -s`."),
    command("info frame", &["info f"], "", describe_frame, "Describe how the selected frame lies in the machine."),
    command("info registers", &["info r"], "[float|REGISTER...]", registers, "Show the selected frame's registers."),
    command("info all-registers", &[], "", |console, it| registers(console, Arguments { text: "float", ..it }),
        "Show those of the floating-point unit too."),
];

/// A `frame apply` that is under way.
pub(super) struct Application {
    /// The frames that are yet to come, the next one last.
    levels: Vec<usize>,
    /// The frame to select again at the end.
    selected: usize,
    has_headings: bool,
    continues: bool,
    pub is_silent: bool,
    /// The present frame's heading, until it has been shown.
    pub heading: Option<Reply>,
}

impl Application {
    pub(crate) fn tolerates_errors(&self) -> bool {
        self.continues || self.is_silent
    }

    /// Selects the next frame, and tells whether there was one.
    pub(crate) fn select_next(&mut self, session: &mut Session) -> bool {
        let level = self.levels.pop().filter(|&level| session.select_frame(level).is_ok());
        let frame =
            level.filter(|_| self.has_headings).and_then(|it| frame_reply(session, it, false).ok());
        self.heading = frame.map(|it| Reply::Frames { frames: vec![it], omitted: 0, damage: None });
        level.is_some()
    }

    pub(crate) fn restore(&self, session: &mut Session) {
        // If the command ran the program, that frame may be gone, and the innermost stays selected.
        _ = session.select_frame(self.selected);
    }
}

fn backtrace(console: &mut Console, arguments: Arguments) -> Result<Reply> {
    console.session.require_live()?;
    let (flags, limit): (Vec<_>, Vec<_>) =
        arguments.text.split_whitespace().partition(|word| ["full", "-full"].contains(word));
    let levels = counted_levels(console, &limit.join(" "))?;
    let session = &mut console.session;
    let omitted = session.frame_count() - levels.end;
    let frames =
        levels.map(|it| frame_reply(session, it, !flags.is_empty())).collect::<Result<_>>()?;
    Ok(Reply::Frames { frames, omitted, damage: session.stack_damage().filter(|_| omitted == 0) })
}

/// The innermost `N` frames, the outermost for `-N`, or all if there is no text.
fn counted_levels(console: &mut Console, text: &str) -> Result<Range<usize>> {
    let count = console.session.frame_count();
    Ok(match text.strip_prefix('-') {
        Some(outermost) => count.saturating_sub(console.number(outermost)?)..count,
        None => 0..count.min(console.number_or(text, count)?),
    })
}

fn frame(console: &mut Console, arguments: Arguments) -> Result<Reply> {
    let level = match first_word(arguments.text) {
        ("function", name) => {
            console.session.require_live()?;
            let mut frames = (0..).map_while(|level| console.session.frame(level).ok());
            let found = frames.find(|frame| frame.function == name);
            found.ok_or_else(|| format!("no frame is one of `{name}`"))?.level
        }
        ("level", level) => console.number(level)?,
        _ => console.number_or(arguments.text, console.session.selected_frame())?,
    };
    select(console, level)
}

fn up(console: &mut Console, arguments: Arguments) -> Result<Reply> {
    console.session.require_live()?;
    let (level, outermost) = (console.session.selected_frame(), console.session.frame_count() - 1);
    if level == outermost {
        fail!("this is the outermost frame");
    }
    let count = console.number_or(arguments.text, 1)?;
    select(console, level.saturating_add(count).min(outermost))
}

fn down(console: &mut Console, arguments: Arguments) -> Result<Reply> {
    console.session.require_live()?;
    let count = console.number_or(arguments.text, 1)?;
    match console.session.selected_frame() {
        0 => fail!("this is the innermost frame"),
        level => select(console, level.saturating_sub(count)),
    }
}

/// `frame apply`: chooses the frames, and has the interpreter run the command in each.
fn apply(console: &mut Console, arguments: Arguments) -> Result<Reply> {
    console.session.require_live()?;
    let (word, mut command) = first_word(arguments.text);
    let mut levels = Vec::new();
    if word == "level" {
        while command.starts_with(|it: char| it.is_ascii_digit() || it == '$') {
            let (range, rest) = first_word(command);
            let (first, last) = range.split_once('-').unwrap_or((range, range));
            let (first, last): (usize, usize) = (console.number(first)?, console.number(last)?);
            console.session.frame(last)?;
            levels.extend(first..=last);
            command = rest;
        }
    } else {
        levels.extend(counted_levels(console, if word == "all" { "" } else { word })?);
    }
    let mut flags = Vec::new();
    while let (flag @ ("-q" | "-c" | "-s" | "--"), rest) = first_word(command) {
        flags.push(flag);
        command = rest;
    }
    if command.is_empty() {
        fail!("`frame apply` needs a command to run in each frame");
    }
    levels.reverse();
    let application = Application {
        levels,
        selected: console.session.selected_frame(),
        has_headings: !flags.contains(&"-q"),
        continues: flags.contains(&"-c"),
        is_silent: flags.contains(&"-s"),
        heading: None,
    };
    console.interpreter.delegate(command, Role::Apply(Box::new(application)))
}

fn apply_silently(console: &mut Console, arguments: Arguments) -> Result<Reply> {
    apply(console, Arguments { text: &format!("all -s {}", arguments.text), ..arguments })
}

/// `info frame`: where the selected frame's code, window and stack are.
fn describe_frame(console: &mut Console, _: Arguments) -> Result<Reply> {
    let session = &mut console.session;
    let level = session.selected_frame();
    let (info, layout, program) =
        (session.frame(level)?, session.frame_layout(level)?, session.program().clone());
    let place =
        info.line.map(|line| format!(" at {}", program.show_line(line))).unwrap_or_default();
    let mut text = format!("Frame {level}: {}{place}\n", info.function);
    if info.inlined {
        _ = writeln!(text, "  inlined into {}", session.frame(level + 1)?.function);
    }
    let window = if layout.has_window {
        "a register window of its own"
    } else {
        "its caller's register window"
    };
    _ = writeln!(text, "  at {}, in {window}", program.show_address(layout.pc));
    _ = writeln!(text, "  frame base {:#x}, {} bytes", layout.base, layout.size);
    text.extend(layout.call.map(|call| format!("  called from {}\n", program.show_address(call))));
    Ok(Reply::Text(text))
}

fn registers(console: &mut Console, arguments: Arguments) -> Result<Reply> {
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

pub(super) fn select(console: &mut Console, level: usize) -> Result<Reply> {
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
