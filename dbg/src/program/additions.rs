//! The code that is compiled during a session, from the source that the executable holds.
//!
//! A [`Program`] never changes, so an addition gives a new one, in which every earlier function keeps
//! its number. An added function is the *twin* of the one that it is the unoptimized form of. A
//! *resumed* one is made for the rest of one call, and numbers its scopes, statements and variables
//! as its *root* does: the function in which that call began.
//!
//! Users never see twins as functions of their own. Locations are found in the executable's
//! functions, and then extended to the twins.

use std::ops::Range;
use std::sync::{Arc, Mutex, MutexGuard, PoisonError};

use doc_cc::as_written::{self, Image, Recompiler, Refusal};
use doc_rangefmt::{FunctionId, ScopeId, StatementId, Tables};
use object::{Object, ObjectSegment};
use rustc_hash::{FxHashMap, FxHashSet};

use super::symbols::{self, Symbol};
use super::{Entity, Program, Site, Sites, SourceLine, Units, dwarf};
use crate::{Error, Result, printable};

#[derive(Clone)]
pub(super) struct Additions {
    /// The executable's units whose source it holds, or why that cannot be told.
    stored_units: Result<FxHashSet<usize>>,
    /// How many units the executable has.
    own_units: usize,
    /// Shared by all that extend one program. `None` until something has been added.
    recompiler: Option<Arc<Mutex<Recompiler>>>,
    has_whole_program: bool,
    /// For each added unit, the executable's unit with the same source. The C library's have none.
    origins: Vec<Option<usize>>,
    segments: Vec<Segment>,
    /// What added code refers to and nothing defines.
    missing: Vec<String>,
    /// Each copy of a source function in added code, with its first statement.
    twins: FxHashMap<RoutineKey, Vec<Site>>,
    /// The added functions that the executable has no copy of.
    new_functions: FxHashSet<FunctionId>,
    roots: FxHashMap<FunctionId, FunctionId>,
}

/// Names a source function, in whichever unit it was compiled.
type RoutineKey = (SourceLine, String);

/// Added memory, with its initial contents.
#[derive(Clone)]
pub(crate) struct Segment {
    pub addresses: Range<u32>,
    /// Zeroes follow these.
    pub bytes: Arc<[u8]>,
    pub is_code: bool,
    /// It serves some frames of one run, and not the whole program.
    pub is_for_frames: bool,
}

impl Additions {
    /// None yet. Damage is reported only when the source is wanted, because all else still works.
    pub(super) fn new(elf: &object::File, tables: &Tables) -> Additions {
        let section = doc_cc::own_section(elf, as_written::SECTION_NAME).unwrap_or_default();
        let offsets = as_written::stored_units(&section).map_err(Error::from);
        let stored_units = offsets.map(|offsets| {
            let offsets: FxHashSet<_> = offsets.into_iter().collect();
            let units = tables.units().iter().enumerate();
            units.filter(|(_, it)| offsets.contains(&it.debug_info)).map(|it| it.0).collect()
        });
        Additions {
            stored_units,
            own_units: tables.units().len(),
            recompiler: None,
            has_whole_program: false,
            origins: Vec::new(),
            segments: Vec::new(),
            missing: Vec::new(),
            twins: FxHashMap::default(),
            new_functions: FxHashSet::default(),
            roots: FxHashMap::default(),
        }
    }
}

impl Program {
    /// Whether the executable holds a unit's source.
    pub(crate) fn has_source(&self, unit: usize) -> bool {
        self.additions.stored_units.as_ref().is_ok_and(|it| it.contains(&self.origin(unit)))
    }

    /// Whether it holds any.
    pub(crate) fn has_sources(&self) -> bool {
        self.additions.stored_units.as_ref().is_ok_and(|it| !it.is_empty())
    }

    /// A clause on why a unit cannot be compiled again.
    pub(crate) fn why_no_source(&self, unit: usize) -> String {
        let name = self.unit_files(unit).first().map_or("its file", |&it| &self.files[it].name);
        match &self.additions.stored_units {
            _ if self.is_library_unit(unit) => "the C library always runs optimized".into(),
            _ if self.names[unit].is_foreign => format!("another compiler built {name}"),
            Err(damage) => damage.to_string(),
            Ok(_) => format!(
                "the executable does not hold the source of {name}, which was built with -gno-embed-source or by an earlier doc-cc"
            ),
        }
    }

    /// Whether a unit's functions give way to their twins when the program runs as written.
    pub(crate) fn is_replaced(&self, unit: usize) -> bool {
        unit < self.additions.own_units && self.names[unit].is_optimized && self.has_source(unit)
    }

    /// The executable's unit that has the same source as this one.
    pub(crate) fn origin(&self, unit: usize) -> usize {
        let added = unit.checked_sub(self.additions.own_units);
        added.and_then(|index| self.additions.origins[index]).unwrap_or(unit)
    }

    /// The function in which the call began that runs this one.
    pub(crate) fn root(&self, id: FunctionId) -> FunctionId {
        self.additions.roots.get(&id).copied().unwrap_or(id)
    }

    /// Adds to a set of functions all that have the same roots.
    pub(crate) fn add_kin(&self, functions: &mut FxHashSet<FunctionId>) {
        if !self.additions.roots.is_empty() {
            let roots: FxHashSet<_> = functions.iter().map(|&id| self.root(id)).collect();
            let resumed = self.additions.roots.iter().filter(|(_, root)| roots.contains(root));
            functions.extend(resumed.map(|(&id, _)| id).chain(roots.iter().copied()));
        }
    }

    /// Whether users see a function: it is no twin of another.
    pub(crate) fn is_listed(&self, id: FunctionId) -> bool {
        id.unit < self.additions.own_units || self.additions.new_functions.contains(&id)
    }

    /// Adds the same statements in the twins of their functions, and returns those that it has added.
    pub(crate) fn add_twins(&self, sites: &mut Sites) -> Vec<Site> {
        if self.additions.twins.is_empty() {
            return Vec::new();
        }
        let mut known: FxHashSet<_> = sites.statements.iter().copied().collect();
        let twins = sites.statements.iter().flat_map(|&site| self.twins_of(site));
        let added: Vec<_> = twins.filter(|&twin| known.insert(twin)).collect();
        sites.statements.extend(&added);
        added
    }

    fn twins_of(&self, site @ (id, statement): Site) -> impl Iterator<Item = Site> {
        let scope = self.routine_of(site).0;
        let distance =
            statement.as_u32() - self.first_statement(id, scope).unwrap_or(statement).as_u32();
        let copies = self.additions.twins.get(&self.routine_key(id, scope)).into_iter().flatten();
        let place = |site: Site| (self.line_of(site.0, site.1), self.kind_of(site));
        let twins = copies
            .map(move |&(twin, first)| (twin, StatementId::from_u32(first.as_u32() + distance)));
        twins.filter(move |&it| {
            self.tables.function(it.0).statements.is_valid(it.1) && place(it) == place(site)
        })
    }

    fn first_statement(&self, id: FunctionId, routine: ScopeId) -> Option<StatementId> {
        self.tables
            .function(id)
            .statements
            .keys()
            .find(|&it| self.routine_of((id, it)).0 == routine)
    }

    fn routine_key(&self, id: FunctionId, scope: ScopeId) -> RoutineKey {
        let routine = self.tables.function(id).routine_of(scope).1;
        (self.line(id, routine.location), routine.name.clone())
    }

    /// Each replaced function's address, and that of its twin.
    pub(crate) fn redirections(&self) -> Vec<(u32, u32)> {
        let key = |id: FunctionId| {
            let symbol = &self.tables.unit(id).symbols[self.tables.function(id).symbol];
            (self.origin(id.unit), symbol.name.as_str())
        };
        let added = self.tables.functions().filter(|id| id.unit >= self.additions.own_units);
        let twins: FxHashMap<_, _> = added.map(|id| (key(id), self.tables.address(id))).collect();
        let replaced = self.tables.functions().filter(|id| self.is_replaced(id.unit));
        replaced.filter_map(|id| Some((self.tables.address(id), *twins.get(&key(id))?))).collect()
    }

    /// All added memory, in the order of its addresses.
    pub(crate) fn added_segments(&self) -> &[Segment] {
        &self.additions.segments
    }

    /// The added memory that holds an address.
    pub(crate) fn added_segment(&self, address: u32) -> Option<&Segment> {
        let all = &self.additions.segments;
        all.get(all.partition_point(|it| it.addresses.end <= address))
            .filter(|it| it.addresses.contains(&address))
    }

    /// What added code refers to and the executable lacks.
    pub(crate) fn missing_names(&self) -> &[String] {
        &self.additions.missing
    }

    /// The program with twins of all optimized functions, and with all that the linker left out.
    /// `None` if it has them. `spare` are addresses that it never uses.
    pub(crate) fn with_whole_source(&self, spare: Range<u32>) -> Result<Option<Program>> {
        if self.additions.has_whole_program {
            return Ok(None);
        }
        let recompiler = self.recompiler(spare)?;
        let image = lock(&recompiler).whole_program()?;
        self.extended(&recompiler, image, false).map(Some)
    }

    /// The program with a function of the C library that it lacks, if there is one of this name.
    /// Requires that it has its whole source.
    pub(crate) fn with_library_function(
        &self,
        name: &str,
        spare: Range<u32>,
    ) -> Result<Option<Program>> {
        let recompiler = self.recompiler(spare)?;
        let image = lock(&recompiler).library_function(name)?;
        image.map(|image| self.extended(&recompiler, image, false)).transpose()
    }

    /// The program with the code in which these frames go on, each of which runs a function now.
    pub(crate) fn with_resumed(
        &self,
        frames: &[as_written::Frame],
        functions: impl Iterator<Item = FunctionId>,
        spare: Range<u32>,
    ) -> Result<(Program, Vec<as_written::Resumed>), Refusal> {
        let failure = |error: Error| Refusal::from(error.to_string());
        let recompiler = self.recompiler(spare).map_err(failure)?;
        let (image, resumed) = lock(&recompiler).resume(frames)?;
        let mut program = self.extended(&recompiler, image, true).map_err(failure)?;
        for (old, resumed) in functions.zip(&resumed) {
            let new = program.tables.function_at(resumed.calls[0]).map(|(id, _)| id);
            program.additions.roots.extend(new.map(|new| (new, self.root(old))));
        }
        Ok((program, resumed))
    }

    fn recompiler(&self, spare: Range<u32>) -> Result<Arc<Mutex<Recompiler>>> {
        if let Some(recompiler) = &self.additions.recompiler {
            return Ok(Arc::clone(recompiler));
        } else if spare.is_empty() {
            return Err("`ulimit -v` leaves no address space for more code".into());
        }
        let in_library = self.static_variables().filter(|(_, it)| self.is_library_unit(it.unit));
        let variables: Vec<_> =
            in_library.map(|(at, it)| (self.written_path(it.unit, 0), it.symbol, at)).collect();
        Ok(Arc::new(Mutex::new(Recompiler::new(&self.executable, &variables, spare)?)))
    }

    /// A copy of the program that also has an image's units.
    fn extended(
        &self,
        recompiler: &Arc<Mutex<Recompiler>>,
        image: Image,
        is_for_frames: bool,
    ) -> Result<Program> {
        let elf = object::File::parse(&*image.executable).map_err(|error| error.to_string())?;
        let Units { mut units, mut names, faults, .. } = Units::read(&elf)?;
        let mut program = self.clone();
        let own = &self.tables.units()[..self.additions.own_units];
        for (index, (unit, names)) in units.iter_mut().zip(&mut names).enumerate() {
            let offset = image.origins.get(index);
            let origin = own.iter().position(|it| Some(&it.debug_info) == offset);
            program.additions.origins.push(origin);
            // Its macros are found by this.
            unit.debug_info = offset.copied().unwrap_or(u32::MAX);
            if let Some(origin) = origin {
                (unit.directory, unit.files) =
                    (own[origin].directory.clone(), own[origin].files.clone());
                // Its names mean what they mean in its origin, which only learns of the new ones.
                for (name, entity) in
                    std::mem::take(&mut names.entities).into_iter().filter(|_| !is_for_frames)
                {
                    let known = &mut program.names[origin].entities;
                    // The entry of a function that was only ever inlined lacks its parameters.
                    if known
                        .get(&name)
                        .is_none_or(|it| matches!(it, Entity::Object { address: None, .. }))
                    {
                        known.insert(name, entity);
                    }
                }
            }
        }
        let mut all = [self.tables.units(), &units].concat();
        program.names.extend(names);
        program.faults.resize(self.names.len(), Vec::new());
        program.faults.extend(faults);
        program.additions.has_whole_program |= !is_for_frames;
        program.fill_addresses(&mut all, &lock(recompiler));
        program.tables = Tables::new(all);
        program.additions.recompiler = Some(Arc::clone(recompiler));
        program.additions.missing.extend(image.missing.iter().map(|name| printable(name)));
        program.add_memory(&elf, is_for_frames);
        dwarf::complete_records(&program.names);
        program.index_files();
        program.index_twins(self.names.len(), is_for_frames);
        program.index_functions();
        Ok(program)
    }

    /// Gives the addresses that pointers hold to the symbols and names that had none.
    fn fill_addresses(&mut self, units: &mut [doc_rangefmt::Unit], recompiler: &Recompiler) {
        // Until every static has an address, the name of one could be taken for another file's global.
        let first = if self.additions.has_whole_program { 0 } else { self.additions.own_units };
        for (index, unit) in units.iter_mut().enumerate().skip(first) {
            let has_source = self.has_source(index);
            // The code of a function that was left out stays so.
            let code: FxHashSet<_> =
                unit.functions.iter().map(|function| function.symbol).collect();
            let symbols = unit
                .symbols
                .iter_mut()
                .filter(|(id, it)| has_source && it.address == 0 && !code.contains(id));
            for (_, symbol) in symbols {
                symbol.address = recompiler.address(unit.debug_info, &symbol.name).unwrap_or(0);
            }
            for (name, entity) in &mut self.names[index].entities {
                if let Entity::Object { address: address @ None, is_external, .. } = entity
                    && (has_source || *is_external)
                {
                    *address = recompiler.address(unit.debug_info, name);
                }
            }
        }
    }

    /// Takes in an image's segments and symbols.
    fn add_memory(&mut self, elf: &object::File, is_for_frames: bool) {
        let read_only = symbols::read_only(elf);
        self.additions.segments.extend(elf.segments().map(|segment| Segment {
            addresses: segment.address() as u32..(segment.address() + segment.size()) as u32,
            bytes: segment.data().unwrap_or_default().into(),
            is_code: read_only.iter().any(|section| section.contains(&segment.address())),
            is_for_frames,
        }));
        self.read_only.extend(read_only);
        let taken: FxHashSet<_> =
            self.symbols.iter().filter(|it| it.is_global).map(|it| it.name.clone()).collect();
        let added = symbols::symbols(elf).into_iter();
        self.symbols.extend(
            added.map(|it| Symbol { is_global: it.is_global && !taken.contains(&it.name), ..it }),
        );
    }

    /// Indexes the functions of the units from `first` on by their source functions.
    fn index_twins(&mut self, first: usize, is_for_frames: bool) {
        let routines = |id: FunctionId| {
            let scopes =
                self.tables.function(id).scopes.iter().filter(|(_, it)| it.routine.is_some());
            scopes.map(move |(scope, _)| (id, scope))
        };
        let listed = self.all_functions().filter(|_| !is_for_frames).flat_map(routines);
        let listed: FxHashSet<_> = listed.map(|(id, scope)| self.routine_key(id, scope)).collect();
        let added: Vec<_> =
            self.tables.functions().filter(|id| id.unit >= first).flat_map(routines).collect();
        for (id, scope) in added {
            let key = self.routine_key(id, scope);
            if is_for_frames && scope == ScopeId::OUTERMOST {
                let (address, size) = (self.tables.address(id), self.tables.function(id).size);
                self.symbols.push(Symbol {
                    name: printable(&key.1),
                    address,
                    size,
                    is_code: true,
                    is_global: false,
                });
            } else if !is_for_frames && !listed.contains(&key) {
                self.additions.new_functions.insert(id);
            }
            let first = self.first_statement(id, scope);
            self.additions.twins.entry(key).or_default().extend(first.map(|first| (id, first)));
        }
        self.symbols.sort_by_key(|symbol| (symbol.address, symbol.size));
    }
}

fn lock(recompiler: &Mutex<Recompiler>) -> MutexGuard<'_, Recompiler> {
    recompiler.lock().unwrap_or_else(PoisonError::into_inner)
}

impl From<Refusal> for Error {
    fn from(refusal: Refusal) -> Self {
        printable(&refusal.to_string()).into()
    }
}
