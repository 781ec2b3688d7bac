//! What rides along with machine code, so that ranges can be derived from it at the very end.
//!
//! Machine code holds values in 32-bit words, so a 64-bit value is followed as two.

use doc_ir::{AliasClass, Block, Bytes, Event, StatementId, Value};

use crate::convention;
use crate::machine::Reg;

/// Something that happens between two instructions. Marks keep their order, and instructions move
/// past them.
#[derive(Clone, Debug)]
pub(crate) enum Mark {
    Source(Event),
    Merge(Box<Merge>),
    /// The source program makes a store here whose instruction comes later.
    Deferred(Box<Deferred>),
    /// The source program makes a store here whose instruction has already run.
    CaughtUp(Span),
    /// The source program makes an access or a division here that can fault.
    Risk(Risk),
}

/// An operation that can fault. The instructions that carry it out name it as their `risk`.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub(crate) struct Risk {
    pub operation: Value,
    /// As for an event.
    pub guard: Option<Value>,
}

/// An edge of the IR into a block with φs or several predecessors has just been taken.
#[derive(Clone, Debug)]
pub(crate) struct Merge {
    /// Its place among the predecessors of `to`.
    pub edge: usize,
    pub to: Block,
    /// Where allocation put the φs.
    pub holders: Vec<(Word, Holder)>,
}

impl Merge {
    /// Each word of each φ, ghosts included, with the word that it takes on this edge.
    pub(crate) fn inputs<'a>(
        &self,
        function: &'a doc_ir::Function,
    ) -> impl Iterator<Item = (Word, Word)> + 'a {
        let (block, edge) = (function.block(self.to), self.edge);
        block.phis.iter().chain(&block.ghost_phis).flat_map(move |&value| {
            let node = function.node(value);
            let halves = Half::all(node.ty.map_or(4, |ty| ty.size())).iter();
            halves
                .map(move |&half| (Word { value, half }, Word::of(function, node.args[edge], half)))
        })
    }
}

#[derive(Clone, Debug)]
pub(crate) struct Deferred {
    pub span: Span,
    /// The register that the instruction will store.
    pub from: Reg,
    pub origin: Option<StatementId>,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash, PartialOrd, Ord)]
pub(crate) struct Word {
    pub value: Value,
    pub half: Half,
}

/// A 32-bit value is its own `Low` half.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash, PartialOrd, Ord)]
pub(crate) enum Half {
    High,
    Low,
}

impl Half {
    /// The halves of a value of `size` bytes, in the order in which memory and registers hold them.
    pub(crate) fn all(size: u32) -> &'static [Half] {
        if size == 8 { &[Half::High, Half::Low] } else { &[Half::Low] }
    }
}

impl Word {
    /// One name for all the values that are this same word: a cast that keeps the bits makes no
    /// instruction to name its result.
    pub(crate) fn of(function: &doc_ir::Function, mut value: Value, mut half: Half) -> Word {
        use doc_ir::{BinaryOp, Op, UnaryOp::*};
        loop {
            let node = function.node(value);
            let is_integer = |value| function.node(value).ty.is_some_and(|ty| !ty.is_float());
            (value, half) = match (&node.op, half) {
                (Op::Materialize | Op::Unary(Bitcast), _) => (node.args[0], half),
                (Op::Unary(Neg | Abs), Half::Low) if node.ty == Some(doc_ir::Type::F64) => {
                    (node.args[0], half)
                }
                (Op::Unary(High), _) => (node.args[0], Half::High),
                (Op::Binary(BinaryOp::Pair, _), Half::High) => (node.args[0], Half::Low),
                (Op::Binary(BinaryOp::Pair, _), Half::Low) => (node.args[1], Half::Low),
                (Op::Unary(Convert | ConvertUnsigned), Half::Low)
                    if is_integer(value) && is_integer(node.args[0]) =>
                {
                    (node.args[0], Half::Low)
                }
                _ => return Word { value, half },
            };
        }
    }
}

/// A place for one word.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash, PartialOrd, Ord)]
pub(crate) enum Holder {
    Register(Reg),
    Stack(StackWord),
}

impl Holder {
    /// A value only passes through here, and any callee may overwrite it.
    pub(crate) fn is_scratch(self) -> bool {
        let arguments = convention::argument_offset(convention::REGISTER_WORDS);
        matches!(self, Holder::Stack(word) if word.base == Reg::SP && word.offset < arguments)
    }

    /// The holder `count` words further on.
    pub(crate) fn plus(self, count: u8) -> Self {
        match self {
            Holder::Register(register) => Holder::Register(register.plus(count)),
            Holder::Stack(word) => Holder::Stack(word.plus(count)),
        }
    }
}

/// Stack memory that only the back end knows of: a spill slot or an incoming argument.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash, PartialOrd, Ord)]
pub(crate) struct StackWord {
    /// `%fp` or `%sp`.
    pub base: Reg,
    pub offset: i32,
}

impl StackWord {
    pub(crate) fn plus(self, count: u8) -> Self {
        StackWord { offset: self.offset + 4 * i32::from(count), ..self }
    }
}

/// What a load, store or call touches.
#[derive(Clone, Copy, Debug, PartialEq)]
pub(crate) enum Memory {
    /// A literal or a jump table.
    Constant,
    /// Outgoing arguments and the like.
    Scratch,
    Stack(StackWord),
    Source(Span),
}

/// Bytes that the source program reads or writes.
#[derive(Clone, Copy, Debug, PartialEq)]
pub(crate) struct Span {
    pub address: Value,
    pub offset: u32,
    pub size: u32,
    pub class: AliasClass,
    pub volatile: bool,
    /// The value that they hold after the access, or its half if they are half of it.
    pub content: Option<(Value, Option<Half>)>,
}

impl Span {
    /// What a load, store, copy or zeroing names.
    pub(crate) fn of(function: &doc_ir::Function, access: Value) -> Option<Span> {
        use doc_ir::Op;
        let node = function.node(access);
        let (size, class, volatile, content) = match node.op {
            Op::Load(how) => (how.size.into(), how.class, how.volatile, Some(access)),
            Op::Store(how) => (how.size.into(), how.class, how.volatile, Some(node.args[1])),
            Op::CopyBytes(extent) | Op::ZeroBytes(extent) => {
                (extent.size, AliasClass::default(), extent.volatile, None)
            }
            _ => return None,
        };
        let content = content.map(|value| (value, None));
        Some(Span { address: node.args[0], offset: 0, size, class, volatile, content })
    }

    pub(crate) fn bytes(&self, function: &doc_ir::Function) -> Bytes {
        let bytes = Bytes::at(function, self.address, self.size);
        Bytes { offset: bytes.offset.wrapping_add(self.offset as i32), ..bytes }
    }
}
