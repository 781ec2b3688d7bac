//! Writes the results. A file appears whole or not at all, and never replaces a source.

use std::collections::HashSet;
use std::fs::{self, Permissions};
use std::io::{self, Write};
use std::os::unix::fs::{MetadataExt, PermissionsExt};
use std::path::{Path, PathBuf};

use nix::sys::signal::{SigSet, SigmaskHow};

/// A result. The path `-` is standard output.
pub(crate) struct File {
    pub path: PathBuf,
    pub bytes: Vec<u8>,
    pub kind: Kind,
}

#[derive(Clone, Copy, PartialEq, Eq)]
pub(crate) enum Kind {
    Text,
    Object,
    Executable,
}

impl File {
    pub(crate) fn text(path: PathBuf, bytes: Vec<u8>) -> Self {
        Self { path, bytes, kind: Kind::Text }
    }
}

pub(crate) fn write_all(files: &[File], sources: &[PathBuf]) -> Result<(), String> {
    let sources: HashSet<_> = sources.iter().filter_map(|path| identity(path)).collect();
    for file in files {
        let Some(identity) = identity(&file.path) else { continue };
        // `doc-cc -o main.c util.c` is a slip, even though main.c is not read.
        let is_named_as_source =
            file.path.extension().is_some_and(|it| it == "c" || it == "h" || it == "S");
        if sources.contains(&identity) || (is_named_as_source && file.kind != Kind::Text) {
            return Err(format!("the output would overwrite the source `{}`", file.path.display()));
        }
    }
    files.iter().try_for_each(|file| match file.path.to_str() {
        Some("-") => print(&file.bytes),
        _ => write(file)
            .map_err(|error| format!("cannot write `{}`: {}", file.path.display(), error.kind())),
    })
}

/// Writes to standard output. A reader that has stopped listening, like `head`, is no error.
pub(crate) fn print(bytes: &[u8]) -> Result<(), String> {
    let mut output = io::stdout().lock();
    match output.write_all(bytes).and_then(|()| output.flush()) {
        Err(error) if error.kind() != io::ErrorKind::BrokenPipe => {
            Err(format!("cannot write to standard output: {error}"))
        }
        _ => Ok(()),
    }
}

/// What tells a regular file from all others, whatever path leads to it.
fn identity(path: &Path) -> Option<(u64, u64)> {
    fs::metadata(path).ok().filter(|it| it.is_file()).map(|it| (it.dev(), it.ino()))
}

fn write(file: &File) -> io::Result<()> {
    // A device, a pipe or a link such as /dev/stdout must not be replaced.
    if fs::symlink_metadata(&file.path).is_ok_and(|it| !it.is_file())
        && (identity(&file.path).is_none() || file.kind != Kind::Executable)
    {
        return fs::write(&file.path, &file.bytes);
    }
    // A signal must wait until the temporary file is renamed or removed.
    let usual = SigSet::all().thread_swap_mask(SigmaskHow::SIG_BLOCK)?;
    let outcome = replace(file);
    usual.thread_set_mask()?;
    outcome
}

fn replace(file: &File) -> io::Result<()> {
    let mode = if file.kind == Kind::Executable { 0o777 } else { 0o666 };
    let folder = file.path.parent().unwrap_or(Path::new(""));
    let mut builder = tempfile::Builder::new();
    let mut temporary = builder.permissions(Permissions::from_mode(mode)).tempfile_in(folder)?;
    temporary.write_all(&file.bytes)?;
    temporary.persist(&file.path)?;
    Ok(())
}
