//! From addresses to offsets in the range tables, and back.
//!
//! Where `-Os` has shared code, one address stands for several offsets. In an abstracted procedure
//! the return address tells them apart. A *join* is code that several paths run: a common tail, or a
//! folded function. There it takes the [`InEdge`] by which the activation came in, which only a run
//! can know.

use doc_rangefmt::{Frame, FunctionId, Layout, Spot, StatementId, Tables};
use rustc_hash::{FxHashMap, FxHashSet};
use smallvec::SmallVec;

use super::{Program, Site};

/// What the instruction at an address can be.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) struct Placement {
    pub function: FunctionId,
    pub offset: u32,
    /// It is the first to run for its offset, so the stops are passed here.
    pub is_arrival: bool,
}

pub(crate) type Placements = SmallVec<[Placement; 2]>;

/// A join, by its first address.
pub(crate) type JoinId = u32;

/// An edge into a join: the address of the instruction that ran before it, or `None` for the path
/// in whose function the join lies.
pub(crate) type InEdge = Option<u32>;

/// One function's offsets in a join.
#[derive(Clone)]
struct Path {
    offsets: std::ops::Range<u32>,
    join: JoinId,
    from: Vec<u32>,
}

/// Where and how a join is entered.
#[derive(Clone)]
pub(crate) struct JoinEntries {
    /// That of the activation which passes.
    pub frame: Frame,
    pub addresses: Vec<u32>,
    /// It is entered once in each activation, from the function's first instruction.
    pub is_whole_function: bool,
    /// Each entry with what runs before it on a path other than the host's.
    guests: FxHashSet<(u32, u32)>,
    has_host: bool,
}

#[derive(Clone)]
struct Extent {
    /// For a procedure, the address of the call.
    call: Option<u32>,
    start: u32,
    size: u32,
    /// The greatest end of this and the earlier extents with the same `call`.
    reach: u32,
    first: Placement,
}

#[derive(Clone, Default)]
pub(crate) struct CodeMap {
    layouts: FxHashMap<FunctionId, (Layout, Vec<Path>)>,
    /// Sorted by call and start.
    extents: Vec<Extent>,
    /// Sorted: the addresses of each procedure's parts, with a call that runs them.
    procedures: Vec<(u32, u32, u32)>,
    /// For the call of a procedure, whether that goes on to a function.
    procedure_calls: FxHashMap<u32, bool>,
    /// The delay slots of the jumps with which procedures go on to a function.
    onward_slots: FxHashSet<u32>,
    joins: FxHashMap<JoinId, JoinEntries>,
    joins_by_entry: FxHashMap<u32, SmallVec<[JoinId; 1]>>,
}

/// No procedure is longer, in bytes.
const LONGEST_PROCEDURE: u32 = 1 << 12;

fn address(tables: &Tables, id: FunctionId, spot: Spot) -> u32 {
    let symbol = spot.code.unwrap_or(tables.function(id).symbol);
    tables.unit(id).symbols[symbol].address.wrapping_add(spot.offset)
}

impl JoinEntries {
    /// The instructions that can run just before it, on a path other than the host's.
    pub(crate) fn guest_sources(&self) -> impl Iterator<Item = u32> {
        self.guests.iter().map(|&(_, source)| source)
    }
}

impl CodeMap {
    /// `layouts` are by unit and function.
    pub(crate) fn new(tables: &Tables, mut layouts: Vec<Vec<Option<Layout>>>) -> Self {
        let mut map = CodeMap::default();
        for id in tables.functions() {
            if let Some(layout) = layouts.get_mut(id.unit).and_then(|it| it[id.index].take()) {
                map.add_stretches(tables, id, &layout);
                let paths = map.add_joins(tables, id, &layout);
                map.layouts.insert(id, (layout, paths));
            }
        }
        map.extents.sort_by_key(|it| (it.call, it.start));
        for alike in map.extents.chunk_by_mut(|one, other| one.call == other.call) {
            let mut reach = 0;
            for extent in alike {
                reach = extent.reach.max(reach);
                extent.reach = reach;
            }
        }
        map.procedures.sort_unstable();
        map.procedures.dedup();
        map
    }

    fn add_stretches(&mut self, tables: &Tables, function: FunctionId, layout: &Layout) {
        let mut follows_glue = false;
        for stretch in &layout.stretches {
            let (start, size) = (address(tables, function, stretch.at), stretch.size);
            let (call, reach) =
                (stretch.call.map(|it| address(tables, function, it)), start.saturating_add(size));
            let is_arrival = !std::mem::replace(&mut follows_glue, stretch.is_glue);
            let first = Placement { function, offset: stretch.offset, is_arrival };
            self.extents.push(Extent { call, start, size, reach, first });
            if let Some(call) = call {
                self.procedures.push((start, reach, call));
                *self.procedure_calls.entry(call).or_default() |= stretch.ends_in_call;
                self.onward_slots.extend(stretch.ends_in_call.then_some(reach.wrapping_sub(4)));
            }
        }
    }

    fn add_joins(&mut self, tables: &Tables, id: FunctionId, layout: &Layout) -> Vec<Path> {
        let paths = layout.joins.iter().map(|details| {
            let [join, entry] = [details.top, details.entry].map(|it| address(tables, id, it));
            let from: Vec<u32> = details.from.iter().map(|&it| address(tables, id, it)).collect();
            let frame =
                tables.function(id).span_at(details.low).map_or(Frame::Window, |it| it.frame);
            let (addresses, guests) = Default::default();
            let entries =
                JoinEntries { frame, addresses, is_whole_function: true, guests, has_host: false };
            let entries = self.joins.entry(join).or_insert(entries);
            entries.is_whole_function &=
                (details.low, details.high) == (0, tables.function(id).size);
            entries.guests.extend(from.iter().map(|&from| (entry, from)));
            entries.has_host |= from.is_empty();
            let joins = self.joins_by_entry.entry(entry).or_default();
            if !joins.contains(&join) {
                joins.push(join);
                entries.addresses.push(entry);
            }
            Path { offsets: details.low..details.high, join, from }
        });
        paths.collect()
    }

    pub(crate) fn is_empty(&self) -> bool {
        self.layouts.is_empty()
    }

    pub(crate) fn layout(&self, id: FunctionId) -> Option<&Layout> {
        self.layouts.get(&id).map(|(layout, _)| layout)
    }

    pub(crate) fn entries(&self, join: JoinId) -> &JoinEntries {
        &self.joins[&join]
    }

    /// The joins that can be entered at an address.
    pub(crate) fn joins_entered_at(&self, address: u32) -> &[JoinId] {
        self.joins_by_entry.get(&address).map_or(&[], |joins| joins)
    }

    /// The edge by which a join is entered if control goes from `previous` to `address`, if it is.
    pub(crate) fn edge_taken(&self, join: JoinId, previous: u32, address: u32) -> Option<InEdge> {
        let entries = self.entries(join);
        if entries.guests.contains(&(address, previous)) {
            return Some(Some(previous));
        }
        (entries.has_host && address == join).then_some(None)
    }

    /// The joins that an offset lies in, the innermost first.
    pub(crate) fn joins_around(&self, id: FunctionId, offset: u32) -> impl Iterator<Item = JoinId> {
        self.paths_around(id, offset).map(|path| path.join)
    }

    /// Common tails never overlap, and only the join of a whole folded function, which is the first,
    /// lies around others. So an offset can be in the last path that has begun, and in the first.
    fn paths_around(&self, id: FunctionId, offset: u32) -> impl Iterator<Item = &Path> {
        let paths = self.layouts.get(&id).map_or(&[][..], |(_, paths)| paths);
        let begun = &paths[..paths.partition_point(|it| it.offsets.start <= offset)];
        let around = begun.last().into_iter().chain(begun.first().filter(|_| begun.len() > 1));
        around.filter(move |path| path.offsets.contains(&offset))
    }

    /// Keeps the placements that lie on the paths which `edge_into` names, as far as it can.
    pub(crate) fn narrow(
        &self,
        placements: &mut Placements,
        mut edge_into: impl FnMut(JoinId) -> Option<InEdge>,
    ) {
        let mut asked = SmallVec::<[JoinId; 2]>::new();
        while let [first, _, ..] = placements[..]
            && let Some(join) =
                self.joins_around(first.function, first.offset).find(|it| !asked.contains(it))
        {
            asked.push(join);
            let from = |it: &Placement| {
                Some(
                    &self.paths_around(it.function, it.offset).find(|path| path.join == join)?.from,
                )
            };
            let is_open = placements.iter().all(|it| from(it).is_some())
                && placements.iter().any(|it| from(it) != from(&first));
            let Some(edge) = is_open.then(|| edge_into(join)).flatten() else { continue };
            let takes = |it: &Placement| {
                from(it)
                    .is_some_and(|from| edge.map_or(from.is_empty(), |edge| from.contains(&edge)))
            };
            if placements.iter().any(takes) {
                placements.retain(|it| takes(it));
            }
        }
    }

    /// For the call of an abstracted procedure: whether that goes on to a function.
    pub(crate) fn procedure_call(&self, address: u32) -> Option<bool> {
        self.procedure_calls.get(&address).copied()
    }

    /// Whether a function begins after this delay slot, to return to the procedure's caller.
    pub(crate) fn is_onward_slot(&self, address: u32) -> bool {
        self.onward_slots.contains(&address)
    }

    fn add_placements(&self, address: u32, call: Option<u32>, placements: &mut Placements) {
        let before = &self.extents
            [..self.extents.partition_point(|it| (it.call, it.start) <= (call, address))];
        for extent in before.iter().rev().take_while(|it| it.call == call && it.reach > address) {
            let (distance, first) = (address - extent.start, extent.first);
            if distance < extent.size {
                let is_arrival = first.is_arrival || distance > 0;
                placements.push(Placement { offset: first.offset + distance, is_arrival, ..first });
            }
        }
    }
}

impl Program {
    /// What the instruction at an address can be, while `%o7` holds `link`.
    pub(crate) fn placements(&self, address: u32, link: Option<u32>) -> Placements {
        let mut placements = Placements::new();
        match self.tables.function_at(address) {
            Some((function, offset)) if self.code.layout(function).is_none() => {
                placements.push(Placement { function, offset, is_arrival: true })
            }
            _ => self.code.add_placements(address, None, &mut placements),
        }
        if placements.is_empty() && link.is_some() {
            self.code.add_placements(address, link, &mut placements);
        }
        placements
    }

    /// What it can be at any time, in order.
    pub(crate) fn all_placements(&self, address: u32) -> Placements {
        let (mut placements, all) = (self.placements(address, None), &self.code.procedures);
        let before = all[..all.partition_point(|it| it.0 <= address)].iter().rev();
        let near = before.take_while(|it| address - it.0 < LONGEST_PROCEDURE);
        for &(.., call) in near.filter(|it| address < it.1) {
            self.code.add_placements(address, Some(call), &mut placements);
        }
        placements.sort_unstable_by_key(|it| (it.function, it.offset));
        placements.dedup();
        placements
    }

    /// What it is, if that does not depend on the path.
    pub(crate) fn sole_placement(&self, address: u32) -> Option<Placement> {
        if let [only] = self.placements(address, None)[..] { Some(only) } else { None }
    }

    /// Where the stops of an offset are passed.
    pub(crate) fn address_of(&self, id: FunctionId, offset: u32) -> Option<u32> {
        let own = Some(Spot { code: None, offset });
        let spot = self.code.layout(id).map_or(own, |layout| layout.arrival(offset))?;
        Some(address(&self.tables, id, spot))
    }

    /// Every address that runs for some offsets of a function, glue included.
    pub(crate) fn code_of(
        &self,
        id: FunctionId,
        offsets: std::ops::Range<u32>,
    ) -> SmallVec<[u32; 4]> {
        let Some(layout) = self.code.layout(id) else {
            return offsets.step_by(4).filter_map(|it| self.address_of(id, it)).collect();
        };
        let spots = layout.stretches_in(offsets.clone()).iter().flat_map(|stretch| {
            let own = stretch.offset.max(offsets.start)..stretch.end().min(offsets.end);
            own.step_by(4).map(|offset| stretch.spot_of(offset))
        });
        spots.map(|spot| address(&self.tables, id, spot)).collect()
    }

    /// The offset at which a frame waits, given the delay slot of its call.
    pub(crate) fn waiting(&self, slot: Placement) -> Placement {
        let Some(layout) = self.code.layout(slot.function) else { return slot };
        let onward = layout.onward_slot(slot.offset);
        Placement { offset: onward.unwrap_or(slot.offset), ..slot }
    }

    /// The other statements whose instructions are also those of this one.
    pub(crate) fn sharers(&self, (id, statement): Site) -> Vec<Site> {
        if self.code.layout(id).is_none() {
            return Vec::new();
        }
        let function = self.tables.function(id);
        let ends = function.code.iter().skip(1).map(|it| it.offset).chain([function.size]);
        let own = function.code.iter().zip(ends).filter(|(span, _)| span.owner == Some(statement));
        let addresses = own.flat_map(|(span, end)| self.code_of(id, span.offset..end));
        let owners =
            addresses.flat_map(|it| self.all_placements(it)).filter_map(|it| self.owner(it));
        let mut owners: Vec<_> = owners.filter(|&site| site != (id, statement)).collect();
        owners.sort_unstable();
        owners.dedup();
        owners
    }

    /// The statement that an instruction works for.
    pub(crate) fn owner(&self, Placement { function, offset, .. }: Placement) -> Option<Site> {
        Some((function, self.tables.function(function).span_at(offset)?.owner?))
    }

    /// The statement that the source program is in while an instruction runs.
    pub(crate) fn current(
        &self,
        Placement { function, offset, .. }: Placement,
    ) -> Option<StatementId> {
        self.tables.function(function).span_at(offset)?.current
    }
}
