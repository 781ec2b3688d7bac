//! Collects the types that the debugger is to see.

use cranelift_entity::PrimaryMap;
use doc_cpp::{Names, Symbol};
use doc_ir::source::{CType, CTypeId, Encoding, Member, Qualifier};
use rustc_hash::FxHashMap;

use crate::types::{Integer, Kind, Length, Precision, Qualifiers, Rank, RecordId, Ty, Types};

pub(crate) struct DebugTypes<'a> {
    types: &'a Types,
    names: &'a Names,
    table: PrimaryMap<CTypeId, CType>,
    by_type: FxHashMap<Ty, CTypeId>,
    by_content: FxHashMap<CType, CTypeId>,
    records: FxHashMap<RecordId, CTypeId>,
    /// Members are filled in last, since records may refer to each other in chains of any length.
    unfilled: Vec<(RecordId, CTypeId)>,
}

impl<'a> DebugTypes<'a> {
    pub(crate) fn new(types: &'a Types, names: &'a Names) -> Self {
        DebugTypes {
            types,
            names,
            table: PrimaryMap::new(),
            by_type: FxHashMap::default(),
            by_content: FxHashMap::default(),
            records: FxHashMap::default(),
            unfilled: Vec::new(),
        }
    }

    pub(crate) fn get(&mut self, ty: Ty) -> CTypeId {
        if let Some(&id) = self.by_type.get(&ty) {
            return id;
        }
        let (mut id, implied) = match self.types.typedef_of(ty) {
            Some((name, target)) => {
                let typedef = CType::Typedef { name: self.text(name), target: self.get(target) };
                (self.intern(typedef), target.qualifiers)
            }
            None => (self.unqualified(ty), Qualifiers::NONE),
        };
        for (bit, qualifier) in [
            (Qualifiers::ATOMIC, Qualifier::Atomic),
            (Qualifiers::RESTRICT, Qualifier::Restrict),
            (Qualifiers::VOLATILE, Qualifier::Volatile),
            (Qualifiers::CONST, Qualifier::Const),
        ] {
            if ty.qualifiers.without(implied).contains(bit) {
                id = self.intern(CType::Qualified(qualifier, id));
            }
        }
        self.by_type.insert(ty, id);
        id
    }

    pub(crate) fn finish(mut self) -> PrimaryMap<CTypeId, CType> {
        while let Some((record, id)) = self.unfilled.pop() {
            let record = &self.types.records[record];
            let members = record.members.iter().map(|member| Member {
                name: member.name.map(|name| self.text(name)),
                ty: self.get(member.ty),
                bit_offset: member.bit_offset,
                bit_width: member.bit_width.map(u32::from),
            });
            let (members, name) = (members.collect(), record.tag.map(|tag| self.text(tag)));
            self.table[id] =
                CType::Record { name, is_union: record.is_union, size: record.size, members };
        }
        self.table
    }

    /// The debugger's type for `ty` without its qualifiers. A record's members are filled in later,
    /// as they can refer to it.
    fn unqualified(&mut self, ty: Ty) -> CTypeId {
        let size = self.types.size(ty).unwrap_or(0);
        let content = match self.types.kind(ty) {
            Kind::Void => CType::Void,
            Kind::Integer(integer) => base(integer),
            Kind::Float(precision) => {
                CType::Base { name: precision.name(), encoding: Encoding::Float, size }
            }
            Kind::Complex(part) => self.complex(part, size),
            Kind::Pointer(target) => CType::Pointer(self.get(target)),
            Kind::Array(element, length) => {
                let length = if let Length::Fixed(length) = length { Some(length) } else { None };
                CType::Array { element: self.get(element), length }
            }
            Kind::Enum(id) => {
                let it = &self.types.enums[id];
                CType::Enum {
                    name: it.tag.map(|tag| self.text(tag)),
                    underlying: self.intern(base(it.underlying.unwrap_or(Integer::UNSIGNED))),
                    constants: it
                        .constants
                        .iter()
                        .map(|&(name, value)| (self.text(name), value as i64))
                        .collect(),
                }
            }
            Kind::Function(id) => {
                let it = &self.types.signatures[id];
                let parameters = it.parameters.iter().map(|&ty| self.get(ty)).collect();
                CType::Function {
                    result: self.get(it.result),
                    parameters,
                    variadic: it.variadic,
                    prototyped: it.prototyped,
                }
            }
            Kind::Record(record) => {
                return *self.records.entry(record).or_insert_with(|| {
                    self.unfilled.push((record, self.table.next_key()));
                    self.table.push(CType::Void)
                });
            }
        };
        self.intern(content)
    }

    /// DWARF has no complex integers, so they are shown as arrays of two.
    fn complex(&mut self, part: Ty, size: u32) -> CType {
        let name = match self.types.precision(part) {
            Some(Precision::Single) => "complex float",
            Some(Precision::Double) => "complex double",
            Some(Precision::Quad) => "complex long double",
            None => return CType::Array { element: self.get(part), length: Some(2) },
        };
        CType::Base { name, encoding: Encoding::Complex, size }
    }

    fn intern(&mut self, content: CType) -> CTypeId {
        *self
            .by_content
            .entry(content)
            .or_insert_with_key(|content| self.table.push(content.clone()))
    }

    fn text(&self, name: Symbol) -> String {
        self.names.text(name).to_owned()
    }
}

fn base(integer: Integer) -> CType {
    let encoding = match (integer.rank, integer.signed) {
        (Rank::Bool, _) => Encoding::Bool,
        (Rank::PlainChar | Rank::Char, true) => Encoding::SignedChar,
        (Rank::PlainChar | Rank::Char, false) => Encoding::UnsignedChar,
        (_, true) => Encoding::Signed,
        (_, false) => Encoding::Unsigned,
    };
    CType::Base { name: integer.name(), encoding, size: integer.size() }
}
