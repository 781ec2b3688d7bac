//! The value graph: expressions in a normal form, each stored once.
//!
//! Two values are congruent if they have the same [`Number`]. `I32` arithmetic is kept as sorted
//! sums modulo 2³², a truth value `p` is 0 or 1, and its negation is `1 - p`.

use cranelift_entity::{PrimaryMap, entity_impl};
use doc_ir::{Block, Comparison, Constant, Op, Type, Value};
use rustc_hash::FxHashMap;
use smallvec::{SmallVec, smallvec};

/// Longer sums and products are not multiplied out, so that each operation takes constant time.
const MOST_PARTS: usize = 8;

#[derive(Clone, Copy, PartialEq, Eq, Hash, PartialOrd, Ord)]
pub(crate) struct Number(u32);
entity_impl!(Number, "n");

#[derive(Clone, Debug, PartialEq, Eq, Hash)]
pub(crate) enum Term {
    /// A parameter, a load, a call, or a φ that could not be gated.
    Input(Value),
    /// Any constant but an `I32` number, which is an empty sum.
    Constant(Type, Constant),
    Sum(Sum),
    /// Its factors are sorted, and none of them is a sum that could be multiplied out.
    Product(SmallVec<[Number; 2]>),
    IsZero(Number),
    /// `Lt` or `LtU` on `I32`.
    Less(Comparison, Number, Number),
    Apply(Op, Type, SmallVec<[Number; 2]>),
    /// `γ(truth, if_true, if_false)`
    Gamma(Number, Number, Number),
    /// The γ of a `switch`: `(low, high, value)` for each case, and the default unless it is ⊤.
    Cases(Number, Vec<(i32, i32, Number)>, Option<Number>),
    /// A φ at a loop's header that is no induction variable.
    Mu(Value),
    /// `μ(0, itself + 1)` in the loop with this header. Induction variables are sums over it.
    Iteration(Block),
    /// The termination predicate of the loop with this header, where no γ dag could be built.
    Exits(Block),
    /// `η(exits, value)`: the value in the first iteration in which `exits` is true.
    Eta(Number, Number),
}

/// `constant + Σ factor × number`, with the numbers ascending and no factor zero.
#[derive(Clone, Debug, Default, PartialEq, Eq, Hash)]
pub(crate) struct Sum {
    pub constant: i32,
    pub parts: SmallVec<[(Number, i32); 2]>,
}

/// The innermost loop with which a value varies.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub(crate) struct Level {
    pub depth: usize,
    pub header: Block,
}

#[derive(Default)]
pub(crate) struct Terms {
    terms: PrimaryMap<Number, (Term, Option<Level>)>,
    numbers: FxHashMap<Term, Number>,
}

impl Terms {
    pub(crate) fn term(&self, number: Number) -> &Term {
        &self.terms[number].0
    }

    pub(crate) fn level(&self, number: Number) -> Option<Level> {
        self.terms[number].1
    }

    /// Numbers a term that is already in normal form.
    pub(crate) fn intern(&mut self, term: Term, level: Option<Level>) -> Number {
        *self.numbers.entry(term).or_insert_with_key(|term| self.terms.push((term.clone(), level)))
    }

    /// The same for a term that varies as its `inputs` do.
    pub(crate) fn derive(&mut self, term: Term, inputs: &[Number]) -> Number {
        let level = inputs.iter().filter_map(|&input| self.level(input)).max();
        self.intern(term, level)
    }

    pub(crate) fn integer(&mut self, constant: i32) -> Number {
        self.intern(Term::Sum(Sum { constant, parts: SmallVec::new() }), None)
    }

    pub(crate) fn as_integer(&self, number: Number) -> Option<i32> {
        match self.term(number) {
            Term::Sum(sum) if sum.parts.is_empty() => Some(sum.constant),
            _ => None,
        }
    }

    pub(crate) fn as_sum(&self, number: Number) -> Sum {
        match self.term(number) {
            Term::Sum(sum) if sum.parts.len() <= MOST_PARTS => sum.clone(),
            _ => Sum { constant: 0, parts: smallvec![(number, 1)] },
        }
    }

    pub(crate) fn sum(&mut self, sum: Sum) -> Number {
        if let (0, &[(only, 1)]) = (sum.constant, &sum.parts[..]) {
            return only;
        }
        let level = sum.parts.iter().filter_map(|&(part, _)| self.level(part)).max();
        self.intern(Term::Sum(sum), level)
    }

    /// `left + factor × right`
    pub(crate) fn add_multiple(&mut self, left: Number, factor: i32, right: Number) -> Number {
        let mut sum = self.as_sum(left);
        sum.add_multiple(factor, &self.as_sum(right));
        self.sum(sum)
    }

    /// `constant + factor × number`
    pub(crate) fn affine(&mut self, constant: i32, factor: i32, number: Number) -> Number {
        let mut sum = Sum { constant, parts: SmallVec::new() };
        sum.add_multiple(factor, &self.as_sum(number));
        self.sum(sum)
    }

    /// Distributes a multiplication over the sums on both sides.
    pub(crate) fn multiply(&mut self, left: Number, right: Number) -> Number {
        let (first, second) = (self.as_sum(left), self.as_sum(right));
        if first.parts.len() * second.parts.len() > MOST_PARTS {
            let factors = smallvec![left.min(right), left.max(right)];
            return self.derive(Term::Product(factors), &[left, right]);
        }
        let mut result = Sum::default();
        result.add_multiple(first.constant, &second);
        for &(a, a_factor) in &first.parts {
            result.add_part(a, a_factor.wrapping_mul(second.constant));
            for &(b, b_factor) in &second.parts {
                result.add_part(self.product(a, b), a_factor.wrapping_mul(b_factor));
            }
        }
        self.sum(result)
    }

    fn product(&mut self, left: Number, right: Number) -> Number {
        let mut factors = SmallVec::new();
        for side in [left, right] {
            match self.term(side) {
                Term::Product(inner) if inner.len() < MOST_PARTS => {
                    factors.extend_from_slice(inner)
                }
                _ => factors.push(side),
            }
        }
        factors.sort_unstable();
        self.derive(Term::Product(factors), &[left, right])
    }
}

impl Sum {
    pub(crate) fn add_multiple(&mut self, factor: i32, other: &Sum) {
        self.constant = self.constant.wrapping_add(factor.wrapping_mul(other.constant));
        for &(part, own) in &other.parts {
            self.add_part(part, factor.wrapping_mul(own));
        }
    }

    pub(crate) fn add_part(&mut self, part: Number, factor: i32) {
        match self.parts.binary_search_by_key(&part, |&(number, _)| number) {
            Ok(index) => {
                self.parts[index].1 = self.parts[index].1.wrapping_add(factor);
                if self.parts[index].1 == 0 {
                    self.parts.remove(index);
                }
            }
            Err(index) if factor != 0 => self.parts.insert(index, (part, factor)),
            Err(_) => {}
        }
    }
}
