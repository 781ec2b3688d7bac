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
    pub(crate) fn files(&self) -> impl Iterator<Item = &Path> {
        self.origin.iter().flat_map(|origin| &origin.files).map(|(path, _)| path.as_path())
    }

    /// Takes the diagnostics from the output of `make`, which ran in the working folder.
    pub(crate) fn note_messages(&mut self, messages: &[u8]) {
        self.diagnostics = diagnostics(messages, &working_folder().unwrap_or_default());
    }
}

pub(super) fn require_program(console: &Console) -> Result<()> {
    if console.build.origin.as_ref().is_some_and(|it| it.inputs.0.is_empty()) {
        return Err("there is no program; name one with `file`".into());
    }
    Ok(())
}

/// Rebuilds or reloads the program if a file that it was made from has changed.
pub(super) fn refresh(console: &mut Console) -> Result<()> {
    require_program(console)?;
    let Some(origin) = console.build.origin.clone() else { return Ok(()) };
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
    super::remote::warn_of_other_code(console).map(|()| Reply::Nothing)
}

/// Between an edit and the next build, a line's number is not the one that an editor shows.
pub(super) fn warn_of_old_numbering(console: &mut Console, breakpoint: &crate::Breakpoint) {
    let Some(line) = breakpoint.line else { return };
    let session = &mut console.session;
    let is_unread = session.remembered_source(line.file).is_none();
    if is_unread && session.edited_sources().contains(&session.program().files[line.file].name) {
        // It was edited before the session began, and reading it gives the warning for that.
        _ = session.source(line.file);
    }
    let fate = match console.session.line_on_disk(line) {
        Some(number) if number == line.line => return,
        Some(number) => format!("is now line {number}"),
        None => "is gone".into(),
    };
    let place = console.session.program().show_line(line);
    console.remark(&format!(
        "warning: until `run` rebuilds, lines are numbered as before the edit; the statement of {place} {fate}"
    ));
}

/// The words of the displays that the program's own source has too, each with its display's number.
fn displayed_names(session: &mut Session) -> Vec<(u32, String)> {
    let words = |text: &str| -> Vec<String> {
        let words = text.split(|it: char| !it.is_alphanumeric() && !"_$".contains(it));
        words
            .filter(|it| it.starts_with(|it: char| !it.is_ascii_digit()))
            .map(String::from)
            .collect()
    };
    let displays = session.displays().iter();
    let mut names: Vec<_> = displays
        .flat_map(|it| words(&it.expression).into_iter().map(|word| (it.number, word)))
        .collect();
    let files = 0..session.program().files.len();
    let texts: Vec<_> = files.filter_map(|file| session.remembered_source(file)).collect();
    let lines = || texts.iter().flat_map(|text| &text.lines);
    names.retain(|(_, name)| lines().any(|it| it.contains(name) && words(it).contains(name)));
    names
}

/// Says which displays use a name that an edit has taken out of the source.
fn report_lost_displays(console: &mut Console, names_before: Vec<(u32, String)>) {
    let names = displayed_names(&mut console.session);
    let mut lost: Vec<_> = names_before.into_iter().filter(|it| !names.contains(it)).collect();
    lost.dedup_by_key(|(number, _)| *number);
    for (number, name) in lost {
        console.remark(&format!("Display {number} uses `{name}`, which is gone from the source."));
    }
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
    let names = displayed_names(&mut console.session);
    let sentences = console.session.replace_program(program)?;
    console.session.remember_sources();
    console.build = Build { origin: Some(origin), diagnostics: Vec::new() };
    (console.listing, console.searching, console.examining) = Default::default();
    console.remark(news);
    sentences.iter().for_each(|sentence| console.remark(sentence));
    report_lost_displays(console, names);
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
    let text = printable_lines(messages);
    let mut all: Vec<Diagnostic> = text.lines().filter_map(parse).collect();
    // The linker names no line, but the compiler has warned of a function that is not declared.
    let undefined =
        text.lines().filter_map(|line| line.split_once("` is undefined")?.0.rsplit('`').next());
    for quoted in undefined.map(|name| format!("'{name}'")) {
        all.iter_mut().for_each(|it| it.is_error |= it.message.contains(&quoted));
    }
    all
}
