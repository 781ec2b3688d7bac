//! Turns C files and compiler flags on a command line into an executable.

use std::ffi::{OsStr, OsString};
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
    /// The files that the compiler read.
    files: Vec<PathBuf>,
    _folder: TempDir,
}

impl Inputs {
    /// The program, built with `-O2 -g` unless it is an executable or the flags say otherwise.
    /// The compiler's messages go to `messages`.
    pub fn load(&self, messages: &mut dyn std::io::Write) -> Result<Program> {
        self.load_noting_files(messages).map(|(program, _)| program)
    }

    /// As [`Inputs::load`], with the paths of the files that the program is made from.
    pub(crate) fn load_noting_files(
        &self,
        messages: &mut dyn std::io::Write,
    ) -> Result<(Program, Vec<PathBuf>)> {
        if let Some(path) = self.executable() {
            return Ok((Program::load(path)?, vec![path.into()]));
        }
        let built = self.build(&[], messages)?;
        Ok((Program::load(&built.path)?, [built.files, self.libraries()].concat()))
    }

    /// The executable, if that is all that is named.
    pub(crate) fn executable(&self) -> Option<&Path> {
        match &self.0[..] {
            [only] => Inputs::as_executable(only),
            _ => None,
        }
    }

    /// The archives that `-l` could mean, in the folders of `-L`.
    fn libraries(&self) -> Vec<PathBuf> {
        let values = |flag: &str| -> Vec<String> {
            let mut words = self.0.iter().map(|word| word.to_string_lossy());
            let mut values = Vec::new();
            while let Some(word) = words.next() {
                match word.strip_prefix(flag) {
                    Some("") => values.extend(words.next().map(String::from)),
                    value => values.extend(value.map(String::from)),
                }
            }
            values
        };
        let (folders, names) = (values("-L"), values("-l"));
        let paths = names.iter().flat_map(|name| {
            folders.iter().map(move |folder| Path::new(folder).join(format!("lib{name}.a")))
        });
        paths.collect()
    }

    /// An input as a path, if it is neither a flag nor something to compile or link.
    pub(crate) fn as_executable(input: &OsStr) -> Option<&Path> {
        let is_source =
            |it: &OsStr| ["c", "i", "s", "S", "o", "a"].iter().any(|known| it == *known);
        let is_flag = input.as_encoded_bytes().starts_with(b"-");
        Some(Path::new(input)).filter(|path| !is_flag && !path.extension().is_some_and(is_source))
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
        let files = doc_cc::run_noting_files(&arguments.concat(), messages);
        Ok(Built { path, files: files.map_err(|_| "the program does not build")?, _folder: folder })
    }
}
