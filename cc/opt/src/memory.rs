//! What instructions read and write, and whether two of them can touch the same bytes.

use cranelift_entity::EntitySet;
use doc_ir::*;

use crate::unit::Unit;

/// A loop with more writes than this is taken to write everything.
const MOST_WRITES: usize = 200;

/// The bytes that an access names, and the class of what may lie there.
#[derive(Clone, Copy, Debug, PartialEq)]
pub(crate) struct MemoryLocation {
    pub bytes: Bytes,
    pub class: AliasClass,
}

/// What a load, or the source of a copy, names.
pub(crate) fn read_by(function: &Function, instruction: Value) -> Option<MemoryLocation> {
    let node = function.node(instruction);
    match node.op {
        Op::Load(access) => {
            Some(location(function, node.args[0], access.size.into(), access.class))
        }
        Op::CopyBytes(extent) => {
            Some(location(function, node.args[1], extent.size, AliasClass::default()))
        }
        _ => None,
    }
}

/// What a store, a copy or a zeroing writes.
pub(crate) fn written_by(function: &Function, instruction: Value) -> Option<MemoryLocation> {
    let node = function.node(instruction);
    match node.op {
        Op::Store(access) => {
            Some(location(function, node.args[0], access.size.into(), access.class))
        }
        Op::CopyBytes(extent) | Op::ZeroBytes(extent) => {
            Some(location(function, node.args[0], extent.size, AliasClass::default()))
        }
        _ => None,
    }
}

fn location(function: &Function, address: Value, size: u32, class: AliasClass) -> MemoryLocation {
    MemoryLocation { bytes: Bytes::at(function, address, size), class }
}

/// The type that a load or store moves, unless it is volatile.
pub(crate) fn accessed_type(function: &Function, instruction: Value) -> Option<Type> {
    let node = function.node(instruction);
    match node.op {
        Op::Load(Access { volatile: false, .. }) => node.ty,
        Op::Store(Access { volatile: false, .. }) => function.node(node.args[1]).ty,
        _ => None,
    }
}

/// The address of some bytes, computed at the end of a block if it is no constant.
pub(crate) fn address_of(editor: &mut Editor, block: Block, bytes: &Bytes) -> Value {
    match bytes.base {
        Base::Symbol(symbol) => editor.constant(Type::I32, Constant::Symbol(symbol, bytes.offset)),
        Base::Slot(slot) => editor.constant(Type::I32, Constant::Slot(slot, bytes.offset)),
        Base::Value(base) if bytes.offset == 0 => base,
        Base::Value(base) => {
            let offset = editor.integer(Type::I32, bytes.offset.into());
            editor.append(
                block,
                Op::Binary(BinaryOp::Add, Overflow::Wraps),
                &[base, offset],
                Some(Type::I32),
            )
        }
    }
}

/// What a load gives from memory that holds the lowest bytes of `held`.
pub(crate) fn as_loaded(editor: &mut Editor, block: Block, access: Access, held: Value) -> Value {
    let word = Some(Type::I32);
    match (access.size, access.signed) {
        (1, true) => editor.append(block, Op::Unary(UnaryOp::Extend8), &[held], word),
        (2, true) => editor.append(block, Op::Unary(UnaryOp::Extend16), &[held], word),
        (size @ (1 | 2), false) => {
            let mask = editor.integer(Type::I32, (1 << (8 * size)) - 1);
            editor.append(block, Op::Binary(BinaryOp::And, Overflow::Wraps), &[held, mask], word)
        }
        _ => held,
    }
}

pub(crate) fn is_volatile(op: &Op) -> bool {
    match op {
        Op::Load(access) | Op::Store(access) => access.volatile,
        Op::CopyBytes(extent) | Op::ZeroBytes(extent) => extent.volatile,
        _ => false,
    }
}

pub(crate) struct Aliases<'a> {
    pub unit: &'a Unit<'a>,
    pub private: EntitySet<SlotId>,
    /// The symbols to which this function makes pointers, as strength reduction does.
    exposed: EntitySet<SymbolId>,
}

/// All that some blocks may write.
#[derive(Default)]
pub(crate) struct Writes {
    places: Vec<MemoryLocation>,
    by_calls: bool,
    everything: bool,
}

impl<'a> Aliases<'a> {
    pub(crate) fn new(function: &Function, unit: &'a Unit) -> Self {
        let (mut private, mut exposed) = (EntitySet::new(), EntitySet::new());
        private.extend(function.slots.keys());
        exposed_objects(function, |object| {
            match object {
                Base::Slot(slot) => private.remove(slot),
                Base::Symbol(symbol) => unit.is_hidden(symbol) && exposed.insert(symbol),
                Base::Value(_) => false,
            };
        });
        Aliases { unit, private, exposed }
    }

    pub(crate) fn may_alias(&self, a: &MemoryLocation, b: &MemoryLocation) -> bool {
        let hides = |a: &MemoryLocation, b: &MemoryLocation| {
            matches!(b.bytes.root, Base::Value(_)) && self.is_beyond_pointers(&a.bytes)
        };
        a.bytes.may_alias(a.class, &b.bytes, b.class) && !hides(a, b) && !hides(b, a)
    }

    fn is_beyond_pointers(&self, bytes: &Bytes) -> bool {
        match bytes.root {
            Base::Symbol(symbol) => self.unit.is_hidden(symbol) && !self.exposed.contains(symbol),
            _ => bytes.is_in(&self.private),
        }
    }

    pub(crate) fn is_changed_by_store(
        &self,
        place: &MemoryLocation,
        store: &MemoryLocation,
    ) -> bool {
        self.may_alias(place, store) && !self.unit.is_read_only(&place.bytes)
    }

    pub(crate) fn is_changed_by_call(&self, place: &MemoryLocation) -> bool {
        !place.bytes.is_in(&self.private) && !self.unit.is_read_only(&place.bytes)
    }

    pub(crate) fn writes_in(&self, function: &Function, blocks: &[Block]) -> Writes {
        let mut writes = Writes::default();
        for &instruction in blocks.iter().flat_map(|&block| &function.block(block).instructions) {
            self.add_write(function, instruction, &mut writes);
            if writes.everything {
                break;
            }
        }
        writes
    }

    pub(crate) fn add_write(&self, function: &Function, instruction: Value, writes: &mut Writes) {
        writes.places.extend(written_by(function, instruction));
        writes.by_calls |= self.unit.effects(function, instruction) == Effects::Writes;
        if writes.places.len() > MOST_WRITES {
            *writes = Writes { everything: true, ..Writes::default() };
        }
    }

    pub(crate) fn is_changed_by(&self, place: &MemoryLocation, writes: &Writes) -> bool {
        writes.everything && !self.unit.is_read_only(&place.bytes)
            || writes.by_calls && self.is_changed_by_call(place)
            || writes.places.iter().any(|store| self.is_changed_by_store(place, store))
    }
}
