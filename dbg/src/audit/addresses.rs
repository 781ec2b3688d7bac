//! Decides whether two runs rightly hold different bits, because these come from an address.
//!
//! An object lies some distance further on in one build than in another: its displacement. Whatever
//! is made from its address differs by just that, wherever it points and whichever type it is read as.

use rustc_hash::{FxHashMap, FxHashSet};

use super::objects::{Object, Pointee, Side};
use super::run::STACK_SHIFT;
use super::{Builds, OPTIMIZED, REFERENCE};
use crate::Program;
use crate::program::Entity;

/// The heap starts at a page boundary after the data, and no page is larger than this.
const LARGEST_PAGE: u32 = 0x1_0000;
const SMALLEST_PAGE: u32 = 0x1000;
/// How many blocks, and how many frames, on each side of a stray pointer it may have been made from.
const NEIGHBOURS: usize = 8;
/// Two addresses on the stack are nearer to each other than this.
const STACK_REACH: u32 = 1 << 27;

/// How far the functions and static variables of the reference lie further on in the other builds.
pub(super) struct Displacements {
    /// In the twin, and in the optimized build.
    pairs: FxHashSet<[u32; 2]>,
    /// In the twin, each once. There are as many as the executable has sections.
    in_twin: Vec<u32>,
}

impl Displacements {
    pub(crate) fn of(builds: &Builds) -> Displacements {
        let [reference, twin, optimized] = builds.all().map(|program| static_addresses(program));
        let mut pairs = FxHashSet::default();
        for (name, address) in reference {
            if let (Some(in_twin), Some(in_optimized)) = (twin.get(&name), optimized.get(&name)) {
                pairs.insert([in_twin, in_optimized].map(|it| it.wrapping_sub(address)));
            }
        }
        let mut in_twin: Vec<u32> = pairs.iter().map(|it| it[0]).filter(|&it| it != 0).collect();
        in_twin.sort_unstable();
        in_twin.dedup();
        Displacements { pairs, in_twin }
    }

    /// Whether a word that is `expected` in the reference and `twin` in the twin is an address.
    /// That holds as well if some of its bytes have since been overwritten.
    pub(crate) fn is_address(&self, expected: u32, twin: u32) -> bool {
        let moved = twin.wrapping_sub(expected);
        let is_in_heap = |data: u32| {
            moved.is_multiple_of(SMALLEST_PAGE) && moved != 0 && moved.abs_diff(data) < LARGEST_PAGE
        };
        moved == STACK_SHIFT.wrapping_neg()
            || self.in_twin.iter().any(|&it| it == moved || is_in_heap(it))
    }

    /// Whether a pointer lies equally far from some object in all three runs. It may then have been
    /// formed from that object, and be in another only by accident.
    pub(crate) fn is_anchored(&self, sides: &mut [Side; 3], addresses: [u32; 3]) -> bool {
        let [expected, twin, found] = addresses;
        let moved = found.wrapping_sub(expected);
        let [reference, _, optimized] = sides;
        let below = reference.heap.blocks_below(expected).take(NEIGHBOURS);
        let mut blocks = below.chain(reference.heap.blocks_above(expected).take(NEIGHBOURS));
        self.pairs.contains(&[twin.wrapping_sub(expected), moved])
            || blocks
                .any(|it| optimized.heap.start_of(it.number) == Some(it.start.wrapping_add(moved)))
            || is_anchored_on_stack(reference, optimized, expected, moved)
    }
}

fn is_anchored_on_stack(
    reference: &mut Side,
    optimized: &mut Side,
    address: u32,
    moved: u32,
) -> bool {
    let Side { frames, process, .. } = reference;
    let holder = frames.partition_point(|frame| {
        process.activation(frame.activation).is_some_and(|it| it.base < address)
    });
    (holder.saturating_sub(NEIGHBOURS)..holder + NEIGHBOURS).any(|level| {
        let others = optimized.slots(level);
        let mut slots = reference.slots(level).into_iter();
        slots.any(|(declaration, start)| others.contains(&(declaration, start.wrapping_add(moved))))
    })
}

/// What is wrong with a pointer that points to `target` at `-O0` and not when optimized, as a clause
/// about it. `None` if it may dangle, or if the builds do not lay out its object alike.
///
/// One that is kept in memory, and so is not `is_variable`, often outlives the frame it points into.
pub(super) fn describe_stray(
    sides: &mut [Side; 3],
    addresses: [u32; 3],
    target: Pointee,
    is_variable: bool,
) -> Option<String> {
    let (expected, found) = (addresses[REFERENCE], addresses[OPTIMIZED]);
    let [reference, _, optimized] = sides;
    let is_local = matches!(target.object, Object::Local { .. });
    let same_object = optimized.pointees(found).into_iter().find(|it| it.object == target.object);
    if let Some(Pointee { offset, .. }) = same_object.filter(|_| is_variable || !is_local) {
        let expected = target.offset;
        return Some(format!(
            "points {expected} bytes into its object at -O0, but {offset} when optimized"
        ));
    }
    let (object, is_certain) = match target.object {
        Object::Local { .. } => ("a local variable", expected.abs_diff(found) > STACK_REACH),
        Object::Allocated(_) => {
            ("a block of the heap", reference.heap.is_level_with(optimized.heap))
        }
        Object::Global(name) => {
            // Labels and string literals have no symbols, and lie wherever the build put them.
            let is_named =
                reference.program.symbol_at(expected).is_some_and(|it| it.address == expected);
            let is_constant = reference.program.is_read_only(expected, 1)
                && optimized.program.is_read_only(found, 1);
            (name, optimized.program.symbol_named(name).is_some() && (is_named || !is_constant))
        }
    };
    let is_within = target.offset < target.size;
    (is_certain && is_within).then(|| {
        let found = optimized.program.show_address(found);
        format!("points into {object} at -O0, but to {found} when optimized")
    })
}

/// The addresses of a build's functions and static variables, by their unit's file and their name.
fn static_addresses(program: &Program) -> FxHashMap<(&str, &str), u32> {
    let mut addresses = FxHashMap::default();
    for (unit, names) in program.tables.units().iter().zip(&program.names) {
        let path = unit.files.values().next().map_or("", |file| &file.path);
        let file = path.rsplit('/').next().unwrap_or(path);
        let symbols = unit.symbols.values().map(|it| (&it.name, it.address));
        let objects = names.entities.iter().filter_map(|(name, entity)| match entity {
            Entity::Object { address, .. } => Some((name, (*address)?)),
            _ => None,
        });
        let linked = symbols.chain(objects).filter(|&(_, address)| address != 0);
        addresses.extend(linked.map(|(name, address)| ((file, name.as_str()), address)));
    }
    addresses
}
