//! Reads the objects and libraries that a command names, and links them.

use std::ffi::OsStr;
use std::fs;
use std::io::Read;
use std::os::unix::ffi::OsStrExt;
use std::path::{Path, PathBuf};

use doc_libc::Library;
use doc_link::{Archive, Link, LinkOptions, MAX_SIZE, Object};

use crate::flags::{Command, InputFile};
use crate::output::{File, Kind};
use crate::script;

/// The libraries whose functions are all in the built-in one.
const BUILT_IN: &[&str] = &["c", "m", "gcc", "pthread", "dl", "rt"];

/// The linker's flags.
#[derive(Clone, Debug, Default)]
pub(crate) struct Request {
    /// `-L`
    pub folders: Vec<PathBuf>,
    /// `-nostdlib`
    pub omits_c_library: bool,
    /// `-nostartfiles`
    pub omits_start_up: bool,
    /// `-qbsp=leon3`
    pub has_board: bool,
    /// Whether the program will run on a board, with the library for that.
    pub is_bare_metal: bool,
    /// `--print-memory-usage`
    pub prints_memory_usage: bool,
    /// `-e`
    pub entry: Option<String>,
    /// `-u`
    pub required: Vec<String>,
    /// `-s`
    pub strip: bool,
    /// `--gc-sections` or `--no-gc-sections`
    pub drops_unused: Option<bool>,
    pub product: Product,
    pub options: LinkOptions,
    /// `-Map`
    pub map: Option<PathBuf>,
    /// `-Wl,--version`
    pub tells_version: bool,
}

/// What a link makes.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub(crate) enum Product {
    #[default]
    Program,
    /// `-r`
    Object,
    /// `-shared`
    Library,
}

/// All that a link writes, given an object for each of the command's source files.
pub(crate) fn files(command: &Command, compiled: Vec<Object>) -> Result<Vec<File>, String> {
    let Request { product, map, prints_memory_usage, .. } = &command.link;
    let path = command.output.clone().unwrap_or_else(|| "a.out".into());
    let whole = |path: &PathBuf| std::path::absolute(path).ok();
    if map.as_ref().is_some_and(|map| whole(map) == whole(&path)) {
        return Err(format!("`{}` cannot be both the program and its map", path.display()));
    }
    let file = |bytes, kind| File { path: path.clone(), bytes, kind };
    with_link(command, compiled, |link, options| match product {
        Product::Object => Ok(vec![file(link.into_object(options)?.to_elf()?, Kind::Object)]),
        Product::Library => Ok(vec![file(link.into_library(options)?, Kind::Object)]),
        Product::Program => {
            let linked = link.run_with(options)?;
            let mut files = vec![file(linked.executable, Kind::Executable)];
            if !linked.map.is_empty() {
                // Like an object, a map must never replace a file that is named as a source.
                let path = map.clone().unwrap_or_else(|| "-".into());
                files.push(File { path, bytes: linked.map.into(), kind: Kind::Object });
            }
            if *prints_memory_usage {
                files.push(File::text("-".into(), linked.memory_usage.into()));
            }
            Ok(files)
        }
    })
}

/// Links the command's inputs, given an object for each of its source files.
pub(crate) fn program(command: &Command, compiled: Vec<Object>) -> Result<Vec<u8>, String> {
    with_link(command, compiled, |link, options| Ok(link.run_with(options)?.executable))
}

/// The bytes that the program leaves out of its objects.
pub(crate) fn unused_bytes(command: &Command, compiled: Vec<Object>) -> Result<u64, String> {
    with_link(command, compiled, |link, _| link.unused_bytes())
}

/// Reads the inputs in their order, with the C library last, and gives the link to `work`.
fn with_link<Done>(
    command: &Command,
    compiled: Vec<Object>,
    work: impl Fn(Link, &LinkOptions) -> Result<Done, doc_link::Error>,
) -> Result<Done, String> {
    let request = &command.link;
    let (mut options, mut folders) = (request.options.clone(), request.folders.clone());
    options.script = script::read(command)?;
    options.drops_any_section = request.drops_unused == Some(true);
    folders.extend(options.script.iter().flat_map(|script| script.folders()).cloned());
    let inputs = options.script.as_ref().map(|script| script::inputs(command, script, &folders));
    let inputs = inputs.as_ref().unwrap_or(&command.inputs);
    let mut processor = command.requests.processor;
    processor.is_bare_metal = request.is_bare_metal;
    let files = inputs.iter().map(|input| read(input, &folders, processor.is_bare_metal));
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
    for (input, file) in inputs.iter().zip(&files) {
        match (input, file) {
            (InputFile::Source(source), _) => {
                link.objects.extend(
                    compiled.next().map(|object| (source.path.display().to_string(), object)),
                );
            }
            (&InputFile::WholeArchives(whole), _) => is_whole = whole,
            (InputFile::Script(_), _) => {}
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
    let mut library = Library::new(processor);
    if request.omits_start_up || (request.omits_c_library && options.script.is_some()) {
        library = library.without_start_up();
    }
    if !has_c_library {
        // gcc writes out some of what our code calls, so firmware may expect to need no library.
        library = library.only_runtime();
    }
    let done = library.with_archive(|archive| {
        let c_library = (has_c_library || processor.is_embedded).then_some(archive);
        work(Link { c_library, ..link }, &options)
    });
    done.flatten().map_err(|error| error.to_string())
}

/// The name and bytes of an input that is an object or archive on disk. With `prefers_files`, a
/// library such as `libc.a` in one of the folders takes the place of the built-in one.
fn read(
    input: &InputFile,
    folders: &[PathBuf],
    prefers_files: bool,
) -> Result<Option<(String, Vec<u8>)>, String> {
    let find = |file: &str| folders.iter().map(|folder| folder.join(file)).find(|it| it.is_file());
    let path = match input {
        InputFile::Binary(path) => path.clone(),
        InputFile::Library(name) if BUILT_IN.contains(&name.as_str()) => {
            let Some(path) = find(&format!("lib{name}.a")).filter(|_| prefers_files) else {
                return Ok(None);
            };
            path
        }
        InputFile::Library(name) => {
            let file = name.strip_prefix(':').map_or_else(|| format!("lib{name}.a"), str::to_owned);
            // `-shared` writes an archive under such a name.
            find(&file)
                .or_else(|| find(&format!("lib{name}.so")))
                .ok_or_else(|| format!("cannot find `{file}` for `-l{name}` in any `-L` folder"))?
        }
        _ => return Ok(None),
    };
    let name = path.display().to_string();
    let bytes = read_file(&path)?;
    let bytes = with_members(&path, bytes).map_err(|error| format!("{name}: {error}"))?;
    Ok(Some((name, bytes)))
}

/// Makes an ordinary archive of a thin one, which only names its members.
fn with_members(path: &Path, bytes: Vec<u8>) -> Result<Vec<u8>, String> {
    let Some(names) = Archive::thin_members(&bytes).map_err(|error| error.to_string())? else {
        return Ok(bytes);
    };
    let (mut members, mut total) = (Vec::new(), 0);
    for name in names {
        let path = path.with_file_name(OsStr::from_bytes(name));
        let blame = |error: &dyn std::fmt::Display| format!("member `{}`: {error}", path.display());
        let member = read_bounded(&path).map_err(|error| blame(&error))?;
        total += member.len();
        if total > MAX_SIZE as usize {
            return Err(format!("its members are larger than the limit of {} MiB", MAX_SIZE >> 20));
        }
        let name = path.file_name().unwrap_or_default().to_string_lossy().into_owned();
        members.push((name, Object::from_elf(&member).map_err(|error| blame(&error))?));
    }
    Archive::write(&members).map_err(|error| error.to_string())
}

pub(crate) fn read_file(path: &Path) -> Result<Vec<u8>, String> {
    read_bounded(path).map_err(|error| format!("cannot read `{}`: {error}", path.display()))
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
