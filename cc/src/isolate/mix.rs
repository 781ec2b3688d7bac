//! Narrows a fault of `-O0` to one function or variable, by mixing in another compiler's code.
//!
//! Both compilers' objects are linked whole. For each name that both define, the chosen side's
//! symbol is global and the other's weak, so all references go to the chosen one. Static names are
//! made global for this, with their file's number appended.

use std::collections::HashMap;
use std::process;

use doc_cpp::MacroFlag;
use doc_link::{Binding, Definition, Object, SectionId, SectionKind, SymbolId, SymbolKind};

use super::judge::Judge;
use super::program::Program;
use crate::flags::Command;

/// A name that both compilers define, in the file with this index.
struct Shared {
    file: usize,
    name: String,
    ours: SymbolId,
    theirs: SymbolId,
}

/// Compiles each source file with the reference compiler.
pub(super) fn reference_objects(compiler: &str, command: &Command) -> Result<Vec<Object>, String> {
    let failed = |error: &dyn std::fmt::Display| format!("the reference compiler fails: {error}");
    let folder = tempfile::tempdir().map_err(|error| failed(&error))?;
    let output = folder.path().join("reference.o");
    let preprocessor = &command.settings.preprocessor;
    let macros = preprocessor.macros.iter().map(|flag| match flag {
        MacroFlag::Define(text) => format!("-D{text}"),
        MacroFlag::Undefine(name) => format!("-U{name}"),
    });
    let folders =
        preprocessor.include_folders.iter().map(|folder| format!("-I{}", folder.display()));
    let flags: Vec<String> = macros.chain(folders).collect();
    let compile = |source: &crate::flags::Source| {
        let script = format!("{compiler} -O0 -ffunction-sections -fdata-sections -c \"$@\"");
        let mut shell = process::Command::new("sh");
        shell.args(["-c", &script, "sh"]).args(&flags).arg(&source.path).arg("-o").arg(&output);
        let finished = shell.output().map_err(|error| failed(&error))?;
        if !finished.status.success() {
            return Err(failed(&String::from_utf8_lossy(&finished.stderr)));
        }
        let bytes = std::fs::read(&output).map_err(|error| failed(&error))?;
        Object::from_elf(&bytes)
            .map_err(|error| format!("the reference compiler's object: {error}"))
    };
    command.sources().map(compile).collect()
}

/// Requires that the reference's build is right, and that ours has `fault`.
pub(super) fn search(
    program: &Program,
    mut objects: Vec<Object>,
    fault: String,
    judge: &mut Judge,
) -> Result<String, String> {
    let mut shared = Vec::new();
    for (file, (object, ours)) in objects.iter_mut().zip(&program.unoptimized).enumerate() {
        refer_by_name(object);
        merge(object, ours, file, &mut shared);
    }
    let total = shared.len() as u64;
    if total == 0 {
        return Err("the two compilers' objects have no name in common".into());
    }
    let (count, fault) = super::first_wrong(total, fault, |count| {
        let mut objects = objects.clone();
        for (index, name) in shared.iter().enumerate() {
            let chosen = if (index as u64) < count { name.ours } else { name.theirs };
            objects[name.file][chosen].binding = Binding::Global;
        }
        judge.trial(&format!("{count} of {total} definitions by doc-cc"), objects, None)
    })?;
    let Shared { file, name, ours, .. } = &shared[count as usize - 1];
    let kind =
        if objects[*file][*ours].kind == SymbolKind::Function { "function" } else { "variable" };
    let path = program.files[*file].path.display();
    Ok(format!("The {kind} `{name}` in {path} makes the program go wrong even at -O0: {fault}.\n"))
}

/// Assemblers refer to a static name by its section. Where that holds nothing else, undoes this.
fn refer_by_name(object: &mut Object) {
    let mut owners = HashMap::new();
    for (number, symbol) in object.symbols.iter().enumerate() {
        if let Definition::At(section, 0) = symbol.definition
            && matches!(symbol.kind, SymbolKind::Function | SymbolKind::Data)
            && symbol.size == object[section].size()
        {
            owners.insert(section, SymbolId(number as u32));
        }
    }
    for relocation in object.sections.iter_mut().flat_map(|section| &mut section.relocations) {
        let target = &object.symbols[relocation.symbol.0 as usize];
        // An address inside a function is a label of this very copy of it.
        if let (SymbolKind::Section, Definition::At(section, _)) = (target.kind, target.definition)
            && let Some(&owner) = owners.get(&section)
            && (relocation.addend == 0 || object.symbols[owner.0 as usize].kind == SymbolKind::Data)
        {
            relocation.symbol = owner;
        }
    }
}

/// Appends our object to the reference's, and makes both definitions of each shared name weak.
fn merge(object: &mut Object, ours: &Object, file: usize, shared: &mut Vec<Shared>) {
    // A dot marks a static variable of a function, which stays with that copy of the function.
    let is_named = |symbol: &doc_link::Symbol| {
        symbol.definition != Definition::Undefined
            && !symbol.name.is_empty()
            && !symbol.name.contains('.')
    };
    let named = object.symbols.iter().zip(0..).filter(|(symbol, _)| is_named(symbol));
    let theirs: HashMap<_, _> =
        named.map(|(symbol, id)| (symbol.name.clone(), SymbolId(id))).collect();
    let (first_section, first_symbol) = (object.sections.len() as u32, object.symbols.len() as u32);
    for mut section in ours.sections.iter().cloned() {
        // The reference's list already runs the constructors, whichever side defines them.
        if section.name.starts_with(".init_array") || section.name.starts_with(".fini_array") {
            section.kind = SectionKind::Unloaded;
            section.name = ".unused".into();
        }
        section.relocations.iter_mut().for_each(|relocation| relocation.symbol.0 += first_symbol);
        object.add_section(section);
    }
    for symbol in &ours.symbols {
        let id = object.add_symbol(symbol.clone());
        if let Definition::At(SectionId(section), _) = &mut object[id].definition {
            *section += first_section;
        }
        let Some(&rival) = theirs.get(&symbol.name).filter(|_| is_named(symbol)) else { continue };
        for side in [id, rival] {
            if symbol.binding == Binding::Local {
                object[side].name = format!("{}.{file}", symbol.name);
            }
            object[side].binding = Binding::Weak;
        }
        shared.push(Shared { file, name: symbol.name.clone(), ours: id, theirs: rival });
    }
}
