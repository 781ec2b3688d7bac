//! Each kind of comparison catches a table that has been falsified for it.

use doc_rangefmt::{
    Effect, Function, Guard, How, MemoryRange, Missing, Position, RecipeNode, Source, Statement,
    StatementKind, Target, Timing, Type, Unit, Update,
};
use serde_json::json;

use crate::tables::{
    constant, falsify_unit, fix, fix_in_view, function, statement, symbol, variable,
};
use crate::{Subject, failed, passed};

const SUM: &str = "\
int main(int argc, char **argv) {
    int step = 7;
    int sum = 0;
    for (int i = 0; i < argc + 3; i++)
        sum += step;
    return sum - 28;
}
";

const INLINED: &str = "\
volatile int count = 5, early = 1;
static int twice(int number) {
    return number * 2;
}
int main(void) {
    {
        int early = count;
        count = early + 1;
    }
    count = twice(count);
    return 0;
}
";

const POINTERS: &str = "\
int first[4], second[4];
union { int *pointer; int number; } either;
int main(int argc, char **argv) {
    int *at = first + 1;
    *at = argc;
    either.number = 7;
    return 0;
}
";

/// Builds a program, sees that it passes an audit with these flags, and then changes its tables.
fn falsified(source: &str, flags: &str, falsify: impl FnOnce(&mut Unit)) -> Subject {
    let subject = Subject::built(source);
    let path = subject.0.path().join("O2");
    falsify_unit(&path, |_| {});
    assert_eq!(
        subject.audit(&format!("{flags} O0 O2")),
        passed(),
        "before any table was falsified"
    );
    falsify_unit(&path, falsify);
    subject
}

/// Audits a program after `falsify` has changed the tables of its optimized `main`.
fn audit(source: &str, flags: &str, falsify: impl FnOnce(&mut Function)) -> (Option<i32>, String) {
    falsified(source, flags, |unit| falsify(function(unit, "main")))
        .audit(&format!("{flags} O0 O2"))
}

fn fix_number(function: &mut Function, name: &str, value: u64) {
    fix(function, variable(function, name), RecipeNode::Constant(Type::I32, value));
}

fn guard_line(function: &mut Function, line: u32, guard: Guard) {
    let wanted = statement(function, line);
    function.stops.iter_mut().filter(|it| it.statement == wanted).for_each(|it| it.guard = guard);
}

/// Says that a word of a global holds `value` during the stop on a line.
fn misstate_global(unit: &mut Unit, (name, offset): (&str, i32), line: u32, value: u64) {
    let symbol = symbol(unit, name);
    let main = function(unit, "main");
    let statement = statement(main, line);
    let low = main.stops.iter().find(|it| it.statement == statement).unwrap().position;
    let range = MemoryRange {
        low,
        high: Position { view: low.view + 1, ..low },
        address: Some(main.recipes.push(RecipeNode::Address(symbol, offset))),
        size: 4,
        value: Source::Known(How::Constant, constant(main, value)),
        update: Update { timing: Timing::Late, statement, ahead: None },
        target: Target::Global(symbol),
    };
    main.memory.retain(|it| it.target != range.target);
    main.memory.push(range);
    main.memory.sort_by_key(|it| it.low);
}

#[test]
fn a_value() {
    let expected = "At test.c:3:5 in main, execution 1: step is 7 at -O0, but 8 when optimized.";
    assert_eq!(audit(SUM, "--no-history", |main| fix_number(main, "step", 8)), failed(&[expected]));
}

#[test]
fn a_missing_stop() {
    let found = audit(SUM, "--no-history", |main| {
        let never = Guard::When(constant(main, 0));
        guard_line(main, 3, never);
    });
    let expected = "After test.c:2:5 in main: at -O0 the program stops at test.c:3:5 in main, \
                    but optimized it stops at test.c:4:10 in main.";
    assert_eq!(found, failed(&[expected]));
}

#[test]
fn a_pointer_to_the_wrong_element_or_object() {
    let pointing = |name: &str, offset| {
        let subject = falsified(POINTERS, "", |unit| {
            let symbol = symbol(unit, name);
            let main = function(unit, "main");
            fix(main, variable(main, "at"), RecipeNode::Address(symbol, offset));
        });
        subject.audit("O0 O2")
    };
    let expected = "At test.c:5:5 in main, execution 1: at points 4 bytes into its object at -O0, \
                    but 12 when optimized.";
    assert_eq!(pointing("first", 12), failed(&[expected]));
    let (code, text) = pointing("main", 0);
    let start = "At test.c:5:5 in main, execution 1: at points into first at -O0, but to 0x";
    assert!(
        code == Some(1) && text.starts_with(start) && text.ends_with(" <main> when optimized.\n"),
        "{text}"
    );
}

#[test]
fn a_number_in_a_union_with_a_pointer() {
    let subject = falsified(POINTERS, "", |unit| misstate_global(unit, ("either", 0), 7, 9));
    let expected =
        "At test.c:7:5 in main, execution 1: either.number is 7 at -O0, but 9 when optimized.";
    assert_eq!(subject.audit("O0 O2"), failed(&[expected]));
}

#[test]
fn the_result_of_finish() {
    let found = audit(INLINED, "", |main| {
        let result = main.statements.values().find_map(|it| match it.kind {
            StatementKind::Returned { result, .. } => result,
            _ => None,
        });
        fix(main, result.unwrap(), RecipeNode::Constant(Type::I32, 99));
    });
    let expected = [
        "After `finish`, at test.c:10:5 in main: the result is 12 at -O0, but 99 when optimized.",
        "    commands: break twice; run; finish",
    ];
    assert_eq!(found, failed(&expected));
}

/// The call is put into a block that has ended, whose variable then hides the global.
#[test]
fn the_scope_after_a_return() {
    let (code, text) = audit(INLINED, "--keep-going", |main| {
        let scope = main.variables[variable(main, "early")].scope;
        let call = main.statements[statement(main, 10)].clone();
        let misplaced = main.statements.push(Statement { scope, ..call });
        let mut routines = main.scopes.values_mut().filter_map(|it| it.routine.as_mut());
        routines.find(|it| it.name == "twice").unwrap().call = Some(misplaced);
        fix_number(main, "early", 5);
    });
    let in_callee = "At test.c:3:5 in twice, execution 1: in frame 1 (main), \
                     early is among the variables only when optimized.\n";
    let after_return =
        "After `finish`, at test.c:10:5 in main: early is 1 at -O0, but 5 when optimized.\n";
    assert!(
        code == Some(1) && text.starts_with(in_callee) && text.contains(after_return),
        "{text}"
    );
}

/// Only a watchpoint looks beyond an array's sixteenth element.
#[test]
fn a_watchpoint_hit() {
    let source = "\
int table[20];
int main(int argc, char **argv) {
    int slot = argc;
    slot += 17;
    table[19] = slot;
    return 0;
}
";
    let subject = falsified(source, "", |unit| misstate_global(unit, ("table", 72), 4, 1));
    let expected = [
        "After `continue`: it comes to a stop at test.c:6:5 in main for watchpoint 2 at -O0, \
         but a stop at test.c:4:5 in main for watchpoint 2 when optimized.",
        "    commands: tbreak test.c:3; run; watch table; continue",
    ];
    assert_eq!(subject.audit("O0 O2"), failed(&expected));
}

/// The caller's variable is wrong only while it waits for the library, which has no stops.
#[test]
fn the_state_at_a_signal() {
    let source = "\
#include <string.h>
char *volatile nowhere;
int main(void) {
    int kept = 7;
    return strlen(nowhere) + kept;
}
";
    let found =
        audit(source, "", |main| fix_in_view(main, variable(main, "kept"), Position::CALLING, 8));
    let expected = [
        "After `run`, at test.c:5:5 in main: kept is 7 at -O0, but 8 when optimized.",
        "    commands: run",
    ];
    assert_eq!(found, failed(&expected));
}

#[test]
fn the_frame_that_a_handler_interrupted() {
    let source = "\
#include <signal.h>
volatile int caught;
static void handle(int number) {
    caught = number;
}
int main(void) {
    signal(SIGINT, handle);
    int kept = 7;
    raise(SIGINT);
    return kept - 7;
}
";
    let found = audit(source, "--strict", |main| {
        fix_in_view(main, variable(main, "kept"), Position::CALLING, 8);
    });
    let expected = "At test.c:4:5 in handle, execution 1: in frame 1 (main), kept is 7 at -O0, \
                    but 8 when optimized.";
    assert_eq!(found, failed(&[expected]));
}

/// The pointer is right in the loop's first round, which is all that the statements are compared in.
#[test]
fn a_later_execution_on_a_walk() {
    let source = "\
char text[] = \"walk\";
int main(void) {
    for (char *at = text; *at; at++)
        *at ^= 32;
    return 0;
}
";
    let subject = falsified(source, "--limit 1 --walks 3", |unit| {
        let text = symbol(unit, "text");
        let main = function(unit, "main");
        fix(main, variable(main, "at"), RecipeNode::Address(text, 0));
    });
    assert_eq!(subject.audit("--limit 1 O0 O2"), passed());
    let findings = subject.json("--limit 1 --walks 3 O0 O2");
    assert_eq!(findings, subject.json("--limit 1 --walks 3 O0 O2"), "a seed gives one walk");
    let difference = &findings["differences"][0];
    assert!(
        difference["message"]
            .as_str()
            .unwrap()
            .ends_with("into its object at -O0, but 0 when optimized.")
    );

    // The commands show it in the debugger itself.
    let commands = difference["commands"].as_array().unwrap().iter().map(|it| it.as_str().unwrap());
    let script: Vec<_> = commands.chain(["print at == text"]).collect();
    assert!(script.len() <= 6, "{script:?} is not cut down");
    std::fs::write(subject.0.path().join("script"), script.join("\n")).unwrap();
    for (build, ending) in [("O0", " = 0"), ("O2", " = 1")] {
        let output = subject.run("doc-dbg", &format!("--batch -x script {build}")).output;
        assert!(output.lines().last().is_some_and(|line| line.contains(ending)), "{output}");
    }
}

#[test]
fn a_row_of_history() {
    let found = audit(SUM, "--walks 10", |main| {
        let (sum, other) = (variable(main, "sum"), statement(main, 2));
        for action in &mut main.actions {
            match &mut action.effect {
                Effect::Assign(piece, _, by) if piece.variable == sum => *by = Some(other),
                _ => {}
            }
        }
    });
    let (code, text) = found;
    assert!(
        code == Some(1) && text.starts_with("After `history sum`: sum was once set to "),
        "{text}"
    );
    assert!(
        text.contains(" by test.c:5 at -O0, but ") && text.contains(" by test.c:2 when optimized."),
        "{text}"
    );
}

#[test]
fn going_on_finds_each_fault_once() {
    let found = audit(SUM, "--no-history --keep-going", |main| {
        let never = Guard::When(constant(main, 0));
        guard_line(main, 3, never);
        fix_number(main, "step", 8);
        fix_number(main, "argc", 2);
    });
    let expected = [
        "At test.c:2:5 in main, execution 1: argc is 1 at -O0, but 2 when optimized.",
        "After test.c:2:5 in main: at -O0 the program stops at test.c:3:5 in main, \
         but optimized it stops at test.c:4:10 in main.",
        "At test.c:4:21 in main, execution 1: step is 7 at -O0, but 8 when optimized.",
    ];
    let (code, text) = found;
    assert_eq!((code, text.lines().take(3).collect()), (Some(1), expected.to_vec()));
    assert_eq!(text.matches("step is 7").count(), 1, "{text}");
}

/// Checks that a gap in the tables fails a strict audit with this sentence, and no other audit.
fn check_only_strict(source: &str, falsify: impl FnOnce(&mut Function), kind: &str, message: &str) {
    let subject = falsified(source, "--strict", |unit| falsify(function(unit, "main")));
    assert_eq!(subject.audit("--no-history O0 O2"), passed());
    assert_eq!(subject.audit("--no-history --strict O0 O2"), failed(&[message]));
    let differences = &subject.json("--no-history --strict O0 O2")["differences"];
    assert_eq!(*differences, json!([{ "kind": kind, "message": message, "commands": [] }]));
}

#[test]
fn an_unavailable_value_when_strict() {
    let forget = |main: &mut Function| {
        let step = variable(main, "step");
        let ranges = main.ranges.iter_mut().filter(|it| it.piece.variable == step);
        ranges.for_each(|it| it.value = Source::Missing(Missing::Overwritten));
    };
    let message = "At test.c:3:5 in main, execution 1: step has a value only at -O0: \
                   step is no longer in any register or memory.";
    check_only_strict(SUM, forget, "unavailable", message);
}

#[test]
fn a_lost_stop_when_strict() {
    let message = "At test.c:3:5 in main, execution 1: when optimized, the debugger cannot tell \
                   whether the program stops here.";
    check_only_strict(SUM, |main| guard_line(main, 3, Guard::Unknown), "lost-stop", message);
}

#[test]
fn a_missing_frame_when_strict() {
    let source = "\
volatile int count;
static void inner(void) {
    count++;
}
static void outer(void) {
    inner();
}
int main(void) {
    outer();
}
";
    let skip_outer = |main: &mut Function| {
        let mut routines = main.scopes.values_mut().filter_map(|scope| scope.routine.as_mut());
        let call_of_outer = routines.find(|it| it.name == "outer").unwrap().call;
        routines.find(|it| it.name == "inner").unwrap().call = call_of_outer;
    };
    let message = "At test.c:3:5 in inner, execution 1: the backtrace is inner:3 < outer:6 < main:9 \
                   at -O0, but inner:3 < main:9 when optimized.";
    check_only_strict(source, skip_outer, "missing-frame", message);
}
