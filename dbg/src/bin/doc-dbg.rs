//! `doc-dbg`: reads its command line and hands a console to one of the fronts.

use std::ffi::OsString;
use std::io::{self, IsTerminal, Write};
use std::process::ExitCode;

use clap::{ArgMatches, CommandFactory, FromArgMatches, Parser};
use doc_dbg::front::{
    Inputs, json, print_completions, repl, report, split_arguments, standard_input,
};
use doc_dbg::{Console, Launch, Streams, dap, tui};
use doc_emulator::{Hardware, Platform};

const EXAMPLES: &str = "\
Examples:
  doc-dbg sort.c                            build with -O2 -g, and debug
  doc-dbg -DN=100 -Iinclude a.c b.c -- in   with compiler flags, and an argument
  doc-dbg --batch -ex run -ex bt ./a.out    show where it crashes
  doc-dbg --replay run.rec                  open a recording from `doc-run --record`

In the debugger, `help` lists the commands.";

/// Debugs optimized C on a simulated SPARC V8, and never shows a wrong value.
#[derive(Parser)]
#[command(name = "doc-dbg", version, args_override_self = true, after_help = EXAMPLES)]
#[command(override_usage = "doc-dbg [OPTIONS] PROGRAM [-- ARG...]\n       \
                            doc-dbg [OPTIONS] [COMPILER FLAGS] FILE.c... [-- ARG...]\n       \
                            doc-dbg [OPTIONS] --args PROGRAM [ARG...]")]
struct Options {
    /// Read commands at a prompt, instead of using the whole terminal
    #[arg(long, alias = "nw", group = "front")]
    repl: bool,
    /// Answer each line of standard input with one line of JSON
    #[arg(long, group = "front")]
    json: bool,
    /// Serve an editor with the Debug Adapter Protocol
    #[arg(long, group = "front", conflicts_with_all = ["scripts", "commands"])]
    dap: bool,
    /// Run only the commands of -x and -ex; exit with 1 at the first that fails
    #[arg(long, group = "front")]
    batch: bool,
    /// Run the commands in a file first
    #[arg(short = 'x', long = "command", alias = "ix", value_name = "SCRIPT")]
    scripts: Vec<String>,
    /// Run a command first; also spelled -ex
    #[arg(long = "ex", aliases = ["eval-command", "iex"], value_name = "COMMAND", allow_hyphen_values = true)]
    commands: Vec<String>,
    /// Open a recording from `doc-run --record` or `save recording`, stopped at its start
    #[arg(long, value_name = "FILE", conflicts_with_all = ["machine", "seed"])]
    replay: Option<OsString>,
    /// `linux` or `leon3`, if not the one that the executable is linked for
    #[arg(long, value_name = "MACHINE", conflicts_with = "dap")]
    machine: Option<Platform>,
    /// Delay a board's timers by this many cycles, so that interrupts come at other instructions
    #[arg(long, value_name = "N", conflicts_with = "dap")]
    seed: Option<u32>,
    /// Pass all that follows the program to it, as after `--`
    #[arg(long)]
    args: bool,
    /// Do not greet
    #[arg(short, long, alias = "silent")]
    quiet: bool,
    /// Accepted as in gdb; no start-up file is ever read
    #[arg(short, long, alias = "nh")]
    nx: bool,
    /// Accepted as in gdb; the full screen is the default on a terminal
    #[arg(long, hide = true)]
    tui: bool,
    /// Print a completion script for a shell
    #[arg(long, value_name = "SHELL", exclusive = true)]
    completions: Option<clap_complete::Shell>,
}

fn main() -> ExitCode {
    let (own, mut inputs, arguments) = split_arguments(&Options::command());
    let matches = Options::command().get_matches_from(own);
    let options = Options::from_arg_matches(&matches).unwrap_or_else(|error| error.exit());
    if let Some(shell) = options.completions {
        return print_completions(shell, Options::command());
    }
    if let Some(recording) = &options.replay {
        if !inputs.0.is_empty() {
            return report("doc-dbg", &"a recording holds its program, so name no other".into());
        }
        inputs.0.push(recording.clone());
    }
    if options.dap {
        let outcome = dap::serve(inputs, arguments, io::stdin(), io::stdout().lock());
        let failure = outcome.err().map(|error| report("doc-dbg", &error.to_string().into()));
        return failure.unwrap_or(ExitCode::SUCCESS);
    }
    let outcome = open(&options, &inputs, arguments).and_then(|mut console| {
        match serve(&options, &mut console, &first_commands(&options, &matches)) {
            Err(error) if error.kind() == io::ErrorKind::BrokenPipe => Ok(1),
            outcome => outcome.map_err(|error| error.to_string().into()),
        }
    });
    outcome.map_or_else(|error| report("doc-dbg", &error), ExitCode::from)
}

impl Options {
    fn is_full_screen(&self) -> bool {
        let is_capable = std::env::var_os("TERM").is_none_or(|name| name != "dumb");
        let is_terminal = io::stdin().is_terminal() && io::stdout().is_terminal();
        is_terminal && is_capable && !(self.repl || self.json || self.batch)
    }
}

/// What `-x` and `-ex` ask for, in the order of the command line.
fn first_commands(options: &Options, matches: &ArgMatches) -> Vec<String> {
    let places = |name| matches.indices_of(name).into_iter().flatten();
    let scripts = options.scripts.iter().map(|script| format!("source {script}"));
    let mut all: Vec<_> = places("scripts").zip(scripts).collect();
    all.extend(places("commands").zip(options.commands.iter().cloned()));
    all.sort();
    all.into_iter().map(|(_, command)| command).collect()
}

/// Builds or loads the program, with streams that suit the front, and routes Ctrl-C to it.
fn open(options: &Options, inputs: &Inputs, arguments: Vec<OsString>) -> doc_dbg::Result<Console> {
    if inputs.0.is_empty() && options.scripts.is_empty() && options.commands.is_empty() {
        return Err("name a program or C files to debug; --help shows how".into());
    }
    let streams = match options {
        Options { json: true, .. } => Streams::Captured,
        _ if options.is_full_screen() => Streams::Interactive,
        _ if options.batch || io::stdin().is_terminal() => Streams::Shared,
        _ => Streams::SharedOutput,
    };
    let launch = Launch { arguments, streams, ..Launch::inheriting_environment() };
    let mut console = Console::open(inputs, launch, &mut io::stderr())?;
    let mut hardware = Hardware::default();
    (hardware.platform, hardware.timer_seed) = (options.machine, options.seed.unwrap_or(0));
    console.session.set_hardware(hardware);
    if console.session.is_replaying() {
        console.session.start()?;
    } else if options.replay.is_some() {
        return Err("that is an executable, and no recording; `doc-run --record` makes one".into());
    }
    if options.quiet {
        console.skip_greeting();
    }
    if !inputs.0.is_empty() && !console.session.program().has_debug_information() {
        _ = writeln!(
            io::stderr(),
            "warning: the program has no debug information; compile it with -g"
        );
    }
    let registered =
        signal_hook::flag::register(signal_hook::consts::SIGINT, console.session.interrupt_flag());
    registered.map_err(|error| format!("cannot catch interrupts: {error}"))?;
    Ok(console)
}

/// Returns the exit code.
fn serve(options: &Options, console: &mut Console, first: &[String]) -> io::Result<u8> {
    if options.json {
        let first: String = first.iter().map(|command| format!("{command}\n")).collect();
        json::serve(
            console,
            io::Read::chain(first.as_bytes(), standard_input()?),
            io::stdout().lock(),
        )?;
        return Ok(console.exit_code().unwrap_or(0));
    }
    if options.is_full_screen() {
        return tui::serve(console, first);
    }
    for command in first {
        console.submit(command);
        if !repl::drain(console)? && options.batch {
            return Ok(1);
        }
        if let Some(code) = console.exit_code() {
            return Ok(code);
        }
    }
    if options.batch {
        return repl::end_input(console).map(|is_complete| u8::from(!is_complete));
    }
    repl::interact(console)?;
    Ok(console.exit_code().unwrap_or(0))
}
