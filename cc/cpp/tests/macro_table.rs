//! The stored table of macros expands a text as the preprocessor did at the same line.

use doc_cpp::macro_table::{MacroTable, records};
use doc_cpp::{Diagnostics, Input, Options, Unit, preprocess};
use proptest::prelude::*;
use proptest::test_runner::{Config, RngSeed};

/// Its function is named by `NAME`, and it changes a macro on each reading.
const HEADER: &[u8] = b"int NAME(void) {\nPROBE A B(C) END\n#undef C\n#define C __LINE__\n}\n";

fn unit(text: &str) -> Unit {
    let options = Options { builtin_headers: &[("twice.h", HEADER)], ..Options::default() };
    let mut diagnostics = Diagnostics::default();
    let input = Input::Text { name: "main.c", text: text.as_bytes() };
    let unit = preprocess(input, &options, &mut diagnostics);
    assert!(!diagnostics.has_errors(), "{text}");
    unit
}

fn expand(text: &str, line: u32, expression: &str) -> Result<Option<String>, String> {
    let table = MacroTable::decode(&unit(text).macro_record(false)).unwrap();
    table.scopes(0, line, "f")[0]
        .expand(expression, "main.c", &|_| true)
        .map_err(|it| it.to_string())
}

/// An `@` stands for the number of the step, so that each function has a name of its own.
const STEPS: [&str; 13] = [
    "#define A 1 + C",
    "#define A B(A)",
    "#define B(x) [x A]",
    "#define B(x) x ## _TOO A ## x",
    "#define AC __INT_MAX__",
    "#define C 3",
    "#undef A",
    "#undef B",
    "#pragma push_macro(\"A\")",
    "#pragma pop_macro(\"A\")",
    "#line 2",
    "#define NAME f@\n#include <twice.h>",
    "int f@(void) {\nPROBE A B(C) END\n}",
];

proptest! {
    #![proptest_config(Config {
        cases: 60,
        rng_seed: RngSeed::Fixed(1988),
        failure_persistence: None,
        ..Config::default()
    })]

    #[test]
    fn each_line_sees_what_the_preprocessor_saw(
        steps in prop::collection::vec(prop::sample::select(&STEPS[..]), 10..40),
    ) {
        let lines = steps.iter().enumerate().map(|(index, it)| it.replace('@', &index.to_string()));
        let unit = unit(&lines.collect::<Vec<_>>().join("\n"));
        let table = MacroTable::decode(&unit.macro_record(false)).unwrap();
        let words = unit.tokens.iter().map(|it| String::from_utf8_lossy(unit.names.spelling(it.kind)));
        let words: Vec<_> = words.collect();
        for probe in (0..words.len()).filter(|&index| words[index] == "PROBE") {
            let expected = words[probe + 1..].iter().take_while(|word| *word != "END");
            let expected: String = expected.map(AsRef::as_ref).collect();
            // `NAME ( void ) { PROBE`
            let (function, at) = (&words[probe - 5], unit.sources.location(unit.tokens[probe].span));
            let scopes = table.scopes(at.file.0, at.line, function);
            prop_assert_eq!(scopes.len(), 1);
            let expanded = scopes[0].expand("A B(C)", "", &|_| true).unwrap();
            prop_assert_eq!(expanded.unwrap_or("A B(C)".into()).replace(' ', ""), expected);
        }
    }
}

#[test]
fn a_text_is_never_a_directive_and_reads_no_file() {
    let text = "#define HAS __has_include(\"x\")\nint f(void) {}";
    assert_eq!(expand(text, 2, "#include HAS"), Ok(Some("#include __has_include(\"x\")".into())));
    assert_eq!(expand(text, 2, "HAS\n#error"), Ok(Some("__has_include(\"x\") #error".into())));
}

#[test]
fn an_expansion_is_bounded() {
    let doublings = (1..40).map(|it| format!("#define M{it} M{0} M{0}\n", it - 1));
    let text = doublings.collect::<String>() + "int f(void) {}";
    let error = expand(&text, 40, "M39").unwrap_err();
    assert!(error.starts_with("macros and directives take more than"), "{error}");
}

#[test]
fn damage_is_an_error_that_names_it() {
    let record = unit("#define A 1\nint f(void) {}").macro_record(false);
    let error = |at: usize, byte: u8| {
        let mut section = record.clone();
        section[at] = byte;
        let table = records(&section).and_then(|all| MacroTable::decode(all[0].1));
        table.err().map(|error| error.to_string()).unwrap_or_default()
    };
    assert_eq!(error(0, b'X'), ".doc.macros is damaged: a record does not start with `DOCM`");
    assert_eq!(error(7, 2), ".doc.macros has version 2, and this release reads version 1");
    assert_eq!(error(13, 1), ".doc.macros is damaged: a record is cut short");
    let last = record.len() - 1;
    assert_eq!(
        error(last, !record[last]),
        ".doc.macros is damaged: a record cannot be decompressed"
    );
}
