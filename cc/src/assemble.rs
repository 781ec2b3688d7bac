//! Runs the assembler as a command asks.

use std::path::{Path, PathBuf};

use doc_cpp::reader;
use doc_link::{Assembled, AssemblyError};

use crate::flags::Command;

/// Assembles a source's text, and appends any error or warning to `messages`.
pub(crate) fn run(
    path: &Path,
    text: &[u8],
    command: &Command,
    messages: &mut String,
) -> Option<Assembled> {
    let (settings, mut options) = (&command.settings, command.assembly.clone());
    let beside = path.parent().map(Path::to_owned);
    options.folders.insert(0, PathBuf::new());
    options.folders.extend(settings.preprocessor.include_folders.iter().cloned().chain(beside));
    options.debug |= settings.code.debug;
    options.name =
        if path == Path::new("-") { "<stdin>".into() } else { path.to_string_lossy().into() };
    options.directory = std::env::current_dir().unwrap_or_default().to_string_lossy().into();
    options.debug_prefixes.clone_from(&settings.debug_prefixes);

    let mut report = |severity: &str, AssemblyError { file, line, message }: &AssemblyError| {
        let text =
            format!("{}:{line}: {severity}: {message}", file.as_ref().unwrap_or(&options.name));
        *messages += &(reader::printable(text.as_bytes()) + "\n");
    };
    let assembled =
        doc_link::assemble_with(text, &options).map_err(|error| report("error", &error)).ok()?;
    assembled
        .warnings
        .iter()
        .filter(|_| !settings.warnings.silent)
        .for_each(|it| report("warning", it));
    Some(assembled)
}
