//! Evaluates the constant expressions that folding leaves: those with addresses in them, and those
//! that read constant objects.

use super::{Real, fold};
use crate::tree::{
    Anchor, Binary, Definition, Expr, ExprKind, Image, Part, Program, Relation, Storage,
};
use crate::types::Ty;

pub(crate) struct Evaluator<'a> {
    pub program: &'a Program,
    /// As gcc does in initializers, take the values of `const` objects.
    pub reads_objects: bool,
}

/// An integer, or an offset from an anchor.
#[derive(Clone, Copy)]
pub(crate) struct Address {
    pub anchor: Option<Anchor>,
    pub offset: i128,
}

#[derive(Clone, Copy)]
pub(super) enum Scalar {
    Address(Address),
    Real(Real),
}

impl Scalar {
    fn integer(offset: i128) -> Scalar {
        Scalar::Address(Address { anchor: None, offset })
    }

    fn anchor(self) -> Option<Anchor> {
        if let Scalar::Address(address) = self { address.anchor } else { None }
    }
}

impl<'a> Evaluator<'a> {
    pub(crate) fn integer(&self, expr: &Expr) -> Option<i128> {
        self.address(expr).filter(|address| address.anchor.is_none()).map(|address| address.offset)
    }

    pub(crate) fn address(&self, expr: &Expr) -> Option<Address> {
        if let Scalar::Address(address) = self.scalar(expr)? { Some(address) } else { None }
    }

    /// The value of an expression if it is a number, or an address that the linker can supply.
    pub(super) fn scalar(&self, expr: &Expr) -> Option<Scalar> {
        let truth = |expr| self.integer(expr).map(|value| value != 0);
        let folded = |kind| match fold(&kind, expr.ty, &self.program.types)? {
            ExprKind::Integer(value) => Some(Scalar::integer(value)),
            ExprKind::Real(value) => Some(Scalar::Real(value)),
            _ => None,
        };
        match &expr.kind {
            &ExprKind::Integer(value) => Some(Scalar::integer(value)),
            &ExprKind::Real(value) => Some(Scalar::Real(value)),
            &ExprKind::LabelAddress(label) => {
                Some(Scalar::Address(Address { anchor: Some(Anchor::Label(label)), offset: 0 }))
            }
            ExprKind::AddressOf(place) => self.place(place).map(Scalar::Address),
            ExprKind::Load(place) => self.load(place),
            ExprKind::Convert(operand) => match self.scalar(operand)? {
                value if value.anchor().is_none() => {
                    folded(ExprKind::Convert(number(value, operand)))
                }
                value => (self.program.types.bits_of(expr.ty)?.bits == 32).then_some(value),
            },
            ExprKind::Unary(operator, operand) => {
                let value = self.scalar(operand).filter(|value| value.anchor().is_none())?;
                folded(ExprKind::Unary(*operator, number(value, operand)))
            }
            ExprKind::Binary(operator, left, right) => {
                let (first, second) = (self.scalar(left)?, self.scalar(right)?);
                let anchor = match (operator, first.anchor(), second.anchor()) {
                    (_, None, None) => None,
                    (Binary::Add, None, only) | (Binary::Add | Binary::Subtract, only, None) => {
                        only
                    }
                    (Binary::Subtract, first, second) if first == second => None,
                    _ => return None,
                };
                match folded(ExprKind::Binary(
                    *operator,
                    number(first, left),
                    number(second, right),
                ))? {
                    Scalar::Address(sum) => Some(Scalar::Address(Address { anchor, ..sum })),
                    real => Some(real),
                }
            }
            ExprKind::Compare(relation, left, right) => {
                let (first, second) = (self.scalar(left)?, self.scalar(right)?);
                if first.anchor() == second.anchor() {
                    return folded(ExprKind::Compare(
                        *relation,
                        number(first, left),
                        number(second, right),
                    ));
                }
                let differs = self.is_never_null(first) && right.as_integer() == Some(0);
                let is_equality = matches!(relation, Relation::Equal | Relation::NotEqual);
                (differs && is_equality).then(|| Scalar::integer(relation.holds(None).into()))
            }
            ExprKind::Not(operand) => Some(Scalar::integer((!truth(operand)?).into())),
            ExprKind::And(left, right) => {
                Some(Scalar::integer((truth(left)? && truth(right)?).into()))
            }
            ExprKind::Or(left, right) => {
                Some(Scalar::integer((truth(left)? || truth(right)?).into()))
            }
            ExprKind::Conditional(test, yes, no) => {
                self.scalar(if truth(test)? { yes } else { no })
            }
            _ => None,
        }
    }

    fn is_never_null(&self, value: Scalar) -> bool {
        value.anchor().is_some_and(|anchor| match anchor {
            Anchor::Object(id) => !self.program.objects[id].attributes.weak,
            Anchor::Label(_) => true,
        })
    }

    fn place(&self, place: &Expr) -> Option<Address> {
        let within = |whole, offset: i128| {
            let whole = self.place(whole)?;
            Some(Address { offset: (whole.offset + offset) as u32 as i128, ..whole })
        };
        match &place.kind {
            &ExprKind::Object(id) if self.program.objects[id].storage != Storage::Automatic => {
                Some(Address { anchor: Some(Anchor::Object(id)), offset: 0 })
            }
            ExprKind::Dereference(pointer) => self.address(pointer),
            ExprKind::Member(whole, member) if member.bit_width.is_none() => {
                within(whole, member.offset().into())
            }
            ExprKind::Element(whole, offset) => within(whole, self.integer(offset)?),
            ExprKind::PartPlace(whole, Part::Real) => within(whole, 0),
            ExprKind::PartPlace(whole, _) => {
                within(whole, self.program.types.size(place.ty)?.into())
            }
            _ => None,
        }
    }

    /// The image and offset at which the unchanging value of a place is.
    pub(super) fn contents(&self, place: &Expr) -> Option<(&'a Image, u32)> {
        let Address { anchor: Some(Anchor::Object(id)), offset } = self.place(place)? else {
            return None;
        };
        let object = &self.program.objects[id];
        let Definition::Data(image) = &object.definition else { return None };
        let is_fixed = object.name.is_empty() || object.is_constant(&self.program.types);
        let last = image.size.checked_sub(self.program.types.size(place.ty)?)?;
        let offset = u32::try_from(offset).ok().filter(|&offset| offset <= last)?;
        (self.reads_objects && is_fixed && !object.attributes.weak).then_some((image, offset))
    }

    fn load(&self, place: &Expr) -> Option<Scalar> {
        let (image, offset) = self.contents(place)?;
        self.read(image, offset, place.ty)
    }

    fn read(&self, image: &Image, offset: u32, ty: Ty) -> Option<Scalar> {
        let types = &self.program.types;
        let size = types.size(ty).filter(|&size| size <= 16)?;
        if let Some((&at, &(anchor, addend))) = image.pointers_within(offset, size).next() {
            let address = Address { anchor: Some(anchor), offset: addend.into() };
            return (at == offset && types.bits_of(ty)?.bits == 32)
                .then_some(Scalar::Address(address));
        }
        let bits =
            (offset..offset + size).fold(0, |bits, at| bits << 8 | u128::from(image.byte(at)));
        Some(match types.precision(ty) {
            Some(precision) => Scalar::Real(Real { precision, bits }),
            None => Scalar::integer(types.bits_of(ty)?.wrap(bits as i128)),
        })
    }
}

/// The value of `source` as a literal, without its anchor.
fn number(value: Scalar, source: &Expr) -> Box<Expr> {
    let kind = match value {
        Scalar::Address(address) => ExprKind::Integer(address.offset),
        Scalar::Real(real) => ExprKind::Real(real),
    };
    Expr::new(kind, source.ty, source.span).into()
}
