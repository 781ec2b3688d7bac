//! The patches that complete a `.doc.` section which GNU ld has linked.
//!
//! With `--gc-sections` that linker drops an unloaded section that has relocations, unless its name
//! starts with `.debug`. So an object file keeps the addresses for `.doc.ranges` apart, in
//! `.debug.doc.ranges`: pairs of words, an offset and the value that belongs there.

/// The name of the section with the patches for another.
pub fn patches_of(section: &str) -> String {
    format!(".debug{section}")
}

/// Writes each patch into the section. `None` if one is cut short or lies outside it.
///
/// ```
/// let mut section = [0; 5];
/// doc_rangefmt::apply_patches(&mut section, &[0, 0, 0, 1, 9, 8, 7, 6]).unwrap();
/// assert_eq!(section, [0, 9, 8, 7, 6]);
/// assert!(doc_rangefmt::apply_patches(&mut section, &[0, 0, 0, 2, 9, 8, 7, 6]).is_none());
/// ```
pub fn apply_patches(section: &mut [u8], patches: &[u8]) -> Option<()> {
    for patch in patches.chunks(8) {
        let (offset, value) = patch.split_first_chunk()?;
        let field =
            section.get_mut(u32::from_be_bytes(*offset) as usize..)?.first_chunk_mut::<4>()?;
        *field = *value.first_chunk()?;
    }
    Some(())
}
