//! Writes the rule for `make` that the `-M` flags ask for.

use std::path::PathBuf;

use doc_cpp::Dependency;

use crate::flags::{Command, Source, Stage};
use crate::output::File;

/// The `-M` flags.
#[derive(Clone, Debug, Default)]
pub(crate) struct Request {
    pub is_wanted: bool,
    /// `-MM`, `-MMD`
    pub omits_system: bool,
    /// `-MP`
    pub has_phony_targets: bool,
    /// `-MF`
    pub file: Option<PathBuf>,
    /// `-MT`, `-MQ`
    pub targets: Vec<String>,
}

pub(crate) fn rule(source: &Source, read: &[Dependency], command: &Command) -> File {
    let request = &command.dependencies;
    let object = command.output.clone().filter(|_| command.stage > Stage::Preprocess);
    let object = object.unwrap_or_else(|| source.output_name("o"));
    let listed = read.iter().filter(|it| !(it.is_system && request.omits_system));
    let names: Vec<String> = listed.map(|it| quote(&it.path.to_string_lossy())).collect();

    let targets = if request.targets.is_empty() {
        quote(&object.to_string_lossy())
    } else {
        request.targets.join(" ")
    };
    let mut text = format!("{targets}: {}\n", names.join(" \\\n  "));
    if request.has_phony_targets {
        text.extend(names.iter().skip(1).map(|header| format!("{header}:\n")));
    }
    let path = match (&request.file, command.stage) {
        (Some(path), _) => path.clone(),
        (None, Stage::Dependencies) => command.output.clone().unwrap_or_else(|| "-".into()),
        (None, _) => object.with_extension("d"),
    };
    File::text(path, text.into())
}

/// A file's name as `make` reads it.
pub(crate) fn quote(name: &str) -> String {
    name.replace('$', "$$").replace(' ', "\\ ").replace('#', "\\#")
}
