//! `doc-isolate`, on faults that are planted in the optimizer and on faults of the program.

mod workbench;

use doc_testprogs::tool;
use workbench::Workbench;

const MAIN: &str = r#"#include <stdio.h>
int folded(int), table[64];
int divided(int);
void filled(int);
int main(void) {
    filled(10);
    printf("%d %d %d %d\n", folded(1000), divided(1000), table[0], table[9]);
}
"#;
const FOLDED: &str = "int folded(int n) {\n    return (n + 3) + 5;\n}\n";
const DIVIDED: &str = "int divided(int n) {\n    return n / 7;\n}\n";
const FILLED: &str =
    "extern int table[];\nvoid filled(int n) {\n    for (int i = 0; i < n; i++) table[i] = n;\n}\n";

const GUARD: &str = r#"#include <limits.h>
#include <stdio.h>

__attribute__((noinline)) int overflows(int n) {
    return n + 100 < n;
}

int main(void) {
    printf("overflows: %d\n", overflows(INT_MAX));
}
"#;

/// Wrong in `next` when doc-cc compiles it without `RIGHT`. All its functions share the statics.
const MISCOMPILED: &str = r#"#include <stdio.h>
static int counts[2];
static int total(void) { static int calls; return counts[1] + ++calls; }
static int next(void) {
#ifndef RIGHT
    counts[1]++;
#endif
    return counts[1]++;
}
int main(void) { next(); total(); printf("%d\n", total()); }
"#;

/// What `doc-isolate` prints when it finds a fault, and how many runs it made.
#[track_caller]
fn finding(bench: &Workbench, arguments: &str) -> (String, u32) {
    let finished = bench.run(&format!("doc-isolate {arguments}"));
    assert_eq!(finished.status.code(), Some(1), "{}", finished.describe());
    (finished.output, finished.errors.lines().count() as u32)
}

#[track_caller]
fn field<'a>(finding: &'a str, name: &str) -> &'a str {
    finding.lines().find_map(|line| line.trim().strip_prefix(name)).expect(finding).trim()
}

#[test]
fn names_each_planted_fault_within_the_bound_on_runs() {
    for (pass, function, place) in [
        ("simplify", "folded", "folded.c:2"),
        ("divide", "divided", "divided.c:2"),
        ("induction", "filled", "filled.c:3"),
    ] {
        let bench = Workbench::new(&[
            ("main.c", MAIN),
            ("folded.c", FOLDED),
            ("divided.c", DIVIDED),
            ("filled.c", FILLED),
        ]);
        let others = ["folded", "divided", "filled"].into_iter().filter(|name| *name != function);
        let others: Vec<_> = others.map(|name| format!("{name}.c")).collect();
        let build = format!("-O2 -fplant-fault={pass} {function}.c {} main.c", others.join(" "));
        let (text, runs) = finding(&bench, &build);
        assert_eq!(
            ["pass:", "function:", "place:"].map(|name| field(&text, name)),
            [pass, function, place]
        );
        let total: u32 = text.split(' ').nth(3).unwrap().parse().unwrap();
        assert!(runs <= total.ilog2() + 4, "{runs} runs for {total} transformations");

        // The flags it prints give the wrong program, and one transformation fewer the right one.
        let flags = field(&text, "stop here:");
        let (first, rest) = flags.split_once(' ').unwrap();
        let (prefix, count) = first.rsplit_once(':').unwrap();
        let output = |count: u32| {
            bench.output(&format!("doc-cc {build} {prefix}:{count} {rest}"));
            bench.run("doc-run a.out").output
        };
        let count = count.parse().unwrap();
        assert_eq!(output(count - 1), "1008 142 10 10\n");
        assert_ne!(output(count), "1008 142 10 10\n");
    }
}

#[test]
fn names_the_undefined_behaviour_with_every_judge() {
    let bench = Workbench::new(&[("guard.c", GUARD), ("expected", "overflows: 1\r\n")]);
    let run = tool("doc-run").get_program().to_string_lossy().replace(' ', "~");
    let command = format!("--command '{run}'~\"$PROGRAM\"|grep~1");
    for judge in ["--timeout 100", "--expect expected", &command] {
        let (text, _) = finding(&bench, &format!("{judge} guard.c"));
        assert_eq!(field(&text, "place:"), "guard.c:5");
        assert_eq!(
            field(&text, "assumes:"),
            "no signed overflow, so the fault may be in the program"
        );
    }
    for harmless in ["-fwrapv", "--ignore overflows:"] {
        assert!(
            bench
                .output(&format!("doc-isolate {harmless} guard.c"))
                .starts_with("The program is right")
        );
    }
}

#[test]
fn the_audit_finds_a_fault_that_the_output_does_not_show() {
    let folded = "int folded(int n) {\n int sum = (n + 3) + 5;\n return sum;\n}\n";
    let main = "int folded(int), getchar(void), kept;\n\
                int main(void) {\n if (getchar() == 'x') kept = folded(1);\n return 0;\n}\n";
    let bench = Workbench::new(&[("main.c", main), ("folded.c", folded), ("input", "x")]);
    let build = "--input input -fplant-fault=simplify folded.c main.c";
    let (text, _) = finding(&bench, &format!("--audit {build}"));
    assert_eq!(["pass:", "place:"].map(|name| field(&text, name)), ["simplify", "folded.c:2"]);
}

#[test]
fn a_run_that_does_not_end_is_wrong() {
    let bench = Workbench::new(&[("spin.c", "int main(void) { for (;;); }"), ("empty", "")]);
    let (text, _) = finding(&bench, "--timeout 0.2 --expect empty spin.c");
    assert!(text.starts_with("The program is wrong even at -O0: it does not finish.\n"), "{text}");
}

fn check_reference(compiler: &str) {
    let bench = Workbench::new(&[("m.c", MISCOMPILED)]);
    let (text, _) =
        finding(&bench, &format!("m.c --reference {}~-DRIGHT", compiler.replace(' ', "~")));
    assert_eq!(
        text,
        "The function `next` in m.c makes the program go wrong even at -O0: it prints `4` instead of `3`.\n"
    );
}

#[test]
fn a_reference_narrows_a_fault_of_o0_to_one_function() {
    check_reference(&format!("'{}'", tool("doc-cc").get_program().to_string_lossy()));
}

#[test]
#[ignore = "needs sparc64-linux-gnu-gcc"]
fn gcc_serves_as_the_reference() {
    check_reference("sparc64-linux-gnu-gcc -m32 -mcpu=v8 -fno-pie");
}

const WAITER: &str = r#"#include <signal.h>
#include <sys/time.h>
int rang, rounds;
static void ring(int number) { rang = 1; }
int main(void) {
    signal(SIGALRM, ring);
    setitimer(ITIMER_REAL, &(struct itimerval){.it_value.tv_usec = 2000}, 0);
    while (!rang)
        rounds++;
}
"#;

#[test]
fn names_the_hoisted_load_of_a_flag_that_a_handler_sets() {
    let bench = Workbench::new(&[("wait.c", WAITER)]);
    let (finding, _) = finding(&bench, "--timeout 2 -O2 wait.c");
    assert!(finding.contains("it does not finish"), "{finding}");
    assert_eq!(field(&finding, "place:"), "wait.c:8");
    let (before, after) = finding.split_once("After:").unwrap();
    assert!(before.contains("load4 &rang") && !after.contains("load4 &rang"), "{finding}");
}
