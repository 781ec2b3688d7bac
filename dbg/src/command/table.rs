//! The commands. This one table supplies dispatch, completion, `help` and `docs/commands.md`.
//!
//! Most groups keep their rows beside their functions.

use super::{
    Arguments, Console, Reply, breaking, checkpoints, coverage, data, events, gdb, help, listing,
    memory, ranges, remote, running, saving, script, settings, shell, signals, skipping, stack,
    symbols, why,
};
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
    Group { title: "Changing the course of a run", commands: REDIRECTING },
    Group { title: "Remote targets", commands: remote::COMMANDS },
    Group { title: "Going backwards", commands: BACKWARDS },
    Group { title: "Checkpoints", commands: checkpoints::COMMANDS },
    Group { title: "Breakpoints", commands: BREAKPOINTS },
    Group { title: "Watchpoints and events", commands: events::COMMANDS },
    Group { title: "Signals", commands: signals::COMMANDS },
    Group { title: "Firmware", commands: super::firmware::COMMANDS },
    Group { title: "Skipping functions", commands: skipping::COMMANDS },
    Group { title: "Data", commands: data::COMMANDS },
    Group { title: "Macros and `$` variables", commands: super::expressions::COMMANDS },
    Group { title: "Memory and displays", commands: memory::COMMANDS },
    Group { title: "Stack", commands: stack::COMMANDS },
    Group { title: "Source and machine code", commands: listing::COMMANDS },
    Group { title: "Names in the program", commands: symbols::COMMANDS },
    Group { title: "What the optimizer did", commands: OPTIMIZER },
    Group { title: "Files and the shell", commands: shell::COMMANDS },
    Group { title: "Scripts", commands: script::COMMANDS },
    Group { title: "Settings", commands: settings::COMMANDS },
    Group { title: "Habits from gdb", commands: gdb::COMMANDS },
    Group { title: "Help", commands: help::COMMANDS },
];

#[rustfmt::skip]
const RUNNING: &[Command] = &[
    command("run", &["r"], "[ARG...] [< IN] [> OUT]", running::run,
        "Start the program afresh, rebuilt or reloaded if its files have changed. Arguments and \
         redirections (`<`, `>`, `>>`, `2>`) are kept for the next `run`. Quotes and backslashes work as in a shell."),
    command("start", &[], "[ARG...] [< IN] [> OUT]", running::start,
        "Start the program afresh, and stop at the first statement of `main`."),
    command("starti", &[], "[ARG...] [< IN] [> OUT]", running::start_at_entry,
        "Start the program afresh, and stop before its first instruction."),
    command("continue", &["c", "fg"], "[N]", running::resume,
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
const REDIRECTING: &[Command] = &[
    command("return", &[], "[EXPRESSION]", running::return_now,
        "Make the selected frame return at once, with this value. The program stays stopped, in its caller."),
    command("jump", &["j"], "LOCATION", running::jump,
        "Continue from a line or a label of the selected frame's function. A breakpoint there stops the program at once."),
    command("deoptimize", &[], "", running::deoptimize,
        "Go on in unoptimized code from here. `set variable`, `return`, `jump` and calls do that by themselves when they must."),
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
    command("last", &[], "[EXPRESSION]", running::last,
        "Go back to the statement that last changed an object, past all breakpoints. Repeated, or \
         without an expression, it goes on to that object's change before."),
    command("save recording", &[], "FILE", saving::save_recording,
        "Write the whole run so far to a file, which `doc-dbg --replay` opens on any machine. It holds \
         the executable, and the program's input and environment. A run that you have changed is refused."),
];

#[rustfmt::skip]
const BREAKPOINTS: &[Command] = &[
    command("break", &["b", "br", "hbreak"], "[LOCATION] [if CONDITION]", breaking::set,
        "Stop at a location. It is `LINE`, `FILE:LINE`, `FUNCTION`, `FILE:FUNCTION`, \
         `FUNCTION:LABEL`, `+OFFSET`, \
         `-OFFSET` or `*ADDRESS`. A line stands for its first statement, wherever that was inlined \
         or copied to, and even if it was eliminated."),
    command("tbreak", &["tb", "thbreak"], "[LOCATION] [if CONDITION]", breaking::set_temporary,
        "Stop at a location once."),
    command("dprintf", &[], "LOCATION, \"FORMAT\", EXPRESSION...", breaking::print_at,
        "Print at a location as `printf` does, and go on."),
    command("condition", &["cond"], "NUMBER [CONDITION]", breaking::condition,
        "Set or remove a breakpoint's condition. One that cannot be evaluated stops the program, \
         and is never taken as false."),
    command("ignore", &[], "NUMBER COUNT", breaking::ignore, "Pass a breakpoint COUNT times without stopping."),
    command("commands", &[], "[NUMBER...]", script::misplaced,
        "Give a breakpoint commands to run when it stops the program. They follow one to a line, \
         up to `end`. A first `silent` hides the stop."),
    command("delete", &["d"], "[NUMBER...]", breaking::delete,
        "Delete breakpoints, or all of them. `2-5` is a range. `delete display` deletes displays, \
         and `enable` and `disable` take that word too."),
    command("clear", &[], "[LOCATION]", breaking::clear, "Delete the breakpoints at a location."),
    command("enable", &[], "[once|count N|delete] [NUMBER...]", breaking::enable,
        "Enable breakpoints, or all of them. With `once` or `count N` they are disabled again after \
         so many stops, and with `delete` deleted after one."),
    command("disable", &["dis"], "[NUMBER...]", breaking::disable,
        "Disable breakpoints, or all of them."),
    command("info breakpoints", &["info watchpoints"], "[NUMBER...]", breaking::list, "List the breakpoints and watchpoints."),
    command("save breakpoints", &[], "FILE", saving::save,
        "Write the commands that would set the breakpoints again. `source` reads them."),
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
    command("save coverage", &[], "FILE", coverage::save,
        "Write how often each line and function has run up to now, in lcov's format. Eliminated and \
         inlined statements count as the source has them."),
];

pub(super) fn all() -> impl Iterator<Item = &'static Command> {
    GROUPS.iter().flat_map(|group| group.commands)
}

impl Command {
    pub(crate) fn spellings(&self) -> impl Iterator<Item = &'static str> {
        [self.name].into_iter().chain(self.aliases.iter().copied())
    }

    fn resumes(&self) -> bool {
        self.name != "kill" && RUNNING.iter().chain(BACKWARDS).any(|it| it.name == self.name)
    }

    /// What an empty line does after `line`, which was this command.
    pub(crate) fn repetition(&self, line: &str) -> Option<String> {
        match self.name {
            "run" | "start" | "starti" => None,
            "list" if !line.ends_with('-') => Some("list".into()),
            "last" | "x" | "search" | "reverse-search" => Some(self.name.into()),
            "up" | "down" | "list" => Some(line.into()),
            _ => self.resumes().then(|| line.into()),
        }
    }
}
