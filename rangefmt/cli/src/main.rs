//! `doc-ranges`: prints the range tables of an object, an executable or C files.
//!
//! It is a package of its own so that the compiler, which is also built as a build dependency,
//! needs none of the crates that a command line does.

mod actions;
mod addresses;
mod compile;
mod file;
mod filter;
mod listing;
mod options;
mod output;
mod picture;
mod ranges;
mod shared;
mod sources;
mod statements;
mod stats;
mod subject;

use std::io::{self, BufWriter, IsTerminal, Write};
use std::path::Path;
use std::process::ExitCode;

use clap::CommandFactory;

use file::Input;
use filter::Library;
use options::Options;
use output::Output;
use sources::Sources;
use subject::Subject;

fn main() -> ExitCode {
    let options = Options::read();
    let mut stdout = BufWriter::new(io::stdout().lock());
    let result = match &options.file {
        Some(path) => report(path, &options, &mut stdout),
        None => stdout.write_all(&completions(options.completions)),
    };
    match result.and_then(|()| stdout.flush()) {
        Err(error) if error.kind() != io::ErrorKind::BrokenPipe => {
            output::warn(&error.to_string());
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

/// Reads or builds the file, and writes the view that the options ask for.
fn report(path: &Path, options: &Options, stdout: &mut dyn Write) -> io::Result<()> {
    let about_file = |cause: String| io::Error::other(format!("{}: {cause}", path.display()));
    let is_source = !options.for_compiler.is_empty();
    let bytes = if is_source {
        compile::build(&options.for_compiler).map_err(about_file)?
    } else {
        std::fs::read(path).map_err(|error| about_file(error.to_string()))?
    };
    let input = Input::parse(&bytes).map_err(about_file)?;

    // A script that reads the tables of an object or executable relies on their rows and columns.
    let is_for_a_person = is_source || io::stdout().is_terminal();
    let library = match options.wants_library() {
        Some(false) => Library::Hidden,
        None if is_for_a_person => Library::LastResort,
        Some(true) | None => Library::Shown,
    };
    let has_lines = options.wants_source().unwrap_or(is_for_a_person);
    let subjects = options.filter.select(&input, library).map_err(about_file)?;
    let mut output = Output::new(stdout, options.json, has_lines);

    if options.stats || options.shared {
        let all = Subject::all(&input, &options.filter);
        return if options.stats {
            stats::print(&input, &subjects, subjects.len() == all.len(), &mut output)
        } else {
            shared::print(&all, &subjects, &mut output)
        };
    }
    let (mut sources, style) = (Sources::new(path), picture::Style::new(options));
    subjects.iter().try_for_each(|subject| {
        if options.disassemble {
            let missing = || about_file(format!("the code of `{}` is missing", subject.name));
            let code = subject.layout.stretches.iter().map(|it| input.code(subject, it));
            let code = code.collect::<Option<Vec<_>>>().ok_or_else(missing)?;
            listing::print(subject, &code, &mut sources, &mut output)
        } else if options.picture {
            picture::print(subject, &style, &mut output)
        } else if options.actions {
            actions::print(subject, &mut output)
        } else if options.statements || options.eliminated {
            statements::print(subject, options.eliminated, &mut output)
        } else {
            ranges::print(subject, &mut output)
        }
    })
}
