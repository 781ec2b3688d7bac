//! `-Os`: what it saves, that each step of it is right, and that the debugger does not notice it.

mod workbench;

use std::fs;

use doc_testprogs::{compare_texts, run, tool};
use object::{Object, ObjectSection, ObjectSymbol};
use workbench::Workbench;

const SHARED: (&str, &str) = ("shared.c", include_str!("../programs/debugging/shared_code.c"));

fn bench_with_builds() -> Workbench {
    let bench = Workbench::new(&[SHARED]);
    bench.output("doc-cc -O0 -g shared.c -o plain");
    bench.output("doc-cc -Os -g -fverify shared.c -o small");
    bench
}

fn code_size(bench: &Workbench, name: &str) -> u64 {
    let bytes = fs::read(bench.path(name)).unwrap();
    let file = object::File::parse(&*bytes).unwrap();
    file.sections().filter(|it| it.name().unwrap().starts_with(".text")).map(|it| it.size()).sum()
}

fn symbols(bench: &Workbench, name: &str) -> Vec<String> {
    let bytes = fs::read(bench.path(name)).unwrap();
    let file = object::File::parse(&*bytes).unwrap();
    file.symbols().map(|symbol| symbol.name().unwrap().to_owned()).collect()
}

/// The lines of a session that say where the program is: stops and frames, without arguments.
fn places(bench: &Workbench, program: &str, commands: &str) -> String {
    let mut debugger = tool("doc-dbg");
    let output = run(debugger.arg("--repl").arg(bench.path(program)), commands).unwrap().output;
    let lines = output.lines().filter_map(|line| match line.split_once(" (") {
        Some((frame, rest)) if line.starts_with('#') => {
            Some(format!("{frame} {}\n", rest.rsplit_once(") ")?.1.trim_end_matches(", inlined")))
        }
        _ => line.starts_with(|it: char| it.is_ascii_digit()).then(|| format!("{line}\n")),
    });
    lines.collect()
}

#[test]
fn the_report_gives_what_each_technique_saves() {
    let bench = Workbench::new(&[SHARED]);
    let report = bench.run("doc-cc -Os -fsize-report -c shared.c").succeeded().unwrap().errors;
    let size = code_size(&bench, "shared.o");
    assert!(report.starts_with(&format!("The code takes {size} bytes.")), "{report}");
    for technique in ["parameterize", "fold", "cross-jump", "abstract"] {
        bench.output(&format!("doc-cc -Os -fno-{technique} -c shared.c -o without.o"));
        let saved = code_size(&bench, "without.o").saturating_sub(size);
        let row = format!("  {technique:15}{saved:9} bytes");
        assert!(saved > 0 && report.contains(&row), "{row}\n{report}");
    }
    let refusal = bench.run("doc-cc -O2 -fsize-report -c shared.c").errors;
    assert_eq!(refusal, "doc-cc: error: `-fsize-report` needs code that is compiled with `-Os`\n");
}

#[test]
fn stepping_either_way_is_as_without_optimization() {
    let bench = bench_with_builds();
    let walk = |motion: &str, count| format!("{motion}\nbacktrace\n").repeat(count);
    let mixed = "step 7\nnext\nbacktrace\nreverse-next\nbacktrace\n".repeat(25);
    for commands in [walk("step", 190) + &walk("reverse-step", 180), mixed] {
        let expected = places(&bench, "plain", &format!("start\n{commands}"));
        assert!(expected.contains("#7  descend at shared.c:"), "{expected}");
        let actual = places(&bench, "small", &format!("start\n{commands}"));
        compare_texts(&expected, &actual).unwrap();
    }
}

#[test]
fn every_breakpoint_is_hit_for_its_own_line_alone_without_history() {
    let bench = bench_with_builds();
    let mut stops = 0;
    let statements = SHARED.1.lines().zip(1..).filter(|(text, _)| text.ends_with([';', '{']));
    for (_, line) in statements {
        let hits = format!("break {line}\nrun\n{}", "continue\n".repeat(60));
        let [expected, actual] =
            ["plain", "small"].map(|it| places(&bench, it, &format!("set history off\n{hits}")));
        compare_texts(&expected, &actual).unwrap_or_else(|it| panic!("at line {line}, {it}"));
        stops += expected.lines().count();
    }
    assert!(stops > 200, "only {stops} stops were compared");
}

#[test]
fn the_paths_of_a_deep_stack_are_found_by_replay() {
    let bench = bench_with_builds();
    let commands = "break visit if weight == 1 && depth > 9\nrun 3000\nbacktrace\n";
    let [expected, actual] = ["plain", "small"].map(|it| places(&bench, it, commands));
    assert!(expected.contains("#3001 main"), "{expected}");
    compare_texts(&expected, &actual).unwrap();
    let unknown = places(&bench, "small", &format!("set history off\n{commands}"));
    assert!(
        unknown.contains("#2  descend at shared.c:71 or shared.c:77, which share"),
        "{unknown:.400}"
    );
}

#[test]
fn the_program_is_right_after_any_number_of_sharings() {
    let bench = bench_with_builds();
    let verdict = bench.output("doc-isolate -Os shared.c");
    let total: u64 = verdict.split(' ').find_map(|word| word.parse().ok()).unwrap();
    let mut counts = Vec::new();
    for limit in (0..=total).rev() {
        bench.output(&format!("doc-cc -Os -ftransformation-limit={limit} shared.c -o limited"));
        assert_eq!(bench.output("doc-run limited"), bench.output("doc-run plain"), "at {limit}");
        counts.push(
            symbols(&bench, "limited").iter().filter(|it| it.starts_with("__shared_")).count(),
        );
        if limit == total {
            assert_eq!(code_size(&bench, "limited"), code_size(&bench, "small"));
        } else if counts.last() == Some(&0) {
            break;
        }
    }
    assert!(counts.len() > 4 && counts.windows(2).all(|it| it[0] - it[1] <= 1), "{counts:?}");
}

#[test]
fn isolation_names_a_sharing() {
    let bench = Workbench::new(&[SHARED]);
    let finding = bench.run("doc-isolate -Os --command !~grep~-q~__shared_0~\"$PROGRAM\" shared.c");
    let fields = ["  pass:      fold\n", "  function:  even\n", "After:\n\tba,a\t__shared_0\n"];
    assert!(fields.iter().all(|it| finding.output.contains(it)), "{}", finding.describe());
}

#[test]
fn the_files_of_one_command_share_code() {
    let body = "static int __attribute__((noinline)) mix(int x) {\n  int y = x * x + 77;\n  return (y ^ x) / 3;\n}\n";
    let first = format!("{body}int first(int x) {{ return mix(x); }}");
    let second =
        format!("int first(int);\n{body}int main(void) {{ return first(2) + mix(5) - 60; }}");
    let bench = Workbench::new(&[("first.c", &first), ("second.c", &second)]);
    bench.output("doc-cc -Os -g first.c second.c -o together");
    bench.output("doc-run together");
    let shared = bench.output("doc-ranges --shared --json together");
    let folded = shared.lines().filter(|it| it.contains(r#""kind":"folded""#)).collect::<Vec<_>>();
    assert!(folded[0].contains(r#"["first.c:2","first.c:3"]"#), "{shared}");
    assert!(folded[1].contains(r#"["second.c:3","second.c:4"]"#), "{shared}");
    let stops = places(&bench, "together", "break second.c:4\nrun\nbacktrace\ncontinue\n");
    assert_eq!(
        stops,
        "4       return (y ^ x) / 3;\n#0  mix at second.c:4\n#1  main at second.c:6\n"
    );

    // Each object of `-c` must link without the others.
    bench.output("doc-cc -Os -c first.c second.c");
    assert!(!symbols(&bench, "second.o").iter().any(|it| it.starts_with("__shared_")));
}

#[test]
fn each_function_keeps_its_own_jump_table() {
    let function = |name: &str, order: [u8; 6]| {
        let cases = order
            .iter()
            .zip(0..)
            .map(|(case, it)| format!("case {case}: return g * {};\n", it + 3));
        format!("int {name}(int n) {{ switch (n) {{\n{}}} return 0; }}\n", String::from_iter(cases))
    };
    let (up, down) = ([0, 1, 2, 3, 4, 5], [5, 4, 3, 2, 1, 0]);
    let source = format!(
        "volatile int g = 1;\n{}{}{}int main(void) {{ for (int n = 0; n < 6; n++)
            if (up(n) != n + 3 || twin(n) != n + 3 || down(n) != 8 - n) return 1; }}",
        function("up", up),
        function("twin", up),
        function("down", down),
    );
    let bench = Workbench::new(&[("tables.c", &source)]);
    bench.output("doc-cc -Os -g -fverify tables.c -o tables");
    bench.output("doc-run tables");
    bench.output("doc-audit -Os tables.c");
}

#[test]
fn assembly_with_shared_code_assembles_to_the_same_program() {
    let bench = bench_with_builds();
    for sections in ["-fno-function-sections", "-ffunction-sections"] {
        bench.output(&format!("doc-cc -Os {sections} -S shared.c"));
        bench.output("doc-cc shared.s -o assembled");
        assert_eq!(bench.output("doc-run assembled"), bench.output("doc-run plain"));
    }
}

#[test]
fn the_linker_leaves_out_what_nothing_uses() {
    let source = "int missing(void);\n\
        int spare_data[100] = {1}, wanted_data;\n\
        __attribute__((used)) static const char version[] = \"kept\";\n\
        int spare(int n) { switch (n) { case 1: return missing(); case 2: return 7; case 3: return spare_data[n];\n\
        case 4: return 9; case 5: return 2; } return 0; }\n\
        int wanted(void) { return wanted_data; }\n\
        __attribute__((constructor)) static void early(void) { wanted_data = 0; }\n\
        int main(void) { return 0; }";
    let bench = Workbench::new(&[("spare.c", source)]);
    bench.output("doc-cc -O2 -ffunction-sections -fdata-sections -c spare.c");
    for command in ["doc-cc -Os -g spare.c", "doc-cc -Wl,--gc-sections spare.o"] {
        bench.output(&format!("{command} -u wanted -o program"));
        bench.output("doc-run program");
        let symbols = symbols(&bench, "program");
        let names = ["spare", "spare_data", "wanted", "wanted_data", "version", "early"];
        let kept = names.map(|name| symbols.iter().any(|it| it == name));
        assert_eq!(kept, [false, false, true, true, true, true], "{command}");
    }
    let refusal = bench.run("doc-cc -Os -Wl,--no-gc-sections spare.c").errors;
    assert!(refusal.contains("`missing` is undefined; `spare`"), "{refusal}");
}
