//! Follows the program's own memory: what can be read again from it, and where it is ahead of or
//! behind the source because a store was moved or deleted.
//!
//! ```text
//! code                              `g` in memory   so the debugger reads `g`
//!   | write {store g, v1}           behind          from wherever v1 is
//!   %o1 = add %o0, 1                behind          from wherever v1 is
//!   store g, %o1 ; v2               right           from memory
//! ```
//!
//! Memory that is ahead or behind is [`Stale`]. If it is so on either path into a merge, it is so after.

use cranelift_entity::EntitySet;
use doc_ir::{AliasClass, Constant, Effects, Function, Op, SlotId, StatementId, SymbolId, Value};
use doc_rangefmt::Timing;
use rustc_hash::FxHashMap;

use super::state::{Current, Readable, Stale, State};
use crate::machine::{Instruction, Kind};
use crate::marks::{Memory, Span};
use doc_ir::{Base, Bytes};

/// Only so many of the latest loads and stores are remembered.
const READABLE_LIMIT: usize = 40;
/// Past this many stale places, whole objects are put in doubt instead.
const STALE_LIMIT: usize = 128;

pub(crate) struct Memories<'a> {
    function: &'a Function,
    /// The sizes of the unit's own data.
    sizes: &'a FxHashMap<SymbolId, u32>,
    /// The slots that are reached by nothing but their own address plus an index.
    private: EntitySet<SlotId>,
}

impl<'a> Memories<'a> {
    pub(crate) fn new(function: &'a Function, sizes: &'a FxHashMap<SymbolId, u32>) -> Self {
        Memories { function, sizes, private: doc_ir::private_slots(function) }
    }

    /// A load that has no instruction here.
    pub(crate) fn read(&self, state: &mut State, load: Value) {
        let Some(span) = Span::of(self.function, load) else { return };
        let bytes = span.bytes(self.function);
        let is_lost = self.function.constant_of(span.address) == Some(Constant::Undefined);
        if !is_lost && !state.stale.iter().any(|stale| self.touches(stale, &bytes, span.class)) {
            self.remember(state, &span, bytes);
        }
    }

    /// A store that has no instruction here.
    pub(crate) fn write(&self, state: &mut State, store: Value, guarded: bool) {
        let Some(span) = Span::of(self.function, store) else { return };
        let bytes = span.bytes(self.function);
        let is_there =
            |known: &Readable| known.bytes == bytes && span.content == Some((known.value, None));
        if !guarded && state.readable.iter().any(is_there) {
            return self.overwrite(state, bytes, span.class);
        }
        let content = span.content.filter(|_| !guarded);
        self.defer(state, &Span { content, ..span }, self.function.node(store).origin);
    }

    pub(crate) fn defer(&self, state: &mut State, span: &Span, origin: Option<StatementId>) {
        let bytes = span.bytes(self.function);
        self.overwrite(state, bytes, span.class);
        self.add_stale(state, bytes, span, Timing::Late, origin);
    }

    pub(crate) fn catch_up(&self, state: &mut State, span: &Span) {
        let bytes = span.bytes(self.function);
        state.stale.retain(|stale| (stale.bytes, stale.timing) != (Some(bytes), Timing::Early));
        self.overwrite(state, bytes, span.class);
    }

    /// A real load or store.
    pub(crate) fn access(&self, state: &mut State, instruction: &Instruction, span: &Span) {
        let bytes = span.bytes(self.function);
        if !matches!(instruction.kind, Kind::Load { .. }) {
            state.readable.retain(|readable| !readable.bytes.may_overlap(&bytes));
            match instruction.moved {
                None => self.overwrite(state, bytes, span.class),
                Some(Timing::Early) => {
                    let unknown = Span { content: None, ..*span };
                    self.add_stale(state, bytes, &unknown, Timing::Early, instruction.origin);
                }
                Some(Timing::Late) => {
                    state.stale.retain(|stale| !is_owed(stale, instruction, span, bytes))
                }
            }
        }
        self.remember(state, span, bytes);
    }

    /// The place of a store that the source program does not see when it runs: one that is early,
    /// or one so late that the source has written there again.
    pub(crate) fn unseen_store<'i>(
        &self,
        state: &State,
        instruction: &'i Instruction,
    ) -> Option<&'i Span> {
        let Some(Memory::Source(span)) = &instruction.memory else { return None };
        let timing = instruction.moved?;
        let bytes = span.bytes(self.function);
        let is_newer = |stale: &Stale| {
            stale.timing == Timing::Late
                && !is_owed(stale, instruction, span, bytes)
                && self.touches(stale, &bytes, span.class)
        };
        let is_store = !matches!(instruction.kind, Kind::Load { .. });
        (timing == Timing::Early || is_store && state.stale.iter().any(is_newer)).then_some(span)
    }

    pub(crate) fn call(&self, state: &mut State, instruction: &Instruction) {
        let writes = match &instruction.kind {
            Kind::AfterCall(call) => call.effects == Effects::Writes,
            _ => true,
        };
        let exposed = |bytes: &Bytes| !bytes.is_in(&self.private);
        if writes {
            state.readable.retain(|readable| !exposed(&readable.bytes));
            for stale in
                state.stale.iter_mut().filter(|stale| stale.bytes.as_ref().is_none_or(exposed))
            {
                stale.content = None;
            }
        }
    }

    /// Drops what is said in terms of values that no longer mean the same.
    pub(crate) fn forget(&self, state: &mut State, outlives: &impl Fn(Value) -> bool) {
        let lasts = |bytes: &Bytes| !matches!(bytes.base, Base::Value(base) if !outlives(base));
        state.readable.retain(|readable| outlives(readable.value) && lasts(&readable.bytes));
        let crowded = state.stale.len() > STALE_LIMIT;
        for mut stale in std::mem::take(&mut state.stale) {
            stale.content = stale.content.filter(|&(value, _)| outlives(value));
            if let Some(bytes) = stale.bytes.filter(|bytes| crowded || !lasts(bytes)) {
                let class = AliasClass::default();
                stale = Stale { bytes: self.whole_object(&bytes), content: None, class, ..stale };
            }
            if let Some(twin) = state
                .stale
                .iter_mut()
                .find(|old| (old.bytes, old.timing) == (stale.bytes, stale.timing))
            {
                (twin.content, twin.class) = (None, AliasClass::default());
            } else {
                state.stale.push(stale);
            }
        }
    }

    pub(crate) fn whole_object(&self, bytes: &Bytes) -> Option<Bytes> {
        let size = match bytes.root {
            Base::Symbol(symbol) => *self.sizes.get(&symbol)?,
            Base::Slot(slot) => self.function.slots[slot].size,
            Base::Value(_) => return None,
        };
        Some(Bytes { base: bytes.root, offset: 0, size, root: bytes.root })
    }

    fn touches(&self, stale: &Stale, bytes: &Bytes, class: AliasClass) -> bool {
        let hidden =
            |a: &Bytes, b: &Bytes| a.is_in(&self.private) && matches!(b.root, Base::Value(_));
        stale.bytes.is_none_or(|own| {
            own.may_alias(stale.class, bytes, class) && !hidden(&own, bytes) && !hidden(bytes, &own)
        })
    }

    /// The source program writes `bytes`. No earlier store to them is owed any more, and what
    /// may have been there is no longer known.
    fn overwrite(&self, state: &mut State, bytes: Bytes, class: AliasClass) {
        for stale in std::mem::take(&mut state.stale) {
            if !self.touches(&stale, &bytes, class) {
                state.stale.push(stale);
                continue;
            }
            let vague = Stale { content: None, ..stale };
            let Some(own) =
                stale.bytes.filter(|own| own.base == bytes.base && stale.timing == Timing::Late)
            else {
                state.stale.push(vague);
                continue;
            };
            for (start, end) in [(own.offset.into(), bytes.offset.into()), (bytes.end(), own.end())]
            {
                if start < end {
                    let rest = Bytes { offset: start as i32, size: (end - start) as u32, ..own };
                    state.stale.push(Stale { bytes: Some(rest), ..vague });
                }
            }
        }
    }

    fn add_stale(
        &self,
        state: &mut State,
        bytes: Bytes,
        span: &Span,
        timing: Timing,
        origin: Option<StatementId>,
    ) {
        let current =
            if let Current::In(statement) = state.current { Some(statement) } else { None };
        let statement = origin.or(current).unwrap_or(StatementId::from_u32(0));
        state.add_stale(Stale {
            bytes: Some(bytes),
            class: span.class,
            content: span.content,
            timing,
            statement,
        });
    }

    fn remember(&self, state: &mut State, span: &Span, bytes: Bytes) {
        let Some((value, None)) = span.content else { return };
        let (signed, whole) = match self.function.node(value).op {
            Op::Constant(Constant::Undefined) => return,
            Op::Load(access) => {
                (access.signed, u32::from(access.size) == span.size || span.size == 4)
            }
            _ => (false, span.size >= 4),
        };
        let fact = Readable { value, bytes, signed };
        if whole && !span.volatile && !state.readable.contains(&fact) {
            if state.readable.len() == READABLE_LIMIT {
                state.readable.remove(0);
            }
            state.readable.push(fact);
        }
    }
}

/// Whether this late store is the one that `stale` waits for.
fn is_owed(stale: &Stale, store: &Instruction, span: &Span, bytes: Bytes) -> bool {
    (stale.bytes, stale.content, Some(stale.statement)) == (Some(bytes), span.content, store.origin)
}
