//! Finds the slots that can be promoted, and their pieces.

use cranelift_entity::SecondaryMap;
use doc_ir::{
    Access, Base, BinaryOp, Block, Bytes, Editor, EventKind, Extent, Fate, Function, Op, Overflow,
    SlotId, Type, Value,
};

const MOST_PIECES: usize = 32;
/// A larger slot is not promoted if it is ever copied or zeroed as a whole.
const LARGEST_COPY: u32 = 64;

/// Bytes of a slot that are always read and written together.
#[derive(Clone, Copy, Debug, PartialEq)]
pub(crate) struct Part {
    pub offset: u32,
    pub size: u8,
    pub ty: Type,
    /// A narrow one is kept with its sign extended.
    pub signed: bool,
}

impl Part {
    pub(crate) fn end(&self) -> u32 {
        self.offset + u32::from(self.size)
    }
}

/// For each slot that can be promoted, its parts by offset.
pub(crate) type Layouts = SecondaryMap<SlotId, Option<Vec<Part>>>;

/// The slot and offset of a constant address.
pub(crate) fn slot_at(function: &Function, address: Value) -> Option<(SlotId, u32)> {
    let bytes = Bytes::at(function, address, 0);
    if let Base::Slot(slot) = bytes.base { Some((slot, bytes.offset as u32)) } else { None }
}

/// The slots that only loads and stores use.
pub(crate) fn find(function: &Function) -> Layouts {
    survey(function, false)
}

/// Finds the pieces in which each slot is accessed. A slot whose address is used in any other way
/// gets `None`.
fn survey(function: &Function, allows_copies: bool) -> Layouts {
    let mut layouts = Layouts::new();
    for (slot, _) in function.slots.iter().filter(|(_, slot)| !slot.promoted) {
        layouts[slot] = Some(Vec::new());
    }
    for block in function.blocks() {
        let data = function.block(block);
        for &user in data.phis.iter().chain(&data.instructions) {
            let node = function.node(user);
            for (index, &argument) in node.args.iter().enumerate() {
                let Some((slot, offset)) = slot_at(function, argument) else { continue };
                let fits = |size: u32| {
                    offset.checked_add(size).is_some_and(|end| end <= function.slots[slot].size)
                };
                let is_fine = match (&node.op, index) {
                    (Op::Load(access) | Op::Store(access), 0)
                        if !access.volatile && fits(access.size.into()) =>
                    {
                        let ty =
                            node.ty.or_else(|| function.node(node.args[1]).ty).unwrap_or(Type::I32);
                        let part = Part { offset, size: access.size, ty, signed: access.signed };
                        layouts[slot]
                            .as_mut()
                            .is_some_and(|parts| add_part(parts, part, node.ty.is_some()))
                    }
                    (Op::CopyBytes(extent) | Op::ZeroBytes(extent), _) => {
                        allows_copies
                            && !extent.volatile
                            && extent.size <= LARGEST_COPY
                            && fits(extent.size)
                    }
                    (Op::Binary(BinaryOp::Add, _), 0) => function.bits_of(node.args[1]).is_some(),
                    _ => false,
                };
                if !is_fine {
                    layouts[slot] = None;
                }
            }
        }
        // A store that has lost its instruction could no longer define the variable.
        let ghost_stores = function.events_in(block).filter_map(|event| match event.kind {
            EventKind::Write(store) => Some(function.node(store).args[0]),
            _ => None,
        });
        for address in ghost_stores.chain(data.terminator.argument()) {
            if let Base::Slot(slot) = Bytes::at(function, address, 0).root {
                layouts[slot] = None;
            }
        }
    }
    layouts
}

/// Tells whether the part agrees with the others. Loads decide the sign.
fn add_part(parts: &mut Vec<Part>, new: Part, is_load: bool) -> bool {
    let index = parts.partition_point(|part| part.end() <= new.offset);
    match parts.get_mut(index) {
        Some(same) if (same.offset, same.size) == (new.offset, new.size) => {
            same.signed = if is_load { new.signed } else { same.signed };
            true
        }
        Some(next) if next.offset < new.end() => false,
        _ => {
            parts.insert(index, new);
            parts.len() <= MOST_PIECES
        }
    }
}

/// Turns the copies and zeroings of slots that could otherwise be promoted into loads and stores.
pub(crate) fn expand_copies(editor: &mut Editor) {
    let is_bulk =
        |&value: &Value| matches!(editor.node(value).op, Op::CopyBytes(_) | Op::ZeroBytes(_));
    let bulk: Vec<Value> = crate::unit::instructions(editor).filter(is_bulk).collect();
    if bulk.is_empty() {
        return;
    }
    let mut layouts = survey(editor, true);
    // The two sides of a copy learn each other's parts, down and then up a chain of copies.
    for &value in bulk.iter().chain(bulk.iter().rev()) {
        let parts = known_parts(editor, &layouts, value);
        for (slot, start) in
            editor.node(value).args.iter().filter_map(|&address| slot_at(editor, address))
        {
            let learn = |own: &mut Vec<Part>, part: &Part| {
                add_part(own, Part { offset: start + part.offset, ..*part }, false)
            };
            if !layouts[slot]
                .as_mut()
                .zip(parts.as_ref())
                .is_some_and(|(own, parts)| parts.iter().all(|part| learn(own, part)))
            {
                layouts[slot] = None;
            }
        }
    }
    let mut blocks: Vec<Block> = bulk.iter().filter_map(|&value| editor.place(value)).collect();
    blocks.dedup();
    for block in blocks {
        editor.edit_block(block, |editor, value| {
            expand(editor, block, value, &layouts).unwrap_or(Fate::Keep)
        });
    }
}

fn extent_of(function: &Function, value: Value) -> Option<Extent> {
    if let Op::CopyBytes(extent) | Op::ZeroBytes(extent) = function.node(value).op {
        Some(extent)
    } else {
        None
    }
}

/// The parts that the slots of a copy have within it, from its start. `None` if they disagree.
fn known_parts(function: &Function, layouts: &Layouts, value: Value) -> Option<Vec<Part>> {
    let size = extent_of(function, value)?.size;
    let mut parts = Vec::new();
    for (slot, start) in
        function.node(value).args.iter().filter_map(|&address| slot_at(function, address))
    {
        for part in layouts[slot]
            .iter()
            .flatten()
            .filter(|part| part.end() > start && part.offset < start + size)
        {
            let part = Part { offset: part.offset.checked_sub(start)?, ..*part };
            if part.end() > size || !add_part(&mut parts, part, false) {
                return None;
            }
        }
    }
    Some(parts)
}

/// Replaces a block copy or fill of a promotable slot by loads and stores of its pieces.
fn expand(editor: &mut Editor, block: Block, value: Value, layouts: &Layouts) -> Option<Fate> {
    let (extent, addresses) = (extent_of(editor, value)?, editor.node(value).args.clone());
    addresses
        .iter()
        .filter_map(|&address| slot_at(editor, address))
        .find(|&(slot, _)| layouts[slot].is_some())?;
    let mut parts = known_parts(editor, layouts, value)?;
    let mut offset = 0;
    while offset < extent.size {
        let next = parts
            .iter()
            .find(|part| part.end() > offset)
            .map_or(extent.size..extent.size, |part| part.offset..part.end());
        if next.start <= offset {
            offset = next.end;
            continue;
        }
        let size = (1 << (next.start - offset).ilog2())
            .min(1 << offset.trailing_zeros().min(2))
            .min(extent.align.max(1).into());
        let filler = Part { offset, size: size as u8, ty: Type::I32, signed: false };
        if !add_part(&mut parts, filler, false) {
            return None;
        }
        offset += size;
    }
    if !editor.attempt(editor.origin, "a struct or array is handled piece by piece") {
        return None;
    }

    let address = |editor: &mut Editor, base: Value, part: &Part| {
        let offset = editor.integer(Type::I32, part.offset.into());
        editor.append(
            block,
            Op::Binary(BinaryOp::Add, Overflow::Wraps),
            &[base, offset],
            Some(Type::I32),
        )
    };
    for part in &parts {
        let align = part.size.min(extent.align).min(1 << part.offset.trailing_zeros().min(3));
        let access = Access { signed: part.signed, align, ..Access::plain(part.size) };
        let content = match addresses.get(1) {
            Some(&source) => {
                let source = address(editor, source, part);
                editor.append(block, Op::Load(access), &[source], Some(part.ty))
            }
            None => editor.integer(part.ty, 0),
        };
        let destination = address(editor, addresses[0], part);
        editor.append(block, Op::Store(access), &[destination, content], None);
    }
    Some(Fate::Promoted)
}
