//! Compiles `lib/` into an archive, and lists `include/` for embedding.
//!
//! With `DOC_PARTIAL_LIBC` set, a file that does not compile is left out with a warning. That gives
//! a `doc-cc` with which to look for the compiler's fault.

use std::error::Error;
use std::path::{Path, PathBuf};
use std::{env, fs, io};

use doc_cpp::Input;
use doc_link::{Archive, Object};
use doc_pipeline::{InternalError, Language, Settings, Translation, in_parallel};

fn main() -> Result<(), Box<dyn Error>> {
    println!("cargo::rerun-if-changed=include");
    println!("cargo::rerun-if-changed=lib");
    println!("cargo::rerun-if-env-changed=DOC_PARTIAL_LIBC");
    let output = PathBuf::from(env::var("OUT_DIR")?);

    let (mut headers, mut table) = (Vec::new(), String::new());
    for path in files_below("include".as_ref())? {
        let name: &str = path.strip_prefix("include")?.to_string_lossy().into_owned().leak();
        table += &format!("({name:?}, include_bytes!({:?})),\n", path.canonicalize()?);
        headers.push((name, &*fs::read(path)?.leak()));
    }
    fs::write(output.join("headers.rs"), format!("[\n{table}]"))?;

    let settings = settings(headers.leak())?;
    let mut sources = files_below("lib".as_ref())?;
    sources.retain(|path| path.extension().is_some_and(|it| it == "c" || it == "s" || it == "S"));
    let mut members = Vec::new();
    let level = if env::var_os("DOC_PARTIAL_LIBC").is_some() { "warning" } else { "error" };
    for (path, result) in sources.iter().zip(in_parallel(&sources, |path| compile(path, &settings)))
    {
        let internal =
            |InternalError(cause)| Err(format!("{}: internal error: {cause}", path.display()));
        let name =
            path.with_extension("o").file_name().unwrap_or_default().to_string_lossy().into();
        match result.unwrap_or_else(internal) {
            Ok(object) => members.push((name, object)),
            Err(messages) => messages.lines().for_each(|line| println!("cargo::{level}={line}")),
        }
    }
    Ok(fs::write(output.join("libc.a"), Archive::write(&members)?)?)
}

fn settings(headers: &'static [(&str, &[u8])]) -> io::Result<Settings> {
    let mut settings = Settings { freestanding: true, ..Settings::default() };
    settings.preprocessor.builtin_headers = headers;
    settings.dialect.builtin = false;
    settings.dialect.strict_aliasing = false;
    settings.code.level = doc_ir::Level::Speed;
    settings.code.debug = true;
    (settings.code.function_sections, settings.code.data_sections) = (true, true);
    let here = env::current_dir()?.to_string_lossy().into();
    settings.debug_prefixes = vec![(here, "<libc>".into()), ("lib/".into(), "<libc>/lib/".into())];
    Ok(settings)
}

fn compile(path: &Path, settings: &Settings) -> Result<Object, String> {
    let (input, mut messages) = (Input::File(path), String::new());
    let object = match path.extension().and_then(|extension| extension.to_str()) {
        Some("s") => doc_pipeline::assemble(input, &mut messages),
        Some("S") => {
            Translation::new(input, Language::Assembly, settings).into_object(&mut messages)
        }
        _ => Translation::new(input, Language::C, settings).into_object(&mut messages),
    };
    object.ok_or(messages)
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
