//! The line-based fronts of `doc-dbg`, and what the executables share.

mod build;
pub mod json;
pub mod repl;

use std::ffi::OsString;
use std::io::{self, BufRead, Write};
use std::process::ExitCode;

pub use build::{Built, Inputs};

/// Splits the process's command line into what `options` declares, what names the program or is
/// for the compiler, and the program's arguments after `--`.
pub fn split_arguments(options: &clap::Command) -> (Vec<OsString>, Inputs, Vec<OsString>) {
    let mut rest = std::env::args_os();
    let (mut own, mut inputs) = (Vec::from_iter(rest.next()), Vec::new());
    while let Some(argument) = rest.next().filter(|argument| argument != "--") {
        let argument = if argument == "-ex" { "--ex".into() } else { argument };
        let text = argument.to_string_lossy().into_owned();
        let declared = options.get_arguments().find(|it| {
            it.get_long().is_some_and(|long| text == format!("--{long}"))
                || it.get_short().is_some_and(|short| text == format!("-{short}"))
        });
        if declared.is_none() && !text.starts_with("--") && !["-h", "-V"].contains(&text.as_str()) {
            inputs.push(argument);
            continue;
        }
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
