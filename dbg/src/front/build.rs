//! Turns C files and compiler flags on a command line into an executable.

use std::ffi::OsString;
use std::path::{Path, PathBuf};

use tempfile::TempDir;

use crate::error::fail;
use crate::{Program, Result};

/// What a command line names as the program: one executable, or files and flags for `doc-cc`.
#[derive(Clone, Debug)]
pub struct Inputs(pub Vec<OsString>);

/// An executable that lasts as long as this does.
pub struct Built {
    /// Where it is.
    pub path: PathBuf,
    _folder: TempDir,
}

impl Inputs {
    /// The program, built with `-O2 -g` unless it is an executable or the flags say otherwise.
    /// The compiler's messages go to `messages`.
    pub fn load(&self, messages: &mut dyn std::io::Write) -> Result<Program> {
        match self.executable() {
            Some(path) => Program::load(path),
            None => Program::load(&self.build(&[], messages)?.path),
        }
    }

    /// The one input, if it is not something to compile or link.
    pub fn executable(&self) -> Option<&Path> {
        let [only] = &self.0[..] else { return None };
        let is_input =
            |it: &std::ffi::OsStr| ["c", "i", "s", "S", "o", "a"].iter().any(|known| it == *known);
        Some(Path::new(only)).filter(|path| !path.extension().is_some_and(is_input))
    }

    /// Builds with `-O2 -g`, then the inputs' flags, then `last`.
    pub fn build(&self, last: &[OsString], messages: &mut dyn std::io::Write) -> Result<Built> {
        if let Some(flag) =
            self.0.iter().find(|it| ["-o", "-c", "-S", "-E"].iter().any(|flag| it == flag))
        {
            fail!("`{}` does not apply: the program is built only to be run here", flag.display());
        }
        let folder = tempfile::tempdir()
            .map_err(|error| format!("cannot make a folder to build in: {error}"))?;
        let source =
            self.0.iter().map(Path::new).find(|it| it.extension().is_some_and(|it| it == "c"));
        let path = folder.path().join(source.and_then(Path::file_stem).unwrap_or("a.out".as_ref()));
        let arguments =
            [&["-O2".into(), "-g".into()], &self.0[..], last, &["-o".into(), path.clone().into()]];
        doc_cc::run(&arguments.concat(), messages).map_err(|_| "the program does not build")?;
        Ok(Built { path, _folder: folder })
    }
}
