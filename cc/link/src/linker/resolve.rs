//! Decides which archive members are linked, and which definition each global name has.

use rustc_hash::{FxHashMap, FxHashSet};

use super::{DefinedName, Link, LinkOptions, rewrite};
use crate::script::Script;
use crate::{Archive, Binding, Definition, Error, Object, Section, SectionKind, Symbol, SymbolId};

/// What a script calls the section of a common symbol.
pub(super) const COMMON_SECTION: &str = "COMMON";

/// An object that is linked.
pub(super) struct Input {
    pub name: String,
    pub object: Object,
    pub is_c_library: bool,
    /// For a member that was searched for: who needs it, and for which name.
    pub reason: Option<String>,
}

/// The linked objects.
#[derive(Default)]
pub(super) struct Resolution {
    pub inputs: Vec<Input>,
    /// The input and symbol that define each global name.
    globals: FxHashMap<String, (usize, SymbolId)>,
    conflicts: Vec<String>,
    pub options: LinkOptions,
    /// The names that are wanted even if nothing refers to them.
    pub roots: Vec<String>,
    pub is_scripted: bool,
    /// The names that the script defines, for which no member is linked.
    script_names: FxHashSet<String>,
}

/// Which of two definitions wins.
#[derive(PartialEq, Eq, PartialOrd, Ord)]
enum Strength {
    WeakInCLibrary,
    InCLibrary,
    Weak,
    Common,
    Strong,
}

impl Resolution {
    pub(crate) fn new(
        link: Link,
        mut roots: Vec<String>,
        options: &LinkOptions,
        script: Option<&Script>,
    ) -> Result<Self, Error> {
        let script_names =
            script.iter().flat_map(|it| it.assigned_names()).map(String::from).collect();
        let is_scripted = script.is_some();
        let mut resolution =
            Self { options: options.clone(), is_scripted, script_names, ..Self::default() };
        for (name, object) in link.objects {
            resolution.add(Input { name, object, is_c_library: false, reason: None });
        }
        for (name, archive) in &link.whole_archives {
            for member in 0..archive.member_count() {
                resolution.add(member_of(name, archive, member, false)?);
            }
        }
        let user_archives =
            link.archives.iter().map(|(name, archive)| (name.as_str(), archive, false));
        let c_library = link.c_library.iter().map(|archive| ("libc.a", archive, true));
        let archives: Vec<_> = user_archives.chain(c_library).collect();
        roots.extend(options.defined.iter().filter_map(|defined| defined.base.clone()));
        resolution.roots.clone_from(&roots);
        resolution.pull_members(&archives, roots)?;
        if !resolution.conflicts.is_empty() && !options.allows_duplicates {
            resolution.conflicts.truncate(super::REPORTED_NAMES);
            return Err(Error(resolution.conflicts.join("\n")));
        }
        Ok(resolution)
    }

    pub(crate) fn definition(&self, name: &str) -> Option<(usize, SymbolId)> {
        self.globals.get(name).copied()
    }

    /// What the command line says that a name is.
    pub(crate) fn defined(&self, name: &str) -> Option<&DefinedName> {
        self.options.defined.iter().rfind(|defined| defined.name == name)
    }

    /// Adds the archive members that define a `wanted` name, then those that these need, until none
    /// is left.
    fn pull_members(
        &mut self,
        archives: &[(&str, &Archive, bool)],
        mut wanted: Vec<String>,
    ) -> Result<(), Error> {
        let mut pulled = FxHashSet::default();
        let (mut scanned, mut user) = (0, String::from("the command line"));
        loop {
            for name in wanted {
                if self.definition(&name).is_some_and(|(input, _)| !self.inputs[input].is_c_library)
                    || self.defined(&name).is_some()
                    || self.script_names.contains(&name)
                {
                    continue;
                }
                let mut definers = archives.iter().enumerate();
                let found = definers.find_map(|(index, it)| Some((index, it.1.definer(&name)?)));
                if let Some((index, member)) = found.filter(|&found| pulled.insert(found)) {
                    let (archive_name, archive, is_c_library) = archives[index];
                    let input = member_of(archive_name, archive, member, is_c_library)?;
                    self.add(Input { reason: Some(format!("{user} ({name})")), ..input });
                }
            }
            let Some(input) = self.inputs.get(scanned) else { return Ok(()) };
            (wanted, user) = (needed_names(&input.object), input.name.clone());
            scanned += 1;
        }
    }

    fn add(&mut self, mut input: Input) {
        rewrite::wrap(&mut input.object, &self.options.wrapped);
        // A script that has its own layout says where `.ctors` goes.
        if self.options.script.as_ref().is_none_or(|script| !script.has_sections()) {
            rewrite::modernize_constructors(&mut input.object);
        }
        let index = self.inputs.len();
        self.inputs.push(input);
        for number in 0..self.inputs[index].object.symbols.len() {
            let id = SymbolId(number as u32);
            let symbol = &self.inputs[index].object[id];
            if symbol.binding != Binding::Local
                && symbol.definition != Definition::Undefined
                && self.defined(&symbol.name).is_none()
            {
                self.offer(index, id);
            }
        }
    }

    /// Weighs a definition against the one its name has so far.
    fn offer(&mut self, index: usize, id: SymbolId) {
        let (input, symbol) = (&self.inputs[index], &self.inputs[index].object[id]);
        let chosen = self.globals.entry(symbol.name.clone()).or_insert((index, id));
        if *chosen == (index, id) {
            return;
        }
        let (rival_input, rival) =
            (&self.inputs[chosen.0], &self.inputs[chosen.0].object[chosen.1]);
        match (strength(input, symbol), strength(rival_input, rival)) {
            (Strength::Strong, Strength::Strong) => self.conflicts.push(format!(
                "`{}` is defined twice, in {} and in {}",
                symbol.name, rival_input.name, input.name
            )),
            (new, old) if new > old => *chosen = (index, id),
            _ => {
                if let (Definition::Common(first), Definition::Common(second)) =
                    (symbol.definition, rival.definition)
                {
                    let size = symbol.size.max(rival.size);
                    let merged = &mut self.inputs[chosen.0].object[chosen.1];
                    (merged.definition, merged.size) =
                        (Definition::Common(first.max(second)), size);
                }
            }
        }
    }

    /// Gives each chosen common symbol a section of its own.
    pub(crate) fn allocate_commons(&mut self) -> Result<(), Error> {
        let mut commons = Vec::new();
        for (name, &(index, id)) in &self.globals {
            if let Definition::Common(alignment) = self.inputs[index].object[id].definition {
                commons.push((name, index, id, alignment));
            }
        }
        commons.sort();
        for (name, index, id, alignment) in commons {
            let object = &mut self.inputs[index].object;
            if object[id].size > crate::MAX_SIZE {
                return Err(Error(format!(
                    "`{name}` is larger than {} MiB",
                    crate::MAX_SIZE >> 20
                )));
            }
            let section = Section {
                alignment,
                zeros: object[id].size,
                ..Section::new(
                    if self.is_scripted { COMMON_SECTION } else { ".bss" },
                    SectionKind::Zero,
                )
            };
            object[id].definition = Definition::At(object.add_section(section), 0);
        }
        Ok(())
    }
}

fn strength(input: &Input, symbol: &Symbol) -> Strength {
    match (symbol.binding, symbol.definition) {
        (Binding::Weak, _) if input.is_c_library => Strength::WeakInCLibrary,
        _ if input.is_c_library => Strength::InCLibrary,
        (_, Definition::Common(_)) => Strength::Common,
        (Binding::Weak, _) => Strength::Weak,
        _ => Strength::Strong,
    }
}

fn member_of(
    name: &str,
    archive: &Archive,
    index: usize,
    is_c_library: bool,
) -> Result<Input, Error> {
    let (member, object) =
        archive.member(index).map_err(|error| Error(format!("{name}: {error}")))?;
    Ok(Input { name: format!("{name}({member})"), object, is_c_library, reason: None })
}

/// The global names that an object's loaded sections refer to, in the order of their first use.
fn needed_names(object: &Object) -> Vec<String> {
    let mut is_seen = vec![false; object.symbols.len()];
    let loaded = object.sections.iter().filter(|section| section.kind != SectionKind::Unloaded);
    loaded
        .flat_map(|section| &section.relocations)
        .filter(|relocation| !std::mem::replace(&mut is_seen[relocation.symbol.0 as usize], true))
        .map(|relocation| &object[relocation.symbol])
        .filter(|symbol| {
            symbol.binding == Binding::Global && symbol.definition == Definition::Undefined
        })
        .map(|symbol| symbol.name.clone())
        .collect()
}
