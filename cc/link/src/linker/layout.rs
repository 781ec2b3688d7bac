//! Joins the inputs' sections by name, and gives them addresses.
//!
//! Code and constants make the first segment; variables, zero-filled ones last, the second.
//! The one thread uses the image of the thread-local variables itself, so they have addresses
//! like any others. As the ABI wants, they end where the thread pointer points.

use std::collections::BTreeMap;

use super::check_size;
use super::resolve::Resolution;
use super::scripted::RegionUse;
use super::unused::{Fate, bounded_sections, everywhere};
use crate::write::{PAGE, Placement, Segment, ThreadData};
use crate::{
    Definition, Error, Object, STACK_NOTE, Section, SectionId, SectionKind, Symbol, UNUSED_SECTION,
};

/// Where the code starts. Below it, a null pointer with a small offset faults.
const BASE: u32 = 0x1_0000;
/// Above the stack, where no pointer of the program's leads.
pub(super) const UNUSED_BASE: u32 = 0xf400_0000;

/// What the C library sets the thread pointer to. It starts a section.
const THREAD_BLOCK: &str = "__thread_block";
/// The output section for that, in a program with thread-local variables.
const THREAD_BLOCK_SECTION: &str = ".tcb";
/// These lie side by side, in this order, after the other initialized variables.
const THREAD_SECTIONS: [&str; 3] = [".tdata", ".tbss", THREAD_BLOCK_SECTION];
/// How many names that `--defsym` defines by one another are followed.
pub(super) const LONGEST_CHAIN: usize = 100;

/// Sections named so, with any `.suffix`, are joined under the second name.
const FAMILIES: &[(&str, &str)] = &[
    (".text", ".text"),
    (".rodata", ".rodata"),
    (".data", ".data"),
    (".tdata", ".tdata"),
    (".bss", ".bss"),
    (".tbss", ".tbss"),
    (".preinit_array", ".preinit_array"),
    (".init_array", ".init_array"),
    (".fini_array", ".fini_array"),
];

pub(super) struct Layout {
    pub output: Object,
    pub placement: Placement,
    /// For each input's each section, the output section and the offset in it.
    pub places: Vec<Vec<Option<(SectionId, u32)>>>,
    /// With a script: where each output section is loaded, the names that it defines, its regions.
    pub load_addresses: Vec<u32>,
    pub script_names: BTreeMap<String, Definition>,
    pub regions: Vec<RegionUse>,
}

impl Layout {
    /// A layout without sections.
    pub(crate) fn empty(resolution: &Resolution) -> Self {
        let mut sections = resolution.inputs.iter().flat_map(|input| &input.object.sections);
        let is_asked = sections.any(|it| it.name == STACK_NOTE && it.kind == SectionKind::Code);
        let executable_stack = resolution.options.executable_stack.or(is_asked.then_some(true));
        Self {
            output: Object::default(),
            placement: Placement { executable_stack, ..Placement::default() },
            places: everywhere(resolution, None),
            load_addresses: Vec::new(),
            script_names: BTreeMap::new(),
            regions: Vec::new(),
        }
    }

    /// Joins the sections that are kept, in the order of their kind, name and priority, and places
    /// them.
    pub(crate) fn new(
        resolution: &Resolution,
        fates: &[Vec<Fate>],
        strip: bool,
    ) -> Result<Self, Error> {
        let parts = parts(resolution, fates, strip);
        check_size(parts.iter().map(|part| part.section))?;
        let mut layout = Self::empty(resolution);
        let Self { output, places, placement, .. } = &mut layout;
        let thread_local = parts.iter().map(|it| it.section).filter(|it| it.is_thread_local());
        let mut thread_alignment = thread_local.map(|section| section.alignment).max();
        let block_alignment = thread_alignment.unwrap_or(1).max(8);
        for (kind, name, parts) in groups(resolution, parts)? {
            let mut section = Section::new(name, kind);
            // Both ends of the thread-local variables have the greatest alignment among them.
            if name == THREAD_BLOCK_SECTION
                || (section.is_thread_local() && thread_alignment.take().is_some())
            {
                section.alignment = block_alignment;
            }
            let id = output.add_section(section);
            for Part { section, place: (input, number), .. } in parts {
                places[input][number] = Some((id, output[id].append(section)));
            }
        }
        let base = resolution.options.text_start.unwrap_or(BASE);
        let executable_stack = placement.executable_stack;
        *placement = Placement { executable_stack, ..assign_addresses(output, base)? };
        Ok(layout)
    }

    pub(crate) fn place(&self, input: usize, section: SectionId) -> Option<(SectionId, u32)> {
        self.places[input][section.0 as usize]
    }

    /// Where an input's symbol is in the output.
    pub(crate) fn definition(&self, input: usize, symbol: &Symbol) -> Definition {
        let Definition::At(section, offset) = symbol.definition else { return symbol.definition };
        let place = self.place(input, section);
        place.map_or(Definition::Undefined, |(id, start)| {
            Definition::At(id, start.wrapping_add(offset))
        })
    }

    pub(crate) fn address(&self, input: usize, symbol: &Symbol) -> Option<u32> {
        self.address_of(self.definition(input, symbol))
    }

    /// The address of a definition in the output.
    pub(crate) fn address_of(&self, definition: Definition) -> Option<u32> {
        match definition {
            Definition::At(id, offset) => {
                Some(self.placement.addresses[id.0 as usize].wrapping_add(offset))
            }
            Definition::Absolute(value) => Some(value),
            Definition::Undefined | Definition::Common(_) => None,
        }
    }

    pub(crate) fn global_address(&self, resolution: &Resolution, name: &str) -> Option<u32> {
        let (mut name, mut offset) = (name, 0u32);
        for _ in 0..LONGEST_CHAIN {
            if let Some(&definition) = self.script_names.get(name) {
                return Some(self.address_of(definition)?.wrapping_add(offset));
            }
            let Some(defined) = resolution.defined(name) else {
                let address = match resolution.definition(name) {
                    Some((input, id)) => self.address(input, &resolution.inputs[input].object[id]),
                    None if resolution.is_scripted => self.section_bound(name),
                    None => self.provided(name),
                };
                return Some(address?.wrapping_add(offset));
            };
            offset = offset.wrapping_add(defined.offset);
            let Some(base) = &defined.base else { return Some(offset) };
            name = base;
        }
        None
    }

    /// The value of a name that the linker defines when nothing else does.
    fn provided(&self, name: &str) -> Option<u32> {
        let (code, last) = (self.placement.segments.first()?, self.placement.segments.last()?);
        let array = |name: &str| self.bounds(name).unwrap_or((BASE, BASE));
        Some(match name {
            "__preinit_array_start" => array(".preinit_array").0,
            "__preinit_array_end" => array(".preinit_array").1,
            "__init_array_start" => array(".init_array").0,
            "__init_array_end" => array(".init_array").1,
            "__fini_array_start" => array(".fini_array").0,
            "__fini_array_end" => array(".fini_array").1,
            "__executable_start" | "_GLOBAL_OFFSET_TABLE_" => BASE,
            "_etext" | "etext" => code.address + code.memory_size,
            "_edata" | "edata" | "__bss_start" => last.address + last.file_size,
            "_end" | "end" => last.address + last.memory_size,
            _ => self.section_bound(name)?,
        })
    }

    /// The value of `__start_SECTION` or `__stop_SECTION`.
    fn section_bound(&self, name: &str) -> Option<u32> {
        match name.strip_prefix("__start_") {
            Some(section) => Some(self.bounds(section)?.0),
            None => Some(self.bounds(name.strip_prefix("__stop_")?)?.1),
        }
    }

    /// The first address of an output section, and the one after its last.
    pub(crate) fn bounds(&self, name: &str) -> Option<(u32, u32)> {
        let index = self.output.sections.iter().position(|section| section.name == name)?;
        let start = self.placement.addresses[index];
        Some((start, start.wrapping_add(self.output.sections[index].size())))
    }

    /// What `%g7` holds, from which the offsets of thread-local variables count.
    pub(crate) fn thread_pointer(&self, resolution: &Resolution) -> u32 {
        // The ABI has the variables end there. Without a script, the one thread uses their image, so
        // a program with an entry point of its own can leave `%g7` at 0.
        let end = |data: &ThreadData| {
            let size = data.extent.memory_size.checked_next_multiple_of(data.alignment);
            data.extent.address.wrapping_add(size.unwrap_or(0))
        };
        let by_abi =
            self.placement.thread_data.as_ref().filter(|_| resolution.is_scripted).map(end);
        self.global_address(resolution, THREAD_BLOCK).or(by_abi).unwrap_or(0)
    }
}

/// An input's section on its way into the output.
struct Part<'a> {
    section: &'a Section,
    /// The indices of the input and of the section in it.
    place: (usize, usize),
    kind: SectionKind,
    output: &'a str,
    priority: u32,
}

fn parts<'a>(resolution: &'a Resolution, fates: &[Vec<Fate>], strip: bool) -> Vec<Part<'a>> {
    let mut parts = Vec::new();
    for (index, input) in resolution.inputs.iter().enumerate() {
        for (number, section) in input.object.sections.iter().enumerate() {
            let (kind, (output, priority)) = match fates[index][number] {
                Fate::Linked => (section.kind, family(&section.name)),
                Fate::Described => (SectionKind::Unloaded, (UNUSED_SECTION, 0)),
                Fate::Dropped => continue,
            };
            if section.name != STACK_NOTE && !(strip && kind == SectionKind::Unloaded) {
                parts.push(Part { section, place: (index, number), kind, output, priority });
            }
        }
    }
    if parts.iter().any(|part| part.section.is_thread_local())
        && let Some((input, id)) = resolution.definition(THREAD_BLOCK)
        && let Definition::At(home, 0) = resolution.inputs[input].object[id].definition
        && let Some(block) = parts.iter_mut().find(|it| it.place == (input, home.0 as usize))
    {
        (block.kind, block.output) = (SectionKind::Data, THREAD_BLOCK_SECTION);
    }
    parts
}

/// The kind, name and parts of an output section.
type Group<'a> = (SectionKind, &'a str, Vec<Part<'a>>);

/// The output sections, in the order of their addresses.
fn groups<'a>(resolution: &Resolution, parts: Vec<Part<'a>>) -> Result<Vec<Group<'a>>, Error> {
    let mut by_name: BTreeMap<&str, Vec<Part>> = BTreeMap::new();
    parts.into_iter().for_each(|part| by_name.entry(part.output).or_default().push(part));
    let mut groups = Vec::new();
    for (name, mut parts) in by_name {
        parts.sort_by_key(|part| part.priority);
        // Only a name that C can spell has bounds, and so must be in one piece.
        let is_table = !name.starts_with('.') || name.ends_with("_array");
        let joined = parts.iter().try_fold(parts[0].kind, |kind, it| joined_kind(kind, it.kind));
        if let Some(kind) = joined.filter(|_| is_table) {
            groups.push((kind, name, parts));
            continue;
        }
        if is_table && bounded_sections(resolution).contains(name) {
            return Err(Error(format!("section `{name}` holds both code and variables")));
        }
        parts.sort_by_key(|part| part.kind);
        while let Some(kind) = parts.last().map(|part| part.kind) {
            groups.push((kind, name, parts.split_off(parts.partition_point(|it| it.kind < kind))));
        }
    }
    groups.sort_by_key(|&(kind, name, _)| {
        match THREAD_SECTIONS.iter().position(|&it| it == name) {
            Some(rank) => (SectionKind::Data, Some(rank), name),
            None => (kind, None, name),
        }
    });
    Ok(groups)
}

/// The kind of a section that can hold the contents of two others. Code is never writable.
pub(super) fn joined_kind(first: SectionKind, second: SectionKind) -> Option<SectionKind> {
    use SectionKind::*;
    match (first.min(second), first.max(second)) {
        (Code, Data | Zero) => None,
        (ReadOnly | Data, Data | Zero) | (Zero, Unloaded) => Some(Data),
        (lesser, _) => Some(lesser),
    }
}

pub(super) fn thread_data(output: &Object, addresses: &[u32]) -> Option<ThreadData> {
    let mut found: Option<ThreadData> = None;
    for (section, &address) in output.sections.iter().zip(addresses) {
        if section.is_thread_local() && section.kind != SectionKind::Unloaded {
            let ThreadData { extent, alignment } = found.get_or_insert(ThreadData {
                extent: Segment { address, ..Segment::default() },
                alignment: section.alignment,
            });
            *alignment = section.alignment.max(*alignment);
            extent.memory_size = address.wrapping_add(section.size()).wrapping_sub(extent.address);
            if !section.kind.is_zero_filled() {
                extent.file_size = extent.memory_size;
            }
        }
    }
    found
}

/// The output section for an input section, and its rank there.
fn family(name: &str) -> (&str, u32) {
    let joined = FAMILIES.iter().find_map(|&(prefix, joined)| match name.strip_prefix(prefix)? {
        "" => Some((joined, u32::MAX)),
        suffix => {
            let priority =
                suffix.strip_prefix('.')?.parse().ok().filter(|_| joined.ends_with("_array"));
            Some((joined, priority.unwrap_or(u32::MAX)))
        }
    });
    joined.unwrap_or((name, u32::MAX))
}

/// Gives the loaded sections consecutive addresses, with a new page wherever writability changes.
fn assign_addresses(output: &Object, base: u32) -> Result<Placement, Error> {
    let loaded = output.sections.iter().filter(|section| section.kind != SectionKind::Unloaded);
    let padded = loaded.map(|it| u64::from(it.size()) + u64::from(it.alignment.max(PAGE)));
    if u64::from(base) + padded.sum::<u64>() > u32::MAX.into() {
        return Err(Error(format!("the program does not fit above {base:#x}")));
    }
    let mut placement = Placement::default();
    let mut end = base;
    for section in &output.sections {
        if section.kind == SectionKind::Unloaded {
            placement.addresses.push(if section.name == UNUSED_SECTION { UNUSED_BASE } else { 0 });
            continue;
        }
        let is_writable = matches!(section.kind, SectionKind::Data | SectionKind::Zero);
        let open = placement.segments.pop_if(|segment| segment.is_writable == is_writable);
        let address =
            end.next_multiple_of(section.alignment.max(if open.is_some() { 1 } else { PAGE }));
        let mut segment = open.unwrap_or(Segment {
            address,
            load_address: address,
            is_writable,
            is_executable: !is_writable,
            ..Segment::default()
        });
        end = address + section.size();
        segment.memory_size = end - segment.address;
        if !section.kind.is_zero_filled() {
            segment.file_size = segment.memory_size;
        }
        placement.segments.push(segment);
        placement.addresses.push(address);
    }
    placement.segments.retain(|segment| segment.memory_size > 0);
    placement.thread_data = thread_data(output, &placement.addresses);
    Ok(placement)
}
