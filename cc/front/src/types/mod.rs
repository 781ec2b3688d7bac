//! C's types, with the sizes and alignments of the 32-bit SPARC ABI.
//!
//! A typedef is an entry of its own that repeats its target's [`Kind`], so only messages and the
//! debugger's tables see it. Hence `==` on types means "spelled alike"; use [`Types::compatible`].

mod compare;
mod display;
mod integer;
mod record;

use cranelift_entity::{PrimaryMap, entity_impl};
use doc_cpp::Symbol;
use rustc_hash::FxHashMap;

pub(crate) use integer::{Integer, Rank};
pub(crate) use record::{Field, Member, Packing, Record};

use crate::tree::ObjectId;

/// A type with its qualifiers. Those of an array are on its elements.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub(crate) struct Ty {
    index: u32,
    pub qualifiers: Qualifiers,
}

#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Hash)]
pub(crate) struct Qualifiers(u8);

impl Qualifiers {
    pub(crate) const NONE: Self = Self(0);
    pub(crate) const CONST: Self = Self(1);
    pub(crate) const VOLATILE: Self = Self(2);
    pub(crate) const RESTRICT: Self = Self(4);
    pub(crate) const ATOMIC: Self = Self(8);

    pub(crate) fn contains(self, other: Self) -> bool {
        self.0 & other.0 == other.0
    }

    pub(crate) fn with(self, other: Self) -> Self {
        Self(self.0 | other.0)
    }

    pub(crate) fn without(self, other: Self) -> Self {
        Self(self.0 & !other.0)
    }
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub(crate) enum Kind {
    Void,
    Integer(Integer),
    Enum(EnumId),
    Float(Precision),
    /// Of this real type.
    Complex(Ty),
    Pointer(Ty),
    Array(Ty, Length),
    Function(SignatureId),
    Record(RecordId),
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash, PartialOrd, Ord)]
pub(crate) enum Precision {
    Single,
    Double,
    Quad,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub(crate) enum Length {
    Unknown,
    Fixed(u32),
    /// Held by this variable, which is set where the type is declared.
    Variable(ObjectId),
}

#[derive(Clone, Copy, PartialEq, Eq, Hash)]
pub(crate) struct RecordId(u32);
entity_impl!(RecordId, "record");

#[derive(Clone, Copy, PartialEq, Eq, Hash)]
pub(crate) struct EnumId(u32);
entity_impl!(EnumId, "enum");

#[derive(Clone, Copy, PartialEq, Eq, Hash)]
pub(crate) struct SignatureId(u32);
entity_impl!(SignatureId, "signature");

#[derive(Clone, Debug, PartialEq, Eq, Hash)]
pub(crate) struct Signature {
    pub result: Ty,
    pub parameters: Vec<Ty>,
    pub variadic: bool,
    pub prototyped: bool,
}

pub(crate) struct Enum {
    pub tag: Option<Symbol>,
    /// `None` while it is incomplete.
    pub underlying: Option<Integer>,
    pub constants: Vec<(Symbol, i128)>,
}

#[derive(Clone, Copy)]
struct Entry {
    kind: Kind,
    typedef: Option<(Symbol, Ty)>,
    /// From an attribute; it may be less than the natural alignment.
    align: Option<u32>,
    may_alias: bool,
    depth: u32,
}

/// All types of a translation unit.
pub(crate) struct Types {
    /// `-msoft-float`, which changes how results are returned.
    pub has_soft_float: bool,
    entries: Vec<Entry>,
    interned: FxHashMap<Kind, Ty>,
    pub signatures: PrimaryMap<SignatureId, Signature>,
    signature_ids: FxHashMap<Signature, SignatureId>,
    pub records: PrimaryMap<RecordId, Record>,
    pub enums: PrimaryMap<EnumId, Enum>,
}

impl Ty {
    pub(crate) const VOID: Ty = Ty::at(0);
    pub(crate) const BOOL: Ty = Ty::at(1);
    pub(crate) const CHAR: Ty = Ty::at(2);
    pub(crate) const INT: Ty = Ty::at(3);
    pub(crate) const UNSIGNED: Ty = Ty::at(4);
    pub(crate) const LONG: Ty = Ty::at(5);
    pub(crate) const LONG_LONG: Ty = Ty::at(6);
    pub(crate) const FLOAT: Ty = Ty::at(7);
    pub(crate) const DOUBLE: Ty = Ty::at(8);
    pub(crate) const LONG_DOUBLE: Ty = Ty::at(9);
    pub(crate) const VOID_POINTER: Ty = Ty::at(10);
    pub(crate) const SIZE: Ty = Ty::UNSIGNED;

    const fn at(index: u32) -> Ty {
        Ty { index, qualifiers: Qualifiers::NONE }
    }

    /// With more qualifiers. For an array, see [`Types::qualified`].
    pub(crate) fn with(self, qualifiers: Qualifiers) -> Ty {
        Ty { qualifiers: self.qualifiers.with(qualifiers), ..self }
    }

    pub(crate) fn unqualified(self) -> Ty {
        Ty::at(self.index)
    }
}

impl Types {
    /// A table with the types that [`Ty`] has constants for.
    pub(crate) fn new(unsigned_char: bool) -> Self {
        let mut types = Types {
            has_soft_float: false,
            entries: Vec::new(),
            interned: FxHashMap::default(),
            signatures: PrimaryMap::new(),
            signature_ids: FxHashMap::default(),
            records: PrimaryMap::new(),
            enums: PrimaryMap::new(),
        };
        let integer = |rank, signed| Kind::Integer(Integer::new(rank, signed));
        // In the order of the constants of `Ty`.
        for kind in [
            Kind::Void,
            integer(Rank::Bool, false),
            integer(Rank::PlainChar, !unsigned_char),
            integer(Rank::Int, true),
            integer(Rank::Int, false),
            integer(Rank::Long, true),
            integer(Rank::LongLong, true),
            Kind::Float(Precision::Single),
            Kind::Float(Precision::Double),
            Kind::Float(Precision::Quad),
            Kind::Pointer(Ty::VOID),
        ] {
            types.intern(kind);
        }
        types
    }

    pub(crate) fn intern(&mut self, kind: Kind) -> Ty {
        if let Some(&ty) = self.interned.get(&kind) {
            return ty;
        }
        let depth = match kind {
            Kind::Pointer(inner) | Kind::Array(inner, _) => self.depth(inner) + 1,
            Kind::Function(id) => {
                let Signature { result, parameters, .. } = &self.signatures[id];
                parameters.iter().fold(self.depth(*result), |most, &it| most.max(self.depth(it)))
                    + 1
            }
            _ => 0,
        };
        let ty = self.push(Entry { kind, typedef: None, align: None, may_alias: false, depth });
        self.interned.insert(kind, ty);
        ty
    }

    fn push(&mut self, entry: Entry) -> Ty {
        self.entries.push(entry);
        Ty::at(self.entries.len() as u32 - 1)
    }

    pub(crate) fn integer_of(&mut self, rank: Rank, signed: bool) -> Ty {
        self.intern(Kind::Integer(Integer::new(rank, signed)))
    }

    pub(crate) fn complex_of(&mut self, part: Ty) -> Ty {
        let plain = self.intern(self.kind(part));
        self.intern(Kind::Complex(plain))
    }

    pub(crate) fn pointer_to(&mut self, target: Ty) -> Ty {
        self.intern(Kind::Pointer(target))
    }

    pub(crate) fn array_of(&mut self, element: Ty, length: Length) -> Ty {
        self.intern(Kind::Array(element, length))
    }

    pub(crate) fn function(&mut self, signature: Signature) -> Ty {
        let known = self.signature_ids.entry(signature);
        let id = *known.or_insert_with_key(|signature| self.signatures.push(signature.clone()));
        self.intern(Kind::Function(id))
    }

    pub(crate) fn typedef(&mut self, name: Symbol, target: Ty) -> Ty {
        let (typedef, depth) = (Some((name, target)), self.depth(target) + 1);
        Ty {
            qualifiers: target.qualifiers,
            ..self.push(Entry { typedef, depth, ..self.entry(target) })
        }
    }

    /// The same type with the attributes `aligned` and `may_alias`.
    pub(crate) fn variant(&mut self, ty: Ty, align: Option<u32>, may_alias: bool) -> Ty {
        if align.is_none() && !may_alias {
            return ty;
        }
        let mut entry = self.entry(ty);
        entry.align = align.or(entry.align);
        entry.may_alias |= may_alias;
        Ty { qualifiers: ty.qualifiers, ..self.push(entry) }
    }

    pub(crate) fn qualified(&mut self, ty: Ty, qualifiers: Qualifiers) -> Ty {
        match self.kind(ty) {
            _ if qualifiers == Qualifiers::NONE => ty,
            Kind::Array(element, length) => {
                let element = self.qualified(element, qualifiers);
                let array = self.array_of(element, length);
                self.variant(array, self.entry(ty).align, false)
            }
            Kind::Function(_) => ty,
            _ => ty.with(qualifiers),
        }
    }

    fn entry(&self, ty: Ty) -> Entry {
        self.entries[ty.index as usize]
    }

    pub(crate) fn kind(&self, ty: Ty) -> Kind {
        self.entries[ty.index as usize].kind
    }

    pub(crate) fn depth(&self, ty: Ty) -> u32 {
        self.entry(ty).depth
    }

    /// The name and target of the typedef by which the type was written.
    pub(crate) fn typedef_of(&self, ty: Ty) -> Option<(Symbol, Ty)> {
        self.entry(ty).typedef.filter(|(_, target)| ty.qualifiers.contains(target.qualifiers))
    }

    pub(crate) fn may_alias(&self, ty: Ty) -> bool {
        self.entry(ty).may_alias || self.record(ty).is_some_and(|record| record.may_alias)
    }

    /// Also of an enumeration.
    pub(crate) fn integer(&self, ty: Ty) -> Option<Integer> {
        match self.kind(ty) {
            Kind::Integer(integer) => Some(integer),
            Kind::Enum(id) => Some(self.enums[id].underlying.unwrap_or(Integer::UNSIGNED)),
            _ => None,
        }
    }

    /// The integer type, taking a pointer as `unsigned`.
    pub(crate) fn bits_of(&self, ty: Ty) -> Option<Integer> {
        self.integer(ty).or(self.pointee(ty).map(|_| Integer::UNSIGNED))
    }

    pub(crate) fn precision(&self, ty: Ty) -> Option<Precision> {
        if let Kind::Float(precision) = self.kind(ty) { Some(precision) } else { None }
    }

    pub(crate) fn complex_part(&self, ty: Ty) -> Option<Ty> {
        if let Kind::Complex(part) = self.kind(ty) { Some(part) } else { None }
    }

    pub(crate) fn pointee(&self, ty: Ty) -> Option<Ty> {
        if let Kind::Pointer(target) = self.kind(ty) { Some(target) } else { None }
    }

    pub(crate) fn element(&self, ty: Ty) -> Option<Ty> {
        if let Kind::Array(element, _) = self.kind(ty) { Some(element) } else { None }
    }

    pub(crate) fn record(&self, ty: Ty) -> Option<&Record> {
        if let Kind::Record(id) = self.kind(ty) { Some(&self.records[id]) } else { None }
    }

    pub(crate) fn signature(&self, ty: Ty) -> Option<&Signature> {
        if let Kind::Function(id) = self.kind(ty) { Some(&self.signatures[id]) } else { None }
    }

    /// The type itself, or the elements of an array of any rank.
    pub(crate) fn innermost(&self, mut ty: Ty) -> Ty {
        while let Some(element) = self.element(ty) {
            ty = element;
        }
        ty
    }

    pub(crate) fn is_void(&self, ty: Ty) -> bool {
        self.kind(ty) == Kind::Void
    }

    pub(crate) fn is_bool(&self, ty: Ty) -> bool {
        self.integer(ty).is_some_and(|integer| integer.rank == Rank::Bool)
    }

    pub(crate) fn is_integer(&self, ty: Ty) -> bool {
        matches!(self.kind(ty), Kind::Integer(_) | Kind::Enum(_))
    }

    pub(crate) fn is_real(&self, ty: Ty) -> bool {
        self.is_integer(ty) || self.precision(ty).is_some()
    }

    pub(crate) fn is_arithmetic(&self, ty: Ty) -> bool {
        self.is_real(ty) || self.complex_part(ty).is_some()
    }

    pub(crate) fn is_pointer(&self, ty: Ty) -> bool {
        self.pointee(ty).is_some()
    }

    pub(crate) fn is_scalar(&self, ty: Ty) -> bool {
        self.is_arithmetic(ty) || self.is_pointer(ty)
    }

    pub(crate) fn is_function(&self, ty: Ty) -> bool {
        self.signature(ty).is_some()
    }

    pub(crate) fn is_aggregate(&self, ty: Ty) -> bool {
        matches!(self.kind(ty), Kind::Array(..) | Kind::Record(_))
    }

    pub(crate) fn is_unsized_array(&self, ty: Ty) -> bool {
        matches!(self.kind(ty), Kind::Array(_, Length::Unknown))
    }

    /// Whether the ABI passes it as the address of a copy.
    pub(crate) fn is_passed_by_address(&self, ty: Ty) -> bool {
        matches!(self.kind(ty), Kind::Record(_) | Kind::Complex(_) | Kind::Float(Precision::Quad))
    }

    pub(crate) fn is_complete(&self, ty: Ty) -> bool {
        match self.kind(ty) {
            Kind::Void | Kind::Function(_) | Kind::Array(_, Length::Unknown) => false,
            Kind::Record(id) => self.records[id].size.is_some(),
            Kind::Enum(id) => self.enums[id].underlying.is_some(),
            _ => true,
        }
    }

    pub(crate) fn has_variable_size(&self, ty: Ty) -> bool {
        self.is_complete(ty) && self.size(ty).is_none()
    }

    /// The variables that hold the run-time lengths in a type, outermost first.
    pub(crate) fn variable_lengths(&self, mut ty: Ty) -> Vec<ObjectId> {
        let mut lengths = Vec::new();
        while let Some(inner) = self.pointee(ty).or(self.element(ty)) {
            if let Kind::Array(_, Length::Variable(length)) = self.kind(ty) {
                lengths.push(length);
            }
            ty = inner;
        }
        lengths
    }

    /// In bytes, if the type is complete and its size is a constant.
    pub(crate) fn size(&self, ty: Ty) -> Option<u32> {
        match self.kind(ty) {
            Kind::Integer(integer) => Some(integer.size()),
            Kind::Enum(id) => self.enums[id].underlying.map(Integer::size),
            Kind::Float(precision) => Some(4 << precision as u32),
            Kind::Complex(part) => Some(self.size(part)? * 2),
            Kind::Pointer(_) => Some(4),
            Kind::Array(element, Length::Fixed(length)) => self.size(element)?.checked_mul(length),
            Kind::Record(id) => self.records[id].size,
            Kind::Void | Kind::Function(_) | Kind::Array(..) => None,
        }
    }

    pub(crate) fn align(&self, ty: Ty) -> u32 {
        let natural = self.entry(ty).align.unwrap_or_else(|| match self.kind(ty) {
            Kind::Array(inner, _) | Kind::Complex(inner) => self.align(inner),
            Kind::Record(id) => self.records[id].align,
            Kind::Function(_) => 4,
            _ => self.size(ty).unwrap_or(1).min(8),
        });
        if ty.qualifiers.contains(Qualifiers::ATOMIC)
            && let Some(size @ (2 | 4 | 8 | 16)) = self.size(ty)
        {
            return natural.max(size.min(8));
        }
        natural
    }

    /// The integer promotions.
    pub(crate) fn promoted(&mut self, ty: Ty) -> Ty {
        match self.integer(ty) {
            Some(integer) if integer.bits < 32 => Ty::INT,
            Some(integer) if matches!(self.kind(ty), Kind::Enum(_)) => {
                self.intern(Kind::Integer(integer))
            }
            _ => ty.unqualified(),
        }
    }

    /// The promotions of an argument that has no parameter.
    pub(crate) fn promoted_argument(&mut self, ty: Ty) -> Ty {
        if self.precision(ty) == Some(Precision::Single) { Ty::DOUBLE } else { self.promoted(ty) }
    }

    /// The usual arithmetic conversions, for two real types.
    pub(crate) fn common_real(&mut self, left: Ty, right: Ty) -> Ty {
        let (left, right) = (self.promoted(left), self.promoted(right));
        match (self.integer(left), self.integer(right)) {
            (Some(first), Some(second)) if first == second => left,
            (Some(first), Some(second)) => self.intern(Kind::Integer(first.common(second))),
            _ if self.precision(left) >= self.precision(right) => left,
            _ => right,
        }
    }
}
