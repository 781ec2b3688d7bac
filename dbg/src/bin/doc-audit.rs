//! `doc-audit`: compares an optimized program with its `-O0` build at every stop.

use std::io::{self, Read, Write};
use std::process::ExitCode;

use clap::{CommandFactory, Parser};
use doc_dbg::audit::{self, Builds};
use doc_dbg::front::{print_completions, report, split_arguments};

const EXAMPLES: &str = "\
Examples:
  doc-audit sort.c                        compare -O2 with -O0
  doc-audit -Os --limit 5 a.c b.c -- in   with compiler flags, and an argument
  doc-audit sort-O0 sort-O2               two executables that were built with -g

The exit code is 0 if the builds agree, 1 if they differ, and 2 if they cannot be compared.";

/// Runs an optimized C program in step with its -O0 build, and compares their stops, backtraces
/// and variables.
#[derive(Parser)]
#[command(name = "doc-audit", version, after_help = EXAMPLES)]
#[command(override_usage = "doc-audit [OPTIONS] [COMPILER FLAGS] FILE.c... [-- ARG...]\n       \
                            doc-audit [OPTIONS] UNOPTIMIZED OPTIMIZED [-- ARG...]")]
struct Options {
    /// Compare only the first N executions of each statement; 0 compares all
    #[arg(long, value_name = "N", default_value_t = 100)]
    limit: u64,
    /// Use only the range tables, as with `set history off`
    #[arg(long)]
    no_history: bool,
    /// List the values that could not be shown, most frequent first
    #[arg(long)]
    unavailable: bool,
    /// Give each run the contents of this file as its input; `-` is standard input
    #[arg(long, value_name = "FILE")]
    input: Option<String>,
    /// Print a completion script for a shell
    #[arg(long, value_name = "SHELL", exclusive = true)]
    completions: Option<clap_complete::Shell>,
}

fn main() -> ExitCode {
    let (own, inputs, arguments) = split_arguments(&Options::command());
    let options = Options::parse_from(own);
    if let Some(shell) = options.completions {
        return print_completions(shell, Options::command());
    }
    let outcome = read_input(options.input.as_deref()).and_then(|input| {
        let limit = Some(options.limit).filter(|&limit| limit > 0);
        let builds = Builds::of(&inputs, &mut io::stderr())?;
        audit::audit(
            &builds,
            &audit::Options { arguments, input, limit, history: !options.no_history },
        )
    });
    let found = match outcome {
        Ok(found) => found,
        Err(error) => return report("doc-audit", &error),
    };
    let mut unavailable: Vec<_> =
        found.unavailable.iter().filter(|_| options.unavailable).collect();
    unavailable.sort_by_key(|(_, count)| std::cmp::Reverse(**count));
    let list: String =
        unavailable.iter().map(|(reason, count)| format!("{count:7}  {reason}\n")).collect();
    match write!(io::stdout(), "{list}{found}") {
        Ok(()) => ExitCode::from(u8::from(found.difference.is_some())),
        Err(error) => report("doc-audit", &error.to_string().into()),
    }
}

fn read_input(path: Option<&str>) -> doc_dbg::Result<Vec<u8>> {
    let mut bytes = Vec::new();
    match path {
        None => Ok(bytes),
        Some("-") => {
            io::stdin().read_to_end(&mut bytes).map(|_| bytes).map_err(|it| it.to_string().into())
        }
        Some(path) => std::fs::read(path).map_err(|error| format!("{path}: {error}").into()),
    }
}
