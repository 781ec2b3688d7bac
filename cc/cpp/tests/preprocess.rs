//! The preprocessor, tested through its text and its messages.

use std::fs;

use doc_cpp::{Diagnostics, Input, MacroFlag, Options, Unit, WarningOptions, preprocess, reader};
use proptest::prelude::*;
use proptest::test_runner::{Config, RngSeed};

fn run_with(text: &[u8], options: &Options) -> (Unit, String) {
    let mut warnings = WarningOptions::default();
    warnings.apply("undef");
    let mut diagnostics = Diagnostics::new(warnings);
    let unit = preprocess(Input::Text { name: "t.c", text }, options, &mut diagnostics);
    let messages = diagnostics.render(&unit.sources, &unit.names, false);
    (unit, messages)
}

fn run(text: impl AsRef<[u8]>) -> (Unit, String) {
    run_with(text.as_ref(), &Options::default())
}

fn words(unit: &Unit) -> String {
    reader::printable(unit.to_text(false).trim_ascii()).replace("^J", " ")
}

#[track_caller]
fn check(text: &str, expected: &str) {
    let (unit, messages) = run(text);
    assert_eq!((words(&unit).as_str(), messages.as_str()), (expected, ""));
}

#[track_caller]
fn check_error(text: impl AsRef<[u8]>, expected: &str) {
    let messages = run(text).1;
    assert_eq!(messages.lines().find(|line| line.contains("error")), Some(expected), "{messages}");
}

#[test]
fn a_condition_reads_escapes_as_the_compiler_does() {
    check("#if '\\E' == 27 && '\\u00e9' == 0xc3a9 && L'\\u00e9' == 0xe9\nyes\n#endif", "yes");
}

#[test]
fn rescanning_never_recurses() {
    check("#define a b a\n#define b a b\na", "a b a");
    check("#define f(x) x f\nf(1)(2)", "1 f(2)");
    check("#define f(x) x*g\n#define g(x) f(x)\nf(2)(9)", "2*9*g");
    check("#define id(x) x\n#define n id(n) + 1\nid(n)", "n + 1");
    check("#define f(x) [x]\n#define g f\ng\n/* */(1) f + f(f(2))", "[1] f + [[2]]");
    check("#define E\n#define f() 1\n#define id(x) x\nf E () id(f E ())", "f () 1");
}

#[test]
fn stringifying_and_pasting() {
    check("#define s(x) #x\ns( a  +\n\"b\\n\" '\"') s()", r#""a + \"b\\n\" '\"'" """#);
    check("#define c(a,b,d) a##b##d\nc(1,,3) c(,,) c(,x,y) c(<,<,=)", "13 xy <<=");
    check("#define N 4\n#define c(a) a##N a\nc(N)", "NN 4");
    check("#define m -\n-m +m", "- - +-");
}

#[test]
fn variable_arguments() {
    check("#define p(f,...) g(f, ## __VA_ARGS__)\np(a) p(a,b,c)", "g(a) g(a,b,c)");
    check("#define p(f,rest...) g(f __VA_OPT__(,) rest)\np(a,) p(a,b)", "g(a) g(a , b)");
    check("#define E\n#define p(...) #__VA_OPT__(x y)\np(E) p(1)", r#""" "x y""#);
}

#[test]
fn conditions() {
    for condition in [
        "-1 < 0 && -1 > 0u",
        "0 && 1 / 0 || (1 ? 2 : 1 / 0) == 2",
        "'\\377' < 0 && L'\\x100' == 256 && '\\n' == 10",
        "0x7fffffffffffffff + 0 > 0b11 && 1'000 == 01750 && -8 >> 1 == -4",
        "defined __FILE__ && !defined(nothing) && !__has_include(<no/such.h>)",
        "__INT_MAX__ == 2147483647 && __BYTE_ORDER__ == __ORDER_BIG_ENDIAN__",
    ] {
        check(&format!("#if {condition}\nyes\n#else\nno\n#endif"), "yes");
    }
    check("#if 0\n#if (\ndon't /*\n#endif\n#elifdef __STDC__\na\n#elif 1/0\n#else\n#endif", "a");
}

#[test]
fn computed_macros() {
    check(
        "__LINE__ __COUNTER__ __COUNTER__\n#line 40 \"x.y\"\n__LINE__ __FILE__",
        "1 0 1 40 \"x.y\"",
    );
    let options = Options { time: 951_827_696, ..Options::default() };
    assert_eq!(words(&run_with(b"__DATE__ __TIME__", &options).0), r#""Feb 29 2000" "12:34:56""#);
}

#[test]
fn pragmas() {
    let (unit, _) = run("a\n#pragma pack(push, 2)\nb _Pragma(\"pack(pop)\") c");
    assert_eq!([0, 1, 2].map(|index| unit.packing_at(index)), [None, Some(2), None]);
    check(
        "#define A 1\n#pragma push_macro(\"A\")\n#undef A\nA\n#pragma pop_macro(\"A\")\nA",
        "A 1",
    );
    let quiet = "#pragma GCC diagnostic push\n#pragma GCC diagnostic ignored \"-Wundef\"\n\
                 #if A\n#endif\n#pragma GCC diagnostic pop\n#if B\n#endif";
    let messages = run(quiet).1;
    assert!(messages.starts_with("t.c:6:5: warning: `B` is not defined"), "{messages}");
}

#[test]
fn includes_search_in_order_and_only_when_needed() {
    let folder = tempfile::tempdir().unwrap();
    let path = folder.path().join("é x");
    fs::create_dir(&path).unwrap();
    fs::write(path.join("a.h"), "#pragma once\nuser\n#include_next <a.h>\n").unwrap();
    fs::write(path.join("g.h"), "#ifndef G\n#define G\nguarded\n#endif\n").unwrap();
    fs::write(path.join("e.h"), "#ifndef E\n#define E\n#else\nagain\n#endif\n").unwrap();
    let options = Options {
        include_folders: vec![path],
        builtin_headers: &[("a.h", b"system")],
        macros: vec![MacroFlag::Define("H(x)=<x.h>".into())],
        ..Options::default()
    };
    let text = "#include H(a)\n#include \"a.h\"\n#include <g.h>\n#include <g.h>\n#undef G\n\
                #include <g.h>\n#include <e.h>\n#include <e.h>";
    let (unit, messages) = run_with(text.as_bytes(), &options);
    assert_eq!(words(&unit) + &messages, "user system guarded guarded again");
    assert_eq!(unit.dependencies.len(), 3);
}

#[test]
fn files_as_people_save_them() {
    let text = "/* é */\n#define A \\\n 1\n\x0cin\\\nt\tx = A; __LINE__";
    let utf16 = |unit: fn(u16) -> [u8; 2], text: &str| text.encode_utf16().flat_map(unit).collect();
    let variants: [Vec<u8>; 7] = [
        format!("\u{feff}{text}").into(),
        text.replace('\n', "\r\n").into(),
        text.replace('\n', "\r").into(),
        text.chars().map(|character| character as u8).collect(),
        utf16(u16::to_le_bytes, &format!("\u{feff}{text}")),
        utf16(u16::to_be_bytes, &format!("\u{feff}{text}")),
        utf16(u16::to_le_bytes, text),
    ];
    for variant in variants {
        let (unit, messages) = run(variant);
        assert_eq!(words(&unit) + &messages, "int x = 1; 5");
    }
    assert_eq!(run(b"\"\xe9\"").0.to_text(false), b"\"\xe9\"\n");
}

#[test]
fn errors_name_their_cause() {
    check_error("f(“x”)", "t.c:1:3: error: stray curly quote (U+201C) in program; write `\"`");
    let space = "t.c:1:2: error: stray no-break space (U+00A0) in program; write an ordinary space";
    check_error(b"a\xa0b", space);
    check_error("a \"b", "t.c:1:3: error: missing terminating \" character");
    check_error("a /* b", "t.c:1:3: error: this comment never ends");
    check_error("#if 1", "t.c:1:1: error: this conditional lacks its `#endif`");
    check_error("#include <x.h>", "t.c:1:10: error: cannot find `x.h`");
    check_error("#define f(a) a\nf(1,2)", "t.c:2:1: error: macro `f` takes 1 argument, not 2");
    check_error("#error \x1b[2J", "t.c:1:1: error: #error ^[[2J");
}

#[test]
fn a_message_shows_the_line_and_the_macros() {
    let expected = "\
t.c:3:9: error: stray `@` in program
  |
3 | int a = OUTER;
  |         ^^^^^
t.c:2:15: note: expanded from macro `OUTER`
  |
2 | #define OUTER INNER
  |               ^^^^^
t.c:1:15: note: expanded from macro `INNER`
  |
1 | #define INNER @
  |               ^
";
    assert_eq!(run("#define INNER @\n#define OUTER INNER\nint a = OUTER;").1, expected);
}

#[test]
fn limits_are_refusals() {
    let refusal = |text: String| {
        let thread = std::thread::Builder::new().stack_size(64 << 20);
        thread.spawn(|| run(text).1).unwrap().join().unwrap()
    };
    let nested = |open: &str| format!("{}1{}", open.repeat(1_100), ")".repeat(1_100));
    assert!(refusal(format!("#if {}\n#endif", nested("("))).contains("nested more than 1000 deep"));
    assert!(refusal(format!("#define f(x) x\n{}", nested("f("))).contains("nested more than 1000"));
    let doubling = format!("#define f(x) x x\n{}1{}", "f(".repeat(40), ")".repeat(40));
    assert!(refusal(doubling).contains("macros and directives take more than 16000000 tokens"));
    let options = Options { builtin_headers: &[("a.h", b"#include <a.h>")], ..Options::default() };
    assert!(run_with(b"#include <a.h>", &options).1.contains("nested more than 200 deep"));
}

#[rustfmt::skip]
const FRAGMENTS: &[&str] = &[
    "\n#define ", "\n#define f(", "\n#define g(x,...) ", "\n#if ", "\n#elif ", "\n#else", "\n#endif",
    "\n#ifndef ", "\n#include ", "\n#line ", "\n#pragma ", "\n#undef ", "\n", "\\\n", "f", "g", "x",
    "(", ")", ",", "#", "##", "...", "__VA_ARGS__", "__VA_OPT__", "defined", "_Pragma", "pack", " ",
    "__has_include", "__LINE__", "\"", "'", "\\", "/*", "*/", "<", ">", "1", "0", "/", "?", ":", "é",
];

proptest! {
    #![proptest_config(Config { rng_seed: RngSeed::Fixed(1), failure_persistence: None, ..Config::with_cases(1500) })]

    /// Whatever is accepted reads back from its own text; the rest is reported without a panic.
    #[test]
    fn any_text_is_accepted_or_reported(parts in prop::collection::vec(prop::sample::select(FRAGMENTS), 0..30)) {
        let (unit, messages) = run(parts.concat());
        let text = words(&unit);
        if messages.is_empty() && !text.contains('#') {
            prop_assert_eq!(run(unit.to_text(true)).0.tokens.len(), unit.tokens.len());
        }
    }
}
