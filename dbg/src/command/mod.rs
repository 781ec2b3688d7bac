//! Reads command lines into a session.
//!
//! One line can give many replies, as `source` and breakpoints with commands do, and can run for
//! long. So a front calls [`Console::submit`], and then [`Console::poll`] until that is `Idle`.

mod breaking;
mod data;
mod events;
mod help;
mod json;
mod memory;
mod ranges;
mod reply;
mod running;
mod saving;
mod scripts;
mod stack;
mod table;
mod text;
mod why;

use std::collections::VecDeque;
use std::sync::atomic::Ordering;

use crate::error::fail;
use crate::{Error, Progress, Result, Session, SourceLine, StopReport};
pub use help::reference;
pub use reply::{FrameReply, Reply};
use table::Command;

/// A session, and what its command line remembers.
pub struct Console {
    /// The engine, for a front to ask directly.
    pub session: Session,
    queue: VecDeque<Line>,
    /// The line that is being carried out.
    current: Line,
    /// The breakpoints whose commands are being read, and the commands so far.
    recording: Option<(Vec<u32>, Vec<String>)>,
    /// What an empty line does.
    repetition: Option<String>,
    /// The first line of the last listing, and the number of the line after it.
    listing: Option<(SourceLine, u32)>,
    examining: memory::Examining,
    /// The breakpoints of the last stop.
    stopped_by: Vec<u32>,
    exit_code: Option<u8>,
}

/// What [`Console::poll`] came to.
#[derive(Debug)]
pub enum Poll {
    /// All that was submitted is done.
    Idle,
    /// The program runs: poll again.
    Running,
    /// The program waits for [`Session::feed_input`].
    NeedsInput,
    /// One command is done. An error also drops those that were waiting.
    Reply(Result<Reply>),
}

#[derive(Clone, Default)]
struct Line {
    text: String,
    /// The script and line number that it came from.
    place: Option<String>,
    /// How many scripts have sourced one another to reach it.
    depth: usize,
}

/// What follows a command's name.
#[derive(Clone, Copy)]
struct Arguments<'a> {
    /// The `x` of `print/x`.
    format: &'a str,
    text: &'a str,
}

impl Console {
    /// A command line on a session.
    pub fn new(session: Session) -> Console {
        Console {
            session,
            queue: VecDeque::new(),
            current: Line::default(),
            recording: None,
            repetition: None,
            listing: None,
            examining: memory::Examining::default(),
            stopped_by: Vec::new(),
            exit_code: None,
        }
    }

    /// Queues a command.
    pub fn submit(&mut self, line: &str) {
        self.session.interrupt_flag().store(false, Ordering::Relaxed);
        self.queue.push_back(Line { text: line.into(), ..Line::default() });
    }

    /// Queues a line that a person typed: an empty one repeats the last step or listing.
    pub fn submit_typed(&mut self, line: &str) {
        match self.repetition.clone() {
            Some(repetition) if line.trim().is_empty() && !self.is_recording() => {
                self.submit(&repetition)
            }
            _ => self.submit(line),
        }
    }

    /// Carries out one queued command, or runs the program for a few milliseconds.
    pub fn poll(&mut self) -> Poll {
        let reply = if self.session.is_running() {
            match self.session.poll() {
                Ok(Progress::Running) => return Poll::Running,
                Ok(Progress::NeedsInput) => return Poll::NeedsInput,
                Ok(Progress::Done(report)) => Ok(self.stopped(report)),
                Err(error) => Err(error),
            }
        } else {
            let Some(line) = self.queue.pop_front() else { return Poll::Idle };
            self.current = line;
            let reply = self.dispatch(&self.current.text.clone());
            if reply.is_ok() && self.session.is_running() {
                return Poll::Running;
            }
            reply
        };
        Poll::Reply(reply.map_err(|error| self.abandon(error)))
    }

    /// Whether the lines that come next are a breakpoint's commands, up to `end`.
    pub fn is_recording(&self) -> bool {
        self.recording.is_some()
    }

    /// The debugger's exit code, once `quit` has been given.
    pub fn exit_code(&self) -> Option<u8> {
        self.exit_code
    }

    /// Where the word at the end of `line` starts, and the words that could complete it.
    pub fn complete(&mut self, line: &str) -> (usize, Vec<String>) {
        help::complete(&mut self.session, line)
    }

    fn dispatch(&mut self, line: &str) -> Result<Reply> {
        let line = line.trim();
        if self.is_recording() {
            return breaking::record(self, line);
        }
        if line.is_empty() || line.starts_with('#') {
            return Ok(Reply::Nothing);
        }
        self.repetition = None;
        let (command, rest) = table::find(line)?;
        let arguments = split_arguments(command, rest)?;
        let reply = (command.run)(self, arguments)?;
        if self.current.place.is_none() {
            self.repetition = command.repetition(line);
        }
        Ok(reply)
    }

    fn stopped(&mut self, mut report: StopReport) -> Reply {
        (self.listing, self.stopped_by) = (None, report.breakpoints.clone());
        if report.reason == crate::Reason::Interrupt {
            self.queue.clear();
        }
        let is_silent = report.commands.first().is_some_and(|first| first == "silent");
        let mut commands = std::mem::take(&mut report.commands);
        commands.retain(|command| command != "silent");
        // As in gdb, what follows a command that resumes the program belongs to a stop that is over.
        let resumes = |line: &String| table::find(line).is_ok_and(|(it, _)| it.resumes());
        commands.truncate(commands.iter().position(resumes).map_or(commands.len(), |it| it + 1));
        for text in commands.into_iter().rev() {
            self.queue.push_front(Line {
                text,
                place: Some("a breakpoint's commands".into()),
                depth: 0,
            });
        }
        Reply::Stop { report: Box::new(report), is_silent }
    }

    fn abandon(&mut self, error: Error) -> Error {
        self.queue.clear();
        match self.current.place.take() {
            Some(place) => {
                self.recording = None;
                Error::Failed(format!("{place}: {error}"))
            }
            None => error,
        }
    }
}

fn split_arguments<'a>(command: &Command, rest: &'a str) -> Result<Arguments<'a>> {
    let (format, text) = match rest.trim_start().strip_prefix('/') {
        Some(rest) if command.usage.starts_with("[/") => {
            rest.split_at(rest.find(|it: char| !it.is_ascii_alphanumeric()).unwrap_or(rest.len()))
        }
        _ => ("", rest),
    };
    let (text, usage) = (text.trim(), command.usage);
    let needed = usage.strip_prefix("[/FORMAT] ").unwrap_or(usage);
    if usage.is_empty() && !text.is_empty() {
        fail!("`{}` takes no argument", command.name);
    }
    if text.is_empty() && !needed.is_empty() && !needed.starts_with('[') {
        fail!("usage: {} {usage}", command.name);
    }
    Ok(Arguments { format, text })
}

impl Arguments<'_> {
    /// The argument as a number, or `default` if there is none.
    fn number_or<T: std::str::FromStr>(&self, default: T) -> Result<T> {
        if self.text.is_empty() { Ok(default) } else { number(self.text) }
    }
}

fn number<T: std::str::FromStr>(text: &str) -> Result<T> {
    text.parse().map_err(|_| format!("expected a number, not `{text}`").into())
}

/// The first word, and the rest without the space between.
fn first_word(text: &str) -> (&str, &str) {
    text.split_once(char::is_whitespace)
        .map_or((text, ""), |(word, rest)| (word, rest.trim_start()))
}
