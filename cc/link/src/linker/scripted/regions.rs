//! The regions of `MEMORY`: which one a section goes to, and how full each is.

use std::ops::Range;

use super::evaluate::Evaluated;
use super::place::Pass;
use super::plan::Output;
use crate::script::{Action, Script, Site};
use crate::{Error, SectionKind};

#[derive(Clone, PartialEq)]
pub(in crate::linker) struct RegionUse {
    name: String,
    attributes: String,
    pub(super) origin: u64,
    pub(super) length: u64,
    /// Where the next section goes.
    pub(super) next: u64,
    /// The end of the highest section so far.
    end: u64,
    /// The line and the name of the first section that does not fit.
    first_misfit: Option<(String, String)>,
}

/// The script's regions, without their bounds.
pub(super) fn declared(script: &Script) -> Result<Vec<RegionUse>, Error> {
    const MOST: usize = 1_000;
    let mut regions: Vec<RegionUse> = Vec::new();
    for statement in &script.statements {
        let Action::Region(region) = &statement.action else { continue };
        let (name, attributes) = (region.name.clone(), region.attributes.clone());
        if regions.iter().any(|other| other.name == name) {
            return Err(Error(format!("{}: region `{name}` is declared twice", statement.site)));
        }
        if regions.len() == MOST {
            return Err(Error(format!("{}: there are more than {MOST} regions", statement.site)));
        }
        regions.push(RegionUse {
            name,
            attributes,
            origin: 0,
            length: 0,
            next: 0,
            end: 0,
            first_misfit: None,
        });
    }
    Ok(regions)
}

impl RegionUse {
    pub(super) fn empty(&mut self) {
        (self.next, self.end, self.first_misfit) = (self.origin, self.origin, None);
    }

    pub(super) fn set_bounds(&mut self, origin: u64, length: u64) {
        if (origin, length) != (self.origin, self.length) {
            (self.origin, self.length) = (origin, length);
            self.empty();
        }
    }

    pub(super) fn overflow(&self) -> Option<String> {
        let ((site, section), Self { name, length, .. }) = (self.first_misfit.as_ref()?, self);
        let excess = self.end - self.origin - length;
        Some(format!(
            "{site}: section `{section}` does not fit: region `{name}` of {length} bytes overflows by {excess}"
        ))
    }

    /// Whether a section that names no region may go here.
    fn suits(&self, output: &Output) -> bool {
        let has = |letter| match letter {
            'r' => !output.is_writable,
            'w' => output.is_writable,
            'x' => output.kind == SectionKind::Code,
            'i' | 'l' => output.kind != SectionKind::Zero,
            _ => letter == 'a',
        };
        let (wanted, unwanted) = self.attributes.split_once('!').unwrap_or((&self.attributes, ""));
        wanted.chars().any(has) && !unwanted.chars().any(has)
    }
}

impl Pass<'_> {
    pub(super) fn region(&self, name: &str) -> Evaluated<usize> {
        let alias = self.script.aliases.iter().find(|(alias, _)| alias == name);
        let name = alias.map_or(name, |(_, region)| region);
        let index = self.state.regions.iter().position(|region| region.name == name);
        index.ok_or_else(|| format!("there is no region `{name}`"))
    }

    pub(super) fn named_region(&mut self, site: &Site, name: &Option<String>) -> Option<usize> {
        let region = self.region(name.as_ref()?);
        self.noted(site, region)
    }

    /// The region that a section names, or else the first that suits one without an address.
    pub(super) fn region_for(&mut self, output: &Output, has_address: bool) -> Option<usize> {
        if output.section.region.is_some() || has_address {
            return self.named_region(&output.site, &output.section.region);
        }
        self.state.regions.iter().position(|region| region.suits(output))
    }

    pub(super) fn occupy(&mut self, index: usize, output: &Output, addresses: Range<u64>) {
        let (Output { site, section, .. }, region) = (output, &mut self.state.regions[index]);
        let limit = region.origin + region.length;
        if addresses.start < region.origin {
            let (name, start) = (&section.name, addresses.start);
            return self.errors.push(format!(
                "{site}: section `{name}` at {start:#x} lies below region `{}`",
                region.name
            ));
        }
        (region.next, region.end) = (addresses.end, region.end.max(addresses.end));
        if addresses.end > limit {
            region.first_misfit.get_or_insert_with(|| (site.to_string(), section.name.clone()));
        }
    }
}

/// The table of `--print-memory-usage`, as GNU ld lays it out.
pub(in crate::linker) fn memory_usage(regions: &[RegionUse]) -> String {
    let mut text = String::from("Memory region         Used Size  Region Size  %age Used\n");
    for region in regions {
        let used = region.end - region.origin;
        let percent = 100.0 * used as f64 / region.length.max(1) as f64;
        text += &format!(
            "{:>16}: {:>13}{:>13}    {percent:6.2}%\n",
            region.name,
            in_units(used),
            in_units(region.length)
        );
    }
    text
}

/// A size in the largest unit that divides it.
fn in_units(bytes: u64) -> String {
    let divides = |&(shift, _): &(u32, _)| bytes > 0 && bytes.trailing_zeros() >= shift;
    let (shift, unit) =
        [(30, "GB"), (20, "MB"), (10, "KB")].into_iter().find(divides).unwrap_or((0, "B"));
    format!("{} {unit}", bytes >> shift)
}

/// The part of a map that lists the regions.
pub(in crate::linker) fn memory_configuration(regions: &[RegionUse]) -> String {
    let mut text = format!(
        "\nMemory Configuration\n\n{:<17}{:<19}{:<19}Attributes\n",
        "Name", "Origin", "Length"
    );
    for RegionUse { name, origin, length, attributes, .. } in regions {
        text += format!("{name:<16} {origin:#010x}{:9}{length:#010x}{:9}{attributes}", "", "")
            .trim_end();
        text.push('\n');
    }
    text
}
