//! `doc-run` as its users call it.

use std::io::{BufRead, BufReader, Read, Write};
use std::net::TcpStream;
use std::path::Path;
use std::process::{Child, Command, Stdio};

use doc_sparc::{AluOp, Condition, FReg, FloatOp, Instruction, MemoryOp, Reg};
use tempfile::TempDir;

use crate::assembler::*;

/// A folder that holds the executable `program`.
pub(crate) fn folder_with(program: &Assembler) -> TempDir {
    let folder = tempfile::tempdir().unwrap();
    std::fs::write(folder.path().join("program"), program.link()).unwrap();
    folder
}

pub(crate) fn doc_run(folder: &Path, arguments: &[&str]) -> Command {
    let mut command = Command::new(env!("CARGO_BIN_EXE_doc-run"));
    command.current_dir(folder).args(arguments).stdin(Stdio::null());
    command
}

/// The exit code, standard output and standard error.
pub(crate) fn outcome(command: &mut Command) -> (i32, String, String) {
    let output = command.output().unwrap();
    let [out, error] = [output.stdout, output.stderr].map(|it| String::from_utf8(it).unwrap());
    (output.status.code().unwrap(), out, error)
}

#[test]
fn the_program_gets_its_arguments_and_gives_the_exit_code() {
    let mut program = Assembler::default();
    program.memory(MemoryOp::Ld, O1, Reg::SP, 72);
    program.set(Reg(10), 7);
    program.system_call(WRITE, &[1]);
    program.memory(MemoryOp::Ld, O0, Reg::SP, 64);
    program.system_call(EXIT, &[]);
    let folder = folder_with(&program);
    let ran = outcome(&mut doc_run(folder.path(), &["program", "--stats", "x"]));
    assert_eq!(ran, (3, "--stats".into(), String::new()));
    let missing = outcome(&mut doc_run(folder.path(), &["mis\x1bsing"]));
    assert_eq!(missing.0, 2);
    assert!(missing.2.starts_with("doc-run: mis\\u{1b}sing: No such file"), "{missing:?}");
}

#[test]
fn a_crash_is_explained_and_traced() {
    let mut program = Assembler::default();
    program.nop();
    program.memory(MemoryOp::St, G0, G0, 4);
    let ran = outcome(&mut doc_run(folder_with(&program).path(), &["--trace", "program"]));
    let expected = format!(
        "   11000  {:24} nop\ndoc-run: SIGSEGV: cannot write to address 0x4 (pc 0x11004)\n",
        ""
    );
    assert_eq!(ran, (139, String::new(), expected));
}

#[test]
fn firmware_has_the_uart_for_its_streams_and_error_mode_is_a_crash() {
    let folder = folder_with(&crate::board::echo(3, true));
    let run = |input: &str, arguments: &[&str]| {
        std::fs::write(folder.path().join("input"), input).unwrap();
        let input = std::fs::File::open(folder.path().join("input")).unwrap();
        outcome(doc_run(folder.path(), arguments).stdin(input))
    };
    assert_eq!(run("HAL", &["--seed", "5", "program"]), (0, "IBM".into(), String::new()));
    let (code, output, error) = run("HA", &["program"]);
    assert_eq!((code, output.as_str()), (134, "IB"));
    assert!(error.starts_with("doc-run: the processor powers down, and no interrupt can wake it"));
    assert!(run("HAL", &["--trace", "program"]).2.contains("rett %l2+0"));
    assert!(run("", &["--machine", "linux", "program"]).2.contains("lies outside the memory"));
    assert!(run("", &["program", "--seed"]).2.contains("firmware takes no arguments"));

    let mut program = Assembler::default();
    program.trap(5);
    let folder = folder_with(&program);
    let ran = outcome(&mut doc_run(folder.path(), &["--machine", "leon3", "program"]));
    let expected = "doc-run: error mode: trap 0x85 (ta 5) with traps off (pc 0x11000)\n";
    assert_eq!(ran, (132, String::new(), expected.into()));
    assert_eq!(outcome(&mut doc_run(folder.path(), &["--seed", "1", "program"])).0, 2);
}

#[test]
fn stats_count_each_kind_of_stall() {
    let add = |rd, rs| Instruction::Float {
        op: FloatOp::AddD,
        rd: FReg(rd),
        rs1: FReg(rs),
        rs2: FReg(rs),
    };
    let mut program = Assembler::default();
    program.memory(MemoryOp::Ld, O1, Reg::SP, 64);
    program.alu(AluOp::SMul, O1, number(3), O1);
    program.branch(Condition::Never, true, CODE);
    program.nop();
    for instruction in [add(2, 0), add(4, 0), add(6, 2)] {
        program.emit(instruction);
    }
    program.system_call(EXIT, &[]);
    let (_, _, stats) =
        outcome(&mut doc_run(folder_with(&program).path(), &["--stats", "program"]));
    let expected = [
        "9  instructions",
        "1  load-use stalls",
        "1  branch stalls",
        "2  FPU stalls",
        "3  multiply, divide and doubleword stalls",
        "16  cycles (estimated)",
    ];
    assert_eq!(stats.lines().map(str::trim).collect::<Vec<_>>(), expected);
}

/// Starts `program` under `--gdb`, and returns the address that it listens on.
fn serve(folder: &Path) -> (Child, String) {
    let mut child =
        doc_run(folder, &["--gdb", "0", "program"]).stderr(Stdio::piped()).spawn().unwrap();
    let mut line = String::new();
    BufReader::new(child.stderr.take().unwrap()).read_line(&mut line).unwrap();
    let address = line.trim().strip_prefix("doc-run: waiting for gdb: target remote ").unwrap();
    assert!(address.starts_with("127.0.0.1:"));
    (child, address.into())
}

fn send(stream: &mut TcpStream, packet: &str) {
    write!(stream, "${packet}#{:02x}", packet.bytes().fold(0, u8::wrapping_add)).unwrap();
}

/// The next packet, with its runs expanded.
fn receive(stream: &mut TcpStream) -> String {
    let mut bytes = std::iter::repeat_with(|| {
        let mut byte = [0];
        stream.read_exact(&mut byte).unwrap();
        char::from(byte[0])
    });
    bytes.find(|&byte| byte == '$');
    let mut packet = String::new();
    loop {
        match bytes.next().unwrap() {
            '#' => return packet,
            '*' => {
                let count = bytes.next().unwrap() as usize - 29;
                packet += &packet[packet.len() - 1..].repeat(count);
            }
            byte => packet.push(byte),
        }
    }
}

#[test]
fn the_remote_protocol_watches_goes_back_and_interrupts() {
    let mut program = Assembler::default();
    program.set(L0, DATA);
    program.alu(AluOp::Or, Reg::SP, number(0), O0);
    program.save();
    program.set(L1, DATA);
    program.memory(MemoryOp::St, L1, L1, 0);
    program.branch(Condition::Always, true, program.here());
    let folder = folder_with(&program);
    let (mut child, address) = serve(folder.path());
    let mut stream = TcpStream::connect(address).unwrap();
    let mut ask = |packet: &str| {
        send(&mut stream, packet);
        receive(&mut stream)
    };
    assert_eq!(ask("Z2,40000,4"), "OK");
    assert!(ask("c").ends_with("40000;"));
    let caller_stack = ask("g")[24 * 8..][..8].to_string();
    assert_eq!(ask(&format!("m{caller_stack},4")), "00040000", "the caller's %l0");
    assert!(ask("bc").contains("watch:"));
    assert_eq!(ask("m40000,4"), "00000000");
    assert!(ask("bc").contains("replaylog:begin"));
    assert_eq!(ask("z2,40000,4"), "OK");
    send(&mut stream, "c");
    stream.write_all(&[3]).unwrap();
    assert_eq!(receive(&mut stream), "S02");
    send(&mut stream, "k");
    assert_eq!(child.wait().unwrap().code(), Some(137));
}

/// Builds a C program with gcc, as `program` in a new folder.
fn compiled() -> TempDir {
    let source = "int total;
        int sum(int n) {
            if (n == 0)
                return total = 1;
            return n + sum(n - 1);
        }
        void _start(void) {
            total = sum(3);
            __asm__(\"mov %0, %%o0; mov 1, %%g1; ta 0x10\" :: \"r\"(total));
        }";
    let folder = tempfile::tempdir().unwrap();
    std::fs::write(folder.path().join("sum.c"), source).unwrap();
    let flags = "-m32 -mcpu=v8 -fno-pie -g -static -nostdlib sum.c -o program".split(' ');
    let built = outcome(Command::new("sparc64-linux-gnu-gcc").current_dir(&folder).args(flags));
    assert_eq!(built.0, 0, "{built:?}");
    folder
}

#[test]
#[ignore = "needs sparc64-linux-gnu-gcc"]
fn the_profile_names_functions_and_lines() {
    let (code, _, profile) = outcome(&mut doc_run(compiled().path(), &["--profile", "program"]));
    let names: Vec<&str> =
        profile.lines().filter_map(|line| line.split_whitespace().nth(3)).collect();
    assert_eq!((code, &names[..5]), (7, &["function", "sum", "_start", "line", "sum.c:5"][..]));
}

#[test]
#[ignore = "needs sparc64-linux-gnu-gcc and gdb-multiarch"]
fn gdb_unwinds_watches_calls_and_runs_backwards() {
    let folder = compiled();
    let (mut child, address) = serve(folder.path());
    let session = [
        (&*format!("target remote {address}"), "_start ()"),
        ("watch total", "Hardware watchpoint 1"),
        ("continue", "New value = 1"),
        ("backtrace", "in sum (n=3) at sum.c:5"),
        ("continue", "New value = 7"),
        ("reverse-continue", "Old value = 7"),
        ("delete", ""),
        ("break sum", "Breakpoint 2"),
        ("reverse-continue", "Breakpoint 2, sum (n=0)"),
        ("delete", ""),
        ("reverse-finish", "sum (n=1)"),
        ("reverse-next", "5\t"),
        ("print sum(4)", "$1 = 11"),
        ("set var n = 2", ""),
        ("continue", "exited with code 011"),
    ];
    let mut gdb = Command::new("gdb-multiarch");
    gdb.current_dir(&folder).args(["-nx", "--batch", "program"]);
    let (_, transcript, errors) =
        outcome(gdb.args(session.iter().flat_map(|(line, _)| ["-ex", line])));
    let mut rest = transcript.as_str();
    for (line, expected) in session {
        let Some((_, after)) = rest.split_once(expected) else {
            child.kill().unwrap();
            panic!("`{line}` did not print `{expected}`:\n{transcript}\n{errors}");
        };
        rest = after;
    }
    assert_eq!(child.wait().unwrap().code(), Some(9));
}
