//! Programs behave as they would on Linux: with signals, terminals, system calls and the C library.

use std::fs::{self, File};
use std::io::{BufRead, BufReader, Write};
use std::os::unix::process::ExitStatusExt;
use std::path::{Path, PathBuf};
use std::process::{Child, Command, Stdio};
use std::time::Duration;

use doc_testprogs::{Expectation, Finished, compare_texts, folder, run, tool};
use nix::pty::{Winsize, openpty};
use nix::sys::signal::{SigHandler, Signal, kill, signal};
use nix::sys::termios::tcgetattr;
use nix::unistd::{Pid, ttyname};
use tempfile::{TempDir, tempdir};

const LEVELS: [&str; 3] = ["-O0", "-O2", "-Os"];

fn probe(name: &str) -> PathBuf {
    folder("probes/linux").join(name)
}

fn succeed(command: &mut Command) -> String {
    run(command, "").and_then(Finished::succeeded).unwrap_or_else(|error| panic!("{error}")).output
}

/// An executable in a temporary folder.
struct Built {
    folder: TempDir,
    path: PathBuf,
}

impl Built {
    fn by(mut compiler: Command, source: &Path) -> Built {
        let folder = tempdir().unwrap();
        let path = folder.path().join("program");
        succeed(compiler.arg(source).args(["-w", "-g", "-o"]).arg(&path));
        Built { folder, path }
    }

    fn new(name: &str, level: &str) -> Built {
        let mut compiler = tool("doc-cc");
        compiler.arg(level);
        Built::by(compiler, &probe(name))
    }

    fn with_glibc(source: &Path) -> Built {
        let mut compiler = gcc();
        // Under QEMU, glibc needs the one to read folders and the other for `backtrace`.
        compiler.args(["-static", "-D_FILE_OFFSET_BITS=64", "-fasynchronous-unwind-tables"]);
        Built::by(compiler, source)
    }

    fn doc_run(&self) -> Command {
        let mut command = tool("doc-run");
        command.current_dir(&self.folder).arg(&self.path);
        command
    }
}

fn gcc() -> Command {
    let mut gcc = Command::new("sparc64-linux-gnu-gcc");
    gcc.args(["-m32", "-mcpu=v8", "-fno-pie", "-no-pie"]);
    gcc
}

fn seeds(usual: u32) -> std::ops::Range<u32> {
    0..std::env::var("DOC_SEEDS").map_or(usual, |count| count.parse().unwrap())
}

/// Each of `parts` must come after the one before.
fn assert_in_order(text: &str, parts: &[&str]) {
    parts.iter().fold(text, |rest, part| {
        rest.split_once(part).unwrap_or_else(|| panic!("no `{part}` in its place in\n{text}")).1
    });
}

#[test]
fn a_smashed_stack_crashes_and_running_back_leads_to_the_copy() {
    for level in LEVELS {
        let built = Built::new("smashed_stack.c", level);
        let crashed = run(&mut built.doc_run(), "").unwrap();
        assert_eq!(crashed.status.code(), Some(139), "{level}");
        assert!(crashed.output.ends_with("unit 3 at 4.5 volts\n"), "{level}");

        // The caller's saved %i7 is the last word of the save area at the callee's %fp.
        let commands = [
            "break label if id == 3",
            "run",
            "next",
            "set $saved = (unsigned *)$fp + 15",
            "delete",
            "continue",
            "watch -l *$saved",
            "reverse-continue",
            "backtrace",
        ];
        let mut debugger = tool("doc-dbg");
        debugger.arg("--batch").args(commands.iter().flat_map(|command| ["-ex", command]));
        let session = succeed(debugger.arg(&built.path));
        assert_in_order(&session, &["SIGSEGV", "atchpoint", "label", "smashed_stack.c:8"]);
    }
}

#[test]
fn a_handler_survives_a_stack_overflow_and_can_change_its_context() {
    let expected = "signal 11, code 1, own stack 1\n".repeat(2) + "survived\n";
    assert_eq!(succeed(&mut Built::new("overflow.c", "-O2").doc_run()), expected);
}

#[test]
fn handlers_lose_no_atomic_update() {
    for level in LEVELS {
        succeed(&mut Built::new("atomics.c", level).doc_run());
    }
}

#[test]
fn a_wait_for_a_flag_that_is_not_volatile_never_ends_once_it_is_optimized() {
    for (level, code) in [("-O0", 0), ("-O2", 1)] {
        let ended = run(&mut Built::new("flag.c", level).doc_run(), "").unwrap();
        assert_eq!(ended.status.code(), Some(code), "{level}");
    }
}

#[test]
fn locks_exclude_another_process() {
    let built = Built::new("locks.c", "-O2");
    let mut holder = built.doc_run().stdin(Stdio::piped()).stdout(Stdio::piped()).spawn().unwrap();
    let mut held = String::new();
    BufReader::new(holder.stdout.take().unwrap()).read_line(&mut held).unwrap();
    let refused = succeed(&mut built.doc_run());
    drop(holder.stdin.take());
    assert!(holder.wait().unwrap().success());
    assert_eq!([held, refused], ["0 0 free\n", "-1 -1 held from 2\n"]);
}

#[test]
fn ctrl_c_reaches_a_handler_or_else_ends_the_simulator_too() {
    // A shell makes a background job ignore it, and `doc-run` would inherit that.
    // SAFETY: this installs no function.
    unsafe { signal(Signal::SIGINT, SigHandler::SigDfl) }.unwrap();
    let built = Built::new("waiter.c", "-O2");
    for way in ["spin", "read", "write", "open", "sleep"] {
        for catches in [true, false] {
            let mut command = built.doc_run();
            command.arg(way).args(catches.then_some("catch")).stdout(Stdio::piped());
            let mut child = command.spawn().unwrap();
            BufReader::new(child.stdout.take().unwrap()).read_line(&mut String::new()).unwrap();
            // One signal could come just before the wait begins, and so not end it.
            let status = loop {
                kill(Pid::from_raw(child.id() as i32), Signal::SIGINT).unwrap();
                std::thread::sleep(Duration::from_millis(30));
                if let Some(status) = child.try_wait().unwrap() {
                    break status;
                }
            };
            let expected = if catches { (Some(2), None) } else { (None, Some(2)) };
            assert_eq!((status.code(), status.signal()), expected, "{way}");
        }
    }
}

#[test]
fn raw_mode_reads_single_keys_and_is_undone() {
    let built = Built::new("raw_mode.c", "-O2");
    let size = Winsize { ws_row: 30, ws_col: 100, ws_xpixel: 0, ws_ypixel: 0 };
    let terminal = openpty(&size, None).unwrap();
    let before = tcgetattr(&terminal.slave).unwrap();
    let [input, output] = [(); 2].map(|()| terminal.slave.try_clone().unwrap());
    let mut child = built.doc_run().stdin(input).stdout(output).spawn().unwrap();
    let keyboard = File::from(terminal.master);
    let mut screen = BufReader::new(&keyboard);
    let mut shown = String::new();
    screen.read_line(&mut shown).unwrap();
    (&keyboard).write_all(b"\x03").unwrap();
    screen.read_line(&mut shown).unwrap();
    assert!(child.wait().unwrap().success());
    let name = ttyname(&terminal.slave).unwrap();
    assert_eq!(shown, format!("30 by 100, nothing gives 0\nkey 3 from {}\r\n", name.display()));
    assert_eq!(tcgetattr(&terminal.slave).unwrap(), before);
}

#[test]
#[ignore = "needs gdb-multiarch and qemu-sparc"]
fn gdb_unwinds_through_both_kinds_of_handler() {
    let built = Built::new("handlers.c", "-O0");
    let debug = |mut server: Child, target: &str, last: &str| {
        let commands =
            [target, "handle SIGUSR1 SIGUSR2 nostop", "break inner", "continue", "backtrace", last];
        let mut gdb = Command::new("gdb-multiarch");
        gdb.current_dir(&built.folder).args(["-nx", "--batch", "program"]);
        let session = run(gdb.args(commands.iter().flat_map(|line| ["-ex", line])), "");
        server.kill().and_then(|()| server.wait()).unwrap();
        let session = session.unwrap().output;
        let called = "<signal handler called>";
        let frames =
            ["#0  inner", called, "outer (number=30", called, "work (count=42)", "main ()"];
        assert_in_order(&session, &frames);
        session
    };

    let mut simulator = tool("doc-run");
    simulator.args(["--gdb", "0"]).arg(&built.path).stderr(Stdio::piped());
    let mut simulator = simulator.spawn().unwrap();
    let mut line = String::new();
    BufReader::new(simulator.stderr.take().unwrap()).read_line(&mut line).unwrap();
    let session = debug(simulator, line.trim().rsplit_once("gdb: ").unwrap().1, "signal SIGTERM");
    assert!(session.contains("terminated with signal SIGTERM"), "{session}");

    let mut qemu = Command::new("qemu-sparc");
    let mut qemu =
        qemu.current_dir(&built.folder).args(["-g", "socket", "program"]).spawn().unwrap();
    while !built.folder.path().join("socket").exists() {
        assert!(qemu.try_wait().unwrap().is_none(), "qemu-sparc ended before it listened");
        std::thread::sleep(Duration::from_millis(20));
    }
    debug(qemu, "target remote socket", "kill");
}

#[test]
#[ignore = "needs qemu-sparc"]
fn random_system_calls_do_what_they_do_under_qemu() {
    let built = Built::new("calls.c", "-O2");
    for seed in seeds(40) {
        let [ours, theirs] = [tool("doc-run"), Command::new("qemu-sparc")].map(|mut runner| {
            let folder = tempdir().unwrap();
            succeed(runner.current_dir(&folder).arg(&built.path).arg(seed.to_string()))
        });
        assert!(theirs.matches(" = 0 ").count() > 100, "few calls succeed in\n{theirs}");
        compare_texts(&theirs, &ours)
            .unwrap_or_else(|difference| panic!("seed {seed}, {difference}"));
    }
}

#[test]
#[ignore = "needs sparc64-linux-gnu-gcc and qemu-sparc32plus"]
fn parsers_agree_with_glibc_on_random_input() {
    let (ours, theirs) = (Built::new("parsers.c", "-O2"), Built::with_glibc(&probe("parsers.c")));
    for seed in seeds(3) {
        let arguments = [&seed.to_string(), "3000"];
        let expected = succeed(Command::new("qemu-sparc32plus").arg(&theirs.path).args(arguments));
        compare_texts(&expected, &succeed(ours.doc_run().args(arguments)))
            .unwrap_or_else(|difference| panic!("seed {seed}, {difference}"));
    }
}

#[test]
#[ignore = "needs sparc64-linux-gnu-gcc and qemu-sparc32plus"]
fn glibc_meets_what_is_expected_of_the_posix_functions() {
    let names = "administration contexts folders memory_streams one_thread patterns searching surroundings waits";
    let programs = names.split(' ').map(|name| folder(&format!("programs/library/{name}.c")));
    for source in programs {
        let expected = Expectation::parse(&fs::read_to_string(&source).unwrap()).unwrap();
        let (built, empty) = (Built::with_glibc(&source), tempdir().unwrap());
        let ran = run(Command::new("qemu-sparc32plus").current_dir(&empty).arg(&built.path), "");
        let Finished { status, output, .. } = ran.unwrap();
        assert_eq!((status.code(), output), (Some(expected.exit), expected.output), "{source:?}");
    }
}

#[test]
#[ignore = "needs sparc64-linux-gnu-gcc"]
fn objects_for_glibc_have_their_names_a_thread_pointer_and_a_stack_protector() {
    let scratch = tempdir().unwrap();
    fs::write(scratch.path().join("other.c"), "_Thread_local int other;").unwrap();
    let flags = ["-std=c17", "-w", "-fstack-protector-all", "-c", "other.c"];
    succeed(gcc().current_dir(&scratch).args(flags).arg(probe("foreign.c")));
    let mut linker = tool("doc-cc");
    linker.arg(scratch.path().join("other.o"));
    let built = Built::by(linker, &scratch.path().join("foreign.o"));
    assert_eq!(run(&mut built.doc_run(), "").unwrap().status.code(), Some(7));
    let smashed = run(built.doc_run().arg("0123456789abcdef"), "").unwrap();
    assert!(smashed.errors.starts_with("*** stack smashing detected"), "{}", smashed.describe());
}
