//! Reads the linker scripts of a command, and finds the files that they name.

use std::path::{Path, PathBuf};

use doc_cpp::reader;
use doc_link::Script;

use crate::flags::{Command, InputFile};

/// The user's scripts as one, and after them the board's unless they lay the sections out.
pub(crate) fn read(command: &Command) -> Result<Option<Script>, String> {
    let mut script: Option<Script> = None;
    for input in &command.inputs {
        let InputFile::Script(path) = input else { continue };
        let script = script.get_or_insert_default();
        let mut folders = [&command.link.folders, script.folders()].concat();
        let (found, text) = read_text(path, &folders)?;
        folders.extend(Path::new(&found).parent().map(Path::to_owned));
        let mut include =
            |name: &str, more: &[PathBuf]| read_text(name.as_ref(), &[&folders, more].concat());
        script.read(&found, &text, &mut include).map_err(|error| error.to_string())?;
    }
    if command.link.has_board && script.as_ref().is_none_or(|script| !script.has_sections()) {
        let no_files = &mut |name: &str, _: &[PathBuf]| Err(name.to_owned());
        let result = script.get_or_insert_default().read(
            "<libc>/leon3.ld",
            doc_libc::BOARD_SCRIPT,
            no_files,
        );
        result.map_err(|error| error.to_string())?;
    }
    Ok(script)
}

fn read_text(path: &Path, folders: &[PathBuf]) -> Result<(String, Vec<u8>), String> {
    let found = find(path, folders);
    let name = found.display().to_string();
    let text = reader::read(&found)
        .map_err(|error| format!("cannot read the script `{name}`: {error}"))?;
    Ok((name, text))
}

/// A file in the current folder or else in one of these. If it is nowhere, the path stays as it is.
fn find(path: &Path, folders: &[PathBuf]) -> PathBuf {
    let elsewhere = folders.iter().map(|folder| folder.join(path));
    let found = std::iter::once(path.to_owned()).chain(elsewhere).find(|it| it.is_file());
    found.unwrap_or_else(|| path.to_owned())
}

/// The command's inputs, with the script's `STARTUP` before them and its `INPUT`s after.
pub(crate) fn inputs(command: &Command, script: &Script, folders: &[PathBuf]) -> Vec<InputFile> {
    let input = |name: &str| match name.strip_prefix("-l") {
        Some(library) => InputFile::Library(library.into()),
        None => InputFile::Binary(find(name.as_ref(), folders)),
    };
    let real_path = |input: &InputFile| input.path()?.canonicalize().ok();
    let is_same =
        |a: &InputFile, b: &InputFile| real_path(a).is_some_and(|it| Some(it) == real_path(b));
    let mut inputs: Vec<_> = script.startup().map(input).into_iter().collect();
    let first = inputs.first().cloned();
    inputs.extend(
        command
            .inputs
            .iter()
            .filter(|it| first.as_ref().is_none_or(|first| !is_same(first, it)))
            .cloned(),
    );
    inputs.push(InputFile::WholeArchives(false));
    for named in script.inputs().iter().map(|name| input(name)) {
        if !inputs.iter().any(|earlier| is_same(earlier, &named)) {
            inputs.push(named);
        }
    }
    inputs
}
