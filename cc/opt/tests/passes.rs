//! Runs passes on the functions in `passes/*.ir` and compares the whole result, events included.
//!
//! A file has its input, a line `--- after [-Os] PASS...`, and the expected text. With `UPDATE_EXPECTED=1` the
//! expected texts are written anew.

use std::fs;
use std::path::Path;

use doc_ir::{Level, Options, Text};
use libtest_mimic::{Arguments, Failed, Trial};

const DIVIDER: &str = "--- after ";

fn main() -> std::io::Result<()> {
    let mut trials = Vec::new();
    for entry in fs::read_dir(Path::new(env!("CARGO_MANIFEST_DIR")).join("tests/passes"))? {
        let path = entry?.path();
        let name = path.file_stem().unwrap_or_default().to_string_lossy().into_owned();
        trials.push(Trial::test(name, move || check(&path)));
    }
    libtest_mimic::run(&Arguments::from_args(), trials).exit()
}

fn check(path: &Path) -> Result<(), Failed> {
    let text = fs::read_to_string(path)?;
    let (input, rest) = text.split_once(DIVIDER).ok_or("the divider is missing")?;
    let (passes, expected) = rest.split_once('\n').ok_or("the result is missing")?;
    let (actual, count) = optimize(input, passes, None)?;
    if std::env::var_os("UPDATE_EXPECTED").is_some() {
        return Ok(fs::write(path, format!("{input}{DIVIDER}{passes}\n{actual}"))?);
    }
    if actual != expected {
        return Err(format!("expected:\n{expected}\nbut got:\n{actual}").into());
    }
    // Stopping after any transformation must leave a function that the verifier accepts.
    (0..count).try_for_each(|limit| optimize(input, passes, Some(limit)).map(drop))
}

/// The text of the result, and the number of transformations.
fn optimize(input: &str, passes: &str, limit: Option<u64>) -> Result<(String, u64), Failed> {
    let for_size = passes.strip_prefix("-Os ").map(|passes| (Level::Size, passes));
    let (level, passes) = for_size.unwrap_or((Level::Speed, passes));
    // The files have standard names, and the other passes are disabled by their stable ones.
    let enabled: Vec<&str> = passes.split(' ').map(doc_ir::stable_pass_name).collect();
    let all = doc_opt::pass_names();
    if let Some(unknown) = enabled.iter().find(|name| !all.contains(name)) {
        return Err(format!("there is no pass `{unknown}`").into());
    }
    let disabled =
        all.into_iter().filter(|name| !enabled.contains(name)).map(String::from).collect();
    let options = Options { level, verify: true, disabled, limit, ..Options::default() };
    let mut module = doc_ir::parse(input)?;
    let report = doc_opt::optimize(&mut module, &options);
    let texts = module
        .functions
        .iter()
        .map(|function| Text { function, symbols: &module.symbols }.to_string());
    Ok((texts.collect(), report.transformations))
}
