//! Reads command lines into a session.
//!
//! One line can give many replies, as `source` and breakpoints with commands do, and can run for
//! long. So a front calls [`Console::submit`], and then [`Console::poll`] until that is `Idle`.

mod breaking;
mod bytes;
mod checkpoints;
mod coverage;
mod data;
mod events;
mod expressions;
mod firmware;
mod gdb;
mod help;
mod job;
mod json;
mod listing;
mod logging;
mod lookup;
mod memory;
mod ranges;
mod rebuild;
mod remote;
mod reply;
mod running;
mod saving;
mod script;
mod settings;
mod shell;
mod signals;
mod skipping;
mod stack;
mod symbols;
mod table;
mod text;
mod why;

use std::collections::VecDeque;
use std::sync::atomic::Ordering;

use crate::error::fail;
use crate::{Progress, Reason, Result, Session, SourceLine, StopReport};
pub use help::reference;
pub use rebuild::Diagnostic;
pub use reply::{FrameReply, Reply};
use table::Command;

/// A session, and what its command line remembers.
pub struct Console {
    /// The engine, for a front to ask directly.
    pub session: Session,
    /// The lines that a front has submitted, each with whether a person typed it.
    submitted: VecDeque<(String, bool)>,
    /// The replies that the front has yet to be given.
    replies: VecDeque<Result<Reply>>,
    interpreter: script::Interpreter,
    definitions: script::Definitions,
    preferences: settings::Preferences,
    log: logging::Log,
    build: rebuild::Build,
    /// The shell command that is waited for.
    job: Option<job::Job>,
    front: Abilities,
    /// The command that waits for `y` or `n`.
    unconfirmed: Option<String>,
    screen_requests: VecDeque<String>,
    /// What an empty line does.
    repetition: Option<String>,
    /// The first line of the last listing, and the number of the line after it.
    listing: Option<(SourceLine, u32)>,
    searching: listing::Searching,
    examining: memory::Examining,
    switches: breaking::Switches,
    /// The breakpoints of the last stop.
    stopped_by: Vec<u32>,
    /// Whether the last text that was given lacks its line end.
    is_mid_line: bool,
    /// Whether the last command that was begun lists source lines.
    lists_source: bool,
    exit_code: Option<u8>,
}

/// What the front has said about itself.
#[derive(Default)]
struct Abilities {
    asks_questions: bool,
    shares_terminal: bool,
    has_panes: bool,
    is_confined: bool,
    is_quiet: bool,
}

/// What [`Console::poll`] came to.
#[derive(Debug)]
pub enum Poll {
    /// All that was submitted is done.
    Idle,
    /// The program or a shell command runs: poll again.
    Running,
    /// The program waits for [`Session::feed_input`].
    NeedsInput,
    /// One command is done. An error also drops those that were waiting.
    Reply(Result<Reply>),
}

/// What follows a command's name.
#[derive(Clone, Copy)]
struct Arguments<'a> {
    /// The `x` of `print/x`.
    format: &'a str,
    text: &'a str,
}

impl Console {
    /// A command line on a session. [`Console::open`] gives one that also notices edits.
    pub fn new(session: Session) -> Console {
        Console {
            session,
            submitted: VecDeque::new(),
            replies: VecDeque::new(),
            interpreter: Default::default(),
            definitions: Default::default(),
            preferences: Default::default(),
            log: Default::default(),
            build: Default::default(),
            job: None,
            front: Abilities::default(),
            unconfirmed: None,
            screen_requests: VecDeque::new(),
            repetition: None,
            listing: None,
            searching: Default::default(),
            examining: Default::default(),
            switches: Default::default(),
            stopped_by: Vec::new(),
            is_mid_line: false,
            lists_source: false,
            exit_code: None,
        }
    }

    /// Queues a command, or several on lines of their own.
    pub fn submit(&mut self, line: &str) {
        self.enqueue(line, false);
    }

    /// Queues a line that a person typed: an empty one repeats the last step or listing.
    pub fn submit_typed(&mut self, line: &str) {
        let repeats = line.trim().is_empty() && !self.is_recording() && self.unconfirmed.is_none();
        match self.repetition.clone() {
            Some(repetition) if repeats => self.enqueue(&repetition, true),
            _ => self.enqueue(line, true),
        }
    }

    /// Carries out one queued command, or runs the program for a few milliseconds.
    pub fn poll(&mut self) -> Poll {
        if let Some(reply) = self.replies.pop_front() {
            return Poll::Reply(reply);
        }
        let outcome = if self.job.is_some() {
            job::poll(self)
        } else if self.session.is_running() {
            self.session.diverted_prints = self.diverts_replies().then(String::new);
            let progress = self.session.poll();
            let printed = self.session.diverted_prints.take().unwrap_or_default();
            self.say(Reply::Text(printed));
            match progress {
                Ok(Progress::Running) => return Poll::Running,
                Ok(Progress::NeedsInput) => return Poll::NeedsInput,
                Ok(Progress::Done(report)) => Ok(self.stopped(report)),
                Err(error) => Err(error),
            }
        } else if self.interpreter.is_active() {
            script::advance(self)
        } else if let Some((line, is_typed)) = self.submitted.pop_front() {
            self.take_line(line, is_typed)
        } else {
            return Poll::Idle;
        };
        match self.session.check_connection().and(outcome) {
            Ok(reply) => self.say(reply),
            Err(error) => {
                if let Some(error) = script::abandon(self, error) {
                    self.submitted.clear();
                    self.log.write(&format!("error: {}\n", crate::printable(&error.to_string())));
                    self.replies.push_back(Err(error));
                }
            }
        }
        if !self.session.is_running() {
            self.session.gauge.finish();
        }
        if let Some(warning) = self.log.take_failure() {
            self.remark(&warning);
        }
        if self.session.is_running() || self.job.is_some() {
            return Poll::Running;
        }
        Poll::Reply(self.replies.pop_front().unwrap_or(Ok(Reply::Nothing)))
    }

    /// Whether the lines that come next belong to a block, such as `commands` or `while`.
    pub fn is_recording(&self) -> bool {
        self.interpreter.typed.is_open()
    }

    /// As [`Console::is_recording`], once the lines that wait have been read.
    pub(crate) fn awaits_end(&self) -> bool {
        self.interpreter.typed.is_open_after(self.submitted.iter().map(|(line, _)| line.as_str()))
    }

    /// Says that no more lines will come. It is an error if a block still lacks its `end`.
    pub fn end_input(&mut self) -> Result<()> {
        std::mem::take(&mut self.interpreter.typed).unfinished().map_or(Ok(()), |it| Err(it.into()))
    }

    /// Refuses, from now on, every command that would run a host's program or touch its files.
    pub fn confine(&mut self) {
        self.front.is_confined = true;
    }

    /// Asks the front to start without its greeting.
    pub fn skip_greeting(&mut self) {
        self.front.is_quiet = true;
    }

    pub(crate) fn is_quiet(&self) -> bool {
        self.front.is_quiet
    }

    /// The debugger's exit code, once `quit` has been given.
    pub fn exit_code(&self) -> Option<u8> {
        self.exit_code
    }

    /// Where the word at the end of `line` starts, and the words that could complete it.
    pub fn complete(&mut self, line: &str) -> (usize, Vec<String>) {
        help::complete(self, line)
    }

    /// Whether the program, a script or a shell command is under way, and can be interrupted.
    pub(crate) fn is_busy(&self) -> bool {
        self.session.is_running() || self.job.is_some() || self.interpreter.is_active()
    }

    /// What to show before the next line that is typed.
    pub(crate) fn prompt(&self) -> String {
        match self.interpreter.typed.depth() {
            _ if self.unconfirmed.is_some() => "(y or n) ".into(),
            0 if !self.is_recording() => self.preferences.prompt.clone(),
            depth => format!("{}> ", "  ".repeat(depth.saturating_sub(1))),
        }
    }

    /// Drops a block that is half typed, or a question that waits for its answer.
    pub(crate) fn cancel_block(&mut self) {
        (self.interpreter.typed, self.unconfirmed) = Default::default();
    }

    /// Says that a person is there to answer the questions of `set confirm on`.
    pub(crate) fn ask_questions(&mut self) {
        self.front.asks_questions = true;
    }

    /// Whether a key that would end a live run should ask first.
    pub fn confirms(&self) -> bool {
        self.preferences.confirm != Some(false)
    }

    /// Says that the front has panes, and will heed [`Console::take_screen_request`].
    pub(crate) fn share_screen(&mut self) {
        self.front.has_panes = true;
    }

    /// The next command that is meant for the panes, such as `layout asm` or `focus cmd`.
    pub(crate) fn take_screen_request(&mut self) -> Option<String> {
        self.screen_requests.pop_front()
    }

    /// Whether the last reply left its line unfinished. The caller then finishes it.
    pub(crate) fn take_open_line(&mut self) -> bool {
        std::mem::take(&mut self.is_mid_line)
    }

    /// Whether the text of the present command is a listing of source lines.
    pub(crate) fn lists_source(&self) -> bool {
        self.lists_source
    }

    fn enqueue(&mut self, lines: &str, is_typed: bool) {
        self.session.interrupt_flag().store(false, Ordering::Relaxed);
        let lines = lines.strip_suffix('\n').unwrap_or(lines).split('\n');
        self.submitted.extend(lines.map(|line| (line.to_owned(), is_typed)));
    }

    /// Takes a line from the front: an answer, a part of a block, or a command.
    fn take_line(&mut self, line: String, is_typed: bool) -> Result<Reply> {
        if let Some(command) = self.unconfirmed.take() {
            return match line.trim() {
                "y" | "Y" | "yes" => script::take_line(self, command),
                _ => fail!("not confirmed"),
            };
        }
        let may_ask = is_typed && self.front.asks_questions && !self.is_recording();
        if may_ask && let Some(question) = settings::question(self, line.trim()) {
            self.unconfirmed = Some(line);
            return Ok(Reply::Text(format!("{question}\n")));
        }
        script::take_line(self, line)
    }

    /// Carries out a command that is no block.
    fn dispatch(&mut self, line: &str) -> Result<Reply> {
        let is_scripted = self.interpreter.is_active();
        if !is_scripted {
            self.repetition = None;
        }
        let line = self.definitions.without_alias(line);
        if let Some((name, arguments)) = self.definitions.called_by(&line) {
            if !is_scripted {
                self.repetition = Some(line.to_string());
            }
            return script::call(self, &name, arguments, &line);
        }
        let (command, rest) = lookup::find_among(&line, &self.definitions.names())?;
        let arguments = split_arguments(command, rest)?;
        if script::begin_hooks(self, command.name, &line)? {
            return Ok(Reply::Nothing);
        }
        self.lists_source = false;
        let last_breakpoint = self.session.last_breakpoint();
        let reply = (command.run)(self, arguments)?;
        if let Reply::Breakpoint(breakpoint) = &reply {
            rebuild::warn_of_old_numbering(self, breakpoint);
        }
        if self.session.last_breakpoint() != last_breakpoint {
            self.session.set_convenience("$bpnum", self.session.last_breakpoint().into());
        }
        if !is_scripted {
            self.repetition = command.repetition(&line);
        }
        Ok(reply)
    }

    /// Passes a reply on: to a `pipe` if one is open, and otherwise to the log and the front.
    fn say(&mut self, reply: Reply) {
        if matches!(&reply, Reply::Nothing) || matches!(&reply, Reply::Text(it) if it.is_empty()) {
            return;
        }
        if let Some(heading) = self.interpreter.take_heading() {
            self.say(heading);
        }
        let mut is_diverted = false;
        if let Some(captured) = self.interpreter.capture() {
            captured.push_str(&reply.body(&mut self.session));
            is_diverted = true;
        } else if self.log.is_open() {
            self.log.write(&reply.body(&mut self.session));
            is_diverted = self.log.redirects;
        }
        let reply = match reply {
            // A front must learn of every stop, even of one that it is not to show.
            Reply::Stop { report, .. } if is_diverted => Reply::Stop { report, is_silent: true },
            _ if is_diverted => return,
            reply => reply,
        };
        match &reply {
            Reply::Text(text) => self.is_mid_line = !text.ends_with('\n'),
            Reply::Stop { is_silent: true, .. } => {}
            _ => self.is_mid_line = false,
        }
        self.replies.push_back(Ok(reply));
    }

    /// Whether replies go to a log or a pipe, so that no text may bypass [`Console::say`].
    fn diverts_replies(&mut self) -> bool {
        self.log.is_open() || self.interpreter.capture().is_some()
    }

    /// Says one sentence, before the reply of the present command.
    fn remark(&mut self, sentence: &str) {
        self.say(Reply::Text(crate::printable(sentence) + "\n"));
    }

    fn stopped(&mut self, mut report: StopReport) -> Reply {
        (self.listing, self.stopped_by) = (None, report.breakpoints.clone());
        self.session.note_stop(&report);
        breaking::note_stop(self, &mut report);
        let commands = std::mem::take(&mut report.commands);
        let is_silent = commands.first().is_some_and(|first| first == "silent");
        if report.reason == Reason::Interrupt {
            self.drop_all_commands();
        } else {
            script::note_stop(self, &report.breakpoints, commands);
        }
        coverage::keep_up(self);
        Reply::Stop { report: Box::new(report), is_silent }
    }

    fn drop_all_commands(&mut self) {
        self.submitted.clear();
        script::unwind(self, 0);
    }

    fn take_interrupt(&mut self) -> bool {
        self.session.interrupt_flag().swap(false, Ordering::Relaxed)
    }

    /// Fails in a console that [`Console::confine`] has cut off from the host.
    fn require_host(&self) -> Result<()> {
        if self.front.is_confined {
            fail!("this session may not use the host's files or programs");
        }
        Ok(())
    }

    /// A number, which a script may give as an expression of convenience variables.
    fn number<T: std::str::FromStr>(&mut self, text: &str) -> Result<T> {
        if !text.contains('$') {
            return number(text);
        }
        let mut view = self.session.view(self.session.selected_frame());
        let expression = crate::c::parse(text, &view)?;
        number(&view.evaluator().evaluate_scalar(&expression)?.number.integer().to_string())
    }

    /// As [`Console::number`], or `default` if there is no text.
    fn number_or<T: std::str::FromStr>(&mut self, text: &str, default: T) -> Result<T> {
        if text.is_empty() { Ok(default) } else { self.number(text) }
    }
}

fn split_arguments<'a>(command: &Command, rest: &'a str) -> Result<Arguments<'a>> {
    let (format, text) = match rest.trim_start().strip_prefix('/') {
        Some(rest) if command.usage.starts_with("[/") => {
            let unsigned = rest.strip_prefix('-').unwrap_or(rest);
            let after = unsigned.trim_start_matches(|it: char| it.is_ascii_alphanumeric());
            rest.split_at(rest.len() - after.len())
        }
        _ => ("", rest),
    };
    let (text, usage) = (text.trim(), command.usage);
    let needed = match usage.split_once("] ") {
        Some((_, after_format)) if usage.starts_with("[/") => after_format,
        _ => usage,
    };
    if usage.is_empty() && !text.is_empty() {
        fail!("`{}` takes no argument", command.name);
    }
    if text.is_empty() && !needed.is_empty() && !needed.starts_with('[') {
        fail!("usage: {} {usage}", command.name);
    }
    Ok(Arguments { format, text })
}

fn number<T: std::str::FromStr>(text: &str) -> Result<T> {
    text.parse().map_err(|_| format!("expected a number, not `{text}`").into())
}

/// The first word, and the rest without the space between.
fn first_word(text: &str) -> (&str, &str) {
    text.split_once(char::is_whitespace)
        .map_or((text, ""), |(word, rest)| (word, rest.trim_start()))
}
