//! The program under search, built with any number of transformations.
//!
//! Each file is parsed once, and kept as an object with none and with all of its transformations.
//! A trial thus optimizes only the one file in which its count ends.

use std::path::PathBuf;

use doc_cpp::Input;
use doc_ir::{Level, Module, Options};
use doc_link::Object;
use doc_opt::Report;
use doc_pipeline::{Language, Translation};

use crate::flags::{Command, Source, SourceKind};
use crate::{Reporter, compile};

pub(super) struct Program {
    pub files: Vec<File>,
    /// The objects of `-O0`.
    pub unoptimized: Vec<Object>,
}

pub(super) struct File {
    pub path: PathBuf,
    /// As the front end made it. Empty for assembly.
    pub module: Module,
    options: Options,
    /// The optimizer's, then one for each optional pass of the back end over each function.
    pub transformations: u64,
    with_none: Object,
    with_all: Object,
}

impl Program {
    pub fn compile(command: &Command) -> Result<Self, String> {
        let mut plain = command.clone();
        plain.settings.code.level = Level::None;
        let mut messages = Vec::new();
        let products = compile::all(&plain, &mut Reporter(&mut messages));
        let failed =
            |_| format!("the program does not compile\n{}", String::from_utf8_lossy(&messages));
        let unoptimized = products.map_err(failed)?.objects;
        let sources = command.sources().zip(&unoptimized);
        let files = sources.map(|(source, plain)| File::compile(source, plain, command));
        Ok(Self { files: files.collect::<Result<_, _>>()?, unoptimized })
    }

    pub fn transformations(&self) -> u64 {
        self.files.iter().map(|file| file.transformations).sum()
    }

    /// How many of the program's first `count` transformations fall to each file.
    pub fn limits(&self, mut count: u64) -> Vec<u64> {
        let share = |file: &File| {
            let share = count.min(file.transformations);
            count -= share;
            share
        };
        self.files.iter().map(share).collect()
    }

    pub fn objects(&self, limits: &[u64]) -> Result<Vec<Object>, String> {
        let object = |(file, &limit): (&File, _)| match limit {
            0 => Ok(file.with_none.clone()),
            _ if limit == file.transformations => Ok(file.with_all.clone()),
            _ => file.object(limit),
        };
        self.files.iter().zip(limits).map(object).collect()
    }

    /// The flags with which the compiler makes the same objects.
    pub fn flags(&self, limits: &[u64]) -> Vec<String> {
        let flag = |(file, limit): (&File, _)| match self.files.len() {
            1 => format!("-ftransformation-limit={limit}"),
            _ => format!("-ftransformation-limit={}:{limit}", file.path.display()),
        };
        self.files.iter().zip(limits).map(flag).collect()
    }
}

impl File {
    fn compile(source: &Source, plain: &Object, command: &Command) -> Result<Self, String> {
        let mut file = Self {
            path: source.path.clone(),
            module: Module::default(),
            options: Options { debug: false, ..command.settings.code.clone() },
            transformations: 0,
            with_none: plain.clone(),
            with_all: plain.clone(),
        };
        if source.kind == SourceKind::Preprocessed(Language::C) && file.options.level != Level::None
        {
            let mut messages = String::new();
            let translation =
                Translation::new(Input::File(&source.path), Language::C, &command.settings);
            let module = translation.into_module(&mut messages);
            file.module =
                module.ok_or_else(|| format!("the program does not compile\n{messages}"))?;
            let (optimized, report) = file.optimize(u64::MAX);
            file.transformations = report.transformations
                + (optimized.functions.len() * doc_back::PASSES.len()) as u64;
            (file.with_none, file.with_all) =
                (file.object(0)?, file.generate(optimized, &report, u64::MAX)?);
        }
        Ok(file)
    }

    pub fn optimize(&self, limit: u64) -> (Module, Report) {
        let mut module = self.module.clone();
        let report = doc_opt::optimize(&mut module, &self.limited(limit));
        (module, report)
    }

    pub fn object(&self, limit: u64) -> Result<Object, String> {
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
