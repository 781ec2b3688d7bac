//! The entries for C types.

use doc_ir::source::{CType, CTypeId, Encoding, Member, Qualifier, Source};
use gimli::write::{AttributeValue, UnitEntryId};
use gimli::{DwAte, DwTag};

use super::Builder;

/// Makes all types the first children of the root.
pub(super) fn add_all(builder: &mut Builder) {
    let (root, types) = (builder.root(), &builder.source.types);
    builder.types = types.values().map(|ty| tag(ty).map(|tag| builder.add(root, tag))).collect();
    for (index, ty) in types.values().enumerate() {
        if let Some(entry) = builder.types[index] {
            fill(builder, entry, ty);
        }
    }
}

/// Gives `variable` a copy of `ty`, under `parent`, in which the arrays without a length have
/// those that the entries `lengths` hold.
pub(super) fn set_variable_length(
    builder: &mut Builder,
    parent: UnitEntryId,
    variable: UnitEntryId,
    mut ty: CTypeId,
    mut lengths: &[UnitEntryId],
) {
    let mut user = variable;
    while let [first, rest @ ..] = lengths {
        let outer = &builder.source.types[ty];
        let (CType::Pointer(inner)
        | CType::Array { element: inner, .. }
        | CType::Typedef { target: inner, .. }
        | CType::Qualified(_, inner)) = outer
        else {
            break;
        };
        ty = *inner;
        // A second typedef of the same name would hide the first.
        let Some(tag) = tag(outer).filter(|&tag| tag != gimli::DW_TAG_typedef) else { continue };
        let entry = builder.add(parent, tag);
        if let CType::Array { length: None, .. } = outer {
            add_bounds(builder, entry, Some(AttributeValue::UnitRef(*first)));
            lengths = rest;
        } else {
            fill(builder, entry, outer);
        }
        builder.set(
            std::mem::replace(&mut user, entry),
            gimli::DW_AT_type,
            AttributeValue::UnitRef(entry),
        );
    }
    builder.set_type(user, ty);
}

pub(super) fn fill_base(
    builder: &mut Builder,
    entry: UnitEntryId,
    name: &str,
    encoding: DwAte,
    size: u32,
) {
    builder.set_name(entry, name);
    builder.set(entry, gimli::DW_AT_encoding, AttributeValue::Encoding(encoding));
    builder.set_number(entry, gimli::DW_AT_byte_size, size);
}

fn tag(ty: &CType) -> Option<DwTag> {
    Some(match ty {
        CType::Void => return None,
        CType::Base { .. } => gimli::DW_TAG_base_type,
        CType::Pointer(_) => gimli::DW_TAG_pointer_type,
        CType::Array { .. } => gimli::DW_TAG_array_type,
        CType::Record { is_union: true, .. } => gimli::DW_TAG_union_type,
        CType::Record { is_union: false, .. } => gimli::DW_TAG_structure_type,
        CType::Enum { .. } => gimli::DW_TAG_enumeration_type,
        CType::Function { .. } => gimli::DW_TAG_subroutine_type,
        CType::Typedef { .. } => gimli::DW_TAG_typedef,
        CType::Qualified(Qualifier::Const, _) => gimli::DW_TAG_const_type,
        CType::Qualified(Qualifier::Volatile, _) => gimli::DW_TAG_volatile_type,
        CType::Qualified(Qualifier::Restrict, _) => gimli::DW_TAG_restrict_type,
        CType::Qualified(Qualifier::Atomic, _) => gimli::DW_TAG_atomic_type,
    })
}

/// Gives a type's entry its attributes and children.
fn fill(builder: &mut Builder, entry: UnitEntryId, ty: &CType) {
    match ty {
        CType::Void => {}
        CType::Base { name, encoding, size } => {
            fill_base(builder, entry, name, code_of(*encoding), *size)
        }
        CType::Pointer(target) => {
            builder.set_number(entry, gimli::DW_AT_byte_size, 4u32);
            builder.set_type(entry, *target);
        }
        CType::Array { element, length } => {
            builder.set_type(entry, *element);
            add_bounds(builder, entry, length.map(|length| AttributeValue::Udata(length.into())));
        }
        CType::Record { name, size, members, .. } => {
            builder.set_name(entry, name.as_deref().unwrap_or_default());
            match size {
                Some(size) => builder.set_number(entry, gimli::DW_AT_byte_size, *size),
                None => builder.set_flag(entry, gimli::DW_AT_declaration, true),
            }
            members.iter().for_each(|member| add_member(builder, entry, member));
        }
        CType::Enum { name, underlying, constants } => {
            builder.set_name(entry, name.as_deref().unwrap_or_default());
            fill_enumeration(builder, entry, *underlying, constants);
        }
        CType::Function { result, parameters, variadic, prototyped } => {
            builder.set_type(entry, *result);
            builder.set_flag(entry, gimli::DW_AT_prototyped, *prototyped);
            for &ty in parameters {
                let parameter = builder.add(entry, gimli::DW_TAG_formal_parameter);
                builder.set_type(parameter, ty);
            }
            if *variadic {
                builder.add(entry, gimli::DW_TAG_unspecified_parameters);
            }
        }
        CType::Typedef { name, target } => {
            builder.set_name(entry, name);
            builder.set_type(entry, *target);
        }
        CType::Qualified(_, target) => builder.set_type(entry, *target),
    }
}

fn add_bounds(builder: &mut Builder, array: UnitEntryId, count: Option<AttributeValue>) {
    let bounds = builder.add(array, gimli::DW_TAG_subrange_type);
    if let Some(count) = count {
        builder.set(bounds, gimli::DW_AT_count, count);
    }
}

fn add_member(builder: &mut Builder, record: UnitEntryId, member: &Member) {
    let entry = builder.add(record, gimli::DW_TAG_member);
    builder.set_name(entry, member.name.as_deref().unwrap_or_default());
    builder.set_type(entry, member.ty);
    if let Some(width) = member.bit_width {
        builder.set_number(entry, gimli::DW_AT_bit_size, width);
        builder.set_number(entry, gimli::DW_AT_data_bit_offset, member.bit_offset);
    } else {
        builder.set_number(entry, gimli::DW_AT_data_member_location, member.bit_offset / 8);
    }
}

fn fill_enumeration(
    builder: &mut Builder,
    entry: UnitEntryId,
    underlying: CTypeId,
    constants: &[(String, i64)],
) {
    builder.set_type(entry, underlying);
    if let CType::Base { size, .. } = builder.source.types[underlying] {
        builder.set_number(entry, gimli::DW_AT_byte_size, size);
    }
    for (name, value) in constants {
        let constant = builder.add(entry, gimli::DW_TAG_enumerator);
        builder.set_name(constant, name);
        builder.set(constant, gimli::DW_AT_const_value, AttributeValue::Sdata(*value));
    }
}

fn code_of(encoding: Encoding) -> DwAte {
    match encoding {
        Encoding::Bool => gimli::DW_ATE_boolean,
        Encoding::Signed => gimli::DW_ATE_signed,
        Encoding::Unsigned => gimli::DW_ATE_unsigned,
        Encoding::SignedChar => gimli::DW_ATE_signed_char,
        Encoding::UnsignedChar => gimli::DW_ATE_unsigned_char,
        Encoding::Float => gimli::DW_ATE_float,
        Encoding::Complex => gimli::DW_ATE_complex_float,
    }
}

/// In bytes; 0 for an incomplete type.
pub(super) fn size(source: &Source, mut ty: CTypeId) -> u32 {
    let mut count = 1u32;
    loop {
        match &source.types[ty] {
            CType::Void | CType::Function { .. } => return 0,
            CType::Pointer(_) => return count.saturating_mul(4),
            CType::Base { size, .. } => return count.saturating_mul(*size),
            CType::Record { size, .. } => return count.saturating_mul(size.unwrap_or(0)),
            CType::Array { element, length } => {
                (ty, count) = (*element, count.saturating_mul(length.unwrap_or(0)))
            }
            CType::Enum { underlying: inner, .. }
            | CType::Typedef { target: inner, .. }
            | CType::Qualified(_, inner) => ty = *inner,
        }
    }
}
