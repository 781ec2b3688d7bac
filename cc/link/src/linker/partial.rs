//! Links that give something to link again: one object, or a library.

use rustc_hash::FxHashMap;

use super::layout::joined_kind;
use super::resolve::Resolution;
use super::{Link, LinkOptions, check_size};
use crate::{
    Archive, Binding, Definition, Error, Object, Relocation, Section, SectionId, Symbol, SymbolId,
};

impl Link<'_> {
    /// `-r`: one object that holds the objects and the archive members that they need. Names may
    /// stay undefined, and the C library is left for the last link.
    pub fn into_object(mut self, options: &LinkOptions) -> Result<Object, Error> {
        self.c_library = None;
        let roots = self.required.clone();
        let resolution = Resolution::new(self, roots, options, None)?;
        check_size(resolution.inputs.iter().flat_map(|input| &input.object.sections))?;
        let mut joiner = Joiner::default();
        (0..resolution.inputs.len()).for_each(|index| joiner.add(&resolution, index));
        for defined in &options.defined {
            joiner.define(&defined.name, defined.base.as_deref(), defined.offset)?;
        }
        Ok(joiner.object)
    }

    /// An archive that stands in for a shared library. Its objects are one member, so that they
    /// are linked all or none. The members of the libraries that it depends on follow.
    pub fn into_library(mut self, options: &LinkOptions) -> Result<Vec<u8>, Error> {
        let dependencies = std::mem::take(&mut self.archives);
        let mut members = vec![("library.o".to_owned(), self.into_object(options)?)];
        for (name, archive) in &dependencies {
            for index in 0..archive.member_count() {
                let (member, object) =
                    archive.member(index).map_err(|error| Error(format!("{name}: {error}")))?;
                // Two dependencies may each bring the same third one.
                if members.iter().all(|(_, earlier)| *earlier != object) {
                    members.push((member.to_owned(), object));
                }
            }
        }
        Archive::write(&members)
    }
}

#[derive(Default)]
struct Joiner {
    object: Object,
    sections: FxHashMap<String, SectionId>,
    globals: FxHashMap<String, SymbolId>,
}

impl Joiner {
    fn add(&mut self, resolution: &Resolution, index: usize) {
        let input = &resolution.inputs[index].object;
        let places: Vec<_> = input.sections.iter().map(|section| self.append(section)).collect();
        let mut symbols = Vec::new();
        for (id, symbol) in (0..).map(SymbolId).zip(&input.symbols) {
            let (definition, addend) = match symbol.definition {
                Definition::At(section, offset) => {
                    let (section, start) = places[section.0 as usize];
                    // A section's own symbol must stay at its start.
                    match symbol.kind {
                        crate::SymbolKind::Section => (Definition::At(section, 0), start),
                        _ => (Definition::At(section, start.wrapping_add(offset)), 0),
                    }
                }
                other => (other, 0),
            };
            let moved = Symbol { definition, ..symbol.clone() };
            let new = match symbol.binding {
                Binding::Local => self.object.add_symbol(moved),
                _ => self.global(moved, resolution.definition(&symbol.name) == Some((index, id))),
            };
            symbols.push((new, addend));
        }
        for (section, (id, start)) in input.sections.iter().zip(places) {
            let moved = section.relocations.iter().map(|old| {
                let (symbol, addend) = symbols[old.symbol.0 as usize];
                let addend = old.addend.wrapping_add_unsigned(addend);
                Relocation { offset: start + old.offset, symbol, addend, ..*old }
            });
            self.object[id].relocations.extend(moved);
        }
    }

    /// Adds a section's contents to the one of its name, and says where they went.
    fn append(&mut self, part: &Section) -> (SectionId, u32) {
        let known = self.sections.get(&part.name).copied();
        let joined = known.and_then(|id| Some((id, joined_kind(self.object[id].kind, part.kind)?)));
        let (id, kind) = joined.unwrap_or_else(|| {
            (self.object.add_section(Section::new(&part.name, part.kind)), part.kind)
        });
        self.sections.insert(part.name.clone(), id);
        let section = &mut self.object[id];
        let zeros = std::mem::take(&mut section.zeros);
        section.kind = kind;
        section.append_zeros(zeros);
        (id, section.append(part))
    }

    fn global(&mut self, symbol: Symbol, is_chosen: bool) -> SymbolId {
        let id = *self.globals.entry(symbol.name.clone()).or_insert_with(|| {
            self.object.add_symbol(Symbol { definition: Definition::Undefined, ..symbol.clone() })
        });
        let known = &mut self.object[id];
        if is_chosen {
            *known = symbol;
        } else if known.definition == Definition::Undefined && symbol.binding == Binding::Global {
            known.binding = Binding::Global;
        }
        id
    }

    fn define(&mut self, name: &str, base: Option<&str>, offset: u32) -> Result<(), Error> {
        let definition_of = |base| self.globals.get(base).map(|&id| self.object[id].definition);
        let definition = match base.map_or(Some(Definition::Absolute(0)), definition_of) {
            Some(Definition::Absolute(value)) => Definition::Absolute(value.wrapping_add(offset)),
            Some(Definition::At(id, start)) => Definition::At(id, start.wrapping_add(offset)),
            _ => return Err(Error(format!("`--defsym` gives `{name}` an undefined value"))),
        };
        self.global(Symbol { definition, ..Symbol::undefined(name) }, true);
        Ok(())
    }
}
