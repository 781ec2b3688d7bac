//! Scalar promotion keeps memory in a register while a loop runs: one load before it, and one store
//! on each exit.
//!
//! Each store in the loop leaves a `Write`, and each new φ a `MemoryHolds`, so the debugger still
//! sees the source's memory. A loop that calls anything is left alone.

use cranelift_entity::EntitySet;
use doc_ir::{
    Access, Base, Block, Dominators, Editor, EventKind, Fate, Loops, Op, SsaBuilder, SsaVariable,
    Type, Value,
};

use crate::loops;
use crate::memory::{self, Aliases, MemoryLocation, accessed_type};
use crate::unit::Unit;

/// Each place takes a register.
const MOST_PLACES: usize = 6;
/// Each way out takes a store for each place.
const MOST_EXITS: usize = 4;
const MOST_ACCESSES: usize = 100;

/// A place that one loop keeps in a register.
struct Kept {
    place: MemoryLocation,
    ty: Type,
    /// Its loads and stores, in the order of the loop's blocks.
    accesses: Vec<Value>,
    /// The first of the stores.
    model: Value,
}

struct Plan {
    index: usize,
    preheader: Block,
    kept: Vec<Kept>,
    /// Empty blocks through which the loop is left.
    exits: Vec<Block>,
}

pub(crate) fn run(editor: &mut Editor, unit: &Unit) {
    let (dominators, loops) = loops::with_preheaders(editor);
    if loops.all.is_empty() || editor.attributes.calls_setjmp {
        return;
    }
    let aliases = Aliases::new(editor, unit);
    let mut taken = EntitySet::new();
    let mut plans = Vec::new();
    // Outer loops first: what they keep, their inner loops need not.
    for index in (0..loops.all.len()).rev() {
        let Some(preheader) = loops.preheader(editor, index) else { continue };
        let mut kept = candidates(editor, &aliases, &dominators, &loops, index).unwrap_or_default();
        kept.retain(|kept| !taken.contains(kept.model));
        kept.truncate(MOST_PLACES);
        kept.retain(|kept| {
            editor.attempt(
                editor.node(kept.model).origin,
                "what it stores stays in a register until the loop ends",
            )
        });
        taken.extend(kept.iter().flat_map(|kept| kept.accesses.iter().copied()));
        plans.extend((!kept.is_empty()).then_some(Plan {
            index,
            preheader,
            kept,
            exits: Vec::new(),
        }));
    }
    if plans.is_empty() {
        return;
    }
    for plan in &mut plans {
        let mut edges = loops.exits(editor, plan.index);
        edges.sort_by_key(|&(_, to)| to);
        for group in edges.chunk_by(|a, b| a.1 == b.1) {
            let sources: Vec<Block> = group.iter().map(|&(from, _)| from).collect();
            plan.exits.push(editor.gather_edges(&sources, group[0].1));
        }
    }
    let mut ssa = SsaBuilder::new(editor);
    for plan in &plans {
        plan.kept.iter().for_each(|kept| rewrite(editor, &mut ssa, plan, kept));
    }
    ssa.finish(editor);
}

/// The places that a loop stores to and that can stay in a register. `None` if the loop does not
/// allow any.
fn candidates(
    editor: &Editor,
    aliases: &Aliases,
    dominators: &Dominators,
    loops: &Loops,
    index: usize,
) -> Option<Vec<Kept>> {
    let nest = &loops.all[index];
    let mut touched: Vec<(Value, MemoryLocation)> = Vec::new();
    for &value in nest.blocks.iter().flat_map(|&block| &editor.block(block).instructions) {
        let places = [memory::read_by(editor, value), memory::written_by(editor, value)];
        if places == [None, None] && !editor.node(value).op.is_pure()
            || touched.len() > MOST_ACCESSES
        {
            return None;
        }
        touched.extend(places.into_iter().flatten().map(|place| (value, place)));
    }
    let exits = loops.exits(editor, index);
    if !(1..=MOST_EXITS).contains(&exits.len()) {
        return None;
    }
    let precedes = |store: Value, block: Block| {
        editor.place(store).is_some_and(|own| dominators.dominates(own, block))
    };
    let mut found: Vec<Kept> = Vec::new();
    for &(model, place) in &touched {
        let varies = matches!(place.bytes.base, Base::Value(base) if editor.place(base).is_some_and(|own| loops.contains(index, own)));
        let is_store = |value: Value| matches!(editor.node(value).op, Op::Store(_));
        if varies || !is_store(model) || found.iter().any(|kept| kept.place.bytes == place.bytes) {
            continue;
        }
        let ty = accessed_type(editor, model);
        let rivals = touched.iter().filter(|(_, other)| aliases.may_alias(&place, other));
        let is_alike = |&(value, other): &(Value, MemoryLocation)| {
            other == place && accessed_type(editor, value) == ty
        };
        if !rivals.clone().all(is_alike) {
            continue;
        }
        let accesses: Vec<Value> = rivals.map(|&(value, _)| value).collect();
        let stores = || accesses.iter().copied().filter(|&value| is_store(value));
        // Storing back what was there does no harm, unless the source would never have stored.
        let is_certain = stores().any(|store| exits.iter().all(|&(from, _)| precedes(store, from)));
        let is_writable = aliases.unit.is_mapped(editor, &place.bytes)
            && !aliases.unit.is_read_only(&place.bytes)
            // An interrupt or another task may write it meanwhile.
            && (!editor.requests().processor.is_embedded || place.bytes.is_in(&aliases.private));
        let is_regular =
            accesses.iter().any(|&value| nest.latches.iter().all(|&latch| precedes(value, latch)));
        if (is_certain || is_writable) && (is_regular || nest.is_innermost && accesses.len() > 1) {
            found.extend(ty.map(|ty| Kept { place, ty, accesses, model }));
        }
    }
    Some(found)
}

/// Replaces a loop's accesses to one place by a value, loaded before it and stored at its exits.
fn rewrite(editor: &mut Editor, ssa: &mut SsaBuilder, plan: &Plan, kept: &Kept) {
    let model = editor.node(kept.model).clone();
    let Op::Store(access) = model.op else { return };
    editor.origin = model.origin;
    let address = memory::address_of(editor, plan.preheader, &kept.place.bytes);
    let is_signed =
        |&value: &Value| matches!(editor.node(value).op, Op::Load(Access { signed: true, .. }));
    let first_load = Op::Load(Access { signed: kept.accesses.iter().any(is_signed), ..access });
    let variable = ssa.variable(kept.ty);
    ssa.define(
        variable,
        plan.preheader,
        editor.append(plan.preheader, first_load, &[address], Some(kept.ty)),
    );
    let mut blocks = Vec::new();
    for &value in &kept.accesses {
        let block = editor.place(value).expect("an access is an instruction");
        if let Op::Store(_) = editor.node(value).op {
            ssa.define(variable, block, editor.node(value).args[1]);
        }
        blocks.push(block);
    }
    blocks.dedup();
    let earlier_phis = ssa.phis.len();
    blocks.into_iter().for_each(|block| remove_accesses(editor, ssa, variable, kept, block));
    editor.origin = model.origin;
    for &exit in &plan.exits {
        let last = ssa.at_start(editor, variable, exit, true);
        editor.append(exit, model.op.clone(), &[address, last], None);
    }
    for &(_, block, phi) in &ssa.phis[earlier_phis..] {
        let store = editor.recipe(model.op.clone(), &[address, phi], None);
        editor.prepend_event(block, EventKind::MemoryHolds(store));
    }
}

fn remove_accesses(
    editor: &mut Editor,
    ssa: &mut SsaBuilder,
    variable: SsaVariable,
    kept: &Kept,
    block: Block,
) {
    let mut current = None;
    editor.edit_block(block, |editor, value| match editor.node(value).op {
        _ if !kept.accesses.contains(&value) => Fate::Keep,
        Op::Load(access) => {
            let held = *current.get_or_insert_with(|| ssa.at_start(editor, variable, block, true));
            Fate::Replace(memory::as_loaded(editor, block, access, held))
        }
        _ => {
            current = Some(editor.node(value).args[1]);
            Fate::Remove
        }
    });
}
