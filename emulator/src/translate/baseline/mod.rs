//! The baseline translator, which turns basic blocks into x86-64 code from fixed patterns.
//!
//! It takes about as long as interpreting a block a few times, so it bridges the wait for Cranelift,
//! and serves the code that never gets hot enough to repay that. On other hosts, or where the system
//! allows no memory that is both writable and executable, the interpreter does both.
//!
//! Every result goes straight to the [`Cpu`], so a block can leave before any instruction. Blocks
//! reach each other only through the table of *slots*, so one is withdrawn by clearing its slot.
//! They also count their runs there, which tells the translator of regions what is worth having.
//!
//! The code is sound because it touches only the fields of the `Cpu`, the slots, the words of probes,
//! and guest memory at addresses that the page tables allow.

mod block;
mod operations;
mod windows;
mod x86;

use std::ffi::c_int;
use std::ops::Range;

use memmap2::{MmapMut, MmapOptions};

use crate::code::Code;
use crate::cpu::Cpu;
use crate::memory::Memory;
use block::{BlockBuilder, Exit, Routines};
use x86::Assembler;

/// Withdrawn blocks are never freed one by one. At this size, all of them go.
const AREA_BYTES: usize = 32 << 20;
/// No block goes on past a multiple of this address, except for a delay slot.
const BLOCK_BYTES: u32 = 256;
/// The most instructions in a block.
pub(super) const MOST_LENGTH: usize = BLOCK_BYTES as usize / 4 + 1;
/// What a slot leads to while it has no block, and if it is not to have one. Both leave.
const UNTRIED: u32 = 0;
const REFUSED: u32 = 1;

unsafe extern "C" {
    fn mprotect(address: *mut u8, size: usize, rights: c_int) -> c_int;
}

/// Takes the processor, memory, the slots, the fuel, the area, and the address of a block. Returns 0 at
/// the start of a block, and otherwise one more than the number of an [`Exit`].
type Gate = unsafe extern "C" fn(*mut Cpu, *mut u8, *mut Slot, u64, *const u8, *const u8) -> u32;

/// What is known of the block that starts at one instruction.
type Slot = [u32; 2];
/// Its offset in the area.
const CODE: usize = 0;
/// How often it has run since that was last taken.
const RUNS: usize = 1;

pub(super) struct Baseline {
    area: MmapMut,
    routines: Routines,
    /// The next block is built here, and goes to its origin.
    assembler: Assembler,
    /// One for each instruction of the text.
    slots: Vec<Slot>,
    lengths: Vec<u8>,
    exits: Vec<Exit>,
}

impl Baseline {
    /// `None` where the host cannot run its code.
    pub(super) fn new(code: &Code) -> Option<Baseline> {
        const ALL_RIGHTS: c_int = 7;
        if !cfg!(target_arch = "x86_64") {
            return None;
        }
        let mut area = MmapOptions::new().len(AREA_BYTES).no_reserve_swap().map_anon().ok()?;
        // SAFETY: the mapping is ours, and loses no right.
        if unsafe { mprotect(area.as_mut_ptr(), area.len(), ALL_RIGHTS) } != 0 {
            return None;
        }
        let (mut assembler, words) = (Assembler::default(), code.text().words());
        let routines = Routines::emit(&mut assembler);
        let (slots, lengths) = (vec![[UNTRIED, 0]; words], vec![0; words]);
        let mut baseline =
            Baseline { area, routines, assembler, slots, lengths, exits: Vec::new() };
        baseline.flush().then_some(baseline)
    }

    #[inline]
    pub(super) fn has_block(&self, index: usize) -> bool {
        self.slots.get(index).is_some_and(|slot| slot[CODE] > REFUSED)
    }

    #[inline]
    pub(super) fn is_untried(&self, index: usize) -> bool {
        self.slots.get(index).is_some_and(|slot| slot[CODE] == UNTRIED)
    }

    /// Translates the block at `pc`, which must be in the text, if there is one. Returns false once
    /// the area is full.
    #[inline(never)]
    pub(super) fn translate(&mut self, cpu: &Cpu, memory: &mut Memory, code: &mut Code) -> bool {
        let (index, start) = (code.index(cpu.pc), self.assembler.here());
        let builder =
            BlockBuilder::new(&mut self.assembler, &self.routines, &mut self.exits, cpu.is_bare);
        let length = builder.build(cpu.pc, code, memory);
        let has_room = self.flush();
        self.slots[index][CODE] = if length > 0 && has_room { start as u32 } else { REFUSED };
        self.lengths[index] = length as u8;
        has_room
    }

    /// Forgets what is known of the blocks that start at these places in the text.
    pub(super) fn withdraw(&mut self, indices: Range<usize>) {
        self.slots[indices].iter_mut().for_each(|slot| slot[CODE] = UNTRIED);
    }

    /// Adds the runs of the blocks that start at `addresses` to the visits of their instructions there.
    pub(super) fn hand_over_runs(&mut self, addresses: &Range<u32>, code: &mut Code) {
        let (indices, visits) = (code.text().indices(addresses), code.visits(addresses));
        let blocks = self.slots[indices.clone()].iter_mut().zip(&self.lengths[indices]);
        for (start, (slot, &length)) in blocks.enumerate().filter(|(_, (slot, _))| slot[RUNS] > 0) {
            let runs = u8::try_from(std::mem::take(&mut slot[RUNS])).unwrap_or(u8::MAX);
            for count in visits[start..].iter_mut().take(length.into()) {
                *count = count.saturating_add(runs);
            }
        }
    }

    /// Runs from the block at `index`, which is that of `pc`, for at most `fuel` instructions. Tells
    /// whether it has ended at the start of a block, and not at something that needs the interpreter.
    #[inline]
    pub(super) fn run(
        &mut self,
        index: usize,
        cpu: &mut Cpu,
        memory: &mut Memory,
        fuel: u64,
    ) -> bool {
        let area = self.area.as_ptr();
        cpu.clock += fuel;
        // SAFETY: `Routines::emit` made the gate with that signature, and every slot holds the offset of
        // code in the area. See the header for what that accesses.
        let outcome = unsafe {
            let gate = std::mem::transmute::<*const u8, Gate>(area.add(self.routines.gate));
            let block = area.add(self.slots[index][CODE] as usize);
            gate(cpu, memory.host_address(), self.slots.as_mut_ptr(), fuel, area, block)
        };
        let Some(number) = outcome.checked_sub(1) else {
            cpu.next_pc = cpu.pc.wrapping_add(4);
            return true;
        };
        let exit = self.exits[number as usize];
        cpu.clock -= u64::from(exit.unexecuted);
        (cpu.pc, cpu.next_pc) = (exit.pc, exit.next_pc.unwrap_or(cpu.next_pc));
        cpu.previous_pc = exit.previous_pc.unwrap_or(cpu.previous_pc);
        exit.previous_pc.is_none()
    }

    /// Moves what has been assembled into the area, if it fits.
    fn flush(&mut self) -> bool {
        let Assembler { origin, bytes } = &mut self.assembler;
        let room = self.area.get_mut(*origin..*origin + bytes.len());
        let has_room = room.map(|room| room.copy_from_slice(bytes)).is_some();
        *origin = (*origin + bytes.len()).next_multiple_of(16);
        bytes.clear();
        has_room
    }
}
