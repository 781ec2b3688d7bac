//! Tests of the front end through its entry point. What the programs compute is tested by running
//! those in `testprogs/programs/language`.

mod diagnostics;
mod limits;
mod mutation;
mod stops;

use doc_cpp::{Diagnostics, Input, Severity, WarningOptions};
use doc_ir::Module;

struct Compiled {
    module: Option<Module>,
    /// One line for each diagnostic, with its notes.
    messages: Vec<Message>,
}

struct Message {
    line: u32,
    text: String,
}

/// Compiles with `-Wall`, on a stack of the promised size, and verifies the IR.
fn compile(source: &str) -> Compiled {
    let thread = std::thread::Builder::new().stack_size(doc_front::limits::STACK_BYTES);
    let compiled = std::thread::scope(|scope| {
        thread.spawn_scoped(scope, || compile_here(source)).unwrap().join()
    });
    compiled.unwrap()
}

fn compile_here(source: &str) -> Compiled {
    let mut warnings = WarningOptions::default();
    warnings.apply("all");
    let mut diagnostics = Diagnostics::new(warnings);
    let input = Input::Text { name: "test.c", text: source.as_bytes() };
    let unit = doc_cpp::preprocess(input, &Default::default(), &mut diagnostics);
    let module = doc_front::compile(&unit, &Default::default(), &mut diagnostics);
    assert_eq!(module.is_none(), diagnostics.has_errors());
    for function in module.iter().flat_map(|module| &module.functions) {
        doc_ir::verify(function).unwrap();
    }
    let messages = diagnostics.reported().iter().map(|diagnostic| {
        let severity = if diagnostic.severity == Severity::Error { "error" } else { "warning" };
        let notes: String = diagnostic.notes.iter().map(|(_, note)| format!(" | {note}")).collect();
        let text = format!("{severity}: {}{notes}", diagnostic.message);
        Message { line: unit.sources.location(diagnostic.span).line, text }
    });
    Compiled { module, messages: messages.collect() }
}
