//! Links new objects against a program that is already in memory.
//!
//! A symbol that has an address keeps it. Only a direct call goes straight to a function's new code;
//! a pointer holds the old address, from which the debugger redirects.

use std::path::Path;

use doc_libc::Library;
use doc_link::{
    Archive, Binding, Definition, Link, LinkOptions, Object, Relocation, RelocationKind, Section,
    SectionKind, Symbol, SymbolId, SymbolKind,
};
use doc_pipeline::stored::listed_symbols;
use object::{Object as _, ObjectSection, ObjectSegment, ObjectSymbol};
use rustc_hash::{FxHashMap, FxHashSet};

use super::{Image, Recompiler, Refusal};

/// Holds the address of each symbol that the new objects define, for reading back.
const ADDRESSES: &str = ".doc.addresses";
/// The linker wants one, although an image is never started.
const ENTRY: &str = "__doc_as_written";
const PAGE: u32 = 4096;

/// The addresses of names that belong to no one stored file.
pub(super) struct Names {
    globals: FxHashMap<String, u32>,
    /// The C library's static variables, by the name of their object and their own.
    library_variables: FxHashMap<(String, String), u32>,
    /// The new code of each function, by its old address.
    new_code: FxHashMap<u32, u32>,
}

/// Where an object comes from.
#[derive(Clone)]
enum Origin {
    File(usize),
    Library(String),
}

/// For each object that was given, the addresses of the symbols that it defines.
pub(super) type Defined = Vec<FxHashMap<String, u32>>;

impl Names {
    pub(super) fn new(elf: &object::File, library_variables: &[(&str, &str, u32)]) -> Self {
        let thread_data =
            [".tdata", ".tbss"].into_iter().find_map(|name| elf.section_by_name(name));
        let thread_data = thread_data.map_or(0, |section| section.address());
        let globals =
            elf.symbols().filter(|it| it.is_global() && !it.is_undefined()).filter_map(|it| {
                let origin = if it.kind() == object::SymbolKind::Tls { thread_data } else { 0 };
                Some((it.name().ok()?.to_owned(), it.address().wrapping_add(origin) as u32))
            });
        let variables = library_variables.iter().filter_map(|&(path, symbol, address)| {
            let object = Path::new(path).with_extension("o").file_name()?.to_str()?.to_owned();
            Some(((object, symbol.to_owned()), address))
        });
        Names {
            globals: globals.collect(),
            library_variables: variables.collect(),
            new_code: FxHashMap::default(),
        }
    }

    pub(super) fn global(&self, name: &str) -> Option<u32> {
        self.globals.get(name).copied()
    }
}

impl Recompiler {
    /// The C library for the program's processor.
    pub(super) fn library(&self) -> Library {
        Library::new(self.files.first().map(|file| file.processor()).unwrap_or_default())
    }

    /// Links objects, each made from the file with its index, and what they and `required` need of the
    /// C library.
    pub(super) fn link(
        &mut self,
        mut objects: Vec<(usize, Object)>,
        required: Option<&str>,
    ) -> Result<(Image, Defined), Refusal> {
        let mut defined = FxHashMap::default();
        for (index, object) in &mut objects {
            self.bind_definitions(*index, object);
            let own = &self.files[*index].addresses;
            let old =
                |it: &Symbol| own.get(&it.name).copied().filter(|_| it.binding != Binding::Weak);
            defined.extend(global_definitions(object).map(|it| (it.name.clone(), old(it))));
        }
        objects
            .iter_mut()
            .for_each(|(index, object)| self.bind_references(*index, object, &defined));
        let origins = objects.iter().map(|&(index, _)| self.files[index].unit).collect();
        let mut objects: Vec<_> =
            objects.into_iter().map(|(index, it)| (Origin::File(index), it)).collect();
        let defined = defined.into_keys().collect();
        let missing = self
            .library()
            .with_archive(|library| self.add_library(&library, &mut objects, defined, required));
        let missing = missing.map_err(|error| error.to_string())??;

        let listed: Vec<_> =
            objects.iter_mut().map(|(origin, it)| (origin.clone(), list_addresses(it))).collect();
        let objects = objects.into_iter().map(|it| it.1).chain([stand_ins(&missing)]);
        let objects = objects.map(|object| ("the stored source".into(), object)).collect();
        let mut options = LinkOptions::default();
        options.text_start = Some(self.code_room.start);
        let linked =
            Link { objects, entry: Some(ENTRY.into()), ..Link::default() }.run_with(&options);
        let executable = linked.map_err(|error| error.to_string())?.executable;
        let defined = self.note_image(&executable, listed)?;
        Ok((Image { executable, origins, missing }, defined))
    }

    /// Makes pointers to the functions that an object defines hold their old addresses.
    fn bind_definitions(&self, index: usize, object: &mut Object) {
        let own = &self.files[index].addresses;
        let defined = (0..)
            .map(SymbolId)
            .zip(&object.symbols)
            .filter(|(_, it)| it.definition != Definition::Undefined);
        let old: Vec<_> = defined.filter_map(|(id, it)| Some((id, *own.get(&it.name)?))).collect();
        let mut aliases = FxHashMap::default();
        for (id, address) in old {
            // The linker may have chosen another definition of a weak one.
            let is_weak = object[id].binding == Binding::Weak;
            aliases.insert(id, (add_absolute(object, address), is_weak));
        }
        retarget(object, &aliases);
    }

    /// Resolves what an object refers to, as far as the program and earlier images have it. `defined`
    /// are the global names of this link, each with its old address unless it is weak.
    fn bind_references(
        &self,
        index: usize,
        object: &mut Object,
        defined: &FxHashMap<String, Option<u32>>,
    ) {
        let mut aliases = FxHashMap::default();
        for id in (0..object.symbols.len() as u32).map(SymbolId) {
            let Symbol { name, definition: Definition::Undefined, .. } = &object[id] else {
                continue;
            };
            let Some(old) = self.address(self.files[index].unit, name) else { continue };
            if defined.get(name) != Some(&Some(old)) {
                make_absolute(
                    &mut object[id],
                    self.names.new_code.get(&old).copied().unwrap_or(old),
                );
            }
            aliases.insert(id, (add_absolute(object, old), false));
        }
        retarget(object, &aliases);
    }

    /// Adds the library's objects that define what is still undefined, and returns the names that none does.
    fn add_library(
        &self,
        library: &Archive,
        objects: &mut Vec<(Origin, Object)>,
        mut defined: FxHashSet<String>,
        required: Option<&str>,
    ) -> Result<Vec<String>, Refusal> {
        let mut needed: Vec<_> =
            objects.iter().flat_map(|(_, object)| references(object)).collect();
        needed.extend(required.map(str::to_owned));
        let mut missing = Vec::new();
        while let Some(name) = needed.pop() {
            if defined.contains(&name) {
                continue;
            }
            let Some(index) = library.definer(&name) else {
                defined.insert(name.clone());
                missing.push(name);
                continue;
            };
            let (member, mut object) = library.member(index).map_err(|error| error.to_string())?;
            for symbol in &mut object.symbols {
                // Its other functions may be in the program, and share their variables with the new ones.
                let known = match symbol.binding {
                    Binding::Local => self
                        .names
                        .library_variables
                        .get(&(member.into(), symbol.name.clone()))
                        .copied(),
                    _ => self.names.global(&symbol.name),
                };
                if let Some(address) = known {
                    make_absolute(symbol, address);
                } else if symbol.binding != Binding::Local && defined.contains(&symbol.name) {
                    *symbol = Symbol::undefined(&symbol.name);
                }
            }
            defined.extend(global_definitions(&object).map(|it| it.name.clone()).chain([name]));
            needed.extend(references(&object));
            objects.push((Origin::Library(member.into()), object));
        }
        missing.sort_unstable();
        Ok(missing)
    }

    /// Takes an image's addresses as used, and learns where the `listed` symbols of its objects are.
    fn note_image(
        &mut self,
        image: &[u8],
        listed: Vec<(Origin, Vec<Symbol>)>,
    ) -> Result<Defined, Refusal> {
        let elf = object::File::parse(image).map_err(|error| error.to_string())?;
        let end = elf.segments().map(|it| it.address() + it.size()).max().unwrap_or(0);
        match u32::try_from(end.next_multiple_of(PAGE.into())) {
            Ok(end) if end <= self.code_room.end => self.code_room.start = end,
            _ => return Err(Refusal::Other("the address space has no room for more code".into())),
        }
        let words =
            elf.section_by_name(ADDRESSES).and_then(|it| it.data().ok()).unwrap_or_default();
        let mut addresses = words.as_chunks().0.iter().map(|&word| u32::from_be_bytes(word));
        let mut defined = Defined::new();
        for (origin, symbols) in listed {
            let mut own = FxHashMap::default();
            for (Symbol { name, binding, .. }, new) in symbols.into_iter().zip(&mut addresses) {
                let address = match &origin {
                    Origin::File(index) => {
                        *self.files[*index].addresses.entry(name.clone()).or_insert(new)
                    }
                    Origin::Library(member) => *self
                        .names
                        .library_variables
                        .entry((member.clone(), name.clone()))
                        .or_insert(new),
                };
                if binding != Binding::Local {
                    self.names.globals.entry(name.clone()).or_insert(address);
                }
                // The old address of a weak function may be another definition's.
                if address != new && binding != Binding::Weak {
                    self.names.new_code.insert(address, new);
                }
                own.insert(name, new);
            }
            defined.push(own);
        }
        Ok(defined)
    }
}

fn global_definitions(object: &Object) -> impl Iterator<Item = &Symbol> {
    let defined = object.symbols.iter().filter(|it| it.definition != Definition::Undefined);
    defined.filter(|it| it.binding != Binding::Local)
}

/// The names that an object cannot do without.
fn references(object: &Object) -> impl Iterator<Item = String> {
    let undefined = object.symbols.iter().filter(|it| it.definition == Definition::Undefined);
    undefined.filter(|it| it.binding == Binding::Global).map(|it| it.name.clone())
}

pub(super) fn make_absolute(symbol: &mut Symbol, value: u32) {
    (symbol.definition, symbol.binding) = (Definition::Absolute(value), Binding::Local);
}

fn add_absolute(object: &mut Object, value: u32) -> SymbolId {
    let mut symbol = Symbol::undefined("");
    make_absolute(&mut symbol, value);
    object.add_symbol(symbol)
}

/// Makes relocations use a symbol's alias: those of calls only if its flag is set.
fn retarget(object: &mut Object, aliases: &FxHashMap<SymbolId, (SymbolId, bool)>) {
    for relocation in object.sections.iter_mut().flat_map(|section| &mut section.relocations) {
        if let Some(&(alias, is_for_calls)) = aliases.get(&relocation.symbol)
            && (is_for_calls || relocation.kind != RelocationKind::Call30)
        {
            relocation.symbol = alias;
        }
    }
}

/// Has the linker write down the addresses of what an object defines, and returns those symbols.
fn list_addresses(object: &mut Object) -> Vec<Symbol> {
    let is_placed = |&id: &SymbolId| {
        matches!(object[id].definition, Definition::At(..) | Definition::Common(_))
    };
    let listed: Vec<_> = listed_symbols(object).filter(is_placed).collect();
    let word = |(offset, &symbol)| Relocation {
        offset,
        kind: RelocationKind::UnalignedWord,
        symbol,
        addend: 0,
    };
    object.add_section(Section {
        bytes: vec![0; 4 * listed.len()],
        relocations: (0..).step_by(4).zip(&listed).map(word).collect(),
        ..Section::new(ADDRESSES, SectionKind::Unloaded)
    });
    listed.into_iter().map(|id| object[id].clone()).collect()
}

/// An illegal instruction for each name, so that a call of one crashes in a frame with that name.
fn stand_ins(missing: &[String]) -> Object {
    let mut object = Object::default();
    let text = object.section_named(".text", SectionKind::Code);
    for name in missing.iter().map(String::as_str).chain([ENTRY]) {
        let definition = Definition::At(text, object[text].align(4));
        object[text].append_zeros(4);
        object.add_symbol(Symbol {
            kind: SymbolKind::Function,
            definition,
            size: 4,
            ..Symbol::undefined(name)
        });
    }
    object
}
