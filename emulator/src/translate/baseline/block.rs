//! Builds the code of one block: its fuel, its control transfer and its exits.

use std::mem::offset_of;

use doc_sparc::{AnyInstruction, Condition as Guest, Instruction, Reg};

use super::operations::{Flags, are_codes_unseen, has_pattern};
use super::windows;
use super::x86::Arithmetic::{Add, And, Compare, Or, Subtract};
use super::x86::Width::{Byte, Wide, Word};
use super::x86::{
    Assembler, Condition, Jump, Place, R8, R9, R10, R11, RAX, RBP, RBX, RCX, RDI, RDX, RSI,
    Register, Shift, Source, at,
};
use super::{BLOCK_BYTES, CODE, MOST_LENGTH, REFUSED, RUNS, Slot};
use crate::code::{BREAKPOINT, Code, PROBE, Text};
use crate::cpu::{Codes, Cpu};
use crate::memory::Memory;
use crate::translate::region::{annuls, fixed_outcome};

pub(super) const CPU: Register = RDI;
/// The address of `%o0`.
pub(super) const WINDOW: Register = RBP;
/// The address of `%g0`.
pub(super) const GLOBALS: Register = RBX;
pub(super) const MEMORY: Register = R9;
/// Instructions left until the deadline, after those of the present block.
pub(super) const FUEL: Register = R10;
const SLOTS: Register = R11;
const AREA: Register = R8;
/// The target of a `jmpl`, during its delay slot.
const TARGET: Register = RSI;

pub(super) const CODES_LEFT: usize = offset_of!(Cpu, codes.left);
pub(super) const CODES_RIGHT: usize = offset_of!(Cpu, codes.kind_and_right);
pub(super) const CODES_KIND: usize = CODES_RIGHT + 4;

/// The state in which a block leaves before an instruction.
#[derive(Clone, Copy)]
pub(super) struct Exit {
    pub pc: u32,
    /// `None` for each that has been stored.
    pub next_pc: Option<u32>,
    pub previous_pc: Option<u32>,
    /// How many instructions have been taken from the fuel in vain.
    pub unexecuted: u32,
}

/// The offsets of the code that all blocks share. That which leaves for the address in `eax` is at 0.
pub(super) struct Routines {
    pub gate: usize,
    /// Leaves with the outcome in `eax`.
    exit: usize,
    /// Sets the host's flags to the condition codes, whatever kind they are of.
    pub load_flags: usize,
    pub spill: usize,
    pub fill: usize,
}

/// An instruction, with the amounts that its probe adds to the words at some host addresses.
struct Step {
    instruction: Instruction,
    counters: Vec<(usize, i32)>,
}

pub(super) struct BlockBuilder<'a> {
    pub host: &'a mut Assembler,
    pub routines: &'a Routines,
    pub flags: Flags,
    /// Whether the condition codes that the present instruction sets need not be stored.
    pub drops_codes: bool,
    /// The register whose value `eax` has.
    pub held: Option<Reg>,
    /// The state before the present instruction.
    pub before: Exit,
    exits: &'a mut Vec<Exit>,
    /// The jumps to exits, with their outcomes.
    leaving: Vec<(Jump, usize)>,
    is_bare: bool,
    /// The address of the block, and the offset of its code.
    start: (u32, usize),
}

impl Routines {
    pub(super) fn emit(host: &mut Assembler) -> Routines {
        // An empty slot and a refused one both lead here.
        host.bytes.extend([0x90; REFUSED as usize]);
        host.store(Word, at(CPU, offset_of!(Cpu, pc)), RAX);
        host.load(Word, RAX, Source::Constant(0));
        let exit = host.here();
        host.store(Word, at(CPU, offset_of!(Cpu, next_pc)), TARGET);
        host.load(Wide, RCX, at(CPU, offset_of!(Cpu, clock)));
        host.apply(Subtract, Wide, RCX, FUEL);
        host.store(Wide, at(CPU, offset_of!(Cpu, clock)), RCX);
        [GLOBALS, WINDOW].into_iter().for_each(|register| host.pop(register));
        host.ret();

        let gate = host.here();
        [WINDOW, GLOBALS].into_iter().for_each(|register| host.push(register));
        // The processor and the area are already in their registers.
        for (to, argument) in [(RAX, R9), (MEMORY, RSI), (SLOTS, RDX), (FUEL, RCX)] {
            host.load(Wide, to, argument);
        }
        host.load_address(Wide, GLOBALS, at(CPU, offset_of!(Cpu, file)));
        host.load(Word, RCX, at(CPU, offset_of!(Cpu, window)));
        host.load_address(Wide, WINDOW, Place::Memory(GLOBALS, Some((RCX, 2)), 0));
        host.jump_through(RAX);
        let [spill, fill] = [true, false].map(|is_spill| windows::emit_routine(host, is_spill));
        Routines { gate, exit, spill, fill, load_flags: Routines::emit_load_flags(host) }
    }

    fn emit_load_flags(host: &mut Assembler) -> usize {
        let start = host.here();
        host.load(Word, RAX, at(CPU, CODES_LEFT));
        host.load(Word, RCX, at(CPU, CODES_RIGHT));
        for (kind, op) in [(Codes::DIFFERENCE, Compare), (Codes::SUM, Add)] {
            host.apply_constant(Compare, Word, at(CPU, CODES_KIND), (kind >> 32) as i32);
            let other = host.jump_if(Condition::ZERO.opposite());
            host.apply(op, Word, RAX, RCX);
            host.ret();
            host.land(other);
        }
        // The bits N, Z, V and C, of which all but V are moved to their places in `ah`.
        for (register, mask, shift) in [(RAX, 0b1100, 12), (RDX, 0b0001, 8)] {
            host.load(Word, register, RCX);
            host.apply(And, Word, register, Source::Constant(mask));
            host.shift(Shift::Left, Word, register, Some(shift));
        }
        host.apply(Or, Word, RAX, RDX);
        // This overflows just if V is set.
        host.apply(And, Word, RCX, Source::Constant(0b0010));
        host.apply_constant(Add, Byte, RCX.into(), i8::MAX.into());
        host.set_flags_from_ah();
        host.ret();
        start
    }
}

impl<'a> BlockBuilder<'a> {
    pub(super) fn new(
        host: &'a mut Assembler,
        routines: &'a Routines,
        exits: &'a mut Vec<Exit>,
        is_bare: bool,
    ) -> Self {
        let before = Exit { pc: 0, next_pc: None, previous_pc: None, unexecuted: 0 };
        BlockBuilder {
            host,
            routines,
            flags: Flags::Unknown,
            drops_codes: false,
            held: None,
            before,
            exits,
            leaving: Vec::new(),
            is_bare,
            start: (0, 0),
        }
    }

    /// Emits the block at `start`, and returns how many instructions it has. With none, it emits nothing.
    pub(super) fn build(mut self, start: u32, code: &mut Code, memory: &mut Memory) -> usize {
        let mut steps = Vec::with_capacity(MOST_LENGTH);
        let mut end = start;
        while let Some(step) = self.step_at(end, code, memory) {
            end = end.wrapping_add(4);
            let is_last = step.instruction.has_delay_slot() || end.is_multiple_of(BLOCK_BYTES);
            steps.push(step);
            if is_last {
                break;
            }
        }
        let transfer = steps.pop_if(|step| step.instruction.has_delay_slot());
        let has_slot =
            |it: &&Step| !annuls(it.instruction) || fixed_outcome(it.instruction).is_none();
        let slot = transfer.as_ref().filter(has_slot).and_then(|_| self.step_at(end, code, memory));
        let slot = slot.filter(|slot| !slot.instruction.has_delay_slot());
        let length = steps.len() + usize::from(transfer.is_some()) + usize::from(slot.is_some());
        if length == 0 {
            return 0;
        }

        self.start = (start, self.host.here());
        let (next_pc, unexecuted) = (Some(start.wrapping_add(4)), length as u32);
        self.before = Exit { pc: start, next_pc, previous_pc: None, unexecuted };
        self.host.apply(Subtract, Wide, FUEL, Source::Constant(length as i32));
        self.leave_if(Condition::SIGN);
        self.host.apply_constant(Add, Word, slot_field(code.index(start), RUNS), 1);
        let has_counters = steps.iter().any(|step| !step.counters.is_empty());
        for (index, step) in steps.iter().enumerate() {
            self.drops_codes =
                !has_counters && are_codes_unseen(steps[index..].iter().map(|it| it.instruction));
            self.step(step);
        }
        self.drops_codes = false;
        match transfer {
            Some(transfer) => self.transfer(&transfer, slot.as_ref(), code.text()),
            None => self.go_on(Some(end), code.text()),
        }
        for same in self.leaving.chunk_by(|one, next| one.1 == next.1) {
            same.iter().for_each(|&(jump, _)| self.host.land(jump));
            self.host.load(Word, RAX, Source::Constant(same[0].1 as i32));
            let jump = self.host.jump();
            self.host.aim(jump, self.routines.exit);
        }
        length
    }

    /// Leaves before the present instruction, which must have had no effect, if the host's flags say so.
    pub(super) fn leave_if(&mut self, condition: Condition) {
        let jump = self.host.jump_if(condition);
        self.leave_by(jump);
    }

    fn leave_by(&mut self, jump: Jump) {
        let is_known = |it: &Exit| (it.pc, it.next_pc) == (self.before.pc, self.before.next_pc);
        if self.leaving.is_empty() || !self.exits.last().is_some_and(is_known) {
            self.exits.push(self.before);
        }
        self.leaving.push((jump, self.exits.len()));
    }

    /// The instruction at `address`, unless it is left to the interpreter.
    fn step_at(&self, address: u32, code: &mut Code, memory: &mut Memory) -> Option<Step> {
        // Only within the text are changes to it noticed.
        code.text().area_of(address)?;
        let instruction = code.fetch(address, memory).ok().and_then(AnyInstruction::user)?;
        let marks = code.marks(address);
        if marks & BREAKPOINT != 0 || !has_pattern(instruction, self.is_bare) {
            return None;
        }
        let mut counters = Vec::new();
        if marks & PROBE != 0 {
            let words = code.probes.words_address();
            for (cell, amount) in code.probes.by_address[&address].increments()? {
                counters
                    .push((words + cell.place() * size_of::<u64>(), i32::try_from(amount).ok()?));
            }
        }
        Some(Step { instruction, counters })
    }

    fn step(&mut self, step: &Step) {
        self.operate(step.instruction);
        self.count(step);
        self.retire(self.before.next_pc.map(|it| it.wrapping_add(4)));
    }

    /// Makes the stores of a probe, once its instruction can no longer leave.
    fn count(&mut self, step: &Step) {
        for &(word, amount) in &step.counters {
            self.host.load_wide_constant(RAX, word as u64);
            self.host.apply_constant(Add, Wide, at(RAX, 0), amount);
            self.held = None;
            self.flags.clobber();
        }
    }

    /// Notes that the present instruction is done, and what comes after the next.
    fn retire(&mut self, next_pc: Option<u32>) {
        let Exit { pc, unexecuted, .. } = self.before;
        let (previous_pc, unexecuted) = (Some(pc), unexecuted - 1);
        self.before = Exit { pc: pc.wrapping_add(4), next_pc, previous_pc, unexecuted };
    }

    fn transfer(&mut self, step: &Step, slot: Option<&Step>, text: &Text) {
        let (instruction, address) = (step.instruction, self.before.pc);
        let (target, after_slot) = (instruction.target(address), Some(address.wrapping_add(8)));
        if let Instruction::Jmpl { rs1, operand, .. } = instruction {
            self.sum(rs1, operand);
            self.host.test_bits(RAX, 3);
            self.leave_if(Condition::ZERO.opposite());
            self.host.load(Word, TARGET, RAX);
            self.flags.clobber();
        }
        self.count(step);
        let runs_slot = !annuls(instruction);
        match (instruction, fixed_outcome(instruction)) {
            (_, Some(true)) => self.follow(target, runs_slot, slot, text),
            (_, Some(false)) => self.follow(after_slot, runs_slot, slot, text),
            (Instruction::Branch { condition, .. }, None) => {
                self.load_flags();
                let untaken = self.host.jump_if(host_condition(condition).opposite());
                let (before, flags) = (self.before, self.flags);
                self.follow(target, true, slot, text);
                self.host.land(untaken);
                (self.before, self.flags) = (before, flags);
                self.follow(after_slot, runs_slot, slot, text);
            }
            _ => {
                let link =
                    if let Instruction::Jmpl { rd, .. } = instruction { rd } else { Reg::O7 };
                self.set_constant(link, address);
                self.follow(target, true, slot, text);
            }
        }
    }

    /// Emits one way out of a control transfer. Without a `target`, that is in [`TARGET`].
    fn follow(&mut self, target: Option<u32>, runs_slot: bool, slot: Option<&Step>, text: &Text) {
        self.held = None;
        self.retire(target);
        match slot {
            Some(slot) if runs_slot => self.step(slot),
            None if runs_slot => {
                let jump = self.host.jump();
                return self.leave_by(jump);
            }
            Some(_) => self.host.apply(Add, Wide, FUEL, Source::Constant(1)),
            None => {}
        }
        self.go_on(target, text);
    }

    /// Goes to the block at `target`, or leaves if there is none.
    fn go_on(&mut self, target: Option<u32>, text: &Text) {
        let previous_pc = self.before.previous_pc.unwrap_or_default();
        self.host.store_constant(Word, at(CPU, offset_of!(Cpu, previous_pc)), previous_pc as i32);
        if target == Some(self.start.0) {
            let again = self.host.jump();
            return self.host.aim(again, self.start.1);
        }
        self.host.load(Word, RAX, target.map_or(TARGET.into(), |it| Source::Constant(it as i32)));
        let slot = match (target, text.area_of(target.unwrap_or(previous_pc))) {
            (Some(target), Some(_)) => slot_field(text.index(target), CODE),
            (None, Some(area)) => {
                self.host.load_address(Word, RCX, at(RAX, area.start.wrapping_neg() as usize));
                self.host.apply(Compare, Word, RCX, Source::Constant(4 * area.words as i32));
                let outside = self.host.jump_if(Condition::CARRY.opposite());
                self.host.aim(outside, 0);
                let scale = (size_of::<Slot>() / 4).ilog2() as u8;
                Place::Memory(SLOTS, Some((RCX, scale)), (area.base * size_of::<Slot>()) as i32)
            }
            (_, None) => {
                let outside = self.host.jump();
                return self.host.aim(outside, 0);
            }
        };
        self.host.load(Word, RCX, slot);
        self.host.apply(Add, Wide, RCX, AREA);
        self.host.jump_through(RCX);
    }
}

fn slot_field(index: usize, field: usize) -> Place {
    at(SLOTS, index * size_of::<Slot>() + field * size_of::<u32>())
}

/// The host's flags mean the same as the condition codes.
fn host_condition(condition: Guest) -> Condition {
    // The conditions from 8 on are the opposites of the first eight.
    let basic = match Guest::from_code(condition as u32 % 8) {
        Some(Guest::Equal) => Condition::ZERO,
        Some(Guest::LessOrEqual) => Condition::LESS_OR_EQUAL,
        Some(Guest::Less) => Condition::LESS,
        Some(Guest::LessOrEqualUnsigned) => Condition::CARRY_OR_ZERO,
        Some(Guest::CarrySet) => Condition::CARRY,
        Some(Guest::Negative) => Condition::SIGN,
        _ => Condition::OVERFLOW,
    };
    if condition as u8 >= 8 { basic.opposite() } else { basic }
}
