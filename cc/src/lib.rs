//! The driver of `doc-cc`: takes gcc's command line, compiles the files and links them.
//!
//! ```
//! let folder = tempfile::tempdir()?;
//! let (source, program) = (folder.path().join("zero.c"), folder.path().join("zero"));
//! std::fs::write(&source, "int main(void) { return 0; }")?;
//! let arguments = ["-O2".into(), source.into(), "-o".into(), program.clone().into()];
//! assert!(doc_cc::run(&arguments, &mut std::io::stderr()).is_ok());
//! assert!(program.exists());
//! # Ok::<(), std::io::Error>(())
//! ```

pub mod as_written;
mod assemble;
mod compile;
mod dependencies;
mod errata;
mod flags;
pub mod isolate;
mod link;
mod output;
mod own_section;
mod savings;
mod script;
mod stack_usage;

use std::ffi::OsString;
use std::io::Write;
use std::path::PathBuf;

pub use doc_cpp::{macro_table, reader};
pub use doc_link::UNUSED_SECTION;
use flags::{Command, Stage};
pub use own_section::own_section;

/// Why nothing was built. The messages have already been written.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Failure {
    /// The command line or a file is at fault.
    Input,
    /// The compiler is at fault.
    Internal,
}

/// Does what `doc-cc ARGUMENTS` does, and writes errors and warnings to `messages`.
pub fn run(arguments: &[OsString], messages: &mut dyn Write) -> Result<(), Failure> {
    run_noting_files(arguments, messages).map(drop)
}

/// As [`run`], and gives the paths of the sources, headers and objects that were read.
pub fn run_noting_files(
    arguments: &[OsString],
    messages: &mut dyn Write,
) -> Result<Vec<PathBuf>, Failure> {
    let mut reporter = Reporter(messages);
    let command = Command::parse(arguments).map_err(|error| reporter.error(&error))?;
    if command.is_verbose {
        reporter.write(&flags::version());
    }
    for warning in command.warnings() {
        reporter.write(&format!("doc-cc: warning: {}\n", reader::printable(warning.as_bytes())));
    }
    if command.link.tells_version {
        output::print(flags::linker_version().as_bytes())
            .map_err(|error| reporter.error(&error))?;
    }
    if let Some(answer) = &command.answer {
        output::print(answer.as_bytes()).map_err(|error| reporter.error(&error))?;
        return Ok(Vec::new());
    }
    if command.inputs.is_empty() {
        return if command.is_verbose || command.link.tells_version {
            Ok(Vec::new())
        } else {
            Err(reporter.error("no input files"))
        };
    }
    if command.scans_errata {
        return errata::scan(&command).map(|()| Vec::new()).map_err(|error| reporter.error(&error));
    }
    let mut products = compile::all(&command, &mut reporter)?;
    if command.reports_savings && products.outcome.is_ok() {
        savings::report(&command, &products, &mut reporter)?;
    }
    if command.stage == Stage::Link {
        let files = link::files(&command, products.objects);
        let files = files.map_err(|error| reporter.error(&error))?;
        errata::warn(&command, &files, &mut reporter);
        products.files.extend(files);
    }
    let written = output::write_all(&products.files, &products.sources);
    written.map_err(|error| reporter.error(&error)).and(products.outcome)?;
    Ok(products.sources)
}

/// Where messages go. If they cannot be written, the exit code still tells of a failure.
struct Reporter<'a>(&'a mut dyn Write);

impl Reporter<'_> {
    fn write(&mut self, text: &str) {
        self.0.write_all(text.as_bytes()).ok();
    }

    fn error(&mut self, message: &str) -> Failure {
        for line in message.lines() {
            self.write(&format!("doc-cc: error: {}\n", reader::printable(line.as_bytes())));
        }
        Failure::Input
    }
}
