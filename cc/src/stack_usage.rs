//! `-fstack-usage`: a file for each source, with the size of each function's frame.

use std::path::{Path, PathBuf};

use doc_link::{Definition, Object};

use crate::flags::{Command, Source, Stage};
use crate::output::File;

/// Takes the back end's report out of a source's object, if one was asked for.
pub(crate) fn take(object: &mut Object, source: &Source, command: &Command) -> Option<File> {
    if !command.requests.reports_stack || !source.is_c() {
        return None;
    }
    let found = object.sections.iter().position(|it| it.name == doc_ir::STACK_USAGE_SECTION);
    let text = found.map(|index| remove_section(object, index));
    Some(File::text(path(source, command), text.unwrap_or_default()))
}

/// Requires that no symbol lies in it.
fn remove_section(object: &mut Object, index: usize) -> Vec<u8> {
    for symbol in &mut object.symbols {
        if let Definition::At(section, _) = &mut symbol.definition {
            section.0 -= u32::from(section.0 as usize > index);
        }
    }
    object.sections.remove(index).bytes
}

/// As gcc names it: after the object, or after the program and the source.
fn path(source: &Source, command: &Command) -> PathBuf {
    let own = source.output_name("su");
    let output = command.output.as_deref().filter(|it| *it != "-" && !it.starts_with("/dev"));
    if command.stage != Stage::Link {
        return output.map_or(own, |output| output.with_extension("su"));
    }
    let program = output.unwrap_or(Path::new("a"));
    if command.inputs.len() == 1 && program.file_name() == own.file_stem() {
        return program.with_file_name(own);
    }
    let mut path = program.as_os_str().to_owned();
    path.extend(["-".as_ref(), own.as_os_str()]);
    path.into()
}
