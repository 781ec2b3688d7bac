//! Structs and unions, laid out as gcc does for SPARC.

use doc_cpp::{Span, Symbol};
use rustc_hash::FxHashMap;

use super::{Kind, Qualifiers, RecordId, Ty, Types};
use crate::limits;

pub(crate) struct Record {
    pub tag: Option<Symbol>,
    pub is_union: bool,
    /// Where it was defined, or else first named.
    pub span: Span,
    /// `None` while it is incomplete.
    pub size: Option<u32>,
    pub align: u32,
    pub may_alias: bool,
    pub has_const_member: bool,
    /// Without the bit-fields that have no name.
    pub members: Vec<Member>,
    /// For each name, the member that has it or the anonymous member that contains it.
    pub by_name: FxHashMap<Symbol, usize>,
}

#[derive(Clone, Copy, Debug)]
pub(crate) struct Member {
    pub name: Option<Symbol>,
    pub ty: Ty,
    /// From the most significant bit of the record's first byte.
    pub bit_offset: u64,
    pub bit_width: Option<u8>,
    pub align: u32,
}

/// A member as it was declared.
pub(crate) struct Field {
    pub name: Option<Symbol>,
    pub span: Span,
    pub ty: Ty,
    pub bit_width: Option<u8>,
    pub packing: Packing,
}

/// The attributes `packed` and `aligned`.
#[derive(Clone, Copy)]
pub(crate) struct Packing {
    pub packed: bool,
    pub aligned: Option<u32>,
}

impl Member {
    pub(crate) fn offset(&self) -> u32 {
        (self.bit_offset / 8) as u32
    }
}

impl Types {
    pub(crate) fn new_record(&mut self, tag: Option<Symbol>, is_union: bool, span: Span) -> Ty {
        let id = self.records.push(Record {
            tag,
            is_union,
            span,
            size: None,
            align: 1,
            may_alias: false,
            has_const_member: false,
            members: Vec::new(),
            by_name: FxHashMap::default(),
        });
        self.intern(Kind::Record(id))
    }

    /// Completes a record, unless it is too large. `cap` comes from `#pragma pack`.
    pub(crate) fn lay_out(
        &mut self,
        id: RecordId,
        fields: &[Field],
        whole: Packing,
        cap: Option<u32>,
    ) {
        let (mut end, mut record_align) = (0u64, whole.aligned.unwrap_or(1));
        let mut members = Vec::with_capacity(fields.len());
        for &Field { name, ty, bit_width, packing, .. } in fields {
            let packed = whole.packed || packing.packed;
            let capped = |align: u32| cap.map_or(align, |cap| align.min(cap));
            let (natural, asked) = (self.align(ty), packing.aligned.unwrap_or(1));
            let align = capped(if packed { asked } else { natural.max(asked) });
            let type_bits = u64::from(self.size(ty).unwrap_or(0)) * 8;
            let start = if self.records[id].is_union { 0 } else { end };
            let round = |offset: u64, bytes: u32| offset.next_multiple_of(u64::from(bytes) * 8);
            let bit_offset = match bit_width {
                None => round(start, align),
                Some(0) => round(start, natural.max(asked)),
                Some(width) => {
                    let start = packing.aligned.map_or(start, |asked| round(start, capped(asked)));
                    let straddles = start % (u64::from(natural) * 8) + u64::from(width) > type_bits;
                    if straddles && !packed && cap.is_none() {
                        round(start, natural)
                    } else {
                        start
                    }
                }
            };
            end = end.max(bit_offset + bit_width.map_or(type_bits, u64::from));
            if name.is_some() || bit_width.is_none() {
                // Under `#pragma pack`, gcc lets even a packed bit-field's type align the record.
                let by_type =
                    if bit_width.is_some() && cap.is_some() { capped(natural) } else { 1 };
                record_align = record_align.max(align).max(by_type);
                members.push(Member { name, ty, bit_offset, bit_width, align });
            }
        }
        let size = end.div_ceil(8).next_multiple_of(record_align.into());
        let by_name = members.iter().enumerate().flat_map(|(index, member)| {
            self.names_in(member.name, member.ty).into_iter().map(move |name| (name, index))
        });
        let by_name = by_name.collect();
        let has_const_member = members.iter().any(|member| self.is_read_only(member.ty));
        let record = &mut self.records[id];
        record.size = (size <= limits::OBJECT_BYTES).then_some(size as u32);
        (record.align, record.has_const_member) = (record_align, has_const_member);
        (record.members, record.by_name) = (members, by_name);
    }

    /// The names that a member adds to its record.
    pub(crate) fn names_in(&self, name: Option<Symbol>, ty: Ty) -> Vec<Symbol> {
        match (name, self.record(ty)) {
            (None, Some(anonymous)) => anonymous.by_name.keys().copied().collect(),
            _ => name.into_iter().collect(),
        }
    }

    /// Whether the type or any part of it is `const`.
    pub(crate) fn is_read_only(&self, ty: Ty) -> bool {
        let ty = self.innermost(ty);
        ty.qualifiers.contains(Qualifiers::CONST)
            || self.record(ty).is_some_and(|record| record.has_const_member)
    }

    /// The type that a member has in expressions.
    pub(crate) fn member_type(&mut self, member: &Member) -> Ty {
        match (member.bit_width, self.integer(member.ty)) {
            (Some(width), Some(integer)) if width != integer.bits => {
                let narrow = self.intern(Kind::Integer(integer.narrowed(width)));
                self.qualified(narrow, member.ty.qualifiers)
            }
            _ => member.ty,
        }
    }
}
