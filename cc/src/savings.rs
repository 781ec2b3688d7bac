//! `-fsize-report`: what each technique of `-Os` saves.
//!
//! The techniques compete for the same code, so each is measured by compiling again without it.

use std::fmt::Write;
use std::path::Path;

use crate::compile::{self, Products};
use crate::flags::{Command, Stage};
use crate::{Failure, Reporter, link};

/// The optimizer's share of compaction.
const FACTOR: &str = "factor";

/// Compiles again without each technique, and reports how much larger the code gets.
pub(crate) fn report(
    command: &Command,
    products: &Products,
    reporter: &mut Reporter,
) -> Result<(), Failure> {
    let size = products.code_bytes;
    let saved_by = |passes: &[&str], reporter: &mut Reporter| {
        let (mut variant, mut messages) = (command.clone(), Vec::new());
        variant.settings.code.debug = false;
        variant.settings.code.disabled.extend(passes.iter().map(|&pass| pass.to_owned()));
        let products = compile::all(&variant, &mut Reporter(&mut messages));
        let products = products.and_then(|products| products.outcome.map(|()| products));
        let products =
            products.inspect_err(|_| reporter.write(&String::from_utf8_lossy(&messages)))?;
        Ok(products.code_bytes as i64 - size as i64)
    };
    let mut text =
        format!("The code takes {size} bytes. Without each technique, it would take more:\n");
    let compaction = [&[FACTOR], doc_back::TECHNIQUES].concat();
    let alone =
        ["inline"].iter().chain(&compaction).map(|pass| (*pass, std::slice::from_ref(pass)));
    for (name, passes) in alone.chain([("all but inline", &compaction[..])]) {
        let saved = saved_by(passes, reporter)?;
        let percent = 100.0 * saved as f64 / (size as i64 + saved).max(1) as f64;
        _ = writeln!(text, "  {name:15}{saved:9} bytes{percent:6.1}%");
    }
    if command.stage == Stage::Link {
        let unused = link::unused_bytes(command, products.objects.clone());
        let unused = unused.map_err(|error| reporter.error(&error))?;
        _ = writeln!(
            text,
            "The linker left out {unused} bytes of code and data that nothing uses."
        );
    }
    reporter.write(&text);
    Ok(())
}

/// Why the command cannot have the report, if it cannot.
pub(crate) fn obstacle(command: &Command) -> Option<&'static str> {
    if command.settings.code.level != doc_ir::Level::Size || command.stage < Stage::Assembly {
        return Some("`-fsize-report` needs code that is compiled with `-Os`");
    }
    let reads_input = command.sources().any(|source| source.path == Path::new("-"));
    reads_input
        .then_some("`-fsize-report` reads each source several times, so none can be standard input")
}
