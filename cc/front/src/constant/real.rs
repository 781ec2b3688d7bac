//! Floating-point constants, computed exactly as the target would and whatever the host is.

use std::cmp::Ordering;

use rustc_apfloat::ieee::{Double, Quad, Single};
use rustc_apfloat::{Float, FloatConvert, Round};

use crate::tree::Binary;
use crate::types::{Integer, Precision};

#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub(crate) struct Real {
    pub precision: Precision,
    /// In the precision's own format.
    pub bits: u128,
}

/// Evaluates `$body` with `$format` naming the type that has the precision.
macro_rules! in_format {
    ($precision:expr, $format:ident => $body:expr) => {
        match $precision {
            Precision::Single => {
                type $format = Single;
                $body
            }
            Precision::Double => {
                type $format = Double;
                $body
            }
            Precision::Quad => {
                type $format = Quad;
                $body
            }
        }
    };
}

impl Real {
    /// Reads a well-formed decimal or hexadecimal constant without a suffix.
    pub(crate) fn parse(text: &str, precision: Precision) -> Option<Real> {
        let bits = match (precision, text.parse::<f64>()) {
            // The standard library is as exact, and much faster.
            (Precision::Double, Ok(value)) => value.to_bits().into(),
            _ => in_format!(precision, F => {
                F::from_str_r(text, Round::NearestTiesToEven).ok()?.value.to_bits()
            }),
        };
        Some(Real { precision, bits })
    }

    pub(crate) fn from_integer(value: i128, precision: Precision) -> Real {
        Real { precision, bits: in_format!(precision, F => F::from_i128(value).value.to_bits()) }
    }

    pub(crate) fn infinity(precision: Precision) -> Real {
        Real { precision, bits: in_format!(precision, F => F::INFINITY.to_bits()) }
    }

    pub(crate) fn smallest_normal(precision: Precision) -> Real {
        Real { precision, bits: in_format!(precision, F => F::smallest_normalized().to_bits()) }
    }

    pub(crate) fn not_a_number(precision: Precision, payload: Option<u128>, quiet: bool) -> Real {
        let bits = in_format!(precision, F => {
            if quiet { F::qnan(payload) } else { F::snan(payload) }.to_bits()
        });
        Real { precision, bits }
    }

    pub(crate) fn convert(self, precision: Precision) -> Real {
        if precision == self.precision {
            return self;
        }
        let bits = in_format!(self.precision, From => in_format!(precision, To => {
            let converted: To = From::from_bits(self.bits).convert(&mut false).value;
            converted.to_bits()
        }));
        Real { precision, bits }
    }

    /// Rounds towards zero. What does not fit gives the nearest value that does, as in gcc.
    pub(crate) fn to_integer(self, integer: Integer) -> i128 {
        let width = integer.bits.into();
        in_format!(self.precision, F => match F::from_bits(self.bits) {
            value if integer.signed => value.to_i128(width).value,
            value => value.to_u128(width).value as i128,
        })
    }

    pub(crate) fn apply(self, operator: Binary, other: Real) -> Option<Real> {
        let bits = in_format!(self.precision, F => {
            let (left, right) = (F::from_bits(self.bits), F::from_bits(other.bits));
            let result = match operator {
                Binary::Add => left + right,
                Binary::Subtract => left - right,
                Binary::Multiply => left * right,
                Binary::Divide => left / right,
                _ => return None,
            };
            result.value.to_bits()
        });
        Some(Real { bits, ..self })
    }

    /// Of a `float` or `double`, which every host rounds correctly.
    pub(crate) fn square_root(self) -> Option<Real> {
        let root = f64::from_bits(self.convert(Precision::Double).bits as u64).sqrt();
        let real = Real { precision: Precision::Double, bits: root.to_bits().into() };
        (self.precision != Precision::Quad && !root.is_nan()).then(|| real.convert(self.precision))
    }

    pub(crate) fn compare(self, other: Real) -> Option<Ordering> {
        in_format!(self.precision, F => F::from_bits(self.bits).partial_cmp(&F::from_bits(other.bits)))
    }

    pub(crate) fn is_negative(self) -> bool {
        self.bits & self.sign() != 0
    }

    pub(crate) fn negated(self) -> Real {
        Real { bits: self.bits ^ self.sign(), ..self }
    }

    fn sign(self) -> u128 {
        in_format!(self.precision, F => 1 << (F::BITS - 1))
    }
}
