//! The SPARC V8 back end of doc-cc: from the IR to an object file, with its debug information.
//!
//! The IR is only read here. Its events become *marks* between the machine instructions, and each
//! instruction notes which value it computes. No pass looks at either to decide what pays; when the
//! code is final, [`ranges`] works out from them where every variable is.
//!
//! ```
//! let object = doc_back::compile(doc_ir::Module::default(), &doc_ir::Options::default())?;
//! assert!(object.symbols.is_empty());
//! # Ok::<(), doc_back::Error>(())
//! ```

mod addresses;
mod allocate;
mod assembly;
mod check;
mod compact;
mod constants;
mod convention;
mod dead;
mod delay;
mod dependence;
mod dwarf;
mod encode;
mod flags;
mod flow;
mod frame;
mod increments;
mod instruction;
mod journal;
mod layout;
mod listing;
mod machine;
mod marks;
mod object;
mod operand;
mod output;
mod padding;
mod passes;
mod protector;
mod ranges;
mod schedule;
mod select;
#[cfg(test)]
mod tests;
mod text;

use std::fmt;

use doc_ir::{Module, Options, Transformation};
use doc_link::{Binding, Object};

use compact::Shared;
pub use compact::{Compaction, Sharing, compact};
use output::write_object;
pub use passes::has_pass;
use passes::{Allowance, Draft, Finished};

/// The optional passes, in running order, by the names that [`Options::disabled`] knows.
pub const PASSES: &[&str] = passes::OPTIONAL;

/// The ways in which `-Os` shares code, in running order, by the same kind of name.
pub const TECHNIQUES: &[&str] = compact::TECHNIQUES;

/// Generates the code and data of a module.
pub fn compile(mut module: Module, options: &Options) -> Result<Object, Error> {
    if compact::is_wanted(options) {
        let (mut files, _) =
            compact(vec![vec![generate(module, options)?]]).map_err(|(_, error)| error)?;
        return files.remove(0).into_object();
    }
    // One function at a time, so that the code of only one is in memory.
    module.functions.retain(|function| !function.attributes.inline_only);
    let limits = Allowance::new(&module, options)?.limits.into_iter().enumerate();
    let functions =
        limits.map(|(index, limit)| Draft::new(&module, index, options, limit)?.finish(&module));
    write_object(&module, options, functions, &[], Binding::Local)
}

/// How many optional transformations the passes make within [`Options::limit`], and the last of
/// them. Sharing is not counted.
pub fn transformations(
    mut module: Module,
    options: &Options,
) -> Result<(u64, Option<Transformation>), Error> {
    module.functions.retain(|function| !function.attributes.inline_only);
    let limited = Options { limit: options.limit.or(Some(u64::MAX)), ..options.clone() };
    Allowance::new(&module, &limited).map(|it| (it.count, it.last))
}

/// A module whose instructions are selected, and which [`compact`] takes further.
pub struct Generated {
    module: Module,
    options: Options,
    functions: Vec<Draft>,
    /// What [`Options::limit`] leaves for sharing: `Some(None)` if it ends before the passes do.
    remaining_limit: Option<Option<u64>>,
}

/// A module whose code is final.
pub struct Compacted {
    module: Module,
    options: Options,
    functions: Vec<Finished>,
    shared: Vec<Shared>,
    /// That of the shared code's symbols.
    binding: Binding,
}

/// The first of the three steps of [`compile`], for files that are to share code.
pub fn generate(mut module: Module, options: &Options) -> Result<Generated, Error> {
    module.functions.retain(|function| !function.attributes.inline_only);
    let Allowance { limits, count, is_cut_short, .. } = Allowance::new(&module, options)?;
    let remaining_limit = options.limit.map(|limit| (!is_cut_short).then_some(limit - count));
    let limits = limits.into_iter().enumerate();
    let functions = limits.map(|(index, limit)| Draft::new(&module, index, options, limit));
    let functions = functions.collect::<Result<_, _>>()?;
    Ok(Generated { module, options: options.clone(), functions, remaining_limit })
}

impl Compacted {
    /// The last step. The object must be linked with those of the files that it was compacted with.
    pub fn into_object(self) -> Result<Object, Error> {
        let functions = self.functions.into_iter().map(Ok);
        write_object(&self.module, &self.options, functions, &self.shared, self.binding)
    }
}

/// A program that cannot be turned into an object, such as one with bad inline assembly.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Error(String);

impl Error {
    fn new(message: impl Into<String>) -> Self {
        Error(message.into())
    }

    fn within(self, function: &str) -> Self {
        Error(format!("in `{function}`: {self}"))
    }
}

impl fmt::Display for Error {
    fn fmt(&self, f: &mut fmt::Formatter) -> fmt::Result {
        f.write_str(&self.0)
    }
}

impl std::error::Error for Error {}
