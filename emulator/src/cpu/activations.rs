//! When each frame of a bare processor was opened, and what each unfinished trap interrupted. Only
//! debuggers need this.
//!
//! Firmware spills windows and switches tasks as it likes, so a frame is known by its `%fp` alone,
//! and a trap by the `%sp` that it interrupted. A `save` notes its time beside its window. Before
//! any window can be spilled, those notes are filed under their `%fp`.

use doc_sparc::{FReg, Reg};
use rustc_hash::FxHashMap;

use super::callers::UNKNOWN;
use super::ring::WINDOWS;
use super::supervisor::FPU_ENABLED;
use super::windows::slot;
use super::{Cpu, Fpu, TrapType};
use crate::SignalStep;

/// Bounds what is kept of frames that have ended. Past it, all are forgotten.
const MOST_FRAMES: usize = 1 << 17;
/// Bounds what is kept of traps that never return. Past it, the oldest is forgotten.
const MOST_TRAPS: usize = 256;

#[derive(Clone, Debug, Default)]
pub(super) struct Activations {
    /// By `%fp`, the clock before the latest `save` that gave a window that one.
    opened_at: FxHashMap<u32, u64>,
    /// Oldest first.
    traps: Vec<TrapFrame>,
    /// The latest entry into a trap or return to the same instruction, and the clock after it.
    latest_step: Option<(u64, SignalStep)>,
    /// After such a return, the clock at which the program first came to that instruction.
    first_arrival: u64,
    /// Whether the latest trap's handler has yet to turn traps on, or to return.
    is_entering: bool,
}

/// The state that a trap interrupted, as it was at that moment.
///
/// The interrupted code's outs are the ins of the trap's window, and its other windowed registers
/// are those of the window above.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct TrapFrame {
    /// Which trap it was.
    pub kind: TrapType,
    /// The clock before it was taken.
    pub clock: u64,
    /// The instruction that had not been executed yet.
    pub pc: u32,
    /// The one after it. In a delay slot, that is the branch's target.
    pub next_pc: u32,
    /// `%g0` to `%g7`.
    pub globals: [u32; 8],
    /// The interrupted code's `%sp`.
    pub stack_pointer: u32,
    /// The `%fp` of the trap's window. That is `stack_pointer`, unless the handler has moved it.
    frame_pointer: u32,
    float_registers: Option<Box<[u32; 32]>>,
    /// The clock at which the program came to `pc`. Other traps may have come and gone since.
    first_arrival: u64,
}

impl TrapFrame {
    /// The bits that a floating-point register had. `None` if the FPU was off, and in a window trap.
    pub fn float_register(&self, register: FReg) -> Option<u32> {
        Some(self.float_registers.as_ref()?[Fpu::index(register)])
    }
}

impl Cpu {
    /// Oldest first.
    pub(crate) fn open_traps(&self) -> &[TrapFrame] {
        &self.activations.traps
    }

    /// Whether the tick that brought the clock here entered a trap, or went back to the instruction
    /// that one had interrupted.
    pub(crate) fn trap_step(&self) -> Option<SignalStep> {
        self.activations.latest_step.filter(|&(after, _)| after == self.clock).map(|(_, step)| step)
    }

    /// When the frame with this `%fp` was opened: the clock at which the program came to its `save`,
    /// or for a trap's window, that of the handler's first instruction.
    pub(crate) fn frame_opened_at(&self, frame_pointer: u32) -> Option<u64> {
        let noted = self.notes().filter(|note| note.0 == frame_pointer).map(|note| note.1).max();
        let saved = noted.or_else(|| self.activations.opened_at.get(&frame_pointer).copied());
        let trap = self.activations.traps.iter().rfind(|trap| trap.frame_pointer == frame_pointer);
        saved.max(trap.map(|trap| trap.clock + 1))
    }

    /// Called by a `save`, in its new window.
    pub(super) fn note_opening(&mut self) {
        self.opened_at[slot(self.window)] = self.arrival();
        self.save_areas[slot(self.window)] = self.get(Reg::FP);
    }

    /// Files the windows' notes. Of two with the same `%fp`, the later one counts.
    pub(super) fn file_opening_times(&mut self) {
        for slot in 0..WINDOWS as usize {
            let clock = std::mem::replace(&mut self.opened_at[slot], UNKNOWN);
            if clock != UNKNOWN {
                let filed = &mut self.activations.opened_at;
                if filed.len() == MOST_FRAMES {
                    filed.clear();
                }
                let latest = filed.entry(self.save_areas[slot]).or_default();
                *latest = clock.max(*latest);
            }
        }
    }

    /// Called just before a trap is taken.
    pub(super) fn note_trap(&mut self, kind: TrapType) {
        self.file_opening_times();
        if self.activations.traps.len() == MOST_TRAPS {
            self.activations.traps.remove(0);
        }
        let has_floats = self.has(FPU_ENABLED) && !kind.is_window_trap();
        let trap = TrapFrame {
            kind,
            clock: self.clock,
            pc: self.pc,
            next_pc: self.next_pc,
            globals: *self.file.first_chunk().unwrap_or(&[0; 8]),
            stack_pointer: self.get(Reg::SP),
            frame_pointer: self.get(Reg::SP),
            float_registers: has_floats.then(|| Box::new(self.fpu.registers)),
            first_arrival: self.arrival(),
        };
        self.activations.traps.push(trap);
        self.activations.is_entering = true;
        self.activations.latest_step = Some((self.clock + 1, SignalStep::Entered));
    }

    /// Called when a write to `%psr` has left traps on. A handler has set up its frame by then.
    pub(super) fn note_traps_enabled(&mut self) {
        let frame_pointer = self.get(Reg::FP);
        if std::mem::take(&mut self.activations.is_entering)
            && let Some(trap) = self.activations.traps.last_mut()
        {
            trap.frame_pointer = frame_pointer;
        }
    }

    /// Called just after a `rett`. A handler that returns past the instruction that trapped has done
    /// that instruction's work, so to the program it is the one that has just run.
    pub(super) fn note_return_from_trap(&mut self) {
        self.activations.is_entering = false;
        let stack_pointer = self.get(Reg::SP);
        let traps = &mut self.activations.traps;
        let Some(index) = traps.iter().rposition(|it| it.stack_pointer == stack_pointer) else {
            return;
        };
        let TrapFrame { pc, next_pc, first_arrival, .. } = traps[index];
        traps.remove(index);
        if (self.pc, self.next_pc) == (pc, next_pc) {
            self.activations.latest_step = Some((self.clock, SignalStep::Returned));
            self.activations.first_arrival = first_arrival;
        } else if self.pc == next_pc {
            self.previous_pc = pc;
        }
    }

    /// The clock at which the program came to the instruction at `pc`.
    pub(crate) fn arrival(&self) -> u64 {
        match self.trap_step() {
            Some(SignalStep::Returned) => self.activations.first_arrival,
            _ => self.clock,
        }
    }

    /// The `%fp` and the opening time of each window that has a note.
    fn notes(&self) -> impl Iterator<Item = (u32, u64)> {
        let all = (0..WINDOWS as usize).map(|slot| (self.save_areas[slot], self.opened_at[slot]));
        all.filter(|&(_, clock)| clock != UNKNOWN)
    }
}

impl Activations {
    /// Moves every time that is after `clock` back to it.
    pub(super) fn clamp_times(&mut self, clock: u64) {
        let traps = self.traps.iter_mut().flat_map(|it| [&mut it.clock, &mut it.first_arrival]);
        self.opened_at.values_mut().chain(traps).for_each(|time| *time = clock.min(*time));
        self.latest_step = None;
    }

    /// The bytes that a copy takes on the heap.
    pub(super) fn size(&self) -> usize {
        self.opened_at.capacity() * size_of::<(u32, u64)>() + size_of_val(&self.traps[..])
    }
}
