//! Finds the memory in which the machine may not hold what the source program does.
//!
//! Any activation can have such memory. What the callers have does not change while they wait, so
//! its bounds are carried from one moment to the next, and a read outside them need not unwind.

use std::ops::Range;
use std::sync::Arc;

use doc_rangefmt::{FunctionId, MemoryRange, Position, VariableId};
use doc_sparc::Reg;

use super::Process;
use super::stack::Kind;
use crate::program::Placement;

#[derive(Clone, Copy)]
pub(super) struct Patch {
    pub activation: usize,
    pub function: FunctionId,
    /// `None` if it could be anywhere.
    pub address: Option<u32>,
    pub size: u32,
    pub content: Content,
}

#[derive(Clone, Copy)]
pub(super) enum Content {
    Moved(MemoryRange),
    Reserved(VariableId),
    /// It is one of these on a path that the activation may or may not be on.
    OnUnknownPath,
}

impl Patch {
    fn extent(&self) -> Range<u64> {
        self.address
            .map_or(0..1 << 32, |start| start.into()..u64::from(start) + u64::from(self.size))
    }
}

#[derive(Default)]
pub(super) struct Patches {
    /// At the present moment. Those of inner activations come first.
    innermost: Option<Vec<Patch>>,
    all: Option<Vec<Patch>>,
    callers: Bounds,
    /// When `callers` held.
    clock: u64,
}

impl Patches {
    pub(crate) fn forget_moment(&mut self) {
        (self.innermost, self.all) = (None, None);
    }
}

/// Two ranges that cover some patches, so that those in the stack do not put all data in doubt.
#[derive(Default)]
struct Bounds([Option<Range<u64>>; 2]);

impl Bounds {
    fn cover(&mut self, patch: &Patch, stack_pointer: u32) {
        let (new, side) = (patch.extent(), usize::from(patch.address >= Some(stack_pointer)));
        let old = self.0[side].take().unwrap_or(new.clone());
        self.0[side] = Some(old.start.min(new.start)..old.end.max(new.end));
    }
}

fn overlap(one: &Range<u64>, other: &Range<u64>) -> bool {
    one.start < other.end && other.start < one.end
}

impl Process {
    /// Where the machine's memory is not the source program's: `None` stands for anywhere.
    pub(crate) fn doubtful_memory(&mut self) -> Vec<Option<(u32, u32)>> {
        let has_outer = self.callers_bounds().next().is_some();
        self.patches(has_outer).iter().map(|patch| Some((patch.address?, patch.size))).collect()
    }

    /// The address and size of each patch of an activation that a signal has interrupted.
    pub(super) fn interrupted_memory(&mut self) -> Vec<(u32, u32)> {
        let mut patches = self.patches(true).to_vec();
        patches.retain(|it| {
            self.activation(it.activation).is_some_and(|it| it.under_signal.is_some())
        });
        patches.iter().filter_map(|patch| Some((patch.address?, patch.size))).collect()
    }

    /// The address and size of each store that an activation has moved.
    pub(super) fn moved_stores(&mut self, activation: usize) -> crate::Result<Vec<(u32, u32)>> {
        let mut moved = self.patches_of(activation);
        moved.retain(|patch| matches!(patch.content, Content::Moved(_)));
        let mut stores: Vec<_> =
            moved.iter().filter_map(|it| Some((it.address?, it.size))).collect();
        if stores.len() < moved.len() {
            let bytes = self.replayed_stores(activation);
            let bytes = bytes.ok_or("a store was moved, and its address is not known")?;
            stores.extend(
                bytes.chunk_by(|one, next| one + 1 == *next).map(|it| (it[0], it.len() as u32)),
            );
        }
        Ok(stores)
    }

    pub(super) fn patches_over(&mut self, address: u32, size: u32) -> Vec<Patch> {
        let wanted = address.into()..u64::from(address) + u64::from(size);
        let has_outer = self.callers_bounds().any(|bounds| overlap(bounds, &wanted));
        let patches = self.patches(has_outer).iter();
        patches.filter(|patch| overlap(&patch.extent(), &wanted)).copied().collect()
    }

    /// With those of the callers, this unwinds the whole stack, once for each moment.
    fn patches(&mut self, with_callers: bool) -> &[Patch] {
        if !with_callers {
            let own = self.patches.innermost.take().unwrap_or_else(|| self.patches_of(0));
            return self.patches.innermost.insert(own);
        }
        let all = self
            .patches
            .all
            .take()
            .unwrap_or_else(|| [self.patches_of(0), self.cover_callers(0)].concat());
        self.patches.all.insert(all)
    }

    /// Two ranges that cover the patches of the callers. This unwinds the whole stack.
    pub(super) fn exact_callers_bounds(&mut self) -> [Option<Range<u64>>; 2] {
        self.cover_callers(0);
        self.patches.callers.0.clone()
    }

    /// Unwinds only the activations that have begun since it was last asked.
    fn callers_bounds(&mut self) -> impl Iterator<Item = &Range<u64>> {
        let (then, now) = (self.patches.clock, self.target.clock());
        if now != then {
            self.cover_callers(if now > then { then } else { 0 });
        }
        self.patches.callers.0.iter().flatten()
    }

    /// Widens the bounds by the patches of callers, out to the first activation that already had
    /// its window at the clock `known`; at 0, they start anew. Returns those patches.
    fn cover_callers(&mut self, known: u64) -> Vec<Patch> {
        let (mut patches, mut callee) = (Vec::new(), 0);
        while let Some(it) = self.activation(callee)
            && !(it.has_window
                && !matches!(it.kind, Kind::AtCrash { .. })
                && self.target.window_opened_at(it.window).is_some_and(|it| it < known))
        {
            callee += 1;
            patches.extend(self.patches_of(callee));
        }
        if known == 0 {
            self.patches.callers = Bounds::default();
        }
        let stack_pointer = self.target.register(Reg::SP);
        patches.iter().for_each(|patch| self.patches.callers.cover(patch, stack_pointer));
        // Callers that cannot be seen now, as from a crash's handler, may be seen later.
        let is_cut_off = self.activation(callee).is_none()
            && (self.has_ended || self.crashes.any_apart() || self.stack_damage().is_some());
        self.patches.clock = if is_cut_off { known } else { self.target.clock() };
        patches
    }

    /// The memory in which one activation makes the source differ from the machine: its moved
    /// stores, and its variables that have an address but live elsewhere.
    fn patches_of(&mut self, activation: usize) -> Vec<Patch> {
        let (program, mut patches) = (Arc::clone(&self.program), Vec::new());
        let own = self.activation(activation).filter(|it| !matches!(it.kind, Kind::AtCrash { .. }));
        let Some(details) = own else { return patches };
        for Placement { function, offset, .. } in self.candidates(activation) {
            let (tables, content) = (program.tables.function(function), Content::OnUnknownPath);
            let moved =
                tables.memory_at(Position { offset, ..details.position }).map(|_| (None, 0));
            let reserved = program.index(function).reserved.iter().map(|&(variable, offset)| {
                (Some(details.base.wrapping_add_signed(offset)), tables.variables[variable].size)
            });
            let doubtful = moved.chain(reserved);
            patches.extend(doubtful.map(|(address, size)| Patch {
                activation,
                function,
                address,
                size,
                content,
            }));
        }
        let Some(function) = details.function else { return patches };
        let tables = program.tables.function(function);
        for range in tables.memory_at(details.position) {
            let address = range.address.and_then(|it| self.evaluate(activation, it).ok());
            let (address, content) = (address.map(|it| it as u32), Content::Moved(*range));
            if !address.is_some_and(|address| self.is_skipped_address(address)) {
                patches.push(Patch { activation, function, address, size: range.size, content });
            }
        }
        let Some(statement) = details.statement else { return patches };
        for &(variable, offset) in &program.index(function).reserved {
            let (size, scope) = (tables.variables[variable].size, tables.variables[variable].scope);
            if program.is_within((function, statement), scope) {
                let address = Some(details.base.wrapping_add_signed(offset));
                let content = Content::Reserved(variable);
                patches.push(Patch { activation, function, address, size, content });
            }
        }
        patches
    }
}
