//! Recordings, and the runs that they describe.

use doc_emulator::{Machine, Options, Program, Recording, Stop, Stream, Translation};

use crate::Harness;
use crate::simulator::machine_code;

/// Any file is refused, or replays without reaching the host, and again in the same way.
pub const RECORDING: Harness = Harness {
    name: "recording",
    check: |file| check(file) | check(&with_checksums(file)),
    samples: || vec![sample(0x1_0000, UNDER_LINUX), sample(0x4000_0000, ON_A_BOARD)],
};

const MOST_INSTRUCTIONS: u64 = 2_000;
const MOST_STOPS: usize = 20;
/// The magic and the version come before the first block.
const HEADER_SIZE: usize = 12;

/// Sets an alarm, and copies its input to its output.
const UNDER_LINUX: &str = "
    mov 9, %o0; mov 27, %g1; ta 0x10
    clr %o0; mov %sp, %o1; mov 8, %o2; mov 3, %g1; ta 0x10
    mov %o0, %o2; mov 1, %o0; mov 4, %g1; ta 0x10
    mov 1, %g1; ta 0x10";
/// Sleeps until a byte comes, and sends it back. The word is `wr %g0, %asr19`.
const ON_A_BOARD: &str = "
    set 0x80000100, %g1; mov 7, %g2; st %g2, [%g1 + 8]; mov 8, %g2; st %g2, [%g1 + 0x140]
    .word 0xa7800000
    ld [%g1], %g2; st %g2, [%g1]; ta 0";

fn options() -> Options {
    Options {
        streams: [Stream::Captured, Stream::Captured, Stream::Captured],
        history_budget: Some(1 << 24),
        translation: Translation::Never,
        ..Options::default()
    }
}

fn check(file: &[u8]) -> bool {
    let Ok(recording) = Recording::parse(file) else { return false };
    let Ok(mut machine) = Machine::replay(&recording, options()) else { return false };
    let stops = |machine: &mut Machine| {
        let mut stops = (0..MOST_STOPS).map(|_| machine.run_until(MOST_INSTRUCTIONS));
        (stops.find(|stop| !matches!(stop, Stop::Signal(_))), machine.clock(), machine.pc())
    };
    let first = stops(&mut machine);
    if machine.seek(0).is_ok() && first.0.is_some() {
        assert_eq!(stops(&mut machine), first);
    }
    true
}

/// The file with its blocks' checksums put right, so that a change gets past them.
fn with_checksums(file: &[u8]) -> Vec<u8> {
    let mut file = file.to_vec();
    let mut rest = file.get_mut(HEADER_SIZE..).unwrap_or_default();
    while let Some((head, after)) = rest.split_first_chunk_mut::<12>() {
        let length =
            u32::from_be_bytes([head[0], head[1], head[2], head[3]]).min(after.len() as u32);
        let (body, after) = after.split_at_mut(length as usize);
        head.copy_from_slice(
            [length, !length, crc32fast::hash(body)].map(u32::to_be_bytes).as_flattened(),
        );
        rest = after;
    }
    file
}

/// A recording of a program that starts at `address`, in the smallest executable there can be.
fn sample(address: u32, assembly: &str) -> Vec<u8> {
    let code = machine_code(assembly);
    let header =
        [0x7f45_4c46, 0x0102_0100, 0, 0, 0x2_0002, 1, address, 52, 0, 0, 0x34_0020, 0x1_0000, 0];
    let segment = [1, 84, address, address, code.len() as u32, code.len() as u32, 5, 4];
    let headers = header.into_iter().chain(segment).flat_map(u32::to_be_bytes);
    let executable: Vec<u8> = headers.chain(code).collect();
    let mut machine = Machine::new(&Program::parse(&executable).unwrap(), options()).unwrap();
    machine.feed_input(b"input");
    assert!(matches!(machine.run(), Stop::Exited(_)));
    let mut file = Vec::new();
    machine.save_recording(&executable, || Ok(&mut file)).unwrap();
    file
}
