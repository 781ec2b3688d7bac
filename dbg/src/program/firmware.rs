//! What an executable says of the machine that it is for.

use doc_emulator::Platform;
use gimli::constants::DW_AT_producer;

use super::{Program, dwarf};

impl Program {
    /// The platform that it is linked for, or that it ran on in its recording.
    pub(crate) fn platform(&self) -> Platform {
        self.recording.as_ref().map_or(self.image.platform(), |recording| recording.platform())
    }
}

/// Whether it was compiled for a processor without an FPU, so that floating-point results are
/// returned as integers are. Compilers list their flags where they name themselves.
pub(super) fn has_soft_float(elf: &object::File) -> bool {
    let Ok(dwarf) = dwarf::sections(elf) else { return false };
    let mut headers = dwarf.units();
    std::iter::from_fn(|| headers.next().ok()?).any(|header| {
        let producer = || {
            let abbreviations = dwarf.abbreviations(&header).ok()?;
            let mut entries = header.entries(&abbreviations);
            entries.next_dfs().ok()??.attr_value(DW_AT_producer)?.string_value(&dwarf.debug_str)
        };
        let is_flag = |word: &[u8]| matches!(word, b"-msoft-float" | b"-mno-fpu");
        producer().is_some_and(|text| text.slice().split(|&byte| byte == b' ').any(is_flag))
    })
}
