//! The SPARC relocations: their ELF numbers, and how each sets its field.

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
}
