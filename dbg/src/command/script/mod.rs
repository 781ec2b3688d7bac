//! Runs scripts: gdb's control flow, the user's own commands, and breakpoints' commands.
//!
//! The interpreter keeps a stack of [`Scope`]s and carries out one statement at each poll. So a
//! script can wait for the program, an endless loop leaves the front in control, and endless
//! recursion meets a limit instead of the end of the debugger's own stack.

mod commands;
mod definitions;
mod syntax;

use std::sync::Arc;

use rustc_hash::FxHashMap;

use super::settings::Saved;
use super::stack::Application;
use super::{Console, Reply, breaking, gdb, shell};
use crate::error::fail;
use crate::{Error, Result, c};
pub(super) use commands::{COMMANDS, misplaced, unescape};
pub(super) use definitions::Definitions;
use syntax::{Block, Body, Keyword, Line, Statement};

/// How many scopes of any kind may be open. `eval` can recurse without calling a command.
const MAX_SCOPES: usize = 100_000;
/// The most text that one `pipe` collects.
const MAX_CAPTURED: usize = 64 << 20;

#[derive(Default)]
pub(super) struct Interpreter {
    /// The block that is being typed.
    pub typed: syntax::Reader,
    /// Outermost first.
    scopes: Vec<Scope>,
    /// Where the statement that is being carried out was written.
    place: Option<Arc<str>>,
    /// Breakpoints keep their commands as text alone. These are the same lines, with their places.
    breakpoint_lines: FxHashMap<u32, Vec<Line>>,
}

/// Statements that are being carried out.
struct Scope {
    body: Body,
    /// The index of the statement that comes next.
    next: usize,
    role: Role,
}

/// Why a scope was opened, which decides what happens at its end.
pub(super) enum Role {
    /// A script's file.
    Source,
    /// An arm of an `if`.
    Branch,
    /// The body of the `while` on this line.
    Loop(Line),
    /// The body of a user's command.
    Call { name: String, arguments: Vec<String>, caller: Option<Arc<str>> },
    /// The commands of the breakpoints that stopped the program.
    Stop,
    /// The command of this name, between its hooks.
    Hooked(String),
    /// The line that `eval` has made.
    Evaluated,
    /// The command of `with`, and the setting to put back.
    With(Saved),
    /// The command of `frame apply`.
    Apply(Box<Application>),
    /// The command of `pipe`, with the text that it has given so far.
    Pipe { shell_command: String, captured: String },
}

/// Takes a line from the front, and carries out the statement that it completes.
pub(super) fn take_line(console: &mut Console, text: String) -> Result<Reply> {
    console.interpreter.place = None;
    if !console.is_recording() {
        // Nobody should type a whole block to learn that its first line was wrong.
        match syntax::opening(text.trim()) {
            Some((Keyword::Commands, numbers)) => _ = breaking::commanded(console, numbers)?,
            Some((Keyword::Python, _)) => return Err(gdb::lacking("python")),
            _ => {}
        }
    }
    match console.interpreter.typed.push(Line { text, place: None }) {
        Some(statement) => execute(console, &statement),
        None => Ok(Reply::Nothing),
    }
}

/// Carries out the next statement of the innermost scope, or comes to that scope's end.
pub(super) fn advance(console: &mut Console) -> Result<Reply> {
    if console.take_interrupt() {
        let error = console.interpreter.blame("interrupted".into());
        unwind(console, 0);
        console.interpreter.place = None;
        return Err(error);
    }
    if console.interpreter.capture().is_some_and(|text| text.len() > MAX_CAPTURED) {
        fail!("`pipe` takes at most {} MiB", MAX_CAPTURED >> 20);
    }
    let Some(scope) = console.interpreter.scopes.last_mut() else { return Ok(Reply::Nothing) };
    let body = Arc::clone(&scope.body);
    let Some(statement) = body.get(scope.next) else { return finish_scope(console) };
    scope.next += 1;
    execute(console, statement)
}

/// Ends the scripts that an error cuts short, and names the place. Gives nothing if a
/// `frame apply` goes on in spite of it.
pub(super) fn abandon(console: &mut Console, error: Error) -> Option<Error> {
    let tolerates = |it: &Scope| matches!(&it.role, Role::Apply(it) if it.tolerates_errors());
    let Some(index) = console.interpreter.scopes.iter().rposition(tolerates) else {
        let error = console.interpreter.blame(error);
        unwind(console, 0);
        console.interpreter.place = None;
        return Some(error);
    };
    unwind(console, index + 1);
    if matches!(&console.interpreter.scopes[index].role, Role::Apply(it) if !it.is_silent) {
        console.remark(&format!("error: {error}"));
    }
    None
}

/// Closes all scopes but the outermost `kept`, and puts back what they had changed.
pub(super) fn unwind(console: &mut Console, kept: usize) {
    while console.interpreter.scopes.len() > kept {
        match console.interpreter.scopes.pop().map(|scope| scope.role) {
            Some(Role::With(saved)) => saved.restore(console),
            Some(Role::Apply(application)) => application.restore(&mut console.session),
            _ => {}
        }
    }
}

/// Queues what is to be done at a stop: `hook-stop`, and then the breakpoints' commands.
pub(super) fn note_stop(console: &mut Console, numbers: &[u32], commands: Vec<String>) {
    let interpreter = &mut console.interpreter;
    let placed = numbers.iter().filter_map(|number| interpreter.breakpoint_lines.get(number));
    let mut lines: Vec<_> = placed.flatten().cloned().collect();
    if !lines.iter().map(|line| &line.text).eq(&commands) {
        lines = commands.into_iter().map(|text| Line { text, place: None }).collect();
    }
    let body = syntax::parse(lines.into_iter().filter(|line| line.text != "silent"));
    // As in gdb, what follows a command that resumes the program belongs to a stop that is over.
    match interpreter.scopes.iter_mut().find(|scope| matches!(scope.role, Role::Stop)) {
        Some(scope) => (scope.body, scope.next) = (body, 0),
        None if body.is_empty() => {}
        None => interpreter.scopes.push(Scope { body, next: 0, role: Role::Stop }),
    }
    let name = "hook-stop";
    if let Some(body) = console.definitions.body(name)
        && console.session.is_live()
        && !interpreter.calls().any(|(called, ..)| called == name)
    {
        let role = Role::Call { name: name.into(), arguments: Vec::new(), caller: None };
        interpreter.scopes.push(Scope { body, next: 0, role });
    }
}

/// Begins the user's command `name`, which `line` calls.
pub(super) fn call(console: &mut Console, name: &str, rest: &str, line: &str) -> Result<Reply> {
    if begin_hooks(console, name, line)? {
        return Ok(Reply::Nothing);
    }
    let (interpreter, limit) = (&mut console.interpreter, console.preferences.max_call_depth);
    if interpreter.calls().count() >= limit {
        fail!(
            "commands call one another more than {limit} deep; `set max-user-call-depth` allows more"
        );
    }
    let (arguments, caller) = (definitions::split_arguments(rest), interpreter.place.clone());
    let body = console.definitions.body(name).unwrap_or_default();
    interpreter.open(body, Role::Call { name: name.into(), arguments, caller })
}

/// If the command `name` has hooks that are not running yet, queues `line` between them.
pub(super) fn begin_hooks(console: &mut Console, name: &str, line: &str) -> Result<bool> {
    let [before, after] = [format!("hook-{name}"), format!("hookpost-{name}")]
        .map(|hook| Some(hook).filter(|it| console.definitions.body(it).is_some()));
    let interpreter = &mut console.interpreter;
    let is_hooked = |scope: &Scope| matches!(&scope.role, Role::Hooked(it) if it == name);
    if before.is_none() && after.is_none() || interpreter.scopes.iter().any(is_hooked) {
        return Ok(false);
    }
    let lines = [before, Some(line.into()), after].into_iter().flatten();
    let body = lines.map(|text| interpreter.command_here(text)).collect();
    interpreter.open(body, Role::Hooked(name.into())).map(|_| true)
}

fn execute(console: &mut Console, statement: &Statement) -> Result<Reply> {
    console.interpreter.place = statement.line().place.clone();
    let text = console.interpreter.substitute(&statement.line().text)?;
    if console.preferences.traces_commands {
        console.remark(&format!("{}{text}", "+".repeat(console.interpreter.calls().count() + 1)));
    }
    match statement {
        Statement::Command(_) if text.is_empty() => Ok(Reply::Nothing),
        Statement::Command(_) => console.dispatch(&text),
        Statement::Block(block) => begin_block(console, block, &text),
        Statement::Invalid(_, message) => Err(message.as_str().into()),
    }
}

/// `head` is the block's first line, with the arguments of the running command filled in.
fn begin_block(console: &mut Console, block: &Block, head: &str) -> Result<Reply> {
    let argument = syntax::opening(head).map_or("", |(_, rest)| rest);
    let body = Arc::clone(&block.body);
    if !console.interpreter.is_active() {
        console.repetition = None;
    }
    match block.keyword {
        Keyword::If => {
            let arm = if holds(console, head)? { body } else { Arc::clone(&block.otherwise) };
            return console.interpreter.open(arm, Role::Branch);
        }
        Keyword::While if holds(console, head)? => {
            let head = Line { text: head.into(), ..block.head.clone() };
            return console.interpreter.open(body, Role::Loop(head));
        }
        Keyword::While => {}
        Keyword::Define => console.definitions.define(argument, body)?,
        Keyword::Document => console.definitions.document(argument, &body)?,
        Keyword::Commands => set_commands(console, argument, &body)?,
        Keyword::Python => return Err(gdb::lacking("python")),
    }
    Ok(Reply::Nothing)
}

/// Whether the condition of an `if` or `while` line is true. One that cannot be told is an error.
fn holds(console: &mut Console, head: &str) -> Result<bool> {
    let condition = syntax::opening(head).map_or("", |(_, rest)| rest);
    if condition.is_empty() {
        fail!("`{head}` needs a condition");
    }
    let outcome = console.session.changing(console.session.selected_frame(), |view| {
        c::parse(condition, view).and_then(|it| view.evaluator().is_true(&it))
    });
    for note in console.session.take_notes() {
        console.remark(&note);
    }
    outcome.map_err(|why| match why {
        Error::Failed(_) => why,
        _ => format!("cannot tell whether `{condition}` holds: {why}").into(),
    })
}

fn set_commands(console: &mut Console, numbers: &str, body: &[Statement]) -> Result<()> {
    let mut lines = syntax::unparse(body);
    for line in &mut lines {
        line.text = console.interpreter.substitute(&line.text)?;
    }
    for number in breaking::commanded(console, numbers)? {
        let texts = lines.iter().map(|line| line.text.clone());
        console.session.breakpoint_mut(number)?.commands = texts.collect();
        console.interpreter.breakpoint_lines.insert(number, lines.clone());
    }
    Ok(())
}

/// Comes to the end of the innermost scope: goes round again, or closes it.
fn finish_scope(console: &mut Console) -> Result<Reply> {
    let innermost = console.interpreter.scopes.len() - 1;
    let mut heading = None;
    let repeats = match &mut console.interpreter.scopes[innermost].role {
        Role::Loop(head) => {
            let Line { text, place } = head.clone();
            console.interpreter.place = place;
            holds(console, &text)?
        }
        Role::Apply(application) => {
            let has_frame = application.select_next(&mut console.session);
            heading = application.heading.take_if(|_| !application.is_silent);
            has_frame
        }
        Role::Pipe { shell_command, captured } => {
            let (shell_command, input) = (std::mem::take(shell_command), std::mem::take(captured));
            unwind(console, innermost);
            return shell::feed(console, &shell_command, &input);
        }
        _ => false,
    };
    match repeats {
        true => console.interpreter.scopes[innermost].next = 0,
        false => unwind(console, innermost),
    }
    Ok(heading.unwrap_or(Reply::Nothing))
}

impl Interpreter {
    /// Whether some script has yet to end.
    pub(crate) fn is_active(&self) -> bool {
        !self.scopes.is_empty()
    }

    /// Queues one command on behalf of the present one.
    pub(crate) fn delegate(&mut self, command: &str, role: Role) -> Result<Reply> {
        // `frame apply` starts at its scope's end, where the next frame is selected.
        let next = usize::from(matches!(role, Role::Apply(_)));
        let reply = self.open([self.command_here(command.trim().into())].into(), role)?;
        self.scopes.last_mut().into_iter().for_each(|scope| scope.next = next);
        Ok(reply)
    }

    /// The text of the innermost `pipe`, to which replies are added.
    pub(crate) fn capture(&mut self) -> Option<&mut String> {
        self.scopes.iter_mut().rev().find_map(|scope| match &mut scope.role {
            Role::Pipe { captured, .. } => Some(captured),
            _ => None,
        })
    }

    /// A frame that `frame apply -s` has held back until its command says something.
    pub(crate) fn take_heading(&mut self) -> Option<Reply> {
        self.scopes.iter_mut().rev().find_map(|scope| match &mut scope.role {
            Role::Apply(application) => application.heading.take(),
            _ => None,
        })
    }

    fn open(&mut self, body: Body, role: Role) -> Result<Reply> {
        if self.scopes.len() >= MAX_SCOPES {
            fail!("scripts are nested more than {MAX_SCOPES} deep");
        }
        self.scopes.push(Scope { body, next: 0, role });
        Ok(Reply::Nothing)
    }

    fn command_here(&self, text: String) -> Statement {
        Statement::Command(Line { text, place: self.place.clone() })
    }

    /// The name, arguments and caller of the user's commands that are running, innermost first.
    fn calls(&self) -> impl Iterator<Item = (&str, &[String], Option<&str>)> {
        self.scopes.iter().rev().filter_map(|scope| match &scope.role {
            Role::Call { name, arguments, caller } => {
                Some((name.as_str(), arguments.as_slice(), caller.as_deref()))
            }
            _ => None,
        })
    }

    /// The scope that the present statement was written in: a file, a command or a breakpoint.
    fn home(&self) -> Option<&Role> {
        let mut roles = self.scopes.iter().rev().map(|scope| &scope.role);
        roles.find(|role| matches!(role, Role::Source | Role::Call { .. } | Role::Stop))
    }

    /// A line with `$argc` and each `$argN` filled in, if it belongs to a user's command.
    fn substitute(&self, text: &str) -> Result<String> {
        match self.home() {
            Some(Role::Call { arguments, .. }) => definitions::substitute(text, arguments),
            _ => Ok(text.into()),
        }
    }

    /// An error with the place of the present statement before it.
    fn blame(&self, error: Error) -> Error {
        let context = match self.home() {
            Some(Role::Call { name, caller: Some(caller), .. }) => {
                Some(format!("in `{name}`, called at {caller}"))
            }
            Some(Role::Call { name, .. }) => Some(format!("in `{name}`")),
            Some(Role::Stop) if self.place.is_none() => Some("a breakpoint's commands".into()),
            _ => None,
        };
        let prefixes = self.place.as_deref().into_iter().chain(context.as_deref());
        match prefixes.map(|prefix| format!("{prefix}: ")).collect::<String>() {
            prefix if prefix.is_empty() => error,
            prefix => Error::Failed(format!("{prefix}{error}")),
        }
    }
}
