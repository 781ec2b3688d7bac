//! Compiles one file of the library. The build script does this for the default processor, and
//! `doc-cc` for any other.

use doc_cpp::{Input, MacroFlag};
use doc_ir::{Processor, Requests};
use doc_link::{AssemblyOptions, Errata, Object};
use doc_pipeline::{Language, Settings, Translation};

/// What the path of each source starts with.
pub(crate) const FOLDER: &str = "<libc>/lib/";
/// The folder of the sources that stand in for Linux on a board.
pub(crate) const BOARD_FOLDER: &str = "<libc>/lib/board/";

/// `headers` has the public ones by name, and the library's own by path. An error is the messages.
pub(crate) fn compile(
    path: &str,
    text: &[u8],
    headers: &'static [(&str, &[u8])],
    processor: Processor,
) -> Result<Object, String> {
    let (settings, mut requests) = (settings(headers, processor), Requests::default());
    requests.processor = processor;
    let (input, mut messages) = (Input::Text { name: path, text }, String::new());
    if path.ends_with(".c") {
        let translation = Translation::new(input, Language::C, &settings).requesting(requests);
        return translation.into_object(&mut messages).ok_or(messages);
    }
    let text = match path.ends_with(".S") {
        true => {
            let unit =
                Translation::new(input, Language::Assembly, &settings).into_unit(&mut messages);
            unit.ok_or(messages)?.to_text(true)
        }
        false => text.to_vec(),
    };
    let mut options = AssemblyOptions::default();
    let errata =
        Errata::of_chips(processor.fixes_ut699, processor.fixes_ut700, processor.fixes_gr712rc);
    options.avoided_errata = processor.has_errata().then_some(errata);
    let assembled = doc_link::assemble_with(&text, &options);
    assembled.map(|it| it.object).map_err(|error| format!("{path}: {error}"))
}

fn settings(headers: &'static [(&str, &[u8])], processor: Processor) -> Settings {
    let mut settings = Settings { freestanding: true, ..Settings::default() };
    settings.preprocessor.builtin_headers = headers;
    let fixed_globals =
        MacroFlag::Define(format!("__FIXED_GLOBALS__={}", processor.fixed_registers as u8));
    settings.preprocessor.macros = macro_flags(&processor).chain([fixed_globals]).collect();
    settings.dialect.builtin = false;
    settings.dialect.strict_aliasing = false;
    settings.code.level = doc_ir::Level::Speed;
    settings.code.debug = true;
    (settings.code.function_sections, settings.code.data_sections) = (true, true);
    let here = std::env::current_dir().map(|here| (here.to_string_lossy().into(), "<libc>".into()));
    settings.debug_prefixes = here.into_iter().collect();
    settings
}

/// The `-D` and `-U` flags through which a program learns of its processor.
pub fn macro_flags(processor: &Processor) -> impl Iterator<Item = MacroFlag> + use<> {
    processor.macros().into_iter().map(|(name, value)| match value {
        Some(value) => MacroFlag::Define(format!("{name}={value}")),
        None => MacroFlag::Undefine(name.into()),
    })
}
