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

mod allocate;
mod assembly;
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
mod ranges;
mod schedule;
mod select;

use std::fmt;

use doc_ir::{Function, Level, Module, Options};
use doc_link::Object;
use doc_rangefmt::Unit;

use frame::FrameLayout;
use layout::Aim;
use machine::Code;
use object::ObjectWriter;

/// The optional passes, in running order, by the names that [`Options::disabled`] knows.
pub const PASSES: &[&str] = &["constants", "increments", "flags", "layout", "schedule", "delay"];

/// Generates the code and data of a module.
pub fn compile(module: Module, options: &Options) -> Result<Object, Error> {
    let mut writer = ObjectWriter::new(&module)?;
    let mut described = Vec::new();
    let functions = module.functions.iter().filter(|function| !function.attributes.inline_only);
    for (index, function) in functions.enumerate() {
        let (name, options) =
            (&module.symbols[function.symbol].name, &within_limit(options, index));
        let blame = |error: Error| Error::new(format!("in `{name}`: {error}"));
        let mut frame = FrameLayout::new(function, options.level == Level::None).map_err(blame)?;
        let mut code = doc_ir::blame("generate", name, || generate(function, &mut frame, options));
        assembly::assemble(&mut code, &module).map_err(blame)?;
        let listing = listing::make(code, frame.has_window);
        writer.add_function(function, &listing).map_err(blame)?;
        if options.debug {
            let facts = ranges::UnitFacts {
                sizes: &writer.sizes,
                is_linked: &|symbol| writer.is_linked(symbol),
            };
            described.push(doc_ir::blame("ranges", name, || {
                ranges::derive(function, &listing, &frame, &facts)
            }));
        }
    }
    writer.finish()?;
    let mut object = writer.object;
    if options.debug {
        let named = |symbol: &doc_ir::Symbol| doc_rangefmt::Symbol {
            name: symbol.name.clone(),
            address: 0,
        };
        let unit = Unit {
            debug_info: 0,
            directory: module.source.directory.clone(),
            files: module.source.files.clone(),
            symbols: module.symbols.values().map(named).collect(),
            functions: described,
        };
        if options.verify {
            unit.validate()
                .map_err(|error| Error::new(format!("the range tables are broken: {error}")))?;
        }
        dwarf::describe(&mut object, &module, unit, options.level);
    }
    Ok(object)
}

/// The options for the function with this index: the passes past [`Options::limit`] are off.
fn within_limit(options: &Options, index: usize) -> Options {
    let allowed = options.limit.map_or(usize::MAX, |limit| limit as usize);
    let skipped = PASSES.iter().skip(allowed.saturating_sub(index * PASSES.len()));
    let mut options = options.clone();
    options.disabled.extend(skipped.map(|&pass| pass.to_owned()));
    options
}

fn generate(function: &Function, frame: &mut FrameLayout, options: &Options) -> Code {
    let mut code = select::run(function, frame, options.level == Level::Size);
    code.split_critical_edges();
    let flow = flow::analyze(&mut code);
    dead::run(&mut code);
    if options.enables("constants") {
        constants::run(&mut code, &flow);
    }
    if options.enables("increments") {
        increments::run(&mut code);
    }
    allocate::run(&mut code, &flow, frame);
    frame.finish(function, &mut code);
    if options.enables("flags") {
        flags::run(&mut code);
    }
    let aim = if options.level == Level::Size { Aim::Size } else { Aim::Speed };
    layout::run(&mut code, if options.enables("layout") { aim } else { Aim::Plain });
    if options.enables("schedule") {
        schedule::run(function, &mut code);
    }
    delay::run(function, &mut code, options.enables("delay"));
    code
}

/// A program that cannot be turned into an object, such as one with bad inline assembly.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Error(String);

impl Error {
    fn new(message: impl Into<String>) -> Self {
        Error(message.into())
    }
}

impl fmt::Display for Error {
    fn fmt(&self, f: &mut fmt::Formatter) -> fmt::Result {
        f.write_str(&self.0)
    }
}

impl std::error::Error for Error {}
