//! Checks scheduling and delay-slot filling: each instruction must read what the same instructions
//! wrote as before, in registers, condition codes, `%y` and the back end's own stack slots.
//!
//! A set of reaching definitions is kept as the union of two bits for each. Equal sets have equal
//! bits, so there is no false alarm, and unequal small ones nearly never do.

use std::collections::BTreeMap;

use super::{Checked, solve};
use crate::machine::*;
use crate::marks::Memory;

type Definitions = u128;

#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
enum Location {
    /// One of [`Effects`].
    Bit(u32),
    /// A base register, and the offset of a word.
    Stack(Reg, i32),
}

/// A location that is not here has only its value on entry.
type State = BTreeMap<Location, Definitions>;
const ON_ENTRY: Definitions = 1;

/// What reaches each operand of each numbered instruction. Its copies count together.
type Reads = BTreeMap<(u32, Location), Definitions>;

/// Compares code with its numbered copy from before a pass.
pub(crate) fn reordering(old: &Code, new: &Code) -> Checked {
    let (was, is) = (reads(old), reads(new));
    let differing = was.keys().chain(is.keys()).find(|&key| was.get(key) != is.get(key));
    let Some(&(number, location)) = differing else { return Ok(()) };
    let location = match location {
        Location::Bit(bit) if 1 << bit & (INTEGER_FLAGS | FLOAT_FLAGS) != 0 => {
            "the condition codes".into()
        }
        Location::Bit(bit) if 1 << bit == Y => "%y".into(),
        Location::Bit(bit) => Reg::numbered(bit as usize).to_string(),
        Location::Stack(base, offset) => format!("[{base} + {offset}]"),
    };
    let has_it =
        |it: &Block| it.number == number || it.instructions.iter().any(|it| it.number == number);
    let block = old.blocks.iter().position(has_it).unwrap_or(0);
    Err(format!("an instruction of the old b{block} now finds another value in {location}"))
}

fn reads(code: &Code) -> Reads {
    let transfer = |id: BlockId, state| run(&code.blocks[id], state, &mut Reads::new());
    let mut reads = Reads::new();
    for (block, state) in code.blocks.iter().zip(solve(code, State::new(), transfer, meet)) {
        state.map(|state| run(block, state, &mut reads));
    }
    reads
}

fn meet(state: &mut State, other: &State) -> bool {
    let before = state.clone();
    state.iter_mut().filter(|it| !other.contains_key(it.0)).for_each(|it| *it.1 |= ON_ENTRY);
    other.iter().for_each(|(&at, &theirs)| *state.entry(at).or_insert(ON_ENTRY) |= theirs);
    *state != before
}

/// Gives the state on each edge of a block.
fn run(block: &Block, mut state: State, reads: &mut Reads) -> Vec<State> {
    let is_slotted = block.instructions.iter().any(|it| matches!(it.kind, Kind::AfterCall(_)));
    for instruction in &block.instructions {
        step(instruction, &mut state, reads);
        if let Kind::Call(call) = &instruction.kind
            && !is_slotted
        {
            let mut after = Instruction::new(Kind::AfterCall(call.clone()), None);
            after.number = instruction.number;
            step(&after, &mut state, reads);
        }
    }
    read(block.number, bits(block.exit.reads()), &state, reads);
    if let DelaySlot::Always(slot) = &block.slot {
        step(slot, &mut state, reads);
    }
    if let Exit::Return { results, .. } = &block.exit {
        let results = results.iter().fold(0, |mask, it| mask | it.bit());
        read(block.number, bits(results), &state, reads);
    }
    let mut states = vec![state; block.edges.len()];
    if let DelaySlot::Taken(slot) = &block.slot {
        step(slot, &mut states[0], reads);
    }
    states
}

fn step(instruction: &Instruction, state: &mut State, reads: &mut Reads) {
    let (mut effects, number) = (instruction.kind.effects(), instruction.number);
    let (mut loaded, mut stored) = (Vec::new(), Vec::new());
    match instruction.kind {
        // The sum that it has taken over is the result, which the old code had in this window.
        Kind::Restore { to: Reg::O0, .. } => effects.writes = Reg::I0.bit(),
        Kind::Load { address, size, .. } => loaded = stack_words(instruction, address, size),
        Kind::Store { address, size, .. } => stored = stack_words(instruction, address, size),
        _ => {}
    }
    read(number, bits(effects.reads).chain(loaded), state, reads);
    let own = 1 << (1 + number % 61) | 1 << (62 + number / 61 % 66);
    state.extend(bits(effects.writes).chain(stored).map(|location| (location, own)));
}

fn read(number: u32, locations: impl Iterator<Item = Location>, state: &State, reads: &mut Reads) {
    for location in locations {
        *reads.entry((number, location)).or_default() |= state.get(&location).unwrap_or(&ON_ENTRY);
    }
}

fn bits(mask: u64) -> impl Iterator<Item = Location> {
    (0..64).filter(move |bit| mask >> bit & 1 == 1).map(Location::Bit)
}

/// The words of an access to a spill slot or to scratch space.
fn stack_words(instruction: &Instruction, address: Address, size: u8) -> Vec<Location> {
    let (base, offset) = match (instruction.memory, address.offset) {
        (Some(Memory::Stack(word)), _) => (word.base, word.offset),
        (Some(Memory::Scratch), Operand::Immediate(offset)) => (address.base, offset),
        _ => return Vec::new(),
    };
    (0..size.div_ceil(4)).map(|word| Location::Stack(base, offset + 4 * i32::from(word))).collect()
}
