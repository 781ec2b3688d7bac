//! Shorthands for building the terms of the simulator's probes.

use doc_emulator::{Binary, Term, Unary};

pub(crate) trait Terms: Into<Term> {
    fn plus(self, other: impl Into<Term>) -> Term {
        self.into().binary(Binary::Add, other)
    }

    fn minus(self, other: impl Into<Term>) -> Term {
        self.into().binary(Binary::Subtract, other)
    }

    fn equals(self, other: impl Into<Term>) -> Term {
        self.into().binary(Binary::Equal, other)
    }

    /// Whether it is less, without sign.
    fn below(self, other: impl Into<Term>) -> Term {
        self.into().binary(Binary::LessUnsigned, other)
    }

    /// Whether it is one of the `count` numbers from `first` on.
    fn among(self, first: impl Into<Term>, count: impl Into<Term>) -> Term {
        self.minus(first).below(count)
    }

    /// The address that lies `offset` bytes from this one.
    fn offset_by(self, offset: i32) -> Term {
        self.plus(offset as u32).low_bits(32)
    }

    /// Its lowest `width` bits, extended with zeros.
    fn low_bits(self, width: u32) -> Term {
        match width {
            32 => self.into().unary(Unary::ZeroExtend32),
            64.. => self.into(),
            _ => self.into().binary(Binary::And, (1u64 << width) - 1),
        }
    }

    /// Its lowest `width` bits, extended with their sign.
    fn signed_bits(self, width: u32) -> Term {
        match width {
            8 => self.into().unary(Unary::SignExtend8),
            16 => self.into().unary(Unary::SignExtend16),
            32 => self.into().unary(Unary::SignExtend32),
            64.. => self.into(),
            _ => {
                let shifted = self.into().binary(Binary::ShiftLeft, 64 - width);
                shifted.binary(Binary::ShiftRightSigned, 64 - width)
            }
        }
    }

    /// Itself where `condition` is not zero, and no value elsewhere.
    fn provided(self, condition: Term) -> Term {
        condition.select(self, Term::undefined())
    }

    /// Itself where `condition` is zero, and no value elsewhere.
    fn unless(self, condition: Term) -> Term {
        condition.select(Term::undefined(), self)
    }
}

impl<T: Into<Term>> Terms for T {}

/// Whether any of the terms is not zero. They are tried in order.
pub(crate) fn any(terms: impl IntoIterator<Item = Term>) -> Term {
    let terms: Vec<_> = terms.into_iter().collect();
    terms.into_iter().rev().reduce(|rest, term| term.or_else(rest)).unwrap_or(false.into())
}

/// Whether `size` bytes at `address` have any in common with those from `low` up to `high`.
pub(crate) fn overlaps(address: &Term, size: u32, low: Term, high: Term) -> Term {
    address.clone().below(high).and_then(low.below(address.clone().plus(size)))
}
