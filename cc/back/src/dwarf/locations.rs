//! Location lists: where each variable is at each [point](super::points).
//!
//! A piece has a location at a point only if all the point's views agree on it. gdb reads memory
//! as the machine has it, so where a store was moved, the bytes of a variable are replaced or
//! withheld, and a pointer that the store goes through is withheld.

use std::collections::BTreeMap;

use doc_ir::source::Global;
use doc_rangefmt::{Function, Home, MemoryRange, Missing, Position, Range, Recipe, RecipeNode};
use doc_rangefmt::{Source, SymbolId, Target, Variable, VariableId};
use gimli::write::{AttributeValue, Expression, Location, LocationList};
use rustc_hash::FxHashMap;
use smallvec::SmallVec;

use super::expression::{Content, Part, location};
use super::points::{Point, Points, View};
use super::sections::Code;
use super::stops::ancestors;
use super::{Builder, types};

/// Moved stores to further places in one variable make all of it unavailable.
const MAX_SLOTS: usize = 16;

pub(super) struct Locations<'a> {
    function: &'a Function,
    code: &'a Code<'a>,
    points: &'a Points,
    /// The memory ranges that concern each variable, and each global, sorted by `low`.
    local_stores: FxHashMap<VariableId, Vec<&'a MemoryRange>>,
    global_stores: BTreeMap<SymbolId, Vec<&'a MemoryRange>>,
}

/// Something to locate.
struct Subject<'a> {
    /// `None` for a global, which is in scope everywhere.
    variable: Option<&'a Variable>,
    home: Home,
    size: u32,
    slots: Vec<Slot<'a>>,
    /// Sorted by `low`.
    stores: Vec<Store<'a>>,
}

/// Bytes of a subject that are always in one place together.
struct Slot<'a> {
    offset: u32,
    size: u32,
    ranges: &'a [Range],
}

#[derive(Clone, Copy)]
struct Store<'a> {
    range: &'a MemoryRange,
    /// The offset of the slot that it writes. `None` puts the whole subject in doubt.
    slot: Option<u32>,
}

type Contents = SmallVec<[Content; 2]>;

impl<'a> Locations<'a> {
    pub(crate) fn new(function: &'a Function, code: &'a Code, points: &'a Points) -> Self {
        let mut local_stores = FxHashMap::<_, Vec<_>>::default();
        let mut global_stores = BTreeMap::<_, Vec<_>>::new();
        for range in &function.memory {
            match range.target {
                Target::Local(it) | Target::Through(it) => {
                    local_stores.entry(it).or_default().push(range)
                }
                Target::Global(symbol) => global_stores.entry(symbol).or_default().push(range),
                Target::Unnamed => {}
            }
        }
        Locations { function, code, points, local_stores, global_stores }
    }

    /// The globals with moved stores, and the offsets between which those lie.
    pub(crate) fn moved_globals(&self) -> Vec<(SymbolId, std::ops::Range<u32>)> {
        let end =
            |stores: &[&MemoryRange]| stores.iter().map(|it| it.high.offset + 4).max().unwrap_or(0);
        self.global_stores.iter().map(|(&symbol, it)| (symbol, it[0].low.offset..end(it))).collect()
    }

    pub(crate) fn of_variable(
        &self,
        builder: &mut Builder,
        id: VariableId,
    ) -> Option<AttributeValue> {
        let variable = &self.function.variables[id];
        let slots = self.function.pieces_of(id).map(|ranges| Slot {
            offset: ranges[0].piece.offset,
            size: ranges[0].piece.size,
            ranges,
        });
        let size = if variable.indirect { 4 } else { variable.size };
        let mut subject = Subject {
            variable: Some(variable),
            home: variable.home,
            size,
            slots: slots.collect(),
            stores: Vec::new(),
        };
        self.add_stores(&mut subject, self.local_stores.get(&id));
        self.locate(builder, &subject)
    }

    pub(crate) fn of_global(
        &self,
        builder: &mut Builder,
        global: &Global,
    ) -> Option<AttributeValue> {
        let (home, size) = (Home::Static(global.symbol), types::size(builder.source, global.ty));
        let mut subject =
            Subject { variable: None, home, size, slots: Vec::new(), stores: Vec::new() };
        self.add_stores(&mut subject, None);
        self.locate(builder, &subject)
    }

    fn add_stores(&self, subject: &mut Subject<'a>, local: Option<&Vec<&'a MemoryRange>>) {
        let global = match subject.home {
            Home::Static(symbol) => self.global_stores.get(&symbol),
            _ => None,
        };
        for &range in local.into_iter().chain(global).flatten() {
            let offset = self.offset_in(subject, range);
            let slot = offset.filter(|&offset| subject.make_slot(offset, range.size));
            subject.stores.push(Store { range, slot });
        }
        subject.stores.sort_by_key(|store| store.range.low);
    }

    /// Where in the subject a store goes, if that is a constant.
    fn offset_in(&self, subject: &Subject, store: &MemoryRange) -> Option<u32> {
        if matches!(store.target, Target::Through(_)) || subject.is_indirect() {
            return None;
        }
        let offset = match (self.function.recipes[store.address?], subject.home) {
            (RecipeNode::Frame(offset), Home::Frame(start)) => offset.checked_sub(start)?,
            (RecipeNode::Address(symbol, offset), Home::Static(home)) if symbol == home => offset,
            _ => return None,
        };
        offset.try_into().ok()
    }

    fn locate(&self, builder: &mut Builder, subject: &Subject) -> Option<AttributeValue> {
        let mut expression = |contents: Option<&Contents>| -> Option<Expression> {
            let parts = subject.parts(contents?);
            location(builder, self.function, subject.home, &parts, subject.is_indirect())
        };
        let changes = self.changes(subject);
        if let [(_, only)] = &changes[..] {
            return expression(only.as_ref()).map(AttributeValue::Exprloc);
        }
        let mut list = vec![Location::BaseAddress { address: self.code.address(0) }];
        let ends = changes.iter().skip(1).map(|(offset, _)| *offset).chain([self.function.size]);
        for ((begin, contents), end) in changes.iter().zip(ends) {
            if let Some(data) = expression(contents.as_ref()) {
                list.push(Location::OffsetPair { begin: (*begin).into(), end: end.into(), data });
            }
        }
        (list.len() > 1).then(|| {
            AttributeValue::LocationListRef(builder.dwarf.unit.locations.add(LocationList(list)))
        })
    }

    /// The offsets at which the contents of the slots change; `None` while all is in doubt.
    fn changes(&self, subject: &Subject) -> Vec<(u32, Option<Contents>)> {
        let ranges =
            subject.slots.iter().flat_map(|slot| slot.ranges).flat_map(|it| [it.low, it.high]);
        let stores = subject.stores.iter().flat_map(|it| [it.range.low, it.range.high]);
        // The point at a boundary can have views on both sides; from the next on, all is steady.
        let candidates = ranges.chain(stores).map(|position| self.points.first_reaching(position));
        let mut candidates: Vec<_> = candidates.flat_map(|it| [it, it + 1]).chain([0]).collect();
        candidates.sort_unstable();
        candidates.dedup();

        let mut waiting = &subject.stores[..];
        let mut active: Vec<Store> = Vec::new();
        let mut changes: Vec<(u32, Option<Contents>)> = Vec::new();
        for point in candidates.into_iter().map_while(|index| self.points.points.get(index)) {
            let views = self.points.views(point);
            let started =
                waiting.partition_point(|it| it.range.low <= views[views.len() - 1].position);
            active.extend(waiting.split_off(..started).unwrap_or_default());
            active.retain(|store| views[0].position < store.range.high);
            let contents = self.agreed(subject, point, &active);
            if changes.last().is_none_or(|(_, last)| *last != contents) {
                changes.push((point.offset, contents));
            }
        }
        changes
    }

    fn agreed(&self, subject: &Subject, point: &Point, stores: &[Store]) -> Option<Contents> {
        let views = self.points.views(point);
        let mut relevant = views.iter().filter(|view| views.len() > 1 && self.sees(view, subject));
        let first = relevant.next().unwrap_or(&views[views.len() - 1]);
        let mut agreed = subject.contents(first.position, stores)?;
        for view in relevant {
            let contents = subject.contents(view.position, stores)?;
            agreed
                .iter_mut()
                .zip(contents)
                .for_each(|(agreed, other)| *agreed = agreed.meet(other));
        }
        Some(agreed)
    }

    fn sees(&self, view: &View, subject: &Subject) -> bool {
        let (Some(variable), Some(statement)) = (subject.variable, view.statement) else {
            return true;
        };
        let mut scopes = ancestors(self.function, self.function.statements[statement].scope);
        scopes.any(|scope| scope == variable.scope)
    }
}

impl Subject<'_> {
    fn is_indirect(&self) -> bool {
        self.variable.is_some_and(|variable| variable.indirect)
    }

    /// Whether there is a slot of just these bytes, or one could be added.
    fn make_slot(&mut self, offset: u32, size: u32) -> bool {
        let index = self.slots.partition_point(|slot| slot.offset + slot.size <= offset);
        let next = self.slots.get(index);
        if next.is_some_and(|slot| (slot.offset, slot.size) == (offset, size)) {
            return true;
        }
        let fits = offset.saturating_add(size) <= next.map_or(self.size, |slot| slot.offset);
        let is_added = fits && self.slots.len() < MAX_SLOTS;
        if is_added {
            self.slots.insert(index, Slot { offset, size, ranges: &[] });
        }
        is_added
    }

    fn contents(&self, position: Position, stores: &[Store]) -> Option<Contents> {
        let stores = stores.iter().filter(|it| (it.range.low..it.range.high).contains(&position));
        if stores.clone().any(|store| store.slot.is_none()) {
            return None;
        }
        let contents = self.slots.iter().map(|slot| {
            let stored = stores.clone().filter(|store| store.slot == Some(slot.offset));
            let stored =
                stored.map(|store| known(store.range.value).map_or(Content::Lost, Content::Value));
            stored.reduce(Content::meet).unwrap_or_else(|| slot.content(position))
        });
        Some(contents.collect())
    }

    /// All bytes of the subject, in order. Neighbours without a value of their own are joined.
    fn parts(&self, contents: &Contents) -> SmallVec<[Part; 2]> {
        let mut parts = SmallVec::<[Part; 2]>::new();
        let mut extend_to = |end: u32, content: Content| {
            let offset = parts.last().map_or(0, |last| last.offset + last.size);
            match parts.last_mut() {
                Some(last) if last.content == content && !matches!(content, Content::Value(_)) => {
                    last.size = end - last.offset;
                }
                _ if end > offset => parts.push(Part { offset, size: end - offset, content }),
                _ => {}
            }
        };
        for (slot, &content) in self.slots.iter().zip(contents) {
            extend_to(slot.offset, Content::AtHome);
            extend_to(slot.offset + slot.size, content);
        }
        extend_to(self.size, Content::AtHome);
        if parts.is_empty() {
            parts.push(Part { offset: 0, size: 0, content: Content::AtHome });
        }
        parts
    }
}

impl Slot<'_> {
    fn content(&self, position: Position) -> Content {
        let started = &self.ranges[..self.ranges.partition_point(|range| range.low <= position)];
        match started.last().filter(|range| position < range.high).map(|range| range.value) {
            None => Content::AtHome,
            Some(Source::Known(_, recipe)) => Content::Value(recipe),
            Some(Source::Missing(Missing::Unset)) => Content::Unset,
            Some(Source::Missing(_)) => Content::Lost,
        }
    }
}

fn known(source: Source) -> Option<Recipe> {
    match source {
        Source::Known(_, recipe) => Some(recipe),
        Source::Missing(_) => None,
    }
}
