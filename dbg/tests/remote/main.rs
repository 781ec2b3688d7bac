//! Debugs programs behind a stand-in gdb server.

mod failures;
mod fronts;
mod server;

use std::path::Path;
use std::sync::atomic::Ordering;

use doc_dbg::front::{Built, Inputs, json::answer};
use doc_dbg::{Console, Launch, Poll, Program, Reason, Reply, Session};
use serde_json::{Value, json};
use server::{Habits, Server};

/// Builds a file of `tests/programs`.
fn build(name: &str, level: &str) -> Built {
    let source = Path::new(env!("CARGO_MANIFEST_DIR")).join("tests/programs").join(name);
    Inputs(vec![level.into(), source.into()]).build(&[], &mut std::io::stderr()).unwrap()
}

fn open(executable: &Path) -> Console {
    Console::new(Session::new(Program::load(executable).unwrap(), Launch::default()).unwrap())
}

/// A console that is connected to a new server of the executable.
fn connect(executable: &Path, habits: Habits) -> (Console, Server) {
    let (mut console, server) = (open(executable), Server::start(executable, &[], habits));
    succeed(&mut console, &format!("target remote {}", server.address));
    (console, server)
}

#[track_caller]
fn succeed(console: &mut Console, command: &str) -> Value {
    let reply = answer(console, command);
    assert!(reply.get("error").is_none(), "{command}: {reply}");
    reply
}

#[track_caller]
fn refusal(console: &mut Console, command: &str) -> String {
    let reply = answer(console, command);
    reply["error"].as_str().unwrap_or_else(|| panic!("{command}: {reply}")).into()
}

fn await_reply(console: &mut Console) -> doc_dbg::Result<Reply> {
    loop {
        if let Poll::Reply(reply) = console.poll() {
            return reply;
        }
    }
}

fn await_stop(console: &mut Console) -> Reason {
    let Ok(Reply::Stop { report, .. }) = await_reply(console) else { panic!("no stop") };
    report.reason
}

/// Where a motion has stopped, and all that is seen there but for what differs between two runs.
fn state(console: &mut Console, motion: &str) -> Vec<Value> {
    let mut stop = answer(console, motion);
    stop.as_object_mut().unwrap().remove("output");
    if !console.session.is_live() {
        return vec![stop];
    }
    let mut seen = vec![stop, answer(console, "print {calls, sum, table[1]}")];
    for level in 0..console.session.frame_count() {
        let frame = console.session.frame(level).unwrap();
        let files = &console.session.program().files;
        let is_own = frame.line.is_some_and(|it| !files[it.file].is_library);
        let variables = if is_own { console.session.frame_variables(level) } else { Vec::new() };
        let variables = variables.into_iter().map(|it| it.0);
        let numbers = variables.filter(|it| !it.text().contains("0x"));
        let values: Vec<_> = numbers.map(|it| format!("{} = {}", it.name, it.text())).collect();
        seen.push(json!([frame.function, frame.line.map(|it| it.line), frame.address, values]));
    }
    seen
}

/// Makes the same seeded motions on a remote target and on the simulator without history.
fn compare_with_simulator(level: &str, habits: Habits, setup: &[&str], seeds: u64) {
    const MOTIONS: [&str; 12] = [
        "step", "step", "step", "step", "step", "next", "next", "next", "next", "until", "finish",
        "stepi",
    ];
    let built = build("detours.c", level);
    for seed in 0..seeds {
        let (mut local, (mut remote, _server)) = (open(&built.path), connect(&built.path, habits));
        succeed(&mut local, "set history off");
        succeed(&mut local, "starti");
        let (mut random, mut script) = (seed, Vec::new());
        let motions = std::iter::repeat_with(|| {
            random = random.wrapping_mul(6364136223846793005).wrapping_add(1442695040888963407);
            // The first walks keep to one motion each.
            MOTIONS[if seed < 2 { 5 * seed } else { (random >> 33) % 12 } as usize]
        });
        for motion in ["tbreak main", "continue"].iter().chain(setup).copied().chain(motions) {
            script.push(motion);
            let expected = state(&mut local, motion);
            assert_eq!(state(&mut remote, motion), expected, "{level}, seed {seed}: {script:?}");
            if !local.session.is_live() {
                break;
            }
        }
        assert!(script.len() > 10, "{script:?}");
    }
}

#[test]
fn stops_and_values_are_those_of_the_simulator_without_history() {
    for level in ["-O0", "-O2", "-Os"] {
        compare_with_simulator(level, Habits::default(), &[], 6);
    }
}

#[test]
fn breakpoints_and_watchpoints_stop_as_they_do_there() {
    let setup =
        ["break halve if n > 300", "break 14 if n == 4", "break 68", "break 45", "break odd"];
    for level in ["-O2", "-Os"] {
        compare_with_simulator(level, Habits::default(), &setup, 4);
        compare_with_simulator(level, Habits::default(), &["watch sum", "watch seen"], 2);
    }
}

#[test]
fn a_breakpoint_on_each_line_is_hit_as_often() {
    for level in ["-O2", "-Os"] {
        let built = build("detours.c", level);
        // Neighbouring lines are kept apart, so that no breakpoint halts the target for another.
        for first in 10..18 {
            let (mut local, (mut remote, _server)) =
                (open(&built.path), connect(&built.path, Habits::default()));
            succeed(&mut local, "set history off");
            succeed(&mut local, "starti");
            let [expected, hits] = [&mut local, &mut remote].map(|console| {
                for line in (first..82).step_by(8) {
                    answer(console, &format!("break detours.c:{line}"));
                    answer(console, "ignore $bpnum 1000");
                }
                assert_eq!(succeed(console, "continue")["stop"], "exit");
                console.session.breakpoints().map(|it| it.hits).collect::<Vec<_>>()
            });
            assert_eq!(hits, expected, "{level}, from line {first}");
            assert!(hits.iter().sum::<u64>() > 0);
        }
    }
}

#[test]
fn a_server_without_breakpoints_has_its_code_patched() {
    let habits = Habits { lacks_breakpoints: true, ..Habits::default() };
    compare_with_simulator("-O2", habits, &["break halve"], 3);
}

#[test]
fn two_hardware_breakpoints_do_for_code_in_rom() {
    let habits = Habits { rom: Some(2), ..Habits::default() };
    compare_with_simulator("-O2", habits, &["break choose"], 3);

    let built = build("detours.c", "-O2");
    let (console, _server) = &mut connect(&built.path, habits);
    for function in ["depth", "choose", "compare"] {
        succeed(console, &format!("break {function}"));
    }
    assert!(refusal(console, "continue").contains("no hardware breakpoint left"));
    succeed(console, "disable 2");
    assert_eq!(succeed(console, "continue")["function"], "depth");
}

#[test]
fn hidden_windows_are_never_shown_stale() {
    let built = build("detours.c", "-O2");
    let (console, _server) =
        &mut connect(&built.path, Habits { hides_windows: true, ..Habits::default() });
    // By then the stack holds the windows of deeper calls that have returned.
    succeed(console, "break leave if n == 0");
    succeed(console, "continue");
    assert_eq!(console.session.frame_count(), 2);
    assert_eq!(console.session.stack_damage().unwrap(), "the server hides the callers' registers");
    assert_eq!(succeed(console, "print n")["value"], "0");
    assert!(succeed(console, "print sum").to_string().contains("hides the callers' registers"));
}

#[test]
fn few_breakpoints_are_planted_and_memory_is_read_once() {
    let built = build("detours.c", "-O2");
    let (console, server) = &mut connect(&built.path, Habits::default());
    succeed(console, "tbreak 71");
    succeed(console, "continue");
    server.take_requests();
    assert_eq!(succeed(console, "next")["line"], 72);
    let planted = server.take_requests().iter().filter(|it| it.starts_with('Z')).count();
    assert!(planted <= 8, "{planted} breakpoints for a `next` over two calls");
    let mut look = || ["print table", "backtrace full"].map(|it| succeed(console, it));
    let first = look();
    assert!(server.take_requests().iter().any(|it| it.starts_with('m')));
    assert_eq!(look(), first);
    assert_eq!(server.take_requests(), [""; 0]);
}

#[test]
fn a_device_is_read_exactly_and_every_time() {
    let built = build("detours.c", "-O2");
    let (console, server) =
        &mut connect(&built.path, Habits { is_board: true, ..Habits::default() });
    // On a board, no RAM is known to lie where this stack does.
    let address = console.session.registers(0, false).unwrap()[14].1.unwrap() + 64;
    for (command, size) in
        [("print *(int *) ($sp + 64)", 4), ("x/hd $sp + 64", 2), ("x/hd $sp + 64", 2)]
    {
        server.take_requests();
        succeed(console, command);
        let reads: Vec<_> =
            server.take_requests().into_iter().filter(|it| it.starts_with("m3")).collect();
        assert_eq!(reads, [format!("m{address:x},{size}")], "{command}");
    }
}

#[test]
fn other_code_is_reported_until_it_is_loaded() {
    let (own, other) = (build("detours.c", "-O2"), build("detours.c", "-O0"));
    let (console, server) =
        (&mut open(&own.path), Server::start(&other.path, &[], Habits::default()));
    let warning = "The target's code differs from the executable's at 0x";
    assert!(
        succeed(console, &format!("target remote {}", server.address))
            .to_string()
            .contains(warning)
    );
    assert!(succeed(console, "stepi").to_string().contains(warning));

    let (console, server) = &mut connect(&own.path, Habits::default());
    succeed(console, "break 77");
    succeed(console, "continue");
    let reply = succeed(console, "load").to_string();
    assert!(
        reply.contains("Loaded .text: ") && reply.contains("_start") && !reply.contains(warning),
        "{reply}"
    );
    assert_eq!(succeed(console, "print table")["value"], "{9, 2, 7, 4, 11, 3}");
    assert!(server.take_requests().iter().any(|it| it.starts_with("P44=")));
}

#[test]
fn only_changes_that_are_safe_in_place_are_made() {
    let built = build("detours.c", "-O2");
    let (console, _server) = &mut connect(&built.path, Habits::default());
    succeed(console, "tbreak halve");
    succeed(console, "continue");
    succeed(console, "set var n = 16");
    assert!(succeed(console, "finish").to_string().contains("\"8\""));
    for change in ["set var sum = 1", "return 1", "jump 49", "print halve(40)"] {
        let why = refusal(console, change);
        assert!(why.contains("cannot change") || why.contains("no recording"), "{change}: {why}");
    }
}

#[test]
fn monitor_detach_and_disconnect() {
    let built = build("detours.c", "-O2");
    let (console, server) = &mut connect(&built.path, Habits::default());
    assert_eq!(succeed(console, "monitor reset $1#")["text"], "you said reset $1#\n");
    assert!(refusal(console, "run").contains("`continue` runs it"));
    succeed(console, "break choose");
    succeed(console, "continue");
    succeed(console, "disconnect");
    assert!(refusal(console, "monitor help").contains("there is no remote target"));

    succeed(console, &format!("target remote {}", server.address));
    assert_eq!(succeed(console, "print table[0]")["value"], "9");
    assert_eq!(succeed(console, "continue")["function"], "choose");
    server.take_requests();
    succeed(console, "detach");
    let requests = server.take_requests();
    assert!(requests[0].starts_with("z0,") && requests.last().unwrap() == "D", "{requests:?}");
    assert_eq!(succeed(console, "run")["function"], "choose", "in the simulator");
}

#[test]
fn a_stop_is_not_made_again_after_reconnecting_and_code_is_compared_after_monitor() {
    let built = build("detours.c", "-O2");
    let (console, server) = &mut connect(&built.path, Habits::default());
    succeed(console, "break main");
    succeed(console, "break choose");
    assert_eq!(succeed(console, "continue")["function"], "main");
    succeed(console, "disconnect");
    succeed(console, &format!("target remote {}", server.address));
    let comparison = server.take_requests().into_iter().rfind(|it| it.starts_with("qCRC"));
    succeed(console, "monitor reset");
    assert_eq!(succeed(console, "continue")["function"], "choose");
    let requests = server.take_requests();
    let is_code = |it: &String| it.starts_with("m10000,");
    assert!(
        requests.iter().any(|it| is_code(it) || Some(it) == comparison.as_ref()),
        "{requests:?}"
    );
}

#[test]
fn an_extended_server_runs_the_program_again() {
    let built = build("signals.c", "-O2");
    let (console, server) =
        (&mut open(&built.path), Server::start(&built.path, &[], Habits::default()));
    succeed(console, &format!("target extended-remote {}", server.address));
    succeed(console, "start one 't w;o'");
    assert!(succeed(console, "print argv[2]").to_string().contains("t w;o"));
    assert_eq!(
        succeed(console, "continue"),
        json!({"stop": "exit", "code": 3, "output": "done\n"})
    );
    succeed(console, "start");
    succeed(console, "kill");
    assert_eq!(succeed(console, "run")["code"], 3);
    assert_eq!(server.take_requests().iter().filter(|it| it.starts_with("vRun")).count(), 3);
}

#[test]
fn a_fault_is_explained_and_its_handler_unwound() {
    let built = build("signals.c", "-O0");
    let (console, _server) = &mut connect(&built.path, Habits::default());
    succeed(console, "break on_fault");
    let stop = succeed(console, "continue");
    assert_eq!((&stop["signal"], &stop["function"]), (&json!("SIGSEGV"), &json!("peek")), "{stop}");
    succeed(console, "continue");
    let names: Vec<_> =
        (0..).map_while(|it| console.session.frame(it).ok()).map(|it| it.function).collect();
    assert_eq!(names, ["on_fault", "<signal handler called>", "peek", "main"]);
    console.submit("continue");
    let cause = "cannot read address 0x10".into();
    assert_eq!(await_stop(console), Reason::Signal { name: "SIGSEGV", cause });
    assert_eq!(succeed(console, "continue")["stop"], "exit");
}

#[test]
fn a_running_target_takes_a_breakpoint_and_ctrl_c() {
    let built = build("signals.c", "-O2");
    let (console, server) =
        (&mut open(&built.path), Server::start(&built.path, &["spin"], Habits::default()));
    succeed(console, &format!("target remote {}", server.address));
    let mut stop_by = |deed: fn(&mut Session)| {
        console.submit("continue");
        assert!((0..4).all(|_| matches!(console.poll(), Poll::Running)));
        deed(&mut console.session);
        await_stop(console)
    };
    assert_eq!(stop_by(|it| it.interrupt_flag().store(true, Ordering::Relaxed)), Reason::Interrupt);
    assert_eq!(
        stop_by(|it| _ = it.add_breakpoint("signals.c:20", None).unwrap()),
        Reason::Breakpoint
    );
    succeed(console, "delete");
    succeed(console, "set var spinning = 0");
    assert_eq!(succeed(console, "continue")["code"], 2);
}
