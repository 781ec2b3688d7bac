//! Describes a link for people, in the layout of GNU ld's map.

use std::collections::{BTreeMap, BTreeSet};

use super::layout::Layout;
use super::resolve::Resolution;
use crate::{Binding, Definition, SectionId, SectionKind, UNUSED_SECTION};

/// Why each archive member is linked, what is left out, and where all else lies.
pub(super) fn map(resolution: &Resolution, layout: &Layout) -> String {
    let mut text =
        String::from("Archive member included to satisfy reference by file (symbol)\n\n");
    for input in &resolution.inputs {
        if let Some(reason) = &input.reason {
            text += &format!("{:<29} {reason}\n", input.name);
        }
    }
    text += "\nDiscarded input sections\n\n";
    let mut parts: BTreeMap<SectionId, Vec<(u32, String)>> = BTreeMap::new();
    for (index, input) in resolution.inputs.iter().enumerate() {
        let mut names = global_names(resolution, index);
        for (id, section) in (0..).map(SectionId).zip(&input.object.sections) {
            let line = |address| row(&format!(" {}", section.name), address, section.size());
            let place = layout.place(index, id);
            let Some((output, start)) =
                place.filter(|&(output, _)| layout.output[output].name != UNUSED_SECTION)
            else {
                if section.kind != SectionKind::Unloaded {
                    text += &format!("{} {}\n", line(0), input.name);
                }
                continue;
            };
            let address = layout.placement.addresses[output.0 as usize].wrapping_add(start);
            let mut lines = format!("{} {}\n", line(address), input.name);
            for (offset, name) in names.remove(&id).unwrap_or_default() {
                lines += &symbol_row(address.wrapping_add(offset), name);
            }
            parts.entry(output).or_default().push((address, lines));
        }
    }
    if !layout.regions.is_empty() {
        text += &super::scripted::memory_configuration(&layout.regions);
    }
    text += "\nLinker script and memory map\n";
    for (name, &definition) in &layout.script_names {
        let address = layout.address_of(definition).unwrap_or_default();
        let line = symbol_row(address, name);
        match definition {
            Definition::At(id, _) => parts.entry(id).or_default().insert(0, (address, line)),
            _ => text += &line,
        }
    }
    for (id, mut parts) in parts {
        let (section, address) = (&layout.output[id], layout.placement.addresses[id.0 as usize]);
        text += &format!("\n{}", row(&section.name, address, section.size()));
        if let Some(loaded) = layout.load_addresses.get(id.0 as usize).filter(|&&it| it != address)
        {
            text += &format!(" load address {loaded:#010x}");
        }
        text.push('\n');
        parts.sort_by_key(|&(address, _)| address);
        text.extend(parts.into_iter().map(|(_, lines)| lines));
    }
    text
}

/// For each global name, the file that defines it and then those that refer to it.
pub(super) fn cross_references(resolution: &Resolution) -> String {
    let mut files: BTreeMap<&str, BTreeSet<(bool, usize)>> = BTreeMap::new();
    for (index, input) in resolution.inputs.iter().enumerate() {
        for symbol in input.object.symbols.iter().filter(|it| it.binding != Binding::Local) {
            let is_user = resolution.definition(&symbol.name).is_none_or(|it| it.0 != index);
            files.entry(&symbol.name).or_default().insert((is_user, index));
        }
    }
    let mut text = format!("\nCross Reference Table\n\n{:<49} File\n", "Symbol");
    for (mut name, files) in files {
        for (_, index) in files {
            let first_column = std::mem::take(&mut name);
            text += &format!("{first_column:<49} {}\n", resolution.inputs[index].name);
        }
    }
    text
}

/// The offsets and names of the global symbols that an input supplies, by section.
fn global_names(
    resolution: &Resolution,
    index: usize,
) -> BTreeMap<SectionId, BTreeSet<(u32, &str)>> {
    let mut names: BTreeMap<_, BTreeSet<_>> = BTreeMap::new();
    for symbol in &resolution.inputs[index].object.symbols {
        if let Definition::At(section, offset) = symbol.definition
            && symbol.binding != Binding::Local
            && resolution.definition(&symbol.name).is_some_and(|it| it.0 == index)
        {
            names.entry(section).or_default().insert((offset, symbol.name.as_str()));
        }
    }
    names
}

fn symbol_row(address: u32, name: &str) -> String {
    format!("{:16}{address:#010x}{:16}{name}\n", "", "")
}

fn row(name: &str, address: u32, size: u32) -> String {
    let heading =
        if name.len() < 15 { format!("{name:<16}") } else { format!("{name}\n{:16}", "") };
    format!("{heading}{address:#010x} {size:#10x}")
}
