//! The static linker: resolves names, lays the sections out, and relocates them.
//!
//! Only loaded sections decide what is linked and where, so debug information changes no
//! loaded byte.

mod layout;
mod resolve;
mod unused;

use crate::{
    Archive, Binding, Definition, Error, Object, SectionId, SectionKind, Symbol, SymbolId,
    SymbolKind,
};
use layout::Layout;
use resolve::Resolution;
use unused::Fate;

/// How many undefined names are reported.
const REPORTED_NAMES: usize = 20;

/// What a program is linked from. Each part has the name that messages give it.
#[derive(Default)]
pub struct Link<'a> {
    /// Linked whole, in this order.
    pub objects: Vec<(String, Object)>,
    /// Searched, first to last, for whatever any linked object needs.
    pub archives: Vec<(String, Archive<'a>)>,
    /// Linked whole, after `objects`.
    pub whole_archives: Vec<(String, Archive<'a>)>,
    /// Searched last. Its definitions give way to all others.
    pub c_library: Option<Archive<'a>>,
    /// Where the program starts, if not at `_start`.
    pub entry: Option<String>,
    /// Names to link even if nothing refers to them.
    pub required: Vec<String>,
    /// Whether to leave out symbols and debug information.
    pub strip: bool,
    /// Whether to leave out the functions and variables that nothing uses, if each has a section.
    pub drops_unused: bool,
}

impl Link<'_> {
    /// The executable. An error has one line for each fault.
    pub fn run(self) -> Result<Vec<u8>, Error> {
        let strip = self.strip;
        let entry = self.entry_name();
        let (resolution, fates) = self.resolve()?;
        let mut layout = Layout::new(&resolution, &fates, strip)?;
        let mut faults = Vec::new();
        for index in 0..resolution.inputs.len() {
            relocate(&resolution, index, &mut layout, &mut faults);
        }
        match layout.global_address(&resolution, &entry) {
            Some(address) => layout.placement.entry = address,
            None => {
                faults.push((entry.clone(), format!("the entry point `{entry}` is not defined")))
            }
        }
        if !faults.is_empty() {
            return Err(Error(
                faults.into_iter().map(|fault| fault.1).collect::<Vec<_>>().join("\n"),
            ));
        }
        if !strip {
            layout.output.symbols = output_symbols(&resolution, &layout);
        }
        crate::write::to_elf(&layout.output, Some(&layout.placement))
    }

    /// The bytes of code and data that [`Link::drops_unused`] leaves out.
    pub fn unused_bytes(self) -> Result<u64, Error> {
        let (resolution, fates) = self.resolve()?;
        let sections = resolution.inputs.iter().flat_map(|input| &input.object.sections);
        let unused =
            sections.zip(fates.into_iter().flatten()).filter(|(_, fate)| *fate != Fate::Linked);
        Ok(unused.map(|(section, _)| u64::from(section.size())).sum())
    }

    fn entry_name(&self) -> String {
        self.entry.clone().unwrap_or_else(|| "_start".to_owned())
    }

    /// The objects, and the fate of each one's each section.
    fn resolve(self) -> Result<(Resolution, Vec<Vec<Fate>>), Error> {
        let (entry, drops_unused) = (self.entry_name(), self.drops_unused);
        let roots = [&self.required[..], std::slice::from_ref(&entry)].concat();
        let resolution = Resolution::new(self, &entry)?;
        let fates = match drops_unused {
            true => unused::fates(&resolution, &roots),
            false => unused::everywhere(&resolution, Fate::Linked),
        };
        Ok((resolution, fates))
    }
}

/// Applies one input's relocations. Adds a message to `faults` for each name not yet there.
fn relocate(
    resolution: &Resolution,
    index: usize,
    layout: &mut Layout,
    faults: &mut Vec<(String, String)>,
) {
    let input = &resolution.inputs[index];
    let addresses: Vec<Option<u32>> = (input.object.symbols.iter())
        .map(|symbol| match symbol.binding {
            Binding::Local => layout.address(index, symbol),
            Binding::Global => layout.global_address(resolution, &symbol.name),
            Binding::Weak => layout.global_address(resolution, &symbol.name).or(Some(0)),
        })
        .collect();
    // A program with an entry point of its own has no thread block, and `%g7` stays 0.
    let thread_pointer = layout.global_address(resolution, "__thread_block").unwrap_or(0);
    for (number, section) in input.object.sections.iter().enumerate() {
        let id = SectionId(number as u32);
        let Some((output, start)) = layout.place(index, id) else { continue };
        for relocation in &section.relocations {
            let offset = start + relocation.offset;
            let place = layout.placement.addresses[output.0 as usize] + offset;
            let bytes = &mut layout.output[output].bytes[offset as usize..];
            let origin = if relocation.kind.is_thread_relative() { thread_pointer } else { 0 };
            let outcome = match addresses[relocation.symbol.0 as usize] {
                Some(address) => relocation.kind.apply(
                    bytes,
                    place,
                    address.wrapping_sub(origin).wrapping_add_signed(relocation.addend),
                ),
                None if section.kind == SectionKind::Unloaded => Ok(()),
                None => Err("is undefined"),
            };
            let name = &input.object[relocation.symbol].name;
            if let Err(fault) = outcome
                && faults.len() < REPORTED_NAMES
                && faults.iter().all(|(reported, _)| reported != name)
            {
                let user = owner(&input.object, id, relocation.offset);
                faults.push((
                    name.clone(),
                    format!("`{name}` {fault}; `{user}` in {} needs it", input.name),
                ));
            }
        }
    }
}

/// The name of the function or variable that holds a place, or else of its section.
fn owner(object: &Object, section: SectionId, offset: u32) -> &str {
    let holds = |symbol: &&Symbol| match symbol.definition {
        Definition::At(id, start) => id == section && offset.wrapping_sub(start) < symbol.size,
        _ => false,
    };
    object.symbols.iter().find(holds).map_or(&object[section].name, |symbol| &symbol.name)
}

fn output_symbols(resolution: &Resolution, layout: &Layout) -> Vec<Symbol> {
    let mut symbols = Vec::new();
    for (index, input) in resolution.inputs.iter().enumerate() {
        for (number, symbol) in input.object.symbols.iter().enumerate() {
            let is_label = symbol.name.is_empty() || symbol.name.starts_with(".L");
            let is_chosen = symbol.binding == Binding::Local
                || resolution.definition(&symbol.name) == Some((index, SymbolId(number as u32)));
            let definition = layout.definition(index, symbol);
            let is_left_out = matches!(definition, Definition::At(id, _) if layout.output[id].name == crate::UNUSED_SECTION);
            if is_chosen
                && !is_left_out
                && !is_label
                && symbol.kind != SymbolKind::Section
                && definition != Definition::Undefined
            {
                symbols.push(Symbol { definition, ..symbol.clone() });
            }
        }
    }
    symbols
}
