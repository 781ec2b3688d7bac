//! Runs a script's statements, which gives sections their addresses and symbols their values.
//!
//! An expression may use what only a later statement decides. So the statements are run again, with
//! the results of the last pass at hand, until nothing changes. Only that pass's errors count.

use rustc_hash::{FxHashMap, FxHashSet};

use super::evaluate::{Base, Evaluated, Value, aligned};
use super::plan::{Output, Part, Plan, Step};
use super::regions::{self, RegionUse};
use crate::linker::REPORTED_NAMES;
use crate::linker::resolve::Resolution;
use crate::linker::unused::everywhere;
use crate::script::{Action, Expression, Fill, Loading, Script, Site, Statement};
use crate::{Error, MAX_ALIGNMENT, SectionKind};

const MAX_PASSES: usize = 50;
/// The end of the address space.
const END: u64 = 1 << 32;

/// What a pass has worked out.
#[derive(Clone, PartialEq)]
pub(super) struct State {
    /// For each output.
    pub extents: Vec<Extent>,
    /// For each input's each section, its offset in its output.
    pub offsets: Vec<Vec<u64>>,
    /// Each value that the script gives, and whether by `PROVIDE`.
    pub symbols: FxHashMap<String, (Value, bool)>,
    pub regions: Vec<RegionUse>,
}

#[derive(Clone, Default, PartialEq)]
pub(super) struct Extent {
    pub address: u64,
    pub load_address: u64,
    pub size: u64,
    pub alignment: u64,
    /// The bytes that the script itself puts in.
    pub fillers: Vec<Filler>,
}

#[derive(Clone, PartialEq)]
pub(super) struct Filler {
    pub offset: u64,
    pub size: u64,
    /// It is repeated as needed.
    pub pattern: std::rc::Rc<[u8]>,
}

impl State {
    pub(crate) fn absolute(&self, value: Value) -> u64 {
        match value.base {
            Base::Section(index) => self.extents[index].address.wrapping_add(value.number),
            Base::None | Base::Absolute => value.number,
        }
    }
}

pub(super) fn settle(
    resolution: &Resolution,
    script: &Script,
    plan: &Plan,
) -> Result<State, Error> {
    let mut state = State {
        extents: vec![Extent::default(); plan.outputs.len()],
        offsets: everywhere(resolution, 0),
        symbols: FxHashMap::default(),
        regions: regions::declared(script)?,
    };
    for _ in 0..MAX_PASSES {
        let mut pass = Pass {
            resolution,
            script,
            plan,
            state: state.clone(),
            assigned: FxHashSet::default(),
            counter: 0,
            current: None,
            fill: None,
            shifts: FxHashMap::default(),
            errors: Vec::new(),
        };
        pass.run();
        if pass.state == state {
            pass.errors.truncate(REPORTED_NAMES);
            return if pass.errors.is_empty() {
                Ok(state)
            } else {
                Err(Error(pass.errors.join("\n")))
            };
        }
        state = pass.state;
    }
    let site = script.sections.clone().unwrap_or_default();
    Err(Error(format!(
        "{site}: the addresses still change after {MAX_PASSES} passes; one depends on itself"
    )))
}

pub(super) struct Pass<'a> {
    pub resolution: &'a Resolution,
    pub script: &'a Script,
    pub plan: &'a Plan<'a>,
    pub state: State,
    /// The names that this pass has given a value so far.
    pub assigned: FxHashSet<&'a str>,
    /// The location counter, as an address. Within an output section it is at most [`END`].
    pub counter: u64,
    /// The output section whose statements are being run.
    pub current: Option<usize>,
    fill: Option<std::rc::Rc<[u8]>>,
    /// For each region, and for none, how far from its address the last section there is loaded.
    shifts: FxHashMap<Option<usize>, u64>,
    pub errors: Vec<String>,
}

impl<'a> Pass<'a> {
    fn run(&mut self) {
        self.state.regions.iter_mut().for_each(RegionUse::empty);
        for &step in &self.plan.steps {
            match step {
                Step::Statement(statement) => self.statement(statement),
                Step::Output(index) => self.output(index),
            }
        }
        // What does not fit is likely to be why an assertion fails, so it comes first.
        let overflows: Vec<_> = self.state.regions.iter().filter_map(RegionUse::overflow).collect();
        self.errors.splice(0..0, overflows);
    }

    /// Keeps an error, and goes on without the value.
    pub(super) fn noted<T>(&mut self, site: &Site, result: Evaluated<T>) -> Option<T> {
        result.map_err(|message| self.errors.push(format!("{site}: {message}"))).ok()
    }

    fn optional(&mut self, site: &Site, expression: &Option<Expression>) -> Option<u64> {
        let value = self.absolute_value(expression.as_ref()?);
        self.noted(site, value)
    }

    fn statement(&mut self, statement: &'a Statement) {
        let result = self.act(&statement.action);
        self.noted(&statement.site, result);
    }

    fn act(&mut self, action: &'a Action) -> Evaluated<()> {
        match action {
            Action::Assign { name, is_provided: true, .. } if self.is_defined(name) => {}
            &Action::Assign { ref name, ref value, is_provided } => {
                match self.assigned_value(value) {
                    Ok(value) => {
                        self.state.symbols.insert(name.clone(), (value, is_provided));
                        self.assigned.insert(name);
                    }
                    // It is an error only for whoever uses the name.
                    Err(_) if is_provided => {}
                    Err(message) => return Err(message),
                }
            }
            Action::Advance(value) => {
                let address = self.state.absolute(self.assigned_value(value)?);
                self.advance_to(address)?;
            }
            Action::Assert(condition, message) => {
                if self.absolute_value(condition)? == 0 {
                    return Err(message.clone());
                }
            }
            Action::Region(region) => {
                let (origin, length) =
                    (self.absolute_value(&region.origin)?, self.absolute_value(&region.length)?);
                let index = self.region(&region.name)?;
                self.state.regions[index].set_bounds(origin.min(END), length.min(END));
            }
            &Action::Data(size, ref value) => {
                // It takes its room even in a pass that does not know its value.
                let value = self.absolute_value(value);
                let bytes = value.clone().unwrap_or(0).to_be_bytes();
                self.put(size.into(), Some(bytes[bytes.len() - usize::from(size)..].into()))?;
                value?;
            }
            Action::Fill(Fill::Bytes(bytes)) => self.fill = Some(bytes[..].into()),
            Action::Fill(Fill::Word(value)) => {
                self.fill = Some((self.absolute_value(value)? as u32).to_be_bytes().into())
            }
            Action::Input(_) | Action::Output(_) => {}
        }
        Ok(())
    }

    fn advance_to(&mut self, address: u64) -> Evaluated<()> {
        if self.current.is_none() {
            self.counter = address;
            return Ok(());
        }
        let backwards = || format!("`.` cannot move back from {:#x} to {address:#x}", self.counter);
        self.put(address.checked_sub(self.counter).ok_or_else(backwards)?, self.fill.clone())
    }

    /// Takes room in the current section, which holds `pattern` if one is given.
    fn put(&mut self, size: u64, pattern: Option<std::rc::Rc<[u8]>>) -> Evaluated<()> {
        let Some(index) = self.current else { return Ok(()) };
        let extent = &mut self.state.extents[index];
        let offset = self.counter - extent.address;
        if size > END - self.counter || offset + size == END {
            let name = &self.plan.outputs[index].section.name;
            return Err(format!("section `{name}` goes beyond the last address"));
        }
        extent.fillers.extend(pattern.filter(|_| size > 0).map(|pattern| Filler {
            offset,
            size,
            pattern,
        }));
        self.counter += size;
        Ok(())
    }

    /// The address that a flag such as `-Ttext` gives a section.
    pub(super) fn given_start(&self, name: &str) -> Option<u64> {
        let starts = &self.resolution.options.section_starts;
        starts.iter().rfind(|(section, _)| section == name).map(|&(_, address)| address.into())
    }

    /// Places an output section, and runs its statements.
    fn output(&mut self, index: usize) {
        let output = &self.plan.outputs[index];
        let Output { site, section, .. } = output;
        let given =
            self.given_start(&section.name).or_else(|| self.optional(site, &section.address));
        let own_alignment = self.alignment(site, &section.alignment).unwrap_or(1);
        let input_alignment = self.alignment(site, &section.input_alignment);
        let alignments = output.parts().map(|part| input_alignment.unwrap_or(self.measure(part).1));
        let mut alignment = alignments.fold(own_alignment, u64::max);
        if output.is_thread_local && output.kind != SectionKind::Zero {
            // A thread's copy of all such variables is aligned as a whole.
            let all =
                self.plan.outputs.iter().filter(|it| it.is_thread_local).flat_map(Output::parts);
            alignment = all.map(|part| self.measure(part).1).fold(alignment, u64::max);
        }
        let is_placed =
            output.kind != SectionKind::Unloaded || section.loading == Loading::NoMemory;
        let region = if is_placed { self.region_for(output, given.is_some()) } else { None };

        let before = self.counter;
        let free = region.map_or(before, |region| self.state.regions[region].next);
        let mut address = match given {
            Some(address) => aligned(address, own_alignment),
            None if is_placed => aligned(free, alignment),
            None => 0,
        };
        if address >= END && output.parts().next().is_some() || address > END {
            self.errors
                .push(format!("{site}: section `{}` would start at {address:#x}", section.name));
            address = 0;
        }
        let padding = if given.is_some() { 0 } else { address.saturating_sub(free) };
        let load_region =
            self.named_region(site, &section.load_region).filter(|&it| Some(it) != region);
        let load_address = match (self.optional(site, &section.load_address), load_region) {
            (Some(load_address), _) => load_address,
            (None, Some(it)) if section.pads_load_address => self.state.regions[it].next + padding,
            (None, Some(it)) => aligned(self.state.regions[it].next, own_alignment),
            _ if given.is_some() || section.load_region.is_some() || !is_placed => address,
            _ => address.wrapping_add(self.shifts.get(&region).copied().unwrap_or(0)),
        } % END;

        let extent = &mut self.state.extents[index];
        *extent =
            Extent { address, load_address, alignment, size: extent.size, fillers: Vec::new() };
        let size = self.contents(index, input_alignment);
        self.state.extents[index].size = size;

        let advances = section.statements.iter().any(|it| matches!(it.action, Action::Advance(_)));
        if !is_placed || (size == 0 && !advances) {
            self.counter = before;
            return;
        }
        if output.kind == SectionKind::Unloaded {
            return;
        }
        self.counter = address + if output.takes_memory() { size } else { 0 };
        self.shifts.insert(region, load_address.wrapping_sub(address));
        if let Some(region) = region {
            self.occupy(region, output, address..self.counter);
        }
        if let Some(region) = load_region.filter(|_| output.kind != SectionKind::Zero) {
            self.occupy(region, output, load_address..load_address + size);
        }
    }

    fn alignment(&mut self, site: &Site, expression: &Option<Expression>) -> Option<u64> {
        let bytes = self.optional(site, expression)?.max(1);
        let valid = Some(bytes).filter(|it| it.is_power_of_two() && *it <= MAX_ALIGNMENT.into());
        self.noted(
            site,
            valid.ok_or_else(|| {
                format!("an alignment must be a power of two up to {MAX_ALIGNMENT}, not {bytes}")
            }),
        )
    }

    /// The size and alignment of an input section.
    fn measure(&self, (input, number): Part) -> (u64, u64) {
        let section = &self.resolution.inputs[input].object.sections[number];
        (section.size().into(), section.alignment.into())
    }

    /// Runs the statements of an output section whose address is set, and gives its size.
    fn contents(&mut self, index: usize, input_alignment: Option<u64>) -> u64 {
        let output = &self.plan.outputs[index];
        let start = self.state.extents[index].address;
        (self.counter, self.current, self.fill) = (start, Some(index), None);
        let append = |this: &mut Self, site, parts: &[Part]| {
            let result = parts.iter().try_for_each(|&part| {
                let (size, alignment) = this.measure(part);
                this.advance_to(aligned(this.counter, input_alignment.unwrap_or(alignment)))?;
                this.state.offsets[part.0][part.1] = this.counter - start;
                this.put(size, None)
            });
            this.noted(site, result);
        };
        for (statement, parts) in output.section.statements.iter().zip(&output.taken) {
            self.statement(statement);
            append(self, &statement.site, parts);
        }
        append(self, &output.site, &output.orphans);
        self.current = None;
        self.counter - start
    }
}
