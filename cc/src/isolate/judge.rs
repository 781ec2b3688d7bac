//! Links and runs one build of the program, and says what is wrong with it.

use std::path::PathBuf;
use std::process::{Command, ExitStatus, Stdio};
use std::time::Duration;

use doc_link::Object;
use tempfile::TempDir;

use super::options::Options;
use super::process;
use crate::output::{File, Kind};
use crate::{Reporter, link, output, reader};

/// Unless told otherwise, a run may take this many times as long as the first.
const PATIENCE: u32 = 20;
const LEAST_TIMEOUT: Duration = Duration::from_secs(10);

pub(super) struct Judge<'a, 'b> {
    options: &'a Options,
    progress: &'a mut Reporter<'b>,
    folder: TempDir,
    /// The right behaviour. If the options do not give it, the first run does.
    expected: Option<Behaviour>,
    timeout: Option<Duration>,
    runs: u32,
}

struct Behaviour {
    status: ExitStatus,
    /// Without the disregarded ones.
    lines: Vec<Vec<u8>>,
}

impl<'a, 'b> Judge<'a, 'b> {
    pub(crate) fn new(
        options: &'a Options,
        progress: &'a mut Reporter<'b>,
    ) -> Result<Self, String> {
        let folder = tempfile::tempdir()
            .map_err(|error| format!("cannot make a temporary folder: {error}"))?;
        let mut judge =
            Self { options, progress, folder, expected: None, timeout: options.timeout, runs: 0 };
        if let Some(path) = &options.expected {
            let text = reader::read(path)
                .map_err(|error| format!("cannot read `{}`: {error}", path.display()))?;
            judge.expected =
                Some(Behaviour { status: ExitStatus::default(), lines: judge.lines(&text) });
        }
        Ok(judge)
    }

    /// What is wrong with the program made of `objects`, if anything. `flags` make the compiler
    /// build the same; without them, it is no optimized build.
    pub(crate) fn trial(
        &mut self,
        label: &str,
        objects: Vec<Object>,
        flags: Option<&[String]>,
    ) -> Result<Option<String>, String> {
        let options = self.options;
        let mut command = match flags {
            Some(flags) if options.audits => {
                let mut command = Command::new(sibling("doc-audit")?);
                command.args(["--input", "-"]);
                command
                    .args(&options.compiler_arguments)
                    .args(flags)
                    .arg("--")
                    .args(&options.program_arguments);
                command
            }
            None if options.audits => return Ok(None),
            _ => self.command_for(objects)?,
        };
        let input = options.input.as_ref().map(|path| {
            std::fs::File::open(path)
                .map_err(|error| format!("cannot read `{}`: {error}", path.display()))
        });
        command.stdin(input.transpose()?.map_or_else(Stdio::null, Stdio::from));
        let finished = process::run(command, options.judge_command.is_some(), self.timeout)
            .map_err(|error| format!("cannot run the program: {error}"))?;
        self.timeout.get_or_insert((finished.time * PATIENCE).max(LEAST_TIMEOUT));

        let fault = match finished.status {
            None => Some("it does not finish".to_owned()),
            Some(status) if options.audits => audit_fault(status)?,
            Some(status) if options.judge_command.is_some() => {
                (!status.success()).then(|| format!("the command fails with {}", ending(status)))
            }
            Some(status) => self.compare(status, finished.output),
        };
        self.runs += 1;
        let verdict = if fault.is_some() { "wrong" } else { "right" };
        self.progress.write(&format!("run {}: {label}: {verdict}\n", self.runs));
        Ok(fault)
    }

    fn command_for(&self, objects: Vec<Object>) -> Result<Command, String> {
        let path = self.folder.path().join("program");
        let bytes = link::program(&self.options.command, objects)?;
        output::write_all(&[File { path: path.clone(), bytes, kind: Kind::Executable }], &[])?;
        let mut command;
        if let Some(script) = &self.options.judge_command {
            command = Command::new("sh");
            command.arg("-c").arg(script).arg("sh").env("PROGRAM", path);
        } else {
            command = Command::new(sibling("doc-run")?);
            command.arg(path);
        }
        command.args(&self.options.program_arguments);
        Ok(command)
    }

    /// Says how a run differs from the expected one, if it does. Without an expectation, this run
    /// becomes it.
    fn compare(&mut self, status: ExitStatus, mut output: Vec<u8>) -> Option<String> {
        if self.options.expected.is_some() {
            // The file's line ends were made regular, so the output's must be too.
            output = reader::decode(output).unwrap_or_default();
        }
        let lines = self.lines(&output);
        let expected =
            self.expected.get_or_insert_with(|| Behaviour { status, lines: lines.clone() });
        if status != expected.status {
            return Some(format!(
                "it ends with {} instead of {}",
                ending(status),
                ending(expected.status)
            ));
        }
        let count = lines.len().max(expected.lines.len());
        let index = (0..count).find(|&index| lines.get(index) != expected.lines.get(index))?;
        let show = |lines: &[Vec<u8>]| match lines.get(index) {
            Some(line) => {
                format!("`{}`", reader::printable(line[..line.len().min(200)].trim_ascii_end()))
            }
            None => "nothing".to_owned(),
        };
        Some(format!("it prints {} instead of {}", show(&lines), show(&expected.lines)))
    }

    fn lines(&self, text: &[u8]) -> Vec<Vec<u8>> {
        let is_kept = |line: &&[u8]| {
            let line = String::from_utf8_lossy(line);
            !self.options.ignored.iter().any(|ignored| line.contains(ignored))
        };
        text.split_inclusive(|&byte| byte == b'\n').filter(is_kept).map(<[u8]>::to_vec).collect()
    }
}

fn audit_fault(status: ExitStatus) -> Result<Option<String>, String> {
    match status.code() {
        Some(0) => Ok(None),
        Some(1) => Ok(Some("doc-audit finds a difference".into())),
        _ => Err(format!("doc-audit fails with {}; run it by itself to see why", ending(status))),
    }
}

fn ending(status: ExitStatus) -> String {
    status.code().map_or_else(|| status.to_string(), |code| format!("exit code {code}"))
}

/// Another executable of the toolchain, which is installed beside this one.
fn sibling(name: &str) -> Result<PathBuf, String> {
    let path = std::env::current_exe().ok().map(|own| own.with_file_name(name));
    path.filter(|path| path.is_file())
        .ok_or_else(|| format!("`{name}` is not installed beside doc-isolate"))
}
