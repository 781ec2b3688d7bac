//! What an executable says about itself: range tables, types, symbols and source files.
//!
//! Nothing here changes while the program runs.

mod additions;
mod code;
mod dwarf;
mod firmware;
mod flow;
mod foreign;
mod lines;
mod locate;
mod macros;
mod names;
mod sections;
mod symbols;

use std::ops::Range;
use std::path::{Path, PathBuf};
use std::sync::{Arc, OnceLock};

use doc_emulator::Recording;
use doc_rangefmt::{
    Faults, Function, FunctionId, Home, Landmark, Location, ScopeId, StatementId, StatementKind,
    Tables, VariableId, WholeUnit,
};
use rustc_hash::{FxHashMap, FxHashSet};

use crate::c::Type;
use crate::{Result, printable};
pub(crate) use additions::Segment;
pub(crate) use code::{InEdge, JoinId, Placement, Placements};
pub(crate) use dwarf::{Entity, UnitNames};
pub(crate) use flow::Transfer;
pub(crate) use locate::{Site, Sites};
pub(crate) use macros::MacroPlace;
pub(crate) use sections::{Section, Sections};
pub(crate) use symbols::source_name;

/// An index into [`Program::files`].
pub type FileIndex = usize;

/// An executable and its debug information.
#[derive(Clone)]
pub struct Program {
    /// Where it was read from.
    pub path: PathBuf,
    /// Its range tables. Those of a function that shares code have the offsets from before that.
    pub tables: Tables,
    /// By unit and function.
    faults: Vec<Vec<Faults>>,
    /// Whether it has the library's functions that change the rounding direction.
    pub(crate) sets_rounding: bool,
    /// Whether it can run on more than one stack.
    pub(crate) has_coroutines: bool,
    pub(crate) code: code::CodeMap,
    /// The source files that hold code, each once.
    pub files: Vec<SourceFile>,
    /// The whole file.
    pub(crate) executable: std::sync::Arc<[u8]>,
    pub(crate) image: doc_emulator::Program,
    pub(crate) sections: Arc<Sections>,
    /// Worked out when a target without a recording first needs it.
    flow: OnceLock<flow::Flow>,
    /// The recording that it was read from. Every run then replays that.
    pub(crate) recording: Option<Recording>,
    /// Whether it returns floating-point results in integer registers.
    pub(crate) has_soft_float: bool,
    /// The addresses that the program cannot write.
    read_only: Vec<Range<u64>>,
    /// The address and the values of the variables that the linker left out.
    unused: (u32, Vec<u8>),
    /// By unit.
    pub(crate) names: Vec<UnitNames>,
    macros: macros::Macros,
    /// Sorted by address.
    symbols: Vec<symbols::Symbol>,
    /// By unit and the unit's own number for the file.
    file_indices: Vec<Vec<FileIndex>>,
    /// By unit and function.
    indices: Vec<Vec<FunctionIndex>>,
    additions: additions::Additions,
}

/// A file that was compiled into the program.
#[derive(Clone)]
pub struct SourceFile {
    /// As the user is shown it: the file's name, with its folders if another has the same name.
    pub name: String,
    /// Where it was when it was compiled.
    pub path: PathBuf,
    /// Whether it belongs to the C library, whose sources are not on disk.
    pub is_library: bool,
    pub(crate) checksum: u64,
    /// Its ordinary statements, sorted by line.
    statements: Vec<(u32, FunctionId, StatementId)>,
    /// The landmarks at which its statements and functions end.
    ends: Vec<(FunctionId, VariableId)>,
}

/// A place in the source.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub struct SourceLine {
    /// The file.
    pub file: FileIndex,
    /// From 1.
    pub line: u32,
}

/// A function's tables, turned around.
#[derive(Clone)]
pub(crate) struct FunctionIndex {
    pub is_library: bool,
    /// Whether a block of it declares an `extern` or a type.
    has_block_names: bool,
    /// By scope.
    variables: Vec<Vec<VariableId>>,
    /// By statement: the offsets of its stops.
    stops: Vec<Vec<u32>>,
    /// The variables that pointers reach although they are not in memory, with their frame offsets.
    pub reserved: Vec<(VariableId, i32)>,
}

impl Program {
    /// Reads an executable, or a recording, which holds one.
    pub fn load(path: &Path) -> Result<Program> {
        let bytes = std::fs::read(path).map_err(|error| error.to_string().into());
        let program = bytes.and_then(|bytes| {
            if !Recording::is_recording(&bytes) {
                return Program::parse(path, &bytes);
            }
            let recording = Recording::parse(&bytes).map_err(|error| error.to_string())?;
            let program = Program::parse(path, recording.executable())?;
            Ok(Program { recording: Some(recording), ..program })
        });
        program.map_err(|error| format!("{}: {error}", path.display()).into())
    }

    /// Reads an executable's tables, and indexes them.
    fn parse(path: &Path, bytes: &[u8]) -> Result<Program> {
        let image = doc_emulator::Program::parse(bytes).map_err(|error| error.to_string())?;
        let elf = object::File::parse(bytes).map_err(|error| error.to_string())?;
        let Units { units, names, faults, layouts } = Units::read(&elf)?;
        let tables = Tables::new(units);
        let mut program = Program {
            path: path.to_owned(),
            names,
            macros: macros::Macros::read(&elf),
            symbols: symbols::symbols(&elf),
            read_only: symbols::read_only(&elf),
            unused: symbols::unused(&elf),
            code: code::CodeMap::new(&tables, layouts),
            additions: additions::Additions::new(&elf, &tables),
            executable: bytes.into(),
            tables,
            faults,
            sets_rounding: false,
            has_coroutines: false,
            files: Vec::new(),
            image,
            sections: Arc::new(Sections::read(&elf)),
            flow: OnceLock::new(),
            recording: None,
            has_soft_float: firmware::has_soft_float(&elf),
            file_indices: Vec::new(),
            indices: Vec::new(),
        };
        dwarf::complete_records(&program.names);
        program.index_files();
        program.index_functions();
        program.place_constants();
        program.name_unused_variables();
        program.has_coroutines = program.symbol_named("makecontext").is_some();
        program.sets_rounding = program.symbol_named("fesetround").is_some();
        Ok(program)
    }

    /// The line of a location in the tables of a function.
    pub fn line(&self, function: FunctionId, location: Location) -> SourceLine {
        let file = self.file_indices[function.unit][location.file.as_u32() as usize];
        SourceLine { file, line: location.line }
    }

    /// The line on which a statement starts.
    pub fn line_of(&self, function: FunctionId, statement: StatementId) -> SourceLine {
        self.line(function, self.tables.function(function).statements[statement].location)
    }

    /// A line as `sort.c:12`.
    pub fn show_line(&self, line: SourceLine) -> String {
        format!("{}:{}", self.files[line.file].name, line.line)
    }

    /// The functions and variables of the program's own files, for completion and pickers.
    pub fn global_names(&self) -> impl Iterator<Item = &str> {
        let own = self.tables.functions().filter(|&id| !self.index(id).is_library);
        let mut units: Vec<_> = own.map(|id| id.unit).collect();
        units.dedup();
        units.into_iter().flat_map(|unit| self.names[unit].entities.keys().map(String::as_str))
    }

    /// Whether any of the program's own code was compiled with `-g`.
    pub fn has_debug_information(&self) -> bool {
        self.tables.functions().any(|id| !self.index(id).is_library)
    }

    /// `None` for code of another compiler, or of a release that did not record them.
    pub(crate) fn faults(&self, function: FunctionId) -> Option<&Faults> {
        self.faults.get(function.unit)?.get(function.index)
    }

    pub(crate) fn index(&self, function: FunctionId) -> &FunctionIndex {
        &self.indices[function.unit][function.index]
    }

    /// The type whose DWARF entry is at `offset` in a unit.
    pub(crate) fn type_at(&self, unit: usize, offset: u32) -> Result<Type> {
        let ty = self.names[unit].types.get(&offset).cloned();
        ty.ok_or_else(|| "the debug information is damaged: a type is missing".into())
    }

    /// The functions that have code, without their twins.
    pub(crate) fn linked_functions(&self) -> impl Iterator<Item = FunctionId> {
        self.tables.functions().filter(|&id| self.is_listed(id))
    }

    /// Those in the executable, and then those that the linker left out.
    fn all_functions(&self) -> impl Iterator<Item = FunctionId> {
        let units = self.tables.units().iter().enumerate();
        let all = units.flat_map(|(unit, it)| {
            (0..it.functions.len()).map(move |index| FunctionId { unit, index })
        });
        self.linked_functions().chain(all.filter(|&id| self.tables.address(id) == 0))
    }

    /// Numbers the source files of all units, each path once, and shortens the names that are
    /// unambiguous.
    fn index_files(&mut self) {
        let paths = self.files.iter().map(|file| file.path.clone());
        let mut known: FxHashMap<_, _> = paths.zip(0..).collect();
        for unit in &self.tables.units()[self.file_indices.len()..] {
            let indices = unit.files.values().map(|file| {
                let is_library = is_library_path(&file.path);
                let folder = if is_library { "" } else { &unit.directory };
                let path: PathBuf = Path::new(folder).join(&file.path).components().collect();
                *known.entry(path.clone()).or_insert_with(|| {
                    let (name, checksum) = (printable(&file.path), file.checksum);
                    self.files.push(SourceFile {
                        name,
                        path,
                        is_library,
                        checksum,
                        statements: vec![],
                        ends: vec![],
                    });
                    self.files.len() - 1
                })
            });
            self.file_indices.push(indices.collect());
        }
        let mut uses = FxHashMap::<_, usize>::default();
        for file in self.files.iter().filter(|file| !file.is_library) {
            *uses.entry(file.path.file_name().unwrap_or_default().to_owned()).or_default() += 1;
        }
        for file in self.files.iter_mut().filter(|file| !file.is_library) {
            if let Some(name) = file.path.file_name().filter(|name| uses[*name] == 1) {
                file.name = printable(&name.to_string_lossy());
            }
        }
    }

    /// Indexes each function's tables, and lists each file's statements by line.
    fn index_functions(&mut self) {
        let first = self.indices.len();
        for (unit, tables) in self.tables.units().iter().enumerate().skip(first) {
            let indices = tables.functions.iter().enumerate().map(|(index, function)| {
                let (_, routine) = function.routine_of(ScopeId::OUTERMOST);
                let file = self.line(FunctionId { unit, index }, routine.location).file;
                let is_linked = tables.symbols[function.symbol].address != 0;
                FunctionIndex::new(function, self.files[file].is_library, is_linked)
            });
            self.indices.push(indices.collect());
        }
        for id in self.all_functions().filter(|id| id.unit >= first).collect::<Vec<_>>() {
            for (statement, details) in &self.tables.function(id).statements {
                if details.kind == StatementKind::Ordinary {
                    let SourceLine { file, line } = self.line(id, details.location);
                    self.files[file].statements.push((line, id, statement));
                }
            }
            for (variable, details) in &self.tables.function(id).variables {
                if let Some(Landmark::StatementEnd | Landmark::FunctionEnd) = details.landmark() {
                    let file = self.line(id, details.location).file;
                    self.files[file].ends.push((id, variable));
                }
            }
        }
        self.files.iter_mut().for_each(|file| file.statements.sort_unstable());
    }
}

/// The tables of an executable, ours and those converted from other compilers' DWARF. All are by unit.
struct Units {
    units: Vec<doc_rangefmt::Unit>,
    names: Vec<UnitNames>,
    /// These two leave out the other compilers' units, which come last.
    faults: Vec<Vec<Faults>>,
    layouts: Vec<Vec<Option<doc_rangefmt::Layout>>>,
}

impl Units {
    fn read(elf: &object::File) -> Result<Units> {
        let section = doc_cc::own_section(elf, doc_rangefmt::SECTION_NAME)?;
        let own = WholeUnit::decode(&section).map_err(|error| error.to_string())?;
        let (own, faults): (Vec<_>, _) = own.into_iter().map(|it| (it.laid_out, it.faults)).unzip();
        let (own, layouts): (Vec<_>, _) = own.into_iter().map(|it| (it.unit, it.layouts)).unzip();
        let foreign = foreign::units(elf, &own)?;
        let own = own.into_iter().map(|unit| {
            dwarf::read(elf, unit.debug_info, &block_types(&unit)).map(|names| (unit, names))
        });
        let (units, names) =
            own.chain(foreign.into_iter().map(Ok)).collect::<Result<(Vec<_>, Vec<_>)>>()?;
        Ok(Units { units, names, faults, layouts })
    }
}

impl FunctionIndex {
    fn new(function: &Function, is_library: bool, is_linked: bool) -> Self {
        let mut variables = vec![Vec::new(); function.scopes.len()];
        let (mut reserved, mut has_block_names) = (Vec::new(), false);
        for (id, variable) in &function.variables {
            match variable.landmark() {
                Some(Landmark::Extern(_) | Landmark::Type) => has_block_names = true,
                Some(_) => continue,
                None => {}
            }
            variables[variable.scope.as_u32() as usize].push(id);
            if let Home::Reserved(offset) = variable.home {
                reserved.push((id, offset));
            }
        }
        let mut stops = vec![Vec::new(); function.statements.len()];
        for stop in function.stops.iter().filter(|_| is_linked) {
            stops[stop.statement.as_u32() as usize].push(stop.position.offset);
        }
        FunctionIndex { is_library, has_block_names, variables, stops, reserved }
    }

    pub(crate) fn variables_of(&self, scope: ScopeId) -> &[VariableId] {
        &self.variables[scope.as_u32() as usize]
    }

    pub(crate) fn stops_of(&self, statement: StatementId) -> &[u32] {
        &self.stops[statement.as_u32() as usize]
    }
}

/// The offsets of the DWARF entries of the types that a unit declares within functions.
fn block_types(unit: &doc_rangefmt::Unit) -> FxHashSet<u32> {
    let variables = unit.functions.iter().flat_map(|function| function.variables.values());
    variables.filter(|it| it.landmark() == Some(Landmark::Type)).map(|it| it.ty).collect()
}

/// The C library's files are named within `<libc>`, which is no folder on disk.
fn is_library_path(path: &str) -> bool {
    path.starts_with('<')
}
