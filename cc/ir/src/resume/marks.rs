//! Finds the values and the unnamed slots that are live where a function can be resumed, and makes
//! variables of them.

use cranelift_entity::{EntitySet, SecondaryMap};
use rustc_hash::FxHashMap;

use super::{CALL_NUMBER, PENDING, calls};
use crate::*;

/// The steps that the search may take for each block and each point, which keeps it linear.
const STEPS_FOR_EACH: usize = 64;
const FEWEST_STEPS: usize = 100_000;

/// A place in a block: `2 * i` for the events before instruction `i`, and `2 * i + 1` for that
/// instruction. The terminator counts as the last instruction.
type Spot = (Block, usize);

/// Marks a function that the front end has just made. Returns false, and leaves it as it is, if so
/// many values wait at so many points that the marks would not be linear in its size.
pub fn mark(function: &mut Function) -> bool {
    let mentions = Mentions::of(function);
    let mut search = Search::new(function);
    let mut pending: FxHashMap<Spot, Vec<Value>> = FxHashMap::default();
    for (value, accesses) in mentions.values.iter().filter(|(_, it)| !it.reads.is_empty()) {
        let Some(points) = search.live_points(accesses) else { return false };
        points.into_iter().for_each(|point| pending.entry(point).or_default().push(value));
    }
    let mut live_slots = mentions.exposed_slots;
    for (slot, accesses) in mentions.slots.iter() {
        let Some(points) = search.live_points(accesses) else { return false };
        live_slots.extend((!points.is_empty()).then_some(slot));
    }
    let points = search.points;

    // Nothing refers to a landmark by its number, and how many there are depends on macros.
    let real_count = function.variables.values().take_while(|it| it.landmark().is_none()).count();
    let mut real: Vec<_> = std::mem::take(&mut function.variables).into();
    let landmarks = real.split_off(real_count);
    function.variables = real.into();
    for slot in function.slots.keys().filter(|&slot| live_slots.contains(slot)) {
        let size = function.slots[slot].size;
        function.slots[slot].variable = (size > 0).then(|| add_variable(function, "", size));
    }
    add_events(function, &points, pending);
    function.variables.extend(landmarks);
    true
}

/// Gives each point's pending values, and its number among its statement's calls, to variables.
fn add_events(
    function: &mut Function,
    points: &SecondaryMap<Block, Vec<usize>>,
    mut pending: FxHashMap<Spot, Vec<Value>>,
) {
    let mut by_statement: FxHashMap<Option<StatementId>, Vec<Value>> = FxHashMap::default();
    for call in calls(function) {
        by_statement.entry(function.node(call).origin).or_default().push(call);
    }
    let several = by_statement.into_values().filter(|calls| calls.len() > 1);
    let numbers: FxHashMap<Value, u64> = several.flat_map(|it| it.into_iter().zip(0..)).collect();

    // By name and type, and by how many of that type the point needs before it.
    let mut variables: FxHashMap<(&str, Type, usize), VariableId> = FxHashMap::default();
    for block in function.blocks() {
        for &position in &points[block] {
            let index = position / 2;
            let call = (position % 2 == 1).then(|| function.block(block).instructions[index]);
            let number = call.and_then(|call| numbers.get(&call));
            let number = number.map(|&it| function.constant(Type::I32, Constant::Bits(it)));
            let values = pending.remove(&(block, position)).unwrap_or_default().into_iter();
            let named = values.map(|it| (PENDING, it)).chain(number.map(|it| (CALL_NUMBER, it)));
            let (mut assigns, mut declares) = (Vec::<Event>::new(), Vec::<Event>::new());
            let mut counts: FxHashMap<(&str, Type), usize> = FxHashMap::default();
            for (name, value) in named {
                let ty = function.node(value).ty.unwrap_or(Type::I32);
                let (count, size) = (counts.entry((name, ty)).or_default(), ty.size());
                let variable = *variables
                    .entry((name, ty, *count))
                    .or_insert_with(|| add_variable(function, name, size));
                *count += 1;
                assigns.push(EventKind::Assign(Piece { variable, offset: 0, size }, value).into());
                declares.push(EventKind::Declare(variable).into());
            }
            if assigns.is_empty() {
                continue;
            }
            let events = events_before(function, block, index);
            if call.is_some() {
                events.extend(assigns);
                events_before(function, block, index + 1).splice(0..0, declares);
            } else {
                let around = |event: Event| match event.kind {
                    EventKind::Stop(_) => [&assigns[..], &[event], &declares].concat(),
                    _ => vec![event],
                };
                *events = events.iter().copied().flat_map(around).collect();
            }
        }
    }
}

/// The events before an instruction of a block, or after the last one, before its terminator.
fn events_before(function: &mut Function, block: Block, index: usize) -> &mut Vec<Event> {
    let data = &mut function.blocks[block];
    data.instructions.get(index).map_or(&mut data.closing_events, |&it| &mut function.events[it])
}

pub(super) fn add_variable(function: &mut Function, name: &str, size: u32) -> VariableId {
    let routine = function.scopes[ScopeId::OUTERMOST].routine.as_ref();
    let routine = routine.expect("the outermost scope is the function's");
    function.variables.push(Variable {
        name: name.into(),
        kind: VariableKind::Artificial,
        location: routine.location,
        scope: ScopeId::OUTERMOST,
        visible_from: StatementId::from_u32(0),
        // Nobody is shown it, so any type of the unit will do.
        ty: routine.ty,
        size,
        home: Home::Nowhere,
        indirect: false,
        lengths: Vec::new(),
    })
}

/// Where a value or a slot is defined and where it is read. Both are sorted.
#[derive(Clone, Default)]
struct Accesses {
    writes: smallvec::SmallVec<[Spot; 1]>,
    reads: smallvec::SmallVec<[Spot; 1]>,
}

/// What the instructions of a function do with its values, and with its slots that have no variable.
#[derive(Default)]
struct Mentions {
    values: SecondaryMap<Value, Accesses>,
    slots: SecondaryMap<SlotId, Accesses>,
    /// Those that are not only loaded and stored as a whole, and so may be live anywhere.
    exposed_slots: EntitySet<SlotId>,
}

impl Mentions {
    fn of(function: &Function) -> Self {
        let mut mentions = Mentions::default();
        for block in function.blocks() {
            let data = function.block(block);
            for (index, &value) in data.instructions.iter().enumerate() {
                let (node, spot) = (function.node(value), (block, 2 * index + 1));
                mentions.values[value].writes.push(spot);
                for (number, &argument) in node.args.iter().enumerate() {
                    mentions.add(function, argument, Some(&node.op).filter(|_| number == 0), spot);
                }
            }
            if let Some(argument) = data.terminator.argument() {
                mentions.add(function, argument, None, (block, 2 * data.instructions.len() + 1));
            }
        }
        mentions
    }

    /// Notes one argument. `first_of` is the operation, if this is its first.
    fn add(&mut self, function: &Function, argument: Value, first_of: Option<&Op>, spot: Spot) {
        match function.constant_of(argument) {
            Some(Constant::Slot(slot, offset)) if function.slots[slot].variable.is_none() => {
                let is_whole =
                    |it: &Access| offset == 0 && function.slots[slot].size == it.size.into();
                match first_of {
                    Some(Op::Load(access)) if is_whole(access) => self.slots[slot].reads.push(spot),
                    Some(Op::Store(access)) if is_whole(access) => {
                        self.slots[slot].writes.push(spot)
                    }
                    _ => _ = self.exposed_slots.insert(slot),
                }
            }
            _ if function.place(argument).is_some() => self.values[argument].reads.push(spot),
            _ => {}
        }
    }
}

/// Walks backwards from reads to writes, and collects the points that it passes.
struct Search<'a> {
    function: &'a Function,
    /// For each block, the positions of its stops and calls, in order.
    points: SecondaryMap<Block, Vec<usize>>,
    /// The number of the last walk that came to the end of each block.
    visits: SecondaryMap<Block, usize>,
    walks: usize,
    steps_left: usize,
}

impl<'a> Search<'a> {
    fn new(function: &'a Function) -> Self {
        let (mut points, mut size) = (SecondaryMap::<Block, Vec<usize>>::new(), 0);
        let has_stop =
            |events: &[Event]| events.iter().any(|it| matches!(it.kind, EventKind::Stop(_)));
        for block in function.blocks() {
            let (data, own) = (function.block(block), &mut points[block]);
            for (index, &value) in data.instructions.iter().enumerate() {
                own.extend(has_stop(function.events_before(value)).then_some(2 * index));
                own.extend(matches!(function.node(value).op, Op::Call(_)).then_some(2 * index + 1));
            }
            own.extend(has_stop(&data.closing_events).then_some(2 * data.instructions.len()));
            size += 1 + own.len();
        }
        let steps_left = FEWEST_STEPS + STEPS_FOR_EACH * size;
        Search { function, points, visits: SecondaryMap::new(), walks: 0, steps_left }
    }

    /// The points that lie between a write and a read of it. `None` once the steps are used up.
    fn live_points(&mut self, accesses: &Accesses) -> Option<Vec<Spot>> {
        self.walks += 1;
        let (mut found, mut waiting) = (Vec::new(), accesses.reads.clone());
        while let Some(end @ (block, position)) = waiting.pop() {
            let earlier = &accesses.writes[..accesses.writes.partition_point(|&it| it < end)];
            let write = earlier.last().filter(|it| it.0 == block).map(|it| it.1);
            let own = &self.points[block];
            let first = write.map_or(0, |write| own.partition_point(|&it| it <= write));
            let passed = &own[first..own.partition_point(|&it| it < position).max(first)];
            self.steps_left =
                self.steps_left.checked_sub(passed.len() + usize::from(write.is_none()))?;
            found.extend(passed.iter().map(|&position| (block, position)));
            if write.is_none() {
                for &before in &self.function.block(block).predecessors {
                    if std::mem::replace(&mut self.visits[before], self.walks) != self.walks {
                        waiting.push((before, usize::MAX));
                    }
                }
            }
        }
        found.sort_unstable();
        found.dedup();
        Some(found)
    }
}
