//! Recordings in files, and their replay.

use std::io::Read;
use std::process::Stdio;

use doc_emulator::{Machine, Options, Recording, Signal, Stop, Translation};
use doc_sparc::{Condition, MemoryOp};

use crate::assembler::*;
use crate::command::{doc_run, folder_with, outcome};
use crate::history::{echo, finish};
use crate::{board, load, options, state};

fn saved(machine: &Machine, executable: &[u8]) -> Result<Vec<u8>, String> {
    let mut file = Vec::new();
    machine.save_recording(executable, || Ok(&mut file)).map_err(|error| error.to_string())?;
    Ok(file)
}

fn replay(file: &[u8]) -> Machine {
    Machine::replay(&Recording::parse(file).unwrap(), options(Translation::Eager)).unwrap()
}

/// A recording of `echo`, with the input `abc`.
fn recorded_echo() -> Vec<u8> {
    let executable = echo().0.link();
    let mut machine = load(&executable, options(Translation::Never));
    machine.feed_input(b"abc");
    finish(&mut machine);
    saved(&machine, &executable).unwrap()
}

#[test]
fn a_crash_is_replayed_after_its_files_are_gone() {
    let mut program = Assembler { data: b"in\0made\0".to_vec(), ..Assembler::default() };
    program.system_call(OPEN, &[DATA, 0]);
    program.system_call(READ, &[3, DATA + 16, 100]);
    program.system_call(WRITE, &[2, DATA + 16, 5]);
    program.system_call(OPEN, &[DATA + 3, 0x201, 0o600]);
    program.system_call(WRITE, &[4, DATA + 16, 5]);
    program.memory(MemoryOp::St, G0, G0, 4);
    let folder = folder_with(&program);
    std::fs::write(folder.path().join("in"), "hello").unwrap();
    let live = outcome(&mut doc_run(folder.path(), &["--record", "run", "program"]));
    assert!(live.0 == 139 && live.2.starts_with("hellodoc-run: SIGSEGV"), "{live:?}");
    for name in ["in", "made", "program"] {
        std::fs::remove_file(folder.path().join(name)).unwrap();
    }
    assert_eq!(outcome(&mut doc_run(folder.path(), &["--replay", "run"])), live);
    assert!(!folder.path().join("made").exists());
    assert!(outcome(&mut doc_run(folder.path(), &["run"])).2.contains("run it with `--replay`"));
}

#[test]
fn a_recording_that_cannot_be_written_is_an_error_and_harms_nothing() {
    let folder = folder_with(&echo().0);
    for (target, cause) in [
        ("program", "would overwrite the program"),
        ("no/run", "cannot record to no/run"),
        ("/dev/full", "No space left"),
    ] {
        let (code, _, error) =
            outcome(&mut doc_run(folder.path(), &["--record", target, "program"]));
        assert!(code == 2 && error.contains(cause), "{error}");
    }
    assert_eq!(std::fs::read(folder.path().join("program")).unwrap(), echo().0.link());
}

#[test]
fn a_run_that_is_killed_replays_up_to_there() {
    let mut computing = Assembler { data: b"up".to_vec(), ..Assembler::default() };
    computing.system_call(WRITE, &[1, DATA, 2]);
    let mut waiting =
        Assembler { words: computing.words.clone(), data: computing.data.clone(), ..computing };
    computing.branch(Condition::Always, true, computing.here());
    let read = waiting.system_call(READ, &[0, DATA, 1]);
    for (program, last) in [(&computing, computing.here() - 4), (&waiting, read)] {
        let folder = folder_with(program);
        let mut command = doc_run(folder.path(), &["--record", "run", "program"]);
        let mut child = command.stdin(Stdio::piped()).stdout(Stdio::piped()).spawn().unwrap();
        child.stdout.take().unwrap().read_exact(&mut [0; 2]).unwrap();
        let replayed = || {
            let mut machine = replay(&std::fs::read(folder.path().join("run")).unwrap());
            (machine.run(), machine.pc(), machine.take_output())
        };
        let expected = (Stop::HistoryEdge, last, b"up".to_vec());
        // On a busy host, the thread that writes may have to wait for its turn.
        for _ in (0..1000).take_while(|_| replayed() != expected) {
            std::thread::sleep(std::time::Duration::from_millis(5));
        }
        child.kill().unwrap();
        child.wait().unwrap();
        assert_eq!(replayed(), expected);
    }
}

#[test]
fn a_signal_from_outside_comes_at_the_same_instruction() {
    let mut program = Assembler::default();
    program.repeat(L0, 1_000_000, |body| _ = body.nop());
    let executable = program.link();
    let mut machine = load(&executable, options(Translation::Never));
    let file = tempfile::NamedTempFile::new().unwrap();
    machine.record_to(file.reopen().unwrap(), &executable).unwrap();
    machine.run_until(12_345);
    machine.signal_flag(Signal::ALRM).store(true, std::sync::atomic::Ordering::Relaxed);
    let end = |machine: &mut Machine| ([machine.run(), machine.run()], state(machine));
    let expected = end(&mut machine);
    assert_eq!((expected.0[1], expected.1.clock), (Stop::Killed(Signal::ALRM), 12_345));
    machine.finish_recording().unwrap();
    for file in [std::fs::read(&file).unwrap(), saved(&machine, &executable).unwrap()] {
        assert_eq!(end(&mut replay(&file)), expected);
    }
}

#[test]
fn firmware_gets_its_input_at_the_same_instructions() {
    for sleeps in [false, true] {
        let executable = board::echo(3, sleeps).link();
        let mut machine = load(&executable, options(Translation::Eager));
        let file = tempfile::NamedTempFile::new().unwrap();
        machine.record_to(file.reopen().unwrap(), &executable).unwrap();
        for (&byte, limit) in b"HAL".iter().zip([300_000, 700_000, u64::MAX]) {
            machine.feed_input(&[byte]);
            machine.run_until(limit);
        }
        machine.finish_recording().unwrap();
        for file in [std::fs::read(&file).unwrap(), saved(&machine, &executable).unwrap()] {
            let mut replayed = replay(&file);
            assert_eq!((finish(&mut replayed), state(&replayed)), ("IBM".into(), state(&machine)));
            replayed.seek(1).unwrap();
            replayed.set_register(L1, 1);
            assert_eq!(finish(&mut replayed), "IBM");
        }
    }
}

#[test]
fn a_changed_replay_gets_the_recorded_input_while_it_asks_for_the_same() {
    let (write, mut machine) = (echo().1, replay(&recorded_echo()));
    assert_eq!((finish(&mut machine).as_str(), machine.has_left_recording()), ("abc", Some(false)));
    machine.add_breakpoint(write);
    (0..3).for_each(|_| assert_eq!(machine.run_back(), Stop::Breakpoint));
    let before = machine.clock();
    machine.amend(|machine| machine.write_memory(DATA, b"X")).unwrap();
    assert_eq!((finish(&mut machine).as_str(), machine.has_left_recording()), ("Xbc", Some(true)));

    machine.seek(before).unwrap();
    machine.set_register(L0, 4);
    assert_eq!((machine.run(), machine.take_output()), (Stop::HistoryEdge, b"abc".to_vec()));
}

#[test]
fn a_run_that_was_changed_or_has_lost_its_start_is_not_saved() {
    let executable = crate::history::scribbler(2_000_000).0.link();
    let mut machine = load(&executable, options(Translation::Eager));
    machine.run_until(50);
    machine.set_register(L0, 3);
    assert!(
        saved(&machine, &executable).unwrap_err().contains("it was changed after 50 instructions")
    );
    let budget = Options { history_budget: Some(100_000), ..options(Translation::Eager) };
    let mut machine = load(&executable, budget);
    machine.run();
    assert!(saved(&machine, &executable).unwrap_err().contains("its start was dropped"));
}

#[test]
fn damage_and_newer_versions_are_named_and_a_cut_file_opens() {
    let file = recorded_echo();
    let refusal = |file: &[u8]| Recording::parse(file).err().map(|error| error.to_string());
    let flipped = |index: usize| {
        let mut file = file.clone();
        file[index] ^= 2;
        refusal(&file).unwrap()
    };
    assert!(flipped(0).starts_with("not a recording"));
    assert!(
        flipped(11).starts_with(
            "the recording has format version 3, and this release reads only version 1"
        )
    );
    assert_eq!(flipped(100), "damaged recording: the checksum is wrong, in the block at byte 12");
    assert!((12..file.len()).all(|index| flipped(index).starts_with("damaged recording: ")));
    assert_eq!(
        refusal(&file[..200]).unwrap(),
        "damaged recording: the file ends before the executable does"
    );
    assert_eq!(replay(&file[..file.len() - 1]).run(), Stop::HistoryEdge);
}

/// The bytes are laid out here by hand, after `docs/recording-format.md`.
#[test]
fn the_format_is_the_one_that_is_specified() {
    let words =
        |words: &[u32]| -> Vec<u8> { words.iter().flat_map(|it| it.to_be_bytes()).collect() };
    let bytes = |bytes: &[u8]| [&words(&[bytes.len() as u32]), bytes].concat();
    let block = |body: Vec<u8>| {
        let length = body.len() as u32;
        [words(&[length, !length, crc32fast::hash(&body)]), body].concat()
    };
    let mut program = Assembler::default();
    program.system_call(READ, &[0, DATA, 9]);
    program.system_call(EXIT, &[]);
    let place = words(&[0, 0x3f80_0000, 0x4000_0000]);
    let start =
        [vec![0, 1], place, words(&[1]), bytes(b"name"), words(&[0]), bytes(&program.link())];
    let call = [
        vec![1],
        words(&[0, 8, READ, 0, DATA, 9, 0, 0, 0]),
        vec![0, 0],
        words(&[2, DATA]),
        bytes(b"hi"),
        words(&[0]),
    ];
    let reached = [vec![4], words(&[0, 12])];
    let events = [call.concat(), reached.concat()].concat();
    let file =
        [b"\x7fDOCREC\n".to_vec(), words(&[1]), block(start.concat()), block(events)].concat();
    let mut machine = replay(&file);
    assert_eq!((machine.run(), crate::word_at(&machine, DATA)), (Stop::Exited(2), 0x6869_0000));
}
