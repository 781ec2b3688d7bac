//! Debugs firmware through its interrupts, traps and task switches, and debugs recordings.

use std::collections::BTreeSet;
use std::fs;
use std::path::Path;
use std::process::Command;

use doc_testprogs::{folder, run, tool};
use serde_json::Value;
use tempfile::TempDir;

/// Each round starts the timer one instruction later, relative to the loop, than the one before.
const INTERRUPTED_LOOP: &str = "\
#include <doc/board.h>
volatile int ticks;
int done;
short table[8] = {1, 2, 3, 4, 5, 6, 7, 8};
static void tick(void) {
    ticks += (int)(ticks * 1e-9 + 1);
}
static int triple(int x) {
    return 3 * x;
}
__attribute__((noinline)) int work(int n) {
    int sum = 0, unused = 0;
    float half = 0;
    for (int i = 0;
         i < n;
         i++) {
        done++;
        sum += triple(table[i & 7]);
        unused += i;
        half += 0.5f;
    }
    return sum + half;
}
volatile int rounds = 2000, result;
int main(void) {
    int interrupt;
    volatile uint32_t *timers = board_device(BOARD_GPTIMER, &interrupt);
    board_attach(interrupt, tick);
    timers[0] = timers[1] = 0;
    for (int delay = 1000; delay < 1070; delay++) {
        done = 0;
        timers[4] = delay;
        timers[6] = 9;
        result = work(rounds);
    }
}
";
const INTERRUPTS: usize = 70;

/// Runs a tool in `place`, and gives what it prints. `command` has no quotes.
fn output(command: &str, place: &Path, input: &str) -> String {
    let mut words = command.split(' ');
    let mut tool = tool(words.next().unwrap());
    let finished = run(tool.args(words).current_dir(place), input).unwrap();
    finished.output + &finished.errors
}

/// A folder in which `a.out` is `source`, built for the board.
fn built(source: &str, flags: &str) -> TempDir {
    let place = tempfile::tempdir().unwrap();
    fs::write(place.path().join("main.c"), source).unwrap();
    assert_eq!(output(&format!("doc-cc -qbsp=leon3 -g {flags} main.c"), place.path(), ""), "");
    place
}

/// A folder in which `a.out` is the self-test, whose trap code has no call-frame information.
fn self_test(mut compiler: Command) -> TempDir {
    let place = tempfile::tempdir().unwrap();
    let flags = "-m32 -mcpu=leon3 -msoft-float -O2 -g -ffreestanding -fno-pie -nostdlib -static \
        -no-pie -Wl,--build-id=none -T link.ld start.S board.c kernel.c main.c -o";
    compiler.args(flags.split(' ')).arg(place.path().join("a.out"));
    run(compiler.current_dir(folder("firmware/self-test")), "").unwrap().succeeded().unwrap();
    place
}

/// Types each command at the debugger. Its reply must hold the text beside it.
#[track_caller]
fn converse(arguments: &str, place: &Path, talk: &[(&str, &str)]) {
    let script: String = talk.iter().map(|(command, _)| format!("{command}\n")).collect();
    let mut shell = Command::new("sh");
    shell.args(["-c", &format!("\"$0\" {arguments} 2>&1")]).arg(tool("doc-dbg").get_program());
    let session = run(shell.current_dir(place), &script).unwrap().output;
    let replies: Vec<_> = session.split("(doc) ").skip(1).collect();
    assert_eq!(replies.len(), talk.len(), "{session}");
    for (reply, (_, expected)) in replies.iter().zip(talk) {
        assert!(reply.contains(expected), "{expected:?} is not in\n{reply}\nof\n{session}");
    }
}

/// The replies to `script`, one for each of its lines.
fn debug(place: &Path, script: &str) -> Vec<Value> {
    let replies = output("doc-dbg --json a.out", place, script);
    replies.lines().map(|line| serde_json::from_str(line).unwrap()).collect()
}

fn functions(backtrace: &Value) -> Vec<&str> {
    assert!(backtrace.get("damage").is_none_or(Value::is_null), "{backtrace}");
    let frames =
        backtrace["frames"].as_array().unwrap_or_else(|| panic!("no frames in {backtrace}"));
    frames.iter().map(|frame| frame["function"].as_str().unwrap()).collect()
}

fn number(shown: &Value) -> f64 {
    shown["value"].as_str().unwrap_or_else(|| panic!("no value in {shown}")).parse().unwrap()
}

fn variable(frame: &Value, name: &str) -> f64 {
    let all = ["arguments", "locals"].into_iter().flat_map(|kind| frame[kind].as_array()).flatten();
    number(
        all.into_iter()
            .find(|it| it["name"] == name)
            .unwrap_or_else(|| panic!("no {name} in {frame}")),
    )
}

#[test]
fn a_loop_that_is_interrupted_at_each_instruction_has_the_values_of_the_source() {
    for level in ["-O0", "-O2", "-Os"] {
        let place = built(INTERRUPTED_LOOP, level);
        // At line 7 the handler has used the FPU, so the interrupted values are only on the stack.
        let round = "continue\nbacktrace full\nprint done\nframe 3\nprint (int)$pc\n";
        let script = format!("break 7\nstart\n{}", round.repeat(INTERRUPTS));
        let replies = debug(place.path(), &script);
        let mut addresses = Vec::new();
        for replies in replies[2..].chunks(5) {
            let [_, backtrace, done, _, pc] = replies else { panic!("a reply is missing") };
            let names = functions(backtrace);
            assert_eq!(names[..3], ["tick", "__interrupt", "<trap 0x16 (interrupt 6)>"], "{level}");
            assert!(names.ends_with(&["work", "main"]), "{level}: {names:?}");
            check_round(level, &backtrace["frames"][names.len() - 2], number(done));
            addresses.push(number(pc) as u32);
        }
        let distinct = BTreeSet::from_iter(&addresses).len();
        assert!(
            distinct >= 10 && addresses[distinct..].contains(&addresses[1]),
            "{level}: {addresses:x?}"
        );
    }
}

/// A variable that the interrupted line assigns may have its old value or its new one.
fn check_round(level: &str, work: &Value, done: f64) {
    let (line, i) = (work["line"].as_i64().unwrap(), variable(work, "i") as i64);
    let fits = |value: f64, assigned_at: i64, after_rounds: fn(i64) -> i64| {
        let counts = match line {
            15 => i..=i,
            16 => i..=i + 1,
            _ => i + i64::from(line > assigned_at)..=i + i64::from(line >= assigned_at),
        };
        counts.map(after_rounds).any(|expected| expected as f64 == value)
    };
    let is_right = fits(done, 17, |rounds| rounds)
        && fits(variable(work, "sum"), 18, |rounds| (0..rounds).map(|it| 3 * (it % 8 + 1)).sum())
        && fits(variable(work, "unused"), 19, |rounds| (0..rounds).sum())
        && fits(2.0 * variable(work, "half"), 20, |rounds| rounds);
    assert!(is_right, "{level}: done = {done} in {work}");
}

/// What holds whichever compiler built the self-test.
fn follow_the_self_test(compiler: Command) {
    let talk = [
        ("break on_forced", ""),
        ("run", "At main.c:68, the firmware took trap 0x02 (illegal_instruction)."),
        ("backtrace", "<trap 0x1c (interrupt 12)>"),
        ("backtrace", "test_interrupts () at main.c:88"),
        ("print $psr >> 8 & 15", "= 15"),
        ("info devices", "mask     0x00001040  interrupt 6, interrupt 12"),
        ("delete", ""),
        ("tbreak main.c:134", ""),
        ("continue", "work at main.c:134"),
        ("watch current", ""),
        ("continue", "changed current"),
        ("backtrace", "<trap 0x16 (interrupt 6)>"),
        ("backtrace", "task_main"),
        ("reverse-continue", "this statement changes current"),
        ("delete", ""),
        ("catch trap irq6", ""),
        ("reverse-continue", "trap 0x16 (interrupt 6)"),
        ("stepi", "rd %psr, %l0"),
        ("backtrace", "#1  <trap 0x16 (interrupt 6)>"),
        ("delete", ""),
        ("continue", "checksum 9116c09b\nThe program exited with code 0."),
    ];
    converse("a.out", self_test(compiler).path(), &talk);
}

#[test]
fn backtraces_and_history_cross_traps_and_task_switches() {
    follow_the_self_test(tool("doc-cc"));
}

#[test]
#[ignore = "needs sparc64-linux-gnu-gcc"]
fn so_they_do_in_an_image_of_gcc() {
    follow_the_self_test(Command::new("sparc64-linux-gnu-gcc"));
}

/// Both workers run the same code, and one `descend` takes about a quarter of a time slice.
#[test]
fn stepping_stays_in_its_task_and_sees_no_window_traps() {
    let mut talk = vec![("tbreak main.c:133", ""), ("run", "work at main.c:133")];
    for (command, count) in [("next", 40), ("reverse-next", 40)] {
        talk.extend([(command, ""), ("print self == workers", "= 1")].repeat(count));
    }
    talk.extend([("print i", "i = 0"), ("step", "descend at main.c:53")]);
    talk.extend([("stepi", "<descend")].repeat(400));
    converse("a.out", self_test(tool("doc-cc")).path(), &talk);
}

const MISALIGNED: &str = "\
int *volatile odd = (int *)0x40000001;
__attribute__((noinline)) double half(double x) {
    return x / 2;
}
__attribute__((noinline)) int get(int extra) {
    return *odd + extra;
}
volatile double seven = 7;
int main(void) {
    return get(half(seven)) + 1;
}
";

#[test]
fn error_mode_is_explained_and_replays() {
    let place = built(MISALIGNED, "-O2 -msoft-float");
    let crash = "error mode: trap 0x07 (mem_address_not_aligned) with traps off: \
        misaligned address 0x40000001.\nget at main.c:6";
    let talk = [
        ("break half", ""),
        ("run", "half at main.c:3"),
        ("finish", "returned = 3.5"),
        ("delete", ""),
        ("print half(5)", "= 2.5"),
        ("print get(1)", "the call was abandoned: it received SIGBUS"),
        ("continue", crash),
        ("save recording run.rec", ""),
    ];
    converse("a.out", place.path(), &talk);
    fs::remove_file(place.path().join("a.out")).unwrap();
    converse("--replay run.rec", place.path(), &[("continue", crash), ("print extra", "= 3")]);
}

const ECHO: &str = "\
#include <stdio.h>
int main(void) {
    int first = getchar();
    int second = getchar();
    printf(\"%c%c\\n\", second, first);
}
";

#[test]
fn looking_at_the_uart_takes_nothing_from_it() {
    let place = built(ECHO, "-O2");
    fs::write(place.path().join("input"), "ab").unwrap();
    let talk = [
        ("break 4", ""),
        ("run < input", "main at main.c:4"),
        ("x/x 0x80000100", ""),
        ("print *(volatile int *)0x80000100", ""),
        ("info devices", "APBUART"),
        ("continue", "ba\n"),
    ];
    converse("a.out", place.path(), &talk);
}

#[test]
fn a_recording_is_debugged_without_the_program_or_its_input() {
    for flags in ["-O2", "-O2 -qbsp=leon3"] {
        let place = tempfile::tempdir().unwrap();
        fs::write(place.path().join("main.c"), ECHO).unwrap();
        output(&format!("doc-cc -g {flags} main.c"), place.path(), "");
        assert_eq!(output("doc-run --record run.rec a.out", place.path(), "ab"), "ba\n");
        for file in ["a.out", "main.c"] {
            fs::remove_file(place.path().join(file)).unwrap();
        }
        let talk = [
            ("break 5", ""),
            ("continue", "main at main.c:5"),
            ("print (char)second", "'b'"),
            ("reverse-next", ""),
            ("print (char)first", "'a'"),
            ("save recording part.rec", ""),
            ("delete", ""),
            ("continue", "ba\nThe program exited with code 0."),
        ];
        converse("--replay run.rec", place.path(), &talk);
        converse("--replay part.rec", place.path(), &[("continue", "recording ends")]);
    }
}

#[test]
fn a_changed_run_is_not_saved() {
    let place = built(MISALIGNED, "-O0");
    let talk = [
        ("start", ""),
        ("set var seven = 9", ""),
        ("save recording run.rec", "the run cannot be saved: it was changed"),
    ];
    converse("a.out", place.path(), &talk);
    assert!(!place.path().join("run.rec").exists());
}

#[test]
fn a_routine_without_a_type_goes_by_its_label() {
    let source = r#"
        __asm__(".text; .global doze; doze: nop; retl; nop");
        void doze(void);
        int main(void) { doze(); }"#;
    let talk = [("break doze", ""), ("run", ""), ("stepi", "<doze+4>"), ("backtrace", "#1  main")];
    converse("a.out", built(source, "-O0").path(), &talk);
}

#[test]
fn an_assembly_function_is_stopped_in_at_its_first_instruction() {
    let place = built("void away(void);\nint main(void) { away(); }\n", "-c");
    let text = ".global away\n.type away, #function\naway: b,a 1f\nnop\n1: retl\nnop\n.size away, .-away\n";
    fs::write(place.path().join("away.S"), text).unwrap();
    output("doc-cc -qbsp=leon3 -g away.S main.c", place.path(), "");
    converse(
        "--repl a.out",
        place.path(),
        &[("break away", "away.S:3"), ("run", "away at away.S:3")],
    );
}

#[test]
fn a_call_through_a_null_pointer_has_its_caller() {
    let place = built("void (*volatile hook)(void);\nint main(void) {\n    hook();\n}\n", "-O2");
    converse(
        "--repl a.out",
        place.path(),
        &[("run", "SIGILL"), ("backtrace", "#1  main () at main.c:3")],
    );
}

#[test]
fn a_watched_local_outlasts_window_traps_and_data_in_rom_has_its_first_value() {
    let source = "int first = 12345;\n\
        __attribute__((noinline)) int deep(int n) { volatile int k = n; return n ? deep(n - 1) + k : 0; }\n\
        int main(void) {\n    int sum = 1;\n    deep(20);\n    sum += deep(3);\n    return sum + first;\n}\n";
    let place = built(source, "-c");
    let mut compiler = tool("doc-cc");
    compiler.args([
        "-mcpu=leon3",
        "-msoft-float",
        "-ffreestanding",
        "-nostdlib",
        "-g",
        "-T",
        "link.ld",
    ]);
    compiler.args(["start.S", "board.c", "kernel.c"]).arg(place.path().join("main.c"));
    compiler.arg("-o").arg(place.path().join("a.out")).current_dir(folder("firmware/self-test"));
    run(&mut compiler, "").unwrap().succeeded().unwrap();
    let talk = [
        ("print first", "12345"),
        ("break main.c:5", ""),
        ("run", ""),
        ("watch sum", ""),
        ("continue", "changed sum from 1 to 7"),
    ];
    converse("--repl a.out", place.path(), &talk);
}
