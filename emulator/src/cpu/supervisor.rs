//! The registers that only the supervisor sees, and the way into and out of a trap.

use doc_sparc::{Reg, StateRegister};

use super::ring::WINDOWS;
use super::{Codes, Cpu, Trap, TrapType};
use crate::memory::check_alignment;

// The fields of `%psr`.
pub(crate) const TRAPS_ENABLED: u32 = 1 << 5;
const WAS_SUPERVISOR: u32 = 1 << 6;
pub(crate) const SUPERVISOR: u32 = 1 << 7;
const LEVEL_SHIFT: u32 = 8;
const LEVEL: u32 = 15 << LEVEL_SHIFT;
pub(crate) const FPU_ENABLED: u32 = 1 << 12;
const CODES_SHIFT: u32 = 20;
const WINDOW_POINTER: u32 = 31;
/// The implementation and the version of a LEON3.
const IDENTITY: u32 = 0xf3 << 24;

const TRAP_BASE: u32 = !0xfff;

/// The `%asr` that describes a LEON3.
const CONFIGURATION: u8 = 17;
/// It has the V8 multiplication and division, and this many windows.
const FEATURES: u32 = 1 << 8 | (WINDOWS - 1);
/// Every trap enters at the start of the table.
const SINGLE_VECTOR: u32 = 1 << 13;
const IGNORES_WRITE_ERRORS: u32 = 1 << 14;

/// The interrupt that no level masks.
const UNMASKABLE: u8 = 15;

/// Translated code reads these in place.
#[derive(Clone, Copy, Debug)]
#[repr(C)]
pub(crate) struct Control {
    /// `%psr`, without its condition codes and window pointer.
    pub status: u32,
    pub wim: u32,
    tbr: u32,
    /// The bits of `%asr17` that can be written.
    options: u32,
}

impl Control {
    /// As an operating system runs a program.
    pub(super) const USER: Control =
        Control { status: FPU_ENABLED | TRAPS_ENABLED, wim: 0, tbr: 0, options: 0 };
    pub(super) const RESET: Control =
        Control { status: SUPERVISOR | WAS_SUPERVISOR, wim: 1, tbr: 0, options: 0 };
}

impl Cpu {
    pub(crate) fn has(&self, status: u32) -> bool {
        self.control.status & status != 0
    }

    #[inline]
    pub(crate) fn require_supervisor(&self) -> Result<(), Trap> {
        match self.has(SUPERVISOR) {
            true => Ok(()),
            false => Err(Trap::Hardware(TrapType::PRIVILEGED_INSTRUCTION)),
        }
    }

    pub(crate) fn accepts_interrupt(&self, level: u8) -> bool {
        let is_above = u32::from(level) << LEVEL_SHIFT > self.control.status & LEVEL;
        self.has(TRAPS_ENABLED) && (is_above || level == UNMASKABLE)
    }

    pub(crate) fn ignores_write_errors(&self) -> bool {
        self.control.options & IGNORES_WRITE_ERRORS != 0
    }

    /// An `%asr` that this processor lacks reads as 0.
    pub(crate) fn state_register(&self, register: StateRegister) -> u32 {
        match register {
            StateRegister::Psr => {
                let codes = u32::from(self.codes.bits()) << CODES_SHIFT;
                IDENTITY | codes | self.control.status | self.window_pointer()
            }
            StateRegister::Wim => self.control.wim,
            StateRegister::Tbr => self.control.tbr,
            StateRegister::Asr(CONFIGURATION) => FEATURES | self.control.options,
            _ => 0,
        }
    }

    /// It takes effect at once, where a chip may take three instructions.
    pub(crate) fn set_state_register(
        &mut self,
        register: StateRegister,
        value: u32,
    ) -> Result<(), Trap> {
        match register {
            StateRegister::Psr if value & WINDOW_POINTER >= WINDOWS => {
                return Err(crate::Cause::IllegalInstruction.into());
            }
            StateRegister::Psr => {
                const WRITABLE: u32 =
                    FPU_ENABLED | LEVEL | SUPERVISOR | WAS_SUPERVISOR | TRAPS_ENABLED;
                self.control.status = value & WRITABLE;
                self.codes = Codes::from_bits((value >> CODES_SHIFT) as u8);
                self.file_opening_times();
                self.turn_to(value & WINDOW_POINTER);
                if self.has(TRAPS_ENABLED) {
                    self.note_traps_enabled();
                }
            }
            StateRegister::Wim => {
                self.file_opening_times();
                self.control.wim = value % (1 << WINDOWS);
            }
            StateRegister::Tbr => {
                self.control.tbr = value & TRAP_BASE | self.control.tbr & !TRAP_BASE
            }
            StateRegister::Asr(CONFIGURATION) => {
                self.control.options = value & (SINGLE_VECTOR | IGNORES_WRITE_ERRORS);
            }
            _ => {}
        }
        Ok(())
    }

    /// Takes a trap instead of the instruction at `pc`. That counts as one tick of the clock.
    pub(crate) fn enter_trap(&mut self, kind: TrapType) {
        self.note_trap(kind);
        let was_supervisor = if self.has(SUPERVISOR) { WAS_SUPERVISOR } else { 0 };
        let kept = self.control.status & (FPU_ENABLED | LEVEL);
        self.control.status = kept | SUPERVISOR | was_supervisor;
        self.turn_to((self.window_pointer() + WINDOWS - 1) % WINDOWS);
        self.set(Reg(17), self.pc);
        self.set(Reg(18), self.next_pc);
        let table = self.control.tbr & TRAP_BASE;
        self.control.tbr = table | u32::from(kind.0) << 4;
        let entry =
            if self.control.options & SINGLE_VECTOR != 0 { table } else { self.control.tbr };
        self.retire_to(entry, entry + 4);
    }

    /// Executes `rett target`.
    pub(crate) fn return_from_trap(&mut self, target: u32) -> Result<(), Trap> {
        self.require_supervisor()?;
        if self.has(TRAPS_ENABLED) {
            return Err(crate::Cause::IllegalInstruction.into());
        }
        let window = self.valid_window(1, TrapType::WINDOW_UNDERFLOW)?;
        check_alignment(target, 4)?;
        self.turn_to(window);
        let mode = if self.has(WAS_SUPERVISOR) { SUPERVISOR } else { 0 };
        self.control.status = self.control.status & !SUPERVISOR | mode | TRAPS_ENABLED;
        self.retire_to(self.next_pc, target);
        self.note_return_from_trap();
        Ok(())
    }
}
