//! The simulator, on words that no compiler would write.

use doc_emulator::{Machine, Options, Program, Stop, Translation};
use doc_sparc::{FReg, Reg};

use crate::Harness;

/// Any instructions have the same effect interpreted and translated, on either platform.
pub const SIMULATOR: Harness = Harness {
    name: "simulator",
    check: execute,
    samples: || include_str!("../samples/loops.s").split("\n\n").map(machine_code).collect(),
};

/// Of a Linux program, and of firmware.
const STARTS: [u32; 2] = [0x1_0000, 0x4000_0000];
const MOST_WORDS: usize = 64;
const MOST_INSTRUCTIONS: u64 = 2_000;
const MOST_FAULTS: usize = 50;
const NOP: u32 = 0x0100_0000;
const BRANCH_ALWAYS: u32 = 0x1080_0000;
const DISPLACEMENT: u32 = 0x003f_ffff;

/// Accepts the code if it runs for long enough to be translated.
fn execute(code: &[u8]) -> bool {
    let words = code.as_chunks().0.iter().take(MOST_WORDS);
    let mut words: Vec<_> = words.map(|word| u32::from_be_bytes(*word)).collect();
    words.extend([BRANCH_ALWAYS | (words.len() as u32).wrapping_neg() & DISPLACEMENT, NOP]);
    let [under_linux, _] = STARTS.map(|start| compare(&Program::from_code(start, &words)));
    under_linux
}

/// Tells whether any of the program was translated.
fn compare(program: &Program) -> bool {
    let (interpreted, stops) = run(program, Translation::Never);
    let (translated, translated_stops) = run(program, Translation::Eager);
    assert_eq!(stops, translated_stops);
    assert_eq!(state(&interpreted), state(&translated));
    translated.translated_count() > 0
}

fn run(program: &Program, translation: Translation) -> (Machine, Vec<(Stop, u64)>) {
    let options = Options { translation, ..Options::default() };
    // A scratch copy is cut off from the host.
    let mut machine = Machine::new(program, options).unwrap().scratch().unwrap();
    let mut stops = Vec::new();
    for _ in 0..MOST_FAULTS {
        let stop = machine.run_until(MOST_INSTRUCTIONS);
        stops.push((stop, machine.clock()));
        let Stop::Signal(_) = stop else { break };
        // Most random words fault, and would hide those after them.
        let next = machine.pc().wrapping_add(4);
        machine.set_pc(if program.text().contains(&next) { next } else { program.text().start });
    }
    (machine, stops)
}

fn state(machine: &Machine) -> Vec<u32> {
    let codes = machine.condition_codes().into();
    let mut state =
        vec![machine.pc(), machine.next_pc(), machine.y(), machine.float_state(), codes];
    state.extend((0..32).map(|number| machine.register(Reg(number))));
    state.extend((0..32).map(|number| machine.float_register(FReg(number))));
    state
}

pub(crate) fn machine_code(assembly: &str) -> Vec<u8> {
    use object::{Object, ObjectSection};
    let elf = doc_link::assemble(assembly.as_bytes()).unwrap().to_elf().unwrap();
    object::File::parse(&*elf).unwrap().section_by_name(".text").unwrap().data().unwrap().into()
}
