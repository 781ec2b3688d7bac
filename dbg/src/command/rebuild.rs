//! Keeps the program up to date: before each run, what has changed is rebuilt or reloaded.
//!
//! Files are compared by their contents, so saving one unchanged or within the same second as the
//! build misleads nobody. A build that fails changes nothing in the session.

use std::io::Write;
use std::path::{Path, PathBuf};
use std::time::SystemTime;

use super::{Arguments, Console, Reply, running, shell};
use crate::front::Inputs;
use crate::{Launch, Program, Result, Session, enumerate, printable_lines};

/// A compiler's message about a place in a file, as that file is now.
#[derive(Clone, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub struct Diagnostic {
    /// The file.
    pub path: PathBuf,
    /// From 1.
    pub line: u32,
    /// From 1.
    pub column: u32,
    /// Otherwise it is a warning.
    pub is_error: bool,
    /// Without the place.
    pub message: String,
}

#[derive(Default)]
pub(super) struct Build {
    /// `None` for a program that was handed to the console ready-made.
    origin: Option<Origin>,
    /// Those of the last build, if it failed.
    diagnostics: Vec<Diagnostic>,
}

/// What the program was made from.
#[derive(Clone)]
struct Origin {
    inputs: Inputs,
    /// Where the paths in `inputs` start, whatever `cd` has done since.
    folder: PathBuf,
    /// Every file that was read, with its checksum; `None` if it was changing meanwhile.
    files: Vec<(PathBuf, Option<u64>)>,
}

impl Console {
    /// A command line on an executable, or on C files that are built first. Each `run` reloads or
    /// rebuilds what has changed. The compiler's messages of this first build go to `messages`.
    ///
    /// Without inputs, nothing runs until `file` has named some.
    pub fn open(inputs: &Inputs, launch: Launch, messages: &mut dyn Write) -> Result<Console> {
        let (program, origin) = load(inputs, &working_folder().unwrap_or_default(), messages)?;
        let mut console = Console::new(Session::new(program, launch)?);
        console.build.origin = Some(origin);
        console.session.remember_sources();
        Ok(console)
    }

    /// The errors and warnings of the last build, if it failed.
    pub fn diagnostics(&self) -> &[Diagnostic] {
        &self.build.diagnostics
    }
}

impl Build {
    /// The executable, or all the files that it was built from.
    pub fn files(&self) -> impl Iterator<Item = &Path> {
        self.origin.iter().flat_map(|origin| &origin.files).map(|(path, _)| path.as_path())
    }

    /// Takes the diagnostics from the output of `make`, which ran in the working folder.
    pub fn note_messages(&mut self, messages: &[u8]) {
        self.diagnostics = diagnostics(messages, &working_folder().unwrap_or_default());
    }
}

/// Rebuilds or reloads the program if a file that it was made from has changed.
pub(super) fn refresh(console: &mut Console) -> Result<()> {
    let Some(origin) = console.build.origin.clone() else { return Ok(()) };
    if origin.inputs.0.is_empty() {
        return Err("there is no program; name one with `file`".into());
    }
    let is_changed = |(path, known): &&(PathBuf, _)| known != &checksum(path);
    let changed: Vec<_> = origin.files.iter().filter(is_changed).map(|it| name_of(&it.0)).collect();
    let names = enumerate(&changed, "and");
    match origin.inputs.executable() {
        None if changed.is_empty() => console.build.diagnostics.clear(),
        None => {
            let news = format!("Rebuilt the program, because {names} changed.");
            install(console, &origin.inputs, &origin.folder, &news)?;
        }
        Some(_) if changed.is_empty() => {}
        Some(path) if !origin.folder.join(path).exists() => {
            console
                .remark(&format!("warning: {names} is gone, so this is the copy that was loaded"));
        }
        Some(_) => {
            let news = format!("Reloaded {names}, which has changed.");
            install(console, &origin.inputs, &origin.folder, &news)?;
        }
    }
    if let Some(path) = origin.inputs.executable() {
        warn_of_newer_sources(console, path);
    }
    Ok(())
}

/// The command `file`.
pub(super) fn replace(console: &mut Console, arguments: Arguments) -> Result<Reply> {
    console.require_host()?;
    let words = running::shell_words(arguments.text)?;
    let inputs = Inputs(words.iter().map(|word| shell::path(word).into()).collect());
    let verb = if inputs.executable().is_some() { "Loaded" } else { "Built" };
    install(console, &inputs, &working_folder()?, &format!("{verb} {}.", arguments.text))?;
    if !console.session.program().has_debug_information() {
        console.remark("warning: the program has no debug information; compile it with -g");
    }
    Ok(Reply::Nothing)
}

pub(super) fn working_folder() -> Result<PathBuf> {
    std::env::current_dir().map_err(|error| format!("the working folder is lost: {error}").into())
}

/// Builds or loads a program, puts it in place of the session's, and then says `news`.
fn install(console: &mut Console, inputs: &Inputs, folder: &Path, news: &str) -> Result<()> {
    let mut messages = Vec::new();
    let loaded = load(inputs, folder, &mut messages);
    console.say(Reply::Text(printable_lines(&messages)));
    let (program, origin) = loaded.map_err(|error| {
        console.build.diagnostics = diagnostics(&messages, folder);
        format!("{error}; the session keeps the one that it had")
    })?;
    let sentences = console.session.replace_program(program)?;
    console.session.remember_sources();
    console.build = Build { origin: Some(origin), diagnostics: Vec::new() };
    (console.listing, console.searching, console.examining) = Default::default();
    console.remark(news);
    sentences.iter().for_each(|sentence| console.remark(sentence));
    Ok(())
}

/// Makes the program as if `folder` were the working folder.
fn load(inputs: &Inputs, folder: &Path, messages: &mut dyn Write) -> Result<(Program, Origin)> {
    let enter = |folder: &Path| {
        std::env::set_current_dir(folder).map_err(|error| format!("{}: {error}", folder.display()))
    };
    let elsewhere = working_folder().ok().filter(|current| current != folder);
    if elsewhere.is_some() {
        enter(folder)?;
    }
    let start = SystemTime::now();
    let loaded = match inputs.0.is_empty() {
        true => empty_program().map(|program| (program, Vec::new())),
        false => inputs.load_noting_files(messages),
    };
    elsewhere.as_deref().map_or(Ok(()), enter)?;
    let (program, read) = loaded?;
    let mut paths: Vec<_> = read.iter().map(|path| folder.join(path)).collect();
    paths.sort();
    paths.dedup();
    // The C library's headers are no files, and have no time.
    let files = paths.into_iter().filter_map(|path| {
        let modified = path.metadata().and_then(|it| it.modified()).ok()?;
        let was_changing = (start..SystemTime::now()).contains(&modified);
        let known = checksum(&path).filter(|_| !was_changing);
        Some((path, known))
    });
    Ok((program, Origin { inputs: inputs.clone(), folder: folder.into(), files: files.collect() }))
}

/// A program without names or statements, which a session has until `file` gives it a real one.
fn empty_program() -> Result<Program> {
    let source = tempfile::Builder::new().suffix(".s").tempfile().and_then(|mut file| {
        file.write_all(b".text\n.global _start\n_start: nop\n").map(|()| file)
    });
    let source = source.map_err(|error| format!("cannot write a temporary file: {error}"))?;
    let inputs = Inputs(vec!["-nostdlib".into(), source.path().into()]);
    let mut program = inputs.load(&mut std::io::sink())?;
    program.path = "the empty program".into();
    Ok(program)
}

/// We cannot rebuild an executable that we were given, but its old code must not run unannounced.
fn warn_of_newer_sources(console: &mut Console, executable: &Path) {
    let changed = console.session.edited_sources();
    if !changed.is_empty() {
        let (names, program) = (enumerate(&changed, "and"), name_of(executable));
        console.remark(&format!(
            "warning: {names} changed after {program} was built; `make` may rebuild it"
        ));
    }
}

/// `None` for what cannot be read, or could be read only once, as a pipe can.
fn checksum(path: &Path) -> Option<u64> {
    let bytes = path.is_file().then(|| std::fs::read(path).ok())??;
    Some(doc_rangefmt::checksum(&bytes))
}

fn name_of(path: &Path) -> String {
    path.file_name().unwrap_or(path.as_os_str()).to_string_lossy().into_owned()
}

/// The lines of the form `FILE:LINE:COLUMN: error: MESSAGE`, with paths that start in `folder`.
fn diagnostics(messages: &[u8], folder: &Path) -> Vec<Diagnostic> {
    let parse = |text: &str| {
        let kinds = [(": error: ", true), (": fatal error: ", true), (": warning: ", false)];
        let split = |(word, is_error)| Some((text.split_once(word)?, is_error));
        let ((place, message), is_error) = kinds.into_iter().find_map(split)?;
        let (rest, column) = place.rsplit_once(':')?;
        let (file, line) = rest.rsplit_once(':')?;
        let (line, column) = (line.parse().ok()?, column.parse().ok()?);
        Some(Diagnostic {
            path: folder.join(file),
            line,
            column,
            is_error,
            message: message.into(),
        })
    };
    printable_lines(messages).lines().filter_map(parse).collect()
}
