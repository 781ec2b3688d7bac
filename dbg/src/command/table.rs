//! The commands. This one table supplies dispatch, completion, `help` and `docs/commands.md`.

use super::{
    Arguments, Console, Reply, breaking, data, events, help, memory, ranges, running, saving,
    scripts, stack, why,
};
use crate::error::{fail, suggestion};
use crate::{Motion, Result};

type Handler = fn(&mut Console, Arguments) -> Result<Reply>;

pub(super) struct Command {
    /// One word, or two as in `info locals`. Any unambiguous start of each word will do.
    pub name: &'static str,
    /// They win over the starts of other names.
    pub aliases: &'static [&'static str],
    /// If it is empty the command takes no argument, and unless it starts with `[` it needs one.
    pub usage: &'static str,
    /// Its first sentence is the summary.
    pub help: &'static str,
    pub run: Handler,
}

pub(super) struct Group {
    pub title: &'static str,
    pub commands: &'static [Command],
}

pub(super) const fn command(
    name: &'static str,
    aliases: &'static [&'static str],
    usage: &'static str,
    run: Handler,
    help: &'static str,
) -> Command {
    Command { name, aliases, usage, help, run }
}

pub(super) const GROUPS: &[Group] = &[
    Group { title: "Running", commands: RUNNING },
    Group { title: "Going backwards", commands: BACKWARDS },
    Group { title: "Breakpoints", commands: BREAKPOINTS },
    Group { title: "Watchpoints and events", commands: events::COMMANDS },
    Group { title: "Data", commands: data::COMMANDS },
    Group { title: "Memory and displays", commands: memory::COMMANDS },
    Group { title: "Stack and source", commands: STACK },
    Group { title: "What the optimizer did", commands: OPTIMIZER },
    Group { title: "Scripts and settings", commands: SCRIPTS },
];

#[rustfmt::skip]
const RUNNING: &[Command] = &[
    command("run", &["r"], "[ARG...] [< IN] [> OUT]", running::run,
        "Start the program afresh. Arguments and redirections (`<`, `>`, `>>`, `2>`) are kept for \
         the next `run`. Quotes and backslashes work as in a shell."),
    command("start", &[], "[ARG...] [< IN] [> OUT]", running::start,
        "Start the program afresh, and stop at the first statement of `main`."),
    command("continue", &["c"], "[N]", running::resume,
        "Run to the next breakpoint. With N, pass the breakpoint that stopped the program N - 1 \
         more times. After a signal, the program gets it."),
    command("step", &["s"], "[N]", |console, it| running::forwards(console, Motion::Step, it),
        "Run to the next statement, into calls. The C library is passed over unless \
         `set step-into-library on`. A line with several statements takes several steps."),
    command("next", &["n"], "[N]", |console, it| running::forwards(console, Motion::Next, it),
        "Run to the next statement, over calls. Inlined calls count as calls."),
    command("finish", &["fin"], "", |console, it| running::forwards(console, Motion::Finish, it),
        "Run until the selected frame returns, and show its result."),
    command("until", &["u"], "[LOCATION]", running::until,
        "As `next`, but out of a loop instead of round it. With a location, run to it in this \
         frame, or until the frame returns."),
    command("advance", &[], "LOCATION", running::advance,
        "Run to a location, or until the selected frame returns."),
    command("stepi", &["si"], "[N]", |console, it| running::forwards(console, Motion::StepInstruction, it),
        "Run one machine instruction."),
    command("nexti", &["ni"], "[N]", |console, it| running::forwards(console, Motion::NextInstruction, it),
        "Run one machine instruction, over calls. A call is made by its delay slot."),
    command("kill", &["k"], "", running::kill, "Abandon the run."),
];

#[rustfmt::skip]
const BACKWARDS: &[Command] = &[
    command("reverse-continue", &["rc"], "", |console, it| running::backwards(console, Motion::Continue, it),
        "Go back to the last breakpoint, or to the statement that last changed a watched value. \
         This works from a signal and from the program's end too."),
    command("reverse-step", &["rs"], "[N]", |console, it| running::backwards(console, Motion::Step, it),
        "Go back to the previous statement, into calls."),
    command("reverse-next", &["rn"], "[N]", |console, it| running::backwards(console, Motion::Next, it),
        "Go back to the previous statement, over calls."),
    command("reverse-finish", &[], "", |console, it| running::backwards(console, Motion::Finish, it),
        "Go back to the start of the statement that called the selected frame."),
    command("reverse-stepi", &["rsi"], "[N]", |console, it| running::backwards(console, Motion::StepInstruction, it),
        "Go back one machine instruction."),
];

#[rustfmt::skip]
const BREAKPOINTS: &[Command] = &[
    command("break", &["b", "br"], "[LOCATION] [if CONDITION]", breaking::set,
        "Stop at a location. It is `LINE`, `FILE:LINE`, `FUNCTION`, `FILE:FUNCTION`, `+OFFSET`, \
         `-OFFSET` or `*ADDRESS`. A line stands for its first statement, wherever that was inlined \
         or copied to, and even if it was eliminated."),
    command("tbreak", &["tb"], "[LOCATION] [if CONDITION]", breaking::set_temporary,
        "Stop at a location once."),
    command("dprintf", &[], "LOCATION, \"FORMAT\", EXPRESSION...", breaking::print_at,
        "Print at a location as `printf` does, and go on."),
    command("condition", &["cond"], "NUMBER [CONDITION]", breaking::condition,
        "Set or remove a breakpoint's condition. One that cannot be evaluated stops the program, \
         and is never taken as false."),
    command("ignore", &[], "NUMBER COUNT", breaking::ignore, "Pass a breakpoint COUNT times without stopping."),
    command("commands", &[], "[NUMBER...]", breaking::commands,
        "Give a breakpoint commands to run when it stops the program. They follow one to a line, \
         up to `end`. A first `silent` hides the stop."),
    command("delete", &["d"], "[NUMBER...]", breaking::delete,
        "Delete breakpoints, or all of them. `2-5` is a range."),
    command("clear", &[], "[LOCATION]", breaking::clear, "Delete the breakpoints at a location."),
    command("enable", &[], "[NUMBER...]", |console, it| breaking::enable(console, it, true),
        "Enable breakpoints, or all of them."),
    command("disable", &["dis"], "[NUMBER...]", |console, it| breaking::enable(console, it, false),
        "Disable breakpoints, or all of them."),
    command("info breakpoints", &["info watchpoints"], "", breaking::list, "List the breakpoints and watchpoints."),
    command("save breakpoints", &[], "FILE", saving::save,
        "Write the commands that would set the breakpoints again. `source` reads them."),
];

#[rustfmt::skip]
const STACK: &[Command] = &[
    command("backtrace", &["bt", "where", "info stack"], "[full] [N|-N]", stack::backtrace,
        "List the frames, innermost first. N takes the innermost and -N the outermost N, and `full` \
         adds the locals. Inlined calls are frames."),
    command("frame", &["f"], "[LEVEL]", stack::frame, "Select a frame, or show the selected one."),
    command("up", &[], "[N]", stack::up, "Select the caller's frame."),
    command("down", &[], "[N]", stack::down, "Select the callee's frame."),
    command("info frame", &["info f"], "", stack::describe_frame, "Describe how the selected frame lies in the machine."),
    command("list", &["l"], "[LOCATION[, LAST]|-]", stack::list,
        "Show source lines. `>` marks the current line, `*` a breakpoint and `~` an eliminated \
         line. Without an argument it goes on, and with `-` back."),
    command("directory", &["dir"], "FOLDER", stack::directory, "Look for source files in a folder first."),
    command("disassemble", &["disas"], "[FUNCTION|ADDRESS[, END|+BYTES]]", stack::disassemble,
        "Show instructions among the statements that begin at them. Delay slots are indented, and \
         a moved instruction names the line that it works for."),
    command("info registers", &["info r"], "[float|REGISTER...]", stack::registers, "Show the selected frame's registers."),
];

#[rustfmt::skip]
const OPTIMIZER: &[Command] = &[
    command("why", &[], "VARIABLE|LINE", why::why,
        "Explain a value or a line. For a variable: how its value was found, which statement last \
         assigned it, and what the optimizer did to that. For a line: what became of its statements."),
    command("history", &[], "VARIABLE", why::history,
        "List a variable's last ten assignments, with line and value. Of what lives in memory, only \
         the assignments that changed it are seen."),
    command("info ranges", &[], "[VARIABLE]", ranges::ranges,
        "Show where the selected frame's variables are, across its function. `>` marks the ranges \
         that hold now."),
    command("info eliminated", &[], "[FILE|FUNCTION]", ranges::eliminated,
        "List the statements of which no instruction is left, and why."),
    command("info line", &["info li"], "[LOCATION]", ranges::line,
        "Show where a line's statements stop, and what the optimizer did to them."),
];

#[rustfmt::skip]
const SCRIPTS: &[Command] = &[
    command("source", &[], "FILE", scripts::source, "Run the commands in a file, up to the first that fails. `#` starts a comment line."),
    command("assert", &[], "EXPRESSION", scripts::assert,
        "Fail unless an expression is true. One that cannot be evaluated fails too."),
    command("echo", &[], "TEXT", scripts::echo, "Print a line of text."),
    command("set args", &[], "[ARG...] [< IN] [> OUT]", running::set_arguments, "Set the arguments and redirections of the next `run`."),
    command("set history", &[], "on|off", scripts::set_history,
        "Choose whether values that the machine no longer holds are recovered by replay."),
    command("set history-budget", &[], "MEBIBYTES", scripts::set_history_budget,
        "Limit the memory that the recording takes. Beyond it, the oldest history is dropped."),
    command("set step-into-library", &[], "on|off", scripts::set_step_into_library,
        "Choose whether stepping stops in the C library."),
    command("show", &[], "", scripts::show, "Show the settings."),
    command("help", &["h"], "[COMMAND]", help::help, "List the commands, or describe one."),
    command("quit", &["q", "exit"], "[CODE]", scripts::quit, "Leave the debugger."),
];

pub(super) fn all() -> impl Iterator<Item = &'static Command> {
    GROUPS.iter().flat_map(|group| group.commands)
}

/// The command that a line starts with, and the rest of the line.
pub(super) fn find(line: &str) -> Result<(&'static Command, &str)> {
    let (typed, rest) = split_word(line);
    let first = choose(if typed == "i" { "info" } else { typed }, "")?;
    let named = |name: &str| all().find(|command| command.spellings().any(|it| it == name));
    if let Some(command) = named(first) {
        return Ok((command, rest));
    }
    let (typed, after) = split_word(rest.trim_start());
    let prefix = format!("{first} ");
    let is_assignment =
        first == "set" && rest.contains('=') && !words_after(&prefix).any(|it| it == typed);
    let (second, rest) =
        if is_assignment { ("variable", rest) } else { (choose(typed, &prefix)?, after) };
    Ok((named(&(prefix + second)).ok_or("the command table is inconsistent")?, rest))
}

/// The words that can follow `prefix` in a command's name or alias.
pub(super) fn words_after(prefix: &str) -> impl Iterator<Item = &'static str> {
    let rests = all().flat_map(Command::spellings).filter_map(move |it| it.strip_prefix(prefix));
    rests.map(|rest| super::first_word(rest).0)
}

/// The word after `prefix` that `typed` is, or is the start of.
fn choose(typed: &str, prefix: &str) -> Result<&'static str> {
    if let Some(word) = words_after(prefix).find(|word| *word == typed) {
        return Ok(word);
    }
    let names = all().filter_map(|command| command.name.strip_prefix(prefix));
    let mut words: Vec<_> =
        names.map(|rest| super::first_word(rest).0).filter(|it| it.starts_with(typed)).collect();
    words.sort_unstable();
    words.dedup();
    match words[..] {
        _ if typed.is_empty() && prefix.is_empty() => {
            fail!("expected a command; `help` lists them")
        }
        _ if typed.is_empty() => fail!("`{}` needs one of: {}", prefix.trim(), words.join(", ")),
        [word] => Ok(word),
        [] => match suggestion(typed, words_after(prefix)) {
            hint if hint.is_empty() => fail!("no command `{prefix}{typed}`; `help` lists them"),
            hint => fail!("no command `{prefix}{typed}`{hint}"),
        },
        _ => fail!("`{prefix}{typed}` could be: {}", words.join(", ")),
    }
}

fn split_word(text: &str) -> (&str, &str) {
    let is_part = |(index, it): (usize, char)| it.is_ascii_alphabetic() || it == '-' && index > 2;
    text.split_at(
        text.char_indices().find(|it| !is_part(*it)).map_or(text.len(), |(index, _)| index),
    )
}

impl Command {
    pub fn spellings(&self) -> impl Iterator<Item = &'static str> {
        [self.name].into_iter().chain(self.aliases.iter().copied())
    }

    pub fn resumes(&self) -> bool {
        self.name != "kill" && RUNNING.iter().chain(BACKWARDS).any(|it| it.name == self.name)
    }

    /// What an empty line does after `line`, which was this command.
    pub fn repetition(&self, line: &str) -> Option<String> {
        match self.name {
            "run" | "start" => None,
            "list" if !line.ends_with('-') => Some("list".into()),
            "x" => Some("x".into()),
            "up" | "down" | "list" => Some(line.into()),
            _ => self.resumes().then(|| line.into()),
        }
    }
}
