//! The commands for a program behind a gdb server.

use std::fmt::Write;
use std::time::Duration;

use super::table::{Command, command};
use super::{Arguments, Console, FrameReply, Reply, rebuild};
use crate::Result;
use crate::error::fail;
use crate::session::Parting;

#[rustfmt::skip]
pub(super) const COMMANDS: &[Command] = &[
    command("target remote", &[], "HOST:PORT|SOCKET", |console, it| connect(console, it, false),
        "Debug the program of a gdb server, such as QEMU's or a board's. It is halted, and \
         `continue` runs it. `:PORT` is on this machine."),
    command("target extended-remote", &[], "HOST:PORT|SOCKET", |console, it| connect(console, it, true),
        "The same, but the connection outlasts the program, and `run` has the server start it afresh."),
    command("load", &[], "", load,
        "Write the program to the remote target, rebuilt or reloaded if its files have changed, and \
         go to its entry point."),
    command("monitor", &["mon"], "COMMAND", monitor, "Have the gdb server carry out a command of its own."),
    command("detach", &[], "", |console, _| part(console, Parting::Detach),
        "Take the breakpoints out of the remote program, and let it run on."),
    command("disconnect", &[], "", |console, _| part(console, Parting::Disconnect),
        "Take the breakpoints out of the remote program, and end the connection without resuming it."),
    command("set remotetimeout", &[], "SECONDS", set_timeout,
        "Limit how long a gdb server may take to connect, and to answer each request."),
];

/// A day. It stands for no limit.
const LONGEST_TIMEOUT: u64 = 24 * 60 * 60;

fn connect(console: &mut Console, arguments: Arguments, is_extended: bool) -> Result<Reply> {
    console.require_host()?;
    rebuild::require_program(console)?;
    console.session.connect(arguments.text, is_extended)?;
    console.remark(&format!("Connected to {}.", arguments.text));
    show_position(console)
}

fn load(console: &mut Console, _: Arguments) -> Result<Reply> {
    if console.session.remote().is_some() {
        rebuild::refresh(console)?;
    }
    console.session.load()?;
    let mut text = String::new();
    for section in &console.session.program().sections.all {
        let (name, size, address) = (&section.name, section.bytes.len(), section.load_address);
        _ = writeln!(text, "Loaded {name}: {size} bytes at {address:#x}.");
    }
    console.say(Reply::Text(text));
    show_position(console)
}

/// What `run` does before it resumes, while there is a connection.
pub(super) fn restart(console: &mut Console) -> Result<()> {
    if !console.session.remote().is_some_and(|it| it.is_extended()) {
        fail!(
            "the remote program has started already; `continue` runs it, and `load` starts it afresh"
        );
    }
    rebuild::refresh(console)?;
    console.session.restart_remote()?;
    warn_of_other_code(console)
}

fn monitor(console: &mut Console, arguments: Arguments) -> Result<Reply> {
    console.session.monitor(arguments.text).map(Reply::Text)
}

fn part(console: &mut Console, parting: Parting) -> Result<Reply> {
    console.session.part(parting).map(|()| Reply::Nothing)
}

fn set_timeout(console: &mut Console, arguments: Arguments) -> Result<Reply> {
    let seconds = match arguments.text {
        "unlimited" | "-1" => LONGEST_TIMEOUT,
        text => console.number::<u64>(text)?.clamp(1, LONGEST_TIMEOUT),
    };
    console.session.set_remote_timeout(Duration::from_secs(seconds));
    Ok(Reply::Nothing)
}

pub(super) fn warn_of_other_code(console: &mut Console) -> Result<()> {
    let difference = console.session.code_difference()?;
    difference.into_iter().for_each(|it| console.remark(&format!("warning: {it}")));
    Ok(())
}

/// Where the remote program stands, after a warning if it is not the executable's.
fn show_position(console: &mut Console) -> Result<Reply> {
    warn_of_other_code(console)?;
    console.listing = None;
    let Ok(info) = console.session.frame(0) else { return Ok(Reply::Nothing) };
    let arguments = console.session.arguments(0).unwrap_or_default();
    Ok(Reply::Frame(FrameReply { info, arguments, locals: Vec::new() }))
}
