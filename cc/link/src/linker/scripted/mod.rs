//! Lays a program out as a linker script says.
//!
//! `plan` decides which output section takes each input section, `place` gives addresses and values
//! until they no longer change, and `segments` groups the result for a loader.

mod evaluate;
mod place;
mod plan;
mod regions;
mod segments;

use rustc_hash::FxHashSet;

use super::layout::{Layout, UNUSED_BASE, thread_data};
use super::resolve::Resolution;
use super::unused::Fate;
use super::{LinkOptions, check_size};
use crate::script::Script;
use crate::write::Placement;
use crate::{Definition, Error, MAX_SIZE, Object, Section, SectionId, SectionKind, UNUSED_SECTION};
use evaluate::Base;
use place::State;
pub(super) use plan::Claims;
use plan::Plan;
pub(super) use regions::{RegionUse, memory_configuration, memory_usage};

/// The script that a link follows, if any: the user's, completed by the default layout.
pub(super) fn script_for(options: &LinkOptions) -> Result<Option<Script>, Error> {
    if options.script.is_none() && options.section_starts.is_empty() {
        return Ok(None);
    }
    let mut script = options.script.clone().unwrap_or_default();
    if !script.has_sections() {
        let text = include_bytes!("default.ld");
        script.read("<default script>", text, &mut |name, _| Err(name.to_owned()))?;
    }
    Ok(Some(script))
}

pub(super) fn lay_out(
    resolution: &Resolution,
    script: &Script,
    claims: &Claims,
    fates: &[Vec<Fate>],
    strip: bool,
) -> Result<Layout, Error> {
    check_size(resolution.inputs.iter().flat_map(|input| &input.object.sections))?;
    let plan = Plan::new(resolution, script, claims, fates, strip)?;
    let state = place::settle(resolution, script, &plan)?;
    segments::check_overlaps(&plan, &state)?;
    let mut layout = Layout::empty(resolution);
    let ids = fill_sections(resolution, &plan, &state, &mut layout)?;
    add_described(resolution, fates, strip, &mut layout);
    layout.placement = Placement {
        segments: segments::build(script, &plan, &state),
        thread_data: thread_data(&layout.output, &layout.placement.addresses),
        ..layout.placement
    };
    define_names(resolution, &state, &ids, &mut layout);
    layout.regions = state.regions;
    Ok(layout)
}

/// Adds the output sections with their contents, and gives the id of each that is not empty.
fn fill_sections(
    resolution: &Resolution,
    plan: &Plan,
    state: &State,
    layout: &mut Layout,
) -> Result<Vec<Option<SectionId>>, Error> {
    let (mut ids, mut total) = (vec![None; plan.outputs.len()], 0);
    for index in plan.order() {
        let (output, extent) = (&plan.outputs[index], &state.extents[index]);
        if extent.size == 0 && output.parts().next().is_none() {
            continue;
        }
        total += if output.kind == SectionKind::Zero { 0 } else { extent.size };
        if total > MAX_SIZE.into() {
            let (site, name, limit) = (&output.site, &output.section.name, MAX_SIZE >> 20);
            return Err(Error(format!(
                "{site}: section `{name}` makes the file larger than {limit} MiB"
            )));
        }
        let mut section = Section::new(&output.section.name, output.kind);
        section.alignment = extent.alignment as u32;
        section.append_zeros(extent.size as u32);
        let id = SectionId(layout.output.sections.len() as u32);
        for filler in &extent.fillers {
            let bytes =
                section.bytes.iter_mut().skip(filler.offset as usize).take(filler.size as usize);
            bytes.zip(filler.pattern.iter().cycle()).for_each(|(byte, value)| *byte = *value);
        }
        for (input, number) in output.parts() {
            let offset = state.offsets[input][number] as usize;
            let bytes = &resolution.inputs[input].object.sections[number].bytes;
            if let Some(room) = section.bytes.get_mut(offset..offset + bytes.len()) {
                room.copy_from_slice(bytes);
            }
            layout.places[input][number] = Some((id, offset as u32));
        }
        ids[index] = Some(layout.output.add_section(section));
        layout.placement.addresses.push(extent.address as u32);
        layout.load_addresses.push(extent.load_address as u32);
    }
    Ok(ids)
}

/// Adds the values of the variables that were left out, for the debugger.
fn add_described(resolution: &Resolution, fates: &[Vec<Fate>], strip: bool, layout: &mut Layout) {
    let Layout { output, places, .. } = layout;
    let id = SectionId(output.sections.len() as u32);
    let mut unused = None;
    for (input, Object { sections, .. }) in
        resolution.inputs.iter().map(|it| &it.object).enumerate()
    {
        for (number, part) in sections.iter().enumerate() {
            if fates[input][number] == Fate::Described && !strip {
                let unused = unused
                    .get_or_insert_with(|| Section::new(UNUSED_SECTION, SectionKind::Unloaded));
                places[input][number] = Some((id, unused.append(part)));
            }
        }
    }
    if let Some(unused) = unused {
        output.add_section(unused);
        layout.placement.addresses.push(UNUSED_BASE);
    }
}

/// Hands the script's symbols to the layout. One that is only provided exists if an object uses it.
fn define_names(
    resolution: &Resolution,
    state: &State,
    ids: &[Option<SectionId>],
    layout: &mut Layout,
) {
    let symbols = resolution.inputs.iter().flat_map(|input| &input.object.symbols);
    let mut used: FxHashSet<&str> = symbols.map(|symbol| symbol.name.as_str()).collect();
    used.extend(resolution.roots.iter().map(String::as_str));
    for (name, &(value, is_provided)) in &state.symbols {
        let definition = match value.base {
            // A symbol in a thread-local section would count as an offset there.
            Base::Section(index)
                if let Some(id) = ids[index]
                    && !layout.output[id].is_thread_local() =>
            {
                Definition::At(id, value.number as u32)
            }
            _ => Definition::Absolute(state.absolute(value) as u32),
        };
        if !is_provided || used.contains(name.as_str()) {
            layout.script_names.insert(name.clone(), definition);
        }
    }
}
