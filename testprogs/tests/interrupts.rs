//! Interrupts a loop at each of its instructions in turn, and checks the interrupted frame against
//! what the source must have there.

use std::collections::BTreeSet;
use std::fs;

use doc_testprogs::{run, tool};
use serde_json::Value;

/// The timer counts instructions, so each longer delay ends at another one of the loop's.
const PROGRAM: &str = "\
#include <signal.h>
#include <sys/time.h>
volatile int ticks;
int done;
short table[8] = {1, 2, 3, 4, 5, 6, 7, 8};
static void tick(int signal) {
    ticks++;
}
static int triple(int x) {
    return 3 * x;
}
__attribute__((noinline)) int work(int n) {
    int sum = 0, unused = 0;
    for (int i = 0;
         i < n;
         i++) {
        done++;
        sum += triple(table[i & 7]);
        unused += i;
    }
    return sum;
}
int main(int argc, char **argv) {
    signal(SIGVTALRM, tick);
    for (int delay = 2; delay < 62; delay++) {
        setitimer(ITIMER_VIRTUAL, &(struct itimerval){.it_value.tv_usec = delay}, 0);
        done = 0;
        work(2000 * argc);
    }
    return ticks - 60;
}
";
const SIGNALS: usize = 60;
const QUESTIONS: [&str; 4] = ["continue", "backtrace full", "print done", "print ticks"];

#[test]
fn an_interrupted_loop_has_the_values_of_the_source() {
    for level in ["-O0", "-O2", "-Os"] {
        let folder = tempfile::tempdir().unwrap();
        fs::write(folder.path().join("loop.c"), PROGRAM).unwrap();
        let round = QUESTIONS.join("\n") + "\n";
        let script = format!("break tick\nstart\n{}continue\n", round.repeat(SIGNALS));
        let mut debugger = tool("doc-dbg");
        debugger.args(["--json", level, "loop.c"]).current_dir(&folder);
        let output = run(&mut debugger, &script).unwrap().succeeded().unwrap().output;
        let replies: Vec<Value> =
            output.lines().map(|it| serde_json::from_str(it).unwrap()).collect();
        let (end, rounds) = replies[2..].split_last().unwrap();
        assert_eq!((end["stop"].as_str(), end["code"].as_i64()), (Some("exit"), Some(0)));

        let mut lines = BTreeSet::new();
        for (count, replies) in (0..).zip(rounds.chunks(QUESTIONS.len())) {
            let [_, backtrace, done, ticks] = replies else { panic!("a reply is missing") };
            assert_eq!(number(ticks), count, "{level}");
            lines.insert(check(level, backtrace["frames"].as_array().unwrap(), number(done)));
        }
        assert!(lines.len() >= 3, "{level}: the signals came only at the lines {lines:?}");
    }
}

/// Checks one interruption, and gives its line. A variable that the line assigns may have its old
/// value or its new one.
fn check(level: &str, frames: &[Value], done: i64) -> i64 {
    let names: Vec<_> = frames.iter().map(|it| it["function"].as_str().unwrap()).collect();
    let work = match names[..] {
        ["tick", "<signal handler called>", "work", "main"] => &frames[2],
        ["tick", "<signal handler called>", "triple", "work", "main"] => &frames[3],
        _ => panic!("{level}: the frames are {names:?}"),
    };
    let local = |name: &str| {
        let locals = work["locals"].as_array().unwrap();
        number(locals.iter().find(|it| it["name"] == name).unwrap())
    };
    let (line, i) = (work["line"].as_i64().unwrap(), local("i"));
    let fits = |value: i64, assigned_at: i64, after_rounds: fn(i64) -> i64| {
        let counts = match line {
            15 => i..=i,
            16 => i..=i + 1,
            _ => i + i64::from(line > assigned_at)..=i + i64::from(line >= assigned_at),
        };
        counts.map(after_rounds).any(|expected| expected == value)
    };
    let is_right = fits(done, 17, |rounds| rounds)
        && fits(local("sum"), 18, |rounds| (0..rounds).map(|it| 3 * (it % 8 + 1)).sum())
        && fits(local("unused"), 19, |rounds| (0..rounds).sum());
    assert!(is_right, "{level}: done = {done} in {work}");
    line
}

fn number(shown: &Value) -> i64 {
    let text = shown["value"].as_str().unwrap_or_else(|| panic!("no value in {shown}"));
    text.parse().unwrap()
}
