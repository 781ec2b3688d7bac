//! Loads and stores of bit-fields.
//!
//! A field is reached through one unit of its declared size, or byte by byte if it is packed
//! across such units or the unit holds what must not be touched.

use doc_ir::{Access, AliasClass, BinaryOp, Op, Type, Value};

use super::function::Emitter;
use super::place::Place;
use crate::types::{Integer, Ty};

#[derive(Clone, Copy)]
pub(super) struct BitField {
    /// From the most significant bit of the first unit.
    start: u32,
    width: u32,
    /// In bytes.
    unit: u32,
}

/// The bits of a field that lie in one unit.
struct Slice {
    offset: u32,
    width: u32,
    /// The bits below them in the unit.
    in_unit: u32,
    /// The bits below them in the field.
    in_field: u32,
}

impl Place {
    /// A bit-field within this object, of whose bytes it may touch those in `room`.
    pub(super) fn bits(
        self,
        bit_offset: u64,
        width: u8,
        declared_size: u32,
        room: std::ops::Range<u32>,
    ) -> Place {
        let fits = |&unit: &u32| {
            let bits = u64::from(unit) * 8;
            bit_offset % bits + u64::from(width) <= bits
                && bit_offset / bits * u64::from(unit) >= room.start.into()
                && (bit_offset / bits + 1) * u64::from(unit) <= room.end.into()
        };
        let unit = [declared_size.min(4), declared_size].into_iter().find(fits).unwrap_or(1);
        let first = (bit_offset / 8) as u32 / unit * unit;
        let field = BitField {
            start: (bit_offset - u64::from(first) * 8) as u32,
            width: width.into(),
            unit,
        };
        let mut place = self.plus(first);
        place.bit_field = Some(field);
        place
    }
}

impl BitField {
    fn slices(self) -> impl Iterator<Item = Slice> {
        let (bits, end) = (self.unit * 8, self.start + self.width);
        (0..end.div_ceil(bits)).map(move |index| {
            let (low, high) = (self.start.max(index * bits), end.min((index + 1) * bits));
            Slice {
                offset: index * self.unit,
                width: high - low,
                in_unit: (index + 1) * bits - high,
                in_field: end - high,
            }
        })
    }

    fn unit_type(self) -> Type {
        if self.unit == 8 { Type::I64 } else { Type::I32 }
    }

    fn access(self, place: Place) -> Access {
        let size = self.unit as u8;
        Access {
            size,
            signed: false,
            align: place.align().min(size),
            volatile: place.volatile,
            class: AliasClass::default(),
        }
    }
}

impl Emitter<'_, '_> {
    pub(crate) fn load_bits(&mut self, place: Place, field: BitField, ty: Ty) -> Value {
        let (integer, result) =
            (self.types.integer(ty).unwrap_or(Integer::INT), self.types.register_type(ty));
        let mut gathered = None;
        for slice in field.slices() {
            let address = self.address(place.plus(slice.offset));
            let unit =
                self.instruction(Op::Load(field.access(place)), &[address], field.unit_type());
            if slice.width == field.width {
                let value = self.extract(unit, slice.in_unit, slice.width, integer.signed);
                return self.resize(value, result, integer.signed);
            }
            let bits = self.extract(unit, slice.in_unit, slice.width, false);
            let bits = self.resize(bits, result, false);
            let bits = self.shift(BinaryOp::Shl, bits, slice.in_field);
            gathered =
                Some(gathered.map_or(bits, |higher| self.binary(BinaryOp::Or, higher, bits)));
        }
        let value = gathered.unwrap_or_else(|| self.bits(result, 0));
        if integer.signed { self.extract(value, 0, field.width, true) } else { value }
    }

    pub(crate) fn store_bits(&mut self, place: Place, field: BitField, value: Value) {
        let (access, ty) = (field.access(place), field.unit_type());
        for slice in field.slices() {
            let address = self.address(place.plus(slice.offset));
            let bits = self.shift(BinaryOp::ShrUnsigned, value, slice.in_field);
            let mut unit = self.resize(bits, ty, false);
            if slice.width < field.unit * 8 {
                let bits = self.extract(unit, 0, slice.width, false);
                let bits = self.shift(BinaryOp::Shl, bits, slice.in_unit);
                let old = self.instruction(Op::Load(access), &[address], ty);
                let others = self.with_constant(
                    BinaryOp::And,
                    old,
                    !(((1 << slice.width) - 1) << slice.in_unit),
                );
                unit = self.binary(BinaryOp::Or, others, bits);
            }
            self.effect(Op::Store(access), &[address, unit]);
        }
    }
}
