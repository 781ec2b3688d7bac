//! The interrupt controller, IRQMP, for one processor.

use super::devices::{DeviceRegister, register};

const LEVEL: u32 = 0x00;
const PENDING: u32 = 0x04;
const FORCE: u32 = 0x08;
const CLEAR: u32 = 0x0c;
const MASK: u32 = 0x40;
/// The processor's own force register. Its lower half sets bits, and its upper half clears them.
const OWN_FORCE: u32 = 0x80;
/// A bit for each of the interrupts 1 to 15.
const ALL: u32 = 0xfffe;

/// Each field is a set of interrupts.
#[derive(Clone, Copy, Default)]
pub(super) struct Irqmp {
    /// These come before all others.
    preferred: u32,
    pending: u32,
    forced: u32,
    enabled: u32,
}

impl Irqmp {
    pub(super) fn read(&self, offset: u32) -> u32 {
        match offset {
            LEVEL => self.preferred,
            PENDING => self.pending,
            FORCE | OWN_FORCE => self.forced,
            MASK => self.enabled,
            _ => 0,
        }
    }

    pub(super) fn write(&mut self, offset: u32, value: u32) {
        match offset {
            LEVEL => self.preferred = value & ALL,
            PENDING => self.pending = value & ALL,
            FORCE => self.forced = value & ALL,
            CLEAR => self.pending &= !value,
            MASK => self.enabled = value & ALL,
            OWN_FORCE => self.forced = (self.forced | value & ALL) & !(value >> 16),
            _ => {}
        }
    }

    pub(super) fn raise(&mut self, interrupt: u8) {
        self.pending |= 1 << interrupt;
    }

    /// Whether raising it would change what the processor is asked to do.
    pub(super) fn would_pass(&self, interrupt: u8) -> bool {
        (self.enabled & !self.pending) >> interrupt & 1 == 1
    }

    /// The interrupt that the processor is asked to take.
    #[inline]
    pub(super) fn request(&self) -> Option<u8> {
        let due = (self.pending | self.forced) & self.enabled;
        let first = if due & self.preferred != 0 { due & self.preferred } else { due };
        first.checked_ilog2().map(|interrupt| interrupt as u8)
    }

    /// The processor has taken it. If it is both forced and pending, it will come again.
    pub(super) fn acknowledge(&mut self, interrupt: u8) {
        let set =
            if self.forced >> interrupt & 1 == 1 { &mut self.forced } else { &mut self.pending };
        *set &= !(1 << interrupt);
    }

    pub(super) fn describe(&self) -> Vec<DeviceRegister> {
        let names = [("level", LEVEL), ("pending", PENDING), ("force", FORCE), ("mask", MASK)];
        let describe = |(name, offset): (&str, u32)| {
            let set = self.read(offset);
            let members = (1..16).filter(|number| set >> number & 1 == 1);
            let numbers: Vec<_> = members.map(|number| format!("interrupt {number}")).collect();
            register(name, offset, set, numbers.join(", "))
        };
        names.map(describe).into()
    }
}
