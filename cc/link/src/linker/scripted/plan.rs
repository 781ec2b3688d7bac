//! Decides which output section takes each input section, and in what order.

use rustc_hash::FxHashMap;

use crate::linker::resolve::{COMMON_SECTION, Resolution};
use crate::linker::unused::{Fate, everywhere};
use crate::script::{Action, Loading, Order, OutputSection, Script, Site, Statement};
use crate::{Error, STACK_NOTE, Section, SectionKind};

/// The indices of an input and of a section in it.
pub(super) type Part = (usize, usize);

/// The priority of constructors that run last.
const LAST_PRIORITY: u64 = 65535;

/// What a script's rules say of each input's each section, before any is left out.
pub(in crate::linker) struct Claims {
    /// The first rule that takes it: the indices of a statement, and of the rule in that.
    rules: Vec<Vec<Option<(usize, usize)>>>,
    /// `Linked` under `KEEP`, and `Dropped` in `/DISCARD/`.
    pub fates: Vec<Vec<Option<Fate>>>,
    /// The statements whose `ONLY_IF_RO` or `ONLY_IF_RW` does not hold.
    void: Vec<usize>,
}

impl Claims {
    pub(crate) fn new(resolution: &Resolution, script: &Script) -> Self {
        let (rules, fates) = (everywhere(resolution, None), everywhere(resolution, None));
        let mut claims = Claims { rules, fates, void: Vec::new() };
        for (index, statement) in script.statements.iter().enumerate() {
            if let Action::Output(output) = &statement.action {
                claims.add(resolution, index, output);
            }
        }
        claims
    }

    fn add(&mut self, resolution: &Resolution, index: usize, output: &OutputSection) {
        let mut matches = Vec::new();
        for (rule_index, statement) in output.statements.iter().enumerate() {
            let Action::Input(rule) = &statement.action else { continue };
            for (part, section) in all_parts(resolution) {
                if rule.takes(&resolution.inputs[part.0].name, &section.name).is_some() {
                    matches.push((part, rule_index, rule.keeps, is_writable(section.kind)));
                }
            }
        }
        if output.only_if_writable.is_some_and(|wanted| wanted != matches.iter().any(|it| it.3)) {
            return self.void.push(index);
        }
        for ((input, number), rule_index, keeps, _) in matches {
            let (rule, fate) = (&mut self.rules[input][number], &mut self.fates[input][number]);
            if rule.is_none() && output.discards() {
                *fate = Some(Fate::Dropped);
            }
            rule.get_or_insert((index, rule_index));
            *fate = fate.or(keeps.then_some(Fate::Linked));
        }
    }
}

fn all_parts(resolution: &Resolution) -> impl Iterator<Item = (Part, &Section)> {
    resolution.inputs.iter().enumerate().flat_map(|(index, input)| {
        let sections = input.object.sections.iter().enumerate();
        sections.filter(|it| it.1.name != STACK_NOTE).map(move |(number, it)| ((index, number), it))
    })
}

fn is_writable(kind: SectionKind) -> bool {
    matches!(kind, SectionKind::Data | SectionKind::Zero)
}

pub(super) struct Plan<'a> {
    pub steps: Vec<Step<'a>>,
    pub outputs: Vec<Output>,
    by_name: FxHashMap<String, usize>,
    /// The output that takes each input's each section.
    pub homes: Vec<Vec<Option<usize>>>,
}

#[derive(Clone, Copy)]
pub(super) enum Step<'a> {
    /// One that stands outside any output section.
    Statement(&'a Statement),
    Output(usize),
}

pub(super) struct Output {
    pub site: Site,
    pub section: OutputSection,
    /// What each of the section's statements takes.
    pub taken: Vec<Vec<Part>>,
    /// The input sections of its name that no rule takes. They come last.
    pub orphans: Vec<Part>,
    pub kind: SectionKind,
    pub is_writable: bool,
    pub is_thread_local: bool,
}

impl Output {
    fn new(site: Site, section: OutputSection) -> Self {
        let (taken, orphans) = (vec![Vec::new(); section.statements.len()], Vec::new());
        Output {
            site,
            section,
            taken,
            orphans,
            kind: SectionKind::Zero,
            is_writable: false,
            is_thread_local: false,
        }
    }

    pub(crate) fn parts(&self) -> impl Iterator<Item = Part> {
        self.taken.iter().flatten().chain(&self.orphans).copied()
    }

    /// Whether its size counts in memory. Each thread has its own zero-filled variables elsewhere.
    pub(crate) fn takes_memory(&self) -> bool {
        self.kind != SectionKind::Unloaded
            && !(self.is_thread_local && self.kind == SectionKind::Zero)
    }

    /// Works out how it is loaded from what it holds.
    fn classify(&mut self, resolution: &Resolution) {
        use SectionKind::*;
        let inputs: Vec<_> =
            self.parts().map(|(input, it)| &resolution.inputs[input].object.sections[it]).collect();
        let has = |kind| inputs.iter().any(|section| section.kind == kind);
        let has_data =
            self.section.statements.iter().any(|it| matches!(it.action, Action::Data(..)));
        let has_bytes = has_data || has(ReadOnly) || has(Data) || has(Unloaded);
        self.is_writable = has(Data) || has(Zero) || (inputs.is_empty() && !has_data);
        self.is_thread_local = !inputs.is_empty() && inputs.iter().all(|it| it.is_thread_local());
        let is_unloaded = has(Unloaded) && inputs.iter().all(|section| section.kind == Unloaded);
        self.kind = match self.section.loading {
            _ if is_unloaded => Unloaded,
            Loading::NoMemory => Unloaded,
            Loading::NoBytes => Zero,
            Loading::AsInputs if has(Code) => Code,
            Loading::AsInputs if !has_bytes => Zero,
            Loading::AsInputs if self.is_writable => Data,
            Loading::AsInputs => ReadOnly,
        };
    }

    /// Sections of one rank belong side by side, and the ranks are in their usual order.
    fn rank(&self) -> u8 {
        match (self.kind, self.is_thread_local) {
            (SectionKind::Code, _) => 0,
            (SectionKind::ReadOnly, _) => 1,
            (SectionKind::Data, false) => 2,
            (SectionKind::Data, true) => 3,
            (SectionKind::Zero, true) => 4,
            (SectionKind::Zero, false) => 5,
            (SectionKind::Unloaded, _) => 6,
        }
    }
}

impl<'a> Plan<'a> {
    pub(crate) fn new(
        resolution: &Resolution,
        script: &'a Script,
        claims: &Claims,
        fates: &[Vec<Fate>],
        strip: bool,
    ) -> Result<Self, Error> {
        let homes = everywhere(resolution, None);
        let mut plan =
            Plan { steps: Vec::new(), outputs: Vec::new(), by_name: FxHashMap::default(), homes };
        // For each statement that describes an output: that one, and the index there of its first rule.
        let mut described = FxHashMap::default();
        for (index, statement) in script.statements.iter().enumerate() {
            match &statement.action {
                Action::Output(section) if section.discards() || claims.void.contains(&index) => {}
                Action::Output(section) => {
                    check_headers(script, statement, section)?;
                    described.insert(index, plan.describe(&statement.site, section));
                }
                _ => plan.steps.push(Step::Statement(statement)),
            }
        }
        let named = plan.outputs.len();
        for ((input, number), section) in all_parts(resolution) {
            if fates[input][number] != Fate::Linked
                || (strip && section.kind == SectionKind::Unloaded)
            {
                continue;
            }
            plan.homes[input][number] = Some(match claims.rules[input][number] {
                Some((statement, rule)) => {
                    let (index, first) = described[&statement];
                    plan.outputs[index].taken[first + rule].push((input, number));
                    index
                }
                None => plan.adopt(script, &section.name, (input, number)),
            });
        }
        for output in &mut plan.outputs {
            sort_parts(resolution, output);
            output.classify(resolution);
        }
        plan.inherit();
        plan.place_orphans(named);
        Ok(plan)
    }

    pub(crate) fn find(&self, name: &str) -> Option<usize> {
        self.by_name.get(name).copied()
    }

    /// The outputs, in the order in which they are placed.
    pub(crate) fn order(&self) -> impl Iterator<Item = usize> {
        self.steps
            .iter()
            .filter_map(|step| if let Step::Output(index) = step { Some(*index) } else { None })
    }

    /// Adds an output, or continues the one of its name. Gives it, and where these statements begin.
    fn describe(&mut self, site: &Site, section: &OutputSection) -> (usize, usize) {
        let Some(index) = self.find(&section.name) else {
            self.steps.push(Step::Output(self.outputs.len()));
            return (self.add(Output::new(site.clone(), section.clone())), 0);
        };
        let output = &mut self.outputs[index];
        let first = output.taken.len();
        output.section.statements.extend_from_slice(&section.statements);
        output.taken.resize(output.section.statements.len(), Vec::new());
        (index, first)
    }

    fn add(&mut self, output: Output) -> usize {
        self.by_name.insert(output.section.name.clone(), self.outputs.len());
        self.outputs.push(output);
        self.outputs.len() - 1
    }

    /// Gives a section that no rule takes to the output of its name, which may be new.
    fn adopt(&mut self, script: &Script, name: &str, part: Part) -> usize {
        let name = if name == COMMON_SECTION { ".bss" } else { name };
        let index = self.find(name).unwrap_or_else(|| {
            let section = OutputSection { name: name.to_owned(), ..OutputSection::default() };
            self.add(Output::new(script.sections.clone().unwrap_or_default(), section))
        });
        self.outputs[index].orphans.push(part);
        index
    }

    /// A section that names no program header or load region continues those of the one before.
    fn inherit(&mut self) {
        let order: Vec<usize> = self.order().collect();
        for pair in order.windows(2) {
            let OutputSection { region, load_region, headers, .. } = &self.outputs[pair[0]].section;
            let (region, load_region, headers) =
                (region.clone(), load_region.clone(), headers.clone());
            let section = &mut self.outputs[pair[1]].section;
            if section.headers.is_empty() {
                section.headers = headers;
            }
            if section.address.is_none()
                && section.load_address.is_none()
                && section.region == region
            {
                section.load_region = section.load_region.take().or(load_region);
            }
        }
    }

    /// Puts the outputs from `first` on, which the script does not name, each after the last
    /// section that is most like it, and in that one's region.
    fn place_orphans(&mut self, first: usize) {
        let mut orphans: Vec<usize> = (first..self.outputs.len()).collect();
        orphans.sort_by_key(|&index| self.outputs[index].rank());
        let groups: Vec<&[usize]> =
            orphans.chunk_by(|&a, &b| self.outputs[a].rank() == self.outputs[b].rank()).collect();
        for group in groups {
            let (rank, kind) = (self.outputs[group[0]].rank(), self.outputs[group[0]].kind);
            let candidates =
                self.steps.iter().enumerate().filter_map(|(position, step)| match *step {
                    Step::Output(index) if self.outputs[index].parts().next().is_some() => {
                        Some((position, index))
                    }
                    _ => None,
                });
            let candidates = candidates.filter(|&(_, index)| self.outputs[index].rank() <= rank);
            let neighbour = candidates.max_by_key(|&(_, index)| self.outputs[index].rank());
            let mut position = self.steps.len();
            if let Some((after, index)) = neighbour.filter(|_| kind != SectionKind::Unloaded) {
                // Symbols that are set just after a section mark its end.
                let is_symbol = |step: &&Step| matches!(step, Step::Statement(it) if !matches!(it.action, Action::Advance(_)));
                position = after + 1 + self.steps[after + 1..].iter().take_while(is_symbol).count();
                let OutputSection { region, load_region, headers, .. } =
                    self.outputs[index].section.clone();
                for &orphan in group {
                    let section = &mut self.outputs[orphan].section;
                    (section.region, section.load_region) = (region.clone(), load_region.clone());
                    section.headers.clone_from(&headers);
                }
            }
            self.steps.splice(position..position, group.iter().copied().map(Step::Output));
        }
    }
}

fn check_headers(
    script: &Script,
    statement: &Statement,
    section: &OutputSection,
) -> Result<(), Error> {
    let is_known =
        |name: &&String| *name == "NONE" || script.headers.iter().any(|it| it.name == **name);
    match section.headers.iter().find(|name| !is_known(name)) {
        Some(name) => Err(Error(format!("{}: `PHDRS` has no `{name}`", statement.site))),
        None => Ok(()),
    }
}

#[derive(PartialEq, Eq, PartialOrd, Ord)]
enum SortKey<'a> {
    Number(u64),
    Name(&'a str),
}

/// Sorts what each rule takes, as far as the rule asks for that.
fn sort_parts(resolution: &Resolution, output: &mut Output) {
    for (statement, parts) in output.section.statements.iter().zip(&mut output.taken) {
        let Action::Input(rule) = &statement.action else { continue };
        parts.sort_by_cached_key(|&(input, number)| {
            let input = &resolution.inputs[input];
            let section = &input.object.sections[number];
            let key = |order: &Order| match order {
                Order::Name => SortKey::Name(&section.name),
                Order::Alignment => SortKey::Number((u32::MAX - section.alignment).into()),
                Order::Priority => SortKey::Number(priority(&section.name)),
            };
            let orders = rule.takes(&input.name, &section.name).unwrap_or_default();
            (rule.sorts_files.then_some(&input.name), orders.iter().map(key).collect::<Vec<_>>())
        });
    }
}

/// The number that ends a name such as `.init_array.00200`. Those of `.ctors` count the other way.
fn priority(name: &str) -> u64 {
    match name.rsplit_once('.').and_then(|(family, number)| Some((family, number.parse().ok()?))) {
        Some((".ctors" | ".dtors", number)) => LAST_PRIORITY.saturating_sub(number),
        Some((_, number)) => number,
        None => u64::MAX,
    }
}
