//! The line-based fronts of `doc-dbg`, and what the executables share.

mod build;
mod colour;
pub mod json;
pub mod repl;

use std::ffi::{OsStr, OsString};
use std::io::{self, BufRead, Write};
use std::process::ExitCode;

pub use build::{Built, Inputs};

/// The long options that gdb's users write with one hyphen.
const ONE_HYPHEN: [&str; 13] = [
    "args",
    "batch",
    "command",
    "eval-command",
    "ex",
    "iex",
    "ix",
    "nh",
    "nw",
    "nx",
    "quiet",
    "silent",
    "tui",
];

/// Splits the process's command line into what `options` declares, what names the program or is
/// for the compiler, and the program's arguments: after `--`, or after `--args PROGRAM`.
pub fn split_arguments(options: &clap::Command) -> (Vec<OsString>, Inputs, Vec<OsString>) {
    let named = |long: &str| {
        let has_name = |it: &&clap::Arg| {
            it.get_long() == Some(long)
                || it.get_all_aliases().is_some_and(|all| all.contains(&long))
        };
        options.get_arguments().find(has_name)
    };
    let mut rest = std::env::args_os();
    let (mut own, mut inputs) = (Vec::from_iter(rest.next()), Vec::new());
    let mut ends_at_program = false;
    while let Some(mut argument) = rest.next().filter(|argument| argument != "--") {
        let typed = argument.to_string_lossy();
        let name = typed.strip_prefix('-').and_then(|it| it.split('=').next()).unwrap_or_default();
        if ONE_HYPHEN.contains(&name) && named(name).is_some() {
            argument = OsString::from_iter([OsStr::new("-"), &argument]);
        }
        let text = argument.to_string_lossy().into_owned();
        let has_letter =
            |it: &&clap::Arg| it.get_short().is_some_and(|it| text == format!("-{it}"));
        let declared =
            text.strip_prefix("--").and_then(named).or(options.get_arguments().find(has_letter));
        if declared.is_none() && !text.starts_with("--") && !["-h", "-V"].contains(&text.as_str()) {
            inputs.push(argument);
            if ends_at_program && !text.starts_with('-') {
                break;
            }
            continue;
        }
        ends_at_program |= text == "--args";
        own.push(argument);
        if declared.is_some_and(|it| it.get_action().takes_values()) {
            own.extend(rest.next());
        }
    }
    (own, Inputs(inputs), rest.collect())
}

/// The commands on standard input, decoded as a script is. Each line is passed on as soon as it
/// has come, since a pipe's writer may wait for the reply.
pub fn standard_input() -> io::Result<Box<dyn BufRead>> {
    Ok(Box::new(io::BufReader::new(doc_cc::reader::Stream::new(io::stdin().lock()))))
}

/// Prints the script that completes an executable's options in a shell.
pub fn print_completions(shell: clap_complete::Shell, mut options: clap::Command) -> ExitCode {
    let (name, mut script) = (options.get_name().to_owned(), Vec::new());
    clap_complete::generate(shell, &mut options, name, &mut script);
    ExitCode::from(u8::from(io::stdout().write_all(&script).is_err()))
}

/// Tells why an executable could not do its work.
pub fn report(executable: &str, error: &crate::Error) -> ExitCode {
    // If standard error is closed or full, the exit code must do.
    _ = writeln!(io::stderr(), "{executable}: error: {}", crate::printable(&error.to_string()));
    ExitCode::from(2)
}
