//! The command line of `doc-isolate`: its own options, among those of the compiler.

use std::ffi::OsString;
use std::path::PathBuf;
use std::time::Duration;

use doc_ir::Level;

use crate::flags::{Command, Stage};

#[derive(Default)]
pub(super) struct Options {
    /// The compiler's flags and files, as given and as understood.
    pub compiler_arguments: Vec<OsString>,
    pub command: Command,
    pub program_arguments: Vec<OsString>,
    pub expected: Option<PathBuf>,
    pub ignored: Vec<String>,
    pub input: Option<PathBuf>,
    pub timeout: Option<Duration>,
    pub judge_command: Option<OsString>,
    pub audits: bool,
    pub reference: Option<String>,
}

pub(super) enum Request {
    Search(Box<Options>),
    Print(&'static str),
}

impl Options {
    /// Takes out its own options, and hands the others to the compiler's parser.
    pub(crate) fn parse(arguments: &[OsString]) -> Result<Request, String> {
        let mut options = Self { compiler_arguments: vec!["-O2".into()], ..Self::default() };
        let mut arguments = arguments.iter().cloned();
        while let Some(argument) = arguments.next() {
            let text = argument.to_str().unwrap_or_default();
            let (name, joined) = text.split_once('=').map_or((text, None), |it| (it.0, Some(it.1)));
            let mut value = || {
                let value = joined.map(OsString::from).or_else(|| arguments.next());
                value.ok_or_else(|| format!("`{name}` needs a value"))
            };
            match name {
                "--help" | "-h" => return Ok(Request::Print(include_str!("help.txt"))),
                "--version" => {
                    return Ok(Request::Print(concat!(
                        "doc-isolate ",
                        env!("CARGO_PKG_VERSION"),
                        "\n"
                    )));
                }
                "--expect" => options.expected = Some(value()?.into()),
                "--ignore" => options.ignored.push(value()?.to_string_lossy().into()),
                "--input" => options.input = Some(value()?.into()),
                "--timeout" => options.timeout = Some(seconds(&value()?.to_string_lossy())?),
                "--command" => options.judge_command = Some(value()?),
                "--audit" => options.audits = true,
                "--reference" => options.reference = Some(value()?.to_string_lossy().into()),
                "--" => options.program_arguments.extend(arguments.by_ref()),
                _ => options.compiler_arguments.push(argument),
            }
        }
        options.command = Command::parse(&options.compiler_arguments)?;
        options.check()?;
        Ok(Request::Search(Box::new(options)))
    }

    fn check(&self) -> Result<(), &'static str> {
        let judges = [self.expected.is_some(), self.judge_command.is_some(), self.audits];
        if self.command.sources().next().is_none() {
            Err("no source files; `--help` shows how to name them")
        } else if self.command.sources().any(|source| source.path.as_os_str() == "-") {
            Err("the sources are read many times, so they cannot come from standard input")
        } else if self.command.stage != Stage::Link {
            Err("the program must be linked to be run; leave out `-c`, `-S` and `-E`")
        } else if self.command.settings.code.level == Level::None && self.reference.is_none() {
            Err("`-O0` makes no transformations to search")
        } else if judges.into_iter().filter(|&is_given| is_given).count() > 1 {
            Err("give only one of `--expect`, `--command` and `--audit`")
        } else if self.audits && self.reference.is_some() {
            Err("`--audit` cannot judge another compiler's code")
        } else {
            Ok(())
        }
    }
}

fn seconds(text: &str) -> Result<Duration, String> {
    let duration = text.parse().ok().and_then(|seconds| Duration::try_from_secs_f64(seconds).ok());
    duration
        .filter(|it| !it.is_zero())
        .ok_or_else(|| format!("`{text}` is not a number of seconds"))
}
