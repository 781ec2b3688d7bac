//! The stages of `doc-cc` that take one source file to an object.
//!
//! Both the driver and the build of the C library use them. This crate knows nothing of command
//! lines, and writes no file.
//!
//! ```
//! use doc_cpp::Input;
//! use doc_pipeline::{Language, Settings, Translation};
//!
//! let (settings, mut messages) = (Settings::default(), String::new());
//! let input = Input::Text { name: "one.c", text: b"int one(void) { return 1; }" };
//! let translation = Translation::new(input, Language::C, &settings);
//! let object = translation.into_object(&mut messages).unwrap();
//! assert!(object.symbols.iter().any(|symbol| symbol.name == "one"));
//! ```

mod macros;
mod settings;
pub mod stored;
mod threads;
mod together;

use std::path::Path;

use doc_back::Generated;
use doc_cpp::limits::WARNINGS;
use doc_cpp::reader::{self, printable};
use doc_cpp::{Diagnostics, Input, Span, TokenKind, Unit, Warning, WarningGroup};
use doc_ir::{Location, Module, Requests};
use doc_link::Object;
use doc_opt::{Suspect, UnsetUse};

pub use macros::MacroSections;
pub use settings::{Language, Settings};
pub use threads::{InternalError, in_parallel};
pub use together::{Unfinished, finish_together};

const UNINITIALIZED: Warning = Warning::new("uninitialized", WarningGroup::Default);
const MAYBE_UNINITIALIZED: Warning = Warning::new("maybe-uninitialized", WarningGroup::All);
const DANGLING_POINTER: Warning = Warning::new("dangling-pointer", WarningGroup::All);

/// A preprocessed file on its way to an object.
///
/// Each way of finishing it appends its errors and warnings to `messages`, and gives `None` if
/// there was an error.
pub struct Translation<'a> {
    /// The tokens, and the files they came from.
    pub unit: Unit,
    diagnostics: Diagnostics,
    language: Language,
    settings: &'a Settings,
    requests: Requests,
}

impl<'a> Translation<'a> {
    /// Preprocesses a file.
    pub fn new(input: Input, language: Language, settings: &'a Settings) -> Self {
        let mut diagnostics = Diagnostics::new(settings.warnings.clone());
        let unit =
            doc_cpp::preprocess(input, &settings.for_preprocessor(language), &mut diagnostics);
        Self { unit, diagnostics, language, settings, requests: Requests::default() }
    }

    /// Takes up a C file that was preprocessed before.
    pub fn of_unit(unit: Unit, settings: &'a Settings) -> Self {
        let diagnostics = Diagnostics::new(settings.warnings.clone());
        Self { unit, diagnostics, language: Language::C, settings, requests: Requests::default() }
    }

    /// Sets what is asked of every function's code.
    pub fn requesting(self, requests: Requests) -> Self {
        Self { requests, ..self }
    }

    /// Stops after preprocessing.
    pub fn into_unit(self, messages: &mut String) -> Option<Unit> {
        *messages +=
            &self.diagnostics.render(&self.unit.sources, &self.unit.names, self.settings.color);
        (!self.diagnostics.has_errors()).then_some(self.unit)
    }

    /// Stops before the optimizer.
    pub fn into_module(mut self, messages: &mut String) -> Option<Module> {
        let module = self.module();
        self.into_unit(messages).and(module)
    }

    /// Runs all the stages.
    pub fn into_object(self, messages: &mut String) -> Option<Object> {
        if self.language == Language::Assembly {
            let name = self.name();
            return assemble_text(&name, &self.into_unit(messages)?.to_text(true), messages);
        }
        self.into_back_end(generate, messages)
    }

    /// Stops where C files can go on together, in [`finish_together`].
    pub fn into_generated(self, messages: &mut String) -> Option<Generated> {
        self.into_back_end(begin_generating, messages)
    }

    fn into_back_end<Made>(
        mut self,
        back_end: fn(Module, &doc_opt::Report, &doc_ir::Options) -> Result<Made, doc_back::Error>,
        messages: &mut String,
    ) -> Option<Made> {
        let (settings, name) = (self.settings, self.name());
        let optimized = self.module().map(|mut module| {
            let suspects = self.suspects(&module);
            let report = doc_opt::optimize(&mut module, &settings.code);
            self.warn(&report.unset, suspects);
            (report, module)
        });
        self.into_unit(messages)?;
        let (optimizer, module) = optimized?;
        let made = back_end(module, &optimizer, &settings.code);
        made.map_err(|error| report(&format!("{name}: error: {error}"), messages)).ok()
    }

    fn name(&self) -> String {
        self.unit.sources.file_names().first().cloned().unwrap_or_default()
    }

    fn module(&mut self) -> Option<Module> {
        if self.diagnostics.has_errors() {
            return None;
        }
        let mut module = doc_front::compile_requesting(
            &self.unit,
            &self.settings.dialect,
            self.requests,
            &mut self.diagnostics,
        )?;
        if self.requests.is_resumable {
            // One that cannot be marked is refused when a debugger wants to resume it.
            module.functions.iter_mut().for_each(|function| _ = doc_ir::resume::mark(function));
        }
        if self.settings.code.debug {
            let directory = std::env::current_dir().unwrap_or_default();
            module.source.directory = self.settings.debug_path(&directory.to_string_lossy());
            for file in module.source.files.values_mut() {
                let path = Path::new(&file.path);
                // `#line` can name any file, and a pipe cannot be read twice.
                if self.unit.dependencies.iter().any(|it| it.path == path) && path.is_file() {
                    file.checksum = std::fs::read(path).map_or(0, |it| doc_rangefmt::checksum(&it));
                }
                file.path = self.settings.debug_path(&file.path);
            }
        }
        Some(module)
    }

    fn suspects(&self, module: &Module) -> Vec<(Warning, Suspect)> {
        let mut found = Vec::new();
        let mut look_for = |warning, find: fn(&Module) -> Vec<Suspect>| {
            if self.diagnostics.is_wanted(warning) {
                found.extend(find(module).into_iter().map(|suspect| (warning, suspect)));
            }
        };
        look_for(MAYBE_UNINITIALIZED, doc_opt::maybe_unset_uses);
        look_for(DANGLING_POINTER, doc_opt::dangling_pointers);
        found.sort_by_key(|(_, suspect)| suspect.location);
        found
    }

    fn warn(&mut self, unset: &[UnsetUse], suspects: Vec<(Warning, Suspect)>) {
        let unset = &unset[..unset.len().min(WARNINGS)];
        for UnsetUse { variable, location } in unset {
            let message = format!("`{variable}` is used before it is given a value");
            self.diagnostics.warning(UNINITIALIZED, self.mention(variable, *location), message);
        }
        for (warning, suspect) in suspects.into_iter().take(WARNINGS) {
            let Suspect { variable, location, message, .. } = suspect;
            if !unset.iter().any(|it| it.variable == variable && it.location == location) {
                self.diagnostics.caution(warning, self.mention(&variable, location), message);
            }
        }
    }

    /// The first mention of a variable from the start of a statement on.
    fn mention(&self, variable: &str, statement: Location) -> Span {
        let Unit { tokens, names, sources, .. } = &self.unit;
        let name = names.find(variable).map(TokenKind::Identifier);
        let mention = tokens.iter().filter(|token| Some(token.kind) == name).find(|token| {
            let at = sources.location(token.span);
            at.file.0 == statement.file.as_u32()
                && (at.line, at.column) >= (statement.line, statement.column)
        });
        mention.map_or(Span::default(), |token| token.span)
    }
}

/// Runs the back end, with what the optimizer has left of the limit on transformations.
pub fn generate(
    module: Module,
    optimizer: &doc_opt::Report,
    options: &doc_ir::Options,
) -> Result<Object, doc_back::Error> {
    doc_back::compile(module, &after_optimizer(optimizer, options))
}

/// The same, as far as a file goes alone before [`finish_together`].
pub fn begin_generating(
    module: Module,
    optimizer: &doc_opt::Report,
    options: &doc_ir::Options,
) -> Result<Generated, doc_back::Error> {
    doc_back::generate(module, &after_optimizer(optimizer, options))
}

fn after_optimizer(optimizer: &doc_opt::Report, options: &doc_ir::Options) -> doc_ir::Options {
    let limit = options.limit.map(|limit| limit.saturating_sub(optimizer.transformations));
    doc_ir::Options { limit, ..options.clone() }
}

/// Assembles a file that needs no preprocessing.
pub fn assemble(input: Input, messages: &mut String) -> Option<Object> {
    let (name, text) = match input {
        Input::File(path) => (path.to_string_lossy(), reader::read(path)),
        Input::Text { name, text } => (name.into(), reader::decode(text.to_vec())),
    };
    let text =
        text.map_err(|error| report(&format!("error: cannot read `{name}`: {error}"), messages));
    assemble_text(&name, &text.ok()?, messages)
}

fn assemble_text(name: &str, text: &[u8], messages: &mut String) -> Option<Object> {
    let object = doc_link::assemble(text).map_err(|error| {
        let file = error.file.as_deref().unwrap_or(name);
        report(&format!("{file}:{}: error: {}", error.line, error.message), messages);
    });
    object.ok()
}

fn report(message: &str, messages: &mut String) {
    *messages += &(printable(message.as_bytes()) + "\n");
}
