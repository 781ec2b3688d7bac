//! Compatible and composite types.

use rustc_hash::FxHashSet;

use super::{Kind, Length, Precision, Signature, SignatureId, Ty, Types};

/// The pairs already found compatible. Typedefs can repeat a pair exponentially often.
type Settled = FxHashSet<(SignatureId, SignatureId)>;

impl Types {
    pub(crate) fn compatible(&self, left: Ty, right: Ty) -> bool {
        self.agree(left, right, &mut Settled::default())
    }

    pub(crate) fn compatible_unqualified(&self, left: Ty, right: Ty) -> bool {
        match (self.kind(left), self.kind(right)) {
            (Kind::Array(left, first), Kind::Array(right, second)) => {
                lengths_agree(first, second) && self.compatible_unqualified(left, right)
            }
            _ => self.compatible(left.unqualified(), right.unqualified()),
        }
    }

    fn agree(&self, left: Ty, right: Ty, settled: &mut Settled) -> bool {
        left.qualifiers == right.qualifiers
            && match (self.kind(left), self.kind(right)) {
                (left, right) if left == right => true,
                (Kind::Enum(id), Kind::Integer(integer))
                | (Kind::Integer(integer), Kind::Enum(id)) => {
                    self.enums[id].underlying == Some(integer)
                }
                (Kind::Pointer(left), Kind::Pointer(right))
                | (Kind::Complex(left), Kind::Complex(right)) => self.agree(left, right, settled),
                (Kind::Array(left, first), Kind::Array(right, second)) => {
                    lengths_agree(first, second) && self.agree(left, right, settled)
                }
                (Kind::Function(left), Kind::Function(right)) => {
                    !settled.insert((left, right))
                        || self.signatures_agree(
                            &self.signatures[left],
                            &self.signatures[right],
                            settled,
                        )
                }
                _ => false,
            }
    }

    fn signatures_agree(&self, left: &Signature, right: &Signature, settled: &mut Settled) -> bool {
        let mut agree =
            |left: Ty, right: Ty| self.agree(left.unqualified(), right.unqualified(), settled);
        if !agree(left.result, right.result) {
            return false;
        }
        if left.prototyped && right.prototyped {
            return left.variadic == right.variadic
                && left.parameters.len() == right.parameters.len()
                && left.parameters.iter().zip(&right.parameters).all(|(&a, &b)| agree(a, b));
        }
        let is_promoted = |&ty: &Ty| {
            self.integer(ty).is_none_or(|integer| integer.bits >= 32)
                && self.precision(ty) != Some(Precision::Single)
        };
        [left, right].iter().all(|it| !it.variadic && it.parameters.iter().all(is_promoted))
    }

    /// What two compatible types say together. Parameters are those of the newer prototype.
    pub(crate) fn composite(&mut self, old: Ty, new: Ty) -> Ty {
        let kind = match (self.kind(old), self.kind(new)) {
            (Kind::Pointer(old), Kind::Pointer(new)) => Kind::Pointer(self.composite(old, new)),
            (Kind::Array(old, first), Kind::Array(new, second)) => {
                let keeps_old = second == Length::Unknown || matches!(first, Length::Fixed(_));
                Kind::Array(self.composite(old, new), if keeps_old { first } else { second })
            }
            (Kind::Function(first), Kind::Function(second)) if first != second => {
                let (first, second) = (&self.signatures[first], &self.signatures[second]);
                let results = (first.result, second.result);
                let fuller = if second.prototyped { second } else { first }.clone();
                let result = self.composite(results.0, results.1);
                return self.function(Signature { result, ..fuller });
            }
            _ => return new,
        };
        if kind == self.kind(new) {
            new
        } else {
            Ty { qualifiers: new.qualifiers, ..self.intern(kind) }
        }
    }
}

fn lengths_agree(first: Length, second: Length) -> bool {
    !matches!((first, second), (Length::Fixed(first), Length::Fixed(second)) if first != second)
}
