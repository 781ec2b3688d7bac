//! The numbers of a processor's traps, and their names in the SPARC manual.

use std::fmt;

/// The number of a trap, which is its place in the trap table.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash, PartialOrd, Ord)]
pub struct TrapType(pub u8);

/// A set of trap types.
#[derive(Clone, Copy, Default)]
pub(crate) struct TrapSet([u64; 4]);

const INTERRUPTS: u8 = 0x10;
const SOFTWARE: u8 = 0x80;

const NAMES: [(TrapType, &str); 14] = [
    (TrapType(0), "reset"),
    (TrapType::INSTRUCTION_ACCESS, "instruction_access_exception"),
    (TrapType::ILLEGAL_INSTRUCTION, "illegal_instruction"),
    (TrapType::PRIVILEGED_INSTRUCTION, "privileged_instruction"),
    (TrapType::FP_DISABLED, "fp_disabled"),
    (TrapType::WINDOW_OVERFLOW, "window_overflow"),
    (TrapType::WINDOW_UNDERFLOW, "window_underflow"),
    (TrapType::MISALIGNED, "mem_address_not_aligned"),
    (TrapType::FP_EXCEPTION, "fp_exception"),
    (TrapType::DATA_ACCESS, "data_access_exception"),
    (TrapType::TAG_OVERFLOW, "tag_overflow"),
    (TrapType::CP_DISABLED, "cp_disabled"),
    (TrapType::DIVISION_BY_ZERO, "division_by_zero"),
    (TrapType::DATA_STORE, "data_store_error"),
];

impl TrapType {
    pub(crate) const INSTRUCTION_ACCESS: TrapType = TrapType(0x01);
    pub(crate) const ILLEGAL_INSTRUCTION: TrapType = TrapType(0x02);
    pub(crate) const PRIVILEGED_INSTRUCTION: TrapType = TrapType(0x03);
    pub(crate) const FP_DISABLED: TrapType = TrapType(0x04);
    pub(crate) const WINDOW_OVERFLOW: TrapType = TrapType(0x05);
    pub(crate) const WINDOW_UNDERFLOW: TrapType = TrapType(0x06);
    pub(crate) const MISALIGNED: TrapType = TrapType(0x07);
    pub(crate) const FP_EXCEPTION: TrapType = TrapType(0x08);
    pub(crate) const DATA_ACCESS: TrapType = TrapType(0x09);
    pub(crate) const TAG_OVERFLOW: TrapType = TrapType(0x0a);
    pub(crate) const CP_DISABLED: TrapType = TrapType(0x24);
    pub(crate) const DIVISION_BY_ZERO: TrapType = TrapType(0x2a);
    pub(crate) const DATA_STORE: TrapType = TrapType(0x2b);

    /// That of an interrupt, from 1 to 15.
    pub(crate) fn interrupt(level: u8) -> TrapType {
        TrapType(INTERRUPTS + level)
    }

    /// That of `ta number`.
    pub(crate) fn software(number: u8) -> TrapType {
        TrapType(SOFTWARE | number)
    }

    /// The interrupt's number, if it is one.
    pub fn interrupt_level(self) -> Option<u8> {
        self.0.checked_sub(INTERRUPTS).filter(|level| (1..=15).contains(level))
    }

    /// The operand of the trap instruction, if it comes from one.
    pub fn software_number(self) -> Option<u8> {
        self.0.checked_sub(SOFTWARE)
    }

    /// Whether it is the overflow or the underflow of the register windows.
    pub fn is_window_trap(self) -> bool {
        self == TrapType::WINDOW_OVERFLOW || self == TrapType::WINDOW_UNDERFLOW
    }

    /// Such as `window_overflow`. Interrupts and trap instructions have none.
    pub fn name(self) -> Option<&'static str> {
        NAMES.iter().find(|(kind, _)| *kind == self).map(|(_, name)| *name)
    }
}

/// Such as `trap 0x16 (interrupt 6)`.
impl fmt::Display for TrapType {
    fn fmt(&self, f: &mut fmt::Formatter) -> fmt::Result {
        write!(f, "trap {:#04x}", self.0)?;
        match (self.name(), self.interrupt_level(), self.software_number()) {
            (Some(name), ..) => write!(f, " ({name})"),
            (_, Some(level), _) => write!(f, " (interrupt {level})"),
            (.., Some(number)) => write!(f, " (ta {number})"),
            _ => Ok(()),
        }
    }
}

impl TrapSet {
    pub(crate) fn contains(&self, TrapType(number): TrapType) -> bool {
        self.0[usize::from(number / 64)] >> (number % 64) & 1 == 1
    }
}

impl FromIterator<TrapType> for TrapSet {
    fn from_iter<I: IntoIterator<Item = TrapType>>(kinds: I) -> TrapSet {
        let mut set = TrapSet::default();
        for TrapType(number) in kinds {
            set.0[usize::from(number / 64)] |= 1 << (number % 64);
        }
        set
    }
}
