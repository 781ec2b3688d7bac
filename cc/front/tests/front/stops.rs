//! Where the debugger stops, and what it sees there.

use doc_ir::{Function, StatementKind};

fn function(source: &str) -> Function {
    crate::compile(source).module.unwrap().functions.pop().unwrap()
}

/// A `@` stands before each stop. They must be numbered in that order.
fn check(marked: &str) {
    let source = marked.replace('@', "");
    let mut lines: Vec<_> = source.lines().map(str::to_owned).collect();
    let statements = function(&source).statements;
    let stops = statements.values().filter(|statement| statement.kind == StatementKind::Ordinary);
    let locations: Vec<_> = stops.map(|statement| statement.location).collect();
    assert!(locations.is_sorted());
    for location in locations.iter().rev() {
        lines[location.line as usize - 1].insert(location.column as usize - 1, '@');
    }
    assert_eq!(lines.join("\n"), marked);
}

#[test]
fn statements_and_controlling_expressions_stop() {
    check("void f(int n) { @n++; ; if (@n) @return; else if (@!n) { @n--; } @}");
    check("int f(int n) { switch (@n) { case 1: @break; default: @goto end; } end: @return n; }");
    check("void f(int n) { while (@n) @continue; do @n--; while (@0); @}");
    check("void f(int n) { for (@int i = 0; @i < n; @i++) @n--; for (;;) @break; @}");
}

#[test]
fn declarations_stop_once_on_each_line_that_runs() {
    check("void f(int n) { int a; static int b = 1; @int c = 1, d = 2,\n@e = 3; @char v[n]; @}");
}

#[test]
fn statements_without_effect_keep_their_stops() {
    check("void f(int n) { @1 + 2; if (@0) @n = 1; @(void)n; @}");
}

#[test]
fn a_variable_is_seen_from_the_statement_after_its_declaration() {
    let function = function("int f(int n) {\n{\nint n = 1;\nn++;\n}\nreturn n;\n}");
    let seen_from =
        |variable: &doc_ir::Variable| function.statements[variable.visible_from].location.line;
    let real = function.variables.values().filter(|it| it.landmark().is_none());
    let seen: Vec<_> = real.map(|it| (it.scope.as_u32(), seen_from(it))).collect();
    assert_eq!(seen, [(0, 1), (1, 4)]);
}
