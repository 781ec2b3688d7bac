//! Partial redundancy elimination (PRE) for loads: a load after a merge whose value is known on all
//! edges but one moves onto that edge. At a loop's header, this carries a value over from the round
//! before.

use doc_ir::{Base, Block, Bytes, Dominators, Editor, Effects, Fate, Op, SsaBuilder, Type, Value};
use rustc_hash::FxHashMap;

use crate::memory::{self, Aliases, MemoryLocation, Writes, accessed_type};
use crate::unit::Unit;

/// How many instructions and blocks are searched for one edge.
const BUDGET: u32 = 120;
const WIDEST_MERGE: usize = 6;
/// Each takes a register across the merge.
const MOST_LOADS: usize = 5;

/// Where the value of a load comes from on one edge.
enum Supply {
    /// Every path to the edge passes one of these, with nothing after it that changes the place.
    Known(Vec<(Block, Value)>),
    /// These bytes have to be loaded on the edge.
    Missing(Bytes),
}

struct Plan {
    merge: Block,
    load: Value,
    ty: Type,
    /// By the predecessor that the merge had at first.
    supplies: Vec<(Block, Supply)>,
}

pub(crate) fn run(editor: &mut Editor, unit: &Unit) {
    if unit.options.level == doc_ir::Level::Size || editor.attributes.calls_setjmp {
        return;
    }
    let (dominators, aliases) = (Dominators::new(editor), Aliases::new(editor, unit));
    let mut plans: Vec<Plan> = Vec::new();
    for &merge in dominators.order() {
        if (2..=WIDEST_MERGE).contains(&editor.block(merge).predecessors.len()) {
            let loads = leading_loads(editor, &aliases, merge).into_iter();
            plans.extend(
                loads
                    .filter_map(|load| plan(editor, &aliases, &dominators, merge, load))
                    .take(MOST_LOADS),
            );
        }
    }
    plans.retain(|plan| {
        editor.attempt(
            editor.node(plan.load).origin,
            "what it reads is known already on some of the ways to it",
        )
    });
    if plans.is_empty() {
        return;
    }
    let mut middles = FxHashMap::default();
    for plan in &plans {
        for (before, supply) in &plan.supplies {
            if matches!(supply, Supply::Missing(_))
                && editor.block(*before).terminator.argument().is_some()
            {
                middles
                    .entry((*before, plan.merge))
                    .or_insert_with(|| editor.gather_edges(&[*before], plan.merge));
            }
        }
    }
    let mut ssa = SsaBuilder::new(editor);
    plans.into_iter().for_each(|plan| carry_out(editor, &mut ssa, &middles, plan));
    ssa.finish(editor);
}

/// The loads that are certain to run once the block begins, and could as well run then.
fn leading_loads(editor: &Editor, aliases: &Aliases, block: Block) -> Vec<Value> {
    let (mut loads, mut writes) = (Vec::new(), Writes::default());
    for &value in editor.block(block).instructions.iter().take(BUDGET as usize) {
        match (&editor.node(value).op, memory::read_by(editor, value)) {
            (Op::Call(_) | Op::Assembly(_), _) => break,
            (op, _) if memory::is_volatile(op) => break,
            (Op::Load(_), Some(place)) if !aliases.is_changed_by(&place, &writes) => {
                loads.push(value)
            }
            _ => aliases.add_write(editor, value, &mut writes),
        }
    }
    loads
}

/// Finds, for each edge into `merge`, where the load's value comes from. `None` if it lacks on two,
/// or on a back edge.
fn plan(
    editor: &Editor,
    aliases: &Aliases,
    dominators: &Dominators,
    merge: Block,
    load: Value,
) -> Option<Plan> {
    let (place, ty) = (memory::read_by(editor, load)?, editor.node(load).ty?);
    let mut supplies = Vec::new();
    let mut is_missing = false;
    for (edge, &before) in editor.block(merge).predecessors.iter().enumerate() {
        let bytes = match place.bytes.base {
            Base::Value(base) if editor.place(base) == Some(merge) => {
                let phi = Some(editor.node(base)).filter(|node| node.op == Op::Phi)?;
                let input = Bytes::at(editor, phi.args[edge], place.bytes.size);
                Bytes { offset: input.offset.wrapping_add(place.bytes.offset), ..input }
            }
            _ => place.bytes,
        };
        let known = search(editor, aliases, before, &MemoryLocation { bytes, ..place }, ty);
        let goes_back = dominators.rank(before) >= dominators.rank(merge);
        if known.is_none() && (goes_back || std::mem::replace(&mut is_missing, true)) {
            return None;
        }
        supplies.push((before, known.map_or(Supply::Missing(bytes), Supply::Known)));
    }
    Some(Plan { merge, load, ty, supplies })
}

/// The last access to the place on each path to the end of `last`.
fn search(
    editor: &Editor,
    aliases: &Aliases,
    last: Block,
    place: &MemoryLocation,
    ty: Type,
) -> Option<Vec<(Block, Value)>> {
    let (mut found, mut blocks, mut next, mut budget) = (Vec::new(), vec![last], 0, BUDGET);
    'blocks: while let Some(&block) = blocks.get(next) {
        next += 1;
        for &value in editor.block(block).instructions.iter().rev() {
            budget = budget.checked_sub(1)?;
            let node = editor.node(value);
            if node.op.is_pure() {
                continue;
            }
            let written = memory::written_by(editor, value);
            let accessed = written.or_else(|| memory::read_by(editor, value));
            if accessed.is_some_and(|own| own.bytes == place.bytes)
                && accessed_type(editor, value) == Some(ty)
            {
                found.push((block, if written.is_some() { node.args[1] } else { value }));
                continue 'blocks;
            }
            // A value that lived across a call would need one of the few registers that survive it.
            let is_call = matches!(node.op, Op::Call(_))
                || aliases.unit.effects(editor, value) == Effects::Writes;
            if is_call || written.is_some_and(|store| aliases.is_changed_by_store(place, &store)) {
                return None;
            }
        }
        let defines_base =
            matches!(place.bytes.base, Base::Value(base) if editor.place(base) == Some(block));
        if defines_base || block == editor.entry() {
            return None;
        }
        for &before in &editor.block(block).predecessors {
            budget = budget.checked_sub(2)?;
            if !blocks.contains(&before) {
                blocks.push(before);
            }
        }
    }
    Some(found)
}

/// Loads on the edge that lacks the value, and replaces the load by a φ.
fn carry_out(
    editor: &mut Editor,
    ssa: &mut SsaBuilder,
    middles: &FxHashMap<(Block, Block), Block>,
    plan: Plan,
) {
    let load = editor.node(plan.load).clone();
    let Op::Load(access) = load.op else { return };
    editor.origin = load.origin;
    let mut inputs = vec![plan.load; plan.supplies.len()];
    for (before, supply) in plan.supplies {
        let last = middles.get(&(before, plan.merge)).copied().unwrap_or(before);
        inputs[editor.edge_index(last, plan.merge)] = match supply {
            Supply::Missing(bytes) => {
                let address = memory::address_of(editor, last, &bytes);
                editor.append(last, load.op.clone(), &[address], load.ty)
            }
            Supply::Known(accesses) => {
                let variable = ssa.variable(plan.ty);
                accesses.into_iter().for_each(|(block, value)| ssa.define(variable, block, value));
                ssa.defined_in(variable, before)
                    .unwrap_or_else(|| ssa.at_start(editor, variable, before, true))
            }
        };
    }
    let phi = editor.add_phi(plan.merge, &inputs, plan.ty);
    editor.edit_block(plan.merge, |editor, value| {
        if value == plan.load {
            Fate::Replace(memory::as_loaded(editor, plan.merge, access, phi))
        } else {
            Fate::Keep
        }
    });
}
