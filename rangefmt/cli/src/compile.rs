//! Builds C files, to show their tables.

use std::ffi::OsString;
use std::io::{self, Write};
use std::path::Path;

/// Whether a word of the command line names a file that must be compiled first.
pub(crate) fn is_source(word: &OsString) -> bool {
    let is_flag = word.as_encoded_bytes().starts_with(b"-");
    !is_flag && Path::new(word).extension().is_some_and(|it| it == "c" || it == "i")
}

/// The executable that `doc-cc -O2 -g` makes of files and flags, or with `-c` the object.
///
/// A lone file that compiles but does not link, being a part of a program, gives its object too.
pub(crate) fn build(inputs: &[OsString]) -> Result<Vec<u8>, String> {
    if let Some(flag) = inputs.iter().find(|it| ["-o", "-S", "-E"].iter().any(|flag| it == flag)) {
        return Err(format!("`{}` does not apply: it is built only to be shown", flag.display()));
    }
    let folder = tempfile::tempdir()
        .map_err(|error| format!("cannot make a folder to build in: {error}"))?;
    let product = folder.path().join("built");
    let compile = |stage: &[OsString]| {
        let (first, last) = (["-O2".into(), "-g".into()], ["-o".into(), product.clone().into()]);
        let mut messages = Vec::new();
        let outcome = doc_cc::run(&[&first, inputs, stage, &last].concat(), &mut messages);
        (outcome.is_ok(), messages)
    };
    let (mut is_built, mut messages) = compile(&[]);
    let is_alone = inputs.iter().filter(|it| is_source(it)).count() == 1;
    if !is_built
        && is_alone
        && let (true, warnings) = compile(&["-c".into()])
    {
        let note = b"doc-ranges: the file does not link alone, so its object is shown\n";
        (is_built, messages) = (true, [&warnings[..], note].concat());
    }
    // If standard error is closed or full, the tables or the exit code must do.
    _ = io::stderr().write_all(&messages);
    if !is_built {
        return Err("it does not build".into());
    }
    std::fs::read(product).map_err(|_| "with these flags the compiler makes no code".into())
}
