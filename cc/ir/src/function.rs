//! Functions and their blocks. Outside this crate they can only be read.

use cranelift_entity::{EntityRef, EntitySet, PrimaryMap, SecondaryMap, entity_impl};
use rustc_hash::FxHashMap;
use smallvec::{SmallVec, smallvec};

use crate::{
    Constant, Event, Node, Op, Remark, Returns, Scope, ScopeId, Statement, StatementId, SymbolId,
    Type, Value, Variable, VariableId,
};

#[derive(Clone, Copy, PartialEq, Eq, Hash, PartialOrd, Ord)]
pub struct Block(u32);
entity_impl!(Block, "b");

#[derive(Clone, Copy, PartialEq, Eq, Hash, PartialOrd, Ord)]
pub struct SlotId(u32);
entity_impl!(SlotId, "slot");

#[derive(Clone, Debug)]
pub struct Function {
    pub symbol: SymbolId,
    pub signature: Signature,
    pub attributes: Attributes,
    pub slots: PrimaryMap<SlotId, Slot>,
    /// The symbols that stand for the labels whose address is taken.
    pub labels: Vec<SymbolId>,
    pub scopes: PrimaryMap<ScopeId, Scope>,
    pub statements: PrimaryMap<StatementId, Statement>,
    /// The home of all but static variables is `Nowhere` until the back end has placed the slots.
    pub variables: PrimaryMap<VariableId, Variable>,
    /// What the optimizer has done, in order.
    pub remarks: Vec<Remark>,
    pub(crate) removals: crate::Removals,
    pub(crate) requests: crate::Requests,
    pub(crate) nodes: PrimaryMap<Value, Node>,
    pub(crate) constants: FxHashMap<(Type, Constant), Value>,
    pub(crate) blocks: PrimaryMap<Block, BlockData>,
    /// The events that come just before each instruction.
    pub(crate) events: SecondaryMap<Value, Vec<Event>>,
    pub(crate) places: SecondaryMap<Value, Option<Block>>,
    /// See [`Function::is_displaced`].
    pub(crate) displaced: EntitySet<Value>,
    pub(crate) kept_frame: Option<Box<crate::resume::KeptFrame>>,
}

#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Signature {
    pub parameters: Vec<Type>,
    pub returns: Returns,
    pub variadic: bool,
}

#[derive(Clone, Copy, Debug, Default)]
pub struct Attributes {
    pub inlining: Inlining,
    /// The body is only for inlining; the symbol is defined elsewhere (C99 `inline`).
    pub inline_only: bool,
    /// Calls `setjmp` or the like, so a call may return twice.
    pub calls_setjmp: bool,
}

#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub enum Inlining {
    Never,
    #[default]
    Allowed,
    Hinted,
    Always,
}

/// Memory in the frame. Every local variable starts out in one.
#[derive(Clone, Debug)]
pub struct Slot {
    pub size: u32,
    /// At most 8.
    pub align: u32,
    pub variable: Option<VariableId>,
    /// No instruction uses it any more, and `Assign` events give its variable's value.
    pub promoted: bool,
}

#[derive(Clone, Debug)]
pub struct BlockData {
    /// Each predecessor once, however many of its edges lead here.
    pub predecessors: Vec<Block>,
    pub phis: Vec<Value>,
    /// The φs that only events and recipes use. They cost no code.
    pub ghost_phis: Vec<Value>,
    pub instructions: Vec<Value>,
    /// The events between the last instruction and the terminator.
    pub closing_events: Vec<Event>,
    pub terminator: Terminator,
    /// The statement that the terminator works for.
    pub origin: Option<StatementId>,
    /// The source says that it seldom runs (`__builtin_expect`).
    pub cold: bool,
}

#[derive(Clone, Debug, PartialEq)]
pub enum Terminator {
    Jump(Block),
    /// Goes to the first block if the `I32` is not zero.
    Branch(Value, [Block; 2]),
    /// On an `I32`. The cases are sorted and disjoint.
    Switch {
        value: Value,
        cases: Vec<Case>,
        default: Block,
    },
    /// A computed `goto`, with one target for each of the function's `labels`. A function has at
    /// most one, so a label's address can be that of whatever block its edge leads to.
    Dispatch(Value, Vec<Block>),
    Return(Option<Value>),
    /// Also follows a call that never returns.
    Unreachable,
}

/// The values from `low` to `high`, both included, compared as signed.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Case {
    pub low: i32,
    pub high: i32,
    pub target: Block,
}

impl Terminator {
    /// The target of each edge, so a block may come up more than once.
    pub fn targets(&self) -> SmallVec<[Block; 2]> {
        match self {
            Terminator::Jump(target) => smallvec![*target],
            Terminator::Branch(_, targets) => SmallVec::from_buf(*targets),
            Terminator::Switch { cases, default, .. } => {
                cases.iter().map(|case| case.target).chain([*default]).collect()
            }
            Terminator::Dispatch(_, targets) => targets.as_slice().into(),
            Terminator::Return(_) | Terminator::Unreachable => SmallVec::new(),
        }
    }

    /// Each target once, sorted.
    pub fn successors(&self) -> SmallVec<[Block; 2]> {
        let mut targets = self.targets();
        targets.sort_unstable();
        targets.dedup();
        targets
    }

    pub(crate) fn targets_mut(&mut self) -> impl Iterator<Item = &mut Block> {
        let (targets, cases): (&mut [Block], &mut [Case]) = match self {
            Terminator::Jump(target) => (std::slice::from_mut(target), &mut []),
            Terminator::Branch(_, targets) => (targets, &mut []),
            Terminator::Switch { cases, default, .. } => (std::slice::from_mut(default), cases),
            Terminator::Dispatch(_, targets) => (targets, &mut []),
            Terminator::Return(_) | Terminator::Unreachable => (&mut [], &mut []),
        };
        targets.iter_mut().chain(cases.iter_mut().map(|case| &mut case.target))
    }

    pub(crate) fn argument_mut(&mut self) -> Option<&mut Value> {
        match self {
            Terminator::Branch(value, _)
            | Terminator::Switch { value, .. }
            | Terminator::Dispatch(value, _) => Some(value),
            Terminator::Return(value) => value.as_mut(),
            Terminator::Jump(_) | Terminator::Unreachable => None,
        }
    }

    pub fn argument(&self) -> Option<Value> {
        match *self {
            Terminator::Branch(value, _)
            | Terminator::Switch { value, .. }
            | Terminator::Dispatch(value, _) => Some(value),
            Terminator::Return(value) => value,
            Terminator::Jump(_) | Terminator::Unreachable => None,
        }
    }
}

impl Function {
    /// Which pass of the optimizer last took code from each statement.
    pub fn removals(&self) -> &crate::Removals {
        &self.removals
    }

    /// What flags, attributes and pragmas ask of its code.
    pub fn requests(&self) -> crate::Requests {
        self.requests
    }

    /// The first block. It has no predecessors.
    pub fn entry(&self) -> Block {
        Block::new(0)
    }

    /// The value of the parameter with this index.
    pub fn parameter(&self, index: usize) -> Value {
        Value::new(index)
    }

    /// The value of [`Op::ResultAddress`].
    pub fn result_address(&self) -> Value {
        Value::new(self.signature.parameters.len())
    }

    pub fn block(&self, block: Block) -> &BlockData {
        &self.blocks[block]
    }

    /// Every block that was ever made. Those that cannot be reached are empty.
    pub fn blocks(&self) -> cranelift_entity::Keys<Block> {
        self.blocks.keys()
    }

    pub fn node(&self, value: Value) -> &Node {
        &self.nodes[value]
    }

    /// Every value that was ever made.
    pub fn values(&self) -> cranelift_entity::Keys<Value> {
        self.nodes.keys()
    }

    /// The events that come just before an instruction.
    pub fn events_before(&self, instruction: Value) -> &[Event] {
        &self.events[instruction]
    }

    /// Every event of a block, in order.
    pub fn events_in(&self, block: Block) -> impl Iterator<Item = &Event> {
        let data = &self.blocks[block];
        data.instructions.iter().flat_map(|&value| &self.events[value]).chain(&data.closing_events)
    }

    /// The block of an instruction or a real φ.
    pub fn place(&self, value: Value) -> Option<Block> {
        self.places[value]
    }

    /// The arguments of a value that is computed where it is named, having no place of its own.
    pub fn recipe_operands(&self, value: Value) -> &[Value] {
        let node = &self.nodes[value];
        let is_ghost = matches!(node.op, Op::Phi | Op::Load(_)) && node.ty.is_some();
        if self.places[value].is_none() && !is_ghost { &node.args } else { &[] }
    }

    /// Which argument of the φs of `to` comes from its predecessor `from`.
    pub fn edge_index(&self, from: Block, to: Block) -> usize {
        self.blocks[to]
            .predecessors
            .iter()
            .position(|&before| before == from)
            .expect("the edge exists")
    }

    /// The bits of a constant number.
    pub fn bits_of(&self, value: Value) -> Option<u64> {
        if let Op::Constant(Constant::Bits(bits)) = self.nodes[value].op {
            Some(bits)
        } else {
            None
        }
    }

    pub fn constant_of(&self, value: Value) -> Option<Constant> {
        match self.nodes[value].op {
            Op::Constant(constant) => Some(constant),
            _ => None,
        }
    }

    pub(crate) fn constant(&mut self, ty: Type, constant: Constant) -> Value {
        *self.constants.entry((ty, constant)).or_insert_with(|| {
            let op = Op::Constant(constant);
            self.nodes.push(Node { op, args: SmallVec::new(), ty: Some(ty), origin: None })
        })
    }

    /// Puts an instruction after all else in a block.
    pub(crate) fn append(&mut self, block: Block, value: Value) {
        let data = &mut self.blocks[block];
        data.instructions.push(value);
        self.places[value] = Some(block);
        if !data.closing_events.is_empty() {
            self.events[value] = std::mem::take(&mut data.closing_events);
        }
    }

    /// Puts events after all else in a block.
    pub(crate) fn leave_events(&mut self, block: Block, mut events: Vec<Event>) {
        let closing = &mut self.blocks[block].closing_events;
        if closing.is_empty() { *closing = events } else { closing.append(&mut events) }
    }

    pub(crate) fn opening_events(&mut self, block: Block) -> &mut Vec<Event> {
        let data = &mut self.blocks[block];
        data.instructions.first().map_or(&mut data.closing_events, |&first| &mut self.events[first])
    }

    pub(crate) fn edit_events(&mut self, block: Block, mut edit: impl FnMut(&mut Vec<Event>)) {
        let data = &mut self.blocks[block];
        data.instructions.iter().for_each(|&value| edit(&mut self.events[value]));
        edit(&mut data.closing_events);
    }

    /// Empties the blocks that cannot be reached, and gives the others their predecessors. Requires
    /// that none has any yet.
    pub(crate) fn link_blocks(&mut self) {
        let mut reached = EntitySet::new();
        reached.insert(self.entry());
        let mut pending = vec![self.entry()];
        while let Some(block) = pending.pop() {
            for target in self.blocks[block].terminator.targets() {
                let predecessors = &mut self.blocks[target].predecessors;
                if predecessors.last() != Some(&block) {
                    predecessors.push(block);
                }
                if reached.insert(target) {
                    pending.push(target);
                }
            }
        }
        for block in self.blocks().filter(|&block| !reached.contains(block)) {
            self.blocks[block] = BlockData::default();
        }
    }

    pub(crate) fn new_block(&mut self) -> Block {
        self.blocks.push(BlockData::default())
    }
}

impl Default for BlockData {
    fn default() -> Self {
        BlockData {
            predecessors: Vec::new(),
            phis: Vec::new(),
            ghost_phis: Vec::new(),
            instructions: Vec::new(),
            closing_events: Vec::new(),
            terminator: Terminator::Unreachable,
            origin: None,
            cold: false,
        }
    }
}
