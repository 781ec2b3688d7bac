//! One stored file: its flags and addresses, its IR once that is needed, and its unoptimized code.

use std::ffi::OsString;

use doc_ir::{Function, Level, Linkage, Location, Module, Options, Routine, ScopeId, resume};
use doc_link::Object;
use doc_pipeline::stored::Record;
use doc_pipeline::{Settings, Translation};
use rustc_hash::{FxHashMap, FxHashSet};

use super::Refusal;
use super::link::Names;
use crate::flags::{Command, shapes_code};

pub(super) struct File {
    /// The offset of its unit in `.debug_info`.
    pub unit: u32,
    command: Command,
    /// What a pointer to each of its symbols holds: an address in the program, or else in an image.
    pub addresses: FxHashMap<String, u32>,
    pub lowered: Option<Lowered>,
}

pub(super) struct Lowered {
    pub module: Module,
    /// The index of each function, by its name and its place in the source.
    functions: FxHashMap<(String, Location), usize>,
    /// The indices of those that could not be marked.
    unmarked: FxHashSet<usize>,
}

impl File {
    pub(super) fn read(record: &Record) -> Result<File, Refusal> {
        let flags = record.flags()?.into_iter();
        // No other argument is ever stored, and one such as `@FILE` would be acted on.
        let flags = flags.filter(|it| shapes_code(it)).chain(["-c".into(), "stored.c".into()]);
        let command = Command::parse(&flags.map(OsString::from).collect::<Vec<_>>());
        let command =
            command.map_err(|error| format!("the stored flags are not understood: {error}"))?;
        Ok(File {
            unit: record.debug_info,
            command,
            addresses: record.addresses()?.collect(),
            lowered: None,
        })
    }

    pub(super) fn processor(&self) -> doc_ir::Processor {
        self.command.requests.processor
    }

    pub(super) fn is_lowered(&self) -> bool {
        self.lowered.is_some()
    }

    /// Roughly how much work it is to compile.
    pub(super) fn size(&self) -> usize {
        let functions = self.lowered.iter().flat_map(|it| &it.module.functions);
        functions.map(|function| function.values().len()).sum()
    }

    /// The IR that the optimizer was given, with its marks.
    pub(super) fn lower(&self, record: &Record) -> Result<Lowered, Refusal> {
        let mut settings =
            Settings { dialect: self.command.settings.dialect.clone(), ..Settings::default() };
        settings.warnings.silent = true;
        let (mut requests, mut messages) = (self.command.requests, String::new());
        (requests.is_resumable, requests.reports_stack) = (false, false);
        let translation = Translation::of_unit(record.unit()?, &settings).requesting(requests);
        let Some(mut module) = translation.into_module(&mut messages) else {
            let first = messages.lines().next().unwrap_or_default();
            return Err(format!("the stored source does not compile: {first}").into());
        };
        let (mut functions, mut unmarked) = (FxHashMap::default(), FxHashSet::default());
        for (index, function) in module.functions.iter_mut().enumerate() {
            unmarked.extend((!resume::mark(function)).then_some(index));
            let routine = routine_of(function);
            functions.insert((routine.name.clone(), routine.location), index);
        }
        Ok(Lowered { module, functions, unmarked })
    }

    /// A function to resume, as the front end made it.
    pub(super) fn function(&self, routine: &Routine) -> Result<Function, Refusal> {
        let key = (routine.name.clone(), routine.location);
        let found = self.lowered.as_ref().and_then(|it| Some((it, *it.functions.get(&key)?)));
        let (lowered, index) = found.ok_or_else(|| other_release(routine))?;
        if lowered.unmarked.contains(&index) {
            return Err(format!("{} has too many values that wait for calls", routine.name).into());
        }
        self.with_old_labels(&lowered.module, &lowered.module.functions[index])
    }

    /// The object of all that the program has only in optimized form, or not at all.
    pub(super) fn compile(&self, names: &Names) -> Result<Object, Refusal> {
        let Some(Lowered { module: whole, .. }) = &self.lowered else {
            return Ok(Object::default());
        };
        let name = |symbol| whole.symbols[symbol].name.as_str();
        let is_absent = |symbol| !self.addresses.contains_key(name(symbol));
        let mut module = self.empty_module();
        module.data = whole.data.iter().filter(|data| is_absent(data.symbol)).cloned().collect();
        module.aliases = whole.aliases.iter().copied().filter(|it| is_absent(it.0)).collect();
        let is_optimized = self.command.settings.code.level != Level::None;
        for function in whole.functions.iter().filter(|it| is_optimized || is_absent(it.symbol)) {
            let mut function = self.with_old_labels(whole, function)?;
            // A C99 `inline` function that was inlined everywhere need not be defined anywhere.
            if function.attributes.inline_only && names.global(name(function.symbol)).is_none() {
                function.attributes.inline_only = false;
                module.symbols[function.symbol].linkage = Linkage::Internal;
            }
            module.functions.push(function);
        }
        self.generate(module)
    }

    /// A module with the file's symbols and types, which defines nothing.
    pub(super) fn empty_module(&self) -> Module {
        let Some(Lowered { module, .. }) = &self.lowered else { return Module::default() };
        let mut symbols = module.symbols.clone();
        symbols.values_mut().for_each(|symbol| symbol.section = None);
        Module { symbols, source: module.source.clone(), ..Module::default() }
    }

    pub(super) fn generate(&self, module: Module) -> Result<Object, Refusal> {
        let options = Options {
            debug: true,
            verify: self.command.settings.code.verify,
            ..Options::default()
        };
        for function in module.functions.iter().filter(|_| options.verify) {
            doc_ir::verify(function).map_err(|error| format!("the compiler failed: {error}"))?;
        }
        Ok(doc_back::compile(module, &options).map_err(|error| error.to_string())?)
    }

    /// A copy of a function whose labels keep the addresses that the program may have stored.
    fn with_old_labels(&self, module: &Module, function: &Function) -> Result<Function, Refusal> {
        let address = |&label| self.addresses.get(&module.symbols[label].name).copied();
        let addresses: Option<Vec<u32>> = function.labels.iter().map(address).collect();
        let mut copy = function.clone();
        if let Some(addresses) = addresses.filter(|addresses| !addresses.is_empty()) {
            if addresses.iter().collect::<FxHashSet<_>>().len() < addresses.len() {
                let name = &routine_of(function).name;
                return Err(
                    format!("two labels of {name} have one address in the optimized code").into()
                );
            }
            resume::take_labels_from(&mut copy, &addresses);
        }
        Ok(copy)
    }
}

fn routine_of(function: &Function) -> &Routine {
    function.scopes[ScopeId::OUTERMOST].routine.as_ref().expect("the outermost scope has one")
}

/// The refusal for a function whose tables are not those that its source gives today.
pub(super) fn other_release(routine: &Routine) -> Refusal {
    format!("another release of doc-cc compiled {} differently; compile it again", routine.name)
        .into()
}
