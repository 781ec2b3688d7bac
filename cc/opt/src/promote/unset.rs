//! Finds the uses of a variable that no assignment reaches on any path.

use cranelift_entity::{EntityRef, EntitySet, SecondaryMap};
use doc_ir::source::{CType, CTypeId, Source};
use doc_ir::{Block, Function, Location, Op, SlotId, VariableKind};

use super::pieces::{self, slot_at};

#[derive(Clone, Debug, PartialEq, Eq)]
pub struct UnsetUse {
    pub variable: String,
    /// That of the statement.
    pub location: Location,
}

/// The first such use of each scalar variable. Requires that no slot has been promoted.
pub(crate) fn unset_uses(function: &Function, source: &Source) -> Vec<UnsetUse> {
    let layouts = pieces::find(function);
    let is_watched = |slot: SlotId| {
        let is_local = function.slots[slot]
            .variable
            .map(|variable| &function.variables[variable])
            .is_some_and(|variable| {
                variable.kind == VariableKind::Local && !is_record(source, variable.ty)
            });
        is_local
            && matches!(layouts[slot].as_deref(), Some([only]) if u32::from(only.size) == function.slots[slot].size)
    };
    let order = function.reverse_postorder();
    let mut stores: SecondaryMap<SlotId, Vec<Block>> = SecondaryMap::new();
    let mut exposed: SecondaryMap<SlotId, Vec<_>> = SecondaryMap::new();
    let mut used = EntitySet::new();
    used.extend(crate::uses::all(function));
    for &block in &order {
        for &value in &function.block(block).instructions {
            let node = function.node(value);
            // `(void)name` is no use of it.
            let is_read = matches!(node.op, Op::Load(_)) && used.contains(value);
            if !is_read && !matches!(node.op, Op::Store(_)) {
                continue;
            }
            match slot_at(function, node.args[0])
                .filter(|&(slot, _)| is_watched(slot) && stores[slot].last() != Some(&block))
            {
                Some((slot, _)) if node.ty.is_some() => exposed[slot].push((block, node.origin)),
                Some((slot, _)) => stores[slot].push(block),
                None => {}
            }
        }
    }

    let mut found = Vec::new();
    let (mut stored, mut searched) =
        (SecondaryMap::<Block, usize>::new(), SecondaryMap::<Block, usize>::new());
    // A later use can be reached by whatever reaches an earlier one or is stored in between, so
    // the first use is the one to ask about.
    for (slot, &(block, origin)) in
        exposed.iter().filter_map(|(slot, loads)| Some((slot, loads.first()?)))
    {
        let mark = slot.index() + 1;
        stores[slot].iter().for_each(|&block| stored[block] = mark);
        let mut pending = function.block(block).predecessors.clone();
        while let Some(before) = pending.pop_if(|before| stored[*before] != mark) {
            if std::mem::replace(&mut searched[before], mark) != mark {
                pending.extend(&function.block(before).predecessors);
            }
        }
        if let (true, Some(variable), Some(origin)) =
            (pending.is_empty(), function.slots[slot].variable, origin)
        {
            found.push(UnsetUse {
                variable: function.variables[variable].name.clone(),
                location: function.statements[origin].location,
            });
        }
    }
    found.sort_by_key(|unset| unset.location);
    found
}

/// Setting a bit-field reads the bits around it, which is no use of them.
pub(crate) fn is_record(source: &Source, ty: u32) -> bool {
    matches!(
        source.types.get(source.underlying(CTypeId::from_u32(ty))),
        Some(CType::Record { .. } | CType::Array { .. })
    )
}
