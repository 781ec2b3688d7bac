//! Checks the invariants of a function:
//!
//! - predecessors mirror terminators, and each φ has an argument for each;
//! - operands have the types that their operation takes;
//! - an instruction uses only instructions and real φs, which dominate it;
//! - whatever an event, a ghost φ or a recipe names is grounded where it is named.

use cranelift_entity::SecondaryMap;
use rustc_hash::FxHashSet;

use crate::*;

type Checked = Result<(), String>;

/// The first broken invariant.
pub fn verify(function: &Function) -> Checked {
    let dominators = Dominators::new(function);
    let mut verifier = Verifier { function, dominators: &dominators, defined: SecondaryMap::new() };
    dominators.order().iter().try_for_each(|&block| verifier.define(block))?;
    dominators.order().iter().try_for_each(|&block| {
        verifier.block(block).map_err(|error| format!("in {block}: {error}"))
    })
}

struct Verifier<'a> {
    function: &'a Function,
    dominators: &'a Dominators,
    /// The block of each definition, and how many of its items come before.
    defined: SecondaryMap<Value, Option<(Block, usize)>>,
}

enum Item<'a> {
    Instruction(Value),
    Event(&'a Event),
}

/// The instructions and events of a block, in their order.
fn items(function: &Function, block: Block) -> impl Iterator<Item = Item<'_>> {
    let data = function.block(block);
    let body = data.instructions.iter().flat_map(|&value| {
        function.events_before(value).iter().map(Item::Event).chain([Item::Instruction(value)])
    });
    body.chain(data.closing_events.iter().map(Item::Event))
}

fn ensure(holds: bool, otherwise: impl FnOnce() -> String) -> Checked {
    if holds { Ok(()) } else { Err(otherwise()) }
}

impl Verifier<'_> {
    fn define(&mut self, block: Block) -> Checked {
        let data = self.function.block(block);
        let phis = data
            .phis
            .iter()
            .map(|&phi| (phi, 0, true))
            .chain(data.ghost_phis.iter().map(|&phi| (phi, 0, false)));
        let body = items(self.function, block).zip(1..).filter_map(|(item, index)| match item {
            Item::Instruction(value) => Some((value, index, true)),
            Item::Event(event) => Some((self.function.ghost_load(event)?, index, false)),
        });
        for (value, index, is_real) in phis.chain(body) {
            ensure(self.defined[value].replace((block, index)).is_none(), || {
                format!("{value} is defined twice")
            })?;
            ensure(self.function.place(value) == is_real.then_some(block), || {
                format!("{value} does not know its place")
            })?;
        }
        Ok(())
    }

    /// Checks a block's edges and φs, and that all which its instructions and events name is
    /// grounded.
    fn block(&self, block: Block) -> Checked {
        let (function, data) = (self.function, self.function.block(block));
        for target in data.terminator.successors() {
            let count = function
                .block(target)
                .predecessors
                .iter()
                .filter(|&&before| before == block)
                .count();
            ensure(count == 1, || format!("{target} lists it {count} times as a predecessor"))?;
        }
        for &before in &data.predecessors {
            ensure(self.dominators.rank(before) > 0, || {
                format!("its predecessor {before} cannot be reached")
            })?;
            ensure(function.block(before).terminator.targets().contains(&block), || {
                format!("{before} does not lead here")
            })?;
        }
        for &phi in data.phis.iter().chain(&data.ghost_phis) {
            let node = function.node(phi);
            ensure(node.op == Op::Phi && node.args.len() == data.predecessors.len(), || {
                format!("{phi} does not fit its block")
            })?;
            self.types(phi)?;
            for (&input, &before) in node.args.iter().zip(&data.predecessors) {
                self.grounded(
                    input,
                    (before, usize::MAX),
                    function.place(phi).is_some(),
                    &mut FxHashSet::default(),
                )?;
            }
        }
        let mut seen = FxHashSet::default();
        for (item, index) in items(function, block).zip(1..) {
            let is_real = matches!(item, Item::Instruction(_));
            let named = match item {
                Item::Instruction(value) => {
                    self.types(value).map(|()| function.node(value).args.to_vec())?
                }
                Item::Event(&Event { kind: EventKind::Read(load), guard }) => {
                    function.node(load).args.iter().copied().chain(guard).collect()
                }
                Item::Event(event) => event.values().collect(),
            };
            named
                .into_iter()
                .try_for_each(|value| self.grounded(value, (block, index), is_real, &mut seen))?;
        }
        data.terminator.argument().map_or(Ok(()), |argument| {
            self.grounded(argument, (block, usize::MAX), true, &mut seen)
        })
    }

    /// Checks that a value can be had before the item with this index. An instruction (`is_real`)
    /// needs one that is really computed.
    fn grounded(
        &self,
        value: Value,
        (block, index): (Block, usize),
        is_real: bool,
        seen: &mut FxHashSet<Value>,
    ) -> Checked {
        let mut pending = vec![value];
        while let Some(value) = pending.pop() {
            if matches!(
                self.function.node(value).op,
                Op::Constant(_) | Op::Parameter(_) | Op::ResultAddress
            ) {
                continue;
            }
            ensure(!is_real || self.function.place(value).is_some(), || {
                format!("an instruction uses {value}, which has none")
            })?;
            match (self.defined[value], self.function.recipe_operands(value)) {
                (Some((own, earlier)), _) => {
                    let dominates = if own == block {
                        earlier < index
                    } else {
                        self.dominators.dominates(own, block)
                    };
                    ensure(dominates, || format!("{value} does not dominate its use"))?;
                }
                (None, []) => return Err(format!("{value} is defined nowhere")),
                (None, operands) if seen.insert(value) => {
                    self.types(value)?;
                    pending.extend(operands);
                }
                _ => {}
            }
        }
        Ok(())
    }

    /// Checks that a node's operands and result have the types that its operation takes.
    fn types(&self, value: Value) -> Checked {
        let node = self.function.node(value);
        let types: Vec<_> =
            node.args.iter().map(|&argument| self.function.node(argument).ty).collect();
        let word = Some(Type::I32);
        let fits = |ty: Option<Type>, access: &Access| {
            ty.is_some_and(|ty| ty.size() == u32::from(access.size.max(4)))
        };
        let agree = match (&node.op, &types[..]) {
            (Op::Phi | Op::Materialize, all) => all.iter().all(|&ty| ty == node.ty),
            (Op::Binary(BinaryOp::Pair, _), all) => all == [word; 2] && node.ty == Some(Type::I64),
            (Op::Binary(BinaryOp::Shl | BinaryOp::Shr | BinaryOp::ShrUnsigned, _), all) => {
                all == [node.ty, word]
            }
            (Op::Binary(..), all) => all == [node.ty; 2],
            (Op::Compare(_), [left, right]) => left == right && node.ty == word,
            (Op::Select, all) => all == [word, node.ty, node.ty],
            (Op::Unary(_), [operand]) => operand.is_some() && node.ty.is_some(),
            (Op::Load(access), all) => all == [word] && fits(node.ty, access),
            (Op::Store(access), &[address, stored]) => address == word && fits(stored, access),
            (Op::Compare(_) | Op::Unary(_) | Op::Store(_), _) => false,
            (_, all) => all.iter().all(Option::is_some),
        };
        ensure(agree, || format!("the operands of {value} have the wrong types"))
    }
}
