//! Which bytes an address names, as far as its form shows.

use cranelift_entity::EntitySet;

use crate::{AliasClass, BinaryOp, Constant, Function, Op, SlotId, SymbolId, Value};

/// How far to look through arithmetic for the object that a pointer points into.
const SEARCH_DEPTH: u32 = 4;

#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash, PartialOrd, Ord)]
pub enum Base {
    Symbol(SymbolId),
    Slot(SlotId),
    Value(Value),
}

/// `size` bytes at `base + offset`.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash, PartialOrd, Ord)]
pub struct Bytes {
    pub base: Base,
    pub offset: i32,
    pub size: u32,
    /// The symbol or slot that they lie in, or else the base.
    pub root: Base,
}

impl Bytes {
    pub fn at(function: &Function, mut address: Value, size: u32) -> Self {
        let mut offset = 0i32;
        while let Op::Binary(BinaryOp::Add, _) = function.node(address).op
            && let Some(step) = function.bits_of(function.node(address).args[1])
        {
            offset = offset.wrapping_add(step as i32);
            address = function.node(address).args[0];
        }
        match object(function, address) {
            Some((base, start)) => {
                Bytes { base, offset: offset.wrapping_add(start), size, root: base }
            }
            None => {
                let base = Base::Value(address);
                Bytes {
                    base,
                    offset,
                    size,
                    root: root(function, address, SEARCH_DEPTH).unwrap_or(base),
                }
            }
        }
    }

    pub fn end(&self) -> i64 {
        i64::from(self.offset) + i64::from(self.size)
    }

    /// Whether they include all of `other`.
    pub fn covers(&self, other: &Bytes) -> bool {
        self.base == other.base && self.offset <= other.offset && other.end() <= self.end()
    }

    pub fn may_overlap(&self, other: &Bytes) -> bool {
        if self.base == other.base {
            return i64::from(self.offset) < other.end() && i64::from(other.offset) < self.end();
        }
        let is_pointer = |base| matches!(base, Base::Value(_));
        self.root == other.root || is_pointer(self.root) || is_pointer(other.root)
    }

    /// [`Self::may_overlap`], helped by C's rules on types.
    pub fn may_alias(&self, class: AliasClass, other: &Bytes, other_class: AliasClass) -> bool {
        self.may_overlap(other) && (self.base == other.base || class.may_alias(other_class))
    }

    /// Whether they lie in one of the `private` slots, which no pointer and no callee can reach.
    pub fn is_in(&self, private: &EntitySet<SlotId>) -> bool {
        matches!(self.root, Base::Slot(slot) if private.contains(slot))
    }
}

fn object(function: &Function, address: Value) -> Option<(Base, i32)> {
    match function.constant_of(address)? {
        Constant::Symbol(symbol, offset) => Some((Base::Symbol(symbol), offset)),
        Constant::Slot(slot, offset) => Some((Base::Slot(slot), offset)),
        Constant::Bits(_) | Constant::Undefined => None,
    }
}

/// In C, a pointer plus an integer stays within its object.
fn root(function: &Function, address: Value, depth: u32) -> Option<Base> {
    let node = function.node(address);
    let terms = match node.op {
        _ if depth == 0 => &[],
        Op::Binary(BinaryOp::Add, _) => &node.args[..],
        Op::Binary(BinaryOp::Sub, _) if root(function, node.args[1], depth - 1).is_none() => {
            &node.args[..1]
        }
        _ => &[],
    };
    object(function, address)
        .map(|(base, _)| base)
        .or_else(|| terms.iter().find_map(|&term| root(function, term, depth - 1)))
}

/// Reports each slot or symbol whose address goes where its form no longer shows the object.
pub fn exposed_objects(function: &Function, mut report: impl FnMut(Base)) {
    let root = |value| root(function, value, SEARCH_DEPTH);
    for block in function.blocks().map(|block| function.block(block)) {
        for &user in block.phis.iter().chain(&block.instructions) {
            let addresses = match function.node(user).op {
                Op::Load(_) | Op::Store(_) | Op::ZeroBytes(_) => 1,
                Op::CopyBytes(_) | Op::Compare(_) => 2,
                _ => 0,
            };
            let objects =
                function.node(user).args.iter().skip(addresses).filter_map(|&it| root(it));
            objects.filter(|&object| root(user) != Some(object)).for_each(&mut report);
        }
        block.terminator.argument().and_then(root).map(&mut report);
    }
}

/// The slots that are only ever reached by addresses whose form shows the slot.
pub fn private_slots(function: &Function) -> EntitySet<SlotId> {
    let mut private = EntitySet::new();
    private.extend(function.slots.keys());
    if function.slots.values().any(|slot| !slot.promoted) {
        exposed_objects(function, |object| {
            if let Base::Slot(slot) = object {
                private.remove(slot);
            }
        });
    }
    private
}
