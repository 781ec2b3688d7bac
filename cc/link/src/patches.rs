//! Lets the debugger's own sections survive GNU ld's `--gc-sections`.
//!
//! That linker drops an unloaded section with relocations unless its name starts with `.debug`, and
//! any way of keeping one keeps all code that it refers to. So in an object *file*, a section such
//! as `.doc.ranges` has no relocations. They are in `.debug.doc.ranges`, as a list of patches:
//!
//! ```text
//! offset: u32   of a word in .doc.ranges
//! value:  u32   that belongs there
//! ```
//!
//! Our linker turns the patches back into relocations. After GNU ld, whoever reads the section
//! applies them.
//!
//! GNU ld complains of an undefined symbol in a `.debug` section even if it has dropped all code that
//! uses it, and crashes on some that `--wrap` has renamed. Patches with such values are in
//! `.imports.doc.source` and the like, which it may drop. Readers find those symbols by name.

use std::borrow::Cow;

use crate::{Definition, Object, Relocation, RelocationKind, Section, SectionId, SectionKind};

const OWN_PREFIX: &str = ".doc.";
/// What comes before a section's name in that of its patches.
const PATCH_PREFIX: &str = ".debug";
const IMPORTS_PREFIX: &str = ".imports";
const PATCH_SIZE: u32 = 8;

/// The object with patches in place of the relocations of its `.doc.` sections.
pub(crate) fn split(object: &Object) -> Cow<'_, Object> {
    let is_word =
        |it: &Relocation| matches!(it.kind, RelocationKind::Word | RelocationKind::UnalignedWord);
    let mut changed = Cow::Borrowed(object);
    for (id, section) in (0..).map(SectionId).zip(&object.sections) {
        let is_own = section.kind == SectionKind::Unloaded && section.name.starts_with(OWN_PREFIX);
        if !is_own || section.relocations.is_empty() || !section.relocations.iter().all(is_word) {
            continue;
        }
        let object = changed.to_mut();
        let (symbol, kind) = (object.add_section_symbol(id), RelocationKind::UnalignedWord);
        let mut lists = [PATCH_PREFIX, IMPORTS_PREFIX].map(|prefix| {
            Section::new(&format!("{prefix}{}", section.name), SectionKind::Unloaded)
        });
        for value in std::mem::take(&mut object[id].relocations) {
            let target = &object[value.symbol];
            let is_import = matches!(target.definition, Definition::Undefined)
                || target.name.starts_with("__wrap_");
            let patches = &mut lists[usize::from(is_import)];
            let offset = patches.size();
            patches.relocations.push(Relocation {
                offset,
                kind,
                symbol,
                addend: value.offset as i32,
            });
            patches.relocations.push(Relocation { offset: offset + 4, kind, ..value });
            patches.append_zeros(PATCH_SIZE);
        }
        for patches in lists.into_iter().filter(|it| !it.relocations.is_empty()) {
            object.add_section(patches);
        }
    }
    changed
}

/// Undoes [`split`].
pub(crate) fn join(object: &mut Object) -> Result<(), &'static str> {
    let is_patches = |section: &Section| {
        let mut prefixes = [PATCH_PREFIX, IMPORTS_PREFIX].into_iter();
        prefixes
            .any(|it| section.name.strip_prefix(it).is_some_and(|it| it.starts_with(OWN_PREFIX)))
    };
    if !object.sections.iter().any(is_patches) {
        return Ok(());
    }
    let lists = object.sections.iter_mut().filter(|section| is_patches(section));
    let lists: Vec<_> = lists.map(|section| std::mem::take(&mut section.relocations)).collect();
    for list in lists {
        // `ld -r` drops neither half of a patch, but need not keep their order.
        let values: rustc_hash::FxHashMap<_, _> = list.iter().map(|it| (it.offset, *it)).collect();
        for place in list.iter().filter(|it| it.offset % PATCH_SIZE == 0) {
            let Definition::At(id, start) = object[place.symbol].definition else {
                return Err("a patch belongs to no section");
            };
            let Some(&value) = values.get(&(place.offset + 4)) else { continue };
            let offset = start.wrapping_add_signed(place.addend);
            if offset as usize + value.kind.size() > object[id].bytes.len() {
                return Err("a patch lies outside its section");
            }
            object[id].relocations.push(Relocation { offset, ..value });
        }
    }
    let mut numbers = Vec::new();
    for section in std::mem::take(&mut object.sections) {
        numbers.push((!is_patches(&section)).then(|| object.add_section(section)));
    }
    for symbol in &mut object.symbols {
        if let Definition::At(id, offset) = symbol.definition {
            let moved = numbers[id.0 as usize].map(|id| Definition::At(id, offset));
            symbol.definition = moved.unwrap_or(Definition::Absolute(0));
        }
    }
    Ok(())
}
