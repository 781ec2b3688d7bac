//! Changes an object as it joins a link.

use crate::{Binding, Definition, Object, SectionKind};

/// The priority of constructors that run last. `.ctors.N` counts down from it.
const LAST_PRIORITY: u32 = 65535;

/// Leads the object's references to each of these names to its wrapper.
pub(super) fn wrap(object: &mut Object, wrapped: &[String]) {
    let is_wrapped = |name: &str| wrapped.iter().any(|it| it == name);
    for symbol in &mut object.symbols {
        if symbol.binding == Binding::Local || symbol.definition != Definition::Undefined {
            continue;
        }
        if is_wrapped(&symbol.name) {
            symbol.name.insert_str(0, "__wrap_");
        } else if let Some(real) = symbol.name.strip_prefix("__real_").filter(|it| is_wrapped(it)) {
            symbol.name = real.to_owned();
        }
    }
}

/// Turns `.ctors` and `.dtors` into `.init_array` and `.fini_array`, which run the other way round.
pub(super) fn modernize_constructors(object: &mut Object) {
    for section in &mut object.sections {
        let (array, suffix) = match section.name.split_at_checked(".ctors".len()) {
            Some((".ctors", suffix)) => (".init_array", suffix),
            Some((".dtors", suffix)) => (".fini_array", suffix),
            _ => continue,
        };
        let size = section.bytes.len() as u32;
        let is_in_word = |offset: u32| offset.is_multiple_of(4);
        if !is_in_word(size) || !section.relocations.iter().all(|it| is_in_word(it.offset)) {
            continue;
        }
        section.name = match suffix.strip_prefix('.').map(str::parse::<u32>) {
            Some(Ok(rank)) => format!("{array}.{:05}", LAST_PRIORITY.saturating_sub(rank)),
            None if !suffix.is_empty() => continue,
            _ => array.to_owned(),
        };
        (section.kind, section.alignment) = (SectionKind::Data, 4);
        section.zeros = 0;
        section.bytes.as_chunks_mut::<4>().0.reverse();
        section.relocations.iter_mut().for_each(|it| it.offset = size - 4 - it.offset);
    }
}
