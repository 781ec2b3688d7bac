//! Checks what transcripts cannot: the JSON fields, files that change, and random input.

use std::collections::HashMap;
use std::fs;
use std::path::Path;
use std::process::Command;
use std::sync::atomic::Ordering;

use doc_dbg::front::{Inputs, json};
use doc_dbg::{Console, Launch, Poll, Program, Session};
use serde_json::{Value, json};
use tempfile::TempDir;

const SQUARES: &str = "\
#include <stdio.h>
int total;
static int square(int x) {
    return x * x;
}
__attribute__((noinline)) int sum_to(int n) {
    if (n == 0)
        return 0;
    int rest = sum_to(n - 1);
    total += rest;
    return rest + square(n);
}
int main(int argc, char **argv) {
    int later;
    char letter = 'a';
    double tenth = argc / 10.0;
    for (int i = 0; i < argc + 2; i++)
        total += sum_to(i);
    later = printf(\"%d\\n\", total);
    while (argc > 1)
        total++;
    return later + (tenth > 1);
}
";

/// The folder that holds `squares.c`, and a console on its optimized build.
fn open() -> (TempDir, Console) {
    let folder = TempDir::new().unwrap();
    let source = folder.path().join("squares.c");
    fs::write(&source, SQUARES).unwrap();
    let program = Inputs(vec![source.into()]).load(&mut std::io::stderr()).unwrap();
    (folder, Console::new(Session::new(program, Launch::default()).unwrap()))
}

#[track_caller]
fn check(console: &mut Console, command: &str, expected: Value) {
    assert_eq!(json::answer(console, command), expected, "{command}");
}

/// A seeded generator of numbers below a bound.
fn random(mut state: u64) -> impl FnMut(usize) -> usize {
    move |bound| {
        state = state.wrapping_mul(6364136223846793005).wrapping_add(1442695040888963407);
        (state >> 33) as usize % bound
    }
}

#[test]
fn json_replies() {
    let (_folder, console) = &mut open();
    check(console, "set history off", json!({}));
    check(console, "break squares.c:900", json!({"error": "no line 900 in squares.c"}));
    let set = json!({"breakpoint": 1, "file": "squares.c", "line": 19, "eliminated": false});
    check(console, "break squares.c:19", set);
    let stop = json!({
        "stop": "breakpoint", "breakpoints": [1], "function": "main", "file": "squares.c",
        "line": 19, "eliminated": false, "output": "",
    });
    check(console, "run", stop);
    check(console, "print later", json!({"value": null, "why": "later has not been assigned yet"}));
    check(console, "print letter", json!({"value": "97", "text": "97 'a'", "how": "constant"}));
    check(console, "print (long long)(total != 0)", json!({"value": "1", "how": "memory"}));
    assert_eq!(json::answer(console, "print tenth")["value"], "0.1");
    assert_eq!(json::answer(console, "info args")["variables"][0]["name"], "argc");
    assert_eq!(json::answer(console, "backtrace")["frames"][0]["line"], 19);
    check(console, "continue", json!({"stop": "exit", "code": 2, "output": "7\n"}));
}

#[test]
fn expressions_follow_c() {
    let (_folder, console) = &mut open();
    let cases = [
        ("1 + 2 * 3 << 1 | 1", "15"),
        ("-7 / 2 * 10 + -7 % 2", "-31"),
        ("-1 < 0u", "0"),
        ("-1ll < 0u", "1"),
        ("2147483647 + 1", "-2147483648"),
        ("2147483648 + 1", "2147483649"),
        ("0xffffffff + 1", "0"),
        ("(unsigned char)300 + (signed char)200", "-12"),
        ("-8 >> 1", "-4"),
        ("(_Bool)0.5", "1"),
        ("1 ? 2 : 1 / 0", "2"),
        ("0 ? 1.5 : 1", "1"),
        ("0 && *(int *)0", "0"),
        ("(double)0.1f", "0.10000000149011612"),
        ("1e300 * 1e300", "inf"),
        ("0.0 / 0 == 0.0 / 0", "0"),
        ("0x1p-1074", "5e-324"),
        ("L'\\x1234' + 0", "4660"),
        ("sizeof \"\\u00e9\"", "3"),
        ("(int)-2.9", "-2"),
        ("sizeof(int (*[3])(void)) + sizeof(long double)", "28"),
        ("(long)((short (*)[4])0 + 2)", "16"),
        ("\"a\\tb\"[1] + '\\x41'", "74"),
    ];
    for (expression, value) in cases {
        assert_eq!(
            json::answer(console, &format!("print {expression}"))["value"],
            value,
            "{expression}"
        );
    }
}

#[test]
fn random_commands_get_an_answer() {
    let (_folder, console) = &mut open();
    let commands = "print print/x print/c x/3i x/2s x/fg whatis ptype break watch printf list set \
                    display assert condition disassemble info frame up ignore delete backtrace";
    let words = "total n rest argv sum_to $ $sp $f1 $v 0 1 -1 4294967295 1e9 0x 'a' \"%s%9d\" \" ( ) \
                 ( ) [ ] * & @ + - / % << = ++ ? : , . -> sizeof int long void struct squares.c é";
    let [commands, words] = [commands, words].map(|it| it.split_whitespace().collect::<Vec<_>>());
    json::answer(console, "break square");
    json::answer(console, "run");
    let (mut random, mut values) = (random(1), 0);
    for _ in 0..5000 {
        let arguments: Vec<_> = (0..random(6)).map(|_| words[random(words.len())]).collect();
        let line = format!("{} {}", commands[random(commands.len())], arguments.join(" "));
        values += usize::from(json::answer(console, &line).get("value").is_some());
    }
    assert!(values > 20, "only {values} commands were well formed");
    let nested = json!({"error": "the expression is nested more than 100 deep"});
    check(console, &format!("print {}1", "(".repeat(500)), nested);
    assert_eq!(json::answer(console, &format!("print 0{}", "+1".repeat(200)))["value"], "200");
}

#[test]
fn a_moment_looks_the_same_however_it_is_reached() {
    let (_folder, console) = &mut open();
    let state = |console: &mut Console| {
        ["backtrace full", "print total"].map(|it| json::answer(console, it))
    };
    let moment = |console: &mut Console| {
        let frame = console.session.frame(0).unwrap();
        (console.session.time().unwrap().0, frame.line, frame.column)
    };
    json::answer(console, "start");
    let (mut states, mut order) = (HashMap::new(), Vec::new());
    while console.session.is_live() {
        order.push(moment(console));
        assert!(states.insert(moment(console), state(console)).is_none());
        json::answer(console, "step");
    }
    for expected in order.iter().rev() {
        json::answer(console, "reverse-step");
        assert_eq!(moment(console), *expected);
    }
    let motions = ["step 3", "next", "next", "reverse-step", "reverse-next", "reverse-finish"];
    let mut random = random(2);
    for _ in 0..200 {
        json::answer(console, motions[random(motions.len())]);
        if !console.session.is_live() {
            json::answer(console, "reverse-step");
        }
        assert_eq!(state(console), states[&moment(console)]);
    }
}

#[test]
fn a_busy_loop_can_be_interrupted() {
    let (_folder, console) = &mut open();
    console.submit("run forever");
    for _ in 0..3 {
        assert!(matches!(console.poll(), Poll::Running));
    }
    console.session.interrupt_flag().store(true, Ordering::Relaxed);
    let reply = std::iter::repeat_with(|| console.poll()).find(|it| !matches!(it, Poll::Running));
    let Some(Poll::Reply(Ok(reply))) = reply else { panic!("{reply:?}") };
    let stop = reply.json(console.session.program());
    assert_eq!((&stop["stop"], &stop["function"]), (&json!("interrupt"), &json!("main")));
}

#[test]
fn a_changed_source_is_noticed_and_a_moved_one_found() {
    let (folder, console) = &mut open();
    fs::create_dir(folder.path().join("old")).unwrap();
    fs::rename(folder.path().join("squares.c"), folder.path().join("old/squares.c")).unwrap();
    fs::write(folder.path().join("squares.c"), "// new\n").unwrap();
    let warning =
        "squares.c has changed since it was compiled, so its lines may not be the program's";
    check(console, "list 1, 1", json!({"text": "    1     // new\n", "warnings": [warning]}));
    check(console, &format!("directory {}", folder.path().join("old").display()), json!({}));
    check(console, "list 2, 2", json!({"text": "    2     int total;\n"}));
}

#[test]
fn words_are_completed() {
    let (_folder, console) = &mut open();
    assert_eq!(console.complete("info lo"), (5, vec!["locals".to_owned()]));
    assert_eq!(
        console.complete("break s"),
        (6, ["square", "squares.c:", "sum_to"].map(String::from).into())
    );
    assert_eq!(console.complete("print 1+to"), (8, vec!["total".to_owned()]));
}

#[test]
fn a_damaged_executable_is_an_error_or_a_session() {
    let (folder, _) = open();
    let built =
        Inputs(vec![folder.path().join("squares.c").into()]).build(&[], &mut Vec::new()).unwrap();
    let bytes = fs::read(&built.path).unwrap();
    let section = |name| {
        use object::{Object, ObjectSection};
        object::File::parse(&*bytes).unwrap().section_by_name(name).unwrap().file_range().unwrap().0
    };
    let (mut random, mut refused) = (random(3), 0);
    for start in [section(".debug_info"), section(".doc.ranges")].repeat(30) {
        let mut damaged = bytes.clone();
        damaged[start as usize + random(600)] = random(256) as u8;
        fs::write(&built.path, damaged).unwrap();
        let Ok(program) = Program::load(&built.path) else {
            refused += 1;
            continue;
        };
        let console = &mut Console::new(Session::new(program, Launch::default()).unwrap());
        for command in ["break square", "run", "backtrace full", "info ranges", "finish", "next"] {
            json::answer(console, command);
        }
    }
    assert!(refused > 0);
}

#[test]
fn a_batch_ends_at_the_first_failure() {
    let (folder, _) = open();
    fs::write(folder.path().join("script"), "echo second\n").unwrap();
    let batch = |last: &str| {
        let arguments =
            ["--batch", "-ex", "echo first", "-x", "script", "-ex", last, "-ex", "echo end"];
        let mut debugger = Command::new(env!("CARGO_BIN_EXE_doc-dbg"));
        let finished = debugger
            .args(arguments)
            .args(["-O0", "squares.c"])
            .current_dir(&folder)
            .output()
            .unwrap();
        (finished.status.code(), String::from_utf8(finished.stdout).unwrap())
    };
    assert_eq!(batch("assert total == 0"), (Some(0), "first\nsecond\nend\n".into()));
    assert_eq!(batch("assert total == 1"), (Some(1), "first\nsecond\n".into()));
}

#[test]
fn a_session_fits_in_two_gibibytes_of_address_space() {
    let (folder, _) = open();
    let mut shell = Command::new("sh");
    shell.args(["-c", "ulimit -v 2097152 && exec \"$@\"", "sh", env!("CARGO_BIN_EXE_doc-dbg")]);
    shell.args(["--batch", "-ex", "break main", "-ex", "run", "-ex", "run", "-ex", "next 9"]);
    shell.args(["-ex", "history total", "squares.c"]);
    let finished = shell.current_dir(&folder).output().unwrap();
    assert!(finished.status.success(), "{}", String::from_utf8_lossy(&finished.stderr));
}

#[test]
fn the_command_reference_is_current() {
    let path = Path::new(env!("CARGO_MANIFEST_DIR")).join("../docs/commands.md");
    if std::env::var_os("UPDATE_EXPECTED").is_some() {
        fs::write(&path, doc_dbg::reference()).unwrap();
    }
    assert!(fs::read_to_string(path).unwrap() == doc_dbg::reference(), "set UPDATE_EXPECTED=1");
}
