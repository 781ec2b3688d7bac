//! Reads the objects and libraries that a command names, and links them.

use std::fs;
use std::io::Read;
use std::path::{Path, PathBuf};

use doc_link::{Archive, Link, MAX_SIZE, Object};

use crate::flags::{Command, InputFile};

/// The libraries whose functions are all in the built-in one.
const BUILT_IN: &[&str] = &["c", "m", "gcc", "pthread", "dl", "rt"];

/// The linker's flags.
#[derive(Clone, Debug, Default)]
pub(crate) struct Request {
    /// `-L`
    pub folders: Vec<PathBuf>,
    /// `-nostdlib`
    pub omits_c_library: bool,
    /// `-e`
    pub entry: Option<String>,
    /// `-u`
    pub required: Vec<String>,
    /// `-s`
    pub strip: bool,
    /// `--gc-sections` or `--no-gc-sections`
    pub drops_unused: Option<bool>,
}

/// Links the command's inputs, given an object for each of its source files.
pub(crate) fn program(command: &Command, compiled: Vec<Object>) -> Result<Vec<u8>, String> {
    with_link(command, compiled, |link| link.run())
}

/// The bytes that the program leaves out of its objects.
pub(crate) fn unused_bytes(command: &Command, compiled: Vec<Object>) -> Result<u64, String> {
    with_link(command, compiled, |link| link.unused_bytes())
}

fn with_link<Done>(
    command: &Command,
    compiled: Vec<Object>,
    work: impl Fn(Link) -> Result<Done, doc_link::Error>,
) -> Result<Done, String> {
    let request = &command.link;
    let files = command.inputs.iter().map(|input| read(input, request));
    let files = files.collect::<Result<Vec<_>, _>>()?;
    let mut link = Link {
        entry: request.entry.clone(),
        required: request.required.clone(),
        strip: request.strip,
        drops_unused: command.drops_unused(),
        ..Link::default()
    };
    let mut compiled = compiled.into_iter();
    let (mut is_whole, mut has_c_library) = (false, !request.omits_c_library);
    for (input, file) in command.inputs.iter().zip(&files) {
        match (input, file) {
            (InputFile::Source(source), _) => {
                link.objects.extend(
                    compiled.next().map(|object| (source.path.display().to_string(), object)),
                );
            }
            (&InputFile::WholeArchives(whole), _) => is_whole = whole,
            (_, None) => has_c_library = true,
            (_, Some((name, bytes))) => {
                let blame = |error| format!("{name}: {error}");
                if Archive::is_archive(bytes) {
                    let archives =
                        if is_whole { &mut link.whole_archives } else { &mut link.archives };
                    archives.push((name.clone(), Archive::parse(bytes).map_err(blame)?));
                } else {
                    link.objects.push((name.clone(), Object::from_elf(bytes).map_err(blame)?));
                }
            }
        }
    }
    if has_c_library {
        link.c_library =
            Some(Archive::parse(doc_libc::ARCHIVE).map_err(|error| error.to_string())?);
    }
    work(link).map_err(|error| error.to_string())
}

/// The name and bytes of an input that is an object or archive on disk.
fn read(input: &InputFile, request: &Request) -> Result<Option<(String, Vec<u8>)>, String> {
    let path = match input {
        InputFile::Binary(path) => path.clone(),
        InputFile::Library(name) if !BUILT_IN.contains(&name.as_str()) => {
            let file = name.strip_prefix(':').map_or_else(|| format!("lib{name}.a"), str::to_owned);
            let found =
                request.folders.iter().map(|folder| folder.join(&file)).find(|it| it.is_file());
            found
                .ok_or_else(|| format!("cannot find `{file}` for `-l{name}` in any `-L` folder"))?
        }
        _ => return Ok(None),
    };
    let name = path.display().to_string();
    let bytes = read_bounded(&path).map_err(|error| format!("cannot read `{name}`: {error}"))?;
    Ok(Some((name, bytes)))
}

fn read_bounded(path: &Path) -> std::io::Result<Vec<u8>> {
    let (file, mut bytes) = (fs::File::open(path)?, Vec::new());
    if file.metadata()?.len() > MAX_SIZE.into() {
        let message = format!("it is larger than the limit of {} MiB", MAX_SIZE >> 20);
        return Err(std::io::Error::other(message));
    }
    file.take(MAX_SIZE.into()).read_to_end(&mut bytes)?;
    Ok(bytes)
}
