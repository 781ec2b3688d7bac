//! The program under search, built with any number of transformations.
//!
//! Each file is parsed once, and kept as an object with none and with all of its transformations.
//! A trial thus optimizes only the one file in which its count ends. At `-Os`, the sharing of code
//! among all files comes last, and a trial that goes so far runs the back end on them all.

use std::path::PathBuf;

use doc_back::Compaction;
use doc_cpp::Input;
use doc_ir::{Level, Module, Options};
use doc_link::Object;
use doc_opt::Report;
use doc_pipeline::{Language, Translation, Unfinished};

use crate::flags::{Command, Source};
use crate::{Reporter, compile};

pub(super) struct Program {
    pub files: Vec<File>,
    /// The objects of `-O0`.
    pub unoptimized: Vec<Object>,
    command: Command,
    /// How many pieces of code the files share.
    sharings: u64,
}

pub(super) struct File {
    pub path: PathBuf,
    /// As the front end made it. Empty for assembly.
    pub module: Module,
    options: Options,
    /// The optimizer's, then one for each optional pass of the back end over each function.
    pub transformations: u64,
    /// After the optimizer, if it is C and can share code.
    optimized: Option<(Module, Report)>,
    with_none: Object,
    with_all: Object,
}

impl Program {
    pub(crate) fn compile(command: &Command) -> Result<Self, String> {
        let mut plain = command.clone();
        plain.settings.code.level = Level::None;
        let mut messages = Vec::new();
        let products = compile::all(&plain, &mut Reporter(&mut messages));
        let failed =
            |_| format!("the program does not compile\n{}", String::from_utf8_lossy(&messages));
        let unoptimized = products.map_err(failed)?.objects;
        let sources = command.sources().zip(&unoptimized);
        let files = sources.map(|(source, plain)| File::compile(source, plain, command));
        let files = files.collect::<Result<_, _>>()?;
        let mut program = Self { files, unoptimized, command: command.clone(), sharings: 0 };
        if program.last_sharer().is_some() {
            program.sharings = program.together(u64::MAX)?.1.transformations;
        }
        Ok(program)
    }

    pub(crate) fn transformations(&self) -> u64 {
        self.files.iter().map(|file| file.transformations).sum::<u64>() + self.sharings
    }

    /// How many pieces of code are shared within these limits.
    pub(crate) fn sharings(&self, limits: &[u64]) -> u64 {
        self.last_sharer()
            .map_or(0, |last| limits[last].saturating_sub(self.files[last].transformations))
    }

    /// The objects with all the files' own transformations, and so many pieces of shared code.
    pub(crate) fn together(&self, sharings: u64) -> Result<(Vec<Object>, Compaction), String> {
        let generated = self.sharers().map(|file| {
            let (module, report) = file.optimized.as_ref().expect("a sharer is optimized");
            let options = file.limited(file.transformations.saturating_add(sharings));
            doc_pipeline::begin_generating(module.clone(), report, &options)
                .map_err(|it| it.to_string())
        });
        let groups = self.command.in_groups(generated.collect::<Result<_, _>>()?);
        let (shared, compaction) =
            doc_pipeline::finish_together(groups).map_err(|fault| match fault {
                Unfinished::Input(_, error) => error.to_string(),
                Unfinished::Internal(error) => format!("internal error: {}", error.0),
            })?;
        let mut shared = shared.into_iter();
        let objects = self.files.iter().map(|file| {
            file.optimized
                .as_ref()
                .and_then(|_| shared.next())
                .unwrap_or_else(|| file.with_all.clone())
        });
        Ok((objects.collect(), compaction))
    }

    pub(crate) fn sharers(&self) -> impl Iterator<Item = &File> {
        self.files.iter().filter(|file| file.optimized.is_some())
    }

    /// The index of the file whose limit also counts the shared code.
    fn last_sharer(&self) -> Option<usize> {
        self.files.iter().rposition(|file| file.optimized.is_some())
    }

    /// How many of the program's first `count` transformations fall to each file.
    pub(crate) fn limits(&self, mut count: u64) -> Vec<u64> {
        let share = |file: &File| {
            let share = count.min(file.transformations);
            count -= share;
            share
        };
        let mut limits: Vec<u64> = self.files.iter().map(share).collect();
        self.last_sharer().into_iter().for_each(|last| limits[last] += count);
        limits
    }

    pub(crate) fn objects(&self, limits: &[u64]) -> Result<Vec<Object>, String> {
        if let sharings @ 1.. = self.sharings(limits) {
            return Ok(self.together(sharings)?.0);
        }
        let object = |(file, &limit): (&File, _)| match limit {
            0 => Ok(file.with_none.clone()),
            _ if limit == file.transformations => Ok(file.with_all.clone()),
            _ => file.object(limit),
        };
        self.files.iter().zip(limits).map(object).collect()
    }

    /// The flags with which the compiler makes the same objects.
    pub(crate) fn flags(&self, limits: &[u64]) -> Vec<String> {
        let flag = |(file, limit): (&File, _)| match self.files.len() {
            1 => format!("-ftransformation-limit={limit}"),
            _ => format!("-ftransformation-limit={}:{limit}", file.path.display()),
        };
        self.files.iter().zip(limits).map(flag).collect()
    }
}

impl File {
    /// Optimizes a source once to count its transformations, and keeps its objects with none and
    /// with all.
    fn compile(source: &Source, plain: &Object, command: &Command) -> Result<Self, String> {
        let mut file = Self {
            path: source.path.clone(),
            module: Module::default(),
            options: Options { debug: false, ..command.settings.code.clone() },
            transformations: 0,
            optimized: None,
            with_none: plain.clone(),
            with_all: plain.clone(),
        };
        if source.is_c() && file.options.level != Level::None {
            let mut messages = String::new();
            let translation =
                Translation::new(Input::File(&source.path), Language::C, &command.settings)
                    .requesting(command.requests);
            let module = translation.into_module(&mut messages);
            file.module =
                module.ok_or_else(|| format!("the program does not compile\n{messages}"))?;
            let (optimized, report) = file.optimize(u64::MAX);
            file.transformations =
                report.transformations + file.back_end_transformations(&optimized, u64::MAX)?.0;
            (file.with_none, file.with_all) =
                (file.object(0)?, file.generate(optimized.clone(), &report, file.transformations)?);
            file.optimized = command.shares_code().then_some((optimized, report));
        }
        Ok(file)
    }

    pub(crate) fn optimize(&self, limit: u64) -> (Module, Report) {
        let mut module = self.module.clone();
        let report = doc_opt::optimize(&mut module, &self.limited(limit));
        (module, report)
    }

    /// How many transformations the back end makes if it may make `limit`, and the last of them.
    pub(crate) fn back_end_transformations(
        &self,
        optimized: &Module,
        limit: u64,
    ) -> Result<(u64, Option<doc_ir::Transformation>), String> {
        let made = doc_back::transformations(optimized.clone(), &self.limited(limit));
        made.map_err(|error| format!("{}: {error}", self.path.display()))
    }

    pub(crate) fn object(&self, limit: u64) -> Result<Object, String> {
        let (module, report) = self.optimize(limit);
        self.generate(module, &report, limit)
    }

    fn generate(&self, module: Module, report: &Report, limit: u64) -> Result<Object, String> {
        let object = doc_pipeline::generate(module, report, &self.limited(limit));
        object.map_err(|error| format!("{}: {error}", self.path.display()))
    }

    fn limited(&self, limit: u64) -> Options {
        Options { limit: Some(limit), ..self.options.clone() }
    }
}
