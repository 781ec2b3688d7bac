//! Debugs programs behind real gdb servers: our simulator's, and QEMU's for Linux and for a board.

use std::io::{BufRead, BufReader, Read, Write};
use std::net::Shutdown;
use std::os::unix::net::{UnixListener, UnixStream};
use std::path::{Path, PathBuf};
use std::process::{Child, Command, Stdio};
use std::time::Duration;

use doc_testprogs::{compare_texts, folder, run, run_merged, tool};
use tempfile::{TempDir, tempdir};

/// Deep enough for some callers to be in the processor and some on the stack, which by then also
/// holds the windows of calls that have returned.
const SESSION: &str = "\
break depth if n == 0
continue
continue
backtrace full
finish
finish
next
next
delete
break compare
continue
step
step
step
step
delete
tbreak 80
continue
stepi 3
next
continue
";

#[test]
fn our_own_server_gives_the_session_of_the_simulator() {
    compare_with_simulator(|executable| {
        let mut server = tool("doc-run");
        let mut server =
            Server::spawn(server.args(["--gdb", "0"]).arg(executable).stderr(Stdio::piped()));
        let mut greeting = String::new();
        BufReader::new(server.0.stderr.as_mut().unwrap()).read_line(&mut greeting).unwrap();
        (server, greeting.split_whitespace().last().unwrap().into())
    });
}

#[test]
#[ignore = "needs qemu-sparc"]
fn qemu_gives_the_session_of_the_simulator() {
    compare_with_simulator(|executable| {
        let (server, socket) = qemu(executable);
        (server, socket.display().to_string())
    });
}

#[test]
#[ignore = "needs gdb-multiarch and qemu-sparc"]
fn a_next_takes_no_more_packets_than_in_gdb() {
    const NEXTS: usize = 20;
    for level in ["-O0", "-O2"] {
        let scratch = tempdir().unwrap();
        let executable = compile(&scratch, level);
        let [ours, gdb] = [|| tool("doc-dbg"), || Command::new("gdb-multiarch")].map(
            |debugger: fn() -> Command| {
                let [before, after] =
                    [0, NEXTS].map(|count| count_requests(debugger(), &executable, count));
                (after - before) as f64 / NEXTS as f64
            },
        );
        println!("{level}: {ours:.0} requests for each `next`, and {gdb:.0} in gdb");
        assert!(0.0 < ours && ours <= gdb, "{level}: {ours} against {gdb}");
    }
}

#[test]
#[ignore = "needs make and qemu-system-sparc"]
fn firmware_is_debugged_through_qemu() {
    let scratch = tempdir().unwrap();
    let mut make = Command::new("make");
    make.arg(format!("CC={}", tool("doc-cc").get_program().display()))
        .arg(format!("OUT={}", scratch.path().display()));
    run(make.current_dir(folder("firmware/self-test")), "").unwrap().succeeded().unwrap();
    let (firmware, socket) = (scratch.path().join("firmware.elf"), scratch.path().join("socket"));
    let mut board = Command::new("qemu-system-sparc");
    board.args("-M leon3_generic -nographic -nic none -no-reboot -S -gdb chardev:gdb".split(' '));
    board
        .arg("-chardev")
        .arg(format!("socket,id=gdb,server=on,wait=off,path={}", socket.display()));
    let mut server = Server::spawn(board.arg("-kernel").arg(&firmware));
    server.await_socket(&socket);

    // At that depth, every call overflows the register windows.
    let script = "monitor info status\nload\nbreak descend if depth == 285\ncontinue\ndelete\nstep 4\nbacktrace\n\
        tbreak on_tick\ncontinue\necho ====\nbacktrace\ncontinue\n";
    let output = debug(&firmware, &format!("target remote {}", socket.display()), script);
    let (recursion, interrupt) = output.split_once("\n====\n").unwrap();
    for text in [
        "paused",
        "Loaded .text",
        "#0  descend (depth=284,",
        "#16 descend (depth=300,",
        "#17 main ()",
    ] {
        assert!(recursion.contains(text), "no `{text}` in\n{output}");
    }
    for text in
        ["#0  on_tick ()", "#1  on_trap (type=22,", "#3  <trap", " main ()", "exited with code 0"]
    {
        assert!(interrupt.contains(text), "no `{text}` in\n{output}");
    }
}

/// A process that ends with its test.
struct Server(Child);

impl Server {
    fn spawn(command: &mut Command) -> Server {
        Server(command.stdin(Stdio::null()).stdout(Stdio::null()).spawn().unwrap())
    }

    /// Waits until it has made its socket.
    fn await_socket(&mut self, socket: &Path) {
        while !socket.exists() {
            assert!(self.0.try_wait().unwrap().is_none(), "the server has ended");
            std::thread::sleep(Duration::from_millis(10));
        }
    }
}

impl Drop for Server {
    fn drop(&mut self) {
        _ = self.0.kill();
        _ = self.0.wait();
    }
}

fn qemu(executable: &Path) -> (Server, PathBuf) {
    let socket = executable.with_extension("socket");
    _ = std::fs::remove_file(&socket);
    let mut server =
        Server::spawn(Command::new("qemu-sparc").arg("-g").args([&socket, executable]));
    server.await_socket(&socket);
    (server, socket)
}

fn compile(scratch: &TempDir, level: &str) -> PathBuf {
    let (source, executable) =
        (folder("../dbg/tests/programs/detours.c"), scratch.path().join("detours"));
    let compiled =
        run(tool("doc-cc").args([level, "-g"]).arg(source).arg("-o").arg(&executable), "");
    compiled.unwrap().succeeded().unwrap();
    executable
}

/// What `doc-dbg` prints for a script, after the commands that `prepare` its program.
fn debug(executable: &Path, prepare: &str, script: &str) -> String {
    let typed = format!("set print address off\n{prepare}\necho ----\n{script}");
    let output = run_merged(tool("doc-dbg").arg("--repl").arg(executable), &typed);
    let output = output.unwrap().succeeded().unwrap().output;
    assert!(!output.contains("error:") && !output.contains("warning:"), "{output}");
    output.split_once("\n----\n").unwrap().1.into()
}

/// `serve` gives a server of the executable, and its address.
fn compare_with_simulator(serve: impl Fn(&Path) -> (Server, String)) {
    for level in ["-O0", "-O2", "-Os"] {
        let scratch = tempdir().unwrap();
        let executable = compile(&scratch, level);
        let (_server, address) = serve(&executable);
        let expected = debug(&executable, "set history off\nstarti", SESSION);
        let output = debug(&executable, &format!("target remote {address}"), SESSION);
        assert!(expected.contains("#10 ") && expected.contains("exited with code"), "{expected}");
        // The program's own output stays with its server.
        let is_programs = |line: &&str| line.trim_end().parse::<i32>().is_ok();
        let expected: String =
            expected.split_inclusive('\n').filter(|it| !is_programs(it)).collect();
        let compared = compare_texts(&expected, &output);
        compared.unwrap_or_else(|difference| panic!("at {level}, {difference}\n{output}"));
    }
}

/// How many requests a debugger sends to reach `main`, and then to `next` and show the locals so often.
fn count_requests(mut debugger: Command, executable: &Path, nexts: usize) -> usize {
    let (_server, socket) = qemu(executable);
    let proxy = executable.with_extension("proxy");
    _ = std::fs::remove_file(&proxy);
    let listener = UnixListener::bind(&proxy).unwrap();
    let counting = std::thread::spawn(move || {
        let (client, server) = (listener.accept().unwrap().0, UnixStream::connect(socket).unwrap());
        std::thread::scope(|scope| {
            scope.spawn(|| forward(&server, &client));
            forward(&client, &server)
        })
    });
    let target = format!("target remote {}", proxy.display());
    let steps = ["next", "info locals"].into_iter().cycle().take(2 * nexts);
    let commands = [&target, "break main", "continue"].into_iter().chain(steps).chain(["kill"]);
    debugger.args(["-nx", "-batch"]).arg(executable).args(commands.flat_map(|it| ["-ex", it]));
    run(&mut debugger, "").unwrap().succeeded().unwrap();
    counting.join().unwrap()
}

/// Copies bytes until either side hangs up, and counts the packets among them.
fn forward(mut from: &UnixStream, mut to: &UnixStream) -> usize {
    let (mut buffer, mut packets) = ([0; 4096], 0);
    while let Ok(count @ 1..) = from.read(&mut buffer)
        && to.write_all(&buffer[..count]).is_ok()
    {
        packets += buffer[..count].iter().filter(|&&it| it == b'$').count();
    }
    _ = to.shutdown(Shutdown::Both);
    packets
}
