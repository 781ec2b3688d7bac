//! The commands for bookmarks in the recorded history.

use super::table::{Command, command};
use super::{Arguments, Console, Reply, number};
use crate::{FrameInfo, Program, Result};

#[rustfmt::skip]
pub(super) const COMMANDS: &[Command] = &[
    command("checkpoint", &[], "", add,
        "Mark the present moment of the run, for `restart`. It costs nothing, and lasts until the \
         run is abandoned."),
    command("restart", &[], "NUMBER", restart,
        "Go to a checkpoint, backwards or forwards, past all breakpoints. This works from the \
         program's end too."),
    command("info checkpoints", &[], "", list, "List the checkpoints."),
    command("delete checkpoint", &[], "NUMBER...", delete, "Delete checkpoints."),
];

fn add(console: &mut Console, _: Arguments) -> Result<Reply> {
    let (number, frame) = console.session.add_checkpoint()?;
    Ok(Reply::Text(describe(console.session.program(), number, &frame) + "\n"))
}

fn restart(console: &mut Console, arguments: Arguments) -> Result<Reply> {
    console.session.resume_at_checkpoint(number(arguments.text)?).map(|()| Reply::Nothing)
}

fn list(console: &mut Console, _: Arguments) -> Result<Reply> {
    let session = &console.session;
    let lines = session.checkpoints().iter().map(|it| {
        let loss = session.checkpoint_loss(it).map(|why| format!(", lost: {why}"));
        format!(
            "{}{}\n",
            describe(session.program(), it.number, &it.frame),
            loss.unwrap_or_default()
        )
    });
    let text: String = lines.collect();
    Ok(Reply::Text(if text.is_empty() { "No checkpoints.\n".into() } else { text }))
}

fn delete(console: &mut Console, arguments: Arguments) -> Result<Reply> {
    for word in arguments.text.split_whitespace() {
        console.session.delete_checkpoint(number(word)?)?;
    }
    Ok(Reply::Nothing)
}

fn describe(program: &Program, number: u32, frame: &FrameInfo) -> String {
    let place =
        frame.line.map_or_else(|| format!("{:#x}", frame.address), |it| program.show_line(it));
    format!("Checkpoint {number} in {} at {place}", frame.function)
}
