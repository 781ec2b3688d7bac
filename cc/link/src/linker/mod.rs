//! The static linker: resolves names, lays the sections out, and relocates them.
//!
//! Only loaded sections decide what is linked and where, so debug information changes no
//! loaded byte.

mod layout;
mod map;
mod options;
mod partial;
mod resolve;
mod rewrite;
mod scripted;
mod unused;

use crate::script::Script;
use crate::{
    Archive, Binding, Definition, Error, MAX_SIZE, Object, RelocationKind, Section, SectionId,
    SectionKind, Symbol, SymbolId, SymbolKind,
};
use layout::Layout;
pub use options::{DefinedName, LinkOptions, Linked};
use resolve::Resolution;
use scripted::Claims;
use unused::Fate;

/// Where a program starts unless something says otherwise.
const ENTRY: &str = "_start";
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
        self.run_with(&LinkOptions::default()).map(|linked| linked.executable)
    }

    /// As [`Link::run`], with more requests.
    pub fn run_with(self, options: &LinkOptions) -> Result<Linked, Error> {
        let strip = self.strip;
        let script = scripted::script_for(options)?;
        let named_entry = self.entry.clone().or_else(|| script.as_ref()?.entry.clone());
        let Resolved { resolution, claims, fates } = self.resolve(options, script.as_ref())?;
        let mut layout = match script.as_ref().zip(claims) {
            Some((script, claims)) => {
                scripted::lay_out(&resolution, script, &claims, &fates, strip)?
            }
            None => Layout::new(&resolution, &fates, strip)?,
        };
        let mut faults = Vec::new();
        for index in 0..resolution.inputs.len() {
            relocate(&resolution, index, &mut layout, &mut faults);
        }
        let entry = named_entry.clone().unwrap_or_else(|| ENTRY.to_owned());
        let address = layout.global_address(&resolution, &entry).or_else(|| match named_entry {
            Some(number) => crate::script::number(&number)?.try_into().ok(),
            None if script.is_some() => layout
                .global_address(&resolution, "start")
                .or_else(|| Some(layout.bounds(".text")?.0)),
            None => None,
        });
        match address {
            Some(address) => layout.placement.entry = address,
            None => {
                faults.push((entry.clone(), format!("the entry point `{entry}` is not defined")))
            }
        }
        for DefinedName { name, .. } in &options.defined {
            if layout.global_address(&resolution, name).is_none() {
                faults
                    .push((name.clone(), format!("`--defsym` gives `{name}` an undefined value")));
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
        let mut map =
            if options.wants_map { map::map(&resolution, &layout) } else { String::new() };
        if options.wants_cross_references {
            map += &map::cross_references(&resolution);
        }
        Ok(Linked {
            executable: crate::write::to_elf(&layout.output, Some(&layout.placement))?,
            map,
            memory_usage: scripted::memory_usage(&layout.regions),
        })
    }

    /// The bytes of code and data that [`Link::drops_unused`] leaves out.
    pub fn unused_bytes(self) -> Result<u64, Error> {
        let Resolved { resolution, fates, .. } = self.resolve(&LinkOptions::default(), None)?;
        let sections = resolution.inputs.iter().flat_map(|input| &input.object.sections);
        let unused =
            sections.zip(fates.into_iter().flatten()).filter(|(_, fate)| *fate != Fate::Linked);
        Ok(unused.map(|(section, _)| u64::from(section.size())).sum())
    }

    fn resolve(self, options: &LinkOptions, script: Option<&Script>) -> Result<Resolved, Error> {
        let drops_unused = self.drops_unused;
        let entry = self.entry.clone().or_else(|| script?.entry.clone());
        let mut roots = [&self.required[..], &[entry.unwrap_or_else(|| ENTRY.to_owned())]].concat();
        if let Some(script) = script {
            roots.extend(script.required.iter().cloned().chain(script.used_names()));
        }
        let mut resolution = Resolution::new(self, roots, options, script)?;
        resolution.allocate_commons()?;
        let claims = script.map(|script| Claims::new(&resolution, script));
        let undecided = unused::everywhere(&resolution, None);
        let decided = claims.as_ref().map_or(&undecided, |claims| &claims.fates);
        let or_linked =
            |fates: &Vec<Option<Fate>>| fates.iter().map(|it| it.unwrap_or(Fate::Linked)).collect();
        let fates = match drops_unused {
            true => unused::fates(&resolution, decided),
            false => decided.iter().map(or_linked).collect(),
        };
        Ok(Resolved { resolution, claims, fates })
    }
}

/// What is linked.
struct Resolved {
    resolution: Resolution,
    /// With a script.
    claims: Option<Claims>,
    /// For each input's each section.
    fates: Vec<Vec<Fate>>,
}

/// Refuses sections that are too large together, with any padding.
fn check_size<'a>(sections: impl Iterator<Item = &'a Section>) -> Result<(), Error> {
    let padded = |section: &Section| u64::from(section.size()) + 2 * u64::from(section.alignment);
    if sections.map(padded).sum::<u64>() > MAX_SIZE.into() {
        return Err(Error(format!(
            "the program is larger than the limit of {} MiB",
            MAX_SIZE >> 20
        )));
    }
    Ok(())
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
    let thread_pointer = layout.thread_pointer(resolution);
    let thread_data = layout.placement.thread_data.as_ref().map_or(0, |it| it.extent.address);
    let is_code = |id: SymbolId| match input.object[id].definition {
        Definition::At(section, _) => input.object[section].kind == SectionKind::Code,
        _ => false,
    };
    for (number, section) in input.object.sections.iter().enumerate() {
        let id = SectionId(number as u32);
        let Some((output, start)) = layout.place(index, id) else { continue };
        // `(NOLOAD)` has thrown the bytes away.
        if layout.output[output].kind.is_zero_filled() {
            continue;
        }
        for relocation in &section.relocations {
            let offset = start + relocation.offset;
            let place = layout.placement.addresses[output.0 as usize].wrapping_add(offset);
            let bytes = &mut layout.output[output].bytes[offset as usize..];
            let origin = match relocation.kind {
                RelocationKind::ThreadWord => thread_data,
                kind if kind.is_thread_relative() => thread_pointer,
                _ => 0,
            };
            let outcome = match addresses[relocation.symbol.0 as usize] {
                Some(address) => {
                    let target =
                        address.wrapping_sub(origin).wrapping_add_signed(relocation.addend);
                    relocation.kind.apply(bytes, place, target)
                }
                None if section.kind != SectionKind::Unloaded => {
                    let symbol = &input.object[relocation.symbol];
                    let is_defined = symbol.definition != Definition::Undefined
                        || resolution.definition(&symbol.name).is_some();
                    Err(if is_defined {
                        "lies in a section that is discarded"
                    } else {
                        "is undefined"
                    })
                }
                None if is_code(relocation.symbol) => {
                    relocation.kind.apply(bytes, place, tombstone(&section.name))
                }
                None => Ok(()),
            };
            let name = match &input.object[relocation.symbol] {
                Symbol { kind: SymbolKind::Section, definition: Definition::At(id, _), .. } => {
                    &input.object[*id].name
                }
                symbol => &symbol.name,
            };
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

/// What DWARF says in place of the address of code that was left out. In range lists, 0 would make all
/// such functions seem to overlap. Elsewhere it is the only mark that gdb knows.
fn tombstone(section: &str) -> u32 {
    match section {
        ".debug_rnglists" => u32::MAX,
        // Here a pair of zeros would end a list, and all ones would set its base.
        ".debug_ranges" | ".debug_loc" => 1,
        _ => 0,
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
                || (resolution.definition(&symbol.name) == Some((index, SymbolId(number as u32)))
                    && !layout.script_names.contains_key(&symbol.name));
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
    for (name, &definition) in &layout.script_names {
        symbols.push(Symbol { definition, ..Symbol::undefined(name) });
    }
    for DefinedName { name, .. } in &resolution.options.defined {
        if let Some(address) = layout.global_address(resolution, name)
            && !layout.script_names.contains_key(name)
        {
            symbols.push(Symbol {
                definition: Definition::Absolute(address),
                ..Symbol::undefined(name)
            });
        }
    }
    symbols
}
