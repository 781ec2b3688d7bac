//! Takes each source file as far as the command asks, all files side by side.

use std::path::{Path, PathBuf};

use doc_back::Generated;
use doc_cpp::{Dependency, Input, reader};
use doc_link::{Object, SectionKind};
use doc_pipeline::stored::StoredSource;
use doc_pipeline::{
    InternalError, Language, MacroSections, Translation, Unfinished, finish_together, in_parallel,
};

use crate::flags::{Command, Source, SourceKind, Stage};
use crate::output::{File, Kind};
use crate::{Failure, Reporter, dependencies, stack_usage};

/// What the source files became.
pub(crate) struct Products {
    /// For the linker, one for each source file.
    pub objects: Vec<Object>,
    pub files: Vec<File>,
    /// In all the objects, written or not.
    pub code_bytes: u64,
    /// Every file that was read, none of which may be overwritten.
    pub sources: Vec<PathBuf>,
    /// With `-c`, the files that compiled are written even if others did not.
    pub outcome: Result<(), Failure>,
}

/// What one source file became.
#[derive(Default)]
struct Job {
    object: Option<Object>,
    /// In place of an object, if the C files are finished together.
    generated: Option<Generated>,
    /// For the object that `generated` becomes.
    descriptions: Descriptions,
    files: Vec<File>,
    headers: Vec<PathBuf>,
    messages: String,
}

/// Compiles every source, writes their messages in order, and finishes the code that they share.
pub(crate) fn all(command: &Command, reporter: &mut Reporter) -> Result<Products, Failure> {
    let sources: Vec<&Source> = command.sources().collect();
    let results = in_parallel(&sources, |source| {
        let mut job = Job::default();
        (job.run(source, command).is_some(), job)
    });
    let inputs = command.inputs.iter().filter_map(|input| input.path()).map(Path::to_owned);
    let mut products = Products {
        objects: Vec::new(),
        files: Vec::new(),
        code_bytes: 0,
        sources: inputs.collect(),
        outcome: Ok(()),
    };
    let (mut objects, mut generated) = (Vec::new(), Vec::new());
    for (source, result) in sources.iter().zip(results) {
        let (has_succeeded, job) =
            result.map_err(|error| internal_error(&source.path, &error, reporter))?;
        reporter.write(&job.messages);
        products.sources.extend(job.headers);
        if has_succeeded {
            objects.push((job.object, job.descriptions));
            generated.extend(job.generated);
            products.files.extend(job.files);
        } else {
            products.outcome = Err(Failure::Input);
        }
    }
    if command.stage == Stage::Link {
        products.outcome?;
    }
    let mut finished = finish(command, generated, reporter)?.into_iter();
    for (object, descriptions) in objects {
        let object = object.or_else(|| finished.next());
        products.objects.extend(object.map(|object| descriptions.attach(object)));
    }
    if command.shares_code() {
        let objects = products.objects.iter_mut().zip(&sources);
        products
            .files
            .extend(objects.filter_map(|(it, source)| stack_usage::take(it, source, command)));
    }
    let sections = products.objects.iter().flat_map(|object| &object.sections);
    let code = sections.filter(|section| section.kind == SectionKind::Code);
    products.code_bytes = code.map(|section| u64::from(section.size())).sum();
    Ok(products)
}

/// What the debugger needs of a file besides what the back end writes.
#[derive(Default)]
struct Descriptions {
    macros: Option<MacroSections>,
    source: Option<StoredSource>,
}

impl Descriptions {
    fn of(translation: &Translation, command: &Command) -> Self {
        let source = || translation.stored_source(&command.code_flags);
        Descriptions {
            macros: translation.macro_sections(command.describes_all_macros),
            source: (!command.omits_source).then(source).flatten(),
        }
    }

    fn attach(self, mut object: Object) -> Object {
        self.macros.into_iter().for_each(|macros| macros.attach(&mut object));
        self.source.into_iter().for_each(|source| source.attach(&mut object));
        object
    }
}

fn finish(
    command: &Command,
    files: Vec<Generated>,
    reporter: &mut Reporter,
) -> Result<Vec<Object>, Failure> {
    if files.is_empty() {
        return Ok(Vec::new());
    }
    let sources: Vec<_> = command.sources().filter(|source| source.is_c()).collect();
    match finish_together(command.in_groups(files)) {
        Ok((objects, _)) => Ok(objects),
        Err(Unfinished::Internal(error)) => Err(internal_error(&sources[0].path, &error, reporter)),
        Err(Unfinished::Input(file, error)) => {
            let message = format!("{}: error: {error}", sources[file].path.display());
            reporter.write(&(reader::printable(message.as_bytes()) + "\n"));
            Err(Failure::Input)
        }
    }
}

pub(crate) fn internal_error(
    path: &Path,
    error: &InternalError,
    reporter: &mut Reporter,
) -> Failure {
    let message = format!("internal error while compiling `{}`: {}", path.display(), error.0);
    reporter.write(&format!("doc-cc: {}\n", reader::printable(message.as_bytes())));
    reporter.write(
        "doc-cc: this is a fault in the compiler, not in the program; nothing was written\n",
    );
    Failure::Internal
}

impl Job {
    /// Takes one source to the command's stage. `None` if it fails; the messages say why.
    fn run(&mut self, source: &Source, command: &Command) -> Option<()> {
        let text = (source.path == Path::new("-")).then(|| reader::read_from(std::io::stdin()));
        let input = match &text {
            Some(Ok(text)) => Input::Text { name: "<stdin>", text },
            Some(Err(error)) => return self.fail(&format!("cannot read standard input: {error}")),
            None => Input::File(&source.path),
        };
        let mut object = match source.kind {
            SourceKind::Preprocessed(language) => {
                let settings = command.settings_for(source);
                let translation =
                    Translation::new(input, language, &settings).requesting(command.requests);
                self.note_dependencies(&translation.unit.dependencies, source, command);
                match command.stage {
                    Stage::Dependencies => {
                        return translation.into_unit(&mut self.messages).map(drop);
                    }
                    Stage::Preprocess => return self.print_unit(translation, command),
                    Stage::Check if language == Language::C => {
                        return translation.into_module(&mut self.messages).map(drop);
                    }
                    _ if language == Language::Assembly => {
                        let text = translation.into_unit(&mut self.messages)?.to_text(true);
                        self.assemble(&text, source, command)?
                    }
                    _ if command.shares_code() && source.is_c() => {
                        self.descriptions = Descriptions::of(&translation, command);
                        self.generated = Some(translation.into_generated(&mut self.messages)?);
                        return Some(());
                    }
                    _ => {
                        let descriptions = Descriptions::of(&translation, command);
                        descriptions.attach(translation.into_object(&mut self.messages)?)
                    }
                }
            }
            SourceKind::PlainAssembly if command.stage < Stage::Object => return Some(()),
            SourceKind::PlainAssembly => {
                let text = match input {
                    Input::File(path) => reader::read(path),
                    Input::Text { text, .. } => reader::decode(text.to_vec()),
                };
                match text {
                    Ok(text) => self.assemble(&text, source, command)?,
                    Err(error) => {
                        return self
                            .fail(&format!("cannot read `{}`: {error}", source.path.display()));
                    }
                }
            }
        };
        self.files.extend(stack_usage::take(&mut object, source, command));
        let path =
            |extension| command.output.clone().unwrap_or_else(|| source.output_name(extension));
        match command.stage {
            Stage::Assembly => self.files.push(File::text(path("s"), object.to_assembly().into())),
            Stage::Object => match object.to_elf() {
                Ok(bytes) => self.files.push(File { path: path("o"), bytes, kind: Kind::Object }),
                Err(error) => return self.fail(&error.to_string()),
            },
            _ => {}
        }
        self.object = Some(object);
        Some(())
    }

    fn assemble(&mut self, text: &[u8], source: &Source, command: &Command) -> Option<Object> {
        let assembled = crate::assemble::run(&source.path, text, command, &mut self.messages)?;
        self.headers.extend(assembled.files);
        Some(assembled.object)
    }

    fn note_dependencies(&mut self, read: &[Dependency], source: &Source, command: &Command) {
        self.headers.extend(read.iter().map(|dependency| dependency.path.clone()));
        if command.dependencies.is_wanted {
            self.files.push(dependencies::rule(source, read, command));
        }
    }

    fn print_unit(&mut self, translation: Translation, command: &Command) -> Option<()> {
        let unit = translation.into_unit(&mut self.messages)?;
        let text = if command.lists_macros {
            unit.macro_definitions()
        } else {
            unit.to_text(!command.omits_line_markers)
        };
        self.files.push(File::text(command.output.clone().unwrap_or_else(|| "-".into()), text));
        Some(())
    }

    fn fail(&mut self, message: &str) -> Option<()> {
        self.messages += &format!("doc-cc: error: {message}\n");
        None
    }
}
