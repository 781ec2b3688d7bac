//! Groups the placed sections into the segments that a loader copies.

use super::place::State;
use super::plan::{Output, Plan};
use crate::script::{ProgramHeader, Script};
use crate::write::{PAGE, Segment};
use crate::{Error, SectionKind};

const EXECUTABLE: u32 = 1;
const WRITABLE: u32 = 2;

/// A section that takes memory.
struct Loaded<'a> {
    output: &'a Output,
    address: u64,
    /// Where a loader puts it. Nothing is copied for zeros, so they are cleared in their place.
    load_address: u64,
    size: u64,
}

fn loaded<'a>(plan: &'a Plan, state: &State) -> Vec<Loaded<'a>> {
    let placed = plan.outputs.iter().zip(&state.extents);
    let placed = placed.filter(|(output, extent)| output.takes_memory() && extent.size > 0);
    placed
        .map(|(output, extent)| Loaded {
            output,
            address: extent.address,
            load_address: if output.kind == SectionKind::Zero {
                extent.address
            } else {
                extent.load_address
            },
            size: extent.size,
        })
        .collect()
}

/// Refuses sections that share an address, or whose bytes are loaded to the same place.
pub(super) fn check_overlaps(plan: &Plan, state: &State) -> Result<(), Error> {
    let mut sections = loaded(plan, state);
    check_apart(&mut sections, |it| it.address, "section")?;
    sections.retain(|it| it.output.kind != SectionKind::Zero);
    check_apart(&mut sections, |it| it.load_address, "the image of section")
}

fn check_apart(
    sections: &mut [Loaded],
    start: fn(&Loaded) -> u64,
    what: &str,
) -> Result<(), Error> {
    sections.sort_by_key(start);
    let describe = |it: &Loaded| {
        format!(
            "{what} `{}` ({:#x} to {:#x})",
            it.output.section.name,
            start(it),
            start(it) + it.size
        )
    };
    match sections.windows(2).find(|pair| start(&pair[0]) + pair[0].size > start(&pair[1])) {
        Some([first, second]) => Err(Error(format!(
            "{}: {} overlaps {}",
            second.output.site,
            describe(second),
            describe(first)
        ))),
        _ => Ok(()),
    }
}

/// The segments, in the order of their addresses.
pub(super) fn build(script: &Script, plan: &Plan, state: &State) -> Vec<Segment> {
    let mut sections = loaded(plan, state);
    sections.sort_by_key(|it| it.address);
    let mut load_addresses: Vec<u64> = sections.iter().map(|it| it.load_address).collect();
    load_addresses.sort_unstable();
    let load_rank =
        |section: &Loaded| load_addresses.partition_point(|&it| it < section.load_address);
    let header_of = |section: &Loaded| -> Option<&ProgramHeader> {
        let names = &section.output.section.headers;
        // Until a section names a header, all belong to the first.
        script
            .headers
            .iter()
            .find(|it| it.is_loaded && (names.is_empty() || names.contains(&it.name)))
    };
    let is_continued = |before: &Loaded, next: &Loaded| {
        let end = before.address + before.size;
        let page = u64::from(PAGE);
        let shares_page = (end - 1) / page == next.address / page;
        let is_alike =
            before.output.is_writable == next.output.is_writable && next.address - end < page;
        let headers = [before, next].map(|it| header_of(it).map(|header| &header.name));
        before.load_address.wrapping_sub(before.address)
            == next.load_address.wrapping_sub(next.address)
            && load_rank(before) + 1 == load_rank(next)
            && (before.output.kind != SectionKind::Zero || next.output.kind == SectionKind::Zero)
            && headers[0] == headers[1]
            && (shares_page || is_alike)
    };
    let runs = sections.chunk_by(is_continued);
    let runs = runs.filter(|run| script.headers.is_empty() || header_of(&run[0]).is_some());
    runs.map(|run| segment(run, header_of(&run[0]).and_then(|header| header.flags))).collect()
}

/// `flags` are those of `PHDRS`, if it gives any.
fn segment(run: &[Loaded], flags: Option<u32>) -> Segment {
    let size_up_to = |last: &Loaded| (last.address + last.size - run[0].address) as u32;
    let allows =
        |flag, needs: fn(&Loaded) -> bool| flags.map_or(run.iter().any(needs), |it| it & flag != 0);
    Segment {
        address: run[0].address as u32,
        load_address: run[0].load_address as u32,
        file_size: run.iter().rfind(|it| it.output.kind != SectionKind::Zero).map_or(0, size_up_to),
        memory_size: run.last().map_or(0, size_up_to),
        is_writable: allows(WRITABLE, |it| it.output.is_writable),
        is_executable: allows(EXECUTABLE, |it| it.output.kind == SectionKind::Code),
    }
}
