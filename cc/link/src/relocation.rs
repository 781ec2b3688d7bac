//! The SPARC relocations: their ELF numbers, and how each sets its field.
//!
//! A thread-local variable is reached by its offset from the thread pointer, `%g7`.

use object::elf;

macro_rules! relocation_kinds {
    ($($(#[$doc:meta])* $name:ident = $number:ident,)*) => {
        /// Which bits a relocation sets, and from what.
        #[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
        pub enum RelocationKind {
            $($(#[$doc])* $name,)*
        }

        impl RelocationKind {
            pub(crate) fn to_elf(self) -> elf::RelocationType {
                match self {
                    $(Self::$name => elf::$number,)*
                }
            }

            pub(crate) fn from_elf(number: elf::RelocationType) -> Option<Self> {
                match number {
                    $(elf::$number => Some(Self::$name),)*
                    _ => None,
                }
            }
        }
    };
}

relocation_kinds! {
    /// A byte.
    Byte = R_SPARC_8,
    /// An aligned halfword.
    Half = R_SPARC_16,
    /// A halfword at any address.
    UnalignedHalf = R_SPARC_UA16,
    /// An aligned word.
    Word = R_SPARC_32,
    /// A word at any address, as in debug information.
    UnalignedWord = R_SPARC_UA32,
    /// A word that holds the distance from itself.
    RelativeWord = R_SPARC_DISP32,
    /// The displacement of a `call`.
    Call30 = R_SPARC_WDISP30,
    /// The displacement of a branch.
    Branch22 = R_SPARC_WDISP22,
    /// `%hi`: the upper 22 bits, for `sethi`.
    High22 = R_SPARC_HI22,
    /// `%lo`: the lower 10 bits, in an immediate operand.
    Low10 = R_SPARC_LO10,
    /// A whole immediate operand.
    Immediate13 = R_SPARC_13,
    /// The whole operand of `sethi`.
    Immediate22 = R_SPARC_22,
    /// The complemented upper bits of a thread-local variable's offset.
    ThreadComplementHigh = R_SPARC_TLS_LE_HIX22,
    /// The `xor` operand that completes that offset.
    ThreadComplementLow = R_SPARC_TLS_LE_LOX10,
    /// The upper bits of the table slot that holds a thread-local variable's offset.
    ThreadSlotHigh = R_SPARC_TLS_IE_HI22,
    /// The lower bits of that slot.
    ThreadSlotLow = R_SPARC_TLS_IE_LO10,
    /// The load from that slot.
    ThreadSlotLoad = R_SPARC_TLS_IE_LD,
    /// The addition of the thread pointer.
    ThreadAdd = R_SPARC_TLS_IE_ADD,
    /// A thread-local variable's offset, in debug information.
    ThreadWord = R_SPARC_TLS_DTPOFF32,
}

impl RelocationKind {
    /// Whether its target counts from the thread pointer.
    pub(crate) fn is_thread_relative(self) -> bool {
        use RelocationKind::*;
        matches!(self, ThreadComplementHigh | ThreadComplementLow | ThreadSlotHigh | ThreadSlotLow)
    }

    /// How many bytes it changes.
    pub(crate) fn size(self) -> usize {
        match self {
            Self::Byte => 1,
            Self::Half | Self::UnalignedHalf => 2,
            _ => 4,
        }
    }

    pub(crate) fn is_relative(self) -> bool {
        matches!(self, Self::RelativeWord | Self::Call30 | Self::Branch22)
    }

    /// Sets the field at the start of `bytes`, which lie at address `place`, to refer to `target`.
    pub(crate) fn apply(
        self,
        bytes: &mut [u8],
        place: u32,
        target: u32,
    ) -> Result<(), &'static str> {
        let bytes = bytes.get_mut(..self.size()).ok_or("lies outside its section")?;
        let old = bytes.iter().fold(0, |word, &byte| word << 8 | u32::from(byte));
        let value = if self.is_relative() { target.wrapping_sub(place) } else { target };
        let within = |low: i32, high: i32| (low..high).contains(&(value as i32));
        let fits = match self {
            Self::Byte => within(-0x80, 0x100),
            Self::Half | Self::UnalignedHalf => within(-0x8000, 0x1_0000),
            Self::Immediate13 => within(-0x1000, 0x1000),
            Self::Immediate22 => within(0, 1 << 22),
            Self::Branch22 => within(-(1 << 23), 1 << 23),
            _ => true,
        };
        if !fits {
            return Err("is out of range");
        }
        if matches!(self, Self::Call30 | Self::Branch22) && !value.is_multiple_of(4) {
            return Err("is not a multiple of 4");
        }
        let field = |width: u32, bits: u32| old >> width << width | bits & ((1 << width) - 1);
        let new = match self {
            Self::Call30 => field(30, value >> 2),
            Self::Branch22 => field(22, value >> 2),
            Self::High22 | Self::ThreadSlotHigh => field(22, value >> 10),
            Self::Low10 | Self::ThreadSlotLow => field(10, value),
            Self::Immediate13 => field(13, value),
            Self::Immediate22 => field(22, value),
            Self::ThreadComplementHigh => field(22, !value >> 10),
            Self::ThreadComplementLow => field(13, value | 0x1c00),
            // The slot's index has become the offset itself, so `ld [table + a], b` is `mov a, b`.
            Self::ThreadSlotLoad => old & 0x3e00_001f | 0x8010_0000,
            Self::ThreadAdd => old,
            _ => value,
        };
        bytes.copy_from_slice(&new.to_be_bytes()[4 - self.size()..]);
        Ok(())
    }
}
