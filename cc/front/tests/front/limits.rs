//! Large input compiles, and input past a limit is refused.

use doc_front::limits::{EXPRESSION_DEPTH, FUNCTION_TOKENS, NESTING, TYPE_DEPTH};

use crate::compile;

fn accepted(source: &str) -> doc_ir::Module {
    let compiled = compile(source);
    let error = compiled.messages.iter().find(|message| message.text.starts_with("error"));
    compiled.module.unwrap_or_else(|| panic!("{}: {}", &source[..60], error.unwrap().text))
}

fn refused(source: &str, reason: &str) {
    let compiled = compile(source);
    let first = compiled.messages.iter().find(|message| message.text.starts_with("error"));
    let text = first.map_or("no error", |message| &message.text);
    assert!(text.contains(reason), "{}: {text}", &source[..source.len().min(60)]);
}

fn numbered(count: u32, line: impl Fn(u32) -> String) -> String {
    (0..count).map(line).collect()
}

/// `shape` has the form `before|opening|inside|closing|after`.
fn nest(shape: &str, depth: u32) -> String {
    let counts = [1, depth, 1, depth, 1];
    shape.split('|').zip(counts).map(|(piece, count)| piece.repeat(count as usize)).collect()
}

#[test]
fn nesting_is_limited() {
    for shape in [
        "int f(int x) { return |(|x|)|; }",
        "int f(int x) { return |!|x||; }",
        "int f(int x) { return |(long)|x||; }",
        "int f(int x) { return |sizeof |x||; }",
        "int f(int x) { return |f(|x|)|; }",
        "int f(int x) { return |x = |x||; }",
        "int f(int x) { return |x ? 1 : |x||; }",
        "int f(int x) { return |({ |x|; })|; }",
        "int f(int x) { return |(int){|x|}|; }",
        "int f(int x) { return |_Generic(x, int: |x|)|; }",
        "int f(int x) { return |__builtin_expect(|x|, 0)|; }",
        "void f(int x) { |{|x++;|}| }",
        "void f(int x) { |if (x) |x++;|| }",
        "void f(int x) { |for (;;) |x++;|| }",
        "void f(int x) { |switch (x) default: |x++;|| }",
        "int |(|x|)|;",
        "int x = |{|1|}|;",
        "int f(|int (*)(|void|)|);",
        "|struct { |int x;|} x;|",
        "|typeof(|int|)| x;",
        "|_Atomic(|int|)| x;",
        "int x = |sizeof(char[|1|])|;",
    ] {
        accepted(&nest(shape, NESTING / 2 - 10));
        // Near the limit either answer is right, but the stack must suffice.
        compile(&nest(shape, NESTING - 10));
        refused(&nest(shape, NESTING * 5), "nested more than");
    }
}

#[test]
fn chains_of_operators_are_limited() {
    for shape in [
        "int f(int x) { return ||x| + x|; }",
        "int f(int x) { return ||x| < x|; }",
        "int f(int x) { return ||x|, x|; }",
        "struct s { struct s *next; } *f(struct s *p) { return ||p|->next|; }",
    ] {
        accepted(&nest(shape, EXPRESSION_DEPTH / 3 - 10));
        compile(&nest(shape, EXPRESSION_DEPTH - 10));
        refused(&nest(shape, EXPRESSION_DEPTH + 10), "operations deep");
    }
}

#[test]
fn derived_types_are_limited() {
    accepted(&nest("int |*|p||;", TYPE_DEPTH - 1));
    refused(&nest("int |*|p||;", TYPE_DEPTH * 5), "derived in more than");
    refused(&nest("int ||a|[1]|;", TYPE_DEPTH * 5), "derived in more than");
    let typedefs = numbered(TYPE_DEPTH * 2, |n| format!("typedef t{n} t{};", n + 1));
    refused(&format!("typedef int t0; {typedefs}"), "derived in more than");
}

#[test]
fn sizes_are_limited() {
    refused("char a[1u << 31];", "larger than the limit");
    refused("int a[1 << 16][1 << 16];", "larger than the limit");
    refused("struct { char a[1 << 30], b[1 << 30]; } s;", "larger than the limit");
    refused("long long a[] = {[1 << 30] = 1};", "larger than the limit");
    refused("char a[] = {[1 << 30] = 1};", "initialized data exceeds");
    refused("char a[] = {[0 ... 1 << 30] = 1};", "more than 5000000 values");
    refused("void f(void) { char a[1 << 30], b[1 << 30]; }", "variables of 'f' exceed");
    refused(&nest("double d = 0.|0|1||;", 30_000), "longer than");
    assert!(accepted("char a[1 << 30] = {1};").data[0].bytes.len() == 1);
}

#[test]
fn a_function_of_50000_statements_compiles() {
    let body = numbered(50_000, |n| format!("x += {n};"));
    let module = accepted(&format!("int f(int x) {{ {body} return x; }}"));
    assert_eq!(module.functions[0].statements.len(), 50_002);
}

#[test]
fn code_is_limited() {
    let padding = ";".repeat(FUNCTION_TOKENS - 10);
    refused(&format!("void f(void) {{ {padding} {padding} }}"), "this function has more than");
    refused(
        &numbered(4, |n| format!("void f{n}(void) {{ {padding} }}")),
        "functions have more than",
    );
    accepted(&format!("void f(void) {{ static int a[] = {{{}}}; {padding} }}", "1,".repeat(100)));
}

#[test]
fn long_chains_of_cases_and_tests_do_not_nest() {
    let cases = numbered(10_000, |n| format!("case {n}: "));
    accepted(&format!("int f(int x) {{ switch (x) {{ {cases} return 1; }} return 0; }}"));
    let tests = numbered(10_000, |n| format!("if (x == {n}) return {n}; else "));
    accepted(&format!("int f(int x) {{ {tests} return 0; }}"));
}

#[test]
fn an_initializer_of_a_million_elements_compiles() {
    let module = accepted(&nest("int a[] = {|7,|||};", 1_000_000));
    assert_eq!(module.data[0].bytes, [0, 0, 0, 7].repeat(1_000_000));
}

#[test]
fn types_that_repeat_or_chain_take_linear_time() {
    let doubling = |name: &str| {
        let steps =
            numbered(100, |n| format!("typedef void (*{name}{})({name}{n}, {name}{n});", n + 1));
        format!("typedef int {name}0; {steps} {name}100 twice;")
    };
    accepted(&(doubling("a") + &doubling("b")));
    let records = numbered(20_000, |n| format!("struct s{n} {{ struct s{} *next; }};", n + 1));
    accepted(&format!("{records} struct s0 first;"));
}

#[test]
fn a_million_open_blocks_are_refused() {
    refused(&format!("void f(void) {}", "{".repeat(1_000_000)), "nested more than");
}
