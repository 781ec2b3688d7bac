//! Probes change no reply, and save halts. Also `last` and coverage, which are built on them.

use std::path::{Path, PathBuf};
use std::sync::LazyLock;

use doc_dbg::{Console, Launch, Poll, Program, Session};
use tempfile::TempDir;

const SOURCE: &str = include_str!("loops.c");
const LEVELS: [&str; 3] = ["-O0", "-O2", "-Os"];

/// The executables, by level.
static BUILT: LazyLock<[PathBuf; 3]> = LazyLock::new(|| {
    let source = Path::new(env!("CARGO_MANIFEST_DIR")).join("tests/probes/loops.c");
    LEVELS.map(|level| build(&source, level))
});

fn build(source: &Path, level: &str) -> PathBuf {
    let name = format!("{}{level}", source.file_stem().unwrap().display());
    let program = Path::new(env!("CARGO_TARGET_TMPDIR")).join(name);
    let arguments = [level.into(), "-g".into(), source.into(), "-o".into(), program.clone().into()];
    doc_cc::run(&arguments, &mut std::io::stderr()).unwrap();
    program
}

fn line_of(comment: &str) -> usize {
    1 + SOURCE.lines().position(|line| line.ends_with(&format!("/* {comment} */"))).unwrap()
}

/// The replies to commands that are separated by `;`, in which `@word` is the line with that comment,
/// and how often the debugger was polled. One poll goes through some thousand halts at most.
fn debug(program: &Path, probes: &str, script: &str) -> (String, usize) {
    let session = Session::new(Program::load(program).unwrap(), Launch::default()).unwrap();
    let (mut console, mut text, mut polls) = (Console::new(session), String::new(), 0);
    for command in [&format!("set probes {probes}")[..]].into_iter().chain(script.split("; ")) {
        let word = |it: &str| it.strip_prefix('@').map_or(it.into(), |it| line_of(it).to_string());
        console.submit(&command.split(' ').map(word).collect::<Vec<_>>().join(" "));
        loop {
            match console.poll() {
                Poll::Idle => break,
                Poll::Running | Poll::NeedsInput => polls += 1,
                Poll::Reply(Ok(reply)) => text += &reply.text(&mut console.session),
                Poll::Reply(Err(error)) => text += &format!("error: {error}\n"),
            }
            text += &String::from_utf8_lossy(&console.session.take_output());
        }
    }
    (text, polls)
}

/// Each script must give a reply with its text, the same replies with probes as without, and at `-O2`
/// take at most half the polls. The runs without probes are slow, so `-O0` is left out.
fn check(cases: &[(&str, &str)]) {
    for (program, level) in BUILT.iter().zip(LEVELS).skip(1) {
        for (script, expected) in cases {
            let (slow, slow_polls) = debug(program, "off", script);
            assert!(slow.contains(expected), "{level}: {script}\n{slow}");
            let (eager, _) = debug(program, "eager", script);
            assert_eq!(eager, slow, "{level}, eager: {script}");
            let (usual, polls) = debug(program, "on", script);
            assert_eq!(usual, slow, "{level}: {script}");
            assert!(
                level != "-O2" || 2 * polls <= slow_polls,
                "{script}: {polls} of {slow_polls} polls"
            );
        }
    }
}

#[test]
fn conditions_stop_at_the_same_moments() {
    check(&[
        ("break @stir if i == 29000; run; info locals; continue", "i = 29000"),
        ("break @stir if counter == 14000 && i % 2 == 0; run; print i; print counter", "= 14000"),
        ("break @touch if p->x > 20000 && p->small == -3; run; print i", "i = 27006"),
        ("break @touch if p->weight * 2 >= 14000.5f || !p; run; print i", "i = 28001"),
        ("break @touch if (i > 28000 ? marks[i & 3] : table[1] - 1); run; print i", "i = 28001"),
        ("break @touch if i > 25000 && p->next->x; run", "cannot be evaluated"),
        ("break @touch if 100 / (29000 - i) > 100; run", "division by zero"),
        (
            "break @stir if (char)(product >> 40) == -5 && i > 25000u; run; info locals",
            "Breakpoint 1, ",
        ),
        (
            "break fib if n == 1 && counter < 0; break @twice; run; info breakpoints",
            "Breakpoint 2, ",
        ),
        ("break pure if i == 29000; run; backtrace; print counter", "counter = 29000"),
    ]);
}

#[test]
fn conditions_on_what_no_code_computes_stop_at_the_same_moments() {
    check(&[
        ("break @stir if dead > 19000000; run; info locals; continue; print i", "Breakpoint 1, "),
        ("break @stir if dead_mean > 8e10; run; print i; print dead_mean", "Breakpoint 1, "),
        ("break @guarded if i > 29000; run; print i; print dead", "Breakpoint 1, "),
    ]);
}

#[test]
fn ignore_counts_run_out_at_the_same_moments() {
    check(&[
        (
            "break @stir; ignore 1 25000; run; print i; continue 3000; print i; info breakpoints",
            "i = 28000",
        ),
        ("break @touch if i & 1; ignore 1 14000; run; print i; info breakpoints", "i = 28001"),
        ("break fib; ignore 1 20000; run; backtrace; info breakpoints", "20001"),
    ]);
}

#[test]
fn watchpoints_see_the_same_changes() {
    check(&[
        ("watch page.seldom; run; continue; continue; continue; continue", "from 2 to 3"),
        ("watch name; run; continue; continue; backtrace", "Watchpoint 1: "),
        ("watch signals; run; backtrace", "from 0 to 14"),
        ("break touch; run; watch p->x; continue; continue; continue; continue", "is deleted"),
        (
            "tbreak @touch; run; watch last; watch marks; continue; continue; continue; continue",
            "is deleted",
        ),
        (
            "watch heap->x; run; continue; continue; reverse-continue; reverse-continue",
            "from 0 to 8999",
        ),
        ("watch table[0]; run; continue", "Watchpoint 1: "),
    ]);
}

#[test]
fn motions_over_long_calls_end_at_the_same_moments() {
    check(&[
        ("tbreak @first; run; next; print first; reverse-next; print n", "first = 4181"),
        ("tbreak @first if n == 19; run; finish; backtrace", "returned = 4181"),
        ("tbreak @twice; run; next; reverse-next; step; finish", "twice"),
        ("tbreak @stir; run; until; until; until; until; until; until; print n", "n = 30000"),
        ("tbreak @first; run; until @leaf; backtrace", "main"),
    ]);
}

#[test]
fn going_back_from_a_crash_finds_the_same_stops() {
    check(&[
        ("run; break @stir if i == 100; reverse-continue; info locals", "i = 100"),
        ("run; break fib if n == 19; reverse-continue; backtrace; reverse-continue", "n=19"),
        ("run; watch page.seldom; reverse-continue; reverse-continue; print i", "i = 17999"),
    ]);
}

#[test]
fn replays_recover_the_same_values_and_assignments() {
    let script = "break @stirred; run; print dead; print dead_mean; history dead; reverse-step 9; print dead";
    let mut values = Vec::new();
    for program in &*BUILT {
        let [slow, eager, usual] = ["off", "eager", "on"].map(|it| debug(program, it, script).0);
        assert_eq!([&eager, &usual], [&slow; 2]);
        let printed = slow.lines().filter(|line| line.starts_with("dead"));
        values
            .push(printed.map(|it| it.split("  ").next().unwrap().to_owned()).collect::<Vec<_>>());
    }
    assert!(values[0].len() == 3 && values.iter().all(|it| *it == values[0]), "{values:?}");
}

#[test]
fn a_long_call_without_a_window_is_replayed_alike() {
    let source =
        Path::new(env!("CARGO_MANIFEST_DIR")).join("../testprogs/benches/figures/probed.c");
    let program = build(&source, "-O2");
    let script =
        "break 16; run 100000; print dead; reverse-step 3; print dead; run 1000; print dead";
    let (text, _) = debug(&program, "on", script);
    assert!(text.ends_with("dead = 4091656948  [history]\n"), "{text}");
    assert_eq!(text, debug(&program, "off", script).0);
}

#[test]
fn last_goes_back_from_change_to_change_past_breakpoints() {
    let script = "run; break @touch; last p->x; print i; last p->x; print i; last; print i; last; last; \
                  continue; last marks[1]; last 7; info breakpoints";
    let expected = [
        "Last change: this statement changes p->x from 17999 to 26999",
        "i = 26999",
        "i = 17999",
        "i = 8999",
        "p->x has not changed since then.",
        "Breakpoint 1, ",
        "marks[1]",
        "error: `7` is a constant",
    ];
    for program in &*BUILT {
        let (text, _) = debug(program, "on", script);
        let rest = expected.iter().try_fold(&text[..], |rest, it| Some(rest.split_once(it)?.1));
        assert!(rest.is_some_and(|rest| !rest.contains("watch")), "{text}");
    }
}

/// The count of each line in the tracefile that is saved after a script.
fn counts_after(program: &Path, probes: &str, script: &str) -> Vec<(usize, u64)> {
    let folder = TempDir::new().unwrap();
    let file = folder.path().join("loops.info");
    let (text, _) = debug(program, probes, &format!("{script}; save coverage {}", file.display()));
    let tracefile = std::fs::read_to_string(file).unwrap_or_else(|_| panic!("{text}"));
    assert!(tracefile.starts_with("TN:\nSF:/") && tracefile.ends_with("end_of_record\n"));
    let counts = tracefile.lines().filter_map(|line| line.strip_prefix("DA:")?.split_once(','));
    counts.map(|(line, count)| (line.parse().unwrap(), count.parse().unwrap())).collect()
}

#[test]
fn coverage_is_the_same_at_every_level() {
    let expected = counts_after(&BUILT[0], "off", "run");
    let known = [("stir", 30000), ("leaf", 10946), ("inlined", 30000), ("crash", 1)];
    for (comment, count) in known {
        assert!(expected.contains(&(line_of(comment), count)), "{comment}: {expected:?}");
    }
    assert!(expected.contains(&(line_of("crash") + 1, 0)));
    for (program, level) in BUILT.iter().zip(LEVELS) {
        assert_eq!(counts_after(program, "on", "run"), expected, "{level}");
    }
}

#[test]
fn coverage_follows_the_run_back_and_across_a_change() {
    let stop = "break @inlined if i == 20000; run";
    let expected = counts_after(&BUILT[1], "on", stop);
    assert!(expected.contains(&(line_of("inlined"), 20001)));
    let back = format!("{stop}; continue; save coverage /dev/null; reverse-continue");
    assert_eq!(counts_after(&BUILT[1], "on", &back), expected);
    let changed = format!("{stop}; deoptimize; continue");
    assert_eq!(counts_after(&BUILT[1], "on", &changed), counts_after(&BUILT[1], "on", "run"));
}
