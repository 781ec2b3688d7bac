//! Reads a unit's C types and file-scope names from its DWARF.

use std::sync::OnceLock;

use gimli::{AttributeValue, BigEndian, DwAt, DwTag, EndianSlice, constants::*};
use object::{Object, ObjectSection};
use rustc_hash::{FxHashMap, FxHashSet};

use crate::c::{Enumeration, Kind, Layout, Member, Namespace, Record, Signature, Type};
use crate::{Result, printable};

/// How many types may be built on one another. It also ends a cycle in a damaged file.
const MAX_TYPE_DEPTH: usize = 256;

pub(super) type Reader<'a> = EndianSlice<'a, BigEndian>;

#[derive(Clone, Default)]
pub(crate) struct UnitNames {
    /// By the offset of their entry; `void` is at 0.
    pub types: FxHashMap<u32, Type>,
    /// By [`Namespace`].
    pub tags: [FxHashMap<String, Type>; 4],
    pub entities: FxHashMap<String, Entity>,
    /// The bytes of the variables that have a value but no address, until they are given one.
    pub constants: Vec<(String, Vec<u8>)>,
    pub is_optimized: bool,
    /// Another compiler wrote the unit, and its tables are made from its DWARF.
    pub is_foreign: bool,
    /// Whether it was written in assembly language.
    pub is_assembly: bool,
}

/// What a file-scope name stands for.
#[derive(Clone)]
pub(crate) enum Entity {
    /// A variable or function. It has no address if no code or data is left of it.
    Object {
        ty: Type,
        address: Option<u32>,
        is_external: bool,
    },
    Constant(Type, i64),
}

impl Entity {
    pub(crate) fn has_address(&self) -> bool {
        matches!(self, Entity::Object { address: Some(_), .. })
    }

    pub(crate) fn is_external(&self) -> bool {
        matches!(self, Entity::Object { is_external: true, .. })
    }
}

/// Reads the compilation unit at `offset` in `.debug_info`. `block_types` are the offsets of the
/// entries that stand at file scope, but whose types are declared within functions.
pub(super) fn read(
    elf: &object::File,
    offset: u32,
    block_types: &FxHashSet<u32>,
) -> Result<UnitNames> {
    let names = entries(elf, offset).map_err(|error| error.to_string()).and_then(|entries| {
        let places = entries.iter().enumerate().map(|(place, it)| (it.offset, place)).collect();
        let names = UnitNames::default();
        Builder {
            entries: &entries,
            places,
            block_types,
            names,
            borrowed_tags: FxHashSet::default(),
            records: Vec::new(),
        }
        .build()
    });
    names.map_err(|error| format!(".debug_info is damaged: {error}").into())
}

/// Gives a struct that one unit only declares the members that the others agree on.
pub(super) fn complete_records(units: &[UnitNames]) {
    for space in [Namespace::Struct, Namespace::Union] {
        let all = || units.iter().flat_map(|unit| &unit.tags[space as usize]);
        let mut layouts = FxHashMap::default();
        for (name, ty) in all() {
            let Some(size) = ty.size() else { continue };
            let layout = layouts.entry(name).or_insert(Some(ty));
            layout.take_if(|first| first.size() != Some(size));
        }
        for (name, ty) in all() {
            if let (Kind::Record(record), Some(Some(full))) = (ty.kind(), layouts.get(name)) {
                let size = full.size().unwrap_or(0);
                record.layout.get_or_init(|| Layout { size, members: full.members().to_vec() });
            }
        }
    }
}

/// A DWARF entry, with its references and strings resolved.
struct Entry {
    offset: u32,
    tag: DwTag,
    name: Option<String>,
    numbers: Vec<(DwAt, u64)>,
    /// A `DW_AT_const_value` that is given as bytes.
    bytes: Option<Vec<u8>>,
    children: Vec<usize>,
}

impl Entry {
    fn get(&self, attribute: DwAt) -> Option<u64> {
        self.numbers.iter().find(|(name, _)| *name == attribute).map(|(_, value)| *value)
    }

    fn word(&self, attribute: DwAt) -> Option<u32> {
        self.get(attribute)?.try_into().ok()
    }

    fn flag(&self, attribute: DwAt) -> bool {
        self.get(attribute).is_some_and(|value| value != 0)
    }
}

pub(super) fn sections<'a>(elf: &object::File<'a>) -> gimli::Result<gimli::Dwarf<Reader<'a>>> {
    gimli::Dwarf::load(|id| {
        let data = elf.section_by_name(id.name()).and_then(|section| section.data().ok());
        Ok(Reader::new(data.unwrap_or_default(), BigEndian))
    })
}

/// The entries of a unit, its root first. The root's name is that of the compiler, with its flags.
fn entries(elf: &object::File, offset: u32) -> gimli::Result<Vec<Entry>> {
    let dwarf = sections(elf)?;
    let unit = dwarf.unit(dwarf.unit_header(gimli::DebugInfoOffset(offset as usize))?)?;
    let (mut entries, mut parents) = (Vec::<Entry>::new(), Vec::<usize>::new());
    let thread_data = super::symbols::thread_data(elf);
    let mut cursor = unit.entries();
    while let Some(entry) = cursor.next_dfs()? {
        let index = entries.len();
        parents.truncate(entry.depth().max(0) as usize);
        if let Some(&parent) = parents.last() {
            entries[parent].children.push(index);
        }
        parents.push(index);
        let name = entry.attr_value(if index == 0 { DW_AT_producer } else { DW_AT_name });
        let name = name.map(|name| dwarf.attr_string(&unit, name)).transpose()?;
        let numbers = entry.attrs().iter().filter_map(|it| {
            // The bound of a variable-length array refers to a variable.
            let is_bound = it.name() == DW_AT_upper_bound || it.name() == DW_AT_count;
            let value = Some(it.raw_value())
                .filter(|value| !(is_bound && matches!(value, AttributeValue::UnitRef(_))))?;
            Some((it.name(), number(value, unit.unit_ref(&dwarf), thread_data)?))
        });
        let bytes = match entry.attr_value(DW_AT_const_value) {
            Some(AttributeValue::Block(bytes)) => Some(bytes.to_vec()),
            Some(AttributeValue::Data16(bits)) => Some(bits.to_be_bytes().into()),
            Some(string) => dwarf.attr_string(&unit, string).ok().map(|it| [&*it, &[0]].concat()),
            None => None,
        };
        entries.push(Entry {
            bytes,
            offset: entry.offset().0 as u32,
            tag: entry.tag(),
            name: name.map(|name| printable(&name.to_string_lossy())),
            numbers: numbers.collect(),
            children: Vec::new(),
        });
    }
    Ok(entries)
}

fn number<'a>(
    value: AttributeValue<Reader<'a>>,
    unit: gimli::UnitRef<Reader<'a>>,
    thread_data: u32,
) -> Option<u64> {
    match value {
        AttributeValue::UnitRef(offset) => Some(offset.0 as u64),
        AttributeValue::Flag(flag) => Some(flag.into()),
        AttributeValue::Addr(address) => Some(address),
        AttributeValue::DebugAddrIndex(index) => unit.address(index).ok(),
        AttributeValue::Sdata(signed) => Some(signed as u64),
        AttributeValue::Exprloc(expression) => {
            let mut operations = expression.operations(unit.encoding());
            match (operations.next().ok()??, operations.next().ok()?) {
                (gimli::Operation::Address { address }, None) => Some(address),
                (gimli::Operation::AddressIndex { index }, None) => unit.address(index).ok(),
                (gimli::Operation::UnsignedConstant { value }, Some(gimli::Operation::TLS)) => {
                    value.checked_add(thread_data.into())
                }
                _ => None,
            }
        }
        other => other.udata_value(),
    }
}

struct Builder<'a> {
    entries: &'a [Entry],
    /// By offset: the index in `entries`.
    places: FxHashMap<u32, usize>,
    block_types: &'a FxHashSet<u32>,
    names: UnitNames,
    /// The names in `tags` that stand for the type of a block.
    borrowed_tags: FxHashSet<(Namespace, &'a String)>,
    /// The records whose members are still to be read.
    records: Vec<(Type, &'a Entry)>,
}

impl<'a> Builder<'a> {
    fn build(mut self) -> Result<UnitNames, String> {
        let root = self.entries.first().ok_or("a unit is empty")?;
        let mut flags = root.name.as_deref().unwrap_or_default().split(' ');
        self.names.is_optimized = !flags.any(|flag| flag == "-O0");
        self.names.types.insert(0, Type::void());
        for entry in self.children(root) {
            match entry.tag {
                gimli::DW_TAG_variable | gimli::DW_TAG_subprogram => self.object(entry)?,
                _ => _ = self.type_at(entry.offset, 0)?,
            }
        }
        // Other compilers put types inside functions too.
        for entry in self.entries {
            self.type_of(entry, 0)?;
        }
        while let Some((ty, entry)) = self.records.pop() {
            self.lay_out(&ty, entry)?;
        }
        Ok(self.names)
    }

    fn object(&mut self, entry: &'a Entry) -> Result<(), String> {
        let origin = entry.word(DW_AT_specification).or(entry.word(DW_AT_abstract_origin));
        let declared = origin.and_then(|offset| self.entry_at(offset)).unwrap_or(entry);
        let Some(name) = declared.name.as_ref().filter(|_| !entry.flag(DW_AT_declaration)) else {
            return Ok(());
        };
        // A definition may complete the type that was declared.
        let typed = if entry.get(DW_AT_type).is_some() { entry } else { declared };
        let (ty, address) = match entry.tag {
            gimli::DW_TAG_variable => (self.type_of(typed, 0)?, entry.word(DW_AT_location)),
            _ => (Type::new(self.function(declared, 0)?), entry.word(DW_AT_low_pc)),
        };
        if entry.tag == gimli::DW_TAG_subprogram {
            // Other compilers give a function no entry for its type but its own.
            self.names.types.extend([entry, declared].map(|it| (it.offset, ty.clone())));
        }
        let address = address.filter(|&address| address != 0);
        self.names.constants.extend(constant_bytes(entry, &ty).map(|bytes| (name.clone(), bytes)));
        if address.is_some()
            || !matches!(self.names.entities.get(name), Some(Entity::Object { .. }))
        {
            let object = Entity::Object { ty, address, is_external: declared.flag(DW_AT_external) };
            self.names.entities.insert(name.clone(), object);
        }
        Ok(())
    }

    fn entry_at(&self, offset: u32) -> Option<&'a Entry> {
        self.places.get(&offset).map(|&place| &self.entries[place])
    }

    fn type_of(&mut self, entry: &Entry, depth: usize) -> Result<Type, String> {
        self.type_at(entry.word(DW_AT_type).unwrap_or(0), depth + 1)
    }

    fn type_at(&mut self, offset: u32, depth: usize) -> Result<Type, String> {
        if let Some(ty) = self.names.types.get(&offset) {
            return Ok(ty.clone());
        }
        if depth > MAX_TYPE_DEPTH {
            return Err("a type is built on itself".into());
        }
        let entry = self.entry_at(offset).ok_or("a type is missing")?;
        let ty = Type::new(self.kind(entry, depth)?);
        self.names.types.insert(offset, ty.clone());
        self.declare(&ty, entry);
        Ok(ty)
    }

    /// The type that an entry describes. A record's members are read later, as they can refer to
    /// it.
    fn kind(&mut self, entry: &'a Entry, depth: usize) -> Result<Kind, String> {
        let name = entry.name.clone();
        Ok(match entry.tag {
            gimli::DW_TAG_base_type => base(entry).ok_or("a basic type has no valid size")?,
            gimli::DW_TAG_pointer_type => Kind::Pointer(self.type_of(entry, depth)?),
            gimli::DW_TAG_typedef => {
                Kind::Typedef(name.unwrap_or_default(), self.type_of(entry, depth)?)
            }
            gimli::DW_TAG_const_type => Kind::Qualified("const", self.type_of(entry, depth)?),
            gimli::DW_TAG_volatile_type => Kind::Qualified("volatile", self.type_of(entry, depth)?),
            gimli::DW_TAG_restrict_type => Kind::Qualified("restrict", self.type_of(entry, depth)?),
            gimli::DW_TAG_atomic_type => Kind::Qualified("_Atomic", self.type_of(entry, depth)?),
            gimli::DW_TAG_array_type => {
                let length = |it: &Entry| {
                    it.word(DW_AT_count).or_else(|| it.word(DW_AT_upper_bound)?.checked_add(1))
                };
                let lengths: Vec<_> =
                    self.children(entry).take(MAX_TYPE_DEPTH).map(length).collect();
                let mut element = self.type_of(entry, depth)?;
                for &inner in lengths.iter().skip(1).rev() {
                    element = Type::new(Kind::Array(element, inner));
                }
                Kind::Array(element, lengths.first().copied().flatten())
            }
            gimli::DW_TAG_structure_type | gimli::DW_TAG_union_type => {
                let is_union = entry.tag == DW_TAG_union_type;
                Kind::Record(Record { name, is_union, layout: OnceLock::new() })
            }
            gimli::DW_TAG_enumeration_type => {
                let constant =
                    |it: &Entry| Some((it.name.clone()?, it.get(DW_AT_const_value)? as i64));
                let constants = self.children(entry).filter_map(constant).collect();
                let underlying = Some(self.type_of(entry, depth)?).filter(Type::is_integer);
                let underlying = underlying.unwrap_or_else(Type::int);
                Kind::Enum(Enumeration { name, underlying, constants })
            }
            gimli::DW_TAG_subroutine_type => self.function(entry, depth)?,
            _ => Kind::Void,
        })
    }

    fn function(&mut self, entry: &'a Entry, depth: usize) -> Result<Kind, String> {
        let parameters = self.children(entry).filter(|it| it.tag == DW_TAG_formal_parameter);
        Ok(Kind::Function(Signature {
            parameters: parameters.map(|it| self.type_of(it, depth)).collect::<Result<_, _>>()?,
            result: self.type_of(entry, depth)?,
            variadic: self.children(entry).any(|it| it.tag == DW_TAG_unspecified_parameters),
            prototyped: entry.flag(DW_AT_prototyped),
        }))
    }

    /// Enters the names that a type brings with it.
    fn declare(&mut self, ty: &Type, entry: &'a Entry) {
        let is_in_block = self.block_types.contains(&entry.offset);
        let space = match (entry.tag, ty.kind()) {
            (gimli::DW_TAG_typedef, _) => Namespace::Typedef,
            (gimli::DW_TAG_structure_type, _) => Namespace::Struct,
            (gimli::DW_TAG_union_type, _) => Namespace::Union,
            (gimli::DW_TAG_enumeration_type, Kind::Enum(enumeration)) => {
                for (name, value) in enumeration.constants.iter().filter(|_| !is_in_block) {
                    let constant = Entity::Constant(ty.clone(), *value);
                    self.names.entities.entry(name.clone()).or_insert(constant);
                }
                Namespace::Enum
            }
            _ => return,
        };
        if matches!(space, Namespace::Struct | Namespace::Union) {
            self.records.push((ty.clone(), entry));
        }
        if let Some(name) = &entry.name {
            let tags = &mut self.names.tags[space as usize];
            // A block's type serves elsewhere too, unless the file has one of the same name.
            let is_displaced = !is_in_block && self.borrowed_tags.remove(&(space, name));
            if is_displaced || !tags.contains_key(name) {
                tags.insert(name.clone(), ty.clone());
                self.borrowed_tags.extend(is_in_block.then_some((space, name)));
            }
        }
    }

    fn lay_out(&mut self, ty: &Type, entry: &'a Entry) -> Result<(), String> {
        let (Kind::Record(record), Some(size)) = (ty.kind(), entry.word(DW_AT_byte_size)) else {
            return Ok(());
        };
        let mut members = Vec::new();
        for member in self.children(entry).filter(|it| it.tag == DW_TAG_member) {
            let bytes = member.word(DW_AT_data_member_location).unwrap_or(0);
            let (ty, bit_width) = (self.type_of(member, 0)?, member.word(DW_AT_bit_size));
            if bit_width.is_some_and(|width| width > 64 || !ty.is_integer()) {
                return Err("a bit-field is not an integer of at most 64 bits".into());
            }
            // Before DWARF 5, the offset counts from the top of the word that holds the field.
            let within = member.get(DW_AT_bit_offset).unwrap_or(0);
            let bit_offset = member
                .get(DW_AT_data_bit_offset)
                .unwrap_or((u64::from(bytes) * 8).wrapping_add(within));
            members.push(Member { name: member.name.clone(), ty, bit_offset, bit_width });
        }
        members.retain(|member| member.bit_width != Some(0));
        record.layout.get_or_init(|| Layout { size, members });
        Ok(())
    }

    fn children(&self, entry: &'a Entry) -> impl Iterator<Item = &'a Entry> + use<'a> {
        let entries = self.entries;
        entry.children.iter().map(move |&child| &entries[child])
    }
}

/// The bytes of a variable whose entry gives its value.
fn constant_bytes(entry: &Entry, ty: &Type) -> Option<Vec<u8>> {
    let size = ty.size()? as usize;
    let number = entry.get(DW_AT_const_value).map(u64::to_be_bytes);
    let from_number = || Some(number?.get(8usize.checked_sub(size)?..)?.to_vec());
    entry.bytes.clone().or_else(from_number).filter(|bytes| bytes.len() == size)
}

fn base(entry: &Entry) -> Option<Kind> {
    let (name, size) = (entry.name.clone().unwrap_or_default(), entry.word(DW_AT_byte_size)?);
    Some(match (DwAte(entry.get(DW_AT_encoding)? as u8), size) {
        (gimli::DW_ATE_boolean, 1) => Kind::Bool,
        (gimli::DW_ATE_float, 4 | 8 | 16) => Kind::Float { name, size },
        (gimli::DW_ATE_complex_float, 8 | 16 | 32) => Kind::Complex { name, size },
        (encoding, 1 | 2 | 4 | 8) => Kind::Integer {
            name,
            size,
            signed: [DW_ATE_signed, DW_ATE_signed_char].contains(&encoding),
        },
        _ => return None,
    })
}
