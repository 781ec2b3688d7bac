//! Code factoring: what several blocks begin with is done before their branch, and what they end
//! with is done after their join.
//!
//! Events stay in their arms, so each stop still happens on its own path alone. A shared
//! instruction works for no statement in particular, so nothing that is likely to fault is shared.

use cranelift_entity::{EntitySet, SecondaryMap};
use doc_ir::*;
use rustc_hash::FxHashMap;

use crate::unit::Unit;
use crate::{dead_code, memory, uses};

/// Only so many instructions of an arm are compared with the other's.
const LONGEST_ARM: usize = 32;
const WIDEST_JOIN: usize = 128;
const SHARED: &str = "part of it is shared with another path";

pub(crate) fn run(editor: &mut Editor, unit: &Unit) {
    if unit.options.level != Level::Size || editor.attributes.calls_setjmp {
        return;
    }
    dead_code::run(editor, unit);
    let dominators = Dominators::new(editor);
    let risky = risky_instructions(editor, &dominators);
    dominators.order().iter().rev().for_each(|&block| hoist(editor, &risky, block));
    editor.settle();
    let mut uses = uses::count(editor);
    let is_join = |&block: &Block| {
        let predecessors = &editor.block(block).predecessors;
        (2..=WIDEST_JOIN).contains(&predecessors.len())
            && predecessors.iter().all(|&before| dominators.rank(before) < dominators.rank(block))
    };
    let mut joins: Vec<Block> = dominators.order().iter().copied().filter(is_join).collect();
    while let Some(&join) = joins.last() {
        while editor
            .block(join)
            .phis
            .clone()
            .into_iter()
            .any(|phi| sink_inputs(editor, &risky, &mut uses, join, phi).is_some())
        {}
        match sink_store(editor, &risky, &mut uses, join) {
            Some(shared) if shared != join => joins.push(shared),
            Some(_) => {}
            None => joins.truncate(joins.len() - 1),
        }
    }
}

/// The divisions, and the accesses through a pointer that may not have been followed before.
fn risky_instructions(function: &Function, dominators: &Dominators) -> EntitySet<Value> {
    use BinaryOp::{Div, DivUnsigned, Rem, RemUnsigned};
    let mut risky = EntitySet::new();
    let mut first_followed: FxHashMap<Value, Block> = FxHashMap::default();
    for &block in dominators.order() {
        for &value in &function.block(block).instructions {
            let node = function.node(value);
            let is_risky = match node.op {
                Op::Binary(Div | DivUnsigned | Rem | RemUnsigned, _) => true,
                Op::Load(_) | Op::Store(_)
                    if let Base::Value(base) = Bytes::at(function, node.args[0], 0).base =>
                {
                    let is_followed = first_followed
                        .get(&base)
                        .is_some_and(|&own| dominators.dominates(own, block));
                    if !is_followed {
                        first_followed.insert(base, block);
                    }
                    !is_followed
                }
                _ => false,
            };
            risky.extend(is_risky.then_some(value));
        }
    }
    risky
}

/// Whether an instruction only computes or reads, and is more than part of an address or a test.
fn is_worth_sharing(function: &Function, value: Value) -> bool {
    let node = function.node(value);
    match node.op {
        Op::Load(access) => !access.volatile,
        Op::Binary(BinaryOp::Add, _) => function.bits_of(node.args[1]).is_none(),
        Op::Compare(_) => false,
        ref op => op.is_pure(),
    }
}

fn has_effect(function: &Function, value: Value) -> bool {
    let op = &function.node(value).op;
    !op.is_pure() && !matches!(op, Op::Load(access) if !access.volatile)
}

/// Moves the instructions that both arms of a block's branch begin with to before that branch.
fn hoist(editor: &mut Editor, risky: &EntitySet<Value>, block: Block) {
    let Terminator::Branch(_, arms) = editor.block(block).terminator else { return };
    if arms[0] == arms[1] || arms.iter().any(|&arm| editor.block(arm).predecessors.len() > 1) {
        return;
    }
    let [first, mut second] = arms.map(|arm| {
        let leading = editor.block(arm).instructions.iter().copied().take(LONGEST_ARM);
        let before_effects = leading.take_while(|&value| !has_effect(editor, value));
        before_effects
            .filter(|&value| is_worth_sharing(editor, value) && !risky.contains(value))
            .collect::<Vec<_>>()
    });
    let mut shared: Vec<(Value, Value)> = Vec::new();
    for value in first {
        let inputs = |value| {
            let Inputs { values, offset } = Inputs::of(editor, value);
            let hoisted = |input: Value| {
                shared.iter().find(|pair| pair.0 == input).map_or(input, |pair| pair.1)
            };
            Inputs { values: values.into_iter().map(hoisted).collect(), offset }
        };
        let own = inputs(value);
        let is_twin = |&other: &Value| is_alike(editor, value, other) && inputs(other) == own;
        // Two arms can only agree on inputs that come from before the branch.
        if let Some(twin) = second.iter().position(is_twin)
            && editor.attempt(editor.node(value).origin, SHARED)
        {
            let (last, instructions) = own.rebuild(editor, value);
            instructions.into_iter().for_each(|instruction| editor.place_last(block, instruction));
            shared.extend([(value, last), (second.remove(twin), last)]);
        }
    }
    for arm in arms.into_iter().filter(|_| !shared.is_empty()) {
        let fate =
            |value| shared.iter().find(|pair| pair.0 == value).map(|pair| Fate::Replace(pair.1));
        editor.edit_block(arm, |_, value| fate(value).unwrap_or(Fate::Keep));
    }
}

/// Turns `φ(f(a, c), f(b, c))` into `f(φ(a, b), c)`.
fn sink_inputs(
    editor: &mut Editor,
    risky: &EntitySet<Value>,
    uses: &mut SecondaryMap<Value, u32>,
    join: Block,
    phi: Value,
) -> Option<()> {
    let originals: Vec<Value> =
        editor.node(phi).args.iter().map(|&input| editor.resolve(input)).collect();
    let can_sink = |(&value, &before): (&Value, &Block)| {
        let mut later =
            editor.block(before).instructions.iter().rev().take_while(|&&other| other != value);
        editor.place(value) == Some(before)
            && uses[value] == 1
            && !risky.contains(value)
            && is_alike(editor, value, originals[0])
            && (editor.node(value).op.is_pure()
                || !has_effect(editor, value) && !later.any(|&other| has_effect(editor, other)))
    };
    if !originals.iter().zip(&editor.block(join).predecessors).all(can_sink) {
        return None;
    }
    let shared = share(editor, uses, join, &originals)?;
    uses[shared] = uses[phi];
    editor
        .edit_phis(join, |_, other| if other == phi { Fate::Replace(shared) } else { Fate::Keep });
    Some(())
}

/// Shares a store with which several of the ways into a join end. Gives the block that has it now.
fn sink_store(
    editor: &mut Editor,
    risky: &EntitySet<Value>,
    uses: &mut SecondaryMap<Value, u32>,
    join: Block,
) -> Option<Block> {
    let last_store = |&before: &Block| {
        let data = editor.block(before);
        let last = *data.instructions.iter().rfind(|&&value| !editor.node(value).op.is_pure())?;
        let is_plain = matches!(editor.node(last).op, Op::Store(access) if !access.volatile);
        (is_plain && !risky.contains(last) && data.terminator == Terminator::Jump(join))
            .then_some((before, last, memory::written_by(editor, last)?.bytes))
    };
    let ends: Vec<_> = editor.block(join).predecessors.iter().filter_map(last_store).collect();
    let twins = |&(_, store, bytes): &(Block, Value, Bytes)| {
        let is_twin = |other: &&(Block, Value, Bytes)| {
            let types = [store, other.1].map(|store| memory::accessed_type(editor, store));
            other.2 == bytes && is_alike(editor, store, other.1) && types[0] == types[1]
        };
        ends.iter().filter(is_twin).map(|&(before, store, _)| (before, store)).unzip()
    };
    let (sources, stores): (Vec<Block>, Vec<Value>) =
        ends.iter().map(twins).find(|group: &(Vec<_>, _)| group.0.len() > 1)?;
    if sources.len() == editor.block(join).predecessors.len() {
        return share(editor, uses, join, &stores).map(|_| join);
    }
    let middle = editor
        .attempt(editor.node(stores[0]).origin, SHARED)
        .then(|| editor.gather_edges(&sources, join))?;
    editor.block(middle).phis.iter().for_each(|&phi| uses[phi] = 1);
    Some(middle)
}

/// Replaces one instruction of each predecessor by one before all else in the join, if that takes
/// at most one φ.
fn share(
    editor: &mut Editor,
    uses: &mut SecondaryMap<Value, u32>,
    join: Block,
    originals: &[Value],
) -> Option<Value> {
    let all: Vec<Inputs> = originals.iter().map(|&original| Inputs::of(editor, original)).collect();
    let column = |index: usize| all.iter().map(move |inputs| inputs.values[index]);
    let mut inputs = all[0].clone();
    let differing: Vec<usize> = (0..inputs.values.len())
        .filter(|&index| column(index).any(|it| it != inputs.values[index]))
        .collect();
    let is_store = matches!(editor.node(originals[0]).op, Op::Store(_));
    // A constant costs nothing as an operand, but an instruction as the input of a φ.
    let is_free =
        |&index: &usize| is_store || column(index).all(|input| editor.constant_of(input).is_none());
    let ty = |input| editor.node(input).ty;
    let is_uniform =
        |&index: &usize| column(index).all(|input| ty(input) == ty(inputs.values[index]));
    let fits = differing.len() <= 1
        && differing.iter().all(is_free)
        && differing.iter().all(is_uniform)
        && all.iter().all(|other| other.offset == inputs.offset);
    if !fits || !editor.attempt(editor.node(originals[0]).origin, SHARED) {
        return None;
    }
    if let [index] = differing[..] {
        let choices: Vec<Value> = column(index).collect();
        inputs.values[index] = editor.add_phi(join, &choices, editor.node(choices[0]).ty?);
        // The base of an address may be left with a dead user, which only keeps it from sinking.
        if inputs.offset != 0 && index == 0 {
            choices.iter().for_each(|&choice| uses[choice] += 1);
        }
    }
    inputs.values.iter().for_each(|&input| uses[input] += 1);
    let (shared, instructions) = inputs.rebuild(editor, originals[0]);
    instructions.into_iter().rev().for_each(|instruction| editor.place_first(join, instruction));
    for (&original, before) in originals.iter().zip(editor.block(join).predecessors.clone()) {
        editor.edit_block(
            before,
            |_, value| if value == original { Fate::Remove } else { Fate::Keep },
        );
    }
    Some(shared)
}

fn is_alike(function: &Function, a: Value, b: Value) -> bool {
    let (a, b) = (function.node(a), function.node(b));
    (&a.op, a.ty) == (&b.op, b.ty)
}

/// The arguments of an instruction, with the constant taken off an address, since each arm adds
/// that for itself.
#[derive(Clone, PartialEq)]
struct Inputs {
    values: Arguments,
    offset: i32,
}

impl Inputs {
    fn of(editor: &Editor, value: Value) -> Self {
        let node = editor.node(value);
        let mut values: Arguments =
            node.args.iter().map(|&argument| editor.resolve(argument)).collect();
        let mut offset = 0;
        if let Op::Load(_) | Op::Store(_) = node.op
            && let Bytes { base: Base::Value(base), offset: own, .. } =
                Bytes::at(editor, values[0], 0)
        {
            (values[0], offset) = (editor.resolve(base), own);
        }
        Inputs { values, offset }
    }

    /// A node like `model` with these inputs, and the nodes that must become instructions for it.
    fn rebuild(mut self, editor: &mut Editor, model: Value) -> (Value, Vec<Value>) {
        let Node { op, ty, .. } = editor.node(model).clone();
        editor.origin = None;
        let mut nodes = Vec::new();
        if self.offset != 0 {
            let terms = [self.values[0], editor.integer(Type::I32, self.offset.into())];
            self.values[0] =
                editor.recipe(Op::Binary(BinaryOp::Add, Overflow::Wraps), &terms, Some(Type::I32));
            nodes.push(self.values[0]);
        }
        let last = editor.recipe(op, &self.values, ty);
        nodes.push(last);
        (last, nodes)
    }
}
