//! Reads the debugger's own sections from an executable, whichever linker made it.

use object::{Object as _, ObjectSection};

/// The contents of a section such as `.doc.ranges`, with [its patches](doc_rangefmt::apply_patches).
/// They are empty if there is no such section.
pub fn own_section(executable: &object::File, name: &str) -> Result<Vec<u8>, String> {
    let read = |name: &str| {
        let bytes = executable.section_by_name(name).map_or(Ok(&[][..]), |section| section.data());
        bytes.map_err(|error| format!("{name}: {error}"))
    };
    let mut bytes = read(name)?.to_vec();
    if !bytes.is_empty() {
        let patched =
            doc_rangefmt::apply_patches(&mut bytes, read(&doc_rangefmt::patches_of(name))?);
        patched.ok_or_else(|| format!("a patch lies outside {name}"))?;
    }
    Ok(bytes)
}
