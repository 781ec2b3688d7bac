//! Finds the sections that the program cannot reach.
//!
//! Without a script, only one that holds a single function or variable, such as `.text.main`, is
//! ever left out: of any other it is not known who needs it. A script says that with `KEEP`.

use rustc_hash::FxHashSet;

use super::resolve::Resolution;
use crate::{Binding, Definition, Section, SectionId, SectionKind, SymbolId};

const REMOVABLE: &[&str] = &[".text.", ".rodata.", ".data.", ".bss."];
/// The tables of constructors and destructors, which nothing refers to.
const ALWAYS_RUN: &[&str] = &[".preinit_array", ".init_array", ".fini_array"];

/// A larger variable that is left out is not worth its bytes in the file.
const LARGEST_DESCRIBED: u32 = 1 << 16;
const MOST_DESCRIBED: u32 = 1 << 24;

#[derive(Clone, Copy, PartialEq)]
pub(super) enum Fate {
    Linked,
    /// It is not loaded, but a debugger can still read its value from [`crate::UNUSED_SECTION`].
    Described,
    Dropped,
}

/// An input, and one of its sections.
type Place = (usize, SectionId);

/// The fate of each input's each section. `decided` has those that a script keeps or discards.
pub(super) fn fates(resolution: &Resolution, decided: &[Vec<Option<Fate>>]) -> Vec<Vec<Fate>> {
    let decided = |(input, id): Place| decided[input][id.0 as usize];
    let section = |(input, id): Place| &resolution.inputs[input].object[id];
    let places = resolution.inputs.iter().enumerate().flat_map(|(index, input)| {
        (0..input.object.sections.len() as u32).map(move |id| (index, SectionId(id)))
    });
    let drops_any = resolution.is_scripted && resolution.options.drops_any_section;
    let bounded = if drops_any { bounded_sections(resolution) } else { FxHashSet::default() };
    let is_root = |place: Place| match section(place) {
        _ if decided(place).is_some() => true,
        own if own.kind == SectionKind::Unloaded => true,
        own if drops_any => {
            ALWAYS_RUN.iter().any(|it| own.name.starts_with(it)) || bounded.contains(&*own.name)
        }
        own => !is_single(own),
    };
    let named = resolution
        .roots
        .iter()
        .filter_map(|name| place_of(resolution, resolution.definition(name)?));
    let mut pending: Vec<_> = named.chain(places.clone().filter(|&it| is_root(it))).collect();
    let mut fates = everywhere(resolution, Fate::Dropped);
    while let Some(place @ (input, id)) = pending.pop() {
        if decided(place) == Some(Fate::Dropped) {
            continue;
        }
        let is_new =
            std::mem::replace(&mut fates[input][id.0 as usize], Fate::Linked) != Fate::Linked;
        // Debug information keeps nothing.
        if is_new && section(place).kind != SectionKind::Unloaded {
            pending.extend(targets(resolution, place).flatten());
        }
    }

    let is_debugged = resolution.inputs.iter().map(|input| {
        !input.is_c_library && input.object.sections.iter().any(|it| it.name == ".debug_info")
    });
    let is_debugged: Vec<bool> = is_debugged.collect();
    let mut room = MOST_DESCRIBED;
    // A pointer must have its value, so what it points to is decided first.
    for has_pointers in [false, true] {
        for place @ (input, id) in places.clone().filter(|&(input, _)| is_debugged[input]) {
            let is_placed = |it: Place| fates[it.0][it.1.0 as usize] != Fate::Dropped;
            let own = section(place);
            if !is_placed(place)
                && own.kind != SectionKind::Unloaded
                && !own.is_thread_local()
                && own.kind != SectionKind::Code
                && own.size().saturating_add(own.alignment) <= LARGEST_DESCRIBED.min(room)
                && own.relocations.is_empty() != has_pointers
                && targets(resolution, place).all(|it| it.is_some_and(is_placed))
            {
                fates[input][id.0 as usize] = Fate::Described;
                room -= own.size() + own.alignment;
            }
        }
    }
    fates
}

/// The same value for each input's each section.
pub(super) fn everywhere<T: Clone>(resolution: &Resolution, value: T) -> Vec<Vec<T>> {
    resolution.inputs.iter().map(|input| vec![value.clone(); input.object.sections.len()]).collect()
}

/// The section that each relocation of a section refers to, if it is one.
fn targets(resolution: &Resolution, (input, id): Place) -> impl Iterator<Item = Option<Place>> {
    let object = &resolution.inputs[input].object;
    object[id].relocations.iter().map(move |it| match object[it.symbol].binding {
        Binding::Local => place_of(resolution, (input, it.symbol)),
        _ => place_of(resolution, resolution.definition(&object[it.symbol].name)?),
    })
}

fn place_of(resolution: &Resolution, (input, symbol): (usize, SymbolId)) -> Option<Place> {
    match resolution.inputs[input].object[symbol].definition {
        Definition::At(section, _) => Some((input, section)),
        _ => None,
    }
}

/// Whether a section holds a single function or variable.
fn is_single(section: &Section) -> bool {
    REMOVABLE.iter().any(|it| section.name.starts_with(it))
}

/// The names of the sections whose `__start_NAME` or `__stop_NAME` some object uses.
pub(super) fn bounded_sections(resolution: &Resolution) -> FxHashSet<&str> {
    let names = resolution.inputs.iter().flat_map(|input| &input.object.symbols).map(|it| &it.name);
    names
        .filter_map(|name| name.strip_prefix("__start_").or(name.strip_prefix("__stop_")))
        .collect()
}
