//! Replaces a load by the value that an earlier load or store has shown to be there.

use cranelift_entity::SecondaryMap;
use doc_ir::*;

use super::Folder;
use crate::memory::{self, Aliases, MemoryLocation};
use crate::unit::Unit;

/// Only so many of the latest accesses are remembered.
const MOST_PLACES: usize = 48;
/// A join with more edges keeps only what is the same on all of them.
const WIDEST_MERGE: usize = 8;

const NARROW_STORE: &str = "it stores too few bits to need a mask or an extension";

#[derive(Clone, Copy, PartialEq)]
struct Content {
    place: MemoryLocation,
    ty: Type,
    held: Held,
}

#[derive(Clone, Copy, PartialEq)]
enum Held {
    /// Its lowest bytes are there.
    Value(Value),
    /// It is known on each edge into this block, and takes a φ.
    Merged(Block, u8),
}

pub(crate) struct Loads<'a> {
    aliases: Aliases<'a>,
    loops: Loops,
    current: Vec<Content>,
    at_end: SecondaryMap<Block, Option<Vec<Content>>>,
}

impl<'a> Loads<'a> {
    pub(crate) fn new(function: &Function, unit: &'a Unit, dominators: &Dominators) -> Self {
        Loads {
            aliases: Aliases::new(function, unit),
            loops: Loops::new(function, dominators),
            current: Vec::new(),
            at_end: SecondaryMap::new(),
        }
    }

    /// Takes over what all ways into a block know of memory, less what a loop that begins there may
    /// change.
    pub(crate) fn enter(&mut self, function: &Function, block: Block) {
        let nest = self
            .loops
            .around(block)
            .next()
            .map(|index| &self.loops.all[index])
            .filter(|nest| nest.header == block);
        let entries = function
            .block(block)
            .predecessors
            .iter()
            .filter(|before| nest.is_none_or(|nest| !nest.latches.contains(before)));
        let Some(known) =
            entries.map(|&before| self.at_end[before].as_ref()).collect::<Option<Vec<_>>>()
        else {
            return;
        };
        let Some((first, others)) = known.split_first() else { return };
        let can_merge = nest.is_none() && known.len() <= WIDEST_MERGE;
        let meet = |content: &Content| {
            let (mut held, mut depth) = (content.held, 0);
            for other in [first].into_iter().chain(others) {
                let twin = other
                    .iter()
                    .find(|twin| (twin.place, twin.ty) == (content.place, content.ty))?;
                depth =
                    depth.max(if let Held::Merged(_, depth) = twin.held { depth + 1 } else { 1 });
                if twin.held != content.held || held != content.held {
                    held = Some(Held::Merged(block, depth)).filter(|_| can_merge && depth <= 6)?;
                }
            }
            Some(Content { held, ..*content })
        };
        self.current = if others.is_empty() {
            first.to_vec()
        } else {
            first.iter().filter_map(meet).collect()
        };
        if let Some(nest) = nest.filter(|_| !self.current.is_empty()) {
            let writes = self.aliases.writes_in(function, &nest.blocks);
            self.current.retain(|content| !self.aliases.is_changed_by(&content.place, &writes));
        }
    }

    pub(crate) fn leave(&mut self, block: Block) {
        self.at_end[block] = Some(std::mem::take(&mut self.current));
    }

    pub(crate) fn visit(&mut self, folder: &mut Folder, value: Value) -> Fate {
        match (folder.editor.node(value).op.clone(), memory::written_by(folder.editor, value)) {
            (Op::Load(access), _) if !access.volatile => {
                return self.load(folder, value, access).map_or(Fate::Keep, Fate::Replace);
            }
            (Op::Store(access), Some(place)) if !access.volatile => {
                return self.store(folder, value, place);
            }
            (_, Some(place)) => self.forget(&place),
            _ if self.aliases.unit.effects(folder.editor, value) == Effects::Writes => {
                self.current.retain(|content| !self.aliases.is_changed_by_call(&content.place));
            }
            _ => {}
        }
        // A second return from `setjmp` finds memory as a later call left it.
        if folder.editor.attributes.calls_setjmp {
            self.current.clear();
        }
        Fate::Keep
    }

    fn forget(&mut self, written: &MemoryLocation) {
        self.current.retain(|content| !self.aliases.is_changed_by_store(&content.place, written));
    }

    fn learn(&mut self, place: MemoryLocation, ty: Type, value: Value) {
        self.current.retain(|content| content.place.bytes != place.bytes);
        if self.current.len() == MOST_PLACES {
            self.current.remove(0);
        }
        self.current.push(Content { place, ty, held: Held::Value(value) });
    }

    /// Removes a store of what is there already, or else remembers its value.
    fn store(&mut self, folder: &mut Folder, store: Value, place: MemoryLocation) -> Fate {
        let stored = folder.editor.node(store).args[1];
        let is_there =
            |content: &Content| content.place == place && content.held == Held::Value(stored);
        if folder.known.is_last
            && self.current.iter().any(is_there)
            && folder.editor.attempt(folder.editor.origin, "what it stores is there already")
        {
            return Fate::Remove;
        }
        let needed = if place.bytes.size < 4 {
            folder.low_bits(stored, 8 * place.bytes.size as u8)
        } else {
            stored
        };
        if needed != stored
            && folder.is_sole_use(stored)
            && folder.editor.attempt(folder.editor.origin, NARROW_STORE)
        {
            folder.editor.set_argument(store, 1, needed);
        }
        self.forget(&place);
        self.learn(place, folder.type_of(stored), stored);
        Fate::Keep
    }

    /// The value that a load would read, if it is known. Otherwise the load itself is remembered.
    fn load(&mut self, folder: &mut Folder, load: Value, access: Access) -> Option<Value> {
        let (place, ty) = (memory::read_by(folder.editor, load)?, folder.type_of(load));
        let known = self
            .current
            .iter()
            .find(|content| content.place.bytes == place.bytes && content.ty == ty)
            .copied();
        let constant = self.constant(folder, &place.bytes, ty);
        let is_known = known.is_some() || constant.is_some();
        if !is_known
            || !folder.editor.attempt(folder.editor.origin, "what it reads is known already")
        {
            self.learn(place, ty, load);
            return None;
        }
        let value = constant.or_else(|| Some(self.value_of(folder, known?)))?;
        let value = match (access.size, access.signed) {
            (1, true) => folder.unary(UnaryOp::Extend8, value, ty),
            (2, true) => folder.unary(UnaryOp::Extend16, value, ty),
            (size @ (1 | 2), false) => {
                folder.binary_with(BinaryOp::And, value, (1 << (8 * size)) - 1)
            }
            _ => value,
        };
        self.learn(known.map_or(place, |known| known.place), ty, value);
        Some(value)
    }

    fn constant(&self, folder: &mut Folder, bytes: &Bytes, ty: Type) -> Option<Value> {
        let data = self.aliases.unit.data(bytes).filter(|_| {
            self.aliases.unit.is_read_only(bytes)
                && self.aliases.unit.is_mapped(folder.editor, bytes)
        })?;
        let (start, end) = (bytes.offset as u32, bytes.end() as u32);
        let constant = match data
            .pointers
            .get(data.pointers.partition_point(|pointer| pointer.offset + 4 <= start))
        {
            Some(pointer) if (pointer.offset, bytes.size, ty) == (start, 4, Type::I32) => {
                Constant::Symbol(pointer.symbol, pointer.addend)
            }
            Some(pointer) if pointer.offset < end => return None,
            _ => Constant::Bits((start..end).fold(0, |bits, at| {
                bits << 8 | u64::from(data.bytes.get(at as usize).copied().unwrap_or(0))
            })),
        };
        Some(folder.editor.constant(ty, constant))
    }

    fn value_of(&mut self, folder: &mut Folder, content: Content) -> Value {
        let block = match content.held {
            Held::Value(value) => return value,
            Held::Merged(block, _) => block,
        };
        let mut inputs = Vec::new();
        for before in folder.editor.block(block).predecessors.clone() {
            let is_twin = |twin: &Content| (twin.place, twin.ty) == (content.place, content.ty);
            let contents = self.at_end[before].as_ref().expect("a merge follows its predecessors");
            let index =
                contents.iter().position(is_twin).expect("a merged place is known on each edge");
            let input = self.value_of(folder, contents[index]);
            self.at_end[before]
                .iter_mut()
                .for_each(|contents| contents[index].held = Held::Value(input));
            folder.known.uses[input] += 1;
            inputs.push(input);
        }
        folder.editor.add_phi(block, &inputs, content.ty)
    }
}
