//! The readers of C and of assembly.

use doc_cpp::{Diagnostics, Input, Options, Unit, WarningOptions};
use doc_link::Object;

use crate::{Harness, contains, paragraphs};

/// Any text gives tokens or messages, and the messages are safe to show.
pub const PREPROCESSOR: Harness = Harness {
    name: "preprocessor",
    check: preprocess,
    samples: || paragraphs(include_str!("../samples/macros.c")),
};

/// Any text gives an error or valid IR.
pub const FRONT_END: Harness = Harness {
    name: "front_end",
    check: compile,
    samples: || {
        let mut samples = paragraphs(include_str!("../samples/constructs.c"));
        samples.push(include_bytes!("../../../cc/front/tests/front/sample.c").into());
        samples
    },
};

/// Any text gives an error at one of its lines, or an object that can be written and read back.
pub const ASSEMBLER: Harness = Harness {
    name: "assembler",
    check: assemble,
    samples: || vec![include_bytes!("../../../cc/link/tests/instructions.s").into()],
};

/// The same for text with macros, repetitions and conditionals, which is assembled with `-g`.
pub const ASSEMBLER_MACROS: Harness = Harness {
    name: "assembler_macros",
    check: assemble_with_lines,
    samples: || {
        let frame = b".cfi_startproc; save; .cfi_window_save; .cfi_def_cfa %fp, 8; .cfi_endproc";
        vec![include_bytes!("../../../cc/link/tests/macros.s").into(), frame.into()]
    },
};

fn preprocess(text: &[u8]) -> bool {
    with_tokens(text, |unit, _| drop(unit.to_text(true)))
}

fn compile(text: &[u8]) -> bool {
    with_tokens(text, |unit, diagnostics| {
        let module = doc_front::compile(unit, &Default::default(), diagnostics);
        assert_eq!(module.is_none(), diagnostics.has_errors());
        for function in module.iter().flat_map(|module| &module.functions) {
            doc_ir::verify(function).unwrap();
        }
    })
}

/// Runs the preprocessor and then `next`.
fn with_tokens(text: &[u8], next: fn(&Unit, &mut Diagnostics)) -> bool {
    // A path could lead to any of the host's files.
    if contains(text, "include") && contains(text, "/") {
        return false;
    }
    let work = || {
        let mut warnings = WarningOptions::default();
        warnings.apply("all");
        warnings.apply("extra");
        let mut diagnostics = Diagnostics::new(warnings);
        let builtin_headers: &[(&str, &[u8])] = &[("a.h", b"#pragma once\n#define A 1\n")];
        let options = Options { builtin_headers, ..Options::default() };
        let input = Input::Text { name: "input.c", text };
        let unit = doc_cpp::preprocess(input, &options, &mut diagnostics);
        next(&unit, &mut diagnostics);
        let messages = diagnostics.render(&unit.sources, &unit.names, false);
        let is_command = |it: char| it.is_control() && !matches!(it, '\n' | '\t');
        assert!(!messages.contains(is_command), "{messages:?}");
        !diagnostics.has_errors()
    };
    on_compilers_stack(work)
}

pub(crate) fn on_compilers_stack(work: impl FnOnce() -> bool + Send) -> bool {
    let thread = std::thread::Builder::new().stack_size(doc_front::limits::STACK_BYTES);
    std::thread::scope(|scope| thread.spawn_scoped(scope, work).unwrap().join().unwrap())
}

fn assemble(text: &[u8]) -> bool {
    check_assembled(text, doc_link::assemble(text))
}

fn assemble_with_lines(text: &[u8]) -> bool {
    let mut options = doc_link::AssemblyOptions::default();
    options.debug = true;
    check_assembled(text, doc_link::assemble_with(text, &options).map(|it| it.object))
}

fn check_assembled(text: &[u8], result: Result<Object, doc_link::AssemblyError>) -> bool {
    match result {
        // The reader refuses what looks like the output of `gcc -flto`.
        Ok(_) if contains(text, "lto") => false,
        Ok(object) => object.to_elf().map(|elf| Object::from_elf(&elf).unwrap()).is_ok(),
        Err(error) => {
            // A line marker may give any number.
            let lines = text.split(|&byte| byte == b'\n').count();
            assert!(contains(text, "#") || error.line as usize <= lines);
            false
        }
    }
}
