//! Joins the inputs' sections by name, and gives them addresses.
//!
//! Code and constants make the first segment; variables, zero-filled ones last, the second.

use std::collections::BTreeMap;

use super::resolve::Resolution;
use super::unused::Fate;
use crate::write::{PAGE, Placement, Segment};
use crate::{
    Definition, Error, MAX_SIZE, Object, Section, SectionId, SectionKind, Symbol, UNUSED_SECTION,
};

/// Where the code starts. Below it, a null pointer with a small offset faults.
const BASE: u32 = 0x1_0000;
/// Above the stack, where no pointer of the program's leads.
const UNUSED_BASE: u32 = 0xf400_0000;

/// Sections named so, with any `.suffix`, are joined under the second name.
const FAMILIES: &[(&str, &str)] = &[
    (".text", ".text"),
    (".rodata", ".rodata"),
    (".data", ".data"),
    (".tdata", ".data"),
    (".bss", ".bss"),
    (".tbss", ".bss"),
    (".preinit_array", ".preinit_array"),
    (".init_array", ".init_array"),
    (".fini_array", ".fini_array"),
];

pub(super) struct Layout {
    pub output: Object,
    pub placement: Placement,
    /// For each input's each section, the output section and the offset in it.
    places: Vec<Vec<Option<(SectionId, u32)>>>,
}

impl Layout {
    pub fn new(resolution: &Resolution, fates: &[Vec<Fate>], strip: bool) -> Result<Self, Error> {
        let mut groups: BTreeMap<_, Vec<_>> = BTreeMap::new();
        let mut places = Vec::new();
        let mut total = 0;
        for (index, input) in resolution.inputs.iter().enumerate() {
            places.push(vec![None; input.object.sections.len()]);
            for (number, section) in input.object.sections.iter().enumerate() {
                let (kind, (name, priority)) = match fates[index][number] {
                    Fate::Linked => (section.kind, family(&section.name)),
                    Fate::Described => (SectionKind::Unloaded, (UNUSED_SECTION, 0)),
                    Fate::Dropped => continue,
                };
                if !strip || kind != SectionKind::Unloaded {
                    groups.entry((kind, name)).or_default().push((priority, index, number));
                    total += u64::from(section.size()) + 2 * u64::from(section.alignment);
                }
            }
        }
        if total > MAX_SIZE.into() {
            return Err(Error(format!(
                "the program is larger than the limit of {} MiB",
                MAX_SIZE >> 20
            )));
        }
        let mut output = Object::default();
        for ((kind, name), mut parts) in groups {
            let id = output.add_section(Section::new(name, kind));
            parts.sort_unstable();
            for (_, index, number) in parts {
                let part = &resolution.inputs[index].object.sections[number];
                places[index][number] = Some((id, output[id].align(part.alignment)));
                output[id].bytes.extend_from_slice(&part.bytes);
                output[id].append_zeros(part.zeros);
            }
        }
        Ok(Self { placement: assign_addresses(&output), output, places })
    }

    pub fn place(&self, input: usize, section: SectionId) -> Option<(SectionId, u32)> {
        self.places[input][section.0 as usize]
    }

    /// Where an input's symbol is in the output.
    pub fn definition(&self, input: usize, symbol: &Symbol) -> Definition {
        let Definition::At(section, offset) = symbol.definition else { return symbol.definition };
        let place = self.place(input, section);
        place.map_or(Definition::Undefined, |(id, start)| {
            Definition::At(id, start.wrapping_add(offset))
        })
    }

    pub fn address(&self, input: usize, symbol: &Symbol) -> Option<u32> {
        match self.definition(input, symbol) {
            Definition::At(id, offset) => {
                Some(self.placement.addresses[id.0 as usize].wrapping_add(offset))
            }
            Definition::Absolute(value) => Some(value),
            Definition::Undefined | Definition::Common(_) => None,
        }
    }

    pub fn global_address(&self, resolution: &Resolution, name: &str) -> Option<u32> {
        match resolution.definition(name) {
            Some((input, id)) => self.address(input, &resolution.inputs[input].object[id]),
            None => self.provided(name),
        }
    }

    /// The value of a name that the linker defines when nothing else does.
    fn provided(&self, name: &str) -> Option<u32> {
        let (code, last) = (self.placement.segments.first()?, self.placement.segments.last()?);
        let bounds = |name: &str| {
            let index = self.output.sections.iter().position(|section| section.name == name)?;
            let start = self.placement.addresses[index];
            Some((start, start + self.output.sections[index].size()))
        };
        let array = |name: &str| bounds(name).unwrap_or((BASE, BASE));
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
            _ => match name.strip_prefix("__start_") {
                Some(section) => bounds(section)?.0,
                None => bounds(name.strip_prefix("__stop_")?)?.1,
            },
        })
    }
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

fn assign_addresses(output: &Object) -> Placement {
    let mut placement = Placement { entry: 0, addresses: Vec::new(), segments: Vec::new() };
    let mut end = BASE;
    for section in &output.sections {
        if section.kind == SectionKind::Unloaded {
            placement.addresses.push(if section.name == UNUSED_SECTION { UNUSED_BASE } else { 0 });
            continue;
        }
        let is_writable = matches!(section.kind, SectionKind::Data | SectionKind::Zero);
        let open = placement.segments.pop_if(|segment| segment.is_writable == is_writable);
        let address =
            end.next_multiple_of(section.alignment.max(if open.is_some() { 1 } else { PAGE }));
        let mut segment =
            open.unwrap_or(Segment { address, file_size: 0, memory_size: 0, is_writable });
        end = address + section.size();
        segment.memory_size = end - segment.address;
        if !section.kind.is_zero_filled() {
            segment.file_size = segment.memory_size;
        }
        placement.segments.push(segment);
        placement.addresses.push(address);
    }
    placement.segments.retain(|segment| segment.memory_size > 0);
    placement
}
