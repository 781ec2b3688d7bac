//! Loads an image as QEMU's `-kernel` does.

use std::ops::Range;

use super::{Board, RAM, ROM};
use crate::cpu::Cpu;
use crate::memory::{AddressSpace, EXECUTE, Memory, READ, WRITE};
use crate::program::Segment;
use crate::{LoadError, Program};

const SPARE_AREA: Range<u32> = 0x5000_0000..0x6000_0000;

pub(crate) fn address_space() -> AddressSpace {
    AddressSpace::new(RAM.end, 0..0, SPARE_AREA)
}

/// Maps ROM and RAM, loads the segments, and gives the state at the entry point.
pub(crate) fn start(
    program: &Program,
    timer_seed: u32,
    memory: &mut Memory,
) -> Result<(Cpu, Board), LoadError> {
    memory.map(&ROM, READ | EXECUTE);
    memory.map(&RAM, READ | WRITE | EXECUTE);
    for segment in &program.segments {
        load(segment, memory)?;
    }
    Ok((Cpu::bare(program.entry, RAM.end), Board::new(timer_seed)))
}

/// The ranges that the image has code in, both where that is loaded and where it is meant to run.
pub(crate) fn text(program: &Program) -> Vec<Range<u32>> {
    let code = program.segments.iter().filter(|segment| segment.access & EXECUTE != 0);
    let places = |segment: &Segment| {
        let size = segment.bytes.len() as u32;
        [segment.addresses.start, segment.load_address]
            .map(|start| start..start.saturating_add(size))
    };
    code.flat_map(places).collect()
}

/// A linker may put the file's headers just below the start of RAM. They are left out.
fn load(segment: &Segment, memory: &mut Memory) -> Result<(), LoadError> {
    let (start, size) = (segment.load_address, segment.bytes.len());
    let is_below_ram = segment.has_headers && (ROM.end..RAM.start).contains(&start);
    let skipped = if is_below_ram { RAM.start - start } else { 0 };
    let kept = segment.bytes.get(skipped as usize..);
    kept.and_then(|bytes| memory.write(start + skipped, bytes, 0).ok()).ok_or_else(|| {
        let end = u64::from(start) + size as u64;
        LoadError(format!(
            "the segment {start:#x}..{end:#x} lies outside the board's ROM, {ROM:#x?}, and its RAM, {RAM:#x?}"
        ))
    })
}
