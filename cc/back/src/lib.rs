//! The SPARC V8 back end of doc-cc: from the IR to an object file, with its debug information.
//!
//! The IR is only read here. Its events become *marks* between the machine instructions, and each
//! instruction notes which value it computes. No pass looks at either to decide anything; when the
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
mod layout;
mod listing;
mod machine;
mod marks;
mod object;
mod operand;
mod output;
mod passes;
mod ranges;
mod schedule;
mod select;

use std::fmt;

use doc_ir::{Module, Options};
use doc_link::{Binding, Object};

use compact::Shared;
pub use compact::{Compaction, Sharing, compact};
use output::write_object;
use passes::{Draft, Finished};

/// The optional passes, in running order, by the names that [`Options::disabled`] knows.
pub const PASSES: &[&str] = &["constants", "increments", "flags", "layout", "schedule", "delay"];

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
    let functions = (0..module.functions.len())
        .map(|index| Draft::new(&module, index, options)?.finish(&module));
    write_object(&module, options, functions, &[], Binding::Local)
}

/// A module whose instructions are selected, and which [`compact`] takes further.
pub struct Generated {
    module: Module,
    options: Options,
    functions: Vec<Draft>,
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
    let functions = (0..module.functions.len()).map(|index| Draft::new(&module, index, options));
    let functions = functions.collect::<Result<_, _>>()?;
    Ok(Generated { module, options: options.clone(), functions })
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
