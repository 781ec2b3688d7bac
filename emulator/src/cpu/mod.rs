//! The processor's state, and the reference meaning of each instruction.
//!
//! A processor is *hosted* or *bare*. A hosted one runs in user mode, and its windows are spilled
//! and filled for it (`windows`, `callers`). A bare one has a supervisor's registers, and takes
//! traps (`supervisor`, `ring`, `activations`).

mod activations;
mod alu;
mod callers;
mod fpu;
mod ieee;
mod interpret;
mod quick;
pub(crate) mod ring;
pub(crate) mod supervisor;
mod trap_type;
pub(crate) mod windows;

use doc_sparc::Reg;

use activations::Activations;
pub use activations::TrapFrame;
pub(crate) use alu::Codes;
pub(crate) use callers::SAVED_FRAME_POINTER;
use callers::{OuterWindows, UNKNOWN};
pub(crate) use fpu::{FloatTrap, Fpu};
pub(crate) use interpret::Trap;
pub(crate) use quick::Quick;
use supervisor::Control;
pub(crate) use trap_type::TrapSet;
pub use trap_type::TrapType;
pub(crate) use windows::{Home, SavedWindow};

/// The globals, and a row of 62 places for overlapping windows.
const FILE_SIZE: usize = 1024;
const SLOTS: usize = FILE_SIZE / windows::STEP as usize;

/// Translated code reads and writes these fields in place.
#[derive(Clone, Debug)]
#[repr(C)]
pub(crate) struct Cpu {
    pub pc: u32,
    pub next_pc: u32,
    /// The last instruction executed; 0 before the first.
    pub previous_pc: u32,
    pub y: u32,
    /// How many instructions have been executed.
    pub clock: u64,
    pub codes: Codes,
    /// The index in `file` of `%o0`. The window's locals and ins follow its outs.
    pub window: u32,
    /// The same for the outermost window that has not been spilled.
    pub oldest_window: u32,
    pub control: Control,
    pub is_bare: bool,
    pub fpu: Fpu,
    pub file: [u32; FILE_SIZE],
    /// For each window in the row, the clock before the `save` that opened it.
    pub opened_at: [u64; SLOTS],
    /// For each spilled window in the row, and for the caller of the outermost, its `%sp`. In a bare
    /// processor, the `%fp` that goes with each entry of `opened_at`.
    pub save_areas: [u32; SLOTS],
    outer: OuterWindows,
    activations: Activations,
}

impl Cpu {
    /// A hosted processor.
    pub(crate) fn new(pc: u32, stack_pointer: u32, stack_size: usize) -> Cpu {
        let mut cpu = Cpu {
            pc,
            next_pc: pc.wrapping_add(4),
            previous_pc: 0,
            y: 0,
            clock: 0,
            codes: Codes::from_bits(0),
            window: windows::LAST,
            oldest_window: windows::LAST,
            control: Control::USER,
            is_bare: false,
            fpu: Fpu::default(),
            activations: Activations::default(),
            file: [0; FILE_SIZE],
            opened_at: [0; _],
            save_areas: [0; _],
            outer: OuterWindows::new(stack_size),
        };
        cpu.set(Reg::SP, stack_pointer);
        cpu
    }

    /// A bare processor, as a reset leaves it.
    pub(crate) fn bare(pc: u32, stack_pointer: u32) -> Cpu {
        let mut cpu = Cpu {
            window: ring::FIRST,
            control: Control::RESET,
            is_bare: true,
            opened_at: [UNKNOWN; _],
            ..Cpu::new(pc, 0, 0)
        };
        cpu.set(Reg::SP, stack_pointer);
        cpu
    }

    #[inline]
    pub(crate) fn get(&self, register: Reg) -> u32 {
        self.file[file_index(self.window, register)]
    }

    #[inline]
    pub(crate) fn set(&mut self, register: Reg, value: u32) {
        self.file[file_index(self.window, register)] = value;
        self.file[0] = 0;
    }

    /// Completes the instruction at `pc`, and goes on in sequence.
    #[inline]
    pub(crate) fn retire(&mut self) {
        self.retire_to(self.next_pc, self.next_pc.wrapping_add(4));
    }

    /// Completes the instruction at `pc`.
    #[inline]
    pub(crate) fn retire_to(&mut self, pc: u32, next_pc: u32) {
        (self.previous_pc, self.pc, self.next_pc) = (self.pc, pc, next_pc);
        self.clock += 1;
    }
}

#[inline]
fn file_index(window: u32, Reg(number): Reg) -> usize {
    let base = if number < 8 { 0 } else { window - 8 };
    (base as usize + usize::from(number)) % FILE_SIZE
}
