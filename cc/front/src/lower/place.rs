//! Places in memory: their addresses, and loads and stores of every type.

use doc_ir::{Access, AliasClass, AssemblyOperand, BinaryOp, Constant, Extent, Op, Type, Value};

use super::bit_field::BitField;
use super::expression::Operand;
use super::function::Emitter;
use crate::tree::{Expr, ExprKind, ObjectId, Part};
use crate::types::{Kind, Member, Precision, Qualifiers, Ty};

#[derive(Clone, Copy)]
pub(super) struct Place {
    pub base: Value,
    offset: u32,
    /// What is certain of `base`.
    base_align: u32,
    pub volatile: bool,
    /// It may be read as another type than it was written with.
    pub is_punned: bool,
    /// One more than the offset of the struct member that it is, or is an element of. Members are
    /// told apart by no more than that, so structs that begin alike may stand in for each other.
    member: u32,
    pub bit_field: Option<BitField>,
    /// The global register variable that it is. It then has no address.
    register: Option<ObjectId>,
}

impl Place {
    pub(crate) fn at(base: Value, align: u32) -> Place {
        Place {
            base,
            offset: 0,
            base_align: align,
            volatile: false,
            is_punned: false,
            member: 0,
            bit_field: None,
            register: None,
        }
    }

    pub(crate) fn plus(self, bytes: u32) -> Place {
        Place { offset: self.offset.wrapping_add(bytes), ..self }
    }

    pub(crate) fn align(self) -> u8 {
        1 << (self.base_align | self.offset | 8).trailing_zeros()
    }
}

impl<'a> Emitter<'_, 'a> {
    /// Where an expression is, or else a temporary that holds its value.
    pub(crate) fn place(&mut self, expr: &'a Expr) -> Place {
        let mut place = match &expr.kind {
            &ExprKind::Object(id) if self.unit.program.objects[id].global_register().is_some() => {
                Place { register: Some(id), ..Place::at(self.word(0), 4) }
            }
            &ExprKind::Object(id) => self.object_place(id),
            ExprKind::Dereference(pointer) => {
                // `*(int *)&real` breaks the rules, but its meaning is plain.
                let is_punned = matches!(pointer.kind, ExprKind::AddressOf(_));
                Place { is_punned, ..Place::at(self.scalar(pointer), self.types.align(expr.ty)) }
            }
            ExprKind::Member(record, member) => self.member(record, member),
            ExprKind::Element(array, offset) => self.element(array, offset, expr.ty),
            ExprKind::PartPlace(whole, Part::Real) => self.place(whole),
            ExprKind::PartPlace(whole, Part::Imaginary) => {
                self.place(whole).plus(self.size(expr.ty))
            }
            ExprKind::CompoundLiteral(id, initializer) => self.initialize(*id, initializer, true),
            _ => match self.evaluate(expr) {
                Operand::Memory(place) => place,
                value => self.spill(expr.ty, value),
            },
        };
        let qualifiers = self.types.innermost(expr.ty).qualifiers;
        place.volatile |=
            qualifiers.contains(Qualifiers::VOLATILE) || qualifiers.contains(Qualifiers::ATOMIC);
        place.is_punned |= self.types.may_alias(expr.ty);
        place
    }

    fn member(&mut self, record: &'a Expr, member: &Member) -> Place {
        let mut whole = self.place(record);
        whole.is_punned |= self.types.record(record.ty).is_some_and(|record| record.is_union);
        match member.bit_width {
            Some(width) => {
                let room = self.room_of_bit_field(record.ty, member);
                whole.bits(member.bit_offset, width, self.size(member.ty), room)
            }
            None => Place { member: member.offset() + 1, ..whole.plus(member.offset()) },
        }
    }

    /// The bytes of a record that an access to a bit-field may touch. A store writes them all, so
    /// where others may use the record meanwhile, they stop short of its other kinds of member.
    fn room_of_bit_field(&self, ty: Ty, field: &Member) -> std::ops::Range<u32> {
        let mut room = 0..self.size(ty);
        let record = self
            .types
            .record(ty)
            .filter(|it| self.unit.program.processor.is_embedded && !it.is_union);
        for other in record.iter().flat_map(|it| &it.members).filter(|it| it.bit_width.is_none()) {
            if other.bit_offset > field.bit_offset {
                room.end = room.end.min(other.offset());
            } else {
                room.start = room.start.max(other.offset() + self.size(other.ty));
            }
        }
        room
    }

    fn register_of(&self, place: Place) -> Option<&'a str> {
        self.unit.program.objects[place.register?].global_register()
    }

    fn element(&mut self, array: &'a Expr, offset: &'a Expr, ty: Ty) -> Place {
        let mut whole = self.place(array);
        // An array of characters may be the storage of anything.
        whole.is_punned |= self.size(ty) == 1;
        if let Some(bytes) = offset.as_integer() {
            return whole.plus(bytes as u32);
        }
        let stride = self.types.size(ty).unwrap_or(self.size(self.types.innermost(ty)));
        let (offset, base_align) =
            (self.scalar(offset), 1 << (whole.base_align | stride).trailing_zeros());
        // The array's own offset is added last, where it can become part of a load or store.
        if self.builder.function.constant_of(whole.base).is_none() {
            return Place {
                base: self.binary(BinaryOp::Add, whole.base, offset),
                base_align,
                ..whole
            };
        }
        let (start, base_align) = (self.address(whole), base_align.min(whole.align().into()));
        Place { base: self.binary(BinaryOp::Add, start, offset), offset: 0, base_align, ..whole }
    }

    pub(crate) fn address(&mut self, place: Place) -> Value {
        self.offset(place.base, place.offset)
    }

    pub(crate) fn offset(&mut self, base: Value, bytes: u32) -> Value {
        let moved = match self.builder.function.constant_of(base) {
            _ if bytes == 0 => return base,
            Some(Constant::Slot(slot, at)) => Constant::Slot(slot, at.wrapping_add_unsigned(bytes)),
            Some(Constant::Symbol(symbol, at)) => {
                Constant::Symbol(symbol, at.wrapping_add_unsigned(bytes))
            }
            _ => return self.with_constant(BinaryOp::Add, base, bytes.into()),
        };
        self.builder.constant(Type::I32, moved)
    }

    pub(crate) fn size(&self, ty: Ty) -> u32 {
        self.types.size(ty).unwrap_or(0)
    }

    /// A struct, union or array is not read until it is stored somewhere.
    pub(crate) fn load(&mut self, place: Place, ty: Ty) -> Operand {
        match self.types.kind(ty) {
            Kind::Record(_) | Kind::Array(..) => Operand::Memory(place),
            Kind::Complex(part) => Operand::Complex(
                self.load_scalar(place, part),
                self.load_scalar(place.plus(self.size(part)), part),
            ),
            _ => Operand::Scalar(self.load_scalar(place, ty)),
        }
    }

    pub(crate) fn load_scalar(&mut self, place: Place, ty: Ty) -> Value {
        if let Some(field) = place.bit_field {
            return self.load_bits(place, field, ty);
        }
        if let Some(register) = self.register_of(place) {
            let word = self.fixed_value(&format!("mov %%{register}, %0"), &[]);
            return self.types.integer(ty).map_or(word, |integer| self.wrap(word, integer));
        }
        if self.types.precision(ty) == Some(Precision::Quad) {
            let copy = self.temporary(Ty::LONG_DOUBLE);
            self.copy(copy, place, 16);
            return copy.base;
        }
        let (access, address) = (self.access(place, ty), self.address(place));
        self.instruction(Op::Load(access), &[address], self.types.register_type(ty))
    }

    pub(crate) fn store(&mut self, place: Place, ty: Ty, value: Operand) {
        match value {
            Operand::Nothing => {}
            Operand::Scalar(value) => self.store_scalar(place, ty, value),
            Operand::Complex(real, imaginary) => {
                let part = self.types.complex_part(ty).unwrap_or(ty);
                self.store_scalar(place, part, real);
                self.store_scalar(place.plus(self.size(part)), part, imaginary);
            }
            Operand::Memory(source) => self.copy(place, source, self.size(ty)),
        }
    }

    pub(crate) fn store_scalar(&mut self, place: Place, ty: Ty, value: Value) {
        if let Some(field) = place.bit_field {
            return self.store_bits(place, field, value);
        }
        if let Some(register) = self.register_of(place) {
            return self.fixed_code(
                &format!("mov %0, %%{register}"),
                vec![AssemblyOperand::Input],
                &[value],
            );
        }
        if self.types.precision(ty) == Some(Precision::Quad) {
            return self.copy(place, Place::at(value, 8), 16);
        }
        let (access, address) =
            (Access { signed: false, ..self.access(place, ty) }, self.address(place));
        self.effect(Op::Store(access), &[address, value]);
    }

    /// Stores a value in a new temporary.
    pub(crate) fn spill(&mut self, ty: Ty, value: Operand) -> Place {
        let place = self.temporary(ty);
        self.store(place, ty, value);
        place
    }

    pub(crate) fn copy(&mut self, to: Place, from: Place, size: u32) {
        if size > 0 {
            let extent = Extent {
                size,
                align: to.align().min(from.align()),
                volatile: to.volatile || from.volatile,
            };
            let addresses = [self.address(to), self.address(from)];
            self.effect(Op::CopyBytes(extent), &addresses);
        }
    }

    pub(crate) fn zero(&mut self, place: Place, size: u32) {
        if size > 0 {
            let address = self.address(place);
            self.effect(
                Op::ZeroBytes(Extent { size, align: place.align(), volatile: place.volatile }),
                &[address],
            );
        }
    }

    fn access(&self, place: Place, ty: Ty) -> Access {
        let size = self.size(ty) as u8;
        let signed = size < 4 && self.types.integer(ty).is_some_and(|integer| integer.signed);
        let scalar = match self.types.kind(ty) {
            Kind::Pointer(_) => 1,
            Kind::Float(_) => u16::from(size) + 1,
            _ if size == 1 => 0,
            _ => size.into(),
        };
        let obeys_types = self.unit.options.strict_aliasing && !place.is_punned;
        let class = if obeys_types {
            AliasClass { scalar, member: place.member }
        } else {
            AliasClass::default()
        };
        Access { size, signed, align: place.align().min(size), volatile: place.volatile, class }
    }
}
