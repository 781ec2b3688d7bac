//! System calls, signals, and the bounds on what a program can reach.

use std::os::unix::fs::symlink;
use std::path::Path;

use doc_emulator::{Cause, Machine, Options, Signal, Stop, Translation};
use doc_sparc::{AluOp, MemoryOp, Reg};

use crate::assembler::*;
use crate::{Random, load, options, word_at};

const EPERM: u32 = 1;
const ENOENT: u32 = 2;
const EBADF: u32 = 9;
const ENOMEM: u32 = 12;
const EACCES: u32 = 13;
const EFAULT: u32 = 14;
const ENOTDIR: u32 = 20;
const ELOOP: u32 = 62;
const ENOSYS: u32 = 90;

const CREATE: u32 = 0x201;

/// A machine that makes whatever system calls it is told to.
struct Caller(Machine);

impl Caller {
    fn new(sandbox: Option<&Path>) -> Caller {
        let mut program = Assembler::default();
        program.trap(0x10);
        let options = Options { sandbox: sandbox.map(Into::into), ..options(Translation::Never) };
        Caller(load(&program.link(), options))
    }

    fn prepare(&mut self, number: u32, arguments: &[u32]) {
        self.0.set_pc(CODE);
        self.0.set_register(Reg::G1, number);
        (8..)
            .zip(arguments)
            .for_each(|(register, &value)| self.0.set_register(Reg(register), value));
    }

    fn call(&mut self, number: u32, arguments: &[u32]) -> Result<u32, u32> {
        self.prepare(number, arguments);
        assert_eq!(self.0.step(), Stop::Reached);
        let result = self.0.register(O0);
        if self.0.condition_codes() & 1 == 0 { Ok(result) } else { Err(result) }
    }

    /// The paths come first among the arguments.
    fn call_on(&mut self, number: u32, paths: &[&str], others: &[u32]) -> Result<u32, u32> {
        let places = [DATA + 256, DATA + 640];
        for (path, place) in paths.iter().zip(places) {
            self.0.write_memory(place, &[path.as_bytes(), &[0]].concat()).unwrap();
        }
        self.call(number, &[&places[..paths.len()], others].concat())
    }
}

#[test]
fn a_file_is_written_measured_and_read_back() {
    let folder = tempfile::tempdir().unwrap();
    let path = folder.path().join("file");
    let (path, mut caller) = (path.to_str().unwrap(), Caller::new(None));
    assert_eq!(caller.call_on(OPEN, &[path], &[0]), Err(ENOENT));
    assert_eq!(caller.call_on(OPEN, &[path], &[CREATE, 0o644]), Ok(3));
    assert_eq!(caller.call(WRITE, &[3, CODE, 4]), Ok(4));
    assert_eq!(caller.call(WRITE, &[3, 0, 4]), Err(EFAULT));
    assert_eq!(caller.call(CLOSE, &[3]), Ok(0));
    assert_eq!(caller.call_on(139, &[path], &[DATA]), Ok(0));
    assert_eq!(word_at(&caller.0, DATA + 52), 4);
    assert_eq!(caller.call_on(OPEN, &[&format!("{path}/")], &[0]), Err(ENOTDIR));
    assert_eq!(caller.call_on(OPEN, &[path], &[0]), Ok(3));
    assert_eq!(caller.call(READ, &[3, CODE, 4]), Err(EFAULT));
    assert_eq!(caller.call(READ, &[3, DATA, 100]), Ok(4));
    assert_eq!(word_at(&caller.0, DATA), word_at(&caller.0, CODE));
    let mapping = caller.call(56, &[0, 4096, 1, 2, 3, 0]).unwrap();
    assert_eq!(word_at(&caller.0, mapping), word_at(&caller.0, CODE));
}

#[test]
fn memory_comes_zeroed_and_runs_out() {
    let mut caller = Caller::new(None);
    let start = caller.call(BRK, &[0]).unwrap();
    assert_eq!(caller.call(BRK, &[start + 8]), Ok(start + 8));
    caller.0.write_memory(start, b"used").unwrap();
    assert_eq!(caller.call(BRK, &[start]), Ok(start));
    assert!(caller.0.read_memory(start, &mut [0]).is_err());
    assert_eq!(caller.call(BRK, &[start + 8]), Ok(start + 8));
    assert_eq!(word_at(&caller.0, start), 0);
    assert_eq!(caller.call(BRK, &[0x7000_0000]), Ok(start + 8));

    let mut map = |size| caller.call(56, &[0, size, 3, 0x22, u32::MAX, 0]);
    assert_eq!(map(1 << 30), Ok(0xb000_0000));
    assert_eq!([map(1 << 30), map(u32::MAX)], [Err(ENOMEM); 2]);
    let (upper, lower) = (map(4096).unwrap(), map(4096).unwrap());
    assert_eq!(lower + 4096, upper);
    caller.0.write_memory(lower, b"kept").unwrap();
    let moved = caller.call(250, &[lower, 4096, 8192, 1]).unwrap();
    assert_eq!(word_at(&caller.0, moved).to_be_bytes(), *b"kept");
    assert!(caller.0.read_memory(lower, &mut [0]).is_err());

    caller.0.write_memory(0xefff_fffc, b"high").unwrap();
    for copy in [caller.0.fork(), caller.0.scratch()] {
        assert_eq!(word_at(&copy.unwrap(), 0xefff_fffc).to_be_bytes(), *b"high");
    }
    caller.0.seek(0).unwrap();
    assert!(caller.0.read_memory(0xefff_fffc, &mut [0]).is_err());
}

#[test]
fn processes_sockets_and_the_simulator_itself_are_out_of_reach() {
    let folder = tempfile::tempdir().unwrap();
    let link = folder.path().join("link");
    symlink("/proc/self", &link).unwrap();
    let mut caller = Caller::new(None);
    // fork, execve, vfork, socket, socketcall, clone
    for number in [2, 59, 66, 97, 206, 217] {
        assert_eq!(caller.call(number, &[0; 6]), Err(ENOSYS));
    }
    assert!((3..64).all(|descriptor| caller.call(CLOSE, &[descriptor]) == Err(EBADF)));
    for path in ["/proc/self/status", link.join("status").to_str().unwrap()] {
        assert_eq!(caller.call_on(OPEN, &[path], &[0]), Err(EACCES));
    }
    assert_eq!(caller.call_on(OPEN, &["/dev/stdout"], &[1]), Ok(3));
    assert_eq!(caller.call(WRITE, &[3, DATA + 256, 4]), Ok(4));
    assert_eq!(caller.0.take_output(), b"/dev");
}

#[test]
fn a_sandbox_confines_paths_links_and_parents() {
    let folder = tempfile::tempdir().unwrap();
    let (sandbox, outside) = (folder.path().join("box"), folder.path().join("outside"));
    std::fs::create_dir_all(sandbox.join("inner")).unwrap();
    std::fs::write(&outside, "private").unwrap();
    symlink(&outside, sandbox.join("absolute")).unwrap();
    symlink("..", sandbox.join("up")).unwrap();
    symlink("loop", sandbox.join("loop")).unwrap();
    symlink(sandbox.join("inner"), sandbox.join("near")).unwrap();
    let mut caller = Caller::new(Some(&sandbox));
    assert_eq!(caller.call_on(OPEN, &["near/../inner/new"], &[CREATE, 0o600]), Ok(3));
    assert_eq!(caller.call_on(57, &["../fresh", "dangling"], &[]), Ok(0));
    for path in [
        "../outside",
        "../missing",
        "absolute",
        "up/outside",
        "dangling",
        "..",
        outside.to_str().unwrap(),
    ] {
        // open, chmod, stat, chdir
        for (number, others) in
            [(OPEN, [CREATE, 0o600]), (15, [0; 2]), (139, [DATA, 0]), (12, [0; 2])]
        {
            assert_eq!(caller.call_on(number, &[path], &others), Err(EACCES), "{number} {path}");
        }
    }
    // link, rename
    for number in [9, 128] {
        assert_eq!(caller.call_on(number, &["up/outside", "taken"], &[]), Err(EACCES));
        assert_eq!(caller.call_on(number, &["inner/new", "../given"], &[]), Err(EACCES));
    }
    assert_eq!(caller.call_on(10, &["up/outside"], &[]), Err(EACCES));
    assert_eq!(caller.call_on(OPEN, &["loop"], &[0]), Err(ELOOP));
    assert!(sandbox.join("inner/new").exists());
    assert_eq!(folder.path().read_dir().unwrap().count(), 2);
}

#[test]
fn a_handler_can_mend_a_fault_and_return_to_it() {
    let mut program = Assembler::default();
    program.system_call(102, &[11, DATA, 0, CODE + 0x100 - 8, 8]);
    // The load needs the heap, which only the handler makes.
    program.set(O1, DATA + 0x1000);
    let faulting = program.memory(MemoryOp::Ld, O0, O1, 0);
    program.alu(AluOp::Srl, O1, number(12), O0);
    program.system_call(EXIT, &[]);
    program.words.resize(0x40, 0);
    program.system_call(216, &[]);
    program.data = program.here().to_be_bytes().into();
    program.system_call(BRK, &[DATA + 0x2000, 0]);
    program.jump(Reg::O7, 8, G0);
    program.nop();

    let mut machine = load(&program.link(), options(Translation::Never));
    assert!(matches!(machine.run(), Stop::Signal(fault) if fault.cause == Cause::BadRead));
    assert_eq!(machine.pc(), faulting);
    assert_eq!(machine.run(), Stop::Exited(0x41));
    let end = machine.clock();
    machine.seek(0).unwrap();
    machine.seek(end - 1).unwrap();
    assert_eq!(machine.step(), Stop::Exited(0x41));
}

#[test]
fn a_blocked_signal_waits() {
    let mut caller = Caller::new(None);
    let own = caller.call(20, &[]).unwrap();
    caller.0.write_memory(DATA, &[0xff; 8]).unwrap();
    assert_eq!(caller.call(103, &[1, DATA, 0, 8]), Ok(0));
    assert_eq!(caller.call(37, &[own, 6]), Ok(0));
    assert_eq!(caller.call(103, &[2, DATA, 0, 8]), Ok(0));
    assert!(matches!(caller.0.run(), Stop::Signal(fault) if fault.to_string() == "aborted"));
    assert_eq!(caller.0.run(), Stop::Killed(Signal::ABRT));
}

#[test]
fn a_scratch_copy_has_the_memory_but_not_the_files() {
    let mut caller = Caller::new(None);
    caller.0.write_memory(DATA, b"mine").unwrap();
    let mut scratch = Caller(caller.0.scratch().unwrap());
    assert_eq!(scratch.call(WRITE, &[1, DATA, 4]), Ok(4));
    assert_eq!(scratch.0.take_output(), b"mine");
    assert_eq!(scratch.call_on(OPEN, &["/dev/null"], &[0]), Err(EPERM));
    // TCGETS
    assert_eq!(scratch.call(54, &[1, 0x4024_5408, DATA]), Ok(0));
    assert_eq!(word_at(&caller.0, DATA).to_be_bytes(), *b"mine");
}

#[test]
fn any_call_with_any_arguments_gets_an_answer() {
    // Those that end the program, signal it, or could wait for ever.
    const LEFT_OUT: [u32; 14] = [1, 188, 27, 29, 37, 83, 101, 107, 131, 153, 216, 249, 286, 321];
    const NAME: u32 = DATA + 900;
    let sandbox = tempfile::tempdir().unwrap();
    let mut random = Random::new(1);
    let mut successes = 0;
    let awkward =
        [0, 1, 2, 3, 4, 0x20, 0x202, 0x1000, DATA, NAME, 0x3fff_fffe, 0xffff_f000, u32::MAX];
    for _ in 0..20 {
        let mut caller = Caller::new(Some(sandbox.path()));
        caller.0.close_input();
        caller.0.write_memory(NAME, b"name\0").unwrap();
        for _ in 0..1000 {
            let (number, arguments) = (random.below(330), [(); 6].map(|()| random.pick(&awkward)));
            if LEFT_OUT.contains(&number) {
                continue;
            }
            caller.prepare(number, &arguments);
            match caller.0.step() {
                Stop::Reached => successes += u32::from(caller.0.condition_codes() & 1 == 0),
                // An earlier call has taken away the program's code.
                Stop::Signal(_) => break,
                stop => panic!("call {number} with {arguments:x?}: {stop:?}"),
            }
        }
    }
    assert!(successes > 500, "{successes}");
}
