//! `doc-ranges`: prints the range tables of an object or executable.
//!
//! It is a package of its own so that the compiler, which is also built as a build dependency,
//! needs none of the crates that a command line does.

mod actions;
mod addresses;
mod file;
mod listing;
mod output;
mod ranges;
mod shared;
mod statements;
mod stats;
mod subject;

use std::io::{self, BufWriter, Write};
use std::path::{Path, PathBuf};
use std::process::ExitCode;

use clap::{CommandFactory, Parser};

use file::Input;
use output::Output;
use subject::{Filter, Subject};

const EXAMPLES: &str = "\
Examples:
  doc-ranges sort.o                     where each variable is, and when
  doc-ranges -f main -v j a.out         one variable of one function
  doc-ranges -a 0x10234 a.out           what holds at an address
  doc-ranges --eliminated a.out         statements with no code left, and why
  doc-ranges -d -f main a.out           ranges beside the instructions
  doc-ranges --shared a.out             which lines share code at -Os
  doc-ranges --stats --json a.out       sizes and counts, for a script";

/// Prints where the variables of a program compiled with `doc-cc -g` are.
#[derive(Parser)]
#[command(version, after_help = EXAMPLES)]
struct Options {
    /// A SPARC object or executable
    #[arg(required_unless_present = "completions")]
    file: Option<PathBuf>,
    #[command(flatten)]
    filter: Filter,
    /// List the statements and the positions at which they begin
    #[arg(short, long, group = "view")]
    statements: bool,
    /// List the eliminated statements, with the reasons
    #[arg(short, long, group = "view")]
    eliminated: bool,
    /// List what a replay carries out to recover values
    #[arg(long, group = "view", conflicts_with = "variable")]
    actions: bool,
    /// List the code that -Os has shared, with the lines that it runs for
    #[arg(long, group = "view", conflicts_with = "variable")]
    shared: bool,
    /// Show statements and ranges beside the instructions
    #[arg(short, long, group = "view", conflicts_with = "json")]
    disassemble: bool,
    /// Show the section's size and counts of what it holds
    #[arg(long, group = "view")]
    stats: bool,
    /// Write one JSON object per line
    #[arg(long)]
    json: bool,
    /// Write a completion script for this shell
    #[arg(long, value_name = "SHELL", exclusive = true)]
    completions: Option<clap_complete::Shell>,
}

fn main() -> ExitCode {
    let options = Options::parse();
    let mut stdout = BufWriter::new(io::stdout().lock());
    let result = match &options.file {
        Some(path) => report(path, &options, &mut stdout),
        None => stdout.write_all(&completions(options.completions)),
    };
    match result.and_then(|()| stdout.flush()) {
        Err(error) if error.kind() != io::ErrorKind::BrokenPipe => {
            // If standard error is closed or full, the exit code must do.
            _ = writeln!(io::stderr(), "doc-ranges: {}", output::printable(&error.to_string()));
            ExitCode::FAILURE
        }
        _ => ExitCode::SUCCESS,
    }
}

fn completions(shell: Option<clap_complete::Shell>) -> Vec<u8> {
    let mut script = Vec::new();
    if let Some(shell) = shell {
        clap_complete::generate(shell, &mut Options::command(), "doc-ranges", &mut script);
    }
    script
}

fn report(path: &Path, options: &Options, stdout: &mut dyn Write) -> io::Result<()> {
    let about_file = |cause: String| io::Error::other(format!("{}: {cause}", path.display()));
    let bytes = std::fs::read(path).map_err(|error| about_file(error.to_string()))?;
    let input = Input::parse(&bytes).map_err(about_file)?;
    let subjects = Subject::select(&input, &options.filter).map_err(about_file)?;
    let mut output = Output::new(stdout, options.json);
    if options.stats {
        return stats::print(&input, &subjects, &mut output);
    }
    if options.shared {
        return shared::print(&Subject::all(&input, &options.filter), &subjects, &mut output);
    }
    subjects.iter().try_for_each(|subject| {
        if options.disassemble {
            let missing = || about_file(format!("the code of `{}` is missing", subject.name));
            let code = subject.layout.stretches.iter().map(|it| input.code(subject, it));
            listing::print(
                subject,
                &code.collect::<Option<Vec<_>>>().ok_or_else(missing)?,
                &mut output,
            )
        } else if options.actions {
            actions::print(subject, &mut output)
        } else if options.statements || options.eliminated {
            statements::print(subject, options.eliminated, &mut output)
        } else {
            ranges::print(subject, &mut output)
        }
    })
}
