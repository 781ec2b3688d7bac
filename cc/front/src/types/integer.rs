//! Integer types and their ranges.

#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub(crate) struct Integer {
    pub rank: Rank,
    pub signed: bool,
    /// Fewer than the rank has in the type of a bit-field. As in gcc, one that is wider than `int`
    /// keeps its width in arithmetic.
    pub bits: u8,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash, PartialOrd, Ord)]
pub(crate) enum Rank {
    Bool,
    PlainChar,
    Char,
    Short,
    Int,
    Long,
    LongLong,
}

impl Integer {
    pub(crate) const INT: Integer = Integer::new(Rank::Int, true);
    pub(crate) const UNSIGNED: Integer = Integer::new(Rank::Int, false);

    pub(crate) const fn new(rank: Rank, signed: bool) -> Self {
        let bits = match rank {
            Rank::Bool => 1,
            Rank::PlainChar | Rank::Char => 8,
            Rank::Short => 16,
            Rank::Int | Rank::Long => 32,
            Rank::LongLong => 64,
        };
        Integer { rank, signed, bits }
    }

    /// The type of a bit-field that is declared with this type.
    pub(crate) fn narrowed(self, bits: u8) -> Self {
        let rank = if bits > 32 { Rank::LongLong } else { Rank::Int };
        if bits == self.bits { self } else { Integer { rank, bits, ..self } }
    }

    pub(crate) fn size(self) -> u32 {
        u32::from(Integer::new(self.rank, self.signed).bits).div_ceil(8)
    }

    /// The value of this type that has the same low bits.
    pub(crate) fn wrap(self, value: i128) -> i128 {
        let spare = 128 - u32::from(self.bits);
        if self.signed { value << spare >> spare } else { value & ((1 << self.bits) - 1) }
    }

    pub(crate) fn holds(self, value: i128) -> bool {
        self.wrap(value) == value
    }

    /// Whether every value of `other` is one of this type.
    pub(crate) fn includes(self, other: Integer) -> bool {
        if self.signed == other.signed {
            self.bits >= other.bits
        } else {
            self.signed && self.bits > other.bits
        }
    }

    /// The usual arithmetic conversions, for two promoted types.
    pub(super) fn common(self, other: Integer) -> Integer {
        if self.bits == other.bits {
            Integer { rank: self.rank.max(other.rank), signed: self.signed && other.signed, ..self }
        } else if self.bits > other.bits {
            self
        } else {
            other
        }
    }

    pub(crate) fn name(self) -> &'static str {
        match (self.rank, self.signed) {
            (Rank::Bool, _) => "_Bool",
            (Rank::PlainChar, _) => "char",
            (Rank::Char, true) => "signed char",
            (Rank::Char, false) => "unsigned char",
            (Rank::Short, true) => "short",
            (Rank::Short, false) => "unsigned short",
            (Rank::Int, true) => "int",
            (Rank::Int, false) => "unsigned int",
            (Rank::Long, true) => "long",
            (Rank::Long, false) => "unsigned long",
            (Rank::LongLong, true) => "long long",
            (Rank::LongLong, false) => "unsigned long long",
        }
    }
}
