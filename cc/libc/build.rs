//! Compiles `lib/` into an archive, and lists the headers and sources for embedding.
//!
//! With `DOC_PARTIAL_LIBC` set, a file that does not compile is left out with a warning. That gives
//! a `doc-cc` with which to look for the compiler's fault.

#[path = "src/compile.rs"]
#[expect(unreachable_pub, reason = "the library exports from it")]
mod compile;

use std::error::Error;
use std::path::{Path, PathBuf};
use std::{env, fs, io};

use compile::{BOARD_FOLDER, FOLDER};
use doc_ir::Processor;
use doc_link::{Archive, Binding, Definition};
use doc_pipeline::{InternalError, in_parallel};

/// A file of the library.
struct File {
    /// As the compiler knows it.
    name: &'static str,
    text: &'static [u8],
    /// The Rust expression for its text.
    inclusion: String,
}

fn main() -> Result<(), Box<dyn Error>> {
    println!("cargo::rerun-if-changed=include");
    println!("cargo::rerun-if-changed=lib");
    println!("cargo::rerun-if-env-changed=DOC_PARTIAL_LIBC");
    let output = PathBuf::from(env::var("OUT_DIR")?);

    let mut headers = read_folder("include", "")?;
    let public = headers.len();
    let (own_headers, sources): (Vec<_>, Vec<_>) =
        read_folder("lib", FOLDER)?.into_iter().partition(|file| file.name.ends_with(".h"));
    headers.extend(own_headers);
    let rows: String =
        headers.iter().map(|it| format!("({:?}, {}),\n", it.name, it.inclusion)).collect();
    let mut tables = format!("const PUBLIC_HEADERS: usize = {public};\n");
    tables += &format!("static ALL_HEADERS: &[(&str, &[u8])] = &[\n{rows}];\n");
    let headers: &'static [_] =
        headers.iter().map(|it| (it.name, it.text)).collect::<Vec<_>>().leak();

    let results = in_parallel(&sources, |file| {
        compile::compile(file.name, file.text, headers, Processor::default())
    });
    let level = if env::var_os("DOC_PARTIAL_LIBC").is_some() { "warning" } else { "error" };
    let (mut members, mut rows) = (Vec::new(), String::new());
    for (File { name, inclusion, .. }, result) in sources.iter().zip(results) {
        let internal = |InternalError(cause)| Err(format!("{name}: internal error: {cause}"));
        let object = match result.unwrap_or_else(internal) {
            Ok(object) => object,
            Err(messages) => {
                messages.lines().for_each(|line| println!("cargo::{level}={line}"));
                continue;
            }
        };
        let defined = object
            .symbols
            .iter()
            .filter(|it| it.binding != Binding::Local && it.definition != Definition::Undefined);
        let names: Vec<_> = defined.map(|symbol| &symbol.name).collect();
        let member: String = Path::new(name)
            .with_extension("o")
            .file_name()
            .unwrap_or_default()
            .to_string_lossy()
            .into();
        let prebuilt = (!name.starts_with(BOARD_FOLDER)).then_some(members.len());
        rows += &format!(
            "Source {{ path: {name:?}, text: {inclusion}, member: {member:?}, names: &{names:?}, prebuilt: {prebuilt:?} }},\n"
        );
        members.extend(prebuilt.map(|_| (member, object)));
    }
    tables += &format!("static SOURCES: &[Source] = &[\n{rows}];\n");
    fs::write(output.join("tables.rs"), tables)?;
    Ok(fs::write(output.join("libc.a"), Archive::write(&members)?)?)
}

/// The files below a folder, named by `prefix` and their paths from there.
fn read_folder(folder: &str, prefix: &str) -> Result<Vec<File>, Box<dyn Error>> {
    let read = |path: PathBuf| {
        Ok(File {
            name: format!("{prefix}{}", path.strip_prefix(folder)?.display()).leak(),
            text: fs::read(&path)?.leak(),
            inclusion: format!("include_bytes!({:?})", path.canonicalize()?),
        })
    };
    files_below(folder.as_ref())?.into_iter().map(read).collect()
}

/// In sorted order, so that every build gives the same archive.
fn files_below(folder: &Path) -> io::Result<Vec<PathBuf>> {
    let mut files = Vec::new();
    for entry in fs::read_dir(folder)? {
        let path = entry?.path();
        if path.is_dir() {
            files.extend(files_below(&path)?);
        } else {
            files.push(path);
        }
    }
    files.sort();
    Ok(files)
}
